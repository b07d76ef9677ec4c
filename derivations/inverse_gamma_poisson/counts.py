"""Sections 1 and 2: the law of the count, and how its increments depend on each other."""

import math

import sympy as sp
from scipy import special, stats
from sympy import Integral, Sum, exp, factorial, gamma, oo, sqrt
from sympy import besselk as K

import symshock as ss
from symshock.claims import (
    Cause,
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Recomputed,
)

from ..notation import Point
from .setting import (
    BY_QUADRATURE,
    alpha,
    b,
    beta,
    c,
    eta,
    h,
    k,
    lam,
    mixed,
    mixed_in_floats,
    n,
    p,
    paper,
    s,
    shocks,
    t,
    x,
    z,
)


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
    "equation (5), from derivatives of the zero-state probability",
    expect="proved",
    note="Stated as the induction on k: if (5) holds at k, its derivative is (5) at k + 1.",
)
def derivatives() -> Claimed:
    def derivative(order: sp.Expr) -> sp.Expr:
        return shocks.pmf(order, t) * factorial(order) / (-t) ** order

    return [
        Identity(derivative(k).diff(t), derivative(k + 1)),
        Identity(derivative(sp.S.Zero), eta(0, t)),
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
    "(i) the joint law of the increments",
    expect="proved",
    note="Given the rate the increments are independent, so the product over the intervals "
    "leaves the mixing integral, which has only their total length t and total count k. Two "
    "intervals are also checked as they stand.",
)
def increments() -> Claimed:
    def shared(count: sp.Expr, length: sp.Expr) -> sp.Expr:
        powers = beta ** ((alpha + count) / 2) * length ** ((alpha - count) / 2)
        return 2 * powers * K(alpha - count, 2 * sqrt(beta * length)) / gamma(alpha)

    two = shocks.increments_pmf([k, n], [(s, s + t), (s + t + x, s + t + x + h)])
    return [
        Identity(mixed(lam**k * exp(-lam * t)), shared(k, t)),
        Identity(two, t**k / factorial(k) * h**n / factorial(n) * shared(k + n, t + h)),
    ]


@paper.claim(
    "Proposition 2.1", "(ii) factorial moments, the mean and the variance (7)", expect="proved"
)
def factorial_moments() -> Claimed:
    variance = (beta * t) ** 2 / ((alpha - 1) ** 2 * (alpha - 2)) + beta * t / (alpha - 1)
    return [
        Identity(shocks.factorial_moment(n, t), (beta * t) ** n / sp.ff(alpha - 1, n), alpha > n),
        Identity(shocks.mean(t), beta * t / (alpha - 1), alpha > 1),
        Identity(shocks.var(t), variance, alpha > 2),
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
        Identity(sp.Limit(VARIATION, t, oo), 1 / sqrt(alpha - 2), alpha > 2),
    ]


BELOW_ONE = Cause(
    "The coefficient of variation for large t",
    printed=r"it is below $1$ for large $t$, where $\alpha > 2$",
    right=r"its limit $1/\sqrt{\alpha - 2}$ is below $1$ only for $\alpha > 3$",
)


@paper.claim(
    "Remark 2.2",
    "for alpha > 2 the coefficient of variation is below 1 for large t",
    cause=BELOW_ONE,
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


GAUNT = Cause(
    "The range of Gaunt's lower bound",
    "slip",
    printed=r"$2^{\nu-1} \Gamma(\nu) e^{-x} < x^\nu K_\nu(x)$ for $\nu > 0$",
    right=r"it needs $\nu > 1/2$",
    why="Theorem 2.1 is not affected: its proof uses only that f is positive.",
)


@paper.claim("Theorem 2.1", "the lower bound of Gaunt for every positive order", cause=GAUNT)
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
    "Equation (14)",
    "Bessel K near 0",
    expect="proved",
    printed=r"$K_\nu(x) \sim \frac12 \Gamma(\nu) (x/2)^{-\nu}$ as $x \to 0$",
    note="The quotient is written as an integral, which rises to its value at x = 0.",
)
def small_argument() -> Claimed:
    def integral(argument: sp.Expr) -> sp.Expr:
        return Integral(z ** (alpha - 1) * exp(-z - argument**2 / (4 * z)), (z, 0, oo)) / 2

    return [
        Identity(K(alpha, x) * (x / 2) ** alpha, integral(x)),
        Identity(integral(sp.S.Zero), gamma(alpha) / 2),
    ]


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


FACTOR = Cause(
    "A factor in the proof of Proposition 2.2",
    "slip",
    printed=r"$(t/s)^{n/2}$",
    right=r"$(t/s)^{(n + \alpha)/2}$",
    why="The missing factor does not depend on n, so the proposition stands.",
)


@paper.claim("Proposition 2.2", "the likelihood ratio in the proof", cause=FACTOR)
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
