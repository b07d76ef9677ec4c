"""Proofs by exact algebra. A prover returns how it succeeded, or None."""

from __future__ import annotations

import contextlib

import sympy as sp
from flint import arb

from symshock.algebra.rational import Field
from symshock.errors import SymshockError
from symshock.evaluation.formula import is_proper
from symshock.evaluation.scalar_functions import Undefined, real_part_of_real
from symshock.functions.matrix_forms import Form
from symshock.numeric.balls import precision
from symshock.numeric.roots import sign_of
from symshock.reduction.normal_form import FAILURES, Reducer
from symshock.verification import isolation
from symshock.verification.comparison import Statement, at
from symshock.verification.domains import Region
from symshock.verification.sampling import Sampler, case_edges
from symshock.verification.signs import Signs

_JUMPS = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.KroneckerDelta, sp.arg)
_DEEPEST_DERIVATIVE = 3
_LONGEST_DERIVATIVE = 400
_LARGEST_RESIDUE = 3000
_MOST_CUTS = 6
_CASES = ", case by case"


class Prover:
    """Tries one statement. If it fails, `residue` is what did not cancel, as a hint for the
    search."""

    def __init__(self) -> None:
        self.residue: sp.Expr | None = None
        self._faces: dict[frozenset[object], bool] = {}
        self._assumed: set[sp.Expr] = set()

    def prove(self, statement: Statement, region: Region) -> str | None:
        try:
            return self._prove(statement.on(region), region, top=True)
        except FAILURES:
            return None

    def _prove(self, statement: Statement, region: Region, top: bool = False) -> str | None:
        signs = Signs(region)
        lhs, rhs = (settle(side, signs) for side in (statement.lhs, statement.rhs))
        if lhs.is_infinite or rhs.is_infinite:
            holds = lhs == rhs if statement.relation == "==" else rhs is sp.oo and lhs is not sp.oo
            method = "both sides are infinite" if lhs == rhs else "the larger side is infinite"
            inside = method if holds and sp.zoo not in (lhs, rhs) else None
        elif statement.relation == "==":
            inside = self._identity(rhs - lhs, signs, top)
        elif isolation.applies(statement.rhs - statement.lhs, region):
            holds = isolation.holds(
                statement.rhs - statement.lhs, region, statement.relation == "<"
            )
            return "root isolation" if holds else None
        else:
            inside = self._positive(rhs - lhs, region, statement.relation == "<", 0, top)
        if not inside:
            return self._by_cases(Statement(lhs, statement.relation, rhs), statement, region, signs)
        return inside if self._on_faces(statement, region) else None

    def _by_cases(
        self, settled: Statement, statement: Statement, region: Region, signs: Signs
    ) -> str | None:
        """Cut the region where a formula changes, if the cut narrows the range of a symbol."""
        edges = case_edges(sp.Tuple(settled.lhs, settled.rhs))
        for edge in sorted(edges, key=sp.default_sort_key) if len(edges) <= _MOST_CUTS else ():
            if not signs.is_real(edge) or signs.strict(edge) or not edge.is_polynomial():
                continue
            parts = [region.restrict(side(edge, 0, evaluate=False)) for side in (sp.Ge, sp.Lt)]
            if all(part and Signs(part).strict(edge) for part in parts):
                methods = (self._prove(statement.on(part), part) for part in parts if part)
                first = next(methods)
                return first and next(methods) and first.removesuffix(_CASES) + _CASES
        return None

    def _identity(self, difference: sp.Expr, signs: Signs, top: bool) -> str | None:
        if difference == 0:
            return "the sides are the same expression"
        reducer = Reducer(difference, signs.strict)
        if reducer.is_zero(difference):
            self._assumed |= reducer.assumed
            return "normal form" + (
                f" by {', '.join(sorted(reducer.methods))}"
                if reducer.methods
                else " of rational functions and powers"
            )
        if top:
            self._keep_residue(reducer, difference)
        return None

    def _keep_residue(self, reducer: Reducer, expr: sp.Expr) -> None:
        if len(reducer.generators.as_ratio(reducer.reduce(expr))[1]) < _LARGEST_RESIDUE:
            self.residue = reducer.residue(expr)

    def _positive(
        self, expr: sp.Expr, region: Region, strict: bool, depth: int, top: bool = False
    ) -> str | None:
        signs, method = (
            Signs(region),
            "signs of the factors, with the domain mapped to positive variables",
        )
        try:
            field = Field([expr])
            if signs.of_ratio(field, field(expr), {}, strict=strict) == 1:
                return method
            if expr.has(Form, sp.Sum, sp.Integral) and self._sampled_signs(expr, region) - {0}:
                return None  # these have no known sign, so only equality could be proved
            reducer = Reducer(expr, signs.strict)
            field, ratio, meanings = reducer.generators.as_ratio(reducer.reduce(expr))
            self._assumed |= reducer.assumed
            if not ratio:
                return None if strict else "the sides are equal"
            if signs.of_ratio(field, ratio, meanings, strict=strict) == 1:
                return method
            if top:
                self._keep_residue(reducer, expr)
        except FAILURES:
            pass
        if (
            depth < _DEEPEST_DERIVATIVE
            and signs.is_smooth(expr)
            and not expr.is_rational_function()
        ) and self._grows_from_an_end(expr, region, strict, depth):
            return (
                "it holds at an end of the domain, and a derivative of known sign carries "
                "it inwards"
            )
        return None

    @staticmethod
    def _sampled_signs(expr: sp.Expr, region: Region) -> set[int]:
        """Signs at a few points. They only steer: a proof never rests on them."""
        sampler, signs = Sampler(region), set()
        for point in sampler.points(sampler.ordinary(2) + sampler.scattered(4, 1.5)):
            with contextlib.suppress(SymshockError, Undefined), precision(96):
                signs.add(sign_of(arb(real_part_of_real(at(expr, point)()))))
        return signs

    def _grows_from_an_end(self, expr: sp.Expr, region: Region, strict: bool, depth: int) -> bool:
        leaned_on = set().union(*(span.free_symbols for span in region.ranges.values()))
        for x in sorted(
            expr.free_symbols - leaned_on, key=lambda s: (not region.ranges[s].free_symbols, s.name)
        ):
            rest = Region({s: span for s, span in region.ranges.items() if s != x})
            for end, direction in ((region.ranges[x].low, 1), (region.ranges[x].high, -1)):
                if end.is_infinite or not _is_continuous_at(expr, x, end, Signs(rest)):
                    continue
                start, slope = expr.xreplace({x: end}), direction * expr.diff(x)
                if sp.count_ops(slope) > _LONGEST_DERIVATIVE or -1 in self._sampled_signs(
                    slope, region
                ):
                    continue
                starts_well = start == 0 or self._positive(start, rest, False, depth + 1)
                if starts_well and self._positive(slope, region, strict, depth + 1):
                    return True
        return False

    def _on_faces(self, statement: Statement, region: Region) -> bool:
        """Closed ends follow by continuity, unless the claim is strict or something jumps there."""
        sides, assumed = sp.Tuple(statement.lhs, statement.rhs), list(self._assumed)
        for x, span in region.ranges.items():
            for end in span.closed_ends():
                fragile = (
                    statement.relation == "<"
                    or sides.has(*_JUMPS)
                    or _has_indeterminate_power(sides, {x: end})
                    or any(c.has(x) and not c.xreplace({x: end}).is_positive for c in assumed)
                )
                face = region.fix(x, end) if fragile else None
                if face is None:
                    continue
                key = frozenset([*face.fixed.items(), *face.ranges.items()])
                if key not in self._faces:
                    there = statement.on(face)
                    undefined = any(
                        side is sp.nan or side is sp.zoo for side in (there.lhs, there.rhs)
                    )
                    self._faces[key] = undefined or self._prove(there, face) is not None
                if not self._faces[key]:
                    return False
        return True


def _is_continuous_at(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, rest: Signs) -> bool:
    """Each part must be finite there: SymPy would take 0 * U(1, 3, 0) for 0."""
    parts = (part.xreplace({x: end}) for part in expr.atoms(sp.Function, sp.Pow) if part.has(x))
    return not _has_indeterminate_power(expr, {x: end}) and all(
        is_proper(part) and rest.is_smooth(part) for part in parts
    )


def _has_indeterminate_power(expr: sp.Basic, table: dict[sp.Symbol, sp.Expr]) -> bool:
    """Whether a power may become 0^0, where SymPy's 1 need not be the limit."""
    powers = (
        p
        for p in expr.atoms(sp.Pow)
        if p.exp.free_symbols and not p.exp.xreplace(table).is_positive
    )
    return any(sp.expand_mul(p.base.xreplace(table)) == 0 for p in powers)


def settle(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """`expr` with every condition replaced by its truth value inside the region, where it has
    one."""
    table = {}
    for relation in (r for r in expr.atoms(sp.Rel) if r.free_symbols <= expr.free_symbols):
        if (sign := signs.strict(relation.lhs - relation.rhs)) is not None:
            table[relation] = relation.func(sign, 0)
    return expr.xreplace(table)
