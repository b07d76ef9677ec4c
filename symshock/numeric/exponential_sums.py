"""Sums of w_i exp(-x_i s_j), where both x_i and s_j are geometric with one ratio.

The product x_i s_j then depends on i + j alone, so one product of polynomials gives all the sums.
It is taken in fixed point, since FLINT's ball product slows down when the coefficients differ
widely in size.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq, fmpz, fmpz_poly

from symshock.numeric.balls import LOG2, disc


class _Kernel(NamedTuple):
    """2^bits exp(-exp(m step + i (pi/2 - tilt))) from m = first on; 2^bits before, and 0 after."""

    first: int
    real: list[fmpz]
    imaginary: list[fmpz]
    error: arb


def exponential_sums(
    weights: Mapping[int, acb], nodes: Sequence[int], tilt: fmpq, step: fmpq
) -> list[acb]:
    """For x_i s_j = exp((i + j) step + i (pi/2 - tilt)) and 0 < tilt < pi/2, at rising j."""
    bits, low, high = ctx.prec, min(weights), max(weights)
    kernel, start, scale = _kernel(tilt, step, bits), low + nodes[0], arb(2) ** bits
    rows: tuple[list[fmpz | int], ...] = [0] * (high - low + 1), [0] * (high - low + 1)
    for i, weight in weights.items():
        rows[0][high - i], rows[1][high - i] = _fixed(weight * scale)
    padding, skipped = max(kernel.first - start, 0), max(start - kernel.first, 0)
    a, b = map(fmpz_poly, rows)
    c = fmpz_poly([fmpz(2) ** bits] * padding + kernel.real[skipped:])
    d = fmpz_poly(kernel.imaginary[skipped:]).left_shift(padding)
    ac, bd = a * c, b * d
    real, imaginary = ac - bd, (a + b) * (c + d) - ac - bd
    size = sum(map(acb.abs_upper, weights.values()), arb())
    moved = sum(map(acb.rad, weights.values()), (size + len(weights)) * 8 / scale)
    noise = disc(size * kernel.error + moved * (1 + kernel.error), acb())
    unit, places = 1 / scale**2, (high + j - start for j in nodes)
    return [acb(real[n], imaginary[n]) * unit + noise for n in places]


@lru_cache(maxsize=8)
def _kernel(tilt: fmpq, step: fmpq, bits: int) -> _Kernel:
    # |exp(-z) - 1| <= |z| for Re z >= 0, and the modulus falls as m grows.
    first, scale = math.floor(-bits * LOG2 / float(step)), arb(2) ** bits
    last = math.ceil(math.log(bits * LOG2 / math.sin(float(tilt))) / float(step))
    turn = -acb(0, arb.pi() / 2 - tilt).exp()
    # From two short tables, whose products lose little.
    width = math.isqrt(last - first) + 1
    small = [arb(m * step).exp() * turn for m in range(width)]
    large = [arb(m * step).exp() for m in range(first, last + 1, width)]
    exponents = [x * z for x in large for z in small][: last - first + 1]
    values = [z.exp() * scale for z in exponents]
    real, imaginary = map(list, zip(*map(_fixed, values), strict=True))
    rounding = (max(map(acb.rad, values), key=arb.upper) + 2) / scale
    error = rounding + exponents[0].abs_upper() + values[-1].abs_upper() / scale
    return _Kernel(first, real, imaginary, error)


def _fixed(z: acb) -> tuple[fmpz, fmpz]:
    """The floors of the two parts of the midpoint."""
    return z.real.mid().fmpq().floor(), z.imag.mid().fmpq().floor()
