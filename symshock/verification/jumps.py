"""Whether a survival function jumps, which its density would not show."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

import sympy as sp

from symshock.errors import SymshockError
from symshock.evaluation.certified import evaluate
from symshock.functions.base import Certified, SpecialFunction
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.verification import calculus
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.decision import prove
from symshock.verification.function_ranges import STEPS
from symshock.verification.goals import Statement
from symshock.verification.regions import Region
from symshock.verification.sampling import Sampler, case_edges

_TRANSPARENT = (SpecialFunction, Form, Guarded)
"""Nodes that hide no delay, as a numerical inverse may."""

_STEP = sp.Rational(1, 10**30)
_LEAST_JUMP = 1e-12


def edges_in(expr: sp.Basic, t: sp.Symbol) -> list[sp.Expr]:
    """Expressions in t at whose zeros the formula changes."""
    edges = case_edges(expr) | {f.args[0] - sp.floor(f.args[0]) for f in expr.atoms(sp.floor)}
    free = (e for e in edges if e.has(t) and e.free_symbols <= expr.free_symbols)
    return sorted(free, key=sp.default_sort_key)


def has_no_jump(survival: sp.Expr, t: sp.Symbol, regions: list[Region], budget: Budget) -> bool:
    """Whether it is shown continuous for t > 0. The regions are those of the parameters."""
    if any(not isinstance(node, _TRANSPARENT) for node in survival.atoms(Certified)):
        return False
    if not survival.has(*STEPS):
        return True
    if survival.has(sp.floor, sp.ceiling, *calculus.OPERATIONS):
        return False
    edges = edges_in(survival, t)
    with contextlib.suppress(OutOfTime, SymshockError):
        linear = not any(edge.diff(t).has(t) for edge in edges)
        places = _zeros(edges, t)
        return linear and all(
            _is_joined(survival, t, p, r, budget) for p in places for r in regions
        )
    return False


def _zeros(edges: list[sp.Expr], t: sp.Symbol) -> set[sp.Expr]:
    lines = (edge for edge in edges if not (edge.has(sp.floor) or edge.diff(t).has(t)))
    return {sp.expand_mul(t - line / line.diff(t)) for line in lines} - {sp.S.Zero}


def _is_joined(f: sp.Expr, t: sp.Symbol, place: sp.Expr, region: Region, budget: Budget) -> bool:
    f, place = f.xreplace(region.fixed), place.xreplace(region.fixed)
    left, right = budget.run(lambda: [calculus.limit(f, t, place, s, region) for s in (-1, 1)])
    if left is None or right is None:
        return False
    return prove(Statement(left, "==", right), region, budget) is not None


def may_jump(
    survival: sp.Expr, t: sp.Symbol, marks: Iterable[sp.Expr], regions: list[Region], budget: Budget
) -> bool:
    """Whether a jump is seen, or cannot be looked for, at the edges of cases and at the marks."""
    places = _zeros(edges_in(survival, t), t) | set(marks)

    def is_seen() -> bool:
        for region in regions:
            sampler = Sampler(region)
            for point in sampler.points(sampler.ordinary(3 if region.ranges else 1)):
                point |= {s: value.xreplace(point) for s, value in region.fixed.items()}
                for time in (v for place in places if (v := place.xreplace(point)) > 0):
                    beside = ({**point, t: time * (1 + side * _STEP)} for side in (-1, 1))
                    before, after = (evaluate(survival, 20, there) for there in beside)
                    if before - after > _LEAST_JUMP * before:
                        return True
        return False

    with contextlib.suppress(OutOfTime, SymshockError):
        return budget.run(is_seen, 0.2)
    return True
