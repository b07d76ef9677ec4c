"""Write an integrand as a product of powers, as far as the signs on its range allow."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import factor
from symshock.functions.matrix_forms import Form
from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import integer, positive, real


def tidy(expr: sp.Expr, x: sp.Symbol, known: Assumed) -> sp.Expr:
    """An equal expression in which powers, exponentials and logarithms of products are split."""
    if expr.is_Atom or not isinstance(expr, sp.Expr) or not expr.has(x):
        return expr
    if expr.is_Add:
        return sp.Add(*(tidy(term, x, known) for term in expr.args))
    if expr.is_Mul:
        return gathered(sp.Mul(*(tidy(part, x, known) for part in expr.args)), x)
    if isinstance(expr, sp.exp):
        return _exponential(tidy(expr.exp, x, known), x, known)
    if isinstance(expr, sp.log):
        return _logarithm(_as_product(tidy(expr.args[0], x, known), x), known)
    if expr.is_Pow and expr.exp.has(x):
        if known.show(positive(expr.base)):
            return tidy(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), x, known)
    elif expr.is_Pow:
        return _power(_as_product(tidy(expr.base, x, known), x), expr.exp, x, known)
    elif isinstance(expr, sp.hyper):
        return sp.hyper(expr.ap, expr.bq, tidy(expr.argument, x, known))
    elif expr.is_Function and not isinstance(expr, Form):
        return expr.func(*(tidy(argument, x, known) for argument in expr.args))
    return expr


def gathered(product: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """With one power of each base that depends on x, and one exponential."""
    constant, rest = product.as_independent(x, as_Add=False)
    exponents: dict[sp.Expr, sp.Expr] = {}
    for part in sp.Mul.make_args(rest):
        base, exponent = (sp.E, part.exp) if isinstance(part, sp.exp) else power_of(part)
        exponents[base] = exponents.get(base, 0) + exponent
    return constant * sp.Mul(*(base ** sp.expand_mul(e) for base, e in exponents.items()))


def power_of(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return expr.args if expr.is_Pow else (expr, sp.S.One)


def powers_of(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """{p: c} if `expr` is a sum of terms c x^p."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(_multiplied_out(expr, x)):
        constant, rest = gathered(term, x).as_independent(x, as_Add=False)
        base, exponent = (x, sp.S.Zero) if not rest.has(x) else power_of(rest)
        if base != x or exponent.has(x):
            return None
        key = factor(exponent)
        found[key] = found.get(key, 0) + constant * (rest if exponent == 0 else 1)
    return {p: c for p, c in ((p, factor(c)) for p, c in found.items()) if c != 0}


def _multiplied_out(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if not expr.has(x):
        return expr
    if expr.is_Add:
        return sp.Add(*(_multiplied_out(term, x) for term in expr.args))
    terms = [sp.S.One]
    for part in sp.Mul.make_args(expr):
        base, exponent = power_of(part)
        if base.is_Add and base.has(x) and exponent in range(1, 13):
            for _ in range(exponent):
                pieces = sp.Add.make_args(_multiplied_out(base, x))
                terms = list(sp.Add.make_args(sp.Add(*(t * p for t in terms for p in pieces))))
        else:
            terms = [term * part for term in terms]
    return sp.Add(*terms)


def multiplied_out(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The terms of `expr`, with like ones collected."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(_multiplied_out(expr, x)):
        constant, rest = gathered(term, x).as_independent(x, as_Add=False)
        found[rest] = found.get(rest, 0) + constant
    return [term for rest, c in found.items() if (term := factor(c) * rest) != 0]


def _as_product(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A sum with a denominator in x, or with more than two powers of x, is factored."""
    if not expr.is_Add or not expr.is_rational_function(x):
        return expr
    powers = powers_of(expr, x)
    if powers is not None and len(powers) <= 2:
        return sp.Add(*(c * x**p for p, c in powers.items()))
    return factor(expr)


def _power(base: sp.Expr, exponent: sp.Expr, x: sp.Symbol, known: Assumed) -> sp.Expr:
    whole, result, rest = known.show(integer(exponent)), sp.S.One, sp.S.One
    for part in sp.Mul.make_args(base):
        inner, power = part.as_base_exp()
        if whole or known.show(positive(inner), real(power)):
            result *= inner ** sp.expand_mul(power * exponent)
        elif power.is_Integer and known.show(positive(-inner)):
            result, rest = result * (-inner) ** (power * exponent), rest * (-1) ** power
        else:
            rest *= part
    return gathered(result * rest**exponent, x)


def _exponential(argument: sp.Expr, x: sp.Symbol, known: Assumed) -> sp.Expr:
    result, rest = sp.S.One, sp.S.Zero
    for term in multiplied_out(argument, x):
        constant, moving = term.as_independent(x, as_Add=False)
        if not term.has(x):
            result *= sp.exp(term)
        elif isinstance(moving, sp.log):
            result *= _power(moving.args[0], constant, x, known)
        else:
            rest += term
    return result * sp.exp(rest)


def _logarithm(argument: sp.Expr, known: Assumed) -> sp.Expr:
    total, rest = sp.S.Zero, sp.S.One
    for part in sp.Mul.make_args(argument):
        inner, power = part.as_base_exp()
        if known.show(positive(inner), real(power)):
            total += power * sp.log(inner)
        elif power.is_Integer and known.show(positive(-inner)):
            total, rest = total + power * sp.log(-inner), rest * (-1) ** power
        else:
            rest *= part
    return total + sp.log(rest)
