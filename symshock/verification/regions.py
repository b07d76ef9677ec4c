"""A region: a range for every symbol, and the conditions that cut it out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy as sp

from symshock.errors import UnsupportedError

_FEW_INTEGERS = 12
_USUAL = [
    sp.Dummy(**{sign: True, **kind}).assumptions0
    for sign in ("commutative", "real", "positive", "nonnegative", "negative", "nonpositive")
    for kind in ({}, {"integer": True})
]


class Range(NamedTuple):
    """An interval of reals or of integers, whose ends may depend on other symbols."""

    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    low_closed: bool = False
    high_closed: bool = False
    integer: bool = False
    complex: bool = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.low.free_symbols | self.high.free_symbols

    def at(self, point: Mapping[sp.Symbol, sp.Expr]) -> Range:
        return self._replace(low=self.low.xreplace(point), high=self.high.xreplace(point))

    def opened(self) -> Range:
        return self._replace(low_closed=False, high_closed=False)

    def closed_ends(self) -> list[sp.Expr]:
        return [self.low] * self.low_closed + [self.high] * self.high_closed

    def conditions(self, x: sp.Expr) -> list[sp.Basic]:
        ends = (
            (sp.Ge if self.low_closed else sp.Gt, self.low),
            (sp.Le if self.high_closed else sp.Lt, self.high),
        )
        return [relation(x, end, evaluate=False) for relation, end in ends if not end.is_infinite]

    def text(self, x: sp.Symbol) -> str:
        kind = "complex " if self.complex else "whole " if self.integer else ""
        if self.high.is_infinite:
            return (
                f"{kind or 'real '}{x}"
                if self.low.is_infinite
                else f"{kind}{x} {'>=' if self.low_closed else '>'} {self.low}"
            )
        start = "" if self.low.is_infinite else f"{self.low} {'<=' if self.low_closed else '<'} "
        return f"{kind}{start}{x} {'<=' if self.high_closed else '<'} {self.high}"


def is_usual(symbol: sp.Symbol) -> bool:
    """Whether its assumptions leave it a whole interval of reals or of integers."""
    return symbol.assumptions0 in _USUAL


def admits(symbol: sp.Symbol, value: sp.Expr) -> bool | None:
    """Whether a value meets every assumption of the symbol, such as prime or not an integer."""
    answers = [(getattr(value, f"is_{name}", None), is_so) for name, is_so in _declared(symbol)]
    if any(answer is not None and answer != is_so for answer, is_so in answers):
        return False
    return None if any(answer is None for answer, _ in answers) else True


def _declared(symbol: sp.Symbol) -> Iterator[tuple[str, bool]]:
    derived = ("commutative", "hermitian", "antihermitian")
    return (fact for fact in symbol.assumptions0.items() if fact[0] not in derived)


def gap_of(condition: sp.Rel) -> sp.Expr:
    """What a relation compares with 0: for an inequality, the larger side less the smaller."""
    larger, smaller = condition.args[::-1] if "<" in condition.rel_op else condition.args
    return sp.expand_mul(larger - smaller)


@dataclass(frozen=True)
class Region:
    """`ranges` come in an order in which each depends on earlier symbols only.

    They cover at least the region. `conditions` cut it out exactly, and `fixed` holds the symbols
    that were replaced by a value or by an expression in the others. A point of the region is
    *inside* it, or on a *face*, where a symbol takes a closed end of its range.
    """

    ranges: dict[sp.Symbol, Range]
    conditions: tuple[sp.Basic, ...] = ()
    fixed: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash((frozenset(self.ranges.items()), frozenset(self.fixed.items())))

    def is_whole(self, expr: sp.Expr) -> bool:
        """Whether `expr` is an integer at every point."""
        undeclared = (s for s in expr.free_symbols if s in self.ranges and not s.is_integer)
        table = {s: sp.Dummy(integer=True) for s in undeclared if self.ranges[s].integer}
        return bool(expr.xreplace(table).is_integer)

    def fix(self, symbol: sp.Symbol, value: sp.Expr) -> Region | None:
        """The part of the region on which symbol = value; None if that is empty."""
        span, table = self.ranges[symbol], {symbol: value}
        if admits(symbol, value) is False or (span.integer and value.is_integer is False):
            return None
        others = {s: r for s, r in self.ranges.items() if s != symbol}
        leaning = [s for s, r in others.items() if symbol in r.free_symbols]
        conditions = [*span.conditions(symbol), *self.conditions]
        ranges = _ordered({s: r.at(table) for s, r in others.items()})
        if ranges is None:  # an end would depend on its own symbol, so it becomes a condition
            ranges = others | {s: Range(integer=others[s].integer) for s in leaning}
            conditions = [c for s in leaning for c in others[s].conditions(s)] + conditions
        fixed = {s: v.xreplace(table) for s, v in self.fixed.items()} | table
        region = Region(ranges, (), fixed).restricted(conditions)
        for other in leaning:
            region = region and region._inhabited(other)
        return region

    def restricted(self, conditions: Iterable[sp.Basic]) -> Region | None:
        region: Region | None = self
        for condition in conditions:
            region = region and region.restrict(condition)
        return region

    def restrict(self, condition: sp.Basic) -> Region | None:
        """The part on which a relation holds. A linear one tightens a range."""
        if condition in (sp.true, sp.false):
            return self if condition == sp.true else None
        if not isinstance(condition, sp.Rel):
            raise UnsupportedError(f"the condition {condition} is no equation or inequality")
        sides = [side.xreplace(self.fixed) for side in condition.args]
        if any(side.has(sp.nan, sp.zoo) for side in sides):
            return None
        condition = condition.func(*sides, evaluate=False)
        if condition in self.conditions:
            return self
        gap = sp.expand_mul(condition.lhs - condition.rhs)
        if gap.is_number and not gap.has(sp.Sum, sp.Integral) and gap.is_comparable:
            return self if condition.func(gap, 0) == sp.true else None
        plain = [condition.lhs] if condition.lhs in self.ranges else []
        for symbol in [*plain, *reversed(self.ranges)] if condition.rel_op != "!=" else []:
            if symbol not in gap.free_symbols or (slope := gap.diff(symbol)).has(symbol):
                continue
            if not (slope.is_positive or slope.is_negative):
                continue
            end = sp.expand_mul(symbol - gap / slope)
            if end.has(symbol):
                continue
            if isinstance(condition, sp.Eq):
                if not self.ranges[symbol].integer or end.is_number or self.is_whole(end):
                    return self.fix(symbol, end)
                continue
            from_below = (">" in condition.rel_op) == bool(slope.is_positive)
            tighter = self._bounded(symbol, end, from_below, "=" in condition.rel_op)
            if tighter is not None:
                return tighter._kept(condition)._inhabited(symbol)
        return self._kept(condition)

    def _kept(self, condition: sp.Basic) -> Region:
        return replace(self, conditions=tuple(dict.fromkeys((*self.conditions, condition))))

    def _bounded(
        self, symbol: sp.Symbol, end: sp.Expr, from_below: bool, closed: bool
    ) -> Region | None:
        old, inwards = self.ranges[symbol]._replace(complex=False), 1 if from_below else -1
        if old.integer and end.is_number and not end.is_Integer:
            if end.is_integer is not False and not closed:
                return None
            end, closed = sp.ceiling(end) if from_below else sp.floor(end), True
        if old.integer:
            if not self.is_whole(end):
                return None
            end, closed = end + (0 if closed else inwards), True
        current, was_closed = (
            (old.low, old.low_closed) if from_below else (old.high, old.high_closed)
        )
        gain = (end - current) * inwards
        if gain.is_extended_negative or (current.free_symbols and not gain.is_nonnegative):
            return self if gain.is_extended_negative else None
        closed = closed and (was_closed or gain != 0)
        new = (
            old._replace(low=end, low_closed=closed)
            if from_below
            else old._replace(high=end, high_closed=closed)
        )
        ranges = _ordered({**self.ranges, symbol: new})
        if ranges is None:
            return None
        return Region(
            ranges, tuple(dict.fromkeys((*self.conditions, *old.conditions(symbol)))), self.fixed
        )

    def _inhabited(self, symbol: sp.Symbol) -> Region | None:
        """The part on which the symbol's range is not empty: from p + q < 1 follows p < 1."""
        span = self.ranges.get(symbol)
        if span is None or (width := span.high - span.low).is_infinite:
            return self
        closed = span.low_closed and span.high_closed
        if width == 0:
            return self.fix(symbol, span.low) if closed else None
        if width.is_positive:
            return self
        return self.restrict((sp.Ge if closed else sp.Gt)(width, 0, evaluate=False))

    def faces(self, *, whole: bool | None = None) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """Each symbol with each of its closed ends; `whole` picks the integers, or the others."""
        for symbol, span in self.ranges.items():
            if whole in (None, span.integer):
                yield from ((symbol, end) for end in span.closed_ends())

    def inside(self) -> Region:
        """The region without its faces."""
        return Region({s: span.opened() for s, span in self.ranges.items()}, tuple(self.cuts()))

    def cases(self, keep: sp.Symbol | None = None) -> list[Region]:
        """Short ranges of integers as separate cases, in which sums can be written out."""
        for symbol, span in self.ranges.items():
            width = span.high - span.low
            if span.integer and symbol != keep and width.is_Integer and width < _FEW_INTEGERS:
                cases = (self.fix(symbol, span.low + n) for n in range(width + 1))
                return [part for case in cases if case for part in case.cases(keep)]
        return [self]

    def movable(self) -> list[sp.Symbol]:
        """The real symbols on which no range depends: each can cross its own range alone."""
        leaned_on = set().union(*(span.free_symbols for span in self.ranges.values()))
        return [s for s, span in self.ranges.items() if s not in leaned_on and not span.complex]

    def moved(self, symbol: sp.Symbol, span: Range | None) -> Region:
        """The region with another range for a movable symbol, or with none, and no condition on
        it."""
        ranges = {s: r for s, r in self.ranges.items() if s != symbol}
        return Region(
            ranges if span is None else {**ranges, symbol: span},
            tuple(c for c in self.conditions if not c.has(symbol)),
        )

    def about(self, symbols: set[sp.Symbol]) -> Region:
        """The region without the symbols that no condition links to these."""
        needed, links = set(symbols), [c.free_symbols for c in self.all_conditions()]
        while linked := set().union(*(group for group in links if group & needed)) - needed:
            needed |= linked
        return Region(
            {symbol: span for symbol, span in self.ranges.items() if symbol in needed},
            tuple(c for c in self.conditions if c.free_symbols <= needed),
        )

    def renamed(self, table: Mapping[sp.Symbol, sp.Symbol]) -> Region:
        return Region(
            {table.get(s, s): span.at(table) for s, span in self.ranges.items()},
            tuple(
                c.func(*sp.Tuple(*c.args).xreplace(table), evaluate=False) for c in self.conditions
            ),
            {table.get(s, s): value.xreplace(table) for s, value in self.fixed.items()},
        )

    def all_conditions(self) -> list[sp.Basic]:
        return [*self._ends(), *self.conditions]

    def _ends(self) -> list[sp.Basic]:
        return [c for s, span in self.ranges.items() for c in span.conditions(s)]

    def cuts(self) -> list[sp.Basic]:
        """The conditions that say more than the ranges do."""
        ends = {gap_of(c) for c in self._ends()}

        def is_covered(condition: sp.Rel) -> bool:
            gap = gap_of(condition)
            if condition.rel_op in ("==", "!="):
                return False
            if gap in ends or (gap - 1 in ends and self.is_whole(gap)):
                return True
            spans = [self.ranges[s] for s in gap.free_symbols]
            linear = len(spans) == 1 and gap.diff(*gap.free_symbols).is_Rational
            return linear and not spans[0].free_symbols

        return [c for c in self.conditions if not is_covered(c)]

    def relations(self) -> tuple[sp.Basic, ...]:
        """The region as SymPy conditions, for a reader."""
        kinds = (
            sp.Contains(s, sp.S.Integers if span.integer else sp.S.Reals, evaluate=False)
            for s, span in self.ranges.items()
            if span.integer or not (span.complex or span.conditions(s))
        )
        values = (sp.Eq(s, value, evaluate=False) for s, value in self.fixed.items())
        return (*kinds, *self._ends(), *values, *self.cuts())

    def __str__(self) -> str:
        shown = [span.text(symbol) for symbol, span in self.ranges.items()]
        shown += [f"{symbol} = {value}" for symbol, value in self.fixed.items()]
        return ", ".join([*shown, *map(str, self.cuts())])


def _ordered(ranges: dict[sp.Symbol, Range]) -> dict[sp.Symbol, Range] | None:
    """The ranges with each after those it depends on; None if they depend on each other."""
    result: dict[sp.Symbol, Range] = {}
    while len(result) < len(ranges):
        ready = next(
            (s for s, r in ranges.items() if s not in result and r.free_symbols <= result.keys()),
            None,
        )
        if ready is None:
            return None
        result[ready] = ranges[ready]
    return result
