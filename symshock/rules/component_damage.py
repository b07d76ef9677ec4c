"""Shocks that destroy components of a coherent system."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.algebra.powers import factor_powers, linear_fractions, series_coefficient
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.discrete import ChainCount
from symshock.distributions.distribution import Array
from symshock.distributions.finite import Finite
from symshock.distributions.shock_count import Judge
from symshock.distributions.weights import Weights
from symshock.functions.chains import Chain, sparse, unit
from symshock.rules.damage_counts import Damage, ListedDamage, UniformDamage
from symshock.rules.rule import CountRule
from symshock.rules.system import System

if TYPE_CHECKING:
    from numpy.random import Generator


class ComponentDamage(CountRule, ChainCount):
    """A shock destroys j components with probabilities[j], from j = 0; missing entries are 0.

    >>> from symshock import ComponentDamage, System
    >>> ComponentDamage(System.k_out_of_n(3, 4), [0.7, 0.3]).mean()
    20/3
    """

    system: System
    probabilities: tuple[sp.Expr, ...]

    def __init__(self, system: System, probabilities: Any) -> None:
        check = Checks()
        system = checks.instance(
            system, System, "system", "a System, such as System.k_out_of_n(2, 3)"
        )
        probabilities = check.weights(probabilities, "probabilities")
        check.require(
            len(probabilities) <= 2 or system.size >= len(probabilities) - 1,
            f"probabilities has {len(probabilities)} entries; a system of {system.size} "
            f"components takes at most {system.size + 1}, for 0 to {system.size} destroyed",
        )
        check.require(
            probabilities[0] < 1, "probabilities[0] is 1, so the system never fails; lower it"
        )
        self._freeze(check, system=system, probabilities=probabilities)

    @classmethod
    def uniform(cls, system: System) -> ComponentDamage:
        """Each number of destroyed components, from none to all, is equally likely."""
        n = checks.instance(system, System, "system", "a System").size
        if not isinstance(n, int):
            return _UniformComponentDamage(system)
        return cls(system, [sp.Rational(1, n + 1)] * (n + 1))

    @classmethod
    def at_least_one(cls, system: System, probabilities: Any) -> ComponentDamage:
        """Every shock does harm; here probabilities[j] is the chance of j + 1 components."""
        return cls(system, [0, *Checks().weights(probabilities, "probabilities")])

    @classmethod
    def at_most_one(cls, system: System, p: Any) -> ComponentDamage:
        """A shock destroys one component with probability p, and else none."""
        p = Checks().fatal_probability(p, "p")
        return cls(system, [1 - p, p])

    @cached_property
    def survival_weights(self) -> Weights:
        spare = self.system.spare
        return super().survival_weights if spare.is_Integer else self._damage.at_most(spare)

    def falling_moment(self, r: int) -> Finite:
        # The chain is D(N), for the damage's generating function D and a shift N.
        if not (spare := self.system.spare).is_Integer:
            x = sp.Dummy()
            moves = self._damage.pgf(x)
            fractions = linear_fractions(moves ** (r - 1) / ((1 - x) * (1 - moves) ** r), x)
            if fractions is not None:
                return Finite(sp.factorial(r) * factor_powers(series_coefficient(fractions, spare)))
        return super().falling_moment(r)

    def failed_pmf(self, i: Any, expect: Callable[[Weights], sp.Expr]) -> sp.Expr:
        """The chance of i failed components, given the mean of weights on the shocks so far."""
        n, i = sp.S(self.system.size), checks.whole(i, "i")
        if i.is_number:
            checks.count(i, "i", n if n.is_Integer else limits.SIGNATURE_LENGTH, least=0)

        def exactly() -> Weights:
            return self.failed_weights([0] * i + [1]) if i.is_Integer else self._damage.exactly(i)

        def some_left() -> Weights:
            return self.failed_weights([1] * n) if n.is_Integer else self._damage.at_most(n - 1)

        inside, last = (i >= 0) & (i < n), sp.Eq(i, n)
        return sp.Piecewise(
            (expect(exactly()) if inside != sp.false else 0, inside),
            (1 - expect(some_left()) if last != sp.false else 0, last),
            (0, True),
        )

    def failed_while_alive(self) -> Weights:
        """w_k = E(the components that k shocks destroy, or 0 if the system has failed)."""
        if not (spare := self.system.spare).is_Integer:
            return self._damage.mean_within(spare)
        return self.failed_weights([i * alive for i, alive in enumerate(self.alive_chances())])

    @property
    def _damage(self) -> Damage:
        return ListedDamage(self.probabilities)

    def alive_chances(self) -> list[sp.Expr]:
        """The chance that the system works with i failed components, for as long as it can."""
        if self.system.has_symbolic_size:
            return [sp.S.One] * (self.system.spare + 1)
        signature = self.system.signature
        chances = [sp.S.One] + [sp.Add(*signature[i:]) for i in range(1, len(signature))]
        return [chance for chance in chances if chance != 0]

    def _moves(self, size: int) -> dict[tuple[int, int], sp.Expr]:
        # Powers of this Toeplitz matrix convolve the damage law with itself.
        steps = [(j, p) for j in range(size) if (p := self._damage.chance(j)) != 0]
        return {(i, i + j): p for i in range(size) for j, p in steps if i + j < size}

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        alive = self.alive_chances()
        n = len(alive)
        return unit(n, 0), sparse(
            n, n, {(i, j): p * alive[j] / alive[i] for (i, j), p in self._moves(n).items()}
        )

    def failed_weights(self, values: list[sp.Expr]) -> Weights:
        """w_k = E values[number of components that k shocks destroy], with 0 past the list."""
        n = len(values)
        return Weights.of_chain(
            Chain(unit(n, 0).T, sparse(n, n, self._moves(n)), sp.SparseMatrix(values)),
            lambda k: sp.S(n),
        )

    def judge(self, size: int, rng: Generator) -> Judge:
        import numpy as np

        from symshock.numeric.sampling import choose

        room, chances = (
            self.system.draw_tolerance(size, rng),
            np.array(self.probabilities, dtype=float),
        )

        def judge(running: Array, gaps: Array) -> Array:
            room[running] = left = room[running] - choose(chances, len(running), rng)
            return left <= 0

        return judge


class _UniformComponentDamage(ComponentDamage):
    """`ComponentDamage.uniform` of a system of symbolic size, whose probabilities are no list."""

    def __init__(self, system: System) -> None:
        self._freeze(system=system)

    def _builder(self) -> Callable[[System], ComponentDamage]:
        return ComponentDamage.uniform

    @property
    def _damage(self) -> Damage:
        return UniformDamage(self.system.size)
