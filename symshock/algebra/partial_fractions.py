"""Exact partial fractions in a field's main variable, without solving for any root.

The roots of an irreducible factor are handled together: a coefficient is a polynomial in the
root, reduced modulo that factor.
"""

from __future__ import annotations

from itertools import zip_longest
from typing import NamedTuple

from flint import fmpq_mpoly

from symshock.algebra.rational import Field, Ratio, TooLarge, coefficients, degree, factorize

Polynomial = list[Ratio]
"""Coefficients, lowest power first, without trailing zeros."""


class PrincipalPart(NamedTuple):
    """The sum, over the roots r of `factor` and over j, of coefficients[j](r) / (u - r)^(j + 1)."""

    factor: Polynomial
    coefficients: list[Polynomial]


def pole_factors(ratio: Ratio) -> list[tuple[fmpq_mpoly, int]]:
    return [(f, m) for f, m in factorize(ratio.denominator)[1] if degree(f) > 0]


def principal_parts(field: Field, ratio: Ratio, *, budget: int = 4000) -> list[PrincipalPart]:
    """The principal parts of `ratio`. Raises `TooLarge` past `budget` terms."""
    parts = []
    for factor, order in pole_factors(ratio):
        ring = QuotientRing(field, polynomial_of(factor))
        top = _taylor(ratio.numerator, order, ring)
        bottom = _taylor(ratio.denominator, 2 * order, ring)[order:]
        scale = ring.inverse(bottom[0])
        series: list[Polynomial] = []
        for j in range(order):
            term = top[j]
            for i in range(1, j + 1):
                if bottom[i]:
                    term = ring.subtract(term, ring.multiply(bottom[i], series[j - i]))
            series.append(ring.multiply(term, scale))
            budget -= sum(map(len, series[-1]))
            if budget < 0:
                raise TooLarge
        parts.append(PrincipalPart(ring.modulus, series[::-1]))
    return parts


def polynomial_of(polynomial: fmpq_mpoly) -> Polynomial:
    return [Ratio(c) for c in coefficients(polynomial)]


class QuotientRing:
    """Polynomials over a field of rational functions, modulo a monic one."""

    def __init__(self, field: Field, modulus: Polynomial) -> None:
        self._zero, self._one = field.zero, field.one
        self.modulus = [c / modulus[-1] for c in modulus]

    def reduce(self, a: Polynomial) -> Polynomial:
        return self.divide(a, self.modulus)[1]

    def subtract(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return _trimmed([x - y for x, y in zip_longest(a, b, fillvalue=self._zero)])

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        product = [self._zero] * (len(a) + len(b))
        for i, x in enumerate(a):
            for j, y in enumerate(b):
                product[i + j] += x * y
        return self.reduce(_trimmed(product))

    def inverse(self, a: Polynomial) -> Polynomial:
        previous, current = self.modulus, a
        cofactor_before: Polynomial = []
        cofactor = [self._one]
        while len(current) > 1:
            quotient, remainder = self.divide(previous, current)
            previous, current = current, remainder
            following = self.subtract(cofactor_before, self.multiply(quotient, cofactor))
            cofactor_before, cofactor = cofactor, following
        if not current:
            raise ZeroDivisionError("the polynomial shares a root with the modulus")
        return [c / current[0] for c in cofactor]

    def divide(self, a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
        remainder, quotient = list(a), []
        while len(remainder) >= len(b):
            lead = remainder.pop() / b[-1]
            quotient.append(lead)
            if lead:
                for i, c in enumerate(b[:-1], start=len(remainder) - len(b) + 1):
                    remainder[i] -= lead * c
        return quotient[::-1], _trimmed(remainder)


def _taylor(polynomial: fmpq_mpoly, count: int, ring: QuotientRing) -> list[Polynomial]:
    """The first Taylor coefficients of `polynomial` at a root of the ring's modulus."""
    if len(ring.modulus) == 2 and ring.modulus[0].denominator.is_one():
        # A polynomial root: FLINT shifts the variable in one step.
        main, *others = polynomial.context().gens()
        shifted = coefficients(polynomial.compose(main - ring.modulus[0].numerator, *others))
        return [_trimmed([Ratio(c)]) for c in shifted[:count]] + [[]] * (count - len(shifted))
    result = []
    for j in range(1, count + 1):
        result.append(ring.reduce(polynomial_of(polynomial)))
        polynomial = polynomial.derivative(0) / j
    return result


def _trimmed(polynomial: Polynomial) -> Polynomial:
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial
