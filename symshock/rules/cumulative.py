"""Damage adds up until it exceeds a threshold."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.checks import Checks
from symshock.distributions.coercion import as_law, as_size_law, is_law
from symshock.distributions.counting import Counter
from symshock.distributions.distribution import Array, Distribution, Finite
from symshock.distributions.generalized_exponential import GeneralizedExponential
from symshock.distributions.lattice import Discrete
from symshock.distributions.random_level import Passage
from symshock.distributions.shock_count import Judge
from symshock.distributions.uniform import Uniform
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.chains import Chain, ones, sparse, unit
from symshock.functions.matrix_forms import matrix_form
from symshock.rules.rule import CountRule
from symshock.rules.sizes import SizeLaw

if TYPE_CHECKING:
    from numpy.random import Generator

_LARGEST_SHAPE = 200


class Cumulative(CountRule):
    """Each shock adds a draw from `damage`; the system fails once the sum exceeds `threshold`.

    The threshold is a number, or a law from which it is drawn once.

    >>> from symshock import Cumulative, Exponential
    >>> Cumulative(Exponential(2), 3).mean()
    7
    """

    damage: SizeLaw
    threshold: sp.Expr | SizeLaw

    def __init__(self, damage: Any, threshold: Any) -> None:
        check, damage = Checks(), as_size_law(damage, "damage")
        if isinstance(damage, Discrete):
            check.require(
                damage.probabilities[0] < 1, "damage is always 0, so the system never fails"
            )
        read = as_size_law if is_law(threshold) else check.positive
        self._freeze(check, damage=damage, threshold=read(threshold, "threshold"))

    @cached_property
    def survival_weights(self) -> Weights:
        damage, threshold = self.damage, self.threshold
        if isinstance(threshold, Distribution) and threshold.fractional_order == 1:
            return Weights.of_chain(self._phase_type_threshold(threshold.phases))
        if isinstance(damage, Discrete):
            if isinstance(threshold, sp.Expr):
                return Weights.of_chain(damage.sums_up_to(threshold))
            raise UnsupportedError(
                "Discrete damage needs a constant or phase-type threshold; sample works for any"
            )
        if isinstance(threshold, GeneralizedExponential):
            return self._generalized_exponential_threshold(threshold)
        if isinstance(threshold, sp.Expr):
            return Weights(
                sp.S.One,
                lambda k: self._below(k, threshold)[0],
                lambda k: self._below(k, threshold)[1],
            )
        if isinstance(threshold, Distribution):
            return Passage(damage, threshold).weights()
        return Weights(
            sp.S.One,
            lambda k: threshold.average(lambda x: x and self._below(k, x)[0]),
            lambda k: self._below(k, sp.S(len(threshold.probabilities)))[1],
        )

    @property
    def _passage(self) -> Passage | None:
        """For a continuous threshold that has no route of its own."""
        damage, threshold = self.damage, self.threshold
        if not (isinstance(damage, Distribution) and isinstance(threshold, Distribution)):
            return None
        special = threshold.fractional_order == 1 or isinstance(threshold, GeneralizedExponential)
        return None if special else Passage(damage, threshold)

    @property
    def _sums(self) -> Counter:
        return Counter(as_law(self.damage, "damage"))

    def _below(self, k: sp.Expr, level: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return self._sums.arrived(k, level)

    def _phase_type_threshold(self, phases: Chain) -> Chain:
        # P(sum of k damages < R) = initial (E exp(W T))^k e: each shock moves R's chain on by W.
        n = phases.matrix.rows

        def entry(i: int, j: int) -> sp.Expr:
            chain = Chain(unit(n, i).T, phases.matrix, unit(n, j))
            return factor(
                matrix_form(
                    lambda z: self.damage.laplace(-z),
                    chain,
                    lambda z, m: self.damage.tilted(sp.S(m), -z) / sp.factorial(m),
                )
            )

        return Chain(
            phases.row,
            sparse(n, n, {(i, j): entry(i, j) for i in range(n) for j in range(n)}),
            ones(n),
        )

    def _generalized_exponential_threshold(self, law: GeneralizedExponential) -> Weights:
        shape, rate, transform = law.shape, law.rate, self.damage.laplace
        if shape.is_Integer and shape <= _LARGEST_SHAPE and law.location == 0:
            # The largest of `shape` exponentials: a sum of exponentials with falling rates.
            n = int(shape)
            rates = sparse(n, n, {(i, i): (n - i) * rate for i in range(n)})
            onwards = sparse(n, n, {(i, i + 1): (n - i) * rate for i in range(n - 1)})
            return Weights.of_chain(
                self._phase_type_threshold(Chain(unit(n, 0).T, onwards - rates, ones(n)))
            )
        if isinstance(self.damage, Uniform):
            raise UnsupportedError(
                "uniform damage needs a generalized exponential threshold of whole shape and "
                "location 0; sample works for any"
            )

        def term(k: sp.Expr) -> sp.Expr:
            return law.average(lambda x: self._below(k, x)[0], lambda x: sp.S.One, k)

        # P(R > x) <= (1 + shape) exp(-rate (x - location)).
        return Weights(
            sp.S.One,
            term,
            lambda k: (1 + shape) * sp.exp(rate * law.location) * transform(rate) ** k,
        )

    @property
    def _counts_renewals(self) -> bool:
        """Whether M - 1 is a matrix Mittag-Leffler renewal count at the threshold."""
        continuous = isinstance(self.threshold, sp.Expr) and isinstance(self.damage, Distribution)
        return continuous and self._sums.gap.fractional_order is not None

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        if self._passage is not None:
            return self._passage.pgf(z)
        if self._counts_renewals and self._sums.gap.phases.order == 1:
            return z * self._sums.expect(Weights.geometric(z), self.threshold)
        return super()._pgf(z)

    def falling_moment(self, r: int) -> Finite:
        if self._passage is not None:
            return self._passage.falling_moment(r)
        if not self._counts_renewals:
            return super().falling_moment(r)
        falling = [
            self._sums.expect(Weights.falling(j), self.threshold) if j else 1 for j in (r, r - 1)
        ]
        return Finite(falling[0] + r * falling[1])

    def judge(self, size: int, rng: Generator) -> Judge:
        import numpy as np

        level = self.threshold
        room = (
            level.draw(size, rng) if not isinstance(level, sp.Expr) else np.full(size, float(level))
        )

        room = room.astype(float)

        def judge(running: Array, gaps: Array) -> Array:
            room[running] = left = room[running] - self.damage.draw(len(running), rng)
            return left < 0

        return judge
