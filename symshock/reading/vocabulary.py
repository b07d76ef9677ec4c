"""Everything that text may name or call."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import sympy as sp

import symshock
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.reading import guards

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
    if isinstance(value, type) and issubclass(value, Model) and name != "Law"
}
SHOCK = {"shock.gap": symshock.shock.gap, "shock.size": symshock.shock.size}

# The places of the arguments that are counts, and of a row that is followed by its matrix.
COUNTS = {
    **dict.fromkeys("Run MixedRun Erlang Count Streak arrival".split(), (0,)),
    **dict.fromkeys("GeneralizedRun Window k_out_of_n".split(), (0, 1)),
}
ROWS = {"PhaseType": 0, "DiscretePhaseType": 0, "PhaseTypePoisson": 0, "MatrixMittagLeffler": 1}

PROPERTIES = ("initial", "generator", "transitions", "signature")
METHODS = (
    *("sf", "cdf", "pdf", "pmf", "pgf", "hazard", "cumulative_hazard", "laplace", "mean", "var"),
    *("moment", "mrl", "restricted_mean", "quantile", "tail", "residual", "arrival", "gap"),
    *("factorial_moment", "marginal", "fatal_shock", "mean_failed", "cost_rate", "advantage"),
    *("covariance", "gap_autocorrelation", "failed_pmf"),
    *("increments_pmf", "arrivals_pdf", "gaps_pdf"),
)

_ELEMENTARY = "exp log sqrt sin cos tan cot sinh cosh tanh coth asin acos atan asinh acosh atanh"
_PIECEWISE = "Abs Max Min floor ceiling sign Heaviside Piecewise re im conjugate And Or Not Eq Ne"
_SPECIAL = "erf erfc besselk besseli besselj bessely hyper LambertW Ei erfinv betainc"
_WHOLE = "gamma factorial binomial rf ff beta loggamma"
_WRITTEN_OUT = "lowergamma uppergamma expint zeta polygamma digamma harmonic"
_OPERATIONS = "Sum Product Integral Lambda Rational Interval Limit"
_OURS = (
    "mittag_leffler prabhakar hyperu minimum convolve laplace_transform inverse_laplace_transform"
)


CALLABLE: dict[str, Callable[..., Any]] = {
    **{
        n: getattr(sp, n)
        for names in (_ELEMENTARY, _PIECEWISE, _SPECIAL, _WHOLE, _WRITTEN_OUT, _OPERATIONS)
        for n in names.split()
    },
    **{"abs": sp.Abs, "max": sp.Max, "min": sp.Min, "ln": sp.log, "diff": guards.derivative},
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
    if name in ("Eq", "Ne"):
        return function(*arguments, evaluate=False)
    guards.check_call(name, arguments)
    return function(*arguments)


def _is_formula(value: Any) -> bool:
    return (
        all(map(_is_formula, value))
        if isinstance(value, list | tuple)
        else isinstance(value, sp.Basic)
    )
