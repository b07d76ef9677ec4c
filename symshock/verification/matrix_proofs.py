"""Prove a statement about matrices of any order: reduce it to scalars, and check the divisors."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.functions.entry import Entry, entry
from symshock.functions.matrix_atoms import Role
from symshock.reduction.hypotheses import Hypothesis, Kind, Step, generic
from symshock.reduction.matrix_normal_form import Reduction, reduce_matrices
from symshock.reduction.normal_form import FAILURES
from symshock.verification.facts import RegionFacts, irreducibles
from symshock.verification.goals import Statement
from symshock.verification.provers import Proof, Prover
from symshock.verification.regions import Range, Region

_STEPS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.arg)
_JUMPS = (*_STEPS, sp.Rel, sp.KroneckerDelta, sp.DiracDelta)
_MOST_SPLITS = 3


def prove_matrices(statement: Statement, region: Region, roles: set[Role]) -> Proof | None:
    """A proof for all orders and all matrices in their roles, wherever both sides are defined."""
    proofs = []
    try:
        for case, part in _cases(statement, region, _MOST_SPLITS):
            fixed = {role.xreplace(part.fixed) for role in roles}
            if (proof := _prove(case, part, fixed)) is None:
                return None
            proofs.append(proof)
    except FAILURES:
        return None
    steps = [step for proof in proofs for step in proof.steps]
    steps.append(
        Step(
            "This holds on a dense set of matrices of each order, and both sides are continuous",
            (statement.formula,),
        )
    )
    return Proof(max((proof.method for proof in proofs), key=len), tuple(dict.fromkeys(steps)))


def _cases(statement: Statement, region: Region, splits: int) -> Iterator[tuple[Statement, Region]]:
    """Parts of the region on which each Max or Min inside a matrix is one of its arguments."""
    statement = statement.on(region)
    inside = sp.Tuple(*(node.matrix for node in statement.sides.atoms(Entry)))
    symbols = region.ranges.keys()
    kinks = [
        k for k in inside.atoms(sp.Max, sp.Min) if len(k.args) == 2 and k.free_symbols <= symbols
    ]
    if not kinks or not splits:
        yield statement, region
        return
    kink = min(kinks, key=sp.default_sort_key)
    first, second = kink.args
    if _Everywhere(region, statement).holds(Hypothesis(Kind.NONNEGATIVE, second - first)):
        first, second = second, first
    for relation, (larger, smaller) in ((sp.Ge, (first, second)), (sp.Lt, (second, first))):
        if (part := region.restrict(relation(first, second, evaluate=False))) is not None:
            table = {kink: larger if isinstance(kink, sp.Max) else smaller}
            lhs, rhs = (_replaced(side, table) for side in statement.sides)
            yield from _cases(Statement(lhs, statement.relation, rhs), part, splits - 1)


def _replaced(expr: sp.Expr, table: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    entries = {e: entry(_replaced(e.matrix, table), e.roles) for e in expr.atoms(Entry)}
    return expr.xreplace(table | entries)


def _prove(statement: Statement, region: Region, roles: set[Role]) -> Proof | None:
    facts = _Everywhere(region, statement)
    reduction = reduce_matrices(statement.lhs, statement.rhs, roles, facts)
    jumping = _jumping_symbols(statement.sides)
    if any(symbol.is_Matrix for symbol in jumping):
        return None
    if not all(facts.is_rarely_zero(divisor, jumping) for divisor in reduction.divisors):
        return None
    new = sp.Tuple(*(side for pair in reduction.pairs for side in pair)).free_symbols
    new = sorted(new - region.ranges.keys(), key=sp.default_sort_key)
    wider = Region(region.ranges | dict.fromkeys(new, Range(complex=True)), region.conditions)
    # Nothing is known of the sign of a new symbol, so with one an inequality must be an equation.
    if statement.relation == "<" and (new or reduction.divisors):
        return None
    relation = "==" if new else statement.relation
    steps = [_first_step(reduction)]
    for lhs, rhs in dict.fromkeys(reduction.pairs):
        if (proof := Prover().prove(Statement(lhs, relation, rhs), wider)) is None:
            return None
        steps += proof.steps
    rules = f" by {', '.join(sorted(reduction.methods))}" if reduction.methods else ""
    return Proof(f"noncommutative normal form{rules}", tuple(steps))


def _first_step(reduction: Reduction) -> Step:
    divisors = (d for d in reduction.divisors if d.free_symbols)
    return Step(
        "Both sides are multiplied out, and each independent scalar row f(matrix) column is "
        "named Phi",
        tuple(sp.Eq(name, value, evaluate=False) for name, value in reduction.meanings.items()),
        tuple(dict.fromkeys((*reduction.hypotheses, *generic(*divisors)))),
    )


def _jumping_symbols(expr: sp.Basic) -> set[sp.Basic]:
    """The symbols in which `expr` is not known to be continuous."""
    found = {s for node in expr.atoms(*_JUMPS) for s in node.free_symbols}
    for power in expr.atoms(sp.Pow):  # at 0^0, and across the cut
        base, exponent = power.args
        real_root = base.is_extended_real and (exponent.is_positive or exponent.is_negative)
        if not (exponent.is_integer or base.is_positive or real_root):
            found |= power.free_symbols
    for operation in expr.atoms(sp.Sum, sp.Integral):
        if not operation.has(Entry) and sp.Tuple(*operation.limits).has(sp.oo, -sp.oo):
            found |= operation.free_symbols
    return found.union(*(_jumping_symbols(node.matrix) for node in expr.atoms(Entry)))


class _Everywhere:
    """Decides hypotheses for every point of a region, its faces included."""

    def __init__(self, region: Region, statement: Statement) -> None:
        self._region = region
        self._inside = RegionFacts(region, Statement(sp.S.Zero, statement.relation, sp.S.Zero))

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        kind, expr = hypothesis
        if kind is Kind.INTEGER:
            return self._region.is_whole(expr) or None
        if expr.is_positive or (kind is Kind.NONNEGATIVE and expr.is_nonnegative):
            return kind in (Kind.POSITIVE, Kind.NONNEGATIVE) or None
        relation = {Kind.POSITIVE: "<", Kind.NONNEGATIVE: "<="}.get(kind)
        if not (relation and expr.free_symbols <= self._region.ranges.keys()):
            return None
        claim = Statement(sp.S.Zero, relation, expr)
        return bool(self._inside.holds(hypothesis) and Prover().prove(claim, self._region)) or None

    def is_rarely_zero(self, expr: sp.Expr, jumping: set[sp.Basic]) -> bool:
        """Whether the zeros of `expr` are limits of other points, along which nothing jumps."""
        if expr.has(sp.nan, sp.zoo):
            return False
        factors = (*irreducibles(expr), *irreducibles(1 / expr)) if expr != 0 else (expr,)
        return all(self._factor_is_rarely_zero(factor, jumping) for factor in factors)

    def _factor_is_rarely_zero(self, factor: sp.Expr, jumping: set[sp.Basic]) -> bool:
        if any(self.holds(Hypothesis(Kind.POSITIVE, sign * factor)) for sign in (1, -1)):
            return True
        if factor.is_Pow or isinstance(factor, sp.exp):
            return self.is_rarely_zero(factor.as_base_exp()[0], jumping)
        for x in sorted(factor.free_symbols - jumping, key=sp.default_sort_key):
            polynomial = factor.as_poly(x) if self._has_room(x) else None
            if polynomial and any(self.is_rarely_zero(c, jumping) for c in polynomial.coeffs()):
                return True
        return False

    def _has_room(self, x: sp.Symbol) -> bool:
        """Whether each point of the region is a limit of points at which x can move."""
        region = self._region
        if x not in region.ranges or region.ranges[x].integer:
            return False
        linked = region.about({x})
        closed_cuts = any(cut.rel_op in ("==", "<=", ">=") for cut in linked.cuts())
        return not closed_cuts and not any(span.integer for span in linked.ranges.values())
