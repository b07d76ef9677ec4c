"""Mean lifetimes, with Tables 1 and 2."""

from collections.abc import Sequence
from functools import partial

import sympy as sp
from sympy import Integral, exp, factorial, gamma, oo

import symshock as ss
from symshock.claims import Cause, Claimed, Erratum, Identity, Monotone, Number, Recomputed
from symshock.processes.process import Process

from ..notation import Value, k
from .examples import BY_ENUMERATION, DAMAGE, DUAL, mix
from .setting import (
    ANY_SYSTEM,
    DOMAIN,
    ERLANG_RENEWAL,
    EXAMPLE_SYSTEM,
    GENERAL,
    K_OUT_OF_N,
    PAPER_SIGNATURE,
    POLYA,
    THREE_OF_FOUR,
    T,
    any_system,
    b,
    beta,
    bracket,
    lam,
    life,
    m,
    n,
    order,
    p0,
    p1,
    p2,
    paper,
    polya_term,
    s1,
    s2,
    t,
    two_out_of_four,
    x,
)

MEANS = ((POLYA, b / (beta - 1)), (ss.Poisson(lam), 1 / lam))
FINITE = [*DOMAIN, beta > 1]


def mean_term(scale: sp.Expr, harmless: Value, shocks: Value) -> sp.Expr:
    return scale / (1 - harmless) ** (shocks + 1)


def time_with_m_shocks() -> list[Identity]:
    """The integrals over all times of the terms of Corollary 5.2, for every m."""
    terms = polya_term(p0, m), exp(-(1 - p0) * lam * t) * (lam * t) ** m / factorial(m)
    return [
        Identity(Integral(term, (t, 0, oo)), mean_term(scale, p0, m), [p0 < 1, beta > 1])
        for term, (_, scale) in zip(terms, MEANS, strict=True)
    ]


@paper.claim(
    "Theorem 5.3",
    "mean life of k-out-of-n systems under Polya and Poisson shocks, and the integral in the proof",
    expect="proved",
    printed=r"Corollary 5.2 with the term $c/(1 - p_0)^{m+1}$, where $c = b/(\beta - 1)$ or $c = "
    r"1/\lambda$.",
    note="Each term of Corollary 5.2 is integrated, for every m. One size is also checked as it "
    "stands.",
)
def k_out_of_n_mean() -> Claimed:
    integral = Integral(b**beta * x**m * (x + b) ** (-beta - m), (x, 0, oo))
    return [
        *time_with_m_shocks(),
        Identity(integral, b * gamma(m + 1) * gamma(beta - 1) / gamma(m + beta), beta > 1),
        *(
            Identity(
                life(process, ss.System.k_out_of_n(2, 4), GENERAL[4]).mean(),
                two_out_of_four(partial(mean_term, scale)),
                FINITE,
            )
            for process, scale in MEANS
        ),
    ]


@paper.claim(
    "Corollary 5.4",
    "mean life in the models M1, M2 and M3",
    expect="proved",
    note="M1 and M3 are proved as they stand, and M2 term by term, as Theorem 5.3 is.",
)
def special_means() -> Claimed:
    models = [
        (ss.ComponentDamage.uniform(K_OUT_OF_N), (1 + 1 / n) ** (n - k + 1)),
        (ss.ComponentDamage.at_most_one(K_OUT_OF_N, p1), (1 + n - k) / p1),
    ]
    claims = [
        Identity(ss.Lifetime(process, rule).mean(), scale * printed, [k <= n, p1 < 1, beta > 1])
        for process, scale in MEANS
        for rule, printed in models
    ]
    return claims + [
        Identity(Integral(process.pmf(m, t), (t, 0, oo)), scale, beta > 1)
        for process, scale in MEANS
    ]


LISTED = [0.4, 0.3, 0.2, 0.1]
PROBABILITIES = Cause(
    "The probabilities listed for M1 and M2 in Table 1",
    "slip",
    printed="$(0.4, 0.3, 0.2, 0.1)$, as for the general model",
    right="the means belong to $p_j = 1/5$ in M1, and to $p_0 = 0$, $p_1 = 0.3$ in M2",
)


def table_1(damage: Sequence[Value], rate: int, printed: str) -> Number:
    return Number(life(ss.Poisson(rate), THREE_OF_FOUR, damage).mean(), printed)


def misheaded(damage: Sequence[Value], column: str) -> Claimed:
    entries = list(enumerate(column.split(), start=1))
    return Erratum(
        [table_1(LISTED, *entry) for entry in entries],
        corrected=[table_1(damage, *entry) for entry in entries],
        second=Recomputed(
            "summing the chance of at most one failed component over the shocks",
            lambda _: sum(0.4**r + 0.3 * r * 0.4 ** (r - 1) for r in range(80)),
            tolerance=1e-6,
        ),
    )


for name, damage, column in [
    ("the general model", LISTED, "2.50 1.25 0.83"),
    ("M3", [0.7, 0.3], "6.67 3.33 2.22"),
]:
    for rate, printed in enumerate(column.split(), start=1):
        paper.claim("Table 1", f"mean life in {name} at intensity {rate}", expect="proved")(
            partial(table_1, damage, rate, printed)
        )
for name, damage, column in [
    ("M1", [0.2] * 5, "1.56 0.78 0.52"),
    ("M2", [0, 0.3, 0.7], "1.30 0.65 0.43"),
]:
    paper.claim(
        "Table 1", f"mean lives in {name}, at the probabilities listed", cause=PROBABILITIES
    )(partial(misheaded, damage, column))


@paper.claim(
    "Example 5.3",
    "the mean life falls as the intensity grows, here and in Example 5.4",
    expect="proved",
)
def mean_falls() -> Claimed:
    lives = (
        life(ss.Poisson(lam), THREE_OF_FOUR, GENERAL[4]),
        life(ss.Poisson(lam), EXAMPLE_SYSTEM, GENERAL[3]),
    )
    return [Monotone(each.mean(), lam, "decreasing", DOMAIN[0]) for each in lives]


EXPONENT = Cause(
    "The exponent in Theorem 5.4",
    printed=r"$(1 - p_0)^{-k}$ in the triple sum",
    right=r"$(1 - p_0)^{-m}$, as in Theorem 5.3",
)


def coherent_mean(process: Process, scale: sp.Expr) -> Claimed:
    sums = (
        PAPER_SIGNATURE[r - 1] * bracket(lambda *_: sp.S.One, GENERAL[3], 3 - r) / (1 - p0) ** r
        for r in (1, 2)
    )
    at = {**DAMAGE, s1: 0, s2: sp.Rational(2, 3), lam: 1, b: 1, beta: 2}
    return Erratum(
        Identity(
            life(process, ANY_SYSTEM, GENERAL[3]).mean(), scale / (1 - p0) * (1 + sum(sums)), FINITE
        ),
        corrected=any_system(partial(mean_term, scale)),
        second=Recomputed(BY_ENUMERATION, lambda _: mix(lambda shocks: 1), at),
    )


for part, (process, scale) in zip(("(i) Polya", "(ii) Poisson"), MEANS, strict=True):
    paper.claim(
        "Theorem 5.4",
        f"{part} shocks: mean life of a coherent system; n = 3",
        cause=EXPONENT,
        printed=r"$E L = \frac{c}{1 - p_0} \bigl[1 + \sum_{k=1}^{n-1} \sum_{i=1}^{n-k} "
        r"\sum_{m=1}^i s_k "
        r"\bigl(\sum_{z \in \Omega_{m,i}} \prod_{r=1}^m p_{z_r}\bigr) (1 - p_0)^{-k}\bigr]$",
    )(partial(coherent_mean, process, scale))


@paper.claim("Example 5.4", "mean life of the example system", cause=[DUAL, EXPONENT])
def example_mean() -> Claimed:
    printed = (
        1
        / (lam * (1 - p0))
        * (1 + (p1 + p2 + p1**2) / (3 * (1 - p0)) + 2 * p1 / (3 * (1 - p0) ** 2))
    )
    return Erratum(
        Identity(life(ss.Poisson(lam), EXAMPLE_SYSTEM, GENERAL[3]).mean(), printed, DOMAIN),
        corrected=1 / (lam * (1 - p0)) * (1 + 2 * p1 / (3 * (1 - p0))),
        second=Recomputed(BY_ENUMERATION, lambda _: mix(lambda i: 1), {**DAMAGE, lam: 1}),
    )


def table_2(rate: int, printed: str) -> Claimed:
    mean = life(ss.Poisson(rate), EXAMPLE_SYSTEM, [0.4, 0.3, 0.2, 0.1]).mean()
    return Erratum(
        Number(mean, printed),
        second=Recomputed(BY_ENUMERATION, lambda _: mix(lambda i: 1) / rate, tolerance=1e-6),
    )


for rate, printed in enumerate(("3.13", "1.57", "1.04"), start=1):
    paper.claim(
        "Table 2",
        f"mean life at intensity {rate}",
        cause=[DUAL, EXPONENT],
        note="The printed formula of Example 5.4 gives 3.139 over the intensity; the mean is "
        "20/9 over it.",
    )(partial(table_2, rate, printed))


@paper.claim(
    "Remark 5.2",
    "the mean life is infinite for gamma < 1",
    expect="proved",
    note="No system fails before the first shock, whose mean is infinite at every order.",
)
def infinite_mean() -> Claimed:
    return [
        Identity(ss.MatrixMittagLeffler(order, *T).mean(), oo, order < 1),
        Identity(life(ERLANG_RENEWAL, ANY_SYSTEM, GENERAL[3]).mean(), oo, [*DOMAIN, order < 1]),
    ]
