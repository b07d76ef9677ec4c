r"""Comparisons and conditions: 0 < p < 1; \alpha, \beta > 0; k = 0, 1, 2, \dots; x \in (0, 1]."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import sympy as sp

from symshock.reading.context import Context
from symshock.reading.nodes import RELATIONS, Node, Row, has_sign, is_only, split, split_at, written
from symshock.reading.spelling import BREAK, DOTS, GAP
from symshock.reading.tokens import Unreadable

COMPARISONS = {
    "=": sp.Eq,
    r"\equiv": sp.Eq,
    "<": sp.Lt,
    ">": sp.Gt,
    r"\le": sp.Le,
    r"\ge": sp.Ge,
    r"\ne": sp.Ne,
}
LEADS = "if for all any every each when whenever where with and".split()
OTHERWISE = ("otherwise", "else", "elsewhere")
_POSITIVE = ("+", ">0", "*", "+*", "++")


def is_break(node: Node) -> bool:
    """Whether it parts two clauses."""
    return node.is_sign(",", ";", ".", GAP, BREAK, r"\forall") or (
        node.kind == "prose" and node.text in LEADS
    )


def sides_of(row: Row) -> tuple[list[Row], list[Node]]:
    return split_at(row, lambda node: node.is_sign(*RELATIONS))


def comparison(sign: Node, left: sp.Expr, right: sp.Expr) -> sp.Rel:
    """Never evaluated: SymPy would decide it in floating point."""
    if sign.text not in COMPARISONS or not sign.is_bare:
        raise Unreadable(sign.place, f"{written((sign,))} is no equation or inequality")
    return COMPARISONS[sign.text](left, right, evaluate=False)


def read_condition(context: Context, row: Row, where: Node) -> sp.Basic:
    """A condition that decides between cases."""
    options = []
    for option in split_at(row, _is_or)[0]:
        parts = read_conditions(context, option, where)
        for part in parts:
            if isinstance(part, sp.Contains) and part.args[1] == sp.S.Integers:
                context.notes.counts.update(symbol.name for symbol in part.free_symbols)
        options.append(sp.And(*map(_as_relation, parts)))
    return sp.Or(*options)


def _as_relation(condition: sp.Basic) -> sp.Basic:
    if not isinstance(condition, sp.Contains):
        return condition
    x, kind = condition.args
    return sp.Eq(sp.floor(x), x) if kind == sp.S.Integers else sp.true


def read_conditions(context: Context, row: Row, where: Node) -> list[sp.Basic]:
    """Relations, and `Contains(x, Integers)` or `Contains(x, Reals)`."""
    if any(map(_is_or, row)):
        return [read_condition(context, row, where)]
    clauses = [c for c in split_at(row, lambda n: is_break(n) or n.is_sign(r"\wedge"))[0] if c]
    if not clauses:
        raise Unreadable(where.place, "a condition is missing")
    found: list[sp.Basic] = []
    subjects: list[Row] = []
    while clauses:
        clause = clauses.pop(0)
        sides, signs = sides_of(clause)
        if is_bracketed_relation(clause):
            found += read_conditions(context, clause[0].inside, where)
        elif not signs:
            subjects.append(clause)
        elif shared := _shared_range(clause, clauses):
            found += [c for each in shared for c in _chain(context, *sides_of(each))]
        else:
            values = _more_values(clauses) if [sign.text for sign in signs] == ["="] else []
            for subject in (*subjects, sides[0]):
                if values:
                    x = context.scalar(subject, where)
                    found += _listed(context, x, [sides[1], *values], signs[0])
                else:
                    found += _chain(context, [subject, *sides[1:]], signs)
            subjects = []
    if subjects:
        raise Unreadable(subjects[0][0].place, f"{written(subjects[0])[:30]} is no condition")
    return found


def _is_or(node: Node) -> bool:
    return node.is_sign(r"\vee") or (node.kind, node.text) == ("prose", "or")


def _is_letter(row: Row) -> bool:
    return len(row) == 1 and row[0].kind == "letter"


def is_bracketed_relation(clause: Row) -> bool:
    lone = len(clause) == 1 and clause[0].is_bracket and clause[0].is_bare
    return lone and has_sign(clause[0].inside, *RELATIONS)


def _more_values(clauses: list[Row]) -> list[Row]:
    """Take the rest of k = 0, 1, ..., n. A letter before the dots opens the next condition."""
    values: list[Row] = []
    while clauses and not has_sign(clauses[0], *RELATIONS):
        if _is_letter(clauses[0]) and not (values and has_sign(values[-1], DOTS)):
            break
        values.append(clauses.pop(0))
    return values


def _shared_range(first: Row, clauses: list[Row]) -> list[Row]:
    """Take the rest of 0 < p, q < 1, and give that range to each letter."""
    letters = list(takewhile(_is_letter, clauses))
    last = clauses[len(letters)] if clauses[len(letters) :] else ()
    opens = len(first) == 3 and first[0].kind == "number" and first[1].is_sign("<", r"\le")
    closes = len(last) == 3 and last[1].is_sign("<", r"\le")
    if not (opens and closes and _is_letter(first[2:]) and _is_letter(last[:1])):
        return []
    del clauses[: len(letters) + 1]
    return [first[:2] + letter + last[1:] for letter in (first[2:], *letters, last[:1])]


def _chain(context: Context, sides: list[Row], signs: list[Node]) -> Iterator[sp.Basic]:
    for sign, left, right in zip(signs, sides, sides[1:], strict=False):
        if sign.text == r"\in":
            yield from _member(context, context.scalar(left, sign), right, sign)
            continue
        relation = comparison(sign, context.scalar(left, sign), context.scalar(right, sign))
        if not (relation.rel_op in ("<", "<=") and relation.rhs is sp.oo):
            yield relation


def _contains(x: sp.Expr, values: sp.Set) -> sp.Basic:
    return sp.Contains(x, values, evaluate=False)


def _member(context: Context, x: sp.Expr, row: Row, sign: Node) -> Iterator[sp.Basic]:
    if written(row).replace(" ", "") == r"\mathbb{N}\cup\{0\}":
        row = (replace(row[0], sub=row[2].inside),)
    node = row[0] if len(row) == 1 else sign
    marks = written(node.sub or ()).replace(" ", "") + written(node.sup or ())
    if node.is_letter("Nbb", "Zbb", "Rbb", "Nbold", "Zbold", "Rbold") and marks in (
        "",
        "0",
        r"\ge0",
        *_POSITIVE,
    ):
        yield _contains(x, sp.S.Reals if node.text[0] == "R" else sp.S.Integers)
        # Authors differ on whether N holds 0; the smaller set refutes no one unjustly.
        if marks in ("0", r"\ge0"):
            yield sp.Ge(x, 0, evaluate=False)
        elif marks or node.text[0] == "N":
            yield sp.Gt(x, 0, evaluate=False)
    elif node.kind == "fence" and node.text == r"\{\}" and node.is_bare:
        yield from _listed(context, x, split(node.inside, ","), sign)
    elif (
        node.kind == "fence"
        and node.text in ("()", "(]", "[)", "[]")
        and node.is_bare
        and len(ends := split(node.inside, ",")) == 2
    ):
        low, high = (context.scalar(end, node) for end in ends)
        if low.is_infinite:
            yield _contains(x, sp.S.Reals)
        else:
            yield (sp.Ge if node.text[0] == "[" else sp.Gt)(x, low, evaluate=False)
        if not high.is_infinite:
            yield (sp.Le if node.text[1] == "]" else sp.Lt)(x, high, evaluate=False)
    else:
        raise Unreadable(
            sign.place, r"this set is unknown; write an interval, a list, or \mathbb{N}"
        )


def _listed(context: Context, x: sp.Expr, items: list[Row], sign: Node) -> Iterator[sp.Basic]:
    """x is one of a, b, c; or one of a, a + 1, ..., with or without an end."""
    dots = next((i for i, item in enumerate(items) if is_only(item, DOTS)), None)
    shown = [context.scalar(item, sign) for item in items[:dots]]
    if dots is None:
        yield sp.Or(*(sp.Eq(x, value, evaluate=False) for value in shown))
        return
    if (
        not shown
        or any(value - shown[0] != i for i, value in enumerate(shown))
        or not all(v.is_integer or v.free_symbols for v in shown)
    ):
        raise Unreadable(items[dots][0].place, "the rule behind these dots is not clear")
    yield _contains(x, sp.S.Integers)
    yield sp.Ge(x, context.count(items[0], sign), evaluate=False)
    if items[dots + 1 :] and not is_only(items[-1], r"\infty"):
        yield sp.Le(x, context.count(items[-1], sign), evaluate=False)
