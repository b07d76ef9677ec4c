"""Bound and transform a function that is holomorphic in a sector round the positive axis.

Everything is in u = log x, where the sector is a strip and the integrand is x f(x).
"""

from __future__ import annotations

import heapq
import itertools
from functools import cache, lru_cache
from operator import attrgetter
from typing import NamedTuple, Protocol

from flint import acb, arb, ctx, fmpq, fmpz_poly

from symshock.numeric.balls import UNKNOWN, Ball, disc, first_true, precision

BOUND_BITS = 64
_MOST_CELLS = 1500
_FARTHEST = 4096
_INFINITE = arb.pos_inf()
_PARTS = attrgetter("real"), attrgetter("imag")


class Decay(NamedTuple):
    """From some u on outwards, |x f(x)| <= size * exp(-rate * distance from that u)."""

    size: arb
    rate: arb


class SectorFunction(Protocol):
    """x f(x) at x = exp(u), for an f that is real on the positive axis."""

    def at(self, u: acb) -> Ball:
        """It is not finite unless it is holomorphic on the ball."""

    def beyond(self, u: int, angle: fmpq) -> Decay | None:
        """The decay from u != 0 outwards, if f is holomorphic there for |arg x| <= angle."""


class _Cell(NamedTuple):
    """left <= Re u <= right and low <= -Im u <= high."""

    left: fmpq
    right: fmpq
    low: fmpq
    high: fmpq

    def halves(self) -> tuple[_Cell, _Cell]:
        if self.right - self.left >= self.high - self.low:
            middle = (self.left + self.right) / 2
            return self._replace(right=middle), self._replace(left=middle)
        middle = (self.low + self.high) / 2
        return self._replace(high=middle), self._replace(low=middle)


class Sector:
    """The integrals of a `SectorFunction` along rays below the axis."""

    def __init__(self, function: SectorFunction) -> None:
        self._function = function
        self._beyond = cache(function.beyond)
        self._moduli = cache(self._moduli_on)
        self.mass = lru_cache(maxsize=256)(self._mass)

    def has_ends(self, angle: fmpq) -> bool:
        """Whether x f(x) is shown to vanish at 0 and to grow at most like a power."""
        with precision(BOUND_BITS):
            near, far = (self._beyond(side * _FARTHEST, angle) for side in (-1, 1))
        return near is not None and far is not None and bool(near.rate > 0)

    def strip(self, angle: fmpq, apex: fmpq) -> arb:
        """A rough `mass` of all the rays up to the angle."""
        return self.mass(fmpq(), angle, apex, 2.0**8)

    def _mass(self, low: fmpq, high: fmpq, apex: fmpq, slack: float) -> arb:
        """A bound of the integral of |f(x) exp(-apex x)| along each ray with low <= -arg x <= high.

        A finite one also shows that f is holomorphic there. Cells are halved until the bound is
        within a factor 1 + slack of an estimate of the integral.
        """
        with precision(BOUND_BITS):
            damping = apex * arb(high).cos()
            heap: list[tuple[float, int, _Cell | int, arb, arb]] = []
            order = itertools.count()

            def push(part: _Cell | int) -> None:
                upper, guess = self._part(part, high, damping)
                heapq.heappush(heap, (-float(upper - guess), next(order), part, upper, guess))

            for part in (-1, 1, _Cell(fmpq(-1), fmpq(1), low, high)):
                push(part)
            for step in range(_MOST_CELLS):
                if step % (8 + step // 64 * 8) == 7 and heap[0][3].is_finite():
                    excess = -sum(entry[0] for entry in heap)
                    if excess <= slack * sum(float(entry[4]) for entry in heap):
                        break
                part = heapq.heappop(heap)[2]
                if isinstance(part, _Cell):
                    if part.right - part.left < fmpq(1, 2**16):
                        return UNKNOWN
                    parts: tuple[_Cell | int, ...] = part.halves()
                elif abs(part) >= _FARTHEST:
                    return UNKNOWN
                else:
                    left, right = sorted((fmpq(part), fmpq(2 * part)))
                    parts = (2 * part, _Cell(left, right, low, high))
                for part in parts:
                    push(part)
            return sum((entry[3] for entry in heap), arb()).upper()

    def _part(self, part: _Cell | int, angle: fmpq, damping: arb) -> tuple[arb, arb]:
        """A bound and an estimate of the integral over a cell, or from a whole u outwards."""
        if not isinstance(part, _Cell):
            return self._rest(part, angle, damping), arb()
        upper, central = self._moduli(part)
        width = part.right - part.left
        at_left, at_middle = (_fading(damping, part.left + share * width / 2) for share in (0, 1))
        if not upper.is_finite():
            return _INFINITE, arb()
        return (upper * at_left * width).upper(), (central * at_middle * width).mid()

    def _moduli_on(self, cell: _Cell) -> tuple[arb, arb]:
        box = acb(arb(cell.left).union(arb(cell.right)), -arb(cell.low).union(arb(cell.high)))
        if not (value := self._function.at(box)).is_finite():
            return _INFINITE, arb()
        central = self._function.at(box.mid())
        return value.abs_upper(), central.abs_lower() if central.is_finite() else arb()

    def _rest(self, u: int, angle: fmpq, damping: arb) -> arb:
        """The integral from u outwards of a falling majorant; it bounds the trapezoid sum too."""
        if (decay := self._beyond(u, angle)) is None:
            return _INFINITE
        size, rate = decay
        if u > 0:  # exp(u) lies above its tangent
            size, rate = size * _fading(damping, fmpq(u)), rate + damping * arb(u).exp()
        return (size / rate).upper() if rate > 0 and size.is_finite() else _INFINITE

    def reach(self, angle: fmpq, apex: fmpq, tolerance: arb) -> tuple[int, int] | None:
        """The range of u outside which the integral along any ray is below the tolerance."""
        with precision(BOUND_BITS):
            damping = apex * arb(angle).cos()

            def end(side: int) -> int | None:
                def small(n: int) -> bool:
                    return bool(self._rest(side * n, angle, damping) < tolerance / 2)

                return first_true(small, 1, _FARTHEST)

            near, far = end(-1), end(1)
        return None if near is None or far is None else (-near, far)

    def transforms(
        self, apex: fmpq, tilt: fmpq, step: fmpq, nodes: range, tolerance: arb
    ) -> list[acb] | None:
        """The transform of f at s = apex + exp(j step + i (pi/2 + tilt)), for each j in `nodes`.

        The path is the ray arg x = -2 tilt. On the strip of half-width `tilt` round it
        |exp(-s x)| <= |exp(-apex x)|, so the trapezoid rule errs by at most
        2 mass / (exp(2 pi tilt / step) - 1) (Trefethen and Weideman 2014, Theorem 5.1).
        With one step for x and for s - apex, their product depends on the sum of the two indices
        only, and one product of polynomials gives all the sums.
        """
        if (ends := self.reach(3 * tilt, apex, tolerance)) is None:
            return None
        first, last = int((ends[0] / step).floor()), int((ends[1] / step).ceil())
        weights = [
            self._weight(i * step, -2 * tilt, apex, tolerance) * step
            for i in range(last, first - 1, -1)
        ]
        if not all(weight.is_finite() for weight in weights):
            return None
        turn = -acb(0, arb.pi() / 2 - tilt).exp()
        kernel, tiny = [], arb(2) ** -ctx.prec
        for m in range(first + nodes[0], last + nodes[-1] + 1):
            kernel.append((arb(m * step).exp() * turn).exp())
            if kernel[-1].abs_upper() < tiny:  # and so are all later ones
                break
        sums = _convolution(weights, kernel, range(last - first, last - first + len(nodes)))
        strip = self.strip(3 * tilt, apex)
        error = 2 * strip / (2 * arb.pi() * tilt / step).expm1() + tolerance
        noise = disc(error + tiny * sum(map(acb.abs_upper, weights), arb()), acb())
        return [total + noise for total in sums]

    def _weight(self, u: fmpq, angle: fmpq, apex: fmpq, tolerance: arb) -> acb:
        """x f(x) exp(-apex x). A density may cancel near 0, as 1 - exp(-x) does."""
        for doublings in range(5):
            with precision(ctx.prec << doublings):
                point = acb(u, angle)
                value = self._function.at(point) * (-apex * point.exp()).exp()
            if value.is_finite() and value.rad() < tolerance:
                break
        return value


def _fading(damping: arb, u: fmpq) -> arb:
    """A bound of exp(-damping exp(u))."""
    return (-(damping * arb(u).exp()).lower().min(arb(2**30))).exp()


def _convolution(weights: list[acb], kernel: list[acb], wanted: range) -> list[acb]:
    """Coefficients of the product of two polynomials, where |kernel| <= 1. In fixed point, since
    FLINT's ball product slows down when the coefficients differ widely in size."""
    bits = ctx.prec
    (a, b), (c, d) = (
        [fmpz_poly([_fixed(part(z), bits) for z in row]) for part in _PARTS]
        for row in (weights, kernel)
    )
    ac, bd = a * c, b * d
    real, imaginary = ac - bd, (a + b) * (c + d) - ac - bd
    unit = arb(2) ** -bits
    kernel_error = max(z.rad().upper() for z in kernel) + 2 * unit
    weight_error = sum((z.rad() for z in weights), 2 * unit * len(weights))
    size = sum(map(acb.abs_upper, weights), arb())
    noise = disc(2 * (size * kernel_error + weight_error * (1 + kernel_error)), acb())
    scale = unit * unit
    return [acb(real[n], imaginary[n]) * scale + noise for n in wanted]


def _fixed(x: arb, bits: int) -> int:
    """The floor of 2^bits times the midpoint."""
    mantissa, exponent = map(int, x.mid().man_exp())
    shift = exponent + bits
    return mantissa << shift if shift >= 0 else mantissa >> min(-shift, mantissa.bit_length())
