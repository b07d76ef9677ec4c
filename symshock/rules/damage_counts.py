"""How many components k shocks destroy, where the number that matters is a symbol.

Of k shocks m do harm, in C(k, m) ways, and the others are harmless. So each weight has the form
of a `Jordan` block at the chance of a harmless shock.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from symshock.distributions.patterns import Pattern
from symshock.distributions.weights import Jordan, Weights, finite_sum
from symshock.functions.matrix_atoms import Shift, Unit, column_of_ones, eye
from symshock.functions.symbolic_chains import SymbolicChain


class Damage:
    """The law of the number of components that one shock destroys."""

    def chance(self, j: int) -> sp.Expr:
        raise NotImplementedError

    def pgf(self, x: sp.Expr) -> sp.Expr:
        """E x^damage, as far as powers below the number of components go."""
        raise NotImplementedError

    def at_most(self, room: sp.Expr) -> Weights:
        """w_k = P(k shocks destroy at most `room` components)."""
        jordan = Jordan(self.chance(0), lambda m: self._within(m, room), room)
        weights = Weights.of_symbolic(self._chain(room), sp.S.One, jordan)
        return replace(weights, generating=lambda z: self._generating(jordan, z))

    def exactly(self, i: sp.Expr) -> Weights:
        """w_k = P(k shocks destroy i components), for i below their number."""
        chain = replace(self._chain(i), column=Unit(i + 1, i))
        jordan = Jordan(
            self.chance(0),
            lambda m: self._within(m, i) - self._within(m, i - 1),
            i,
            self.chance(1) ** i,
        )
        return Weights.of_symbolic(chain, sp.KroneckerDelta(i, 0), jordan)

    def mean_within(self, room: sp.Expr) -> Weights:
        """w_k = E(the components that k shocks destroy, or 0 if they exceed `room`)."""
        back, chain = Shift(room + 1).T, self._chain(room)
        chain = chain.with_column(back, (eye(room + 1) - back) ** -1, chain.column)
        jordan = Jordan(self.chance(0), lambda m: self._total_within(m, room), room)
        return replace(Weights.of_symbolic(chain, sp.S.Zero, jordan), majorant=lambda k: room)

    def _chain(self, room: sp.Expr) -> SymbolicChain:
        moves = self._moves(Shift(room + 1), eye(room + 1))
        return SymbolicChain(Unit(room + 1, 0).T, moves, column_of_ones(room + 1))

    def _moves(self, step: sp.MatrixExpr, one: sp.MatrixExpr) -> sp.MatrixExpr:
        """The generating function at the matrix of one more failure."""
        raise NotImplementedError

    def _within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        """P(m shocks all do harm, and destroy at most `room` components), for m <= room."""
        raise NotImplementedError

    def _total_within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        """The mean number destroyed on that event, by summing by parts."""
        below = finite_sum(lambda j: self._within(m, m + j), room - m - 1)
        return room * self._within(m, room) - below

    def _generating(self, jordan: Jordan, z: sp.Expr) -> sp.Expr:
        return jordan.applied(lambda x, m: z**m / (1 - x * z) ** (m + 1))


@dataclass(frozen=True)
class ListedDamage(Damage):
    probabilities: tuple[sp.Expr, ...]

    def chance(self, j: int) -> sp.Expr:
        return self.probabilities[j] if j < len(self.probabilities) else sp.S.Zero

    def pgf(self, x: sp.Expr) -> sp.Expr:
        return sp.Add(*(p * x**j for j, p in enumerate(self.probabilities)))

    @property
    def _most(self) -> int:
        return max(j for j, p in enumerate(self.probabilities) if p != 0)

    def _moves(self, step: sp.MatrixExpr, one: sp.MatrixExpr) -> sp.MatrixExpr:
        return sum((p * step**j for j, p in enumerate(self.probabilities)), 0 * one)

    def _within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        def ways(shocks: sp.Expr, extra: sp.Expr, most: int) -> sp.Expr:
            """Each destroys 1 to `most`, and the excesses over 1 total at most `extra`."""
            chance = self.chance(most)
            if most == 1:
                return chance**shocks if chance != 0 else sp.KroneckerDelta(shocks, 0)
            if chance == 0:
                return ways(shocks, extra, most - 1)

            def term(j: sp.Expr) -> sp.Expr:
                others = ways(shocks - j, extra - j * (most - 1), most - 1)
                return sp.binomial(shocks, j) * chance**j * others

            return finite_sum(term, sp.Min(shocks, sp.floor(extra / (most - 1))))

        return ways(m, room - m, self._most)

    def _total_within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        return m * self.chance(1) ** m if self._most == 1 else super()._total_within(m, room)

    def _generating(self, jordan: Jordan, z: sp.Expr) -> sp.Expr:
        if self._most > 1:
            return super()._generating(jordan, z)
        parts = self.chance(0) * z, self.chance(1) * z
        return Pattern.count(jordan.last + 1, (False, True)).surviving(parts)


@dataclass(frozen=True)
class UniformDamage(Damage):
    """Each number from 0 to `size` is equally likely."""

    size: sp.Expr

    def chance(self, j: int) -> sp.Expr:
        return 1 / (self.size + 1)

    def pgf(self, x: sp.Expr) -> sp.Expr:
        return self.chance(0) / (1 - x)

    def _moves(self, step: sp.MatrixExpr, one: sp.MatrixExpr) -> sp.MatrixExpr:
        return self.chance(0) * (one - step) ** -1

    def _within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        # The running totals are any m of the numbers 1, ..., room.
        return sp.binomial(room, m) * self.chance(0) ** m

    def _total_within(self, m: sp.Expr, room: sp.Expr) -> sp.Expr:
        return m * sp.binomial(room + 1, m + 1) * self.chance(0) ** m

    def _generating(self, jordan: Jordan, z: sp.Expr) -> sp.Expr:
        return ((self.size + 1) / (self.size + 1 - z)) ** (jordan.last + 1)
