"""Fit Poisson, Polya and inverse gamma Poisson processes to counts per unit of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq

from symshock.decisions.counts import Counts, read_counts
from symshock.distributions.checks import Checks
from symshock.errors import ModelError
from symshock.evaluation.compiler import program
from symshock.numeric.balls import FLINT_LOCK, precision
from symshock.processes.poisson_family import InverseGammaPoisson, Poisson, Polya
from symshock.processes.process import Process

METHODS = ("moments", "likelihood")

_LARGEST_SHAPE = 30_000
_BITS = 160


class _Family(NamedTuple):
    build: Callable[..., Process]
    names: tuple[str, ...]
    from_moments: Callable[[Fraction, Fraction], tuple[Fraction, ...]]
    """(mean, variance - mean) -> parameters."""


class _Search(NamedTuple):
    parameters: list[float]
    is_peak: bool
    """False if it stopped at a bound, or ran out of steps."""


_FAMILIES = {
    "Poisson": _Family(Poisson, ("intensity",), lambda m, excess: (m,)),
    "Polya": _Family(Polya, ("beta", "b"), lambda m, excess: (m * m / excess, m / excess)),
    "InverseGammaPoisson": _Family(
        InverseGammaPoisson,
        ("alpha", "beta"),
        lambda m, excess: (2 + m * m / excess, m * (1 + m * m / excess)),
    ),
}


@dataclass(frozen=True)
class Fit:
    """One family by one method. If it cannot fit, `process` is None and `message` says why.

    A `message` beside a process warns of it, as when the search stopped at one of its bounds.
    `classes` gives the least count of each pooled class; the last class is open.
    """

    family: str
    method: str
    process: Process | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    aic: float | None = None
    chi_square: float | None = None
    degrees_of_freedom: int | None = None
    p_value: float | None = None
    classes: tuple[int, ...] = ()
    observed: tuple[int, ...] = ()
    expected: tuple[float, ...] = ()
    message: str | None = None


@dataclass(frozen=True, repr=False)
class CountFits:
    """All fits side by side. `fits["Polya", "moments"]` picks one; the method defaults to
    likelihood."""

    counts: Counts
    mean: float
    variance: float
    fits: tuple[Fit, ...]

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __getitem__(self, key: str | tuple[str, str]) -> Fit:
        family, method = (key, "likelihood") if isinstance(key, str) else key
        for fit in self.fits:
            if (fit.family, fit.method) == (family, method):
                return fit
        raise KeyError(f"{key!r}: the families are {tuple(_FAMILIES)}, the methods {METHODS}")

    @property
    def best(self) -> Fit:
        """The fit with the least AIC."""
        return min((fit for fit in self.fits if fit.aic is not None), key=lambda fit: fit.aic or 0)

    def rows(self) -> list[tuple[str, ...]]:
        """The comparison as text cells, with a header."""

        def show(value: float | None, digits: int) -> str:
            return "-" if value is None else f"{value:.{digits}g}"

        header = ("process", "method", "parameters", "chi-square", "df", "p-value", "AIC")
        body = (
            (
                fit.family,
                fit.method,
                " ".join(f"{name}={value:.5g}" for name, value in fit.parameters.items()) or "-",
                show(fit.chi_square, 4),
                show(fit.degrees_of_freedom, 9),
                show(fit.p_value, 3),
                "-" if fit.aic is None else f"{fit.aic:.2f}",
            )
            for fit in self.fits
        )
        return [header, *body]

    def notes(self) -> list[str]:
        last = len(self.counts.frequencies) - 1
        notes = [
            f'Moments count the class "{last} or more" as {last}; the likelihood leaves it open.'
        ]
        return notes[: self.counts.open_ended] + list(
            dict.fromkeys(fit.message for fit in self.fits if fit.message)
        )

    def __str__(self) -> str:
        rows = self.rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        head = (
            f"{self.counts.total} observations, mean {self.mean:.5g}, variance {self.variance:.5g}"
        )
        return "\n".join([head, "", *lines, "", f"Least AIC: {self.best.family}.", *self.notes()])

    __repr__ = __str__


def fit_counts(data: Any, *, column: str | None = None, min_expected: Any = 5) -> CountFits:
    """Fit three processes to counts per unit of time, by moments and by maximum likelihood.

    `data` is a list of raw counts, a dict of frequencies whose last key may be open ("8 or more"),
    the path of a CSV file, or the example "earthquakes" or "vessels". Pearson's chi-square pools
    neighbouring classes until each expects `min_expected`. Estimates are floats, not guaranteed
    digits.

    >>> from symshock import fit_counts
    >>> fits = fit_counts({0: 40, 1: 25, 2: 15, 3: 10, "4 or more": 10})
    >>> round(fits["Polya", "moments"].parameters["beta"], 4)
    2.907
    """
    least = Checks().nonnegative(min_expected, "min_expected")
    if not least.is_number:
        raise ModelError(f"min_expected is {least}; it must be a number")
    counts = read_counts(data, column)
    n = counts.total
    mean = Fraction(sum(k * f for k, f in enumerate(counts.frequencies)), n)
    variance = sum(f * (k - mean) ** 2 for k, f in enumerate(counts.frequencies)) / Fraction(n)
    with FLINT_LOCK, precision(_BITS):
        fits = [
            fit
            for name in _FAMILIES
            for fit in _Fitter(name, counts, float(least)).both(mean, variance)
        ]
    return CountFits(counts, float(mean), float(variance), tuple(fits))


class _Fitter:
    def __init__(self, name: str, counts: Counts, least: float) -> None:
        self._name, self._family, self._counts, self._least = name, _FAMILIES[name], counts, least
        k = sp.Symbol("k", integer=True, nonnegative=True)
        symbols = sp.symbols(self._family.names, positive=True)
        self._pmf = program(self._family.build(*symbols).pmf(k, 1), (k, *symbols))

    def both(self, mean: Fraction, variance: Fraction) -> list[Fit]:
        mixed = len(self._family.names) > 1
        underdispersed = (
            f"The variance {float(variance):.5g} does not exceed the mean {float(mean):.5g}. "
            "Mixing can only "
            "add variance to a Poisson process, so no mixed process fits these underdispersed "
            "counts."
        )
        start = self._family.from_moments(mean, max(variance - mean, mean / 50))
        if not mixed or variance > mean:
            by_moments = self._assess("moments", self._family.from_moments(mean, variance - mean))
        else:
            by_moments = Fit(self._name, "moments", message=underdispersed)
        if not (mixed or self._counts.open_ended):
            return [by_moments, self._assess("likelihood", start)]
        # An open class may hide the variance that the moments miss.
        best = self._maximise(start) if variance > mean or self._counts.open_ended else None
        if best is None:
            poisson_limit = (
                "The likelihood rises towards the Poisson limit: these counts show no mixing."
            )
            return [
                by_moments,
                Fit(self._name, "likelihood", message=by_moments.message or poisson_limit),
            ]
        fit = self._assess("likelihood", best.parameters)
        if not best.is_peak:
            stop = (
                f"The {self._name} likelihood has no peak within the bounds of the search, so its "
                "parameters only show where the search stopped, and are not estimates."
            )
            fit = replace(fit, message=f"{stop} {fit.message or ''}".strip())
        return [by_moments, fit]

    def _probabilities(self, parameters: Sequence[Any], wanted: Sequence[int]) -> list[arb]:
        values = [fmpq(*p.as_integer_ratio()) for p in parameters]
        return [arb(self._pmf(fmpq(k), *values)) for k in wanted]

    def _log_likelihood(self, parameters: Sequence[Any]) -> arb:
        frequencies, open_ended = self._counts.frequencies, self._counts.open_ended
        wanted = [k for k, f in enumerate(frequencies) if f or open_ended]
        probabilities = self._probabilities(parameters, wanted)
        if open_ended:
            probabilities[-1] = 1 - sum(probabilities[:-1])
        return sum(
            (
                frequencies[k] * p.log()
                for k, p in zip(wanted, probabilities, strict=True)
                if frequencies[k]
            ),
            arb(),
        )

    def _maximise(self, start: Sequence[Fraction]) -> _Search | None:
        """None if the likelihood rises towards the Poisson limit."""
        from scipy.optimize import minimize

        def parameters(x: Sequence[float]) -> list[float]:
            # The two parameters lie along a narrow ridge, so search over the first and their ratio.
            return [math.exp(x[0]), *(math.exp(y + x[0]) for y in x[1:])]

        def loss(x: Sequence[float]) -> float:
            value = float((origin - self._log_likelihood(parameters(x))) / self._counts.total)
            return value if math.isfinite(value) else 1e300

        top = math.log(_LARGEST_SHAPE)
        x = [min(math.log(start[0]), top - 1), *(math.log(p / start[0]) for p in start[1:])]
        bounds = [(-25, top if len(x) > 1 else 25), (-60, 60)][: len(x)]
        for step in (0.3, 1e-3):  # the second pass measures from the first's end, to keep digits
            origin = self._log_likelihood(parameters(x))
            simplex = [x, *([v - step * (i == j) for j, v in enumerate(x)] for i in range(len(x)))]
            options = {"xatol": step * 1e-5, "fatol": math.inf, "initial_simplex": simplex}
            result = minimize(loss, x, method="Nelder-Mead", bounds=bounds, options=options)
            x = list(result.x)
        if len(x) > 1 and x[0] > top - 0.05:
            return None
        inside = all(low + 0.05 < v < high - 0.05 for v, (low, high) in zip(x, bounds, strict=True))
        return _Search(parameters(x), inside and result.success)

    def _assess(self, method: str, parameters: Sequence[Any]) -> Fit:
        frequencies, total = self._counts.frequencies, self._counts.total
        probabilities = self._probabilities(parameters, range(len(frequencies) - 1))
        expected = [float(total * p) for p in (*probabilities, 1 - sum(probabilities, arb()))]
        classes = _pool(expected, self._least)
        spans = [slice(a, b) for a, b in zip(classes, [*classes[1:], None], strict=True)]
        observed, pooled = (
            [sum(values[span]) for span in spans] for values in (frequencies, expected)
        )
        chi_square = sum((o - e) ** 2 / e for o, e in zip(observed, pooled, strict=True))
        freedom = len(classes) - 1 - len(parameters)
        log_likelihood = float(self._log_likelihood(parameters))
        return Fit(
            self._name,
            method,
            self._family.build(*parameters),
            {name: float(p) for name, p in zip(self._family.names, parameters, strict=True)},
            log_likelihood,
            2 * len(parameters) - 2 * log_likelihood,
            chi_square,
            max(freedom, 0),
            float(arb(chi_square / 2).gamma_upper(fmpq(freedom, 2), regularized=1))
            if freedom > 0
            else None,
            tuple(classes),
            tuple(observed),  # type: ignore[arg-type]
            tuple(pooled),
            None
            if freedom > 0
            else "Where df is 0, pooling left too few classes for a test; lower the least "
            "expected frequency.",
        )


def _pool(expected: list[float], least: float) -> list[int]:
    """Where each pooled class starts. Classes close from the top, so the thin tail merges first."""
    starts, gathered = [], 0.0
    for k in reversed(range(len(expected))):
        gathered += expected[k]
        if gathered >= least and gathered > 0:
            starts.append(k)
            gathered = 0.0
    return [0, *reversed(starts[:-1])]
