"""Section 2.1: arrival times and gaps."""

import sympy as sp
from sympy import Integral, Sum, exp, factorial, gamma, oo, sqrt
from sympy import besselk as K

from symshock.claims import (
    Claimed,
    Identity,
)

from ..notation import Value
from .setting import (
    alpha,
    beta,
    eta,
    k,
    lam,
    mixed,
    n,
    paper,
    shocks,
    t,
    x,
    z,
)


@paper.claim("Theorem 2.2", "the law of the k-th arrival (16)", expect="proved")
def arrival_times() -> Claimed:
    y = sqrt(beta * t)
    powers = beta ** ((alpha + n) / 2) * t ** ((alpha + n) / 2 - 1)
    density = 2 / (factorial(n - 1) * gamma(alpha)) * powers * K(alpha - n, 2 * y)
    series = Sum(y**k / factorial(k) * K(alpha - k, 2 * y), (k, 0, n - 1))
    return [
        Identity(shocks.arrival(n).pdf(t), density),
        Identity(shocks.arrival(n).cdf(t), 1 - 2 / gamma(alpha) * y**alpha * series),
    ]


paper.skip(
    "Figure 2",
    "plots of the densities of arrival times",
    "The text states nothing about their shape.",
)
TIMES = sp.symbols("x_1:4", positive=True)


def joint_density(m: Value, last: sp.Expr) -> sp.Expr:
    powers = last ** ((alpha - m) / 2) * beta ** ((alpha + m) / 2)
    return 2 / gamma(alpha) * powers * K(alpha - m, 2 * sqrt(beta * last))


@paper.claim(
    "Proposition 2.3",
    "the joint density of the arrival times (17)",
    expect="proved",
    note="Given N(t) = n the arrivals are uniform order statistics; t is the last arrival.",
)
def joint_arrivals() -> Claimed:
    return [
        Identity(factorial(n) / t**n * shocks.pmf(n, t), joint_density(n, t)),
        Identity(shocks.arrivals_pdf(TIMES), joint_density(3, TIMES[-1])),
    ]


@paper.claim(
    "Proposition 2.4",
    "the joint density of the gaps, from the mixing integral",
    expect="proved",
    note="Given the rate the gaps are independent exponentials; x is their sum.",
)
def joint_gaps() -> Claimed:
    return [
        Identity(mixed(lam**n * exp(-lam * x)), joint_density(n, x)),
        Identity(shocks.gaps_pdf(TIMES), joint_density(3, sum(TIMES))),
    ]


@paper.claim("Proposition 2.5", "the gaps have the K distribution (18)", expect="proved")
def gap_density() -> Claimed:
    return Identity(
        shocks.gap().pdf(x),
        2
        * beta
        / gamma(alpha)
        * (beta * x) ** ((alpha - 1) / 2)
        * K(alpha - 1, 2 * sqrt(beta * x)),
    )


@paper.claim("Corollary 2.2", "mean and variance of a gap", expect="proved")
def gap_moments() -> Claimed:
    return [
        Identity(shocks.gap().var(), alpha * (alpha + 2) / beta**2),
        Identity(shocks.gap().mean(), alpha / beta),
    ]


@paper.claim(
    "Proposition 2.6",
    "the autocorrelation of the gaps (19), and the last integral of the proof",
    expect="proved",
)
def autocorrelation() -> Claimed:
    return [
        Identity(shocks.gap_autocorrelation(), 1 / (alpha + 2)),
        Identity(Integral(eta(k, t, alpha + 1), (t, 0, oo)), (alpha + 1) / beta),
    ]


@paper.claim("Equation (20)", "the autocorrelation at every lag, by Cox and Lewis", expect="proved")
def cox_and_lewis() -> Claimed:
    mean, area = shocks.gap().mean(), Integral(eta(n, t, alpha + 1), (t, 0, oo))
    # Given the rate two gaps are independent exponentials.
    first, second = mixed(1 / lam), mixed(1 / lam**2)
    derived = (second - first**2) / (2 * second - first**2)
    return Identity(derived, mean * (area - mean) / shocks.gap().var())


@paper.claim(
    "Equation (21)", "the counts after an arrival are those of the order alpha + 1", expect="proved"
)
def palm_counts() -> Claimed:
    bracket = 1 + (z - 1) / shocks.gap().mean() * Integral(shocks.pgf(z, x), (x, 0, t))
    y = beta * t * (1 - z)
    printed = 2 / gamma(alpha + 1) * y ** ((alpha + 1) / 2) * K(alpha + 1, 2 * sqrt(y))
    return [
        Identity(bracket, printed, z < 1),
        Identity(Sum(z**k * eta(k, t, alpha + 1), (k, 0, oo)), printed, z < 1),
    ]
