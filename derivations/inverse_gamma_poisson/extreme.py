"""Section 3.1: each shock is fatal with one probability."""

import math

import sympy as sp
from scipy import special
from sympy import Sum, exp, factorial, oo, sqrt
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
    RADICALS,
    alpha,
    bessel_survival,
    beta,
    c,
    geometric_law,
    k,
    mixed_in_floats,
    p,
    paper,
    shocks,
    t,
    x,
    z,
)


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


HANKEL = Cause("Hankel's expansion", "copy", r"$(-2)^k k!$ in the denominator", r"$(-2 z)^k k!$")


@paper.claim(
    "Remark 3.1",
    "Hankel's expansion; at order 3/2, where it ends",
    cause=HANKEL,
    printed=r"$K_\nu(z) \sim \sqrt{\frac{\pi}{2z}} e^{-z} \sum_{k=0}^\infty "
    r"\frac{(1/2 - \nu)_k (1/2 + \nu)_k}{(-2)^k k!}$",
)
def hankel() -> Claimed:
    def expansion(base: Value) -> sp.Expr:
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


@paper.claim("Corollary 3.2", "survival for alpha = 1/2", cause=RADICALS)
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
