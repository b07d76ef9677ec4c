"""Sections 2.1 and 2.2: Mittag-Leffler laws and their orders."""

from functools import partial

import sympy as sp

import symshock as ss
from symshock import mittag_leffler as E
from symshock.claims import (
    Claimed,
    Identity,
    Inequality,
    Ordering,
)

from .setting import (
    ALL_FASTER,
    ALPHA,
    FASTER,
    RATIO_ORDERS,
    RATIOS,
    SOURCES,
    alpha,
    lam,
    lam1,
    lam2,
    mu1,
    mu2,
    nu1,
    nu2,
    paper,
    ratio_order,
    s,
    sources_pgf,
    t,
    theta,
    x,
)

paper.skip(
    "Definition 2.1", "five stochastic orders", "These are definitions; compare follows them."
)
paper.skip(
    "Proposition 2.1",
    "implications between the orders",
    "They are quoted theorems about all distributions. compare relies on them, so a check "
    "would be circular.",
)


@paper.claim(
    "Definition 2.2",
    "the Mittag-Leffler function, its density, and the exponential case",
    expect="proved",
)
def ml_density() -> Claimed:
    j = sp.Symbol("j", integer=True, nonnegative=True)
    return [
        Identity(
            ss.MittagLeffler(alpha, lam).pdf(x),
            lam
            * x ** (alpha - 1)
            * sp.Sum((-lam * x**alpha) ** j / sp.gamma(alpha + j * alpha), (j, 0, sp.oo)),
            ALPHA,
        ),
        Identity(ss.MittagLeffler(1, lam).pdf(x), lam * sp.exp(-lam * x)),
    ]


@paper.claim(
    "Proposition 2.2",
    "survival function and transform, from the density",
    expect="proved",
    note="The proposition assumes a Mittag-Leffler law, and there is one only for alpha <= 1.",
)
def ml_law() -> Claimed:
    density = lam * t ** (alpha - 1) * E(alpha, alpha, -lam * t**alpha)
    return [
        Identity(1 - sp.Integral(density, (t, 0, x)), E(alpha, 1, -lam * x**alpha), ALPHA),
        Identity(ss.laplace_transform(density, t, s), lam / (lam + s**alpha), ALPHA),
    ]


@paper.claim(
    "Proposition 2.3",
    "complete monotonicity",
    sizes="the first three derivatives",
    note="The prover takes this theorem as a fact, so it is only sampled. At alpha = 0 the "
    "function is 1/(1 + x).",
)
def completely_monotone() -> Claimed:
    return [
        Inequality(0, (-1) ** n * E(alpha, 1, -x).diff(x, n), [alpha >= 0.001, ALPHA], prove=False)
        for n in (1, 2, 3)
    ]


def ml_ordering(order: str) -> Claimed:
    return Ordering(ss.MittagLeffler(alpha, lam1), ss.MittagLeffler(alpha, lam2), order, FASTER)


for label, orders in (
    ("Theorem 2.1", ("st", "d-lt-r")),
    ("Corollary 2.1", ("lt", "lt-r", "r-lt-r")),
):
    for order in orders:
        paper.claim(
            label, f"a higher rate gives a shorter time in the {order} order", expect="proved"
        )(partial(ml_ordering, order))


@paper.claim("Theorem 2.1", "the derivative in the proof", expect="proved")
def derivative_of_the_ratio() -> Claimed:
    first, second = (ss.MittagLeffler(alpha, rate).laplace(s).diff(s) for rate in (lam1, lam2))
    printed = (
        2
        * lam2
        * alpha
        * s ** (alpha - 1)
        * (lam1 + s**alpha)
        * (lam2 - lam1)
        / (lam1 * (lam2 + s**alpha) ** 3)
    )
    return Identity((second / first).diff(s), printed, ALPHA)


def one_or_two_gaps(first: sp.Expr, second: sp.Expr) -> ss.MatrixMittagLeffler:
    """The sum of N Mittag-Leffler times, where N is 2 with probability theta and else 1."""
    return ss.MatrixMittagLeffler(alpha, [1, 0], [[-first, theta * first], [0, -second]])


@paper.claim(
    "Proposition 2.4",
    "random sums in the st order",
    sizes="N of 1 or 2, and alpha = 0.9",
    note="The first rate of Y is 1, which only sets the scale.",
)
def random_sums_st() -> Claimed:
    pair = (one_or_two_gaps(*rates).subs(alpha, 0.9) for rates in ((mu1, mu2), (sp.S.One, nu2)))
    return Ordering(next(pair), next(pair), "st", [mu1 >= 1, mu2 >= nu2])


@paper.claim("Proposition 2.4", "random sums in the lt order", sizes="N of 1 or 2")
def random_sums_lt() -> Claimed:
    return Ordering(one_or_two_gaps(mu1, mu2), one_or_two_gaps(nu1, nu2), "lt", ALL_FASTER)


for order in RATIO_ORDERS:
    title = f"random sums in the {order} order; N is a mixture of two geometric laws"
    paper.claim("Proposition 2.4", title, cause=RATIOS)(
        partial(ratio_order, SOURCES, sources_pgf, order)
    )


@paper.claim("Proposition 2.5", "series systems in the lt order", sizes="two components")
def series_systems() -> Claimed:
    first, second = (
        ss.minimum(ss.MittagLeffler(alpha, p), ss.MittagLeffler(alpha, q))
        for p, q in ((mu1, mu2), (nu1, nu2))
    )
    return Ordering(first, second, "lt", ALL_FASTER)
