"""A threshold that falls. The sum of the sizes only rises, so the system is alive at t exactly if
it would be under a constant threshold at the level that is reached at t."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import pairwise

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.distributions.counted import Counted
from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.enclosed import Enclosed, compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.pieces import split
from symshock.distributions.shock_count import ShockCount
from symshock.errors import PrecisionError, UnsupportedError
from symshock.evaluation.compiler import program
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.base import bound_variable
from symshock.numeric import quadrature
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc
from symshock.processes.gap_time import off_the_axis
from symshock.processes.process import Chances, Process
from symshock.rules.sums import Wear

_T = sp.Dummy("t", positive=True)
_MOST_KINKS = 200
_MOST_DOUBLINGS = 400


class Worn(Distribution):
    """The system also fails as `chain` says. Where the threshold reaches 0, all that are left
    fail at once."""

    process: Process
    chain: GapChain | None
    wear: Wear

    def __init__(self, process: Process, chain: GapChain | None, wear: Wear) -> None:
        self._freeze(process=process, chain=chain, wear=wear)

    def _frozen(self, count: ShockCount) -> Distribution:
        if self.chain is None:
            return self.process.time_of(count)
        return self.process.time_under(self.chain, count)

    @cached_property
    def unworn(self) -> Distribution:
        return self._frozen(self.wear.count(self.wear.level(sp.S.Zero)))

    def _at_level(self, t: sp.Expr, value: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        if (positive := self.wear.threshold(t) > 0) == sp.false:
            return sp.S.Zero
        level = bound_variable("level", t, *self.free_symbols, positive=True)
        inside = value(level).xreplace({level: self.wear.level(t)})
        return sp.Piecewise((inside, positive), (0, True))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._at_level(t, lambda level: self._frozen(self.wear.count(level)).sf(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        # By a shock, or by the threshold's fall past the sum so far.
        falling = -self.wear.threshold(_T).diff(_T).xreplace({_T: t})

        def density(level: sp.Expr) -> sp.Expr:
            life, slope = (self._frozen(self.wear.count(level, d)) for d in (False, True))
            return life.density(t) + falling * slope.between(t, sp.oo)

        return self._at_level(t, density)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return self.unworn.pdf(0)

    def time_at(self, level: sp.Expr) -> sp.Expr:
        """When the threshold first reaches the level; oo if it is shown not to."""
        excess = self.wear.threshold(_T) - level
        if excess.is_positive:
            return sp.oo
        parts = [part for m in excess.atoms(sp.Max, sp.Min) for part in m.args if part.has(_T)]
        for part in parts or [excess]:
            piece = excess.replace(lambda e: isinstance(e, sp.Max | sp.Min), lambda e, x=part: x)
            with suppress(NotImplementedError):
                for root in sp.solve(piece, _T):  # a guess, until it is put back in
                    if root.is_positive and sp.simplify(excess.subs(_T, root)) == 0:
                        return root
        raise UnsupportedError(
            f"the time at which the threshold reaches {level} was not found, so there are no "
            "moments; sf, pdf, hazard, quantile and sample work"
        )

    @cached_property
    def end(self) -> sp.Expr:
        return self.time_at(sp.S.Zero)

    @property
    def has_atoms(self) -> bool:
        return self.wear.is_stepped or self.unworn.has_atoms or self.end is not sp.oo

    @property
    def support(self) -> sp.Interval:
        return sp.Interval(0, self.end)

    def _area(self, weight: sp.Expr, r: sp.Expr) -> _Area:
        return _Area(self, sp.Lambda(_T, weight), r)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self._area(sp.S.One, sp.S.One)(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return 1 - s * self._area(sp.exp(-s * _T), sp.S.One)()

    def _moment(self, r: sp.Expr) -> Finite:
        if not r.is_positive:
            raise UnsupportedError(
                f"of this model only moments of positive order are known, not {r}"
            )
        if (r < self.tail_index) != sp.true:
            raise UnsupportedError("it is not known whether this moment is finite")
        return Finite(self._area(r * _T ** (r - 1), r)())

    @property
    def tail_index(self) -> sp.Expr:
        # Without an end, the first shock's time and the unworn life enclose this one.
        return self.unworn.tail_index if self.end is sp.oo else sp.oo

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.unworn.sf_bound(t, r, share) if self.end is sp.oo else sp.exp(1 - t / self.end)


def _sums(parts: Sequence[sp.Expr], limit: sp.Expr) -> set[sp.Expr]:
    """The sums of multiples of the parts that lie below the limit."""
    sums = {sp.S.Zero}
    for part in parts:
        steps = range(min(int(limit / part), _MOST_KINKS) + 1)
        sums = {x + n * part for x in sums for n in steps if x + n * part < limit}
        if len(sums) > _MOST_KINKS:
            raise PrecisionError(f"sf has more than {_MOST_KINKS} kinks, too many to integrate")
    return sums


class _Area(Enclosed):
    """The integral of weight * sf up to t, or over all times. |weight| is at most r t^(r-1).

    Between the times at which the level passes a kink, each w_n(level) P(N(t) = n) is analytic.
    The terms from n on add up to at most w_n at the first level.
    """

    life: Worn
    weight: sp.Lambda
    r: sp.Expr

    def __init__(self, life: Worn, weight: sp.Lambda, r: sp.Expr) -> None:
        self._freeze(life=life, weight=weight, r=r)

    def written(self, t: sp.Expr = sp.oo) -> sp.Expr:
        return sp.Integral(self.weight(_T) * self.life.sf(_T), (_T, 0, t))

    def slope(self, t: sp.Expr) -> sp.Expr | None:
        return self.weight(t) * self.life.sf(t)

    def known(self, t: sp.Expr = sp.S.One) -> sp.Expr | None:
        return t if t.is_zero else self() if t is sp.oo else None

    @cached_property
    def _pieces(self) -> list[tuple[sp.Expr, Callable[..., Value]]]:
        """Where each formula of the threshold starts."""
        pieces = split(self.life.wear.threshold(_T), _T, sp.S.Zero, sp.oo)
        return [(piece.low, compiled(piece.formula(_T), _T)) for piece in pieces]

    def _stretches(self) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        for start, end, level in self._between_kinks():
            times = {low for low, _ in self._pieces}
            times |= _sums(self.life.chain.cuts, end) if self.life.chain else set()
            corners = sorted(time for time in times if start < time < end)
            yield from ((a, b, level) for a, b in pairwise([start, *corners, end]))

    def _between_kinks(self) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """(start, end, the lowest level on the way). Without an end, they double."""
        life, start = self.life, sp.S.Zero
        for level in sorted(_sums(life.wear.kinks, life.wear.threshold(0)), reverse=True):
            if (end := life.time_at(level)) is sp.oo:
                ends = (start + 2**n - 1 for n in range(_MOST_DOUBLINGS))
                yield from ((a, b, level) for a, b in pairwise(ends))
                raise PrecisionError("the integral of sf converges too slowly for these digits")
            yield start, end, level
            start = end

    @cached_property
    def _weight(self) -> Callable[..., Value]:
        return compiled(self.weight(_T), _T)

    def _chances(self, start: sp.Expr) -> Chances:
        life, n = self.life, sp.Dummy(integer=True, positive=True)
        if life.chain is not None:
            return life.process.chances_under(life.chain, start)
        none, some = (compiled(life.process.chance(k, _T), n, _T) for k in (sp.S.Zero, n))
        return lambda k, t, analytic: (some if k else none)(k, t, analytic=analytic)

    @cached_property
    def _counted(self) -> Counted:
        return Counted(self.life.wear.count(self.life.wear.threshold(0)))

    def _over(self, start: sp.Expr, end: Value, level: sp.Expr) -> Ball:
        weight, chance = self._weight, self._chances(start)
        threshold = next(f for low, f in reversed(self._pieces) if low <= start)
        (terms, rest), within = self._counted.enough(), self.life.wear.continued(level)

        def f(t: acb, analytic: bool) -> Ball:
            point = t.real if t.imag.is_zero() and not analytic else t
            try:
                x, total = threshold(point, analytic=analytic), chance(fmpq(), point, analytic)
                for n in map(fmpq, range(1, terms)):
                    total += within(n, x, analytic) * chance(n, point, analytic)
                    if not ball(total).is_finite():
                        break
                return ball(total * weight(point, analytic=analytic))
            except Undefined:
                return UNKNOWN

        total = quadrature.segment(f, program(start)(), end, arb(2) ** -ctx.prec)
        total += disc(rest * arb(end) ** arb(program(self.r)()), total)
        return total.real if self.weight(_T).is_real else total

    @cached_property
    def _whole(self) -> Callable[[sp.Expr, sp.Expr, sp.Expr, int], Ball]:
        return lru_cache(maxsize=None)(
            lambda start, end, level, bits: self._over(start, program(end)(), level)
        )

    def _beyond(self, start: sp.Expr) -> arb:
        r, life = self.r, self.life
        if (weight := self.weight(_T)).has(sp.exp):
            bound = sp.exp(sp.re(weight.exp))
        else:
            bound = weight * life.sf_bound(_T, r, (7 + r / life.tail_index) / 8)
        return arb(program(sp.Integral(bound, (_T, start, sp.oo)))())

    def enclose(self, t: Value | None = None, *, analytic: bool) -> Value:
        if t is not None and (analytic or isinstance(t, acb)):
            raise off_the_axis()
        total: Ball = arb(0)
        for start, end, level in self._stretches():
            if t is not None and not t >= program(end)():
                if not (t <= program(end)() and t >= program(start)()):
                    return UNKNOWN
                return total + self._over(start, t, level)
            total += self._whole(start, end, level, ctx.prec)
            if t is None and self.life.end is sp.oo and (rest := self._beyond(end)) < total.rad():
                return total + disc(rest, total)
        return total
