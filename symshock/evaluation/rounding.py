"""From a ball to the number types of SymPy and mpmath, without touching any global precision."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, fmpq
from mpmath import libmp

from symshock.evaluation.refinement import accuracy, bits_for
from symshock.numeric.balls import FLINT_LOCK, Value, precision


def to_mpf_tuple(value: fmpq | arb, bits: int) -> tuple[int, int, int, int]:
    if isinstance(value, fmpq):
        return libmp.from_rational(int(value.p), int(value.q), bits, "n")
    mantissa, exponent = value.mid().man_exp()
    return libmp.from_man_exp(int(mantissa), int(exponent), bits, "n")


def to_mpmath(value: Value, bits: int) -> Any:
    """An mpf, or an mpc unless the imaginary part cannot be told from 0."""
    if not isinstance(value, acb):
        return mpmath.mp.make_mpf(to_mpf_tuple(value, bits))
    if value.imag.contains(0):
        return to_mpmath(value.real, bits)
    real = libmp.fzero if value.real.contains(0) else to_mpf_tuple(value.real, bits)
    return mpmath.mp.make_mpc((real, to_mpf_tuple(value.imag, bits)))


def to_sympy(enclose: Callable[[int], Value], digits: int) -> sp.Expr:
    """A Float that prints as the correctly rounded value; `enclose(bits)` supplies balls."""
    bits = bits_for(digits)
    for extra in (4, 40, bits + 100):
        value = enclose(bits + extra)
        parts = (value.real, value.imag) if isinstance(value, acb) else (value,)
        rounded = [_round(part, digits) for part in parts]
        if None not in rounded:
            break
    else:
        # A tie in the last digit, or a part that is negligible beside the other.
        rounded = [_round(part, digits, insist=True) for part in parts]
    return sp.Add(*map(sp.Mul, rounded, (1, sp.I)))


def _round(value: fmpq | arb, digits: int, insist: bool = False) -> sp.Expr | None:
    if value == 0:
        return sp.S.Zero
    if accuracy(value) < bits_for(digits):
        return sp.S.Zero if insist else None
    bits = libmp.dps_to_prec(digits)
    nearest = to_mpf_tuple(value, bits)
    with FLINT_LOCK, precision(3 * bits + 200 + abs(nearest[2]).bit_length()):
        size = abs(arb(value))
        scale = arb(10) ** (digits - 1 - size.lower().log_base(10).lower().floor())
        decimal = (size * scale + 0.5).floor().unique_fmpz()
        if decimal is None:
            return sp.Float._new(nearest, bits) if insist else None
        # Printing rounds a second time: step towards the right decimal if that would miss it.
        offset = arb(int(nearest[1])) * arb(2) ** int(nearest[2]) * scale - decimal
        if not abs(offset) < 0.49:
            inwards = -1 if (offset > 0) != bool(nearest[0]) else 1
            step = libmp.from_man_exp(inwards, nearest[2] + nearest[3] - bits)
            nearest = libmp.mpf_add(nearest, step, bits, "n")
    return sp.Float._new(nearest, bits)
