"""Certified minima of an objective that is built from monotone functions of time.

Between two times each monotone part lies between its values at them, which bounds the objective
on the whole stretch from point values alone. Stretches are split until no time can beat the best
one by more than a tolerance. That takes many rough values; only the minima need precise ones.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import Program
from symshock.evaluation.formula import formula
from symshock.evaluation.refinement import accuracy, refine
from symshock.evaluation.rounding import to_sympy
from symshock.evaluation.scalar_functions import Undefined, real_part_of_real
from symshock.numeric import roots
from symshock.numeric.balls import UNKNOWN, Value, precision
from symshock.numeric.progress import track
from symshock.numeric.roots import Bracket

BITS = 64
TOLERANCE = 1e-4

_MOST_POINTS = 4000
_MOST_PIECES = 10
_CHEAP_BITS = 8
_SIGN_BITS = 1500
_JUMP_BITS = 96
_TIE_BITS = (64, 160, 400)

Function = Callable[[fmpq], arb]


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
        others = [
            f"{m.value!s} at {m.time!s}" for m in self.local_minima if m != (self.time, self.value)
        ]
        return self.summary + (f" Local minima: {'; '.join(others)}." if others else "")

    __repr__ = __str__


def real(value: Value) -> arb:
    return arb(real_part_of_real(value))


def to_bits(expr: sp.Expr, t: sp.Symbol, bits: int) -> Function:
    """`expr` as a function that keeps its values, each with so many correct bits."""
    compiled = formula(expr, (t,))

    @cache
    def function(x: fmpq) -> arb:
        with precision(bits + BITS):
            return real(compiled((x,), bits))

    return function


def at_working_precision(expr: sp.Expr, *symbols: sp.Symbol) -> Callable[..., arb]:
    program = Program(expr, symbols)

    def function(*values: Value) -> arb:
        try:
            return real(program(*values))
        except Undefined:
            return UNKNOWN

    return function


def kept(function: Function) -> Function:
    """A function at the working precision that keeps its values."""
    known = cache(lambda t, bits: function(t))
    return lambda t: known(t, ctx.prec)


class Part(NamedTuple):
    """A monotone function of time, with about 17 bits and at the working precision."""

    rough: Function
    precise: Function


class Landscape:
    """objective(t) = combine(*parts(t)); `slope` has the sign of its derivative.

    `cheap_slope` encloses that too, and is tried first. The caller holds FLINT's lock, at `BITS`.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        combine: Callable[..., sp.Expr],
        slope: Function,
        cheap_slope: Function = lambda t: UNKNOWN,
    ) -> None:
        names = [sp.Dummy() for _ in parts]
        self._parts, self.slope, self._cheap_slope = parts, slope, cheap_slope
        self.combined = at_working_precision(combine(*names), *names)
        self.parts = cache(lambda t: [part.rough(t) for part in parts])
        self.value = cache(lambda t: self.combined(*self.parts(t)))
        self.rough_slope = cache(self._rough_slope)

    def precise_parts(self, t: fmpq) -> list[arb]:
        return [part.precise(t) for part in self._parts]

    def over(self, start: fmpq, end: fmpq) -> arb:
        """A ball that holds the objective throughout [start, end]."""
        return self.combined(*map(arb.union, self.parts(start), self.parts(end)))

    def _rough_slope(self, t: fmpq) -> arb:
        if accuracy(value := self._cheap_slope(t)) >= _CHEAP_BITS:
            return value
        try:
            return real(refine(lambda: self.slope(t), 13, extra_bits=_SIGN_BITS))
        except PrecisionError:
            return UNKNOWN

    def slope_sign(self, t: fmpq) -> int:
        return roots.sign_of(self.rough_slope(t))

    def split(
        self,
        grid: Sequence[fmpq],
        urgency: Callable[[fmpq, fmpq], float | None],
        pieces: Callable[[fmpq, fmpq], int] = lambda start, end: 2,
    ) -> list[fmpq]:
        """The grid with stretches cut up, the most urgent first, until none has any urgency."""
        points, pending = set(grid), list[tuple[float, fmpq, fmpq]]()

        def consider(stretches: Iterable[Bracket]) -> None:
            for a, b in stretches:
                if (u := urgency(a, b)) is not None:
                    heapq.heappush(pending, (u, a, b))

        consider(itertools.pairwise(grid))
        for _, start, end in track(_popped(pending), "times searched"):
            if len(points) >= _MOST_POINTS + len(grid):
                break
            if urgency(start, end) is not None:
                n = pieces(start, end)
                points.update(cuts := [start + (end - start) * k / n for k in range(n + 1)])
                consider(itertools.pairwise(cuts))
        return sorted(points)

    def bound_from_below(
        self, grid: Sequence[fmpq], best: arb, scale: arb | None = None
    ) -> tuple[list[fmpq], arb]:
        """A finer grid, and a lower bound over its range that is within `TOLERANCE` of the least
        value known. The tolerance is relative to `scale`, or to that value."""
        least = min([best.upper(), *(self.value(t).upper() for t in reversed(grid))])

        @cache
        def floor(start: fmpq, end: fmpq) -> arb:
            nonlocal least
            least = min(least, self.value(end).upper())
            return low if (low := self.over(start, end).lower()).is_finite() else arb.neg_inf()

        def goal() -> arb:
            return least - TOLERANCE * (abs(least) if scale is None else scale)

        def urgency(start: fmpq, end: fmpq) -> float | None:
            return None if (low := floor(start, end)) >= goal() else float(low)

        def pieces(start: fmpq, end: fmpq) -> int:
            # The floor of a stretch falls short of its values in proportion to its length.
            values = self.value(start), self.value(end)
            need = float((arb.max(*values) - floor(start, end)) / (arb.min(*values) - goal()))
            return math.ceil(need) if 2 < need <= _MOST_PIECES else 2

        grid = self.split(grid, urgency, pieces)
        return grid, min(itertools.starmap(floor, itertools.pairwise(grid)))

    def valleys(self, coarse: Sequence[fmpq], fine: Sequence[fmpq]) -> list[Valley]:
        """The minima that the values on the fine grid show, and those that the slope shows where
        the values on the coarse one are too close to tell."""
        dips = list(self._dips(fine))
        flat = [
            p for p in itertools.pairwise(coarse) if self.value(p[0]).overlaps(self.value(p[1]))
        ]
        # A minimum in the first or the last stretch need not show in the values.
        ends = [*fine[:2], *fine[-2:]]
        probes = sorted({*ends, *itertools.chain(*flat), *(t for a, _, c in dips for t in (a, c))})
        # The latest time first, since what is set up for it often serves the earlier ones.
        signed = [(t, s) for t in probes[::-1] if t > 0 and (s := self.slope_sign(t))][::-1]
        turns = [(a, b) for (a, left), (b, right) in itertools.pairwise(signed) if left < right]
        found = [Valley(self, *turn) for turn in turns]
        for a, lowest, c in dips:
            inside = [valley for valley in found if valley.start < c and a < valley.end]
            if all(real(refine(v.height, _TIE_BITS[0])) > self.value(lowest) for v in inside):
                found.append(Valley(self, a, c, lowest))
        return sorted(found, key=lambda valley: valley.start)

    def _dips(self, grid: Sequence[fmpq]) -> Iterator[tuple[fmpq, fmpq, fmpq]]:
        """Times a < b < c, close together, with a value at b that is certainly the least."""
        value, peak, lowest = self.value, 0, None
        for i, t in enumerate(grid):
            if lowest is None:
                if value(t) < value(grid[peak]):
                    lowest = i
                elif value(t).lower() > value(grid[peak]).lower():
                    peak = i
            elif value(t) > (bottom := value(grid[lowest])):
                before = next(a for a in reversed(grid[peak:lowest]) if value(a) > bottom)
                yield before, grid[lowest], t
                peak, lowest = i, None
            elif value(t).upper() < bottom.upper():
                lowest = i


def _popped(heap: list[tuple[float, fmpq, fmpq]]) -> Iterator[tuple[float, fmpq, fmpq]]:
    while heap:
        yield heapq.heappop(heap)


class Valley:
    """A local minimum between two times. It is enclosed by a sign change of the slope or, given
    a time `inside` with a lower value than both, by values alone: the objective may jump."""

    def __init__(self, land: Landscape, start: fmpq, end: fmpq, inside: fmpq | None = None) -> None:
        self._land, self.start, self.end, self._inside = land, start, end, inside
        self._bracket, self._tightest = cache(self._narrowed), (start, end)
        self._parts = cache(lambda t, bits: land.precise_parts(t))

    def place(self) -> arb:
        return roots.hull(self._bracket(ctx.prec))

    def height(self) -> arb:
        """The infimum of the objective on the bracket."""
        ends = [self._parts(t, ctx.prec) for t in self._bracket(ctx.prec)]
        least = arb.min(*(self._land.combined(*parts) for parts in ends))
        floor = self._land.combined(*map(arb.union, *ends))
        if floor.is_finite() and floor.rel_accuracy_bits() < ctx.prec // 2:
            # Across a jump the radius of a ball is too coarse. Each part enters monotonically.
            sides = (
                [x.lower(), x.upper(), y.lower(), y.upper()] for x, y in zip(*ends, strict=True)
            )
            corners = itertools.product(*((min(side), max(side)) for side in sides))
            return min(self._land.combined(*corner).lower() for corner in corners).union(least)
        return floor

    def is_before_jump(self) -> bool:
        """Whether the objective leaps up here, so that the minimum is only approached."""
        with precision(_JUMP_BITS):
            start, end = map(self._value, self._bracket(ctx.prec))
            return bool(end - start > (abs(start) + abs(end)) * 2.0**-40)

    def minimum(self, digits: int) -> Minimum:
        return Minimum(rounded(self.place, digits), rounded(self.height, digits))

    def _value(self, t: fmpq) -> arb:
        return self._land.combined(*self._parts(t, ctx.prec))

    def _narrowed(self, bits: int) -> Bracket:
        start, inside, end = self.start, self._inside, self.end
        if inside is None:
            land, is_first = self._land, self._tightest == (start, end)
            known = (land.rough_slope(start), land.rough_slope(end)) if is_first else None
            self._tightest = roots.narrow(land.slope, *self._tightest, known) or self._tightest
            return self._tightest
        while (end - start) * 2**bits > 2**8 * inside:
            far = start if inside - start > end - inside else end
            probe = (5 * inside + 3 * far) / 8
            if self._value(probe) < self._value(inside):
                start, inside, end = min(inside, far), probe, max(inside, far)
            elif self._value(probe) > self._value(inside):
                start, end = (probe, end) if far == start else (start, probe)
            else:
                break
        return start, end


def least(heights: Sequence[Callable[[], arb]]) -> list[int]:
    """The index of the least of some numbers, or several if hundreds of bits show no difference.

    The digits that are printed have no say in this.
    """
    tied = list(range(len(heights)))
    for bits in _TIE_BITS:
        if len(tied) > 1:
            balls = {i: _enclosed(heights[i], bits) for i in tied}
            tied = [i for i in tied if not any(other < balls[i] for other in balls.values())]
    return tied


def _enclosed(height: Callable[[], arb], bits: int) -> arb:
    try:
        return real(refine(height, bits, extra_bits=0))
    except PrecisionError:  # it is 0, or very nearly
        with precision(4 * bits):
            return height()


def constant(expr: sp.Expr) -> Callable[[], arb]:
    """A number as a height. It may be a limit, or exactly 0."""
    return lambda: real(formula(expr, ())((), ctx.prec - 20))


def rounded(compute: Callable[[], arb], digits: int) -> sp.Expr:
    return to_sympy(partial(refine, compute), digits)


def rounded_down(bound: arb) -> sp.Expr:
    """A lower bound as a short Float that is still one."""
    if not bound.is_finite():
        return -sp.oo
    if bound == 0:
        return sp.S.Zero
    return sp.Float(from_fmpq((bound - abs(bound) / 10**6).lower().fmpq()), 7)
