"""Matrix expressions as a paper writes them: e for ones, and brackets round Kronecker products."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symshock.functions.matrix_atoms import MatrixFunction, Shift, Unit
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler

_SUM, _KRONECKER, _PRODUCT, _ATOM = range(4)


class _Style(NamedTuple):
    brackets: str
    times: str
    kronecker: str
    power: str
    transpose: str
    exponential: str
    mittag_leffler: str
    function: str
    table: tuple[str, str, str]
    names: dict[type, str]


_LATEX = _Style(
    r"\left({}\right)",
    r"\, ",
    r" \otimes ",
    "{}^{{{}}}",
    r"{}^{{\top}}",
    r"\exp\left({}\right)",
    r"E_{{{},{}}}\left({}\right)",
    r"\left[{1}\right]_{{{0} = {2}}}",
    (r"\begin{{pmatrix}}{}\end{{pmatrix}}", r" \\ ", " & "),
    {
        sp.Identity: r"\mathbf{{I}}",
        sp.OneMatrix: r"\mathbf{{e}}",
        sp.ZeroMatrix: r"\mathbf{{0}}",
        Shift: r"\mathbf{{N}}_{{{0}}}",
        Unit: r"\mathbf{{e}}_{{{1}}}",
    },
)
_TEXT = _Style(
    "({})",
    "*",
    ", ",
    "{}**({})",
    "{}.T",
    "expm({})",
    "matrix_mittag_leffler({}, {}, {})",
    "Lambda({}, {})({})",
    ("[[{}]]", "], [", ", "),
    {sp.Identity: "I", sp.OneMatrix: "e", sp.ZeroMatrix: "0", Shift: "Shift({0})", Unit: "e_({1})"},
)


def matrix_latex(matrix: sp.MatrixExpr, printer: Printer) -> str:
    return _Writer(printer, _LATEX).write(matrix)


def matrix_text(matrix: sp.MatrixExpr, printer: Printer) -> str:
    return _Writer(printer, _TEXT).write(matrix)


class _Writer(NamedTuple):
    printer: Printer
    style: _Style

    def write(self, matrix: sp.MatrixExpr, level: int = _SUM) -> str:
        """The text, in brackets if it binds less tightly than `level`."""
        text, binding = self._bound(matrix)
        return self.style.brackets.format(text) if binding < level else text

    def _bound(self, matrix: sp.MatrixExpr) -> tuple[str, int]:
        style, write, scalar = self.style, self.write, self.printer.doprint
        match matrix:
            case sp.MatrixBase() | sp.BlockMatrix():
                frame, between_rows, between_cells = style.table
                cells, show = (
                    (matrix, scalar)
                    if isinstance(matrix, sp.MatrixBase)
                    else (matrix.blocks, write)
                )
                rows = (between_cells.join(map(show, row)) for row in cells.tolist())
                return frame.format(between_rows.join(rows)), _ATOM
            case sp.MatAdd():
                terms = sorted(map(write, matrix.args), key=lambda t: (t.startswith("-"), len(t)))
                signed = (f"- {t[1:].lstrip()}" if t[0] == "-" else f"+ {t}" for t in terms[1:])
                return " ".join([terms[0], *signed]), _SUM
            case sp.MatMul():
                return self._product(*matrix.as_coeff_matrices())
            case sp.KroneckerProduct() if style is _TEXT:
                return f"kron({style.kronecker.join(map(write, matrix.args))})", _ATOM
            case sp.KroneckerProduct():
                return style.kronecker.join(write(m, _ATOM) for m in matrix.args), _KRONECKER
            case sp.MatPow():
                return style.power.format(self._base(matrix.base), scalar(matrix.exp)), _ATOM
            case sp.Transpose():
                return style.transpose.format(self._base(matrix.arg)), _ATOM
            case matrix_mittag_leffler(args=(1, 1, inner)):
                return style.exponential.format(write(inner)), _ATOM
            case matrix_mittag_leffler(args=(alpha, beta, inner)):
                return style.mittag_leffler.format(scalar(alpha), scalar(beta), write(inner)), _ATOM
            case MatrixFunction(args=(function, inner)):
                z = sp.Symbol(function.variables[0].name)
                return style.function.format(scalar(z), scalar(function(z)), write(inner)), _ATOM
        name = style.names.get(type(matrix))
        if name is None or (isinstance(matrix, sp.OneMatrix) and 1 not in matrix.shape):
            return scalar(matrix), _ATOM
        text = name.format(scalar(matrix.rows), scalar(matrix.args[-1] + 1))
        is_row = isinstance(matrix, sp.OneMatrix) and matrix.cols != 1
        return style.transpose.format(text) if is_row else text, _ATOM

    def _base(self, matrix: sp.MatrixExpr) -> str:
        return self.write(matrix, _ATOM + isinstance(matrix, sp.MatPow | sp.Transpose))

    def _product(self, scale: sp.Expr, factors: list[sp.MatrixExpr]) -> tuple[str, int]:
        negative = scale.could_extract_minus_sign() and not scale.is_Add
        scale = -scale if negative else scale
        parts = [self.printer.parenthesize(scale, PRECEDENCE["Mul"], strict=True)] * (scale != 1)
        level = _PRODUCT if factors[1:] else _KRONECKER  # a scalar may stand before either factor
        text = self.style.times.join(parts + [self.write(factor, level) for factor in factors])
        return (f"-{text}", _SUM) if negative else (text, _PRODUCT)
