"""Rational functions in many variables, on FLINT's polynomials.

SymPy's `cancel` and `factor` do the same job, but take minutes where these take milliseconds.
Whatever is not built from +, * and integer powers counts as a variable.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from symshock.algebra.exact import from_fmpq, to_fmpq

_LARGEST_PRODUCT = 4_000_000
_LARGEST_DEGREE = 50_000


class TooLarge(ArithmeticError):
    """An expansion outgrew its budget; the caller keeps a compact form instead."""


class Ratio:
    """A quotient of polynomials in lowest terms, with a monic denominator."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly | None = None) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif denominator.is_zero():
            raise ZeroDivisionError("the denominator is identically zero")
        elif not denominator.is_one():
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.numerator: fmpq_mpoly = numerator
        self.denominator: fmpq_mpoly = denominator

    @property
    def parts(self) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        return self.numerator, self.denominator

    def derivative(self) -> Ratio:
        """The derivative in the main variable."""
        top, bottom = self.parts
        slope = times(top.derivative(0), bottom) - times(top, bottom.derivative(0))
        return Ratio(slope, times(bottom, bottom))

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        return len(self.numerator) + len(self.denominator)

    def __neg__(self) -> Ratio:
        return Ratio(-self.numerator, self.denominator)

    def __add__(self, other: Ratio) -> Ratio:
        if self.denominator == other.denominator:
            return Ratio(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        left, right = self.denominator / common, other.denominator / common
        top = times(self.numerator, right) + times(other.numerator, left)
        return Ratio(top, times(self.denominator, right))

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        top = times(self.numerator, other.numerator)
        return Ratio(top, times(self.denominator, other.denominator))

    def __truediv__(self, other: Ratio) -> Ratio:
        top = times(self.numerator, other.denominator)
        return Ratio(top, times(self.denominator, other.numerator))

    def __pow__(self, exponent: int) -> Ratio:
        top, bottom = (power(p, abs(exponent)) for p in self.parts)
        return Ratio(top, bottom) if exponent >= 0 else Ratio(bottom, top)


def times(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if len(left) * len(right) > _LARGEST_PRODUCT:
        raise TooLarge
    return left * right


def power(base: fmpq_mpoly, exponent: int) -> fmpq_mpoly:
    if exponent > _LARGEST_DEGREE:
        raise TooLarge
    result = base.context().constant(1)
    for bit in bin(exponent)[2:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result


class Field:
    """The rational functions in the variables of some expressions; `main` is variable 0."""

    def __init__(self, expressions: Iterable[sp.Expr], main: sp.Symbol | None = None) -> None:
        found: set[sp.Expr] = set()
        seen: set[sp.Expr] = set()
        for expr in expressions:
            _collect_variables(expr, found, seen)
        others = sorted(found - {main}, key=sp.default_sort_key)
        self.variables: list[sp.Expr] = [main or sp.Dummy(), *others]
        self.ring = fmpq_mpoly_ctx.get(("x", len(self.variables)), "lex")
        self._known = {v: Ratio(g) for v, g in zip(self.variables, self.ring.gens(), strict=True)}
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: int | fmpq) -> Ratio:
        return Ratio(self.ring.constant(value))

    def __call__(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self.constant(to_fmpq(expr))
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def _convert(self, expr: sp.Expr) -> Ratio:
        if expr.is_Pow:
            return self(expr.base) ** int(expr.exp)
        result, *rest = map(self, expr.args)
        for operand in rest:
            result = result + operand if expr.is_Add else result * operand
        return result

    def expanded(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(
                    from_fmpq(coefficient),
                    *(v ** int(e) for v, e in zip(self.variables, exponents, strict=True) if e),
                )
                for exponents, coefficient in polynomial.terms()
            )
        )

    def factored(self, ratio: Ratio) -> sp.Expr:
        """The ratio as a product of irreducible factors, each written as a reader expects."""
        if not ratio:
            return sp.S.Zero
        content, factors = fmpq(1), []
        for polynomial, sign in ((ratio.numerator, 1), (ratio.denominator, -1)):
            unit, irreducibles = factorize(polynomial)
            content *= unit**sign
            for factor, multiplicity in irreducibles:
                if _reads_negative(factor):
                    factor, content = -factor, content * (-1) ** multiplicity
                factors.append(self.expanded(factor) ** (sign * multiplicity))
        product = sp.Mul(*factors)
        if product.is_Add and abs(content) != 1:  # keep 2*(x + 1) from being multiplied out
            return sp.Mul(from_fmpq(content), product, evaluate=False)
        return from_fmpq(content) * product


def factorize(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """Irreducible factors; of a large polynomial only the squarefree ones, which is quick."""
    large = len(polynomial) > 3000 or polynomial.total_degree() > 150
    unit, factors = polynomial.factor_squarefree() if large else polynomial.factor()
    return unit, [(factor, int(multiplicity)) for factor, multiplicity in factors]


def factor(expr: sp.Expr) -> sp.Expr:
    """`expr` cancelled and factored, or unchanged if that would make it much longer."""
    if expr.is_Atom or expr.has(sp.oo, sp.zoo, sp.nan, sp.Piecewise):
        return expr
    try:
        field = Field([expr])
        ratio = field(expr)
    except (TooLarge, ZeroDivisionError):
        return expr
    if len(ratio) > 3000:
        return expr
    result = field.factored(ratio)
    return result if sp.count_ops(result) <= 2 * sp.count_ops(expr) + 10 else expr


def coefficients(polynomial: fmpq_mpoly, variable: int = 0) -> list[fmpq_mpoly]:
    """The coefficients with respect to one variable, lowest power first."""
    groups: list[dict[tuple[int, ...], fmpq]] = [
        {} for _ in range(degree(polynomial, variable) + 1)
    ]
    for exponents, coefficient in polynomial.terms():
        rest = (*exponents[:variable], 0, *exponents[variable + 1 :])
        groups[int(exponents[variable])][rest] = coefficient
    return [polynomial.context().from_dict(group) for group in groups]


def univariate(polynomial: fmpq_mpoly, variable: int = 0) -> fmpq_poly:
    """A polynomial in which only that variable occurs, in FLINT's type for one variable."""
    return fmpq_poly([sum(c.coeffs()) for c in coefficients(polynomial, variable)])


def degree(polynomial: fmpq_mpoly, variable: int = 0) -> int:
    return int(polynomial.degrees()[variable])


def _reads_negative(polynomial: fmpq_mpoly) -> bool:
    # Parameters here are rates and probabilities: at small values 1 - p is positive, p - 1 is not.
    terms = list(polynomial.terms())
    lowest = min(sum(exponents) for exponents, _ in terms)
    return bool(next(c for exponents, c in terms if sum(exponents) == lowest) < 0)


def _collect_variables(expr: sp.Expr, found: set[sp.Expr], seen: set[sp.Expr]) -> None:
    if expr.is_Rational or expr in seen:
        return
    seen.add(expr)
    if expr.is_Add or expr.is_Mul:
        for argument in expr.args:
            _collect_variables(argument, found, seen)
    elif expr.is_Pow and expr.exp.is_Integer:
        _collect_variables(expr.base, found, seen)
    else:
        found.add(expr)
