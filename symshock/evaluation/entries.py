"""Evaluate an `Entry`: write its matrices out at the orders that the point gives."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp
from flint import fmpq

from symshock.algebra.exact import from_fmpq
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.compiler import Compiler, Node, Point, builds
from symshock.functions.entry import Entry, matrix_table, orders_in
from symshock.numeric.balls import Key, Value


def with_matrices(expr: sp.Basic, subs: Mapping[object, object] | None) -> tuple[sp.Basic, dict]:
    """`expr` with the matrices in `subs` put in, and the other substitutions."""
    rest = dict(subs or {})
    symbols = sorted(expr.atoms(sp.MatrixSymbol), key=str)
    given = {s: rest[key] for s in symbols for key in (s, s.name) if key in rest}
    if missing := [symbol.name for symbol in symbols if symbol not in given]:
        raise ModelError(
            f"{', '.join(missing)} has no value; give a matrix, as in subs={{{missing[0]}: [[1]]}}"
        )
    names = {symbol.name for symbol in symbols}
    rest = {k: v for k, v in rest.items() if k not in names and not isinstance(k, sp.MatrixSymbol)}
    return expr.xreplace(matrix_table(given)), rest


@builds(Entry)
def _entry(compiler: Compiler, expr: Entry) -> Node:
    if matrices := sorted(map(str, expr.atoms(sp.MatrixSymbol))):
        raise ModelError(f"{matrices[0]} is a matrix symbol; put a matrix in its place first")
    orders = sorted(orders_in(expr), key=sp.default_sort_key)
    slots = [compiler.slot(order) for order in orders]

    @lru_cache(maxsize=64)
    def of_order(key: Key) -> Node:
        if not all(isinstance(value, fmpq) for value in key.values):
            raise UnsupportedError("the order of a matrix must be known exactly")
        return compiler.compile(expr.xreplace(dict(zip(orders, map(from_fmpq, key.values), strict=True))))

    def node(point: Point) -> Value:
        return of_order(Key(*(point[slot] for slot in slots)))(point)

    return node
