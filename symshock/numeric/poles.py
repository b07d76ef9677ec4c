"""Certified poles and principal parts of rational functions whose coefficients are balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx

from symshock.numeric.balls import Ball, disc
from symshock.numeric.progress import track


class NotIsolated(ArithmeticError):
    """The roots could not be told apart at this working precision."""


class Pole(NamedTuple):
    location: Ball
    coefficients: list[Ball]
    """`coefficients[j]` multiplies (u - location)^-(j + 1)."""
    paired: bool
    """Whether this pole also stands for its complex conjugate."""


Factors = Sequence[tuple[acb_poly, int]]
"""Squarefree, pairwise coprime polynomials with their multiplicities."""


def principal_parts(numerator: acb_poly, factors: Factors, *, real: bool) -> list[Pole]:
    """The poles of numerator / prod(factor^multiplicity); of each conjugate pair one, if `real`."""
    poles = []
    for index, (factor, order) in enumerate(factors):
        for root, paired in _representatives(isolate_roots(factor, real), real):
            shift = acb_poly([root, 1])
            denominator = acb_poly([1])
            for other, (polynomial, power) in enumerate(factors):
                local = polynomial(shift) if order > 1 else _first_order(polynomial, root)
                local = local.right_shift(1) if other == index else local
                denominator = (denominator * _power(local, power, order)).truncate(order)
            top = numerator(shift) if order > 1 else acb_poly([numerator(root)])
            coefficients = _divide(top, denominator, order)[::-1]
            if real and not paired:
                poles.append(Pole(root.real, [c.real for c in coefficients], False))
            else:
                poles.append(Pole(root, coefficients, paired))
    return poles


def composed_poles(
    outer: Sequence[Pole],
    head: acb_poly,
    numerator: acb_poly,
    denominator: acb_poly,
    *,
    real: bool,
) -> list[Pole]:
    """The poles of (head / numerator) * W(denominator / numerator), given those of W.

    Each pole mu of W gives the roots of denominator - mu * numerator, which must be simple.
    No polynomial of the composed degree is ever formed.
    """
    poles = []
    for mu, coefficients, paired in outer:
        factor = denominator - numerator * acb(mu)
        top = homogenize(coefficients, numerator, factor) * head
        found = principal_parts(top, [(factor, len(coefficients))], real=real and not paired)
        poles += [pole._replace(paired=True) for pole in found] if paired else found
    return poles


def homogenize(coefficients: Sequence[Ball], x: acb_poly, y: acb_poly) -> acb_poly:
    """The sum of coefficients[j] x^j y^(n - j), where n is the last index."""
    total, power = acb_poly([]), acb_poly([1])
    for coefficient in coefficients:
        total = total * y + power * acb(coefficient)
        power *= x
    return total


def isolate_roots(polynomial: acb_poly, real: bool = False) -> list[acb]:
    """Disjoint balls, each around one root of a squarefree polynomial, which may be `real`."""
    degree = polynomial.degree()
    if not all(c.is_finite() for c in polynomial.coeffs()) or polynomial[degree].contains(0):
        raise NotIsolated
    if degree == 1:
        return [-polynomial[0] / polynomial[1]]
    try:
        guesses = _guesses(polynomial, real)
    except ValueError:
        raise NotIsolated from None
    derivative = polynomial.derivative()
    roots = []
    for guess in track(guesses, "poles"):
        if not (real and guess.imag < 0):
            roots.append(_polish(polynomial, derivative, guess.mid()))
        if real and guess.imag > 0:
            roots.append(roots[-1].conjugate())
    apart = not any(root.overlaps(other) for i, root in enumerate(roots) for other in roots[:i])
    if not apart or len(roots) != degree:
        raise NotIsolated
    return roots


def _guesses(polynomial: acb_poly, real: bool) -> list[acb]:
    """FLINT's search, which Ctrl-C must wait for, is slow on a cluster that lies far from 0."""
    degree, centre = polynomial.degree(), acb()
    mean = (-polynomial[degree - 1] / (degree * polynomial[degree])).mid()
    if abs(polynomial(mean)) < abs(polynomial[0]):
        centre = acb(mean.real) if real else mean
        polynomial = polynomial(acb_poly([centre, 1]))
    roots = acb_poly([c.mid() for c in polynomial.coeffs()]).roots(maxprec=2 * ctx.prec)
    return [centre + root for root in roots]


def _polish(polynomial: acb_poly, derivative: acb_poly, z: acb) -> acb:
    step = polynomial(z) / derivative(z)
    for _ in range(ctx.prec.bit_length() + 20):
        if not step.is_finite() or step.rel_accuracy_bits() < 4:
            break
        z = (z - step).mid()
        step = polynomial(z) / derivative(z)
    # p'/p is the sum of 1/(z - root), so some root lies within degree * |p/p'| of z.
    return z + disc(polynomial.degree() * abs(step), z)


def _representatives(roots: list[acb], real: bool) -> list[tuple[acb, bool]]:
    if not real:
        return [(root, False) for root in roots]
    chosen = []
    for root in roots:
        if root.imag > 0:
            chosen.append((root, True))
        elif not root.imag < 0:
            # Its conjugate is a root too; if that can only be the same one, it is real.
            if sum(root.conjugate().overlaps(other) for other in roots) != 1:
                raise NotIsolated
            chosen.append((acb(root.real), False))
    if sum(1 + paired for _, paired in chosen) != len(roots):
        raise NotIsolated
    return chosen


def _first_order(polynomial: acb_poly, root: acb) -> acb_poly:
    return acb_poly([polynomial(root), polynomial.derivative()(root)])


def _power(series: acb_poly, exponent: int, length: int) -> acb_poly:
    result, series = acb_poly([1]), series.truncate(length)
    for bit in bin(exponent)[2:]:
        result = (result * result).truncate(length)
        if bit == "1":
            result = (result * series).truncate(length)
    return result


def _divide(top: acb_poly, bottom: acb_poly, length: int) -> list[acb]:
    """The first coefficients of the power series top / bottom, by Newton's iteration."""
    inverse, known = acb_poly([1 / bottom[0]]), 1
    while known < length:
        goal = min(2 * known, length)
        error = (bottom.truncate(goal) * inverse).truncate(goal).right_shift(known)
        inverse -= (inverse * error).left_shift(known).truncate(goal)
        known = goal
    quotient = top.truncate(length) * inverse
    return [quotient[j] for j in range(length)]


def accuracy(poles: Sequence[Pole]) -> int:
    """Bits to which the least accurate pole and its leading coefficient are known."""
    balls: list[arb | acb] = [p.location for p in poles] + [p.coefficients[-1] for p in poles]
    return min((b.rel_accuracy_bits() for b in balls if not b.contains(0)), default=ctx.prec)
