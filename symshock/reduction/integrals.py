"""The definite integrals that shock models meet: Laplace, mixing and Mellin integrals."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.functions.power_terms import monomial, power_terms
from symshock.reduction.generating_functions import Closed


def closed_integral(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Closed | None:
    """The integral of one product from `low` to `high`, or None."""
    constant, rate, inverse_rate = sp.S.One, sp.S.Zero, sp.S.Zero
    power, others = sp.S.Zero, []
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.exp):
            pieces = [
                monomial(piece, x) for piece in sp.Add.make_args(sp.expand_mul(factor.args[0]))
            ]
            if any(c.has(x) or p not in (-1, 0, 1) for c, p in pieces):
                return None
            constant *= sp.exp(sp.Add(*(c for c, p in pieces if p == 0)))
            rate -= sp.Add(*(c for c, p in pieces if p == 1))
            inverse_rate -= sp.Add(*(c for c, p in pieces if p == -1))
        elif not (split := monomial(factor, x))[0].has(x):
            constant, power = constant * split[0], power + split[1]
        else:
            others.append(factor)
    polynomial = constant * x**power * sp.Mul(*others)
    if inverse_rate == 0 and polynomial.is_polynomial(x) and power.is_Integer:
        return _exponential_polynomial(polynomial, rate, x, low, high)
    if high is not sp.oo:
        terms, rest = power_terms(term, x)
        if rest != 0 or low != 0:
            return None
        value = sp.Add(*(t.antiderivative(x) for t in terms)).xreplace({x: high})
        return Closed(value, (high, *(t.function.args[1] for t in terms)))
    if low != 0 or len(others) > 1 or (others and inverse_rate != 0):
        return None
    closed = _whole_line(power + 1, rate, inverse_rate, others[0] if others else None, x)
    return closed and closed._replace(value=constant * closed.value)


def _exponential_polynomial(
    polynomial: sp.Expr, rate: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Closed | None:
    if low.is_infinite or (high.is_infinite and (rate == 0 or high is not sp.oo)):
        return None
    if rate == 0:
        antiderivative = sp.Poly(polynomial, x).integrate().as_expr()
    else:
        steps = range(sp.degree(polynomial, x) + 1)
        parts = sp.Add(*(polynomial.diff(x, n) / rate ** (n + 1) for n in steps))
        antiderivative = -sp.exp(-rate * x) * parts
    if high is sp.oo:
        return Closed(-antiderivative.xreplace({x: low}), (rate,))
    return Closed(antiderivative.xreplace({x: high}) - antiderivative.xreplace({x: low}))


def _whole_line(
    a: sp.Expr, rate: sp.Expr, inverse_rate: sp.Expr, other: sp.Expr | None, x: sp.Symbol
) -> Closed | None:
    """The integral over (0, oo) of x^(a-1) exp(-rate x - inverse_rate/x) other."""
    if other is None:
        if inverse_rate == 0:
            return Closed(sp.gamma(a) * rate**-a, (a, rate))
        if rate == 0:
            return Closed(sp.gamma(-a) * inverse_rate**a, (-a, inverse_rate))
        value = (
            2 * (inverse_rate / rate) ** (a / 2) * sp.besselk(a, 2 * sp.sqrt(rate * inverse_rate))
        )
        return Closed(value, (rate, inverse_rate))  # DLMF 10.32.10
    if isinstance(other, sp.besselk):
        order, (scale, step) = other.args[0], monomial(other.args[1], x)
        if rate != 0 or scale.has(x) or order.has(x):
            return None
        halves = (a / step + order) / 2, (a / step - order) / 2
        value = sp.gamma(halves[0]) * sp.gamma(halves[1]) * (2 / scale) ** (a / step) / (4 * step)
        return Closed(value, (scale, step, *halves))  # DLMF 10.43.19
    if isinstance(other, MittagLefflerFamily):
        terms, rest = power_terms(x ** (a - 1) * other, x)
        if rest != 0:
            return None
        # For alpha < 2 the function is bounded on the negative axis.
        (alpha, beta, _), (term,) = other.parameters, terms
        return Closed(term.transform(rate), (rate, beta, -term.scale, 2 - alpha))
    base, c = other.as_base_exp()
    slope = base.diff(x)
    if slope.has(x) or c.has(x):
        return None
    offset = base.xreplace({x: sp.S.Zero})
    scale = offset**c * (offset / slope) ** a * sp.gamma(a)
    if rate == 0:
        return Closed(scale * sp.gamma(-a - c) / sp.gamma(-c), (a, -a - c, slope, offset))
    return Closed(scale * hyperu(a, a + c + 1, rate * offset / slope), (a, rate, slope, offset))


@lru_cache(maxsize=512)
def spaced_volume(k: int, delta: sp.Expr, intensity: sp.Lambda) -> sp.Lambda | None:
    """`SpacedVolume` as a function of t >= k delta, for exponentials times polynomials."""
    t, x = sp.Dummy("t"), sp.Dummy("x", positive=True)
    if k <= 0:
        return sp.Lambda(t, sp.S.One if k == 0 else sp.S.Zero)
    earlier = spaced_volume(k - 1, delta, intensity)
    if earlier is None:
        return None
    integrand = sp.expand(intensity(x).rewrite(sp.exp) * earlier(x - delta))
    if integrand.is_polynomial(x):
        terms = [integrand]
    else:
        terms = [sp.powsimp(term, combine="exp") for term in sp.Add.make_args(integrand)]
    parts = [closed_integral(term, x, k * delta, t) for term in terms]
    return None if None in parts else sp.Lambda(t, sp.Add(*(part.value for part in parts if part)))
