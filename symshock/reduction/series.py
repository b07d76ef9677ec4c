"""Infinite series: bring the range to the standard one, and try each way of summing."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.definedness import Needs, at, defined
from symshock.reduction.ends import limit
from symshock.reduction.exchanges import exchanged
from symshock.reduction.finite_sums import (
    antidifferences,
    split_at_edges,
    telescoped,
    written_as_difference,
)
from symshock.reduction.generating_functions import sum_to_infinity
from symshock.reduction.hypotheses import Closed, generic, integer, nonnegative, positive
from symshock.reduction.terms import falling_coefficients, in_gammas, parse, partial_fractions
from symshock.reduction.workspace import Problem, Workspace, line

_TRIGONOMETRIC = (sp.sin, sp.cos, sp.sinh, sp.cosh)


def series(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, k, low, high = problem
    if low is -sp.oo:
        yield from _laurent(problem)
        j, last = sp.Dummy(k.name, integer=True), -1 if high is sp.oo else high
        value = sp.Sum(at(body, k, -j), (j, -last, sp.oo))
        value += sp.Sum(body, (k, 0, high)) if high is sp.oo else 0
        yield Closed(value, (), "the index changes its sign")
        return
    yield from split_at_edges(problem)
    yield from exchanged(sp.Sum, problem, work)
    yield from _without_zeros(problem, work)
    yield from _rational(problem, work)
    yield from _telescoping(problem, work)
    yield from sum_to_infinity(body, k, low)
    yield from _in_parts(problem)


def _laurent(problem: Problem) -> Iterator[Closed]:
    body, k, _, high = problem
    term, y = parse(body, k), sp.Dummy("y")
    if high is not sp.oo or term.gammas or len(term.special) != 1:
        return
    (f,) = term.special
    if isinstance(f, sp.besseli | sp.besselj) and f.args[0] == k and not f.args[1].has(k):
        if not term.rational.is_polynomial(k):
            return
        generating = sp.exp(f.args[1] * (y + (1 if isinstance(f, sp.besseli) else -1) / y) / 2)
        weights = enumerate(falling_coefficients(term.rational, k))
        total = sp.Add(*(c * y**j * generating.diff(y, j) for j, c in weights)).xreplace(
            {y: term.base}
        )
        words = "the generating function of Bessel functions (DLMF 10.12.1, 10.35.1)"
        yield Closed(term.constant * total, generic(term.base), words)


def infinite_product(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """The product of (k + a)/(k + b), where the a and the b have equal sums (DLMF 5.8.5)."""
    body, k, low, _ = problem
    scale, value, count, total = sp.S.One, sp.S.One, 0, sp.S.Zero
    needs: Needs = ()
    for part in sp.Mul.make_args(factor(body)) if low.is_finite else [sp.exp(k)]:
        base, exponent = part.as_base_exp()
        if not part.has(k):
            scale *= part
        elif exponent.is_Integer and (linear := line(base, k)):
            a = factor(linear[0] / linear[1] + low)
            scale, value = scale * linear[1] ** exponent, value * sp.gamma(a) ** -exponent
            count, total, needs = count + exponent, total + exponent * a, needs + positive(a)
        else:
            return
    if count == 0 and work.is_zero(scale - 1) and work.is_zero(total):
        yield Closed(value, needs, "Weierstrass's product for the gamma function")


def _without_zeros(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """1/Gamma vanishes at 0, -1, -2, ..., which may end the series or delay its start."""
    body, k, low, high = problem
    for form, guards in in_gammas(body):
        for z, power in parse(form, k).gammas.items():
            linear = line(z, k)
            if power > 0 or not linear or linear[1] not in (1, -1):
                continue
            edge = (1 - linear[0]) * linear[1]  # where z = 1
            needs = integer(edge) + positive(*guards) + defined(form, work.known)
            if linear[1] == -1:
                value = sp.Sum(body, (k, low, edge))
                yield Closed(value, needs + nonnegative(edge - low + 1), "the later terms vanish")
            elif not work.known.show(nonnegative(low - edge)) and work.known.show(integer(edge)):
                value = sp.Sum(body, (k, edge, high))
                yield Closed(value, needs + nonnegative(edge - low), "the first terms vanish")


def _rational(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """Partial fractions, each summed to a polygamma function (DLMF 5.7.6, 5.15.1)."""
    body, k, low, _ = problem
    term = parse(factor(body), k)
    if term.special or term.gammas or term.base not in (1, -1):
        return
    rational, j = term.rational.xreplace({k: k + low}), k
    if not (split := partial_fractions(rational, j)) or split[0] != 0:
        return
    fractions = split[1]
    if not work.is_zero(sp.Add(*(c / (j + a) ** m for c, a, m in fractions)) - rational):
        return
    if term.base == -1:  # in pairs, as the terms tend to 0
        fractions = [
            ((-1) ** i * c / 2**m, (a + i) / 2, m) for c, a, m in fractions for i in (0, 1)
        ]
    if work.is_zero(sp.Add(*(c for c, _, m in fractions if m == 1))):
        total = sum(c * (-1) ** m * sp.polygamma(m - 1, a) / sp.gamma(m) for c, a, m in fractions)
        value = term.constant * term.base**low * total
        needs = positive(*(a for _, a, _ in fractions))
        yield Closed(value, needs, "partial fractions, summed to polygamma functions")


def _telescoping(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """An antidifference that tends to a limit."""
    body, k = problem[:2]
    known = work.known
    for part in written_as_difference(body, k):
        if checked := telescoped(body, -part, problem, work):
            last = limit(-part, k, sp.oo, -1, known)
            if last is not None:
                yield Closed(last + checked[0], checked[1], "the series telescopes", -part)
    forms = [parse(form, k) for form, _ in in_gammas(body)]
    for guess in antidifferences(body, k) if forms[0].base == 1 else ():
        growth = _growth(guess, k)
        if growth is not None and (checked := telescoped(body, guess, problem, work)):
            words = "the term is a difference of this certificate, which tends to 0 (Gosper)"
            yield Closed(checked[0], checked[1] + positive(-growth), words, guess)


def _growth(expr: sp.Expr, k: sp.Symbol) -> sp.Expr | None:
    """p with expr = O(k^p), as Gamma(k + a)/Gamma(k + b) is like k^(a - b) (DLMF 5.11.12)."""
    term = parse(expr, k)
    if term.special or term.base != 1 or sum(term.gammas.values()) != 0:
        return None
    if any((z - k).has(k) for z in term.gammas):
        return None
    top, bottom = sp.fraction(term.rational)
    if not sp.Poly(bottom, k).LC().is_Rational:
        return None
    return (
        sp.degree(top, k) - sp.degree(bottom, k) + sum((z - k) * n for z, n in term.gammas.items())
    )


def _in_parts(problem: Problem) -> Iterator[Closed]:
    body, k, low, high = problem
    if table := {f: f.rewrite(sp.exp) for f in body.atoms(*_TRIGONOMETRIC) if f.has(k)}:
        yield Closed(sp.Sum(body.xreplace(table), (k, low, high)), (), "Euler's formulas")
    if table := {
        f: sp.gamma(f.args[0]) - sp.lowergamma(*f.args) for f in body.atoms(sp.uppergamma)
    }:
        needs = positive(*(f.args[0] for f in table))
        yield Closed(sp.Sum(body.xreplace(table), (k, low, high)), needs, "the complement")
    lines = (line(f.args[0], k) for f in body.atoms(sp.gamma, sp.factorial, sp.floor, sp.Mod))
    if any(linear and linear[1].is_Rational and linear[1].q == 2 for linear in lines):
        j = sp.Dummy(k.name, integer=True, nonnegative=True)
        value = sum(sp.Sum(at(body, k, low + 2 * j + i), (j, 0, high)) for i in (0, 1))
        yield Closed(value, (), "the even and the odd terms are summed apart")
