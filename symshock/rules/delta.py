"""Rules on the length of one gap: too short, or too long."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array
from symshock.rules import events
from symshock.rules.events import Event
from symshock.rules.rule import Outcome, Rule, Shock, State
from symshock.rules.simulation import Shocks, Watch

if TYPE_CHECKING:
    from numpy.random import Generator


class _OnGaps(Rule):
    delta: sp.Expr

    def __init__(self, delta: Any) -> None:
        check = Checks()
        self._freeze(check, delta=check.positive(delta, "delta"))

    @cached_property
    def _long(self) -> Event:
        return Event(sp.Gt(events.shock.gap, self.delta, evaluate=False))

    def events(self) -> Iterator[Event]:
        yield self._long


class Delta(_OnGaps):
    """Fails at the first shock that follows the one before within delta; time 0 counts as a shock.

    Which shock that is depends on the process: see `Lifetime.fatal_shock`.
    """

    def step(self, state: State, shock: Shock) -> Outcome:
        return state if shock.has(self._long) else None

    def watch(self, size: int, rng: Generator) -> Watch:
        delta = float(self.delta)
        return Watch(lambda running, shocks: shocks.when(shocks.gap <= delta))


class Silence(_OnGaps):
    """Fails at the moment when no shock has come for delta; time 0 counts as a shock.

    >>> from symshock import Lifetime, Poisson, Silence
    >>> Lifetime(Poisson(1), Silence(2)).sf(1)
    1
    """

    def step(self, state: State, shock: Shock) -> Outcome:
        return None if self.expired(state, shock) else state

    def expired(self, state: State, shock: Shock) -> bool:
        return shock.has(self._long)

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        def see(running: Array, shocks: Shocks) -> Array:
            return np.where(shocks.gap > delta, shocks.before + delta, np.nan)

        delta = float(self.delta)
        return Watch(see)
