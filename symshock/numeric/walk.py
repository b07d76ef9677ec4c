"""The moments m_k = row B^k column of a nonnegative matrix, and their geometric tail.

Nothing cancels in them, and each costs one product of the matrix with a vector. Once the vector
v = B^K column has settled, in that low v <= B v <= high v in every entry, the same holds for all
later vectors (Collatz and Wielandt). From then on m_k lies between two geometric sequences.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, arb_mat

from symshock.numeric.balls import precision
from symshock.numeric.progress import track

_GUARD_BITS = 48


class Operator(NamedTuple):
    """A nonnegative B and a nonnegative row, by what they do to a column held as a matrix."""

    step: Callable[[arb_mat], arb_mat]
    read: Callable[[arb_mat], arb]


class Geometric(NamedTuple):
    """m_k = weight ratio^k (1 - theta_k k slack) + early[k], with 0 <= theta_k <= 1.

    Past its end `early` is zero.
    """

    weight: arb
    ratio: arb
    slack: arb
    early: list[arb]


class Walk:
    """The moments to `bits` bits, for a nonnegative column. They are computed on demand."""

    def __init__(self, operator: Operator, column: arb_mat, bits: int, most_steps: int) -> None:
        self._operator, self._vector, self._most_steps = operator, column, most_steps
        self.bits, self._working = bits, precision(working_bits(bits))
        with self._working:
            ones = arb_mat(column.nrows(), column.ncols(), [1] * len(column.entries()))
            self.moments = [operator.read(column)]
            self.norm = _largest(operator.step(ones).entries())
            self.size = (operator.read(ones) * _largest(column.entries())).upper()
            """m_k <= size norm^k."""
        self.envelope = self.size, self.norm
        """(c, r) with m_k <= c r^k. It improves as the walk goes on."""
        self.tail: Geometric | None = None

    def advance(self) -> bool:
        """Take some more steps; False if the tail is known already, or the steps are used up."""
        if self.tail is not None or len(self.moments) > self._most_steps:
            return False
        moments, vector = list(self.moments), self._vector
        with self._working:
            for _ in track(range(max(16, len(moments) // 8)), "powers of the matrix"):
                before, vector = vector, self._operator.step(vector)
                moments.append(self._operator.read(vector))
            self.moments, self._vector = moments, vector  # together, or not at all after Ctrl-C
            self._bound_tail(before.entries(), vector.entries())
        return True

    def settle(self) -> Geometric | None:
        while self.advance():
            pass
        return self.tail

    def _bound_tail(self, before: list[arb], after: list[arb]) -> None:
        pairs = zip(before, after, strict=True)
        ratios = [new / old for old, new in pairs if not (old.is_zero() and new.is_zero())]
        if not ratios:
            self.tail = Geometric(arb(0), self.norm, arb(0), self.moments)
            return
        if not all(ratio.is_finite() for ratio in ratios) or not (high := _largest(ratios)) > 0:
            return
        scaled, power = [], arb(1)
        for moment in self.moments:
            scaled.append(moment / power)
            power *= high
        if high < self.envelope[1]:
            self.envelope = _largest(scaled), high
        # Bernoulli's inequality: (low/high)^j >= 1 - j slack.
        slack = (1 - min(ratio.lower() for ratio in ratios) / high).upper()
        if slack < arb(2) ** -(self.bits + _GUARD_BITS // 2):
            weight = scaled[-1]
            early = [(m - weight) * high**k for k, m in enumerate(scaled[:-1])]
            self.tail = Geometric(weight, high, slack, early)


def working_bits(bits: int) -> int:
    return bits + _GUARD_BITS


def _largest(values: list[arb]) -> arb:
    return max(value.upper() for value in values)
