"""Reduce an expression to a rational function of generators, and see whether it cancels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.errors import SymshockError
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import MittagLefflerFamily, fold_erfc
from symshock.functions.operations import Guarded
from symshock.reduction.factorials import GAMMA_LIKE, as_gammas, pole_guards, reflected
from symshock.reduction.families import Families
from symshock.reduction.generating_functions import (
    distribute,
    finite_sum,
    sum_to_infinity,
)
from symshock.reduction.generators import Generators, Sign
from symshock.reduction.integrals import closed_integral
from symshock.reduction.traces import Traces

_BESSEL = (sp.besselk, sp.besseli, sp.besselj, sp.bessely)
_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
_LONGEST_SUM = 500

FAILURES = (TooLarge, ZeroDivisionError, RecursionError, SymshockError)
"""What a reduction raises when it cannot finish."""


def vanishes(expr: sp.Expr, sign: Sign) -> bool:
    """Whether exact algebra shows `expr` to be 0 wherever it is defined. False proves nothing."""
    try:
        return Reducer(expr, sign).is_zero(expr)
    except FAILURES:
        return False


class Reducer:
    """Reduces `expr`, and any expression like it, over one set of generators."""

    def __init__(self, expr: sp.Expr, sign: Sign) -> None:
        self.generators = Generators(sign)
        self.methods: set[str] = set()
        """The kinds of algebra used so far."""
        self.assumed: set[sp.Expr] = set()
        """What the steps so far needed to be positive. Where one vanishes, a value may jump."""
        self._reduced: dict[sp.Expr, sp.Expr] = {}
        self._operations: list[tuple[sp.Expr, sp.Symbol]] = []
        self._variables: dict[tuple[object, ...], sp.Symbol] = {}
        gammas: list[sp.Expr] = []
        mittag_lefflers: list[tuple[sp.Expr, ...]] = []
        self._families = Families(self.generators, gammas, mittag_lefflers)
        self._traces = Traces(self.generators, self.reduce)
        for function in sorted(expr.atoms(sp.gamma, MittagLefflerFamily, *GAMMA_LIKE), key=str):
            if not function.free_symbols <= expr.free_symbols:
                continue
            if isinstance(function, MittagLefflerFamily):
                mittag_lefflers.append(
                    (self.reduce(function.args[0]), self.reduce(function.argument))
                )
            else:
                gammas += [self.reduce(g.args[0]) for g in as_gammas(function).atoms(sp.gamma)]

    def is_zero(self, expr: sp.Expr) -> bool:
        return self.generators.is_zero(self.reduce(expr))

    def residue(self, expr: sp.Expr) -> sp.Expr:
        """What is left of `expr` after cancelling, in ordinary functions again."""
        return self.generators.restore(self.generators.cancel(self.reduce(expr)))

    def reduce(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._reduced:
            result = self._rewrite(expr)
            if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise ZeroDivisionError(f"{expr} is not finite")
            self._reduced[expr] = result
        return self._reduced[expr]

    def _rewrite(self, expr: sp.Expr) -> sp.Expr:
        generators, reduce = self.generators, self.reduce
        if expr is sp.E:
            return generators.exp(sp.S.One)
        if expr.is_Atom:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(reduce, expr.args))
        if expr.is_Pow:
            base, exponent = expr.args
            if generators.is_exponential(base) and exponent.is_Rational:
                return expr
            if isinstance(base, sp.gamma) and exponent.is_negative:
                argument = generators.cancel(reduce(base.args[0]))
                if argument.is_Integer and argument <= 0:
                    return sp.S.Zero
            return generators.power(reduce(base), reduce(exponent))
        if isinstance(expr, sp.exp):
            return generators.exp(reduce(expr.args[0]))
        if isinstance(expr, sp.log):
            return generators.log(reduce(expr.args[0]))
        if isinstance(expr, Form):
            self.methods.add("Laplace transforms")
            try:
                return self._traces.expand(expr)
            except TooLarge:
                return generators.named(expr, expr)
        if isinstance(expr, sp.Sum | sp.Integral):
            return self._operation(expr)
        if (simpler := self._simpler(expr)) is not None and simpler != expr:
            return reduce(simpler)
        if expr.is_Function and all(isinstance(a, sp.Expr) and not a.is_Matrix for a in expr.args):
            return self._families.basis(expr.func, *map(reduce, expr.args))
        return generators.named(expr, expr)

    def _simpler(self, expr: sp.Expr) -> sp.Expr | None:
        """An equal expression that is one step nearer to the generators."""
        if isinstance(expr, Guarded):
            return expr.operation
        if isinstance(expr, _CIRCULAR + _HYPERBOLIC):
            return expr.rewrite(sp.exp, deep=False)
        if isinstance(expr, GAMMA_LIKE):
            safe = (f for f in (expr, reflected(expr)) if self._are_positive(pole_guards(f)))
            return next((g for g in map(as_gammas, safe) if not g.has(expr.func)), None)
        if isinstance(expr, sp.Mod):
            return expr.rewrite(sp.floor, deep=False)
        if isinstance(expr, sp.erf | sp.erfc):
            return fold_erfc(expr.rewrite(sp.erfc, deep=False))
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside | sp.Max | sp.Min | sp.Piecewise):
            return self._branch(expr)
        if isinstance(
            expr, sp.Derivative | sp.Subs | sp.UnevaluatedExpr | sp.Determinant | sp.Trace
        ):
            return expr.doit()
        if isinstance(expr, sp.matrices.expressions.matexpr.MatrixElement):
            return expr.doit()
        return self._by_family(expr)

    def _are_positive(self, conditions: Sequence[sp.Expr]) -> bool:
        if any(self.generators.sign(self.reduce(c)) != 1 for c in conditions):
            return False
        self.assumed.update(conditions)
        return True

    def _by_family(self, expr: sp.Expr) -> sp.Expr | None:
        def reduced(*parts: sp.Expr) -> list[sp.Expr]:
            return [self.generators.cancel(self.reduce(part)) for part in parts]

        families = self._families
        if isinstance(expr, sp.gamma):
            self.methods.add("gamma ratios")
            (z,) = reduced(*expr.args)
            return sp.gamma(z) if z.is_Rational and z.q <= 2 and abs(z) < 500 else families.gamma(z)
        if isinstance(expr, _BESSEL):
            self.methods.add("Bessel recurrences")
            return families.bessel(expr.func, *reduced(*expr.args))
        if isinstance(expr, MittagLefflerFamily):
            self.methods.add("Mittag-Leffler recurrences")
            return families.prabhakar(*reduced(*expr.parameters, expr.argument))
        if isinstance(expr, sp.lowergamma):
            s, z = expr.args
            return z**s * sp.exp(-z) * sp.hyper([1], [s + 1], z) / s
        if isinstance(expr, sp.uppergamma) and not expr.args[0].is_Integer:
            return sp.gamma(expr.args[0]) - sp.lowergamma(*expr.args)
        if isinstance(expr, hyperu):
            self.methods.add("confluent recurrences")
            return families.tricomi(*reduced(*expr.args))
        if isinstance(expr, sp.hyper) and len(expr.ap) == len(expr.bq) <= 1:
            self.methods.add("confluent recurrences")
            if not expr.ap:
                return sp.exp(expr.argument)
            return families.kummer(*reduced(expr.ap[0], expr.bq[0], expr.argument))
        return None

    def _branch(self, expr: sp.Expr) -> sp.Expr | None:
        """The one branch that applies inside the domain."""
        if isinstance(expr, sp.Abs | sp.sign):
            sign = self.generators.sign(expr.args[0])
            return sign and (sign * expr.args[0] if isinstance(expr, sp.Abs) else sp.Integer(sign))
        for value, test in expr.rewrite(sp.Piecewise, deep=False).args:
            for relation in test.atoms(sp.Rel):
                if (sign := self.generators.sign(relation.lhs - relation.rhs)) is not None:
                    test = test.xreplace({relation: relation.func(sign, 0)})
            if test != sp.false:
                return value if test == sp.true else None
        return None

    def _operation(self, expr: sp.Sum | sp.Integral) -> sp.Expr:
        *inner, outer = expr.limits
        if len(outer) != 3:
            return self.generators.named(expr, expr)
        body = expr.func(expr.function, *inner) if inner else expr.function
        (old, low, high), is_sum = outer, isinstance(expr, sp.Sum)
        if is_sum and (length := high - low + 1).is_Integer and 0 <= length <= _LONGEST_SUM:
            return sp.Add(*(self.reduce(body.xreplace({old: low + n})) for n in range(length)))
        # One variable for all operations of a kind and depth, so that their terms can be compared.
        positive = bool(low.is_nonnegative and (high - low).is_extended_nonnegative)
        key = is_sum, positive, len(body.atoms(sp.Sum, sp.Integral))
        assumptions = {"integer": True} if is_sum else {"real": True}
        if positive:
            assumptions["nonnegative" if is_sum else "positive"] = True
        x = self._variables.setdefault(key, sp.Dummy("v", **assumptions))
        if x in body.free_symbols:
            x = sp.Dummy("v", **assumptions)
        terms = distribute(body.xreplace({old: x}), x)
        return sp.Add(*(self._one_term(expr.func, term, x, low, high) for term in terms))

    def _one_term(
        self, kind: Any, term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr
    ) -> sp.Expr:
        if kind is sp.Integral:
            closed = closed_integral(term, x, low, high)
        elif low.is_infinite:
            closed = None
        else:
            closed = (
                sum_to_infinity(term, x, low) if high is sp.oo else finite_sum(term, x, low, high)
            )
        if closed and self._are_positive(closed.positive):
            self.methods.add("known integrals" if kind is sp.Integral else "generating functions")
            return self.reduce(closed.value)
        # Operations are linear, so one with a proportional term is a multiple of an earlier one.
        for earlier, generator in self._operations:
            variable, start, stop = earlier.limits[0]
            gap = start - low
            peelable = gap == 0 or (
                kind is sp.Sum and high is sp.oo and gap.is_Integer and abs(gap) <= 20
            )
            if not (isinstance(earlier, kind) and variable == x and stop == high and peelable):
                continue
            ratio = self.generators.cancel(self.reduce(term) / self.reduce(earlier.function))
            if not self.generators.depends(ratio, x):
                self.methods.add("termwise comparison")
                own = (term.xreplace({x: low + n}) for n in range(gap))
                others = (ratio * earlier.function.xreplace({x: start + n}) for n in range(-gap))
                return ratio * generator + self.reduce(sp.Add(*own) - sp.Add(*others))
        operation = kind(term, (x, low, high))
        generator = self.generators.named(operation, operation)
        if isinstance(operation, kind) and operation.function == term and not self.is_zero(term):
            self._operations.append((operation, generator))
        return generator
