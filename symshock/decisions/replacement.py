"""Replace a system when it fails or reaches an age: the age that minimises the long-run cost."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symshock.algebra.exact import to_fmpq
from symshock.decisions.landscape import (
    BITS,
    TOLERANCE,
    Landscape,
    Optimum,
    Valley,
    at_working_precision,
    constant,
    least,
    real,
    rounded_down,
    to_bits,
)
from symshock.decisions.survey import Survey, monotone_part
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Distribution
from symshock.distributions.model import Model
from symshock.errors import ModelError, PrecisionError, UnsupportedError
from symshock.evaluation.certified import check_digits, enclose, evaluate
from symshock.evaluation.endpoints import limit
from symshock.evaluation.envelopes import known_sign
from symshock.evaluation.refinement import accuracy, refine
from symshock.models.lifetime import Lifetime
from symshock.numeric import roots
from symshock.numeric.balls import FLINT_LOCK, log_of, octave_of, precision

_STEPS = [fmpq(n, 4) for n in (4, 5, 6, 7)]
_FARTHEST = 2**400
_RARE = 0.01
_FLAT = 1e-5
_ROUGH_DIGITS = 6
_MOST_SEARCHED_DIGITS = 50
_SMALL_BITS = 8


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
            if digits <= _MOST_SEARCHED_DIGITS and (cheaper := self._for_search()) is not None:
                with suppress(PrecisionError, UnsupportedError):
                    return _AgeSearch(cheaper, horizon).run(digits)
            return _AgeSearch(self, horizon).run(digits)

    def _for_search(self) -> Replacement | None:
        """The same policy, if it has a form whose many values are cheaper."""
        return None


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

    def _for_search(self) -> Replacement | None:
        if (life := self.lifetime.for_search) is self.lifetime:
            return None
        return AgeReplacement(life, self.planned_cost, self.failure_cost)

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
        prices, amounts = zip(*policy._charges(t), strict=True)
        # No cycle costs less than this, whatever its length.
        ends = [price * amount for price, amount in policy._charges(sp.oo)]
        self._cheapest = min(policy._base, policy._base + ends[0], policy._base + sum(ends))
        share = self._cheapest / (self._cheapest + sum(map(abs, prices)))
        self._survey = survey = Survey(life, t, real(enclose(share, 3)), self._guess)
        cdf, self._exact_sf = life.cdf(t), to_bits(life.sf(t), t, 13)
        parts = [survey.failed if a == cdf else monotone_part(a, t) for a in amounts]
        self._cost_slope = at_working_precision(policy._cost_slope(t), t)
        names = [sp.Dummy() for _ in parts]

        def cost(*charged: sp.Expr) -> sp.Expr:
            return policy._base + sum(map(sp.Mul, prices, charged))

        self._cost = at_working_precision(cost(*names), *names)
        self._land = Landscape(
            [survey.uptime, *parts],
            lambda length, *charged: cost(*charged) / length,
            self._slope,
            self._cheap_slope,
        )

    def _slope(self, t: fmpq) -> arb:
        uptime, *amounts = self._land.precise_parts(t)
        return self._cost_slope(t) * uptime - self._cost(*amounts) * self._survey.alive(t)

    def _cheap_slope(self, t: fmpq) -> arb:
        uptime, *amounts = self._land.parts(t)
        with precision(roots.ROUGH_BITS):
            return self._cost_slope(t) * uptime - self._cost(*amounts) * self._survey.sf(t)

    def _small_sf(self, t: fmpq) -> arb:
        return sf if accuracy(sf := self._survey.sf(t)) >= _SMALL_BITS else self._exact_sf(t)

    def run(self, digits: int) -> Optimum:
        horizon, land = self._horizon, self._land
        last = self._policy.cost_rate(horizon)
        at_horizon = arb(0) if self._final_parts is None else land.combined(*self._final_parts)
        coarse, bound = self._grid(at_horizon)
        fine, inside = land.bound_from_below(coarse, at_horizon) if last != 0 else (coarse, arb(0))
        valleys = land.valleys(coarse, fine)
        minima = tuple(valley.minimum(digits) for valley in valleys)
        if (winner := self._winner(valleys, last, at_horizon, fine[-1])) is not None:
            time, value = minima[winner]
            when = "just before" if valleys[winner].is_before_jump() else "at"
            summary = f"Replace {when} age {time!s}, for a cost rate of {value!s}."
        else:
            time, value = horizon, evaluate(last, digits)
            if horizon is not sp.oo:
                summary = (
                    f"The horizon itself is best: replace at age {horizon}, for a cost rate of "
                    f"{value!s}."
                )
            elif last == 0:
                summary = (
                    "The mean life is infinite, so the cost rate falls to 0: never replace early, "
                    "or set a horizon."
                )
            else:
                summary = (
                    f"Replacing early never pays: wait for failure, for a cost rate of {value!s}."
                )
        lower_bound = sp.S.Zero if last == 0 else rounded_down(inside.min(bound))
        return Optimum(time, value, lower_bound, minima, summary)

    def _winner(
        self, valleys: list[Valley], last: sp.Expr, at_horizon: arb, farthest: fmpq
    ) -> int | None:
        """The index of the best valley; None if the horizon is at least as good."""
        if not valleys or last == 0:
            return None
        best = least([valley.height for valley in valleys])[0]
        if refine(valleys[best].height, BITS) < at_horizon:
            return best
        tied = least([valleys[best].height, constant(last)])
        # If the cost still rises at the end, it is above the last minimum, however slightly.
        rising = best == len(valleys) - 1 and self._land.slope_sign(farthest) > 0
        return best if tied == [0] or (0 in tied and rising) else None

    def _grid(self, at_horizon: arb) -> tuple[list[fmpq], arb]:
        """Ages at four to an octave, and a lower bound of the cost rate before and after them."""
        land, top = self._land, None if self._horizon is sp.oo else to_fmpq(self._horizon)
        centre = median = self._survey.median
        if top is not None:
            centre = min(median, fmpq(2) ** (top.p.bit_length() - top.q.bit_length() - 1))
        best = land.value(centre).upper()
        # Before age a the cost rate exceeds cheapest/a. Look further, for minima that do not win.
        start, cheapest = centre / 32, real(enclose(self._cheapest, 10))
        while not cheapest / start > 2 * best:
            start /= 2
        grid: list[fmpq] = []
        octave, end = start, None
        while top is None or octave < top:
            best = min(best, land.value(octave).upper())
            if octave > centre and (after := self._settled(octave, best, at_horizon)) is not None:
                return [*grid, octave], after.min(cheapest / start)
            if octave > _FARTHEST * median:
                raise UnsupportedError(
                    "the cost rate had not settled at 2^400 median lives; set a horizon"
                )
            pays = best < at_horizon * (1 - TOLERANCE)
            if end is None and top is None and octave > median and not pays:
                end = self._likely_end(octave)
            following = end if end is not None and octave < end < 2 * octave else 2 * octave
            steps = _STEPS[:: 2 if self._survey.sf(octave) < _FLAT else 1]
            grid += [x for step in steps if (x := octave * step) < min(following, top or following)]
            octave = following
        return [*grid, top], cheapest / start

    def _likely_end(self, t: fmpq) -> fmpq:
        """Where the search may end if the hazard stays as it is. That age is visited at once,
        since what is set up for it often serves the earlier ones."""
        before, now = self._survey.sf(t / 2), self._survey.sf(t)
        if not _FLAT < now < 0.999 * before:
            return t
        needed = 1.05 * (1 + math.log(_FLAT / float(now)) / log_of(now / before) / 2)
        ages = (2**n * step for n in range(3) for step in _STEPS)
        end = t * next((age for age in ages if float(age) >= needed), 8)
        with suppress(PrecisionError):
            self._survey.sf(end)
        return end

    def _settled(self, t: fmpq, best: arb, at_horizon: arb) -> arb | None:
        """A lower bound of the cost rate from age t on, if the search may end there."""
        median, after = self._survey.median, self._beyond(t)
        if after > best and t >= 2 * median and self._survey.sf(t) < _RARE:
            return after
        if not (at_horizon == 0 or after >= best.min(at_horizon) * (1 - TOLERANCE)):
            return None
        # No later age gains as much as the tolerance. Still, look for a minimum that gains less.
        late = self._survey.sf(t) < _FLAT or t >= 16 * median
        if not late or (self._land.slope_sign(t) < 0 and self._rises_in_the_end):
            return None
        over = t >= 1024 * median or self._small_sf(t) < 1e-15 or self._keeps_falling(t)
        return after if over else None

    def _keeps_falling(self, t: fmpq) -> bool:
        """A guess, from the slope per surviving system: is it negative, and far from turning?"""
        now, before = (self._land.rough_slope(x) / self._small_sf(x) for x in (t, t / 2))
        return bool(now < 0 and now + 10 * (now - before) < 0)

    @cached_property
    def _guess(self) -> fmpq:
        """A power of two near the median."""
        if self._final_parts is None:
            return fmpq(1)
        return fmpq(2) ** octave_of(self._final_parts[0])

    def _beyond(self, t: fmpq) -> arb:
        """A lower bound of the cost rate from age t to the horizon."""
        if self._final_parts is None:
            return arb(0)
        uptime, *final = self._final_parts
        return self._land.combined(uptime, *map(arb.union, self._land.parts(t)[1:], final)).lower()

    @cached_property
    def _final_parts(self) -> list[arb] | None:
        """The uptime and the amounts at the horizon; None if the uptime is infinite."""
        policy = self._policy
        if (uptime := policy.lifetime.restricted_mean(self._horizon)) is sp.oo:
            return None
        amounts = (amount for _, amount in policy._charges(self._horizon))
        return [real(enclose(part, _ROUGH_DIGITS)) for part in (uptime, *amounts)]

    @cached_property
    def _rises_in_the_end(self) -> bool:
        """Whether the slope is known to be positive at large ages, from the limit of the hazard."""
        policy, life = self._policy, self._policy.lifetime
        try:
            if life.tail_index is not sp.oo or life.sf(self._t).has(sp.Piecewise):
                return False
            rate = limit(policy._cost_slope(self._t) / life.sf(self._t), self._t, sp.oo)
            if rate is None or rate.is_infinite:
                return rate is sp.oo
            return known_sign(rate * life.mean() - policy._cycle_cost(sp.oo)) == 1
        except (PrecisionError, UnsupportedError):
            return False
