"""Draws from any density, by inverting a fine table of its integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from numpy.random import Generator

from symshock.distributions.pieces import Piece
from symshock.distributions.sampled import Array
from symshock.errors import UnsupportedError
from symshock.evaluation.vectorized import vectorize

_CELLS = 512
_HEAVIEST_CELL = 2e-5
_MISSING = 1e-9
_REACHES = (4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096)


class Tabulated:
    """Cells in y, where x is `piece.point(exp(y))`: there powers at both ends decay smoothly."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        y = sp.Symbol("y", real=True)
        points = [piece.point(sp.exp(y)) for piece in pieces]
        densities = [
            vectorize(y, piece.formula(x) * sp.factor(x.diff(y)))
            for piece, x in zip(pieces, points, strict=True)
        ]
        self._ends = np.array([[float(piece.low), float(piece.high)] for piece in pieces])
        for reach in _REACHES:
            tables = [_cells(density, reach) for density in densities]
            if abs(sum(table[2].sum() for table in tables) - 1) < _MISSING:
                break
        else:
            raise UnsupportedError("the mass of this density was not found; sample its quantile")
        self._piece = np.repeat(np.arange(len(tables)), [len(table[0]) for table in tables])
        self._left, self._width, masses = map(np.concatenate, zip(*tables, strict=True))
        self._cumulative = np.cumsum(masses) / masses.sum()

    def draw(self, size: int, rng: Generator) -> Array:
        cells = np.searchsorted(self._cumulative[:-1], rng.random(size), side="right")
        y = self._left[cells] + self._width[cells] * rng.random(size)
        low, high = self._ends[self._piece[cells]].T
        with np.errstate(over="ignore", invalid="ignore"):
            return low + np.where(np.isinf(high), np.exp(y), (high - low) / (1 + np.exp(-y)))


def _cells(density: Callable[[Array], Array], reach: int) -> tuple[Array, Array, Array]:
    """(left ends, widths, masses) on (-reach, reach), split until each is light and nearly flat."""
    left, width = np.linspace(-reach, reach, _CELLS, endpoint=False), 2 * reach / _CELLS
    nodes, weights = np.polynomial.legendre.leggauss(3)
    done = []
    while len(left):
        values = np.nan_to_num(density(left[:, None] + width * (1 + nodes) / 2))
        masses, tilt = values @ weights * width / 2, np.ptp(values, axis=1) * width
        coarse = (masses > _HEAVIEST_CELL) | ((tilt > masses / 50) & (masses > 1e-14))
        coarse &= width > 1e-12
        done.append((left[~coarse], np.full((~coarse).sum(), width), masses[~coarse]))
        left, width = (left[coarse, None] + width * np.arange(4) / 4).ravel(), width / 4
    lefts, widths, masses = map(np.concatenate, zip(*done, strict=True))
    return lefts, widths, masses
