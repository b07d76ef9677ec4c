"""Evaluate sums, products, integrals, limits and crossings."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.algebra.exact import from_fmpq, to_fmpq
from symshock.errors import ModelError, PrecisionError, UnsupportedError
from symshock.evaluation import endpoints
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds, program
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.scalar_functions import Undefined, is_zero, real_part_of_real
from symshock.evaluation.tails import tail_bound
from symshock.functions.base import explosive
from symshock.functions.mittag_leffler import fold_erfc
from symshock.functions.operations import Crossing, Guarded, SpacedVolume
from symshock.numeric import quadrature, roots
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc, is_integer
from symshock.numeric.quadrature import SlowConvergence, Tail
from symshock.reduction.generating_functions import closed_sum
from symshock.reduction.integrals import spaced_volume

_SHORT_SUM = 400
_INDEX = sp.Dummy("k", integer=True, positive=True)
_DISTANCE = sp.Dummy("x", positive=True)


@builds(Guarded)
def _guarded(compiler: Compiler, expr: Guarded) -> Node:
    if expr.equivalent is not None:
        return compiler.compile(expr.equivalent)
    build: Any = _sum if isinstance(expr.operation, sp.Sum) else _integral
    node = build(compiler, expr.operation, expr.majorant)
    if not expr.ends:
        return node
    time, at_zero = map(compiler.compile, expr.ends[:2])
    return lambda point: (at_zero if is_zero(time(point)) else node)(point)


def _outermost(operation: sp.Expr) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    *inner, outer = operation.limits
    if len(outer) != 3:
        raise ModelError(f"the integral over {outer[0]} has no limits; give both")
    return (operation.func(operation.function, *inner) if inner else operation.function, *outer)


def _tail_at(compiler: Compiler, expr: sp.Expr, x: sp.Symbol) -> Callable[[Point], Tail]:
    """For each point, the tail bound of `expr` in x, with the exact values filled in."""
    symbols = sorted(expr.free_symbols - {x}, key=sp.default_sort_key)
    slots = [compiler.slot(symbol) for symbol in symbols]

    previous: dict[sp.Symbol, fmpq] = {}
    undecidable: set[frozenset[sp.Symbol]] = set()

    def at(point: Point) -> Tail:
        values = {symbol: point[slot] for symbol, slot in zip(symbols, slots, strict=True)}
        exact = {s: v for s, v in values.items() if isinstance(v, fmpq)}
        moved = {s for s, v in exact.items() if v != previous.get(s, v) and s.is_positive and v > 0}
        previous.update(exact)

        @cache
        def analysed(symbolic: frozenset[sp.Symbol]) -> Tail:
            filled = {s: from_fmpq(v) for s, v in exact.items() if s not in symbolic}
            large = explosive(expr, filled)
            filled = {s: v for s, v in filled.items() if s not in large}
            rest = tuple(s for s in symbols if s not in filled)
            bound = tail_bound(expr.xreplace(filled), x, rest)
            return lambda start: bound(start, *(values[s] for s in rest))

        def tail(start: arb) -> Ball:
            # In a sweep over one symbol, one analysis with that symbol left in serves every point.
            if len(moved) == 1 and (key := frozenset(moved)) not in undecidable:
                try:
                    if (rest := analysed(key)(start)).is_finite():
                        return rest
                except UnsupportedError:
                    undecidable.add(key)
            return analysed(frozenset())(start)

        return tail

    return at


def _whole(value: Value) -> int | None:
    if isinstance(value, fmpq) and not is_integer(value):
        raise ModelError(f"a limit of a sum is {value}; it must be a whole number")
    return int(value.p) if isinstance(value, fmpq) else None


@builds(sp.Sum)
def _sum(compiler: Compiler, expr: sp.Sum, majorant: sp.Expr | None = None) -> Node:
    body, k, low, high = _outermost(expr)
    if low is -sp.oo:
        mirrored = sp.Sum(body.xreplace({k: -k}), (k, 1 if high is sp.oo else -high, sp.oo))
        return compiler.compile(mirrored + (sp.Sum(body, (k, 0, high)) if high is sp.oo else 0))
    term, slot, first = compiler.compile(body), compiler.slot(k), compiler.compile(low)
    last = None if high is sp.oo else compiler.compile(high)
    tail_at = _tail_at(
        compiler, (body if majorant is None else majorant).xreplace({k: _INDEX}), _INDEX
    )
    closed_form = cache(lambda: None if (c := closed_sum(expr)) is None else compiler.compile(c))
    # When only the upper limit moves, as in a nested sum, go on from the last partial sum.
    partial_sums: Any = compiler.remember(lambda point: [fmpq()], sp.Sum(body, (k, low, sp.oo)))

    def evaluate(point: Point) -> Value:
        start, stop = _whole(first(point)), last and _whole(last(point))
        if start is None or (last and stop is None):
            return UNKNOWN
        inner = dict(point)

        def summand(n: int) -> Value:
            inner[slot] = fmpq(n)
            return term(inner)

        if stop is not None and (majorant is None or stop - start < _SHORT_SUM):
            _check_length(stop - start)
            if stop < start:  # SymPy's convention, which keeps sums additive in their limits
                return -sum(map(summand, range(stop + 1, start)), fmpq())
            totals = partial_sums(point)
            for n in range(start + len(totals) - 1, stop + 1):
                totals.append(totals[-1] + summand(n))
            return totals[stop - start + 1]
        try:
            return quadrature.bounded_sum(summand, start, stop, tail_at(point))
        except (SlowConvergence, Undecidable):
            if (fallback := closed_form()) is None:
                raise
            return fallback(point)

    return evaluate


@builds(sp.Product)
def _product(compiler: Compiler, expr: sp.Product) -> Node:
    body, k, low, high = _outermost(expr)
    factor, slot = compiler.compile(body), compiler.slot(k)
    first, last = compiler.compile(low), compiler.compile(high)

    def evaluate(point: Point) -> Value:
        start, stop = _whole(first(point)), _whole(last(point))
        if start is None or stop is None or stop < start - 1:
            return UNKNOWN
        _check_length(stop - start)
        total: Value = fmpq(1)
        for n in range(start, stop + 1):
            total *= factor({**point, slot: fmpq(n)})
        return total

    return evaluate


def _check_length(terms: int) -> None:
    if abs(terms) > limits.TERMS:
        raise PrecisionError(f"the sum has {abs(terms)} terms; the limit is {limits.TERMS}")


@builds(sp.Integral)
def _integral(compiler: Compiler, expr: sp.Integral, majorant: sp.Expr | None = None) -> Node:
    body, x, low, high = _outermost(expr)
    if low is sp.oo or high is -sp.oo:
        return compiler.compile(-sp.Integral(body, (x, high, low)))
    if low is -sp.oo:
        mirrored = sp.Integral(body.xreplace({x: -x}), (x, 0 if high is sp.oo else -high, sp.oo))
        return compiler.compile(
            mirrored + (sp.Integral(body, (x, 0, high)) if high is sp.oo else 0)
        )
    body = fold_erfc(body)
    bound = body if majorant is None else majorant
    span = sp.S.One if high is sp.oo else (high - low) / 2
    # Each half is an integral over the distance from its end, which keeps a singular end exact.
    ray = _Ray(compiler, body, bound, x, low) if high is sp.oo else None
    halves = [ray or _Half(compiler, body, bound, x, low, span)]
    if not ray:
        halves.append(_Half(compiler, body, bound, x, high, -span))
    length = compiler.compile(span)

    def evaluate(point: Point) -> Value:
        if is_zero(step := length(point)):
            return fmpq()
        scale = max((half.scale(point, high is sp.oo) for half in halves), key=arb.mid)
        total = sum((half.towards_end(point, scale) for half in halves), acb())
        if ray:
            total += ray.towards_infinity(point, scale)
        return (total.real if total.imag.is_zero() else total) * step

    return evaluate


def _exponentials_outside(body: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """Write (a e^u + b)^p as e^(p u) (a + b e^-u)^p, where u grows with y.

    The two agree on the real line, but the first has a cut wherever Im u passes pi, which would
    keep every step of the quadrature short.
    """

    def rewritten(base: sp.Expr, p: sp.Expr) -> sp.Expr:
        growing = [e for e in base.atoms(sp.exp) if e.exp.is_real and e.exp.diff(y).is_positive]
        if len(growing) == 1:
            w, u = sp.Dummy(), growing[0].exp
            linear = base.xreplace({growing[0]: w})
            if not (a := linear.diff(w)).has(w):
                return sp.exp(p * u) * (a + linear.xreplace({w: 0}) * sp.exp(-u)) ** p
        return base**p

    return body.replace(
        lambda e: e.is_Pow and e.base.is_Add and not (e.exp.is_Integer and e.exp > 0),
        lambda e: rewritten(*e.args),
    )


class _Half:
    """The integral over y in (0, 1) of body(end + span * y)."""

    def __init__(
        self,
        compiler: Compiler,
        body: sp.Expr,
        bound: sp.Expr,
        x: sp.Symbol,
        end: sp.Expr,
        span: sp.Expr,
    ) -> None:
        self._y = y = sp.Dummy("y", positive=True)
        body, bound = (e.xreplace({x: end + span * y}) for e in (body, bound))
        self._body, self._slot = compiler.compile(body), compiler.slot(y)
        self._near = _tail_at(
            compiler, bound.xreplace({y: 1 / _DISTANCE}) / _DISTANCE**2, _DISTANCE
        )

    def _integrand(self, body: Node, point: Point) -> quadrature.Integrand:
        def f(y: acb, analytic: bool) -> Ball:
            analytic = analytic or point[ANALYTIC]
            where = y.real if y.imag.is_zero() and not analytic else y
            try:
                return ball(body({**point, ANALYTIC: analytic, self._slot: where}))
            except Undefined:
                return UNKNOWN

        return f

    def scale(self, point: Point, unbounded: bool) -> arb:
        """A guess at the size of the integral; it steers the tolerance and proves nothing."""
        f, largest = self._integrand(self._body, point), arb(0)
        for exponent in (
            -64,
            -32,
            -16,
            -8,
            -4,
            -2,
            -1,
            0,
            *((1, 2, 4, 8, 16) if unbounded else ()),
        ):
            y = arb(2) ** exponent
            size = (f(acb(y), False) * y).abs_lower()
            largest = size if size.is_finite() and size > largest else largest
        return largest / 64

    def towards_end(self, point: Point, scale: arb) -> acb:
        f, tolerance = self._integrand(self._body, point), scale * arb(2) ** -ctx.prec
        if f(acb(disc(arb(2) ** -12, acb())), True).is_finite():
            return quadrature.segment(f, fmpq(), fmpq(1), tolerance)
        return quadrature.outwards(
            lambda a, b, tolerance: quadrature.segment(f, 1 / b, 1 / a, tolerance),
            self._near(point),
            scale,
        )


class _Ray(_Half):
    """The integral of body(end + y) over y in (1, oo) too."""

    def __init__(
        self, compiler: Compiler, body: sp.Expr, bound: sp.Expr, x: sp.Symbol, end: sp.Expr
    ) -> None:
        super().__init__(compiler, body, bound, x, end, sp.S.One)
        shifted = body.xreplace({x: end + self._y})
        self._far_body = compiler.compile(_exponentials_outside(shifted, self._y))
        # Far out, a shift would only blur the bound: exp(sqrt(y + 1)) has no exact scale.
        offset = end if end.is_Rational and end > 0 else sp.S.Zero
        self._offset = to_fmpq(offset)
        self._far = _tail_at(compiler, bound.xreplace({x: end - offset + _DISTANCE}), _DISTANCE)

    def towards_infinity(self, point: Point, scale: arb) -> acb:
        f, tail = self._integrand(self._far_body, point), self._far(point)
        return quadrature.outwards(
            lambda a, b, tolerance: quadrature.segment(f, a, b, tolerance),
            lambda y: tail((y + self._offset).lower()),
            scale,
        )


@builds(Crossing)
def _crossing(compiler: Compiler, expr: Crossing) -> Node:
    excess, slot = compiler.compile(expr.body - expr.level), compiler.slot(expr.variable)
    level = compiler.compile(expr.level)

    def evaluate(point: Point) -> Value:
        if point[ANALYTIC]:
            return UNKNOWN
        if (q := real_part_of_real(level(point))) <= 0 or q >= 1:
            raise Undefined
        return roots.crossing(lambda x: arb(real_part_of_real(excess({**point, slot: x}))))

    return evaluate


@builds(SpacedVolume)
def _spaced_volume(compiler: Compiler, expr: SpacedVolume) -> Node:
    k, t, delta, intensity = expr.args
    count = compiler.compile(k)
    explicit = cache(lambda n: compiler.compile(spaced_volume(n, delta, intensity)(t)))  # type: ignore[misc]
    return lambda point: explicit(int(count(point)))(point)


@builds(sp.Limit)
def _limit(compiler: Compiler, expr: sp.Limit) -> Node:
    slots = {symbol: compiler.slot(symbol) for symbol in expr.free_symbols}

    def evaluate(point: Point) -> Value:
        body, x, where, side = expr.args
        if not all(isinstance(point[slot], fmpq) for slot in slots.values()):
            return UNKNOWN
        values = {symbol: from_fmpq(point[slot]) for symbol, slot in slots.items()}
        from_right = str(side) == "+" or where.is_infinite
        value = (
            endpoints.limit(body.xreplace(values), x, where.xreplace(values))
            if from_right
            else None
        )
        if value is None:
            raise Undecidable(f"the limit at {where} was not found")
        return program(value)()

    return evaluate
