"""Integrals: where each one ends, and which d is its differential."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symshock import limits
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context
from symshock.reading.nodes import (
    Node,
    Row,
    has_sign,
    lone_letter,
    names_in,
    split,
    written,
)
from symshock.reading.spelling import GAP, TIMES
from symshock.reading.tokens import Undefined, Unreadable

INTEGRAL, DENSITY = r"\int", r"\mathrm{d}"


def with_integrals(row: Row) -> Row:
    """The row with each integral, from its sign to its differential, as one node."""
    start = next((i for i, node in enumerate(row) if node.is_sign(INTEGRAL)), None)
    if start is None:
        return row
    if sum(node.is_sign(INTEGRAL) for node in row) > limits.NESTING:
        raise Unreadable(row[start].place, f"a sum may have {limits.NESTING} integrals at most")
    head, rest = (
        row[start],
        _lowered(tuple(node for node in row[start + 1 :] if not node.is_sign(GAP))),
    )
    at = _differential(head, rest := _with_densities(rest))
    body, letter, after = rest[:at], rest[at + 1], rest[at + 2 :]
    if after and after[0].is_bracket and (letter.text[0].isupper() or lone_letter(after[0].inside)):
        raise Undefined(rest[at].place, written(rest[at : at + 3]))
    if (
        not body and after and after[0].is_operand and letter.name in names_in(after)
    ):  # \int dx f(x)
        body = split(after, "+", "-")[0]
        after = after[len(body) :]
    whole = replace(head, kind="construct", rows=(body, (letter,)))
    return (*row[:start], whole, *with_integrals(after))


def _is_differential(row: Row, i: int) -> bool:
    if row[i + 2 :] and row[i + 1].is_letter("d") and row[i + 2].kind == "letter":
        return False  # the factor d, before dx
    return (
        i + 1 < len(row)
        and row[i].is_letter("d")
        and row[i].is_bare
        and bool(lone_letter(row[i + 1 : i + 2]))
    )


def check_differentials(row: Row) -> None:
    """Refuse dF(x) = f(x) dx, whose d is no factor."""
    for i in {0, len(row) - 2}:
        if (
            i >= 0
            and _is_differential(row, i)
            and not row[i + 1].space
            and ((i == 0 and row[1].text[0].isupper()) or row[i].space == 2)
        ):
            raise Unreadable(row[i].place, r"this may be a differential; for a product write \cdot")


def _with_densities(row: Row) -> Row:
    """dF(x) as a node for the density of F, followed by dx."""
    for i in range(len(row) - 2):
        d, name, fence = row[i : i + 3]
        if (
            _is_differential(row, i)
            and name.text[0].isupper()
            and fence.is_bracket
            and fence.is_bare
            and (x := lone_letter(fence.inside))
        ):
            if any(row[j : j + 2] == (d, x) for j in range(i, len(row))):
                continue
            density = Node("construct", DENSITY, d.place, ((name, fence), (x,)))
            return (*row[:i], density, replace(d, upright=True), x, *_with_densities(row[i + 3 :]))
    return row


def density(context: Context, node: Node) -> Value:
    """dF = F' dx, if F has no jump."""
    row, (letter,) = node.rows
    x, law = context.scope.get(letter.name), context.scalar(row, node)
    if law.has(AppliedUndef) or x not in law.free_symbols:
        raise Undefined(row[0].place, written(row))
    if law.has(sp.Piecewise, sp.floor, sp.ceiling, sp.Heaviside, sp.sign):
        raise Unreadable(node.place, f"{written(row)} may have jumps; write its density")
    return law.diff(x)


def _lowered(row: Row) -> Row:
    r"""\frac{f dx}{g} as \frac{f}{g} dx, if no other differential follows."""
    if any(_is_differential(row, i) for i in range(len(row))):
        return row
    for i, node in enumerate(row):
        if node.text == r"\frac" and node.is_bare and _is_differential(node.inside[-2:], 0):
            top = node.inside[:-2] or (Node("number", "1", node.place),)
            if not has_sign(top, "+", INTEGRAL) and not has_sign(top[1:], "-"):
                fraction = replace(node, rows=(top, node.rows[1]))
                return (*row[:i], fraction, *node.inside[-2:], *row[i + 1 :])
    return row


def _differential(head: Node, row: Row) -> int:
    """Where the integral's own d stands. A letter d that is a factor must not be taken for it."""
    waiting, i, doubtful = 1, 0, []
    while i < len(row):
        waiting += row[i].is_sign(INTEGRAL)
        end = i
        while _is_differential(row, end):
            end += 2
        run = list(range(i, end, 2))
        marked = [j for j in run if row[j].upright or row[j].space == 2]
        closes = end == len(row) or not row[end].is_operand or row[end].is_sign(INTEGRAL)
        if run and (marked or closes):
            if len(run) > waiting and marked:
                run = run[run.index(marked[0]) :]
            if len(run) > waiting:
                raise Unreadable(row[i].place, "there are more differentials than integrals")
            if len(run) == waiting:
                return run[-1]
            waiting -= len(run)
        else:
            doubtful += run
        i = max(end, i + 1)
    if len(doubtful) == 1 and not has_sign(row, INTEGRAL):
        return doubtful[0]
    raise Unreadable(head.place, r"this integral lacks its differential; end it with \,dx")


def integral(context: Context, node: Node) -> Value:
    body, (letter,) = node.rows
    body = body[:-1] if body and body[-1].is_sign(TIMES) else body
    if node.sub is None and node.sup is None:
        raise Unreadable(node.place, "an integral without limits has no single value; give them")
    if node.sub is None or node.sup is None:
        raise Unreadable(node.place, r"its range is not clear; write \int_a^b")
    rows = (
        node.sub[2:] if node.sub[:1] == (letter,) and has_sign(node.sub[1:2], "=") else node.sub,
        node.sup,
    )
    low, high = (context.scalar(row, node) for row in rows)
    inside = low.is_extended_nonnegative and high.is_extended_nonnegative
    x = context.variable(letter.name, (low, high), **{"positive" if inside else "real": True})
    context.notes.integrated.append(letter.name)
    integrand = context.bound({letter.name: x}).scalar(body, node) if body else sp.S.One
    return sp.Integral(integrand, (x, low, high))
