"""Other expressions with the sign of a given one, whose derivatives may be simpler."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import Field, TooLarge, coefficients, factor, factorize
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.reduction.factorials import as_gammas
from symshock.reduction.hypotheses import Step
from symshock.verification import calculus
from symshock.verification.algebra import Algebra, Quotient
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Statement
from symshock.verification.regions import Region
from symshock.verification.signs import Signs, signs_of

_PRIMITIVES: tuple[type[sp.Expr], ...] = (sp.log, sp.erf, sp.erfc, sp.atan, sp.asinh)
_PRIMITIVES += (sp.lowergamma, sp.uppergamma, sp.expint)
_PRIMITIVES += (sp.Ei, sp.loggamma, sp.polygamma, sp.harmonic, sp.Sum, sp.Integral)
"""Functions whose derivative or difference is simpler than they are."""

_GAMMAS = (sp.gamma, sp.factorial, sp.binomial, sp.beta, sp.RisingFactorial)
_MOST_TERMS = 200


class Factored(NamedTuple):
    """An expression as `sign` times the `unknown` factors, times factors that are not negative
    (positive, for a strict inequality). A factor may be a divisor."""

    sign: int
    unknown: list[sp.Expr]
    quotient: Quotient
    polynomials: list[sp.Expr]
    """The unknown factors in the variables of the quotient."""

    @property
    def core(self) -> sp.Expr:
        return self.sign * self.unknown[0]

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.quotient.steps

    @property
    def product(self) -> sp.Expr:
        return self.quotient.factored


def factored(expr: sp.Expr, strict: bool, algebra: Algebra) -> Factored | None:
    """From the normal form, unless that brings in complex numbers or harder functions."""
    quotient, signs = algebra.reduced(expr), algebra.facts.signs
    alien = [kind for kind in (sp.I, sp.hyper, MittagLefflerFamily) if not expr.has(kind)]
    try:
        if quotient is None or quotient.functions.has(*alien):
            quotient = Quotient.plain(expr)
    except (TooLarge, ZeroDivisionError):
        return None
    field, ratio, meanings, _ = quotient
    if not ratio or len(ratio) > _MOST_TERMS:
        return None
    total, unknown, polynomials = 1, [], []
    for part in ratio.parts:
        unit, factors = factorize(part)
        total *= 1 if unit > 0 else -1
        for irreducible, power in factors:
            polynomial = field.expanded(irreducible)
            value = polynomial.xreplace(meanings)
            sign = signs.strict(value) if strict else signs.weak(value)
            if sign is None and not strict and power % 2 == 0 and signs.is_real(value):
                continue
            if sign is None and power % 2 == 0:
                return None
            if sign is None:
                unknown.append(value)
                polynomials.append(polynomial)
            total *= (sign or 1) ** power
    return Factored(total, unknown, quotient, polynomials)


def factored_apart(expr: sp.Expr, region: Region) -> Factored | None:
    """Strictly, and for every point of a region without faces."""
    facts = RegionFacts(region, Statement(sp.S.Zero, "<", expr))
    parts = factored(expr, True, Algebra(facts))
    return None if facts.apart else parts


def with_the_sign_of(expr: sp.Expr, region: Region) -> Iterator[sp.Expr]:
    """Expressions that have the sign of `expr` at each point, itself first."""
    yield expr
    if (parts := factored_apart(expr, region)) is not None and len(parts.unknown) == 1:
        yield from (*isolated(parts, region), *_logarithms(parts, region), parts.core)


def equivalents(expr: sp.Expr, parts: Factored, region: Region) -> Iterator[tuple[str, sp.Expr]]:
    """Simpler expressions with the sign of `expr`, whose one unknown factor is the core."""
    signs = signs_of(region)
    if (power := _exponentiated(parts.core, signs)) is not None:
        yield "By taking exponentials", power
    elif (
        gap := _arguments_apart(expr, region) or _arguments_apart(parts.core, region)
    ) is not None:
        yield "Since a function is strictly monotone", gap
    else:
        own = log_ratio(expr, signs) if expr.has(*_GAMMAS) else None
        for logarithm in _logarithms(parts, region) if own is None else [own]:
            yield "By taking logarithms of two positive terms", logarithm


def _exponentiated(expr: sp.Expr, signs: Signs) -> sp.Expr | None:
    """A sum of whole multiples of logarithms, as the difference of two products."""
    weights = expr.as_content_primitive()[1].as_coefficients_dict()
    logarithms = {f: c for f, c in weights.items() if isinstance(f, sp.log)}
    if logarithms != weights or not all(c.is_Integer and abs(c) <= 12 for c in weights.values()):
        return None
    if not all(signs.strict(f.args[0]) == 1 for f in weights):
        return None
    if any(
        f.args[0].has(sp.Function) or f.args[0].atoms(sp.Pow) - _whole_powers(f) for f in weights
    ):
        return None  # it would only undo the taking of logarithms
    top, bottom = (
        sp.Mul(*(f.args[0] ** (side * c) for f, c in weights.items() if side * c > 0))
        for side in (1, -1)
    )
    return top - bottom


def _whole_powers(expr: sp.Expr) -> set[sp.Expr]:
    return {power for power in expr.atoms(sp.Pow) if power.exp.is_Rational}


def _arguments_apart(expr: sp.Expr, region: Region) -> sp.Expr | None:
    """u - v or v - u for c (f(u) - f(v)), where f is strictly monotone between them."""
    functions = sorted(
        (f for f in expr.atoms(sp.Function) if isinstance(f, _PRIMITIVES) and f.free_symbols),
        key=sp.default_sort_key,
    )
    if len(functions) != 2 or len({(f.func, f.args[:-1]) for f in functions}) != 1:
        return None
    (first, second), signs, z = functions, signs_of(region), sp.Dummy("z", real=True)
    weight = expr.xreplace({first: z, second: sp.S.Zero}) / z
    if sp.expand_mul(weight * (first - second) - expr) != 0 or (weight := factor(weight)).has(z):
        return None
    between = calculus.with_variable(region, z, first.args[-1], second.args[-1])
    if not (signs.is_smooth(first) and signs.is_smooth(second)):
        return None
    slope = calculus.derivative(first.func(*first.args[:-1], z), z, between)
    sign = slope is not None and signs_of(between).strict(weight * slope)
    return sign * (first.args[-1] - second.args[-1]) if sign else None


def _binomials(parts: Factored) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each way to write the core as a + b T, with T a power of one function."""
    polynomial, meanings = parts.sign * parts.polynomials[0], parts.quotient.meanings
    field = Field([polynomial])
    top = field(polynomial).numerator
    for index, variable in list(enumerate(field.variables))[1:]:
        function = meanings.get(variable, variable)
        terms = [(n, c) for n, c in enumerate(coefficients(top, index)) if not c.is_zero()]
        if len(terms) == 2 and terms[0][0] == 0 and function.free_symbols and not function.is_Atom:
            a, b = (factor(field.expanded(c)).xreplace(meanings) for _, c in terms)
            yield a, b, function ** terms[1][0]


def isolated(parts: Factored, region: Region) -> Iterator[sp.Expr]:
    """a + b T as a/|b| + sign(b) T, so that a derivative removes T."""
    for a, b, function in _binomials(parts):
        if isinstance(function, _PRIMITIVES) and (sign := signs_of(region).strict(b)):
            yield sp.powsimp(a / (sign * b), combine="exp") + sign * function


def _logarithms(parts: Factored, region: Region) -> list[sp.Expr]:
    """P - Q as log P - log Q, where both are positive and the logarithms come apart."""
    signs, found = signs_of(region), []
    for a, b, function in _binomials(parts):
        low, high = signs.strict(a), signs.strict(b)
        opposite = low and high and high == -low
        if opposite and not isinstance(function, _PRIMITIVES) and signs.strict(function) == 1:
            found.append(high * (log_of(high * b * function, signs) - log_of(low * a, signs)))
    return sorted(set(found), key=sp.default_sort_key)[:1]


def log_ratio(expr: sp.Expr, signs: Signs) -> sp.Expr | None:
    """log P - log Q, if `expr` is P - Q for two positive products."""
    terms = sorted(sp.Add.make_args(expr), key=lambda term: signs.strict(term) or 0)
    if [signs.strict(term) for term in terms] != [-1, 1]:
        return None
    return log_of(terms[1], signs) - log_of(-terms[0], signs)


def log_of(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """The logarithm of a positive expression, as a sum where its factors have known signs."""
    if isinstance(expr, sp.exp) and signs.is_real(expr.exp):
        return expr.exp
    if expr.is_Pow and signs.is_real(expr.exp) and signs.strict(expr.base) == 1:
        return expr.exp * log_of(expr.base, signs)
    if expr.is_Mul and all(known := [signs.strict(part) for part in expr.args]):
        return sp.Add(*(log_of(s * part, signs) for s, part in zip(known, expr.args, strict=True)))
    if isinstance(expr, _GAMMAS) and (ratio := as_gammas(expr)) != expr:
        positive = all(signs.strict(g.args[0]) == 1 for g in ratio.atoms(sp.gamma))
        if positive and signs.strict(ratio) == 1:
            return log_of(ratio, signs)
    return sp.log(expr)
