"""The Prabhakar function on balls: for each ring of |z|, the cheapest method that converges."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

from flint import acb, arb, ctx

from symshock import limits
from symshock.numeric import asymptotic, hankel, trapezoid
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Key,
    Real,
    argument_bits,
    disc,
    insist,
    is_integer,
    is_wide,
    log_of,
    precision,
)
from symshock.numeric.gamma_table import has_recurrence
from symshock.numeric.taylor import TaylorSeries

Method = Callable[[Ball], Ball]

_RINGS_KEPT = 256
_ROUGH_BITS = 2
_CENTRE_BITS = 24
_SPARE_BITS = 12
_WIDE_RINGS = (0.25, 2)
"""For these alpha the series has few terms below |z| = exp(alpha), whatever the ring."""


def prabhakar(alpha: Real, beta: Real, gamma: Real, z: Ball) -> Ball:
    """E^gamma_{alpha,beta}(z) at the working precision. Supply z at `argument_bits`."""
    return kernel(Key(alpha, beta, gamma), ctx.prec)(z)


@lru_cache(maxsize=256)
def kernel(parameters: Key, bits: int) -> Method:
    """The function of z for (alpha, beta, gamma); it keeps its coefficients between calls."""
    alpha, beta, gamma = parameters.values
    if not (alpha > 0 and all(abs(arb(x)) < 1e15 for x in parameters.values)):
        return lambda z: UNKNOWN
    if alpha == 1:
        return lambda z: _confluent(beta, gamma, z)
    return _Prabhakar(alpha, beta, gamma, bits)


def _confluent(beta: Real, gamma: Real, z: Ball) -> Ball:
    if beta == gamma:
        return z.exp() * arb(beta).rgamma()
    return insist(lambda: z.hypgeom_1f1(arb(gamma), arb(beta), regularized=True))


def ring_of(log_modulus: float, alpha: float) -> tuple[float, float]:
    """A range of log |z| around the given one, narrow where |z|^(1/alpha) decides the cost."""
    log_modulus = max(log_modulus, -1e9)
    width = 2.0 ** math.floor(math.log2(max(alpha / 3, min(abs(log_modulus) / 8, 0.5))))
    if log_modulus < alpha and _WIDE_RINGS[0] <= alpha <= _WIDE_RINGS[1]:
        width = 2.0 ** math.floor(math.log2(2 * alpha))
    index = math.floor(log_modulus / width)
    slack = 1e-12 * (abs(log_modulus) + 1) if abs(index) > 1e6 else width / 64
    return index * width - slack, (index + 1) * width + slack


class Binomials:
    """The coefficients (gamma)_k / k! of (1 - w)^-gamma."""

    def __init__(self, gamma: Real) -> None:
        self._gamma = gamma
        self._size = max(float(abs(arb(gamma))), 1e-3)
        self._known: dict[int, list[arb]] = {}

    def first(self, count: int) -> list[arb]:
        if self._gamma == 1:
            return [arb(1)] * count
        known = self._known.setdefault(ctx.prec, [arb(1)])
        for k in range(len(known), count):
            known.append(known[-1] * (self._gamma + (k - 1)) / k)
        return known[:count]

    def leading(self) -> tuple[int, float]:
        return 0, 0.0

    def log_majorant(self, k: int) -> float:
        return math.lgamma(self._size + k) - math.lgamma(self._size) - math.lgamma(k + 1)

    def majorant(self, k: int) -> tuple[arb, arb]:
        size = abs(arb(self._gamma)).upper()
        return size.rising(k) / arb.fac_ui(k), ((size + k) / (k + 1)).max(arb(1))


class _Prabhakar:
    def __init__(self, alpha: Real, beta: Real, gamma: Real, bits: int) -> None:
        self._parameters, self._bits = (alpha, beta, gamma), bits
        self._floats = float(arb(alpha)), float(arb(beta)), float(arb(gamma))
        self._binomials, self._calls = Binomials(gamma), 0
        self._series = TaylorSeries(alpha, beta, self._binomials, bits)
        self._methods: dict[tuple[float, float, bool], Method] = {}
        # Past this many terms the contour integral is cheaper than either series.
        cheap_terms = bits < 1200 or has_recurrence(alpha, bits)
        self._affordable = 20_000 + 10 * bits if cheap_terms else 3_000

    def __call__(self, z: Ball) -> Ball:
        if not z.is_finite():
            return UNKNOWN
        if z.is_zero():
            return arb(self._parameters[1]).rgamma()
        wide = is_wide(z)
        if wide and self._bits > _ROUGH_BITS:
            # A region needs only a rough value, which the expansion gives much nearer to 0.
            with precision(64):
                return self._on_region(z)
        log_modulus, alpha = log_of(z.abs_upper()), self._floats[0]
        # Near 0 the series is short, and pays for its coefficients within a few calls.
        self._calls += 1
        by_series = log_modulus < alpha and alpha >= _WIDE_RINGS[0] and self._calls > 2
        if not (wide or by_series) and isinstance(z, arb) and z < 0 and self._trapezoid:
            value = self._trapezoid(z)
            if value.rel_accuracy_bits() >= min(self._bits, z.rel_accuracy_bits()) - _SPARE_BITS:
                return value
        low, high = ring_of(log_modulus, alpha)
        if wide:
            low = ring_of(log_of(z.abs_lower()), alpha)[0]
        method = self._methods.get((low, high, wide))
        if method is None:
            if len(self._methods) >= _RINGS_KEPT:
                self._methods.clear()
            method = self._methods[low, high, wide] = self._choose(low, high, wide)
        return method(z)

    @cached_property
    def _trapezoid(self) -> trapezoid.Trapezoid | None:
        alpha, beta, gamma = self._parameters
        usable = (
            gamma == 1 and self._bits > _ROUGH_BITS and trapezoid.applies(alpha, beta, self._bits)
        )
        return trapezoid.Trapezoid(alpha, beta, self._bits) if usable else None

    def _on_region(self, z: Ball) -> Ball:
        rough = kernel(Key(*self._parameters), _ROUGH_BITS)
        if isinstance(z, acb) and (value := self._from_the_centre(z)).is_finite():
            return value
        if not isinstance(z, acb) or not z.real < -1:
            return rough(z)
        if z.rel_accuracy_bits() > _ROUGH_BITS and (value := rough(z)).is_finite():
            return value
        bound = asymptotic.sector_bound(*self._parameters, z)
        return disc(bound, z) if bound.is_finite() else rough(z)

    def _from_the_centre(self, z: acb) -> Ball:
        """Where the series cancels. For 0 < alpha <= 1 and beta >= alpha gamma > 0, E(-x) and its
        derivative are completely monotone (Gorska et al. 2021), so |E'(z)| <= E'(Re z)."""
        alpha, beta, gamma = self._parameters
        cancels = z.real < 0 and abs(z.mid()) > 1 and z.rel_accuracy_bits() >= 0
        if not (cancels and alpha <= 1 and gamma > 0 and beta >= alpha * gamma):
            return UNKNOWN
        slope = kernel(Key(alpha, alpha + beta, gamma + 1), _CENTRE_BITS)(z.real.upper())
        return kernel(Key(*self._parameters), _CENTRE_BITS)(z.mid()) + disc(
            gamma * slope * z.rad(), z
        )

    def _choose(self, low: float, high: float, wide: bool) -> Method:
        gamma = self._parameters[2]
        if is_integer(gamma) and gamma <= 0:
            return self._polynomial
        terms = asymptotic.terms_needed(*self._floats, low, self._bits, self._affordable)
        if terms is None:
            return self._near_origin(high, wide)
        expansion = asymptotic.Expansion(*self._parameters, self._binomials, terms, low)
        if is_integer(gamma):
            return expansion
        # For fractional gamma the poles are branch points, which the expansion cannot pass.
        return lambda z: v if (v := expansion(z)).is_finite() else self._near_origin(high, wide)(z)

    def _near_origin(self, high: float, wide: bool) -> Method:
        gamma = self._parameters[2]
        contour_works = is_integer(gamma) and not wide
        most_terms = self._affordable if contour_works or wide else limits.TERMS
        cost = self._series.cost(high, most_terms)
        if cost is not None and cost.bits < (1000 if wide else limits.EXTRA_BITS):
            return self._series.truncate(high, cost)
        if wide or not gamma > 0:
            return lambda z: UNKNOWN
        return lambda z: hankel.contour_integral(*self._parameters, z, self._bits)

    def _polynomial(self, z: Ball) -> Ball:
        alpha, beta, gamma = self._parameters
        if -gamma > limits.TERMS:
            return UNKNOWN
        with precision(argument_bits(self._bits)):
            weights = self._binomials.first(1 - int(gamma))
            terms = (c * z**k * arb(alpha * k + beta).rgamma() for k, c in enumerate(weights))
            return sum(terms, acb() if isinstance(z, acb) else arb())
