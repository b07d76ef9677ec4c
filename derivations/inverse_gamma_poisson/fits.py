"""The appendix: earthquakes and vessels.

Each number is judged at the inputs that the paper prints for it: a column at the printed
parameters, and a statistic at the printed frequencies. Other inputs are named on the claim.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import sympy as sp
from scipy import stats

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

from ..notation import Point
from .setting import (
    alpha,
    beta,
    mixed_in_floats,
    paper,
)

Process: TypeAlias = ss.Poisson | ss.InverseGammaPoisson


class Column(NamedTuple):
    label: str
    name: str
    process: Process
    observed: tuple[int, ...]
    printed: str
    statistic: str
    critical: str


VESSELS, ARRIVALS = (39, 129, 169, 162, 101, 64, 42, 19, 19), 2230
COLUMNS = [
    Column(
        "Table A1",
        "earthquakes, mixed",
        ss.InverseGammaPoisson(5.03, 3.61),
        (29, 13, 10, 6),
        "25.97 19.09 8.40 4.54",
        "3.07",
        "3.84",
    ),
    Column(
        "Table A2",
        "earthquakes, Poisson",
        ss.Poisson(0.9),
        (29, 13, 16),
        "23.58 21.22 13.20",
        "5.02",
        "3.84",
    ),
    Column(
        "Table A3",
        "vessels, mixed",
        ss.InverseGammaPoisson(14.8, 41.38),
        VESSELS,
        "48.72 122.41 162.18 151.37 112.2 70.6 39.36 20.04 17.12",
        "5.5",
        "12.59",
    ),
    Column(
        "Table A3",
        "vessels, Poisson",
        ss.Poisson(2.99),
        VESSELS,
        "37.14 111.32 166.84 166.69 124.9 74.87 37.4 16.02 8.81",
        "16.61",
        "14.07",
    ),
]
VESSEL_RATE = sp.Rational(ARRIVALS, sum(VESSELS))

CUT_RATE = Cause(
    "The Poisson rate of the vessels is cut, not rounded",
    "rounding",
    printed=r"$\vartheta = 2.99$",
    right=r"$\vartheta = 2230/744 = 2.9973$, to which the Poisson column of Table A3 belongs",
)
OTHER_PARAMETERS = Cause(
    "The mixed column of Table A3 belongs to other parameters",
    "rounding",
    printed=r"$\alpha = 14.8$ and $\beta = 41.38$",
    right=r"$\alpha = 14.7606$ and $\beta = 41.2322$ give the column",
)
DENOMINATORS = Cause(
    "The chi-square statistic of the vessels under a Poisson process",
    printed=r"$\chi^2 = 16.61$",
    right=r"$\chi^2 = 22.12$",
    why="Dividing by the observed frequencies, in place of the expected ones, gives the printed "
    "value. The test rejects either way.",
)
# By the name of a column: the cause of its fault, and the process that does give it.
REPAIRS: dict[str, tuple[Cause, Process]] = {
    "vessels, mixed": (OTHER_PARAMETERS, ss.InverseGammaPoisson(14.7606, 41.2322)),
    "vessels, Poisson": (CUT_RATE, ss.Poisson(VESSEL_RATE)),
}


def moment_estimates(frequencies: dict[int, int]) -> tuple[ss.InverseGammaPoisson, ss.Poisson]:
    fits = ss.fit_counts(frequencies)
    mixed_fit, plain = (
        fits[name, "moments"].process for name in ("InverseGammaPoisson", "Poisson")
    )
    assert isinstance(mixed_fit, ss.InverseGammaPoisson) and isinstance(plain, ss.Poisson)
    return mixed_fit, plain


@paper.claim(
    "Appendix A.1",
    "earthquakes: the moment estimates 5.03, 3.61 and 0.90",
    inputs="five threes and a four in the open class, the one choice with a mean of 0.90",
)
def earthquake_estimates() -> Claimed:
    fit, plain = moment_estimates({0: 29, 1: 13, 2: 10, 3: 5, 4: 1})
    return [Number(fit.alpha, "5.03"), Number(fit.beta, "3.61"), Number(plain.intensity, "0.90")]


@paper.claim(
    "Appendix A.1",
    "vessels: the moment estimates 14.8 and 41.38",
    inputs=f"{ARRIVALS} arrivals, as the Poisson column implies; and 1514 as the sum of the "
    f"squares "
    "in the open class, which was chosen to fit, so that only one of the two estimates is a test",
)
def vessel_estimates() -> Claimed:
    fit, plain = moment_estimates(dict(enumerate(VESSELS[:-1])) | {8: 10, 9: 5, 10: 3, 13: 1})
    return [
        Number(fit.alpha, "14.8"),
        Number(fit.beta, "41.38"),
        Identity(plain.intensity, VESSEL_RATE),
    ]


@paper.claim(
    "Appendix A.1",
    "vessels: the Poisson rate 2.99",
    cause=CUT_RATE,
    inputs=f"{ARRIVALS} arrivals, as the Poisson column implies",
)
def vessel_rate() -> Claimed:
    second = Recomputed(
        "the first expected frequency of Table A3", lambda _: math.log(744 / 37.14), tolerance=1e-4
    )
    return Erratum(Number(VESSEL_RATE, "2.99"), second=second)


def expected(process: Process, observed: Sequence[int]) -> list[sp.Expr]:
    chances = [process.pmf(i, 1) for i in range(len(observed) - 1)]
    return [sum(observed) * chance for chance in (*chances, 1 - sum(chances))]


def expected_in_floats(process: Process, observed: Sequence[int]) -> list[float]:
    def chance(i: int) -> float:
        if isinstance(process, ss.Poisson):
            return stats.poisson.pmf(i, float(process.intensity))
        return mixed_in_floats(
            lambda r: stats.poisson.pmf(i, r), {alpha: process.alpha, beta: process.beta}
        )

    chances = [chance(i) for i in range(len(observed) - 1)]
    return [sum(observed) * q for q in (*chances, 1 - sum(chances))]


def chi_square(frequencies: Sequence[sp.Expr], observed: Sequence[int]) -> sp.Expr:
    return sum((o - e) ** 2 / e for o, e in zip(observed, frequencies, strict=True))


def entries(column: Column, process: Process) -> list[Number]:
    return list(map(Number, expected(process, column.observed), column.printed.split()))


def frequencies(column: Column) -> Claimed:
    if column.name not in REPAIRS:
        return entries(column, column.process)
    first = Recomputed(
        "SciPy", lambda _: expected_in_floats(column.process, column.observed)[0], tolerance=1e-6
    )
    return Erratum(entries(column, column.process), entries(column, REPAIRS[column.name][1]), first)


def printed_statistic(column: Column) -> sp.Expr:
    return chi_square(list(map(sp.Rational, column.printed.split())), column.observed)


def statistic(column: Column) -> Claimed:
    def in_floats(_: Point) -> float:
        printed = list(map(float, column.printed.split()))
        squares = sum(o * o / e for o, e in zip(column.observed, printed, strict=True))
        return squares - 2 * sum(column.observed) + sum(printed)

    second = Recomputed("the squares multiplied out, in floats", in_floats)
    return Erratum(Number(printed_statistic(column), column.statistic), second=second)


for column in COLUMNS:
    cause = [REPAIRS[column.name][0]] if column.name in REPAIRS else []
    paper.claim(column.label, f"{column.name}: the expected frequencies", cause=cause)(
        partial(frequencies, column)
    )
    paper.claim(
        "Appendix A.1",
        f"{column.name}: chi-square, from the printed frequencies",
        cause=DENOMINATORS if column.statistic == "16.61" else (),
    )(partial(statistic, column))


@paper.claim("Appendix A.1", "the likely cause: observed denominators give 16.61", ours=True)
def observed_denominators() -> Claimed:
    printed = list(map(sp.Rational, COLUMNS[-1].printed.split()))
    return Number(chi_square(list(map(sp.S, VESSELS)), printed), "16.61")


@paper.claim("Appendix A.1", "the critical values 3.84, 12.59 and 14.07", expect="confirmed")
def critical_values() -> Claimed:
    return [
        Number(ss.Gamma(freedom / 2, 0.5).quantile(0.95), printed)
        for freedom, printed in ((1, "3.84"), (6, "12.59"), (7, "14.07"))
    ]


@paper.claim("Appendix A.1", "both tests reject the Poisson process and keep the mixed one")
def conclusions() -> Claimed:
    def conclusion(column: Column) -> Inequality:
        sides = printed_statistic(column), sp.Rational(column.critical)
        lower, upper = sides[::-1] if isinstance(column.process, ss.Poisson) else sides
        return Inequality(lower, upper, strict=True)

    return list(map(conclusion, COLUMNS))


@paper.claim(
    "Figure A1",
    "the fitted and the empirical distribution function of the vessels differ by at most 0.02",
    ours=True,
    note="The paper says that they agree well; the tolerance is ours.",
)
def figure_a1() -> Claimed:
    fitted = expected(COLUMNS[2].process, VESSELS)
    gaps = (sum(fitted[:i]) - sum(VESSELS[:i]) for i in range(1, len(VESSELS)))
    return [Inequality(abs(ss.evaluate(gap, 10)) / sum(VESSELS), 0.02) for gap in gaps]
