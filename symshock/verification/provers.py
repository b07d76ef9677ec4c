"""Search for a proof: each argument settles a goal inside its region, or reduces it to others.

What an argument leaves out, the faces of the region and the zeros of its divisors, becomes goals
here, so that no argument has to mind them.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from symshock.reduction.hypotheses import Step
from symshock.reduction.normal_form import FAILURES
from symshock.verification import calculus, identities, inequalities, isolation
from symshock.verification.algebra import Algebra
from symshock.verification.cases import CASES, by_remainders, cut, settled
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Argument, Goal, Statement, is_infinite, unshadowed
from symshock.verification.regions import Region
from symshock.verification.sampling import case_edges

_DEPTHS = (0, 4, 7, 10)
"""An argument costs 1, and 2 more for each that comes before it: the first is followed furthest."""

_MOST_GOALS = 600
_MOST_DEEPENED = 25
_MOST_STUBBORN = 6
_MOST_CUTS = 8
_UNDEFINED = "a side is undefined"


class Proof(NamedTuple):
    method: str
    steps: tuple[Step, ...]


class Prover:
    """Tries one statement. `residue` is what did not cancel, and `edges` vanish where the proof
    changed course; both are hints for the search."""

    def __init__(self) -> None:
        self.residue: sp.Expr | None = None
        self.edges: list[sp.Expr] = []
        self.opaque: set[sp.Expr] = set()
        """Sums and integrals that a proof took as they are, without showing them finite."""
        self._attempts: dict[Goal, _Attempt] = {}
        self._top: tuple[Goal, dict[sp.Symbol, sp.Symbol]] | None = None
        self._deepened: set[_Attempt] = set()

    def prove(self, statement: Statement, region: Region, *, deep: bool = True) -> Proof | None:
        """A proof for each point of the region at which both sides are defined.

        Unless `deep`, only algebra and cases are tried; a later call goes on from there.
        """
        goal, back = self._top = self._top or _prepared(statement, region)
        try:
            proofs = (self._solve(goal, depth) for depth in (_DEPTHS if deep else _DEPTHS[:1]))
            proof = next(filter(None, proofs), None)
        finally:
            attempts = list(self._attempts.values())
            self.edges = [e.xreplace(back) for attempt in attempts[:20] for e in attempt.edges]
            self.opaque = {op for attempt in attempts for op in attempt.algebra.opaque}
            if attempts and attempts[0].algebra.residue is not None:
                self.residue = attempts[0].algebra.residue.xreplace(back)
        return None if proof is None or proof.method == _UNDEFINED else proof

    def _solve(self, goal: Goal, depth: int) -> Proof | None:
        statement = goal.statement.on(goal.region)
        goal = Goal(statement, goal.region.about(statement.sides.free_symbols))
        if goal not in self._attempts:
            if len(self._attempts) >= _MOST_GOALS:
                return None
            self._attempts[goal] = _Attempt(goal)
        attempt = self._attempts[goal]
        if attempt.proof is None and attempt.depth < depth and not attempt.under_way:
            attempt.depth, attempt.under_way = depth, True
            with contextlib.suppress(*FAILURES):
                attempt.proof = self._argue(attempt, depth)
            attempt.under_way = False
        return attempt.proof

    def _argue(self, attempt: _Attempt, depth: int) -> Proof | None:
        for argument, cost in attempt.arguments(depth):
            if cost and attempt not in self._deepened:
                if len(self._deepened) >= (
                    _MOST_STUBBORN if attempt.is_stubborn else _MOST_DEEPENED
                ):
                    return None
                self._deepened.add(attempt)
            if (lemmas := self._solve_all(argument.goals, depth - cost)) is None:
                continue
            if (others := self._solve_all(attempt.exceptions(argument), depth)) is None:
                if argument.from_facts:
                    continue
                return None  # every other argument leaves the same faces
            return attempt.concluded(argument, lemmas, others)
        return None

    def _solve_all(self, goals: Iterable[Goal], depth: int) -> list[Proof] | None:
        proofs = []
        for goal in goals:
            if (proof := self._solve(goal, depth)) is None:
                return None
            proofs.append(proof)
        return proofs


def _prepared(statement: Statement, region: Region) -> tuple[Goal, dict[sp.Symbol, sp.Symbol]]:
    """The goal with bound variables of its own and declared integers, and the way back."""
    taken = statement.sides.free_symbols | region.ranges.keys()
    lhs, rhs = (unshadowed(side, taken) for side in statement.on(region).sides)
    whole = {
        s: sp.Dummy(s.name, **{**s.assumptions0, "integer": True})
        for s, span in region.ranges.items()
        if span.integer and s.is_integer is None
    }
    goal = Goal(Statement(lhs, statement.relation, rhs).at(whole), region.renamed(whole))
    return goal, {new: old for old, new in whole.items()}


class _Attempt:
    """One goal with its arguments, each found when first asked for."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._facts = goal, RegionFacts(goal.region, goal.statement)
        self.algebra = Algebra(self._facts)
        self.proof: Proof | None = None
        self.depth, self.under_way = -1, False
        self.is_stubborn = goal.statement.relation != "==" and inequalities.is_stubborn(
            goal.statement.sides
        )
        self._cuts: list[sp.Expr] = []
        self._settled = goal.statement
        self._direct, self._indirect = _Remembered(self._at_once()), _Remembered(self._deeper())

    @property
    def edges(self) -> list[sp.Expr]:
        return [*self._facts.apart, *self._facts.by_continuity, *self._cuts]

    def arguments(self, depth: int) -> Iterator[tuple[Argument, int]]:
        """Each with the depth that it costs. Cases cost none, since they come to an end."""
        yield from ((argument, 0) for argument in self._direct)
        costs = range(3, depth + 1, 3) if self.is_stubborn else range(1, depth + 1, 2)
        yield from ((argument, cost) for cost, argument in zip(costs, self._indirect, strict=False))

    def _at_once(self) -> Iterator[Argument]:
        statement, region = self._goal
        if statement.is_undefined:
            yield Argument(_UNDEFINED, "A side is undefined, so nothing is claimed", complete=True)
            return
        if (cases := region.cases()) != [region]:
            goals = tuple(Goal(statement, case) for case in cases)
            yield Argument(CASES, "For each of the few integers", goals, complete=True)
            return
        if limits := calculus.limits_in(statement.sides, region):
            sides = statement.sides.xreplace({f.lhs: f.rhs for s in limits for f in s.formulas})
            goal = Goal(Statement(sides[0], statement.relation, sides[1]), region.inside())
            yield Argument(None, "By putting in the limits", (goal,), tuple(limits))
        self._settled = lhs, relation, rhs = settled(statement, self._facts)
        if self._settled.is_undefined:
            yield Argument(_UNDEFINED, "A side is undefined, so nothing is claimed")
        elif is_infinite(lhs) or is_infinite(rhs):
            yield from self._infinite()
        elif relation == "==":
            yield from self.algebra.equality(lhs, rhs)
        elif self._may_subtract():
            yield from self._ordered()
        edges = sorted(case_edges(self._settled.sides), key=sp.default_sort_key)
        yield from itertools.islice(self._by_cases(edges if len(edges) <= _MOST_CUTS else []), 1)

    def _ordered(self) -> Iterator[Argument]:
        (lhs, relation, rhs), region = self._goal
        if self._goal.statement.sides.has(
            sp.oo, -sp.oo, *calculus.OPERATIONS
        ) or not isolation.applies(rhs - lhs, region):
            yield from self.algebra.positivity(
                self._settled.rhs - self._settled.lhs, relation == "<"
            )
        elif isolation.holds(rhs - lhs, region, relation == "<"):
            words = "By isolating the real roots of the numerator and the denominator"
            yield Argument("root isolation", words, complete=True)

    def _deeper(self) -> Iterator[Argument]:
        lhs, relation, rhs = self._settled
        region = self._goal.region
        if self._settled.is_undefined or region.cases() != [region]:
            return
        yield from itertools.islice(self._by_cases(self.algebra.wanted), 2)
        for n, goals in by_remainders(*self._goal):
            yield Argument(CASES, f"For each remainder of {n}", tuple(goals), complete=True)
        if is_infinite(lhs) or is_infinite(rhs):
            return
        if relation == "==":
            yield from identities.arguments(self._settled, region)
        elif not isolation.applies(rhs - lhs, region) and self._may_subtract():
            yield from inequalities.arguments(rhs - lhs, relation == "<", self.algebra)

    def _may_subtract(self) -> bool:
        """oo + 1 > oo is false, so a strict inequality needs its sums and integrals finite."""
        operations = calculus.operations_in(self._settled.sides)
        if self._settled.sides.xreplace(dict.fromkeys(operations, sp.Dummy())).has(sp.oo, -sp.oo):
            return False
        return self._settled.relation != "<" or all(map(self.algebra.is_finite, operations))

    def _infinite(self) -> Iterator[Argument]:
        lhs, relation, rhs = self._settled
        low, high = (self.algebra.size_of(side) for side in (lhs, rhs))
        if relation == "<=" and (high == 1 or low == -1):
            yield Argument("the larger side is infinite", "Nothing exceeds infinity")
        elif low is None or high is None:
            return
        elif relation == "==" and low == high:
            yield Argument("both sides are infinite")
        elif relation != "==" and low < high:
            yield Argument("one side is finite, and the other infinite")

    def _by_cases(self, edges: Iterable[sp.Expr]) -> Iterator[Argument]:
        for edge in edges:
            if (found := cut(edge, self._facts)) is not None:
                factor, parts = found
                self._cuts.append(factor)
                goals = tuple(Goal(self._goal.statement, part) for part in parts)
                yield Argument(CASES, "By cases on the sign of", goals, (), factor, complete=True)

    def exceptions(self, argument: Argument) -> Iterator[Goal]:
        parts = () if argument.complete else self._facts.exceptions(not argument.from_facts)
        return (Goal(self._goal.statement, part) for part in parts)

    def concluded(self, argument: Argument, lemmas: list[Proof], others: list[Proof]) -> Proof:
        method, words = (
            argument.method or lemmas[-1].method,
            argument.words or f"By {argument.method}",
        )
        if argument.method == CASES:
            methods = [proof.method for proof in lemmas if proof.method != _UNDEFINED]
            method = max(methods, key=len).removesuffix(CASES) + CASES if methods else _UNDEFINED
        elif argument.method == _UNDEFINED:
            method = next((p.method for p in others if p.method != _UNDEFINED), method)
        faces = [x for x, _ in self._goal.region.faces()] if not argument.complete else []
        if self._facts.by_continuity or any(map(self._facts.was_continuity_used, faces)):
            words = f"Limiting cases follow by continuity. {words}"
        if others:
            words = f"The exceptional cases are shown above. {words}"
        earlier = [step for proof in (*lemmas, *others) for step in proof.steps]
        told = (step for step in (*argument.steps, *earlier) if not _goes_without_saying(step))
        last = self._goal.step(words, argument.certificate)
        return Proof(method, tuple(dict.fromkeys((*told, last))))


def _goes_without_saying(step: Step) -> bool:
    """Such as 0 <= 0 or 1 < 2."""
    relations = [formula for formula in step.formulas if isinstance(formula, sp.Rel)]
    return bool(relations) and all(side.is_Number for r in relations for side in r.args)


class _Remembered:
    """An iterator that can be run through again. One that fails has simply ended."""

    def __init__(self, source: Iterator[Argument]) -> None:
        self._source = source
        self._seen: list[Argument] = []

    def __iter__(self) -> Iterator[Argument]:
        for index in itertools.count():
            if index == len(self._seen):
                with contextlib.suppress(*FAILURES):
                    self._seen += itertools.islice(self._source, 1)
            if index == len(self._seen):
                return
            yield self._seen[index]
