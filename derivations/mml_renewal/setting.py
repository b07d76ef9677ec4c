"""The paper, its symbols, and its false ratio orders, which two sections state."""

from collections.abc import Callable

import mpmath
import sympy as sp

import symshock as ss
from symshock.claims import Cause, Claimed, Erratum, Ordering, Paper, Recomputed
from symshock.distributions.shock_count import ShockCount

from ..notation import Phases, Point

paper = Paper(
    "mml_renewal",
    "Goyal, Hazra and Finkelstein: Shock models based on renewal processes with matrix "
    "Mittag-Leffler distributed inter-arrival times",
    version="a machine-read copy of the manuscript of 31 December 2022, without figures",
)

alpha, lam, lam1, lam2, t, x, s = sp.symbols("alpha lambda lambda_1 lambda_2 t x s", positive=True)
theta, p1, p2, p3 = sp.symbols("theta p_1 p_2 p_3", positive=True)
mu1, mu2, nu1, nu2 = sp.symbols("mu_1 mu_2 nu_1 nu_2", positive=True)
ALPHA, FASTER, ALL_FASTER = alpha <= 1, lam1 >= lam2, [mu1 >= nu1, mu2 >= nu2]

T, Q = Phases.named("pi", "T", "m"), Phases.named("a", "Q", "l")
X, N = ss.MatrixMittagLeffler(alpha, *T), ss.DiscretePhaseType(*Q)
SOURCES = ss.GeneralizedExtreme([theta, 1 - theta], [p1, p2])

RATIO_ORDERS = ("lt-r", "r-lt-r", "d-lt-r")
RATIOS = Cause(
    "The Laplace ratio orders of random sums",
    printed=r"$L_1 \le_{lt-r} L_2$, $L_1 \le_{r-lt-r} L_2$ and $L_1 \le_{d-lt-r} L_2$",
    right=r"only $L_1 \le_{st} L_2$ and $L_1 \le_{lt} L_2$ hold for every $N$",
    why="The ratio orders are not preserved when N mixes short and long sums.",
)


def sources_pgf(z: float, point: Point) -> float:
    weight, first, second = (float(point[symbol]) for symbol in (theta, p1, p2))
    return sum(w * p * z / (1 - (1 - p) * z) for w, p in ((weight, first), (1 - weight, second)))


def at_two_rates(rule: ShockCount) -> tuple[ss.Lifetime, ss.Lifetime]:
    faster, slower = (ss.Lifetime(ss.FractionalPoisson(alpha, rate), rule) for rate in (lam1, lam2))
    return faster, slower


def ratio_order(rule: ShockCount, pgf: Callable[[float, Point], float], order: str) -> Claimed:
    """A ratio order between two lifetimes that differ in the rate of their shocks only."""

    def ratios(point: Point) -> tuple[float, ...]:
        def part(rate: float, z: float) -> float:
            def transform(y: float) -> float:
                return pgf(rate / (rate + y ** float(point[alpha])), point)

            if order == "d-lt-r":
                return mpmath.diff(transform, z)
            return transform(z) if order == "lt-r" else 1 - transform(z)

        places = [float(v) for symbol, v in point.items() if symbol.name in ("s", "s_next")]
        return tuple(part(float(point[lam2]), z) / part(float(point[lam1]), z) for z in places)

    return Erratum(
        Ordering(*at_two_rates(rule), order, FASTER),
        corrected=[Ordering(*at_two_rates(rule), weaker, FASTER) for weaker in ("st", "lt")],
        second=Recomputed("the generating function of N in mpmath", ratios, tolerance=1e-8),
    )
