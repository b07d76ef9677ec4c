"""Phase-type and matrix Mittag-Leffler distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock.algebra.exact import exact
from symshock.algebra.matrices import row_sums
from symshock.algebra.rational import factor
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array, Distribution, Finite, finite_if
from symshock.distributions.gamma_family import Gamma, gamma_sum_cdf, gamma_tilted
from symshock.distributions.matrix_law import MatrixLaw
from symshock.distributions.symbolic_law import SymbolicMatrixLaw, erlang_phases
from symshock.errors import ModelError
from symshock.functions.chains import Chain, ones, sparse, unit
from symshock.functions.matrix_atoms import is_symbolic
from symshock.functions.symbolic_chains import SymbolicChain, SymbolicPhases

if TYPE_CHECKING:
    from numpy.random import Generator


class Phased(MatrixLaw):
    """A law given by an initial vector and a subgenerator."""

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        raise NotImplementedError

    @cached_property
    def phases(self) -> Chain:
        initial, generator = self._representation()
        exits = {(i, 0): factor(-total) for i, total in enumerate(row_sums(generator))}
        return Chain(sp.SparseMatrix([list(initial)]), generator, sparse(generator.rows, 1, exits))

    def draw(self, size: int, rng: Generator) -> Array:
        from symshock.numeric import sampling

        return sampling.subordinate(
            self._draw_phase_type(size, rng), float(self.fractional_order), rng
        )

    def _draw_phase_type(self, size: int, rng: Generator) -> Array:
        from symshock.numeric import sampling

        initial, generator, exits = map(floats, self.phases.args)
        return sampling.absorption_times(initial, generator, exits, size, rng)


def floats(matrix: sp.MatrixBase) -> Array:
    import numpy as np

    result = np.zeros(matrix.shape)
    for index, entry in matrix.todok().items():
        result[index] = float(entry)
    return result


class MatrixMittagLeffler(Phased):
    """The law with transform initial (s^alpha I - generator)^-1 (-generator e), 0 < alpha <= 1.

    Below alpha = 1 its tail is a power t^-alpha, so its mean is infinite.
    """

    _notation = "MML"
    alpha: sp.Expr

    def __new__(cls, alpha: Any, initial: Any, generator: Any) -> Distribution:  # type: ignore[misc]
        if is_symbolic(initial) or is_symbolic(generator):
            return _AnyMatrixMittagLeffler(alpha, initial, generator)
        return super().__new__(cls)

    def __init__(self, alpha: Any, initial: Any, generator: Any) -> None:
        check = Checks()
        alpha = check.order(alpha)
        initial, generator = check.representation(initial, generator, "generator", row_sum=0)
        self._freeze(check, alpha=alpha, initial=initial, generator=generator)

    @property
    def fractional_order(self) -> sp.Expr:
        return self.alpha

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        return self.arguments["initial"], self.arguments["generator"]


class PhaseType(Phased):
    """The time until a Markov chain leaves its transient states.

    >>> from symshock import PhaseType
    >>> PhaseType([1, 0], [[-2, 1], [0, -3]]).mean()
    2/3
    """

    _notation = "PH"

    def __new__(cls, initial: Any, generator: Any) -> Distribution:  # type: ignore[misc]
        if is_symbolic(initial) or is_symbolic(generator):
            return _AnyPhaseType(initial, generator)
        return super().__new__(cls)

    def __init__(self, initial: Any, generator: Any) -> None:
        check = Checks()
        initial, generator = check.representation(initial, generator, "generator", row_sum=0)
        self._freeze(check, initial=initial, generator=generator)

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        return self.arguments["initial"], self.arguments["generator"]


class _AnyPhaseType(SymbolicMatrixLaw):
    """`PhaseType` with a matrix symbol."""

    _notation = "PH"

    def __init__(self, initial: Any, generator: Any) -> None:
        check = Checks()
        initial, generator = check.representation(initial, generator, "generator", row_sum=0)
        self._freeze(check, initial=initial, generator=generator)

    def _builder(self) -> Callable[..., Distribution]:
        return PhaseType

    @cached_property
    def _representation(self) -> SymbolicPhases:
        given = self.arguments
        chain = SymbolicChain.given(given["initial"], given["generator"], self.conditions)
        return SymbolicPhases(given.get("alpha", sp.S.One), chain.row, chain.matrix, chain.roles)


class _AnyMatrixMittagLeffler(_AnyPhaseType):
    _notation = "MML"

    def __init__(self, alpha: Any, initial: Any, generator: Any) -> None:
        check = Checks()
        alpha = check.order(alpha)
        initial, generator = check.representation(initial, generator, "generator", row_sum=0)
        self._freeze(check, alpha=alpha, initial=initial, generator=generator)

    def _builder(self) -> Callable[..., Distribution]:
        return MatrixMittagLeffler


class MittagLeffler(Phased):
    """The fractional exponential law, with transform rate / (rate + s^alpha).

    >>> import sympy as sp
    >>> from symshock import MittagLeffler
    >>> MittagLeffler(0.9, 2).sf(sp.Symbol("t", positive=True)), MittagLeffler(0.9, 2).mean()
    (mittag_leffler(9/10, 1, -2*t**(9/10)), oo)
    """

    _notation = "ML"
    alpha: sp.Expr
    rate: sp.Expr

    def __init__(self, alpha: Any, rate: Any) -> None:
        check = Checks()
        self._freeze(check, alpha=check.order(alpha), rate=check.positive(rate, "rate"))

    @property
    def fractional_order(self) -> sp.Expr:
        return self.alpha

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        return [1], -self.rate * ones(1)


class _GammaPhases(Phased):
    """Equal phases in a row, for which the gamma law has shorter formulas."""

    order: int
    rate: sp.Expr

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        # From the last phase down to the first, as the papers write it.
        n = self.order
        entries = {(i, i): -self.rate for i in range(n)} | {
            (i + 1, i): self.rate for i in range(n - 1)
        }
        return unit(n, n - 1), sparse(n, n, entries)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.tilted(sp.S.Zero, s)

    def _moment(self, r: sp.Expr) -> Finite:
        return finite_if(r > -self.order, lambda: self.tilted(r, sp.S.Zero))

    def tilted(self, r: sp.Expr, s: sp.Expr) -> sp.Expr:
        return gamma_tilted(sp.Integer(self.order), self.rate, r, s)

    def _sum_cdf(self, k: sp.Expr, t: sp.Expr, integrals: int) -> tuple[sp.Expr, sp.Expr]:
        return gamma_sum_cdf(self.order * k, self.rate, t, integrals)

    def _draw_phase_type(self, size: int, rng: Generator) -> Array:
        return rng.standard_gamma(self.order, size) / float(self.rate)


class Exponential(_GammaPhases):
    """The exponential law with the given rate, so with mean 1/rate."""

    _notation = "Exp"
    order = 1

    def __init__(self, rate: Any) -> None:
        check = Checks()
        self._freeze(check, rate=check.positive(rate, "rate"))


class Erlang(_GammaPhases):
    """The sum of `order` exponential times, each with the given rate. `order` may be a symbol."""

    def __new__(cls, order: Any, rate: Any) -> Distribution:  # type: ignore[misc]
        return (
            _AnyErlang(order, rate) if exact(order, "order").free_symbols else super().__new__(cls)
        )

    def __init__(self, order: Any, rate: Any) -> None:
        check = Checks()
        self._freeze(check, order=checks.count(order, "order"), rate=check.positive(rate, "rate"))


class _AnyErlang(Gamma):
    """`Erlang` of symbolic order: a gamma law that knows its phases."""

    order: sp.Expr
    shape = property(lambda self: self.order)

    def __init__(self, order: Any, rate: Any) -> None:
        check = Checks()
        self._freeze(check, order=check.size(order, "order"), rate=check.positive(rate, "rate"))

    def _builder(self) -> Callable[..., Distribution]:
        return Erlang

    @cached_property
    def symbolic_phases(self) -> SymbolicPhases:
        return erlang_phases(self.order, self.rate)


def erlang_parameters(law: Distribution) -> tuple[sp.Expr, sp.Expr] | None:
    """(order, rate) of an exponential or Erlang law."""
    return (sp.S(law.order), law.rate) if isinstance(law, _GammaPhases | _AnyErlang) else None


class Hyperexponential(Phased):
    """An exponential time whose rate is rates[i] with probability weights[i]."""

    weights: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]

    def __init__(self, weights: Any, rates: Any) -> None:
        check = Checks()
        weights, rates = (
            check.weights(weights, "weights"),
            check.each(check.positive, rates, "rates"),
        )
        check.same_length(weights=weights, rates=rates)
        self._freeze(check, weights=weights, rates=rates)

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        n = len(self.rates)
        return self.weights, sparse(n, n, {(i, i): -rate for i, rate in enumerate(self.rates)})


class Coxian(Phased):
    """Exponential phases in a row; after phase i the next follows with
    continue_probabilities[i]."""

    rates: tuple[sp.Expr, ...]
    continue_probabilities: tuple[sp.Expr, ...]

    def __init__(self, rates: Any, continue_probabilities: Any) -> None:
        check = Checks()
        rates = check.each(check.positive, rates, "rates")
        none = isinstance(continue_probabilities, list | tuple) and not continue_probabilities
        onwards = (
            ()
            if none
            else check.each(check.probability, continue_probabilities, "continue_probabilities")
        )
        if len(onwards) != len(rates) - 1:
            raise ModelError(
                f"continue_probabilities has {len(onwards)} entries; "
                f"{len(rates)} rates need {len(rates) - 1}"
            )
        self._freeze(check, rates=rates, continue_probabilities=onwards)

    def _representation(self) -> tuple[Iterable[sp.Expr], sp.MatrixBase]:
        n, rates = len(self.rates), self.rates
        entries = {(i, i + 1): p * rates[i] for i, p in enumerate(self.continue_probabilities)}
        return unit(n, 0), sparse(n, n, entries | {(i, i): -rates[i] for i in range(n)})
