"""`latex`: any result in the notation of the field, broken into lines where it is long."""

from __future__ import annotations

from typing import Any

import sympy as sp

from symshock.algebra.exact import exact
from symshock.decisions.fitting import CountFits
from symshock.decisions.landscape import Optimum
from symshock.errors import ModelError
from symshock.output.escaping import escape
from symshock.output.fit_formats import render_fits
from symshock.output.line_breaking import Equations
from symshock.output.printer import Printer
from symshock.output.proofs import proof_latex
from symshock.output.widths import length
from symshock.verification.verdict import Steps, Verdict

__all__ = ["escape", "latex", "length"]


def latex(obj: Any, width: int | None = None) -> str:
    r"""LaTeX for an expression, a matrix, a model, or a result, without dollar signs.

    With `width`, about the characters that fit a line (70 suits A4), a long expression becomes an
    `aligned` block, in which long parts and matrices are named and defined below.

    >>> import sympy as sp
    >>> from symshock import latex, mittag_leffler
    >>> alpha, t = sp.symbols("alpha t", positive=True)
    >>> print(latex(mittag_leffler(alpha, 1, -t**alpha)))
    E_{\alpha}\left(-t^{\alpha}\right)
    """
    if hasattr(obj, "to_latex"):
        return obj.to_latex()
    if isinstance(obj, CountFits):
        return render_fits(obj, "latex").rstrip()
    if isinstance(obj, Verdict | Steps):
        return proof_latex(obj, Printer().doprint, escape)
    if isinstance(obj, Optimum):  # a sentence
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
    rows = Equations(width, obj.free_symbols).rows("", obj)
    if len(rows) == 1:
        return rows[0].removeprefix("&").strip()
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
