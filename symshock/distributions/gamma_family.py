"""The gamma, inverse gamma and generalized gamma laws, which tilt in closed form."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if
from symshock.functions.hyperu import hyperu
from symshock.functions.incomplete import incomplete_gamma

if TYPE_CHECKING:
    from numpy.random import Generator


def rising(x: sp.Expr, r: sp.Expr) -> sp.Expr:
    """Gamma(x + r)/Gamma(x), multiplied out where that is short."""
    return sp.rf(x, r) if r.is_Integer and abs(r) <= 6 else sp.gamma(x + r) / sp.gamma(x)


def gamma_tilted(shape: sp.Expr, rate: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
    return rising(shape, r) * (rate / (rate + s)) ** shape / (rate + s) ** r


def gamma_sum_cdf(
    shape: sp.Expr, rate: sp.Expr, t: sp.Expr, integrals: int
) -> tuple[sp.Expr, sp.Expr]:
    if integrals < 0:
        density = rate * (rate * t) ** (shape - 1) * sp.exp(-rate * t) / sp.gamma(shape)
        return density, density
    cdf = incomplete_gamma(shape, 0, rate * t) / sp.gamma(shape)
    if integrals == 0:
        return cdf, cdf
    return t * cdf - shape / rate * gamma_sum_cdf(shape + 1, rate, t, 0)[0], t * cdf


class Tiltable(Distribution):
    """A law whose `tilted` is in closed form at every real order."""

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.tilted(sp.S.Zero, s)


class Gamma(Tiltable):
    """The gamma law with density proportional to x^(shape - 1) exp(-rate x)."""

    shape: sp.Expr
    rate: sp.Expr

    def __init__(self, shape: Any, rate: Any) -> None:
        check = Checks()
        self._freeze(check, shape=check.positive(shape, "shape"), rate=check.positive(rate, "rate"))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return incomplete_gamma(self.shape, self.rate * t, sp.oo) / sp.gamma(self.shape)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._sum_cdf(sp.S.One, t, 0)[0]

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate * self.leading_tail(t)

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return (self.rate * t) ** (self.shape - 1) * sp.exp(-self.rate * t) / sp.gamma(self.shape)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return t * self._sf(t) + self.mean() * Gamma(self.shape + 1, self.rate)._cdf(t)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self.mean() * Gamma(self.shape + 1, self.rate)._sf(t) - t * self._sf(t)

    def _moment(self, r: sp.Expr) -> Finite:
        return finite_if(self.shape > -r, lambda: self.tilted(r, sp.S.Zero))

    @property
    def onset(self) -> sp.Expr:
        return self.shape

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        rate = self.rate + s
        part = incomplete_gamma(self.shape + r, rate * low, high if high is sp.oo else rate * high)
        return (self.rate / rate) ** self.shape * part / (rate**r * sp.gamma(self.shape))

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr]:
        return gamma_sum_cdf(self.shape * k, self.rate, t, integrals)

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return gamma_tilted(self.shape, self.rate, r, s)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return rising(self.shape, r) * (self.rate / s) ** self.shape / s**r

    def draw(self, size: int, rng: Generator) -> Array:
        return rng.standard_gamma(float(self.shape), size) / float(self.rate)


class InverseGamma(Tiltable):
    """The law of scale / G, where G is gamma with the given shape and rate 1."""

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Any, scale: Any) -> None:
        check = Checks()
        self._freeze(
            check, shape=check.positive(shape, "shape"), scale=check.positive(scale, "scale")
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return Gamma(self.shape, self.scale)._cdf(1 / t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return Gamma(self.shape, self.scale)._sf(1 / t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape * self.leading_tail(t) * sp.exp(-self.scale / t) / t

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return (self.scale / t) ** self.shape / sp.gamma(self.shape + 1)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return t * self._sf(t) + self.between(0, t, 1)

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if s != 0:
            return super()._between(low, high, r, s)
        ends = 0 if high is sp.oo else self.scale / high, sp.oo if low == 0 else self.scale / low
        return self.scale**r * incomplete_gamma(self.shape - r, *ends) / sp.gamma(self.shape)

    def _moment(self, r: sp.Expr) -> Finite:
        return finite_if(self.shape > r, lambda: self.scale**r * rising(self.shape, -r))

    @property
    def tail_index(self) -> sp.Expr:
        return self.shape

    @property
    def onset(self) -> sp.Expr:
        return sp.oo

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        order, x = self.shape - r, self.scale * s
        return (
            2
            * self.scale**r
            * x ** (order / 2)
            * sp.besselk(order, 2 * sp.sqrt(x))
            / sp.gamma(self.shape)
        )

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        x = self.scale * s
        power = x ** ((self.shape - r) / 2 - sp.Rational(1, 4))
        return (
            sp.sqrt(sp.pi) * self.scale**r * power * sp.exp(-2 * sp.sqrt(x)) / sp.gamma(self.shape)
        )

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        with np.errstate(divide="ignore", over="ignore"):
            return float(self.scale) / rng.standard_gamma(float(self.shape), size)


class GeneralizedGamma(Tiltable):
    """Agarwal and Kalla's law, with density proportional to x^(mu-1) exp(-alpha x) / (x + l)^nu."""

    _notation = "GG"
    nu: sp.Expr
    mu: sp.Expr
    alpha: sp.Expr
    l: sp.Expr

    def __init__(self, nu: Any, mu: Any, alpha: Any, l: Any) -> None:
        check = Checks()
        nu, mu = check.nonnegative(nu, "nu"), check.positive(mu, "mu")
        self._freeze(
            check, nu=nu, mu=mu, alpha=check.positive(alpha, "alpha"), l=check.positive(l, "l")
        )

    def _mass(self, r: sp.Expr | int, s: sp.Expr | int) -> sp.Expr:
        """The integral of x^r exp(-s x) times the unnormalised density, over l^(mu-nu)
        Gamma(mu)."""
        a = self.mu + r
        return (
            self.l**r
            * rising(self.mu, sp.S(r))
            * hyperu(a, a - self.nu + 1, (self.alpha + s) * self.l)
        )

    @property
    def _constant(self) -> sp.Expr:
        return 1 / (self.l ** (self.mu - self.nu) * sp.gamma(self.mu) * self._mass(0, 0))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return (
            self._constant * t ** (self.mu - 1) * sp.exp(-self.alpha * t) / (t + self.l) ** self.nu
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._integral(self._pdf, t, sp.oo, self._pdf, ends=(t, 1, 0))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._integral(self._pdf, 0, t, self._pdf, ends=(t, 0, 1))

    def area_after(self, t: sp.Expr) -> sp.Expr:
        def excess(x: sp.Expr) -> sp.Expr:
            return (x - t) * self._pdf(x)

        return self._integral(excess, t, sp.oo, excess, ends=(t, self.mean(), 0))

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self.mean() - self.area_after(t)

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return self._constant * t ** (self.mu - self.nu - 1) * sp.exp(-self.alpha * t) / self.alpha

    def _moment(self, r: sp.Expr) -> Finite:
        return finite_if(self.mu > -r, lambda: self.tilted(r, sp.S.Zero))

    @property
    def onset(self) -> sp.Expr:
        return self.mu

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return self._mass(r, s) / self._mass(0, 0)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return rising(self.mu, r) / (self.l**self.mu * s ** (self.mu + r) * self._mass(0, 0))

    def draw(self, size: int, rng: Generator) -> Array:
        from symshock.numeric import sampling

        nu, mu, alpha, l = map(float, self.arguments.values())
        return sampling.generalized_gamma(nu, mu, alpha, l, size, rng)
