"""Section 6: the best age at which to replace a system."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache, partial

import mpmath
import sympy as sp
from sympy import Integral, oo

import symshock as ss
from symshock.claims import (
    Cause,
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Number,
    Recomputed,
)
from symshock.decisions.landscape import Optimum

from ..notation import Point, u_shape
from .examples import BY_ENUMERATION, DAMAGE, DUAL, mix, poisson_count, survival_after
from .setting import (
    ANY_SYSTEM,
    DOMAIN,
    ERLANG_RENEWAL,
    EXAMPLE_SYSTEM,
    FHPP,
    GENERAL,
    PAPER_SIGNATURE,
    lam,
    life,
    order,
    paper,
    t,
    x,
)


@paper.claim(
    "Equation (6.1)",
    "the cost rate and E(M(t) | L > t)",
    sizes="n = 3 and one phase",
    printed=r"$C_L(t) = \frac{n c_a + c_f + [n c_r + (c_a - c_r) E(M(t) \mid L > t) - n c_a - "
    r"c_f] \bar F_L(t)}"
    r"{\int_0^t \bar F_L(u) du}$",
)
def cost_rate() -> Claimed:
    ca, cr, cf = sp.symbols("c_a c_r c_f", positive=True)
    lifetime = life(FHPP, ANY_SYSTEM, GENERAL[3])
    lost = sum(
        PAPER_SIGNATURE[k - 1] * i * lifetime.failed_pmf(i, t)
        for k in (1, 2)
        for i in range(1, 4 - k)
    ) / lifetime.sf(t)
    printed = (3 * ca + cf + (3 * cr + (ca - cr) * lost - 3 * ca - cf) * lifetime.sf(t)) / Integral(
        lifetime.sf(x), (x, 0, t)
    )
    return [
        Identity(lifetime.mean_failed(t), lost, DOMAIN),
        Identity(ss.ComponentReplacement(lifetime, ca, cr, cf).cost_rate(t), printed, DOMAIN),
    ]


@paper.claim(
    "Equation (6.2)",
    "E(M(t) | L > t) for the example system; Poisson shocks",
    cause=DUAL,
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
def policy(power: float) -> tuple[ss.ComponentReplacement, Optimum]:
    lifetime = life(
        ERLANG_RENEWAL.subs({order: power, lam: 1.2}), EXAMPLE_SYSTEM, [0, 0.2, 0.1, 0.7]
    )
    replacement = ss.ComponentReplacement(lifetime, 3, 1, 10)
    return replacement, replacement.optimum(horizon=10)


def example_optimum(power: float, column: int, printed: str) -> Claimed:
    def expectation(age: float, worth: Callable[[int], float], integrals: int = 0) -> float:
        def transform(z: float) -> float:
            g = (1.2 / (1.2 + z**power)) ** 2
            return (
                (1 - g)
                * sum(g**i * survival_after(i, (0, 0.2, 0.1), worth) for i in range(3))
                / z ** (1 + integrals)
            )

        return mpmath.invertlaplace(transform, age, method="talbot")

    def cost(age: float) -> float:
        return (19 + expectation(age, lambda failed: 3 + 2 * failed - 19)) / expectation(
            age, lambda failed: 1, 1
        )

    def by_talbot(_: Point) -> float:
        age = mpmath.findroot(
            lambda y: cost(y + 1e-4) - cost(y - 1e-4), (0.9, 1.1), tol=1e-9, verify=False
        )
        return cost(age) if column else age

    best = policy(power)[1]
    second = Recomputed("enumeration and Talbot inversion in mpmath", by_talbot, tolerance=1e-5)
    return Erratum(Number((best.time, best.value)[column], printed), second=second)


OTHER_COSTS = Cause(
    "The optima of Example 6.1",
    printed=r"$t^* = 1.3$ and $C_L(t^*) = 9.9075$ for $\gamma = 1$, and so on",
    right=r"$t^* = 0.97295$ and $C_L(t^*) = 8.89170$, and so on",
    why="Costs for n = 4, the reversed vector s and a grid of step 0.1 give the printed ages. "
    "Adding P(N(t) = 3) to P(N(t) = 2), a guess from the residuals, then gives the printed costs.",
)
OPTIMA = (1, "1.3", "9.9075"), (0.99, "1.4", "9.9243"), (0.98, "1.5", "9.9308")
for power, *pair in OPTIMA:
    for place, printed in enumerate(pair):
        title = f"{('the best age', 'the least cost rate')[place]} for gamma = {power}"
        paper.claim("Example 6.1", title, cause=[OTHER_COSTS, DUAL])(
            partial(example_optimum, power, place, printed)
        )


def cost_as_computed(power: float, age: sp.Expr, with_third_shock: bool) -> sp.Expr:
    """(6.1) with n = 4 and s1 = 1/3, at p0 = 0, p1 = 0.2 and p2 = 0.1."""
    shocks, third = ERLANG_RENEWAL.subs({order: power, lam: 1.2}), sp.Rational(1, 3)
    one, two = sp.Rational(1, 5), sp.Rational(1, 10)
    last = 3 if with_third_shock else 2

    def alive(counts: Sequence[sp.Expr]) -> sp.Expr:
        return counts[0] + (one + third * two) * counts[1] + third * one**2 * sum(counts[2:])

    counts = [shocks.pmf(r, age) for r in range(last + 1)]
    arrivals = [0, *(shocks.arrival(r + 1).restricted_mean(age) for r in range(last + 1))]
    lost = one * counts[1] + 2 * third * (two * counts[1] + one**2 * sum(counts[2:]))
    length = alive([later - earlier for earlier, later in itertools.pairwise(arrivals)])
    return (22 - 18 * alive(counts) + 2 * lost) / length


@paper.claim(
    "Example 6.1",
    "the likely cause gives the printed ages and costs",
    ours=True,
    inputs="n = 4 in the costs, a grid of step 0.1, and a term P(N(t) = 3)",
)
def likely_cause() -> Claimed:
    claims: list[Number | Inequality] = []
    for power, text, cost in OPTIMA:
        age, step = sp.Rational(text), sp.Rational(1, 10)
        claims.append(Number(cost_as_computed(power, age, True), cost))
        here, *beside = (
            ss.evaluate(cost_as_computed(power, age + d, False)) for d in (0, -step, step)
        )
        claims += [Inequality(here, other, strict=True) for other in beside]
    return claims


def figure_7(power: float) -> Claimed:
    replacement, best = policy(power)
    return u_shape(replacement.cost_rate(t), t, best.time, 3)


for power in (1, 0.99, 0.98):
    paper.claim(
        "Figure 7", f"the cost rate is U-shaped up to t = 3 for gamma = {power}", expect="confirmed"
    )(partial(figure_7, power))


@paper.claim("Example 6.1", "the cost rate tends to 0 for gamma < 1")
def cost_vanishes() -> Claimed:
    return [
        Identity(ss.evaluate(policy(power)[0].cost_rate(t), subs={t: oo}), 0)
        for power in (0.99, 0.98)
    ]
