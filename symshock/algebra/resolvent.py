"""Sparse linear algebra over rational functions: resolvents and linear systems."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import accumulate

from flint import fmpq_mat, fmpq_poly

from symshock.algebra.matrices import dense
from symshock.algebra.rational import Field, Ratio, TooLarge

Vector = Mapping[int, Ratio]
Matrix = Mapping[tuple[int, int], Ratio]

_SOURCE, _SINK = -1, -2
_LARGEST_ENTRY = 6000
_PATHS_PER_STATE = 2


def resolvent(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    """The resolvent in the field's main variable. Entries that are absent are zero."""
    entries = [*row.values(), *matrix.values(), *column.values()]
    numeric = all(e.numerator.is_constant() and e.denominator.is_one() for e in entries)
    if numeric and is_tangled(size, matrix):
        return _by_determinants(field, size, row, matrix, column)
    return _by_elimination(field, size, row, matrix, column)


def _by_determinants(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    # det(u - A + column row) = det(u - A) (1 + row (u - A)^-1 column)
    def numbers(rows: int, columns: int, entries: Matrix) -> fmpq_mat:
        values = {k: v.numerator.leading_coefficient() for k, v in entries.items() if v}
        return dense(rows, columns, values)

    def lift(polynomial: fmpq_poly) -> Ratio:
        rest = (0,) * (field.ring.nvars() - 1)
        return Ratio(
            field.ring.from_dict({(k, *rest): c for k, c in enumerate(polynomial.coeffs())})
        )

    a = numbers(size, size, matrix)
    left = numbers(size, 1, {(i, 0): c for i, c in column.items()})
    right = numbers(1, size, {(0, j): r for j, r in row.items()})
    characteristic = a.charpoly()
    return lift((a - left * right).charpoly() - characteristic) / lift(characteristic)


class _Graph:
    """The states of a matrix, to be removed one at a time, the least connected first."""

    def __init__(self, size: int, edges: Iterable[tuple[int, int]]) -> None:
        self._remaining = set(range(size))
        self._sources: dict[int, set[int]] = defaultdict(set)
        self._targets: dict[int, set[int]] = defaultdict(set)
        for i, j in edges:
            self._targets[i].add(j)
            self._sources[j].add(i)

    def __iter__(self) -> Iterator[tuple[int, set[int], set[int]]]:
        """Each state, with the others that lead to it and that it leads to when its turn comes."""
        sources, targets = self._sources, self._targets
        while self._remaining:
            state = min(self._remaining, key=lambda s: (len(sources[s]) * len(targets[s]), -s))
            self._remaining.remove(state)
            before, after = sources.pop(state) - {state}, targets.pop(state) - {state}
            for neighbours, others, joined in ((before, targets, after), (after, sources, before)):
                for neighbour in neighbours:
                    others[neighbour].discard(state)
                    others[neighbour].update(joined)
            yield state, before, after


def is_tangled(size: int, edges: Collection[tuple[int, int]]) -> bool:
    """Whether removing the states would join many paths, unlike in a row of phases or a run."""
    most = _PATHS_PER_STATE * size
    if len(edges) > 4 * most:
        return True
    paths = accumulate(len(before) * len(after) for _, before, after in _Graph(size, edges))
    return any(total > most for total in paths)


def _by_elimination(field: Field, size: int, row: Vector, matrix: Matrix, column: Vector) -> Ratio:
    # Remove one state at a time, joining each path through it. No pivot u - loop can vanish.
    edges = {**matrix, **{(_SOURCE, j): r for j, r in row.items()}}
    edges.update({(i, _SINK): c for i, c in column.items()})
    u = field(field.variables[0])
    for state, sources, targets in _Graph(size, edges):
        pivot = u - edges.pop((state, state), field.zero)
        exits = {target: edges.pop((state, target)) for target in targets}
        for source in sources:
            entry = edges.pop((source, state)) / pivot
            for target, weight in exits.items():
                joined = edges.get((source, target), field.zero) + entry * weight
                if len(joined) > _LARGEST_ENTRY + 4 * size:
                    raise TooLarge
                edges[source, target] = joined
    return edges.get((_SOURCE, _SINK), field.zero)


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
