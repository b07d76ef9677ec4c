"""Reduce a statement about matrices of symbolic order to statements about scalars."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symshock.errors import UnsupportedError
from symshock.functions.entry import Entry
from symshock.functions.matrix_atoms import (
    MatrixFunction,
    ProbabilityRow,
    Role,
    Shift,
    Unit,
    eye,
    is_symbolic,
)
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.functions.mittag_leffler import mittag_leffler
from symshock.functions.operations import Guarded
from symshock.functions.written_out import written_out
from symshock.reduction.functionals import Functionals, cancel, separated
from symshock.reduction.fusing import Fuse, Fuser
from symshock.reduction.hypotheses import Facts, Hypothesis, Kind
from symshock.reduction.layouts import (
    SCALAR,
    Layout,
    Layouts,
    is_identity,
    is_plain,
    kronecker_summands,
    spaces,
    tensor,
)
from symshock.reduction.matrix_calculus import MatrixCalculus
from symshock.reduction.tensors import NONE, Algebra, Clash, Operator, Strand, Term, stacked

_LONGEST_POWER = 12
_LONGEST_SUM = 60


class Reduction(NamedTuple):
    """The statement holds if each pair is equal for all values of the new symbols in it."""

    pairs: list[tuple[sp.Expr, sp.Expr]]
    divisors: list[sp.Expr]
    """None of these may vanish identically."""
    hypotheses: list[Hypothesis]
    """What integrals and series needed; all were shown."""
    methods: set[str]
    meanings: dict[sp.Expr, sp.Expr]
    """What the new symbols stand for, where that is a plain matrix product."""


def reduce_matrices(lhs: sp.Expr, rhs: sp.Expr, roles: Iterable[Role], facts: Facts) -> Reduction:
    """For two scalars, or two matrices of one shape. May raise `UnsupportedError`."""
    words: set[sp.MatrixExpr] = set()
    fused: set[sp.Expr] = set()
    while True:
        try:
            return _Reducer(sp.Tuple(lhs, rhs), set(roles), facts, words, fused).result()
        except Clash as clash:
            words |= clash.letters
        except Fuse as fuse:
            if fuse.orders <= fused:
                raise UnsupportedError("no rule inverts this Kronecker sum") from None
            fused |= fuse.orders


class _Typed(NamedTuple):
    rows: Layout
    columns: Layout
    operator: Operator


class _Reducer:
    """`words` are the square matrices that do not commute with all that they meet."""

    def __init__(
        self,
        sides: sp.Tuple,
        roles: set[Role],
        facts: Facts,
        words: set[sp.MatrixExpr],
        fused: set[sp.Expr],
    ) -> None:
        self._sides, self._facts, self._words = sides, facts, words
        self._divisors: list[sp.Expr] = []
        rows = {role.matrix for role in roles if isinstance(role, ProbabilityRow)}
        self._fuser = Fuser(fused, rows, self._line)
        self._functionals = Functionals(rows, self._divisors.append)
        self._functionals.names = self._fuser.names
        self._algebra = Algebra(self._functionals)
        self._calculus = MatrixCalculus(roles, facts)
        self._layouts = Layouts()
        self._entries: dict[sp.MatrixExpr, sp.Expr] = {}
        self._bound: dict[tuple[object, ...], sp.Symbol] = {}
        everything = sp.Tuple(*sides, *(node.matrix for node in sides.atoms(Entry)))
        self._exponents = {power.exp for power in everything.atoms(sp.MatPow)}
        # The column where a shift N ends is (I - N) e.
        turned = {t for t in everything.atoms(sp.Transpose) if isinstance(t.arg, Shift)}
        self._ends = {Unit(N.rows, 0): N for N in turned - words}
        straight = everything.atoms(Shift) - {t.arg for t in turned} - words
        self._ends |= {Unit(N.rows, N.rows - 1): N for N in straight}

    def result(self) -> Reduction:
        if self._sides[0].is_Matrix:
            left, right = self._converted(*map(self._fuser.fused, self._sides))
            _require_equal(left[:2], right[:2])
            tables = [self._algebra.integrated(side.operator).terms for side in (left, right)]
            terms = dict.fromkeys([*tables[0], *tables[1]])
            sides = [table.get(term, sp.S.Zero) for term in terms for table in tables]
        else:
            sides = list(map(self._scalar, self._sides))
        sides = self._functionals.named(sides)
        pairs = list(zip(sides[::2], sides[1::2], strict=True))
        methods = self._algebra.methods | self._calculus.methods
        divisors = list(dict.fromkeys(self._divisors))
        return Reduction(
            pairs, divisors, self._calculus.hypotheses, methods, self._functionals.meanings
        )

    def _scalar(self, expr: sp.Basic) -> sp.Basic:
        if not expr.has(Entry):
            if expr.has(sp.MatrixSymbol):
                raise UnsupportedError("single entries of a matrix symbol are not reduced")
            return expr
        if isinstance(expr, Entry):
            return self._entry(expr.matrix)
        if isinstance(expr, Guarded):
            return self._scalar(expr.operation)
        if isinstance(expr, sp.Sum | sp.Integral):
            return self._operation(expr)
        # Under any other node, a bound variable could hide in what becomes a free symbol.
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, _PASSED_THROUGH)):
            raise UnsupportedError(f"matrices inside {type(expr).__name__} are not reduced")
        return expr.func(*map(self._scalar, expr.args))

    def _operation(self, expr: sp.Sum | sp.Integral) -> sp.Expr:
        *inner, outer = expr.limits
        if len(outer) != 3:
            raise UnsupportedError("an integral needs its limits")
        body = expr.func(expr.function, *inner) if inner else expr.function
        (old, low, high), is_sum = outer, isinstance(expr, sp.Sum)
        if is_sum and (length := high - low + 1).is_Integer and 0 <= length <= _LONGEST_SUM:
            return sp.Add(*(self._scalar(body.xreplace({old: low + n})) for n in range(length)))
        # One variable for all operations of a kind and depth, so that their terms can be compared.
        assumptions = {"integer" if is_sum else "real": True}
        if low.is_nonnegative and (high - low + int(is_sum)).is_extended_nonnegative:
            assumptions["nonnegative" if is_sum else "positive"] = True
        key = *assumptions, len(body.atoms(sp.Sum, sp.Integral))
        x = self._bound.setdefault(key, sp.Dummy("v", **assumptions))
        if x in expr.free_symbols:
            x = sp.Dummy("v", **assumptions)
        body = body.xreplace({old: x})
        close = self._calculus.sum if is_sum else self._calculus.integral
        if (closed := close(body, x, low, high)) is not None:
            return self._scalar(closed)
        return expr.func(self._scalar(body), (x, *map(self._scalar, (low, high))))

    def _entry(self, matrix: sp.MatrixExpr) -> sp.Expr:
        if matrix not in self._entries:
            (typed,) = self._converted(self._fuser.fused(matrix))
            self._entries[matrix] = sp.Add(*self._algebra.integrated(typed.operator).terms.values())
        return self._entries[matrix]

    def _converted(self, *matrices: sp.MatrixExpr) -> list[_Typed]:
        outer, self._layouts = self._layouts, Layouts(*matrices)
        results, self._layouts = list(map(self._convert, matrices)), outer
        return results

    def _line(self, first: sp.MatrixExpr, second: sp.MatrixExpr) -> tuple[sp.Expr, sp.Expr] | None:
        """(a, c), if first = a second + c I."""
        (*x, X), (*z, Z) = self._converted(first, second)
        algebra = self._algebra
        term = next((t for t in Z.terms if t not in algebra.identity(Z.rows).terms), None)
        if x != z or term not in X.terms:
            return None
        a = cancel(X.terms[term] / Z.terms[term])
        rest = set(algebra.diagonal(algebra.add(X, Z, -a)) or ())
        if len(rest) != 1 or algebra.variables_in(sp.Tuple(a, *rest)):
            return None
        self._functionals.divide_by(sp.denom(a))
        return a, rest.pop()

    def _convert(self, matrix: sp.MatrixExpr) -> _Typed:
        algebra = self._algebra
        if is_plain(matrix):
            return self._plain(matrix)
        if not is_symbolic(matrix):
            explicit = written_out(matrix)
            cells = explicit.todok().items()
            terms = ((Term(i, j, frozenset()), self._scalar(c)) for (i, j), c in cells)
            return self._typed(SCALAR * explicit.rows, SCALAR * explicit.cols, terms)
        match matrix:
            case sp.MatAdd():
                parts = list(map(self._convert, matrix.args))
                _require_equal(*(part[:2] for part in parts))
                return self._typed(
                    *parts[0][:2], (t for p in parts for t in p.operator.terms.items())
                )
            case sp.MatMul():
                scale, factors = matrix.as_coeff_matrices()
                result = self._product(list(map(self._convert, self._sorted(factors))))
                return self._typed(*result[:2], result.operator.scaled(self._scalar(scale)))
            case sp.KroneckerProduct():
                return reduce(self._kronecker, map(self._convert, matrix.args))
            case sp.BlockMatrix():
                table = [list(map(self._convert, row)) for row in matrix.blocks.tolist()]
                for row in table:
                    _require_equal(*(block.rows for block in row))
                _require_equal(*([block.columns for block in row] for row in table))
                rows = sum((row[0].rows for row in table), ())
                columns = sum((block.columns for block in table[0]), ())
                return _Typed(rows, columns, stacked([[b.operator for b in row] for row in table]))
            case sp.MatPow():
                return self._power(matrix.base, matrix.exp)
            case matrix_mittag_leffler():
                return self._mittag_leffler(*matrix.args)
            case MatrixFunction():
                z = sp.Dummy()
                f = sp.Lambda(z, matrix.args[0](z))
                if f.has(Entry):
                    raise UnsupportedError("a function of a matrix that holds another")
                return self._square(matrix.args[1], lambda X: algebra.applied(X, f, f.as_dummy()))
            case sp.Transpose() if not isinstance(matrix.arg, sp.MatrixSymbol | Shift | Unit):
                if isinstance(pushed := matrix.doit(), sp.Transpose):
                    raise UnsupportedError("no rule transposes this matrix")
                return self._convert(pushed)
            case sp.Transpose() | sp.MatrixSymbol() | Shift() | Unit() if matrix.shape != (1, 1):
                return self._letter(matrix)
        raise UnsupportedError(f"no rule reduces {type(matrix).__name__}")

    def _typed(
        self, rows: Layout, columns: Layout, terms: Iterable[tuple[Term, sp.Expr]]
    ) -> _Typed:
        return _Typed(rows, columns, self._algebra.operator(spaces(rows), spaces(columns), terms))

    def _plain(self, matrix: sp.MatrixExpr) -> _Typed:
        rows, columns = map(self._layouts.of, matrix.shape)
        if is_identity(matrix):
            return _Typed(rows, rows, self._algebra.identity(spaces(rows)))
        terms = []
        for i, down in enumerate(spaces(rows) if matrix[0, 0] != 0 else ()):
            for j, across in enumerate(spaces(columns)):
                strands = [Strand(k, NONE, (sp.OneMatrix(n, 1),)) for k, n in enumerate(down)]
                strands += [Strand(NONE, k, (sp.OneMatrix(1, n),)) for k, n in enumerate(across)]
                terms.append((Term(i, j, frozenset(strands)), sp.S.One))
        return self._typed(rows, columns, terms)

    def _letter(self, matrix: sp.MatrixExpr) -> _Typed:
        rows, columns = (SCALAR if n == 1 else ((n, SCALAR),) for n in matrix.shape)
        left, right = (NONE if n == 1 else 0 for n in matrix.shape)
        strand, coefficient = Strand(left, right, (matrix,)), 1
        if matrix.rows == matrix.cols and matrix not in self._words:
            strand, coefficient = Strand(0, 0), self._algebra.variable(("left", 0), matrix)
        elif matrix in self._ends:
            strand = Strand(0, NONE, (sp.OneMatrix(matrix.rows, 1),))
            coefficient = 1 - self._algebra.variable(("left", 0), self._ends[matrix])
        return self._typed(rows, columns, [(Term(0, 0, frozenset([strand])), sp.S(coefficient))])

    def _product(self, factors: list[_Typed]) -> _Typed:
        for left, right in itertools.pairwise(factors):
            _require_equal(left.columns, right.rows)
        operator = self._algebra.multiply(*(factor.operator for factor in factors))
        return _Typed(factors[0].rows, factors[-1].columns, operator)

    def _kronecker(self, first: _Typed, second: _Typed) -> _Typed:
        operator = self._algebra.kronecker(first.operator, second.operator)
        return _Typed(
            tensor(first.rows, second.rows), tensor(first.columns, second.columns), operator
        )

    def _square(self, matrix: sp.MatrixExpr, rule: Callable[[Operator], Operator]) -> _Typed:
        typed = self._convert(matrix)
        _require_equal(typed.rows, typed.columns)
        return typed._replace(operator=rule(self._algebra.integrated(typed.operator)))

    def _sorted(self, factors: list[sp.MatrixExpr]) -> list[sp.MatrixExpr]:
        """Each exponential moved left past what it commutes with, and merged with its like."""
        done: list[sp.MatrixExpr] = []
        for factor in factors:
            place = len(done)
            while place and _is_exponential(factor) and self._commute(done[place - 1], factor):
                place -= 1
                if _is_exponential(done[place]):
                    factor = matrix_mittag_leffler(1, 1, done.pop(place).args[2] + factor.args[2])
            done.insert(place, factor)
        return done

    def _commute(self, *functions: sp.MatrixExpr) -> bool:
        if any(f.rows != f.cols for f in functions):
            return False
        x, y = (self._convert(_argument(f)) for f in functions)
        if len({x.rows, x.columns, y.rows, y.columns}) > 1:
            return False
        xy, yx = (self._algebra.multiply(a.operator, b.operator) for a, b in ((x, y), (y, x)))
        return not self._algebra.add(xy, yx, sp.S.NegativeOne).terms

    def _whole_power(self, X: Operator, n: int, *, exists: bool) -> Operator:
        if abs(n) > _LONGEST_POWER:
            raise UnsupportedError("the power is too high to multiply out")
        base = self._algebra.inverse(X, exists=exists) if n < 0 else X
        return self._algebra.multiply(*[base] * abs(n)) if n else self._algebra.identity(X.rows)

    def _power(self, base: sp.MatrixExpr, exponent: sp.Expr) -> _Typed:
        algebra = self._algebra
        if not (exponent.is_Integer and exponent >= 0):
            updated = [part for part in _kronecker_parts(base) if self._is_update(part)]
            if len(updated) > 1:
                raise Fuse({sp.expand(part.rows) for part in updated})
        if exponent.is_Integer:
            return self._square(base, lambda X: self._whole_power(X, int(exponent), exists=True))

        def power(X: Operator) -> Operator:
            if algebra.diagonal(X) is not None:
                return algebra.applied(X, lambda c: self._scalar_power(c, exponent), None)
            # Exponents that differ by whole numbers start from the least that needs no inverse.
            lower = [e for e in self._exponents if (exponent - e).is_Integer and exponent - e > 0]
            usable = [e for e in lower if self._holds(Kind.NONNEGATIVE, e) or exponent.is_negative]
            least = min(usable, key=lambda e: e - exponent, default=exponent)
            whole = self._whole_power(X, int(exponent - least), exists=True)
            return algebra.multiply(algebra.applied(X, lambda c: c**least, least), whole)

        return self._square(base, power)

    def _is_update(self, matrix: sp.MatrixExpr) -> bool:
        terms = self._convert(matrix).operator.terms
        return any(strand.left == NONE for term in terms for strand in term.strands)

    def _scalar_power(self, c: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """c^exponent, as a multiple of powers of a base that does not depend on how c is scaled."""
        if not (variables := self._algebra.variables_in(c)):
            return c**exponent
        scale, base = separated(c, *variables)
        if not (slope := cancel(base.diff(variables[0]))).has(*variables):
            self._functionals.divide_by(slope)
            scale, base = cancel(scale * slope), sp.expand(base / slope)
        if not self._holds(Kind.INTEGER, exponent) and not self._holds(Kind.POSITIVE, scale):
            negative = self._holds(Kind.POSITIVE, -scale)
            scale, base = (-scale, -base) if negative else (sp.S.One, c)
        terms = sp.Add.make_args(sp.expand(exponent))
        if len(terms) > 1:
            self._functionals.divide_by(base)
        return scale**exponent * sp.Mul(*(base**term for term in terms))

    def _holds(self, kind: Kind, expr: sp.Expr) -> bool:
        return self._facts.holds(Hypothesis(kind, expr)) is True

    def _mittag_leffler(self, alpha: sp.Expr, beta: sp.Expr, inner: sp.MatrixExpr) -> _Typed:
        algebra = self._algebra
        if alpha == beta == 1 and (halves := kronecker_summands(inner)) is not None:
            algebra.methods.add("the exponential of a Kronecker sum")
            return self._kronecker(*(self._mittag_leffler(alpha, beta, half) for half in halves))

        def scalar(c: sp.Expr) -> sp.Expr:
            if alpha == beta == 1:
                return sp.Mul(*map(sp.exp, sp.Add.make_args(sp.expand_mul(c))))
            return mittag_leffler(alpha, beta, c)

        # E_{a,b}(X) = I/Gamma(b) + X E_{a,a+b}(X) brings each second parameter to a standard one.
        steps = _steps_above_standard(alpha, beta)
        if steps == 0:
            return self._square(inner, lambda X: algebra.applied(X, scalar, (alpha, beta)))
        algebra.methods.add("Mittag-Leffler recurrences")
        lower = beta - alpha if steps > 0 else beta
        constant = sp.MatMul(1 / sp.gamma(lower), eye(inner.rows))
        if steps < 0:
            return self._convert(
                sp.MatAdd(
                    constant, sp.MatMul(matrix_mittag_leffler(alpha, alpha + beta, inner), inner)
                )
            )
        rest = self._convert(
            sp.MatAdd(matrix_mittag_leffler(alpha, lower, inner), sp.MatMul(-1, constant))
        )
        return self._product(
            [rest, self._square(inner, lambda X: algebra.inverse(X, exists=False))]
        )


_PASSED_THROUGH = (sp.Function, sp.Max, sp.Min, sp.Tuple, sp.Rel, sp.And, sp.Or)


def _steps_above_standard(alpha: sp.Expr, beta: sp.Expr) -> int:
    if alpha.is_Rational and beta.is_Rational:
        steps = sp.ceiling((beta - 1) / alpha)
    else:
        steps = sp.expand(beta).coeff(alpha) if alpha.is_Symbol else sp.S.Zero
    return int(steps) if steps.is_Integer and abs(steps) <= _LONGEST_POWER else 0


def _kronecker_parts(matrix: sp.MatrixExpr) -> list[sp.MatrixExpr]:
    halves = kronecker_summands(matrix)
    return [matrix] if halves is None else [p for half in halves for p in _kronecker_parts(half)]


def _is_exponential(matrix: sp.MatrixExpr) -> bool:
    return isinstance(matrix, matrix_mittag_leffler) and matrix.args[:2] == (1, 1)


def _argument(function: sp.MatrixExpr) -> sp.MatrixExpr:
    if isinstance(function, matrix_mittag_leffler | MatrixFunction):
        return function.args[-1]
    return function.base if isinstance(function, sp.MatPow) else function


def _require_equal(first: object, *others: object) -> None:
    if any(other != first for other in others):
        raise UnsupportedError("the Kronecker factors or the blocks of two matrices do not match")
