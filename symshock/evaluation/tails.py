"""The far end of every sum and integral: what is left out from X on, with a proven bound.

The term is expanded at infinity. `Scale.tail` bounds the remainder and the negligible terms, and
the other terms are summed or integrated here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.evaluation import special_functions as special
from symshock.evaluation.compiler import ANALYTIC, Compiler, Point
from symshock.evaluation.constants import Blurred, is_nonzero, magnitude, value_of
from symshock.evaluation.envelope_bounds import envelope_bound
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import Expander
from symshock.evaluation.expansions import Expansion, Ring, TooEarly, TooShort, trend
from symshock.evaluation.scalar_functions import is_zero
from symshock.evaluation.scales import LINEAR, LOGARITHM, POWER, Key, Monomial, Scale, rates_of
from symshock.numeric import work
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc, is_finite, is_wide
from symshock.numeric.quadrature import Goal, SlowConvergence, Tail, outwards, segment

Terms = dict[Monomial, Value]

_CRUDE_ORDER = 2
_PATIENCE = 256
_CALLS_BEFORE_ANALYSIS = 24


def remainder(f: Expansion, start: fmpq, tolerance: arb, continued: bool = False) -> Value:
    """The sum or the integral of f from `start` on; `UNKNOWN` if the tolerance is not met.

    If it is `continued`, the sum of a power that diverges is Hurwitz's zeta function, or minus
    the digamma function. The difference of two such tails is still the sum between their starts.
    """
    ring, x = f.ring, arb(start)
    if not (f.terms or f.errors):
        return fmpq()
    if not (slack := _error(f, x)) <= tolerance:
        return UNKNOWN
    groups: dict[Scale, Terms] = {}
    for m, c in f.terms.items():
        bound = magnitude(c) * m[0].tail(m[1], x, ring.discrete)
        if not bound <= tolerance / 16 and (
            _has_closed_tail(ring, m) or (continued and _is_power(m))
        ):
            groups.setdefault(m[0], {})[m] = value_of(c)
        elif bound.is_finite() or is_nonzero(c):
            slack += bound
    if not slack <= 4 * tolerance:
        return UNKNOWN
    closed = _euler_maclaurin if ring.discrete else _integral
    total = sum((closed(ring, terms, x, tolerance) for terms in groups.values()), acb())
    total += disc(slack, acb())
    return total.real if f.real else total


def _error(f: Expansion, x: arb) -> arb:
    return sum((size * m[0].tail(m[1], x, f.ring.discrete) for m, size in f.errors.items()), arb())


def _exponent(scale: Scale) -> list[Key]:
    return [key for key in scale.rates if key not in (POWER, LOGARITHM)]


def _converges(m: Monomial) -> bool:
    """Absolutely."""
    rates = rates_of(m)
    if m[0].is_algebraic and ball(value_of(rates[POWER])).real == -1:
        return bool(ball(value_of(rates.get(LOGARITHM, fmpq()))).real < -1)
    return m[0].trend(m[1] + 1) < 0


def _is_simple(scale: Scale) -> bool:
    """Whether it is x^a log(x)^b exp(c x^q), which has an integral in closed form."""
    keys = _exponent(scale)
    return not keys or (len(keys) == 1 and keys[0][1] == 0)


def _has_closed_tail(ring: Ring, m: Monomial) -> bool:
    """Whether m converges, if only by oscillation, and its tail can be had at once."""
    if not (keys := _exponent(m[0])):
        return _converges(m)
    if not _is_simple(m[0]):  # its integral is still cheaper than its sum
        return ring.discrete and m[0].real and max(keys) < LINEAR and _converges(m)
    q, c = keys[0][0], ball(value_of(m[0].rates[keys[0]]))
    if (ring.discrete and q > 1) or c.contains(0):
        return False
    return trend(ring.times(m, ring.plain((1 - q, 0)))) < 0


def _is_power(m: Monomial) -> bool:
    return m[0].is_plain and LOGARITHM not in m[0].rates


def _check_convergence(f: Expansion, continued: bool) -> None:
    for m, c in f.terms.items():
        if continued and _is_power(m):
            continue
        if not (_converges(m) or _has_closed_tail(f.ring, m)) and is_nonzero(c):
            kind = "sum" if f.ring.discrete else "integral"
            raise SlowConvergence(f"the {kind} diverges, or oscillates in a way that has no bound")


def _at(terms: Terms, x: Ball) -> Ball:
    work.spend(20 + 3 * len(terms))
    values = {scale: scale.at(0, x) for scale in {scale for scale, _ in terms}}
    return sum((c * values[scale] * x**n for (scale, n), c in terms.items()), arb())


def _bound(terms: Terms, x: arb) -> arb:
    """Of the integral of the modulus."""
    return sum((abs(ball(c)) * m[0].tail(m[1], x, False) for m, c in terms.items()), arb())


def _derivative(ring: Ring, terms: Terms, held: Key | None) -> Terms:
    """With the exponential factor of the key `held` taken as a constant."""
    result: Terms = {}
    steps = cache(lambda q, r: ring.plain((q - 1, r)))
    for m, c in terms.items():
        for (q, r), rate in rates_of(m).items():
            parts = [(-1, 1)] if (q, r) == LOGARITHM else [(r, q), (r - 1, r)]
            for logarithms, weight in parts if (q, r) != held and rate != 0 else ():
                if weight:
                    new = ring.times(m, steps(q, logarithms))
                    result[new] = c * value_of(rate) * weight + result.get(new, 0)
    work.spend(6 * len(result))
    return result


def _exponential_integral(order: Value, z: Value) -> Value:
    return special.RULES[sp.expint](order, z, False)


def _integral(ring: Ring, terms: Terms, x: arb, tolerance: arb) -> Value:
    """Of terms c x^a log(x)^b exp(rate x^q) that differ in a alone."""
    scale = next(iter(terms))[0]
    keys, b, log = _exponent(scale), value_of(scale.rates.get(LOGARITHM, fmpq())), x.log()
    if not _is_simple(scale):
        return _by_quadrature(terms, x, tolerance)
    if keys and not is_zero(b):
        return _by_parts(ring, terms, keys[0], x, tolerance)
    total: Value = fmpq()
    for m, c in terms.items():
        s = value_of(rates_of(m)[POWER]) + 1
        if keys:
            q, rate = keys[0][0], value_of(scale.rates[keys[0]])
            total += c * x ** ball(s) / q * _exponential_integral(1 - s / q, -rate * x ** arb(q))
        elif is_zero(b):
            total -= c * (log if is_zero(s) else x ** ball(s) / s)
        else:
            part = -1 / (b + 1) if is_zero(s) else _exponential_integral(-b, -s * log)
            total += c * log ** ball(b + 1) * part
    return total


def _by_quadrature(terms: Terms, x: arb, tolerance: arb) -> Value:
    def f(z: acb, analytic: bool) -> Ball:  # log(z) and log(log(z)) have no cut for Re z > 1
        return _at(terms, z) if z.real > 1 else UNKNOWN

    def tail(start: fmpq, enough: arb) -> Value:
        return disc(rest, acb()) if (rest := _bound(terms, arb(start))) <= enough else UNKNOWN

    goal = Goal(ctx.prec, tolerance * arb(2) ** ctx.prec)
    return outwards(partial(segment, f), tail, x.fmpq(), goal)


def _by_parts(ring: Ring, terms: Terms, key: Key, x: arb, tolerance: arb) -> Value:
    """With E = exp(rate x^q) and h = g x^(1 - q) / (rate q), g E is (h E)' - h' E."""
    factor = 1 / (value_of(next(iter(terms))[0].rates[key]) * key[0])
    shift, total = ring.plain((1 - key[0], fmpq())), arb()
    for step in range(ctx.prec):
        if step > abs(ball(x ** arb(key[0]) / factor)):  # from here on the terms grow
            break
        primitive = {ring.times(m, shift): -c * factor for m, c in terms.items()}
        total += (part := _at(primitive, x))
        terms = _derivative(ring, primitive, key)
        if abs(part) <= tolerance and (rest := _bound(terms, x)) <= tolerance:
            return total + disc(rest, acb())
    return UNKNOWN


def _euler_maclaurin(ring: Ring, terms: Terms, x: arb, tolerance: arb) -> Value:
    """The sum of F(k) = exp(theta k) g(k) over k >= X.

    By Poisson's formula it is F(X)/2 and the integrals of exp(w x) g(x), for all w in
    theta + 2 pi i Z. Integrate by parts M times where w is not theta. That gives the terms
    -h_j exp(theta X) g^(j)(X), with h_j the sum of (-1)^j / w^(j + 1), and leaves at most
    4 / d^M times the integral of |exp(theta x) g^(M)|, where d = 2 pi - |Im theta| and M >= 2.
    """
    theta = acb(value_of(next(iter(terms))[0].rates.get(LINEAR, fmpq())))
    distance = (2 * arb.pi() - abs(theta.imag)).lower()
    total = _integral(ring, terms, x, tolerance) + _at(terms, x) / 2
    if not (distance > 3 and is_finite(total)):
        return UNKNOWN
    for j in range(min(ctx.prec, int(float(x.min(arb(ctx.prec)))) * 3)):
        total -= _lattice_sum(theta, j) * (part := _at(terms, x))
        terms, weight = _derivative(ring, terms, LINEAR), 4 / distance ** (j + 1)
        tolerance = tolerance.max(total.rad())
        small = j > 0 and abs(part) * weight <= tolerance
        if small and (rest := weight * _bound(terms, x)) <= tolerance:
            return total + disc(rest, acb())
    return UNKNOWN


def _lattice_sum(theta: acb, j: int) -> Value:
    """The sum of (-1)^j / (theta + 2 pi i n)^(j + 1) over n other than 0."""
    if theta.is_zero():
        return fmpq.bernoulli(j + 1) / math.factorial(j + 1) if j else fmpq()
    work.spend(200)
    turn = acb(0, 2 * arb.pi())
    up, down, s = 1 + theta / turn, 1 - theta / turn, acb(j + 1)
    pair = (-1) ** j * s.zeta(up) - s.zeta(down) if j else down.digamma() - up.digamma()
    return pair / turn ** (j + 1)


class Source:
    """One way to a tail. `promising` says that no other way needs to be tried yet."""

    promising = False

    def __call__(self, start: fmpq, tolerance: arb) -> Value:
        raise NotImplementedError


class _Expanded(Source):
    """An expansion holds from its own X on, so it is renewed only if it will not soon suffice."""

    def __init__(
        self, expand: Callable[[arb, int], Expansion], discrete: bool, continued: bool
    ) -> None:
        self._expand, self._discrete, self._continued = expand, discrete, continued
        self._found: Expansion | None = None
        self._order, self._renewal = _CRUDE_ORDER, fmpq()
        bits = ctx.prec
        self._fine = min(bits // 9, bits // 13 + 14) + 2 if discrete else math.isqrt(bits) + 1
        self._reach = arb(2) ** (2 if discrete else bits // self._fine + 2)

    def __call__(self, start: fmpq, tolerance: arb) -> Value:
        x = arb(start)
        for _ in range(3):
            self.promising = start < _PATIENCE
            if (f := self._found) is not None and f.ring.start <= x:
                if is_finite(rest := remainder(f, start, tolerance, self._continued)):
                    return rest
                if _error(f, x * self._reach) <= tolerance:
                    self.promising = True
                    return UNKNOWN
                if start < self._renewal or (self._discrete and start < _PATIENCE):
                    return UNKNOWN
                if _error(f, x * self._reach).is_finite():
                    self._lengthen()
            try:
                self._found = self._expand(x, self._order)
            except TooEarly:
                return UNKNOWN
            except TooShort:
                if not self._lengthen():
                    raise
                continue
            _check_convergence(self._found, self._continued)
            # A long piece of an integral is cheap, unless the integrand oscillates.
            dear = self._discrete or not all(scale.real for scale, _ in self._found.terms)
            self._reach = arb(4) if dear else self._reach
            if self._order > _CRUDE_ORDER:
                self._renewal = 4 * start if dear else start * start.ceil().isqrt()
            elif not _error(self._found, x).is_finite() and self._found.terms:
                self._lengthen()
        return UNKNOWN

    def _lengthen(self) -> bool:
        order, self._order = self._order, min(max(self._fine, 3 * self._order // 2), 4 * self._fine)
        return self._order > order


class _Enveloped(Source):
    def __init__(self, bound: Callable[[Ring], Expansion], discrete: bool) -> None:
        self._bound, self._discrete = bound, discrete

    def __call__(self, start: fmpq, tolerance: arb) -> Value:
        self.promising = start < 4 * _PATIENCE
        try:
            f = self._bound(Ring(arb(start), 0, self._discrete, False))
        except TooEarly:
            return UNKNOWN
        self.promising &= not any(scale.is_algebraic for scale, _ in f.errors)
        return remainder(f, start, tolerance)


class Tails:
    """The tails of `body` in x > 0, or in whole x > 0.

    A majorant bounds the modulus of the body, at real values of all symbols only.
    """

    def __init__(
        self, compiler: Compiler, body: sp.Expr, majorant: sp.Expr | None, x: sp.Symbol
    ) -> None:
        self._compiler, self._body, self._x, self._calls = compiler, body, x, 0
        self._guarded = majorant is not None
        self._envelope = envelope_bound(compiler, body if majorant is None else majorant, x)
        self._slots = [compiler.slot(symbol) for symbol in body.free_symbols - {x}]

    def bounds(self, point: Point) -> Source:
        """Balls around 0, which therefore hold any part of the tail too."""

        def bound(ring: Ring) -> Expansion:
            values = [point[slot] for slot in self._slots]
            if any(isinstance(value, acb) for value in values):
                raise Undecidable("no bound of the far end is known for complex values")
            return self._envelope(point, ring)

        return _Enveloped(bound, bool(self._x.is_integer))

    def at(self, point: Point, last_resort: Sequence[Source] = (), continued: bool = False) -> Tail:
        def expand(start: arb, order: int) -> Expansion:
            return Expander(self._compiler, point, self._x, start, order).of(self._body)

        self._calls += 1
        sources = [_Expanded(expand, bool(self._x.is_integer), continued), self.bounds(point)]
        if self._guarded or self._calls > _CALLS_BEFORE_ANALYSIS:
            sources.reverse()
        sources += last_resort
        values = (point[slot] for slot in self._slots)
        region = any(not isinstance(value, fmpq) and is_wide(value) for value in values)
        failures: list[Undecidable] = []

        slack = 64 if region and point[ANALYTIC] else 1  # any modest bound will do

        def tail(start: fmpq, tolerance: arb) -> Value:
            for source in list(sources):
                try:
                    if is_finite(rest := source(start, slack * tolerance)) or source.promising:
                        return rest
                except Undecidable as error:
                    sources.remove(source)
                    failures.append(error)
                    if region and isinstance(error, Blurred):
                        raise
            if not sources:
                raise next((e for e in failures if isinstance(e, Blurred)), failures[0])
            return UNKNOWN

        return tail
