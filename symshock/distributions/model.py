"""The base of every model: immutable, hashable, picklable, and rebuilt from its arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Self, cast

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symshock.algebra.exact import exact
from symshock.errors import ModelError
from symshock.functions.entry import matrix_table, orders_in
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.matrix_text import matrix_latex
from symshock.functions.written_out import written_out

_LARGEST_PRINTED = 8


class Model:
    """A subclass checks its arguments in `__init__`, then hands them to `_freeze`."""

    _notation: ClassVar[str | None] = None
    arguments: dict[str, Any]
    _own_conditions: tuple[sp.Basic, ...]

    def _freeze(self, conditions: Iterable[sp.Basic] = (), /, **arguments: Any) -> None:
        """Store the arguments, in the constructor's order, and what their symbols must satisfy."""
        attributes = {k: v for k, v in arguments.items() if not hasattr(type(self), k)}
        self.__dict__.update(attributes, arguments=arguments, _own_conditions=tuple(conditions))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; use .subs, or build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((type(self).__name__, *self.arguments.values()))

    def __reduce__(self) -> tuple[object, ...]:
        return self._builder(), tuple(self.arguments.values())

    def _builder(self) -> Callable[..., Model]:
        return type(self)

    def __repr__(self) -> str:
        return f"{self._builder().__qualname__}({', '.join(map(source, self.arguments.values()))})"

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        leaves = list(_leaves(self))
        orders = (orders_in(leaf) for leaf in leaves if is_symbolic(leaf))
        return set().union(*(leaf.free_symbols for leaf in leaves), *orders)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """What the symbols must satisfy for this to be a model, such as p <= 1."""
        inner = (c for leaf in _leaves(self) if isinstance(leaf, Model) for c in leaf.conditions)
        return tuple(dict.fromkeys((*inner, *self._own_conditions)))

    def subs(self, *arguments: Any) -> Self:
        """The model with symbols replaced, exactly and all at once, and checked again.

        It takes `(symbol, value)`, a dict, or a list of pairs; a symbol may be given by name.
        A matrix in place of a matrix symbol also gives the symbol for its order a value.
        """
        try:
            pairs = dict([arguments] if len(arguments) == 2 else arguments[0]).items()
        except (TypeError, ValueError, IndexError):
            raise ModelError("subs takes a symbol and its value, or a dict of them") from None
        given = {
            symbol: value
            for key, value in pairs
            for symbol in self.free_symbols
            if key in (symbol, symbol.name)
        }
        table = matrix_table({s: value for s, value in given.items() if s.is_Matrix})
        for symbol in (s for s in given if not s.is_Matrix):
            value = exact(given[symbol], symbol.name)
            if table.setdefault(symbol, value) != value:
                raise ModelError(
                    f"{symbol} is {value}, but the matrices have order {table[symbol]}"
                )
        return self._replaced(table)

    def _replaced(self, table: dict[sp.Symbol, sp.Expr]) -> Self:
        def replace(value: object) -> object:
            if isinstance(value, tuple):
                return tuple(map(replace, value))
            if isinstance(value, Model):
                return value._replaced(table)
            value = value.xreplace(table) if isinstance(value, sp.Basic) else value
            is_explicit = isinstance(value, sp.MatrixExpr) and not is_symbolic(value)
            return written_out(value) if is_explicit else value

        return cast(Self, self._builder()(*map(replace, self.arguments.values())))

    def _require_numbers(self, purpose: str) -> None:
        if names := sorted(map(str, self.free_symbols)):
            raise ModelError(
                f"{', '.join(names)} has no value, and {purpose} needs numbers; "
                f"use model.subs({{{names[0]}: ...}})"
            )

    def _latex(self, printer: LatexPrinter) -> str:
        name = self._notation or self._builder().__qualname__.replace("_", r"\_")
        arguments = ", ".join(_latex_of(value, printer) for value in self.arguments.values())
        return rf"\operatorname{{{name}}}\left({arguments}\right)"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex(LatexPrinter())}$"


def _leaves(model: Model) -> Iterator[Model | sp.Basic]:
    pending = list(model.arguments.values())
    while pending:
        value = pending.pop(0)
        if isinstance(value, tuple):
            pending += value
        elif isinstance(value, Model | sp.Basic):
            yield value


def source(value: Any) -> str:
    """Python text that a constructor reads back as `value`."""
    if isinstance(value, sp.MatrixBase):
        return source(
            tuple(value) if value.rows == 1 < value.cols else tuple(map(tuple, value.tolist()))
        )
    if isinstance(value, tuple):
        return f"[{', '.join(map(source, value))}]"
    if isinstance(value, sp.Lambda) and "t" not in map(str, value.free_symbols):
        return f"Lambda(t, {value(sp.Symbol('t', positive=True))})"
    if isinstance(value, sp.Rational) and not value.is_Integer:
        decimal = repr(float(value)) if abs(value) < 1e300 else "0"
        if len(decimal) <= 14 and exact(decimal, "value") == value:
            return decimal
        return str(value) if value.q <= 1000 and abs(value.p) < 10**9 else f'"{value}"'
    return str(value)


def _latex_of(value: object, printer: LatexPrinter) -> str:
    if isinstance(value, Model):
        return value._latex(printer)
    if isinstance(value, sp.MatrixBase) and max(value.shape) > _LARGEST_PRINTED:
        return rf"\mathbf{{A}}_{{{value.rows} \times {value.cols}}}"
    if isinstance(value, tuple):
        entries = [_latex_of(entry, printer) for entry in value]
        if len(entries) > _LARGEST_PRINTED:
            entries = [*entries[:3], r"\dots", entries[-1]]
        return rf"\left({', '.join(entries)}\right)"
    return matrix_latex(value, printer) if is_symbolic(value) else printer._print(value)
