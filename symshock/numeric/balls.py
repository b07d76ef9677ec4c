"""Values, working precision, and the loop that raises it.

Every kernel keeps one contract: the ball it returns contains the true value. A kernel that
cannot bound its error returns `UNKNOWN`, which contains everything.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq

Real: TypeAlias = fmpq | arb
Ball: TypeAlias = arb | acb
Value: TypeAlias = fmpq | arb | acb
"""Rationals stay exact for as long as the arithmetic allows."""

UNKNOWN = arb("nan")
LOG2 = math.log(2)

FLINT_LOCK = threading.RLock()
"""FLINT's precision is shared between threads: hold this lock while relying on it."""

_UNIT = arb(0, 1)
_WIDE_BITS = 16


class precision:
    """Set FLINT's working precision inside a `with` block. The caller holds `FLINT_LOCK`."""

    __slots__ = ("_bits", "_saved")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        self._saved = ctx.prec
        ctx.prec = self._bits

    def __exit__(self, *_: object) -> None:
        ctx.prec = self._saved


def argument_bits(bits: int) -> int:
    """The precision at which to supply an argument to a series that may cancel `bits` bits."""
    return 2 * bits + 96


def ball(value: Value | int) -> Ball:
    return value if isinstance(value, (arb, acb)) else arb(value)


def is_integer(value: Value) -> bool:
    return isinstance(value, fmpq) and value.q == 1


def is_finite(value: Value) -> bool:
    return isinstance(value, fmpq) or bool(value.is_finite())


def realized(value: Value) -> Value:
    """A complex ball whose imaginary part is exactly 0, as a real one."""
    return value.real if isinstance(value, acb) and value.imag.is_zero() else value


def is_wide(value: Ball) -> bool:
    """Whether a ball stands for a region, as in a quadrature bound, rather than for a point."""
    return value.rel_accuracy_bits() < _WIDE_BITS


def disc(radius: arb, like: Value) -> Ball:
    """A ball around 0 that holds every number of at most that modulus, real if `like` is."""
    error = radius.abs_upper() * _UNIT
    return acb(error, error) if isinstance(like, acb) else error


def log_of(value: arb) -> float:
    """Logarithm of a ball's midpoint as a float, for planning only. Safe at any exponent."""
    if 1e-300 < (size := abs(float(value))) < 1e300:
        return math.log(size)
    mantissa, exponent = value.mid().man_exp()
    if not mantissa:
        return -math.inf
    return math.log(abs(int(mantissa))) + max(-(10**300), min(int(exponent), 10**300)) * LOG2


def octave_of(value: arb) -> int:
    """About the floor of the binary logarithm, for planning only."""
    return math.floor(log_of(value) / LOG2)


class Key:
    """Wraps values so that `functools.lru_cache` can tell identical balls from merely equal
    ones."""

    __slots__ = ("_identity", "values")

    def __init__(self, *values: Value) -> None:
        self.values = values
        self._identity = tuple(map(_identity, values))

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Key) and self._identity == other._identity


def _identity(value: Value) -> Hashable:
    if isinstance(value, fmpq):
        return int(value.p), int(value.q)
    if isinstance(value, acb):
        return _identity(value.real), _identity(value.imag), "complex"
    return value.mid().man_exp(), value.rad().man_exp()


def insist(compute: Callable[[], Ball], enough: float = math.inf) -> Ball:
    """Repeat a FLINT special function at rising precision until it is as tight as `ctx.prec`.

    FLINT's hypergeometric functions make one attempt, and may return a wide or NaN ball.
    Fewer bits are `enough` where the arguments have no more.
    """
    goal = ctx.prec
    bits, best = goal + 24, -math.inf
    while True:
        with precision(bits):
            result = compute()
        accuracy = result.rel_accuracy_bits() if result.is_finite() else -math.inf
        limited_by_input = 0 < accuracy <= best + 8
        if accuracy >= min(goal - 4, enough) or limited_by_input or bits > 16 * goal + 4000:
            return result
        bits, best = 2 * bits, accuracy


def first_true(holds: Callable[[int], bool], start: int, stop: int) -> int | None:
    """The least n in [start, stop] at which a condition that stays true once true holds."""
    low, step = start - 1, 8
    while not holds(high := min(low + step, stop)):
        if high >= stop:
            return None
        low, step = high, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
