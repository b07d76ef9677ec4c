"""The sum of f(1), ..., f(n) from a few of its terms.

Let f be holomorphic with |f| <= M for Re z > 0. Then f(z)/(z + 1) has at most the norm M/sqrt(2)
in the Hardy space of that half-plane, whose kernel is 1/(z + y). A weighted sum of values is the
inner product with a sum of kernels. We project that of all n values on the kernels at a few nodes,
and Pythagoras gives the norm of what is left. That bounds the error, whatever the nodes are.

A trapezoid rule in log x has such a run of terms wherever x tends to 0.
"""

from __future__ import annotations

import math
from functools import lru_cache
from operator import floordiv, mul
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
    nodes, bits = _nodes(n, depth), 2 * int(depth / LOG2) + 4 * n.bit_length()
    # The inverse of the Cauchy matrix 1/(x + y) is the same matrix, scaled on both sides.
    pairs = [[x + y for y in nodes] for x in nodes]
    scales = [
        fmpq(math.prod(row), math.prod([x - y for y in nodes if y != x]))
        for x, row in zip(nodes, pairs, strict=True)
    ]
    cancelled = max((scale.floor().bit_length() for scale in scales), default=0)
    with precision(bits + 2 * cancelled + 16):
        unit = arb(2) ** -(bits + cancelled)
        # The sums of (z + 1)/(z + x) over z, and of (z + 1)(y + 1)/(z + y) over both.
        sums = [n + (1 - x) * (_harmonic(n + x) - _harmonic(x)) for x in nodes]
        squared_norm = (
            fmpq(n * n * (4 * n + 11), 6)
            + _harmonic(n) * (n + 1) * (n + 2) * (2 * n - 3) / 3
            - _harmonic(2 * n) * (2 * n + 1) * (n * n + n - 3) / 3
        )
        # In whole units each term is rounded twice.
        scaled = [total * scale / unit for total, scale in zip(sums, scales, strict=True)]
        whole = [int(total.mid().fmpq().floor()) for total in scaled]
        rounding = disc(sum((total.rad() + 2 for total in scaled), arb()), unit)
        shares = [
            (sum(map(floordiv, whole, row)) + rounding) * unit * scale
            for row, scale in zip(pairs, scales, strict=True)
        ]
        left = squared_norm - sum(map(mul, shares, sums))
    with precision(bits // 2 + 40):
        weights = {x: share / (x + 1) for x, share in zip(nodes, shares, strict=True)}
        return Thinned(weights, (left.abs_upper() / 2).sqrt().upper())


def _harmonic(n: int) -> arb:
    return arb(n + 1).digamma() + arb.const_euler()


def _nodes(n: int, depth: int) -> list[int]:
    """Each goes where interpolation at the earlier ones y may be worst, which is in proportion to
    the product of the (z - y)/(z + y)."""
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
    return sorted(nodes)
