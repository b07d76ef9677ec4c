"""Special functions at infinity and at their singular points, each remainder beside its series."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from flint import acb, arb, fmpq

from symshock.evaluation.constants import (
    Blurred,
    Number,
    is_real,
    magnitude,
    value_of,
)
from symshock.evaluation.envelope_bounds import envelope_bound
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import LONGEST_SHIFT, Expander, expands, held
from symshock.evaluation.expansions import Expansion, TooEarly
from symshock.evaluation.stand_ins import prabhakar_at_infinity
from symshock.functions.base import bound_variable
from symshock.functions.hyperu import hyperu
from symshock.functions.incomplete import Bracketed
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.numeric.balls import ball

_HALF = sp.S.Half


def _from_real_axis(
    expander: Expander, expr: sp.Function, place: Callable[[acb], arb]
) -> Expansion | None:
    """For a function with growing parameters that is no larger at z than at place(z) > 0."""
    z = expr.args[-1]
    if expander.varies(z) or is_real(number := expander.number(z)):
        return None
    if not (where := place(value_of(number))) > 0:
        raise Blurred("the argument is too near to a cut")
    if not all(expander.of(parameter).real for parameter in expr.args[:-1]):
        return None
    x = bound_variable("r", expr, positive=True)
    bound = envelope_bound(expander.compiler, expr.func(*expr.args[:-1], x), expander.x)
    found = bound({**expander.point, expander.compiler.slot(x): where}, expander.ring)
    return Expansion(expander.ring, {}, found.errors, False)


def _series(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr) -> sp.Expr:
    return sp.hyper(upper, lower, z, evaluate=False)


@expands(Bracketed)
def _bracketed(expander: Expander, expr: Bracketed) -> Expansion:
    return expander.of(expr.plain)


# The confluent family


def _tricomi(expander: Expander, a: sp.Expr, c: sp.Expr, argument: sp.Expr) -> Expansion:
    """z^a U(a, a + c + 1, z), which is E (1 + G/z)^c for a gamma variable G of shape a > 0.

    Off the negative axis |1 + G/z| >= k, where k is 1 if Re z > 0 and else |Im z|/|z|. For n >= c
    Taylor's theorem then bounds the remainder by the n-th term times k^(c - n).
    """
    shape, power, z = expander.real_number(a), expander.real_number(c), expander.of(argument)
    lead, top = z.leading(), arb(value_of(power)).upper()
    if lead is None or not (value_of(shape) > 0 and top < LONGEST_SHIFT):
        raise Undecidable("no expansion of Tricomi's function is known here")
    if (start := acb(value_of(lead.c))).imag.contains(0) and not start.real > 0:
        raise Undecidable("the argument of Tricomi's function runs along its cut")
    if z.real and z.sign() > 0:
        nearest = arb(1)
    else:
        direction = acb(lead.direction())
        nearest = (
            arb(1) if direction.real > 0 else direction.imag.abs_lower() / direction.abs_upper()
        )
    if not nearest > 0:
        raise TooEarly("the argument of Tricomi's function may cross its cut")
    n = max(expander.ring.order + 1, math.ceil(float(top)) + 1)
    series: list[Number] = [fmpq(1)]
    for j in range(n):
        series.append(series[-1] * (shape + j) * (power - j) * fmpq(1, j + 1))
    remainder = magnitude(series.pop()) * nearest ** arb(value_of(power) - n)
    return (z**-1).compose(series, remainder, z.real)


@expands(hyperu)
def _confluent(expander: Expander, expr: hyperu) -> Expansion | None:
    a, b, z = expr.args
    if expander.varies(a):  # the envelope checks a > 0, and then DLMF 13.4.4 applies
        return _from_real_axis(expander, expr, lambda z: z.real.lower())
    if not (expander.fixed(a, b) and expander.is_large(z)):
        return None
    return expander.of(z**-a) * _tricomi(expander, a, b - a - 1, z)


def _entire_part(z: sp.Expr) -> sp.Expr:
    """Ein(z) = E_1(z) + log(z) + Euler's constant."""
    return z * _series([1, 1], [2, 2], -z)


def _upper_gamma(expander: Expander, s: sp.Expr, z: sp.Expr) -> Expansion | None:
    if not expander.fixed(s):
        return None
    if expander.is_large(z):
        return expander.of(z ** (s - 1) * sp.exp(-z)) * _tricomi(expander, sp.S.One, s - 1, z)
    if expander.whole_limit(z) != 0:
        return None
    if (n := expander.whole(s)) is None or not -LONGEST_SHIFT < n <= 0:
        return expander.of(held(sp.gamma, s) - held(sp.lowergamma, s, z))
    value = expander.of(_entire_part(z) - sp.log(z) - sp.EulerGamma)
    for j in range(1, 1 - n):
        value = (expander.of(z**-j * sp.exp(-z)) - value) * fmpq(1, j)  # DLMF 8.8.2
    return value


def _large_shape(expander: Expander, expr: sp.lowergamma | sp.uppergamma) -> Expansion | None:
    """gamma(s, z) is z^s times the integral of y^(s - 1) exp(-z y) over (0, 1), for s > 0."""
    s, z = expr.args
    if not (expander.is_large(s) and expander.of(s).real and expander.of(s).sign() > 0):
        return None
    height = (-ball(value_of(expander.number(z))).real).exp().max(arb(1)).abs_upper()
    lower = expander.of(z**s / s) * expander.ring.error(height, expander.of(z).real)
    return lower if isinstance(expr, sp.lowergamma) else expander.of(sp.gamma(s)) - lower


@expands(sp.uppergamma, sp.lowergamma, sp.expint)
def _incomplete_gamma(expander: Expander, expr: sp.Function) -> Expansion | None:
    s, z = expr.args
    if expander.varies(s) and not expander.varies(z) and not isinstance(expr, sp.expint):
        return _large_shape(expander, expr)
    if isinstance(expr, sp.uppergamma):
        return _upper_gamma(expander, s, z)
    if isinstance(expr, sp.expint):
        upper = _upper_gamma(expander, 1 - s, z)
        return upper and upper * expander.of(z ** (s - 1))
    if expander.fixed(s) and expander.whole_limit(z) == 0:
        return expander.of(z**s / s * _series([s], [s + 1], -z))
    upper = _upper_gamma(expander, s, z)
    return upper and expander.of(held(sp.gamma, s)) - upper


@expands(sp.erf, sp.erfc)
def _error_function(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,) = expr.args
    if not expander.is_large(z):
        return None
    side = expander.of(z).side()
    far = expander.of(sp.exp(-(z**2)) / z / sp.sqrt(sp.pi)) * _tricomi(
        expander, sp.S.One, -_HALF, z**2
    )
    return -far + side if isinstance(expr, sp.erf) else far + (1 - side)


@expands(sp.Ei, sp.Si, sp.Ci)
def _integral_function(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,), large = expr.args, expander.is_large(expr.args[0])
    if not large and (isinstance(expr, sp.Si) or expander.whole_limit(z) != 0):
        return None
    if not expander.of(z).real:
        return None
    side = expander.of(z).sign()
    if isinstance(expr, sp.Ei):
        if large:
            return expander.of(-held(sp.expint, 1, -z)) if side < 0 else None
        return expander.of(sp.EulerGamma + sp.log(side * z) - _entire_part(-z))
    if side < 0:
        return -expander.of(held(sp.Si, -z)) if isinstance(expr, sp.Si) else None
    up, down = (held(sp.expint, 1, i * z) for i in (sp.I, -sp.I))  # DLMF 6.5.5 and 6.5.6
    value = (up - down) / (2 * sp.I) + sp.pi / 2 if isinstance(expr, sp.Si) else -(up + down) / 2
    return expander.of(value).known_real(True)


@expands(sp.besselj, sp.bessely, sp.besseli, sp.besselk)
def _bessel(expander: Expander, expr: sp.Function) -> Expansion | None:
    order, z = expr.args
    if expander.varies(order) and isinstance(expr, sp.besselk):  # DLMF 10.32.9
        return _from_real_axis(expander, expr, lambda z: z.real.lower())
    if not expander.fixed(order):
        return None
    if expander.is_large(z):
        return _bessel_at_infinity(expander, expr)
    if expander.whole_limit(z) != 0:
        return None
    if expander.whole(order) is not None:
        return None
    if isinstance(expr, sp.besselk):
        gap = held(sp.besseli, -order, z) - held(sp.besseli, order, z)
        return expander.of(sp.pi / 2 * gap / sp.sin(sp.pi * order))
    if isinstance(expr, sp.bessely):
        gap = held(sp.besselj, order, z) * sp.cos(sp.pi * order) - held(sp.besselj, -order, z)
        return expander.of(gap / sp.sin(sp.pi * order))
    square = z**2 / (4 if isinstance(expr, sp.besseli) else -4)
    return expander.of((z / 2) ** order / sp.gamma(order + 1) * _series([], [order + 1], square))


def _bessel_at_infinity(expander: Expander, expr: sp.Function) -> Expansion | None:
    order, z = expr.args
    value = value_of(expander.real_number(order))
    if isinstance(expr, sp.besselk):
        size = order if value > 0 else -order
        front = expander.of(sp.sqrt(sp.pi / 2) * sp.exp(-z)) * expander.of(z) ** fmpq(-1, 2)
        return front * _tricomi(expander, size + _HALF, size - _HALF, 2 * z)
    if not (expander.of(z).real and expander.of(z).sign() > 0):
        return None
    if isinstance(expr, sp.besseli):
        return _bessel_i(expander, order, z)
    first, second = (  # Hankel's functions, DLMF 10.27.8
        sp.exp(-i * sp.pi * order / 2) * held(sp.besselk, order, -i * z) / (sp.pi * i)
        for i in (sp.I, -sp.I)
    )
    wave = first + second if isinstance(expr, sp.besselj) else (first - second) / sp.I
    return expander.of(wave).known_real(True)


def _bessel_i(expander: Expander, order: sp.Expr, argument: sp.Expr) -> Expansion:
    """pi I(z) is i K(-z), give or take K(z), by DLMF 10.34.3. At that phase DLMF 10.40.11 bounds
    the remainder by the n-th term times 2 chi(n) exp(|v^2 - 1/4| pi / (2z)), and chi(n) < n + 1."""
    ring, inverse = expander.ring, expander.of(argument) ** -1
    square = expander.number(order**2)
    series: list[Number] = [fmpq(1)]
    for j in range(ring.order + 1):
        series.append(series[-1] * (fmpq((2 * j + 1) ** 2, 4) - square) * fmpq(1, 2 * j + 2))
    swell = (magnitude(square - fmpq(1, 4)) * arb.pi() / 2 * inverse.bound()).exp()
    remainder = 2 * len(series) * swell * magnitude(series.pop())
    front = expander.of(sp.exp(argument) / sp.sqrt(2 * sp.pi)) * inverse ** fmpq(1, 2)
    rest = expander.of(held(sp.besselk, order, argument)).modulus()
    return front * inverse.compose(series, remainder, True) + rest


@expands(sp.airyai, sp.LambertW)
def _on_positive_axis(expander: Expander, expr: sp.Function) -> Expansion | None:
    z = expr.args[0]
    if not (len(expr.args) == 1 and expander.is_large(z) and expander.of(z).real):
        return None
    if expander.of(z).sign() < 0:
        return None
    if isinstance(expr, sp.LambertW):  # w e^w >= e^w - 1
        return expander.of(sp.log(1 + z)).modulus()
    k = held(sp.besselk, sp.Rational(1, 3), 2 * z ** (3 * _HALF) / 3)
    return expander.of(sp.sqrt(z / 3) / sp.pi * k)  # DLMF 9.6.1


@expands(sp.polylog, sp.elliptic_k, sp.elliptic_e)
def _below_one(expander: Expander, expr: sp.Function) -> Expansion | None:
    *order, z = expr.args
    if not (expander.fixed(*order) and expander.whole_limit(z) == 1 and expander.of(z).real):
        return None
    if not (expander.of(z).sign() > 0 and expander.of(1 - z).sign() > 0):
        return None
    if isinstance(expr, sp.polylog):  # its terms are below those of zeta
        converges = value_of(expander.real_number(*order)) > 1
        return expander.of(sp.zeta(*order)).modulus() if converges else None
    bound = sp.pi / 2 - (sp.log(1 - z) / 2 if isinstance(expr, sp.elliptic_k) else 0)
    return None if order else expander.of(bound).modulus()  # DLMF 19.9.1


@expands(MittagLefflerFamily)
def _mittag_leffler(expander: Expander, expr: MittagLefflerFamily) -> Expansion | None:
    if not expander.fixed(*expr.parameters):  # the envelope checks that no coefficient is negative
        return _from_real_axis(expander, expr, acb.abs_upper)
    if not expander.is_large(expr.argument):
        return None
    alpha, beta, gamma = (value_of(expander.real_number(p)) for p in expr.parameters)
    z = -expander.of(expr.argument)
    if not (0 < alpha < 1 and gamma > 0 and z.real and z.sign() > 0):
        return None
    least = math.ceil(float(ball(beta / alpha - gamma).upper()))
    if least > LONGEST_SHIFT:
        return None
    terms, size = prabhakar_at_infinity(expr, max(least, 0) + expander.ring.order + 1)
    series = [expander.number(term) for term in terms]
    tail = (z**-1).compose(series, magnitude(expander.number(size)), True)
    return tail * z ** -expander.number(expr.parameters[2])


# Inverse functions, and the incomplete beta function


@expands(sp.atan, sp.asinh)
def _odd_inverse(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,) = expr.args
    if not expander.is_large(z):
        return None
    side = expander.of(z).side()
    if isinstance(expr, sp.atan):
        return expander.of(side * sp.pi / 2 - held(sp.atan, 1 / z))
    return expander.of(side * (sp.log(side * z) + sp.log(1 + sp.sqrt(1 + z**-2))))


@expands(sp.asin, sp.acos, sp.acosh, sp.atanh)
def _inverse(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,) = expr.args
    if isinstance(expr, sp.atanh):
        return expander.of((sp.log(1 + z) - sp.log(1 - z)) / 2)
    if isinstance(expr, sp.acosh):
        return expander.of(sp.log(z + sp.sqrt(z + 1) * sp.sqrt(z - 1)))
    inside = expander.of(z).bound() < 1
    if not inside and expander.of(z).real and expander.of(z**2 - 1).sign() > 0:  # along the cut
        end = expander.of(z).sign()
        angle = sp.I * held(sp.acosh, end * z)
    elif (end := expander.whole_limit(z) or 0) in (1, -1):
        angle = 2 * held(sp.asin, sp.sqrt((1 - end * z) / 2))
    else:
        return None
    sine = end * (sp.pi / 2 - angle)  # the angle is acos(end z)
    return expander.of(sine if isinstance(expr, sp.asin) else sp.pi / 2 - sine)


@expands(sp.betainc)
def _incomplete_beta(expander: Expander, expr: sp.betainc) -> Expansion | None:
    a, b, low, high = expr.args
    if not expander.fixed(a, b):
        return None

    def from_zero(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
        if not expander.varies(z):
            return sp.betainc(a, b, 0, z)
        if expander.whole_limit(z) == 1:
            return held(sp.beta, a, b) - from_zero(b, a, 1 - z)
        return z**a / a * _series([a, 1 - b], [a + 1], z)

    return expander.of(from_zero(a, b, high) - from_zero(a, b, low))
