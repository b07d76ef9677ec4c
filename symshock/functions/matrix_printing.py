"""How a matrix form prints: as a paper would write it, in LaTeX or in plain text."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.printing.printer import Printer

from symshock.functions.chains import Chain, Compound, Representation

_LARGEST_EXPANDED = 4
_LARGEST_PRINTED = 8
_LARGEST_TYPESET = 30


def latex(chain: Representation, middle: str, printer: Printer, exponent: str | None) -> str:
    row, _, column = _latex_parts(chain, printer)
    text = rf"{row}\, {middle}\, {column}"
    return text if exponent is None else rf"\left({text}\right)^{{{exponent}}}"


def scaled(chain: Representation, x: sp.Expr, printer: Printer) -> str:
    matrix = _latex_parts(chain, printer)[1]
    return matrix if x == 1 else f"{matrix} {printer.parenthesize(x, 50, strict=True)}"


def applied(z: sp.Symbol, body: sp.Expr, chain: Representation, printer: Printer) -> str:
    """f(A): as a power of a matrix where it is one, or else as f(z) at z = A."""
    matrix = _latex_parts(chain, printer)[1]
    base, exponent = body.as_base_exp()
    if exponent.has(z) or (base != z and (base + z).has(z)):
        return rf"\left[{printer._print(body)}\right]_{{{printer._print(z)} = {matrix}}}"
    if base != z:
        offset = base + z
        scale = "" if offset == 1 else printer.parenthesize(offset, 50, strict=True)
        diagonal = "" if offset == 0 else rf"{scale} \mathbf{{I}} "
        matrix = rf"\left({diagonal}- {matrix}\right)"
    return f"{matrix}^{{{printer._print(exponent)}}}"


def text(chain: Representation, middle: Callable[[str], str], printer: Printer) -> str:
    def show(matrix: sp.MatrixBase, _: str) -> str:
        if max(matrix.shape) > _LARGEST_PRINTED:
            return f"<{matrix.rows}x{matrix.cols} matrix>"
        rows = (f"[{printer.stringify(row, ', ')}]" for row in matrix.tolist())
        return (
            f"[{printer.stringify(matrix, ', ')}]" if 1 in matrix.shape else f"[{', '.join(rows)}]"
        )

    def counter(k: sp.Expr) -> tuple[str, str, str]:
        size = printer._print(k + 1)
        return "unit(1)", f"shift({size})", f"unit({size})"

    row, matrix, column = _parts(chain, show, counter, "kron({}, {})", "({} + {})", "I")
    return f"({row} @ {middle(matrix)} @ {column})"


def _latex_parts(chain: Representation, printer: Printer) -> tuple[str, str, str]:
    def show(matrix: sp.MatrixBase, letter: str) -> str:
        beside_counter = isinstance(chain, Compound) and chain.counts
        if matrix.cols == 1 and len(matrix) > 1 and set(matrix) == {1} and not beside_counter:
            return r"\mathbf{e}"
        if hasattr(printer, "name_matrix"):
            return printer.name_matrix(matrix, letter)
        if max(matrix.shape) > _LARGEST_TYPESET:
            return rf"{letter}_{{{matrix.rows} \times {matrix.cols}}}"
        return printer._print(matrix)

    def counter(k: sp.Expr) -> tuple[str, str, str]:
        size = printer._print(k + 1)
        return r"\mathbf{e}_{1}^{\top}", rf"\mathbf{{N}}_{{{size}}}", rf"\mathbf{{e}}_{{{size}}}"

    row, matrix, column = _parts(
        chain, show, counter, r"{} \otimes {}", r"\left({} + {}\right)", r"\mathbf{I}"
    )
    if column == r"\mathbf{e} \otimes \mathbf{e}":
        column = r"\mathbf{e}"
    row, column = (rf"\left({v}\right)" if r"\otimes" in v else v for v in (row, column))
    return row, matrix, column


def _parts(
    chain: Representation,
    show: Callable[[sp.MatrixBase, str], str],
    counter: Callable[[sp.Expr], tuple[str, str, str]],
    kronecker: str,
    plus: str,
    identity: str,
) -> tuple[str, str, str]:
    if chain.order.is_Integer and chain.order <= _LARGEST_EXPANDED:
        chain = chain.explicit()
    if isinstance(chain, Chain):
        row, matrix, column = map(show, chain.args, (r"\mathbf{v}", r"\mathbf{A}", r"\mathbf{w}"))
        return row, matrix, column
    gap, weights = chain.gap, chain.weights
    letters = r"\mathbf{a}", r"\mathbf{Q}", r"\mathbf{c}"
    a, q, c = counter(weights) if chain.counts else map(show, weights.args, letters)
    row = kronecker.format(show(gap.row, r"\boldsymbol{\pi}"), a)
    waiting = kronecker.format(show(gap.matrix, r"\mathbf{T}"), identity)
    restart = kronecker.format(show(gap.column * gap.row, r"\mathbf{R}"), q)
    return (
        row,
        plus.format(waiting, restart),
        kronecker.format(show(chain.column, r"\mathbf{b}"), c),
    )
