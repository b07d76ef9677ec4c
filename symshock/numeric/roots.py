"""Enclose a zero of a real function between two points of certified opposite sign.

Only those two signs prove anything. So the points are chosen by guesswork, and their values are
rough until that is no longer enough.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial

from flint import arb, ctx, fmpq

from symshock.numeric.balls import UNKNOWN, precision

Function = Callable[[fmpq], arb]
Bracket = tuple[fmpq, fmpq]

ROUGH_BITS = 48

_LARGEST_EXPONENT = 2**17
_SPARE_BITS = 8
_POINTS = 5
_CLOSE = fmpq(2) ** (12 - ROUGH_BITS)


def sign_of(value: arb) -> int:
    """+1 or -1 where the ball proves it, otherwise 0."""
    return 1 if value > 0 else -1 if value < 0 else 0


def _roughly(f: Function, x: fmpq) -> arb:
    """A value of low precision, if that shows its sign."""
    if ctx.prec > ROUGH_BITS + 16:
        with precision(ROUGH_BITS):
            if sign_of(value := f(x)):
                return value
    return f(x)


def _bracket(f: Function, start: int) -> Bracket | None:
    """Powers of two on either side of the zero, sought from 2^start."""

    def sign(exponent: int) -> int:
        return sign_of(f(fmpq(2) ** (start + exponent)))

    # Small steps upwards: far beyond the zero a function is often the most costly.
    low, high = -1, 0
    while high <= _LARGEST_EXPONENT and sign(high) <= 0:
        low, high = high if sign(high) else low, high + 1 + high // 8
    while low >= -_LARGEST_EXPONENT and sign(low) >= 0:
        low, high = 2 * low, low if sign(low) else high
    if max(high, -low) > _LARGEST_EXPONENT:
        return None
    while high - low > 1 and (middle_sign := sign(middle := (low + high) // 2)):
        low, high = (low, middle) if middle_sign > 0 else (middle, high)
    return fmpq(2) ** (start + low), fmpq(2) ** (start + high)


def crossing(f: Function, start: int = 0) -> arb:
    """A ball around the zero on (0, oo) of a function that rises through 0, perhaps near
    2^start."""
    rough = cache(partial(_roughly, f))
    if (ends := _bracket(rough, start)) is None:
        return UNKNOWN
    return hull(narrow(f, *ends, (rough(ends[0]), rough(ends[1]))))


def hull(ends: Bracket | None) -> arb:
    return UNKNOWN if ends is None else arb(ends[0]).union(arb(ends[1]))


def narrow(
    f: Function, low: fmpq, high: fmpq, values: tuple[arb, arb] | None = None
) -> Bracket | None:
    """Shrink a bracket of a sign change as far as the working precision can certify signs.
    `values` enclose f at its ends."""
    rough, is_close = partial(_roughly, f), high - low <= _CLOSE * abs(high)
    f_low, f_high = values or map(f if is_close else rough, (low, high))
    rising = sign_of(f_high)
    if rising == 0 or sign_of(f_low) != -rising:
        return None
    points, noise = [(low, f_low), (high, f_high)], abs(f_high - f_low) / 2**16
    tolerance, radius = fmpq(2) ** (_SPARE_BITS - ctx.prec), fmpq()
    step = previous_step = 2 * (high - low)
    for _ in range(4 * ctx.prec):
        points = sorted(points, key=lambda point: abs(point[1]).mid())[:_POINTS]
        guess, error = _interpolated(points)
        x = _rational(guess, high) if guess.is_finite() else low
        if not (low <= x <= high and 2 * abs(x - points[0][0]) <= previous_step and error >= 0):
            x, error = (low + high) / 2, arb(high - low)
        step, previous_step = abs(x - points[0][0]), step
        is_close = is_close or error < _CLOSE * abs(x)
        radius = max(radius, tolerance * abs(x))
        if error < radius or x in (low, high):  # step over the zero, towards the farther end
            x += radius if high - x > x - low else -radius
        if not low < x < high:
            x = (low + high) / 2
        if not (y := (f if is_close else rough)(x)).is_finite():
            break
        # Nearer to the zero than this, rounding hides the sign. A wide ball may be a jump instead.
        blur = _rational(4 * y.rad() * (high - low) / abs(f_high.mid() - f_low.mid()), high)
        is_rounding = y.rad() < noise and blur**2 < tolerance * x**2
        radius = max(tolerance * abs(x), blur if is_rounding and (is_close or y.contains(0)) else 0)
        if not sign_of(y):
            return _around(f, x, low, high, rising, radius or tolerance * (high - low))
        if sign_of(y) == rising:
            high, f_high = x, y
        else:
            low, f_low = x, y
        if high - low <= 4 * radius:
            break
        points.append((x, y))
    return low, high


def _rational(guess: arb, scale: fmpq) -> fmpq:
    """The midpoint, held near the scale: a fraction cannot hold a number like exp(-10^10)."""
    middle, size = guess.mid(), arb(abs(scale)).mid()
    if abs(middle) < size * arb(2) ** (-4 * ctx.prec):
        return fmpq()
    return middle.max(-2 * size).min(2 * size).mid().fmpq()


def _interpolated(points: Sequence[tuple[fmpq, arb]]) -> tuple[arb, arb]:
    """A guess of the zero and of its error: Newton's series for x as a function of y, at y = 0,
    for as long as its terms fall."""
    ys, differences = [y.mid() for _, y in points], [arb(x).mid() for x, _ in points]
    guess, error, product = differences[0], UNKNOWN, arb(1)
    for k in range(1, len(points)):
        pairs = zip(differences, differences[1:], ys, ys[k:], strict=False)
        differences = [(b - a) / (right - left) for a, b, left, right in pairs]
        product *= -ys[k - 1]
        if not (term := product * differences[0]).is_finite() or abs(term) > error:
            break
        guess, error = guess + term, term.abs_upper()
    return guess, error


def _around(f: Function, x: fmpq, low: fmpq, high: fmpq, rising: int, radius: fmpq) -> Bracket:
    growth = 16
    while True:
        left, right = max(x - radius, low), min(x + radius, high)
        if (left == low or sign_of(f(left)) == -rising) and (
            right == high or sign_of(f(right)) == rising
        ):
            return left, right
        radius, growth = radius * growth, growth * 4
