"""Counts made of other counts: the least, the sum, and a signed mixture."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import sympy as sp

from symshock.distributions.counted import Counted
from symshock.distributions.distribution import Distribution, Finite, combined
from symshock.distributions.enclosed import Enclosed
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.weights import Weights
from symshock.numeric.balls import UNKNOWN, Value, is_integer


class Least(ShockCount):
    """The least of independent counts."""

    counts: tuple[ShockCount, ...]

    def __init__(self, counts: Iterable[ShockCount]) -> None:
        self._freeze(counts=tuple(counts))

    @cached_property
    def survival_weights(self) -> Weights:
        parts = [count.survival_weights for count in self.counts]
        return Weights(
            sp.Mul(*(part.first for part in parts)),
            lambda k: sp.Mul(*(part.term(k) for part in parts)),
            lambda k: next((b for p in parts if (b := p.majorant(k)) != 1), sp.S.One),
        )


def least(*counts: ShockCount | None) -> ShockCount | None:
    given = [count for count in counts if count is not None]
    return Least(given) if len(given) > 1 else given[0] if given else None


class Added(ShockCount):
    """The sum of two independent counts."""

    first: ShockCount
    second: ShockCount

    def __init__(self, first: ShockCount, second: ShockCount) -> None:
        self._freeze(first=first, second=second)

    @cached_property
    def survival_weights(self) -> Weights:
        return Weights(sp.S.One, _Convolved(self.first, self.second))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.first.pgf(z) * self.second.pgf(z)

    def falling_moment(self, r: int) -> Finite:
        own = [
            count.falling_moment(j) if j else Finite(sp.S.One)
            for count in (self.first, self.second)
            for j in range(r + 1)
        ]
        return combined(
            lambda *m: sum(sp.binomial(r, j) * m[j] * m[-1 - j] for j in range(r + 1)), *own
        )


class _Convolved(Enclosed):
    """k -> the chance that two independent counts add up to more than k."""

    first: ShockCount
    second: ShockCount

    def __init__(self, first: ShockCount, second: ShockCount) -> None:
        self._freeze(first=first, second=second)

    def written(self, k: sp.Expr) -> sp.Expr:
        a, b, j = sp.Function("w_1"), sp.Function("w_2"), sp.Dummy("j", integer=True)
        return a(k) + sp.Sum((a(j - 1) - a(j)) * b(k - j), (j, 1, k))

    @cached_property
    def _weights(self) -> tuple[Counted, Counted]:
        return Counted(self.first), Counted(self.second)

    def enclose(self, k: Value, *, analytic: bool) -> Value:
        if not is_integer(k):
            return UNKNOWN
        (a, b), n = self._weights, int(k.p)
        return sum(((a[j - 1] - a[j]) * b[n - j] for j in range(1, n + 1)), a[n])


class SignedCount(ShockCount):
    """By inclusion and exclusion: each part is at most the whole, and their weights sum to 1."""

    parts: tuple[tuple[int, ShockCount], ...]

    def __init__(self, parts: Iterable[tuple[int, ShockCount]]) -> None:
        self._freeze(parts=tuple(parts))

    @cached_property
    def survival_weights(self) -> Weights:
        parts = [(n, count.survival_weights) for n, count in self.parts]
        return Weights(
            sp.S.One,
            lambda k: sp.Add(*(n * part.term(k) for n, part in parts)),
            lambda k: sp.Add(*(part.majorant(k) for n, part in parts if n > 0)),
        )

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.Add(*(n * count.pgf(z) for n, count in self.parts))

    def falling_moment(self, r: int) -> Finite:
        return _signed([(n, count.falling_moment(r)) for n, count in self.parts])


class SignedLaw(Distribution):
    """The same for times."""

    parts: tuple[tuple[int, Distribution], ...]

    def __init__(self, parts: Iterable[tuple[int, Distribution]]) -> None:
        self._freeze(parts=tuple(parts))

    def _sum(self, quantity: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        return sp.Add(*(n * quantity(law) for n, law in self.parts))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._sum(lambda law: law._sf(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._sum(lambda law: law._pdf(t))

    def _pdf_near_zero(self, t: sp.Expr) -> sp.Expr:
        return self._sum(lambda law: law._pdf_near_zero(t))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._sum(lambda law: law._laplace(s))

    def _restricted_mean(self, t: sp.Expr) -> sp.Expr:
        return self._sum(lambda law: law._restricted_mean(t))

    def _moment(self, r: sp.Expr) -> Finite:
        return _signed([(n, law.raw_moment(r)) for n, law in self.parts])

    @property
    def has_atoms(self) -> bool:
        return any(law.has_atoms for _, law in self.parts)

    @property
    def tail_index(self) -> sp.Expr:
        return sp.Min(*(law.tail_index for _, law in self.parts))

    def sf_bound(self, t: sp.Expr, r: sp.Expr, share: sp.Expr) -> sp.Expr:
        return sp.Add(*(law.sf_bound(t, r, share) for n, law in self.parts if n > 0))


def _signed(parts: list[tuple[int, Finite]]) -> Finite:
    signs, moments = zip(*parts, strict=True)
    return combined(lambda *m: sum(n * x for n, x in zip(signs, m, strict=True)), *moments)
