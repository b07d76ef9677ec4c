"""A float64 function of one variable, tabulated on demand from certified values.

The line is cut into cells by the leading bits of a double, so a cell is a short range in log x
and the position inside it is read from the remaining bits without rounding. On each cell

    f(x) = f(centre) * exp(slope * y) * (1 + polynomial(y)),   -1 <= y <= 1.

The polynomial interpolates at Chebyshev points and is accepted only if its last coefficients are
at rounding level. Otherwise the cell is split, and in the end evaluated point by point.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from symshock.numeric.balls import FLINT_LOCK, precision

Array = NDArray[Any]
Source = Callable[[float], arb]
"""A tight ball around f(x), or a non-finite one."""

_DEGREE = 15
_TOLERANCE = 3e-15
_CELL_BITS = (1, 3, 5, 8, 11)
_MANTISSA_BITS = 52
_CHUNK = 16_384
_MOST_CELLS = 20_000
_STEEP = 0.5


@cache
def _chebyshev() -> tuple[Array, Array, Array]:
    """Nodes, and the matrices from values to Chebyshev to power coefficients."""
    nodes = np.round(np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE) * 2.0**30) / 2.0**30
    powers = np.zeros((_DEGREE + 1, _DEGREE + 1))
    for k in range(_DEGREE + 1):
        powers[: k + 1, k] = np.polynomial.chebyshev.cheb2poly([0] * k + [1])
    return nodes, np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _DEGREE)), powers


class Table:
    """Calls `source` as little as it can; safe to share between threads."""

    def __init__(self, source: Source, depth: int = 0) -> None:
        self._source, self._depth = source, depth
        self._shift = _MANTISSA_BITS - _CELL_BITS[depth]
        self._rows: dict[int, Array | None] = {}
        self._visits: dict[int, int] = {}
        self._finer: Table | None = None
        self._lock = threading.Lock()

    def __call__(self, x: Array) -> Array:
        bits = x.view(np.int64)
        cells = bits >> self._shift
        lowest = int(cells.min())
        cells -= lowest
        counts = np.bincount(cells)
        present = np.flatnonzero(counts)
        rows = np.full((_DEGREE + 3, len(present)), np.nan)
        unfitted = {}
        with self._lock:
            if len(self._rows) + len(self._visits) > _MOST_CELLS:
                self._rows, self._visits = {}, {}
            for column, cell in enumerate(present):
                row = self._row(int(cell) + lowest, int(counts[cell]))
                if row is None:
                    unfitted[int(cell)] = int(cell) + lowest in self._rows
                else:
                    rows[:, column] = row
        columns = np.zeros(len(counts), np.intp)
        columns[present] = np.arange(len(present))
        result = self._interpolate(bits, cells, columns, rows)
        if unfitted:
            self._fill(result, x, cells, unfitted, len(counts))
        return result

    def _row(self, cell: int, points: int) -> Array | None:
        if cell not in self._rows:
            # A fit costs about as much as that many points, so wait until it pays.
            self._visits[cell] = self._visits.get(cell, 0) + points
            if self._visits[cell] <= _DEGREE:
                return None
            self._rows[cell] = self._fit(cell)
        return self._rows[cell]

    def _fit(self, cell: int) -> Array | None:
        low, high = np.array(
            [cell << self._shift, (cell << self._shift) + (1 << self._shift) - 1]
        ).view(np.float64)
        if not (np.isfinite(high) and abs(low) >= np.finfo(np.float64).tiny):
            return None
        nodes, to_chebyshev, to_powers = _chebyshev()
        half = (np.nextafter(high, 2 * high if abs(high) < 1e307 else high) - low) / 2
        values = [self._source(float(low + half + half * y)) for y in nodes]
        row = np.zeros(_DEGREE + 3)
        with FLINT_LOCK, precision(80):
            if all(abs(value) < arb(2) ** -1100 for value in values):
                return row
            if not (all(v > 0 for v in values) or all(v < 0 for v in values)):
                return None
            if not all(arb(2) ** -1000 < abs(value) < arb(2) ** 1000 for value in values):
                return None
            slope = float((values[0] / values[-1]).log()) / 2
            slope = slope if abs(slope) > _STEEP else 0.0
            flat = [
                value * (-arb(slope) * float(y)).exp()
                for value, y in zip(values, nodes, strict=True)
            ]
            centre = float(flat[_DEGREE // 2])
            deviations = np.array([float(value / centre - 1) for value in flat])
        coefficients = to_chebyshev @ deviations
        if not (deviations.min() > -0.8 and deviations.max() < 4):
            return None
        if np.abs(coefficients[-2:]).max() > _TOLERANCE:
            return None
        row[:-2], row[-2], row[-1] = to_powers @ coefficients, slope, centre
        return row

    def _interpolate(
        self,
        bits: NDArray[np.int64],
        cells: NDArray[np.int64],
        columns: NDArray[np.intp],
        rows: Array,
    ) -> Array:
        result = np.empty(len(bits))
        steep = bool(np.nan_to_num(rows[-2]).any())
        mask, unit = (1 << self._shift) - 1, 2.0 ** (1 - self._shift)
        for start in range(0, len(bits), _CHUNK):  # chunks stay in the processor's cache
            part = slice(start, start + _CHUNK)
            index = columns.take(cells[part])
            y = (bits[part] & mask) * unit - 1
            total = rows[_DEGREE].take(index)
            for k in range(_DEGREE - 1, -1, -1):
                total *= y
                total += rows[k].take(index)
            total += 1
            if steep:
                total *= np.exp(rows[-2].take(index) * y)
            np.multiply(total, rows[-1].take(index), out=result[part])
        return result

    def _fill(
        self,
        result: Array,
        x: Array,
        cells: NDArray[np.int64],
        unfitted: dict[int, bool],
        size: int,
    ) -> None:
        """Points in cells that failed go to a finer table; the others are computed one by one."""
        route = np.zeros(size, np.int8)
        for cell, failed in unfitted.items():
            route[cell] = 2 if failed and self._depth + 1 < len(_CELL_BITS) else 1
        route = route[cells]
        if (finer := route == 2).any():
            self._finer = self._finer or Table(self._source, self._depth + 1)
            result[finer] = self._finer(x[finer])
        if (single := route == 1).any():
            points, inverse = np.unique(x[single], return_inverse=True)
            result[single] = np.array([to_float(self._source(float(p))) for p in points])[inverse]


def to_float(value: arb) -> float:
    return math.nan if value.is_nan() or not value.rad().is_finite() else float(value.mid())
