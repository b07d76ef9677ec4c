"""Parameters that vary with time: intensities, thresholds and chances."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symshock.algebra.exact import without_floats
from symshock.errors import ModelError
from symshock.evaluation.certified import enclose
from symshock.functions.base import bound_variable

PROBES = [sp.Rational(7, 8) * 2**n for n in map(sp.Integer, range(-8, 13))]

_CONTINUOUS = (sp.Add, sp.Mul, sp.Max, sp.Min, sp.exp, sp.sin, sp.cos, sp.atan, sp.tanh, sp.erf)


def function_of_time(value: Any, name: str) -> Any:
    """A `Lambda` of one variable made exact, its value if that is constant, or any other input."""
    if not isinstance(value, sp.Lambda):
        if callable(value) and not isinstance(value, sp.Expr):
            raise ModelError(f"{name} is a Python function; write it as sympy.Lambda(t, ...)")
        return value
    if len(value.variables) != 1:
        raise ModelError(f"{name} must be a Lambda of one variable, the time")
    function = without_floats(value)
    return function if function.variables[0] in function.expr.free_symbols else function.expr


def negative_at(function: sp.Lambda) -> Iterator[sp.Expr]:
    """Those of some times at which the function is negative."""
    for t in PROBES:
        value = function(t)
        if value.is_negative if value.free_symbols else enclose(value, 2) < 0:
            yield t


def trend(function: sp.Lambda) -> int | None:
    """+1 if it is shown to be continuous and never to fall for t > 0; -1 if never to rise."""
    t = bound_variable("t", function, positive=True)
    if not is_continuous(value := function(t), t):
        return None
    slope = value.diff(t).replace(sp.Heaviside, lambda *_: sp.Dummy(nonnegative=True))
    for form in (slope, sp.factor(slope)):
        if form.is_nonnegative or form.is_nonpositive:
            return 1 if form.is_nonnegative else -1
    return None


def is_continuous(expr: sp.Expr, t: sp.Symbol) -> bool:
    """Whether its form shows that, for t > 0."""
    if expr == t or not expr.has(t):
        return True
    if isinstance(expr, sp.Pow | sp.log):
        whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
        if not (whole_power or expr.args[0].is_positive):
            return False
    elif isinstance(expr, sp.lowergamma | sp.uppergamma):
        if not all(part.is_positive for part in expr.args):
            return False
    elif not isinstance(expr, _CONTINUOUS):
        return False
    return all(is_continuous(part, t) for part in expr.args)
