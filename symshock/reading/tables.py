"""Matrices and cases."""

from __future__ import annotations

import sympy as sp

from symshock.reading import arithmetic, conditions
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context
from symshock.reading.nodes import (
    Node,
    is_only,
    split_at,
)
from symshock.reading.spelling import DOTS, GAP
from symshock.reading.tokens import Unreadable


def matrix(context: Context, node: Node) -> Value:
    for cell in node.rows:
        if not cell or cell[0].is_sign(DOTS, r"\vdots", r"\ddots"):
            raise Unreadable((cell or (node,))[0].place, "a matrix must show each of its entries")
    if not node.rows:
        raise Unreadable(node.place, "this matrix is empty")
    cells = [arithmetic.finished(context.value(cell, node)) for cell in node.rows]
    lines = [cells[i : i + node.columns] for i in range(0, len(cells), node.columns)]
    if all(map(arithmetic.is_scalar, cells)):
        whole = sp.ImmutableMatrix(lines)
    elif any(map(arithmetic.is_scalar, cells)):
        raise Unreadable(node.place, "its entries mix numbers and blocks; define each block")
    else:
        whole = sp.BlockMatrix(lines)
        whole = whole if whole.has(sp.MatrixSymbol) else whole.as_explicit()
    return arithmetic.determinant(whole) if node.text == "vmatrix" else whole


def cases(context: Context, node: Node) -> Value:
    found = []
    for i in range(0, len(node.rows), node.columns or 1):
        cells = [cell for cell in node.rows[i : i + node.columns] if cell]
        line = tuple(n for cell in cells for n in (*cell, Node("sign", GAP, node.place)))
        (value, *rest), marks = split_at(line, _ends_a_value)
        is_last = not any(rest) and any(mark.text in conditions.OTHERWISE for mark in marks)
        when = sp.true if is_last else context.condition(line[len(value) :], node)
        found.append((sp.nan if is_only(value, "NaN") else context.scalar(value, node), when))
    if not found:
        raise Unreadable(node.place, "there are no cases")
    return sp.Piecewise(*sorted(found, key=lambda case: case[1] is sp.true))


def _ends_a_value(node: Node) -> bool:
    return conditions.is_break(node) or (node.kind == "prose" and node.text in conditions.OTHERWISE)
