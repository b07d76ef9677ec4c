"""Special functions on balls, each with the cut that a region of holomorphy must avoid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz

from symshock.evaluation import scalar_functions as scalar
from symshock.evaluation.scalar_functions import (
    Rule,
    Undefined,
    is_gamma_pole,
    is_zero,
    meromorphic,
)
from symshock.functions.hyperu import hyperu
from symshock.numeric import classical, work
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Value,
    ball,
    disc,
    insist,
    is_finite,
    is_integer,
    is_wide,
    realized,
)

Region = Callable[[acb], bool]

_LONGEST_POLYNOMIAL = 5000
_LARGEST_EXACT_INDEX = 2000


def _cut_up_to(end: float) -> Region:
    return lambda z: z.real > end or not z.imag.contains(0)


def _off_negative_axis(z: acb) -> bool:
    return bool(z.real > 0 or not z.imag.contains(0))


def _off_axis_from_one(z: acb) -> bool:
    return _off_negative_axis(1 - z)


def _off_outer_real_axis(z: acb) -> bool:
    return _off_negative_axis(1 - z) and _off_negative_axis(1 + z)


def _off_outer_imaginary_axis(z: acb) -> bool:
    return _off_outer_real_axis(z * acb(0, 1))


def _tightly(
    call: Callable[..., Ball], kind: Callable[[Value], Ball], values: Sequence[Value]
) -> Ball:
    """More precision is of no use to a ball that stands for a region."""
    inexact = [value for value in values if not isinstance(value, fmpq)]
    accuracy = min((value.rel_accuracy_bits() for value in inexact), default=math.inf)
    if any(map(is_wide, inexact)):
        return call(*map(kind, values))

    def attempt() -> Ball:
        work.spend(10)
        return call(*map(kind, values))

    return insist(attempt, accuracy - 16)


def _off_axis(call: Callable[..., acb], z: Ball, *parameters: Ball) -> arb:
    """A real value. For real arguments FLINT answers a wide ball with a slow quadrature."""
    beside = acb(z.real, disc(z.abs_upper() * arb(2) ** (-4 * ctx.prec), fmpq()))
    return call(beside, *map(acb, parameters)).real


def _branched(
    call: Callable[..., Ball],
    region: Region = _off_negative_axis,
    poles: Callable[..., bool] = lambda *values: False,
) -> Rule:
    """A function that is holomorphic in its last argument on the region, where it is finite."""

    def rule(*arguments: Value) -> Value:
        *values, analytic = arguments
        if poles(*values):
            raise Undefined
        if analytic and isinstance(values[-1], acb) and not region(values[-1]):
            return UNKNOWN
        if not any(isinstance(v, acb) for v in values):
            result = _tightly(call, ball, values)
            if result.is_finite():
                return realized(result)
        return _tightly(call, acb, values)

    return rule


def _right_half_plane(kernel: Callable[..., Ball]) -> Rule:
    def rule(*arguments: Value) -> Value:
        *parameters, z, analytic = arguments
        if is_zero(z):
            raise Undefined
        if analytic and isinstance(z, acb) and not z.real > 0:
            return UNKNOWN
        return kernel(*parameters, ball(z))

    return rule


def _entire_if(
    whole: Callable[[Value], bool],
    call: Callable[..., Ball],
    poles: Callable[..., bool] = lambda *values: False,
) -> Rule:
    """A function that has no cut for some whole values of its first argument."""
    rules = _branched(call, poles=poles), _branched(call, lambda z: True, poles)
    return lambda order, *rest: rules[is_integer(order) and whole(order)](order, *rest)


def _at_zero_unless_positive(s: Value, z: Value) -> bool:
    return is_zero(z) and bool(ball(s).real <= 0)


def _bessel_pole(order: Value, z: Value) -> bool:
    return is_zero(z) and bool(ball(order).real < 0) and not is_integer(order)


def _lower_gamma(s: Value, z: Value, analytic: bool) -> Value:
    if is_gamma_pole(s) or _at_zero_unless_positive(s, z):
        raise Undefined
    if not isinstance(s, acb) and not isinstance(z, acb) and s > 0 and z > 0:
        return classical.lower_gamma(arb(s), arb(z))
    region = analytic and isinstance(z, acb) and z.rel_accuracy_bits() < 8
    if region and not isinstance(s, acb) and s > 0 and z.real > 0:
        return classical.lower_gamma_on_region(arb(s), z)
    return fmpq() if is_zero(z) and ball(s).real > 0 else _LOWER_GAMMA(s, z, analytic)


def _real_exponential_integral(z: Value, analytic: bool) -> Value:
    if analytic and isinstance(z, acb) and z.real < 0:  # off that axis, Ei jumps by i pi
        return -RULES[sp.expint](fmpq(1), -z, analytic)
    return RULES[sp.Ei](z, analytic)


def _zeta(s: Value, *rest: Value) -> Value:
    *shift, analytic = rest
    if s == 1 or (shift and is_gamma_pole(shift[0]) and ball(s).real > 0):
        raise Undefined
    return _HURWITZ(s, shift[0] if shift else fmpq(1), analytic)


def _eta(s: Value, *rest: Value) -> Value:
    *shift, analytic = rest
    return _lerch(fmpq(-1), s, shift[0], analytic) if shift else realized(acb(s).dirichlet_eta())


def _bessel_series(name: str, growth: Callable[[acb], arb]) -> Callable[[Ball, Ball], Ball]:
    """J or I. On a region FLINT's series cancels, so there DLMF 10.14.3 and 10.14.4 bound it."""

    def call(order: Ball, z: Ball) -> Ball:
        v = order.real
        bounded = order.imag.is_zero() and (v.is_integer() or (v >= 0 and z.real > 0))
        if isinstance(z, arb) and isinstance(order, arb) and (z > 0 or v.is_integer()):
            return _off_axis(getattr(acb, name), z, order)
        if not (bounded and isinstance(z, acb) and z.rad() > 0.25):
            return getattr(z, name)(order)
        size = arb(1) if v.is_integer() else (z.abs_upper() / 2) ** v * (v + 1).rgamma()
        return disc(size * growth(z).abs_upper().exp(), z)

    return call


def _polylog(s: Ball, z: Ball) -> Ball:
    work.spend(0 if abs(z) < 0.5 else 200)  # FLINT then turns to Hurwitz's zeta function
    return z.polylog(s)


def _tricomi_u(a: Value, b: Value, z: Value, analytic: bool) -> Value:
    if is_zero(z) and ball(b).real < 1:  # DLMF 13.2.22
        return scalar.gamma(1 - b) * scalar.reciprocal_gamma(a - b + 1)
    return _right_half_plane(classical.tricomi_u)(a, b, z, analytic)


def _lambert_w(z: Value, *rest: Value) -> Value:
    *branch, analytic = rest
    if not branch or is_zero(branch[0]):
        return _branched(lambda z: z.lambertw(), _cut_up_to(-0.3678))(z, analytic)
    if not is_integer(branch[0]):
        raise Undefined
    return _branched(lambda z: acb(z).lambertw(int(branch[0])), poles=is_zero)(z, analytic)


def _lerch(z: Value, s: Value, a: Value, analytic: bool) -> Value:
    if analytic and isinstance(a, acb) and not a.real > 0:
        return UNKNOWN
    if is_gamma_pole(a) or (z == 1 and ball(s).real <= 1):
        raise Undefined
    work.spend(0 if abs(ball(z)) < 0.75 else 5000)  # FLINT integrates
    return _branched(lambda s, a, z: acb(z).lerch_phi(s, a), _off_axis_from_one)(s, a, z, analytic)


def _incomplete_beta(a: Value, b: Value, low: Value, high: Value, analytic: bool) -> Value:
    def from_zero(z: Value) -> Value:
        if is_zero(z) or z == 1:
            if ball(a).real <= 0 or (z == 1 and ball(b).real <= 0):
                raise Undefined
            if not (ball(a).real > 0 and (is_zero(z) or ball(b).real > 0)):
                return UNKNOWN
            return fmpq() if is_zero(z) else scalar.RULES[sp.beta](a, b, analytic)
        gaps = {"ab": a + b - 1, "ac": fmpq(-1), "bc": -a - b, "abc": -b}
        series = hypergeometric([a, 1 - b], [a + 1], z, gaps, analytic)
        return scalar.power(z, a, analytic) * scalar.integer_power(a, -1) * series  # DLMF 8.17.7

    return from_zero(high) - from_zero(low)


def _harmonic(n: Value, *rest: Value) -> Value:
    *given, analytic = rest
    order = given[0] if given else fmpq(1)
    if is_integer(n) and is_integer(order) and 0 <= n * (abs(order) + 1) <= ctx.prec:
        return sum((fmpq(j) ** -int(order) for j in range(1, int(n) + 1)), fmpq())
    if order == 1:
        return RULES[sp.polygamma](fmpq(), n + 1, analytic) + arb.const_euler()
    return _zeta(order, analytic) - _zeta(order, n + 1, analytic)


def _bernoulli(n: Value, *rest: Value) -> Value:
    *given, analytic = rest
    x = given[0] if given else fmpq(1)  # SymPy's numbers are the polynomials at 1
    if not (is_integer(n) and 0 <= n <= _LARGEST_EXACT_INDEX):
        return -n * _zeta(1 - n, x, analytic)
    if x == 1:
        return fmpq(1, 2) if n == 1 else fmpq.bernoulli(int(n))
    work.spend(3 * int(n))
    total: Value = fmpq()
    for j in range(int(n) + 1):
        total = total * x + fmpz.bin_uiui(int(n), j) * fmpq.bernoulli(j)
    return total


def hypergeometric(
    upper: Sequence[Value],
    lower: Sequence[Value],
    z: Value,
    gaps: Mapping[str, Value],
    analytic: bool,
) -> Value:
    """pFq. `gaps` holds the differences of the parameters of 2F1, under FLINT's names for them."""
    if not all(map(is_finite, (*upper, *lower, z))):
        return UNKNOWN
    # A whole upper parameter -m ends the series before a lower one, -n, divides by 0, if m <= n.
    last = min((-a for a in upper if is_gamma_pole(a)), default=None)
    if any(is_gamma_pole(b) and (last is None or last > -b) for b in lower):
        raise Undefined
    if last is not None and last <= _LONGEST_POLYNOMIAL:
        return _terminating(upper, lower, z, int(last))
    excess = len(upper) - len(lower)
    if excess == 1 and last is None and z == 1 and ball(sum(lower) - sum(upper)).real <= 0:
        raise Undefined
    holomorphic = excess < 1 or (excess == 1 and _off_axis_from_one(acb(z)))
    if analytic and isinstance(z, acb) and not holomorphic:
        return UNKNOWN
    whole = {name: is_integer(gap) for name, gap in gaps.items()}

    def compute(z: acb, *parameters: acb) -> acb:
        if len(lower) == 1 and excess < 1:  # these two have expansions at infinity
            return (z.hypgeom_1f1 if upper else z.hypgeom_0f1)(*parameters)
        size = float(z.abs_upper().min(arb(2) ** 60))
        work.spend(size ** (1 / (1 - excess)) if excess < 1 else 300)  # about the number of terms
        if gaps:
            return z.hypgeom_2f1(*parameters, **whole)
        return z.hypgeom(list(parameters[: len(upper)]), list(parameters[len(upper) :]))

    if excess == 1 and not gaps and len(upper) > 1 and not abs(ball(z)) < 1:
        return UNKNOWN  # FLINT has only the series
    values = [realized(value) for value in (z, *upper, *lower)]
    if not any(isinstance(v, acb) for v in values) and (
        excess < 1 or (excess == 1 and values[0] < 1)
    ):
        return _tightly(partial(_off_axis, compute), acb, values)
    return realized(_tightly(compute, acb, values))


def _terminating(upper: Sequence[Value], lower: Sequence[Value], z: Value, last: int) -> Value:
    work.spend(4 * last)
    total: Value = fmpq(1)
    for k in reversed(range(last)):
        total = total * z / (k + 1)
        for a in upper:
            total *= a + k
        for b in lower:
            total *= scalar.integer_power(b + k, -1)
        total += 1
    return total


def _complete_elliptic(name: str) -> Rule:
    call = getattr(acb, name)
    return _branched(
        lambda m: call(acb(m)), _off_axis_from_one, lambda m: m == 1 and name == "elliptic_k"
    )


def _elliptic_e(*arguments: Value) -> Value:
    if len(arguments) == 2:
        return _complete_elliptic("elliptic_e")(*arguments)
    phi, m, analytic = arguments
    if analytic and (isinstance(phi, acb) or isinstance(m, acb)):
        return UNKNOWN
    return realized(_tightly(acb.elliptic_e_inc, acb, (phi, m)))


def _inverse_error(name: str, low: int, high: int) -> Rule:
    def rule(x: Value, analytic: bool) -> Value:
        if isinstance(x, acb):
            return UNKNOWN
        if x <= low or x >= high:
            raise Undefined
        return getattr(arb(x), name)()

    return rule


_LOWER_GAMMA = _entire_if(lambda s: s > 0, lambda s, z: z.gamma_lower(s))
_HURWITZ = _branched(lambda s, a: s.zeta(a), lambda a: a.real > 0)
_ENTIRE = {
    sp.erf: "erf",
    sp.erfc: "erfc",
    sp.erfi: "erfi",
    sp.airyai: "airy_ai",
    sp.airybi: "airy_bi",
    sp.Si: "si",
    sp.Shi: "shi",
    sp.fresnels: "fresnel_s",
    sp.fresnelc: "fresnel_c",
}

RULES: dict[type, Rule] = {
    **{kind: meromorphic(name) for kind, name in _ENTIRE.items()},
    sp.airyaiprime: lambda z, analytic: ball(z).airy_ai(derivative=1),
    sp.airybiprime: lambda z, analytic: ball(z).airy_bi(derivative=1),
    sp.erfinv: _inverse_error("erfinv", -1, 1),
    sp.erfcinv: _inverse_error("erfcinv", 0, 2),
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: _entire_if(
        lambda s: s > 0, lambda s, z: z.gamma_upper(s), _at_zero_unless_positive
    ),
    sp.betainc: _incomplete_beta,
    sp.loggamma: _branched(lambda z: z.lgamma(), poles=is_gamma_pole),
    sp.polygamma: _entire_if(
        lambda n: n >= 0, lambda n, z: acb(z).polygamma(acb(n)), lambda n, z: is_gamma_pole(z)
    ),
    sp.harmonic: _harmonic,
    sp.bernoulli: _bernoulli,
    sp.zeta: _zeta,
    sp.dirichlet_eta: _eta,
    sp.lerchphi: _lerch,
    sp.polylog: _branched(_polylog, _off_axis_from_one, lambda s, z: z == 1 and ball(s).real <= 1),
    sp.expint: _branched(
        lambda s, z: z.expint(s), poles=lambda s, z: _at_zero_unless_positive(s - 1, z)
    ),
    sp.Ei: _branched(lambda z: z.ei(), poles=is_zero),
    sp.Ci: _branched(lambda z: z.ci(), poles=is_zero),
    sp.Chi: _branched(lambda z: z.chi(), poles=is_zero),
    sp.LambertW: _lambert_w,
    sp.besseli: _entire_if(
        lambda n: True, _bessel_series("bessel_i", lambda z: z.real), _bessel_pole
    ),
    sp.besselj: _entire_if(
        lambda n: True, _bessel_series("bessel_j", lambda z: z.imag), _bessel_pole
    ),
    sp.bessely: _branched(lambda n, z: z.bessel_y(n), poles=lambda n, z: is_zero(z)),
    sp.besselk: _right_half_plane(classical.bessel_k),
    hyperu: _tricomi_u,
    sp.elliptic_k: _complete_elliptic("elliptic_k"),
    sp.elliptic_e: _elliptic_e,
    sp.atan: _branched(lambda z: z.atan(), _off_outer_imaginary_axis, lambda z: z * z == -1),
    sp.asinh: _branched(lambda z: z.asinh(), _off_outer_imaginary_axis),
    sp.asin: _branched(lambda z: z.asin(), _off_outer_real_axis),
    sp.acos: _branched(lambda z: z.acos(), _off_outer_real_axis),
    sp.atanh: _branched(lambda z: z.atanh(), _off_outer_real_axis, lambda z: z * z == 1),
    sp.acosh: _branched(lambda z: z.acosh(), _cut_up_to(1)),
}

scalar.RULES.update(RULES)
scalar.ON_REALS[sp.Ei] = _real_exponential_integral
