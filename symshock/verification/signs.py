"""Exact signs inside a region.

The region is mapped onto the positive orthant, and each function of known range becomes one more
positive variable. Treating related functions as independent loses proofs but never makes a false
one. Nothing here speaks of the faces of the region.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import lru_cache

import sympy as sp
from flint import arb

from symshock.algebra.exact import from_fmpq
from symshock.algebra.rational import Field, Ratio, TooLarge, factorize
from symshock.errors import SymshockError
from symshock.evaluation.compiler import program
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.numeric.balls import FLINT_LOCK, ball, precision
from symshock.verification import orthant
from symshock.verification.function_ranges import ROUGH, ends_of, reached_ends_of
from symshock.verification.regions import Region, gap_of

_FAILURES = (TooLarge, ZeroDivisionError, SymshockError, Undefined)


@lru_cache(maxsize=128)
def signs_of(region: Region) -> Signs:
    return Signs(region)


class Signs:
    def __init__(self, region: Region) -> None:
        self.region = region
        self._orthant: dict[sp.Expr, sp.Expr] = {}
        self._known: dict[tuple[sp.Expr, bool], int | None] = {}
        self._ranges: dict[tuple[sp.Expr, bool], sp.Expr | None] = {}
        for symbol, span in region.ranges.items():
            if not span.complex:
                # Inside its range an integer is a whole step from either end.
                margin = sp.S.Half if span.integer else 0
                low, high = map(self._mapped, span[:2])
                self._orthant[symbol] = orthant.between(low + margin, high - margin)
        # Only strict conditions are used: they cut out an open set.
        self._given = [
            gap_of(c) + int("=" in c.rel_op)
            for c in region.cuts()
            if c.rel_op in ("<", ">") or (c.rel_op in ("<=", ">=") and region.is_whole(gap_of(c)))
        ]

    def _mapped(self, end: sp.Expr) -> sp.Expr:
        """An end in the positive variables. A constant such as pi is the same one everywhere."""
        variables = [] if end.is_Rational or end.is_infinite else Field([end]).variables[1:]
        constants = {c: self._range(c) or c for c in variables if not c.free_symbols}
        return end.xreplace({**self._orthant, **constants})

    def strict(self, expr: sp.Expr) -> int | None:
        """+1 or -1 if `expr` is real and has that sign throughout the inside of the region."""
        return self._sign(sp.S(expr), True)

    def weak(self, expr: sp.Expr) -> int | None:
        """Likewise if `expr` may also vanish, or have poles, here and there. 0 counts as +1."""
        return 1 if expr == 0 else self.strict(expr) or self._sign(sp.S(expr), False)

    def is_nonnegative(self, expr: sp.Expr) -> bool:
        expr = sp.expand_mul(expr)
        return self.weak(expr) == 1 or (self.region.is_whole(expr) and self.strict(expr + 1) == 1)

    def _sign(self, expr: sp.Expr, strict: bool) -> int | None:
        if expr.is_Rational:
            return (expr.p > 0) - (expr.p < 0) or None
        if (expr, strict) not in self._known:
            self._known[expr, strict] = None
            try:
                with contextlib.suppress(*_FAILURES):
                    self._known[expr, strict] = self._new_sign(expr, strict)
            except BaseException:  # out of time, which is no answer to remember
                del self._known[expr, strict]
                raise
        return self._known[expr, strict]

    def _new_sign(self, expr: sp.Expr, strict: bool) -> int | None:
        if not expr.free_symbols:
            if expr in (sp.oo, -sp.oo):
                return 1 if expr is sp.oo else -1
            value = _enclosure(expr)
            return None if value is None else (value > 0) - (value < 0) or None
        if expr.is_Mul and strict:
            signs = [self.strict(factor) for factor in expr.args]
            return None if None in signs else (-1) ** signs.count(-1)
        if expr.is_Pow and expr.exp.is_Integer and strict:
            sign = self.strict(expr.base)
            return sign and sign ** abs(int(expr.exp))
        field = Field([expr])
        return self.of_ratio(field, field(expr), {}, strict=strict)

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
        ranges = {v: self._range(meanings.get(v, v), strict) for v in used}
        if None in ranges.values():
            return None
        total, probes = 1, orthant.probes([ranges.get(v, sp.S.Zero) for v in field.variables])
        for polynomial in ratio.parts:
            unit, factors = factorize(polynomial)
            total *= 1 if unit > 0 else -1
            for factor, multiplicity in factors:
                if multiplicity % 2 or strict:
                    expr, sign = field.expanded(factor), None
                    if not orthant.changes_sign(factor, probes):
                        sign = orthant.sign_on_orthant(expr.xreplace(ranges), strict)
                    meant = expr if sign else expr.xreplace(meanings)
                    sign = sign or self._by_squaring(meant) or self._by_a_condition(meant)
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
        if sp.expand_mul(a + b * root - expr) != 0:
            return None
        if a == 0 or (self.strict(a) is not None and self.strict(a) == self.strict(b)):
            return self.strict(b)
        if not (self.is_real(a) and self.is_real(b)):
            return None
        larger = self.strict(sp.expand_mul(a**2 - b**2 * root.base))
        return larger and self.strict(a if larger > 0 else b)

    def _by_a_condition(self, expr: sp.Expr) -> int | None:
        """The sign of c g + r, where g > 0 is a condition of the region and r has the sign of c."""
        for gap in (g for g in self._given if g.free_symbols & expr.free_symbols):
            weights, own = gap.as_coefficients_dict(), expr.as_coefficients_dict()
            for c in {own[term] / weight for term, weight in weights.items() if term in own}:
                rest = sp.expand_mul(expr / c - gap)
                plain = rest.free_symbols <= self._orthant.keys()
                if rest == 0 or (
                    plain and orthant.sign_on_orthant(rest.xreplace(self._orthant), False) == 1
                ):
                    return 1 if c > 0 else -1
        return None

    def _range(self, expr: sp.Expr, strict: bool = True) -> sp.Expr | None:
        """An expression in positive variables that takes every value `expr` does, or None.

        Unless `strict`, it may only come as near as one likes.
        """
        if expr.is_Symbol:
            return self._orthant.get(expr)
        strict = strict or not expr.free_symbols
        if (expr, strict) not in self._ranges:
            self._ranges[expr, strict] = self._new_range(expr, strict)
        return self._ranges[expr, strict]

    def _new_range(self, expr: sp.Expr, strict: bool) -> sp.Expr | None:
        if not expr.free_symbols:
            return None if (value := _enclosure(expr)) is None else _around(value)
        ends = (None if strict else reached_ends_of(expr, self)) or ends_of(expr, self)
        if ends is None:
            return None
        low, high = (sp.S(end).xreplace(self._orthant) for end in ends)
        return orthant.between(low, high)

    def is_real(self, expr: sp.Expr) -> bool:
        """Whether `expr` is real wherever it is defined."""
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return all(map(self.is_real, expr.args))
        return bool(expr.is_Rational) or self._range(expr) is not None

    def is_finite(self, expr: sp.Expr) -> bool:
        """Whether `expr` is real and defined throughout the inside, and bounded near each point."""
        return self._is_regular(expr, smooth=False)

    def is_smooth(self, expr: sp.Expr) -> bool:
        """Whether `expr` is real and differentiable throughout the inside of the region."""
        return self._is_regular(expr, smooth=True)

    def _is_regular(self, expr: sp.Expr, smooth: bool) -> bool:
        if not expr.free_symbols or expr.is_Symbol:
            return bool(expr.is_Rational) or self._range(expr) is not None
        if isinstance(expr, MittagLefflerForm):
            parts = (*expr.args[:3], *expr.chain.entries())
            return all(self._is_regular(p, smooth) for p in parts) and self.strict(expr.alpha) == 1
        if not all(self._is_regular(part, smooth) for part in parts_of(expr)):
            return False
        if expr.is_Pow and expr.exp.is_Integer:
            return bool(expr.exp > 0) or self.strict(expr.base) is not None
        if smooth and isinstance(expr, ROUGH):
            return False
        return expr.is_Add or expr.is_Mul or self._range(expr) is not None


def parts_of(expr: sp.Basic) -> list[sp.Expr]:
    """The arguments, with those inside tuples and conditions."""
    return [p for a in expr.args for p in ([a] if isinstance(a, sp.Expr) else parts_of(a))]


@lru_cache(maxsize=512)
def _enclosure(number: sp.Expr) -> arb | None:
    """A real ball that shows the sign of a number, if any does; None if it is not real."""
    value = None
    with contextlib.suppress(*_FAILURES), FLINT_LOCK:
        for bits in (64, 256) if number.has(sp.Sum, sp.Integral) else (64, 256, 2048):
            with precision(bits):
                value = ball(program(number)())
            if not isinstance(value, arb) or value.is_zero() or value.rel_accuracy_bits() > 30:
                break
    return value if isinstance(value, arb) and value.is_finite() else None


def is_told_from_zero(number: sp.Expr) -> bool | None:
    """Whether an enclosure of the number leaves out 0; None if there is no method for it."""
    with contextlib.suppress(*_FAILURES), FLINT_LOCK, precision(256):
        return not ball(program(number)()).contains(0)
    return None


def _around(value: arb) -> sp.Expr:
    """A short open interval with rational ends around a ball."""
    if not 2**-200 < value.abs_lower() <= value.abs_upper() < 2**200:
        return orthant.between(-sp.oo if not value > 0 else 0, sp.oo if not value < 0 else 0)
    with FLINT_LOCK, precision(24):
        wider = value * arb(1, 2**-20)
        return orthant.between(from_fmpq(wider.lower().fmpq()), from_fmpq(wider.upper().fmpq()))
