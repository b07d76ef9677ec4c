"""Fit a long formula to the page: break sums between terms, and name what cannot be broken."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from symshock.algebra.appearance import with_plain_indices
from symshock.functions.chains import Representation
from symshock.functions.operations import Guarded
from symshock.output.plain_text import repeated_radical
from symshock.output.printer import NamingPrinter, Printer
from symshock.output.widths import length

_SHORTEST_NAMED = 9
_MOST_NAMES = 200


class Equations:
    """Makes the rows of an `align` block. Names stay the same from one formula to the next."""

    def __init__(self, width: float, taken: Iterable[sp.Symbol] = ()) -> None:
        self._width, self._printer = width, NamingPrinter()
        used = {symbol.name.rstrip("_0123456789") for symbol in taken}
        letter = next((c for c in "ABDGHWXYZ" if c not in used), "Xi")
        self._names = (f"{letter}_{n}" for n in itertools.count(1))
        self._named: dict[sp.Expr, sp.Symbol] = {}
        self._defined: set[object] = set()

    def rows(self, left: str, expr: sp.Basic) -> list[str]:
        """`left = expr`, followed by the definitions that it needs."""
        start = f"{left} &= " if left else "& "
        if isinstance(expr, sp.MatrixBase):
            return [f"{left} &{self._printer.matrix(expr, self._width - 8)}"]
        plain = Printer().doprint(expr)
        fits = length(plain) <= self._width - 8
        radical = repeated_radical(expr) if left or not fits else None
        if expr.is_Matrix or (fits and radical is None):
            return [start + plain]
        if radical is not None:
            expr = radical.named(expr, self._name(radical.value, expr))
        rows = self._equation(start, with_plain_indices(expr))
        while pending := [
            (e, name) for e, name in self._named.items() if name not in self._defined
        ]:
            self._defined.add(pending[0][1])
            rows += self._equation(f"{self._printer.doprint(pending[0][1])} &= ", pending[0][0])
        for matrix, name in self._printer.matrices.items():
            if name not in self._defined:
                self._defined.add(name)
                rows.append(f"{name} &{self._printer.matrix(matrix, self._width - 8)}")
        return rows

    def _equation(self, start: str, expr: sp.Basic) -> list[str]:
        room = self._width - 10
        expr = expr.replace(Guarded, lambda operation, *_: operation)
        terms = self._printer.terms(expr) if isinstance(expr, sp.Add) else [expr]
        repeated = (
            Counter(part for term in terms for part in _parts(term))
            if len(terms) <= 40
            else Counter()
        )
        rows, used = [start], 0.0
        for i, term in enumerate(terms):
            text = self._printer.doprint(self._shrunk(term, room, repeated))
            text = text if i == 0 or text.startswith("-") else f"+ {text}"
            if i and used + length(text) > room:
                rows.append(r"&\quad ")
                used = 0
            rows[-1] += text + " "
            used += length(text)
        return [row.rstrip() for row in rows]

    def _shrunk(self, term: sp.Basic, room: float, repeated: Counter[sp.Expr]) -> sp.Basic:
        while (size := _length(term)) > room and len(self._named) < _MOST_NAMES:
            sizes = {part: _length(part) for part in _parts(term) if part != term}
            sizes = {
                p: s
                for p, s in sizes.items()
                if s > _SHORTEST_NAMED and (p.is_Add or s < 0.9 * size)
            }
            if not sizes:
                return self._halved(term)
            # A name that exists is free; a part that recurs saves its length each time.
            part = max(
                sizes,
                key=lambda p: (
                    p in self._named,
                    sizes[p] * max(repeated[p], 1) * (1.5 if p.is_Add else 1),
                ),
            )
            term = term.xreplace({part: self._name(part, term)})
        return term

    def _halved(self, term: sp.Basic) -> sp.Basic:
        """A product of many short factors: name half of them."""
        products = [p for p in (term, *_parts(term)) if p.is_Mul and len(p.args) > 3]
        if not products:
            return term
        product = max(products, key=lambda p: len(p.args))
        half = sp.Mul(*product.args[1::2])
        return term.xreplace({product: product / half * self._name(half, term)})

    def _name(self, part: sp.Expr, whole: sp.Basic) -> sp.Expr:
        if part not in self._named:
            # A part under a sum or an integral is a function of the bound variable.
            bound = sorted(part.free_symbols - whole.free_symbols, key=str)
            name = next(self._names)
            self._named[part] = sp.Function(name)(*bound) if bound else sp.Symbol(name)
        return self._named[part]


@lru_cache(maxsize=4096)
def _length(expr: sp.Basic) -> float:
    return length(NamingPrinter().doprint(expr))


def _parts(expr: sp.Basic) -> list[sp.Expr]:
    """The scalar subexpressions that may be replaced by a name, in a fixed order."""
    if isinstance(expr, Representation) or expr.is_Atom:
        return []
    if isinstance(expr, sp.CRootOf | sp.RootSum):  # their polynomials must stay whole
        return [expr]
    inner = [part for argument in expr.args for part in _parts(argument)]
    scalar = isinstance(expr, sp.Expr) and not (expr.is_Matrix or isinstance(expr, sp.Lambda))
    return [expr, *inner] if scalar else inner
