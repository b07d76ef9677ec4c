"""Certified minima of an objective that is built from monotone functions of time.

Between two times each monotone part lies between its values at them, which bounds the objective
on the whole stretch from point values alone. Stretches are split until no time can beat the best
one by more than a tolerance. Stationary points are enclosed by sign changes of the slope.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import Program
from symshock.evaluation.formula import Formula
from symshock.evaluation.refinement import refine
from symshock.evaluation.rounding import to_sympy
from symshock.evaluation.scalar_functions import Undefined, real_part_of_real
from symshock.numeric import roots
from symshock.numeric.balls import UNKNOWN, Value

BITS = 64
TOLERANCE = 1e-4

_MOST_POINTS = 4000
_SIGN_BITS = 1500


class Minimum(NamedTuple):
    time: sp.Expr
    value: sp.Expr


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best time and the objective there. No time gives less than `lower_bound`.

    `local_minima` lists the minima found inside the horizon, whether or not one is the best.
    """

    time: sp.Expr
    value: sp.Expr
    lower_bound: sp.Expr
    local_minima: tuple[Minimum, ...]
    summary: str

    def __str__(self) -> str:
        others = [f"{m.value!s} at {m.time!s}" for m in self.local_minima if m.time != self.time]
        return self.summary + (f" Local minima: {'; '.join(others)}." if others else "")

    __repr__ = __str__


def real(value: Value) -> arb:
    return arb(real_part_of_real(value))


class Landscape:
    """objective(t) = combine(*parts(t)); `slope` has the sign of its derivative.

    The caller holds FLINT's lock, at `BITS`.
    """

    def __init__(
        self,
        t: sp.Symbol,
        parts: Sequence[sp.Expr],
        combine: Callable[..., sp.Expr],
        slope: sp.Expr,
    ) -> None:
        names = [sp.Dummy() for _ in parts]
        self._parts = [Formula(part, (t,)) for part in parts]
        self._combine = Program(combine(*names), names)
        self._slope, self._slope_program = Formula(slope, (t,)), Program(slope, (t,))
        self._values: dict[fmpq, list[arb]] = {}
        self._signs: dict[fmpq, int] = {}

    def parts(self, t: fmpq) -> list[arb]:
        if t not in self._values:
            self._values[t] = [real(part((t,), 40)) for part in self._parts]
        return self._values[t]

    def combined(self, parts: Iterable[arb]) -> arb:
        try:
            return real(self._combine(*parts))
        except Undefined:
            return UNKNOWN

    def value(self, t: fmpq) -> arb:
        return self.combined(self.parts(t))

    def over(self, start: fmpq, end: fmpq) -> arb:
        """A ball that holds the objective throughout [start, end]."""
        return self.combined(map(arb.union, self.parts(start), self.parts(end)))

    def slope_sign(self, t: fmpq) -> int:
        if t not in self._signs:
            try:
                self._signs[t] = roots.sign_of(real(self._slope((t,), 2, _SIGN_BITS)))
            except PrecisionError:
                self._signs[t] = 0
        return self._signs[t]

    def split(
        self, grid: Sequence[fmpq], urgency: Callable[[fmpq, fmpq], float | None]
    ) -> list[fmpq]:
        """The grid with stretches halved, the most urgent first, until none has any urgency."""
        points = set(grid)
        pending = [
            (u, a, b) for a, b in itertools.pairwise(grid) if (u := urgency(a, b)) is not None
        ]
        heapq.heapify(pending)
        while pending and len(points) < _MOST_POINTS + len(grid):
            _, start, end = heapq.heappop(pending)
            if urgency(start, end) is not None:
                points.add(middle := (start + end) / 2)
                for a, b in ((start, middle), (middle, end)):
                    if (u := urgency(a, b)) is not None:
                        heapq.heappush(pending, (u, a, b))
        return sorted(points)

    def bound_from_below(
        self, grid: Sequence[fmpq], best: arb, scale: arb | None = None
    ) -> tuple[list[fmpq], arb]:
        """A finer grid, and a lower bound over its range that is within `TOLERANCE` of the least
        value known. The tolerance is relative to `scale`, or to that value."""
        least = min([best.upper(), *(self.value(t).upper() for t in grid)])

        def urgency(start: fmpq, end: fmpq) -> float | None:
            nonlocal least
            least = min(least, self.value(end).upper())
            low = self.over(start, end).lower()
            if low >= least - TOLERANCE * (abs(least) if scale is None else scale):
                return None
            return float(low) if low.is_finite() else -float("inf")

        grid = self.split(grid, urgency)
        lows = [self.over(a, b).lower() for a, b in itertools.pairwise(grid)]
        return grid, min(lows) if all(low.is_finite() for low in lows) else arb.neg_inf()

    def valleys(self, grid: Sequence[fmpq]) -> list[tuple[fmpq, fmpq]]:
        """Brackets in which the slope turns from negative to positive."""
        signed = [(t, sign) for t in grid if t > 0 and (sign := self.slope_sign(t))]
        return [(a, b) for (a, left), (b, right) in itertools.pairwise(signed) if left < right]

    def minimum(self, bracket: tuple[fmpq, fmpq], digits: int) -> Minimum:
        def place() -> arb:
            return roots.narrow(lambda t: real(self._slope_program(t)), *bracket)

        def height() -> arb:
            where = place()
            if not where.is_finite():
                return UNKNOWN
            ends = [
                [real(part((t.fmpq(),), ctx.prec)) for part in self._parts]
                for t in (where.lower(), where.upper())
            ]
            return self.combined(map(arb.union, *ends))

        return Minimum(rounded(place, digits), rounded(height, digits))


def rounded(compute: Callable[[], arb], digits: int) -> sp.Expr:
    return to_sympy(partial(refine, compute), digits)


def rounded_down(bound: arb) -> Any:
    """A lower bound as a short Float that is still one."""
    if not bound.is_finite():
        return -sp.oo
    return (
        sp.Float(from_fmpq((bound - abs(bound) / 10**6).lower().fmpq()), 7)
        if bound != 0
        else sp.S.Zero
    )
