"""A manuscript's own macros. Only substitution is done: TeX is never run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from symshock import limits
from symshock.errors import ModelError
from symshock.reading.tokens import Source, Stream, Token, Unreadable, tokenize

_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_DOCUMENT_COMMANDS = (r"\NewDocumentCommand", r"\RenewDocumentCommand", r"\DeclareDocumentCommand")
_ENVIRONMENTS = (r"\newenvironment", r"\renewenvironment")
_SIZES = (r"\big", r"\Big", r"\bigg", r"\Bigg")
_FINAL = -1
"""The depth of a token that \\let has fixed, so that no later definition changes it."""


class Macro(NamedTuple):
    """`ends` has what ends each argument, if anything does. `body` is None if unknown."""

    body: list[Token] | None
    ends: tuple[str, ...] = ()
    default: list[Token] | None = None
    sized: bool = False


class Macros:
    def __init__(self) -> None:
        self._known: dict[str, Macro] = {}
        self._made = self._made_in_all = 0

    def copy(self) -> Macros:
        other = Macros()
        other._known = dict(self._known)
        return other

    def expanded(self, tokens: Iterable[Token]) -> list[Token]:
        stream, result = Stream(tokens), []
        while token := self.next(stream):
            result.append(token)
        return result

    def next(self, stream: Stream) -> Token | None:
        """The next token that is neither a macro nor part of a definition."""
        while stream:
            token = stream.pop()
            if not token.text.startswith("\\") or token.depth == _FINAL:
                return token
            if not token.depth:
                self._made = 0
            if (
                macro := self._known.get(token.text) or self._environment(token, stream)
            ) is not None:
                self._expand(token, macro, stream)
            elif not self._define(token, stream):
                return token
        return None

    def _environment(self, token: Token, stream: Stream) -> Macro | None:
        if token.text not in (r"\begin", r"\end") or stream.peek() != "{":
            return None
        name = "".join(stream.peek(i) for i in range(40)).partition("}")[0]
        if (macro := self._known.get(token.text + name)) is not None:
            stream.argument(token)
        return macro

    def _expand(self, token: Token, macro: Macro, stream: Stream) -> None:
        if macro.body is None:
            raise Unreadable(token.place, f"the definition of {token.text} needs TeX itself")
        if macro.sized and not stream.accept("*") and stream.peek(1) in _SIZES:
            stream.option(token)
        arguments = []
        for i, end in enumerate(macro.ends):
            if i == 0 and macro.default is not None:
                given = stream.option(token)
                arguments.append(macro.default if given is None else given)
            else:
                arguments.append(stream.until(end, token) if end else stream.argument(token))
        made: list[Token] = []
        body = Stream(macro.body)
        while body and len(made) <= limits.MACRO_TOKENS:
            part = body.pop()
            if part.text == "#" and body.peek() in list("123456789"[: len(arguments)]):
                made += arguments[int(body.pop().text) - 1]
            elif part.text != "#" or body.peek() != "#":
                made.append(part._replace(place=token.place))
        self._made += len(made) + 1
        self._made_in_all += len(made) + 1
        if self._made_in_all > limits.MANUSCRIPT_BYTES:
            raise ModelError(
                f"{token.place}: the macros expand to more than {limits.MANUSCRIPT_BYTES} tokens "
                "in all; look for one that calls itself"
            )
        if token.depth >= limits.NESTING or self._made > limits.MACRO_TOKENS:
            stream.drop_expansions()
            raise Unreadable(
                token.place,
                f"{token.text} is recursive or too long; the limits are {limits.NESTING} levels "
                f"and {limits.MACRO_TOKENS} tokens",
            )
        stream.push([t if t.depth == _FINAL else t._replace(depth=token.depth + 1) for t in made])

    def _define(self, token: Token, stream: Stream) -> bool:
        """Take a definition from the stream, if `token` opens one."""
        kind = token.text
        if kind in (*_COMMANDS, *_ENVIRONMENTS):
            stream.accept("*")
            name = stream.word(token)
            count = "".join(t.text for t in stream.option(token) or ()) or "0"
            default, body = stream.option(token), stream.argument(token)
            macro = (
                Macro(body, ("",) * int(count), default)
                if count in list("0123456789")
                else Macro(None)
            )
            if kind in _ENVIRONMENTS:
                self._known[rf"\begin{{{name}"] = macro
                self._known[rf"\end{{{name}"] = Macro(stream.argument(token))
            elif kind != r"\providecommand" or name not in self._known:
                self._known[name] = macro
        elif kind in _DOCUMENT_COMMANDS:
            name, wanted = stream.word(token), stream.word(token).replace(" ", "")
            body = stream.argument(token)
            self._known[name] = Macro(None if wanted.strip("m") else body, ("",) * len(wanted))
        elif kind == r"\DeclareMathOperator":
            stream.accept("*")
            name = stream.word(token)
            before, after = _tokens(r"\operatorname{"), _tokens("}")
            self._known[name] = Macro([*before, *stream.argument(token), *after])
        elif kind == r"\DeclarePairedDelimiter":
            name, left, right = (stream.word(token) for _ in range(3))
            self._known[name] = Macro(_tokens(rf"\left{left} #1\right{right}"), ("",), sized=True)
        elif kind in (r"\def", r"\gdef", r"\edef", r"\xdef"):
            name = stream.word(token)
            lead, *marks = "\0".join(t.text for t in stream.until("{", token)).split("#")
            ends = [mark.strip("\0").split("\0")[1:] for mark in marks]
            body = stream.until("}", token)
            plain = not lead and all(len(end) <= 1 for end in ends)
            frozen = kind in (r"\edef", r"\xdef") and any(t.text in self._known for t in body)
            self._known[name] = Macro(
                body if plain and not frozen else None, tuple(map("".join, ends))
            )
        elif kind == r"\let" and len(stream) > 2:
            name = stream.pop().text
            stream.accept("=")
            meaning = stream.pop()
            self._known[name] = self._known.get(
                meaning.text, Macro([meaning._replace(depth=_FINAL)])
            )
        else:
            return False
        return True


def _tokens(text: str) -> list[Token]:
    return list(tokenize(Source("", text)))
