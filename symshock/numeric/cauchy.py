"""Taylor coefficients of any holomorphic function, from its values on a circle."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from symshock.numeric.balls import Ball, Value, ball, disc, precision

Holomorphic = Callable[[acb], Ball]
"""It returns a ball that is not finite unless it is holomorphic on the whole argument."""

_RADII = (0, -1, -2, -4, -6, -9, -14, -24, -50, -120, -400)


class Disc(NamedTuple):
    """f is holomorphic within `radius` of `centre`, and there at most `height` in modulus.

    By Cauchy's estimate its j-th Taylor coefficient is at most height / radius^j.
    """

    f: Holomorphic
    centre: Value
    radius: arb
    height: arb

    def coefficients(self, count: int) -> list[acb]:
        """The first Taylor coefficients.

        The discrete Fourier transform of m values at the distance q * radius gives coefficient j
        together with j + m, j + 2m, ..., which add at most height q^m / (1 - q^m) / radius^j.
        """
        m, bits = 2 * count + 2, ctx.prec
        blur = (ball(self.centre).rad() / self.radius).max(arb(2) ** (-2 * bits))
        # Rounding errors grow like q^-j, so a blurred centre calls for a wider circle.
        q = (blur ** fmpq(1, m + count)).min(arb(0.5)).mid()
        with precision(2 * bits):
            step = q * self.radius
            circle = (step * acb(fmpq(2 * k, m)).exp_pi_i() for k in range(m))
            sums = acb.dft([acb(self.f(self.centre + z)) for z in circle])
            aliased = 2 * self.height * q**m
            return [
                sums[j] / (m * step**j) + disc(aliased / self.radius**j, acb())
                for j in range(count)
            ]

    def remainder(self, count: int, reach: arb) -> arb | None:
        """C such that the terms from `count` on are at most C |u|^count for all |u| <= reach."""
        return 2 * self.height / self.radius**count if 2 * reach <= self.radius else None


def holomorphic_disc(f: Holomorphic, centre: Value) -> Disc | None:
    """A disc on which f is shown to be holomorphic; None near a singular point."""
    best = None
    for exponent in _RADII:
        radius = arb(2) ** exponent
        if 2 * radius < ball(centre).rad() or exponent < -ctx.prec // 2:
            break
        if (values := f(centre + disc(radius, acb()))).is_finite():
            # On a large disc the balls may overstate the height by far.
            if best and not values.abs_upper() * (best.radius / radius) ** 8 < best.height:
                break
            best = Disc(f, centre, radius, values.abs_upper())
    return best
