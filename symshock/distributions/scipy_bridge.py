"""A symshock distribution as a frozen SciPy one."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import integrate, special, stats

from symshock.distributions.sampled import Array
from symshock.evaluation.certified import evaluate
from symshock.evaluation.vectorized import vectorize

if TYPE_CHECKING:
    from symshock.distributions.distribution import Distribution

_T = sp.Symbol("t", positive=True)
_LOG_RANGE = 600
_APART = 1 + 1e-10
_SMALLEST = 1e-290
_LEVELS = np.array([1e-12, 1e-6, 1e-3, 0.1])


def frozen(law: Distribution) -> Any:
    law._require_numbers("a SciPy distribution")
    formulas: dict[str, Callable[[], sp.Expr]] = {
        "pdf": lambda: law.pdf(_T),
        "cdf": lambda: law.cdf(_T),
        "sf": lambda: law.sf(_T),
        "ppf": lambda: law.quantile(_T),
        "isf": lambda: law.quantile(1 - _T),
    }
    plain = cache(lambda name: vectorize(_T, formulas[name]()))
    in_logs = cache(lambda name: vectorize(_T, sp.log(formulas[name](), evaluate=False)))
    moment = cache(law.moment)
    start, end = map(float, law.support.args[:2])

    def logarithm(name: str, x: Array, complement: str | None = None) -> Array:
        x = np.atleast_1d(np.asarray(x, dtype=float))
        with np.errstate(divide="ignore"):
            result = np.log(values := plain(name)(x))
        if (tiny := (values < _SMALLEST) | np.isinf(values)).any():
            precise = in_logs(name)(x[tiny])
            result[tiny] = np.where(np.isnan(precise), result[tiny], precise)  # as for log 0
        if complement and (large := values > 0.5).any():
            result[large] = np.log1p(-plain(complement)(x[large]))
        return result

    @cache
    def landmarks() -> Array:
        """Points between which an integrand is smooth and its mass cannot be missed."""
        levels = np.array([*_LEVELS, 0.5, *(1 - _LEVELS)])
        tests = formulas["pdf"]().atoms(sp.Rel)
        kinks = [side for test in tests if _T in test.args for side in test.args if side.is_number]
        points = np.array([*plain("ppf")(levels), *map(float, kinks)])
        return np.unique(points[np.isfinite(points)])

    def area(f: Callable[[float], float], low: float, high: float, **options: Any) -> float:
        law.require_density("SciPy's quadrature")
        points = [low, *(x for x in landmarks() if low * _APART < x < high / _APART), high]
        parts = np.array([_quadrature(f, *span, **options) for span in pairwise(points)])
        if parts[:, 1].sum() > 1e-6 * abs(parts[:, 0]).sum():
            message = "the integral is inaccurate, or it diverges"
            warnings.warn(message, integrate.IntegrationWarning, stacklevel=4)
        return float(parts[:, 0].sum())

    class Bridge(stats.rv_continuous):
        def _pdf(self, x: Array) -> Array:
            return plain("pdf")(x)

        def _cdf(self, x: Array) -> Array:
            return plain("cdf")(x)

        def _sf(self, x: Array) -> Array:
            return plain("sf")(x)

        def _ppf(self, q: Array) -> Array:
            return plain("ppf")(q)

        def _isf(self, q: Array) -> Array:
            return plain("isf")(q)

        def _logpdf(self, x: Array) -> Array:
            return logarithm("pdf", x)

        def _logcdf(self, x: Array) -> Array:
            return logarithm("cdf", x, "sf")

        def _logsf(self, x: Array) -> Array:
            return logarithm("sf", x, "cdf")

        def _munp(self, n: int) -> float:
            return float(evaluate(moment(int(n)), 17))

        def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
            wanted = {order: letter in moments for order, letter in enumerate("vsk", 2)}
            wanted[2] = any(wanted.values())
            central = (_central(moment, order) if wanted[order] else None for order in (2, 3, 4))
            return self._munp(1), *central

        def _entropy(self) -> float:
            return area(lambda x: special.entr(self._pdf(x)), start, end)

        def expect(
            self,
            func: Callable[[float], float] | None = None,
            args: tuple[()] = (),
            loc: float = 0,
            scale: float = 1,
            lb: float | None = None,
            ub: float | None = None,
            conditional: bool = False,
            **options: Any,
        ) -> float:
            if func is None and lb is None and ub is None:
                return self._munp(1)
            low = start if lb is None else min(max(lb, start), end)
            high = end if ub is None else max(min(ub, end), low)

            def weighted(x: float) -> float:
                density = self._pdf(x)
                return density and density * (x if func is None else func(x))

            total = area(weighted, low, high, **options)
            if not conditional:
                return total
            if self.cdf(low) > 0.5:
                return total / (self.sf(low) - self.sf(high))
            return total / (self.cdf(high) - self.cdf(low))

        def _rvs(self, size: Any = None, random_state: Any = None) -> Array:
            if not isinstance(random_state, np.random.Generator):
                random_state = np.random.default_rng(random_state.randint(2**31, size=4))
            return law.sample(size, random_state)

    return Bridge(a=start, b=end, name=type(law).__name__)()


def _central(moment: Callable[[int], sp.Expr], order: int) -> float:
    """The variance, the skewness or the excess kurtosis, without cancellation."""
    if moment(order) is sp.oo:
        return np.inf if order == 2 or moment(2) is not sp.oo else np.nan

    def about_mean(n: int) -> sp.Expr:
        terms = (sp.binomial(n, j) * moment(j) * (-moment(1)) ** (n - j) for j in range(n + 1))
        return sp.Add(*terms)

    if order == 2:
        return float(evaluate(about_mean(2), 17))
    # An offset gives absolute digits, since an exact 0 may be hard to prove.
    ratio = about_mean(order) / about_mean(2) ** sp.Rational(order, 2) - (3 if order == 4 else 0)
    return (
        float(ratio) if ratio.is_Rational else float(evaluate(ratio + sp.pi, 32) - sp.pi.evalf(32))
    )


def _quadrature(
    f: Callable[[float], float], low: float, high: float, **options: Any
) -> tuple[float, float]:
    """The integral and an estimate of its error. In log x, powers at both ends fall quickly."""
    options = {"epsabs": 0, "epsrel": 1e-10, "limit": 200, "full_output": 1} | options
    if high <= 4 * low:
        return integrate.quad(f, low, high, **options)[:2]

    def in_logs(u: float) -> float:
        return f(x := np.exp(u)) * x if abs(u) < _LOG_RANGE else 0.0

    value, error = integrate.quad(
        in_logs, np.log(low) if low else -np.inf, np.log(high), **options
    )[:2]
    if high == np.inf:  # what floats cannot reach must be negligible
        error += abs(in_logs(_LOG_RANGE / 3)) * _LOG_RANGE
    return value, error
