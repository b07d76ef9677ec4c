"""Where a statement is claimed: a union of regions, each a range for every symbol."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact, without_floats
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.matrix_atoms import Role
from symshock.verification.regions import Range, Region

_MOST_REGIONS = 512


def read_domain(
    domain: Any, symbols: set[sp.Symbol], *, real: bool, keep: sp.Symbol | None = None
) -> list[Region]:
    """The regions of a domain: a dict from symbols to sets, a relation, or a list of both.

    A symbol's assumptions always apply. One without any is complex, unless `real`. Each short
    range of integers, but that of `keep`, is split into its values.
    """
    # A matrix symbol has a role instead of a range.
    symbols = {symbol for symbol in symbols if not symbol.is_Matrix}
    parts = (part for part in _parts(domain) if not isinstance(part, Role))
    choices = [_alternatives(part, symbols) for part in parts]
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
        nonzero = (s for s in ranges if s.is_zero is False and not (s.is_positive or s.is_negative))
        # Equations first, then the bounds of single symbols, which the others may lean on.
        conditions.sort(key=lambda c: (not isinstance(c, sp.Eq), len(c.free_symbols)))
        region = Region(ranges, tuple(sp.Ne(s, 0, evaluate=False) for s in nonzero)).restricted(
            [*(sp.Eq(s, 0, evaluate=False) for s in ranges if s.is_zero), *conditions]
        )
        regions += [] if region is None else region.cases(keep)
    if not regions:
        raise ModelError("domain is empty: no value meets both it and the symbols' assumptions")
    return regions


def _assumed(symbol: sp.Symbol, real: bool, integer: bool) -> Range:
    integer = integer or bool(symbol.is_integer)
    edge = sp.Integer(int(integer and bool(symbol.is_nonzero)))
    closed = integer or not symbol.is_nonzero
    if symbol.is_nonnegative:
        return Range(edge, sp.oo, closed, False, integer)
    if symbol.is_nonpositive:
        return Range(-sp.oo, -edge, False, closed, integer)
    is_real = integer or symbol.is_extended_real or (real and symbol.is_real is not False)
    return Range(integer=integer, complex=not is_real)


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
        return [
            list(itertools.chain(*choice))
            for case in cases
            for choice in itertools.product(*map(_solved, sp.And.make_args(case)))
        ]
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


def _solved(condition: sp.Basic) -> list[list[sp.Basic]]:
    """A polynomial inequality in one symbol as intervals, if their ends are rational."""
    if isinstance(condition, sp.Rel) and condition.rel_op not in ("==", "!="):
        gap, symbols = condition.lhs - condition.rhs, list(condition.free_symbols)
        polynomial = gap.as_poly(*symbols) if len(symbols) == 1 else None
        if polynomial and 1 < polynomial.degree() < 20 and polynomial.domain in (sp.ZZ, sp.QQ):
            parts = sp.solve_poly_inequality(polynomial, condition.rel_op)
            parts = [part for part in parts if part != sp.S.EmptySet]
            if all(end.is_Rational for part in parts for end in part.boundary):
                x, real = symbols[0], sp.Contains(symbols[0], sp.S.Reals, evaluate=False)
                closed = "=" in condition.rel_op
                return [[real, *Range(p.inf, p.sup, closed, closed).conditions(x)] for p in parts]
    return [[condition]]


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
