"""Evaluate integrals: FLINT's certified rule inside, and a tail at each singular or far end."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.errors import UnsupportedError
from symshock.evaluation import breakpoints
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds, cost
from symshock.evaluation.constants import Blurred
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.scalar_functions import Undefined, is_zero, real_part_of_real
from symshock.evaluation.substitution import Operation, substitute
from symshock.evaluation.tails import Source, Tails
from symshock.functions.base import bound_variable
from symshock.functions.mittag_leffler import fold_erfc
from symshock.numeric import quadrature, work
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Value,
    argument_bits,
    ball,
    disc,
    is_finite,
    is_wide,
    log_of,
    precision,
    realized,
)
from symshock.numeric.quadrature import Goal, Integrand, SlowConvergence

_SAMPLES = (fmpq(1, 257), fmpq(2, 11), fmpq(7, 13), fmpq(14, 17), fmpq(256, 257))
_SPARE_BITS = 10
_NEARBY = disc(arb(2) ** -60, acb())
_FARTHEST_START = arb(2) ** 100_000


class _Function:
    """An expression as an integrand in one of its symbols."""

    def __init__(self, compiler: Compiler, body: sp.Expr, x: sp.Symbol) -> None:
        self._node, self._slot = compiler.compile(fold_erfc(body)), compiler.slot(x)
        self._price = cost(body, x) + 10

    def at(self, point: Point) -> Integrand:
        def f(x: acb, analytic: bool) -> Ball:
            work.spend(self._price)
            where = x if analytic else realized(x)
            flag = analytic or point[ANALYTIC]
            try:
                return ball(self._node({**point, ANALYTIC: flag, self._slot: where}))
            except Undefined:
                return UNKNOWN
            except (SlowConvergence, Undecidable):
                if analytic or is_wide(x):  # an inner operation may still do on a smaller ball
                    return UNKNOWN
                raise

        return f


def _is_regular(f: Integrand, x: Value, span: Value | int = 1) -> bool:
    """A guess that chooses the method; either one checks its own steps."""
    return bool(f(x + _NEARBY / ball(span).abs_upper().max(arb(1)), True).is_finite())


def _goal(f: Integrand, inputs: list[Value]) -> Goal | None:
    """From a few values on (0, 1). Inputs that are regions leave only a few bits to be had."""
    values = [f(acb(y), False) for y in _SAMPLES]
    finite = [value for value in values if value.is_finite()]
    blurred = any(not isinstance(v, fmpq) and v.rel_accuracy_bits() < ctx.prec // 2 for v in inputs)
    if not finite or (blurred and len(finite) < len(values)):
        return None
    weights = [y * (1 - y) for y, value in zip(_SAMPLES, values, strict=True) if value.is_finite()]
    size, noise = (
        sum((part(value) * w for value, w in zip(finite, weights, strict=True)), arb()).mid()
        for part in (lambda value: value.abs_upper(), lambda value: value.rad())
    )
    if not blurred or noise == 0:
        return Goal(ctx.prec - _SPARE_BITS, size / 16)
    return Goal(min(int(1.5 * (log_of(size) - log_of(noise))) + 4, ctx.prec - _SPARE_BITS), size)


class _Bounded(Source):
    """The integral of a bounded f over (0, 1/X)."""

    def __init__(self, f: Integrand) -> None:
        self._f = f

    def __call__(self, start: fmpq, tolerance: arb) -> Value:
        rest = self._f(acb(arb(1 / start).union(arb())), False) / start
        if not rest.is_finite() and start > 2**64:
            raise Undecidable("the integrand is not known to be bounded at an end")
        return rest if rest.rad() <= tolerance else UNKNOWN


class _End:
    """The integral over y in (0, 1) of body(end + span y), in pieces that shrink towards 0.

    The distance from the end is the variable, so that a singular end stays exact.
    """

    def __init__(self, compiler: Compiler, integral: Operation, end: sp.Expr, span: sp.Expr):
        y = bound_variable("y", integral.expr(), positive=True)
        near = substitute(integral.body, {integral.variable: end + span * y})
        self._function = _Function(compiler, near, y)
        far = integral.with_body({integral.variable: end + span / y})
        majorant = None if far.majorant is None else far.majorant / y**2
        self._tails = Tails(compiler, far.body / y**2, majorant, y)

    def __call__(self, point: Point, goal: Goal) -> Value:
        f = self._function.at(point)
        return quadrature.outwards(
            lambda a, b, tolerance: quadrature.segment(f, 1 / b, 1 / a, tolerance, goal.bits),
            self._tails.at(point, [_Bounded(f)]),
            fmpq(1),
            goal,
        )


class _Finite:
    def __init__(self, compiler: Compiler, integral: Operation) -> None:
        _, body, x, low, high, _ = integral
        self._function = _Function(compiler, body, x)
        self._low, self._span = compiler.compile(low), compiler.compile(high - low)
        self._slots = [compiler.slot(symbol) for symbol in integral.expr().free_symbols]
        self._ends = [
            cache(lambda: _End(compiler, integral, low, (high - low) / 2)),
            cache(lambda: _End(compiler, integral, high, (low - high) / 2)),
        ]

    def __call__(self, point: Point) -> Value:
        fine = precision(argument_bits(ctx.prec + 16))
        with fine:
            low, span, along = self._low(point), self._span(point), self._function.at(point)
        if is_zero(span) or not is_finite(low + span):
            return fmpq() if is_zero(span) else UNKNOWN

        def f(y: acb, analytic: bool) -> Ball:
            with fine:
                x = low + span * y
            return along(x, analytic)

        if (goal := _goal(f, [point[slot] for slot in self._slots])) is None:
            return UNKNOWN
        singular = [not _is_regular(f, fmpq(y), span) for y in (0, 1)]
        first, last = fmpq(int(singular[0]), 2), 1 - fmpq(int(singular[1]), 2)
        total = acb()
        if first < last:
            total += quadrature.segment(f, first, last, goal.tolerance(total), goal.bits)
        for end, wanted in zip(self._ends, singular, strict=True):
            if wanted and total.is_finite():
                total += end()(point, goal._replace(scale=goal.scale.max(total.abs_lower()))) / 2
        return realized(total * span)


class _Ray:
    """From a finite start up to a whole number, and from there in pieces that grow."""

    def __init__(self, compiler: Compiler, integral: Operation) -> None:
        cut, further = (bound_variable(name, integral.expr(), positive=True) for name in "cd")
        self._low, self._cuts = (
            compiler.compile(integral.low),
            [*map(compiler.slot, (cut, further))],
        )
        self._near = compile_integral(compiler, integral._replace(high=cut))
        far = integral.over("y", positive=True)
        self._function = _Function(
            compiler, _exponentials_outside(far.body, far.variable), far.variable
        )
        self._tails = Tails(compiler, far.body, far.majorant, far.variable)
        self._slots = [compiler.slot(symbol) for symbol in integral.expr().free_symbols]
        self._by_steps = None
        if breakpoints.staircase(far):
            self._by_steps = compile_integral(compiler, far._replace(low=cut, high=further))

    def __call__(self, point: Point) -> Value:
        low = ball(self._low(point))
        if not abs(low) < _FARTHEST_START:
            return UNKNOWN
        if not (point[ANALYTIC] or low.imag.is_zero()):
            raise UnsupportedError("an integral to infinity must start on the real line")
        cut = fmpq(max(low.real.upper().ceil().upper().fmpq(), 0) + 1)
        if not is_finite(near := self._near({**point, self._cuts[0]: cut})):
            return UNKNOWN
        f = self._function.at(point)
        goal = _goal(lambda y, flag: f(cut * (1 + 3 * y), flag), [point[s] for s in self._slots])
        if goal is None:
            return UNKNOWN

        def piece(a: fmpq, b: fmpq, tolerance: arb) -> Value:
            if self._by_steps:
                return self._by_steps({**point, **dict(zip(self._cuts, (a, b), strict=True))})
            return quadrature.segment(f, a, b, tolerance, whole.bits)

        whole = goal._replace(scale=goal.scale.max(ball(near).abs_lower()))
        return realized(near + quadrature.outwards(piece, self._tails.at(point), cut, whole))


def _exponentials_outside(body: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """Write (a e^u + b)^p as e^(p u) (a + b e^-u)^p, where u grows with y.

    The two agree on the real line, but the first has a cut wherever Im u passes pi, which would
    keep every step of the quadrature short.
    """
    table = {}
    for power in body.atoms(sp.Pow):
        base, p = power.args
        if not base.is_Add or (p.is_Integer and p > 0) or not base.has(sp.exp):
            continue
        growing = [e for e in base.atoms(sp.exp) if e.exp.is_real and e.exp.diff(y).is_positive]
        if len(growing) == 1:
            w, u = sp.Dummy(), growing[0].exp
            if line := breakpoints.line(substitute(base, {growing[0]: w}), w):
                table[power] = sp.exp(p * u) * (line[0] - line[0] * line[1] * sp.exp(-u)) ** p
    return substitute(body, table)


def _pieces(compiler: Compiler, integral: Operation) -> Node:
    """An integral from a finite start, cut at the first singular point found inside."""
    if (cases := breakpoints.split(integral)) is not None:
        return compiler.compile(cases)
    _, body, x, low, high, _ = integral
    whole: Node = (_Ray if high is sp.oo else _Finite)(compiler, integral)
    if not (
        candidates := [c for c in breakpoints.singular_points(body, x) if c not in (low, high)]
    ):
        return whole
    function, ends = _Function(compiler, body, x), [compiler.compile(end) for end in (low, high)]

    @cache
    def halves(c: sp.Expr) -> list[Node]:
        return [_pieces(compiler, integral._replace(**{end: c})) for end in ("high", "low")]

    def evaluate(point: Point) -> Value:
        a = real_part_of_real(ends[0](point))
        b = arb.pos_inf() if high is sp.oo else real_part_of_real(ends[1](point))
        for c in candidates:
            try:
                where = compiler.compile(c)(point)
            except Undefined:
                continue
            inside = a < (place := ball(where).real) < b or b < place < a
            on_path = point[ANALYTIC] or not isinstance(where, acb)
            if inside and on_path and not _is_regular(function.at(point), where):
                return sum((half(point) for half in halves(c)), fmpq())
        return whole(point)

    return evaluate


def _is_odd(integral: Operation) -> bool:
    fresh = breakpoints.over_fresh_variable(integral)
    return bool(fresh.body + fresh.mirrored().body == 0)


def _oriented(compiler: Compiler, integral: Operation) -> Node:
    low, high = integral.low, integral.high
    if low == high or integral.body == 0:
        return lambda point: fmpq()
    if low is sp.oo or high is -sp.oo:
        forwards = _oriented(compiler, integral._replace(low=high, high=low))
        return lambda point: -forwards(point)
    if low == -high and _is_odd(integral):
        half = _oriented(compiler, integral._replace(low=sp.S.Zero))
        return lambda point: fmpq() if is_finite(half(point)) else UNKNOWN
    if low is not -sp.oo:
        return _pieces(compiler, breakpoints.over_fresh_variable(integral))
    if high is not sp.oo:
        return _oriented(compiler, breakpoints.over_fresh_variable(integral).mirrored())
    left, right = (
        _oriented(compiler, integral._replace(**{e: sp.S.Zero})) for e in ("high", "low")
    )
    return lambda point: left(point) + right(point)


def compile_integral(compiler: Compiler, integral: Operation) -> Node:
    """The analysis waits for the first value, which most cases of an integral never have."""
    node: Callable[[], Node] = cache(lambda: _oriented(compiler, integral))

    def evaluate(point: Point) -> Value:
        with work.allowance(ctx.prec):
            try:
                return node()(point)
            except Blurred:
                return UNKNOWN

    return evaluate


@builds(sp.Integral)
def _integral(compiler: Compiler, expr: sp.Integral) -> Node:
    return compile_integral(compiler, Operation.of(expr))
