"""Markovian arrivals: a hidden chain sets the rate of shocks, so gaps are correlated."""

from __future__ import annotations

from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact_matrix
from symshock.algebra.rational import factor
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Distribution
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phase_type import Phased, floats
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import Chain, identity, kronecker, ones, shift, sparse, unit
from symshock.functions.matrix_forms import MittagLefflerForm, mittag_leffler_form, resolvent_form
from symshock.numeric.balls import Value
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import GapTime
from symshock.processes.phased_counts import CountChance
from symshock.processes.phased_curves import PhasedCurves, Phases
from symshock.processes.process import Process

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


class MarkovianArrivals(Process):
    """A Markov chain starts by `initial`, and moves at the rates D1 with a shock, D0 without one.

    The rows of D0 + D1 sum to 0. A diagonal D1 gives a Markov-modulated Poisson process.

    >>> from symshock import MarkovianArrivals
    >>> MarkovianArrivals([1, 0], [[-3, 1], [1, -2]], [[2, 0], [0, 1]]).gap().mean()
    3/5
    """

    _notation = "MAP"
    initial: tuple[sp.Expr, ...]
    D0: sp.MatrixBase
    D1: sp.MatrixBase

    def __init__(self, initial: Any, D0: Any, D1: Any) -> None:
        check = Checks()
        initial, D1 = check.weights(initial, "initial"), exact_matrix(D1, "D1")
        size = len(initial)
        if D1.shape != (size, size):
            raise ModelError(
                f"D1 is {D1.rows} by {D1.cols}, but initial has {size} entries; "
                f"it must be {size} by {size}"
            )
        for (i, j), rate in D1.todok().items():
            check.nonnegative(rate, f"D1[{i}, {j}]")
        D0 = check.transient(D0, size, "D0", row_sum=0)
        for i, total in enumerate(((D0 + D1) * ones(size)).applyfunc(factor)):
            if total.is_number and D0[i, i].is_number and abs(total) <= -D0[i, i] / 10**12:
                D0 -= sparse(size, size, {(i, i): total})  # the rounding of floats
            else:
                message = f"row {i} of D0 + D1 sums to {checks.show(total)}; it must sum to 0"
                check.require(sp.Eq(total, 0), message)
        self._freeze(check, initial=initial, D0=D0, D1=D1)

    @cached_property
    def phases(self) -> Phases:
        return Phases(
            sparse(1, self.D0.rows, {(0, i): p for i, p in enumerate(self.initial)}),
            self.D0,
            self.D1,
            False,
        )

    def gap_autocorrelation(self, lag: Any = 1) -> sp.Expr:
        """The correlation of two gaps that are `lag` shocks apart, in the long run."""
        lag, size = checks.count(lag, "lag", 1000), self.D0.rows
        wait = sp.Matrix(-self.D0).inv()
        onwards = wait * self.D1
        if len(fixed := (onwards - sp.eye(size)).T.nullspace()) != 1:
            raise UnsupportedError(
                "the hidden chain has several closed classes, so no one long run"
            )
        row = fixed[0].T / sum(fixed[0]) * wait
        mean, second = sum(row), 2 * sum(row * wait)
        return factor((sum(row * onwards**lag * wait) - mean**2) / (second - mean**2))

    def joined(self, weights: Chain) -> Chain:
        """(row, generator, column) of the hidden chain together with one that shocks drive."""
        if (order := self.D0.rows * weights.order) > limits.ORDER:
            raise ModelError(f"the model would have order {order}; the limit is {limits.ORDER}")
        generator = kronecker(self.D0, identity(weights.matrix.rows))
        return Chain(
            kronecker(self.phases.start, weights.row),
            generator + kronecker(self.D1, weights.matrix),
            kronecker(ones(self.D0.rows), weights.column),
        )

    def _expect(self, weights: Weights, t: sp.Expr) -> sp.Expr:
        if weights.chain is not None:
            return mittag_leffler_form(1, 1, t, self.joined(weights.chain))
        # By uniformisation, no more shocks come than under Poisson arrivals at the total rate.
        level = -self.D0.trace() * t
        return weights.series(lambda k: self._pmf(k, t), lambda k: level**k / sp.factorial(k), t)

    def _pmf(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        if not n.is_Integer:
            return self.chance(n, t)
        size = int(n) + 1
        counter = Chain(unit(size, 0).T, shift(size), unit(size, size - 1))
        return mittag_leffler_form(1, 1, t, self.joined(counter))

    def chance(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        return CountChance(*self.phases[:3])(n, t)

    def time_of(self, count: ShockCount) -> Distribution:
        if count.survival_weights.chain is not None:
            return _Absorption(self, count)
        return MarkovianGapTime(self, GapChain.endless(), count)

    def time_under(self, chain: GapChain, count: ShockCount | None) -> Distribution:
        return MarkovianGapTime(self, chain, count)

    def index_under(self, chain: GapChain) -> ShockCount:
        return MarkovianGapTime(self, chain, None).steps.index()

    def clock(self, size: int, rng: Generator) -> Clock:
        from symshock.numeric import sampling

        start, hidden, shocks = map(floats, self.phases[:3])
        return sampling.adding_clock(
            size, sampling.markovian_gaps(start, hidden, shocks, size, rng)
        )


class _Absorption(Phased):
    """Under a phase-type rule the lifetime is phase-type, with generator D0 x I + D1 x Q."""

    process: MarkovianArrivals
    count: ShockCount

    def __init__(self, process: MarkovianArrivals, count: ShockCount) -> None:
        self._freeze(process=process, count=count)

    def _representation(self) -> tuple[Any, sp.MatrixBase]:
        return self.process.joined(self.count.survival_weights.chain).args[:2]


class MarkovianGapTime(GapTime):
    process: MarkovianArrivals

    def __init__(
        self, process: MarkovianArrivals, chain: GapChain, count: ShockCount | None
    ) -> None:
        self._freeze(process=process, chain=chain, count=count)

    @cached_property
    def steps(self) -> Steps:
        hidden, shocks = self.process.D0, self.process.D1
        size, plain = hidden.rows, hidden.free_symbols or hidden.is_upper or hidden.is_lower
        exponential = mittag_leffler_form if plain else MittagLefflerForm  # numbers need no roots

        def entrywise(form: Any) -> sp.MatrixBase:
            return sp.Matrix(size, size, lambda i, j: form(unit(size, i).T, j))

        @cache
        def quiet(c: sp.Expr) -> sp.MatrixBase:
            return entrywise(lambda row, j: exponential(1, 1, c, Chain(row, hidden, unit(size, j))))

        @cache
        def waiting(s: sp.Expr, n: int) -> sp.MatrixBase:
            return entrywise(lambda row, j: resolvent_form(Chain(row, hidden, shocks[:, j]), s, n))

        def beyond(c: sp.Expr, r: int, s: sp.Expr) -> sp.MatrixBase:
            """The integral of x^r exp(-s x) exp(x D0) D1 from c on."""
            if c is sp.oo:
                return sp.zeros(size)
            parts = (sp.ff(r, i) * c ** (r - i) * waiting(s, i + 1) for i in range(r + 1))
            return sp.exp(-s * c) * quiet(c) * sum(parts, sp.zeros(size))

        return Steps(
            self.chain,
            self.process.initial,
            lambda own, low, high, r, s: beyond(low, r, s) - beyond(high, r, s),
        )

    @cached_property
    def _curves(self) -> PhasedCurves:
        return PhasedCurves(self.chain, [self.process.phases] * self.chain.order, self.counted)

    def curve(self, t: Value, order: int, analytic: bool) -> Value:
        return self._curves(t, order, analytic)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return sum(self.process.phases.start * self.process.D1) * self.first_fatal_at_start
