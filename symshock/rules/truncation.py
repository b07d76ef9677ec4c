"""Sums of damage inside a sequence `a >> b`, cut off at a length that they rarely reach."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from symshock.distributions.discrete import ChainCount
from symshock.distributions.shock_count import ShockCount
from symshock.functions.chains import sparse, unit
from symshock.rules.cumulative import Cumulative
from symshock.rules.rule import Both, CountRule, Either, Rule, Then
from symshock.rules.sizes import Sizes
from symshock.rules.total import Total


class CutOff(CountRule, ChainCount):
    """The count, or `most` if that is less. Its state is the number of shocks so far."""

    count: ShockCount
    most: int

    def __init__(self, count: ShockCount, most: int) -> None:
        self._freeze(count=count, most=most)

    def _representation(self) -> tuple[sp.MatrixBase, sp.MatrixBase]:
        weights = [w for k in range(self.most) if (w := self.count.sf(k)) != 0]
        moves = {(k - 1, k): weights[k] / weights[k - 1] for k in range(1, len(weights))}
        return unit(len(weights), 0), sparse(len(weights), len(weights), moves)


def with_own_marks(rule: Rule, sizes: Sizes | None) -> Rule | None:
    """An equal rule in which whatever is not finite is a count that draws its own marks. A `Total`
    is one, if no other rule reads the sizes of the same shocks."""
    if rule.changes_laws or not rule.is_sized:
        return None
    if rule.is_finite(False) or isinstance(rule, Cumulative):
        return rule
    if isinstance(rule, Total):
        if sizes is None or sizes.law is None or isinstance(rule.threshold, sp.Lambda):
            return None
        return Cumulative(sizes.law, rule.threshold)
    if not isinstance(rule, Either | Both | Then):
        return None
    sides = [with_own_marks(side, sizes) for side in (rule.first, rule.second)]
    shared = rule.first.reads_sizes and rule.second.reads_sizes and not isinstance(rule, Then)
    return None if shared or None in sides else type(rule)(*sides)


def sums_in(rule: Rule) -> Iterator[Cumulative]:
    if isinstance(rule, Either | Both | Then):
        yield from (*sums_in(rule.first), *sums_in(rule.second))
    elif isinstance(rule, Cumulative) and not rule.is_finite(False):
        yield rule


def replaced(rule: Rule, others: Mapping[Rule, Rule]) -> Rule:
    if isinstance(rule, Either | Both | Then):
        return type(rule)(replaced(rule.first, others), replaced(rule.second, others))
    return others.get(rule, rule)
