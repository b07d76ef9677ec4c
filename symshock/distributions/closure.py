"""The minimum and the sum of two independent times."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symshock.distributions.coercion import as_law
from symshock.distributions.derived import Derived
from symshock.distributions.distribution import Array, Distribution, Finite, combined
from symshock.distributions.gamma_family import Gamma
from symshock.distributions.phase_type import Phased, erlang_parameters
from symshock.distributions.symbolic_law import SymbolicMatrixLaw, phases_of
from symshock.functions.chains import Chain, identity, kronecker, sparse
from symshock.functions.symbolic_chains import SymbolicPhases

if TYPE_CHECKING:
    from numpy.random import Generator

_LARGEST_KRONECKER_SUM = 150


def minimum(X: Distribution, Y: Distribution) -> Distribution:
    """The law of min(X, Y) for independent X and Y.

    For two phase-type laws it is phase-type, with the Kronecker sum as generator. That fails for
    alpha < 1, where the survival function is still the product and moments are integrals.

    >>> from symshock import Erlang, Exponential, minimum
    >>> minimum(Exponential(1), Erlang(2, 1)).mean()
    3/4
    """
    return _Minimum(X, Y)


def convolve(X: Distribution, Y: Distribution) -> Distribution:
    """The law of X + Y for independent X and Y; matrix Mittag-Leffler if both are, with one alpha.

    >>> from symshock import Exponential, convolve
    >>> convolve(Exponential(1), Exponential(2)).generator
    Matrix([
    [-1,  1],
    [ 0, -2]])
    """
    return _Sum(X, Y)


class _Pair(Distribution):
    X: Distribution
    Y: Distribution

    def __init__(self, X: Distribution, Y: Distribution) -> None:
        self._freeze(X=as_law(X, "X"), Y=as_law(Y, "Y"))

    @property
    def has_atoms(self) -> bool:
        return self.X.has_atoms or self.Y.has_atoms

    def _symbolic_pair(self) -> tuple[SymbolicPhases, SymbolicPhases] | None:
        """Both representations, if they share alpha and one is of symbolic order."""
        if self.X.symbolic_phases is None and self.Y.symbolic_phases is None:
            return None
        x, y = phases_of(self.X), phases_of(self.Y)
        return (x, y) if x and y and x.alpha == y.alpha else None


class _KroneckerSum(_Pair, Phased):
    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        x, y = self.X.phases, self.Y.phases
        generator = kronecker(x.matrix, identity(y.matrix.rows))
        return kronecker(x.row, y.row), generator + kronecker(identity(x.matrix.rows), y.matrix)


class _Minimum(_Pair):
    _notation = "min"

    def _builder(self) -> Callable[..., Distribution]:
        return minimum

    @property
    def fractional_order(self) -> sp.Expr | None:
        return sp.S.One if self.X.fractional_order == 1 and self.Y.fractional_order == 1 else None

    @cached_property
    def symbolic_phases(self) -> SymbolicPhases | None:
        pair = self._symbolic_pair()
        return pair[0].beside(pair[1]) if pair and pair[0].alpha == 1 else None

    @property
    def support(self) -> sp.Interval:
        x, y = self.X.support, self.Y.support
        return sp.Interval(sp.Min(x.start, y.start), sp.Min(x.end, y.end))

    @cached_property
    def _joint(self) -> Distribution:
        if self.symbolic_phases is None:
            return _KroneckerSum(self.X, self.Y)
        return _SymbolicMinimum(self.X, self.Y, self.symbolic_phases)

    @property
    def phases(self) -> Chain:
        return self._joint.phases

    @cached_property
    def _is_small_chain(self) -> bool:
        if self.symbolic_phases is not None:
            return True
        return self.fractional_order == 1 and bool(
            self.X.phases.order * self.Y.phases.order <= _LARGEST_KRONECKER_SUM
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.X._sf(t) * self.Y._sf(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self.X._cdf(t) + self.X._sf(t) * self.Y._cdf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.X._pdf(t) * self.Y._sf(t) + self.X._sf(t) * self.Y._pdf(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._joint._laplace(s) if self._is_small_chain else super()._laplace(s)

    def _moment(self, r: sp.Expr) -> Finite:
        return self._joint._moment(r) if self._is_small_chain else self._moment_by_quadrature(r)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return (
            self._joint._restricted_mean(t) if self._is_small_chain else super()._restricted_mean(t)
        )

    def area_after(self, t: sp.Expr) -> sp.Expr:
        if self._is_small_chain:
            return self._joint.area_after(t)
        share = (7 + 1 / self.tail_index) / 8
        ends = (t, self.raw_moment(1).value, 0)
        return self._integral(
            self._sf, t, sp.oo, lambda x: self.sf_bound(x, sp.S.One, share), ends=ends
        )

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        left, right = self.X.leading_tail(t), self.Y.leading_tail(t)
        return None if left is None or right is None else left * right

    @property
    def tail_index(self) -> sp.Expr:
        indices = self.X.tail_index, self.Y.tail_index
        return sp.oo if sp.oo in indices else sp.Add(*indices)

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.X.sf_bound(t, r, share) * self.Y.sf_bound(t, r, share)

    def draw(self, size: int, rng: Generator) -> Array:
        return self.X.draw(size, rng).clip(max=self.Y.draw(size, rng))


class _SymbolicPair(SymbolicMatrixLaw, _Pair):
    def __init__(self, X: Distribution, Y: Distribution, phases: SymbolicPhases) -> None:
        self._freeze(X=X, Y=Y, representation=phases)

    @property
    def _representation(self) -> SymbolicPhases:
        return self.arguments["representation"]


class _SymbolicMinimum(_SymbolicPair):
    def _area(self, s: sp.Expr) -> sp.Expr | None:
        """The transform of sf, where an exponential time only shifts that of the other."""
        for clock, other in ((self.X, self.Y), (self.Y, self.X)):
            order, rate = erlang_parameters(clock) or (None, None)
            if order == 1 and not self._representation.roles:
                return (1 - other.laplace(s + rate)) / (s + rate)
        return None

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return super()._laplace(s) if (area := self._area(s)) is None else 1 - s * area

    def _moment(self, r: sp.Expr) -> Finite:
        s = sp.Dummy(positive=True)
        if not (r.is_Integer and r > 0) or (area := self._area(s)) is None:
            return super()._moment(r)
        return Finite((-1) ** (r - 1) * r * area.diff(s, r - 1).xreplace({s: sp.S.Zero}))


class _Sum(_Pair, Derived):
    def _builder(self) -> Callable[..., Distribution]:
        return convolve

    @cached_property
    def symbolic_phases(self) -> SymbolicPhases | None:
        pair = self._symbolic_pair()
        return pair and pair[0].then(pair[1])

    @property
    def has_atoms(self) -> bool:
        return self.X.has_atoms and self.Y.has_atoms

    def _derive(self) -> Distribution:
        X, Y = (self.Y, self.X) if self.X.has_atoms else (self.X, self.Y)
        if X.fractional_order is not None and X.fractional_order == Y.fractional_order:
            return _Series(X, Y)
        x, y = ((Z.shape, Z.rate) if isinstance(Z, Gamma) else erlang_parameters(Z) for Z in (X, Y))
        if x and y and x[1] == y[1]:
            return Gamma(x[0] + y[0], x[1])
        return (
            _Convolution(X, Y)
            if self.symbolic_phases is None
            else _SymbolicSeries(X, Y, self.symbolic_phases)
        )

    def draw(self, size: int, rng: Generator) -> Array:
        return self.X.draw(size, rng) + self.Y.draw(size, rng)


class _Series(_Pair, Phased):
    @property
    def fractional_order(self) -> sp.Expr:
        return self.X.fractional_order

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        x, y = self.X.phases, self.Y.phases
        m, n = x.matrix.rows, y.matrix.rows
        entries = x.matrix.todok() | {(m + i, m + j): v for (i, j), v in y.matrix.todok().items()}
        entries |= {(i, m + j): v for (i, j), v in (x.column * y.row).todok().items()}
        return [*x.row, *[0] * n], sparse(m + n, m + n, entries)


class _Convolution(_Pair):
    @property
    def support(self) -> sp.Interval:
        x, y = self.X.support, self.Y.support
        return sp.Interval(x.start + y.start, x.end + y.end)

    def _against_density(
        self, other: Callable[[sp.Expr], sp.Expr], t: sp.Expr, ends: tuple[sp.Expr, ...]
    ) -> sp.Expr:
        self.X.require_density("a sum of two")

        def integrand(x: sp.Expr) -> sp.Expr:
            return self.X._pdf(x) * other(t - x)

        return self._integral(integrand, 0, t, integrand, ends=ends)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self.X._sf(t) + self._against_density(self.Y._sf, t, (t, 0, 0))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._against_density(self.Y._cdf, t, (t, 0, 1))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        self.Y.require_density("the density of a sum")
        return self._against_density(self.Y._pdf, t, (t, sp.nan, 0))

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        later = self._against_density(self.Y._restricted_mean, t, (t, 0, self.Y._mean_or_nan()))
        return self.X._restricted_mean(t) + later

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.X._laplace(s) * self.Y._laplace(s)

    def _moment(self, r: sp.Expr) -> Finite:
        if not (r.is_Integer and r > 0):
            return self._moment_by_quadrature(r)
        moments = [law.raw_moment(j) for law in (self.X, self.Y) for j in range(r + 1)]
        return combined(
            lambda *m: sum(sp.binomial(r, j) * m[j] * m[-1 - j] for j in range(r + 1)), *moments
        )

    @property
    def tail_index(self) -> sp.Expr:
        return sp.Min(self.X.tail_index, self.Y.tail_index)

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return self.X.sf_bound(t / 2, r, share) + self.Y.sf_bound(t / 2, r, share)


class _SymbolicSeries(_SymbolicPair, _Convolution):
    """Of symbolic order, in block form. Its transform and whole moments are those of the parts."""

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._sf(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return _Convolution._laplace(self, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return _Convolution._moment(self, r) if r.is_Integer and r > 0 else super()._moment(r)
