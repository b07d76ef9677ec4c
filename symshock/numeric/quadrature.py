"""Certified sums and integrals, given the summand on balls and a bound for what is left out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError
from symshock.numeric.balls import UNKNOWN, Ball, Value, argument_bits, ball, disc, precision

Integrand = Callable[[acb, bool], Ball]
"""With a true flag it must return a non-finite ball unless it is holomorphic on the ball."""

Tail = Callable[[arb], Ball]
"""X -> a ball around 0 as wide as the sum or integral of the modulus from X on, or `UNKNOWN`.
It is complex if the summand may turn complex there."""

_PIECE_RATIO = 4
_MOST_PIECES = 6_000
_MOST_NODES = 2_000  # FLINT cannot be interrupted while it computes the nodes of a rule


class SlowConvergence(PrecisionError):
    """The terms fall too slowly for the digits asked, or not at all."""


def bounded_sum(term: Callable[[int], Value], start: int, stop: int | None, tail: Tail) -> Value:
    """The sum of term(k) from `start`, up to `stop` or without end."""
    epsilon = arb(2) ** -ctx.prec
    last = start + limits.TERMS
    total: Value = fmpq()
    checkpoint = start + 8
    for k in range(start, last):
        total += (value := term(k))
        if k == stop:
            return total
        if k < checkpoint:
            continue
        size = ball(total)
        if not size.is_finite():
            return UNKNOWN
        # Terms that are all 0 so far set no scale; a higher precision then looks further.
        scale = epsilon if size.is_zero() else size.abs_upper()
        tolerance = (epsilon * scale).max(size.rad())
        if ball(value).abs_upper() <= tolerance:
            if (rest := tail(arb(k + 1))).rad() <= tolerance:
                return size + disc(rest.rad(), size + rest)
            checkpoint = k + max(4, (k - start) // 4)
        if k == start + 200 and (stop is None or stop > last):
            reachable, so_far = tail(arb(last)).rad(), tail(arb(k + 1)).rad()
            if not reachable.is_finite() or reachable > tolerance + epsilon * so_far:
                break
    raise SlowConvergence(
        f"the sum needs more than {limits.TERMS} terms for these digits, or it diverges"
    )


def segment(f: Integrand, start: Value, stop: Value, tolerance: arb) -> acb:
    """The integral along a straight line, by FLINT's certified Gauss-Legendre rule."""
    goal = arb(2) ** -ctx.prec
    most_nodes, most_calls = min(ctx.prec // 2 + 60, _MOST_NODES), 2_000 + 60 * ctx.prec
    working = precision(ctx.prec + 16)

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
            deg_limit=most_nodes,
            eval_limit=most_calls,
            use_heap=True,
        )


def integrate(f: Integrand, start: acb, stop: acb, **options: Any) -> acb:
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


def outwards(piece: Callable[[fmpq, fmpq, arb], acb], tail: Tail, scale: arb) -> acb:
    """The sum of piece(X, 4X, tolerance) for X = 1, 4, 16, ..., until `tail` covers the rest."""
    epsilon = arb(2) ** -ctx.prec
    total, x = acb(), fmpq(1)
    for count in range(_MOST_PIECES):
        tolerance = (epsilon * scale.max(total.abs_lower())).max(total.rad() / (count + 1)).mid()
        if (rest := tail(arb(x))).rad() <= tolerance:
            return total + disc(rest.rad(), rest if total.imag.is_zero() else total)
        if count == 16 and not tail(arb(_PIECE_RATIO) ** _MOST_PIECES).rad() <= tolerance:
            break
        total += piece(x, x * _PIECE_RATIO, tolerance)
        if not total.is_finite():
            return total
        x *= _PIECE_RATIO
    raise SlowConvergence("the integral converges too slowly for these digits, or it diverges")
