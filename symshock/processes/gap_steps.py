"""One step of a rule under arrivals: a gap, and the shock that ends it, as matrices of transforms.

With Q(s) for the steps that the system survives, f(s) for those that end it and h(s) for the wait
in a state, the lifetime has the transform a (I - Q(s))^-1 f(s), and its survival function has
a (I - Q(s))^-1 h(s).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import sympy as sp

from symshock.distributions.distribution import Distribution
from symshock.distributions.gap_chain import ChainIndex, GapChain
from symshock.distributions.shock_count import ShockCount
from symshock.functions.chains import Chain, kronecker, ones, sparse
from symshock.functions.path_sums import toeplitz

Between = Callable[[Distribution | None, sp.Expr, sp.Expr, int, sp.Expr], sp.MatrixBase]
"""(the state's own law, low, high, r, s) -> E[X^r exp(-s X); low < X <= high], by phases."""

_ZERO = sp.S.Zero


def restricted(law: Distribution, low: sp.Expr, high: sp.Expr, r: int, s: sp.Expr) -> sp.Expr:
    """E[X^r exp(-s X); low < X <= high]. At r = 0 neighbouring classes share a term, which cancels
    in their sum."""
    if r or (s != 0 and law.fractional_order != 1):
        return law.between(low, high, r, s)
    return law.between(low, sp.oo, 0, s) - law.between(high, sp.oo, 0, s)


class Steps:
    """The rows are pairs (state, phase of the arrivals); `start` holds the first phase's law."""

    def __init__(self, chain: GapChain, start: Sequence[sp.Expr], between: Between) -> None:
        self._chain, self._phases, self._between = chain, len(start), cache(between)
        self.row = kronecker(chain.initial, sp.SparseMatrix([list(start)]))
        self.order = chain.order * self._phases

    @classmethod
    def renewing(cls, chain: GapChain, gap: Distribution) -> Steps:
        return cls(chain, [sp.S.One], lambda own, *rest: restricted(own or gap, *rest) * ones(1))

    def _class(self, state: int, j: int, r: int, s: sp.Expr) -> sp.MatrixBase:
        return self._between(self._chain.gaps[state], *self._chain.ends[j : j + 2], r, s)

    def moves(self, r: int = 0, s: sp.Expr = _ZERO) -> sp.MatrixBase:
        """E[X^r exp(-s X); the shock leads to each state and phase]."""
        d, entries = self._phases, dict[tuple[int, int], sp.Expr]()
        for j, matrix in enumerate(self._chain.moves):
            for (i, k), chance in matrix.todok().items():
                for (a, b), part in self._class(i, j, r, s).todok().items():
                    place = i * d + a, k * d + b
                    entries[place] = entries.get(place, 0) + chance * part
        return sparse(self.order, self.order, entries)

    def _column(self, of_state: Callable[[int], sp.MatrixBase]) -> sp.MatrixBase:
        sums = (of_state(i) * ones(self._phases) for i in range(self._chain.order))
        return sp.SparseMatrix([entry for part in sums for entry in part])

    def _outwaited(self, state: int, r: int, s: sp.Expr) -> sp.MatrixBase:
        """E[H^r exp(-s H); the wait H ends at the state's deadline]."""
        if (deadline := self._chain.deadline(state)) is sp.oo:
            return sp.zeros(self._phases)
        late = self._between(self._chain.gaps[state], deadline, sp.oo, 0, _ZERO)
        return deadline**r * sp.exp(-s * deadline) * late

    def waits(self, r: int, s: sp.Expr = _ZERO) -> sp.MatrixBase:
        """E H^r exp(-s H), where H is the wait for a shock or the deadline, whichever is first."""
        chain = self._chain
        return self._column(
            lambda i: (
                self._between(chain.gaps[i], _ZERO, chain.deadline(i), r, s)
                + self._outwaited(i, r, s)
            )
        )

    def failure(self, s: sp.Expr) -> Chain:
        """(a, Q(s), f(s))."""

        def ending(i: int) -> sp.MatrixBase:
            chances = ((j, self._chain.fatal[j][i]) for j in range(self._chain.silent[i]))
            shocks = (chance * self._class(i, j, 0, s) for j, chance in chances if chance != 0)
            return sum(shocks, self._outwaited(i, 0, s))

        return Chain(self.row, self.moves(0, s), self._column(ending))

    def survival(self, s: sp.Expr) -> Chain:
        """(a, Q(s), s h(s))."""
        return Chain(self.row, self.moves(0, s), ones(self.order) - self.waits(0, s))

    def moment(self, r: int) -> Chain:
        """A triple whose paths of k steps give the part of E T^r / r! that passes after k shocks.

        That is the coefficient of (-s)^(r-1) in a Q(s)^k h(s), so the matrix is block Toeplitz.
        """
        column = [entry / sp.factorial(p) for p in range(r, 0, -1) for entry in self.waits(p)]
        return toeplitz(self.row, [self.moves(p) / sp.factorial(p) for p in range(r)], column)

    def index(self) -> ShockCount:
        """The law of the fatal shock's index."""
        return ChainIndex(self.row, self.moves())
