"""Values of SymPy expressions by mpmath alone, as a second opinion on verdicts.

A value is None where it is undefined, and infinite where a sum or an integral diverges.
"""

import itertools
import operator

import sympy as sp
from mpmath import mp

DIGITS = 40


class Unsure(Exception):
    """mpmath did not reach a value that can be relied on."""


def _strict(function):
    def call(*values):
        value = function(*values)
        if not mp.isfinite(value):
            raise ZeroDivisionError
        return value

    return call


def _rising(x, n):
    if abs(n) > 2000:
        raise Unsure
    if not mp.isint(n):
        return mp.gamma(x + n) * mp.rgamma(x)
    factors = (x + i for i in (range(int(n)) if n >= 0 else range(int(n), 0)))
    return mp.fprod(factors) ** (1 if n >= 0 else -1)


def _binomial(n, k):
    if mp.isint(k):
        return _rising(n - k + 1, k) / mp.factorial(k) if k >= 0 else mp.zero
    return mp.gamma(n + 1) * mp.rgamma(k + 1) * mp.rgamma(n - k + 1)


def _hyper(upper, lower, z):
    last = min((-a for a in upper if mp.isnpint(a)), default=None)
    if any(mp.isnpint(b) and (last is None or last > -b) for b in lower):
        raise ZeroDivisionError
    if last is None:
        return mp.hyper(upper, lower, z)
    return mp.fsum(
        mp.fprod(mp.rf(a, n) for a in upper) / mp.fprod(mp.rf(b, n) for b in (*lower, 1)) * z**n
        for n in range(int(last) + 1)
    )


def _lower_gamma(a, z):
    if z == 0 and a <= 0:
        raise ZeroDivisionError
    return z**a / a * mp.hyp1f1(a, a + 1, -z)


_SAME_NAME = "exp log sin cos tan sinh cosh tanh atan erf erfc gamma factorial floor sign"
_SAME_NAME += " besselk besseli expint harmonic"
_FUNCTIONS = {getattr(sp, name): getattr(mp, name) for name in _SAME_NAME.split()} | {
    sp.Abs: abs,
    sp.Max: max,
    sp.Min: min,
    sp.ceiling: mp.ceil,
    sp.Mod: lambda x, m: x - m * mp.floor(x / m),
    sp.Heaviside: lambda x, at_zero: at_zero if x == 0 else mp.mpf(x > 0),
    sp.KroneckerDelta: lambda i, j: mp.mpf(i == j),
    sp.polygamma: lambda n, x: mp.psi(int(n), x),
    sp.beta: lambda a, b: mp.gamma(a) * mp.gamma(b) * mp.rgamma(a + b),
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: mp.gammainc,
    sp.RisingFactorial: _rising,
    sp.FallingFactorial: lambda x, n: _rising(x - n + 1, n),
    sp.binomial: _binomial,
    sp.re: mp.re,
    sp.im: mp.im,
}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}
_CONSTANTS = {sp.pi: mp.pi, sp.E: mp.e, sp.I: mp.j, sp.EulerGamma: mp.euler}
_CONSTANTS |= {sp.oo: mp.inf, -sp.oo: -mp.inf}


def value(expr, point):
    with mp.workdps(DIGITS):
        try:
            result = _value(expr, {s: _value(v, {}) for s, v in point.items()})
        except (ZeroDivisionError, ValueError, TypeError):
            return None
        except (mp.NoConvergence, OverflowError):
            raise Unsure from None
        return None if mp.isnan(result) else result


def _value(expr, at):
    if expr.is_Symbol:
        return at[expr]
    if expr.is_Rational:
        return mp.mpf(expr.p) / expr.q
    if expr.is_Add:
        terms = [_value(term, at) for term in expr.args]
        total = mp.fsum(terms)
        return mp.zero if abs(total) < 100 * mp.eps * max(map(abs, terms)) else total
    if expr.is_Mul:
        return mp.fprod(_value(factor, at) for factor in expr.args)
    if expr.is_Pow:
        return _power(expr, at)
    if type(expr) in _FUNCTIONS:
        return _strict(_FUNCTIONS[type(expr)])(*(_value(a, at) for a in expr.args))
    if isinstance(expr, sp.hyper):
        rows = ([_value(p, at) for p in row] for row in (expr.ap, expr.bq))
        return _strict(_hyper)(*rows, _value(expr.argument, at))
    if isinstance(expr, sp.Piecewise):
        return _value(next((e for e, test in expr.args if holds(test, at)), sp.nan), at)
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        *inner, (x, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        operate = {sp.Sum: _sum, sp.Product: _product, sp.Integral: _integral}[expr.func]
        return operate(lambda v: _value(body, {**at, x: v}), _value(low, at), _value(high, at))
    if expr in _CONSTANTS:
        return +_CONSTANTS[expr]
    if expr in (sp.nan, sp.zoo):
        raise ZeroDivisionError
    raise Unsure


def _power(expr, at):
    base, exponent = expr.base, _value(expr.exp, at)
    if isinstance(base, sp.gamma | sp.factorial) and expr.exp.is_negative:
        return mp.rgamma(_value(base.args[0], at) + isinstance(base, sp.factorial)) ** -exponent
    base = _value(base, at)
    if base == 0 and exponent != 0 and mp.re(exponent) <= 0:
        raise ZeroDivisionError
    return base**exponent


def holds(condition, at):
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(holds(c, at) for c in condition.args)
    if not isinstance(condition, sp.Rel):
        return bool(condition)
    gap = sp.Add(condition.lhs, -condition.rhs, evaluate=False)
    return _RELATIONS[condition.rel_op](_value(gap, at), 0)


def _product(factor, low, high):
    if high < low - 1 or high - low > 500:
        raise Unsure
    return mp.fprod(factor(mp.mpf(n)) for n in range(int(low), int(high) + 1))


def _sum(term, low, high):
    if mp.isfinite(high):
        if abs(high - low) > 2000:
            raise Unsure
        if high < low:
            return -mp.fsum(term(mp.mpf(n)) for n in range(int(high) + 1, int(low)))
        return mp.fsum(term(mp.mpf(n)) for n in range(int(low), int(high) + 1))
    terms = []
    for n in range(400):
        terms.append(term(low + n))
        if n > 25 and max(map(abs, terms[-4:])) <= 1e-14 * max(map(abs, terms)):
            return mp.fsum(terms)
    far, after = term(mp.mpf(10**30)), term(mp.mpf(10**30 + 1))
    if abs(far) * 10**30 > 1e-3:
        steady = mp.im(far) == 0 and far * after > 0
        if not steady and abs(far) < 1e-3:
            raise Unsure
        return mp.sign(far) * mp.inf if steady else mp.nan
    return mp.nsum(term, [low, mp.inf], method="r+s+e") if abs(terms[-1]) < 1e-4 else _unsure()


def _unsure():
    raise Unsure


def _excess(f, end, side):
    """A value of f near an end at which its integral diverges, or else 0.

    The parameters are quarters, so distance times f falls at least like a fourth root, or not.
    """
    if mp.isfinite(end):
        near, nearer = (f(end + side * d) * d for d in (mp.mpf(10) ** -20, mp.mpf(10) ** -40))
    else:
        near, nearer = (f(-side * d) * d for d in (mp.mpf(10) ** 6, mp.mpf(10) ** 12))
    return nearer if abs(nearer) > abs(near) / 2 else 0


def _integral(f, low, high):
    if low == high:
        return mp.zero
    if low > high:
        return -_integral(f, high, low)
    with mp.workdps(80):
        divergent = [
            size for end, side in ((low, 1), (high, -1)) if (size := _excess(f, end, side))
        ]
    if divergent:
        return mp.fsum(mp.sign(s) * mp.inf if mp.im(s) == 0 else mp.nan for s in divergent)
    marks = [low, *(mp.mpf(c) for c in (-1, 0, 1, 4) if low < c < high), high]
    with mp.workdps(20):
        parts = [mp.quad(f, pair, error=True, maxdegree=4) for pair in itertools.pairwise(marks)]
    total, error = (mp.fsum(column) for column in zip(*parts, strict=True))
    return total if error <= 1e-5 * max(abs(total), 1e-3) else _unsure()
