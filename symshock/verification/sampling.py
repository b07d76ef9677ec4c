"""Exact points of a region: ordinary ones, edges, corners, and places where a formula changes."""

from __future__ import annotations

import contextlib
import itertools
import random
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly

from symshock.algebra.exact import from_fmpq, to_fmpq
from symshock.algebra.rational import Field, TooLarge, univariate
from symshock.evaluation.compiler import ANALYTIC, Compiler
from symshock.evaluation.scalar_functions import Undefined
from symshock.numeric.balls import FLINT_LOCK
from symshock.verification import isolation
from symshock.verification.regions import Range, Region, admits, is_usual

Point = dict[sp.Symbol, sp.Expr]

_EDGES = (0.0, 0.3, -0.3, 1, -1, 2, -2, 3, -3, 6, -6, 12, -12, 30, -30)
_MOST_CORNERS = 32
_MOST_CRITICAL = 40
_MOST_LANDMARKS = 16
_SIMPLEST = [
    *map(sp.Rational, "1 2 1/2 3 -1 0 5 1/10 10 9/10 1/100 100 -2".split()),
    sp.I,
    1 + sp.I,
]


class Place(NamedTuple):
    """Where a symbol lies in its range: about 10^level from the low end, or that near the high."""

    level: float
    jitter: int = 0
    """0 gives a round number. Others give irregular ones, and a quadrant on an unbounded line."""
    value: sp.Expr | None = None
    """The exact value instead, which may hold earlier symbols."""


Places = tuple[Place, ...]


class Sampler:
    """Deterministic: the same region always gives the same points in the same order."""

    def __init__(self, region: Region) -> None:
        self._region, self._size = region, len(region.ranges)
        self._conditions = region.all_conditions()
        self._random = random.Random(0)
        self._unusual = [s for s in (*region.ranges, *region.fixed) if not is_usual(s)]
        self._widened = 1.0
        compiler = Compiler()
        self._slots = {symbol: compiler.slot(symbol) for symbol in region.ranges}
        self._tests = [compiler.condition(condition) for condition in self._conditions]

    def ordinary(self, count: int) -> list[Places]:
        return self.scattered(count, 0.6)

    def ends(self) -> list[Places]:
        """Each closed end, and round values."""
        spans = self._region.ranges.values()
        levels = [(i, -sp.oo) for i, span in enumerate(spans) if span.low_closed]
        levels += [(i, sp.oo) for i, span in enumerate(spans) if span.high_closed]
        lowest, highest = (tuple(Place(end) for _ in spans) for end in (-sp.oo, sp.oo))
        both = [lowest, highest] if levels else []
        return [
            (Place(0),) * self._size,
            *(self._varied(i, Place(level)) for i, level in levels),
            *both,
        ]

    def extremes(self) -> list[Places]:
        """Each symbol alone from tiny to huge; then corners, where ratios are extreme too."""
        places = []
        for i, span in enumerate(self._region.ranges.values()):
            two_sided = span.low.is_infinite and span.high.is_infinite
            places += [
                self._varied(i, Place(level, side))
                for level in _EDGES
                for side in ((0, -1) if two_sided else (0,))
            ]
            places += [self._varied(i, Place(-sp.oo))] if two_sided else []
        corners = list(itertools.islice(itertools.product((-1, 1), repeat=self._size), 4096))
        for corner in self._random.sample(corners, min(len(corners), _MOST_CORNERS)):
            size = 9 if len(corners) <= 8 else self._random.choice((2, 4, 9))
            places += [
                tuple(Place(side * level, self._jitter()) for side in corner) for level in {2, size}
            ]
        return places

    def integers(self, most: int, landmarks: Iterable[sp.Rational] = ()) -> list[Point]:
        """Each integer symbol at its first `most` values, at its last few, and at and beside each
        landmark and each other integer symbol; then all of them small at once."""
        spans = self._region.ranges
        whole = {i: s for i, s in enumerate(spans) if spans[s].integer}
        near = [sp.floor(mark) + step for mark in landmarks for step in (0, -1, 1)]
        points, smallest = [], []
        for i, symbol in whole.items():
            span = spans[symbol]
            values = _first_integers(span, most)
            smallest.append(values[: (most, 5, 3, 2)[min(len(whole), 4) - 1]][:most])
            values += [span.high - n for n in range(3) if not span.high.is_infinite]
            values += [s + step for j, s in whole.items() if j < i for step in (0, -1, 1)][:most]
            points += self.with_values(i, [*values, *near, *(-n for n in near)])
        base = self.scattered(1, 0.4)[0] if len(whole) > 1 else ()
        for choice in itertools.islice(itertools.product(*smallest), 32 if base else 0):
            chosen = {i: Place(0, 0, value) for i, value in zip(whole, choice, strict=True)}
            points += self.points([tuple(chosen.get(i, place) for i, place in enumerate(base))])
        return points

    def round_values(self, landmarks: Iterable[sp.Rational]) -> list[Point]:
        """Each real symbol at small integers, where functions have poles and conventions, at the
        landmarks, and at the value of each other symbol."""
        spans, marks = self._region.ranges, [*map(sp.S, range(-3, 4)), sp.S.Half, *landmarks]
        return [
            point
            for i, span in enumerate(spans.values())
            if not span.integer
            for point in self.with_values(i, [*marks, *list(spans)[:i]])
        ]

    def with_values(self, index: int, values: Iterable[sp.Expr]) -> list[Point]:
        """A point for each value that the symbol can take, with ordinary values for the others."""
        span = list(self._region.ranges.values())[index]
        bases = self.scattered(1, 0.4)
        if span.free_symbols or self._region.cuts():
            bases += [(Place(level, 3),) * self._size for level in (1, -1, 1.5, 2.2, 3.2)]
        points: list[Point] = []
        for value in dict.fromkeys(values):
            tried = ((*base[:index], Place(0, 0, value), *base[index + 1 :]) for base in bases)
            points += itertools.islice((p for p in map(self.point, tried) if p is not None), 1)
        return points

    def _varied(self, index: int, place: Place) -> Places:
        base = self.scattered(1, 0.4)[0]
        return (*base[:index], place, *base[index + 1 :])

    def scattered(self, count: int, spread: float = 3) -> list[Places]:
        def draw(width: float) -> Places:
            return tuple(
                Place(self._random.uniform(-width, width), self._jitter())
                for _ in range(self._size)
            )

        def inside() -> Places:
            # Conditions may leave only points that are far out.
            while (width := spread * self._widened) < 200:
                for _ in range(100):
                    if self.point(places := draw(width)) is not None:
                        return places
                self._widened *= 3
            return draw(spread)

        return [inside() for _ in range(count)]

    def _jitter(self) -> int:
        return self._random.choice((-1, 1)) * self._random.randint(2, 96)

    def point(self, places: Places) -> Point | None:
        """The exact point, or None if it is outside the region."""
        point: Point = {}
        for (symbol, span), place in zip(self._region.ranges.items(), places, strict=True):
            if place.value is not None:
                point[symbol] = place.value.xreplace(point)
            elif not (span := span.at(point)).low.is_number or sp.Tuple(*span[:2]).has(
                sp.nan, sp.zoo
            ):
                return None
            else:
                value = _value(span, place)
                point[symbol] = _fitting(symbol, value) if symbol in self._unusual else value
        return point if self.contains(point) else None

    def points(self, many: Iterable[Places]) -> list[Point]:
        return [point for point in map(self.point, many) if point is not None]

    def contains(self, point: Point) -> bool:
        for symbol, span in self._region.ranges.items():
            value = point[symbol]
            if not (value.is_Rational or (value.is_finite and (span.complex or value.is_real))):
                return False
            if span.integer and not value.is_Integer:
                return False
        for symbol in self._unusual:
            if not admits(symbol, self._region.fixed.get(symbol, symbol).xreplace(point)):
                return False
        if all(value.is_Rational for value in point.values()):
            values = {slot: to_fmpq(point[s]) for s, slot in self._slots.items()}
            with FLINT_LOCK, contextlib.suppress(Undefined):
                return all(test({ANALYTIC: False, **values}) for test in self._tests)
            return False
        try:
            sides = ((c, c.lhs.xreplace(point), c.rhs.xreplace(point)) for c in self._conditions)
            return all(c.func(lhs, rhs) == sp.true for c, lhs, rhs in sides)
        except TypeError:
            return False

    def critical(
        self, expressions: Iterable[sp.Expr], bases: list[Point], *, beside: bool
    ) -> Iterator[Point]:
        """Along each symbol, the roots and poles of the rational expressions, and with `beside`
        also points next to them and between them."""
        symbols, polynomials = list(self._region.ranges), []
        field = Field(symbols)
        for expr in expressions:
            with contextlib.suppress(TooLarge, ZeroDivisionError):
                if set(Field([expr]).variables[1:]) <= set(symbols):
                    polynomials += [p for p in field(expr).parts if not p.is_constant()]
        bases = [base for base in bases if all(value.is_Rational for value in base.values())]
        for base, x in itertools.product(bases if polynomials else [], symbols):
            others = {symbol: value for symbol, value in base.items() if symbol != x}
            values = {field.variables.index(s): to_fmpq(value) for s, value in others.items()}
            product = fmpq_poly([1])
            for polynomial in polynomials:
                line = univariate(polynomial.subs(values), field.variables.index(x))
                if line != 0 and product.degree() < 400:
                    product *= line
            if product.degree() < 1:
                continue
            span = self._region.ranges[x].at(others)
            found = isolation.deciding_points(product, span)
            chosen = [p for p in found if beside or product(p) == 0]
            if beside and not span.integer:
                roots = (p for p in found if product(p) == 0)
                chosen += [
                    r + side * (abs(r) or fmpq(1)) / 10**9 for r in roots for side in (-1, 1)
                ]
            points = ({**base, x: from_fmpq(value)} for value in chosen[:_MOST_CRITICAL])
            yield from filter(self.contains, points)


def landmarks_of(*things: sp.Basic) -> list[sp.Rational]:
    """The numbers that a statement mentions, the largest first: the small ones are tried anyway."""
    numbers = {abs(n) for thing in things for n in thing.atoms(sp.Rational)}
    numbers |= {sp.Integer(part) for n in numbers for part in (n.p, n.q)}
    return sorted((n for n in numbers if n < 10**12), reverse=True)[:_MOST_LANDMARKS]


def _first_integers(span: Range, most: int) -> list[sp.Expr]:
    around_zero = [sp.Integer(side * n) for n in range(most) for side in (1, -1)][1:]
    if span.low.is_infinite and span.high.is_infinite:
        return around_zero
    end, step = (span.high, -1) if span.low.is_infinite else (span.low, 1)
    return [end + step * n for n in range(most)] + around_zero * (end not in (0, 1, -1))


def _fitting(symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """A value nearby that meets the symbol's assumptions, if one is found."""
    if not value.is_real or abs(value) > 10**40:
        return value
    prime = [sp.S(sp.nextprime(value - 1))] if symbol.is_prime else []
    nudged = (value * (1 + step / 1000) for step in (sp.S.One / 7, sp.sqrt(2), sp.pi))
    others = (*prime, value + 1, value - 1, value + 2, *nudged, sp.I * value, value + sp.I)
    order = others if symbol.is_integer else others[3:]
    return next((v for v in (value, *order) if admits(symbol, v)), value)


def nearer(places: Places) -> Places | None:
    """The same direction, half as far out; None if the point is not far out."""
    if all(abs(place.level) <= 0.7 or abs(place.level) is sp.oo for place in places):
        return None
    return tuple(
        p
        if abs(p.level) <= 0.7 or abs(p.level) is sp.oo
        else p._replace(level=min(abs(p.level) / 2, 4) * (1 if p.level > 0 else -1))
        for p in places
    )


def _value(span: Range, place: Place) -> sp.Expr:
    low, high, level = span.low, span.high, place.level
    if abs(level) is sp.oo:
        end, closed = (low, span.low_closed) if level < 0 else (high, span.high_closed)
        if closed or (low.is_infinite and high.is_infinite and level < 0):
            return end if closed else sp.S.Zero
        level = 0.2
    size = _size(level, place.jitter)
    if span.integer:
        size = sp.floor(2 * size) if level < 1 else sp.floor(size)
    if low.is_infinite and high.is_infinite:
        size = size if place.jitter >= 0 else -size
        return (
            size * (1 + sp.I * sp.Rational(place.jitter % 7 - 3, 2))
            if span.complex and abs(place.jitter) > 1
            else size
        )
    if low.is_infinite or high.is_infinite:
        return high - size if low.is_infinite else low + size
    if span.integer:
        return sp.Min(low + size, high) if level < 1 else high - sp.floor((high - low) / size)
    share = size / 2 if level <= 0 else 1 - _size(-level, place.jitter) / 2
    value = low + (high - low) * share
    # An irrational end would make every point irrational.
    return value if value.is_Rational or abs(level) > 6 else sp.Rational(str(value.evalf(12)))


def _size(level: float, jitter: int) -> sp.Rational:
    """About 10^level: one digit, or with jitter three and an odd denominator."""
    exponent = int(level // 1)
    mantissa = 10 ** (level - exponent)
    leading = (
        sp.Rational(round(mantissa * 101), 101) if abs(jitter) > 1 else sp.Integer(round(mantissa))
    )
    return leading * sp.Integer(10) ** exponent


def case_edges(expr: sp.Basic) -> set[sp.Expr]:
    """Expressions at whose zeros `expr` passes from one formula to another."""
    choices = expr.atoms(sp.Rel, sp.Max, sp.Min, sp.KroneckerDelta)
    edges = {a - b for choice in choices for a, b in itertools.combinations(choice.args, 2)}
    return edges | {f.args[0] for f in expr.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.DiracDelta)}


def simpler_values(value: sp.Expr) -> Iterator[sp.Expr]:
    """Candidates that are shorter to write than `value`, the simplest first."""

    def weight(number: sp.Expr) -> float:
        if not number.is_Rational:
            return 1000 + len(str(number))
        return (
            len(str(abs(number.p)).rstrip("0"))
            + len(str(number.q).rstrip("0"))
            + len(str(number)) / 50
        )

    candidates = list(_SIMPLEST)
    if value.is_real and value != 0:
        exponent = int(sp.floor(sp.log(abs(value), 10).evalf(15)))
        units = (sp.Integer(10) ** (exponent - n) for n in range(-1, 45))
        candidates += [
            sp.Integer(10) ** exponent,
            *(sp.floor(value / unit + sp.S.Half) * unit for unit in units),
        ]
    order = {c: i for i, c in reversed(list(enumerate(candidates)))}
    return (
        c
        for c in dict.fromkeys(candidates)
        if weight(c) < weight(value) or order[c] < min(order.get(value, 0), 4)
    )
