"""Read the scalars that a user writes with matrices, such as a*T*e or (a*T*e)[0, 0], as entries."""

from __future__ import annotations

import itertools
from collections import defaultdict

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symshock.functions.entry import Entry, entry
from symshock.functions.matrix_atoms import Unit, is_symbolic
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.functions.written_out import written_out

_MOST_FACTORS = 4

_Factor = tuple[sp.Symbol | None, sp.MatrixExpr, sp.Symbol | None]
"""A matrix between the indices that are summed over."""


def with_entries(expr: sp.Basic) -> sp.Basic:
    """`expr` with an `Entry` for each 1 x 1 matrix, and for each sum over the indices of one."""
    if isinstance(expr, sp.exp) and expr.args[0].is_Matrix:
        expr = matrix_mittag_leffler(1, 1, expr.args[0])
    if isinstance(expr, sp.MatrixExpr | sp.MatrixBase):
        return entry(sp.S(expr)) if expr.shape == (1, 1) else expr
    if isinstance(expr, Entry) or not expr.has(sp.MatrixExpr):
        return expr
    if isinstance(expr, MatrixElement | sp.Trace | sp.Determinant):
        return entry(expr.args[0]) if expr.args[0].shape == (1, 1) else expr
    if isinstance(expr, sp.Sum) and (contracted := _contracted(expr)) is not None:
        return contracted
    if not any(is_symbolic(matrix) for matrix in expr.atoms(sp.MatrixExpr)):
        return expr
    return expr.func(*map(with_entries, expr.args))


def _contracted(expr: sp.Sum) -> sp.Expr | None:
    lengths = {i: high + 1 for i, low, high in expr.limits if low == 0}
    if len(lengths) < len(expr.limits) or not expr.function.has(MatrixElement):
        return None
    terms = [_chained(term, lengths) for term in sp.Add.make_args(_multiplied_out(expr.function))]
    return None if None in terms else sp.Add(*terms)


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    names = {element: sp.Dummy() for element in expr.atoms(MatrixElement)}
    return sp.expand_mul(expr.xreplace(names)).xreplace({new: old for old, new in names.items()})


def _chained(term: sp.Expr, lengths: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The sum of a product of elements over its indices, one index at a time."""
    scale, found, split = sp.S.One, [], defaultdict(list)
    for part in sp.Mul.make_args(term):
        if isinstance(part, MatrixElement) and part.i.is_Atom and part.j.is_Atom:
            found.append(_as_factor(part.parent, part.i, part.j, lengths))
        elif isinstance(part, MatrixElement):
            split[frozenset(sp.Tuple(*part.indices).free_symbols & lengths.keys())].append(part)
        elif isinstance(part, sp.KroneckerDelta) and part.args[0] in lengths:
            i, j = part.args[:2]
            found.append(_as_factor(sp.Identity(lengths[i]), i, j, lengths))
        elif part.has(*lengths, MatrixElement):
            return None
        else:
            scale *= part
    found += [_as_kronecker(parts, indices, lengths) for indices, parts in split.items()]
    if len(factors := [factor for factor in found if factor is not None]) < len(found):
        return None
    for index, length in lengths.items():
        touching = [f for f in factors if index in (f[0], f[2])]
        factors = [f for f in factors if index not in (f[0], f[2])]
        if len(touching) > 2 or any(f[0] == f[2] for f in touching):
            return None
        # A lone index sums a row or a column, as a factor of ones would.
        touching += [(index, sp.OneMatrix(length, 1), None)] * (2 - len(touching))
        touching.sort(key=lambda f: f[0] == index)
        if touching[0][0] == index and isinstance(touching[1][1], sp.OneMatrix):
            touching.reverse()
        left, right = touching
        left = left if left[2] == index else (left[2], left[1].T, index)
        right = right if right[0] == index else (index, right[1].T, right[0])
        factors.append((left[0], left[1] * right[1], right[2]))
    return scale * sp.Mul(*(entry(matrix) for _, matrix, _ in factors))


def _as_kronecker(
    parts: list[MatrixElement], indices: frozenset[sp.Symbol], lengths: dict[sp.Symbol, sp.Expr]
) -> _Factor | None:
    """The Kronecker product of which SymPy writes an element as this product, if there is one."""
    for order in itertools.permutations(parts) if 1 < len(parts) <= _MOST_FACTORS else ():
        matrix = sp.KroneckerProduct(*(part.parent for part in order))
        for i, j in itertools.permutations([*indices, sp.S.Zero], 2):
            found = _as_factor(matrix, i, j, lengths)
            if found is not None and matrix[i, j] == sp.Mul(*parts):
                return found
    return None


def _as_factor(
    matrix: sp.MatrixExpr, i: sp.Expr, j: sp.Expr, lengths: dict[sp.Symbol, sp.Expr]
) -> _Factor | None:
    sides = list(zip((i, j), matrix.shape, strict=True))
    if not all(index == 0 or lengths.get(index) == size for index, size in sides):
        return None
    if i == 0 and matrix.rows != 1:
        matrix = Unit(matrix.rows, 0).T * matrix
    if j == 0 and matrix.cols != 1:
        matrix = matrix * Unit(matrix.cols, 0)
    return i if i != 0 else None, matrix, j if j != 0 else None


def with_elements(expr: sp.Basic) -> sp.Basic:
    """`expr`, whose matrices are explicit, with the sums over their indices written out."""
    if not expr.has(MatrixElement, sp.Trace, sp.Determinant):
        return expr
    if isinstance(expr, sp.Trace | sp.Determinant):
        return expr.func(sp.ImmutableMatrix(written_out(expr.arg))).doit()
    if isinstance(expr, MatrixElement) and expr.i.is_Integer and expr.j.is_Integer:
        return written_out(expr.parent)[expr.i, expr.j]
    if isinstance(expr, sp.Sum) and all(end.is_Integer for end in expr.limits[-1][1:]):
        *inner, (index, low, high) = expr.limits
        body = sp.Sum(expr.function, *inner) if inner else expr.function
        terms = (body.xreplace({index: sp.Integer(n)}) for n in range(low, high + 1))
        return sp.Add(*map(with_elements, terms)) if high >= low - 1 else expr
    return expr if isinstance(expr, MatrixElement) else expr.func(*map(with_elements, expr.args))
