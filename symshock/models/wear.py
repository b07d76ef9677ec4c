"""A threshold that falls. The sum of the sizes only rises, so the system is alive at t exactly if
it would be under a constant threshold at the level that is reached at t."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import sympy as sp

from symshock.distributions.distribution import Distribution, Finite
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable

_MOST_KINKS = 200


class Worn(Distribution):
    """`frozen` is the lifetime under the constant threshold `level`, a symbol, and the "sf" of
    `slope` is the derivative of its sf in that symbol. Sums of the `kinks` are levels at which sf
    is not smooth. Where the threshold reaches 0, all systems that are left fail at once."""

    frozen: Distribution
    slope: Distribution
    level: sp.Symbol
    threshold: sp.Lambda
    kinks: tuple[sp.Expr, ...]

    def __init__(
        self,
        frozen: Distribution,
        slope: Distribution,
        level: sp.Symbol,
        threshold: sp.Lambda,
        kinks: tuple[sp.Expr, ...],
    ) -> None:
        self._freeze(frozen=frozen, slope=slope, level=level, threshold=threshold, kinks=kinks)

    def _inside(self, value: sp.Expr, t: sp.Expr) -> sp.Expr:
        return value.xreplace({self.level: self.threshold(t)})

    def _while_positive(self, value: sp.Expr, t: sp.Expr) -> sp.Expr:
        if (positive := self.threshold(t) > 0) == sp.false:
            return sp.S.Zero
        return sp.Piecewise((self._inside(value, t), positive), (0, True))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._while_positive(self.frozen.sf(t), t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        x = self._variable(t)
        falling = -self.threshold(x).diff(x).xreplace({x: t})
        return self._while_positive(self.frozen.pdf(t) + falling * self.slope.sf(t), t)

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return self.frozen.pdf(0).xreplace({self.level: self.threshold(0)})

    def _time_at(self, level: sp.Expr) -> sp.Expr:
        """When the threshold reaches the level; oo if it is shown not to."""
        t = bound_variable("t", self.threshold, level, positive=True)
        excess = self.threshold(t) - level
        if excess.is_positive:
            return sp.oo
        pieces = [part for m in excess.atoms(sp.Max) for part in m.args if part.has(t)]
        for piece in [excess.replace(sp.Max, lambda *_, p=p: p) for p in pieces] or [excess]:
            try:
                roots = sp.solve(piece, t)
            except NotImplementedError:
                continue
            for root in roots:  # a guess, until it is put back in
                if (root.is_positive or root.free_symbols) and sp.simplify(
                    excess.subs(t, root)
                ) == 0:
                    return root
        raise UnsupportedError(
            f"the time at which the threshold reaches {level} was not found, so there are no "
            "moments; sf, pdf, hazard, quantile and sample work"
        )

    @cached_property
    def _times(self) -> list[sp.Expr]:
        """From 0 to the end of the support, with the times at which sf is not smooth."""
        top, levels = self.threshold(0), {sp.S.Zero}
        for kink in self.kinks if not self.free_symbols - {self.level} else ():
            steps = range(min(int(top / kink), _MOST_KINKS) + 1)
            levels = {x + n * kink for x in levels for n in steps if x + n * kink < top}
        if len(levels) > _MOST_KINKS:
            levels = {sp.S.Zero}
        times = list(dict.fromkeys(self._time_at(level) for level in sorted(levels, reverse=True)))
        return [sp.S.Zero, *times]

    @property
    def support(self) -> sp.Interval:
        return sp.Interval(0, self._times[-1])

    def _area(self, weight: sp.Lambda, bound: sp.Lambda, end: sp.Expr) -> sp.Expr:
        """The integral of weight * sf up to `end`, where |weight| * sf <= bound."""

        def integrand(x: sp.Expr) -> sp.Expr:
            return weight(x) * self._inside(self.frozen.sf(x), x)

        stretches = pairwise(sp.Min(time, end) for time in self._times)
        return sp.Add(
            *(self._integral(integrand, a, b, bound, weight) for a, b in stretches if a != b)
        )

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        one = sp.Lambda(self._variable(t), 1)
        return self._area(one, one, t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        x = self._variable(s)
        weight, bound = (sp.Lambda(x, sp.exp(-rate * x)) for rate in (s, sp.re(s)))
        return 1 - s * self._area(weight, bound, sp.oo)

    def _moment(self, r: sp.Expr) -> Finite:
        if not r.is_positive:
            raise UnsupportedError(
                f"of this model only moments of positive order are known, not {r}"
            )
        x, index = self._variable(r), self.tail_index
        if index is not sp.oo and not (r < index) == sp.true:
            raise UnsupportedError("it is not known whether this moment is finite")
        weight = sp.Lambda(x, r * x ** (r - 1))
        sf = 1 if self._times[-1] is not sp.oo else self.sf_bound(x, r, (7 + r / index) / 8)
        return Finite(self._area(weight, sp.Lambda(x, weight(x) * sf), sp.oo))

    @property
    def tail_index(self) -> sp.Expr:
        # Without an end, the first shock's time and the unworn life enclose this one.
        return self.frozen.tail_index if self._times[-1] is sp.oo else sp.oo

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        if (end := self._times[-1]) is not sp.oo:
            return sp.exp(1 - t / end)
        return self.frozen.sf_bound(t, r, share).xreplace({self.level: self.threshold(0)})
