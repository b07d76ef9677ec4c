"""Sums, products and powers of what a formula holds: scalars, matrices, and I or e of any order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import sympy as sp

from symshock import limits
from symshock.errors import ModelError
from symshock.functions.chains import Chain
from symshock.functions.entry import entry
from symshock.functions.matrix_atoms import KroneckerProduct, MatrixFunction, Unit, is_symbolic
from symshock.functions.matrix_forms import MatrixForm, mittag_leffler_form
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.reading import guards

_HIGHEST_MATRIX_POWER = 12
_LARGEST_INVERTED = 6
_MISFIT = "the orders of the matrices do not fit"
_LETTER_I = sp.Symbol("I", positive=True)


@dataclass(frozen=True)
class Unsized:
    """A matrix that takes its order from its neighbours: I, the column of ones, or T (x) I.

    `factor` is the order of its known part.
    """

    at_order: Callable[[sp.Expr], sp.MatrixExpr]
    square: bool
    factor: sp.Expr = sp.S.One
    is_row: bool = False


class Applied(NamedTuple):
    """function(matrix), which has a value only between a row and a column."""

    function: sp.Lambda
    matrix: sp.MatrixBase


Value: TypeAlias = sp.Expr | Unsized | Applied

IDENTITY = Unsized(lambda n: _explicit(sp.Identity(n)), square=True)
ONES = Unsized(lambda n: _explicit(sp.OneMatrix(n, 1)), square=False)


def _explicit(matrix: sp.MatrixExpr) -> sp.MatrixExpr:
    if not matrix.rows.is_Integer:
        return matrix
    if matrix.rows > limits.PHASES:
        raise ModelError(f"a matrix has order {matrix.rows}; the limit is {limits.PHASES}")
    return matrix.as_explicit()


def unit(place: sp.Expr) -> Unsized:
    """The column with a single 1."""
    return Unsized(lambda n: _explicit(Unit(n, place - 1)), square=False)


def applied(function: sp.Lambda, matrix: sp.MatrixExpr) -> Value:
    return (MatrixFunction if is_symbolic(matrix) else Applied)(function, matrix)


def is_scalar(value: Value) -> bool:
    return isinstance(value, sp.Expr) and not value.is_Matrix


def finished(value: Value) -> sp.Expr:
    if isinstance(value, Unsized):
        raise ModelError("the order of an identity matrix or a column of ones is not clear")
    if isinstance(value, Applied):
        raise ModelError("this function of a matrix is read only between a row and a column")
    return value


def _collapsed(value: sp.Expr) -> sp.Expr:
    """A matrix of one entry stands for that entry."""
    if not value.is_Matrix or value.shape != (1, 1):
        return value
    if is_symbolic(value):
        return entry(value)
    return value[0, 0]


def _as_matrix(value: Value) -> Value:
    """Beside a matrix, a multiple of the letter I is a multiple of the identity."""
    if not is_scalar(value):
        return value
    scale, letter = finished(value).as_independent(_LETTER_I, as_Add=False)
    if letter != _LETTER_I:
        raise ModelError("a number stands where a matrix must; define each matrix that is used")
    return multiply([scale, IDENTITY])


def add(terms: Sequence[Value]) -> Value:
    if len(terms) == 1:
        return terms[0]
    if all(map(is_scalar, terms)):
        return sp.Add(*terms)
    matrices = [finished(term) if isinstance(term, Applied) else _as_matrix(term) for term in terms]
    unsized = [term for term in matrices if isinstance(term, Unsized)]

    def at_order(n: sp.Expr) -> sp.MatrixExpr:
        sized = (term.at_order(n) if isinstance(term, Unsized) else term for term in matrices)
        return reduce(lambda a, b: a + b, sized)

    if len(unsized) < len(matrices):
        return at_order(
            next(finished(term).rows for term in matrices if not isinstance(term, Unsized))
        )
    if len(unsized) == 2 and all(term.factor != 1 for term in unsized):  # A (x) I + I (x) B
        return at_order(unsized[0].factor * unsized[1].factor)
    return Unsized(at_order, unsized[0].square)


def multiply(factors: Sequence[Value]) -> Value:
    # Just after a matrix, a plain e is the column of ones.
    factors = [
        ONES if f is sp.E and not is_scalar(before) else f
        for before, f in pairwise([sp.S.One, *factors])
    ]
    scalars = [factor for factor in factors if is_scalar(factor)]
    pending = [factor for factor in factors if not is_scalar(factor)]
    matrix: Value | None = None
    while pending:
        factor = pending.pop(0)
        if pending and (form := _form(matrix, factor, pending[0])) is not None:
            matrix = form
            pending.pop(0)
        else:
            matrix = factor if matrix is None else _collapsed_product(matrix, factor)
        if is_scalar(matrix):
            scalars.append(matrix)
            matrix = None
    guards.check_product(scalars)
    scale = sp.Mul(*scalars)
    if matrix is None or scale == 1:
        return scale if matrix is None else matrix
    if isinstance(inner := matrix, Unsized):
        return Unsized(
            lambda n: scale * inner.at_order(n), inner.square, inner.factor, inner.is_row
        )
    if isinstance(matrix, Applied):
        return Applied(
            sp.Lambda(matrix.function.signature, scale * matrix.function.expr), matrix.matrix
        )
    return scale * matrix


def _form(row: Value | None, middle: Value, column: Value) -> sp.Expr | None:
    """row f(A) column as one scalar, which is far cheaper than every entry of f(A)."""
    if not (isinstance(row, sp.MatrixBase) and row.rows == 1):
        return None
    column = column.at_order(row.cols) if isinstance(column, Unsized) else column
    if not (isinstance(column, sp.MatrixBase) and column.shape == (row.cols, 1)):
        return None
    if isinstance(middle, Applied) and middle.matrix.rows == row.cols:
        return MatrixForm(middle.function, Chain(row, middle.matrix, column))
    if isinstance(middle, matrix_mittag_leffler) and middle.rows == row.cols:
        alpha, beta, matrix = middle.args
        if isinstance(matrix, sp.MatrixBase):
            matrix = matrix.applyfunc(sp.factor_terms)
            shared = [set(sp.Mul.make_args(entry)) for entry in matrix.values()] or [set()]
            scale = sp.Mul(
                *(f for f in set.intersection(*shared) if f.is_positive and not f.is_Rational)
            )
            return mittag_leffler_form(alpha, beta, scale, Chain(row, matrix / scale, column))
    return None


def _collapsed_product(left: Value, right: Value) -> Value:
    if isinstance(left, Unsized):
        return _after_unsized(left, right)
    first = finished(left)
    second = right.at_order(first.cols) if isinstance(right, Unsized) else finished(right)
    if sp.expand(first.cols - second.rows) != 0:
        raise ModelError(_MISFIT)
    return _collapsed(first * second)


def _after_unsized(left: Unsized, right: Value) -> Value:
    if isinstance(right, Unsized):
        sized = right.at_order
        return Unsized(lambda n: left.at_order(n) * sized(n), right.square)
    known = finished(right)
    if left.square or left.is_row:
        return _collapsed(left.at_order(known.rows) * known)
    if known.rows == 1:
        return Unsized(lambda n: left.at_order(n) * known, square=True)
    return _collapsed(left.at_order(known.rows).T * known)


def kronecker(left: Value, right: Value) -> Value:
    left, right = _as_matrix(left), _as_matrix(right)
    if left == right and left in (IDENTITY, ONES):
        return left
    if isinstance(left, Unsized):
        known = finished(right)
        return _stretched(left, known, lambda sized: kronecker(sized, known))
    known = finished(left)
    if isinstance(right, Unsized):
        return _stretched(right, known, lambda sized: kronecker(known, sized))
    other = finished(right)
    if not (isinstance(known, sp.MatrixBase) and isinstance(other, sp.MatrixBase)):
        return KroneckerProduct(known, other)
    if len(known) * len(other) > limits.TEXT_LENGTH:
        raise ModelError("a Kronecker product is too large to write out")
    return sp.ImmutableMatrix(sp.kronecker_product(known, other))


def _stretched(
    unsized: Unsized, known: sp.MatrixExpr, join: Callable[[sp.MatrixExpr], Value]
) -> Unsized:
    size = sp.S(known.cols if unsized.is_row else known.rows)

    def at_order(n: sp.Expr) -> sp.MatrixExpr:
        if (order := sp.cancel(n / size)).is_integer is False:
            raise ModelError(_MISFIT)
        return join(unsized.at_order(order))

    return Unsized(at_order, unsized.square, size * unsized.factor, unsized.is_row)


def power(base: Value, exponent: Value) -> Value:
    if base is sp.E:
        return exponential(exponent)
    base, exponent = finished(base), finished(exponent)
    if not is_scalar(exponent):
        raise ModelError("an exponent is a matrix")
    if is_scalar(base):
        guards.check_power(base, exponent)
        if base == 0 and exponent.is_negative:
            raise ModelError("it divides by zero")
        return base**exponent
    if exponent == 0 or base.rows != base.cols:
        raise ModelError("this mark on a matrix is no power; define it")
    if not isinstance(base, sp.MatrixBase):
        return sp.MatPow(base, exponent).doit(deep=False)
    if exponent.is_Integer and 0 < exponent <= _HIGHEST_MATRIX_POWER:
        return base**exponent
    if (
        exponent.is_Integer
        and abs(exponent) <= _HIGHEST_MATRIX_POWER
        and base.rows <= _LARGEST_INVERTED
    ):
        return base.inv() ** -exponent
    z = sp.Dummy("z")
    return Applied(sp.Lambda(z, z**exponent), base)


def determinant(matrix: sp.MatrixExpr) -> sp.Expr:
    if (
        isinstance(matrix, sp.MatrixBase)
        and matrix.free_symbols
        and matrix.rows > _LARGEST_INVERTED
    ):
        raise ModelError(f"a determinant with symbols may have order {_LARGEST_INVERTED} at most")
    return sp.det(matrix)


def exponential(value: Value) -> sp.Expr:
    if not is_scalar(value):
        return matrix_mittag_leffler(1, 1, finished(value))
    guards.check_call("exp", [value])
    return sp.exp(value)


def transposed(value: Value) -> Value:
    """The ones are a row or a column, as their place requires."""
    if isinstance(value, Unsized) and value not in (ONES, IDENTITY) and not value.square:
        return Unsized(lambda n: value.at_order(n).T, False, value.factor, not value.is_row)
    return value if value in (ONES, IDENTITY) else finished(value).T
