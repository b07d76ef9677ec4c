"""Survival under arrivals with finitely many phases and constant rates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from flint import acb, arb, arb_mat, ctx, fmpq

from symshock import limits
from symshock.distributions.counted import Counted
from symshock.distributions.delays import horizon_of
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phased_network import Equation, Phases, as_entries, equation_of
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import program
from symshock.numeric.balls import UNKNOWN, Ball, Real, Value, ball, disc, is_wide
from symshock.numeric.delay_equation import Area, Term
from symshock.numeric.delay_powers import Leaps
from symshock.numeric.path_volumes import Volumes
from symshock.processes.gap_time import AREA, SLOPE, off_the_axis

_LARGEST_SQUARED = 200


class PhasedCurves:
    """The curves of one law. A real time is reached by steps, a far one by squaring.

    Where the cuts have no common unit
    or a tiny one, or the time is complex, Taylor's series about each delay is summed instead."""

    def __init__(self, chain: GapChain, phases: Sequence[Phases], counted: Counted) -> None:
        self._chain, self._phases, self._counted = chain, tuple(phases), counted
        self._rate = max(
            sp.Add(*own.shocks[i, :]) for own in set(phases) for i in range(own.shocks.rows)
        )
        self._columns = lru_cache(maxsize=8)(
            lambda equation: equation.network.columns(counted.__getitem__)
        )
        self._areas = lru_cache(maxsize=8)(self._new_areas)
        self._leaps = lru_cache(maxsize=8)(self._new_leaps)
        self._volumes = lru_cache(maxsize=8)(self._new_volumes)

    def __call__(self, t: Value, order: int, analytic: bool) -> Value:
        levels, rest, size = None, arb(0), ball(t).abs_upper()
        if self._counted:
            levels, rest = self._counted.enough(size * program(self._rate)())
            # A level is entered, and left by a shock or a deadline, at no more than the top rate.
            rest *= size if order == AREA else 3 * program(self._rate)() if order == SLOPE else 1
        equation = equation_of(self._chain, self._phases, levels, ctx.prec)
        on_axis = not (analytic or isinstance(t, acb))
        if on_axis and not is_wide(ball(t)):
            if equation.is_far(t) and (leaps := self._leaps(equation, order == AREA)) is not None:
                return self._by_leaps(equation, leaps, t, order) + disc(rest, rest)
            if equation.prefers_steps(t):
                return self._by_steps(equation, t, order) + disc(rest, rest)
        if not on_axis and is_wide(ball(t)) and len(equation.ruler.units) <= 1:
            return self._on_region(equation, acb(t), order)
        if on_axis or not self._counted:
            return self._by_series(equation, t, order, analytic) + disc(rest, rest)
        raise off_the_axis()

    def _on_region(self, equation: Equation, t: acb, order: int) -> Ball:
        """Within a period x is entire, and its derivative of order k is at most norm^k."""
        if equation.ruler.units and (t.real / equation.period).contains_integer():
            return UNKNOWN
        reach = (t - t.real.mid()).abs_upper()
        # No more is lost at deadlines than is there, so the columns weigh at most 1 each.
        largest = len(equation.codes) * self._counted.bound(1).max(self._counted[0])
        scale = t.abs_upper() + 2 * reach if order == AREA else equation.norm**order
        return disc(largest * scale * (equation.norm * reach).exp(), t)

    def _new_areas(self, equation: Equation) -> list[Area]:
        return [
            Area(equation.solution, Term(equation.codes[j], as_entries(column)), len(column))
            for j, column in self._columns(equation).items()
        ]

    def _by_steps(self, equation: Equation, t: Real, order: int) -> arb:
        if order == AREA:
            return sum(area(t) for area in self._areas(equation))
        parts = self._parts(equation, order)
        return sum(equation.solution.value(t - equation.ruler.length(c), x) for c, x in parts)

    def _parts(self, equation: Equation, order: int) -> list[tuple[int, list[arb]]]:
        """The curve is the sum of x(t - lag) column over these pairs."""
        parts = [(equation.codes[j], column) for j, column in self._columns(equation).items()]
        if order != SLOPE:
            return parts
        applied = equation.network.applied
        return [
            (lag + x.lag, applied(x.entries, column))
            for lag, column in parts
            for x in equation.terms
        ]

    def _new_leaps(self, equation: Equation, with_area: bool) -> Leaps | None:
        """With the area, x gets one more entry, whose derivative is sf."""
        network, size = equation.network, equation.network.size
        if (
            size * (max(equation.codes) + 1) > _LARGEST_SQUARED
            or equation.norm * equation.period > 200
        ):
            return None
        terms = {x.lag: arb_mat(size + with_area, size + with_area) for x in equation.terms}
        added = [
            (lag, [(i, size, x) for i, x in enumerate(c)]) for lag, c in self._parts(equation, AREA)
        ]
        for lag, entries in [*(x[:2] for x in equation.terms), *(added if with_area else ())]:
            for i, k, value in entries:
                terms[lag][i, k] += value
        leaps = Leaps(arb_mat([network.row + [0] * with_area]), terms, equation.period)
        return leaps if leaps.order <= _LARGEST_SQUARED else None

    def _by_leaps(self, equation: Equation, leaps: Leaps, t: Real, order: int) -> arb:
        if order == AREA:
            last = arb_mat([[0]] * equation.network.size + [[1]])
            largest = sum(max(x.abs_upper() for x in c) for c in self._columns(equation).values())
            return leaps.value(t, last, 1 + largest * t)
        return sum(
            leaps.value(t - lag * equation.period, arb_mat([[x] for x in column]), arb(1))
            for lag, column in self._parts(equation, order)
        )

    def _new_volumes(self, equation: Equation, horizon: fmpq) -> Volumes:
        network = equation.network
        moves = {term.lag: network.dense(term.entries) for term in equation.terms}
        columns = {
            equation.codes[j]: network.dense(as_entries(column), 1)
            for j, column in self._columns(equation).items()
        }
        return Volumes(arb_mat([network.row]), moves, columns, equation.ruler, horizon)

    def _by_series(self, equation: Equation, t: Value, order: int, analytic: bool) -> Ball:
        size = ball(t).abs_upper()
        volumes, reach = self._volumes(equation, horizon_of(size)), equation.norm * size
        largest = sum(max(x.abs_upper() for x in c) for c in self._columns(equation).values())
        # For 0 <= D <= Re t we have |t - D| <= |t|, so term n is at most `bound`.
        tolerance, total = arb(2) ** -ctx.prec, arb(0)
        for n in range(max(order, 0), limits.TERMS):
            bound = largest * equation.norm**order * reach ** (n - order) / arb.fac_ui(n - order)
            if n - order > 2 * reach and bound < tolerance.max(total.rad()):
                return total + disc(2 * bound, t)
            if not (total := total + volumes.at(n, t, n - order, analytic)).is_finite():
                return total
        raise PrecisionError("the time spans too many shocks; shorten it")
