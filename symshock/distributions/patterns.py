"""Fatal patterns in a word of shocks, where the length of a streak or a count may be a symbol.

Shocks fall into classes 0, 1, ... Each class has a weight, such as its chance times z, and a word
weighs the product over its letters. Every closed form here is the total weight of the words that
a pattern survives, found by cutting them where the pattern starts afresh.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symshock.algebra.powers import factor_powers
from symshock.distributions.weights import Jordan, Term, Weights, finite_sum
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain
from symshock.functions.entry import Entry
from symshock.functions.matrix_atoms import (
    KroneckerProduct,
    Shift,
    Unit,
    blocks,
    column_of_ones,
    eye,
    is_symbolic,
    product,
)
from symshock.functions.operations import Crossing
from symshock.functions.symbolic_chains import SymbolicChain

Parts = Sequence[sp.Expr]
"""A weight for each class of shocks."""


class Pattern:
    """An automaton over classes of shocks. `a | b` ends with the earlier of the two, `a & b` with
    the later, and in `a >> b` the second starts after the first has ended."""

    @staticmethod
    def count(k: sp.Expr | int, hits: Sequence[bool]) -> Pattern:
        """Ends at the k-th shock of a class marked in `hits`."""
        return Pattern.streak(k, hits) if k == 1 else _Count(sp.S(k), tuple(hits))

    @staticmethod
    def streak(k: sp.Expr | int, hits: Sequence[bool]) -> Pattern:
        """Ends at k such shocks in a row."""
        if k == 1:
            return Pattern.of_table([[None if hit else 0 for hit in hits]])
        return _Streak(sp.S(k), tuple(hits))

    @staticmethod
    def of_table(table: Sequence[Sequence[int | None]]) -> Pattern:
        """table[state][class] is the next state, or None for the end. It starts in state 0."""
        return _Table(tuple(map(tuple, table)))

    def __or__(self, other: Pattern) -> Pattern:
        # A pattern without memory only adds fatal classes, so these are kept on the outside.
        for memoryless, rest in ((other, self), (self, other)):
            if isinstance(memoryless, _Table) and len(memoryless.table) == 1:
                return _Sparing(rest, tuple(end is None for end in memoryless.table[0]))
        for sparing, rest in ((self, other), (other, self)):
            if isinstance(sparing, _Sparing):
                return _Sparing(sparing.inner | rest, sparing.fatal)
        alike = isinstance(self, _Counter) and type(self) is type(other)
        return (_EitherCounter if alike else _Either)(self, other)

    def __and__(self, other: Pattern) -> Pattern:
        return _Both(self, other)

    def __rshift__(self, other: Pattern) -> Pattern:
        return _Then(self, other)

    def surviving(self, parts: Parts) -> sp.Expr:
        """The total weight of the words that have not ended, the empty one included."""
        return self.chain(parts).resolvent(sp.S.One)

    def ending(self, parts: Parts) -> sp.Expr:
        """The total weight of the words that end with their last shock."""
        return ending_of(self.surviving(parts), sp.Add(*parts))

    def chain(self, parts: Parts) -> SymbolicChain:
        moves = self._moves(parts)
        return SymbolicChain(self._start(), moves, column_of_ones(moves.rows))

    def weights(self, chances: Parts) -> Weights:
        """P(M > k), for independent shocks with these chances of the classes."""
        chances = [sp.S(chance) for chance in chances]
        chain = self.chain(chances)
        if not is_symbolic(chain.matrix):
            return Weights.of_chain(Chain(chain.row, chain.matrix, chain.column))

        def generating(z: sp.Expr) -> sp.Expr:
            return self.surviving([chance * z for chance in chances])

        closed = not generating(sp.Dummy()).has(Entry)
        return replace(self._weights(chain, chances), generating=generating if closed else None)

    def _start(self) -> sp.MatrixExpr:
        raise NotImplementedError

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        """The sum over the classes of the weight times the 0-1 matrix of moves."""
        raise NotImplementedError

    def _weights(self, chain: SymbolicChain, chances: Parts) -> Weights:
        return Weights.of_symbolic(chain, sp.S.One)


def ending_of(surviving: sp.Expr, step: sp.Expr) -> sp.Expr:
    """A word that survives goes on by one step, and then survives or ends: W step = W - 1 + E."""
    ending = 1 - (1 - sp.expand_mul(step, deep=False)) * surviving
    return ending if surviving.has(sp.Sum, Entry) else factor_powers(ending)


def geometric(x: sp.Expr, k: sp.Expr) -> sp.Expr:
    """1 + x + ... + x^(k - 1)."""
    return k if x == 1 else sp.S.One if x == 0 else (1 - x**k) / (1 - x)


def _total(parts: Parts, marks: Sequence[bool], marked: bool = True) -> sp.Expr:
    total = sp.Add(*(part for part, mark in zip(parts, marks, strict=True) if mark == marked))
    return sp.factor_terms(total) if len(total.free_symbols) > 1 else total


def _each_class(parts: Parts) -> list[tuple[sp.Expr, list[sp.Expr]]]:
    """The weight of each class that occurs, with the weights that single it out."""
    classes = range(len(parts))
    return [(parts[c], [sp.Integer(c == d) for d in classes]) for c in classes if parts[c] != 0]


@dataclass(frozen=True)
class _Table(Pattern):
    table: tuple[tuple[int | None, ...], ...]

    def _start(self) -> sp.MatrixExpr:
        return eye(len(self.table))[0, :]

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        n = len(self.table)
        return sp.ImmutableMatrix(
            n, n, lambda i, j: _total(parts, [target == j for target in self.table[i]])
        )


@dataclass(frozen=True)
class _Counter(Pattern):
    k: sp.Expr
    hits: tuple[bool, ...]

    def _start(self) -> sp.MatrixExpr:
        return Unit(self.k, 0).doit().T

    def _split(self, parts: Parts) -> tuple[sp.Expr, sp.Expr]:
        return _total(parts, self.hits), _total(parts, self.hits, False)


class _Count(_Counter):
    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        hit, miss = self._split(parts)
        return miss * eye(self.k) + hit * Shift(self.k).doit()

    def surviving(self, parts: Parts) -> sp.Expr:
        hit, miss = self._split(parts)
        return geometric(hit / (1 - miss), self.k) / (1 - miss)

    def _weights(self, chain: SymbolicChain, chances: Parts) -> Weights:
        hit, miss = self._split(chances)
        jordan = Jordan(miss, lambda m: hit**m, self.k - 1) if hit != 0 else None
        return Weights.of_symbolic(chain, sp.S.One, jordan)


class _Streak(_Counter):
    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        hit, miss = self._split(parts)
        return product(miss, column_of_ones(self.k), self._start()) + hit * Shift(self.k).doit()

    def surviving(self, parts: Parts) -> sp.Expr:
        hit, miss = self._split(parts)
        return _renewed(geometric(hit, self.k), miss)

    def of_length(self, parts: Parts, n: sp.Expr) -> sp.Expr:
        """The weight of the surviving words of length n."""
        (hit, miss), k = self._split(parts), self.k
        if (k - n).is_positive:
            return (hit + miss) ** n

        # They total (1 - hit^k)/(1 - hit - miss + miss hit^k): expand in powers of the last term.
        def inverse(length: sp.Expr) -> sp.Expr:
            def term(j: sp.Expr) -> sp.Expr:
                others = (hit + miss) ** (length - j * (k + 1))
                return (-miss * hit**k) ** j * sp.binomial(length - j * k, j) * others

            return finite_sum(term, _quotient(length, k + 1))

        return inverse(n) - hit**k * inverse(n - k)

    def _weights(self, chain: SymbolicChain, chances: Parts) -> Weights:
        hit, miss = self._split(chances)
        if miss == 0 or hit == 0:
            return _Count(self.k, self.hits)._weights(chain, chances)
        return replace(
            Weights.of_symbolic(chain, sp.S.One),
            term=lambda n: self.of_length(chances, n),
            pole=_pole(lambda n: hit**n, self.k, miss, chances),
        )


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """The floor of top/bottom; a number where the symbols leave one choice."""
    for n in map(sp.Integer, range(-1, 4)):
        rest = sp.expand(top - n * bottom)
        if rest.is_nonnegative and (bottom - rest).is_positive:
            return n
    return sp.floor(top / bottom)


def _pole(stretch: Term, k: sp.Expr, miss: sp.Expr, chances: Parts) -> tuple[sp.Expr, sp.Expr]:
    """(c, x) with P(M > n) ~ c x^n, where a stretch of n < k shocks has the chance `stretch(n)`.

    With A their generating function, that of P(M > n) is A/(1 - R) for R = miss z A. Its least
    pole is the simple one at which R = 1.
    """
    z = bound_variable("z", *chances, positive=True)
    returns = miss * z * finite_sum(lambda n: stretch(n) * z**n, k - 1)
    root = Crossing(sp.Lambda(z, returns / (1 + returns)), sp.S.Half)
    slope = finite_sum(lambda n: (n + 1) * stretch(n) * root**n, k - 1)
    return 1 / (miss**2 * root**2 * slope), 1 / root


def _renewed(stretch: sp.Expr, miss: sp.Expr) -> sp.Expr:
    """Stretches with a miss between each two."""
    return stretch / (1 - miss * stretch)


@dataclass(frozen=True)
class _Sparing(Pattern):
    """The inner pattern, as long as no shock is of a fatal class."""

    inner: Pattern
    fatal: tuple[bool, ...]

    def _spared(self, parts: Parts) -> Parts:
        return [sp.S.Zero if fatal else part for part, fatal in zip(parts, self.fatal, strict=True)]

    def _start(self) -> sp.MatrixExpr:
        return self.inner._start()

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        return self.inner._moves(self._spared(parts))

    def surviving(self, parts: Parts) -> sp.Expr:
        return self.inner.surviving(self._spared(parts))

    def _weights(self, chain: SymbolicChain, chances: Parts) -> Weights:
        return self.inner._weights(chain, self._spared(chances))


@dataclass(frozen=True)
class _Pair(Pattern):
    first: Pattern
    second: Pattern


class _Either(_Pair):
    def _start(self) -> sp.MatrixExpr:
        return KroneckerProduct(self.first._start(), self.second._start())

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        terms = [
            weight * KroneckerProduct(self.first._moves(one), self.second._moves(one))
            for weight, one in _each_class(parts)
        ]
        return sum(terms, 0 * eye(self._start().cols))


class _EitherCounter(_Either):
    """The earlier of two counts, or of two streaks."""

    first: _Counter
    second: _Counter

    def _shares(self, parts: Parts) -> list[sp.Expr]:
        """The weights of a hit of both, of each alone, and of none."""
        kinds = list(zip(self.first.hits, self.second.hits, strict=True))
        wanted = itertools.product((True, False), repeat=2)
        return [_total(parts, [kind == one for kind in kinds]) for one in wanted]

    def _stretch(self, shares: list[sp.Expr]) -> tuple[Term, sp.Expr, sp.Expr] | None:
        """For one streak within the other: the weight of n hits in a row, and the two lengths."""
        both, only_first, only_second, _ = shares
        if isinstance(self.first, _Count) or 0 not in (only_first, only_second):
            return None
        outer, inner = (self.first, self.second)[:: 1 if only_second == 0 else -1]
        within, shocks = _Streak(inner.k, (False, True)), (only_first + only_second, both)
        if (inner.k - outer.k).is_nonnegative:
            return lambda n: sp.Add(*shocks) ** n, outer.k, outer.k
        return lambda n: within.of_length(shocks, n), outer.k, inner.k

    def surviving(self, parts: Parts) -> sp.Expr:
        shares = self._shares(parts)
        (a, b), (both, only_a, only_b, miss) = (self.first, self.second), shares
        if only_a == only_b == 0:
            return type(a)(sp.Min(a.k, b.k), a.hits).surviving(parts)
        if isinstance(a, _Count):
            # The words with i hits of one alone, j of the other alone, and none of both.
            def words(i: sp.Expr, j: sp.Expr) -> sp.Expr:
                return sp.binomial(i + j, i) * only_a**i * only_b**j / (1 - miss) ** (i + j + 1)

            if both != 0 or 0 in (only_a, only_b):
                return super().surviving(parts)
            return finite_sum(lambda i: finite_sum(lambda j: words(i, j), b.k - 1), a.k - 1)
        if both == 0:  # streaks of the two kinds take turns
            turns = 1 / geometric(only_a, a.k) + 1 / geometric(only_b, b.k) - 1
            return _renewed(1 / turns, miss)
        if (found := self._stretch(shares)) is None:
            return super().surviving(parts)
        stretch, k, short = found
        if (k - short).is_Integer:  # no stretch shorter than the inner streak can hold it
            longer = finite_sum(lambda n: stretch(short + n), k - short - 1)
            return _renewed(geometric(both + only_a + only_b, short) + longer, miss)
        return _renewed(finite_sum(stretch, k - 1), miss)

    def _weights(self, chain: SymbolicChain, chances: Parts) -> Weights:
        weights, shares = super()._weights(chain, chances), self._shares(chances)
        if shares[-1] == 0 or (found := self._stretch(shares)) is None:
            return weights
        return replace(weights, pole=_pole(*found[:2], shares[-1], chances))


class _Then(_Pair):
    def _sizes(self) -> tuple[sp.Expr, sp.Expr]:
        return self.first._start().cols, self.second._start().cols

    def _start(self) -> sp.MatrixExpr:
        return blocks([[self.first._start(), None]], (sp.S.One,), self._sizes())

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        handover = product(_exits(self.first, parts), self.second._start())
        rows = [[self.first._moves(parts), handover], [None, self.second._moves(parts)]]
        return blocks(rows, self._sizes(), self._sizes())

    def surviving(self, parts: Parts) -> sp.Expr:
        return self.first.surviving(parts) + self.first.ending(parts) * self.second.surviving(parts)

    def ending(self, parts: Parts) -> sp.Expr:
        return self.first.ending(parts) * self.second.ending(parts)


class _Both(_Pair):
    """Its states: both still run; only the first does; only the second does."""

    def _sizes(self) -> tuple[sp.Expr, ...]:
        m, n = self.first._start().cols, self.second._start().cols
        return m * n, m, n

    def _start(self) -> sp.MatrixExpr:
        start = _Either(self.first, self.second)._start()
        return blocks([[start, None, None]], (sp.S.One,), self._sizes())

    def _moves(self, parts: Parts) -> sp.MatrixExpr:
        a, b, classes = self.first, self.second, _each_class(parts)
        left = [w * KroneckerProduct(a._moves(one), _exits(b, one)) for w, one in classes]
        right = [w * KroneckerProduct(_exits(a, one), b._moves(one)) for w, one in classes]
        ended = [sum(terms[1:], terms[0]) if terms else None for terms in (left, right)]
        rows = [
            [_Either(a, b)._moves(parts), *ended],
            [None, a._moves(parts), None],
            [None, None, b._moves(parts)],
        ]
        return blocks(rows, self._sizes(), self._sizes())

    def surviving(self, parts: Parts) -> sp.Expr:
        a, b = self.first, self.second
        return a.surviving(parts) + b.surviving(parts) - (a | b).surviving(parts)


def _exits(pattern: Pattern, parts: Parts) -> sp.MatrixExpr:
    """For each state, the weight of the shocks that end the pattern there."""
    moves = pattern._moves(parts)
    return product(sp.Add(*parts) * eye(moves.rows) - moves, column_of_ones(moves.rows))
