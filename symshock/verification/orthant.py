"""The sign of a rational function whose variables are all positive.

A polynomial whose coefficients share a sign has that sign. Factors, roots in one variable,
discriminants and Polya's multiplier decide more.
"""

from __future__ import annotations

import random

import sympy as sp
from flint import fmpq, fmpq_mpoly

from symshock.algebra.rational import Field, coefficients, factorize, times, univariate
from symshock.evaluation.compiler import Program

_POLYA_STEPS = 8


def between(low: sp.Expr | int, high: sp.Expr | int) -> sp.Expr:
    """A function of a new positive variable that takes each value between the ends, in either
    order."""
    w = sp.Dummy("w", positive=True)
    if low is sp.oo or high is -sp.oo:
        low, high = high, low
    if low is -sp.oo:
        return w - 1 / w if high is sp.oo else high - w
    return low + w if high is sp.oo else (low + high * w) / (1 + w)


def probes(ranges: list[sp.Expr]) -> list[list[fmpq]]:
    """Values of the ranges at a few points of the orthant, to give up early on a mixed sign."""
    variables = tuple(sorted(sp.Tuple(*ranges).free_symbols, key=lambda w: w.dummy_index))
    programs, draw = [Program(span, variables) for span in ranges], random.Random(0)
    points = [[fmpq(3, 2) ** draw.randint(-14, 14) for _ in variables] for _ in range(12)]
    values = [[span(*point) for span in programs] for point in points]
    return [row for row in values if all(isinstance(value, fmpq) for value in row)]


def changes_sign(polynomial: fmpq_mpoly, points: list[list[fmpq]]) -> bool:
    values = [polynomial(*point) for point in points]
    return any(value > 0 for value in values) and any(value < 0 for value in values)


def sign_on_orthant(expr: sp.Expr, strict: bool) -> int | None:
    field = Field([expr])
    if not all(v.is_positive for v in field.variables[1:]):
        return None
    signs = [_polynomial_sign(polynomial, strict) for polynomial in field(expr).parts]
    return None if None in signs else (-1) ** signs.count(-1)


def _polynomial_sign(polynomial: fmpq_mpoly, strict: bool) -> int | None:
    if polynomial.is_zero():
        return None
    if (sign := _common_sign(polynomial)) is not None:
        return sign
    unit, factors = factorize(polynomial)
    total = 1 if unit > 0 else -1
    for factor, multiplicity in factors:
        if multiplicity % 2 or strict:
            if (sign := _common_sign(factor) or _irreducible_sign(factor, strict)) is None:
                return None
            total *= sign**multiplicity
    return total


def _common_sign(polynomial: fmpq_mpoly) -> int | None:
    signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
    return signs.pop() if len(signs) == 1 else None


def _irreducible_sign(polynomial: fmpq_mpoly, strict: bool) -> int | None:
    used = [i for i, d in enumerate(polynomial.degrees()) if d > 0]
    if len(used) == 1:
        line = univariate(polynomial, used[0])
        roots = (root for root, _ in line.complex_roots() if root.imag.is_zero())
        return None if any(not root.real < 0 for root in roots) else 1 if line[0] > 0 else -1
    for variable in (i for i in used if polynomial.degrees()[i] == 2):
        c, b, a = coefficients(polynomial, variable)
        if len(polynomial) < 200 and _polynomial_sign(4 * a * c - b * b, strict) == 1:
            return _polynomial_sign(a, True)
    # Polya: a positive form has positive coefficients once multiplied by enough sums of variables.
    multiplier = sum((polynomial.context().gen(i) for i in used), polynomial.context().constant(1))
    for _ in range(_POLYA_STEPS):
        if len(polynomial) > 5000:
            break
        if (sign := _common_sign(polynomial := times(polynomial, multiplier))) is not None:
            return sign
    return None
