"""Rules that count the shocks with some event: in all, in a row, or among the latest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array
from symshock.errors import ModelError
from symshock.rules.events import Event
from symshock.rules.rule import Outcome, Rule, Shock, State
from symshock.rules.simulation import Shocks, Watch

if TYPE_CHECKING:
    from numpy.random import Generator


class _Tally(Rule):
    """The state is the number of shocks that count so far."""

    k: int | sp.Expr
    event: Event

    def __init__(self, k: Any, event: Any) -> None:
        check = Checks()
        self._freeze(check, k=check.size(k, "k"), event=_possible(event))

    @property
    def most_states(self) -> int | sp.Expr:
        return self.k


class Count(_Tally):
    """The k-th shock with the event is fatal.

    >>> from symshock import Count, Exponential, Lifetime, Poisson, shock
    >>> Lifetime(Poisson(1), Count(3, shock.size > 2), sizes=Exponential(1)).mean()
    3*exp(2)
    """

    def step(self, state: State, shock: Shock) -> Outcome:
        seen = state + shock.has(self.event)
        return None if seen == self.k else seen

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        total = np.zeros(size, np.int32)

        def see(running: Array, shocks: Shocks) -> Array:
            total[running] += shocks.has(self.event)
            return shocks.when(total[running] >= self.k)

        return Watch(see)


class Streak(_Tally):
    """Fails at k shocks in a row with the event.

    >>> from symshock import Discrete, Lifetime, Poisson, Streak, shock
    >>> Lifetime(Poisson(1), Streak(2, shock.size >= 1), sizes=Discrete([0.5, 0.5])).mean()
    6
    """

    def step(self, state: State, shock: Shock) -> Outcome:
        length = state + 1 if shock.has(self.event) else 0
        return None if length == self.k else length

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        since_a_miss = np.zeros(size, np.int32)

        def see(running: Array, shocks: Shocks) -> Array:
            since_a_miss[running] = (since_a_miss[running] + 1) * shocks.has(self.event)
            return shocks.when(since_a_miss[running] >= self.k)

        return Watch(see)


class Window(Rule):
    """Fails once k of the last m shocks have the event; at the start, k of fewer.

    >>> from symshock import Discrete, Lifetime, Poisson, Window, shock
    >>> Lifetime(Poisson(1), Window(2, 3, shock.size >= 1), sizes=Discrete([0.5, 0.5])).mean()
    14/3
    """

    start = ()
    k: int
    m: int
    event: Event

    def __init__(self, k: Any, m: Any, event: Any) -> None:
        k, m = checks.count(k, "k"), checks.count(m, "m", 10**6)
        if k > m:
            raise ModelError(f"k is {k} and m is {m}, so the system never fails; k must be <= m")
        self._freeze(k=k, m=m, event=_possible(event))
        self._refuse_if_large()

    @property
    def most_states(self) -> int | sp.Expr:
        return sp.binomial(self.m, self.k - 1)

    def step(self, state: State, shock: Shock) -> Outcome:
        # The state lists how many shocks ago the event held, from the latest on. The j-th of those
        # is forgotten once the k - j that are missing can no longer share a window with it.
        ages = (0,) * shock.has(self.event) + tuple(age + 1 for age in state)
        if len(ages) == self.k:
            return None
        return tuple(age for j, age in enumerate(ages, 1) if age + self.k - j < self.m)

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        index, hits = np.zeros((2, size), np.int32)
        latest = np.full((size, self.k), -self.m, np.int32)  # the indices of the last k hits

        def see(running: Array, shocks: Shocks) -> Array:
            index[running] += 1
            hit = running[shocks.has(self.event)]
            latest[hit, hits[hit] % self.k] = index[hit]
            hits[hit] += 1
            return shocks.when(index[running] - latest[running, hits[running] % self.k] < self.m)

        return Watch(see)


def _possible(event: Any) -> Event:
    checked = Event(event)
    if checked.condition == sp.false:
        raise ModelError("event can never hold, so the system never fails")
    return checked
