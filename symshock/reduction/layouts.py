"""How the index of a matrix splits into blocks and Kronecker factors."""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from typing import TypeAlias

import sympy as sp

from symshock.functions.matrix_atoms import KroneckerProduct, eye, product

Layout: TypeAlias = tuple["tuple[()] | tuple[sp.Expr, Layout]", ...]
"""A list of blocks. Each is a single index (), or (n, rest): a space of order n times a layout."""

SCALAR: Layout = ((),)


def tensor(first: Layout, second: Layout) -> Layout:
    parts = (((block[0], tensor(block[1], second)),) if block else second for block in first)
    return sum(parts, ())


def spaces(layout: Layout) -> tuple[tuple[sp.Expr, ...], ...]:
    """The Kronecker factors of each block, once every product is multiplied out."""
    parts = (
        [(block[0], *rest) for rest in spaces(block[1])] if block else [()] for block in layout
    )
    return tuple(slots for part in parts for slots in part)


def is_plain(matrix: sp.MatrixExpr) -> bool:
    """Whether it is an identity, zeros or ones, and so the same in every layout."""
    if isinstance(matrix, sp.MatrixBase):
        return is_identity(matrix) or set(matrix) in ({0}, {1})
    return isinstance(matrix, sp.Identity | sp.OneMatrix | sp.ZeroMatrix)


def is_identity(matrix: sp.MatrixExpr) -> bool:
    return matrix.rows == matrix.cols and matrix in (eye(matrix.rows), sp.Identity(matrix.rows))


class Layouts:
    """Guesses how Identity(m*n) splits, from the other matrices of that order. No guess is unsound:
    a wrong one only keeps two factors from being multiplied."""

    def __init__(self, *matrices: sp.MatrixExpr) -> None:
        self._known: dict[sp.Expr, Layout] = {sp.S.One: SCALAR}
        nodes = [n for matrix in matrices for n in _matrix_nodes(matrix) if not is_plain(n)]
        for node in nodes:
            if not _parts(node) and not isinstance(node, sp.MatrixBase):
                for size in node.shape:
                    self._known.setdefault(sp.expand(size), ((size, SCALAR),))
        # Products and sums of orders that are known, until nothing more is learnt.
        splits = [split for node in nodes for split in _splits(node)]
        while ready := [s for s in splits if all(map(self._is_settled, s[1]))]:
            for join, sizes in ready:
                splits.remove((join, sizes))
                total = sp.expand(sp.Mul(*sizes) if join == "*" else sp.Add(*sizes))
                parts = map(self.of, sizes)
                self._known.setdefault(
                    total, reduce(tensor, parts) if join == "*" else sum(parts, ())
                )

    def _is_settled(self, size: sp.Expr) -> bool:
        return size.is_Atom or sp.expand(size) in self._known

    def of(self, size: sp.Expr | int) -> Layout:
        size = sp.S(size)
        default = SCALAR * size if size.is_Integer else ((size, SCALAR),)
        return self._known.get(sp.expand(size), default)


def _parts(matrix: sp.MatrixExpr) -> list[sp.MatrixExpr]:
    if isinstance(matrix, sp.BlockMatrix):
        return list(matrix.blocks)
    return [a for a in matrix.args if isinstance(a, sp.MatrixExpr)]


def _matrix_nodes(matrix: sp.MatrixExpr) -> list[sp.MatrixExpr]:
    return [*(node for part in _parts(matrix) for node in _matrix_nodes(part)), matrix]


def _splits(matrix: sp.MatrixExpr) -> list[tuple[str, tuple[sp.Expr, ...]]]:
    if isinstance(matrix, sp.BlockMatrix):
        return [("+", tuple(map(sp.S, s))) for s in (matrix.rowblocksizes, matrix.colblocksizes)]
    if not isinstance(matrix, sp.KroneckerProduct):
        return []
    sides = [tuple(sp.S(factor.shape[side]) for factor in matrix.args) for side in (0, 1)]
    n = len(matrix.args)
    return [("*", s[i:j]) for s in sides for i in range(n) for j in range(i + 2, n + 1)]


def summands(
    matrix: sp.MatrixExpr, scale: sp.Expr = sp.S.One
) -> list[tuple[sp.Expr, sp.MatrixExpr]]:
    """The terms of a linear combination, as (scalar, matrix)."""
    if isinstance(matrix, sp.MatAdd):
        return [pair for term in matrix.args for pair in summands(term, scale)]
    if isinstance(matrix, sp.MatMul):
        coefficient, factors = matrix.as_coeff_matrices()
        if len(factors) == 1:
            return summands(factors[0], scale * coefficient)
        return [(scale * coefficient, sp.MatMul(*factors))]
    return [(scale, matrix)]


def proportion(first: sp.MatrixExpr, second: sp.MatrixExpr) -> sp.Expr | None:
    """c, if term by term the first is c times the second."""
    left: dict[sp.MatrixExpr, sp.Expr] = defaultdict(int)
    right: dict[sp.MatrixExpr, sp.Expr] = defaultdict(int)
    for weights, matrix in ((left, first), (right, second)):
        for scale, term in summands(matrix):
            weights[term] += scale
    if left.keys() != right.keys() or 0 in right.values():
        return None
    ratios = {sp.cancel(scale / right[term]) for term, scale in left.items()}
    return ratios.pop() if len(ratios) == 1 else None


def kronecker_summands(matrix: sp.MatrixExpr) -> tuple[sp.MatrixExpr, sp.MatrixExpr] | None:
    """(A, B), if the matrix is written as A x I + I x B."""
    terms = [
        (scale, list(term.args) if isinstance(term, sp.KroneckerProduct) else [term])
        for scale, term in summands(matrix)
    ]
    for size in dict.fromkeys(_trailing_identity(factors)[1] for _, factors in terms):
        other = sp.cancel(matrix.rows / size)
        if 1 in (size, other):
            continue
        left, right = [], []
        for scale, factors in terms:
            if (core := _without_identity(factors, size)) is not None:
                left.append(product(scale, KroneckerProduct(*core)))
            elif (core := _without_identity(factors[::-1], other)) is not None:
                right.append(product(scale, KroneckerProduct(*core[::-1])))
            else:
                break
        else:
            return sum(left, 0 * eye(other)), sum(right, 0 * eye(size))
    return None


def _trailing_identity(factors: list[sp.MatrixExpr]) -> tuple[list[sp.MatrixExpr], sp.Expr]:
    size = sp.S.One
    while factors and is_identity(factors[-1]):
        factors, size = factors[:-1], size * factors[-1].rows
    return factors, size


def _without_identity(factors: list[sp.MatrixExpr], size: sp.Expr) -> list[sp.MatrixExpr] | None:
    core, whole = _trailing_identity(factors)
    rest = sp.cancel(whole / size)
    return [*core, eye(rest)] if sp.denom(rest) == 1 else None
