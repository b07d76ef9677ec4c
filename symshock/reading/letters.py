"""What a letter means: a symbol, a constant, a function or defined notation; and its scripts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symshock import limits
from symshock.functions.matrix_atoms import Shift
from symshock.reading import arithmetic, guards, known_functions
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, Factor
from symshock.reading.known_functions import arguments_of, marked_call, raised
from symshock.reading.nodes import (
    RELATIONS,
    Node,
    Row,
    all_rows,
    has_sign,
    is_only,
    lone_letter,
    names_in,
    split,
    written,
)
from symshock.reading.notation import INDICES, Match, best_match
from symshock.reading.spelling import TIMES
from symshock.reading.tokens import Undefined, Unreadable

_ALWAYS_APPLIED = ("E", "P", "O", "o")
_RANDOM = ("Ebb", "Pbb", "Vbb", "Ebold", "Pbold", "Pr", "Var", "var", "Cov", "cov", "Corr")
_UNSIZED = {"ebold": arithmetic.ONES, "1bold": arithmetic.ONES, "Ibold": arithmetic.IDENTITY}


def applied_letters(rows: Iterable[Row]) -> set[str]:
    """The letters that stand before brackets with a lone symbol or a comma: they are functions."""
    return {
        head.name
        for whole in rows
        for row in all_rows(whole)
        for head, fence in pairwise(row)
        if looks_applied(head, fence) and not known_functions.is_lettered(head, fence)
    }


def plain_letters(row: Row) -> set[str]:
    """Those of psi, Phi and Gamma that also stand without an argument, and so are numbers."""
    return {
        node.name
        for inner in all_rows(row)
        for node, following in zip(inner, (*inner[1:], None), strict=False)
        if node.is_letter("psi", "zeta", "Phi", "Gamma")
        and not (following and following.is_bracket)
    }


def looks_applied(head: Node, fence: Node) -> bool:
    if head.kind != "letter" or not fence.is_bracket or fence.sub is not None:
        return False
    if head.text == "e" or is_only(fence.sup, "+", r"\top", "T") or head.text.endswith("bold"):
        return False
    inside = fence.inside
    lone = bool(lone_letter(inside)) or (
        [n.kind for n in inside] == ["number"] and inside[0].is_bare
    )
    return lone or has_sign(inside, ",", ";", "|", r"\mid", r"\infty", *RELATIONS)


def defined(context: Context, match: Match, row: Row, start: int) -> Factor | None:
    definition, node = match.definition, row[start]
    end = start + len(definition.pattern)
    if end == start + 1 and end < len(row) and looks_applied(node, row[end]):
        vector = has_sign(row[end].inside, ",") and not known_functions.is_lettered(node, row[end])
        if not vector:
            return None
    if (
        end == start + 2
        and node.name in context.declared
        and row[end - 1].is_bracket
        and not looks_applied(node, row[end - 1])
    ):
        raise Unreadable(
            node.place,
            rf"{node.name} is both a number and a function; write \cdot for a product",
        )
    if context.depth >= limits.NESTING // 3:
        raise Unreadable(node.place, f"{written(definition.pattern)} is defined by itself")
    values = {name: context.value(found, node) for name, found in match.captures.items()}
    context.notes.arguments.update(str(v) for v in values.values() if isinstance(v, sp.Symbol))
    inner = replace(context.bound(values), depth=context.depth + 1)
    if match.head is None:
        value = definition.meaning(inner)
    elif len(variables := [n for n in values if n in names_in(definition.pattern[1:])]) == 1:
        value = marked_call(
            context,
            lambda x: definition.meaning(inner.bound({variables[0]: x})),
            values[variables[0]],
            match.head,
        )
    else:
        raise Undefined(node.place, written(row[start:end]))
    return Factor(value if match.tail is None else marked(context, value, match.tail), end)


def is_applied(context: Context, head: Node, fence: Node) -> bool:
    if not fence.is_bracket or fence.sub is not None:
        return False
    if head.kind == "word" or head.text in _RANDOM or looks_applied(head, fence):
        return True
    if head.name in context.scope or head.name in context.declared:
        return False
    if head.upright and head.text not in "dei":
        return True
    return (
        head.name in context.functions
        or head.name in _ALWAYS_APPLIED
        or head.text.endswith(("cal", "scr"))
        or (head.primes > 0 and not head.text.endswith("bold"))
    )


def undefined_call(context: Context, head: Node, fence: Node) -> Value:
    """A SymPy function without a definition."""
    random = head.text in _RANDOM or head.name in _ALWAYS_APPLIED or head.name in context.models
    indexed = head.sub and names_in(head.sub) & context.scope.keys()
    if (
        random
        or indexed
        or head.name in context.scope
        or context.strict
        or has_sign(fence.inside, "|", r"\mid", *RELATIONS)
        or any(is_only(part, r"\dots") for part in arguments_of(fence))
    ):
        raise Undefined(head.place, written((head, fence))[:60])
    *first, last = (context.scalar(part, fence) for part in arguments_of(fence))
    if first and head.primes:
        raise Undefined(head.place, written((head, fence))[:60])
    function = sp.Function(head.name)
    return marked(context, marked_call(context, lambda x: function(*first, x), last, head), fence)


def letter(context: Context, node: Node) -> Value:
    name = node.name
    if name in context.scope:
        return marked(context, context.scope[name], node)
    if is_only(node.sub, "+"):
        return scripted(context, context.value((replace(node.unraised(), sub=None),), node), node)
    if name in _UNSIZED:
        return marked(context, _UNSIZED[name], node)
    if node.is_letter("ebold", "Nbold") and node.sub and not context.strict:
        size = context.scalar(node.sub, node)
        return marked(context, arithmetic.unit(size) if node.text == "ebold" else Shift(size), node)
    indices = [n for n in node.sub or () if not n.is_sign(",")]
    if node.text == "delta" and len(indices) == 2 and any(n.is_letter(*INDICES) for n in indices):
        raise Unreadable(node.place, r"this may be Kronecker's; write \mathbf{1}_{\{i = j\}}")
    is_vector = node.text.endswith(("bold", "vec", "bb"))
    if is_vector or name in context.models or (node.upright and name == "d"):
        raise Undefined(node.place, written((node.unraised(),)))
    if node.sub and any(_varies(context, index) for index in names_in(node.sub)):
        return marked(context, _indexed(context, node), node)
    if name == "e" and node.sup and "i" in names_in(node.sup) and _is_free(context, "i", node.sup):
        raise Unreadable(node.place, r"this i may be imaginary; write \mathrm{i}, or define it")
    constants = {
        "e": sp.E,
        "pi": sp.pi,
        "gamma_E": sp.EulerGamma,
        "i": sp.I if node.upright else None,
    }
    if constants.get(name) is not None and name not in context.declared:
        return marked(context, constants[name], node)
    if is_only(node.sup, "0"):
        raise Undefined(node.place, written((node,)))
    if is_only(node.sup, "*"):
        name, node = name + "^*", replace(node, sup=None)
    name = name.removesuffix("it") if name in ("eit", "piit") else name
    return marked(context, context.symbol(name + "prime" * node.primes), replace(node, primes=0))


def _varies(context: Context, name: str) -> bool:
    if name not in context.scope:
        return False
    return context.scope[name] != context.symbol(name) or name in context.notes.integrated


def _is_free(context: Context, name: str, row: Row) -> bool:
    letters = [
        n
        for inner in all_rows(row)
        for n in inner
        if n.is_letter(name) and not n.upright and not n.place.near.startswith(r"\mathit")
    ]
    subscripts = [n for inner in all_rows(row) for part in inner for n in part.sub or ()]
    known = name in context.scope or name in context.declared or name in context.symbols
    return not known and any(
        not any(n is s for s in subscripts) and not best_match(context.definitions, (n,), 0)
        for n in letters
    )


def _indexed(context: Context, node: Node) -> Value:
    """A letter whose subscript varies: p_j under a sum over j."""
    assert node.sub is not None
    if len(node.sub) > 1 and all(n.kind == "letter" for n in node.sub):
        raise Undefined(node.place, written((node.unraised(),)))
    indices = [context.scalar(part, node) for part in split(node.sub, ",")]
    if all(index.is_Integer and index >= 0 for index in indices):
        numbers = [Node("number", str(index), node.place) for index in indices]
        sub = [n for number in numbers for n in (Node("sign", ",", node.place), number)][1:]
        return context.value((replace(node.unraised(), sub=tuple(sub)),), node)
    return sp.IndexedBase(node.text, positive=True)[tuple(indices)]


def marked(context: Context, value: Value, node: Node) -> Value:
    """The value with the node's primes and exponent."""
    if not arithmetic.is_scalar(value):
        if node.primes == 1 or is_only(node.sup, r"\top", "T"):
            node = replace(node, primes=0) if node.primes else node.unraised()
            value = arithmetic.transposed(value)
    elif is_only(node.sup, "+"):
        return sp.Max(value, 0)
    elif node.sup and len(node.sup) == 1 and (power := _factorial_power(node.sup[0])):
        return _rising(context, power[0], value, power[1], node)
    return raised(context, value, node)


def _rising(
    context: Context, function: sp.FunctionClass, value: sp.Expr, count: Row, node: Node
) -> sp.Expr:
    n = context.count(count, node)
    guards.check_call("rf", [value, n])
    return function(value, n)


def scripted(context: Context, value: Value, node: Node) -> Value:
    if node.sub is None:
        return marked(context, value, node)
    if not arithmetic.is_scalar(value) and has_sign(node.sub, TIMES):  # its shape, as a remark
        return marked(context, value, node)
    if is_only(node.sub, "+") and arithmetic.is_scalar(value):
        if node.sup is not None and not context.scalar(node.sup, node).is_positive:
            return sp.Piecewise((marked(context, value, node), sp.Gt(value, 0)), (0, True))
        return marked(context, sp.Max(value, 0), node)
    if node.kind == "fence" and node.text == "()" and arithmetic.is_scalar(value):
        return marked(context, _rising(context, sp.rf, value, node.sub, node), node)
    raise Unreadable(node.place, "this subscript has no known meaning")


def _factorial_power(node: Node) -> tuple[sp.FunctionClass, Row] | None:
    """The exponents with a line above or below: rising and falling factorials."""
    if node.kind == "letter" and node.is_bare and node.place.near.startswith(r"\overline"):
        index = node.text.removesuffix("bar")
        return sp.rf, (replace(node, kind="number" if index.isdigit() else "letter", text=index),)
    function = {r"\bar": sp.rf, r"\underline": sp.ff}.get(node.text)
    return (function, node.inside) if function and node.kind == "construct" else None
