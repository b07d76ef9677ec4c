"""Limits as numbers: the constant term of an expansion whose other terms are shown to vanish."""

from __future__ import annotations

from functools import cache

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.errors import UnsupportedError
from symshock.evaluation import endpoints
from symshock.evaluation.compiler import Compiler, Node, Point, builds
from symshock.evaluation.constants import Blurred, Number, is_nonzero, is_proved_zero, value_of
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import Expander
from symshock.evaluation.expansions import Expansion, TooEarly, TooShort, trend
from symshock.evaluation.scalar_functions import Infinite, Undefined
from symshock.evaluation.substitution import substitute
from symshock.functions.base import bound_variable
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.functions.transforms import InverseLaplace
from symshock.numeric import work
from symshock.numeric.balls import UNKNOWN, Value

_STARTS = (2**6, 2**64, 2**4096)
_ORDERS = (2, 6, 14, 30)

Outcome = Number | int
"""An `int` is the sign of an infinite limit."""


def _constant_term(f: Expansion) -> Outcome:
    c, u = f.centred()
    if u.vanishes():
        return fmpq() if is_proved_zero(c) else c
    lead = f.leading()
    if lead is not None and trend(lead.m) > 0 and f.real:
        return f.sign()
    if any(trend(m) >= 0 for m in f.errors):
        raise TooShort("the limit was not found: the remainder does not vanish")
    raise Undecidable("there is no limit: the expression oscillates, or grows in the complex plane")


def _by_expansion(compiler: Compiler, point: Point, body: sp.Expr, x: sp.Symbol) -> Outcome:
    starts, orders = list(_STARTS), list(_ORDERS)
    while True:
        try:
            return _constant_term(Expander(compiler, point, x, arb(starts[0]), orders[0]).of(body))
        except (TooEarly, TooShort) as error:
            # A bound that is crude at an early start looks like a series that is too short.
            remaining = starts if isinstance(error, TooEarly) or len(starts) > 2 else orders
            del remaining[0]
            if not remaining:
                raise


def _by_leading_terms(compiler: Compiler, point: Point, body: sp.Expr, x: sp.Symbol) -> Outcome:
    expander = Expander(compiler, point, x, arb(2), 0)
    exact = expander.exactly(body)
    value = endpoints.limit(exact, x, sp.oo) if exact.free_symbols <= {x} else None
    if value is None:
        raise Undecidable("the limit was not found")
    if value in (sp.oo, -sp.oo):
        return 1 if value is sp.oo else -1
    return expander.number(value)


def _at_infinity(compiler: Compiler, point: Point, body: sp.Expr, x: sp.Symbol) -> Outcome:
    first, second = (_by_expansion, _by_leading_terms)[
        :: -1 if body.has(Form, Guarded, InverseLaplace) else 1
    ]
    try:
        return first(compiler, point, body, x)
    except Undecidable as error:
        try:
            return second(compiler, point, body, x)
        except Undecidable:
            raise error from None


@builds(sp.Limit)
def _limit(compiler: Compiler, expr: sp.Limit) -> Node:
    body, variable, where, side = expr.args
    whole = {"integer": True} if variable.is_integer and where.is_infinite else {}
    x = bound_variable("u", expr, positive=True, **whole)
    if where in (sp.oo, -sp.oo):
        paths = [x if where is sp.oo else -x]
    elif where.has(sp.oo, -sp.oo, sp.zoo) and where.is_infinite:
        raise UnsupportedError(f"no certified method takes a limit at {where}")
    else:
        paths = [where + (1 if sign == "+" else -1) / x for sign in str(side)]
    bodies = cache(lambda: [substitute(body, {variable: path}) for path in paths])

    def evaluate(point: Point) -> Value:
        try:
            with work.allowance(ctx.prec):
                value, *others = (_at_infinity(compiler, point, near, x) for near in bodies())
                for other in others:
                    infinite = isinstance(value, int) or isinstance(other, int)
                    if infinite and (type(value), value) != (type(other), other):
                        raise Undefined
                    if not infinite and is_nonzero(value - other):
                        raise Undefined
        except Blurred:
            return UNKNOWN
        if isinstance(value, int):
            raise Infinite(expr, value)
        return value_of(value)

    return evaluate
