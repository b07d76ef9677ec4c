"""Scalar expressions row * f(A) * column that stay compact at any order."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.printing.printer import Printer

from symshock.algebra.partial_fractions import polynomial_of
from symshock.algebra.rational import Ratio, TooLarge, factor
from symshock.functions import matrix_printing
from symshock.functions.base import Certified, bound_variable
from symshock.functions.chains import Chain, Compound, Representation, exact_resolvent
from symshock.functions.mittag_leffler import prabhakar
from symshock.functions.scalar_forms import Taylor, scalar_form, spectral_terms

_MOST_SPECIAL_FUNCTIONS = 64
_MOST_TERMS = 1200
_LARGEST_PRINTED_RATIO = 600
_LONGEST_EXACT = 8000


class Form(Certified, sp.Expr):
    """row * f(A) * column; the triple is the last argument."""

    is_commutative = True

    @property
    def chain(self) -> Representation:
        return self.args[-1]

    def on(self, chain: Representation) -> sp.Expr:
        """The same function of another triple."""
        return self.func(*self.args[:-1], chain)

    def taylor(self, z: sp.Expr, j: int) -> sp.Expr:
        """The j-th derivative of f at z, divided by j!."""
        raise NotImplementedError

    def _derivative_of_function(self, s: sp.Symbol) -> sp.Expr | None:
        raise NotImplementedError

    def _eval_derivative(self, s: sp.Symbol) -> sp.Expr | None:
        result = self._derivative_of_function(s)
        if result is None or s not in self.chain.free_symbols:
            return result
        if not self.chain.order.is_Integer:
            return None
        # f([[A, A'], [0, A]]) has the derivative of f(A) as its upper right block.
        row, matrix, column = (sp.SparseMatrix(m) for m in self.chain.explicit().args)
        block = matrix.row_join(matrix.diff(s)).col_join((0 * matrix).row_join(matrix))
        return result + self.on(
            Chain(row.row_join(row.diff(s)), block, column.diff(s).col_join(column))
        )

    def _eval_simplify(self, **_: object) -> sp.Expr:
        return self.doit()

    def _eval_expand_func(self, **_: object) -> sp.Expr:
        return self.doit()

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _pretty(self, printer: Printer) -> object:
        return printer.emptyPrinter(self)


class MittagLefflerForm(Form):
    """row * E_{alpha,beta}(x A) * column."""

    def __new__(cls, alpha: sp.Expr, beta: sp.Expr, x: sp.Expr, chain: Representation) -> sp.Expr:
        alpha, beta, x = map(sp.sympify, (alpha, beta, x))
        if x.is_zero:
            return chain.product() / sp.gamma(beta)
        if isinstance(chain, Compound) and chain.counts and chain.weights.is_negative:
            return sp.S.Zero
        return sp.Expr.__new__(cls, alpha, beta, x, chain)

    alpha = property(lambda self: self.args[0])
    beta = property(lambda self: self.args[1])
    x = property(lambda self: self.args[2])

    def taylor(self, z: sp.Expr, j: int) -> sp.Expr:
        return self.x**j * prabhakar(self.alpha, self.alpha * j + self.beta, j + 1, z * self.x)

    def doit(self, **_: object) -> sp.Expr:
        """Scalar functions where they are fit to print, or else the form itself."""
        reduced = scalar_form(self.chain, self.taylor, _MOST_SPECIAL_FUNCTIONS)
        if reduced is None and self.alpha == 1 and self.beta == 1:
            reduced = self._oscillating()
        return self if reduced is None else reduced

    def _oscillating(self) -> sp.Expr | None:
        # For a real triple each conjugate pair gives twice a real part: a damped cosine.
        terms = spectral_terms(self.chain)
        if terms is None or not all(entry.is_real for entry in self.chain.entries()):
            return None
        total = sp.S.Zero
        for weight, root, j in terms:
            (a, b), (rate, frequency) = _cartesian(weight), _cartesian(root)
            wave = a * sp.cos(frequency * self.x) - b * sp.sin(frequency * self.x)
            total += self.x**j / sp.factorial(j) * sp.exp(rate * self.x) * wave
        return total

    def _derivative_of_function(self, s: sp.Symbol) -> sp.Expr | None:
        alpha, beta, x, chain = self.args
        if alpha.has(s) or beta.has(s):
            return None
        total = sp.S.Zero
        for weight, moved in chain.times_matrix() if x.has(s) else ():
            slope = MittagLefflerForm(alpha, alpha + beta - 1, x, moved)
            slope -= (beta - 1) * MittagLefflerForm(alpha, alpha + beta, x, moved)
            total += weight * slope * x.diff(s) / alpha
        return total

    def _eval_is_extended_real(self) -> bool | None:
        parts = (*self.args[:3], *(() if self.chain.is_numeric else self.chain.entries()))
        return True if all(part.is_extended_real for part in parts) else None

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        matrix = matrix_printing.scaled(self.chain, self.x, printer)
        if self.alpha == 1 and self.beta == 1:
            name = r"\exp"
        else:
            name = f"E_{{{printer._print(self.alpha)},{printer._print(self.beta)}}}"
        return matrix_printing.latex(self.chain, rf"{name}\left({matrix}\right)", printer, exp)

    def _sympystr(self, printer: Printer) -> str:
        def middle(matrix: str) -> str:
            argument = f"{printer.parenthesize(self.x, 50, strict=True)}*{matrix}"
            if self.alpha == 1 and self.beta == 1:
                return f"expm({argument})"
            return f"matrix_mittag_leffler({printer.stringify(self.args[:2], ', ')}, {argument})"

        return matrix_printing.text(self.chain, middle, printer)


class MatrixForm(Form):
    """row * f(A) * column for any f, given as a SymPy `Lambda`.

    A second `Lambda` before the triple gives the Taylor coefficients of f at 0. It is a promise
    that none is negative, and that the series converges below 1.
    """

    def __new__(cls, function: sp.Lambda, *rest: sp.Basic) -> sp.Expr:
        if function.variables[0] not in function.expr.free_symbols:
            return function.expr * rest[-1].product()
        return sp.Expr.__new__(cls, function, *rest)

    variable = property(lambda self: self.args[0].variables[0])
    body = property(lambda self: self.args[0].expr)
    coefficients = property(lambda self: self.args[1] if len(self.args) > 2 else None)

    def taylor(self, z: sp.Expr, j: int) -> sp.Expr:
        derivative = self.body
        for n in range(1, j + 1):
            derivative = sp.expand_mul(derivative.diff(self.variable) / n, deep=False)
        return derivative.xreplace({self.variable: z})

    def doit(self, **_: object) -> sp.Expr:
        reduced = scalar_form(self.chain, self.taylor, _MOST_SPECIAL_FUNCTIONS)
        return self if reduced is None else reduced

    def _derivative_of_function(self, s: sp.Symbol) -> sp.Expr | None:
        return MatrixForm(sp.Lambda(self.variable, self.body.diff(s)), self.chain)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        middle = matrix_printing.applied(self.variable, self.body, self.chain, printer)
        return matrix_printing.latex(self.chain, middle, printer, exp)

    def _sympystr(self, printer: Printer) -> str:
        function = printer._print(self.args[0])
        return matrix_printing.text(self.chain, lambda matrix: f"{function}({matrix})", printer)


def mittag_leffler_form(
    alpha: sp.Expr | int, beta: sp.Expr | int, x: sp.Expr, chain: Representation
) -> sp.Expr:
    """row * E_{alpha,beta}(x A) * column, in scalar functions if the model is small."""
    form = MittagLefflerForm(alpha, beta, x, chain)
    return form.doit() if isinstance(form, Form) else form


def matrix_form(
    function: Callable[[sp.Expr], sp.Expr], chain: Representation, taylor: Taylor | None = None
) -> sp.Expr:
    """row * function(A) * column; `taylor` may supply the derivatives in a tidier form."""
    if taylor is not None and (reduced := scalar_form(chain, taylor, _MOST_TERMS)) is not None:
        return reduced
    z = bound_variable("z", function(sp.Dummy()), chain)
    form = MatrixForm(sp.Lambda(z, function(z)), chain)
    return form.doit() if isinstance(form, Form) else form


def mixture_form(
    function: Callable[[sp.Expr], sp.Expr], coefficient: Callable[[sp.Expr], sp.Expr], chain: Chain
) -> sp.Expr:
    """row * function(A) * column, where function(z) is the sum of coefficient(k) z^k for z < 1,
    and no coefficient is negative. It can be evaluated even if the triple is bulky."""
    z = bound_variable("z", function(sp.Dummy()), chain)
    k = bound_variable("k", coefficient(sp.Dummy()), chain, integer=True, nonnegative=True)
    return MatrixForm(sp.Lambda(z, function(z)), sp.Lambda(k, coefficient(k)), chain)


def resolvent_form(chain: Representation, u: sp.Expr, exponent: sp.Expr | int = 1) -> sp.Expr:
    """row * (u I - A)^-exponent * column: factored for a whole exponent, if that stays short."""
    exponent = sp.sympify(exponent)
    if exponent.is_Integer and 1 <= exponent <= 12:
        try:
            return _resolvent_power(chain, u, int(exponent))
        except TooLarge:
            pass

    def taylor(z: sp.Expr, j: int) -> sp.Expr:
        return sp.rf(exponent, j) / sp.factorial(j) * factor(u - z) ** -(exponent + j)

    return matrix_form(lambda z: (u - z) ** -exponent, chain, taylor)


def _resolvent_power(chain: Representation, u: sp.Expr, exponent: int) -> sp.Expr:
    if isinstance(chain, Chain) and chain.is_bulky and chain.is_numeric and u.is_Rational:
        return _by_solving(chain, u, exponent)
    field, ratio = exact_resolvent(chain)
    if u.is_zero:  # the Taylor coefficient at 0, from the lowest terms alone
        top, bottom = (polynomial_of(p) + [field.zero] * exponent for p in ratio.parts)
        if not bottom[0]:
            return sp.zoo
        series: list[Ratio] = []
        for j in range(exponent):
            known = sum((bottom[i] * series[j - i] for i in range(1, j + 1)), field.zero)
            series.append((top[j] - known) / bottom[0])
        ratio = series[-1] * field.constant((-1) ** (exponent - 1))
    else:
        for n in range(1, exponent):
            ratio = ratio.derivative() / field.constant(-n)
    if len(ratio) > _LARGEST_PRINTED_RATIO + 2 * chain.order:
        raise TooLarge
    return field.factored(ratio).xreplace({field.variables[0]: u})


def _by_solving(chain: Chain, u: sp.Rational, exponent: int) -> sp.Expr:
    """The exact number, while it is short. Each solution adds about the bits of a determinant."""
    if chain.order * (chain.height_bits() + (u.p * u.q).bit_length()) * exponent > _LONGEST_EXACT:
        raise TooLarge
    try:
        for _ in range(exponent):
            chain = chain.solved(u)
    except ZeroDivisionError:
        raise TooLarge from None
    return chain.product()


def _cartesian(number: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return number.xreplace({sp.I: sp.S.Zero}), sp.expand_mul(number).coeff(sp.I)
