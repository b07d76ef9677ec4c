"""Choose the branch of a function that is defined by cases."""

from __future__ import annotations

import sympy as sp

from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import integer, nonnegative, nonzero, positive, real

BRANCHED = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise, sp.KroneckerDelta)
_OF_REALS = (sp.re, sp.im, sp.conjugate)


def settled(expr: sp.Expr, known: Assumed, *, strictly: bool = False) -> sp.Expr:
    """`expr` with each choice made that the facts decide; if `strictly`, only away from edges."""
    if not isinstance(expr, sp.Expr) or not expr.has(*BRANCHED):
        return expr
    if strictly and not all(map(known.sign, edges(expr))):
        return expr
    if isinstance(expr, BRANCHED) and (value := branch(expr, known)) is not None:
        return settled(value, known)
    if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function:
        return expr.func(*(settled(part, known) for part in expr.args))
    return expr


def branch(expr: sp.Expr, known: Assumed) -> sp.Expr | None:
    """The one branch that applies at every point, or None."""
    first = expr.args[0] if expr.args else expr
    if isinstance(expr, sp.Abs):
        return (sign := known.weak_sign(first)) and sign * first
    if isinstance(expr, sp.sign | sp.Heaviside):
        return (sign := known.sign(first)) and expr.func(sign)
    if isinstance(expr, sp.Max | sp.Min):
        side = 1 if isinstance(expr, sp.Max) else -1
        for best in expr.args:
            if known.show(nonnegative(*(side * (best - other) for other in expr.args))):
                return best
    if isinstance(expr, sp.KroneckerDelta):
        return sp.S.Zero if known.show(nonzero(first - expr.args[1])) else None
    if isinstance(expr, sp.binomial) and known.show(integer(*expr.args)):
        beyond = known.show(positive(expr.args[1] - first), nonnegative(first))
        return sp.S.Zero if beyond or known.show(positive(-expr.args[1])) else None
    if isinstance(expr, sp.floor | sp.ceiling):
        return first if known.show(integer(first)) else None
    if isinstance(expr, _OF_REALS) and known.show(real(first)):
        return sp.S.Zero if isinstance(expr, sp.im) else first
    if isinstance(expr, sp.Piecewise):
        for value, test in expr.args:
            test = test.xreplace({r: _truth(r, known) for r in test.atoms(sp.Rel)})
            if test != sp.false:
                return value if test == sp.true else None
    return None


def without_zeros(expr: sp.Expr, known: Assumed) -> sp.Expr:
    """A finite `expr`, with 0 for each 1/Gamma that is at a pole."""
    inverses = (p for p in expr.atoms(sp.Pow) if isinstance(p.base, sp.gamma) and p.exp == -1)
    whole = (p for p in inverses if known.show(integer(*p.base.args)))
    return expr.xreplace({p: sp.S.Zero for p in whole if known.show(nonnegative(-p.base.args[0]))})


def edges(expr: sp.Expr) -> list[sp.Expr]:
    """Expressions at whose zeros a branch in `expr` may change."""
    found = [relation.lhs - relation.rhs for relation in expr.atoms(sp.Rel)]
    found += [node.args[0] for node in expr.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    for node in expr.atoms(sp.Max, sp.Min, sp.KroneckerDelta):
        found += [a - b for i, a in enumerate(node.args) for b in node.args[:i]]
    return sorted(set(found), key=sp.default_sort_key)


def _truth(relation: sp.Rel, known: Assumed) -> sp.Basic:
    if not isinstance(relation.lhs, sp.Expr) or relation.lhs.is_Matrix:
        return relation
    if isinstance(relation, sp.Eq | sp.Ne):
        apart = known.show(nonzero(relation.lhs - relation.rhs))
        return sp.S(isinstance(relation, sp.Ne)) if apart else relation
    strict, gap = isinstance(relation, sp.Lt | sp.Gt), relation.gts - relation.lts
    if known.show((positive if strict else nonnegative)(gap)):
        return sp.true
    return sp.false if known.show((nonnegative if strict else positive)(-gap)) else relation
