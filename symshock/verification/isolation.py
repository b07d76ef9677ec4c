"""Rational functions of one variable: real roots, and the points that decide their sign."""

from __future__ import annotations

import itertools
import math

import sympy as sp
from flint import ctx, fmpq, fmpq_poly

from symshock.algebra.exact import from_fmpq, to_fmpq
from symshock.algebra.rational import Field, univariate
from symshock.numeric.balls import precision
from symshock.verification.regions import Range, Region


def polynomials(expr: sp.Expr, x: sp.Symbol) -> tuple[fmpq_poly, fmpq_poly] | None:
    """Numerator and denominator, if `expr` is rational in x with rational coefficients."""
    field = Field([expr], x)
    if len(field.variables) > 1:
        return None
    top, bottom = map(univariate, field(expr).parts)
    return top, bottom


def applies(expr: sp.Expr, region: Region) -> bool:
    if len(region.ranges) != 1:
        return False
    ((x, span),) = region.ranges.items()
    rational_ends = all(end.is_Rational or end.is_infinite for end in (span.low, span.high))
    plain = all(c.rel_op != "!=" and not (c.lhs - c.rhs).diff(x).has(x) for c in region.conditions)
    return rational_ends and plain and polynomials(expr, x) is not None


def holds(expr: sp.Expr, region: Region, strict: bool) -> bool:
    """Whether expr >= 0, or expr > 0, wherever it is defined in the region."""
    ((x, span),) = region.ranges.items()
    top, bottom = polynomials(expr, x)  # type: ignore[misc]
    values = [top(p) * bottom(p) for p in deciding_points(top * bottom, span) if bottom(p)]
    if strict and not span.integer and inner_root(top, span) is not None:
        return False
    return bool(values) and all(value > 0 if strict else value >= 0 for value in values)


def inner_root(polynomial: fmpq_poly, span: Range) -> sp.Expr | None:
    """A root strictly inside the range, as an exact number."""
    brackets = _brackets(polynomial, span)
    inside = next(
        (
            i
            for i, (a, b) in enumerate(brackets)
            if span.low < from_fmpq(a) and from_fmpq(b) < span.high
        ),
        None,
    )
    if inside is None:
        return None
    exact = sp.Poly([from_fmpq(c) for c in reversed(polynomial.coeffs())], sp.Symbol("x"))
    return exact.real_roots(multiple=False)[inside][0]


def deciding_points(polynomial: fmpq_poly, span: Range) -> list[fmpq]:
    """Points of the range that meet every stretch between real roots, and every rational root."""
    ends = [to_fmpq(end) for end in (span.low, span.high) if end.is_Rational]
    marks = sorted([*_brackets(polynomial, span), *((end, end) for end in ends)]) or [
        (fmpq(), fmpq())
    ]
    points = [a for a, b in marks if a == b]
    if span.integer:
        points = [fmpq(n) for a, b in marks for n in range(int(a.floor()) - 1, int(b.ceil()) + 2)]
    else:
        points += [
            simplest_between(left[1], right[0])
            for left, right in itertools.pairwise(marks)
            if left[1] < right[0]
        ]
        points += [fmpq(marks[0][0].floor() - 1), fmpq(marks[-1][1].ceil() + 1)]
    inside = (p for p in set(points) if _passes(p, span.low, span.low_closed, 1))
    return sorted(p for p in inside if _passes(p, span.high, span.high_closed, -1))


def _passes(point: fmpq, end: sp.Expr, closed: bool, side: int) -> bool:
    """Whether the point lies on the given side of an end of the range."""
    if end.is_infinite:
        return True
    gap = side * (point - to_fmpq(end) if end.is_Rational else from_fmpq(point) - end)
    return bool(gap > 0 or (closed and gap == 0))


def _brackets(polynomial: fmpq_poly, span: Range) -> list[tuple[fmpq, fmpq]]:
    """Disjoint rational brackets of the real roots, none of which straddles an end of the range."""
    factors = [factor for factor, _ in polynomial.factor()[1]] if polynomial.degree() > 0 else []
    rational = [-f[0] / f[1] for f in factors if f.degree() == 1]
    ends = [to_fmpq(end) for end in (span.low, span.high) if end.is_Rational]
    bits = max(ctx.prec, 64)
    while True:
        with precision(bits):
            roots = (
                r.real
                for f in factors
                if f.degree() > 1
                for r, _ in f.complex_roots()
                if r.imag.is_zero()
            )
            brackets = [(root.lower().fmpq(), root.upper().fmpq()) for root in roots]
        marks = sorted([*brackets, *((point, point) for point in {*rational, *ends})])
        if all(left[1] < right[0] for left, right in itertools.pairwise(marks)):
            return sorted([*brackets, *((root, root) for root in rational)])
        bits *= 2


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """A short decimal in the middle half of (low, high)."""
    quarter = (high - low) / 4
    exponent = math.ceil((max(abs(low), abs(high)).ceil().bit_length()) * math.log10(2))
    while True:
        unit = fmpq(10) ** exponent
        if (candidate := ((low + quarter) / unit).ceil() * unit) <= high - quarter:
            return candidate
        exponent -= 1
