"""Replace sums, products, integrals and derivatives by closed forms.

This is the one place where a rule's result is accepted: its hypotheses must hold, the operations
in it must close in turn, and every part of the value must be finite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.functions.operations import Guarded
from symshock.reduction.branches import settled
from symshock.reduction.definedness import OPERATIONS, at, defined, index, is_definite, outermost
from symshock.reduction.derivatives import derivative
from symshock.reduction.facts import Assumed
from symshock.reduction.finite_sums import finite_product, finite_sum
from symshock.reduction.hypotheses import Closed, Step, integer, nonnegative, real
from symshock.reduction.integrals import integral
from symshock.reduction.monomials import tidy
from symshock.reduction.series import series
from symshock.reduction.workspace import Problem, distribute

OPEN = (*OPERATIONS, sp.Derivative, sp.Subs)
_LONGEST_SUM = 500
_MOST_TERMS = 200
_MOST_ATTEMPTS = 60
_DEEPEST = 6


class Closer:
    def __init__(self, known: Assumed, is_zero: Callable[[sp.Expr], bool]) -> None:
        self.known, self.is_zero = known, is_zero
        self.steps: list[Step] = []
        self._closed: dict[sp.Expr, tuple[sp.Expr, list[Step]]] = {}
        self._path: list[str] = []  # the rules that led to the present operation
        self._attempts = 0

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
        body = self.close(settled(at(body, old, x), known))
        body = tidy(body, x, known) if kind is sp.Integral else body
        return self._by_terms(kind, Problem(body, x, low, high))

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
        body, x, low, high = problem
        if body == 0 and kind is not sp.Product:
            return body
        self._attempts = self._attempts + 1 if self._path else 0
        if self._attempts > _MOST_ATTEMPTS or len(self._path) > _DEEPEST:
            return None
        if kind is sp.Integral:
            candidates = integral(problem._replace(body=tidy(body, x, self.known)), self)
        elif low.is_infinite or high.is_infinite:
            candidates = series(problem, self) if kind is sp.Sum else iter(())
        else:
            candidates = (finite_sum if kind is sp.Sum else finite_product)(problem, self)
        return self._first(kind(body, (x, low, high)), candidates)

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
        own = () if leads_on else defined(closed.value, known)
        if not known.require(closed.hypotheses + own):
            return None
        needs = dict.fromkeys(h for h in closed.hypotheses + own if h.expr.free_symbols)
        formula = sp.Eq(operation, closed.value, evaluate=False)
        self.steps.append(Step(closed.words, (formula,), tuple(needs), closed.certificate))
        self._path.append(closed.words)
        try:
            value = self.close(closed.value)
        finally:
            self._path.pop()
        if value.has(*OPEN):
            return value if partial else None
        return value if known.require(defined(value, known)) else None
