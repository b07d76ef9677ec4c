"""Example 7, with its table and figures."""

import itertools
from collections.abc import Sequence
from functools import partial

import sympy as sp

import symshock as ss
from symshock.claims import (
    Cause,
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Number,
    Recomputed,
)
from symshock.distributions.distribution import Distribution

from ..notation import Point
from .setting import ERLANG_GAPS, EXAMPLE, IN_FLOATS, lam, model, mrl_in_floats, p, paper, t

SWAP = Cause(
    "The initial vectors behind Table 1 and Figure 1",
    printed=r"$E(S_1) = 19.8353$ and 15 more means; mean residual lives that do not decrease",
    right=r"$E(S_1) = 26.7512$, and so on; each mean residual life starts with slope $-1$",
    why="The numbers belong to the initial vector a x alpha, where the generator needs alpha x a, "
    "so each source starts part-way through a run.",
)
OTHER_ROW = Cause(
    "The entry 9.9870 of Table 1",
    "slip",
    printed=r"$9.9870$ in the row $p = (0.1, 0.15, 0.25)$",
    right=r"with the swapped initial vectors, $9.9870$ belongs to $p_1 = 0.2$",
    why="It was likely computed with the p1 of the second row.",
)


@paper.claim("Example 7", "the matrix Z and the initial vector (0, 0, 1, 0)", expect="proved")
def example_matrix() -> Claimed:
    life = ss.Lifetime(ss.Renewal(ss.Erlang(2, lam)), ss.Run(2, p))
    printed = lam * sp.Matrix([[-1, 0, 1 - p, p], [0, -1, 1 - p, 0], [1, 0, -1, 0], [0, 1, 0, -1]])
    return [Identity(life.generator, printed, p < 1), Identity(life.initial, [0, 0, 1, 0])]


TABLE_1 = [
    (2, (0.1, 0.15, 0.2), "19.8353", "16.7872"),
    (2, (0.2, 0.15, 0.2), "13.9321", "16.7872"),
    (2, (0.1, 0.25, 0.2), "19.8353", "11.4671"),
    (2, (0.1, 0.15, 0.25), "9.9870", "11.5360"),
    (3, (0.1, 0.15, 0.2), "138.8134", "120.6339"),
    (3, (0.2, 0.15, 0.2), "97.4659", "120.6339"),
    (3, (0.1, 0.25, 0.2), "138.8134", "75.0522"),
    (3, (0.1, 0.15, 0.25), "76.1065", "70.0590"),
]
ENTRIES = [
    (k, chances, i, printed)
    for k, chances, *pair in TABLE_1
    for i, printed in enumerate(pair, start=1)
]


def table_entry(k: int, chances: Sequence[float], i: int, printed: str) -> Claimed:
    second = Recomputed(IN_FLOATS, lambda _: mrl_in_floats(k, chances, i))
    return Erratum(Number(model(k, chances).mean(i), printed), second=second)


for k, chances, i, printed in ENTRIES:
    causes = [SWAP, OTHER_ROW] if printed == "9.9870" else [SWAP]
    paper.claim("Table 1", f"E(S{i}) for k = {k}, p = {chances}", cause=causes)(
        partial(table_entry, k, chances, i, printed)
    )


def with_swapped_start(k: int, chances: Sequence[float], i: int) -> Distribution:
    """The lifetime if each source starts from a x alpha, where its generator needs alpha x a."""
    pair, swapped = model(k, chances), sp.kronecker_product(sp.eye(k)[0, :], sp.Matrix([[0, 1]]))
    lives = (pair.first, pair.second)[i - 1], pair.common
    return ss.minimum(*(ss.PhaseType(swapped, life.generator) for life in lives))


@paper.claim(
    "Table 1",
    "the likely cause: swapped initial vectors give all 16 entries",
    expect="proved",
    ours=True,
    inputs="p1 = 0.2 for the entry 9.9870",
)
def table_cause() -> Claimed:
    return [
        Number(with_swapped_start(k, (0.2, *ps[1:]) if text == "9.9870" else ps, i).mean(), text)
        for k, ps, i, text in ENTRIES
    ]


@paper.claim("Table 1", "the mean time to failure is greater for k = 3 than for k = 2")
def mean_grows_with_k() -> Claimed:
    return [
        Inequality(model(2, chances).mean(i), model(3, chances).mean(i), strict=True)
        for _, chances, *_ in TABLE_1[:4]
        for i in (1, 2)
    ]


@paper.claim(
    "Table 1",
    "the mean time to failure falls as a critical shock gets likelier",
    sizes="k = 2, with the other two probabilities as in the first row",
)
def mean_falls_with_p() -> Claimed:
    return [
        Monotone(model(2, chances).mean(1), p, "decreasing", p <= 1)
        for chances in ((p, 0.15, 0.2), (0.1, 0.15, p))
    ]


@paper.claim("Figure 1", "the mean residual life functions are nondecreasing", cause=SWAP)
def mrl_is_nondecreasing() -> Claimed:
    curves = [model(2, EXAMPLE).marginal(i).mrl(t) for i in (1, 2)]

    def at_both_times(point: Point) -> tuple[float, ...]:
        return tuple(mrl_in_floats(2, EXAMPLE, 1, float(time)) for time in point.values())

    return Erratum(
        [Monotone(curve, t, "increasing") for curve in curves],
        corrected=[Monotone(curve, t, "decreasing", t <= 2) for curve in curves],
        second=Recomputed(IN_FLOATS, at_both_times),
    )


@paper.claim(
    "Figure 1", "the likely cause: with the swapped initial vectors the function rises", ours=True
)
def figure_cause() -> Claimed:
    return Monotone(with_swapped_start(2, EXAMPLE, 1).mrl(t), t, "increasing", t <= 2)


@paper.claim("Figure 1", "component 1 has the greater mean residual life")
def first_outlives_second() -> Claimed:
    pair = model(2, EXAMPLE)
    return Inequality(pair.marginal(2).mrl(t), pair.marginal(1).mrl(t))


@paper.claim("Figure 2", "the mean residual life grows with k", sizes="k = 2, 3 and 4")
def mrl_grows_with_k() -> Claimed:
    curves = [model(k, EXAMPLE).marginal(1).mrl(t) for k in (2, 3, 4)]
    return [Inequality(lower, higher) for lower, higher in itertools.pairwise(curves)]


MIXED_GAPS = [
    ss.Hyperexponential([0.5, 0.5], [1, 2]),
    ss.Hyperexponential([0.4, 0.6], [2, 2]),
    ss.Hyperexponential([0.25, 0.75], [2, 1]),
]


@paper.claim(
    "Figure 3",
    "the mean residual lives of Figures 1 and 3 settle, to 20 digits from t = 200",
    ours=True,
    note="The paper says that they approach a constant; the digits and the time are ours.",
)
def mrl_settles() -> Claimed:
    pairs = [model(2, EXAMPLE, gaps) for gaps in (MIXED_GAPS, ERLANG_GAPS)]
    laws = [pair.marginal(i) for pair in pairs for i in (1, 2)]
    return [Inequality(abs(law.mrl(t) * law.hazard(sp.oo) - 1), 1e-20, t >= 200) for law in laws]
