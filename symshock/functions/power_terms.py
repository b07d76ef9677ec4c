"""Recognise c t^(beta - 1 + n) E(a t^alpha): the shape that integrates and transforms in closed
form."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from symshock.functions.matrix_forms import MittagLefflerForm, resolvent_form
from symshock.functions.mittag_leffler import MittagLefflerFamily, prabhakar

FRACTIONAL = (MittagLefflerFamily, MittagLefflerForm)


class PowerTerm(NamedTuple):
    """constant * t^(beta - 1 + extra) * function, whose argument is scale * t^alpha."""

    constant: sp.Expr
    extra: int
    function: MittagLefflerFamily | MittagLefflerForm
    scale: sp.Expr

    def antiderivative(self, t: sp.Symbol) -> sp.Expr:
        """The integral from 0: beta rises by one, and each extra power is one step by parts."""
        beta = self.function.args[1]
        steps = (
            (-1) ** j * sp.ff(self.extra, j) * self._with_beta(beta + j + 1)
            for j in range(self.extra + 1)
        )
        return self.constant * t ** (beta + self.extra) * sp.Add(*steps)

    def transform(self, s: sp.Expr) -> sp.Expr:
        alpha, beta = self.function.args[:2]
        x = sp.Dummy(positive=True)
        if isinstance(self.function, MittagLefflerForm):
            rational = resolvent_form(self.function.chain, x**alpha / self.scale) / self.scale
            image = x ** (alpha - beta) * rational
        else:
            gamma = self.function.parameters[2]
            image = x ** sp.expand(alpha * gamma - beta) / (x**alpha - self.scale) ** gamma
        return self.constant * (-1) ** self.extra * image.diff(x, self.extra).xreplace({x: s})

    def _with_beta(self, beta: sp.Expr) -> sp.Expr:
        if isinstance(self.function, MittagLefflerForm):
            return MittagLefflerForm(self.function.alpha, beta, *self.function.args[2:])
        alpha, _, gamma = self.function.parameters
        return prabhakar(alpha, beta, gamma, self.function.argument)


def power_terms(expr: sp.Expr, t: sp.Symbol) -> tuple[list[PowerTerm], sp.Expr]:
    """The terms of `expr` that have the shape, and the sum of the others."""
    recognised, rest = [], []
    for term in _distributed(expr):
        found = _recognise(term, t)
        if found is None:
            rest.append(term)
        else:
            recognised.append(found)
    return recognised, sp.Add(*rest)


def monomial(expr: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """(c, p) with expr = c t^p for t > 0. If expr is no monomial, c still contains t."""
    x = sp.Dummy(positive=True)
    constant, power = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(sp.expand_power_base(sp.factor_terms(expr.xreplace({t: x})))):
        base, exponent = factor.as_base_exp()
        while base.is_Pow:
            base, exponent = base.base, base.exp * exponent
        if base == x and not exponent.has(x):
            power += exponent
        else:
            constant *= factor
    return constant.xreplace({x: t}), sp.expand(power)


def _distributed(expr: sp.Expr) -> list[sp.Expr]:
    if expr.is_Add:
        return [term for part in expr.args for term in _distributed(part)]
    if expr.is_Mul and expr.has(*FRACTIONAL):
        expanded = sp.expand_mul(expr, deep=False)
        if expanded.is_Add:
            return _distributed(expanded)
    return [expr]


def _recognise(term: sp.Expr, t: sp.Symbol) -> PowerTerm | None:
    functions = [f for f in sp.Mul.make_args(term) if isinstance(f, FRACTIONAL) and f.has(t)]
    if len(functions) != 1:
        return None
    (function,) = functions
    alpha, beta = function.args[:2]
    argument = function.x if isinstance(function, MittagLefflerForm) else function.argument
    (constant, power), (scale, inner) = monomial(term / function, t), monomial(argument, t)
    extra = sp.expand(power - beta + 1)
    fixed = [constant, scale, *(a for a in function.args if a is not argument)]
    if any(part.has(t) for part in fixed) or sp.expand(inner - alpha) != 0:
        return None
    if not (extra.is_Integer and extra >= 0) or beta.is_negative:
        return None
    return PowerTerm(constant, int(extra), function, scale)
