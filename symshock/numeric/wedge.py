"""Invert a Laplace transform along the wedge s = apex + r exp(+-i (pi/2 + tilt)).

The transform F is rational in s, in delays and in transforms g of `Sector` functions. On and to the
right of the wedge of twice the tilt, |g| is at most its mass along the ray arg x = -2 tilt. `Disc`
arithmetic then shows that each coefficient of a delay is holomorphic there and below
size * |s|^degree, which permits the contour and bounds every error. Nothing else is assumed of F.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, Protocol

from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.errors import PrecisionError, UnsupportedError
from symshock.numeric.balls import LOG2, UNKNOWN, Ball, Real, disc, log_of, precision
from symshock.numeric.contour import Contour, Rule, contour
from symshock.numeric.delays import (
    C,
    Delayed,
    Disc,
    Horizon,
    Lag,
    Samples,
    TooManyDelays,
    Unbounded,
)
from symshock.numeric.sectors import BOUND_BITS, Sector

_TILTS = [fmpq(2, 5) * fmpq(3, 4) ** n for n in range(14)]
_STRIP = fmpq(9, 10)  # of the tilt: at its edge exp(s t) still falls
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
        """Minus the logarithm of the error allowed; rounded, so that plans share a contour."""
        return 8 * math.ceil((ctx.prec * LOG2 + self.loss) / 8)

    @property
    def step(self) -> fmpq:
        return fmpq(int(2**24 * 2 * math.pi * float(_STRIP * self.tilt) / self.depth), 2**24)

    @property
    def nodes(self) -> float:
        return self.depth**2 / (2 * math.pi * float(_STRIP * self.tilt))


class Wedge:
    """The inverse at times up to `time` that lie at least `shortest` after any delay."""

    def __init__(self, image: Image, time: fmpq, shortest: fmpq) -> None:
        self._image, self.time, self.shortest = image, time, shortest
        self._plan = plan = self._chosen_plan()
        self._bits = int(plan.depth / LOG2) + 40
        self._contour = self._laid()
        with precision(self._bits):
            self._horizon = self._horizon_of(_MOST_DELAYS)
            self._bounds = self._bounded(plan, _MOST_DELAYS)
            words = max(self._bits // 128, 1)
            if len(self._contour.nodes) * (len(self._bounds) + 10) * words > limits.CONTOUR_VALUES:
                raise _too_dear()
        self._fresh = set(self._bounds) if len(self._bounds) == 1 else set()
        self._rules: dict[Lag, Rule] = {}

    @property
    def loss(self) -> float:
        """The logarithm of what cancels."""
        return self._plan.loss

    @property
    def earliest(self) -> fmpq:
        """Before this time a wedge of its own would be tighter."""
        return self.time / (2**10 if self._plan.growth is None else 2)

    def __call__(self, t: Real) -> arb:
        with precision(self._bits):
            if self._plan.growth is not None:
                return self._unexpanded(t, self._plan.growth)
            total = arb()
            for lag, bound in self._bounds.items():
                elapsed = t - self._horizon.length(lag)
                if elapsed > 0:
                    total += self._rule(lag, arb(elapsed)) + self._error(bound, arb(elapsed))
                elif isinstance(elapsed, fmpq) and not elapsed:  # the limit of s F(s)
                    total += bound.centre if bound.degree == -1 else 0
                elif not elapsed < 0:
                    return UNKNOWN
            return total

    def disc_around(self, t: acb) -> Ball:
        """A bound of the inverse on a complex ball, if it is holomorphic there."""
        if self._plan.growth is not None:
            return UNKNOWN
        total, tilt = arb(), arb(self._plan.tilt)
        for lag, bound in self._bounds.items():
            elapsed = t - self._horizon.length(lag)
            if not elapsed.real < 0:
                rate = elapsed.real.lower() * tilt.sin() - elapsed.imag.abs_upper() * tilt.cos()
                total += self._ray(bound, rate) * (self._plan.apex * elapsed.real.upper()).exp()
        return disc(total, t) if total.is_finite() else UNKNOWN

    def gap_before(self, t: Real) -> arb:
        """A lower bound of the time since the last delay."""
        if self._plan.growth is not None:
            return arb(t).lower()
        elapsed = (t - self._horizon.length(lag) for lag in self._bounds)
        return min((arb(gap).lower() for gap in elapsed if gap > 0), default=arb(self.time))

    # Bounds

    def _ray(self, bound: Disc, rate: arb) -> arb:
        """A bound of the integral of |F| exp(-rate r) along a ray from the apex."""
        if not rate > 0:
            return UNKNOWN
        if (m := bound.degree) <= 0:
            return bound.size * bound.least**m / rate
        return bound.size * 2**m * (self._plan.apex**m + math.factorial(m) / rate**m) / rate

    def _error(self, bound: Disc, elapsed: arb) -> arb:
        """Of the trapezoid rule in log r, and of leaving out its two ends."""
        tilt, apex = self._plan[:2]
        nodes, step, least = self._contour.nodes, self._contour.step, elapsed.lower()
        first, last = arb(nodes[0] * step).exp(), arb(nodes[-1] * step).exp()
        edge = self._ray(bound, least * arb((1 - _STRIP) * tilt).sin())
        rule = 2 * edge / (2 * arb.pi() * _STRIP * tilt / step).expm1()
        largest = apex + first if bound.degree > 0 else bound.least
        rate = least * arb(tilt).sin() / 2
        if not last * rate > abs(bound.degree) + 1:  # from here on the terms' bound falls
            return UNKNOWN
        ends = first * bound.size * largest**bound.degree
        ends += self._ray(bound, rate) * (-rate * last).exp()
        return disc((rule + ends) * (apex * elapsed.upper()).exp(), arb())

    def _unexpanded(self, t: Real, growth: fmpq) -> arb:
        """Where delays are many. `bound` is then that of the sum of |F_d| exp(growth d).

        The rule is applied to the terms with d <= t/2. The others amount to at most
        exp((apex - growth) t/2) times the bound, both in the inverse and, as Re s >= -growth at
        every node, in the rule; so the rule may take F whole.
        """
        if not isinstance(t, fmpq):
            return UNKNOWN
        ((lag, bound),) = self._bounds.items()
        tilt, apex = self._plan[:2]
        last = arb(self._contour.nodes[-1] * self._contour.step).exp()
        if not last * arb(tilt).sin() <= growth + apex:
            return UNKNOWN
        grain = math.lcm(*(int(x.q) for x in (t, *self._image.delays())))  # t - d >= 1/grain, or 0
        in_rule = 2 * last * bound.size * (apex + last + 1 / bound.least) ** abs(bound.degree)
        in_inverse = self._ray(bound, arb(tilt).sin() / grain) + bound.size
        late = (in_rule + in_inverse) * arb((apex - growth) * t / 2).exp()
        early = self._error(bound, arb(t / 2)) * arb(apex * t / 2).exp()
        return self._rule(lag, arb(t)) + early + disc(late, arb())

    def _bounded(self, plan: Plan, most: int) -> dict[Lag, Disc]:
        tilt, apex, _, growth, slack = plan
        least = (apex * arb(2 * tilt).cos()).lower()

        def around(centre: Real | int, radius: arb | int = 0, degree: int = 0) -> Disc:
            return Disc(arb(centre), arb(radius), degree, least)

        masses = [sector.mass(2 * tilt, 2 * tilt, apex, slack) for sector in self._image.sectors]
        if not all(mass.is_finite() for mass in masses):
            raise Unbounded
        whole = None if growth is None else lambda d: around(0, arb(growth * d).exp().upper())
        return self._series(around, around(1, 0, 1), [around(0, m) for m in masses], whole, most)

    def _series(
        self,
        constant: Callable[[Real], C],
        s: C,
        transforms: Sequence[C],
        whole: Callable[[Real], C] | None,
        most: int,
    ) -> dict[Lag, C]:
        """F by delays, or in one term if `whole` gives exp(-d s)."""
        horizon = self._horizon_of(most)

        def plain(value: C) -> Delayed[C]:
            return Delayed({horizon.zero: value}, horizon)

        delays, irrationals = [], 0
        for d in self._image.delays():
            lag = list(horizon.zero)
            if isinstance(d, fmpq):
                lag[0] = d
            else:
                lag[irrationals := irrationals + 1] = fmpq(1)
            expanded = Delayed({} if d > self.time else {tuple(lag): constant(fmpq(1))}, horizon)
            delays.append(expanded if whole is None or not d or d > self.time else plain(whole(d)))
        atoms = Atoms(lambda c: plain(constant(c)), plain(s), list(map(plain, transforms)), delays)
        return self._image(atoms).terms

    def _horizon_of(self, most: int) -> Horizon:
        irrationals = tuple(d for d in self._image.delays() if not isinstance(d, fmpq))
        return Horizon(self.time, irrationals, most)

    # Planning, which steers the cost and proves nothing

    def _chosen_plan(self) -> Plan:
        sectors = self._image.sectors
        tilts = [tilt for tilt in _TILTS if all(f.has_ends(3 * tilt) for f in sectors)]
        try:
            return self._cheapest(tilts, _FEW_DELAYS, expand=True)
        except TooManyDelays:
            pass
        plans = []
        for expand in (False, True) if not self._horizon_of(0).irrationals else (True,):
            try:
                plans.append(plan := self._cheapest(tilts, _MOST_DELAYS, expand))
            except (TooManyDelays, PrecisionError):
                continue
            if plan.loss < 3 * ctx.prec:
                return plan
        if not plans:
            raise _too_dear()
        return plans[-1]

    def _cheapest(self, tilts: list[fmpq], most: int, expand: bool) -> Plan:
        best: Plan | None = None
        holomorphic = False
        for tilt in tilts:
            if best is not None and Plan(tilt, fmpq(), 4).nodes > 0.8 * best.nodes:
                break
            apex = 4 / self.time
            strips = [f.strip(3 * tilt, apex) for f in self._image.sectors]
            if not all(strip.is_finite() for strip in strips):
                continue
            holomorphic, floor = True, max([0, *map(log_of, strips)])
            while (cancelled := float(apex * self.time)) < _MOST_CANCELLED:
                trial = Plan(tilt, apex, floor + cancelled)
                if best is not None and trial.nodes > 0.8 * best.nodes:
                    break
                plan = self._planned(trial, most, expand)
                if plan is None and cancelled > 8:
                    plan = self._planned(trial._replace(slack=_TIGHT), most, expand)
                if plan is not None and (best is None or plan.nodes < best.nodes):
                    best = plan
                apex *= 2
        if best is None:
            raise _too_dear() if holomorphic else _not_analytic()
        return best

    def _planned(self, plan: Plan, most: int, expand: bool) -> Plan | None:
        if not expand:  # for times from half the horizon on, with room for the size of F
            plan = plan._replace(growth=4 * int(1.1 * plan.depth + 40) / self.time)
        try:
            with precision(BOUND_BITS):
                bounds = self._bounded(plan, most).values()
                size = sum((b.size * b.least ** (b.degree + 1) for b in bounds), arb(1))
        except Unbounded:
            return None
        return plan._replace(loss=plan.loss + log_of(size)) if size.is_finite() else None

    def _laid(self) -> Contour:
        plan, sine = self._plan, math.sin(float(self._plan.tilt))
        if plan.growth is None:
            far = math.log(2 * (plan.depth + 20) / sine) - log_of(arb(self.shortest))
            far += 1 + math.log1p(log_of(arb(self.time / self.shortest)) / 10)
        else:
            far = log_of(arb(plan.growth)) - math.log(sine)
        near, step = log_of(arb(plan.apex)) - plan.depth, plan.step
        nodes = range(math.floor(near / float(step)), math.floor(far / float(step)))
        return contour(plan.apex, plan.tilt, step, nodes, self.time, plan.depth, self._bits)

    # The rule

    def _rule(self, lag: Lag, elapsed: arb) -> arb:
        grid, x = self._contour, elapsed / self.time
        if lag in self._rules:
            total = self._rules[lag](x)
        elif (
            lag in self._fresh and lag in self._samples
        ):  # many transforms are inverted just once, and at the same time
            self._fresh.remove(lag)
            total = grid.direct(self._samples[lag], x)
        elif lag in self._samples:
            self._rules[lag] = Rule(grid, self._samples.pop(lag))
            total = self._rules[lag](x)
        else:
            return UNKNOWN
        return total.imag * (grid.apex * elapsed).exp() * grid.step / arb.pi()

    @cached_property
    def _samples(self) -> dict[Lag, list[acb]]:
        grid = self._contour
        rows = list(map(grid.transforms, self._image.sectors))
        if any(row is None for row in rows):
            return {}

        def whole(delay: Real) -> Samples:
            return Samples([(-delay * s).exp() for s in grid.points])

        terms = self._series(
            lambda c: Samples(arb(c)),
            Samples(grid.points),
            list(map(Samples, rows)),
            None if self._plan.growth is None else whole,
            _MOST_DELAYS,
        )
        return {lag: values.spread(len(grid.nodes)) for lag, values in terms.items()}


def _not_analytic() -> UnsupportedError:
    return UnsupportedError(
        "sums of these times have no certified law: each piece of the density must extend to a "
        "sector round the positive axis, and grow there at most like a power; laplace, whole "
        "moments and sample still work"
    )


def _too_dear() -> PrecisionError:
    return PrecisionError(
        f"inverting the transform needs more than {limits.CONTOUR_VALUES} values on a contour; "
        "ask for fewer digits or an earlier time, or use sample"
    )
