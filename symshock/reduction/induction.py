"""Show that an expression with a finite sum is 0, by a recurrence in one of its integers.

Zeilberger's algorithm proposes the recurrence. What is trusted is only the check below: the
certificate, the terms at both ends, the leading coefficient and the first cases.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.branches import BRANCHED, without_zeros
from symshock.reduction.definedness import at, defined, is_definite, outermost
from symshock.reduction.factorials import as_gammas, pole_guards
from symshock.reduction.facts import Assumed
from symshock.reduction.finite_sums import telescoped
from symshock.reduction.hypotheses import Step, generic, integer, nonnegative, positive
from symshock.reduction.telescoping import shift_ratio, telescoper, without_false_poles
from symshock.reduction.workspace import Problem, Workspace, distribute, line, linear_in

_HIGHEST_ORDER = 3
_MOST_FIRST_CASES = 12


class Recurrence(NamedTuple):
    """The sum over j of weights_j F(n + j, k) is the difference in k of rational * F(n, k)."""

    weights: list[sp.Expr]
    rational: sp.Expr


def by_recurrence(expr: sp.Expr, work: Workspace) -> bool:
    kinds = (sp.Sum, sp.Product)
    sums = (s for s in linear_in(expr, kinds)[0] if isinstance(s, sp.Sum) and _is_finite(s))
    coefficients, free = linear_in(expr.xreplace({s: _split(s, work.known) for s in sums}), kinds)
    for operation in sorted(filter(_is_finite, coefficients), key=sp.default_sort_key)[:2]:
        body, k, low, high = outermost(operation)
        if any(node.has(k) for node in body.atoms(*BRANCHED)):
            continue
        rest = free + sum(c * s for s, c in coefficients.items() if s != operation)
        moving = sorted((high - low).free_symbols, key=sp.default_sort_key)
        fixed = sorted(operation.free_symbols - set(moving), key=sp.default_sort_key)
        for n in (n for n in moving + fixed if work.known.show(integer(n))):
            mark = len(work.steps)
            scaled = coefficients[operation], operation.func(body, (k, low, high))
            if _Induction(*scaled, rest, n, work).succeeds():
                return True
            del work.steps[mark:]
    return False


def _is_finite(operation: sp.Expr) -> bool:
    return is_definite(operation) and not operation.limits[-1].has(sp.oo, -sp.oo)


def _split(operation: sp.Sum, known: Assumed) -> sp.Expr:
    body, k, low, high = outermost(operation)
    if isinstance(high, sp.floor):  # go on through terms that vanish, to a limit that is linear
        last = sp.numer(sp.together(high.args[0]))
        j = known.bind(k.name, high + 1, last, whole=True)
        term = at(body, k, j)
        gammas = as_gammas(term).atoms(sp.gamma)
        poles = [g for g in gammas if known.show(integer(*g.args), positive(1 - g.args[0]))]
        needs = integer(last) + nonnegative(last - high) + positive(*pole_guards(term))
        if poles and known.show(needs, defined(as_gammas(term), known)):
            high = last if as_gammas(term).xreplace({1 / poles[0]: sp.S.Zero}) == 0 else high
    return sp.Add(*(sp.Sum(term, (k, low, high)) for term in distribute(body, k)))


def recurrence(term: sp.Expr, k: sp.Symbol, n: sp.Symbol) -> Recurrence | None:
    """A guess of least order."""
    if not term.has(n):
        return Recurrence([sp.S.NegativeOne, sp.S.One], sp.S.Zero)
    multiples = [shift_ratio(term, n, j) for j in range(_HIGHEST_ORDER + 1)]
    if None in multiples:
        return None
    if not factor(multiples[1]).has(k):
        top, bottom = sp.fraction(factor(multiples[1]))
        return Recurrence([-top, bottom], sp.S.Zero)
    if (ratio := shift_ratio(term, k)) is None:
        return None
    searches = (telescoper(ratio, multiples[: r + 1], k) for r in range(1, _HIGHEST_ORDER + 1))
    return next((Recurrence(*found) for found in searches if found), None)


class _Induction:
    """That scale * operation + rest is 0 at n.

    The argument runs over a fresh copy of n, from a first value up to n. So it asks nothing of
    the facts about n but that n is no less than the first value.
    """

    def __init__(
        self, scale: sp.Expr, operation: sp.Expr, rest: sp.Expr, n: sp.Symbol, work: Workspace
    ) -> None:
        body, old, self.low, self.high = outermost(operation)
        self.k = sp.Dummy(old.name, integer=True)
        self.scale, self.body = scale, at(body, old, self.k)
        self.is_product = isinstance(operation, sp.Product)
        self.whole, self.rest, self.n, self.work = scale * operation + rest, rest, n, work

    def succeeds(self) -> bool:
        slopes = [line(end, self.n) for end in (self.low, self.high)]
        if not all(linear and linear[1].is_Integer for linear in slopes):
            return False
        found = self._of_product() if self.is_product else self._of_sum()
        if found is None:
            return False
        tried: list[sp.Expr] = []
        for first in self._first_values():
            earlier = any((first - other).is_Integer and first - other < 0 for other in tried)
            if len(tried) < 2 and not earlier and self._is_defined_from(first):
                if self._from(first, found):
                    return True
                tried.append(first)
        return False

    def _is_defined_from(self, first: sp.Expr) -> bool:
        known = self.work.known
        passed = known.bind(self.n.name, first, self.n, whole=True)
        return known.require(defined(at(self.whole, self.n, passed), known))

    def _from(self, first: sp.Expr, found: Recurrence) -> bool:
        n, work, order = self.n, self.work, len(found.weights) - 1
        for start in self._starts(first, found):
            mark, cases = len(work.steps), [first + j for j in range(start - first + order)]
            if not all(work.is_zero(at(self.whole, n, case)) for case in cases):
                del work.steps[mark:]
                return False
            equations = tuple(sp.Eq(at(self.whole, n, case), 0, evaluate=False) for case in cases)
            words = f"the first cases, from {n.name} = {first}"
            work.steps.append(Step(words, equations, nonnegative(n - first)))
            if self._step(found, work.known.bind(n.name, start, n - order, whole=True)):
                return True
            del work.steps[mark:]
        return False

    def _of_sum(self) -> Recurrence | None:
        return recurrence(self.scale * self.body, self.k, self.n)

    def _of_product(self) -> Recurrence | None:
        n = self.n
        if self.body.has(n) or self.scale.has(n) or self.low.has(n) or self.high.diff(n) != 1:
            return None
        return Recurrence([-at(self.body, self.k, self.high + 1), sp.S.One], sp.S.Zero)

    def _first_values(self) -> Iterator[sp.Expr]:
        """Where the sum has one term or none, and 0, 1 and the other integers."""
        n, known = self.n, self.work.known
        length = line(self.high - self.low, n)
        values = [-length[0], -length[0] - 1] if length and length[1] == 1 else []
        others = sorted(self.whole.free_symbols - {n}, key=sp.default_sort_key)
        values += [sp.S.Zero, sp.S.One, sp.S(2), *others]
        return (v for v in dict.fromkeys(values) if known.show(integer(v), nonnegative(n - v)))

    def _starts(self, first: sp.Expr, found: Recurrence) -> list[sp.Expr]:
        """Past the integer zeros of the leading coefficient, and one further."""
        lines = (line(f.as_base_exp()[0], self.n) for f in sp.Mul.make_args(found.weights[-1]))
        zeros = (-linear[0] / linear[1] - first for linear in lines if linear and linear[1] != 0)
        skip = max((z + 1 for z in zeros if z.is_Integer and 0 <= z < _MOST_FIRST_CASES), default=0)
        return [first + skip, first + skip + 1]

    def _step(self, found: Recurrence, m: sp.Symbol) -> bool:
        """Whether the whole expression satisfies the recurrence at each m."""
        n, work = self.n, self.work
        weights = [at(weight, n, m) for weight in found.weights]
        if not work.known.require(generic(weights[-1]) + defined(sp.Tuple(*weights), work.known)):
            return False
        value = (sp.S.Zero, None) if self.is_product else self._applied(found, weights, m)
        if value is None:
            return False
        rest = sum(w * at(self.rest, n, m + j) for j, w in enumerate(weights))
        if not work.is_zero(without_zeros(value[0] + rest, work.known)):
            return False
        D = sp.Function("D")
        relation = sp.Eq(sum(w * D(m + j) for j, w in enumerate(weights)), 0, evaluate=False)
        words = "the difference D of the sides satisfies a recurrence"
        words += "; the certificate telescopes its terms (Zeilberger)" if value[1] else ""
        work.steps.append(Step(words, (relation,), generic(weights[-1]), value[1] or None))
        return True

    def _applied(
        self, found: Recurrence, weights: list[sp.Expr], m: sp.Symbol
    ) -> tuple[sp.Expr, sp.Expr] | None:
        """The recurrence applied to the sum, and its certificate.

        The range that all the shifted sums share telescopes; the other terms are written out.
        """
        n, known, shifts = self.n, self.work.known, range(len(weights))
        terms = [at(self.scale * self.body, n, m + j) for j in shifts]
        lows, highs = ([at(end, n, m + j) for j in shifts] for end in (self.low, self.high))
        top = min(highs, key=lambda end: sp.expand(end - highs[0]))
        bottom = max(lows, key=lambda end: sp.expand(end - lows[0]))
        guess = without_false_poles(at(found.rational, n, m), terms[0])
        guesses = dict.fromkeys([guess, factor(at(found.rational, n, m) * terms[0])])
        for low, high in ((bottom, top), (bottom, top - 1), (bottom + 1, top - 1)):
            if not known.show(nonnegative(high - low + 1)):
                return None
            k = known.bind(self.k.name, low, high, whole=True)
            term = at(sum(w * t for w, t in zip(weights, terms, strict=True)), self.k, k)
            for certificate in (at(g, self.k, k) for g in guesses):
                if checked := telescoped(term, certificate, Problem(term, k, low, high), self.work):
                    total = checked[0]
                    for j in shifts:
                        outside = [lows[j] + i for i in range(sp.expand(low - lows[j]))]
                        outside += [highs[j] - i for i in range(sp.expand(highs[j] - high))]
                        total += weights[j] * sum(at(terms[j], self.k, i) for i in outside)
                    return total, certificate
        return None
