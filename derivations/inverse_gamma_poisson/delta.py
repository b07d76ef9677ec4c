"""Section 3.3: a gap shorter than delta is fatal."""

import math

import sympy as sp
from sympy import Integral, Sum, exp, factorial, gamma, oo, sqrt
from sympy import besselk as K

import symshock as ss
from symshock.claims import (
    Cause,
    Claimed,
    Erratum,
    Identity,
    Monotone,
    Recomputed,
)

from ..notation import Value
from .setting import (
    BY_QUADRATURE,
    EXAMPLE,
    alpha,
    beta,
    delta,
    eta,
    j,
    k,
    lam,
    mixed,
    mixed_in_floats,
    n,
    paper,
    shocks,
    t,
    x,
)

SPACED = ss.Lifetime(shocks, ss.Delta(delta))


@paper.claim("Proposition 3.3", "survival under delta shocks", expect="proved")
def delta_survival() -> Claimed:
    term = (
        (1 - k * delta / t) ** k
        / factorial(k)
        * (beta * t) ** ((alpha + k) / 2)
        * K(alpha - k, 2 * sqrt(beta * t))
    )
    return Identity(SPACED.sf(t), 2 / gamma(alpha) * Sum(term, (k, 0, sp.floor(t / delta))))


@paper.claim(
    "Proposition 3.4",
    "the law of the fatal shock's index (37), from the mixing integral; m >= 2",
    expect="proved",
    note="At m = 1 the first term is 0 times infinity, and stands for its limit.",
)
def fatal_index() -> Claimed:
    printed = eta(0, delta * n) - eta(0, delta * (n + 1))
    given_rate = exp(-lam * delta * n) * (1 - exp(-lam * delta))
    return [
        Identity(SPACED.fatal_shock().pmf(n + 1), printed),
        Identity(mixed(given_rate), printed),
    ]


FIRST_TERM = Cause(
    "The mean of the fatal shock's index",
    printed=r"$E M = \sum_{j=1}^\infty \eta_0(j \delta)$",
    right=r"$E M = 1 + \sum_{j=1}^\infty \eta_0(j \delta)$",
    why="The term j = 0, which is 1, is missing.",
)


@paper.claim("Proposition 3.4", "the mean of the fatal shock's index", cause=FIRST_TERM)
def mean_index() -> Claimed:
    printed = Sum(eta(0, delta * j), (j, 1, oo))
    second = Recomputed(
        BY_QUADRATURE,
        lambda point: mixed_in_floats(lambda r: -1 / math.expm1(-r / 2), point),
        EXAMPLE,
    )
    return Erratum(Identity(SPACED.fatal_shock().mean(), printed), 1 + printed, second)


@paper.claim(
    "Remark 3.3",
    "the law of the index sums to 1: its partial sums, and their limit",
    expect="proved",
)
def index_is_finite() -> Claimed:
    index = SPACED.fatal_shock()
    return [
        Identity(index.pmf(1) + Sum(index.pmf(j + 1), (j, 1, n)), 1 - eta(0, delta * (n + 1))),
        # eta_0 is a survival function with a finite integral, so it tends to 0.
        Identity(Integral(eta(0, x), (x, 0, oo)), alpha / beta),
    ]


@paper.claim("Remark 3.4", "the law of the index from that of N(t)", expect="proved")
def index_from_counts() -> Claimed:
    quiet = shocks.pmf(0, delta * n) - shocks.increments_pmf(
        [0, 0], [(0, delta * n), (delta * n, delta * (n + 1))]
    )
    return Identity(SPACED.fatal_shock().pmf(n + 1), quiet)


@paper.claim(
    "Proposition 3.5",
    "the mean under delta shocks (38)",
    expect="proved",
    note="Given the rate, Wald's identity gives the mean as a series of positive terms, which are "
    "mixed one by one. The result holds with the true mean of the index, not with the one printed "
    "in Proposition 3.4.",
    printed=r"$E(S) = \frac{\alpha}{\beta} E(M^*)$",
)
def delta_mean() -> Claimed:
    def term(shocks: Value) -> sp.Expr:
        return exp(-lam * delta * shocks) / lam

    return [
        Identity(mixed(term(j)), alpha / beta * eta(0, delta * j, alpha + 1)),
        Identity(mixed(term(0)), alpha / beta),
        Identity(ss.Lifetime(ss.Poisson(lam), ss.Delta(delta)).mean(), Sum(term(k), (k, 0, oo))),
    ]


@paper.claim(
    "Figure 4",
    "the mean falls with delta and with beta, and grows with alpha",
    expect="confirmed",
    note="Checked term by term in the series of (38), whose term j = 0 is alpha/beta.",
)
def figure_4() -> Claimed:
    term = alpha / beta * eta(0, delta, alpha + 1)
    return [
        Monotone(term.subs({beta: 1, delta: x}), alpha, "increasing", alpha <= 1000),
        Monotone(term, delta, "decreasing"),
        Monotone(term, beta, "decreasing"),
    ]
