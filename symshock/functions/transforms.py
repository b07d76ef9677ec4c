"""A Laplace transform and an inverse that have no closed form, but have certified values."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.printing.printer import Printer

from symshock.functions.base import Costly


class _Operator(Costly):
    """An operator on a `Lambda`, taken at a point."""

    variable = property(lambda self: self.args[0].variables[0])
    body = property(lambda self: self.args[0].expr)
    point = property(lambda self: self.args[1])

    def _eval_expand_mul(self, **_: object) -> sp.Expr:
        return self

    def _with_body(self, body: sp.Expr) -> sp.Expr:
        return self.func(sp.Lambda(self.variable, body), self.point)


class Transform(_Operator):
    """`Transform(Lambda(x, f), s)` is the integral of f(x) exp(-s x) over x > 0, for a real f."""

    def __new__(cls, function: sp.Lambda, s: sp.Expr) -> sp.Expr:
        return sp.S.Zero if function.expr == 0 else sp.Expr.__new__(cls, function, sp.sympify(s))

    @property
    def integral(self) -> sp.Integral:
        x = self.variable
        return sp.Integral(self.body * sp.exp(-self.point * x), (x, 0, sp.oo))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        slope = self.body.diff(symbol) - self.variable * self.body * self.point.diff(symbol)
        return self._with_body(slope)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"\left({printer._print(self.integral)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self.integral)


class InverseLaplace(_Operator):
    """`InverseLaplace(Lambda(s, F), t)` is the function whose transform is F, at t > 0.

    F is rational in s, in delays exp(-d s), and in `Transform`s at s and their `PowerSeries`.
    Impulses are left out. At a jump the value is the limit from the right if F falls like 1/s, and
    else that from the left.

    `limits` are the values as t tends to 0 and to oo, each NaN if it is unknown.
    """

    def __new__(
        cls, function: sp.Lambda, t: sp.Expr, limits: Iterable[sp.Expr | int] = (sp.nan, sp.nan)
    ) -> sp.Expr:
        t, ends = sp.sympify(t), sp.Tuple(*limits)
        if function.expr == 0:
            return sp.S.Zero
        if t in (0, sp.oo) and (known := ends[int(t is sp.oo)]) is not sp.nan:
            return known
        return sp.Expr.__new__(cls, function, t, ends)

    ends = property(lambda self: sp.Tuple(self.point, *self.args[2]))

    def _sympystr(self, printer: Printer) -> str:
        return f"InverseLaplace({printer._print(self.args[0])}, {printer._print(self.point)})"

    def _eval_is_extended_real(self) -> bool | None:
        parts = (self.point, *self.free_symbols)
        return True if all(p.is_extended_real for p in parts) and not self.has(sp.I) else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        in_time = self._with_body(self.variable * self.body) * self.point.diff(symbol)
        return in_time + self._with_body(self.body.diff(symbol))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        s, body, t = map(printer._print, (self.variable, self.body, self.point))
        text = rf"\mathcal{{L}}^{{-1}}_{{{s}}}\left[{body}\right]\left({t}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class PowerSeries(sp.Expr):
    """The sum of w(k) z^k over k >= 1, inside a transform that is inverted.

    The arguments are a `Transform` z and two `Lambda`s: w, and a bound b with |w(k)| <= b(n)
    for all k >= n.
    """

    is_commutative = True

    argument = property(lambda self: self.args[0])
    weight = property(lambda self: self.args[1])
    ceiling = property(lambda self: self.args[2])


def is_time(t: sp.Expr) -> bool:
    """Whether t cannot be negative, given that a symbol without assumptions is positive."""
    plain = {s: sp.Dummy(positive=True) for s in t.free_symbols if s.is_extended_real is None}
    return bool(t.is_extended_nonnegative or t.xreplace(plain).is_extended_nonnegative)


def slope_of(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The slope, if the expression is a line in x. A step has a constant derivative too."""
    return slope if expr.is_polynomial(x) and not (slope := expr.diff(x)).has(x) else None
