"""Compare the two sides of a statement at one exact point."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, fmpq

from symshock.algebra.exact import to_fmpq
from symshock.errors import ModelError, PrecisionError
from symshock.evaluation.compiler import program
from symshock.evaluation.refinement import accuracy, bits_for, refine
from symshock.evaluation.rounding import to_mpmath, to_sympy
from symshock.evaluation.scalar_functions import Undefined, is_zero
from symshock.functions.base import explosive
from symshock.functions.operations import Guarded
from symshock.numeric.balls import LOG2, Value, ball, log_of, precision
from symshock.reduction.generating_functions import closed_sum
from symshock.verification.domains import Region
from symshock.verification.sampling import Point

AGREED_DIGITS = 50
AGREED_BITS = bits_for(AGREED_DIGITS)
_MOST_BITS = 4000


class Statement(NamedTuple):
    """lhs == rhs, lhs <= rhs or lhs < rhs."""

    lhs: sp.Expr
    relation: str
    rhs: sp.Expr

    @property
    def has_operations(self) -> bool:
        """Whether a side holds a sum or an integral, which are dear at high precision."""
        return sp.Tuple(self.lhs, self.rhs).has(sp.Sum, sp.Integral)

    def summed(self) -> Statement:
        """With each series that has a known generating function replaced by it."""

        def close(series: sp.Sum) -> sp.Expr:
            return series if (closed := closed_sum(series)) is None else closed

        lhs, rhs = (
            side.xreplace({s: close(s) for s in side.atoms(sp.Sum)})
            if not side.has(Guarded)
            else side
            for side in (self.lhs, self.rhs)
        )
        return Statement(lhs, self.relation, rhs)

    def on(self, region: Region) -> Statement:
        lhs, rhs = (_substituted(side, region.fixed) for side in (self.lhs, self.rhs))
        return Statement(lhs, self.relation, rhs)


def _substituted(expr: sp.Expr, point: Point) -> sp.Expr:
    try:
        return expr.xreplace(point)
    except (TypeError, ValueError, ZeroDivisionError):  # such as Max(1, I) or Mod(1, 0)
        return sp.nan


class Outcome(enum.Enum):
    HOLDS = enum.auto()
    FAILS = enum.auto()
    UNDEFINED = enum.auto()
    OUT_OF_REACH = enum.auto()


class Comparison(NamedTuple):
    outcome: Outcome
    lhs: Value | None = None
    rhs: Value | None = None


def at(expr: sp.Expr, point: Point) -> Callable[[], Value]:
    """A function that encloses `expr` at the point, at the working precision. It takes no limit."""
    inexact = {s: v for s, v in point.items() if not v.is_Rational}
    if inexact or expr.is_Piecewise or expr in (sp.oo, -sp.oo):
        table = point if expr.is_Piecewise else inexact
        if explosive(expr, table):
            raise PrecisionError("the numbers are too large to substitute")
        expr = _substituted(expr, table)
        if expr in (sp.oo, -sp.oo):
            return arb.pos_inf if expr is sp.oo else arb.neg_inf
    symbols = tuple(s for s in point if s not in inexact)
    compiled, values = program(expr, symbols), [to_fmpq(point[s]) for s in symbols]
    return lambda: compiled(*values)


def compare_at(
    statement: Statement, point: Point, bits: int, most_bits: int = _MOST_BITS
) -> Comparison:
    """Equal sides must agree to `bits` bits. Ordered sides need only be told apart."""
    try:
        sides = at(statement.lhs, point), at(statement.rhs, point)
        working = bits + 32 if statement.relation == "==" else 80
        while True:
            with precision(working):
                lhs, rhs = (side() for side in sides)
                outcome = _judge(lhs, statement.relation, rhs, bits, working)
                if outcome is None and statement.relation != "==" and working > bits:
                    outcome = _judge(
                        fmpq(),
                        statement.relation,
                        at(statement.rhs - statement.lhs, point)(),
                        bits,
                        0,
                    )
            if outcome is not None or working >= most_bits:
                return Comparison(outcome or Outcome.OUT_OF_REACH, lhs, rhs)
            working = min(max(2 * working, bits + 32), most_bits)
    except (Undefined, ModelError):
        return Comparison(Outcome.UNDEFINED)
    except (PrecisionError, OverflowError, MemoryError):
        return Comparison(Outcome.OUT_OF_REACH)


def is_infinite(value: Value) -> bool:
    return (
        isinstance(value, arb)
        and value.rad().is_finite()
        and not value.is_finite()
        and not value.is_nan()
    )


def _judge(lhs: Value, relation: str, rhs: Value, bits: int, working: int) -> Outcome | None:
    if not all(ball(side).is_finite() or is_infinite(side) for side in (lhs, rhs)):
        return None
    if is_infinite(lhs) or is_infinite(rhs):
        holds = lhs == rhs if relation == "==" else lhs < rhs if relation == "<" else lhs <= rhs
        return Outcome.HOLDS if holds else Outcome.FAILS
    gap = rhs - lhs
    if relation != "==":
        if isinstance(gap, acb):
            if not gap.imag.contains(0):
                return Outcome.UNDEFINED
            gap = gap.real
        if gap > 0 or gap < 0 or is_zero(gap):
            return (
                Outcome.HOLDS if gap > 0 or (is_zero(gap) and relation == "<=") else Outcome.FAILS
            )
        if relation == "<":
            return None
    elif not ball(gap).contains(0):
        return Outcome.FAILS
    if is_zero(gap) or (
        min(accuracy(lhs), accuracy(rhs)) >= bits and not (is_zero(lhs) or is_zero(rhs))
    ):
        return Outcome.HOLDS
    # Beside an exact 0 no digit is significant; the other side must cancel three times as many.
    vanishes = (
        (is_zero(lhs) or is_zero(rhs))
        and working >= 4 * bits
        and ball(gap).rad() < arb(2) ** (-3 * bits)
    )
    return Outcome.HOLDS if vanishes else None


def shown_values(statement: Statement, point: Point, found: Comparison) -> tuple[sp.Expr, sp.Expr]:
    """Both sides with just enough certain digits to show their difference."""
    lhs, rhs = found.lhs, found.rhs
    assert lhs is not None and rhs is not None
    digits = 10
    with precision(_MOST_BITS):
        if not (is_infinite(lhs) or is_infinite(rhs)) and not ball(rhs - lhs).contains(0):
            size = max(log_of(ball(side).abs_upper()) for side in (lhs, rhs))
            digits = max(10, int((size - log_of(ball(rhs - lhs).abs_lower())) / LOG2 * 0.302) + 4)
    digits = min(digits, 1200)
    return _shown(statement.lhs, point, lhs, digits), _shown(statement.rhs, point, rhs, digits)


def _shown(expr: sp.Expr, point: Point, value: Value, digits: int) -> sp.Expr:
    if is_infinite(value):
        return sp.oo if value > 0 else -sp.oo
    if isinstance(value, fmpq) and value.height_bits() < 24:
        return sp.Rational(int(value.p), int(value.q))
    try:
        return to_sympy(lambda bits: refine(at(expr, point), bits, extra_bits=_MOST_BITS), digits)
    except PrecisionError:  # it could not be told from 0, but the other side could
        return sp.S.Zero if ball(value).contains(0) else sp.sympify(to_mpmath(value, 53)).evalf(3)
