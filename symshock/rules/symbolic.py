"""A rule with a symbol for a count has no list of states. Its tree is folded into a `Pattern`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symshock.distributions.patterns import Pattern
from symshock.rules.events import shock
from symshock.rules.exploration import Cell, Machine, Reading
from symshock.rules.magnitudes import Marked
from symshock.rules.patterns import Count, Streak
from symshock.rules.rule import Both, Either, Rule, Then
from symshock.rules.sizes import Sizes

_JOINS = {Either: Pattern.__or__, Both: Pattern.__and__, Then: Pattern.__rshift__}
_MOST_LETTERS = 200


class Words(NamedTuple):
    """A pattern, and for each of its letters the class (low, high] of the gap, and its chance."""

    pattern: Pattern
    letters: list[tuple[sp.Expr, sp.Expr, sp.Expr]]

    @property
    def reads_gaps(self) -> bool:
        return any((low, high) != (0, sp.oo) for low, high, _ in self.letters)


def words(rule: Rule, sizes: Sizes | None) -> Words | None:
    """None if some part has a deadline, changes a law, or has neither states nor marks to list."""
    reading, leaves = Reading(rule, sizes), list(_leaves(rule))
    ends = [sp.S.Zero, *reading.classes.cuts(shock.gap), sp.oo]
    if not rule.is_finite(False) or rule.laws(_first_state(rule)):
        return None
    cells = [
        (ends[j], ends[j + 1], chance, cell)
        for j in range(len(ends) - 1)
        for chance, cell in reading.cells(j, reading.size_law(_first_state(rule), j))
    ]
    marks = [leaf.marks if isinstance(leaf, Marked) else [sp.S.One] for leaf in leaves]
    draws = itertools.product(cells, *(range(len(own)) for own in marks))
    if len(letters := list(itertools.islice(draws, _MOST_LETTERS + 1))) > _MOST_LETTERS:
        return None
    patterns = [
        _pattern(leaf, [letter[0][3] for letter in letters], [letter[i] for letter in letters])
        for i, leaf in enumerate(leaves, 1)
    ]
    if None in patterns:
        return None
    weighted = [
        (low, high, chance * sp.Mul(*(own[i] for own, i in zip(marks, drawn, strict=True))))
        for (low, high, chance, _), *drawn in letters
    ]
    return Words(_folded(rule, iter(patterns)), weighted)  # type: ignore[arg-type]


def _first_state(rule: Rule) -> object:
    return next(iter(rule.start)) if isinstance(rule.start, dict) else rule.start


def _leaves(rule: Rule) -> Iterator[Rule]:
    if isinstance(rule, Either | Both | Then):
        yield from _leaves(rule.first)
        yield from _leaves(rule.second)
    else:
        yield rule


def _folded(rule: Rule, patterns: Iterator[Pattern]) -> Pattern:
    if isinstance(rule, Either | Both | Then):
        return _JOINS[type(rule)](_folded(rule.first, patterns), _folded(rule.second, patterns))
    return next(patterns)


def _pattern(rule: Rule, cells: Sequence[Cell], marks: Sequence[int]) -> Pattern | None:
    if isinstance(rule, Marked):
        return rule.pattern(marks)
    if isinstance(rule, Count | Streak):
        build = Pattern.count if isinstance(rule, Count) else Pattern.streak
        return build(rule.k, [cell.has(rule.event) for cell in cells])
    letters = [(i, sp.S.One, cell) for i, cell in enumerate(cells)]
    machine = Machine.explored(rule, lambda state: letters)
    chances = [*machine.initial.values(), *(p for row in machine.rows for p in row.values())]
    special = (rule.laws(x) or any(rule.expired(x, cell) for cell in cells) for x in machine.names)
    if any(p != 1 for p in chances) or any(special):
        return None
    return Pattern.of_table(
        [[dict(list(row))[i] for i in range(len(cells))] for row in machine.rows]
    )
