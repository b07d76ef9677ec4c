"""row * f(A) * column for a large generator, by uniformisation: no eigenvalue is ever found.

A is nonnegative off its diagonal, so B = A + q I is nonnegative for some q, and f(A) is the Taylor
series of f at -q in the powers of B. Where `walk` has found a geometric tail,

    row f(A) column = weight f(r - q) + sum of early[k] f^(k)(-q)/k! + error.

If no Taylor coefficient of f at -q is negative, then |error| <= slack weight r f'(r - q).
Each method answers None where it does not apply, and the caller then turns to the poles.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq, fmpq_mat

from symshock.numeric.balls import Ball, Real, disc, is_integer, is_wide, precision
from symshock.numeric.poles import Pole
from symshock.numeric.prabhakar import prabhakar
from symshock.numeric.squaring import Squaring
from symshock.numeric.walk import Geometric, Operator, Walk, working_bits

_LARGEST_WRITTEN_OUT = 700
_MOST_SOLVES = 64


class Triple(NamedTuple):
    row: fmpq_mat
    matrix: fmpq_mat
    column: fmpq_mat


class Restarts(NamedTuple):
    """With these, (pi, T, b) stands for (pi x a, T x I + (exits pi) x Q, b x c)."""

    exits: fmpq_mat
    weights: Triple


class Generator:
    """Hypotheses, which the caller checks: the row, the exits, the weights' row and matrix, and the
    matrix off its diagonal have no negative entry. `explicit` writes out the Kronecker form."""

    def __init__(
        self, triple: Triple, restarts: Restarts | None, explicit: Callable[[], Triple]
    ) -> None:
        self._triple, self._restarts, self._explicit = triple, restarts, cache(explicit)
        matrix = triple.matrix
        # A little more than is needed keeps B aperiodic.
        self._shift = max(fmpq(), *(-matrix[i, i] for i in range(matrix.nrows()))) * fmpq(9, 8)
        self._column = triple.column
        if restarts:
            self._column *= restarts.weights.column.transpose()
        self._order = self._column.nrows() * self._column.ncols()
        self._walked: list[tuple[int, Walk]] = []
        self._squaring = lru_cache(maxsize=2)(self._new_squaring)

    def exponential(self, beta: int) -> Callable[[Ball], Ball | None]:
        """x -> row E_{1,beta}(x A) column at the working precision, for a whole beta >= 1."""
        parts = [(sign, _Exponential(walk, self._shift, beta)) for sign, walk in self._walks()]
        bits = self._walked[0][1].bits

        def function(x: Ball) -> Ball | None:
            with precision(working_bits(bits)):
                value = _combine([(sign, part(x)) for sign, part in parts])
                narrow = isinstance(x, arb) and x > 0 and not is_wide(x)
                if value is None and narrow and self._order <= _LARGEST_WRITTEN_OUT:
                    return self._squaring(beta, bits)(x) / x ** (beta - 1)
                return value

        return function

    def power(self, k: int) -> arb | None:
        """row A^k column, if A has no negative entry."""

        def moment(walk: Walk) -> arb | None:
            while len(walk.moments) <= k and walk.advance():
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
            row, matrix, column = map(arb_mat, self._explicit())
            matrix = matrix**0 * u - matrix
            for _ in range(int(r)):
                column = matrix.solve(column, nonstop=True)
            return (row * column)[0, 0]

    def equivalent_poles(self) -> list[Pole] | None:
        """Poles that serve any f whose Taylor coefficients at -q are all nonnegative."""
        poles = []
        for sign, walk in self._walks():
            if (tail := walk.settle()) is None:
                return None
            with precision(working_bits(walk.bits)):
                error = disc(tail.slack * tail.weight * tail.ratio, tail.slack)
                poles += [
                    Pole(tail.ratio - self._shift, [sign * tail.weight, error], False),
                    Pole(-arb(self._shift), [sign * early for early in tail.early], False),
                ]
        return poles

    def dominating_poles(self) -> list[Pole] | None:
        """Negative poles that give a bound of |row f(A) column|, for the same f."""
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
            shape, entries = (self._column.nrows(), self._column.ncols()), self._column.entries()
            signs = [sign for sign in (1, -1) if any(sign * x > 0 for x in entries)] or [1]
            # Squaring costs about as much as ten steps for each state.
            most_steps = 10 * min(self._order, _LARGEST_WRITTEN_OUT) + 6 * bits
            with precision(working_bits(bits)):
                operator = self._operator()
                columns = [arb_mat(*shape, [max(s * x, 0) for x in entries]) for s in signs]
            self._walked = [
                (sign, Walk(operator, column, bits, most_steps))
                for sign, column in zip(signs, columns, strict=True)
            ]
        return self._walked

    def _operator(self) -> Operator:
        row, shifted = arb_mat(self._triple.row), fmpq_mat(self._triple.matrix)
        for i in range(shifted.nrows()):
            shifted[i, i] += self._shift
        matrix = arb_mat(shifted)
        if self._restarts is None:
            return Operator(matrix.__mul__, lambda v: (row * v)[0, 0])
        # A column of the Kronecker form is held as a matrix: a row for each phase of the gap.
        exits, weights = arb_mat(self._restarts.exits), self._restarts.weights
        start, moves = arb_mat(weights.row).transpose(), arb_mat(weights.matrix)
        return Operator(
            lambda v: matrix * v + exits * (moves * (row * v).transpose()).transpose(),
            lambda v: (row * v * start)[0, 0],
        )

    def _new_squaring(self, beta: int, bits: int) -> Squaring:
        # Each further state integrates the one before it once more.
        row, matrix, column = (part.tolist() for part in self._explicit())
        for _ in range(beta - 1):
            matrix = [[*entries, *feed] for entries, feed in zip(matrix, column, strict=True)]
            matrix.append([0] * (len(matrix) + 1))
            row, column = [[*row[0], 0]], [[0]] * len(column) + [[1]]
        return Squaring(arb_mat(row), arb_mat(matrix), arb_mat(column))


def _combine(parts: Sequence[tuple[int, Ball | None]]) -> Ball | None:
    known = [sign * value for sign, value in parts if value is not None]
    return sum(known) if len(known) == len(parts) else None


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


class _Exponential:
    """x -> row E_{1,beta}(x A) column, from one walk."""

    def __init__(self, walk: Walk, shift: fmpq, beta: int) -> None:
        self._walk, self._shift, self._beta = walk, shift, beta
        self._series = arb_poly(), 0
        self._early: tuple[arb_poly, arb_poly] | None = None

    def __call__(self, x: Ball) -> Ball | None:
        walk = self._walk
        if is_wide(x) and not x.rad() * self._shift < 1:
            return self._on_region(x)
        while (value := self._by_series(x)) is None and walk.advance():
            pass
        return self._by_tail(walk.tail, x) if value is None and walk.tail else value

    def _by_series(self, x: Ball) -> Ball | None:
        """e^(-q x) times the sum of s_k x^k/(k + beta - 1)!, if the moments so far suffice.

        The s_k are the m_k convolved beta - 1 times with q^k, so with y = |x| max(norm, q) the
        k-th term is at most size y^k/k!.
        """
        walk, count = self._walk, len(self._walk.moments)
        y = x.abs_upper() * walk.norm.max(arb(self._shift))
        if not y < count:
            return None
        if self._series[1] < count:
            sums = walk.moments
            for _ in range(self._beta - 1):
                sums = list(itertools.accumulate(sums, lambda s, m: s * self._shift + m))
            self._series = _over_factorials(sums, self._beta - 1), count
        total = self._series[0](x)
        rest = walk.size * y**count / arb.fac_ui(count) / (1 - y / (count + 1))
        if not rest <= total.rad().max(abs(total) * arb(2) ** -walk.bits):
            return None
        return (total + disc(rest, x)) * (-self._shift * x).exp()

    def _by_tail(self, tail: Geometric, x: Ball) -> Ball | None:
        if self._beta > 1 and not self._shift:
            return None
        plain, damped = self._early = self._early or self._integrated(tail.early)
        early = (plain(x) + damped(x) * (-self._shift * x).exp()) / x ** (self._beta - 1)
        slowest = prabhakar(fmpq(1), fmpq(self._beta), fmpq(1), (tail.ratio - self._shift) * x)
        error = tail.slack * tail.weight * tail.ratio * abs(x) * self._growth(tail.ratio, x)
        return tail.weight * slowest + early + disc(error, x)

    def _integrated(self, early: list[arb]) -> tuple[arb_poly, arb_poly]:
        """(P, D) such that P + e^(-q x) D is the early part, integrated beta - 1 times."""
        plain = arb_poly()
        for _ in range(self._beta - 1):
            backwards = itertools.accumulate(
                reversed(early), lambda later, d: (later - d) / self._shift, initial=arb(0)
            )
            early = list(backwards)[:0:-1]
            plain = plain.integral() - early[0]
        return plain, _over_factorials(early, 0)

    def _on_region(self, x: Ball) -> Ball | None:
        walk = self._walk
        # Without a settled tail the bound is of use only while q x is moderate.
        if walk.settle() is None and not abs(x) * self._shift < len(walk.moments):
            return None
        size, ratio = walk.envelope
        return disc(size * self._growth(ratio, x), x)

    def _growth(self, ratio: arb, x: Ball) -> arb:
        """A bound of |e^(-q y)| e^(ratio |y|) for y in x. For beta > 1 the function is an average
        of row exp(u x A) column over 0 < u < 1, so the bound covers u x too."""
        # The exponent is convex in y, so it is largest at a corner.
        corners = itertools.product((x.real.lower(), x.real.upper()), (x.imag.abs_upper(),))
        exponent = max((ratio * abs(acb(a, b)) - self._shift * a).upper() for a, b in corners)
        return (exponent if self._beta == 1 else exponent.max(arb(0))).exp()


def _over_factorials(coefficients: Sequence[arb], offset: int) -> arb_poly:
    """The sum of coefficients[k] x^k/(k + offset)!."""
    terms, factorial = [], arb(math.factorial(offset))
    for k, coefficient in enumerate(coefficients, offset + 1):
        terms.append(coefficient / factorial)
        factorial *= k
    return arb_poly(terms)
