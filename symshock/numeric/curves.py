"""Many rough values of a monotone function of time, from a few certified ones."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from flint import acb, arb, arb_poly, fmpq, fmpz_poly

from symshock.numeric import chebyshev
from symshock.numeric.balls import Ball, disc, precision

_POINTS_PER_MODEL = 24
_HIGHEST_DEGREE = 32
_DEEPEST = 12
_BITS = 128


class Model(NamedTuple):
    """A polynomial in y = (t - centre)/half that is within `error` of a function for |y| <= 1."""

    centre: fmpq
    half: fmpq
    polynomial: arb_poly
    error: arb

    def __call__(self, t: fmpq) -> arb:
        with precision(_BITS):
            return self.polynomial(arb((t - self.centre) / self.half)) + self.error

    def area(self, t: fmpq) -> arb:
        """The integral of the function from the start of its cell."""
        y = (t - self.centre) / self.half
        with precision(_BITS):
            primitive = self.polynomial.integral()
            return (primitive(arb(y)) - primitive(arb(-1)) + self.error * (y + 1)) * self.half


class Curve:
    """A monotone function on (0, oo). An octave gets a Chebyshev model once visits come as
    close together as its nodes would, or, if none can be proved, is halved. `tolerance` maps the
    ends of a cell to the error allowed."""

    def __init__(
        self,
        at: Callable[[fmpq], arb],
        around: Callable[[acb], Ball],
        tolerance: Callable[[fmpq, fmpq], arb],
    ) -> None:
        self._at, self._around, self._tolerance = cache(at), around, tolerance
        self._models: dict[tuple[fmpq, fmpq], Model | None] = {}
        self._visits: list[fmpq] = []
        self._latest = fmpq()
        self._patience: float = _DEEPEST  # for a function that has no bound on any box

    def __call__(self, t: fmpq) -> arb:
        model = self.model(t)
        return self._at(t) if model is None else model(t)

    def model(self, t: fmpq) -> Model | None:
        if not t > 0 or self._patience <= 0:
            return None
        start = fmpq(2) ** (t.p.bit_length() - t.q.bit_length())
        start, end = (start, 2 * start) if start <= t else (start / 2, start)
        self._latest = max(self._latest, t)
        for _ in range(_DEEPEST):
            # Later values may be far dearer, and nobody has asked for one.
            if (start, end) not in self._models and end <= self._latest:
                if not self._is_crowded(t, (end - start) / _POINTS_PER_MODEL):
                    return None
                self._models[start, end] = self._fit(start, end)
            if (model := self._models.get((start, end))) is not None:
                return model
            middle = (start + end) / 2
            start, end = (start, middle) if t < middle else (middle, end)
        return None

    def _is_crowded(self, t: fmpq, reach: fmpq) -> bool:
        """Whether t is new and near to another visit. If it is not near, it is noted."""
        place = bisect.bisect(self._visits, t)
        if t in (neighbours := self._visits[max(place - 1, 0) : place + 1]):
            return False
        if any(abs(x - t) < reach for x in neighbours):
            return True
        self._visits.insert(place, t)
        return False

    def _fit(self, start: fmpq, end: fmpq) -> Model | None:
        centre, half, allowed = (start + end) / 2, (end - start) / 2, self._tolerance(start, end)
        if (hull := self._at(start).union(self._at(end))).rad() <= allowed:
            return Model(centre, half, arb_poly([hull.mid()]), disc(hull.rad(), hull))
        size = self._around(chebyshev.surroundings(centre, half)).abs_upper()
        self._patience = math.inf if size.is_finite() else self._patience - 1
        degree = chebyshev.degree_for(size, allowed)
        if degree is None or degree > _HIGHEST_DEGREE:
            return None
        values = [self._at(centre + half * y) for y in chebyshev.nodes(degree)]
        with precision(_BITS):
            # The Lebesgue constant of these nodes is below 4.
            noise = 4 * max(value.rad() for value in values)
            series = chebyshev.coefficients([value.mid() for value in values])
            polynomial = sum(arb_poly(fmpz_poly.chebyshev_t(k)) * c for k, c in enumerate(series))
            error = chebyshev.error_bound(size, degree) + noise
        return Model(centre, half, polynomial, disc(error, error)) if noise < 4 * allowed else None
