"""What our SymPy nodes share: `evalf` and `sympy.lambdify` reach the certified evaluator."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from symshock.algebra.exact import exact

SIGN_BITS = 2
"""SymPy asks for so many to learn a sign, whenever it builds a power or a matrix."""

_HOOKS = "symshock.evaluation.hooks"
_LARGEST_EXACT = 3000
_MULTIPLIED_OUT = (
    sp.gamma,
    sp.factorial,
    sp.binomial,
    sp.RisingFactorial,
    sp.FallingFactorial,
    sp.beta,
)


def _hooks() -> ModuleType:
    # SymPy calls back into the layer above; this is the one import against the layer order.
    from symshock.evaluation import hooks

    return hooks


class Certified:
    """Mixin for an expression that only symshock knows how to evaluate."""

    free_symbols: set[sp.Symbol]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else _hooks().evalf(self, prec)

    def _mpmathcode(self, printer: Printer) -> str:
        return self._call(printer, "call_mpmath")

    def _pythoncode(self, printer: Printer) -> str:
        return self._call(printer, "call_numpy")

    _numpycode = _pythoncode

    def _call(self, printer: Printer, hook: str) -> str:
        # The node travels inside the generated source, so its numbers stay exact.
        symbols = sorted(self.free_symbols, key=sp.default_sort_key)
        arguments = [repr(pickle.dumps((symbols, self))), *map(printer._print, symbols)]
        return f"{printer._module_format(f'{_HOOKS}.{hook}')}({', '.join(arguments)})"


class Opaque(Certified, sp.Expr):
    """A node that SymPy leaves as it is."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def doit(self, **_: object) -> sp.Expr:
        return self

    def _eval_simplify(self, **_: object) -> sp.Expr:
        return self


class Costly(Opaque):
    """A node whose value takes a set-up of its own."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if prec <= SIGN_BITS else super()._eval_evalf(prec)

    def _pretty(self, printer: Printer) -> object:
        return printer.emptyPrinter(self)


class SpecialFunction(Certified, sp.Function):
    """A function of several parameters and an argument, all made exact on entry."""

    parameter_names: tuple[str, ...] = ()

    def __new__(cls, *args: Any, **options: bool) -> sp.Expr:
        if len(args) == len(cls.parameter_names):
            args = tuple(map(_exact_argument, args, cls.parameter_names))
        return super().__new__(cls, *args, **options)


def _exact_argument(value: Any, name: str) -> sp.Expr:
    # SymPy rebuilds expressions with NaN inside while it substitutes; only user input is refused.
    if value is sp.nan:
        return sp.nan
    return exact(value, name, keep_rounded=True)


def bound_variable(name: str, *around: sp.Basic, **assumptions: bool) -> sp.Dummy:
    """A variable to sum or integrate over that does not occur in `around`.

    Unlike a fresh Dummy it is the same on every call, so equal results compare equal.
    """
    taken = {d.dummy_index for expr in around for d in expr.atoms(sp.Dummy) if d.name == name}
    index = next(i for i in range(len(taken) + 1) if i not in taken)
    return sp.Dummy(name, dummy_index=index, **assumptions)


def explosive(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> set[sp.Symbol]:
    """The symbols whose substitution would make SymPy multiply out a huge power or factorial."""
    counts = {power.exp for power in expr.atoms(sp.Pow)}
    counts |= {argument for f in expr.atoms(*_MULTIPLIED_OUT) for argument in f.args}
    counts |= {f.args[0] for f in expr.atoms(sp.lowergamma, sp.uppergamma)}
    found: set[sp.Symbol] = set()
    for count in sorted((c for c in counts if c.free_symbols & values.keys()), key=sp.count_ops):
        if not count.free_symbols & found:
            terms = sp.Add.make_args(sp.S(count.xreplace(values)))
            if any(term.is_Rational and abs(term) > _LARGEST_EXACT for term in terms):
                found |= count.free_symbols & values.keys()
    return found
