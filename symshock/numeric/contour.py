"""The nodes of the trapezoid rule on a wedge, and sums over them.

Inversions of different transforms, and at different times, share one contour where they can.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from operator import mul

from flint import acb, acb_poly, arb, ctx, fmpq

from symshock.numeric.balls import LOG2, UNKNOWN, Key, disc
from symshock.numeric.sectors import Sector


class Contour:
    """s_j = apex + exp(j step + i (pi/2 + tilt)), for times up to `time`. Use it at `bits` only."""

    def __init__(
        self, apex: fmpq, tilt: fmpq, step: fmpq, nodes: range, time: fmpq, depth: int, bits: int
    ) -> None:
        self.apex, self.tilt, self.step, self.nodes, self.time = apex, tilt, step, nodes, time
        self._depth = depth
        self.transforms = lru_cache(maxsize=8)(self._transforms)
        self._kernel = lru_cache(maxsize=4)(self._exponentials)

    @cached_property
    def rays(self) -> list[acb]:
        direction = acb(0, arb.pi() / 2 + self.tilt).exp()
        return [arb(j * self.step).exp() * direction for j in self.nodes]

    @cached_property
    def points(self) -> list[acb]:
        return [self.apex + ray for ray in self.rays]

    @cached_property
    def rates(self) -> list[acb]:
        return [ray * self.time for ray in self.rays]

    @cached_property
    def slow(self) -> int:
        """How many rates are below 1/2 in modulus."""
        return next((j for j, z in enumerate(self.rates) if not abs(z) < 0.5), len(self.nodes))

    def _transforms(self, sector: Sector) -> list[acb] | None:
        tolerance = arb(-self._depth).exp()
        return sector.transforms(self.apex, self.tilt, self.step, self.nodes, tolerance)

    def direct(self, values: Sequence[acb], x: arb) -> acb:
        """The sum of values[j] rays[j] exp(rates[j] x)."""
        return sum(map(mul, values, self._kernel(Key(x))), acb())

    def _exponentials(self, x: Key) -> list[acb]:
        (at,) = x.values
        return [ray * (rate * at).exp() for ray, rate in zip(self.rays, self.rates, strict=True)]


contour = lru_cache(maxsize=6)(Contour)


class Rule:
    """`Contour.direct` for 0 < x <= 1, prepared for many x: the slow terms become a polynomial."""

    def __init__(self, grid: Contour, values: Sequence[acb]) -> None:
        weights, cut = list(map(mul, values, grid.rays)), grid.slow
        self._weights, self._rates = weights[cut:], grid.rates[cut:]
        terms, error = weights[:cut], arb()
        moments: list[acb] = []
        while terms:
            n = len(moments)
            moments.append(sum(terms, acb()) / math.factorial(n))
            terms = list(map(mul, terms, grid.rates[cut - len(terms) : cut]))
            # What is left of a series with |rate x| < 0.51 is below twice its next term.
            left = ctx.prec * LOG2 - math.lgamma(n + 2) - (n + 2) * LOG2
            done = max(len(terms) - max(int(left / (n + 2) / float(grid.step)), 0), 0)
            error += 2 * sum(map(acb.abs_upper, terms[:done]), arb()) / math.factorial(n + 1)
            terms = terms[done:]
        self._polynomial, self._noise = acb_poly(moments), disc(error, acb())
        self._total = sum(map(acb.abs_upper, self._weights), arb())

    def __call__(self, x: arb) -> acb:
        if not x < 1.001:
            return acb(UNKNOWN)
        total, deepest = self._polynomial(acb(x)) + self._noise, -ctx.prec
        for weight, rate in zip(self._weights, self._rates, strict=True):
            if (exponent := rate * x).real < deepest:  # and so are the later ones
                return total + disc(self._total * arb(deepest).exp(), total)
            total += weight * exponent.exp()
        return total
