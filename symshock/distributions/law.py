"""A law from its density and its support; everything else has a default."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from symshock.algebra.exact import exact, without_floats
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.density_checks import total_mass
from symshock.distributions.distribution import Array, Finite, exponential_weight
from symshock.distributions.gamma_family import Tiltable
from symshock.distributions.pieces import Piece
from symshock.distributions.profile import Profile, Weight
from symshock.errors import ModelError
from symshock.functions.base import bound_variable

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.distributions.tabulation import Tabulated


def _one(x: sp.Expr) -> sp.Expr:
    return sp.S.One


class Law(Tiltable):
    """The base of a new law. Give `parameters`, `density` and, unless it is (0, oo), `support`.

    >>> import sympy as sp
    >>> from symshock import Law
    >>> class Lomax(Law):
    ...     parameters = {"shape": sp.Interval.open(0, sp.oo)}
    ...     def density(self, x):
    ...         return self.shape / (1 + x) ** (self.shape + 1)
    >>> Lomax(2).mean(), Lomax(2).var(), Lomax(2).quantile(0.75)
    (1, oo, 1)
    """

    parameters: ClassVar[Mapping[str, sp.Interval]] = {}
    """The domain of each argument of the constructor, in order. Each becomes an attribute."""

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density inside the support."""
        raise NotImplementedError

    def __init__(self, *values: Any, **named: Any) -> None:
        kind, check = inspect.Parameter.POSITIONAL_OR_KEYWORD, Checks()
        signature = inspect.Signature([inspect.Parameter(name, kind) for name in self.parameters])
        try:
            given = signature.bind(*values, **named).arguments
        except TypeError as error:
            raise ModelError(f"{type(self).__name__} takes {signature}: {error}") from None
        if taken := [name for name in given if hasattr(type(self), name)]:
            raise ModelError(f"every law has a {taken[0]}; give that parameter another name")
        arguments = {name: check.finite(value, name) for name, value in given.items()}
        for name, value in arguments.items():
            domain = self.parameters[name]
            message = f"{name} is {checks.show(value)}; it must lie in {domain}"
            for condition in _within(value, domain):
                check.require(condition, message)
        self._accept(check, arguments)

    def _accept(self, check: Checks, arguments: Mapping[str, sp.Basic]) -> None:
        """Check that this is a density, and store the arguments with what that requires."""
        self._freeze(check, **arguments)
        _checked_support(self._range, check)
        total, finite = total_mass(self._profile, self.conditions)
        check.require(finite, "the density has an infinite integral; it must integrate to 1")
        self._freeze(check, **arguments)
        if total != 1:
            self.__dict__["_profile"] = Profile(lambda x: self.density(x) / total, self._range, ())

    @property
    def _range(self) -> sp.Interval:
        """Where `density` holds."""
        return self.support

    @cached_property
    def _profile(self) -> Profile:
        def in_gammas(x: sp.Expr) -> sp.Expr:  # which cancel against those of the moments
            return exact(self.density(x), "density").rewrite([sp.beta, sp.catalan], sp.gamma)

        return Profile(in_gammas, self._range, self.conditions)

    def pieces(self) -> list[Piece]:
        return self._profile.pieces

    # Each quantity is put together from integrals over the pieces.

    def _by_cases(
        self,
        t: sp.Expr,
        outside: Callable[[int], sp.Expr],
        inside: Callable[[int, sp.Expr], sp.Expr],
    ) -> sp.Expr:
        """`inside(i, t)` on piece i, and `outside(i)` just before it, or after the last."""
        cases: list[tuple[Callable[[], sp.Expr], sp.Basic]] = []
        reached = sp.S.Zero
        for index, (low, high, _) in enumerate(pieces := self.pieces()):
            if low != reached and (t < low) != sp.false:
                cases.append((partial(outside, index), t < low))
            if (before := sp.true if high is sp.oo else t < high) != sp.false:
                cases.append((partial(inside, index, t), before))
            reached = high
        cases.append((partial(outside, len(pieces)), sp.true))
        last = next(i for i, (_, test) in enumerate(cases) if test == sp.true)
        return sp.Piecewise(*((value(), test) for value, test in cases[: last + 1]))

    def _partial(self, weight: Weight, t: sp.Expr, side: int, whole: sp.Expr) -> sp.Expr:
        """The integral of weight * density below t (side 0) or above; `whole` is their sum."""
        profile, count = self._profile, len(self.pieces())

        def outside(index: int) -> sp.Expr:
            indices = range(index, count) if side else range(index)
            if len(indices) == count and whole is not sp.nan:
                return whole
            return sp.Add(*(profile.integral(weight, i) for i in indices))

        def inside(index: int, t: sp.Expr) -> sp.Expr:
            ends = (t, whole, 0) if side else (t, 0, whole)
            low, high = (t, None) if side else (None, t)
            alone = count == 1 and self.support.args[:2] == (0, sp.oo)
            part = profile.integral(weight, index, low, high, ends if alone else ())
            return part + outside(index + side)

        return self._by_cases(t, outside, inside)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._by_cases(t, lambda i: sp.S.Zero, lambda i, t: self.pieces()[i].formula(t))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._partial(_one, t, 1, sp.S.One)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._partial(_one, t, 0, sp.S.One)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return t * self._sf(t) + self._partial(lambda x: x, t, 0, self._mean_or_nan())

    def area_after(self, t: sp.Expr) -> sp.Expr:
        return self._partial(lambda x: x, t, 1, self.raw_moment(1).value) - t * self._sf(t)

    def _moment(self, r: sp.Expr) -> Finite:
        return self._profile.moment(r)

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        if s == 0:
            return self.raw_moment(r).value
        return sp.Add(*(self._tilted_on(i, r, s) for i in range(len(self.pieces()))))

    def _tilted_on(
        self,
        index: int,
        r: sp.Expr,
        s: sp.Expr,
        low: sp.Expr | None = None,
        high: sp.Expr | None = None,
    ) -> sp.Expr:
        # A form for s > 0 continues to Re s >= 0, as both sides are analytic in s.
        rate = s if s == 0 else sp.Dummy(positive=True)
        found = self._profile.closed(exponential_weight(r, rate), index, low, high)
        if found is not None:
            return found.value.xreplace({rate: s})
        if s.is_positive and s.is_Symbol and r.is_number and low is None and high is None:
            value = self._profile.reduced(exponential_weight(r, s), index)
            if value is not None:
                return value
        weights = exponential_weight(r, s), exponential_weight(r, sp.re(s))
        return self._profile.quadrature(*weights, index, low, high)

    def _between(self, low: sp.Expr, high: sp.Expr, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        total = sp.S.Zero
        for index, piece in enumerate(self.pieces()):
            start, end = piece.clipped(low, high)
            if start != end:
                limits = (None if start == piece.low else start, None if end == piece.high else end)
                total += self._tilted_on(index, r, s, *limits)
        return total

    def average(self, f: Weight, bound: Weight, *around: sp.Expr) -> sp.Expr:
        indices = range(len(self.pieces()))
        return sp.Add(*(self._profile.quadrature(f, bound, index) for index in indices))

    def _quantile(self, q: sp.Expr) -> sp.Expr:
        for side, level in ((1, 1 - q), (0, q)):
            if (found := self._profile.solved(side, level)) is not None:
                return found
        return super()._quantile(q)

    has_fractional_moments = True

    @property
    def tail_index(self) -> sp.Expr:
        return self._profile.power(1)

    @property
    def onset(self) -> sp.Expr:
        return -self._profile.power(0)

    def leading_tail(self, t: sp.Expr) -> sp.Expr | None:
        if self.pieces()[-1].high is not sp.oo:
            return sp.S.Zero
        if (scale := self._profile.scale(1)) and scale.is_finite and self.tail_index != 0:
            return scale / self.tail_index * t**-self.tail_index
        return None if (sf := self._sf(t)).has(sp.Integral) else sf

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        if not ((scale := self._profile.scale(0)) and scale.is_finite):
            return None
        return scale * sp.gamma(self.onset + r) / s ** (self.onset + r)  # Watson's lemma

    def draw(self, size: int, rng: Generator) -> Array:
        return self._table.draw(size, rng)

    @cached_property
    def _table(self) -> Tabulated:
        from symshock.distributions.tabulation import Tabulated

        return Tabulated(self.pieces())


class Density(Law):
    """The law with the density `Lambda(x, f)` on an `Interval` of times.

    A symbol without assumptions is taken to be positive.

    >>> import sympy as sp
    >>> from symshock import Density
    >>> x, b = sp.symbols("x b", positive=True)
    >>> log_logistic = Density(sp.Lambda(x, b * x ** (b - 1) / (1 + x**b) ** 2))
    >>> log_logistic.sf(x), log_logistic.subs(b, 2).mean(), log_logistic.subs(b, 2).var()
    (1/(x**b + 1), pi/2, oo)
    """

    def __init__(self, density: sp.Lambda, support: sp.Interval = sp.Interval(0, sp.oo)) -> None:  # noqa: B008
        check = Checks()
        example = "a function of one variable, such as Lambda(x, 2/(1 + x)**3)"
        if len(checks.instance(density, sp.Lambda, "density", example).variables) != 1:
            raise ModelError(f"density has several variables; it must be {example}")
        support = checks.instance(support, sp.Interval, "support", "such as Interval(0, oo)")
        x = bound_variable("x", *density.free_symbols, positive=True)
        density = sp.Lambda(x, exact(density(x), "density"))
        for symbol in sorted(density.free_symbols | support.free_symbols, key=sp.default_sort_key):
            if symbol.is_real is None:
                check.positive(symbol, symbol.name)
        support = _checked_support(without_floats(support), check)
        self._accept(check, {"density": density, "support": support})

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density inside the support."""
        return self.arguments["density"](x)

    @property
    def _range(self) -> sp.Interval:
        return self.arguments["support"]

    @property
    def support(self) -> sp.Interval:
        """The given interval, without ends on which the density is 0."""
        return sp.Interval(self.pieces()[0].low, self.pieces()[-1].high)


def _within(value: sp.Expr, domain: sp.Interval) -> list[sp.Basic]:
    low, high = domain.inf, domain.sup
    above = [] if low.is_infinite else [value > low if domain.left_open else value >= low]
    below = [] if high.is_infinite else [value < high if domain.right_open else value <= high]
    return above + below


def _checked_support(support: sp.Interval, check: Checks) -> sp.Interval:
    low, high = checks.instance(support, sp.Interval, "support", "such as Interval(0, oo)").args[:2]
    check.require(low >= 0, f"support is {support}; a law must lie on the times from 0 on")
    if high is not sp.oo:
        check.require(high > low, f"support is {support}; it must have a length")
    return sp.Interval(low, high)
