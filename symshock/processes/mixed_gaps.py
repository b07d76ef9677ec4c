"""Mixed Poisson arrivals of constant intensity under a rule that reads the gaps."""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from flint import arb

from symshock.algebra.exact import from_fmpq
from symshock.distributions.distribution import Distribution, Finite, combined, finite_if
from symshock.distributions.enclosed import Deferred
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.lattice import Discrete
from symshock.distributions.phase_type import Exponential
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.evaluation.certified import enclose
from symshock.functions.chains import Chain, ones
from symshock.functions.operations import Guarded
from symshock.functions.path_sums import all_paths, paths_of_length
from symshock.numeric.balls import FLINT_LOCK, Value, octave_of, precision
from symshock.processes import gap_time
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import SLOPE, GapTime, whole_order
from symshock.processes.intensity import Intensity
from symshock.processes.mixed_curves import MixedCurves
from symshock.processes.one_cut import OneCut
from symshock.processes.rare_paths import AtRate, Magnitude, magnitudes


class MixedGapTime(GapTime):
    """Given the factor X, the gaps are exponential with the rate `rate` X."""

    mixing: Distribution
    rate: sp.Expr

    def __init__(
        self, mixing: Distribution, rate: sp.Expr, chain: GapChain, count: ShockCount | None
    ) -> None:
        self._freeze(mixing=mixing, rate=rate, chain=chain, count=count)

    def given(self, x: sp.Expr) -> Steps:
        return Steps.renewing(self.chain, Exponential(self.rate * x))

    @cached_property
    def closed(self) -> OneCut | None:
        if self.count is not None:
            return None
        return OneCut.of(self.mixing, Intensity(self.rate), self.chain)

    @cached_property
    def _curves(self) -> MixedCurves:
        return MixedCurves(self.mixing, self.rate, self.chain, self.counted)

    def curve(self, t: Value, order: int, analytic: bool) -> Value:
        return self._curves(t, order, analytic)

    def written(self, t: sp.Expr, order: int) -> sp.Expr:
        return volume_series(self.mixing, self.rate * t, t, order)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.closed.sf(t) if self.closed else super()._sf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.closed.pdf(t) if self.closed else super()._pdf(t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return first_density(self, self.mixing, self.rate, t)

    def _first_octave(self) -> int:
        return early_octave(self.chain)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.mixing.average(
            lambda x: gap_time.transform(self.given(x), self.count, s),
            lambda x: sp.S.One,
            s,
            *self.free_symbols,
        )

    def _moment(self, r: sp.Expr) -> Finite:
        n = whole_order(r)
        if self.count is not None:
            return self._counted_moment(r)
        moment = self.averaged(n, timed=True)
        if n > 1 or not (form := self.closed):
            return moment
        return finite_if(
            moment.condition,
            lambda: form.lattice_sum(-1, self.rate * moment.value) / self.rate,
        )

    def _counted_moment(self, r: sp.Expr) -> Finite:
        # T is at most M gaps, or M deadlines; without a deadline at first, it is at least one gap.
        deadlines = [self.chain.deadline(i) for i in range(self.chain.order)]
        exists = sp.true if sp.oo not in deadlines else self.mixing.raw_moment(-r).condition
        if exists != sp.true and all(deadlines[i] != sp.oo for _, i in self.chain.initial.todok()):
            raise UnsupportedError("it is not known whether this moment is finite")

        def bound(x: sp.Expr) -> sp.Expr:
            wait = sp.Add(*set(deadlines)) if sp.oo not in deadlines else 1 / (self.rate * x)
            return self.count.rising_moment(r).value * wait**r  # type: ignore[union-attr]

        def given(x: sp.Expr) -> sp.Expr:
            return gap_time.moment(self.given(x), self.count, r)

        return finite_if(exists, lambda: self.mixing.average(given, bound, *self.free_symbols))

    def _magnitudes(self, r: int, timed: bool) -> tuple[Magnitude, list[Magnitude]]:
        with FLINT_LOCK, precision(64):
            return magnitudes(self.chain, r, timed)

    def averaged(self, r: int, timed: bool) -> Finite:
        """E T^r, or the falling moment of the fatal shock's index."""
        size = self._magnitudes(r, timed)[0]
        exists = self.mixing.raw_moment(size.power).condition
        exists &= _has_exponential_moment(self.mixing, -size.decay * self.rate, r * timed)
        function = AtRate(self.chain, r, timed)

        def bound(x: sp.Expr) -> sp.Expr:
            y = self.rate * x
            scale = _above(size.high) if size.high.is_finite() else sp.S.One
            return scale * (1 + 1 / y) ** -size.power * sp.exp(-size.decay * y)

        def value() -> sp.Expr:
            mean = self.mixing.average(lambda x: function(self.rate * x), bound, *self.free_symbols)
            if size.high.is_finite():
                return mean
            # The bound lacks its constant, so the integral is shown, and found again from numbers.
            later = Deferred(self, "time_moment" if timed else "index_moment")(sp.Integer(r))
            shown = mean.replace(lambda e: isinstance(e, Guarded), lambda e: e.operation)
            scale, integral = shown.as_independent(sp.Integral, as_Add=False)
            return scale * Guarded(integral, equivalent=[later / scale])

        return finite_if(exists, value)

    def time_moment(self, r: sp.Expr) -> sp.Expr:
        return self.averaged(int(r), timed=True).expression()

    def index_moment(self, r: sp.Expr) -> sp.Expr:
        return self.averaged(int(r), timed=False).expression()

    @property
    def tail_index(self) -> sp.Expr:
        if self.count is None:
            size, others = self._magnitudes(1, timed=True)
            if all(
                x.decay == 0 and x.power >= size.power for x in others
            ):  # it starts at its worst
                return self.mixing.onset / -size.power if size.power else sp.oo
        elif all(silent == len(self.chain.moves) for silent in self.chain.silent):
            return self.mixing.onset
        raise UnsupportedError(
            "the order from which this lifetime's moments are infinite is unknown"
        )

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        # Given a small rate y, `Delta` strikes at the rate delta y^2.
        form = self.closed
        if not form or (form.p, form.q) != (0, 1) or (onset := self.mixing.onset) is sp.oo:
            return None
        leading = self.mixing.tilted_tail(sp.S.Zero, self.rate * sp.sqrt(form.delta * t))
        return None if leading is None else leading * sp.gamma(onset / 2) / (2 * sp.gamma(onset))


def volume_series(mixing: Distribution, level: sp.Expr, t: sp.Expr, order: int) -> sp.Expr:
    """How a curve is printed; V(n, t) is the weight of the paths of n shocks that are survived."""
    n, u = sp.Dummy("n", integer=True, nonnegative=True), sp.Dummy("u", positive=True)
    term = sp.Function("V")(n, u) * mixing.tilted(n, level.xreplace({t: u}) if t.is_Symbol else u)
    series = sp.Sum(term, (n, 0, sp.oo))
    if order == gap_time.AREA:
        return sp.Integral(series, (u, 0, t))
    return sp.Subs(sp.Derivative(series, u), u, t) if order == SLOPE else series.xreplace({u: t})


def early_octave(chain: GapChain) -> int:
    """The mean is an integral, and a time is the dearer the more cuts it spans."""
    return min([0, *(octave_of(enclose(cut, 3).real) for cut in chain.cuts)])


def first_density(law: GapTime, mixing: Distribution, rate: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The density at 0, where shocks first come at the mean rate."""
    first, mean = law.first_fatal_at_start, mixing.raw_moment(1)
    if first == 0 and mean.condition != sp.true:
        return law.pdf(t)
    return combined(lambda m: rate * first * m, mean).expression()


def _above(value: arb) -> sp.Rational:
    with FLINT_LOCK, precision(16):
        return from_fmpq(value.abs_upper().fmpq())


def _has_exponential_moment(law: Distribution, rate: sp.Expr, power: int) -> sp.Basic:
    """The condition for E(exp(rate X) / X^power; X > 1) to be finite."""
    if rate == 0 or isinstance(law, Discrete) or law.support.sup is not sp.oo:
        return sp.true
    if law.tail_index is not sp.oo:
        return sp.false
    x = sp.Dummy(positive=True)
    if isinstance(hazard := law.hazard(sp.oo), sp.Limit):
        raise UnsupportedError(
            "the tail of the mixing law is unknown, so this moment may be infinite"
        )
    if hazard in (0, sp.oo) or (hazard > rate) == sp.true or (hazard < rate) == sp.true:
        return hazard > rate
    # At the border the density times exp(rate x) is a power of x, if the tail is such a product.
    if (tail := law.leading_tail(x)) is not None:
        exponent = sp.expand(x * (tail.diff(x) / tail + hazard))
        if not exponent.has(x):
            return (hazard > rate) | (sp.Eq(hazard, rate) & (exponent + 1 < power))
    raise UnsupportedError("this moment is at the border between finite and infinite")


class MixedIndex(ShockCount):
    """The index of the fatal shock: given X, the classes of the gaps are independent."""

    life: MixedGapTime

    def __init__(self, life: MixedGapTime) -> None:
        self._freeze(life=life)

    def _paths(self, x: sp.Expr) -> Chain:
        steps = self.life.given(x)
        return Chain(steps.row, steps.moves(), ones(steps.order))

    @cached_property
    def survival_weights(self) -> Weights:
        life, form = self.life, self.life.closed

        def term(k: sp.Expr) -> sp.Expr:
            if form and form.p == 0:
                return form.q**k * life.mixing.tilted(sp.S.Zero, k * life.rate * form.delta)
            return life.mixing.average(
                lambda x: paths_of_length(self._paths(x), k),
                lambda x: sp.S.One,
                k,
                *life.free_symbols,
            )

        return Weights(sp.S.One, term, term if form and form.p == 0 else lambda k: sp.S.One)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        def given(x: sp.Expr) -> sp.Expr:
            row, moves, every = self._paths(x).args
            return z * all_paths(Chain(row, z * moves, every - moves * every))

        return self.life.mixing.average(given, lambda x: sp.S.One, z, *self.free_symbols)

    def falling_moment(self, r: int) -> Finite:
        moment, form = self.life.averaged(r, timed=False), self.life.closed
        if r > 1 or not form:
            return moment
        return finite_if(moment.condition, lambda: form.lattice_sum(0, moment.value))
