"""Positivity on a compact box, by ball arithmetic on smaller and smaller boxes."""

from __future__ import annotations

import itertools

import sympy as sp
from flint import arb, fmpq

from symshock.algebra.exact import to_fmpq
from symshock.errors import SymshockError
from symshock.evaluation.compiler import Program, program
from symshock.evaluation.scalar_functions import Undefined
from symshock.numeric.balls import FLINT_LOCK, UNKNOWN, Value, ball, precision
from symshock.verification import calculus
from symshock.verification.regions import Region

Box = tuple[tuple[fmpq, fmpq], ...]

_MOST_BOXES = 3000
_MOST_SYMBOLS = 3
_BITS = 96


def boxes_that_prove(expr: sp.Expr, region: Region) -> int | None:
    """How many boxes it took to show expr > 0 on the closure of the region; None if that failed."""
    spans = region.ranges.values()
    if not 0 < len(spans) <= _MOST_SYMBOLS or expr.has(*calculus.OPERATIONS):
        return None
    if not all(s.low.is_Rational and s.high.is_Rational and not s.integer for s in spans):
        return None
    symbols = tuple(region.ranges)
    slopes = [calculus.derivative(expr, x, region) for x in symbols]
    try:
        with FLINT_LOCK, precision(_BITS):
            gradient = [] if None in slopes else [program(slope, symbols) for slope in slopes]
            box = tuple((to_fmpq(s.low), to_fmpq(s.high)) for s in spans)
            return _cover(program(expr, symbols), gradient, box)
    except SymshockError:
        return None


def _real(function: Program, point: list[Value] | tuple[Value, ...]) -> arb:
    try:
        value = ball(function(*point))
    except Undefined:
        return UNKNOWN
    return value if isinstance(value, arb) and value.is_finite() else UNKNOWN


def _cover(function: Program, gradient: list[Program], whole: Box) -> int | None:
    if not all(_real(function, corner) > 0 for corner in itertools.product(*whole)):
        return None
    pending, done = [whole], 0
    for _ in range(_MOST_BOXES):
        box = pending.pop()
        if not (centre := _real(function, [(low + high) / 2 for low, high in box])) > 0:
            return None
        balls = [arb(low).union(arb(high)) for low, high in box]
        value = _real(function, balls)
        if gradient and value.is_finite() and not value > 0:  # the mean value theorem
            changes = (
                _real(slope, balls) * arb(0, 1) * (high - low) / 2
                for slope, (low, high) in zip(gradient, box, strict=True)
            )
            value = sum(changes, centre)
        if value > 0:
            done += 1
        else:
            i = max(
                range(len(box)), key=lambda i: (box[i][1] - box[i][0]) / (whole[i][1] - whole[i][0])
            )
            low, high = box[i]
            halves = (low, (low + high) / 2), ((low + high) / 2, high)
            pending += [(*box[:i], half, *box[i + 1 :]) for half in halves]
        if not pending:
            return done
    return None
