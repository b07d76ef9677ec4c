"""Special functions at infinity and at their singular points, each remainder beside its series."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from flint import acb, arb, fmpq

from symshock.evaluation.constants import (
    Blurred,
    Number,
    constant,
    is_proved_zero,
    is_real,
    magnitude,
    value_of,
)
from symshock.evaluation.envelope_bounds import envelope_bound
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expander import RULES, Expander, expands
from symshock.evaluation.expansions import Expansion, TooEarly
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.stand_ins import prabhakar_at_infinity
from symshock.functions.base import bound_variable
from symshock.functions.hyperu import hyperu
from symshock.functions.incomplete import Bracketed
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.numeric.balls import ball, is_integer

_HALF = sp.S.Half
_LONGEST_SHIFT = 100
_power = RULES[sp.Pow]


def _is_large(expander: Expander, z: sp.Expr) -> bool:
    return expander.of(z).trend() > 0


def _whole_limit(expander: Expander, z: sp.Expr) -> int | None:
    """The limit of z, if it is a whole number of moderate size."""
    c, u = expander.of(z).centred()
    if not (u.vanishes() and abs(ball(value_of(c))) < _LONGEST_SHIFT):
        return None
    nearest = round(float(ball(value_of(c)).real))
    return nearest if is_proved_zero(c - nearest) else None


def _fixed(expander: Expander, *parameters: sp.Expr) -> bool:
    return not any(map(expander.varies, parameters))


def _real_number(expander: Expander, expr: sp.Expr) -> Number:
    if not is_real(number := expander.number(expr)):
        raise Undecidable("an expansion at infinity needs real parameters")
    return number


def _held(function: type, *arguments: sp.Expr) -> sp.Expr:
    return function(*arguments, evaluate=False)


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


def _side(z: Expansion) -> int:
    """The sign that the real part of z keeps."""
    if z.real or z.ring.analytic:
        return z.sign()
    lead = z.leading()
    if lead is None or ball(value_of(lead.c)).real.contains(0):
        raise Undecidable("the argument runs along the imaginary axis")
    if lead.direction().real.contains(0):
        raise lead.failure("the argument may cross the imaginary axis")
    return 1 if lead.direction().real > 0 else -1


@expands(Bracketed)
def _bracketed(expander: Expander, expr: Bracketed) -> Expansion:
    return expander.of(expr.plain)


# The gamma function


def _stirling(z: Expansion) -> Expansion:
    """log Gamma(z) for Re z > 0. DLMF 5.11(ii): the remainder is at most the first term left
    out, the n-th, times sec(arg(z)/2)^(2n) <= 2^n."""
    n = z.ring.order // 2 + 2
    series = [fmpq.bernoulli(j + 1) / (j * (j + 1)) if j % 2 else fmpq() for j in range(2 * n)]
    remainder = arb(series.pop()) * (1 if z.real else 2**n)
    level = constant((2 * arb.pi()).log() / 2, lambda: sp.log(2 * sp.pi) / 2)
    return (z - fmpq(1, 2)) * z.log() - z + level + (z**-1).compose(series, remainder, z.real)


def _gamma_power(expander: Expander, z: sp.Expr, n: int) -> Expansion:
    """Gamma(z)^n for n = 1 or -1; the second is 0 at a pole."""
    if not expander.varies(z):
        return expander.of(sp.Pow(_held(sp.gamma, z), n, evaluate=False))
    if _is_large(expander, z):
        if _side(expander.of(z)) > 0:
            return (_stirling(expander.of(z)) * n).exp()
        sine = expander.of(sp.sin(sp.pi * z) / sp.pi)  # the reflection formula
        return sine**-n * _gamma_power(expander, 1 - z, -n)
    if (pole := _whole_limit(expander, z)) is not None and pole <= 0:
        return expander.of(z) ** -n * _gamma_power(expander, z + 1, n)
    return expander.regular(_held(sp.gamma, z)) ** n


@expands(sp.Pow)
def _power_of_gamma(expander: Expander, expr: sp.Pow) -> Expansion | None:
    if isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer and expr.exp < 0:
        z = expr.base.args[0] + int(isinstance(expr.base, sp.factorial))
        return _gamma_power(expander, z, -1) ** -int(expr.exp)
    return _power(expander, expr)


_GAMMA_RATIOS: dict[type, Callable[..., tuple[list[sp.Expr], list[sp.Expr]]]] = {
    sp.gamma: lambda z: ([z], []),
    sp.factorial: lambda n: ([n + 1], []),
    sp.beta: lambda a, b: ([a, b], [a + b]),
    sp.binomial: lambda x, n: ([x + 1], [n + 1, x - n + 1]),
    sp.RisingFactorial: lambda x, n: ([x + n], [x]),
    sp.FallingFactorial: lambda x, n: ([x + 1], [x - n + 1]),
}


@expands(*_GAMMA_RATIOS)
def _gamma_ratio(expander: Expander, expr: sp.Function) -> Expansion:
    def ratio(*arguments: sp.Expr) -> Expansion:
        value = expander.ring.term(fmpq(1))
        for row, n in zip(_GAMMA_RATIOS[type(expr)](*arguments), (1, -1), strict=True):
            for z in row:
                value *= _gamma_power(expander, z, n)
        return value

    try:
        return ratio(*expr.args)
    except Undefined:  # a pole above: with a whole second argument the first may change its sign
        if not (len(expr.args) == 2 and expr.args[1].is_integer) or isinstance(expr, sp.beta):
            raise Undecidable("a gamma function has a pole") from None
    x, n = expr.args
    other = 1 - n - x if isinstance(expr, sp.RisingFactorial) else n - 1 - x
    try:
        return expander.of((-1) ** n) * ratio(other, n)
    except Undefined:
        raise Undecidable("a gamma function has a pole") from None


@expands(sp.loggamma)
def _log_gamma(expander: Expander, expr: sp.loggamma) -> Expansion | None:
    (z,) = expr.args
    if _is_large(expander, z) and _side(expander.of(z)) > 0:
        return _stirling(expander.of(z))
    if _whole_limit(expander, z) == 0:
        return expander.of(_held(sp.loggamma, z + 1) - sp.log(z))
    return None


def _hurwitz(expander: Expander, s: Number, z: sp.Expr) -> Expansion:
    """zeta(s, z) for real s > 0 and z -> oo; at s = 1, -digamma(z). x^-s is completely monotone,
    so the remainder of Euler and Maclaurin is at most the first term left out."""
    ring, x = expander.ring, expander.of(z)
    if not (x.real and x.sign() > 0 and is_real(s) and value_of(s) > 0):
        raise Undecidable("the expansion of zeta needs positive arguments")
    series: list[Number] = [fmpq(1, 2)]
    weight = s
    for j in range(2, 2 * (ring.order // 2) + 5, 2):
        series += [weight * (fmpq.bernoulli(j) / math.factorial(j)), fmpq()]
        weight = weight * (s + j - 1) * (s + j)
    tail = (x**-1).compose(series[:-2], magnitude(series[-2]), True) * x**-s
    return tail - x.log() if s == 1 else tail + x ** (1 - s) * ring.apply(sp.Pow, s - 1, fmpq(-1))


@expands(sp.polygamma)
def _polygamma(expander: Expander, expr: sp.polygamma) -> Expansion | None:
    order, z = expr.args
    if not (_fixed(expander, order) and is_integer(n := expander.number(order)) and 0 <= n < 1000):
        return None
    weight = (-1) ** (int(n) + 1) * math.factorial(int(n))
    if _is_large(expander, z):
        return _hurwitz(expander, n + 1, z) * weight
    if (pole := _whole_limit(expander, z)) is not None and pole <= 0:
        return expander.of(_held(sp.polygamma, order, z + 1)) + expander.of(z) ** (-n - 1) * weight
    return None


@expands(sp.harmonic)
def _harmonic(expander: Expander, expr: sp.harmonic) -> Expansion | None:
    n, order = (*expr.args, sp.S.One)[:2]
    if not (_fixed(expander, order) and _is_large(expander, n)):
        return None
    s = expander.number(order)
    return expander.of(sp.EulerGamma if s == 1 else sp.zeta(order)) - _hurwitz(expander, s, n + 1)


@expands(sp.zeta)
def _zeta(expander: Expander, expr: sp.zeta) -> Expansion | None:
    s, *shift = expr.args
    if shift:
        if not (_fixed(expander, s) and _is_large(expander, shift[0])):
            return None
        if (order := expander.number(s)) == 1:
            raise Undefined
        return _hurwitz(expander, order, shift[0])
    if _whole_limit(expander, s) == 1:  # Dirichlet's eta function is entire
        return expander.of(_held(sp.dirichlet_eta, s) / (1 - 2 ** (1 - s)))
    if not (_is_large(expander, s) and expander.of(s).real and expander.of(s - 2).sign() > 0):
        return None
    # For s > 2 the terms from the third on are below 3^-s (1 + 3/(s - 1)).
    return expander.of(1 + 2**-s) + expander.of(4 * 3**-s).modulus()


# The confluent family


def _tricomi(expander: Expander, a: sp.Expr, c: sp.Expr, argument: sp.Expr) -> Expansion:
    """z^a U(a, a + c + 1, z), which is E (1 + G/z)^c for a gamma variable G of shape a > 0.

    Off the negative axis |1 + G/z| >= k, where k is 1 if Re z > 0 and else |Im z|/|z|. For n >= c
    Taylor's theorem then bounds the remainder by the n-th term times k^(c - n).
    """
    shape, power, z = _real_number(expander, a), _real_number(expander, c), expander.of(argument)
    lead, top = z.leading(), arb(value_of(power)).upper()
    if lead is None or not (value_of(shape) > 0 and top < _LONGEST_SHIFT):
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
    if not (_fixed(expander, a, b) and _is_large(expander, z)):
        return None
    return expander.of(z**-a) * _tricomi(expander, a, b - a - 1, z)


def _entire_part(z: sp.Expr) -> sp.Expr:
    """Ein(z) = E_1(z) + log(z) + Euler's constant."""
    return z * _series([1, 1], [2, 2], -z)


def _upper_gamma(expander: Expander, s: sp.Expr, z: sp.Expr) -> Expansion | None:
    if not _fixed(expander, s):
        return None
    if _is_large(expander, z):
        return expander.of(z ** (s - 1) * sp.exp(-z)) * _tricomi(expander, sp.S.One, s - 1, z)
    if _whole_limit(expander, z) != 0:
        return None
    if not (is_integer(n := expander.number(s)) and -_LONGEST_SHIFT < n <= 0):
        return expander.of(_held(sp.gamma, s) - _held(sp.lowergamma, s, z))
    value = expander.of(_entire_part(z) - sp.log(z) - sp.EulerGamma)
    for j in range(1, 1 - int(n)):
        value = (expander.of(z**-j * sp.exp(-z)) - value) * fmpq(1, j)  # DLMF 8.8.2
    return value


def _large_shape(expander: Expander, expr: sp.lowergamma | sp.uppergamma) -> Expansion | None:
    """gamma(s, z) is z^s times the integral of y^(s - 1) exp(-z y) over (0, 1), for s > 0."""
    s, z = expr.args
    if not (_is_large(expander, s) and expander.of(s).real and expander.of(s).sign() > 0):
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
    if _fixed(expander, s) and _whole_limit(expander, z) == 0:
        return expander.of(z**s / s * _series([s], [s + 1], -z))
    upper = _upper_gamma(expander, s, z)
    return upper and expander.of(_held(sp.gamma, s)) - upper


@expands(sp.erf, sp.erfc)
def _error_function(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,) = expr.args
    if not _is_large(expander, z):
        return None
    side = _side(expander.of(z))
    far = expander.of(sp.exp(-(z**2)) / z / sp.sqrt(sp.pi)) * _tricomi(
        expander, sp.S.One, -_HALF, z**2
    )
    return -far + side if isinstance(expr, sp.erf) else far + (1 - side)


@expands(sp.Ei, sp.Si, sp.Ci)
def _integral_function(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,), large = expr.args, _is_large(expander, expr.args[0])
    if not large and (isinstance(expr, sp.Si) or _whole_limit(expander, z) != 0):
        return None
    if not expander.of(z).real:
        return None
    side = expander.of(z).sign()
    if isinstance(expr, sp.Ei):
        if large:
            return expander.of(-_held(sp.expint, 1, -z)) if side < 0 else None
        return expander.of(sp.EulerGamma + sp.log(side * z) - _entire_part(-z))
    if side < 0:
        return -expander.of(_held(sp.Si, -z)) if isinstance(expr, sp.Si) else None
    up, down = (_held(sp.expint, 1, i * z) for i in (sp.I, -sp.I))  # DLMF 6.5.5 and 6.5.6
    value = (up - down) / (2 * sp.I) + sp.pi / 2 if isinstance(expr, sp.Si) else -(up + down) / 2
    return expander.of(value).known_real(True)


@expands(sp.besselj, sp.bessely, sp.besseli, sp.besselk)
def _bessel(expander: Expander, expr: sp.Function) -> Expansion | None:
    order, z = expr.args
    if expander.varies(order) and isinstance(expr, sp.besselk):  # DLMF 10.32.9
        return _from_real_axis(expander, expr, lambda z: z.real.lower())
    if not _fixed(expander, order):
        return None
    if _is_large(expander, z):
        return _bessel_at_infinity(expander, expr)
    if _whole_limit(expander, z) != 0:
        return None
    if is_integer(expander.number(order)):
        return None
    if isinstance(expr, sp.besselk):
        gap = _held(sp.besseli, -order, z) - _held(sp.besseli, order, z)
        return expander.of(sp.pi / 2 * gap / sp.sin(sp.pi * order))
    if isinstance(expr, sp.bessely):
        gap = _held(sp.besselj, order, z) * sp.cos(sp.pi * order) - _held(sp.besselj, -order, z)
        return expander.of(gap / sp.sin(sp.pi * order))
    square = z**2 / (4 if isinstance(expr, sp.besseli) else -4)
    return expander.of((z / 2) ** order / sp.gamma(order + 1) * _series([], [order + 1], square))


def _bessel_at_infinity(expander: Expander, expr: sp.Function) -> Expansion | None:
    order, z = expr.args
    value = value_of(_real_number(expander, order))
    if isinstance(expr, sp.besselk):
        size = order if value > 0 else -order
        front = expander.of(sp.sqrt(sp.pi / 2) * sp.exp(-z)) * expander.of(z) ** fmpq(-1, 2)
        return front * _tricomi(expander, size + _HALF, size - _HALF, 2 * z)
    if not (expander.of(z).real and expander.of(z).sign() > 0):
        return None
    if isinstance(expr, sp.besseli):
        return _bessel_i(expander, order, z)
    first, second = (  # Hankel's functions, DLMF 10.27.8
        sp.exp(-i * sp.pi * order / 2) * _held(sp.besselk, order, -i * z) / (sp.pi * i)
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
    rest = expander.of(_held(sp.besselk, order, argument)).modulus()
    return front * inverse.compose(series, remainder, True) + rest


@expands(sp.airyai, sp.LambertW)
def _on_positive_axis(expander: Expander, expr: sp.Function) -> Expansion | None:
    z = expr.args[0]
    if not (len(expr.args) == 1 and _is_large(expander, z) and expander.of(z).real):
        return None
    if expander.of(z).sign() < 0:
        return None
    if isinstance(expr, sp.LambertW):  # w e^w >= e^w - 1
        return expander.of(sp.log(1 + z)).modulus()
    k = _held(sp.besselk, sp.Rational(1, 3), 2 * z ** (3 * _HALF) / 3)
    return expander.of(sp.sqrt(z / 3) / sp.pi * k)  # DLMF 9.6.1


@expands(sp.polylog, sp.elliptic_k, sp.elliptic_e)
def _below_one(expander: Expander, expr: sp.Function) -> Expansion | None:
    *order, z = expr.args
    if not (_fixed(expander, *order) and _whole_limit(expander, z) == 1 and expander.of(z).real):
        return None
    if not (expander.of(z).sign() > 0 and expander.of(1 - z).sign() > 0):
        return None
    if isinstance(expr, sp.polylog):  # its terms are below those of zeta
        converges = value_of(_real_number(expander, *order)) > 1
        return expander.of(sp.zeta(*order)).modulus() if converges else None
    bound = sp.pi / 2 - (sp.log(1 - z) / 2 if isinstance(expr, sp.elliptic_k) else 0)
    return None if order else expander.of(bound).modulus()  # DLMF 19.9.1


@expands(MittagLefflerFamily)
def _mittag_leffler(expander: Expander, expr: MittagLefflerFamily) -> Expansion | None:
    if not _fixed(
        expander, *expr.parameters
    ):  # the envelope checks that no coefficient is negative
        return _from_real_axis(expander, expr, acb.abs_upper)
    if not _is_large(expander, expr.argument):
        return None
    alpha, beta, gamma = (value_of(_real_number(expander, p)) for p in expr.parameters)
    z = -expander.of(expr.argument)
    if not (0 < alpha < 1 and gamma > 0 and z.real and z.sign() > 0):
        return None
    least = math.ceil(float(ball(beta / alpha - gamma).upper()))
    if least > _LONGEST_SHIFT:
        return None
    terms, size = prabhakar_at_infinity(expr, max(least, 0) + expander.ring.order + 1)
    series = [expander.number(term) for term in terms]
    tail = (z**-1).compose(series, magnitude(expander.number(size)), True)
    return tail * z ** -expander.number(expr.parameters[2])


# Inverse functions, and the incomplete beta function


@expands(sp.atan, sp.asinh)
def _odd_inverse(expander: Expander, expr: sp.Function) -> Expansion | None:
    (z,) = expr.args
    if not _is_large(expander, z):
        return None
    side = _side(expander.of(z))
    if isinstance(expr, sp.atan):
        return expander.of(side * sp.pi / 2 - _held(sp.atan, 1 / z))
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
        angle = sp.I * _held(sp.acosh, end * z)
    elif (end := _whole_limit(expander, z)) in (1, -1):
        angle = 2 * _held(sp.asin, sp.sqrt((1 - end * z) / 2))
    else:
        return None
    sine = end * (sp.pi / 2 - angle)  # the angle is acos(end z)
    return expander.of(sine if isinstance(expr, sp.asin) else sp.pi / 2 - sine)


@expands(sp.betainc)
def _incomplete_beta(expander: Expander, expr: sp.betainc) -> Expansion | None:
    a, b, low, high = expr.args
    if not _fixed(expander, a, b):
        return None

    def from_zero(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
        if not expander.varies(z):
            return sp.betainc(a, b, 0, z)
        if _whole_limit(expander, z) == 1:
            return _held(sp.beta, a, b) - from_zero(b, a, 1 - z)
        return z**a / a * _series([a, 1 - b], [a + 1], z)

    return expander.of(from_zero(a, b, high) - from_zero(a, b, low))
