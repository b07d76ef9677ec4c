"""Goyal, Hazra and Finkelstein: shocks whose gaps are matrix Mittag-Leffler."""

import itertools
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import mpmath
import sympy as sp
from sympy import Matrix, diag, eye, ones
from sympy import kronecker_product as kron

import symshock as ss
from symshock import mittag_leffler as E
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
    "mml_renewal",
    "Goyal, Hazra and Finkelstein: Shock models based on renewal processes with matrix "
    "Mittag-Leffler distributed inter-arrival times",
    version="a machine-read copy of the manuscript of 31 December 2022, without figures",
)

Point = Mapping[sp.Symbol, sp.Expr]

alpha, lam, lam1, lam2, t, x, s = sp.symbols("alpha lambda lambda_1 lambda_2 t x s", positive=True)
theta, p1, p2, p3, r1, r2 = sp.symbols("theta p_1 p_2 p_3 r_1 r_2", positive=True)
mu1, mu2, nu1, nu2 = sp.symbols("mu_1 mu_2 nu_1 nu_2", positive=True)
ALPHA, FASTER = alpha <= 1, lam1 >= lam2
ALL_FASTER = [mu1 >= nu1, mu2 >= nu2]
RATIO_ORDERS = ("lt-r", "r-lt-r", "d-lt-r")

# Any phase-type representation of order 2, and any discrete one.
t12, t21, e1, e2, w, v = sp.symbols("t_12 t_21 e_1 e_2 w v", positive=True)
q11, q12, q21, q22 = sp.symbols("q_11 q_12 q_21 q_22", positive=True)
pi, T = Matrix([[w, 1 - w]]), Matrix([[-t12 - e1, t12], [t21, -t21 - e2]])
a, Q = Matrix([[v, 1 - v]]), Matrix([[q11, q12], [q21, q22]])
e = ones(2, 1)
X, N = ss.MatrixMittagLeffler(alpha, pi, T), ss.DiscretePhaseType(a, Q)
ORDER_2 = [ALPHA, w < 1, v < 1, q11 + q12 < 1, q21 + q22 < 1]


def matrix_E(order: Any, beta: Any, matrix: Matrix) -> Matrix:
    return ss.matrix_mittag_leffler(order, beta, matrix).as_explicit()


def inverse(transform: sp.Expr) -> sp.Expr:
    return ss.inverse_laplace_transform(transform, s, x)


def kronecker_law(start: Matrix, transitions: Matrix, order: Any = alpha) -> ss.MatrixMittagLeffler:
    generator = kron(T, eye(transitions.rows)) + kron(-T * e * pi, transitions)
    return ss.MatrixMittagLeffler(order, kron(pi, start), generator)


def erlang_lifetime(order: Any, harmless: Any, moderate: Any) -> ss.Lifetime:
    gaps = ss.MatrixMittagLeffler(order, [0, 1], [[-1, 0], [1, -1]])
    severe = 1 - sp.Rational(str(harmless)) - sp.Rational(str(moderate))
    return ss.Lifetime(ss.Renewal(gaps), ss.GeneralizedRun(2, 1, moderate, severe))


def talbot(transform: Callable[[Any], Any], time: Any) -> Any:
    return mpmath.invertlaplace(transform, time, method="talbot")


def survival_transform(
    order: float, harmless: float, moderate: float, phases: int = 2
) -> Callable[[Any], Any]:
    """For k1 = 2, k2 = 1, by conditioning on the first shock; it shares nothing with the
    library."""

    def transform(z: Any) -> Any:
        g = (1 + z**order) ** -phases
        return (1 - g) / z * (1 + moderate * g) / (1 - harmless * g - harmless * moderate * g * g)

    return transform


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
    k = sp.Symbol("k", integer=True, nonnegative=True)
    return [
        Identity(
            ss.MittagLeffler(alpha, lam).pdf(x),
            lam
            * x ** (alpha - 1)
            * sp.Sum((-lam * x**alpha) ** k / sp.gamma(alpha + k * alpha), (k, 0, sp.oo)),
            ALPHA,
        ),
        Identity(ss.MittagLeffler(1, lam).pdf(x), lam * sp.exp(-lam * x)),
    ]


@paper.claim(
    "Proposition 2.2", "survival function and transform, from the density", expect="proved"
)
def ml_law() -> Claimed:
    density = lam * t ** (alpha - 1) * E(alpha, alpha, -lam * t**alpha)
    return [
        Identity(1 - sp.Integral(density, (t, 0, x)), E(alpha, 1, -lam * x**alpha), ALPHA),
        Identity(ss.laplace_transform(density, t, s), lam / (lam + s**alpha), ALPHA),
    ]


@paper.claim(
    "Proposition 2.2",
    "the law exists for every alpha > 0",
    expect="refuted",
    kind="error",
    note="The range should be 0 < alpha <= 1, as elsewhere in the paper: above 1 the survival "
    "function turns negative.",
)
def ml_range() -> Claimed:
    def series(point: Point) -> tuple[float, Any]:
        order, z = float(point[alpha]), -float(point[x])
        return 0.0, mpmath.nsum(lambda k: z**k * mpmath.rgamma(order * k + 1), [0, mpmath.inf])

    return Erratum(
        Inequality(0, E(alpha, 1, -x)),
        corrected=Inequality(0, E(alpha, 1, -x), ALPHA, prove=False),
        second=Recomputed("summing the series in mpmath", series),
    )


@paper.claim(
    "Proposition 2.3",
    "complete monotonicity; the first three derivatives",
    expect="confirmed",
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
    "random sums in the st order; N is 1 or 2, any rates",
    expect="confirmed",
    note="alpha is 0.9, and the first rate of Y is 1, which only sets the scale.",
)
def random_sums_st() -> Claimed:
    pair = (one_or_two_gaps(*rates).subs(alpha, 0.9) for rates in ((mu1, mu2), (sp.S.One, nu2)))
    return Ordering(next(pair), next(pair), "st", [mu1 >= 1, mu2 >= nu2])


@paper.claim(
    "Proposition 2.4", "random sums in the lt order; N is 1 or 2, any rates", expect="proved"
)
def random_sums_lt() -> Claimed:
    return Ordering(one_or_two_gaps(mu1, mu2), one_or_two_gaps(nu1, nu2), "lt", ALL_FASTER)


def ratio_order(
    rule: Any, pgf: Callable[[Any, Point], Any], order: str, domain: Any = None
) -> Claimed:
    """A ratio order between two lifetimes that differ in the rate of their shocks only."""
    faster, slower = (ss.Lifetime(ss.FractionalPoisson(alpha, rate), rule) for rate in (lam1, lam2))

    def ratios(point: Point) -> tuple[Any, ...]:
        def part(rate: sp.Expr, z: Any) -> Any:
            def transform(y: Any) -> Any:
                return pgf(
                    float(point[rate]) / (float(point[rate]) + y ** float(point[alpha])), point
                )

            return (
                mpmath.diff(transform, z)
                if order == "d-lt-r"
                else transform(z)
                if order == "lt-r"
                else 1 - transform(z)
            )

        arguments = [
            float(value) for symbol, value in point.items() if symbol.name in ("s", "s_next")
        ]
        return tuple(part(lam2, z) / part(lam1, z) for z in arguments)

    return Erratum(
        Ordering(faster, slower, order, [FASTER, domain]),
        corrected=[Ordering(faster, slower, weaker, [FASTER, domain]) for weaker in ("st", "lt")],
        second=Recomputed(
            "the generating function of N, written by hand, in mpmath", ratios, tolerance=1e-8
        ),
    )


SOURCES = ss.GeneralizedExtreme([theta, 1 - theta], [p1, p2])
ONLY_ST = (
    "Only the st and lt orders hold. The ratio orders are not preserved when N mixes short "
    "and long sums."
)


def sources_pgf(z: Any, point: Point) -> Any:
    weight, first, second = (float(point[symbol]) for symbol in (theta, p1, p2))
    return sum(
        share * p * z / (1 - (1 - p) * z) for share, p in ((weight, first), (1 - weight, second))
    )


for order in RATIO_ORDERS:
    paper.claim(
        "Proposition 2.4",
        f"random sums in the {order} order; N is a mixture of two geometric laws",
        expect="refuted",
        kind="error",
        note=ONLY_ST,
    )(partial(ratio_order, SOURCES, sources_pgf, order))


@paper.claim("Proposition 2.5", "series systems in the lt order; two components", expect="proved")
def series_systems() -> Claimed:
    first, second = (
        ss.minimum(ss.MittagLeffler(alpha, p), ss.MittagLeffler(alpha, q))
        for p, q in ((mu1, mu2), (nu1, nu2))
    )
    return Ordering(first, second, "lt", ALL_FASTER)


@paper.claim("Definition 2.4", "equations (2.1) and (2.2); order 2", expect="proved")
def phase_type() -> Claimed:
    transform, exponential = ss.PhaseType(pi, T).laplace(s), matrix_E(1, 1, T * x)
    return [
        Identity(inverse(transform / s), 1 - sum(pi * exponential), w < 1),
        Identity(inverse(transform), pi * exponential * -T * e, w < 1),
    ]


@paper.claim(
    "Remark 2.1", "exponential and Erlang laws as phase-type; orders 1 to 4", expect="proved"
)
def erlang() -> Claimed:
    def printed(m: int) -> ss.PhaseType:
        return ss.PhaseType(
            eye(m)[m - 1, :], Matrix(m, m, lambda i, j: theta * (int(i == j + 1) - int(i == j)))
        )

    return [Identity(ss.Gamma(m, theta).pdf(x), printed(m).pdf(x)) for m in (2, 1, 3, 4)]


@paper.claim(
    "Definition 2.5",
    "survival function of a discrete phase-type law; order 2, n up to 3",
    expect="proved",
)
def discrete() -> Claimed:
    masses = [(a * Q ** (n - 1) * (eye(2) - Q) * e)[0] for n in (1, 2, 3)]
    return [Identity(1 - sum(masses[:n]), a * Q**n * e, ORDER_2) for n in (1, 2, 3)]


DEFINING_TRANSFORM = (pi * (s**alpha * eye(2) - T).inv() * -T * e)[0]


@paper.claim(
    "Definition 2.6", "transform of the matrix Mittag-Leffler law; order 2", expect="proved"
)
def mml_transform() -> Claimed:
    return Identity(X.laplace(s), DEFINING_TRANSFORM, ORDER_2)


@paper.claim(
    "Lemma 2.1",
    "density, distribution function and failure rate, from the transform; order 2",
    expect="proved",
)
def mml_law() -> Claimed:
    density = x ** (alpha - 1) * (pi * matrix_E(alpha, alpha, T * x**alpha) * -T * e)[0]
    survival = sum(pi * matrix_E(alpha, 1, T * x**alpha))
    return [
        Identity(inverse(DEFINING_TRANSFORM), density, ORDER_2),
        Identity(inverse(DEFINING_TRANSFORM / s), 1 - survival, ORDER_2),
        Identity(X.hazard(x), density / survival, ORDER_2),
    ]


@paper.claim("Remark 2.2", "the four special cases", expect="proved")
def special_cases() -> Claimed:
    erlang = ss.Erlang(3, lam)
    return [
        Identity(
            ss.MatrixMittagLeffler(alpha, [1], [[-lam]]).sf(x), E(alpha, 1, -lam * x**alpha), ALPHA
        ),
        Identity(X.subs(alpha, 1).sf(x), sum(pi * matrix_E(1, 1, T * x)), w < 1),
        Identity(ss.MatrixMittagLeffler(1, [1], [[-lam]]).sf(x), sp.exp(-lam * x)),
        Identity(
            ss.MatrixMittagLeffler(alpha, erlang.initial, erlang.generator).laplace(s),
            (lam / (lam + s**alpha)) ** 3,
            ALPHA,
        ),
    ]


@paper.claim(
    "Lemma 2.2",
    "the quadratic form is a sum of terms that are assumed not negative; order 2",
    expect="proved",
)
def spectral_sum() -> Claimed:
    P, row, column = (
        Matrix(*shape, sp.symbols(f"{name}_1:{sp.prod(shape) + 1}", real=True))
        for name, shape in (("P", (2, 2)), ("g", (1, 2)), ("u", (2, 1)))
    )
    terms = (d * (row * P[:, i] * P.inv()[i, :] * column)[0] for i, d in enumerate((e1, e2)))
    return Identity(row * P * diag(e1, e2) * P.inv() * column, sum(terms))


def scaled_generators(order: str) -> Claimed:
    faster, slower = (ss.MatrixMittagLeffler(alpha, pi, rate * T) for rate in (lam1, lam2))
    return Ordering(faster, slower, order, FASTER)


for label, order in (("Theorem 2.2", "st"), ("Corollary 2.2", "lt")):
    paper.claim(
        label,
        f"a scaled generator gives the {order} order; order 2",
        expect="proved",
        note="It holds without the conditions on the eigenvectors.",
    )(partial(scaled_generators, order))


@paper.claim("Example 2.1", "the diagonalisation and the two weights", expect="proved")
def example_diagonalisation() -> Claimed:
    x1, x2, x3 = sp.symbols("x_1:4", positive=True)
    P, printed_inverse = (
        Matrix([[(x3 - x1) / x2, 0], [1, 1]]),
        Matrix([[x2 / (x3 - x1), 0], [-x2 / (x3 - x1), 1]]),
    )
    weights = [(Matrix([[1, 0]]) * P[:, i] * P.inv()[i, :] * e)[0] for i in (0, 1)]
    return [
        Identity(P * diag(-x1, -x3) * P.inv(), Matrix([[-x1, 0], [x2, -x3]]), x2 <= x3),
        Identity(P.inv(), printed_inverse, x2 <= x3),
        Identity(weights, [1, 0]),
    ]


@paper.claim("Theorem 2.3", "diagonal generators in the st and lt orders; order 2", expect="proved")
def diagonal_generators() -> Claimed:
    faster, slower = (
        ss.MatrixMittagLeffler(alpha, pi, -diag(*rates)) for rates in ((mu1, mu2), (nu1, nu2))
    )
    return [Ordering(faster, slower, order, ALL_FASTER) for order in ("st", "lt")]


paper.skip(
    "Definition 2.7",
    "the fractional Poisson process and, in Definition 2.8, the renewal process",
    "These are definitions.",
)


@paper.claim("Remark 2.3", "the two special processes; up to two shocks", expect="proved")
def special_processes() -> Claimed:
    general = ss.Renewal(ss.MatrixMittagLeffler(alpha, [1], [[-lam]]))
    laskin = [
        (lam * t**alpha) ** n * ss.prabhakar(alpha, alpha * n + 1, n + 1, -lam * t**alpha)
        for n in range(3)
    ]
    erlang = ss.Renewal(ss.MatrixMittagLeffler(1, [0, 1], [[-lam, 0], [lam, -lam]]))
    every_second = [
        ss.Poisson(lam).pmf(2 * n, t) + ss.Poisson(lam).pmf(2 * n + 1, t) for n in range(3)
    ]
    return [Identity(general.pmf(n, t), laskin[n], ALPHA) for n in (1, 0, 2)] + [
        Identity(erlang.pmf(n, t), every_second[n]) for n in range(3)
    ]


@paper.claim(
    "Theorem 3.1",
    "the lifetime is matrix Mittag-Leffler, in Kronecker form; orders 2 and 2",
    expect="proved",
)
def kronecker_form() -> Claimed:
    return Identity(
        ss.Lifetime(ss.Renewal(X), N).laplace(s), kronecker_law(a, Q).laplace(s), ORDER_2
    )


@paper.claim(
    "Remark 3.1", "at alpha = 1 it is the phase-type result; orders 2 and 2", expect="proved"
)
def phase_type_case() -> Claimed:
    return Identity(
        ss.Lifetime(ss.Renewal(ss.PhaseType(pi, T)), N).laplace(s),
        kronecker_law(a, Q, 1).laplace(s),
        ORDER_2[1:],
    )


def fractional_law(rule: Any, start: Matrix, generator: Matrix, domain: Any) -> Identity:
    derived = ss.Lifetime(ss.FractionalPoisson(alpha, lam), rule).laplace(s)
    return Identity(derived, ss.MatrixMittagLeffler(alpha, start, generator).laplace(s), domain)


@paper.claim(
    "Corollary 3.1", "the lifetime under fractional Poisson shocks; order 2", expect="proved"
)
def fractional_poisson() -> Claimed:
    return fractional_law(N, a, -lam * (eye(2) - Q), ORDER_2)


TWO_SOURCES = [ALPHA, theta < 1, p1 < 1, p2 < 1]
a1 = Matrix([[theta, 1 - theta]])


@paper.claim("Theorem 3.2", "generalized extreme shocks; order 2, two sources", expect="proved")
def generalized_extreme() -> Claimed:
    printed = kronecker_law(a1, diag(1 - p1, 1 - p2)).laplace(s)
    by_source = [ss.Lifetime(ss.Renewal(X), ss.Extreme(p)).laplace(s) for p in (p1, p2)]
    return Identity(
        theta * by_source[0] + (1 - theta) * by_source[1], printed, [*TWO_SOURCES, w < 1]
    )


@paper.claim(
    "Corollary 3.2",
    "generalized extreme shocks at fractional Poisson arrivals; two sources",
    expect="proved",
)
def generalized_extreme_fractional() -> Claimed:
    return fractional_law(SOURCES, a1, -lam * diag(p1, p2), TWO_SOURCES)


def rate_ordering(rule: Any) -> Claimed:
    faster, slower = (ss.Lifetime(ss.FractionalPoisson(alpha, rate), rule) for rate in (lam1, lam2))
    return [Ordering(faster, slower, order, FASTER) for order in ("st", "lt")]


paper.claim(
    "Proposition 3.1", "faster shocks in the st and lt orders; two sources", expect="proved"
)(partial(rate_ordering, SOURCES))
for order in RATIO_ORDERS:
    paper.claim(
        "Proposition 3.1",
        f"faster shocks in the {order} order; two sources",
        expect="refuted",
        kind="error",
        note=ONLY_ST,
    )(partial(ratio_order, SOURCES, sources_pgf, order))


@paper.claim(
    "Proposition 3.2", "larger shocks in the st and lt orders; two sources", expect="proved"
)
def larger_shocks() -> Claimed:
    rules = ss.GeneralizedExtreme([theta, 1 - theta], [r1, r2]), SOURCES
    frail, sturdy = (ss.Lifetime(ss.FractionalPoisson(alpha, lam), rule) for rule in rules)
    return [Ordering(frail, sturdy, order, [r1 >= p1, r2 >= p2]) for order in ("st", "lt")]


def two_sources(rate: Any, first: Any, second: Any) -> ss.Lifetime:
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
Q2_NOTE = (
    "In Q2 a moderate shock does not end a run of severe ones. The matrix is right for k2 = "
    "1, the only case in the examples."
)


def run_matrix(k1: int, k2: int, printed: bool) -> Matrix:
    """Block j holds the states with j severe shocks counted, by the length of the run."""
    states = [(j, run) for j in range(k2) for run in range(j, k1)]

    def entry(row: int, column: int) -> Any:
        j, run = states[row]
        moves = {(0, 0): 1 - p2 - p3, (j if printed else 0, run + 1): p2, (j + 1, run + 1): p3}
        return moves.get(states[column], 0)

    return Matrix(len(states), len(states), entry)


def survival_by_enumeration(n: int, point: Point) -> Any:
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
    "Section 3.2", "the matrix Q2; k1 = 4, k2 = 2", expect="refuted", kind="error", note=Q2_NOTE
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
    "Q2 gives the classical run model without severe shocks, and the mixed one at k2 = 1",
    expect="proved",
)
def q2_special_cases() -> Claimed:
    def printed(k2: int) -> sp.Expr:
        return ss.DiscretePhaseType(eye(3 * k2 - k2 + 1)[0, :], run_matrix(3, k2, True)).pgf(x)

    return [
        Identity(ss.MixedRun(3, p2, p3).pgf(x), printed(1), [*RUNS, x < 1]),
        Identity(ss.Run(3, p2).pgf(x), printed(2).subs(p3, 0), [p2 < 1, x < 1]),
    ]


def run_law(gaps: Any) -> Claimed:
    """The transform for k1 = 4 and k2 = 2, from the printed and from the corrected matrix."""
    start, exits = Matrix(gaps.initial), -Matrix(gaps.generator) * ones(gaps.generator.rows, 1)

    def transform(printed: bool) -> sp.Expr:
        generator = kron(Matrix(gaps.generator), eye(7)) + kron(
            exits * start, run_matrix(4, 2, printed)
        )
        return ss.MatrixMittagLeffler(alpha, kron(start, eye(7)[0, :]), generator).laplace(s)

    def by_enumeration(point: Point) -> Any:
        g, survival = (
            gaps.laplace(s).subs(point),
            [survival_by_enumeration(n, point) for n in range(8)],
        )
        return sum(g**n * (survival[n - 1] - survival[n]) for n in range(1, 8))

    derived = ss.Lifetime(ss.Renewal(gaps), ss.GeneralizedRun(4, 2, p2, p3)).laplace(s)
    at = {alpha: 1, lam: 1, p2: 0.3, p3: 0.2, s: 30 if gaps.generator.rows == 1 else 5}
    second = Recomputed("enumerating sequences of up to seven shocks", by_enumeration, at)
    return Erratum(
        Identity(derived, transform(True), RUNS), corrected=transform(False), second=second
    )


for label, gaps, name in (
    (
        "Theorem 3.3",
        ss.MatrixMittagLeffler(alpha, [0, 1], [[-lam, 0], [lam, -lam]]),
        "two Erlang phases",
    ),
    ("Corollary 3.3", ss.MittagLeffler(alpha, lam), "fractional Poisson arrivals"),
):
    paper.claim(
        label,
        f"generalized run shocks; k1 = 4, k2 = 2, {name}",
        expect="refuted",
        kind="error",
        note=f"It inherits the matrix Q2. {Q2_NOTE}",
    )(partial(run_law, gaps))

LONG_RUN = ss.GeneralizedRun(4, 1, p2, p3)


def long_run_pgf(z: Any, point: Point) -> Any:
    moderate, severe = float(point[p2]), float(point[p3])
    so_far = sum((moderate * z) ** n for n in range(4))
    return (severe * z * so_far + (moderate * z) ** 4) / (1 - (1 - moderate - severe) * z * so_far)


paper.claim(
    "Proposition 3.3", "faster shocks in the st and lt orders; k1 = 4, k2 = 1", expect="proved"
)(partial(rate_ordering, LONG_RUN))


@paper.claim(
    "Proposition 3.3", "faster shocks in the r-lt-r order; k1 = 4, k2 = 1", expect="proved"
)
def run_reversed_ratio() -> Claimed:
    faster, slower = (
        ss.Lifetime(ss.FractionalPoisson(alpha, rate), LONG_RUN) for rate in (lam1, lam2)
    )
    return Ordering(faster, slower, "r-lt-r", FASTER)


for order in ("lt-r", "d-lt-r"):
    paper.claim(
        "Proposition 3.3",
        f"faster shocks in the {order} order; k1 = 4, k2 = 1",
        expect="refuted",
        kind="error",
        note="It rests on Proposition 2.4. The st and lt orders hold.",
    )(partial(ratio_order, LONG_RUN, long_run_pgf, order))


def short_run(order: Any, rate: Any) -> ss.Lifetime:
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


@paper.claim(
    "Section 4.1",
    "mean time until replacement, and the cost rate; two Erlang phases, k1 = 2, k2 = 1",
    expect="proved",
)
def cost_rate() -> Claimed:
    c1, c2 = sp.symbols("c_1 c_2", positive=True)
    gaps = ss.MatrixMittagLeffler(alpha, [0, 1], [[-lam, 0], [lam, -lam]])
    life = ss.Lifetime(ss.Renewal(gaps), ss.GeneralizedRun(2, 1, p2, p3))
    survival, area = (
        sum(life.initial * matrix_E(alpha, beta, life.generator * t**alpha)) for beta in (1, 2)
    )
    return [
        Identity(sp.Integral(life.sf(x), (x, 0, t)), t * area, RUNS),
        Identity(
            ss.AgeReplacement(life, c1, c2).cost_rate(t),
            (c2 + (c1 - c2) * survival) / (t * area),
            RUNS,
        ),
    ]


@paper.claim(
    "Section 4.1",
    "the denominator of the cost rate tends to 0",
    expect="refuted",
    kind="error",
    note="A slip: the denominator tends to the mean, which is infinite for alpha < 1. It is "
    "the cost rate that tends to 0.",
)
def denominator() -> Claimed:
    def area(_: Point) -> Any:
        return talbot(lambda z: survival_transform(1, 0.2, 0.4)(z) / z, 400)

    return Erratum(
        Identity(erlang_lifetime(1, 0.2, 0.4).restricted_mean(sp.oo), 0),
        corrected=[
            Identity(erlang_lifetime(0.99, 0.2, 0.4).restricted_mean(sp.oo), sp.oo),
            Identity(ss.AgeReplacement(erlang_lifetime(0.99, 0.2, 0.4), 1, 10).cost_rate(sp.oo), 0),
        ],
        second=Recomputed("Talbot inversion in mpmath, at t = 400 and alpha = 1", area),
    )


@cache
def policy(order: float, harmless: float, moderate: float) -> tuple[ss.AgeReplacement, Any]:
    replacement = ss.AgeReplacement(erlang_lifetime(order, harmless, moderate), 1, 10)
    return replacement, replacement.optimum(horizon=1000)


def table_entry(row: tuple[float, float, float], column: int, printed: str) -> Claimed:
    replacement, best = policy(*row)
    transform = survival_transform(*row)

    def cost(age: Any) -> Any:
        return (10 - 9 * talbot(transform, age)) / talbot(lambda z: transform(z) / z, age)

    def by_talbot(_: Point) -> Any:
        if column == 2:
            return cost(1000)
        age = mpmath.findroot(
            lambda y: cost(y + 1e-4) - cost(y - 1e-4), (1.4, 1.9), tol=1e-9, verify=False
        )
        return cost(age) if column else age

    derived = (best.time, best.value, replacement.cost_rate(1000))[column]
    return Erratum(
        Number(derived, printed), second=Recomputed("Talbot inversion in mpmath", by_talbot)
    )


GRID = "The printed ages are all multiples of 0.008, so they likely come from a grid of that step."
TABLE_1 = {
    (1, 0.2, 0.4): ("1.432", "2.055016", "2.571429"),
    (0.99, 0.2, 0.4): ("1.472", "2.060097", "2.386248"),
    (0.98, 0.2, 0.4): ("1.520", "2.064255", "2.214772"),
    (1, 0.3, 0.5): ("1.864", "1.406771", "1.833333"),
    (0.99, 0.3, 0.5): ("1.896", "1.407717", "1.701328"),
    (0.98, 0.3, 0.5): ("1.944", "1.408333", "1.579092"),
}
DISAGREEMENTS = {
    **dict.fromkeys(
        [
            "1.432",
            "1.520",
            "1.864",
            "1.896",
            "1.944",
            "2.055016",
            "2.064255",
            "1.406771",
            "1.408333",
        ],
        ("rounding", GRID),
    ),
    "1.407717": ("error", "The grid does not explain it: the value is below the true minimum."),
}
for row, entries in TABLE_1.items():
    for column, printed in enumerate(entries):
        kind, note = DISAGREEMENTS.get(printed, (None, None))
        title = f"{('t*', 'C(t*)', 'C(tu)')[column]} for alpha = {row[0]}, (p1, p2) = {row[1:]}"
        paper.claim(
            "Table 1", title, expect="refuted" if kind else "confirmed", kind=kind, note=note
        )(partial(table_entry, row, column, printed))


@paper.claim("Table 1", "the best age grows as alpha falls, over the table's rows", expect="proved")
def age_grows_as_alpha_falls() -> Claimed:
    pairs = [pair for pair in itertools.pairwise(TABLE_1) if pair[0][1:] == pair[1][1:]]
    return [
        Inequality(policy(*upper)[1].time, policy(*lower)[1].time, strict=True)
        for upper, lower in pairs
    ]


def u_shape(curve: sp.Expr, variable: sp.Symbol, bottom: sp.Expr, end: Any) -> list[Monotone]:
    left, right = (sp.Rational(rounding(100 * bottom), 100) for rounding in (sp.floor, sp.ceiling))
    return [
        Monotone(curve, variable, "decreasing", variable <= left),
        Monotone(curve, variable, "increasing", {variable: sp.Interval(right, end)}),
    ]


def figure_4(row: tuple[float, float, float]) -> Claimed:
    replacement, best = policy(*row)
    return u_shape(replacement.cost_rate(t), t, best.local_minima[0].time, 3)


for row in ((1, 0.2, 0.4), (0.9, 0.2, 0.4), (1, 0.3, 0.5), (0.9, 0.3, 0.5)):
    paper.claim(
        "Figure 4",
        f"the cost rate is U-shaped up to t = 3 for (alpha, p1, p2) = {row}",
        expect="confirmed",
    )(partial(figure_4, row))

tau = sp.Symbol("tau", positive=True)
ONE_PHASE = (
    "With the two Erlang phases stated, aborting never pays. One phase of rate 1 gives the "
    "printed numbers, to within the step 0.01."
)


def mission(life: ss.Lifetime, duration: Any = 10, failure_penalty: Any = 8) -> ss.MissionAbort:
    return ss.MissionAbort(life, duration, 2.5, 0.5, 3, failure_penalty, 5)


def advantage_by_talbot(
    order: float, time: float, duration: float = 10, failure_penalty: float = 8
) -> Any:
    transform = survival_transform(order, 0.5, 0.3)
    completion = talbot(transform, duration) / (talbot(transform, time) if time else 1)
    return completion * (2 * duration + 3) - (1 - completion) * failure_penalty - (2 * time - 5)


@paper.claim("Section 4.2", "the advantage of going on", expect="proved")
def advantage() -> Claimed:
    cp, c0, reward, failure, abort = sp.symbols("c_p c_0 C_r C_f C_pt", positive=True)
    life = ss.MittagLeffler(alpha, lam)
    completion = life.sf(t) / life.sf(tau)
    printed = (
        completion * ((cp - c0) * t + reward)
        - (1 - completion) * failure
        - ((cp - c0) * tau - abort)
    )
    return Identity(
        ss.MissionAbort(life, t, cp, c0, reward, failure, abort).advantage(tau),
        printed,
        [ALPHA, tau <= t],
    )


@paper.claim(
    "Section 4.2",
    "A(0) is never negative",
    expect="refuted",
    kind="error",
    note="It is negative where the mission is likely to fail and failure is costly. It does "
    "hold at the example's costs.",
)
def advantage_at_the_start() -> Claimed:
    penalty, life = sp.Symbol("C_f", positive=True), erlang_lifetime(0.91, 0.5, 0.3)
    return Erratum(
        Inequality(0, mission(life, 10, penalty).advantage(0), penalty > 5),
        corrected=Inequality(0, mission(life).advantage(0)),
        second=Recomputed(
            "Talbot inversion in mpmath",
            lambda point: (0, advantage_by_talbot(0.91, 0, 10, float(point[penalty]))),
        ),
    )


def figure_5(order: float) -> Claimed:
    abort = mission(erlang_lifetime(order, 0.5, 0.3))
    return u_shape(abort.advantage(tau), tau, abort.optimum().time, 10)


for shape in (0.91, 0.92, 0.93):
    paper.claim("Figure 5", f"the advantage is U-shaped for alpha = {shape}", expect="confirmed")(
        partial(figure_5, shape)
    )


@paper.claim(
    "Section 4.2",
    "the advantage is negative on [1.48, 5.23]",
    expect="refuted",
    kind="error",
    note=ONE_PHASE,
)
def abort_interval() -> Claimed:
    stated, one_phase = (
        mission(life).advantage(tau)
        for life in (erlang_lifetime(0.91, 0.5, 0.3), short_run(0.91, 1))
    )
    inside = {tau: sp.Interval(1.48, 5.23)}
    outside = {tau: sp.Interval.Lopen(0, 1.47) | sp.Interval(5.24, 10)}
    return Erratum(
        Inequality(stated, 0, inside, strict=True),
        corrected=[
            Inequality(one_phase, 0, inside, strict=True),
            Inequality(0, one_phase, outside),
            Inequality(4.969, stated, tau <= 10),
        ],
        second=Recomputed(
            "Talbot inversion in mpmath", lambda point: advantage_by_talbot(0.91, float(point[tau]))
        ),
    )


@paper.claim(
    "Section 4.2", "the best time to abort is 3.41", expect="refuted", kind="error", note=ONE_PHASE
)
def abort_time() -> Claimed:
    def by_talbot(_: Point) -> Any:
        return mpmath.findroot(
            lambda y: advantage_by_talbot(0.91, y + 1e-4) - advantage_by_talbot(0.91, y - 1e-4),
            (4, 6),
            tol=1e-9,
            verify=False,
        )

    return Erratum(
        Number(mission(erlang_lifetime(0.91, 0.5, 0.3)).optimum().time, "3.41"),
        corrected=Number(mission(short_run(0.91, 1)).optimum().time, "3.41"),
        second=Recomputed("Talbot inversion in mpmath", by_talbot, tolerance=1e-6),
    )
