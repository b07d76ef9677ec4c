"""How an expression behaves for all x >= X: the source of limits and of tail bounds.

An envelope is the statement  f(x) = factor * scale(x)  for all x >= X. The scale is exact. The
factor is a SymPy expression in X and in placeholders, each an unknown number in a known range:
a *vanishing* one tends to 0 as x grows, a *bounded* one need not. Evaluating the factor on
balls bounds a tail; setting the vanishing placeholders to 0 gives a limit.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from flint import acb

from symshock.errors import UnsupportedError
from symshock.evaluation import growth as scales
from symshock.evaluation.compiler import program
from symshock.evaluation.growth import LOGARITHM, POWER, Growth
from symshock.evaluation.scalar_functions import RULES, Undefined
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.numeric.balls import FLINT_LOCK, precision


class Undecidable(UnsupportedError):
    """The behaviour at infinity is not one that envelopes can describe."""


class Envelope(NamedTuple):
    factor: sp.Expr
    growth: Growth


def sign(expr: sp.Expr) -> int:
    """The sign of a constant, from balls if it is a number and else from its assumptions."""
    expr = sp.sympify(expr)
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if not expr.free_symbols:
        for bits in (64, 256, 2048):
            with FLINT_LOCK, precision(bits):
                value = program(expr)()
            if not isinstance(value, acb) and (value > 0 or value < 0 or value == 0):
                return (value > 0) - (value < 0)
    elif expr.is_positive or expr.is_negative:
        return 1 if expr.is_positive else -1
    raise Undecidable(f"the sign of {expr} is unknown")


def known_sign(expr: sp.Expr) -> int | None:
    try:
        return sign(expr)
    except (UnsupportedError, Undefined):
        return None


class Asymptotics:
    """Builds envelopes in `x`, and collects what must be positive, nonzero or real from X on."""

    def __init__(self, x: sp.Symbol) -> None:
        self.x, self.start = x, sp.Dummy("X", positive=True)
        self.vanishing: list[sp.Symbol] = []
        self.bounded: list[sp.Symbol] = []
        self.positive: list[sp.Expr] = []
        self.nonzero: list[sp.Expr] = []
        self.real: list[sp.Expr] = []

    def special(self, expr: sp.Expr) -> sp.Expr | None:
        """An elementary stand-in for a special function whose argument or order is extreme."""
        raise NotImplementedError

    def unit(self) -> sp.Symbol:
        """A new unknown in [-1, 1]."""
        self.bounded.append(sp.Dummy(real=True))
        return self.bounded[-1]

    def small(self) -> sp.Symbol:
        """A new unknown in [0, 1] that tends to 0."""
        self.vanishing.append(sp.Dummy(nonnegative=True))
        return self.vanishing[-1]

    def in_the_limit(self, factor: sp.Expr) -> sp.Expr:
        return factor.xreplace(dict.fromkeys(self.vanishing, sp.S.Zero))

    def direction(self, expr: sp.Expr) -> int:
        """+1 if the scale of `expr` grows, -1 if it vanishes, 0 if it is bounded."""
        return scales.direction(self.of(expr).growth, sign)

    def eventual_sign(self, expr: sp.Expr) -> int:
        """The sign that `expr` keeps from X on."""
        factor, growth = self.of(expr)
        self.real += growth.values()
        result = sign(self.in_the_limit(factor))
        if result == 0 and factor != 0:
            raise Undecidable(f"the leading terms of {expr} cancel")
        if result:
            self.positive.append(result * factor)
        return result

    def require_positive(self, expr: sp.Expr) -> None:
        factor, growth = self.of(expr)
        self.positive.append(factor)
        self.real += growth.values()

    def require_real(self, expr: sp.Expr) -> None:
        if not expr.is_extended_real:
            factor, growth = self.of(expr)
            self.real += [factor, *growth.values()]

    def of(self, expr: sp.Expr) -> Envelope:
        if self.x not in expr.free_symbols:
            return Envelope(expr, {})
        if expr == self.x:
            return Envelope(sp.S.One, {POWER: sp.S.One})
        if expr.is_Add:
            return self._sum([self.of(term) for term in expr.args])
        if expr.is_Mul:
            parts = [self.of(factor) for factor in expr.args]
            growth: Growth = {}
            for part in parts:
                growth = scales.combine(growth, part.growth)
            return Envelope(sp.Mul(*(part.factor for part in parts)), growth)
        if (stand_in := self.special(expr)) is not None:
            return self.of(stand_in)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.exp):
            return self._exponential(expr.args[0])
        if isinstance(expr, sp.log):
            if expr.args[0] == self.x:
                return Envelope(sp.S.One, {LOGARITHM: sp.S.One})
            if expr.args[0] == sp.log(self.x):
                raise Undecidable("a double logarithm grows more slowly than any scale")
            return self.of(self._logarithm(expr.args[0]))
        return Envelope(self._continuous(expr), {})

    def slope(self, growth: Growth) -> sp.Expr:
        """An upper bound, from X on, of d log(scale) / d log(x); meaningful where negative."""
        slope = scales.logarithmic_slope(growth)
        if not slope:
            return sp.S.Zero
        top_q, top_r = scales.dominant(slope, sign)
        log_start, bracket = sp.log(self.start), sp.S.Zero
        for (q, r), c in slope.items():
            if r > top_r:  # x^-a log(x)^b falls once log(x) > b/a
                self.positive.append((top_q - q) * log_start - (r - top_r))
            weight = 1 if (q, r) == (top_q, top_r) else self.small()
            bracket += c * weight * self.start ** (q - top_q) * log_start ** (r - top_r)
        self.positive += [-bracket, log_start]
        return bracket * self.start**top_q * log_start**top_r if top_r >= 0 else sp.S.Zero

    def collapse(self, envelope: Envelope) -> sp.Expr:
        """The range from X on of an expression that stays bounded."""
        factor, growth = envelope
        if not growth:
            return factor
        self.real += growth.values()
        if scales.direction(growth, sign) > 0:
            raise Undecidable("an argument grows without bound")
        self.slope(growth)  # records that the scale falls from X on
        return factor * self.small() * sp.exp(scales.exponent(growth, self.start))

    def _sum(self, terms: list[Envelope]) -> Envelope:
        terms = [term for term in terms if term.factor != 0]
        top: Growth = terms[0].growth if terms else {}
        for _, growth in terms:
            if scales.direction(scales.combine(growth, top, -1), sign) > 0:
                top = growth
        relative = (Envelope(factor, scales.combine(growth, top, -1)) for factor, growth in terms)
        return Envelope(sp.Add(*map(self.collapse, relative)), top)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Envelope:
        if self.x in exponent.free_symbols:
            if base == 0 and self.eventual_sign(exponent) > 0:
                return Envelope(sp.S.Zero, {})
            if not base.has(self.x) and exponent.is_integer and not base.is_positive:
                turn = self.unit() + (0 if base.is_extended_real else sp.I * self.unit())
                return self.of(turn * sp.exp(exponent * sp.log(abs(base)), evaluate=False))
            return self._exponential(exponent * self._logarithm(base))
        factor, growth = self.of(base)
        if not exponent.is_integer:
            self.positive.append(factor)
            self.real += growth.values()
        elif not exponent.is_nonnegative:
            self.nonzero.append(factor)
        return Envelope(factor**exponent, scales.combine({}, growth, exponent))

    def _logarithm(self, expr: sp.Expr) -> sp.Expr:
        factor, growth = self.of(expr)
        self.positive.append(factor)
        self.real += growth.values()
        return sp.log(factor) + scales.exponent(growth, self.x)

    def _exponential(self, argument: sp.Expr) -> Envelope:
        factor, growth = sp.S.One, dict[scales.Monomial, sp.Expr]()
        for term in sp.Add.make_args(sp.expand_mul(argument)):
            size, order = self.of(term)
            if scales.direction(order, sign) <= 0:
                factor *= sp.exp(self.collapse(Envelope(size, order)))
                continue
            key = order.get(POWER, sp.S.Zero), order.get(LOGARITHM, sp.S.Zero)
            if not (set(order) <= {POWER, LOGARITHM} and key[1].is_Integer and key[1] >= 0):
                # Such as exp(-exp(x)): bounded by exp(-x^2).
                self.require_positive(-term - self.x**2)
                factor, key, size = factor * self.unit(), (sp.S(2), sp.S.Zero), sp.S.NegativeOne
            elif size.has(self.start, *self.vanishing, *self.bounded):
                # Such as exp(-sqrt(x + 1)): bounded by a slightly larger exact term.
                limit = self.in_the_limit(size)
                if limit.has(*self.bounded):
                    raise Undecidable(f"{term} has no leading term")
                larger = limit + (abs(limit) if limit != 0 else 1) / sp.S(32)
                self.positive.append(larger - size)
                factor, size = factor * self.unit(), larger
            growth = scales.combine(growth, {(key[0], int(key[1])): size})
        return Envelope(factor, growth)

    def _continuous(self, expr: sp.Expr) -> sp.Expr:
        if type(expr) not in RULES and not isinstance(expr, MittagLefflerFamily | hyperu | Form):
            raise Undecidable(f"the growth of {type(expr).__name__} is unknown")

        def bounded(argument: sp.Basic) -> sp.Basic:
            if self.x not in argument.free_symbols:
                return argument
            if isinstance(argument, sp.Lambda):
                raise Undecidable("the growth of a function of a matrix is unknown")
            if not isinstance(argument, sp.Expr):
                raise Undecidable("the growth of a matrix is unknown")
            return self.collapse(self.of(argument))

        return self.applied(expr, [bounded(argument) for argument in expr.args])

    def applied(self, expr: sp.Expr, arguments: list[sp.Basic]) -> sp.Expr:
        """The function of `expr` on the ranges of its arguments."""
        return expr.func(*arguments)
