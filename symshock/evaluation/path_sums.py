"""Evaluate sums over the paths of a chain, on matrices of balls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb_mat, fmpq

from symshock import limits
from symshock.errors import ModelError
from symshock.evaluation.compiler import Compiler, Node, Point, builds
from symshock.functions.chains import identity
from symshock.functions.path_sums import PathSum
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, is_integer

_LARGEST_DENSE = 100


def _matrices(
    compiler: Compiler, *matrices: sp.MatrixBase
) -> Callable[[Point], list[arb_mat | acb_mat]]:
    """A function that gives the matrices at a point, all real or all complex."""
    cells = [matrix.todok() for matrix in matrices]
    nodes = {entry: compiler.compile(entry) for cell in cells for entry in cell.values()}

    def at(point: Point) -> list[arb_mat | acb_mat]:
        values = {entry: node(point) for entry, node in nodes.items()}
        kind = acb_mat if any(isinstance(value, acb) for value in values.values()) else arb_mat
        results = [kind(*matrix.shape) for matrix in matrices]
        for result, cell in zip(results, cells, strict=True):
            for index, entry in cell.items():
                result[index] = values[entry]
        return results

    return at


def _by_elimination(compiler: Compiler, form: PathSum) -> Node:
    """Removes one state at a time, and joins the paths through it. A state has few moves."""
    (row, matrix, column), size = form.chain.args, form.chain.matrix.rows
    entries = matrix.todok() | {(size, j): x for (_, j), x in row.todok().items()}
    entries |= {(i, size): x for (i, _), x in column.todok().items()}
    nodes = {entry: compiler.compile(entry) for entry in entries.values()}

    def solved(point: Point) -> Value:
        values = {entry: ball(node(point)) for entry, node in nodes.items()}
        rows: list[dict[int, Ball]] = [{} for _ in range(size + 1)]
        sources: list[set[int]] = [set() for _ in rows]
        for (i, j), entry in entries.items():
            rows[i][j] = values[entry]
            sources[j].add(i)
        for k in reversed(range(size)):
            pivot = 1 - rows[k].pop(k, 0)
            for i in (i for i in sources[k] if i < k or i == size):
                share = rows[i].pop(k) / pivot
                for j, value in rows[k].items():
                    rows[i][j] = rows[i].get(j, 0) + share * value
                    sources[j].add(i)
        return rows[size].get(size, fmpq())

    return solved


@builds(PathSum)
def _path_sum(compiler: Compiler, form: PathSum) -> Node:
    row, matrix, column = form.chain.args
    if form.length is None and matrix.rows > _LARGEST_DENSE:
        return _by_elimination(compiler, form)
    if form.length is None:
        system = _matrices(compiler, row, identity(matrix.rows) - matrix, column)

        def solved(point: Point) -> Value:
            left, middle, right = system(point)
            return (left * middle.solve(right, nonstop=True))[0, 0]

        return solved
    length = compiler.compile(form.length)
    # In a series over k, each power goes on from the one before.
    known: Any = compiler.remember(_matrices(compiler, matrix, column, row), form.chain)

    def power(point: Point) -> Value:
        if not isinstance(k := length(point), fmpq):
            return UNKNOWN
        if not is_integer(k) or k < 0:
            raise ModelError(f"the number of shocks is {k}; it must be a whole number")
        parts, place = known(point), int(k.p) + 2
        if place > min(len(parts) + 64, limits.TERMS):
            return (parts[2] * parts[0] ** int(k.p) * parts[1])[0, 0]
        while len(parts) <= place:
            parts.append(parts[-1] * parts[0])
        return (parts[place] * parts[1])[0, 0]

    return power
