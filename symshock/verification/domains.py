"""Where a statement is claimed: a union of regions, each a range for every symbol."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy as sp

from symshock.algebra.exact import exact, without_floats
from symshock.errors import ModelError, UnsupportedError

_MOST_REGIONS = 512
_FEW_INTEGERS = 12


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

    def closed_ends(self) -> list[sp.Expr]:
        return [
            end
            for end, closed in ((self.low, self.low_closed), (self.high, self.high_closed))
            if closed
        ]

    def conditions(self, x: sp.Expr) -> list[sp.Basic]:
        low = (
            []
            if self.low.is_infinite
            else [(sp.Ge if self.low_closed else sp.Gt)(x, self.low, evaluate=False)]
        )
        high = (
            []
            if self.high.is_infinite
            else [(sp.Le if self.high_closed else sp.Lt)(x, self.high, evaluate=False)]
        )
        return low + high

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


@dataclass(frozen=True)
class Region:
    """`ranges` come in an order in which each depends on earlier symbols only.

    They cover at least the region. `conditions` cut it out exactly, and `fixed` holds the symbols
    that were replaced by a value or by an expression in the others.
    """

    ranges: dict[sp.Symbol, Range]
    conditions: tuple[sp.Basic, ...] = ()
    fixed: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def fix(self, symbol: sp.Symbol, value: sp.Expr) -> Region | None:
        """The part of the region on which symbol = value; None if that is empty."""
        table = {symbol: value}
        ranges = {
            s: r._replace(low=r.low.xreplace(table), high=r.high.xreplace(table))
            for s, r in self.ranges.items()
            if s != symbol
        }
        fixed = {s: v.xreplace(table) for s, v in self.fixed.items()} | table
        conditions = (*self.ranges[symbol].conditions(symbol), *self.conditions)
        region: Region | None = Region(_ordered(ranges) or ranges, (), fixed)
        for condition in conditions:
            region = region and region.restrict(
                condition.func(*(a.xreplace(table) for a in condition.args))
            )
        return region

    def restrict(self, condition: sp.Basic) -> Region | None:
        """The part on which a relation holds. A linear one tightens a range."""
        condition = condition.xreplace(self.fixed)
        if condition in (sp.true, sp.false):
            return self if condition == sp.true else None
        if condition in self.conditions:
            return self
        if not isinstance(condition, sp.Rel):
            raise UnsupportedError(f"the condition {condition} is no equation or inequality")
        gap = sp.expand_mul(condition.lhs - condition.rhs)
        plain = [condition.lhs] if condition.lhs in self.ranges else []
        for symbol in [*plain, *reversed(self.ranges)]:
            slope = gap.diff(symbol)
            if (
                symbol not in gap.free_symbols
                or slope.has(symbol)
                or not (slope.is_positive or slope.is_negative)
            ):
                continue
            end = sp.expand_mul(symbol - gap / slope)
            if isinstance(condition, sp.Eq) and not self.ranges[symbol].integer:
                return self.fix(symbol, end)
            if condition.rel_op not in ("==", "!="):
                from_below = (">" in condition.rel_op) == bool(slope.is_positive)
                if (
                    tighter := self._bounded(symbol, end, from_below, "=" in condition.rel_op)
                ) is not None:
                    return tighter._kept(condition)._inhabited(symbol)
        return self._kept(condition)

    def _kept(self, condition: sp.Basic) -> Region:
        return replace(self, conditions=tuple(dict.fromkeys((*self.conditions, condition))))

    def _bounded(
        self, symbol: sp.Symbol, end: sp.Expr, from_below: bool, closed: bool
    ) -> Region | None:
        old = self.ranges[symbol]._replace(complex=False)
        if old.integer and end.is_number:
            rounded = sp.ceiling(end) if from_below else sp.floor(end)
            end, closed = (
                rounded + (0 if closed or rounded != end else 1 if from_below else -1),
                True,
            )
        elif old.integer:
            if not end.is_integer:
                return None
            end, closed = end + (0 if closed else 1 if from_below else -1), True
        current, was_closed = (
            (old.low, old.low_closed) if from_below else (old.high, old.high_closed)
        )
        gain = (end - current) * (1 if from_below else -1)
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
        span = self.ranges[symbol]
        width = span.high - span.low
        if width.is_infinite:
            return self
        implied = (sp.Ge if span.low_closed and span.high_closed else sp.Gt)(width, 0)
        if width == 0 and implied == sp.true:
            return self.fix(symbol, span.low)
        return self.restrict(implied)

    def all_conditions(self) -> list[sp.Basic]:
        return [
            *(c for s, span in self.ranges.items() for c in span.conditions(s)),
            *self.conditions,
        ]

    def __str__(self) -> str:
        shown = [span.text(symbol) for symbol, span in self.ranges.items()]
        shown += [f"{symbol} = {value}" for symbol, value in self.fixed.items()]
        ends = {
            sp.expand_mul(c.lhs - c.rhs)
            for s, span in self.ranges.items()
            for c in span.conditions(s)
        }
        cuts = [
            c
            for c in self.conditions
            if len(c.free_symbols) > 1 or not (c.lhs - c.rhs).is_polynomial() or c.rel_op == "!="
        ]
        shown += [str(c) for c in cuts if not {(g := sp.expand_mul(c.lhs - c.rhs)), -g} & ends]
        return ", ".join(shown)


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


def read_domain(domain: Any, symbols: set[sp.Symbol], *, real: bool) -> list[Region]:
    """The regions of a domain: a dict from symbols to sets, a relation, or a list of both.

    A symbol's assumptions always apply. One without any is complex, unless `real`.
    """
    choices = [_alternatives(part, symbols) for part in _parts(domain)]
    if math.prod(map(len, choices)) > _MOST_REGIONS:
        raise ModelError(
            f"domain has more than {_MOST_REGIONS} separate cases; check fewer at once"
        )
    regions = []
    for case in itertools.product(*choices):
        conditions = [c for part in case for c in part if not isinstance(c, sp.Contains)]
        kinds = {c.args for part in case for c in part if isinstance(c, sp.Contains)}
        present = set(symbols).union(*(c.free_symbols for part in case for c in part))
        constrained = {s for s, _ in kinds}.union(
            *(c.free_symbols for c in conditions if c.is_Relational and c.rel_op != "!=")
        )
        ranges = {
            s: _assumed(s, real or s in constrained, (s, sp.S.Integers) in kinds)
            for s in sorted(present, key=sp.default_sort_key)
        }
        region: Region | None = Region(
            ranges,
            tuple(
                sp.Ne(s, 0, evaluate=False)
                for s in ranges
                if s.is_nonzero and not (s.is_positive or s.is_negative)
            ),
        )
        # Equations first, then the bounds of single symbols, which the others may lean on.
        for condition in sorted(
            conditions, key=lambda c: (not isinstance(c, sp.Eq), len(c.free_symbols))
        ):
            region = region and _restricted(region, condition)
        regions += [] if region is None else _few_integers(region)
    if not regions:
        raise ModelError("domain is empty: no value meets both it and the symbols' assumptions")
    return regions


def _restricted(region: Region, condition: sp.Basic) -> Region | None:
    if isinstance(condition, sp.Eq) and condition.lhs in region.ranges and condition.rhs.is_number:
        whole = condition.rhs.is_integer or not region.ranges[condition.lhs].integer
        return region.fix(*condition.args) if whole else None
    return region.restrict(condition)


def _few_integers(region: Region) -> list[Region]:
    """Short ranges of integers become separate cases, in which sums can be written out."""
    for symbol, span in region.ranges.items():
        if span.integer and (width := span.high - span.low).is_Integer and width < _FEW_INTEGERS:
            cases = (region.fix(symbol, span.low + n) for n in range(width + 1))
            return [part for case in cases if case for part in _few_integers(case)]
    return [region]


def _assumed(symbol: sp.Symbol, real: bool, integer: bool) -> Range:
    integer = integer or bool(symbol.is_integer)
    edge = sp.Integer(int(integer and bool(symbol.is_nonzero)))
    closed = integer or not symbol.is_nonzero
    if symbol.is_nonnegative:
        return Range(edge, sp.oo, closed, False, integer)
    if symbol.is_nonpositive:
        return Range(-sp.oo, -edge, False, closed, integer)
    return Range(integer=integer, complex=not (real or integer or symbol.is_extended_real))


def _parts(domain: Any) -> Iterable[Any]:
    if isinstance(domain, Mapping):
        yield from ((key, value) for key, value in domain.items())
    elif isinstance(domain, list | tuple | sp.And):
        yield from (part for item in getattr(domain, "args", domain) for part in _parts(item))
    elif isinstance(domain, sp.logic.boolalg.Boolean) and not domain.is_Symbol:
        yield without_floats(domain)
    elif domain is not None:
        raise ModelError(
            f"domain is {domain!r}; give a dict such as {{x: Interval(0, 1)}}, or a relation"
        )


def _alternatives(part: Any, symbols: set[sp.Symbol]) -> list[list[sp.Basic]]:
    """The cases of one part of a domain, each a list of conditions."""
    if not isinstance(part, tuple):
        cases = sp.Or.make_args(
            sp.to_dnf(part.to_nnf(simplify=False)) if part.has(sp.Or, sp.Not) else part
        )
        return [list(sp.And.make_args(case)) for case in cases]
    key, values = part
    symbol = next((s for s in symbols if s.name == key), None) if isinstance(key, str) else key
    if not isinstance(symbol, sp.Symbol):
        raise ModelError(f"domain has the key {key!r}, which is no symbol of the statement")
    if symbol not in symbols and symbol.name in {s.name for s in symbols}:
        raise ModelError(
            f"domain names another {symbol} than the statement does; their assumptions differ"
        )
    if isinstance(values, tuple) and len(values) == 2:
        values = sp.Interval(*(exact(end, f"domain[{symbol}]") for end in values))
    elif isinstance(values, list | set | range):
        values = sp.FiniteSet(
            *(exact(v, f"domain[{symbol}]") for v in itertools.islice(values, _MOST_REGIONS + 1))
        )
    if not isinstance(values, sp.Set):
        raise ModelError(
            f"domain[{symbol}] is {values!r}; give a SymPy set, such as Interval(0, 1)"
        )
    return _cases(symbol, without_floats(values))


def _cases(x: sp.Symbol, values: sp.Set) -> list[list[sp.Basic]]:
    real, whole = (sp.Contains(x, kind, evaluate=False) for kind in (sp.S.Reals, sp.S.Integers))
    if isinstance(values, sp.Union):
        return [case for part in values.args for case in _cases(x, part)]
    if isinstance(values, sp.Intersection):
        return [
            list(itertools.chain(*case))
            for case in itertools.product(*(_cases(x, part) for part in values.args))
        ]
    if isinstance(values, sp.Complement) and isinstance(values.args[1], sp.FiniteSet):
        return [
            case + [sp.Ne(x, v, evaluate=False) for v in values.args[1]]
            for case in _cases(x, values.args[0])
        ]
    if values in (sp.S.Complexes, sp.S.EmptySet):
        return [[]] if values == sp.S.Complexes else []
    if isinstance(values, sp.Range) and abs(values.step) != 1 and values.size <= _MOST_REGIONS:
        values = sp.FiniteSet(*values)
    if isinstance(values, sp.FiniteSet):
        lowest, cases = (
            sp.Min(*values) if all(v.is_real for v in values) else sp.S.Zero,
            [[sp.Eq(x, v, evaluate=False)] for v in values],
        )
    elif isinstance(values, sp.Interval):
        lowest = values.start
        cases = [
            [
                real,
                *Range(
                    values.start, values.end, not values.left_open, not values.right_open
                ).conditions(x),
            ]
        ]
    elif values in (sp.S.Integers, sp.S.Naturals, sp.S.Naturals0) or (
        isinstance(values, sp.Range) and abs(values.step) == 1
    ):
        lowest, cases = (
            values.inf,
            [[whole, *Range(values.inf, values.sup, True, True).conditions(x)]],
        )
    else:
        raise UnsupportedError(
            f"domain[{x}] is {values}; use intervals, integers, finite sets and their unions"
        )
    if x.is_nonnegative and lowest.is_extended_negative:
        raise ModelError(
            f"domain[{x}] has negative values, but {x} is declared positive; use Symbol('{x}', "
            "real=True)"
        )
    return cases
