"""The special functions as SymPy functions."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import alpha, assert_digits, beta, lam, s, series_by_mpmath, t, z

import symshock as ss
from symshock import mittag_leffler as E
from symshock.algebra.exact import exact

R = sp.Rational


@pytest.mark.parametrize(
    ("value", "elementary"),
    [
        (E(1, 1, z), sp.exp(z)),
        (E(2, 1, z**2), sp.cosh(z)),
        (E(0.5, 1, -z), sp.exp(z**2) * sp.erfc(z)),
        (E(alpha, beta, 0), 1 / sp.gamma(beta)),
        (ss.prabhakar(alpha, beta, 1, z), E(alpha, beta, z)),
    ],
)
def test_elementary_cases(value, elementary):
    assert sp.simplify(value - elementary) == 0


def test_floats_are_read_as_the_fractions_they_round():
    assert E(0.9, 1 / 3, z).args[:2] == (R(9, 10), R(1, 3))


def test_a_double_is_its_small_fraction_or_else_its_decimal():
    rng = random.Random(0)
    doubles = [0.0, -0.0, 5e-324, -1e-5, 1e16, 1.7976931348623157e308, 1 / 1000, 1 / 1001]
    for _ in range(3000):
        q = rng.choice([rng.randrange(1, 1100), rng.randrange(990, 1003)])
        x = rng.randrange(-q * (size := 10 ** rng.randrange(9)), q * size) / q
        doubles += [x, math.nextafter(x, 9), rng.gauss(0, 1) * 10.0 ** rng.randrange(-30, 8)]
    for x in doubles:
        decimal, small = Fraction(repr(x)), Fraction(x).limit_denominator(1000)
        assert exact(x, "x") == (
            small if decimal.denominator > 1000 and float(small) == x else decimal
        )


def test_derivative_against_differences():
    assert_digits(
        E(0.7, 1.3, -z).diff(z),
        lambda: mpmath.diff(lambda y: series_by_mpmath(R(7, 10), R(13, 10), 1, -y), 2),
        20,
        {z: 2},
    )


def test_integration_rule():
    integral = sp.integrate(t ** (beta - 1) * E(alpha, beta, -lam * t**alpha), t)
    assert integral == t**beta * E(alpha, beta + 1, -lam * t**alpha)


def test_series_at_zero_and_at_infinity():
    near = sp.series(E(alpha, 1, z), z, 0, 3).removeO()
    assert sp.simplify(near - sum(z**k / sp.gamma(alpha * k + 1) for k in range(3))) == 0
    far = sp.series(E(0.9, 1, -z), z, sp.oo, 3).removeO()
    assert sp.simplify(far - 1 / (z * sp.gamma(R(1, 10))) + 1 / (z**2 * sp.gamma(R(-4, 5)))) == 0


def test_plain_evalf_and_lambdify():
    expr = E(0.9, 1, -t) + ss.prabhakar(0.6, 1, 2, -t)
    with mpmath.workdps(50):
        expected = series_by_mpmath(R(9, 10), 1, 1, -2) + series_by_mpmath(R(3, 5), 1, 2, -2)
        assert abs(mpmath.mpf(expr.subs(t, 2).evalf(50)) / expected - 1) < 1e-48
        assert abs(sp.lambdify(t, expr, "mpmath")(2) / expected - 1) < 1e-48
    assert sp.lambdify(t, expr, "numpy")(np.array([2.0])) == pytest.approx(float(expected), 1e-13)


@pytest.mark.parametrize(("a", "b", "x"), [(1.5, 0.25, 2), (3, 1, 0.125), (40, -7, 300)])
def test_tricomi_function(a, b, x):
    assert_digits(ss.hyperu(a, b, x), lambda: mpmath.hyperu(a, b, x), 40)


@pytest.mark.parametrize(("order", "x"), [(0, 1), (7, 0.125), (400, 3), (2.5, 1e6), (3000, 2000)])
def test_bessel_k(order, x):
    def by_integral():  # DLMF 10.32.9, around the peak of the integrand
        peak = mpmath.asinh(mpmath.mpf(order) / x)
        top, width = order * peak - x * mpmath.cosh(peak), (x * x + order * order) ** -0.25
        cuts = sorted({max(0, peak + width * n) for n in range(-18, 19, 2)} | {0})
        return mpmath.exp(top) * mpmath.quad(
            lambda u: mpmath.exp(-x * mpmath.cosh(u) - top) * mpmath.cosh(order * u), cuts
        )

    assert_digits(sp.besselk(R(order), R(x)), by_integral, 20)


@pytest.mark.parametrize(
    "matrix",
    [
        [[-1, 1, 0], [0, -1, 1], [0, 0, -1]],
        [[-1, 1, 0], [0, -1, 1], [R(1, 2), 0, -1]],
        [[-1, 1], [0, -1 - R(1, 10**30)]],
    ],
    ids=["repeated", "complex", "nearly equal"],
)
def test_matrix_function_against_its_series(matrix):
    matrix = sp.Matrix(matrix)

    def by_series():
        entries = mpmath.matrix([[mpmath.mpf(e.p) / e.q for e in row] for row in matrix.tolist()])
        return sum(
            (entries**k)[0, 1] * mpmath.rgamma(mpmath.mpf(3) * k / 4 + 1) for k in range(150)
        )

    assert_digits(ss.matrix_mittag_leffler(0.75, 1, matrix)[0, 1], by_series, 40)


def test_laplace_pair_with_a_symbolic_order():
    transform = s ** (alpha - 1) / (s**alpha + lam)
    assert ss.inverse_laplace_transform(transform, s, t) == E(alpha, 1, -lam * t**alpha)
    assert sp.simplify(ss.laplace_transform(E(alpha, 1, -lam * t**alpha), t, s) - transform) == 0


@pytest.mark.parametrize(
    "transform",
    [1 / (s**alpha + 1) ** 3, 1 / (s * (s ** (2 * alpha) + s**alpha + 1)), 1 / (s**2 + 4)],
)
def test_inversion_against_talbot(transform):
    numeric = sp.lambdify(s, transform.subs(alpha, R(3, 4)), "mpmath")
    assert_digits(
        ss.inverse_laplace_transform(transform, s, t),
        lambda: mpmath.invertlaplace(numeric, 2, method="talbot"),
        25,
        {alpha: 0.75, t: 2},
    )
