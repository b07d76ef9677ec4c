"""Arrays of doubles that carry a bound of their own rounding error, to first order.

The bounds take NumPy's elementary functions to be right within `FUNCTION_ERROR`. Where an
operation is outside its real domain, overflows or underflows, the error is NaN or infinite.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROUNDING = 2.0**-53
FUNCTION_ERROR = 4 * ROUNDING

_SMALLEST = 2.0**-960
_LINEAR = 2.0**-30


class Estimate(NamedTuple):
    value: Floats
    error: Floats
    """Absolute."""

    @property
    def relative(self) -> Floats:
        """The relative error; infinite unless it is so small that its square does not matter."""
        with np.errstate(all="ignore"):
            ratio = self.error / np.abs(self.value)
        return np.where(ratio < _LINEAR, ratio, np.inf)


def rounded(value: Floats, relative: Floats | float) -> Estimate:
    size = np.abs(value)
    return Estimate(value, np.where(size > _SMALLEST, size * relative, np.inf))


def add(x: Estimate, y: Estimate) -> Estimate:
    total = x.value + y.value
    return Estimate(total, x.error + y.error + ROUNDING * np.abs(total))


def multiply(x: Estimate, y: Estimate) -> Estimate:
    return rounded(x.value * y.value, x.relative + y.relative + ROUNDING)


def negate(x: Estimate) -> Estimate:
    return Estimate(-x.value, x.error)


def power(x: Estimate, y: Estimate) -> Estimate:
    """x^y for x > 0."""
    moved = np.abs(y.value) * x.relative + np.abs(np.log(x.value)) * y.error
    return rounded(x.value**y.value, moved + FUNCTION_ERROR)


def exp(x: Estimate) -> Estimate:
    return rounded(np.exp(x.value), x.error + FUNCTION_ERROR)


def log(x: Estimate) -> Estimate:
    value = np.log(x.value)
    return Estimate(value, x.relative + FUNCTION_ERROR * np.abs(value))
