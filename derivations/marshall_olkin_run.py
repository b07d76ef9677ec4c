"""Ozkut and Eryilmaz: two components under three sources of shocks, each with a run rule."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import gammaln, xlogy
from sympy import Matrix, eye, ones
from sympy import kronecker_product as kron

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
    "marshall_olkin_run",
    "Ozkut and Eryilmaz: Reliability analysis under Marshall-Olkin run shock model",
    version="a machine-read copy of J. Comput. Appl. Math. 349 (2019), without figures",
)

t, t1, t2, x, s, lam, p = sp.symbols("t t_1 t_2 x s lambda p", positive=True)
rates, critical = sp.symbols("lambda_1:4", positive=True), sp.symbols("p_1:4", positive=True)
PROBABILITIES = [q < 1 for q in critical]
EXAMPLE = (0.1, 0.15, 0.2)

# Any phase-type law of order 2, and any discrete one.
a12, a21, e1, e2, w, v = sp.symbols("a_12 a_21 e_1 e_2 w v", positive=True)
q11, q12, q21, q22 = sp.symbols("q_11 q_12 q_21 q_22", positive=True)
alpha, A = Matrix([[w, 1 - w]]), Matrix([[-a12 - e1, a12], [a21, -a21 - e2]])
a, Q = Matrix([[v, 1 - v]]), Matrix([[q11, q12], [q21, q22]])
X, N = ss.PhaseType(alpha, A), ss.DiscretePhaseType(a, Q)
ORDER_2 = [w < 1, v < 1, q11 + q12 < 1, q21 + q22 < 1]


def state_at(source: tuple[Matrix, Matrix], time: Any) -> Matrix:
    """v exp(Z time), from only those rows of the exponential that v needs."""
    start, exponential = source[0], ss.matrix_mittag_leffler(1, 1, source[1] * time)
    rows = [i for i, weight in enumerate(start) if weight != 0]
    return Matrix([[sum(start[i] * exponential[i, j] for i in rows) for j in range(len(start))]])


def kronecker_sum(left: Matrix, right: Matrix) -> Matrix:
    return kron(left, eye(right.rows)) + kron(eye(left.rows), right)


def run_matrix(k: int, chance: Any) -> Matrix:
    return Matrix(k, k, lambda i, j: 1 - chance if j == 0 else chance if j == i + 1 else 0)


def printed_source(gap: Any, k: int, chance: Any) -> tuple[Matrix, Matrix]:
    """(v_j, Z_j) as the paper builds them."""
    start, generator = Matrix(gap.initial), Matrix(gap.generator)
    restart = -generator * ones(generator.rows, 1) * start
    return kron(start, eye(k)[0, :]), kron(generator, eye(k)) + kron(restart, run_matrix(k, chance))


def model(gaps: Sequence[Any], k: int, chances: Sequence[Any]) -> ss.MarshallOlkin:
    sources = (
        ss.Lifetime(ss.Renewal(gap), ss.Run(k, chance))
        for gap, chance in zip(gaps, chances, strict=True)
    )
    return ss.MarshallOlkin(*sources)


ERLANG_GAPS = [ss.Erlang(2, 1), ss.Erlang(2, 1), ss.Erlang(2, 2)]
MIXED_GAPS = [
    ss.Hyperexponential([0.5, 0.5], [1, 2]),
    ss.Hyperexponential([0.4, 0.6], [2, 2]),
    ss.Hyperexponential([0.25, 0.75], [2, 1]),
]

NUMERIC = [sp.Rational(str(chance)) for chance in EXAMPLE]


def sources(
    gaps: Sequence[Any], k: int, chances: Sequence[Any] = critical
) -> list[tuple[Matrix, Matrix]]:
    return [printed_source(gap, k, chance) for gap, chance in zip(gaps, chances, strict=True)]


def alive(source: tuple[Matrix, Matrix], time: Any) -> sp.Expr:
    return sum(state_at(source, time))


def alive_in_floats(source: tuple[Matrix, Matrix]) -> Any:
    """By uniformization: the chance to outlast n jumps, averaged over a Poisson count n."""
    state, generator = (np.array(part, dtype=float) for part in source)
    rate, outlasts = -generator.min(), []
    while state.sum() > 1e-18:
        outlasts.append(state.sum())
        state = state + state @ generator / rate
    n = np.arange(len(outlasts))
    weights = np.log(outlasts) - gammaln(n + 1)
    return lambda time: np.exp(weights + xlogy(n, rate * time) - rate * time).sum()


def mrl_by_quadrature(
    k: int, chances: Sequence[Any], i: int, now: float = 0, other: float = 0
) -> float:
    """E(S_i - now | S_i > now, the other component > other), from the definition."""
    own, common = (alive_in_floats(sources(ERLANG_GAPS, k, chances)[j]) for j in (i - 1, 2))
    later = max(now, other)
    before = quad(own, now, later)[0] * common(later)
    after = quad(lambda u: own(u) * common(u), later, np.inf, epsrel=1e-10)[0]
    return (before + after) / (own(now) * common(later))


@paper.claim(
    "Section 2.1", "mass function of a discrete phase-type law; order 2, n up to 4", expect="proved"
)
def discrete_mass() -> Claimed:
    return [
        Identity(N.sf(n - 1) - N.sf(n), a * Q ** (n - 1) * (eye(2) - Q) * ones(2, 1), ORDER_2)
        for n in range(1, 5)
    ]


@paper.claim(
    "Section 2.1",
    "distribution function and moments of a phase-type law; order 2, n up to 3",
    expect="proved",
)
def phase_type_law() -> Claimed:
    transform = X.laplace(s)
    moments = [
        Identity(
            (-1) ** n * transform.diff(s, n).subs(s, 0),
            (-1) ** n * sp.factorial(n) * sum(alpha * A.inv() ** n),
            w < 1,
        )
        for n in (1, 2, 3)
    ]
    return [
        *moments,
        Identity(
            ss.inverse_laplace_transform(transform / s, s, x), 1 - alive((alpha, A), x), w < 1
        ),
    ]


@paper.claim(
    "Proposition 1",
    "the minimum has the Kronecker sum as generator; two Coxian laws of order 2",
    expect="proved",
)
def minimum() -> Claimed:
    first, second = ss.Coxian([a12, a21], [w]), ss.Coxian([e1, e2], [v])
    joint = (
        kron(Matrix(first.initial), Matrix(second.initial)),
        kronecker_sum(Matrix(first.generator), Matrix(second.generator)),
    )
    return Identity(first.sf(t) * second.sf(t), ss.PhaseType(*joint).sf(t), [w < 1, v < 1])


@paper.claim(
    "Proposition 2",
    "a phase-type sum of phase-type times is phase-type; orders 2 and 2",
    expect="proved",
)
def random_sum() -> Claimed:
    printed = ss.PhaseType(kron(alpha, a), kron(A, eye(2)) + kron(-A * ones(2, 1) * alpha, Q))
    return Identity(ss.Lifetime(ss.Renewal(X), N).laplace(s), printed.laplace(s), ORDER_2)


@paper.claim("Proposition 3", "the residual life is phase-type; order 2", expect="proved")
def residual_life() -> Claimed:
    restart = state_at((alpha, A), t) / alive((alpha, A), t)
    return Identity(X.residual(t).sf(x), alive((restart, A), x), w < 1)


@paper.claim(
    "Section 3",
    "phase-type form of the wait for a run; k = 2, 3, against enumeration up to n = 6",
    expect="proved",
)
def run_length() -> Claimed:
    def enumerated(k: int, n: int) -> sp.Expr:
        sequences = map("".join, itertools.product("01", repeat=n))
        return sp.Add(
            *(p ** y.count("1") * (1 - p) ** y.count("0") for y in sequences if "1" * k not in y)
        )

    return [
        Identity(enumerated(k, n), sum((run_matrix(k, p) ** n)[0, :]), p < 1)
        for k in (2, 3)
        for n in range(3, 7)
    ]


@paper.claim(
    "Theorem 4",
    "joint survival; exponential and Erlang gaps, k = 2, all rates and probabilities",
    expect="proved",
)
def joint_survival() -> Claimed:
    claims = []
    for order in (1, 2):
        gaps = [ss.Erlang(order, rate) for rate in rates]
        times = zip(sources(gaps, 2), (t1, t2, sp.Max(t1, t2)), strict=True)
        printed = sp.Mul(*(alive(source, time) for source, time in times))
        claims += [
            Identity(model(gaps, 2, critical).sf(t1, t2), printed, [*PROBABILITIES, side])
            for side in (t1 <= t2, t2 <= t1)
        ]
    return claims


def joint(parts: Sequence[tuple[Matrix, Matrix]], i: int) -> tuple[Matrix, Matrix]:
    (v_own, own), (v_common, common) = parts[i - 1], parts[2]
    return kron(v_own, v_common), kronecker_sum(own, common)


def time_left(source: tuple[Matrix, Matrix]) -> Matrix:
    """(-Z)^-1 e."""
    return (-source[1]).LUsolve(ones(source[1].rows, 1))


def area_after(source: tuple[Matrix, Matrix], time: Any) -> sp.Expr:
    """v exp(Z time) (-Z)^-1 e."""
    return sum(map(sp.Mul, state_at(source, time), time_left(source)))


# For the matrix formulas the sources are runs of 2 at exponential gaps, with any parameters.
GAPS = [ss.Exponential(rate) for rate in rates]
PAIR, PARTS = model(GAPS, 2, critical), sources(GAPS, 2)
# As m runs through (0, 2), p = 2m/(m^2 - 2m + 4) runs through (0, 1) with rational eigenvalues.
slopes = sp.symbols("m_1:4", positive=True)
CHANCES, ANY_CHANCES = [2 * m / (m**2 - 2 * m + 4) for m in slopes], [m < 2 for m in slopes]


@paper.claim(
    "Proposition 5", "each component is phase-type; runs of 2 at exponential gaps", expect="proved"
)
def marginals() -> Claimed:
    pair, parts = model(GAPS, 2, CHANCES), sources(GAPS, 2, CHANCES)
    return [
        Identity(pair.marginal(i).sf(t), alive(joint(parts, i), t), ANY_CHANCES) for i in (1, 2)
    ]


@paper.claim("Corollary 6", "mean times to failure; runs of 2 at exponential gaps", expect="proved")
def means() -> Claimed:
    return [
        Identity(PAIR.mean(i), joint(PARTS, i)[0] * time_left(joint(PARTS, i)), PROBABILITIES)
        for i in (1, 2)
    ]


@paper.claim("Example 7", "the matrix Z and the initial vector (0, 0, 1, 0)", expect="proved")
def example_matrix() -> Claimed:
    life = ss.Lifetime(ss.Renewal(ss.Erlang(2, lam)), ss.Run(2, p))
    printed = lam * Matrix([[-1, 0, 1 - p, p], [0, -1, 1 - p, 0], [1, 0, -1, 0], [0, 1, 0, -1]])
    return [Identity(life.generator, printed, p < 1), Identity(life.initial, [0, 0, 1, 0])]


TABLE_1 = [
    (2, (0.1, 0.15, 0.2), "19.8353", "16.7872"),
    (2, (0.2, 0.15, 0.2), "13.9321", "16.7872"),
    (2, (0.1, 0.25, 0.2), "19.8353", "11.4671"),
    (2, (0.1, 0.15, 0.25), "9.9870", "11.5360"),
    (3, (0.1, 0.15, 0.2), "138.8134", "120.6339"),
    (3, (0.2, 0.15, 0.2), "97.4659", "120.6339"),
    (3, (0.1, 0.25, 0.2), "138.8134", "75.0522"),
    (3, (0.1, 0.15, 0.25), "76.1065", "70.0590"),
]


def table_entry(k: int, chances: Sequence[float], i: int, printed: str) -> Claimed:
    second = Recomputed(
        "quadrature of uniformized chains in NumPy", lambda _: mrl_by_quadrature(k, chances, i)
    )
    return Erratum(Number(model(ERLANG_GAPS, k, chances).mean(i), printed), second=second)


def with_swapped_start(k: int, chances: Sequence[float], i: int) -> Any:
    """The lifetime if each source starts from a x alpha, where its generator needs alpha x a."""
    lives = model(ERLANG_GAPS, k, chances)
    swapped = kron(eye(k)[0, :], Matrix([[0, 1]]))
    own, common = (
        ss.PhaseType(swapped, life.generator)
        for life in ((lives.first, lives.second)[i - 1], lives.common)
    )
    return ss.minimum(own, common)


OURS = "This is a statement of ours, not one of the paper's."
ENTRIES = [
    (k, chances, i, printed)
    for k, chances, *pair in TABLE_1
    for i, printed in enumerate(pair, start=1)
]
for k, chances, i, printed in ENTRIES:
    paper.claim(
        "Table 1",
        f"E(S{i}) for k = {k}, p = {chances}",
        expect="refuted",
        kind="error",
        note="Swapping the factors of the Kronecker product in the initial vectors gives the "
        "printed value."
        if printed != "9.9870"
        else "The swap that explains the other 15 entries does not give this one.",
    )(partial(table_entry, k, chances, i, printed))


@paper.claim(
    "Table 1",
    "the likely cause: swapped initial vectors give 15 of the 16 printed entries",
    expect="proved",
    note=OURS,
)
def table_cause() -> Claimed:
    return [
        Number(with_swapped_start(k, chances, i).mean(), printed)
        for k, chances, i, printed in ENTRIES
        if printed != "9.9870"
    ]


@paper.claim(
    "Table 1",
    "the mean time to failure is greater for k = 3 than for k = 2, at the table's probabilities",
    expect="proved",
)
def mean_grows_with_k() -> Claimed:
    return [
        Inequality(
            model(ERLANG_GAPS, 2, chances).mean(i),
            model(ERLANG_GAPS, 3, chances).mean(i),
            strict=True,
        )
        for _, chances, *_ in TABLE_1[:4]
        for i in (1, 2)
    ]


@paper.claim(
    "Table 1",
    "the mean time to failure falls as a critical shock gets likelier; k = 2",
    expect="proved",
)
def mean_falls_with_p() -> Claimed:
    return [
        Monotone(model(ERLANG_GAPS, 2, chances).mean(1), p, "decreasing", p <= 1)
        for chances in ((p, 0.15, 0.2), (0.1, 0.15, p))
    ]


@paper.claim(
    "Section 4",
    "mean residual life of each component; runs of 2 at exponential gaps",
    expect="proved",
    note="The denominator is written as the product that Proposition 5 shows it to be.",
)
def marginal_mrl() -> Claimed:
    return [
        Identity(
            PAIR.marginal(i).mrl(t),
            area_after(joint(PARTS, i), t) / (alive(PARTS[i - 1], t) * alive(PARTS[2], t)),
            PROBABILITIES,
        )
        for i in (1, 2)
    ]


@paper.claim(
    "Figure 1",
    "the mean residual life functions are nondecreasing",
    expect="refuted",
    kind="error",
    note="No run can end at time 0, so each function starts with slope -1; it falls to its limit. "
    "The swapped initial vectors of Table 1 start part-way through a run, which makes it rise.",
)
def mrl_is_nondecreasing() -> Claimed:
    curves = [model(ERLANG_GAPS, 2, EXAMPLE).marginal(i).mrl(t) for i in (1, 2)]

    def at_both_times(point: Mapping[sp.Symbol, sp.Expr]) -> tuple[float, ...]:
        return tuple(mrl_by_quadrature(2, EXAMPLE, 1, float(time)) for time in point.values())

    return Erratum(
        [Monotone(curve, t, "increasing") for curve in curves],
        corrected=[Monotone(curve, t, "decreasing", t <= 2) for curve in curves],
        second=Recomputed("quadrature of uniformized chains in NumPy", at_both_times),
    )


@paper.claim(
    "Figure 1",
    "the likely cause: with the swapped initial vectors the function rises",
    expect="confirmed",
    note=OURS,
)
def figure_cause() -> Claimed:
    return Monotone(with_swapped_start(2, EXAMPLE, 1).mrl(t), t, "increasing", t <= 2)


@paper.claim("Figure 1", "component 1 has the greater mean residual life", expect="confirmed")
def first_outlives_second() -> Claimed:
    pair = model(ERLANG_GAPS, 2, EXAMPLE)
    return Inequality(pair.marginal(2).mrl(t), pair.marginal(1).mrl(t))


@paper.claim("Figure 2", "the mean residual life grows with k; k = 2, 3, 4", expect="confirmed")
def mrl_grows_with_k() -> Claimed:
    curves = [model(ERLANG_GAPS, k, EXAMPLE).marginal(1).mrl(t) for k in (2, 3, 4)]
    return [Inequality(lower, higher) for lower, higher in itertools.pairwise(curves)]


@paper.claim(
    "Figure 3",
    "the mean residual life tends to a constant, the reciprocal of the limiting hazard, to 20 "
    "digits from t = 200; Figures 1 and 3",
    expect="confirmed",
)
def mrl_settles() -> Claimed:
    laws = [
        model(gaps, 2, EXAMPLE).marginal(i) for gaps in (MIXED_GAPS, ERLANG_GAPS) for i in (1, 2)
    ]
    return [Inequality(abs(law.mrl(t) * law.hazard(sp.oo) - 1), 1e-20, t >= 200) for law in laws]


@paper.claim(
    "Lemma 8",
    "the bivariate mean residual life as integrals; Erlang and Coxian sources",
    expect="proved",
)
def bivariate_integrals() -> Claimed:
    own, common = ss.Erlang(2, lam), ss.Coxian([e1, e2], [w])
    derived = ss.MarshallOlkin(own, ss.Exponential(a12), common).mrl(1, t1, t2)
    both = own.sf(x + t1) * common.sf(x + t1)
    first = sp.Integral(both, (x, 0, sp.oo)) / (own.sf(t1) * common.sf(t1))
    second = sp.Integral(own.sf(x + t1), (x, 0, t2 - t1)) / own.sf(t1)
    second += sp.Integral(both, (x, t2 - t1, sp.oo)) / (own.sf(t1) * common.sf(t2))
    return [Identity(derived, first, [w < 1, t1 > t2]), Identity(derived, second, [w < 1, t1 < t2])]


def bivariate(
    parts: Sequence[tuple[Matrix, Matrix]], i: int, now: Any, later: Any, last: Any = None
) -> sp.Expr:
    """The right side of Theorems 9 and 10; `last` is the source in the last denominator."""
    own = parts[i - 1]
    before = (
        (area_after(own, now) - area_after(own, later)) / alive(own, now) if now != later else 0
    )
    return before + area_after(joint(parts, i), later) / (
        alive(own, now) * alive(last or parts[2], later)
    )


def theorem(i: int, own_is_later: bool) -> Claimed:
    now, other = (t1, t2) if i == 1 else (t2, t1)
    printed = bivariate(PARTS, i, now, now if own_is_later else other)
    return Identity(
        PAIR.mrl(i, t1, t2), printed, [*PROBABILITIES, now > other if own_is_later else now < other]
    )


LAYOUT = "In the copy read, the left side stands inside the first fraction"
for label, i, later, case, note in [
    ("Theorem 9", 1, True, "t1 > t2", f"{LAYOUT}; it is read as in the proof."),
    ("Theorem 9", 1, False, "t1 < t2", f"{LAYOUT}; it is read as in the proof."),
    ("Theorem 10", 2, True, "t2 > t1", None),
    (
        "Theorem 10",
        2,
        False,
        "t2 < t1",
        "The copy read lacks one Kronecker sign, without which the sizes do not match.",
    ),
]:
    title = f"bivariate mean residual life for {case}; runs of 2 at exponential gaps"
    paper.claim(label, title, expect="proved", note=note)(partial(theorem, i, later))


@paper.claim(
    "Theorem 9",
    "last line of the proof, for t1 < t2, at (2, 5) and the parameters of Figure 1",
    expect="refuted",
    kind="copy",
    note="The last exponential has Z1 where the theorem itself, rightly, has Z3.",
)
def last_line_of_the_proof() -> Claimed:
    parts, derived = sources(ERLANG_GAPS, 2, NUMERIC), model(ERLANG_GAPS, 2, EXAMPLE).mrl(1, t1, t2)
    return Erratum(
        Identity(derived, bivariate(parts, 1, t1, t2, last=parts[0]), {t1: [2], t2: [5]}),
        corrected=bivariate(parts, 1, t1, t2),
        second=Recomputed(
            "quadrature of uniformized chains in NumPy",
            lambda _: mrl_by_quadrature(2, EXAMPLE, 1, 2, 5),
        ),
    )
