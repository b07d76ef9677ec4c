"""Functions that a model encloses by a method of its own, as nodes of SymPy expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, total_ordering
from typing import SupportsIndex

import sympy as sp
from flint import fmpq
from sympy.printing.printer import Printer

from symshock.algebra.exact import from_fmpq
from symshock.distributions.model import Model
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds, program
from symshock.functions.base import Costly
from symshock.numeric.balls import Key, Value


class Enclosed(Model):
    """A function with parameters. Calling it gives an expression, in which they stay symbols."""

    enclose: Callable[..., Value]
    """(*values, analytic) -> a ball around the value at the working precision, once the parameters
    are numbers. With `analytic` it is finite only if the function is holomorphic on the balls."""

    def __call__(self, *arguments: sp.Expr) -> sp.Expr:
        held = _Held(self)
        return Computed(held, sp.Tuple(*held.symbols), *arguments)

    def written(self, *arguments: sp.Expr) -> sp.Expr:
        """What is printed."""
        raise NotImplementedError

    def known(self, *arguments: sp.Expr) -> sp.Expr | None:
        """The value, where it needs no computing."""
        return None

    def slope(self, *arguments: sp.Expr) -> sp.Expr | None:
        """The derivative in the last argument."""
        return None


@total_ordering
class _Identity:
    """SymPy sorts the terms of a sum by their contents, and models have no order."""

    def __init__(self, function: Enclosed) -> None:
        self.function, self._hash = function, hash(function)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.function == other.function

    def __lt__(self, other: _Identity) -> bool:
        return self._hash < other._hash


class _Held(sp.Atom):
    is_commutative = True

    def __new__(cls, function: Enclosed) -> _Held:
        held = sp.Atom.__new__(cls)
        held.function, held.identity = function, _Identity(function)
        held.symbols = tuple(sorted(function.free_symbols, key=sp.default_sort_key))
        return held

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[type, tuple[Enclosed]]:
        return _Held, (self.function,)

    def _hashable_content(self) -> tuple[_Identity]:
        return (self.identity,)

    def _sympystr(self, printer: Printer) -> str:
        return type(self.function).__name__

    _sympyrepr = _sympystr


class Computed(Costly):
    """The arguments are the function, the values of its parameters, and its own arguments."""

    def __new__(cls, held: _Held, parameters: sp.Tuple, *arguments: sp.Expr) -> sp.Expr:
        arguments = tuple(map(sp.sympify, arguments))
        if (known := held.function.known(*arguments)) is not None:
            return _filled(lambda *_: known, held, parameters, ())
        return sp.Expr.__new__(cls, held, parameters, *arguments)

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(x.is_extended_real for x in self.args[2:]) else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr | None:
        held, parameters, *arguments = self.args
        if any(x in part.free_symbols for part in self.args[1:-1]) or not arguments:
            return None
        slope = _filled(held.function.slope, held, parameters, arguments)
        return None if slope is None else slope * arguments[-1].diff(x)

    def _written(self) -> sp.Expr:
        held, parameters, *arguments = self.args
        return _filled(held.function.written, held, parameters, arguments)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = printer._print(written := self._written())
        if exp is None and not written.is_Add:
            return text
        return rf"\left({text}\right)" + ("" if exp is None else f"^{{{exp}}}")

    def _sympystr(self, printer: Printer) -> str:
        return printer.parenthesize(self._written(), 60)


def _filled(
    method: Callable[..., sp.Expr | None],
    held: _Held,
    parameters: sp.Tuple,
    arguments: Sequence[sp.Expr],
) -> sp.Expr | None:
    """What the method gives, with the present values of the parameters."""
    places = [sp.Dummy(**x.assumptions0) if x.free_symbols else x for x in arguments]
    if (expr := method(*places)) is None:
        return None
    values = zip((*held.symbols, *places), (*parameters, *arguments), strict=True)
    return expr.xreplace({old: new for old, new in values if old.is_Symbol})


@lru_cache(maxsize=64)
def _at(held: _Held, values: sp.Tuple) -> Enclosed:
    """One function for equal arguments, so that all nodes share what it has computed."""
    return _shared(held.function.subs(dict(zip(held.symbols, values, strict=True))))


@lru_cache(maxsize=64)
def _shared(function: Enclosed) -> Enclosed:
    return function


@builds(Computed)
def _computed(compiler: Compiler, expr: Computed) -> Node:
    held, parameters, *rest = expr.args
    arguments, symbols = [compiler.compile(x) for x in rest], list(parameters.free_symbols)
    slots = [compiler.slot(symbol) for symbol in symbols]

    @lru_cache(maxsize=16)
    def function(key: Key) -> Enclosed:
        if not all(isinstance(value, fmpq) for value in key.values):
            raise UnsupportedError("an integral over a parameter of this model cannot be evaluated")
        values = dict(zip(symbols, map(from_fmpq, key.values), strict=True))
        return _at(held, parameters.xreplace(values))

    def evaluate(point: Point) -> Value:
        found = function(Key(*(point[slot] for slot in slots)))
        return found.enclose(*(x(point) for x in arguments), analytic=point[ANALYTIC])

    return evaluate


def compiled(expr: sp.Expr, *symbols: sp.Symbol) -> Callable[..., Value]:
    """The expression as a function of balls, which also takes the flag `analytic`."""
    node = Compiler(symbols).compile(expr)
    return lambda *values, analytic=False: node(dict(enumerate((analytic, *values))))


class Deferred(Enclosed):
    """A method of a model, whose formula can be written only when all symbols have values."""

    model: Model
    method: str

    def __init__(self, model: Model, method: str) -> None:
        self._freeze(model=model, method=method)

    def enclose(self, *values: Value, analytic: bool) -> Value:
        if not all(isinstance(value, fmpq) for value in values):
            raise UnsupportedError(f"{self.method} of this model needs exact arguments")
        return program(getattr(self.model, self.method)(*map(from_fmpq, values)))()

    def written(self, *arguments: sp.Expr) -> sp.Expr:
        symbols = sorted(self.free_symbols, key=sp.default_sort_key)
        return sp.Function(self.method)(*arguments, *symbols)
