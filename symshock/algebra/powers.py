"""Rational functions of powers with symbolic exponents, and their coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from symshock.algebra.partial_fractions import pole_factors, polynomial_of, principal_parts
from symshock.algebra.rational import Field, Ratio, TooLarge, degree, factor

_LONGEST = 1500


class PowerField(Field):
    """A field that knows p^(2k + 1) as p (p^k)^2, and s^(3/2) and s as powers of s^(1/2)."""

    def __init__(self, expressions: Iterable[sp.Expr], main: sp.Symbol | None = None) -> None:
        variables = Field(expressions).variables[1:]
        roots: dict[sp.Expr, int] = {}
        for base, exponent in (variable.as_base_exp() for variable in variables):
            if base.is_Symbol and not base.is_Dummy and exponent.is_Rational:
                roots[base] = math.lcm(roots.get(base, 1), exponent.q)
        parts = {variable: _as_powers(variable, roots) for variable in variables}
        super().__init__([base for powers in parts.values() for base, _ in powers], main)
        for variable, powers in parts.items():
            value = math.prod((self(base) ** n for base, n in powers), start=self.one)
            self._known.setdefault(variable, value)


def _as_powers(variable: sp.Expr, roots: dict[sp.Expr, int]) -> list[tuple[sp.Expr, int]]:
    base, exponent = variable.as_base_exp()
    if exponent.is_Rational and base in roots:
        return [(base ** sp.Rational(1, roots[base]), int(exponent * roots[base]))]
    if exponent.is_number:
        return [(variable, 1)]
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand_mul(exponent)))
    return [(base**x, int(n)) if n.is_Integer else (base ** (n * x), 1) for n, x in terms]


def factor_powers(expr: sp.Expr) -> sp.Expr:
    """`expr` cancelled and factored in a `PowerField`, unless that makes it much longer."""
    powers = [power for power in expr.atoms(sp.Pow) if not power.exp.is_number]
    if not powers or expr.has(sp.Sum, sp.Integral, sp.Piecewise, sp.oo, sp.zoo, sp.nan):
        return factor(expr)
    try:
        field = PowerField([expr])
        if len(ratio := field(expr)) > _LONGEST:
            return expr
    except (TooLarge, ZeroDivisionError):
        return expr
    result = sp.powsimp(field.factored(ratio), combine="exp")
    return result if sp.count_ops(result) <= 2 * sp.count_ops(expr) + 10 else expr


def derivative_at_one(expr: sp.Expr, z: sp.Symbol, order: int) -> sp.Expr:
    """The derivative of a quotient whose denominator does not vanish at z = 1."""
    # The Taylor coefficients of the two parts stay short, where those of the quotient swell.
    top, bottom = (
        [part.diff(z, j).xreplace({z: sp.S.One}) / sp.factorial(j) for j in range(order + 1)]
        for part in expr.as_numer_denom()
    )
    series: list[sp.Expr] = []
    for j in range(order + 1):
        known = sp.Add(*(bottom[i] * series[j - i] for i in range(1, j + 1)))
        series.append(factor_powers((top[j] - known) / bottom[0]))
    return sp.factorial(order) * series[-1]


class Fractions(NamedTuple):
    """The sum of polynomial[j] x^j, and of weight / (x - pole)^order over the `poles`."""

    polynomial: list[sp.Expr]
    poles: list[tuple[sp.Expr, sp.Expr, int]]
    """(weight, pole, order)."""


def linear_fractions(expr: sp.Expr, x: sp.Symbol) -> Fractions | None:
    """Partial fractions of a rational function of x; None unless its poles are rational too."""
    field = PowerField([expr], x)
    ratio = field(expr)
    if any(v.has(x) for v in field.variables[1:]):
        return None
    if any(degree(pole) > 1 for pole, _ in pole_factors(ratio)):
        return None

    def written(value: Ratio) -> sp.Expr:
        return field.expanded(value.numerator) / field.expanded(value.denominator)

    top, bottom = map(polynomial_of, ratio.parts)
    quotient: list[Ratio] = []
    while len(top) >= len(bottom):
        quotient.insert(0, top.pop() / bottom[-1])
        for i, coefficient in enumerate(reversed(bottom[:-1]), start=1):
            top[-i] -= quotient[0] * coefficient
    poles = [
        (written(weight[0]), written(-part.factor[0]), order)
        for part in principal_parts(field, ratio)
        for order, weight in enumerate(part.coefficients, start=1)
        if weight
    ]
    return Fractions(list(map(written, quotient)), poles)


def series_coefficient(fractions: Fractions, n: sp.Expr) -> sp.Expr:
    """The coefficient of x^n for a whole n >= 0, where no pole is 0."""
    near = (c * sp.KroneckerDelta(n, j) for j, c in enumerate(fractions.polynomial))
    far = (
        weight
        * sp.rf(n + 1, order - 1)
        / sp.factorial(order - 1)
        / (-pole) ** order
        * factor(1 / pole) ** n
        for weight, pole, order in fractions.poles
    )
    return sp.Add(*near, *far)
