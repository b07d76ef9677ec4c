"""Markovian arrivals: a hidden chain sets the rate of shocks, so gaps are correlated."""

from __future__ import annotations

import math
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb, acb_mat, arb, ctx

from symshock import limits
from symshock.algebra.exact import exact_matrix
from symshock.algebra.rational import factor
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.delays import balls
from symshock.distributions.derived import Derived
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import Enclosed
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phase_type import Phased, floats
from symshock.distributions.phased_network import Phases
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.symbolic_law import SymbolicLaw
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.chains import Chain, identity, kronecker, ones, shift, sparse, unit
from symshock.functions.matrix_atoms import KroneckerProduct, eye
from symshock.functions.matrix_forms import mittag_leffler_form, resolvent_form
from symshock.functions.symbolic_chains import SymbolicPhases
from symshock.numeric.balls import Key, Value
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import GapTime
from symshock.processes.phased_counts import CountChance
from symshock.processes.phased_curves import PhasedCurves
from symshock.processes.process import Process

if TYPE_CHECKING:
    from numpy.random import Generator

    from symshock.numeric.sampling import Clock


_LARGEST_EXACT = 8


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
        if (steps := count.survival_weights.symbolic) is not None:
            start, hidden, shocks = map(sp.ImmutableMatrix, self.phases[:3])
            matrix = KroneckerProduct(hidden, eye(steps.order)) + KroneckerProduct(
                shocks, steps.matrix
            )
            phases = SymbolicPhases(
                sp.S.One, KroneckerProduct(start, steps.row), matrix, steps.roles
            )
            return SymbolicLaw(phases, (*self.conditions, *count.conditions))
        if (chain := count.survival_weights.chain) is None:
            return MarkovianGapTime(self, GapChain.endless(), count)
        irrational = any(entry.is_number and not entry.is_Rational for entry in chain.entries())
        large = self.D0.rows * chain.order > _LARGEST_EXACT
        return _Stepped(self, chain) if irrational and large else _Absorption(self, chain)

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
    weights: Chain

    def __init__(self, process: MarkovianArrivals, weights: Chain) -> None:
        self._freeze(process=process, weights=weights)

    def _representation(self) -> tuple[sp.MatrixBase, sp.MatrixBase]:
        return self.process.joined(self.weights).args[:2]


class _Stepped(Derived):
    """The same law, without the characteristic polynomial that irrational entries make too long."""

    process: MarkovianArrivals
    weights: Chain

    def __init__(self, process: MarkovianArrivals, weights: Chain) -> None:
        self._freeze(process=process, weights=weights)

    def _derive(self) -> Distribution:
        row, moves, _ = self.weights.args
        chain = GapChain(row, (), [moves], [1] * moves.rows, [None] * moves.rows)
        return MarkovianGapTime(self.process, chain, None)

    @property
    def fractional_order(self) -> sp.Expr:
        return sp.S.One

    @property
    def phases(self) -> Chain:
        return _Absorption(self.process, self.weights).phases


class MarkovianGapTime(GapTime):
    process: MarkovianArrivals

    def __init__(
        self, process: MarkovianArrivals, chain: GapChain, count: ShockCount | None
    ) -> None:
        self._freeze(process=process, chain=chain, count=count)

    @cached_property
    def steps(self) -> Steps:
        hidden, shocks = self.process.D0, self.process.D1
        size, numeric = hidden.rows, not (hidden.free_symbols or shocks.free_symbols)

        @cache
        def beyond(c: sp.Expr, r: int, s: sp.Expr) -> sp.MatrixBase:
            def entry(i: int, j: int) -> sp.Expr:
                function = _LongGap(hidden, shocks, c, r, i, j)
                return function(s) if numeric and size > 1 else function.written(s)

            return sp.zeros(size) if c is sp.oo else sp.Matrix(size, size, entry)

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


class _LongGap(Enclosed):
    """s -> entry (i, j) of the integral of x^r exp(-s x) exp(x D0) D1 from c on, for Re s >= 0."""

    hidden: sp.MatrixBase
    shocks: sp.MatrixBase
    c: sp.Expr
    r: int
    i: int
    j: int

    def __init__(
        self, hidden: sp.MatrixBase, shocks: sp.MatrixBase, c: sp.Expr, r: int, i: int, j: int
    ) -> None:
        self._freeze(hidden=hidden, shocks=shocks, c=c, r=r, i=i, j=j)

    def written(self, s: sp.Expr) -> sp.Expr:
        hidden, c, r, size = self.hidden, self.c, self.r, self.hidden.rows

        def through(k: int) -> sp.Expr:
            quiet = Chain(unit(size, self.i).T, hidden, unit(size, k))
            rest = Chain(unit(size, k).T, hidden, self.shocks[:, self.j])
            waits = (
                sp.ff(r, n) * c ** (r - n) * resolvent_form(rest, s, n + 1) for n in range(r + 1)
            )
            return mittag_leffler_form(1, 1, c, quiet) * sp.Add(*waits)

        return sp.exp(-s * c) * sp.Add(*map(through, range(size)))

    def slope(self, s: sp.Expr) -> sp.Expr | None:
        return -_LongGap(self.hidden, self.shocks, self.c, self.r + 1, self.i, self.j)(s)

    def enclose(self, s: Value, *, analytic: bool) -> Value:
        entry = _long_gaps(self.hidden, self.shocks, self.c, self.r, Key(s), ctx.prec)[
            self.i, self.j
        ]
        return entry if isinstance(s, acb) else entry.real


@lru_cache(maxsize=64)
def _long_gaps(
    hidden: sp.MatrixBase, shocks: sp.MatrixBase, cut: sp.Expr, r: int, s: Key, bits: int
) -> acb_mat:
    shifted, c = acb_mat(-balls(hidden)) + acb(*s.values), arb(program(cut)())
    power, total = acb_mat(balls(shocks)), acb_mat(*shocks.shape)
    for n in range(r + 1):
        power = shifted.solve(power, nonstop=True)
        total += power * (math.perm(r, n) * c ** (r - n))
    return (shifted * -c).exp() * total
