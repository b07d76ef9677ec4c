"""The paper, its processes, and the pieces from which its theorems are built.

Every theorem has the same sums over s_k, i, m and the set Omega. They give the chance that the
system outlasts m harmful shocks, times (1 - p0)^m. A theorem's own content is the `Term` beside
them: the chance of m harmful shocks by time t, over (1 - p0)^m.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import sympy as sp
from sympy import Integral, Sum, binomial, exp, factorial, gamma, oo

import symshock as ss
from symshock.claims import Paper
from symshock.processes.process import Process

from ..notation import Phases, Value, k

paper = Paper(
    "coherent_systems",
    "Goyal, Hazra and Finkelstein: On survival of coherent systems subject to random shocks",
    version="a machine-read copy of the article accepted on 24 January 2024, without figures",
)

Term: TypeAlias = Callable[[Value, Value], sp.Expr]
"""Of p0 and m."""

t, x, q, h, lam, beta, b, order = sp.symbols("t x q h lambda beta b gamma", positive=True)
nu, mu, alpha, l, zeta, tau, w = sp.symbols("nu mu alpha l zeta tau w", positive=True)
p0, p1, p2, p3, s1, s2 = sp.symbols("p_0:4 s_1 s_2", positive=True)
i, j, m = sp.symbols("i j m", integer=True, nonnegative=True)
n = sp.Symbol("n", integer=True, positive=True)

# Any damage law for three or four components.
GENERAL = {3: [p0, p1, p2, 1 - p0 - p1 - p2], 4: [p0, p1, p2, p3, 1 - p0 - p1 - p2 - p3]}
DOMAIN = [p0 + p1 + p2 + p3 < 1, s1 + s2 < 1, order <= 1]
# The paper's s_k is the chance that the system fails with the k-out-of-n system, which is the
# usual signature read backwards.
PAPER_SIGNATURE = (s1, s2, 1 - s1 - s2)
ANY_SYSTEM = ss.System.from_signature(PAPER_SIGNATURE[::-1])
EXAMPLE_SYSTEM = ss.System.from_paths([[1, 2], [1, 3]])
DUAL_SYSTEM = ss.System.from_cuts([[1, 2], [1, 3]])

THREE_OF_FOUR, K_OUT_OF_N = ss.System.k_out_of_n(3, 4), ss.System.k_out_of_n(k, n)

INTENSITY, LAMBDA = sp.Lambda(x, lam + 2 * x), lam * t + t**2  # Lambda(t) takes every value
T = Phases.named("pi", "T", "r")
PGGP = ss.GeneralizedGammaPoisson(nu, mu, alpha, l, INTENSITY)
PPHP = ss.PhaseTypePoisson(T.start, T.matrix, INTENSITY)
POLYA, FHPP = ss.Polya(beta, b), ss.FractionalPoisson(order, lam)
ERLANG_RENEWAL = ss.Renewal(ss.MatrixMittagLeffler(order, [1, 0], [[-lam, lam], [0, -lam]]))

BY_HARMFUL_SHOCKS = (
    "The sums over the system and the damage are the chance to outlast m harmful shocks. The term "
    "beside them is proved for every m at once, through its generating function in h, and so for "
    "every n, system and damage law. One size is also checked as it stands."
)


def life(process: Process, system: ss.System, damage: Sequence[Value]) -> ss.Lifetime:
    return ss.Lifetime(process, ss.ComponentDamage(system, damage))


def omega(damage: Sequence[Value], shocks: int, lost: int) -> sp.Expr:
    """The sum over all ways in which that many harmful shocks destroy `lost` components."""
    ways = (z for z in itertools.product(range(1, lost + 1), repeat=shocks) if sum(z) == lost)
    return sp.Add(*(sp.Mul(*(damage[r] for r in z)) for z in ways))


def failed(term: Term, damage: Sequence[Value], lost: int) -> sp.Expr:
    """P(M(t) = lost), as in Lemma 4.1."""
    return sp.Add(*(omega(damage, r, lost) * term(damage[0], r) for r in range(lost + 1)))


def bracket(term: Term, damage: Sequence[Value], spare: int) -> sp.Expr:
    """The double sum over i and m; `spare` is n - k."""
    return sp.Add(*(failed(term, damage, lost) for lost in range(1, spare + 1)))


def two_out_of_four(term: Term, damage: Sequence[Value] = GENERAL[4]) -> sp.Expr:
    return term(damage[0], 0) + bracket(term, damage, 2)


def any_system(term: Term) -> sp.Expr:
    """Of three components."""
    weighted = (PAPER_SIGNATURE[r - 1] * bracket(term, GENERAL[3], 3 - r) for r in (1, 2))
    return term(p0, 0) + sum(weighted)


def over_counts(process: Process, harmless: Value, shocks: Value) -> sp.Expr:
    """The term of any process, as in Lemma 4.1."""
    if harmless == 0:
        return process.pmf(shocks, t)
    return Sum(binomial(j, shocks) * harmless ** (j - shocks) * process.pmf(j, t), (j, shocks, oo))


def generalized_gamma(m: Value, rate: sp.Expr) -> sp.Expr:
    """Gamma_nu(m + mu, rate l) of equation (2.1)."""
    return Integral(
        rate ** (m + mu - nu) * x ** (m + mu - 1) * exp(-rate * x) / (x + l) ** nu, (x, 0, oo)
    )


def pggp_term(harmless: Value, m: Value) -> sp.Expr:
    rate = alpha + (1 - harmless) * LAMBDA
    ratio = generalized_gamma(m, rate) / (factorial(m) * generalized_gamma(0, alpha))
    return (alpha / rate) ** (mu - nu) * (LAMBDA / rate) ** m * ratio


def poisson_term(harmless: Value, m: Value) -> sp.Expr:
    return exp(-(1 - harmless) * LAMBDA) * LAMBDA**m / factorial(m)


def polya_term(harmless: Value, m: Value) -> sp.Expr:
    scale = (1 - harmless) * t + b
    return (b / scale) ** beta * gamma(beta + m) / (gamma(beta) * factorial(m)) * (t / scale) ** m


def pphp_term(harmless: Value, m: Value) -> sp.Expr:
    return LAMBDA**m * T.times((LAMBDA * (1 - harmless) * T.eye - T.matrix) ** -(m + 1) * T.exits)
