"""Bounds of the integral of |f(x) exp(-a x)| along rays below the axis, from balls on cells.

Everything is in u = log x, where a sector is a strip and the integrand is x f(x).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, fmpq

from symshock.numeric.balls import UNKNOWN, Ball, log_of

FARTHEST = 4096
TIGHTEST = 1 / 32

_MOST_CELLS = 1500
_NARROWEST = fmpq(1, 2**16)
_LARGEST_LOG = 600.0


class Box(NamedTuple):
    """left <= Re u <= right and low <= -Im u <= high."""

    left: fmpq
    right: fmpq
    low: fmpq
    high: fmpq

    def halves(self) -> tuple[Box, Box]:
        if self.right - self.left >= self.high - self.low:
            middle = (self.left + self.right) / 2
            return self._replace(right=middle), self._replace(left=middle)
        middle = (self.low + self.high) / 2
        return self._replace(high=middle), self._replace(low=middle)


class _Cell:
    """`bound` is that of the integral of |x f(x)| across a box. The floats only steer."""

    def __init__(self, box: Box, at: Callable[[acb], Ball]) -> None:
        left, right, low, high = map(arb, box)
        region, width = acb(left.union(right), -low.union(high)), box.right - box.left
        self.box, self.start, value = box, left.exp(), at(region)
        self.bound, self._logs = arb.pos_inf(), (math.inf, -math.inf)
        if value.is_finite():
            central = value.mid() if value.rel_accuracy_bits() >= 2 else at(region.mid())
            central = central.abs_lower() * width if central.is_finite() else arb()
            self.bound = value.abs_upper() * width
            self._logs = log_of(self.bound), log_of(central)
        self._places = float(box.left), float(box.left + width / 2)

    def faded(self, log_damping: float) -> tuple[float, float]:
        """The bound and an estimate, with the factor exp(-damping |x|)."""
        (upper, central), (start, middle) = self._logs, self._places
        bound = math.inf if upper == math.inf else _exp(upper - _exp(log_damping + start))
        return bound, _exp(central - _exp(log_damping + middle))


class Rays:
    """The rays with low <= -arg x <= high. Its cells are kept for the next damping.

    `rest(u, damping)` bounds the integral from a whole u != 0 outwards.
    """

    def __init__(
        self, at: Callable[[acb], Ball], rest: Callable[[int, arb], arb], low: fmpq, high: fmpq
    ) -> None:
        self._at, self._rest, self._angles = at, rest, (low, high)
        self._scales: set[int] = set()
        self._ends, self._cells = [-1, 1], [_Cell(Box(fmpq(-1), fmpq(1), low, high), at)]

    def mass(self, a: fmpq, slack: float) -> arb:
        """A bound of the integral along each ray, within about 1 + slack times an estimate.

        A finite one also shows that f is holomorphic there.
        """
        damping = a * arb(self._angles[1]).cos()
        while self._refined(damping, slack):
            pass
        inside = (cell.bound * fading(damping * cell.start) for cell in self._cells)
        total = sum(inside, sum((self._rest(u, damping) for u in self._ends), arb()))
        return total.upper() if total.is_finite() else UNKNOWN

    def estimate(self, a: fmpq) -> arb:
        """About the least bound that can be had. It proves nothing."""
        damping = a * arb(self._angles[1]).cos()
        if (scale := round(log_of(damping) / 3)) not in self._scales:
            self._scales.add(scale)
            self.mass(a, 1.0)
        rate = log_of(damping)
        return arb(sum(cell.faded(rate)[1] for cell in self._cells) * (1 + TIGHTEST))

    def _refined(self, damping: arb, slack: float) -> bool:
        """Halves the cells and moves the ends that add most to the bound, unless it will do."""
        rate, rests = log_of(damping), [self._rest(u, damping) for u in self._ends]
        faded = [cell.faded(rate) for cell in self._cells]
        excesses = [_exp(log_of(rest)) if rest.is_finite() else math.inf for rest in rests]
        excesses += [bound - estimate for bound, estimate in faded]
        allowed = slack * sum(estimate for _, estimate in faded)
        if sum(excesses) <= allowed or len(faded) > _MOST_CELLS:
            return False
        worst = max(excesses) / 3
        chosen = [i for i, excess in enumerate(excesses) if excess >= worst]
        if worst == math.inf:  # one at a time, the narrowest first, so that a pole soon shows
            chosen = [min(chosen, key=self._width)]
        if not chosen or any(not _NARROWEST <= self._width(i) < FARTHEST for i in chosen):
            return False
        for i in reversed(chosen):
            if i < 2:
                self._ends[i] *= 2
                left, right = sorted((fmpq(self._ends[i], 2), fmpq(self._ends[i])))
                boxes: tuple[Box, ...] = (Box(left, right, *self._angles),)
            else:
                boxes = self._cells.pop(i - 2).box.halves()
            self._cells += [_Cell(box, self._at) for box in boxes]
        return True

    def _width(self, i: int) -> fmpq:
        """Of the cell that would be made at an end, or of the cell i - 2."""
        if i < 2:
            return fmpq(abs(self._ends[i]))
        box = self._cells[i - 2].box
        return box.right - box.left


def fading(exponent: arb) -> arb:
    """A bound of exp(-exponent)."""
    return (-exponent.lower().min(arb(2**30))).exp()


def _exp(x: float) -> float:
    return math.exp(min(x, _LARGEST_LOG))
