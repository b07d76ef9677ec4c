"""TeX's tokens, each with its place in the text, and the errors that point at one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from symshock.errors import ModelError

if TYPE_CHECKING:
    from lark import Lark

_GRAMMAR = r"""
start: (VERBATIM | COMMENT | COMMAND | SPACE | CHARACTER)*
VERBATIM.4: /\\begin\{(?P<block>verbatim\*?|Verbatim|lstlisting|minted|comment)\}[\s\S]*?(\\end\{(?P=block)\}|\Z)/
    | /\\verb\*?(?P<mark>[^A-Za-z\s])[^\n]*?((?P=mark)|\n|\Z)/
    | /\\(url|href)\{[^{}\n]*\}/
COMMENT.3: /%[^\n]*/
COMMAND.2: /\\([A-Za-z]+|[\s\S])/
SPACE.1: /\s+/
CHARACTER: /\S/
"""  # noqa: E501
_QUOTED = 24
_LONGEST_ARGUMENT = 50_000


class Source(NamedTuple):
    """A text; `name` is its file, or empty for a lone formula."""

    name: str
    text: str


class Place(NamedTuple):
    source: Source
    offset: int
    line: int
    column: int

    def __str__(self) -> str:
        if self.source.name:
            return f"{self.source.name}:{self.line}"
        return f"line {self.line}, " * ("\n" in self.source.text) + f"column {self.column}"

    @property
    def near(self) -> str:
        text = self.source.text[self.offset : self.offset + _QUOTED].partition("\n")[0]
        return "".join(c if c.isprintable() else " " for c in text).strip()


class Token(NamedTuple):
    """`spaced` says that white space comes before it; `depth` counts the macros that made it."""

    text: str
    place: Place
    spaced: bool = False
    depth: int = 0


class Unreadable(ModelError):
    """LaTeX that has no meaning here, or more than one."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(place, reason)
        self.place, self.reason = place, reason

    def __str__(self) -> str:
        return f"cannot read the LaTeX at {self.place}, near `{self.place.near}`: {self.reason}"


class Undefined(Unreadable):
    """Notation that a definition would make readable."""

    def __init__(self, place: Place, notation: str) -> None:
        super().__init__(place, f"{notation} is undefined; define it")
        self.args, self.notation = (place, notation), notation


@cache
def _lexer() -> Lark:
    from lark import Lark

    return Lark(_GRAMMAR, parser=None, lexer="basic")


def tokenize(source: Source) -> Iterator[Token]:
    """Commands, comments and single characters. Verbatim text counts as a space."""
    spaced = False
    for found in _lexer().lex(source.text):
        if found.type in ("SPACE", "VERBATIM"):
            spaced = True
            continue
        text = "\\ " if found.type == "COMMAND" and found.value[1].isspace() else found.value
        place = Place(source, found.start_pos or 0, found.line or 1, found.column or 1)
        yield Token(text, place, spaced)
        spaced = False


def spelled(tokens: Iterable[Token]) -> str:
    return "".join(" " * token.spaced + token.text for token in tokens).strip()


class Stream:
    """Tokens to take one by one, or as TeX takes arguments."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._pending = list(tokens)[::-1]
        self._searched_in_vain = 0

    def __len__(self) -> int:
        return len(self._pending)

    def peek(self, ahead: int = 0) -> str:
        return self._pending[-1 - ahead].text if ahead < len(self._pending) else ""

    def pop(self) -> Token:
        return self._pending.pop()

    def push(self, tokens: list[Token]) -> None:
        self._pending += reversed(tokens)

    def accept(self, *texts: str) -> bool:
        if found := self.peek() in texts:
            self._pending.pop()
        return found

    def drop_expansions(self) -> None:
        while self._pending and self._pending[-1].depth:
            self._pending.pop()

    def argument(self, owner: Token) -> list[Token]:
        """One token, or the inside of a pair of braces."""
        while self.peek().startswith("%"):
            self.pop()
        if self.peek() in ("", "}"):
            raise Unreadable(owner.place, f"{owner.text} lacks an argument")
        return self.until("}", owner) if self.accept("{") else [self.pop()]

    def word(self, owner: Token) -> str:
        return spelled(self.argument(owner))

    def option(self, owner: Token) -> list[Token] | None:
        return self.until("]", owner) if self.accept("[") else None

    def until(self, end: str, owner: Token) -> list[Token]:
        """What comes before `end` outside braces. If there is no `end`, nothing is taken."""
        level = 0
        for count, token in enumerate(reversed(self._pending)):
            if token.text == end and not level:
                taken = [self._pending.pop() for _ in range(count + 1)]
                return taken[:-1]
            level += (token.text == "{") - (token.text == "}")
            if level < 0 or count > _LONGEST_ARGUMENT:
                break
        self._searched_in_vain += min(len(self), _LONGEST_ARGUMENT)
        if self._searched_in_vain > 100 * _LONGEST_ARGUMENT:
            raise ModelError(f"{owner.place}: too many braces are never closed")
        raise Unreadable(owner.place, f"a closing {end} is missing")
