"""Draws from any density, by inverting a fine table of its integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import sympy as sp
from numpy.random import Generator

from symshock.algebra.rational import factor
from symshock.distributions.pieces import Piece
from symshock.distributions.sampled import Array
from symshock.errors import UnsupportedError
from symshock.evaluation.vectorized import vectorize

_CELLS = 512
_HEAVIEST_CELL = 2e-5
_MOST_CELLS = 500_000
_MISSING = 1e-9
_REACHES = (4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096)


class Tabulated:
    """Cells in y, where x is `piece.point(exp(y))`: there powers at both ends decay smoothly."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        y = sp.Symbol("y", real=True)
        densities = [_in_logits(piece, y) for piece in pieces]
        # Plain floats are far quicker, and a mass of 1 shows that they did not fail.
        tables = _tables([_plain(y, f) for f in densities]) or _tables(
            [vectorize(y, f) for f in densities]
        )
        if tables is None:
            raise UnsupportedError("the mass of this density was not found; sample its quantile")
        self._ends = np.array([[float(piece.low), float(piece.high)] for piece in pieces])
        self._piece = np.repeat(np.arange(len(tables)), [len(table[0]) for table in tables])
        self._left, self._width, masses = map(np.concatenate, zip(*tables, strict=True))
        self._cumulative = np.cumsum(masses) / masses.sum()

    def draw(self, size: int, rng: Generator) -> Array:
        cells = np.searchsorted(self._cumulative[:-1], rng.random(size), side="right")
        y = self._left[cells] + self._width[cells] * rng.random(size)
        low, high = self._ends[self._piece[cells]].T
        with np.errstate(over="ignore", invalid="ignore"):
            return low + np.where(np.isinf(high), np.exp(y), (high - low) / (1 + np.exp(-y)))


def _in_logits(piece: Piece, y: sp.Symbol) -> sp.Expr:
    """The density of y. Sums go over one denominator, so that 1 - x does not cancel near 1."""
    w = sp.Dummy(positive=True)
    f = piece.formula(x := piece.point(w)) * w * factor(x.diff(w))
    f = f.replace(lambda e: e.is_Add and e.is_rational_function(w), factor)
    return f.xreplace({w: sp.exp(y)})


def _plain(y: sp.Symbol, f: sp.Expr) -> Callable[[Array], Array]:
    def values(points: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                found = np.broadcast_to(compiled()(points), points.shape).astype(
                    float, casting="safe"
                )
        except (NameError, TypeError, ValueError, OverflowError, NotImplementedError):
            return np.zeros(points.shape)
        return np.where(np.isfinite(found) & (found > 0), found, 0)

    compiled = cache(lambda: sp.lambdify(y, f, ["scipy", "numpy"]))
    return values


def _tables(densities: list[Callable[[Array], Array]]) -> list[tuple[Array, Array, Array]] | None:
    for reach in _REACHES:
        tables = [_cells(density, reach) for density in densities]
        if abs((mass := sum(table[2].sum() for table in tables)) - 1) < _MISSING:
            return tables
        if mass > 1:
            break
    return None


def _cells(density: Callable[[Array], Array], reach: int) -> tuple[Array, Array, Array]:
    """(left ends, widths, masses) on (-reach, reach), split until each is light and nearly flat."""
    left, width = np.linspace(-reach, reach, _CELLS, endpoint=False), 2 * reach / _CELLS
    nodes, weights = np.polynomial.legendre.leggauss(3)
    done = []
    while len(left):
        values = np.nan_to_num(density(left[:, None] + width * (1 + nodes) / 2))
        masses, tilt = values @ weights * width / 2, np.ptp(values, axis=1) * width
        coarse = (masses > _HEAVIEST_CELL) | ((tilt > masses / 50) & (masses > 1e-14))
        coarse &= width > 1e-12 and len(left) < _MOST_CELLS
        done.append((left[~coarse], np.full((~coarse).sum(), width), masses[~coarse]))
        left, width = (left[coarse, None] + width * np.arange(4) / 4).ravel(), width / 4
    lefts, widths, masses = map(np.concatenate, zip(*done, strict=True))
    return lefts, widths, masses
