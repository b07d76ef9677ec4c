"""Phase-type and matrix Mittag-Leffler laws of symbolic order, in matrix products."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.matrix_law import subordinated_moment
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.functions.entry import Entry, entry
from symshock.functions.matrix_atoms import (
    KroneckerProduct,
    MatrixFunction,
    Role,
    Shift,
    Stable,
    Unit,
    column_of_ones,
    eye,
    product,
)
from symshock.functions.mittag_leffler import prabhakar
from symshock.functions.symbolic_chains import SymbolicChain, SymbolicPhases
from symshock.reduction.layouts import proportion


def phases_of(law: Distribution) -> SymbolicPhases | None:
    """The representation in matrix expressions, whether its order is a number or not."""
    if law.fractional_order is None:
        return law.symbolic_phases
    explicit = SymbolicChain.of(law.phases)
    return SymbolicPhases(law.fractional_order, explicit.row, explicit.matrix)


def time_scale(X: Distribution, Y: Distribution) -> sp.Expr | None:
    """c, if X and Y are of symbolic order and differ only in that X has c times the generator."""
    x, y = X.symbolic_phases, Y.symbolic_phases
    if x is None or y is None or (x.alpha, x.row) != (y.alpha, y.row):
        return None
    return proportion(x.matrix, y.matrix)


def _known_stable(expr: sp.Expr, matrix: sp.MatrixExpr, law: Distribution) -> sp.Expr:
    """`expr`, knowing that the generator built from `law` is stable, so that integrals converge."""
    if isinstance(matrix, sp.MatrixSymbol):
        return expr
    mark = Stable(matrix, None, *(c for c in law.conditions if not isinstance(c, Role)))
    return expr.xreplace({e: entry(e.matrix, (*e.roles, mark)) for e in expr.atoms(Entry)})


class SymbolicMatrixLaw(Distribution):
    """A subclass gives `_representation`."""

    has_fractional_moments = True

    @property
    def _representation(self) -> SymbolicPhases:
        raise NotImplementedError

    @property
    def symbolic_phases(self) -> SymbolicPhases:
        return self._representation

    @property
    def _alpha(self) -> sp.Expr:
        return self._representation.alpha

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._marked(self._representation.survival.mittag_leffler(self._alpha, 1, t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._marked(
            self._representation.density.mittag_leffler(self._alpha, self._alpha, t)
        )

    def _marked(self, expr: sp.Expr) -> sp.Expr:
        return _known_stable(expr, self._representation.matrix, self)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        if self._alpha != 1:
            raise UnsupportedError("the density at 0 depends on the entries of the matrices")
        return self._representation.density.between()

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        if self._alpha == 1:
            return self.raw_moment(1).value - self.area_after(t)
        return self._representation.survival.mittag_leffler(self._alpha, 2, t)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        survival = self._representation.survival
        left = survival.with_column((-survival.matrix) ** -1, survival.column)
        return left.mittag_leffler(sp.S.One, 1, t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._representation.density.resolvent(s**self._alpha)

    def _moment(self, r: sp.Expr) -> Finite:
        return subordinated_moment(self._alpha, r, self._phase_type_moment)

    def _phase_type_moment(self, r: sp.Expr) -> Finite:
        survival, density = self._representation.survival, self._representation.density
        if not (r.is_number or (r + 1).is_positive):
            raise UnsupportedError(f"the order {r} of the moment must be a number, or exceed -1")
        # It exists if the first derivatives of the cdf at 0 vanish, up to the order -r.
        steps = range(sp.floor(-r) if r.is_number else 0)
        exists = sp.And(*(sp.Eq(density.between(*[density.matrix] * j), 0) for j in steps))
        if r.is_Integer and r < 0:  # the pole of Gamma(1 + r) meets a zero
            z = sp.Dummy("z", dummy_index=0)
            body = sp.Lambda(z, z**-r * sp.log(-z) / sp.factorial(-r - 1))
            return Finite(survival.between(MatrixFunction(body, survival.matrix)), exists)
        return Finite(sp.gamma(1 + r) * survival.resolvent(sp.S.Zero, r), exists)

    @property
    def tail_index(self) -> sp.Expr:
        return sp.oo if self._alpha == 1 else self._alpha

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        if (alpha := self._alpha) == 1:
            return None
        return self._phase_type_moment(sp.S.One).value * t**-alpha / sp.gamma(1 - alpha)

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if self._alpha != 1 or r.is_negative:
            return super().tilted(r, s)
        return sp.factorial(r) * self._representation.density.resolvent(s, r + 1)

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr]:
        phases, alpha = self._representation, self._alpha
        value = renewal_form(
            phases, Weights.indicator(k - 1), alpha + 1 + integrals, t, ending=True
        )
        if integrals >= 0:  # each of the k times is at most t
            return value, t**integrals * self._cdf(t) ** k
        # The first k - 1 are, and no phase is left faster than at all the exit rates together.
        exits = entry(column_of_ones(phases.order).T * phases.density.column, phases.roles)
        return value, exits * t ** (alpha - 1) / sp.gamma(alpha) * self._cdf(t) ** (k - 1)


class SymbolicLaw(SymbolicMatrixLaw):
    """The law with a given representation, which is a valid one under the `conditions`."""

    def __init__(
        self, phases: SymbolicPhases, conditions: Iterable[sp.Basic] = (sp.false,)
    ) -> None:
        self._freeze(conditions, phases=phases)

    @property
    def _representation(self) -> SymbolicPhases:
        return self.arguments["phases"]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        phases = self._representation
        return sp.Tuple(phases.alpha, phases.row, phases.matrix).free_symbols


def renewal_expectation(gap: Distribution, weights: Weights, t: sp.Expr) -> sp.Expr | None:
    """E w_N(t) in Kronecker form, if the gaps or the weights are of symbolic order."""
    if gap.symbolic_phases is None and weights.symbolic is None:
        return None
    if (phases := phases_of(gap)) is None:
        return None
    if weights.has_chain:
        return renewal_form(phases, weights, sp.S.One, t)
    if weights.only is None or not phases.roles:
        return None  # one count of Erlang gaps is shorter in incomplete gamma functions
    matrix = phases.renewed(_counter(weights.only)).matrix
    return _known_stable(renewal_form(phases, weights, sp.S.One, t), matrix, gap)


def renewal_form(
    gap: SymbolicPhases, weights: Weights, beta: sp.Expr, t: sp.Expr, *, ending: bool = False
) -> sp.Expr:
    """The function with the transform s^(alpha - beta) h(s) times the sum of w_k g(s)^k.

    g is the transform of a gap. h is g too if `ending`, and else (1 - g)/s^alpha.
    """
    alpha, column = gap.alpha, (gap.density if ending else gap.survival).column
    if weights.jordan is not None and gap.order == 1 and isinstance(gap.matrix, sp.MatrixBase):
        level = -gap.matrix[0, 0] * t**alpha

        def taylor(z: sp.Expr, m: sp.Expr) -> sp.Expr:
            argument = -level * sp.factor_terms(1 - z)
            if alpha == beta == 1:
                return level**m / sp.factorial(m) * sp.exp(argument)
            return level**m * prabhakar(alpha, alpha * m + beta, m + 1, argument)

        return column[0, 0] * t ** (beta - 1) * weights.jordan.applied(taylor)
    chain = weights.matrices or _counter(weights.only)
    both = gap.renewed(chain).survival
    if column != column_of_ones(gap.order) or chain.column != column_of_ones(chain.order):
        both = both.with_column(KroneckerProduct(column, chain.column))
    return both.mittag_leffler(alpha, beta, t)


def _counter(k: sp.Expr) -> SymbolicChain:
    """The weights that are 1 at k, and else 0."""
    return SymbolicChain(Unit(k + 1, 0).doit().T, Shift(k + 1).doit(), Unit(k + 1, k).doit())


def erlang_phases(order: sp.Expr, rate: sp.Expr) -> SymbolicPhases:
    """From the last phase down to the first, as the papers write it."""
    matrix = product(rate, Shift(order).T - eye(order))
    return SymbolicPhases(sp.S.One, Unit(order, order - 1).T, matrix, exits=rate * Unit(order, 0))
