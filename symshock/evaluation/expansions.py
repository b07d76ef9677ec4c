"""Asymptotic expansions with a proven remainder, and their arithmetic.

An expansion states, for every x >= X,

    f(x) = sum of c_m m(x) + R(x),    |R(x)| <= sum of e_m |m(x)|,

over monomials m. Any point is moved to infinity first. Where the inputs are regions, under the
flag `analytic`, it also states that f(x) is holomorphic in them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, fmpq

from symshock.evaluation import scalar_functions as scalar
from symshock.evaluation.constants import (
    Number,
    as_real,
    constant,
    is_nonzero,
    is_proved_zero,
    is_real,
    magnitude,
    rational_bound,
    value_of,
    whole,
)
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.scales import (
    LOGARITHM,
    POWER,
    Key,
    Monomial,
    Rates,
    Scales,
    rates_of,
)
from symshock.numeric import work
from symshock.numeric.balls import Ball, ball, disc, is_integer

_SPARE_TERMS = 6
_MOST_ERRORS = 40
_LARGEST_PRODUCT = 64


class TooEarly(Undecidable):
    """A hypothesis does not hold yet at X."""


class TooShort(Undecidable):
    """All the terms that were kept cancel."""


class Ring(Scales):
    """What the expansions of one calculation share. `order` is the length of a Taylor series."""

    def __init__(self, start: arb, order: int, discrete: bool, analytic: bool) -> None:
        super().__init__(start, discrete)
        self.order, self.analytic = order, analytic
        self.early = False
        """Whether a series gave way to a mere bound, because X was too small for it."""

    def term(self, c: Number, monomial: Monomial | None = None) -> Expansion:
        monomial = monomial or self.one
        terms = {} if c == 0 else {monomial: c}
        return Expansion(self, terms, {}, is_real(c) and monomial[0].real)

    def error(self, size: arb, real: bool, monomial: Monomial | None = None) -> Expansion:
        if not size.is_finite():
            raise TooEarly("a bound is not finite yet")
        return Expansion(self, {}, {} if size == 0 else {monomial or self.one: size}, real)

    def plain(self, key: Key) -> Monomial:
        """x^q log(x)^r."""
        return self.monomial({POWER: fmpq(key[0]), LOGARITHM: fmpq(key[1])})

    def apply(self, function: type, *numbers: Number) -> Number:
        rule = scalar.power if function is sp.Pow else scalar.RULES[function]
        value = scalar.apply(rule, list(map(value_of, numbers)), self.analytic)
        return constant(value, function, *numbers)


def _rank(monomial: Monomial) -> tuple[object, ...]:
    return monomial[0].rank(monomial[1])


def trend(monomial: Monomial) -> int:
    return monomial[0].trend(monomial[1])


class Leading(NamedTuple):
    """f = c m (1 + u), where c is not 0."""

    c: Number
    m: Monomial
    u: Expansion

    def direction(self) -> Ball:
        """A ball that holds f / m, for a real m."""
        if not self.m[0].real:
            raise Undecidable("the leading term oscillates")
        return value_of(self.c) * (1 + disc(self.u.bound(), fmpq() if self.u.real else acb()))

    def failure(self, message: str) -> Undecidable:
        return TooEarly(message) if self.u.vanishes() else Undecidable(message)


class Expansion:
    """`real` says that f(x) is real, whatever its terms are."""

    __slots__ = ("errors", "real", "ring", "terms")

    def __init__(
        self, ring: Ring, terms: dict[Monomial, Number], errors: dict[Monomial, arb], real: bool
    ) -> None:
        self.ring, self.terms, self.errors, self.real = ring, terms, errors, real

    def known_real(self, real: bool) -> Expansion:
        return Expansion(self.ring, self.terms, self.errors, self.real or real)

    def truncated(self, count: int | None = None) -> Expansion:
        """With terms of at most `count` sizes, none of them below a short remainder."""
        ring, loose, sizes = self.ring, dict(self.errors), set()
        terms: dict[Monomial, Number] = {}
        count = ring.order + _SPARE_TERMS if count is None else count
        floor = max(map(_rank, loose), default=None)
        work.spend(20 + 6 * len(self.terms))
        for m in sorted(self.terms, key=_rank, reverse=True):
            if (c := self.terms[m]) == 0:
                continue
            sizes.add(rank := _rank(m))  # terms that differ in phase alone count as one
            if len(sizes) <= count and len(terms) < 4 * count and (floor is None or rank >= floor):
                terms[m] = c
            else:
                loose[m] = magnitude(c) + loose.get(m, 0)
        errors: dict[Monomial, arb] = {}
        for m in sorted(loose, key=_rank, reverse=True):
            for larger in errors:
                if (ratio := ring.supremum(ring.over(m, larger))).is_finite():
                    errors[larger] += loose[m] * ratio
                    break
            else:
                errors[m] = loose[m]
        if len(errors) > _MOST_ERRORS:
            raise TooEarly("the monomials are not in their final order yet")
        return Expansion(ring, terms, errors, self.real)

    def __add__(self, other: Expansion | Number | int) -> Expansion:
        other = self._lifted(other)
        terms, errors = dict(self.terms), dict(self.errors)
        for m, c in other.terms.items():
            terms[m] = terms[m] + c if m in terms else c
        for m, size in other.errors.items():
            errors[m] = size + errors.get(m, 0)
        return Expansion(self.ring, terms, errors, self.real and other.real).truncated()

    def __mul__(self, other: Expansion | Number | int) -> Expansion:
        other, times = self._lifted(other), self.ring.times
        work.spend(3 * (len(self.terms) + 1) * (len(other.terms) + 1))
        terms: dict[Monomial, Number] = {}
        for left, c in self.terms.items():
            for right, d in other.terms.items():
                m = times(left, right)
                terms[m] = terms[m] + c * d if m in terms else c * d
        errors: dict[Monomial, arb] = {}
        for first, second in (
            (self.errors, other.modulus().errors if self.errors else {}),
            (other.errors, self._sizes() if other.errors else {}),
        ):
            for left, a in first.items():
                for right, b in second.items():
                    m = times(left, right)
                    errors[m] = a * b + errors.get(m, 0)
        return Expansion(self.ring, terms, errors, self.real and other.real).truncated()

    def __neg__(self) -> Expansion:
        return Expansion(self.ring, {m: -c for m, c in self.terms.items()}, self.errors, self.real)

    def __sub__(self, other: Expansion | Number | int) -> Expansion:
        return self + -other

    def _lifted(self, other: Expansion | Number | int) -> Expansion:
        if isinstance(other, Expansion):
            return other
        return self.ring.term(fmpq(other) if isinstance(other, int) else other)

    def _sizes(self) -> dict[Monomial, arb]:
        return {m: magnitude(c) for m, c in self.terms.items()}

    def modulus(self) -> Expansion:
        """Any function that is no larger than f, and real if f is."""
        errors = self._sizes()
        for m, size in self.errors.items():
            errors[m] = size + errors.get(m, 0)
        return Expansion(self.ring, {}, errors, self.real)

    def bound(self) -> arb:
        """An upper bound of |f| from X on; not finite if there is none."""
        sizes = self.modulus().errors.items()
        return sum((size * self.ring.supremum(m) for m, size in sizes), arb()).abs_upper()

    def least(self) -> arb:
        """A lower bound of the real part from X on."""
        others = {m: c for m, c in self.terms.items() if not _is_positive(c, m)}
        return -Expansion(self.ring, others, self.errors, self.real).bound()

    def trend(self) -> int:
        """+1 if a term or the remainder may grow, -1 if all vanish, and else 0."""
        alive = [m for m, c in self.terms.items() if trend(m) >= 0 and not is_proved_zero(c)]
        return max(map(trend, [*alive, *self.errors]), default=-1)

    def vanishes(self) -> bool:
        return self.trend() < 0

    def centred(self) -> tuple[Number, Expansion]:
        """The constant term and the rest, without any leading terms that cancel."""
        one = self.ring.one
        c = self.terms.get(one, fmpq())
        others = ((m, d) for m, d in self.terms.items() if m != one)
        rest = {m: d for m, d in others if trend(m) < 0 or not is_proved_zero(d)}
        u = Expansion(self.ring, rest, self.errors, self.real)
        if self.real and u.vanishes():  # then c is the limit
            return as_real(c), u
        return c, Expansion(self.ring, rest, self.errors, self.real and is_real(c))

    def leading(self) -> Leading | None:
        """None if f is 0."""
        ring, terms = self.ring, dict(self.terms)
        floor = max(map(_rank, self.errors), default=None)
        for m in sorted(terms, key=lambda m: (_rank(m), m[0].real), reverse=True):
            if floor is not None and _rank(m) < floor:
                break
            if is_nonzero(c := terms.pop(m)):
                rest = Expansion(
                    ring,
                    {ring.over(k, m): d for k, d in terms.items()},
                    {ring.over(k, m): size for k, size in self.errors.items()},
                    False,
                )
                if self.real and m[0].real and rest.vanishes():
                    c = as_real(c)
                u = rest * ring.apply(sp.Pow, c, fmpq(-1))
                return Leading(c, m, u.known_real(self.real and m[0].real and is_real(c)))
        if self.errors:
            raise TooShort("no leading term is known")
        return None

    def sign(self) -> int:
        """The sign from X on. Near the path of an integral it is that of the real part."""
        if (lead := self.leading()) is None:
            return 0
        if not (self.real or self.ring.analytic):
            raise Undecidable("a sign is needed of something that may not be real")
        side = value_of(lead.c) if lead.u.real and lead.u.least() > -1 else lead.direction().real
        if not (side > 0 or side < 0):
            raise lead.failure("a sign is not settled")
        return 1 if side > 0 else -1

    def side(self) -> int:
        """The sign of the real part from X on."""
        if self.real or self.ring.analytic:
            return self.sign()
        lead = self.leading()
        if lead is None or ball(value_of(lead.c)).real.contains(0):
            raise Undecidable("the argument runs along the imaginary axis")
        if lead.direction().real.contains(0):
            raise lead.failure("the argument may cross the imaginary axis")
        return 1 if lead.direction().real > 0 else -1

    def compose(self, coefficients: Sequence[Number], remainder: arb, real: bool) -> Expansion:
        """g(f), where |g(u) - sum of the n given c_j u^j| <= remainder |u|^n for all our values.

        `real` says that g is real at them.
        """
        total = self.ring.error(remainder.abs_upper(), real)
        for c in reversed(coefficients):
            needed = len(total.terms) + 2
            short = self.truncated(needed) if total.errors and len(self.terms) > needed else self
            total = total * short + c
        return Expansion(self.ring, total.terms, total.errors, real)

    def __pow__(self, p: Number | int) -> Expansion:
        ring, p = self.ring, fmpq(p) if isinstance(p, int) else p
        if (n := whole(p)) is not None and 0 <= n <= _LARGEST_PRODUCT:
            if n <= 1:
                return self if n else ring.term(fmpq(1))
            half = self ** (n // 2)
            return half * half * self if n % 2 else half * half
        try:
            lead = self.leading()
            if lead is None:
                return ring.term(ring.apply(sp.Pow, fmpq(), p))
            if not is_integer(p):
                _check_branch(lead)
            front = ring.term(ring.apply(sp.Pow, lead.c, p), ring.raised(lead.m, p))
            power = front * _binomial_series(lead, p)
        except Undecidable:
            if not (is_real(p) and value_of(p) > 0) or (ring.analytic and not self.real):
                raise
            return self._bounded_power(p)
        return power.known_real(self.real and is_integer(p))

    def _bounded_power(self, p: Number) -> Expansion:
        sizes = self.modulus().truncated().errors
        if len(sizes) > 1:
            raise TooEarly("no monomial bounds the others yet")
        ((m, size),) = sizes.items()
        real = self.real and is_integer(p)
        return self.ring.error(
            (size ** ball(value_of(p))).abs_upper(), real, self.ring.raised(m, p)
        )

    def log(self) -> Expansion:
        ring = self.ring
        if (lead := self.leading()) is None:
            raise Undefined
        _check_branch(lead)
        total, u = ring.term(ring.apply(sp.log, lead.c)), lead.u
        for key, c in rates_of(lead.m).items():
            if key == LOGARITHM:  # log(y) <= (4/e) y^(1/4), and y = log(x) > 1
                size = magnitude(c) * 4 / arb.const_e()
                total += ring.error(size, True, ring.plain((fmpq(), fmpq(1, 4))))
            else:
                total += ring.term(c, ring.plain(key))
        if not (u.vanishes() and (reach := u.bound()) <= 0.5):
            low, high = _modulus_range(lead)
            return total + ring.error(high.log().max(-low.log()) + (0 if u.real else 2), u.real)
        series = [fmpq((-1) ** (j + 1), j) if j else fmpq() for j in range(ring.order + 1)]
        return total + u.compose(series, 1 / (len(series) * (1 - reach)), u.real)

    def exp(self) -> Expansion:
        ring, (c, u) = self.ring, self.centred()
        rates: dict[Key, Number] = {}
        small, wavering = (Expansion(ring, {}, {}, False) for _ in range(2))
        for m, d in u.terms.items():
            if trend(m) > 0 and m[0].is_plain:
                exponents = rates_of(m)
                rates[exponents[POWER], exponents.get(LOGARITHM, fmpq())] = d
            else:
                (small if trend(m) < 0 else wavering).terms[m] = d
        for m, size in u.errors.items():
            (small if trend(m) < 0 else wavering).errors[m] = size
        if wavering.trend() > 0:
            return self._bounded_exponential()
        series = [fmpq(1, math.factorial(j)) for j in range(ring.order + 1)]
        value = small.compose(series, small.bound().exp() / math.factorial(len(series)), False)
        if wavering.terms or wavering.errors:
            value *= ring.error(wavering.bound().exp().abs_upper(), False)
        return (value * ring.term(ring.apply(sp.exp, c), ring.monomial(rates))).known_real(
            self.real
        )

    def _bounded_exponential(self) -> Expansion:
        """exp(f) <= exp(rate x^q log(x)^r), where f itself gives no monomial."""
        ring, lead = self.ring, self.leading()
        assert lead is not None
        if lead.u.real and value_of(lead.c) < 0:
            rate = value_of(lead.c) * (1 + lead.u.least())
        else:
            rate = lead.direction().real
        rate, exponents = rate.upper(), rates_of(lead.m)
        if lead.m[0].is_plain:
            key = exponents[POWER], exponents.get(LOGARITHM, fmpq())
        elif ball(value_of(lead.c)).real < 0:
            power = ball(value_of(exponents[POWER])) if lead.m[0].is_algebraic else arb(3)
            key = fmpq(max(math.floor(min(float(power), 3) * 60), 1), 64), fmpq()
            rate = (rate / ring.supremum(ring.over(ring.plain(key), lead.m))).upper()
        else:
            raise Undecidable("an exponential grows faster than any monomial")
        if not (rate < 0 or (lead.m[0].is_plain and rate.is_finite())):
            raise lead.failure("the sign of an exponent is not settled")
        rates: Rates = {key: rational_bound(rate)}
        return ring.error(arb(1), self.real, ring.monomial(rates))


def _is_positive(c: Number, m: Monomial) -> bool:
    return m[0].real and is_real(c) and bool(value_of(c) > 0)


def _check_branch(lead: Leading) -> None:
    """That arg(c (1 + u)) is arg(c) + arg(1 + u), provided 1 + u lies in the right half-plane."""
    c = value_of(lead.c)
    if not lead.m[0].real:
        raise Undecidable("the argument winds round a branch point")
    if lead.u.real or _is_positive(lead.c, lead.m):
        return
    if ball(c).imag.contains(0) and not ball(c).real > 0:
        raise Undecidable("the argument approaches a branch cut")
    if (direction := lead.direction()).imag.contains(0) and not direction.real > 0:
        raise lead.failure("the argument may cross a branch cut")


def _modulus_range(lead: Leading) -> tuple[arb, arb]:
    """Bounds of |1 + u| that also show it to lie in the right half-plane."""
    lead.u.ring.early |= lead.u.vanishes()
    low, high = (1 + lead.u.least()).lower(), (1 + lead.u.bound()).upper()
    if not (low > 0 and high.is_finite()):
        raise lead.failure("the leading term does not outweigh the others")
    return low, high


def _binomial_series(lead: Leading, p: Number) -> Expansion:
    """(1 + u)^p. By Taylor's theorem, with |log(1 + v)| <= -log(1 - |v|)."""
    ring, u = lead.u.ring, lead.u
    real = u.real and is_real(p)
    if not (u.vanishes() and (reach := u.bound()) <= 0.5):
        exponent = acb(value_of(p))
        sizes = [(size**exponent.real).abs_upper() for size in _modulus_range(lead)]
        turn = arb(1) if u.real else (2 * exponent.imag.abs_upper()).exp()
        return ring.error(sizes[0].max(sizes[1]) * turn, real)
    series: list[Number] = [fmpq(1)]
    for j in range(ring.order + 1 if u.terms or u.errors else 1):
        series.append(series[-1] * (p - j) * fmpq(1, j + 1))
    first_omitted = magnitude(series.pop())
    return u.compose(series, first_omitted / (1 - reach) ** (magnitude(p) + len(series)), real)
