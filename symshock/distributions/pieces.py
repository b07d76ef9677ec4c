"""Cut a density into pieces with one formula each, and find the sign of a formula on a piece."""

from __future__ import annotations

from collections.abc import Callable
from functools import cmp_to_key
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symshock.errors import SymshockError
from symshock.evaluation.endpoints import limit
from symshock.functions.transforms import slope_of

_CASES = (sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign)
_SMOOTH = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log)


class Piece(NamedTuple):
    """The density is `formula(x)` for low < x < high."""

    low: sp.Expr
    high: sp.Expr
    formula: sp.Lambda

    def point(self, y: sp.Expr) -> sp.Expr:
        """Runs through the piece as y runs from 0 to oo."""
        return self.low + y if self.high is sp.oo else (self.low + self.high * y) / (1 + y)

    def clipped(self, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the part between 0 <= low <= high; they are equal if it is empty."""

        def inside(point: sp.Expr) -> sp.Expr:
            if point in (0, sp.oo):
                return self.low if point == 0 else self.high
            point = point if self.high is sp.oo else sp.Min(point, self.high)
            return point if self.low == 0 else sp.Max(point, self.low)

        return inside(low), inside(high)


class _Unordered(Exception):
    pass


def split(f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Piece]:
    """The pieces of f on which it is not 0. It stays whole if its cases cannot be put in order."""
    cases = f.replace(
        lambda e: isinstance(e, _CASES) and e.has(x), lambda e: e.rewrite(sp.Piecewise)
    )
    low, high = sp.expand(low), sp.expand(high)
    tests = {test for test in cases.atoms(sp.Rel) if x in test.free_symbols}
    try:
        roots = {test: _root(test, x) for test in tests}
        points = sorted({low, high, *roots.values()}, key=cmp_to_key(_order(low, high)))
    except _Unordered:
        return [Piece(low, high, sp.Lambda(x, f))]
    pieces = []
    for start, end in pairwise(points[points.index(low) : points.index(high) + 1]):
        settled = {
            test: test.subs(x, root + (1 if points.index(root) <= points.index(start) else -1))
            for test, root in roots.items()
        }
        if (formula := cases.xreplace({k: sp.simplify(v) for k, v in settled.items()})) != 0:
            pieces.append(Piece(start, end, sp.Lambda(x, formula)))
    return pieces


def _root(test: sp.Rel, x: sp.Symbol) -> sp.Expr:
    if (slope := slope_of(gap := test.lhs - test.rhs, x)) is None or slope.is_zero is not False:
        raise _Unordered
    return sp.expand(-gap.xreplace({x: 0}) / slope)


def _order(low: sp.Expr, high: sp.Expr) -> Callable[[sp.Expr, sp.Expr], int]:
    def compare(a: sp.Expr, b: sp.Expr) -> int:
        for first, second, answer in ((a, b, -1), (b, a, 1)):
            ends = (first, second) == (low, high) or second is sp.oo
            if ends or (first is not sp.oo and (second - first).is_positive):
                return answer
        raise _Unordered

    return compare


def sign_on(expr: sp.Expr, x: sp.Symbol, piece: Piece) -> int | None:
    """+1 or -1 if the expression is shown to keep that strict sign inside the piece."""
    moved = expr.xreplace({x: piece.point(sp.Dummy(positive=True))})
    for form in (expr, moved, sp.together(moved)):
        if form.is_positive or form.is_negative:
            return 1 if form.is_positive else -1
    if not expr.has(x):
        return None
    if expr.is_Mul:
        signs = [sign_on(factor, x, piece) for factor in expr.args]
        return None if None in signs else (-1) ** signs.count(-1)
    if expr.is_Pow and expr.exp.is_real and (base := sign_on(expr.base, x, piece)):
        return 1 if base > 0 or expr.exp.is_even else -1 if expr.exp.is_odd else None
    if isinstance(expr, sp.exp):
        return 1 if is_smooth_on(expr.exp, x, piece) else None
    return _sign_of_monotone(expr, x, piece) if expr.is_Add or isinstance(expr, sp.log) else None


def _sign_of_monotone(expr: sp.Expr, x: sp.Symbol, piece: Piece) -> int | None:
    """A strictly monotone function has the sign of an end that it moves away from."""
    slope = sp.factor_terms(expr.diff(x))
    if sp.count_ops(slope) > 40 or slope.is_Add or not is_smooth_on(expr, x, piece):
        return None
    if any(factor.is_Add and sp.count_ops(factor) >= sp.count_ops(expr) for factor in slope.args):
        return None
    if (direction := sign_on(slope, x, piece)) is None:
        return None
    for side, sign in ((0, direction), (1, -direction)):
        if (end := at_end(expr, x, piece, side)) is not None and (
            sign * end
        ).is_extended_nonnegative:
            return sign
    return None


def is_smooth_on(expr: sp.Expr, x: sp.Symbol, piece: Piece) -> bool:
    """Whether an elementary expression is shown to be real and analytic inside the piece."""
    if expr == x or not expr.has(x):
        return bool(expr.is_real)
    if not isinstance(expr, _SMOOTH) or not all(is_smooth_on(a, x, piece) for a in expr.args):
        return False
    if expr.is_Pow and expr.exp.is_integer:
        return bool(expr.exp.is_nonnegative or sign_on(expr.base, x, piece))
    return not isinstance(expr, sp.Pow | sp.log) or sign_on(expr.args[0], x, piece) == 1


def at_end(expr: sp.Expr, x: sp.Symbol, piece: Piece, side: int) -> sp.Expr | None:
    """The limit at the low end (side 0) or the high one (side 1), from inside, if it is found."""
    end, y = piece[side], sp.Dummy(positive=True)
    try:
        if end is sp.oo:
            return limit(expr, x, sp.oo)
        parts = [part for part in sp.preorder_traversal(expr) if part.has(x)]
        elementary = all(part == x or isinstance(part, _SMOOTH) for part in parts)
        elementary &= not any(part.is_Pow and part.exp.has(x) for part in parts)  # 0^0 is no limit
        if elementary and all(part.xreplace({x: end}).is_real for part in parts):
            return expr.xreplace({x: end})
        return limit(expr.xreplace({x: end + (-y if side else y)}), y, sp.S.Zero)
    except SymshockError:
        return None
