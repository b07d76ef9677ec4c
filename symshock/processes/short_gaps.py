"""The first gap that is no longer than delta: when it ends, and which one it is."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.discrete import ChainCount, ShockCount
from symshock.distributions.distribution import Distribution, Finite, finite_if
from symshock.distributions.gamma_family import Tiltable
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.chains import Compound, ones, sparse, unit
from symshock.functions.matrix_forms import mittag_leffler_form
from symshock.functions.operations import Guarded, SpacedVolume
from symshock.processes.intensity import Intensity
from symshock.reduction.integrals import spaced_volume

Term = Callable[[sp.Expr], sp.Expr]


def _spaced_sum(
    term: Term, bound: Term | None, t: sp.Expr, last: sp.Expr, ends: tuple[Any, Any]
) -> sp.Expr:
    """The sum over the number of shocks that fit into (0, t) at distances above delta."""
    k = bound_variable("k", t, last, integer=True, nonnegative=True)
    return Guarded(sp.Sum(term(k), (k, 0, last)), [bound(k)] if bound else [], ends=(t, *ends))


class RenewalShortGap(Distribution):
    """T = X + T' if the first gap X exceeds delta, and else T = X."""

    gap: Distribution
    delta: sp.Expr

    def __init__(self, gap: Distribution, delta: sp.Expr) -> None:
        self._freeze(gap=gap, delta=delta)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        delta = self.delta
        long = self.gap.sf(delta) * sp.exp(-s * delta) * self.gap.residual(delta).laplace(s)
        return (self.gap.laplace(s) - long) / (1 - long)

    def _moment(self, r: sp.Expr) -> Finite:
        if not (r.is_Integer and r > 0):
            raise UnsupportedError("under delta shocks only moments of whole order are known")
        delta, short, whole = self.delta, self.gap.cdf(self.delta), self.gap.raw_moment(r)

        def value() -> sp.Expr:
            excess = [self.gap.residual(delta).raw_moment(i).value for i in range(r)]
            long = [
                sum(sp.binomial(j, i) * delta ** (j - i) * excess[i] for i in range(j + 1))
                for j in range(r)
            ]
            later = sum(
                sp.binomial(r, j) * long[j] * self.raw_moment(r - j).value for j in range(1, r)
            )
            return (whole.value + self.gap.sf(delta) * later) / short

        return finite_if(whole.condition, value)

    def _after_long_gaps(
        self, beta: int, column: sp.MatrixBase | None, t: sp.Expr, ends: tuple[Any, Any]
    ) -> sp.Expr:
        """Sum over k: k long gaps, each delta plus a phase-type rest, and then one more gap."""
        if self.gap.fractional_order != 1:
            raise UnsupportedError(
                "under delta shocks a renewal process has sf and pdf only for phase-type gaps; "
                "laplace, mean, tail and sample work for this one"
            )
        phases, delta = self.gap.phases, self.delta
        column = ones(phases.matrix.rows) if column is None else column

        def term(k: sp.Expr) -> sp.Expr:
            left = t - k * delta
            chain = Compound(phases.with_column(self._long_exit), column, k)
            return left ** (beta - 1) * mittag_leffler_form(1, beta, left, chain)

        scale = sp.Add(*column) * t ** (beta - 1)
        return _spaced_sum(
            term, lambda k: scale * self.gap.sf(delta) ** k, t, sp.floor(t / delta), ends
        )

    @cached_property
    def _long_exit(self) -> sp.MatrixBase:
        """exp(delta T) times the exit rates."""
        phases = self.gap.phases
        n = phases.matrix.rows
        starts = (phases.func(unit(n, i).T, phases.matrix, phases.column) for i in range(n))
        return sparse(
            n, 1, {(i, 0): mittag_leffler_form(1, 1, self.delta, c) for i, c in enumerate(starts)}
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._after_long_gaps(1, None, t, (1, 0))

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self._after_long_gaps(2, None, t, (0, self.mean()))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        # A shock at t after long gaps only, less those shocks that themselves end a long gap.
        exits = self.gap.phases.column if self.gap.fractional_order == 1 else None
        any_shock = self._after_long_gaps(1, exits, t, (self.gap.pdf(0), 0))
        if (t < self.delta) == sp.true:
            return any_shock
        x = sp.Dummy(positive=True)
        long = self._after_long_gaps(1, self._long_exit, x, (sp.nan, 0))
        operation, majorant = (part.xreplace({x: t - self.delta}) for part in long.args[:2])
        return any_shock - Guarded(operation, majorant, ends=(t, 0, 0))

    @property
    def tail_index(self) -> sp.Expr:
        return self.gap.tail_index

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        leading = None if self.tail_index is sp.oo else self.gap.leading_tail(t)
        return None if leading is None else leading / self.gap.cdf(self.delta)


class MixedShortGap(Distribution):
    """sf(t) is the sum of V_k(t) E X^k exp(-X Lambda(t)), where V_k is a `SpacedVolume`."""

    mixing: Distribution
    rate: sp.Expr | sp.Lambda
    delta: sp.Expr

    def __init__(self, mixing: Distribution, rate: sp.Expr | sp.Lambda, delta: sp.Expr) -> None:
        self._freeze(mixing=mixing, rate=rate, delta=delta)

    @cached_property
    def _intensity(self) -> Intensity:
        return Intensity(self.rate)

    @property
    def _constant(self) -> sp.Expr:
        if self._intensity.constant is None:
            raise UnsupportedError(
                "under delta shocks with a varying intensity, sf, pdf, restricted_mean and sample "
                "work, but the transform and the moments are not known"
            )
        return self._intensity.constant

    def _volume(self, k: sp.Expr, t: sp.Expr) -> sp.Expr:
        function, delta = self._intensity.function, self.delta
        growth = sp.simplify(function.expr.diff(function.variables[0]) / function.expr)
        if not growth.has(*function.variables):  # a constant or an exponential
            spacing = sp.exp(growth * delta * k * (k + 1) / 2)
            return spacing * self._intensity.cumulative(t - k * delta) ** k / sp.factorial(k)
        if spaced_volume(1, delta, function) is None:
            raise UnsupportedError(
                "under delta shocks the intensity must be made of polynomials, exponentials and "
                "sines; sample works for any"
            )
        return SpacedVolume(k, t, delta, function)

    def _series(self, t: sp.Expr, until: sp.Expr, tilt: int, ends: tuple[Any, Any]) -> sp.Expr:
        level = self._intensity.cumulative(t)

        def term(k: sp.Expr) -> sp.Expr:
            return self._volume(k, until) * self.mixing.tilted(k + tilt, level)

        def bound(k: sp.Expr) -> sp.Expr:  # (1 - k delta/t)^k times a probability
            return sp.exp(-(k**2) * self.delta / t) * ((k + 1) / level) ** tilt

        constant = self._intensity.constant is not None
        return _spaced_sum(term, bound if constant else None, t, sp.floor(until / self.delta), ends)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._series(t, t, 0, (1, 0))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        # A shock at t after long gaps only, less those shocks that themselves end a long gap.
        any_shock = self._series(t, t, 1, (self.mixing.mean(), 0))
        return self._intensity.function(t) * (
            any_shock - self._series(t, t - self.delta, 1, (0, 0))
        )

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        rate, delta, inverse = self._intensity.constant, self.delta, self.mixing.raw_moment(-1)
        ends = (0, self._mean_or_nan())
        if rate is None or not isinstance(self.mixing, Tiltable) or inverse.condition != sp.true:
            return _spaced_sum(
                lambda k: self._time_by_quadrature(k, t), None, t, sp.floor(t / delta), ends
            )
        j = bound_variable("j", t, integer=True, nonnegative=True)

        def spent(k: sp.Expr) -> sp.Expr:  # the mean time alive with exactly k shocks so far
            start = sp.Piecewise(
                (inverse.value, sp.Eq(k, 0)),
                (self.mixing.tilted(-sp.S.One, rate * k * delta), True),
            )
            still = (
                (rate * (t - k * delta)) ** j
                / sp.factorial(j)
                * self.mixing.tilted(j - 1, rate * t)
            )
            return (start - sp.Sum(still, (j, 0, k))) / rate

        return _spaced_sum(
            spent, lambda k: t * sp.exp(-(k**2) * delta / t), t, sp.floor(t / delta), ends
        )

    def _time_by_quadrature(self, k: sp.Expr, t: sp.Expr) -> sp.Expr:
        def alive(x: sp.Expr) -> sp.Expr:
            return self._volume(k, x) * self.mixing.tilted(k, self._intensity.cumulative(x))

        return self._integral(alive, k * self.delta, t, lambda x: sp.S.One)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        def given(x: sp.Expr) -> sp.Expr:
            rate = self._constant * x
            long = sp.exp(-(rate + s) * self.delta)
            return rate * (1 - long) / (rate * (1 - long) + s)

        return self.mixing.average(given, lambda x: sp.S.One, s)

    def _moment(self, r: sp.Expr) -> Finite:
        if not (r.is_Integer and r > 0):
            raise UnsupportedError("under delta shocks only moments of whole order are known")
        rate, delta = self._constant, self.delta
        # Given a small factor X the lifetime is about 1/(delta X^2).
        exists = self.mixing.raw_moment(-2 * r).condition
        if r == 1:
            return finite_if(
                exists,
                lambda: (
                    (self.mixing.raw_moment(-1).value + _lattice_sum(self.mixing, rate * delta, -1))
                    / rate
                ),
            )

        def bound(x: sp.Expr) -> sp.Expr:
            return (r * (delta + 1 / (rate * x)) * (1 + 1 / (rate * x * delta))) ** r

        return finite_if(
            exists,
            lambda: self.mixing.average(lambda x: _poisson_moment(int(r), rate * x, delta), bound),
        )

    @property
    def tail_index(self) -> sp.Expr:
        return self.mixing.onset / 2

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        onset = self.mixing.onset
        if self._intensity.constant is None or onset is sp.oo:
            return None
        leading = self.mixing.tilted_tail(sp.S.Zero, self._constant * sp.sqrt(self.delta * t))
        return None if leading is None else leading * sp.gamma(onset / 2) / (2 * sp.gamma(onset))


def _odds(x: sp.Expr) -> sp.Expr:
    """1/(exp(x) - 1), written so that nothing cancels near 0."""
    return sp.exp(-x / 2) * sp.csch(x / 2) / 2


def _poisson_moment(n: int, rate: sp.Expr, delta: sp.Expr) -> sp.Expr:
    """E T^n under Poisson shocks: the recursion of `RenewalShortGap`, with exponential gaps."""
    odds, moments = _odds(rate * delta), [sp.S.One]
    for r in range(1, n + 1):
        long = [
            sum(sp.ff(j, i) * delta ** (j - i) / rate**i for i in range(j + 1)) for j in range(r)
        ]
        later = sum(sp.binomial(r, j) * long[j] * moments[r - j] for j in range(1, r))
        moments.append((1 + odds) * sp.factorial(r) / rate**r + odds * later)
    return moments[n]


def _lattice_sum(mixing: Distribution, step: sp.Expr, tilt: int) -> sp.Expr:
    """The sum over j >= 1 of E X^tilt exp(-j step X). The mixing integral converges faster."""
    integral = mixing.average(
        lambda x: x**tilt * _odds(step * x),
        lambda x: x ** (tilt - 1) / step * sp.exp(-step * x / 2),
    )
    if not integral.has(sp.Integral):
        return factor(1 / (sp.exp(step) - 1))
    j = bound_variable("j", step, integer=True, positive=True)
    if not isinstance(mixing, Tiltable):
        return integral
    return Guarded(
        sp.Sum(mixing.tilted(sp.S(tilt), j * step), (j, 1, sp.oo)), equivalent=[integral]
    )


class GeometricIndex(ChainCount):
    """Independent gaps, each of them long with the given chance."""

    long: sp.Expr

    def __init__(self, long: sp.Expr) -> None:
        self._freeze(long=long)

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        return [1], self.long * ones(1)


class MixedIndex(ShockCount):
    """Gaps that are independent given X, each long with chance exp(-step X)."""

    mixing: Distribution
    step: sp.Expr

    def __init__(self, mixing: Distribution, step: sp.Expr) -> None:
        self._freeze(mixing=mixing, step=step)

    @cached_property
    def survival_weights(self) -> Weights:
        def term(k: sp.Expr) -> sp.Expr:
            return self.mixing.laplace(k * self.step)

        return Weights(sp.S.One, term, term)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.mixing.average(
            lambda x: z / (1 + (1 - z) * _odds(self.step * x)), lambda x: sp.S.One, z
        )

    def falling_moment(self, r: int) -> Finite:
        exists, step = self.mixing.raw_moment(-r).condition, self.step
        if r == 1:
            return finite_if(exists, lambda: 1 + _lattice_sum(self.mixing, step, 0))

        def given(x: sp.Expr) -> sp.Expr:
            return sp.factorial(r) * _odds(step * x) ** (r - 1) * (1 + _odds(step * x))

        return finite_if(
            exists,
            lambda: self.mixing.average(
                given, lambda x: sp.factorial(r) * (1 + 1 / (step * x)) ** r
            ),
        )
