"""Each parameter's domain, declared once.

A check that numbers fail is a `ModelError`. A check that symbols leave open is kept as a
condition, which the verifier then uses as the domain.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact, exact_matrix, exact_vector, without_floats
from symshock.algebra.matrices import rationals, row_sums
from symshock.algebra.rational import factor
from symshock.errors import ModelError
from symshock.functions.chains import sparse
from symshock.functions.matrix_atoms import (
    ProbabilityRow,
    SubGenerator,
    SubStochastic,
    is_symbolic,
)

T = TypeVar("T")

_ROUNDING = sp.Rational(1, 10**12)


def show(value: sp.Expr) -> str:
    return (
        f"{float(value):.15g}"
        if value.is_Rational and value.q > 1 and abs(value) < 1e300
        else str(value)
    )


def instance(value: Any, kind: type[T], name: str, example: str) -> T:
    if not isinstance(value, kind):
        text = " ".join(repr(value).split())[:60]
        raise ModelError(f"{name} is {text}; it must be {example}")
    return value


def count(value: Any, name: str, most: int = limits.PHASES, least: int = 1) -> int:
    """A whole number that fixes the size of a matrix, so not a symbol."""
    number = exact(value, name)
    if number.free_symbols:
        raise ModelError(f"{name} fixes a size here, so it cannot be a symbol; give it a number")
    if not number.is_Integer or number < least:
        raise ModelError(f"{name} is {show(number)}; it must be a whole number, at least {least}")
    if number > most:
        raise ModelError(f"{name} is too large; the limit is {most}")
    return int(number)


def whole(value: Any, name: str) -> sp.Expr:
    """A whole number, or a symbol for one."""
    number = exact(value, name)
    if number.is_integer is False or (number.is_number and not number.is_Integer):
        raise ModelError(f"{name} is {show(number)}; it must be a whole number")
    return number


def real(value: Any, name: str) -> sp.Expr:
    number = exact(value, name)
    if not number.is_Rational and (number.is_extended_real is False or number.has(sp.zoo)):
        raise ModelError(f"{name} is {number}; it must be real")
    return number


class Checks:
    """Checks the arguments of one model. Iterating gives the conditions left open."""

    def __init__(self) -> None:
        self._open: list[sp.Basic] = []

    def __iter__(self) -> Iterator[sp.Basic]:
        return iter(self._open)

    def require(self, condition: sp.Basic, message: str) -> None:
        if condition in (False, sp.false):
            raise ModelError(message)
        if condition not in (True, sp.true):
            self._open.append(condition)

    def _require_of(self, name: str, number: sp.Expr, condition: sp.Basic, demand: str) -> None:
        if condition is not sp.true:  # printing costs more than checking
            self.require(condition, f"{name} is {show(number)}; {demand}")

    def finite(self, value: Any, name: str) -> sp.Expr:
        if (number := real(value, name)).is_Rational:
            return number
        if number.has(sp.oo, -sp.oo) and not number.has(sp.Sum, sp.Integral):
            raise ModelError(f"{name} is {number}; it must be finite")
        return number

    def positive(self, value: Any, name: str) -> sp.Expr:
        number = self.finite(value, name)
        self._require_of(name, number, number > 0, "it must be positive")
        return number

    def nonnegative(self, value: Any, name: str) -> sp.Expr:
        number = self.finite(value, name)
        self._require_of(name, number, number >= 0, "it must not be negative")
        return number

    def order(self, value: Any, name: str = "alpha") -> sp.Expr:
        number = self.finite(value, name)
        for condition in (number > 0, number <= 1):
            self._require_of(name, number, condition, "it must lie in (0, 1]")
        return number

    def probability(self, value: Any, name: str) -> sp.Expr:
        number = self.finite(value, name)
        for condition in (number >= 0, number <= 1):
            self._require_of(name, number, condition, "a probability must lie in [0, 1]")
        return number

    def fatal_probability(self, value: Any, name: str) -> sp.Expr:
        number = self.probability(value, name)
        self.require(number > 0, f"{name} is 0, so the system never fails; make it positive")
        return number

    def size(self, value: Any, name: str, most: int = limits.PHASES) -> int | sp.Expr:
        """A count, at least 1: a number, or an expression in symbols that are then whole."""
        number = exact(value, name)
        if not number.free_symbols:
            return count(number, name, most)
        loose = [s for s in sp.ordered(number.free_symbols) if s.is_integer is None]
        as_whole = number.xreplace({s: sp.Dummy(**s.assumptions0, integer=True) for s in loose})
        if not as_whole.is_integer or as_whole.is_positive is False:
            raise ModelError(f"{name} is {number}; it must be a whole number, at least 1")
        self._open += [sp.Contains(s, sp.S.Integers, evaluate=False) for s in loose]
        self.require(
            as_whole.is_positive or number >= 1, f"{name} is {number}; it must be positive"
        )
        return number

    def representation(
        self, initial: Any, rows: Any, name: str, row_sum: int
    ) -> tuple[tuple[sp.Expr, ...] | sp.MatrixExpr, sp.MatrixBase | sp.MatrixExpr]:
        """`initial` and a transient matrix. Of a matrix symbol, its role is kept as a condition."""
        if is_symbolic(initial):
            initial = without_floats(initial)
            if initial.rows != 1:
                raise ModelError(f"initial is {initial.rows} by {initial.cols}; it must be a row")
            self._open.append(ProbabilityRow(initial))
            order = self.size(initial.cols, "the length of initial")
        else:
            order = len(initial := self.weights(initial, "initial"))
        if not is_symbolic(rows) and isinstance(order, int):
            return initial, self.transient(rows, order, name, row_sum)
        matrix = without_floats(rows) if is_symbolic(rows) else exact_matrix(rows, name)
        _require_order(matrix, order, name)
        scale, unscaled = matrix.as_coeff_mmul()
        plain = unscaled.doit(deep=False) if scale.is_positive else matrix
        self._open.append(SubStochastic(matrix) if row_sum else SubGenerator(plain))
        return initial, matrix

    def each(
        self, check: Callable[[Any, str], sp.Expr], values: Any, name: str
    ) -> tuple[sp.Expr, ...]:
        return tuple(
            check(value, f"{name}[{i}]") for i, value in enumerate(exact_vector(values, name))
        )

    def weights(self, values: Any, name: str) -> tuple[sp.Expr, ...]:
        weights = self.each(self.nonnegative, values, name)
        total = factor(sp.Add(*weights))
        if not total.is_number:
            self._open.append(sp.Eq(total, 1))
        elif total != 1:
            if abs(total - 1) > _ROUNDING:
                raise ModelError(f"{name} sum to {show(total)}; they must sum to 1")
            _repaired(f"{name} miss a sum of 1 by {float(total - 1):.1e}; they were rescaled")
            weights = tuple(weight / total for weight in weights)
        return weights

    def same_length(self, **vectors: tuple[sp.Expr, ...]) -> None:
        (first, left), (second, right) = vectors.items()
        if len(left) != len(right):
            raise ModelError(
                f"{first} has {len(left)} entries and {second} has {len(right)}; they must match"
            )

    def transient(self, rows: Any, size: int, name: str, row_sum: int) -> sp.ImmutableSparseMatrix:
        """A subgenerator (`row_sum` 0) or a substochastic matrix (`row_sum` 1) that is left."""
        matrix = exact_matrix(rows, name)
        _require_order(matrix, size, name)
        # Of rationals only a negative one can fail, and a dense matrix has many entries.
        numbers = rationals(matrix)
        entries = matrix.todok() if numbers is None else numbers
        for (i, j), entry in entries.items():
            if (i != j or row_sum) and (numbers is None or entry.p < 0):
                self.nonnegative(matrix[i, j], f"{name}[{i}, {j}]")
        for i in range(size if not row_sum else 0):
            diagonal = self.finite(matrix[i, i], f"{name}[{i}, {i}]")
            self._require_of(f"{name}[{i}, {i}]", diagonal, diagonal < 0, "it must be negative")
        exits, repairs = set(), {}
        for i, total in enumerate(row_sums(matrix)):
            excess = factor(total - row_sum)
            if excess.is_number and 0 < excess <= _ROUNDING * (row_sum or -matrix[i, i]):
                _repaired(
                    f"row {i} of {name} exceeds {row_sum} by {float(excess):.1e}; it was repaired"
                )
                for j in range(size) if row_sum else [i]:
                    repairs[i, j] = matrix[i, j] * (1 / total - 1) if row_sum else -excess
                continue
            if (fits := excess <= 0) is not sp.true:
                self.require(
                    fits, f"row {i} of {name} sums to {show(total)}; it must be at most {row_sum}"
                )
            if excess != 0:
                exits.add(i)
        _require_absorption(entries, exits, size, name)
        return matrix + sparse(size, size, repairs) if repairs else matrix


def _require_order(matrix: sp.MatrixBase | sp.MatrixExpr, size: int | sp.Expr, name: str) -> None:
    if any(sp.expand(side - size) != 0 for side in matrix.shape):
        raise ModelError(
            f"{name} is {matrix.rows} by {matrix.cols}, but initial has {size} entries; "
            f"it must be {size} by {size}"
        )


def _require_absorption(
    entries: Iterable[tuple[int, int]], exits: set[int], size: int, name: str
) -> None:
    sources: dict[int, list[int]] = {}
    for i, j in entries:
        sources.setdefault(j, []).append(i)
    pending = list(exits)
    while pending:
        found = set(sources.get(pending.pop(), ())) - exits
        exits |= found
        pending += found
    if len(exits) < size:
        state = min(set(range(size)) - exits)
        raise ModelError(
            f"from row {state} of {name} the chain is never absorbed, so it never fails; "
            "give that state a way out"
        )


def _repaired(message: str) -> None:
    warnings.warn(message, stacklevel=4)
