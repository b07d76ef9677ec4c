"""Each Mittag-Leffler kernel on random input, against the defining series at high precision."""

import math
import random

import mpmath
import pytest
from flint import acb, acb_poly, arb, fmpq

from symshock.numeric import chebyshev, classical, pole_sums
from symshock.numeric.balls import FLINT_LOCK, precision
from symshock.numeric.gamma_table import reciprocal_gammas
from symshock.numeric.poles import Pole, isolate_roots
from symshock.numeric.prabhakar import prabhakar
from symshock.numeric.trapezoid import Trapezoid


def by_series(alpha, beta, z):
    """With nats = |z|^(1/alpha), the terms fall from exp(nats) to far below 2^-300."""
    nats = float(abs(z)) ** float(1 / alpha)
    with precision(int(1.5 * nats) + 400):
        count = int((3 * nats + 150) / float(alpha))
        return sum(z**k * arb(alpha * k + beta).rgamma() for k in range(count)) + arb(0, 2.0**-300)


@pytest.mark.parametrize("bits", [8, 64, 192])
def test_the_trapezoidal_rule(bits):
    rng = random.Random(bits)
    for _ in range(10):
        alpha = fmpq(rng.choice([rng.randint(25, 100), 99, 100]), 100)
        beta = rng.choice([fmpq(0), fmpq(1), alpha, fmpq(4), fmpq(rng.randint(1, 40), 10)])
        rule = Trapezoid(alpha, beta, bits)
        for _ in range(6):  # the later calls use the quotients of polynomials
            z = -arb(math.exp(rng.uniform(-12, 4)) ** float(alpha))
            with precision(bits):
                found = rule(z)
            assert found.contains(by_series(alpha, beta, z))
            assert found.rad() < arb(2) ** (4 - bits)


@pytest.mark.parametrize("seed", range(6))
def test_sums_over_poles(seed):
    rng = random.Random(seed)
    alpha, beta = fmpq(rng.choice([6, 7, 9, 13]), 10), fmpq(rng.randint(1, 25), 10)
    poles = [Pole(arb(-0.3), [arb(2)], False)] + [
        Pole(acb(-rng.random(), rng.random()), [acb(rng.random(), -1)], True) for _ in range(4)
    ]
    with precision(48):
        function = pole_sums.PoleSums(alpha, beta, poles, pole_sums.plan(alpha, beta, 48), 48)
    for time in (0.01, 1, 9, 17, 28, 45, 70, 110, 190):
        x = arb(time ** float(alpha))
        with precision(48):
            found = function(x)
        with precision(400):
            terms = (
                c * by_series(alpha, beta, mu * x) * (1 + paired) for mu, (c,), paired in poles
            )
            assert found.contains(sum(terms).real)
        assert found.rel_accuracy_bits() > 40


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("centre", [0, -60])
def test_many_roots_in_a_cluster(real, centre):
    rng = random.Random(centre)
    roots = [acb(centre + rng.uniform(-3, 3), rng.uniform(0.1, 3)) for _ in range(42)]
    if real:
        roots[21:] = [root.conjugate(exact=True) for root in roots[:21]]
    roots += [acb(-0.5), acb(centre - 1)]
    with precision(600):
        found = isolate_roots(acb_poly.from_roots(roots), real)
    assert all(sum(ball.contains(root) for ball in found) == 1 for root in roots)
    assert all(ball.rad() < 2.0**-200 for ball in found)


@pytest.mark.parametrize("step", ["9/10", "-9/10", "3", "-1/3", "1234/1235"])
@pytest.mark.parametrize("start", ["1", "-7/2", "-2", "5/7"])
def test_tables_of_gamma_functions(start, step):
    start, step = fmpq(start), fmpq(step)
    with precision(100):
        for k, entry in enumerate(reciprocal_gammas(start, step, 60)):
            assert entry.overlaps(arb(start + k * step).rgamma())
            assert entry.is_zero() or entry.rel_accuracy_bits() > 80


@pytest.mark.parametrize("degree", [4, 12, 32])
def test_the_error_of_a_chebyshev_interpolant(degree):
    def f(y):
        return (3 * y).sin() / (y - 2.25)

    with precision(128):
        size = f(chebyshev.surroundings(fmpq(), fmpq(1))).abs_upper()
        series = chebyshev.coefficients([f(arb(y)) for y in chebyshev.nodes(degree)])
        for y in (arb(k) / 37 for k in range(-37, 38)):
            found = sum(c * y.chebyshev_t(k) for k, c in enumerate(series))
            assert abs(found - f(y)) < chebyshev.error_bound(size, degree)


def test_the_lower_incomplete_gamma_function():
    rng = random.Random(0)
    for _ in range(60):
        s, z = (fmpq(int(10 ** rng.uniform(0, 3.5)), 10) for _ in range(2))
        with mpmath.workdps(60), precision(200):
            expected = mpmath.gammainc(
                mpmath.mpf(int(s.p)) / int(s.q), 0, mpmath.mpf(int(z.p)) / int(z.q)
            )
            expected = arb(str(expected)) * arb(1, 1e-55)
        with precision(100):
            found = classical.lower_gamma(arb(s), arb(z))
            assert found.overlaps(expected)
            assert found.rel_accuracy_bits() > 85
            assert classical.lower_gamma(arb(s), arb(z, z / 2)).overlaps(expected)
            bound = classical.lower_gamma_on_region(arb(s), acb(arb(z, z / 4), arb(0, z)))
        with precision(3000):
            assert bound.overlaps(acb(z, z).gamma_lower(s))


def test_the_lower_incomplete_gamma_function_on_a_box():
    rng = random.Random(1)
    for _ in range(60):
        s, x = (
            rng.choice([1, rng.random(), 3 * rng.random(), 99 * rng.random()]),
            99 ** rng.random(),
        )
        width, height = x * rng.random(), x * rng.choice([0, rng.random(), 5 * rng.random()])
        with precision(64):
            found = classical.lower_gamma_on_region(arb(s), acb(arb(x, width), arb(0, height)))
        for u in (-0.999, rng.uniform(-1, 1), 0.999):
            z = mpmath.mpc(x + u * width, rng.choice([-1, 1]) * height)
            assert float(abs(mpmath.gammainc(s, 0, z))) <= float(found.real.upper()) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_the_prabhakar_function_on_boxes_left_of_the_axis(seed):
    rng = random.Random(seed)
    alpha, gamma = fmpq(rng.randint(8, 19), 20), fmpq(rng.randint(1, 6), 2)
    beta = alpha * gamma + fmpq(rng.randint(-1, 3), 4)
    x, y, radius = -rng.uniform(1.1, 5), rng.uniform(-4, 4), 2.0 ** -rng.randint(0, 12)
    with FLINT_LOCK, precision(64):
        box = prabhakar(alpha, beta, gamma, acb(arb(x, radius), arb(y, radius)))
    with mpmath.workdps(70):
        a, b, g = (mpmath.mpf(int(p.p)) / int(p.q) for p in (alpha, beta, gamma))
        weights = [mpmath.binomial(g + k - 1, k) * mpmath.rgamma(a * k + b) for k in range(900)]
        for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
            value = mpmath.polyval(weights[::-1], mpmath.mpc(x, y) + radius * corner)
            assert not box.is_finite() or box.contains(acb(complex(value)))
