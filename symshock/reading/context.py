"""What the reader of a formula knows, and what it notes on the way."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import sympy as sp

from symshock import limits
from symshock.errors import ModelError
from symshock.reading import arithmetic, guards
from symshock.reading.arithmetic import Value
from symshock.reading.nodes import Node, Row
from symshock.reading.notation import Definition
from symshock.reading.tokens import Place, Unreadable


@dataclass
class Notes:
    """Facts about the text that the value does not show."""

    counts: set[str] = field(default_factory=set)
    """Letters that stand where only a whole number can."""

    bare: set[str] = field(default_factory=set)
    """Letters seen other than just before a bracket, which are thus no functions."""

    arguments: set[str] = field(default_factory=set)
    """Letters given to defined notation as a whole argument, which are thus variables."""

    conventional: set[str] = field(default_factory=set)
    """Letters taken for a standard function, though papers also give them other meanings."""

    decimals: list[int] = field(default_factory=list)
    """The significant digits of each decimal fraction."""

    conditions: list[sp.Basic] = field(default_factory=list)
    """What the models that were used require of their parameters."""

    integrated: list[str] = field(default_factory=list)
    steps: int = 0


class Factor(NamedTuple):
    """A value, and the position in its row after it."""

    value: Value
    end: int


@dataclass(frozen=True)
class Context:
    """`symbols` has the letters that are not just positive; `scope`, those that are bound.

    `functions` are the letters that the text applies to something; `declared`, those known to
    be numbers; `models`, those that name a random thing and so have no value. With `strict`,
    a function without a definition is refused.
    """

    definitions: Sequence[Definition] = ()
    symbols: Mapping[str, sp.Symbol] = field(default_factory=dict)
    functions: Collection[str] = ()
    declared: Collection[str] = ()
    models: Collection[str] = ()
    scope: Mapping[str, Value] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    strict: bool = False
    depth: int = 0

    def value(self, row: Row, where: Node) -> Value:
        """The value of a row. `where` is blamed if the row is empty."""
        raise NotImplementedError

    def factor(self, row: Row, start: int) -> Factor:
        raise NotImplementedError

    def condition(self, row: Row, where: Node) -> sp.Basic:
        raise NotImplementedError

    def scalar(self, row: Row, where: Node) -> sp.Expr:
        value = self.value(row, where)
        if not arithmetic.is_scalar(value):
            raise Unreadable(row[0].place, "a matrix stands where a number must")
        return value

    def count(self, row: Row, where: Node) -> sp.Expr:
        """A scalar that must be whole."""
        value = self.scalar(row, where)
        for term in sp.Add.make_args(value):
            number, rest = term.as_coeff_Mul()
            if number.is_Integer and rest.is_Symbol:
                self.notes.counts.add(rest.name)
        return value

    def spend(self, steps: int, place: Place) -> None:
        """Definitions that use each other twice over would otherwise take for ever."""
        self.notes.steps += steps
        if self.notes.steps > 2 * limits.TEXT_LENGTH:
            raise Unreadable(place, "it is too long, once its sums and definitions are written out")

    def symbol(self, name: str) -> sp.Symbol:
        return self.symbols.get(name) or sp.Symbol(name, positive=True)

    def bound(self, values: Mapping[str, Value]) -> Self:
        return replace(self, scope={**self.scope, **values})

    def variable(self, name: str, around: Sequence[sp.Expr] = (), **assumptions: bool) -> sp.Symbol:
        """A variable to bind, which nothing in scope can capture."""
        values = [v for v in (*self.scope.values(), *around) if isinstance(v, sp.Basic)]
        taken = any(symbol.name == name for v in values for symbol in v.free_symbols)
        return (sp.Dummy if taken else sp.Symbol)(name, **assumptions)


@contextmanager
def blaming(node: Node) -> Iterator[None]:
    """An error without a place gets that of the node."""
    try:
        with guards.building("this part"):
            yield
    except Unreadable:
        raise
    except ModelError as error:
        raise Unreadable(node.place, str(error)) from None
