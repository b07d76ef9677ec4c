"""Arguments that reduce `expr >= 0` to simpler goals, the most promising first.

Each is for the inside of the region. Signs at a few points choose among them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symshock.functions.base import Certified
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.verification import bisection, calculus, convexity, rearranging
from symshock.verification.algebra import Algebra
from symshock.verification.cases import CASES, cut
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Argument, Goal
from symshock.verification.monotonicity import Lines
from symshock.verification.rearranging import Factored
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of
from symshock.verification.steering import sampled_sign, sampled_signs, signs_at_points

_LONGEST = 400
_LONGEST_REARRANGED = 100
_LONGEST_RATIONAL = 40
_FIRST_INTEGERS = 6
_REMOVABLE = (sp.gamma, sp.factorial, sp.polygamma, sp.harmonic, *calculus.OPERATIONS)
"""If the normal form is rid of these, the expression as it was given is of no more use."""


def is_stubborn(expr: sp.Basic) -> bool:
    """Whether it holds functions whose derivatives are no simpler, so that little can be done."""
    return bool(expr.atoms(Certified, sp.besseli, sp.besselj, sp.besselk, sp.hyper))


def arguments(expr: sp.Expr, strict: bool, algebra: Algebra) -> Iterator[Argument]:
    size, region = sp.count_ops(expr), algebra.facts.region.inside()
    if not expr.free_symbols or expr.has(Guarded):
        return
    if size > (_LONGEST_RATIONAL if expr.is_rational_function() else _LONGEST):
        return
    if expr.has(Form) and not signs_of(region).is_smooth(expr):
        return
    if expr.has(*calculus.POSTPONED):
        if (reduced := algebra.reduced(expr)) and not reduced.functions.has(*calculus.POSTPONED):
            goal = Goal.of_sign(reduced.factored, region, strict)
            yield Argument(None, "By the normal form", (goal,), reduced.steps)
        return
    if -1 in sampled_signs(expr, region):
        return
    if size > _LONGEST_REARRANGED or is_stubborn(expr):
        yield from convexity.arguments(expr, strict, region) if size < _LONGEST_REARRANGED else ()
        yield from Lines([expr], strict, region).from_an_end()
    else:
        yield from _Claim(expr, strict, region, algebra).arguments()


class _Claim:
    def __init__(self, expr: sp.Expr, strict: bool, region: Region, algebra: Algebra) -> None:
        self._expr, self._strict, self._region, self._algebra = expr, strict, region, algebra
        self._facts = RegionFacts(region, self._goal(expr).statement)
        self._cut_along: set[sp.Expr] = set()

    def _goal(self, expr: sp.Expr, region: Region | None = None, weak: bool = False) -> Goal:
        return Goal.of_sign(expr, region or self._region, self._strict and not weak)

    def arguments(self) -> Iterator[Argument]:
        expr, region = self._expr, self._region
        if (boxes := bisection.boxes_that_prove(expr, region)) is not None:
            words = f"Ball arithmetic finds the difference positive on {boxes} covering boxes"
            yield Argument("ball arithmetic on compact pieces", words)
        yield from convexity.arguments(expr, self._strict, region)
        yield from self._cuts(self._touching())
        parts = rearranging.factored(expr, self._strict, self._algebra)
        steps = () if parts is None else parts.steps
        yield from (a._replace(steps=(*steps, *a.steps)) for a in self._from_factors(parts))
        yield from self._termwise()

    def _from_factors(self, parts: Factored | None) -> Iterator[Argument]:
        expr, region, forms = self._expr, self._region, [self._expr]
        if parts is not None and len(parts.unknown) == 1:
            lost = any(expr.has(kind) and not parts.core.has(kind) for kind in _REMOVABLE)
            expr = parts.core if lost else expr
            forms = list(dict.fromkeys([*rearranging.isolated(parts, region), parts.core, expr]))
            for words, other in rearranging.equivalents(expr, parts, region):
                yield Argument(None, words, (self._goal(other),))
        elif parts is not None:
            yield from self._by_factors(parts)
        lines = Lines(forms, self._strict, region)
        smooth_in_integers = not expr.has(sp.gamma, sp.factorial, sp.binomial, sp.harmonic)
        yield from self._for_real_values() if smooth_in_integers else ()
        yield from lines.by_steps(whole=True)
        yield from lines.by_steps(whole=False)
        yield from lines.from_an_end()
        yield from self._cuts(self._turns(parts, lines))
        yield from lines.between_the_ends()
        yield from self._fenced(lines)
        yield from () if smooth_in_integers else self._for_real_values()

    def _by_factors(self, parts: Factored) -> Iterator[Argument]:
        signs = [sampled_sign(factor, self._region) or 0 for factor in parts.unknown]
        if parts.sign * sp.prod(signs) == 1:
            goals = tuple(self._goal(s * f) for s, f in zip(signs, parts.unknown, strict=True))
            yield Argument(None, "By the signs of the factors", goals, (), parts.product)

    def _termwise(self) -> Iterator[Argument]:
        """Convergent operations over one range add up to one, which keeps the sign of its terms."""
        rest, terms, ranges, k = sp.S.Zero, sp.S.Zero, set(), None
        for term in sp.Add.make_args(sp.expand_mul(self._expr, deep=False)):
            weight, operation = term.as_independent(sp.Sum, sp.Integral, as_Add=False)
            if operation == 1:
                rest += weight
                continue
            single = isinstance(operation, sp.Sum | sp.Integral)
            if not (single and calculus.is_finite(operation, self._region)):
                return
            body, own, low, high = calculus.opened(operation)  # type: ignore[misc]
            k = k or own
            terms += weight * body.xreplace({own: k})
            ranges.add((operation.func, low, high))
        if len(ranges) == 1:
            _, low, high = ranges.pop()
            inner = calculus.with_variable(self._region, k, low, high)
            goals = [self._goal(rest, weak=True), self._goal(terms, inner)]
            goals += [] if high - low is sp.oo else [self._goal(high - low)]
            yield Argument("termwise comparison", "By comparing term with term", tuple(goals))

    def _cuts(self, edges: Iterator[sp.Expr]) -> Iterator[Argument]:
        for edge in edges:
            found = cut(edge, self._facts) if len(self._cut_along) < 2 else None
            if found is not None and found[0] not in self._cut_along:
                self._cut_along.add(found[0])
                goals = tuple(self._goal(self._expr, part) for part in found[1])
                yield Argument(CASES, "By cases on the sign of", goals, (), found[0])

    def _touching(self) -> Iterator[sp.Expr]:
        """Where inside the region the sides seem to touch."""
        region, signs = self._region, signs_of(self._region)
        reals = [s for s, span in region.ranges.items() if not span.integer]
        for i, x in enumerate(reals):
            for value in (*reals[:i], sp.S.Zero, sp.S.One, sp.S.Half):
                face = None if signs.strict(x - value) else region.fix(x, value)
                if face is not None and sampled_signs(self._expr.xreplace({x: value}), face) == {0}:
                    yield x - value

    def _turns(self, parts: Factored | None, lines: Lines) -> Iterator[sp.Expr]:
        """Where a factor, a slope or a step changes its sign."""
        yield from (f for f in (parts.unknown if parts else ()) if f.is_polynomial())
        for _, x, slope in lines.turning[:3]:
            span = self._region.ranges[x]
            if span.integer:
                yield from [] if span.low.is_infinite else [x - span.low - _FIRST_INTEGERS]
            elif (turns := rearranging.factored_apart(slope, self._region)) is not None:
                yield from (f for f in turns.unknown if f.is_polynomial())

    def _fenced(self, lines: Lines) -> Iterator[Argument]:
        """In one symbol: a compact piece that holds the turns, and the stretches beside it."""
        region = self._region
        if len(region.ranges) != 1 or not lines.turning:
            return
        _, x, slope = lines.turning[-1]
        signs = [(point[x], sign) for point, sign in signs_at_points(slope, region) if sign]
        changes = [i for i in range(1, len(signs)) if signs[i][1] != signs[i - 1][1]]
        if changes and not region.ranges[x].integer:
            low, high = signs[changes[0] - 1][0], signs[changes[-1]][0]
            pieces = [[x < low], [x >= low, x <= high], [x > high]]
            parts = [region.restricted(piece) for piece in pieces]
            if parts[1] and bisection.boxes_that_prove(self._expr, parts[1]) is not None:
                goals = tuple(self._goal(self._expr, part) for part in parts if part)
                yield Argument(CASES, "Piece by piece", goals)

    def _for_real_values(self) -> Iterator[Argument]:
        region = self._region
        for n in (s for s, span in region.ranges.items() if span.integer):
            x = sp.Dummy(n.name, real=True, positive=n.is_nonnegative or None)
            wider = region.renamed({n: x})
            ranges = wider.ranges | {x: wider.ranges[x]._replace(integer=False)}
            if any(span.integer and x in span.free_symbols for span in ranges.values()):
                continue
            relaxed, wider = self._expr.xreplace({n: x}), replace(wider, ranges=ranges)
            smooth = not relaxed.has(*calculus.OPERATIONS) and signs_of(wider).is_smooth(relaxed)
            if smooth and -1 not in sampled_signs(relaxed, wider):
                yield Argument(None, f"It holds for real {n}", (self._goal(relaxed, wider),))
