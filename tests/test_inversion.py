"""Laplace pairs, and the certified inversion behind sums of general gaps."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, fmpq
from fuzz import inversions
from support import assert_digits, build, number, s, t, x

import symshock as ss
from symshock.evaluation.compiler import Program
from symshock.functions.transforms import InverseLaplace, PowerSeries, Transform
from symshock.numeric.balls import FLINT_LOCK, precision
from symshock.numeric.exponential_sums import exponential_sums
from symshock.numeric.thinning import thinned

R = sp.Rational
slow = pytest.mark.slow


@pytest.mark.parametrize("delay", [pytest.param(0, marks=slow), 1])
@pytest.mark.parametrize(
    "text",
    [
        "1 / sqrt(s)",
        "s ** Rational(-7, 10)",
        "1 / (sqrt(s) * (sqrt(s) + 1))",
        "exp(-2 * sqrt(s))",
        "exp(-sqrt(s)) / s**2",
        "exp(-sqrt(s)) / s ** Rational(1, 3)",
        "exp(-sqrt(s)) / (sqrt(s) + 2) ** 2",
        "exp(-sqrt(s)) / (s + 1)",
        "exp(1 - sqrt(1 + 2 * s)) / s",
        "exp(-s ** Rational(7, 10)) / s",
        "exp(-1 / s) / s",
        "log(s) / sqrt(s)",
        "log(s + 1) ** 2 / (s + 1)",
        "log((s + 1) / (s + 2))",
        "1 / (sqrt(s + 1) * sqrt(s + 2))",
        "sqrt(s + 1) - sqrt(s)",
    ],
)
def test_pairs_against_talbot(text, delay):
    inverse = ss.inverse_laplace_transform(build(text) * sp.exp(-delay * s), s, t)
    numeric = sp.lambdify(s, build(text), "mpmath")
    assert_digits(inverse, lambda: mpmath.invertlaplace(numeric, 2), 15, {t: 2 + delay})
    assert not delay or inverse.subs(t, R(1, 2)) == 0


@slow
def test_answers_of_sympy_are_checked(monkeypatch):
    transform = sp.besselk(0, sp.sqrt(s))
    assert ss.inverse_laplace_transform(transform, s, t) == sp.exp(-1 / (4 * t)) / (2 * t)
    assert ss.laplace_transform(sp.sin(x * t), t, s) == x / (s**2 + x**2)
    monkeypatch.setattr(sp, "inverse_laplace_transform", lambda F, s, t: sp.exp(-1 / (4 * t)) / t)
    with pytest.raises(ss.UnsupportedError, match="certified"):
        ss.inverse_laplace_transform(transform, s, t)
    monkeypatch.setattr(sp, "laplace_transform", lambda f, t, s, **_: 1 / (s**2 + x**2))
    assert isinstance(ss.laplace_transform(sp.sin(x * t), t, s), sp.Integral)


def test_delays_and_impulses():
    late = sp.Heaviside(t - 1) / sp.sqrt(t - 1)
    assert ss.laplace_transform(late, t, s) == sp.sqrt(sp.pi / s) * sp.exp(-s)
    assert ss.laplace_transform(t * sp.DiracDelta(t - 2), t, s) == 2 * sp.exp(-2 * s)
    steps = ss.laplace_transform(sp.exp(sp.Piecewise((1, t < 1), (2, True))), t, s)
    assert_digits(steps, lambda: 2 * mpmath.e - 1, 15, {s: 1})
    assert ss.inverse_laplace_transform(sp.exp(-s), s, t) == sp.DiracDelta(t - 1)
    assert ss.inverse_laplace_transform(1 / (s + 1), s, t - 2).subs(t, 1) == 0
    staircase = ss.inverse_laplace_transform(1 / (s * (1 - sp.exp(-s))), s, t)
    assert [number(staircase, {t: time}) for time in (0.5, 2, 2.5)] == [1, 3, 3]
    with pytest.raises(ss.ModelError, match="delay"):
        ss.inverse_laplace_transform(sp.exp(s) / s, s, t)


def weibull_series(shape, p, time, terms=160):
    """P(L > t) as a series in t^shape, from the transform's series in s^-shape."""
    g = [0] + [
        -((-1) ** n) * mpmath.gamma(n * shape + 1) / mpmath.factorial(n) for n in range(1, terms)
    ]
    failed = [0]
    for n in range(1, terms):
        failed.append(p * g[n] + (1 - p) * mpmath.fdot(g[1:n], failed[n - 1 : 0 : -1]))
    return 1 - sum(
        c * time ** (n * shape) / mpmath.gamma(n * shape + 1) for n, c in enumerate(failed)
    )


@pytest.mark.parametrize("shape", [pytest.param(R(1, 2), marks=slow), R(3, 2)])
def test_weibull_gaps_against_their_series(shape):
    life = ss.Lifetime(ss.Renewal(ss.Weibull(shape, 1)), ss.Extreme(0.25))

    def sf(time):
        with mpmath.extradps(30):
            return weibull_series(mpmath.mpf(float(shape)), mpmath.mpf(0.25), time)

    assert_digits(life.sf(2), lambda: sf(mpmath.mpf(2)), 25)
    step = mpmath.mpf(2) ** -50
    assert_digits(life.pdf(2), lambda: (sf(2 - step) - sf(2 + step)) / (2 * step), 25)
    assert number(life.sf(t), {t: 0}) == 1


@pytest.mark.parametrize(
    ("text", "value"),
    [("InverseGamma(2.5, 2)", "0.302835311674036"), ("Lognormal(0, 0.75)", "0.315907824715085")],
)
def test_gaps_whose_transform_has_a_cut(text, value):
    assert_digits(ss.Lifetime(ss.Renewal(build(text)), ss.Extreme(0.3)).sf(5), value, 14)


@slow
def test_every_quantity_of_a_density_meets_the_same_law_in_closed_form():
    general = ss.Renewal(ss.Density(sp.Lambda(x, x * sp.exp(-x))))
    closed = ss.Renewal(ss.Erlang(2, 1))
    for ask in (
        lambda shocks: shocks.pmf(3, 5),
        lambda shocks: shocks.var(5),
        lambda shocks: ss.Lifetime(shocks, ss.Run(3, 0.6)).hazard(9),
        lambda shocks: ss.Lifetime(shocks, ss.Run(3, 0.6)).mrl(9),
        lambda shocks: ss.Lifetime(shocks, ss.Run(3, 0.6)).quantile(0.9),
        lambda shocks: ss.Lifetime(shocks, ss.Cumulative(ss.Exponential(1), 2)).pdf(4),
        lambda shocks: ss.Cumulative(shocks.gap(), 5).mean(),
    ):
        assert ss.evaluate(ask(general), 20) == ss.evaluate(ask(closed), 20)


@slow
@pytest.mark.parametrize(
    "text",
    [
        "Lognormal(1, 0.1)",
        "GeneralizedExponential(0.6, 1)",
        "Density(Lambda(x, 3 / x**4), Interval(1, oo))",
        "Density(Lambda(x, 6 * x * (1 - x)), Interval(0, 1))",
        "Density(Lambda(x, 2 * exp(x) / (1 + exp(x)) ** 2))",
    ],
)
def test_general_gaps_against_simulation(text):
    life = ss.Lifetime(ss.Renewal(build(text)), ss.Run(2, 0.6))
    draws = life.sample(100_000, rng=3)
    time = round(float(np.quantile(draws, 0.6)), 2)
    assert number(life.sf(time)) == pytest.approx(np.mean(draws > time), abs=0.006)


def spaced(delta, time):
    """Under Poisson shocks of rate 1, the chance that all gaps up to that time exceed delta."""
    counts = range(int(time / delta) + 1)
    return sp.exp(-time) * sum((time - k * delta) ** k / sp.factorial(k) for k in counts)


@pytest.mark.parametrize("bits", [8, pytest.param(30, marks=slow)])
@pytest.mark.parametrize(
    ("delta", "time"),
    [
        (R(1, 2), R(23, 10)),
        (R(1, 2), R(2)),
        (sp.sqrt(2), R(3)),
        (R(1, 50), R(4)),
        (R(1), R(1, 1000)),
    ],
)
def test_the_ball_holds_the_value_even_when_the_rules_are_coarse(delta, time, bits):
    gap = Transform(sp.Lambda(x, sp.exp(-x)), s)
    inverse = InverseLaplace(sp.Lambda(s, (1 - gap) / s / (1 - sp.exp(-delta * (s + 1)) * gap)), t)
    with FLINT_LOCK, precision(bits):
        ball = Program(inverse, (t,))(fmpq(time.p, time.q))
    assert ball.contains(ss.enclose(spaced(delta, time), 40))
    assert ball.rad() < arb(2) ** (8 - bits)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(n, marks=slow) for n in range(6, 40))])
def test_generated_balls_hold_their_values(seed):
    assert inversions.outcome(seed) == "right"


def test_a_density_that_leaves_no_sector_is_refused():
    gompertz = ss.Density(sp.Lambda(x, sp.exp(x + 1 - sp.exp(x))))
    life = ss.Lifetime(ss.Renewal(gompertz), ss.Extreme(0.5))
    with pytest.raises(ss.UnsupportedError, match="sector"):
        ss.evaluate(life.sf(1))
    assert_digits(life.mean(), lambda: 2 * mpmath.e * mpmath.e1(1), 15)


@slow
def test_poles_beside_the_axis_narrow_the_sector():
    # The poles of this function lie at 2 +- i/2, and its inverse is the function itself.
    f = 1 / (1 + 4 * (x - 2) ** 2)
    assert_digits(InverseLaplace(sp.Lambda(s, Transform(sp.Lambda(x, f), s)), 3), "0.2", 12)


@pytest.mark.parametrize(("count", "depth"), [(5, 8), (300, 16), (3000, 48)])
def test_a_thinned_sum_is_within_its_bound(count, depth):
    """For exp(-a z), for a fast wave that the nodes cannot see, and for a pole by the edge."""
    with FLINT_LOCK, precision(200):
        weights, error = thinned(-count, 0, depth)
        terms = range(1, 2 ** count.bit_length() + 1)
        for f in (
            lambda z: (arb(-z) / 50).exp(),
            lambda z: acb(z).pow(acb(0, 3)) * (-3 * arb.pi() / 2).exp(),
            lambda z: acb(z - 0.5, 40) / acb(z + 0.5, 40),
            lambda z: math.prod(arb(z + j) / (z - j) for j in weights),
        ):
            gap = sum(w * f(-j) for j, w in weights.items()) - sum(map(f, terms))
            assert abs(gap) < error < 4 * count * math.exp(-depth)
    assert len(weights) < 3 * depth


@pytest.mark.parametrize("bits", [12, 100])
def test_exponential_sums_against_their_terms(bits):
    rng, tilt, step = random.Random(bits), fmpq(3, 10), fmpq(1, 7)
    weights = {
        i: acb(rng.uniform(-1, 1), rng.uniform(-1, 1)) for i in rng.sample(range(-400, 60), 90)
    }
    nodes = sorted(rng.sample(range(-300, 200), 40))
    with FLINT_LOCK:
        with precision(bits):
            sums = exponential_sums(weights, nodes, tilt, step)
        with precision(300):
            for j, total in zip(nodes, sums, strict=True):
                products = {i: acb((i + j) * step, arb.pi() / 2 - tilt).exp() for i in weights}
                assert total.contains(sum(w * (-products[i]).exp() for i, w in weights.items()))
                assert total.rad() < 2.0 ** (14 - bits)


def spaced_by_two_phases(delta, time):
    """exp(time) P(T > time) under Delta, for gaps of density x exp(-x)."""
    # A long gap has the transform z (1/u^2 + delta/u), with u = s + 1 and z = exp(-delta u).
    total = fmpq()
    for k in range(int((time / delta).floor()) + 1):
        for j in range(k + 1):
            rest, n = time - k * delta, 2 * k - j
            total += math.comb(k, j) * delta**j * rest**n / math.factorial(n) * (1 + rest / (n + 1))
    return R(int(total.p), int(total.q))


@pytest.mark.parametrize("time", [R(23, 10), R(30), R(601, 10)])
def test_many_delays_against_their_finite_sum(time):
    life = ss.Lifetime(ss.Renewal(ss.Density(sp.Lambda(x, x * sp.exp(-x)))), ss.Delta(R(1, 4)))
    expected = spaced_by_two_phases(fmpq(1, 4), fmpq(time.p, time.q)) * sp.exp(-time)
    assert ss.evaluate(life.sf(time), 20) == ss.evaluate(expected, 20)


def test_damage_under_general_gaps_is_one_inversion():
    general = ss.Renewal(ss.Density(sp.Lambda(x, x * sp.exp(-x))))
    rule = ss.Cumulative(ss.Exponential(1), 2)

    def sf(time):  # N(t) is half a Poisson count, rounded down
        def term(n):
            spared = mpmath.gammainc(n // 2, 0, 2, regularized=True) if n > 1 else 1
            return spared * mpmath.exp(-time) * time**n / mpmath.factorial(n)

        return mpmath.fsum(map(term, range(150)))

    life = ss.Lifetime(general, rule)
    assert_digits(life.sf(4), lambda: sf(mpmath.mpf(4)), 25)
    assert_digits(life.pdf(4), lambda: -mpmath.diff(sf, 4), 25)
    assert_digits(
        life.restricted_mean(4), lambda: mpmath.quad(sf, [0, 4], method="gauss-legendre"), 15
    )
    assert life.sf(t).subs(t, 0) == 1 and number(life.sf(t), {t: 0}) == 1
    assert sp.Sum in {type(part) for part in sp.preorder_traversal(life.sf(t))}


def test_a_power_keeps_its_branch_away_from_the_axis():
    # On the ray of integration the base of the outer power turns into the left half-plane.
    burr = x ** R(27, 10) / (1 + x ** R(37, 10)) ** R(31, 10)
    inverse = InverseLaplace(sp.Lambda(s, Transform(sp.Lambda(x, burr), s)), 6)
    assert ss.evaluate(inverse, 20) == ss.evaluate(burr.subs(x, 6), 20)


@pytest.mark.parametrize("scale", [R(1, 100), R(1, 10**20), R(10**20)])
def test_steep_gaps_at_any_scale(scale):
    life = ss.Lifetime(ss.Renewal(ss.Weibull(5, scale)), ss.Extreme(0.25))
    with mpmath.workdps(60):
        expected = weibull_series(mpmath.mpf(5), mpmath.mpf(0.25), mpmath.mpf(1.5))
    assert_digits(life.sf(scale * 3 / 2), lambda: expected, 15)


@slow
def test_a_series_goes_on_where_one_inversion_is_too_dear():
    gaps = ss.Density(sp.Lambda(x, 2 / (1 + x) ** 3))
    life = ss.Lifetime(ss.Renewal(gaps), ss.Cumulative(ss.Exponential(1), 3))
    # One long gap among 4 on average; the next term is of relative order 1/t.
    assert number(life.sf(10**5)) == pytest.approx(4e-10, rel=1e-4, abs=0)
    assert life.sf(10**5).evalf(8).is_Float


def test_a_series_whose_hypotheses_fail_is_refused():
    k, gap = sp.Symbol("k", integer=True, positive=True), Transform(sp.Lambda(x, sp.exp(-x)), s)
    one, rising = sp.Lambda(k, 1), sp.Lambda(k, 2**k)
    too_low = InverseLaplace(sp.Lambda(s, PowerSeries(gap, rising, one)), 2)
    with FLINT_LOCK, precision(24):
        assert not Program(too_low, ())().is_finite()
    delayed = InverseLaplace(sp.Lambda(s, PowerSeries(gap * sp.exp(-s), one, one)), 3)
    with pytest.raises(ss.UnsupportedError, match="no certified method"):
        ss.evaluate(delayed)
