"""Expressions in the notation of the field, written so that they have one reading."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symshock.algebra.appearance import is_fraction, is_negative_exponent, with_plain_indices
from symshock.functions.matrix_forms import Form
from symshock.functions.matrix_text import matrix_latex
from symshock.functions.mittag_leffler import mittag_leffler
from symshock.functions.operations import Guarded
from symshock.output.escaping import escape, greek_name
from symshock.output.plain_text import positive_first
from symshock.output.widths import length

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", re.ASCII)
_LARGEST_PRINTED = 12

_OPEN_ENDED = (sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative, sp.Piecewise, Guarded)
# SymPy gives these a letter that more often means something else.
_SPELLED_OUT = (
    "Heaviside DiracDelta KroneckerDelta LambertW harmonic expint bessely erfinv erfcinv loggamma "
    "polylog conjugate Mod zeta beta betainc betainc_regularized polygamma"
).split()
_LOOKS_LIKE_A_FUNCTION = re.compile(
    r"(?<![A-Za-z])([EPOo]|[KIJE]_\{[^{}]*\}|\\(psi|zeta|Phi|Gamma))(\^\{[^{}]*\})?$"
)


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


class Printer(LatexPrinter):
    def __init__(self) -> None:
        super().__init__({"mat_delim": "(", "mat_str": "matrix"})

    def doprint(self, expr: object) -> str:
        if isinstance(expr, sp.Expr):
            expr = with_plain_indices(expr)
        return self._print(expr).replace(r"\left(- ", r"\left(-").replace("^{- ", "^{-")

    def _print(self, expr: object, **settings: str) -> str:
        exponent = settings.get("exp")
        if expr is sp.I or expr is sp.EulerGamma:  # i and gamma are symbols
            return r"\mathrm{i}" if expr is sp.I else r"\gamma_{\mathrm{E}}"
        if isinstance(expr, mittag_leffler) and expr.args[1] == 1 and _is_an_order(expr.args[0]):
            text = self._call(f"E_{{{self._print(expr.args[0])}}}", expr.args[2:], None)
            return text if exponent is None else rf"\left[{text}\right]^{{{exponent}}}"
        if isinstance(expr, sp.Function) and type(expr).__name__ in _SPELLED_OUT:
            return self._call(*self._spelled_out(expr), exponent)
        if isinstance(
            expr,
            sp.MatAdd | sp.MatMul | sp.MatPow | sp.KroneckerProduct | sp.Transpose | sp.BlockMatrix,
        ):
            return matrix_latex(expr, self)
        return super()._print(expr, **settings)

    def _spelled_out(self, call: sp.Function) -> tuple[str, Iterable[sp.Expr]]:
        name, arguments = type(call).__name__, call.args
        if name == "polygamma" and arguments[0] == 0:
            return r"\psi", arguments[1:]
        if name == "beta":
            return "B", arguments
        if name == "zeta" and (arguments[0].is_Atom or arguments[1:]):
            return r"\zeta", arguments
        if name.startswith("betainc") and arguments[2] == 0:
            return (
                f"{'B' if name == 'betainc' else 'I'}_{{{self._print(arguments[3])}}}",
                arguments[:2],
            )
        name = name.replace("_regularized", "reg")
        return rf"\operatorname{{{name}}}", arguments[:1] if name == "Heaviside" and arguments[
            1
        ] is sp.S.Half else arguments

    def _call(self, name: str, arguments: Iterable[sp.Expr], exponent: str | None) -> str:
        inside = _bracketed(", ".join(map(self._print, arguments)))
        return name + ("" if exponent is None else f"^{{{exponent}}}") + inside

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = "".join(greek_name(c) or c for c in expr.name)
        if _PLAIN_NAME.fullmatch(name):
            text = super()._print_Symbol(sp.Symbol(name), style)
            # Upright e and pi are the constants, and a word is no product of its letters.
            return re.sub(
                r"^([A-Za-z]{2,}|e$)", r"\\mathit{\1}", r"\mathit{pi}" if name == "pi" else text
            )
        if re.fullmatch(r"(\\[A-Za-z]+|[A-Za-z0-9])([_^](\{[\w,+*-]+\}|[\w*]))*", name, re.ASCII):
            letter = name[1:].split("_")[0].split("^")[0]
            if not name.startswith("\\") or sp.latex(sp.Symbol(letter)) == "\\" + letter:
                return name
        return rf"\text{{{escape(expr.name)}}}"

    _print_Dummy = _print_Symbol

    def _print_MatrixSymbol(self, expr: sp.MatrixSymbol) -> str:
        letter, bar, index = self._print_Symbol(sp.Symbol(expr.name)).partition("_")
        font = r"\mathbf" if len(letter) == 1 else r"\boldsymbol"
        return f"{font}{{{letter}}}{bar}{index}"

    def _print_log(self, expr: sp.log, exp: str | None = None) -> str:
        return self._call(r"\log", expr.args, exp)

    def _print_AppliedUndef(self, expr: AppliedUndef, exp: str | None = None) -> str:
        name = self._print_Symbol(sp.Symbol(expr.name))
        if not (expr.args[1:] or expr.args[0].is_Symbol):  # or it would be a product
            name = re.sub(r"^[A-Za-z]\b", r"\\mathrm{\g<0>}", name)
        return self._call(name.replace(r"\mathit", r"\operatorname"), expr.args, exp)

    def _print_gamma(self, expr: sp.gamma, exp: str | None = None) -> str:
        if (n := expr.args[0] - 1).is_Symbol and n.is_integer and n.is_nonnegative and exp is None:
            return f"{self._print(n)}!"
        return self._call(r"\Gamma", expr.args, exp)

    def _print_RisingFactorial(self, expr: sp.rf, exp: str | None = None) -> str:
        text = f"{_bracketed(self._print(expr.args[0]))}_{{{self._print(expr.args[1])}}}"
        return text if exp is None else f"{_bracketed(text)}^{{{exp}}}"

    def _print_FallingFactorial(self, expr: sp.ff, exp: str | None = None) -> str:
        text = rf"{self._base(expr.args[0])}^{{\underline{{{self._print(expr.args[1])}}}}}"
        return text if exp is None else f"{_bracketed(text)}^{{{exp}}}"

    def _print_hyper(self, expr: sp.hyper, exp: str | None = None) -> str:
        groups = (
            ", ".join(map(self._print, group)) or "-" for group in (expr.ap, expr.bq, expr.args[2:])
        )
        text = f"{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}{_bracketed('; '.join(groups))}"
        return text if exp is None else f"{_bracketed(text)}^{{{exp}}}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        rows = (
            f"{self._print(value)} & "
            + (r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {self._print(when)}")
            for value, when in expr.args
            if (value, when) != (sp.nan, sp.true)
        )
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _print_Integral(self, expr: sp.Integral) -> str:
        return super()._print_Integral(expr).replace(r"\int\limits", r"\int")

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._series(
            r"\sum", expr, expr.function.is_Add or expr.function.could_extract_minus_sign()
        )

    def _print_Product(self, expr: sp.Product) -> str:
        return self._series(r"\prod", expr, expr.function.is_Add or expr.function.is_Mul)

    def _series(self, sign: str, expr: sp.Sum | sp.Product, bracketed: bool) -> str:
        ranges = (map(self._print, limits) for limits in reversed(expr.limits))
        signs = " ".join(f"{sign}_{{{index}={low}}}^{{{high}}}" for index, low, high in ranges)
        body = self._print(expr.function)
        return f"{signs} {_bracketed(body) if bracketed else body}"

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return positive_first(super()._as_ordered_terms(expr, order))

    terms = _as_ordered_terms

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        denominators = {getattr(term.as_coeff_Mul()[0], "q", 1) for term in expr.args}
        if len(denominators) == 1 and (common := denominators.pop()) > 1:
            terms = [term * common for term in expr.args]
            if not any(is_fraction(term) or term.has(*_OPEN_ENDED) for term in terms):
                return rf"\frac{{{self._print(sp.Add(*terms))}}}{{{common}}}"
        texts = [
            _bracketed(self._print(t)) if t.is_Add else self._print(t)
            for t in self.terms(expr, order)
        ]
        signed = (f"- {text[1:].lstrip()}" if text[0] == "-" else f"+ {text}" for text in texts[1:])
        return " ".join([texts[0], *signed])

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent.is_Rational and exponent.p == 1 and exponent.q > 1:
            return super()._print_Pow(expr)
        if (
            isinstance(base, sp.Function)
            and not isinstance(base, sp.Piecewise | sp.exp)
            and exponent.is_Integer
        ):
            return self._print(base, exp=self._print(exponent))
        return f"{self._base(base)}^{{{self._exponent(exponent)}}}"

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        exponent = self._exponent(expr.exp)
        if any(type(s) is sp.Symbol and s.name == "i" for s in expr.free_symbols):  # not imaginary
            exponent = re.sub(
                r"(?<![A-Za-z\\])(?<!_\{)(?<!rm\{)(?<!it\{)i(?![A-Za-z_])", r"\\mathit{i}", exponent
            )
        text = f"e^{{{exponent}}}"
        return text if exp is None else f"{_bracketed(text)}^{{{exp}}}"

    def _exponent(self, exponent: sp.Expr) -> str:
        """With a slash, if that needs no brackets."""
        top, bottom = sp.fraction(exponent)
        if bottom != 1 and bottom.is_Atom and not top.atoms(sp.Add, sp.Function, sp.Pow):
            return f"{self._print(top)}/{self._print(bottom)}"
        return self._print(exponent)

    def _base(self, base: sp.Expr) -> str:
        text = self._print(base)
        plain = base.is_Symbol or base.is_NumberSymbol or (base.is_Integer and base >= 0)
        return text if plain and "^" not in text else _bracketed(text)

    def _print_Mul(self, expr: sp.Expr) -> str:
        """One fraction bar. What has a bar of its own, or no right end, stands after it."""
        number, rest = expr.as_coeff_Mul(rational=True)
        above, below = [sp.Integer(abs(number.p))], [sp.Integer(number.q)]
        for factor in rest.as_ordered_factors():
            if factor.is_Pow and is_negative_exponent(factor.exp):
                below.append(sp.Pow(factor.base, -factor.exp, evaluate=factor.exp == -1))
            else:
                above.append(factor)
        above, below = _with_joined_roots(*([f for f in side if f != 1] for side in (above, below)))
        texts = {factor: self._print(factor) for factor in (*above, *below)}
        tall = [f for f in above if isinstance(f, _OPEN_ENDED) or (below and r"\frac" in texts[f])]
        if not any(f.has(Form) for f in below):
            tall += [f for f in above if isinstance(f, Form) and f not in tall]
        tall.sort(key=lambda factor: isinstance(factor, _OPEN_ENDED))
        if any(not isinstance(f, (Form, *_OPEN_ENDED)) for f in tall):  # functions stay together
            tall = [f for f in above if f not in tall and f.is_Function][
                : len(above) - len(tall) - 1
            ] + tall
            tall.sort(key=lambda factor: (isinstance(factor, _OPEN_ENDED), factor.is_Function))
        above = [factor for factor in above if factor not in tall]
        if below:
            top, bottom = (
                texts[side[0]] if len(side) == 1 else self._side_by_side(side, texts)
                for side in (above, below)
            )
            text = self._side_by_side(tall, texts, rf"\frac{{{top or 1}}}{{{bottom}}}")
        else:
            text = self._side_by_side([*above, *tall], texts)
        return "- " * (number.p < 0) + (text or "1")

    def _side_by_side(
        self, factors: list[sp.Expr], texts: dict[sp.Expr, str], text: str = ""
    ) -> str:
        for i, factor in enumerate(factors):
            part, is_last = texts[factor], i == len(factors) - 1
            is_open = isinstance(factor, _OPEN_ENDED) and (
                not is_last or isinstance(factor, sp.Piecewise)
            )
            if factor.is_Add or is_open or part[0] == "-":
                part = _bracketed(part)
            joins = part[0].isdigit() or (
                part.startswith(r"\left(") and _LOOKS_LIKE_A_FUNCTION.search(text)
            )
            spaced = isinstance(factor, (Form, *_OPEN_ENDED))
            text += (
                part if not text else (r" \cdot " if joins else r"\, " if spaced else " ") + part
            )
        return text


def _is_an_order(alpha: sp.Expr) -> bool:
    """Whether E_alpha cannot be taken for an expectation or an exponential integral."""
    return not alpha.is_integer and not re.match(r"[A-Z]|[i-nr]$", str(alpha))


def _with_joined_roots(
    above: list[sp.Expr], below: list[sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """SymPy splits the root of a product; a paper would not. At most one factor may be negative."""

    def radicands(side: list[sp.Expr]) -> list[sp.Expr]:
        found = [f.base for f in side if f.is_Pow and f.exp is sp.S.Half]
        return [base for base in found if base.is_positive] + [
            b for b in found if not b.is_positive
        ][:1]

    def joined(side: list[sp.Expr], bases: list[sp.Expr], *new: sp.Expr) -> list[sp.Expr]:
        kept = [f for f in side if not (f.is_Pow and f.exp is sp.S.Half and f.base in bases)]
        first = next(
            (i for i, f in enumerate(kept) if not (f.is_Atom or f.is_Pow or f.is_Add)), len(kept)
        )
        return [*kept[:first], *(sp.Pow(x, sp.S.Half, evaluate=False) for x in new), *kept[first:]]

    top, bottom = radicands(above), radicands(below)
    if top and bottom and all(base.is_positive and not base.is_Add for base in top + bottom):
        return joined(above, top, sp.Mul(*top) / sp.Mul(*bottom)), joined(below, bottom)
    above, below = (
        joined(side, bases, sp.Mul(*bases)) if bases[1:] else side
        for side, bases in ((above, top), (below, bottom))
    )
    return above, below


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
