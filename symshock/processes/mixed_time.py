"""The time of the M-th shock of a mixed Poisson process with a constant intensity."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.discrete import Exactly
from symshock.distributions.distribution import Array, Distribution, Finite, combined
from symshock.distributions.gamma_family import Gamma, InverseGamma, Tiltable, rising
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import mixture_form
from symshock.processes.intensity import Intensity

if TYPE_CHECKING:
    from numpy.random import Generator


class Unmixed(Tiltable):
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

    def average(self, f: Callable[[sp.Expr], sp.Expr], bound: object, *around: sp.Expr) -> sp.Expr:
        return f(sp.S.One)

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        return np.ones(size)


def poisson_sum(
    mixing: Distribution,
    weights: Weights,
    level: sp.Expr,
    tilt: int = 0,
    ends: tuple[sp.Expr, ...] = (),
    besides: sp.Expr = sp.S.Zero,
) -> sp.Expr:
    """The sum of w_k level^k/k! E X^(k + tilt) exp(-level X); at tilt 0 that is E w_N.

    For w_k = a Q^k c it is a L(level (I - Q)) c, where L is the tilted transform of the mixing law:
    a finite sum of its derivatives at the eigenvalues of Q. Each term also has the factor
    exp(-besides X), for no shock of another kind.
    """

    def term(j: sp.Expr | int, s: sp.Expr) -> sp.Expr:
        return level**j / sp.factorial(j) * mixing.tilted(sp.S(j + tilt), s + besides)

    if weights.chain is not None and weights.chain.is_bulky:  # its eigenvalues are out of reach
        return mixture_form(
            lambda z: term(0, level * (1 - z)), lambda k: term(k, level), weights.chain
        )
    closed = weights.applied(
        lambda z: term(0, level * (1 - z)), lambda z, j: term(j, level * factor(1 - z))
    )
    if closed is not None:
        return closed
    # The terms are probabilities P(N = k + tilt) times ((k + 1)/level)^tilt.
    bounded = weights.majorant(sp.Dummy(positive=True)) != 1 or weights.last is not sp.oo

    def bound(k: sp.Expr) -> sp.Expr:
        return ((k + 1) / level) ** tilt if bounded else term(k, level)

    return weights.series(lambda k: term(k, level), bound, level, ends=ends)


class MixedTime(Distribution):
    """Gamma(M) / (rate X), where X is the mixing variable."""

    has_fractional_moments = True
    mixing: Distribution
    rate: sp.Expr
    count: ShockCount

    def __init__(self, mixing: Distribution, rate: sp.Expr, count: ShockCount) -> None:
        self._freeze(mixing=mixing, rate=rate, count=count)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return poisson_sum(self.mixing, self.count.survival_weights, self.rate * t, ends=(t, 0, 0))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        at_zero = sp.Piecewise((0, self.mixing.raw_moment(1).condition), (sp.nan, True))
        return self.rate * poisson_sum(
            self.mixing, self.count.mass_weights, self.rate * t, 1, (t, at_zero, 0)
        )

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        first, mean = self.count.mass_weights.first, self.mixing.raw_moment(1)
        if first == 0 and mean.condition != sp.true:
            return self._pdf(t)
        return combined(lambda m: self.rate * first * m, mean).expression()

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        def given(x: sp.Expr) -> sp.Expr:
            return self.count.pgf(self.rate * x / (self.rate * x + s))

        closed = self._tricomi(s / self.rate)
        return self.mixing.average(given, lambda x: sp.S.One, s) if closed is None else closed

    def _tricomi(self, s: sp.Expr) -> sp.Expr | None:
        """Under gamma or inverse gamma mixing, where M is geometric or fixed: the transform is
        E (X/(X + u))^m, which DLMF 13.4.4 gives for Re u > 0."""
        count, law = self.count, self.mixing
        if isinstance(count, Exactly):
            m, u = count.k, s
        elif (chain := count.survival_weights.chain) is not None and chain.order == 1:
            m, u = sp.S.One, s / factor(1 - chain.matrix[0, 0])
        else:
            return None
        if not s.is_positive:
            return None
        if isinstance(law, InverseGamma):
            return (law.scale / u) ** m * hyperu(m, m + 1 - law.shape, law.scale / u)
        if isinstance(law, Gamma):
            return rising(law.shape, m) * hyperu(m, 1 - law.shape, law.rate * u)
        return None

    def _moment(self, r: sp.Expr) -> Finite:
        return combined(
            lambda x, m: x * m / self.rate**r,
            self.mixing.raw_moment(-r),
            self.count.rising_moment(r),
        )

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        mean = self.raw_moment(1)
        if not isinstance(self.mixing, Tiltable) or mean.condition == sp.false:
            return super()._restricted_mean(t)
        closed = (
            self._time_spent(t)
            if not self.count.survival_weights.has_chain
            else mean.value - self.area_after(t)
        )
        if mean.condition == sp.true:
            return closed
        return sp.Piecewise((closed, mean.condition), (super()._restricted_mean(t), True))

    def _time_spent(self, t: sp.Expr) -> sp.Expr:
        # The mean time with k shocks so far is E P(N(t) > k | X) / (rate X).
        level, j = self.rate * t, bound_variable("j", t, integer=True, nonnegative=True)
        term, whole = (
            level**j / sp.factorial(j) * self.mixing.tilted(j - 1, level),
            self.mixing.raw_moment(-1).value,
        )

        def spent(k: sp.Expr) -> sp.Expr:
            return whole - (term.xreplace({j: k}) if k == 0 else sp.Sum(term, (j, 0, k)))

        ends = (t, 0, whole * (self.count.mean() - 1))
        return self.count.survival_weights.series(spent, lambda k: level, t, ends=ends) / self.rate

    def area_after(self, t: sp.Expr) -> sp.Expr:
        weights, chain = self.count.survival_weights, self.count.survival_weights.chain
        if not weights.has_chain or not isinstance(self.mixing, Tiltable):
            return super().area_after(t)
        if chain and chain.is_bulky:  # sum the coefficients instead
            level, j = self.rate * t, bound_variable("j", t, integer=True, nonnegative=True)
            term = level**j / sp.factorial(j) * self.mixing.tilted(j - 1, level)
            area = mixture_form(
                lambda z: self.mixing.tilted(sp.S.NegativeOne, level * (1 - z)) / (1 - z),
                lambda k: sp.Sum(term, (j, 0, k)),
                chain,
            )
            return area / self.rate
        return poisson_sum(self.mixing, weights.remaining(), self.rate * t, -1) / self.rate

    @property
    def tail_index(self) -> sp.Expr:
        return self.mixing.onset

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        level, index = self.rate * t, self.tail_index
        if (leading := self.mixing.tilted_tail(sp.S.Zero, level)) is None:
            return None
        if index is not sp.oo:
            return leading * self.count.rising_moment(index).value / sp.gamma(index + 1)

        def taylor(z: sp.Expr, j: int) -> sp.Expr:
            return (
                level**j / sp.factorial(j) * self.mixing.tilted_tail(sp.S(j), level * factor(1 - z))
            )

        return self.count.survival_weights.dominant(taylor)


class ThinnedTime(Distribution):
    """A shock at time t is fatal with the chance fatal(t), and so is number M of the others.

    Given X, the two kinds are independent Poisson processes. `alone` is the time of shock M.
    """

    mixing: Distribution
    rate: sp.Expr | sp.Lambda
    fatal: sp.Lambda
    count: ShockCount
    alone: Distribution

    def __init__(
        self,
        mixing: Distribution,
        rate: sp.Expr | sp.Lambda,
        fatal: sp.Lambda,
        count: ShockCount,
        alone: Distribution,
    ) -> None:
        self._freeze(mixing=mixing, rate=rate, fatal=fatal, count=count, alone=alone)

    @cached_property
    def _intensities(self) -> tuple[Intensity, Intensity]:
        return (every := Intensity(self.rate)), every.thinned(self.fatal)

    def _sum(self, weights: Weights, t: sp.Expr, tilt: int) -> sp.Expr:
        every, fatal = (intensity.cumulative(t) for intensity in self._intensities)
        return poisson_sum(
            self.mixing, weights, every - fatal, tilt, (t, sp.nan if tilt else 0, 0), fatal
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._sum(self.count.survival_weights, t, 0)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        alive, last = self.count.survival_weights, self.count.mass_weights
        density = self.fatal(t) * self._sum(alive, t, 1) + (1 - self.fatal(t)) * self._sum(
            last, t, 1
        )
        return self._intensities[0].function(t) * density

    def _moment(self, r: sp.Expr) -> Finite:
        return self._moment_by_quadrature(r)

    @property
    def tail_index(self) -> sp.Expr:
        # sf lies between that of the first shock and that of shock M, whose tails are alike
        # unless the cumulative intensity grows like a logarithm.
        if self._intensities[0].power == 0:
            raise UnsupportedError("the cumulative intensity grows too slowly to bound any moment")
        return self.alone.tail_index

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.alone.sf_bound(t, r, share)
