"""The survival function of a life and its integral, as the parts of a landscape.

One Chebyshev model of the survival function in each busy octave gives the rough values of both.
"""

from __future__ import annotations

import bisect
from functools import cache

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.decisions.landscape import Function, Part, at_working_precision, kept, to_bits
from symshock.distributions.distribution import Distribution
from symshock.errors import UnsupportedError
from symshock.evaluation.regions import Continuation
from symshock.functions.operations import Guarded
from symshock.numeric.balls import LOG2, UNKNOWN, log_of, precision
from symshock.numeric.curves import Curve

_POINT_BITS = 24
_MODEL_ERROR = 2.0**-20
_UPTIME_ERROR = 2.0**-17
_FARTHEST = fmpq(2) ** 4000


def monotone_part(expr: sp.Expr, t: sp.Symbol) -> Part:
    at = to_bits(expr, t, _POINT_BITS)
    curve = Curve(at, Continuation(expr, t), lambda a, b: abs(at(a)).min(abs(at(b))) * _MODEL_ERROR)
    return Part(curve, kept(at_working_precision(expr, t)))


class Survey:
    """`failed` is the cdf, `uptime` the restricted mean, and `median` a power of two above it.

    The rough cdf is accurate beside itself plus `negligible`, a probability too small to matter.
    The search for the median starts from `guess`, a power of two.
    """

    def __init__(self, life: Distribution, t: sp.Symbol, negligible: arb, guess: fmpq) -> None:
        sf, uptime, self._negligible = life.sf(t), life.restricted_mean(t), negligible
        # With 1 added, a tiny sf needs no digits of its own.
        raised = to_bits(1 + sf, t, _POINT_BITS + max(0, round(-log_of(negligible) / LOG2)))
        self.sf = cache(lambda x: raised(x) - 1)
        self.median = guess
        # Small steps upwards, where values are dear.
        while not self.sf(self.median) < 0.5 and self.median < _FARTHEST:
            self.median *= 2 ** (1 + (self.median / guess).height_bits() // 8)
        while self.sf(self.median / 2) < 0.5 and self.median * _FARTHEST > 1:
            self.median /= 2
        if not 1 / _FARTHEST < self.median < _FARTHEST:
            raise UnsupportedError("the median life is too extreme; rescale time")
        self._curve = Curve(self.sf, Continuation(sf, t), self._tolerance)
        self._uptimes: list[tuple[fmpq, arb]] = []
        self._direct, self._uptime = to_bits(uptime, t, _POINT_BITS), cache(self._rough_uptime)
        self.alive, cdf = kept(at_working_precision(sf, t)), life.cdf(t)
        failed = (lambda x: 1 - self.alive(x)) if cdf == 1 - sf else at_working_precision(cdf, t)
        self.failed = Part(lambda x: 1 - self._curve(x), kept(failed))
        self.uptime = Part(self._uptime, kept(at_working_precision(uptime, t)))
        integral = uptime.operation if isinstance(uptime, Guarded) else uptime
        if isinstance(integral, sp.Integral) and [x[1:] for x in integral.limits] == [(0, t)]:
            # Its integrand may be a cheaper form of sf.
            body = (
                (sf, t)
                if t in integral.function.free_symbols
                else (integral.function, integral.variables[0])
            )
            area = _Area(Continuation(*body), self.uptime.precise)
            self._direct, self.uptime = area.roughly, Part(self._uptime, area)

    def _tolerance(self, start: fmpq, end: fmpq) -> arb:
        # Past the median, the uptime is at least a quarter of it.
        of_uptime = self.sf(end).max(arb(self.median / (4 * end)))
        return (1 - self.sf(start) + self._negligible).min(of_uptime) * _MODEL_ERROR

    def _rough_uptime(self, t: fmpq) -> arb:
        model = self._curve.model(t)
        if model is not None and (start := model.centre - model.half) < t:
            return self._uptime(start) + model.area(t)
        # As sf falls, its values at two times bound the area between them.
        place = bisect.bisect(self._uptimes, t, key=lambda known: known[0])
        steps = (
            area + (t - x) * self._curve(x).union(self._curve(t))
            for x, area in self._uptimes[max(place - 1, 0) : place + 1]
        )
        value = min(steps, key=arb.rad, default=UNKNOWN)
        if not value.rad() < value * _UPTIME_ERROR:
            value = self._direct(t)
        self._uptimes.insert(place, (t, value))
        return value


class _Area:
    """The integral of sf from 0. Each value starts from the nearest one that is known."""

    def __init__(self, sf: Continuation, whole: Function) -> None:
        self._sf, self._whole = sf, whole
        self._known: dict[int, dict[fmpq, arb]] = {}

    def __call__(self, t: fmpq) -> arb:
        known = self._known.setdefault(ctx.prec, {})
        if t not in known:
            value = UNKNOWN
            if known:
                near = min(known, key=lambda x: abs(x - t))
                tolerance = known[near].mid() * min(t / near, 1) * arb(2) ** -ctx.prec
                value = known[near] + self._sf.integral(near, t, tolerance).real
            known[t] = value if value.rel_accuracy_bits() > ctx.prec - 12 else self._whole(t)
        return known[t]

    def roughly(self, t: fmpq) -> arb:
        with precision(_POINT_BITS + 8):
            return self(t)
