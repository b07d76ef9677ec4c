"""Everything that text may name or call, and the guards against numbers too large to compute."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import sympy as sp

import symshock
from symshock import limits
from symshock.distributions.model import Model
from symshock.errors import ModelError

_LARGEST_EXPONENT = 10**9
_LARGEST_FACTORIAL = 3000
_LARGEST_WRITTEN_OUT = 300
_LARGEST_ROOT_BITS = 4000
_MOST_DERIVATIVES = 6

CONSTANTS = {
    "pi": sp.pi,
    "E": sp.E,
    "I": sp.I,
    "oo": sp.oo,
    "inf": sp.oo,
    "EulerGamma": sp.EulerGamma,
}

MODELS = {
    name: value
    for name, value in vars(symshock).items()
    if isinstance(value, type) and issubclass(value, Model)
}
PROPERTIES = ("initial", "generator", "transitions", "signature")
METHODS = (
    *("sf", "cdf", "pdf", "pmf", "pgf", "hazard", "cumulative_hazard", "laplace", "mean", "var"),
    *("moment", "mrl", "restricted_mean", "quantile", "tail", "residual", "arrival", "gap"),
    *("factorial_moment", "marginal", "fatal_shock", "mean_failed", "cost_rate", "advantage"),
)

_ELEMENTARY = "exp log sqrt sin cos tan cot sinh cosh tanh coth asin acos atan asinh acosh atanh"
_PIECEWISE = "Abs Max Min floor ceiling sign Heaviside Piecewise re im conjugate And Or"
_SPECIAL = "erf erfc besselk besseli besselj bessely hyper LambertW Ei"
_WHOLE = "gamma factorial binomial rf ff beta loggamma"
_WRITTEN_OUT = "lowergamma uppergamma expint zeta polygamma digamma"
_OPERATIONS = "Sum Product Integral Lambda Rational"
_OURS = (
    "mittag_leffler prabhakar hyperu minimum convolve laplace_transform inverse_laplace_transform"
)


def _diff(expr: sp.Expr, x: sp.Symbol, n: sp.Integer = sp.S.One) -> sp.Expr:
    if not (n.is_Integer and 0 <= n <= _MOST_DERIVATIVES) or sp.count_ops(expr) * 3**n > 20_000:
        raise ModelError(
            f"diff takes at most {_MOST_DERIVATIVES} derivatives, and fewer of a long formula"
        )
    return expr.diff(x, n)


CALLABLE: dict[str, Callable[..., Any]] = {
    **{
        n: getattr(sp, n)
        for names in (_ELEMENTARY, _PIECEWISE, _SPECIAL, _WHOLE, _WRITTEN_OUT, _OPERATIONS)
        for n in names.split()
    },
    **{"abs": sp.Abs, "max": sp.Max, "min": sp.Min, "ln": sp.log, "diff": _diff},
    **{name: getattr(symshock, name) for name in _OURS.split()},
    **MODELS,
    **{
        f"System.{n}": getattr(symshock.System, n)
        for n in ("k_out_of_n", "from_paths", "from_cuts", "from_structure", "from_signature")
    },
    **{
        f"ComponentDamage.{n}": getattr(symshock.ComponentDamage, n)
        for n in ("uniform", "at_least_one", "at_most_one")
    },
}


def call(
    name: str, function: Callable[..., Any], arguments: list[Any], options: dict[str, Any]
) -> Any:
    if name == "Gamma" and len(arguments) == 1 and not options:  # a capital gamma, pasted
        name, function = "gamma", sp.gamma
    if getattr(function, "__module__", "").startswith("symshock") and not isinstance(
        function, sp.FunctionClass
    ):
        signature = inspect.signature(function)
        try:
            signature.bind(*arguments, **options)
        except TypeError as error:
            raise ModelError(f"{name} takes ({', '.join(signature.parameters)}): {error}") from None
        return function(*arguments, **options)
    # SymPy would turn a model into text and run that, so it gets SymPy objects only.
    if options or not all(map(_is_formula, arguments)):
        raise ModelError(f"{name} takes numbers and formulas, without keywords")
    largest = _LARGEST_FACTORIAL if name in _WHOLE.split() else _LARGEST_WRITTEN_OUT
    if name in (*_WHOLE.split(), *_WRITTEN_OUT.split()):
        counts = arguments[:1] if name in ("lowergamma", "uppergamma", "expint") else arguments
        if any(
            abs(number) > largest
            for count in counts
            for number in sp.Tuple(count).atoms(sp.Rational)
        ):
            raise ModelError(f"an argument of {name} is too large; the limit is {largest}")
    if name == "sqrt" and arguments:
        check_power(arguments[0], sp.S.Half)
    if name == "exp" and arguments and arguments[0].has(sp.log):
        check_power(sp.Add(*(f.args[0] for f in arguments[0].atoms(sp.log))), arguments[0])
    if name in (
        "floor",
        "ceiling",
        "Max",
        "Min",
        "max",
        "min",
        "sign",
        "Abs",
        "abs",
        "Heaviside",
        "exp",
        "sinh",
        "cosh",
    ) and any(
        f.args[0].is_number and f.args[0].has(sp.exp, sp.sinh, sp.cosh)
        for f in sp.Tuple(*arguments).atoms(sp.exp, sp.sinh, sp.cosh)
    ):
        raise ModelError(f"the argument of {name} is a tower of exponentials, too large to compute")
    return function(*arguments)


def _is_formula(value: Any) -> bool:
    return (
        all(map(_is_formula, value))
        if isinstance(value, list | tuple)
        else isinstance(value, sp.Basic)
    )


def check_power(base: sp.Basic, exponent: sp.Basic) -> None:
    """Refuse base^exponent if SymPy would multiply out a number of too many digits."""
    bits = max(
        (max(r.p.bit_length(), r.q.bit_length()) - 1 for r in base.atoms(sp.Rational)), default=0
    )
    size = max((abs(r) for r in exponent.atoms(sp.Rational)), default=1)
    inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
    numeric = base.is_number or base.is_Mul
    if size * inner > _LARGEST_EXPONENT or (numeric and bits * size > 3.33 * limits.NUMBER_DIGITS):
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
