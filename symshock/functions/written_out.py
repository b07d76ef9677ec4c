"""A matrix expression without matrix symbols or symbolic orders, as an explicit matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import sympy as sp

from symshock import limits
from symshock.algebra.matrices import as_sparse, dense, from_rationals, rationals
from symshock.algebra.rational import Field, Ratio
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import Chain, identity, kronecker, shift, sparse, unit
from symshock.functions.matrix_atoms import MatrixFunction, Shift, Unit
from symshock.functions.matrix_forms import matrix_form, mittag_leffler_form, resolvent_form
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler, without_common_factor

_LONGEST_PRODUCT = 12

Matrix: TypeAlias = sp.ImmutableSparseMatrix


class Singular(ArithmeticError):
    """A matrix that has no inverse."""


def written_out(expr: sp.MatrixExpr) -> Matrix:
    """The entries; a function of a matrix between a row and a column is one matrix form.

    May raise `Singular`.
    """
    for size in map(sp.S, expr.shape):
        if not size.is_Integer or size < 1:
            raise ModelError(
                f"an order or a count is {size}; it must be a whole number, at least 1"
            )
        if size > limits.PHASES:
            raise UnsupportedError(f"a matrix has order {size}; the limit is {limits.PHASES}")
    rows, columns = map(int, expr.shape)
    match expr:
        case sp.MatrixBase():
            return as_sparse(expr)
        case sp.Identity():
            return identity(rows)
        case sp.ZeroMatrix():
            return sparse(rows, columns, {})
        case Shift():
            return shift(rows)
        case Unit():
            return unit(rows, int(expr.args[1]))
        case sp.Transpose():
            return written_out(expr.arg).T
        case sp.MatAdd():
            return reduce(lambda left, right: left + right, map(written_out, expr.args))
        case sp.KroneckerProduct():
            return reduce(kronecker, map(written_out, expr.args))
        case sp.BlockMatrix():
            parts = [list(map(written_out, row)) for row in expr.blocks.tolist()]
            return Matrix.vstack(*(Matrix.hstack(*row) for row in parts))
        case sp.MatMul():
            scalars = [factor for factor in expr.args if not factor.is_Matrix]
            return sp.Mul(*scalars) * _product([f for f in expr.args if f.is_Matrix])
        case sp.MatPow() | matrix_mittag_leffler() | MatrixFunction():
            return _product([expr])
    return as_sparse(expr.as_explicit())


def _product(factors: Sequence[sp.MatrixExpr]) -> Matrix:
    factors = [part for factor in factors for part in _unfolded(factor)]
    functions = [i for i, factor in enumerate(factors) if _function_of(factor)]
    inverses = [i for i, factor in enumerate(factors) if isinstance(factor, sp.Inverse)]
    if not functions + inverses:
        return reduce(lambda left, right: left * right, map(written_out, factors))
    place = (functions or inverses)[-1]
    middle = factors[place]
    left, right = (
        _product(side) if side else identity(int(middle.rows))
        for side in (factors[:place], factors[place + 1 :])
    )
    if (form := _function_of(middle)) is None:
        matrix = written_out(middle.arg)
        if left.rows < right.cols:
            return _solve(matrix.T, left.T).T * right
        return left * _solve(matrix, right)
    matrix = written_out(middle.base if isinstance(middle, sp.MatPow) else middle.args[-1])
    cells = ((i, j) for i in range(left.rows) for j in range(right.cols))
    entries = {(i, j): form(left[i, :], matrix, right[:, j]) for i, j in cells}
    return sparse(left.rows, right.cols, entries)


def _unfolded(factor: sp.MatrixExpr) -> list[sp.MatrixExpr]:
    """A small whole power as a product."""
    if not isinstance(factor, sp.MatPow) or isinstance(factor, sp.Inverse):
        return [factor]
    base, exponent = factor.args
    if not exponent.is_Integer or abs(exponent) > _LONGEST_PRODUCT:
        return [factor]
    return [base if exponent > 0 else sp.Inverse(base)] * abs(exponent) or [sp.Identity(base.rows)]


def _function_of(factor: sp.MatrixExpr) -> Callable[[Matrix, Matrix, Matrix], sp.Expr] | None:
    """For f(A), the map from (row, A, column) to row f(A) column."""

    def mittag_leffler(row: Matrix, matrix: Matrix, column: Matrix) -> sp.Expr:
        scale, unscaled = without_common_factor(matrix)
        return mittag_leffler_form(
            factor.args[0], factor.args[1], scale, Chain(row, unscaled, column)
        )

    def power(row: Matrix, matrix: Matrix, column: Matrix) -> sp.Expr:
        if factor.exp.is_integer and not factor.exp.is_negative:
            return chain_power(Chain(row, matrix, column), factor.exp)
        return resolvent_form(Chain(row, -matrix, column), sp.S.Zero, -factor.exp)

    if isinstance(factor, MatrixFunction):
        return lambda *triple: matrix_form(factor.args[0], Chain(*triple))
    if isinstance(factor, sp.MatPow) and not isinstance(factor, sp.Inverse):
        return power
    return mittag_leffler if isinstance(factor, matrix_mittag_leffler) else None


def chain_power(chain: Chain, k: sp.Expr) -> sp.Expr:
    """row Q^k column, for a whole k >= 0."""
    if k.is_Integer and 0 <= k * chain.order <= (40_000 if not chain.free_symbols else 40):
        row = chain.row
        for _ in range(k):
            row = row * chain.matrix
        return sp.expand((row * chain.column)[0, 0])

    def taylor(z: sp.Expr, j: int) -> sp.Expr:
        return sp.KroneckerDelta(k, j) if z == 0 else sp.binomial(k, j) * z ** (k - j)

    return matrix_form(lambda z: z**k, chain, taylor)


def _solve(matrix: Matrix, right: Matrix) -> Matrix:
    """matrix^-1 right, by Gauss-Jordan elimination over rational functions."""
    size, width, left, given = matrix.rows, right.cols, rationals(matrix), rationals(right)
    if left is not None and given is not None:
        try:
            solution = dense(size, size, left).solve(dense(size, width, given))
        except ZeroDivisionError:
            raise Singular from None
        cells = ((i, j) for i in range(size) for j in range(right.cols))
        return from_rationals(size, width, {c: solution[c] for c in cells if solution[c]})
    entries = matrix.row_join(right).todok()
    field = Field(entries.values())
    rows: list[dict[int, Ratio]] = [{} for _ in range(size)]
    for (i, j), entry in entries.items():
        rows[i][j] = field(entry)
    for k in reversed(range(size)):
        usable = [i for i in range(k + 1) if rows[i].get(k)]
        if not usable:
            raise Singular
        best = min(usable, key=lambda i: len(rows[i]))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k].pop(k)
        rows[k] = {j: entry / pivot for j, entry in rows[k].items() if entry}
        for row in rows:
            if multiple := row.pop(k, None):
                row.update({j: row.get(j, field.zero) - multiple * e for j, e in rows[k].items()})
    solved = {(i, j - size): field.factored(e) for i in range(size) for j, e in rows[i].items()}
    return sparse(size, width, solved)
