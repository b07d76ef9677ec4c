"""The uniform law, with the law of its sums."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if
from symshock.distributions.pieces import Piece
from symshock.functions.base import bound_variable
from symshock.functions.incomplete import incomplete_gamma

if TYPE_CHECKING:
    from numpy.random import Generator


class Uniform(Distribution):
    """The uniform law on [low, high], with 0 <= low < high."""

    low: sp.Expr
    high: sp.Expr

    def __init__(self, low: Any, high: Any) -> None:
        check = Checks()
        low, high = check.nonnegative(low, "low"), check.finite(high, "high")
        check.require(high > low, f"high is {high}; it must exceed low, which is {low}")
        self._freeze(check, low=low, high=high)

    def _inside(
        self, t: sp.Expr, before: sp.Expr | int, inside: sp.Expr, after: sp.Expr | int
    ) -> sp.Expr:
        return sp.Piecewise((before, t < self.low), (inside, t < self.high), (after, True))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._inside(t, 1, (self.high - t) / (self.high - self.low), 0)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._inside(t, 0, 1 / (self.high - self.low), 0)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        inside = t - (t - self.low) ** 2 / (2 * (self.high - self.low))
        return self._inside(t, t, inside, (self.low + self.high) / 2)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return (sp.exp(-s * self.low) - sp.exp(-s * self.high)) / (s * (self.high - self.low))

    def _moment(self, r: sp.Expr) -> Finite:
        low, high = self.low, self.high

        def value() -> sp.Expr:
            mean = (high ** (r + 1) - low ** (r + 1)) / (r + 1) / (high - low)
            if low == 0 or (r + 1).is_zero is False:
                return sp.cancel(mean) if r.is_Integer else mean
            return sp.Piecewise((sp.log(high / low) / (high - low), sp.Eq(r, -1)), (mean, True))

        return finite_if((r > -1) | (low > 0), value)

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        return self.low + q * (self.high - self.low)

    def leading_tail(self, t: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    @property
    def onset(self) -> sp.Expr:
        return sp.S.One if self.low == 0 else sp.oo

    @property
    def support(self) -> sp.Interval:
        return sp.Interval(self.low, self.high)

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if r.is_negative:
            return super()._between(low, high, r, s)
        start, end = Piece(self.low, self.high, sp.S.IdentityFunction).clipped(low, high)
        if s == 0:
            area = (end ** (r + 1) - start ** (r + 1)) / (r + 1)
        else:
            area = incomplete_gamma(r + 1, 0, s * end) - incomplete_gamma(r + 1, 0, s * start)
        return area / (self.high - self.low) / (1 if s == 0 else s ** (r + 1))

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr]:
        width = self.high - self.low
        if k == 1:
            single = (
                t - self._restricted_mean(t)
                if integrals > 0
                else self._pdf(t)
                if integrals
                else self._cdf(t)
            )
            return single, t ** (integrals + 1) / width
        j, x = bound_variable("j", k, t, integer=True, nonnegative=True), (t - k * self.low) / width
        n, scale = k + integrals, width**integrals / sp.factorial(k + integrals)
        term = (-1) ** j * sp.binomial(k, j) * (x - j) ** n * scale  # Irwin and Hall
        last = sp.Max(sp.floor(x), -1) if self.low != 0 else sp.floor(x)
        last, bound = sp.Min(last, k), (t / width) ** n * scale
        if last.is_Integer and k.is_Integer and k <= 100:
            return sp.Add(*(term.xreplace({j: sp.S(i)}) for i in range(last + 1))), bound
        return sp.Sum(term, (j, 0, last)), bound

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if r.is_negative or r == 0:
            return super().tilted(r, s)
        return self._between(sp.S.Zero, sp.oo, r, s)

    def average(
        self, f: Callable[[sp.Expr], sp.Expr], bound: Callable[[sp.Expr], sp.Expr], *around: sp.Expr
    ) -> sp.Expr:
        return self._integral(f, self.low, self.high, bound, *around) / (self.high - self.low)

    def draw(self, size: int, rng: Generator) -> Array:
        return rng.uniform(float(self.low), float(self.high), size)
