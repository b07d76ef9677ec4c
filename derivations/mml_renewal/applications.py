"""Section 4: the best age of replacement, and when to abort a mission."""

import itertools
from collections.abc import Callable
from functools import cache, partial

import mpmath
import sympy as sp
from sympy import Integral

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
from .setting import (
    ALPHA,
    N,
    Q,
    T,
    X,
    alpha,
    paper,
    t,
    x,
)
from .shock_models import short_run

L = T.summed(Q)
LIFE = ss.Lifetime(ss.Renewal(X), N)
TALBOT = "Talbot inversion in mpmath"


def erlang_lifetime(order: float, harmless: float, moderate: float) -> ss.Lifetime:
    gaps = ss.MatrixMittagLeffler(order, [0, 1], [[-1, 0], [1, -1]])
    severe = 1 - sp.Rational(str(harmless)) - sp.Rational(str(moderate))
    return ss.Lifetime(ss.Renewal(gaps), ss.GeneralizedRun(2, 1, moderate, severe))


def talbot(transform: Callable[[float], float], time: float) -> float:
    return mpmath.invertlaplace(transform, time, method="talbot")


def survival_transform(
    order: float, harmless: float, moderate: float, phases: int = 2
) -> Callable[[float], float]:
    """For k1 = 2, k2 = 1, by conditioning on the first shock; it shares nothing with the
    library."""

    def transform(z: float) -> float:
        g = (1 + z**order) ** -phases
        return (1 - g) / z * (1 + moderate * g) / (1 - harmless * g - harmless * moderate * g * g)

    return transform


@paper.claim("Section 4.1", "mean time until replacement, and the cost rate", expect="proved")
def cost_rate() -> Claimed:
    c1, c2 = sp.symbols("c_1 c_2", positive=True)
    # The mean cost of a cycle over its mean length, each as an integral.
    failed, length = Integral(LIFE.pdf(x), (x, 0, t)), Integral(LIFE.sf(x), (x, 0, t))
    area = t * L.times(L.mittag_leffler(alpha, 2, t) * L.e)
    printed = (c2 + (c1 - c2) * L.survival(t, alpha)) / area
    return [
        Identity((c1 * (1 - failed) + c2 * failed) / length, printed, ALPHA),
        Identity(length, area, ALPHA),
    ]


DENOMINATOR = Cause(
    "The limit of the cost rate's denominator",
    "slip",
    printed=r"$E \min(L, t)$ tends to $0$",
    right=r"it tends to $E L$, which is infinite for $\alpha < 1$; then the cost rate tends to $0$",
)


@paper.claim("Section 4.1", "the denominator of the cost rate tends to 0", cause=DENOMINATOR)
def denominator() -> Claimed:
    def area(_: Point) -> float:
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
def policy(order: float, harmless: float, moderate: float) -> tuple[ss.AgeReplacement, Optimum]:
    replacement = ss.AgeReplacement(erlang_lifetime(order, harmless, moderate), 1, 10)
    return replacement, replacement.optimum(horizon=1000)


def table_entry(row: tuple[float, float, float], column: int, printed: str) -> Claimed:
    replacement, best = policy(*row)
    transform = survival_transform(*row)

    def cost(age: float) -> float:
        return (10 - 9 * talbot(transform, age)) / talbot(lambda z: transform(z) / z, age)

    def by_talbot(_: Point) -> float:
        if column == 2:
            return cost(1000)
        age = mpmath.findroot(
            lambda y: cost(y + 1e-4) - cost(y - 1e-4), (1.4, 1.9), tol=1e-9, verify=False
        )
        return cost(age) if column else age

    derived = (best.time, best.value, replacement.cost_rate(1000))[column]
    return Erratum(Number(derived, printed), second=Recomputed(TALBOT, by_talbot))


GRID = Cause(
    "The optima of Table 1 lie on a grid",
    "rounding",
    printed="$t^* = 1.432$, and so on",
    right="$t^* = 1.428$, and so on",
    why="The printed ages are all multiples of 0.008, so they likely come from a grid of that "
    "step.",
)
BELOW = Cause(
    "The cost 1.407717 of Table 1",
    "slip",
    printed="$C(t^*) = 1.407717$",
    right="$C(t^*) = 1.407786$",
    why="The grid does not explain it: the value is below the true minimum.",
)
TABLE_1 = {
    (1, 0.2, 0.4): ("1.432", "2.055016", "2.571429"),
    (0.99, 0.2, 0.4): ("1.472", "2.060097", "2.386248"),
    (0.98, 0.2, 0.4): ("1.520", "2.064255", "2.214772"),
    (1, 0.3, 0.5): ("1.864", "1.406771", "1.833333"),
    (0.99, 0.3, 0.5): ("1.896", "1.407717", "1.701328"),
    (0.98, 0.3, 0.5): ("1.944", "1.408333", "1.579092"),
}
OFF_THE_GRID = "1.432 1.520 1.864 1.896 1.944 2.055016 2.064255 1.406771 1.408333".split()
CAUSES = dict.fromkeys(OFF_THE_GRID, GRID) | {"1.407717": BELOW}
for row, entries in TABLE_1.items():
    for column, printed in enumerate(entries):
        title = f"{('t*', 'C(t*)', 'C(tu)')[column]} for alpha = {row[0]}, (p1, p2) = {row[1:]}"
        paper.claim("Table 1", title, cause=CAUSES.get(printed, ()))(
            partial(table_entry, row, column, printed)
        )


@paper.claim("Table 1", "the best age grows as alpha falls, over the table's rows")
def age_grows_as_alpha_falls() -> Claimed:
    pairs = [pair for pair in itertools.pairwise(TABLE_1) if pair[0][1:] == pair[1][1:]]
    return [
        Inequality(policy(*upper)[1].time, policy(*lower)[1].time, strict=True)
        for upper, lower in pairs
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
ONE_PHASE = Cause(
    "The mission example uses other gaps than it states",
    printed=r"$A(\tau) < 0$ on $[1.48, 5.23]$, with its minimum at $\tau = 3.41$",
    right=r"with the two Erlang phases stated, $A(\tau) \ge 4.969$, so aborting never pays",
    why="One phase of rate 1 gives the printed numbers, to within the step 0.01.",
)


def mission(life: ss.Lifetime) -> ss.MissionAbort:
    return ss.MissionAbort(life, 10, 2.5, 0.5, 3, 8, 5)


def advantage_by_talbot(time: float) -> float:
    transform = survival_transform(0.91, 0.5, 0.3)
    completion = talbot(transform, 10) / talbot(transform, time)
    return completion * (2 * 10 + 3) - (1 - completion) * 8 - (2 * time - 5)


paper.skip("Section 4.2", "the advantage A of going on", "This is a definition.")


@paper.claim(
    "Section 4.2",
    "A(0) is not negative in the example",
    note="The paper takes this for granted. It is an assumption on the costs, and fails where the "
    "mission is likely to fail and failure is costly.",
)
def advantage_at_the_start() -> Claimed:
    lives = (erlang_lifetime(order, 0.5, 0.3) for order in (0.91, 0.92, 0.93))
    return [Inequality(0, mission(life).advantage(0)) for life in lives]


def figure_5(order: float) -> Claimed:
    abort = mission(erlang_lifetime(order, 0.5, 0.3))
    return u_shape(abort.advantage(tau), tau, abort.optimum().time, 10)


for shape in (0.91, 0.92, 0.93):
    paper.claim("Figure 5", f"the advantage is U-shaped for alpha = {shape}", expect="confirmed")(
        partial(figure_5, shape)
    )


@paper.claim("Section 4.2", "the advantage is negative on [1.48, 5.23]", cause=ONE_PHASE)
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
        second=Recomputed(TALBOT, lambda point: advantage_by_talbot(float(point[tau]))),
    )


@paper.claim("Section 4.2", "the best time to abort is 3.41", cause=ONE_PHASE)
def abort_time() -> Claimed:
    def by_talbot(_: Point) -> float:
        return mpmath.findroot(
            lambda y: advantage_by_talbot(y + 1e-4) - advantage_by_talbot(y - 1e-4),
            (4, 6),
            tol=1e-9,
            verify=False,
        )

    return Erratum(
        Number(mission(erlang_lifetime(0.91, 0.5, 0.3)).optimum().time, "3.41"),
        corrected=Number(mission(short_run(0.91, 1)).optimum().time, "3.41"),
        second=Recomputed(TALBOT, by_talbot, tolerance=1e-6),
    )
