"""Contiguous relations: a function at shifted parameters, in terms of two neighbours."""

from __future__ import annotations

from functools import cache

import sympy as sp

from symshock.algebra.rational import Field

A, B, Z = sp.symbols("a b z", cls=sp.Dummy)

# y(v + 1) = first * (v / z) * y(v) + second * y(v - 1)     DLMF 10.6.1, 10.29.1
_BESSEL = {sp.besselk: (2, 1), sp.besseli: (-2, 1), sp.besselj: (2, -1), sp.bessely: (2, -1)}

# The neighbour in the direction (da, db) is p * y + q * y'.     DLMF 13.3(ii)
_CONFLUENT = {
    "U": {
        (1, 0): (1 / (A - B + 1), Z / (A * (A - B + 1))),
        (-1, 0): (A - B + Z, -Z),
        (0, 1): (sp.S.One, sp.S.NegativeOne),
        (0, -1): ((1 - B) / (A - B + 1), -Z / (A - B + 1)),
    },
    "M": {
        (1, 0): (sp.S.One, Z / A),
        (-1, 0): ((B - A - Z) / (B - A), Z / (B - A)),
        (0, 1): (B / (B - A), -B / (B - A)),
        (0, -1): (sp.S.One, Z / (B - 1)),
    },
}


@cache
def bessel_shift(kind: type, steps: int) -> tuple[sp.Expr, sp.Expr]:
    """(p, q) with y(A + steps) = p y(A) + q y(A + 1), at the argument Z."""
    field = Field([A], Z)
    first, second = map(field.constant, _BESSEL[kind])
    low, high = (field.one, field.zero), (field.zero, field.one)
    for n in range(steps):
        slope = first * field((A + n + 1) / Z)
        low, high = high, (slope * high[0] + second * low[0], slope * high[1] + second * low[1])
    for n in range(0, steps, -1):
        slope = first * field((A + n) / Z)
        low, high = ((high[0] - slope * low[0]) / second, (high[1] - slope * low[1]) / second), low
    p, q = (field.expanded(r.numerator) / field.expanded(r.denominator) for r in low)
    return p, q


@cache
def confluent_shift(kind: str, a_steps: int, b_steps: int) -> tuple[sp.Expr, sp.Expr]:
    """(p, q) with y(A + a_steps, B + b_steps) = p y(A, B) + q y'(A, B), for y = U or M."""
    field = Field([A, B], Z)
    path = [(1 if a_steps > 0 else -1, 0)] * abs(a_steps)
    path += [(0, 1 if b_steps > 0 else -1)] * abs(b_steps)
    p, q, a, b = field.one, field.zero, A, B
    for step in path:
        # Kummer's equation z y'' = (z - b) y' + a y gives the derivative of p y + q y'.
        slope = p.derivative() + q * field(A / Z), p + q.derivative() + q * field((Z - B) / Z)
        keep, add = (field(c.xreplace({A: a, B: b})) for c in _CONFLUENT[kind][step])
        p, q = keep * p + add * slope[0], keep * q + add * slope[1]
        a, b = a + step[0], b + step[1]
    return field.factored(p), field.factored(q)


def lower_gamma(alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, steps: int) -> list[sp.Expr]:
    """c_j with E^(gamma + steps)_{alpha,beta} = sum of c_j E^gamma_{alpha,beta-j}.

    From  alpha g E^(g+1)_{alpha,b} = E^g_{alpha,b-1} + (1 - b + alpha g) E^g_{alpha,b}.
    """
    field = Field([alpha, beta, gamma])
    weights = [field.one]
    for g in (gamma + n for n in reversed(range(steps))):
        scale = field(alpha) * field(g)
        stay = [w * (field(1 + j - beta) + scale) for j, w in enumerate(weights)] + [field.zero]
        weights = [(s + w) / scale for s, w in zip(stay, [field.zero, *weights], strict=True)]
    return [field.expanded(w.numerator) / field.expanded(w.denominator) for w in weights]
