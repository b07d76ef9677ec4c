"""Evaluate sums and products."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock import limits
from symshock.errors import ModelError, PrecisionError
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds, cost
from symshock.evaluation.constants import Blurred
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.scalar_functions import integer_power, log
from symshock.evaluation.substitution import Operation
from symshock.evaluation.tails import Tails
from symshock.numeric import work
from symshock.numeric.balls import UNKNOWN, Value, ball, is_integer, is_wide
from symshock.numeric.quadrature import SlowConvergence, Tail, bounded_sum, shortened
from symshock.reduction.generating_functions import closed_sum

_SHORT_SUM = 400
_LONG_SUM = 20_000

Term = Callable[[int], Value]


def _whole(value: Value) -> int | None:
    if isinstance(value, arb) and value.is_exact() and abs(value) < 2**1000:
        value = value.fmpq()
    if not is_integer(value) and (isinstance(value, fmpq) or not value.contains_integer()):
        raise ModelError(f"a limit of a sum is {value}; it must be a whole number")
    return int(value.p) if isinstance(value, fmpq) else None


def _check_length(terms: int) -> None:
    if abs(terms) > limits.TERMS:
        raise PrecisionError(f"the sum has {abs(terms)} terms; the limit is {limits.TERMS}")


class _Range:
    """A sum or a product from a finite start. Its index knows only what the range says."""

    def __init__(self, compiler: Compiler, operation: Operation) -> None:
        low = operation.low
        ahead = operation.high is sp.oo and low.is_integer and low.is_positive
        operation = operation.over("k", integer=True, **({"positive": True} if ahead else {}))
        self._compiler, self._operation = compiler, operation
        self._first = compiler.compile(operation.low)
        self._last = None if operation.high is sp.oo else compiler.compile(operation.high)
        body, k = operation.body, operation.variable
        self._slot, self._slots = (
            compiler.slot(k),
            list(map(compiler.slot, body.free_symbols - {k})),
        )
        # In a sweep or under an integral, the factors that hold the index alone are kept.
        factors = sp.Mul.make_args(body) if self._slots else ()
        alone = [factor for factor in factors if factor.free_symbols == {k}]
        rest = sp.Mul(*(f for f in factors if f not in alone)) if alone else body
        self._weight, self._body = compiler.compile(sp.Mul(*alone)), compiler.changing(rest)
        kept: Callable[[int], dict[int, Value]] = lru_cache(maxsize=4)(lambda bits: {})
        self._weights = kept if alone else None
        self._prices = max(cost(rest, k) - 1, 1), cost(sp.Mul(*alone), k)
        self._usual_length = _SHORT_SUM

    def __call__(self, point: Point) -> Value:
        start, stop = _whole(self._first(point)), self._last and _whole(self._last(point))
        if start is None or (self._last and stop is None):
            return UNKNOWN
        inner, reached = dict(point), start
        weights = self._weights(ctx.prec) if self._weights else None
        # A bound on a large region may take far more terms than a value; a smaller one will do.
        values = (point[slot] for slot in self._slots)
        region = point[ANALYTIC] and any(isinstance(v, acb) and is_wide(v) for v in values)
        patience = start + 2 * self._usual_length + 64 if region and stop is None else None

        def term(n: int) -> Value:
            nonlocal reached
            if n == patience:
                raise Blurred("the region is too large")
            if n % 8 == 0 or n == start:
                work.spend(8 * self._prices[0])
            inner[self._slot], reached = fmpq(n), n
            if weights is None:
                return self._body(inner)
            if (weight := weights.get(n)) is None:
                work.spend(self._prices[1])
                weight = self._weight(inner)
                if len(weights) < _LONG_SUM:
                    weights[n] = weight
            return weight * self._body(inner)

        with work.allowance(ctx.prec):
            try:
                total = self._total(point, term, start, stop)
            except Blurred:
                return UNKNOWN
        if not region:
            self._usual_length = max(reached - start, self._usual_length * 7 // 8)
        return total

    def _total(self, point: Point, term: Term, start: int, stop: int | None) -> Value:
        raise NotImplementedError

    def _far(self, summand: Callable[[sp.Expr], sp.Expr]) -> Tails:
        far = self._operation.over("n", integer=True, positive=True)
        return Tails(self._compiler, summand(far.body), far.majorant, far.variable)


class _Sum(_Range):
    def __init__(self, compiler: Compiler, operation: Operation) -> None:
        super().__init__(compiler, operation)
        self._tails = cache(lambda: self._far(lambda body: body))
        self._is_nested = operation.majorant is None and operation.body.has(sp.Sum, sp.Integral)
        self._closed = cache(lambda: closed_sum(operation._replace(majorant=None).expr()))
        # When only the upper limit moves, as in a nested sum, go on from the last partial sum.
        endless = operation._replace(high=sp.oo, majorant=None).expr()
        self._partial_sums = compiler.remember(lambda point: [fmpq()], endless)

    def _total(self, point: Point, term: Term, start: int, stop: int | None) -> Value:
        if stop is None:
            return self._endless(point, term, start)
        if stop < start:  # SymPy's convention, which keeps sums additive in their limits
            _check_length(stop - start)
            return -sum(map(term, range(stop + 1, start)), fmpq())
        if stop - start >= (_LONG_SUM if self._operation.majorant is None else _SHORT_SUM):
            try:
                return bounded_sum(term, start, stop, self._up_to(point, stop))
            except (SlowConvergence, Undecidable):
                pass
        _check_length(stop - start)
        totals = self._partial_sums(point)
        for n in range(start + len(totals) - 1, stop + 1):
            totals.append(shortened(totals[-1] + term(n)))
        return totals[stop - start + 1]

    def _endless(self, point: Point, term: Term, start: int) -> Value:
        try:
            tail = self._tails().at(point)
            if self._is_nested:  # its terms are dear, so learn early whether the tail has a bound
                tail(fmpq(max(start, 0) + 16), arb())
            return bounded_sum(term, start, None, tail)
        except (SlowConvergence, Undecidable) as error:
            if isinstance(error, Blurred) or (closed := self._closed()) is None:
                raise
            try:
                return self._compiler.compile(closed)(point)
            except ArithmeticError:  # it is undefined where the sum diverges
                raise error from None

    def _up_to(self, point: Point, stop: int) -> Tail:
        if self._operation.majorant is not None:
            return self._tails().bounds(point)
        near, far = (self._tails().at(point, continued=True) for _ in range(2))

        def between(start: fmpq, tolerance: arb) -> Value:
            rest = ball(near(start, tolerance))
            return rest - far(fmpq(stop + 1), tolerance) if rest.is_finite() else UNKNOWN

        return between


class _Product(_Range):
    def __init__(self, compiler: Compiler, operation: Operation) -> None:
        super().__init__(compiler, operation)
        self._tails = cache(lambda: self._far(lambda body: sp.log(body, evaluate=False)))

    def _total(self, point: Point, term: Term, start: int, stop: int | None) -> Value:
        if stop is not None and stop < start - 1:  # SymPy's convention again
            return integer_power(self._total(point, term, stop + 1, start - 1), -1)
        head: Value = fmpq(1)
        if stop is not None:
            _check_length(stop - start)
            for n in range(start, stop + 1):
                head = shortened(head * term(n))
            return head

        def logarithm(n: int) -> Value:
            nonlocal head
            if ball(factor := term(n)).real > 0.25:
                return log(factor, False)
            head = shortened(head * factor)
            return fmpq()

        exponent = bounded_sum(logarithm, start, None, self._tails().at(point))
        return head * ball(exponent).exp()


def compile_sum(compiler: Compiler, operation: Operation) -> Node:
    """A sum or a product."""
    is_sum = operation.kind is sp.Sum
    if operation.low is sp.oo or operation.high is -sp.oo:
        raise ModelError(f"the index runs from {operation.low} to {operation.high}; swap them")
    if operation.low is not -sp.oo:
        return (_Sum if is_sum else _Product)(compiler, operation)
    operation = operation.over("k", integer=True)
    if operation.high is not sp.oo:
        return compile_sum(compiler, operation.mirrored())
    left = compile_sum(compiler, operation._replace(high=sp.S.NegativeOne))
    right = compile_sum(compiler, operation._replace(low=sp.S.Zero))
    return lambda point: left(point) + right(point) if is_sum else left(point) * right(point)


@builds(sp.Sum, sp.Product)
def _sum(compiler: Compiler, expr: sp.Sum | sp.Product) -> Node:
    return compile_sum(compiler, Operation.of(expr))
