"""Evaluate derivatives, crossings and guarded operations; importing this registers every node."""

from __future__ import annotations

import math
from functools import cache, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.errors import ModelError, PrecisionError, UnsupportedError
from symshock.evaluation import (  # noqa: F401  (they register nodes and rules)
    elementary_expansions,
    entries,
    form_expansions,
    forms,
    function_nodes,
    gamma_expansions,
    inversion,
    limit_values,
    operation_expansions,
    special_expansions,
)
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds, cost
from symshock.evaluation.integrals import compile_integral
from symshock.evaluation.scalar_functions import Infinite, Undefined, is_zero, real_part_of_real
from symshock.evaluation.substitution import Operation, substitute
from symshock.evaluation.sums import compile_sum
from symshock.functions.base import Costly
from symshock.functions.operations import Crossing, Guarded, SpacedVolume
from symshock.numeric import cauchy, roots, work
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc, is_integer, is_wide
from symshock.reduction.integrals import spaced_volume

_HIGHEST_DERIVATIVE = 200
_SMOOTH = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)


@builds(Guarded)
def _guarded(compiler: Compiler, expr: Guarded) -> Node:
    if expr.equivalent is None:
        return _as_written(compiler, expr)
    equivalent = compiler.compile(expr.equivalent)
    if not isinstance(expr.equivalent, Costly):
        return equivalent
    written = cache(partial(_as_written, compiler, expr))

    def either(point: Point) -> Value:
        try:
            return equivalent(point)
        except PrecisionError:  # its set-up is past a limit, and the terms may not be
            return written()(point)

    return either


def _as_written(compiler: Compiler, expr: Guarded) -> Node:
    operation = Operation.of(expr)
    node = (compile_sum if operation.kind is sp.Sum else compile_integral)(compiler, operation)
    if not expr.ends:
        return node
    time, at_zero = map(compiler.compile, expr.ends[:2])
    return lambda point: (at_zero if is_zero(time(point)) else node)(point)


@builds(sp.Subs)
def _substitution(compiler: Compiler, expr: sp.Subs) -> Node:
    # Fresh variables, since the values need not meet the assumptions of the old ones.
    fresh = [sp.Dummy(real=value.is_extended_real) for value in expr.point]
    table = dict(zip(expr.variables, fresh, strict=True))
    body = compiler.compile(substitute(expr.expr, table))
    values = {compiler.slot(x): compiler.compile(v) for x, v in zip(fresh, expr.point, strict=True)}
    return lambda point: body({**point, **{slot: value(point) for slot, value in values.items()}})


@builds(sp.Derivative)
def _derivative(compiler: Compiler, expr: sp.Derivative) -> Node:
    """By Cauchy's integral. The rules of calculus would pass over kinks, jumps and endless sums."""
    *inner, (x, order) = expr.variable_count
    body = sp.Derivative(expr.expr, *inner) if inner else expr.expr
    if not x.is_Symbol:
        raise UnsupportedError(f"no certified method evaluates {expr}")
    if x not in body.free_symbols and order.is_positive:
        return lambda point: fmpq()
    if order.is_Integer and order <= 8 and _is_smooth(expr.expr) and len(inner) < 3:
        return compiler.compile(expr.expr.diff(*expr.variable_count))
    node, slot, count = compiler.compile(body), compiler.slot(x), compiler.compile(order)
    price = cost(body, x)

    def evaluate(point: Point) -> Value:
        def f(z: Value, analytic: bool = True) -> Ball:
            work.spend(price)
            try:
                return ball(node({**point, slot: z, ANALYTIC: analytic}))
            except Undefined:
                return UNKNOWN

        if not (is_integer(n := count(point)) and 0 <= n <= _HIGHEST_DERIVATIVE):
            raise ModelError(
                f"the order of a derivative is {n}; the limit is {_HIGHEST_DERIVATIVE}"
            )
        centre, n = point[slot], int(n)
        with work.allowance(ctx.prec):
            if (around := cauchy.holomorphic_disc(f, centre)) is None:
                return UNKNOWN
            if is_wide(ball(centre)) and ball(centre).rad() > 2**-16:
                value = disc(around.height / around.radius**n, acb())
            else:
                value = around.coefficients(n + 1)[n]
            nearby = centre + disc(around.radius / 1024, fmpq())
            real = not isinstance(centre, acb) and isinstance(f(nearby, False), arb)
        return (value.real if real else value) * math.factorial(n)

    return evaluate


def _is_smooth(expr: sp.Expr) -> bool:
    """Whether it is entire, so that SymPy's derivative holds everywhere."""
    whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    plain = expr.is_Atom or expr.is_Add or expr.is_Mul or whole_power or isinstance(expr, _SMOOTH)
    return bool(plain) and all(map(_is_smooth, expr.args))


@builds(Crossing)
def _crossing(compiler: Compiler, expr: Crossing) -> Node:
    excess, slot = compiler.compile(expr.body - expr.level), compiler.slot(expr.variable)
    level, octave = compiler.compile(expr.level), cache(expr.octave)

    def evaluate(point: Point) -> Value:
        if point[ANALYTIC] and any(isinstance(point[s], acb) for s in slots):
            return UNKNOWN
        if is_zero(q := real_part_of_real(level(point))):
            return q
        if q <= 0 or q >= 1:
            raise Infinite(expr, 1) if q == 1 else Undefined
        return roots.crossing(
            lambda x: arb(real_part_of_real(excess({**point, slot: x}))), octave()
        )

    slots = [compiler.slot(symbol) for symbol in expr.free_symbols]
    return evaluate


@builds(SpacedVolume)
def _spaced_volume(compiler: Compiler, expr: SpacedVolume) -> Node:
    k, t, delta, intensity = expr.args
    count = compiler.compile(k)

    @cache
    def explicit(n: int) -> Node:
        if (volume := spaced_volume(n, delta, intensity)) is None:
            raise UnsupportedError("the intensity has no closed form between spaced shocks")
        return compiler.compile(volume(t))

    return lambda point: explicit(int(n))(point) if is_integer(n := count(point)) else UNKNOWN
