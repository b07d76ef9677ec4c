"""The examples of Section 5: a 3-out-of-4 system, and min(x1, max(x2, x3))."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import mpmath
import sympy as sp
from sympy import Integral, Sum, oo

import symshock as ss
from symshock.claims import Cause, Claimed, Erratum, Identity, Monotone, Recomputed
from symshock.processes.process import Process

from ..notation import Point, Value
from .setting import (
    DOMAIN,
    DUAL_SYSTEM,
    EXAMPLE_SYSTEM,
    FHPP,
    GENERAL,
    POLYA,
    PPHP,
    THREE_OF_FOUR,
    Term,
    b,
    beta,
    j,
    lam,
    life,
    order,
    over_counts,
    p0,
    p1,
    p2,
    paper,
    polya_term,
    pphp_term,
    t,
    x,
)


@paper.claim("Example 5.1", "a 3-out-of-4 system under Polya shocks", expect="proved")
def example_polya() -> Claimed:
    scale = (1 - p0) * t + b
    return Identity(
        life(POLYA, THREE_OF_FOUR, GENERAL[4]).sf(t),
        (b / scale) ** beta * (1 + beta * p1 * t / scale),
        DOMAIN,
    )


def three_panels(process: Process) -> Claimed:
    def survival(damage: Sequence[Value]) -> sp.Expr:
        return life(process, THREE_OF_FOUR, damage).sf(t)

    return [
        Monotone(survival([p0, 0.2, 0.8 - p0]), p0, "increasing", p0 < 0.8),
        Monotone(survival([0, p1, 1 - p1]), p1, "increasing", p1 < 1),
        Monotone(survival([1 - p1, p1]), p1, "decreasing", p1 < 1),
    ]


PANELS = "survival grows with p0; it grows with p1 in model M2, and falls with p1 in model M3"
paper.claim("Figure 1", PANELS, expect="proved")(partial(three_panels, ss.Polya(4, 2)))

DUAL = Cause(
    "The vector s of the example system",
    printed=r"$(s_1, s_2, s_3) = (1/3, 2/3, 0)$",
    right=r"$(0, 2/3, 1/3)$, under the paper's own $s_k = P(L = L_{k:n})$",
    why="The printed vector is the usual signature, in which s1 belongs to the first failure. The "
    "paper's s1 belongs to the last, so its formulas then describe the dual system.",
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


def mix(count: Callable[[int], float], worth: Callable[[int], float] = lambda i: 1) -> float:
    return sum(count(i) * survival_after(i, (0.4, 0.3, 0.2), worth) for i in range(60))


def poisson_count(i: int, mean: float = 1) -> float:
    return mpmath.exp(-mean) * mean**i / mpmath.factorial(i)


@paper.claim("Example 5.2", "the vector s of min(x1, max(x2, x3))", cause=DUAL)
def signature() -> Claimed:
    third = sp.Rational(1, 3)
    return Erratum(
        Identity(EXAMPLE_SYSTEM.signature[::-1], (third, 2 * third, 0)),
        corrected=Identity(EXAMPLE_SYSTEM.signature[::-1], (0, 2 * third, third)),
        second=Recomputed("enumerating the orders of failure", lambda _: alive_by_enumeration()[2]),
    )


def three_components(term: Term, first: Value, second: Value) -> sp.Expr:
    """The examples' formula, where s1 = first and s1 + s2 = second."""
    return (
        term(p0, 0) + second * p1 * term(p0, 1) + first * (p2 * term(p0, 1) + p1**2 * term(p0, 2))
    )


def example_system(
    process: Process, term: Term, count: Callable[[int], float], at: Point
) -> Claimed:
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
    cause=DUAL,
)(partial(example_system, POLYA, polya_term, lambda i: 0.5 ** (i + 1), {beta: 1, b: 1, t: 1}))
for figure in ("Figure 2", "Figure 4", "Figure 6"):
    paper.skip(
        figure,
        "survival of the example system for several damage laws",
        "The text states nothing about the curves, and omits their parameters.",
    )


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


@paper.claim(
    "Example 5.6",
    "the example system under phase-type mixed shocks; one phase",
    cause=DUAL,
    printed=r"$g_0 + (p_1 + s_1 p_2) g_1 + s_1 p_1^2 g_2$, with $s_1 = 1/3$ and "
    r"$g_m = \Lambda^m \pi (\Lambda (1 - p_0) I - T)^{-(m+1)} T^0$",
)
def example_system_pphp() -> Claimed:
    def term(harmless: Value, shocks: Value) -> sp.Expr:
        return t**shocks * b / (t * (1 - harmless) + b) ** (shocks + 1)

    process = ss.PhaseTypePoisson([1], [[-b]])  # its count at t = b is geometric
    return example_system(process, term, lambda shocks: 0.5 ** (shocks + 1), {b: 1, t: 1})


@paper.claim(
    "Example 5.7",
    "a 3-out-of-4 system under renewal shocks",
    sizes="one phase",
    note="The differences of matrix functions are written as P(N(t) = j), by Lemma 2.2.",
)
def example_renewal() -> Claimed:
    printed = FHPP.pmf(0, t) + Sum((p0**j + j * p0 ** (j - 1) * p1) * FHPP.pmf(j, t), (j, 1, oo))
    return Identity(life(FHPP, THREE_OF_FOUR, GENERAL[4]).sf(t), printed, DOMAIN)


@paper.claim("Figure 5", "survival grows with p0", expect="proved")
def figure_5() -> Claimed:
    survival = life(ss.FractionalPoisson(0.9, 2), THREE_OF_FOUR, [p0, 0.2, 0.8 - p0]).sf(t)
    return Monotone(survival, p0, "increasing", [p0 < 0.8, t <= 10])


MISSING = Cause(
    "Harmless shocks are left out of the example's survival function",
    printed=r"the first term is $P(N(t) = 0)$",
    right=r"it is $\sum_{j=0}^\infty p_0^j P(N(t) = j)$, as in Theorem 5.8",
    why="The missing terms vanish only if p0 = 0.",
)


def missing_terms(integrated: bool) -> Claimed:
    def area(expr: sp.Expr) -> sp.Expr:
        return Integral(expr.subs(t, x), (x, 0, t)) if integrated else expr

    def closed(harmless: Value, shocks: Value) -> sp.Expr:  # the sum in a form that integrates
        y = lam * t**order
        return y**shocks * ss.prabhakar(order, order * shocks + 1, shocks + 1, -(1 - harmless) * y)

    def count(i: int) -> float:
        return mpmath.gammainc(i + 1, 0, 1, regularized=True) if integrated else poisson_count(i)

    kernel: Term = closed if integrated else partial(over_counts, FHPP)
    lifetime = life(FHPP, EXAMPLE_SYSTEM, GENERAL[3])
    printed = FHPP.pmf(0, t) + three_components(kernel, sp.Rational(1, 3), 1) - kernel(p0, 0)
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
    paper.claim(label, f"{title}; one phase", cause=[MISSING, DUAL])(
        partial(missing_terms, integrated)
    )
