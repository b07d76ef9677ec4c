"""What is left of a lifetime that has reached some age."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if, residual_of
from symshock.distributions.model import source
from symshock.distributions.phase_type import Phased
from symshock.distributions.symbolic_law import SymbolicLaw
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import Chain, unit
from symshock.functions.matrix_forms import mittag_leffler_form
from symshock.functions.symbolic_chains import SymbolicPhases

if TYPE_CHECKING:
    from numpy.random import Generator

_LARGEST_SYMBOLIC = 12
_FEWEST_SURVIVORS = 1e-4


@residual_of.register(Distribution)
class Residual(Distribution):
    """The law of X - age given X > age; `Distribution.residual` builds it."""

    law: Distribution
    age: sp.Expr

    def __init__(self, law: Distribution, age: Any) -> None:
        check = Checks()
        self._freeze(check, law=law, age=check.nonnegative(age, "age"))
        if self._alive == 0:
            raise ModelError(f"age is {self.age}, which the lifetime never reaches")

    def __repr__(self) -> str:
        return f"{self.law!r}.residual({source(self.age)})"

    @cached_property
    def _alive(self) -> sp.Expr:
        return sp.S.One if self.age == 0 else self.law._sf(self.age)

    @property
    def has_atoms(self) -> bool:
        return self.law.has_atoms

    @property
    def support(self) -> sp.Interval:
        low, high = self.law.support.args[:2]
        low = sp.Max(low - self.age, 0) if low != 0 else low
        return sp.Interval(low, high if high is sp.oo else high - self.age)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.law._sf(self.age + t) / self._alive

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.law._pdf(self.age + t) / self._alive

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        before = 0 if self.age == 0 else self.law._restricted_mean(self.age)
        return (self.law._restricted_mean(self.age + t) - before) / self._alive

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self.law.area_after(self.age + t) / self._alive

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return super()._laplace(s) if self._small is None else self._small._laplace(s)

    def _moment(self, r: sp.Expr) -> Finite:
        if self.age == 0:
            return self.law._moment(r)
        if r == 1:
            return finite_if(self.law.raw_moment(1).condition, lambda: self.area_after(sp.S.Zero))
        return self._moment_by_quadrature(r) if self._small is None else self._small._moment(r)

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        leading = self.law.leading_tail(self.age + t)
        return None if leading is None else leading / self._alive

    @property
    def tail_index(self) -> sp.Expr:
        return self.law.tail_index

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.law.sf_bound(t, r, share) / self._alive

    @property
    def fractional_order(self) -> sp.Expr | None:
        return sp.S.One if self.law.fractional_order == 1 else None

    @property
    def phases(self) -> Chain:
        return self._restarted.phases

    @cached_property
    def symbolic_phases(self) -> SymbolicPhases | None:
        phases = self.law.symbolic_phases
        return phases.after(self.age) if phases and phases.alpha == 1 else None

    @cached_property
    def _restarted(self) -> Phased:
        return _Restarted(self.law, self.age)

    @property
    def _small(self) -> Distribution | None:
        """The restarted chain, if its formulas are short."""
        if self.symbolic_phases is not None:
            return SymbolicLaw(self.symbolic_phases)
        small = self.fractional_order == 1 and self.law.phases.order <= _LARGEST_SYMBOLIC
        return self._restarted if small else None

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        if self.fractional_order == 1:
            return self._restarted.draw(size, rng)
        chance, age = float(self._alive), float(self.age)
        if chance < _FEWEST_SURVIVORS:
            raise UnsupportedError(
                f"only {chance:.1e} of lifetimes reach age {age}: too few to sample"
            )
        draws = np.empty(0)
        while len(draws) < size:
            batch = self.law.draw(min(int(1.1 * size / chance) + 10, 5_000_000), rng)
            draws = np.concatenate([draws, batch[batch > age] - age])
        return draws[:size]


class _Restarted(Phased):
    """The same chain, started from where it is at the given age."""

    law: Distribution
    age: sp.Expr

    def __init__(self, law: Distribution, age: sp.Expr) -> None:
        self._freeze(law=law, age=age)

    def _representation(self) -> tuple[list[sp.Expr], sp.MatrixBase]:
        phases, alive = self.law.phases, self.law._sf(self.age)
        states = (
            phases.with_column(unit(phases.matrix.rows, j)) for j in range(phases.matrix.rows)
        )
        return [
            mittag_leffler_form(1, 1, self.age, state) / alive for state in states
        ], phases.matrix
