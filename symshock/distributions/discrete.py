"""Laws of M that come from a Markov chain, from a pattern, or from a fixed count."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import (
    Finite,
    finite_if,
)
from symshock.distributions.gamma_family import rising
from symshock.distributions.patterns import Pattern
from symshock.distributions.phase_type import floats
from symshock.distributions.shock_count import Judge, ShockCount
from symshock.distributions.weights import Weights
from symshock.functions.chains import Chain, ones, shift, unit
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.symbolic_chains import SymbolicChain

if TYPE_CHECKING:
    from numpy.random import Generator


class ChainCount(ShockCount):
    """A count with a discrete phase-type form, which a subclass gives as `_representation`."""

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        raise NotImplementedError

    @cached_property
    def survival_weights(self) -> Weights:
        initial, transitions = self._representation()
        return Weights.of_chain(
            Chain(sp.SparseMatrix([list(initial)]), transitions, ones(transitions.rows))
        )


class DiscretePhaseType(ChainCount):
    """The number of steps until a Markov chain leaves its transient states. It is also a rule.

    >>> from symshock import DiscretePhaseType
    >>> two_in_a_row = DiscretePhaseType([1, 0], [[0.5, 0.5], [0.5, 0]])
    >>> two_in_a_row.mean(), two_in_a_row.pmf(3)
    (6, 1/8)
    """

    _notation = "DPH"

    def __init__(self, initial: Any, transitions: Any) -> None:
        check = Checks()
        initial, transitions = check.representation(initial, transitions, "transitions", row_sum=1)
        self._freeze(check, initial=initial, transitions=transitions)

    @cached_property
    def survival_weights(self) -> Weights:
        if not any(map(is_symbolic, self.arguments.values())):
            return super().survival_weights
        chain = SymbolicChain.given(*self._representation(), self.conditions)
        return Weights.of_symbolic(chain, sp.S.One)

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        return self.arguments["initial"], self.arguments["transitions"]

    def judge(self, size: int, rng: Generator) -> Judge:
        from symshock.numeric import sampling

        initial, transitions, exits = map(floats, self.mass_weights.chain.args)  # type: ignore[union-attr]
        walk = sampling.Walk(initial, transitions, exits, size, rng)
        return lambda running, gaps: walk.step(running)


class PatternCount(ShockCount):
    """The wait for a pattern, among independent shocks with given chances of its classes."""

    pattern: Pattern
    chances: tuple[sp.Expr, ...]

    def __init__(self, pattern: Pattern, chances: Sequence[sp.Expr]) -> None:
        chances = tuple(map(sp.S, chances))
        self._freeze((sp.Ge(c, 0) for c in chances), pattern=pattern, chances=chances)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.pattern.chain(self.chances).matrix.free_symbols

    @cached_property
    def survival_weights(self) -> Weights:
        return self.pattern.weights(self.chances)


class Exactly(ShockCount):
    """M = k for sure, so that the lifetime is the k-th arrival. k may be a symbol."""

    k: sp.Expr

    def __init__(self, k: Any) -> None:
        check = Checks()
        k = checks.whole(k, "k")
        check.require(k >= 1, f"k is {k}; arrivals count from 1")
        check.require(
            k <= limits.TERMS if k.is_number else sp.true, f"k is {k}; the limit is {limits.TERMS}"
        )
        self._freeze(check, k=k)

    @cached_property
    def survival_weights(self) -> Weights:
        if self.k.is_Integer and self.k <= 200:
            n = int(self.k)
            return Weights.of_chain(Chain(unit(n, 0).T, shift(n), ones(n)))
        return Weights(sp.S.One, lambda j: sp.S.One, last=self.k - 1)

    @cached_property
    def mass_weights(self) -> Weights:
        return (
            super().mass_weights
            if self.survival_weights.chain is not None
            else Weights.indicator(self.k - 1)
        )

    def _pgf_of_ratio(self, top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
        return (top / bottom) ** self.k

    def falling_moment(self, r: int) -> Finite:
        return Finite(sp.ff(self.k, r))

    def rising_moment(self, r: sp.Expr) -> Finite:
        return finite_if(self.k > -r, lambda: rising(self.k, r))

    def judge(self, size: int, rng: Generator) -> Judge:
        shocks = itertools.count(1)
        return lambda running, gaps: (running >= 0) & (next(shocks) == int(self.k))
