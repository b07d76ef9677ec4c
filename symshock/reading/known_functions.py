"""The functions that need no definition: by name, as \\exp, or by their letter, as K_\\nu."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.functions.mittag_leffler import mittag_leffler, prabhakar
from symshock.reading import arithmetic, guards
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, Factor
from symshock.reading.nodes import RELATIONS, Node, Row, has_sign, is_only, split, written
from symshock.reading.notation import INDICES
from symshock.reading.spelling import GAP, TIMES
from symshock.reading.tokens import Undefined, Unreadable

_TRIGONOMETRIC = "sin cos tan cot sec csc sinh cosh tanh coth".split()
_INVERSES = "asin acos atan acot asinh acosh atanh acoth".split()
_OTHERS = (
    "exp log sqrt sech csch erf erfc erfi erfinv erfcinv sign Ei Si Ci expint polygamma loggamma "
    "besselj bessely besseli besselk LambertW harmonic zeta polylog betainc "
    "Heaviside DiracDelta KroneckerDelta Mod re im arg conjugate CRootOf"
).split()
_ALIASES = {
    **{"ln": "log", "max": "Max", "min": "Min", "sgn": "sign", "Re": "re", "Im": "im"},
    **{"Erf": "erf", "Erfc": "erfc", "B": "beta", "betaincreg": "betainc_regularized"},
    **{prefix + name[1:]: name for name in _INVERSES for prefix in ("arc", "ar")},
}
_NAMES = (*_TRIGONOMETRIC, *_INVERSES, *_OTHERS, *_ALIASES)
_OF_MATRICES = {
    "det": arithmetic.determinant,
    "tr": sp.trace,
    "diag": lambda *d: sp.ImmutableMatrix(sp.diag(*d)),
}
_INDICATORS = ("1bold", "1bb", "1", "I", "Ibb", "chi")


def _normal_cdf(x: sp.Expr) -> sp.Expr:
    return sp.erfc(-x / sp.sqrt(2)) / 2


def _mittag_leffler(alpha: sp.Expr, beta: sp.Expr, z: Value) -> sp.Expr:
    function = mittag_leffler if arithmetic.is_scalar(z) else matrix_mittag_leffler
    return function(alpha, beta, arithmetic.finished(z))


# By letter, number of subscripts and number of arguments.
_LETTERED: dict[tuple[str, int, int], Callable[..., sp.Expr]] = {
    ("Gamma", 0, 1): sp.gamma,
    ("Gamma", 0, 2): sp.uppergamma,
    ("gamma", 0, 2): sp.lowergamma,
    ("B", 0, 2): sp.beta,
    ("B", 1, 2): lambda x, a, b: sp.betainc(a, b, 0, x),
    ("I", 1, 2): lambda x, a, b: sp.betainc_regularized(a, b, 0, x),
    ("U", 0, 3): hyperu,
    ("K", 1, 1): sp.besselk,
    ("I", 1, 1): sp.besseli,
    ("J", 1, 1): sp.besselj,
    ("E", 1, 1): lambda alpha, z: _mittag_leffler(alpha, sp.S.One, z),
    ("E", 2, 1): _mittag_leffler,
    ("psi", 0, 1): sp.digamma,
    ("zeta", 0, 1): sp.zeta,
    ("zeta", 0, 2): sp.zeta,
    ("Phi", 0, 1): _normal_cdf,
}
_CONVENTIONAL = ("I", "J", "psi", "zeta", "Phi")


def arguments_of(fence: Node) -> list[Row]:
    return split(tuple(node for node in fence.inside if not node.is_sign(GAP)), ",", ";")


def is_lettered(head: Node, fence: Node) -> bool:
    if not _is_call(fence):
        return False
    if head.text == "zeta" and len(fence.inside) > 1 and not has_sign(fence.inside, ","):
        return False  # as often a parameter, before a factor
    indices = len(split(head.sub, ",")) if head.sub else 0
    known = (head.text, indices, len(arguments_of(fence))) in _LETTERED
    return known and not has_sign(fence.inside, *RELATIONS)


def read_known(context: Context, row: Row, start: int) -> Factor | None:
    """The call of a known function that starts there, if one does."""
    head, fence = row[start], row[start + 1] if start + 1 < len(row) else None
    if head.kind == "word" and (head.text in _NAMES or head.text in _OF_MATRICES):
        return _named(context, row, start)
    if (found := _indicator(context, head, fence)) is not None:
        return Factor(found.value, start + found.end)
    if fence is None:
        return None
    if head.kind == "group" and not head.inside and fence.is_letter("F") and row[start + 2 :]:
        return Factor(_hypergeometric(context, *row[start : start + 3]), start + 3)
    if head.kind == "letter" and head.text not in context.scope and is_lettered(head, fence):
        if head.name in context.declared and not has_sign(fence.inside, ","):
            return None
        return Factor(raised(context, _lettered(context, head, fence), fence), start + 2)
    return None


def _is_call(fence: Node) -> bool:
    return fence.is_bracket and fence.sub is None


def raised(context: Context, value: Value, node: Node) -> Value:
    """The value, to the power that the node carries."""
    if node.primes:
        raise Unreadable(node.place, r"a prime here is ambiguous; write \frac{d}{dx}")
    return value if node.sup is None else arithmetic.power(value, exponent_of(context, node))


def exponent_of(context: Context, node: Node) -> Value:
    assert node.sup is not None
    if derivative_order(node) is not None:
        raise Unreadable(
            node.place, "an exponent in brackets may be an order; define it, or drop them"
        )
    return context.value(node.sup, node)


def derivative_order(node: Node) -> Row | None:
    """The n of f^{(n)}."""
    sup = node.sup or ()
    in_brackets = len(sup) == 1 and sup[0].text == "()" and sup[0].is_bare
    return sup[0].inside if in_brackets and len(sup[0].inside) == 1 else None


def marked_call(
    context: Context, function: Callable[[Value], Value], argument: Value, head: Node
) -> Value:
    """f'(x), f^{(n)}(x) or f^2(x). The function gets the last argument."""
    order = derivative_order(head)
    if order is None and head.sup and len(head.sup) == 1 and head.sup[0].text == "()":
        order = head.sup[0].inside
    if order is not None and (head.text[0] in "FGH" or (head.text in "fg" and head.sub)):
        raise Undefined(head.place, written((head,)))  # of a law, as often a convolution power
    if order is not None or head.primes:
        n = context.count(order, head) + head.primes if order else sp.Integer(head.primes)
        x = sp.Dummy(
            "x", **{"positive" if arithmetic.finished(argument).is_positive else "real": True}
        )
        value = differentiated(arithmetic.finished(function(x)), x, n).subs(x, argument)
        if value.has(sp.nan, sp.zoo):
            raise Unreadable(head.place, "the derivative has no plain value there; write a limit")
        if order is not None:
            return value
    else:
        value = function(argument)
    if head.sup is None:
        return value
    if (exponent := context.scalar(head.sup, head)) == -1:
        raise Unreadable(head.place, "this may be an inverse or a reciprocal; write a fraction")
    return arithmetic.power(value, exponent)


def differentiated(expr: sp.Expr, x: sp.Symbol, n: sp.Expr) -> sp.Expr:
    return guards.derivative(expr, x, n) if n.is_number else sp.Derivative(expr, (x, n))


def _checked(function: Callable[..., sp.Expr], *arguments: Value) -> sp.Expr:
    finished = list(map(arithmetic.finished, arguments))
    if any(argument.is_Matrix for argument in finished) and isinstance(function, sp.FunctionClass):
        raise TypeError(f"{function} takes no matrix")
    guards.check_call(getattr(function, "__name__", ""), finished)
    return function(*finished)


def _lettered(context: Context, head: Node, fence: Node) -> Value:
    indices = [context.scalar(part, head) for part in split(head.sub, ",")] if head.sub else []
    if (
        head.text == "E"
        and len(indices) == 1
        and (indices[0].is_integer or is_only(head.sub, *INDICES) or str(indices[0])[0].isupper())
    ):
        reason = "this may be an expectation or an exponential integral; write E_{a,1}"
        raise Unreadable(head.place, reason)
    if head.text in _CONVENTIONAL:
        context.notes.conventional.add(head.text)
    *first, last = (context.value(part, fence) for part in arguments_of(fence))
    if head.text == "E" and len(indices) == 2 and head.sup and derivative_order(head) is None:
        return _checked(prabhakar, *indices, context.scalar(head.sup, head), last)
    if head.text == "psi" and (order := derivative_order(head)):
        return _checked(sp.polygamma, context.count(order, head), last)
    if first and (head.primes or derivative_order(head)):
        raise Unreadable(
            head.place, "it is not clear which argument varies; write the derivative out"
        )
    function = _LETTERED[head.text, len(indices), len(first) + 1]
    return marked_call(context, lambda x: _checked(function, *indices, *first, x), last, head)


def _named(context: Context, row: Row, start: int) -> Factor:
    head, name = row[start], _ALIASES.get(row[start].text, row[start].text)
    if start + 1 == len(row) or not row[start + 1].is_operand:
        raise Unreadable(head.place, f"{head.text} lacks its argument; put that in brackets")
    if head.sub is not None and name != "log":
        raise Undefined(head.place, written((head,)))
    fence, end = row[start + 1], start + 2
    if fence.kind == "group" and fence.inside[1:] and fence.inside[0].is_bracket:
        raise Unreadable(fence.place, "it is not clear where the argument ends; add brackets")
    if (fence.kind, fence.text) == ("table", "matrix") and fence.is_bare:
        arguments = [context.value((fence,), fence)]
    elif _is_call(fence) or (fence.kind == "group" and fence.is_bare):
        arguments = [context.value(part, fence) for part in arguments_of(fence)]
        if name == "log" and fence.sup is not None:
            raise Unreadable(
                fence.place,
                r"the power may be inside or outside; write \log^2(x)",
            )
    else:
        argument, end = _unbracketed(context, row, start + 1)
        arguments, fence = [argument], fence.unraised()
    if written(head.sup or ()) == "-1" and "a" + name in _INVERSES:
        name, head = "a" + name, head.unraised()

    def function(last: Value) -> Value:
        if name == "exp" and len(arguments) == 1:
            return arithmetic.exponential(last)
        if len(arguments) > 1 and name in ("log", "sqrt"):
            raise TypeError(f"{name} takes one argument")
        value = _checked(_OF_MATRICES.get(name) or getattr(sp, name), *arguments[:-1], last)
        return value if head.sub is None else value / sp.log(context.scalar(head.sub, head))

    if name in ("Max", "Min") and len(arguments) < 2:
        raise Unreadable(head.place, f"{head.text} needs its two or more arguments in brackets")
    return Factor(raised(context, marked_call(context, function, arguments[-1], head), fence), end)


def _unbracketed(context: Context, row: Row, start: int) -> Factor:
    r"""The argument of \ln x, \sin 2\pi t or \ln K_\nu(x): one factor, or a run of letters."""
    value, end = context.factor(row, start)
    plain = end == start + 1 and row[start].kind in ("letter", "number")
    while end < len(row) and row[end].kind != "word" and not row[end].is_sign(TIMES):
        node = row[end]
        factor = context.factor(row, end) if node.kind == "letter" else None
        if not (plain and factor and factor.end == end + 1 and node.space < 2 and node.text != "e"):
            raise Unreadable(
                node.place, "it is not clear where the argument ends; put it in brackets"
            )
        value, end = arithmetic.multiply([value, factor.value]), factor.end
    return Factor(value, end)


def _hypergeometric(context: Context, before: Node, letter: Node, fence: Node) -> Value:
    """pFq(a, b; c; z), also with commas alone, or with the parameters stacked before a bar."""
    orders = [context.scalar(node.sub or (), node) for node in (before, letter)]
    if not (all(order.is_Integer for order in orders) and _is_call(fence)):
        raise Unreadable(before.place, "write a hypergeometric function as {}_2F_1(a, b; c; z)")
    inside = tuple(node for node in fence.inside if not node.is_sign(GAP))
    if inside and inside[0].kind == "table" and has_sign(inside[1:2], "|", r"\mid", ";"):
        cells = [*inside[0].rows, inside[2:]]
    else:
        cells = split(inside, ";", "|", r"\mid")
    groups = [
        [part for part in split(cell, ",") if part and not is_only(part, "-")] for cell in cells
    ]
    values = [context.scalar(part, fence) for group in groups for part in group]
    if len(values) != sum(orders) + 1 or (len(groups) == 3 and len(groups[0]) != orders[0]):
        raise Unreadable(fence.place, "the number of parameters does not fit the subscripts")
    value = sp.hyper(values[: orders[0]], values[orders[0] : -1], values[-1])
    return raised(context, raised(context, value, letter), fence)


def _indicator(context: Context, head: Node, fence: Node | None) -> Factor | None:
    r"""1_{x > 0}, 1\{x > 0\} or 1_{(a, b)}(x). The end counts from the head."""
    if head.text not in _INDICATORS or head.kind not in ("letter", "number") or head.sup:
        return None
    event, end = head.sub, 1
    if event is None and fence is not None and _is_call(fence) and fence.is_bare:
        event, end = fence.inside, 2
    if event and len(event) == 1 and event[0].kind == "fence" and event[0].is_bare:
        if has_sign(event[0].inside, *RELATIONS):
            event = event[0].inside
        elif end == 1 and fence is not None and _is_call(fence) and fence.is_bare:
            event, end = (*fence.inside, Node("sign", r"\in", head.place), *event), 2
    if not event or not has_sign(event, *RELATIONS):
        return None
    return Factor(sp.Piecewise((1, context.condition(event, head)), (0, True)), end)
