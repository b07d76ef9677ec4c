"""Sums over the paths of a chain: row Q^k column, and row (I - Q)^-1 column."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import Field, TooLarge
from symshock.algebra.resolvent import solve
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, identity, sparse
from symshock.functions.matrix_forms import MatrixForm

_LARGEST_SOLVED = 40
_LARGEST_PROBLEM = 120
_LONGEST_NUMBER = 40
_LONGEST_PRINTED = 400


class PathSum(MatrixForm):
    """A matrix form of z^k or 1/(1 - z). It needs no eigenvalue, so its entries may vary."""

    def __new__(cls, function: sp.Lambda, chain: Chain) -> sp.Expr:
        if function.variables[0] not in function.expr.free_symbols:
            return function.expr * chain.product()
        return sp.Expr.__new__(cls, function, chain)

    @property
    def length(self) -> sp.Expr | None:
        """The k of z^k, or None for the paths of all lengths."""
        base, exponent = self.body.as_base_exp()
        return exponent if base == self.variable else None

    def doit(self, **_: object) -> sp.Expr:
        return self


def paths_of_length(chain: Chain, k: sp.Expr) -> sp.Expr:
    """row Q^k column, for a whole k >= 0."""
    if chain.order == 1:
        return chain.product() * chain.matrix[0, 0] ** k
    z = bound_variable("z", chain, k)
    return PathSum(sp.Lambda(z, z**k), chain)


def all_paths(chain: Chain) -> sp.Expr:
    """row (I - Q)^-1 column, written out if that is short."""
    variables = len(Field(chain.entries()).variables)
    if chain.order <= _LARGEST_SOLVED and variables * chain.order <= _LARGEST_PROBLEM:
        # A long formula serves a reader with parameters, but only slows a number down.
        parameters = any(not symbol.is_Dummy for symbol in chain.free_symbols)
        try:
            return solved_paths(chain, _LONGEST_PRINTED if parameters else _LONGEST_NUMBER)
        except TooLarge:
            pass
    z = bound_variable("z", chain)
    return PathSum(sp.Lambda(z, 1 / (1 - z)), chain)


def solved_paths(chain: Chain, most_terms: int) -> sp.Expr:
    """row (I - Q)^-1 column as a quotient of polynomials in the entries. May raise `TooLarge`."""
    field, size = Field(chain.entries()), chain.matrix.rows
    system = {k: field(v) for k, v in (identity(size) - chain.matrix).todok().items()}
    right = {i: field(v) for (i, _), v in chain.column.todok().items()}
    solution = solve(field, size, system, right)
    total = sum((field(v) * solution[j] for (_, j), v in chain.row.todok().items()), field.zero)
    if len(total) > most_terms:
        raise TooLarge
    return field.factored(total)


def toeplitz(row: sp.MatrixBase, blocks: list[sp.MatrixBase], column: list[sp.Expr]) -> Chain:
    """The triple with blocks[p] on the p-th diagonal: its powers multiply power series."""
    n, size = row.cols, len(column)
    entries = {
        (start + i, start + p * n + j): entry
        for p, block in enumerate(blocks)
        for (i, j), entry in block.todok().items()
        for start in range(0, size - p * n, n)
    }
    return Chain(sparse(1, size, row.todok()), sparse(size, size, entries), sp.Matrix(column))


def binomial_moment(row: sp.MatrixBase, moves: sp.MatrixBase, r: int) -> Chain:
    """A triple whose paths add up to row Q^(r-1) (I - Q)^-r e, which is E binomial(M, r)."""
    column = [0] * (row.cols * (r - 1)) + [1] * row.cols
    return toeplitz(row, [moves] * min(r, 2), column)
