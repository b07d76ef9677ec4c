"""Sections 2.3 to 2.5: phase-type and matrix Mittag-Leffler laws, of every order."""

from functools import partial

import sympy as sp
from sympy import Integral, Matrix, Sum, diag, oo

import symshock as ss
from symshock import mittag_leffler as E
from symshock.claims import (
    Claimed,
    Identity,
    Ordering,
)
from symshock.functions.matrix_atoms import Shift, Unit

from ..notation import Phases
from .setting import (
    ALL_FASTER,
    ALPHA,
    FASTER,
    N,
    Q,
    T,
    X,
    alpha,
    lam,
    lam1,
    lam2,
    mu1,
    mu2,
    nu1,
    nu2,
    paper,
    s,
    t,
    theta,
    x,
)

n, j = sp.symbols("n j", integer=True, positive=True)


def transformed(function: sp.Expr) -> sp.Expr:
    return Integral(sp.exp(-s * x) * function, (x, 0, oo))


@paper.claim(
    "Definition 2.4", "the density (2.2), from the distribution function (2.1)", expect="proved"
)
def phase_type() -> Claimed:
    return Identity(
        (1 - T.survival(x)).diff(x), T.times(T.exp(x) * T.exits), ss.PhaseType(*T).conditions
    )


@paper.claim(
    "Remark 2.1",
    "exponential and Erlang laws as phase-type",
    expect="proved",
    printed=r"$T$ has $-\theta$ on its diagonal and $\theta$ just below, and $\pi = (0, \dots, 0, "
    r"1)$.",
)
def erlang() -> Claimed:
    printed = Phases(Unit(n, n - 1).T, theta * Shift(n).T - theta * sp.Identity(n))
    return Identity(ss.Gamma(n, theta).laplace(s), printed.transform(s))


@paper.claim("Definition 2.5", "survival function of a discrete phase-type law", expect="proved")
def discrete() -> Claimed:
    mass = Q.times(Q.matrix ** (j - 1) * (Q.eye - Q.matrix) * Q.e)
    return Identity(1 - Sum(mass, (j, 1, n)), Q.times(Q.matrix**n * Q.e), N.conditions)


paper.skip("Definition 2.6", "the matrix Mittag-Leffler law", "This is a definition.")


@paper.claim(
    "Lemma 2.1",
    "density, distribution function and failure rate, from the defining transform",
    expect="proved",
)
def mml_law() -> Claimed:
    density = x ** (alpha - 1) * T.times(T.mittag_leffler(alpha, alpha, x) * T.exits)
    survival = T.survival(x, alpha)
    return [
        Identity(T.transform(s**alpha), transformed(density), X.conditions),
        Identity((1 - T.transform(s**alpha)) / s, transformed(survival), X.conditions),
        Identity(-X.sf(x).diff(x) / X.sf(x), density / survival, ALPHA),
    ]


@paper.claim(
    "Remark 2.2",
    "the four special cases",
    expect="proved",
    note="The fractional Erlang law has the Erlang transform at s^alpha; Remark 2.1 gives that "
    "of the matrix.",
)
def special_cases() -> Claimed:
    return [
        Identity(X.subs(alpha, 1).laplace(s), transformed(T.times(T.exp(x) * T.exits))),
        Identity(
            ss.MatrixMittagLeffler(alpha, [1], [[-lam]]).sf(x), E(alpha, 1, -lam * x**alpha), ALPHA
        ),
        Identity(ss.MatrixMittagLeffler(1, [1], [[-lam]]).sf(x), sp.exp(-lam * x)),
        Identity(transformed(X.pdf(x)), ss.PhaseType(*T).laplace(s**alpha), ALPHA),
    ]


@paper.claim(
    "Lemma 2.2",
    "the quadratic form is a sum of terms that are assumed not negative",
    sizes="order 2",
    printed=r"$\gamma P D P^{-1} v = \sum_{i=1}^n d_i \, \gamma C_i^P R_i^{P^{-1}} v$",
)
def spectral_sum() -> Claimed:
    P, row, column = (
        Matrix(*shape, sp.symbols(f"{name}_1:{sp.prod(shape) + 1}", real=True))
        for name, shape in (("P", (2, 2)), ("g", (1, 2)), ("v", (2, 1)))
    )
    diagonal = sp.symbols("d_1 d_2", positive=True)
    terms = (d * (row * P[:, i] * P.inv()[i, :] * column)[0] for i, d in enumerate(diagonal))
    return Identity(row * P * diag(*diagonal) * P.inv() * column, sum(terms))


def scaled_generators(order: str) -> Claimed:
    faster, slower = (ss.MatrixMittagLeffler(alpha, T.start, r * T.matrix) for r in (lam1, lam2))
    return Ordering(faster, slower, order, FASTER)


for label, order in (("Theorem 2.2", "st"), ("Corollary 2.2", "lt")):
    paper.claim(
        label,
        f"a scaled generator gives the {order} order",
        expect="proved",
        timeout=20,
        note="It holds without the conditions on the eigenvectors.",
    )(partial(scaled_generators, order))


@paper.claim("Example 2.1", "the diagonalisation and the two weights", expect="proved")
def example_diagonalisation() -> Claimed:
    x1, x2, x3 = sp.symbols("x_1:4", positive=True)
    P, printed_inverse = (
        Matrix([[(x3 - x1) / x2, 0], [1, 1]]),
        Matrix([[x2 / (x3 - x1), 0], [-x2 / (x3 - x1), 1]]),
    )
    weights = [(Matrix([[1, 0]]) * P[:, i] * P.inv()[i, :] * sp.ones(2, 1))[0] for i in (0, 1)]
    return [
        Identity(P * diag(-x1, -x3) * P.inv(), Matrix([[-x1, 0], [x2, -x3]]), x2 <= x3),
        Identity(P.inv(), printed_inverse, x2 <= x3),
        Identity(weights, [1, 0]),
    ]


@paper.claim("Theorem 2.3", "diagonal generators in the st and lt orders", sizes="order 2")
def diagonal_generators() -> Claimed:
    faster, slower = (
        ss.MatrixMittagLeffler(alpha, [theta, 1 - theta], -diag(*rates))
        for rates in ((mu1, mu2), (nu1, nu2))
    )
    return [Ordering(faster, slower, order, ALL_FASTER) for order in ("st", "lt")]


paper.skip(
    "Definition 2.7",
    "the fractional Poisson process and, in Definition 2.8, the renewal process",
    "These are definitions.",
)


@paper.claim("Remark 2.3", "the two special processes", expect="proved")
def special_processes() -> Claimed:
    y = lam * t**alpha
    laskin = y**n * ss.prabhakar(alpha, alpha * n + 1, n + 1, -y)
    at_one = ss.Renewal(X.subs(alpha, 1)).arrival(n)
    return [
        Identity(ss.Renewal(ss.MatrixMittagLeffler(alpha, [1], [[-lam]])).pmf(n, t), laskin, ALPHA),
        Identity(at_one.laplace(s), transformed(T.times(T.exp(x) * T.exits)) ** n),
    ]
