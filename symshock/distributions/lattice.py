"""A law of sizes on 0, 1, 2, ..."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.finite import Finite, finite_if
from symshock.distributions.sampled import Array, Sampled
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.chains import Chain, ones, sparse, unit

if TYPE_CHECKING:
    from numpy.random import Generator


class Discrete(Sampled):
    """The size is j with the chance probabilities[j].

    >>> from symshock import Discrete
    >>> sizes = Discrete([0.2, 0.5, 0.3])
    >>> sizes.sf(1), sizes.mean(), sizes.quantile(0.5)
    (3/10, 11/10, 1)
    """

    probabilities: tuple[sp.Expr, ...]

    def __init__(self, probabilities: Any) -> None:
        check = Checks()
        probabilities = check.weights(probabilities, "probabilities")
        self._freeze(check, probabilities=probabilities)

    def sf(self, x: Any) -> sp.Expr:
        """P(X > x)."""
        x = checks.real(x, "x")
        return self._steps(x, lambda j: sp.Add(*self.probabilities[j:]) if j else sp.S.One)

    def cdf(self, x: Any) -> sp.Expr:
        """P(X <= x)."""
        x, count = checks.real(x, "x"), len(self.probabilities)
        return self._steps(x, lambda j: sp.Add(*self.probabilities[:j]) if j < count else sp.S.One)

    def pmf(self, x: Any) -> sp.Expr:
        """P(X = x)."""
        x = checks.real(x, "x")
        cases = ((p, sp.Eq(x, j)) for j, p in enumerate(self.probabilities))
        return sp.Piecewise(*cases, (0, True))

    pdf = pmf

    def hazard(self, x: Any) -> sp.Expr:
        """P(X = x | X >= x)."""
        return self.pmf(x) / self._reached(self.pmf(x) + self.sf(x), x)

    def cumulative_hazard(self, x: Any) -> sp.Expr:
        """-log sf."""
        return sp.oo if (sf := self.sf(x)) == 0 else -sp.log(sf)

    def pgf(self, z: Any) -> sp.Expr:
        """E z^X."""
        z = exact(z, "z")
        return self.average(lambda j: z**j)

    def laplace(self, s: Any) -> sp.Expr:
        """E exp(-s X)."""
        return self.pgf(sp.exp(-exact(s, "s")))

    def mean(self) -> sp.Expr:
        """E X."""
        return self.moment(1)

    def var(self) -> sp.Expr:
        """The variance."""
        return sp.expand(self.moment(2) - self.mean() ** 2)

    def moment(self, r: Any) -> sp.Expr:
        """E X^r for real r, or oo."""
        return self.raw_moment(Checks().finite(r, "r")).expression()

    def restricted_mean(self, t: Any) -> sp.Expr:
        """E min(X, t)."""
        t = checks.real(t, "t")
        return self.average(lambda j: sp.Min(j, t))

    def mrl(self, t: Any) -> sp.Expr:
        """E(X - t | X > t)."""
        return (self.mean() - self.restricted_mean(t)) / self._reached(self.sf(t), t)

    def quantile(self, q: Any) -> sp.Expr:
        """The least j that occurs and has cdf(j) >= q."""
        q = Checks().probability(q, "q")
        *values, last = (j for j, p in enumerate(self.probabilities) if p != 0)
        return sp.Piecewise(*((j, q <= self.cdf(j)) for j in values), (last, True))

    def tail(self, t: Any) -> sp.Expr:
        """sf(t) for large t."""
        return sp.S.Zero

    def residual(self, age: Any) -> Discrete:
        """The law of X - age given X > age, for a whole age."""
        age = checks.count(age, "age", limits.PHASES, least=0)
        alive = self._reached(self.sf(age), age)
        return Discrete([0, *(p / alive for p in self.probabilities[age + 1 :])])

    def to_scipy(self) -> Any:
        """The law as a frozen SciPy distribution, in float64."""
        from scipy import stats

        self._require_numbers("a SciPy distribution")
        chances = list(map(float, self.probabilities))
        return stats.rv_discrete(name="Discrete", values=(range(len(chances)), chances))()

    # What rules and processes ask

    def raw_moment(self, r: sp.Expr | int) -> Finite:
        r, (at_zero, *others) = sp.S(r), self.probabilities
        value = sp.Add(*(p * j**r for j, p in enumerate(others, 1)))
        at_order_zero = sp.Piecewise((at_zero, sp.Eq(r, 0)), (0, True))
        return finite_if((r >= 0) | sp.Eq(at_zero, 0), lambda: value + at_order_zero)

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        """E X^r exp(-s X), for r >= 0 or a law without 0."""
        return self.average(lambda j: j**r * sp.exp(-s * j) if j else sp.KroneckerDelta(r, 0))

    onset = sp.oo
    """As for a density that is 0 near 0, if the size 0 does not occur."""

    def tilted_tail(self, r: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        j, p = next((j, p) for j, p in enumerate(self.probabilities) if p != 0)
        return p * j**r * sp.exp(-s * j) if p.is_positive else None

    def average(self, f: Callable[[sp.Expr], sp.Expr], *_: object) -> sp.Expr:
        """E f(X)."""
        return sp.Add(*(p * f(sp.S(j)) for j, p in enumerate(self.probabilities) if p != 0))

    def sums_up_to(self, level: sp.Expr) -> Chain:
        """(a, Q, e) such that a Q^k e is the chance that k sizes add up to at most the level."""
        if not (last := sp.floor(level)).is_Integer:
            raise UnsupportedError(
                f"sums of Discrete sizes need a number for the threshold {level}"
            )
        n = checks.count(last + 1, "the threshold", limits.PHASES)
        steps = list(enumerate(self.probabilities))
        moves = {(i, i + j): p for i in range(n) for j, p in steps if i + j < n}
        return Chain(unit(n, 0).T, sparse(n, n, moves), ones(n))

    def draw(self, size: int, rng: Generator) -> Array:
        from symshock.numeric import sampling

        return sampling.choose(list(map(float, self.probabilities)), size, rng)

    def _steps(self, x: sp.Expr, value: Callable[[int], sp.Expr]) -> sp.Expr:
        """value(j) where j - 1 <= x < j."""
        count = len(self.probabilities)
        if x.is_number:
            return value(int(sp.Max(0, sp.Min(sp.floor(x) + 1, count))))
        return sp.Piecewise(*((value(j), x < j) for j in range(count)), (value(count), True))

    def _reached(self, chance: sp.Expr, x: object) -> sp.Expr:
        if chance == 0:
            raise ModelError(f"the size {x} lies at or past the end of the law")
        return chance
