"""Forget how a generator was built: give it, and the vectors beside it, names of their own.

The inverse of a Kronecker sum of two rank-one updates has no expansion. But what holds for all
matrices in their places holds for these.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symshock.functions.matrix_atoms import MatrixFunction, Unit
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.reduction.layouts import is_plain

Line = Callable[[sp.MatrixExpr, sp.MatrixExpr], tuple[sp.Expr, sp.Expr] | None]
"""(X, Z) -> (a, c), if X = a Z + c I."""


class Fuse(Exception):
    """The spaces of these orders have to be taken whole."""

    def __init__(self, orders: set[sp.Expr]) -> None:
        self.orders = orders


class Fuser:
    """`rows` holds the probability rows, and gains the names of their Kronecker products."""

    def __init__(self, orders: set[sp.Expr], rows: set[sp.MatrixExpr], line: Line) -> None:
        self._orders, self._rows, self._line = orders, rows, line
        self.names: dict[sp.MatrixSymbol, sp.MatrixExpr] = {}

    def fused(self, matrix: sp.MatrixExpr) -> sp.MatrixExpr:
        if not self._orders or is_plain(matrix):
            return matrix
        shape = set(map(sp.expand, map(sp.S, matrix.shape)))
        is_function = matrix.has(sp.MatPow, matrix_mittag_leffler, MatrixFunction)
        if len(shape) == 1 and shape <= self._orders and not is_function:
            return self._square(matrix)
        if isinstance(matrix, sp.KroneckerProduct):
            return self._grouped(list(matrix.args))
        if isinstance(matrix, sp.BlockMatrix | sp.MatrixBase):
            return self._name(matrix) if self._is_vector(matrix) else matrix
        return matrix.func(
            *(self.fused(a) if getattr(a, "is_Matrix", False) else a for a in matrix.args)
        )

    def _is_vector(self, matrix: sp.MatrixExpr) -> bool:
        return 1 in matrix.shape and sp.expand(matrix.rows * matrix.cols) in self._orders

    def _square(self, matrix: sp.MatrixExpr) -> sp.MatrixExpr:
        scale, matrix = matrix.as_coeff_mmul()
        matrix = matrix.doit(deep=False)
        for name, known in self.names.items():
            if known.shape == matrix.shape and (line := self._line(matrix, known)) is not None:
                return scale * (line[0] * name + line[1] * sp.Identity(name.rows))
        return scale * self._name(matrix)

    def _grouped(self, factors: list[sp.MatrixExpr]) -> sp.MatrixExpr:
        groups = []
        while factors:
            runs = (sp.KroneckerProduct(*factors[:n]) for n in range(2, len(factors) + 1))
            run = next(
                (r for r in runs if isinstance(r, sp.KroneckerProduct) and self._is_vector(r)), None
            )
            groups.append(self.fused(factors[0]) if run is None else self._name(run))
            factors = factors[1 if run is None else len(run.args) :]
        return sp.KroneckerProduct(*groups) if groups[1:] else groups[0]

    def _name(self, matrix: sp.MatrixExpr) -> sp.MatrixExpr:
        parts = matrix.args if isinstance(matrix, sp.KroneckerProduct) else (matrix,)
        if all(isinstance(part, sp.OneMatrix) for part in parts):
            return sp.OneMatrix(*matrix.shape)
        new = sp.MatrixSymbol(f"<{len(self.names) + 1}>", *matrix.shape)
        name = next((name for name, known in self.names.items() if known == matrix), new)
        self.names[name] = matrix
        if all(map(self._sums_to_one, parts)):
            self._rows.add(name)
        return name

    def _sums_to_one(self, row: sp.MatrixExpr) -> bool:
        if isinstance(row, sp.MatrixBase):
            return row.rows == 1 and sp.expand(sum(row)) == 1
        return row in self._rows or (isinstance(row, sp.Transpose) and isinstance(row.arg, Unit))
