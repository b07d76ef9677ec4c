"""Discharge hypotheses: from the shape of an expression, the ranges of bound variables, and
whatever an outer `Facts` knows about the free symbols."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.hypotheses import (
    Facts,
    Hypothesis,
    Kind,
    integer,
    no_pole,
    noninteger,
    nonnegative,
    nonzero,
    positive,
    real,
)

Sign = Callable[[sp.Expr], int | None]
"""+1 or -1 if the expression is real and has that sign inside the domain; otherwise None."""

ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi)
_REAL_ON_REALS = (*ENTIRE, sp.tanh, sp.atan, sp.asinh, sp.Abs, sp.Max, sp.Min, sp.floor, sp.ceiling)
_CONSTANTS = {sp.pi: (3, 4), sp.E: (2, 3), sp.EulerGamma: (sp.S.Half, 1)}
_DEEPEST = 14
_LONGEST = 200


class Range(NamedTuple):
    """Of an integer it is closed, and of a real variable open."""

    low: sp.Expr
    high: sp.Expr
    ordered: bool
    """If not, the variable lies between the two ends, whichever is the larger."""


class Assumed:
    """The facts of one reduction. Of SymPy it trusts only what a symbol says about itself."""

    def __init__(self, outer: Facts | Sign | None = None) -> None:
        self._outer = outer if outer is None or isinstance(outer, Facts) else _FromSigns(outer)
        self._plain = Assumed() if outer else None
        self._known: dict[Hypothesis, bool | None] = {}
        self._points: dict[sp.Symbol, sp.Expr] = {}
        self._depth = 0
        self.ranges: dict[sp.Symbol, Range] = {}
        self.used: set[Hypothesis] = set()
        """What the outer facts affirmed."""
        self.wanted: list[tuple[Hypothesis, ...]] = []
        """For each rule that only unknown hypotheses held back, those hypotheses."""

    def bind(
        self, name: str, low: sp.Expr, high: sp.Expr, *, whole: bool = False, ordered: bool = True
    ) -> sp.Dummy:
        """A fresh variable, of which nothing is known but its range."""
        assumptions = {"integer" if whole else "real": True}
        if ordered and self.show(nonnegative(low)):
            assumptions["nonnegative" if whole else "positive"] = True
        variable = sp.Dummy(name, **assumptions)
        self.ranges[variable] = Range(sp.S(low), sp.S(high), ordered)
        return variable

    def near(self, name: str, point: sp.Expr, *, above: bool = False) -> sp.Dummy:
        """A real variable as near to `point` as any finite number of hypotheses needs."""
        is_positive = self.show(positive(point)) or (above and point == 0)
        variable = sp.Dummy(name, **{"positive" if is_positive else "real": True})
        self.ranges[variable] = Range(point if above else -sp.oo, sp.oo, True)
        self._points[variable] = point
        return variable

    def large(self, name: str) -> sp.Dummy:
        """A variable as large as any finite number of hypotheses needs."""
        variable = self.bind(name, sp.S.Zero, sp.oo)
        self._points[variable] = sp.oo
        return variable

    def show(self, *groups: Iterable[Hypothesis]) -> bool:
        """Whether all of the hypotheses are known to hold."""
        return all(self.holds(h) for group in groups for h in group)

    def require(self, hypotheses: Iterable[Hypothesis]) -> bool:
        """Like `show`, and notes what a split into cases might supply."""
        missing = []
        for hypothesis in dict.fromkeys(hypotheses):
            if (answer := self.holds(hypothesis)) is None and not self.is_bound(hypothesis.expr):
                missing.append(hypothesis)
            elif not answer:
                return False
        if missing and tuple(missing) not in self.wanted:
            self.wanted.append(tuple(missing))
        return not missing

    def sign(self, expr: sp.Expr) -> int | None:
        return 1 if self.show(positive(expr)) else -1 if self.show(positive(-expr)) else None

    def weak_sign(self, expr: sp.Expr) -> int | None:
        return 1 if self.show(nonnegative(expr)) else -1 if self.show(nonnegative(-expr)) else None

    def is_bound(self, expr: sp.Expr) -> bool:
        return not self.ranges.keys().isdisjoint(expr.free_symbols)

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        if hypothesis not in self._known:
            if self._depth > _DEEPEST:
                return None
            self._known[hypothesis] = None
            self._depth += 1
            try:
                self._known[hypothesis] = self._decide(hypothesis)
            finally:
                self._depth -= 1
        return self._known[hypothesis]

    def _decide(self, hypothesis: Hypothesis) -> bool | None:
        kind, x = hypothesis
        if x.is_Rational:
            return _of_rational(kind, x)
        if x in (sp.oo, -sp.oo) or x.has(sp.nan, sp.zoo):
            return False
        if self._outer and self._plain and not self.is_bound(x):
            if (answer := self._plain.holds(hypothesis)) is not None:
                return answer
            if (answer := self._outer.holds(hypothesis)) is not None:
                self.used |= {hypothesis} if answer else set()
                return answer
        if self._by_shape(kind, x):
            return True
        opposite = {Kind.POSITIVE: nonnegative, Kind.NONNEGATIVE: positive}.get(kind)
        return False if opposite and not self._outer and self.show(opposite(-x)) else None

    def _by_shape(self, kind: Kind, x: sp.Expr) -> bool:
        match kind:
            case Kind.POSITIVE | Kind.NONNEGATIVE:
                return self._is_above_zero(x, kind is Kind.POSITIVE)
            case Kind.NONZERO | Kind.GENERIC:
                return self._is_nonzero(x, kind)
            case Kind.REAL:
                return self._is_real(x)
            case Kind.INTEGER:
                return self._is_integer(x)
            case Kind.NONINTEGER:
                return self._is_noninteger(x)
        return self.show(positive(x)) or self.show(noninteger(x))

    def _is_real(self, x: sp.Expr) -> bool:
        if x.is_Atom:
            return bool(x.is_real)
        if x.is_Add or x.is_Mul or isinstance(x, _REAL_ON_REALS):
            return self.show(real(*x.args))
        if x.is_Pow and self.show(integer(x.exp), real(x.base)):
            return self.show(nonnegative(x.exp)) or self.show(nonzero(x.base))
        if isinstance(x, sp.log | sp.loggamma):
            return self.show(positive(*x.args))
        if isinstance(x, sp.gamma):
            return self.show(real(*x.args), no_pole(*x.args))
        return self.show(nonnegative(x))

    def _is_integer(self, x: sp.Expr) -> bool:
        if isinstance(x, sp.floor | sp.ceiling):
            return self.show(real(*x.args))
        if (x.is_Add or x.is_Mul or isinstance(x, sp.Max | sp.Min)) and self.show(integer(*x.args)):
            return True
        if x.is_Pow:
            return self.show(integer(*x.args), nonnegative(x.exp))
        return bool(x.is_Symbol and x.is_integer)

    def _is_noninteger(self, x: sp.Expr) -> bool:
        rest = sp.Add(*(term for term in sp.Add.make_args(x) if not self.show(integer(term))))
        if rest != x:
            return self.show(noninteger(rest))
        return self.show(positive(x, 1 - x)) or self.show(positive(-x, 1 + x))

    def _is_nonzero(self, x: sp.Expr, kind: Kind) -> bool:
        if x.is_Mul or (x.is_Pow and x.exp.is_Rational):
            return self.show(Hypothesis(kind, part) for part in x.args)
        if x is sp.I or (x.is_Symbol and x.is_zero is False and x.is_finite) or self.sign(x):
            return True
        if x.is_Pow:
            return self.show(nonzero(x.base), real(*rectangular(x.exp)))
        if isinstance(x, sp.exp):
            return self.show(real(*rectangular(x.exp)))
        if isinstance(x, sp.gamma):
            return self.show(no_pole(*x.args))
        if x.has(sp.I) and self.show(real(*(parts := rectangular(x)))):
            return any(self.show(nonzero(part)) for part in parts)
        if x.is_Add and not (product := factor(x)).is_Add:
            return self.show([Hypothesis(kind, product)])
        return self.show(noninteger(x))

    def _is_above_zero(self, x: sp.Expr, strict: bool) -> bool:
        above = positive if strict else nonnegative
        if x.is_Atom and (x in _CONSTANTS or (x.is_positive if strict else x.is_nonnegative)):
            return True
        if x.is_Mul:
            signs = [(self.sign if strict else self.weak_sign)(part) for part in x.args]
            if None not in signs:
                return signs.count(-1) % 2 == 0
        if x.is_Add and self.show(nonnegative(*x.args)):  # noqa: SIM102
            if not strict or any(self.show(positive(term)) for term in x.args):
                return True
        if any(self.show(needs) for needs in _when_above_zero(x, strict)):
            return True
        if sp.count_ops(x) > _LONGEST:
            return False
        if self._is_positive_nearby(x):
            return True
        if any(self._by_bounds(x, part, strict) for part in self._bounded_parts(x)):
            return True
        if not x.is_Add:
            return False
        forms = (form for form in (factor(x), sp.expand_mul(x)) if form != x)
        return any(self.show(above(form)) for form in forms)

    def _is_positive_nearby(self, x: sp.Expr) -> bool:
        """By continuity. How near is near enough must not depend on a variable bound later,
        unless that takes only finitely many values."""
        for v in (v for v in reversed(list(self.ranges)) if x.has_free(v)):
            if (point := self._points.get(v)) is sp.oo and x.is_polynomial(v):
                return self.show(real(x), positive(sp.Poly(x, v).LC()))
            if point not in (None, sp.oo) and _is_entire(x, v):
                return self.show(real(x), positive(x.xreplace({v: point})))
            low, high, _ = self.ranges[v]
            if not v.is_integer or low.is_infinite or high.is_infinite:
                break
        return False

    def _bounded_parts(self, x: sp.Expr) -> list[sp.Expr]:
        """The last variable to be bound goes first, since its range may name the others."""
        variables = [v for v in reversed(self.ranges) if x.has_free(v)][:1]
        kinds = (sp.exp, sp.log, sp.floor, sp.ceiling, sp.Max, sp.Min, sp.NumberSymbol)
        parts = x.atoms(*kinds) | {p for p in x.atoms(sp.Pow) if not p.exp.is_Integer}
        if variables:
            parts = {p for p in parts | x.atoms(sp.Pow) if p.has(*variables)}
        else:
            parts |= {s for s in x.free_symbols if s.is_integer and s.is_positive}
        return [*variables, *sorted(parts, key=sp.default_sort_key)[:3]]

    def _by_bounds(self, x: sp.Expr, part: sp.Expr, strict: bool) -> bool:
        """Put a bound in the place of a part in which `x` is linear."""
        above, y = positive if strict else nonnegative, sp.Dummy()
        line = x.xreplace({part: y})
        if not line.is_polynomial(y) or (slope := line.diff(y)).has(y):
            return False
        if (direction := self.weak_sign(slope)) is not None:
            for bound, is_open in self._bounds(part, direction):
                value = sp.expand_mul(line.xreplace({y: bound}), deep=False)
                if self.show(above(value)):
                    return True
                if is_open and self.show(positive(direction * slope), nonnegative(value)):
                    return True
        ends: tuple[sp.Expr, ...] = part.args if isinstance(part, sp.Max | sp.Min) else ()
        if span := self.ranges.get(part):
            ends = span.low, span.high
        if not ends or any(end.is_infinite for end in ends):
            return False
        values = [line.xreplace({y: end}) for end in ends]
        if strict and part.is_Symbol and not part.is_integer:
            return self.show(nonnegative(*values)) and any(self.show(positive(v)) for v in values)
        return self.show(above(*values))

    def _bounds(self, part: sp.Expr, side: int) -> Iterator[tuple[sp.Expr, bool]]:
        """Lower bounds if `side` is 1, or else upper ones; each with whether it is strict."""
        if part in self.ranges:
            low, high, ordered = self.ranges[part]
            end = low if side > 0 else high
            if ordered and not end.is_infinite:
                yield end, not part.is_integer
        elif part in _CONSTANTS:
            yield sp.S(_CONSTANTS[part][side < 0]), True
        elif part.is_Symbol:
            yield from [(sp.S.One, False)] if side > 0 else []
        elif isinstance(part, sp.floor | sp.ceiling):
            touches = isinstance(part, sp.ceiling) == (side > 0)
            yield part.args[0] - (0 if touches else side), not touches
        elif isinstance(part, sp.Max if side > 0 else sp.Min) and self.show(real(part)):
            yield from ((argument, False) for argument in part.args)
        elif isinstance(part, sp.log) and self.show(positive(part.args[0])):
            yield from ((sp.log(b), s) for b, s in self._inner_bounds(part.args[0], side) if b != 0)
        elif isinstance(part, sp.exp | sp.Pow):
            base, exponent = part.as_base_exp()
            if not self.show(positive(base), real(exponent)):
                return
            if self.show(nonnegative(side * (base - 1) * exponent)):
                yield sp.S.One, self.show(positive(side * (base - 1) * exponent))
            if rising := self.sign(exponent):
                bounds = self._inner_bounds(base, side * rising)
                yield from ((b**exponent, s) for b, s in bounds if self.show(positive(b)))
            if rising := self.sign(base - 1):
                yield from ((base**b, s) for b, s in self._inner_bounds(exponent, side * rising))

    def _inner_bounds(self, line: sp.Expr, side: int) -> Iterator[tuple[sp.Expr, bool]]:
        """Bounds of an expression that is linear in a bound variable."""
        for v in (v for v in self.ranges if line.has_free(v) and line.is_polynomial(v)):
            if not (slope := line.diff(v)).has(v) and (rising := self.sign(slope)):
                yield from ((line.xreplace({v: b}), s) for b, s in self._bounds(v, side * rising))


def _is_entire(x: sp.Expr, v: sp.Symbol) -> bool:
    if x == v or not x.has(v):
        return True
    natural_power = x.is_Pow and x.exp.is_Integer and x.exp > 0
    smooth = x.is_Add or x.is_Mul or natural_power or isinstance(x, ENTIRE)
    return smooth and all(_is_entire(part, v) for part in x.args)


def _when_above_zero(x: sp.Expr, strict: bool) -> Iterator[tuple[Hypothesis, ...]]:
    """Sets of hypotheses, each enough for a power or a function to be above 0."""
    above, args = positive if strict else nonnegative, x.args
    if x.is_Pow:
        yield positive(x.base) + real(x.exp)
        if x.exp.is_Integer and x.exp.is_even:
            yield real(x.base) + (nonzero(x.base) if strict or x.exp < 0 else ())
        if not strict:
            yield nonnegative(*args)
            if isinstance(x.base, sp.gamma | sp.factorial) and x.exp == -1:
                yield integer(*x.base.args)
    elif isinstance(x, sp.exp | sp.cosh | sp.erfc):
        yield real(*args)
    elif isinstance(x, sp.gamma | sp.beta | sp.lowergamma):
        yield positive(*args)
    elif isinstance(x, sp.factorial):
        yield positive(args[0] + 1)
    elif isinstance(x, sp.binomial):
        yield positive(args[0] + 1, args[1] + 1, args[0] - args[1] + 1)
    elif isinstance(x, sp.RisingFactorial):
        yield positive(args[0], args[0] + args[1])
    elif isinstance(x, sp.besselk | sp.uppergamma | sp.expint):
        yield real(args[0]) + positive(args[1])
    elif isinstance(x, sp.log):
        yield above(args[0] - 1)
    elif isinstance(x, sp.sinh | sp.tanh | sp.erf | sp.atan | sp.Min):
        yield above(*args)
    elif isinstance(x, sp.floor):
        yield nonnegative(args[0] - int(strict))
    elif isinstance(x, sp.ceiling):
        yield above(*args)
    elif isinstance(x, sp.Abs):
        yield (nonzero if strict else real)(*args)


def rectangular(z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(x, y) with z = x + i y. That they are real is for the caller to require."""
    if not z.has(sp.I):
        return z, sp.S.Zero
    rest, imaginary = sp.expand_mul(z).as_independent(sp.I, as_Add=True)
    return rest, sp.expand_mul(imaginary / sp.I)


def _of_rational(kind: Kind, x: sp.Rational) -> bool:
    return {
        Kind.POSITIVE: x.p > 0,
        Kind.NONNEGATIVE: x.p >= 0,
        Kind.NONZERO: x.p != 0,
        Kind.GENERIC: x.p != 0,
        Kind.REAL: True,
        Kind.INTEGER: x.q == 1,
        Kind.NONINTEGER: x.q != 1,
        Kind.NO_POLE: x.p > 0 or x.q != 1,
    }[kind]


class _FromSigns:
    def __init__(self, sign: Sign) -> None:
        self._sign = sign

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        if hypothesis.kind not in (Kind.POSITIVE, Kind.NONNEGATIVE):
            return None
        sign = self._sign(hypothesis.expr)
        return None if sign is None else sign > 0
