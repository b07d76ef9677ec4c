"""Elementary stand-ins for functions at their singular points. Numbers are those of the DLMF."""

from __future__ import annotations

from typing import Protocol

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.verification.signs import Signs

_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)


class Bounded(sp.Function):
    """O(f). The second argument keeps two of them from cancelling."""


class Vanishing(sp.Function):
    """o(1), with an argument that keeps two of them from cancelling."""


def _order_of(size: sp.Expr) -> sp.Expr:
    return Bounded(size, sp.Dummy())


def vanishing() -> sp.Expr:
    return Vanishing(sp.Dummy())


class Limits(Protocol):
    x: sp.Symbol
    signs: Signs

    def sign(self, constant: sp.Expr) -> int: ...

    def limit(self, expr: sp.Expr) -> sp.Expr: ...

    def eventual_sign(self, expr: sp.Expr) -> int: ...


def stand_in(expr: sp.Expr, far: Limits) -> sp.Expr | None:
    """An expression that equals `expr` for all large x, or None where Taylor's series must do."""
    if (rewritten := _rewritten(expr, far)) is not None:
        return rewritten
    if not expr.is_Function or isinstance(expr, sp.hyper):
        return None
    *parameters, z = expr.args
    if not isinstance(z, sp.Expr) or any(far.x in p.free_symbols for p in parameters):
        return None
    if not all(isinstance(p, sp.Expr) and far.signs.is_real(p) for p in parameters):
        return None
    end = far.limit(z)
    if end in (sp.oo, -sp.oo) and isinstance(expr, sp.sin | sp.cos | sp.floor | sp.ceiling):
        whole = z if isinstance(expr, sp.floor | sp.ceiling) else 0
        return whole + _order_of(sp.S.One)
    if end is sp.oo:
        return _at_infinity(expr, z)
    if end is -sp.oo:
        return _at_minus_infinity(expr, z, far)
    if isinstance(expr, sp.gamma) and end.is_Integer and end <= 0:
        return sp.gamma(z + 1, evaluate=False) / z
    return _at_zero(expr, z, far) if end == 0 and far.eventual_sign(z) > 0 else None


def _rewritten(expr: sp.Expr, far: Limits) -> sp.Expr | None:
    first, last = expr.args[0], expr.args[-1]
    if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
        sign = far.eventual_sign(first)
        return sign * first if isinstance(expr, sp.Abs) else expr.func(sign, *expr.args[1:])
    if isinstance(expr, sp.Max | sp.Min):
        rest = expr.func(*expr.args[1:])
        return first if (far.eventual_sign(first - rest) > 0) == isinstance(expr, sp.Max) else rest
    if isinstance(expr, sp.Piecewise):
        tests = first[1].atoms(sp.Rel)
        test = first[1].xreplace({r: r.func(far.eventual_sign(r.lhs - r.rhs), 0) for r in tests})
        return first[0] if test == sp.true else sp.Piecewise(*expr.args[1:] or [(sp.nan, True)])
    if isinstance(expr, _HYPERBOLIC):
        return expr.rewrite(sp.exp, deep=False)
    if isinstance(expr, sp.tan):
        return sp.sin(first) / sp.cos(first)
    if isinstance(expr, sp.harmonic) and len(expr.args) == 1:
        return sp.polygamma(0, first + 1) + sp.EulerGamma
    if isinstance(expr, sp.factorial):
        return sp.gamma(first + 1)
    if isinstance(expr, sp.beta):
        return sp.gamma(first) * sp.gamma(last) / sp.gamma(first + last)
    if isinstance(expr, sp.binomial | sp.RisingFactorial | sp.FallingFactorial):
        rising = isinstance(expr, sp.RisingFactorial)
        top, bottom = (first + last, first) if rising else (first + 1, first - last + 1)
        if far.eventual_sign(top) > 0:
            ratio = sp.gamma(top) / sp.gamma(bottom)
            return ratio / sp.gamma(last + 1) if isinstance(expr, sp.binomial) else ratio
    return None


def _stirling(z: sp.Expr) -> sp.Expr:
    """log(gamma(z)) up to O(z^-5), which may be differentiated (5.11.1, 5.15.8)."""
    return (z - sp.S.Half) * sp.log(z) - z + sp.log(2 * sp.pi) / 2 + 1 / (12 * z) - 1 / (360 * z**3)


def _at_infinity(expr: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    a, decay = expr.args[0], sp.exp(-z)
    if isinstance(expr, sp.gamma | sp.loggamma):
        logarithm = _stirling(z) + _order_of(z**-5)
        return sp.exp(logarithm, evaluate=False) if isinstance(expr, sp.gamma) else logarithm
    if isinstance(expr, sp.polygamma) and a.is_Integer and 0 <= a < 20:
        w = sp.Dummy(positive=True)
        return _stirling(w).diff(w, a + 1).xreplace({w: z}) + _order_of(z ** (-6 - a))
    if isinstance(expr, sp.erf | sp.erfc):  # 7.12.1
        series = 1 - 1 / (2 * z**2) + 3 / (4 * z**4) + _order_of(z**-6)
        tail = sp.exp(-(z**2)) / (z * sp.sqrt(sp.pi)) * series
        return tail if isinstance(expr, sp.erfc) else 1 - tail
    if isinstance(expr, sp.uppergamma | sp.lowergamma | sp.expint):  # 8.11.2, 8.20.2
        b = -a if isinstance(expr, sp.expint) else a - 1
        tail = decay * (1 + b / z + b * (b - 1) / z**2 + _order_of(z**-3))
        if isinstance(expr, sp.lowergamma):
            return sp.gamma(a) - z**b * tail
        return tail / z if isinstance(expr, sp.expint) else z**b * tail
    if isinstance(expr, sp.besselk | sp.besseli):  # 10.40.1, 10.40.2
        step = (4 * a**2 - 1) / (8 * z)
        if isinstance(expr, sp.besselk):
            return sp.sqrt(sp.pi / (2 * z)) * decay * (1 + step + _order_of(z**-2))
        return (1 - step + _order_of(z**-2)) / (decay * sp.sqrt(2 * sp.pi * z))
    if isinstance(expr, hyperu):  # 13.7.3
        return z**-a * (1 + _order_of(1 / z))
    if isinstance(expr, sp.atan):
        return sp.pi / 2 - 1 / z + 1 / (3 * z**3) + _order_of(z**-5)
    return None


def _at_minus_infinity(expr: sp.Expr, z: sp.Expr, far: Limits) -> sp.Expr | None:
    if isinstance(expr, sp.erf | sp.erfc | sp.atan | sp.Ei):
        mirror = sp.expint(1, -z, evaluate=False) if isinstance(expr, sp.Ei) else expr
        value = _at_infinity(mirror, -z)
        return None if value is None else (2 if isinstance(expr, sp.erfc) else 0) - value
    if isinstance(expr, MittagLefflerFamily):  # Garra and Garrappa (2018), for 0 < alpha < 2
        alpha, beta, gamma = expr.parameters
        if far.sign(alpha) == far.sign(2 - alpha) == 1:
            return (-z) ** -gamma * (1 / sp.gamma(beta - alpha * gamma) + _order_of(1 / z))
    return None


def _at_zero(expr: sp.Expr, z: sp.Expr, far: Limits) -> sp.Expr | None:
    a = expr.args[0]
    if isinstance(expr, sp.loggamma):
        return sp.loggamma(z + 1) - sp.log(z)
    if isinstance(expr, sp.polygamma) and a.is_Integer and a >= 0:  # 5.15.5
        return sp.polygamma(a, z + 1) - (-1) ** a * sp.factorial(a) / z ** (a + 1)
    if isinstance(expr, sp.lowergamma | sp.uppergamma) and far.sign(a) > 0:  # 8.7.1
        head = z**a * (1 / a - z / (a + 1) + z**2 / (2 * (a + 2)) + _order_of(z**3))
        return head if isinstance(expr, sp.lowergamma) else sp.gamma(a) - head
    if isinstance(expr, sp.expint):  # 6.6.2, 8.19.6
        if a == 1:
            return z - sp.EulerGamma - sp.log(z) + _order_of(z**2)
        return 1 / (a - 1) + vanishing() if far.sign(a - 1) > 0 else None
    if isinstance(expr, sp.besseli) and far.sign(a + 1) > 0:  # 10.25.2
        return (z / 2) ** a / sp.gamma(a + 1) * (1 + z**2 / (4 * (a + 1)) + _order_of(z**4))
    if isinstance(expr, sp.besselk):  # 10.30.2, 10.31.2
        if a == 0:
            return -sp.log(z / 2) - sp.EulerGamma + vanishing()
        order = far.sign(a) * a
        return sp.gamma(order) / 2 * (2 / z) ** order * (1 + vanishing())
    return None
