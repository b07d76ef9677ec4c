"""Sums, products, integrals, limits, derivatives and evaluation bars: what binds a variable."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symshock import limits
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
from symshock.reading.spelling import GAP, TIMES
from symshock.reading.tokens import Undefined, Unreadable

SERIES = (r"\sum", r"\prod")
INTEGRAL, DENSITY = r"\int", r"\mathrm{d}"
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
        and (not arithmetic.is_scalar(term) or term.has(sp.Indexed))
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


def limit(context: Context, row: Row, start: int) -> Factor:
    head, letter = row[start], bound_letter(row[start])
    parts, arrows = split_at(head.sub or (), lambda node: node.is_sign(*_APPROACHES))
    if letter is None or len(arrows) != 1 or not parts[1] or head.sup:
        raise Unreadable(head.place, r"write a limit as \lim_{x \to a}")
    *target, last = parts[1]
    side = _APPROACHES[arrows[0].text]
    if is_only(last.sup, "+", "-"):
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
    if (
        point == 0
        and side == "+"
        and arrows[0].text == r"\to"
        and last.sup is None
        and last.text != "+"
    ) and (body.has(sp.Piecewise) or "Abs" in written(row) or r"\lvert" in written(row[start:])):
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
    points = {name: context.scope.get(name, context.symbol(name)) for name in names}
    variables = {
        n: x if x.is_Symbol and x.name == n else sp.Dummy(n, real=True) for n, x in points.items()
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
    name = named.pop().name if named else _evident_variable(context, body, bar)
    points = [context.value(parts[-1], bar) for parts in ends]
    if not arithmetic.is_scalar(points[0]):
        z = sp.Dummy(name)
        return arithmetic.applied(
            sp.Lambda(z, context.bound({name: z}).scalar(body, bar)), arithmetic.finished(points[0])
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
