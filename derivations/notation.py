"""Matrix notation that the papers share, written out here and not taken from the library."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import sympy as sp

import symshock as ss
from symshock.claims import Monotone
from symshock.functions.entry import entry
from symshock.functions.matrix_atoms import Shift, Unit

Point: TypeAlias = Mapping[sp.Symbol, sp.Expr]
Value: TypeAlias = sp.Expr | float


def kron(left: sp.MatrixExpr, right: sp.MatrixExpr) -> sp.MatrixExpr:
    explicit = isinstance(left, sp.MatrixBase) and isinstance(right, sp.MatrixBase)
    return (sp.kronecker_product if explicit else ss.KroneckerProduct)(left, right)


class Phases(NamedTuple):
    """A row vector and a square matrix, of symbolic order or written out."""

    start: sp.MatrixExpr
    matrix: sp.MatrixExpr

    @classmethod
    def named(cls, start: str, matrix: str, order: str) -> Phases:
        size = sp.Symbol(order, integer=True, positive=True)
        return cls(sp.MatrixSymbol(start, 1, size), sp.MatrixSymbol(matrix, size, size))

    @property
    def is_explicit(self) -> bool:
        return isinstance(self.matrix, sp.MatrixBase)

    @property
    def e(self) -> sp.MatrixExpr:
        return (sp.ones if self.is_explicit else sp.OneMatrix)(self.matrix.rows, 1)

    @property
    def eye(self) -> sp.MatrixExpr:
        return (sp.eye if self.is_explicit else sp.Identity)(self.matrix.rows)

    @property
    def exits(self) -> sp.MatrixExpr:
        """Of a subgenerator."""
        return -self.matrix * self.e

    def times(self, column: sp.MatrixExpr) -> sp.Expr:
        return entry(self.start * column)

    def exp(self, time: Value) -> sp.MatrixExpr:
        return self.mittag_leffler(1, 1, time)

    def mittag_leffler(self, alpha: Value, beta: Value, time: Value) -> sp.MatrixExpr:
        """E_{alpha,beta}(matrix time^alpha)."""
        function = ss.matrix_mittag_leffler(alpha, beta, self.matrix * time**alpha)
        return function.as_explicit() if self.is_explicit else function

    def survival(self, time: Value, alpha: Value = 1) -> sp.Expr:
        return self.times(self.mittag_leffler(alpha, 1, time) * self.e)

    def transform(self, s: Value) -> sp.Expr:
        return self.times((s * self.eye - self.matrix) ** -1 * self.exits)

    def pgf(self, z: Value) -> sp.Expr:
        """Of a substochastic matrix."""
        return z * self.times(
            (self.eye - z * self.matrix) ** -1 * (self.eye - self.matrix) * self.e
        )

    def summed(self, count: Phases) -> Phases:
        """The Kronecker form of a random sum of such times."""
        generator = kron(self.matrix, count.eye) + kron(self.exits * self.start, count.matrix)
        return Phases(kron(self.start, count.start), generator)

    def beside(self, other: Phases) -> Phases:
        """The Kronecker sum, for a minimum."""
        generator = kron(self.matrix, other.eye) + kron(self.eye, other.matrix)
        return Phases(kron(self.start, other.start), generator)


k = sp.Symbol("k", integer=True, positive=True)
z = sp.Symbol("z", positive=True)


def run_matrix(order: int, moderate: Value, severe: Value = 0) -> sp.Matrix:
    return sp.Matrix(run_chain(order, moderate, severe).matrix.as_explicit())


def run_chain(order: Value, moderate: Value, severe: Value = 0) -> Phases:
    """A harmless shock leads to the first column, and a moderate one a column further."""
    start = Unit(order, 0).T
    return Phases(
        start, (1 - moderate - severe) * sp.OneMatrix(order, 1) * start + moderate * Shift(order)
    )


def u_shape(curve: sp.Expr, x: sp.Symbol, bottom: sp.Expr, end: int) -> list[Monotone]:
    """It falls to the last hundredth before `bottom`, and rises from the next."""
    left = sp.Rational(int(ss.evaluate(100 * bottom)), 100)
    return [
        Monotone(curve, x, "decreasing", x <= left),
        Monotone(curve, x, "increasing", {x: sp.Interval(left + sp.Rational(1, 100), end)}),
    ]
