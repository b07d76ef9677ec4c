"""Survival under any law of the gaps: a (I - Q(s))^-1 h(s), inverted with its delays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import sympy as sp
from flint import acb, arb

from symshock.algebra.rational import TooLarge
from symshock.distributions.delays import MOST_TERMS, weighted_paths
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.sums import delayed_transform
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.chains import ones
from symshock.functions.path_sums import solved_paths
from symshock.functions.transforms import InverseLaplace
from symshock.numeric.balls import Value, disc
from symshock.processes.gap_steps import Steps
from symshock.processes.gap_time import AREA, SLOPE, Counted, off_the_axis

_S, _T = sp.Dummy("s", positive=True), sp.Dummy("t", positive=True)


def class_transforms(
    chain: GapChain, laws: Sequence[Distribution]
) -> tuple[Steps, dict[sp.Symbol, sp.Expr]]:
    """The steps, with a symbol for the transform of the gaps beyond each cut; and their values."""
    values: dict[sp.Symbol, sp.Expr] = {}

    @cache
    def beyond(law: Distribution, cut: sp.Expr) -> sp.Expr:
        if cut is sp.oo:
            return sp.S.Zero
        values[symbol := sp.Dummy()] = delayed_transform(law, _S, cut)
        return symbol

    def between(law: Distribution, low: sp.Expr, high: sp.Expr, r: int, s: sp.Expr) -> sp.Expr:
        part = law.between(low, high) if s == 0 else beyond(law, low) - beyond(law, high)
        return part * ones(1)

    own = GapChain(chain.initial, chain.cuts, chain.moves, chain.silent, laws)
    return Steps(own, [sp.S.One], between), values  # type: ignore[arg-type]


class InvertedCurves:
    def __init__(self, chain: GapChain, laws: Sequence[Distribution], counted: Counted) -> None:
        if counted and len(set(laws)) > 1:
            raise UnsupportedError(
                "damage that adds up, together with gaps whose law changes, needs phase-type gaps; "
                "laplace, moments and sample work for any"
            )
        steps, self._values = class_transforms(chain, laws)
        self._paths, self._chain, self._counted = steps.survival(_S), chain, counted
        self._inverse = lru_cache(maxsize=16)(self._new_inverse)
        gap = delayed_transform(laws[0], _S)
        self._shock_rate = compiled(InverseLaplace(sp.Lambda(_S, gap / (1 - gap)), _T), _T)

    def _new_inverse(self, order: int, levels: int | None) -> Callable[..., Value]:
        weights = sp.symbols(f"w:{levels or 0}", cls=sp.Dummy)
        try:
            paths = self._paths
            total = weighted_paths(paths, weights) if levels else solved_paths(paths, MOST_TERMS)
        except TooLarge:
            raise UnsupportedError(
                "this automaton is too large for sf under these gaps; phase-type gaps work, "
                "and so do laplace, moments and sample"
            ) from None
        transform = total.xreplace(self._values) * _S ** (order - 1)
        return compiled(InverseLaplace(sp.Lambda(_S, transform), _T), _T, *weights)

    def __call__(self, t: Value, order: int, analytic: bool) -> Value:
        if not self._counted:
            return self._inverse(order, None)(t, analytic=analytic)
        if analytic or isinstance(t, acb):
            raise off_the_axis()
        levels, rest = self._counted.enough()
        if order == AREA:
            rest *= t
        elif order == SLOPE:  # a level is entered by a shock, and left by one or by a deadline
            times = [t, t, *(t - program(cut)() for cut in self._chain.cuts)]
            rest *= sum(abs(arb(self._shock_rate(u))) for u in times if not u <= 0)
        weights = (self._counted[n] for n in range(levels))
        return self._inverse(order, levels)(t, *weights) + disc(rest, rest)
