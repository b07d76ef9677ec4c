"""Survival under mixed Poisson arrivals: the volume of the paths of n shocks that the system
survives, weighted by m_n = E X^n exp(-X level), where level is the cumulative intensity."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache
from operator import mul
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
from symshock.numeric.balls import Key, Real, Value, ball, disc, precision
from symshock.numeric.path_volumes import Ruler, Run, Volumes
from symshock.processes.gap_time import AREA, SLOPE, off_the_axis
from symshock.processes.process import Chances, Process

_MOST_SHOCKS = 30_000
_SPARE_BITS = 8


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


class _Tables:
    """The volumes up to one horizon. Their terms alternate, so more shocks take more bits."""

    def __init__(self, chain: GapChain, horizon: fmpq) -> None:
        self._volumes = lru_cache(maxsize=8)(lambda bits: volumes_of(chain, horizon))
        rows = (balls(change).tolist() for change in chain.changes())
        norms = [max(float(sum(map(abs, row))) for row in matrix) for matrix in rows]
        shares = [float(arb(program(cut)() / horizon).min(arb(2))) for cut in chain.ends[:-1]]
        # Chernoff: at any s the |c(n, D)| add up to at most 2^s (sum of norm 2^(-s share))^n.
        sums = {
            s: sum(norm * 2 ** (-s * share) for norm, share in zip(norms, shares, strict=True))
            for s in (0, *(2**k for k in range(2, 12)))
        }
        self._lines = [(s, math.log2(max(total, 1))) for s, total in sums.items()]

    def for_shocks(self, n: int) -> tuple[Volumes, precision]:
        """A table, and the precision at which alone it may be used. No bound depends on that."""
        lost = int(min(s + n * slope for s, slope in self._lines))
        bits = ctx.prec + (max(64, 1 << lost.bit_length()) if lost > _SPARE_BITS else 0)
        with (fine := precision(bits)):
            return self._volumes(bits), fine

    def reaches(self, n: int) -> bool:
        """False if no path has n shocks or more."""
        volumes, fine = self.for_shocks(n)
        with fine:
            return volumes.coded(n) is not None


class MixedCurves:
    """The curves under a constant intensity. The series over n stops when the chance of more
    shocks, which is 1 less the chances so far, leaves nothing in doubt."""

    def __init__(
        self, mixing: Distribution, rate: sp.Expr, chain: GapChain, counted: Counted
    ) -> None:
        self._mixture, self._rate = Mixture(mixing), program(rate)
        self._chain, self._weights = chain, counted
        self._tables = lru_cache(maxsize=8)(lambda horizon: _Tables(chain, horizon))

    def __call__(self, t: Value, order: int, analytic: bool) -> Value:
        if analytic or isinstance(t, acb):
            raise off_the_axis()
        tables = self._tables(horizon_of(arb(t).abs_upper()))
        method = self._area if order == AREA else self._slope if order == SLOPE else self._survival
        return method(tables, t)

    def _levels(self, tables: _Tables, t: Real) -> Iterator[tuple[Tally, _Outlook | None, arb]]:
        """For each n, also the outlook, unless no path is longer, and a ball around the weighted
        chance of surviving more shocks."""
        outlook = _Outlook(self._chain, t)
        for tally in self._mixture.counts(self._rate() * t):
            alive = outlook.alive
            if self._weights:
                alive = disc(alive.abs_upper() * self._weights.bound(tally.n + 1), alive)
            yield (tally, outlook, alive) if tables.reaches(tally.n + 1) else (tally, None, arb(0))
            outlook.advance()

    def _scales(self, t: Real, last: int) -> tuple[list[arb], list[arb]]:
        """w_n and rate^n m_n / n! up to n = last, as precise as the terms that cancel."""
        m, rate = self._mixture.at(Key(self._rate() * t), ctx.prec), arb(self._rate())
        levels = range(last + 1)
        return [self._weights[n] for n in levels], [rate**n * m(n) / arb.fac_ui(n) for n in levels]

    def _survival(self, tables: _Tables, t: Real) -> arb:
        for (last, _, more, _), _, alive in self._levels(tables, t):  # noqa: B007
            if is_negligible(more * alive.rad()):
                break
        volumes, fine = tables.for_shocks(last)
        with fine:
            scales = list(map(mul, *self._scales(t, last)))
            total = volumes.by_delay(last, t, lambda run: run.scaled(scales)(run.left))
        return total + more * alive

    def _slope(self, tables: _Tables, t: Real) -> arb:
        total, rate = arb(0), arb(self._rate())
        for tally, outlook, alive in self._levels(tables, t):
            last, m = tally[:2]
            if outlook is None:
                break
            if (later := outlook.later_shocks(tally, not self._weights)) is None:
                continue
            # The later levels gain by shock n + 1, and lose by shocks and deadlines. With weights
            # the moves between them count too.
            entering = rate * (rate * t) ** last / arb.fac_ui(last) * m(last + 1)
            doubt = 3 * later / t * self._weights.bound(last + 1)
            if is_negligible(doubt + entering * alive.rad()):
                total = entering * alive + disc(doubt, doubt)
                break
        volumes, fine = tables.for_shocks(last)
        with fine:
            weights, scales = self._scales(t, last + 1)
            gains = list(map(mul, weights, scales))
            losses = [weights[n] * (n + 1) * scales[n + 1] for n in range(last + 1)]

            def change(run: Run) -> arb:
                return (run.scaled(gains).derivative() - run.scaled(losses))(run.left)

            return total + volumes.by_delay(last, t, change)

    def _area(self, tables: _Tables, t: Real) -> arb:
        """The path (n, D) is alive for the sum over j > n of a_j (t - D)^j, where a_j is
        rate^(j-1) m_(j-1) / j!. Over the D of one level, term j adds up to t P(N = j - 1) / j times
        a probability; over all j > 0 it adds up to a difference of `reciprocal`."""
        reciprocal = self._mixture.reciprocal
        for (last, _, more, _), _, alive in self._levels(tables, t):  # noqa: B007
            if is_negligible(more) or (reciprocal and is_negligible(more * alive.rad())):
                break
        is_whole, (volumes, fine) = is_negligible(more), tables.for_shocks(last)
        with fine:
            weights, scales = self._scales(t, last)
            head = arb_poly(a := [arb(0), *(x / j for j, x in enumerate(scales, 1))])

            def whole(delay: Real, left: arb) -> arb:
                if reciprocal is None or is_whole:
                    return head(left)
                start, end = (reciprocal(Key(self._rate() * x), ctx.prec) for x in (delay, t))
                return (arb(start - end) / self._rate()).nonnegative_part()

            def spent(run: Run) -> arb:
                delay, left, first, values = run
                sums = list(itertools.accumulate(map(mul, values, weights[first:])))
                early = Run(delay, left, first + 1, sums).scaled(a)
                early -= head.truncate(first + len(sums) + 1) * sums[-1]
                return early(left) + sums[-1] * whole(delay, left)

            total = volumes.by_delay(last, t, spent)
            if is_whole:
                return total + disc(t * more * self._weights.bound(1).max(abs(weights[0])), t)
            # At every time before t, the chance to survive more shocks lies in `alive`.
            heads = arb_poly([(last + 1 - j) * x for j, x in enumerate(a)])(arb(t))
            later = t - (last + 1) * whole(fmpq(), arb(t)) + heads
            return total + alive.mid() * later + disc(t * more * alive.rad(), t)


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
