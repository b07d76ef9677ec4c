"""row * f(A) * column for a large generator, by uniformisation: no eigenvalue is ever found.

A is nonnegative off its diagonal, so B = A + q I is nonnegative for some q, and f(A) is the Taylor
series of f at -q in the powers of B. Where `walk` has found a geometric tail,

    row f(A) column = weight f(r - q) + sum of early[k] f^(k)(-q)/k! + error.

If no Taylor coefficient of f at -q is negative, then |error| <= slack weight r f'(r - q).
Each method answers None where it does not apply, and the caller then turns to the poles.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq

from symshock.numeric.balls import Ball, Real, disc, is_integer, is_wide, precision
from symshock.numeric.poles import Pole
from symshock.numeric.solving import solver
from symshock.numeric.squaring import Squaring
from symshock.numeric.uniformization import Exponential, Fractional
from symshock.numeric.walk import Geometric, Operator, Walk, working_bits

_LARGEST_WRITTEN_OUT = 700
_MOST_SOLVES = 64


class Triple(NamedTuple):
    row: arb_mat
    matrix: arb_mat
    column: arb_mat


class Kronecker(NamedTuple):
    """For `head` = (pi, T, b) and `weights` = (a, Q, c), the triple

        (pi x a,  T x I + (exits pi) x Q,  b x c).

    Its column is held as a matrix, with a row for each phase of the gap.
    """

    head: Triple
    exits: arb_mat
    weights: Triple


class Generator:
    """`balls` gives the triple at the working precision, and `explicit` the same written out.

    Hypotheses, which the caller checks: the row, the exits, the weights' row and matrix, and the
    matrix off its diagonal have no negative entry.
    """

    def __init__(
        self, balls: Callable[[], Triple | Kronecker], explicit: Callable[[], Triple]
    ) -> None:
        self._balls, self._explicit = balls, explicit
        with precision(64):
            form = balls()
            matrix, self._order = _head(form).matrix, len(_column(form).entries())
            fastest = max((-matrix[i, i]).upper() for i in range(matrix.nrows()))
        # A little more than is needed keeps B aperiodic.
        self._shift = max(fmpq(), fastest.fmpq()) * fmpq(9, 8)
        self._walked: list[tuple[int, Walk]] = []
        self._squaring = lru_cache(maxsize=2)(self._new_squaring)

    def exponential(self, beta: int) -> Callable[[Ball], Ball | None]:
        """x -> row E_{1,beta}(x A) column at the working precision, for a whole beta >= 1."""
        parts = [(sign, Exponential(walk, self._shift, beta)) for sign, walk in self._walks()]
        bits = self._walked[0][1].bits

        def function(x: Ball) -> Ball | None:
            with precision(working_bits(bits)):
                value = _combine([(sign, part(x)) for sign, part in parts])
                narrow = isinstance(x, arb) and x > 0 and not is_wide(x)
                if value is None and narrow and self._order <= _LARGEST_WRITTEN_OUT:
                    return self._squaring(beta, bits)(x) / x ** (beta - 1)
                return value

        return function

    def fractional(self, alpha: Real, beta: Real) -> Callable[[Ball], Ball | None]:
        """x -> row E_{alpha,beta}(x A) column at the working precision."""
        if not (0 < alpha < 1 and beta >= alpha and self._shift):
            return lambda x: None
        parts = [(sign, Fractional(walk, self._shift, alpha, beta)) for sign, walk in self._walks()]
        working = precision(working_bits(ctx.prec))

        def function(x: Ball) -> Ball | None:
            if not (isinstance(x, arb) and x > 0) or is_wide(x):
                return None
            with working:
                return _combine([(sign, part(x)) for sign, part in parts])

        return function

    def power(self, k: int) -> arb | None:
        """row A^k column, if A has no negative entry."""

        def moment(walk: Walk) -> arb | None:
            while len(walk.moments) <= k and walk.advance(patient=True):
                pass
            if k < len(walk.moments):
                return walk.moments[k]
            if (tail := walk.tail) is None:
                return None
            return tail.weight * tail.ratio**k * (1 + disc(k * tail.slack, tail.slack))

        if self._shift:
            return None
        return _combine([(sign, moment(walk)) for sign, walk in self._walks()])

    def resolvent(self, u: Ball | fmpq, r: Real) -> Ball | None:
        """row (u I - A)^-r column, for r > 0."""
        if not r > 0:
            return None
        walks = self._walks()
        with precision(working_bits(ctx.prec)):
            value = _combine(
                [(sign, _resolvent(walk.settle(), u + self._shift, r)) for sign, walk in walks]
            )
            solvable = is_integer(r) and r <= _MOST_SOLVES and self._order <= _LARGEST_WRITTEN_OUT
            if value is not None or not solvable:
                return value
            row, matrix, column = self._explicit()
            solve = solver(matrix**0 * u - matrix)
            for _ in range(int(r)):
                column = solve(column)
            return (row * column)[0, 0]

    def power_series(
        self, coefficient: Callable[[int], arb], whole: Callable[[arb], arb]
    ) -> arb | None:
        """row f(A) column, if A has no negative entry, and neither has the Taylor series of f at 0,
        which converges below 1. `whole` is f."""
        if self._shift:
            return None
        terms = cache(coefficient)
        return _combine([(sign, _power_series(w, terms, whole)) for sign, w in self._walks()])

    def dominating_poles(self) -> list[Pole] | None:
        """Negative poles that give a bound of |row f(A) column|, if no Taylor coefficient
        of f at -q is negative."""
        poles = []
        for _, walk in self._walks():
            walk.settle()
            size, ratio = walk.envelope
            if not (location := ratio - self._shift) < 0:
                return None
            poles.append(Pole(location, [size], False))
        return poles

    def _walks(self) -> list[tuple[int, Walk]]:
        """One walk for the positive part of the column, and one for its negative part."""
        if not self._walked or self._walked[0][1].bits < ctx.prec:
            bits = -(-ctx.prec // 16) * 16
            # Squaring costs about as much as ten steps for each state.
            most_steps = 10 * min(self._order, _LARGEST_WRITTEN_OUT) + 6 * bits
            with precision(working_bits(bits)):
                form = self._balls()
                operator, parts = _operator(form, self._shift), _signed_parts(_column(form))
            self._walked = [(sign, Walk(operator, part, bits, most_steps)) for sign, part in parts]
        return self._walked

    def _new_squaring(self, beta: int, bits: int) -> Squaring:
        # Each further state integrates the one before it once more.
        row, matrix, column = (part.tolist() for part in self._explicit())
        for _ in range(beta - 1):
            matrix = [[*entries, *feed] for entries, feed in zip(matrix, column, strict=True)]
            matrix.append([0] * (len(matrix) + 1))
            row, column = [[*row[0], 0]], [[0]] * len(column) + [[1]]
        return Squaring(arb_mat(row), arb_mat(matrix), arb_mat(column))


def _head(form: Triple | Kronecker) -> Triple:
    return form if isinstance(form, Triple) else form.head


def _column(form: Triple | Kronecker) -> arb_mat:
    if isinstance(form, Triple):
        return form.column
    return form.head.column * form.weights.column.transpose()


def _signed_parts(column: arb_mat) -> list[tuple[int, arb_mat]]:
    """Nonnegative columns whose difference is this one, leaving out a second that is zero."""
    shape, entries = (column.nrows(), column.ncols()), column.entries()
    if all(x <= 0 for x in entries):
        return [(-1, -column)]
    if all(x >= 0 for x in entries):
        return [(1, column)]
    lift = arb_mat(*shape, [(-x).upper().max(arb(0)) * 2 for x in entries])
    return [(1, column + lift), (-1, lift)]


def _operator(form: Triple | Kronecker, shift: fmpq) -> Operator:
    row, matrix = _head(form).row, arb_mat(_head(form).matrix)
    for i in range(matrix.nrows()):
        matrix[i, i] += shift
    if isinstance(form, Triple):
        return Operator(matrix.__mul__, lambda v: (row * v)[0, 0])
    exits, start, moves = form.exits, form.weights.row.transpose(), form.weights.matrix
    return Operator(
        lambda v: matrix * v + exits * (moves * (row * v).transpose()).transpose(),
        lambda v: (row * v * start)[0, 0],
    )


def _combine(parts: Sequence[tuple[int, Ball | None]]) -> Ball | None:
    known = [sign * value for sign, value in parts if value is not None]
    return sum(known) if len(known) == len(parts) else None


def _power_series(
    walk: Walk, coefficient: Callable[[int], arb], whole: Callable[[arb], arb]
) -> arb | None:
    """With m_k <= c r^k, the terms from K on add up to at most c times those of f(r)."""

    def partial(weights: Iterable[arb]) -> arb:
        return sum((weight * coefficient(k) for k, weight in enumerate(weights)), arb(0))

    while (tail := walk.tail) is None:
        size, ratio = walk.envelope
        if ratio < 1:
            total, limit = partial(walk.moments), whole(ratio)
            rest = limit - partial(ratio**k for k in range(len(walk.moments)))
            if rest.contains(0):  # nothing is left at this precision
                return total + disc(size * rest, rest)
        if not walk.advance(patient=True):
            return None
    if not tail.weight > 0:
        return partial(tail.early) if tail.weight.is_zero() else None
    if not tail.ratio < 1:
        return None
    # f is convex, so f'(r) is at most the slope of a chord to the right, and f(r) >= 0.
    step = (1 - tail.ratio) / 2
    error = tail.slack * tail.ratio * whole(tail.ratio + step) / step
    return tail.weight * (whole(tail.ratio) + disc(error, error)) + partial(tail.early)


def _resolvent(tail: Geometric | None, s: Ball | fmpq, r: Real) -> Ball | None:
    """The sum of m_k (r)_k/k! s^-(r + k). For complex s the error is at most that at |s|."""
    s = s if isinstance(s, acb) else arb(s)
    if tail is None or not s.real > tail.ratio:
        return None
    binomials = itertools.accumulate(
        range(len(tail.early) - 1), lambda c, k: c * (r + k) / (k + 1), initial=arb(1)
    )
    early = arb_poly([d * c for d, c in zip(tail.early, binomials, strict=True)])
    r = arb(r)
    error = tail.slack * tail.weight * tail.ratio * r * (s.abs_lower() - tail.ratio) ** -(r + 1)
    return tail.weight * (s - tail.ratio) ** -r + early(1 / s) * s**-r + disc(error, s)
