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
from symshock.numeric.balls import LOG2, Value, ball, log_of, precision
from symshock.reduction.normal_form import vanishes
from symshock.verification.goals import Statement, substituted
from symshock.verification.regions import Region
from symshock.verification.sampling import Point
from symshock.verification.signs import signs_of

AGREED_DIGITS = 50
AGREED_BITS = bits_for(AGREED_DIGITS)
_MOST_BITS = 4000


class Outcome(enum.Enum):
    HOLDS = enum.auto()
    FAILS = enum.auto()
    TIED = enum.auto()
    """The sides of an inequality agree to all the digits asked for, which shows nothing."""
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
        expr = substituted(expr, table)
        if expr in (sp.oo, -sp.oo):
            return arb.pos_inf if expr is sp.oo else arb.neg_inf
    symbols = tuple(s for s in point if s not in inexact)
    compiled, values = program(expr, symbols), [to_fmpq(point[s]) for s in symbols]
    return lambda: compiled(*values)


def compare_at(
    statement: Statement, point: Point, bits: int, most_bits: int = _MOST_BITS
) -> Comparison:
    """Equal sides must agree to `bits` bits. Ordered sides must be told apart, or are tied."""
    try:
        sides = at(statement.lhs, point), at(statement.rhs, point)
        working = bits + 32 if statement.relation == "==" else 80
        while True:
            with precision(working):
                lhs, rhs = (side() for side in sides)
                outcome = _judge(lhs, statement.relation, rhs, bits, working)
                if (
                    outcome in (None, Outcome.TIED)
                    and statement.relation != "=="
                    and working > bits
                ):
                    gap = at(statement.rhs - statement.lhs, point)()  # common terms cancel here
                    outcome = _judge(fmpq(), statement.relation, gap, bits, 0) or outcome
            if outcome is not None or working >= most_bits:
                return Comparison(outcome or Outcome.OUT_OF_REACH, lhs, rhs)
            working = min(max(2 * working, bits + 32), most_bits)
    except (Undefined, ModelError):
        return Comparison(Outcome.UNDEFINED)
    except (PrecisionError, OverflowError, MemoryError):
        return Comparison(Outcome.OUT_OF_REACH)


def break_tie(statement: Statement, point: Point, tie: Comparison) -> Comparison:
    """Decide by the exact difference of the sides, in which the large terms have cancelled."""
    if explosive(statement.sides, point):
        return tie
    there = statement.at(point)
    gap = there.rhs - there.lhs
    tails = gap.replace(sp.lowergamma, lambda a, z: sp.gamma(a) - sp.uppergamma(a, z))
    tails = tails.replace(sp.erf, lambda z: 1 - sp.erfc(z))
    numbers = signs_of(Region({}))
    sign = 0 if vanishes(gap, numbers.strict) else None
    if sign is None and not statement.has_operations:
        sign = numbers.strict(tails)
    if sign is None:
        return tie
    holds = {"==": sign == 0, "<=": sign >= 0, "<": sign > 0}[statement.relation]
    return tie._replace(outcome=Outcome.HOLDS if holds else Outcome.FAILS)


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
        if any(isinstance(side, acb) and not side.imag.contains(0) for side in (lhs, rhs)):
            return Outcome.UNDEFINED
        gap = gap.real if isinstance(gap, acb) else gap
        if gap > 0 or gap < 0 or is_zero(gap):
            return (
                Outcome.HOLDS if gap > 0 or (is_zero(gap) and relation == "<=") else Outcome.FAILS
            )
    elif not ball(gap).contains(0):
        return Outcome.FAILS
    agreement = Outcome.HOLDS if relation == "==" else Outcome.TIED
    if is_zero(gap) or (
        min(accuracy(lhs), accuracy(rhs)) >= bits and not (is_zero(lhs) or is_zero(rhs))
    ):
        return agreement
    # Beside an exact 0 no digit is significant; the other side must cancel three times as many.
    cancels = (
        (is_zero(lhs) or is_zero(rhs))
        and working >= 4 * bits
        and ball(gap).rad() < arb(2) ** (-3 * bits)
    )
    return agreement if cancels else None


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
