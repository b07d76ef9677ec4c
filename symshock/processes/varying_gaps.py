"""A varying intensity under a rule that reads the gaps.

The delay equation of `phased_curves` holds with one phase, whose rate is the intensity. Under a
mixing law it is solved for each number n of shocks apart, which then gets the weight m_n.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.distributions.delays import balls, horizon_of, is_negligible, lattice
from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.enclosed import Enclosed, compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phased_network import Network, Phases, as_entries
from symshock.distributions.pieces import split
from symshock.distributions.shock_count import ShockCount
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.evaluation.endpoints import limit
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.chains import ones
from symshock.numeric.balls import UNKNOWN, Ball, Real, Value, ball, disc, log_of, precision
from symshock.numeric.delay_equation import Area, Solution, Term
from symshock.processes.gap_time import AREA, SLOPE, SURVIVAL, GapTime, off_the_axis, whole_order
from symshock.processes.intensity import Intensity
from symshock.processes.mixed_curves import Mixture, volumes_of
from symshock.processes.mixed_gaps import early_octave, first_density, volume_series
from symshock.processes.mixed_time import Unmixed
from symshock.processes.one_cut import OneCut

_T = sp.Dummy("t", positive=True)
_ONE_PHASE = Phases(ones(1), -ones(1), ones(1), False)


class _Factor:
    """A function of time. `growth` rises at least as fast as its modulus, where one is known."""

    def __init__(self, expr: sp.Expr, growth: Callable[[Real], Value] | None = None) -> None:
        self._function, self._growth = compiled(expr, _T), growth
        pieces = split(expr, _T, sp.S.Zero, sp.oo)
        ends = sorted({sp.S.Zero, *(x for piece in pieces for x in piece[:2])} - {sp.oo})
        formulas = {piece.low: piece.formula(_T) for piece in pieces}
        self._formulas = [compiled(formulas.get(start, sp.S.Zero), _T) for start in ends]
        self._breaks = [program(x) for x in ends[1:]]

    @property
    def breaks(self) -> list[Real]:
        return [x() for x in self._breaks]

    def __call__(self, t: Value) -> Ball:
        return _ball(self._function, t, analytic=False)

    def between(self, start: Real, end: Real) -> Callable[[acb], Ball]:
        if any(not (x <= start or x >= end) for x in self.breaks):
            return lambda z: UNKNOWN
        return partial(_ball, self._formulas[sum(x <= start for x in self.breaks)], analytic=True)

    def mass(self, start: Real, end: Real) -> arb:
        if self._growth is not None:
            return arb(self._growth(end) - self._growth(start)).abs_upper()
        return (self(arb(start).union(arb(end)).nonnegative_part()) * (end - start)).abs_upper()


def _ball(function: Callable[..., Value], z: Value, analytic: bool) -> Ball:
    try:
        return ball(function(z, analytic=analytic))
    except Undefined:
        return UNKNOWN


class VaryingGapTime(GapTime):
    """Each shock is also fatal with the chance `fatal(t)`."""

    mixing: Distribution
    rate: sp.Expr | sp.Lambda
    fatal: sp.Lambda | None

    def __init__(
        self,
        mixing: Distribution,
        rate: sp.Expr | sp.Lambda,
        chain: GapChain,
        count: ShockCount | None,
        fatal: sp.Lambda | None = None,
    ) -> None:
        self._freeze(mixing=mixing, rate=rate, chain=chain, count=count, fatal=fatal)

    @cached_property
    def intensity(self) -> Intensity:
        return Intensity(self.rate)

    @property
    def is_mixed(self) -> bool:
        return not isinstance(self.mixing, Unmixed)

    @cached_property
    def _closed(self) -> OneCut | None:
        plain = self.count is None and self.fatal is None
        return OneCut.of(self.mixing, self.intensity, self.chain) if plain else None

    def written(self, t: sp.Expr, order: int) -> sp.Expr:
        if form := self._closed:
            if order == AREA:
                return form.area(t, self._integral)
            return -form.pdf(t) if order == SLOPE else form.sf(t)
        return volume_series(self.mixing, self.intensity.cumulative(t), t, order)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        if (start := limit(self.intensity.function(_T), _T, sp.S.Zero)) in (None, sp.oo):
            return (
                self.intensity.function(t)
                if self.first_fatal_at_start != 0 and start
                else self._pdf(t)
            )
        return first_density(self, self.mixing, start, t)

    def _first_octave(self) -> int:
        return early_octave(self.chain)

    @property
    def _has_other_causes(self) -> bool:
        return self.count is not None or self.fatal is not None

    def first_fatal(self, state: int) -> sp.Expr:
        spared = 1 if self.fatal is None else 1 - self.fatal(0)
        return 1 - spared * (1 - super().first_fatal(state))

    def _at_infinity(self, order: int) -> sp.Expr | None:
        try:
            self.require_sure_failure()
        except UnsupportedError:
            return sp.nan
        return self._mean_or_nan() if order == AREA else sp.S.Zero

    @cached_property
    def _equations(self) -> _Equations:
        return _equations_of(self)

    def curve(self, t: Value, order: int, analytic: bool) -> Value:
        if not (analytic or isinstance(t, acb) or (self.is_mixed and order == AREA)):
            return self._equations.curve(t, order)
        if self._closed:
            return self._closed_curve(order)(t, analytic=analytic)
        if order == AREA:
            raise UnsupportedError(
                "with both a mixing law and a varying intensity, this rule has sf, pdf, hazard, "
                "quantile and sample, but no integral of sf"
            )
        raise off_the_axis()

    @cached_property
    def _closed_curve(self) -> Callable[[int], Callable[..., Value]]:
        return lru_cache(lambda order: compiled(self.written(_T, order), _T))

    def require_sure_failure(self) -> None:
        if self.count is None:
            self._require_bursts()

    def _require_bursts(self) -> None:
        """Bursts of shocks must keep coming, and a burst must be able to end the system."""
        chain = self.chain
        if len(chain.mortal(lambda state, j: j == 0)) < chain.order:
            reason = "short gaps alone may never end the system"
        elif not (self.intensity.rises or self.intensity.floor.is_positive):
            reason = "the intensity is not known to rise, or to stay above a positive constant"
        else:
            return
        raise UnsupportedError(f"{reason}, so its tail is unknown; sf, pdf and sample work")

    def _weighted(self, weight: sp.Expr, around: sp.Expr) -> sp.Expr:
        if self.is_mixed:
            raise UnsupportedError(
                "with both a mixing law and a varying intensity, this rule has sf, pdf, hazard, "
                "quantile and sample, but no transform and no moments"
            )
        self._require_bursts()
        return _Integrated(self, sp.Lambda(_T, weight))()

    def _moment(self, r: sp.Expr) -> Finite:
        return Finite(self._weighted(r * _T ** (whole_order(r) - 1), r))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        if s.is_real:
            return 1 - s * self._weighted(sp.exp(-s * _T), s)
        damping, waves = sp.exp(-sp.re(s) * _T), (sp.cos(sp.im(s) * _T), sp.sin(sp.im(s) * _T))
        even, odd = (self._weighted(damping * wave, s) for wave in waves)
        return 1 - s * (even - sp.I * odd)

    @property
    def tail_index(self) -> sp.Expr:
        self._weighted(sp.S.One, sp.S.One)
        return sp.oo


class _Integrated(Enclosed):
    """The integral of weight(t) sf(t) over all t, for a power of t or a weight of modulus <= 1."""

    life: VaryingGapTime
    weight: sp.Lambda

    def __init__(self, life: VaryingGapTime, weight: sp.Lambda) -> None:
        self._freeze(life=life, weight=weight)

    def written(self) -> sp.Expr:
        return sp.Integral(self.weight(_T) * self.life.written(_T, SURVIVAL), (_T, 0, sp.oo))

    def enclose(self, *, analytic: bool) -> Value:
        weight, equations = self.weight(_T), self.life._equations
        scale, power = weight.as_coeff_exponent(_T) if weight.is_polynomial(_T) else (sp.S.One, 0)
        if any(not (e.args[0] / _T).is_nonpositive for e in weight.atoms(sp.exp)):
            raise UnsupportedError("the transform is known for Re s >= 0")
        end = equations.period
        while True:
            rest = program(scale)() * equations.area_after(end, int(power))
            if not rest.is_finite() or is_negligible(rest):
                return equations.area(end, weight) + disc(rest, rest)
            end += equations.period * math.ceil(float(end / equations.period) / 8)


class _Equations:
    """The solutions that one law has needed so far."""

    def __init__(self, life: VaryingGapTime) -> None:
        self._life, chain, intensity = life, life.chain, life.intensity
        units, codes = lattice(chain.cuts)
        if len(units) > 1:
            raise UnsupportedError(
                "under a varying intensity, thresholds on the gaps must be small multiples of "
                "one unit; sample works for any"
            )
        self._unit, self._lags = program(units[0]), [0, *codes]
        total = compiled(intensity.cumulative(_T), _T)
        self._level = lambda t: fmpq() if t == 0 else total(t)
        rate, spared = intensity.function(_T), 1 - (life.fatal(_T) if life.fatal else 0)
        self._quiet = [
            sp.exp(sp.expand_mul(intensity.cumulative(_T - cut) - intensity.cumulative(_T)))
            if cut != 0
            else sp.S.One
            for cut in chain.ends[:-1]
        ]
        self._rate = _Factor(rate, self._level)
        self._moves = [_Factor(rate * spared * quiet, self._level) for quiet in self._quiet]
        self._ends = [(_Factor(quiet), _Factor(quiet.diff(_T))) for quiet in self._quiet]
        self._mixture = Mixture(life.mixing) if life.is_mixed else None
        self._network = lru_cache(maxsize=8)(self._new_network)
        self._solution = lru_cache(maxsize=8)(self._new_solution)
        self._areas = lru_cache(maxsize=8)(self._new_areas)

    @property
    def period(self) -> Real:
        return self._unit()

    def _new_network(self, levels: int | None, bits: int) -> tuple[Network, list[Term]]:
        chain = self._life.chain
        network = Network(chain, [_ONE_PHASE] * chain.order, levels, decays=False)
        terms = list(map(Term, self._lags, network.moves, self._moves))
        if self._life.fatal is None:  # the two terms without delay have one factor
            terms[0] = Term(0, [*network.hidden, *network.moves[0]], self._rate)
        else:
            terms.append(Term(0, network.hidden, self._rate))
        return network, [term for term in terms if term.entries]

    def _new_solution(self, levels: int | None, bits: int) -> Solution:
        network, terms = self._network(levels, bits)
        return Solution(network.row, terms, self.period)

    def _at(self, t: Real, order: int, levels: int | None, weight: Callable[[int], arb]) -> arb:
        """The sum of weight(n) times P(alive after n shocks at t), or times its derivative."""
        (network, terms), solution = (
            self._network(levels, ctx.prec),
            self._solution(levels, ctx.prec),
        )

        def part(factor: _Factor, at: Real, lag: int, column: list[arb]) -> arb:
            earlier = at - lag * self.period
            return arb(0) if earlier < 0 else arb(factor(at)) * solution.value(earlier, column)

        total = arb(0)
        for j, column in network.columns(weight).items():
            total += part(self._ends[j][order], t, self._lags[j], column)
            if order == SLOPE and not (start := t - self._lags[j] * self.period) < 0:
                flows = (part(f, start, lag, network.applied(x, column)) for lag, x, f in terms)  # type: ignore[arg-type]
                total += arb(self._ends[j][0](t)) * sum(flows)
        return total

    def _rest(self, t: Real, order: int) -> arb:
        """Bounds the curve's share of one level: shocks enter and leave it, and deadlines pass."""
        if order != SLOPE:
            return arb(t if order == AREA else 1)
        cuts = (t - lag * self.period for lag in [0, *self._lags])
        return sum(abs(self._rate(start)) for start in cuts if not start < 0)

    def curve(self, t: Real, order: int) -> arb:
        if self._mixture:
            return self._mixed(t, order, self._mixture)
        if order == AREA:
            return self.area(t, sp.S.One)
        counted = self._life.counted
        levels, rest = counted.enough(self._level(t)) if counted else (None, arb(0))
        return self._at(t, order, levels, counted.__getitem__) + disc(
            rest * self._rest(t, order), rest
        )

    def _mixed(self, t: Real, order: int, mixture: Mixture) -> arb:
        counted, level = self._life.counted, arb(self._level(t))
        volumes = volumes_of(self._life.chain, horizon_of(arb(t).abs_upper()))
        for tally in mixture.counts(level):
            n, m, more, traffic = tally
            # The later levels are entered and left at the rate traffic / level times the intensity.
            rest = more if order == SURVIVAL else None if traffic is None else traffic / level
            if volumes.coded(n + 1) is None:
                rest = arb(0)
            if rest is not None and is_negligible(rest := rest * counted.bound(n + 1)):
                break
        levels, rate = 8 * (n // 8 + 1), arb(self._rate(t)) if order == SLOPE else arb(0)
        weights = [counted[k] * m(k) * level.exp() for k in range(n + 1)] + [arb(0)] * levels
        extra = 64 * math.ceil(max(0, *(log_of(w) for w in weights if w != 0)) / 44)
        slopes = [w - counted[k] * m(k + 1) * level.exp() for k, w in enumerate(weights[: n + 1])]
        with precision(ctx.prec + extra):
            total = self._at(t, order, levels, weights.__getitem__)
            if order == SLOPE:
                total += rate * self._at(
                    t, SURVIVAL, levels, (slopes + weights[n + 1 :]).__getitem__
                )
        return total + disc(rest * self._rest(t, order), level)

    def _new_areas(self, solution: Solution, levels: int | None, weight: sp.Expr) -> list[Area]:
        network = self._network(levels, ctx.prec)[0]
        return [
            Area(
                solution,
                Term(self._lags[j], as_entries(column), None if f == 1 else _Factor(f)),
                len(column),
            )
            for j, column in network.columns(self._life.counted.__getitem__).items()
            for f in [weight * self._quiet[j]]
        ]

    def area(self, t: Real, weight: sp.Expr) -> arb:
        """The integral of weight * sf up to t; the weight's modulus is a power, or at most 1."""
        counted = self._life.counted
        levels, rest = counted.enough(self._level(t)) if counted else (None, arb(0))
        rest *= t * _Factor(weight)(t).abs_upper().max(arb(1))
        areas = self._areas(self._solution(levels, ctx.prec), levels, weight)
        return sum(area(t) for area in areas) + disc(rest, rest)

    def area_after(self, t: Real, power: int) -> arb:
        """A bound of the integral of u^power sf(u) from t on.

        A stretch as long as the least cut that holds n + 1 shocks has n short gaps in a row. So
        each such stretch is survived with a chance below some r, whatever went before.
        """
        life, chain = self._life, self._life.chain
        cut, short, column = (
            arb(program(chain.ends[1])()),
            balls(chain.moves[0]),
            balls(ones(chain.order)),
        )
        mean = (
            cut
            * arb(
                self._rate(t) if life.intensity.rises else program(life.intensity.floor)()
            ).lower()
        )
        ended = arb(0)
        for n in range(1, chain.order + 1):
            column = short * column
            burst = mean.gamma_lower(n + 1, regularized=1)
            ended = max(ended, (burst * (1 - max(x.upper() for x in column.entries()))).lower())
        if not ended > 0:
            return arb(1) if mean.is_zero() else UNKNOWN
        # Sum (t + (k + 1) cut)^power r^k, by (k + 1)^power <= power! binomial(k + power, k).
        return (
            self.curve(t, SURVIVAL)
            * cut
            * (t + cut) ** power
            * arb.fac_ui(power)
            / ended ** (power + 1)
        )


_equations_of = lru_cache(maxsize=16)(_Equations)  # each node of a formula has its copy of the law
