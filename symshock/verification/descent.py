"""Walk downhill in the margin of an inequality, towards a failure too thin for any grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb

from symshock.verification.sampling import Point

Margin = Callable[[Point], arb | None]
"""rhs - lhs at a point; None outside the domain, or where it is not known."""

_STEPS_PER_SYMBOL = 250
_FINEST = sp.Rational(1, 2**50)
_MOST_VALLEYS = 3


def valleys(margins: Sequence[tuple[Point, arb]], x: sp.Symbol) -> list[Point]:
    """In one variable, the lowest of the points that lie below both their neighbours."""
    ordered = sorted(margins, key=lambda entry: entry[0][x])
    triples = zip(ordered, ordered[1:], ordered[2:], strict=False)
    found = [middle for left, middle, right in triples if left[1] > middle[1] < right[1]]
    return [point for point, _ in sorted(found, key=lambda entry: entry[1].mid())[:_MOST_VALLEYS]]


def descend(margin: Margin, start: Point) -> None:
    """A compass search. Each symbol's step doubles after a success, and shrinks after a failure."""
    point, lowest = start, margin(start)
    steps = {x: _power_of_two(value) / 4 for x, value in start.items()}
    for _ in range(_STEPS_PER_SYMBOL if lowest is not None else 0):
        moving = [
            x
            for x, step in steps.items()
            if abs(step) >= (1 if x.is_integer else _FINEST * _power_of_two(point[x]))
        ]
        for x in moving:
            trial = {**point, x: point[x] + steps[x]}
            if (there := margin(trial)) is not None and there < lowest:
                point, lowest, steps[x] = trial, there, 2 * steps[x]
            else:
                steps[x] = -steps[x] / (2 if steps[x] > 0 else 1)


def _power_of_two(value: sp.Rational) -> sp.Rational:
    """About |value|, so that the steps keep denominators short."""
    return sp.Integer(2) ** (value.p.bit_length() - value.q.bit_length())
