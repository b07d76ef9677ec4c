"""Sums over the paths of a chain: row Q^k column, and row (I - Q)^-1 column."""

from __future__ import annotations

from typing import Any

import sympy as sp

from symshock.algebra.rational import Field, TooLarge
from symshock.algebra.resolvent import solve
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, identity
from symshock.functions.matrix_forms import MatrixForm

_LARGEST_SOLVED = 40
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

    def doit(self, **_: Any) -> sp.Expr:
        return self


def paths_of_length(chain: Chain, k: sp.Expr) -> sp.Expr:
    """row Q^k column, for a whole k >= 0."""
    if chain.order == 1:
        return chain.product() * chain.matrix[0, 0] ** k
    z = bound_variable("z", chain, k)
    return PathSum(sp.Lambda(z, z**k), chain)


def all_paths(chain: Chain) -> sp.Expr:
    """row (I - Q)^-1 column, written out if that is short."""
    if chain.order <= _LARGEST_SOLVED:
        try:
            return solved_paths(chain, _LONGEST_PRINTED)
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
