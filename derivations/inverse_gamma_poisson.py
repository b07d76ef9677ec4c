"""Iuliano, Martinucci and Mustaro: shocks from a Poisson process with an inverse gamma rate."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import sympy as sp
from scipy import integrate, special, stats
from sympy import Integral, Sum, exp, factorial, gamma, lowergamma, oo, sqrt
from sympy import besselk as K

import symshock as ss
from symshock.claims import (
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Number,
    Paper,
    Recomputed,
)

paper = Paper(
    "inverse_gamma_poisson",
    "Iuliano, Martinucci and Mustaro: Shock models governed by an inverse gamma mixed Poisson "
    "process",
    version="a machine-read copy of the research article, without figures",
)

Point = Mapping[sp.Symbol, sp.Expr]

alpha, beta, t, s, h, x, z, lam = sp.symbols("alpha beta t s h x z lambda", positive=True)
p, d, theta, mu, b, delta, c, shape = sp.symbols("p d theta mu b delta c a", positive=True)
k, k2 = sp.symbols("k k_2", integer=True, nonnegative=True)
j, n = sp.symbols("j n", integer=True, positive=True)

shocks = ss.InverseGammaPoisson(alpha, beta)
MIXING_DENSITY = beta**alpha / (gamma(alpha) * lam ** (alpha + 1)) * exp(-beta / lam)
EXAMPLE = {alpha: 3, beta: 1, t: 1, d: 1, theta: 2, p: 0.5, mu: 1, b: 2, delta: 0.5}
BY_QUADRATURE = "SciPy's quadrature over the inverse gamma rate"


def mixed(given_rate: sp.Expr) -> sp.Expr:
    """The mixing integral, which is the definition of the process."""
    return Integral(given_rate * MIXING_DENSITY, (lam, 0, oo))


def mixed_in_floats(given_rate: Callable[[float], float], point: Point) -> float:
    density = stats.invgamma(float(point[alpha]), scale=float(point[beta])).pdf
    return integrate.quad(lambda rate: given_rate(rate) * density(rate), 0, math.inf, epsrel=1e-11)[
        0
    ]


def eta(count: Any, time: Any, order: Any = alpha) -> sp.Expr:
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


@paper.claim(
    "Section 1",
    "the Polya gaps are Pareto, with an infinite mean for a tail parameter up to 1",
    expect="proved",
)
def polya_gaps() -> Claimed:
    gap = ss.Polya(alpha, b).gap()
    return [Identity(gap.sf(t), (b / (b + t)) ** alpha), Identity(gap.mean(), oo, alpha <= 1)]


@paper.claim(
    "Section 1",
    "extreme shocks of a generalized Polya process with a constant baseline have an "
    "increasing failure rate",
    expect="proved",
)
def polya_hazard() -> Claimed:
    life = ss.Lifetime(ss.GeneralizedPolya(lam, b, c), ss.Extreme(p))
    return Monotone(life.hazard(t), t, "increasing", p < 1)


@paper.claim(
    "Equation (3)",
    "the law of N(t), from the mixing integral (1) and the density (2)",
    expect="proved",
)
def count_law() -> Claimed:
    return [
        Identity(mixed(exp(-lam * t) * (lam * t) ** k / factorial(k)), eta(k, t)),
        Identity(shocks.pmf(k, t), eta(k, t)),
        Identity(mixed(sp.S.One), 1),
    ]


@paper.claim("Equation (4)", "the integral for Bessel K", expect="proved")
def bessel_integral() -> Claimed:
    nu = sp.Symbol("nu", real=True)
    return Identity(K(nu, z), Integral(x ** (nu - 1) * exp(-z / 2 * (x + 1 / x)), (x, 0, oo)) / 2)


@paper.claim(
    "Remark 2.1",
    "equation (5), from derivatives of the zero-state probability; k up to 5",
    expect="proved",
)
def derivatives() -> Claimed:
    return [
        Identity(shocks.pmf(i, t), (-t) ** i / factorial(i) * eta(0, t).diff(t, i))
        for i in range(1, 6)
    ]


paper.skip("Figure 1", "plots of the law of N(t)", "The text states nothing about their shape.")


@paper.claim(
    "Corollary 2.1",
    "a series of Bessel functions, and that the probabilities sum to 1",
    expect="proved",
)
def bessel_series() -> Claimed:
    series = Sum((z / 2) ** k / factorial(k) * K(alpha - k, z), (k, 0, oo))
    return [
        Identity(series, gamma(alpha) / z**alpha * 2 ** (alpha - 1)),
        Identity(Sum(shocks.pmf(k, t), (k, 0, oo)), 1),
    ]


@paper.claim(
    "Proposition 2.1",
    "(i) the joint law of the increments; two intervals, any counts",
    expect="proved",
)
def increments() -> Claimed:
    total, length = k + k2, t + h
    printed = t**k / factorial(k) * h**k2 / factorial(k2)
    printed *= (
        2
        * beta ** ((alpha + total) / 2)
        * length ** ((alpha - total) / 2)
        * K(alpha - total, 2 * sqrt(beta * length))
        / gamma(alpha)
    )
    return Identity(
        shocks.increments_pmf([k, k2], [(s, s + t), (s + t + x, s + t + x + h)]), printed
    )


@paper.claim(
    "Proposition 2.1",
    "(ii) factorial moments up to order 5, the mean and the variance (7)",
    expect="proved",
)
def factorial_moments() -> Claimed:
    variance = (beta * t) ** 2 / ((alpha - 1) ** 2 * (alpha - 2)) + beta * t / (alpha - 1)
    return [Identity(shocks.var(t), variance, alpha > 2)] + [
        Identity(shocks.factorial_moment(r, t), (beta * t) ** r / sp.ff(alpha - 1, r), alpha > r)
        for r in range(1, 6)
    ]


@paper.claim(
    "Proposition 2.1", "(iii) the covariance of neighbouring increments (8)", expect="proved"
)
def covariance() -> Claimed:
    return Identity(
        shocks.covariance((0, t), (t, t + h)),
        beta**2 * t * h / ((alpha - 1) ** 2 * (alpha - 2)),
        alpha > 2,
    )


@paper.claim("Proposition 2.1", "(iv) the generating function (9)", expect="proved")
def generating_function() -> Claimed:
    y = sp.Symbol("z", real=True)
    printed = (
        2
        / gamma(alpha)
        * (beta * t * (1 - y)) ** (alpha / 2)
        * K(alpha, 2 * sqrt(beta * t * (1 - y)))
    )
    return Identity(Sum(y**k * shocks.pmf(k, t), (k, 0, oo)), printed, {y: sp.Interval.open(-1, 1)})


VARIATION = sqrt((alpha - 1) / (beta * t) + 1 / (alpha - 2))


@paper.claim(
    "Remark 2.2",
    "overdispersion; the coefficient of variation, its decrease and its limit",
    expect="proved",
)
def variation() -> Claimed:
    return [
        Identity(sqrt(shocks.var(t)) / shocks.mean(t), VARIATION, alpha > 2),
        Inequality(shocks.mean(t), shocks.var(t), alpha > 2, strict=True),
        Monotone(VARIATION, t, "decreasing", alpha > 2),
        Identity(sp.limit(VARIATION**2, t, oo), 1 / (alpha - 2), alpha > 2),
    ]


@paper.claim(
    "Remark 2.2",
    "for alpha > 2 the coefficient of variation is below 1 for large t",
    expect="refuted",
    kind="error",
    note="Its limit 1/sqrt(alpha - 2) is below 1 only for alpha > 3.",
)
def variation_below_one() -> Claimed:
    def limit_by_scipy(point: Point) -> float:
        rate = stats.invgamma(float(point[alpha]))
        return rate.std() / rate.mean()

    return Erratum(
        Inequality(1 / sqrt(alpha - 2), 1, alpha > 2),
        corrected=Inequality(1 / sqrt(alpha - 2), 1, alpha > 3, strict=True),
        second=Recomputed("SciPy's moments of the rate, which N(t)/t tends to", limit_by_scipy),
    )


@paper.claim("Remark 2.3", "neighbouring increments are positively correlated", expect="proved")
def positive_correlation() -> Claimed:
    return Inequality(0, shocks.covariance((0, t), (t, t + h)), alpha > 2, strict=True)


@paper.claim(
    "Theorem 2.1",
    "weak positive dependence, inequality (12)",
    expect="confirmed",
    note="beta only scales time, so it is taken as 1.",
)
def weak_positive_dependence() -> Claimed:
    unit = shocks.subs(beta, 1)
    return Inequality(
        unit.pmf(0, s) * unit.pmf(0, t),
        unit.increments_pmf([0, 0], [(0, s), (s, s + t)]),
        strict=True,
    )


@paper.claim(
    "Theorem 2.1",
    "the bounds of Gaunt and the inequality of Turan type, quoted in the proof",
    expect="confirmed",
)
def quoted_bounds() -> Claimed:
    constant = 2 ** (alpha - 1) * gamma(alpha)
    return [
        Inequality(K(alpha - 1, x) ** 2, K(alpha - 2, x) * K(alpha, x)),
        Inequality(x**alpha * K(alpha, x), constant),
        Inequality(constant * exp(-x), x**alpha * K(alpha, x), alpha >= sp.S.Half),
    ]


@paper.claim(
    "Theorem 2.1",
    "the lower bound of Gaunt for every positive order",
    expect="refuted",
    kind="error",
    note="It needs an order above 1/2. The theorem is not affected: the proof uses only that f "
    "is positive.",
)
def lower_bound() -> Claimed:
    sides = 2 ** (alpha - 1) * gamma(alpha) * exp(-x), x**alpha * K(alpha, x)

    def by_scipy(point: Point) -> tuple[float, float]:
        order, y = float(point[alpha]), float(point[x])
        return 2 ** (order - 1) * math.gamma(order) * math.exp(-y), y**order * special.kv(order, y)

    return Erratum(
        Inequality(*sides),
        corrected=Inequality(*sides, alpha >= sp.S.Half),
        second=Recomputed("SciPy's Bessel function", by_scipy),
    )


@paper.claim(
    "Proposition 2.2",
    "N(t) grows with t in the likelihood ratio order",
    expect="confirmed",
    note="beta only scales time, so it is taken as 1.",
)
def likelihood_ratio_order() -> Claimed:
    unit = shocks.subs(beta, 1)
    return Inequality(
        unit.pmf(k + 1, s) / unit.pmf(k, s), unit.pmf(k + 1, t) / unit.pmf(k, t), s < t
    )


@paper.claim(
    "Proposition 2.2",
    "the likelihood ratio in the proof",
    expect="refuted",
    kind="error",
    note="The factor (t/s)^(alpha/2) is missing. It does not depend on n, so the proposition "
    "stands.",
)
def likelihood_ratio() -> Claimed:
    printed = (
        (t / s) ** (n / 2) * K(n - alpha, 2 * sqrt(beta * t)) / K(n - alpha, 2 * sqrt(beta * s))
    )

    def by_quadrature(point: Point) -> float:
        def chance(time: float) -> float:
            return mixed_in_floats(lambda r: stats.poisson.pmf(2, r * time), point)

        later, earlier = chance(float(point[t])), chance(float(point[s]))
        return later / earlier

    return Erratum(
        Identity(shocks.pmf(n, t) / shocks.pmf(n, s), printed, s < t),
        corrected=(t / s) ** (alpha / 2) * printed,
        second=Recomputed(BY_QUADRATURE, by_quadrature, {alpha: 3, beta: 1, n: 2, s: 1, t: 2}),
    )


@paper.claim("Proposition 2.2", "the recurrence for h(z) in the proof", expect="proved")
def recurrence() -> Claimed:
    return Identity(
        z * K(n + 1 - alpha, z) / K(n - alpha, z),
        z * K(n - 1 - alpha, z) / K(n - alpha, z) + 2 * (n - alpha),
    )


@paper.claim(
    "Theorem 2.2",
    "the law of the k-th arrival (16); the density for any k, the distribution function up to 4",
    expect="proved",
)
def arrival_times() -> Claimed:
    y = sqrt(beta * t)
    density = (
        2
        / (factorial(n - 1) * gamma(alpha))
        * beta ** ((alpha + n) / 2)
        * t ** ((alpha + n) / 2 - 1)
        * K(alpha - n, 2 * y)
    )
    return [Identity(shocks.arrival(n).pdf(t), density)] + [
        Identity(
            shocks.arrival(m).cdf(t),
            1
            - 2
            / gamma(alpha)
            * y**alpha
            * Sum(y**k / factorial(k) * K(alpha - k, 2 * y), (k, 0, m - 1)),
        )
        for m in range(1, 5)
    ]


paper.skip(
    "Figure 2",
    "plots of the densities of arrival times",
    "The text states nothing about their shape.",
)
TIMES = sp.symbols("x_1:5", positive=True)


def joint_density(m: int, last: sp.Expr) -> sp.Expr:
    return (
        2
        / gamma(alpha)
        * last ** ((alpha - m) / 2)
        * beta ** ((alpha + m) / 2)
        * K(alpha - m, 2 * sqrt(beta * last))
    )


@paper.claim(
    "Proposition 2.3", "the joint density of the arrival times (17); m up to 4", expect="proved"
)
def joint_arrivals() -> Claimed:
    return [
        Identity(shocks.arrivals_pdf(TIMES[:m]), joint_density(m, TIMES[m - 1]))
        for m in (2, 1, 3, 4)
    ]


@paper.claim(
    "Proposition 2.4",
    "the joint density of the gaps, from the mixing integral; m up to 4",
    expect="proved",
)
def joint_gaps() -> Claimed:
    return [
        Identity(mixed(lam**m * exp(-lam * sum(TIMES[:m]))), joint_density(m, sum(TIMES[:m])))
        for m in (2, 1, 3, 4)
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


def geometric_law(rule: Any, y: sp.Expr, domain: Any = None) -> list[Identity]:
    """Survival, failure rate, mean and variance where each shock is fatal with chance y/beta."""
    life = ss.Lifetime(shocks, rule)
    return [
        Identity(life.sf(t), bessel_survival(y), domain),
        Identity(life.hazard(t), sqrt(y / t) * bessel_ratio(y), domain),
        Identity(life.mean(), alpha / y, domain),
        Identity(life.var(), alpha * (alpha + 2) / y**2, domain),
    ]


@paper.claim(
    "Theorem 3.1",
    "extreme shocks: survival (23), failure rate (24), mean and variance, and the series (22)",
    expect="proved",
)
def extreme_shocks() -> Claimed:
    series = Identity(
        Sum((1 - p) ** k * shocks.pmf(k, t), (k, 0, oo)), bessel_survival(p * beta), p < 1
    )
    return [*geometric_law(ss.Extreme(p), p * beta, p < 1), series]


@paper.claim(
    "Remark 3.1",
    "the failure rate decreases, and tends to 0",
    expect="confirmed",
    note="p and beta only scale time, so both are taken as 1.",
)
def decreasing_failure_rate() -> Claimed:
    life = ss.Lifetime(shocks.subs(beta, 1), ss.Extreme(1))
    return [Monotone(life.hazard(t), t, "decreasing"), Identity(life.hazard(oo), 0)]


@paper.claim(
    "Remark 3.1",
    "Hankel's expansion; at order 3/2, where it ends",
    expect="refuted",
    kind="copy",
    note="The denominator lacks z^k.",
)
def hankel() -> Claimed:
    def expansion(base: Any) -> sp.Expr:
        return (
            sqrt(sp.pi / (2 * z))
            * exp(-z)
            * sum(sp.rf(-1, i) * sp.rf(2, i) / (base**i * factorial(i)) for i in range(4))
        )

    return Erratum(
        Identity(K(sp.Rational(3, 2), z), expansion(sp.S(-2))),
        corrected=expansion(-2 * z),
        second=Recomputed(
            "SciPy's Bessel function", lambda point: special.kv(1.5, float(point[z]))
        ),
    )


@paper.claim(
    "Corollary 3.1",
    "a series of Bessel functions; c < 1/2",
    expect="proved",
    note="At c = 1/2 the right side is 0 times infinity; its limit is Corollary 2.1.",
)
def weighted_bessel_series() -> Claimed:
    series = Sum((c * x) ** k / factorial(k) * K(alpha - k, x), (k, 0, oo))
    return Identity(
        series, (1 - 2 * c) ** (alpha / 2) * K(alpha, x * sqrt(1 - 2 * c)), c < sp.S.Half
    )


HALF = ss.Lifetime(shocks.subs(alpha, 0.5), ss.Extreme(p))
SHORT_RADICAL = "The radical ends too early."


@paper.claim(
    "Corollary 3.2",
    "survival for alpha = 1/2",
    expect="refuted",
    kind="copy",
    note=f"{SHORT_RADICAL} It should cover t.",
)
def half_survival() -> Claimed:
    return Erratum(
        Identity(HALF.sf(t), exp(-2 * sqrt(p * beta) * t), p < 1),
        corrected=exp(-2 * sqrt(p * beta * t)),
        second=Recomputed(
            BY_QUADRATURE,
            lambda point: mixed_in_floats(lambda r: math.exp(-r), point),
            {alpha: 0.5, beta: 1, p: 0.5, t: 2},
        ),
    )


@paper.claim("Corollary 3.2", "failure rate for alpha = 1/2", expect="proved")
def half_hazard() -> Claimed:
    return Identity(HALF.hazard(t), sqrt(p * beta / t), p < 1)


WEAR = ss.Lifetime(shocks, ss.Cumulative(ss.Exponential(1 / theta), d))
FROM_ZERO = "The sum must start at k = 0: the system also survives if no shock has come."


def below_threshold(count: Any, level: sp.Expr = d / theta) -> sp.Expr:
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
for label, title, quantity, printed, corrected, note in [
    (
        "Proposition 3.1",
        "survival (27)",
        "sf",
        wear_series(sqrt(beta) * t, d / theta),
        TRUE_SURVIVAL,
        f"{FROM_ZERO} In the copy read the radicals also end before t.",
    ),
    (
        "Proposition 3.1",
        "the mean",
        "mean",
        alpha / beta * SHOCKS_SURVIVED,
        alpha / beta * (1 + SHOCKS_SURVIVED),
        FROM_ZERO,
    ),
    (
        "Proposition 3.1",
        "the variance",
        "var",
        wear_variance(SHOCKS_SURVIVED, WEIGHTED),
        wear_variance(1 + SHOCKS_SURVIVED, 1 + WEIGHTED),
        FROM_ZERO,
    ),
    (
        "Proposition 3.2",
        "survival (28)",
        "sf",
        wear_series(sqrt(beta * t), theta * d),
        TRUE_SURVIVAL,
        f"{FROM_ZERO} Also, damage of mean theta gives d/theta, not theta d.",
    ),
    (
        "Proposition 3.2",
        "the mean",
        "mean",
        alpha * d / (beta * theta),
        alpha * (d + theta) / (beta * theta),
        FROM_ZERO,
    ),
    (
        "Proposition 3.2",
        "the variance",
        "var",
        alpha * d * (d + 4 * theta * (1 + alpha)) / (beta * theta) ** 2,
        TRUE_VARIANCE,
        FROM_ZERO,
    ),
]:
    paper.claim(
        label,
        f"constant threshold, exponential damage: {title}",
        expect="refuted",
        kind="error",
        note=note,
    )(partial(wear, quantity, printed, corrected))


def against_exponential(damage: Any) -> ss.Cumulative:
    return ss.Cumulative(damage, ss.Exponential(1 / mu))


GAMMA_DAMAGE = ss.Gamma(shape, 1 / theta)


@paper.claim(
    "Theorem 3.2",
    "exponential threshold: survival (29) and failure rate (30); gamma and hyperexponential damage",
    expect="proved",
)
def exponential_threshold() -> Claimed:
    claims = []
    for damage in (GAMMA_DAMAGE, ss.Hyperexponential([p, 1 - p], [b, c])):
        transform = Integral(exp(-x / mu) * damage.pdf(x), (x, 0, oo))
        claims += geometric_law(against_exponential(damage), beta * (1 - transform), p < 1)[:2]
    return claims


@paper.claim(
    "Theorem 3.2",
    "as mu tends to 0, (29) becomes (24) with p = 1",
    expect="refuted",
    kind="error",
    note="A wrong reference: it becomes the survival function (23), not the failure rate (24).",
)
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
    expect="proved",
    note="It is the failure rate of Remark 3.1 at p = 1 - L(1/mu), where the decrease is "
    "checked; this also shows that each shock is fatal with chance P(R < W).",
)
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


@paper.claim(
    "Theorem 3.5",
    "uniform damage: failure rate (36)",
    expect="refuted",
    kind="copy",
    note=f"{SHORT_RADICAL} It should cover gamma.",
)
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


@paper.claim(
    "Figure 3", "uniform damage: the mean grows with mu and falls with b", expect="confirmed"
)
def figure_3_uniform() -> Claimed:
    mean = ss.Lifetime(shocks, UNIFORM).mean().subs({alpha: 3, beta: 1})
    return [Monotone(mean, mu, "increasing"), Monotone(mean, b, "decreasing")]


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


@paper.claim(
    "Proposition 3.4",
    "the mean of the fatal shock's index",
    expect="refuted",
    kind="error",
    note="The term j = 0, which is 1, is missing.",
)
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
    "the law of the index sums to 1: its partial sums, up to 4, and their limit",
    expect="proved",
)
def index_is_finite() -> Claimed:
    index = SPACED.fatal_shock()
    partial_sums = [
        Identity(sum(map(index.pmf, range(1, m + 1))), 1 - eta(0, delta * m)) for m in (2, 1, 3, 4)
    ]
    return [
        *partial_sums,
        *(
            Identity(
                ss.evaluate(index.sf(n).subs({alpha: order, beta: 1, delta: 1}), subs={n: oo}), 0
            )
            for order in (sp.S.Half, 3)
        ),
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
    note="It holds with the true mean of the index, not with the one printed in Proposition 3.4.",
)
def delta_mean() -> Claimed:
    return Identity(
        SPACED.mean(), alpha / beta * SPACED.subs(alpha, alpha + 1).fatal_shock().mean()
    )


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


QUAKES, VESSELS = (29, 13, 10, 6), (39, 129, 169, 162, 101, 64, 42, 19, 19)


@paper.claim(
    "Appendix A.1",
    "earthquakes: the moment estimates 5.03, 3.61 and 0.90",
    expect="proved",
    note="The raw counts are not printed, but a mean of 0.90 leaves one choice for the open "
    "class: five threes and a four.",
)
def earthquake_estimates() -> Claimed:
    fits = ss.fit_counts({0: 29, 1: 13, 2: 10, 3: 5, 4: 1})
    mixed_fit: Any = fits["InverseGammaPoisson", "moments"].process
    plain: Any = fits["Poisson", "moments"].process
    return [
        Number(mixed_fit.alpha, "5.03"),
        Number(mixed_fit.beta, "3.61"),
        Number(plain.intensity, "0.90"),
    ]


paper.skip(
    "Appendix A.1",
    "vessels: the moment estimates 14.8 and 41.38",
    "They need the raw counts of the open class, which the paper does not print.",
)
VESSEL_RATE = sp.Rational(2230, 744)


@paper.claim(
    "Appendix A.1",
    "vessels: the Poisson rate 2.99",
    expect="refuted",
    kind="rounding",
    note="The Poisson column of Table A3 belongs to 2230 arrivals in 744 hours; the rate was "
    "cut, not rounded.",
)
def vessel_rate() -> Claimed:
    second = Recomputed(
        "the first expected frequency of Table A3", lambda _: math.log(744 / 37.14), tolerance=1e-4
    )
    return Erratum(Number(VESSEL_RATE, "2.99"), second=second)


def expected(process: Any, observed: Sequence[int]) -> list[sp.Expr]:
    chances = [ss.evaluate(process.pmf(i, 1), 40) for i in range(len(observed) - 1)]
    return [sum(observed) * chance for chance in (*chances, 1 - sum(chances))]


def expected_in_floats(process: Any, observed: Sequence[int]) -> list[float]:
    def chance(i: int) -> float:
        if isinstance(process, ss.Poisson):
            return stats.poisson.pmf(i, float(process.intensity))
        return mixed_in_floats(
            lambda r: stats.poisson.pmf(i, r), {alpha: process.alpha, beta: process.beta}
        )

    chances = [chance(i) for i in range(len(observed) - 1)]
    return [sum(observed) * q for q in (*chances, 1 - sum(chances))]


def chi_square(frequencies: Sequence[Any], observed: Sequence[int]) -> Any:
    return sum((o - e) ** 2 / e for o, e in zip(observed, frequencies, strict=True))


def table_entry(process: Any, observed: Sequence[int], i: int | None, printed: str) -> Claimed:
    """Expected frequency number i, or without i the chi-square statistic."""

    def pick(frequencies: Sequence[Any]) -> Any:
        return chi_square(frequencies, observed) if i is None else frequencies[i]

    second = Recomputed(
        "SciPy", lambda _: pick(expected_in_floats(process, observed)), tolerance=1e-6
    )
    return Erratum(Number(pick(expected(process, observed)), printed), second=second)


MIXED_COLUMN = "48.72 122.41 162.18 151.37 112.2 70.6 39.36 20.04 17.12"
FITS = [
    (
        "Table A1",
        "earthquakes, mixed",
        ss.InverseGammaPoisson(5.03, 3.61),
        QUAKES,
        "25.97 19.09 8.40 4.54",
        "3.07",
    ),
    (
        "Table A2",
        "earthquakes, Poisson",
        ss.Poisson(0.9),
        (29, 13, 16),
        "23.58 21.22 13.20",
        "5.02",
    ),
    (
        "Table A3",
        "vessels, mixed",
        ss.InverseGammaPoisson(14.8, 41.38),
        VESSELS,
        MIXED_COLUMN,
        "5.5",
    ),
    (
        "Table A3",
        "vessels, Poisson",
        ss.Poisson(VESSEL_RATE),
        VESSELS,
        "37.14 111.32 166.84 166.69 124.9 74.87 37.4 16.02 8.81",
        "16.61",
    ),
]
OTHER_PARAMETERS = (
    "The column belongs to alpha = 14.7606 and beta = 41.232, not to the stated 14.8 and 41.38."
)
DISAGREEMENTS = {
    **dict.fromkeys(MIXED_COLUMN.split(), ("rounding", OTHER_PARAMETERS)),
    "5.02": ("rounding", "The last digit was cut, not rounded."),
    "16.61": (
        "error",
        "Dividing by the observed frequencies, in place of the expected ones, gives the "
        "printed value. The test rejects either way.",
    ),
}
for label, name, process, observed, column, statistic in FITS:
    entries = [
        (label, f"{name}: expected frequency of class {i}", i, printed)
        for i, printed in enumerate(column.split())
    ]
    for where, title, i, printed in [
        *entries,
        ("Appendix A.1", f"{name}: chi-square", None, statistic),
    ]:
        kind, cause = DISAGREEMENTS.get(printed, (None, None))
        paper.claim(where, title, expect="refuted" if kind else "confirmed", kind=kind, note=cause)(
            partial(table_entry, process, observed, i, printed)
        )


@paper.claim(
    "Table A3",
    "the likely causes: other parameters give the mixed column, and observed denominators "
    "give 16.61",
    expect="confirmed",
    note="This is a statement of ours, not one of the paper's.",
)
def vessel_causes() -> Claimed:
    column = expected(ss.InverseGammaPoisson(14.7606, 41.2322), VESSELS)
    neyman = sum(
        (o - e) ** 2 / o
        for o, e in zip(VESSELS, expected(ss.Poisson(VESSEL_RATE), VESSELS), strict=True)
    )
    return [*map(Number, column, MIXED_COLUMN.split()), Number(neyman, "16.61")]


@paper.claim("Appendix A.1", "the critical values 3.84, 12.59 and 14.07", expect="confirmed")
def critical_values() -> Claimed:
    return [
        Number(ss.Gamma(freedom / 2, 0.5).quantile(0.95), printed)
        for freedom, printed in ((1, "3.84"), (6, "12.59"), (7, "14.07"))
    ]


@paper.claim(
    "Appendix A.1", "both tests reject the Poisson process and keep the mixed one", expect="proved"
)
def conclusions() -> Claimed:
    claims = []
    for (_, _, process, observed, *_), critical in zip(
        FITS, (3.84, 3.84, 12.59, 14.07), strict=True
    ):
        sides = ss.evaluate(chi_square(expected(process, observed), observed), 6), critical
        lower, upper = sides[::-1] if isinstance(process, ss.Poisson) else sides
        claims.append(Inequality(lower, upper, strict=True))
    return claims


@paper.claim(
    "Figure A1",
    "the fitted and the empirical distribution function of the vessels agree, to within 0.02",
    expect="proved",
)
def figure_a1() -> Claimed:
    _, _, process, observed, *_ = FITS[2]
    gaps = (
        sum(expected(process, observed)[:i]) - sum(observed[:i]) for i in range(1, len(observed))
    )
    return [Inequality(abs(ss.evaluate(gap / sum(observed), 6)), 0.02) for gap in gaps]
