"""Bessel K, Tricomi U and the lower incomplete gamma function on balls.

FLINT evaluates K and U by series that cancel, and the cancellation multiplies the radius of the
argument. In the right half-plane we therefore evaluate at the midpoint, and add the radius times
an elementary bound of the derivative.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.numeric.balls import (
    LOG2,
    UNKNOWN,
    Ball,
    Key,
    Value,
    ball,
    disc,
    first_true,
    insist,
    is_wide,
    log_of,
    precision,
)

_LONGEST_LADDER = 50_000
_Runs = dict[tuple[int, int, int], list[Ball]]


def bessel_k(order: Value, z: Ball) -> Ball:
    """K_order(z). Orders that differ by integers share one recurrence."""
    if not z.is_finite():
        return UNKNOWN
    if isinstance(order, acb) or not z.real > 0:
        return insist(lambda: acb(z).bessel_k(acb(order)))
    order = abs(order)
    if is_wide(z):
        return disc(_bessel_k_bound(arb(order), z.real.lower()), z)
    if not isinstance(order, fmpq):
        return _bessel_k_directly(order, z)
    steps, rest = divmod(int(order.p), q := int(order.q))
    if steps > _LONGEST_LADDER:
        return _bessel_k_directly(order, z)
    ladder = _LADDERS.at(z).setdefault((rest, q, ctx.prec), [])
    if len(ladder) <= steps:
        _climb(ladder, fmpq(rest, q), z, steps)
    return ladder[steps]


class _Ladders:
    """The runs of K at the last few arguments, by their lowest order and their precision."""

    def __init__(self) -> None:
        self._by_value: Callable[[Key], _Runs] = lru_cache(maxsize=16)(lambda z: {})
        self._last: tuple[Ball | None, _Runs] = None, {}

    def at(self, z: Ball) -> _Runs:
        if z is not self._last[0]:
            self._last = z, self._by_value(Key(z))
        if len(ladders := self._last[1]) > 8:
            ladders.clear()
        return ladders


_LADDERS = _Ladders()


def _climb(ladder: list[Ball], lowest: fmpq, z: Ball, steps: int) -> None:
    # K grows with its order, so K_{v+1} = K_{v-1} + (2v/z) K_v is stable upwards.
    while len(ladder) <= min(steps, 1):
        ladder.append(_bessel_k_directly(lowest + len(ladder), z))
    factor = 2 / z
    for k in range(len(ladder), steps + 1):
        ladder.append(ladder[k - 2] + factor * (lowest + (k - 1)) * ladder[k - 1])


def _bessel_k_directly(order: fmpq | arb, z: Ball) -> Ball:
    middle, spread = (order.mid(), order.rad()) if isinstance(order, arb) else (order, 0)
    value = insist(lambda: _bessel_k_attempt(middle, z.mid()))
    # By DLMF 10.32.9, the derivatives in z and in v are at most K_{v+1}(Re z) in modulus.
    slope = _bessel_k_bound(arb(order) + 1, z.real.lower())
    return value + disc((z.rad() + spread) * slope, z)


def _bessel_k_attempt(order: fmpq | arb, z: Ball) -> Ball:
    with _room_to_cancel(2 * z):
        value = acb(z).bessel_k(acb(order))
    return value.real if isinstance(z, arb) else value


def _room_to_cancel(nats: Ball) -> precision:
    """A precision for a series that loses so many nats, unless an asymptotic one will be used.

    Where half the precision is lost, FLINT turns to a quadrature that is hundreds of times slower.
    """
    lost = int(1.7 * float(abs(nats))) + 24 if abs(nats) < ctx.prec else 0
    return precision(max(ctx.prec, lost) + lost)


def _bessel_k_bound(order: arb, x: arb) -> arb:
    # DLMF 10.32.8 with (1 + y)^m <= 2^m (1 + y^m), where m = order - 1/2 >= 0.
    m = (order - 0.5).upper().max(arb(0))
    moment = (2 * m + 1).gamma() / (m + 1).gamma() / (2 * x) ** m
    return (arb.pi() / (2 * x)).sqrt() * (-x).exp() * 2**m * (1 + moment)


def tricomi_u(a: Value, b: Value, z: Ball) -> Ball:
    """U(a, b, z), the confluent hypergeometric function of the second kind."""
    if not z.is_finite():
        return UNKNOWN
    if isinstance(a, acb) or isinstance(b, acb) or not z.real > 0:
        return insist(lambda: acb(z).hypgeom_u(acb(a), acb(b)))
    if not a > 0:
        return insist(lambda: z.hypgeom_u(ball(a), ball(b)))
    if is_wide(z):
        return disc(_tricomi_u_bound(arb(a), arb(b), z.real.lower()), z)

    def attempt() -> Ball:
        with _room_to_cancel(z):
            return z.mid().hypgeom_u(arb(a), arb(b))

    value = insist(attempt)
    slope = a * _tricomi_u_bound(arb(a + 1), arb(b + 1), z.real.lower())  # DLMF 13.3.22
    return value + disc(z.rad() * slope, z)


def _tricomi_u_bound(a: arb, b: arb, x: arb) -> arb:
    # DLMF 13.4.4 with (1 + y)^m <= 2^m (1 + y^m), where m >= max(b - a - 1, 0).
    m = (b - a - 1).upper().max(arb(0))
    return 2**m * (1 + a.rising(m) / x**m) / x**a


def lower_gamma(s: arb, z: arb) -> arb:
    """The lower incomplete gamma function, for s > 0 and z > 0.

    Given a ball for s, FLINT's own may be NaN at every precision, as at s = 170.3 and z = 40.
    """
    if is_wide(z) and not is_wide(s):  # it rises with z
        return lower_gamma(s, z.lower()).union(lower_gamma(s, z.upper()))
    if not (s.is_finite() and z.is_finite()):
        return UNKNOWN
    return _lower_gamma(Key(s, z), ctx.prec)


@lru_cache(maxsize=2048)  # neighbouring terms of a series over arrivals share their values
def _lower_gamma(arguments: Key, bits: int) -> arb:
    s, z = arguments.values
    with precision(bits + 16):
        if z > s + 4 * s.sqrt() + 8:
            whole = s.gamma()
            if (rest := z.gamma_upper(s)).rad() < whole * arb(2) ** (16 - ctx.prec):
                return whole - rest
        if (terms := _gamma_terms(s, z)) is None:
            return z.gamma_lower(s)
        # DLMF 8.7.1, by Horner's rule. The terms that are left out fall at least geometrically.
        ratio = z / (s + terms + 1)
        total = arb(1).union(1 / (1 - ratio)) if ratio < 1 else UNKNOWN
        for n in range(terms, 0, -1):
            total = total * z / (s + n) + 1
        return (s * z.log() - z).exp() / s * total


def lower_gamma_on_region(s: arb, z: acb) -> Ball:
    """A bound for s > 0 and Re z > 0: integrate up to x = Re z, and from there straight to z.

    On that leg the integrand is at most exp(-x) times x^(s-1) if s < 1, and else times
    (x^2 + y^2)^((s-1)/2). The first falls with x; the second has one local maximum at most, at the
    greater root of x^2 - (s - 1) x + y^2.
    """
    low, high, y, p = z.real.lower(), z.real.upper(), z.imag.abs_upper(), s - 1
    peak = ((p + (p * p - 4 * y * y).nonnegative_part().sqrt()) / 2).max(low).min(high)
    at_low, at_peak = (p * (x * x + y * y).log() / 2 - x for x in (low, peak))
    return disc(lower_gamma(s, high) + y * at_low.max(at_peak).max(p * low.log() - low).exp(), z)


def _gamma_terms(s: arb, z: arb) -> int | None:
    """An n at which z^n/(s + 1)_n is below the working precision."""
    if not (s < 1e12 and z < 1e12):
        return None
    order, log_z = float(s) + 1, log_of(z)
    target = -ctx.prec * LOG2 - math.lgamma(order)
    return first_true(lambda n: n * log_z - math.lgamma(order + n) < target, 1, limits.TERMS)
