"""The sum of M independent gaps, whose transform is pgf_M(g(s))."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import sympy as sp

from symshock import limits
from symshock.distributions.counting import Counter
from symshock.distributions.derived import Derived
from symshock.distributions.distribution import Distribution, Finite, combined
from symshock.distributions.gamma_family import Gamma
from symshock.distributions.matrix_law import MatrixLaw, subordinated_moment
from symshock.distributions.phase_type import Phased, erlang_parameters
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.symbolic_law import SymbolicMatrixLaw, phases_of, renewal_form
from symshock.errors import ModelError
from symshock.functions.chains import Chain, Compound, Representation, ones
from symshock.functions.symbolic_chains import SymbolicChain, SymbolicPhases

_MOST_INVERTED_PHASES = 6
_MOST_INVERTED_STATES = 8


def random_sum(gap: Distribution, count: ShockCount) -> Distribution:
    """The law of X_1 + ... + X_M."""
    weights, chain = count.survival_weights, count.survival_weights.chain
    if gap.symbolic_phases is not None or weights.symbolic is not None:
        phases, matrices = phases_of(gap), weights.matrices
        if phases is not None and matrices is not None:
            return SymbolicRandomSum(gap, count, phases, matrices)
    if gap.fractional_order is None or chain is None:
        return RandomSum(gap, count)
    if (order := gap.phases.order * chain.order) > limits.ORDER:
        raise ModelError(f"the lifetime would have order {order}; the limit is {limits.ORDER}")
    return PhasedRandomSum(gap, count)


class RandomSum(Distribution):
    """For any gap and any count; in the time domain it is a series over the number of shocks."""

    gap: Distribution
    count: ShockCount

    def __init__(self, gap: Distribution, count: ShockCount) -> None:
        self._freeze(gap=gap, count=count)

    @property
    def _counter(self) -> Counter:
        # P(M > k) falls, and bounds P(M = k + 1). Its derivative in a parameter starts at 0.
        survival = self.count.survival_weights
        return Counter(self.gap, survival.term if survival.first == 1 else None)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._counter.expect(self.count.survival_weights, t, ends=(t, 0, 0))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._counter.density(self.count.mass_weights, t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        first = self.count.mass_weights.first
        return self._pdf(t) if first == 0 else first * self.gap._pdf_near_zero(t)

    @property
    def for_search(self) -> Distribution:
        # One contour then serves all times, where a series would take all its terms at each.
        gap, weights = self.gap, self.count.survival_weights
        if (alpha := gap.fractional_order) is None:
            smooth = isinstance(gap, Gamma) and gap.onset <= _MOST_INVERTED_PHASES
            suits = smooth and (
                weights.chain is None or weights.chain.order <= _MOST_INVERTED_STATES
            )
        else:  # a chain has a closed form, and Poisson terms are cheaper still
            suits = (
                not weights.has_chain
                and int(alpha == 1) < gap.phases.order <= _MOST_INVERTED_PHASES
            )
        is_endless = weights.last is sp.oo and weights.first == 1
        return RandomSum(_ByDensity(gap), self.count) if suits and is_endless else self

    @property
    def has_fractional_moments(self) -> bool:
        return self.gap.fractional_order is not None and self.gap.phases.order == 1

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        later = combined(
            lambda whole, first: whole - first, self.raw_moment(1), self.gap.raw_moment(1)
        )
        return self._counter.accumulate(self.count.survival_weights, t, (t, 0, later.expression()))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.count._pgf(self.gap._laplace(s))

    def _moment(self, r: sp.Expr) -> Finite:
        if r.is_Integer and r > 0:  # Faa di Bruno's formula for pgf(g(s)) at 0
            n = int(r)
            parts = [self.gap.raw_moment(j) for j in range(1, n + 1)]
            if any(part.condition == sp.false for part in parts):
                return parts[-1]
            parts += [self.count.falling_moment(j) for j in range(1, n + 1)]
            return combined(
                lambda *m: sum(
                    m[n + j - 1] * sp.bell(n, j, m[: n - j + 1]) for j in range(1, n + 1)
                ),
                *parts,
            )
        if self.gap.fractional_order is None:
            return self._moment_by_quadrature(r)
        return subordinated_moment(self.gap.fractional_order, r, self._phase_type_moment)

    def _phase_type_moment(self, r: sp.Expr) -> Finite:
        if (phases := self.gap.phases).order == 1:
            return combined(lambda m: m / phases.column[0] ** r, self.count.rising_moment(r))
        light = RandomSum(_AtAlphaOne(self.gap), self.count)
        return light._moment(r) if r.is_Integer and r > 0 else light._moment_by_quadrature(r)

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        if self.gap.fractional_order is None and self.tail_index is not sp.oo:
            # By Minkowski's inequality E T^q <= E M^(q + 1) E X^q, at any q > 0.
            q = share * self.tail_index
            return 2 / (
                1 + t**q / (self.count.moment(sp.ceiling(q) + 1) * self.gap.raw_moment(q).value)
            )
        return super().sf_bound(t, r, share)

    @property
    def has_atoms(self) -> bool:
        return self.gap.has_atoms

    @property
    def support(self) -> sp.Interval:
        return sp.Interval(self.gap.support.start, sp.oo)

    @property
    def tail_index(self) -> sp.Expr:
        return self.gap.tail_index

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        # With a power tail one long gap makes the whole sum.
        leading = None if self.tail_index is sp.oo else self.gap.leading_tail(t)
        return None if leading is None else self.count.mean() * leading


class _ByDensity(Derived):
    """A law that does not tell the closed forms of its sums."""

    law: Distribution

    def __init__(self, law: Distribution) -> None:
        self._freeze(law=law)

    def _derive(self) -> Distribution:
        return self.law

    @property
    def fractional_order(self) -> None:
        return None

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> None:
        return None


class _AtAlphaOne(Phased):
    law: Distribution

    def __init__(self, law: Distribution) -> None:
        self._freeze(law=law)

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        return self.law.phases.row, self.law.phases.matrix


class PhasedRandomSum(MatrixLaw, RandomSum):
    """Matrix Mittag-Leffler gaps and a phase-type count: matrix Mittag-Leffler, in Kronecker
    form."""

    @property
    def fractional_order(self) -> sp.Expr:
        return self.gap.fractional_order

    @cached_property
    def _survival(self) -> Representation:
        phases = self.gap.phases
        return Compound(phases, ones(phases.matrix.rows), self.count.survival_weights.chain)

    @cached_property
    def _density(self) -> Representation:
        return Compound(self.gap.phases, self.gap.phases.column, self.count.mass_weights.chain)

    @cached_property
    def phases(self) -> Chain:
        return self._density.explicit()

    def _time_left(self) -> list[tuple[sp.Expr, Representation]]:
        # What is left of the current gap, and then one mean gap for each shock still to come.
        phases, survival = self.gap.phases, self._survival
        current, shocks = survival.head.solved(0), survival.weights.solved(1)
        later = shocks.with_column(shocks.matrix * shocks.column)
        if phases.order == 1:
            return [(current.product(), Compound(phases, survival.column, shocks))]
        return [
            (sp.S.One, Compound(phases, current.column, survival.weights)),
            (current.product(), Compound(phases, survival.column, later)),
        ]

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return RandomSum._laplace(self, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return RandomSum._moment(self, r) if r.is_Integer and r > 0 else super()._moment(r)

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        return (
            super().leading_tail(t)
            if self.fractional_order == 1
            else RandomSum.leading_tail(self, t)
        )


class SymbolicRandomSum(SymbolicMatrixLaw, RandomSum):
    """The same where an order is a symbol. Transforms and whole moments need no Kronecker form."""

    _gap: SymbolicPhases
    _states: SymbolicChain

    def __init__(
        self, gap: Distribution, count: ShockCount, phases: SymbolicPhases, states: SymbolicChain
    ) -> None:
        super().__init__(gap, count)
        self.__dict__.update(_gap=phases, _states=states)

    def _builder(self) -> Callable[[Distribution, ShockCount], Distribution]:
        return random_sum

    @cached_property
    def _representation(self) -> SymbolicPhases:
        return self._gap.renewed(self._states)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._marked(renewal_form(self._gap, self.count.survival_weights, sp.S.One, t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        mass = self.count.mass_weights
        return self._marked(renewal_form(self._gap, mass, self._alpha, t, ending=True))

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return self.count.mass_weights.first * self.gap.pdf(0) if self._alpha == 1 else self._pdf(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return RandomSum._laplace(self, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return RandomSum._moment(self, r) if r.is_Integer and r > 0 else super()._moment(r)

    def _phase_type_moment(self, r: sp.Expr) -> Finite:
        if self._gap.order == 1 and self.gap.symbolic_phases is None and not r.is_negative:
            return RandomSum._phase_type_moment(self, r)
        return super()._phase_type_moment(r)

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        if self._alpha != 1:
            return RandomSum.leading_tail(self, t)
        if (parameters := erlang_parameters(self.gap)) is None:
            return None
        n, rate = parameters

        def taylor(z: sp.Expr, j: sp.Expr) -> sp.Expr:
            # The weight z^k of k gaps is, on average, a multiple of root^i for i phases.
            if n == 1:
                return (rate * t) ** j / sp.factorial(j) * sp.exp(-rate * (1 - z) * t)
            root = z ** (1 / n)
            share = root * (1 - z) / (n * z * (1 - root))
            growth = (rate * root * t / (n * z)) ** j / sp.factorial(j)
            return share * growth * sp.exp(-rate * (1 - root) * t)

        leading = self.count.survival_weights.dominant(taylor)
        return None if leading is None or leading.has(sp.nan, sp.zoo) else leading
