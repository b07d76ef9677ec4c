"""Decide one statement on one region: search a little, try to prove, then search everywhere."""

from __future__ import annotations

import contextlib

import sympy as sp

from symshock.errors import UnsupportedError
from symshock.evaluation.certified import evaluate
from symshock.functions.base import Certified
from symshock.verification import isolation
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import AGREED_DIGITS, Statement
from symshock.verification.domains import Region
from symshock.verification.provers import Prover
from symshock.verification.search import Found, Search
from symshock.verification.verdict import Verdict, Witness

_PROOF_SHARE = 0.4
_COARSE_BITS = 12
_GLANCE_BITS = 64
_GLANCE_SHARE = 0.01
_DEEP_BITS = 1000


def prove(
    statement: Statement, region: Region, budget: Budget, prover: Prover | None = None
) -> str | None:
    try:
        return budget.run(lambda: (prover or Prover()).prove(statement, region), _PROOF_SHARE)
    except (OutOfTime, UnsupportedError):
        return None


def decide(
    statement: Statement, region: Region, budget: Budget, *, provable: bool = True
) -> Verdict:
    search, prover = Search(statement, region, budget), Prover()
    glance = Search(statement, region, budget)
    try:
        bits = _COARSE_BITS if statement.has_operations else _GLANCE_BITS
        glance.try_ordinary(3, bits, _GLANCE_SHARE)
        if provable and (method := prove(statement, region, budget, prover)):
            return _proved(method, glance, region)
        if statement.has_operations and not glance.agreed:  # too slow term by term
            summed = budget.run(statement.summed)
            search = Search(summed, region, budget)
            Search(summed, region, budget).try_ordinary(2, _COARSE_BITS)
        if (tie := budget.run(lambda: _exact_tie(statement.on(region), region))) is not None:
            witness = Witness(search.complete(tie), tie.lhs, tie.rhs)
            return Verdict("refuted", "root isolation finds the sides equal", witness)
        _search_everywhere(search, statement, prover.residue, region)
    except Found as found:
        return Verdict(
            "refuted",
            "the enclosures are disjoint" if statement.relation != "<" else "certified values",
            search.witness(found),
        )
    except OutOfTime:
        search.obstacle = (
            f"no proof and no counterexample in {budget.seconds:g} s; raise timeout, or narrow "
            "the domain"
        )
    points = len(search.agreed)
    if not points:
        search.obstacle = search.obstacle or "no point was found at which both sides are defined"
    if statement.relation == "==":
        method = (
            f"both sides agree to {AGREED_DIGITS} digits at {points} point{'s' * (points != 1)}"
        )
    else:
        method = f"it holds at {points} point{'s' * (points != 1)}"
    method += ", corners and extreme ratios included" if region.ranges else ""
    return Verdict(
        "undecided" if search.obstacle else "confirmed",
        search.obstacle or method,
        points=points,
        undefined=tuple(map(search.complete, search.undefined)),
        out_of_reach=search.replaced,
        domain=str(region),
    )


def _proved(method: str, glance: Search, region: Region) -> Verdict:
    """A proof speaks of points where both sides are defined: look for those where one is not."""
    if not glance.agreed and glance.undefined:
        return Verdict(
            "undecided",
            "a side is undefined at every point tried",
            undefined=tuple(map(glance.complete, glance.undefined)),
        )
    if glance.agreed:
        with contextlib.suppress(OutOfTime):
            ends = glance.sampler.points(glance.sampler.ends())
            glance.try_points(
                ends + glance.critical_points([], 1, beside=False), _COARSE_BITS, _GLANCE_SHARE
            )
    return Verdict(
        "proved",
        method,
        undefined=tuple(map(glance.complete, glance.undefined)),
        domain=str(region),
    )


def _exact_tie(statement: Statement, region: Region) -> Witness | None:
    """Where a strict rational inequality fails only because its sides touch."""
    gap = statement.rhs - statement.lhs
    if statement.relation != "<" or not isolation.applies(gap, region):
        return None
    ((x, span),) = region.ranges.items()
    parts = isolation.polynomials(gap, x)
    if parts is None or span.integer or not isolation.holds(gap, region, strict=False):
        return None
    if (root := isolation.inner_root(parts[0], span)) is None:
        return None
    value = evaluate(min(statement.lhs, statement.rhs, key=sp.count_ops), 10, {x: root})
    return Witness({x: root}, value, value)


def _is_cheap(statement: Statement) -> bool:
    sides = sp.Tuple(statement.lhs, statement.rhs)
    dear = statement.has_operations or sides.has(Certified, sp.besselk)
    return not dear and sp.count_ops(sides) < 100


def _search_everywhere(
    search: Search, statement: Statement, residue: sp.Expr | None, region: Region
) -> None:
    identity = statement.relation == "=="
    search.try_ordinary(8)
    there = statement.on(region)
    zeros = (
        []
        if identity
        else [
            residue
            if residue is not None and residue.is_rational_function()
            else there.rhs - there.lhs
        ]
    )
    critical = search.critical_points(
        zeros, 1 if identity or len(region.ranges) == 1 else 60, beside=True
    )
    search.try_points(critical)
    if search.agreed:
        search.try_places(search.sampler.ends())
        search.try_places(search.sampler.extremes())
        search.try_places(
            search.sampler.scattered(12 if identity else 30 * min(len(region.ranges), 4))
        )
    if not identity:
        search.try_descent(anywhere=_is_cheap(there))
    if identity and residue is not None:
        search.try_residue(residue, [*search.agreed, *critical])
    if identity and not (there.has_operations and region.ranges):
        search.try_deeper(2, _DEEP_BITS)
