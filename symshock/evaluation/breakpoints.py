"""Cut an integral where its integrand changes its formula or may be singular.

Each piece then has one formula and exact ends. A break that is missed here costs only time,
since the quadrature checks every step for itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symshock.evaluation.definitions import definition
from symshock.evaluation.envelopes import known_sign
from symshock.evaluation.substitution import Operation, substitute
from symshock.functions.base import bound_variable
from symshock.functions.operations import Guarded
from symshock.numeric import work

_LARGEST_DEGREE = 8
_OPERATIONS = (sp.Sum, sp.Integral, sp.Product, Guarded)


class _Switch(NamedTuple):
    """`node` equals `below` where `gap` is negative, and `above` where it is positive."""

    node: sp.Basic
    gap: sp.Expr
    below: sp.Basic
    above: sp.Basic


def over_fresh_variable(integral: Operation) -> Operation:
    """With a variable that knows what the range says: whether it is real, and positive."""
    ends = integral.low, integral.high
    if all(end is sp.oo or (end is not -sp.oo and _is_nonnegative(end)) for end in ends):
        return integral.over("x", positive=True)
    real = all(end.is_extended_real for end in ends)
    return integral.over("x", real=True) if real else integral.over("x")


def _is_nonnegative(end: sp.Expr) -> bool:
    return bool(end.is_nonnegative if end.free_symbols else known_sign(end) in (0, 1))


def _parts(expr: sp.Basic, x: sp.Symbol) -> Iterator[sp.Basic]:
    """The nodes that depend on x and on no variable bound inside `expr`, inner ones first."""
    if isinstance(expr, _OPERATIONS):
        inner = Operation.of(expr)
        if inner.variable != x:
            yield from (part for part in _parts(inner.body, x) if not part.has(inner.variable))
        yield from itertools.chain(_parts(inner.low, x), _parts(inner.high, x))
    elif not isinstance(expr, sp.Lambda | sp.Limit | sp.Subs | sp.Derivative):
        for argument in expr.args:
            yield from _parts(argument, x)
    if not expr.is_Atom and not (expr.is_Add or expr.is_Mul) and x in expr.free_symbols:
        yield expr


def _switches(node: sp.Basic) -> Iterator[_Switch]:
    if isinstance(node, sp.Rel):
        if all(isinstance(side, sp.Expr) and side not in (sp.oo, -sp.oo) for side in node.args):
            yield _Switch(node, node.lhs - node.rhs, node.func(-1, 0), node.func(1, 0))
    elif isinstance(node, sp.Heaviside):
        yield _Switch(node, node.args[0], sp.S.Zero, sp.S.One)
    elif isinstance(node, sp.Abs | sp.sign) and node.args[0].is_extended_real:
        above = node.args[0] if isinstance(node, sp.Abs) else sp.S.One
        yield _Switch(node, node.args[0], -above, above)
    elif isinstance(node, sp.KroneckerDelta):
        yield _Switch(node, node.args[0] - node.args[1], sp.S.Zero, sp.S.Zero)
    elif isinstance(node, sp.Max | sp.Min):
        for pair in itertools.combinations(node.args, 2):
            rests = ([a for a in node.args if a != loser] for loser in pair)
            below, above = (node.func(*r, evaluate=False) if r[1:] else r[0] for r in rests)
            gap = pair[0] - pair[1]
            yield _Switch(node, gap if isinstance(node, sp.Max) else -gap, below, above)


def line(gap: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(m, c) if `gap` is m (x - c)."""
    if not gap.is_polynomial(x) or (slope := gap.diff(x)).has(x) or slope == 0:
        return None
    return slope, -substitute(gap, {x: sp.S.Zero}) / slope


def _if_negative(gap: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    if gap in (sp.oo, -sp.oo) or gap.is_Rational:
        return then if gap < 0 else otherwise
    test = sp.Lt(gap, 0, evaluate=False)
    return sp.Piecewise((then, test), (otherwise, True), evaluate=False)


def _between(integral: Operation, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    empty = low == high or integral.body == 0
    return sp.S.Zero if empty else integral._replace(low=low, high=high).expr()


def split(integral: Operation) -> sp.Expr | None:
    """The same value from integrals with one break less, or None if no break is found."""
    x, (a, b) = integral.variable, (integral.low, integral.high)
    if not x.is_real:
        return None
    parts = list(dict.fromkeys(_parts(integral.body, x)))
    for switch in itertools.chain.from_iterable(map(_switches, parts)):
        if (found := line(switch.gap, x)) and (side := known_sign(found[0])):
            work.spend(3000)
            branches = (switch.below, switch.above)[::side]
            left, right = (integral.with_body({switch.node: branch}) for branch in branches)
            c = found[1]
            before, after = (end if end in (sp.oo, -sp.oo) else end - c for end in (a, b))
            rising = _between(left, a, c) + _between(right, c, b)
            falling = _between(right, a, c) + _between(left, c, b)
            return _if_negative(
                before,
                _if_negative(after, _between(left, a, b), rising),
                _if_negative(after, falling, _between(right, a, b)),
            )
    if {sp.oo, -sp.oo}.isdisjoint((a, b)) and (steps := _by_steps(integral)) is not None:
        return steps
    # The cases of an inner integral may depend on x, and are then breaks of this one.
    for part in parts:
        inner = Operation.of(part) if isinstance(part, sp.Integral | Guarded) else None
        if inner is None or inner.kind is not sp.Integral:
            continue
        if (cases := split(over_fresh_variable(inner))) is not None:
            return integral.with_body({part: cases}).expr()
    return None


def staircase(integral: Operation) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Lambda] | None:
    """(node, m, c, g) if the integrand has a node that is g(floor(m (x - c))), with m > 0."""
    x, n = integral.variable, sp.Dummy("n", integer=True)
    for part in _parts(integral.body, x) if x.is_real else ():
        if not isinstance(part, sp.Mod | sp.frac | sp.floor | sp.ceiling):
            continue
        written = part if (defined := definition(part)) is None else defined
        for step in written.atoms(sp.floor) if written is not part else [part]:
            if (found := line(step.args[0], x)) and (side := known_sign(found[0])):
                level = (n if side > 0 else -n - 1) + int(isinstance(step, sp.ceiling))
                return (
                    part,
                    side * found[0],
                    found[1],
                    sp.Lambda(n, substitute(written, {step: level})),
                )
    return None


def _by_steps(integral: Operation) -> sp.Expr | None:
    if (found := staircase(integral)) is None:
        return None
    node, slope, origin, level = found
    n = bound_variable("n", integral.expr(), integer=True)
    step = integral.with_body({node: substitute(level.expr, {level.variables[0]: n})})

    def upwards(a: sp.Expr, b: sp.Expr) -> sp.Expr:
        low = sp.Max(a, origin + n / slope, evaluate=False)
        high = sp.Min(b, origin + (n + 1) / slope, evaluate=False)
        first, last = (sp.floor(slope * (end - origin), evaluate=False) for end in (a, b))
        return Operation(sp.Sum, _between(step, low, high), n, first, last).expr()

    a, b = integral.low, integral.high
    return _if_negative(b - a, -upwards(b, a), upwards(a, b))


@lru_cache(maxsize=256)
def singular_points(body: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Candidates: 0, and the zeros of the polynomials in bases, logarithms and conditions."""
    gaps: set[sp.Expr] = set()
    for part in _parts(body, x) if x.is_real else ():
        gaps.update(switch.gap for switch in _switches(part))
        if isinstance(part, sp.log) or (part.is_Pow and not (part.exp.is_Integer and part.exp > 0)):
            gaps.add(part.args[0])
    points = [sp.S.Zero] if gaps and not x.is_positive else []
    for gap in sorted(gaps, key=sp.default_sort_key):
        if gap.has(x) and not gap.is_positive and gap.is_polynomial(x):
            points += [found[1]] if (found := line(gap, x)) else _zeros(gap, x)
    return list(dict.fromkeys(points))


def _zeros(polynomial: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if any(p.exp.is_Integer and p.exp > _LARGEST_DEGREE for p in polynomial.atoms(sp.Pow)):
        return []
    zeros = []
    for factor, _ in sp.Poly(polynomial, x).factor_list()[1]:
        if factor.degree() == 1:
            zeros.append(-factor.nth(0) / factor.nth(1))
        elif factor.degree() == 2:
            a, b, c = factor.all_coeffs()
            zeros += [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (1, -1)]
    return [zero for zero in zeros if zero.is_extended_real]
