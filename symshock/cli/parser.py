"""Models, formulas and conditions from the command line, in Python's syntax or in LaTeX."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock.errors import ModelError
from symshock.reading import domains
from symshock.reading.formulas import Reader
from symshock.reading.letters import applied_letters
from symshock.reading.lone_formulas import read_formula, row_of, value_definitions
from symshock.reading.nodes import names_in
from symshock.reading.python_syntax import PythonText, in_either_syntax


class _Names:
    """Free names are positive, unless `real` or `whole`; `counts` are whole and positive."""

    def __init__(
        self,
        texts: Sequence[PythonText],
        real: Collection[str],
        whole: Collection[str],
        counts: Collection[str] = (),
    ) -> None:
        counts = {*counts, *(name for text in texts for name in text.counts)}
        self.symbols = {name: sp.Symbol(name, real=True) for name in real}
        self.symbols |= {name: sp.Symbol(name, integer=True) for name in whole}
        self.symbols |= {
            name: sp.Symbol(name, integer=True, positive=name not in real or None)
            for name in counts
        }
        self.matrices = {name: matrix for text in texts for name, matrix in text.matrices.items()}

    def __call__(self, name: str) -> sp.Basic:
        if name in self.matrices:
            return self.matrices[name]
        return self.symbols.get(name) or sp.Symbol(name, positive=True)


def parse(text: str, name: str = "the model") -> Any:
    """The object that `text` spells in Python's syntax."""
    python = PythonText(text, name)
    return python.value(_Names([python], (), ()))


def parse_statement(
    texts: dict[str, str], where: Sequence[str], whole: Collection[str]
) -> tuple[list[Any], list[sp.Basic]]:
    """The sides of a statement, by name, and its domain: `where` and what its models require."""
    pythons = {name: in_either_syntax(text, name) for name, text in texts.items()}
    rows = {name: row_of(texts[name], name) for name, python in pythons.items() if python is None}
    stated = [condition for text in where for condition in _conditions(text)]
    whole = {*whole, *domains.members(stated, sp.S.Integers)}
    # A symbol is positive unless a condition lets it be something else.
    real = {name for name in domains.names(stated) if _may_be_nonpositive(name, stated)}
    counts: set[str] = set()
    while True:
        names = _Names([p for p in pythons.values() if p is not None], real, whole, counts)
        reader = Reader(
            value_definitions(names.matrices),
            names.symbols,
            applied_letters(rows.values()),
            strict=True,
        )
        required: list[sp.Basic] = []
        sides = [
            read_formula(rows[name], replace(reader))
            if python is None
            else python.value(names, required)
            for name, python in pythons.items()
        ]
        if reader.notes.counts <= counts:
            break
        counts |= reader.notes.counts
    symbols = {str(s): s for side in sides for s in getattr(side, "free_symbols", ())}
    typed = {*symbols, *(name for row in rows.values() for name in names_in(row))}
    typed.update(*(python.names for python in pythons.values() if python is not None))
    if unknown := sorted(domains.names(stated) - typed):
        raise ModelError(f"--where names {unknown[0]}, which is not in the formula")
    domain = domains.in_symbols([*stated, *required], names)
    return sides, domain + [
        s >= 1 for name, s in symbols.items() if name in whole - real and not s.is_positive
    ]


def _conditions(text: str) -> list[sp.Basic]:
    if "\\" in text:
        return domains.stated(Reader(strict=True), row_of(text, "--where"))
    python = PythonText(f"[{text}]", "--where")
    conditions = python.value(lambda name: sp.Symbol(name, real=True))
    if not all(isinstance(c, sp.logic.boolalg.Boolean) and not c.is_Symbol for c in conditions):
        raise ModelError('--where must hold conditions, such as "0 < alpha < 1, x > y"')
    return conditions


def _may_be_nonpositive(name: str, conditions: list[sp.Basic]) -> bool:
    """Whether a numeric bound on the symbol admits 0 or less, or its set does."""
    x, positive = sp.Symbol(name, real=True), False
    for relation in sp.Tuple(*conditions).atoms(sp.Rel):
        other = {relation.lhs: relation.rhs, relation.rhs: relation.lhs}.get(x)
        if other is not None and other.is_number:
            above = relation.rel_op in ("<", ">", "<=", ">=") and relation.gts == x
            if other.is_extended_nonpositive and not (
                above and other == 0 and relation.rel_op in "<>"
            ):
                return True
            positive |= above
    sets = sp.S.Reals, sp.S.Integers
    return not positive and any(name in domains.members(conditions, kind) for kind in sets)
