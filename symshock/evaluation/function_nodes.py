"""Evaluate the functions and wrappers that need more than a rule on their arguments."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation import special_functions as special
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds
from symshock.evaluation.definitions import as_series
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.numeric import prabhakar
from symshock.numeric.balls import UNKNOWN, Key, Value, ball, is_finite


def real_parameter(value: Value) -> fmpq | arb:
    """A parameter of a Mittag-Leffler function."""
    if isinstance(value, acb):
        raise UnsupportedError("the parameters of a Mittag-Leffler function must be real")
    return value


def positive_order(value: Value) -> fmpq | arb:
    if real_parameter(value) <= 0:
        raise ModelError(f"alpha is {value}; the Mittag-Leffler function needs alpha > 0")
    return real_parameter(value)


@builds(MittagLefflerFamily)
def _prabhakar(compiler: Compiler, expr: MittagLefflerFamily) -> Node:
    alpha, beta, gamma = map(compiler.finely, expr.parameters)
    argument = compiler.finely(expr.argument)

    def kernel(point: Point) -> Callable[[Value], Value]:
        order, *rest = values = alpha(point), beta(point), gamma(point)
        if not (all(map(is_finite, values)) and positive_order(order) > 0):
            return lambda z: UNKNOWN
        return prabhakar.kernel(Key(order, *map(real_parameter, rest)), ctx.prec)

    function = compiler.remember(kernel, sp.Tuple(*expr.parameters))
    return lambda point: function(point)(z) if (z := ball(argument(point))).is_finite() else UNKNOWN


@builds(sp.hyper)
def _hypergeometric(compiler: Compiler, expr: sp.hyper) -> Node:
    upper, lower = ([compiler.compile(p) for p in row] for row in (expr.ap, expr.bq))
    argument = compiler.compile(expr.argument)
    gaps = {}
    if (len(upper), len(lower)) == (2, 1):  # exact even where the parameters are balls
        (a, b), (c,) = expr.ap, expr.bq
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    differences = {name: compiler.compile(gap) for name, gap in gaps.items()}
    series = cache(lambda: compiler.compile(as_series(expr)))

    def evaluate(point: Point) -> Value:
        z, above, below = argument(point), [a(point) for a in upper], [b(point) for b in lower]
        whole = {name: gap(point) for name, gap in differences.items()}
        value = special.hypergeometric(above, below, z, whole, point[ANALYTIC])
        on_circle = isinstance(z, fmpq) and abs(z) == 1 and len(upper) == len(lower) + 1
        return series()(point) if on_circle and not is_finite(value) else value

    return evaluate


@builds(sp.Piecewise)
def _piecewise(compiler: Compiler, expr: sp.Piecewise) -> Node:
    branches = [(compiler.compile(value), compiler.condition(test)) for value, test in expr.args]

    def choose(point: Point) -> Value:
        possible: list[Node] = []
        for value, test in branches:
            answer = test(point)
            if answer and not possible:
                return value(point)
            if answer is not False:
                possible.append(value)
            if answer:
                break
        else:
            if not possible:
                raise Undefined
            return UNKNOWN
        if point[ANALYTIC]:
            return UNKNOWN
        try:
            hull = reduce(acb.union, (acb(value(point)) for value in possible))
        except Undefined:
            return UNKNOWN
        return hull.real if hull.imag.is_zero() else hull

    return choose


@builds(sp.UnevaluatedExpr)
def _held(compiler: Compiler, expr: sp.UnevaluatedExpr) -> Node:
    return compiler.compile(expr.args[0])


@builds(sp.Determinant, sp.Trace, sp.matrices.expressions.matexpr.MatrixElement)
def _postponed(compiler: Compiler, expr: sp.Expr) -> Node:
    # `doit` is to do the matrix algebra, and must not guess at a sum, an integral or a limit.
    held = {node: sp.Dummy() for node in expr.atoms(sp.Sum, sp.Integral, sp.Product, sp.Limit)}
    done = expr.xreplace(held).doit().xreplace({name: node for node, name in held.items()})
    if done.has(type(expr)):
        raise UnsupportedError(f"no certified method evaluates {expr}")
    return compiler.compile(done)
