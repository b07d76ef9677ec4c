"""E_{alpha,beta}(-x) in float64 for arrays of alpha, beta and x, with no set-up for any of them.

For 0 < alpha <= 1 and x > 0 Hankel's integral has no pole. Take exp(-x) out of it:

    E(-x) = exp(-x) + 1/(2 pi i) * integral of e^s g(s) ds,
    g(s) = (s^alpha (s^a - 1) + x (s^b - 1)) / ((s^alpha + x) (s + x)),

with a = 1 - beta and b = alpha - beta. As g is proportional to a and b, little cancels even near
alpha = 1. The trapezoidal rule runs along the parabola s = 2 (1 + iu)^2 of Weideman and Trefethen.

With L = log s and c = sin(max(|arg s|, pi/2)), for -1 <= a <= 1 and -2 <= b <= 1,

    |g(s)| <= (|a| (2 + |s|)/(1 + x) + |b|) |L| max(|s|, |s|^-2) (1 + 1/|s|) / (c^2 (1 + x)).

Summed over the nodes that are left out, and integrated along the edges Im u = 0.9 and -3 of a
strip (Trefethen and Weideman 2014, Theorem 5.1), this gives `RULE_ERROR`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from symshock.numeric.estimates import FUNCTION_ERROR, ROUNDING, Estimate, Floats

SCALE, STEP, NODES = 2, 1 / 8, 40

RULE_ERROR = 2e-15
"""The rule is within this times (|a|/(1 + x) + |b|)/(1 + x) of the integral."""

_CHUNK = 96

_ROOT = 1 + 1j * STEP * np.arange(NODES)
_S = SCALE * _ROOT * _ROOT  # exact
_LOG = np.log(_S)
_WEIGHTS = 2 * SCALE * STEP / np.pi * _ROOT * np.exp(_S)
_WEIGHTS[0] /= 2

# A sum of two complex numbers is at least `_CLEARANCE` times the larger.
_CLEARANCE = np.sin(np.maximum(_LOG.imag, np.pi / 2))
_SIZES = np.abs(_WEIGHTS)
_SENSITIVITY = _SIZES * (1 + np.abs(_LOG)) / _CLEARANCE
_NOISE = _SIZES * (24 + 2 * np.abs(_LOG) + (6 + np.abs(_S) ** 2) / _CLEARANCE) * ROUNDING


def mittag_leffler(a: Estimate, b: Estimate, x: Estimate) -> Estimate:
    """E_{alpha,beta}(-x), given a = 1 - beta and b = alpha - beta.

    The error is infinite outside 0 < alpha <= 1, 0 <= beta <= 2 and x > 0.
    """
    moved = [np.where(p.error == 0, 0, p.relative) for p in (a, b)]
    a_, b_, x_ = np.broadcast_arrays(*np.atleast_1d(a.value, b.value, x.value))
    total, size, noise = np.empty((3, len(x_)))
    for start in range(0, len(x_), _CHUNK):  # malloc reuses small arrays without page faults
        part = slice(start, start + _CHUNK)
        total[part], size[part], noise[part] = _rule(a_[part], b_[part], x_[part, None])
    plain = np.exp(-x_)
    error = noise + size * (x.relative + moved[0] + moved[1]) * 2
    error += RULE_ERROR * (np.abs(a_) / (1 + x_) + np.abs(b_)) / (1 + x_)
    error += plain * (x.error + FUNCTION_ERROR) + ROUNDING * np.abs(total + plain)
    inside = (np.abs(a_) <= 1) & (a_ - 1 < b_) & (b_ <= a_) & (x_ > 0) & (x_ < 1e100)
    return Estimate(total + plain, np.where(inside & (error > 1e-290), error, np.inf))


def _rule(a: Floats, b: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The sum, and bounds of its response to relative errors of input, and of its rounding."""
    first, second = _power_less_one(a), _power_less_one(b)
    power = (1 + second) * (_S / (1 + first))
    bottom = (power + x) * (_S + x)
    parts = [p * q for p, q in ((power, first), (x, second)) if len(q) > 1 or q.any()]
    top, sizes = sum(parts), sum(map(np.abs, parts)) / np.abs(bottom)
    return (top * _WEIGHTS / bottom).real.sum(axis=1), sizes @ _SENSITIVITY, sizes @ _NOISE


def _power_less_one(exponents: Floats) -> NDArray[np.complex128]:
    """s^exponent - 1, accurate even where the exponent is tiny."""
    if (exponents == exponents[0]).all():
        exponents = exponents[:1]
    growth = np.expm1(np.outer(exponents, _LOG.real))
    tangent = np.tan(np.outer(exponents, _LOG.imag / 2))
    sine = 2 * tangent / (1 + tangent * tangent) * (1 + growth)
    result = np.empty(growth.shape, complex)
    result.real, result.imag = growth - tangent * sine, sine
    return result
