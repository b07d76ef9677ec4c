"""Factorials and binomial coefficients as gamma ratios, and where that is allowed."""

from __future__ import annotations

import sympy as sp

_RATIOS = (sp.binomial, sp.RisingFactorial, sp.FallingFactorial)
GAMMA_LIKE = (*_RATIOS, sp.factorial, sp.beta)


def as_gammas(expr: sp.Expr) -> sp.Expr:
    """An expression that is equal where the `pole_guards` are positive."""

    def rewrite(node: sp.Expr) -> sp.Expr:
        x, n = node.args[0], node.args[-1]
        if isinstance(node, sp.beta):
            return sp.gamma(x) * sp.gamma(n) / sp.gamma(x + n)
        if isinstance(node, sp.factorial):
            return sp.gamma(x + 1)
        top, bottom = _arguments(node)
        if any(v.is_Integer and v <= 0 for v in (top, bottom)):
            return node
        ratio = sp.gamma(top) / sp.gamma(bottom)
        return ratio / sp.gamma(n + 1) if isinstance(node, sp.binomial) else ratio

    return expr.replace(lambda node: isinstance(node, GAMMA_LIKE), rewrite)


def pole_guards(expr: sp.Expr) -> list[sp.Expr]:
    """The arguments of the gamma functions in the numerators, unless a pole there is harmless.

    At such a pole the value is a convention: binomial(-1, -1) is 0, though binomial(x, x) tends
    to 1. With a whole lower index the function is rational in x, so continuity in x settles it.
    """
    guards = []
    for node in expr.atoms(*_RATIOS):
        (x, n), top = node.args, _arguments(node)[0]
        slopes = (x.diff(s) for s in x.free_symbols if not s.is_integer)
        movable = n.is_integer and any(slope.is_Rational and slope != 0 for slope in slopes)
        if not (movable or top.is_positive or top.is_integer is False):
            guards.append(top)
    return guards


def reflected(node: sp.Expr) -> sp.Expr:
    """The same value from a first argument of the other sign, if the second is whole."""
    if not (isinstance(node, _RATIOS) and node.args[1].is_integer):
        return node
    x, n = node.args
    other = 1 - n - x if isinstance(node, sp.RisingFactorial) else n - 1 - x
    return (-1) ** n * node.func(other, n)


def _arguments(node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    x, n = node.args
    return (x + n, x) if isinstance(node, sp.RisingFactorial) else (x + 1, x - n + 1)
