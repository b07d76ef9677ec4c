"""A lifetime whose rule reads the gaps and has a symbol for a count."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.powers import factor_powers
from symshock.distributions.distribution import Distribution, Finite, finite_if
from symshock.distributions.enclosed import Deferred
from symshock.errors import UnsupportedError
from symshock.processes.gap_steps import restricted
from symshock.rules.symbolic import Words


class Unsized(Distribution):
    """Under independent gaps the transform and the moments come from the pattern. The curves
    are left to `life` once the symbols have values."""

    life: Distribution
    words: Words | None
    gap: Distribution | None

    def __init__(self, life: Distribution, words: Words | None, gap: Distribution | None) -> None:
        self._freeze(life=life)
        self.__dict__.update(words=words, gap=gap)  # both follow from `life`

    @property
    def has_atoms(self) -> bool:
        return self.words is None  # then the rule may have a deadline

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return Deferred(self.life, "sf")(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return Deferred(self.life, "pdf")(t)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return Deferred(self.life, "restricted_mean")(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        if (words := self.words) is None or (gap := self.gap) is None:
            return Deferred(self.life, "laplace")(s)
        return 1 - (1 - gap.laplace(s)) * factor_powers(
            words.pattern.surviving(_parts(words, gap, 0, s))
        )

    def _moment(self, r: sp.Expr) -> Finite:
        if (
            (words := self.words) is None
            or (gap := self.gap) is None
            or not (r.is_Integer and r > 0)
        ):
            raise UnsupportedError(
                "with a symbol for a count, moments need a whole order, independent gaps, and a "
                "rule of finite memory without Silence; give the count a number"
            )
        return finite_if(gap.raw_moment(r).condition, lambda: _moment(words, gap, int(r)))


def _parts(words: Words, gap: Distribution, r: int, s: sp.Expr) -> list[sp.Expr]:
    return [chance * restricted(gap, low, high, r, s) for low, high, chance in words.letters]


def _moment(words: Words, gap: Distribution, r: int) -> sp.Expr:
    """By a derivative at s = 0 of the transform of sf, or else of that of the life, taken at -s."""
    s, zero = sp.Dummy(), sp.S.Zero

    def series(terms: int) -> list[sp.Expr]:
        orders = [
            [x * s**i / sp.factorial(i) for x in _parts(words, gap, i, zero)] for i in range(terms)
        ]
        return [sp.Add(*column) for column in zip(*orders, strict=True)]

    wait = sum(gap.raw_moment(i + 1).value * s**i / sp.factorial(i + 1) for i in range(r))
    value = r * (words.pattern.surviving(series(r)) * wait).diff(s, r - 1).xreplace({s: zero})
    if value.has(sp.nan, sp.zoo):  # a geometric sum whose ratio is 1 at s = 0
        letters = {sp.Dummy(): part for part in series(r + 1)}
        value = words.pattern.ending(list(letters)).xreplace(letters).diff(s, r).xreplace({s: zero})
    if value.has(sp.nan, sp.zoo):
        raise UnsupportedError("this moment needs a number for each count")
    return factor_powers(value)
