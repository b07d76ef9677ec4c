"""A rule's smallest automaton, with the condition of each move in words: what a diagram shows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, cast

import sympy as sp

from symshock.errors import UnsupportedError
from symshock.rules.automaton import Automaton
from symshock.rules.events import Feature, shock
from symshock.rules.exploration import Cell, Machine, Reading
from symshock.rules.rule import Rule


class Range(NamedTuple):
    """low < feature < high, with <= at a closed end; an end that is None is absent."""

    feature: Feature
    low: sp.Expr | None
    low_closed: bool
    high: sp.Expr | None
    high_closed: bool


class Move(NamedTuple):
    """From `source` to `target`, which is None for failure: with this chance if all ranges hold,
    or else when no shock has come for the time `silence`."""

    source: int
    target: int | None
    ranges: tuple[Range, ...] = ()
    chance: sp.Expr = sp.S.One
    silence: sp.Expr | None = None


class Outline(NamedTuple):
    names: list[str]
    initial: dict[int, sp.Expr]
    moves: list[Move]


def outline(rule: Rule) -> Outline:
    if not (rule.is_finite(False) and rule.is_sized):
        raise UnsupportedError(
            "this rule has no finite list of states to draw; plot a Lifetime under it, with a range"
        )
    reading = Reading(rule, None)
    classes, gaps = reading.classes, range(len(reading.gap_classes))
    zero = any(0 in event.thresholds(shock.size) for event in rule.events())
    sizes = range(-zero, 2 * len(classes.cuts(shock.size)) + 1)  # a size may equal a threshold
    letters = [((j, place), sp.S.One, Cell(classes, 2 * j, place)) for j in gaps for place in sizes]
    machine = Machine.explored(rule, lambda state: letters)
    if not (named := isinstance(rule, Automaton)):  # one that is written out is shown as written
        machine = machine.minimised(lambda x: (reading.trait(x), rule.laws(x).get("sizes")))

    def ranges(feature: Feature, first: int, last: int, every: range) -> tuple[Range, ...]:
        cuts = [sp.S.Zero, *classes.cuts(feature)]  # place 2j - 1 is cuts[j]
        low = None if first <= every[0] else cuts[(first + 1) // 2]
        high = None if last >= every[-1] else cuts[last // 2 + 1]
        whole = low is None and high is None
        return () if whole else (Range(feature, low, bool(first % 2), high, bool(last % 2)),)

    def moves(source: int) -> Iterator[Move]:
        silent = reading.trait(machine.names[source])[0]
        cells: dict[tuple[int | None, sp.Expr], dict[int, list[int]]] = {}
        for (letter, target), chance in machine.rows[source].items():
            j, place = cast(tuple[int, int], letter)
            if j < silent:
                cells.setdefault((target, chance), {}).setdefault(j, []).append(place)
        for (target, chance), places in cells.items():
            stretches = {j: list(_stretches(places[j])) for j in places}
            for own in dict.fromkeys(x for found in stretches.values() for x in found):
                for first, last in _stretches(j for j in places if own in stretches[j]):
                    gap = ranges(shock.gap, 2 * first, 2 * last + 1, range(2 * len(gaps)))
                    yield Move(source, target, gap + ranges(shock.size, *own, sizes), chance)
        if silent < len(gaps):
            yield Move(source, None, silence=classes.cuts(shock.gap)[silent - 1])

    names = [str(state if named else i + 1) for i, state in enumerate(machine.names)]
    return Outline(names, machine.initial, [move for i in range(len(names)) for move in moves(i)])


def _stretches(numbers: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        values = [number for _, number in run]
        yield values[0], values[-1]
