"""Identities from one value, and a step in an integer or a derivative in a real parameter."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.algebra.rational import factor
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.reduction.hypotheses import Step
from symshock.verification import calculus
from symshock.verification.goals import Argument, Goal, Statement
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of
from symshock.verification.steering import sampled_signs

_LONGEST = 150
_ALGEBRAIC = (sp.exp, sp.gamma, sp.factorial, sp.binomial, sp.beta, sp.RisingFactorial)


def arguments(statement: Statement, region: Region) -> Iterator[Argument]:
    difference = statement.rhs - statement.lhs
    if difference.has(Form, Guarded, *calculus.POSTPONED) or sp.count_ops(difference) > _LONGEST:
        return
    hard = [*calculus.operations_in(difference)]
    hard += [f for f in difference.atoms(sp.Function) if not isinstance(f, _ALGEBRAIC)]
    symbols = [x for x in calculus.lines(region) if any(x in part.free_symbols for part in hard)]
    if not symbols or sampled_signs(difference, region) - {0}:
        return
    inside = region.inside()
    for x in sorted(symbols, key=lambda s: not region.ranges[s].integer):
        if region.ranges[x].integer:
            yield from _by_induction(statement, x, inside)
        else:
            yield from _by_derivative(difference, x, inside)


def _zero(expr: sp.Expr, region: Region) -> Goal:
    return Goal(Statement(expr, "==", sp.S.Zero), region)


def _by_induction(statement: Statement, n: sp.Symbol, inside: Region) -> Iterator[Argument]:
    """d(low + 1) = 0 and d(n + 1) = c d(n), where d and c are finite throughout."""
    span, difference = inside.ranges[n], statement.rhs - statement.lhs
    line, rest = inside.moved(n, span), inside.moved(n, None)
    if span.low.is_infinite or not calculus.is_finite(difference, line):
        return
    base = Goal(statement.at({n: span.low + 1}), rest)
    steps = inside.moved(n, span._replace(high=span.high - 1))
    for c in _multipliers(statement, n):
        if signs_of(steps).is_finite(c):
            step = _zero(difference.xreplace({n: n + 1}) - c * difference, steps)
            words = f"By induction on {n}: each step multiplies the difference of the sides by"
            yield Argument(f"induction on {n}", words, (base, step), (), c)


def _multipliers(statement: Statement, n: sp.Symbol) -> list[sp.Expr]:
    """Ratios by which a side, or the weight of a sum, grows from n to n + 1."""
    terms = sp.Add.make_args(statement.rhs - statement.lhs)
    weights = [
        t.as_independent(*calculus.OPERATIONS)[0] for t in terms if calculus.operations_in(t)
    ]
    plain = [side for side in statement.sides if side != 0 and not calculus.operations_in(side)]
    ratios = (w.xreplace({n: n + 1}) / w for w in (*weights, *plain, sp.S.One))
    return list(dict.fromkeys(factor(sp.powsimp(ratio)) for ratio in ratios))


def _by_derivative(difference: sp.Expr, x: sp.Symbol, inside: Region) -> Iterator[Argument]:
    """A function with the derivative 0 on an interval equals its limit at an end, or any value."""
    span = inside.ranges[x]
    line, rest = inside.moved(x, span), inside.moved(x, None)
    for form, scale in _scaled(difference, x, line):
        if (slope := calculus.derivative(form, x, line)) is None:
            continue
        for where, value, shown in _values(form, x, line):
            words = f"The derivative in {x} vanishes, and so does the value at {x} = {where}, of"
            goals = _zero(value, rest), _zero(slope, line)
            method = f"a derivative in {x}, and one value"
            yield Argument(
                method,
                words,
                goals,
                (shown, calculus.derivative_step(form, x, slope)),
                difference / scale,
            )


def _scaled(difference: sp.Expr, x: sp.Symbol, line: Region) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The difference, over the weight of a function that a derivative then removes."""
    hard = [f for f in difference.atoms(sp.Function) if not isinstance(f, _ALGEBRAIC)]
    scales = []
    for part in (*calculus.operations_in(difference), *sorted(hard, key=sp.default_sort_key)):
        mark = sp.Dummy()
        weight = difference.xreplace({part: mark}).diff(mark)
        if x in part.free_symbols and not weight.has(mark) and signs_of(line).strict(weight):
            scales.append(weight if weight.has(x) else sp.S.One)
    for scale in list(dict.fromkeys([*scales, sp.S.One]))[:3]:
        yield sp.Add(*(term / scale for term in sp.Add.make_args(difference))), scale


def _values(form: sp.Expr, x: sp.Symbol, line: Region) -> Iterator[tuple[sp.Expr, sp.Expr, Step]]:
    span, rest = line.ranges[x], line.moved(x, None)
    signs = signs_of(rest)
    for end, side in ((span.low, 1), (span.high, -1)):
        value = calculus.limit(form, x, end, side, rest)
        if value is not None and calculus.is_finite(value, rest):
            yield end, value, calculus.limit_step(form, x, end, side, value)
    for point in (sp.S.Zero, sp.S.One):
        if all(
            end.is_infinite or signs.strict(side * (point - end)) == 1
            for end, side in ((span.low, 1), (span.high, -1))
        ):
            value = form.xreplace({x: point})
            yield point, value, calculus.limit_step(form, x, point, 1, value)
