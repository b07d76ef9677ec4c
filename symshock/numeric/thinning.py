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
from operator import truediv
from typing import NamedTuple

from flint import arb, ctx, fmpq

from symshock.numeric.balls import precision


class Thinned(NamedTuple):
    """The sum of weights[j] f(j) is within M times `error` of the whole sum."""

    weights: dict[int, arb]
    error: arb


def thinned(first: int, edge: int, depth: int) -> Thinned:
    """For first <= j < edge, if the half-plane is Re j < edge. The error is about exp(-depth)."""
    weights, error = _rule(edge - first, depth, ctx.prec)
    return Thinned({edge - z: weight for z, weight in reversed(weights.items())}, error)


@lru_cache(maxsize=32)
def _rule(n: int, depth: int, bits: int) -> Thinned:
    nodes, error = _nodes(n, depth)
    # The inverse of the Cauchy matrix 1/(x + y) is the same matrix, scaled on both sides.
    scales = [
        fmpq(math.prod(x + y for y in nodes), math.prod(x - y for y in nodes if y != x))
        for x in nodes
    ]
    cancelled = max((scale.floor().bit_length() for scale in scales), default=0)
    with precision(bits + 2 * cancelled + 16):
        sums = [
            scale * (n + (1 - x) * (arb(n + x + 1).digamma() - arb(x + 1).digamma()))
            for x, scale in zip(nodes, scales, strict=True)
        ]
        weights = [
            sum(map(truediv, sums, [x + y for y in nodes]), arb()) * scale / (x + 1)
            for x, scale in zip(nodes, scales, strict=True)
        ]
    return Thinned({x: +weight for x, weight in zip(nodes, weights, strict=True)}, error)


def _nodes(n: int, depth: int) -> tuple[list[int], arb]:
    """Each node goes where the bound of the error is largest. Also the sum of those bounds."""
    import numpy as np

    z = np.arange(1.0, n + 1)
    logs, nodes = np.log((z + 1) / (2 * np.sqrt(z))), []
    with np.errstate(divide="ignore"):
        while n and logs[worst := int(logs.argmax())] > -depth:
            nodes.append(worst + 1)
            logs += np.log(abs(z - z[worst]) / (z + z[worst]))
    # Sums of some thousand rounded logarithms of exact quotients are good to far less than 1/2.
    return sorted(nodes), n * arb(0.5 - depth).exp().upper()
