"""The law of a time. A few hooks supply every public quantity."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact
from symshock.algebra.rational import factor
from symshock.distributions import checks
from symshock.distributions.model import Model
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.endpoints import limit
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain
from symshock.functions.operations import Crossing, Guarded

if TYPE_CHECKING:
    from numpy.random import Generator

Array = Any
"""A NumPy array. NumPy itself is imported only when something is drawn."""

_LARGEST_DENSE = 200


class Finite(NamedTuple):
    """A quantity that equals `value` under `condition`, and is infinite otherwise."""

    value: sp.Expr
    condition: sp.Basic = sp.true

    def expression(self) -> sp.Expr:
        value = self.value
        if isinstance(self.condition, sp.Gt | sp.Lt) and value.could_extract_minus_sign():
            # Where beta > 1 a reader expects 1/(beta - 1), not -1/(1 - beta).
            gap = self.condition.gts - self.condition.lts
            if value.is_Mul and 1 / -gap in value.args:
                value = -sp.Mul(*(1 / gap if f == 1 / -gap else f for f in value.args))
        return sp.Piecewise((value, self.condition), (sp.oo, True))


INFINITE = Finite(sp.oo, sp.false)


def finite_if(condition: Any, value: Callable[[], sp.Expr]) -> Finite:
    return INFINITE if condition == sp.false else Finite(value(), sp.sympify(condition))


def combined(function: Callable[..., sp.Expr], *parts: Finite) -> Finite:
    """A function of quantities that is finite where all of them are."""
    conditions = sp.And(*(part.condition for part in parts))
    return finite_if(conditions, lambda: factor(function(*(part.value for part in parts))))


class Sampled(Model):
    """A model from which NumPy can draw."""

    def sample(self, size: int | tuple[int, ...] | None = None, rng: Any = None) -> Array:
        """Random draws. `rng` is a NumPy Generator or a seed; without `size` there is one draw."""
        shape, generator = prepare_sample(self, size, rng)
        draws = self.draw(math.prod(shape), generator)
        return draws.reshape((*shape, *draws.shape[1:]))[()]

    def draw(self, size: int, rng: Generator) -> Array:
        raise UnsupportedError(f"{type(self).__name__} cannot be sampled")


def prepare_sample(model: Model, size: Any, rng: Any) -> tuple[tuple[int, ...], Generator]:
    import numpy as np

    model._require_numbers("sampling")
    sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
    shape = tuple(checks.count(n, "size", limits.SAMPLES, least=0) for n in sizes)
    checks.count(math.prod(shape), "size", limits.SAMPLES, least=0)
    try:
        return shape, np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ModelError(f"rng is {rng!r}; it must be a seed or a NumPy Generator") from None


class Distribution(Sampled):
    """A continuous law on (0, oo). Every method returns a SymPy expression."""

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
        return self._at(t, lambda x: quotient(self._pdf(x), self._sf(x)))

    def cumulative_hazard(self, t: Any) -> sp.Expr:
        """-log sf."""
        return -sp.log(self.sf(t))

    def laplace(self, s: Any) -> sp.Expr:
        """E exp(-s X), for Re s >= 0."""
        s = exact(s, "s")
        if s.is_extended_negative:
            raise ModelError(f"s is {checks.show(s)}; it must not be negative")
        return sp.S.One if s.is_zero else sp.S.Zero if s is sp.oo else self._laplace(s)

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
        if t.is_extended_nonpositive:
            return t
        return self.mean() if t is sp.oo else self._restricted_mean(t)

    def mrl(self, t: Any) -> sp.Expr:
        """The mean residual life E(X - t | X > t), or oo."""
        t, mean = checks.real(t, "t"), self.raw_moment(1)
        if t.is_extended_nonpositive or mean is INFINITE:
            return mean.expression() - (t if mean is not INFINITE else 0)
        if t is sp.oo and not isinstance(rate := self.hazard(t), sp.Limit):  # l'Hopital's rule
            return Finite(sp.oo if rate == 0 else 1 / rate, mean.condition).expression()
        value = self._at(t, lambda x: quotient(self.area_after(x), self._sf(x)))
        return Finite(value, mean.condition).expression()

    def quantile(self, q: Any) -> sp.Expr:
        """The t at which cdf(t) = q."""
        return self._quantile(checks.Checks().probability(q, "q"))

    def tail(self, t: Any) -> sp.Expr:
        """The leading term of sf(t) as t tends to infinity. A symbolic alpha is taken below 1."""
        leading = self.leading_tail(checks.real(t, "t"))
        if leading is None:
            raise UnsupportedError(
                "no leading term is known for this model; sf(t) can be evaluated at any large t"
            )
        return leading

    def residual(self, age: Any) -> Distribution:
        """The law of X - age given X > age. A phase-type law stays phase-type."""
        from symshock.distributions.residual import Residual

        return Residual(self, age)

    @property
    def initial(self) -> sp.MatrixBase:
        """The initial row vector of a phase-type or matrix Mittag-Leffler law."""
        return sp.ImmutableMatrix(self._required_phases().row)

    @property
    def generator(self) -> sp.MatrixBase:
        """The subgenerator of a phase-type or matrix Mittag-Leffler law; sparse if it is large."""
        return public_matrix(self._required_phases().matrix)

    def to_scipy(self) -> Any:
        """The law as a frozen SciPy distribution, in float64."""
        from symshock.distributions.scipy_bridge import frozen

        return frozen(self)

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
        return Crossing(sp.Lambda(x, self._cdf(x)), q)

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
    def phases(self) -> Chain:
        """(initial, generator, exit rates), where `fractional_order` is not None."""
        raise NotImplementedError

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
        return self.average(lambda x: x**r * sp.exp(-s * x), lambda x: x**r * sp.exp(-s * x), r, s)

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        """The leading term of `tilted` as s tends to infinity."""
        return None

    @property
    def onset(self) -> sp.Expr:
        """The power of t with which the cdf starts; oo if it starts flatter than any."""
        raise UnsupportedError(f"the behaviour of {type(self).__name__} near 0 is unknown")

    @property
    def _least(self) -> sp.Expr:
        """A time before which the cdf is 0."""
        return sp.S.Zero

    def average(
        self, f: Callable[[sp.Expr], sp.Expr], bound: Callable[[sp.Expr], sp.Expr], *around: sp.Expr
    ) -> sp.Expr:
        """E f(X), where |f| <= bound."""
        return self._integral(
            lambda x: f(x) * self._pdf(x), 0, sp.oo, lambda x: bound(x) * self._pdf(x), *around
        )

    # Shared machinery

    def raw_moment(self, r: Any) -> Finite:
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

    def _variable(self, *around: Any) -> sp.Symbol:
        return bound_variable("x", *map(sp.sympify, around), *self.free_symbols, positive=True)

    def _integral(
        self,
        f: Callable[[sp.Expr], sp.Expr],
        low: Any,
        high: Any,
        bound: Callable[[sp.Expr], sp.Expr],
        *around: sp.Expr,
        ends: tuple[Any, ...] = (),
    ) -> sp.Expr:
        x = self._variable(low, high, *around)
        return Guarded(sp.Integral(f(x), (x, low, high)), [bound(x)], ends=ends)

    def _at(self, t: Any, formula: Callable[[sp.Expr], sp.Expr], **known: int) -> sp.Expr:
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
        if place is None:
            return formula(t)
        if place in known:
            return sp.Integer(known[place])
        x = self._variable()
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
    return sp.powsimp(sp.factor_terms(top) / sp.factor_terms(bottom), combine="exp")


def public_matrix(matrix: sp.MatrixBase) -> sp.MatrixBase:
    return sp.ImmutableMatrix(matrix) if matrix.rows <= _LARGEST_DENSE else matrix
