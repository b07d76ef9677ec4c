"""What is to be shown, and the arguments that reduce it to less."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import sympy as sp

from symshock.evaluation.substitution import substitute
from symshock.functions.operations import Guarded
from symshock.reduction.closed_forms import closed_form
from symshock.reduction.generating_functions import closed_sum
from symshock.reduction.hypotheses import Hypothesis, Kind, Step
from symshock.verification.regions import Region, gap_of

_RELATIONS = {"==": sp.Eq, "<=": sp.Le, "<": sp.Lt}
_KINDS = {">": Kind.POSITIVE, "<": Kind.POSITIVE, "!=": Kind.NONZERO}
_KINDS |= {">=": Kind.NONNEGATIVE, "<=": Kind.NONNEGATIVE}


class Statement(NamedTuple):
    """lhs == rhs, lhs <= rhs or lhs < rhs."""

    lhs: sp.Expr
    relation: str
    rhs: sp.Expr

    @property
    def sides(self) -> sp.Tuple:
        return sp.Tuple(self.lhs, self.rhs)

    @property
    def formula(self) -> sp.Rel:
        return _RELATIONS[self.relation](self.lhs, self.rhs, evaluate=False)

    @property
    def has_operations(self) -> bool:
        """Whether a side holds a sum or an integral, which are dear at high precision."""
        return self.sides.has(sp.Sum, sp.Integral)

    @property
    def is_undefined(self) -> bool:
        """Whether a side divides by 0 or meets a pole, whatever its symbols are."""
        return any(map(_is_undefined, self.sides))

    def summed(self, given: Collection[sp.Basic] = ()) -> Statement:
        """With each operation replaced by its closed form under these conditions, if it has one."""

        def close(operation: sp.Expr) -> sp.Expr:
            if (closed := closed_form(operation, given, conditional=False)) is not None:
                return closed.value
            partly = closed_sum(operation) if isinstance(operation, sp.Sum) else None
            if isinstance(partly, sp.Piecewise):  # its conditions need not be necessary
                return sp.Piecewise(*partly.args, (operation, True))
            return operation if partly is None or partly is sp.nan else partly

        def closed_side(side: sp.Expr) -> sp.Expr:
            free = (
                op for op in side.atoms(sp.Sum, sp.Integral) if op.free_symbols <= side.free_symbols
            )
            return side if side.has(Guarded) else side.xreplace({op: close(op) for op in free})

        return Statement(closed_side(self.lhs), self.relation, closed_side(self.rhs))

    def at(self, point: Mapping[sp.Symbol, sp.Expr]) -> Statement:
        return Statement(substituted(self.lhs, point), self.relation, substituted(self.rhs, point))

    def on(self, region: Region) -> Statement:
        return self.at(region.fixed)


def is_infinite(side: sp.Expr) -> bool:
    """Whether it is a multiple of oo as written. SymPy is slow to say so of a long expression."""
    return any(
        part in (sp.oo, -sp.oo)
        for term in sp.Add.make_args(side)
        for part in sp.Mul.make_args(term)
    )


def _is_undefined(expr: sp.Expr) -> bool:
    if expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp):
        return any(map(_is_undefined, expr.args))
    return expr is sp.nan or expr is sp.zoo


def substituted(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` with values for its free symbols; NaN where it has no meaning."""
    try:
        return substitute(expr, point)
    except (TypeError, ValueError, ZeroDivisionError):  # such as Max(1, I) or Mod(1, 0)
        return sp.nan


def unshadowed(expr: sp.Expr, taken: set[sp.Symbol]) -> sp.Expr:
    """`expr` with a fresh symbol for each bound variable that is one of these."""
    binders = expr.atoms(sp.Sum, sp.Integral, sp.Product, sp.Limit, sp.Subs, sp.Lambda)
    if not (clashes := taken & {x for node in binders for x in _bound_by(node)}):
        return expr
    # Put the free occurrences aside, so that those left are the bound ones.
    aside, fresh = ({x: sp.Dummy(x.name, **x.assumptions0) for x in clashes} for _ in range(2))
    renamed = substitute(expr, aside).xreplace(fresh)
    return renamed.xreplace({new: old for old, new in aside.items()})


def _bound_by(node: sp.Basic) -> list[sp.Symbol]:
    return [node.args[1]] if isinstance(node, sp.Limit) else list(node.variables)


class Goal(NamedTuple):
    """The statement holds at each point of the region at which both its sides are defined."""

    statement: Statement
    region: Region

    @staticmethod
    def of_sign(expr: sp.Expr, region: Region, strict: bool) -> Goal:
        return Goal(Statement(sp.S.Zero, "<" if strict else "<=", expr), region)

    def step(self, words: str, certificate: sp.Basic | None = None) -> Step:
        """The step that concludes this goal; its hypotheses describe the region."""
        region = self.region.about(self.statement.sides.free_symbols)
        conditions = (
            Hypothesis(_KINDS[c.rel_op], gap_of(c))
            for c in region.relations()
            if isinstance(c, sp.Rel) and c.rel_op in _KINDS
        )
        whole = (Hypothesis(Kind.INTEGER, s) for s, span in region.ranges.items() if span.integer)
        return Step(words, (self.statement.formula,), (*whole, *conditions), certificate)


class Argument(NamedTuple):
    """Why a goal holds inside its region, once the other `goals` do."""

    method: str | None
    """A few words for the verdict; None for those of the last goal."""
    words: str = ""
    """The reason in full, if there is more to say."""
    goals: tuple[Goal, ...] = ()
    steps: tuple[Step, ...] = ()
    """What was shown on the way."""
    certificate: sp.Basic | None = None
    from_facts: bool = False
    """Whether it rests on recorded facts alone, and so covers each face on which they hold."""
    complete: bool = False
    """Whether it covers the faces anyway."""
