"""Monomials x^n exp(sum of c x^q log(x)^r) with numbers for c, and bounds on them for x >= X > 1.

The keys (q, r) are those of `growth`: (0, 1) gives a power of x, and (0, 0) a power of log(x).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import sympy as sp
from flint import acb, arb, fmpq

from symshock.evaluation.constants import (
    Blurred,
    Number,
    constant,
    is_proved_zero,
    is_real,
    value_of,
)
from symshock.evaluation.scalar_functions import is_zero, real_part_of_real
from symshock.numeric import work
from symshock.numeric.balls import UNKNOWN, Ball, Real, ball

Key = tuple[fmpq | int, fmpq | int]
Rates = Mapping[Key, Number]

POWER: Key = (0, 1)
LOGARITHM: Key = (0, 0)
LINEAR: Key = (1, 0)


class Scale:
    """exp(sum of c x^q log(x)^r). Each method is about its product with x^n."""

    def __init__(self, rates: Rates) -> None:
        self.rates = dict(rates)
        self.real = all(map(is_real, rates.values()))
        parts = ((key, real_part_of_real(value_of(c))) for key, c in rates.items())
        self._growth = {key: c for key, c in parts if not is_zero(c)}
        self._power = self._growth.pop(POWER, fmpq())
        self.is_algebraic = set(self._growth) <= {LOGARITHM}

    @property
    def is_plain(self) -> bool:
        """Whether it is x^q log(x)^r with rational exponents."""
        plain = (POWER, LOGARITHM)
        return all(key in plain and isinstance(c, fmpq) for key, c in self.rates.items())

    @cached_property
    def _ranks(self) -> tuple[tuple[tuple[float, ...], ...], float, tuple[tuple[float, ...], ...]]:
        def ranks(keys: list[Key]) -> tuple[tuple[float, ...], ...]:
            rates = ((key, float(arb(self._growth[key]))) for key in sorted(keys, reverse=True))
            signed = ((math.copysign(1, c), key, c) for key, c in rates)
            return (*((s, s * float(q), s * float(r), c) for s, (q, r), c in signed), (0,))

        above, below = ([key for key in self._growth if (key > POWER) == up] for up in (1, 0))
        return ranks(above), float(arb(self._power)), ranks(below)

    def rank(self, n: int) -> tuple[object, ...]:
        """Sorts by growth. It chooses which terms to keep, and no bound depends on it."""
        above, power, below = self._ranks
        return above, power + n, below

    def trend(self, n: int) -> int:
        """+1 if the modulus tends to infinity, -1 if to 0, and 0 if it is 1."""
        rates = {**self._growth, POWER: self._power + n}
        for key in sorted(rates, reverse=True):
            if rates[key] > 0 or rates[key] < 0:
                return 1 if rates[key] > 0 else -1
            if not is_zero(rates[key]):
                raise Blurred("a rate of growth cannot be told from 0")
        return 0

    def at(self, n: int, x: Ball) -> Ball:
        return _exponential({key: value_of(c) for key, c in self.rates.items()}, x) * x**n

    def modulus(self, n: int, x: arb) -> arb:
        """An upper bound at x alone. A wide rate counts with its upper end."""
        rates = {**self._growth, POWER: self._power + n}
        return _exponential({key: arb(c).upper() for key, c in rates.items()}, x).abs_upper()

    def slope(self, n: int, start: arb) -> arb:
        """An upper bound of d log|monomial| / d log(x) from `start` on, or `UNKNOWN`."""
        level, terms = arb(self._power + n).upper(), self._slope_terms
        top = max(terms, default=LOGARITHM)
        if top <= LOGARITHM:  # here (0, 0) is the constant 1
            return level + sum(c * _peak(q, r, start) for (q, r), c in terms.items() if c > 0)
        # The top term rises, so it is enough that it outweighs the positive ones from the start.
        others = ((key, c) for key, c in {**terms, LOGARITHM: level}.items() if key != top)
        bracket = terms[top] + sum(
            c * _peak(q - top[0], r - top[1], start) for (q, r), c in others if c > 0
        )
        if not bracket < 0:
            return UNKNOWN
        return bracket / _peak(-top[0], -top[1], start) + level.min(arb(0))

    @cached_property
    def _slope_terms(self) -> dict[Key, arb]:
        terms: dict[Key, arb] = {}
        for (q, r), c in self._growth.items():
            parts = {(q, r - 1): 1} if (q, r) == LOGARITHM else {(q, r): q, (q, r - 1): r}
            for key, weight in parts.items():
                if weight:
                    terms[key] = terms.get(key, 0) + arb(c).upper() * weight
        return {key: c.upper() for key, c in terms.items()}

    def supremum(self, n: int, start: arb) -> arb:
        """An upper bound of the modulus from `start` on, or `UNKNOWN`."""
        if self.is_algebraic:
            return _peak(self._power + n, self._growth.get(LOGARITHM, fmpq()), start)
        return self.modulus(n, start) if self.slope(n, start) <= 0 else UNKNOWN

    def tail(self, n: int, start: arb, discrete: bool) -> arb:
        """An upper bound of the integral of the modulus from `start` on, or of its sum.

        If the slope stays below -k < -1, the modulus lies below a multiple of x^-k. It falls, so
        a sum is at most its first term and the integral.
        """
        work.spend(30)
        if self.is_algebraic and self._power + n == -1:
            length = start * start.log() / _positive(-self._growth.get(LOGARITHM, fmpq()) - 1)
        else:
            length = start / _positive(-self.slope(n, start) - 1)
        return (self.modulus(n, start) * (length + int(discrete))).abs_upper()


Monomial = tuple[Scale, int]


def _quick(key: Key) -> Key:
    """FLINT's rationals are slow to hash."""
    q, r = (int(part) if part.denominator == 1 else part for part in key)
    return q, r


def _positive(value: Real) -> arb:
    return arb(value) if value > 0 else UNKNOWN


def _exponential(rates: Mapping[Key, Ball | fmpq], x: Ball) -> Ball:
    log = x.log()
    total = sum(
        c * (log.log() if (q, r) == LOGARITHM else x ** arb(q) * log ** arb(r))
        for (q, r), c in rates.items()
    )
    return ball(total).exp()


def _peak(q: Real, r: Real, start: arb) -> arb:
    """The supremum of x^q log(x)^r from `start` on; if q < 0 it falls once log(x) > -r/q."""
    if not (q < 0 or (q <= 0 and r <= 0)):
        return UNKNOWN
    log, q, r = start.log(), arb(q).upper(), arb(r).upper()
    if r > 0 and not log * q + r <= 0:
        log = -r / q
    return (q * log + r * log.log()).exp().abs_upper()


class Scales:
    """The scales of one calculation, each held once so that like terms meet."""

    def __init__(self, start: arb, discrete: bool) -> None:
        self.start, self.discrete = start, discrete
        self._known: dict[frozenset[Key], list[Scale]] = {}
        self._products: dict[tuple[Scale, Scale], Monomial] = {}
        self._inverses: dict[Scale, Monomial] = {}
        self._suprema: dict[Monomial, arb] = {}
        self.one = self.monomial({})

    def monomial(self, rates: Rates) -> Monomial:
        work.spend(50)
        rates, n = {_quick(key): c for key, c in rates.items()}, 0
        if POWER in rates and abs(power := real_part_of_real(value_of(rates[POWER]))) < 2**50:
            n = math.floor(float(power) + 1e-9)
            rates[POWER] -= n
        if self.discrete and LINEAR in rates and not is_real(rates[LINEAR]):
            rates[LINEAR] = _least_phase(rates[LINEAR])
        rates = {key: _sharpened(c) for key, c in rates.items() if not is_proved_zero(c)}
        alike = self._known.setdefault(frozenset(rates), [])
        for scale in alike:
            if all(
                c is (d := scale.rates[key]) or is_proved_zero(c - d) for key, c in rates.items()
            ):
                return scale, n
        alike.append(Scale(rates))
        return alike[-1], n

    def product(self, left: Scale, right: Scale) -> Monomial:
        if (left, right) not in self._products:
            keys = {*left.rates, *right.rates}
            sums = {key: left.rates.get(key, 0) + right.rates.get(key, 0) for key in keys}
            self._products[left, right] = self.monomial(sums)
        return self._products[left, right]

    def times(self, left: Monomial, right: Monomial) -> Monomial:
        scale, carry = self.product(left[0], right[0])
        return scale, left[1] + right[1] + carry

    def over(self, left: Monomial, right: Monomial) -> Monomial:
        if left[0] is right[0]:
            return self.one[0], left[1] - right[1]
        if right[0] not in self._inverses:
            self._inverses[right[0]] = self.raised((right[0], 0), fmpq(-1))
        inverse, carry = self._inverses[right[0]]
        return self.times(left, (inverse, carry - right[1]))

    def raised(self, monomial: Monomial, exponent: Number) -> Monomial:
        """For a whole exponent, or else for a real monomial."""
        return self.monomial({key: c * exponent for key, c in rates_of(monomial).items()})

    def supremum(self, monomial: Monomial) -> arb:
        if monomial not in self._suprema:
            self._suprema[monomial] = monomial[0].supremum(monomial[1], self.start)
        return self._suprema[monomial]


def rates_of(monomial: Monomial) -> dict[Key, Number]:
    scale, n = monomial
    return {**scale.rates, POWER: scale.rates.get(POWER, fmpq()) + n}


def _sharpened(rate: Number) -> Number:
    """A rate that is shown to be imaginary gets a real part of exactly 0."""
    value = value_of(rate)
    if not isinstance(value, acb) or value.real.is_zero() or not value.real.contains(0):
        return rate
    if not is_proved_zero(constant(value.real, sp.re, rate)):
        return rate
    return constant(acb(0, value.imag), lambda exact: exact, rate)


def _least_phase(rate: Number) -> Number:
    """At whole x, exp(2 pi i x) is 1."""
    turns = float(value_of(rate).imag / (2 * arb.pi()))
    if not abs(turns) < 2**50 or not (whole := math.floor(turns + 0.5 - 1e-9)):
        return rate
    return rate - constant(acb(0, 2 * arb.pi()), lambda: 2 * sp.pi * sp.I) * whole
