"""Scales of growth at infinity: exp of a sum of terms c x^q log(x)^r."""

from __future__ import annotations

from collections.abc import Callable
from functools import cmp_to_key

import sympy as sp

Monomial = tuple[sp.Expr, int]
"""(q, r) for x^q log(x)^r. The pair (0, 0) stands for log(log(x)), which sorts in that place."""

Growth = dict[Monomial, sp.Expr]
Sign = Callable[[sp.Expr], int]

POWER: Monomial = (sp.S.Zero, 1)
LOGARITHM: Monomial = (sp.S.Zero, 0)


def combine(left: Growth, right: Growth, weight: sp.Expr | int = 1) -> Growth:
    """left + weight * right."""
    sums = {
        key: sp.expand(left.get(key, 0) + weight * right.get(key, 0)) for key in {*left, *right}
    }
    return {key: value for key, value in sums.items() if value != 0}


def exponent(growth: Growth, x: sp.Expr) -> sp.Expr:
    return sp.Add(
        *(
            c * (sp.log(sp.log(x)) if (q, r) == LOGARITHM else x**q * sp.log(x) ** r)
            for (q, r), c in growth.items()
        )
    )


def logarithmic_slope(growth: Growth) -> Growth:
    """x times the derivative of the exponent. In the result (0, 0) is the constant 1."""
    slope: Growth = {}
    for (q, r), c in growth.items():
        terms = {(q, -1): c} if (q, r) == LOGARITHM else {(q, r): c * q, (q, r - 1): c * r}
        slope = combine(slope, terms)
    return slope


def dominant(growth: Growth, sign: Sign) -> Monomial:
    def compare(left: Monomial, right: Monomial) -> int:
        return sign(left[0] - right[0]) or left[1] - right[1]

    return max(growth, key=cmp_to_key(compare))


def direction(growth: Growth, sign: Sign) -> int:
    """+1 if the scale tends to infinity, -1 if to zero, 0 if it is 1."""
    return sign(growth[dominant(growth, sign)]) if growth else 0
