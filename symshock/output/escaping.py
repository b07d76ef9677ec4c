"""Text that stays text in LaTeX."""

from __future__ import annotations

import re
import unicodedata

import sympy as sp

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\ensuremath{<}",
    ">": r"\ensuremath{>}",
    "|": r"\ensuremath{|}",
    "[": "{[}",
    "]": "{]}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{LESS-THAN OR EQUAL TO}": r"\ensuremath{\leq}",
    "\N{GREATER-THAN OR EQUAL TO}": r"\ensuremath{\geq}",
    "\N{INFINITY}": r"\ensuremath{\infty}",
    **{c: "\\" + c for c in "&%$#_{}"},
}


def escape(text: str) -> str:
    """`text` as LaTeX that typesets it literally, in plain pdflatex."""
    return "".join(_SPECIAL.get(c) or _escape_character(c) for c in " ".join(str(text).split()))


def _escape_character(c: str) -> str:
    if " " <= c <= "~" or (c.isalpha() and c <= "\xff" and c not in "\xd0\xde\xf0\xfe\xb5\xaa\xba"):
        return c
    if (name := greek_name(c)) is not None:
        return rf"\ensuremath{{{sp.latex(sp.Symbol(name))}}}"
    plain = unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode()
    return escape(plain) if plain.strip() and plain.isprintable() else rf"\texttt{{U+{ord(c):04X}}}"


def greek_name(c: str) -> str | None:
    """'alpha' for the letter alpha, 'Lambda' for a capital lambda, and so on."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(c, ""))
    if not match:
        return None
    name = match[2].lower().replace("lamda", "lambda")
    return name if match[1] == "SMALL" else name.capitalize()
