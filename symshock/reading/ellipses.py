"""Dots in a sum or a product: 1 + p + ... + p^{k-1}, or n(n - 1)...(n - k + 1).

The terms before the dots must be values of the last term, at consecutive whole values of one of
its letters. If no letter does that, or two do, the dots are refused.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import sympy as sp

from symshock.errors import ModelError
from symshock.reading import arithmetic
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context
from symshock.reading.nodes import Node, Row, names_in
from symshock.reading.tokens import Unreadable

_STARTS = range(-1, 8)
_MOST_LETTERS = 8


class Run(NamedTuple):
    """The general term with its range, which takes the place of the last `shown` terms too."""

    term: sp.Expr
    limits: tuple[sp.Symbol, sp.Expr, sp.Expr]
    shown: int


def continued(
    context: Context, before: Sequence[Value], last: Row, dots: Node, sign: int = 1
) -> Run:
    letters = sorted(names_in(last) - {"e", "pi"})
    if before and last and len(letters) <= _MOST_LETTERS and all(map(arithmetic.is_scalar, before)):
        runs = [run for name in letters for run in _along(context, before, last, dots, name, sign)]
        longest = max((run.shown for run in runs), default=0)
        if len(runs := [run for run in runs if run.shown == longest]) == 1:
            return runs[0]
        if not runs and (run := _arithmetic(context, before, sign * context.scalar(last, dots))):
            return run
    raise Unreadable(dots.place, r"the rule behind these dots is not clear; write \sum or \prod")


def _along(
    context: Context, before: Sequence[sp.Expr], last: Row, dots: Node, name: str, sign: int
) -> list[Run]:
    def term(index: sp.Expr | int) -> sp.Expr:
        try:
            return sign * context.bound({name: sp.S(index)}).scalar(last, dots)
        except ModelError:
            return sp.nan

    values = {start: term(start) for start in _STARTS}
    runs = []
    for start in (s for s in _STARTS if _same(values[s], before[-1])):
        shown = _matching(before, (values.get(start - back, sp.nan) for back in count()))
        # In 1 * 3 ... n the 1 belongs to the run, whose step is thus not 1.
        if shown < len(before) and any(_same(before[-shown - 1], v) for v in values.values()):
            continue
        high = context.scope.get(name, context.symbol(name))
        index = _index(context, (*before, context.scalar(last, dots)), start - shown + 1)
        if (general := term(index)) is not sp.nan and index in general.free_symbols:
            runs.append(Run(general, (index, sp.Integer(start - shown + 1), high), shown))
            context.notes.counts.add(name)
    return runs


def _arithmetic(context: Context, before: Sequence[sp.Expr], last: sp.Expr) -> Run | None:
    """Terms that differ by 1, as in n(n - 1)...1."""
    if len(before) < 2 or (step := sp.expand(before[-1] - before[-2])) not in (1, -1):
        return None
    shown = _matching(before, (before[-1] - back * step for back in count()))
    first = before[-shown]
    length = sp.expand((last - first) / step)
    if not all(
        t.as_coeff_Mul()[0].is_Integer and t.as_coeff_Mul()[1].is_Atom
        for t in sp.Add.make_args(length)
    ):
        return None
    context.notes.counts.update(symbol.name for symbol in length.free_symbols)
    index = _index(context, (*before, last), 0)
    return Run(first + step * index, (index, sp.S.Zero, length), shown)


def _matching(before: Sequence[sp.Expr], expected: Iterable[sp.Expr]) -> int:
    """How many terms, counted back from the dots, are as expected."""
    pairs = enumerate(zip(reversed(before), expected, strict=False))
    return next((back for back, pair in pairs if not _same(*pair)), len(before))


def _index(context: Context, around: Sequence[sp.Expr], low: int) -> sp.Symbol:
    signs = {"positive": True} if low > 0 else {"nonnegative": True} if low == 0 else {}
    return context.variable("j", around, integer=True, **signs)


def _same(first: sp.Expr, second: sp.Expr) -> bool:
    return first == second or (first is not sp.nan and sp.expand_mul(first - second) == 0)
