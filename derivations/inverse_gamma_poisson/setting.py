"""The paper, its symbols, and the formulas that several sections use."""

import math
from collections.abc import Callable

import sympy as sp
from scipy import integrate, stats
from sympy import Integral, exp, factorial, gamma, oo, sqrt
from sympy import besselk as K

import symshock as ss
from symshock.claims import (
    Cause,
    Identity,
    Paper,
)

from ..notation import Point, Value

paper = Paper(
    "inverse_gamma_poisson",
    "Iuliano, Martinucci and Mustaro: Shock models governed by an inverse gamma mixed Poisson "
    "process",
    version="a machine-read copy of the research article, without figures",
)

alpha, beta, t, s, h, x, z, lam = sp.symbols("alpha beta t s h x z lambda", positive=True)
p, d, theta, mu, b, delta, c, shape = sp.symbols("p d theta mu b delta c a", positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
j, n = sp.symbols("j n", integer=True, positive=True)

shocks = ss.InverseGammaPoisson(alpha, beta)
MIXING_DENSITY = beta**alpha / (gamma(alpha) * lam ** (alpha + 1)) * exp(-beta / lam)
EXAMPLE = {alpha: 3, beta: 1, t: 1, d: 1, theta: 2, p: 0.5, mu: 1, b: 2, delta: 0.5}
RADICALS = Cause(
    "Radicals that end too early",
    "copy",
    printed=r"$\sqrt{p \beta}\, t$ in Corollary 3.2, $\sqrt{\beta}\, t$ in (27), "
    r"$\sqrt{\beta/t}\, \tilde\gamma$ in (36)",
    right=r"$\sqrt{p \beta t}$, $\sqrt{\beta t}$, $\sqrt{\beta \tilde\gamma/t}$",
)
BY_QUADRATURE = "SciPy's quadrature over the inverse gamma rate"


def mixed(given_rate: sp.Expr) -> sp.Expr:
    """The mixing integral, which is the definition of the process."""
    return Integral(given_rate * MIXING_DENSITY, (lam, 0, oo))


def mixed_in_floats(given_rate: Callable[[float], float], point: Point) -> float:
    density = stats.invgamma(float(point[alpha]), scale=float(point[beta])).pdf
    return integrate.quad(lambda r: given_rate(r) * density(r), 0, math.inf, epsrel=1e-11)[0]


def eta(count: Value, time: Value, order: Value = alpha) -> sp.Expr:
    """Equation (3)."""
    return (
        2
        / (factorial(count) * gamma(order))
        * (beta * time) ** ((order + count) / 2)
        * K(order - count, 2 * sqrt(beta * time))
    )


def bessel_survival(y: sp.Expr) -> sp.Expr:
    return 2 / gamma(alpha) * sqrt(y * t) ** alpha * K(alpha, 2 * sqrt(y * t))


def bessel_ratio(y: sp.Expr) -> sp.Expr:
    return K(alpha - 1, 2 * sqrt(y * t)) / K(alpha, 2 * sqrt(y * t))


def geometric_law(
    rule: ss.Extreme | ss.Cumulative, y: sp.Expr, domain: sp.Basic | None = None
) -> list[Identity]:
    """Survival, failure rate, mean and variance where each shock is fatal with chance y/beta."""
    life = ss.Lifetime(shocks, rule)
    return [
        Identity(life.sf(t), bessel_survival(y), domain),
        Identity(life.hazard(t), sqrt(y / t) * bessel_ratio(y), domain),
        Identity(life.mean(), alpha / y, domain),
        Identity(life.var(), alpha * (alpha + 2) / y**2, domain),
    ]
