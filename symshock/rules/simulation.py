"""Simulated shocks, and the rules that watch them. No automaton is built here."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from symshock.distributions.distribution import Array
from symshock.rules.events import Event, shock
from symshock.rules.sizes import Sizes

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


class Shocks(NamedTuple):
    """The next shock of each running history; `before` is the time of the one before it."""

    before: Array
    time: Array
    gap: Array
    size: Array

    def has(self, event: Event) -> Array:
        return event.holds(
            lambda feature, level: (self.gap if feature == shock.gap else self.size) - float(level),
            self.gap == self.gap,
        )

    def only(self, which: Array) -> Shocks:
        return Shocks(*(column[which] for column in self))

    def when(self, fatal: Array) -> Array:
        """The time of each fatal shock, and NaN for the others."""
        import numpy as np

        return np.where(fatal, self.time, np.nan)


class Replaced(NamedTuple):
    """The law of "gaps" or "sizes" that holds for some of the running histories."""

    kind: str
    law: Any  # a `Distribution` for gaps, and `Sizes` for sizes
    where: Array


class Watch(NamedTuple):
    """`see` gives the time at which the rule ends, or NaN where it goes on after these shocks."""

    see: Callable[[Array, Shocks], Array]
    laws: Callable[[Array], Iterable[Replaced]] = lambda running: ()


def follow(start: Any, step: Callable[[Hashable, Any], Any], size: int, rng: Generator) -> Watch:
    """Watch by a rule's own steps."""
    import numpy as np

    def pick(outcome: Any) -> Hashable:
        if not isinstance(outcome, dict):
            return outcome
        return list(outcome)[rng.choice(len(outcome), p=[float(p) for p in outcome.values()])]

    states = [pick(start) for _ in range(size)]

    def see(running: Array, shocks: Shocks) -> Array:
        for row, history in enumerate(running):
            states[history] = pick(step(states[history], shocks.only(row)))
        return shocks.when(np.array([states[history] is None for history in running], bool))

    return Watch(see)


def simulate(
    watch: Watch, sizes: Sizes | None, clock: Clock, size: int, rng: Generator
) -> tuple[Array, Array]:
    """The time of each failure, and the index of the first shock that does not precede it."""
    import numpy as np

    from symshock.numeric import sampling

    now, index = np.zeros(size), np.zeros(size, int)

    def advance(running: Array) -> tuple[Array, Array]:
        replaced = list(watch.laws(running))
        gaps = clock(running)[1]
        for kind, law, where in replaced:
            if kind == "gaps":
                gaps[where] = law.draw(int(where.sum()), rng)
        magnitudes = np.zeros(len(running)) if sizes is None else sizes.draw(gaps, rng)
        for kind, law, where in replaced:
            if kind == "sizes":
                magnitudes[where] = law.draw(gaps[where], rng)
        before = now[running]
        with np.errstate(over="ignore"):
            now[running] = times = before + gaps
        index[running] += 1
        ends = watch.see(running, Shocks(before, times, gaps, magnitudes))
        return ends, ~np.isnan(ends)

    return sampling.first_fatal(size, advance, lambda running, ended: ended), index
