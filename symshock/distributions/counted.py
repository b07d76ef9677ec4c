"""The weights that a count puts on the number of shocks, as balls."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sympy as sp
from flint import arb, ctx, fmpq

from symshock.distributions.delays import is_negligible
from symshock.distributions.enclosed import compiled
from symshock.distributions.shock_count import ShockCount
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import program
from symshock.functions.operations import Guarded
from symshock.numeric.balls import Real, Value

_MOST_COUNTED = 4096


class Counted:
    """The weights w_n = P(count > n) on balls, or their derivatives in a parameter."""

    def __init__(self, count: ShockCount | None) -> None:
        self._weights = None if count is None else count.survival_weights
        self.first = sp.S.One if self._weights is None else self._weights.first
        self._known: dict[tuple[int, int], arb] = {}

    def __bool__(self) -> bool:
        return self._weights is not None

    @cached_property
    def _functions(self) -> tuple[Callable[..., Value], Callable[..., Value]]:
        """w_n, and a bound of every weight from n on."""
        k, n = (sp.Dummy(integer=True, positive=True) for _ in range(2))
        weights = self._weights
        assert weights is not None
        term = compiled(weights.term(k), k)
        if self.first == 1:  # a survival function falls
            return term, term
        rest = Guarded(sp.Sum(weights.majorant(k), (k, n, sp.oo)), [weights.majorant(k)])
        return term, compiled(rest, n)

    def __getitem__(self, n: int) -> arb:
        if n == 0 or not self:
            return arb(program(self.first)())
        if (n, ctx.prec) not in self._known:
            self._known[n, ctx.prec] = arb(self._functions[0](fmpq(n)))
        return self._known[n, ctx.prec]

    def bound(self, n: int) -> arb:
        """A bound of |w_m| for all m >= n >= 1."""
        if not self or self.first == 1:
            return self[n].abs_upper()
        return arb(self._functions[1](fmpq(n))).abs_upper()

    def enough(self, level: Real | None = None) -> tuple[int, arb]:
        """A small n, and a tiny bound of w_m P(N >= n - 1) for m >= n, where N is at most Poisson
        with the mean `level`."""
        n = 6
        while n <= _MOST_COUNTED:
            rest = self.bound(n)
            if level is not None:
                rest *= (arb(level) ** (n - 1) / arb.fac_ui(n - 1)).min(arb(1))
            if is_negligible(rest):
                return n, rest.abs_upper()
            n += n // 3
        raise PrecisionError(f"more than {_MOST_COUNTED} shocks matter here; shorten the time")
