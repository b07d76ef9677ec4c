"""Bound a Laplace transform to the right of a wedge, and choose the wedge.

The transform F is rational in s, in delays and in transforms g of `Sector` functions. On and to the
right of the wedge s = apex + r exp(+-i (pi/2 + 2 tilt)), |g| is at most its mass along the ray
arg x = -2 tilt. `Disc` arithmetic then shows that each coefficient of a delay is holomorphic there
and below size * |s|^degree. Nothing else is assumed of F. The choice steers the cost, and proves
nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol

from flint import arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError, UnsupportedError
from symshock.numeric.balls import LOG2, Real, log_of, precision
from symshock.numeric.delays import C, Delayed, Disc, Horizon, Lag, TooManyDelays, Unbounded
from symshock.numeric.masses import TIGHTEST
from symshock.numeric.sectors import BOUND_BITS, Sector

STRIP = fmpq(9, 10)  # of the tilt: at its edge exp(s t) still falls
CLEARANCE = 2
"""The contour starts this far to the right of the apex, in units of 1/time."""

_TILTS = [fmpq(2, 5) * fmpq(3, 4) ** n for n in range(14)]
_APEXES = [m * 2**n for n in range(1, 10) for m in (2, 3)]
"""In units of 1/time."""
_SLACKS = (2.0, 1 / 2, 1 / 8, TIGHTEST)
_SPARE = 2
"""A hope may fail, so those that cost up to so many times more are kept too."""
_WORTHWHILE = 0.8
_MOST_DELAYS = 400
_DELAYS_PER_SETUP = 50
"""So many delays cost as much as the transforms at the nodes do."""


@dataclass(frozen=True)
class Atoms(Generic[C]):
    """What a transform is built from."""

    constant: Callable[[Real], Delayed[C]]
    s: Delayed[C]
    transforms: Sequence[Delayed[C]]
    delays: Sequence[Delayed[C]]


class Image(Protocol):
    """A transform that is real on the real axis."""

    sectors: list[Sector]

    def delays(self) -> tuple[Sequence[Lag], tuple[arb, ...]]:
        """The delays, in multiples that are not negative; and the positive irrational units."""

    def __call__(self, atoms: Atoms[C]) -> Delayed[C]: ...


class Plan(NamedTuple):
    """`goal` is minus the logarithm of the error allowed, and `loss` the logarithm of what
    cancels. With a `growth`, delays are not expanded.

    The masses may exceed their estimates by the share `slack`. With none they are those estimates,
    and the plan is only a hope.
    """

    goal: float
    tilt: fmpq
    apex: fmpq
    loss: float
    growth: fmpq | None = None
    slack: float | None = None

    @property
    def depth(self) -> int:
        """Rounded, so that plans share their work."""
        return 8 * math.ceil((self.goal + self.loss) / 8)

    @property
    def bits(self) -> int:
        return int(self.depth / LOG2) + 40

    @property
    def step(self) -> fmpq:
        return fmpq(int(2**24 * 2 * math.pi * float(STRIP * self.tilt) / self.depth), 2**24)

    @property
    def cost(self) -> float:
        return self.depth**2.5 / float(self.tilt)


class Expansion:
    """A transform by its delays, as far as they matter up to a time."""

    def __init__(self, image: Image, time: fmpq) -> None:
        self.image, self.time, self._goal = image, time, ctx.prec * LOG2

    def horizon(self) -> Horizon:
        return Horizon(self.time, self.image.delays()[1], _MOST_DELAYS)

    def unit(self) -> Real | None:
        return self.horizon().unit(self.image.delays()[0])

    def terms(
        self,
        constant: Callable[[Real], C],
        s: C,
        transforms: Sequence[C],
        whole: Callable[[Real], C] | None,
    ) -> dict[Lag, C]:
        """F by delays, or in one term if `whole` gives exp(-d s)."""
        horizon = self.horizon()

        def plain(value: C) -> Delayed[C]:
            return Delayed({horizon.zero: value}, horizon)

        def delay(lag: Lag) -> Delayed[C]:
            if (d := horizon.length(lag)) > self.time:
                return Delayed({}, horizon)
            if whole is not None and any(lag):
                return plain(whole(d))
            return Delayed({lag: constant(fmpq(1))}, horizon)

        delays = list(map(delay, self.image.delays()[0]))
        atoms = Atoms(lambda c: plain(constant(c)), plain(s), list(map(plain, transforms)), delays)
        return self.image(atoms).terms

    def bounds(self, plan: Plan, growth: fmpq | None) -> dict[Lag, Disc]:
        """Of each F_d; with a growth, of the sum of |F_d| exp(growth d) as one term."""
        tilt, apex, slack = plan.tilt, plan.apex, plan.slack
        least = (apex * arb(2 * tilt).cos()).lower()

        def around(centre: Real | int, radius: arb | int = 0, degree: int = 0) -> Disc:
            return Disc(arb(centre), arb(radius), degree, least)

        masses = [
            f.mass(2 * tilt, 2 * tilt, apex, slack) if slack else f.estimate(2 * tilt, apex)
            for f in self.image.sectors
        ]
        if not all(mass.is_finite() for mass in masses):
            raise Unbounded
        whole = None if growth is None else lambda d: around(0, arb(growth * d).exp().upper())
        return self.terms(around, around(1, 0, 1), [around(0, m) for m in masses], whole)

    def plan(self) -> tuple[Plan, dict[Lag, Disc]]:
        """A cheap plan, and its bounds."""
        if (expanded := self._cheapest(None, math.inf)) is None:
            raise too_dear() if any(map(self._floor, _TILTS)) else _not_analytic()
        bounds, cost = None, math.inf
        with suppress(TooManyDelays), precision(expanded.bits):
            bounds = self.bounds(expanded, None)
            cost = expanded.cost * (1 + len(bounds) / _DELAYS_PER_SETUP)
        if cost > 2 * expanded.cost and self.unit() is not None:
            # For times from half the horizon on, with room for the size of F.
            growth = 2 * int(self._goal + 12) / self.time
            if (whole := self._cheapest(growth, cost)) is not None:
                with precision(whole.bits):
                    return whole, self.bounds(whole, growth)
        if bounds is None:
            raise too_dear()
        return expanded, bounds

    def _floor(self, tilt: fmpq) -> float | None:
        """The loss at any apex; None unless the sectors are shown to be wide enough."""
        if not all(f.has_ends(3 * tilt) for f in self.image.sectors):
            return None
        strips = [f.strip(3 * tilt, 4 / self.time) for f in self.image.sectors]
        finite = all(strip.is_finite() for strip in strips)
        return CLEARANCE + max([0, *map(log_of, strips)]) if finite else None

    def _cheapest(self, growth: fmpq | None, cost: float) -> Plan | None:
        """A plan that is worthwhile beside that cost."""
        best = None
        for trial, hope in sorted(self._hopes(growth, cost), key=lambda pair: pair[1].cost):
            for slack in _SLACKS:  # tight masses are dear, and must promise a gain
                if hope.cost >= _WORTHWHILE * cost:
                    return best
                plan = self._with_loss(trial._replace(slack=slack))
                if plan is not None and plan.cost < cost:
                    best, cost = plan, plan.cost
        return best

    def _hopes(self, growth: fmpq | None, cost: float) -> Iterator[tuple[Plan, Plan]]:
        """Trials, each with its estimated loss, at smaller tilts for as long as those help."""
        least = cost
        for tilt in _TILTS:
            if Plan(self._goal, tilt, fmpq(), 4 + CLEARANCE).cost >= _WORTHWHILE * least:
                return
            if (floor := self._floor(tilt)) is None:
                continue
            costs: list[float] = []
            for cancelled in _APEXES:
                trial = Plan(self._goal, tilt, cancelled / self.time, floor + cancelled, growth)
                if trial.cost >= min([cost, *(_SPARE * known for known in costs)]):
                    break
                if (hope := self._with_loss(trial)) is not None:
                    costs.append(hope.cost)
                    yield trial, hope
            if least < math.inf and not min([*costs, math.inf]) < least:
                return
            least = min([least, *costs])

    def _with_loss(self, plan: Plan) -> Plan | None:
        # The term of a delay d is inverted at t - d, where it has grown less.
        growth = -plan.apex if plan.growth is None else plan.growth
        try:
            with precision(BOUND_BITS):
                bounds = self.bounds(plan, growth).values()
                size = sum((b.size * b.least**b.degree for b in bounds), arb(1))
        except Unbounded:
            return None
        return plan._replace(loss=plan.loss + log_of(size)) if size.is_finite() else None


def _not_analytic() -> UnsupportedError:
    return UnsupportedError(
        "sums of these times have no certified law: each piece of the density must extend to a "
        "sector round the positive axis, and grow there at most like a power; laplace, whole "
        "moments and sample still work"
    )


def too_dear() -> PrecisionError:
    return PrecisionError(
        f"inverting the transform needs more than {limits.CONTOUR_VALUES} values on a contour; "
        "ask for fewer digits or an earlier time, or use sample"
    )
