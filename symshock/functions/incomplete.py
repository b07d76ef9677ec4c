"""Incomplete gamma and beta functions in forms that `sympy.lambdify` prints correctly.

For SciPy it writes `uppergamma(a, x)` as a product without brackets, so that a quotient by it, or
a power of it, has the wrong value. As the base of a power we use subclasses that add the brackets.
"""

from __future__ import annotations

import sympy as sp
from sympy.printing.printer import Printer

_LARGEST_WRITTEN_OUT = 12


class Bracketed(sp.Function):
    """The same function as its SymPy base, to which `doit` and `simplify` return."""

    @property
    def plain(self) -> sp.Expr:
        return type(self).__bases__[-1](*self.args, evaluate=False)

    def _pythoncode(self, printer: Printer) -> str:
        return f"({printer._print(self.plain)})"

    _numpycode = _pythoncode

    def doit(self, **_: object) -> sp.Expr:
        return self.plain

    _eval_simplify = _eval_expand_func = doit

    def _eval_rewrite(self, rule: type, args: tuple[sp.Expr, ...], **hints: object) -> sp.Expr:
        return self.plain.rewrite(rule, **hints)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.plain._eval_evalf(prec)


class uppergamma(Bracketed, sp.uppergamma):
    pass


class lowergamma(Bracketed, sp.lowergamma):
    pass


class betainc(Bracketed, sp.betainc):
    pass


_BRACKETED = {kind.__bases__[-1]: kind for kind in (uppergamma, lowergamma, betainc)}


def bracketed(expr: sp.Expr) -> sp.Expr:
    powers = [power for power in expr.atoms(sp.Pow) if type(power.base) in _BRACKETED]
    return expr.xreplace(
        {p: _BRACKETED[type(p.base)](*p.base.args, evaluate=False) ** p.exp for p in powers}
    )


def incomplete_gamma(shape: sp.Expr, low: sp.Expr | int, high: sp.Expr) -> sp.Expr:
    """The integral of y^(shape - 1) exp(-y) from low to high."""
    # SymPy would write out one term for each unit of a whole shape.
    short = not (shape.is_number and abs(shape) > _LARGEST_WRITTEN_OUT)
    if low == 0:
        return sp.gamma(shape) if high is sp.oo else sp.lowergamma(shape, high, evaluate=short)
    beyond = 0 if high is sp.oo else sp.uppergamma(shape, high, evaluate=short)
    return sp.uppergamma(shape, low, evaluate=short) - beyond
