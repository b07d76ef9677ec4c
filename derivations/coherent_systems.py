"""Goyal, Hazra and Finkelstein: shocks that destroy a random number of a system's components."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import mpmath
import sympy as sp
from sympy import Integral, Matrix, Sum, binomial, exp, eye, factorial, gamma, ones, oo

import symshock as ss
from symshock.claims import Claimed, Erratum, Identity, Monotone, Number, Paper, Recomputed

paper = Paper(
    "coherent_systems",
    "Goyal, Hazra and Finkelstein: On survival of coherent systems subject to random shocks",
    version="a machine-read copy of the article accepted on 24 January 2024, without figures",
)

Point = Mapping[sp.Symbol, sp.Expr]
Term = Callable[[int], sp.Expr]

t, x, q, lam, beta, b, order = sp.symbols("t x q lambda beta b gamma", positive=True)
nu, mu, alpha, l, zeta, tau, w = sp.symbols("nu mu alpha l zeta tau w", positive=True)
p0, p1, p2, p3, s1, s2 = sp.symbols("p_0:4 s_1 s_2", positive=True)
j = sp.Symbol("j", integer=True, nonnegative=True)

# Any damage law for three or four components, and the three special models.
GENERAL = {3: [p0, p1, p2, 1 - p0 - p1 - p2], 4: [p0, p1, p2, p3, 1 - p0 - p1 - p2 - p3]}
SPECIAL = {
    "M1": [sp.Rational(1, 5)] * 5,
    "M2": [sp.S.Zero, p1, p2, p3, 1 - p1 - p2 - p3],
    "M3": [1 - p1, p1, 0, 0, 0],
}
DOMAIN = [p0 + p1 + p2 + p3 < 1, s1 + s2 < 1, w < 1, order <= 1]
# The paper's s_k is the chance that the system fails with the k-out-of-n system, which is the
# usual signature read backwards.
PAPER_SIGNATURE = (s1, s2, 1 - s1 - s2)
ANY_SYSTEM = ss.System.from_signature(PAPER_SIGNATURE[::-1])
EXAMPLE_SYSTEM = ss.System.from_paths([[1, 2], [1, 3]])
DUAL_SYSTEM = ss.System.from_cuts([[1, 2], [1, 3]])

INTENSITY, LAMBDA = sp.Lambda(x, lam + 2 * x), lam * t + t**2
pi, T = Matrix([[w, 1 - w]]), Matrix([[-alpha - l, l], [0, -mu]])
PGGP = ss.GeneralizedGammaPoisson(nu, mu, alpha, l, INTENSITY)
PPHP = ss.PhaseTypePoisson(pi, T, INTENSITY)
POLYA, FHPP = ss.Polya(beta, b), ss.FractionalPoisson(order, lam)


def life(process: Any, system: ss.System, damage: Sequence[Any]) -> ss.Lifetime:
    return ss.Lifetime(process, ss.ComponentDamage(system, damage))


def omega(damage: Sequence[Any], m: int, i: int) -> sp.Expr:
    """The sum over all ways in which m harmful shocks destroy i components."""
    ways = (z for z in itertools.product(range(1, i + 1), repeat=m) if sum(z) == i)
    return sp.Add(*(sp.Mul(*(damage[r] for r in z)) for z in ways))


def bracket(term: Term, damage: Sequence[Any], spare: int, weight: Any = omega) -> sp.Expr:
    """The double sum over i and m that every theorem has; `spare` is n - k."""
    return sp.Add(
        *(weight(damage, m, i) * term(m) for i in range(1, spare + 1) for m in range(1, i + 1))
    )


def k_out_of_4(process: Any, term: Term, quantity: str = "sf") -> list[Identity]:
    return [
        Identity(
            derived(life(process, ss.System.k_out_of_n(k, 4), GENERAL[4]), quantity),
            term(0) + bracket(term, GENERAL[4], 4 - k),
            domain_of(quantity),
        )
        for k in (3, 2, 1, 4)
    ]


def coherent(process: Any, term: Term, quantity: str = "sf") -> Identity:
    printed = term(0) + sum(
        PAPER_SIGNATURE[k - 1] * bracket(term, GENERAL[3], 3 - k) for k in (1, 2)
    )
    return Identity(
        derived(life(process, ANY_SYSTEM, GENERAL[3]), quantity), printed, domain_of(quantity)
    )


def derived(lifetime: ss.Lifetime, quantity: str) -> sp.Expr:
    return lifetime.sf(t) if quantity == "sf" else lifetime.mean()


def domain_of(quantity: str) -> list[Any]:
    return DOMAIN if quantity == "sf" else [*DOMAIN, beta > 1]


def special_models(process: Any, term: Callable[[Any, int], sp.Expr]) -> list[Identity]:
    """The three corollaries of a theorem for a 2-out-of-4 system; `term` takes p0 and m."""
    weights = {
        "M1": lambda _, m, i: binomial(i - 1, m - 1) / sp.S(5) ** m,
        "M2": omega,
        "M3": lambda _, m, i: p1**i * int(m == i),
    }
    claims = []
    for name, damage in SPECIAL.items():
        printed = term(damage[0], 0) + bracket(partial(term, damage[0]), damage, 2, weights[name])
        claims.append(
            Identity(life(process, ss.System.k_out_of_n(2, 4), damage).sf(t), printed, DOMAIN)
        )
    return claims


def over_counts(process: Any, harmless: Any, m: int) -> sp.Expr:
    """The sum over j of C(j, m) p0^(j - m) P(N(t) = j)."""
    if harmless == 0:
        return process.pmf(m, t)
    return Sum(binomial(j, m) * harmless ** (j - m) * process.pmf(j, t), (j, m, oo))


def generalized_gamma(m: Any, rate: sp.Expr) -> sp.Expr:
    """Gamma_nu(m + mu, rate l) of equation (2.1)."""
    return Integral(
        rate ** (m + mu - nu) * x ** (m + mu - 1) * exp(-rate * x) / (x + l) ** nu, (x, 0, oo)
    )


def pggp_term(harmless: Any, m: int) -> sp.Expr:
    rate = alpha + (1 - harmless) * LAMBDA
    ratio = generalized_gamma(m, rate) / (factorial(m) * generalized_gamma(0, alpha))
    return (alpha / rate) ** (mu - nu) * (LAMBDA / rate) ** m * ratio


def poisson_term(m: int) -> sp.Expr:
    return exp(-(1 - p0) * LAMBDA) * LAMBDA**m / factorial(m)


def polya_term(m: int) -> sp.Expr:
    scale = (1 - p0) * t + b
    return (b / scale) ** beta * gamma(beta + m) / (gamma(beta) * factorial(m)) * (t / scale) ** m


@cache
def resolvent_power(m: int) -> sp.Expr:
    """pi (q I - T)^-m T0."""
    matrix = q * eye(2) - T
    top = sp.expand((pi * matrix.adjugate() ** m * -T * ones(2, 1))[0])
    return top / (matrix[0, 0] * matrix[1, 1]) ** m  # T is triangular


def pphp_term(harmless: Any, m: int) -> sp.Expr:
    return LAMBDA**m * resolvent_power(m + 1).subs(q, LAMBDA * (1 - harmless))


@paper.claim(
    "Definition 2.1", "the generalized gamma density and its constant (2.1)", expect="proved"
)
def density() -> Claimed:
    printed = (
        alpha ** (mu - nu)
        / generalized_gamma(0, alpha)
        * q ** (mu - 1)
        * exp(-alpha * q)
        / (q + l) ** nu
    )
    return Identity(ss.GeneralizedGamma(nu, mu, alpha, l).pdf(q), printed)


paper.skip(
    "Definition 2.2",
    "the mixed processes and, in Definitions 2.3 to 2.7, the phase-type and renewal ones",
    "These are definitions; the library follows them.",
)


@paper.claim(
    "Remark 2.1",
    "(a) and (b): the Poisson limits, through the generating function",
    expect="proved",
)
def poisson_limits() -> Claimed:
    def limit(intensity: Any) -> sp.Expr:
        pgf = ss.GeneralizedGammaPoisson(0, mu, mu, l, intensity).pgf(1 - w, t)
        return exp(sp.limit(sp.expand_log(sp.log(pgf), force=True), mu, oo))

    return [
        Identity(limit(intensity), ss.Poisson(intensity).pgf(1 - w, t), w < 1)
        for intensity in (lam, INTENSITY)
    ]


@paper.claim("Remark 2.1", "(c): the Polya process", expect="proved")
def polya_case() -> Claimed:
    return Identity(ss.GeneralizedGammaPoisson(0, beta, 1, l, 1 / b).pmf(j, t), POLYA.pmf(j, t))


@paper.claim(
    "Remark 2.1",
    "(d): the generalized Polya process, by its forward equations; up to three shocks",
    expect="proved",
)
def generalized_polya_case() -> Claimed:
    intensity = sp.Lambda(x, (lam + 2 * x) * exp(zeta * LAMBDA.subs(t, x)))
    counts = [
        ss.GeneralizedGammaPoisson(0, tau / zeta, 1 / zeta, l, intensity).pmf(i, t)
        for i in range(4)
    ]
    leaving = [(zeta * i + tau) * INTENSITY(t) * counts[i] for i in range(4)]
    return [
        Identity(counts[i].diff(t), (leaving[i - 1] if i else 0) - leaving[i]) for i in range(4)
    ]


@paper.claim(
    "Lemma 2.1",
    "the law of the phase-type mixed count, from the mixing integral; a triangular generator "
    "of order 2, n up to 3",
    expect="proved",
)
def pphp_counts() -> Claimed:
    mixing = ss.PhaseType(pi, T).pdf(x)
    return [
        Identity(
            Integral(exp(-x * LAMBDA) * (x * LAMBDA) ** i / factorial(i) * mixing, (x, 0, oo)),
            pphp_term(0, i),
            w < 1,
        )
        for i in (1, 0, 2, 3)
    ]


def block_survival(start: Matrix, generator: Matrix, n: int, last: int = 1) -> sp.Expr:
    """pi_n E(T_n t^gamma) e of Lemma 2.2."""
    if n == 0:
        return sp.S.Zero
    size = generator.rows
    blocks = sp.kronecker_product(eye(n), generator)
    blocks += sp.kronecker_product(
        Matrix(n, n, lambda r, c: int(c == r + 1)), -generator * ones(size, 1) * start
    )
    row = start.row_join(sp.zeros(1, size * (n - 1)))
    return sum(row * ss.matrix_mittag_leffler(order, last, blocks * t**order).as_explicit())


@paper.claim(
    "Equation (2.2)",
    "the matrix Mittag-Leffler distribution function; a triangular generator of order 2",
    expect="proved",
)
def mml_law() -> Claimed:
    transform = (pi * (q**order * eye(2) - T).inv() * -T * ones(2, 1))[0]
    return Identity(
        ss.inverse_laplace_transform(transform / q, q, t), 1 - block_survival(pi, T, 1), DOMAIN
    )


@paper.claim("Remark 2.2", "the two special renewal processes; up to two shocks", expect="proved")
def special_renewals() -> Claimed:
    return [
        Identity(
            ss.Renewal(ss.MatrixMittagLeffler(power, [1], [[-lam]])).pmf(i, t),
            process.pmf(i, t),
            DOMAIN,
        )
        for power, process in ((1, ss.Poisson(lam)), (order, FHPP))
        for i in (1, 0, 2)
    ]


@paper.claim(
    "Lemma 2.2", "the law of the renewal count; two Erlang phases, n up to 3", expect="proved"
)
def renewal_counts() -> Claimed:
    start, generator = Matrix([[1, 0]]), Matrix([[-lam, lam], [0, -lam]])
    process = ss.Renewal(ss.MatrixMittagLeffler(order, start, generator))
    return [
        Identity(
            process.pmf(i, t),
            block_survival(start, generator, i + 1) - block_survival(start, generator, i),
            DOMAIN,
        )
        for i in (1, 0, 2, 3)
    ]


ANY_PROCESS = (POLYA, ss.Poisson(lam), FHPP)
THREE = "Polya, Poisson and fractional Poisson shocks"


def failed_components(process: Any, i: int) -> sp.Expr:
    """The formula of Lemmas 4.1 and 7.1."""
    return (
        over_counts(process, p0, 0)
        if i == 0
        else sum(omega(GENERAL[4], m, i) * over_counts(process, p0, m) for m in range(1, i + 1))
    )


@paper.claim(
    "Lemma 4.1", f"the law of the number of failed components; n = 4, {THREE}", expect="proved"
)
def failed_law() -> Claimed:
    system = ss.System.k_out_of_n(1, 4)
    return [
        Identity(
            life(process, system, GENERAL[4]).failed_pmf(i, t),
            failed_components(process, i),
            DOMAIN,
        )
        for process in ANY_PROCESS
        for i in (1, 0, 2, 3)
    ]


@paper.claim("Theorem 4.1", f"survival of a k-out-of-4 system; {THREE}", expect="proved")
def k_out_of_n_survival() -> Claimed:
    return [
        claim
        for process in ANY_PROCESS
        for claim in k_out_of_4(process, partial(over_counts, process, p0))
    ]


@paper.claim(
    "Corollary 4.1",
    "the models M1, M2 and M3; a 2-out-of-4 system under Polya shocks",
    expect="proved",
)
def special_survival() -> Claimed:
    return special_models(POLYA, partial(over_counts, POLYA))


@paper.claim("Theorem 4.2", f"survival of any system of three components; {THREE}", expect="proved")
def coherent_survival() -> Claimed:
    return [coherent(process, partial(over_counts, process, p0)) for process in ANY_PROCESS]


paper.skip(
    "Remark 4.1",
    "the special models for coherent systems",
    "It says that formulas can be obtained, and gives none.",
)


@paper.claim("Theorem 5.1", "generalized gamma shocks, k-out-of-4 systems", expect="proved")
def pggp_k_out_of_n() -> Claimed:
    return k_out_of_4(PGGP, partial(pggp_term, p0))


@paper.claim(
    "Corollary 5.1",
    "generalized gamma shocks in the models M1, M2 and M3; a 2-out-of-4 system",
    expect="proved",
)
def pggp_special() -> Claimed:
    return special_models(PGGP, pggp_term)


@paper.claim("Corollary 5.2", "Poisson and Polya shocks, k-out-of-4 systems", expect="proved")
def simple_k_out_of_n() -> Claimed:
    return k_out_of_4(POLYA, polya_term) + k_out_of_4(ss.Poisson(INTENSITY), poisson_term)


paper.skip(
    "Remark 5.1",
    "the special models for Poisson and Polya shocks",
    "It says that formulas can be obtained, and gives none.",
)


@paper.claim(
    "Theorem 5.2", "generalized gamma shocks, any system of three components", expect="proved"
)
def pggp_coherent() -> Claimed:
    return coherent(PGGP, partial(pggp_term, p0))


@paper.claim(
    "Corollary 5.3", "Poisson and Polya shocks, any system of three components", expect="proved"
)
def simple_coherent() -> Claimed:
    return [coherent(POLYA, polya_term), coherent(ss.Poisson(INTENSITY), poisson_term)]


THREE_OF_FOUR = ss.System.k_out_of_n(3, 4)


@paper.claim("Example 5.1", "a 3-out-of-4 system under Polya shocks", expect="proved")
def example_polya() -> Claimed:
    scale = (1 - p0) * t + b
    return Identity(
        life(POLYA, THREE_OF_FOUR, GENERAL[4]).sf(t),
        (b / scale) ** beta * (1 + beta * p1 * t / scale),
        DOMAIN,
    )


def three_panels(process: Any) -> Claimed:
    def survival(damage: Sequence[Any]) -> sp.Expr:
        return life(process, THREE_OF_FOUR, damage).sf(t)

    return [
        Monotone(survival([p0, 0.2, 0.8 - p0]), p0, "increasing", p0 < 0.8),
        Monotone(survival([0, p1, 1 - p1]), p1, "increasing", p1 < 1),
        Monotone(survival([1 - p1, p1]), p1, "decreasing", p1 < 1),
    ]


PANELS = "survival grows with p0; it grows with p1 in model M2, and falls with p1 in model M3"
paper.claim("Figure 1", PANELS, expect="proved")(partial(three_panels, ss.Polya(4, 2)))

DUAL = (
    "The vector (1/3, 2/3, 0) is the usual signature, in which s1 belongs to the first failure. "
    "The paper's own s1 belongs to the last, so its formulas then describe the dual system."
)
DAMAGE = {p0: 0.4, p1: 0.3, p2: 0.2}
BY_ENUMERATION = "enumerating orders of failure and shocks, with mpmath"


def alive_by_enumeration() -> list[float]:
    """For min(x1, max(x2, x3)), the chance of working with 0, 1 and 2 failed components."""
    orders = list(itertools.permutations((1, 2, 3)))
    return [
        sum(1 not in o[:i] and not {2, 3} <= set(o[:i]) for o in orders) / len(orders)
        for i in range(3)
    ]


def survival_after(
    shocks: int, damage: Sequence[float], worth: Callable[[int], float] = lambda i: 1
) -> float:
    """E worth(failed) 1{the example system works after that many shocks}, by convolution."""
    law = [1.0, 0.0, 0.0]
    for _ in range(shocks):
        law = [sum(law[r] * damage[i - r] for r in range(i + 1)) for i in range(3)]
    return sum(
        chance * alive * worth(i)
        for i, (chance, alive) in enumerate(zip(law, alive_by_enumeration(), strict=True))
    )


def mix(count: Callable[[int], Any], worth: Callable[[int], float] = lambda i: 1) -> float:
    return sum(count(i) * survival_after(i, (0.4, 0.3, 0.2), worth) for i in range(60))


def poisson_count(i: int, mean: float = 1) -> Any:
    return mpmath.exp(-mean) * mean**i / mpmath.factorial(i)


@paper.claim(
    "Example 5.2", "the vector s of min(x1, max(x2, x3))", expect="refuted", kind="error", note=DUAL
)
def signature() -> Claimed:
    third = sp.Rational(1, 3)
    return Erratum(
        Identity(EXAMPLE_SYSTEM.signature[::-1], (third, 2 * third, 0)),
        corrected=Identity(EXAMPLE_SYSTEM.signature[::-1], (0, 2 * third, third)),
        second=Recomputed("enumerating the orders of failure", lambda _: alive_by_enumeration()[2]),
    )


def three_components(term: Term, first: Any, second: Any) -> sp.Expr:
    """The examples' formula, where s1 = first and s1 + s2 = second."""
    return term(0) + second * p1 * term(1) + first * (p2 * term(1) + p1**2 * term(2))


def example_system(process: Any, term: Term, count: Callable[[int], Any], at: Point) -> Claimed:
    third = sp.Rational(1, 3)
    printed = three_components(term, third, 1)
    return Erratum(
        Identity(life(process, EXAMPLE_SYSTEM, GENERAL[3]).sf(t), printed, DOMAIN),
        corrected=[
            Identity(
                life(process, EXAMPLE_SYSTEM, GENERAL[3]).sf(t),
                three_components(term, 0, 2 * third),
                DOMAIN,
            ),
            Identity(life(process, DUAL_SYSTEM, GENERAL[3]).sf(t), printed, DOMAIN),
        ],
        second=Recomputed(BY_ENUMERATION, lambda _: mix(count), {**DAMAGE, **at}),
    )


paper.claim(
    "Example 5.2",
    "survival of that system under Polya shocks",
    expect="refuted",
    kind="error",
    note=DUAL,
)(partial(example_system, POLYA, polya_term, lambda i: 0.5 ** (i + 1), {beta: 1, b: 1, t: 1}))
for figure in ("Figure 2", "Figure 4", "Figure 6"):
    paper.skip(
        figure,
        "survival of the example system for several damage laws",
        "The text states nothing about the curves, and omits their parameters.",
    )


def mean_term(scale: sp.Expr, m: int) -> sp.Expr:
    return scale / (1 - p0) ** (m + 1)


MEANS = ((POLYA, b / (beta - 1)), (ss.Poisson(lam), 1 / lam))


@paper.claim(
    "Theorem 5.3",
    "mean life of k-out-of-4 systems under Polya and Poisson shocks, and the integral in the proof",
    expect="proved",
)
def k_out_of_n_mean() -> Claimed:
    integral = Integral(b**beta * x**j * (x + b) ** (-beta - j), (x, 0, oo))
    claims = [
        claim
        for process, scale in MEANS
        for claim in k_out_of_4(process, partial(mean_term, scale), "mean")
    ]
    return [
        *claims,
        Identity(integral, b * gamma(j + 1) * gamma(beta - 1) / gamma(j + beta), beta > 1),
    ]


@paper.claim(
    "Corollary 5.4", "mean life in the models M1, M2 and M3; k-out-of-4 systems", expect="proved"
)
def special_means() -> Claimed:
    def printed(k: int) -> dict[str, sp.Expr]:
        return {
            "M1": sp.Rational(5, 4) ** (5 - k),
            "M2": 1 + bracket(lambda m: sp.S.One, SPECIAL["M2"], 4 - k),
            "M3": (5 - k) / p1,
        }

    return [
        Identity(
            life(process, ss.System.k_out_of_n(k, 4), damage).mean(),
            scale * printed(k)[name],
            domain_of("mean"),
        )
        for process, scale in MEANS
        for k in (2, 1, 3, 4)
        for name, damage in SPECIAL.items()
    ]


def table_1(damage: Sequence[Any], rate: int, printed: str) -> Claimed:
    return Number(life(ss.Poisson(rate), THREE_OF_FOUR, damage).mean(), printed)


for name, damage, column in [
    ("the general model", [0.4, 0.3, 0.2, 0.1], "2.50 1.25 0.83"),
    ("M1", [0.2] * 5, "1.56 0.78 0.52"),
    ("M2", [0, 0.3, 0.7], "1.30 0.65 0.43"),
    ("M3", [0.7, 0.3], "6.67 3.33 2.22"),
]:
    for rate, printed in enumerate(column.split(), start=1):
        paper.claim("Table 1", f"mean life in {name} at intensity {rate}", expect="proved")(
            partial(table_1, damage, rate, printed)
        )


@paper.claim(
    "Table 1",
    "the probabilities listed for M1 and M2",
    expect="refuted",
    kind="error",
    note="They repeat the general model's, which give 2.50. The means printed belong to p = "
    "1/5 for M1, and to p0 = 0, p1 = 0.3 for M2.",
)
def table_1_probabilities() -> Claimed:
    return Erratum(
        table_1([0.4, 0.3, 0.2, 0.1], 1, "1.56"),  # type: ignore[arg-type]
        corrected=[table_1([0.2] * 5, 1, "1.56"), table_1([0, 0.3, 0.7], 1, "1.30")],
        second=Recomputed(
            "summing the chance of at most one failed component over the shocks",
            lambda _: sum(0.4**i + 0.3 * i * 0.4 ** (i - 1) for i in range(80)),
        ),
    )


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


def printed_mean(scale: sp.Expr, vector: Sequence[Any]) -> sp.Expr:
    """Theorem 5.4, with its exponent k."""
    sums = (
        vector[k - 1] * bracket(lambda m: sp.S.One, GENERAL[3], 3 - k) / (1 - p0) ** k
        for k in (1, 2)
    )
    return scale / (1 - p0) * (1 + sum(sums))


EXPONENT = "The exponent of 1/(1 - p0) is printed as k, where m is right, as in Theorem 5.3."


def coherent_mean(process: Any, scale: sp.Expr) -> Claimed:
    right = coherent(process, partial(mean_term, scale), "mean")
    at = {**DAMAGE, s1: 0, s2: sp.Rational(2, 3), lam: 1, b: 1, beta: 2}
    return Erratum(
        Identity(right.derived, printed_mean(scale, PAPER_SIGNATURE), domain_of("mean")),
        corrected=right,
        second=Recomputed(BY_ENUMERATION, lambda _: mix(lambda i: 1), at),
    )


for part, (process, scale) in zip(("(i) Polya", "(ii) Poisson"), MEANS, strict=True):
    paper.claim(
        "Theorem 5.4",
        f"{part} shocks: mean life of any system of three components",
        expect="refuted",
        kind="error",
        note=EXPONENT,
    )(partial(coherent_mean, process, scale))


@paper.claim(
    "Example 5.4",
    "mean life of the example system",
    expect="refuted",
    kind="error",
    note="It inherits both the exponent of Theorem 5.4 and the reversed vector of Example 5.2.",
)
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
        expect="refuted",
        kind="error",
        note="The printed formula of Example 5.4 gives 3.139 over the intensity; the mean is "
        "20/9 over it.",
    )(partial(table_2, rate, printed))


@paper.claim(
    "Theorem 5.5",
    "phase-type mixed shocks, k-out-of-4 systems; a triangular generator of order 2",
    expect="proved",
)
def pphp_k_out_of_n() -> Claimed:
    return k_out_of_4(PPHP, partial(pphp_term, p0))


@paper.claim(
    "Corollary 5.5",
    "phase-type mixed shocks in the models M1, M2 and M3; a 2-out-of-4 system",
    expect="proved",
)
def pphp_special() -> Claimed:
    return special_models(PPHP, pphp_term)


@paper.claim(
    "Theorem 5.6", "phase-type mixed shocks, any system of three components", expect="proved"
)
def pphp_coherent() -> Claimed:
    return coherent(PPHP, partial(pphp_term, p0))


@paper.claim("Example 5.5", "a 3-out-of-4 system under phase-type mixed shocks", expect="proved")
def example_pphp() -> Claimed:
    return Identity(
        life(PPHP, THREE_OF_FOUR, GENERAL[4]).sf(t),
        pphp_term(p0, 0) + p1 * pphp_term(p0, 1),
        DOMAIN,
    )


paper.claim("Figure 3", PANELS, expect="proved")(
    partial(three_panels, ss.PhaseTypePoisson([0.2, 0.8], [[-2, 1], [0.5, -10]], 2))
)
# Started in its second phase, this mixing law is exponential, and the count at t = 1/2 is
# geometric.
paper.claim(
    "Example 5.6",
    "the example system under phase-type mixed shocks",
    expect="refuted",
    kind="error",
    note=DUAL,
)(
    partial(
        example_system,
        PPHP,
        partial(pphp_term, p0),
        lambda i: 0.5 ** (i + 1),
        {w: 0, alpha: 2, l: 1, mu: 1, lam: 1.5, t: 0.5},
    )
)

ERLANG_RENEWAL = ss.Renewal(ss.MatrixMittagLeffler(order, [1, 0], [[-lam, lam], [0, -lam]]))
COUNTS = "The differences of matrix functions are written as P(N(t) = j), by Lemma 2.2."


@paper.claim(
    "Theorem 5.7",
    "renewal shocks, k-out-of-4 systems; two Erlang phases",
    expect="proved",
    note=COUNTS,
)
def renewal_k_out_of_n() -> Claimed:
    return k_out_of_4(ERLANG_RENEWAL, partial(over_counts, ERLANG_RENEWAL, p0))[:2]


@paper.claim(
    "Corollary 5.6",
    "renewal shocks in the models M1, M2 and M3; a 2-out-of-4 system, one phase",
    expect="proved",
    note=COUNTS,
)
def renewal_special() -> Claimed:
    return special_models(FHPP, partial(over_counts, FHPP))


@paper.claim(
    "Theorem 5.8",
    "renewal shocks, any system of three components; two Erlang phases",
    expect="proved",
    note=COUNTS,
)
def renewal_coherent() -> Claimed:
    return coherent(ERLANG_RENEWAL, partial(over_counts, ERLANG_RENEWAL, p0))


@paper.claim("Remark 5.2", "the mean life is infinite for gamma < 1", expect="proved")
def infinite_mean() -> Claimed:
    return Identity(life(ERLANG_RENEWAL, ANY_SYSTEM, GENERAL[3]).mean(), oo, [*DOMAIN, order < 1])


@paper.claim(
    "Example 5.7",
    "a 3-out-of-4 system under fractional Poisson shocks",
    expect="proved",
    note=COUNTS,
)
def example_renewal() -> Claimed:
    printed = FHPP.pmf(0, t) + Sum((p0**j + j * p0 ** (j - 1) * p1) * FHPP.pmf(j, t), (j, 1, oo))
    return Identity(life(FHPP, THREE_OF_FOUR, GENERAL[4]).sf(t), printed, DOMAIN)


@paper.claim("Figure 5", "survival grows with p0", expect="proved")
def figure_5() -> Claimed:
    survival = life(ss.FractionalPoisson(0.9, 2), THREE_OF_FOUR, [p0, 0.2, 0.8 - p0]).sf(t)
    return Monotone(survival, p0, "increasing", [p0 < 0.8, t <= 10])


MISSING = (
    "The terms p0^j P(N(t) = j) for j >= 1 are missing; they vanish only if p0 = 0. The "
    "vector s is also reversed, as in Example 5.2."
)


def missing_terms(integrated: bool) -> Claimed:
    def term(m: int) -> sp.Expr:
        return over_counts(FHPP, p0, m)

    def area(expr: sp.Expr) -> sp.Expr:
        return Integral(expr.subs(t, x), (x, 0, t)) if integrated else expr

    def closed(m: int) -> sp.Expr:  # the same sum in closed form, which can be integrated
        y = lam * t**order
        return y**m * ss.prabhakar(order, order * m + 1, m + 1, -(1 - p0) * y)

    def count(i: int) -> Any:
        return mpmath.gammainc(i + 1, 0, 1, regularized=True) if integrated else poisson_count(i)

    kernel = closed if integrated else term
    lifetime = life(FHPP, EXAMPLE_SYSTEM, GENERAL[3])
    printed = FHPP.pmf(0, t) + three_components(kernel, sp.Rational(1, 3), 1) - kernel(0)
    return Erratum(
        Identity(
            lifetime.restricted_mean(t) if integrated else lifetime.sf(t), area(printed), DOMAIN
        ),
        corrected=area(three_components(kernel, 0, sp.Rational(2, 3))),
        second=Recomputed(BY_ENUMERATION, lambda _: mix(count), {**DAMAGE, order: 1, lam: 1, t: 1}),
    )


for label, title, integrated in [
    ("Example 5.8", "survival of the example system under renewal shocks", False),
    ("Equation (6.3)", "the same survival function", False),
    ("Equation (6.4)", "its integral", True),
]:
    paper.claim(label, f"{title}; one phase", expect="refuted", kind="error", note=MISSING)(
        partial(missing_terms, integrated)
    )


@paper.claim(
    "Equation (6.1)",
    "the cost rate and E(M(t) | L > t); any system of three components, one phase",
    expect="proved",
)
def cost_rate() -> Claimed:
    ca, cr, cf = sp.symbols("c_a c_r c_f", positive=True)
    lifetime = life(FHPP, ANY_SYSTEM, GENERAL[3])
    failed = sum(
        PAPER_SIGNATURE[k - 1] * i * lifetime.failed_pmf(i, t)
        for k in (1, 2)
        for i in range(1, 4 - k)
    ) / lifetime.sf(t)
    printed = (
        3 * ca + cf + (3 * cr + (ca - cr) * failed - 3 * ca - cf) * lifetime.sf(t)
    ) / Integral(lifetime.sf(x), (x, 0, t))
    return [
        Identity(lifetime.mean_failed(t), failed, DOMAIN),
        Identity(ss.ComponentReplacement(lifetime, ca, cr, cf).cost_rate(t), printed, DOMAIN),
    ]


@paper.claim(
    "Equation (6.2)",
    "E(M(t) | L > t) for the example system; Poisson shocks",
    expect="refuted",
    kind="error",
    note=DUAL,
)
def failed_in_the_example() -> Claimed:
    lifetime = life(ss.Poisson(lam), EXAMPLE_SYSTEM, GENERAL[3])
    one, two = (lifetime.failed_pmf(i, t) / lifetime.sf(t) for i in (1, 2))
    return Erratum(
        Identity(lifetime.mean_failed(t), one + 2 * two / 3, DOMAIN),
        corrected=2 * one / 3,
        second=Recomputed(
            BY_ENUMERATION,
            lambda _: mix(poisson_count, float) / mix(poisson_count),
            {**DAMAGE, lam: 1, t: 1},
        ),
    )


@cache
def policy(power: float) -> tuple[ss.ComponentReplacement, Any]:
    lifetime = life(
        ERLANG_RENEWAL.subs({order: power, lam: 1.2}), EXAMPLE_SYSTEM, [0, 0.2, 0.1, 0.7]
    )
    replacement = ss.ComponentReplacement(lifetime, 3, 1, 10)
    return replacement, replacement.optimum(horizon=10)


def example_optimum(power: float, column: int, printed: str) -> Claimed:
    def expectation(age: Any, worth: Callable[[int], float], integrals: int = 0) -> Any:
        def transform(z: Any) -> Any:
            g = (1.2 / (1.2 + z**power)) ** 2
            return (
                (1 - g)
                * sum(g**i * survival_after(i, (0, 0.2, 0.1), worth) for i in range(3))
                / z ** (1 + integrals)
            )

        return mpmath.invertlaplace(transform, age, method="talbot")

    def cost(age: Any) -> Any:
        return (19 + expectation(age, lambda failed: 3 + 2 * failed - 19)) / expectation(
            age, lambda failed: 1, 1
        )

    def by_talbot(_: Point) -> Any:
        age = mpmath.findroot(
            lambda y: cost(y + 1e-4) - cost(y - 1e-4), (0.9, 1.1), tol=1e-9, verify=False
        )
        return cost(age) if column else age

    best = policy(power)[1]
    second = Recomputed("enumeration and Talbot inversion in mpmath", by_talbot, tolerance=1e-5)
    return Erratum(Number((best.time, best.value)[column], printed), second=second)


for power, pair in ((1, ("1.3", "9.9075")), (0.99, ("1.4", "9.9243")), (0.98, ("1.5", "9.9308"))):
    for place, printed in enumerate(pair):
        paper.claim(
            "Example 6.1",
            f"{('the best age', 'the least cost rate')[place]} for gamma = {power}",
            expect="refuted",
            kind="error",
            note="The dual system of Example 5.2 does not give the printed value either (age 1.10 "
            "and rate 8.29 for gamma = 1); we did not find the cause.",
        )(partial(example_optimum, power, place, printed))


def figure_7(power: float) -> Claimed:
    replacement, best = policy(power)
    bottom, cost = sp.floor(100 * best.time) / 100, replacement.cost_rate(t)
    return [
        Monotone(cost, t, "decreasing", t <= bottom),
        Monotone(cost, t, "increasing", {t: sp.Interval(bottom + sp.Rational(1, 100), 3)}),
    ]


for power in (1, 0.99, 0.98):
    paper.claim(
        "Figure 7", f"the cost rate is U-shaped up to t = 3 for gamma = {power}", expect="confirmed"
    )(partial(figure_7, power))


@paper.claim("Example 6.1", "the cost rate tends to 0 for gamma < 1", expect="proved")
def cost_vanishes() -> Claimed:
    return [
        Identity(ss.evaluate(policy(power)[0].cost_rate(t), subs={t: oo}), 0)
        for power in (0.99, 0.98)
    ]


@paper.claim(
    "Lemma 7.1",
    "damage capped at the components left gives the same law; n = 4, up to four shocks",
    expect="proved",
)
def capped_damage() -> Claimed:
    damage = GENERAL[4]

    def capped(shocks: int, total: int) -> sp.Expr:
        law = {0: sp.S.One}
        for _ in range(shocks):
            steps = [
                (min(failed + z, 4), chance * damage[z])
                for failed, chance in law.items()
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
