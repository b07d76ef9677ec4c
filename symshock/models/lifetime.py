"""The lifetime of a system under shocks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions import checks
from symshock.distributions.derived import Derived
from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Array, Distribution
from symshock.errors import ModelError
from symshock.processes.process import Process
from symshock.rules.component_damage import ComponentDamage
from symshock.rules.delta import Delta

if TYPE_CHECKING:
    from numpy.random import Generator


class Lifetime(Derived):
    """The time of the shock of `process` that `rule` calls fatal. It is a distribution.

    >>> import sympy as sp
    >>> from symshock import Extreme, FractionalPoisson, Lifetime
    >>> alpha, rate, p, t = sp.symbols("alpha lambda p t", positive=True)
    >>> Lifetime(FractionalPoisson(alpha, rate), Extreme(p)).sf(t)
    mittag_leffler(alpha, 1, -lambda*p*t**alpha)
    """

    process: Process
    rule: ShockCount | Delta

    def __init__(self, process: Process, rule: ShockCount | Delta) -> None:
        process = checks.instance(
            process, Process, "process", "a process, such as Poisson(1) or Renewal(gap)"
        )
        if not isinstance(rule, Delta):
            rule = checks.instance(
                rule, ShockCount, "rule", "a rule, such as Extreme(0.5) or Run(2, 0.5)"
            )
        process.require_endless()
        self._freeze(process=process, rule=rule)
        if isinstance(rule, Delta) and process._never_within(rule.delta):
            raise ModelError(
                f"delta is {rule.delta}, but no gap is that short, so the system never fails"
            )

    def _derive(self) -> Distribution:
        if isinstance(self.rule, Delta):
            return self.process._time_of_short_gap(self.rule.delta)
        return self.process.time_of(self.rule)

    def fatal_shock(self) -> ShockCount:
        """The law of M, the index of the fatal shock."""
        if isinstance(self.rule, Delta):
            return self.process._index_of_short_gap(self.rule.delta)
        return self.rule

    def failed_pmf(self, i: Any, t: Any) -> sp.Expr:
        """Under `ComponentDamage`, P(M(t) = i): the chance that i components have failed by t.

        Shocks go on destroying components after the system has failed.
        """
        rule = self.component_rule()
        n = rule.system.size
        if (i := checks.count(i, "i", n, least=0)) == n:
            return 1 - self.process.expectation(rule.failed_weights([1] * n), t, at_infinity=0)
        return self.process.expectation(rule.failed_weights([0] * i + [1]), t, at_infinity=0)

    def mean_failed(self, t: Any) -> sp.Expr:
        """Under `ComponentDamage`, E(M(t) | L > t): failed components in a working system."""
        return self.failed_and_alive(t) / self.sf(t)

    def failed_and_alive(self, t: Any) -> sp.Expr:
        """E M(t) 1{L > t}."""
        rule = self.component_rule()
        weights = rule.failed_weights([i * alive for i, alive in enumerate(rule.alive_chances())])
        return self.process.expectation(weights, t, at_infinity=0)

    def component_rule(self) -> ComponentDamage:
        return checks.instance(
            self.rule, ComponentDamage, "the rule", "a ComponentDamage, which has components"
        )

    def draw(self, size: int, rng: Generator) -> Array:
        judge = self.rule.judge(size, rng)
        return self.process.draw_fatal_times(size, rng, judge, isinstance(self.rule, Delta))
