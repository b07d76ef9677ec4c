"""Tekin and Eryilmaz: a system fails at k moderate shocks in a row, or at one severe shock."""

import itertools
from collections.abc import Mapping
from functools import partial

import numpy as np
import sympy as sp
from scipy.linalg import expm
from sympy import Matrix, eye, kronecker_product, ones

import symshock as ss
from symshock.claims import (
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Number,
    Ordering,
    Paper,
    Recomputed,
)

paper = Paper(
    "mixed_run_extreme",
    "Tekin and Eryilmaz: An application of phase-type distributions in a reliability shock model",
    version="a machine-read copy of the undated manuscript, without figures",
)

p1, p2, lam, t, s, z, c1, c2 = sp.symbols("p_1 p_2 lambda t s z c_1 c_2", positive=True)
PROBABILITIES = p1 + p2 < 1

# Any phase-type law of order 2, and any discrete one.
a12, a21, e1, e2, w, v = sp.symbols("a_12 a_21 e_1 e_2 w v", positive=True)
q11, q12, q21, q22 = sp.symbols("q_11 q_12 q_21 q_22", positive=True)
alpha, A = Matrix([[w, 1 - w]]), Matrix([[-a12 - e1, a12], [a21, -a21 - e2]])
a, Q = Matrix([[v, 1 - v]]), Matrix([[q11, q12], [q21, q22]])
e = ones(2, 1)
X, N = ss.PhaseType(alpha, A), ss.DiscretePhaseType(a, Q)
ORDER_2 = [w < 1, v < 1, q11 + q12 < 1, q21 + q22 < 1]
EXAMPLE = {a12: 1, a21: 2, e1: 3, e2: 1, w: 0.25, t: 0.5}


def exp_of(matrix: Matrix) -> Matrix:
    return ss.matrix_mittag_leffler(1, 1, matrix).as_explicit()


def survival_by_enumeration(
    k: int, n: int, moderate: sp.Expr = p1, severe: sp.Expr = p2
) -> sp.Expr:
    """P(N > n), adding up every sequence of harmless (h) and moderate (m) shocks without a run."""
    sequences = map("".join, itertools.product("hm", repeat=n))
    weights = (
        moderate ** x.count("m") * (1 - moderate - severe) ** x.count("h")
        for x in sequences
        if "m" * k not in x
    )
    return sp.Add(*weights)


def printed_transitions(k: int) -> Matrix:
    return Matrix(k, k, lambda i, j: 1 - p1 - p2 if j == 0 else p1 if j == i + 1 else 0)


def lifetime(
    k: int, moderate: sp.Expr = p1, severe: sp.Expr = p2, rate: sp.Expr = lam
) -> ss.Lifetime:
    return ss.Lifetime(ss.Renewal(ss.Erlang(2, rate)), ss.MixedRun(k, moderate, severe))


def survival_in_floats(point: Mapping[sp.Symbol, sp.Expr], shift: float = 0) -> float:
    start, generator = (np.array(m.subs(point), dtype=float) for m in (alpha, A))
    return float((start @ expm(generator * (float(point[t]) + shift))).sum())


def paths(n: int) -> sp.Expr:
    """P(N > n) for the general chain, adding up its paths."""
    walks = itertools.product(range(2), repeat=n + 1)
    return sp.Add(*(a[x[0]] * sp.Mul(*(Q[step] for step in itertools.pairwise(x))) for x in walks))


@paper.claim(
    "Equation (2.2)",
    "mass function of a discrete phase-type law; order 2, n up to 4",
    expect="proved",
)
def discrete_mass() -> Claimed:
    return [
        Identity(paths(n - 1) - paths(n), a * Q ** (n - 1) * (eye(2) - Q) * e, ORDER_2)
        for n in range(1, 5)
    ]


@paper.claim(
    "Equation (2.3)",
    "survival function of a discrete phase-type law; order 2",
    expect="refuted",
    kind="error",
    note="A misprint: the exponent is x where n is meant.",
)
def discrete_survival() -> Claimed:
    return Erratum(
        [Identity(N.sf(n), a * Q**x * e, ORDER_2) for n in (1, 2) for x in (1, 2)],
        corrected=[Identity(N.sf(n), a * Q**n * e, ORDER_2) for n in range(1, 5)],
        second=Recomputed("adding up the paths of the chain", lambda point: paths(1).subs(point)),
    )


@paper.claim(
    "Equation (2.4)", "generating function of a discrete phase-type law; order 2", expect="proved"
)
def discrete_pgf() -> Claimed:
    printed = 1 - (a * e)[0] + (a * z * (eye(2) - z * Q).inv() * (eye(2) - Q) * e)[0]
    return Identity(N.pgf(z), printed, [*ORDER_2, z < 1])


@paper.claim("Equation (2.5)", "mean of a discrete phase-type law; order 2", expect="proved")
def discrete_mean() -> Claimed:
    return Identity(N.pgf(z).diff(z).subs(z, 1), a * (eye(2) - Q).inv() * e, ORDER_2)


@paper.claim(
    "Lemma 2.1",
    "phase-type form of the number of shocks; k = 2, 3, 4, against enumeration up to n = 6",
    expect="proved",
)
def representation() -> Claimed:
    return [
        Identity(
            survival_by_enumeration(k, n), sum((printed_transitions(k) ** n)[0, :]), PROBABILITIES
        )
        for k in (2, 3, 4)
        for n in range(2, 7)
    ]


@paper.claim("Lemma 2.1", "the exit vector; k = 2, 3, 4", expect="proved")
def exits() -> Claimed:
    return [
        Identity(
            (eye(k) - ss.MixedRun(k, p1, p2).transitions) * ones(k, 1),
            Matrix([p2] * (k - 1) + [p1 + p2]),
            PROBABILITIES,
        )
        for k in (2, 3, 4)
    ]


@paper.claim("Corollary 2.2", "mean number of shocks; k up to 8", expect="proved")
def mean_shocks() -> Claimed:
    return [
        Identity(
            ss.MixedRun(k, p1, p2).mean(),
            (1 - p1**k) / ((1 - p1) * p1**k + p2 * (1 - p1**k)),
            PROBABILITIES,
        )
        for k in (2, 1, 3, 4, 5, 6, 7, 8)
    ]


@paper.claim(
    "Corollary 2.3",
    "without severe shocks the law is geometric of order k; k up to 6",
    expect="proved",
)
def geometric_of_order_k() -> Claimed:
    return [
        Identity(
            ss.MixedRun(k, p1, 0).pgf(z),
            (p1 * z) ** k * (1 - p1 * z) / (1 - z + (1 - p1) * p1**k * z ** (k + 1)),
            [p1 < 1, z < 1],
        )
        for k in range(2, 7)
    ]


@paper.claim(
    "Equation (2.8)", "distribution function of a phase-type law; order 2", expect="proved"
)
def distribution_function() -> Claimed:
    return Identity(
        ss.inverse_laplace_transform(X.laplace(s) / s, s, t),
        1 - (alpha * exp_of(A * t) * e)[0],
        w < 1,
    )


@paper.claim(
    "Equation (2.9)",
    "density of a phase-type law; order 2",
    expect="refuted",
    kind="error",
    note="A sign is lost: the exit vector is -A e.",
)
def density() -> Claimed:
    def slope(point: Mapping[sp.Symbol, sp.Expr]) -> float:
        return (survival_in_floats(point, -1e-5) - survival_in_floats(point, 1e-5)) / 2e-5

    return Erratum(
        Identity(X.pdf(t), (alpha * exp_of(A * t) * A * e)[0], w < 1),
        corrected=(alpha * exp_of(A * t) * -A * e)[0],
        second=Recomputed("a difference quotient of SciPy's matrix exponential", slope, EXAMPLE),
    )


@paper.claim("Section 2", "mean of a phase-type law; order 2", expect="proved")
def mean() -> Claimed:
    return Identity(-X.laplace(s).diff(s).subs(s, 0), -alpha * A.inv() * e, w < 1)


@paper.claim(
    "Proposition 1",
    "a phase-type sum of phase-type times is phase-type; orders 2 and 2",
    expect="proved",
)
def random_sum() -> Claimed:
    generator = kronecker_product(A, eye(2)) + kronecker_product(-A * e * alpha, Q)
    printed = ss.PhaseType(kronecker_product(alpha, a), generator)
    return Identity(ss.Lifetime(ss.Renewal(X), N).laplace(s), printed.laplace(s), ORDER_2)


@paper.claim("Equation (3.1)", "both forms of the cost rate; order 2", expect="proved")
def cost_rate() -> Claimed:
    derived, length = ss.AgeReplacement(X, c1, c2).cost_rate(t), X.restricted_mean(t)
    forms = (c1 * X.sf(t) + c2 * X.cdf(t)) / length, (c2 + (c1 - c2) * X.sf(t)) / length
    return [Identity(derived, printed, w < 1) for printed in forms]


@paper.claim(
    "Equation (3.2)",
    "survival function; order 2",
    expect="refuted",
    kind="error",
    note="The exponential of A t is missing.",
)
def survival() -> Claimed:
    return Erratum(
        Identity(X.sf(t), (alpha * A * t * e)[0], w < 1),
        corrected=(alpha * exp_of(A * t) * e)[0],
        second=Recomputed("SciPy's matrix exponential", survival_in_floats, EXAMPLE),
    )


@paper.claim("Equation (3.3)", "mean time until replacement; order 2", expect="proved")
def restricted_mean() -> Claimed:
    x = sp.Symbol("x", positive=True)
    printed = alpha * A.inv() * exp_of(A * t) * e - alpha * A.inv() * e
    return Identity(sp.Integral(X.sf(x), (x, 0, t)), printed, w < 1)


@paper.claim("Section 4", "the stated gaps are Erlang", expect="proved")
def erlang_gaps() -> Claimed:
    return Identity(
        ss.PhaseType([0, 1], [[-lam, 0], [lam, -lam]]).pdf(t), lam**2 * t * sp.exp(-lam * t)
    )


@paper.claim(
    "Figure 1",
    "survival is greater for k = 3 than for k = 2",
    expect="confirmed",
    note="The rate only scales time, so it is taken as 1.",
)
def survival_grows_with_k() -> Claimed:
    return Ordering(lifetime(2, 0.4, 0.1, 1), lifetime(3, 0.4, 0.1, 1), "st")


def table_entry(k: int, moderate: float, severe: float, printed: str) -> Claimed:
    def by_linear_solve(_: object) -> float:
        transitions = np.array(printed_transitions(k).subs({p1: moderate, p2: severe}), dtype=float)
        return 2 * np.linalg.solve(np.eye(k) - transitions, np.ones(k))[0]

    number = Number(lifetime(k, moderate, severe, 1).mean(), printed)
    return Erratum(
        number, second=Recomputed("a linear solve in NumPy", by_linear_solve, tolerance=1e-6)
    )


TABLE_1 = [
    (2, 0.3, 0.1, "11.818", True),
    (2, 0.3, 0.2, "7.428", False),
    (2, 0.4, 0.1, "9.334", False),
    (3, 0.3, 0.1, "16.746", False),
    (3, 0.3, 0.2, "9.114", False),
    (3, 0.4, 0.1, "14.182", True),
]
for k, moderate, severe, printed, holds in TABLE_1:
    paper.claim(
        "Table 1",
        f"mean time to failure for k = {k}, p1 = {moderate}, p2 = {severe}",
        expect="proved" if holds else "refuted",
        kind="rounding",
        note=None if holds else "The last digit is off by one.",
    )(partial(table_entry, k, moderate, severe, printed))


@paper.claim(
    "Table 1",
    "the mean time to failure grows with k; k up to 6, all probabilities",
    expect="proved",
)
def mean_grows_with_k() -> Claimed:
    return [
        Inequality(lifetime(k).mean(), lifetime(k + 1).mean(), PROBABILITIES) for k in range(2, 6)
    ]


@paper.claim(
    "Table 1", "the mean time to failure falls as p1 or p2 grows; k = 2, 3, 4", expect="proved"
)
def mean_falls_with_p() -> Claimed:
    return [
        Monotone(lifetime(k).mean(), p, "decreasing", [other < 1, p < 1 - other])
        for k in (2, 3, 4)
        for p, other in ((p1, p2), (p2, p1))
    ]


@paper.claim(
    "Figure 2", "the best replacement age is earlier for k = 2 than for k = 3", expect="proved"
)
def earlier_replacement() -> Claimed:
    ages = [ss.AgeReplacement(lifetime(k, 0.6, 0.1, 1), 1, 10).optimum().time for k in (2, 3)]
    return Inequality(ages[0], ages[1], strict=True)
