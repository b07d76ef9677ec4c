"""Matrices of rationals, between SymPy and FLINT."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cached_property

import sympy as sp
from flint import fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

Rationals = Mapping[tuple[int, int], fmpq]
"""The entries that are not zero."""

_MOST_VISIBLE = 200


class RationalMatrix(sp.ImmutableSparseMatrix):
    """A matrix with many entries, all rational. Inside an expression it is a leaf.

    SymPy keeps each entry of a matrix as a node, and visits them all at every `has`, `atoms` and
    `xreplace`: seconds at order 500. Arithmetic gives an ordinary matrix where one is called for.
    """

    is_Atom = True
    _class_priority = 10

    @classmethod
    def _fromrep(cls, rep: DomainMatrix) -> sp.ImmutableSparseMatrix:
        if not _is_rational(rep) or rep.nnz() <= _MOST_VISIBLE:
            return sp.ImmutableSparseMatrix._fromrep(rep)
        matrix = sp.Basic.__new__(cls)
        (matrix._rows, matrix._cols), matrix._rep = rep.shape, rep
        return matrix

    @cached_property
    def _rationals(self) -> Rationals:
        return _read(self._rep)

    @cached_property
    def _digest(self) -> str:
        text = " ".join([f"{i} {j} {entry}" for (i, j), entry in sorted(self._rationals.items())])
        return hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def _hash(self) -> int:
        """Of the diagonal and the first row and column. Equality still reads every entry."""
        places = (p for i in range(max(self.shape)) for p in ((i, i), (0, i), (i, 0)))
        return hash(tuple(str(self._rationals.get(place)) for place in places))

    def __hash__(self) -> int:
        return self._hash

    def _hashable_content(self) -> tuple[int, int, str]:
        return self.rows, self.cols, self._digest

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return type(self), (self.rows, self.cols, self.todok())

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set()

    def sort_key(self, order: object = None) -> tuple[object, ...]:
        return self.class_key(), (1, (self._digest,)), sp.S.One.sort_key(), sp.S.One

    def xreplace(self, rule: Mapping[sp.Basic, sp.Basic], deep: bool = True) -> RationalMatrix:
        return self

    def doit(self, **_: object) -> RationalMatrix:
        return self


def _is_rational(rep: DomainMatrix) -> bool:
    return bool(rep.domain.is_QQ or rep.domain.is_ZZ)


def from_rationals(rows: int, columns: int, entries: Rationals) -> sp.ImmutableSparseMatrix:
    """The matrix with these entries, without making a SymPy number of each."""
    if not sp.QQ.of_type(fmpq()):  # SymPy has been told not to use FLINT's numbers
        entries = {index: sp.QQ(int(x.p), int(x.q)) for index, x in entries.items()}
    rep = DomainMatrix.from_dok(entries, (rows, columns), sp.QQ)
    whole = all(entry.denominator == 1 for entry in entries.values())
    return RationalMatrix._fromrep(rep.convert_to(sp.ZZ) if whole else rep)


def rationals(matrix: sp.MatrixBase) -> Rationals | None:
    """The entries in FLINT's type; None unless all are rational."""
    if isinstance(matrix, RationalMatrix):
        return matrix._rationals
    if not _is_rational(matrix._rep):
        entries = matrix.todok()
        if not all(entry.is_Rational for entry in entries.values()):
            return None
        return {index: fmpq(entry.p, entry.q) for index, entry in entries.items()}
    return _read(matrix._rep)


def _read(rep: DomainMatrix) -> Rationals:
    return {
        index: x if type(x) is fmpq else fmpq(int(x.numerator), int(x.denominator))
        for index, x in rep.to_dok().items()
    }


def row_sums(matrix: sp.MatrixBase) -> list[sp.Expr]:
    rows, domain = matrix._rep.to_sdm(), matrix._rep.domain
    return [domain.to_sympy(domain.sum(rows.get(i, {}).values())) for i in range(matrix.rows)]


def as_sparse(matrix: sp.MatrixBase) -> sp.ImmutableSparseMatrix:
    """The matrix in the one form that chains hold, so that equal chains compare equal."""
    if isinstance(matrix, RationalMatrix):
        return matrix
    if matrix._rep.nnz() > _MOST_VISIBLE and (entries := rationals(matrix)) is not None:
        return from_rationals(matrix.rows, matrix.cols, entries)
    if isinstance(matrix, sp.ImmutableSparseMatrix):
        return matrix
    return sp.ImmutableSparseMatrix(*matrix.shape, matrix.todok())


def dense(rows: int, columns: int, entries: Rationals) -> fmpq_mat:
    result = fmpq_mat(rows, columns)
    for index, entry in entries.items():
        result[index] = entry
    return result
