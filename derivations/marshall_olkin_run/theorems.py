"""The general results, for gaps and counts of every order."""

from functools import partial

import sympy as sp
from sympy import Integral, oo

import symshock as ss
from symshock.claims import Cause, Claimed, Erratum, Identity, Recomputed

from ..notation import Phases, Point, k, run_chain, z
from .setting import (
    EXAMPLE,
    IN_FLOATS,
    alive_in_floats,
    model,
    mrl_in_floats,
    p,
    paper,
    s,
    source,
    t,
    t1,
    t2,
    x,
)

n = sp.Symbol("n", integer=True, positive=True)
A, B = Phases.named("alpha", "A", "m"), Phases.named("beta", "B", "l")
Q = Phases.named("a", "Q", "k")
X, Y, N = ss.PhaseType(*A), ss.PhaseType(*B), ss.DiscretePhaseType(*Q)

# Source j has gaps (alpha_j, A_j) of order m_j. Its count may be any discrete phase-type law.
GAPS = [Phases.named(f"alpha_{j}", f"A_{j}", f"m_{j}") for j in (1, 2, 3)]
COUNTS = [Phases.named("a", f"Q_{j}", "k") for j in (1, 2, 3)]
Z = [gap.summed(count) for gap, count in zip(GAPS, COUNTS, strict=True)]
T = [
    ss.Lifetime(ss.Renewal(ss.PhaseType(*gap)), ss.DiscretePhaseType(*count))
    for gap, count in zip(GAPS, COUNTS, strict=True)
]
PAIR = ss.MarshallOlkin(*T)
BRIEF = 20  # seconds; a proof is tried at large matrices for a share of them


@paper.claim("Section 2.1", "mass function of a discrete phase-type law", expect="proved")
def discrete_mass() -> Claimed:
    return Identity(N.sf(n - 1) - N.sf(n), Q.times(Q.matrix ** (n - 1) * (Q.eye - Q.matrix) * Q.e))


@paper.claim(
    "Section 2.1", "distribution function and moments of a phase-type law", expect="proved"
)
def phase_type_law() -> Claimed:
    moment = (-1) ** n * sp.factorial(n) * A.times(A.matrix**-n * A.e)
    return [
        Identity(Integral(x**n * X.pdf(x), (x, 0, oo)), moment),
        Identity(Integral(X.pdf(x), (x, 0, t)), 1 - A.survival(t)),
    ]


@paper.claim("Proposition 1", "the minimum has the Kronecker sum as generator", expect="proved")
def minimum() -> Claimed:
    return Identity(X.sf(t) * Y.sf(t), A.beside(B).survival(t))


@paper.claim("Proposition 2", "a phase-type sum of phase-type times is phase-type", expect="proved")
def random_sum() -> Claimed:
    return Identity(N.pgf(X.laplace(s)), A.summed(Q).transform(s))


@paper.claim("Proposition 3", "the residual life is phase-type", expect="proved")
def residual_life() -> Claimed:
    return Identity(X.sf(t + x) / X.sf(t), A.times(A.exp(t) * A.exp(x) * A.e) / A.survival(t))


@paper.claim(
    "Section 3",
    "phase-type form of the wait for a run",
    expect="proved",
    printed=r"$Q$ has $1 - p$ in its first column, and $p$ just above its diagonal.",
)
def run_length() -> Claimed:
    return Identity(ss.Run(k, p).pgf(z), run_chain(k, p).pgf(z), [p < 1, z < 1])


@paper.claim("Theorem 4", "the joint survival function", expect="proved")
def joint_survival() -> Claimed:
    printed = Z[0].survival(t1) * Z[1].survival(t2) * Z[2].survival(sp.Max(t1, t2))
    factors = [
        Identity(life.fatal_shock().pgf(life.process.gap().laplace(s)), phases.transform(s))
        for life, phases in zip(T, Z, strict=True)
    ]
    return [Identity(PAIR.sf(t1, t2), printed), *factors]


def both_alive(i: int, time: sp.Expr) -> sp.Expr:
    """P(S_i > time), from the definition of S_i."""
    return T[i - 1].sf(time) * T[2].sf(time)


def joint(i: int) -> Phases:
    return Z[i - 1].beside(Z[2])


def area_after(phases: Phases, time: sp.Expr) -> sp.Expr:
    return phases.times((-phases.matrix) ** -1 * phases.exp(time) * phases.e)


@paper.claim("Proposition 5", "each component is phase-type", expect="proved")
def marginals() -> Claimed:
    return [Identity(both_alive(i, t), joint(i).survival(t)) for i in (1, 2)]


@paper.claim("Corollary 6", "mean times to failure", expect="proved", timeout=BRIEF)
def means() -> Claimed:
    return [
        Identity(
            Integral(both_alive(i, x), (x, 0, oo)),
            -joint(i).times(joint(i).matrix ** -1 * joint(i).e),
        )
        for i in (1, 2)
    ]


@paper.claim("Section 4", "mean residual life of each component", expect="proved", timeout=BRIEF)
def marginal_mrl() -> Claimed:
    def printed(both: Phases) -> sp.Expr:
        return -both.times(both.exp(t) * both.matrix**-1 * both.e) / both.survival(t)

    return [
        Identity(Integral(both_alive(i, x), (x, t, oo)) / both_alive(i, t), printed(joint(i)))
        for i in (1, 2)
    ]


def by_integrals(i: int, now: sp.Expr, later: sp.Expr) -> sp.Expr:
    """The right side of Lemma 8, where `later` is the greater of the two times."""
    own = T[i - 1]
    before = Integral(own.sf(x + now), (x, 0, later - now)) if later != now else 0
    after = Integral(both_alive(i, x + now), (x, later - now, oo))
    return before / own.sf(now) + after / (own.sf(now) * T[2].sf(later))


@paper.claim(
    "Lemma 8", "the bivariate mean residual life as integrals", expect="proved", timeout=BRIEF
)
def bivariate_integrals() -> Claimed:
    return [
        Identity(PAIR.mrl(1, t1, t2), by_integrals(1, t1, t1), t1 > t2),
        Identity(PAIR.mrl(1, t1, t2), by_integrals(1, t1, t2), t1 < t2),
    ]


DENOMINATOR = Cause(
    "A denominator in the proof of Lemma 8",
    "slip",
    printed=r"$P(T_3(k) > \max(x + t_1, t_2))$ in the denominator, where it cancels",
    right=r"$P(T_3(k) > \max(t_1, t_2))$, as in the next display",
    why="The numerator's argument was repeated. The lemma itself is right.",
)


@paper.claim(
    "Lemma 8",
    "the conditional survival function in the proof, in the example of Figure 1",
    cause=DENOMINATOR,
    printed=r"$\frac{P(T_1 > x + t_1) P(T_3 > \max(x + t_1, t_2))}"
    r"{P(T_1 > t_1) P(T_3 > \max(x + t_1, t_2))}$",
)
def proof_of_the_lemma() -> Claimed:
    def conditional(pair: ss.MarshallOlkin) -> sp.Expr:
        return pair.sf(x + t1, t2) / pair.sf(t1, t2)

    def in_floats(point: Point) -> float:
        own, common = (alive_in_floats(source(j, 2, EXAMPLE)) for j in (1, 3))
        step, now, other = (float(point[symbol]) for symbol in (x, t1, t2))
        return own(step + now) * common(max(step + now, other)) / own(now) / common(max(now, other))

    pair, right = model(2, EXAMPLE), Z[2].survival(sp.Max(x + t1, t2))
    right *= Z[0].survival(x + t1) / (Z[0].survival(t1) * Z[2].survival(sp.Max(t1, t2)))
    return Erratum(
        Identity(conditional(pair), pair.first.sf(x + t1) / pair.first.sf(t1)),
        corrected=Identity(conditional(PAIR), right),
        second=Recomputed("uniformized chains in NumPy", in_floats),
    )


def by_matrices(own: Phases, common: Phases, now: sp.Expr, later: sp.Expr) -> sp.Expr:
    """The right side of Theorems 9 and 10."""
    before = (area_after(own, now) - area_after(own, later)) / own.survival(now)
    after = area_after(own.beside(common), later) / (own.survival(now) * common.survival(later))
    return before + after


def theorem(i: int, own_is_later: bool) -> Claimed:
    now, other = (t1, t2) if i == 1 else (t2, t1)
    later, case = (now, now > other) if own_is_later else (other, now < other)
    return Identity(by_integrals(i, now, later), by_matrices(Z[i - 1], Z[2], now, later), case)


LAYOUT = (
    "In the copy read, the left side stands inside the first fraction; it is read as in the proof."
)
SIGN = "The copy read lacks one Kronecker sign, without which the sizes do not match."
for label, i, own_is_later, case, note in [
    ("Theorem 9", 1, True, "t1 > t2", LAYOUT),
    ("Theorem 9", 1, False, "t1 < t2", LAYOUT),
    ("Theorem 10", 2, True, "t2 > t1", None),
    ("Theorem 10", 2, False, "t2 < t1", SIGN),
]:
    paper.claim(
        label, f"bivariate mean residual life for {case}", expect="proved", note=note, timeout=BRIEF
    )(partial(theorem, i, own_is_later))

LAST_LINE = Cause(
    "The last line of the proof of Theorem 9",
    "copy",
    printed=r"$(\alpha_3 \otimes a) \exp(Z_1 t_2) e'$ in the denominator",
    right=r"$(\alpha_3 \otimes a) \exp(Z_3 t_2) e'$, as in the theorem",
)


@paper.claim(
    "Theorem 9",
    "last line of the proof, at (t1, t2) = (2, 5) in the example of Figure 1",
    cause=LAST_LINE,
    printed=LAST_LINE.printed,
)
def last_line_of_the_proof() -> Claimed:
    pair = model(2, EXAMPLE)
    # Sources 1 and 3 start alike here, so the printed factor is the survival of source 1.
    after = pair.marginal(1).mrl(5) * pair.marginal(1).sf(5) / pair.first.sf(5)
    printed = (
        pair.first.restricted_mean(5) - pair.first.restricted_mean(2) + after
    ) / pair.first.sf(2)
    return Erratum(
        Identity(pair.mrl(1, 2, 5), printed),
        corrected=theorem(1, False),
        second=Recomputed(IN_FLOATS, lambda _: mrl_in_floats(2, EXAMPLE, 1, 2, 5)),
    )
