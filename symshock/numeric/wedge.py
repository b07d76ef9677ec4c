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
from symshock.numeric.balls import UNKNOWN, Ball, Key, Real, disc, log_of, precision
from symshock.numeric.contour import Contour, contour
from symshock.numeric.delays import Disc, Samples
from symshock.numeric.wedge_plans import CLEARANCE, STRIP, Expansion, Image, too_dear

_SETUP = 100
"""The work of the transforms at one node, counted as values."""


class Wedge:
    """The inverse of s^power F(s), at times up to `time` that lie `shortest` after any delay.

    Let F be the sum of F_d exp(-d s). From one delay c to the next, its inverse at t is that of
    G_c at t - c, where G_c is the sum of F_d exp((c - d) s) over d <= c.
    """

    def __init__(self, image: Image, time: fmpq, shortest: fmpq) -> None:
        self.time, self.shortest = time, shortest
        self._expansion = Expansion(image, time)
        self._plan, bounds = self._expansion.plan()
        self._bits = self._plan.bits
        self._contour = grid = self._laid()
        with precision(self._bits):
            length = self._expansion.horizon().length
            # In this order the lower end of t - c bounds t - d for every earlier d.
            self._lags = sorted(bounds, key=lambda lag: _upper(length(lag)))
            self._delays = list(map(length, self._lags))
            self._bounds = [bounds[lag] for lag in self._lags]
        values = len(grid.far) * (len(bounds) + _SETUP)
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
            bound, least, far = _raised(bound, power), arb(elapsed).lower(), self._contour.far
            last = min(max(self._last_node(least), far[0]), far[-1])
            value = self._by_the_rule(passed - 1, power, elapsed, last)
            error = self._rule_error(bound, least) + self._far_error(bound, least, last)
            return total + value + disc(error * arb(self._contour.vertex * elapsed).exp(), total)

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

    def may_bend(self, t: arb) -> bool:
        """Whether a delay is known to lie in the ball, or delays are too many to list."""
        if self._plan.growth is not None:
            return bool(t.upper() >= self.earliest)
        return any(t.overlaps(arb(delay)) for delay in self._delays)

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

    def _rule_error(self, bound: Disc, least: arb) -> arb:
        """Of the trapezoid rule in log r, of leaving out its near end and of thinning it, at any
        time u from `least` on; in units of exp(vertex u)."""
        grid, tilt = self._contour, self._plan.tilt
        edge = self._ray(bound, least * arb((1 - STRIP) * tilt).sin())
        rule = 2 * edge / (2 * arb.pi() * STRIP * tilt / grid.step).expm1()
        # Within the clearance, |exp((s - vertex) u)| <= exp(CLEARANCE).
        thinning = grid.step * grid.clearance * grid.near.error * arb(CLEARANCE).exp()
        largest = grid.vertex + grid.clearance if bound.degree > 0 else bound.least
        return rule + (grid.radius(grid.span[0]) + thinning) * bound.size * largest**bound.degree

    def _far_error(self, bound: Disc, least: arb, last: int) -> arb:
        """The same for leaving out the nodes after the last."""
        rate, end = least * arb(self._plan.tilt).sin(), self._contour.radius(last)
        if not end * rate > abs(bound.degree) + 1:  # from here on the terms' bound falls
            return UNKNOWN
        return self._ray(bound, rate / 8) * (-rate * end * 7 / 8).exp()

    def _unexpanded(self, t: Real, power: int, growth: fmpq) -> arb:
        """Where delays are many. The bound B is then that of the sum of |F_d| exp(growth d).

        The inverse is the endless rule for the sum of F_d exp((t - d) s) over d < t. Let
        Re s = -g >= -growth at the last node. Up to there that sum is within B exp(-g t) of
        F exp(t s), and beyond it is at most B exp(-g t), and falls like exp(least Re s).
        """
        if not self._bounds:
            return arb()
        grid, bound = self._contour, _raised(self._bounds[0], power)
        end, sine = grid.radius(last := grid.span[-1]), arb(self._plan.tilt).sin()
        least = _since_a_multiple(t, self._expansion.unit()).min(1 / end).lower()
        if not (least > 0 and (g := end * sine - grid.vertex) <= growth):
            return UNKNOWN
        powers = abs(bound.degree)
        inside = grid.length * (grid.vertex + end + 1 / bound.least) ** powers * bound.size
        beyond = self._ray(bound, least * sine) * arb(1 + grid.step * (1 + powers)).exp()
        error = (inside + beyond + bound.size) * (-g * t).exp()  # the third is for a jump at t
        error += self._rule_error(bound, least) * arb(grid.vertex * t).exp()
        return self._by_the_rule(0, power, t, last) + disc(error, arb())

    # The rule

    def _last_node(self, elapsed: arb) -> int:
        reach = 1.2 * (self._plan.depth + 8) / math.sin(float(self._plan.tilt))
        return math.ceil((math.log(reach) - log_of(elapsed)) / float(self._plan.step))

    def _laid(self) -> Contour:
        plan, clearance, step = self._plan, CLEARANCE / self.time, self._plan.step
        if plan.growth is None:
            last = self._last_node(arb(self.shortest))
        else:
            reach = plan.growth + plan.apex + clearance
            last = math.floor(log_of(reach / arb(plan.tilt).sin()) / float(step) - 1e-6)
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


def _since_a_multiple(t: Real, unit: Real) -> arb:
    """The time since the last multiple of the unit below t, or a ball that is not positive."""
    if isinstance(ratio := t / unit, fmpq):
        return arb(t - unit * (ratio.ceil() - 1))
    return t - unit * _upper(ratio).floor()


def _upper(x: Real) -> fmpq:
    return x if isinstance(x, fmpq) else x.upper().fmpq()
