"""The named members of the mixed Poisson family: each is a mixing law and an intensity."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Array, Distribution, Finite
from symshock.distributions.gamma_family import Gamma, GeneralizedGamma, InverseGamma, Tiltable
from symshock.distributions.phase_type import Exponential, PhaseType
from symshock.distributions.random_sum import random_sum
from symshock.functions.base import bound_variable
from symshock.processes.intensity import Intensity, read_intensity
from symshock.processes.mixed import Mixed
from symshock.processes.short_gaps import GeometricIndex

if TYPE_CHECKING:
    from numpy.random import Generator


class _Unmixed(Tiltable):
    """The constant 1, as a mixing law."""

    def __init__(self) -> None:
        self._freeze()

    def _moment(self, r: sp.Expr) -> Finite:
        return Finite(sp.S.One)

    @property
    def onset(self) -> sp.Expr:
        return sp.oo

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return sp.exp(-s)

    def average(self, f: Callable[[sp.Expr], sp.Expr], bound: Any, *around: sp.Expr) -> sp.Expr:
        return f(sp.S.One)

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        return np.ones(size)


class Poisson(Mixed):
    """The Poisson process. Its intensity is a constant, or a SymPy `Lambda` of time.

    >>> import sympy as sp
    >>> from symshock import Poisson
    >>> t = sp.Symbol("t", positive=True)
    >>> Poisson(sp.Lambda(t, 2 * t)).pmf(1, t)
    t**2*exp(-t**2)
    """

    mixing_law = _Unmixed()
    intensity: sp.Expr | sp.Lambda

    def __init__(self, intensity: Any) -> None:
        check = Checks()
        self._freeze(check, intensity=read_intensity(intensity, check))

    def _time_at_rate(self, count: ShockCount, rate: sp.Expr) -> Distribution:
        return random_sum(Exponential(rate), count)  # it is a renewal process too

    def _index_of_short_gap(self, delta: sp.Expr) -> ShockCount:
        if self._intensity.constant is None:
            return super()._index_of_short_gap(delta)
        return GeometricIndex(sp.exp(-self.intensity * delta))


class MixedPoisson(Mixed):
    """Poisson shocks whose intensity is multiplied, once, by a draw from `mixing`."""

    mixing: Distribution

    def __init__(self, mixing: Distribution, intensity: Any = 1) -> None:
        check = Checks()
        mixing = checks.instance(
            mixing, Distribution, "mixing", "a distribution, such as Gamma(2, 1)"
        )
        self._freeze(check, mixing=mixing, intensity=read_intensity(intensity, check))

    @property
    def mixing_law(self) -> Distribution:
        return self.mixing


class InverseGammaPoisson(Mixed):
    """Mixing by InverseGamma(alpha, beta): counts are Bessel K terms, gaps have the K distribution.

    >>> import sympy as sp
    >>> from symshock import InverseGammaPoisson
    >>> alpha, beta = sp.symbols("alpha beta", positive=True)
    >>> InverseGammaPoisson(alpha, beta).gap_autocorrelation()
    1/(alpha + 2)
    """

    _notation = "IGMP"
    alpha: sp.Expr
    beta: sp.Expr

    def __init__(self, alpha: Any, beta: Any, intensity: Any = 1) -> None:
        check = Checks()
        alpha, beta = check.positive(alpha, "alpha"), check.positive(beta, "beta")
        self._freeze(check, alpha=alpha, beta=beta, intensity=read_intensity(intensity, check))

    @cached_property
    def mixing_law(self) -> Distribution:
        return InverseGamma(self.alpha, self.beta)


class Polya(Mixed):
    """Mixing by Gamma(beta, b): counts are negative binomial, with mean beta t / b."""

    beta: sp.Expr
    b: sp.Expr

    def __init__(self, beta: Any, b: Any, intensity: Any = 1) -> None:
        check = Checks()
        beta, b = check.positive(beta, "beta"), check.positive(b, "b")
        self._freeze(check, beta=beta, b=b, intensity=read_intensity(intensity, check))

    @cached_property
    def mixing_law(self) -> Distribution:
        return Gamma(self.beta, self.b)


class GeneralizedPolya(Mixed):
    """Each shock invites more: after n of them the rate is (zeta n + tau) * intensity(t)."""

    _notation = "GPP"
    intensity: sp.Expr | sp.Lambda
    zeta: sp.Expr
    tau: sp.Expr

    def __init__(self, intensity: Any, zeta: Any, tau: Any) -> None:
        check = Checks()
        intensity = read_intensity(intensity, check)
        self._freeze(
            check,
            intensity=intensity,
            zeta=check.positive(zeta, "zeta"),
            tau=check.positive(tau, "tau"),
        )

    @cached_property
    def mixing_law(self) -> Distribution:
        return Gamma(self.tau / self.zeta, 1 / self.zeta)

    @cached_property
    def _rate(self) -> sp.Lambda:
        base, t = Intensity(self.intensity), bound_variable("t", self.intensity, positive=True)
        return sp.Lambda(t, base.function(t) * sp.exp(self.zeta * base.cumulative(t)))


class GeneralizedGammaPoisson(Mixed):
    """Mixing by GeneralizedGamma(nu, mu, alpha, l); counts are ratios of Tricomi functions."""

    _notation = "PGGP"
    nu: sp.Expr
    mu: sp.Expr
    alpha: sp.Expr
    l: sp.Expr

    def __init__(self, nu: Any, mu: Any, alpha: Any, l: Any, intensity: Any = 1) -> None:
        check, mixing = Checks(), GeneralizedGamma(nu, mu, alpha, l)
        intensity = read_intensity(intensity, check)
        self._freeze((*mixing.conditions, *check), **mixing.arguments, intensity=intensity)

    @cached_property
    def mixing_law(self) -> Distribution:
        return GeneralizedGamma(self.nu, self.mu, self.alpha, self.l)


class PhaseTypePoisson(Mixed):
    """Mixing by PhaseType(initial, generator), which can come near any mixing law."""

    _notation = "PPHP"

    def __init__(self, initial: Any, generator: Any, intensity: Any = 1) -> None:
        check, mixing = Checks(), PhaseType(initial, generator)
        intensity = read_intensity(intensity, check)
        self._freeze((*mixing.conditions, *check), **mixing.arguments, intensity=intensity)

    @cached_property
    def mixing_law(self) -> Distribution:
        return PhaseType(self.arguments["initial"], self.arguments["generator"])
