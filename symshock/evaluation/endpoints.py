"""The value of an expression where the formula itself says 0/0, 0 * oo or oo - oo."""

from __future__ import annotations

import sympy as sp

from symshock.evaluation import growth as scales
from symshock.evaluation.compiler import program
from symshock.evaluation.envelopes import Envelope, Undecidable, known_sign, sign
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.stand_ins import SpecialAsymptotics
from symshock.evaluation.substitution import substitute
from symshock.functions.hyperu import hyperu
from symshock.functions.leading_terms import leading_term_at_infinity, leading_term_at_zero
from symshock.functions.matrix_forms import MatrixForm, MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily, fold_erfc
from symshock.functions.operations import Guarded
from symshock.functions.transforms import InverseLaplace
from symshock.numeric.balls import FLINT_LOCK, is_finite

_ENTIRE = (
    *(sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si, sp.airyai, sp.airybi),
    *(MittagLefflerFamily, MittagLefflerForm),
)
_ON_POSITIVE_AXIS = (
    *(sp.gamma, sp.loggamma, sp.polygamma, sp.lowergamma, sp.uppergamma, sp.expint, sp.Ei, hyperu),
    *(sp.besseli, sp.besselj, sp.besselk, sp.bessely, sp.LambertW),
)
_ON_REAL_AXIS = (sp.atan, sp.tanh, sp.asinh)


class _Limits(SpecialAsymptotics):
    """A limit needs no explicit error bound, so leading terms are enough."""

    def of(self, expr: sp.Expr) -> Envelope:
        return super().of(self._linearised(expr) if self.x in expr.free_symbols else expr)

    def applied(self, expr: sp.Expr, arguments: list[sp.Basic]) -> sp.Expr:
        """The limit may pass inside a function only where that is continuous."""
        moving = [new for new, old in zip(arguments, expr.args, strict=True) if old.has(self.x)]
        if isinstance(expr, _ON_REAL_AXIS):
            self.real += moving
        elif isinstance(expr, _ON_POSITIVE_AXIS):
            self.positive += moving
        elif not isinstance(expr, _ENTIRE) or (len(arguments) > 1 and expr.args[0].has(self.x)):
            raise Undecidable(f"{type(expr).__name__} is not known to be continuous")
        return super().applied(expr, arguments)

    def _linearised(self, expr: sp.Expr) -> sp.Expr:
        """log(1 + u) and e^u - 1 as u (1 + o(1)), where u tends to 0: the ones would hide u."""
        if isinstance(expr, sp.log):
            one, u = expr.args[0].as_independent(self.x, as_Add=True)
            return self._about(u) if one == 1 and self.direction(u) < 0 else expr
        if not expr.is_Add:
            return expr
        constants, terms = [], []
        for term in expr.args:
            weight, power = term.as_independent(self.x, as_Add=False)
            if power == 1:
                constants.append(weight)
            elif isinstance(power, sp.exp) and self.direction(power.exp) < 0:
                constants.append(weight)
                terms.append(weight * self._about(power.exp))
            else:
                terms.append(term)
        return sp.Add(*terms) if sp.Add(*constants) == 0 else expr

    def _about(self, expr: sp.Expr) -> sp.Expr:
        return expr * (1 + self.small() * self.unit())

    def _mittag_leffler_form(self, expr: MittagLefflerForm) -> sp.Expr | None:
        direction = 0 if self.x in expr.chain.free_symbols else self.direction(expr.x)
        if direction == 0:
            return None
        leading = leading_term_at_infinity(expr) if direction > 0 else leading_term_at_zero(expr)
        if leading is None:
            raise Undecidable("the leading term of the matrix function is unknown")
        return leading * (1 + self.small())

    def _matrix_form(self, expr: MatrixForm) -> sp.Expr | None:
        # The eigenvalues of our chains lie in the unit disc, where a body such as L(t (1 - z))
        # is analytic; its limit at a generic real point then holds at each of them.
        if self.x in expr.chain.free_symbols:
            return None
        distance = sp.Dummy(positive=True)
        factor, growth = self.of(sp.factor_terms(expr.body.xreplace({expr.variable: 1 - distance})))
        direction = scales.direction(growth, sign)
        if any(c.has(distance) for c in growth.values()):
            if direction < 0:
                return self.small() * self.unit()
            raise Undecidable("the growth of the matrix function depends on the eigenvalue")
        body = self.in_the_limit(factor).xreplace({distance: 1 - expr.variable})
        leading = MatrixForm(sp.Lambda(expr.variable, body), expr.chain)
        return (leading + self.small() * self.unit()) * sp.exp(scales.exponent(growth, self.x))

    def special(self, expr: sp.Expr) -> sp.Expr | None:
        return self._guarded(expr) if isinstance(expr, InverseLaplace) else super().special(expr)

    def _guarded(self, expr: Guarded | InverseLaplace) -> sp.Expr | None:
        if expr.ends and (direction := self.direction(expr.ends[0])):
            value = expr.ends[2 if direction > 0 else 1]
            if not (value.has(self.x) or value.has(sp.oo, sp.nan)):
                return value + self.small() * self.unit()
        raise Undecidable("the limit of the sum or integral is unknown")


def limit(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    """The limit from the right, or towards an infinity; None where leading terms cannot tell."""
    x = sp.Dummy(positive=True)
    for clock in expr.atoms(sp.log) - {expr}:  # scales such as exp(-sqrt(log x)) have no envelope
        outer = expr.xreplace({clock: x})
        if symbol not in outer.free_symbols and limit(clock, symbol, point) is sp.oo:
            return limit(outer, x, sp.oo)
    approach = sp.sign(point) * x if point.is_infinite else point + 1 / x
    asymptotics = _Limits(x)
    with FLINT_LOCK:
        try:
            factor, growth = asymptotics.of(fold_erfc(substitute(expr, {symbol: approach})))
            return _conclude(asymptotics, factor, scales.direction(growth, sign))
        except (Undecidable, Undefined):
            return None


def _conclude(asymptotics: _Limits, factor: sp.Expr, direction: int) -> sp.Expr | None:
    def settled(conditions: list[sp.Expr]) -> list[sp.Expr]:
        values = map(asymptotics.in_the_limit, conditions)
        return [value for value in values if not value.has(asymptotics.start)]

    # A condition on symbolic parameters, such as 1 - p > 0, is one that the model already makes.
    for value in settled(asymptotics.positive):
        if value.has(*asymptotics.bounded) or (value.is_number and sign(value) <= 0):
            return None
    for value in settled(asymptotics.nonzero):
        if value.has(*asymptotics.bounded) or (value.is_number and sign(value) == 0):
            return None
    for value in settled(asymptotics.real):
        if value.has(sp.I) or (value.is_number and known_sign(value) is None):
            return None
    leading = asymptotics.in_the_limit(factor)
    if leading.has(sp.nan, sp.zoo, sp.oo):
        return None
    if leading.is_number and not is_finite(program(leading)()):
        return None
    if direction < 0 or factor == 0:
        return sp.S.Zero
    if leading.has(*asymptotics.bounded):
        return None
    return leading if direction == 0 else sign(leading) * sp.oo if sign(leading) else None
