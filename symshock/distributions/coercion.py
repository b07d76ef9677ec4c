"""Whatever a user gives as a law: one of ours, or a `sympy.stats` variable."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import without_floats
from symshock.distributions import checks
from symshock.distributions.distribution import Distribution
from symshock.distributions.gamma_family import Gamma, InverseGamma
from symshock.distributions.lattice import Discrete
from symshock.distributions.law import Density
from symshock.distributions.phase_type import Erlang, Exponential
from symshock.distributions.uniform import Uniform
from symshock.distributions.weibull import Lognormal, Weibull
from symshock.errors import ModelError, UnsupportedError


def _gamma(shape: sp.Expr, scale: sp.Expr) -> Distribution:
    return (Erlang if shape.is_Integer and shape <= 50 else Gamma)(shape, 1 / scale)


_OURS: dict[str, Callable[..., Distribution]] = {
    "ExponentialDistribution": lambda c, rate: Exponential(rate / c),
    "GammaDistribution": lambda c, shape, scale: _gamma(shape, c * scale),
    "ChiSquaredDistribution": lambda c, degrees: _gamma(degrees / 2, 2 * c),
    "GammaInverseDistribution": lambda c, shape, scale: InverseGamma(shape, c * scale),
    "LogNormalDistribution": lambda c, mu, sigma: Lognormal(mu + sp.log(c), sigma),
    "RayleighDistribution": lambda c, sigma: Weibull(2, c * sigma * sp.sqrt(2)),
    "UniformDistribution": lambda c, low, high: Uniform(c * low, c * high),
    "WeibullDistribution": lambda c, scale, shape: Weibull(shape, c * scale),
}
"""The law of c X, from c > 0 and SymPy's parameters in SymPy's order."""


def is_law(value: Any) -> bool:
    return isinstance(value, Distribution | Discrete) or bool(_variables(value))


def as_law(value: Any, name: str, example: str = "Exponential(1)") -> Distribution:
    """A continuous law."""
    if isinstance(law := as_size_law(value, name, example), Discrete):
        raise ModelError(f"{name} is discrete; it must have a density, as {example} has")
    return law


def as_size_law(value: Any, name: str, example: str = "Exponential(1)") -> Distribution | Discrete:
    """A continuous law, or one on 0, 1, 2, ..."""
    if isinstance(value, Discrete):
        return value
    if not (variables := _variables(value)):
        return checks.instance(value, Distribution, name, f"a distribution, such as {example}")
    variable, *others = variables
    shift, moving = without_floats(value).as_independent(*(v.func for v in variables), as_Add=True)
    c, rest = moving.as_independent(variable.func, as_Add=False)
    law: sp.Basic = getattr(variable.pspace, "distribution", None)
    if others or not isinstance(rest, variable.func) or not c.is_positive or _variables(law):
        raise UnsupportedError(
            f"{name} is {value}; of sympy.stats only one variable with fixed parameters is taken, "
            "or a positive multiple of it plus a constant. Use convolve, minimum or Density"
        )
    try:
        if variable.pspace.is_Continuous:
            return _continuous(without_floats(law), c, shift)
        if variable.pspace.is_Finite and not law.is_symbolic:
            return _finite({c * size + shift: p for size, p in law.dict.items()})
    except ModelError as error:
        raise ModelError(f"{name} is the variable {value}, where {error}") from None
    raise UnsupportedError(
        f"{name} is {value}, which has neither a density nor finitely many values; "
        "give Discrete([...]), with the sizes past your last threshold as one"
    )


def _variables(value: object) -> list[Any]:
    # Loading sympy.stats is slow, and before it is loaded no variable exists.
    module = sys.modules.get("sympy.stats.rv")
    found = value.atoms(module.RandomSymbol) if module and isinstance(value, sp.Basic) else ()
    return sorted(found, key=str)


def _continuous(law: sp.Basic, c: sp.Expr, shift: sp.Expr) -> Distribution:
    if shift == 0 and (build := _OURS.get(type(law).__name__)):
        return build(c, *law.args)
    support = sp.Interval(0, 1) if type(law).__name__ == "KumaraswamyDistribution" else law.set
    if not isinstance(support, sp.Interval):  # SymPy gives the one above as (0, oo)
        raise ModelError(f"the support is {support}; it must be an interval")
    x = sp.Dummy(positive=True)
    low, high = (end if end.is_infinite else c * end + shift for end in support.args[:2])
    return Density(sp.Lambda(x, law.pdf((x - shift) / c) / c), sp.Interval(low, high))


def _finite(chances: dict[sp.Expr, sp.Expr]) -> Discrete:
    sizes = {
        checks.count(size, "a size", limits.PHASES - 1, least=0): p for size, p in chances.items()
    }
    return Discrete([sizes.get(j, 0) for j in range(max(sizes) + 1)])
