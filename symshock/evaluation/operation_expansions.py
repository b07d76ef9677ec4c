"""The expansion of an inner sum, product or integral."""

from __future__ import annotations

from functools import reduce
from operator import add, mul
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.evaluation.constants import (
    Blurred,
    expr_of,
    magnitude,
    rational_bound,
    value_of,
)
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import Expander, expands
from symshock.evaluation.expansions import Expansion, TooEarly, TooShort, trend
from symshock.evaluation.scales import LOGARITHM, POWER, Monomial, rates_of
from symshock.evaluation.substitution import Operation, substitute
from symshock.functions.base import bound_variable
from symshock.numeric.balls import ball
from symshock.numeric.quadrature import SlowConvergence

_MOST_TERMS = 8
_LONGEST_WRITTEN_OUT = 200


class _Primitive(NamedTuple):
    """From `start` to y the body adds up to `value`, give or take `offset`.

    If it `converges`, then from y on it adds up to -`value`.
    """

    value: Expansion
    start: fmpq
    offset: arb
    converges: bool


def _size(m: Monomial, y: Expansion) -> Expansion:
    """A bound of |m(y)|."""
    size = y.ring.error(arb(1), True)
    for (q, r), c in rates_of(m).items():
        rate = rational_bound(value_of(c))
        if (q, r) in (POWER, LOGARITHM):
            size *= (y if (q, r) == POWER else y.log()) ** rate
        elif rate:
            size *= (y**q * y.log() ** r * rate).exp()
    return size


def _primitive(outer: Expander, body: sp.Expr, variable: sp.Symbol, y: Expansion) -> _Primitive:
    """For a real y that tends to infinity."""
    if not (y.real and y.sign() > 0):
        raise Undecidable("a limit of a sum or an integral does not tend to +oo")
    if not (least := 1 / (y**-1).bound()) > 4:
        raise TooEarly("a limit of a sum or an integral is small yet")
    start = least.lower().min(arb(2) ** 4096).floor().lower().fmpq()
    ring, x, discrete = outer.ring, arb(start), bool(variable.is_integer)
    f = Expander(outer.compiler, outer.point, variable, x, ring.order).of(body)
    value, offset, converges = ring.term(fmpq()), arb(), True

    bounded = dict(f.errors)
    for m, c in f.terms.items():
        power = value_of(rates_of(m)[POWER] + 1)
        if not discrete and m[0].is_plain and LOGARITHM not in m[0].rates and power != 0:
            value += y**power * c * (1 / power)
            offset += magnitude(c) * x ** arb(power) / abs(power)
            converges &= power < 0
        else:
            bounded[m] = magnitude(c) + bounded.get(m, 0)
    for m, size in bounded.items():
        if m[0].trend(m[1] + 1) < 0:  # as in `Scale.tail`, from y on
            if not (excess := -m[0].slope(m[1], x) - 1) > 0:
                raise TooEarly("a term does not fall yet")
            value += _size(m, y) * y * ring.error((size * (1 / excess + discrete)).upper(), f.real)
            offset += size * m[0].tail(m[1], x, discrete)
            continue
        converges = False
        if trend(m) <= 0:
            value += y * ring.error((size * f.ring.supremum(m)).upper(), f.real)
        else:  # a term that rises is largest at the end
            inverse = f.ring.over(f.ring.one, m)
            if not inverse[0].slope(inverse[1], x) <= 0:
                raise TooEarly("a term does not rise yet")
            value += _size(m, y) * y * ring.error(size.upper(), f.real)
    return _Primitive(Expansion(ring, value.terms, value.errors, f.real), start, offset, converges)


class _Antiderivative:
    """The sum or the integral of a body that is free of x, between limits that move with x."""

    def __init__(self, expander: Expander, operation: Operation) -> None:
        self._expander, self._operation = expander, operation
        self._discrete = operation.kind is sp.Sum

    def _between(self, low: sp.Expr, high: sp.Expr) -> Expansion:
        return self._expander.of(self._operation._replace(low=low, high=high).expr())

    def _far(self, y: Expansion) -> _Primitive:
        whole = {"integer": True} if self._discrete else {}
        far = self._operation.over("j", positive=True, **whole)
        return _primitive(self._expander, far.body, far.variable, y)

    def _near(self, c: sp.Expr, distance: Expansion) -> Expansion:
        """The integral from c to c + distance."""
        side, (_, body, x, *_) = distance.sign(), self._operation
        y = bound_variable("j", body, c, positive=True)
        turned = substitute(body, {x: c + side / y}) / y**2
        primitive = _primitive(self._expander, turned, y, (distance * side) ** -1)
        if not primitive.converges:
            raise Undecidable("an integral may diverge at a moving limit")
        return primitive.value * -side

    def _anchored(self, end: sp.Expr) -> tuple[sp.Expr, Expansion]:
        """A fixed place, and the sum or the integral from there to `end`."""
        expander = self._expander
        if not expander.varies(end):
            return end, expander.ring.term(fmpq())
        c, u = (y := expander.of(end)).centred()
        if u.vanishes() and not self._discrete and u.real:
            return expr_of(c), self._near(expr_of(c), u)
        if u.trend() <= 0:
            raise Undecidable("a limit of a sum or an integral wavers")
        value, start, offset, converges = self._far(y)
        if converges:
            return sp.oo, value
        # A sum is only bounded, so it does not matter on which side its end terms fall.
        return from_fmpq(start), value + expander.ring.error(offset.upper(), value.real)

    def expansion(self) -> Expansion:
        (low, before), (high, after) = map(self._anchored, self._operation[3:5])
        if low == high and (low is sp.oo or not self._discrete):
            return after - before
        if low is sp.oo or (self._discrete and self._expander.varies(self._operation.low)):
            raise Undecidable("the growth of the sum or integral is unknown")
        if self._discrete and high is not sp.oo:
            if high > 10_000:
                raise Undecidable("the growth of the sum is unknown")
            high -= 1
        return self._between(low, high) + after - before


def _written_out(expander: Expander, operation: Operation) -> Expansion | None:
    """A sum or a product of a few terms."""
    if sp.oo in (operation.high, -operation.low):
        return None
    low, high = map(expander.whole, (operation.low, operation.high))
    if low is None or high is None or not -1 <= high - low < _LONGEST_WRITTEN_OUT:
        return None
    table = ({operation.variable: sp.Integer(n)} for n in range(low, high + 1))
    terms = (expander.of(substitute(operation.body, values)) for values in table)
    join, empty = (add, 0) if operation.kind is sp.Sum else (mul, 1)
    return reduce(join, terms, expander.ring.term(fmpq(empty)))


def _by_largest_value(expander: Expander, integral: Operation) -> Expansion:
    """The length of a finite range, times a bound that holds for the whole range as one ball."""
    if sp.oo in (integral.high, -integral.low):
        raise Undecidable("the growth of the integral is unknown")
    ring, ends = expander.ring, [ball(value_of(expander.number(e))) for e in integral[3:5]]
    place = {expander.compiler.slot(integral.variable): ends[0].union(ends[1])}
    inner = Expander(expander.compiler, expander.point | place, expander.x, ring.start, ring.order)
    try:
        f = inner.of(integral.body)
    except Blurred:
        raise Undecidable("the growth of the integral is unknown") from None
    total, length = ring.term(fmpq()), abs(ends[1] - ends[0])
    real = f.real and all(isinstance(end, arb) for end in ends)
    for m, size in f.modulus().errors.items():
        rates = {key: rational_bound(value_of(c)) for key, c in rates_of(m).items()}
        total += ring.error((size * length).abs_upper(), real, ring.monomial(rates))
    return total


def _by_factors(expander: Expander, operation: Operation) -> Expansion | None:
    body = operation.body
    if expander.varies(body.as_independent(operation.variable, as_Add=False)[1]):
        body = sp.expand(body, multinomial=False, log=False)
    terms = sp.Add.make_args(body) if expander.varies(body) else [body]
    factors = [term.as_independent(operation.variable, as_Add=False) for term in terms]
    if len(terms) > _MOST_TERMS or any(expander.varies(inner) for _, inner in factors):
        return None
    total = expander.ring.term(fmpq())
    for outer, inner in factors:
        part = _Antiderivative(expander, operation._replace(body=inner))
        total += expander.of(outer) * part.expansion()
    return total


@expands(sp.Sum, sp.Product, sp.Integral)
def _operation(expander: Expander, expr: sp.Sum | sp.Product | sp.Integral) -> Expansion | None:
    discrete = not isinstance(expr, sp.Integral)
    operation = Operation.of(expr).over("i", **{"integer" if discrete else "real": True})
    if not all(end.is_extended_real for end in (operation.low, operation.high)):
        return None
    fixed = not (expander.varies(operation.low) or expander.varies(operation.high))
    if discrete and fixed and (found := _written_out(expander, operation)) is not None:
        return found
    try:
        return expander.regular(expr)
    except (TooEarly, TooShort):
        raise
    except (Undecidable, SlowConvergence):
        pass
    if not isinstance(expr, sp.Product) and (found := _by_factors(expander, operation)) is not None:
        return found
    if fixed and not discrete:
        return _by_largest_value(expander, operation)
    raise Undecidable(f"the growth of {type(expr).__name__} is unknown")
