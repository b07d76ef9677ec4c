"""Bound and transform a function that is holomorphic in a sector round the positive axis.

Everything is in u = log x, where the sector is a strip and the integrand is x f(x).
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

from flint import acb, arb, ctx, fmpq

from symshock.numeric.balls import UNKNOWN, Ball, disc, first_true, log_of, precision
from symshock.numeric.exponential_sums import exponential_sums
from symshock.numeric.progress import track
from symshock.numeric.thinning import thinned

BOUND_BITS = 64
_MOST_CELLS = 1500
_FARTHEST = 4096
_INFINITE = arb.pos_inf()
_LARGEST_NEAR = 64
_ROUNDED = 128  # so that sums of nearly the same length share a rule


class Decay(NamedTuple):
    """From some u on outwards, |x f(x)| <= size * exp(-rate * distance from that u)."""

    size: arb
    rate: arb


class SectorFunction(Protocol):
    """x f(x) at x = exp(u), for an f that is real on the positive axis."""

    def at(self, u: acb) -> Ball:
        """It is not finite unless it is holomorphic on the ball."""

    def beyond(self, u: int, angle: fmpq | None) -> Decay | None:
        """The decay from u != 0 outwards, if f is holomorphic there for |arg x| <= angle; with no
        angle, for any Im u."""


class _Cell(NamedTuple):
    """left <= Re u <= right and low <= -Im u <= high."""

    left: fmpq
    right: fmpq
    low: fmpq
    high: fmpq

    def halves(self) -> tuple[_Cell, _Cell]:
        if self.right - self.left >= self.high - self.low:
            middle = (self.left + self.right) / 2
            return self._replace(right=middle), self._replace(left=middle)
        middle = (self.low + self.high) / 2
        return self._replace(high=middle), self._replace(low=middle)


class Sector:
    """The integrals of a `SectorFunction` along rays below the axis."""

    def __init__(self, function: SectorFunction) -> None:
        self._function = function
        self._beyond = cache(function.beyond)
        self._moduli = cache(self._moduli_on)
        self.mass = lru_cache(maxsize=256)(self._mass)
        self._ray = lru_cache(maxsize=8)(lambda angle, step, bits: {})

    def has_ends(self, angle: fmpq) -> bool:
        """Whether x f(x) is shown to vanish at 0 and to grow at most like a power."""
        with precision(BOUND_BITS):
            near, far = (self._beyond(side * _FARTHEST, angle) for side in (-1, 1))
        return near is not None and far is not None and bool(near.rate > 0)

    def strip(self, angle: fmpq, apex: fmpq) -> arb:
        """A rough `mass` of all the rays up to the angle."""
        return self.mass(fmpq(), angle, apex, 2.0**8)

    def _mass(self, low: fmpq, high: fmpq, apex: fmpq, slack: float) -> arb:
        """A bound of the integral of |f(x) exp(-apex x)| along each ray with low <= -arg x <= high.

        A finite one also shows that f is holomorphic there. Cells are halved until the bound is
        within a factor 1 + slack of an estimate of the integral.
        """
        with precision(BOUND_BITS):
            damping = apex * arb(high).cos()
            heap: list[tuple[float, int, _Cell | int, arb, arb]] = []
            order = itertools.count()

            def push(part: _Cell | int) -> None:
                upper, guess = self._part(part, high, damping)
                heapq.heappush(heap, (-float(upper - guess), next(order), part, upper, guess))

            for part in (-1, 1, _Cell(fmpq(-1), fmpq(1), low, high)):
                push(part)
            for step in range(_MOST_CELLS):
                if step % (8 + step // 64 * 8) == 7 and heap[0][3].is_finite():
                    excess = -sum(entry[0] for entry in heap)
                    if excess <= slack * sum(float(entry[4]) for entry in heap):
                        break
                part = heapq.heappop(heap)[2]
                if isinstance(part, _Cell):
                    if part.right - part.left < fmpq(1, 2**16):
                        return UNKNOWN
                    parts: tuple[_Cell | int, ...] = part.halves()
                elif abs(part) >= _FARTHEST:
                    return UNKNOWN
                else:
                    left, right = sorted((fmpq(part), fmpq(2 * part)))
                    parts = (2 * part, _Cell(left, right, low, high))
                for part in parts:
                    push(part)
            return sum((entry[3] for entry in heap), arb()).upper()

    def _part(self, part: _Cell | int, angle: fmpq, damping: arb) -> tuple[arb, arb]:
        """A bound and an estimate of the integral over a cell, or from a whole u outwards."""
        if not isinstance(part, _Cell):
            return self._rest(part, angle, damping), arb()
        upper, central = self._moduli(part)
        width = part.right - part.left
        at_left, at_middle = (_fading(damping, part.left + share * width / 2) for share in (0, 1))
        if not upper.is_finite():
            return _INFINITE, arb()
        return (upper * at_left * width).upper(), (central * at_middle * width).mid()

    def _moduli_on(self, cell: _Cell) -> tuple[arb, arb]:
        box = acb(arb(cell.left).union(arb(cell.right)), -arb(cell.low).union(arb(cell.high)))
        if not (value := self._function.at(box)).is_finite():
            return _INFINITE, arb()
        central = self._function.at(box.mid())
        return value.abs_upper(), central.abs_lower() if central.is_finite() else arb()

    def _rest(self, u: int, angle: fmpq, damping: arb) -> arb:
        """The integral from u outwards of a falling majorant; it bounds the trapezoid sum too."""
        if (decay := self._beyond(u, angle)) is None:
            return _INFINITE
        size, rate = decay
        if u > 0:  # exp(u) lies above its tangent
            size, rate = size * _fading(damping, fmpq(u)), rate + damping * arb(u).exp()
        return (size / rate).upper() if rate > 0 and size.is_finite() else _INFINITE

    def reach(self, angle: fmpq, apex: fmpq, tolerance: arb) -> tuple[int, int] | None:
        """The range of u outside which the integral along any ray is below the tolerance."""
        with precision(BOUND_BITS):
            damping = apex * arb(angle).cos()

            def end(side: int) -> int | None:
                def small(n: int) -> bool:
                    return bool(self._rest(side * n, angle, damping) < tolerance / 2)

                return first_true(small, 1, _FARTHEST)

            near, far = end(-1), end(1)
        return None if near is None or far is None else (-near, far)

    def transforms(
        self, vertex: fmpq, tilt: fmpq, step: fmpq, nodes: Sequence[int], depth: int
    ) -> list[acb] | None:
        """The transform of f at s = vertex + exp(j step + i (pi/2 + tilt)), for rising j.

        The path is the ray arg x = -2 tilt. On the strip of half-width `tilt` round it
        |exp(-s x)| <= |exp(-vertex x)|, so the trapezoid rule errs by at most
        2 mass / (exp(2 pi tilt / step) - 1) (Trefethen and Weideman 2014, Theorem 5.1).
        """
        tolerance = arb(-depth).exp()
        if (ends := self.reach(3 * tilt, vertex, tolerance)) is None:
            return None
        span = range(int((ends[0] / step).floor()), int((ends[1] / step).ceil()) + 1)
        shares, skipped = self._shares(span, step, vertex + arb(nodes[-1] * step).exp(), depth)
        known = self._ray(tilt, step, ctx.prec)
        weights = {}
        for i, share in track(shares.items(), "values of the density"):
            if i not in known:
                known[i] = self._sample(i * step, -2 * tilt, tolerance)
            x, value = known[i]
            weights[i] = value * (-vertex * x).exp() * (share * step)
        if not all(weight.is_finite() for weight in weights.values()):
            return None
        rule = 2 * self.strip(3 * tilt, vertex) / (2 * arb.pi() * tilt / step).expm1()
        noise = disc(rule + skipped + tolerance, acb())
        return [total + noise for total in exponential_sums(weights, nodes, tilt, step)]

    def _shares(
        self, span: range, step: fmpq, largest: arb, depth: int
    ) -> tuple[dict[int, arb | int], arb]:
        """Nodes that stand for the whole span where |s| <= largest, and the error of that."""
        u = min(math.floor(2 - log_of(largest)), -1)
        while (edge := int((u / step).floor())) - span.start > 2 * depth:
            with precision(BOUND_BITS):
                decay = self._beyond(u, None)
            if decay is not None and decay.rate >= 0 and decay.size < _LARGEST_NEAR:
                first = edge - _ROUNDED * math.ceil((edge - span.start) / _ROUNDED)
                near, error = thinned(first, edge, depth)
                error *= step * decay.size * (largest * arb(u).exp()).exp()
                return near | dict.fromkeys(range(edge, span.stop), 1), error
            u *= 2
        return dict.fromkeys(span, 1), arb()

    def _sample(self, u: fmpq, angle: fmpq, tolerance: arb) -> tuple[acb, Ball]:
        """x and x f(x). A density may cancel near 0, as 1 - exp(-x) does."""
        for doublings in range(5):
            with precision(ctx.prec << doublings):
                value = self._function.at(point := acb(u, angle))
            if value.is_finite() and value.rad() < tolerance * abs(value).max(arb(1)):
                break
        return point.exp(), value


def _fading(damping: arb, u: fmpq) -> arb:
    """A bound of exp(-damping exp(u))."""
    return (-(damping * arb(u).exp()).lower().min(arb(2**30))).exp()
