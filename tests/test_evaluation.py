"""Every digit is right, or it raises."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import alpha, assert_digits, build, series_by_mpmath, t, x

import symshock as ss
from symshock import mittag_leffler as E

R = sp.Rational
orders = st.integers(4, 49).map(lambda n: R(n, 20))
shifts = st.integers(-20, 40).map(lambda n: R(n, 10))
directions = st.sampled_from([-1, 1, sp.I, R(-3, 5) + R(4, 5) * sp.I, R(5, 13) - R(12, 13) * sp.I])


@given(orders, shifts, st.integers(1, 3), st.floats(0, 2.6), directions)
def test_a_coarse_ball_contains_the_fine_one(alpha, beta, gamma, log_size, direction):
    # For |z|^(1/alpha) from about 50 to 300 the coarse ball comes from the expansion at infinity
    # and the fine one from the series, so this crosses the switch between them.
    z = direction * R(round(10 ** (log_size * float(alpha)) * 100), 100)
    expr = ss.prabhakar(alpha, beta, gamma, z)
    coarse, fine = (flint.acb(ss.enclose(expr, digits)) for digits in (8, 120))
    assert coarse.contains(fine) or fine.contains(coarse.mid())
    assert coarse.rel_accuracy_bits() >= 26


@given(orders, shifts, st.sampled_from([1, 2, R(1, 2)]), st.floats(-1, 1.9), directions)
def test_against_the_defining_series(alpha, beta, gamma, log_size, direction):
    z = direction * R(round(10 ** (log_size * float(alpha)) * 100) + 1, 100)
    value = ss.prabhakar(alpha, beta, gamma, z)
    assert_digits(value, lambda: series_by_mpmath(alpha, beta, gamma, z), 15)


def test_a_thousand_digits():
    def by_hypergeometric_series():  # the even and the odd terms, by Gauss's multiplication formula
        third, y = mpmath.mpf(1) / 3, mpmath.mpf(49) / 27
        odd = mpmath.hyper([1], [2.5 * third, 3.5 * third, 1.5], y) / mpmath.gamma(2.5)
        return mpmath.hyper([], [third, 2 * third], y) - 7 * odd

    assert_digits(E(1.5, 1, -7), by_hypergeometric_series, 1000)


def test_a_complementary_error_function_written_as_a_difference():
    z = sp.Symbol("z")
    for expr in (E(0.5, 1, z), sp.exp(z**2) * (1 + sp.erf(z))):
        assert_digits(expr, lambda: mpmath.exp(10**6) * mpmath.erfc(1000), subs={z: -1000})


def test_a_pole_of_absurd_order_is_refused():
    with pytest.raises(ss.PrecisionError):
        ss.evaluate(ss.prabhakar(0.5, 1, 10**12, 10**6))


def test_a_far_tail():
    def by_expansion():
        order = mpmath.mpf(9) / 10
        return -sum(mpmath.mpf(-(10**12)) ** -k * mpmath.rgamma(1 - order * k) for k in range(1, 9))

    assert_digits(E(0.9, 1, -1e12), by_expansion, 60)


def test_a_tiny_cdf_keeps_its_digits():
    assert_digits(
        ss.Erlang(30, 1).cdf(1e-9),
        lambda: mpmath.gammainc(30, 0, mpmath.mpf("1e-9"), regularized=True),
    )


def test_exact_zeros_and_the_ends_of_time():
    assert ss.evaluate(E(0.7, 1, -2) - 1 + 2 * E(0.7, 1.7, -2), 30) == 0
    survival = build("Lifetime(InverseGammaPoisson(2.5, 1), Run(2, 0.5))").sf(t)
    assert [float(ss.evaluate(survival, subs={t: end})) for end in (0, sp.oo)] == [1, 0]


def test_infinite_sums_and_integrals():
    k = sp.Symbol("k", integer=True, positive=True)
    assert_digits(sp.Sum(1 / (k * 3**k), (k, 1, sp.oo)), lambda: mpmath.log(1.5), 50)
    integral = sp.Integral(sp.exp(-x) / sp.sqrt(x), (x, 0, sp.oo))
    assert_digits(integral, lambda: mpmath.sqrt(mpmath.pi), 30)
    with pytest.raises(ss.SymshockError):
        ss.evaluate(sp.Sum(1 / k, (k, 1, sp.oo)))


def test_binomial_series_end_or_alternate():
    k = sp.Symbol("k", integer=True, nonnegative=True)
    assert_digits(sp.Sum(sp.binomial(5, k) * 2**k, (k, 0, sp.oo)), "243")
    assert_digits(sp.Sum(sp.binomial(-3, k) / 2**k, (k, 0, sp.oo)), lambda: mpmath.mpf(8) / 27)


@pytest.mark.parametrize("shift", [0, 3])
def test_a_sweep_does_not_take_an_endless_binomial_series_to_end(shift):
    n, k = sp.symbols("n k", integer=True, positive=True)
    term = sp.binomial(shift - n, k) * (k - 9) / 2**k  # a zero term invites a look at the tail
    function = ss.lambdify(n, sp.Sum(term, (k, 1, sp.oo)), 15)
    for value in (1, 2, 8, 12):
        m = shift - value  # from (1 + z)^m and its derivative at z = 1/2
        assert function(value) == pytest.approx(m / 2 * 1.5 ** (m - 1) - 9 * (1.5**m - 1), 1e-13)


def test_an_integral_to_infinity_from_a_later_start():
    integral = sp.Integral(1 / (sp.exp(sp.sqrt(x)) + 1), (x, 4, sp.oo))

    def termwise():  # with x = u^2, a series in exp(-u)
        w = -mpmath.exp(-2)
        return -4 * mpmath.polylog(1, w) - 2 * mpmath.polylog(2, w)

    assert_digits(integral, termwise)


def test_integrals_over_a_jump_and_over_a_steep_step():
    jump = sp.Integral((x - 5) ** 2 * sp.Heaviside(x - R(9, 14)), (x, 0, 30))
    assert_digits(jump, lambda: (25**3 + (mpmath.mpf(61) / 14) ** 3) / 3, 20)
    step = sp.Integral(1 / (sp.exp(sp.sqrt(x) - 30) + 1), (x, 0, sp.oo))
    assert_digits(step, lambda: -2 * mpmath.polylog(2, -mpmath.exp(30)), 20)


@pytest.mark.parametrize(
    "expr",
    [
        sp.Max(1, sp.sqrt(1 - x)),
        sp.Heaviside(sp.log(1 - x)),
        sp.Piecewise((1, sp.sqrt(1 - x) < 2), (0, True)),
        sp.hyper([1], [1 - x], R(1, 2)),
    ],
)
def test_an_undefined_value_is_no_number(expr):
    with pytest.raises(ss.ModelError, match="undefined"):
        ss.evaluate(expr, subs={x: 3})


@pytest.mark.parametrize(
    "quarter", [0.25, "1/4", Fraction(1, 4), Decimal("0.25"), mpmath.mpf(0.25), np.float32(0.25)]
)
def test_every_kind_of_number_is_exact(quarter):
    assert ss.Exponential(quarter).mean() == 4
    assert ss.PhaseType(np.array([1]), [[-1]]).mean() == 1


def test_a_sweep_of_a_series_shares_its_tail_bound_and_keeps_its_digits():
    k = sp.Symbol("k", integer=True, nonnegative=True)
    function = ss.lambdify(t, sp.Sum(t**k / sp.factorial(k) ** 2, (k, 0, sp.oo)), 40)
    with mpmath.workdps(50):
        for point in (1, 2, 0.125, 900, 3):
            assert abs(function(point) / mpmath.besseli(0, 2 * mpmath.sqrt(point)) - 1) < 1e-40


def test_a_folded_float_is_reported():
    with pytest.warns(UserWarning, match="subs"):
        ss.evaluate((90**alpha).subs(alpha, 0.9), 50)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ss.evaluate(t + alpha, subs={t: 1}), "alpha"),
        (lambda: ss.evaluate(t, subs={t: float("nan")}), "t"),
        (lambda: ss.evaluate(1, digits=10**9), "digits"),
        (lambda: ss.evaluate(1, digits=0), "digits"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ss.ModelError, match=named):
        call()


def test_global_precision_survives_an_exception():
    before = mpmath.mp.prec, flint.ctx.prec
    with pytest.raises(ss.SymshockError):
        ss.evaluate(1 / (E(0.7, 1, -2) - 1 + 2 * E(0.7, 1.7, -2)), 30)
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_threads_get_their_own_digits():
    tasks = [(n, 10 + 37 * n % 150) for n in range(1, 25)]
    with ThreadPoolExecutor(6) as pool:
        values = list(pool.map(lambda task: ss.evaluate(E(0.75, 1, -task[0]), task[1]), tasks))
    for (n, digits), value in zip(tasks, values, strict=True):
        with mpmath.workdps(digits + 10):
            error = mpmath.mpf(value) / series_by_mpmath(R(3, 4), 1, 1, -n) - 1
            assert abs(error) < mpmath.mpf(10) ** (1 - digits)


def test_lambdify_follows_the_precision_of_mpmath():
    function = ss.lambdify(t, E(0.75, 1, -t))
    with mpmath.workdps(60):
        assert abs(function(3) / series_by_mpmath(R(3, 4), 1, 1, -3) - 1) < 1e-59


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("mittag_leffler(0.9, 0.9, -t)", 1e-8, 1e12),
        ("Lifetime(FractionalPoisson(0.6, 1), Run(3, 0.5)).cdf(t)", 1e-9, 1e9),
        ("Lifetime(InverseGammaPoisson(3, 1), Extreme(0.5)).hazard(t)", 1e-6, 1e8),
        ("Lifetime(Renewal(Erlang(2, 1)), Run(2, 0.5)).sf(t)", 1e-3, 4e3),
    ],
)
def test_float64_path_against_the_certified_one(text, low, high):
    expr, points = build(text), np.geomspace(low, high, 20_000)
    values = ss.vectorize(t, expr)(points)
    expected = [float(ss.evaluate(expr, 20, {t: R(point)})) for point in points[::499]]
    np.testing.assert_allclose(values[::499], expected, rtol=1e-13, atol=0)


def test_float64_path_broadcasts_and_knows_the_ends():
    function = ss.vectorize([t, x], ss.Exponential(x).sf(t))
    times, rates = np.array([0, 1, np.inf, np.nan]), np.array([[1], [2]])
    np.testing.assert_allclose(function(times, rates), np.exp(-times * rates), rtol=1e-15)
