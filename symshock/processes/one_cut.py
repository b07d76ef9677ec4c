"""Closed forms under mixed Poisson arrivals, for one state and one cut, as `Delta` has.

A short gap is survived with the chance p and a long one with q. Expanding (p + (q - p) z)^n in
the delay z and summing over n leaves one finite sum over the number k of delays.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.distribution import Distribution
from symshock.distributions.gamma_family import Tiltable
from symshock.distributions.gap_chain import GapChain
from symshock.functions.base import bound_variable
from symshock.functions.operations import Guarded, SpacedVolume
from symshock.processes.intensity import Intensity
from symshock.reduction.integrals import spaced_volume


@dataclass(frozen=True)
class OneCut:
    mixing: Distribution
    intensity: Intensity
    delta: sp.Expr
    p: sp.Expr
    q: sp.Expr
    has_deadline: bool

    @classmethod
    def of(cls, mixing: Distribution, intensity: Intensity, chain: GapChain) -> OneCut | None:
        if chain.order != 1 or len(chain.cuts) != 1 or chain.moves[0] == chain.moves[1]:
            return None
        p, q = (moves[0, 0] for moves in chain.moves)
        form = cls(mixing, intensity, chain.cuts[0], p, q, chain.deadline(0) is not sp.oo)
        if intensity.constant is not None:
            return form
        return form if p == 0 and spaced_volume(1, form.delta, intensity.function) else None

    def _volume(self, k: sp.Expr, t: sp.Expr) -> sp.Expr:
        function, delta = self.intensity.function, self.delta
        growth = factor(function.expr.diff(function.variables[0]) / function.expr)
        if growth.has(*function.variables):
            return SpacedVolume(k, t, delta, function)
        spacing = sp.exp(growth * delta * k * (k + 1) / 2)  # of a constant or an exponential
        return spacing * self.intensity.cumulative(t - k * delta) ** k / sp.factorial(k)

    def _series(self, t: sp.Expr, delays: int, tilt: int, at_zero: sp.Expr) -> sp.Expr:
        """E X^tilt times the chance to survive shocks that all come before t - delays * delta."""
        delta, level, until = self.delta, self.intensity.cumulative(t), t - delays * self.delta
        k = bound_variable("k", t, *self.mixing.free_symbols, delta, integer=True, nonnegative=True)
        spared = self.p * self.intensity.cumulative(until - k * delta) if self.p != 0 else 0
        exposure = factor(level - spared) if self.p != 0 else level
        term = factor(self.q - self.p) ** k * self._volume(k, until)
        term *= self.mixing.tilted(k + tilt, exposure)
        first = int(self.p == 1 and delays == tilt == 0)  # that term is 1, but written as 0 * oo
        last = sp.floor(until / delta) if delays < 2 else sp.Max(sp.floor(until / delta), -1)
        if (last < first) == sp.true:
            return sp.Integer(first)
        # The term is at most (1 - k delta/t)^k times a probability.
        bound = sp.exp(-(k**2) * delta / t) * ((k + 1) / level) ** tilt
        bounds = [bound] if self.p == 0 and self.intensity.constant is not None else []
        ends = (t, at_zero - first, -first if self.intensity.constant is not None else sp.nan)
        return first + Guarded(sp.Sum(term, (k, first, last)), bounds, ends=ends)

    def sf(self, t: sp.Expr) -> sp.Expr:
        unheard = self._series(t, 1, 0, sp.S.Zero) if self.has_deadline else 0
        return self._series(t, 0, 0, sp.S.One) - unheard

    def pdf(self, t: sp.Expr) -> sp.Expr:
        # A shock at t that ends any gap, less those that end a long one; with a deadline, those
        # instead come from a harmless shock at t - delta.
        weights = [1 - self.p, self.p - self.q]
        if self.has_deadline:
            weights = [1 - self.p, 2 * self.p - 1, -self.p]
        return self.intensity.function(t) * sp.Add(
            *(
                weight * self._series(t, j, 1, sp.S.Zero if j else self.mixing.mean())
                for j, weight in enumerate(weights)
                if weight != 0
            )
        )

    def area(self, t: sp.Expr, integral: Callable[..., sp.Expr]) -> sp.Expr:
        """For p = 0: the integral of sf, path by path."""
        k = bound_variable("k", t, self.delta, integer=True, nonnegative=True)

        def alive(x: sp.Expr) -> sp.Expr:
            level = self.intensity.cumulative(x)
            return self.q**k * self._volume(k, x) * self.mixing.tilted(k, level)

        term = integral(alive, k * self.delta, t, lambda x: sp.S.One)
        return Guarded(sp.Sum(term, (k, 0, sp.floor(t / self.delta))), ends=(t, 0, sp.nan))

    def lattice_sum(self, tilt: int, equivalent: sp.Expr) -> sp.Expr:
        """For p = 0, the sum over j >= 0 of q^j E X^tilt exp(-j rate delta X): by Wald's identity,
        E M at tilt 0, and rate E T at tilt -1. The `equivalent` integral converges faster."""
        if self.p != 0 or not isinstance(self.mixing, Tiltable):
            return equivalent
        step, first = self.intensity.constant * self.delta, self.mixing.raw_moment(tilt).value
        j = bound_variable("j", step, integer=True, positive=True)
        terms = sp.Sum(self.q**j * self.mixing.tilted(sp.S(tilt), j * step), (j, 1, sp.oo))
        return first + Guarded(terms, equivalent=[equivalent - first])
