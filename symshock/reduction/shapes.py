"""An integrand on the positive axis, taken apart."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import integer, positive, real
from symshock.reduction.monomials import gathered, power_of, powers_of


class Binomial(NamedTuple):
    """(1 + scale x^step)^power."""

    scale: sp.Expr
    step: sp.Expr
    power: sp.Expr


class Shape(NamedTuple):
    """constant * x^(s - 1) * exp(-sum of rate x^step) * binomials * special, for x > 0."""

    constant: sp.Expr
    s: sp.Expr
    rates: dict[sp.Expr, sp.Expr]
    binomials: list[Binomial]
    special: list[sp.Expr]


def shape_of(body: sp.Expr, x: sp.Symbol, known: Assumed) -> Shape:
    constant, rest = body.as_independent(x, as_Add=False)
    s, rates, special = sp.S.One, {}, []
    binomials: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for part in (p for p in sp.Mul.make_args(gathered(rest, x)) if p != 1):
        base, exponent = power_of(part)
        if isinstance(part, sp.exp) and (powers := powers_of(part.exp, x)) is not None:
            constant *= sp.exp(powers.pop(sp.S.Zero, 0))
            rates = {step: -c for step, c in powers.items()}
        elif base == x and not exponent.has(x):
            s += exponent
        elif not exponent.has(x) and (split := _binomial(base, exponent, x, known)):
            lead, p, scale, step = split
            constant, s = constant * lead**exponent, s + p * exponent
            binomials[scale, step] = binomials.get((scale, step), 0) + exponent
        else:
            special.append(part)
    merged = [Binomial(*key, c) for key, c in binomials.items() if sp.expand(c) != 0]
    return Shape(constant, sp.expand(s), rates, merged, special)


def _binomial(
    base: sp.Expr, exponent: sp.Expr, x: sp.Symbol, known: Assumed
) -> tuple[sp.Expr, ...] | None:
    """(a, p, b, step) with base = a x^p (1 + b x^step), if a x^p may leave the power."""
    powers = powers_of(base, x) if base.is_Add else None
    if powers is None or len(powers) != 2:
        return None
    (p, a), (q, b) = powers.items()
    if known.sign(q - p) == -1:
        (p, a), (q, b) = (q, b), (p, a)
    if known.show(integer(exponent)) or known.show(positive(a), real(p)):
        return a, p, factor(b / a), factor(q - p)
    return None


def monomial(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, p) if `expr` is c x^p."""
    powers = powers_of(expr, x) or {}
    return next(((c, p) for p, c in powers.items()), None) if len(powers) == 1 else None
