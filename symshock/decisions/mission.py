"""When to abort a mission rather than risk a failure."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symshock.algebra.exact import to_fmpq
from symshock.decisions.landscape import (
    BITS,
    Landscape,
    Optimum,
    Part,
    at_working_precision,
    constant,
    least,
    real,
    rounded,
    rounded_down,
    to_bits,
)
from symshock.decisions.survey import monotone_part
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Distribution
from symshock.distributions.model import Model
from symshock.distributions.uniform import Uniform
from symshock.errors import ModelError
from symshock.evaluation.certified import check_digits, enclose, evaluate
from symshock.numeric import roots
from symshock.numeric.balls import FLINT_LOCK, precision

_FINEST = 2**20
_TAU = sp.Dummy("tau", positive=True)


class MissionAbort(Model):
    """A mission earns reward_rate - cost_rate per unit time, and `completion_reward` at its end.

    A failure forfeits all that and costs `failure_penalty`. Aborting keeps what was earned so
    far, less `abort_penalty`.
    """

    lifetime: Distribution
    duration: sp.Expr
    reward_rate: sp.Expr
    cost_rate: sp.Expr
    completion_reward: sp.Expr
    failure_penalty: sp.Expr
    abort_penalty: sp.Expr

    def __init__(
        self,
        lifetime: Distribution,
        duration: Any,
        reward_rate: Any,
        cost_rate: Any,
        completion_reward: Any,
        failure_penalty: Any,
        abort_penalty: Any,
    ) -> None:
        check = Checks()
        self._freeze(
            check,
            lifetime=checks.instance(
                lifetime, Distribution, "lifetime", "a Lifetime or another distribution"
            ),
            duration=check.positive(duration, "duration"),
            reward_rate=check.nonnegative(reward_rate, "reward_rate"),
            cost_rate=check.nonnegative(cost_rate, "cost_rate"),
            completion_reward=check.nonnegative(completion_reward, "completion_reward"),
            failure_penalty=check.nonnegative(failure_penalty, "failure_penalty"),
            abort_penalty=check.nonnegative(abort_penalty, "abort_penalty"),
        )
        if isinstance(lifetime, Uniform) and lifetime.sf(self.duration) == 0:
            raise ModelError(f"duration is {self.duration}, which no system survives; shorten it")

    def advantage(self, tau: Any) -> sp.Expr:
        """The expected profit of going on, less that of aborting, for a system alive at tau."""
        tau = checks.real(tau, "tau")
        if tau.is_extended_negative or (tau - self.duration).is_extended_positive:
            raise ModelError(
                f"tau is {checks.show(tau)}; it must lie between 0 and the duration, "
                f"{self.duration}"
            )
        return self._advantage(self.lifetime.sf(self.duration) / self.lifetime.sf(tau), tau)

    def abort_intervals(self, digits: int = 15) -> list[tuple[sp.Expr, sp.Expr]]:
        """The stretches (start, end) of the mission in which aborting pays; often there is none."""
        digits, end = check_digits(digits), self._end()
        with FLINT_LOCK, precision(BITS):
            land = self._landscape(_without_models)

            def urgency(a: fmpq, b: fmpq) -> float | None:
                return (
                    None
                    if (b - a) * _FINEST <= end or not land.over(a, b).contains(0)
                    else -float(arb(b - a))
                )

            signed = [
                (t, s)
                for t in land.split(self._grid(), urgency)
                if (s := roots.sign_of(land.value(t)))
            ]
            program = at_working_precision(self.advantage(_TAU), _TAU)

            def zero(a: fmpq, b: fmpq) -> sp.Expr:
                def advantage(t: fmpq) -> arb:
                    return program(t) if t else land.value(t)

                return rounded(lambda: roots.hull(roots.narrow(advantage, a, b)), digits)

            edges = [
                zero(a, b) for (a, left), (b, right) in itertools.pairwise(signed) if left != right
            ]
        if signed:
            edges = [sp.S.Zero] * (signed[0][1] < 0) + edges + [self.duration] * (signed[-1][1] < 0)
        return list(zip(edges[::2], edges[1::2], strict=True))

    def optimum(self, digits: int = 15) -> Optimum:
        """The time at which the advantage of going on is least. Aborting pays if it is negative."""
        digits = check_digits(digits)
        self._end()
        with FLINT_LOCK, precision(BITS):
            land, coarse = self._landscape(monotone_part), self._grid()
            scale = abs(self._stake) + abs(self._net) * self.duration + self.abort_penalty
            fine, bound = land.bound_from_below(coarse, arb.pos_inf(), real(enclose(scale)))
            valleys = land.valleys(coarse, fine)
            ends = {t: self.advantage(t) for t in (sp.S.Zero, self.duration)}
            best = least([*(valley.height for valley in valleys), *map(constant, ends.values())])[0]
            minima = tuple(valley.minimum(digits) for valley in valleys)
            when = "just before" if best < len(minima) and valleys[best].is_before_jump() else "at"
        time, value = (*minima, *((t, evaluate(v, digits)) for t, v in ends.items()))[best]
        if value < 0:
            summary = f"Abort {when} time {time!s}, where going on is worse by {-value!s}."
        else:
            summary = (
                f"Aborting never pays: going on is better by at least {value!s}, the least {when} "
                f"time {time!s}."
            )
        return Optimum(time, value, rounded_down(bound), minima, summary)

    @property
    def _net(self) -> sp.Expr:
        return self.reward_rate - self.cost_rate

    @cached_property
    def _stake(self) -> sp.Expr:
        """What separates completing the mission from failing."""
        return self._net * self.duration + self.completion_reward + self.failure_penalty

    def _advantage(self, completion: sp.Expr, tau: sp.Expr) -> sp.Expr:
        return (
            self._stake * completion - self.failure_penalty - self._net * tau + self.abort_penalty
        )

    def _end(self) -> fmpq:
        self._require_numbers("a search")
        if not self.duration.is_Rational:
            raise ModelError(f"duration is {self.duration}; a search needs a decimal or a fraction")
        return to_fmpq(self.duration)

    def _grid(self) -> list[fmpq]:
        # Finer towards 0, where a density may be infinite.
        shares = {fmpq(n, 64) for n in range(65)} | {fmpq(1, 2**n) for n in range(7, 30)}
        return [self._end() * share for share in sorted(shares)]

    def _landscape(self, part: Callable[[sp.Expr, sp.Symbol], Part]) -> Landscape:
        sf, final = self.lifetime.sf(_TAU), self.lifetime.sf(self.duration)
        slope = self._stake * final * self.lifetime.pdf(_TAU) - self._net * sf**2
        return Landscape(
            [part(sf, _TAU), Part(arb, arb)],
            lambda alive, tau: self._advantage(final / alive, tau),
            at_working_precision(slope, _TAU),
        )


def _without_models(expr: sp.Expr, t: sp.Symbol) -> Part:
    return Part(to_bits(expr, t, 40), at_working_precision(expr, t))
