"""Mixed Poisson processes: given a random factor, shocks are Poisson with that multiple of the
intensity. Every formula needs only the tilted transform E X^r exp(-s X) of the factor."""

from __future__ import annotations

import sys
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.algebra.exact import exact_vector
from symshock.distributions import checks
from symshock.distributions.discrete import Exactly
from symshock.distributions.distribution import Array, Distribution, Finite, combined, finite_if
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.shock_count import Judge, ShockCount
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.processes.intensity import Intensity
from symshock.processes.mixed_curves import continued
from symshock.processes.mixed_gaps import MixedGapTime, MixedIndex
from symshock.processes.mixed_time import MixedTime, ThinnedTime, poisson_sum
from symshock.processes.process import Chances, Process
from symshock.processes.time_change import TimeChanged
from symshock.processes.varying_gaps import VaryingGapTime

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


class Mixed(Process):
    """A subclass gives `mixing_law` and `_rate`."""

    @property
    def mixing_law(self) -> Distribution:
        raise NotImplementedError

    @property
    def _rate(self) -> sp.Expr | sp.Lambda:
        return self.arguments["intensity"]

    @cached_property
    def _intensity(self) -> Intensity:
        return Intensity(self._rate)

    def cumulative_intensity(self, t: sp.Expr) -> sp.Expr:
        """The integral of the intensity up to t >= 0, without the random factor."""
        return self._intensity.cumulative(t)

    def increments_pmf(self, counts: Any, intervals: Any) -> sp.Expr:
        """The chance of counts[i] shocks in intervals[i] = (start, end), for disjoint intervals."""
        counts = [checks.whole(n, "counts") for n in exact_vector(counts, "counts")]
        spans = [self._span(interval, f"intervals[{i}]") for i, interval in enumerate(intervals)]
        if len(spans) != len(counts):
            raise ModelError(
                f"counts has {len(counts)} entries and intervals {len(spans)}; they must match"
            )
        for i, first in enumerate(spans):
            if any(_overlap(first, second).is_positive for second in spans[:i]):
                raise ModelError(f"intervals[{i}] overlaps an earlier one; they must be disjoint")
        masses = [self._mass(*span) for span in spans]
        shares = (mass**n / sp.factorial(n) for mass, n in zip(masses, counts, strict=True))
        return sp.Mul(*shares) * self.mixing_law.tilted(sp.Add(*counts), sp.Add(*masses))

    def covariance(self, first: Any, second: Any) -> sp.Expr:
        """The covariance of the numbers of shocks in two intervals (start, end), or oo."""
        one, two = self._span(first, "first"), self._span(second, "second")
        start = sp.Max(one[0], two[0])
        shared = self._mass(start, start + _overlap(one, two))
        both = self._mass(*one) * self._mass(*two)
        moments = self.mixing_law.raw_moment(2), self.mixing_law.raw_moment(1)
        return combined(lambda m2, m1: (m2 - m1**2) * both + m1 * shared, *moments).expression()

    def arrivals_pdf(self, times: Any) -> sp.Expr:
        """The joint density of the first arrival times, which must be given in increasing order."""
        times = exact_vector(times, "times")
        if any((b - a).is_negative for a, b in zip([0, *times], times, strict=False)):
            return sp.S.Zero
        tilted = self.mixing_law.tilted(
            sp.Integer(len(times)), self._intensity.cumulative(times[-1])
        )
        return sp.Mul(*map(self._intensity.function, times)) * tilted

    def gaps_pdf(self, gaps: Any) -> sp.Expr:
        """The joint density of the first gaps."""
        gaps = exact_vector(gaps, "gaps")
        return self.arrivals_pdf([sp.Add(*gaps[: i + 1]) for i in range(len(gaps))])

    def gap_autocorrelation(self, lag: Any = 1) -> sp.Expr:
        """The correlation of two gaps, the same at every lag; NaN where the variance is
        infinite."""
        checks.count(lag, "lag", sys.maxsize)
        if self._intensity.constant is None:
            raise UnsupportedError("with a varying intensity the gaps are not stationary")
        moments = self.mixing_law.raw_moment(-2), self.mixing_law.raw_moment(-1)
        value, exists = combined(lambda m2, m1: (m2 - m1**2) / (2 * m2 - m1**2), *moments)
        return sp.Piecewise((value, exists), (sp.nan, True))

    def _span(self, interval: Any, name: str) -> tuple[sp.Expr, sp.Expr]:
        ends = exact_vector(interval, name)
        if len(ends) != 2 or ends[0].is_negative or (ends[1] - ends[0]).is_negative:
            raise ModelError(f"{name} must be a pair (start, end) with 0 <= start <= end")
        return ends[0], ends[1]

    def _mass(self, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        return sp.expand_mul(self._intensity.cumulative(end) - self._intensity.cumulative(start))

    def _expect(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        return poisson_sum(self.mixing_law, weights, self._intensity.cumulative(t))

    def _factorial_moment(self, r: sp.Expr, t: sp.Expr) -> Finite:
        moment = self.mixing_law.raw_moment(r)
        return finite_if(
            moment.condition, lambda: moment.value * self._intensity.cumulative(t) ** r
        )

    def time_of(self, count: ShockCount) -> Distribution:
        if (rate := self._intensity.constant) is not None:
            return self._time_at_rate(count, rate)
        return TimeChanged(self._time_at_rate(count, sp.S.One), self._rate)

    def _time_at_rate(self, count: ShockCount, rate: sp.Expr) -> Distribution:
        return MixedTime(self.mixing_law, rate, count)

    def time_under(self, chain: GapChain, count: ShockCount | None) -> Distribution:
        if self._intensity.constant is None:
            return VaryingGapTime(self.mixing_law, self._rate, chain, count)
        return MixedGapTime(self.mixing_law, self._rate, chain, count)

    def index_under(self, chain: GapChain) -> ShockCount:
        if self._intensity.constant is None:
            return super().index_under(chain)
        return MixedIndex(MixedGapTime(self.mixing_law, self._rate, chain, None))

    def chances_under(self, chain: GapChain, start: sp.Expr) -> Chances:
        if self._intensity.constant is None or any(chain.gaps):
            return super().chances_under(chain, start)
        return continued(self, chain, start)

    def time_thinned(
        self, fatal: sp.Lambda, chain: GapChain | None, count: ShockCount | None
    ) -> Distribution:
        if chain is not None:
            return VaryingGapTime(self.mixing_law, self._rate, chain, count, fatal)
        if count is not None:
            return ThinnedTime(self.mixing_law, self._rate, fatal, count, self.time_of(count))
        if not (rate := self._intensity.thinned(fatal)).is_endless:
            raise ModelError(
                "p(t) times the intensity has a finite integral, so the system may never fail"
            )
        return TimeChanged(self._time_at_rate(Exactly(1), sp.S.One), rate.function)

    def require_endless(self) -> None:
        if not self._intensity.is_endless:
            raise ModelError(
                "intensity has a finite integral, so the shocks may stop and the system never fail"
            )

    def _operational_clock(self, size: int, rng: Generator) -> Clock:
        """Arrivals on the scale of the cumulative intensity."""
        import numpy as np

        from symshock.numeric import sampling

        with np.errstate(divide="ignore", over="ignore"):
            scales = 1 / self.mixing_law.draw(size, rng)
        return sampling.adding_clock(
            size, lambda running: rng.standard_exponential(len(running)) * scales[running]
        )

    def clock(self, size: int, rng: Generator) -> Clock:
        import numpy as np

        operational, last = self._operational_clock(size, rng), np.zeros(size)

        def advance(running: Array) -> tuple[Array, Array]:
            levels, steps = operational(running)
            times = self._intensity.invert(levels)
            gaps = (
                times - last[running]
                if self._intensity.constant is None
                else self._intensity.invert(steps)
            )
            last[running] = times
            return times, gaps

        return advance

    def draw_fatal_times(self, size: int, rng: Generator, judge: Judge) -> Array:
        from symshock.numeric import sampling

        return self._intensity.invert(
            sampling.first_fatal(size, self._operational_clock(size, rng), judge)
        )

    def _draw_counts(self, times: Array, size: int, rng: Generator) -> Array:
        import numpy as np

        order = np.argsort(times)
        levels = [float(self._intensity.cumulative(sp.Rational(t))) for t in times[order]]
        means = self.mixing_law.draw(size, rng)[:, None] * np.diff(levels, prepend=0)
        return rng.poisson(np.minimum(means, 1e17)).cumsum(axis=1)[:, np.argsort(order)]


def _overlap(first: tuple[sp.Expr, sp.Expr], second: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    gaps = (end - start for end in (first[1], second[1]) for start in (first[0], second[0]))
    return sp.Max(sp.Min(*gaps), 0)
