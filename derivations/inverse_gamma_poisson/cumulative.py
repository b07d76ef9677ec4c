"""Section 3.2: damage adds up, against a constant or an exponential threshold."""

import math
from functools import partial

import sympy as sp
from scipy import integrate, stats
from sympy import Integral, Sum, exp, factorial, gamma, lowergamma, oo, sqrt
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
from symshock.distributions.distribution import Distribution

from ..notation import Point, Value
from .setting import (
    BY_QUADRATURE,
    EXAMPLE,
    RADICALS,
    alpha,
    b,
    bessel_ratio,
    bessel_survival,
    beta,
    d,
    eta,
    geometric_law,
    j,
    k,
    mixed_in_floats,
    mu,
    n,
    p,
    paper,
    shape,
    shocks,
    t,
    theta,
    x,
)

WEAR = ss.Lifetime(shocks, ss.Cumulative(ss.Exponential(1 / theta), d))
FROM_ZERO = Cause(
    "The sums for a constant threshold start at k = 1",
    printed=r"$\sum_{k=1}^\infty$ in the survival function, the mean and the variance",
    right=r"$\sum_{k=0}^\infty$; for exponential damage $E S = \alpha (d + \theta)/(\beta \theta)$",
    why="The system also survives if no shock has come.",
)
SCALE = Cause(
    "The argument of the incomplete gamma function in (28)",
    printed=r"$\gamma(k, \theta d)$",
    right=r"$\gamma(k, d/\theta)$, as the damage has mean $\theta$",
)


def below_threshold(count: Value, level: sp.Expr = d / theta) -> sp.Expr:
    return lowergamma(count, level) / factorial(count - 1)


def wear_in_floats(quantity: str, point: Point) -> float:
    """Given the rate, the lifetime is a gamma variable whose shape is 1 plus a Poisson count."""
    spare, counts = stats.poisson(float(point[d] / point[theta])), range(60)
    if quantity == "sf":
        return mixed_in_floats(
            lambda r: (spare.pmf(counts) * stats.poisson.cdf(counts, r * float(point[t]))).sum(),
            point,
        )
    mean = mixed_in_floats(lambda r: spare.expect(lambda i: i + 1) / r, point)
    return (
        mean
        if quantity == "mean"
        else mixed_in_floats(lambda r: spare.expect(lambda i: (i + 1) * (i + 2)) / r**2, point)
        - mean**2
    )


def wear(quantity: str, printed: sp.Expr, corrected: sp.Expr) -> Claimed:
    derived = WEAR.sf(t) if quantity == "sf" else getattr(WEAR, quantity)()
    return Erratum(
        Identity(derived, printed),
        corrected,
        Recomputed(BY_QUADRATURE, partial(wear_in_floats, quantity), EXAMPLE | {t: 2}),
    )


def wear_series(argument: sp.Expr, level: sp.Expr) -> sp.Expr:
    return (
        2
        / gamma(alpha)
        * Sum(
            argument ** (alpha + j)
            * K(alpha - j, 2 * argument)
            / factorial(j)
            * below_threshold(j, level),
            (j, 1, oo),
        )
    )


def wear_variance(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return 2 * alpha * (alpha + 1) / beta**2 * second - (alpha / beta * first) ** 2


SHOCKS_SURVIVED, WEIGHTED = (
    Sum(below_threshold(j), (j, 1, oo)),
    Sum((j + 1) * below_threshold(j), (j, 1, oo)),
)
TRUE_SURVIVAL = eta(0, t) + wear_series(sqrt(beta * t), d / theta)
TRUE_VARIANCE = (
    alpha * ((alpha + 2) * theta**2 + 2 * (alpha + 2) * d * theta + d**2) / (beta * theta) ** 2
)
SURVIVAL, MEAN = wear_series(sqrt(beta) * t, d / theta), alpha / beta * SHOCKS_SURVIVED
VARIANCES = (
    wear_variance(SHOCKS_SURVIVED, WEIGHTED),
    wear_variance(1 + SHOCKS_SURVIVED, 1 + WEIGHTED),
)
PRINTED_VARIANCE = alpha * d * (d + 4 * theta * (1 + alpha)) / (beta * theta) ** 2
for number, title, quantity, printed, corrected in [
    (1, "survival (27)", "sf", SURVIVAL, TRUE_SURVIVAL),
    (1, "the mean", "mean", MEAN, alpha / beta * (1 + SHOCKS_SURVIVED)),
    (1, "the variance", "var", VARIANCES[0], VARIANCES[1]),
    (2, "survival (28)", "sf", wear_series(sqrt(beta * t), theta * d), TRUE_SURVIVAL),
    (2, "the mean", "mean", alpha * d / (beta * theta), alpha * (d + theta) / (beta * theta)),
    (2, "the variance", "var", PRINTED_VARIANCE, TRUE_VARIANCE),
]:
    paper.claim(
        f"Proposition 3.{number}",
        f"constant threshold, exponential damage: {title}",
        cause=[FROM_ZERO, RADICALS if number == 1 else SCALE] if quantity == "sf" else FROM_ZERO,
    )(partial(wear, quantity, printed, corrected))


@paper.claim("Proposition 3.2", "survival (28), even if its sum starts at k = 0", cause=SCALE)
def scale_alone() -> Claimed:
    return wear("sf", eta(0, t) + wear_series(sqrt(beta * t), theta * d), TRUE_SURVIVAL)


def against_exponential(damage: Distribution) -> ss.Cumulative:
    return ss.Cumulative(damage, ss.Exponential(1 / mu))


GAMMA_DAMAGE = ss.Gamma(shape, 1 / theta)


@paper.claim(
    "Theorem 3.2",
    "exponential threshold: survival (29) and failure rate (30)",
    expect="proved",
    note="For any damage, k shocks are survived with chance L^k, where L is its transform at 1/mu. "
    "Gamma damage is also checked through the library's rule.",
)
def exponential_threshold() -> Claimed:
    L = sp.Symbol("L", positive=True)
    y, transform = beta * (1 - L), Integral(exp(-x / mu) * GAMMA_DAMAGE.pdf(x), (x, 0, oo))
    hazard = -bessel_survival(y).diff(t) / bessel_survival(y)
    return [
        Identity(Sum(L**k * shocks.pmf(k, t), (k, 0, oo)), bessel_survival(y), L < 1),
        Identity(hazard, sqrt(y / t) * bessel_ratio(y), L < 1),
        *geometric_law(against_exponential(GAMMA_DAMAGE), beta * (1 - transform))[:2],
    ]


REFERENCE = Cause(
    "A reference after Theorem 3.2",
    "slip",
    printed=r"as $\mu \to 0$, (29) becomes (24)",
    right="it becomes the survival function (23), not the failure rate (24)",
)


@paper.claim("Theorem 3.2", "as mu tends to 0, (29) becomes (24) with p = 1", cause=REFERENCE)
def killing_shocks() -> Claimed:
    limit = ss.Lifetime(shocks, against_exponential(ss.Exponential(1 / theta))).sf(t).subs(mu, 0)
    return Erratum(
        Identity(limit, sqrt(beta / t) * bessel_ratio(beta)),
        corrected=bessel_survival(beta),
        second=Recomputed(
            BY_QUADRATURE, lambda point: mixed_in_floats(lambda r: math.exp(-r), point), EXAMPLE
        ),
    )


@paper.claim(
    "Remark 3.2",
    "the failure rate (30) decreases",
    note="beta (1 - L(1/mu)) only scales time, so it is taken as 1.",
)
def decreasing_failure_rate() -> Claimed:
    return Monotone(sqrt(1 / t) * bessel_ratio(sp.S.One), t, "decreasing")


@paper.claim("Section 3.2", "each shock is fatal with chance P(R < W)", sizes="gamma damage")
def same_failure_rate() -> Claimed:
    fatal = Integral((1 - exp(-x / mu)) * GAMMA_DAMAGE.pdf(x), (x, 0, oo))
    return Identity(
        ss.Lifetime(shocks, against_exponential(GAMMA_DAMAGE)).hazard(t),
        ss.Lifetime(shocks, ss.Extreme(p)).hazard(t).subs(p, fatal),
    )


@paper.claim(
    "Theorem 3.3",
    "exponential damage: survival (31), failure rate (32), mean and variance",
    expect="proved",
)
def exponential_damage() -> Claimed:
    return geometric_law(
        against_exponential(ss.Exponential(1 / theta)), beta * theta / (mu + theta)
    )


@paper.claim(
    "Theorem 3.4",
    "Erlang damage of any order: survival (33), failure rate (34), mean and variance",
    expect="proved",
)
def erlang_damage() -> Claimed:
    return geometric_law(
        against_exponential(ss.Gamma(n, 1 / theta)), beta * (1 - (mu / (mu + theta)) ** n)
    )


UNIFORM, GAMMA_TILDE = against_exponential(ss.Uniform(0, b)), 1 - mu / b * (1 - exp(-b / mu))


@paper.claim("Theorem 3.5", "uniform damage: survival (35), mean and variance", expect="proved")
def uniform_damage() -> Claimed:
    survival, _, *moments = geometric_law(UNIFORM, beta * GAMMA_TILDE)
    return [survival, *moments]


@paper.claim("Theorem 3.5", "uniform damage: failure rate (36)", cause=RADICALS)
def uniform_hazard() -> Claimed:
    def by_quadrature(point: Point) -> float:
        fatal = 1 - integrate.quad(lambda w: math.exp(-w) / 2, 0, 2)[0]
        return mixed_in_floats(lambda r: fatal * r * math.exp(-fatal * r), point) / mixed_in_floats(
            lambda r: math.exp(-fatal * r), point
        )

    return Erratum(
        Identity(
            ss.Lifetime(shocks, UNIFORM).hazard(t),
            sqrt(beta / t) * GAMMA_TILDE * bessel_ratio(beta * GAMMA_TILDE),
        ),
        corrected=sqrt(beta / t * GAMMA_TILDE) * bessel_ratio(beta * GAMMA_TILDE),
        second=Recomputed(BY_QUADRATURE, by_quadrature, EXAMPLE),
    )


@paper.claim("Figure 3", "Erlang damage: the mean grows with mu and falls with n", expect="proved")
def figure_3_erlang() -> Claimed:
    mean = (
        ss.Lifetime(shocks, against_exponential(GAMMA_DAMAGE))
        .mean()
        .subs({alpha: 3, beta: 1, theta: 1})
    )
    return [Monotone(mean, mu, "increasing"), Monotone(mean, shape, "decreasing")]


@paper.claim("Figure 3", "uniform damage: the mean grows with mu and falls with b", expect="proved")
def figure_3_uniform() -> Claimed:
    mean = ss.Lifetime(shocks, UNIFORM).mean().subs({alpha: 3, beta: 1})
    return [Monotone(mean, mu, "increasing"), Monotone(mean, b, "decreasing")]
