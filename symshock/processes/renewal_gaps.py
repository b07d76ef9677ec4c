"""Renewal arrivals under a rule that reads the gaps."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symshock import limits
from symshock.distributions.distribution import Distribution
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phased_network import Phases
from symshock.distributions.shock_count import ShockCount
from symshock.errors import ModelError
from symshock.functions.chains import Chain
from symshock.functions.path_sums import all_paths
from symshock.numeric.balls import Value
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import GapTime
from symshock.processes.intensity import Intensity
from symshock.processes.inverted_curves import InvertedCurves
from symshock.processes.mixed_time import Unmixed
from symshock.processes.one_cut import OneCut
from symshock.processes.phased_curves import PhasedCurves


class RenewalGapTime(GapTime):
    gap: Distribution

    def __init__(self, gap: Distribution, chain: GapChain, count: ShockCount | None) -> None:
        self._freeze(gap=gap, chain=chain, count=count)

    @cached_property
    def _laws(self) -> list[Distribution]:
        return [own or self.gap for own in self.chain.gaps]

    @cached_property
    def _unhurried(self) -> set[Distribution]:
        """The laws of the gaps that no deadline cuts short."""
        return {law for i, law in enumerate(self._laws) if self.chain.deadline(i) is sp.oo}

    @cached_property
    def steps(self) -> Steps:
        return Steps.renewing(self.chain, self.gap)

    def span(self, state: int) -> sp.Interval:
        return self._laws[state].support

    @cached_property
    def _curves(self) -> Callable[[Value, int, bool], Value]:
        if any(law.fractional_order != 1 for law in self._laws):
            return InvertedCurves(self.chain, self._laws, self.counted)
        if (order := sum(law.phases.order for law in self._laws)) > limits.ORDER:
            raise ModelError(f"the lifetime would have order {order}; the limit is {limits.ORDER}")
        return PhasedCurves(self.chain, list(map(Phases.renewing, self._laws)), self.counted)

    def curve(self, t: Value, order: int, analytic: bool) -> Value:
        return self._curves(t, order, analytic)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        total = sp.S.Zero
        for (_, i), chance in self.chain.initial.todok().items():
            law, fatal = self._laws[i], self.first_fatal(i)
            if fatal != 0:
                total += chance * fatal * law.pdf(0)
            elif law.pdf(0).has(sp.oo) and not all(
                (2 * x.onset > 1) == sp.true for x in self._laws
            ):
                return self._pdf(t)  # two short gaps may have an infinite density too
        return total

    def _waits_have(self, r: int) -> sp.Basic:
        return sp.And(*(law.raw_moment(r).condition for law in self._unhurried))

    @property
    def tail_index(self) -> sp.Expr:
        return sp.Min(*(law.tail_index for law in self._unhurried))

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        # With a power tail one long gap makes the whole sum; count the chances for it.
        if self.tail_index is sp.oo or self.count is not None or len(self._unhurried) > 1:
            return None
        (law,), chain = self._unhurried, self.chain
        if (leading := law.leading_tail(t)) is None:
            return None
        unhurried = chain.silenced(len(chain.moves))
        return all_paths(Chain(self.steps.row, self.steps.moves(), unhurried)) * leading


class PoissonGapTime(RenewalGapTime):
    """Exponential gaps, which have closed forms under a chain of one state and one cut."""

    @cached_property
    def closed(self) -> OneCut | None:
        if self.count is not None or self._laws != [self.gap]:
            return None
        return OneCut.of(Unmixed(), Intensity(self.gap.arguments["rate"]), self.chain)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.closed.sf(t) if self.closed else super()._sf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.closed.pdf(t) if self.closed else super()._pdf(t)
