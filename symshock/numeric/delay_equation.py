"""x'(t) = sum of f_j(t) x(t - d_j) A_j, by the method of steps, for a row of probabilities.

The delays are whole multiples of one period, and each period keeps the cuts of the one before. On
each cell x is approximated by polynomials. How they were found does not matter: the bound comes
from their residual. It needs one hypothesis, which the caller vouches for: started at any time
from any unit row, with x = 0 before, the solution has a 1-norm of at most 1. Then the error at t
is at most the integral of the residual's norm up to t, plus the jumps between cells.

That error is absolute, so the factors need fewer bits as x falls.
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
from symshock.numeric.balls import LOG2, UNKNOWN, Ball, Key, Real, disc, log_of, precision

Entries = Sequence[tuple[int, int, arb]]

MOST_CELLS = 60_000

_UNIT_INTERVAL = arb(0, 1)  # it holds [0, 1], and Horner's rule on it adds the moduli
_LARGEST_GROWTH = 6
_FEWEST_BITS = 24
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
    formula, centre, radius = f.between(start, start + width), acb(start), arb(width)
    values = [acb(formula(centre + radius * root)) for root in _upper_roots(n, ctx.prec)]
    values += [value.conjugate() for value in values[n - len(values) : 0 : -1]]
    exact = arb_poly([value.real * radius / n for value in acb.dft(values)])
    short = _trimmed(exact.coeffs())
    return short, _size(exact - short) + 4 * bound * width / arb(ratio) ** n


@lru_cache(maxsize=256)
def _upper_roots(n: int, bits: int) -> list[acb]:
    return [acb(fmpq(2 * k, n)).exp_pi_i() for k in range(n // 2 + 1)]


def _trimmed(coefficients: list[arb]) -> arb_poly:
    tolerance = arb(2) ** -ctx.prec
    while coefficients and not coefficients[-1].abs_lower() > tolerance:
        coefficients.pop()
    return arb_poly([c.mid() for c in coefficients])


class Piece(NamedTuple):
    """x(start + width u) for 0 <= u <= 1, within `error` in the 1-norm. `size` bounds the norm of
    the polynomials, and `bits` is the precision that a factor needs here."""

    start: Real
    width: Real
    polynomials: list[arb_poly]
    error: arb
    size: arb
    bits: int


class _Period(NamedTuple):
    """The index of its first cell, the points of [0, 1] that cut it, and its pieces' `bits`."""

    first: int
    points: Sequence[fmpq]
    bits: int


class Solution:
    """The solution from x(0) = `row`, extended on demand at one precision."""

    def __init__(self, row: Sequence[arb], terms: Sequence[Term], period: Real) -> None:
        self._row, self._terms, self._period = list(row), terms, period
        self._norms = [term.norm for term in terms]
        self._pieces: list[Piece] = []
        breaks = (x / period for term in terms if term.factor for x in term.factor.breaks)
        seeds = sorted({fmpq(), fmpq(1), *(x - x.floor() for x in breaks if isinstance(x, fmpq))})
        self._periods = [_Period(0, self._refined(seeds, 0), ctx.prec)]

    def _is_fit(self, start: Real, end: Real, whole: int) -> bool:
        """Whether every factor is tame or tiny on the cell, and x changes little."""
        growth, tolerance = arb(0), arb(2) ** (6 - ctx.prec)
        for term, norm in zip(self._terms, self._norms, strict=True):
            if term.factor is None:
                growth += norm * (end - start)
            elif whole >= term.lag:
                growth += norm * (mass := term.factor.mass(start, end))
                if not (mass < tolerance or _best_disc(term.factor, start, end - start)):
                    return False
        return bool(growth < _LARGEST_GROWTH)

    def _refined(self, coarse: Sequence[fmpq], whole: int) -> list[fmpq]:
        points, pending = [fmpq()], list(itertools.pairwise(coarse))[::-1]
        while pending:
            low, high = pending.pop()
            if self._is_fit((whole + low) * self._period, (whole + high) * self._period, whole):
                points.append(high)
            else:
                pending += [((low + high) / 2, high), (low, (low + high) / 2)]
            _check_count(len(self._pieces) + len(points) + len(pending))
        return points

    def _reach(self, whole: int) -> _Period:
        """A period. All before it are solved."""
        while len(self._periods) <= whole:
            first, points, bits = self._periods[-1]
            _check_count(first + (whole + 1 - len(self._periods)) * (len(points) - 1))
            self.piece((first := first + len(points) - 1) - 1)
            if any(term.factor for term in self._terms):
                memory = self._periods[-max(1, *(term.lag for term in self._terms)) :][0].first
                size = max(piece.size for piece in self._pieces[memory:])
                spare = min(max(-log_of(size) / LOG2, 0), ctx.prec) if size.is_finite() else 0
                bits = max(ctx.prec - int(spare) // 8 * 8, min(_FEWEST_BITS, ctx.prec))
                with precision(bits):
                    points = self._refined(points, len(self._periods))
            self._periods.append(_Period(first, points, bits))
        return self._periods[whole]

    def piece(self, index: int) -> Piece:
        """Of a period that has been reached."""
        while len(self._pieces) <= index:
            self._pieces.append(self._advance())
        return self._pieces[index]

    def _place(self, index: int) -> tuple[int, fmpq, fmpq]:
        """The period of a cell, and its ends within that."""
        whole = bisect.bisect(self._periods, index, key=lambda period: period.first) - 1
        first, points, _ = self._periods[whole]
        return whole, points[index - first], points[index - first + 1]

    def _index(self, position: fmpq) -> int:
        if position < 0:
            return -1
        first, points, _ = self._reach(whole := int(position.floor()))
        return first + bisect.bisect(points, position - whole) - 1

    def cells_at(self, t: Real) -> list[tuple[int, Real]]:
        """(index, u) for each cell that t may lie in; the index -1 is before time 0."""
        position = t / self._period
        ends = [position] if isinstance(position, fmpq) else [position.lower(), position.upper()]
        indices = [self._index(x if isinstance(x, fmpq) else x.fmpq()) for x in ends]
        found = []
        for index in range(indices[0], indices[-1] + 1):
            whole, low, high = self._place(max(index, 0))
            found.append((index, (position - whole - low) / (high - low)))
        return found

    def delayed(self, index: int, lag: int) -> Piece | None:
        """x on a cell, moved back by `lag` periods; None if that is before time 0."""
        whole, low, high = self._place(index)
        if whole < lag:
            return None
        piece = self.piece(earlier := self._index(whole - lag + low))
        _, left, right = self._place(earlier)
        if (left, right) == (low, high):
            return piece
        shift, share = (low - left) / (right - left), (high - low) / (right - left)
        parts = [p(arb_poly([shift, share])) for p in piece.polynomials]
        return Piece(piece.start + shift * piece.width, share * piece.width, parts, *piece[3:])

    def value(self, t: Real, column: Sequence[arb]) -> arb:
        """x(t) column."""
        values = []
        for index, u in self.cells_at(t):
            polynomial, error = _projected(self.piece(index) if index >= 0 else None, column)
            values.append(polynomial(arb(u)) + disc(error, u))
        return values[0].union(values[-1]) if len(values) <= 2 else UNKNOWN

    def _advance(self) -> Piece:
        index, pieces = len(self._pieces), self._pieces
        whole, low, high = self._place(index)
        start, width = (whole + low) * self._period, (high - low) * self._period
        first = [p(1) for p in pieces[-1].polynomials] if pieces else self._row
        error, bits = pieces[-1].error if pieces else arb(0), self._periods[whole].bits
        forcing, own, own_missed = [arb_poly()] * len(first), [], arb(0)
        for term, norm in zip(self._terms, self._norms, strict=True):
            if whole >= term.lag:
                with precision(bits):
                    factor, missed = taylor(term.factor, start, width)
                if term.lag and (earlier := self.delayed(index, term.lag)):
                    forcing = _plus_product(forcing, factor, earlier.polynomials, term.entries)
                    error += missed * norm * earlier.size
                else:
                    own.append((factor, term.entries))
                    own_missed += missed * norm
        guess = _series(first, own, [_trimmed(f.coeffs()).coeffs() for f in forcing])
        slopes = forcing
        for factor, entries in own:
            slopes = _plus_product(slopes, factor, guess, entries)
        for p, slope, value in zip(guess, slopes, first, strict=True):
            error += _size(p.derivative() - slope) + abs(p(0) - value)
        # The approximation's norm stays below 2 for as long as its error stays below 1.
        size = sum(map(_size, guess), arb(0)).min(arb(2)).abs_upper()
        error += own_missed * size
        return Piece(start, width, guess, error.abs_upper() if error < 1 else UNKNOWN, size, bits)


def _check_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise PrecisionError("the time spans too many shocks and thresholds; shorten it")


def _projected(piece: Piece | None, column: Sequence[arb]) -> tuple[arb_poly, arb]:
    """x column on one cell, and a bound of its error."""
    if piece is None:
        return arb_poly(), arb(0)
    pairs = [(p, c) for p, c in zip(piece.polynomials, column, strict=True) if not c.is_zero()]
    largest = max((c.abs_upper() for _, c in pairs), default=arb(0))
    return sum((p * c for p, c in pairs), arb_poly()), piece.error * largest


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
    least, sizes = max(map(len, [*forcing, *factors])), [arb(1)]
    # A row feeds as many later ones as a factor has terms. Those between may vanish, as under t^2.
    reaches = [list(itertools.accumulate(map(abs, f[::-1]), arb.max))[::-1] for f in factors]

    def is_spent() -> bool:
        fed = (a * b for reach in reaches for a, b in zip(reach, reversed(sizes), strict=False))
        return all(x < tolerance for x in sizes[-2:]) and not any(x > 64 * tolerance for x in fed)

    while (k := len(rows) - 1) < least or not (is_spent() or k >= 4 * ctx.prec):
        total = [f[k] if k < len(f) else zero for f in forcing]
        for (_, entries), factor, earlier in zip(own, factors, products, strict=True):
            product = [zero] * len(first)
            for i, j, value in entries:
                product[j] += rows[k][i] * value
            earlier.append(product)
            for weight, row in zip(factor, reversed(earlier), strict=False):
                total = [old + weight * new for old, new in zip(total, row, strict=True)]
        rows.append([(value / (k + 1)).mid() for value in total])
        sizes.append(max(map(abs, rows[-1])))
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
        if earlier := solution.delayed(index, self._term.lag):
            start, width, *_, bits = solution.piece(index)
            with precision(bits):
                factor, missed = taylor(self._term.factor, start, width)
            polynomial, wrong = _projected(earlier, self._column)
            part = (factor * polynomial).integral()
            error = missed * (self._largest * earlier.size + wrong) + _size(factor) * wrong
        self._parts.append((part, error))
        self._totals.append(self._totals[-1] + part(1) + disc(error, error))
