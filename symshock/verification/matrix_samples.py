"""Exact matrices that fit their roles, of unequal orders so that swapped factors show."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Mapping
from enum import Enum

import sympy as sp

from symshock.errors import SymshockError
from symshock.evaluation.certified import evaluate
from symshock.functions.matrix_atoms import ProbabilityRow, Role, SubGenerator, SubStochastic
from symshock.functions.written_out import Singular, written_out
from symshock.verification.regions import Region

_LARGEST_ORDER = 40
_MOST_UNSETTLED = 4
_ROUNDING = sp.Rational(1, 10**25)


class Shape(Enum):
    DENSE = "every entry is positive, or negative on a diagonal"
    SERIES = "the phases come one after the other, from the first"
    PARALLEL = "each phase stands alone, at a speed of its own"


TRIALS = [
    ((2, 3), Shape.DENSE),
    ((3, 2), Shape.DENSE),
    ((2, 1), Shape.SERIES),
    ((1, 2), Shape.DENSE),
    ((2, 2), Shape.DENSE),
    ((1, 1), Shape.DENSE),
    ((3, 2), Shape.SERIES),
    ((2, 3), Shape.PARALLEL),
    ((4, 1, 2), Shape.DENSE),
    ((1, 5, 2), Shape.SERIES),
    ((7, 1, 1), Shape.SERIES),
]
"""The orders that the symbols take in turn, and the shape of the matrices."""


def with_orders(
    region: Region, orders: list[sp.Symbol], wanted: tuple[int, ...]
) -> tuple[Region, dict[sp.Symbol, sp.Expr]] | None:
    """The part of the region where each order is the one wanted, or the nearest that it allows."""
    free = {}
    for order, value in zip(orders, itertools.cycle(wanted)):
        if order in region.ranges:
            nearest = sorted(range(_LARGEST_ORDER), key=lambda n: (n == 0, abs(n - value)))
            parts = (region.fix(order, sp.Integer(n)) for n in nearest)
            if (part := next(filter(None, parts), None)) is None:
                return None
            region = part
        elif order not in region.fixed:
            free[order] = sp.Integer(value)
    return region, free


class MatrixSampler:
    def __init__(self, symbols: set[sp.MatrixSymbol], roles: set[Role]) -> None:
        self._symbols, self._roles = sorted(symbols, key=str), roles
        self._kinds = {role.matrix: type(role) for role in roles if role.matrix in symbols}
        self._random = random.Random(0)
        self.loose_rows = [s for s in self._symbols if s.rows == 1 and s not in self._kinds]
        """No model says that these sum to 1."""

    def sample(
        self, point: Mapping[sp.Symbol, sp.Expr], shape: Shape, *, any_rows: bool = False
    ) -> dict[sp.Basic, sp.Basic] | None:
        """Matrices that meet every role at this point, with the point; or None."""
        for kinds in self._readings(any_rows):
            table: dict[sp.Basic, sp.Basic] = dict(point)
            for symbol in self._symbols:
                rows, columns = (int(size.xreplace(point)) for size in symbol.shape)
                own_shape = shape if symbol in self._kinds else Shape.DENSE
                table[symbol] = self._matrix(rows, columns, kinds.get(symbol), own_shape)
            if all(_fits(role, table) for role in self._roles):
                return table
        return None

    def _readings(self, any_rows: bool) -> Iterator[dict[sp.MatrixSymbol, type[Role]]]:
        """A symbol without a role may be part of a matrix that has one."""
        rows = {} if any_rows else dict.fromkeys(self.loose_rows, ProbabilityRow)
        squares = [s for s in self._symbols if s.rows == s.cols and s not in self._kinds | rows]
        choices = itertools.product((SubGenerator, SubStochastic), repeat=len(squares))
        for kinds in itertools.islice(choices, 2**_MOST_UNSETTLED):
            yield dict(zip(squares, kinds, strict=True)) | rows | self._kinds

    def _matrix(
        self, rows: int, columns: int, kind: type[Role] | None, shape: Shape
    ) -> sp.MatrixBase:
        def weight(i: int, j: int) -> int:
            """Column -1 is the way out."""
            if kind is ProbabilityRow and shape is not Shape.DENSE:
                present = j == 0 or (shape is Shape.PARALLEL and j >= 0)
            elif shape is Shape.SERIES:
                present = j in (i, i + 1) or (j < 0 and i == rows - 1)
            else:
                present = shape is Shape.DENSE or j in (i, -1)
            speed = 20**i if shape is Shape.PARALLEL and j < 0 else 1
            return self._random.randint(1, 7) * speed * present

        matrix = sp.Matrix([[weight(i, j) for j in range(columns)] for i in range(rows)])
        for i in range(rows if kind else 0):
            total = sum(matrix[i, :]) + (0 if kind is ProbabilityRow else weight(i, -1))
            if kind is SubGenerator:
                matrix[i, i] -= total
            matrix[i, :] /= 4 if kind is SubGenerator else total
        return sp.ImmutableMatrix(matrix)


def _fits(role: Role, table: Mapping[sp.Basic, sp.Basic]) -> bool:
    try:
        matrix = written_out(role.matrix.xreplace(table))
        if not all(value.is_Rational for value in matrix.values()):
            matrix = evaluate(matrix, 30)
    except (SymshockError, Singular):
        return False
    is_generator = isinstance(role, SubGenerator)
    signed = (value for (i, j), value in matrix.todok().items() if i != j or not is_generator)
    excess = [sp.Add(*matrix[i, :]) - int(not is_generator) for i in range(matrix.rows)]
    if not all(value.is_nonnegative for value in signed) or not all(e.is_real for e in excess):
        return False
    if isinstance(role, ProbabilityRow):
        return bool(abs(excess[0]) <= _ROUNDING)
    return bool(max(excess) <= _ROUNDING and min(excess) < -_ROUNDING)
