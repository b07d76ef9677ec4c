"""What a rule demands of the arrivals, once its sizes are averaged out.

A rule of finite memory is one automaton. Sums of damage and chances that vary with time are not
finite, so they are set apart: by inclusion and exclusion, survival under `|` and `&` is a signed
sum of terms, each of which is survival under all of several rules.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from symshock.distributions.gap_chain import ChainIndex, GapChain
from symshock.distributions.joined_counts import Added, SignedCount, least
from symshock.distributions.lattice import Discrete
from symshock.distributions.shock_count import ShockCount
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.base import bound_variable
from symshock.rules.cumulative import Cumulative
from symshock.rules.events import shock
from symshock.rules.exploration import Reading, missing_sizes
from symshock.rules.magnitudes import Extreme
from symshock.rules.rule import Both, CountRule, Either, Rule, Then
from symshock.rules.sizes import Sizes
from symshock.rules.sums import Wear, WithinLevel
from symshock.rules.total import Total

_MOST_TERMS = 64


@dataclass(frozen=True)
class Demand:
    """The system must survive the chain, the count, the wear, and the chance fatal(t)."""

    chain: GapChain | None = None
    count: ShockCount | None = None
    fatal: sp.Lambda | None = None
    wear: Wear | None = None

    @property
    def is_count(self) -> bool:
        return self == Demand(count=self.count)


def demands(rule: Rule, sizes: Sizes | None) -> list[tuple[int, Demand]]:
    """Survival under the rule is the sum of these multiples of survival under each demand."""
    leaves: list[Rule] = []
    whole = sizes is not None and sizes.are_whole

    def expand(part: Rule) -> Counter[frozenset[int]]:
        if part.is_finite(whole) or not isinstance(part, Either | Both):
            leaves.append(part)
            return Counter([frozenset([len(leaves) - 1])])
        first, second, both = expand(part.first), expand(part.second), Counter[frozenset[int]]()
        for a, m in first.items():
            for b, n in second.items():
                both[a | b] += m * n
        if len(both) > _MOST_TERMS:
            raise _unsupported("so many rules of unbounded memory, joined by &")
        if isinstance(part, Either):
            return both
        first.update(second)
        first.subtract(both)
        return first

    terms = expand(rule)
    # A change of law acts on all rules, so each term must hold it, and within one automaton.
    apart = any(
        part.reads_sizes or part.changes_laws for part in leaves if not part.is_finite(whole)
    )
    if rule.changes_laws and (len(terms) > 1 or (apart and len(leaves) > 1)):
        raise _unsupported("an Automaton that changes laws, beside Total or joined by & to a sum")
    return [(n, _demand([leaves[i] for i in sorted(key)], sizes)) for key, n in terms.items() if n]


def as_count(terms: list[tuple[int, ShockCount]]) -> ShockCount:
    return terms[0][1] if len(terms) == 1 else SignedCount(terms)


def _demand(rules: list[Rule], sizes: Sizes | None) -> Demand:
    whole = sizes is not None and sizes.are_whole
    finite = [part for rule in rules if rule.is_finite(whole) for part in _alternatives(rule)]
    others = [rule for rule in rules if not rule.is_finite(whole)]
    if not others and len(finite) == 1 and isinstance(finite[0], CountRule):
        return Demand(count=finite[0])
    chances = [rule.p for rule in others if isinstance(rule, Extreme)]
    sums = [rule for rule in others if rule.reads_sizes]
    counts = [
        _count(rule, sizes) for rule in others if not (isinstance(rule, Extreme) or rule in sums)
    ]
    sharing = [rule for rule in finite if rule.reads_sizes] if sums else []
    chain = _chain([rule for rule in finite if not (sums and rule.reads_sizes)], sizes)
    if chain is not None and not chain.reads_gaps:
        counts.append(_index(chain, bool(others)))
        chain = None
    fatal = None
    if chances:
        t = bound_variable("t", *chances, positive=True)
        fatal = (
            chances[0]
            if len(chances) == 1
            else sp.Lambda(t, 1 - sp.Mul(*(1 - p(t) for p in chances)))
        )
    if not sums:
        return Demand(chain, least(*counts), fatal)
    if len(sums) > 1 or (sharing and not isinstance(sums[0], Total)):
        raise _unsupported(
            "two sums of the same sizes, or one under >> beside another rule on them"
        )
    if not isinstance(sums[0], Total):
        return Demand(chain, least(_count(sums[0], sizes), *counts), fatal)
    if not isinstance(total := _total(sums[0], sharing, sizes, least(*counts)), Wear):
        return Demand(chain, least(total, *counts), fatal)
    if fatal:
        raise _unsupported("a falling threshold together with a chance that varies with time")
    return Demand(chain, wear=total)


def _alternatives(rule: Rule) -> list[Rule]:
    if isinstance(rule, Either):
        return [*_alternatives(rule.first), *_alternatives(rule.second)]
    return [rule]


def _chain(rules: list[Rule], sizes: Sizes | None) -> GapChain | None:
    return Reading(reduce(Either, rules), sizes).gap_chain() if rules else None


def _index(chain: GapChain, may_last: bool) -> ShockCount:
    if not may_last:
        require_mortal(chain)
    return ChainIndex(chain.initial, chain.moves[0])


class InSequence(UnsupportedError):
    """A sum of damage comes before or after a rule that reads the gaps."""


class NeverFails(ModelError):
    """The rule may go on for ever."""


def require_mortal(chain: GapChain) -> None:
    if len(chain.mortal(lambda state, j: True)) < chain.order:
        raise NeverFails(
            "under these laws the rule can reach a state from which it never fails; "
            "check its thresholds against the range of the gaps and the sizes"
        )


def _count(rule: Rule, sizes: Sizes | None) -> ShockCount:
    """Of a rule that draws its own marks, or of one sequence `a >> b` that reads no gaps."""
    if isinstance(rule, CountRule):
        return rule
    if not isinstance(rule, Then):
        raise _unsupported(f"{type(rule).__name__}, whose states are not finitely many")
    sides = [demands(side, sizes) for side in (rule.first, rule.second)]
    if not all(demand.is_count for side in sides for _, demand in side):
        raise InSequence(
            *_unsupported("this sequence with a sum of damage or a varying chance").args
        )
    return Added(*(as_count([(n, demand.count) for n, demand in side]) for side in sides))  # type: ignore[misc]


def _total(
    rule: Total, sharing: list[Rule], sizes: Sizes | None, others: ShockCount | None
) -> ShockCount | Wear:
    """The count of a sum of the sizes, together with the finite rules that read the same sizes."""
    if sizes is None:
        raise missing_sizes()
    law, threshold, chain = sizes.law, rule.threshold, GapChain.endless()
    if law is None or any(e.thresholds(shock.gap) for part in sharing for e in part.events()):
        raise _unsupported("Total, where one event or the law of the sizes ties sizes to gaps")
    if sharing:
        chain = Reading(reduce(Either, sharing), sizes).size_chain(law)
    if not isinstance(threshold, sp.Lambda):
        if not sharing and not isinstance(law, Discrete):
            return Cumulative(law, threshold)
        if not isinstance(threshold, sp.Expr):
            raise _unsupported("a random threshold beside another rule on the sizes")
        return WithinLevel(law, chain, threshold, False)
    if not rule.falls():
        raise _unsupported("a threshold that rises")
    level = threshold(sp.Dummy(positive=True))
    if level.has(sp.Max, sp.Min) and (
        isinstance(law, Discrete) or (level.has(sp.Max) and not level.is_positive)
    ):
        raise _unsupported("a threshold that may rest at a level which the sum can equal")
    return Wear(law, chain, threshold, others)


def _unsupported(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"only sample works for {what}. All else works for rules of finite memory, and for those "
        "joined by | or & to Cumulative, or to a Total whose threshold is constant or falls"
    )
