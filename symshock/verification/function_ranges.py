"""What the prover takes from the textbooks about the values of functions. Numbers are the DLMF's.

A function gets a range only where it is real and defined. Unless it is `ROUGH`, it is also
analytic there in each argument that need not be an integer.
"""

from __future__ import annotations

from typing import Protocol, TypeAlias

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.verification.regions import Region

Ends: TypeAlias = tuple[sp.Expr | int, sp.Expr | int]

STEPS = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.KroneckerDelta, sp.Mod)
ROUGH = (*STEPS, sp.Abs, sp.Max, sp.Min)

_POSITIVE, _NEGATIVE, _REAL = (0, sp.oo), (-sp.oo, 0), (-sp.oo, sp.oo)
_ODD = {sp.erf: 1, sp.tanh: 1, sp.atan: sp.Rational(11, 7), sp.sinh: sp.oo, sp.asinh: sp.oo}
"""Odd functions with the sign of their argument, each with a bound."""


class Oracle(Protocol):
    region: Region

    def strict(self, expr: sp.Expr) -> int | None: ...

    def is_nonnegative(self, expr: sp.Expr) -> bool: ...

    def is_real(self, expr: sp.Expr) -> bool: ...


def ends_of(expr: sp.Expr, signs: Oracle) -> Ends | None:
    """Bounds that a function keeps strictly."""
    if isinstance(expr, sp.Piecewise):
        sides = (side for _, test in expr.args for r in test.atoms(sp.Rel) for side in r.args)
        parts = [*(value for value, _ in expr.args), *sides]
        return _REAL if expr.args[-1][1] == sp.true and all(map(signs.is_real, parts)) else None
    arguments = (*expr.ap, *expr.bq, expr.argument) if isinstance(expr, sp.hyper) else expr.args
    if not (arguments and all(isinstance(a, sp.Expr) and signs.is_real(a) for a in arguments)):
        return None
    for family in (_elementary, _gamma_like, _special):
        if (ends := family(expr, signs)) is not None:
            return ends
    return None


def reached_ends_of(expr: sp.Expr, signs: Oracle) -> Ends | None:
    """Closer bounds, which the function may reach."""
    if (ends := ends_of(expr, signs)) is None:
        return None
    first = expr.args[0]
    if isinstance(expr, sp.sin | sp.cos | sp.sign) or (expr.is_Pow and first == -1):
        return (0, 1) if ends == _POSITIVE else (-1, 1)
    if isinstance(expr, sp.Abs) or (expr.is_Pow and signs.is_nonnegative(first)):
        return _POSITIVE if ends == _REAL else ends
    if isinstance(expr, sp.KroneckerDelta) or (
        isinstance(expr, sp.Heaviside) and expr.args[1] in (0, sp.S.Half, 1)
    ):
        return 0, 1
    if isinstance(expr, sp.cosh):
        return 1, sp.oo
    if isinstance(expr, sp.floor | sp.ceiling) and first.is_rational_function():
        return (first - 1, first) if isinstance(expr, sp.floor) else (first, first + 1)
    if isinstance(expr, sp.binomial) and all(map(signs.region.is_whole, expr.args)):
        return _POSITIVE if signs.is_nonnegative(first) else None
    return None


def _are_positive(signs: Oracle, *values: sp.Expr) -> bool:
    return all(signs.strict(value) == 1 for value in values)


def _elementary(expr: sp.Expr, signs: Oracle) -> Ends | None:
    x = expr.args[0]
    if isinstance(expr, sp.exp) or (expr.is_Pow and signs.strict(x) == 1):
        size = 1 if isinstance(expr, sp.exp) else signs.strict(x - 1)
        power = signs.strict(expr.exp)
        return _POSITIVE if not (size and power) else (1, sp.oo) if size == power else (0, 1)
    if expr.is_Pow:
        defined = signs.strict(x) or signs.is_nonnegative(expr.exp)
        return _REAL if defined and signs.region.is_whole(expr.exp) else None
    if isinstance(expr, sp.log) and signs.strict(x) == 1:
        return {1: _POSITIVE, -1: _NEGATIVE, None: _REAL}[signs.strict(x - 1)]
    if (bound := _ODD.get(type(expr))) is not None:
        return {1: (0, bound), -1: (-bound, 0), None: (-bound, bound)}[signs.strict(x)]
    if isinstance(expr, sp.erfc):
        return {1: (0, 1), -1: (1, 2), None: (0, 2)}[signs.strict(x)]
    if isinstance(expr, sp.cosh):
        return (1, sp.oo) if signs.strict(x) else _POSITIVE
    if isinstance(expr, sp.sin | sp.cos | sp.tan):
        angle = (x if isinstance(expr, sp.sin) else x + sp.pi / 2) / sp.pi
        first_arch = _are_positive(signs, *map(sp.expand_mul, (angle, 1 - angle)))
        if isinstance(expr, sp.tan):
            return (
                {1: _POSITIVE, -1: _NEGATIVE, None: _REAL}[signs.strict(x)] if first_arch else None
            )
        return _POSITIVE if first_arch else _REAL
    if isinstance(expr, sp.Mod):
        return _REAL if signs.strict(expr.args[1]) else None
    if isinstance(expr, sp.Max | sp.Min):
        positive = (any if isinstance(expr, sp.Max) else all)(
            signs.strict(a) == 1 for a in expr.args
        )
        return _POSITIVE if positive else _REAL
    return _REAL if isinstance(expr, ROUGH) else None


def _gamma_like(expr: sp.Expr, signs: Oracle) -> Ends | None:
    first, last = expr.args[0], expr.args[-1]
    if isinstance(expr, sp.gamma | sp.beta | sp.lowergamma):
        return _POSITIVE if _are_positive(signs, first, last) else None
    if isinstance(expr, sp.uppergamma | sp.expint):  # integrals of positive functions
        return _POSITIVE if _are_positive(signs, last) else None
    if isinstance(expr, sp.factorial):
        return _POSITIVE if _are_positive(signs, first + 1) else None
    if isinstance(expr, sp.loggamma):
        return _REAL if _are_positive(signs, first) else None
    if isinstance(expr, sp.binomial | sp.RisingFactorial | sp.FallingFactorial):
        rising = isinstance(expr, sp.RisingFactorial)
        gammas = (first, first + last) if rising else (first + 1, first - last + 1)
        if _are_positive(signs, *gammas, *([last + 1] if isinstance(expr, sp.binomial) else [])):
            return _POSITIVE
        polynomial = isinstance(expr, sp.binomial) or signs.is_nonnegative(last)
        return _REAL if polynomial and signs.region.is_whole(last) else None
    if isinstance(expr, sp.polygamma) and first.is_Integer and _are_positive(signs, last):
        if first > 0:  # 5.15.1
            return _POSITIVE if first % 2 else _NEGATIVE
        if first == 0:  # it rises, through 0 at 1.4616...
            above, below = last - sp.Rational(147, 100), sp.Rational(146, 100) - last
            rest = _NEGATIVE if _are_positive(signs, below) else _REAL
            return _POSITIVE if _are_positive(signs, above) else rest
    if isinstance(expr, sp.harmonic) and _are_positive(signs, first + 1, *expr.args[1:]):
        return _POSITIVE if _are_positive(signs, first) else _REAL
    return None


def _special(expr: sp.Expr, signs: Oracle) -> Ends | None:
    first, last = expr.args[0], expr.args[-1]
    if isinstance(expr, sp.besselk | sp.besseli | sp.besselj | hyperu | sp.LambertW):
        if not _are_positive(signs, last) or (isinstance(expr, sp.LambertW) and expr.args[1:]):
            return None
        # 10.32.9, the series 10.25.2, and 13.4.4.
        positive = {sp.besselk: sp.S.One, sp.besseli: first + 1, sp.besselj: sp.S.Zero}
        return _POSITIVE if _are_positive(signs, positive.get(type(expr), first)) else _REAL
    if isinstance(expr, sp.Ei):
        return {1: _REAL, -1: _NEGATIVE, None: None}[signs.strict(first)]
    if isinstance(expr, sp.zeta):
        return _POSITIVE if _are_positive(signs, first - 1, *expr.args[1:]) else None
    if isinstance(expr, sp.hyper):
        spare = len(expr.bq) + 1 - len(expr.ap)
        converges = spare > 0 or (spare == 0 and _are_positive(signs, 1 - last))
        if not (converges and _are_positive(signs, *expr.bq)):
            return None
        return (1, sp.oo) if _are_positive(signs, *expr.ap, last) else _REAL
    if isinstance(expr, MittagLefflerFamily) and _are_positive(signs, first):
        alpha, beta, gamma = expr.parameters
        if _are_positive(signs, last, beta, gamma):
            return _POSITIVE
        # Completely monotone on the negative axis if alpha <= 1 and beta >= alpha gamma > 0.
        if _are_positive(signs, -last, gamma) and all(
            map(signs.is_nonnegative, (1 - alpha, beta - alpha * gamma))
        ):
            return (0, 1) if beta == 1 else _POSITIVE
        return _REAL
    return None
