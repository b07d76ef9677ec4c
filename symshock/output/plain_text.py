"""Formulas for a terminal, and the tidyings that they share with LaTeX."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp
from sympy.printing.str import StrPrinter

from symshock.algebra.appearance import degree, with_plain_indices
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.matrix_text import matrix_text

_WIDTH = 100
_LARGEST_PRINTED = 12
_FEWEST_REPEATS = 3


def positive_first(terms: list[sp.Expr]) -> list[sp.Expr]:
    """1 - p - q, 1 + 2p - p^2 and n - k + 1, where SymPy would open with a minus sign."""
    if any(term.could_extract_minus_sign() for term in terms) and max(map(degree, terms)) > 1:
        terms = sorted(terms, key=degree)
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


class Radical(NamedTuple):
    """The product of the square roots of `bases`, which occur only together."""

    bases: frozenset[sp.Expr]

    @property
    def value(self) -> sp.Expr:
        return sp.Mul(*map(sp.sqrt, self.bases))

    def named(self, expr: sp.Basic, name: sp.Expr) -> sp.Basic:
        first, *others = sorted(self.bases, key=sp.default_sort_key)
        table = {first**n: name ** (2 * n) for n in (sp.S.Half, -sp.S.Half)}
        return expr.xreplace(
            table | {b**n: sp.S.One for b in others for n in (sp.S.Half, -sp.S.Half)}
        )


def repeated_radical(expr: sp.Basic) -> Radical | None:
    """A root of a sum that deserves a name."""
    groups = Counter(_root_groups(expr))
    for bases, count in groups.most_common():
        alone = all(other == bases or not other & bases for other in groups)
        if (
            count >= _FEWEST_REPEATS
            and alone
            and sp.Tuple(*bases).free_symbols <= expr.free_symbols
        ):
            return Radical(bases)
    return None


def _root_groups(expr: sp.Basic) -> Iterator[frozenset[sp.Expr]]:
    factors = expr.args if expr.is_Mul else (expr,)
    roots = [f for f in factors if f.is_Pow and f.base.is_Add and f.exp in (sp.S.Half, -sp.S.Half)]
    for exponent in dict.fromkeys(root.exp for root in roots):
        yield frozenset(root.base for root in roots if root.exp == exponent)
    for factor in factors:
        for part in factor.args:
            yield from _root_groups(part) if isinstance(part, sp.Basic) else ()


class _Printer(StrPrinter):
    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return expr.name

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return positive_first(super()._as_ordered_terms(expr, order))

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        if expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self._print(expr.base**-expr.exp)}"
        return super()._print_Pow(expr, rational)


def plain_text(value: object) -> str:
    """One line, in the syntax that the command line reads."""
    if is_symbolic(value):
        return matrix_text(value, _Printer())
    if isinstance(value, sp.MatrixBase):
        if max(value.shape) > _LARGEST_PRINTED:
            return f"<{value.rows}x{value.cols} matrix>"
        return _Printer().doprint(value.tolist())
    return (
        _Printer().doprint(with_plain_indices(value)) if isinstance(value, sp.Basic) else str(value)
    )


def equations(pairs: Iterable[tuple[str, object]]) -> str:
    """`name = value` for each pair, aligned and wrapped, with each repeated radical named once."""
    pairs = list(pairs)
    taken = {str(s) for _, value in pairs for s in getattr(value, "free_symbols", ())}
    letters = (sp.Symbol(c) for c in "RDGHW" if c not in taken)
    names: dict[Radical, sp.Symbol | None] = {}
    rows: list[tuple[str, list[str]]] = []
    indent = max(len(name) for name, _ in pairs) + 3
    for name, value in pairs:
        radical = repeated_radical(value) if isinstance(value, sp.Expr) else None
        if radical is not None and radical not in names:
            names[radical] = next(letters, None)
            if names[radical] is not None:
                rows.append((str(names[radical]), _lines(radical.value, _WIDTH - indent)))
        if radical is not None and names[radical] is not None:
            value = radical.named(value, names[radical])
        rows.append((name, _lines(value, _WIDTH - indent)))
    return "\n".join(
        f"{name:<{indent - 3}} = " + f"\n{'':{indent}}".join(lines) for name, lines in rows
    )


def _lines(value: object, room: int) -> list[str]:
    text = plain_text(value)
    if isinstance(value, sp.Piecewise):
        cases = [
            f"{plain_text(case)}  " + ("otherwise" if when is sp.true else f"if {plain_text(when)}")
            for case, when in value.args
        ]
        return [line for case in cases for line in _wrapped(case, room)]
    if isinstance(value, sp.MatrixBase) and 1 < value.rows <= _LARGEST_PRINTED >= value.cols:
        cells = [list(map(plain_text, row)) for row in value.tolist()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = ["[" + ", ".join(map(str.rjust, row, widths)) + "]" for row in cells]
        return ("[" + ",\n ".join(rows) + "]").splitlines()
    return _wrapped(text, room)


def _wrapped(text: str, room: int) -> list[str]:
    """Each break is the least deeply bracketed one in the right half of its line."""
    lines: list[str] = []
    while len(text) > room:
        cuts = [
            m.end() for m in re.finditer(r"(?= [-+@] )|,(?= )|\)(?=[*/][^*])", text[: room + 2])
        ]
        cuts = [cut for cut in cuts if room // 3 < cut <= room]
        if not cuts:
            return lines + textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
        cut = min(
            reversed(cuts),
            key=lambda at: sum(map(text[:at].count, "([")) - sum(map(text[:at].count, ")]")),
        )
        lines.append(text[:cut])
        text = "  " + text[cut:].lstrip()
    return [*lines, text]
