"""Bound and transform a function that is holomorphic in a sector round the positive axis.

Everything is in u = log x, where the sector is a strip and the integrand is x f(x).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

from flint import acb, arb, ctx, fmpq

from symshock.numeric.balls import LOG2, Ball, disc, first_true, log_of, precision
from symshock.numeric.exponential_sums import exponential_sums
from symshock.numeric.masses import FARTHEST, Rays, fading
from symshock.numeric.progress import track
from symshock.numeric.thinning import thinned

BOUND_BITS = 64
_INFINITE = arb.pos_inf()
_GUARD_BITS = 14
_LARGEST_NEAR = 64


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


class Sector:
    """The integrals of a `SectorFunction` along rays below the axis."""

    def __init__(self, function: SectorFunction) -> None:
        self._function = function
        self._beyond = cache(function.beyond)
        self._rays = cache(self._new_rays)
        self.mass = lru_cache(maxsize=256)(self._mass)
        self._samples = lru_cache(maxsize=8)(self._new_samples)

    def has_ends(self, angle: fmpq) -> bool:
        """Whether x f(x) is shown to vanish at 0 and to grow at most like a power."""
        with precision(BOUND_BITS):
            near, far = (self._beyond(side * FARTHEST, angle) for side in (-1, 1))
        return near is not None and far is not None and bool(near.rate > 0)

    def strip(self, angle: fmpq, apex: fmpq) -> arb:
        """A rough `mass` of all the rays up to the angle."""
        return self.mass(fmpq(), angle, apex, 2.0**8)

    def _mass(self, low: fmpq, high: fmpq, apex: fmpq, slack: float) -> arb:
        with precision(BOUND_BITS):
            return self._rays(low, high).mass(apex, slack)

    def estimate(self, angle: fmpq, apex: fmpq) -> arb:
        """A guess of the `mass` along one ray."""
        with precision(BOUND_BITS):
            return self._rays(angle, angle).estimate(apex)

    def _new_rays(self, low: fmpq, high: fmpq) -> Rays:
        return Rays(self._function.at, lambda u, damping: self._rest(u, high, damping), low, high)

    def _rest(self, u: int, angle: fmpq, damping: arb) -> arb:
        """The integral from u outwards of a falling majorant; it bounds the trapezoid sum too."""
        if (decay := self._beyond(u, angle)) is None:
            return _INFINITE
        size, rate = decay
        if u > 0:  # exp(u) lies above its tangent
            size, rate = size * fading(damping * arb(u).exp()), rate + damping * arb(u).exp()
        return (size / rate).upper() if rate > 0 and size.is_finite() else _INFINITE

    def reach(self, angle: fmpq, apex: fmpq, tolerance: arb) -> tuple[int, int] | None:
        """The range of u outside which the integral along any ray is below the tolerance."""
        with precision(BOUND_BITS):
            damping = apex * arb(angle).cos()

            def end(side: int) -> int | None:
                def small(n: int) -> bool:
                    return bool(self._rest(side * n, angle, damping) < tolerance / 2)

                return first_true(small, 1, FARTHEST)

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
        known = self._samples(tilt, step, ctx.prec)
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
        with precision(int(depth / LOG2) + _GUARD_BITS):
            return [total + noise for total in exponential_sums(weights, nodes, tilt, step)]

    def _new_samples(self, tilt: fmpq, step: fmpq, bits: int) -> dict[int, tuple[acb, Ball]]:
        return {}

    def _shares(
        self, span: range, step: fmpq, largest: arb, depth: int
    ) -> tuple[dict[int, arb | int], arb]:
        """Nodes that stand for the whole span where |s| <= largest, and the error of that."""
        u = min(math.floor(2 - log_of(largest)), -1)
        while (edge := int((u / step).floor())) - span.start > 2 * depth:
            with precision(BOUND_BITS):
                decay = self._beyond(u, None)
            if decay is not None and decay.rate >= 0 and decay.size < _LARGEST_NEAR:
                near, error = thinned(span.start, edge, depth)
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
