"""The chance that k sizes add up to at most a level, while a rule on the same sizes goes on.

That is a renewal problem on the axis of the sizes, with the chain's cuts for delays.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.distributions.coercion import as_law
from symshock.distributions.counting import Counter
from symshock.distributions.delays import balls, horizon_of, lattice
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import Enclosed, compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.joined_counts import Least
from symshock.distributions.lattice import Discrete
from symshock.distributions.model import Model
from symshock.distributions.path_transforms import PathTransforms, S, inverse
from symshock.distributions.phased_network import Equation, Phases, as_entries, equation_of
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.uniform import Uniform
from symshock.distributions.weights import Weights
from symshock.evaluation.compiler import program
from symshock.functions.chains import ones
from symshock.numeric.balls import UNKNOWN, Ball, Real, Value, ball, disc, insist, is_wide
from symshock.numeric.delay_equation import Area, Term
from symshock.numeric.path_volumes import Ruler, Volumes
from symshock.rules.sizes import SizeLaw


class Below(Enclosed):
    """(k, x) -> P(the chain survives k >= 1 sizes, and their sum is at most x), or its density."""

    law: SizeLaw
    chain: GapChain
    density: bool

    def __init__(self, law: SizeLaw, chain: GapChain, density: bool) -> None:
        self._freeze(law=law, chain=chain, density=density)

    def written(self, k: sp.Expr, x: sp.Expr) -> sp.Expr:
        return sp.Function("g" if self.density else "G")(k, x)

    def slope(self, k: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return None if self.density else Below(self.law, self.chain, True)(k, x)

    def known(self, k: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if self.density and isinstance(self.law, Discrete) else None

    @cached_property
    def letters(self) -> dict[sp.Expr, sp.MatrixBase] | None:
        """The matrix for each delay, where the law beyond a delay is always the same but for a
        factor: a point at 0, an exponential, or a constant."""
        law, chain = self.law, self.chain
        chain.require_valid()

        def moves(size: sp.Expr) -> sp.MatrixBase:
            return chain.moves[sum(bool(cut <= size) for cut in chain.cuts)]

        if isinstance(law, Discrete):
            return {sp.Integer(n): p * moves(sp.S(n)) for n, p in enumerate(law.probabilities)}
        if isinstance(law, Uniform):
            points = sorted({sp.S.Zero, law.low, law.high, *chain.cuts})
            heights = [0 * moves(sp.S.Zero), *(law.density(x) * moves(x) for x in points)]
            return {x: b - a for x, (a, b) in zip(points, pairwise(heights), strict=True)}
        if law.fractional_order != 1 or law.phases.order != 1:
            return None
        return {cut: law.sf(cut) * d for cut, d in zip(chain.ends, chain.changes(), strict=False)}

    @property
    def _continuous(self) -> Distribution:
        return as_law(self.law, "sizes")

    @cached_property
    def _rate(self) -> Callable[[], Value]:
        return program(self.law.pdf(0))

    def _power(self, n: int, x: Ball) -> Ball:
        """The n-th convolution power of that common law, as an entire function."""
        if isinstance(self.law, Discrete):
            return arb(1)
        if isinstance(self.law, Uniform):
            return x ** (n - self.density) / arb.fac_ui(n - self.density)
        z = (rate := self._rate()) * x
        if self.density:
            return rate * z ** (n - 1) * (-z).exp() / arb.fac_ui(n - 1)
        if is_wide(z):  # a region needs only a bound: the series, term by term
            return disc((z.abs_upper() - z.real).exp(), z)
        return insist(lambda: z.gamma_lower(n, regularized=1))

    @cached_property
    def _volumes(self) -> Callable[[fmpq, int], Volumes]:
        letters = self.letters or {}
        units, codes = lattice(list(letters)[1:])

        def volumes(horizon: fmpq, bits: int) -> Volumes:
            moves = dict(zip([0, *codes], map(balls, letters.values()), strict=True))
            ruler, every = Ruler([program(u)() for u in units]), balls(ones(self.chain.order))
            return Volumes(balls(self.chain.initial), moves, {0: every}, ruler, horizon)

        return lru_cache(maxsize=8)(volumes)

    @cached_property
    def _inverse(self) -> Callable[[int, fmpq, int], Callable[..., Value]]:
        paths = lru_cache(4)(
            lambda horizon, bits: PathTransforms(self.chain, self._continuous, False, horizon)
        )
        return lru_cache(maxsize=1024)(
            lambda k, *key: inverse(paths(*key).transform({k: arb(1)}) * S ** (self.density - 1))
        )

    @cached_property
    def _entering(self) -> Callable[[int, Equation], list[Callable[[Real], arb]]]:
        """Of phase-type sizes: the flow into the level of k shocks, or its integral, by delays."""

        def entering(k: int, equation: Equation) -> list[Callable[[Real], arb]]:
            network, solution = equation.network, equation.solution
            level = network.columns(lambda n: arb(int(n == k)))[0]
            flows = zip(
                equation.codes, (network.applied(x, level) for x in network.moves), strict=True
            )
            if self.density:
                return [partial(_delayed, equation, lag, column) for lag, column in flows]
            return [Area(solution, Term(lag, as_entries(x)), len(x)) for lag, x in flows]

        return lru_cache(maxsize=1024)(entering)

    def _by_steps(self, k: int, x: Real) -> arb | None:
        phases = (Phases.renewing(self._continuous),) * self.chain.order
        equation = equation_of(self.chain, phases, max(64, 1 << k.bit_length()), ctx.prec)
        if len(equation.ruler.units) > 1:
            return None
        return sum(part(x) for part in self._entering(k, equation))

    def enclose(self, k: Value, x: Value, *, analytic: bool) -> Value:
        if not (isinstance(k, fmpq) and ball(x).is_finite()):
            return UNKNOWN
        horizon = horizon_of(ball(x).abs_upper() + 1)
        if self.letters is None:
            stepwise = self._continuous.fractional_order == 1 and not (analytic or is_wide(ball(x)))
            if (
                stepwise
                and not isinstance(x, acb)
                and (value := self._by_steps(int(k.p), x)) is not None
            ):
                return value
            return self._inverse(int(k.p), horizon, ctx.prec)(x, analytic=analytic)
        volumes = self._volumes(horizon, ctx.prec)
        return volumes.summed(int(k.p), x, partial(self._power, int(k.p)), analytic)

    def continued(self, level: sp.Expr) -> Callable[[fmpq, Value, bool], Value]:
        """The formula that holds from `level` up to the next kink, at any x."""
        edge = program(level)()
        volumes = self._volumes(horizon_of(arb(edge) + 1), ctx.prec)

        def value(k: fmpq, x: Value, analytic: bool) -> Value:
            # The level is a sum of delays, so a delay that is not shown to exceed it is within it.
            terms = (term for term in volumes.level(int(k.p)) if not term[0] > edge)
            return sum((c * self._power(int(k.p), ball(x - delay)) for delay, c in terms), arb(0))

        return value


def _delayed(equation: Equation, lag: int, column: list[arb], x: Real) -> arb:
    return equation.solution.value(x - equation.ruler.length(lag), column)


class WithinLevel(ShockCount):
    """The first shock that ends the chain, or brings the sum of the sizes above `level`.

    With `density`, its weights are instead the derivatives in the level of that count's.
    """

    law: SizeLaw
    chain: GapChain
    level: sp.Expr
    density: bool

    def __init__(self, law: SizeLaw, chain: GapChain, level: sp.Expr, density: bool) -> None:
        self._freeze(law=law, chain=chain, level=level, density=density)

    def _unhindered(self, k: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The weight without the chain, and a bound of it."""
        law, level = self.law, self.level
        if isinstance(law, Discrete):  # Chernoff's bound
            return sp.nan, 2**level * law.pgf(sp.S.Half) ** k
        if not self.density:
            return Counter(law).arrived(k, level)
        value, bound = Counter(law).arrived(k, level, -1)
        if law.fractional_order == 1:  # the last size ends at no more than the total rate
            top = -law.phases.matrix.trace()
            return value, top * (top * level) ** (k - 1) / sp.factorial(k - 1)
        return value, bound

    @cached_property
    def survival_weights(self) -> Weights:
        plain = self.chain == GapChain.endless() and not isinstance(self.law, Discrete)
        below = Below(self.law, self.chain, self.density)
        return Weights(
            sp.Integer(not self.density),
            lambda k: self._unhindered(k)[0] if plain else below(k, self.level),
            lambda k: self._unhindered(k)[1],
        )


class Wear(Model):
    """The sum of the sizes must stay within threshold(t). The chain reads the same sizes, and the
    count `others` is independent of them."""

    law: SizeLaw
    chain: GapChain
    threshold: sp.Lambda
    others: ShockCount | None

    def __init__(
        self, law: SizeLaw, chain: GapChain, threshold: sp.Lambda, others: ShockCount | None
    ) -> None:
        self._freeze(law=law, chain=chain, threshold=threshold, others=others)

    @property
    def is_stepped(self) -> bool:
        return isinstance(self.law, Discrete)

    def level(self, t: sp.Expr) -> sp.Expr:
        """What the sum may be just after t: a whole one fails as the threshold falls through it."""
        return sp.ceiling(self.threshold(t)) - sp.S.Half if self.is_stepped else self.threshold(t)

    def count(self, level: sp.Expr, density: bool = False) -> ShockCount:
        """The fatal shock's index under a constant threshold, as `WithinLevel` has it."""
        within = WithinLevel(self.law, self.chain, level, density)
        return within if self.others is None else Least([within, self.others])

    @cached_property
    def _below(self) -> Below:
        return Below(self.law, self.chain, False)

    @property
    def kinks(self) -> list[sp.Expr]:
        """The weights are smooth between the levels that are sums of these."""
        if isinstance(self.law, Discrete):
            return [sp.S.One]
        return [x for x in (*self.chain.cuts, *self.law.support.args[:2]) if x not in (0, sp.oo)]

    def continued(self, level: sp.Expr) -> Callable[[fmpq, Value, bool], Value]:
        """(k, x, analytic) -> the weight, by the formula from `level` up to the next kink."""
        k, x = sp.Dummy(integer=True, positive=True), sp.Dummy(positive=True)
        others = cache(compiled(self.others.sf(k) if self.others else sp.S.One, k))
        if self._below.letters is None:
            whole = compiled(WithinLevel(self.law, self.chain, x, False).sf(k), k, x)
            return lambda n, at, analytic: others(n) * whole(n, at, analytic=analytic)
        within = self._below.continued(level)
        return lambda n, at, analytic: others(n) * within(n, at, analytic)
