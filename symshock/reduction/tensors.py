"""A noncommutative normal form for block matrices of Kronecker products.

A block acts between Kronecker products of spaces, its *slots*. It is a sum of terms, each a
coefficient times a set of strands. A strand joins a slot on the right to one on the left, or is a
row or a column at one slot. Multiplying joins strands end to end, which is the mixed-product rule;
a row that meets a column closes into a scalar. A square matrix that is alone on its strands
commutes with all there, and is a variable in the coefficient. Any other is a letter in a word.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import NamedTuple

import sympy as sp

from symshock.errors import UnsupportedError
from symshock.reduction.functionals import Functionals, Word, cancel, separated

Slots = tuple[sp.Expr, ...]
"""The orders of the Kronecker factors of a space."""

Place = tuple[str, int]
"""Where a strand keeps its variable: at its left slot, else at its right one."""

NONE = -1
_MOST_TERMS = 3000


class Strand(NamedTuple):
    left: int
    right: int
    word: Word = ()

    @property
    def place(self) -> Place:
        return ("left", self.left) if self.left != NONE else ("right", self.right)


class Term(NamedTuple):
    """The block, its strands, and the variables of the Cauchy integrals that are still open."""

    row: int
    column: int
    strands: frozenset[Strand]
    contours: frozenset[sp.Symbol] = frozenset()


class Operator(NamedTuple):
    rows: tuple[Slots, ...]
    columns: tuple[Slots, ...]
    terms: dict[Term, sp.Expr]

    def scaled(self, factor: sp.Expr) -> list[tuple[Term, sp.Expr]]:
        return [(term, factor * c) for term, c in self.terms.items()]


class Inverted(NamedTuple):
    """A letter for the inverse of a sum of words."""

    words: frozenset[tuple[Word, sp.Expr]]


class Clash(Exception):
    """These matrices meet others on a strand, so they cannot be variables."""

    def __init__(self, letters: Iterable[sp.MatrixExpr]) -> None:
        self.letters = set(letters)


def straight(slots: Slots) -> frozenset[Strand]:
    return frozenset(Strand(i, i) for i in range(len(slots)))


class Algebra:
    """Sums, products, Kronecker products, inverses and functions of operators."""

    def __init__(self, functionals: Functionals) -> None:
        self._functionals = functionals
        self._variables: dict[tuple[Place, sp.MatrixExpr], sp.Symbol] = {}
        self._meanings: dict[sp.Symbol, tuple[Place, sp.MatrixExpr]] = {}
        self._kernels: dict[sp.Symbol, Hashable] = {}
        self.methods = functionals.methods

    def variable(self, place: Place, letter: sp.MatrixExpr) -> sp.Symbol:
        if (place, letter) not in self._variables:
            z = self._functionals.variable(letter, f"z_{place[0]}{place[1]}")
            self._variables[place, letter], self._meanings[z] = z, (place, letter)
        return self._variables[place, letter]

    def variables_in(self, expr: sp.Expr) -> list[sp.Symbol]:
        return sorted(expr.free_symbols & self._meanings.keys(), key=sp.default_sort_key)

    def _moved(self, expr: sp.Expr, places: dict[Place, Place]) -> sp.Expr:
        pairs = ((z, *self._meanings[z]) for z in self.variables_in(expr))
        return expr.xreplace({z: self.variable(places[p], T) for z, p, T in pairs if p in places})

    def _letter_at(self, strand: Strand, place: Place, expr: sp.Expr) -> sp.MatrixExpr | None:
        meanings = (self._meanings[z] for z in self.variables_in(expr))
        letters = [letter for where, letter in meanings if where == place]
        if letters and len(letters) + len(strand.word) > 1 + strand[:2].count(NONE):
            raise Clash(letters)
        return letters[0] if letters else None

    def operator(
        self, rows: Iterable[Slots], columns: Iterable[Slots], terms: Iterable[tuple[Term, sp.Expr]]
    ) -> Operator:
        """The sum of the terms."""
        gathered: dict[Term, list[sp.Expr]] = {}
        for term, coefficient in terms:
            gathered.setdefault(term, []).append(coefficient)
        if len(gathered) > _MOST_TERMS:
            raise UnsupportedError("the matrix expression is too large to expand")
        sums = {term: cancel(sp.Add(*parts)) for term, parts in gathered.items()}
        for term, coefficient in sums.items():
            for strand in term.strands:
                self._letter_at(strand, strand.place, coefficient)
        return Operator(tuple(rows), tuple(columns), {t: c for t, c in sums.items() if c != 0})

    def identity(self, spaces: tuple[Slots, ...], scale: sp.Expr = sp.S.One) -> Operator:
        terms = {Term(i, i, straight(slots)): scale for i, slots in enumerate(spaces)}
        return Operator(spaces, spaces, terms)

    def add(self, first: Operator, second: Operator, weight: sp.Expr = sp.S.One) -> Operator:
        terms = [*first.terms.items(), *second.scaled(weight)]
        return self.operator(first.rows, first.columns, terms)

    def multiply(self, *factors: Operator) -> Operator:
        *others, result = factors
        for left in reversed(others):
            terms = (
                self._joined(a, x, b, y)
                for a, x in left.terms.items()
                for b, y in result.terms.items()
                if a.column == b.row
            )
            result = self.operator(left.rows, result.columns, terms)
        return result

    def _joined(self, a: Term, x: sp.Expr, b: Term, y: sp.Expr) -> tuple[Term, sp.Expr]:
        strands = [s for s in a.strands if s.right == NONE] + [
            s for s in b.strands if s.left == NONE
        ]
        onward = {s.left: s for s in b.strands}
        closed, of_a, of_b = {}, {}, {}
        for first in (s for s in a.strands if s.right != NONE):
            second = onward[first.right]
            strand = Strand(first.left, second.right, _concatenated(first.word, second.word))
            is_closed = strand.left == strand.right == NONE
            place = ("middle", first.right) if is_closed else strand.place
            of_a[first.place] = of_b[second.place] = place
            if is_closed:
                closed[place] = strand
            else:
                strands.append(strand)
        coefficient = self._moved(x, of_a) * self._moved(y, of_b)
        # In an order that does not depend on the order of the Kronecker factors.
        letters = {place: self._letter_at(s, place, coefficient) for place, s in closed.items()}
        for place in sorted(closed, key=lambda p: (str(letters[p]), str(closed[p].word), p)):
            z = None if letters[place] is None else self.variable(place, letters[place])
            coefficient = self._functionals.closed(
                closed[place].word, letters[place], z, coefficient
            )
        return Term(a.row, b.column, frozenset(strands), a.contours | b.contours), coefficient

    def kronecker(self, first: Operator, second: Operator) -> Operator:
        self.methods.add("the mixed-product rule")

        def terms() -> Iterable[tuple[Term, sp.Expr]]:
            for a, x in first.terms.items():
                down = partial(operator.add, len(first.rows[a.row]))
                across = partial(operator.add, len(first.columns[a.column]))
                for b, y in second.terms.items():
                    strands, y = self._renumbered(b.strands, y, down, across)
                    row = a.row * len(second.rows) + b.row
                    column = a.column * len(second.columns) + b.column
                    yield Term(row, column, a.strands | strands, a.contours | b.contours), x * y

        rows = (p + q for p in first.rows for q in second.rows)
        return self.operator(rows, (p + q for p in first.columns for q in second.columns), terms())

    def _renumbered(
        self,
        strands: Iterable[Strand],
        coefficient: sp.Expr,
        left: Callable[[int], int],
        right: Callable[[int], int],
    ) -> tuple[frozenset[Strand], sp.Expr]:
        moved = {
            s: s._replace(
                left=NONE if s.left == NONE else left(s.left),
                right=NONE if s.right == NONE else right(s.right),
            )
            for s in strands
        }
        places = {old.place: new.place for old, new in moved.items()}
        return frozenset(moved.values()), self._moved(coefficient, places)

    def inverse(self, X: Operator, *, exists: bool) -> Operator:
        """`exists` says that the statement itself inverts X. Otherwise that has to be shown."""
        X = self.integrated(X)
        if (update := self._low_rank_part(X)) is not None:
            # det X = det A det C, so where X and A have inverses, C has one.
            self.methods.add("rank-one updates")
            rest, U, V = update
            A = self.inverse(rest, exists=False)
            AU = self.multiply(A, U)
            C = self.inverse(self.add(self.identity(V.rows), self.multiply(V, AU)), exists=exists)
            return self.add(A, self.multiply(AU, C, self.multiply(V, A)), sp.S.NegativeOne)
        if len(X.rows) > 1:
            return self._by_schur_complement(X, exists)
        if (diagonal := self.diagonal(X)) is not None:
            if not exists or diagonal[0] == 0:
                self._functionals.divide_by(diagonal[0])
            return self.identity(X.rows, cancel(1 / diagonal[0]))
        return self._inverse_of_words(X, exists)

    def _low_rank_part(self, X: Operator) -> tuple[Operator, Operator, Operator] | None:
        """(A, U, V) with X = A + U V, where V is one row at one slot."""
        found: dict[tuple[Strand, sp.Expr], dict[Term, sp.Expr]] = {}
        for term, coefficient in X.terms.items():
            for row in (s for s in term.strands if s.left == NONE):
                own = [
                    z for z in self.variables_in(coefficient) if self._meanings[z][0] == row.place
                ]
                rest, factor = separated(coefficient, *own) if own else (coefficient, sp.S.One)
                if set(self.variables_in(factor)) <= set(own):
                    found.setdefault((row, factor), {})[term] = rest
        if not found:
            return None
        row, factor = min(found, key=lambda key: (key[0].right, str(key)))
        taken, slot = found[row, factor], row.right
        blocks = sorted({term.column for term in taken})
        between = [X.columns[j][:slot] + X.columns[j][slot + 1 :] for j in blocks]
        U, V = [], []
        for term, coefficient in taken.items():
            strands, coefficient = self._renumbered(
                term.strands - {row}, coefficient, lambda i: i, lambda j: j - (j > slot)
            )
            U.append((Term(term.row, blocks.index(term.column), strands), coefficient))
        for i, j in enumerate(blocks):
            others = (Strand(n, n + (n >= slot)) for n in range(len(between[i])))
            V.append((Term(i, j, frozenset([row, *others])), factor))
        rest = X._replace(terms={term: c for term, c in X.terms.items() if term not in taken})
        return rest, self.operator(X.rows, between, U), self.operator(between, X.columns, V)

    def _by_schur_complement(self, X: Operator, exists: bool) -> Operator:
        self.methods.add("block inverses")
        head, tail, minus = slice(1), slice(1, None), sp.S.NegativeOne
        P, B, C, D = (_part(X, rows, columns) for rows in (head, tail) for columns in (head, tail))
        P = self.inverse(P, exists=exists and not (B.terms and C.terms))
        PB, CP = self.multiply(P, B), self.multiply(C, P)
        S = self.inverse(self.add(D, self.multiply(C, PB), minus), exists=exists)
        SCP = self.multiply(S, CP)
        corners = [
            [self.add(P, self.multiply(PB, SCP)), _negated(self.multiply(PB, S))],
            [_negated(SCP), S],
        ]
        return stacked(corners)

    def _inverse_of_words(self, X: Operator, exists: bool) -> Operator:
        if letters := {
            self._meanings[z][1] for c in X.terms.values() for z in self.variables_in(c)
        }:
            raise Clash(letters)
        aligned = all(s.left == s.right for term in X.terms for s in term.strands)
        if aligned and len(X.terms) == 1:
            ((term, coefficient),) = X.terms.items()
            if all(_is_square(letter) for s in term.strands for letter in s.word) and exists:
                strands = (
                    s._replace(word=tuple(map(_inverted, s.word[::-1]))) for s in term.strands
                )
                return X._replace(terms={Term(0, 0, frozenset(strands)): 1 / coefficient})
        if not (aligned and exists and len(X.rows[0]) == 1):
            raise UnsupportedError("no rule inverts this matrix")
        words = {next(iter(term.strands)).word: c for term, c in X.terms.items()}
        scale = words[min(words, key=str)]
        self._functionals.divide_by(scale)
        letter = Inverted(frozenset((word, cancel(c / scale)) for word, c in words.items()))
        return X._replace(terms={Term(0, 0, frozenset([Strand(0, 0, (letter,))])): 1 / scale})

    def diagonal(self, X: Operator) -> list[sp.Expr] | None:
        """The coefficient of each block, if X is a function of commuting matrices only."""
        plain = [Term(i, i, straight(slots)) for i, slots in enumerate(X.rows)]
        if X.rows != X.columns or not X.terms.keys() <= set(plain):
            return None
        return [X.terms.get(term, sp.S.Zero) for term in plain]

    def applied(self, X: Operator, f: Callable[[sp.Expr], sp.Expr], name: Hashable) -> Operator:
        """f(X). Unless X is diagonal, it is Cauchy's integral of f(w) (w I - X)^-1."""
        X = self.integrated(X)
        if (diagonal := self.diagonal(X)) is not None:
            return self.operator(
                X.rows, X.rows, zip(self.identity(X.rows).terms, map(f, diagonal), strict=True)
            )
        self.methods.add("equal resolvents")
        w = self._functionals.variable(object(), "w")
        self._kernels[w] = name
        resolvent = self.inverse(
            self.add(self.identity(X.rows, w), X, sp.S.NegativeOne), exists=True
        )
        terms = {t._replace(contours=frozenset([w])): c for t, c in resolvent.terms.items()}
        return resolvent._replace(terms=terms)

    def integrated(self, X: Operator) -> Operator:
        """X with its Cauchy integrals closed. Until then all must be linear in X."""
        if not any(term.contours for term in X.terms):
            return X
        terms = []
        for term, coefficient in X.terms.items():
            for w in sorted(term.contours, key=lambda w: w.dummy_index):
                coefficient = self._functionals.opaque((self._kernels[w],), None, w, coefficient)
            terms.append((term._replace(contours=frozenset()), coefficient))
        return self.operator(X.rows, X.columns, terms)


def stacked(blocks: list[list[Operator]]) -> Operator:
    rows: tuple[Slots, ...] = ()
    terms = {}
    for line in blocks:
        columns: tuple[Slots, ...] = ()
        for block in line:
            for term, c in block.terms.items():
                terms[
                    term._replace(row=term.row + len(rows), column=term.column + len(columns))
                ] = c
            columns += block.columns
        rows += line[0].rows
    return Operator(rows, columns, terms)


def _part(X: Operator, rows: slice, columns: slice) -> Operator:
    down, across = range(len(X.rows))[rows], range(len(X.columns))[columns]
    terms = {
        term._replace(row=term.row - down[0], column=term.column - across[0]): coefficient
        for term, coefficient in X.terms.items()
        if term.row in down and term.column in across
    }
    return Operator(X.rows[rows], X.columns[columns], terms)


def _negated(X: Operator) -> Operator:
    return X._replace(terms=dict(X.scaled(sp.S.NegativeOne)))


def _is_square(letter: Hashable) -> bool:
    return isinstance(letter, sp.MatrixExpr) and letter.rows == letter.cols


def _inverted(letter: sp.MatrixExpr) -> sp.MatrixExpr:
    return letter.arg if isinstance(letter, sp.Inverse) else sp.Inverse(letter)


def _concatenated(first: Word, second: Word) -> Word:
    while first and second and _is_square(first[-1]) and _inverted(first[-1]) == second[0]:
        first, second = first[:-1], second[1:]
    return first + second
