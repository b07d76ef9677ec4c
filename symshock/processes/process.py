"""What every arrival process offers, and what it must supply."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import fmpq

from symshock import limits
from symshock.algebra.exact import exact
from symshock.algebra.short_forms import shorten
from symshock.distributions import checks
from symshock.distributions.derived import Derived
from symshock.distributions.discrete import Exactly
from symshock.distributions.distribution import (
    Array,
    Distribution,
    Finite,
    combined,
    is_time,
    prepare_sample,
)
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.model import Model, source
from symshock.distributions.shock_count import Judge, ShockCount
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.numeric.balls import Value

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


Chances = Callable[[fmpq, Value, bool], Value]


class Process(Model):
    """A counting process N(t)."""

    def pmf(self, n: Any, t: Any) -> sp.Expr:
        """P(N(t) = n); n may be a symbol."""
        n = checks.whole(n, "n")
        if n.is_Integer and n > limits.TERMS:
            raise ModelError(f"n is {n}; the limit is {limits.TERMS}")
        return sp.S.Zero if n.is_negative else self.expectation(Weights.indicator(n), t, 0, n)

    def pgf(self, z: Any, t: Any) -> sp.Expr:
        """E z^N(t), for |z| <= 1."""
        z = exact(z, "z")
        return sp.S.One if z == 1 else self.expectation(Weights.geometric(z), t, 0, z)

    def factorial_moment(self, r: Any, t: Any) -> sp.Expr:
        """E N(t) (N(t) - 1) ... (N(t) - r + 1), or oo."""
        return self._falling(checks.whole(r, "r"), t).expression()

    def mean(self, t: Any) -> sp.Expr:
        """E N(t), or oo."""
        return self.factorial_moment(1, t)

    def var(self, t: Any) -> sp.Expr:
        """The variance of N(t), or oo."""
        if exact(t, "t") is sp.oo:
            return sp.oo
        parts = self._falling(sp.S(2), t), self._falling(sp.S.One, t)
        return combined(lambda second, first: second + first - first**2, *parts).expression()

    def arrival(self, k: Any) -> Distribution:
        """The law of the time of the k-th shock; k may be a symbol."""
        return Arrival(self, k)

    def gap(self) -> Distribution:
        """The law of the time between two shocks; with a varying intensity, of the first gap."""
        return self.arrival(1)

    def sample(self, t: Any, size: Any = None, rng: Any = None) -> Array:
        """Draws of N(t). For a list of times the last axis follows each path through them."""
        import numpy as np

        shape, generator = prepare_sample(self, size, rng)
        times = np.array([float(_time(x)) for x in np.ravel(np.asarray(t, dtype=object))])
        if not np.isfinite(times).all():
            raise ModelError("t must be finite")
        counts = self._draw_counts(times, math.prod(shape), generator)
        return counts.reshape((*shape, *np.shape(t)))[()]

    def sample_arrivals(self, count: Any, size: Any = None, rng: Any = None) -> Array:
        """Draws of the first `count` arrival times, along the last axis."""
        import numpy as np

        shape, generator = prepare_sample(self, size, rng)
        paths = math.prod(shape)
        count = checks.count(
            count, "count", min(limits.SIMULATED_SHOCKS, limits.SAMPLES // max(paths, 1))
        )
        clock = self.clock(paths, generator)
        times = [clock(np.arange(paths))[0] for _ in range(count)]
        return np.stack(times, axis=-1).reshape((*shape, count))

    # What a new process gives: `_pmf` and `clock`. The rest has defaults.

    def _pmf(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        """P(N(t) = n) for t > 0, where n may be a symbol."""
        raise NotImplementedError

    def clock(self, size: int, rng: Generator) -> Clock:
        """Starts `size` paths; each call of the clock gives their next shock."""
        raise UnsupportedError(f"{type(self).__name__} cannot be sampled")

    def _expect(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        """E w_N(t)."""
        return weights.series(lambda k: self._pmf(k, t), lambda k: self._pmf(k, t), t)

    def _factorial_moment(self, r: sp.Expr, t: sp.Expr) -> Finite:
        return Finite(self._expect(Weights.falling(checks.count(r, "r", 100)), t))

    # What a lifetime asks

    def time_of(self, count: ShockCount) -> Distribution:
        """The law of the time of shock number M, for M independent of the process."""
        return _CountedTime(self, count)

    def time_under(self, chain: GapChain, count: ShockCount | None) -> Distribution:
        """The law of the time of failure by the chain, or by shock number `count` if that is
        earlier."""
        raise self._unsupported("rules that read the gaps", "rules on the sizes work")

    def index_under(self, chain: GapChain) -> ShockCount:
        """The law of the index of the first shock that does not precede the chain's failure."""
        raise self._unsupported(
            "law of the fatal shock's index here", "the lifetime's own methods work"
        )

    def time_thinned(
        self, fatal: sp.Lambda, chain: GapChain | None, count: ShockCount | None
    ) -> Distribution:
        """As `time_under`, where a shock at time t is also fatal with the chance fatal(t)."""
        raise self._unsupported(
            "Extreme with a varying chance", "Poisson and mixed Poisson arrivals do"
        )

    def chance(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        """P(N(t) = n) for t > 0, in the form that is cheapest to evaluate at many n and t."""
        return self._expect(Weights.indicator(n), t)

    def chances_under(self, chain: GapChain, start: sp.Expr) -> Chances:
        """(n, t, analytic) -> P(N(t) = n, and the chain is alive), by the formula that holds from
        `start` up to the next sum of cuts."""
        raise self._unsupported(
            "integral of sf under a falling threshold beside a rule that reads the gaps",
            "sf, pdf, hazard and quantile work",
        )

    @property
    def renews(self) -> Distribution | None:
        """The law of the gaps, if they are independent and alike."""
        return None

    def require_endless(self) -> None:
        """Refuse a process that may stop before the fatal shock."""

    def draw_fatal_times(self, size: int, rng: Generator, judge: Judge) -> Array:
        """For a judge that does not read the gaps."""
        from symshock.numeric import sampling

        return sampling.first_fatal(size, self.clock(size, rng), judge)

    def _unsupported(self, what: str, works: str) -> UnsupportedError:
        return UnsupportedError(f"{type(self).__name__} has no {what}; {works}, and so does sample")

    def _draw_counts(self, times: Array, size: int, rng: Generator) -> Array:
        import numpy as np

        counts, clock = np.zeros((size, len(times)), int), self.clock(size, rng)
        running = np.arange(size if len(times) else 0)
        for _ in range(limits.SIMULATED_SHOCKS):
            if not len(running):
                return counts
            arrived = clock(running)[0][:, None] <= times
            counts[running] += arrived
            running = running[arrived.any(axis=1)]
        raise UnsupportedError(f"a path has more than {limits.SIMULATED_SHOCKS} shocks; shorten t")

    # Shared machinery

    def expectation(
        self, weights: Weights, t: Any, at_infinity: int, *variables: sp.Expr
    ) -> sp.Expr:
        """E w_N(t), where the weights may hold `variables` that are no parameters."""
        t = _time(t)
        if t is sp.oo:
            self.require_endless()
            return sp.Integer(at_infinity)
        if t.is_zero:
            return weights.first
        return from_zero(t, shorten(self._expect(weights, t), t, *variables), weights.first)

    def _falling(self, r: sp.Expr, t: Any) -> Finite:
        t = _time(t)
        if r.is_negative:
            raise ModelError(f"r is {r}; it must not be negative")
        if r == 0 or t.is_zero:
            return Finite(sp.S.One if r == 0 else sp.S.Zero)
        if t is sp.oo:
            self.require_endless()
            return Finite(sp.oo)
        value, condition = self._factorial_moment(r, t)
        if is_time(t):
            return Finite(value, condition)
        return Finite(from_zero(t, value, sp.KroneckerDelta(r, 0)), condition | (t <= 0))


def _time(t: Any) -> sp.Expr:
    t = checks.real(t, "t")
    if t.is_extended_negative:
        raise ModelError(f"t is {checks.show(t)}; it must not be negative")
    return t


def from_zero(t: sp.Expr, value: sp.Expr, before: sp.Expr) -> sp.Expr:
    """A formula for t > 0, at a time that may be 0 or negative: no shock has come by then."""
    return value if is_time(t) else sp.Piecewise((value, t > 0), (before, True))


class _CountedTime(Distribution):
    """From the law of N(t) alone."""

    process: Process
    count: ShockCount

    def __init__(self, process: Process, count: ShockCount) -> None:
        self._freeze(process=process, count=count)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.process.expectation(self.count.survival_weights, t, at_infinity=0)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        x = self._variable(t)
        return -self._sf(x).diff(x).xreplace({x: t})

    def _moment(self, r: sp.Expr) -> Finite:
        raise UnsupportedError(
            f"{type(self.process).__name__} says nothing of its tail, so it has no moments; "
            "sf, pdf, quantile, restricted_mean and sample work"
        )


class Arrival(Derived):
    """The time of the k-th shock; `Process.arrival` builds it."""

    process: Process
    k: sp.Expr

    def __init__(self, process: Process, k: Any) -> None:
        count = Exactly(k)
        process.require_endless()
        self._freeze(count.conditions, process=process, k=count.k)

    def __repr__(self) -> str:
        return f"{self.process!r}.arrival({source(self.k)})"

    def _derive(self) -> Distribution:
        return self.process.time_of(Exactly(self.k))

    def draw(self, size: int, rng: Generator) -> Array:
        return self.process.draw_fatal_times(size, rng, Exactly(self.k).judge(size, rng))
