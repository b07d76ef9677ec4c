"""The Hankel contour of the Prabhakar function: its rays, its poles, and quadrature along it.

    E^gamma_{alpha,beta}(z) = 1/(2 pi i) * integral of e^s s^-beta (1 - z s^-alpha)^-gamma ds

The contour runs along two rays, arg s = +upper and -lower. A ray is usable when s^alpha / z
keeps away from the positive axis along it: then |1 - (s^alpha / z)^(+-1)| >= `clearance`.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

from flint import acb, acb_series, arb, ctx

from symshock import limits
from symshock.numeric.balls import UNKNOWN, Ball, Real, argument_bits, disc, is_integer, precision
from symshock.numeric.quadrature import integrate


class Route(NamedTuple):
    upper: arb
    lower: arb
    turns: range
    """The j for which the pole s = exp((log z + 2 pi i j)/alpha) lies between the rays."""


class Rays:
    """Chooses each ray at pi or at pi - tilt; one of the two always clears the poles."""

    def __init__(self, alpha: Real, tilt: float) -> None:
        self._alpha = arb(alpha)
        tilt = min(tilt, 1 / float(self._alpha))
        self._angles = (arb.pi(), arb.pi() - tilt)
        margin = self._alpha * tilt * 2 / 5
        self.clearance, self._largest_cosine = margin.sin_cos()
        self.decay = arb(tilt).cos()
        """On both rays |e^s| <= exp(-decay |s|)."""

    def route(self, phase: arb) -> Route | None:
        """The contour for arg z = phase; None if the ball is too wide to choose one."""
        upper, lower = self._ray(phase), self._ray(-phase)
        if upper is None or lower is None:
            return None
        turn = 2 * arb.pi()
        first = ((-self._alpha * lower - phase) / turn).ceil().unique_fmpz()
        last = ((self._alpha * upper - phase) / turn).floor().unique_fmpz()
        if first is None or last is None:
            return None
        return Route(upper, lower, range(int(first), int(last) + 1))

    def _ray(self, phase: arb) -> arb | None:
        for angle in self._angles:
            if (self._alpha * angle - phase).cos() < self._largest_cosine:
                return angle
        return None


def phase_of(z: Ball) -> arb:
    """An argument of z that is continuous across the negative axis."""
    z = acb(z)
    return (-z).arg() + arb.pi() if z.real.mid() < 0 else z.arg()


def pole_logarithms(alpha: Real, z: Ball, phase: arb, route: Route) -> list[acb]:
    log_modulus = abs(z).log()
    return [acb(log_modulus, phase + 2 * j * arb.pi()) / alpha for j in route.turns]


def residue(alpha: Real, beta: Real, order: int, log_pole: acb) -> acb:
    """Residue of the integrand at the pole s = exp(log_pole), for gamma = order."""
    if order > limits.ORDER:  # the series below would not fit in memory
        return acb(UNKNOWN)
    pole = log_pole.exp()
    value = (pole + (1 - beta) * log_pole).exp() / arb(alpha) ** order
    if order == 1:
        return value
    # With s = pole * e^y the factor (1 - z s^-alpha) becomes 1 - e^(-alpha y).
    saved, ctx.cap = ctx.cap, order + 1
    try:
        y = acb_series([0, 1], prec=order + 1)
        vanishing = ((1 - (-acb(alpha) * y).exp()) / acb(alpha)).coeffs()[1:]
        logarithm = acb_series(vanishing, prec=order).log()
        regular = (pole * (y.exp() - 1) + acb(1 - beta) * y - order * logarithm).exp()
        return value * regular[order - 1]
    finally:
        ctx.cap = saved


def contour_integral(alpha: Real, beta: Real, gamma: Real, z: Ball, bits: int) -> Ball:
    """The Prabhakar function by FLINT's certified Gauss-Legendre rule, for gamma > 0.

    Its cost does not grow as alpha falls to 0, where both series need about 1/alpha terms.
    """
    with precision(argument_bits(bits)):
        rays, phase = Rays(alpha, 0.5), phase_of(z)
        route = rays.route(phase)
        if route is None or (route.turns and not is_integer(gamma)) or gamma > limits.ORDER:
            return UNKNOWN
        # The arc crosses near the saddle point of e^s s^-beta, and keeps clear of the poles.
        log_modulus = abs(z).log() / alpha
        arc = arb(beta).max(arb(1)).log().mid()
        if not abs(log_modulus - arc) > 0.25:
            arc += 0.75
        total = acb(0)
        if route.turns and log_modulus > arc:
            for log_pole in pole_logarithms(alpha, z, phase, route):
                total += residue(alpha, beta, int(gamma), log_pole)
        elif route.turns and not log_modulus < arc:
            return UNKNOWN
    with precision(bits + 32):
        total += _along_rays(alpha, beta, gamma, z, rays, route, arc)
    return total.real if isinstance(z, arb) else total


def _along_rays(
    alpha: Real, beta: Real, gamma: Real, z: Ball, rays: Rays, route: Route, arc: arb
) -> acb:
    a, b, g, meromorphic = acb(alpha), acb(1 - beta), acb(-gamma), is_integer(gamma)

    def integrand(w: acb, analytic: bool) -> acb:  # in w = log s
        base = 1 - z - z * (-a * w).expm1()
        return (w.exp() + b * w).exp() * base.pow(g, analytic=analytic and not meromorphic)

    size = abs(arb(beta)) + 1
    end = (2 * arc.exp() + (ctx.prec + 2 * size * (size + ctx.prec).log()) * 0.9).log().mid()
    scale = abs(integrand(acb(arc), False)).mid()
    tolerance = arb(2) ** (16 - ctx.prec)

    def half(angle: arb) -> acb:
        corners = acb(arc), acb(arc, angle), acb(end, angle)
        return sum(
            integrate(integrand, start, stop, rel_tol=tolerance, abs_tol=tolerance * scale)
            for start, stop in itertools.pairwise(corners)
        )

    upper = half(route.upper)
    lower = upper.conjugate() if isinstance(z, arb) else half(-route.lower)
    # Past |s| = e^end the integrand is at most clearance^-gamma e^(-decay |s|) |s|^-beta.
    beyond = (rays.decay * end.exp()).gamma_upper(1 - beta) * rays.decay ** arb(beta - 1)
    remainder = beyond / rays.clearance ** arb(gamma) / arb.pi()
    return (upper - lower) / acb(0, 2 * arb.pi()) + disc(remainder, upper)
