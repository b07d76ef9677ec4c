"""The sizes add up, against a threshold that may fall with time."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.coercion import as_law, is_law
from symshock.distributions.distribution import Array, Distribution
from symshock.distributions.time_functions import function_of_time, trend
from symshock.errors import UnsupportedError
from symshock.rules.rule import Outcome, Rule, Shock, State
from symshock.rules.simulation import Shocks, Watch

if TYPE_CHECKING:
    from numpy.random import Generator


class Total(Rule):
    """Fails once the sizes add up to more than `threshold`.

    That is a number, a law from which it is drawn once, or a `Lambda` of time. One that falls, as
    by wear, may be crossed between shocks.

    >>> from symshock import Exponential, Lifetime, Poisson, Total
    >>> Lifetime(Poisson(1), Total(3), sizes=Exponential(2)).mean()
    7
    """

    reads_sizes = True
    threshold: sp.Expr | sp.Lambda | Distribution

    def __init__(self, threshold: Any) -> None:
        check = Checks()
        if is_law(threshold):
            threshold = as_law(threshold, "threshold")
        else:
            threshold = function_of_time(threshold, "threshold")
        if isinstance(threshold, sp.Lambda):
            check.positive(threshold(0), "threshold(0)")
        elif not isinstance(threshold, Distribution):
            threshold = check.nonnegative(threshold, "threshold")
        self._freeze(check, threshold=threshold)

    def is_finite(self, whole_sizes: bool) -> bool:
        return whole_sizes and bool(getattr(self.threshold, "is_number", False))

    @cached_property
    def _most(self) -> int:
        return int(sp.floor(self.threshold))

    def step(self, state: State, shock: Shock) -> Outcome:
        return total if (total := state + shock.size) <= self._most else None

    def falls(self) -> bool:
        """Whether the threshold is a falling function; it must be that, or never fall."""
        if not isinstance(self.threshold, sp.Lambda):
            return False
        if direction := trend(self.threshold):
            return direction < 0
        raise UnsupportedError(
            f"the threshold {self.threshold.expr} is not shown to be continuous and monotone; "
            "one such as Lambda(t, 7 - t/2) or Lambda(t, 7*exp(-t)) works"
        )

    def watch(self, size: int, rng: Generator) -> Watch:
        import numpy as np

        from symshock.numeric import sampling

        total, threshold, falls = np.zeros(size), self.threshold, self.falls()
        if isinstance(threshold, sp.Lambda):
            level = sp.lambdify(*threshold.args, ["scipy", "numpy"])
        elif isinstance(threshold, Distribution):
            total, level = -threshold.draw(size, rng), np.zeros_like
        else:
            total, level = total - float(threshold), np.zeros_like

        def see(running: Array, shocks: Shocks) -> Array:
            before, now = total[running], level(shocks.time)
            total[running] = after = before + shocks.size
            ends = shocks.when(after > now)
            if falls and (worn := before > now).any():
                crossed = sampling.invert(lambda t: -level(t), -before[worn])
                ends[worn] = np.clip(crossed, shocks.before[worn], shocks.time[worn])
            return ends

        return Watch(see)
