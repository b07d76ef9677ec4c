"""The sum of f(1), ..., f(n) from a few of its terms.

Let f be holomorphic with |f| <= M for Re z > 0. Then f(z)/(z + 1) has at most the norm M/sqrt(2)
in the Hardy space of that half-plane, whose kernel is 1/(z + y). Its projection on the kernels at
some nodes y interpolates it there, and at z > 0 it errs by at most that norm times
|B(z)|/sqrt(2 z), where B is the product of (z - y)/(z + y). The sum of the projection is known.

A trapezoid rule in log x has such a run of terms wherever x tends to 0.
"""

from __future__ import annotations

import math
from functools import lru_cache
from operator import floordiv
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, fmpq

from symshock.numeric.balls import LOG2, disc, precision

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Thinned(NamedTuple):
    """The sum of weights[j] f(j) is within M times `error` of the whole sum."""

    weights: dict[int, arb]
    error: arb


def thinned(first: int, edge: int, depth: int) -> Thinned:
    """For the j below the edge, down to `first` or further, if the half-plane is Re j < edge.

    The error is about exp(-depth).
    """
    # Rounded up, so that sums share a rule.
    weights, error = _rule(2 ** (edge - first).bit_length(), 16 * math.ceil(depth / 16))
    return Thinned({edge - z: weight for z, weight in reversed(weights.items())}, error)


@lru_cache(maxsize=32)
def _rule(n: int, depth: int) -> Thinned:
    (nodes, error), bits = _nodes(n, depth), int(depth / LOG2) + 40
    # The inverse of the Cauchy matrix 1/(x + y) is the same matrix, scaled on both sides.
    pairs = [[x + y for y in nodes] for x in nodes]
    scales = [
        fmpq(math.prod(row), math.prod([x - y for y in nodes if y != x]))
        for x, row in zip(nodes, pairs, strict=True)
    ]
    cancelled = max((scale.floor().bit_length() for scale in scales), default=0)
    with precision(bits + 2 * cancelled + 16):
        unit = arb(2) ** -(bits + cancelled)
        sums = [
            scale * (n + (1 - x) * (arb(n + x + 1).digamma() - arb(x + 1).digamma())) / unit
            for x, scale in zip(nodes, scales, strict=True)
        ]
        # In whole units: each term is rounded twice.
        whole = [int(total.mid().fmpq().floor()) for total in sums]
        rounding = disc(sum((total.rad() + 2 for total in sums), arb()), unit)
    with precision(bits):
        weights = {
            x: (sum(map(floordiv, whole, row)) + rounding) * unit * scale / (x + 1)
            for x, row, scale in zip(nodes, pairs, scales, strict=True)
        }
    return Thinned(weights, error)


def _nodes(n: int, depth: int) -> tuple[list[int], arb]:
    """Each node goes where the bound of the error is largest. Also the sum of those bounds."""
    import numpy as np

    with np.errstate(divide="ignore"):
        table = np.log(abs(np.arange(-n, 2 * n + 1.0)))

    def log_of_z_plus(y: int) -> NDArray[np.float64]:
        return table[n + 1 + y : 2 * n + 1 + y]

    logs, nodes = log_of_z_plus(1) - log_of_z_plus(0) / 2 - LOG2, []
    while logs[(y := int(logs.argmax()) + 1) - 1] > -depth:
        nodes.append(y)
        logs += log_of_z_plus(-y)
        logs -= log_of_z_plus(y)
    # Sums of some thousand rounded logarithms are good to far less than 1/2.
    return sorted(nodes), n * arb(0.5 - depth).exp().upper()
