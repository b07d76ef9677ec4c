"""Laplace pairs, and the certified inversion behind sums of general gaps."""

import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, fmpq
from support import assert_digits, build, number, s, t, x

import symshock as ss
from symshock.evaluation.compiler import ANALYTIC, Compiler, Program
from symshock.functions.transforms import InverseLaplace, Transform
from symshock.numeric.balls import FLINT_LOCK, precision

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


def generated_pair(rng):
    """A transform and its inverse, by the rules for sums of gamma times, delays and derivatives."""
    a, b, c = (R(rng.randint(2, 40), 10) for _ in range(3))
    y = x * R(10) ** rng.randint(-2, 2)
    f = rng.choice(
        [
            y ** (a - 1) * sp.exp(-(y**a)),
            sp.exp(-((sp.log(y) - b) ** 2) * a) / y,
            y ** (-a - 1) * sp.exp(-b / y),
            y ** (a - 1) / (1 + y**a) ** b,
            (1 - sp.exp(-y)) ** (a - 1) * sp.exp(-y),
            sp.log(1 + y) * (y + c) ** b,
            y ** (a - 1) * sp.exp(-b * y),
        ]
    )
    time, order, image = c * b * x / y, rng.randint(0, 2), Transform(sp.Lambda(x, f), s)
    if rng.random() < 0.3:
        image = Transform(sp.Lambda(x, x ** (a - 1) * sp.exp(-y)), s) ** 3 / sp.gamma(a) ** 3
        f = x ** (3 * a - 1) * sp.exp(-y) / sp.gamma(3 * a)
    delay = time * R(rng.choice([0, 3, 999]), 1000)
    inverse = InverseLaplace(sp.Lambda(s, image * s**order * sp.exp(-delay * s)), t)
    return inverse, f.diff(x, order).subs(x, t - delay), time


@slow
@pytest.mark.parametrize("seed", range(12))
def test_generated_balls_hold_their_values(seed):
    rng = random.Random(seed)
    inverse, known, time = generated_pair(rng)
    node, point = Compiler([t]).compile(inverse), fmpq(time.p, time.q)
    with FLINT_LOCK, precision(rng.choice([6, 12, 24])):
        ball = node({ANALYTIC: False, 1: point})
        again = node({ANALYTIC: False, 1: point})  # by the prepared rule
        around = node({ANALYTIC: True, 1: acb(point) * acb(1, arb(0, 1e-5))})
    value = ss.enclose(known, 30, {t: time})
    assert ball.is_finite() and ball.contains(value) and again.contains(value)
    assert not around.is_finite() or around.contains(value)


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
