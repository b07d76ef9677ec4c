"""x'(t) = sum of x(t - lag_j period) A_j, very many periods from the start.

With z for the delay by one period and A(z) for the sum of A_j z^lag_j, Taylor's series on a period
gives x(t + u) = x(t) exp(u A(z)) for 0 <= u <= period, where t is a whole number of periods. Cut
off, that is a linear recurrence, whose matrix is raised to a power by squaring. What is cut off
acts as a jump after each period. As in `delay_equation`, the caller vouches that the response to a
unit jump has a 1-norm of at most `gain`; so has x.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from flint import arb, arb_mat, ctx, fmpq

from symshock.numeric.balls import UNKNOWN, Real, disc


def _norm(matrix: arb_mat) -> arb:
    return max(sum(map(abs, row), arb(0)).abs_upper() for row in matrix.tolist())


def _exponential(terms: Mapping[int, arb_mat], u: Real) -> tuple[dict[int, arb_mat], arb]:
    """The coefficients of exp(u A(z)), and the sum of the norms of what is left out."""
    reach, tolerance = abs(sum(map(_norm, terms.values())) * u), arb(2) ** -ctx.prec
    power = {0: terms[0] ** 0}
    total, rest = dict(power), reach
    for k in itertools.count(1):
        if k > 2 * reach and rest < tolerance:
            break
        earlier, power = power, {}
        for (i, left), (j, right) in itertools.product(earlier.items(), terms.items()):
            step = left * right * (arb(u) / k)
            power[i + j] = power[i + j] + step if i + j in power else step
        total |= {j: total[j] + step if j in total else step for j, step in power.items()}
        rest *= reach / (k + 1)
    rest *= 2
    while len(total) > 1 and (last := _norm(total[max(total)])) < tolerance:
        rest += last
        del total[max(total)]
    return total, rest


class Leaps:
    """At one precision. `order` is that of the recurrence's matrix."""

    def __init__(self, row: arb_mat, terms: Mapping[int, arb_mat], period: Real) -> None:
        self._row, self._terms, self._period = row, terms, period
        self._step, self._rest = _exponential(terms, period)
        self._size, self._memory = row.ncols(), max(self._step) + 1
        self.order = self._size * self._memory
        self._squares: list[arb_mat] = []

    def _square(self, k: int) -> arb_mat:
        """The matrix that moves the last values of x on by 2^k periods."""
        if not self._squares:
            matrix, size = arb_mat(self.order, self.order), self._size
            for j, block in self._step.items():
                for a, b in itertools.product(range(size), repeat=2):
                    matrix[j * size + a, b] = block[a, b]
            for i in range(self.order - size):
                matrix[i, i + size] = 1
            self._squares.append(matrix)
        while len(self._squares) <= k:
            self._squares.append(self._squares[-1] * self._squares[-1])
        return self._squares[k]

    def value(self, t: Real, column: arb_mat, gain: arb) -> arb:
        """x(t) column."""
        position = t / self._period
        whole = position.floor() if isinstance(position, fmpq) else position.floor().unique_fmpz()
        if whole is None or whole < 0:
            return UNKNOWN if whole is None else arb(0)
        state, size = arb_mat([self._row.entries() + [0] * (self.order - self._size)]), self._size
        for k in range(whole.bit_length()):
            state = state * self._square(k) if int(whole) >> k & 1 else state
        blocks, rest = _exponential(self._terms, t - whole * self._period)
        total, weight, values = arb(0), arb(0), state.entries()
        for j, block in blocks.items():
            if j < self._memory:
                total += (arb_mat([values[j * size : (j + 1) * size]]) * block * column)[0, 0]
                weight += _norm(block)
            else:
                rest += _norm(block)
        # While the error is below `gain`, each jump is at most 2 gain rest.
        if not (error := 2 * gain**2 * whole * self._rest) < gain:
            return UNKNOWN
        return total + disc((error * weight + gain * rest) * _norm(column), total)
