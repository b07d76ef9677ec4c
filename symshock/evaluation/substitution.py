"""Substitution that leaves bound variables alone, and every decision to the balls.

SymPy's own rebuilds each node. It would then compare numbers in floating point to choose a
branch, and cancel the equal parameters of a hypergeometric series that ends before its pole.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.traversal import iterargs

from symshock.errors import ModelError
from symshock.evaluation.definitions import reciprocal_gamma_argument
from symshock.functions.base import bound_variable
from symshock.functions.operations import Guarded

Table = Mapping[sp.Basic, sp.Basic]

DECIDING = (
    sp.Rel,
    sp.Abs,
    sp.sign,
    sp.Heaviside,
    sp.Max,
    sp.Min,
    sp.floor,
    sp.ceiling,
    sp.frac,
    sp.KroneckerDelta,
    sp.arg,
    sp.atan2,
)


class Operation(NamedTuple):
    """The outermost sum, product or integral of a node, and a bound of the modulus of its body."""

    kind: type
    body: sp.Expr
    variable: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    majorant: sp.Expr | None = None

    @classmethod
    def of(cls, expr: ExprWithLimits | Guarded) -> Operation:
        if isinstance(expr, Guarded):
            return cls.of(expr.operation)._replace(majorant=expr.majorant)
        *inner, outer = expr.limits
        if len(outer) != 3:
            raise ModelError(f"the integral over {outer[0]} has no limits; give both")
        body = _as_given(expr.func, expr.function, *inner) if inner else expr.function
        return cls(expr.func, body, *outer)

    def expr(self) -> sp.Expr:
        bare = _as_given(self.kind, self.body, sp.Tuple(self.variable, self.low, self.high))
        return bare if self.majorant is None else Guarded(bare, [self.majorant])

    def with_body(self, table: Table) -> Operation:
        majorant = None if self.majorant is None else substitute(self.majorant, table)
        return self._replace(body=substitute(self.body, table), majorant=majorant)

    def over(self, name: str, **assumptions: bool) -> Operation:
        """The same over a fresh variable, of which only the assumptions are known."""
        parts = self.body, self.low, self.high, self.majorant
        fresh = bound_variable(name, *(part for part in parts if part is not None), **assumptions)
        return self.with_body({self.variable: fresh})._replace(variable=fresh)

    def mirrored(self) -> Operation:
        """The same value from the variable of the other sign."""
        turned = self.with_body({self.variable: -self.variable})
        return turned._replace(low=-self.high, high=-self.low)


def _as_given(kind: type, body: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    # SymPy's constructor would merge nested operations and fold their cases.
    node = sp.Expr.__new__(kind, body, *limits)
    node.is_commutative = True
    return node


def substitute(expr: sp.Basic, table: Table) -> sp.Basic:
    """`expr` with each free occurrence of a key, a symbol or any other node, replaced."""
    if expr in table:
        return table[expr]
    if expr.is_Atom or not table:
        return expr
    if isinstance(expr, ExprWithLimits | Guarded | sp.Lambda | sp.Limit | sp.Subs | sp.Derivative):
        return _in_binder(expr, table) if any(e in table for e in iterargs(expr)) else expr
    arguments = [substitute(argument, table) for argument in expr.args]
    if all(new is old for new, old in zip(arguments, expr.args, strict=True)):
        return expr
    if isinstance(expr, sp.Piecewise):
        return _cases(arguments)
    if isinstance(expr, sp.Expr) and any(argument is sp.nan for argument in arguments):
        z = reciprocal_gamma_argument(expr)
        return sp.S.Zero if z is not None and substitute(z, table).is_Integer else sp.nan
    exact = all(argument.is_Rational or argument in (sp.oo, -sp.oo) for argument in arguments)
    held = isinstance(expr, sp.hyper) or (isinstance(expr, DECIDING) and not exact)
    try:
        new = expr.func(*arguments, evaluate=False) if held else expr.func(*arguments)
    except ModelError:
        raise
    except (TypeError, ValueError, ZeroDivisionError):  # such as Max(1, I) or Mod(1, 0)
        return sp.nan
    # SymPy would go on computing with an infinity, as if the expression were continuous there.
    return sp.nan if new in (sp.oo, -sp.oo, sp.zoo) else new


def _cases(pairs: list[sp.Basic]) -> sp.Expr:
    possible = [pair for pair in pairs if pair.args[1] is not sp.false]
    if not possible:
        return sp.nan
    if possible[0].args[1] is sp.true:
        return possible[0].args[0]
    last = next((i for i, pair in enumerate(possible) if pair.args[1] is sp.true), len(possible))
    return sp.Piecewise(*possible[: last + 1], evaluate=False)


def _inside(variables: tuple[sp.Symbol, ...], table: Table) -> Table:
    """The table for the scope of some variables, which get new names if a value holds them."""
    inner = {key: value for key, value in table.items() if key.free_symbols.isdisjoint(variables)}
    captured = {v for v in variables if any(v in value.free_symbols for value in inner.values())}
    return inner | {v: sp.Dummy(v.name, **v.assumptions0) for v in captured}


def _in_derivative(expr: sp.Derivative, table: Table) -> sp.Expr:
    """A variable of differentiation may be renamed; any other value has to wait in a `Subs`."""
    variables = tuple(dict(expr.variable_count))
    inner, places = dict(_inside(variables, table)), {}
    for v in variables:
        value = table.get(v, v)
        others = expr.free_symbols.union(*(e.free_symbols for key, e in table.items() if key != v))
        if value.is_Symbol and value not in others:
            inner[v] = value
        elif v in table or v in inner:
            places[inner.get(v, v)] = value
    orders = [(inner.get(v, v), substitute(n, table)) for v, n in expr.variable_count]
    derivative = sp.Derivative(substitute(expr.expr, inner), *orders)
    return sp.Subs(derivative, tuple(places), tuple(places.values())) if places else derivative


def _in_binder(expr: sp.Basic, table: Table) -> sp.Basic:
    if isinstance(expr, sp.Derivative):
        return _in_derivative(expr, table)
    if isinstance(expr, sp.Lambda):
        inner = _inside(expr.variables, table)
        return sp.Lambda(*(substitute(part, inner) for part in expr.args))
    if isinstance(expr, sp.Limit | sp.Subs):
        body, variables, where, *side = expr.args
        inner = _inside(tuple(variables) if isinstance(expr, sp.Subs) else (variables,), table)
        scope = substitute(body, inner), substitute(variables, inner)
        return expr.func(*scope, substitute(where, table), *side)
    operation = Operation.of(expr)
    inner = _inside((operation.variable,), table)
    low, high = substitute(operation.low, table), substitute(operation.high, table)
    variable = inner.get(operation.variable, operation.variable)
    operation = operation.with_body(inner)._replace(variable=variable, low=low, high=high)
    if not isinstance(expr, Guarded):
        return operation.expr()
    majorant = [] if operation.majorant is None else [operation.majorant]
    facts = (substitute(fact, table) for fact in expr.args[2:])
    return Guarded(operation._replace(majorant=None).expr(), majorant, *facts)
