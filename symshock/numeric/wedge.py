"""Invert a Laplace transform along the wedge s = vertex + r exp(+-i (pi/2 + tilt)).

`wedge_plans` bounds each coefficient of a delay on a region that holds the rays of twice the tilt
from the vertex, and a disc round it. That permits the contour and bounds every error.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from operator import add, mul

from flint import acb, arb, fmpq

from symshock import limits
from symshock.numeric.balls import LOG2, UNKNOWN, Ball, Key, Real, disc, log_of, precision
from symshock.numeric.contour import Contour, contour
from symshock.numeric.delays import Disc, Samples
from symshock.numeric.wedge_plans import CLEARANCE, STRIP, Expansion, Image, too_dear


class Wedge:
    """The inverse of s^power F(s), at times up to `time` that lie `shortest` after any delay.

    Let F be the sum of F_d exp(-d s). From one delay c to the next, its inverse at t is that of
    G_c at t - c, where G_c is the sum of F_d exp((c - d) s) over d <= c.
    """

    def __init__(self, image: Image, time: fmpq, shortest: fmpq) -> None:
        self.time, self.shortest = time, shortest
        self._expansion = Expansion(image, time)
        self._plan = plan = self._expansion.plan()
        self._bits = int(plan.depth / LOG2) + 40
        self._contour = grid = self._laid()
        with precision(self._bits):
            bounds, length = self._expansion.bounds(plan), self._expansion.horizon().length
            # In this order the lower end of t - c bounds t - d for every earlier d.
            self._lags = sorted(bounds, key=lambda lag: _upper(length(lag)))
            self._delays = list(map(length, self._lags))
            self._bounds = [bounds[lag] for lag in self._lags]
        values = 8 * len(grid.span) + 2 * len(grid.far) * len(bounds)
        if values * max(self._bits // 128, 1) > limits.CONTOUR_VALUES:
            raise too_dear()
        self._rule = lru_cache(maxsize=64)(self._new_rule)

    @property
    def loss(self) -> float:
        """The logarithm of what cancels."""
        return self._plan.loss

    @property
    def earliest(self) -> fmpq:
        """Before this time a wedge of its own would be tighter."""
        return self.time / (2**10 if self._plan.growth is None else 2)

    def __call__(self, t: Real, power: int) -> arb:
        with precision(self._bits):
            if self._plan.growth is not None:
                return self._unexpanded(t, power, self._plan.growth)
            total, passed = arb(), self._passed(t)
            for delay, bound in zip(self._delays[passed:], self._bounds[passed:], strict=True):
                if isinstance(elapsed := t - delay, fmpq) and not elapsed:  # the limit of s F(s)
                    total += bound.centre if bound.degree + power == -1 else 0
                elif not elapsed < 0:
                    return UNKNOWN
            if not passed:
                return total
            elapsed, bound = t - self._delays[passed - 1], self._gathered_bounds[passed - 1]
            far = self._contour.far
            last = min(max(self._last_node(arb(elapsed).lower()), far[0]), far[-1])
            value = self._by_the_rule(passed - 1, power, elapsed, last)
            return total + value + self._error(_raised(bound, power), arb(elapsed), last)

    def disc_around(self, t: acb, power: int) -> Ball:
        """A bound of the inverse on a complex ball, if it is holomorphic there."""
        if self._plan.growth is not None:
            return UNKNOWN
        total, tilt = arb(), arb(self._plan.tilt)
        for delay, bound in zip(self._delays, self._bounds, strict=True):
            if not (elapsed := t - delay).real < 0:
                rate = elapsed.real.lower() * tilt.sin() - elapsed.imag.abs_upper() * tilt.cos()
                along = self._ray(_raised(bound, power), rate)
                total += along * (self._plan.apex * elapsed.real.upper()).exp()
        return disc(total, t) if total.is_finite() else UNKNOWN

    def gap_before(self, t: Real) -> arb:
        """A lower bound of the time since the last delay."""
        passed = self._passed(t)
        return arb(t - self._delays[passed - 1]).lower() if passed else arb(self.time)

    def _passed(self, t: Real) -> int:
        """How many delays are certainly below t."""
        return next((k for k, delay in enumerate(self._delays) if not t > delay), len(self._delays))

    # Bounds

    @cached_property
    def _gathered_bounds(self) -> list[Disc]:
        """For each c, the sum of the bounds of F_d times exp((c - d) vertex)."""
        found = self._bounds[:1]
        for gap, bound in zip(self._gaps(), self._bounds[1:], strict=True):
            factor = Disc(arb(), arb(self._contour.vertex * gap).exp().upper(), 0, bound.least)
            found.append(found[-1] * factor + bound)
        return found

    def _ray(self, bound: Disc, rate: arb) -> arb:
        """A bound of the integral of |F| exp(-rate r) along a ray from the apex or the vertex."""
        if not rate > 0:
            return UNKNOWN
        if (m := bound.degree) <= 0:
            return bound.size * bound.least**m / rate
        return bound.size * 2**m * (self._contour.vertex**m + math.factorial(m) / rate**m) / rate

    def _error(self, bound: Disc, elapsed: arb, end: int) -> arb:
        """Of the trapezoid rule in log r, of leaving out its two ends, and of thinning it."""
        grid, tilt, least = self._contour, self._plan.tilt, elapsed.lower()
        first, last = (arb(j * grid.step).exp() for j in (grid.span[0], end))
        edge = self._ray(bound, least * arb((1 - STRIP) * tilt).sin())
        rule = 2 * edge / (2 * arb.pi() * STRIP * tilt / grid.step).expm1()
        rate = least * arb(tilt).sin()
        if not last * rate > abs(bound.degree) + 1:  # from here on the terms' bound falls
            return UNKNOWN
        far = self._ray(bound, rate / 8) * (-rate * last * 7 / 8).exp()
        # On the disc of the clearance, exp((s - vertex) u) <= exp(CLEARANCE) for u up to the time.
        largest = grid.vertex + grid.clearance if bound.degree > 0 else bound.least
        skipped = first + grid.step * grid.clearance * grid.near.error * arb(CLEARANCE).exp()
        near = skipped * bound.size * largest**bound.degree
        return disc((rule + far + near) * (grid.vertex * elapsed.upper()).exp(), arb())

    def _unexpanded(self, t: Real, power: int, growth: fmpq) -> arb:
        """Where delays are many. The bound is then that of the sum of |F_d| exp(growth d).

        The rule is applied to the terms with d <= t/2. The others amount to at most
        exp((vertex - growth) t/2) times the bound, both in the inverse and, as Re s >= -growth at
        every node, in the rule; so the rule may take F whole.
        """
        if not isinstance(t, fmpq):
            return UNKNOWN
        if not self._bounds:
            return arb()
        grid, bound, tilt = self._contour, _raised(self._bounds[0], power), self._plan.tilt
        vertex, last = grid.vertex, arb(grid.span[-1] * grid.step).exp()
        if not (last * arb(tilt).sin() <= growth + vertex and vertex < growth):
            return UNKNOWN
        delays = self._expansion.image.delays()
        grain = math.lcm(*(int(x.q) for x in (t, *delays)))  # t - d >= 1/grain, or 0
        in_rule = grid.length * bound.size * (vertex + last + 1 / bound.least) ** abs(bound.degree)
        in_inverse = self._ray(bound, arb(tilt).sin() / grain) + bound.size
        late = (in_rule + in_inverse) * arb((vertex - growth) * t / 2).exp()
        early = self._error(bound, arb(t / 2), grid.span[-1]) * arb(vertex * t / 2).exp()
        return self._by_the_rule(0, power, t, grid.span[-1]) + early + disc(late, arb())

    # The rule

    def _last_node(self, elapsed: arb) -> int:
        plan = self._plan
        reach = 1.2 * (plan.depth + 8) / math.sin(float(plan.tilt))
        return math.ceil((math.log(reach) - log_of(elapsed)) / float(plan.step))

    def _laid(self) -> Contour:
        plan, clearance, step = self._plan, CLEARANCE / self.time, self._plan.step
        if plan.growth is None:
            last = self._last_node(arb(self.shortest))
        else:
            last = math.floor(log_of(plan.growth / arb(plan.tilt).sin()) / float(step)) - 1
        first = math.floor(log_of(arb(clearance)) / float(step)) - int(plan.depth / step)
        span = range(first, last + 1)
        return contour(
            plan.apex + clearance, clearance, plan.tilt, step, span, plan.depth, self._bits
        )

    def _by_the_rule(self, index: int, power: int, elapsed: Real, last: int) -> arb:
        if not self._gathered:
            return UNKNOWN
        return self._contour.inverse(self._rule(index, power), elapsed, last)

    def _new_rule(self, index: int, power: int) -> list[acb]:
        return self._contour.weighted(self._gathered[index], power)

    def _gaps(self) -> Iterator[Real]:
        return (later - earlier for earlier, later in itertools.pairwise(self._delays))

    @cached_property
    def _gathered(self) -> list[list[acb]]:
        """Each G_c at the nodes."""
        grid = self._contour
        rows = list(map(grid.transforms, self._expansion.image.sectors))
        if any(row is None for row in rows):
            return []
        terms = self._expansion.terms(
            lambda c: Samples(arb(c)),
            Samples(grid.points),
            list(map(Samples, rows)),
            None if self._plan.growth is None else lambda d: Samples(grid.advance(Key(-d))),
        )
        first, *later = (terms.pop(lag).spread(len(grid.points)) for lag in self._lags)
        found = [first]
        for gap, values in zip(self._gaps(), later, strict=True):
            found.append(list(map(add, map(mul, found[-1], grid.advance(Key(gap))), values)))
        return found


def _raised(bound: Disc, power: int) -> Disc:
    return replace(bound, degree=bound.degree + power)


def _upper(x: Real) -> fmpq:
    return x if isinstance(x, fmpq) else x.upper().fmpq()
