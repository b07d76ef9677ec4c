"""One spelling for each mark: synonyms, Unicode, and the commands that only affect the look."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator

from symshock.output.escaping import greek_name
from symshock.reading.tokens import Source, Stream, Token, Unreadable, spelled, tokenize


def _commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


GREEK = _commands(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda "
    "mu nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega ell Gamma "
    "Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
NAMED = _commands(
    "exp ln log sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan min max lim inf "
    "sup det Re Im Pr"
)
THIN_SPACE, GAP, BREAK, DOTS, TIMES = r"\,", r"\quad", "\\\\", r"\dots", r"\cdot"

_SYNONYMS = {
    THIN_SPACE: r"\; \: \> ~ \thinspace \medspace \thickspace \enspace \enskip \space",
    GAP: r"\qquad \hfill",
    BREAK: r"\cr \newline",
    DOTS: r"\ldots \cdots \dotsb \dotsc \dotsm \dotsi \dotso … ⋯",
    TIMES: "\\times \\cdotp \u00d7 · ⋅ ∙",
    "*": "\\ast \\star \u2217",
    "/": "\\div \\slash ÷ \u2215 \u2044",
    "-": "\u2212 \u2010 \u2011 \u2012 \u2013 \u2014",
    "'": "\u2032 \u2019",
    "<": r"\lt",
    ">": r"\gt",
    r"\le": r"\leq \leqslant \leqq ≤ ⩽ ≦",
    r"\ge": r"\geq \geqslant \geqq ≥ ⩾ ≧",
    r"\ne": r"\neq ≠",
    ":=": r"\coloneqq \coloneq \triangleq \defeq ≔ ≜",
    "=:": r"\eqqcolon",
    ":": r"\colon",
    r"\approx": r"\simeq \cong \doteq ≈",
    r"\to": r"\rightarrow \longrightarrow →",
    r"\downarrow": r"\searrow ↓",
    r"\uparrow": r"\nearrow ↑",
    r"\implies": r"\Rightarrow \Longrightarrow ⇒",
    r"\iff": r"\Leftrightarrow \Longleftrightarrow ⇔",
    r"\in": "∈",
    r"\infty": "∞",
    r"\sum": "∑",
    r"\prod": "∏",
    r"\int": r"\intop ∫",
    r"\partial": "∂",
    r"\otimes": "⊗",
    r"\oplus": "⊕",
    r"\wedge": r"\land ∧",
    r"\vee": "\\lor \u2228",
    r"\top": r"\intercal",
    r"\surd": "√",
    "|": r"\vert",
    r"\mid": "\u2223",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    "[": r"\lbrack",
    "]": r"\rbrack",
    r"\lfloor": "⌊",
    r"\rfloor": "⌋",
    r"\lceil": "⌈",
    r"\rceil": "⌉",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac",
    r"\binom": r"\dbinom \tbinom",
    r"\bar": r"\overline \widebar",
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    r"\mathbf": r"\boldsymbol \bm \pmb \textbf",
    r"\mathbb": r"\mathbbm \mathds \Bbb",
    r"\mathrm": r"\operatorname \mathsf \mathup \textup",
    r"\text": r"\textrm \mbox \hbox \textnormal \textit \textsf \emph",
    r"\Gamma": r"\varGamma",
    r"\Lambda": r"\varLambda",
    r"\phi": "ϕ",
    r"\vartheta": "ϑ",
    r"\ell": "\u2113",
}
_CANONICAL = {old: new for new, olds in _SYNONYMS.items() for old in olds.split()}
_CANONICAL["\\ "] = THIN_SPACE

_SILENT = _commands(
    "! / displaystyle textstyle scriptstyle limits nolimits nonumber notag allowbreak nobreak "
    "displaybreak relax protect qed qedhere square Box blacksquare strut mathstrut negthinspace "
    "small footnotesize scriptsize normalsize xspace middle hline "
    + " ".join(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm"))
)
_SILENT_WITH_ARGUMENT = _commands("label tag phantom vphantom hphantom vspace color")
_TRANSPARENT = _commands(
    "ensuremath boxed smash mathop mathrel mathbin mathord lefteqn mathclap shoveleft shoveright"
)
_FONT_SWITCHES = {r"\rm": r"\mathrm", r"\bf": r"\mathbf", r"\cal": r"\mathcal", r"\it": r"\mathit"}
_UNICODE_FONTS = {"DOUBLE-STRUCK": r"\mathbb", "BOLD": r"\mathbf", "SCRIPT": r"\mathcal"}
_LENGTH = re.compile(r"-?[\d.]+ ?(pt|em|ex|mm|cm|in|mu)")


def respelled(tokens: Iterable[Token]) -> list[Token]:
    return _without_sizes(list(_visible(Stream(_as_commands(tokens)))))


def _as_commands(tokens: Iterable[Token]) -> Iterator[Token]:
    """Synonyms and Unicode as the usual commands. A run of raised characters is one exponent."""
    script = ""
    for token in tokens:
        text = token.text
        if text.startswith("%") or (len(text) == 1 and unicodedata.category(text) == "Cf"):
            continue
        tag = unicodedata.decomposition(text).partition(" ")[0] if len(text) == 1 else ""
        wanted = {"<super>": "^", "<sub>": "_"}.get(tag, "")
        if wanted != script:
            marks = "}" * bool(script) + (wanted and wanted + "{")
            yield from (token._replace(text=mark) for mark in marks)
            script = wanted
        if text.isascii() or text in _CANONICAL:
            yield token._replace(text=_CANONICAL.get(text, text))
        else:
            for part in tokenize(Source("", _from_unicode(text, tag))):
                yield token._replace(text=_CANONICAL.get(part.text, part.text))
    if script:
        yield token._replace(text="}")


def _from_unicode(character: str, tag: str) -> str:
    plain = unicodedata.normalize("NFKC", character)
    if tag == "<fraction>":
        return r"\frac{" + plain.replace("\u2044", "}{") + "}"
    if len(plain) == 1 and (name := greek_name(plain)):
        plain = "\\" + name
    description = unicodedata.name(character, "") if tag == "<font>" else ""
    font = next((command for word, command in _UNICODE_FONTS.items() if word in description), "")
    return f"{font}{{{plain}}}" if font else plain


def _visible(stream: Stream) -> Iterator[Token]:
    previous = ""
    while stream:
        token = stream.pop()
        text = token.text
        if text in (r"\operatorname", r"\mathrm", r"\tag", r"\hspace", r"\vspace", BREAK):
            stream.accept("*")
        if text in _SILENT:
            continue
        if text in _SILENT_WITH_ARGUMENT:
            stream.argument(token)
        elif text in _TRANSPARENT:
            inner = stream.argument(token)
            braces = stream.peek() in ("^", "_") or previous in ("^", "_")
            stream.push(
                [token._replace(text="{"), *inner, token._replace(text="}")] if braces else inner
            )
        elif text == r"\textcolor":
            stream.argument(token)
            stream.push(stream.argument(token))
        elif text == r"\hspace":
            stream.argument(token)
            yield token._replace(text=GAP)
        elif text in (r"\underbrace", r"\overbrace"):
            inner = stream.argument(token)
            if stream.accept("_", "^"):
                stream.argument(token)
            stream.push([token._replace(text="{"), *inner, token._replace(text="}")])
        elif text in (r"\stackrel", r"\overset"):
            remark, inner = stream.word(token), stream.argument(token)
            if re.sub(r"\\\w+|\W", "", remark).lower() in ("def", "df") and spelled(inner) == "=":
                yield token._replace(text=":=")
            elif re.search(r"\(.+\)|\\(eq)?ref|^\d+$", remark):  # it points to the reason
                stream.push(inner)
            else:
                raise Unreadable(token.place, "a sign with a mark above it has no fixed meaning")
        elif text in _FONT_SWITCHES and previous == "{":
            inner = stream.until("}", token)
            font, left, right = (token._replace(text=t) for t in (_FONT_SWITCHES[text], "{", "}"))
            stream.push([font, left, *inner, right, right])
        elif text == "." and stream.peek() == stream.peek(1) == ".":
            stream.pop(), stream.pop()
            yield token._replace(text=DOTS)
        elif (joined := _JOINED.get((text, stream.peek()))) is not None:
            stream.pop()
            yield token._replace(text=joined)
        else:
            ahead = "".join(stream.peek(i) for i in range(1, 12)) if text == BREAK else ""
            if stream.peek() == "[" and _LENGTH.fullmatch(ahead.partition("]")[0]):
                stream.option(token)
            previous = text
            yield token


_JOINED = {
    (":", "="): ":=",
    ("=", ":"): "=:",
    ("<", "="): r"\le",
    (">", "="): r"\ge",
    (r"\not", "="): r"\ne",
}


def _without_sizes(tokens: list[Token]) -> list[Token]:
    r"""Drop \left and \right, which authors break and mismatch; keep what a pair shows."""
    texts: list[list[str]] = [[token.text] for token in tokens]
    opened: list[int] = []
    for i, token in enumerate(tokens[:-1]):
        if token.text not in (r"\left", r"\right"):
            continue
        texts[i], mark = [], tokens[i + 1].text
        if mark == ".":
            texts[i + 1] = []
        if token.text == r"\left":
            opened.append(i + 1)
        elif opened:
            start = opened.pop()
            pair = tokens[start].text + mark
            if pair == "||":
                texts[start], texts[i + 1] = [r"\lvert"], [r"\rvert"]
            elif pair in (".|", r".\rvert") and [t.text for t in tokens[i + 2 : i + 3]] in (
                ["_"],
                ["^"],
            ):
                texts[start], texts[i + 1] = ["("], [")", "|"]
            elif pair == r"\{." and tokens[start + 1].text == r"\begin":
                texts[start] = [r"\cases"]
    return [
        token._replace(text=text) for token, new in zip(tokens, texts, strict=True) for text in new
    ]
