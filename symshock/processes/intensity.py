"""The deterministic intensity of a Poisson process, and the change of time that it makes."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Any

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array
from symshock.distributions.time_functions import (
    PROBES,
    function_of_time,
    is_continuous,
    negative_at,
    trend,
)
from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.evaluation import growth
from symshock.evaluation.certified import enclose
from symshock.evaluation.endpoints import limit
from symshock.evaluation.envelopes import sign
from symshock.evaluation.stand_ins import SpecialAsymptotics
from symshock.functions.base import bound_variable
from symshock.numeric.balls import FLINT_LOCK

_CHECKED = [sp.Rational(n, 7) for n in (3, 20, 150)]


def read_intensity(value: Any, check: Checks) -> sp.Expr | sp.Lambda:
    """A positive constant, or a Lambda of time that is not negative where it is probed."""
    if not isinstance(function := function_of_time(value, "intensity"), sp.Lambda):
        return check.positive(function, "intensity")
    for t in PROBES:
        check.finite(function(t), f"intensity({t})")
    for t in negative_at(function):
        raise ModelError(f"intensity({t}) is negative; an intensity must not be")
    return function


class Intensity:
    def __init__(self, rate: sp.Expr | sp.Lambda) -> None:
        self.constant: sp.Expr | None = None if isinstance(rate, sp.Lambda) else rate
        self._x = bound_variable("t", rate, positive=True)
        self.function = sp.Lambda(self._x, rate(self._x) if self.constant is None else rate)

    @cached_property
    def _total(self) -> sp.Expr:
        if self.constant is not None:
            return self.constant * self._x
        u = bound_variable("u", self.function, positive=True)
        total = sp.integrate(self.function(u), (u, 0, self._x))
        if total.has(sp.zoo, sp.nan) or total is sp.oo:
            raise ModelError(
                "intensity is not integrable near 0, so shocks would be infinitely many"
            )
        integral = sp.Integral(self.function(u), (u, 0, self._x))
        return total if self._is_integral(total, integral) else integral

    def _is_integral(self, guess: sp.Expr, integral: sp.Integral) -> bool:
        """SymPy's antiderivative may jump, or take a wrong branch."""
        x = self._x
        if guess.has(sp.Integral):
            return False
        if (
            is_continuous(guess, x)
            and factor(sp.gammasimp(guess.diff(x)) - self.function.expr) == 0
        ):
            start = guess.xreplace({x: sp.S.Zero})
            if start == 0 or limit(guess, x, sp.S.Zero) == 0:
                return True
        others = dict(zip(sp.ordered(self.function.free_symbols), itertools.count(3)))
        values = {s: n if s.is_integer else sp.Rational(n, 2 * n + 1) for s, n in others.items()}
        try:
            return all(
                enclose(guess, 8, {**values, x: t}).overlaps(enclose(integral, 8, {**values, x: t}))
                for t in _CHECKED
            )
        except SymshockError:
            return False

    def cumulative(self, t: sp.Expr) -> sp.Expr:
        return self._total.xreplace({self._x: t})

    def thinned(self, chance: sp.Lambda) -> Intensity:
        return Intensity(sp.Lambda(self._x, self.function.expr * chance(self._x)))

    @cached_property
    def rises(self) -> bool:
        return self.constant is None and trend(self.function) == 1

    @cached_property
    def floor(self) -> sp.Expr:
        """A constant that the intensity never falls below; 0 if none is seen."""
        return sp.Max(_least(sp.expand_mul(self.function.expr), self._x), 0)

    @property
    def is_endless(self) -> bool:
        """False if the cumulative intensity is known to stay finite."""
        if self.constant is not None:
            return True
        end = limit(self._total, self._x, sp.oo)
        return end is None or end is sp.oo

    @property
    def monomial(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(c, a) if the cumulative intensity is c t^a, as in a Weibull process."""
        rate = sp.powsimp(sp.expand_power_base(self.function.expr), combine="exp")
        scale, varying = rate.as_independent(self._x, as_Add=False)
        base, exponent = varying.as_base_exp()
        if base != self._x or exponent.has(self._x) or not (exponent + 1).is_positive:
            return None
        return scale / (exponent + 1), exponent + 1

    @property
    def power(self) -> sp.Expr:
        """The power of t like which the cumulative intensity grows; oo if faster than any."""
        with FLINT_LOCK:
            try:
                scale = SpecialAsymptotics(self._x).of(self._total).growth
                leading = growth.dominant(scale, sign)
            except (SymshockError, ValueError):
                raise UnsupportedError(
                    "the growth of the intensity is unknown, so moments are"
                ) from None
        return (
            sp.oo if leading[0] != 0 else scale[leading] if leading == growth.POWER else sp.S.Zero
        )

    def invert(self, levels: Array) -> Array:
        from symshock.evaluation.vectorized import vectorize
        from symshock.numeric import sampling

        if self.constant is not None:
            return levels / float(self.constant)
        if self._total.has(sp.Integral):
            return sampling.invert(vectorize(self._x, self._total), levels)
        return sampling.invert(sp.lambdify(self._x, self._total, ["scipy", "numpy"]), levels)


def _least(rate: sp.Expr, t: sp.Symbol) -> sp.Expr:
    if rate.is_Add:
        return sp.Add(*(_least(term, t) for term in rate.args))
    scale, varying = rate.as_independent(t, as_Add=False)
    if varying == 1:
        return scale
    if isinstance(varying, sp.sin | sp.cos) and varying.args[0].is_real:
        return -abs(scale)
    if isinstance(varying, sp.Piecewise) and varying.args[-1].cond == sp.true:
        return sp.Min(*(_least(sp.expand_mul(scale * value), t) for value, _ in varying.args))
    return sp.S.Zero if rate.is_nonnegative else -sp.oo
