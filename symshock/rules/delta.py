"""The rule that looks at the gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.distributions.checks import Checks
from symshock.distributions.discrete import Judge
from symshock.distributions.model import Model

if TYPE_CHECKING:
    from numpy.random import Generator


class Delta(Model):
    """Fails at the first shock that follows the one before within delta; time 0 counts as a shock.

    Which shock that is depends on the process: see `Lifetime.fatal_shock`.
    """

    delta: sp.Expr

    def __init__(self, delta: Any) -> None:
        check = Checks()
        self._freeze(check, delta=check.positive(delta, "delta"))

    def judge(self, size: int, rng: Generator) -> Judge:
        delta = float(self.delta)
        return lambda running, gaps: gaps <= delta
