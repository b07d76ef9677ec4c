"""Sums, integrals and roots that carry what is needed to evaluate them with a proven bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.printer import Printer

from symshock.algebra.appearance import with_plain_indices
from symshock.functions.base import SIGN_BITS, Certified, Costly, Opaque

Fact = Sequence[sp.Expr | int]


class Guarded(Opaque):
    """A `Sum` or an `Integral` with facts about it that a model can prove and SymPy cannot.

    It prints as the bare operation. Each fact is a tuple, empty where it is not given:

    - `majorant`: a bound of the modulus of the term or the integrand, at real values only;
    - `equivalent`: an equal expression that is cheaper to evaluate;
    - `ends`: (x, limit as x -> 0, limit as x -> oo), for the time x on which it depends.
    """

    def __new__(
        cls, operation: sp.Expr, majorant: Fact = (), equivalent: Fact = (), ends: Fact = ()
    ) -> sp.Expr:
        majorant, equivalent, ends = (sp.Tuple(*fact) for fact in (majorant, equivalent, ends))
        if ends and ends[0] in (0, sp.oo):
            return ends[1] if ends[0] == 0 else ends[2]
        if not isinstance(operation, sp.Sum | sp.Integral):
            return operation
        return sp.Expr.__new__(cls, operation, majorant, equivalent, ends)

    operation = property(lambda self: self.args[0])
    majorant = property(lambda self: self.args[1][0] if self.args[1] else None)
    equivalent = property(lambda self: self.args[2][0] if self.args[2] else None)
    ends = property(lambda self: self.args[3])

    @property
    def free_symbols(self) -> set[sp.Symbol]:  # type: ignore[override]
        facts = set().union(*(fact.free_symbols for fact in self.args[1:]))
        return self.operation.free_symbols | (facts - set(self.operation.variables))

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        is_probe = prec <= SIGN_BITS and isinstance(self.equivalent, Costly)
        return None if is_probe else super()._eval_evalf(prec)

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        if self.ends and (end := self.ends._subs(old, new))[0] in (0, sp.oo):
            return end[1] if end[0] == 0 else end[2]
        return None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        operation = self.operation
        if isinstance(operation, sp.Sum):
            # A limit such as floor(t/delta) is constant between its jumps.
            return sp.Sum(operation.function.diff(x), *operation.limits)
        return operation._eval_derivative(x)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = printer._print(self.operation)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _shown(self) -> sp.Expr:
        """With plain symbols as bound variables, since a Dummy prints with an underscore."""
        operation = with_plain_indices(self.operation)
        bound = operation.atoms(sp.Dummy) - operation.free_symbols
        return operation.xreplace({d: sp.Symbol(d.name, **d.assumptions0) for d in bound})

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self._shown())

    def _pretty(self, printer: Printer) -> prettyForm:
        return printer._print(self._shown())


class Crossing(Certified, sp.Expr):
    """The x > 0 at which a continuous distribution function reaches a level in [0, 1].

    The search starts from 2^octave(). That guess is no part of the expression, and may get lost.
    """

    is_commutative = True
    octave: Callable[[], int]

    def __new__(
        cls, function: sp.Lambda, level: sp.Expr, *, octave: Callable[[], int] = int
    ) -> sp.Expr:
        if level in (0, 1):
            return sp.oo if level else sp.S.Zero
        crossing = sp.Expr.__new__(cls, function, level)
        crossing.octave = octave
        return crossing

    variable = property(lambda self: self.args[0].variables[0])
    body = property(lambda self: self.args[0].expr)
    level = property(lambda self: self.args[1])

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        slope = (self.level - self.body).diff(x) / self.body.diff(self.variable)
        return slope.xreplace({self.variable: self})

    def _eval_is_extended_nonnegative(self) -> bool:
        return True

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        x, body, level = map(printer._print, (self.variable, self.body, self.level))
        text = rf"\inf\left\{{{x} : {body} \geq {level}\right\}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class SpacedVolume(Certified, sp.Expr):
    """The integral of intensity(t_1) ... intensity(t_k) over all times up to t that lie more than
    delta after the one before, the first after 0. Its arguments are (k, t, delta, intensity)."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr | None:
        k, t, delta, intensity = self.args
        if any(x in part.free_symbols for part in (k, delta, intensity)):
            return None
        return intensity(t) * SpacedVolume(k - 1, t - delta, delta, intensity) * t.diff(x)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        k, t, delta, intensity = self.args
        k, t, delta, factor = map(printer._print, (k, t, delta, intensity(sp.Symbol("t_i"))))
        region = rf"\substack{{t_i - t_{{i-1}} > {delta} \\ t_0 = 0,\ t_{{{k}}} \leq {t}}}"
        text = rf"\int_{{{region}}} \prod_{{i=1}}^{{{k}}} \left({factor}\right) dt_i"
        return rf"\left({text}\right)" + ("" if exp is None else f"^{{{exp}}}")
