"""Sums of w_i exp(-x_i s_j), where both x_i and s_j are geometric with one ratio.

The product x_i s_j then depends on i + j alone, so one product of polynomials gives all the sums.
It is taken in fixed point, since FLINT's ball product slows down when the coefficients differ
widely in size. Where x_i s_j is tiny, a few running moments of the x_i serve instead.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq, fmpz, fmpz_poly

from symshock.numeric.balls import LOG2, disc

_TINY = 16
"""Minus the logarithm of a tiny product."""


class _Kernel(NamedTuple):
    """2^bits exp(-x s) from i + j = first on, and 0 past its end; in real and imaginary parts."""

    first: int
    parts: list[fmpz_poly]
    error: arb


def exponential_sums(
    weights: Mapping[int, acb], nodes: Sequence[int], tilt: fmpq, step: fmpq
) -> list[acb]:
    """For x_i s_j = exp((i + j) step + i (pi/2 - tilt)) and 0 < tilt < pi/2, at each j."""
    kernel, size = _kernel(tilt, step, ctx.prec), sum(map(acb.abs_upper, weights.values()), arb())
    # The Taylor polynomial of exp(-z) errs by at most |z|^n/n!, where Re z >= 0.
    terms = math.ceil(ctx.prec * LOG2 / _TINY)
    noise = disc(size * arb(kernel.first * step * terms).exp(), acb())
    tiny = _by_moments(weights, nodes, kernel.first, tilt, step, terms)
    others = _by_convolution(weights, nodes, kernel, size)
    return [a + b + noise for a, b in zip(tiny, others, strict=True)]


def _by_moments(
    weights: Mapping[int, acb], nodes: Sequence[int], first: int, tilt: fmpq, step: fmpq, terms: int
) -> list[acb]:
    """The terms with i + j < first."""
    indices, turn = sorted(weights), _turn(tilt)
    points, column = [arb(i * step).exp() for i in indices], [weights[i] for i in indices]
    moments = [list(accumulate(column, initial=acb()))]
    for n in range(1, terms):
        column = list(map(mul, column, [x / n for x in points]))
        moments.append(list(accumulate(column, initial=acb())))
    rows = list(zip(*moments, strict=True))
    return [
        acb_poly(list(rows[bisect.bisect_left(indices, first - j)]))(arb(j * step).exp() * turn)
        for j in nodes
    ]


def _by_convolution(
    weights: Mapping[int, acb], nodes: Sequence[int], kernel: _Kernel, size: arb
) -> list[acb]:
    """The terms with i + j >= kernel.first. `size` bounds the sum of all |w_i|."""
    high, low, scale = max(weights), kernel.first - max(nodes), arb(2) ** ctx.prec
    rounded = (
        _fixed(weights[i] * scale) if i in weights else (0, 0) for i in range(high, low - 1, -1)
    )
    (a, b), (c, d) = _parts(list(rounded)), kernel.parts
    ac, bd = a * c, b * d
    real, imaginary = ac - bd, (a + b) * (c + d) - ac - bd
    moved = sum(map(acb.rad, weights.values()), (size + len(weights)) * 8 / scale)
    noise, unit = disc(size * kernel.error + moved * (1 + kernel.error), acb()), 1 / scale**2
    places = (high + j - kernel.first for j in nodes)
    return [acb(real[n], imaginary[n]) * unit + noise if n >= 0 else acb() for n in places]


@lru_cache(maxsize=8)
def _kernel(tilt: fmpq, step: fmpq, bits: int) -> _Kernel:
    first, scale, turn = math.floor(-_TINY / float(step)), arb(2) ** bits, _turn(tilt)
    last = math.ceil(math.log(bits * LOG2 / math.sin(float(tilt))) / float(step))
    values = [(arb(m * step).exp() * turn).exp() * scale for m in range(first, last + 1)]
    # The modulus falls as m grows.
    error = max(z.rad().upper() for z in values) + 2 + values[-1].abs_upper()
    return _Kernel(first, _parts(list(map(_fixed, values))), error / scale)


def _turn(tilt: fmpq) -> acb:
    return -acb(0, arb.pi() / 2 - tilt).exp()


def _fixed(z: acb) -> tuple[fmpz, fmpz]:
    """The floors of the two parts of the midpoint."""
    return _floor(z.real), _floor(z.imag)


def _floor(x: arb) -> fmpz:
    """By shifts, since the exponent of a tiny weight may have many digits itself."""
    mantissa, exponent = x.mid().man_exp()
    return (
        mantissa << exponent if exponent >= 0 else mantissa >> min(-exponent, mantissa.bit_length())
    )


def _parts(pairs: Sequence[tuple[fmpz | int, fmpz | int]]) -> list[fmpz_poly]:
    return [fmpz_poly([pair[k] for pair in pairs]) for k in (0, 1)]
