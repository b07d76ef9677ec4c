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
from symshock.reading.nodes import RELATIONS, Row, has_sign
from symshock.reading.sources import Formula
from symshock.reading.tokens import Unreadable

_LONGEST_ROW = 120
_MOST_FORMULAS = 400
_ASSUMING = re.compile(
    r"\b(let|assum|suppos|set|tak|fix|put|choos|consider|throughout)[^.]*$", re.I
)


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
        place = laid.formula.place
        if not laid.formula.displayed:
            lead = place.source.text[max(place.offset - 200, 0) : place.offset]
            return [(c, near or bool(_ASSUMING.search(lead))) for c in self._stated(laid.row)]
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
