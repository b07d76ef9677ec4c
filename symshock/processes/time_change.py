"""A varying intensity is a change of time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

import sympy as sp
from flint import arb, arb_poly, ctx

from symshock.algebra.rational import factor
from symshock.distributions.counted import Counted
from symshock.distributions.distribution import Distribution, Finite, combined
from symshock.distributions.enclosed import Enclosed
from symshock.distributions.phase_type import Exponential
from symshock.distributions.random_sum import RandomSum
from symshock.distributions.shock_count import ShockCount
from symshock.errors import UnsupportedError
from symshock.evaluation.endpoints import limit
from symshock.functions.matrix_forms import resolvent_form
from symshock.numeric.balls import Value, ball, disc
from symshock.processes.intensity import Intensity


class TimeChanged(Distribution):
    """The time at which the cumulative intensity reaches a random level."""

    level: Distribution
    rate: sp.Lambda

    def __init__(self, level: Distribution, rate: sp.Lambda) -> None:
        self._freeze(level=level, rate=rate)

    @cached_property
    def _intensity(self) -> Intensity:
        return Intensity(self.rate)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.level.between(self._intensity.cumulative(t), sp.oo)

    def _integral(
        self,
        f: Callable[[sp.Expr], sp.Expr],
        low: sp.Expr | int,
        high: sp.Expr,
        bound: Callable[[sp.Expr], sp.Expr],
        *around: sp.Expr,
        ends: tuple[sp.Expr | int, ...] = (),
    ) -> sp.Expr:
        """Inside an integral, a series over Poisson shocks is cheaper as one polynomial."""
        level = self.level
        if not (type(level) is RandomSum and level.gap == Exponential(1)):
            return super()._integral(f, low, high, bound, *around, ends=ends)

        def cheaper(x: sp.Expr) -> sp.Expr:
            average = _PoissonAverage(level.count)(self._intensity.cumulative(x))
            return f(x).subs(self._sf(x), average)

        return super()._integral(cheaper, low, high, bound, *around, ends=ends)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self.level.between(0, self._intensity.cumulative(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate(t) * self.level.density(self._intensity.cumulative(t))

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        return self.level.leading_tail(self._intensity.cumulative(t))

    def _moment(self, r: sp.Expr) -> Finite:
        if monomial := self._intensity.monomial:  # T = (level / c)^(1/a)
            c, a = monomial
            if self.level.has_fractional_moments or (r / a).is_Integer:
                return combined(lambda m: m / c ** (r / a), self.level.raw_moment(r / a))
        return self._moment_by_quadrature(r)

    @property
    def tail_index(self) -> sp.Expr:
        index, power = self.level.tail_index, self._intensity.power
        if power == 0 and index is sp.oo:
            return sp.Mul(*self._logarithmic)
        return power if power == 0 else sp.oo if sp.oo in (index, power) else index * power

    @cached_property
    def _logarithmic(self) -> tuple[sp.Expr, sp.Expr]:
        """(c, rate), where the cumulative intensity is c log t + O(1), and the level is
        phase-type, with a tail between exp(-rate x) and any slower exponential."""
        t = sp.Dummy(positive=True)
        c = limit(t * self.rate(t), t, sp.oo)
        if c is not None and c.is_positive and self.level.fractional_order == 1:
            excess = factor(t * self.rate(t) - c) * t ** sp.Rational(1, 16)
            rate = self.level.hazard(sp.oo)
            if (excess == 0 or limit(excess, t, sp.oo) == 0) and not rate.has(sp.Limit):
                return c, rate
        raise UnsupportedError("the cumulative intensity grows too slowly to bound any moment")

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        if (power := self._intensity.power) == 0:  # Chernoff's bound
            tilt = share * self._logarithmic[1]
            scale = resolvent_form(self.level.phases, -tilt)
            return scale * sp.exp(sp.expand_mul(-tilt * self._intensity.cumulative(t)))
        order = sp.S.One if power is sp.oo else r / power if (r / power).is_number else sp.S(12)
        bound, total = self.level.sf_bound, self._intensity.cumulative(t)
        # Near t = 0 the cumulative intensity may cancel, so bound by a function of 1 + total:
        # below total = 1 it exceeds 1, and above it bound((1 + total)/2) >= bound(total).
        return bound((1 + total) / 2, order, share) * (1 + 1 / bound(sp.S.One, order, share))


class _PoissonAverage(Enclosed):
    """x -> P(M > N) for a Poisson N of mean x: exp(-x) times a polynomial, up to a tiny rest."""

    count: ShockCount

    def __init__(self, count: ShockCount) -> None:
        self._freeze(count=count)

    def written(self, x: sp.Expr) -> sp.Expr:
        return RandomSum(Exponential(1), self.count).between(x, sp.oo)

    @cached_property
    def _polynomial(self) -> Callable[[int], tuple[arb_poly, arb]]:
        def polynomial(bits: int) -> tuple[arb_poly, arb]:
            terms, rest = (weights := Counted(self.count)).enough()
            return arb_poly([weights[n] / arb.fac_ui(n) for n in range(terms)]), rest

        return lru_cache(maxsize=8)(polynomial)

    def enclose(self, x: Value, *, analytic: bool) -> Value:
        (polynomial, rest), x = self._polynomial(ctx.prec), ball(x)
        # The rest is `rest` times a part of the series of exp(|x| - x); on the axis, of 1.
        spread = 1 if isinstance(x, arb) and x >= 0 else (x.abs_upper() - x.real).exp()
        return polynomial(x) * (-x).exp() + disc(rest * spread, x)
