"""The term of a sum, taken apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.factorials import GAMMA_LIKE, as_gammas, pole_guards, reflected
from symshock.reduction.workspace import line

LARGEST_SHIFT = 40


class Term(NamedTuple):
    """constant * rational(k) * base^k * product of gamma(argument)^power * product of special."""

    constant: sp.Expr
    rational: sp.Expr
    base: sp.Expr
    gammas: dict[sp.Expr, int]
    special: list[sp.Expr]

    def value(self, k: sp.Symbol, n: sp.Expr | int) -> sp.Expr:
        gammas = (sp.gamma(z.xreplace({k: sp.S(n)})) ** p for z, p in self.gammas.items())
        rest = sp.Mul(self.rational, *self.special).xreplace({k: sp.S(n)})
        return sp.Mul(self.constant, self.base**n, rest, *gammas)


def in_gammas(term: sp.Expr) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """Forms of `term` in gamma functions, each equal to it where its guards are positive."""
    yield as_gammas(term), pole_guards(term)
    mirrored = term.xreplace({f: reflected(f) for f in term.atoms(*GAMMA_LIKE) if pole_guards(f)})
    if mirrored != term:
        yield as_gammas(mirrored), pole_guards(mirrored)


def parse(term: sp.Expr, k: sp.Symbol) -> Term:
    """The parts of a term in gamma functions, for an integer k."""
    constant, rest = term.as_independent(k, as_Add=False)
    rational, base, special = sp.S.One, sp.S.One, []
    gammas: Counter[sp.Expr] = Counter()
    for part in sp.Mul.make_args(rest):
        inner, exponent = part.as_base_exp()
        if part.is_rational_function(k):
            rational *= part
        elif not inner.has(k) and (linear := line(exponent, k)):
            constant, base = constant * inner ** linear[0], base * inner ** linear[1]
        elif isinstance(inner, sp.gamma) and exponent.is_Integer:
            gammas[sp.expand(inner.args[0])] += int(exponent)
        else:
            special.append(part)
    for top, bottom in permutations(list(gammas), 2):  # Gamma(x + n)/Gamma(x) is rational
        steps = top - bottom
        while gammas[top] > 0 > gammas[bottom] and steps.is_Integer and abs(steps) <= LARGEST_SHIFT:
            gammas[top], gammas[bottom] = gammas[top] - 1, gammas[bottom] + 1
            rational *= sp.Mul(*(bottom + j for j in range(steps)))
            rational /= sp.Mul(*(bottom + j for j in range(steps, 0)))
    return Term(constant, factor(rational), base, {z: n for z, n in gammas.items() if n}, special)


def falling_coefficients(polynomial: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """c_j with polynomial = sum of c_j k (k - 1) ... (k - j + 1), by Newton's differences."""
    values = [
        polynomial.xreplace({k: sp.S(j)}) for j in range(max(sp.degree(polynomial, k), 0) + 1)
    ]
    weights = []
    for j in range(len(values)):
        weights.append(factor(values[0] / sp.factorial(j)))
        values = [b - a for a, b in zip(values, values[1:], strict=False)]  # noqa: RUF007
    return weights


def partial_fractions(
    rational: sp.Expr, k: sp.Symbol
) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr, int]]] | None:
    """A polynomial, and (c, a, m) for each term c/(k + a)^m; None unless the poles are rational
    in the parameters. The caller checks the sum."""
    top, bottom = sp.fraction(sp.together(rational))
    orders: Counter[sp.Expr] = Counter()
    for part in sp.Mul.make_args(sp.factor(bottom, k)):
        base, exponent = part.as_base_exp()
        if base.has(k):
            if not (linear := line(base, k)):
                return None
            orders[factor(linear[0] / linear[1])] += int(exponent)
    fractions = []
    for a, order in orders.items():
        regular = sp.cancel(rational * (k + a) ** order)
        for j in range(order):
            c = factor(regular.diff(k, j).xreplace({k: -a}) / sp.factorial(j))
            fractions += [(c, a, order - j)] if c != 0 else []
    return sp.quo(top, bottom, k), fractions
