"""Proven bounds for the far end of a sum or an integral."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from flint import acb, arb

from symshock.evaluation import growth as scales
from symshock.evaluation.compiler import Program
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.stand_ins import SpecialAsymptotics
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc, precision

_BITS = 64


@lru_cache(maxsize=512)
def tail_bound(expr: sp.Expr, x: sp.Symbol, others: tuple[sp.Symbol, ...]) -> TailBound:
    return TailBound(expr, x, others)


class TailBound:
    """Bounds both the integral of |expr| over x >= X and, for a whole X, its sum."""

    def __init__(self, expr: sp.Expr, x: sp.Symbol, others: tuple[sp.Symbol, ...]) -> None:
        asymptotics = SpecialAsymptotics(x)
        factor, growth = asymptotics.of(expr)
        start, bound = asymptotics.start, sp.S.Zero
        if factor != 0:
            # If the slope in log-log scale stays below -k < -1, the scale is below a power x^-k.
            excess = -asymptotics.slope(growth) - 1
            asymptotics.positive.append(excess)
            length = start / excess + (1 if x.is_integer else 0)
            scale = sp.exp(scales.exponent(growth, start), evaluate=False)
            bound = sp.Mul(factor, scale, length, evaluate=False)  # SymPy would simplify, slowly
        symbols = (start, *others, *asymptotics.vanishing, *asymptotics.bounded)
        self._ranges = [arb(0.5, 0.5)] * len(asymptotics.vanishing)
        self._ranges += [arb(0, 1)] * len(asymptotics.bounded)
        self._bound = Program(bound, symbols)
        self._conditions = [Program(c, symbols) for c in set(asymptotics.positive)]

    def __call__(self, start: arb, *others: Value) -> Ball:
        values = (start, *others, *self._ranges)
        with precision(_BITS):
            try:
                for condition in self._conditions:
                    value = condition(*values)
                    if isinstance(value, acb) or not value > 0:
                        return UNKNOWN
                bound = ball(self._bound(*values))
            except Undefined:
                return UNKNOWN
        return disc(bound.abs_upper(), bound) if bound.is_finite() else UNKNOWN
