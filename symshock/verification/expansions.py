"""Asymptotic expansions with symbolic coefficients and exponents, as x tends to infinity.

An expansion is a finite sum of coefficients times scales, plus O of some other scales. It holds at
each point inside a region of the parameters; nothing is said about uniformity. Every sign that
it rests on comes from `Signs`, and where one is unknown the answer is `Unknown`.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple, TypeAlias

import sympy as sp

from symshock.algebra.rational import factor
from symshock.verification import stand_ins
from symshock.verification.function_ranges import ROUGH, ends_of
from symshock.verification.signs import Signs

Key: TypeAlias = tuple[sp.Expr, int]
Scale: TypeAlias = frozenset[tuple[Key, sp.Expr]]
"""exp of the sum of c x^q log(x)^r, as pairs ((q, r), c). Three keys with q = 0 are special."""

POWER: Key = (sp.S.Zero, 1)
LOGARITHM: Key = (sp.S.Zero, 0)
"""For a power of log(x)."""
SLOW: Key = (sp.S.Zero, -1)
"""For a power of a function that tends to infinity as slowly as need be, which writes o(1)."""

ONE: Scale = frozenset()
_MOST_TERMS = 60


class Unknown(Exception):
    """The expansion, or a sign that it needs, was not found."""


class Series(NamedTuple):
    terms: dict[Scale, sp.Expr]
    errors: frozenset[Scale] = frozenset()

    @property
    def scales(self) -> frozenset[Scale]:
        return self.errors | frozenset(self.terms)


def scale(key: Key, weight: sp.Expr | int) -> Scale:
    return frozenset({(key, sp.S(weight))} if weight != 0 else ())


def times(left: Scale, right: Scale, power: sp.Expr | int = 1) -> Scale:
    """left * right^power."""
    weights = dict(left)
    for key, weight in right:
        weights[key] = _tidy(weights.get(key, 0) + power * weight)
    return frozenset(pair for pair in weights.items() if pair[1] != 0)


def _tidy(expr: sp.Expr) -> sp.Expr:
    return expr if expr.is_Atom else factor(sp.expand_mul(expr))


def _constant(value: sp.Expr) -> Series:
    return Series({ONE: value} if value != 0 else {})


class Expander:
    """`order` is the number of terms taken of each Taylor series."""

    def __init__(self, x: sp.Symbol, signs: Signs, order: int) -> None:
        self.x, self.signs, self._order = x, signs, order
        self._known: dict[sp.Expr, Series] = {}

    def sign(self, constant: sp.Expr) -> int:
        if (sign := self.signs.strict(constant)) is None:
            raise Unknown
        return sign

    def dominant(self, size: Scale) -> Key:
        top, *others = (key for key, _ in size)
        for key in others:
            if (key[1] - top[1] if key[0] == top[0] else self.sign(key[0] - top[0])) > 0:
                top = key
        return top

    def direction(self, size: Scale) -> int:
        """+1 if the scale tends to infinity, -1 if to zero, 0 if it is 1."""
        if not all(self.signs.is_real(weight) for _, weight in size):
            raise Unknown
        signs = {self.signs.strict(weight) for _, weight in size}
        if len(signs) == 1 and (common := signs.pop()):
            return common
        return self.sign(dict(size)[self.dominant(size)]) if size else 0

    def _is_below(self, small: Scale, large: Scale) -> bool:
        try:
            return self.direction(times(small, large, -1)) < 0
        except Unknown:
            return False

    def leading(self, series: Series) -> tuple[sp.Expr, Scale, Series]:
        """(c, m, u) such that the series is c m (1 + u), c is not 0, and u tends to 0."""
        for top, c in series.terms.items():
            if top not in series.errors and all(
                self._is_below(other, top) for other in series.scales - {top}
            ):
                self.sign(c)
                rest = Series({s: w for s, w in series.terms.items() if s != top}, series.errors)
                return c, top, self._product(rest, Series({times(ONE, top, -1): 1 / c}))
        raise Unknown

    def limit(self, expr: sp.Expr) -> sp.Expr:
        series = self.of(expr)
        lasting = {s for s in series.scales if not self._is_below(s, ONE)}
        if lasting <= {ONE} and ONE not in series.errors:
            return series.terms.get(ONE, sp.S.Zero)
        c, top, _ = self.leading(series)
        if self.direction(top) <= 0:
            raise Unknown
        return self.sign(c) * sp.oo

    def eventual_sign(self, expr: sp.Expr) -> int:
        return self.sign(self.leading(self.of(expr))[0]) if expr != 0 else 0

    def of(self, expr: sp.Expr) -> Series:
        if expr not in self._known:
            self._known[expr] = self._expanded(expr)
        return self._known[expr]

    def _expanded(self, expr: sp.Expr) -> Series:
        if isinstance(expr, stand_ins.Bounded):
            return Series({}, self.of(expr.args[0]).scales)
        if isinstance(expr, stand_ins.Vanishing):
            return Series({}, frozenset({scale(SLOW, -1)}))
        if self.x not in expr.free_symbols and not expr.has(stand_ins.Bounded, stand_ins.Vanishing):
            if expr.is_infinite or expr is sp.nan:
                raise Unknown
            return _constant(expr)
        if expr == self.x:
            return Series({scale(POWER, 1): sp.S.One})
        if expr.is_Add:
            return self._sum(*map(self.of, expr.args))
        if expr.is_Mul:
            return self._product(*map(self.of, expr.args))
        if isinstance(expr, sp.exp):
            return self._exponential(self.of(expr.exp))
        if isinstance(expr, sp.log):
            return self._logarithm(self.of(expr.args[0]))
        if expr.is_Pow:
            return self._power(*expr.args)
        if (stand_in := stand_ins.stand_in(expr, self)) is not None:
            return self.of(stand_in)
        return self._analytic(expr)

    def _sum(self, *parts: Series) -> Series:
        errors = frozenset().union(*(part.errors for part in parts))
        errors = frozenset(e for e in errors if not any(self._is_below(e, f) for f in errors))
        grouped: dict[Scale, list[sp.Expr]] = {}
        for size, weight in itertools.chain.from_iterable(part.terms.items() for part in parts):
            grouped.setdefault(size, []).append(weight)
        terms = {
            size: _tidy(sp.Add(*weights))
            for size, weights in grouped.items()
            if size not in errors and not any(self._is_below(size, e) for e in errors)
        }
        if len(terms) > _MOST_TERMS or any(w.has(sp.nan, sp.zoo) for w in terms.values()):
            raise Unknown
        return Series({size: weight for size, weight in terms.items() if weight != 0}, errors)

    def _product(self, left: Series, *others: Series) -> Series:
        for right in others:
            errors = {times(e, s) for e in left.errors for s in right.scales}
            errors |= {times(e, s) for e in right.errors for s in left.terms}
            pairs = itertools.product(left.terms.items(), right.terms.items())
            products = (Series({times(s, t): a * b}) for (s, a), (t, b) in pairs)
            left = self._sum(Series({}, frozenset(errors)), *products)
        return left

    def _taylor(self, coefficients: list[sp.Expr], small: Series) -> Series:
        """An analytic function of something that tends to 0."""
        rest = frozenset(times(ONE, s, len(coefficients)) for s in small.scales)
        parts, power = [Series({}, rest), _constant(coefficients[0])], _constant(sp.S.One)
        for coefficient in coefficients[1:]:
            power = self._product(power, small)
            parts.append(self._product(power, _constant(coefficient)))
        return self._sum(*parts)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        if self.x in exponent.free_symbols:
            if base == 0 and self.eventual_sign(exponent) > 0:
                return Series({})
            if self.eventual_sign(base) < 0 and exponent.is_integer:
                return Series({}, self._power(-base, exponent).scales)
            return self._exponential(
                self._product(self.of(exponent), self._logarithm(self.of(base)))
            )
        series = self.of(base)
        if exponent.is_Integer and 0 < exponent <= 4:
            return self._product(*[series] * int(exponent))
        if not series.terms and self.sign(exponent) > 0:
            return Series({}, frozenset(times(ONE, e, exponent) for e in series.errors))
        c, top, small = self.leading(series)
        if self.sign(c) < 0 and not self.signs.region.is_whole(exponent):
            raise Unknown
        binomials = [
            sp.prod((exponent - i) / (i + 1) for i in range(n)) for n in range(self._order)
        ]
        head = Series({times(ONE, top, exponent): c**exponent})
        return self._product(head, self._taylor(list(map(sp.S, binomials)), small))

    def _logarithm(self, series: Series) -> Series:
        c, top, small = self.leading(series)
        if self.sign(c) < 0 or any(key in (LOGARITHM, SLOW) for key, _ in top):
            raise Unknown
        large = {times(scale(POWER, q), scale(LOGARITHM, r)): weight for (q, r), weight in top}
        tail = [sp.Rational(-((-1) ** n), n) for n in range(1, self._order)]
        return self._sum(Series(large), self._taylor([sp.expand_log(sp.log(c)), *tail], small))

    def _exponential(self, series: Series) -> Series:
        large = {s: w for s, w in series.terms.items() if self.direction(s) > 0}
        keys = {
            s: (dict(s).get(POWER, sp.S.Zero), dict(s).get(LOGARITHM, sp.S.Zero)) for s in large
        }
        plain = all(
            {key for key, _ in s} <= {POWER, LOGARITHM} and r.is_Integer and r >= 0
            for s, (_, r) in keys.items()
        )
        if not plain or any(self.direction(e) >= 0 for e in series.errors):
            return self._decaying(series)
        top = frozenset(((q, int(r)), large[s]) for s, (q, r) in keys.items())
        small = {s: w for s, w in series.terms.items() if s not in large and s != ONE}
        factorials = [1 / sp.factorial(n) for n in range(self._order)]
        head = Series({top: sp.exp(series.terms.get(ONE, sp.S.Zero))})
        return self._product(head, self._taylor(factorials, Series(small, series.errors)))

    def _decaying(self, series: Series) -> Series:
        """A bound on exp(f), where f is bounded, or falls faster than -x^2 or than -log(x)^2."""
        if all(self.direction(s) <= 0 for s in series.scales):
            return Series({}, frozenset({ONE}))
        c, top, _ = self.leading(series)
        for key, size in (((sp.S(2), 0), scale(POWER, 2)), ((sp.S.Zero, 2), scale(LOGARITHM, 2))):
            if self.sign(c) < 0 and self._is_below(size, top):
                return Series({}, frozenset({scale(key, -1)}))
        raise Unknown

    def _analytic(self, expr: sp.Expr) -> Series:
        """Taylor's series, where the one argument that moves tends to an ordinary point."""
        moving = [i for i, a in enumerate(expr.args) if self.x in a.free_symbols]
        if len(moving) != 1 or not expr.is_Function or isinstance(expr, ROUGH):
            raise Unknown
        argument, z = expr.args[moving[0]], sp.Dummy("z", real=True)
        if not isinstance(argument, sp.Expr) or (centre := self.limit(argument)).is_infinite:
            raise Unknown

        def with_argument(value: sp.Expr, evaluate: bool) -> sp.Expr:
            arguments = (value if i in moving else a for i, a in enumerate(expr.args))
            return expr.func(*arguments, evaluate=evaluate)

        there, function = with_argument(centre, False), with_argument(z, True)
        # A lower index that must be whole is no place for a derivative.
        if there.func != expr.func or ends_of(there, self.signs) is None or argument.is_integer:
            raise Unknown
        coefficients = []
        for n in range(self._order):
            if function.has(sp.Derivative) or (value := function.xreplace({z: centre})).has(
                sp.nan, sp.zoo
            ):
                break
            coefficients.append(value)
            function = function.diff(z) / (n + 1)
        if not coefficients:
            raise Unknown
        return self._taylor(coefficients, self._sum(self.of(argument), _constant(-centre)))
