"""Whether a survival function jumps, which its density would not show."""

from __future__ import annotations

import contextlib

import sympy as sp

from symshock.errors import SymshockError
from symshock.evaluation.certified import evaluate
from symshock.verification import calculus
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.decision import prove
from symshock.verification.function_ranges import STEPS
from symshock.verification.goals import Statement
from symshock.verification.regions import Region
from symshock.verification.sampling import Sampler, case_edges

_STEP = sp.Rational(1, 10**30)
_LEAST_JUMP = 1e-12


def edges_in(expr: sp.Basic, t: sp.Symbol) -> list[sp.Expr]:
    """Expressions in t at whose zeros the formula changes."""
    edges = case_edges(expr) | {f.args[0] - sp.floor(f.args[0]) for f in expr.atoms(sp.floor)}
    free = (e for e in edges if e.has(t) and e.free_symbols <= expr.free_symbols)
    return sorted(free, key=sp.default_sort_key)


def jumps(survival: sp.Expr, t: sp.Symbol, regions: list[Region], budget: Budget) -> bool | None:
    """False if it is shown continuous for t > 0, True if it may jump, and None if no jump was
    seen where one would be. The regions are those of the parameters."""
    if not survival.has(*STEPS):
        return False
    lines = [e for e in edges_in(survival, t) if not e.has(sp.floor)]
    lines += [f.args[0] - n for f in survival.atoms(sp.floor) if f.has(t) for n in (1, 2, 3)]
    lines = [line for line in lines if line.free_symbols <= survival.free_symbols]
    if any(line.diff(t).has(t) for line in lines):
        return True
    places = {sp.expand_mul(t - line / line.diff(t)) for line in lines} - {sp.S.Zero}
    plain = not survival.has(sp.floor, sp.ceiling, *calculus.OPERATIONS)
    with contextlib.suppress(OutOfTime, SymshockError):
        if plain and all(_is_joined(survival, t, p, r, budget) for p in places for r in regions):
            return False
        return budget.run(lambda: _is_seen_to_jump(survival, t, places, regions), 0.2) or None
    return True


def _is_joined(f: sp.Expr, t: sp.Symbol, place: sp.Expr, region: Region, budget: Budget) -> bool:
    f, place = f.xreplace(region.fixed), place.xreplace(region.fixed)
    left, right = (budget.run(lambda s=s: calculus.limit(f, t, place, s, region)) for s in (-1, 1))  # type: ignore[misc]
    if left is None or right is None:
        return False
    return prove(Statement(left, "==", right), region, budget) is not None


def _is_seen_to_jump(f: sp.Expr, t: sp.Symbol, places: set[sp.Expr], regions: list[Region]) -> bool:
    for region in regions:
        sampler = Sampler(region)
        for point in sampler.points(sampler.ordinary(4 if region.ranges else 1)):
            point |= {s: value.xreplace(point) for s, value in region.fixed.items()}
            for time in (v for place in places if (v := place.xreplace(point)) > 0):
                before, after = (
                    evaluate(f, 20, {**point, t: time * (1 + s * _STEP)}) for s in (-1, 1)
                )
                if before - after > _LEAST_JUMP * before:
                    return True
    return False
