"""The number of independent sizes that it takes to pass a level which is itself drawn once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symshock.distributions.counting import Counter
from symshock.distributions.distribution import Distribution, Finite, combined, finite_if
from symshock.distributions.pieces import split
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.base import Certified, bound_variable
from symshock.functions.operations import Guarded


@dataclass(frozen=True)
class Passage:
    """M = N(R) + 1, where N counts renewals of `damage` and R has the law `level`.

    With c = 1 - E exp(-damage), Chernoff's bound at the rate 1/(1 + x) and the concavity of
    1 - laplace give P(N(x) >= k) <= exp(1 - c k/(1 + x)), which bounds the moments of N(x).
    """

    damage: Distribution
    level: Distribution

    def weights(self) -> Weights:
        """P(M > k)."""

        arrived, level = Counter(self.damage).arrived, self.level
        start, end = level.support.args[:2]

        def term(k: sp.Expr) -> sp.Expr:
            x = bound_variable(
                "x", k, *self.damage.free_symbols, *level.free_symbols, positive=True
            )
            density, sf = arrived(k, x, -1)[0], level.between(x, sp.oo)
            if density.has(Certified, sp.Sum, sp.Piecewise) or sf.has(Certified):
                return level.average(lambda x: arrived(k, x)[0], lambda x: sp.S.One, k)
            # By parts, since the density of a sum is simpler than its cdf.
            pieces = split(sf, x, start, end)
            areas = (sp.Integral(density * piece.formula(x), (x, *piece[:2])) for piece in pieces)
            before = start and arrived(k, start)[0]
            return before + sp.Add(*(Guarded(area, [density]) for area in areas))

        return Weights(sp.S.One, term)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        if (rate := self._rate) is not None:
            return z * self.level.between(0, sp.oo, 0, rate * (1 - z))
        return z * self.level.average(
            self._expectation(Weights.geometric(z)), lambda x: sp.S.One, z
        )

    def falling_moment(self, r: int) -> Finite:
        """Of M, which is that of N plus r times the one before."""
        level = self.level
        if (rate := self._rate) is not None:
            moments = level.raw_moment(r), level.raw_moment(r - 1)
            return combined(lambda m, before: rate ** (r - 1) * (rate * m + r * before), *moments)
        finite = level.raw_moment(r).condition
        if finite != sp.true and self.damage.raw_moment(1).condition != sp.true:
            raise UnsupportedError(
                "damage and threshold both have infinite moments, and then those of the number of "
                "shocks are unknown; sf and sample work"
            )
        whole, before = (self._expectation(Weights.falling(j)) for j in (r, r - 1))
        share = 1 - self.damage.laplace(1)

        def bound(x: sp.Expr) -> sp.Expr:
            return sp.E * sp.factorial(r) * ((1 + x) / share) ** r

        def moment(x: sp.Expr) -> sp.Expr:
            return whole(x) + r * (before(x) if r > 1 else 1)

        return finite_if(finite, lambda: level.average(moment, bound))

    def _expectation(self, weights: Weights) -> Callable[[sp.Expr], sp.Expr]:
        return lambda x: Counter(self.damage).expect(weights, x)

    @property
    def _rate(self) -> sp.Expr | None:
        """That of exponential damage, for which N(x) is Poisson."""
        exponential = self.damage.fractional_order == 1 and self.damage.phases.order == 1
        return self.damage.phases.column[0] if exponential else None
