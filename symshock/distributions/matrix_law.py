"""Everything about a law whose transform is rational in s^alpha."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symshock.algebra.rational import TooLarge, factor
from symshock.distributions.distribution import Distribution, Finite, finite_if
from symshock.errors import UnsupportedError
from symshock.functions.chains import Compound, Representation, ones
from symshock.functions.leading_terms import (
    first_moment,
    leading_term_at_infinity,
    leading_term_at_zero,
)
from symshock.functions.matrix_forms import (
    Form,
    MittagLefflerForm,
    matrix_form,
    mittag_leffler_form,
    resolvent_form,
)
from symshock.functions.scalar_forms import spectral_terms


class MatrixLaw(Distribution):
    """sf(t) = initial E_{alpha,1}(generator t^alpha) e.

    A subclass gives `phases`, and alpha as `fractional_order`.
    """

    has_fractional_moments = True

    @property
    def fractional_order(self) -> sp.Expr:
        return sp.S.One

    @cached_property
    def _survival(self) -> Representation:
        return self.phases.with_column(ones(self.phases.matrix.rows))

    @property
    def _density(self) -> Representation:
        return self.phases

    def _form(self, beta: sp.Expr | int, t: sp.Expr, chain: Representation) -> sp.Expr:
        return t ** (beta - 1) * mittag_leffler_form(
            self.fractional_order, beta, t**self.fractional_order, chain
        )

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._form(1, t, self._survival)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._form(self.fractional_order, t, self._density)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        alpha = self.fractional_order
        leading = leading_term_at_zero(MittagLefflerForm(alpha, alpha, t**alpha, self._density))
        return self._pdf(t) if leading is None else t ** (alpha - 1) * leading

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        if self.fractional_order == 1 and not (sf := self._sf(t)).has(Form):
            return 1 - sf
        return self._form(self.fractional_order + 1, t, self._density)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        if self.fractional_order == 1 and not self._sf(t).has(Form):
            return self.raw_moment(1).value - self.area_after(t)
        return self._form(2, t, self._survival)

    def area_after(self, t: sp.Expr) -> sp.Expr:
        try:
            return sp.Add(
                *(w * mittag_leffler_form(1, 1, t, chain) for w, chain in self._time_left())
            )
        except TooLarge:
            if self._survival.is_bulky:
                return self.raw_moment(1).value - self.restricted_mean(t)
            return matrix_form(lambda z: -sp.exp(z * t) / z, self._survival)

    def _time_left(self) -> list[tuple[sp.Expr, Representation]]:
        """The survival triple with the column (-generator)^-1 e, as a linear combination."""
        return [(sp.S.One, self._survival.explicit().solved(0))]

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return resolvent_form(self._density, s**self.fractional_order)

    def _moment(self, r: sp.Expr) -> Finite:
        return subordinated_moment(self.fractional_order, r, self._phase_type_moment)

    def _phase_type_moment(self, r: sp.Expr) -> Finite:
        """The moment that the law would have at alpha = 1."""
        exists = r.is_nonnegative or r > -self._steps_to_exit
        if r.is_Integer and r < 0:  # the pole of Gamma(1 + r) meets a zero
            scale = sp.S.NegativeOne**r / sp.factorial(-r - 1)
            return finite_if(
                exists,
                lambda: scale * matrix_form(lambda z: (-z) ** -r * sp.log(-z), self._survival),
            )
        return finite_if(
            exists, lambda: sp.gamma(1 + r) * resolvent_form(self._survival, sp.S.Zero, r)
        )

    @cached_property
    def _steps_to_exit(self) -> int:
        try:
            return first_moment(self._density)[0] + 1
        except TooLarge:
            raise UnsupportedError(
                "the model is too large for this; give its symbols values"
            ) from None

    @property
    def onset(self) -> sp.Expr:
        return self.fractional_order * self._steps_to_exit

    @property
    def tail_index(self) -> sp.Expr:
        return sp.oo if self.fractional_order == 1 else self.fractional_order

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        return leading_term_at_infinity(
            MittagLefflerForm(self.fractional_order, 1, t**self.fractional_order, self._survival)
        )

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        terms = spectral_terms(self._survival) if self.fractional_order == 1 else None
        if terms and len(terms) == 1 and terms[0].derivative == 0:  # an exponential law
            return sp.oo if q == 1 else sp.log(1 - q) / terms[0].eigenvalue
        return super()._quantile(q)

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr] | None:
        phases, alpha = self.phases, self.fractional_order
        # No sum is shorter than one of k fractional exponentials at the largest rate. The bound
        # is for the cdf and its integral; `Counter` has its own for the density.
        bound = (
            (-phases.matrix.trace() * t**alpha) ** k
            * t**integrals
            / sp.gamma(alpha * k + 1 + integrals)
        )
        return self._form(alpha + 1 + integrals, t, Compound(phases, phases.column, k - 1)), bound

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if self.fractional_order != 1 or r.is_negative:
            return super().tilted(r, s)
        return sp.factorial(r) * resolvent_form(self._density, s, r + 1)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        u = sp.Dummy(positive=True)
        scaled = sp.cancel(resolvent_form(self._density, 1 / u) / u**self._steps_to_exit)
        if scaled.has(Form):
            return None
        return factor(scaled.xreplace({u: 0})) * sp.rf(self.onset, r) * s ** -(self.onset + r)


def subordinated_moment(alpha: sp.Expr, r: sp.Expr, moment: Callable[[sp.Expr], Finite]) -> Finite:
    """E X^r for X = W^(1/alpha) S, with S positive stable, from the moments of W."""
    if alpha == 1:
        return moment(r)
    branches = []
    if (below := r < alpha) != sp.false and not (r.is_number and r >= 1):
        inner = moment(r / alpha)
        branches.append(
            (inner.value * sp.gamma(1 - r / alpha) / sp.gamma(1 - r), below & inner.condition)
        )
    if not alpha.is_number and not (r.is_number and r < 1):
        inner = moment(r)
        branches.insert(0, (inner.value, sp.Eq(alpha, 1) & inner.condition))
    exists = sp.Or(*(condition for _, condition in branches))
    return finite_if(exists, lambda: sp.Piecewise(*branches[:-1], (branches[-1][0], True)))
