"""Weights w_k on the number of shocks: the one thing that a rule hands to a process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, identity, ones, shift, unit
from symshock.functions.matrix_forms import matrix_form
from symshock.functions.operations import Guarded

Term = Callable[[sp.Expr], sp.Expr]


def _one(k: sp.Expr) -> sp.Expr:
    return sp.S.One


@dataclass(frozen=True)
class Weights:
    """w_0 = `first` and w_k = `term(k)`, with |w_k| <= `majorant(k)`, for 1 <= k <= `last`.

    `chain` = (a, Q, c) is given if w_k = a Q^k c, and `only` if w_k is 1 at that k and else 0.
    """

    first: sp.Expr
    term: Term
    majorant: Term = _one
    chain: Chain | None = None
    only: sp.Expr | None = None
    last: sp.Expr = sp.oo

    @classmethod
    def of_chain(cls, chain: Chain, majorant: Term = _one) -> Weights:
        return cls(chain.product(), lambda k: chain_power(chain, k), majorant, chain)

    @classmethod
    def indicator(cls, k: sp.Expr) -> Weights:
        return cls(sp.KroneckerDelta(k, 0), lambda j: sp.KroneckerDelta(j, k), only=k)

    @classmethod
    def geometric(cls, z: sp.Expr) -> Weights:
        return cls.of_chain(Chain(ones(1), z * ones(1), ones(1)), lambda k: abs(z) ** k)

    @classmethod
    def falling(cls, r: int) -> Weights:
        """k (k - 1) ... (k - r + 1), from a Jordan block."""
        last = sp.factorial(r) * unit(r + 1, r)
        chain = Chain(unit(r + 1, 0).T, identity(r + 1) + shift(r + 1), last)
        return cls(chain.product(), lambda k: sp.ff(k, r), lambda k: k**r, chain)

    def series(
        self, kernel: Term, bound: Term, *around: sp.Expr, ends: tuple[sp.Expr, ...] = ()
    ) -> sp.Expr:
        """The sum of w_k kernel(k), where |kernel| <= bound. `ends` is for the terms k >= 1."""
        if self.only is not None:
            return kernel(self.only)
        k = bound_variable(
            "k",
            *around,
            self.last,
            self.term(sp.Dummy(integer=True, positive=True)),
            integer=True,
            positive=True,
        )
        head = self.first * kernel(sp.S.Zero) if self.first != 0 else sp.S.Zero
        if self.last == 0 or (weight := self.term(k)) == 0:
            return head
        rest = sp.Sum(weight * kernel(k), (k, 1, self.last))
        return head + Guarded(rest, [self.majorant(k) * bound(k)], ends=ends)


def chain_power(chain: Chain, k: sp.Expr) -> sp.Expr:
    """row Q^k column, for a whole k >= 0."""
    if k.is_Integer and k * chain.order <= (40_000 if not chain.free_symbols else 40):
        row = chain.row
        for _ in range(k):
            row = row * chain.matrix
        return sp.expand((row * chain.column)[0, 0])

    def taylor(z: sp.Expr, j: int) -> sp.Expr:
        return sp.KroneckerDelta(k, j) if z == 0 else sp.binomial(k, j) * z ** (k - j)

    return matrix_form(lambda z: z**k, chain, taylor)
