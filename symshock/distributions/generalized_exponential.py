"""The generalized exponential law, a threshold for cumulative damage."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if

if TYPE_CHECKING:
    from numpy.random import Generator


class GeneralizedExponential(Distribution):
    """Gupta and Kundu's law, with cdf (1 - exp(-rate (x - location)))^shape for x > location."""

    _notation = "GE"
    shape: sp.Expr
    rate: sp.Expr
    location: sp.Expr

    def __init__(self, shape: Any, rate: Any, location: Any = 0) -> None:
        check = Checks()
        shape, rate = check.positive(shape, "shape"), check.positive(rate, "rate")
        self._freeze(
            check, shape=shape, rate=rate, location=check.nonnegative(location, "location")
        )

    @property
    def support(self) -> sp.Interval:
        return sp.Interval(self.location, sp.oo)

    @property
    def onset(self) -> sp.Expr:
        if self.location.is_zero is None:
            return super().onset
        return self.shape if self.location == 0 else sp.oo

    def _after_location(self, t: sp.Expr, formula: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        value = formula(self.rate * (t - self.location))
        return value if self.location == 0 else sp.Piecewise((value, t > self.location), (0, True))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._after_location(t, lambda x: (1 - sp.exp(-x)) ** self.shape)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._cdf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        shape = self.shape
        return self._after_location(
            t, lambda x: shape * self.rate * sp.exp(-x) * (1 - sp.exp(-x)) ** (shape - 1)
        )

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-s * self.location) * self.shape * sp.beta(self.shape, 1 + s / self.rate)

    def _moment(self, r: sp.Expr) -> Finite:
        if r.is_Integer and r > 0:
            s = sp.Dummy(positive=True)
            transform = sp.expand_func(self._laplace(s))
            return Finite(sp.expand((-1) ** r * transform.diff(s, r).subs(s, 0)))
        exists = (r > -self.shape) | (self.location > 0)
        return finite_if(exists, lambda: self.average(lambda x: x**r, lambda x: x**r, r))

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        lost = self._integral(
            lambda x: self._cdf(x + self.location),
            0,
            sp.Max(t - self.location, 0),
            lambda x: sp.S.One,
        )
        return t - lost

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        return self.location - sp.log(1 - q ** (1 / self.shape)) / self.rate

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return self.shape * sp.exp(-self.rate * (t - self.location))

    def average(
        self, f: Callable[[sp.Expr], sp.Expr], bound: Callable[[sp.Expr], sp.Expr], *around: sp.Expr
    ) -> sp.Expr:
        shape, start = self.shape, self.location

        def density(x: sp.Expr) -> sp.Expr:  # through sinh, which does not cancel near 0
            return shape * sp.exp(-x) * (2 * sp.exp(-x / 2) * sp.sinh(x / 2)) ** (shape - 1)

        def majorant(x: sp.Expr) -> sp.Expr:  # x/(1 + x) <= 1 - exp(-x) <= 1
            return (
                shape
                * sp.exp(-x)
                * (1 + (x / (1 + x)) ** (shape - 1) if (shape > 1) != sp.true else 1)
            )

        return self._integral(
            lambda x: f(start + x / self.rate) * density(x),
            0,
            sp.oo,
            lambda x: bound(start + x / self.rate) * majorant(x),
            *around,
        )

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        shape, rate, location = map(float, self.arguments.values())
        return location - np.log(-np.expm1(-rng.standard_exponential(size) / shape)) / rate
