"""The lifetime of a system under shocks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions import checks
from symshock.distributions.derived import Derived
from symshock.distributions.discrete import PatternCount
from symshock.distributions.distribution import Array, Distribution, Finite
from symshock.distributions.joined_counts import SignedLaw, least
from symshock.distributions.shock_count import Judge, ShockCount
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.models.sequence import Sequenced
from symshock.models.unsized import Unsized
from symshock.models.wear import Worn
from symshock.processes.process import Process
from symshock.processes.varying_gaps import VaryingGapTime
from symshock.rules.component_damage import ComponentDamage
from symshock.rules.events import UnknownOrder
from symshock.rules.magnitudes import Extreme
from symshock.rules.resolution import (
    Demand,
    InSequence,
    NeverFails,
    as_count,
    demands,
    require_mortal,
)
from symshock.rules.rule import Rule, as_rule
from symshock.rules.simulation import simulate
from symshock.rules.sizes import Sizes
from symshock.rules.symbolic import words
from symshock.rules.truncation import with_own_marks

if TYPE_CHECKING:
    from numpy.random import Generator


class Lifetime(Derived):
    """The time at which `rule` calls the shocks of `process` fatal. It is a distribution.

    `sizes` is the law of `shock.size`, or a list of pairs (law, event on the gap).

    >>> import sympy as sp
    >>> from symshock import Extreme, FractionalPoisson, Lifetime
    >>> alpha, rate, p, t = sp.symbols("alpha lambda p t", positive=True)
    >>> Lifetime(FractionalPoisson(alpha, rate), Extreme(p)).sf(t)
    mittag_leffler(alpha, 1, -lambda*p*t**alpha)
    """

    process: Process
    rule: Rule | ShockCount

    def __init__(self, process: Process, rule: Rule | ShockCount, sizes: Any = None) -> None:
        process = checks.instance(
            process, Process, "process", "a process, such as Poisson(1) or Renewal(gap)"
        )
        as_rule(rule, "rule")
        process.require_endless()
        self._freeze(
            process=process, rule=rule, **({} if sizes is None else {"sizes": Sizes(sizes)})
        )
        if not isinstance(rule, ShockCount):
            # A model that cannot fail is refused now. One without formulas can still be sampled.
            with suppress(UnsupportedError, UnknownOrder):
                self._try_a_size()
                self.demands  # noqa: B018

    def _try_a_size(self) -> None:
        """Whether a rule can fail does not depend on its counts, so a small one stands for all."""
        if counts := sp.S(as_rule(self.rule, "rule").most_states).free_symbols:
            try:
                self.subs(dict.fromkeys(counts, 2))
            except NeverFails:
                raise
            except ModelError:
                return

    @property
    def sizes(self) -> Sizes | None:
        return self.arguments.get("sizes")

    @cached_property
    def _count(self) -> ShockCount | None:
        """The rule itself, if it is the law of the fatal shock's index."""
        varies = isinstance(self.rule, Extreme) and isinstance(self.rule.p, sp.Lambda)
        return self.rule if isinstance(self.rule, ShockCount) and not varies else None

    @cached_property
    def demands(self) -> list[tuple[int, Demand]]:
        """Survival is the sum of these multiples of survival under each demand."""
        if self._count is not None:
            return [(1, Demand(count=self._count))]
        if not (rule := as_rule(self.rule, "rule")).is_sized:
            if (spelt := words(rule, self.sizes)) is None or spelt.reads_gaps:
                raise UnsupportedError("this needs a number for each count of the rule")
            return [(1, Demand(count=PatternCount(spelt.pattern, [p for *_, p in spelt.letters])))]
        found = demands(rule, self.sizes)
        return [(n, self._fitted(demand)) for n, demand in found]

    def _fitted(self, demand: Demand) -> Demand:
        """The demand without the states and classes that these gaps rule out."""
        if (chain := demand.chain) is None:
            return demand
        if (gap := self.process.renews) is not None:
            chain = chain.under(gap)
        elif any(chain.gaps):
            raise ModelError(
                "an Automaton can replace the law of the gaps only where they are independent: "
                "under Renewal, FractionalPoisson, or Poisson with a constant intensity"
            )
        if demand == Demand(demand.chain):
            require_mortal(chain)
        return replace(demand, chain=chain)

    def _derive(self) -> Distribution:
        if self._count is None and not (rule := as_rule(self.rule, "rule")).is_sized:
            spelt = words(rule, self.sizes)
            if spelt is None or spelt.reads_gaps:
                return Unsized(self, spelt, self.process.renews)
        try:
            laws = [(n, self._time(demand)) for n, demand in self.demands]
        except InSequence:
            if (marked := with_own_marks(as_rule(self.rule, "rule"), self.sizes)) is None:
                raise
            return Sequenced(self, marked)
        return laws[0][1] if len(laws) == 1 else SignedLaw(laws)

    def under(self, rule: Rule) -> Lifetime:
        """The lifetime under the same shocks and another rule."""
        return Lifetime(self.process, rule, self.sizes)

    def _at(self, t: Any, formula: Callable[[sp.Expr], sp.Expr], **known: sp.Expr | int) -> sp.Expr:
        if checks.real(t, "t") is sp.oo and self._count is None:
            law = self._law
            if isinstance(law, Sequenced):
                law.likeness.sf(t)
            for _, part in law.parts if isinstance(law, SignedLaw) else [(1, law)]:
                if isinstance(part, VaryingGapTime):  # it may live for ever
                    part.require_sure_failure()
        return super()._at(t, formula, **known)

    def _time(self, demand: Demand) -> Distribution:
        chain, count, fatal, wear = demand.chain, demand.count, demand.fatal, demand.wear
        if wear is not None:
            return Worn(self.process, chain, wear)
        if fatal is not None:
            return self.process.time_thinned(fatal, chain, count)
        if chain is not None:
            return self.process.time_under(chain, count)
        assert count is not None
        return self.process.time_of(count)

    def fatal_shock(self) -> ShockCount:
        """The law of M, the fatal shock's index; after a failure between shocks, the next one's."""
        return self._count or FatalShock(self)

    def failed_pmf(self, i: Any, t: Any) -> sp.Expr:
        """Under `ComponentDamage`, P(M(t) = i): the chance that i components have failed by t.

        Shocks go on destroying components after the system has failed.
        """
        return self.component_rule().failed_pmf(i, lambda w: self.process.expectation(w, t, 0))

    def mean_failed(self, t: Any) -> sp.Expr:
        """Under `ComponentDamage`, E(M(t) | L > t): failed components in a working system."""
        return self.failed_and_alive(t) / self.sf(t)

    def failed_and_alive(self, t: Any) -> sp.Expr:
        """E M(t) 1{L > t}."""
        weights = self.component_rule().failed_while_alive()
        return self.process.expectation(weights, t, at_infinity=0)

    def component_rule(self) -> ComponentDamage:
        return checks.instance(
            self.rule, ComponentDamage, "the rule", "a ComponentDamage, which has components"
        )

    def draw(self, size: int, rng: Generator) -> Array:
        if self._count is not None:
            return self.process.draw_fatal_times(size, rng, self._count.judge(size, rng))
        return self.simulated(size, rng)[0]

    def simulated(self, size: int, rng: Generator) -> tuple[Array, Array]:
        """The time and the fatal shock's index in each of `size` histories."""
        watch = as_rule(self.rule, "rule").watch(size, rng)
        return simulate(watch, self.sizes, self.process.clock(size, rng), size, rng)


class FatalShock(ShockCount):
    """The index of a lifetime's fatal shock; `Lifetime.fatal_shock` builds it."""

    life: Lifetime

    def __init__(self, life: Lifetime) -> None:
        self._freeze(life=life)

    def __repr__(self) -> str:
        return f"{self.life!r}.fatal_shock()"

    @cached_property
    def _law(self) -> ShockCount:
        terms = []
        for n, demand in self.life.demands:
            if demand.fatal is not None or demand.wear is not None:
                raise UnsupportedError(
                    "under a rule that varies with time the fatal shock's index can only be sampled"
                )
            index = None if demand.chain is None else self.life.process.index_under(demand.chain)
            terms.append((n, least(demand.count, index)))
        return as_count(terms)  # type: ignore[arg-type]

    @property
    def long(self) -> sp.Expr:
        """The chance that the first shock is survived: under `Delta`, that its gap is long."""
        return self.sf(1)

    @property
    def survival_weights(self) -> Weights:
        return self._law.survival_weights

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._law.pgf(z)

    def falling_moment(self, r: int) -> Finite:
        return self._law.falling_moment(r)

    def draw(self, size: int, rng: Generator) -> Array:
        return self.life.simulated(size, rng)[1]

    def judge(self, size: int, rng: Generator) -> Judge:
        left = self.draw(size, rng)

        def judge(running: Array, gaps: Array) -> Array:
            left[running] -= 1
            return left[running] == 0

        return judge
