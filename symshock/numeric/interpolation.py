"""A float64 function of one variable, tabulated on demand from certified values.

The line is cut into cells by the leading bits of a double, so a cell is a short range in log x
and the position inside it is read from the remaining bits without rounding. On each cell

    f(x) = f(centre) * exp(slope * y) * g(y),   -1 <= y <= 1,

where g is near 1. A bound of f around the cell in the complex plane proves that a Chebyshev
interpolant gives g to the last bit. Where there is none, as at a kink, the cell is split, and in
the end evaluated point by point. The interpolant is stored as short polynomials on 256 pieces.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import acb, arb, fmpq
from numpy.typing import NDArray

from symshock.numeric import chebyshev
from symshock.numeric.balls import FLINT_LOCK, LOG2, Ball, log_of, precision
from symshock.numeric.estimates import Floats
from symshock.numeric.progress import track

Integers = NDArray[np.int64]

_CELL_BITS = (0, 2, 4, 6, 9, 12, 16, 20, 24, 28, 32)
_PIECE_BITS = 8
_PIECES = 2**_PIECE_BITS
_TERMS = 6
_MANTISSA_BITS = 52
_CHUNK = 16_384
_MOST_CELLS = 2_000
_POINTS_PER_FIT = 32
_STEEP = 1.0
_VARIATION = 4
_NEGLIGIBLE = 2.0**-57
_TOLERANCE = 4e-16


class Source(NamedTuple):
    at: Callable[[fmpq | float], arb]
    """A ball around f(x) with 60 correct bits, or a non-finite one."""
    around: Callable[[acb], Ball]
    """A ball that holds f throughout a box, finite only if f is holomorphic there."""


class Table:
    """Calls its source as little as it can; safe to share between threads."""

    def __init__(self, source: Source, depth: int = 0) -> None:
        self._source, self._depth = source, depth
        self._shift = _MANTISSA_BITS - _CELL_BITS[depth]
        self._fits: dict[int, Floats | None] = {}
        self._visits: dict[int, int] = {}
        self._finer: Table | None = None
        self._lock = threading.Lock()

    def __call__(self, x: Floats) -> Floats:
        bits = x.view(np.int64)
        cells, counts, places = _tally(bits >> self._shift)
        columns, fits = np.zeros(len(cells), np.int64), [np.zeros((_TERMS + 2, _PIECES))]
        waiting, failed = np.zeros((2, len(cells)), bool)
        with self._lock:
            if len(self._fits) > _MOST_CELLS or len(self._visits) > 50 * _MOST_CELLS:
                self._fits, self._visits = {}, {}
            for place in track(np.flatnonzero(counts).tolist(), "cells of the table"):
                cell = int(cells[place])
                if (fit := self._fit_if_it_pays(cell, int(counts[place]))) is not None:
                    columns[place] = len(fits) * _PIECES
                    fits.append(fit)
                elif cell in self._fits and self._depth + 1 < len(_CELL_BITS):
                    failed[place] = True
                else:
                    waiting[place] = True
        result = self._interpolate(bits, places, columns, np.hstack(fits))
        if failed.any():
            self._finer, where = self._finer or Table(self._source, self._depth + 1), failed[places]
            result[where] = self._finer(x[where])
        if waiting.any():
            points, inverse = np.unique(x[where := waiting[places]], return_inverse=True)
            values = [to_float(self._source.at(p)) for p in track(points.tolist(), "points")]
            result[where] = np.array(values)[inverse]
        return result

    def _fit_if_it_pays(self, cell: int, points: int) -> Floats | None:
        if cell not in self._fits:
            self._visits[cell] = self._visits.get(cell, 0) + points
            if self._visits[cell] <= _POINTS_PER_FIT:
                return None
            ends = np.array([cell << self._shift, ((cell + 1) << self._shift) - 1]).view(np.float64)
            low, high = ends.tolist()
            self._fits[cell] = None
            if abs(low) >= np.finfo(np.float64).tiny and math.isfinite(high):
                half = math.copysign(math.ulp(low), low) * 2 ** (self._shift - 1)
                with FLINT_LOCK, precision(80):
                    self._fits[cell] = _fit(self._source, exactly(low + half), exactly(half))
        return self._fits[cell]

    def _interpolate(
        self, bits: Integers, places: Integers, columns: Integers, rows: Floats
    ) -> Floats:
        result = np.empty(len(bits))
        shift = self._shift - _PIECE_BITS
        steep, scaled = rows[-2].any(), rows[-1].any()
        for start in range(0, len(bits), _CHUNK):  # chunks stay in the processor's cache
            part = slice(start, start + _CHUNK)
            index = columns.take(places[part]) + ((bits[part] >> shift) & (_PIECES - 1))
            y = (bits[part] & ((1 << shift) - 1)) * 2.0 ** (1 - shift) - 1
            total = rows[_TERMS - 1].take(index, out=result[part], mode="clip")
            for k in range(_TERMS - 2, -1, -1):
                total *= y
                total += rows[k].take(index, mode="clip")
            if steep:
                total *= np.exp(rows[-2].take(index) * y)
            if scaled:
                with np.errstate(over="ignore", under="ignore"):
                    np.ldexp(total, rows[-1].take(index).astype(np.int32), out=total)
        return result


def _tally(cells: Integers) -> tuple[Integers, Integers, Integers]:
    """(names, counts, places): the i-th point lies in the cell names[places[i]]."""
    lowest, highest = int(cells.min()), int(cells.max())
    if highest - lowest > 2**16:
        names, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
        return names, counts, places
    cells -= lowest
    return np.arange(lowest, highest + 1), np.bincount(cells), cells


def _fit(source: Source, centre: fmpq, half: fmpq) -> Floats | None:
    """For each piece of a cell: its Taylor coefficients, its slope, and a power of two."""
    size = source.around(chebyshev.surroundings(centre, half)).abs_upper()
    if not size.is_finite():
        return None
    if size < arb(2) ** -1076:
        return np.zeros((_TERMS + 2, _PIECES))
    first, last = source.at(centre + half), source.at(centre - half)
    if not (first * last > 0 and abs(log_of(first * last)) < 4000):
        return None
    slope = (log_of(first) - log_of(last)) / 2
    slope = round(16 * slope) / 16 if abs(slope) > _STEEP else 0.0
    exponent = round(log_of(first * last) / (2 * LOG2))
    unit = first.sgn() * arb(2) ** exponent
    size *= (abs(arb(slope)) * chebyshev.REACH).exp() / abs(unit)
    if (degree := chebyshev.degree_for(size.upper(), arb(2) ** -55)) is None:
        return None
    nodes = chebyshev.nodes(degree)
    values = [first, *(source.at(centre + half * y) for y in nodes[1:-1]), last]
    values = [v / unit * (arb(-slope) * y).exp() for v, y in zip(values, nodes, strict=True)]
    if not all(value.is_finite() for value in values):
        return None
    series = np.array([float(c) for c in chebyshev.coefficients(values)])
    series[np.abs(series) < _NEGLIGIBLE] = 0
    centres, taylor, remainders = _pieces()
    rows = (taylor[:, : degree + 1] @ series).reshape(_TERMS, _PIECES)
    # Errors are absolute, so g must keep well away from 0 on every piece.
    least, spread = (rows[0] - np.abs(rows[1:]).sum(axis=0)).min(), np.abs(series).sum()
    if not (least * _VARIATION > 1 and spread < _VARIATION * least):
        return None
    if not remainders[: degree + 1] @ np.abs(series) < _TOLERANCE * least:
        return None
    folded = exponent if abs(exponent) < 900 else 0
    rows *= np.ldexp(float(first.sgn()), folded) * np.exp(slope * centres)
    return np.vstack([rows, np.outer([slope / _PIECES, exponent - folded], np.ones(_PIECES))])


@cache
def _pieces() -> tuple[Floats, Floats, Floats]:
    """The centres of the pieces, the Taylor coefficients of each T_k there, and a bound of what
    they leave out. A derivative of T_k is largest at 1."""
    count = chebyshev.HIGHEST_DEGREE + 1
    centres = (2 * np.arange(_PIECES) + 1) / _PIECES - 1
    blocks = [np.polynomial.chebyshev.chebvander(centres, count - 1)]
    derivative = np.zeros((count, count))
    derivative[:-1] = np.polynomial.chebyshev.chebder(np.eye(count)) / _PIECES
    remainders = np.ones(count)
    for j in range(1, _TERMS + 1):
        blocks.append(blocks[-1] @ derivative / j)
        remainders = remainders @ derivative / j
    return centres, np.vstack(blocks[:_TERMS]), remainders


def invert(rising: Callable[[Floats], Floats], levels: Floats, low: float, high: float) -> Floats:
    """Where a tabulated function reaches each level, between two positive doubles.

    The answer is NaN where the table's last bits leave more than the last six of x in doubt.
    """
    below, above = (np.full(len(levels), end).view(np.int64) for end in (low, high))
    for _ in range(int(above[0] - below[0]).bit_length()):
        middle = below + (above - below) // 2
        reached = rising(middle.view(np.float64)) >= levels
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    before, after = (rising((above + step).view(np.float64)) for step in (-64, 64))
    margin = np.abs(levels) * 3 * _TOLERANCE
    sure = (before < levels - margin) & (after > levels + margin) & (margin > 1e-300)
    return np.where(sure, above.view(np.float64), np.nan)


def exactly(x: float) -> fmpq:
    return fmpq(*x.as_integer_ratio())


def to_float(value: arb) -> float:
    return math.nan if value.is_nan() or not value.rad().is_finite() else float(value.mid())
