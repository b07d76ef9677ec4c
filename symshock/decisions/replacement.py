"""Replace a system when it fails or reaches an age: the age that minimises the long-run cost."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symshock.algebra.exact import to_fmpq
from symshock.decisions.landscape import (
    BITS,
    TOLERANCE,
    Landscape,
    Minimum,
    Optimum,
    real,
    rounded_down,
)
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Distribution
from symshock.distributions.model import Model
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.certified import check_digits, enclose, evaluate
from symshock.evaluation.endpoints import limit
from symshock.evaluation.envelopes import sign
from symshock.evaluation.formula import Formula
from symshock.models.lifetime import Lifetime
from symshock.numeric import roots
from symshock.numeric.balls import FLINT_LOCK, precision

_STEPS = [fmpq(n, 4) for n in (4, 5, 6, 7)]
_FARTHEST = 2**400


class Replacement(Model):
    """The cost of a cycle is `_base` plus each of `_charges`: a price times a rising function."""

    lifetime: Distribution

    @property
    def _base(self) -> sp.Expr:
        raise NotImplementedError

    def _charges(self, t: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        raise NotImplementedError

    def _cost_slope(self, t: sp.Symbol) -> sp.Expr:
        raise NotImplementedError

    def _cycle_cost(self, t: sp.Expr) -> sp.Expr:
        return self._base + sp.Add(*(price * amount for price, amount in self._charges(t)))

    def cost_rate(self, t: Any) -> sp.Expr:
        """The long-run cost per unit time when replacing at age t; at oo, on failure only."""
        t = checks.real(t, "t")
        if t.is_extended_nonpositive:
            if t.is_zero:
                return sp.oo
            raise ModelError(f"t is {checks.show(t)}; an age must not be negative")
        return self._cycle_cost(t) / self.lifetime.restricted_mean(t)

    def optimum(self, horizon: Any = sp.oo, digits: int = 15) -> Optimum:
        """The best age in (0, horizon]. It is the horizon, or oo, if replacing earlier never
        pays."""
        digits, horizon = check_digits(digits), checks.real(horizon, "horizon")
        if not ((horizon.is_Rational and horizon > 0) or horizon is sp.oo):
            raise ModelError(
                f"horizon is {horizon}; it must be a positive decimal or fraction, or oo"
            )
        self._require_numbers("an optimum")
        with FLINT_LOCK, precision(BITS):
            return _AgeSearch(self, horizon).run(digits)


class AgeReplacement(Replacement):
    """Pay `planned_cost` to replace a working system, and `failure_cost` to replace a failed one.

    >>> from symshock import AgeReplacement, Erlang, Exponential
    >>> AgeReplacement(Erlang(2, 1), 1, 10).optimum(digits=6)
    Replace at age 0.680130, for a cost rate of 3.64327.
    >>> AgeReplacement(Exponential(1), 1, 10).optimum().time
    oo
    """

    planned_cost: sp.Expr
    failure_cost: sp.Expr

    def __init__(self, lifetime: Distribution, planned_cost: Any, failure_cost: Any) -> None:
        check = Checks()
        self._freeze(
            check,
            lifetime=checks.instance(
                lifetime, Distribution, "lifetime", "a Lifetime or another distribution"
            ),
            planned_cost=check.positive(planned_cost, "planned_cost"),
            failure_cost=check.positive(failure_cost, "failure_cost"),
        )

    @property
    def _base(self) -> sp.Expr:
        return self.planned_cost

    def _charges(self, t: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(self.failure_cost - self.planned_cost, self.lifetime.cdf(t))]

    def _cost_slope(self, t: sp.Symbol) -> sp.Expr:
        return (self.failure_cost - self.planned_cost) * self.lifetime.pdf(t)


class ComponentReplacement(Replacement):
    """For a lifetime under `ComponentDamage`. At a planned replacement each failed component is
    bought anew and each other one repaired; after a failure all are bought, and `failure_cost` is
    paid on top."""

    lifetime: Lifetime
    acquisition_cost: sp.Expr
    repair_cost: sp.Expr
    failure_cost: sp.Expr

    def __init__(
        self, lifetime: Lifetime, acquisition_cost: Any, repair_cost: Any, failure_cost: Any
    ) -> None:
        check = Checks()
        checks.instance(
            lifetime, Lifetime, "lifetime", "a Lifetime under ComponentDamage"
        ).component_rule()
        self._freeze(
            check,
            lifetime=lifetime,
            acquisition_cost=check.positive(acquisition_cost, "acquisition_cost"),
            repair_cost=check.positive(repair_cost, "repair_cost"),
            failure_cost=check.nonnegative(failure_cost, "failure_cost"),
        )

    @property
    def _base(self) -> sp.Expr:
        return self.lifetime.component_rule().system.size * self.repair_cost

    def _charges(self, t: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        failed = self.lifetime.cdf(t)
        bought = (
            self.lifetime.failed_and_alive(t) + self.lifetime.component_rule().system.size * failed
        )
        return [(self.acquisition_cost - self.repair_cost, bought), (self.failure_cost, failed)]

    def _cost_slope(self, t: sp.Symbol) -> sp.Expr:
        surcharge = self.acquisition_cost - self.repair_cost
        at_failure = surcharge * self.lifetime.component_rule().system.size + self.failure_cost
        return surcharge * self.lifetime.failed_and_alive(t).diff(
            t
        ) + at_failure * self.lifetime.pdf(t)


class _AgeSearch:
    def __init__(self, policy: Replacement, horizon: sp.Expr) -> None:
        self._policy, self._horizon = policy, horizon
        self._t = t = sp.Dummy("t", positive=True)
        life = policy.lifetime
        self._prices, amounts = zip(*policy._charges(t), strict=True)
        uptime, sf = life.restricted_mean(t), life.sf(t)
        slope = policy._cost_slope(t) * uptime - policy._cycle_cost(t) * sf
        self._sf = Formula(sf, (t,))

        def cost_rate(length: sp.Expr, *charged: sp.Expr) -> sp.Expr:
            return (
                policy._base + sum(p * a for p, a in zip(self._prices, charged, strict=True))
            ) / length

        self._land = Landscape(t, [uptime, *amounts], cost_rate, slope)
        # No cycle costs less than this, whatever its length.
        ends = [price * amount for price, amount in policy._charges(sp.oo)]
        self._cheapest = min(policy._base, policy._base + ends[0], policy._base + sum(ends))

    def run(self, digits: int) -> Optimum:
        policy, horizon, land = self._policy, self._horizon, self._land
        last = policy.cost_rate(horizon)
        at_horizon = real(enclose(last, 15))
        grid, outside = self._grid(at_horizon)
        if last != 0:
            grid, inside = land.bound_from_below(grid, at_horizon)
        minima = tuple(land.minimum(bracket, digits) for bracket in land.valleys(grid))
        best = min(minima, key=lambda minimum: minimum.value, default=None)
        end = Minimum(horizon, evaluate(last, digits))
        # If the cost still rises at the end, it is above the last minimum, however slightly.
        rising = (
            bool(minima)
            and land.slope_sign(grid[-1]) > 0
            and grid[-1] > to_fmpq(sp.Rational(minima[-1].time))
        )
        if (
            best is not None
            and last != 0
            and (best.value < end.value or (rising and best.value <= end.value))
        ):
            summary = f"Replace at age {best.time!s}, for a cost rate of {best.value!s}."
        elif horizon is not sp.oo:
            best, summary = (
                end,
                f"The horizon itself is best: replace at age {horizon}, for a cost rate of "
                f"{end.value!s}.",
            )
        elif last == 0:
            best, summary = (
                end,
                "The mean life is infinite, so the cost rate falls to 0: never replace early, "
                "or set a horizon.",
            )
        else:
            best, summary = (
                end,
                f"Replacing early never pays: wait for failure, for a cost rate of {end.value!s}.",
            )
        bound = sp.S.Zero if last == 0 else rounded_down(inside.min(outside))
        return Optimum(best.time, best.value, bound, minima, summary)

    def _grid(self, at_horizon: arb) -> tuple[list[fmpq], arb]:
        """Ages at four to an octave, and a lower bound of the cost rate before and after them."""
        land, top = self._land, None if self._horizon is sp.oo else to_fmpq(self._horizon)
        bracket = roots.bracket(lambda t: 0.5 - real(self._sf((t,), 8)))
        if bracket is None:
            raise UnsupportedError("the median life is too extreme; rescale time")
        median = bracket[1]
        centre = (
            median
            if top is None
            else min(median, fmpq(2) ** (top.p.bit_length() - top.q.bit_length() - 1))
        )
        best = land.value(centre).upper()
        # Before age a the cost rate exceeds cheapest/a. Look further, for minima that do not win.
        start, cheapest = centre / 64, real(enclose(self._cheapest, 10))
        while not cheapest / start > 2 * best:
            start /= 2
        grid: list[fmpq] = []
        octave = start
        while top is None or octave < top:
            grid += [octave * step for step in _STEPS if top is None or octave * step < top]
            best = min(best, land.value(octave).upper())
            if octave > centre and self._is_far(octave, median):
                after = self._beyond(octave)
                settled = at_horizon == 0 or after >= best.min(at_horizon) * (1 - TOLERANCE)
                if settled and not (land.slope_sign(octave) < 0 and self._rises_in_the_end):
                    return [t for t in grid if t <= octave], after.min(cheapest / start)
            if octave > _FARTHEST * median:
                raise UnsupportedError(
                    "the cost rate had not settled at 2^400 median lives; set a horizon"
                )
            octave *= 2
        return [*grid, top], cheapest / start

    def _is_far(self, t: fmpq, median: fmpq) -> bool:
        return bool(t >= 1024 * median or real(self._sf((t,), 4)) < 1e-15)

    def _beyond(self, t: fmpq) -> arb:
        """A lower bound of the cost rate from age t to the horizon."""
        policy = self._policy
        uptime = policy.lifetime.restricted_mean(self._horizon)
        if uptime is sp.oo:
            return arb(0)
        final = [real(enclose(amount, 15)) for _, amount in policy._charges(self._horizon)]
        amounts = map(arb.union, self._land.parts(t)[1:], final)
        return self._land.combined([real(enclose(uptime, 15)), *amounts]).lower()

    @cached_property
    def _rises_in_the_end(self) -> bool:
        """Whether the slope is known to be positive at large ages, from the limit of the hazard."""
        policy, life = self._policy, self._policy.lifetime
        try:
            if life.tail_index is not sp.oo or life.sf(self._t).has(sp.Piecewise):
                return False
            rate = limit(policy._cost_slope(self._t) / life.sf(self._t), self._t, sp.oo)
            return rate is sp.oo or (
                rate is not None and sign(rate * life.mean() - policy._cycle_cost(sp.oo)) > 0
            )
        except UnsupportedError:
            return False
