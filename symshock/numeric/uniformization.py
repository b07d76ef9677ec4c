"""row * E_{alpha,beta}(x A) * column, from the moments of B = A + q I that a `Walk` gives."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from flint import acb, arb, arb_poly, fmpq

from symshock.numeric import trapezoid
from symshock.numeric.balls import Ball, Real, disc, is_wide, log_of, precision
from symshock.numeric.prabhakar import Binomials, prabhakar
from symshock.numeric.taylor import TaylorSeries
from symshock.numeric.walk import Geometric, Walk


class Exponential:
    """x -> row E_{1,beta}(x A) column, from one walk."""

    def __init__(self, walk: Walk, shift: fmpq, beta: int) -> None:
        self._walk, self._shift, self._beta = walk, shift, beta
        self._series = arb_poly(), 0
        self._early: tuple[arb_poly, arb_poly] | None = None

    def __call__(self, x: Ball) -> Ball | None:
        walk = self._walk
        if is_wide(x) and not x.rad() * self._shift < 1:
            return self._on_region(x)
        while (value := self._by_series(x)) is None and walk.advance():
            pass
        return self._by_tail(walk.tail, x) if value is None and walk.tail else value

    def _by_series(self, x: Ball) -> Ball | None:
        """e^(-q x) times the sum of s_k x^k/(k + beta - 1)!, if the moments so far suffice.

        The s_k are the m_k convolved beta - 1 times with q^k, so with y = |x| max(norm, q) the
        k-th term is at most size y^k/k!.
        """
        walk, count = self._walk, len(self._walk.moments)
        y = x.abs_upper() * walk.norm.max(arb(self._shift))
        if not y < count:
            return None
        if self._series[1] < count:
            sums = walk.moments
            for _ in range(self._beta - 1):
                sums = list(itertools.accumulate(sums, lambda s, m: s * self._shift + m))
            self._series = _over_factorials(sums, self._beta - 1), count
        total = self._series[0](x)
        rest = walk.size * y**count / arb.fac_ui(count) / (1 - y / (count + 1))
        if not rest <= total.rad().max(abs(total) * arb(2) ** -walk.bits):
            return None
        return (total + disc(rest, x)) * (-self._shift * x).exp()

    def _by_tail(self, tail: Geometric, x: Ball) -> Ball | None:
        if self._beta > 1 and not self._shift:
            return None
        plain, damped = self._early = self._early or self._integrated(tail.early)
        early = (plain(x) + damped(x) * (-self._shift * x).exp()) / x ** (self._beta - 1)
        slowest = prabhakar(fmpq(1), fmpq(self._beta), fmpq(1), (tail.ratio - self._shift) * x)
        error = tail.slack * tail.weight * tail.ratio * abs(x) * self._growth(tail.ratio, x)
        return tail.weight * slowest + early + disc(error, x)

    def _integrated(self, early: list[arb]) -> tuple[arb_poly, arb_poly]:
        """(P, D) such that P + e^(-q x) D is the early part, integrated beta - 1 times."""
        plain = arb_poly()
        for _ in range(self._beta - 1):
            backwards = itertools.accumulate(
                reversed(early), lambda later, d: (later - d) / self._shift, initial=arb(0)
            )
            early = list(backwards)[:0:-1]
            plain = plain.integral() - early[0]
        return plain, _over_factorials(early, 0)

    def _on_region(self, x: Ball) -> Ball | None:
        walk = self._walk
        # Without a settled tail the bound is of use only while q x is moderate.
        if walk.settle() is None and not abs(x) * self._shift < len(walk.moments):
            return None
        size, ratio = walk.envelope
        return disc(size * self._growth(ratio, x), x)

    def _growth(self, ratio: arb, x: Ball) -> arb:
        """A bound of |e^(-q y)| e^(ratio |y|) for y in x. For beta > 1 the function is an average
        of row exp(u x A) column over 0 < u < 1, so the bound covers u x too."""
        # The exponent is convex in y, so it is largest at a corner.
        corners = itertools.product((x.real.lower(), x.real.upper()), (x.imag.abs_upper(),))
        exponent = max((ratio * abs(acb(a, b)) - self._shift * a).upper() for a, b in corners)
        return (exponent if self._beta == 1 else exponent.max(arb(0))).exp()


class Fractional:
    """x -> row E_{alpha,beta}(x A) column, for 0 < alpha < 1, beta >= alpha, q > 0 and x > 0.

    It is the sum of m_k q^-k p_k(q x), with p_k(y) = y^k E^(k+1)_{alpha,alpha k+beta}(-y). There
    E_{alpha,beta}(-y) is completely monotone (Schneider, 1996). So the p_k lie between 0 and
    y^k/Gamma(alpha k + beta), and add up to 1/Gamma(beta).
    """

    def __init__(self, walk: Walk, shift: fmpq, alpha: Real, beta: Real) -> None:
        self._walk, self._shift, self._alpha, self._beta = walk, shift, alpha, beta
        self._majorant = TaylorSeries(alpha, beta, Binomials(fmpq(1)), walk.bits)

    def __call__(self, x: arb) -> arb | None:
        walk = self._walk
        reach = x.upper() * walk.norm
        cost = self._majorant.cost(log_of(reach), walk.most_steps)
        while (cost is None or len(walk.moments) < cost.terms) and walk.advance(patient=True):
            pass
        if cost is not None and len(walk.moments) >= cost.terms:
            value = self._mixture(walk.moments[: cost.terms], x)
            rest = walk.size * self._majorant.remainder(cost.terms, reach)
            return None if value is None else value + disc(rest, x)
        if (tail := walk.tail) is None or (early := self._mixture(tail.early, x)) is None:
            return None
        alpha, beta, z = self._alpha, self._beta, (tail.ratio - self._shift) * x
        with precision(walk.bits):
            slowest = prabhakar(alpha, beta, fmpq(1), z)
        with precision(64):
            slope = x * prabhakar(alpha, alpha + beta, fmpq(2), z)
        return tail.weight * (slowest + disc(tail.slack * tail.ratio * slope, x)) + early

    def _mixture(self, moments: list[arb], x: arb) -> arb | None:
        weights = [moment / arb(self._shift) ** k for k, moment in enumerate(moments)]
        middle = trapezoid.mixture(
            self._alpha, self._beta, [w.mid() for w in weights], self._shift * x, self._walk.bits
        )
        spread = max(weight.rad() for weight in weights) * arb(self._beta).rgamma()
        return None if middle is None else middle + disc(spread, x)


def _over_factorials(coefficients: Sequence[arb], offset: int) -> arb_poly:
    """The sum of coefficients[k] x^k/(k + offset)!."""
    terms, factorial = [], arb(math.factorial(offset))
    for k, coefficient in enumerate(coefficients, offset + 1):
        terms.append(coefficient / factorial)
        factorial *= k
    return arb_poly(terms)
