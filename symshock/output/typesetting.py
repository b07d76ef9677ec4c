"""LaTeX in the notation of the field, broken into lines where it is long."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symshock.algebra.exact import exact
from symshock.decisions.fitting import CountFits
from symshock.decisions.landscape import Optimum
from symshock.errors import ModelError
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.verification.verdict import Verdict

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
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", re.ASCII)
_LARGEST_PRINTED = 12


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


class Printer(LatexPrinter):
    def __init__(self) -> None:
        super().__init__({"mat_delim": "(", "mat_str": "matrix"})

    def doprint(self, expr: Any) -> str:
        return self._print(expr).replace(r"\left(- ", r"\left(-")

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = "".join(greek_name(c) or c for c in expr.name)
        if _PLAIN_NAME.fullmatch(name):
            return super()._print_Symbol(sp.Symbol(name), style)
        if re.fullmatch(r"(\\[A-Za-z]+|[A-Za-z0-9])([_^](\{[\w,+-]+\}|\w))*", name, re.ASCII):
            letter = name[1:].split("_")[0].split("^")[0]
            if not name.startswith("\\") or sp.latex(sp.Symbol(letter)) == "\\" + letter:
                return name
        return rf"\text{{{escape(expr.name)}}}"

    _print_Dummy = _print_Symbol

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        # 1 - p - q, where SymPy would open with a minus sign.
        terms = super()._as_ordered_terms(expr, order)
        first = next((t for t in terms if not t.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Mul(self, expr: sp.Expr) -> str:
        # SymPy splits the root of a product of positive symbols; a paper would not.
        roots = [f for f in expr.args if f.is_Pow and f.exp == sp.S.Half and f.base.is_positive]
        if len(roots) > 1:
            joined = sp.Pow(sp.Mul(*(f.base for f in roots)), sp.S.Half, evaluate=False)
            others = [f for f in expr.args if f not in roots]
            expr = sp.Mul._from_args([*others, joined])
            if not others:
                return self._print(joined)
        # Constants and powers go before a tall factor, not into a fraction around it.
        tall = [f for f in expr.args if isinstance(f, Form | Guarded | sp.Sum | sp.Integral)]
        if len(tall) != 1:
            return super()._print_Mul(expr)
        rest = sp.Mul(*(f for f in expr.args if f is not tall[0]))
        head = (
            "-"
            if rest == -1
            else self.parenthesize(rest, 50, is_neg=False, strict=True)
            if rest.is_Add
            else self._print(rest)
        )
        return rf"{head}\, {self._print(tall[0])}"


class NamingPrinter(Printer):
    """Gives matrices names, so that a formula stays one line and they are set beside it."""

    def __init__(self) -> None:
        super().__init__()
        self.matrices: dict[sp.MatrixBase, str] = {}

    def name_matrix(self, matrix: sp.MatrixBase, letter: str) -> str:
        if matrix.shape == (1, 1):
            return self.parenthesize(matrix[0, 0], 50, strict=True)
        if matrix not in self.matrices:
            earlier = sum(name.startswith(letter) for name in self.matrices.values())
            self.matrices[matrix] = f"{letter}_{{{earlier + 1}}}" if earlier else letter
        return self.matrices[matrix]

    def matrix(self, matrix: sp.MatrixBase, width: float) -> str:
        """The entries, or the shape of a matrix that would not fit."""
        if max(matrix.shape) <= _LARGEST_PRINTED and length(text := self.doprint(matrix)) <= width:
            return f"= {text}"
        return rf"\in \mathbb{{R}}^{{{matrix.rows} \times {matrix.cols}}}"


def latex(obj: Any, width: int | None = None) -> str:
    r"""LaTeX for an expression, a matrix, a model, or a result, without dollar signs.

    With `width`, about the characters that fit a line (70 suits A4), a long expression becomes an
    `aligned` block, in which long parts and matrices are named and defined below.

    >>> import sympy as sp
    >>> from symshock import latex, mittag_leffler
    >>> alpha, t = sp.symbols("alpha t", positive=True)
    >>> print(latex(mittag_leffler(alpha, 1, -t**alpha)))
    E_{\alpha,1}\left(-t^{\alpha}\right)
    """
    if hasattr(obj, "to_latex"):
        return obj.to_latex()
    if isinstance(obj, CountFits):
        from symshock.output.fit_formats import render_fits

        return render_fits(obj, "latex").rstrip()
    if isinstance(obj, Verdict | Optimum):  # each is a sentence
        obj = str(obj)
    if isinstance(obj, str):
        return rf"\text{{{escape(obj)}}}"
    if not hasattr(obj, "_latex") and not isinstance(
        obj, sp.Basic | sp.MatrixBase | list | tuple | dict
    ):
        obj = exact(obj, "obj")
    if width is None or not isinstance(obj, sp.Expr) or obj.is_Matrix:
        return Printer().doprint(obj)
    if not isinstance(width, int) or width < 20:
        raise ModelError(
            f"width is {width!r}; it must be a whole number of characters, at least 20"
        )
    from symshock.output.line_breaking import Equations

    rows = Equations(width, obj.free_symbols).rows("", obj)
    if len(rows) == 1:
        return rows[0].removeprefix("&").strip()
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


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
_INVISIBLE |= {r"\operatorname", r"\text", r"\mathrm", r"\substack", r"\middle"}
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
