"""Evaluate an `Entry`: write its matrices out at the orders that the point gives."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq

from symshock.algebra.exact import exact, from_fmpq
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.compiler import Compiler, Node, Point, builds
from symshock.functions.entry import Entry, matrix_table, orders_in
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.written_out import Singular, written_out
from symshock.numeric.balls import Key, Value


def with_matrices(expr: Any, subs: Any) -> tuple[Any, Any]:
    """A user's `expr` with the matrices and orders in `subs` put in; and the rest of `subs`."""
    if not (is_symbolic(expr) or (isinstance(expr, sp.Basic) and expr.has(sp.MatrixSymbol))):
        if isinstance(subs, Mapping):  # as with scalars, a value that is not needed does no harm
            subs = {
                key: value for key, value in subs.items() if not isinstance(key, sp.MatrixSymbol)
            }
        return expr, subs
    try:
        rest = dict(subs or {})
    except (TypeError, ValueError):
        raise ModelError(f"subs is {subs!r}; it must be a dict such as {{t: 1}}") from None
    symbols = sorted(expr.atoms(sp.MatrixSymbol), key=str)
    given = {s: rest[key] for s in symbols for key in (s, s.name) if key in rest}
    if missing := [symbol.name for symbol in symbols if symbol not in given]:
        raise ModelError(
            f"{', '.join(missing)} has no value; give a matrix, as in subs={{{missing[0]}: [[1]]}}"
        )
    orders = {s: exact(rest[k], s.name) for s in orders_in(expr) for k in (s, s.name) if k in rest}
    expr = expr.xreplace(orders | matrix_table(given))
    rest = {key: value for key, value in rest.items() if not isinstance(key, sp.MatrixSymbol)}
    try:
        return written_out(expr) if expr.is_Matrix else expr, rest
    except Singular:
        raise ModelError("the expression is undefined: a matrix in it has no inverse") from None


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
        return compiler.compile(
            expr.xreplace(dict(zip(orders, map(from_fmpq, key.values), strict=True)))
        )

    def node(point: Point) -> Value:
        return of_order(Key(*(point[slot] for slot in slots)))(point)

    return node
