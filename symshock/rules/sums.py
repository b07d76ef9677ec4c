"""The chance that k sizes add up to at most a level, while a rule on the same sizes goes on.

That is a renewal problem on the axis of the sizes, with the chain's cuts for delays.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, lru_cache

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.algebra.rational import TooLarge
from symshock.distributions.counting import Counter
from symshock.distributions.delays import balls, horizon_of, lattice, weighted_paths
from symshock.distributions.discrete import ShockCount
from symshock.distributions.enclosed import Enclosed, compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.lattice import Discrete
from symshock.distributions.sums import delayed_transform
from symshock.distributions.weights import Weights
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.chains import Chain, ones
from symshock.functions.transforms import InverseLaplace
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, insist
from symshock.numeric.path_volumes import Ruler, Volumes
from symshock.rules.sizes import SizeLaw


class Below(Enclosed):
    """(k, x) -> P(the chain survives k >= 1 sizes, and their sum is at most x), or its density."""

    law: SizeLaw
    chain: GapChain
    density: bool

    def __init__(self, law: SizeLaw, chain: GapChain, density: bool) -> None:
        self._freeze(law=law, chain=chain, density=density)

    def written(self, k: sp.Expr, x: sp.Expr) -> sp.Expr:  # type: ignore[override]
        return sp.Function("g" if self.density else "G")(k, x)

    def slope(self, k: sp.Expr, x: sp.Expr) -> sp.Expr | None:  # type: ignore[override]
        return None if self.density else Below(self.law, self.chain, True)(k, x)

    def known(self, k: sp.Expr, x: sp.Expr) -> sp.Expr | None:  # type: ignore[override]
        return sp.S.Zero if self.density and isinstance(self.law, Discrete) else None

    @cached_property
    def rate(self) -> sp.Expr | None:
        """That of exponential sizes."""
        if isinstance(self.law, Discrete) or self.law.fractional_order != 1:
            return None
        return self.law.phases.column[0] if self.law.phases.order == 1 else None

    @cached_property
    def letters(self) -> dict[sp.Expr, sp.MatrixBase]:
        """The matrix for each delay: a whole size, or a cut with the chance to exceed it."""
        if not isinstance(self.law, Discrete):
            pairs = zip(self.chain.ends, self.chain.changes(), strict=False)
            return {cut: self.law.sf(cut) * change for cut, change in pairs}
        return {
            sp.Integer(n): p * self.chain.moves[sum(bool(cut < n) for cut in self.chain.cuts)]
            for n, p in enumerate(self.law.probabilities)
        }

    @cached_property
    def _volumes(self) -> Callable[[fmpq, int], Volumes]:
        units, codes = lattice(list(self.letters)[1:])

        def volumes(horizon: fmpq, bits: int) -> Volumes:
            moves = dict(zip([0, *codes], map(balls, self.letters.values()), strict=True))
            ruler, every = Ruler([program(u)() for u in units]), balls(ones(self.chain.order))
            return Volumes(balls(self.chain.initial), moves, {0: every}, ruler, horizon)

        return lru_cache(maxsize=8)(volumes)

    @cached_property
    def _inverse(self) -> Callable[[int], Callable[..., Value]]:
        s, x, chain = sp.Dummy(positive=True), sp.Dummy(positive=True), self.chain
        beyond = {sp.Dummy(): delayed_transform(self.law, s, cut) for cut in chain.ends[:-1]}
        terms = [g * change for g, change in zip(beyond, chain.changes(), strict=True)]
        paths = Chain(chain.initial, sum(terms[1:], terms[0]), ones(chain.order))

        def inverse(k: int) -> Callable[..., Value]:
            try:
                transform = weighted_paths(paths, [*[sp.S.Zero] * k, sp.S.One]).xreplace(beyond)
            except TooLarge:
                raise UnsupportedError(
                    "Total with so many thresholds needs exponential or Discrete sizes"
                ) from None
            return compiled(InverseLaplace(sp.Lambda(s, transform * s ** (self.density - 1)), x), x)

        return cache(inverse)

    def enclose(self, k: Value, x: Value, *, analytic: bool) -> Value:  # type: ignore[override]
        if not (isinstance(k, fmpq) and ball(x).is_finite()):
            return UNKNOWN
        if self.rate is None and not isinstance(self.law, Discrete):
            return self._inverse(int(k.p))(x, analytic=analytic)
        volumes = self._volumes(horizon_of(ball(x).abs_upper() + 1), ctx.prec)
        if self.rate is None:
            return volumes.at(int(k.p), x, 0, analytic)
        n, rate = int(k.p), arb(program(self.rate)())

        def erlang(left: Ball) -> Ball:
            if self.density:
                return rate * (rate * left) ** (n - 1) * (-rate * left).exp() / arb.fac_ui(n - 1)
            return insist(lambda: (rate * left).gamma_lower(n, regularized=1))

        return volumes.summed(n, x, erlang, analytic)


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
