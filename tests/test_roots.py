"""Zeros between certified signs, on functions whose zeros are known."""

import random

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx, fmpq
from support import assert_digits

import symshock as ss
from symshock.numeric import roots
from symshock.numeric.balls import precision

SHAPES = {
    "smooth": lambda u: u.log(),
    "steep": lambda u: (1000 * (u - 1)).tanh(),
    "flat": lambda u: (u - 1) ** 3,
    "kink": lambda u: (u - 1).max(50 * (u - 1)),
    "jump": lambda u: u / 100 + (u - 1).sgn() - 0.5,
    "tail": lambda u: arb(-20).exp() - (-20 * u).exp(),
}


def holds(ball, x):
    return abs(ball.mid().fmpq() - x) <= ball.rad().fmpq()


@pytest.mark.parametrize("bits", [48, 96, 400])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_crossing_holds_its_zero(shape, bits):
    rng = random.Random(bits)
    for _ in range(12):
        zero = fmpq(rng.choice([1, 3, rng.randint(1, 999)]), rng.choice([1, 7]))
        zero *= fmpq(2) ** rng.randint(-60, 60)
        with precision(bits):
            found = roots.crossing(
                lambda x, zero=zero: SHAPES[shape](arb(x / zero)), rng.randint(-70, 70)
            )
        assert holds(found, zero)
        assert found.rel_accuracy_bits() > bits - 16


def test_full_precision_is_used_only_near_the_zero():
    precise = []

    def f(x):
        precise.extend([x] * (ctx.prec == 144))
        return arb(x).log() - 3

    with precision(144):
        roots.crossing(f)
    assert len(precise) <= 6
    assert all(abs(float(x) - float(mpmath.exp(3))) < 1e-8 for x in precise)


def test_signs_that_only_the_full_precision_shows():
    with precision(200):
        found = roots.crossing(lambda x: (arb(x) + 2**100) - 2**100 - fmpq(7, 3))
    assert holds(found, fmpq(7, 3))
    assert found.rel_accuracy_bits() > 85


def test_no_zero_gives_no_ball():
    with precision(96):
        assert not roots.crossing(lambda x: arb(x).atan() - 2).is_finite()
        assert roots.narrow(arb, fmpq(1), fmpq(2)) is None


def test_a_median_long_before_time_one():
    def median(unit):
        rule = ss.Streak(2, ss.shock.gap <= unit / 10)
        return ss.Lifetime(ss.Polya(3, unit), rule).quantile(0.5) / unit

    assert ss.evaluate(median(sp.Rational(1, 10**6)), 20) == ss.evaluate(median(sp.S.One), 20)


@pytest.mark.parametrize("power", [-9, 0, 9])
def test_a_median_in_any_unit_of_time(power):
    life = ss.Lifetime(ss.Renewal(ss.Gamma(1.5, f"1e{power}")), ss.Extreme(0.5))
    with mpmath.workdps(45):

        def cdf(x):
            terms = (mpmath.gammainc(1.5 * k, 0, x, regularized=True) / 2**k for k in range(1, 80))
            return mpmath.fsum(terms)

        expected = mpmath.findroot(lambda x: cdf(x) - 0.5, 2) / mpmath.mpf(10) ** power
        assert_digits(life.quantile(0.5), expected)


def test_a_low_quantile_of_a_very_reliable_system():
    life = ss.Lifetime(ss.Poisson(1), ss.Silence(20))
    # Up to t = 40, failure is one silence of 20 after time 0 or after a shock.
    assert_digits(life.quantile(sp.Rational(1, 10**8)), lambda: 19 + mpmath.exp(20) / 10**8, 20)
