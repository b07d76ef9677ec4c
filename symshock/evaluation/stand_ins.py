"""Elementary stand-ins for special functions at extreme arguments, each with its error bound."""

from __future__ import annotations

from functools import reduce

import sympy as sp

from symshock.evaluation.envelopes import Asymptotics, Undecidable, sign
from symshock.evaluation.forms import decay_bound
from symshock.functions.hyperu import hyperu
from symshock.functions.incomplete import Bracketed
from symshock.functions.matrix_forms import MatrixForm, MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily, fold_erfc
from symshock.functions.operations import Guarded
from symshock.reduction.factorials import GAMMA_LIKE, as_gammas, pole_guards, reflected


def prabhakar_at_infinity(expr: MittagLefflerFamily, count: int) -> tuple[list[sp.Expr], sp.Expr]:
    """The c_k and C in |(-z)^gamma E(z) - sum over k < count of c_k (-z)^-k| <= C (-z)^-count.

    For z < 0, 0 < alpha < 1, gamma > 0 and p > 0. This is the expansion of docs/numerics.md with
    both rays on the cut, where |1 - s^alpha/z| >= 1 - alpha.
    """
    alpha, beta, gamma = expr.parameters
    p = alpha * (count + gamma) - beta + 1
    size = sp.rf(gamma, count) / sp.factorial(count) * sp.gamma(p) / (1 - alpha) ** (gamma + 1)
    return [expr.asymptotic_term(k) for k in range(count)], size


class SpecialAsymptotics(Asymptotics):
    """Envelopes of the functions that shock models are made of."""

    def special(self, expr: sp.Expr) -> sp.Expr | None:
        if isinstance(expr, Bracketed):
            return expr.plain
        if isinstance(expr, GAMMA_LIKE):
            return self._gamma_ratio(expr)
        if expr.is_Pow and expr.exp == -1 and isinstance(expr.base, (sp.gamma, sp.factorial)):
            z = expr.base.args[0] + int(isinstance(expr.base, sp.factorial))
            if not (self.direction(z) > 0 and self.eventual_sign(z) < 0):
                return None
            return sp.S.Zero if z.is_integer else self.unit() * sp.gamma(1 - z) / sp.pi
        if isinstance(expr, sp.sinh | sp.cosh | sp.tanh):
            return expr.rewrite(sp.exp) if self.direction(expr.args[0]) > 0 else None
        if isinstance(expr, sp.sin | sp.cos) and self.direction(expr.args[0]) > 0:
            self.require_real(expr.args[0])
            return self.unit()
        if isinstance(expr, sp.atan) and self.direction(z := expr.args[0]) > 0:
            return self.eventual_sign(z) * sp.pi / 2 - sp.atan(1 / z)
        if isinstance(expr, sp.erf | sp.erfc) and self.direction(expr.args[0]) > 0:
            return fold_erfc(expr.rewrite(sp.erfc))
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside | sp.Max | sp.Min | sp.Piecewise):
            return self._eventual_branch(expr)
        if isinstance(expr, sp.floor | sp.ceiling):
            self.require_real(expr.args[0])
            return expr.args[0] + self.unit()
        if isinstance(expr, sp.arg | sp.KroneckerDelta):
            raise Undecidable(f"{type(expr).__name__} is not continuous")
        for kind, rule in (
            (sp.gamma, self._gamma),
            (sp.besselk, self._bessel_k),
            (sp.besseli | sp.besselj, self._bessel_series),
            (sp.lowergamma | sp.uppergamma, self._incomplete_gamma),
            (hyperu, self._tricomi),
            (MittagLefflerFamily, self._prabhakar),
            (MittagLefflerForm, self._mittag_leffler_form),
            (MatrixForm, self._matrix_form),
            (Guarded, self._guarded),
        ):
            if isinstance(expr, kind):
                return rule(expr)
        return None

    def _gamma_ratio(self, expr: sp.Expr) -> sp.Expr:
        for form in (expr, reflected(expr)):
            if not (ratio := as_gammas(form)).has(expr.func):
                for guard in pole_guards(form):  # a pole above could undo a zero from below
                    self.require_positive(guard)
                return ratio
        raise Undecidable(f"the growth of {expr} is unknown")

    def _eventual_branch(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Max | sp.Min):
            side = 1 if isinstance(expr, sp.Max) else -1
            return reduce(lambda a, b: a if self.eventual_sign(a - b) == side else b, expr.args)
        if not isinstance(expr, sp.Piecewise):
            side = self.eventual_sign(expr.args[0])
            if isinstance(expr, sp.Heaviside):
                return sp.S(int(side > 0)) if side else expr.args[1]
            return side * (expr.args[0] if isinstance(expr, sp.Abs) else sp.S.One)
        for value, test in expr.args:
            settled = test.xreplace({r: self._eventually(r) for r in test.atoms(sp.Rel)})
            if settled is sp.true:
                return value
            if settled is not sp.false:
                break
        raise Undecidable(f"{expr} is undefined for large arguments")

    def _eventually(self, relation: sp.Rel) -> sp.Basic:
        if {sp.oo, -sp.oo} & set(relation.args):
            return relation.func(*(side if side.is_infinite else 0 for side in relation.args))
        return relation.func(self.eventual_sign(relation.lhs - relation.rhs), 0)

    def _gamma(self, expr: sp.gamma) -> sp.Expr | None:
        if self.direction(z := expr.args[0]) < 0:
            return sp.gamma(z + 1) / z
        if self.direction(z) == 0:
            return None
        # Stirling's formula around y, with |log(1 + u) - u| <= u^2 for |u| <= 1/2.
        b, y = sp.expand_mul(z).as_independent(self.x, as_Add=True)
        self.require_real(b)
        self.require_positive(y - 2 * abs(b) - 1)
        error = self.unit() * (3 * b**2 + abs(b) + 1) / y
        return sp.sqrt(2 * sp.pi) * y ** (y + b - sp.S.Half) * sp.exp(error - y)

    def _bessel_k(self, expr: sp.besselk) -> sp.Expr | None:
        order, z = expr.args
        self.require_positive(z)
        order = order * self.eventual_sign(order)
        if order.has(self.x):  # z^v K_v(z) falls from its value at 0
            return self.unit() * sp.gamma(order) * (2 / z) ** order / 2
        if self.direction(z) > 0:  # DLMF 10.40.11
            c = abs(order**2 - sp.Rational(1, 4)) / z
            return sp.sqrt(sp.pi / (2 * z)) * sp.exp(-z) * (1 + self.unit() * c * sp.exp(c))
        if self.direction(z) == 0:
            return None
        if order == 0:
            return self.unit() * (1 + z) - sp.log(z)
        # The bracket is E exp(-z^2 / 4G) for a gamma variable G, and 1 - exp(-y) <= y^eta.
        eta = order / (order + 1)
        error = self.unit() * (z / 2) ** (2 * eta) * sp.gamma(order - eta) / sp.gamma(order)
        return sp.gamma(order) * (2 / z) ** order / 2 * (1 + error)

    def _bessel_series(self, expr: sp.besseli | sp.besselj) -> sp.Expr | None:
        order, z = expr.args
        if not order.has(self.x):
            return None
        # In the power series Gamma(v + k + 1) >= Gamma(v + 1) k!, which leaves I_0(z) <= e^z.
        self.require_positive(order)
        self.require_positive(z)
        return self.unit() * (z / 2) ** order / sp.gamma(order + 1) * sp.exp(z)

    def _incomplete_gamma(self, expr: sp.Expr) -> sp.Expr | None:
        (s, z), lower = expr.args, isinstance(expr, sp.lowergamma)
        self.require_positive(z)
        if s.has(self.x):
            self.require_positive(s - z)  # then its series lies below a geometric one
            return self.unit() * (z**s * sp.exp(-z) / (s - z) if lower else sp.gamma(s))
        if self.direction(z) == 0:
            return None
        if self.direction(z) < 0:
            self.require_positive(s)
            near = z**s / s * (1 + self.unit() * z)
            return near if lower else sp.gamma(s) - near
        # Gamma(s, z) = z^(s - 1) e^-z E (1 + G/z)^(s - 1) for an exponential variable G.
        self.require_real(s)
        self.require_positive(z - 2 * abs(s - 1))
        far = z ** (s - 1) * sp.exp(-z) * (1 + self.unit() * 2 * abs(s - 1) / z)
        return sp.gamma(s) - far if lower else far

    def _tricomi(self, expr: hyperu) -> sp.Expr | None:
        # z^a U = E (1 + G/z)^c for a gamma variable G of shape a, where c = b - a - 1.
        a, b, z = expr.args
        c = sp.expand(b - a - 1)
        if not a.has(self.x) and self.direction(z) == 0:
            return None
        self.require_positive(a)
        self.require_positive(z)
        if a.has(self.x) and not c.has(self.x) and sign(c) <= 0:
            return self.unit() * z**-a
        if a.has(self.x) or c.has(self.x) or self.direction(z) < 0:
            raise Undecidable("the growth of hyperu is unknown here")
        self.require_real(c)
        self.require_positive(z - abs(c))  # then |(1 + y)^c - 1| <= |c| y exp(|c| y) has a mean
        return z**-a * (1 + self.unit() * a * abs(c) / z * (1 - abs(c) / z) ** (-a - 1))

    def _prabhakar(self, expr: MittagLefflerFamily) -> sp.Expr | None:
        (alpha, beta, gamma), z = expr.parameters, expr.argument
        if alpha.has(self.x):
            raise Undecidable("the growth in alpha is unknown")
        if beta.has(self.x) or gamma.has(self.x):
            # 1/Gamma(y) <= e^r r^(1 - y) for y >= 1 and any r > 0; take |z| <= r^alpha / 8.
            self.require_positive(beta - 1)
            self.require_positive(gamma)
            self.require_positive(alpha)
            turn = self.unit() + (0 if z.is_extended_real else sp.I * self.unit())
            r = (8 * abs(z)) ** (1 / alpha) + 1
            return turn * sp.exp(r) * r ** (1 - beta) * sp.Rational(8, 7) ** gamma
        if self.direction(z) <= 0:
            return None
        if alpha == 1 and (elementary := expr._eval_expand_func()) != expr:
            return elementary
        numeric = (least := beta / alpha - gamma).is_Rational
        count = max(int(sp.ceiling(least)), 0) + 2 if numeric else 2
        for positive in (-z, gamma, alpha, 1 - alpha, alpha * (count + gamma) - beta + 1):
            self.require_positive(positive)
        terms, size = prabhakar_at_infinity(expr, count)
        terms.append(self.unit() * size)
        return sp.Add(*(term * (-z) ** -(gamma + k) for k, term in enumerate(terms)))

    def _mittag_leffler_form(self, expr: MittagLefflerForm) -> sp.Expr | None:
        if self.x in expr.chain.free_symbols or self.direction(expr.x) <= 0:
            return None
        self.require_positive(expr.x)
        bound = None if expr.chain.free_symbols else decay_bound(expr)
        if bound is None:
            raise Undecidable("the matrix function is not known to decay")
        return self.unit() * bound

    def _matrix_form(self, expr: MatrixForm) -> sp.Expr | None:
        return None

    def _guarded(self, expr: Guarded) -> sp.Expr | None:
        return None
