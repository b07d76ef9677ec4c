"""The Mittag-Leffler function of a square matrix, as a SymPy matrix expression."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from symshock.algebra.exact import exact, exact_matrix
from symshock.algebra.matrices import rationals
from symshock.errors import ModelError
from symshock.functions.chains import Chain, as_sparse, unit
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.matrix_forms import mittag_leffler_form


class matrix_mittag_leffler(sp.MatrixExpr):
    """E_{alpha,beta}(A), the sum of A^k / Gamma(alpha k + beta). A need not be diagonalisable.

    It stays one symbol until an entry is asked for. A Jordan block gives a derivative:

    >>> import sympy as sp
    >>> from symshock import matrix_mittag_leffler
    >>> a, x = sp.symbols("a x", positive=True)
    >>> matrix_mittag_leffler(a, 1, [[-x, x], [0, -x]])[0, 1]
    x*prabhakar(a, a + 1, 2, -x)
    """

    def __new__(cls, alpha: Any, beta: Any, A: Any) -> sp.MatrixExpr:
        alpha = exact(alpha, "alpha", keep_rounded=True)
        if alpha.is_number and not alpha.is_positive:
            raise ModelError(f"alpha is {alpha}; the Mittag-Leffler function needs alpha > 0")
        # An expression in explicit matrices stays as it is while a substitution is under way.
        if isinstance(A, sp.MatrixBase) or not isinstance(A, sp.MatrixExpr):
            A = sp.ImmutableMatrix(exact_matrix(A, "A", keep_rounded=True))
        if A.is_square is False or (A.is_square is None and isinstance(A, sp.MatrixSymbol)):
            raise ModelError(f"A is {A.rows} by {A.cols}; it must be square")
        return sp.Basic.__new__(cls, alpha, exact(beta, "beta", keep_rounded=True), A)

    @property
    def shape(self) -> tuple[int, int]:
        return self.args[2].shape

    def _entry(self, i: sp.Expr, j: sp.Expr, **_: object) -> sp.Expr:
        alpha, beta, matrix = self.args
        if is_symbolic(matrix) or not (sp.S(i).is_Integer and sp.S(j).is_Integer):
            return sp.matrices.expressions.matexpr.MatrixElement(self, i, j)
        matrix = matrix if isinstance(matrix, sp.MatrixBase) else matrix.doit().as_explicit()
        scale, unscaled = without_common_factor(matrix)
        chain = Chain(unit(self.rows, int(i)).T, unscaled, unit(self.rows, int(j)))
        return mittag_leffler_form(alpha, beta, scale, chain)

    def doit(self, **_: object) -> sp.MatrixExpr:
        return self if is_symbolic(self.args[2]) else self.as_explicit()

    def evalf(self, n: int = 15, subs: Any = None, **options: Any) -> sp.MatrixExpr:
        explicit = (self.subs(subs) if subs else self).doit()
        return explicit if isinstance(explicit, type(self)) else explicit.evalf(n, **options)

    n = evalf

    def integrate(self, *limits: Any) -> sp.MatrixBase:
        return self.as_explicit().applyfunc(lambda entry: sp.integrate(entry, *limits))

    def series(self, *args: Any, **options: Any) -> sp.MatrixBase:
        return self.as_explicit().applyfunc(lambda entry: entry.series(*args, **options))

    def _eval_derivative(self, x: sp.Symbol) -> sp.MatrixBase:
        return self.as_explicit().diff(x)

    def _eval_derivative_n_times(self, x: sp.Symbol, n: sp.Expr) -> sp.MatrixBase:
        return self.as_explicit().diff((x, n))

    def _eval_transpose(self) -> sp.MatrixExpr:
        return self.func(*self.args[:2], self.args[2].T)

    def _pythoncode(self, printer: Printer) -> str:
        return printer._print(self.as_explicit())

    _mpmathcode = _numpycode = _pythoncode

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        alpha, beta, matrix = map(printer._print, self.args)
        text = rf"E_{{{alpha},{beta}}}\left({matrix}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"


@lru_cache(maxsize=16)
def without_common_factor(matrix: sp.MatrixBase) -> tuple[sp.Expr, sp.MatrixBase]:
    """The symbolic factors that all non-zero entries share, such as t^alpha, and what is left."""
    if rationals(matrix) is not None:
        return sp.S.One, as_sparse(matrix)
    matrix = matrix.applyfunc(sp.factor_terms)
    factors = [set(sp.Mul.make_args(entry)) for entry in matrix.values()]
    scale = sp.Mul(
        *(f for f in (set.intersection(*factors) if factors else ()) if not f.is_Rational)
    )
    return scale, as_sparse(matrix.applyfunc(lambda entry: entry / scale))
