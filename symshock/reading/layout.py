"""From tokens to rows of nodes: braces, brackets, scripts, fonts, tables and line breaks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace

from symshock import limits
from symshock.reading.nodes import (
    ACCENTS,
    FONTS,
    OPERATORS,
    RELATIONS,
    Node,
    Row,
    has_sign,
    split,
    split_at,
)
from symshock.reading.spelling import BREAK, GAP, GREEK, NAMED, THIN_SPACE, TIMES, respelled
from symshock.reading.tokens import Stream, Token, Unreadable, spelled

_OPENERS = ("(", "[", r"\{", r"\lfloor", r"\lceil", r"\lvert")
_CLOSERS = (")", "]", r"\}", r"\rfloor", r"\rceil", r"\rvert")
_ABSOLUTE = r"\lvert\rvert"
_INFIX = {r"\over": r"\frac", r"\choose": r"\binom"}
_MATRICES = ("matrix", "pmatrix", "bmatrix", "smallmatrix", "psmallmatrix", "array", "vmatrix")
_ALIGNMENTS = "aligned split gathered alignedat multlined equation align gather multline eqnarray"
_CONNECTIVES = "if for all any every each when whenever where with and or otherwise else elsewhere"
_TYPED_PLAIN = re.compile(
    "(exp|log|ln|sinh?|cosh?|tanh?|max|min|erfc?|sqrt|Var|Cov|Pr)$"
    f"|({'|'.join(name[1:] for name in sorted(GREEK) if len(name) > 4)})"
)


def lay_out(tokens: Iterable[Token]) -> Row:
    whole = _row(respelled(tokens), 0)
    level = list(whole)
    for _ in range(limits.NESTING):  # braces and brackets together
        level = [n for node in level for row in (*node.rows, node.sub, node.sup) for n in row or ()]
    if level:
        raise _too_deep(level[0])
    return whole


def _row(tokens: list[Token], depth: int) -> Row:
    return _joined(_fenced(_nodes(tokens, depth), depth))


def _too_deep(where: Token | Node) -> Unreadable:
    return Unreadable(where.place, f"it is nested more than {limits.NESTING} deep; simplify it")


def _nodes(tokens: list[Token], depth: int) -> list[Node]:
    """The nodes in a flat list, in which a bracket is still a sign."""
    if depth > limits.NESTING and tokens:
        raise _too_deep(tokens[0])
    stream, space = Stream(tokens), 0
    nodes: list[Node] = []
    while stream:
        token = stream.pop()
        if token.text == THIN_SPACE:
            space = 2
        elif token.text in ("^", "_", "'"):
            is_prescript = not nodes or (space and token.text == "_")
            base = Node("group", "", token.place, ((),)) if is_prescript else nodes.pop()
            space = 0
            nodes.append(_scripted(base, token, stream, depth + 1))
        elif new := _atoms(token, stream, depth + 1):
            nodes += [replace(new[0], space=max(space, token.spaced)), *new[1:]]
            space = 0
    parts, infixes = split_at(tuple(nodes), lambda node: node.is_sign(*_INFIX))
    if len(infixes) > 1:
        raise Unreadable(infixes[1].place, "two such signs in one group are ambiguous; add braces")
    if infixes:
        rows = tuple(_joined(_fenced(list(part), depth)) for part in parts)
        return [Node("construct", _INFIX[infixes[0].text], infixes[0].place, rows)]
    return _with_typed_names(nodes)


def _argument(stream: Stream, owner: Token) -> list[Token]:
    r"""As in x^\frac{1}{2} and \bar\mathbf{x}, a command brings its own arguments along."""
    tokens = stream.argument(owner)
    if len(tokens) == 1 and (command := tokens[0].text) in (*FONTS, r"\mathrm", r"\text", r"\frac"):
        for _ in range(1 + (command == r"\frac")):
            tokens += [owner._replace(text="{"), *stream.argument(owner), owner._replace(text="}")]
    return tokens


def _scripted(base: Node, token: Token, stream: Stream, depth: int) -> Node:
    if token.text == "'":
        if base.sup is not None:
            raise Unreadable(token.place, "a prime after an exponent is ambiguous; add brackets")
        return replace(base, primes=base.primes + 1)
    braced = stream.peek() == "{"
    script = _row(_argument(stream, token), depth)
    if not script:
        return base
    if not braced and script[0].kind == "number" and stream.peek().isdigit():
        following = stream.pop()
        stream.push([following])
        if not following.spaced:
            raise Unreadable(token.place, "only one digit is in the script; add braces")
    if token.text == "^" and all(node.is_sign(r"\prime") for node in script):
        return replace(base, primes=base.primes + len(script))
    if (base.sup if token.text == "^" else base.sub) is not None:
        raise Unreadable(token.place, "a double script is ambiguous; add brackets")
    return replace(base, sup=script) if token.text == "^" else replace(base, sub=script)


def _atoms(token: Token, stream: Stream, depth: int) -> list[Node]:
    text, place = token.text, token.place
    if text == "{":
        row = _row(stream.until("}", token), depth)
        clash = len(row) == 1 and stream.peek() == "^" and row[0].sup is not None
        if not row and stream.peek() != "_":
            return []
        if row and row[0].kind == "group" and not row[0].inside:  # {_2F_1}
            return list(row)
        return list(row) if len(row) == 1 and not clash else [Node("group", "", place, (row,))]
    if text == "}":
        raise Unreadable(place, "this brace closes nothing")
    if _is_digit(text) or (text == "." and _is_digit(stream.peek())):
        return [Node("number", _number(token, stream), place)]
    if (text.isalpha() and text.isascii()) or text in GREEK:
        return [Node("letter", text.lstrip("\\"), place)]
    if text in NAMED:
        return [Node("word", text[1:], place)]
    if text in (r"\frac", r"\binom"):
        rows = tuple(_row(_argument(stream, token), depth) for _ in range(2))
        return [Node("construct", text, place, rows)]
    if text == r"\sqrt":
        index = _row(stream.option(token) or [], depth)
        return [Node("construct", text, place, (_row(_argument(stream, token), depth), index))]
    if text in (r"\mathrm", r"\mathit", r"\text"):
        return _upright(token, _argument(stream, token), depth)
    if text in FONTS or text[1:] in (*ACCENTS, "underline", "substack"):
        return _marked(token, _row(_argument(stream, token), depth))
    if text == r"\cases" and stream.peek() == r"\begin":
        return _environment(stream.pop(), stream, depth, "cases")
    if text == r"\begin":
        return _environment(token, stream, depth)
    return [Node("sign", text, place)]


def _is_digit(text: str) -> bool:
    return text.isdigit() and text.isascii()


def _number(token: Token, stream: Stream) -> str:
    digits = [token.text]
    while _is_digit(stream.peek()) or (stream.peek() == "." and _is_digit(stream.peek(1))):
        if (following := stream.pop()).spaced:
            raise Unreadable(token.place, r"two numbers stand side by side; put \cdot between them")
        digits.append(following.text)
    text = "".join(digits)
    if text.count(".") > 1:
        raise Unreadable(token.place, f"{text[:20]} is no number; write one without separators")
    if re.match(r"[eE][-+]?\d", _text_after(token, len(text))):
        raise Unreadable(
            token.place, r"this e may be a power of ten; write \cdot 10^{...} or \cdot e"
        )
    return text


def _text_after(token: Token, skipped: int) -> str:
    start = token.place.offset + skipped
    return token.place.source.text[start : start + 3]


def _marked(token: Token, row: Row) -> list[Node]:
    """A font or an accent becomes part of a letter's name."""
    suffix = FONTS.get(token.text, token.text[1:])
    if suffix in ("underline", "substack") or (suffix == "bar" and len(row) > 1):
        return [Node("construct", token.text, token.place, (row,))]
    if len(row) == 1 and row[0].kind in ("letter", "number"):
        return [replace(row[0], kind="letter", text=row[0].text + suffix, place=token.place)]
    if len(row) > 1 and all(n.kind == "letter" and n.is_bare for n in row) and token.text in FONTS:
        return [Node("word", "".join(node.text for node in row), token.place)]
    return [Node("construct", token.text, token.place, (row,))]


def _upright(token: Token, tokens: list[Token], depth: int) -> list[Node]:
    """Names and words of the sentence, with any $...$ among them."""
    nodes: list[Node] = []
    if token.text == r"\text" and any(t.text == "$" for t in tokens):
        pieces = itertools.groupby(tokens, lambda t: t.text == "$")
        inside = False
        for is_dollar, piece in pieces:
            if is_dollar:
                inside = not inside
            else:
                part = list(piece)
                nodes += _nodes(part, depth) if inside else _upright(token, part, depth)
        return nodes
    text = spelled(t._replace(text=" ") if t.text == THIN_SPACE else t for t in tokens)
    if token.text != r"\text" and not re.fullmatch(r"[A-Za-z][A-Za-z0-9 ]*", text):
        return _nodes(tokens, depth)
    words = re.findall(r"[A-Za-z][A-Za-z0-9]*|\S", text)
    for word in words:
        if word in (",", ";", "."):
            nodes.append(Node("sign", word, token.place))
        elif word.lower() in _CONNECTIVES.split() or len(words) > 1 or not word[0].isalpha():
            nodes.append(Node("prose", word.lower(), token.place))
        elif token.text == r"\mathit":
            nodes.append(Node("letter", word + "it" * (word in ("e", "pi")), token.place))
        else:
            nodes.append(
                Node("letter" if len(word) == 1 else "word", word, token.place, upright=True)
            )
    return nodes


def _with_typed_names(nodes: list[Node]) -> list[Node]:
    """exp(x) without its backslash is the function; lambda without one is no product of six."""
    result: list[Node] = []
    run = ""
    for node, following in itertools.zip_longest(nodes, nodes[1:]):
        plain = node.kind == "letter" and len(node.text) == 1
        run = (run[-8:] * (not node.space) + node.text) * plain
        result.append(node)
        ends = following is None or following.space or following.kind != "letter"
        if ends and (match := _TYPED_PLAIN.search(run)):
            first = result[-len(run) + match.start()]
            if match[1] and following is not None and following.is_sign(*_OPENERS):
                result[-len(match[1]) :] = [
                    replace(node, kind="word", text=match[1], place=first.place)
                ]
            elif len(match[0]) > 2 or (
                match[0] == run == "ln" and following and following.is_operand
            ):
                raise Unreadable(first.place, rf"{match[0]} would be a product; write \{match[0]}")
        run *= node.is_bare
    return result


def _environment(token: Token, stream: Stream, depth: int, kind: str = "") -> list[Node]:
    name, level = stream.word(token).rstrip("*"), 1
    if (
        name in ("array", "aligned", "alignedat")
        and stream.peek(1) in "tbc"
        and stream.peek(2) == "]"
    ):
        stream.option(token)
    if name in ("array", "alignedat"):
        stream.argument(token)
    cells: list[list[list[Token]]] = [[[]]]
    body, braces = [], 0
    while stream:
        part = stream.pop()
        level += (part.text == r"\begin") - (part.text == r"\end")
        braces += (part.text == "{") - (part.text == "}")
        if not level:
            break
        body.append(part)
        if level == 1 and not braces and part.text == BREAK:
            cells.append([[]])
        elif level == 1 and not braces and part.text == "&":
            cells[-1].append([])
        else:
            cells[-1][-1].append(part)
    if level or stream.word(token).rstrip("*") != name:
        raise Unreadable(token.place, rf"\end{{{name}}} is missing")
    kind = kind or ("cases" if name in ("cases", "dcases") else name)
    is_system = kind == "array" and any(part.text in RELATIONS for part in body)
    if kind in _ALIGNMENTS.split() or is_system:
        nodes = _nodes(body, depth)
        return (
            nodes
            if not stream.peek() or not has_sign(tuple(nodes), "+", "-")
            else _set_apart(nodes, token, stream, depth)
        )
    if kind != "cases" and kind not in _MATRICES:
        raise Unreadable(token.place, f"the environment {name[:30]} is unknown")
    lines = [[_row(cell, depth) for cell in line] for line in cells]
    lines = [line for line in lines if any(line)]
    width = max(map(len, lines), default=0)
    rows = tuple(cell for line in lines for cell in (*line, *[()] * (width - len(line))))
    kind = kind if kind in ("cases", "vmatrix") else "matrix"
    return [Node("table", kind, token.place, rows, columns=width)]


def _set_apart(nodes: list[Node], token: Token, stream: Stream, depth: int) -> list[Node]:
    """A block of lines with a factor or a script after it is a group, not a run of terms."""
    if stream.peek() in (*RELATIONS, *_CLOSERS, *",.;+-&", BREAK, GAP, THIN_SPACE, r"\text"):
        return nodes
    return [Node("group", "", token.place, (_joined(_fenced(nodes, depth)),))]


def _fenced(nodes: list[Node], depth: int) -> list[Node]:
    """Pair the brackets. A bar without a partner stays a sign."""
    frames: list[list[Node]] = [[]]

    def release_bars() -> None:
        while len(frames) > 1 and frames[-1][0].text == "|":
            inner = frames.pop()
            frames[-1] += inner

    for node in nodes:
        frame = frames[-1]
        in_bars = len(frames) > 1 and frame[0].text == "|"
        if node.is_sign("|") and in_bars and len(frame) > 1 and frame[-1].is_operand:
            frames.pop()
            frames[-1].append(_fence(frame, node, _ABSOLUTE))
        elif node.is_sign(*_OPENERS, "|") and node.is_bare:
            frames.append([node])
            if depth + len(frames) > limits.NESTING:
                raise _too_deep(node)
        elif node.is_sign(*_CLOSERS):
            release_bars()
            if len(frames) == 1:
                raise Unreadable(node.place, "this bracket closes nothing")
            frame = frames.pop()
            frames[-1].append(_fence(frame, node, frame[0].text + node.text))
        else:
            frame.append(node)
    release_bars()
    if len(frames) > 1:
        raise Unreadable(frames[-1][0].place, "this bracket is never closed")
    return frames[0]


def _fence(frame: list[Node], closer: Node, text: str) -> Node:
    opener, *inside = frame
    row = _joined(inside, enclosed=True)
    return replace(
        closer, kind="fence", text=text, rows=(row,), place=opener.place, space=opener.space
    )


def _joined(nodes: list[Node], enclosed: bool = False) -> Row:
    """Drop alignment marks and the breaks inside one formula; keep those between two."""
    if not has_sign(tuple(nodes), BREAK, GAP, "&"):
        return tuple(nodes)
    result: list[Node] = []
    lines, breaks = split_at(tuple(nodes), lambda node: node.is_sign(BREAK))
    for line, mark in zip(lines, [None, *breaks], strict=True):
        indented = bool(line) and line[0].is_sign(GAP, "&")
        if not (content := _spaced(line)):
            continue
        if result and mark and not enclosed and _starts_anew(result, line, content, indented):
            result.append(mark)
        elif result and content[0].kind == "sign" and result[-1] == content[0]:
            if content[0].text == "-":
                raise Unreadable(content[0].place, "a minus sign on both lines is ambiguous")
            if content[0].text in (*RELATIONS, "+", TIMES):  # repeated after the break
                result.pop()
        result += content
    return tuple(result)


def _starts_anew(before: list[Node], line: Row, content: list[Node], indented: bool) -> bool:
    if before[-1].is_sign(*RELATIONS, *OPERATORS):
        return False
    complete = has_sign(split(tuple(before), BREAK)[-1], *RELATIONS)
    if content[0].is_sign("-") and complete and not indented and has_sign(line, *RELATIONS):
        if not has_sign(line, "&"):
            raise Unreadable(content[0].place, "this line may go on or start anew; align it with &")
        return True
    return not content[0].is_sign(*RELATIONS, *OPERATORS) or before[-1].is_sign(",", ";", ".")


def _spaced(line: Row) -> list[Node]:
    """One line, with a gap only where it parts two formulas."""
    pieces, marks = split_at(line, lambda node: node.is_sign(GAP, "&"))
    result = list(pieces[0])
    for mark, piece in zip(marks, pieces[1:], strict=True):
        if result and piece and not result[-1].is_sign(*RELATIONS, *OPERATORS):
            if piece[0].is_sign("-"):
                apart = has_sign(tuple(result), *RELATIONS) and has_sign(
                    line[line.index(mark) :], *RELATIONS
                )
            else:
                apart = not piece[0].is_sign(*RELATIONS, *OPERATORS)
            result += [replace(mark, text=GAP)] * apart
        result += piece
    return result
