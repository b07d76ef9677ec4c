"""Sums, products, limits, derivatives and evaluation bars: what binds a variable."""

from __future__ import annotations

import sympy as sp

from symshock.evaluation.laplace import inverse_laplace_transform
from symshock.functions.operations import Crossing
from symshock.reading import arithmetic
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, Factor
from symshock.reading.known_functions import differentiated
from symshock.reading.nodes import (
    Node,
    Row,
    all_rows,
    has_sign,
    is_only,
    lone_letter,
    names_in,
    split,
    split_at,
    written,
)
from symshock.reading.spelling import TIMES
from symshock.reading.tokens import Undefined, Unreadable

SERIES = (r"\sum", r"\prod")
_APPROACHES = {r"\to": "+-", r"\downarrow": "+", r"\uparrow": "-"}
_MOST_WRITTEN_OUT = 100
_STEPS_OF_A_TERM = 40


def bound_letter(node: Node) -> Node | None:
    """The variable of a sum, a product or a limit."""
    if not (node.is_sign(*SERIES) or (node.kind == "word" and node.text == "lim")) or not node.sub:
        return None
    pieces, _ = split_at(
        _unstacked(node.sub), lambda n: not n.is_operand or n.is_sign(*_APPROACHES)
    )
    is_range = sum(n.is_sign("<", r"\le") for n in node.sub) == 2
    return lone_letter(split(node.sub, "<", r"\le")[1] if is_range else pieces[0])


def _unstacked(row: Row) -> Row:
    return row[0].inside if len(row) == 1 and row[0].text == r"\substack" else row


def _rest(row: Row, start: int) -> Row:
    if start + 1 == len(row):
        raise Unreadable(row[start].place, "nothing follows this operator; bracket what it acts on")
    return row[start + 1 :]


def series(context: Context, row: Row, start: int) -> Factor:
    """A sum or a product, which reaches to the end of its term."""
    head, body = row[start], _rest(row, start)
    letter, low, high = _range(context, head)
    end = len(row)
    if head.text == r"\prod":
        again = (
            i
            for i, node in enumerate(body)
            if i and node.is_sign(*SERIES) and bound_letter(node) == letter
        )
        body = body[: next(again, len(body))]
        body = body[:-1] if body[-1].is_sign(TIMES) else body
        end = start + 1 + len(body)
        _check_reach(context, body, letter)
    signs = (
        {"positive": True}
        if low.is_positive
        else {"nonnegative": True}
        if low.is_nonnegative
        else {}
    )
    index = context.variable(letter.name, (low, high), integer=True, **signs)
    term = context.bound({letter.name: index}).value(body, head)
    if (
        (high - low).is_Integer
        and -1 <= high - low < _MOST_WRITTEN_OUT
        and (not arithmetic.is_scalar(term) or arithmetic.finished(term).has(sp.Indexed))
    ):
        context.spend(_STEPS_OF_A_TERM * int(high - low + 1), head.place)
        terms = [
            context.bound({letter.name: low + i}).value(body, head) for i in range(high - low + 1)
        ]
        combine = arithmetic.add if head.text == r"\sum" else arithmetic.multiply
        return Factor(combine(terms), end)
    if not arithmetic.is_scalar(term):
        raise Unreadable(head.place, "a series of matrices is read only between a row and a column")
    return Factor((sp.Sum if head.text == r"\sum" else sp.Product)(term, (index, low, high)), end)


def _check_reach(context: Context, body: Row, letter: Node) -> None:
    """A last factor without the index may be inside the product or after it."""
    if letter.name not in names_in(body) or body[0].is_sign(*SERIES):
        return
    last = max(i for i, node in enumerate(body) if letter.name in names_in((node,)))
    after = body[last + 1 :]
    if after and after[0].is_bracket and body[last].kind in ("letter", "word"):
        probe = context.bound({letter.name: sp.Dummy(integer=True, positive=True)})
        after = body[probe.factor(body, last).end :]
    after = tuple(node for node in after if not node.is_sign("!"))
    crossed = [part for part in split(body, TIMES) if letter.name not in names_in(part)]
    if after or crossed:
        raise Unreadable(
            (after or body)[0].place, "it is not clear where the product ends; add brackets"
        )


def _range(context: Context, head: Node) -> tuple[Node, sp.Expr, sp.Expr]:
    letter = bound_letter(head)
    parts, marks = split_at(head.sub or (), lambda n: n.is_sign("=", "<", ">", r"\le", r"\ge"))
    kinds = [mark.text for mark in marks]

    def end(row: Row) -> sp.Expr:
        if len(row) == 1 and row[0].text == "[]":
            raise Unreadable(row[0].place, r"these brackets may mean the whole part; write \lfloor")
        return context.count(row, head)

    if letter and kinds == ["="] and head.sup:
        return letter, end(parts[1]), end(head.sup)
    if letter and kinds in ([r"\ge"], [">"]) and not head.sup:
        return letter, end(parts[1]) + int(kinds == [">"]), sp.oo
    if letter and len(kinds) == 2 and set(kinds) <= {"<", r"\le"} and not head.sup:
        return letter, end(parts[0]) + int(kinds[0] == "<"), end(parts[2]) - int(kinds[1] == "<")
    raise Unreadable(head.place, rf"its range is not clear; write {head.text}_{{j=a}}^{{b}}")


def limit(context: Context, row: Row, start: int) -> Factor:
    head, letter = row[start], bound_letter(row[start])
    parts, arrows = split_at(head.sub or (), lambda node: node.is_sign(*_APPROACHES))
    if letter is None or len(arrows) != 1 or not parts[1] or head.sup:
        raise Unreadable(head.place, r"write a limit as \lim_{x \to a}")
    *target, last = parts[1]
    side = _APPROACHES[arrows[0].text]
    if last.sup and is_only(last.sup, "+", "-"):
        side, target = last.sup[0].text, [*target, last.unraised()]
    elif last.is_sign("+", "-"):
        side = last.text
    else:
        target.append(last)
    point, free = context.scalar(tuple(target), head), context.symbol(letter.name)
    if point.is_infinite or (point == 0 and side == "+-" and free.is_nonnegative):
        side = "-" if point is sp.oo else "+"  # the only side that there is
    positive = point.is_extended_positive or (point == 0 and side == "+")
    kind = {"positive" if positive else "real": True}
    x = context.variable(letter.name, (point,), **kind)
    body = context.bound({letter.name: x}).scalar(_rest(row, start), head)
    has_kink = body.has(sp.Piecewise) or r"\lvert" in written(row[start:])
    if (
        has_kink
        and point == 0
        and side == "+"
        and written(parts[1]) == "0"
        and arrows[0].text == r"\to"
    ):
        raise Unreadable(head.place, "the side of this limit matters; write 0^+ or 0^-")
    return Factor(sp.Limit(body, x, point, side), len(row))


def crossing(context: Context, head: Node, fence: Node) -> Value:
    r"""\inf\{x : F(x) \ge q\}, a quantile."""
    parts, marks = split_at(fence.inside, lambda node: node.is_sign(":", r"\ge"))
    if [mark.text for mark in marks] != [":", r"\ge"] or not (letter := lone_letter(parts[0])):
        raise Undefined(head.place, written((head, fence)))
    x = context.variable(letter.name, positive=True)
    body = context.bound({letter.name: x}).scalar(parts[1], fence)
    return Crossing(sp.Lambda(x, body), context.scalar(parts[2], fence))


def inverse_transform(context: Context, row: Row, start: int) -> Factor:
    r"""\mathcal{L}^{-1}_s[F](t)."""
    head, *fences = row[start : start + 3]
    letter = lone_letter(head.sub or ())
    if not letter or len(fences) < 2 or not all(f.is_bracket and f.is_bare for f in fences):
        raise Unreadable(head.place, r"write an inverse transform as \mathcal{L}^{-1}_s[F](t)")
    time = context.scalar(fences[1].inside, head)
    s = context.variable(letter.name, (time,), positive=True)
    t = sp.Dummy("t", positive=True)
    transform = context.bound({letter.name: s}).scalar(fences[0].inside, head)
    return Factor(inverse_laplace_transform(transform, s, t).subs(t, time), start + 3)


def derivative(context: Context, row: Row, start: int) -> Factor | None:
    r"""\frac{d^n}{dx^n} f or \frac{\partial^2 f}{\partial x \partial y}, if one starts there."""
    head = row[start]
    top, bottom = head.rows
    marks = [
        node
        for node in (*top[:1], *bottom[::2])
        if node.is_letter("d") or node.is_sign(r"\partial")
    ]
    if (
        not bottom
        or len(bottom) % 2
        or len(marks) != 1 + len(bottom) // 2
        or any(m.sub for m in marks)
    ):
        return None
    if any(node.kind != "letter" for node in bottom[1::2]) or not all(m.is_bare for m in marks[1:]):
        return None
    orders = [
        (node, context.count(node.sup, node) if node.sup else sp.S.One) for node in bottom[1::2]
    ]
    total = context.count(top[0].sup, head) if top[0].sup else sp.S.One
    if total != sum(order for _, order in orders) or not head.is_bare:
        raise Unreadable(head.place, "the orders above and below the bar differ")
    body, end = (top[1:], start + 1) if top[1:] else (_rest(row, start), len(row))
    if has_sign(body, "+", "-"):
        raise Unreadable(head.place, "it is not clear what is differentiated; add brackets")
    names = [node.name for node, _ in orders]
    if not top[1:] and body[0].is_bracket and body[0].is_bare and names_in(body[1:]) & set(names):
        raise Unreadable(body[1].place, "it is not clear where the derivative ends; add brackets")
    points = {n: arithmetic.finished(context.scope.get(n, context.symbol(n))) for n in names}
    # Within a definition or under another operator, the letter may also be in a bound value.
    variables = {
        n: sp.Dummy(n, **{"positive" if x.is_positive else "real": True}) if context.scope else x
        for n, x in points.items()
    }
    moved = {name: x for name, x in variables.items() if x != points[name]}
    value = arithmetic.finished(context.bound(moved).value(body, head))
    for node, order in orders:
        if (
            variables[node.name] not in value.free_symbols
            and node.name not in names_in(body)
            and names_in(body)
        ):
            raise Unreadable(
                head.place,
                f"define how this depends on {node.name}",
            )
        value = differentiated(value, variables[node.name], order)
    return Factor(value.subs({x: points[name] for name, x in moved.items()}), end)


def is_evaluation(node: Node) -> bool:
    return node.sub is not None and (node.sup is not None or has_sign(node.sub, "="))


def evaluated(context: Context, body: Row, bar: Node) -> Value:
    """The body at x = a, or the difference of its values at b and at a."""
    ends = [split(_unstacked(row), "=") for row in (bar.sub, bar.sup) if row]
    named = {lone_letter(parts[0]) for parts in ends if len(parts) == 2}
    if not bar.sub or None in named or len(named) > 1 or any(len(parts) > 2 for parts in ends):
        raise Unreadable(bar.place, "write an evaluation as |_{x=a} or |_{x=a}^{b}")
    name = next((x.name for x in named if x), "") or _evident_variable(context, body, bar)
    points = [arithmetic.finished(context.value(parts[-1], bar)) for parts in ends]
    if not arithmetic.is_scalar(points[0]):
        z = sp.Dummy(name)
        return arithmetic.applied(
            sp.Lambda(z, context.bound({name: z}).scalar(body, bar)), points[0]
        )
    positive = all(point.is_extended_nonnegative for point in points)
    x = sp.Dummy(name, **{"positive" if positive else "real": True})
    expr = context.bound({name: x}).scalar(body, bar)
    if x not in expr.free_symbols and name not in names_in(body):
        raise Unreadable(bar.place, f"what stands before the bar does not depend on {name}")
    values = [_value_at(expr, x, point, side) for point, side in zip(points, "+-", strict=False)]
    return values[0] if len(values) == 1 else values[1] - values[0]


def _evident_variable(context: Context, body: Row, bar: Node) -> str:
    letters = {n.name for row in all_rows(body) for n in row if n.kind == "letter"} - {"e", "pi"}
    integrated = letters & set(context.notes.integrated[-1:])
    if len(candidates := integrated or letters) != 1:
        raise Unreadable(
            bar.place, "it is not clear which letter varies; write the lower end as x=a"
        )
    return candidates.pop()


def _value_at(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr:
    if not point.is_infinite and not (value := expr.subs(x, point)).has(sp.nan, sp.zoo):
        return value
    return sp.Limit(expr, x, point, side)
