"""Section 3: the lifetime in Kronecker form, under extreme and under run shocks."""

import itertools
from functools import partial

import sympy as sp
from sympy import Matrix, diag, eye

import symshock as ss
from symshock.claims import (
    Cause,
    Claimed,
    Erratum,
    Identity,
    Monotone,
    Ordering,
    Recomputed,
)
from symshock.distributions.distribution import Distribution

from ..notation import Phases, Point, Value, k, run_chain, z
from .setting import (
    ALPHA,
    FASTER,
    RATIO_ORDERS,
    RATIOS,
    SOURCES,
    N,
    Q,
    T,
    X,
    alpha,
    at_two_rates,
    lam,
    lam1,
    lam2,
    p1,
    p2,
    p3,
    paper,
    ratio_order,
    s,
    sources_pgf,
    t,
    theta,
)

r1, r2 = sp.symbols("r_1 r_2", positive=True)


@paper.claim(
    "Theorem 3.1", "the lifetime is matrix Mittag-Leffler, in Kronecker form", expect="proved"
)
def kronecker_form() -> Claimed:
    return Identity(N.pgf(X.laplace(s)), T.summed(Q).transform(s**alpha), ALPHA)


@paper.claim("Remark 3.1", "at alpha = 1 it is the phase-type result", expect="proved")
def phase_type_case() -> Claimed:
    at_one = ss.MatrixMittagLeffler(1, *T.summed(Q))
    return Identity(N.pgf(ss.PhaseType(*T).laplace(s)), at_one.laplace(s))


def under_fractional_poisson(count: Phases) -> Phases:
    return Phases(count.start, -lam * (count.eye - count.matrix))


@paper.claim("Corollary 3.1", "the lifetime under fractional Poisson shocks", expect="proved")
def fractional_poisson() -> Claimed:
    gap = ss.MittagLeffler(alpha, lam).laplace(s)
    return Identity(N.pgf(gap), under_fractional_poisson(Q).transform(s**alpha), ALPHA)


TWO_SOURCES = [ALPHA, theta < 1, p1 < 1, p2 < 1]
Q1 = Phases(Matrix([[theta, 1 - theta]]), diag(1 - p1, 1 - p2))
ANY_Q = (
    "Proved for every matrix Q, so for the diagonal one of any number of sources. For two "
    "sources the left side is also built as their mixture."
)


def mixture(gap: Distribution) -> sp.Expr:
    first, second = (ss.Extreme(p).pgf(gap.laplace(s)) for p in (p1, p2))
    return theta * first + (1 - theta) * second


@paper.claim("Theorem 3.2", "generalized extreme shocks", expect="proved", note=ANY_Q)
def generalized_extreme() -> Claimed:
    gap = Phases(Matrix([[1, 0]]), Matrix([[-lam1, lam1], [0, -lam2]]))
    return [
        Identity(N.pgf(X.laplace(s)), T.summed(Q).transform(s**alpha), ALPHA),
        Identity(
            mixture(ss.MatrixMittagLeffler(alpha, *gap)),
            gap.summed(Q1).transform(s**alpha),
            TWO_SOURCES,
        ),
    ]


@paper.claim(
    "Corollary 3.2",
    "generalized extreme shocks at fractional Poisson arrivals",
    expect="proved",
    note=ANY_Q,
)
def generalized_extreme_fractional() -> Claimed:
    gap, printed = ss.MittagLeffler(alpha, lam), Phases(Q1.start, -lam * diag(p1, p2))
    return [
        Identity(N.pgf(gap.laplace(s)), under_fractional_poisson(Q).transform(s**alpha), ALPHA),
        Identity(mixture(gap), printed.transform(s**alpha), TWO_SOURCES),
    ]


def rate_ordering() -> Claimed:
    return [Ordering(*at_two_rates(N), order, FASTER) for order in ("st", "lt")]


ANY_RULE = "It holds for every discrete phase-type rule."
paper.claim(
    "Proposition 3.1",
    "faster shocks in the st and lt orders",
    expect="proved",
    note=ANY_RULE,
    timeout=20,
)(rate_ordering)
for order in RATIO_ORDERS:
    paper.claim(
        "Proposition 3.1", f"faster shocks in the {order} order; two sources", cause=RATIOS
    )(partial(ratio_order, SOURCES, sources_pgf, order))


@paper.claim("Proposition 3.2", "larger shocks in the st and lt orders", sizes="two sources")
def larger_shocks() -> Claimed:
    rules = ss.GeneralizedExtreme([theta, 1 - theta], [r1, r2]), SOURCES
    frail, sturdy = (ss.Lifetime(ss.FractionalPoisson(alpha, lam), rule) for rule in rules)
    return [Ordering(frail, sturdy, order, [r1 >= p1, r2 >= p2]) for order in ("st", "lt")]


def two_sources(rate: Value, first: Value, second: Value) -> ss.Lifetime:
    return ss.Lifetime(
        ss.FractionalPoisson(0.9, rate), ss.GeneralizedExtreme([0.5, 0.5], [first, second])
    )


@paper.claim(
    "Figure 1", "survival falls as the rate grows, and as either probability grows", expect="proved"
)
def figure_1() -> Claimed:
    by_probability = [
        Monotone(two_sources(1, p1, p2).sf(t), p, "decreasing", [t <= 90, p1 <= 1, p2 <= 1])
        for p in (p1, p2)
    ]
    return [
        Monotone(two_sources(lam, 0.11, 0.15).sf(t), lam, "decreasing", t <= 90),
        *by_probability,
    ]


@paper.claim("Figure 2", "the failure rate decreases on (0, 20]", expect="confirmed")
def figure_2() -> Claimed:
    return Monotone(two_sources(4, 0.5, 0.3).hazard(t), t, "decreasing", t <= 20)


# In the generalized run model p1 is harmless, p2 moderate and p3 severe.
RUNS = [ALPHA, p2 + p3 < 1]
Q2 = Cause(
    "The matrix Q2 of the generalized run model",
    printed="the blocks $S_i$ stand on the diagonal, so a moderate shock does not end a run of "
    "severe ones",
    right="a moderate shock leads to the first block column",
    why="The two agree for k2 = 1, the only case in the examples.",
)


def run_matrix(k1: int, k2: int, printed: bool) -> Matrix:
    """Block j holds the states with j severe shocks counted, by the length of the run."""
    states = [(j, run) for j in range(k2) for run in range(j, k1)]

    def entry(row: int, column: int) -> sp.Expr:
        j, run = states[row]
        moves = {(0, 0): 1 - p2 - p3, (j if printed else 0, run + 1): p2, (j + 1, run + 1): p3}
        return moves.get(states[column], 0)

    return Matrix(len(states), len(states), entry)


def survival_by_enumeration(n: int, point: Point) -> sp.Expr:
    """P(N > n) for k1 = 4 and k2 = 2, over all sequences of harmless, moderate and severe
    shocks."""
    chances = {"h": 1 - point[p2] - point[p3], "m": point[p2], "s": point[p3]}
    sequences = map("".join, itertools.product(chances, repeat=n))
    return sum(
        sp.prod(map(chances.get, y))
        for y in sequences
        if "ss" not in y and "mmmm" not in y.replace("s", "m")
    )


@paper.claim(
    "Section 3.2", "the matrix Q2; k1 = 4, k2 = 2", cause=Q2, printed=r"$P(N > 4) = a_2 Q_2^4 e$"
)
def matrix_q2() -> Claimed:
    derived = ss.GeneralizedRun(4, 2, p2, p3).sf(4)
    return Erratum(
        Identity(derived, sp.expand(sum((run_matrix(4, 2, True) ** 4)[0, :])), RUNS),
        corrected=sp.expand(sum((run_matrix(4, 2, False) ** 4)[0, :])),
        second=Recomputed(
            "enumerating all sequences of four shocks",
            partial(survival_by_enumeration, 4),
            {p2: 0.3, p3: 0.2},
        ),
    )


@paper.claim(
    "Section 3.2",
    "Q2 gives the mixed model at k2 = 1, and the classical run model without severe shocks",
    expect="proved",
    printed=r"$Q_2 = E_{k_1} + S_{k_1}$ if $k_2 = 1$; if $p_3 = 0$ the chain never leaves that "
    r"block.",
)
def q2_special_cases() -> Claimed:
    return [
        Identity(ss.MixedRun(k, p2, p3).pgf(z), run_chain(k, p2, p3).pgf(z), [p2 + p3 < 1, z < 1]),
        Identity(ss.Run(k, p2).pgf(z), run_chain(k, p2).pgf(z), [p2 < 1, z < 1]),
    ]


def run_law(gaps: Distribution) -> Claimed:
    """The transform for k1 = 4 and k2 = 2, from the printed and from the corrected matrix."""

    def transform(printed: bool) -> sp.Expr:
        count = Phases(eye(7)[0, :], run_matrix(4, 2, printed))
        law = Phases(Matrix(gaps.initial), Matrix(gaps.generator)).summed(count)
        return ss.MatrixMittagLeffler(alpha, *law).laplace(s)

    def by_enumeration(point: Point) -> sp.Expr:
        g = gaps.laplace(s).subs(point)
        survival = [survival_by_enumeration(n, point) for n in range(8)]
        return sum(g**n * (survival[n - 1] - survival[n]) for n in range(1, 8))

    derived = ss.Lifetime(ss.Renewal(gaps), ss.GeneralizedRun(4, 2, p2, p3)).laplace(s)
    at = {alpha: 1, lam: 1, p2: 0.3, p3: 0.2, s: 30 if gaps.generator.rows == 1 else 5}
    second = Recomputed("enumerating sequences of up to seven shocks", by_enumeration, at)
    return Erratum(
        Identity(derived, transform(True), RUNS), corrected=transform(False), second=second
    )


ERLANG = ss.MatrixMittagLeffler(alpha, [0, 1], [[-lam, 0], [lam, -lam]])
paper.claim(
    "Theorem 3.3",
    "generalized run shocks; k1 = 4, k2 = 2, two Erlang phases",
    cause=Q2,
    printed=r"$L \sim MML(\alpha, \pi \otimes a_2, T \otimes I + (T^0 \pi) \otimes Q_2)$",
)(partial(run_law, ERLANG))
paper.claim(
    "Corollary 3.3",
    "generalized run shocks at fractional Poisson arrivals; k1 = 4, k2 = 2",
    cause=Q2,
    printed=r"$L \sim MML(\alpha, a_2, -\lambda (I - Q_2))$",
)(partial(run_law, ss.MittagLeffler(alpha, lam)))

LONG_RUN = ss.GeneralizedRun(4, 1, p2, p3)


def long_run_pgf(z: float, point: Point) -> float:
    moderate, severe = float(point[p2]), float(point[p3])
    so_far = sum((moderate * z) ** n for n in range(4))
    return (severe * z * so_far + (moderate * z) ** 4) / (1 - (1 - moderate - severe) * z * so_far)


paper.claim(
    "Proposition 3.3",
    "faster shocks in the st and lt orders",
    expect="proved",
    note=ANY_RULE,
    timeout=20,
)(rate_ordering)


@paper.claim("Proposition 3.3", "faster shocks in the r-lt-r order", sizes="k1 = 4 and k2 = 1")
def run_reversed_ratio() -> Claimed:
    return Ordering(*at_two_rates(LONG_RUN), "r-lt-r", FASTER)


for order in ("lt-r", "d-lt-r"):
    paper.claim(
        "Proposition 3.3", f"faster shocks in the {order} order; k1 = 4, k2 = 1", cause=RATIOS
    )(partial(ratio_order, LONG_RUN, long_run_pgf, order))


def short_run(order: Value, rate: Value) -> ss.Lifetime:
    return ss.Lifetime(ss.FractionalPoisson(order, rate), ss.GeneralizedRun(2, 1, 0.3, 0.2))


@paper.claim(
    "Figure 3",
    "the matrix for k1 = 2, k2 = 1, and survival falls as the rate grows",
    expect="proved",
)
def figure_3a() -> Claimed:
    printed = Matrix([[1 - p2 - p3, p2], [1 - p2 - p3, 0]])
    return [
        Identity(ss.GeneralizedRun(2, 1, p2, p3).transitions, printed),
        Ordering(short_run(0.9, lam1), short_run(0.9, lam2), "st", FASTER),
    ]


@paper.claim("Figure 3", "the failure rate decreases on (0, 20]", expect="confirmed")
def figure_3b() -> Claimed:
    return Monotone(short_run(0.8, 4).hazard(t), t, "decreasing", t <= 20)
