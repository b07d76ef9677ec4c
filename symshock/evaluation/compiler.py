"""Turn a SymPy expression into nested closures that compute a ball around its value."""

from __future__ import annotations

import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import sympy as sp
from flint import ctx, fmpq

from symshock.algebra.exact import to_fmpq, without_floats
from symshock.errors import UnsupportedError
from symshock.evaluation import scalar_functions as scalar
from symshock.evaluation import special_functions as special
from symshock.evaluation.definitions import definition, reciprocal_gamma_argument
from symshock.evaluation.scalar_functions import Undefined
from symshock.numeric.balls import UNKNOWN, Value, argument_bits, precision
from symshock.reduction.factorials import GAMMA_LIKE

Point = dict[int, Value]
"""The value of each variable, by slot. Slot `ANALYTIC` holds the flag of the same name.

Where it is true, a complex ball is a region about the real values of its symbol, and a finite
result shows that the expression continues holomorphically to that region."""

Node = Callable[[Point], Value]
Builder = Callable[["Compiler", sp.Expr], Node]
Kept = TypeVar("Kept")

ANALYTIC = 0

BUILDERS: dict[type, Builder] = {}
"""Nodes that need more than a rule on their arguments, as registered with `builds`."""

COMPARISONS: dict[str, Callable[[Any, int], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ELEMENTARY = frozenset(scalar.RULES) - frozenset(special.RULES)
_NEGATIONS = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def builds(*kinds: type) -> Callable[[Builder], Builder]:
    def register(builder: Builder) -> Builder:
        BUILDERS.update(dict.fromkeys(kinds, builder))
        return builder

    return register


def cost(expr: sp.Basic, variable: sp.Symbol) -> float:
    """The work of one evaluation after `variable` has changed, in the units of `work`."""
    if expr == variable:
        return 0.25
    inner = sum(cost(argument, variable) for argument in expr.args)
    if not inner or isinstance(expr, sp.Sum | sp.Integral | sp.Product):  # they count their own
        return inner and 10
    if expr.is_Add or expr.is_Mul or not isinstance(expr, sp.Expr):
        return inner + 0.4 * len(expr.args)
    if expr.is_Pow:
        return inner + (2 if expr.exp.is_integer else 6)
    if isinstance(expr, (sp.gamma, *GAMMA_LIKE)):
        return inner + 20
    return inner + (2 if type(expr) in _ELEMENTARY else 40)


class Program:
    """An expression as a function of some symbols, at FLINT's working precision."""

    def __init__(self, expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> None:
        self.expr, self._node = expr, Compiler(symbols).compile(expr)

    def __call__(self, *values: Value) -> Value:
        return self._node(dict(enumerate((False, *values))))


@lru_cache(maxsize=256)
def program(expr: sp.Expr, symbols: tuple[sp.Symbol, ...] = ()) -> Program:
    return Program(expr, symbols)


class Compiler:
    """Compiles each distinct subexpression once. The `symbols` get the slots 1, 2, ..."""

    def __init__(self, symbols: Sequence[sp.Symbol] = ()) -> None:
        fresh = itertools.count(1)
        self._slots = defaultdict(fresh.__next__, zip(symbols, fresh, strict=False))
        self._nodes: dict[sp.Basic, Node] = {}
        self._symbols: dict[sp.Basic, set[sp.Symbol]] = {}

    def slot(self, symbol: sp.Symbol) -> int:
        return self._slots[symbol]

    def _free(self, expr: sp.Basic) -> set[sp.Symbol]:
        """The free symbols, which SymPy would collect anew at every level of the tree."""
        if (found := self._symbols.get(expr)) is None:
            plain = type(expr).free_symbols is sp.Basic.free_symbols
            found = set().union(*map(self._free, expr.args)) if plain else expr.free_symbols
            self._symbols[expr] = found
        return found

    def compile(self, expr: sp.Expr) -> Node:
        if expr not in self._nodes:
            node = self._build(expr)
            cheap = expr.is_Atom or ((expr.is_Add or expr.is_Mul) and self._free(expr))
            self._nodes[expr] = node if cheap else self.remember(node, expr)
        return self._nodes[expr]

    def changing(self, expr: sp.Expr) -> Node:
        """Like `compile`, for a node whose value changes at every call and is not worth keeping."""
        return self._build(expr)

    def finely(self, expr: sp.Expr) -> Node:
        """Like `compile`, at the precision that a cancelling series needs of its argument."""
        node = self.compile(expr)
        if expr.is_Atom and expr not in scalar.CONSTANTS:
            return node

        def fine(point: Point) -> Value:
            with precision(argument_bits(ctx.prec)):
                return node(point)

        return fine

    def remember(self, node: Callable[[Point], Kept], expr: sp.Basic) -> Callable[[Point], Kept]:
        """Keep the last value at each precision: in a sum or a sweep most inputs do not change."""
        if not (symbols := self._free(expr)):
            return _constant(node)
        inputs = operator.itemgetter(*map(self.slot, symbols))
        same = operator.is_ if len(symbols) == 1 else _all_same
        last: dict[int, tuple[Any, Value, Kept]] = {}

        def remembered(point: Point) -> Kept:
            key, analytic, bits = inputs(point), point[ANALYTIC], ctx.prec
            if (known := last.get(bits)) is None:
                if len(last) > 8:
                    last.clear()
            elif same(key, known[0]) and analytic is known[1]:
                return known[2]
            value = node(point)
            last[bits] = key, analytic, value
            return value

        return remembered

    def _build(self, expr: sp.Expr) -> Node:
        if expr.is_Atom:
            return self._atom(expr)
        if expr.is_Add or expr.is_Mul:
            return self._fold(expr)
        if expr.is_Pow:
            return self._power(expr)
        for kind in type(expr).__mro__:
            if kind in BUILDERS:
                return BUILDERS[kind](self, expr)
        rule = scalar.RULES.get(type(expr))
        if type(expr) in scalar.ON_REALS and _is_real(expr.args[0]):
            rule = scalar.ON_REALS[type(expr)]
        if rule is None and (defined := definition(expr)) is not None:
            return self.compile(defined)
        if rule is None:
            raise UnsupportedError(
                f"no certified method evaluates {type(expr).__name__}; "
                "docs/numerics.md lists the functions that have one"
            )
        return _applied(rule, *self._arguments(expr))

    def _arguments(self, expr: sp.Expr) -> Iterator[Node]:
        """Even a cheap one is kept if it stays while the others move, as z does in K_n(z)."""
        for part in expr.args:
            stays = (part.is_Add or part.is_Mul) and set() < self._free(part) < self._free(expr)
            yield self.remember(self.compile(part), part) if stays else self.compile(part)

    def _atom(self, expr: sp.Expr) -> Node:
        if expr.is_Symbol:
            return operator.itemgetter(self.slot(expr))
        if expr.is_Rational or expr.is_Float:
            value = to_fmpq(without_floats(expr))
            return lambda point: value
        if expr in scalar.CONSTANTS:
            constant = scalar.CONSTANTS[expr]
            return lambda point: constant()
        if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
            return _undefined
        raise UnsupportedError(f"no certified method evaluates {expr}")

    def _fold(self, expr: sp.Expr) -> Node:
        if (hidden := _hidden_erfc(expr)) is not None:
            scale, argument = map(self.compile, hidden)
            complement = scalar.RULES[sp.erfc]
            return lambda point: scale(point) * complement(argument(point), point[ANALYTIC])
        parts = expr.args if expr.is_Add else _joined_powers(expr)
        join = _added if expr.is_Add else _multiplied
        varying = [self.compile(part) for part in parts if self._free(part)]
        fixed = [self.compile(part) for part in parts if not self._free(part)]
        if varying and len(fixed) > 1:
            fixed = [_constant(_paired(join, fixed))]
        return _paired(join, fixed + varying)

    def _power(self, expr: sp.Pow) -> Node:
        base, exponent = expr.args
        if not exponent.is_Integer:
            rule = scalar.real_power if _is_real(base) else scalar.power
            return _applied(rule, *self._arguments(expr))
        n = int(exponent)
        if (z := reciprocal_gamma_argument(expr)) is not None:
            argument = self.compile(z)
            if n == -1:
                return lambda point: scalar.reciprocal_gamma(argument(point))
            return lambda point: scalar.reciprocal_gamma(argument(point)) ** -n
        operand = self.compile(base)
        return lambda point: scalar.integer_power(operand(point), n)

    def condition(self, expr: sp.Basic) -> Callable[[Point], bool | None]:
        """A function that is True or False where the balls prove it, and None otherwise."""
        if expr in (sp.true, sp.false):
            return lambda point: bool(expr)
        if isinstance(expr, sp.And | sp.Or):
            parts, decisive = [self.condition(a) for a in expr.args], isinstance(expr, sp.Or)

            def junction(point: Point) -> bool | None:
                answers = [part(point) for part in parts]
                return (
                    decisive if decisive in answers else None if None in answers else not decisive
                )

            return junction
        if isinstance(expr, sp.Not | sp.ITE):
            return self.condition(expr.to_nnf(simplify=False))
        if not isinstance(expr, sp.Rel):
            raise UnsupportedError(f"no certified method decides the condition {expr}")
        if not all(isinstance(side, sp.Expr) for side in expr.args):
            raise UnsupportedError(f"no certified method decides the condition {expr}")
        if {sp.oo, -sp.oo} & set(expr.args):
            finite = expr.func(*(side if side in (sp.oo, -sp.oo) else 0 for side in expr.args))
            return self.condition(finite)
        gap = self.compile(expr.lhs - expr.rhs)
        holds, fails = COMPARISONS[expr.rel_op], COMPARISONS[_NEGATIONS[expr.rel_op]]

        def comparison(point: Point) -> bool | None:
            value = gap(point)
            if point[ANALYTIC] or expr.rel_op not in ("==", "!="):
                value = scalar.ordered(value, point[ANALYTIC])
            return True if holds(value, 0) else False if fails(value, 0) else None

        return comparison


def _applied(rule: scalar.Rule, *arguments: Node) -> Node:
    """`scalar.apply`, written out for the inner loops of sums and integrals."""
    if len(arguments) not in (1, 2):
        return lambda point: scalar.apply(rule, [a(point) for a in arguments], point[ANALYTIC])
    first, second = arguments[0], arguments[-1]

    def unary(point: Point) -> Value:
        x = first(point)
        return rule(x, point[ANALYTIC]) if type(x) is fmpq or x.is_finite() else UNKNOWN

    def binary(point: Point) -> Value:
        x, y = first(point), second(point)
        finite = (type(x) is fmpq or x.is_finite()) and (type(y) is fmpq or y.is_finite())
        return rule(x, y, point[ANALYTIC]) if finite else UNKNOWN

    return unary if len(arguments) == 1 else binary


def _all_same(left: tuple[Value, ...], right: tuple[Value, ...]) -> bool:
    return all(map(operator.is_, left, right))


def _is_real(expr: sp.Expr) -> bool:
    return bool(expr.free_symbols and expr.is_extended_real)


def _constant(node: Callable[[Point], Kept]) -> Callable[[Point], Kept]:
    at = lru_cache(maxsize=8)(lambda bits: node({ANALYTIC: False}))
    return lambda point: at(ctx.prec)


def _added(left: Node, right: Node) -> Node:
    return lambda point: left(point) + right(point)


def _multiplied(left: Node, right: Node) -> Node:
    return lambda point: left(point) * right(point)


def _paired(join: Callable[[Node, Node], Node], nodes: list[Node]) -> Node:
    """A balanced tree, so that a long sum stays within Python's recursion limit."""
    if (half := len(nodes) // 2) == 0:
        return nodes[0]
    return join(_paired(join, nodes[:half]), _paired(join, nodes[half:]))


def _joined_powers(product: sp.Expr) -> list[sp.Expr]:
    """The factors, with c^a c^b as c^(a + b) for each positive rational c."""
    exponents: dict[sp.Expr, list[sp.Expr]] = {}
    others = []
    for factor in product.args:
        if factor.is_Pow and factor.base.is_Rational and factor.base.p > 0:
            exponents.setdefault(factor.base, []).append(factor.exp)
        else:
            others.append(factor)
    return others + [sp.Pow(c, sp.Add(*parts), evaluate=False) for c, parts in exponents.items()]


def _hidden_erfc(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, y) if `expr` is c erfc(y) written as c (2 - erfc(-y)) or c (1 - erf(y)), which cancel."""
    constant, rest = expr.as_coeff_Add()
    c, function = rest.as_coeff_Mul()
    if isinstance(function, sp.erfc) and constant == -2 * c:
        return -c, -function.args[0]
    if isinstance(function, sp.erf) and abs(constant) == abs(c):
        return constant, -c / constant * function.args[0]
    return None


def _undefined(point: Point) -> Value:
    raise Undefined
