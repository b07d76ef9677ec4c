"""The two places where SymPy offers no hook, so that its own methods are wrapped."""

from __future__ import annotations

from functools import wraps
from typing import Any

import sympy as sp

from symshock.functions.power_terms import FRACTIONAL, power_terms

_LONGEST_RADICAND_BITS = 12_000


def integrate_fractional_terms() -> None:
    """Let `sympy.integrate` use the rule t^(beta-1) E_{alpha,beta} -> t^beta E_{alpha,beta+1}.

    SymPy asks a function for its integral only if it is the whole integrand, not a factor.
    An integrand without our functions passes through untouched.
    """
    original = sp.Integral._eval_integral

    @wraps(original)
    def antiderivative(self: sp.Integral, f: Any, x: sp.Symbol, *args: Any, **options: Any) -> Any:
        terms, rest = power_terms(f, x) if f.has(*FRACTIONAL) else ([], f)
        if not terms:
            return original(self, f, x, *args, **options)
        remainder = original(self, rest, x, *args, **options)
        if remainder is None:
            return None
        return remainder + sp.Add(*(term.antiderivative(x) for term in terms))

    sp.Integral._eval_integral = antiderivative


def keep_fine_roots() -> None:
    """Leave n^(p/q) alone where SymPy would build an integer of about q digits to simplify it.

    Exact input makes such powers common: 24^0.999999 would take minutes, and a fitted exponent
    with 16 decimals all the memory there is. That integer divides n^(p mod q), so a plain root
    costs nothing. An exact root builds none, and is always taken.
    """
    original = sp.Integer._eval_power

    @wraps(original)
    def power(self: sp.Integer, exponent: sp.Expr) -> sp.Expr | None:
        fine = exponent.is_Rational and exponent.q > 12 and self.p > 1
        if fine and (exponent.p % exponent.q - 1) * self.p.bit_length() > _LONGEST_RADICAND_BITS:
            root, is_exact = sp.integer_nthroot(self.p, exponent.q)
            return sp.Integer(root) ** exponent.p if is_exact else None
        return original(self, exponent)

    sp.Integer._eval_power = power
