"""Expansions of powers, elementary functions and cases."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

import sympy as sp
from flint import acb, arb, fmpq

from symshock.evaluation.constants import (
    Blurred,
    constant,
    is_proved_zero,
    is_real,
    rational_bound,
    value_of,
)
from symshock.evaluation.definitions import reciprocal_gamma_argument
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import Expander, expands
from symshock.evaluation.expansions import Expansion, TooEarly
from symshock.evaluation.scales import LINEAR
from symshock.evaluation.substitution import substitute
from symshock.numeric.balls import ball


def _periodic(
    expander: Expander, expr: sp.Expr, phases: list[sp.Expr], least_degree: int = 1
) -> Expansion | None:
    """The finite Fourier series of a function of the fractional parts of `phases`, for whole x.

    A polynomial whose coefficients have the common denominator q is the same modulo 1 at x + q.
    """
    x, ring, period = expander.x, expander.ring, 1
    for phase in map(expander.exactly, phases):
        if not (ring.discrete and phase.is_polynomial(x)):
            return None
        *coefficients, _ = sp.Poly(phase, x).all_coeffs()
        if len(coefficients) < least_degree or not all(c.is_Rational for c in coefficients):
            return None
        period = math.lcm(period, *(c.q for c in coefficients))
    if period > ring.order + 6 or ring.analytic:
        return None
    values = [expander.number(substitute(expr, {x: sp.Integer(n)})) for n in range(1, period + 1)]
    total = ring.term(fmpq())
    for j in range(period):
        rate = 2 * sp.pi * sp.I * j / period
        turns = (expander.number(sp.exp(-rate * n)) for n in range(1, period + 1))
        weight = sum((value * turn for value, turn in zip(values, turns, strict=True)), fmpq())
        if not is_proved_zero(weight):
            wave = ring.monomial({LINEAR: expander.number(rate)})
            total += ring.term(weight * fmpq(1, period), wave)
    return total.known_real(all(map(is_real, values)))


@expands(sp.Pow)
def _power(expander: Expander, expr: sp.Pow) -> Expansion | None:
    if reciprocal_gamma_argument(expr) is not None:
        return None
    ring, base = expander.ring, expander.of(expr.base)
    if not expander.varies(expr.exp):
        return base ** expander.number(expr.exp)
    if expr.base == -1 and (found := _periodic(expander, expr, [expr.exp / 2], 2)) is not None:
        return found
    exponent, whole = expander.of(expr.exp), bool(expr.exp.is_integer)
    if not (base.terms or base.errors):
        return ring.term(ring.apply(sp.Pow, fmpq(), fmpq(exponent.sign())))
    try:
        centre = ball(value_of(base.terms.get(ring.one, fmpq())))
        if whole and centre.real < 0 and not base.real:  # keep the logarithm off its cut
            logarithm = (-base).log() + ring.apply(sp.log, fmpq(-1))
        else:
            logarithm = base.log()
        return (exponent * logarithm).exp().known_real(whole and base.real)
    except Undecidable:
        size = base.bound()
        if not (size.is_finite() and exponent.real and (whole or base.real or not ring.analytic)):
            raise
        if exponent.sign() <= 0:
            raise
        bound = (exponent * ring.apply(sp.log, rational_bound(size))).exp().modulus()
        return Expansion(ring, {}, bound.errors, whole and base.real)


@expands(sp.exp)
def _exponential(expander: Expander, expr: sp.exp) -> Expansion:
    return expander.of(expr.args[0]).exp()


@expands(sp.log)
def _logarithm(expander: Expander, expr: sp.log) -> Expansion:
    return expander.of(expr.args[0]).log()


def _wave(z: Expansion, quarter: int) -> Expansion:
    """sin(z + quarter pi/2)."""
    ring, (c, u) = z.ring, z.centred()
    if u.vanishes():
        sine, cosine = ring.apply(sp.sin, c), ring.apply(sp.cos, c)
        cycle = [sine, cosine, -sine, -cosine]
        count = ring.order + 1
        series = [cycle[(j + quarter) % 4] * fmpq(1, math.factorial(j)) for j in range(count)]
        height = (ball(value_of(c)).imag.abs_upper() + u.bound()).cosh()
        return u.compose(series, (arb(1) if z.real else height) / math.factorial(count), z.real)
    i = constant(acb(0, 1), lambda: sp.I)
    try:
        up, down = (z * i).exp(), (z * -i).exp()
    except Undecidable:
        if not z.real:
            raise
        return ring.error(arb(1), True)
    if z.real and not (up.terms and down.terms):
        return ring.error(arb(1), True)
    return ((up + down) * fmpq(1, 2) if quarter else (down - up) * i * fmpq(1, 2)).known_real(
        z.real
    )


def _hyperbola(z: Expansion, even: int) -> Expansion:
    return (z.exp() + (-z).exp() * (1 if even else -1)) * fmpq(1, 2)


_RATIOS = {  # the numerator and the denominator: 0 is the odd function, 1 the even one
    sp.sin: (_wave, 0, None),
    sp.cos: (_wave, 1, None),
    sp.tan: (_wave, 0, 1),
    sp.cot: (_wave, 1, 0),
    sp.csc: (_wave, None, 0),
    sp.sec: (_wave, None, 1),
    sp.sinh: (_hyperbola, 0, None),
    sp.cosh: (_hyperbola, 1, None),
    sp.tanh: (_hyperbola, 0, 1),
    sp.coth: (_hyperbola, 1, 0),
    sp.csch: (_hyperbola, None, 0),
    sp.sech: (_hyperbola, None, 1),
}


@expands(*_RATIOS)
def _trigonometric(expander: Expander, expr: sp.Function) -> Expansion:
    (function, top, bottom), z = _RATIOS[type(expr)], expander.of(expr.args[0])
    value = expander.ring.term(fmpq(1)) if top is None else function(z, top)
    return value if bottom is None else value * function(z, bottom) ** -1


@expands(sp.sinc)
def _sinc(expander: Expander, expr: sp.sinc) -> Expansion | None:
    z = expander.of(expr.args[0])
    return _wave(z, 0) * z**-1 if z.trend() > 0 else None


def _settled(
    expander: Expander, decide: Callable[[], Expansion], choices: Callable[[], list[Expansion]]
) -> Expansion:
    """The branch that holds from X on; where none does, a bound of them all."""
    try:
        return decide()
    except (TooEarly, Blurred):
        raise
    except Undecidable:
        return expander.any_of(choices())


@expands(sp.Abs, sp.sign, sp.Heaviside)
def _signed(expander: Expander, expr: sp.Function) -> Expansion:
    ring, z = expander.ring, expander.of(expr.args[0])
    on_reals = z.real or isinstance(expr, sp.Heaviside) or expr.args[0].is_extended_real
    if not on_reals and ring.analytic:
        raise Undecidable(f"{type(expr).__name__} is not holomorphic")

    def decide() -> Expansion:
        sign = z.known_real(bool(on_reals) and not ring.analytic).sign()
        if isinstance(expr, sp.Heaviside):
            return ring.term(fmpq(int(sign > 0))) if sign else expander.of(expr.args[1])
        return z * sign if isinstance(expr, sp.Abs) else ring.term(fmpq(sign))

    def choices() -> list[Expansion]:
        if isinstance(expr, sp.Abs):
            return [z.known_real(not ring.analytic)]
        return [ring.error(arb(1), z.real), *map(expander.of, expr.args[1:])]

    if isinstance(expr, sp.Heaviside) and not (z.real or ring.analytic):
        raise Undecidable("the argument of a step may not be real")
    return _settled(expander, decide, choices)


@expands(sp.Max, sp.Min)
def _extreme(expander: Expander, expr: sp.Max | sp.Min) -> Expansion:
    choices, side = list(map(expander.of, expr.args)), 1 if isinstance(expr, sp.Max) else -1
    if not (expander.ring.analytic or all(choice.real for choice in choices)):
        raise Undecidable("an argument of a maximum may not be real")
    return _settled(
        expander,
        lambda: reduce(lambda a, b: a if (a - b).sign() == side else b, choices),
        lambda: choices,
    )


def _periodic_cases(expander: Expander, expr: sp.Piecewise) -> Expansion | None:
    """Where the conditions see x only through remainders."""
    tests = sp.Tuple(*(pair.cond for pair in expr.args))
    remainders = [node for node in tests.atoms(sp.Mod) if expander.varies(node)]
    if not remainders or any(expander.varies(node.args[1]) for node in remainders):
        return None
    if expander.varies(substitute(tests, {node: sp.Dummy(real=True) for node in remainders})):
        return None
    total, phases = expander.ring.term(fmpq()), [node.args[0] / node.args[1] for node in remainders]
    for i, (value, _) in enumerate(expr.args):
        chosen = sp.Piecewise(*((int(i == j), t) for j, t in enumerate(tests)), evaluate=False)
        if (indicator := _periodic(expander, chosen, phases)) is None:
            return None
        total += indicator * expander.of(value)
    return total


@expands(sp.Piecewise)
def _cases(expander: Expander, expr: sp.Piecewise) -> Expansion:
    def choices() -> list[Expansion]:
        gaps = (expander.of(r.lhs - r.rhs) for pair in expr.args for r in pair.cond.atoms(sp.Rel))
        if expr.args[-1].cond is not sp.true or not all(gap.real for gap in gaps):
            raise Undecidable("a case is not settled")
        return [expander.of(value) for value, _ in expr.args]

    if (found := _periodic_cases(expander, expr)) is not None:
        return found
    try:
        chosen = next((value for value, test in expr.args if expander.holds(test)), sp.nan)
    except (TooEarly, Blurred):
        raise
    except Undecidable:
        return expander.any_of(choices())
    return expander.of(chosen)


@expands(sp.KroneckerDelta)
def _delta(expander: Expander, expr: sp.KroneckerDelta) -> Expansion:
    ring, gap = expander.ring, expander.of(expr.args[0] - expr.args[1])
    return _settled(
        expander,
        lambda: ring.term(fmpq(int(gap.sign() == 0))),
        lambda: [ring.error(arb(1), gap.real)],
    )


@expands(sp.floor, sp.ceiling)
def _rounded(expander: Expander, expr: sp.floor | sp.ceiling) -> Expansion:
    ring, side = expander.ring, 1 if isinstance(expr, sp.floor) else -1
    z = expander.of(expr.args[0]) * side
    if not z.real:
        raise Undecidable("a number that may not be real is rounded")
    if (found := _periodic(expander, expr - expr.args[0], [expr.args[0]])) is not None:
        return found + z * side
    c, u = z.centred()
    if not u.vanishes():
        return (z - fmpq(1, 2) + ring.error(arb(0.5), True)) * side
    nearest = fmpq(rational_bound(value_of(c) + fmpq(1, 2)).floor())
    if not (z - nearest).bound() < 1:
        raise TooEarly("an argument is far from its limit yet")
    return ring.term((nearest - int((z - nearest).sign() < 0)) * side)


@expands(sp.re, sp.im, sp.conjugate)
def _part(expander: Expander, expr: sp.Function) -> Expansion:
    ring, z = expander.ring, expander.of(expr.args[0])
    if z.real:
        return ring.term(fmpq()) if isinstance(expr, sp.im) else z
    if ring.analytic:
        raise Undecidable(f"{type(expr).__name__} is not holomorphic")
    terms = {
        ring.times(
            ring.monomial({key: ring.apply(sp.conjugate, c) for key, c in scale.rates.items()}),
            (ring.one[0], n),
        ): ring.apply(sp.conjugate, d)
        for (scale, n), d in z.terms.items()
    }
    mirror = Expansion(ring, terms, z.errors, False)
    if isinstance(expr, sp.conjugate):
        return mirror
    i = constant(acb(0, 1), lambda: sp.I)
    return ((z + mirror if isinstance(expr, sp.re) else (mirror - z) * i) * fmpq(1, 2)).known_real(
        True
    )
