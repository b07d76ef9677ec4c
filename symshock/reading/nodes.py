"""A formula as it stands on the page: rows of nodes with scripts, before any meaning is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from symshock.reading.spelling import BREAK, GAP, GREEK, TIMES
from symshock.reading.tokens import Place

Row: TypeAlias = "tuple[Node, ...]"
Kind = Literal["letter", "number", "word", "prose", "sign", "fence", "group", "construct", "table"]

ORDERS = ("<", ">", r"\le", r"\ge")
RELATIONS = (
    *(*ORDERS, "=", ":=", "=:", r"\ne", r"\equiv", r"\approx", r"\in"),
    *(r"\sim", r"\propto", r"\to", r"\implies", r"\iff", r"\ll", r"\gg", r"\prec", r"\preceq"),
)
OPERATORS = ("+", "-", TIMES, "*", "/", r"\otimes", r"\oplus", r"\wedge", r"\vee", r"\pm", r"\mp")
PUNCTUATION = (",", ";", ":", ".", GAP, BREAK, r"\mid")
BRACKETS = ("()", "[]", r"\{\}")
ACCENTS = ("bar", "hat", "tilde", "dot", "ddot", "vec", "check", "breve")
FONTS = {
    r"\mathbf": "bold",
    r"\mathbb": "bb",
    r"\mathcal": "cal",
    r"\mathscr": "scr",
    r"\mathfrak": "frak",
}


@dataclass(frozen=True)
class Node:
    """Nodes that look the same are equal, wherever they stand.

    A letter's `text` is its SymPy name, such as `alpha` or `Fbar`. A fence has its two delimiters,
    and a construct its command. `space` is 1 after white space, and 2 after a typeset one.
    """

    kind: Kind
    text: str
    place: Place = field(compare=False, repr=False)
    rows: tuple[Row, ...] = ()
    sub: Row | None = None
    sup: Row | None = None
    primes: int = 0
    columns: int = 0
    space: int = field(default=0, compare=False)
    upright: bool = field(default=False, compare=False)

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    def is_letter(self, *texts: str) -> bool:
        return self.kind == "letter" and self.text in texts

    @property
    def is_bracket(self) -> bool:
        return self.kind == "fence" and self.text in BRACKETS

    @property
    def is_bare(self) -> bool:
        return self.sub is None and self.sup is None and not self.primes

    @property
    def is_operand(self) -> bool:
        return self.kind != "prose" and not self.is_sign(*RELATIONS, *OPERATORS, *PUNCTUATION)

    @property
    def inside(self) -> Row:
        return self.rows[0]

    def unraised(self) -> Node:
        return replace(self, sup=None, primes=0)

    @property
    def name(self) -> str:
        """The name of the symbol that a letter and its subscript spell: lambda_1, x_{n+1}."""
        if self.sub is None:
            return self.text
        if all(n.is_bare and n.kind in ("letter", "number", "word", "prose") for n in self.sub):
            return f"{self.text}_{''.join(n.text for n in self.sub)}"
        parts = split(self.sub, ",")
        if all(len(part) == 1 and part[0].is_bare and part[0].text.isalnum() for part in parts):
            return "_".join([self.text, *(part[0].text for part in parts)])
        return f"{self.text}_{{{written(self.sub).replace(' ', '')}}}"


def split(row: Row, *signs: str) -> list[Row]:
    return split_at(row, lambda node: node.is_sign(*signs))[0]


def split_at(row: Row, test: Callable[[Node], bool]) -> tuple[list[Row], list[Node]]:
    """The pieces between the nodes that pass the test, and those nodes."""
    cuts = [i for i, node in enumerate(row) if test(node)]
    ends = zip([-1, *cuts], [*cuts, len(row)], strict=True)
    return [row[start + 1 : end] for start, end in ends], [row[i] for i in cuts]


def has_sign(row: Row, *signs: str) -> bool:
    return any(node.is_sign(*signs) for node in row)


def is_only(row: Row | None, *texts: str) -> bool:
    return row is not None and len(row) == 1 and row[0].is_bare and row[0].text in texts


def lone_letter(row: Row) -> Node | None:
    """The letter, perhaps with a subscript, that is all of the row."""
    lone = len(row) == 1 and row[0].kind == "letter" and row[0].sup is None and not row[0].primes
    return row[0] if lone else None


def all_rows(row: Row) -> Iterator[Row]:
    yield row
    for node in row:
        for inner in (*node.rows, node.sub, node.sup):
            yield from all_rows(inner) if inner else ()


def names_in(row: Row) -> set[str]:
    return {node.name for inner in all_rows(row) for node in inner if node.kind == "letter"}


def written(row: Row) -> str:
    """The row as compact LaTeX, for a message."""
    text = ""
    for node in row:
        part = _written(node)
        if node.kind == "prose" or node.is_sign(*RELATIONS):
            part = f" {part} "
        elif part[:1].isalnum() and text.rpartition("\\")[2].isalpha() and "\\" in text:
            part = " " + part
        text += part
    return " ".join(text.split())


def _written(node: Node) -> str:
    inner = list(map(written, node.rows))
    if node.kind == "fence":
        cut = max(node.text.rfind("\\"), 1)
        text = node.text[:cut] + " " * node.text[cut - 1].isalpha() + inner[0] + node.text[cut:]
    elif node.kind == "table":
        text = rf"\begin{{{node.text}}}...\end{{{node.text}}}"
    elif node.kind == "letter":
        text = _letter(node.text)
    else:
        text = node.text + "".join(f"{{{part}}}" for part in inner)
    for mark, script in (("_", node.sub), ("^", node.sup)):
        if script is not None:
            text += mark + (s if len(s := written(script)) == 1 else f"{{{s}}}")
    return text + "'" * node.primes


def _letter(name: str) -> str:
    if "\\" + name in GREEK:
        return "\\" + name
    for command, suffix in (*FONTS.items(), *(("\\" + accent, accent) for accent in ACCENTS)):
        if name.endswith(suffix) and name != suffix:
            return f"{command}{{{_letter(name.removesuffix(suffix))}}}"
    return name
