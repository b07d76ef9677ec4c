"""The law of a time. A few hooks supply every public quantity."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import singledispatch
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact
from symshock.algebra.short_forms import shorten
from symshock.distributions import checks
from symshock.distributions.enclosed import Computed
from symshock.distributions.finite import INFINITE, Finite, combined, finite_if
from symshock.distributions.pieces import Piece, split
from symshock.distributions.sampled import Array, Sampled, prepare_sample
from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.evaluation.certified import enclose
from symshock.evaluation.endpoints import limit
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain
from symshock.functions.incomplete import bracketed
from symshock.functions.matrix_forms import matrix_form
from symshock.functions.operations import Crossing, Guarded
from symshock.functions.symbolic_chains import SymbolicPhases
from symshock.functions.transforms import InverseLaplace, is_time
from symshock.numeric.balls import octave_of

__all__ = [
    "INFINITE",
    "Array",
    "Distribution",
    "Finite",
    "Sampled",
    "combined",
    "finite_if",
    "is_time",
    "prepare_sample",
]

_LARGEST_DENSE = 200


class Distribution(Sampled):
    """A continuous law on (0, oo). Every method returns a SymPy expression.

    A time may be any real expression. A symbol without assumptions is taken to be positive.
    """

    @property
    def support(self) -> sp.Interval:
        """An interval outside which the density is 0."""
        return sp.Interval(0, sp.oo)

    def sf(self, t: Any) -> sp.Expr:
        """The survival function P(X > t)."""
        return self._at(t, self._sf, before=1, zero=1, infinity=0)

    def cdf(self, t: Any) -> sp.Expr:
        """P(X <= t)."""
        return self._at(t, self._cdf, before=0, zero=0, infinity=1)

    def pdf(self, t: Any) -> sp.Expr:
        """The density; at 0 its limit from the right."""
        if checks.real(t, "t").is_zero:
            return self._at(t, self._pdf_near_zero)
        return self._at(t, self._pdf, before=0, infinity=0)

    def hazard(self, t: Any) -> sp.Expr:
        """The failure rate pdf / sf."""
        if checks.real(t, "t").is_extended_nonpositive:
            return self.pdf(t)
        return self._at(t, lambda x: quotient(self._pdf(x), self._sf(x)), before=0)

    def cumulative_hazard(self, t: Any) -> sp.Expr:
        """-log sf."""
        return -sp.log(self.sf(t))

    def laplace(self, s: Any) -> sp.Expr:
        """E exp(-s X), for Re s >= 0."""
        s = exact(s, "s")
        if s.is_extended_negative:
            raise ModelError(f"s is {checks.show(s)}; it must not be negative")
        if s.is_zero or s is sp.oo:
            return sp.S.One if s.is_zero else sp.S.Zero
        value = shorten(self._laplace(s), s)
        # Left of 0 the formula may go on where the expectation is infinite.
        unsigned = s.free_symbols and s.is_extended_real and not is_time(s)
        return sp.Piecewise((value, s >= 0)) if unsigned else value

    def mean(self) -> sp.Expr:
        """E X, or oo. Where that depends on a symbol it is a Piecewise."""
        return self.moment(1)

    def var(self) -> sp.Expr:
        """The variance, or oo."""
        return combined(
            lambda m2, m1: m2 - m1**2, self.raw_moment(2), self.raw_moment(1)
        ).expression()

    def moment(self, r: Any) -> sp.Expr:
        """E X^r for real r, or oo."""
        return self.raw_moment(checks.Checks().finite(r, "r")).expression()

    def restricted_mean(self, t: Any) -> sp.Expr:
        """E min(X, t), the integral of sf from 0 to t."""
        t = checks.real(t, "t")
        if t is sp.oo:
            return self.mean()
        return self._at(t, self._restricted_mean, before=t, zero=0)

    def mrl(self, t: Any) -> sp.Expr:
        """The mean residual life E(X - t | X > t), or oo."""
        t, mean = checks.real(t, "t"), self.raw_moment(1)
        if t.is_extended_nonpositive or mean is INFINITE:
            return mean.expression() - (t if mean is not INFINITE else 0)
        if t is sp.oo and not isinstance(rate := self.hazard(t), sp.Limit):  # l'Hopital's rule
            return Finite(sp.oo if rate == 0 else 1 / rate, mean.condition).expression()
        known = {} if t is sp.oo else {"before": mean.value - t, "zero": mean.value}
        value = self._at(t, lambda x: quotient(self.area_after(x), self._sf(x)), **known)
        return sp.Piecewise((value, mean.condition), (sp.oo, True))

    def quantile(self, q: Any) -> sp.Expr:
        """The t at which cdf(t) = q."""
        q = checks.Checks().probability(q, "q")
        return self.support.args[int(q)] if q in (0, 1) else shorten(self._quantile(q), q)

    def tail(self, t: Any) -> sp.Expr:
        """The leading term of sf(t) as t tends to infinity. A symbolic alpha is taken below 1."""
        leading = self.leading_tail(checks.real(t, "t"))
        if leading is None:
            raise UnsupportedError(
                "no leading term is known for this model; sf(t) can be evaluated at any large t"
            )
        return shorten(leading, t)

    def residual(self, age: Any) -> Distribution:
        """The law of X - age given X > age. A phase-type law stays phase-type."""
        return residual_of(self, age)

    @property
    def initial(self) -> sp.MatrixExpr:
        """The initial row vector of a phase-type or matrix Mittag-Leffler law."""
        if self.symbolic_phases is not None:
            return self.symbolic_phases.row
        return sp.ImmutableMatrix(self._required_phases().row)

    @property
    def generator(self) -> sp.MatrixBase | sp.MatrixExpr:
        """The subgenerator of a phase-type or matrix Mittag-Leffler law; sparse if it is large."""
        if self.symbolic_phases is not None:
            return self.symbolic_phases.matrix
        return shorten(public_matrix(self._required_phases().matrix))

    def to_scipy(self) -> Any:
        """The law as a frozen SciPy distribution, in float64."""
        from symshock.distributions.scipy_bridge import frozen

        return frozen(self)

    # What rules ask of any law

    def between(
        self, low: sp.Expr | int, high: sp.Expr, r: sp.Expr | int = 0, s: sp.Expr | int = 0
    ) -> sp.Expr:
        """E[X^r exp(-s X); low < X <= high], for 0 <= low <= high and Re s >= 0, if finite."""
        low, high, r, s = map(sp.S, (low, high, r, s))
        if low == high:
            return sp.S.Zero
        if low == 0 and high is sp.oo:
            return (
                self.raw_moment(r).value if s == 0 else self.tilted(r, s) if r else self._laplace(s)
            )
        if r != 0 or s != 0:
            return self._between(low, high, r, s)
        if low == 0:
            return self._cdf(high)
        return self._sf(low) - (0 if high is sp.oo else self._sf(high))

    @property
    def has_atoms(self) -> bool:
        """Whether single times may have a positive chance, which the density then leaves out."""
        return False

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density at a point that is known to lie inside the support."""
        return self._pdf(x)

    def pieces(self) -> list[Piece]:
        """The density, cut where its formula changes."""
        self.require_density("a sum of such times")
        x = self._variable()
        return split(self._pdf(x), x, *self.support.args[:2])

    # Hooks. A time given to one is positive and finite, or a symbol.

    def _sf(self, t: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _moment(self, r: sp.Expr) -> Finite:
        raise NotImplementedError

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._sf(t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        """Any expression with the density's limit at 0."""
        return self._pdf(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        area = self._integral(
            lambda x: sp.exp(-s * x) * self._sf(x), 0, sp.oo, lambda x: sp.exp(-sp.re(s) * x), s
        )
        return 1 - s * area

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self._integral(self._sf, 0, t, lambda x: sp.S.One, ends=(t, 0, self._mean_or_nan()))

    def area_after(self, t: sp.Expr) -> sp.Expr:
        """The integral of sf from t on, where the mean is finite."""
        return self.raw_moment(1).value - self._restricted_mean(t)

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        x = self._variable(q)
        cdf = self._cdf(x)
        is_dear = not self.free_symbols and cdf.has(sp.Sum, Computed, InverseLaplace)
        return Crossing(sp.Lambda(x, cdf), q, octave=self._first_octave if is_dear else int)

    def _first_octave(self) -> int:
        """Where to seek a quantile first: at 1, or at a smaller mean that needs no sum or integral.

        A large mean may lie far past the quantile, where the cdf is out of reach.
        """
        with contextlib.suppress(SymshockError):
            mean = self.mean()
            if not (mean is sp.oo or mean == 0 or mean.has(sp.Sum, sp.Integral, Computed)):
                return min(octave_of(enclose(mean, 3).real), 0)
        return 0

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        return None

    @property
    def has_fractional_moments(self) -> bool:
        """Whether they are known without a quadrature."""
        return False

    @property
    def tail_index(self) -> sp.Expr:
        """The order from which moments are infinite."""
        return sp.oo

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        """An elementary bound of sf(t), from Markov's inequality. It falls like t^-(share * index),
        or, if all moments exist, faster than t^-r."""
        index = self.tail_index
        if index is sp.oo and not r.is_number:
            raise UnsupportedError(f"give the order {r} of the moment a value")
        # A high order shortens the range of a quadrature; whole orders grow into long formulas.
        extra = sp.Rational(49, 2) if self.has_fractional_moments else 3
        order = sp.ceiling(r) + extra if index is sp.oo else share * index
        return 2 / (1 + t**order / self.raw_moment(order).value)

    @property
    def fractional_order(self) -> sp.Expr | None:
        """The order of a matrix Mittag-Leffler law, 1 for a phase-type one, and else None."""
        return None

    @property
    def symbolic_phases(self) -> SymbolicPhases | None:
        """The representation of a law of symbolic order, whose `fractional_order` is None."""
        return None

    @property
    def phases(self) -> Chain:
        """(initial, generator, exit rates), where `fractional_order` is not None."""
        raise NotImplementedError

    @property
    def for_search(self) -> Distribution:
        """The same law, in the form that is cheapest for many values. It may refuse a tiny one."""
        return self

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr] | None:
        """The cdf of a sum of k >= 1 copies, and a bound of it that falls fast in k.

        With `integrals` = 1 it is integrated from 0, and with -1 it is the density.
        """
        return None

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        """E X^r exp(-s X): all that a mixed Poisson process needs of its mixing law."""
        if r.is_Integer and 0 <= r <= 8:
            x = self._variable(s)
            return (-1) ** r * self._laplace(x).diff(x, r).xreplace({x: s})
        return self.average(exponential_weight(r, s), exponential_weight(r, sp.re(s)), r, s)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        """The leading term of `tilted` as s tends to infinity."""
        return None

    @property
    def onset(self) -> sp.Expr:
        """The power of t with which the cdf starts; oo if it starts flatter than any."""
        raise UnsupportedError(f"the behaviour of {type(self).__name__} near 0 is unknown")

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if self.fractional_order == 1 and r.is_Integer and r >= 0:
            return self._phases_from(low, r, s) - self._phases_from(high, r, s)
        if high is sp.oo:
            return self.between(0, high, r, s) - self.between(0, low, r, s)
        if r == 1 and s == 0:  # by parts
            start, end = (x and self._restricted_mean(x) - x * self._sf(x) for x in (low, high))
            return end - start
        self.require_density("its transform over an interval")
        weight, bound = exponential_weight(r, s), exponential_weight(r, sp.S.Zero)
        return self._integral(
            lambda x: weight(x) * self._pdf(x), low, high, lambda x: bound(x) * self._pdf(x), r, s
        )

    def _phases_from(self, start: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if start in (0, sp.oo):
            return self.between(start, sp.oo, r, s)

        def onwards(z: sp.Expr) -> sp.Expr:
            terms = (sp.ff(r, j) * start ** (r - j) / (s - z) ** (j + 1) for j in range(r + 1))
            return sp.exp(start * z) * sp.Add(*terms)

        return sp.exp(-s * start) * matrix_form(onwards, self.phases)

    def average(
        self, f: Callable[[sp.Expr], sp.Expr], bound: Callable[[sp.Expr], sp.Expr], *around: sp.Expr
    ) -> sp.Expr:
        """E f(X), where |f| <= bound."""
        self.require_density("an average over it")
        return self._integral(
            lambda x: f(x) * self._pdf(x), 0, sp.oo, lambda x: bound(x) * self._pdf(x), *around
        )

    # Shared machinery

    def require_density(self, purpose: str) -> None:
        if self.has_atoms:
            raise UnsupportedError(
                f"this law gives single times a positive chance, and {purpose} needs a density; "
                "sf, laplace, moments and sample work"
            )

    def raw_moment(self, r: sp.Expr | int) -> Finite:
        return Finite(sp.S.One) if r == 0 else self._moment(sp.sympify(r))

    def _mean_or_nan(self) -> sp.Expr:
        try:
            return self.mean()
        except UnsupportedError:
            return sp.nan

    def _moment_by_quadrature(self, r: sp.Expr) -> Finite:
        if not r.is_positive:
            raise UnsupportedError(
                f"of this model only moments of positive order are known, not {r}"
            )
        index = self.tail_index
        share = (7 + r / index) / 8

        def value() -> sp.Expr:
            return r * self._integral(
                lambda x: x ** (r - 1) * self._sf(x),
                0,
                sp.oo,
                lambda x: x ** (r - 1) * self.sf_bound(x, r, share),
                r,
            )

        return finite_if(index is sp.oo or r < index, value)

    def _variable(self, *around: sp.Expr | int) -> sp.Symbol:
        return bound_variable("x", *map(sp.sympify, around), *self.free_symbols, positive=True)

    def _integral(
        self,
        f: Callable[[sp.Expr], sp.Expr],
        low: sp.Expr | int,
        high: sp.Expr,
        bound: Callable[[sp.Expr], sp.Expr],
        *around: sp.Expr,
        ends: tuple[sp.Expr | int, ...] = (),
    ) -> sp.Expr:
        x = self._variable(low, high, *around)
        return Guarded(sp.Integral(f(x), (x, low, high)), [bound(x)], ends=ends)

    def _at(self, t: Any, formula: Callable[[sp.Expr], sp.Expr], **known: sp.Expr | int) -> sp.Expr:
        """A quantity at any time. `known` has values `before` 0, at `zero` and at `infinity`."""
        t = checks.real(t, "t")
        place = (
            "before"
            if t.is_extended_negative
            else "zero"
            if t.is_zero
            else "infinity"
            if t is sp.oo
            else None
        )
        if place is None and is_time(t):
            return bracketed(shorten(formula(t), t))
        x = bound_variable("t", *self.free_symbols, positive=True)
        if place is None:
            inside = bracketed(shorten(formula(t), t))
            start = sp.S(known["zero"]) if "zero" in known else self.pdf(0)
            cases = [(inside, t > 0), (start, sp.Eq(t, 0)), (known["before"], True)]
            if "zero" in known or start == 0:  # nothing new at 0
                del cases[1]
            elif start.is_finite and formula(x).xreplace({x: sp.S.Zero}) == start:
                cases[:2] = [(inside, t >= 0)]
            return sp.Piecewise(*cases)
        if place in known:
            return sp.S(known[place])
        expr = formula(x)
        value = limit(expr, x, t) if x in expr.free_symbols else expr
        return sp.Limit(expr, x, t) if value is None else value

    def _required_phases(self) -> Chain:
        if self.fractional_order is None:
            raise UnsupportedError(
                f"this {type(self).__name__} is neither phase-type nor matrix Mittag-Leffler, "
                "so it has no initial vector and no generator; sf and laplace describe it"
            )
        return self.phases


def quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """top / bottom, with common factors cancelled."""
    if top.has(Guarded) or max(sp.count_ops(top), sp.count_ops(bottom)) > 400:
        return top / bottom
    if isinstance(bottom, sp.Piecewise):  # case by case, as far as the tests are the same
        known: dict[sp.Basic, sp.Basic] = {}
        cases = []
        for value, test in bottom.args:
            here = top.xreplace(known | {test: sp.true})
            cases.append((sp.nan if value == 0 else quotient(here, value), test))
            known[test] = sp.false
        return sp.Piecewise(*cases)
    return sp.powsimp(sp.factor_terms(top) / sp.factor_terms(bottom), combine="exp")


def public_matrix(matrix: sp.MatrixBase) -> sp.MatrixBase:
    return sp.ImmutableMatrix(matrix) if matrix.rows <= _LARGEST_DENSE else matrix


def exponential_weight(r: sp.Expr, s: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda x: x**r * sp.exp(-s * x)


@singledispatch
def residual_of(law: Distribution, age: Any) -> Distribution:
    """`Residual` registers here: it is built from laws that derive from `Distribution`."""
    raise NotImplementedError
