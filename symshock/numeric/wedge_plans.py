"""Bound a Laplace transform to the right of a wedge, and choose the wedge.

The transform F is rational in s, in delays and in transforms g of `Sector` functions. On and to the
right of the wedge s = apex + r exp(+-i (pi/2 + 2 tilt)), |g| is at most its mass along the ray
arg x = -2 tilt. `Disc` arithmetic then shows that each coefficient of a delay is holomorphic there
and below size * |s|^degree. Nothing else is assumed of F. The choice steers the cost, and proves
nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol

from flint import arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError, UnsupportedError
from symshock.numeric.balls import LOG2, Real, log_of, precision
from symshock.numeric.delays import C, Delayed, Disc, Horizon, Lag, TooManyDelays, Unbounded
from symshock.numeric.sectors import BOUND_BITS, Sector

STRIP = fmpq(9, 10)  # of the tilt: at its edge exp(s t) still falls
CLEARANCE = 2
"""The contour starts this far to the right of the apex, in units of 1/time."""

_TILTS = [fmpq(2, 5) * fmpq(3, 4) ** n for n in range(14)]
_TIGHT = 1 / 16
_FEW_DELAYS = 48
_MOST_DELAYS = 400
_MOST_CANCELLED = 2000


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

    def delays(self) -> Sequence[Real]:
        """Each is positive, or exactly 0."""

    def __call__(self, atoms: Atoms[C]) -> Delayed[C]: ...


class Plan(NamedTuple):
    """`loss` is the logarithm of what cancels. With a `growth`, delays are not expanded."""

    tilt: fmpq
    apex: fmpq
    loss: float
    growth: fmpq | None = None
    slack: float = 1.0

    @property
    def depth(self) -> int:
        """Minus the logarithm of the error allowed; rounded, so that plans share their work."""
        return 8 * math.ceil((ctx.prec * LOG2 + self.loss) / 8)

    @property
    def step(self) -> fmpq:
        return fmpq(int(2**24 * 2 * math.pi * float(STRIP * self.tilt) / self.depth), 2**24)

    @property
    def cost(self) -> float:
        return self.depth**2 / float(self.tilt)


class Expansion:
    """A transform by its delays, as far as they matter up to a time."""

    def __init__(self, image: Image, time: fmpq) -> None:
        self.image, self.time = image, time

    def horizon(self, most: int = _MOST_DELAYS) -> Horizon:
        irrationals = tuple(d for d in self.image.delays() if not isinstance(d, fmpq))
        return Horizon(self.time, irrationals, most)

    def terms(
        self,
        constant: Callable[[Real], C],
        s: C,
        transforms: Sequence[C],
        whole: Callable[[Real], C] | None,
        most: int = _MOST_DELAYS,
    ) -> dict[Lag, C]:
        """F by delays, or in one term if `whole` gives exp(-d s)."""
        horizon = self.horizon(most)

        def plain(value: C) -> Delayed[C]:
            return Delayed({horizon.zero: value}, horizon)

        delays, irrationals = [], 0
        for d in self.image.delays():
            lag = list(horizon.zero)
            if isinstance(d, fmpq):
                lag[0] = d
            else:
                lag[irrationals := irrationals + 1] = fmpq(1)
            expanded = Delayed({} if d > self.time else {tuple(lag): constant(fmpq(1))}, horizon)
            delays.append(expanded if whole is None or not d or d > self.time else plain(whole(d)))
        atoms = Atoms(lambda c: plain(constant(c)), plain(s), list(map(plain, transforms)), delays)
        return self.image(atoms).terms

    def bounds(self, plan: Plan, most: int = _MOST_DELAYS) -> dict[Lag, Disc]:
        tilt, apex, _, growth, slack = plan
        least = (apex * arb(2 * tilt).cos()).lower()

        def around(centre: Real | int, radius: arb | int = 0, degree: int = 0) -> Disc:
            return Disc(arb(centre), arb(radius), degree, least)

        masses = [sector.mass(2 * tilt, 2 * tilt, apex, slack) for sector in self.image.sectors]
        if not all(mass.is_finite() for mass in masses):
            raise Unbounded
        whole = None if growth is None else lambda d: around(0, arb(growth * d).exp().upper())
        return self.terms(around, around(1, 0, 1), [around(0, m) for m in masses], whole, most)

    def plan(self) -> Plan:
        sectors = self.image.sectors
        tilts = [tilt for tilt in _TILTS if all(f.has_ends(3 * tilt) for f in sectors)]
        try:
            return self._cheapest(tilts, _FEW_DELAYS, expand=True)
        except TooManyDelays:
            pass
        plans = []
        for expand in (False, True) if not self.horizon().irrationals else (True,):
            try:
                plans.append(plan := self._cheapest(tilts, _MOST_DELAYS, expand))
            except (TooManyDelays, PrecisionError):
                continue
            if plan.loss < 3 * ctx.prec:
                return plan
        if not plans:
            raise too_dear()
        return plans[-1]

    def _cheapest(self, tilts: list[fmpq], most: int, expand: bool) -> Plan:
        best: Plan | None = None
        holomorphic = False
        for tilt in tilts:
            if best is not None and Plan(tilt, fmpq(), 4 + CLEARANCE).cost > 0.8 * best.cost:
                break
            apex = 4 / self.time
            strips = [f.strip(3 * tilt, apex) for f in self.image.sectors]
            if not all(strip.is_finite() for strip in strips):
                continue
            holomorphic, floor = True, CLEARANCE + max([0, *map(log_of, strips)])
            while (cancelled := float(apex * self.time)) < _MOST_CANCELLED:
                trial = Plan(tilt, apex, floor + cancelled)
                if best is not None and trial.cost > 0.8 * best.cost:
                    break
                plan = self._planned(trial, most, expand)
                if plan is None and cancelled > 8:
                    plan = self._planned(trial._replace(slack=_TIGHT), most, expand)
                if plan is not None and (best is None or plan.cost < best.cost):
                    best = plan
                apex *= 2
        if best is None:
            raise too_dear() if holomorphic else _not_analytic()
        return best

    def _planned(self, plan: Plan, most: int, expand: bool) -> Plan | None:
        if not expand:  # for times from half the horizon on, with room for the size of F
            plan = plan._replace(growth=4 * int(1.1 * plan.depth + 40) / self.time)
        try:
            with precision(BOUND_BITS):
                bounds = self.bounds(plan, most).values()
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
