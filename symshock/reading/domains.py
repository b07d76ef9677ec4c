"""Conditions on letters, kept by name until it is known what kind of symbol each letter is."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import sympy as sp

from symshock.reading.conditions import read_conditions
from symshock.reading.context import Context, Notes, blaming
from symshock.reading.nodes import Row, names_in
from symshock.reading.tokens import Unreadable

_ORDERS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def stated(context: Context, row: Row) -> list[sp.Basic]:
    """The conditions in a row, on real symbols, so that none of them is taken for granted."""
    symbols = {name: sp.Symbol(name, real=True) for name in names_in(row)}
    with blaming(row[0]):
        conditions = read_conditions(replace(context, symbols=symbols, notes=Notes()), row, row[0])
    if any(isinstance(c, sp.Contains) and not c.args[0].is_Symbol for c in conditions):
        raise Unreadable(row[0].place, "only a letter can be said to be whole or real")
    return conditions


def names(expressions: Iterable[sp.Basic]) -> set[str]:
    return {str(symbol) for expr in expressions for symbol in expr.free_symbols}


def members(conditions: Iterable[sp.Basic], kind: sp.Set) -> set[str]:
    return names(c for c in conditions if isinstance(c, sp.Contains) and c.args[1] == kind)


def in_symbols(conditions: Iterable[sp.Basic], symbol: Callable[[str], sp.Basic]) -> list[sp.Basic]:
    """The relations among the conditions, on the symbols of a statement, and still unevaluated."""

    def renamed(condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            return condition.func(*map(renamed, condition.args))
        if not isinstance(condition, sp.Rel):
            return condition
        table = {s: symbol(s.name) for s in condition.free_symbols if type(s) is sp.Symbol}
        return condition.func(*(side.xreplace(table) for side in condition.args), evaluate=False)

    return [renamed(c) for c in dict.fromkeys(conditions) if not isinstance(c, sp.Contains)]


def bearing_on(conditions: Sequence[sp.Basic], letters: Collection[str]) -> list[sp.Basic]:
    """The conditions on those letters, and on the letters that these conditions bring in."""
    reached = set(letters)
    while more := names(c for c in conditions if names([c]) & reached) - reached:
        reached |= more
    return [c for c in conditions if names([c]) & reached]


def _interval(condition: sp.Basic) -> tuple[str, sp.Set] | None:
    """The letter that a condition compares with a number, and the values that it allows."""
    if not isinstance(condition, (*_ORDERS, sp.Eq)):
        return None
    for x, number in (condition.args, condition.args[::-1]):
        if x.is_Symbol and number.is_number and number.is_real:
            if isinstance(condition, sp.Eq):
                return x.name, sp.FiniteSet(number)
            strict = "=" not in condition.rel_op
            above = condition.gts == x
            return x.name, sp.Interval(number, sp.oo, strict) if above else sp.Interval(
                -sp.oo, number, True, strict
            )
    return None


def _allowed(conditions: Iterable[sp.Basic], name: str) -> sp.Set:
    found = filter(None, map(_interval, conditions))
    return sp.Intersection(sp.S.Reals, *(values for letter, values in found if letter == name))


def merged(earlier: Sequence[sp.Basic], later: Sequence[sp.Basic]) -> list[sp.Basic]:
    """Conditions add up; but where the later contradict a letter's range, they replace it."""
    both = [*earlier, *later]
    renewed = {name for name in names(later) if _allowed(both, name) == sp.S.EmptySet}
    return [c for c in earlier if len(names([c])) > 1 or not names([c]) & renewed] + list(later)


def symbols_for(conditions: Sequence[sp.Basic], counts: Collection[str]) -> dict[str, sp.Symbol]:
    """A letter is positive unless a condition lets it be something else."""
    integers = members(conditions, sp.S.Integers)
    signed = integers | members(conditions, sp.S.Reals)
    signed |= names(part for c in conditions for part in c.atoms(sp.Abs) if part.args[0].is_Symbol)
    symbols = {}
    for name in names(conditions) | set(counts):
        allowed = _allowed(conditions, name)
        for choice in (c for c in conditions if isinstance(c, sp.Or) and names([c]) == {name}):
            allowed &= sp.Union(*(_allowed(sp.And.make_args(case), name) for case in choice.args))
        low, high = (allowed.inf, allowed.sup) if allowed != sp.S.EmptySet else (sp.S.One, sp.S.One)
        if low.is_extended_nonnegative:
            sign = "nonnegative" if allowed.contains(0) == sp.true else "positive"
        else:
            sign = "real" if low.is_finite or name in signed or high <= 0 else "positive"
        whole = {"integer": True} if name in integers or name in counts else {}
        symbols[name] = sp.Symbol(name, **{sign: True}, **whole)
    return symbols
