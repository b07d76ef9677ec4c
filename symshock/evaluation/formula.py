"""An expression made ready for certified evaluation at many points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, fmpq

from symshock import limits
from symshock.algebra.exact import exact, from_fmpq, rational_of_float, to_fmpq
from symshock.errors import ModelError, PrecisionError, SymshockError, UnsupportedError
from symshock.evaluation import endpoints, forms, operations  # noqa: F401  (they register nodes)
from symshock.evaluation.compiler import Program
from symshock.evaluation.envelopes import sign
from symshock.evaluation.refinement import refine
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.base import Certified, explosive
from symshock.numeric.balls import Value, ball
from symshock.reduction.normal_form import vanishes

Input: TypeAlias = fmpq | sp.Expr
"""A rational in FLINT's type, or any other number as SymPy holds it."""

_RATIONAL = frozenset([fmpq])


def read(value: Any, symbol: sp.Symbol) -> Input:
    """A user's value for a symbol, made exact and held against the symbol's assumptions."""
    if isinstance(value, float) and math.isfinite(value):
        number = rational_of_float(value)
    elif type(value) in (int, fmpq):
        number = fmpq(value)
    else:
        number = exact(value, str(symbol))
        if number.free_symbols:
            raise ModelError(f"{symbol} is given as {number}; give it a number")
        if number.is_Rational:
            number = to_fmpq(number)
    # 0 and oo are admitted for a positive symbol, as limits.
    if symbol.is_nonnegative and (number < 0 if isinstance(number, fmpq) else not _ahead(number)):
        raise ModelError(f"{symbol} is declared positive, but its value is {number}")
    if symbol.is_integer and (number.q != 1 if isinstance(number, fmpq) else number is not sp.oo):
        raise ModelError(f"{symbol} is declared an integer, but its value is {number}")
    return number


def _ahead(number: sp.Expr) -> bool:
    return number.is_extended_nonnegative is not False


@lru_cache(maxsize=128)
def formula(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> Formula:
    return Formula(expr, symbols)


class Formula:
    """Encloses an expression; where the formula is 0/0 or infinite it takes the limit."""

    def __init__(self, expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> None:
        if missing := sorted(map(str, expr.free_symbols - set(symbols))):
            twins = sorted(set(missing) & set(map(str, symbols)))
            cure = (
                f"the {twins[0]} given is another symbol of that name, with other assumptions"
                if twins
                else f"give one, as in subs={{{missing[0]}: 1}}"
            )
            raise ModelError(f"{', '.join(missing)} has no value; {cure}")
        self._expr, self._symbols = expr, symbols
        self._program = Program(expr, symbols)

    def __call__(
        self, values: Sequence[Input], bits: int, extra_bits: int = limits.EXTRA_BITS
    ) -> Value:
        """A value with `bits` correct bits; an infinite one is FLINT's exact infinity."""
        if _RATIONAL.issuperset(map(type, values)):
            try:
                return refine(
                    lambda: self._program(*values), bits, lambda: self._vanishes(values), extra_bits
                )
            except Undefined:
                pass
        try:
            value = _resolve(self._expr, tuple(self._named(values).items()))
        except SymshockError:
            raise
        except (TypeError, ValueError, ZeroDivisionError):  # such as Max(1, I) or Mod(1, 0)
            raise self._undefined(values) from None
        if value in (sp.oo, -sp.oo):
            return arb.pos_inf() if value is sp.oo else arb.neg_inf()
        try:
            return refine(formula(value, ())._program, bits, lambda: vanishes(value, _sign))
        except Undefined:
            raise self._undefined(values) from None

    def _named(self, values: Sequence[Input]) -> dict[sp.Symbol, sp.Expr]:
        numbers = (from_fmpq(v) if isinstance(v, fmpq) else v for v in values)
        return dict(zip(self._symbols, numbers, strict=True))

    def _vanishes(self, values: Sequence[Input]) -> bool:
        named = self._named(values)
        return not explosive(self._expr, named) and vanishes(self._expr.xreplace(named), _sign)

    def _undefined(self, values: Sequence[Input]) -> ModelError:
        where = ", ".join(f"{symbol} = {value}" for symbol, value in self._named(values).items())
        return ModelError(
            f"the expression is undefined{where and ' at ' + where}, and no limit was found; "
            "if it comes from a model, put the values into the model first"
        )


def _sign(number: sp.Expr) -> int | None:
    try:
        return sign(number)
    except (UnsupportedError, Undefined):
        return None


def is_proper(expr: sp.Expr) -> bool:
    """Whether a substitution left no infinity inside, other than as the limit of a sum."""
    if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
        return False
    if isinstance(expr, sp.Sum | sp.Integral):
        return is_proper(expr.function)
    parts = expr.args[:1] if isinstance(expr, operations.Guarded) else expr.args
    if isinstance(expr, sp.Piecewise):
        return True
    return all(map(is_proper, parts))


@lru_cache(maxsize=256)
def _resolve(expr: sp.Expr, values: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Expr:
    """`expr` at a point, as a limit in those symbols at which substitution fails."""
    if large := explosive(expr, dict(values)):
        raise PrecisionError(f"{min(map(str, large))} is too extreme to take a limit exactly")
    # Ordinary values first, so that the limits see numbers for exponents and signs.
    ordinary = [(s, v) for s, v in values if v.is_finite and not v.is_zero]
    singular = []
    for symbol, value in ordinary:
        if is_proper(substituted := expr.xreplace({symbol: value})) or substituted in (
            sp.oo,
            -sp.oo,
        ):
            expr = substituted
        else:
            singular.append((symbol, value))
    for symbol, value in singular + [pair for pair in values if pair not in ordinary]:
        if symbol in expr.free_symbols:
            expr = _limit(expr, symbol, value)
    if isinstance(expr, sp.Limit):  # it may be infinite, which no ball can say
        return endpoints.limit(*expr.args[:3]) or expr
    return expr


def _limit(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr:
    one_sided = point.is_infinite or (point.is_zero and symbol.is_nonnegative)
    plain = expr.xreplace({symbol: point})
    if point.is_finite and is_proper(plain):
        return plain
    if one_sided and (value := endpoints.limit(expr, symbol, point)) is not None:
        return value
    if one_sided and (is_proper(plain) or plain in (sp.oo, -sp.oo)):
        return plain
    return _removable(expr, symbol, point) if point.is_finite else sp.nan


def _removable(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The limit where terms cancel, as when two rates become equal; NaN if there is none."""
    if any(not node.is_Function for node in expr.atoms(Certified, sp.Sum, sp.Integral)):
        return sp.nan
    step = sp.Dummy(positive=True)
    near = expr.xreplace({symbol: point + step})
    try:
        value = sp.limit(near, step, 0)
        if not is_proper(value) or value.has(sp.Limit, sp.AccumBounds):
            return sp.nan
        # SymPy's limit is exact algebra but not infallible: hold it against both sides.
        others = dict.fromkeys(value.free_symbols | near.free_symbols, sp.Rational(7, 5))
        sides = (1,) if point.is_zero and symbol.is_nonnegative else (1, -1)
        centre = ball(formula(value.xreplace(others), ())((), 64))
        for side in sides:
            beside = near.xreplace({**others, step: side * sp.Rational(1, 2**300)})
            gap = abs(ball(formula(beside, ())((), 64)) - centre)
            if not gap <= arb(2) ** -40 * (abs(centre) if centre != 0 else 1):
                return sp.nan
    except (SymshockError, NotImplementedError, sp.PoleError, ValueError, TypeError):
        return sp.nan
    return value
