"""`verify`: identities and inequalities, over all regions of their domain."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact, exact_matrix, without_floats
from symshock.errors import ModelError
from symshock.evaluation.certified import prepare
from symshock.functions.matrix_atoms import Role
from symshock.verification.budget import Budget
from symshock.verification.decision import decide
from symshock.verification.domains import read_domain
from symshock.verification.goals import Statement, unshadowed
from symshock.verification.matrices import (
    decide_matrices,
    has_matrices,
    matrix_statement,
    roles_among,
    scalar_symbols,
)
from symshock.verification.regions import Region
from symshock.verification.verdict import Verdict, Witness, weakest

TIMEOUT = 30.0
_NEED_ORDER = (sp.Max, sp.Min, sp.Mod, sp.Heaviside, sp.Lt, sp.Le, sp.Gt, sp.Ge)


def verify(
    lhs: Any, rhs: Any = None, domain: Any = None, *, timeout: float = TIMEOUT, prove: bool = True
) -> Verdict:
    """A verdict on lhs = rhs, or on an inequality given as `verify(inequality, domain)`.

    `domain` maps symbols to SymPy sets, whose ends may be other symbols; a relation or a list of
    both also serves. A symbol's assumptions are its default domain. `timeout` is in seconds.
    With `prove=False` it only searches, which makes the verdict independent of the prover.

    >>> import sympy as sp
    >>> from symshock import verify
    >>> v, z = sp.symbols("v z", positive=True)
    >>> K = sp.besselk
    >>> verify(K(v + 1, z), K(v - 1, z) + 2 * v / z * K(v, z))
    Proved for v > 0, z > 0: normal form by Bessel recurrences.
    >>> print(verify(z**2 >= z).witness)
    at z = 1/2 the left side is 1/4 and the right side is 1/2
    """
    budget = start_budget(timeout)
    lhs = sp.S(lhs) if isinstance(lhs, bool) else lhs
    if isinstance(lhs, sp.logic.boolalg.Boolean) and not lhs.is_Symbol:
        if rhs is not None and domain is not None:
            raise ModelError("an inequality takes one more argument, its domain")
        return _relation(lhs, domain if rhs is None else rhs, budget, prove)
    if rhs is None:
        raise ModelError(
            "rhs is missing; write verify(lhs, rhs), since Python's == compares forms only"
        )
    if has_matrices(lhs, rhs):
        return _about_matrices(lhs, "==", rhs, domain, budget, prove)
    pairs = _entries(lhs, rhs)
    symbols = set().union(*(side.free_symbols for pair in pairs for side in pair))
    ordered = any(side.has(*_NEED_ORDER) for pair in pairs for side in pair)
    regions = read_domain(domain, symbols, real=ordered)
    return weakest(
        on_regions(Statement(left, "==", right), regions, budget, provable=prove)
        for left, right in pairs
    )


def _about_matrices(
    lhs: Any, relation: str, rhs: Any, domain: Any, budget: Budget, provable: bool
) -> Verdict:
    lhs, rhs = (
        without_floats(side) if has_matrices(side) else _side(side, name)
        for side, name in ((lhs, "lhs"), (rhs, "rhs"))
    )
    statement, roles = matrix_statement(lhs, relation, rhs), roles_among(domain)
    ordered = relation != "==" or statement.sides.has(*_NEED_ORDER)
    regions = read_domain(domain, scalar_symbols(statement, roles), real=ordered)
    return on_regions(statement, regions, budget, provable=provable, roles=roles)


def start_budget(timeout: Any) -> Budget:
    if isinstance(timeout, bool) or not isinstance(timeout, int | float) or not 0 < timeout < 1e7:
        raise ModelError(f"timeout is {timeout!r}; it must be a positive number of seconds")
    return Budget(timeout)


def on_regions(
    statement: Statement,
    regions: list[Region],
    budget: Budget,
    *,
    provable: bool = True,
    landmarks: Sequence[sp.Rational] = (),
    roles: Collection[Role] = (),
) -> Verdict:
    taken = statement.sides.free_symbols.union(*({*r.ranges, *r.fixed} for r in regions))
    lhs, rhs = (unshadowed(side, taken) for side in statement.sides)
    statement = Statement(lhs, statement.relation, rhs)
    verdict = weakest(
        decide_matrices(statement, region, budget, provable, roles)
        if has_matrices(*statement.sides)
        else decide(
            statement, _used(region, statement), budget, provable=provable, landmarks=landmarks
        )
        for region in regions
    )
    if len(regions) > 1 and verdict.status != "refuted":
        verdict = replace(verdict, domain=f"all {len(regions)} cases of the domain")
    return verdict


def _used(region: Region, statement: Statement) -> Region:
    """The region without the symbols that neither the statement nor a condition on it mentions."""
    fixed = {s: value for s, value in region.fixed.items() if s in statement.sides.free_symbols}
    needed = sp.Tuple(*statement.sides, *fixed.values()).free_symbols - fixed.keys()
    return replace(region.about(needed), fixed=fixed)


def _side(value: Any, name: str) -> Any:
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        rows = (
            value
            if isinstance(value[0] if len(value) else 0, list | tuple)
            or getattr(value, "ndim", 1) == 2
            else [value]
        )
        return exact_matrix(rows, name)
    if isinstance(value, sp.Expr | sp.MatrixBase):
        return prepare(value, 50)
    return exact(value, name)


def _entries(lhs: Any, rhs: Any) -> list[tuple[sp.Expr, sp.Expr]]:
    sides = _side(lhs, "lhs"), _side(rhs, "rhs")
    shapes = [getattr(side, "shape", (1, 1)) for side in sides]
    if shapes[0] != shapes[1]:
        raise ModelError(f"lhs has shape {shapes[0]} and rhs {shapes[1]}; they must match")
    left, right = (list(side) if side.is_Matrix else [side] for side in sides)
    return list(dict.fromkeys(zip(left, right, strict=True)))


def _relation(relation: sp.Basic, domain: Any, budget: Budget, provable: bool) -> Verdict:
    if relation in (sp.true, sp.false):
        return Verdict(
            "undecided",
            f"SymPy turned the relation into {relation} before it was checked, perhaps by floating "
            "point; keep it unevaluated, as in Le(lhs, rhs, evaluate=False)",
        )
    if isinstance(relation, sp.And):
        return weakest(_relation(part, domain, budget, provable) for part in relation.args)
    if not isinstance(relation, sp.Rel) or isinstance(relation, sp.Ne):
        raise ModelError(
            f"lhs is {relation}; give an equation, an inequality, or several joined by &"
        )
    if isinstance(relation, sp.Eq):
        return verify(
            relation.lhs, relation.rhs, domain, timeout=max(budget.left, 1e-3), prove=provable
        )
    if has_matrices(*relation.args):
        sign = "<=" if "=" in relation.rel_op else "<"
        verdict = _about_matrices(relation.lts, sign, relation.gts, domain, budget, provable)
        return mirrored(verdict) if ">" in relation.rel_op else verdict
    statement = Statement(
        prepare(relation.lts, 50),
        "<=" if "=" in relation.rel_op else "<",
        prepare(relation.gts, 50),
    )
    regions = read_domain(domain, relation.free_symbols, real=True)
    verdict = on_regions(statement, regions, budget, provable=provable)
    return mirrored(verdict) if ">" in relation.rel_op else verdict


def mirrored(verdict: Verdict) -> Verdict:
    """The verdict with the two sides of its witness exchanged."""
    witness = verdict.witness
    return (
        verdict
        if witness is None
        else replace(verdict, witness=Witness(witness, witness.rhs, witness.lhs))
    )
