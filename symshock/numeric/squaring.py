"""row * exp(x A) * column by scaling and squaring: cubic in the order, and logarithmic in x."""

from __future__ import annotations

import math
from typing import TypeVar

from flint import acb_mat, arb, arb_mat, ctx

from symshock.numeric.balls import UNKNOWN, disc, log_of, precision
from symshock.numeric.progress import track

Matrix = TypeVar("Matrix", arb_mat, acb_mat)

_SQUARINGS_PER_LEVEL = 4
_MOST_LEVELS = 64
_PRODUCTS_PER_CALL = 2e7


class Squaring:
    """Keeps exp(16^j h A) for a short step h, and applies those that the digits of x/h name."""

    def __init__(self, row: arb_mat, matrix: arb_mat, column: arb_mat) -> None:
        self._row, self._matrix, self._column, self._bits = row, matrix, column, ctx.prec
        self._norm = max(sum(map(abs, entries), arb(0)).upper() for entries in matrix.tolist())
        # A shorter step needs fewer terms and more squarings; this balances the two.
        shortness = math.isqrt(self._bits)
        self._step = arb(2) ** -(shortness + math.ceil(log_of(self._norm) / math.log(2)))
        self._terms = self._bits // shortness
        self._levels: list[arb_mat] = []

    def __call__(self, x: arb) -> arb:
        with precision(self._bits):
            steps = (x / self._step).lower().floor()
            if not 0 <= steps < arb(2) ** (_SQUARINGS_PER_LEVEL * _MOST_LEVELS):
                return UNKNOWN
            count = int(steps.unique_fmpz())
            vector = self._series(x - steps * self._step, self._column)
            for level in range(-(-count.bit_length() // _SQUARINGS_PER_LEVEL)):
                count, digit = divmod(count, 2**_SQUARINGS_PER_LEVEL)
                for _ in range(digit):
                    vector = self._level(level) * vector
            return (self._row * vector)[0, 0]

    def _level(self, level: int) -> arb_mat:
        if not self._levels:
            self._levels.append(self._series(self._step, self._matrix**0))
        for _ in track(range(len(self._levels), level + 1), "squares of the matrix"):
            power = self._levels[-1]
            for _ in range(_SQUARINGS_PER_LEVEL):
                power = product(power, power)
            self._levels.append(power)
        return self._levels[level]

    def _series(self, x: arb, right: arb_mat) -> arb_mat:
        """exp(x A) right. In the maximum row sum the terms from n on add up to at most
        y^n e^y / n! with y = |x| norm. Times the largest entry of `right`, that bounds each."""
        total = right
        for k in track(range(self._terms - 1, 0, -1), "series of the matrix"):
            total = right + product(self._matrix, total) * (x / k)
        y, entries = abs(x) * self._norm, right.entries()
        rest = y**self._terms * y.exp() / arb.fac_ui(self._terms) * max(map(arb.abs_upper, entries))
        return total + arb_mat(right.nrows(), right.ncols(), [disc(rest, x)] * len(entries))


def product(left: Matrix, right: Matrix) -> Matrix:
    """left * right, a band of rows at a time, since Ctrl-C must wait for each call of FLINT."""
    height = max(int(_PRODUCTS_PER_CALL / (right.nrows() * right.ncols())), 16)
    if left.nrows() <= height:
        return left * right
    rows = left.tolist()
    bands = (type(left)(rows[top : top + height]) * right for top in range(0, len(rows), height))
    return type(left)([row for band in bands for row in band.tolist()])
