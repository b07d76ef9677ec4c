"""`monotone`: whether a function keeps its direction."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact
from symshock.errors import ModelError
from symshock.evaluation.certified import prepare
from symshock.functions.operations import Guarded
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import AGREED_BITS, Outcome, Statement, compare_at
from symshock.verification.decision import decide, prove
from symshock.verification.domains import Region, read_domain
from symshock.verification.search import Found, Search
from symshock.verification.signs import Signs
from symshock.verification.statements import TIMEOUT, mirrored, on_regions, start_budget
from symshock.verification.verdict import Verdict, weakest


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
    expr = prepare(exact(expr, "expr", keep_rounded=True), 50)
    if x not in expr.free_symbols and x.name in {s.name for s in expr.free_symbols}:
        raise ModelError(f"x is another {x} than the one in expr; their assumptions differ")
    regions = read_domain(domain, expr.free_symbols | {x}, real=True)
    return Trend(expr, x, direction == "increasing", regions, start_budget(timeout)).decide()


class Trend:
    """The statement that f(x) <= f(y), or f(x) >= f(y), whenever x < y."""

    def __init__(
        self, expr: sp.Expr, x: sp.Symbol, rising: bool, regions: list[Region], budget: Budget
    ) -> None:
        self._x, self._y = x, sp.Symbol(f"{x.name}_next", **x.assumptions0)
        self._expr, self._rising, self._regions, self._budget = expr, rising, regions, budget
        self._pair = self._ordered(expr.xreplace({x: self._y}))

    def _ordered(self, later: sp.Expr) -> Statement:
        return (
            Statement(self._expr, "<=", later)
            if self._rising
            else Statement(later, "<=", self._expr)
        )

    def decide(self) -> Verdict:
        verdict = self._decide()
        return verdict if self._rising else mirrored(verdict)

    def prove(self) -> str | None:
        """A proof from the local statement alone, which needs x to range over one unbroken
        stretch."""
        methods = [
            self._is_unbroken(r) and prove(*self._local(r), self._budget) for r in self._regions
        ]
        return methods[0] if all(methods) else None  # type: ignore[return-value]

    def _decide(self) -> Verdict:
        verdicts = []
        for region in (r for r in self._regions if self._x in r.ranges):
            statement, part = self._local(region)
            verdict = decide(statement, part, self._budget)
            if verdict.status == "refuted":
                return self._as_pair(verdict, region)
            if verdict.status == "proved" and self._is_unbroken(region):
                what = "step" if region.ranges[self._x].integer else "derivative"
                method = f"the {what} keeps its sign ({verdict.method})"
                verdicts.append(replace(verdict, method=method, domain=str(region)))
            else:  # it may still jump, at a pole or across a gap of the domain
                verdicts += [
                    replace(verdict, status="confirmed") if verdict.status == "proved" else verdict
                ]
        if (
            verdicts
            and len(verdicts) == len(self._regions)
            and all(v.status == "proved" for v in verdicts)
        ):
            return weakest(verdicts)
        pairs = self._pair_regions()
        if not pairs:
            raise ModelError(f"domain leaves {self._x} a single value")
        far = on_regions(self._pair, pairs, self._budget)
        if far.status in ("proved", "refuted"):
            return far
        sampled = weakest([*(v for v in verdicts if v.points or v.status == "undecided"), far])
        return replace(
            sampled, domain=str(self._regions[0]) if len(self._regions) == 1 else sampled.domain
        )

    def _is_unbroken(self, region: Region) -> bool:
        x = self._x
        if x not in region.ranges or any(x in span.free_symbols for span in region.ranges.values()):
            return False
        if any(r.ranges.get(x) != region.ranges[x] for r in self._regions) or any(
            v.has(x) for v in region.fixed.values()
        ):
            return False
        if any(
            c.has(x) and (c.rel_op == "!=" or (c.lhs - c.rhs).diff(x).has(x))
            for c in region.conditions
        ):
            return False
        try:
            return self._budget.run(
                lambda: Signs(region).is_smooth(self._expr.xreplace(region.fixed)), 0.2
            )
        except OutOfTime:
            return False

    def _local(self, region: Region) -> tuple[Statement, Region]:
        """The statement about one step, about the derivative, or about a very short step."""
        x, span = self._x, region.ranges[self._x]
        if span.integer:
            shorter = (
                region.restrict(sp.Le(x, span.high - 1, evaluate=False))
                if span.high.is_finite
                else region
            )
            return self._ordered(self._expr.xreplace({x: x + 1})), shorter or region
        inside = replace(
            region, ranges={**region.ranges, x: span._replace(low_closed=False, high_closed=False)}
        )
        slope = None if self._expr.has(Guarded, sp.Sum, sp.Integral) else self._expr.diff(x)
        if slope is None or slope.has(sp.Derivative, sp.DiracDelta):
            return self._ordered(
                self._expr.xreplace({x: x + self._room(region, x) / 2**20})
            ), inside
        return Statement(
            *((sp.S.Zero, "<=", slope) if self._rising else (slope, "<=", sp.S.Zero))
        ), inside

    def _room(self, region: Region, x: sp.Expr) -> sp.Expr:
        """A step from x that stays inside its range and shrinks towards either end."""
        low, high = region.ranges[self._x][:2]
        if high.is_infinite:
            return x - low if low.is_finite else sp.S.One
        return (high - x) * ((x - low) / (high - low) if low.is_finite else 1)

    def _pair_regions(self) -> list[Region]:
        x, y, pairs = self._x, self._y, []
        for first, second in itertools.product(self._regions, repeat=2):
            if {**first.fixed, x: 0} != {**second.fixed, x: 0}:
                continue
            later = [
                c.func(*(side.xreplace({x: y}) for side in c.args), evaluate=False)
                for c in second.all_conditions()
                if c.has(x)
            ]
            if x in second.fixed:
                joined: Region | None = replace(first, fixed={**first.fixed, y: second.fixed[x]})
            else:
                joined = replace(first, ranges={**first.ranges, y: second.ranges[x]})
            for condition in (sp.Gt(y, x, evaluate=False), *later):
                joined = joined and joined.restrict(condition)
            pairs += (
                [joined]
                if joined and Search(self._pair, joined, self._budget).is_inhabited()
                else []
            )
        return pairs

    def _as_pair(self, verdict: Verdict, region: Region) -> Verdict:
        """Turn a point at which the local statement fails into two values in the wrong order."""
        x, y, span = self._x, self._y, region.ranges[self._x]
        point = {s: v for s, v in (verdict.witness or {}).items() if s not in region.fixed}
        point.setdefault(x, span.high - 1)
        joined = replace(region, ranges={**region.ranges, y: span}).restrict(
            sp.Gt(y, x, evaluate=False)
        )
        search = Search(self._pair, joined or region, Budget(self._budget.seconds))
        room = self._room(region, x).xreplace(point)
        for step in (
            [sp.S.One]
            if span.integer
            else (room / 10**n for n in (0, 1, 2, 4, 7, 15, 30, 60, 120, 240))
        ):
            pair = {**point, y: point[x] + step}
            if search.sampler.contains(pair):
                compare = partial(compare_at, self._pair.on(region), pair, 5 * AGREED_BITS)
                comparison = Budget(self._budget.seconds).run(compare)
                if comparison.outcome is Outcome.FAILS:
                    return replace(
                        verdict, witness=search.witness(Found(pair, comparison, AGREED_BITS))
                    )
        return replace(verdict, method="the derivative has the wrong sign")
