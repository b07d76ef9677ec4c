"""The sum of c E_{alpha,beta}(mu x) over many simple poles mu, for x > 0, as two real polynomials.

Where |mu| x is below a radius, the terms share one power series in the sums of c mu^k. Above it
they share one expansion at infinity, in the sums of c mu^-k, and each adds its residues.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from flint import acb, arb, arb_mat, arb_poly, fmpq

from symshock.numeric import asymptotic, hankel
from symshock.numeric.balls import UNKNOWN, Real, argument_bits, disc, log_of, precision
from symshock.numeric.gamma_table import reciprocal_gammas
from symshock.numeric.poles import Pole
from symshock.numeric.prabhakar import Binomials
from symshock.numeric.taylor import Cost, TaylorSeries, Truncation

_MOST_TERMS = 4000
_GUARD_BITS = 12
_RINGS = 6


class Plan(NamedTuple):
    log_radius: float
    far_terms: int
    near: Cost


def plan(alpha: Real, beta: Real, bits: int) -> Plan | None:
    """The least radius from which the expansion gives these bits; None if the series are long."""
    a, b = float(arb(alpha)), float(arb(beta))
    for step in range(80):
        log_radius = a * (math.log(0.75 * bits + 8 + abs(b)) + step / 48)
        if terms := asymptotic.terms_needed(a, b, 1, log_radius, bits, _MOST_TERMS):
            series = TaylorSeries(alpha, beta, Binomials(fmpq(1)), bits + _GUARD_BITS)
            cost = series.cost(log_radius + a / 64, _MOST_TERMS)
            return cost and Plan(log_radius, terms, cost)
    return None


class _Term(NamedTuple):
    """The real part of weight * E(location x)."""

    log_modulus: float
    location: acb
    weight: acb


class PoleSums:
    """For simple poles other than 0, of a real triple."""

    def __init__(
        self, alpha: Real, beta: Real, poles: Sequence[Pole], plan: Plan, bits: int
    ) -> None:
        self._alpha, self._beta, self._plan = alpha, beta, plan
        self._working = precision(bits + 2 * _GUARD_BITS)
        with precision(argument_bits(bits)):
            terms = [
                _Term(log_of(abs(mu)), acb(mu), acb(c) * (1 + paired)) for mu, (c,), paired in poles
            ]
            self._terms = sorted(terms, key=lambda term: term.log_modulus)
            self._inverse_alpha, self._power = 1 / arb(alpha), arb(1 - beta)
        self._logs = [term.log_modulus for term in self._terms]
        self._negligible = -(bits + _GUARD_BITS) * math.log(2)
        self._series = TaylorSeries(alpha, beta, Binomials(fmpq(1)), bits + _GUARD_BITS)
        with self._working:
            self._expansion = asymptotic.Expansion(
                alpha, beta, fmpq(1), Binomials(fmpq(1)), plan.far_terms, plan.log_radius
            )
        self._slack = float(arb(alpha)) / 128
        self._ring_width = float(arb(alpha)) / 3
        self._near, self._far = cache(self._near_part), cache(self._far_part)
        self._polynomial, self._reach = cache(self._polynomial_of), cache(self._reach_of)
        self._near_sums: list[arb_mat] = []
        self._far_sums: list[arb_mat] = []
        """At n, over the n + 1 smallest poles, and over the n + 1 largest."""
        self._residues = cache(self._residues_of)

    def __call__(self, x: arb) -> arb:
        edge = self._plan.log_radius + self._slack - log_of(x)
        split, near = bisect.bisect(self._logs, edge), arb(0)
        with self._working:
            if split:
                ring = int(min((edge - self._logs[split - 1]) / self._ring_width, _RINGS))
                near = self._near(split, ring)(x)
            return near + self._far(split)(x) if split < len(self._terms) else near

    def _near_part(self, split: int, ring: int) -> Truncation:
        """Of the `split` smallest poles, where they stay `ring` rings inside the radius."""
        polynomial, largest, weight = self._polynomial(split)
        (count, bits), radius, remainder = self._reach(ring)
        reach = (radius / largest).lower()
        return Truncation(polynomial.truncate(count), reach, remainder * weight, bits)

    def _reach_of(self, ring: int) -> tuple[Cost, arb, arb]:
        """At most the plan's terms, and their remainder for one pole of weight 1 on a disc."""
        log_radius = self._plan.log_radius + 2 * self._slack - ring * self._ring_width
        cost = self._series.cost(log_radius, self._plan.near.terms) or self._plan.near
        radius = arb(log_radius).exp().upper()
        return cost, radius, self._series.remainder(cost.terms, radius)

    def _polynomial_of(self, split: int) -> tuple[arb_poly, arb, arb]:
        """With the largest modulus of these poles, and the sum of the moduli of their weights."""
        terms, (count, bits) = self._terms[:split], self._plan.near
        with precision(bits):
            for _, mu, c in terms[len(self._near_sums) :]:
                _extend(self._near_sums, c, mu, count)
            sums = self._near_sums[split - 1].entries()
            gammas = reciprocal_gammas(self._beta, self._alpha, count)
            polynomial = arb_poly(list(map(arb.__mul__, sums, gammas)))
        largest = max(term.location.abs_upper() for term in terms)
        return polynomial, largest, sum(abs(term.weight) for term in terms)

    def _far_part(self, split: int) -> Callable[[arb], arb]:
        indices, expansion = range(split, len(self._terms)), self._expansion
        for _, mu, c in self._terms[split:][::-1][len(self._far_sums) :]:
            _extend(self._far_sums, -c / mu, 1 / mu, self._plan.far_terms)
        sums = self._far_sums[len(indices) - 1].entries()
        gammas = expansion.polynomial.coeffs()
        polynomial = arb_poly([0, *map(arb.__mul__, sums, gammas)])
        start = expansion.radius / min(self._terms[i].location.abs_lower() for i in indices)
        remainder = expansion.remainder * sum(abs(self._terms[i].weight) for i in indices)
        residues = [residue for i in indices for residue in self._residues(i)]
        size = sum(abs(weight) for weight, _, _ in residues)

        def far(x: arb) -> arb:
            if not x >= start:
                return UNKNOWN
            total = polynomial(1 / x) + disc(remainder * (start / x) ** self._plan.far_terms, x)
            if not residues:
                return total
            time = x**self._inverse_alpha
            cut = min(self._negligible - 3 * max(log_of(time), 0), 0)
            waves, slowest = arb(0), cut / time.lower()
            for weight, pole, rate in residues:
                if not rate < slowest:
                    waves += (weight * (pole * time).exp()).real
            return total + (waves + disc(size * arb(cut).exp(), x)) * time**self._power

        return far

    def _residues_of(self, index: int) -> list[tuple[acb, acb, arb]]:
        """(w, s, Re s), for a residue w exp(s t) t^(1 - beta) where t^alpha = x."""
        _, location, weight = self._terms[index]
        route = self._expansion.rays.route(phase := hankel.phase_of(location))
        if route is None:
            return [(acb(UNKNOWN), acb(), arb(0))]
        logarithms = hankel.pole_logarithms(self._alpha, location, phase, route)
        return [
            (weight * (self._power * log).exp() * self._inverse_alpha, pole, pole.real)
            for log in logarithms
            for pole in [log.exp()]
        ]


def _extend(sums: list[arb_mat], first: acb, ratio: acb, count: int) -> None:
    """Append the last sum plus Re(first ratio^k), for k = 0, 1, ... row by row, past `count`.

    With k = side i + j, those real parts are the product of two thin matrices.
    """
    side = math.isqrt(count) + 1
    *across, stride = _powers(ratio, side + 1)
    down = [first * power for power in _powers(stride, side)]
    left = arb_mat([[z.real, -z.imag] for z in down])
    right = arb_mat([[z.real for z in across], [z.imag for z in across]])
    sums.append(sums[-1] + left * right if sums else left * right)


def _powers(z: acb, count: int) -> list[acb]:
    """By halves, since each product in a chain widens a complex ball."""
    powers = [acb(1), z]
    for k in range(2, count):
        powers.append(powers[k // 2] * powers[k - k // 2])
    return powers
