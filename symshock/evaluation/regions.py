"""Bounds of an expression on a box of the complex plane, where it is holomorphic."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb, arb, fmpq

from symshock.errors import SymshockError
from symshock.evaluation.compiler import ANALYTIC, Compiler
from symshock.evaluation.scalar_functions import Undefined
from symshock.numeric import quadrature
from symshock.numeric.balls import FLINT_LOCK, UNKNOWN, Ball, ball, precision

_BITS = 64


class Continuation:
    """The function that agrees with `expr` for real x, as its other symbols stay fixed."""

    def __init__(self, expr: sp.Expr, x: sp.Symbol, others: Sequence[sp.Symbol] = ()) -> None:
        if not x.is_real and expr.has(sp.Abs, sp.re, sp.im, sp.conjugate):
            real = sp.Dummy(real=True)
            expr, x = expr.xreplace({x: real}), real
        compiler = Compiler((x, *others))
        self._node = compiler.compile(expr)
        self._slots = [compiler.slot(symbol) for symbol in (x, *others)]

    def __call__(self, box: acb, *others: fmpq) -> Ball:
        """A ball that holds it throughout the box; not finite unless it is holomorphic there."""
        with FLINT_LOCK, precision(_BITS):
            return self._value(box, True, *others)

    def integral(self, start: fmpq, stop: fmpq, tolerance: arb) -> acb:
        """The integral over a short stretch, at the working precision."""
        return quadrature.segment(self._value, start, stop, tolerance)

    def _value(self, x: acb, analytic: bool, *others: fmpq) -> Ball:
        where = x.real if x.imag.is_zero() and not analytic else x
        point = dict(zip(self._slots, (where, *others), strict=True))
        try:
            return ball(self._node({ANALYTIC: analytic, **point}))
        except (SymshockError, Undefined):
            return UNKNOWN
