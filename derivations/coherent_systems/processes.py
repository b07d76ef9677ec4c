"""Section 2: the three families of processes."""

import sympy as sp
from sympy import Integral, Matrix, exp, factorial, oo

import symshock as ss
from symshock.claims import Claimed, Identity

from ..notation import Phases, Value
from .setting import (
    ERLANG_RENEWAL,
    INTENSITY,
    LAMBDA,
    POLYA,
    T,
    alpha,
    b,
    beta,
    generalized_gamma,
    j,
    l,
    lam,
    mu,
    n,
    nu,
    order,
    paper,
    pphp_term,
    q,
    t,
    tau,
    w,
    x,
    zeta,
)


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
    y, process = w * LAMBDA, ss.GeneralizedGammaPoisson(0, mu, mu, l, INTENSITY)
    return [
        Identity(process.pgf(1 - w, t), (mu / (mu + y)) ** mu, w < 1),
        Identity(sp.Limit((mu / (mu + q)) ** mu, mu, oo), exp(-q)),
        Identity(ss.Poisson(INTENSITY).pgf(1 - w, t), exp(-y), w < 1),
    ]


@paper.claim("Remark 2.1", "(c): the Polya process", expect="proved")
def polya_case() -> Claimed:
    return Identity(ss.GeneralizedGammaPoisson(0, beta, 1, l, 1 / b).pmf(j, t), POLYA.pmf(j, t))


@paper.claim(
    "Remark 2.1", "(d): the generalized Polya process, by its forward equations", expect="proved"
)
def generalized_polya_case() -> Claimed:
    intensity = sp.Lambda(x, (lam + 2 * x) * exp(zeta * LAMBDA.subs(t, x)))
    process = ss.GeneralizedGammaPoisson(0, tau / zeta, 1 / zeta, l, intensity)

    def leaving(count: Value) -> sp.Expr:
        return (zeta * count + tau) * INTENSITY(t) * process.pmf(count, t)

    return [
        Identity(process.pmf(j + 1, t).diff(t), leaving(j) - leaving(j + 1)),
        Identity(process.pmf(0, t).diff(t), -leaving(0)),
    ]


@paper.claim(
    "Lemma 2.1", "the law of the phase-type mixed count, from the mixing integral", expect="proved"
)
def pphp_counts() -> Claimed:
    given_rate = exp(-x * LAMBDA) * (x * LAMBDA) ** j / factorial(j)
    return Identity(Integral(given_rate * ss.PhaseType(*T).pdf(x), (x, 0, oo)), pphp_term(0, j))


@paper.claim(
    "Equation (2.2)",
    "the matrix Mittag-Leffler distribution function, from the defining transform",
    expect="proved",
)
def mml_law() -> Claimed:
    printed = Integral(exp(-q * x) * T.survival(x, order), (x, 0, oo))
    return Identity(
        (1 - T.transform(q**order)) / q, printed, [order <= 1, *ss.PhaseType(*T).conditions]
    )


@paper.claim("Remark 2.2", "the two special renewal processes", expect="proved")
def special_renewals() -> Claimed:
    y, gap = lam * t**order, Integral(exp(-q * x) * ss.PhaseType(*T).pdf(x), (x, 0, oo))
    laskin = y**n * ss.prabhakar(order, order * n + 1, n + 1, -y)
    return [
        Identity(ss.Renewal(ss.MatrixMittagLeffler(1, *T)).arrival(n).laplace(q), gap**n),
        Identity(
            ss.Renewal(ss.MatrixMittagLeffler(order, [1], [[-lam]])).pmf(n, t), laskin, order <= 1
        ),
    ]


def preceded(first: Phases, rest: Phases) -> Phases:
    """(pi_n, T_n) from (pi, T) and (pi_(n-1), T_(n-1))."""
    sizes = first.matrix.rows, rest.matrix.rows
    start = sp.BlockMatrix([[first.start, sp.ZeroMatrix(1, sizes[1])]])
    corner = sp.ZeroMatrix(*sizes[::-1])
    matrix = sp.BlockMatrix([[first.matrix, first.exits * rest.start], [corner, rest.matrix]])
    if first.is_explicit:
        return Phases(start.as_explicit(), matrix.as_explicit())
    return Phases(start, matrix)


@paper.claim(
    "Lemma 2.2",
    "the law of the renewal count",
    expect="proved",
    printed=r"$P(N(t) = n) = \pi_{n+1} E_{\gamma,1}(T_{n+1} t^\gamma) e - \pi_n E_{\gamma,1}(T_n "
    r"t^\gamma) e$",
    note="Stated as the induction on n: the block matrix is the law of one more gap before any "
    "other time. One shock of two Erlang phases is also checked as it stands.",
)
def renewal_counts() -> Claimed:
    rest, gap = (
        Phases.named("rho", "S", "u"),
        Phases(Matrix([[1, 0]]), Matrix([[-lam, lam], [0, -lam]])),
    )
    first, others = (ss.MatrixMittagLeffler(order, *law).laplace(q) for law in (T, rest))
    one_shock = preceded(gap, gap).survival(t, order) - gap.survival(t, order)
    return [
        Identity(first * others, preceded(T, rest).transform(q**order), order <= 1),
        Identity(ERLANG_RENEWAL.pmf(1, t), one_shock, order <= 1),
    ]
