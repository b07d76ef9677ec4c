"""The Mittag-Leffler and Prabhakar functions as SymPy functions."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import ArgumentIndexError, PoleError
from sympy.printing.printer import Printer

from symshock.errors import ModelError
from symshock.functions.base import SpecialFunction, bound_variable

_LARGEST_REDUCTION = 64


class MittagLefflerFamily(SpecialFunction):
    """Calculus of E^gamma_{alpha,beta}(z), written once for both functions."""

    @property
    def parameters(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """(alpha, beta, gamma)."""
        alpha, beta, *gamma, _ = self.args
        return alpha, beta, gamma[0] if gamma else sp.S.One

    @property
    def argument(self) -> sp.Expr:
        return self.args[-1]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        (alpha, beta, gamma), z = self.parameters, self.argument
        if gamma != 1:
            return gamma * prabhakar(alpha, alpha + beta, gamma + 1, z)
        upper = mittag_leffler(alpha, alpha + beta, z)
        return (mittag_leffler(alpha, alpha + beta - 1, z) - (beta - 1) * upper) / alpha

    def series_term(self, k: sp.Expr) -> sp.Expr:
        """The coefficient of z^k."""
        alpha, beta, gamma = self.parameters
        binomial = 1 if gamma == 1 else sp.rf(gamma, k) / sp.factorial(k)
        return binomial / sp.gamma(alpha * k + beta)

    def asymptotic_term(self, k: int) -> sp.Expr:
        """The coefficient of (-z)^-(gamma + k) as z tends to minus infinity."""
        alpha, beta, gamma = self.parameters
        binomial = sp.rf(gamma, k) / sp.factorial(k)
        return (-1) ** k * binomial / sp.gamma(beta - alpha * (gamma + k))

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: sp.Expr | None, cdir: int = 0) -> sp.Expr:
        z = self.argument
        if any(p.has(x) for p in self.parameters):
            raise PoleError(f"no series of {self} in one of its parameters")
        scale, power = z.leadterm(x, logx=logx)
        if power.is_zero:
            return sp.Function._eval_nseries(self, x, n, logx, cdir)
        if not power.is_comparable:
            raise PoleError(f"give the exponent {power} a value, or expand in the argument itself")
        count = max(int(sp.ceiling(n / abs(power))), 1)
        if power > 0:
            terms = [self.series_term(k) * z**k for k in range(count)]
            order = sp.Order(x ** (power * count), x)
        else:
            terms = self._terms_at_infinity(scale, count)
            order = sp.Order(x ** (-power * (count + self.parameters[2])), x)
        return sp.Add(*(term._eval_nseries(x, n, logx, cdir) for term in terms)) + order

    def _terms_at_infinity(self, direction: sp.Expr, count: int) -> list[sp.Expr]:
        (alpha, beta, gamma), z = self.parameters, self.argument
        algebraic = [self.asymptotic_term(k) * (-z) ** -(gamma + k) for k in range(count)]
        # A symbolic alpha is taken in (0, 2), which holds every distribution.
        if (alpha >= 2) != sp.true and gamma.is_comparable:
            if direction.is_negative:
                return algebraic
            if direction.is_positive and gamma == 1:
                return [z ** ((1 - beta) / alpha) * sp.exp(z ** (1 / alpha)) / alpha, *algebraic]
        raise PoleError(f"no expansion of {self} at infinity in this direction")

    def _eval_as_leading_term(
        self, x: sp.Symbol, logx: sp.Expr | None = None, cdir: int = 0
    ) -> sp.Expr:
        scale, power = self.argument.leadterm(x, logx=logx)
        if power.is_zero:
            return self.func(*self.args[:-1], scale)
        terms: Iterator[sp.Expr]
        if power.is_positive:
            terms = (self.series_term(k) * self.argument**k for k in range(_LARGEST_REDUCTION))
        elif power.is_negative:
            terms = iter(self._terms_at_infinity(scale, 4))
        else:
            raise PoleError(f"the sign of the exponent {power} is unknown")
        for term in terms:
            if term != 0:
                return term.as_leading_term(x, logx=logx, cdir=cdir)
        raise PoleError(f"{self} decays faster than a power")

    def _eval_rewrite_as_Sum(self, *_: object, **__: object) -> sp.Expr:
        k = bound_variable("k", self, integer=True, nonnegative=True)
        return sp.Sum(self.series_term(k) * self.argument**k, (k, 0, sp.oo))

    def _eval_expand_func(self, **_: object) -> sp.Expr:
        reduced = _elementary(*self.parameters, self.argument, may_divide=True)
        return self if reduced is None else reduced

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(a.is_extended_real for a in self.args) else None

    def _eval_is_finite(self) -> bool | None:
        return True if all(a.is_finite for a in self.args) else None

    def _eval_conjugate(self) -> sp.Expr | None:
        if all(p.is_extended_real for p in self.parameters):
            return self.func(*self.args[:-1], self.argument.conjugate())
        return None

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        alpha, beta, gamma = map(printer._print, self.parameters)
        upper = "" if self.parameters[2] == 1 else f"^{{{gamma}}}"
        text = rf"E{upper}_{{{alpha},{beta}}}\left({printer._print(self.argument)}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"


class mittag_leffler(MittagLefflerFamily):
    """The Mittag-Leffler function E_{alpha,beta}(z), the sum of z^k / Gamma(alpha k + beta).

    It is the fractional exponential: E_{alpha,1}(-t^alpha) falls like a power of t, not like exp.

    At minus infinity a symbolic alpha is taken to lie in (0, 2), as it does in every law.

    >>> import sympy as sp
    >>> from symshock import mittag_leffler
    >>> z = sp.Symbol("z")
    >>> mittag_leffler(1, 1, z), mittag_leffler(2, 1, z), mittag_leffler(0.5, 1, z)
    (exp(z), cosh(sqrt(z)), (2 - erfc(z))*exp(z**2))
    >>> mittag_leffler(0.9, 1, -2).evalf(20)
    0.16352830001693004885
    """

    parameter_names = ("alpha", "beta", "z")

    @classmethod
    def eval(cls, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return _special_value(alpha, beta, sp.S.One, z)


class prabhakar(MittagLefflerFamily):
    """The Prabhakar function E^gamma_{alpha,beta}(z): the series of E_{alpha,beta} with weights
    (gamma)_k / k!. It appears wherever a generator has a repeated eigenvalue.

    >>> import sympy as sp
    >>> from symshock import prabhakar
    >>> a, z = sp.symbols("a z")
    >>> prabhakar(a, 1, 2, z).diff(z)
    2*prabhakar(a, a + 1, 3, z)
    """

    parameter_names = ("alpha", "beta", "gamma", "z")

    @classmethod
    def eval(cls, alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if gamma == 1:
            return mittag_leffler(alpha, beta, z)
        return _special_value(alpha, beta, gamma, z)


class unreduced_mittag_leffler(mittag_leffler):
    """E_{alpha,beta}(z) that stays as it is in the elementary cases."""

    @classmethod
    def eval(cls, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return 1 / sp.gamma(beta) if z.is_zero else None


def fold_erfc(expr: sp.Expr) -> sp.Expr:
    """Write exp(z^2) erfc(z) as E_{1/2,1}(-z) again: apart, one overflows and one underflows."""
    return expr.replace(
        sp.erfc, lambda z: sp.exp(-(z**2)) * unreduced_mittag_leffler(sp.S.Half, 1, -z)
    )


def _special_value(alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    if sp.nan in (alpha, beta, gamma, z):
        return sp.nan
    if alpha.is_number and not alpha.is_positive:
        raise ModelError(f"alpha is {alpha}; the Mittag-Leffler function needs a finite alpha > 0")
    if z.is_zero or gamma.is_zero:
        return 1 / sp.gamma(beta)
    # A symbolic alpha is taken in (0, 2), as in the expansion at infinity.
    if z is -sp.oo and gamma.is_positive and (alpha >= 2) != sp.true:
        return sp.S.Zero
    if z is sp.oo and gamma.is_positive:
        return sp.oo
    return _elementary(alpha, beta, gamma, z, may_divide=z.is_zero is False)


def _elementary(
    alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: sp.Expr, *, may_divide: bool
) -> sp.Expr | None:
    """A closed form; without `may_divide` only one that also holds at z = 0."""
    if z.has(sp.Float):
        return None
    if alpha == 1 and (excess := gamma - beta).is_Integer and 0 <= excess <= _LARGEST_REDUCTION:
        # Kummer's transformation turns the series into a polynomial.
        terms = (sp.binomial(excess, k) * z**k / sp.gamma(beta + k) for k in range(excess + 1))
        return sp.exp(z) * sp.Add(*terms)
    if gamma != 1:
        return None
    if alpha == 1 and beta.is_Integer and 1 < beta <= _LARGEST_REDUCTION and may_divide:
        head = sp.Add(*(z**k / sp.factorial(k) for k in range(beta - 1)))
        return (sp.exp(z) - head) / z ** (beta - 1)
    if alpha == 2 and beta == 1:
        return sp.cosh(sp.sqrt(z))
    if alpha == 2 and beta == 2 and may_divide:
        return sp.sinh(sp.sqrt(z)) / sp.sqrt(z)
    if alpha == sp.S.Half and beta == 1:
        return sp.exp(z**2) * sp.erfc(-z)
    return None
