"""Tricomi's confluent hypergeometric function as a SymPy function."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import ArgumentIndexError
from sympy.printing.printer import Printer

from symshock.functions.base import SpecialFunction


class hyperu(SpecialFunction):
    """Tricomi's U(a, b, z). For a > 0, Gamma(a) U is the Laplace transform of
    x^(a - 1) (1 + x)^(b - a - 1), which makes it the constant of the generalized gamma law.

    >>> import sympy as sp
    >>> from symshock import hyperu
    >>> a, b, z = sp.symbols("a b z", positive=True)
    >>> hyperu(a, b, z).diff(z), hyperu(a, a + 1, z)
    (-a*hyperu(a + 1, b + 1, z), z**(-a))
    """

    parameter_names = ("a", "b", "z")

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if sp.nan in (a, b, z):
            return sp.nan
        if a.is_zero:
            return sp.S.One
        if sp.expand(b - a) == 1:
            return z**-a
        if z is sp.oo and a.is_positive:
            return sp.S.Zero
        if z.is_zero and (1 - b).is_positive:
            return sp.gamma(1 - b) / sp.gamma(a - b + 1)
        return None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        if argindex != 3:
            raise ArgumentIndexError(self, argindex)
        a, b, z = self.args
        return -a * hyperu(a + 1, b + 1, z)

    def _eval_is_extended_real(self) -> bool | None:
        a, b, z = self.args
        return True if a.is_real and b.is_real and z.is_positive else None

    def _eval_is_positive(self) -> bool | None:
        a, b, z = self.args
        return True if a.is_positive and b.is_real and z.is_positive else None

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"U\left({', '.join(map(printer._print, self.args))}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"
