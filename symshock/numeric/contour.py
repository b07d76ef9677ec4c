"""The nodes of the trapezoid rule on a wedge, and sums over them.

Inversions of different transforms, and at different times, share one contour where they can.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from operator import mul

from flint import acb, arb, fmpq

from symshock.numeric.balls import Key, Real, log_of
from symshock.numeric.sectors import Sector
from symshock.numeric.thinning import Thinned, thinned


class Contour:
    """s_j = vertex + exp(j step + i (pi/2 + tilt)) for j in `span`. Use it at `bits` only.

    Within `clearance` of the vertex a few of the nodes stand for all.
    """

    def __init__(
        self,
        vertex: fmpq,
        clearance: fmpq,
        tilt: fmpq,
        step: fmpq,
        span: range,
        depth: int,
        bits: int,
    ) -> None:
        self.vertex, self.clearance, self.tilt, self.step = vertex, clearance, tilt, step
        self.span, self._depth = span, depth
        self._edge = math.floor(log_of(arb(clearance)) / float(step)) - 1
        self.transforms = lru_cache(maxsize=8)(self._transforms)
        self.advance = lru_cache(maxsize=16)(self._advance)
        self._weights = lru_cache(maxsize=4)(self._weights_with)
        self._kernel = lru_cache(maxsize=4)(self._exponentials)

    def radius(self, j: int) -> arb:
        return arb(j * self.step).exp()

    @cached_property
    def near(self) -> Thinned:
        assert self.radius(self._edge) < self.clearance
        return thinned(self.span[0], self._edge, self._depth)

    @property
    def far(self) -> range:
        return range(self._edge, self.span.stop)

    @cached_property
    def rays(self) -> list[acb]:
        direction = acb(0, arb.pi() / 2 + self.tilt).exp()
        return [self.radius(j) * direction for j in (*self.near.weights, *self.far)]

    @cached_property
    def points(self) -> list[acb]:
        return [self.vertex + ray for ray in self.rays]

    @cached_property
    def length(self) -> arb:
        """The sum of the moduli of the weights."""
        return sum(map(acb.abs_upper, self._weights(0)), arb()).upper()

    def _transforms(self, sector: Sector) -> list[acb] | None:
        nodes = [*self.near.weights, *self.far]
        return sector.transforms(self.vertex, self.tilt, self.step, nodes, self._depth)

    def _advance(self, time: Key) -> list[acb]:
        """exp(s time) at every node."""
        return [(s * time.values[0]).exp() for s in self.points]

    def weighted(self, values: Sequence[acb], power: int) -> list[acb]:
        """For the values of F: the terms of the rule for s^power F(s), at time 0."""
        return list(map(mul, values, self._weights(power)))

    def inverse(self, terms: Sequence[acb], t: Real, last: int) -> arb:
        """The rule at time t, up to the node j = last."""
        total = sum(map(mul, terms, self._kernel(Key(t), last)), acb())
        return total.imag * arb(self.vertex * t).exp()

    def _weights_with(self, power: int) -> list[acb]:
        if power:
            return [w * s**power for w, s in zip(self._weights(0), self.points, strict=True)]
        shares, unit = [*self.near.weights.values(), *[1] * len(self.far)], self.step / arb.pi()
        return [ray * (share * unit) for ray, share in zip(self.rays, shares, strict=True)]

    def _exponentials(self, time: Key, last: int) -> list[acb]:
        rays = self.rays[: len(self.near.weights) + self.far.index(last) + 1]
        return list(map(acb.exp, map(acb(time.values[0]).__mul__, rays)))


contour = lru_cache(maxsize=8)(Contour)
