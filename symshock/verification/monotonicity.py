"""Carry an inequality along one symbol: by a derivative, by induction, or by concavity."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy as sp

from symshock.reduction.hypotheses import Step
from symshock.verification import calculus, rearranging
from symshock.verification.goals import Argument, Goal
from symshock.verification.regions import Region
from symshock.verification.steering import sampled_sign

_LONGEST_SLOPE = 400
_MOST_SLOPES = 4
_STEPPED = (sp.gamma, sp.loggamma, sp.polygamma, sp.harmonic)
_SIGN_OF = "The difference of the sides has the sign of this function"
_CARRIED = "it holds at an end of the domain, and a derivative of known sign carries it inwards"


class Lines:
    """Each of the `forms` is not negative (if `strict`, positive) only where the claim holds."""

    def __init__(self, forms: list[sp.Expr], strict: bool, region: Region) -> None:
        self._strict = strict
        self._lines = calculus.lines(region)
        self._pairs = [(form, x) for form in forms for x in self._lines if x in form.free_symbols]
        self.turning: list[tuple[sp.Expr, sp.Symbol, sp.Expr]] = []
        """Each form, symbol and slope or step that was seen to change its sign."""

    def from_an_end(self) -> Iterator[Argument]:
        """A monotone function lies above its limit at one end."""
        slopes = ((f, x, calculus.derivative(f, x, self._lines[x])) for f, x in self._pairs)
        usable = (
            (f, x, s) for f, x, s in slopes if s is not None and sp.count_ops(s) <= _LONGEST_SLOPE
        )
        by_promise = sorted(usable, key=lambda found: _difficulty(*found))
        for form, x, slope in by_promise[:_MOST_SLOPES]:
            line = self._lines[x]
            if (side := sampled_sign(slope, line)) is None:
                self.turning.append((form, x, slope))
            elif (start := self._at_end(form, x, side)) is not None:
                end, moves = line.ranges[x][side < 0], "rises" if side > 0 else "falls"
                words = f"{_SIGN_OF}, which {moves} with {x}"
                words += f" {'from' if side > 0 else 'to'} its limit"
                steps = (
                    calculus.limit_step(form, x, end, side, start),
                    calculus.derivative_step(form, x, slope),
                )
                for goals in self._start_and_change(start, x, side * slope, line):
                    yield Argument(_CARRIED, words, goals, steps, form)

    def by_steps(self, *, whole: bool) -> Iterator[Argument]:
        """Induction from the least or the greatest integer, or from the limit at infinity."""
        done = set()
        for form, x in sorted(self._pairs, key=lambda pair: _difficulty_of_step(*pair)):
            line = self._lines[x]
            if x in done or line.ranges[x].integer != whole:
                continue
            shifts = [f.args[-1].diff(x) for f in form.atoms(*_STEPPED) if f.has(x)]
            removes = shifts and not _difficulty_of_step(form, x)[0]
            suits = whole or (removes and all(shift.is_Integer for shift in shifts))
            if suits and calculus.is_finite(form, line):
                for argument in self._induction(form, x, line):
                    done.add(x)
                    yield argument

    def _induction(self, form: sp.Expr, x: sp.Symbol, line: Region) -> Iterator[Argument]:
        span, steps = line.ranges[x], line
        if span.integer:  # inside the range, and with x + 1 inside it too
            closed = not span.low.is_infinite, not span.high.is_infinite
            steps = line.moved(x, type(span)(span.low + 1, span.high - 2, *closed, integer=True))
        change = form.xreplace({x: x + 1}) - form
        if (side := sampled_sign(change, steps)) is None:
            self.turning += [(form, x, change)] * span.integer
        elif side == -1 and span.high is sp.oo:
            if (start := self._at_end(form, x, -1)) is not None:
                words = f"{_SIGN_OF}, which falls to its limit at each step of 1 in {x}"
                shown = (calculus.limit_step(form, x, sp.oo, -1, start),)
                for goals in self._start_and_change(start, x, -change, steps):
                    yield Argument(
                        "induction from the limit at infinity", words, goals, shown, form
                    )
        elif span.integer and not (end := span.low if side > 0 else span.high).is_infinite:
            base = Goal.of_sign(form.xreplace({x: end + side}), line.moved(x, None), self._strict)
            goals = base, Goal.of_sign(side * change, steps, False)
            words = (
                f"{_SIGN_OF}, for which these are the first case, {x} = {end + side}, and the step"
            )
            yield Argument(f"induction on {x}", words, goals, (), form)

    def between_the_ends(self) -> Iterator[Argument]:
        """Where something with the sign of the slope falls, the function is least at an end."""
        smooth = ((f, x, s) for f, x, s in self.turning if not self._lines[x].ranges[x].integer)
        for form, x, slope in itertools.islice(smooth, 3):
            line, ends = self._lines[x], [self._at_end(form, x, side) for side in (1, -1)]
            if None in ends:
                continue
            starts = [Goal.of_sign(end, line.moved(x, None), False) for end in ends]
            for like in rearranging.with_the_sign_of(slope, line):
                bend = calculus.derivative(like, x, line)
                if bend is not None and sampled_sign(bend, line) == -1:
                    words = f"{_SIGN_OF}, which in {x} rises and then falls between its two limits"
                    steps = [
                        calculus.limit_step(form, x, line.ranges[x][i], 1 - 2 * i, ends[i])
                        for i in (0, 1)
                    ]
                    steps += [calculus.derivative_step(form, x, slope)]
                    steps += [Step("The derivative has the sign of", certificate=like)] * (
                        like != slope
                    )
                    steps += [calculus.derivative_step(like, x, bend)]
                    goals = (*starts, Goal.of_sign(-bend, line, self._strict))
                    yield Argument("concavity", words, goals, tuple(steps), form)
                    break

    def _at_end(self, form: sp.Expr, x: sp.Symbol, side: int) -> sp.Expr | None:
        """The limit at the low end (side +1) or at the high one, unless it seems negative."""
        line = self._lines[x]
        rest = line.moved(x, None)
        value = calculus.limit(form, x, line.ranges[x][side < 0], side, rest)
        if value is None or value is sp.oo:
            return value
        return value if calculus.is_finite(value, rest) and sampled_sign(value, rest) == 1 else None

    def _start_and_change(
        self, start: sp.Expr, x: sp.Symbol, change: sp.Expr, where: Region
    ) -> Iterator[tuple[Goal, Goal]]:
        """A strict inequality needs a strict change, or a strict start."""
        rest = self._lines[x].moved(x, None)
        yield Goal.of_sign(start, rest, False), Goal.of_sign(change, where, self._strict)
        if self._strict and start != 0:
            yield Goal.of_sign(start, rest, True), Goal.of_sign(change, where, False)


def _difficulty(form: sp.Expr, x: sp.Symbol, slope: sp.Expr) -> tuple[int, int]:
    """A slope is promising if it has lost functions of x, and is short."""
    lost = _transcendence(slope, slope.free_symbols) + 2 * _transcendence(slope, {x})
    return lost, sp.count_ops(slope)


def _transcendence(expr: sp.Expr, symbols: set[sp.Symbol]) -> int:
    functions = [f for f in expr.atoms(sp.Function) if f.free_symbols & symbols]
    bases = {
        p.base for p in expr.atoms(sp.Pow) if p.free_symbols & symbols and not p.exp.is_Integer
    }
    return len(bases) + sum(1 if isinstance(f, sp.exp) else 2 for f in functions)


def _difficulty_of_step(form: sp.Expr, x: sp.Symbol) -> tuple[int, int]:
    """A step removes a sum, or the logarithm of a factorial, if nothing in x multiplies it."""
    varying = (term.as_independent(x, as_Add=False)[1] for term in sp.Add.make_args(form))
    kept = (part for part in varying if part.is_Mul or part.is_Pow or part.func is sp.gamma)
    return sum(part.has(*_STEPPED, *calculus.OPERATIONS) for part in kept), sp.count_ops(form)
