"""The named members of the mixed Poisson family: each is a mixing law and an intensity."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.coercion import as_size_law
from symshock.distributions.distribution import Distribution
from symshock.distributions.gamma_family import Gamma, GeneralizedGamma, InverseGamma
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.lattice import Discrete
from symshock.distributions.phase_type import Exponential, PhaseType
from symshock.distributions.random_sum import random_sum
from symshock.distributions.shock_count import ShockCount
from symshock.functions.base import bound_variable
from symshock.processes.gap_steps import Steps
from symshock.processes.intensity import Intensity, read_intensity
from symshock.processes.mixed import Mixed
from symshock.processes.mixed_time import Unmixed
from symshock.processes.renewal_gaps import PoissonGapTime


class Poisson(Mixed):
    """The Poisson process. Its intensity is a constant, or a SymPy `Lambda` of time.

    >>> import sympy as sp
    >>> from symshock import Poisson
    >>> t = sp.Symbol("t", positive=True)
    >>> Poisson(sp.Lambda(t, 2 * t)).pmf(1, t)
    t**2*exp(-t**2)
    """

    mixing_law = Unmixed()
    intensity: sp.Expr | sp.Lambda

    def __init__(self, intensity: Any) -> None:
        check = Checks()
        self._freeze(check, intensity=read_intensity(intensity, check))

    def _time_at_rate(self, count: ShockCount, rate: sp.Expr) -> Distribution:
        return random_sum(Exponential(rate), count)  # it is a renewal process too

    @property
    def renews(self) -> Distribution | None:
        return None if self._intensity.constant is None else Exponential(self.intensity)

    def time_under(self, chain: GapChain, count: ShockCount | None) -> Distribution:
        if self.renews is None:
            return super().time_under(chain, count)
        return PoissonGapTime(self.renews, chain, count)

    def index_under(self, chain: GapChain) -> ShockCount:
        if self.renews is None:
            return super().index_under(chain)
        return Steps.renewing(chain, self.renews).index()


class MixedPoisson(Mixed):
    """Poisson shocks whose intensity is multiplied, once, by a draw from `mixing`."""

    mixing: Distribution

    def __init__(self, mixing: Any, intensity: Any = 1) -> None:
        check = Checks()
        mixing = as_size_law(mixing, "mixing", "Gamma(2, 1)")
        if isinstance(mixing, Discrete):
            message = "mixing may be 0, so the shocks may never come; give 0 no chance"
            check.require(sp.Eq(mixing.probabilities[0], 0), message)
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
