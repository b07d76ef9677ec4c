"""Powers of a sum of delayed matrices: the volumes of the paths of n shocks within a time t.

With z^d for a delay d, write row (sum of z^d_j M_j)^n (sum of z^d_j column_j) as the sum of
c(n, D) z^D. Gaps that each exceed their delay, and together last at most t, fill a simplex of
volume (t - D)^n / n!. Only the D <= t matter.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import mul
from typing import NamedTuple

from flint import acb, arb, arb_mat, arb_poly, fmpq

from symshock.errors import PrecisionError
from symshock.numeric.balls import UNKNOWN, Ball, Real, Value, ball

_DIGIT = 1 << 96
_MOST_PRODUCTS = 3_000_000


class Ruler(NamedTuple):
    """A delay is a sum of whole multiples of `units`; its code holds them as digits."""

    units: Sequence[Real]

    @staticmethod
    def code(unit: int, multiple: int) -> int:
        return multiple * _DIGIT**unit

    def digits(self, code: int) -> list[int]:
        return [code // _DIGIT**i % _DIGIT for i in range(len(self.units))]

    def length(self, code: int) -> Real:
        return sum(
            (n * unit for n, unit in zip(self.digits(code), self.units, strict=True) if n), fmpq()
        )


class Run(NamedTuple):
    """A delay D, the time t - D, and c(n, D) from n = `first` on; the others are 0."""

    delay: Real
    left: arb
    first: int
    values: list[arb]

    def scaled(self, scales: Sequence[arb]) -> arb_poly:
        """The sum of scales[n] c(n, D) x^n."""
        terms = map(mul, self.values, scales[self.first : self.first + len(self.values)])
        return arb_poly(list(terms)).left_shift(self.first)


_zero = lru_cache(maxsize=64)(arb_mat)


def _is_zero(matrix: arb_mat) -> bool:
    """Whether it is exactly 0. On balls, != is not the negation of ==."""
    return bool(matrix == _zero(matrix.nrows(), matrix.ncols()))


class Volumes:
    """The c(n, D) for D <= `horizon`, at one precision. Delays are given by their codes."""

    def __init__(
        self,
        row: arb_mat,
        moves: dict[int, arb_mat],
        columns: dict[int, arb_mat],
        ruler: Ruler,
        horizon: Real,
    ) -> None:
        self._moves = [(code, m) for code, m in moves.items() if not _is_zero(m)]
        self._columns, self._ruler, self._horizon = columns, ruler, horizon
        self._rows = {0: row}
        self._delays: dict[int, Real | None] = {}
        self._levels: list[dict[int, arb] | None] = []
        self._runs: dict[int, tuple[int, list[arb]]] = {}
        self._transposed = 0
        self._products = 0
        self._time: Value | None = None
        self._analytic = False
        self._lefts: dict[int, tuple[Ball | None, bool]] = {}

    def _delay(self, code: int) -> Real | None:
        if code not in self._delays:
            length = self._ruler.length(code)
            self._delays[code] = None if length > self._horizon else length
        return self._delays[code]

    def _times(self, factors: Sequence[tuple[int, arb_mat]]) -> dict[int, arb_mat]:
        self._products += len(self._rows) * len(factors)
        if self._products > _MOST_PRODUCTS:
            raise PrecisionError("the time spans too many shocks and thresholds; shorten it")
        result: dict[int, arb_mat] = {}
        for shift, matrix in factors:
            for code, row in self._rows.items():
                if self._delay(code := code + shift) is not None:
                    result[code] = result[code] + row * matrix if code in result else row * matrix
        return result

    def coded(self, n: int) -> dict[int, arb] | None:
        """c(n, D) by the code of D; None if no path has n shocks or more."""
        while len(self._levels) <= n:
            ends = {code: x[0, 0] for code, x in self._times(list(self._columns.items())).items()}
            self._levels.append(ends if self._rows else None)
            self._rows = {
                c: row for c, row in self._times(self._moves).items() if not _is_zero(row)
            }
        return self._levels[n]

    def level(self, n: int) -> list[tuple[Real, arb]]:
        """The pairs (D, c(n, D))."""
        return [(self._delays[code], value) for code, value in (self.coded(n) or {}).items()]

    def by_delay(self, last: int, t: Real, f: Callable[[Run], arb]) -> arb:
        """The sum of f over the D <= t, with the levels up to `last`."""
        for n in range(self._transposed, last + 1):
            for code, value in (self.coded(n) or {}).items():
                first, values = self._runs.setdefault(code, (n, []))
                values[n - first :] = [arb(0)] * (n - first - len(values)) + [value]
            self._transposed = n + 1
        total = arb(0)
        for code, (first, values) in self._runs.items():
            left, sure = _left(t - (delay := self._delays[code]), False)
            if first <= last and left is not None:
                value = f(Run(delay, left, first, values[: last + 1 - first]))
                total += value if sure else value.union(0)
        return total

    def at(self, n: int, t: Value, power: int, analytic: bool = False) -> Ball:
        """The sum of c(n, D) (t - D)^power / power! over D <= t."""
        if power < 0:
            return arb(0)
        return self.summed(n, t, lambda left: left**power, analytic) / arb.fac_ui(power)

    def summed(self, n: int, t: Value, f: Callable[[Ball], Ball], analytic: bool) -> Ball:
        """The sum of c(n, D) f(t - D) over D <= t, for an entire f."""
        if self._time is not t or self._analytic != analytic:
            self._time, self._analytic, self._lefts = t, analytic, {}
        total: Ball = arb(0)
        for code, coefficient in (self.coded(n) or {}).items():
            if code not in self._lefts:
                self._lefts[code] = _left(t - self._delays[code], analytic)
            left, sure = self._lefts[code]
            if left is UNKNOWN:
                return UNKNOWN
            if left is not None:
                total += coefficient * (f(left) if sure else f(left).union(0))
        return total


def _left(time: Value, analytic: bool) -> tuple[Ball | None, bool]:
    """The time that is left after a delay, unless it is negative; and whether its sign is sure."""
    side = time.real if isinstance(time, acb) else time
    if side > 0 or (side >= 0 and not analytic):
        return ball(time), True
    if side < 0:
        return None, True
    return (
        (UNKNOWN, True) if analytic or isinstance(time, acb) else (time.nonnegative_part(), False)
    )
