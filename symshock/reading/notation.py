"""Defined notation: a pattern of nodes, some of which are parameters, and how to get its value."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from symshock.reading.nodes import OPERATORS, PUNCTUATION, RELATIONS, Node, Row, all_rows, has_sign
from symshock.reading.tokens import Unreadable

if TYPE_CHECKING:
    from symshock.reading.arithmetic import Value
    from symshock.reading.context import Context

Captures = Mapping[str, Row]

INDICES = tuple("ijklmnr")
_SEPARATORS = (*RELATIONS, *PUNCTUATION, "|")
_SAME = {
    "Ebb": "E",
    "Ebold": "E",
    "Pbb": "P",
    "Pbold": "P",
    "Pr": "P",
    "Vbb": "Var",
    "var": "Var",
    r"\mid": "|",
}
_MOST_PARAMETERS = 6


@dataclass(frozen=True)
class Definition:
    """`meaning` gets a context in which the parameters are bound.

    Other letters mean there what they mean where the notation is used, so that q := 1 - p
    varies with p under an integral over p.
    """

    pattern: Row
    parameters: tuple[str, ...]
    meaning: Callable[[Context], Value]


class Match(NamedTuple):
    """`head` has the primes and the exponent of f'(x) or F^2(t); `tail`, those of F(t)^2."""

    definition: Definition
    captures: Captures
    head: Node | None
    tail: Node | None


def check_pattern(pattern: Row) -> None:
    if not is_pattern(pattern):
        raise Unreadable(
            pattern[0].place, r"only notation such as q, c_n, f(x) or P(L > t) can be defined"
        )


def is_over_a_set(node: Node) -> bool:
    """Whether it is a sum or a product whose term only a definition can give a value."""
    return node.is_sign(r"\sum", r"\prod") and has_sign(node.sub or (), r"\in")


def is_pattern(row: Row) -> bool:
    if row and is_over_a_set(row[0]):
        return not has_sign(row, "+", "-")
    named = [node for node in row if node.kind in ("letter", "word")]
    return bool(named) and row[0] is named[0] and all(node.is_bracket for node in row[len(named) :])


def parameters_of(
    pattern: Row, mentioned: Collection[str], fixed: Collection[str]
) -> tuple[str, ...]:
    """The letters that vary: small ones in brackets, and others that the definition mentions.

    Without brackets only an index varies, so that c_p := 2p says nothing of c_0.
    """
    if is_over_a_set(pattern[0]):
        return ()
    is_call = any(node.is_bracket for node in pattern)
    found: dict[str, None] = {}

    def visit(row: Row, bracketed: bool, top: bool = False) -> None:
        for node, following in zip(row, (*row[1:], None), strict=False):
            is_head = top or (following is not None and following.is_bracket)
            if node.kind == "letter" and not is_head and node.name not in (*fixed, "e", "pi"):
                named = node.name in mentioned and (is_call or node.name in INDICES)
                if named or (bracketed and node.text[0].islower()):
                    found[node.name] = None
            for inner in node.rows:
                visit(inner, True)
            if node.name not in found or top:
                visit(node.sub or (), False)
            visit(node.sup or (), bracketed)

    visit(pattern, False, top=True)
    if len(found) > _MOST_PARAMETERS:
        raise Unreadable(pattern[0].place, f"notation takes at most {_MOST_PARAMETERS} parameters")
    return tuple(found)


def best_match(definitions: Collection[Definition], row: Row, start: int) -> Match | None:
    """The longest and most literal notation at that place; of equals, the latest."""
    matches = [m for d in definitions if (m := _match(d, row[start : start + len(d.pattern)]))]
    if is_over_a_set(row[start]):  # it reaches to the end of its term
        matches = [m for m in matches if m.definition.pattern == row[start:]]
    return max(
        reversed(matches),
        key=lambda m: (
            len(m.definition.pattern),
            m.head is None,
            m.tail is None,
            -len(m.definition.parameters),
        ),
        default=None,
    )


def _match(definition: Definition, row: Row) -> Match | None:
    pattern = definition.pattern
    if len(row) != len(pattern) or _key(row[0]) != _key(pattern[0]):
        return None
    nodes, marked = list(row), {}
    for role, i in (("tail", -1), ("head", 0))[: len(pattern)]:
        if nodes[i].sup is not None and pattern[i].sup is None:
            marked[role] = replace(nodes[i], primes=nodes[i].primes * (not pattern[i].primes))
            nodes[i] = replace(nodes[i], sup=None, primes=pattern[i].primes and nodes[i].primes)
        elif nodes[i].primes and not pattern[i].primes:
            marked[role] = replace(nodes[i], sup=None)
            nodes[i] = replace(nodes[i], primes=0)
    matcher = _Matcher(definition.parameters)
    for captures in matcher.rows(pattern, tuple(nodes), {}):
        if all(_may_vary(pattern, name, found) for name, found in captures.items()):
            return Match(definition, captures, marked.get("head"), marked.get("tail"))
    return None


def _may_vary(pattern: Row, name: str, found: Row) -> bool:
    """An index in a subscript stands for an index or a number: c_n says nothing of c_p."""
    subscripts = [node.sub for row in all_rows(pattern) for node in row if node.sub]
    in_subscript = any(len(sub) == 1 and sub[0].name == name for sub in subscripts)
    is_label = len(found) == 1 and found[0].kind != "number" and found[0].text not in INDICES
    return not (in_subscript and name in INDICES and is_label)


def _key(node: Node) -> str:
    return "()" if node.is_bracket else _SAME.get(node.text, node.text)


class _Matcher:
    def __init__(self, parameters: Collection[str]) -> None:
        self._parameters = parameters

    def rows(
        self, pattern: Row | None, row: Row | None, known: Captures, free: bool = True
    ) -> Iterator[Captures]:
        """`free` says that no operator or factor of the pattern stands just before."""
        if not pattern or not row:
            if not pattern and not row:
                yield known
            return
        first, rest = pattern[0], pattern[1:]
        if first.kind == "letter" and first.name in self._parameters and first == first.unraised():
            alone = free and (not rest or rest[0].is_sign(*_SEPARATORS))
            ends = range(1, len(row) - len(rest) + 1) if rest else [len(row)]
            for end in ends:
                found = row[:end]
                if has_sign(found, *_SEPARATORS, r"\dots") or (
                    not alone and has_sign(found, *OPERATORS)
                ):
                    return
                if known.get(first.name, found) == found:
                    yield from self.rows(rest, row[end:], {**known, first.name: found}, False)
            return
        for captures in self._nodes(first, row[0], known):
            yield from self.rows(rest, row[1:], captures, first.is_sign(*_SEPARATORS))

    def _nodes(self, pattern: Node, node: Node, known: Captures) -> Iterator[Captures]:
        if pattern.kind == "letter" and pattern.name in self._parameters:  # the z of z^N
            base = (node.unraised(),)
            if pattern.primes == node.primes and known.get(pattern.name, base) == base:
                yield from self.rows(pattern.sup, node.sup, {**known, pattern.name: base})
            return
        if (_key(pattern), pattern.primes, len(pattern.rows)) != (
            _key(node),
            node.primes,
            len(node.rows),
        ):
            return
        options = [known]
        for wanted, given in zip(
            (*pattern.rows, pattern.sub, pattern.sup), (*node.rows, node.sub, node.sup), strict=True
        ):
            options = [c for option in options for c in self.rows(wanted, given, option)][:8]
        yield from options
