"""A sum of damage that comes before or after a rule on the gaps."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Protocol

import sympy as sp
from flint import acb, arb

from symshock.distributions.closure import convolve
from symshock.distributions.counted import Counted
from symshock.distributions.distribution import Distribution, Finite
from symshock.distributions.enclosed import Enclosed, compiled
from symshock.errors import UnsupportedError
from symshock.numeric.balls import Value, ball, disc
from symshock.processes.gap_time import off_the_axis
from symshock.processes.process import Process
from symshock.rules.events import shock
from symshock.rules.magnitudes import Extreme
from symshock.rules.rule import Rule, Then
from symshock.rules.truncation import CutOff, replaced, sums_in

_X = sp.Dummy("x", positive=True)


class Life(Protocol):
    @property
    def process(self) -> Process: ...

    def under(self, rule: Rule) -> Distribution:
        """The lifetime under the same shocks and another rule."""


class Sequenced(Distribution):
    """Each sum in `rule` draws its own marks. Cut off, it makes a rule of finite memory, whose
    lifetime differs from this one only if a sum outlasts its cut."""

    life: Life
    rule: Rule

    def __init__(self, life: Life, rule: Rule) -> None:
        self._freeze(life=life, rule=rule)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return _Limit(self, "sf")(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return _Limit(self, "pdf")(t)

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return _Limit(self, "restricted_mean")(t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return _Limit(self, "laplace")(s) if self._parts is None else self._parts.laplace(s)

    @cached_property
    def _parts(self) -> Distribution | None:
        """Under independent gaps, a sequence whose first part ends at a shock is a sum of times."""
        if not isinstance(rule := self.rule, Then) or self.life.process.renews is None:
            return None
        first, second = self.life.under(rule.first), self.life.under(rule.second)
        return None if first.has_atoms else convolve(first, second)

    def _moment(self, r: sp.Expr) -> Finite:
        if self._parts is None or not (r.is_Integer and r > 0):
            raise UnsupportedError(
                "with a sum of damage under >>, moments need a whole order, independent gaps, and "
                "the form a >> b without Silence in a; sf, pdf, laplace and sample work"
            )
        return self._parts.raw_moment(r)

    @cached_property
    def likeness(self) -> Distribution:
        """With a geometric count for each sum: it has every deadline, and is as sure to fail."""
        geometric: dict[Rule, Rule] = dict.fromkeys(sums_in(self.rule), Extreme(sp.S.Half))
        return self.life.under(replaced(self.rule, geometric))

    @property
    def has_atoms(self) -> bool:
        return self.likeness.has_atoms

    @property
    def tail_index(self) -> sp.Expr:
        if self._parts is None:
            raise UnsupportedError("the tail of this lifetime is unknown")
        return self._parts.tail_index


class _Limit(Enclosed):
    """A method of the law, by the same method of the cut-off one."""

    law: Sequenced
    method: str

    def __init__(self, law: Sequenced, method: str) -> None:
        self._freeze(law=law, method=method)

    def written(self, x: sp.Expr) -> sp.Expr:
        return sp.Function(self.method)(x, *sorted(self.free_symbols, key=sp.default_sort_key))

    def known(self, x: sp.Expr) -> sp.Expr | None:
        start = {"sf": sp.S.One, "laplace": sp.S.One, "restricted_mean": sp.S.Zero}
        return start.get(self.method) if x.is_zero else None

    @cached_property
    def _counted(self) -> list[Counted]:
        return list(map(Counted, sums_in(self.law.rule)))

    @cached_property
    def _finite(self) -> Callable[..., Callable[..., Value]]:
        def finite(*lengths: int) -> Callable[..., Value]:
            pairs = zip(sums_in(self.law.rule), lengths, strict=True)
            rule = replaced(self.law.rule, {count: CutOff(count, most) for count, most in pairs})
            return compiled(getattr(self.law.life.under(rule), self.method)(_X), _X)

        return lru_cache(maxsize=8)(finite)

    @cached_property
    def _failure_rate(self) -> Callable[..., Value]:
        """A bound of either density: failure comes with a shock, or a deadline after one."""
        rate = self.law.life.process.mean(_X).diff(_X)
        cuts = {cut for event in self.law.rule.events() for cut in event.thresholds(shock.gap)}
        late = (sp.Piecewise((rate.xreplace({_X: _X - c}), c < _X), (0, True)) for c in cuts)
        return compiled(rate + sp.Add(*late) if self.law.has_atoms else rate, _X)

    def enclose(self, x: Value, *, analytic: bool) -> Value:
        if analytic or (isinstance(x, acb) and not (self.method == "laplace" and x.real >= 0)):
            raise off_the_axis()
        lengths, rests = zip(*(counted.enough() for counted in self._counted), strict=True)
        scale = self._failure_rate(x) if self.method == "pdf" else 2 + abs(ball(x))
        value = ball(self._finite(*lengths)(x))
        return value + disc(sum(rests) * arb(scale), value)
