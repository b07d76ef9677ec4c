"""The moments m_k = row B^k column of a nonnegative matrix, and their geometric tail.

Nothing cancels in them, and each costs one product of the matrix with a vector. Once the vector
v = B^K column has settled, in that low v <= B v <= high v in every entry, the same holds for all
later vectors (Collatz and Wielandt). From then on m_k lies between two geometric sequences.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from flint import arb, arb_mat

from symshock.numeric.balls import precision
from symshock.numeric.progress import track

_GUARD_BITS = 48
_PATIENCE = 5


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
        self._operator, self._vector, self.most_steps = operator, column, most_steps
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

    def advance(self, patient: bool = False) -> bool:
        """Take some more steps; False if the tail is known already, or the steps are used up.

        A caller with no other cheap method is `patient`.
        """
        if self.tail is not None or len(self.moments) > self.most_steps * (1 + _PATIENCE * patient):
            return False
        moments, vector = list(self.moments), self._vector
        with self._working:
            for _ in track(range(max(16, len(moments) // 8)), "powers of the matrix"):
                vector = self._operator.step(vector)
                moments.append(self._operator.read(vector))
            self.moments, self._vector = moments, vector  # together, or not at all after Ctrl-C
            self._bound_tail(vector)
        return True

    def settle(self) -> Geometric | None:
        while self.advance():
            pass
        return self.tail

    def _bound_tail(self, vector: arb_mat) -> None:
        if not (ratios := self._ratios(vector)):
            self.tail = Geometric(arb(0), self.norm, arb(0), self.moments)
            return
        finite = all(map(arb.is_finite, ratios.values()))
        if not finite or not (high := _largest(ratios.values())) > 0:
            return
        scaled, power = [], arb(1)
        for moment in self.moments:
            scaled.append(moment / power)
            power *= high
        if high < self.envelope[1]:
            self.envelope = _largest(scaled), high
        # For the lower bound, entries that die out faster than the rest may be set to 0.
        close = arb(2) ** -(self.bits + _GUARD_BITS // 2)
        kept = {i for i, ratio in ratios.items() if ratio > high * (1 - close)}
        entries = [x if i in kept else 0 for i, x in enumerate(vector.entries())]
        lasting = arb_mat(vector.nrows(), vector.ncols(), entries)
        if not (lost := 1 - self._operator.read(lasting) / self.moments[-1]) < close:
            return
        low = min(ratio.lower() for i, ratio in self._ratios(lasting).items() if i in kept)
        # Bernoulli's inequality: (1 - lost) (low/high)^j >= 1 - (j + 1) slack.
        if (slack := (1 - low / high).max(lost).upper()) < 4 * close:
            weight = scaled[-1]
            early = [(m - weight) * high**k for k, m in enumerate(scaled[:-1])]
            self.tail = Geometric(weight, high, slack, early)

    def _ratios(self, vector: arb_mat) -> dict[int, arb]:
        """(B v)_i / v_i, leaving out the entries that are 0 and stay so."""
        pairs = enumerate(zip(vector.entries(), self._operator.step(vector).entries(), strict=True))
        return {i: new / old for i, (old, new) in pairs if not (old.is_zero() and new.is_zero())}


def working_bits(bits: int) -> int:
    return bits + _GUARD_BITS


def _largest(values: Iterable[arb]) -> arb:
    return max(value.upper() for value in values)
