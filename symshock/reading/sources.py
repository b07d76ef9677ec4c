r"""A manuscript's files as a list of displays, inline formulas and `% symshock:` comments."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from symshock import limits
from symshock.errors import ModelError
from symshock.reading.macros import Macros
from symshock.reading.tokens import Place, Source, Stream, Token, Unreadable, spelled, tokenize

_DISPLAYS = "equation align gather multline eqnarray displaymath flalign alignat dmath IEEEeqnarray"
_WITH_COLUMNS = ("alignat", "IEEEeqnarray")
_INPUTS = (r"\input", r"\include", r"\subfile")
_DIRECTIVE = re.compile(r"%+\s*symshock\s*:(.*)", re.IGNORECASE)
_STOP = re.compile(r"(?<!right)\.( |\\(label|end|tag)\{[^}]*\}|\\[a-z]+|\\.|\})*$")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Directive(NamedTuple):
    """A comment for us. `macros` has the definitions in force at the display after it."""

    place: Place
    text: str
    macros: Macros


class Formula(NamedTuple):
    """A display or an inline formula, with its macros expanded unless there is a `fault`."""

    place: Place
    tokens: list[Token]
    displayed: bool
    sentence: int
    fault: Unreadable | None = None


def scan(path: Path) -> list[Directive | Formula]:
    return _Scanner(path).run()


def _decoded(data: bytes, name: str) -> str:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    if not marked and data.count(0) > len(data) // 4:
        marked = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in marked or ("utf-8-sig", "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            return re.sub(r"\r+\n?(?<=\n)|\r", "\n", text.rstrip("\0").replace("\ufeff", ""))
    raise ModelError(f"{name} is not text; give the LaTeX source of the manuscript")


class _Scanner:
    def __init__(self, path: Path) -> None:
        self._main, self._folder = path, path.resolve().parent
        self._room = limits.MANUSCRIPT_BYTES
        self._macros, self._stream = Macros(), Stream(())
        self._items: list[Directive | Formula] = []
        self._waiting: list[tuple[Place, str]] = []
        self._chains: dict[int, tuple[Path, ...]] = {}
        self._sources: list[Source] = []
        self._paragraph = self._sentence = 0
        self._last: Place | None = None

    def run(self) -> list[Directive | Formula]:
        self._open(self._main, str(self._main), ())
        if not self._stream:
            raise ModelError(f"{self._main} is empty")
        while self._stream:
            try:
                if token := self._next():
                    self._prose(token)
            except Unreadable:
                continue  # only the sentence is lost
        self._flush()
        return self._items

    def _open(self, path: Path, name: str, chain: tuple[Path, ...]) -> None:
        try:
            if not path.is_file():
                raise ModelError(f"{name} is no file; name a LaTeX manuscript")
            with path.open("rb") as file:
                data = file.read(self._room + 1)
        except OSError as error:
            raise ModelError(f"cannot read {name}: {error.strerror}") from None
        self._room -= max(len(data), 1000)
        if self._room < 0:
            raise ModelError(
                f"{name} takes the manuscript past the limit of {limits.MANUSCRIPT_BYTES} bytes; "
                "check it in parts"
            )
        self._sources.append(source := Source(name, _decoded(data, name)))
        self._chains[id(source)] = (*chain, path.resolve())
        self._stream.push(list(tokenize(source)))

    def _next(self) -> Token | None:
        """The next token, past comments, inputs and what \\iffalse hides."""
        while token := self._macros.next(self._stream):
            place, last = token.place, self._last
            if last and last.source is place.source and last.line < place.line - 1:
                between = place.source.text[last.offset : place.offset]
                if between[len(between.rstrip()) :].count("\n") > 1:
                    self._paragraph, self._sentence = self._paragraph + 1, self._sentence + 1
            self._last = place
            if token.text[0] == "%":
                if match := _DIRECTIVE.match(token.text):
                    self._waiting.append((place, match[1].strip()))
            elif token.text in _INPUTS:
                self._input(token)
            elif token.text == r"\iffalse":
                self._skip_branch()
            else:
                return token
        return None

    def _skip_branch(self) -> None:
        level = 1
        while self._stream and level:
            text = self._stream.pop().text
            opens = text.startswith(r"\if") and text not in (r"\iff", r"\ifthenelse")
            level += opens - (text == r"\fi" or (text == r"\else" and level == 1))

    def _input(self, token: Token) -> None:
        if self._stream.peek() == "{":
            wanted = self._stream.word(token).strip('"')
        else:
            rest = token.place.source.text[token.place.offset + len(token.text) :][:300]
            wanted = re.split(r"[\s%\\]", rest.lstrip())[0]
            for _ in wanted[: len(self._stream)]:
                self._stream.pop()
        chain = self._chains.get(id(token.place.source), ())
        try:
            options = [
                (name, (self._folder / name).resolve()) for name in (f"{wanted}.tex", wanted)
            ]
            inside = [(name, path) for name, path in options if path.is_relative_to(self._folder)]
            name, path = next(((name, path) for name, path in inside if path.is_file()), ("", None))
        except (OSError, ValueError, RuntimeError):
            inside, options, path = [], [], None
        if path is None:
            reason = (
                "is missing"
                if len(inside) == len(options)
                else "is outside the manuscript's folder"
            )
        elif path in chain or len(chain) > limits.NESTING:
            reason = "inputs itself, or is nested too deeply"
        else:
            return self._open(path, str(self._main.parent / name), chain)
        fault = Unreadable(token.place, f"the file {wanted[:60]} {reason}, so it was not read")
        self._items.append(Formula(token.place, [], True, self._sentence, fault))

    def _environment(self, token: Token) -> str:
        if token.text not in (r"\begin", r"\end") or self._stream.peek() != "{":
            return ""
        return "".join(self._stream.peek(i) for i in range(1, 20)).partition("}")[0]

    def _opens_display(self, token: Token) -> bool:
        name = self._environment(token).rstrip("*")
        return token.text == r"\[" or (token.text == r"\begin" and name in _DISPLAYS.split())

    def _prose(self, token: Token) -> None:
        name = self._environment(token)
        if token.text == r"\end" and name == "document":
            if token.place.source is self._sources[0]:
                self._stream = Stream(())
        elif self._opens_display(token):
            if name:
                self._stream.argument(token)
            if name.rstrip("*") in _WITH_COLUMNS:
                self._stream.argument(token)
            self._formula(token, r"\end" if name else r"\]", True, name)
        elif token.text == "$":
            doubled = self._stream.accept("$")
            self._formula(token, "$", doubled)
        elif token.text == r"\(":
            self._formula(token, r"\)", False)
        elif token.text == ".":
            self._sentence += 1

    def _formula(self, opener: Token, closer: str, displayed: bool, name: str = "") -> None:
        tokens: list[Token] = []
        fault, level, paragraph = None, 0, self._paragraph
        while True:
            try:
                token = self._next()
            except Unreadable as error:
                fault = fault or error
                continue
            if (
                token is None
                or self._opens_display(token)
                or self._environment(token) == "document"
                or (closer == "$" and self._paragraph > paragraph and token.text != "$")
            ):
                fault = fault or Unreadable(opener.place, "this formula is never closed")
                self._stream.push([token] if token else [])
                break
            if (
                token.text == closer
                and self._environment(token) == name
                and (
                    closer != "$"
                    or not (level > 0 or displayed)
                    or (displayed and self._stream.accept("$"))
                )
            ):
                break
            level += (token.text == "{") - (token.text == "}")
            tokens.append(token)
        if len(tokens) > limits.TEXT_LENGTH:
            fault = Unreadable(
                opener.place, f"it is longer than the limit of {limits.TEXT_LENGTH} characters"
            )
        if displayed:
            self._flush()
        self._items.append(Formula(opener.place, tokens, displayed, self._sentence, fault))
        starts_anew = self._stream.peek().isupper() and len(self._stream.peek()) == 1
        self._sentence += displayed and (starts_anew or bool(_STOP.search(spelled(tokens[-80:]))))

    def _flush(self) -> None:
        macros = self._macros.copy() if self._waiting else self._macros
        self._items += [Directive(place, text, macros) for place, text in self._waiting]
        self._waiting = []
