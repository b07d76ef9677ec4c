"""What a rule hands to a process: its automaton over the gaps, with the sizes averaged out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.discrete import ChainCount
from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.model import Model
from symshock.distributions.weights import Weights
from symshock.errors import ModelError
from symshock.evaluation import path_sums  # noqa: F401  (it registers the node)
from symshock.functions.chains import Chain, ones, sparse
from symshock.functions.path_sums import all_paths, binomial_moment, paths_of_length


class GapChain(Model):
    """The `cuts` c_1 < ... < c_m and c_0 = 0 part the gaps into the classes (c_j, c_(j+1)].

    A shock after a gap of class j moves the state by the substochastic matrix `moves[j]`, and what
    a row lacks is the chance of failure. In state i the system fails without a shock as soon as
    the gap reaches class `silent[i]`, which is m + 1 if it never does. Where `gaps[i]` is a law,
    it replaces the law of the gaps in state i.
    """

    initial: sp.MatrixBase
    cuts: tuple[sp.Expr, ...]
    moves: tuple[sp.MatrixBase, ...]
    silent: tuple[int, ...]
    gaps: tuple[Distribution | None, ...]

    def __init__(
        self,
        initial: sp.MatrixBase,
        cuts: Iterable[sp.Expr],
        moves: Iterable[sp.MatrixBase],
        silent: Iterable[int],
        gaps: Iterable[Distribution | None],
    ) -> None:
        self._freeze(
            initial=initial,
            cuts=tuple(cuts),
            moves=tuple(moves),
            silent=tuple(silent),
            gaps=tuple(gaps),
        )

    @classmethod
    def endless(cls) -> GapChain:
        """The chain of a system that no shock harms."""
        return cls(ones(1), (), [ones(1)], [1], [None])

    @property
    def order(self) -> int:
        return len(self.silent)

    @cached_property
    def ends(self) -> tuple[sp.Expr, ...]:
        """Class j lies between ends[j] and ends[j + 1]."""
        return (sp.S.Zero, *self.cuts, sp.oo)

    @property
    def reads_gaps(self) -> bool:
        return bool(self.cuts) or any(law is not None for law in self.gaps)

    def deadline(self, state: int) -> sp.Expr:
        """The longest wait for a shock that the system survives in this state."""
        return self.ends[self.silent[state]]

    def changes(self) -> list[sp.MatrixBase]:
        """D_j such that a gap x moves the state by the sum of the D_j with c_j < x."""
        later = zip(self.moves[1:], self.moves, strict=False)
        return [self.moves[0], *(after - before for after, before in later)]

    def silenced(self, j: int) -> sp.MatrixBase:
        """The column that marks the states whose deadline is c_j."""
        return sparse(self.order, 1, {(i, 0): int(self.silent[i] == j) for i in range(self.order)})

    @cached_property
    def fatal(self) -> tuple[sp.MatrixBase, ...]:
        """For each class, the column of the chances that its shock finds the system failed."""
        every = ones(self.order)
        return tuple((every - moves * every).applyfunc(factor) for moves in self.moves)

    def edges(self) -> Iterator[tuple[int, int, int | None, sp.Expr]]:
        """(state, class, next state or None for failure, chance)."""
        for j, (moves, fatal) in enumerate(zip(self.moves, self.fatal, strict=True)):
            yield from ((i, j, k, chance) for (i, k), chance in moves.todok().items())
            yield from ((i, j, None, chance) for (i, _), chance in fatal.todok().items())

    def require_valid(self) -> None:
        """Values that were put into a formula have not been held against the model's conditions."""
        chances = {*self.initial, *(chance for *_, chance in self.edges())}
        lengths = (b - a for a, b in zip(self.ends, self.cuts, strict=False))
        if any(p.is_negative for p in chances) or not all(x.is_positive for x in lengths):
            raise ModelError(
                "at these values a chance is negative, or thresholds on the gaps are out of order; "
                "put the values into the model first, with .subs"
            )

    def under(self, gap: Distribution) -> GapChain:
        """The chain for gaps of this law. A class that cannot occur is given the moves of one that
        can, so that no state and no way to fail is left that only such a gap would bring."""

        def nearest(law: Distribution, j: int) -> int:
            low, high = law.support.args[:2]
            while (self.ends[j + 1] <= low) == sp.true:
                j += 1
            while (self.ends[j] >= high) == sp.true:
                j -= 1
            return j

        laws, classes = [own or gap for own in self.gaps], range(len(self.moves))
        chosen = {law: [nearest(law, j) for j in classes] for law in set(laws)}
        if all(own == list(classes) for own in chosen.values()):
            return self
        entries = [list(moves.todok().items()) for moves in self.moves]
        moves = [
            sparse(
                self.order,
                self.order,
                {at: p for c in classes for at, p in entries[c] if chosen[laws[at[0]]][j] == c},
            )
            for j in classes
        ]
        silent = [
            first if first <= chosen[law][-1] else len(moves)
            for first, law in zip(self.silent, laws, strict=True)
        ]
        chain = GapChain(self.initial, self.cuts, moves, silent, self.gaps)
        links = [(i, k) for i, _, k, _ in chain.edges() if k is not None]
        return chain.within(closure({i for _, i in self.initial.todok()}, links))

    def mortal(self, possible: Callable[[int, int], bool]) -> set[int]:
        """The states from which failure can be reached."""
        edges = [(i, k) for i, j, k, _ in self.edges() if possible(i, j)]
        links = [(k, i) for i, k in edges if k is not None]
        return closure({i for i, k in edges if k is None}, links)

    def within(self, states: Iterable[int]) -> GapChain:
        """The chain on some of its states; a move to another one becomes a failure."""
        kept = sorted(states)
        if len(kept) == self.order:
            return self
        return GapChain(
            self.initial.extract([0], kept),
            self.cuts,
            (moves.extract(kept, kept) for moves in self.moves),
            (self.silent[i] for i in kept),
            (self.gaps[i] for i in kept),
        )


class ChainIndex(ChainCount):
    """The number of steps of a chain that is known to be absorbed."""

    def __init__(self, initial: sp.MatrixBase, transitions: sp.MatrixBase) -> None:
        self._freeze(initial=initial, transitions=transitions)

    def _representation(self) -> tuple[sp.MatrixBase, sp.MatrixBase]:
        return self.arguments["initial"], self.arguments["transitions"]

    # The chances are seldom rational, and these forms need no characteristic polynomial.

    @cached_property
    def survival_weights(self) -> Weights:
        weights = super().survival_weights
        if (chain := weights.chain) is None or chain.order <= 2 or chain.is_triangular():
            return weights
        return replace(weights, term=lambda k: paths_of_length(chain, k))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        if self.free_symbols:
            return super()._pgf(z)
        row, moves = self._representation()
        every = ones(moves.rows)
        if any(symbol.is_Dummy for symbol in z.free_symbols):
            z = 1 / sp.expand_mul(1 / z)  # on balls, 1/(1 + s/x) is tighter than x/(x + s)
        return z * all_paths(Chain(row, z * moves, every - moves * every))

    def falling_moment(self, r: int) -> Finite:
        return Finite(sp.factorial(r) * all_paths(binomial_moment(*self._representation(), r)))


def closure(start: set[int], links: Iterable[tuple[int, int]]) -> set[int]:
    """All that can be reached from `start` along the links."""
    onwards: dict[int, set[int]] = {}
    for source, target in links:
        onwards.setdefault(source, set()).add(target)
    found, pending = set(start), list(start)
    while pending:
        new = onwards.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found
