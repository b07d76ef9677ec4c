"""A row, a matrix and a column of symbolic order, and the Kronecker and block forms of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import sympy as sp

from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain
from symshock.functions.entry import entry
from symshock.functions.matrix_atoms import (
    KroneckerProduct,
    MatrixFunction,
    Role,
    blocks,
    column_of_ones,
    eye,
    product,
)
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler


@dataclass(frozen=True)
class SymbolicChain:
    """Like a `Chain`, but each part may be any matrix expression."""

    row: sp.MatrixExpr
    matrix: sp.MatrixExpr
    column: sp.MatrixExpr
    roles: tuple[Role, ...] = ()

    @classmethod
    def of(cls, chain: Chain) -> SymbolicChain:
        return cls(*map(sp.ImmutableMatrix, chain.args))

    @classmethod
    def given(
        cls,
        initial: tuple[sp.Expr, ...] | sp.MatrixExpr,
        matrix: sp.MatrixBase | sp.MatrixExpr,
        conditions: Iterable[sp.Basic],
    ) -> SymbolicChain:
        """The survival triple of a model, from its checked arguments and its conditions."""
        row = sp.ImmutableMatrix([initial]) if isinstance(initial, tuple) else initial
        matrix = sp.ImmutableMatrix(matrix) if isinstance(matrix, sp.MatrixBase) else matrix
        roles = tuple(c for c in conditions if isinstance(c, Role))
        return cls(row, matrix, column_of_ones(matrix.rows), roles)

    @property
    def order(self) -> sp.Expr:
        return sp.S(self.matrix.rows)

    def between(self, *factors: sp.Expr) -> sp.Expr:
        """row * factors * column."""
        return entry(product(self.row, *factors, self.column), self.roles)

    def with_column(self, *factors: sp.Expr) -> SymbolicChain:
        return replace(self, column=product(*factors))

    def resolvent(self, u: sp.Expr, exponent: sp.Expr | int = 1) -> sp.Expr:
        """row (u I - A)^-exponent column."""
        return self.between(
            (u * eye(self.order) - self.matrix if u != 0 else -self.matrix) ** -exponent
        )

    def mittag_leffler(self, alpha: sp.Expr, beta: sp.Expr | int, t: sp.Expr) -> sp.Expr:
        """t^(beta - 1) row E_{alpha,beta}(A t^alpha) column."""
        middle = matrix_mittag_leffler(alpha, beta, t**alpha * self.matrix)
        return t ** (beta - 1) * self.between(middle)

    def applied(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """row function(A) column for a substochastic A; as an exponential or a power if it is."""
        # 1 - z has a positive real part, so what holds for y > 0 continues to the eigenvalues.
        y, one = sp.Dummy(positive=True), eye(self.order)
        product_form = sp.expand_power_base(function(1 - y), deep=False)
        scale, body = product_form.as_independent(y, as_Add=False)
        base, exponent = sp.powsimp(body, combine="exp").as_base_exp()
        line, fixed = (exponent, base) if base is sp.E else (base, exponent)
        if not line.has(y) or line.diff(y).has(y) or fixed.has(y):
            z = bound_variable("z", product_form, self.matrix)
            return self.between(MatrixFunction(sp.Lambda(z, function(z)), self.matrix))
        inner = line.xreplace({y: 0}) * one + line.diff(y) * (one - self.matrix)
        middle = matrix_mittag_leffler(1, 1, inner) if base is sp.E else inner**exponent
        return scale * self.between(middle)


@dataclass(frozen=True)
class SymbolicPhases:
    """The representation (alpha, row, matrix) of a matrix Mittag-Leffler law."""

    alpha: sp.Expr
    row: sp.MatrixExpr
    matrix: sp.MatrixExpr
    roles: tuple[Role, ...] = ()
    exits: sp.MatrixExpr | None = None
    """The column -matrix e, where it has a shorter form."""

    @property
    def order(self) -> sp.Expr:
        return sp.S(self.matrix.rows)

    @property
    def survival(self) -> SymbolicChain:
        return SymbolicChain(self.row, self.matrix, column_of_ones(self.order), self.roles)

    @property
    def density(self) -> SymbolicChain:
        if self.exits is not None:
            return self.survival.with_column(self.exits)
        return self.survival.with_column(-1, self.matrix, column_of_ones(self.order))

    def after(self, age: sp.Expr) -> SymbolicPhases:
        """For alpha = 1, the same chain started from where it is at that age."""
        state = self.row * matrix_mittag_leffler(1, 1, age * self.matrix)
        return replace(self, row=state / self.survival.mittag_leffler(self.alpha, 1, age))

    def renewed(self, weights: SymbolicChain) -> SymbolicPhases:
        """The phase of the current gap, beside the state of a chain that moves at each renewal."""
        states = eye(weights.order)
        if self.order == 1 and isinstance(self.matrix, sp.MatrixBase):
            matrix = self.matrix[0, 0] * (states - weights.matrix)
        else:
            restart = KroneckerProduct(self.density.column * self.row, weights.matrix)
            matrix = KroneckerProduct(self.matrix, states) + restart
        row = KroneckerProduct(self.row, weights.row)
        return SymbolicPhases(self.alpha, row, matrix, self.roles + weights.roles)

    def beside(self, other: SymbolicPhases) -> SymbolicPhases:
        """Two chains that run at once, until one ends: the Kronecker sum."""
        matrix = KroneckerProduct(self.matrix, eye(other.order))
        matrix += KroneckerProduct(eye(self.order), other.matrix)
        row = KroneckerProduct(self.row, other.row)
        return SymbolicPhases(self.alpha, row, matrix, self.roles + other.roles)

    def then(self, other: SymbolicPhases) -> SymbolicPhases:
        """One chain after the other."""
        sizes, handover = (self.order, other.order), product(self.density.column, other.row)
        matrix = blocks([[self.matrix, handover], [None, other.matrix]], sizes, sizes)
        row = blocks([[self.row, None]], (sp.S.One,), sizes)
        return SymbolicPhases(self.alpha, row, matrix, self.roles + other.roles)
