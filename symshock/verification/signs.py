"""Exact signs inside a region.

The region is mapped onto the positive orthant, and each function of known range becomes one more
positive variable. There a polynomial whose coefficients share a sign has that sign, and in one
variable root isolation decides. Treating related functions as independent loses proofs but never
makes a false one.
"""

from __future__ import annotations

import contextlib
import random
from collections.abc import Mapping

import sympy as sp
from flint import fmpq, fmpq_mpoly

from symshock.algebra.rational import (
    Field,
    Ratio,
    TooLarge,
    coefficients,
    factorize,
    times,
    univariate,
)
from symshock.errors import SymshockError
from symshock.evaluation.compiler import Program
from symshock.evaluation.envelopes import sign as sign_of_number
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.verification.domains import Region

_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc, sp.atan)
_POLYA_STEPS = 8


class Signs:
    def __init__(self, region: Region) -> None:
        self._orthant: dict[sp.Expr, sp.Expr] = {}
        for symbol, span in region.ranges.items():
            if not span.complex:
                low, high = (end.xreplace(self._orthant) for end in (span.low, span.high))
                self._orthant[symbol] = _between(low, high)
        self._known: dict[sp.Expr, int | None] = {}

    def strict(self, expr: sp.Expr) -> int | None:
        """+1 or -1 if `expr` is real and has that sign throughout the inside of the region."""
        if expr not in self._known:
            self._known[expr] = None
            with contextlib.suppress(TooLarge, ZeroDivisionError, SymshockError, Undefined):
                self._known[expr] = self._strict(expr)
        return self._known[expr]

    def _strict(self, expr: sp.Expr) -> int | None:
        if not expr.free_symbols:
            return (
                (1 if expr is sp.oo else -1)
                if expr in (sp.oo, -sp.oo)
                else sign_of_number(expr) or None
            )
        if expr.is_Mul:
            signs = [self.strict(factor) for factor in expr.args]
            return None if None in signs else (-1) ** signs.count(-1)
        if expr.is_Pow and expr.exp.is_Integer:
            sign = self.strict(expr.base)
            return sign and sign ** abs(int(expr.exp))
        field = Field([expr])
        return self.of_ratio(field, field(expr), {}, strict=True)

    def of_ratio(
        self, field: Field, ratio: Ratio, meanings: Mapping[sp.Expr, sp.Expr], *, strict: bool
    ) -> int | None:
        """The sign of a rational function whose variables stand for `meanings`, or for themselves.

        Unless `strict`, the function may also vanish or have poles here and there.
        """
        if not ratio:
            return None
        used = {
            v
            for p in ratio.parts
            for v, d in zip(field.variables, p.degrees(), strict=True)
            if d > 0
        }
        ranges = {v: self._range(meanings.get(v, v)) for v in used}
        if None in ranges.values():
            return None
        total, probes = 1, _probes([ranges.get(v, sp.S.Zero) for v in field.variables])
        for polynomial in ratio.parts:
            unit, factors = factorize(polynomial)
            total *= 1 if unit > 0 else -1
            for factor, multiplicity in factors:
                if multiplicity % 2 or strict:
                    expr = field.expanded(factor)
                    independent = not _changes_sign(factor, probes)
                    sign = _sign_on_orthant(expr.xreplace(ranges), strict) if independent else None
                    sign = sign or self._by_squaring(expr.xreplace(meanings))
                    if sign is None:
                        return None
                    total *= sign**multiplicity
        return total

    def _by_squaring(self, expr: sp.Expr) -> int | None:
        """The sign of a + b sqrt(f), from those of a, b and a^2 - b^2 f; or of a constant."""
        if not expr.free_symbols:
            return self.strict(expr)
        roots = (p for p in expr.atoms(sp.Pow) if p.exp == sp.S.Half and self.strict(p.base) == 1)
        root, r = max(roots, key=sp.default_sort_key, default=None), sp.Dummy()
        if root is None or (b := expr.xreplace({root: r}).diff(r)).has(r) or b == 0:
            return None
        a = expr.xreplace({root: sp.S.Zero})
        if a == 0 or (self.strict(a) is not None and self.strict(a) == self.strict(b)):
            return self.strict(b)
        larger = self.strict(sp.expand_mul(a**2 - b**2 * root.base))
        return larger and self.strict(a if larger > 0 else b)

    def _range(self, expr: sp.Expr) -> sp.Expr | None:
        """An expression in positive variables that takes every value `expr` does, or None."""
        if expr.is_Symbol:
            return self._orthant.get(expr)
        if not expr.free_symbols:
            sign = self.strict(expr)
            return sign and sign * _between(
                *((1, sp.oo) if self.strict(sign * expr - 1) == 1 else (0, sp.oo))
            )
        ends = self._ends(expr)
        return ends and _between(*ends)

    def _ends(self, expr: sp.Expr) -> tuple[sp.Expr | int, sp.Expr | int] | None:
        """Bounds that a function keeps strictly."""
        positive, anything = (0, sp.oo), (-sp.oo, sp.oo)
        if not all(isinstance(a, sp.Expr) and self.is_real(a) for a in expr.args):
            return None
        first, last = self.strict(expr.args[0]), self.strict(expr.args[-1])
        if isinstance(expr, sp.exp) or (expr.is_Pow and first == 1):
            size = 1 if isinstance(expr, sp.exp) else self.strict(expr.base - 1)
            return positive if not (size and last) else (1, sp.oo) if size == last else (0, 1)
        if isinstance(expr, sp.log) and first == 1:
            return {1: positive, -1: (-sp.oo, 0), None: anything}[self.strict(expr.args[0] - 1)]
        if isinstance(expr, sp.gamma | sp.beta | sp.lowergamma | hyperu) and first == last == 1:
            return positive
        if isinstance(expr, sp.besselk | sp.uppergamma) and last == 1:
            return positive
        if isinstance(expr, sp.factorial) and self.strict(expr.args[0] + 1) == 1:
            return positive
        if isinstance(expr, sp.besseli) and last == 1 and self.strict(expr.args[0] + 1) == 1:
            return positive
        if isinstance(expr, MittagLefflerFamily) and first == 1:
            alpha, beta, gamma = expr.parameters
            if last == 1 and self.strict(beta) == self.strict(gamma) == 1:
                return positive
            # Completely monotone on the negative axis if alpha <= 1 and beta >= alpha gamma > 0.
            if (
                last == -1
                and self.strict(gamma) == 1
                and self._at_least(1, alpha)
                and self._at_least(beta, alpha * gamma)
            ):
                return (0, 1) if beta == 1 else positive
            return anything
        if isinstance(expr, sp.erfc | sp.cosh):
            return positive
        return (
            anything
            if isinstance(expr, (*_ENTIRE, sp.Abs, sp.Max, sp.Min, sp.floor, sp.ceiling))
            else None
        )

    def _at_least(self, left: sp.Expr | int, right: sp.Expr) -> bool:
        gap = sp.expand_mul(left - right)
        return gap == 0 or self.strict(gap) == 1

    def is_real(self, expr: sp.Expr) -> bool:
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return all(map(self.is_real, expr.args))
        return bool(expr.is_Rational) or self._range(expr) is not None

    def is_smooth(self, expr: sp.Expr) -> bool:
        """Whether `expr` is real and differentiable throughout the inside of the region."""
        if not expr.free_symbols or expr.is_Symbol:
            return self.is_real(expr)
        if isinstance(expr, MittagLefflerForm):
            return (
                all(map(self.is_smooth, (*expr.args[:3], *expr.chain.entries())))
                and self.strict(expr.alpha) == 1
            )
        if not all(isinstance(a, sp.Expr) and self.is_smooth(a) for a in expr.args):
            return False
        if expr.is_Pow and expr.exp.is_Integer:
            return bool(expr.exp > 0) or self.strict(expr.base) is not None
        rough = isinstance(expr, sp.Abs | sp.Max | sp.Min | sp.floor | sp.ceiling)
        return expr.is_Add or expr.is_Mul or (not rough and self._ends(expr) is not None)


def _between(low: sp.Expr | int, high: sp.Expr | int) -> sp.Expr:
    w = sp.Dummy("w", positive=True)
    if low is -sp.oo:
        return w - 1 / w if high is sp.oo else high - w
    return low + w if high is sp.oo else (low + high * w) / (1 + w)


def _probes(ranges: list[sp.Expr]) -> list[list[fmpq]]:
    """Values of the ranges at a few points of the orthant, to give up early on a mixed sign."""
    variables = tuple(sorted(sp.Tuple(*ranges).free_symbols, key=lambda w: w.dummy_index))
    programs, draw = [Program(span, variables) for span in ranges], random.Random(0)
    points = [[fmpq(3, 2) ** draw.randint(-14, 14) for _ in variables] for _ in range(12)]
    values = [[span(*point) for span in programs] for point in points]
    return [row for row in values if all(isinstance(value, fmpq) for value in row)]


def _changes_sign(polynomial: fmpq_mpoly, probes: list[list[fmpq]]) -> bool:
    values = [polynomial(*probe) for probe in probes]
    return any(value > 0 for value in values) and any(value < 0 for value in values)


def _sign_on_orthant(expr: sp.Expr, strict: bool) -> int | None:
    field = Field([expr])
    if not all(v.is_positive for v in field.variables[1:]):
        return None
    signs = [_polynomial_sign(polynomial, strict) for polynomial in field(expr).parts]
    return None if None in signs else (-1) ** signs.count(-1)


def _polynomial_sign(polynomial: fmpq_mpoly, strict: bool) -> int | None:
    if polynomial.is_zero():
        return None
    if (sign := _common_sign(polynomial)) is not None:
        return sign
    unit, factors = factorize(polynomial)
    total = 1 if unit > 0 else -1
    for factor, multiplicity in factors:
        if multiplicity % 2 or strict:
            if (sign := _common_sign(factor) or _irreducible_sign(factor, strict)) is None:
                return None
            total *= sign**multiplicity
    return total


def _common_sign(polynomial: fmpq_mpoly) -> int | None:
    signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
    return signs.pop() if len(signs) == 1 else None


def _irreducible_sign(polynomial: fmpq_mpoly, strict: bool) -> int | None:
    used = [i for i, d in enumerate(polynomial.degrees()) if d > 0]
    if len(used) == 1:
        line = univariate(polynomial, used[0])
        roots = (root for root, _ in line.complex_roots() if root.imag.is_zero())
        return None if any(not root.real < 0 for root in roots) else 1 if line[0] > 0 else -1
    for variable in (i for i in used if polynomial.degrees()[i] == 2):
        c, b, a = coefficients(polynomial, variable)
        if len(polynomial) < 200 and _polynomial_sign(4 * a * c - b * b, strict) == 1:
            return _polynomial_sign(a, True)
    # Polya: a positive form has positive coefficients once multiplied by enough sums of variables.
    multiplier = sum((polynomial.context().gen(i) for i in used), polynomial.context().constant(1))
    for _ in range(_POLYA_STEPS):
        if len(polynomial) > 5000:
            break
        if (sign := _common_sign(polynomial := times(polynomial, multiplier))) is not None:
            return sign
    return None
