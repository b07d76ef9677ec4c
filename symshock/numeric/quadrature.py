"""Certified sums and integrals, given the summand on balls and a bound for what is left out."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError
from symshock.numeric import work
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Value,
    argument_bits,
    ball,
    is_finite,
    is_wide,
    precision,
)
from symshock.numeric.progress import track

Integrand = Callable[[acb, bool], Ball]
"""With a true flag it must return a non-finite ball unless it is holomorphic on the ball."""

Tail = Callable[[fmpq, arb], Value]
"""(X, tolerance) -> a ball that holds the sum or the integral from X on, with a truncation error
below the tolerance; or `UNKNOWN` if X is too early for that."""

_PIECE_RATIO = 4
_FIRST_TAIL = 16
_MOST_NODES = 2_000  # FLINT cannot be interrupted while it computes the nodes of a rule
_EARLY = range(16, 20)
_DOUBTFUL_TERMS = 4096
_DOUBTFUL_PIECES = 12


class SlowConvergence(PrecisionError):
    """The terms fall too slowly for the digits asked, or not at all."""


class Goal(NamedTuple):
    """The accuracy to aim at. It steers the work, and no bound depends on it."""

    bits: int
    scale: arb

    def tolerance(self, so_far: Ball) -> arb:
        return (self.scale.max(so_far.abs_lower()) * arb(2) ** -self.bits).mid()


def shortened(total: Value) -> Value:
    """An exact total becomes a ball once it is much longer than one."""
    return arb(total) if isinstance(total, fmpq) and total.height_bits() > 16 * ctx.prec else total


def bounded_sum(term: Callable[[int], Value], start: int, stop: int | None, tail: Tail) -> Value:
    """The sum of term(k) from `start`, up to `stop` or without end."""
    epsilon = arb(2) ** -ctx.prec
    last = start + limits.TERMS
    total: Value = fmpq()
    largest = arb()
    # The tail is tried where the terms have become negligible, and at milestones before that.
    checkpoint, milestone = max(start + 7, 3), max(start + 7, 255)
    doubt = max(start, 0) + _DOUBTFUL_TERMS if stop is None or stop > last else last
    for k in track(range(start, last), "terms of the sum"):
        total += (value := term(k))
        if k == stop:
            return total
        if k < checkpoint:
            continue
        if not is_finite(total := shortened(total)):
            return UNKNOWN
        # Terms that are all 0 so far set no scale; a higher precision then looks further.
        size, latest, checkpoint = ball(total), ball(value).abs_upper(), k + 4
        tolerance = (epsilon * (epsilon if size.is_zero() else size.abs_upper())).max(size.rad())
        if latest <= tolerance or k >= milestone or (k in _EARLY and is_wide(size)):
            if is_finite(rest := tail(fmpq(k + 1), tolerance)):
                return total + rest
            checkpoint += (k - max(start, 0)) // 4 if latest <= tolerance else 0
            milestone = 4 * k + 3 if k >= milestone else milestone
        if latest > largest:
            largest, doubt = latest, max(doubt, k + 64)
        if k >= doubt:  # the terms no longer rise
            if not is_finite(tail(fmpq(last), tolerance)):
                break
            doubt = last
    raise SlowConvergence(
        f"the sum needs more than {limits.TERMS} terms for these digits, or it diverges"
    )


def segment(
    f: Integrand, start: Value, stop: Value, tolerance: arb, bits: int | None = None
) -> acb:
    """The integral along a straight line, by FLINT's certified Gauss-Legendre rule."""
    bits = ctx.prec if bits is None else bits
    goal, working = arb(2) ** -bits, precision(ctx.prec + 8)
    work.spend(40_000 * (bits / 1000) ** 3)  # for the nodes
    crude = bits < ctx.prec // 2  # it is only a bound for an outer integral, which can subdivide

    def integrand(x: acb, analytic: bool) -> Ball:
        with working:
            return f(x, analytic)

    # The nodes are balls, and a series that cancels multiplies their radius: make them finer.
    with precision(argument_bits(ctx.prec + 16)):
        return integrate(
            integrand,
            acb(start),
            acb(stop),
            rel_tol=goal,
            abs_tol=tolerance if tolerance > 0 else goal * arb(2) ** -(10**6),
            deg_limit=min(bits // 2 + 60, _MOST_NODES),
            eval_limit=100 + 40 * bits if crude else 20_000 + 400 * bits,
            use_heap=True,
        )


def integrate(f: Integrand, start: acb, stop: acb, **options: arb | int) -> acb:
    """`acb.integral`, which by itself would not stop at an exception raised by the integrand."""
    raised: list[BaseException] = []

    def guarded(x: acb, analytic: bool) -> acb:
        try:
            return acb() if raised else acb(f(x, analytic))
        except BaseException as error:
            raised.append(error)
            return acb()

    try:
        result = acb.integral(guarded, start, stop, **options)
    except SystemError as error:
        raised.append(error)
    if raised:
        # An interrupt that arrives between two calls surfaces as the cause of a SystemError.
        cause = raised[0]
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause
    return result


def outwards(
    piece: Callable[[fmpq, fmpq, arb], Value], tail: Tail, start: fmpq, goal: Goal
) -> Value:
    """The sum of piece(X, 4X, tolerance) for X = start, 4 start, ..., and then of the tail."""
    total, x, most = acb(), start, 1000 + 8 * goal.bits
    for count in track(range(most), "pieces of the integral"):
        tolerance = goal.tolerance(total).max(total.rad() / (count + 1)).mid()
        if x >= _FIRST_TAIL and is_finite(rest := tail(x, tolerance)):
            return total + rest
        if count == _DOUBTFUL_PIECES and not is_finite(tail(x * _PIECE_RATIO**most, tolerance)):
            break
        total += piece(x, x * _PIECE_RATIO, tolerance)
        if not total.is_finite():
            return total
        x *= _PIECE_RATIO
    raise SlowConvergence("the integral converges too slowly for these digits, or it diverges")
