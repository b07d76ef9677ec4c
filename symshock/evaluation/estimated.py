"""An expression in float64 arithmetic with running error bounds, for scattered points.

A table pays only if many points share all arguments but one. In fitting they do not.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import sympy as sp

from symshock.functions.mittag_leffler import mittag_leffler
from symshock.numeric import estimates, parabola
from symshock.numeric.estimates import ROUNDING, Estimate, Floats

_ACCEPTED = 2.0**-46
_PESSIMISM = 128
"""The contour rule's bound takes all its roundings at their worst, and counts here for this many
times less. So a value that is accepted is proved to 2^-39, and in practice good to 2^-46."""


class _NoRule(Exception):
    pass


def estimate(
    expr: sp.Expr, arrays: Mapping[sp.Symbol, Floats], constant: Callable[[sp.Expr], Estimate]
) -> Floats | None:
    """The values, with NaN where too much may have cancelled; None if some function has no rule.

    `constant` gives the parts that depend on none of the arrays.
    """
    known = {symbol: Estimate(array, np.zeros(())) for symbol, array in arrays.items()}

    def value(part: sp.Expr) -> Estimate:
        if part not in known:
            known[part] = build(part) if part.has(*arrays) else constant(part)
        return known[part]

    def build(part: sp.Expr) -> Estimate:
        if part.is_Add:
            return reduce(estimates.add, map(value, part.args))
        if part.is_Mul and part.args[0] == -1:
            return estimates.negate(value(-part))
        if part.is_Mul:
            return reduce(estimates.multiply, map(value, part.args))
        if isinstance(part, mittag_leffler):
            alpha, beta, z = part.args
            return _mittag_leffler(value(1 - beta), value(alpha - beta), value(-z))
        if (rule := _RULES.get(type(part))) is None:
            raise _NoRule
        return rule(*map(value, part.args))

    with np.errstate(all="ignore"):
        try:
            result = value(expr)
        except _NoRule:
            return None
        return np.where(result.relative + ROUNDING < _ACCEPTED, result.value, np.nan)


def _mittag_leffler(a: Estimate, b: Estimate, x: Estimate) -> Estimate:
    value, error = parabola.mittag_leffler(a, b, x)
    inherited = x.relative * (2 * np.abs(value) + x.value * np.exp(-x.value))
    return Estimate(value, error / _PESSIMISM + inherited)


_RULES: dict[type, Callable[..., Estimate]] = {
    sp.Pow: estimates.power,
    sp.exp: estimates.exp,
    sp.log: estimates.log,
}
