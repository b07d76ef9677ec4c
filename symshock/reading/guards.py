"""Refuse, before SymPy starts on it, a number that is too large to compute."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp

from symshock import limits
from symshock.errors import ModelError, SymshockError

_LARGEST_EXPONENT = 10**9
_LARGEST_ROOT_BITS = 4000
_MOST_DERIVATIVES = 6
_MOST_FACTORS = 300
_MOST_COMPARED = 40
_LARGEST_BITS = 3.33 * limits.NUMBER_DIGITS

# SymPy multiplies these out, or writes them as sums, at whole arguments.
_LARGEST_ARGUMENT = {
    **dict.fromkeys("gamma factorial factorial2 binomial rf ff beta loggamma".split(), 3000),
    **dict.fromkeys("lowergamma uppergamma expint zeta polygamma digamma harmonic".split(), 300),
}
_NEED_A_VALUE = "floor ceiling max min sign abs heaviside exp sinh cosh sin cos tan cot".split()
_GROWING = (sp.exp, sp.sinh, sp.cosh)

_SYMPY_REFUSALS = (
    *(ArithmeticError, AttributeError, LookupError, NotImplementedError, RecursionError),
    *(TypeError, ValueError, sp.BasePolynomialError, sp.PoleError),
)


@contextmanager
def building(name: str) -> Iterator[None]:
    """SymPy refuses ill-formed arguments in many ways; each becomes a `ModelError`."""
    try:
        yield
    except SymshockError:
        raise
    except _SYMPY_REFUSALS as error:
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise ModelError(f"cannot build {name}: {reason}") from None


def derivative(expr: sp.Expr, x: sp.Symbol, n: sp.Integer = sp.S.One) -> sp.Expr:
    if not (n.is_Integer and 0 <= n <= _MOST_DERIVATIVES) or sp.count_ops(expr) * 3**n > 20_000:
        raise ModelError(
            f"diff takes at most {_MOST_DERIVATIVES} derivatives, and fewer of a long formula"
        )
    return expr.diff(x, n)


def check_call(name: str, arguments: Sequence[sp.Basic]) -> None:
    if name in _LARGEST_ARGUMENT:
        counts = arguments[:1] if name in ("lowergamma", "uppergamma", "expint") else arguments
        if any(abs(n) > _LARGEST_ARGUMENT[name] for n in sp.Tuple(*counts).atoms(sp.Rational)):
            raise ModelError(
                f"an argument of {name} is too large; the limit is {_LARGEST_ARGUMENT[name]}"
            )
    if (
        name in ("rf", "ff")
        and arguments[1:]
        and not arguments[0].is_Rational
        and arguments[1].is_Integer
        and abs(arguments[1]) > _MOST_FACTORS
    ):
        raise ModelError(f"a rising or falling factorial may have {_MOST_FACTORS} factors")
    if (
        name.lower() in ("max", "min")
        and sum(not a.is_Rational for a in arguments) > _MOST_COMPARED
    ):
        raise ModelError(f"{name} compares at most {_MOST_COMPARED} formulas")
    if name == "sqrt" and arguments:
        check_power(arguments[0], sp.S.Half)
    if name == "exp" and arguments and arguments[0].has(sp.log):
        check_power(sp.Add(*(f.args[0] for f in arguments[0].atoms(sp.log))), arguments[0])
    if name.lower() in _NEED_A_VALUE and any(
        f.args[0].is_number and f.args[0].has(*_GROWING)
        for f in sp.Tuple(*arguments).atoms(*_GROWING)
    ):
        raise ModelError(f"the argument of {name} is a tower of exponentials, too large to compute")


def check_product(factors: Sequence[sp.Expr]) -> None:
    numbers = [number for factor in factors if (number := factor.as_coeff_Mul()[0]).is_Rational]
    if sum(max(n.p.bit_length(), n.q.bit_length()) for n in numbers) > 2 * _LARGEST_BITS:
        raise ModelError(f"a product has more than {limits.NUMBER_DIGITS} digits")


def check_power(base: sp.Basic, exponent: sp.Basic) -> None:
    """Refuse base^exponent if SymPy would multiply out a number of too many digits."""
    bits = max(
        (max(r.p.bit_length(), r.q.bit_length()) - 1 for r in base.atoms(sp.Rational)), default=0
    )
    size = max((abs(r) for r in exponent.atoms(sp.Rational)), default=1)
    inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
    numeric = base.is_number or base.is_Mul
    if size * inner > _LARGEST_EXPONENT or (numeric and bits * size > _LARGEST_BITS):
        raise ModelError(
            f"a power is too large: numbers may have {limits.NUMBER_DIGITS} digits, and "
            f"exponents reach {_LARGEST_EXPONENT}"
        )
    if numeric and bits > _LARGEST_ROOT_BITS and not exponent.is_Integer:
        raise ModelError("a root of so long a number is not taken; round it")
    if (
        exponent.is_number
        and not exponent.is_Rational
        and exponent.has(sp.Pow, sp.exp)
        and base.is_number
        and sp.count_ops(exponent) > 6
    ):
        raise ModelError("a tower of powers is too large to compute")
