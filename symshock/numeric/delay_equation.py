"""x'(t) = sum of f_j(t) x(t - d_j) A_j, by the method of steps, for a row of probabilities.

The delays are whole multiples of one period, and every period has the same cells. On each cell x
is approximated by polynomials. How they were found does not matter: the bound comes from their
residual. It needs one hypothesis, which the caller vouches for: started at any time from any
unit row, with x = 0 before, the solution has a 1-norm of at most 1. Then the error at t is at
most the integral of the residual's norm up to t, plus the jumps between cells.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from flint import acb, arb, arb_poly, ctx, fmpq

from symshock.errors import PrecisionError
from symshock.numeric.balls import UNKNOWN, Ball, Key, Real, disc, log_of

Entries = Sequence[tuple[int, int, arb]]

MOST_CELLS = 60_000

_UNIT_INTERVAL = arb(0, 1)  # it holds [0, 1], and Horner's rule on it adds the moduli
_LARGEST_GROWTH = 6
_RATIOS = (2**24, 2**12, 64, 8, 3)


class Factor(Protocol):
    """A function of time that is real on the real axis."""

    def __hash__(self) -> int: ...

    @property
    def breaks(self) -> Sequence[Real]:
        """Times at which its formula changes."""

    def between(self, start: Real, end: Real) -> Callable[[acb], Ball]:
        """Its formula there. That is finite only on a ball where it is holomorphic."""

    def mass(self, start: Real, end: Real) -> arb:
        """A bound of the integral of its modulus."""


class Term(NamedTuple):
    """f(t) x(t - lag * period) A, with the entries (i, j, A_ij). Without a factor, f = 1."""

    lag: int
    entries: Entries
    factor: Factor | None = None

    @property
    def norm(self) -> arb:
        sums: dict[int, arb] = {}
        for i, _, value in self.entries:
            sums[i] = sums.get(i, 0) + abs(value)
        return max((total.abs_upper() for total in sums.values()), default=arb(0))


def _size(polynomial: arb_poly) -> arb:
    return polynomial(_UNIT_INTERVAL).abs_upper()


def _best_disc(f: Factor, start: Real, width: Real) -> tuple[int, arb, int] | None:
    """(ratio, bound of f on the disc of radius ratio * width, Taylor terms needed)."""
    return _known_disc(f, Key(start, width), ctx.prec)


@lru_cache(maxsize=2**15)
def _known_disc(factor: Factor, cell: Key, bits: int) -> tuple[int, arb, int] | None:
    start, width = cell.values
    best, f = None, factor.between(start, start + width)
    for ratio in _RATIOS:
        bound = f(acb(start) + disc(arb(width * ratio), acb())).abs_upper()
        if bound.is_finite():
            nats = max(log_of(bound * width) + ctx.prec * math.log(2), 0) if bound > 0 else 0
            terms = 1 + math.ceil(min(nats, 1e9) / math.log(ratio))
            if best is not None and terms >= best[2]:
                break
            if (best := (ratio, bound, terms))[2] <= 8:
                break
    return best if best is not None and best[2] <= ctx.prec else None


def taylor(f: Factor | None, start: Real, width: Real) -> tuple[arb_poly, arb]:
    """A polynomial p(u) for width * f(start + width u), and the integral of its error on [0, 1]."""
    if f is None:
        return arb_poly([width]), arb(0)
    if (found := _best_disc(f, start, width)) is None:
        return arb_poly(), f.mass(start, start + width)
    # By Cauchy's estimate |a_k| <= bound / ratio^k. From values at the n-th roots of unity the
    # discrete Fourier transform gives a_k + a_(k+n) + ..., so each a_k with k >= n errs twice.
    ratio, bound, n = found
    roots = (acb(fmpq(2 * k, n)).exp_pi_i() for k in range(n // 2 + 1))
    formula = f.between(start, start + width)
    values = [acb(formula(start + width * root)) for root in roots]
    values += [value.conjugate() for value in values[n - len(values) : 0 : -1]]
    exact = arb_poly([value.real * width / n for value in acb.dft(values)])
    short = _trimmed(exact.coeffs())
    return short, _size(exact - short) + 4 * bound * width / arb(ratio) ** n


def _trimmed(coefficients: list[arb]) -> arb_poly:
    tolerance = arb(2) ** -ctx.prec
    while coefficients and not coefficients[-1].abs_lower() > tolerance:
        coefficients.pop()
    return arb_poly([c.mid() for c in coefficients])


def mesh(terms: Sequence[Term], period: Real, periods: int) -> tuple[fmpq, ...]:
    """Points of [0, 1] that cut each period into cells on which every factor is tame or tiny."""
    tolerance, norms = arb(2) ** -ctx.prec, [term.norm for term in terms]

    def is_fit(low: fmpq, high: fmpq, k: int) -> bool:
        start, end = (k + low) * period, (k + high) * period
        growth = arb(0)
        for term, norm in zip(terms, norms, strict=True):
            if term.factor is None:
                growth += norm * (end - start)
            elif k >= term.lag:
                growth += norm * (mass := term.factor.mass(start, end))
                if not (mass < 64 * tolerance or _best_disc(term.factor, start, end - start)):
                    return False
        return bool(growth < _LARGEST_GROWTH)

    varying = any(term.factor is not None for term in terms)
    breaks = (x / period for term in terms if term.factor for x in term.factor.breaks)
    seeds = sorted({fmpq(), fmpq(1), *(x - x.floor() for x in breaks if isinstance(x, fmpq))})
    points, pending = [fmpq()], [(a, b, 0) for a, b in itertools.pairwise(seeds)][::-1]
    while pending:
        low, high, known = pending.pop()
        rough = (k for k in range(known, periods if varying else 1) if not is_fit(low, high, k))
        if (k := next(rough, None)) is None:
            points.append(high)
        else:
            pending += [((low + high) / 2, high, k), (low, (low + high) / 2, k)]
        if (len(points) + len(pending)) * (periods if varying else 1) > MOST_CELLS:
            raise PrecisionError("the time spans too many shocks and thresholds; shorten it")
    return tuple(points)


class Piece(NamedTuple):
    """x(start + width u) for 0 <= u <= 1, within `error` in the 1-norm."""

    start: Real
    width: Real
    polynomials: list[arb_poly]
    error: arb


class Solution:
    """The solution from x(0) = `row`, extended on demand at one precision."""

    def __init__(
        self, row: Sequence[arb], terms: Sequence[Term], period: Real, points: Sequence[fmpq]
    ) -> None:
        self._row, self._terms, self._period, self._points = list(row), terms, period, points
        self._norms = [term.norm for term in terms]
        self._pieces: list[Piece] = []
        self.cells = len(points) - 1

    def piece(self, index: int) -> Piece:
        if index > MOST_CELLS:
            raise PrecisionError("the time spans too many shocks and thresholds; shorten it")
        while len(self._pieces) <= index:
            self._pieces.append(self._advance())
        return self._pieces[index]

    def cells_at(self, t: Real) -> list[tuple[int, Real]]:
        """(index, u) for each cell that t may lie in; a negative index is before time 0."""
        position = t / self._period
        ends = [position] if isinstance(position, fmpq) else [position.lower(), position.upper()]
        indices = []
        for end in (x if isinstance(x, fmpq) else x.fmpq() for x in ends):
            whole = int(end.floor())
            indices.append(whole * self.cells + bisect.bisect_right(self._points, end - whole) - 1)
        found = []
        for index in range(indices[0], indices[-1] + 1):
            whole, cell = divmod(index, self.cells)
            low, high = self._points[cell : cell + 2]
            found.append((index, (position - whole - low) / (high - low)))
        return found

    def value(self, t: Real, column: Sequence[arb]) -> arb:
        """x(t) column."""
        values = []
        for index, u in self.cells_at(t):
            polynomial, error = self.projected(index, column)
            values.append(polynomial(arb(u)) + disc(error, u))
        return values[0].union(values[-1]) if len(values) <= 2 else UNKNOWN

    def projected(self, index: int, column: Sequence[arb]) -> tuple[arb_poly, arb]:
        """x column on one cell, and a bound of its error."""
        if index < 0:
            return arb_poly(), arb(0)
        piece = self.piece(index)
        pairs = [(p, c) for p, c in zip(piece.polynomials, column, strict=True) if not c.is_zero()]
        largest = max((c.abs_upper() for _, c in pairs), default=arb(0))
        return sum((p * c for p, c in pairs), arb_poly()), piece.error * largest

    def _advance(self) -> Piece:
        index, pieces = len(self._pieces), self._pieces
        whole, cell = divmod(index, self.cells)
        low, high = self._points[cell : cell + 2]
        start, width = (whole + low) * self._period, (high - low) * self._period
        first = [p(1) for p in pieces[-1].polynomials] if pieces else self._row
        error = pieces[-1].error if pieces else arb(0)
        forcing, own = [arb_poly()] * len(first), []
        for term, norm in zip(self._terms, self._norms, strict=True):
            if whole >= term.lag:
                factor, missed = taylor(term.factor, start, width)
                error += missed * norm * 2  # the approximation's norm is checked to be below 2
                if term.lag:
                    earlier = pieces[index - term.lag * self.cells].polynomials
                    forcing = _plus_product(forcing, factor, earlier, term.entries)
                else:
                    own.append((factor, term.entries))
        guess = _series(first, own, [_trimmed(f.coeffs()).coeffs() for f in forcing])
        slopes = forcing
        for factor, entries in own:
            slopes = _plus_product(slopes, factor, guess, entries)
        for p, slope, value in zip(guess, slopes, first, strict=True):
            error += _size(p.derivative() - slope) + abs(p(0) - value)
        return Piece(start, width, guess, error.abs_upper() if error < 1 else UNKNOWN)


def _plus_product(
    total: list[arb_poly], factor: arb_poly, row: list[arb_poly], entries: Entries
) -> list[arb_poly]:
    product = [arb_poly()] * len(row)
    for i, j, value in entries:
        product[j] += row[i] * value
    return [old + factor * new for old, new in zip(total, product, strict=True)]


def _series(
    first: list[arb], own: list[tuple[arb_poly, Entries]], forcing: list[list[arb]]
) -> list[arb_poly]:
    """Taylor's recurrence on one cell, in floating point."""
    tolerance, zero = arb(2) ** -ctx.prec, arb(0)
    factors = [factor.coeffs() for factor, _ in own]
    rows = [[value.mid() for value in first]]
    products: list[list[list[arb]]] = [[] for _ in own]
    least, quiet = max(map(len, [*forcing, *factors])), 0
    while (k := len(rows) - 1) < least or (quiet < 2 and k < 4 * ctx.prec):
        total = [f[k] if k < len(f) else zero for f in forcing]
        for (_, entries), factor, earlier in zip(own, factors, products, strict=True):
            product = [zero] * len(first)
            for i, j, value in entries:
                product[j] += rows[k][i] * value
            earlier.append(product)
            for weight, row in zip(factor, reversed(earlier), strict=False):
                total = [old + weight * new for old, new in zip(total, row, strict=True)]
        rows.append([(value / (k + 1)).mid() for value in total])
        quiet = quiet + 1 if all(abs(value) < tolerance for value in rows[-1]) else 0
    return [arb_poly(list(column)) for column in zip(*rows, strict=True)]


class Area:
    """The integral of f(u) x(u - lag * period) column from 0 to t, for entries (i, 0, column_i)."""

    def __init__(self, solution: Solution, term: Term, size: int) -> None:
        self._solution, self._term = solution, term
        self._column = [arb(0)] * size
        for i, _, value in term.entries:
            self._column[i] = value
        self._largest = term.norm
        self._totals, self._parts = [arb(0)], list[tuple[arb_poly, arb]]()

    def __call__(self, t: Real) -> arb:
        values = []
        for index, u in self._solution.cells_at(t):
            while len(self._parts) <= index:
                self._extend()
            part, error = self._parts[index] if index >= 0 else (arb_poly(), arb(0))
            values.append(self._totals[max(index, 0)] + part(arb(u)) + disc(error, u))
        return values[0].union(values[-1]) if len(values) <= 2 else UNKNOWN

    def _extend(self) -> None:
        solution, index = self._solution, len(self._parts)
        part, error = arb_poly(), arb(0)
        if (earlier := index - self._term.lag * solution.cells) >= 0:
            factor, missed = taylor(self._term.factor, *solution.piece(index)[:2])
            polynomial, wrong = solution.projected(earlier, self._column)
            part = (factor * polynomial).integral()
            error = missed * self._largest + _size(factor) * wrong
        self._parts.append((part, error))
        self._totals.append(self._totals[-1] + part(1) + disc(error, error))
