"""The expansion at infinity of an expression. Other modules add the rules of its functions."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, arb, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.evaluation.compiler import ANALYTIC, Compiler, Point, cost
from symshock.evaluation.constants import (
    Blurred,
    Number,
    constant,
    is_proved_zero,
    is_real,
    value_of,
    whole,
)
from symshock.evaluation.definitions import definition
from symshock.evaluation.envelope_bounds import envelope_bound
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expansions import Expansion, Ring, TooEarly, TooShort
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.substitution import substitute
from symshock.functions.base import bound_variable, explosive
from symshock.numeric import cauchy, work
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc

Rule = Callable[["Expander", sp.Expr], Expansion | None]
"""It returns None where the function is regular, or where it has nothing to say."""

RULES: dict[type, list[Rule]] = defaultdict(list)

LONGEST_SHIFT = 100
"""Steps of a recurrence in the argument or in a parameter."""


def expands(*kinds: type) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        for kind in kinds:
            RULES[kind].append(rule)
        return rule

    return register


def held(function: type, *arguments: sp.Expr | int) -> sp.Expr:
    """For a rule that rewrites a function: SymPy might turn the result back."""
    return function(*arguments, evaluate=False)


@lru_cache(maxsize=4096)
def _symbols(expr: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(expr.free_symbols)


@lru_cache(maxsize=256)
def _unassuming(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Dummy(symbol.name)


class Expander:
    """Expands in `x` from `start` on, with the other symbols at `point`."""

    def __init__(
        self, compiler: Compiler, point: Point, x: sp.Symbol, start: arb, order: int
    ) -> None:
        self.compiler, self.point, self.x = compiler, point, x
        self.ring = Ring(start, order, bool(x.is_integer), bool(point[ANALYTIC]))
        self._known = {x: self.ring.term(fmpq(1), (self.ring.one[0], 1))}

    def varies(self, expr: sp.Basic) -> bool:
        return self.x in _symbols(expr)

    def exactly(self, expr: sp.Expr) -> sp.Expr:
        """With the rational values of the point filled in.

        A symbol that stands for a complex region loses its assumptions, which hold only on the
        path of an integral: exact algebra must not take exp(i x) to be bounded there.
        """
        values = {s: self.point.get(self.compiler.slot(s)) for s in _symbols(expr) - {self.x}}
        table = {s: from_fmpq(v) for s, v in values.items() if isinstance(v, fmpq)}
        large = explosive(expr, table)
        table |= {s: _unassuming(s) for s, v in values.items() if isinstance(v, acb)}
        return substitute(expr, {s: v for s, v in table.items() if s not in large})

    def number(self, expr: sp.Expr) -> Number:
        number = constant(self.compiler.compile(expr)(self.point), lambda: self.exactly(expr))
        return fmpq() if is_proved_zero(number) else number

    def real_number(self, expr: sp.Expr) -> Number:
        if not is_real(number := self.number(expr)):
            raise Undecidable("an expansion at infinity needs real parameters")
        return number

    def whole(self, expr: sp.Expr) -> int | None:
        """The value of an expression that is free of x, if it is a whole number."""
        return whole(self.number(expr))

    def whole_limit(self, expr: sp.Expr) -> int | None:
        """The limit, if it is a whole number of moderate size."""
        c, u = self.of(expr).centred()
        if not (u.vanishes() and abs(ball(value_of(c))) < LONGEST_SHIFT):
            return None
        nearest = round(float(ball(value_of(c)).real))
        return nearest if is_proved_zero(c - nearest) else None

    def fixed(self, *parameters: sp.Expr) -> bool:
        return not any(map(self.varies, parameters))

    def is_large(self, expr: sp.Expr) -> bool:
        return self.of(expr).trend() > 0

    def of(self, expr: sp.Expr) -> Expansion:
        if expr not in self._known:
            if not self.varies(expr):
                self._known[expr] = self.ring.term(self.number(expr))
            elif expr.is_Add or expr.is_Mul:
                join = Expansion.__add__ if expr.is_Add else Expansion.__mul__
                self._known[expr] = reduce(join, map(self.of, expr.args))
            else:
                self._known[expr] = self._function(expr)
        return self._known[expr]

    def _function(self, expr: sp.Expr) -> Expansion:
        try:
            for rule in next((RULES[kind] for kind in type(expr).__mro__ if kind in RULES), ()):
                if (found := rule(self, expr)) is not None:
                    return found
            if (defined := definition(expr)) is not None:
                return self.of(defined)
            return self.regular(expr)
        except (TooEarly, TooShort, Blurred):
            raise
        except Undecidable as error:
            if self.ring.early:
                raise TooEarly(str(error)) from None
            if expr.is_Pow or isinstance(expr, sp.exp | sp.log):
                raise
            return envelope_bound(self.compiler, expr, self.x)(self.point, self.ring)

    def regular(self, expr: sp.Expr) -> Expansion:
        """A function whose argument stays bounded, away from its singular points."""
        function, w, argument = _as_function(expr, self.x)
        node, slot = self.compiler.compile(function), self.compiler.slot(w)
        ring, (c, u), price = self.ring, self.of(argument).centred(), cost(function, w)

        def f(z: Value, analytic: bool = True) -> Ball:
            work.spend(price)
            try:
                return ball(node({**self.point, slot: z, ANALYTIC: analytic}))
            except Undefined:
                return UNKNOWN

        if (trend := u.trend()) > 0:
            raise Undecidable(f"the growth of {type(expr).__name__} is unknown")
        centre, reach = value_of(c), u.bound()
        if trend == 0:
            values = f(centre + disc(reach, fmpq() if u.real else acb()), ring.analytic)
            if not values.is_finite():
                raise Undecidable(f"no bound of {type(expr).__name__} is known")
            return ring.error(values.abs_upper(), isinstance(values, arb))
        if (around := cauchy.holomorphic_disc(f, centre)) is None:
            raise Undecidable(f"{type(expr).__name__} is not known to be regular at its limit")
        if (remainder := around.remainder(ring.order + 1, reach)) is None:
            raise TooEarly("an argument is far from its limit yet")
        real = u.real and is_real(c) and isinstance(f(centre + disc(reach, fmpq()), False), arb)

        def exact(j: int) -> Callable[[sp.Expr], sp.Expr]:
            return lambda at: (
                substitute(self.exactly(function).diff(w, j), {w: at}) / math.factorial(j)
            )

        values = around.coefficients(ring.order + 1)
        values[0] = node({**self.point, slot: centre})
        series = [
            constant(ball(value).real if real and j else value, exact(j), c)
            for j, value in enumerate(values)
        ]
        return u.compose(series, remainder, real)

    def holds(self, test: sp.Basic) -> bool:
        """The truth of a condition from X on."""
        if test in (sp.true, sp.false):
            return bool(test)
        if not self.varies(test):
            if (answer := self.compiler.condition(test)(self.point)) is None:
                raise Blurred("a condition is not decided")
            return answer
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(map(self.holds, test.args))
        if isinstance(test, sp.Not | sp.ITE):
            return self.holds(test.to_nnf(simplify=False))
        if not isinstance(test, sp.Rel):
            raise Undecidable(f"the condition {test} is not understood")
        if {sp.oo, -sp.oo} & set(test.args):
            return bool(test.func(*(s if s in (sp.oo, -sp.oo) else 0 for s in test.args)))
        return bool(test.func(self.of(test.lhs - test.rhs).sign(), 0))

    def any_of(self, choices: list[Expansion]) -> Expansion:
        """A function that takes turns among the choices, which no region of holomorphy allows."""
        if self.ring.analytic and not all(choice.real for choice in choices):
            raise Undecidable("a case is not settled")
        return reduce(Expansion.__add__, (choice.modulus() for choice in choices))


@lru_cache(maxsize=512)
def _as_function(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Symbol, sp.Expr]:
    """(f(w), w, argument). With several arguments that vary, w is 1/x."""
    varying = {argument for argument in expr.args if x in _symbols(argument)}
    argument = varying.pop()
    if varying or not isinstance(argument, sp.Expr) or not expr.is_Function:
        w = bound_variable("w", expr, real=True)
        return substitute(expr, {x: 1 / w}), w, 1 / x
    w = bound_variable("w", expr)
    return substitute(expr, {argument: w}), w, argument
