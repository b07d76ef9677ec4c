"""The checked closed form of an expression with sums, products or integrals."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symshock.algebra.rational import factor
from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.reduction.closing import OPEN
from symshock.reduction.definedness import defined
from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import Closed, Hypothesis, Kind, nonnegative, positive
from symshock.reduction.normal_form import FAILURES, Reducer, Reduction

_MOST_ROUNDS = 4
_SIGNS = (Kind.POSITIVE, Kind.NONNEGATIVE)
_IMPLIED = {
    Kind.POSITIVE: {Kind.NONNEGATIVE, Kind.NONZERO, Kind.GENERIC, Kind.REAL, Kind.NO_POLE},
    Kind.NONNEGATIVE: {Kind.REAL},
    Kind.NONZERO: {Kind.GENERIC},
    Kind.GENERIC: {Kind.NONZERO},
}


def closed_form(
    expr: sp.Expr, given: Iterable[Hypothesis | sp.Basic] = (), *, conditional: bool = True
) -> Closed | None:
    """`expr` without operations, or None if some operation has no closed form that is known.

    The value is finite and right wherever the symbols' own assumptions, the `given` hypotheses
    or inequalities, and the returned hypotheses hold. Those are sufficient, and need not be
    necessary. Unless `conditional` there are none.

    >>> x, a, c = sp.symbols("x a c", positive=True)
    >>> closed = closed_form(sp.Integral(x**c * a / x ** (a + 1), (x, 1, sp.oo)))
    >>> closed.value, [str(h) for h in closed.hypotheses]
    (a/(a - c), ['a - c is positive'])
    """
    base = [h for item in given for h in _as_hypotheses(item)]
    added: list[Hypothesis] = []
    for _ in range(_MOST_ROUNDS if conditional else 1):
        reduction = Reduction(Given(base + added))
        try:
            value = reduction.closer.close(expr)
            if not value.has(*OPEN):
                words = "; ".join(dict.fromkeys(step.words for step in reduction.closer.steps))
                return Closed(_shortest(value, reduction), _least(added, base), words)
        except FAILURES:
            return None
        groups = (g for g in reduction.known.wanted if _are_compatible([*base, *added], g))
        if (group := next(groups, None)) is None:
            return None
        added += group
    return None


class Given:
    """Facts that follow from some hypotheses, one at a time, and the symbols' own assumptions."""

    def __init__(self, hypotheses: Iterable[Hypothesis]) -> None:
        self._hypotheses, self._plain = list(hypotheses), Assumed()

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        if any(self._implies(known, hypothesis) for known in self._hypotheses):
            return True
        if hypothesis.kind in _SIGNS:
            opposite = nonnegative if hypothesis.kind is Kind.POSITIVE else positive
            (denial,) = opposite(-hypothesis.expr)
            if any(self._implies(known, denial) for known in self._hypotheses):
                return False
        return None

    def _implies(self, known: Hypothesis, asked: Hypothesis) -> bool:
        implied = asked.kind is known.kind or asked.kind in _IMPLIED.get(known.kind, ())
        if known.expr == asked.expr:
            return implied
        if not (implied or (known.kind in _SIGNS and asked.kind in _SIGNS)):
            return False
        if not known.expr.free_symbols & asked.expr.free_symbols:
            return False
        ratio = factor(asked.expr / known.expr)
        if ratio.has(sp.nan, sp.zoo):
            return False
        if implied and asked.kind in (Kind.NONZERO, Kind.GENERIC) and self._plain.sign(ratio):
            return True
        if known.kind not in _SIGNS:
            return False
        if implied and self._plain.sign(ratio) == 1:
            return True
        # Otherwise, a positive multiple of the known expression and a rest that is not negative.
        above = nonnegative if implied else positive
        for x in known.expr.free_symbols & asked.expr.free_symbols:
            scale = factor(asked.expr.diff(x) / known.expr.diff(x))
            rest = factor(asked.expr - scale * known.expr)
            if not scale.has(x) and self._plain.show(positive(scale), above(rest)):
                return True
        return False


def _as_hypotheses(item: Hypothesis | sp.Basic) -> list[Hypothesis]:
    if isinstance(item, Hypothesis):
        return [item]
    if isinstance(item, sp.And):
        return [h for part in item.args for h in _as_hypotheses(part)]
    if isinstance(item, sp.Lt | sp.Gt | sp.Le | sp.Ge):
        above = positive if isinstance(item, sp.Lt | sp.Gt) else nonnegative
        return list(above(item.gts - item.lts))
    return [Hypothesis(Kind.NONZERO, item.lhs - item.rhs)] if isinstance(item, sp.Ne) else []


def _are_compatible(earlier: list[Hypothesis], group: tuple[Hypothesis, ...]) -> bool:
    everything = [*earlier, *group]
    return all(Given(everything).holds(h) and not _is_denied(h, everything) for h in group)


def _is_denied(hypothesis: Hypothesis, others: list[Hypothesis]) -> bool:
    if not hypothesis.expr.free_symbols:
        return True  # a number that could not be decided is no condition
    return Given(h for h in others if h != hypothesis).holds(hypothesis) is False


def _least(added: list[Hypothesis], base: list[Hypothesis]) -> tuple[Hypothesis, ...]:
    kept = list(dict.fromkeys(added))
    for hypothesis in reversed(kept[:]):
        others = [h for h in kept if h != hypothesis]
        if Assumed(Given(base + others)).holds(hypothesis):
            kept = others
    return tuple(kept)


def _shortest(value: sp.Expr, reduction: Reduction) -> sp.Expr:
    """The value as found, factored, or in normal form, whichever is shortest and still finite."""
    from_rules = min((value, factor(value)), key=sp.count_ops)
    if not value.atoms(sp.Function):
        return from_rules
    try:
        normal = factor(Reducer(value, reduction).residue(value))
    except FAILURES:
        return from_rules
    finite = reduction.known.show(defined(normal, reduction.known))
    return min((from_rules, normal), key=_length) if finite else from_rules


def _length(expr: sp.Expr) -> int:
    return sp.count_ops(expr) + 12 * len(expr.atoms(sp.hyper, hyperu, MittagLefflerFamily))
