"""The Weibull and lognormal laws, whose logarithms have a location and a scale."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Finite, finite_if
from symshock.distributions.law import Law
from symshock.functions.incomplete import incomplete_gamma

if TYPE_CHECKING:
    from numpy.random import Generator


class _Truncatable(Law):
    """A law whose moments over an interval are in closed form."""

    def _partial_moment(self, r: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @property
    def tail_index(self) -> sp.Expr:
        return sp.oo

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.density(t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._partial_moment(sp.S.Zero, t, sp.oo)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._partial_moment(sp.S.Zero, sp.S.Zero, t)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return t * self._sf(t) + self._partial_moment(sp.S.One, sp.S.Zero, t)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self._partial_moment(sp.S.One, t, sp.oo) - t * self._sf(t)

    def _moment(self, r: sp.Expr) -> Finite:
        finite = True if self.onset is sp.oo or r.is_nonnegative else r > -self.onset
        return finite_if(finite, lambda: self._partial_moment(r, sp.S.Zero, sp.oo))

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return self._partial_moment(r, low, high) if s == 0 else super()._between(low, high, r, s)


class Weibull(_Truncatable):
    """The law with survival function exp(-(x/scale)^shape).

    >>> from symshock import Weibull
    >>> Weibull(2, 1).mean(), Weibull(2, 1).hazard(3)
    (sqrt(pi)/2, 6)
    """

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Any, scale: Any) -> None:
        check = Checks()
        shape, scale = check.positive(shape, "shape"), check.positive(scale, "scale")
        self._freeze(check, shape=shape, scale=scale)

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density at x > 0."""
        return self.shape / self.scale * (x / self.scale) ** (self.shape - 1) * self._sf(x)

    def _level(self, x: sp.Expr) -> sp.Expr:
        return x if x in (0, sp.oo) else (x / self.scale) ** self.shape

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-self._level(t))

    def _partial_moment(self, r: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        levels = self._level(low), self._level(high)
        return self.scale**r * incomplete_gamma(1 + r / self.shape, *levels)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self.scale / self.shape * incomplete_gamma(1 / self.shape, 0, self._level(t))

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self.scale / self.shape * incomplete_gamma(1 / self.shape, self._level(t), sp.oo)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        if self.shape != 2:
            return super()._laplace(s)
        z = s * self.scale / 2
        return 1 - sp.sqrt(sp.pi) * z * sp.exp(z**2) * sp.erfc(z)

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        return self.scale * (-sp.log(1 - q)) ** (1 / self.shape)

    @property
    def onset(self) -> sp.Expr:
        return self.shape

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return self._sf(t)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return (
            self.shape * sp.gamma(self.shape + r) / (self.scale**self.shape * s ** (self.shape + r))
        )

    def draw(self, size: int, rng: Generator) -> Array:
        return float(self.scale) * rng.weibull(float(self.shape), size)


class Lognormal(_Truncatable):
    """The law of exp(mu + sigma Z), for a standard normal Z.

    >>> from symshock import Lognormal
    >>> Lognormal(0, 2).mean(), Lognormal(0, 2).sf(1)
    (exp(2), 1/2)
    """

    mu: sp.Expr
    sigma: sp.Expr

    def __init__(self, mu: Any, sigma: Any) -> None:
        check = Checks()
        self._freeze(check, mu=check.finite(mu, "mu"), sigma=check.positive(sigma, "sigma"))

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density at x > 0."""
        spread = x * self.sigma * sp.sqrt(2 * sp.pi)
        return sp.exp(-((sp.log(x) - self.mu) ** 2) / (2 * self.sigma**2)) / spread

    def _partial_moment(self, r: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        # Weighting by x^r moves the mean of log X by r sigma^2.
        start, end = (
            (sp.log(x) - self.mu - r * self.sigma**2) / (self.sigma * sp.sqrt(2))
            for x in (low, high)
        )
        if low == 0:
            share = sp.S.One if high is sp.oo else sp.erfc(-end) / 2
        else:
            share = (sp.erfc(start) - (0 if high is sp.oo else sp.erfc(end))) / 2
        return sp.exp(r * self.mu + (r * self.sigma) ** 2 / 2) * share

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        return sp.exp(self.mu + self.sigma * sp.sqrt(2) * sp.erfinv(2 * q - 1))

    @property
    def onset(self) -> sp.Expr:
        return sp.oo

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return self.sigma**2 * t * self.density(t) / (sp.log(t) - self.mu)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> None:
        return None

    def draw(self, size: int, rng: Generator) -> Array:
        return rng.lognormal(float(self.mu), float(self.sigma), size)
