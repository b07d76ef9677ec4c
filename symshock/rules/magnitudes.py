"""Rules that look at the size of each shock: extreme and run rules."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.discrete import ChainCount, Judge
from symshock.distributions.distribution import Array
from symshock.errors import ModelError
from symshock.functions.chains import ones, sparse, unit

if TYPE_CHECKING:
    from numpy.random import Generator


class Extreme(ChainCount):
    """Each shock is fatal with probability p."""

    p: sp.Expr

    def __init__(self, p: Any) -> None:
        check = Checks()
        self._freeze(check, p=check.fatal_probability(p, "p"))

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        return [1], (1 - self.p) * ones(1)

    def judge(self, size: int, rng: Generator) -> Judge:
        p = float(self.p)
        return lambda running, gaps: rng.random(len(running)) < p


class GeneralizedExtreme(ChainCount):
    """Source i is picked once, with chance weights[i]; its shocks kill with probabilities[i]."""

    weights: tuple[sp.Expr, ...]
    probabilities: tuple[sp.Expr, ...]

    def __init__(self, weights: Any, probabilities: Any) -> None:
        check = Checks()
        weights = check.weights(weights, "weights")
        probabilities = check.each(check.fatal_probability, probabilities, "probabilities")
        check.same_length(weights=weights, probabilities=probabilities)
        self._freeze(check, weights=weights, probabilities=probabilities)

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        n = len(self.weights)
        return self.weights, sparse(n, n, {(i, i): 1 - p for i, p in enumerate(self.probabilities)})

    def judge(self, size: int, rng: Generator) -> Judge:
        import numpy as np

        from symshock.numeric.sampling import choose

        fatal = np.array(self.probabilities, dtype=float)[choose(self.weights, size, rng)]
        return lambda running, gaps: rng.random(len(running)) < fatal[running]


class _Runs(ChainCount):
    """Fails at k1 shocks in a row that are at least moderate, or at k2 severe ones in a row."""

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        """(k1, k2, p_moderate, p_severe)."""
        raise NotImplementedError

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        k1, k2, moderate, severe = self._definition()
        # A state is (length of the current run, length of the severe run that ends it).
        states = [(run, tail) for tail in range(k2) for run in range(tail, k1)]
        index = {state: i for i, state in enumerate(states)}
        entries: dict[tuple[int, int], sp.Expr] = {}
        for (run, tail), i in index.items():
            moves = {
                (0, 0): 1 - moderate - severe,
                (run + 1, 0): moderate,
                (run + 1, tail + 1): severe,
            }
            entries |= {(i, index[state]): p for state, p in moves.items() if state in index}
        return unit(len(states), 0), sparse(len(states), len(states), entries)

    def judge(self, size: int, rng: Generator) -> Judge:
        import numpy as np

        k1, k2, moderate, severe = map(float, self._definition())
        run, severe_run = np.zeros((2, size), np.int32)

        def judge(running: Array, gaps: Array) -> Array:
            draw = rng.random(len(running))
            run[running] = length = (run[running] + 1) * (draw < moderate + severe)
            severe_run[running] = severe_length = (severe_run[running] + 1) * (draw < severe)
            return (length >= k1) | (severe_length >= k2)

        return judge


def _two_levels(check: Checks, p_moderate: Any, p_severe: Any) -> dict[str, sp.Expr]:
    moderate, severe = (
        check.probability(p_moderate, "p_moderate"),
        check.probability(p_severe, "p_severe"),
    )
    check.fatal_probability(moderate + severe, "p_moderate + p_severe")
    return {"p_moderate": moderate, "p_severe": severe}


class Run(_Runs):
    """Fails at k critical shocks in a row; each shock is critical with probability p.

    >>> import sympy as sp
    >>> from symshock import Run
    >>> Run(2, sp.Symbol("p", positive=True)).mean()
    (p + 1)/p**2
    """

    k: int
    p: sp.Expr

    def __init__(self, k: Any, p: Any) -> None:
        check = Checks()
        self._freeze(check, k=checks.count(k, "k"), p=check.fatal_probability(p, "p"))

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        return self.k, 1, self.p, sp.S.Zero


class MixedRun(_Runs):
    """Fails at k moderate shocks in a row, or at one severe shock."""

    k: int
    p_moderate: sp.Expr
    p_severe: sp.Expr

    def __init__(self, k: Any, p_moderate: Any, p_severe: Any) -> None:
        check = Checks()
        self._freeze(check, k=checks.count(k, "k"), **_two_levels(check, p_moderate, p_severe))

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        return self.k, 1, self.p_moderate, self.p_severe


class GeneralizedRun(_Runs):
    """Fails at k1 shocks in a row that are moderate or severe, or at k2 severe ones in a row.

    A moderate shock ends a run of severe ones.
    """

    k1: int
    k2: int
    p_moderate: sp.Expr
    p_severe: sp.Expr

    def __init__(self, k1: Any, k2: Any, p_moderate: Any, p_severe: Any) -> None:
        check = Checks()
        k1, k2 = checks.count(k1, "k1"), checks.count(k2, "k2")
        if (states := sum(range(max(k1 - k2, 0) + 1, k1 + 1))) > limits.PHASES:
            raise ModelError(
                f"k1 = {k1} and k2 = {k2} need {states} states; the limit is {limits.PHASES}"
            )
        self._freeze(check, k1=k1, k2=k2, **_two_levels(check, p_moderate, p_severe))

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        return self.k1, self.k2, self.p_moderate, self.p_severe
