"""A row, a square matrix and a column: the data from which a matrix form is computed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, lru_cache

import sympy as sp
from flint import fmpq_mat, fmpq_mpoly

from symshock.algebra.exact import to_fmpq
from symshock.algebra.matrices import Rationals, as_sparse, dense, from_rationals, rationals
from symshock.algebra.rational import Field, Ratio, TooLarge, coefficients, power, times
from symshock.algebra.resolvent import is_tangled, resolvent, solve

Entries = Mapping[tuple[int, int], sp.Expr | int]

U = sp.Dummy("u", dummy_index=0)
"""The variable of every resolvent."""

_LARGEST_TANGLED = 40
_LONGEST_SOLUTION = 12_000


def sparse(rows: int, columns: int, entries: Entries) -> sp.ImmutableSparseMatrix:
    return sp.ImmutableSparseMatrix(rows, columns, {k: v for k, v in entries.items() if v != 0})


def identity(size: int) -> sp.ImmutableSparseMatrix:
    return sparse(size, size, {(i, i): 1 for i in range(size)})


@lru_cache(maxsize=16)
def ones(size: int) -> sp.ImmutableSparseMatrix:
    return sparse(size, 1, {(i, 0): 1 for i in range(size)})


def unit(size: int, index: int) -> sp.ImmutableSparseMatrix:
    """A column with a single 1."""
    return sparse(size, 1, {(index, 0): 1})


def shift(size: int) -> sp.ImmutableSparseMatrix:
    return sparse(size, size, {(i, i + 1): 1 for i in range(size - 1)})


def kronecker(left: sp.MatrixBase, right: sp.MatrixBase) -> sp.ImmutableSparseMatrix:
    (rows, columns), inner = right.shape, right.todok().items()
    entries = {
        (i * rows + k, j * columns + m): a * b
        for (i, j), a in left.todok().items()
        for (k, m), b in inner
    }
    return sparse(left.rows * rows, left.cols * columns, entries)


class Representation(sp.Basic):
    """Stands for the rational function row (u I - A)^-1 column."""

    is_commutative = True

    @property
    def order(self) -> sp.Expr:
        raise NotImplementedError

    @property
    def is_numeric(self) -> bool:
        """Whether every entry is a rational number."""
        raise NotImplementedError

    @property
    def is_bulky(self) -> bool:
        """Whether it holds a large matrix with entangled states, or with several irrationals.

        Its resolvent would take long to find and be of no use to a reader, so it stays in compact
        forms, which are evaluated on matrices of balls.
        """
        raise NotImplementedError

    def entries(self) -> Iterator[sp.Expr]:
        raise NotImplementedError

    def ratio(self, field: Field) -> Ratio:
        """The resolvent in the field's main variable. May raise `TooLarge`."""
        raise NotImplementedError

    def explicit(self) -> Chain:
        """The same triple with every entry written out."""
        raise NotImplementedError

    def product(self) -> sp.Expr:
        """row * column."""
        raise NotImplementedError

    def times_matrix(self) -> list[tuple[sp.Expr, Representation]]:
        """(row, A, A column) as a linear combination."""
        raise NotImplementedError

    def is_triangular(self) -> bool:
        """Whether the eigenvalues can be read off the diagonal."""
        raise NotImplementedError

    def doit(self, **_: object) -> Representation:
        return self

    def _eval_simplify(self, **_: object) -> Representation:
        return self


def exact_resolvent(representation: Representation) -> tuple[Field, Ratio]:
    """The resolvent in lowest terms. Raises `TooLarge` if it is long, or the triple is bulky."""
    if representation.is_bulky:
        raise TooLarge
    return resolvent_at_any_cost(representation)


@lru_cache(maxsize=64)
def resolvent_at_any_cost(representation: Representation) -> tuple[Field, Ratio]:
    field = Field(representation.entries(), U)
    return field, representation.ratio(field)


class Chain(Representation):
    """An explicit triple (row, matrix, column)."""

    def __new__(cls, row: sp.MatrixBase, matrix: sp.MatrixBase, column: sp.MatrixBase) -> Chain:
        return sp.Basic.__new__(cls, as_sparse(row), as_sparse(matrix), as_sparse(column))

    row = property(lambda self: self.args[0])
    matrix = property(lambda self: self.args[1])
    column = property(lambda self: self.args[2])

    @property
    def order(self) -> sp.Expr:
        return sp.Integer(self.matrix.rows)

    @cached_property
    def numbers(self) -> tuple[Rationals, ...] | None:
        """The entries of the row, the matrix and the column, if all are rational."""
        parts = [part for matrix in self.args if (part := rationals(matrix)) is not None]
        return tuple(parts) if len(parts) == len(self.args) else None

    @property
    def is_numeric(self) -> bool:
        return self.numbers is not None

    @cached_property
    def is_tangled(self) -> bool:
        """Whether it is dense, or in other ways hard to eliminate state by state."""
        return is_tangled(self.matrix.rows, self._places)

    @cached_property
    def is_bulky(self) -> bool:
        if self.matrix.rows <= _LARGEST_TANGLED // 2:
            return False
        if self.is_numeric or self.free_symbols:
            return self.matrix.rows > _LARGEST_TANGLED and self.is_tangled
        # Each irrational constant is one more variable to carry.
        return self.is_tangled or len(Field(self.matrix.values(), U).variables) > 2

    @property
    def _places(self) -> Collection[tuple[int, int]]:
        return self.numbers[1] if self.numbers else self.matrix.todok()

    def height_bits(self) -> int:
        """Of the longest entry of the matrix of a numeric triple."""
        return max(x.height_bits() for x in self.numbers[1].values()) if self.numbers else 0

    def dense(self) -> list[fmpq_mat]:
        """The row, the matrix and the column of a numeric triple, in FLINT's type."""
        pairs = zip(self.args, self.numbers or (), strict=True)
        return [dense(part.rows, part.cols, entries) for part, entries in pairs]

    def with_column(self, column: sp.MatrixBase) -> Chain:
        return Chain(self.row, self.matrix, column)

    def solved(self, u: sp.Rational | int) -> Chain:
        """The triple with the column (u I - A)^-1 column. May raise `TooLarge`."""
        size = self.matrix.rows
        if self.is_numeric and self.is_tangled:
            if size * self.height_bits() > _LONGEST_SOLUTION:  # FLINT could not be interrupted
                raise TooLarge
            _, matrix, column = self.dense()
            for i in range(size):
                matrix[i, i] -= to_fmpq(sp.Rational(u))
            solved = enumerate((-matrix).solve(column).entries())
            return self.with_column(from_rationals(size, 1, {(i, 0): x for i, x in solved if x}))
        if self.is_bulky:
            raise TooLarge
        field = Field(self.entries())
        system = {k: field(v) for k, v in (u * identity(size) - self.matrix).todok().items()}
        right = {i: field(v) for (i, _), v in self.column.todok().items()}
        solution = enumerate(solve(field, size, system, right))
        return self.with_column(
            sparse(size, 1, {(i, 0): field.factored(x) for i, x in solution if x})
        )

    def entries(self) -> Iterator[sp.Expr]:
        for part in self.args:
            yield from part.todok().values()

    def ratio(self, field: Field) -> Ratio:
        row, matrix, column = ({k: field(v) for k, v in m.todok().items()} for m in self.args)
        return resolvent(
            field,
            self.matrix.rows,
            {j: value for (_, j), value in row.items()},
            matrix,
            {i: value for (i, _), value in column.items()},
        )

    def explicit(self) -> Chain:
        return self

    def product(self) -> sp.Expr:
        return (self.row * self.column)[0, 0]

    def times_matrix(self) -> list[tuple[sp.Expr, Representation]]:
        return [(sp.S.One, self.with_column(self.matrix * self.column))]

    def is_triangular(self) -> bool:
        return len({i < j for i, j in self._places if i != j}) <= 1


class Compound(Representation):
    """A renewal process with weights, in Kronecker form but never multiplied out.

    For `gap` = (pi, T, exit) and `weights` = (a, Q, c) it is the triple

        (pi x a,  T x I + (exit pi) x Q,  column x c),

    whose resolvent is h(u) * sum of (a Q^k c) g(u)^k. Here g is the resolvent of `gap`, and h the
    same with `column` for `exit`. `weights` may instead be a count k, for h(u) g(u)^k.
    """

    def __new__(cls, gap: Chain, column: sp.MatrixBase, weights: Chain | sp.Expr) -> Compound:
        return sp.Basic.__new__(cls, gap, as_sparse(column), weights)

    gap = property(lambda self: self.args[0])
    column = property(lambda self: self.args[1])
    weights = property(lambda self: self.args[2])

    @cached_property
    def head(self) -> Chain:
        return self.gap.with_column(self.column)

    @property
    def counts(self) -> bool:
        """Whether `weights` is a single count."""
        return not isinstance(self.weights, Chain)

    @property
    def order(self) -> sp.Expr:
        return self.gap.order * (self.weights + 1 if self.counts else self.weights.order)

    @property
    def is_numeric(self) -> bool:
        weights = self.weights.is_Integer if self.counts else self.weights.is_numeric
        return bool(weights and self.gap.is_numeric and self.head.is_numeric)

    @property
    def is_bulky(self) -> bool:
        return bool(self.gap.is_bulky or (not self.counts and self.weights.is_bulky))

    def entries(self) -> Iterator[sp.Expr]:
        yield from self.gap.entries()
        yield from self.column.todok().values()
        if not self.counts:
            yield from self.weights.entries()

    def ratio(self, field: Field) -> Ratio:
        if self.counts and not self.weights.is_Integer:
            raise TooLarge
        g, h = self.gap.ratio(field), self.head.ratio(field)
        if self.counts:
            return h * g ** int(self.weights) if self.weights >= 0 else field.zero
        if not g:
            return h * field(self.weights.product())
        # The sum is rho(1/g)/g, where rho is the resolvent of the weights.
        rho = self.weights.ratio(field)
        top, bottom = coefficients(rho.numerator), coefficients(rho.denominator)
        if not top:
            return field.zero
        lift = power(g.numerator, len(bottom) - len(top) - 1)
        numerator = times(_homogeneous(top, g), times(lift, g.denominator))
        return h * Ratio(numerator, _homogeneous(bottom, g))

    def weight_chain(self) -> Chain:
        """The weights as a triple, even if they are a single count."""
        if not self.counts:
            return self.weights
        size = max(int(self.weights) + 1, 1)
        last = unit(size, size - 1) * int(bool(self.weights >= 0))
        return Chain(unit(size, 0).T, shift(size), last)

    def explicit(self) -> Chain:
        weights = self.weight_chain()
        restart = kronecker(self.gap.column * self.gap.row, weights.matrix)
        return Chain(
            kronecker(self.gap.row, weights.row),
            kronecker(self.gap.matrix, identity(weights.matrix.rows)) + restart,
            kronecker(self.column, weights.column),
        )

    def product(self) -> sp.Expr:
        first = sp.KroneckerDelta(self.weights, 0) if self.counts else self.weights.product()
        return self.head.product() * first

    def times_matrix(self) -> list[tuple[sp.Expr, Representation]]:
        later = self.weights - 1 if self.counts else self.weights.times_matrix()[0][1]
        return [
            (sp.S.One, Compound(self.gap, self.gap.matrix * self.column, self.weights)),
            (self.head.product(), Compound(self.gap, self.gap.column, later)),
        ]

    def is_triangular(self) -> bool:
        if not self.gap.is_triangular():
            return False
        if self.counts:
            return True
        loops = any(i == j for i, j in self.weights.matrix.todok())
        return bool(self.weights.is_triangular() and (self.gap.order == 1 or not loops))


def _homogeneous(polynomial: list[fmpq_mpoly], g: Ratio) -> fmpq_mpoly:
    """polynomial(1/g) times g's numerator to the polynomial's degree."""
    total, scale = polynomial[-1], g.numerator.context().constant(1)
    for coefficient in reversed(polynomial[:-1]):
        scale = times(scale, g.numerator)
        total = times(total, g.denominator) + times(coefficient, scale)
    return total
