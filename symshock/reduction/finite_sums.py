"""Sums and products with finite limits, which may be symbols."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.branches import edges
from symshock.reduction.definedness import Needs, at, defined, index
from symshock.reduction.exchanges import exchanged
from symshock.reduction.factorials import as_gammas
from symshock.reduction.hypotheses import Closed, integer, nonnegative, nonzero, positive, real
from symshock.reduction.telescoping import shift_ratio, telescoper, without_false_poles
from symshock.reduction.terms import (
    LARGEST_SHIFT,
    falling_coefficients,
    in_gammas,
    parse,
    partial_fractions,
)
from symshock.reduction.workspace import Problem, Workspace, line


def finite_sum(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, k, low, high = problem
    if not body.has(k):
        yield Closed((high - low + 1) * body, (), "a sum of equal terms")
        return
    yield from split_at_edges(problem)
    yield from exchanged(sp.Sum, problem, work)
    for rule in (_binomial, _gosper, _rational, _logarithms, _by_parts, _telescoping):
        yield from rule(problem, work)


def telescoped(
    term: sp.Expr, antidifference: sp.Expr, problem: Problem, work: Workspace
) -> tuple[sp.Expr, Needs] | None:
    """The checker: the sum of `term`, if `antidifference` is finite and has that difference."""
    _, k, low, high = problem
    known = work.known
    following = at(antidifference, k, k + 1)
    ends = [at(antidifference, k, end) for end in (high + 1, low) if end is not sp.oo]
    inside = defined(sp.Tuple(term, antidifference, following), known)
    needs = inside + defined(sp.Tuple(*ends), known)
    if known.require(needs) and work.is_zero(following - antidifference - term):
        return (ends[0] if len(ends) == 2 else 0) - ends[-1], needs
    return None


def antidifferences(term: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """Guesses by Gosper's algorithm."""
    ratio = shift_ratio(term, k)
    if ratio is None or (found := telescoper(ratio, [sp.S.One], k)) is None:
        return []
    rational = found[1] / found[0][0]
    return list(dict.fromkeys([factor(rational * term), without_false_poles(rational, term)]))


def split_at_edges(problem: Problem) -> Iterator[Closed]:
    """Cut the range around an integer at which the term changes its formula."""
    body, k, low, high = problem
    for linear in filter(None, (line(edge, k) for edge in edges(body) if edge.has(k))):
        cut = -linear[0] / linear[1]
        cut = sp.floor(cut) if cut.is_Rational else cut
        for last in (cut, cut - 1):
            if last - low != -1 and last != high:
                parts = sp.Sum(body, (k, low, last)) + sp.Sum(body, (k, last + 1, high))
                inside = nonnegative(last - low + 1, *([] if high is sp.oo else [high - last]))
                yield Closed(
                    parts, integer(cut) + inside, "the range is cut where the term changes"
                )


def _binomial(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """The sum of j (j - 1) ... (j - i + 1) z^j/(j! (n - j)!) is z^i (1 + z)^(n - i)/(n - i)!."""
    body, k, low, high = problem
    for form, guards in in_gammas(body):
        term = parse(form, k)
        slopes = {z.diff(k): z for z, power in term.gammas.items() if power == -1}
        if term.special or len(term.gammas) != 2 or slopes.keys() != {1, -1}:
            return
        first, last = k + 1 - slopes[1], slopes[-1] + k - 1
        before, after, n = low - first, last - high, last - first
        if not term.rational.is_polynomial(k):
            return
        needs = positive(*guards) + integer(first, last) + nonnegative(high - low + 1)
        missing = sp.S.Zero
        for count, end, step in ((before, first, 1), (after, last, -1)):
            if count.is_Integer and count <= LARGEST_SHIFT:
                missing += sum(term.value(k, end + step * j) for j in range(count))
            else:  # the terms beyond the ends vanish
                needs += nonnegative(-count)
        z, total = term.base, sp.S.Zero
        for i, c in enumerate(falling_coefficients(term.rational.xreplace({k: k + first}), k)):
            rest = sp.KroneckerDelta(n, i) if z == -1 else factor(1 + z) ** (n - i)
            total += c * z**i * rest / sp.gamma(n - i + 1)
        needs += defined(z**k, work.known)
        yield Closed(term.constant * z**first * total - missing, needs, "the binomial theorem")


def _gosper(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, k, low, high = problem
    guesses = antidifferences(body, k)
    for guess in guesses:
        if checked := telescoped(body, guess, problem, work):
            yield Closed(*checked, "the term is a difference of this certificate (Gosper)", guess)
    if guesses and work.known.show(nonnegative(high - low)):  # a pole just past the last term
        j = index(work.known, k.name, low, high - 1)
        term, guess = at(body, k, j), at(guesses[-1], k, j)
        if checked := telescoped(term, guess, Problem(term, j, low, high - 1), work):
            words = "each term but the last is a difference of this certificate (Gosper)"
            yield Closed(checked[0] + at(body, k, high), checked[1], words, guess)


def _rational(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """1/(k + a)^m is the difference of a polygamma function (DLMF 5.15.5)."""
    body, k, low, high = problem
    term = parse(as_gammas(body), k)
    if term.special or term.gammas or term.base != 1:
        return
    if not (split := partial_fractions(term.rational, k)):
        return
    polynomial, fractions = term.constant * split[0], split[1]
    guess = sp.S.Zero
    for c, a, m in fractions:
        c *= term.constant
        if work.known.sign(k + a) == -1:
            guess -= c * (-1) ** m * _harmonic(-k - a, m)
        else:
            guess += c * _harmonic(k + a - 1, m)
    if fractions and (checked := telescoped(body - polynomial, guess, problem, work)):
        value = checked[0] + (sp.Sum(polynomial, (k, low, high)) if polynomial != 0 else 0)
        yield Closed(value, checked[1], "partial fractions, summed to harmonic numbers", guess)


def _harmonic(x: sp.Expr, m: int) -> sp.Expr:
    """The harmonic number of order m, up to a constant."""
    if x.is_integer:
        return sp.harmonic(x) if m == 1 else sp.harmonic(x, m)
    return (-1) ** (m - 1) * sp.polygamma(m - 1, x + 1) / sp.factorial(m - 1)


def _logarithms(problem: Problem, _: Workspace) -> Iterator[Closed]:
    body, k, low, high = problem
    constant, rest = body.as_independent(k, as_Add=False)
    if isinstance(rest, sp.log):
        product = sp.Product(rest.args[0], (k, low, high))
        yield Closed(constant * sp.log(product), positive(*rest.args), "a sum of logarithms")


def _by_parts(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """Abel's summation, with a harmonic number as the factor whose difference is simpler."""
    body, k, low, high = problem
    for part in sp.Mul.make_args(body):
        if isinstance(part, sp.harmonic) and (part.args[0] - k).is_Integer:
            step = (part.args[0] + 1) ** -(part.args[1] if len(part.args) > 1 else 1)
            for guess in antidifferences(body / part, k):
                extra = at(guess, k, k + 1) * step
                if checked := telescoped(body + extra, guess * part, problem, work):
                    value = checked[0] - sp.Sum(factor(extra), (k, low, high))
                    yield Closed(value, checked[1], "summation by parts", guess * part)


def _telescoping(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """A term that is written as f(k + 1) - f(k)."""
    body = problem.body
    for part in written_as_difference(body, problem.variable):
        if checked := telescoped(body, -part, problem, work):
            yield Closed(*checked, "the sum telescopes", -part)


def written_as_difference(body: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """Each -f(k) for which `body` may be f(k + 1) - f(k)."""
    parts = body.args if body.is_Add and len(body.args) == 2 else ()
    return [part for part in parts if sp.expand(body - part + at(part, k, k + 1)) == 0]


def finite_product(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """Linear factors give rising factorials, and powers a sum of exponents."""
    body, k, low, high = problem
    count, value = high - low + 1, sp.S.One
    needs = nonnegative(count) + defined(body, work.known)
    for part in sp.Mul.make_args(factor(body)):
        base, exponent = part.as_base_exp()
        if not part.has(k):
            value *= part**count
        elif not base.has(k):
            value *= base ** sp.Sum(exponent, (k, low, high))
            needs += nonzero(base)
        elif not exponent.has(k) and (linear := line(base, k)):
            start, slope = base.xreplace({k: low}), linear[1]
            if slope.could_extract_minus_sign():
                start, slope = base.xreplace({k: high}), -slope
            value *= (slope**count * sp.rf(factor(start / slope), count)) ** exponent
            needs += () if exponent.is_Integer else positive(base) + real(exponent)
        else:
            return
    yield Closed(value, needs, "a product of linear factors and powers")
