"""The expansion of the Prabhakar function at infinity, with a proven remainder.

Expanding (1 - z s^-alpha)^-gamma in powers of s^alpha / z under the Hankel integral gives

    E(z) = residues + (-z)^-gamma sum_{k<n} (gamma)_k/k! z^-k / Gamma(beta - alpha (gamma + k)) + R,
    |R| <= (gamma)_n/n! |z|^-(n + gamma) Gamma(p) / (pi clearance^max(gamma, 1) decay^p),

with p = alpha (n + gamma) - beta + 1 > 0. docs/numerics.md has the proof.
"""

from __future__ import annotations

import math

from flint import acb, arb, arb_poly, ctx

from symshock.numeric import hankel
from symshock.numeric.balls import (
    LOG2,
    UNKNOWN,
    Ball,
    Real,
    argument_bits,
    disc,
    first_true,
    is_integer,
    precision,
)
from symshock.numeric.gamma_table import reciprocal_gammas
from symshock.numeric.taylor import Coefficients

_MOST_SECTOR_TERMS = 100


def terms_needed(
    alpha: float, beta: float, gamma: float, log_radius: float, bits: int, most_terms: int
) -> int | None:
    """Terms that give `bits` bits for |z| >= exp(log_radius); None if no number of them does."""
    log_pole = log_radius / alpha
    if gamma <= 0 or log_pole < math.log(abs(beta) + gamma + 1):
        return None

    def log_remainder(n: int) -> float:
        p = alpha * (n + gamma) - beta + 1
        binomial = math.lgamma(gamma + n) - math.lgamma(gamma) - math.lgamma(n + 1)
        clearance = 0.4 * min(alpha, 2 * alpha / math.sqrt(p + 1), 0.9)
        return 2 + binomial - n * log_radius + math.lgamma(p) - max(gamma, 1) * math.log(clearance)

    lead = beta - alpha * gamma
    scale = -math.lgamma(lead) if lead > 1 else math.lgamma(2 - lead)
    # The first coefficient may vanish, so leave room for one more power of 1/z.
    target = scale - log_radius - gamma / 2 - (bits + 12 if bits > 8 else 0) * LOG2
    start = max(2, math.ceil(beta / alpha - gamma) + 1)
    smallest_term = (math.exp(min(log_pole, 60)) + beta) / alpha - gamma
    stop = min(most_terms, int(smallest_term))
    return first_true(lambda n: log_remainder(n) < target, start, stop) if start <= stop else None


def sector_bound(alpha: Real, beta: Real, gamma: Real, z: acb) -> arb:
    """A bound of |E(z)| on a region where |arg z| > alpha pi/2, for gamma > 0; else `UNKNOWN`.

    Rays between pi/2 and arg z / alpha pass no pole, however wide the region is.
    """
    pi, alpha, gamma = arb.pi(), arb(alpha), arb(gamma)
    if not (gamma > 0 and z.real < 0):
        return UNKNOWN
    edge = (pi - (z.imag.abs_upper() / z.real.abs_lower()).atan()).lower()
    angle = ((edge / alpha + pi / 2) / 2).min(pi).lower()
    decay, clearance = -angle.cos(), (edge - alpha * angle).min(pi / 2)
    terms = max(1, math.ceil(float((beta + 1) / alpha - gamma)))
    if not (decay > 0 and clearance > 0 and terms <= _MOST_SECTOR_TERMS):
        return UNKNOWN
    radius = z.real.abs_lower()
    total, weight = arb(0), radius**-gamma
    for k in range(terms):
        total += weight * abs((beta - alpha * (gamma + k)).rgamma())
        weight *= (gamma + k) / ((k + 1) * radius)
    p = alpha * (terms + gamma) - beta + 1
    return total + weight * p.gamma() / (pi * clearance.sin() ** gamma.max(arb(1)) * decay**p)


class Expansion:
    """The expansion cut after `terms` terms, valid wherever |z| >= exp(log_radius)."""

    def __init__(
        self,
        alpha: Real,
        beta: Real,
        gamma: Real,
        binomials: Coefficients,
        terms: int,
        log_radius: float,
    ) -> None:
        self._alpha, self._beta, self._gamma = alpha, beta, gamma
        self._power = -int(gamma) if is_integer(gamma) else -arb(gamma)
        self._bits = ctx.prec
        self.radius = arb(log_radius).exp().lower()
        gammas = reciprocal_gammas(beta - alpha * gamma, -alpha, terms)
        *weights, next_weight = binomials.first(terms + 1)
        self.polynomial = arb_poly([c * g for c, g in zip(weights, gammas, strict=True)])
        p = arb(alpha * (terms + gamma) - beta + 1)
        # A tilt costs a factor cos(tilt)^-p, and lets a wider region of z share one contour.
        self.rays = rays = hankel.Rays(alpha, min(1, 2 / math.sqrt(abs(float(p)) + 1)))
        self.remainder = (
            next_weight
            * p.gamma()
            / (self.radius ** arb(terms + gamma) * arb.pi())
            / (rays.clearance ** arb(gamma).max(arb(1)) * rays.decay**p)
            if p > 0
            else UNKNOWN
        )
        negative_axis = rays.route(arb.pi())
        self._no_poles_on_negative_axis = negative_axis is not None and not negative_axis.turns

    def __call__(self, z: Ball) -> Ball:
        if not z.abs_lower() >= self.radius:
            return UNKNOWN
        if isinstance(z, arb) and z < 0 and self._no_poles_on_negative_axis:
            return self._algebraic_part(z)
        route = self.rays.route(hankel.phase_of(z))
        if route is None or (route.turns and not is_integer(self._gamma)):
            return UNKNOWN
        if not route.turns:
            return self._algebraic_part(z)
        with precision(argument_bits(self._bits)):  # e^s needs s to absolute accuracy
            poles = hankel.pole_logarithms(self._alpha, z, hankel.phase_of(z), route)
            order = int(self._gamma)
            residues = sum(
                (hankel.residue(self._alpha, self._beta, order, w) for w in poles), acb()
            )
        return self._algebraic_part(z) + (residues.real if isinstance(z, arb) else residues)

    def _algebraic_part(self, z: Ball) -> Ball:
        return (-z) ** self._power * self.polynomial(1 / z) + disc(self.remainder, z)
