"""Expectations over the number of renewals N(t) for a given law of the gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from symshock.algebra.rational import TooLarge, factor
from symshock.distributions.distribution import Distribution
from symshock.distributions.sums import delayed_transform
from symshock.distributions.symbolic_law import renewal_expectation
from symshock.distributions.weights import Term, Weights
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, Compound, exact_resolvent, ones
from symshock.functions.matrix_forms import mittag_leffler_form
from symshock.functions.power_terms import monomial
from symshock.functions.rational_forms import at_reciprocal
from symshock.functions.transforms import InverseLaplace, PowerSeries, Transform

_STEEPNESS = 32


@dataclass(frozen=True)
class Counter:
    """In each method, `ends` gives the limits of the terms k >= 1 at t = 0 and t = oo.

    `ceiling`, if it is given, does not rise with k, and is at least |w_k| for k >= 1.
    """

    gap: Distribution
    ceiling: Term | None = None

    def expect(self, weights: Weights, t: sp.Expr, ends: tuple[sp.Expr, ...] = ()) -> sp.Expr:
        """E w_N(t)."""
        if (closed := renewal_expectation(self.gap, weights, t)) is not None:
            return closed
        if self.gap.fractional_order is not None:
            return self._phased(weights, 1, t, ones(self.gap.phases.matrix.rows), sp.S.One, ends)
        return self._by_sums(weights, t, 0, ends)

    def density(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        """The sum of w_k times the density of arrival k + 1."""
        alpha = self.gap.fractional_order
        if alpha is None and (whole := self._inverted(weights, t, -1)) is not None:
            return whole
        # The density of the second arrival starts like t^(2 onset - 1).
        try:
            onset = self.gap.onset if alpha is None else alpha
        except UnsupportedError:
            onset = sp.S.Zero
        ends = (t, sp.Piecewise((0, 2 * onset > 1), (sp.nan, True)), 0)
        if alpha is None:
            return self._reachable(weights, t).series(
                lambda k: self.arrived(k + 1, t, -1)[0],
                lambda k: self.arrived(k + 1, t, -1)[1],
                t,
                ends=ends,
                equivalent=self._at_once(weights, t, -1, ends),
            )
        # By uniformisation at a rate q, no arrival's density exceeds q t^(alpha-1) / Gamma(alpha).
        bound = -self.gap.phases.matrix.trace() * t ** (alpha - 1) / sp.gamma(alpha)
        return self._phased(weights, alpha, t, self.gap.phases.column, bound, ends)

    def accumulate(self, weights: Weights, t: sp.Expr, ends: tuple[sp.Expr, ...]) -> sp.Expr:
        """The integral of E w_N(u) from 0 to t."""
        if self.gap.fractional_order is None:
            return self._by_sums(weights, t, 1, ends)
        return self._phased(weights, 2, t, ones(self.gap.phases.matrix.rows), t, ends)

    def _reachable(self, weights: Weights, t: sp.Expr) -> Weights:
        """Gaps with a least length leave room for finitely many shocks."""
        if not (least := self.gap.support.start).is_positive:
            return weights
        return replace(weights, last=sp.Min(weights.last, sp.floor(t / least)))

    def _by_sums(
        self, weights: Weights, t: sp.Expr, integrals: int, ends: tuple[sp.Expr, ...]
    ) -> sp.Expr:
        if (whole := self._inverted(weights, t, integrals, ends)) is not None:
            return whole

        def between_arrivals(k: sp.Expr) -> sp.Expr:
            if k.is_positive and (one := self._inverted(Weights.indicator(k), t, integrals)):
                return one
            return self.arrived(k, t, integrals)[0] - self.arrived(k + 1, t, integrals)[0]

        return self._reachable(weights, t).series(
            between_arrivals,
            lambda k: self.arrived(k, t, integrals)[1],
            t,
            ends=ends,
            equivalent=self._at_once(weights, t, integrals, ends),
        )

    def _at_once(
        self, weights: Weights, t: sp.Expr, integrals: int, ends: tuple[sp.Expr, ...]
    ) -> tuple[sp.Expr, ...]:
        """The terms k >= 1 as one inverse transform, if gaps have no delay and sums no law."""
        endless = weights.last is sp.oo and weights.only is None and weights.symbolic is None
        if not (self.ceiling and endless) or self.gap._sum_cdf(sp.S.One, t, 0) is not None:
            return ()
        sample = weights.term(sp.Dummy(integer=True, positive=True))
        s, g = self._transform(t, sample)
        if not isinstance(g, Transform):
            return ()
        k = bound_variable("k", t, sample, integer=True, positive=True)
        series = PowerSeries(g, sp.Lambda(k, weights.term(k)), sp.Lambda(k, self.ceiling(k)))
        last_gap = g if integrals < 0 else (1 - g) / s ** (integrals + 1)
        return (InverseLaplace(sp.Lambda(s, last_gap * series), t, ends[1:]),)

    def _inverted(
        self, weights: Weights, t: sp.Expr, integrals: int, ends: tuple[sp.Expr, ...] = ()
    ) -> sp.Expr | None:
        """The whole series as one inverse transform, where sums have no law of their own."""
        if self.gap._sum_cdf(sp.S.One, t, 0) is not None:
            return None
        s, g = self._transform(t, weights.term(sp.Dummy(integer=True, positive=True)))
        z = sp.Dummy()
        if weights.only is not None and weights.only.is_nonnegative:
            series = z**weights.only
        elif not isinstance(weights.chain, Chain):
            return None
        else:
            try:
                series = at_reciprocal(*exact_resolvent(weights.chain), z, sp.S.One) / z
            except TooLarge:
                return None
        if integrals < 0:
            body, limits = z * series, (self._density_at_zero(z * series, z), 0)
        else:
            body = factor((1 - z) * series) / s ** (integrals + 1)
            first = weights.first * self.gap.mean() if integrals and ends else 0
            limits = (0 if integrals else weights.first, first + ends[2] if ends else sp.nan)
        return InverseLaplace(sp.Lambda(s, body.xreplace({z: g})), t, limits)

    def _density_at_zero(self, series: sp.Expr, z: sp.Symbol) -> sp.Expr:
        """Of the sum whose transform is that series in the gap's; NaN if it is unknown."""
        rest, count = monomial(series, z)
        if not (
            count.is_Integer and (weight := rest.xreplace({z: sp.S.Zero})).is_finite is not False
        ):
            return sp.nan
        if count == 1:
            start = self.gap.pdf(0)
            return sp.nan if start.has(sp.Limit) or weight == 0 else weight * start
        try:  # the density of that many gaps starts like t^(count * onset - 1)
            power = count * self.gap.onset - 1
        except UnsupportedError:
            return sp.nan
        unbounded = power.is_negative and weight.is_positive
        return sp.S.Zero if power.is_extended_positive else sp.oo if unbounded else sp.nan

    def _transform(self, *around: sp.Expr) -> tuple[sp.Symbol, sp.Expr]:
        s = bound_variable("s", *around, *self.gap.free_symbols, positive=True)
        return s, delayed_transform(self.gap, s)

    def _sum_by_inversion(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr]:
        if k == 1:
            gap = self.gap
            single = (gap._pdf, gap._cdf, lambda x: x - gap._restricted_mean(x))[integrals + 1](t)
            return single, single
        s, g = self._transform(k, t)
        if integrals < 0:  # t f_k(t) is k times the convolution of x f(x) with f_(k - 1)
            bound, limits = k * self._peak() / t, (sp.nan, 0)
        else:  # Chernoff's bound
            bound = t**integrals * sp.exp(_STEEPNESS) * self.gap.laplace(_STEEPNESS / t) ** k
            limits = (0, sp.oo if integrals else 1)
        return InverseLaplace(sp.Lambda(s, g**k / s ** (integrals + 1)), t, limits), bound

    def _peak(self) -> sp.Expr:
        """A bound of x f(x): on each piece, one value and the total variation."""
        x, total = bound_variable("x", *self.gap.free_symbols, positive=True), sp.S.Zero
        for piece in self.gap.pieces():
            height = x * piece.formula(x)
            variation = sp.Integral(sp.Abs(height.diff(x), evaluate=False), (x, *piece[:2]))
            total += height.xreplace({x: piece.point(sp.S.One)}) + variation
        return total

    def _phased(
        self,
        weights: Weights,
        beta: sp.Expr | int,
        t: sp.Expr,
        column: sp.MatrixBase,
        bound: sp.Expr,
        ends: tuple[sp.Expr, ...],
    ) -> sp.Expr:
        alpha, phases = self.gap.fractional_order, self.gap.phases

        def form(which: sp.Basic) -> sp.Expr:
            chain = Compound(phases, column, which)
            return t ** (beta - 1) * mittag_leffler_form(alpha, beta, t**alpha, chain)

        if weights.chain is not None:
            return form(weights.chain)

        def falling(k: sp.Expr) -> sp.Expr:
            """Times a bound of P(N(t) >= k). Only at alpha = 1 does that hold for a density."""
            rate = -phases.matrix.trace()
            return bound * (rate * t**alpha) ** k / sp.gamma(alpha * k + 1)

        # Weights that fall are the better bound, as they serve for any t.
        level = weights.majorant(sp.Dummy(positive=True)) == 1 and weights.last is sp.oo
        steep = level and (alpha == 1 or beta != alpha)
        return weights.series(form, falling if steep else lambda k: bound, t, ends=ends)

    def arrived(self, k: sp.Expr, t: sp.Expr, integrals: int = 0) -> tuple[sp.Expr, sp.Expr]:
        """P(N(t) >= k), or its integral or derivative in t; and a bound of that."""
        copies = k if k != 0 else sp.S.One
        known = self.gap._sum_cdf(copies, t, integrals)
        known = known or self._sum_by_inversion(copies, t, integrals)
        if k.is_positive or k == 0:
            return known if k != 0 else (t**integrals, t**integrals)
        return sp.Piecewise((t**integrals, sp.Eq(k, 0)), (known[0], True)), t**integrals
