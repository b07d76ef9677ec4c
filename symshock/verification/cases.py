"""Formulas with cases: settle the conditions that a region decides, and cut it along the others."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from symshock.verification.calculus import throughout
from symshock.verification.facts import RegionFacts, irreducibles
from symshock.verification.goals import Goal, Statement
from symshock.verification.regions import Range, Region
from symshock.verification.signs import signs_of

CASES = ", case by case"
_LARGEST_MODULUS = 4
_CHOICES = (sp.Piecewise, sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.KroneckerDelta)


def settled(statement: Statement, facts: RegionFacts) -> Statement:
    """The statement with each choice replaced by the branch that it takes inside the region."""

    def sign(expr: sp.Expr) -> int | None:
        if not expr.free_symbols <= facts.region.ranges.keys():
            return None  # it holds a bound variable
        return 0 if sp.expand_mul(expr) == 0 else facts.sign(expr)

    def branch(choice: sp.Expr) -> sp.Expr:
        if isinstance(choice, sp.Piecewise):
            signs = {r: sign(r.lhs - r.rhs) for _, test in choice.args for r in test.atoms(sp.Rel)}
            table = {r: r.func(known, 0) for r, known in signs.items() if known is not None}
            pairs = [(value, test.xreplace(table)) for value, test in choice.args]
            return sp.Piecewise(*pairs) if any(t != sp.false for _, t in pairs) else sp.nan
        if isinstance(choice, sp.Max | sp.Min):
            beaten, kept = -1 if isinstance(choice, sp.Max) else 1, list(choice.args)
            for value in choice.args:
                if any(sign(value - other) in (0, beaten) for other in kept if other is not value):
                    kept.remove(value)
            return choice.func(*kept)
        if isinstance(choice, sp.KroneckerDelta):
            return sp.S.Zero if sign(choice.args[0] - choice.args[1]) else choice
        if (known := sign(choice.args[0])) is None:
            return choice
        return (
            known * choice.args[0]
            if isinstance(choice, sp.Abs)
            else choice.func(known, *choice.args[1:])
        )

    if not statement.sides.has(*_CHOICES):
        return statement
    lhs, rhs = (side.replace(lambda e: isinstance(e, _CHOICES), branch) for side in statement.sides)
    return Statement(lhs, statement.relation, rhs)


def cut(edge: sp.Expr, facts: RegionFacts) -> tuple[sp.Expr, list[Region]] | None:
    """A factor of unknown sign, and parts of the region on each of which its sign is known.

    They cover the region, but for zeros that follow by continuity.
    """
    region, signs = facts.region, facts.signs
    if not edge.free_symbols <= region.ranges.keys():
        return None
    for factor in (*irreducibles(edge), *irreducibles(1 / edge)) if edge != 0 else ():
        if not factor.free_symbols or signs.strict(factor):
            continue
        if not throughout(lambda e, part: signs_of(part).is_finite(e), factor, region):
            continue
        above, below, zeros = (
            region.restrict(side(factor, 0, evaluate=False)) for side in (sp.Gt, sp.Lt, sp.Eq)
        )
        if zeros is not None and len(zeros.ranges) == len(region.ranges):
            if not facts.is_negligible(factor):
                continue
            zeros = None
        sides = [part for part in (above, below) if part is not None]
        if all(signs_of(part).strict(factor.xreplace(part.fixed)) for part in sides):
            return factor, sides + ([zeros] if zeros else [])
    return None


def by_remainders(statement: Statement, region: Region) -> Iterator[tuple[sp.Symbol, list[Goal]]]:
    """For an integer n that is divided under a floor or a remainder: n = m j + r for each r."""
    sides = statement.sides
    shares = [f.args[0] for f in sides.atoms(sp.floor, sp.ceiling)]
    shares += [f.args[0] / f.args[1] for f in sides.atoms(sp.Mod)]
    shares += [p.exp / 2 for p in sides.atoms(sp.Pow) if p.base == -1]
    for n in (s for s, span in region.ranges.items() if span.integer):
        slopes = [slope for share in shares if (slope := share.diff(n)).is_Rational]
        if 1 < (modulus := math.lcm(*(slope.q for slope in slopes))) <= _LARGEST_MODULUS:
            j = sp.Dummy("j", integer=True, nonnegative=n.is_nonnegative or None)
            span = Range(sp.S.Zero, sp.oo, True) if n.is_nonnegative else Range()
            wider = Region({j: span._replace(integer=True), **region.ranges}, region.conditions)
            goals = []
            for value in (modulus * j + r for r in range(modulus)):
                if (part := wider.fix(n, value)) is not None:
                    lhs, rhs = sides.xreplace({n: value})  # SymPy takes whole parts out of a floor
                    goals.append(Goal(Statement(lhs, statement.relation, rhs), part))
            yield n, goals
