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
from symshock.numeric.balls import UNKNOWN, Value, is_integer


def _matrices(compiler: Compiler, *matrices: sp.MatrixBase) -> Callable[[Point], list[Any]]:
    """A function that gives the matrices at a point, all real or all complex."""
    cells = [matrix.todok() for matrix in matrices]
    nodes = {entry: compiler.compile(entry) for cell in cells for entry in cell.values()}

    def at(point: Point) -> list[Any]:
        values = {entry: node(point) for entry, node in nodes.items()}
        kind = acb_mat if any(isinstance(value, acb) for value in values.values()) else arb_mat
        results = [kind(*matrix.shape) for matrix in matrices]
        for result, cell in zip(results, cells, strict=True):
            for index, entry in cell.items():
                result[index] = values[entry]
        return results

    return at


@builds(PathSum)
def _path_sum(compiler: Compiler, form: PathSum) -> Node:
    row, matrix, column = form.chain.args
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
