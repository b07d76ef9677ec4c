"""Survival under mixed Poisson arrivals: the volume of the paths of n shocks that the system
survives, weighted by m_n = E X^n exp(-X level), where level is the cumulative intensity."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq

from symshock.distributions.counted import Counted
from symshock.distributions.delays import balls, horizon_of, is_negligible, lattice
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import compiled
from symshock.distributions.gap_chain import GapChain
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import program
from symshock.numeric.balls import Key, Real, Value, ball, disc
from symshock.numeric.path_volumes import Ruler, Volumes
from symshock.processes.gap_time import AREA, SLOPE, off_the_axis
from symshock.processes.process import Chances, Process

_MOST_SHOCKS = 30_000


def volumes_of(chain: GapChain, horizon: fmpq) -> Volumes:
    """The volumes of the paths that the chain survives, at the working precision."""
    units, codes = lattice(chain.cuts)
    moves = dict(zip([0, *codes], map(balls, chain.changes()), strict=True))
    columns = {c: -balls(chain.silenced(j)) for j, c in enumerate(codes, 1) if j in chain.silent}
    ruler, every = Ruler([program(unit)() for unit in units]), balls(sp.ones(chain.order, 1))
    return Volumes(balls(chain.initial), moves, {0: every, **columns}, ruler, horizon)


class Mixture:
    """The weights m_n of a mixing law."""

    def __init__(self, mixing: Distribution) -> None:
        self._mixing, self._s = mixing, sp.Dummy("s", positive=True)
        n = sp.Dummy("n", integer=True, nonnegative=True)
        self._tilted = compiled(mixing.tilted(n, self._s), n, self._s)
        self.at = lru_cache(maxsize=4)(self._at)

    def _at(self, level: Key, bits: int) -> Callable[[int], arb]:
        return cache(lambda n: arb(self._tilted(fmpq(n), *level.values)))

    def counts(self, level: Real) -> Iterator[Tally]:
        m, more, partial = self.at(Key(level), ctx.prec), arb(1), arb(0)
        whole = None if self._mean is sp.oo else level * program(self._mean)()
        for n in range(_MOST_SHOCKS):
            chance = arb(level) ** n / arb.fac_ui(n) * m(n)
            more, partial = more - chance, partial + n * chance
            yield Tally(n, m, more, None if whole is None else whole - partial)
        raise PrecisionError(
            f"more than {_MOST_SHOCKS} shocks matter here; ask for fewer digits, or a shorter time"
        )

    @cached_property
    def _mean(self) -> sp.Expr:
        return self._mixing.mean()

    @cached_property
    def reciprocal(self) -> Callable[[Key, int], Value] | None:
        """(s, precision) -> E exp(-s X) / X, if that is finite at 0."""
        mean = self._mixing.raw_moment(-1)
        if mean.condition != sp.true:
            return None
        tilted = compiled(self._mixing.tilted(-sp.S.One, self._s), self._s)
        return lru_cache(maxsize=4096)(
            lambda s, bits: program(mean.value)() if s.values[0] == 0 else tilted(*s.values)
        )


class Tally(NamedTuple):
    """After n shocks: the weights m, P(N > n), and E(N; N > n) if that is finite."""

    n: int
    m: Callable[[int], arb]
    more: arb
    traffic: arb | None


class _Outlook:
    """Bounds for all m >= n of the chance to survive m shocks that fall uniformly on (0, t).

    With j shocks to come, the next gap exceeds the least cut with a chance of at most long^j,
    where long = 1 - cut/t. From above, let such a gap do what suits survival best. From below,
    count only the paths that short gaps lead to states in which short gaps never do harm.
    """

    def __init__(self, chain: GapChain, t: Real) -> None:
        self._row, self._moves = balls(chain.initial), [balls(moves) for moves in chain.moves]
        self._span = arb(t / program(chain.ends[1])()).max(arb(1))
        self._long = (1 - 1 / self._span).upper()
        mortal = chain.mortal(lambda state, j: j == 0)
        self._best = balls(sp.ones(chain.order, 1))
        self._exposed = balls(sp.Matrix([int(i in mortal) for i in range(chain.order)]))
        self._safe, self._n = self._best - self._exposed, 0

    def advance(self) -> None:
        self._n += 1
        chance = self._long**self._n
        options = zip(*((moves * self._best).entries() for moves in self._moves), strict=True)
        for i, values in enumerate(options):
            short, best = values[0].upper(), max(value.upper() for value in values)
            self._best[i, 0] = (short + chance * (best - short)).upper()
        self._exposed, self._safe = self._moves[0] * self._exposed, self._moves[0] * self._safe

    def _rare(self) -> arb | None:
        """A bound of (m + 1)^2 long^m, which falls from m = 2 t/cut on."""
        return (self._n + 1) ** 2 * self._long**self._n if self._n > 2 * self._span else None

    def _falling(self, chances: arb_mat) -> arb | None:
        """A bound of m + 1 times a chance that is below r^k after k n shocks, if r < 1/2."""
        largest = max(value.upper() for value in chances.entries())
        return 2 * self._n * largest if largest < 0.5 and self._n else None

    @property
    def alive(self) -> arb:
        least = arb(0) if (rare := self._rare()) is None else (self._row * self._safe)[0, 0] - rare
        return (self._row * self._best)[0, 0].union(least if least > 0 else 0)

    def later_shocks(self, tally: Tally, fatal: bool) -> arb | None:
        """A bound of the sum over m > n of m P(N = m) times the chance that m - 1 shocks are
        survived; if `fatal`, and that the system then fails at once."""
        bounds = [self._falling(self._best)]
        exposed, rare = self._falling(self._exposed), self._rare()
        if fatal and exposed is not None and rare is not None:
            bounds.append(exposed + rare)
        known = [tally.more * bound for bound in bounds if bound is not None]
        known += [] if tally.traffic is None else [tally.traffic]
        return min(known, key=arb.abs_upper, default=None)


class MixedCurves:
    """The curves under a constant intensity. The series over n stops when the chance of more
    shocks, which is 1 less the chances so far, leaves nothing in doubt."""

    def __init__(
        self, mixing: Distribution, rate: sp.Expr, chain: GapChain, counted: Counted
    ) -> None:
        self._mixture, self._rate = Mixture(mixing), program(rate)
        self._chain, self._weights = chain, counted
        self._volumes = lru_cache(maxsize=8)(lambda horizon, bits: volumes_of(chain, horizon))

    def __call__(self, t: Value, order: int, analytic: bool) -> Value:
        if analytic or isinstance(t, acb):
            raise off_the_axis()
        volumes = self._volumes(horizon_of(arb(t).abs_upper()), ctx.prec)
        method = self._area if order == AREA else self._slope if order == SLOPE else self._survival
        return method(volumes, t, arb(self._rate()))

    def _levels(self, volumes: Volumes, t: Real) -> Iterator[tuple[Tally, _Outlook | None, arb]]:
        """For each n, also the outlook, unless no path is longer, and a ball around the weighted
        chance of surviving more shocks."""
        outlook = _Outlook(self._chain, t)
        for tally in self._mixture.counts(self._rate() * t):
            alive = outlook.alive
            if self._weights:
                alive = disc(alive.abs_upper() * self._weights.bound(tally.n + 1), alive)
            last = volumes.coded(tally.n + 1) is None
            yield (tally, None, arb(0)) if last else (tally, outlook, alive)
            outlook.advance()

    def _survival(self, volumes: Volumes, t: Real, rate: arb) -> arb:
        total, levels = arb(0), self._levels(volumes, t)
        while True:
            (n, m, more, _), _, alive = next(levels)
            total += self._weights[n] * rate**n * volumes.at(n, t, n) * m(n)
            if is_negligible(more * alive.rad()):
                return total + more * alive

    def _slope(self, volumes: Volumes, t: Real, rate: arb) -> arb:
        total, levels = arb(0), self._levels(volumes, t)
        while True:
            tally, outlook, alive = next(levels)
            n, m = tally[:2]
            change = volumes.at(n, t, n - 1) * m(n) - rate * volumes.at(n, t, n) * m(n + 1)
            total += self._weights[n] * rate**n * change
            if outlook is None:
                return total
            if (later := outlook.later_shocks(tally, not self._weights)) is None:
                continue
            # The later levels gain by shock n + 1, and lose by shocks and deadlines. With weights
            # the moves between them count too.
            entering = rate * (rate * t) ** n / arb.fac_ui(n) * m(n + 1)
            doubt = 3 * later / t * self._weights.bound(n + 1)
            if is_negligible(doubt + entering * alive.rad()):
                return total + entering * alive + disc(doubt, doubt)

    def _area(self, volumes: Volumes, t: Real, rate: arb) -> arb:
        # The path (n, D) is alive for the sum over j > n of rate^(j-1) m_(j-1) (t - D)^j / j!.
        # Term j is at most t P(N = j - 1), and all of them add up to a difference of `reciprocal`.
        coefficients, reciprocal = [arb(0)], self._mixture.reciprocal
        for (n, m, more, _), _, alive in self._levels(volumes, t):
            coefficients.append(rate**n * m(n) / arb.fac_ui(n + 1))
            if is_negligible(more) or (reciprocal and is_negligible(more * alive.rad())):
                break
        series = arb_poly(coefficients)

        def whole(delay: Real) -> arb:
            if reciprocal is None or is_negligible(more):
                return series(arb(t - delay).nonnegative_part()) + disc(t * more, more)
            start, end = (reciprocal(Key(self._rate() * x), ctx.prec) for x in (delay, t))
            return (arb(start - end) / rate).nonnegative_part()

        # At every time before t, the chance to survive more than n shocks lies in `alive`.
        total = alive.mid() * t + disc(t * more * alive.rad(), more)
        wholes = {Key(fmpq()): whole(fmpq())}
        for k in range(n + 1):
            head = series.truncate(k + 1)
            total -= alive.mid() * (wholes[Key(fmpq())] - head(arb(t)))
            for delay, coefficient in volumes.level(k):
                if not delay >= t:
                    if (key := Key(delay)) not in wholes:
                        wholes[key] = whole(delay)
                    spent = wholes[key] - head(arb(t - delay).nonnegative_part())
                    total += self._weights[k] * coefficient * spent
        return total


def continued(process: Process, chain: GapChain, start: sp.Expr) -> Chances:
    """`Process.chances_under`, where n shocks fall uniformly on (0, t)."""
    n, t = sp.Dummy(integer=True, nonnegative=True), sp.Dummy(positive=True)
    chance, edge = compiled(process.chance(n, t), n, t), program(start)()
    volumes = volumes_of(chain, horizon_of(arb(edge) + 1))
    terms = cache(lambda k: [term for term in volumes.level(k) if not term[0] > edge])

    def value(k: fmpq, time: Value, analytic: bool) -> Value:
        if not (paths := terms(power := int(k.p))):
            return fmpq()
        share = sum(c * ball(1 - delay / time) ** power if delay else c for delay, c in paths)
        return share * chance(k, time, analytic=analytic)

    return value
