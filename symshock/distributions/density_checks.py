"""Refuse a formula that is not a density."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence

import sympy as sp
from flint import acb

from symshock.distributions.checks import show
from symshock.distributions.finite import INFINITE, Finite
from symshock.distributions.pieces import Piece, sign_on
from symshock.distributions.profile import Profile
from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.evaluation.certified import enclose, evaluate

_ROUNDING = sp.Rational(1, 10**12)
_DIGITS = 40
_TRIALS = (sp.Rational(7, 3), sp.Rational(2, 7), sp.Rational(-3, 5), sp.Integer(3))
_PROBES = [sp.Rational(8 + m, 8) * sp.S(2) ** e for e in range(-12, 13) for m in range(8)]


def total_mass(profile: Profile, conditions: Sequence[sp.Basic]) -> Finite:
    """1, or a mass that misses 1 only as rounded constants would. Another finite one is an error.

    What is not shown for all values of the symbols is tested at some; `subs` tests it again.
    """
    pieces, indices = profile.pieces, range(len(profile.inner))
    symbols = set().union(*(part.free_symbols for piece in pieces for part in piece))
    trials = list(_trials(sorted(symbols, key=sp.default_sort_key), conditions))
    for inner, piece in zip(profile.inner, pieces, strict=True):
        if sign_on(inner.formula(profile.x), profile.x, inner) != 1:
            faults = [_negative_point(Piece(*(p.xreplace(v) for p in piece))) for v in trials]
            if faults and None not in faults:
                raise ModelError(
                    f"the density is negative or not real at {show(faults[0])}; "
                    "correct the formula or its support"
                )
    parts = [profile.closed(lambda x: sp.S.One, index) for index in indices]
    if (finite := sp.And(*(part.condition for part in parts if part))) == sp.false:
        return INFINITE
    trials = [values for values in trials if finite.xreplace(values) != sp.false]
    total = sp.Add(*(profile.integral(lambda x: sp.S.One, index) for index in indices))
    if total == 1 or (not total.has(sp.Integral) and sp.factor(sp.expand_func(total)) == 1):
        return Finite(sp.S.One, finite)
    misses = []
    for values in trials:
        try:
            misses.append(_miss(total.xreplace(values)))
        except UnsupportedError:  # these values may lie outside the law's domain
            if not symbols:
                raise
    if not misses:
        raise UnsupportedError(
            "the density's integral could not be shown to be 1; give its symbols values"
        )
    if (miss := max(misses, key=abs)) == 0:
        return Finite(sp.S.One, finite)
    if symbols or abs(miss) > _ROUNDING:
        found = sp.factor(total) if symbols else f"{float(1 + miss):.15g}"
        raise ModelError(f"the density integrates to {found}; divide it by that, to make it 1")
    warnings.warn(
        f"the density misses a mass of 1 by {float(miss):.1e}; it was rescaled", stacklevel=5
    )
    return Finite(total)


def _trials(
    symbols: list[sp.Symbol], conditions: Sequence[sp.Basic]
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """A few values of the symbols that meet their assumptions and the conditions."""
    for trial in _TRIALS if symbols else _TRIALS[:1]:
        values = {
            symbol: sp.ceiling(trial) + i if symbol.is_integer else trial * (1 + sp.Rational(i, 5))
            for i, symbol in enumerate(symbols)
        }
        allowed = all(sp.check_assumptions(value, s) is not False for s, value in values.items())
        if allowed and all(condition.xreplace(values) != sp.false for condition in conditions):
            yield values


def _negative_point(piece: Piece) -> sp.Expr | None:
    """A point where the formula is negative or not real. A polynomial's roots all get looked at."""
    x = sp.Dummy(positive=True)
    f, points = piece.formula(x), [piece.point(y) for y in _PROBES]
    for factor in sp.Mul.make_args(f):
        if (polynomial := factor.as_poly(x)) and polynomial.domain in (sp.ZZ, sp.QQ):
            roots = [sum(ends) / 2 for ends, _ in polynomial.intervals(eps=sp.Rational(1, 10**30))]
            beside = (root + side * sp.Rational(1, 10**29) for root in roots for side in (-1, 1))
            points += [point for point in beside if piece.low < point < piece.high]
    for point in points:
        try:
            value = enclose(f, 2, {x: point})
        except SymshockError:
            continue
        if not value.imag.contains(0) if isinstance(value, acb) else value < 0:
            return point
    return None


def _miss(total: sp.Expr) -> sp.Expr:
    try:
        miss = sp.Rational(evaluate(total, _DIGITS + 2)) - 1
    except (SymshockError, TypeError) as error:
        raise UnsupportedError(
            f"the density's integral could not be shown to be 1: {error}"
        ) from None
    return miss if abs(miss) * 10**_DIGITS > 1 else sp.S.Zero
