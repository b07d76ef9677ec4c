"""What the rules for sums, products and integrals are given to work with."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import sympy as sp

from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import Step


class Workspace(Protocol):
    known: Assumed
    steps: list[Step]

    def is_zero(self, expr: sp.Expr) -> bool:
        """Whether `expr` is shown to be 0 wherever it is defined."""

    def close(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with a closed form for each operation that has one."""


class Problem(NamedTuple):
    """One operation. The variable is fresh, and the facts know its range."""

    body: sp.Expr
    variable: sp.Symbol
    low: sp.Expr
    high: sp.Expr


def distribute(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Terms that add up to `expr`, none with a factor that is a sum in `variable`, unless that
    is a polynomial."""
    if not expr.has(variable):
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in distribute(part, variable)]
    terms = [sp.S.One]
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if base.is_Add and exponent in range(1, 7) and not base.is_polynomial(variable):
            parts = distribute(sp.expand_multinomial(factor, deep=False), variable)
        else:
            parts = [factor]
        terms = [term * part for term in terms for part in parts]
    return terms


def linear_in(expr: sp.Expr, kinds: tuple[type, ...]) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
    """The coefficients of the nodes of those kinds, and the rest.

    Nothing is cancelled or divided, so each part is defined where `expr` is.
    """
    if isinstance(expr, kinds):
        return {expr: sp.S.One}, sp.S.Zero
    coefficients: dict[sp.Expr, sp.Expr] = {}
    if expr.is_Add:
        parts = [linear_in(term, kinds) for term in expr.args]
        for node, coefficient in (item for part, _ in parts for item in part.items()):
            coefficients[node] = coefficients.get(node, 0) + coefficient
        return coefficients, sp.Add(*(rest for _, rest in parts))
    if expr.is_Mul and len(holders := [f for f in expr.args if f.has(*kinds)]) == 1:
        scale = sp.Mul(*(f for f in expr.args if f not in holders))
        coefficients, rest = linear_in(holders[0], kinds)
        return {node: scale * c for node, c in coefficients.items()}, scale * rest
    return {}, expr


def line(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(value at 0, slope) if `expr` is linear in `x`."""
    if not expr.is_polynomial(x) or (slope := sp.expand_mul(expr.diff(x))).has(x):
        return None
    return expr.xreplace({x: sp.S.Zero}), slope
