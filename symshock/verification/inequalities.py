"""Arguments that reduce `expr >= 0` to simpler goals. Each is for the inside of the region."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.verification import bisection, calculus, convexity
from symshock.verification.algebra import Algebra
from symshock.verification.cases import cut
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Argument, Goal, Statement
from symshock.verification.rearranging import Factored, factored, isolated, logarithms
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of
from symshock.verification.steering import sampled_sign, sampled_signs, signs_at_points

_LONGEST = 400
_LONGEST_REARRANGED = 120
_STEPPED = (sp.gamma, sp.loggamma, sp.polygamma, sp.harmonic)
_CARRIED = "it holds at an end of the domain, and a derivative of known sign carries it inwards"


def arguments(expr: sp.Expr, strict: bool, algebra: Algebra) -> Iterator[Argument]:
    size, region = sp.count_ops(expr), algebra.facts.region.inside()
    if size > _LONGEST or expr.has(Guarded) or (expr.is_rational_function() and size > 40):
        return
    if expr.has(Form) and not signs_of(region).is_smooth(expr):
        return
    if -1 in sampled_signs(expr, region):
        return
    claim = _Claim(expr, strict, region, algebra)
    if size > _LONGEST_REARRANGED or expr.has(Form):
        yield from claim.along_each_symbol([expr])
    else:
        yield from claim.rearranged()


class _Claim:
    def __init__(self, expr: sp.Expr, strict: bool, region: Region, algebra: Algebra) -> None:
        self._expr, self._strict, self._region, self._algebra = expr, strict, region, algebra
        self._turning: list[tuple[sp.Expr, sp.Symbol, sp.Expr]] = []
        """Each form, symbol and slope where the slope seems to change its sign."""

    def _goal(self, expr: sp.Expr, region: Region | None = None, weak: bool = False) -> Goal:
        return Goal.of_sign(expr, region or self._region, self._strict and not weak)

    def rearranged(self) -> Iterator[Argument]:
        expr, region = self._expr, self._region
        yield from convexity.arguments(expr, self._strict, region)
        yield from self._termwise()
        parts = factored(expr, self._strict, self._algebra)
        if parts is not None and len(parts.unknown) > 1:
            yield from self._by_factors(parts)
        forms, steps = [expr], () if parts is None else parts.steps
        if parts is not None and len(parts.unknown) == 1:
            forms = list(dict.fromkeys([*isolated(parts, region), parts.core, expr]))
            for logarithmic in logarithms(parts, region):
                words = "By taking logarithms of two positive terms"
                yield Argument("logarithms", words, (self._goal(logarithmic),), steps)
        for argument in self.along_each_symbol(forms):
            yield argument._replace(steps=steps)
        if (boxes := bisection.boxes_that_prove(expr, region)) is not None:
            words = (
                f"Ball arithmetic finds the difference positive on {boxes} boxes that cover this"
            )
            yield Argument("ball arithmetic on compact pieces", words)
        yield from self._by_cuts(parts)
        for form, x, slope in self._turning[:2]:
            for argument in self._between_the_ends(form, x, slope):
                yield argument._replace(steps=steps)
        yield from self._for_real_values()

    def _by_factors(self, parts: Factored) -> Iterator[Argument]:
        signs = [sampled_sign(factor, self._region) or 0 for factor in parts.unknown]
        if parts.sign * sp.prod(signs) == 1:
            goals = tuple(self._goal(s * f) for s, f in zip(signs, parts.unknown, strict=True))
            words = "By the signs of the factors of the difference"
            yield Argument("signs of the factors", words, goals, parts.steps, parts.product)

    def _termwise(self) -> Iterator[Argument]:
        """Convergent operations over one range add up to one, which keeps the sign of its terms."""
        rest, terms, ranges, k = sp.S.Zero, sp.S.Zero, set(), None
        for term in sp.Add.make_args(sp.expand_mul(self._expr, deep=False)):
            weight, operation = term.as_independent(sp.Sum, sp.Integral, as_Add=False)
            if operation == 1:
                rest += weight
            elif isinstance(operation, sp.Sum | sp.Integral) and calculus.is_finite(
                operation, self._region
            ):
                body, own, low, high = calculus.opened(operation)  # type: ignore[misc]
                k = k or own
                terms += weight * body.xreplace({own: k})
                ranges.add((operation.func, low, high))
            else:
                return
        if len(ranges) == 1:
            _, low, high = ranges.pop()
            inner = calculus.with_variable(self._region, k, low, high)
            goals = [self._goal(terms, inner), self._goal(rest, weak=True)]
            goals += [] if (high - low) is sp.oo else [self._goal(high - low)]
            yield Argument("termwise comparison", "By comparing term with term", tuple(goals))

    def along_each_symbol(self, forms: list[sp.Expr]) -> Iterator[Argument]:
        """Derivatives first, the simplest of them first; then steps."""
        slopes, region = [], self._region
        lines = {x: region.moved(x, region.ranges[x]) for x in region.movable()}
        pairs = [(form, x) for form in forms for x in lines if x in form.free_symbols]
        for form, x in pairs:
            slope = calculus.derivative(form, x, lines[x])
            if slope is not None and sp.count_ops(slope) <= _LONGEST:
                slopes.append((form, x, slope))
        for form, x, slope in sorted(slopes, key=lambda found: _difficulty(*found[1:])):
            if (sign := sampled_sign(slope, lines[x])) is None:
                self._turning.append((form, x, slope))
            else:
                yield from self._from_an_end(form, x, sign * slope, sign, lines[x])
        for form, x in pairs:
            whole = region.ranges[x].integer
            if (whole or any(f.has(x) for f in form.atoms(*_STEPPED))) and calculus.is_finite(
                form, lines[x]
            ):
                yield from self._by_steps(form, x, lines[x])

    def _at_end(self, form: sp.Expr, x: sp.Symbol, side: int, line: Region) -> sp.Expr | None:
        """The limit at the low end (side +1) or the high one, unless it seems negative."""
        rest = line.moved(x, None)
        value = calculus.limit(form, x, line.ranges[x][side < 0], side, rest)
        if value is None or value is sp.oo:
            return value
        return value if calculus.is_finite(value, rest) and sampled_sign(value, rest) == 1 else None

    def _start_and_change(
        self, start: sp.Expr, rest: Region, change: sp.Expr, line: Region
    ) -> Iterator[tuple[Goal, Goal]]:
        """A strict inequality needs a strict start, or a strict change."""
        yield self._goal(start, rest, weak=True), self._goal(change, line)
        if self._strict and start != 0:
            yield self._goal(start, rest), self._goal(change, line, weak=True)

    def _from_an_end(
        self, form: sp.Expr, x: sp.Symbol, slope: sp.Expr, side: int, line: Region
    ) -> Iterator[Argument]:
        if (start := self._at_end(form, x, side, line)) is not None:
            where, moves = line.ranges[x][side < 0], "rises" if side > 0 else "falls"
            words = (
                f"By the limit as {x} tends to {where}, and the derivative in {x}, of a function "
                f"that has the sign of the difference and {moves}:"
            )
            for goals in self._start_and_change(start, line.moved(x, None), slope, line):
                yield Argument(_CARRIED, words, goals, (), form)

    def _by_steps(self, form: sp.Expr, x: sp.Symbol, line: Region) -> Iterator[Argument]:
        """Induction from the least or the greatest integer, or from the limit at infinity."""
        span, rest = line.ranges[x], line.moved(x, None)
        first, last = (span.low + 1, span.high - 2) if span.integer else span[:2]
        closed = [span.integer and not end.is_infinite for end in (first, last)]
        steps = line.moved(
            x, span._replace(low=first, high=last, low_closed=closed[0], high_closed=closed[1])
        )
        change = (
            sp.expand_func(form.xreplace({x: x + 1})) - sp.expand_func(form)
            if form.has(sp.polygamma)
            else form.xreplace({x: x + 1}) - form
        )
        side = sampled_sign(change, steps)
        if side is None and span.integer:
            self._turning.append((form, x, change))
        elif side == -1 and span.high is sp.oo:
            if (start := self._at_end(form, x, -1, line)) is not None:
                words = f"By its limit as {x} tends to oo, and since it falls from {x} to {x} + 1:"
                for goals in self._start_and_change(start, rest, -change, steps):
                    yield Argument("induction from the limit at infinity", words, goals, (), form)
        elif side is not None and span.integer and not (end := span[side < 0]).is_infinite:
            base = self._goal(form.xreplace({x: end + side}), rest)
            words = f"By induction on {x} from {end + side}, for this of the same sign:"
            goals = base, self._goal(side * change, steps, weak=True)
            yield Argument(f"induction on {x}", words, goals, (), form)

    def _between_the_ends(self, form: sp.Expr, x: sp.Symbol, slope: sp.Expr) -> Iterator[Argument]:
        """Where a positive multiple of the slope falls, the function is least at an end."""
        line = self._region.moved(x, self._region.ranges[x])
        if line.ranges[x].integer or None in (
            ends := [self._at_end(form, x, side, line) for side in (1, -1)]
        ):
            return
        multiples = [slope]
        algebra = Algebra(RegionFacts(line, Statement(sp.S.Zero, "<", slope)))
        parts = factored(slope, True, algebra)
        if parts is not None and len(parts.unknown) == 1 and not algebra.facts.apart:
            multiples += [*isolated(parts, line), *logarithms(parts, line), parts.core]
        for multiple in dict.fromkeys(multiples):
            bend = calculus.derivative(multiple, x, line)
            if bend is not None and sampled_sign(bend, line) == -1:
                starts = (self._goal(end, line.moved(x, None), weak=True) for end in ends)
                words = f"By its limits at both ends, since in {x} this rises and then falls:"
                yield Argument("concavity", words, (*starts, self._goal(-bend, line)), (), form)

    def _by_cuts(self, parts: Factored | None) -> Iterator[Argument]:
        facts, seen = RegionFacts(self._region, self._goal(self._expr).statement), set()
        for edge in self._edges(parts):
            if len(seen) < 3 and (found := cut(edge, facts)) is not None and found[0] not in seen:
                seen.add(found[0])
                goals = tuple(self._goal(self._expr, part) for part in found[1])
                yield Argument(", case by case", "By cases on the sign of", goals, (), found[0])

    def _edges(self, parts: Factored | None) -> Iterator[sp.Expr]:
        """Where the difference vanishes or its slope turns, or which fence in the turns."""
        region = self._region
        yield from (f for f in (parts.unknown if parts else ()) if f.is_polynomial())
        for x in (s for s, span in region.ranges.items() if not span.integer):
            for value in (sp.S.Zero, sp.S.One, *(s for s in region.ranges if s != x)):
                open_question = not signs_of(region).strict(x - value)
                if open_question and sp.expand_mul(self._expr.xreplace({x: value})) == 0:
                    yield x - value
        for _, x, slope in self._turning[:3]:
            span = region.ranges[x]
            if span.integer:
                yield from [] if span.low.is_infinite else [x - span.low - 6]
                continue
            turns = factored(
                slope, True, Algebra(RegionFacts(region, Statement(0 * x, "<", slope)))
            )
            yield from (f for f in (turns.unknown if turns else ()) if f.is_polynomial())
            if len(region.ranges) == 1:
                signs = [(point[x], sign) for point, sign in signs_at_points(slope, region) if sign]
                changes = [i for i in range(1, len(signs)) if signs[i][1] != signs[i - 1][1]]
                yield from (
                    x - signs[i][0] for i in ([changes[-1], changes[0] - 1] if changes else [])
                )

    def _for_real_values(self) -> Iterator[Argument]:
        region = self._region
        for n in (s for s, span in region.ranges.items() if span.integer):
            x = sp.Dummy(n.name, real=True, positive=n.is_nonnegative or None)
            wider = region.renamed({n: x})
            ranges = {
                s: r._replace(integer=False) if s == x else r for s, r in wider.ranges.items()
            }
            if any(r.integer and x in r.free_symbols for r in ranges.values()):
                continue
            relaxed, wider = self._expr.xreplace({n: x}), replace(wider, ranges=ranges)
            if not relaxed.has(*calculus.OPERATIONS) and signs_of(wider).is_smooth(relaxed):
                words = f"It holds for real values of {n}"
                yield Argument(f"real values of {n}", words, (self._goal(relaxed, wider),))


def _difficulty(x: sp.Symbol, slope: sp.Expr) -> tuple[int, int, int]:
    functions = [f for f in slope.atoms(sp.Function) if f.has(x)]
    powers = [p for p in slope.atoms(sp.Pow) if p.has(x) and not p.exp.is_Integer]
    special = [f for f in functions if not isinstance(f, sp.exp)]
    return len(special), len(functions) + len(powers), sp.count_ops(slope)
