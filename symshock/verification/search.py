"""Look for a counterexample at exact points, and keep count of what was seen."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from functools import partial

import sympy as sp
from flint import arb

from symshock.errors import SymshockError, UnsupportedError
from symshock.evaluation.scalar_functions import Undefined, real_part_of_real
from symshock.functions.base import Certified, explosive
from symshock.functions.operations import Guarded
from symshock.numeric.balls import FLINT_LOCK, ball, precision
from symshock.verification import calculus, descent, sampling
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import (
    AGREED_BITS,
    Comparison,
    Outcome,
    at,
    break_tie,
    compare_at,
    shown_values,
)
from symshock.verification.goals import Statement
from symshock.verification.regions import Region
from symshock.verification.sampling import Places, Point, Sampler
from symshock.verification.verdict import Witness

_POINT_SHARE = 0.1
_EXTREME_SHARE = 0.01
_SEPARATING_BITS = 16_000
_TIE_BITS = 3000
_DEAR_TIE_BITS = 500
_LONGEST_CHEAP = 100
_TIED = "the sides agree to hundreds of digits at some points, so their order is unknown"


class Found(Exception):
    """The statement fails at this point."""

    def __init__(self, point: Point, comparison: Comparison, bits: int) -> None:
        self.point, self.comparison, self.bits = point, comparison, bits


class Search:
    """Each `try_` method raises `Found` at a counterexample."""

    def __init__(self, statement: Statement, region: Region, budget: Budget) -> None:
        self._statement, self._region, self._budget = statement.on(region), region, budget
        self.sampler = Sampler(region)
        self.agreed: list[Point] = []
        self.undefined: list[Point] = []
        self.tied: list[Point] = []
        self.replaced = 0
        """Extreme points that gave way to nearer ones."""
        self.obstacle: str | None = None
        """Why the points seen cannot confirm the statement."""
        self._usual_seconds = 0.0
        self._seen: dict[tuple[sp.Expr, ...], Outcome] = {}
        self._margins: dict[tuple[sp.Expr, ...], arb] = {}
        sides = self._statement.sides
        short = sp.count_ops(sides) < _LONGEST_CHEAP
        self.is_cheap = short and not sides.atoms(sp.Sum, sp.Integral, Certified, sp.besselk)
        self._may_diverge = short and self._statement.has_operations and not sides.has(Guarded)

    @property
    def _extreme_share(self) -> float:
        """A far point may take some multiple of the time of an ordinary one."""
        return min(_POINT_SHARE, (0.03 + 10 * self._usual_seconds) / self._budget.seconds)

    def within(self, seconds: float, points: Iterable[Point]) -> Iterator[Point]:
        """The points, until trying them has taken that long."""
        end = self._budget.left - seconds
        for point in points:
            yield point
            if self._budget.left < end:
                return

    def try_ordinary(
        self,
        count: int,
        bits: int = AGREED_BITS,
        share: float = _POINT_SHARE,
        seconds: float = math.inf,
    ) -> None:
        for point in self.within(seconds, self.sampler.points(self.sampler.ordinary(count))):
            left = self._budget.left
            outcome = self._try(point, bits, share)
            self._usual_seconds = (self._usual_seconds + left - self._budget.left) / 2
            if outcome is Outcome.TIED and bits >= AGREED_BITS:
                if self._untie(point, share) is Outcome.TIED:
                    self.obstacle = self.obstacle or _TIED
            elif outcome is Outcome.UNDEFINED:
                self.obstacle = (
                    self.obstacle or "a side is undefined at ordinary points of the domain"
                )
            elif outcome is Outcome.OUT_OF_REACH:
                self.obstacle = (
                    self.obstacle
                    or "the sides could not be compared at an ordinary point in the time allowed"
                )
                if left - self._budget.left > share * self._budget.seconds / 2:
                    return

    def try_places(self, many: Iterable[Places]) -> None:
        for first in many:
            places: Places | None = first
            while places is not None:
                point, closer = self.sampler.point(places), sampling.nearer(places)
                share = _POINT_SHARE if closer is None else self._extreme_share
                if (
                    point is None
                    or self._try(point, AGREED_BITS, share) is not Outcome.OUT_OF_REACH
                ):
                    break
                self.replaced += places is first
                places = closer
            else:
                self.obstacle = self.obstacle or "the sides could not be compared at some points"

    def try_points(
        self, points: Iterable[Point], bits: int = AGREED_BITS, share: float = _POINT_SHARE
    ) -> None:
        outcomes = [self._try(point, bits, share) for point in points]
        if Outcome.OUT_OF_REACH in outcomes:
            self.obstacle = (
                self.obstacle or "the sides could not be compared where the formula changes"
            )
        if self.is_cheap and outcomes.count(Outcome.TIED) > 2:  # more than a touch
            self.obstacle = self.obstacle or _TIED

    def probe(self, points: Iterable[Point], bits: int, share: float = _EXTREME_SHARE) -> None:
        """Points that may refute, but that a confirmation neither needs nor counts."""
        for point in points:
            known = tuple(point.values()) in self._seen
            if not known and self._try(point, bits, share, record=False) is Outcome.UNDEFINED:
                self._seen[tuple(point.values())] = Outcome.UNDEFINED
                self.undefined.append(point)

    def critical_points(
        self, extra: Iterable[sp.Expr], bases: int, *, beside: bool, roots: Iterable[sp.Expr] = ()
    ) -> list[Point]:
        """At poles, branch points, edges of cases and zeros of `roots`; around those of `extra`."""
        sides = sp.Tuple(self._statement.lhs, self._statement.rhs).replace(
            Guarded, lambda op, *_: op
        )
        marks = {p.base for p in sides.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)}
        marks |= sampling.case_edges(sides) | set(roots)
        marks |= {f.args[0] for f in sides.atoms(sp.log, sp.exp, sp.erfc, sp.tanh)}
        if beside:
            marks |= {f.args[0] - n for f in sides.atoms(sp.floor, sp.ceiling) for n in (1, 2)}
            marks |= {
                p.base for p in sides.atoms(sp.Pow) if p.base.is_Add and len(p.base.args) == 2
            }
        usable = sorted(
            (m for m in marks if m.free_symbols <= self._region.ranges.keys()),
            key=sp.default_sort_key,
        )
        starts = self.sampler.points(self.sampler.ordinary(1) + self.sampler.scattered(bases - 1))
        found: list[Point] = []

        def collect() -> None:
            found.extend(self.sampler.critical(usable, starts[:2], beside=beside))
            found.extend(self.sampler.critical(extra, starts, beside=True))

        with contextlib.suppress(OutOfTime):
            self._budget.run(collect, 2 * _POINT_SHARE)
        return found

    def try_deeper(self, count: int, bits: int) -> None:
        """The first points again, to more digits than a confirmation needs."""
        for point in self.agreed[:count]:
            self._try(point, bits, _EXTREME_SHARE, record=False)
            if self.is_cheap:
                self._untie(point, _EXTREME_SHARE)

    def try_descent(self, *, anywhere: bool) -> None:
        """From each valley in one variable; if `anywhere`, from an ordinary point too."""
        known = [
            (point, self._margins[key])
            for point in self.agreed
            if (key := tuple(point.values())) in self._margins and all(v.is_Rational for v in key)
        ]
        symbols = list(self._region.ranges)
        starts = descent.valleys(known, symbols[0]) if len(symbols) == 1 else []

        def margin(point: Point) -> arb | None:
            if not self.sampler.contains(point):
                return None
            self._try(point, AGREED_BITS, self._extreme_share, record=False)
            return self._margins.get(tuple(point.values()))

        for start in starts + [point for point, _ in known[:anywhere]]:
            descent.descend(margin, start)

    def try_residue(self, residue: sp.Expr, points: Iterable[Point]) -> None:
        """What did not cancel shows a difference far below the digits compared so far."""
        suspects = []
        for point in points:
            try:
                if self._budget.run(partial(_is_nonzero, residue, point), _EXTREME_SHARE):
                    suspects.append(point)
            except (OutOfTime, UnsupportedError):
                if not suspects:
                    return
        for bits in (1000,) if self._statement.has_operations else (1000, _SEPARATING_BITS):
            for point in suspects[: 60 if bits < _SEPARATING_BITS else 3]:
                self._try(
                    point,
                    bits,
                    _EXTREME_SHARE if bits < _SEPARATING_BITS else _POINT_SHARE,
                    record=False,
                )
        if suspects:
            self.obstacle = (
                "exact algebra leaves a difference that is not zero, but too small to "
                "separate the sides"
            )

    def _try(self, point: Point, bits: int, share: float, record: bool = True) -> Outcome:
        key = tuple(point.values())
        if record and key in self._seen:
            return self._seen[key]
        if self._budget.left <= 0:
            raise OutOfTime
        comparison = self._compare(point, bits, share)
        if comparison.outcome is Outcome.FAILS:
            raise Found(point, comparison, bits)
        outcome, lhs, rhs = comparison
        if outcome is Outcome.HOLDS and lhs is not None and rhs is not None:
            with FLINT_LOCK, precision(AGREED_BITS):
                self._margins[key] = ball(real_part_of_real(rhs - lhs))
        if record and outcome is not Outcome.OUT_OF_REACH:
            self._seen[key] = outcome
            lists = {Outcome.HOLDS: self.agreed, Outcome.TIED: self.tied}
            lists.get(outcome, self.undefined).append(point)
        return outcome

    def _untie(self, point: Point, share: float) -> Outcome:
        comparison = self._compare(point, AGREED_BITS, share, insist=True)
        if comparison.outcome is Outcome.FAILS:
            raise Found(point, comparison, AGREED_BITS)
        if comparison.outcome is Outcome.HOLDS and point in self.tied:
            self.tied.remove(point)
            self.agreed.append(point)
        return comparison.outcome if comparison.outcome is Outcome.HOLDS else Outcome.TIED

    def _compare(self, point: Point, bits: int, share: float, insist: bool = False) -> Comparison:
        """A tie is pursued on `insist`, or if that is cheap, or if equality would refute."""
        reached = [Comparison(Outcome.OUT_OF_REACH)]

        def run() -> None:
            statement = self._with_infinities(point)
            reached.append(first := compare_at(statement, point, bits, max(4000, 2 * bits)))
            identity = statement.relation == "=="
            if identity and insist and first.outcome is Outcome.HOLDS:
                reached.append(break_tie(statement, point, first))
            elif first.outcome is Outcome.TIED and (
                insist or self.is_cheap or statement.relation == "<"
            ):
                reached.append(break_tie(statement, point, first))
                if reached[-1].outcome is Outcome.TIED and bits >= AGREED_BITS:
                    deeper = _DEAR_TIE_BITS if statement.has_operations else _TIE_BITS
                    if (
                        last := compare_at(statement, point, deeper)
                    ).outcome is not Outcome.OUT_OF_REACH:
                        reached.append(last)

        try:
            self._budget.run(run, share)
        except OutOfTime:
            pass
        except UnsupportedError as error:
            self.obstacle = self.obstacle or str(error)
        return reached[-1]

    def _with_infinities(self, point: Point) -> Statement:
        """The statement with the limits that are found, and infinity for a side that diverges."""
        statement = self._statement
        if statement.sides.has(sp.Limit) and not explosive(statement.sides, point):
            sides = statement.at(point).sides
            found = calculus.limits_in(sides, Region({}))
            lhs, rhs = sides.xreplace({f.lhs: f.rhs for step in found for f in step.formulas})
            statement = Statement(lhs, statement.relation, rhs)
        if not self._may_diverge or explosive(statement.sides, point):
            return statement
        lhs, rhs = (
            sign * sp.oo
            if side.has(sp.Sum, sp.Integral) and (sign := calculus.infinite_sign(there, Region({})))
            else side
            for side, there in zip(statement.sides, statement.at(point).sides, strict=True)
        )
        return Statement(lhs, statement.relation, rhs)

    def witness(self, found: Found) -> Witness:
        """The counterexample, with each value made as simple as it can be."""
        point, comparison = found.point, found.comparison
        shrinking = Budget(max(min(self._budget.left, self._budget.seconds / 6), 0))
        for symbol in [*point, *point]:
            for value in sampling.simpler_values(point[symbol]):
                candidate = {**point, symbol: value}
                if (
                    shrinking.left > 0
                    and self.sampler.contains(candidate)
                    and (there := self._compare(candidate, found.bits, _EXTREME_SHARE * 3)).outcome
                    is Outcome.FAILS
                ):
                    point, comparison = candidate, there
                    break
        values = Budget(60).run(lambda: shown_values(self._statement, point, comparison))
        return Witness(self.complete(point), *values)

    def complete(self, point: Point) -> Point:
        """The point with the symbols that the region had fixed."""
        whole = {**point, **{s: value.xreplace(point) for s, value in self._region.fixed.items()}}
        return dict(sorted(whole.items(), key=lambda item: item[0].name))


def _is_nonzero(expr: sp.Expr, point: Point) -> bool:
    try:
        with precision(128):
            value = ball(at(expr, point)())
    except UnsupportedError:
        raise
    except (Undefined, SymshockError):
        return False
    return value.is_finite() and not value.contains(0)
