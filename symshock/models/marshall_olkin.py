"""Two components, each with a cause of failure of its own, and one that they share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.algebra.short_forms import shorten
from symshock.distributions import checks
from symshock.distributions.closure import minimum
from symshock.distributions.coercion import as_law
from symshock.distributions.distribution import Array, Distribution, Sampled, finite_if
from symshock.errors import ModelError

if TYPE_CHECKING:
    from numpy.random import Generator


class MarshallOlkin(Sampled):
    """The pair (min(first, common), min(second, common)) of three independent lifetimes.

    >>> from symshock import Exponential, MarshallOlkin
    >>> pair = MarshallOlkin(Exponential(1), Exponential(2), Exponential(3))
    >>> pair.sf(1, 2), pair.mean(1)
    (exp(-11), 1/4)
    """

    _notation = "MO"
    first: Distribution
    second: Distribution
    common: Distribution

    def __init__(self, first: Distribution, second: Distribution, common: Distribution) -> None:
        given = {"first": first, "second": second, "common": common}
        self._freeze(**{name: as_law(law, name) for name, law in given.items()})

    def sf(self, t1: Any, t2: Any) -> sp.Expr:
        """P(S1 > t1, S2 > t2)."""
        t1, t2 = checks.real(t1, "t1"), checks.real(t2, "t2")
        joint = self.first.sf(t1) * self.second.sf(t2) * self.common.sf(sp.Max(t1, t2))
        return shorten(joint, t1, t2)

    def marginal(self, i: Any) -> Distribution:
        """The lifetime of component i, for i = 1 or 2."""
        return minimum(self._own(i), self.common)

    def mean(self, i: Any) -> sp.Expr:
        """The mean lifetime of component i, or oo."""
        return self.marginal(i).mean()

    def mrl(self, i: Any, t1: Any, t2: Any) -> sp.Expr:
        """E(Si - ti | S1 > t1, S2 > t2), on either side of t1 = t2 and on it; or oo."""
        check = checks.Checks()
        times = check.nonnegative(t1, "t1"), check.nonnegative(t2, "t2")
        own, marginal, now, later = (
            self._own(i),
            self.marginal(i),
            times[int(i) - 1],
            sp.Max(*times),
        )
        mean = marginal.raw_moment(1)

        def value() -> sp.Expr:
            # Until `later` the common cause is known to spare the component.
            shared = mean.value if later == 0 else marginal.area_after(later)
            return (_area(own, now, later) + shared / self.common.sf(later)) / own.sf(now)

        return finite_if(mean.condition, value).expression()

    def _own(self, i: Any) -> Distribution:
        if isinstance(i, bool) or i not in (1, 2):
            raise ModelError(f"i is {i!r}; the components are 1 and 2")
        return self.first if i == 1 else self.second

    def draw(self, size: int, rng: Generator) -> Array:
        import numpy as np

        first, second, common = (
            law.draw(size, rng) for law in (self.first, self.second, self.common)
        )
        return np.minimum(np.stack([first, second], axis=1), common[:, None])


def _area(law: Distribution, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral of sf; from the far side for a phase-type law, whose tail is tiny."""
    if start == end:
        return sp.S.Zero
    if (law.symbolic_phases.alpha if law.symbolic_phases else law.fractional_order) == 1:
        return law.area_after(start) - law.area_after(end)
    return law.restricted_mean(end) - law.restricted_mean(start)
