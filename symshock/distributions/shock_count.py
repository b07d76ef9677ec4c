"""The law of M, the index of the fatal shock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symshock.algebra.exact import exact
from symshock.algebra.powers import derivative_at_one
from symshock.algebra.rational import TooLarge, factor
from symshock.algebra.short_forms import shorten
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import (
    Array,
    Finite,
    Sampled,
    combined,
    public_matrix,
)
from symshock.distributions.gamma_family import rising
from symshock.distributions.patterns import ending_of
from symshock.distributions.weights import Weights
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.certified import enclose
from symshock.evaluation.spectra import spectrum
from symshock.functions.chains import Chain, exact_resolvent, identity, ones
from symshock.functions.matrix_atoms import eye
from symshock.functions.matrix_forms import resolvent_form
from symshock.functions.rational_forms import at_reciprocal
from symshock.functions.transforms import is_time
from symshock.numeric.balls import FLINT_LOCK, first_true

if TYPE_CHECKING:
    from numpy.random import Generator

Judge = Callable[[Array, Array], Array]
"""(which histories are still running, the gap before their next shock) -> is that shock fatal?"""

_Z = sp.Dummy("z", positive=True)


class ShockCount(Sampled):
    """A law on 1, 2, ... A subclass gives `survival_weights`, the weights P(M > k)."""

    def sf(self, k: Any) -> sp.Expr:
        """P(M > k)."""
        k = checks.real(k, "k")
        if k is sp.oo or k.is_extended_negative:
            return sp.S.Zero if k is sp.oo else sp.S.One
        k, weights, is_ahead = sp.floor(k), self.survival_weights, is_time(k)
        if k == 0:
            return weights.first
        before = [] if is_ahead else [(1, k < 0)]
        if not (weights.has_chain or k.is_positive):
            before.append((weights.first, sp.Eq(k, 0)))
        return sp.Piecewise(*before, (shorten(weights.term(k), k), True))

    def cdf(self, k: Any) -> sp.Expr:
        """P(M <= k)."""
        return 1 - self.sf(k)

    def pmf(self, k: Any) -> sp.Expr:
        """P(M = k). A symbol that is not declared real or whole is taken as positive."""
        k = checks.whole(k, "k")
        if k.is_nonpositive:
            return sp.S.Zero
        loose = {s: sp.Dummy(positive=True) for s in k.free_symbols if s.is_extended_real is None}
        if (weights := self.mass_weights).has_chain:
            value = shorten(weights.term(k - 1), k)
        else:  # where it is used, k is at least 1
            n = k if k.is_Integer else sp.Dummy(integer=True, positive=True)
            value = (self.sf(n - 1) - self.sf(n)).xreplace({n: k})
        return value if k.xreplace(loose).is_positive else sp.Piecewise((value, k > 0), (0, True))

    pdf = pmf

    def hazard(self, k: Any) -> sp.Expr:
        """P(M = k | M >= k)."""
        return self.pmf(k) / self.sf(checks.whole(k, "k") - 1)

    def cumulative_hazard(self, k: Any) -> sp.Expr:
        """-log sf."""
        return -sp.log(self.sf(k))

    def pgf(self, z: Any) -> sp.Expr:
        """E z^M, for |z| <= 1."""
        z = exact(z, "z")
        return z if z in (0, 1) else shorten(self._pgf(z), z)

    def laplace(self, s: Any) -> sp.Expr:
        """E exp(-s M)."""
        return self.pgf(sp.exp(-exact(s, "s")))

    def mean(self) -> sp.Expr:
        """E M."""
        return self.falling_moment(1).expression()

    def var(self) -> sp.Expr:
        """The variance of M."""
        parts = self.falling_moment(2), self.falling_moment(1)
        return combined(lambda f2, f1: f2 + f1 - f1**2, *parts).expression()

    def moment(self, r: Any) -> sp.Expr:
        """E M^r."""
        r = Checks().finite(r, "r")
        if r.is_Integer and r >= 0:
            return self._from_factorial_moments(int(r), lambda j: stirling(r, j)).expression()
        return self.mass_weights.series(
            lambda k: (k + 1) ** r, lambda k: (k + 1) ** r * self._decay(k), r
        )

    def restricted_mean(self, t: Any) -> sp.Expr:
        """E min(M, t)."""
        t = checks.real(t, "t")
        if t is sp.oo or (t <= 1) == sp.true:
            return self.mean() if t is sp.oo else t
        whole = sp.floor(t)
        k = sp.Dummy("k", integer=True, nonnegative=True)
        area = sp.Add(*map(self.sf, range(whole))) if whole.is_Integer and whole <= 50 else None
        return (sp.Sum(self.sf(k), (k, 0, whole - 1)) if area is None else area) + (
            t - whole
        ) * self.sf(t)

    def mrl(self, t: Any) -> sp.Expr:
        """E(M - t | M > t)."""
        return (self.mean() - self.restricted_mean(t)) / self.sf(t)

    def quantile(self, q: Any) -> sp.Expr:
        """The least k with cdf(k) >= q."""
        q = Checks().probability(q, "q")
        self._require_numbers("the quantile of a count")
        if q.free_symbols:
            raise ModelError(f"q is {q}; the quantile of a count needs a number")
        found = first_true(
            lambda k: bool(enclose(self.cdf(k) - q, 2) >= 0), 1, 10**18 if q < 1 else 4096
        )
        return sp.oo if found is None else sp.Integer(found)

    def tail(self, k: Any) -> sp.Expr:
        """The leading term of sf(k) as k tends to infinity."""
        k, weights = checks.whole(k, "k"), self.survival_weights

        def taylor(z: sp.Expr, j: int) -> sp.Expr:
            return sp.S.Zero if z == 0 else k**j / sp.factorial(j) * z ** (k - j)

        leading = (
            None if weights.chain and _is_periodic(weights.chain) else weights.dominant(taylor)
        )
        if leading is None:
            raise UnsupportedError("no single term leads here; sf(k) can be evaluated at any k")
        return leading

    @property
    def initial(self) -> sp.MatrixExpr:
        """The initial row vector of the discrete phase-type form."""
        if (symbolic := self.survival_weights.symbolic) is not None:
            return symbolic.row
        return sp.ImmutableMatrix(self._required_chain().row)

    @property
    def transitions(self) -> sp.MatrixBase | sp.MatrixExpr:
        """The matrix Q of the discrete phase-type form: P(M > k) = initial Q^k e."""
        if (symbolic := self.survival_weights.symbolic) is not None:
            return symbolic.matrix
        return public_matrix(self._required_chain().matrix)

    # Hooks

    @property
    def survival_weights(self) -> Weights:
        raise NotImplementedError

    def judge(self, size: int, rng: Generator) -> Judge:
        """Starts `size` histories, and then follows the rule as it is told in words."""
        raise UnsupportedError(f"{type(self).__name__} cannot be sampled")

    @cached_property
    def mass_weights(self) -> Weights:
        """The weights P(M = k + 1)."""
        survival = self.survival_weights
        if (chain := survival.chain) is not None:
            exits = ((identity(chain.matrix.rows) - chain.matrix) * chain.column).applyfunc(factor)
            return Weights.of_chain(chain.with_column(exits))
        return survival.differences()

    def _decay(self, k: sp.Expr) -> sp.Expr:
        """A geometric bound of P(M > k) for a chain, whose weights carry no bound of their own."""
        survival = self.survival_weights
        if survival.chain is not None:
            _, moves, column = survival.chain.args
            total = resolvent_form(Chain(ones(moves.rows).T, moves, column), sp.S.One)
        elif (chain := survival.symbolic) is not None:
            total = replace(chain, row=chain.column.T).resolvent(sp.S.One)
        else:
            return sp.S.One
        # Markov's inequality on each stretch of 2 E(M | worst start) shocks.
        return 2 ** (1 - k / (2 * total + 1))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._pgf_of_ratio(*sp.fraction(z))

    def _pgf_of_ratio(self, top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
        """The generating function at top/bottom, over a common denominator."""
        z = top / bottom
        if self._closed_pgf is not None:
            return self._closed_pgf.xreplace({_Z: z})
        if (symbolic := self.mass_weights.symbolic) is not None:
            return z * symbolic.between((eye(symbolic.order) - z * symbolic.matrix) ** -1)
        if (chain := self.mass_weights.chain) is None:
            return z * self.mass_weights.series(lambda k: z**k, lambda k: sp.S.One, z)
        try:
            return at_reciprocal(*exact_resolvent(chain), top, bottom)
        except TooLarge:
            return resolvent_form(chain, bottom / top)

    @cached_property
    def _closed_pgf(self) -> sp.Expr | None:
        generating = self.survival_weights.generating
        return None if generating is None else ending_of(generating(_Z), _Z)

    def falling_moment(self, r: int) -> Finite:
        """E M (M - 1) ... (M - r + 1)."""
        survival = self.survival_weights
        if self._closed_pgf == 0:  # the fatal shock never comes
            return Finite(sp.oo, sp.false)
        if survival.generating is not None:
            # A finite sum has no removable pole at 1; from any other form the pgf has lost it.
            if (generating := survival.generating(_Z)).has(sp.Sum):
                return Finite(r * derivative_at_one(generating, _Z, r - 1))
            return Finite(derivative_at_one(self._closed_pgf, _Z, r))
        if (symbolic := survival.symbolic) is not None:
            later = symbolic.with_column(symbolic.matrix ** (r - 1), symbolic.column)
            return Finite(sp.factorial(r) * later.resolvent(sp.S.One, r))
        if (chain := survival.chain) is None:
            return Finite(r * survival.series(lambda k: sp.ff(k, r - 1), lambda k: k ** (r - 1)))
        for _ in range(r - 1):
            chain = chain.with_column(chain.matrix * chain.column)
        return Finite(sp.factorial(r) * resolvent_form(chain, sp.S.One, r))

    def rising_moment(self, r: sp.Expr) -> Finite:
        """E Gamma(M + r)/Gamma(M): the moment of the lifetime under Poisson shocks of rate 1."""
        if r.is_Integer and r >= 0:

            def lah(j: int) -> sp.Expr:
                return sp.binomial(r - 1, j - 1) * sp.factorial(r) / sp.factorial(j)

            return self._from_factorial_moments(int(r), lah)
        if (chain := self.survival_weights.chain) is not None and (r > -1) != sp.false:
            return Finite(sp.gamma(r + 1) * resolvent_form(chain, sp.S.One, r), r > -1)
        if (symbolic := self.survival_weights.symbolic) is not None and (r > -1) != sp.false:
            if (trials := self.survival_weights.negative_binomial()) is not None:
                return Finite(rising(trials[0], r) / trials[1] ** r, r > -trials[0])
            return Finite(sp.gamma(r + 1) * symbolic.resolvent(sp.S.One, r), r > -1)
        if (r > -1) == sp.false:
            raise UnsupportedError(
                f"moments of order {r} are not known here; the order must exceed -1"
            )

        def ratio(k: sp.Expr) -> sp.Expr:
            return sp.gamma(k + 1 + r) / sp.factorial(k)

        return Finite(self.mass_weights.series(ratio, ratio, r), r > -1)

    def _from_factorial_moments(self, r: int, weight: Callable[[int], sp.Expr]) -> Finite:
        if r == 0:
            return Finite(sp.S.One)
        moments = [self.falling_moment(j) for j in range(1, r + 1)]
        return combined(lambda *m: sum(weight(j) * m[j - 1] for j in range(1, r + 1)), *moments)

    def draw(self, size: int, rng: Generator) -> Array:
        from symshock.numeric import sampling

        return sampling.first_fatal(size, sampling.unit_clock(size), self.judge(size, rng)).astype(
            int
        )

    def _required_chain(self) -> Chain:
        if self.survival_weights.chain is None:
            raise UnsupportedError(
                f"{self!r} has no discrete phase-type form; sf and pgf describe it"
            )
        return self.survival_weights.chain


def _is_periodic(chain: Chain) -> bool:
    """Whether several eigenvalues may share the largest modulus."""
    if chain.is_triangular() or (chain.matrix[0, 0] != 0 and chain.free_symbols):
        return False
    if chain.free_symbols:
        return True
    with FLINT_LOCK:
        poles = spectrum(chain).poles(64) or ()
        top = max((pole.location for pole in poles), key=lambda z: z.real.mid(), default=None)
        return top is None or any(
            not abs(p.location) < abs(top) for p in poles if p.location is not top
        )
