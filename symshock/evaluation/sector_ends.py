"""How an expression behaves at either end of a sector round the positive axis.

With y = x at the far end and y = 1/x at the near one, the region is log|y| >= start >= 1 and
|arg y| <= angle. On it an expression is a sum of terms c y^p log(y)^q, where each c is a
holomorphic function with values in a ball. With no angle it is continued round the end any
number of times, and holds no logarithm. A step that cannot show this raises `Unknown`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.evaluation.spectra import spectrum
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.numeric.balls import Real, Value, disc, is_integer
from symshock.numeric.sectors import Decay

_STEEPEST, _DEEPEST = arb(2**16), arb(2**30)
_LARGEST_EXPANDED_POWER = 3
_MOST_TERMS = 24


class Unknown(ArithmeticError):
    """No bound was found from this start on."""


class Term(NamedTuple):
    c: acb
    p: Real
    q: int

    @property
    def is_constant(self) -> bool:
        return bool(self.p == 0) and self.q == 0

    @property
    def vanishes(self) -> bool:
        return bool(self.p < 0 or (self.p == 0 and self.q < 0))


Terms = list[Term]
Evaluate = Callable[[sp.Expr, Sequence[acb]], Value]
"""(a constant, no balls), or (a function, a ball for each argument that varies) -> its value."""

_ONE = Term(acb(1), fmpq(), 0)


class SectorEnd:
    """The end of the sector from log|x| = u outwards."""

    def __init__(self, x: sp.Symbol, u: int, angle: fmpq | None, evaluate: Evaluate) -> None:
        self._x, self._side, self._start = x, fmpq(1 if u > 0 else -1), arb(abs(u))
        self._winds, self._evaluate = angle is None, evaluate
        self._angle = arb.pos_inf() if angle is None else arb(angle)

    def decay(self, expr: sp.Expr) -> Decay:
        c, p, q = self._leading(self._of(expr))
        # log|log y| lies below its tangent.
        reach = self._start + self._angle if q > 0 else self._start
        size = abs(c) * (p * self._start).exp() * reach**q
        return Decay(size.upper(), (-p - max(q, 0) / reach).lower())

    def _of(self, expr: sp.Expr) -> Terms:
        if self._x not in expr.free_symbols:
            return [Term(acb(self._evaluate(expr, ())), fmpq(), 0)]
        if expr == self._x:
            return [Term(acb(1), self._side, 0)]
        if expr.is_Add:
            return self._merged([term for part in expr.args for term in self._of(part)])
        if expr.is_Mul:
            return self._product([self._of(factor) for factor in expr.args])
        if expr.is_Pow and self._x in expr.exp.free_symbols:
            return self._exp(self._product([self._of(expr.exp), self._log(self._of(expr.base))]))
        if expr.is_Pow:
            return self._power(self._of(expr.base), self._constant(expr.exp))
        if isinstance(expr, sp.exp | sp.log):
            rule = self._exp if isinstance(expr, sp.exp) else self._log
            return rule(self._of(expr.args[0]))
        is_form = isinstance(expr, MittagLefflerForm) and self._x not in expr.chain.free_symbols
        if not (expr.is_Function or is_form) or isinstance(expr, sp.Piecewise | sp.hyper):
            raise Unknown
        varying = [self._of(a) for a in expr.args if self._x in a.free_symbols]
        if is_form and not _is_bounded(varying[-1]):
            return self._matrix_mittag_leffler(expr, self._leading(varying[-1]))
        if isinstance(expr, MittagLefflerFamily) and not _is_bounded(varying[-1]):
            return [self._mittag_leffler(*expr.parameters, self._leading(varying[-1]))]
        value = self._evaluate(expr, [self._relative(terms, _ONE) for terms in varying])
        return [Term(_finite(acb(value)), fmpq(), 0)]

    def _constant(self, expr: sp.Expr) -> Real:
        if self._x in expr.free_symbols or isinstance(value := self._evaluate(expr, ()), acb):
            raise Unknown
        return value

    def _merged(self, terms: Terms) -> Terms:
        exact: dict[tuple[fmpq, int], acb] = {}
        for c, p, q in terms:
            if isinstance(p, fmpq):
                exact[p, q] = exact.get((p, q), 0) + c
        merged = [Term(c, p, q) for (p, q), c in exact.items() if not c.is_zero()]
        merged += [term for term in terms if not isinstance(term.p, fmpq)]
        return merged if len(merged) <= _MOST_TERMS else [self._leading(merged)]

    def _product(self, factors: list[Terms]) -> Terms:
        total = [_ONE]
        for factor in factors:
            pairs = ((a, b) for a in total for b in factor)
            total = self._merged([Term(a.c * b.c, a.p + b.p, a.q + b.q) for a, b in pairs])
        return total

    def _leading(self, terms: Terms) -> Term:
        """The whole sum as one term."""
        if not terms:
            raise Unknown
        top = max(terms, key=lambda term: (float(term.p), term.q))
        others = [term for term in terms if term is not top]
        return top._replace(c=top.c + self._relative(others, top))

    def _relative(self, terms: Terms, scale: Term) -> acb:
        """A ball for the sum, divided by a power y^p log(y)^q that none of the terms outgrows."""
        total = acb()
        for term in terms:
            ratio = Term(term.c, term.p - scale.p, term.q - scale.q)
            reach = self._start + self._angle if ratio.q > 0 else self._start
            if ratio.is_constant:
                total += ratio.c
            elif ratio.vanishes and (ratio.q <= 0 or ratio.p * reach + ratio.q < 0):
                total += disc(abs(ratio.c) * (ratio.p * self._start).exp() * reach**ratio.q, total)
            else:
                raise Unknown
        return total

    def _near(self, terms: Terms, f: Callable[[acb], acb], slope: Callable[[acb], acb]) -> Terms:
        """f(b + z) = f(b) + z f'(b + some share of z), which keeps z if f(b) cancels later."""
        b = sum((term.c for term in terms if term.is_constant), acb())
        small = [term for term in terms if not term.is_constant]
        factor = _finite(slope(b + self._relative(small, _ONE)))
        return [Term(_finite(f(b)), fmpq(), 0), *(z._replace(c=z.c * factor) for z in small)]

    def _off_the_cut(self, terms: Terms) -> Term:
        """The sum as c y^p, whose logarithm is log c + p log y."""
        c, p, q = lead = self._leading(terms)
        principal = self._winds or abs(c.arg()) + abs(p) * self._angle < arb.pi()
        if q or not (c.real > 0 and principal):
            raise Unknown
        return lead

    def _power(self, terms: Terms, a: Real) -> Terms:
        if is_integer(a) and 0 <= a <= _LARGEST_EXPANDED_POWER:
            return self._product([terms] * int(a))
        if is_integer(a) and not (lead := self._leading(terms)).is_constant:
            return [Term(_finite(lead.c ** int(a)), lead.p * a, lead.q * int(a))]
        if is_integer(a):
            return self._near(terms, lambda z: z ** int(a), lambda z: a * z ** int(a - 1))
        if not (lead := self._off_the_cut(terms)).is_constant:
            return [Term((lead.c.log() * a).exp(), lead.p * a, 0)]
        return self._near(
            terms,
            lambda z: z.pow(acb(a), analytic=True),
            lambda z: a * z.pow(acb(a - 1), analytic=True),
        )

    def _log(self, terms: Terms) -> Terms:
        if (lead := self._off_the_cut(terms)).is_constant:
            return self._merged(self._near(terms, lambda z: z.log(analytic=True), lambda z: 1 / z))
        if self._winds:
            raise Unknown
        return self._merged([Term(acb(lead.p), fmpq(), 1), Term(lead.c.log(), fmpq(), 0)])

    def _exp(self, terms: Terms) -> Terms:
        if _is_bounded(terms):
            return self._near(terms, acb.exp, acb.exp)
        lead = self._leading(terms)
        _, p, q = lead
        # The real part is below -k exp(p u) u^q, which is concave in u = log|y|.
        depth = self._leftwards(lead) * (p * self._start).exp() * self._start**q
        rate = (depth * (p + q / self._start)).lower().min(_STEEPEST).lower().fmpq()
        size = (rate * self._start - depth.lower().min(_DEEPEST)).exp()
        return [Term(disc(size, acb()), -rate, 0)]

    def _leftwards(self, term: Term) -> arb:
        """A k > 0 such that the real part of a growing term is below -k |y^p log(y)^q|."""
        c, p, q = term
        if self._winds or not (p >= 0 and q >= 0 and c.real < 0):
            raise Unknown
        turn = (abs((-c).arg()) + (p + q / self._start) * self._angle).upper()
        if not turn < arb.pi() / 2:
            raise Unknown
        return c.abs_lower() * turn.cos()

    def _mittag_leffler(self, alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: Term) -> Term:
        """For 0 < alpha <= 1 and beta >= alpha gamma > 0 the function of -z is completely
        monotone (Gorska et al. 2021), so in the left half-plane it is at most its value at 0."""
        signs = [self._constant(sp.expand(e)) for e in (1 - alpha, beta - alpha * gamma)]
        if not (all(sign >= 0 for sign in signs) and self._constant(gamma) > 0):
            raise Unknown
        self._leftwards(z)
        return Term(disc(arb(self._constant(beta)).rgamma(), acb()), fmpq(), 0)

    def _matrix_mittag_leffler(self, form: MittagLefflerForm, x: Term) -> Terms:
        """It is the sum of c x^j E^(j + 1)_(alpha, alpha j + beta)(pole x) over its poles."""
        if form.chain.free_symbols or (poles := spectrum(form.chain).poles(ctx.prec)) is None:
            raise Unknown
        terms = []
        for location, coefficients, paired in poles:
            for pole in (location, acb(location).conjugate()) if paired else (location,):
                for j, c in enumerate(coefficients):
                    parameters = form.alpha, form.alpha * j + form.beta, sp.S(j + 1)
                    size = self._mittag_leffler(*parameters, x._replace(c=x.c * pole)).c
                    terms.append(Term(size * abs(c) * x.c**j, x.p * j, x.q * j))
        return self._merged(terms)


def _is_bounded(terms: Terms) -> bool:
    return all(term.is_constant or term.vanishes for term in terms)


def _finite(value: acb) -> acb:
    if not value.is_finite():
        raise Unknown
    return value
