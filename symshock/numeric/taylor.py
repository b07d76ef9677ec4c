"""The power series  sum of c_k z^k / Gamma(alpha k + beta),  with a proven remainder."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from flint import arb, arb_poly

from symshock.numeric.balls import (
    LOG2,
    UNKNOWN,
    Ball,
    Real,
    argument_bits,
    disc,
    first_true,
    precision,
)
from symshock.numeric.gamma_table import reciprocal_gammas


class Coefficients(Protocol):
    """A sequence c_k with a majorant m_k >= |c_k|."""

    def first(self, count: int) -> list[arb]:
        """c_0, ..., c_{count - 1} at the working precision."""

    def leading(self) -> tuple[int, float]:
        """The index and the logarithm of the first c_k that is not zero."""

    def log_majorant(self, k: int) -> float:
        """log m_k, for planning."""

    def majorant(self, k: int) -> tuple[arb, arb]:
        """m_k, and an upper bound of m_{j+1}/m_j for all j >= k."""


class Cost(NamedTuple):
    terms: int
    bits: int


@dataclass(frozen=True, slots=True)
class Truncation:
    """A polynomial that is within `remainder` of the series wherever |z| <= `radius`."""

    polynomial: arb_poly
    radius: arb
    remainder: arb
    bits: int

    def __call__(self, z: Ball) -> Ball:
        if not z.abs_upper() <= self.radius:
            return UNKNOWN
        with precision(self.bits):
            value = self.polynomial(z)
        return value + disc(self.remainder, z)


class TaylorSeries:
    """Plans and builds truncations that aim at `bits` bits relative to the first term."""

    def __init__(self, alpha: Real, beta: Real, coefficients: Coefficients, bits: int) -> None:
        self._alpha, self._beta, self._coefficients, self._bits = alpha, beta, coefficients, bits
        self._a, self._b = float(arb(alpha)), float(arb(beta))
        self._terms: dict[int, list[arb]] = {}

    def cost(self, log_radius: float, most_terms: int) -> Cost | None:
        """Terms and working precision for |z| <= exp(log_radius); None if the terms are too
        many."""

        def log_reciprocal_gamma(k: int) -> float:
            return -math.lgamma(max(self._a * k + self._b, 1.0))

        def log_term(k: int) -> float:
            return self._coefficients.log_majorant(k) + k * log_radius + log_reciprocal_gamma(k)

        lead, log_lead = self._coefficients.leading()
        start = max(lead + 1, math.floor(-self._b / self._a) + 2)
        if start > most_terms:
            return None
        scale = min(log_lead + log_reciprocal_gamma(lead) + lead * log_radius, log_term(0))
        target = scale - (self._bits + 8) * LOG2
        peak = first_true(lambda k: log_term(k + 1) < log_term(k), start, most_terms)
        if peak is None:
            return None
        terms = first_true(lambda k: log_term(k) < target, peak, most_terms)
        if terms is None:
            return None
        # Rectangular complex balls lose about a bit for each block of the splitting scheme.
        cancelled = max(log_term(peak) - scale, 0) / LOG2
        return Cost(terms, self._bits + int(cancelled) + math.isqrt(terms) + 16)

    def truncate(self, log_radius: float, cost: Cost) -> Truncation:
        radius = arb(log_radius).exp().upper()
        polynomial = arb_poly(self._first_terms(cost))
        return Truncation(polynomial, radius, self.remainder(cost.terms, radius), cost.bits)

    def _first_terms(self, cost: Cost) -> list[arb]:
        # Few precision levels, so that neighbouring radii share their coefficients.
        level = self._bits + 96
        while level < cost.bits:
            level = argument_bits(level - 64)
        terms = self._terms.setdefault(level, [])
        if (known := len(terms)) < cost.terms:
            count = max(cost.terms, known + known // 2)
            with precision(level):
                weights = self._coefficients.first(count)[known:]
                gammas = reciprocal_gammas(self._beta, self._alpha, count)[known:]
                terms.extend([c * g for c, g in zip(weights, gammas, strict=True)])
        return terms[: cost.terms]

    def remainder(self, n: int, radius: arb) -> arb:
        """A bound of the terms from n on, for |z| <= radius."""
        # Gamma is log-convex on (0, oo), so Gamma(x)/Gamma(x + alpha) falls as x grows:
        # the terms from n on lie below a geometric series.
        x = arb(self._alpha * n + self._beta)
        size, growth = self._coefficients.majorant(n)
        ratio = radius * growth * x.gamma() * (x + self._alpha).rgamma()
        if not (x > 0 and ratio < 1):
            return UNKNOWN
        return size * radius**n * x.rgamma() / (1 - ratio)
