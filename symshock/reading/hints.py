"""What a manuscript says of its letters in passing: "for $x < 1$", "let $\\alpha = 1/2$"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symshock.errors import SymshockError
from symshock.reading import domains
from symshock.reading.bindings import Bindings
from symshock.reading.displays import Label, chains_of
from symshock.reading.doubts import Hints
from symshock.reading.links import Reading
from symshock.reading.nodes import RELATIONS, Row, has_sign, lone_letter
from symshock.reading.sources import Formula
from symshock.reading.tokens import Unreadable

_LONGEST_ROW = 120
_MOST_FORMULAS = 400
_ASSUMING = re.compile(
    r"\b(let|assum|suppos|set|tak|fix|put|choos|consider|throughout)[^.]*$", re.I
)
_FOR_ALL = re.compile(r"\bfor\s+((all|every|any|each)[\s~]+)?(real\s+|integers?\s+)?$", re.I)
_REAL = re.compile(r"\bfor\s+((all|every|any|each)\s+)?real[\s~]+(numbers?\s+)?$", re.I)


class Laid(NamedTuple):
    """A formula of the manuscript, as nodes."""

    formula: Formula
    row: Row
    labels: list[Label]
    fault: Unreadable | None


class Surroundings:
    def __init__(self, formulas: Sequence[Laid], bindings: Bindings) -> None:
        self._formulas, self._bindings = formulas, bindings
        self._read: dict[Row, list[sp.Basic]] = {}
        self._settings: set[int] = set()

    def take_as_setting(self, laid: Laid) -> None:
        """A display that was not checked may be a constraint that later ones rest on."""
        self._settings.add(id(laid))

    def widening(self, laid: Laid) -> list[sp.Basic]:
        """What the display's sentence says, as in "for every real x", that lets a letter be 0 or
        less. Letters are positive by default, and a proof for those alone would pass too much."""
        found: list[sp.Basic] = []
        for other in self._formulas:
            if other.formula.displayed or other.formula.sentence != laid.formula.sentence:
                continue
            lead, letter = _lead(other), lone_letter(other.row)
            if letter and _REAL.search(lead):
                found.append(
                    sp.Contains(sp.Symbol(letter.name, real=True), sp.S.Reals, evaluate=False)
                )
            elif _FOR_ALL.search(lead):
                found += self._stated(other.row)
        symbols, ranged = domains.symbols_for(found, ()), domains.names(self._bindings.conditions)
        wider = {name for name, symbol in symbols.items() if not symbol.is_positive} - ranged
        wider -= domains.names(c for c in found if isinstance(c, sp.Eq))
        return [c for c in found if domains.names([c]) <= wider]

    def hints(self, laid: Laid, reading: Reading) -> Hints:
        """What the display's own sentence says, and what the text assumed before.

        Of a mere earlier mention only a relation between letters counts, or the range of a
        letter that has none yet.
        """
        hints, here = Hints([], []), laid.formula
        ranged = domains.names(reading.conditions)
        before = [other for other in self._formulas if other.formula.sentence <= here.sentence]
        for other in before[-_MOST_FORMULAS:]:
            near = other.formula.sentence == here.sentence
            for condition, is_assumed in self._conditions_in(other, near, other is laid):
                letters = domains.names([condition])
                if isinstance(condition, sp.Eq):
                    hints.settings.extend([condition] * (is_assumed or len(letters) > 1))
                elif is_assumed or not letters <= ranged:
                    hints.ranges.append(condition)
        return hints

    def _conditions_in(self, laid: Laid, near: bool, own: bool) -> list[tuple[sp.Basic, bool]]:
        if not laid.formula.displayed:
            return [
                (c, near or bool(_ASSUMING.search(_lead(laid)))) for c in self._stated(laid.row)
            ]
        chains = [chain for chain in chains_of(laid.row) if chain.signs]
        rows = [chain.conditions for chain in chains if own]
        if id(laid) in self._settings and not own:
            rows = [(*chain.sides[0], chain.signs[0], *chain.sides[-1]) for chain in chains]
        return [(condition, True) for row in rows for condition in self._stated(row)]

    def _stated(self, row: Row) -> list[sp.Basic]:
        if row not in self._read:
            self._read[row] = []
            if has_sign(row, *RELATIONS) and len(row) < _LONGEST_ROW:
                with suppress(SymshockError):
                    self._read[row] = [
                        condition
                        for condition in domains.stated(self._bindings.reader(), row)
                        if condition.free_symbols
                        and not condition.has(sp.Sum, sp.Integral, sp.Limit, sp.MatrixExpr)
                    ]
        return self._read[row]


def _lead(laid: Laid) -> str:
    """The words just before an inline formula."""
    place = laid.formula.place
    return place.source.text[max(place.offset - 200, 0) : place.offset]
