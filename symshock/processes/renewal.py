"""Renewal processes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.coercion import as_law
from symshock.distributions.counting import Counter
from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phase_type import MittagLeffler
from symshock.distributions.random_sum import random_sum
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.weights import Weights
from symshock.processes.gap_steps import Steps
from symshock.processes.phased_counts import CountChance
from symshock.processes.process import Process
from symshock.processes.renewal_gaps import RenewalGapTime

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


class _Renewing(Process):
    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        raise NotImplementedError

    def _expect(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        return Counter(self.gap()).expect(weights, t)

    def time_of(self, count: ShockCount) -> Distribution:
        return random_sum(self.gap(), count)

    def time_under(self, chain: GapChain, count: ShockCount | None) -> Distribution:
        return RenewalGapTime(self.gap(), chain, count)

    def index_under(self, chain: GapChain) -> ShockCount:
        return Steps.renewing(chain, self.gap()).index()

    def chance(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        if (gap := self.gap()).fractional_order != 1 or gap.phases.order == 1:
            return super().chance(n, t)
        start, hidden, exits = gap.phases.args
        return CountChance(start, hidden, exits * start)(n, t)

    @property
    def renews(self) -> Distribution | None:
        return self.gap()

    def clock(self, size: int, rng: Generator) -> Clock:
        from symshock.numeric import sampling

        gap = self.gap()
        return sampling.adding_clock(size, lambda running: gap.draw(len(running), rng))


class Renewal(_Renewing):
    """Shocks whose gaps are independent, with the given distribution.

    >>> from symshock import Erlang, Renewal
    >>> Renewal(Erlang(2, 1)).pmf(1, 3)
    9*exp(-3)
    """

    def __init__(self, gap: Any) -> None:
        self._freeze(gap=as_law(gap, "gap", "Erlang(2, 1)"))

    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        return self.arguments["gap"]


class FractionalPoisson(_Renewing):
    """The renewal process with MittagLeffler(alpha, rate) gaps; at alpha = 1 it is Poisson.

    >>> import sympy as sp
    >>> from symshock import FractionalPoisson
    >>> alpha, t = sp.symbols("alpha t", positive=True)
    >>> FractionalPoisson(alpha, 2).mean(t)
    2*t**alpha/gamma(alpha + 1)
    """

    _notation = "FHPP"
    alpha: sp.Expr
    rate: sp.Expr

    def __init__(self, alpha: Any, rate: Any) -> None:
        gap = MittagLeffler(alpha, rate)
        self._freeze(gap.conditions, alpha=gap.alpha, rate=gap.rate)

    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        return MittagLeffler(self.alpha, self.rate)

    def _factorial_moment(self, r: sp.Expr, t: sp.Expr) -> Finite:
        power = (self.rate * t**self.alpha) ** r
        return Finite(sp.factorial(r) * power / sp.gamma(self.alpha * r + 1))
