"""Integrals and series of row f(A) column, where A is a matrix of symbolic order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symshock.functions.entry import Entry, entry
from symshock.functions.matrix_atoms import (
    KroneckerProduct,
    Role,
    Stable,
    SubGenerator,
    SubStochastic,
    eye,
    product,
)
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.reduction.hypotheses import Facts, Hypothesis, integer, nonnegative, positive
from symshock.reduction.layouts import is_identity, kronecker_summands, proportion, summands

_HIGHEST_DEGREE = 12


class _Sandwich(NamedTuple):
    """row * middle * column, where only the middle depends on the variable."""

    row: sp.MatrixExpr
    middle: sp.MatrixExpr
    column: sp.MatrixExpr

    def around(self, *factors: sp.Expr) -> sp.Expr:
        return entry(product(self.row, *factors, self.column))


class MatrixCalculus:
    """Each rule gives None unless it applies and all its hypotheses hold."""

    def __init__(self, roles: Iterable[Role], facts: Facts) -> None:
        self._roles, self._facts = list(roles), facts
        self.hypotheses: list[Hypothesis] = []
        self.methods: set[str] = set()

    def _hold(self, *groups: Iterable[Hypothesis]) -> bool:
        needed = [hypothesis for group in groups for hypothesis in group]
        shown = all(self._facts.holds(hypothesis) is True for hypothesis in needed)
        self.hypotheses += needed if shown else []
        return shown

    def _is_stable(self, matrix: sp.MatrixExpr) -> bool:
        """Whether every eigenvalue has a negative real part."""
        for role in (r for r in self._roles if isinstance(r, SubGenerator | Stable)):
            scale, conditions = proportion(matrix, role.matrix), _as_hypotheses(role.conditions)
            if (
                scale is not None
                and conditions is not None
                and self._hold(positive(scale), conditions)
            ):
                return True
        halves = kronecker_summands(matrix)
        return halves is not None and all(map(self._is_stable, halves))

    def integral(self, body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        """Of c x^n exp(-q x) times exponentials of stable matrices, or times one E_{a,b}."""

        def one(scalar: sp.Expr, parts: list[_Sandwich]) -> sp.Expr | None:
            if not all(isinstance(part.middle, matrix_mittag_leffler) for part in parts):
                return None
            if (weight := _power_and_exponential(scalar, x)) is None:
                return None
            scale, n, base = weight
            rate = -sp.expand_log(sp.log(base))
            if all(part.middle.args[:2] == (1, 1) for part in parts):
                value = self._of_exponentials(parts, x, n, rate, low, high)
            else:
                value = (
                    None if parts[1:] else self._of_mittag_leffler(parts[0], x, n, rate, low, high)
                )
            return None if value is None else scale * value

        return self._termwise(body, x, one, "integrals of matrix functions")

    def _of_exponentials(
        self,
        parts: list[_Sandwich],
        x: sp.Symbol,
        n: sp.Expr,
        q: sp.Expr,
        low: sp.Expr,
        high: sp.Expr,
    ) -> sp.Expr | None:
        slopes = []
        for part in parts:
            scale, plain = _unscaled(part.middle.args[2])
            if plain.has(x) or scale.diff(x).has(x) or not self._is_stable(scale.diff(x) * plain):
                return None
            slopes.append(scale.diff(x) * plain)
        if low.is_infinite or high is -sp.oo or not self._hold(nonnegative(q)):
            return None
        # A product of such forms is one form, with the Kronecker sum in the exponent.
        row, column = (KroneckerProduct(*(part[side] for part in parts)) for side in (0, 2))
        joint = _Sandwich(row, reduce(_kronecker_sum, (p.middle.args[2] for p in parts)), column)
        decay = q * eye(row.cols) - reduce(_kronecker_sum, slopes)

        def exponential(at: sp.Expr) -> sp.MatrixExpr:
            if all(part.middle.args[2].as_coeff_mmul()[0].xreplace({x: at}) == 0 for part in parts):
                return eye(row.cols)
            return matrix_mittag_leffler(1, 1, joint.middle.xreplace({x: at}))

        def beyond(at: sp.Expr) -> sp.Expr:
            terms = (
                sp.ff(n, j) * at ** (n - j) * joint.around(exponential(at), decay ** -(j + 1))
                for j in range(n + 1)
            )
            return sp.S.Zero if at is sp.oo else sp.exp(-q * at) * sp.Add(*terms)

        if n.is_Integer and 0 <= n <= _HIGHEST_DEGREE:
            return beyond(low) - beyond(high)
        if (low, high) == (0, sp.oo) and self._hold(positive(n + 1)):
            return sp.gamma(n + 1) * joint.around(exponential(low), decay ** -(n + 1))
        return None

    def _of_mittag_leffler(
        self, part: _Sandwich, x: sp.Symbol, n: sp.Expr, q: sp.Expr, low: sp.Expr, high: sp.Expr
    ) -> sp.Expr | None:
        alpha, beta, inner = part.middle.args
        scale, plain = _unscaled(inner)
        matrix = sp.powsimp(scale / x**alpha) * plain
        if sp.Tuple(alpha, beta, matrix).has(x) or sp.expand(n + 1 - beta) != 0:
            return None
        if q == 0 and high is not sp.oo and self._hold(positive(beta), nonnegative(low, high)):
            ends = (
                y**beta * part.around(matrix_mittag_leffler(alpha, beta + 1, y**alpha * matrix))
                if y != 0
                else 0
                for y in (high, low)
            )
            return next(ends) - next(ends)
        # For alpha <= 1 a stable matrix keeps the function bounded.
        if (low, high) != (0, sp.oo) or not self._is_stable(matrix):
            return None
        if not self._hold(positive(q, alpha, beta), nonnegative(1 - alpha)):
            return None
        return q ** (alpha - beta) * part.around((q**alpha * eye(matrix.rows) - matrix) ** -1)

    def sum(self, body: sp.Expr, j: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        """Of y^j X^(+-j) times a polynomial or a binomial coefficient."""
        if low.is_infinite or not self._hold(integer(low)):
            return None
        if high is not sp.oo and not self._hold(integer(high), nonnegative(high - low + 1)):
            return None
        i = sp.Dummy("i", integer=True, nonnegative=True)

        def one(scalar: sp.Expr, parts: list[_Sandwich]) -> sp.Expr | None:
            part = parts[0]
            if parts[1:] or not isinstance(part.middle, sp.MatPow) or part.middle.base.has(i):
                return None
            X, exponent = part.middle.args
            step, start = exponent.diff(i), exponent.xreplace({i: sp.S.Zero})
            weights = _negative_binomials(scalar, i)
            if step not in (1, -1) or weights is None or not self._hold(integer(start)):
                return None
            y, orders = weights
            if not (self._is_small(X, y) if step == 1 else self._is_large(X, y)):
                return None
            gap = eye(X.rows) - y * X if step == 1 else X - y * eye(X.rows)

            def whole(m: sp.Expr, skipped: sp.Expr = sp.S.Zero) -> sp.Expr:
                """The sum of C(i + m, m) (y X^step)^(i + skipped), times X^start."""
                power = sp.expand(start + step * skipped + (m + 1 if step < 0 else 0))
                return y**skipped * part.around(X**power, gap ** -(m + 1))

            if high is sp.oo and self._hold(*(nonnegative(m) + integer(m) for m in orders)):
                return sp.Add(*(c * whole(m) for m, c in orders.items()))
            if high is sp.oo or set(orders) != {0}:
                return None
            return orders[sp.S.Zero] * (whole(sp.S.Zero) - whole(sp.S.Zero, high - low + 1))

        return self._termwise(body.xreplace({j: i + low}), i, one, "Neumann series")

    def _is_small(self, X: sp.MatrixExpr, y: sp.Expr) -> bool:
        """Whether y X has all its eigenvalues inside the unit circle."""
        known = any(isinstance(r, SubStochastic) and r.matrix == X for r in self._roles)
        return known and self._hold(nonnegative(1 - y, 1 + y))

    def _is_large(self, X: sp.MatrixExpr, y: sp.Expr) -> bool:
        """The same of y X^-1, for X = L I - T with a stable T: its eigenvalues exceed L."""
        level = sp.Add(*(c for c, term in summands(X) if is_identity(term)))
        rest = [-c * term for c, term in summands(X) if not is_identity(term)]
        stable = bool(rest) and self._is_stable(sum(rest[1:], rest[0]))
        return stable and self._hold(nonnegative(sp.factor(level - y), sp.factor(level + y)))

    def _termwise(
        self,
        body: sp.Expr,
        x: sp.Symbol,
        rule: Callable[[sp.Expr, list[_Sandwich]], sp.Expr | None],
        words: str,
    ) -> sp.Expr | None:
        total = sp.S.Zero
        for term in _terms(body, x):
            scalar, parts = sp.S.One, []
            for factor in sp.Mul.make_args(term):
                base, exponent = factor.as_base_exp()
                if not (isinstance(base, Entry) and base.has(x)):
                    scalar *= factor
                elif exponent in range(1, _HIGHEST_DEGREE) and (part := _sandwich(base.matrix, x)):
                    parts += [part] * exponent
                else:
                    return None
            if not parts or (value := rule(scalar, parts)) is None:
                return None
            total += value
        self.methods.add(words)
        return total


def _terms(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """`expr` with its products multiplied out, as far as they depend on x."""
    if expr.is_Add and expr.has(x):
        return [term for part in expr.args for term in _terms(part, x)]
    terms = [sp.S.One]
    for factor in expr.args if expr.is_Mul else ():
        terms = [term * part for term in terms for part in _terms(factor, x)]
    return terms if expr.is_Mul else [expr]


def _sandwich(matrix: sp.MatrixExpr, x: sp.Symbol) -> _Sandwich | None:
    factors = matrix.args if isinstance(matrix, sp.MatMul) else ()
    moving = [i for i, factor in enumerate(factors) if factor.has(x)]
    if len(moving) != 1 or not 0 < (i := moving[0]) < len(factors) - 1:
        return None
    return _Sandwich(product(*factors[:i]), factors[i], product(*factors[i + 1 :]))


def _unscaled(matrix: sp.MatrixExpr) -> tuple[sp.Expr, sp.MatrixExpr]:
    scale, plain = matrix.as_coeff_mmul()
    return scale, plain.doit(deep=False)


def _kronecker_sum(left: sp.MatrixExpr, right: sp.MatrixExpr) -> sp.MatrixExpr:
    return KroneckerProduct(left, eye(right.rows)) + KroneckerProduct(eye(left.rows), right)


def _as_hypotheses(conditions: Iterable[sp.Basic]) -> list[Hypothesis] | None:
    found: list[Hypothesis] = []
    for condition in conditions:
        if isinstance(condition, sp.Contains) and condition.args[1] == sp.S.Integers:
            found += integer(condition.args[0])
        elif isinstance(condition, sp.Lt | sp.Gt | sp.Le | sp.Ge):
            found += (nonnegative if "=" in condition.rel_op else positive)(
                condition.gts - condition.lts
            )
        elif condition != sp.true:
            return None
    return found


def _power_and_exponential(scalar: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...] | None:
    """(c, n, y) with scalar = c x^n y^x."""
    c, n, y = sp.S.One, sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(sp.expand_power_base(scalar, deep=False)):
        for part in sp.Mul.make_args(sp.expand_power_base(factor, deep=False)):
            base, exponent = part.as_base_exp()
            if not part.has(x):
                c *= part
            elif base == x and not exponent.has(x):
                n += exponent
            elif base.has(x) or (slope := sp.expand(exponent).diff(x)).has(x):
                return None
            elif x.is_integer or base.is_positive:
                c, y = c * base ** exponent.xreplace({x: sp.S.Zero}), y * base**slope
            else:
                return None
    return c, n, y


def _negative_binomials(
    scalar: sp.Expr, i: sp.Symbol
) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]] | None:
    """(y, {m: c}) with scalar = y^i times the sum of c C(i + m, m)."""
    powers = [f for f in sp.Mul.make_args(scalar) if f.as_base_exp()[1].has(i) or not f.has(i)]
    if (weight := _power_and_exponential(sp.Mul(*powers), i)) is None:
        return None
    (c, _, y), rest = weight, sp.Mul(*(f for f in sp.Mul.make_args(scalar) if f not in powers))
    if isinstance(rest, sp.binomial):
        m = sp.expand(rest.args[0] - i)
        if not m.has(i) and sp.expand(rest.args[1]) in (m, i):
            return y, {m: c}
    rest, orders = sp.expand(sp.expand_func(rest)), {}
    if not rest.is_polynomial(i) or sp.degree(rest, i) > _HIGHEST_DEGREE:
        return None
    for m in map(sp.Integer, range(sp.degree(rest, i), -1, -1)):
        if (top := rest.coeff(i, m)) != 0:
            orders[m] = c * top * sp.factorial(m)
            rest = sp.expand(rest - top * sp.rf(i + 1, m))
    return y, orders
