"""Expansions of the gamma and zeta functions, each remainder beside its series."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from flint import arb, fmpq

from symshock.evaluation.constants import (
    Number,
    constant,
    is_real,
    magnitude,
    value_of,
)
from symshock.evaluation.definitions import reciprocal_gamma_argument
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import Expander, expands, held
from symshock.evaluation.expansions import Expansion
from symshock.evaluation.scalar_functions import Undefined


def _stirling(z: Expansion) -> Expansion:
    """log Gamma(z) for Re z > 0. DLMF 5.11(ii): the remainder is at most the first term left
    out, the n-th, times sec(arg(z)/2)^(2n) <= 2^n."""
    n = z.ring.order // 2 + 2
    series = [fmpq.bernoulli(j + 1) / (j * (j + 1)) if j % 2 else fmpq() for j in range(2 * n)]
    remainder = arb(series.pop()) * (1 if z.real else 2**n)
    level = constant((2 * arb.pi()).log() / 2, lambda: sp.log(2 * sp.pi) / 2)
    return (z - fmpq(1, 2)) * z.log() - z + level + (z**-1).compose(series, remainder, z.real)


def _gamma_power(expander: Expander, z: sp.Expr, n: int) -> Expansion:
    """Gamma(z)^n for n = 1 or -1; the second is 0 at a pole."""
    if not expander.varies(z):
        return expander.of(sp.Pow(held(sp.gamma, z), n, evaluate=False))
    if expander.is_large(z):
        if expander.of(z).side() > 0:
            return (_stirling(expander.of(z)) * n).exp()
        sine = expander.of(sp.sin(sp.pi * z) / sp.pi)  # the reflection formula
        return sine**-n * _gamma_power(expander, 1 - z, -n)
    if (pole := expander.whole_limit(z)) is not None and pole <= 0:
        return expander.of(z) ** -n * _gamma_power(expander, z + 1, n)
    return expander.regular(held(sp.gamma, z)) ** n


@expands(sp.Pow)
def _power_of_gamma(expander: Expander, expr: sp.Pow) -> Expansion | None:
    z = reciprocal_gamma_argument(expr)
    return None if z is None else _gamma_power(expander, z, -1) ** -int(expr.exp)


_GAMMA_RATIOS: dict[type, Callable[..., tuple[list[sp.Expr], list[sp.Expr]]]] = {
    sp.gamma: lambda z: ([z], []),
    sp.factorial: lambda n: ([n + 1], []),
    sp.beta: lambda a, b: ([a, b], [a + b]),
    sp.binomial: lambda x, n: ([x + 1], [n + 1, x - n + 1]),
    sp.RisingFactorial: lambda x, n: ([x + n], [x]),
    sp.FallingFactorial: lambda x, n: ([x + 1], [x - n + 1]),
}


@expands(*_GAMMA_RATIOS)
def _gamma_ratio(expander: Expander, expr: sp.Function) -> Expansion:
    def ratio(*arguments: sp.Expr) -> Expansion:
        value = expander.ring.term(fmpq(1))
        for row, n in zip(_GAMMA_RATIOS[type(expr)](*arguments), (1, -1), strict=True):
            for z in row:
                value *= _gamma_power(expander, z, n)
        return value

    try:
        return ratio(*expr.args)
    except Undefined:  # a pole above: with a whole second argument the first may change its sign
        if not (len(expr.args) == 2 and expr.args[1].is_integer) or isinstance(expr, sp.beta):
            raise Undecidable("a gamma function has a pole") from None
    x, n = expr.args
    other = 1 - n - x if isinstance(expr, sp.RisingFactorial) else n - 1 - x
    try:
        return expander.of((-1) ** n) * ratio(other, n)
    except Undefined:
        raise Undecidable("a gamma function has a pole") from None


@expands(sp.loggamma)
def _log_gamma(expander: Expander, expr: sp.loggamma) -> Expansion | None:
    (z,) = expr.args
    if expander.is_large(z) and expander.of(z).side() > 0:
        return _stirling(expander.of(z))
    if expander.whole_limit(z) == 0:
        return expander.of(held(sp.loggamma, z + 1) - sp.log(z))
    return None


def _hurwitz(expander: Expander, s: Number, z: sp.Expr) -> Expansion:
    """zeta(s, z) for real s > 0 and z -> oo; at s = 1, -digamma(z). x^-s is completely monotone,
    so the remainder of Euler and Maclaurin is at most the first term left out."""
    ring, x = expander.ring, expander.of(z)
    if not (x.real and x.sign() > 0 and is_real(s) and value_of(s) > 0):
        raise Undecidable("the expansion of zeta needs positive arguments")
    series: list[Number] = [fmpq(1, 2)]
    weight = s
    for j in range(2, 2 * (ring.order // 2) + 5, 2):
        series += [weight * (fmpq.bernoulli(j) / math.factorial(j)), fmpq()]
        weight = weight * (s + j - 1) * (s + j)
    tail = (x**-1).compose(series[:-2], magnitude(series[-2]), True) * x**-s
    return tail - x.log() if s == 1 else tail + x ** (1 - s) * ring.apply(sp.Pow, s - 1, fmpq(-1))


@expands(sp.polygamma)
def _polygamma(expander: Expander, expr: sp.polygamma) -> Expansion | None:
    order, z = expr.args
    if not expander.fixed(order) or (n := expander.whole(order)) is None or not 0 <= n < 1000:
        return None
    weight = (-1) ** (n + 1) * math.factorial(n)
    if expander.is_large(z):
        return _hurwitz(expander, fmpq(n + 1), z) * weight
    if (pole := expander.whole_limit(z)) is not None and pole <= 0:
        return expander.of(held(sp.polygamma, order, z + 1)) + expander.of(z) ** (-n - 1) * weight
    return None


@expands(sp.harmonic)
def _harmonic(expander: Expander, expr: sp.harmonic) -> Expansion | None:
    n, order = (*expr.args, sp.S.One)[:2]
    if not (expander.fixed(order) and expander.is_large(n)):
        return None
    s = expander.number(order)
    return expander.of(sp.EulerGamma if s == 1 else sp.zeta(order)) - _hurwitz(expander, s, n + 1)


@expands(sp.zeta)
def _zeta(expander: Expander, expr: sp.zeta) -> Expansion | None:
    s, *shift = expr.args
    if shift:
        if not (expander.fixed(s) and expander.is_large(shift[0])):
            return None
        if (order := expander.number(s)) == 1:
            raise Undefined
        return _hurwitz(expander, order, shift[0])
    if expander.whole_limit(s) == 1:  # Dirichlet's eta function is entire
        return expander.of(held(sp.dirichlet_eta, s) / (1 - 2 ** (1 - s)))
    if not (expander.is_large(s) and expander.of(s).real and expander.of(s - 2).sign() > 0):
        return None
    # For s > 2 the terms from the third on are below 3^-s (1 + 3/(s - 1)).
    return expander.of(1 + 2**-s) + expander.of(4 * 3**-s).modulus()
