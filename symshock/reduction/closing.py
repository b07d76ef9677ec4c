"""Replace sums, products, integrals and derivatives by closed forms.

This is the one place where a rule's result is accepted: its hypotheses must hold, the operations
in it must close in turn, and every part of the value must be finite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.functions.operations import Guarded
from symshock.numeric import work
from symshock.reduction.branches import settled, without_zeros
from symshock.reduction.definedness import OPERATIONS, at, defined, index, is_definite, outermost
from symshock.reduction.derivatives import derivative
from symshock.reduction.facts import Assumed
from symshock.reduction.finite_sums import finite_product, finite_sum
from symshock.reduction.hypotheses import Closed, Step, integer, nonnegative, real
from symshock.reduction.integrals import integral
from symshock.reduction.monomials import tidy
from symshock.reduction.rewritings import rewritings
from symshock.reduction.series import infinite_product, series
from symshock.reduction.workspace import Problem, distribute

OPEN = (*OPERATIONS, sp.Derivative, sp.Subs)
_SEQUENCES = (sp.catalan, sp.factorial2, sp.fibonacci)
_LONGEST_SUM = 500
_MOST_TERMS = 200
_MOST_ATTEMPTS = 14
_MOST_ATTEMPTS_PER_SUCCESS = 2
_WORK_PER_ATTEMPT = 100_000
_DEPTHS = (1, 3, 6)
_PLACEHOLDER = sp.Dummy("x", real=True)


@dataclass
class _Search:
    """A search for a chain of at most `depth` rules that lead to other operations."""

    depth: int
    attempts: int = 0
    successes: int = 0
    was_cut: bool = False
    failed: dict[tuple[object, ...], int] = field(default_factory=dict)
    """How far along a chain each problem failed, or is now being tried."""


class Closer:
    def __init__(self, known: Assumed, is_zero: Callable[[sp.Expr], bool]) -> None:
        self.known, self.is_zero = known, is_zero
        self.steps: list[Step] = []
        self._closed: dict[sp.Expr, tuple[sp.Expr, list[Step]]] = {}
        self._path: list[str] = []  # the rules that led to the present operation
        self._search = _Search(_DEPTHS[-1])

    def close(self, expr: sp.Expr) -> sp.Expr:
        if not isinstance(expr, sp.Expr) or expr.is_Matrix or not expr.has(*OPEN):
            return expr
        if isinstance(expr, Guarded):
            return self.close(expr.operation)
        if isinstance(expr, sp.Piecewise):
            chosen = settled(expr, self.known)
            return expr if isinstance(chosen, sp.Piecewise) else self.close(chosen)
        if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function:
            return expr.func(*map(self.close, expr.args))
        if not (is_definite(expr) or isinstance(expr, sp.Derivative | sp.Subs)):
            return expr
        if expr in self._closed:
            value, steps = self._closed[expr]
            self.steps += [step for step in steps if step not in self.steps]
            return value
        mark = len(self.steps)
        if is_definite(expr):
            value = self._operation(expr)
        else:
            value = self._first(expr, derivative(expr, self), partial=True)
            value = expr if value is None else value
        if self._path and value.has(*OPEN):
            return value
        self._closed[expr] = value, self.steps[mark:]
        if value.has(*OPEN):  # do not try again what is left
            self._closed.update({left: (left, []) for left in value.atoms(*OPEN) - {*self._closed}})
        return value

    def _operation(self, expr: sp.Expr) -> sp.Expr:
        body, old, low, high = outermost(expr)
        kind, known = expr.func, self.known
        low, high = (settled(self.close(end), known) for end in (low, high))
        ends = [end for end in (low, high) if end not in (sp.oo, -sp.oo)]
        if kind is sp.Integral:
            if low == high and ends:
                return sp.S.Zero
            if not known.require(real(*ends)):
                return expr
            if low is sp.oo or high is -sp.oo:
                return expr if low == high else -self.close(kind(body, (old, high, low)))
            ordered = len(ends) < 2 or known.show(nonnegative(high - low))
            if not ordered and known.show(nonnegative(low - high)):
                return -self.close(kind(body, (old, high, low)))
            x = known.bind(old.name, low, high, ordered=ordered)
        else:
            if low is sp.oo or high is -sp.oo or not known.require(integer(*ends)):
                return expr
            if (count := sp.expand(high - low + 1)).is_Integer and abs(count) <= _LONGEST_SUM:
                steps = range(min(count, 0), max(count, 0))
                terms = [self.close(at(body, old, low + n)) for n in steps]
                sign = -1 if count < 0 else 1
                return sign * sp.Add(*terms) if kind is sp.Sum else sp.Mul(*terms) ** sign
            x = index(known, old.name, low, high)
        given = self._without_sequences(settled(at(body, old, x), known))
        body = self.close(given)
        value = self._by_terms(
            kind, Problem(tidy(body, x, known) if kind is sp.Integral else body, x, low, high)
        )
        if value.has(*OPEN) and given.has(*OPERATIONS) and not body.has(*OPERATIONS):
            exchanged = self._by_rules(kind, Problem(given, x, low, high))
            return value if exchanged is None else exchanged
        return value

    def _without_sequences(self, body: sp.Expr) -> sp.Expr:
        found = ((f, r) for f in body.atoms(*_SEQUENCES) for r in rewritings(f))
        usable = ((f, r) for f, r in found if f.free_symbols <= body.free_symbols)
        return body.xreplace({f: r.value for f, r in usable if self.known.show(r.hypotheses)})

    def _by_terms(self, kind: type, problem: Problem) -> sp.Expr:
        """Terms that converge may be taken out. The others stay together, as they may not."""
        body, x, low, high = problem
        terms = [body] if kind is sp.Product else distribute(body, x)
        if len(terms) > _MOST_TERMS:
            terms = [body]
        total, left = sp.S.Zero, []
        for term in terms:
            if (value := self._by_rules(kind, problem._replace(body=term))) is None:
                left.append(term)
            else:
                total += value
        if not left:
            return total
        rest = body if len(left) == len(terms) else sp.Add(*left)
        if (
            len(left) > 1
            and (value := self._by_rules(kind, problem._replace(body=rest))) is not None
        ):
            return total + value
        return total + kind(rest, (x, low, high))

    def _by_rules(self, kind: type, problem: Problem) -> sp.Expr | None:
        """Short chains of rules are tried before long ones."""
        if problem.body == 0 and kind is not sp.Product:
            return problem.body
        if self._path:
            return self._within_reach(kind, problem)
        outer = self._search
        try:
            for depth in _DEPTHS:
                self._search = _Search(depth)
                value = self._within_reach(kind, problem)
                if value is not None or not self._search.was_cut:
                    return value
            return None
        finally:
            self._search = outer

    def _within_reach(self, kind: type, problem: Problem) -> sp.Expr | None:
        body, x, low, high = problem
        body = tidy(body, x, self.known) if kind is sp.Integral else body
        search, moving = self._search, body.as_independent(x, as_Add=False)[1]
        key = kind, moving.xreplace({x: _PLACEHOLDER}), low, high
        if search.failed.get(key, _DEPTHS[-1] + 1) <= len(self._path):
            return None
        search.attempts += 1
        work.spend(_WORK_PER_ATTEMPT)
        if search.attempts > _MOST_ATTEMPTS + _MOST_ATTEMPTS_PER_SUCCESS * search.successes:
            return None
        search.failed[key] = len(self._path)
        problem = problem._replace(body=body)
        if kind is sp.Integral:
            candidates = integral(problem, self)
        elif low.is_infinite or high.is_infinite:
            candidates = (series if kind is sp.Sum else infinite_product)(problem, self)
        else:
            candidates = (finite_sum if kind is sp.Sum else finite_product)(problem, self)
        value = self._first(kind(body, (x, low, high)), candidates)
        if value is not None:
            del search.failed[key]
            search.successes += 1
        return value

    def _first(
        self, operation: sp.Expr, candidates: Iterator[Closed], partial: bool = False
    ) -> sp.Expr | None:
        mark = len(self.steps)
        try:
            for closed in candidates:
                if (value := self._accepted(operation, closed, partial)) is not None:
                    return value
                del self.steps[mark:]
        except (TooLarge, ZeroDivisionError):
            pass
        del self.steps[mark:]
        return None

    def _accepted(self, operation: sp.Expr, closed: Closed, partial: bool) -> sp.Expr | None:
        known, leads_on = self.known, closed.value.has(*OPEN)
        if leads_on and self._path.count(closed.words) >= closed.most_uses:
            return None
        if leads_on and not partial and len(self._path) >= self._search.depth:
            self._search.was_cut = True
            return None
        own = () if leads_on else defined(closed.value, known)
        if not known.require(closed.hypotheses + own):
            return None
        needs = dict.fromkeys(h for h in closed.hypotheses + own if h.expr.free_symbols)
        formula = sp.Eq(operation, closed.value, evaluate=False)
        self.steps.append(Step(closed.words, (formula,), tuple(needs), closed.certificate))
        value = self.close(closed.value) if partial else self._all_closed(closed)
        if value is None or value.has(*OPEN):
            return value if partial else None
        return without_zeros(value, known) if known.require(defined(value, known)) else None

    def _all_closed(self, closed: Closed) -> sp.Expr | None:
        self._path.append(closed.words)
        try:
            values = []
            for term in sp.Add.make_args(closed.value):
                values.append(self.close(term))
                if values[-1].has(*OPEN):
                    return None
            return sp.Add(*values)
        finally:
            self._path.pop()
