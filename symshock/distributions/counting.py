"""Expectations over the number of renewals N(t) for a given law of the gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from symshock.distributions.distribution import Distribution
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.chains import Compound, ones
from symshock.functions.matrix_forms import mittag_leffler_form


@dataclass(frozen=True)
class Counter:
    """In each method, `ends` gives the limits of the terms k >= 1 at t = 0 and t = oo."""

    gap: Distribution

    def expect(self, weights: Weights, t: sp.Expr, ends: tuple[sp.Expr, ...] = ()) -> sp.Expr:
        """E w_N(t)."""
        if self.gap.fractional_order is not None:
            return self._phased(weights, 1, t, ones(self.gap.phases.matrix.rows), sp.S.One, ends)
        return self._by_sums(weights, t, 0, ends)

    def density(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        """The sum of w_k times the density of arrival k + 1."""
        alpha = self.gap.fractional_order
        # The density of the second arrival starts like t^(2 onset - 1).
        onset = self.gap.onset if alpha is None else alpha
        ends = (t, sp.Piecewise((0, 2 * onset > 1), (sp.nan, True)), 0)
        if alpha is None:
            return self._reachable(weights, t).series(
                lambda k: self.arrived(k + 1, t, -1)[0],
                lambda k: self.arrived(k + 1, t, -1)[1],
                t,
                ends=ends,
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
        if not self.gap._least.is_positive:
            return weights
        return replace(weights, last=sp.Min(weights.last, sp.floor(t / self.gap._least)))

    def _by_sums(
        self, weights: Weights, t: sp.Expr, integrals: int, ends: tuple[sp.Expr, ...]
    ) -> sp.Expr:
        return self._reachable(weights, t).series(
            lambda k: self.arrived(k, t, integrals)[0] - self.arrived(k + 1, t, integrals)[0],
            lambda k: self.arrived(k, t, integrals)[1],
            t,
            ends=ends,
        )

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
        return weights.series(form, lambda k: bound, t, ends=ends)

    def arrived(self, k: sp.Expr, t: sp.Expr, integrals: int = 0) -> tuple[sp.Expr, sp.Expr]:
        """P(N(t) >= k), or its integral or derivative in t; and a bound of that."""
        known = self.gap._sum_cdf(k if k != 0 else sp.S.One, t, integrals)
        if known is None:
            raise UnsupportedError(
                f"sums of {type(self.gap).__name__} times have no known law, so only laplace, "
                "moments "
                "and sample work; phase-type, Mittag-Leffler, gamma and uniform times support all"
            )
        if k.is_positive or k == 0:
            return known if k != 0 else (t**integrals, t**integrals)
        return sp.Piecewise((t**integrals, sp.Eq(k, 0)), (known[0], True)), t**integrals
