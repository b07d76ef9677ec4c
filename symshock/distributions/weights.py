"""Weights w_k on the number of shocks: the one thing that a rule hands to a process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, identity, ones, shift, unit
from symshock.functions.leading_terms import dominant_term
from symshock.functions.matrix_atoms import eye
from symshock.functions.matrix_forms import matrix_form
from symshock.functions.nested_sum import NestedSum
from symshock.functions.operations import Guarded
from symshock.functions.scalar_forms import Taylor
from symshock.functions.symbolic_chains import SymbolicChain
from symshock.functions.written_out import chain_power

Term = Callable[[sp.Expr], sp.Expr]


def _one(k: sp.Expr) -> sp.Expr:
    return sp.S.One


def finite_sum(term: Term, last: sp.Expr) -> sp.Expr:
    """term(0) + ... + term(last), for last >= -1."""
    if last.is_Integer and last <= 2:
        return sp.Add(*(term(sp.Integer(j)) for j in range(last + 1)))
    fresh = sp.Dummy(integer=True, nonnegative=True)
    if (body := term(fresh)) == 0:
        return body
    j = bound_variable(_unused("jimlr", body, last), body, last, integer=True, nonnegative=True)
    total = sp.Sum(body.xreplace({fresh: j}), (j, 0, last))
    return NestedSum(total) if body.has(sp.Sum) else total


def _unused(letters: str, *around: sp.Expr) -> str:
    taken = {symbol.name for expr in around for symbol in expr.atoms(sp.Symbol)}
    return next((letter for letter in letters if letter not in taken), letters[0])


class Jordan(NamedTuple):
    """w_k = the sum over m <= last of c_m C(k, m) x^(k - m): one eigenvalue x, of symbolic order.

    c_m is `coefficient(m)`, but c_last is `final` if that is given.
    """

    eigenvalue: sp.Expr
    coefficient: Term
    last: sp.Expr
    final: sp.Expr | None = None

    def applied(self, taylor: Taylor) -> sp.Expr:
        def term(m: sp.Expr) -> sp.Expr:
            return self.coefficient(m) * taylor(self.eigenvalue, m)

        if self.final is None:
            return finite_sum(term, self.last)
        return finite_sum(term, self.last - 1) + self.highest(taylor)

    def highest(self, taylor: Taylor) -> sp.Expr:
        final = self.coefficient(self.last) if self.final is None else self.final
        return final * taylor(self.eigenvalue, self.last)

    def term(self, k: sp.Expr) -> sp.Expr:
        if self.eigenvalue == 0:
            top = [] if self.final is None else [(self.final, sp.Eq(k, self.last))]
            return sp.Piecewise(*top, (self.coefficient(k), k <= self.last), (0, True))
        # Past m = k the terms vanish; for a number k they are left out, as x may be 0.
        known = self._replace(last=k, final=None) if (self.last - k).is_positive else self
        return known.applied(lambda x, m: sp.binomial(k, m) * x ** (k - m))

    def remaining(self) -> Jordan:
        """The same form of w_k + w_(k + 1) + ..., where `final` is not given."""
        c, rate = self.coefficient, 1 - self.eigenvalue

        def coefficient(m: sp.Expr) -> sp.Expr:
            if sp.expand(c(m) - rate**m) == 0:
                return (self.last - m + 1) * rate ** (m - 1)
            return finite_sum(lambda i: c(m + i) / rate ** (i + 1), self.last - m)

        return Jordan(self.eigenvalue, coefficient, self.last)

    def differences(self) -> Jordan:
        """The same form of w_k - w_(k + 1), by Pascal's rule."""
        c, rate = self.coefficient, 1 - self.eigenvalue

        def coefficient(m: sp.Expr) -> sp.Expr:
            return sp.factor_terms(sp.powsimp(rate * c(m)) - sp.powsimp(c(m + 1)))

        return Jordan(self.eigenvalue, coefficient, self.last, sp.powsimp(rate * c(self.last)))


@dataclass(frozen=True)
class Weights:
    """w_0 = `first` and w_k = `term(k)`, with |w_k| <= `majorant(k)`, for 1 <= k <= `last`.

    `chain` = (a, Q, c) is given if w_k = a Q^k c, and `only` if w_k is 1 at that k and else 0.
    A chain of symbolic order is `symbolic` instead, and may come with shorter forms: `jordan`,
    the sum of w_k z^k as `generating`, and as `pole` the (c, x) for which w_k ~ c x^k.
    """

    first: sp.Expr
    term: Term
    majorant: Term = _one
    chain: Chain | None = None
    only: sp.Expr | None = None
    last: sp.Expr = sp.oo
    symbolic: SymbolicChain | None = None
    jordan: Jordan | None = None
    generating: Term | None = None
    pole: tuple[sp.Expr, sp.Expr] | None = None

    @classmethod
    def of_chain(cls, chain: Chain, majorant: Term = _one) -> Weights:
        return cls(chain.product(), lambda k: chain_power(chain, k), majorant, chain)

    @classmethod
    def of_symbolic(
        cls, chain: SymbolicChain, first: sp.Expr, jordan: Jordan | None = None
    ) -> Weights:
        def term(k: sp.Expr) -> sp.Expr:
            if k == 0:
                return first
            return chain.between(chain.matrix**k) if jordan is None else jordan.term(k)

        return cls(first, term, symbolic=chain, jordan=jordan)

    @classmethod
    def indicator(cls, k: sp.Expr) -> Weights:
        first = sp.KroneckerDelta(0, k, evaluate=not (k.is_Symbol and k.is_zero is None))
        return cls(first, lambda j: sp.KroneckerDelta(j, k), only=k)

    @classmethod
    def geometric(cls, z: sp.Expr) -> Weights:
        return cls.of_chain(Chain(ones(1), z * ones(1), ones(1)), lambda k: abs(z) ** k)

    @classmethod
    def falling(cls, r: int) -> Weights:
        """k (k - 1) ... (k - r + 1), from a Jordan block."""
        last = sp.factorial(r) * unit(r + 1, r)
        chain = Chain(unit(r + 1, 0).T, identity(r + 1) + shift(r + 1), last)
        return cls(chain.product(), lambda k: sp.ff(k, r), lambda k: k**r, chain)

    @property
    def has_chain(self) -> bool:
        """Whether w_k = a Q^k c; `term` then holds at k = 0 too."""
        return self.chain is not None or self.symbolic is not None

    def differences(self) -> Weights:
        """w_k - w_(k + 1), for weights without an explicit chain."""

        def term(k: sp.Expr) -> sp.Expr:
            return self.term(k) - self.term(k + 1)

        if (chain := self.symbolic) is None:
            return Weights(self.first - self.term(sp.S.One), term, self.majorant)
        exits = chain.with_column(eye(chain.order) - chain.matrix, chain.column)
        first = term(sp.S.Zero) if self.generating else exits.between()
        result = Weights.of_symbolic(exits, first, self.jordan and self.jordan.differences())
        return replace(result, term=term) if self.generating and not self.jordan else result

    def remaining(self) -> Weights:
        """w_k + w_(k + 1) + ..., for the chances of survival of a chain."""
        if self.chain is not None:
            return Weights.of_chain(self.chain.solved(1))
        if (chain := self.symbolic) is None:
            raise UnsupportedError("these weights come from no chain")
        later = chain.with_column((eye(chain.order) - chain.matrix) ** -1, chain.column)
        return Weights.of_symbolic(later, later.between(), self.jordan and self.jordan.remaining())

    def negative_binomial(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(k, p), if these are the chances of fewer than k successes of chance p."""
        if (jordan := self.jordan) is None:
            return None
        m, p = sp.Dummy(integer=True, nonnegative=True), jordan.coefficient(sp.S.One)
        plain = jordan.coefficient(m) == p**m and sp.expand(p + jordan.eigenvalue) == 1
        return (jordan.last + 1, p) if plain else None

    @property
    def matrices(self) -> SymbolicChain | None:
        """(a, Q, c) as matrix expressions, whether the order is a number or not."""
        return self.symbolic if self.chain is None else SymbolicChain.of(self.chain)

    def applied(self, function: Term, taylor: Taylor) -> sp.Expr | None:
        """a function(Q) c, which is the sum of w_k times the Taylor coefficients at 0."""
        if self.chain is not None:
            return matrix_form(function, self.chain, taylor)
        if self.jordan is not None:
            return self.jordan.applied(taylor)
        return None if self.symbolic is None else self.symbolic.applied(function)

    def dominant(self, taylor: Taylor) -> sp.Expr | None:
        """The part of `applied` from the highest derivative at the largest eigenvalue."""
        if self.chain is not None:
            return dominant_term(self.chain, taylor)
        if self.jordan is not None:
            leading = self.jordan.highest(taylor)
            return None if leading == 0 or leading.has(sp.Sum) else leading
        return None if self.pole is None else self.pole[0] * taylor(self.pole[1], 0)

    def series(
        self,
        kernel: Term,
        bound: Term,
        *around: sp.Expr,
        ends: tuple[sp.Expr, ...] = (),
        equivalent: tuple[sp.Expr, ...] = (),
    ) -> sp.Expr:
        """The sum of w_k kernel(k), where |kernel| <= bound. The facts are for the terms k >= 1."""
        if self.only is not None:
            return kernel(self.only)
        term = self.term
        if self.symbolic is not None and self.jordan is None:  # a power is cheaper than a sum
            term = Weights.of_symbolic(self.symbolic, self.first).term
        sample = term(sp.Dummy(integer=True, positive=True))
        name = "k" if self.symbolic is None else _unused("knl", sample, *around)
        k = bound_variable(name, *around, self.last, sample, integer=True, positive=True)
        head = self.first * kernel(sp.S.Zero) if self.first != 0 else sp.S.Zero
        if self.last == 0 or (weight := term(k)) == 0:
            return head
        rest = sp.Sum(weight * kernel(k), (k, 1, self.last))
        return head + Guarded(rest, [self.majorant(k) * bound(k)], equivalent, ends)
