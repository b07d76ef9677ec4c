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

    @property
    def _spelling(self) -> tuple[Words, Distribution]:
        if self.words is None or self.gap is None:
            raise UnsupportedError(
                "with a symbol for a count, this model has sf and pdf only; its transform and "
                "moments need a number, or independent gaps and a rule without Silence"
            )
        return self.words, self.gap

    def _parts(self, r: int, s: sp.Expr) -> list[sp.Expr]:
        words, gap = self._spelling
        return [p * restricted(gap, low, high, r, s) for low, high, p in words.letters]

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        (words, gap), parts = self._spelling, self._parts(0, s)
        return 1 - (1 - gap.laplace(s)) * factor_powers(words.pattern.surviving(parts))

    def _moment(self, r: sp.Expr) -> Finite:
        if not (r.is_Integer and r > 0):
            raise UnsupportedError(f"this model has moments of the orders 1, 2, ..., not {r}")
        (words, gap), chances = self._spelling, self._parts(0, sp.S.Zero)

        def value() -> sp.Expr:
            # E T^r is r times the derivative of order r - 1 of the transform of sf, taken at -s.
            s, parts = sp.Dummy(), list(chances)
            for i in range(1, r):
                terms = zip(parts, self._parts(i, sp.S.Zero), strict=True)
                parts = [part + moment * s**i / sp.factorial(i) for part, moment in terms]
            wait = sum(gap.raw_moment(i + 1).value * s**i / sp.factorial(i + 1) for i in range(r))
            transform = words.pattern.surviving(parts) * wait
            return factor_powers(r * transform.diff(s, r - 1).xreplace({s: sp.S.Zero}))

        return finite_if(gap.raw_moment(r).condition, value)
