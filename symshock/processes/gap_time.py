"""The lifetime under a rule that reads the gaps: what all families of arrivals share."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from flint import acb, arb, fmpq

from symshock.distributions.counted import Counted
from symshock.distributions.distribution import Distribution, Finite, finite_if
from symshock.distributions.enclosed import Enclosed
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.shock_count import ShockCount
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.base import bound_variable
from symshock.functions.path_sums import all_paths, paths_of_length
from symshock.functions.transforms import InverseLaplace
from symshock.numeric.balls import UNKNOWN, Value, ball, is_wide
from symshock.processes.gap_steps import Steps

AREA, SURVIVAL, SLOPE = -1, 0, 1
"""How often the survival function is differentiated."""


class GapTime(Distribution):
    """The system fails as `chain` says, or at shock number `count`, which is independent of it."""

    chain: GapChain
    count: ShockCount | None

    @property
    def steps(self) -> Steps:
        raise NotImplementedError

    def curve(self, t: Value, order: int, analytic: bool) -> Value:
        """A ball around the derivative of that order of sf, at t > 0."""
        raise NotImplementedError

    def written(self, t: sp.Expr, order: int) -> sp.Expr:
        """How that derivative is printed: as an inverse of the transform of sf, F(s)."""
        s = bound_variable("s", t, *self.free_symbols, positive=True)
        transform = (1 - self.laplace(s)) / s
        shown = s * transform - 1 if order == SLOPE else s**order * transform
        return InverseLaplace(sp.Lambda(s, shown), t)

    def span(self, state: int) -> sp.Interval:
        """Where the gaps of a state lie."""
        return sp.Interval(0, sp.oo)

    @property
    def has_atoms(self) -> bool:
        return min(self.chain.silent) <= len(self.chain.cuts)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return Curve(self, SURVIVAL)(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return -Curve(self, SLOPE)(t)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return Curve(self, AREA)(t)

    def _at_zero(self) -> sp.Expr:
        """The slope of sf at 0, from the right."""
        return -self.pdf(0)

    def _at_infinity(self, order: int) -> sp.Expr | None:
        return self.mean() if order == AREA else sp.S.Zero

    def first_fatal(self, state: int) -> sp.Expr:
        """The chance that a first shock right after time 0 is fatal."""
        spared = 1 if self.count is None else self.count.survival_weights.term(sp.S.One)
        return 1 - spared * (1 - self.chain.fatal[0][state])

    @property
    def first_fatal_at_start(self) -> sp.Expr:
        return sum(p * self.first_fatal(i) for (_, i), p in self.chain.initial.todok().items())

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return transform(self.steps, self.count, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return finite_if(
            self._waits_have(whole_order(r)), lambda: moment(self.steps, self.count, r)
        )

    def _waits_have(self, r: int) -> sp.Basic:
        """The condition for a finite moment of order r."""
        return sp.true

    @cached_property
    def counted(self) -> Counted:
        return Counted(self.count)

    @property
    def _has_other_causes(self) -> bool:
        """Whether a shock that the chain survives may be fatal."""
        return self.count is not None

    @property
    def support(self) -> sp.Interval:
        return super().support if self.free_symbols else sp.Interval(*self.reach)

    def _delays(self) -> Iterator[tuple[int, int | None, sp.Expr, sp.Expr]]:
        """(state, next state, the least and the greatest time that this move takes)."""
        chain = self.chain
        for i, j, k, _ in chain.edges():
            span, deadline = self.span(i), chain.deadline(i)
            low, high = max(chain.ends[j], span.inf), min(chain.ends[j + 1], span.sup)
            if low < high:
                yield i, k, min(low, deadline), min(high, deadline)
                if self._has_other_causes:
                    yield i, None, min(low, deadline), min(high, deadline)

    @cached_property
    def reach(self) -> tuple[sp.Expr, sp.Expr]:
        """The system cannot fail before the first of these times, nor outlive the second."""
        self.chain.require_valid()
        moves: dict[int | None, list[tuple[int | None, sp.Expr, sp.Expr]]] = {None: []}
        for i, *move in self._delays():
            moves.setdefault(i, []).append(tuple(move))  # type: ignore[arg-type]
        starts = [i for _, i in self.chain.initial.todok()]
        pending, seen, earliest = [(sp.S.Zero, i) for i in starts], set(), sp.S.Zero
        while pending:
            earliest, state = heapq.heappop(pending)
            if state < 0:
                break
            for k, low, _ in () if state in seen else moves[state]:
                heapq.heappush(pending, (earliest + low, -1 if k is None else k))
            seen.add(state)
        latest: dict[int | None, sp.Expr] = {}
        try:
            graph = {i: [k for k, _, _ in onwards] for i, onwards in moves.items()}
            for node in TopologicalSorter(graph).static_order():
                latest[node] = max(
                    (high + latest[k] for k, _, high in moves[node]), default=sp.S.Zero
                )
        except CycleError:
            return earliest, sp.oo
        return earliest, max(latest[i] for i in starts)


def whole_order(r: sp.Expr) -> int:
    if not (r.is_Integer and r > 0):
        raise UnsupportedError(
            f"under a rule that reads the gaps, moments are known for the orders 1, 2, ..., not {r}"
        )
    return int(r)


def off_the_axis() -> UnsupportedError:
    return UnsupportedError(
        "this survival function is known at real times only, so no quadrature can certify an "
        "integral over it; restricted_mean, laplace and the moments are such integrals"
    )


def transform(steps: Steps, count: ShockCount | None, s: sp.Expr) -> sp.Expr:
    if count is None:
        return all_paths(steps.failure(s))
    paths = steps.survival(s)  # each term is a difference of two transforms
    return 1 - count.survival_weights.series(
        lambda k: paths_of_length(paths, k), lambda k: 2, paths
    )


def moment(steps: Steps, count: ShockCount | None, r: sp.Expr) -> sp.Expr:
    paths = steps.moment(int(r))
    if count is None:
        return sp.factorial(r) * all_paths(paths)
    # By Minkowski's inequality, k + 1 waits have a moment below (k + 1)^r times the largest one.
    largest = sp.Add(*set(steps.waits(int(r))))
    return count.survival_weights.series(
        lambda k: sp.factorial(r) * paths_of_length(paths, k),
        lambda k: (k + 1) ** r * largest,
        paths,
    )


class Curve(Enclosed):
    """The survival function of a `GapTime`, its integral from 0, or its derivative."""

    law: GapTime
    order: int

    def __init__(self, law: GapTime, order: int) -> None:
        self._freeze(law=law, order=order)

    def written(self, t: sp.Expr) -> sp.Expr:
        return self.law.written(t, self.order)

    def slope(self, t: sp.Expr) -> sp.Expr | None:
        return None if self.order == SLOPE else Curve(self.law, self.order + 1)(t)

    def known(self, t: sp.Expr) -> sp.Expr | None:
        if t.is_zero:
            first = self.law.counted.first
            return self.law._at_zero() if self.order == SLOPE else first * (self.order == SURVIVAL)
        return self.law._at_infinity(self.order) if t is sp.oo else None

    def enclose(self, t: Value, *, analytic: bool) -> Value:
        if not ball(t).is_finite():
            return UNKNOWN
        side, (earliest, latest) = t.real if isinstance(t, acb) else t, self.law.reach
        if ball(t).is_zero() and not analytic:
            return program(self.known(sp.S.Zero))()
        start = program(earliest)()
        no_atom = self.order != SLOPE and not self.law.has_atoms
        if side > 0 and (side < start or (no_atom and not analytic and side <= start)):
            return program(self.law.counted.first)() * (fmpq(1), fmpq(), t)[self.order]
        if self.order != AREA and latest is not sp.oo and side >= program(latest)():
            return fmpq()
        monotone = self.order != SLOPE and self.law.counted.first == 1
        if monotone and isinstance(t, arb) and is_wide(t) and not analytic:
            ends = (max(end.fmpq(), fmpq()) for end in (t.lower(), t.upper()))
            return arb.union(*(arb(self.enclose(end, analytic=False)) for end in ends))
        return self.law.curve(t, self.order, analytic) if side > 0 else UNKNOWN
