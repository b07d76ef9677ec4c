"""Section 4: Erlang gaps, a table and two figures."""

from functools import partial

import numpy as np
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
    Ordering,
    Recomputed,
)

from ..notation import Value, k, run_matrix
from .theorems import PROBABILITIES, p1, p2, paper, t

lam = sp.Symbol("lambda", positive=True)


def lifetime(k: Value, moderate: Value = p1, severe: Value = p2, rate: Value = 1) -> ss.Lifetime:
    return ss.Lifetime(ss.Renewal(ss.Erlang(2, rate)), ss.MixedRun(k, moderate, severe))


@paper.claim("Section 4", "the stated gaps are Erlang", expect="proved")
def erlang_gaps() -> Claimed:
    stated = ss.PhaseType([0, 1], [[-lam, 0], [lam, -lam]])
    return Identity(stated.pdf(t), lam**2 * t * sp.exp(-lam * t))


@paper.claim(
    "Figure 1",
    "survival is greater for k = 3 than for k = 2",
    note="The rate only scales time, so it is taken as 1.",
)
def survival_grows_with_k() -> Claimed:
    return Ordering(lifetime(2, 0.4, 0.1), lifetime(3, 0.4, 0.1), "st")


def table_entry(order: int, moderate: float, severe: float, printed: str) -> Claimed:
    def by_linear_solve(_: object) -> float:
        transitions = np.array(run_matrix(order, moderate, severe), dtype=float)
        return 2 * np.linalg.solve(np.eye(order) - transitions, np.ones(order))[0]

    second = Recomputed("a linear solve in NumPy", by_linear_solve, tolerance=1e-6)
    return Erratum(Number(lifetime(order, moderate, severe).mean(), printed), second=second)


LAST_DIGIT = Cause(
    "Last digits in Table 1",
    "rounding",
    printed="$7.428$, $9.334$, $16.746$, $9.114$",
    right="$7.429$, $9.333$, $16.747$, $9.115$",
)
for order, moderate, severe, printed, holds in [
    (2, 0.3, 0.1, "11.818", True),
    (2, 0.3, 0.2, "7.428", False),
    (2, 0.4, 0.1, "9.334", False),
    (3, 0.3, 0.1, "16.746", False),
    (3, 0.3, 0.2, "9.114", False),
    (3, 0.4, 0.1, "14.182", True),
]:
    title = f"mean time to failure for k = {order}, p1 = {moderate}, p2 = {severe}"
    paper.claim("Table 1", title, cause=() if holds else LAST_DIGIT)(
        partial(table_entry, order, moderate, severe, printed)
    )


@paper.claim("Table 1", "the mean time to failure grows with k", expect="proved")
def mean_grows_with_k() -> Claimed:
    return Inequality(lifetime(k).mean(), lifetime(k + 1).mean(), PROBABILITIES)


@paper.claim("Table 1", "the mean time to failure falls as p1 or p2 grows", expect="proved")
def mean_falls_with_p() -> Claimed:
    return [
        Monotone(lifetime(k).mean(), p, "decreasing", [other < 1, p < 1 - other])
        for p, other in ((p1, p2), (p2, p1))
    ]


@paper.claim("Figure 2", "the best replacement age is earlier for k = 2 than for k = 3")
def earlier_replacement() -> Claimed:
    ages = [ss.AgeReplacement(lifetime(order, 0.6, 0.1), 1, 10).optimum().time for order in (2, 3)]
    return Inequality(ages[0], ages[1], strict=True)
