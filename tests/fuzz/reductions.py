"""Random integrals, sums and special functions, reduced and then held against mpmath.

The parameters stay symbols, and the facts are those of one random point. So a rule fires exactly
when its own hypotheses hold there, and no numerical check stands between it and the test.
"""

import argparse
import random
import sys
from collections import Counter

import mpmath as mp
import sympy as sp
from sympy import binomial, exp, factorial, gamma, log, oo, sqrt

import symshock as ss
from symshock.reduction.closing import OPEN
from symshock.reduction.definedness import defined, outermost
from symshock.reduction.hypotheses import Kind
from symshock.reduction.normal_form import FAILURES, Reducer, Reduction

a, b, c, p, q, h = sp.symbols("a b c p q h", real=True)
k, m, n = sp.symbols("k m n", integer=True)
x = sp.Symbol("x", real=True)
R = sp.Rational
HALF = R(1, 2)
_REALS = [R(v) for v in "1/3 1/2 2/3 3/4 1 1 3/2 2 2 5/2 3 7/2 5 0 -1/3 -1/2 -1 -3/2 -2".split()]


class Unsettled(ValueError):
    """Quadrature or summation did not reach ten digits."""


def _mittag_leffler(alpha, beta, c, z):
    if alpha == 0.5 and beta == c == 1:
        return mp.exp(z**2) * mp.erfc(-z)
    if abs(z) ** (1 / alpha) > 60:
        raise ValueError("the series is too long")
    with mp.extradps(30):
        total, weight = 0, mp.mpf(1)
        for j in range(2000):
            total += (term := weight * mp.rgamma(alpha * j + beta))
            weight *= z * (c + j) / (j + 1)
            if j > 12 and abs(term) < mp.eps:
                return total
    raise ValueError("the series is too long")


NO_VALUE = (ValueError, ArithmeticError, mp.libmp.NoConvergence)
_FUNCTIONS = {
    "mittag_leffler": lambda alpha, beta, z: _mittag_leffler(alpha, beta, 1, z),
    "unreduced_mittag_leffler": lambda alpha, beta, z: _mittag_leffler(alpha, beta, 1, z),
    "prabhakar": _mittag_leffler,
    "uppergamma": mp.gammainc,
    "lowergamma": lambda s, z: z**s / s * mp.hyp1f1(s, s + 1, -z),
    "harmonic": lambda z, s=1: mp.harmonic(z) if s == 1 else mp.zeta(s) - mp.zeta(s, z + 1),
    "polygamma": lambda j, z: mp.psi(int(j), z),
    "RisingFactorial": mp.rf,
    "FallingFactorial": mp.ff,
    "binomial": lambda u, j: 0 if j < 0 and mp.isint(j) else mp.binomial(u, j),
    "KroneckerDelta": lambda u, v: mp.mpf(u == v),
    "Heaviside": lambda u, at_zero: at_zero if u == 0 else mp.mpf(u > 0),
    "fibonacci": mp.fib,
    "LambertW": mp.lambertw,
    "ceiling": mp.ceil,
    "Ei": mp.ei,
    "Abs": abs,
    "Max": max,
    "Min": min,
}


def value(expr, point):
    """By mpmath alone. A pole raises ValueError or ZeroDivisionError."""
    if expr.is_Symbol:
        return point[expr]
    if expr.is_Atom:
        return mp.mpf(expr.p) / expr.q if expr.is_Rational else expr._to_mpmath(mp.mp.prec)
    if expr.is_Pow and isinstance(expr.base, gamma | factorial) and expr.exp.is_negative:
        z = value(expr.base.args[0], point) + isinstance(expr.base, factorial)
        return mp.rgamma(z) ** value(-expr.exp, point)
    if isinstance(expr, sp.hyper):
        upper, lower = ([value(u, point) for u in part] for part in (expr.ap, expr.bq))
        return mp.hyper(upper, lower, value(expr.argument, point))
    if isinstance(expr, sp.Integral):
        return _integrate(expr, point)
    if isinstance(expr, sp.Sum) and expr.limits[0][2] is oo:
        return _sum_series(expr, point)
    if isinstance(expr, sp.Sum | sp.Product):
        body, j, low, high = outermost(expr)
        low, high = int(value(low, point)), int(value(high, point))
        indices = range(low, high + 1) if high >= low else range(high + 1, low)
        terms = [value(body, {**point, j: mp.mpf(i)}) for i in indices]
        sign = 1 if high >= low else -1
        return sign * mp.fsum(terms) if isinstance(expr, sp.Sum) else mp.fprod(terms) ** sign
    parts = [value(part, point) for part in expr.args]
    if expr.is_Add or expr.is_Mul:
        return mp.fsum(parts) if expr.is_Add else mp.fprod(parts)
    name = "power" if expr.is_Pow else type(expr).__name__
    result = (_FUNCTIONS.get(name) or getattr(mp, name))(*parts)
    if not mp.isfinite(result):
        raise ValueError("a pole")
    return result


class AtPoint:
    def __init__(self, point):
        self.point = point

    def holds(self, hypothesis):
        if hypothesis.expr.has(*OPEN) or not hypothesis.expr.free_symbols <= self.point.keys():
            return None
        try:
            z = value(hypothesis.expr, numbers(self.point))
        except (ValueError, ZeroDivisionError, TypeError):
            return False
        z = mp.nint(z) if abs(z - mp.nint(z)) < 1e-20 else mp.chop(z, 1e-20)
        is_real, whole = mp.im(z) == 0, mp.isint(z)
        return {
            Kind.POSITIVE: is_real and mp.re(z) > 0,
            Kind.NONNEGATIVE: is_real and mp.re(z) >= 0,
            Kind.REAL: is_real,
            Kind.INTEGER: whole,
            Kind.NONINTEGER: not whole,
            Kind.NO_POLE: not whole or mp.re(z) > 0,
        }.get(hypothesis.kind, z != 0)


def numbers(point):
    return {symbol: mp.mpf(v.p) / v.q for symbol, v in point.items()}


def _integral(draw):
    pick = draw.choice
    y = pick([x, x, x, x, x**2, sqrt(x), 1 / x, x**c])
    powers = [x**a, x**a, x, x**2, 1 / x, 1 / sqrt(x), x**n, log(x), log(x) ** 2, log(1 + q * x)]
    decays = [exp(-p * x), exp(-p * x), exp(-p * y), exp(-p * x**2 + q * x), exp(-p * x - q / x)]
    binomials = [(1 + q * y) ** b, (h - x) ** b, (q + x) ** -b, 1 / (1 + x**2), 1 / (x - q)]
    others = [
        *(f(b, q * y) for f in (sp.besselk, sp.besseli, sp.besselj, sp.uppergamma, sp.lowergamma)),
        *(f(q * y) for f in (sp.erf, sp.erfc, sp.sin, sp.cos, sp.cosh, sp.atan)),
        *((1 - exp(-q * x)) ** b, 1 - exp(-q * x), 1 / (exp(q * x) + pick([1, -1]))),
        *(exp(-q * exp(b * x)), exp(-((log(x) - q) ** 2)), sp.expint(1, q * x)),
        *(abs(x - q), sp.Max(x, q), sp.Heaviside(q - x), abs(x) ** b, sqrt((x - q) ** 2)),
        *(sp.hyper([b], [c], -q * x), ss.hyperu(b, c, q * x)),
    ]
    groups = draw.sample([powers, decays, binomials, others], pick([1, 2, 2, 2, 3]))
    ranges = [(0, oo)] * 5 + [(0, h)] * 3 + [(h, oo), (0, 1), (c, h), (-oo, oo), (-oo, h)]
    return sp.Integral(sp.Mul(*map(pick, groups)), (x, *pick(ranges)))


def _finite_sum(draw):
    pick = draw.choice
    binomials = [binomial(n, k)] * 3 + [binomial(k, m), binomial(k + m, k), binomial(a, k)]
    binomials += [gamma(k + a) / factorial(k), 1 / (factorial(k) * factorial(n - k)), sp.rf(a, k)]
    weights = [k, k**2, 1 / (k + a), 1 / ((k + m) * (k + m + 1)), sp.harmonic(k), abs(k - m), n - k]
    powers = [(-1) ** k, p**k, p**k * q ** (n - k), exp(p * k), exp(2 * sp.pi * sp.I * m * k / 4)]
    body = sp.Mul(*map(pick, draw.sample([binomials, weights, powers], pick([1, 2, 2, 3]))))
    limits = pick([(0, n), (0, n), (1, n), (m, n), (0, n - 1), (-n, n), (0, m)])
    if draw.random() < 0.1:
        return sp.Product(pick([k + a, (a - k) / (k + b), p**k, (k + a) ** b]), (k, *limits))
    return sp.Sum(body, (k, *limits))


def _series(draw):
    pick = draw.choice
    top = [gamma(k + a), sp.rf(a, k), binomial(a, k), binomial(2 * k, k), binomial(k, m)]
    top += [sp.rf(a, k) * sp.rf(b, k), binomial(n, k), sp.harmonic(k), (k + a) ** (k - 1)]
    top += [sp.besselk(a - k, h), sp.lowergamma(k + a, h), ss.hyperu(k + a, k + b, h)]
    below = [factorial(k)] * 3 + [
        factorial(2 * k),
        gamma(b * k + c),
        gamma(k + c),
        factorial(3 * k),
    ]
    below += [factorial(k) * gamma(k + c), factorial(k + n), factorial(k) ** 2]
    weights = [k, k**2, 1 / (k + c), 1 / ((k + 1) * (k + c)), (k + c) ** -b, sp.cos(q * k)]
    parts = [pick(top), 1 / pick(below), pick(weights)]
    body = sp.Mul(*draw.sample(parts, pick([1, 2, 2, 3]))) * pick([p, p, p / 4, 1, -1]) ** k
    return sp.Sum(body, (k, pick([0, 0, 1, m]), oo))


def _functions(draw):
    pick = draw.choice
    z = pick([p, p, -p, p / 4, 1 - p, p**2, 2 * sp.pi * sp.I * n])

    def near(*choices):
        return pick(choices) + draw.randint(-2, 2)

    def one(kind):
        return [
            lambda: sp.hyper(
                [near(a, n, 1, HALF), near(b, a + HALF, 1)], [near(c, a, 2 * a, m, 3)], z
            ),
            lambda: sp.hyper([near(a, n, 1)], [near(b, a, 2 * a, m, HALF)], pick([z, -z])),
            lambda: sp.hyper([], [near(a, HALF)], z),
            lambda: ss.hyperu(near(a, n), near(b, a, 2 * a, m), z),
            lambda: pick([sp.besseli, sp.besselk, sp.besselj])(near(a, -a, n, HALF), z),
            lambda: pick([sp.uppergamma, sp.lowergamma, sp.expint])(near(a, n, 1), z),
            lambda: gamma(near(a, -a, 2 * a, n, n / 2)) ** pick([1, -1]),
            lambda: pick([binomial, sp.rf, sp.ff])(near(a, n, -n), near(m, n)),
            lambda: sp.polygamma(pick([0, 1]), near(a, 2 * a, n, R(3, 4), R(2, 3))),
            lambda: ss.prabhakar(pick([1, 2, 3, HALF]), near(a, n), near(1, b), z),
            lambda: pick([p * q, p**2, -p, 1 - sqrt(p), 1 + sqrt(p), exp(sp.I * p)]) ** near(a, n),
            lambda: pick([log, sp.atan, sp.asinh, sp.asin, sp.atanh])(pick([p * q, -p, 1 / p, p])),
            lambda: sp.zeta(pick([a, 2, 3]), near(b, 3, 5 * HALF)),
        ][kind]()

    kind = draw.randrange(13)
    return one(kind) + 3 * one(kind)


KINDS = {
    "integral": _integral,
    "finite sum": _finite_sum,
    "series": _series,
    "functions": _functions,
}


def _integrate(expr, point):
    (v, *ends), body = expr.limits[0], expr.function
    low, high = ({oo: mp.inf, -oo: -mp.inf}.get(end) or value(end, point) for end in ends)
    kinks = (0, 1, point.get(q, 0), 10)
    cuts = sorted({low, high, *(cut for cut in kinks if (cut - low) * (high - cut) > 0)})
    far = 300 if any(f.args[0].has(exp, sp.cosh) for f in body.atoms(exp)) else mp.inf

    def integrand(node):
        """Nodes that round onto a cut, or lie far out under a double exponential, weigh nothing."""
        return 0 if node in cuts or abs(node) > far else value(body, {**point, v: node})

    total, error = mp.quad(integrand, cuts, error=True, maxdegree=5)
    if not error < 1e-9 * (1 + abs(total)) < 1e3:
        raise Unsettled
    return total if low < high else -total


def _sum_series(expr, point):
    j, start = expr.limits[0][0], int(value(expr.limits[0][1], point))
    terms = [value(expr.function, {**point, j: mp.mpf(start + i)}) for i in range(160)]
    if max(map(abs, terms[-4:])) > 1e-14:
        raise Unsettled
    return mp.fsum(terms)


def trial(kind, seed):
    """'open', 'unchecked', 'right', or a description of what is wrong."""
    draw = random.Random(f"{kind} {seed}")
    point = {s: draw.choice(_REALS[: draw.choice([13, 13, None])]) for s in (a, b, c, p, q, h)}
    point |= {s: R(draw.choice([0, 0, 1, 1, 2, 3, 5, 6, -1, -3])) for s in (m, n)}
    fixed = {s: v for s, v in point.items() if draw.random() < 0.25}
    with mp.workdps(30):
        try:
            expr = KINDS[kind](draw)
            expr = expr.subs(fixed)
            reduction = Reduction(AtPoint(point))
            closed = reduction.closer.close(expr)
            if closed.has(*OPEN):
                return "open"
            normal = Reducer(closed, reduction).residue(closed)
            if not reduction.known.show(defined(normal, reduction.known)):
                normal = closed  # it has a removable pole here
        except FAILURES:
            return "open"
        return _judge(expr, closed, normal, point)


def _judge(expr, closed, normal, point):
    at = numbers(point)
    try:
        expected = value(expr, at)
    except NO_VALUE:
        return "unchecked"
    for form in (closed, normal) if mp.isfinite(expected) else ():
        try:
            got = value(form, at)
        except NO_VALUE:
            got = mp.nan
        if not abs(got - expected) < 1e-7 * (1 + abs(expected)):
            used = {s: v for s, v in point.items() if expr.has(s)}
            return f"{expr} at {used} is {mp.nstr(expected)}, but {form} is {mp.nstr(got)}"
    return "right"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    options, wrong = parser.parse_args(), []
    for kind in KINDS:
        seeds = range(options.seed * options.cases, (options.seed + 1) * options.cases)
        outcomes = Counter(trial(kind, seed) for seed in seeds)
        counts = (f"{outcomes.pop(key, 0)} {key}" for key in ("right", "unchecked", "open"))
        print(f"{kind}: {', '.join(counts)}, {len(outcomes)} wrong", *outcomes, sep="\n")
        wrong += outcomes
    sys.exit(bool(wrong))
