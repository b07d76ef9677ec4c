"""From a rule to its smallest automaton over classes of gaps and sizes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias, TypeVar

import sympy as sp

from symshock import limits
from symshock.algebra.rational import factor
from symshock.distributions.distribution import Distribution
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.lattice import Discrete
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import sparse
from symshock.rules.events import Event, Feature, order, ranked, shock
from symshock.rules.rule import Rule, State, chances, events_in
from symshock.rules.sizes import SizeLaw, Sizes

Letter: TypeAlias = Hashable
Merged = TypeVar("Merged")
Row = dict[tuple[Letter, int | None], sp.Expr]
"""(what is read, the next state or None for failure) -> chance."""


class Classes:
    """The thresholds of some events cut each axis into intervals, numbered from 0."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._events = set(events)
        self._ranked = cache(lambda x: ranked(c for e in self._events for c in e.thresholds(x)))

    def cuts(self, feature: Feature) -> list[sp.Expr]:
        return self._ranked(feature)[0]

    def place(self, feature: Feature, level: sp.Expr) -> int:
        """Interval j is at the place 2j, and the cut before it at 2j - 1."""
        return 2 * self._ranked(feature)[1][level] - 1

    def require(self, event: Event) -> None:
        if event not in self._events:
            raise ModelError(
                f"the rule asks about {event}, which is none of its events; keep it among the "
                "rule's arguments as an Event, or yield it from events()"
            )


@dataclass(frozen=True)
class Cell:
    """The shocks with given places of gap and size; or with a whole size, if `value` is one."""

    classes: Classes
    gap_place: int
    size_place: int | None = None
    value: int | None = None
    _known: dict[Event, bool] = field(default_factory=dict, compare=False)

    def has(self, event: Event) -> bool:
        if event not in self._known:
            self.classes.require(event)
            self._known[event] = bool(event.holds(self._excess, True))
        return self._known[event]

    @property
    def size(self) -> int:
        if self.value is None:
            raise UnsupportedError("this rule reads the size itself, so it needs Discrete sizes")
        return self.value

    def _excess(self, feature: Feature, level: sp.Expr) -> int:
        if feature == shock.size and self.value is not None:
            return order(sp.Integer(self.value), level, strict=True)
        place = self.gap_place if feature == shock.gap else self.size_place
        if place is None:
            raise missing_sizes()
        return place - self.classes.place(feature, level)


Reader = Callable[[State], Iterable[tuple[Letter, sp.Expr, Cell]]]
"""For a state, each kind of shock: its letter, its chance given that letter, and its cell."""


@dataclass(frozen=True)
class Machine:
    """A weighted automaton. `names` holds a state of the rule for each row."""

    initial: dict[int, sp.Expr]
    rows: list[Row]
    names: list[State]

    @classmethod
    def explored(cls, rule: Rule, read: Reader, *, every_move: bool = False) -> Machine:
        """All states that the rule can reach; with `every_move`, by moves of chance 0 too."""
        tidy = cache(factor)
        numbers: dict[State, int] = {}
        names: list[State] = []

        def number(state: State) -> int:
            if state not in numbers:
                if len(names) == limits.STATES:
                    raise ModelError(f"the rule has more states than the limit, {limits.STATES}")
                numbers[state] = len(names)
                names.append(state)
            return numbers[state]

        initial = {number(state): p for state, p in chances(rule.start).items() if p != 0}
        rows: list[Row] = []
        for state in names:  # the list grows on the way
            parts: dict[tuple[Letter, State], list[sp.Expr]] = {}
            for letter, weight, cell in read(state):
                for target, p in chances(rule.step(state, cell)).items():
                    parts.setdefault((letter, target), []).append(weight * p)
            totals = {key: sp.Add(*terms) for key, terms in parts.items()}
            rows.append(
                {
                    (letter, None if target is None else number(target)): p
                    for (letter, target), p in totals.items()
                    if every_move or tidy(p) != 0
                }
            )
        return cls(initial, rows, names)

    def minimised(self, trait: Callable[[State], Hashable]) -> Machine:
        """Merges the states that have the same trait and the same future (Moore's refinement)."""
        total = cache(lambda terms: factor(sp.Add(*terms)))

        def merged(weights: Iterable[tuple[Merged, sp.Expr]]) -> dict[Merged, sp.Expr]:
            parts: dict[Merged, tuple[sp.Expr, ...]] = {}
            for key, weight in weights:
                parts[key] = (*parts.get(key, ()), weight)
            return {key: total(terms) for key, terms in parts.items()}

        def moves(row: Row) -> Row:
            return merged(((x, None if j is None else blocks[j]), p) for (x, j), p in row.items())

        # Merged states are equally far from failure; starting from that saves most rounds.
        blocks = _numbered(zip(map(trait, self.names), self._distances(), strict=True))
        while True:
            rows = [moves(row) for row in self.rows]
            finer = _numbered(zip(blocks, (frozenset(row.items()) for row in rows), strict=True))
            if finer == blocks:
                break
            blocks = finer
        first = [blocks.index(block) for block in range(max(blocks) + 1)]
        initial = merged((blocks[i], p) for i, p in self.initial.items())
        return Machine(initial, [rows[i] for i in first], [self.names[i] for i in first])

    def _distances(self) -> list[int | None]:
        sources: dict[int | None, set[int]] = {}
        for i, row in enumerate(self.rows):
            for _, j in row:
                sources.setdefault(j, set()).add(i)
        distance: dict[int | None, int] = {None: 0}
        queue: list[int | None] = [None]
        for state in queue:
            for source in sources.get(state, set()) - distance.keys():
                distance[source] = distance[state] + 1
                queue.append(source)
        return [distance.get(i) for i in range(len(self.rows))]

    def matrix(self, letter: Letter) -> sp.MatrixBase:
        size = len(self.rows)
        entries = {
            (i, j): p
            for i, row in enumerate(self.rows)
            for (read, j), p in row.items()
            if read == letter and j is not None
        }
        return sparse(size, size, entries)

    @property
    def row(self) -> sp.MatrixBase:
        return sparse(1, len(self.rows), {(0, i): p for i, p in self.initial.items()})


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


class Reading:
    """A rule together with the law of the sizes."""

    def __init__(self, rule: Rule, sizes: Sizes | None) -> None:
        self.rule, self._sizes = rule, sizes
        self._reads_sizes = rule.reads_sizes
        self.classes = Classes(events_in([rule, sizes if self._reads_sizes else None]))
        self.cells = cache(self._cells)

    @cached_property
    def gap_classes(self) -> list[Cell]:
        return [Cell(self.classes, 2 * j) for j in range(len(self.classes.cuts(shock.gap)) + 1)]

    def _cells(self, j: int, law: SizeLaw | None) -> list[tuple[sp.Expr, Cell]]:
        """The cells of the gaps of class j, with their chances under this law of the size."""
        if law is None:
            return [(sp.S.One, self.gap_classes[j])]
        if isinstance(law, Discrete):
            values = enumerate(law.probabilities)
            return [(p, Cell(self.classes, 2 * j, value=n)) for n, p in values if p != 0]
        above = [sp.S.One, *map(law.sf, self.classes.cuts(shock.size)), sp.S.Zero]
        return [
            (above[i] - above[i + 1], Cell(self.classes, 2 * j, 2 * i))
            for i in range(len(above) - 1)
        ]

    def size_law(self, state: State, j: int) -> SizeLaw | None:
        if not self._reads_sizes:
            return None
        sizes = self.rule.laws(state).get("sizes", self._sizes)
        return sizes.given(self.gap_classes[j].has) if isinstance(sizes, Sizes) else None

    def trait(self, state: State) -> tuple[int, Distribution | None]:
        """The first class of gaps that the state does not outlast, and its own law of the gaps."""
        law = self.rule.laws(state).get("gaps")
        late = (j for j, cell in enumerate(self.gap_classes) if self.rule.expired(state, cell))
        return next(late, len(self.gap_classes)), law if isinstance(law, Distribution) else None

    def gap_chain(self) -> GapChain:
        """The automaton over the classes of gaps alone."""

        def read(state: State) -> Iterator[tuple[Letter, sp.Expr, Cell]]:
            for j in range(len(self.gap_classes)):
                yield from ((j, p, cell) for p, cell in self.cells(j, self.size_law(state, j)))

        machine = Machine.explored(self.rule, read).minimised(self.trait)
        silent, gaps = zip(*map(self.trait, machine.names), strict=True)
        return _chain(machine, self.classes.cuts(shock.gap), silent, gaps)

    def size_chain(self, law: SizeLaw) -> GapChain:
        """Of a rule that reads no gaps, the automaton over classes or values of sizes."""
        if isinstance(law, Discrete):
            cuts = [n + sp.S.Half for n in range(len(law.probabilities) - 1)]
            cells = [Cell(self.classes, 0, value=n) for n in range(len(cuts) + 1)]
        else:
            cuts = self.classes.cuts(shock.size)
            cells = [Cell(self.classes, 0, 2 * i) for i in range(len(cuts) + 1)]
        letters = [(i, sp.S.One, cell) for i, cell in enumerate(cells)]
        machine = Machine.explored(self.rule, lambda state: letters).minimised(lambda state: None)
        size = len(machine.rows)
        return _chain(machine, cuts, [len(cells)] * size, [None] * size)


def _chain(
    machine: Machine,
    cuts: list[sp.Expr],
    silent: Sequence[int],
    gaps: Sequence[Distribution | None],
) -> GapChain:
    """The machine as matrices, without the cuts at which nothing changes."""
    moves = [machine.matrix(j) for j in range(len(cuts) + 1)]
    kept = [0, *(j for j in range(1, len(moves)) if moves[j] != moves[j - 1] or j in silent)]
    return GapChain(
        machine.row,
        (cuts[j - 1] for j in kept[1:]),
        (moves[j] for j in kept),
        (sum(j < first for j in kept) for first in silent),
        gaps,
    )


def missing_sizes() -> ModelError:
    return ModelError(
        "the rule reads shock.size, but sizes is missing; "
        "give its law, as in Lifetime(process, rule, sizes=Exponential(1))"
    )


def listed(rule: Rule) -> tuple[list[sp.Expr], sp.MatrixBase]:
    """(initial, transitions) of a rule that draws its own marks, its states in sorted order."""
    letters = [(0, sp.S.One, Cell(Classes(()), 0))]
    machine = Machine.explored(rule, lambda state: letters, every_move=True)
    ranks = sorted(range(len(machine.names)), key=machine.names.__getitem__)
    return [machine.row[i] for i in ranks], machine.matrix(0).extract(ranks, ranks)
