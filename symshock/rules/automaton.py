"""A rule that is written out, state by state."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symshock.distributions.coercion import as_law
from symshock.distributions.distribution import Array, Distribution
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.rules.events import Event
from symshock.rules.rule import Outcome, Rule, Shock, State
from symshock.rules.simulation import Replaced, Shocks, Watch
from symshock.rules.sizes import Sizes

if TYPE_CHECKING:
    from numpy.random import Generator

Moves = tuple[tuple[Event, State], ...]

_EXAMPLE = "{'new': [(shock.size > 1, 'worn')], 'worn': [(shock.size > 1, None)]}"


class Automaton(Rule):
    """`moves` maps each state, the first being the start, to pairs (event, next state).

    The first true event moves, the state stays if none is true, and None is failure. `sizes` and
    `gaps` map states to laws that replace the lifetime's own there.

    >>> from symshock import Automaton, Exponential, Lifetime, Poisson
    >>> moves = {"new": [(True, "worn")], "worn": [(True, None)]}
    >>> Lifetime(Poisson(1), Automaton(moves, gaps={"worn": Exponential(4)})).mean()
    5/4
    """

    def __init__(self, moves: Any, sizes: Any = None, gaps: Any = None) -> None:
        table = _by_state(moves, "moves", _read_moves)
        if not table:
            raise ModelError(f"moves is empty; write it like {_EXAMPLE}")
        sizes, gaps = _by_state(sizes or {}, "sizes", Sizes), _by_state(gaps or {}, "gaps", as_law)
        targets = [target for pairs in table.values() for _, target in pairs if target is not None]
        for name, states in (("moves", targets), ("sizes", sizes), ("gaps", gaps)):
            if unknown := [state for state in states if state not in table]:
                raise ModelError(f"{name} names the state {unknown[0]!r}, which is no key of moves")
        self._freeze(
            moves=tuple(table.items()), sizes=tuple(sizes.items()), gaps=tuple(gaps.items())
        )
        self._refuse_if_large()

    @cached_property
    def moves(self) -> dict[State, Moves]:
        return dict(self.arguments["moves"])

    @cached_property
    def sizes(self) -> dict[State, Sizes]:
        return dict(self.arguments["sizes"])

    @cached_property
    def gaps(self) -> dict[State, Distribution]:
        return dict(self.arguments["gaps"])

    def __repr__(self) -> str:
        moves = {state: list(pairs) for state, pairs in self.moves.items()}
        laws = (("sizes", self.sizes), ("gaps", self.gaps))
        return f"Automaton({moves}{''.join(f', {kind}={own}' for kind, own in laws if own)})"

    def _latex(self, printer: LatexPrinter) -> str:
        def name(state: State) -> str:
            return r"\dagger" if state is None else str(list(self.moves).index(state) + 1)

        rows = [
            rf"{name(state)} \to {name(target)} & {printer._print(event)}"
            for state, pairs in self.moves.items()
            for event, target in pairs
        ] + [
            rf"{name(state)} & \mathrm{{{kind}}} \sim {printer._print(law)}"
            for state in self.moves
            for kind, law in self.laws(state).items()
        ]
        return r"\operatorname{Automaton}\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    @property
    def start(self) -> Outcome:  # type: ignore[override]
        return next(iter(self.moves))

    @property
    def most_states(self) -> int | sp.Expr:
        return len(self.moves)

    @property
    def changes_laws(self) -> bool:
        return bool(self.sizes or self.gaps)

    def step(self, state: State, shock: Shock) -> Outcome:
        return next((target for event, target in self.moves[state] if shock.has(event)), state)

    def laws(self, state: State) -> Mapping[str, Model]:
        tables: dict[str, Mapping[State, Model]] = {"sizes": self.sizes, "gaps": self.gaps}
        return {kind: table[state] for kind, table in tables.items() if state in table}

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        number = {state: i for i, state in enumerate([*self.moves, None])}
        current = np.zeros(size, np.int32)

        def see(running: Array, shocks: Shocks) -> Array:
            before = current[running]
            for state, pairs in self.moves.items():
                undecided = before == number[state]
                for event, target in pairs:
                    moving = undecided & shocks.has(event)
                    current[running[moving]], undecided = number[target], undecided & ~moving
            return shocks.when(current[running] == number[None])

        def laws(running: Array) -> Iterator[Replaced]:
            for state in self.moves:
                for kind, law in self.laws(state).items():
                    yield Replaced(kind, law, current[running] == number[state])

        return Watch(see, laws)


def _by_state(given: Any, name: str, read: Callable[[Any, str], Any]) -> dict[State, Any]:
    try:
        if not isinstance(given, Mapping | tuple):
            raise TypeError
        table = dict(given)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a dict with states for keys; see Automaton") from None
    if None in table:
        raise ModelError(f"{name} has the key None, which is failure and no state")
    return {_plain(state): read(value, f"{name}[{state!r}]") for state, value in table.items()}


def _plain(state: Any) -> State:
    if isinstance(state, tuple):
        return tuple(map(_plain, state))
    if state is None or isinstance(state, str | int):
        return state
    if isinstance(state, sp.Integer):
        return int(state)
    raise ModelError(f"{str(state)[:40]} is no state; use text, a whole number, or a tuple of them")


def _read_moves(pairs: Any, name: str) -> Moves:
    sequence = list | tuple
    if not isinstance(pairs, sequence) or any(
        not isinstance(pair, sequence) or len(pair) != 2 for pair in pairs
    ):
        raise ModelError(f"{name} must be a list of pairs (event, next state), as in {_EXAMPLE}")
    return tuple(
        (Event(event, f"{name}[{i}]'s event"), _plain(target))
        for i, (event, target) in enumerate(pairs)
    )
