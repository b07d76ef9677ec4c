"""Large linear systems on balls, in steps that are short enough for Ctrl-C.

Take any matrix R, and let g bound I - R A in the maximum row sum. If g < 1, then A is regular, and
any x is within |R (b - A x)| / (1 - g) of the solution in every entry. An inverse in doubles is
such an R unless A is nearly singular, and x + R (b - A x) is then the better x.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from flint import acb_mat, arb, arb_mat, ctx

from symshock.numeric.balls import disc, precision
from symshock.numeric.squaring import product

Matrix: TypeAlias = arb_mat | acb_mat

_LARGEST_AT_ONCE = 100
_WORST_GAIN = 2.0**-8


def solver(matrix: Matrix) -> Callable[[Matrix], Matrix]:
    """column -> matrix^-1 column, whose entries are not finite if the matrix may be singular."""
    # Above ten bits for each row FLINT eliminates, which keeps even a tiny entry accurate.
    large = matrix.nrows() > max(_LARGEST_AT_ONCE, ctx.prec / 10)
    if large and (inverse := _rough_inverse(matrix)) is not None:
        with precision(64):  # rounded entries make a cheaper product
            rows = (product(inverse, matrix * 1) - matrix**0).tolist()
            sums = [sum(map(abs, row)) for row in rows]
        if all(total < _WORST_GAIN for total in sums):
            return partial(_refined, matrix, inverse)
    return partial(matrix.solve, nonstop=True)


def _rough_inverse(matrix: Matrix) -> Matrix | None:
    import numpy as np

    number = complex if isinstance(matrix, acb_mat) else float
    try:
        inverse = np.linalg.inv([list(map(number, row)) for row in matrix.tolist()])
    except np.linalg.LinAlgError:
        return None
    return type(matrix)(inverse.tolist()) if np.isfinite(inverse).all() else None


def _refined(matrix: Matrix, inverse: Matrix, column: Matrix) -> Matrix:
    """For g < `_WORST_GAIN`."""
    x, before, left = inverse * column, arb.pos_inf(), ctx.prec
    while True:
        x = x.mid()
        step = inverse * (column - matrix * x)
        size = sum(map(abs, step.entries()), arb(0)).upper()
        if not (left and size < before / 4):  # the radii have taken over
            error = disc(size / (1 - _WORST_GAIN), x[0, 0])
            return x + type(x)(x.nrows(), 1, [error] * x.nrows())
        x, before, left = x + step, size, left - 1
