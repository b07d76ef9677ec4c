"""Sections 2 and 3: the general results, for every k and every order."""

import itertools

import numpy as np
import sympy as sp
from scipy.linalg import expm
from sympy import Integral, Sum, oo

import symshock as ss
from symshock.claims import Cause, Claimed, Erratum, Identity, Paper, Recomputed
from symshock.functions.matrix_atoms import Unit

from ..notation import Phases, Point, k, run_chain, run_matrix, z

paper = Paper(
    "mixed_run_extreme",
    "Tekin and Eryilmaz: An application of phase-type distributions in a reliability shock model",
    version="a machine-read copy of the undated manuscript, without figures",
)

p1, p2, t, s, x, c1, c2 = sp.symbols("p_1 p_2 t s x c_1 c_2", positive=True)
n, j = sp.symbols("n j", integer=True, positive=True)
PROBABILITIES = p1 + p2 < 1

A, Q = Phases.named("alpha", "A", "m"), Phases.named("a", "Q", "k")
X, N = ss.PhaseType(*A), ss.DiscretePhaseType(*Q)
u = (Q.eye - Q.matrix) * Q.e


def in_floats(phases: Phases, point: Point) -> list[np.ndarray]:
    return [np.array(point[part], dtype=float) for part in phases]


def survival_in_floats(point: Point, shift: float = 0) -> float:
    start, generator = in_floats(A, point)
    return float((start @ expm(generator * (float(point[t]) + shift))).sum())


@paper.claim("Equation (2.2)", "mass function of a discrete phase-type law", expect="proved")
def discrete_mass() -> Claimed:
    return Identity(N.sf(n - 1) - N.sf(n), Q.times(Q.matrix ** (n - 1) * u))


EXPONENT = Cause(
    "The exponent in (2.3)", "slip", r"$P(N > n) = a Q^x e'$", r"$P(N > n) = a Q^n e'$"
)


@paper.claim("Equation (2.3)", "survival function of a discrete phase-type law", cause=EXPONENT)
def discrete_survival() -> Claimed:
    def by_paths(point: Point) -> float:
        (start,), moves = in_floats(Q, point)
        walks = itertools.product(range(len(start)), repeat=int(point[n]) + 1)
        return sum(start[w[0]] * np.prod([moves[m] for m in itertools.pairwise(w)]) for w in walks)

    exponent = sp.Symbol("x", integer=True, positive=True)
    outlasts = 1 - Sum(Q.times(Q.matrix ** (j - 1) * u), (j, 1, n))
    return Erratum(
        Identity(N.sf(n), Q.times(Q.matrix**exponent * Q.e)),
        corrected=Identity(outlasts, Q.times(Q.matrix**n * Q.e), N.conditions),
        second=Recomputed("adding up the paths of the chain", by_paths),
    )


@paper.claim("Equation (2.4)", "generating function of a discrete phase-type law", expect="proved")
def discrete_pgf() -> Claimed:
    printed = 1 - Q.times(Q.e) + z * Q.times((Q.eye - z * Q.matrix) ** -1 * u)
    return Identity(Sum(z**j * N.pmf(j), (j, 1, oo)), printed, z < 1)


@paper.claim("Equation (2.5)", "mean of a discrete phase-type law", expect="proved")
def discrete_mean() -> Claimed:
    return Identity(N.pgf(z).diff(z).subs(z, 1), Q.times((Q.eye - Q.matrix) ** -1 * Q.e))


@paper.claim(
    "Lemma 2.1",
    "phase-type form of the number of shocks",
    expect="proved",
    printed=r"$Q$ has $1 - p_1 - p_2$ in its first column, and $p_1$ just above its diagonal.",
    note="Three sizes are also held against an enumeration of sequences.",
)
def representation() -> Claimed:
    def enumerated(order: int, shocks: int) -> sp.Expr:
        words = ("".join(word) for word in itertools.product("hm", repeat=shocks))
        alive = (word for word in words if "m" * order not in word)
        return sp.Add(*(p1 ** w.count("m") * (1 - p1 - p2) ** w.count("h") for w in alive))

    every_k = Identity(
        ss.MixedRun(k, p1, p2).pgf(z), run_chain(k, p1, p2).pgf(z), [PROBABILITIES, z < 1]
    )
    return [every_k] + [
        Identity(enumerated(order, 5), sum((run_matrix(order, p1, p2) ** 5)[0, :]), PROBABILITIES)
        for order in (2, 3, 4)
    ]


@paper.claim(
    "Lemma 2.1",
    "the exit vector",
    expect="proved",
    printed=r"$u = (p_2, \dots, p_2, p_1 + p_2)$",
)
def exits() -> Claimed:
    chain = run_chain(k, p1, p2)
    printed = p2 * chain.e + p1 * Unit(k, k - 1)
    return Identity((chain.eye - chain.matrix) * chain.e, printed, PROBABILITIES)


@paper.claim("Corollary 2.2", "mean number of shocks", expect="proved")
def mean_shocks() -> Claimed:
    printed = (1 - p1**k) / ((1 - p1) * p1**k + p2 * (1 - p1**k))
    return Identity(ss.MixedRun(k, p1, p2).mean(), printed, PROBABILITIES)


@paper.claim(
    "Corollary 2.3", "without severe shocks the law is geometric of order k", expect="proved"
)
def geometric_of_order_k() -> Claimed:
    geometric = (p1 * z) ** k * (1 - p1 * z) / (1 - z + (1 - p1) * p1**k * z ** (k + 1))
    return Identity(ss.MixedRun(k, p1, 0).pgf(z), geometric, [p1 < 1, z < 1])


@paper.claim("Equation (2.8)", "distribution function of a phase-type law", expect="proved")
def distribution_function() -> Claimed:
    return Identity(Integral(X.pdf(x), (x, 0, t)), 1 - A.survival(t))


SIGN = Cause("The exit vector in (2.9)", "slip", r"$a^0 = A e'$", r"$a^0 = -A e'$")


@paper.claim("Equation (2.9)", "density of a phase-type law", cause=SIGN)
def density() -> Claimed:
    def slope(point: Point) -> float:
        return (survival_in_floats(point, -1e-5) - survival_in_floats(point, 1e-5)) / 2e-5

    return Erratum(
        Identity(-X.sf(t).diff(t), A.times(A.exp(t) * A.matrix * A.e)),
        corrected=A.times(A.exp(t) * A.exits),
        second=Recomputed("a difference quotient of SciPy's matrix exponential", slope),
    )


@paper.claim("Section 2", "mean of a phase-type law", expect="proved")
def mean() -> Claimed:
    return Identity(Integral(X.sf(x), (x, 0, oo)), -A.times(A.matrix**-1 * A.e))


@paper.claim("Proposition 1", "a phase-type sum of phase-type times is phase-type", expect="proved")
def random_sum() -> Claimed:
    return Identity(N.pgf(X.laplace(s)), A.summed(Q).transform(s))


@paper.claim("Equation (3.1)", "both forms of the cost rate", expect="proved")
def cost_rate() -> Claimed:
    # The mean cost of a cycle over its mean length, each as an integral of the density.
    failed, survived = (Integral(X.pdf(x), (x, *span)) for span in ((0, t), (t, oo)))
    derived = (c2 * failed + c1 * survived) / (Integral(x * X.pdf(x), (x, 0, t)) + t * survived)
    length = X.restricted_mean(t)
    forms = (c1 * X.sf(t) + c2 * X.cdf(t)) / length, (c2 + (c1 - c2) * X.sf(t)) / length
    return [Identity(derived, printed) for printed in forms]


EXPONENTIAL = Cause(
    "The exponential in (3.2)",
    "slip",
    r"$P(T > t) = \alpha A t e'$",
    r"$P(T > t) = \alpha \exp(A t) e'$",
)


@paper.claim("Equation (3.2)", "survival function of a phase-type law", cause=EXPONENTIAL)
def survival() -> Claimed:
    return Erratum(
        Identity(X.sf(t), t * A.times(A.matrix * A.e)),
        corrected=Identity(Integral(X.pdf(x), (x, t, oo)), A.survival(t)),
        second=Recomputed("SciPy's matrix exponential", survival_in_floats),
    )


@paper.claim("Equation (3.3)", "mean time until replacement", expect="proved")
def restricted_mean() -> Claimed:
    printed = A.times(A.matrix**-1 * A.exp(t) * A.e) - A.times(A.matrix**-1 * A.e)
    return Identity(Integral(X.sf(x), (x, 0, t)), printed)
