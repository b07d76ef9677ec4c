"""E_{alpha,beta}(-x) for 0 < alpha <= 1 and x > 0, by the trapezoidal rule on a parabola.

One set of nodes serves every alpha and every x, and no gamma function is needed. In Hankel's
integral of e^s s^(alpha - beta)/(s^alpha + x), put s = mu w^2 with w = c + iv; the rule runs along
c = 1. For any c > 0, |s^alpha + x| >= max(|s|^alpha, x) c/|w|. So if 0 <= beta <= k + 1, the
integrand in v, with its factor 1/(2 pi i), is at most

    2 exp(mu (c^2 - v^2)) (|s|^2 + (mu c^2)^-k) / (pi c (1 + x)).

With step h, each edge of a strip adds at most the integral along it, divided by
exp(2 pi |c - 1|/h) - 1 (Trefethen and Weideman 2014, Theorem 5.1).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly

from symshock.numeric.balls import LOG2, Key, Real, disc, is_integer, log_of, precision
from symshock.numeric.progress import track

_MOST_BITS = 720
_MOST_MIXTURE_BITS = 4096
_LARGEST_BETA = 4
_EDGES = (1 / 32, 4)
_DIRECT_CALLS = 4
_BLOCKS = 3


class _Rule(NamedTuple):
    logarithms: list[acb]
    weights: list[acb]
    error: arb
    """Times 1/(1 + x)."""
    bits: int


@lru_cache(maxsize=16)
def _rule(bits: int, k: int) -> _Rule:
    # These balance the two edges and the truncation, each at about exp(-nats).
    nats = bits * LOG2 + 12 + 5 * k
    step, scale = 2 * math.pi * (1 - _EDGES[0]) / nats, nats / 8
    count, working = math.ceil(3.05 / step), bits + int(scale / LOG2) + 24
    with precision(working):
        h, mu, pi = arb(step), arb(scale), arb.pi()
        roots = [acb(1, j * h) for j in range(count)]
        nodes = [mu * w * w for w in roots]
        weights = [2 * h * mu / pi * w * s.exp() for w, s in zip(roots, nodes, strict=True)]
        weights[0] /= 2
        error = arb(0)
        for c in map(arb, _EDGES):
            # |s|^2 exp(-mu v^2) is at most (mu c^2 + 4)^2 exp(-mu v^2/2).
            vertex = mu * c * c
            along = 2 * vertex.exp() * ((vertex + 4) ** 2 + vertex**-k) * (2 * pi / mu).sqrt()
            error += along / (pi * c * (2 * pi * abs(c - 1) / h).expm1())
        # From one node left out to the next the bound falls by exp(-4.6) (1 + 1/count)^4 < 1/2.
        v = count * h
        error += 8 * h / pi * (mu * (1 - v * v)).exp() * ((mu * (1 + v * v)) ** 2 + mu**-k)
        return _Rule([s.log() for s in nodes], weights, error, working)


@lru_cache(maxsize=32)
def _weights(bits: int, k: int, exponent: Key) -> list[acb]:
    """The weights times s^exponent."""
    rule, (power,) = _rule(bits, k), exponent.values
    return [w * (log * power).exp() for w, log in zip(rule.weights, rule.logarithms, strict=True)]


def applies(alpha: Real, beta: Real, bits: int) -> bool:
    return bool(0 < alpha <= 1 and 0 <= beta <= _LARGEST_BETA and bits <= _MOST_BITS)


def mixture(alpha: Real, beta: Real, weights: list[arb], y: arb, bits: int) -> arb | None:
    """The sum of weights[k] y^k E^(k+1)_{alpha,alpha k+beta}(-y), for y > 0, alpha < 1 and
    beta >= alpha.

    The integrand gains a polynomial in y/(s^alpha + y), whose modulus is at most
    1/sin(max(alpha, 1/2) pi). The rule takes as many more bits as that may cost.
    """
    steepness = 1 / arb(alpha).max(arb(0.5)).sin_pi()
    size = arb_poly(list(map(abs, weights)))(steepness)
    if not size.is_finite() or not applies(alpha, beta, 0):
        return None
    extra = (log_of(size) - log_of(max(map(arb.abs_upper, weights)))) / LOG2 if size > 0 else 0
    if (bits := 64 * math.ceil((bits + extra) / 64)) > _MOST_MIXTURE_BITS:
        return None
    return _trapezoid(Key(alpha, beta), bits).weighted(acb_poly(weights), size, y)


@lru_cache(maxsize=16)
def _trapezoid(parameters: Key, bits: int) -> Trapezoid:
    alpha, beta = parameters.values
    return Trapezoid(alpha, beta, bits)


class Trapezoid:
    """The rule for parameters to which it `applies`. Its error is about 2^-bits/(1 + x)."""

    def __init__(self, alpha: Real, beta: Real, bits: int) -> None:
        k = next(k for k in range(_LARGEST_BETA) if beta <= k + 1)
        rule = _rule(bits, k)
        self._error, self._working, self._calls = rule.error, precision(rule.bits), 0
        with self._working:
            order = arb(alpha)
            self._powers = [(log * order).exp() for log in rule.logarithms]
            # As alpha varies, either beta or alpha - beta usually stays.
            if is_integer(beta):
                self._weights = list(map(acb.__mul__, _weights(bits, k, Key(-beta)), self._powers))
            else:
                self._weights = _weights(bits, k, Key(alpha - beta))
        self._quotients: list[tuple[arb_poly, arb_poly]] = []

    def __call__(self, z: arb) -> arb:
        """E(z), for z < 0."""
        self._calls += 1
        with self._working:
            x = -z
            if self._calls <= _DIRECT_CALLS:
                total = sum(map(acb.__truediv__, self._weights, [p + x for p in self._powers])).real
            else:
                self._quotients = self._quotients or self._over_common_denominators()
                total = sum([top(x) / bottom(x) for top, bottom in self._quotients])
        return total + disc(self._error / (1 + x), x)

    def weighted(self, polynomial: acb_poly, size: arb, y: arb) -> arb:
        """The rule with the factor polynomial(y/(s^alpha + y)), of modulus at most `size`.

        It runs at the midpoint of y. The terms p_k of `mixture` are nonnegative with a sum below 2,
        and y p_k' = k p_k - (k + 1) p_(k+1), which bounds the effect of the radius.
        """
        with self._working:
            x, total = y.mid(), arb(0)
            for weight, power in zip(track(self._weights, "nodes"), self._powers, strict=True):
                total += (weight / (power + x) * polynomial(x / (power + x))).real
        largest = max((c.abs_upper() for c in polynomial.coeffs()), default=arb(0))
        moved = 4 * len(polynomial) * largest * y.rad() / y.lower()
        return total + disc(size * self._error / (1 + x) + moved, y)

    def _over_common_denominators(self) -> list[tuple[arb_poly, arb_poly]]:
        """The real parts of the terms as a few quotients of polynomials in x. A single one would
        cancel too much."""
        terms = [
            (
                arb_poly([(w * p.conjugate()).real, w.real]),
                arb_poly([(p * p.conjugate()).real, 2 * p.real, 1]),
            )
            for w, p in zip(self._weights, self._powers, strict=True)
        ]
        length, quotients = -(-len(terms) // _BLOCKS), []
        for start in range(0, len(terms), length):
            top, bottom = terms[start]
            for a, b in terms[start + 1 : start + length]:
                top, bottom = top * b + a * bottom, bottom * b
            quotients.append((top, bottom))
        return quotients
