"""The coefficients of an expansion: balls that can still say exactly which number they hold.

A ball cannot show that a leading term cancels. So each keeps the way in which it was computed,
and only a ball around 0 has that way written out and handed to exact algebra.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.evaluation.envelopes import Undecidable, known_sign
from symshock.numeric import work
from symshock.numeric.balls import Ball, Value, ball, realized
from symshock.reduction.normal_form import vanishes

_LONGEST_PROOF = 4000
_DEEPEST_PROOF = 120


class Blurred(Undecidable):
    """A ball is too wide to decide; a higher precision or a narrower argument may do."""


class Constant:
    """A number that is not known to be rational."""

    __slots__ = ("_build", "_expr", "_operands", "_zero", "value")

    def __init__(
        self, value: Ball, build: Callable[..., sp.Expr], operands: tuple[Number, ...]
    ) -> None:
        self.value, self._build, self._operands = value, build, operands
        self._expr: sp.Expr | None = None
        self._zero: bool | None = None

    def __add__(self, other: Number | int) -> Number:
        if isinstance(other, Constant):
            return constant(self.value + other.value, operator.add, self, other)
        return constant(self.value + other, operator.add, self, other) if other else self

    def __mul__(self, other: Number | int) -> Number:
        return constant(self.value * value_of(other), operator.mul, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return self * -1

    def __sub__(self, other: Number | int) -> Number:
        return self + -other

    def __rsub__(self, other: Number | int) -> Number:
        return -self + other

    def expr(self) -> sp.Expr:
        if self._expr is None:
            work.spend(50)
            self._expr = self._build(*map(expr_of, self._operands))
        return self._expr

    def is_short(self) -> bool:
        """Whether it is cheap to write out."""
        level, size = [self], 0
        for _ in range(_DEEPEST_PROOF):
            level = [n for c in level for n in c._operands if isinstance(n, Constant)]
            if not level or (size := size + len(level)) > _LONGEST_PROOF:
                break
        return not level

    def is_proved_zero(self) -> bool:
        if self._zero is None:
            self._zero = bool(self.value.contains(0)) and self.is_short() and _vanishes(self.expr())
        return self._zero


Number: TypeAlias = fmpq | Constant


def constant(value: Value, build: Callable[..., sp.Expr], *operands: Number | int) -> Number:
    """The number in the ball `value` that `build` makes of the exact operands."""
    if isinstance(value, fmpq):
        return value
    if not value.is_finite():
        raise Blurred("a coefficient has no finite enclosure")
    value = realized(value)
    if value.is_exact() and isinstance(value, arb) and abs(value.man_exp()[1]) < 4000:
        return value.fmpq()
    return Constant(value, build, operands)


def value_of(number: Number | int) -> Value:
    return number.value if isinstance(number, Constant) else number


def expr_of(number: Number | int) -> sp.Expr:
    return number.expr() if isinstance(number, Constant) else from_fmpq(number)


def magnitude(number: Number) -> arb:
    return ball(value_of(number)).abs_upper()


def rational_bound(value: Value, above: bool = True) -> fmpq:
    """A rational of moderate length on one side of the real part."""
    if isinstance(value, fmpq):
        return value
    if not abs(value.real) < 2**1000:
        raise Undecidable("a rate of growth is out of range")
    padded = value.real + arb(0, 2.0**-1000)
    return (padded.upper() if above else padded.lower()).fmpq()


def whole(number: Number) -> int | None:
    return int(number.p) if isinstance(number, fmpq) and number.q == 1 else None


def is_real(number: Number) -> bool:
    return not isinstance(value_of(number), acb)


def as_real(number: Number) -> Number:
    """A number that is known to be real, though its ball may not say so."""
    return number if is_real(number) else constant(number.value.real, lambda e: e, number)


def is_proved_zero(number: Number) -> bool:
    return number.is_proved_zero() if isinstance(number, Constant) else not number


def is_nonzero(number: Number) -> bool:
    """Raises `Blurred` unless one of the two is shown."""
    if isinstance(number, Constant) and number.value.contains(0) and not number.is_proved_zero():
        raise Blurred("a leading coefficient cannot be told from 0")
    return not is_proved_zero(number)


@lru_cache(maxsize=1024)
def _vanishes(expr: sp.Expr) -> bool:
    if expr == 0 or expr.has(sp.nan, sp.zoo):
        return bool(expr == 0)
    work.spend(300)
    if sp.expand(expr, mul=True, log=True) == 0:
        return True
    if expr.free_symbols:  # they stand for balls, which are mostly too wide and nothing more
        return False
    work.spend(20_000)
    return vanishes(expr, known_sign)
