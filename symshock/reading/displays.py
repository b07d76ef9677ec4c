"""The parts of a display: its labels, its chains of relations, and the conditions on each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from symshock.reading.conditions import LEADS, is_bracketed_relation, is_break, sides_of
from symshock.reading.nodes import (
    ORDERS,
    RELATIONS,
    Node,
    Row,
    all_rows,
    has_sign,
    lone_letter,
    split_at,
    written,
)
from symshock.reading.notation import is_pattern
from symshock.reading.spelling import BREAK, GAP
from symshock.reading.tokens import Place, Stream, Token, Unreadable

_TEXTS = (r"\text", r"\mbox", r"\textrm")
_REMARK = re.compile(r"\{[(\[]?(by|using|from|see|via)", re.IGNORECASE)
_NUMBERING = re.compile(r"\([A-Za-z]?\.?\d[\d.]*[a-z]?\)")


class Label(NamedTuple):
    """`end` is where the line of the display that carries it ends."""

    name: str
    end: Place | None


class Chain(NamedTuple):
    """a = b < c, with the conditions after it."""

    sides: list[Row]
    signs: list[Node]
    conditions: Row


def without_labels(tokens: Sequence[Token]) -> tuple[list[Token], list[Label]]:
    stream, level = Stream(tokens), 0
    kept: list[Token] = []
    labels: list[Label] = []
    while stream:
        token = stream.pop()
        level += (token.text == r"\begin") - (token.text == r"\end")
        if token.text in (r"\label", r"\intertext", r"\shortintertext") and stream.peek() == "{":
            try:
                text = stream.word(token)
            except Unreadable:
                continue
            labels += [Label(text, None)] * (token.text == r"\label")
            continue
        if (
            token.text in _TEXTS
            and kept
            and kept[-1].text in ("&", GAP, r"\qquad")
            and _REMARK.match("".join(stream.peek(i) for i in range(9)))
        ):
            with suppress(Unreadable):
                stream.argument(token)
            continue
        if token.text == BREAK and not level:
            labels = [Label(name, end or token.place) for name, end in labels]
        kept.append(token)
    return kept, labels


def label_at(labels: Sequence[Label], place: Place) -> str | None:
    """The label on that line of the display, or on the nearest later one."""
    later = (name for name, end in labels if end is None or end.offset > place.offset)
    return next(later, labels[-1].name if labels else None)


def chains_of(row: Row) -> list[Chain]:
    """After the first chain, a comparison of plain letters is a condition."""
    clauses, marks = split_at(row, is_break)
    chains: list[Chain] = []
    waiting: Row = ()
    lead = ""
    for clause, mark in zip(clauses, [None, *marks], strict=True):
        if (
            mark is not None
            and (mark.text in LEADS or mark.is_sign(r"\forall"))
            and (mark.text != "and" or not lead)
        ):
            lead = mark.text
        if not clause or (
            mark and mark.is_sign(GAP) and _NUMBERING.fullmatch(written(clause).replace(" ", ""))
        ):
            continue
        comma = (Node("sign", ",", clause[0].place),)
        if chains and not has_sign(clause, *RELATIONS) and not is_bracketed_relation(clause):
            waiting += comma + clause
        elif chains and _is_condition(clause, lead):
            chains[-1] = chains[-1]._replace(
                conditions=chains[-1].conditions + waiting + comma + clause
            )
            waiting = ()
        else:
            _attach(chains, waiting)
            clause, trailing = _with_trailing_condition(clause)
            chains.append(Chain(*sides_of(clause), trailing))
            waiting, lead = (), ""
    _attach(chains, waiting)
    return _sharing_conditions(chains)


def _attach(chains: list[Chain], waiting: Row) -> None:
    if waiting:
        chains[-1] = chains[-1]._replace(conditions=chains[-1].conditions + waiting)


def _with_trailing_condition(clause: Row) -> tuple[Row, Row]:
    r"""f = g \ (t > 0)."""
    if len(clause) > 3 and clause[-1].space == 2 and is_bracketed_relation(clause[-1:]):
        return clause[:-1], clause[-1:]
    return clause, ()


def _sharing_conditions(chains: list[Chain]) -> list[Chain]:
    """A chain without conditions has those of the next one with any."""
    for i in reversed(range(len(chains) - 1)):
        chains[i] = chains[i]._replace(conditions=chains[i].conditions or chains[i + 1].conditions)
    return chains


def _is_condition(clause: Row, lead: str) -> bool:
    sides, signs = sides_of(clause)
    if has_sign(clause, ":=", "=:"):
        return False
    if (
        len(signs) == 1
        and signs[0].text == "="
        and lead in ("where", "with")
        and is_pattern(sides[0])
    ):
        return (
            lone_letter(sides[0]) is not None
            and is_plain(sides[1])
            and all(n.kind == "number" for n in sides[1])
        )
    if (
        (lead and lead != "and")
        or is_bracketed_relation(clause)
        or has_sign(clause, r"\in", r"\to")
    ):
        return True
    if has_sign(clause, "="):
        return (
            len(signs) == 1
            and lone_letter(sides[0]) is not None
            and len(sides[1]) == 1
            and sides[1][0].kind == "number"
        )
    return (
        has_sign(clause, *ORDERS, r"\ne")
        and is_plain(clause)
        and (
            any(map(lone_letter, sides))
            or any(len(side) == 1 and side[0].kind == "number" for side in sides)
        )
    )


def is_plain(row: Row) -> bool:
    """Whether it is arithmetic on letters, with no function and no operator."""
    for inner in all_rows(row):
        for node, following in zip(inner, (*inner[1:], None), strict=False):
            applied = (
                node.kind == "letter"
                and following is not None
                and following.is_bracket
                and (node.text[0].isupper() or lone_letter(following.inside))
            )
            is_operator = node.is_sign(r"\sum", r"\prod", r"\int", r"\partial", r"\dots", "!")
            if applied or is_operator or node.kind in ("word", "table") or node.is_letter("e"):
                return False
    return True
