"""Survival under any law of the gaps: a (I - Q(s))^-1 h(s), inverted with its delays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.algebra.rational import TooLarge
from symshock.distributions.counted import Counted
from symshock.distributions.delays import horizon_of, is_negligible
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.path_transforms import PathTransforms, S, inverse
from symshock.distributions.sums import delayed_transform
from symshock.errors import PrecisionError, UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.chains import ones
from symshock.functions.path_sums import solved_paths
from symshock.numeric.balls import Value, disc, precision
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import AREA, SLOPE, off_the_axis

_LARGEST_SOLVED = 6
_MOST_TERMS = 6000
_MOST_SHOCKS = 600


def class_transforms(
    chain: GapChain, laws: Sequence[Distribution]
) -> tuple[Steps, dict[sp.Symbol, sp.Expr]]:
    """The steps, with a symbol for the transform of the gaps beyond each cut; and their values."""
    values: dict[sp.Symbol, sp.Expr] = {}

    @cache
    def beyond(law: Distribution, cut: sp.Expr) -> sp.Expr:
        if cut is sp.oo:
            return sp.S.Zero
        values[symbol := sp.Dummy()] = delayed_transform(law, S, cut)
        return symbol

    def between(law: Distribution, low: sp.Expr, high: sp.Expr, r: int, s: sp.Expr) -> sp.Expr:
        part = law.between(low, high) if s == 0 else beyond(law, low) - beyond(law, high)
        return part * ones(1)

    own = GapChain(chain.initial, chain.cuts, chain.moves, chain.silent, laws)
    return Steps(own, [sp.S.One], between), values  # type: ignore[arg-type]


class InvertedCurves:
    """A small chain is solved for its transform. A large one, or one with weights on the number of
    shocks, is summed over the shocks that matter."""

    def __init__(self, chain: GapChain, laws: Sequence[Distribution], counted: Counted) -> None:
        self._chain, self._laws, self._counted = chain, laws, counted
        if counted and len(set(laws)) > 1:
            raise UnsupportedError(
                "damage that adds up, together with gaps whose law changes, needs phase-type gaps; "
                "laplace, moments and sample work for any"
            )
        self._sums = len(set(laws)) == 1 and (bool(counted) or chain.order > _LARGEST_SOLVED)
        self._solved = cache(lambda order: inverse(self._transform * S ** (order - 1)))
        self._series = lru_cache(maxsize=8)(self._new_series)
        self._summed = lru_cache(maxsize=16)(
            lambda series, order: inverse(series * S ** (order - 1))
        )
        self._later = lru_cache(maxsize=8)(self._new_later)

    @cached_property
    def _transform(self) -> sp.Expr:
        steps, values = class_transforms(self._chain, self._laws)
        try:
            return solved_paths(steps.survival(S), _MOST_TERMS).xreplace(values)
        except TooLarge:
            raise UnsupportedError(
                "this automaton is too large for sf under these gaps; phase-type gaps work, "
                "and so do laplace, moments and sample"
            ) from None

    def _new_series(self, horizon: fmpq, bits: int) -> tuple[sp.Expr, int, arb] | None:
        """The transform of the first n levels, n, and a bound of the chance of the others."""
        paths = PathTransforms(self._chain, self._laws[0], True, horizon)
        with precision(32):  # Chernoff: P(N >= n) <= exp(s t) g(s)^n at any s
            gap = compiled(self._laws[0].laplace(S), S)
            tilts = [(arb(2**j).exp(), arb(gap(2**j / horizon))) for j in range(2, 10)]
            tilts = [(scale.upper(), g.upper()) for scale, g in tilts if g.is_finite()]
        for n in range(1, _MOST_SHOCKS):
            rest = self._counted.bound(n) * min(
                [arb(1), *((scale * g**n).upper() for scale, g in tilts)]
            )
            if paths.volumes.coded(n) is None or is_negligible(rest):
                series = paths.transform({k: self._counted[k] for k in range(n)})
                return series, n, arb(0) if paths.volumes.coded(n) is None else rest
        return None

    def _new_later(self, n: int) -> Callable[..., Value]:
        """The rate of the shocks from number n on."""
        gap = delayed_transform(self._laws[0], S)
        return inverse(gap**n / (1 - gap))

    def __call__(self, t: Value, order: int, analytic: bool) -> Value:
        on_axis = not (analytic or isinstance(t, acb))
        found = (
            self._series(horizon_of(arb(t).abs_upper()), ctx.prec)
            if self._sums and on_axis
            else None
        )
        if found is None:
            if not self._counted:
                return self._solved(order)(t, analytic=analytic)
            raise PrecisionError("the time spans too many shocks") if on_axis else off_the_axis()
        series, n, rest = found
        if order == AREA:
            rest *= t
        elif order == SLOPE and not rest.is_zero():
            # A level is entered by a shock, and left by one or at a deadline.
            times = [
                t,
                t,
                *(
                    t - program(self._chain.ends[j])()
                    for j in {*self._chain.silent} - {len(self._chain.moves)}
                ),
            ]
            rates = (abs(arb(self._later(n)(u))) for u in times if not u <= 0)
            rest = self._counted.bound(n) * sum(rates)
        return self._summed(series, order)(t) + disc(rest, rest)
