"""row * f(A) * column on balls, from the rational function row (u I - A)^-1 column."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

from flint import acb, arb, ctx, fmpq, fmpq_poly

from symshock.numeric import pole_sums
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Key,
    Real,
    argument_bits,
    is_wide,
    log_of,
    precision,
)
from symshock.numeric.poles import Pole
from symshock.numeric.prabhakar import Method, kernel, ring_of
from symshock.numeric.taylor import TaylorSeries

_RINGS_KEPT = 256
_SINGLE_CALLS = 2
_MOST_GROUPED = 1000


def spectral_sum(poles: Sequence[Pole], taylor: Callable[[Ball, int], Ball], real: bool) -> Ball:
    """The sum of coefficient * taylor(pole, j), where taylor gives f^(j)(pole) / j!.

    `real` promises that f takes conjugate values at conjugate points.
    """
    total: Ball = arb(0)
    for location, coefficients, paired in poles:
        for j, coefficient in enumerate(coefficients):
            if coefficient.is_zero():
                continue
            term = coefficient * taylor(location, j)
            if paired and real:
                term = 2 * term.real
            elif paired:
                term += _conjugate(coefficient) * taylor(_conjugate(location), j)
            total += term
    return total


def _conjugate(z: Ball) -> acb:
    with precision(max(ctx.prec, z.bits())):
        return acb(z).conjugate()


class Moments:
    """m_k = row A^k column, read exactly from the expansion of the resolvent at infinity.

    The caller promises |m_k| <= size * norm^k.
    """

    def __init__(
        self,
        resolvent: Callable[[], tuple[fmpq_poly, fmpq_poly]],
        order: int,
        size: fmpq,
        norm: fmpq,
    ) -> None:
        self._resolvent, self.order = cache(resolvent), order
        self._size, self._norm = size, norm
        self._log_size, self.log_norm = log_of(arb(size)), log_of(arb(norm))
        self._division: tuple[list[fmpq], fmpq_poly | None] = [], None
        """The moments so far, and the remainder from which the long division goes on."""

    def first(self, count: int) -> list[arb]:
        exact, rest = self._division
        if (more := count - len(exact)) > 0:
            top, bottom = self._resolvent()
            quotient, rest = divmod((top if rest is None else rest).left_shift(more), bottom)
            exact = exact + [quotient[k] for k in reversed(range(more))]
            self._division = exact, rest
        return [arb(m) for m in exact[:count]]

    def leading(self) -> tuple[int, float]:
        return self._leading

    @cached_property
    def _leading(self) -> tuple[int, float]:
        top, bottom = self._resolvent()
        first = top.leading_coefficient() / bottom.leading_coefficient()
        return bottom.degree() - top.degree() - 1, log_of(arb(first))

    def log_majorant(self, k: int) -> float:
        return self._log_size + k * self.log_norm

    def majorant(self, k: int) -> tuple[arb, arb]:
        return self._size * arb(self._norm) ** k, arb(self._norm)


class MatrixMittagLeffler:
    """x -> row E_{alpha,beta}(x A) column at one precision.

    Near 0 it sums one series in the moments, whose exact leading zeros keep a tiny value accurate.
    Further out it adds a Prabhakar function for each pole.
    """

    def __init__(
        self,
        alpha: Real,
        beta: Real,
        poles: Callable[[], Sequence[Pole] | None],
        moments: Moments | None,
    ) -> None:
        self._alpha, self._beta, self._poles, self._moments = alpha, beta, poles, moments
        self._bits = ctx.prec
        self._float_alpha = float(arb(alpha))
        self._series = TaylorSeries(alpha, beta, moments, self._bits) if moments else None
        self._methods: dict[float, Method] = {}
        self._derivatives: list[Method] = []
        self._calls = 0

    def __call__(self, x: Ball) -> Ball:
        if not (x.is_finite() and self._alpha > 0):
            return UNKNOWN
        self._calls += 1
        log_norm = self._moments.log_norm if self._moments else 0
        high = ring_of(log_of(x.abs_upper()) + log_norm, self._float_alpha)[1] - log_norm
        method = self._methods.get(high)
        if method is None:
            if len(self._methods) >= _RINGS_KEPT:
                self._methods.clear()
            method = self._methods[high] = self._choose(high)
        if method != self._by_poles and is_wide(x) and not x.contains(0):
            # On a region the series bounds the function by its sum of absolute values.
            return min(method(x), self._by_poles(x), key=_log_radius)
        return method(x)

    def _choose(self, high: float) -> Method:
        if self._series is None or self._moments is None:
            return self._by_poles
        # The series cancels about (norm x)^(1/alpha) nats; each leading zero makes up for some.
        log_pole = (high + self._moments.log_norm) / self._float_alpha
        if log_pole > math.log(0.6 * self._bits + self._moments.order / 8):
            return self._by_poles
        lead, log_lead = self._moments.leading()
        if log_lead == -math.inf:
            return lambda x: arb(0)
        cost = self._series.cost(high, 2 * lead + 4 * self._bits + 200)
        if cost is None or log_pole > math.log(0.6 * self._bits + lead / 8):
            return self._by_poles
        return self._series.truncate(high, cost)

    def _by_poles(self, x: Ball) -> Ball:
        poles = self._poles()
        if poles is None:
            return UNKNOWN
        total = arb(0)
        if self._calls > _SINGLE_CALLS and isinstance(x, arb) and x > 0 and not is_wide(x):
            together, others = self._grouped
            if together and (value := together(x)).is_finite():
                total, poles = value, others
        fine = precision(argument_bits(self._bits))

        def taylor(location: Ball, j: int) -> Ball:
            while len(self._derivatives) <= j:
                n = len(self._derivatives)
                with fine:
                    parameters = Key(self._alpha, self._alpha * n + self._beta, fmpq(n + 1))
                self._derivatives.append(kernel(parameters, self._bits))
            with fine:
                z = location * x
            return self._derivatives[j](z) * x**j if j else self._derivatives[0](z)

        return total + spectral_sum(poles, taylor, isinstance(x, arb))

    @cached_property
    def _grouped(self) -> tuple[pole_sums.PoleSums | None, list[Pole]]:
        """The simple conjugate pairs and real poles as one function, and the other poles."""
        simple: list[Pole] = []
        others: list[Pole] = []
        for pole in self._poles() or ():
            location, (first, *rest), paired = pole
            real = paired or (isinstance(location, arb) and isinstance(first, arb))
            (simple if real and not rest and not location.contains(0) else others).append(pole)
        worthwhile = (
            self._alpha != 1 and len(simple) <= _MOST_GROUPED and any(p.paired for p in simple)
        )
        if not (worthwhile and (plan := pole_sums.plan(self._alpha, self._beta, self._bits))):
            return None, []
        return pole_sums.PoleSums(self._alpha, self._beta, simple, plan, self._bits), others


def _log_radius(value: Ball) -> float:
    return log_of(value.rad()) if value.is_finite() else math.inf
