"""What is left of a lifetime that has reached some age."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.derived import Derived
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if
from symshock.distributions.model import source
from symshock.distributions.phase_type import Phased
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import unit
from symshock.functions.matrix_forms import mittag_leffler_form

if TYPE_CHECKING:
    from numpy.random import Generator

_LARGEST_SYMBOLIC = 12
_FEWEST_SURVIVORS = 1e-4


class Residual(Derived):
    """The law of X - age given X > age; `Distribution.residual` builds it."""

    law: Distribution
    age: sp.Expr

    def __init__(self, law: Distribution, age: Any) -> None:
        check = Checks()
        self._freeze(check, law=law, age=check.nonnegative(age, "age"))
        if law.sf(self.age) == 0:
            raise ModelError(f"age is {self.age}, which the lifetime never reaches")

    def __repr__(self) -> str:
        return f"{self.law!r}.residual({source(self.age)})"

    def _derive(self) -> Distribution:
        return _Shifted(self.law, self.age)

    @property
    def fractional_order(self) -> sp.Expr | None:
        return sp.S.One if self.law.fractional_order == 1 else None

    @cached_property
    def _restarted(self) -> Phased:
        return _Restarted(self.law, self.age)

    @property
    def phases(self) -> Any:
        return self._restarted.phases

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        small = self.fractional_order == 1 and self.law.phases.order <= _LARGEST_SYMBOLIC
        return (self._restarted if small else self._law)._laplace(s)

    def _moment(self, r: sp.Expr) -> Finite:
        small = r != 1 and self.fractional_order == 1 and self.law.phases.order <= _LARGEST_SYMBOLIC
        return (self._restarted if small else self._law)._moment(r)

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        if self.fractional_order == 1:
            return self._restarted.draw(size, rng)
        chance, age = float(self.law.sf(self.age)), float(self.age)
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

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        phases, alive = self.law.phases, self.law.sf(self.age)
        states = (
            phases.with_column(unit(phases.matrix.rows, j)) for j in range(phases.matrix.rows)
        )
        return [
            mittag_leffler_form(1, 1, self.age, state) / alive for state in states
        ], phases.matrix


class _Shifted(Distribution):
    law: Distribution
    age: sp.Expr

    def __init__(self, law: Distribution, age: sp.Expr) -> None:
        self._freeze(law=law, age=age)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.law._sf(self.age + t) / self.law.sf(self.age)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.law._pdf(self.age + t) / self.law.sf(self.age)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        area = self.law._restricted_mean(self.age + t) - self.law.restricted_mean(self.age)
        return area / self.law.sf(self.age)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self.law.area_after(self.age + t) / self.law.sf(self.age)

    def _moment(self, r: sp.Expr) -> Finite:
        if r != 1 or self.age == 0:
            return self.law._moment(r) if self.age == 0 else self._moment_by_quadrature(r)
        return finite_if(self.law.raw_moment(1).condition, lambda: self.area_after(sp.S.Zero))

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        leading = self.law.leading_tail(self.age + t)
        return None if leading is None else leading / self.law.sf(self.age)

    @property
    def tail_index(self) -> sp.Expr:
        return self.law.tail_index

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.law.sf_bound(t, r, share) / self.law.sf(self.age)
