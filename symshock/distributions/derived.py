"""A distribution that is described by its story and computed by another law."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from symshock.distributions.distribution import Distribution, Finite
from symshock.functions.chains import Chain
from symshock.functions.symbolic_chains import SymbolicPhases


class Derived(Distribution):
    """Every formula comes from `_derive()`; only sampling is the subclass's own."""

    def _derive(self) -> Distribution:
        raise NotImplementedError

    @cached_property
    def _law(self) -> Distribution:
        return self._derive()

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._law._sf(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._law._cdf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._law._pdf(t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return self._law._pdf_near_zero(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._law._laplace(s)

    def _moment(self, r: sp.Expr) -> Finite:
        return self._law._moment(r)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self._law._restricted_mean(t)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self._law.area_after(t)

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        return self._law._quantile(q)

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        return self._law.leading_tail(t)

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self._law.sf_bound(t, r, share)

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr] | None:
        return self._law._sum_cdf(k, t, integrals)

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return self._law._between(low, high, r, s)

    @property
    def for_search(self) -> Distribution:
        return self if (other := self._law.for_search) is self._law else other

    @property
    def has_atoms(self) -> bool:
        return self._law.has_atoms

    @property
    def support(self) -> sp.Interval:
        return self._law.support

    @property
    def tail_index(self) -> sp.Expr:
        return self._law.tail_index

    @property
    def onset(self) -> sp.Expr:
        return self._law.onset

    @property
    def fractional_order(self) -> sp.Expr | None:
        return self._law.fractional_order

    @property
    def symbolic_phases(self) -> SymbolicPhases | None:
        return self._law.symbolic_phases

    @property
    def phases(self) -> Chain:
        return self._law.phases
