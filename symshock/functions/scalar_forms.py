"""Reduce row * f(A) * column to scalar functions, where the result is fit to print."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symshock.algebra.partial_fractions import PrincipalPart, pole_factors, principal_parts
from symshock.algebra.rational import Field, Ratio, TooLarge, degree, factorize
from symshock.functions.chains import Compound, Representation, exact_resolvent

Taylor = Callable[[sp.Expr, int], sp.Expr]
"""(z, j) -> the j-th derivative of f at z, divided by j!."""

_SMALL_ORDER = 16
_MOST_SQUARE_ROOTS = 2


class SpectralTerm(NamedTuple):
    """weight * f^(derivative)(eigenvalue) / derivative!"""

    weight: sp.Expr
    eigenvalue: sp.Expr
    derivative: int


@lru_cache(maxsize=128)
def spectral_terms(chain: Representation) -> tuple[SpectralTerm, ...] | None:
    """The terms of the partial fractions; None where they need more than short square roots."""
    if isinstance(chain, Compound) and chain.counts and chain.gap.order == 1:
        weight = chain.head.product() * chain.gap.product() ** chain.weights
        return (SpectralTerm(weight, chain.gap.matrix[0, 0], chain.weights),)
    if not chain.order.is_Integer or (chain.order > _SMALL_ORDER and not chain.is_triangular()):
        return None
    try:
        field, ratio = exact_resolvent(chain)
        degrees = [degree(factor) for factor, _ in pole_factors(ratio)]
        if max(degrees, default=0) > 2 or degrees.count(2) > _MOST_SQUARE_ROOTS:
            return None
        parts = principal_parts(field, ratio, budget=250 + 8 * int(chain.order))
    except TooLarge:
        return None
    return tuple(term for part in parts for term in _terms(field, part))


def scalar_form(chain: Representation, taylor: Taylor, most_terms: int) -> sp.Expr | None:
    """The sum over real eigenvalues, or None. Conjugate pairs read better as a matrix."""
    terms = spectral_terms(chain)
    if terms is None or len(terms) > most_terms or any(t.eigenvalue.has(sp.I) for t in terms):
        return None
    return sp.Add(*(weight * taylor(eigenvalue, j) for weight, eigenvalue, j in terms))


def _terms(field: Field, part: PrincipalPart) -> list[SpectralTerm]:
    two = field.constant(2)
    if len(part.factor) == 2:
        root = field.factored(-part.factor[0])
        return [
            SpectralTerm(field.factored(c[0]), root, j)
            for j, c in enumerate(part.coefficients)
            if c
        ]
    # The roots are centre +- outside * sqrt(inside).
    centre = -part.factor[1] / two
    outside, inside = _split_square(field, centre * centre - part.factor[0])
    radical = sp.sqrt(field.factored(inside))
    terms = []
    for sign in (1, -1):
        root = field.factored(centre) + sign * field.factored(outside) * radical
        for j, coefficient in enumerate(part.coefficients):
            constant, slope = [*coefficient, field.zero, field.zero][:2]
            even, odd = constant + slope * centre, slope * outside
            if even or odd:
                weight = field.factored(even) + sign * field.factored(odd) * radical
                terms.append(SpectralTerm(weight, root, j))
    return terms


def _split_square(field: Field, ratio: Ratio) -> tuple[Ratio, Ratio]:
    """(a, b) with ratio = a^2 b, and b a squarefree polynomial."""
    outside = field.one / Ratio(ratio.denominator)
    for factor, multiplicity in factorize(ratio.numerator * ratio.denominator)[1]:
        outside *= Ratio(factor) ** (multiplicity // 2)
    return outside, ratio / (outside * outside)
