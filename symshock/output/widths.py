"""How wide LaTeX will be on the page."""

from __future__ import annotations

import re

_TOKEN = re.compile(r"\\begin\{\w+\}|\\end\{\w+\}|\\[A-Za-z]+|\\.|\S")
_INVISIBLE = {
    r"\left",
    r"\right",
    r"\limits",
    r"\displaystyle",
    r"\mathbf",
    r"\boldsymbol",
    r"\mathbb",
}
_INVISIBLE |= {r"\operatorname", r"\text", r"\mathrm", r"\mathit", r"\substack", r"\middle"}
_WIDTHS = {
    r"\,": 0.3,
    r"\sum": 2.5,
    r"\int": 2.0,
    r"\prod": 2.5,
    r"\sqrt": 1.8,
    r"\exp": 3.0,
    r"\log": 3.0,
}
_WIDTHS |= dict.fromkeys(
    ["+", "-", "=", "<", ">", r"\otimes", r"\leq", r"\geq", r"\cdot", r"\wedge", r"\vee"], 2.2
)
_WIDTHS |= dict.fromkeys([r"\sin", r"\cos", r"\min", r"\max", r"\inf", r"\lim", r"\quad"], 3.2)


def length(tex: str) -> float:
    """An estimate of the typeset width, in characters."""
    tokens = _TOKEN.findall(tex)[::-1]

    def atom() -> float:
        token = tokens.pop() if tokens else ""
        if token == "{":
            return block("}")
        if token in (r"\frac", r"\binom"):
            return max(atom(), atom()) + (0.6 if token == r"\frac" else 2.5)
        if token in "^_" and token:
            size = atom()
            if tokens and tokens[-1] in "^_":
                tokens.pop()
                size = max(size, atom())
            return 0.72 * size
        if token.startswith(r"\begin"):
            return block(token.replace("begin", "end")) + 1
        if token in (r"\left", r"\right"):
            return 0.3
        return 0 if token in _INVISIBLE else _WIDTHS.get(token, 1.4 if token.isupper() else 1.05)

    def block(end: str) -> float:
        columns, column, cell = [0.0], 0, 0.0
        while tokens and tokens[-1] != end:
            if tokens[-1] in ("&", r"\\"):
                column, cell = (column + 1 if tokens.pop() == "&" else 0), 0.0
                columns += [0.0] * (column + 1 - len(columns))
            else:
                cell += atom()
                columns[column] = max(columns[column], cell)
        del tokens[-1:]
        return sum(columns) + 2 * (len(columns) - 1)

    return block("")
