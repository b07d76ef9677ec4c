"""What a rule is, and the three ways to join two of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symshock import limits
from symshock.distributions.distribution import Array
from symshock.distributions.model import Model
from symshock.distributions.shock_count import Judge, ShockCount
from symshock.errors import ModelError, UnsupportedError
from symshock.rules import events
from symshock.rules.events import Event
from symshock.rules.simulation import Replaced, Shocks, Watch, follow

if TYPE_CHECKING:
    from numpy.random import Generator

State: TypeAlias = Any
"""What a rule remembers: any hashable value that its author chooses. None is its end."""

Outcome: TypeAlias = State | dict[State, sp.Expr]
"""A state, or the chance of each of several."""


class Shock(Protocol):
    """What a rule may know of a shock."""

    def has(self, event: Event) -> bool:
        """Whether the event, which must be one of the rule's own, holds."""

    @property
    def size(self) -> int:
        """The size itself, where sizes are `Discrete`."""


class Rule(Model):
    """A rule has a `start`, and takes a `step` at each shock. All else has a default."""

    start: Outcome = 0

    def step(self, state: State, shock: Shock) -> Outcome:
        """The state after this shock, or None if the system has failed by then."""
        raise NotImplementedError

    def expired(self, state: State, shock: Shock) -> bool:
        """Whether the gap before this shock was so long that the system failed during it."""
        return False

    def laws(self, state: State) -> Mapping[str, Model]:
        """The laws of "gaps" and "sizes" that replace the lifetime's own in this state."""
        return {}

    @property
    def changes_laws(self) -> bool:
        return type(self).laws is not Rule.laws

    @property
    def most_states(self) -> int | sp.Expr:
        """A bound of the number of states, if one is known before they are listed; else 1."""
        return 1

    def is_finite(self, whole_sizes: bool) -> bool:
        """Whether the states are finitely many; `whole_sizes` says that sizes are `Discrete`."""
        return True

    def events(self) -> Iterator[Event]:
        """The events that the rule asks about: by default those among its arguments."""
        return events_in(self.arguments.values())

    @property
    def reads_sizes(self) -> bool:
        return any(event.thresholds(events.shock.size) for event in self.events())

    def watch(self, size: int, rng: Generator) -> Watch:
        """Starts `size` simulated histories. The default takes the steps, one history at a time."""
        return follow(self.start, self.step, size, rng)

    def __or__(self, other: Any) -> Rule:
        return Either(self, other)

    def __ror__(self, other: Any) -> Rule:
        return Either(other, self)

    def __and__(self, other: Any) -> Rule:
        return Both(self, other)

    def __rand__(self, other: Any) -> Rule:
        return Both(other, self)

    def __rshift__(self, other: Any) -> Rule:
        return Then(self, other)

    def __rrshift__(self, other: Any) -> Rule:
        return Then(other, self)

    @property
    def is_sized(self) -> bool:
        """Whether every count is a number."""
        return not sp.S(self.most_states).free_symbols

    def _refuse_if_large(self) -> None:
        if self.is_sized and (states := self.most_states) > limits.STATES:
            raise ModelError(
                f"this {type(self).__name__} needs up to {states} states; "
                f"the limit is {limits.STATES}"
            )


def events_in(values: Iterable[object]) -> Iterator[Event]:
    for value in values:
        if isinstance(value, Event):
            yield value
        elif isinstance(value, Rule):
            yield from value.events()
        elif isinstance(value, Model | tuple):
            yield from events_in(value.arguments.values() if isinstance(value, Model) else value)


def chances(outcome: Outcome) -> dict[State, sp.Expr]:
    return outcome if isinstance(outcome, dict) else {outcome: sp.S.One}


class CountRule(Rule, ShockCount):
    """A rule that draws its own marks, so that it is also the law of the fatal shock's index."""

    @property
    def start(self) -> Outcome:  # type: ignore[override]
        return {i: chance for (_, i), chance in self.initial.todok().items()}

    def step(self, state: State, shock: Shock) -> Outcome:
        row = self._rows.get(state, {})
        return {**row, None: 1 - sp.Add(*row.values())}

    @cached_property
    def _rows(self) -> dict[State, dict[State, sp.Expr]]:
        rows: dict[State, dict[State, sp.Expr]] = {}
        for (i, j), chance in self.transitions.todok().items():
            rows.setdefault(i, {})[j] = chance
        return rows

    @property
    def most_states(self) -> int | sp.Expr:
        return self.survival_weights.chain.order if self.is_finite(False) else 1  # type: ignore[union-attr]

    def is_finite(self, whole_sizes: bool) -> bool:
        try:
            return self.survival_weights.chain is not None
        except UnsupportedError:
            return False

    def watch(self, size: int, rng: Generator) -> Watch:
        judge = self.judge(size, rng)
        return Watch(lambda running, shocks: shocks.when(judge(running, shocks.gap)))


class Adopted(CountRule):
    """Any law of a count, as a rule."""

    count: ShockCount

    def __init__(self, count: ShockCount) -> None:
        self._freeze(count=count)

    def __repr__(self) -> str:
        return repr(self.count)

    def _latex(self, printer: LatexPrinter) -> str:
        return printer._print(self.count)

    survival_weights = property(lambda self: self.count.survival_weights)

    def judge(self, size: int, rng: Generator) -> Judge:
        return self.count.judge(size, rng)


def as_rule(value: Any, name: str) -> Rule:
    if isinstance(value, Rule):
        return value
    if isinstance(value, ShockCount):
        return Adopted(value)
    text = " ".join(repr(value).split())[:60]
    cure = f"Count(1, {text})" if isinstance(value, sp.Rel) else "Extreme(0.5) or Run(2, 0.5)"
    raise ModelError(f"{name} is {text}; it must be a rule, such as {cure}")


class _Joined(Rule):
    """Its state is a pair of the two rules' states."""

    _sign: ClassVar[tuple[str, str]]
    first: Rule
    second: Rule

    def __init__(self, first: Any, second: Any) -> None:
        self._freeze(
            first=as_rule(first, f"the left side of {self._sign[0]}"),
            second=as_rule(second, f"the right side of {self._sign[0]}"),
        )
        self._refuse_if_large()

    def __repr__(self) -> str:
        return f" {self._sign[0]} ".join(self._sides(repr, "({})"))

    def _latex(self, printer: LatexPrinter) -> str:
        return f" {self._sign[1]} ".join(self._sides(printer._print, r"\left({}\right)"))

    def _sides(self, write: Callable[[Rule], str], brackets: str) -> Iterator[str]:
        for side, bare in ((self.first, type(self.first) is type(self)), (self.second, False)):
            nested = isinstance(side, _Joined) and not bare
            yield brackets.format(write(side)) if nested else write(side)

    @property
    def start(self) -> Outcome:  # type: ignore[override]
        return self._paired(self.first.start, self.second.start)

    def _paired(self, first: Outcome, second: Outcome) -> Outcome:
        result: dict[State, sp.Expr] = {}
        for a, p in chances(first).items():
            for b, q in chances(second).items():
                state = None if self._is_over(a, b) else (a, b)
                result[state] = result.get(state, 0) + p * q
        return result

    def _is_over(self, first: State, second: State) -> bool:
        return first is None and second is None

    def _live(self, state: State) -> list[tuple[Rule, State]]:
        parts = zip((self.first, self.second), state, strict=True)
        return [(rule, own) for rule, own in parts if own is not None]

    def step(self, state: State, shock: Shock) -> Outcome:
        parts = zip((self.first, self.second), state, strict=True)
        return self._paired(*(own if own is None else r.step(own, shock) for r, own in parts))

    def expired(self, state: State, shock: Shock) -> bool:
        return all(rule.expired(own, shock) for rule, own in self._live(state))

    def laws(self, state: State) -> Mapping[str, Model]:
        found: dict[str, Model] = {}
        for rule, own in self._live(state):
            for kind, law in rule.laws(own).items():
                if found.setdefault(kind, law) != law:
                    raise ModelError(
                        f"two automata replace the {kind} at the same time, by {found[kind]!r} "
                        f"and by {law!r}; write them as one Automaton"
                    )
        return found

    @property
    def changes_laws(self) -> bool:
        return self.first.changes_laws or self.second.changes_laws

    @property
    def reads_sizes(self) -> bool:
        return self.first.reads_sizes or self.second.reads_sizes

    def is_finite(self, whole_sizes: bool) -> bool:
        return self.first.is_finite(whole_sizes) and self.second.is_finite(whole_sizes)

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        first, second = self.first.watch(size, rng), self.second.watch(size, rng)
        ends = np.full((2, size), np.nan)

        def show(side: int, running: Array, shocks: Shocks, ready: Array = True) -> None:
            which = ready & np.isnan(ends[side, running])
            seen = (first, second)[side].see(running[which], shocks.only(which))
            ends[side, running[which]] = seen

        def see(running: Array, shocks: Shocks) -> Array:
            show(0, running, shocks)
            show(1, running, shocks, self._second_sees(ends[0, running], shocks))
            return self._end(*ends[:, running])

        def laws(running: Array) -> Iterator[Replaced]:
            live = np.isnan(ends[:, running])
            live[1] &= ~live[0] | (not isinstance(self, Then))
            for side, watch in enumerate((first, second)):
                for kind, law, where in watch.laws(running):
                    yield Replaced(kind, law, where & live[side])

        return Watch(see, laws)

    def _second_sees(self, first_end: Array, shocks: Shocks) -> Array:
        return True

    def _end(self, first: Array, second: Array) -> Array:
        return first.clip(min=second)  # the later one, and NaN while either goes on


class Either(_Joined):
    """`a | b`: the earlier of two failures."""

    _sign = "|", r"\lor"

    @property
    def most_states(self) -> int | sp.Expr:
        return self.first.most_states * self.second.most_states

    def _is_over(self, first: State, second: State) -> bool:
        return first is None or second is None

    def expired(self, state: State, shock: Shock) -> bool:
        return any(rule.expired(own, shock) for rule, own in self._live(state))

    def _end(self, first: Array, second: Array) -> Array:
        import numpy as np

        return np.fmin(first, second)


class Both(_Joined):
    """`a & b`: the later of two failures."""

    _sign = "&", r"\land"

    @property
    def most_states(self) -> int | sp.Expr:
        return (self.first.most_states + 1) * (self.second.most_states + 1) - 1


class Then(_Joined):
    """`a >> b`: b starts with the first shock after the end of a."""

    _sign = ">>", r"\gg"

    @property
    def most_states(self) -> int | sp.Expr:
        return self.first.most_states + self.second.most_states

    def step(self, state: State, shock: Shock) -> Outcome:
        first, second = state
        if first is None or self.first.expired(first, shock):
            return self._paired(None, self.second.step(second, shock))
        return self._paired(self.first.step(first, shock), second)

    def laws(self, state: State) -> Mapping[str, Model]:
        rule, own = self._live(state)[0]
        return rule.laws(own)

    def _second_sees(self, first_end: Array, shocks: Shocks) -> Array:
        return first_end < shocks.time
