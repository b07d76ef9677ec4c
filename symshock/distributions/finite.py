"""Quantities that may be infinite."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symshock.algebra.powers import factor_powers
from symshock.algebra.short_forms import shorten


class Finite(NamedTuple):
    """A quantity that equals `value` under `condition`, and is infinite otherwise."""

    value: sp.Expr
    condition: sp.Basic = sp.true

    def expression(self) -> sp.Expr:
        return shorten(sp.Piecewise((self.value, self.condition), (sp.oo, True)))


INFINITE = Finite(sp.oo, sp.false)


def finite_if(condition: sp.Basic | bool, value: Callable[[], sp.Expr]) -> Finite:
    return INFINITE if condition == sp.false else Finite(value(), sp.sympify(condition))


def combined(function: Callable[..., sp.Expr], *parts: Finite) -> Finite:
    """A function of quantities that is finite where all of them are."""
    conditions = sp.And(*(part.condition for part in parts))
    return finite_if(conditions, lambda: factor_powers(function(*(part.value for part in parts))))
