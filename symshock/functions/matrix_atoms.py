"""The parts of a matrix expression of symbolic order that SymPy lacks."""

from __future__ import annotations

from functools import reduce

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.matrices.expressions.matexpr import MatrixElement
from sympy.printing.printer import Printer

from symshock.errors import ModelError


class Shift(sp.MatrixExpr):
    """The square matrix with ones just above the diagonal: one step of a counter."""

    def __new__(cls, order: sp.Expr) -> sp.MatrixExpr:
        return sp.Basic.__new__(cls, sp.S(order))

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], self.args[0]

    def _entry(self, i: sp.Expr, j: sp.Expr, **_: object) -> sp.Expr:
        return sp.KroneckerDelta(i + 1, j)

    def doit(self, **_: object) -> sp.MatrixExpr:
        return self.as_explicit() if self.args[0].is_Integer else self

    def _latex(self, printer: Printer) -> str:
        return rf"\mathbf{{N}}_{{{printer._print(self.args[0])}}}"


class Unit(sp.MatrixExpr):
    """The column of the given length with a single 1, at an index that counts from 0."""

    def __new__(cls, length: sp.Expr, index: sp.Expr) -> sp.MatrixExpr:
        return sp.Basic.__new__(cls, sp.S(length), sp.S(index))

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], sp.S.One

    def _entry(self, i: sp.Expr, j: sp.Expr, **_: object) -> sp.Expr:
        return sp.KroneckerDelta(i, self.args[1])

    def doit(self, **_: object) -> sp.MatrixExpr:
        return self.as_explicit() if self.args[0].is_Integer else self

    def _latex(self, printer: Printer) -> str:
        return rf"\mathbf{{e}}_{{{printer._print(self.args[1] + 1)}}}"


class MatrixFunction(sp.MatrixExpr):
    """f(A), for a SymPy `Lambda` f that is analytic at the eigenvalues of A."""

    def __new__(cls, function: sp.Lambda, matrix: sp.MatrixExpr) -> sp.MatrixExpr:
        return sp.Basic.__new__(cls, function, matrix)

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[1].shape

    def _entry(self, i: sp.Expr, j: sp.Expr, **_: object) -> sp.Expr:
        return MatrixElement(self, i, j)

    def doit(self, **_: object) -> sp.MatrixExpr:
        return self


class Role(Boolean):
    """What its place in a model requires of a matrix. It is a condition of that model."""

    words = ""

    def __new__(cls, matrix: sp.MatrixExpr, order: sp.Expr | None = None, *more: sp.Basic) -> Role:
        # The order is kept apart, so that it can be read off once the matrix is explicit.
        return sp.Basic.__new__(cls, matrix, sp.S(matrix.cols if order is None else order), *more)

    matrix = property(lambda self: self.args[0])
    order = property(lambda self: self.args[1])
    conditions = property(lambda self: self.args[2:])

    def _sympystr(self, printer: Printer) -> str:
        return f"{printer._print(self.matrix)} is {self.words}"

    def _latex(self, printer: Printer) -> str:
        return rf"{printer._print(self.matrix)} \text{{ is {self.words}}}"


class ProbabilityRow(Role):
    words = "a probability row"


class SubGenerator(Role):
    words = "a sub-generator"


class SubStochastic(Role):
    words = "substochastic and transient"


class Stable(Role):
    """No assumption, but what a model knows of the generator that it built, under `conditions`."""

    words = "stable"


def is_symbolic(value: object) -> bool:
    """Whether `value` is a matrix that cannot be written out."""
    if not isinstance(value, sp.MatrixExpr) or isinstance(value, sp.MatrixBase):
        return False
    sizes = (size for part in value.atoms(sp.MatrixExpr) for size in part.shape)
    return value.has(sp.MatrixSymbol) or not all(sp.S(size).is_Integer for size in sizes)


def eye(order: sp.Expr | int) -> sp.MatrixExpr:
    return sp.ImmutableMatrix.eye(order) if sp.S(order).is_Integer else sp.Identity(order)


def column_of_ones(order: sp.Expr | int) -> sp.MatrixExpr:
    return sp.ImmutableMatrix.ones(order, 1) if sp.S(order).is_Integer else sp.OneMatrix(order, 1)


def product(*factors: sp.Expr) -> sp.MatrixExpr:
    """The product of scalars and matrices. An explicit 1 x 1 matrix is taken for a scalar."""
    scalars = [f if not f.is_Matrix else f[0, 0] for f in map(sp.S, factors) if _is_scalar(f)]
    matrices = [f for f in map(sp.S, factors) if not _is_scalar(f)]
    return sp.Mul(*scalars) * reduce(lambda left, right: left * right, matrices or [eye(1)])


def _is_scalar(factor: sp.Expr) -> bool:
    return not factor.is_Matrix or (isinstance(factor, sp.MatrixBase) and factor.shape == (1, 1))


def KroneckerProduct(*matrices: sp.MatrixExpr) -> sp.MatrixExpr:
    """SymPy's Kronecker product, with its scalar factors in front.

    SymPy 1.14 fails on any arithmetic with a factor such as -T*e*a, which the papers all have.

    >>> import sympy as sp
    >>> from symshock import KroneckerProduct
    >>> T, Q = sp.MatrixSymbol("T", 3, 3), sp.MatrixSymbol("Q", 2, 2)
    >>> T = KroneckerProduct(-T * T.T, Q) + KroneckerProduct(T, sp.Identity(2))
    >>> T.shape
    (6, 6)
    """
    if not matrices or not all(getattr(matrix, "is_Matrix", False) for matrix in matrices):
        raise ModelError("KroneckerProduct takes SymPy matrices or matrix expressions")
    scale, factors = sp.S.One, []
    for matrix in matrices:
        matrix = sp.ImmutableMatrix(matrix) if isinstance(matrix, sp.MatrixBase) else matrix.doit()
        if _is_scalar(matrix):
            scale *= matrix[0, 0]
        elif isinstance(matrix, sp.MatMul):
            coefficient, parts = matrix.as_coeff_matrices()
            scale *= coefficient
            factors.append(product(*parts))
        else:
            factors.append(matrix)
    return scale * sp.kronecker_product(*factors or [eye(1)])


def blocks(rows: list[list[sp.MatrixExpr | None]], *sizes: tuple[sp.Expr, ...]) -> sp.MatrixExpr:
    """The block matrix with rows and columns of the given `sizes`; None is a block of zeros."""
    heights, widths = sizes
    filled = [
        [
            sp.ZeroMatrix(h, w) if block is None else block
            for block, w in zip(row, widths, strict=True)
        ]
        for row, h in zip(rows, heights, strict=True)
    ]
    if any(is_symbolic(block) for row in filled for block in row):
        return sp.BlockMatrix(filled)
    stacked = (sp.Matrix.hstack(*(sp.Matrix(b.as_explicit()) for b in row)) for row in filled)
    return sp.ImmutableMatrix(sp.Matrix.vstack(*stacked))
