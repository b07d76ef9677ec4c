"""Laplace pairs between s^c R(s^alpha), with R rational, and Mittag-Leffler functions."""

from __future__ import annotations

from functools import reduce

import sympy as sp

from symshock.algebra.rational import Field, TooLarge, factor
from symshock.functions.chains import Chain, shift, sparse, unit
from symshock.functions.matrix_forms import mittag_leffler_form
from symshock.functions.mittag_leffler import prabhakar
from symshock.functions.power_terms import monomial

Powers = dict[sp.Expr, sp.Expr]
"""A sum of coefficient * s^exponent, keyed by exponent."""


def invert_fractional(F: sp.Expr, s: sp.Symbol, t: sp.Expr) -> sp.Expr | None:
    """The inverse, if F has that shape and vanishes at infinity."""
    if (power := _invert_binomial_power(F, s, t)) is not None:
        return power
    quotient = _as_quotient(F, s)
    if quotient is None:
        return None
    top, bottom = quotient
    whole_powers = all(exponent.is_Integer for exponent in (*top, *bottom))
    grid = _common_step(bottom)
    if grid is None:
        return None
    lowest, alpha = grid[0], sp.S.One if whole_powers else grid[1]
    if whole_powers:
        lowest = sp.S.Zero
    denominator = {int(sp.cancel((e - lowest) / alpha)): c for e, c in bottom.items()}
    total = sp.S.Zero
    for start, numerator in _classes(top, alpha, whole_powers):
        # s^(start - lowest) P(u)/D(u); a power of u moves into D until the quotient is proper.
        excess = max(max(numerator) - max(denominator) + 1, 0)
        beta = sp.expand(alpha - (start - lowest) - excess * alpha)
        if (beta + alpha * (max(denominator) + excess - max(numerator) - 1)).is_nonpositive:
            return None  # F does not vanish at infinity, so its inverse is no function
        chain = _companion(numerator, {n + excess: c for n, c in denominator.items()})
        total += t ** (beta - 1) * mittag_leffler_form(alpha, beta, t**alpha, chain)
    return total


def polynomial_part(F: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """The whole powers of s that F, a quotient of sums of powers, keeps at infinity."""
    if F.is_rational_function(s):
        return sp.quo(*sp.fraction(sp.together(F)), s)
    if (quotient := _as_quotient(F, s)) is None:
        return sp.S.Zero
    tops = [[e for e in p if all((e - f).is_nonnegative for f in p)] for p in quotient]
    if not tops[0] or tops[0] != tops[1]:
        return sp.S.Zero
    return quotient[0][tops[0][0]] / quotient[1][tops[0][0]]


def _invert_binomial_power(F: sp.Expr, s: sp.Symbol, t: sp.Expr) -> sp.Expr | None:
    """c s^p (a s^alpha + b)^-gamma for a gamma that is no plain integer."""
    rest, power = monomial(F, s)
    constant, binomial = rest.as_independent(s, as_Add=False)
    base, exponent = binomial.as_base_exp()
    offset, moving = base.as_independent(s, as_Add=True)
    scale, alpha = monomial(moving, s)
    if exponent.is_Integer or exponent.has(s) or scale.has(s) or not scale.is_positive:
        return None
    beta = sp.expand(-alpha * exponent - power)
    if not alpha.is_positive or beta.is_nonpositive:
        return None
    function = prabhakar(alpha, beta, -exponent, -offset / scale * t**alpha)
    return constant * scale**exponent * t ** (beta - 1) * function


def _as_quotient(F: sp.Expr, s: sp.Symbol) -> tuple[Powers, Powers] | None:
    """F as a quotient of sums of powers of s, in lowest terms."""
    exponents = {p: sp.expand(p.exp) for p in F.atoms(sp.Pow) if p.base == s and not p.exp.has(s)}
    exponents[s] = sp.S.One
    pieces = [term.as_coeff_Mul() for e in exponents.values() for term in sp.Add.make_args(e)]
    # One variable s^step for each independent exponent, such as 1 and alpha.
    steps = {m: reduce(sp.gcd, (c for c, other in pieces if other == m)) for _, m in pieces}
    variables = {m: sp.Dummy() for m in steps}

    def as_product(exponent: sp.Expr) -> sp.Expr:
        terms = (term.as_coeff_Mul() for term in sp.Add.make_args(exponent))
        return sp.Mul(*(variables[m] ** (c / steps[m]) for c, m in terms))

    rational = F.xreplace({p: as_product(e) for p, e in exponents.items()})
    field = Field([rational])
    weights = {variable: steps[m] * m for m, variable in variables.items()}
    if any(v.has(*weights) for v in field.variables if v not in weights):
        return None
    try:
        parts = field(rational).parts
    except TooLarge:
        return None
    sums: list[Powers] = [{}, {}]
    for powers, polynomial in zip(sums, parts, strict=True):
        for term in sp.Add.make_args(field.expanded(polynomial)):
            coefficient, product = term.as_independent(*weights, as_Add=False)
            exponent = sp.Add(*(weights.get(v, 0) * n for v, n in product.as_powers_dict().items()))
            powers[exponent] = powers.get(exponent, 0) + coefficient
    return sums[0], sums[1]


def _common_step(powers: Powers) -> tuple[sp.Expr, sp.Expr] | None:
    """(lowest, step) such that every exponent is lowest + n * step for a whole n >= 0."""
    first, *others = powers
    if not others:
        return first, sp.S.One
    direction = others[0] - first
    if direction.is_negative or (
        direction.is_positive is None and direction.could_extract_minus_sign()
    ):
        direction = -direction
    ratios = [sp.cancel((exponent - first) / direction) for exponent in powers]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    return first + min(ratios) * direction, sp.expand(reduce(sp.gcd, ratios) * direction)


def _classes(
    powers: Powers, step: sp.Expr, whole_powers: bool
) -> list[tuple[sp.Expr, dict[int, sp.Expr]]]:
    """Group the powers into s^start times a polynomial in s^step."""
    classes: dict[sp.Expr, dict[int, sp.Expr]] = {sp.S.Zero: {}} if whole_powers else {}
    for exponent, coefficient in powers.items():
        start = next((e for e in classes if sp.cancel((exponent - e) / step).is_Integer), exponent)
        classes.setdefault(start, {})[int(sp.cancel((exponent - start) / step))] = coefficient
    result = []
    for start, polynomial in classes.items():
        least = 0 if whole_powers else min(polynomial)
        result.append((start + least * step, {n - least: c for n, c in polynomial.items()}))
    return result


def _companion(numerator: dict[int, sp.Expr], denominator: dict[int, sp.Expr]) -> Chain:
    """A triple whose resolvent is numerator / denominator."""
    size = max(denominator)
    lead = denominator[size]
    last = {(size - 1, n): factor(-c / lead) for n, c in denominator.items() if n < size}
    row = sparse(1, size, {(0, n): factor(c / lead) for n, c in numerator.items()})
    return Chain(row, shift(size) + sparse(size, size, last), unit(size, size - 1))
