"""Sections 4 and 5, and the appendices: survival functions."""

import itertools
from collections.abc import Callable
from functools import partial

import sympy as sp
from sympy import Sum, binomial, oo

import symshock as ss
from symshock.claims import Claimed, Identity
from symshock.processes.process import Process

from ..notation import Value
from .setting import (
    ANY_SYSTEM,
    BY_HARMFUL_SHOCKS,
    DOMAIN,
    ERLANG_RENEWAL,
    FHPP,
    GENERAL,
    INTENSITY,
    PAPER_SIGNATURE,
    PGGP,
    POLYA,
    PPHP,
    Term,
    any_system,
    failed,
    h,
    j,
    lam,
    life,
    m,
    n,
    omega,
    over_counts,
    p0,
    p1,
    p2,
    paper,
    pggp_term,
    poisson_term,
    polya_term,
    pphp_term,
    t,
    two_out_of_four,
)

THREE = POLYA, ss.Poisson(lam), FHPP
SUMS = r"\sum_{i=1}^{n-k} \sum_{m=1}^i \bigl(\sum_{z \in \Omega_{m,i}} \prod_{r=1}^m p_{z_r}\bigr)"
K_OUT_OF_N_FORM = rf"$\bar F(t) = g_0 + {SUMS} g_m$, with the term $g_m$ below"
COHERENT_FORM = (
    rf"$\bar F(t) = g_0 + \sum_{{k=1}}^{{n-1}} s_k {SUMS} g_m$, with the term $g_m$ below"
)
OVER_COUNTS = r"$g_m = \sum_{j=m}^\infty \binom{j}{m} p_0^{j-m} P(N(t) = j)$"
TWO_OF_FOUR = ss.System.k_out_of_n(2, 4)


@paper.claim(
    "Equation (4.2)",
    "a k-out-of-n system works while at most n - k components have failed",
    sizes="n = 4",
)
def k_out_of_n_from_failures() -> Claimed:
    def by_failures(needed: int) -> Identity:
        lifetime = life(ss.Poisson(lam), ss.System.k_out_of_n(needed, 4), GENERAL[4])
        # Paths say when the system works, and make no use of a count of failures.
        paths = ss.System.from_paths(list(itertools.combinations(range(1, 5), needed)))
        printed = sum(lifetime.failed_pmf(lost, t) for lost in range(5 - needed))
        return Identity(life(ss.Poisson(lam), paths, GENERAL[4]).sf(t), printed, DOMAIN)

    return [by_failures(needed) for needed in (3, 2, 1, 4)]


@paper.claim(
    "Equation (4.3)", "a coherent system is a mixture of k-out-of-n systems", sizes="n = 3"
)
def mixture() -> Claimed:
    parts = (life(POLYA, ss.System.k_out_of_n(r, 3), GENERAL[3]).sf(t) for r in (1, 2, 3))
    printed = sum(share * part for share, part in zip(PAPER_SIGNATURE, parts, strict=True))
    return Identity(life(POLYA, ANY_SYSTEM, GENERAL[3]).sf(t), printed, DOMAIN)


@paper.claim(
    "Lemma 4.1",
    "the law of the number of failed components",
    expect="proved",
    printed=r"$P(M(t) = i) = \sum_{m=1}^i \bigl(\sum_{z \in \Omega_{m,i}} \prod_{r=1}^m "
    r"p_{z_r}\bigr) g_m$, "
    f"with {OVER_COUNTS}",
    note="Given N(t) = j, and with h the generating function of p1, p2, ..., the sum over Omega is "
    "the coefficient of order i in h^m. So this proves it for every process, n and damage law. "
    "One size is also checked as it stands.",
)
def failed_law() -> Claimed:
    printed = failed(partial(over_counts, POLYA), GENERAL[4], 3)
    return [
        Identity((p0 + h) ** j, Sum(binomial(j, m) * p0 ** (j - m) * h**m, (m, 0, j))),
        Identity(life(POLYA, TWO_OF_FOUR, GENERAL[4]).failed_pmf(3, t), printed, DOMAIN),
    ]


def k_out_of_n(process: Process, term: Term) -> Identity:
    return Identity(life(process, TWO_OF_FOUR, GENERAL[4]).sf(t), two_out_of_four(term), DOMAIN)


def coherent(process: Process, term: Term) -> Identity:
    return Identity(life(process, ANY_SYSTEM, GENERAL[3]).sf(t), any_system(term), DOMAIN)


def special_models(process: Process, term: Term) -> list[Identity]:
    """M1, M2 and M3 as their corollaries print them, for a 2-out-of-4 system."""
    fifth, harmful = sp.Rational(1, 5), [0, *GENERAL[4][:3], 1 - p0 - p1 - p2]
    pairs = [(lost, r) for lost in (1, 2) for r in range(1, lost + 1)]
    uniform = sum(binomial(lost - 1, r - 1) * fifth**r * term(fifth, r) for lost, r in pairs)
    models = [
        ([fifth] * 5, term(fifth, 0) + uniform),
        (harmful, two_out_of_four(term, harmful)),
        ([1 - p1, p1], sum(p1**lost * term(1 - p1, lost) for lost in range(3))),
    ]
    return [Identity(life(process, TWO_OF_FOUR, law).sf(t), form, DOMAIN) for law, form in models]


def for_every_m(process: Process, term: Term, harmless: Value = p0) -> Identity:
    """Harmful shocks are marked with h, and harmless ones with their probability."""
    series = Sum(h**m * term(harmless, m), (m, 0, oo))
    return Identity(process.pgf(harmless + h, t), series, harmless + h < 1)


# In M1 the sum over Omega counts the compositions of i into m parts.
COMPOSITIONS = Identity((h / (1 - h)) ** n, Sum(binomial(j - 1, n - 1) * h**j, (j, n, oo)), h < 1)


def of_any_process(assemble: Callable[[Process, Term], Identity], *processes: Process) -> Claimed:
    return [assemble(process, partial(over_counts, process)) for process in processes]


UNDER_THREE = "under Polya, Poisson and fractional Poisson shocks"
paper.claim(
    "Theorem 4.1",
    "survival of a k-out-of-n system",
    sizes=f"a 2-out-of-4 system {UNDER_THREE}",
    printed=K_OUT_OF_N_FORM.replace("the term $g_m$ below", OVER_COUNTS),
)(partial(of_any_process, k_out_of_n, *THREE))
paper.claim(
    "Corollary 4.1",
    "the models M1, M2 and M3",
    sizes="a 2-out-of-4 system under Polya shocks",
    printed="Theorem 4.1 with the damage law of each model.",
)(partial(special_models, POLYA, partial(over_counts, POLYA)))
paper.claim(
    "Theorem 4.2",
    "survival of a coherent system",
    sizes=f"n = 3, {UNDER_THREE}",
    printed=COHERENT_FORM.replace("the term $g_m$ below", OVER_COUNTS),
)(partial(of_any_process, coherent, *THREE))
paper.skip(
    "Remark 4.1",
    "the special models for coherent systems",
    "It says that formulas can be obtained, and gives none.",
)


def general(assemble: Callable[[Process, Term], Identity], *cases: tuple[Process, Term]) -> Claimed:
    return [part(*case) for part in (for_every_m, assemble) for case in cases]


def general_special_models(process: Process, term: Term) -> Claimed:
    every_m = [for_every_m(process, term, harmless) for harmless in (p0, sp.S.Zero)]
    return [*every_m, COMPOSITIONS, *special_models(process, term)]


GAMMA, PHASES = (PGGP, pggp_term), (PPHP, pphp_term)
SIMPLE = (POLYA, polya_term), (ss.Poisson(INTENSITY), poisson_term)
SPECIAL_FORM = (
    r"The theorem's sum over $\Omega_{m,i}$ is $\binom{i-1}{m-1} (n+1)^{-m}$ in M1, and $p_1^i$ at "
    r"$m = i$ in M3; $p_0 = 0$ in M2."
)
for label, title, printed, function in [
    (
        "Theorem 5.1",
        "generalized gamma shocks, k-out-of-n systems",
        K_OUT_OF_N_FORM,
        partial(general, k_out_of_n, GAMMA),
    ),
    (
        "Corollary 5.1",
        "generalized gamma shocks in the models M1, M2 and M3",
        SPECIAL_FORM,
        partial(general_special_models, *GAMMA),
    ),
    (
        "Corollary 5.2",
        "Poisson and Polya shocks, k-out-of-n systems",
        K_OUT_OF_N_FORM,
        partial(general, k_out_of_n, *SIMPLE),
    ),
    (
        "Theorem 5.2",
        "generalized gamma shocks, coherent systems",
        COHERENT_FORM,
        partial(general, coherent, GAMMA),
    ),
    (
        "Corollary 5.3",
        "Poisson and Polya shocks, coherent systems",
        COHERENT_FORM,
        partial(general, coherent, *SIMPLE),
    ),
    (
        "Theorem 5.5",
        "phase-type mixed shocks, k-out-of-n systems",
        K_OUT_OF_N_FORM,
        partial(general, k_out_of_n, PHASES),
    ),
    (
        "Corollary 5.5",
        "phase-type mixed shocks in the models M1, M2 and M3",
        SPECIAL_FORM,
        partial(general_special_models, *PHASES),
    ),
    (
        "Theorem 5.6",
        "phase-type mixed shocks, coherent systems",
        COHERENT_FORM,
        partial(general, coherent, PHASES),
    ),
]:
    paper.claim(label, title, expect="proved", printed=printed, note=BY_HARMFUL_SHOCKS)(function)

paper.skip(
    "Remark 5.1",
    "the special models for Poisson and Polya shocks",
    "It says that formulas can be obtained, and gives none.",
)


RENEWAL = r"with $P(N(t) = j)$ from Lemma 2.2."
paper.claim(
    "Theorem 5.7",
    "renewal shocks, k-out-of-n systems",
    sizes="a 2-out-of-4 system and two Erlang phases",
    printed=f"Theorem 4.1, {RENEWAL}",
)(partial(of_any_process, k_out_of_n, ERLANG_RENEWAL))
paper.claim(
    "Corollary 5.6",
    "renewal shocks in the models M1, M2 and M3",
    sizes="a 2-out-of-4 system and one phase",
    printed=f"Corollary 4.1, {RENEWAL}",
)(partial(special_models, FHPP, partial(over_counts, FHPP)))
paper.claim(
    "Theorem 5.8",
    "renewal shocks, coherent systems",
    sizes="n = 3 and two Erlang phases",
    printed=f"Theorem 4.2, {RENEWAL}",
)(partial(of_any_process, coherent, ERLANG_RENEWAL))


@paper.claim(
    "Equation (A3)", "the sum over the counts of a generalized gamma process", expect="proved"
)
def generalized_gamma_sum() -> Claimed:
    return Identity(over_counts(PGGP, p0, m), pggp_term(p0, m), p0 < 1)


@paper.claim(
    "Equation (A7)",
    "the sum over the counts of a phase-type mixed process",
    expect="proved",
    printed=r"$\sum_{j=m}^\infty \binom{j}{m} p_0^{j-m} \Lambda^j \pi (\Lambda I - T)^{-(j+1)} "
    r"T^0 = "
    r"\Lambda^m \pi ((1 - p_0) \Lambda I - T)^{-(m+1)} T^0$",
    note="Both sides are multiplied by h^m and summed over m, by the binomial theorem on the left.",
)
def phase_type_sum() -> Claimed:
    left = Sum((p0 + h) ** j * pphp_term(0, j), (j, 0, oo))
    right = Sum(h**m * pphp_term(p0, m), (m, 0, oo))
    return Identity(left, right, [p0 + h < 1, *PPHP.conditions])


@paper.claim(
    "Lemma 7.1",
    "damage capped at the components left gives the same law",
    sizes="n = 4 and up to four shocks",
    printed="The formula of Lemma 4.1.",
)
def capped_damage() -> Claimed:
    damage = GENERAL[4]

    def capped(shocks: int, total: int) -> sp.Expr:
        law = {0: sp.S.One}
        for _ in range(shocks):
            steps = [
                (min(lost + z, 4), chance * damage[z])
                for lost, chance in law.items()
                for z in range(5)
            ]
            law = {i: sp.expand(sum(chance for end, chance in steps if end == i)) for i in range(5)}
        return law[total]

    def printed(shocks: int, i: int) -> sp.Expr:
        return sum(
            binomial(shocks, m) * omega(damage, m, i) * p0 ** (shocks - m)
            for m in range(1, min(i, shocks) + 1)
        )

    return [
        Identity(capped(shocks, i), printed(shocks, i), DOMAIN)
        for shocks in (3, 1, 2, 4)
        for i in (2, 1, 3)
    ]
