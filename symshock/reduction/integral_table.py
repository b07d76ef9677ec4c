"""The standard integrals to which substitutions lead: Euler's, Laplace's and Mellin's.

GR is Gradshteyn and Ryzhik's table. Each entry returns the conditions under which it converges.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy import gamma, pi, sqrt

from symshock.algebra.rational import factor
from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily, prabhakar
from symshock.reduction.definedness import Needs
from symshock.reduction.facts import Assumed, rectangular
from symshock.reduction.hypotheses import Closed, Kind, generic, integer, no_pole, positive, real
from symshock.reduction.monomials import gathered, power_of, powers_of
from symshock.reduction.shapes import Shape, monomial, shape_of
from symshock.reduction.workspace import Problem

HALF = sp.S.Half


class Confluent(NamedTuple):
    """constant * x^power * pFq(upper; lower; scale x^step)."""

    constant: sp.Expr
    power: sp.Expr
    upper: tuple[sp.Expr, ...]
    lower: tuple[sp.Expr, ...]
    scale: sp.Expr
    step: sp.Expr


def tabulated(problem: Problem, known: Assumed) -> Iterator[Closed]:
    body, x, low, high = problem
    if not known.show(positive(x)):
        return
    for part in sp.Mul.make_args(body):
        base, exponent = power_of(part)
        if isinstance(base, sp.log) and base.has(x) and exponent in range(1, 7):
            yield from _with_logarithm(problem, base, exponent, known)
            return
    shape = shape_of(body, x, known)
    if (low, high) == (0, pi) and shape[1:4] == (1, {}, []):
        entries = _bessel_coefficient(shape.special, x)
    elif low != 0:
        entries = _tail(shape, low) if high is sp.oo else iter(())
    elif high is sp.oo:
        entries = _with_special(shape, x) if shape.special else _half_line(shape)
    else:
        entries = _segment(shape, x, high)
    for entry in entries:
        yield entry._replace(value=shape.constant * entry.value)


def _with_logarithm(problem: Problem, log: sp.log, n: int, known: Assumed) -> Iterator[Closed]:
    """log(g)^n is a derivative of g^e in e. Open conditions hold for all e near 0, where the
    integral is then analytic."""
    e, g = known.bind("e", -sp.oo, sp.oo), log.args[0]
    body = gathered(problem.body / log**n * g**e, problem.variable)
    for entry in tabulated(problem._replace(body=body), known):
        if all(h.kind in (Kind.POSITIVE, Kind.REAL) for h in entry.hypotheses if h.expr.has(e)):
            needs = tuple(
                h._replace(expr=h.expr.xreplace({e: sp.S.Zero})) for h in entry.hypotheses
            )
            if not (value := entry.value.diff(e, n)).has(sp.Derivative, sp.Subs):
                words = f"{entry.words}, differentiated in an exponent"
                yield Closed(value.xreplace({e: sp.S.Zero}), needs + positive(g), words)


def _bessel_coefficient(factors: list[sp.Expr], x: sp.Symbol) -> Iterator[Closed]:
    exponents = [f.exp / sp.cos(x) for f in factors if isinstance(f, sp.exp)]
    orders = [f.args[0] / x for f in factors if isinstance(f, sp.cos)]
    if len(exponents) == 1 and len(orders) == len(factors) - 1 <= 1:
        z, n = exponents[0], sp.Add(*orders)
        if not sp.Tuple(z, n).has(x):
            yield Closed(pi * sp.besseli(n, z), integer(n), "Bessel's integral (DLMF 10.32.3)")


def _euler_beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return gamma(a) * gamma(b) / gamma(a + b)


def _tail(shape: Shape, low: sp.Expr) -> Iterator[Closed]:
    _, s, rates, binomials, special = shape
    if not (binomials or special or rates):
        yield Closed(-(low**s) / s, positive(-s, low), "the integral of a power")
    elif not (binomials or special) and rates.keys() == {1}:
        value = rates[1] ** -s * sp.uppergamma(s, rates[1] * low)
        yield Closed(value, positive(rates[1], low) + real(s), "an incomplete gamma function")


def _half_line(shape: Shape) -> Iterator[Closed]:
    _, s, rates, binomials, _ = shape
    if any(binomial.step != 1 for binomial in binomials):
        return
    p = rates.get(sp.S.One, sp.S.Zero)
    if rates.keys() == {1} and not binomials:
        (x, y), (u, v) = rectangular(p), rectangular(s)
        needs = positive(x, u) + real(y, v)
        yield Closed(gamma(s) * p**-s, needs, "Euler's gamma integral (DLMF 5.9.1)")
    elif rates.keys() == {1, -1} and not binomials:
        q = rates[-1]
        value = 2 * (q / p) ** (s / 2) * sp.besselk(s, 2 * sqrt(p * q))
        yield Closed(value, positive(p, q), "a Bessel integral (DLMF 10.32.10)")
    elif rates.keys() == {1, 2} and not binomials:
        value = gamma(s) * (4 * rates[2]) ** (-s / 2) * hyperu(s / 2, HALF, p**2 / (4 * rates[2]))
        yield Closed(value, positive(s, p, rates[2]), "a parabolic cylinder function (DLMF 12.5.1)")
    elif rates.keys() == {1} and len(binomials) == 1:
        b, _, c = binomials[0]
        value = gamma(s) * b**-s * hyperu(s, s + c + 1, p / b)
        yield Closed(value, positive(s, p, b), "Tricomi's integral (DLMF 13.4.4)")
    elif not rates and len(binomials) == 1:
        b, _, c = binomials[0]
        value = b**-s * _euler_beta(s, -c - s)
        yield Closed(value, positive(s, -c - s, b), "a beta integral (DLMF 5.12.3)")
    elif not rates and len(binomials) == 2:
        (b, _, c), (d, _, e) = binomials
        value = b**-s * _euler_beta(s, -c - e - s) * sp.hyper([-e, s], [-c - e], 1 - d / b)
        yield Closed(value, positive(s, -c - e - s, b, d), "Euler's integral (GR 3.197.1)")


def _segment(shape: Shape, x: sp.Symbol, h: sp.Expr) -> Iterator[Closed]:
    """From 0 to h, with the weight x^(s - 1) (1 - x/h)^(b - 1)."""
    _, s, rates, binomials, special = shape
    closing = [f for f in binomials if f.step == 1 and factor(1 + f.scale * h) == 0]
    others = [f for f in binomials if f not in closing]
    b = 1 + sum((f.power for f in closing), sp.S.Zero)
    whole, needs = h**s * (_euler_beta(s, b) if closing else 1 / s), positive(s, b, h)
    if len(special) == 2 and not (rates or others):
        yield from _convolution(special, s, b, x, h)
    if len(rates) + len(others) + len(special) > 1:
        return
    if not (rates or others or special):
        yield Closed(whole, needs, "Euler's beta integral (DLMF 5.12.1)")
    elif rates.keys() == {1}:
        p = rates[1]
        if not closing:
            value = p**-s * sp.lowergamma(s, p * h)
            yield Closed(value, needs + positive(p), "an incomplete gamma function")
        yield Closed(
            whole * sp.hyper([s], [s + b], -p * h), needs, "Kummer's integral (DLMF 13.4.1)"
        )
    elif others and others[0].step == 1:
        scale, _, c = others[0]
        value = whole * sp.hyper([-c, s], [s + b], -scale * h)
        yield Closed(value, needs + positive(1 + scale * h), "Euler's integral (DLMF 15.6.1)")
    elif special and (matched := _prabhakar(special[0], x, s)):
        alpha, _, c, scale = matched
        value = gamma(b) * h**s * prabhakar(alpha, s + b, c, scale * h**alpha)
        yield Closed(value, needs + positive(alpha), "a fractional integral, term by term")
    elif special and (f := _confluent(special[0], x)) and f[0].step in (1, 2):
        (c, power, upper, lower, scale, step), conditions = f
        s += power
        upper, lower = (*upper, *_parts(s, step)), (*lower, *_parts(s + b, step))
        value = c * h**s * _euler_beta(s, b) * sp.hyper(upper, lower, scale * h**step)
        inside = positive(1 - scale * h**step) if len(upper) > len(lower) else ()
        needs = positive(s, b, h) + conditions + inside
        yield Closed(value, needs, "a beta integral, term by term (DLMF 16.5.2)")


def _parts(a: sp.Expr, n: int) -> list[sp.Expr]:
    """The rising factorial of a, of length n k, is n^(n k) times those of these, of length k."""
    return [(a + j) / n for j in range(n)]


def _prabhakar(f: sp.Expr, x: sp.Symbol, s: sp.Expr) -> tuple[sp.Expr, ...] | None:
    """(alpha, beta, gamma, scale), if f has the argument scale x^alpha and beta is s."""
    if not isinstance(f, MittagLefflerFamily) or sp.Tuple(*f.parameters).has(x):
        return None
    (alpha, beta, c), argument = f.parameters, monomial(f.argument, x)
    if argument and sp.expand(argument[1] - alpha) == 0 and sp.expand(beta - s) == 0:
        return alpha, beta, c, argument[0]
    return None


def _convolution(
    pair: list[sp.Expr], s: sp.Expr, b: sp.Expr, x: sp.Symbol, h: sp.Expr
) -> Iterator[Closed]:
    """x^(beta - 1) E(a x^alpha) has the transform p^-beta (1 - a p^-alpha)^-gamma."""
    y = sp.Dummy(positive=True)
    for f, g in (pair, pair[::-1]):
        first, second = _prabhakar(f, x, s), _prabhakar(g.xreplace({x: h - y}), y, b)
        if not (first and second) or sp.expand(first[0] - second[0]) != 0:
            continue
        (alpha, _, c, u), (_, _, d, v) = first, second
        if factor(u - v) == 0:
            value = prabhakar(alpha, s + b, c + d, u * h**alpha)
        elif c == d == 1:
            ends = [w * prabhakar(alpha, s + b, 1, w * h**alpha) for w in (u, v)]
            value = (ends[0] - ends[1]) / (u - v)
        else:
            continue
        needs = positive(s, b, h, alpha) + (() if factor(u - v) == 0 else generic(u - v))
        yield Closed(h**s * value, needs, "a convolution, by its Laplace transform")


def _confluent(f: sp.Expr, x: sp.Symbol) -> tuple[Confluent, Needs] | None:
    """A function of c x^p as a power times a hypergeometric series, and when that holds."""
    if not f.is_Function or any(part.has(x) for part in f.args[:-1]):
        return None
    if not (argument := monomial(f.args[-1], x)):
        return None
    (c, p), a, zero = argument, f.args[0], sp.S.Zero
    if isinstance(f, sp.hyper) and len(f.ap) <= len(f.bq) + 1:
        return Confluent(sp.S.One, zero, tuple(f.ap), tuple(f.bq), c, p), no_pole(*f.bq)
    if isinstance(f, sp.besseli | sp.besselj):
        scale = (1 if isinstance(f, sp.besseli) else -1) * c**2 / 4
        series = Confluent((c / 2) ** a / gamma(a + 1), a * p, (), (a + 1,), scale, 2 * p)
        return series, no_pole(a + 1)
    if isinstance(f, sp.lowergamma):
        return Confluent(c**a / a, a * p, (a,), (a + 1,), -c, p), positive(a)
    if isinstance(f, sp.erf):
        return Confluent(2 * c / sqrt(pi), p, (HALF,), (3 * HALF,), -(c**2), 2 * p), ()
    if isinstance(f, sp.sin | sp.sinh | sp.cos | sp.cosh):
        odd, sign = int(isinstance(f, sp.sin | sp.sinh)), -1 if f.func in (sp.sin, sp.cos) else 1
        return Confluent(c**odd, p * odd, (), (HALF + odd,), sign * c**2 / 4, 2 * p), ()
    return None


def _with_special(shape: Shape, x: sp.Symbol) -> Iterator[Closed]:
    _, s, rates, binomials, special = shape
    if len(special) > 1 or rates.keys() - {1}:
        return
    (f,), p = special, rates.get(sp.S.One, sp.S.Zero)
    if not binomials:
        yield from _planck(f, x, s, p)
        yield from _spectral(f, x, s, p)
    if not f.is_Function or any(part.has(x) for part in f.args[:-1]):
        return
    if not (argument := monomial(f.args[-1], x)):
        return
    c, step = argument
    if binomials:
        b, square, power = binomials[0]
        if isinstance(f, sp.cos) and (len(binomials), square, step, s, p) == (1, 2, 1, 1, 0):
            z, order = abs(c) / sqrt(b), -power - HALF
            value = sqrt(pi / b) * (z / 2) ** order * sp.besselk(order, z) / gamma(-power)
            yield Closed(value, positive(b, -power, c**2), "Basset's integral (DLMF 10.32.11)")
    elif rates:
        yield from _laplace(f, x, s, p, c, step)
    elif step == 1:
        yield from _mellin(f, s, c)


def _mellin(f: sp.Expr, s: sp.Expr, c: sp.Expr) -> Iterator[Closed]:
    """The integral of x^(s - 1) f(c x)."""
    a = f.args[0]
    strip: tuple[sp.Expr, ...]
    if isinstance(f, sp.besselk):  # DLMF 10.43.19
        value, strip = 2 ** (s - 2) * gamma((s - a) / 2) * gamma((s + a) / 2), (s - a, s + a)
    elif isinstance(f, sp.besselj):  # DLMF 10.22.43
        value = 2 ** (s - 1) * gamma((a + s) / 2) / gamma((a - s) / 2 + 1)
        strip = (a + s, 3 * HALF - s)
    elif isinstance(f, sp.sin | sp.cos):  # the same, at the orders 1/2 and -1/2
        odd = int(isinstance(f, sp.sin))
        value = sqrt(pi) * 2 ** (s - 1) * gamma((s + odd) / 2) / gamma((1 + odd - s) / 2)
        strip = (s + odd, 1 - s)
    elif isinstance(f, sp.uppergamma | sp.lowergamma):  # DLMF 8.14.3, 8.14.4
        side = 1 if isinstance(f, sp.uppergamma) else -1
        value, strip = side * gamma(s + a) / s, (side * s, s + a)
    elif isinstance(f, sp.expint):
        value, strip = gamma(s) / (s + a - 1), (s, s + a - 1)
    elif isinstance(f, sp.erfc):
        value, strip = gamma((s + 1) / 2) / (s * sqrt(pi)), (s,)
    elif isinstance(f, hyperu):  # DLMF 13.10.11
        b = f.args[1]
        value = _euler_beta(s, a - s) * gamma(s - b + 1) / gamma(a - b + 1)
        strip = (s, a - s, s - b + 1)
    elif isinstance(f, sp.hyper) and len(f.ap) == len(f.bq) == 1:  # DLMF 13.10.10
        (a,), (b,), c = f.ap, f.bq, -c
        value, strip = _euler_beta(s, a - s) * gamma(b) / gamma(b - s), (s, a - s, b)
    elif isinstance(f, MittagLefflerFamily):  # for alpha < 2 it falls like x^-gamma
        (alpha, beta, a), c = f.parameters, -c
        value, strip = _euler_beta(s, a - s) / gamma(beta - alpha * s), (s, a - s, alpha, 2 - alpha)
        if sp.expand(beta - alpha * a) == 0:  # and then like x^(-gamma - 1)
            value = alpha * gamma(s) * gamma(a - s + 1) / (gamma(a) * gamma(1 + beta - alpha * s))
            strip = (s, a - s + 1, a, alpha, 2 - alpha)
    else:
        return
    yield Closed(c**-s * value, positive(c, *strip), "a Mellin transform")


def _laplace(
    f: sp.Expr, x: sp.Symbol, s: sp.Expr, p: sp.Expr, c: sp.Expr, step: sp.Expr
) -> Iterator[Closed]:
    """The integral of x^(s - 1) exp(-p x) f(c x^step)."""
    a, words = f.args[0], "a Laplace transform"
    if isinstance(f, sp.besselk) and step == 1:
        value = sqrt(pi) * (2 * c) ** a * (p + c) ** (-s - a) * gamma(s + a) * gamma(s - a)
        value *= sp.hyper([s + a, a + HALF], [s + HALF], (p - c) / (p + c)) / gamma(s + HALF)
        yield Closed(value, positive(s + a, s - a, c, p + c), f"{words} (GR 6.621.3)")
    elif isinstance(f, sp.besselk) and step == HALF:
        z, u, v = c**2 / (4 * p), s + a / 2, s - a / 2
        value = gamma(u) * gamma(v) * p**-s * z ** (a / 2) * hyperu(u, 1 + a, z) / 2
        yield Closed(value, positive(u, v, c, p), f"{words} (GR 6.643.3)")
    elif isinstance(f, sp.uppergamma) and step == 1:
        yield _of_upper_gamma(a, c, s, p, sp.S.One)
    elif isinstance(f, sp.expint) and step == 1:
        yield _of_upper_gamma(1 - a, c, s + a - 1, p, c ** (a - 1))
    elif isinstance(f, sp.erfc) and step == HALF:
        entry = _of_upper_gamma(HALF, c**2, s, p, 1 / sqrt(pi))
        yield entry._replace(hypotheses=entry.hypotheses + positive(c))
    elif series := _confluent(f, x):
        (constant, power, upper, lower, scale, step), needs = series
        s, excess = s + power, len(upper) + step - len(lower)
        if step in (1, 2) and (excess <= 0 or (excess == 1 and len(lower) == 1)):
            z = scale * (step / p) ** step
            value = constant * gamma(s) * p**-s * sp.hyper([*upper, *_parts(s, step)], lower, z)
            needs += positive(s, p) + (positive(1 - z) if excess == 1 else ())
            yield Closed(value, needs, f"{words}, term by term (DLMF 16.5.3)")


def _of_upper_gamma(a: sp.Expr, c: sp.Expr, s: sp.Expr, p: sp.Expr, scale: sp.Expr) -> Closed:
    value = c**a * gamma(s + a) / (s * (c + p) ** (s + a))
    value *= scale * sp.hyper([1, s + a], [s + 1], p / (c + p))
    return Closed(value, positive(s, s + a, c, c + p), "a Laplace transform (DLMF 8.14.6)")


def _spectral(f: sp.Expr, x: sp.Symbol, s: sp.Expr, p: sp.Expr) -> Iterator[Closed]:
    """For f = 1/|x^alpha exp(i alpha pi) + c|^2: the inverse Laplace transform of
    z^(alpha - beta)/(z^alpha + c), for beta = 1 or alpha, folded onto the cut."""
    base, exponent = power_of(f)
    powers = powers_of(base, x) or {}
    for alpha in (a for a in powers if exponent == -1 and powers.keys() == {0, a, 2 * a} != {0}):
        lead = powers[2 * alpha]
        c = factor(powers[alpha] / (2 * lead * sp.cos(pi * alpha)))
        if factor(c**2 * lead - powers[0]) == 0 and s - alpha in (0, 1):
            beta, scale = (1, 1 / c) if s == alpha else (alpha, p ** (alpha - 1))
            value = pi * scale * prabhakar(alpha, beta, 1, -c * p**alpha) / sp.sin(pi * alpha)
            words = "the spectral form of the Mittag-Leffler function"
            yield Closed(value / lead, positive(alpha, 1 - alpha, c, p), words)


def _planck(f: sp.Expr, x: sp.Symbol, s: sp.Expr, p: sp.Expr) -> Iterator[Closed]:
    """For f = 1/(u + v exp(b x)) with v = u or v = -u, the geometric series gives zeta."""
    base, exponent = power_of(f)
    u, moving = base.as_independent(x, as_Add=True)
    v, exponential = moving.as_independent(x, as_Add=False)
    if exponent != -1 or not isinstance(exponential, sp.exp) or u == 0:
        return
    if not (argument := monomial(exponential.exp, x)) or argument[1] != 1:
        return
    for b, rate, lead in ((-argument[0], p, u), (argument[0], p + argument[0], v)):
        a = rate / b
        if u + v == 0:
            value = sp.zeta(s, a)
        elif u == v:
            value = 2**-s * (sp.zeta(s, a / 2) - sp.zeta(s, (a + 1) / 2))
        else:
            return
        words = "an integral for Hurwitz's zeta function (DLMF 25.11.25)"
        yield Closed(gamma(s) * b**-s * value / lead, positive(b, rate, s - 1), words)
