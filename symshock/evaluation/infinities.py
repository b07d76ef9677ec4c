"""Arithmetic with oo, as in a moment that is infinite for some parameters. No ball can do it."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import acb

from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.operations import Crossing
from symshock.numeric.balls import Value, is_finite

INFINITIES = (sp.oo, -sp.oo)
UNBOUNDED = (sp.Limit, Crossing)
"""The nodes that raise `Infinite`."""

_SOURCES = (*INFINITIES, *UNBOUNDED, sp.erfinv, sp.erfcinv)


def without_infinities(expr: sp.Expr, value: Callable[[sp.Expr], Value]) -> sp.Expr:
    """+oo, -oo, or an equal expression with its infinite cases and limits worked out.

    `value` encloses a part of it at the point in question.
    """
    if isinstance(expr, UNBOUNDED):
        limit = value(expr)
        return expr if is_finite(limit) else sp.oo if limit > 0 else -sp.oo
    if isinstance(expr, sp.erfinv | sp.erfcinv):
        level = value(expr.args[0] if isinstance(expr, sp.erfinv) else 1 - expr.args[0])
        return sp.oo if level == 1 else -sp.oo if level == -1 else expr
    if not expr.has(*_SOURCES):
        return expr
    if isinstance(expr, sp.Piecewise) and any(p.expr.has(*_SOURCES) for p in expr.args):
        numbered = sp.Piecewise(*((i, p.cond) for i, p in enumerate(expr.args)), evaluate=False)
        return without_infinities(expr.args[int(value(numbered))].expr, value)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)):
        return expr
    parts = [without_infinities(argument, value) for argument in expr.args]
    if not any(part in INFINITIES for part in parts):
        return expr if parts == list(expr.args) else expr.func(*parts)

    def stand_in(part: sp.Expr) -> sp.Expr:
        """Beside an infinity only the sign of a number counts, unless it is raised to that."""
        if part in INFINITIES:
            return part
        if isinstance(number := value(part), acb) or not is_finite(number):
            raise Undefined
        return sp.S(int(number > 0) - int(number < 0))

    if expr.is_Pow and (parts[0] is not sp.oo or stand_in(parts[1]) == 0):
        raise Undefined
    if (result := expr.func(*map(stand_in, parts))) not in (*INFINITIES, 0):
        raise Undefined
    return result
