"""Decide one statement on one region: search a little, try to prove, then search everywhere."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symshock.errors import SymshockError, UnsupportedError
from symshock.evaluation.certified import evaluate
from symshock.functions.operations import Guarded
from symshock.verification import calculus, isolation
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import AGREED_BITS, AGREED_DIGITS
from symshock.verification.goals import Statement, substituted
from symshock.verification.provers import Proof, Prover
from symshock.verification.regions import Region
from symshock.verification.sampling import Point, landmarks_of
from symshock.verification.search import Found, Search
from symshock.verification.signs import is_told_from_zero
from symshock.verification.verdict import Steps, Verdict, Witness, weakest

_PROOF_SHARE = 0.5
_DEEP_SECONDS, _DEEP_SHARE = 5, 0.1
"""Arguments beyond algebra and cases get the longer of these."""

_COARSE_BITS = 12
_GLANCE_BITS = 64
_GLANCE_SHARE = 0.01
_GLANCE_SECONDS = 0.1
_LONGEST_SHORT = 40
_DEEP_BITS = 1000
_SMALL_INTEGERS = 21
_TIGHT_INTEGERS = 3


class ProofClash(RuntimeWarning):
    """Certified values contradict a proof. The values are believed; the prover has a fault."""


def prove(
    statement: Statement, region: Region, budget: Budget, prover: Prover | None = None
) -> Proof | None:
    """A proof that has not yet met the numbers."""
    if budget.seconds <= 0:
        return None
    chosen, patience = prover or Prover(), max(_DEEP_SECONDS / budget.seconds, _DEEP_SHARE)
    end = budget.left - _PROOF_SHARE * budget.seconds
    try:
        if proof := budget.run(lambda: chosen.prove(statement, region, deep=False), _PROOF_SHARE):
            return proof
        share = min(patience, (budget.left - end) / budget.seconds)
        return budget.run(lambda: chosen.prove(statement, region), share)
    except (OutOfTime, UnsupportedError):
        return None


def established(statement: Statement, regions: list[Region], budget: Budget) -> Verdict | None:
    """The verdict `proved`, if a proof is found. There is no search."""
    verdicts = []
    for region in regions:
        proof = prove(statement, region, budget, prover := Prover())
        verdict = proof and with_numbers(proof, prover, statement, region, budget)
        if verdict is None or verdict.status != "proved":
            return None
        verdicts.append(verdict)
    return weakest(verdicts)


def decide(
    statement: Statement,
    region: Region,
    budget: Budget,
    *,
    provable: bool = True,
    landmarks: Sequence[sp.Rational] = (),
) -> Verdict:
    """`landmarks` are numbers to search at and beside, as are those in the statement."""
    marks = landmarks_of(statement.sides, *landmarks)
    verdict = _decide(statement, region, budget, provable, marks)
    return replace(verdict, conditions=region.relations())


def _decide(
    statement: Statement, region: Region, budget: Budget, provable: bool, marks: list[sp.Rational]
) -> Verdict:
    search, prover = Search(statement, region, budget), Prover()
    glance, proof = Search(statement, region, budget), None
    try:
        bits = _COARSE_BITS if statement.has_operations else _GLANCE_BITS
        glance.try_ordinary(3, bits, _GLANCE_SHARE, _GLANCE_SECONDS)
        if provable and (proof := prove(statement, region, budget, prover)):
            return with_numbers(proof, prover, statement, region, budget, glance)
        if statement.has_operations and not glance.agreed:  # too slow term by term
            summed = statement
            with contextlib.suppress(OutOfTime):
                given = region.all_conditions()
                summed = budget.run(lambda: statement.on(region).summed(given), 0.2)
            search = Search(summed, region, budget)
            Search(summed, region, budget).try_ordinary(2, _COARSE_BITS)
        if (tie := budget.run(lambda: _exact_tie(statement.on(region), region))) is not None:
            witness = Witness(search.complete(tie), tie.lhs, tie.rhs)
            return Verdict("refuted", "root isolation finds the sides equal", witness)
        _search_everywhere(search, statement, prover, region, marks)
    except Found as found:
        return _refuted(statement, search.witness(found))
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


def _refuted(statement: Statement, witness: Witness) -> Verdict:
    method = "the enclosures are disjoint" if statement.relation != "<" else "certified values"
    return Verdict("refuted", method, witness)


def with_numbers(
    proof: Proof,
    prover: Prover,
    statement: Statement,
    region: Region,
    budget: Budget,
    glance: Search | None = None,
) -> Verdict:
    """Try a proved statement where its hypotheses are tight, and see that it is defined at all."""
    try:
        if glance is None:
            glance = Search(statement, region, budget)
            glance.try_ordinary(3, _COARSE_BITS, _GLANCE_SHARE, _GLANCE_SECONDS)
        if not (glance.agreed or glance.tied) and glance.undefined:
            glance.try_points(
                glance.sampler.points(glance.sampler.scattered(8)), _COARSE_BITS, _GLANCE_SHARE
            )
        if glance.agreed or glance.tied:
            seconds = _GLANCE_SECONDS * (
                10 if sp.count_ops(statement.sides) < _LONGEST_SHORT else 1
            )
            glance.probe(glance.within(seconds, _tight_points(glance, prover)), _COARSE_BITS)
    except OutOfTime:
        pass
    except Found as found:
        assert glance is not None
        witness = glance.witness(found)
        message = f"a proof of {statement.formula} ({proof.method}) fails: {witness}"
        warnings.warn(message, ProofClash, stacklevel=2)
        return _refuted(statement, witness)
    assert glance is not None
    undefined = tuple(map(glance.complete, glance.undefined))
    if not (glance.agreed or glance.tied):
        if undefined:
            return Verdict(
                "undecided", "a side is undefined at every point tried", None, 0, undefined
            )
        if doubt := _doubt(statement.on(region), prover, glance, budget):
            return Verdict("undecided", doubt, domain=str(region))
    return Verdict(
        "proved", proof.method, undefined=undefined, domain=str(region), steps=Steps(proof.steps)
    )


def _tight_points(glance: Search, prover: Prover) -> Iterator[Point]:
    """Poles and edges of cases, closed ends, the first integers, and a few points further out."""
    sampler = glance.sampler
    yield from glance.critical_points([], 1, beside=False, roots=prover.edges)
    yield from sampler.points(sampler.ends())
    yield from sampler.integers(_TIGHT_INTEGERS)
    yield from sampler.points(sampler.scattered(3, 1.5))


def _doubt(statement: Statement, prover: Prover, glance: Search, budget: Budget) -> str | None:
    """Where no value was reached, why the statement might be defined nowhere."""
    points = glance.sampler.points(glance.sampler.ordinary(1))
    if not points:
        return "no point of the domain was found; it may be empty"
    guarded = {g.operation for g in statement.sides.atoms(Guarded)}

    def look() -> str | None:
        sides = substituted(statement.sides, points[0])
        plain = [op for op in calculus.operations_in(sides) if not isinstance(op, Guarded)]
        for operation in plain if prover.opaque - guarded else ():
            if calculus.value_class(operation, Region({})) is None and not guarded:
                return "the sides agree formally, but a sum or an integral was not shown to exist"
        divisors = {p.base for p in sides.atoms(sp.Pow) if p.exp.is_negative}
        divisors |= {f.args[0] for f in sides.atoms(sp.log)}
        for divisor in (
            d for d in divisors if not d.free_symbols and not d.has(*calculus.OPERATIONS)
        ):
            if is_told_from_zero(divisor) is False:
                return "a divisor could not be told from 0, so a side may be defined nowhere"
        return None

    try:
        return Budget(max(budget.left, 1)).run(look, 0.3)
    except (OutOfTime, SymshockError):
        return (
            "the sides could not be evaluated at any point"
            if prover.opaque and not guarded
            else None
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


def _search_everywhere(
    search: Search, statement: Statement, prover: Prover, region: Region, marks: list[sp.Rational]
) -> None:
    identity, residue = statement.relation == "==", prover.residue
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
        zeros, 1 if identity or len(region.ranges) == 1 else 60, beside=True, roots=[*prover.edges]
    )
    search.try_points(critical)
    bits = AGREED_BITS if search.is_cheap else _GLANCE_BITS
    search.probe(search.sampler.integers(_SMALL_INTEGERS, marks), bits, 3 * _GLANCE_SHARE)
    if search.is_cheap or (there.has_operations and sp.count_ops(there.sides) < 30):
        search.probe(search.sampler.round_values(marks), bits)
    if search.obstacle:  # only a counterexample can help now, and few digits may show one
        further = search.sampler.points(search.sampler.scattered(12, 1))
        search.probe(further, _COARSE_BITS, 3 * _GLANCE_SHARE)
    if search.agreed or search.tied:
        search.try_places(search.sampler.ends())
        search.try_places(search.sampler.extremes())
        search.try_places(
            search.sampler.scattered(12 if identity else 30 * min(len(region.ranges), 4))
        )
    if not identity:
        search.try_descent(anywhere=search.is_cheap)
    if identity and residue is not None:
        search.try_residue(residue, [*search.agreed, *critical])
    if identity and not (there.has_operations and region.ranges):
        search.try_deeper(2, _DEEP_BITS)
