"""Raise the working precision until a ball is tight enough."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError
from symshock.numeric import work
from symshock.numeric.balls import FLINT_LOCK, Value

_GUARD_BITS = 20


class NotFinite(PrecisionError):
    """No precision gave a finite ball."""


def bits_for(digits: int) -> int:
    """Bits that leave the decimal after the last one asked for in no doubt."""
    return int(digits * 3.3219281) + 8


def accuracy(value: Value) -> float:
    """Relative accuracy in bits; of a complex ball, relative to its modulus."""
    if isinstance(value, fmpq) or (value.is_exact() and value.is_finite()):
        return float("inf")
    return value.rel_accuracy_bits() if value.is_finite() else float("-inf")


def refine(
    compute: Callable[[], Value],
    bits: int,
    is_zero: Callable[[], bool] | None = None,
    extra_bits: int = limits.EXTRA_BITS,
) -> Value:
    """A result of `compute` with `bits` correct bits. `is_zero` may prove a stubborn 0 exact."""
    working = -(-(bits + _GUARD_BITS) // 16) * 16
    cap = 4 * bits + extra_bits
    with FLINT_LOCK, work.allowance(bits):
        saved = ctx.prec
        try:
            while True:
                ctx.prec = working
                value = compute()
                reached = accuracy(value)
                if reached >= bits:
                    return value
                # A sum or an integral that fails twice has met a singular point.
                spent = work.share_spent() if working > 2 * bits else 0
                if not value.is_finite() and (
                    spent > 0.02 or working >= 4 * bits + extra_bits // 8
                ):
                    raise NotFinite(_shortfall(value, working))
                last = working >= cap or (reached <= 0 and spent > 0.1)  # the next would spend all
                # Exact algebra on sums and integrals is dearer than a few more bits.
                due = last or working > 2 * bits + (400 if spent > 0.0005 else 0)
                if is_zero and due and reached <= 0 and value.is_finite():
                    if is_zero():
                        return fmpq()
                    is_zero = None
                if last:
                    raise PrecisionError(_shortfall(value, working))
                # Few distinct precisions, so that neighbouring points share their caches.
                missing = int(bits - reached) + 16 if reached > 0 else working
                step = max(32, 1 << (working.bit_length() - 3))
                working = min(-(-(working + missing) // step) * step, cap)
        finally:
            ctx.prec = saved


def _shortfall(value: arb | acb, working: int) -> str:
    if not value.is_finite():
        return (
            f"no finite enclosure was found with {working} bits: the expression may be undefined "
            "here, or beyond the methods in docs/numerics.md"
        )
    if value.contains(0):
        size = value.abs_upper().str(2, radius=False)
        return f"the value is below {size} but was not proved to be 0; try verify(expr, 0)"
    return f"only {value.rel_accuracy_bits()} bits are certain after working with {working} bits"
