"""Series in delays exp(-d s), whose coefficients are bounds over a region or values at nodes."""

from __future__ import annotations

import heapq
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Generic, NamedTuple, Self, TypeVar

from flint import acb, acb_poly, arb, ctx, fmpq

from symshock.numeric.balls import UNKNOWN, Ball, disc
from symshock.numeric.progress import track

Lag = tuple[fmpq, ...]
"""A delay: its rational part, and then its multiple of each irrational unit."""

_LENGTHS = [int(8 * 1.25**n) for n in range(32)]
_SPARE_BITS = 36


class Unbounded(ArithmeticError):
    """A denominator is not shown to stay away from 0."""


class TooManyDelays(ArithmeticError):
    """A series has more terms than were allowed."""


class Coefficients(NamedTuple):
    """The w_k of a power series without a constant term, and a bound of all from the n-th on."""

    term: Callable[[int], arb]
    ceiling: Callable[[int], arb]


@dataclass(frozen=True)
class Disc:
    """s^degree (centre + z), where z is holomorphic with |z| <= radius, on a region |s| >= least.

    Only the triangle inequality and the geometric series are used, so the radius may also be
    the norm of z in a Banach algebra.
    """

    centre: arb
    radius: arb
    degree: int
    least: arb

    @property
    def size(self) -> arb:
        return abs(self.centre) + self.radius

    def __add__(self, other: Disc) -> Disc:
        high, low = (self, other) if self.degree >= other.degree else (other, self)
        if drop := high.degree - low.degree:
            centre, radius = high.centre, high.radius + low.size / self.least**drop
        else:
            centre, radius = high.centre + low.centre, high.radius + low.radius
        return Disc(centre, radius.upper(), high.degree, self.least)

    def __mul__(self, other: Disc) -> Disc:
        radius = abs(self.centre) * other.radius + self.radius * other.size
        degree = self.degree + other.degree
        return Disc(self.centre * other.centre, radius.upper(), degree, self.least)

    def series(self, weights: Coefficients) -> Disc:
        if self.degree > 0 or not (size := self.size * self.least**self.degree) < 1:
            raise Unbounded
        return Disc(arb(), (weights.ceiling(1) * size / (1 - size)).upper(), 0, self.least)

    def __neg__(self) -> Disc:
        return Disc(-self.centre, self.radius, self.degree, self.least)

    def inverse(self) -> Disc:
        if not (clearance := abs(self.centre) - self.radius) > 0:
            raise Unbounded
        radius = self.radius / (abs(self.centre) * clearance)
        return Disc(1 / self.centre, radius.upper(), -self.degree, self.least)


@dataclass(frozen=True)
class Samples:
    """The values at the nodes of a contour; a single ball if they are all the same."""

    values: list[acb] | Ball

    def _with(self, other: Samples, join: Callable[[Ball, Ball], Ball]) -> Samples:
        left, right = self.values, other.values
        if not isinstance(left, list):
            left, right = right, left
        if not isinstance(left, list):
            return Samples(join(left, right))
        if isinstance(right, list):
            return Samples(list(map(join, left, right)))
        return Samples([join(value, right) for value in left])

    def __add__(self, other: Samples) -> Samples:
        return self._with(other, operator.add)

    def __mul__(self, other: Samples) -> Samples:
        for one, rest in ((self, other), (other, self)):
            if not isinstance(one.values, list) and one.values == 1:
                return rest
        return self._with(other, operator.mul)

    def __neg__(self) -> Samples:
        return self * Samples(arb(-1))

    def inverse(self) -> Samples:
        values = self.values
        return Samples([1 / value for value in values] if isinstance(values, list) else 1 / values)

    def series(self, weights: Coefficients) -> Samples:
        values = self.spread(1)
        if not (size := max(map(acb.abs_upper, values))) < 1:
            return Samples(UNKNOWN)

        def rest(n: int) -> arb:
            return weights.ceiling(n) * size**n / (1 - size)

        tiny = arb(2) ** (_SPARE_BITS - ctx.prec)
        n = next(n for n in _LENGTHS if n == _LENGTHS[-1] or not rest(n).abs_lower() > tiny)
        terms = list(map(weights.term, track(range(1, n + 1), "weights")))
        # The caller vouches for the ceiling; it is held against the weights that are seen.
        if any(abs(w) > weights.ceiling(1) for w in terms) or abs(terms[-1]) > weights.ceiling(n):
            return Samples(UNKNOWN)
        head = acb_poly([0, *terms[:-1]])
        sums = list(map(disc(rest(n), acb()).__add__, map(head, values)))
        return Samples(sums if isinstance(self.values, list) else sums[0])

    def spread(self, count: int) -> list[acb]:
        return self.values if isinstance(self.values, list) else [acb(self.values)] * count


C = TypeVar("C", Disc, Samples)


@dataclass(frozen=True)
class Horizon:
    """Which delays a series keeps: all that may be at most `time`, and no more than `most`."""

    time: fmpq
    irrationals: tuple[arb, ...]
    most: int

    @property
    def zero(self) -> Lag:
        return (fmpq(),) * (1 + len(self.irrationals))

    def length(self, lag: Lag) -> fmpq | arb:
        return sum((n * d for n, d in zip(lag[1:], self.irrationals, strict=True) if n), lag[0])

    def unit(self, lags: Sequence[Lag]) -> fmpq | arb | None:
        """A length of which all these delays are whole multiples."""
        common = tuple(reduce(fmpq.gcd, column) for column in zip(*lags, strict=True))
        return self.length(common) if sum(map(bool, common)) == 1 else None

    def joined(self, first: Lag, second: Lag) -> Lag | None:
        lag = tuple(map(operator.add, first, second))
        return None if self.length(lag) > self.time else lag


class Delayed(Generic[C]):
    """The sum of terms[d] exp(-d s), up to a horizon."""

    def __init__(self, terms: dict[Lag, C], horizon: Horizon) -> None:
        if len(terms) > horizon.most:
            raise TooManyDelays
        self.terms: dict[Lag, C] = terms
        self.horizon = horizon

    def __add__(self, other: Self) -> Delayed[C]:
        terms = dict(self.terms)
        for lag, value in other.terms.items():
            _accumulate(terms, lag, value)
        return Delayed(terms, self.horizon)

    def __mul__(self, other: Self) -> Delayed[C]:
        terms: dict[Lag, C] = {}
        for first, left in self.terms.items():
            for second, right in other.terms.items():
                if (lag := self.horizon.joined(first, second)) is not None:
                    _accumulate(terms, lag, left * right)
        return Delayed(terms, self.horizon)

    def __truediv__(self, other: Self) -> Delayed[C]:
        """Long division, from the shortest delay on."""
        zero = self.horizon.zero
        if zero not in other.terms:
            raise Unbounded
        scale = other.terms[zero].inverse()
        later = {lag: -value * scale for lag, value in other.terms.items() if lag != zero}
        remainder, quotient = {lag: value * scale for lag, value in self.terms.items()}, {}
        pending = sorted(remainder)  # adding a delay moves a lag up in this order
        while pending:
            first = heapq.heappop(pending)
            quotient[first] = value = remainder.pop(first)
            if len(quotient) > self.horizon.most:
                raise TooManyDelays
            for second, factor in later.items():
                if (lag := self.horizon.joined(first, second)) is not None:
                    if lag not in remainder:
                        heapq.heappush(pending, lag)
                    _accumulate(remainder, lag, value * factor)
        return Delayed(quotient, self.horizon)

    def polynomial(
        self, coefficients: Sequence[arb], constant: Callable[[arb], Delayed[C]]
    ) -> Delayed[C]:
        """The sum of coefficients[n] self^n."""
        plain = self.terms.get(self.horizon.zero) if len(self.terms) == 1 else None
        if isinstance(plain, Samples) and isinstance(plain.values, list):
            values = Samples(list(map(acb_poly(list(coefficients)), plain.values)))
            return Delayed({self.horizon.zero: values}, self.horizon)
        total = constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = total * self if coefficient.is_zero() else total * self + constant(coefficient)
        return total

    def series(self, weights: Coefficients) -> Delayed[C]:
        """The sum of w_k self^k, where there is no delay."""
        if self.terms.keys() - {self.horizon.zero}:
            raise Unbounded
        return Delayed({d: value.series(weights) for d, value in self.terms.items()}, self.horizon)

    def power(self, n: int) -> Delayed[C]:
        """For n >= 1."""
        if n == 1:
            return self
        half = self.power(n // 2)
        return half * half * self if n % 2 else half * half


def _accumulate(terms: dict[Lag, C], lag: Lag, value: C) -> None:
    terms[lag] = terms[lag] + value if lag in terms else value
