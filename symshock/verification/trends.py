"""`monotone`: whether a function keeps its direction."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact, without_floats
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.certified import prepare
from symshock.functions.index_sums import with_entries
from symshock.functions.matrix_atoms import Role
from symshock.functions.operations import Guarded
from symshock.verification import calculus
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import AGREED_BITS
from symshock.verification.continuity import is_continuous
from symshock.verification.decision import decide, established, with_numbers
from symshock.verification.domains import read_domain
from symshock.verification.goals import Goal, Statement, substituted, unshadowed
from symshock.verification.matrices import has_matrices, roles_among, scalar_symbols
from symshock.verification.provers import Proof, Prover
from symshock.verification.regions import Range, Region, is_usual
from symshock.verification.sampling import Point, landmarks_of
from symshock.verification.search import Found, Search
from symshock.verification.statements import TIMEOUT, mirrored, on_regions, start_budget
from symshock.verification.verdict import Verdict, weakest

_SHORT_STEPS = (0, 1, 2, 4, 7, 15, 30, 60, 120, 240)


def monotone(
    expr: Any, x: sp.Symbol, direction: str, domain: Any = None, *, timeout: float = TIMEOUT
) -> Verdict:
    """A verdict on whether `expr` never falls ("increasing") or never rises ("decreasing") in x.

    A witness holds two values of x: its `lhs` is `expr` at x, and its `rhs` at the larger `x_next`.

    >>> import sympy as sp
    >>> from symshock import monotone
    >>> x = sp.Symbol("x", positive=True)
    >>> monotone(x / (1 + x), x, "increasing").status
    'proved'
    """
    if direction not in ("increasing", "decreasing"):
        raise ModelError(f'direction is {direction!r}; it must be "increasing" or "decreasing"')
    if not isinstance(x, sp.Symbol):
        raise ModelError(f"x must be a SymPy Symbol, not {x!r}")
    matrices = has_matrices(expr)
    expr = (
        with_entries(without_floats(expr))
        if matrices
        else prepare(exact(expr, "expr", keep_rounded=True), 50)
    )
    if expr.is_Matrix:
        raise ModelError("expr is a matrix; give a scalar, or a row times a matrix times a column")
    if x not in expr.free_symbols and x.name in {s.name for s in expr.free_symbols}:
        raise ModelError(f"x is another {x} than the one in expr; their assumptions differ")
    roles = roles_among(domain)
    symbols = scalar_symbols(Statement(expr, "<=", x), roles)
    regions = read_domain(domain, symbols, real=True, keep=x)
    trend = Trend(expr, x, direction == "increasing", regions, start_budget(timeout), roles=roles)
    return trend.decide()


class Trend:
    """The statement that f(x) <= f(y), or f(x) >= f(y), whenever x < y and both are in the domain.

    Only such a pair refutes it. The sign of a derivative or of a step can prove it, where x has
    an unbroken stretch to move along; otherwise it only shows where to look for a pair.
    """

    def __init__(
        self,
        expr: sp.Expr,
        x: sp.Symbol,
        rising: bool,
        regions: list[Region],
        budget: Budget,
        landmarks: Sequence[sp.Rational] = (),
        roles: Collection[Role] = (),
    ) -> None:
        self._roles = roles
        taken = expr.free_symbols.union(*({*r.ranges, *r.fixed} for r in regions))
        names = (f"{x.name}_next" + "_" * n for n in itertools.count())
        name = next(name for name in names if name not in {s.name for s in taken})
        self._x, self._y = x, sp.Symbol(name, **x.assumptions0)
        self._expr, self._rising = unshadowed(expr, taken | {self._y}), rising
        self._regions, self._budget, self._landmarks = regions, budget, landmarks
        self._pair = self._ordered(self._y)

    def _ordered(self, later: sp.Expr) -> Statement:
        sides = self._expr, substituted(self._expr, {self._x: later})
        return Statement(sides[not self._rising], "<=", sides[self._rising])

    def decide(self) -> Verdict:
        verdict = self._decide()
        if len(self._regions) == 1:
            domain = "" if verdict.status == "refuted" else str(self._regions[0])
            verdict = replace(verdict, domain=domain, conditions=self._regions[0].relations())
        return verdict if self._rising else mirrored(verdict)

    def prove(self) -> Verdict | None:
        """A proof from the local statements alone."""
        if has_matrices(self._expr):
            return None
        verdicts = []
        for first, second, pairs in self._pairs():
            if first != second or not self._is_unbroken(first) or not (local := self._local(first)):
                return None
            if (verdict := established(local.statement, [local.region], self._budget)) is None:
                return None
            verdicts.append(self._concluded(verdict, first, pairs))
        return weakest(verdicts) if {v.status for v in verdicts} == {"proved"} else None

    def _decide(self) -> Verdict:
        verdicts: list[Verdict] = []
        for first, second, pairs in self._pairs():
            verdicts += (
                self._within(first, pairs)
                if first == second and not has_matrices(self._expr)
                else [self._by_pairs(pairs)]
            )
            if verdicts[-1].status == "refuted":
                break
        if not verdicts:
            raise ModelError(f"domain leaves {self._x} a single value")
        return weakest(verdicts)

    def _by_pairs(self, pairs: Region, provable: bool = True) -> Verdict:
        return on_regions(
            self._pair,
            pairs.cases(),
            self._budget,
            provable=provable,
            landmarks=self._landmarks,
            roles=self._roles,
        )

    def _within(self, region: Region, pairs: Region) -> list[Verdict]:
        unbroken, near = self._is_unbroken(region), []
        if (local := self._local(region)) is not None:
            verdict = decide(*local, self._budget, provable=unbroken, landmarks=self._landmarks)
            if verdict.status == "proved":
                return [self._concluded(verdict, region, pairs)]
            if verdict.witness is None:
                near = [verdict]
            elif (found := self._pair_near([verdict.witness], pairs, _SHORT_STEPS)) is not None:
                return [found]
            elif (
                unbroken
                and local.region.conditions == region.conditions
                and self._lies_inside(verdict.witness, region)
            ):
                words = "the derivative has the wrong sign at a point, but no two values show it"
                near = [Verdict("undecided", words)]
        breaks = [] if unbroken else self._breaks(region)
        if (found := self._pair_near(breaks, pairs, (9,))) is not None:
            return [found]
        far = self._by_pairs(pairs, provable=not unbroken or local is None or not near)
        return [far] if far.status in ("proved", "refuted") else [*near, far]

    def _concluded(self, local: Verdict, region: Region, pairs: Region) -> Verdict:
        what = "step" if region.ranges[self._x].integer else "derivative"
        last = Goal(self._pair, pairs).step(f"Since the {what} in {self._x} keeps its sign")
        proof = Proof(f"the {what} keeps its sign ({local.method})", (*local.steps, last))
        return with_numbers(proof, Prover(), self._pair, pairs, self._budget)

    def _hull(self, region: Region) -> Region:
        """The region without the conditions that may leave gaps in the values of x."""
        x = self._x
        kept = (
            c
            for c in region.conditions
            if not c.has(x) or (c.rel_op not in ("==", "!=") and not (c.lhs - c.rhs).diff(x).has(x))
        )
        return replace(region, conditions=tuple(kept))

    def _is_unbroken(self, region: Region) -> bool:
        """Whether the sign of the local statement carries over to all pairs."""
        x, hull = self._x, self._hull(region)
        if x not in region.ranges or any(value.has(x) for value in region.fixed.values()):
            return False
        if not is_usual(x):  # its values have gaps, as the even numbers have
            return False
        ends = [end for span in region.ranges.values() for end in span[:2]]
        linear = all(end.diff(s).is_number for end in ends for s in end.free_symbols)
        if x not in region.movable() and not linear:
            return False
        expr = substituted(self._expr, region.fixed)

        def is_regular(both: sp.Tuple, part: Region) -> bool:
            if Statement(both[0], "==", both[1]).is_undefined:
                return False
            if region.ranges[x].integer:
                return calculus.is_finite(both[0], part)
            return (
                x not in both[0].free_symbols or calculus.derivative(both[0], x, part) is not None
            )

        def check() -> bool:
            # The order of two values passes to limits, and so to the faces of real symbols.
            closed = [symbol for symbol, _ in hull.faces(whole=False)]
            slope = sp.S.Zero if region.ranges[x].integer else calculus.derivative(expr, x, hull)
            return (
                slope is not None
                and is_continuous(expr, hull, closed)
                and calculus.throughout(is_regular, sp.Tuple(expr, slope), hull, whole=True)
            )

        try:
            return self._budget.run(check, 0.2)
        except (OutOfTime, UnsupportedError):
            return False

    def _local(self, region: Region) -> Goal | None:
        """The statement about one step, about the derivative, or about a very short step."""
        x, hull = self._x, self._hull(region)
        if x not in region.ranges or any(value.has(x) for value in region.fixed.values()):
            return None
        span = region.ranges[x]
        if span.integer:
            later = (_moved(c, {x: x + 1}) for c in hull.all_conditions() if c.has(x))
            both = hull.restricted(later)
            return None if both is None else Goal(self._ordered(x + 1), both)
        inside = replace(hull, ranges={**region.ranges, x: span.opened()})
        if not self._expr.has(Guarded, *calculus.OPERATIONS):
            slope = calculus.differentiated(self._expr, x)
        else:
            slope = calculus.derivative(substituted(self._expr, region.fixed), x, inside)
        if slope is None or slope.has(sp.Derivative, sp.DiracDelta):
            return Goal(self._ordered(x + self._room(region) / 2**20), inside)
        sides = sp.S.Zero, slope
        return Goal(Statement(sides[not self._rising], "<=", sides[self._rising]), inside)

    def _room(self, region: Region) -> sp.Expr:
        """A step from x that stays inside its range and shrinks towards either end."""
        x, (low, high) = self._x, region.ranges[self._x][:2]
        if high.is_infinite:
            return sp.S.One if low.is_infinite else x - low
        return (high - x) * (1 if low.is_infinite else (x - low) / (high - low))

    def _pairs(self) -> Iterator[tuple[Region, Region, Region]]:
        """For each two cases, the points of the first whose x may rise to a point of the second."""
        x, y, regions = self._x, self._y, self._regions
        others = itertools.permutations(regions, 2)
        for first, second in itertools.chain(zip(regions, regions, strict=True), others):
            common = (first.fixed.keys() & second.fixed.keys()) - {x}
            if any((gap := first.fixed[s] - second.fixed[s]).is_Rational and gap for s in common):
                continue
            if first != second and self._has_same_stretch(first, second):
                continue
            later = second.renamed({x: y})
            ranges = {
                s: span._replace(
                    integer=span.integer or (s in later.ranges and later.ranges[s].integer)
                )
                for s, span in first.ranges.items()
            }
            if any(
                span.integer and s in first.fixed and first.fixed[s].is_integer is False
                for s, span in later.ranges.items()
            ):
                continue
            whole = bool(y.is_integer) or (y in later.ranges and later.ranges[y].integer)
            ranges[y] = Range(integer=whole)
            for s in {*later.ranges, *later.fixed} - {*ranges, *first.fixed}:
                ranges[s] = Range(integer=s in later.ranges and later.ranges[s].integer)
            values = [sp.Eq(s, value, evaluate=False) for s, value in later.fixed.items()]
            bounds = [c for c in later.all_conditions() if c.has(y) or first != second]
            own = [c for c in bounds if c.free_symbols == {y}]
            joined = replace(first, ranges=ranges).restricted(
                [*values, *own, sp.Gt(y, x, evaluate=False), *bounds]
            )
            if joined is not None and joined.cases():
                yield first, second, joined

    def _has_same_stretch(self, first: Region, second: Region) -> bool:
        """Whether a pair across two cases always lies within one of them."""
        x = self._x
        return all(
            x in r.movable()
            and r.ranges[x] == first.ranges[x]
            and not sp.Tuple(*r.cuts(), *r.fixed.values()).has(x)
            for r in (first, second)
        )

    def _lies_inside(self, point: Point, region: Region) -> bool:
        own = {s: point[s] for s in region.ranges}
        return Search(self._pair, region.inside(), self._budget).sampler.contains(own)

    def _breaks(self, region: Region) -> list[Point]:
        """Points at which the function may jump."""
        search = Search(Statement(sp.S.Zero, "<=", self._expr), region, self._budget)
        points = search.critical_points([], 2, beside=True)
        if search.is_cheap:
            points += search.sampler.round_values(landmarks_of(self._expr, *self._landmarks))
        return [search.complete(point) for point in points]

    def _pair_near(
        self, points: Iterable[Point], pairs: Region, places: Sequence[int]
    ) -> Verdict | None:
        """A refutation by two values in the wrong order, one of them at one of the points."""
        x, y = self._x, self._y
        search = Search(self._pair, pairs, Budget(max(self._budget.left, self._budget.seconds / 4)))

        def candidates() -> Iterator[Point]:
            for point in points:
                here, whole = point[x], (y not in pairs.ranges or pairs.ranges[y].integer)
                steps = [1] if whole else [(abs(here) or sp.S.One) / 10**n for n in places]
                for step, side in itertools.product(steps, (0, 1)):
                    pair = {**point, x: here - side * step, y: here + (1 - side) * step}
                    own = {s: pair[s] for s in pairs.ranges}
                    if search.sampler.contains(own):
                        yield own

        try:
            with contextlib.suppress(OutOfTime):
                search.probe(candidates(), 5 * AGREED_BITS if len(places) > 1 else AGREED_BITS, 0.2)
        except Found as found:
            return Verdict("refuted", "the enclosures are disjoint", search.witness(found))
        return None


def _moved(condition: sp.Basic, table: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    return condition.func(*(side.xreplace(table) for side in condition.args), evaluate=False)
