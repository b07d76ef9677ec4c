"""Sparse linear algebra over rational functions: resolvents and linear systems."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from flint import fmpq, fmpq_mat, fmpq_poly

from symshock.algebra.rational import Field, Ratio, TooLarge

Vector = Mapping[int, Ratio]
Matrix = Mapping[tuple[int, int], Ratio]

_SOURCE, _SINK = -1, -2
_LARGEST_ENTRY = 6000


def resolvent(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    """The resolvent in the field's main variable. Entries that are absent are zero."""
    entries = [*row.values(), *matrix.values(), *column.values()]
    numeric = all(e.numerator.is_constant() and e.denominator.is_one() for e in entries)
    if numeric and len(matrix) > 3 * size:
        return _by_determinants(field, size, row, matrix, column)
    return _by_elimination(field, size, row, matrix, column)


def _by_determinants(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    # det(u - A + column row) = det(u - A) (1 + row (u - A)^-1 column)
    def dense(rows: int, columns: int, entries: Matrix) -> fmpq_mat:
        result = fmpq_mat(rows, columns)
        for index, entry in entries.items():
            result[index] = entry.numerator.leading_coefficient() if entry else fmpq()
        return result

    def lift(polynomial: fmpq_poly) -> Ratio:
        rest = (0,) * (field.ring.nvars() - 1)
        return Ratio(
            field.ring.from_dict({(k, *rest): c for k, c in enumerate(polynomial.coeffs())})
        )

    a = dense(size, size, matrix)
    left = dense(size, 1, {(i, 0): c for i, c in column.items()})
    right = dense(1, size, {(0, j): r for j, r in row.items()})
    characteristic = a.charpoly()
    return lift((a - left * right).charpoly() - characteristic) / lift(characteristic)


def _by_elimination(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    # Remove one state at a time, joining each path through it. No pivot u - loop can vanish.
    outgoing: dict[int, dict[int, Ratio]] = defaultdict(dict)
    incoming: dict[int, set[int]] = defaultdict(set)
    edges = {**matrix, **{(_SOURCE, j): r for j, r in row.items()}}
    edges.update({(i, _SINK): c for i, c in column.items()})
    for (i, j), weight in edges.items():
        outgoing[i][j] = weight
        incoming[j].add(i)
    u = field(field.variables[0])
    remaining = set(range(size))
    while remaining:
        state = min(remaining, key=lambda s: (len(incoming[s]) * len(outgoing[s]), -s))
        remaining.remove(state)
        exits = outgoing.pop(state)
        pivot = u - exits.pop(state, field.zero)
        for target in exits:
            incoming[target].remove(state)
        for source in incoming.pop(state) - {state}:
            entry = outgoing[source].pop(state) / pivot
            for target, weight in exits.items():
                joined = outgoing[source].get(target, field.zero) + entry * weight
                if len(joined) > _LARGEST_ENTRY + 4 * size:
                    raise TooLarge
                outgoing[source][target] = joined
                incoming[target].add(source)
    return outgoing[_SOURCE].get(_SINK, field.zero)


def solve(field: Field, size: int, matrix: Matrix, right: Vector) -> list[Ratio]:
    """x with matrix * x = right, for a diagonally dominant matrix: no pivoting is needed."""
    rows: list[dict[int, Ratio]] = [{_SINK: right.get(i, field.zero)} for i in range(size)]
    users: dict[int, set[int]] = defaultdict(set)
    for (i, j), entry in matrix.items():
        rows[i][j] = entry
        users[j].add(i)
    for k in reversed(range(size)):
        pivot = rows[k].pop(k)
        rows[k] = {j: entry / pivot for j, entry in rows[k].items()}
        for i in (i for i in users[k] if i < k):
            multiple = rows[i].pop(k)
            for j, entry in rows[k].items():
                rows[i][j] = rows[i].get(j, field.zero) - multiple * entry
                users[j].add(i)
                if len(rows[i][j]) > _LARGEST_ENTRY:
                    raise TooLarge
    solution: list[Ratio] = []
    for row in rows:
        solution.append(sum((-e * solution[j] for j, e in row.items() if j != _SINK), row[_SINK]))
    return solution
