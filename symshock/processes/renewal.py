"""Renewal processes, and the time of their M-th shock: transform pgf_M(g(s))."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.distributions import checks
from symshock.distributions.counting import Counter
from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Distribution, Finite, combined
from symshock.distributions.matrix_law import MatrixLaw, subordinated_moment
from symshock.distributions.phase_type import MittagLeffler, Phased
from symshock.distributions.weights import Weights
from symshock.errors import ModelError
from symshock.functions.chains import Chain, Compound, Representation, ones
from symshock.processes.process import Process
from symshock.processes.short_gaps import GeometricIndex, RenewalShortGap

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


class _Renewing(Process):
    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        raise NotImplementedError

    def _expect(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        return Counter(self.gap()).expect(weights, t)

    def _factorial_moment(self, r: sp.Expr, t: sp.Expr) -> Finite:
        return Finite(self._expect(Weights.falling(checks.count(r, "r", 100)), t))

    def _time_of(self, count: ShockCount) -> Distribution:
        return random_sum(self.gap(), count)

    def _time_of_short_gap(self, delta: sp.Expr) -> Distribution:
        always = self.gap()._alpha is None and self.gap().sf(delta) == 0
        return self.gap() if always else RenewalShortGap(self.gap(), delta)

    def _index_of_short_gap(self, delta: sp.Expr) -> ShockCount:
        return GeometricIndex(self.gap().sf(delta))

    def _never_within(self, delta: sp.Expr) -> bool:
        return bool(self.gap()._alpha is None and self.gap().cdf(delta) == 0)

    def _clock(self, size: int, rng: Generator) -> Clock:
        from symshock.numeric import sampling

        gap = self.gap()
        return sampling.adding_clock(size, lambda running: gap._draw(len(running), rng))


class Renewal(_Renewing):
    """Shocks whose gaps are independent, with the given distribution.

    >>> from symshock import Erlang, Renewal
    >>> Renewal(Erlang(2, 1)).pmf(1, 3)
    9*exp(-3)
    """

    def __init__(self, gap: Distribution) -> None:
        self._freeze(
            gap=checks.instance(gap, Distribution, "gap", "a distribution, such as Erlang(2, 1)")
        )

    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        return self._arguments["gap"]


class FractionalPoisson(_Renewing):
    """The renewal process with MittagLeffler(alpha, rate) gaps; at alpha = 1 it is Poisson.

    >>> import sympy as sp
    >>> from symshock import FractionalPoisson
    >>> alpha, t = sp.symbols("alpha t", positive=True)
    >>> FractionalPoisson(alpha, 2).mean(t)
    2*t**alpha/gamma(alpha + 1)
    """

    _notation = "FHPP"
    alpha: sp.Expr
    rate: sp.Expr

    def __init__(self, alpha: Any, rate: Any) -> None:
        gap = MittagLeffler(alpha, rate)
        self._freeze(gap._conditions, alpha=gap.alpha, rate=gap.rate)

    def gap(self) -> Distribution:
        """The law of the time between two shocks."""
        return MittagLeffler(self.alpha, self.rate)


def random_sum(gap: Distribution, count: ShockCount) -> Distribution:
    """The law of X_1 + ... + X_M."""
    chain = count._survival.chain
    if gap._alpha is None or chain is None:
        return RandomSum(gap, count)
    if (order := gap._phases.order * chain.order) > limits.ORDER:
        raise ModelError(f"the lifetime would have order {order}; the limit is {limits.ORDER}")
    return PhasedRandomSum(gap, count)


class RandomSum(Distribution):
    """For any gap and any count; in the time domain it is a series over the number of shocks."""

    gap: Distribution
    count: ShockCount

    def __init__(self, gap: Distribution, count: ShockCount) -> None:
        self._freeze(gap=gap, count=count)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return Counter(self.gap).expect(self.count._survival, t, ends=(t, 0, 0))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return Counter(self.gap).density(self.count._mass, t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        first = self.count._mass.first
        return self._pdf(t) if first == 0 else first * self.gap._pdf_near_zero(t)

    @property
    def _has_fractional_moments(self) -> bool:
        return self.gap._alpha is not None and self.gap._phases.order == 1

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        later = combined(lambda whole, first: whole - first, self._raw(1), self.gap._raw(1))
        return Counter(self.gap).accumulate(self.count._survival, t, (t, 0, later.expression()))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.count._pgf(self.gap._laplace(s))

    def _moment(self, r: sp.Expr) -> Finite:
        if r.is_Integer and r > 0:  # Faa di Bruno's formula for pgf(g(s)) at 0
            n = int(r)
            parts = [self.gap._raw(j) for j in range(1, n + 1)]
            if any(part.condition == sp.false for part in parts):
                return parts[-1]
            parts += [self.count._factorial_moment(j) for j in range(1, n + 1)]
            return combined(
                lambda *m: sum(
                    m[n + j - 1] * sp.bell(n, j, m[: n - j + 1]) for j in range(1, n + 1)
                ),
                *parts,
            )
        if self.gap._alpha is None:
            return self._moment_by_quadrature(r)
        return subordinated_moment(self.gap._alpha, r, self._phase_type_moment)

    def _phase_type_moment(self, r: sp.Expr) -> Finite:
        if (phases := self.gap._phases).order == 1:
            return combined(lambda m: m / phases.column[0] ** r, self.count._rising_moment(r))
        light = RandomSum(_AtAlphaOne(self.gap), self.count)
        return light._moment(r) if r.is_Integer and r > 0 else light._moment_by_quadrature(r)

    def _sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        if self.gap._alpha is None and self._tail_index is not sp.oo:
            # By Minkowski's inequality E T^q <= E M^(q + 1) E X^q, at any q > 0.
            q = share * self._tail_index
            return 2 / (1 + t**q / (self.count.moment(sp.ceiling(q) + 1) * self.gap._raw(q).value))
        return super()._sf_bound(t, r, share)

    @property
    def _tail_index(self) -> sp.Expr:
        return self.gap._tail_index

    def _tail(self, t: sp.Expr) -> sp.Expr | None:
        # With a power tail one long gap makes the whole sum.
        leading = None if self._tail_index is sp.oo else self.gap._tail(t)
        return None if leading is None else self.count.mean() * leading


class _AtAlphaOne(Phased):
    law: Distribution

    def __init__(self, law: Distribution) -> None:
        self._freeze(law=law)

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        return self.law._phases.row, self.law._phases.matrix


class PhasedRandomSum(MatrixLaw, RandomSum):
    """Matrix Mittag-Leffler gaps and a phase-type count: matrix Mittag-Leffler, in Kronecker
    form."""

    @property
    def _alpha(self) -> sp.Expr:
        return self.gap._alpha

    @cached_property
    def _survival(self) -> Representation:
        phases = self.gap._phases
        return Compound(phases, ones(phases.matrix.rows), self.count._survival.chain)

    @cached_property
    def _density(self) -> Representation:
        return Compound(self.gap._phases, self.gap._phases.column, self.count._mass.chain)

    @cached_property
    def _phases(self) -> Chain:
        return self._density.explicit()

    def _time_left(self) -> list[tuple[sp.Expr, Representation]]:
        # What is left of the current gap, and then one mean gap for each shock still to come.
        phases, survival = self.gap._phases, self._survival
        current, shocks = survival.head.solved(0), survival.weights.solved(1)
        later = shocks.with_column(shocks.matrix * shocks.column)
        if phases.order == 1:
            return [(current.product(), Compound(phases, survival.column, shocks))]
        return [
            (sp.S.One, Compound(phases, current.column, survival.weights)),
            (current.product(), Compound(phases, survival.column, later)),
        ]

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return RandomSum._laplace(self, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return RandomSum._moment(self, r) if r.is_Integer and r > 0 else super()._moment(r)

    def _tail(self, t: sp.Expr) -> sp.Expr | None:
        return super()._tail(t) if self._alpha == 1 else RandomSum._tail(self, t)
