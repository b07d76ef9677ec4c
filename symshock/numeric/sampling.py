"""Vectorised random draws. Nothing here uses a formula that the derivations use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from symshock import limits
from symshock.errors import UnsupportedError

Array = Any
Clock = Callable[[Array], tuple[Array, Array]]
"""Running histories -> (time of their next shock, gap before it)."""

_MOST_SHOCKS = 3_000_000_000


def choose(probabilities: Array, size: int, rng: Generator) -> Array:
    """Indices drawn with the given probabilities."""
    cumulative = np.cumsum(np.ravel(probabilities).astype(float))
    return np.searchsorted(cumulative / cumulative[-1], rng.random(size), side="right")


class Walk:
    """Many copies of a Markov chain; a row's weights and its exit weight need not sum to 1."""

    def __init__(
        self, initial: Array, moves: Array, exits: Array, size: int, rng: Generator
    ) -> None:
        cumulative = np.cumsum(np.hstack([moves, exits]), axis=1)
        self._order, self._rng = len(moves), rng
        # Row i is shifted by i, so that one sorted search serves all rows.
        self._table = (cumulative / cumulative[:, -1:] + np.arange(self._order)[:, None]).ravel()
        self.states = choose(initial, size, rng)

    def step(self, running: Array) -> Array:
        """Move the running copies on; True for those that leave."""
        now = self.states[running]
        position = np.searchsorted(self._table, now + self._rng.random(len(now)), side="right")
        self.states[running] = following = np.minimum(
            position - now * (self._order + 1), self._order
        )
        return following == self._order


def absorption_times(
    initial: Array, generator: Array, exits: Array, size: int, rng: Generator
) -> Array:
    rates = -np.diag(generator)
    walk = Walk(initial, generator + np.diag(rates), exits, size, rng)

    def holding_times(running: Array) -> Array:
        return rng.standard_exponential(len(running)) / rates[walk.states[running]]

    return first_fatal(
        size, adding_clock(size, holding_times), lambda running, _: walk.step(running)
    )


def markovian_gaps(
    initial: Array, hidden: Array, shocks: Array, size: int, rng: Generator
) -> Callable[[Array], Array]:
    """Running histories -> their next gaps, as a chain moves without a shock or with one."""
    order, rates = len(hidden), -np.diag(hidden)
    moves = np.hstack([hidden + np.diag(rates), shocks])  # state order + i is i, entered by a shock
    walk = Walk(initial, np.vstack([moves, moves]), np.zeros((2 * order, 1)), size, rng)

    def gaps(running: Array) -> Array:
        result, waiting = np.zeros(len(running)), np.arange(len(running))
        while len(waiting):
            paths = running[waiting]
            result[waiting] += (
                rng.standard_exponential(len(paths)) / rates[walk.states[paths] % order]
            )
            walk.step(paths)
            waiting = waiting[walk.states[paths] < order]
        return result

    return gaps


def subordinate(times: Array, alpha: float, rng: Generator) -> Array:
    """times^(1/alpha) S, where S is positive stable, drawn by Kanter's method."""
    if alpha == 1:
        return times
    angle, exponential = np.pi * (1 - rng.random(len(times))), rng.standard_exponential(len(times))
    with np.errstate(over="ignore", divide="ignore"):
        inner = times * (np.sin((1 - alpha) * angle) / exponential) ** (1 - alpha) / np.sin(angle)
        return inner ** (1 / alpha) * np.sin(alpha * angle)


def generalized_gamma(
    nu: float, mu: float, alpha: float, l: float, size: int, rng: Generator
) -> Array:
    """By rejection in log x, where the density is log-concave: flat centre, exponential tails."""
    from scipy.optimize import brentq

    def log_density(y: Array) -> Array:
        return mu * y - alpha * np.exp(y) - nu * np.logaddexp(y, np.log(l))

    b = alpha * l + nu - mu
    root = np.sqrt(b * b + 4 * alpha * mu * l)
    mode = np.log(2 * mu * l / (b + root) if b > 0 else (root - b) / (2 * alpha))
    peak = log_density(mode)

    def reach(direction: int) -> float:
        step = 1e-6
        while log_density(mode + direction * step) > peak - 1:
            step *= 2
        return brentq(lambda d: log_density(mode + direction * d) - peak + 1, 0, step)

    widths, draws = np.array([reach(-1), reach(1)]), np.empty(0)
    while len(draws) < size:
        n = 2 * (size - len(draws)) + 8
        side, in_tail = choose(widths, n, rng), rng.random(n) < 1 / (1 + np.e)
        distance = np.where(in_tail, 1 + rng.standard_exponential(n), rng.random(n))
        y = mode + (2 * side - 1) * widths[side] * distance
        with np.errstate(over="ignore"):
            excess = log_density(y) - peak + np.where(in_tail, distance, 0)
        draws = np.concatenate([draws, np.exp(y[-rng.standard_exponential(n) < excess])])
    return draws[:size]


def adding_clock(size: int, draw_gaps: Callable[[Array], Array]) -> Clock:
    now = np.zeros(size)

    def advance(running: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):  # a time past the largest float is inf
            gaps = draw_gaps(running)
            now[running] = times = now[running] + gaps
        return times, gaps

    return advance


def unit_clock(size: int) -> Clock:
    return adding_clock(size, lambda running: np.ones(len(running)))


def first_fatal(size: int, clock: Clock, judge: Callable[[Array, Array], Array]) -> Array:
    """Feed shocks to every history until the judge calls one fatal; the times of those shocks."""
    result, running, spent = np.empty(size), np.arange(size), 0
    for _ in range(limits.SIMULATED_SHOCKS):
        if not len(running):
            return result
        times, gaps = clock(running)
        fatal = judge(running, gaps)
        result[running[fatal]] = times[fatal]
        running = running[~fatal]
        if (spent := spent + len(running)) > _MOST_SHOCKS:
            break
    raise UnsupportedError(
        f"a history lasted more than {limits.SIMULATED_SHOCKS} shocks, or all of them more than "
        f"{_MOST_SHOCKS}; draw fewer, or use sf and quantile"
    )


def invert(increasing: Callable[[Array], Array], levels: Array) -> Array:
    """The t >= 0 with increasing(t) = levels, by bisection on the bits of a double."""
    low = np.zeros(len(levels), np.int64)
    with np.errstate(all="ignore"):
        for bit in range(62, 3, -1):
            trial = low | (1 << bit)
            np.copyto(low, trial, where=increasing(trial.view(np.float64)) < levels)
    return low.view(np.float64)
