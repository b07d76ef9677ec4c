"""Enclose a zero of a real function between two points of certified opposite sign."""

from __future__ import annotations

from collections.abc import Callable

from flint import arb, ctx, fmpq

from symshock.numeric.balls import UNKNOWN

Function = Callable[[fmpq], arb]

_LARGEST_EXPONENT = 2**17


def sign_of(value: arb) -> int:
    """+1 or -1 where the ball proves it, otherwise 0."""
    return 1 if value > 0 else -1 if value < 0 else 0


def bracket(f: Function) -> tuple[fmpq, fmpq] | None:
    """Powers of two on either side of the zero on (0, oo) of a function that rises through 0."""

    def sign(exponent: int) -> int:
        return sign_of(f(fmpq(2) ** exponent))

    # Small steps upwards: far beyond the zero a function is often the most costly.
    low, high = -1, 1
    while high <= _LARGEST_EXPONENT and sign(high) <= 0:
        high += 1 + high // 8
    while low >= -_LARGEST_EXPONENT and sign(low) >= 0:
        low *= 2
    if max(high, -low) > _LARGEST_EXPONENT:
        return None
    while high - low > 1 and (middle_sign := sign(middle := (low + high) // 2)):
        low, high = (low, middle) if middle_sign > 0 else (middle, high)
    return fmpq(2) ** low, fmpq(2) ** high


def crossing(f: Function) -> arb:
    """A ball around the zero on (0, oo) of a continuous function that rises through 0."""
    ends = bracket(f)
    return UNKNOWN if ends is None else narrow(f, *ends)


def narrow(f: Function, low: fmpq, high: fmpq) -> arb:
    """Shrink a bracket of a continuous f as far as the working precision can certify signs."""
    f_low, f_high = f(low), f(high)
    rising = sign_of(f_high)
    if rising == 0 or sign_of(f_low) != -rising:
        return UNKNOWN
    (x0, y0), (x1, y1) = (low, f_low.mid()), (high, f_high.mid())
    tolerance = fmpq(2) ** -ctx.prec
    step = previous_step = 2 * (high - low)
    for _ in range(4 * ctx.prec):
        secant = (x1 - y1 * (x1 - x0) / (y1 - y0)).mid()
        x = secant.fmpq() if secant.is_finite() else low
        if not (low < x < high and 2 * abs(x - x1) <= previous_step):
            x = (low + high) / 2
        y, step, previous_step = f(x), abs(x - x1), step
        if not y.is_finite():
            break
        if sign_of(y) == 0 or step <= tolerance * abs(x):
            return _around(f, x, low, high, rising, tolerance * max(abs(x), step))
        low, high = (low, x) if sign_of(y) == rising else (x, high)
        (x0, y0), (x1, y1) = (x1, y1), (x, y.mid())
    return arb(low).union(arb(high))


def _around(f: Function, x: fmpq, low: fmpq, high: fmpq, rising: int, radius: fmpq) -> arb:
    growth = 16
    while True:
        radius, growth = radius * growth, growth * 4
        left, right = max(x - radius, low), min(x + radius, high)
        if (left == low or sign_of(f(left)) == -rising) and (
            right == high or sign_of(f(right)) == rising
        ):
            return arb(left).union(arb(right))
