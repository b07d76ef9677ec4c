"""Rules that look at the size of each shock: extreme and run rules."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.distributions import discrete
from symshock.distributions.checks import Checks
from symshock.distributions.discrete import ChainCount
from symshock.distributions.distribution import Array
from symshock.distributions.patterns import Pattern
from symshock.distributions.shock_count import Judge
from symshock.distributions.time_functions import function_of_time, negative_at
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import sparse
from symshock.rules.exploration import listed
from symshock.rules.rule import CountRule, Outcome, Shock, State
from symshock.rules.simulation import Watch

if TYPE_CHECKING:
    from numpy.random import Generator


class Marked(CountRule, ChainCount):
    """Its steps draw a mark for each shock, and its matrix lists the states in sorted order."""

    def is_finite(self, whole_sizes: bool) -> bool:
        return True

    def _representation(self) -> tuple[Sequence[sp.Expr], sp.MatrixBase]:
        return listed(self)

    @property
    def marks(self) -> list[sp.Expr]:
        """The chance of each mark."""
        raise NotImplementedError

    def pattern(self, marks: Sequence[int]) -> Pattern:
        """The rule over letters that carry these marks."""
        raise NotImplementedError


class Extreme(Marked):
    """Each shock is fatal with probability p; with a `Lambda`, one at time t is so with p(t)."""

    start = 0
    most_states = 1
    p: sp.Expr | sp.Lambda

    def __init__(self, p: Any) -> None:
        check = Checks()
        if not isinstance(p := function_of_time(p, "p"), sp.Lambda):
            p = check.fatal_probability(p, "p")
        else:
            for side in (p.expr, 1 - p.expr):
                for t in negative_at(sp.Lambda(p.variables, side)):
                    raise ModelError(f"p({t}) is {p(t)}; a probability must lie in [0, 1]")
        self._freeze(check, p=p)

    @property
    def _chance(self) -> sp.Expr:
        if isinstance(self.p, sp.Lambda):
            raise UnsupportedError(
                "p depends on the time, so the fatal shock's index depends on the arrivals; "
                "put the rule into a Lifetime"
            )
        return self.p

    def is_finite(self, whole_sizes: bool) -> bool:
        return not isinstance(self.p, sp.Lambda)

    @property
    def marks(self) -> list[sp.Expr]:
        return [1 - self._chance, self._chance]

    def pattern(self, marks: Sequence[int]) -> Pattern:
        return Pattern.count(1, [mark == 1 for mark in marks])

    def step(self, state: State, shock: Shock) -> Outcome:
        return {state: 1 - self._chance, None: self._chance}

    def judge(self, size: int, rng: Generator) -> Judge:
        p = float(self._chance)
        return lambda running, gaps: rng.random(len(running)) < p

    def watch(self, size: int, rng: Generator) -> Watch:
        if not isinstance(self.p, sp.Lambda):
            return super().watch(size, rng)
        p = sp.lambdify(*self.p.args, ["scipy", "numpy"])
        return Watch(lambda running, shocks: shocks.when(rng.random(len(running)) < p(shocks.time)))


class DiscretePhaseType(CountRule, discrete.DiscretePhaseType):
    __doc__ = discrete.DiscretePhaseType.__doc__


class GeneralizedExtreme(CountRule, ChainCount):
    """Source i is picked once, with chance weights[i]; its shocks kill with probabilities[i]."""

    weights: tuple[sp.Expr, ...]
    probabilities: tuple[sp.Expr, ...]

    def __init__(self, weights: Any, probabilities: Any) -> None:
        check = Checks()
        weights = check.weights(weights, "weights")
        probabilities = check.each(check.fatal_probability, probabilities, "probabilities")
        check.same_length(weights=weights, probabilities=probabilities)
        self._freeze(check, weights=weights, probabilities=probabilities)

    def _representation(self) -> tuple[Sequence[sp.Expr], sp.MatrixBase]:
        n = len(self.weights)
        return self.weights, sparse(n, n, {(i, i): 1 - p for i, p in enumerate(self.probabilities)})

    def judge(self, size: int, rng: Generator) -> Judge:
        import numpy as np

        from symshock.numeric.sampling import choose

        fatal = np.array(self.probabilities, dtype=float)[choose(self.weights, size, rng)]
        return lambda running, gaps: rng.random(len(running)) < fatal[running]


class _Runs(Marked):
    """Fails at k1 shocks in a row that are at least moderate, or at k2 severe ones in a row."""

    start = 0, 0

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        """(k1, k2, p_moderate, p_severe)."""
        raise NotImplementedError

    @property
    def most_states(self) -> int | sp.Expr:
        k1, k2 = self._definition()[:2]
        return k1 * (k2 := sp.Min(k1, k2)) - k2 * (k2 - 1) / 2

    @property
    def marks(self) -> list[sp.Expr]:
        moderate, severe = self._definition()[2:]
        return [1 - moderate - severe, moderate, severe]

    def pattern(self, marks: Sequence[int]) -> Pattern:
        k1, k2 = self._definition()[:2]
        return Pattern.streak(k1, [m > 0 for m in marks]) | Pattern.streak(
            k2, [m > 1 for m in marks]
        )

    @cached_property
    def survival_weights(self) -> Weights:
        if all(isinstance(k, int) for k in self._definition()[:2]):
            return super().survival_weights
        return self.pattern(range(3)).weights(self.marks)

    def step(self, state: State, shock: Shock) -> Outcome:
        # A state is (length of the severe run at the end, length of the whole run).
        (k1, k2, moderate, severe), (tail, run) = self._definition(), state
        moves = {(0, 0): 1 - moderate - severe, (0, run + 1): moderate, (tail + 1, run + 1): severe}
        alive = {(a, b): p for (a, b), p in moves.items() if a != k2 and b != k1}
        return {**alive, None: 1 - sp.Add(*alive.values())}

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
        self._freeze(check, k=check.size(k, "k"), p=check.fatal_probability(p, "p"))

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        return self.k, 1, self.p, sp.S.Zero


class MixedRun(_Runs):
    """Fails at k moderate shocks in a row, or at one severe shock."""

    k: int
    p_moderate: sp.Expr
    p_severe: sp.Expr

    def __init__(self, k: Any, p_moderate: Any, p_severe: Any) -> None:
        check = Checks()
        self._freeze(check, k=check.size(k, "k"), **_two_levels(check, p_moderate, p_severe))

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
        k1, k2 = check.size(k1, "k1"), check.size(k2, "k2")
        fixed = isinstance(k1, int) and isinstance(k2, int)
        if fixed and (states := sum(range(max(k1 - k2, 0) + 1, k1 + 1))) > limits.PHASES:
            raise ModelError(
                f"k1 = {k1} and k2 = {k2} need {states} states; the limit is {limits.PHASES}"
            )
        self._freeze(check, k1=k1, k2=k2, **_two_levels(check, p_moderate, p_severe))

    def _definition(self) -> tuple[int, int, sp.Expr, sp.Expr]:
        return self.k1, self.k2, self.p_moderate, self.p_severe
