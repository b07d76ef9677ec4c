"""Interpolation at Chebyshev points of [-1, 1], with a proven error.

Let f be holomorphic with |f| <= M in the ellipse whose foci are -1 and 1 and whose semi-axes add up
to 4. Its interpolant of degree n is then within (4/3) M 4^-n of it (Trefethen, Approximation Theory
and Approximation Practice, Theorem 8.2). So no kink, spike or oscillation can hide between nodes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

from flint import acb, arb, arb_mat, fmpq

from symshock.numeric.balls import log_of, precision

HIGHEST_DEGREE = 64

REACH = fmpq(17, 8)
"""The longer semi-axis of the ellipse."""

_HEIGHT = fmpq(15, 8)


def surroundings(centre: fmpq, half: fmpq) -> acb:
    """A box that holds the ellipse of the interval centre +- half."""
    return acb(arb(centre, abs(half) * REACH), arb(0, abs(half) * _HEIGHT))


def error_bound(size: arb, degree: int) -> arb:
    # Rounding the nodes adds at most 4 (Lebesgue) times size (Cauchy) times 4^-degree / 256.
    return size * 1.5 / arb(4) ** degree


def degree_for(size: arb, error: arb) -> int | None:
    """A degree whose `error_bound` is at most `error`; None if it would be too high."""
    if not (size.is_finite() and error > 0):
        return None
    needed = (log_of(size) - log_of(error)) / math.log(4) + 0.3
    return 4 * math.ceil(max(needed, 1) / 4) if needed <= HIGHEST_DEGREE else None


@cache
def nodes(degree: int) -> list[fmpq]:
    """cos(j pi/degree) for j = 0, ..., degree, within 4^-degree / 256."""
    with precision(2 * degree + 12):
        return [arb.cos_pi_fmpq(fmpq(j, degree)).mid().fmpq() for j in range(degree + 1)]


def coefficients(values: Sequence[arb]) -> list[arb]:
    """The c_k of the sum of c_k T_k that takes these values at the `nodes`."""
    return (_cosine_transform(len(values) - 1) * arb_mat(len(values), 1, values)).entries()


@cache
def _cosine_transform(n: int) -> arb_mat:
    with precision(128):
        cosines = [arb.cos_pi_fmpq(fmpq(j, n)) * 2 / n for j in range(2 * n)]
        rows = [[cosines[j * k % (2 * n)] for j in range(n + 1)] for k in range(n + 1)]
        for row in rows:
            row[0], row[n] = row[0] / 2, row[n] / 2
        rows[0], rows[n] = ([entry / 2 for entry in rows[k]] for k in (0, n))
        return arb_mat(rows)
