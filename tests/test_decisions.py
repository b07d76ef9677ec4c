"""Optimal policies, against SciPy's optimisers on formulas written out here."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, signal, special, stats
from support import build, number

import symshock as ss


def test_the_best_age():
    def cost_rate(t):
        return (10 - 9 * math.exp(-t) * (1 + t)) / (2 - math.exp(-t) * (2 + t))

    expected = optimize.minimize_scalar(cost_rate, (0.1, 0.7, 3))
    best = ss.AgeReplacement(ss.Erlang(2, 1), 1, 10).optimum(digits=30)
    assert (float(best.time), float(best.value)) == pytest.approx((expected.x, expected.fun), 1e-7)
    assert 0.9998 * best.value < best.lower_bound <= best.value
    # At the optimum the cost rate is the surcharge times the hazard t/(1 + t).
    assert abs(best.value - 9 * best.time / (1 + best.time)) < 1e-28


@pytest.mark.parametrize("law", ["Exponential(1)", "Hyperexponential([0.5, 0.5], [1, 3])"])
def test_early_replacement_that_never_pays(law):
    best = ss.AgeReplacement(build(law), 1, 10).optimum()
    assert best.time == sp.oo
    assert float(best.value) == pytest.approx(10 / number(build(law).mean()))


def test_a_failure_that_is_cheaper_than_planning():
    best = ss.AgeReplacement(ss.Weibull(2, 1), 1, 0.5).optimum()
    assert (best.time, float(best.value)) == (sp.oo, pytest.approx(0.5 / math.gamma(1.5)))


def test_a_heavy_tail_makes_the_horizon_best():
    policy = ss.AgeReplacement(build("Lifetime(FractionalPoisson(0.9, 1), Run(3, 0.9))"), 1, 10)
    near, far = policy.optimum(horizon=5), policy.optimum(horizon=10**9)
    assert near.time < 5
    assert far.time == 10**9
    assert far.local_minima[0].time == near.time
    assert "horizon" in str(far)
    assert (policy.optimum().time, policy.optimum().value) == (sp.oo, 0)


def test_component_replacement_of_a_parallel_pair():
    def cost_rate(t):  # each shock destroys one of two; the second one is fatal
        none, one = math.exp(-t), t * math.exp(-t)
        return (2 * none + 4 * one + 26 * (1 - none - one)) / (2 - math.exp(-t) * (2 + t))

    damage = ss.ComponentDamage(ss.System.k_out_of_n(1, 2), [0, 1])
    best = ss.ComponentReplacement(ss.Lifetime(ss.Poisson(1), damage), 3, 1, 20).optimum()
    expected = optimize.minimize_scalar(cost_rate, (0.1, 0.7, 3))
    assert (float(best.time), float(best.value)) == pytest.approx((expected.x, expected.fun), 1e-7)


def test_mission_abort():
    def advantage(tau):
        return 25 * math.exp(-(5 - tau) / 3) - 15 - tau + 8

    mission = ss.MissionAbort(ss.Exponential("1/3"), 5, 2, 1, 5, 15, 8)
    ((start, end),) = mission.abort_intervals()
    assert start == 0
    assert float(end) == pytest.approx(optimize.brentq(advantage, 0, 5), 1e-11)
    assert number(mission.advantage(2)) == pytest.approx(advantage(2))
    assert ss.MissionAbort(ss.Exponential(0.01), 5, 2, 1, 5, 15, 8).abort_intervals() == []


@pytest.mark.parametrize("failure_cost", [4.7, 4.812])
def test_the_digits_asked_for_do_not_choose_the_minimum(failure_cost):
    def cost_rate(t):  # each shock is fatal with probability 0.3
        stages = np.arange(1, 300)
        alive = 0.7 ** ((stages - 1) // 30)
        sf = alive @ stats.poisson.pmf(stages - 1, 30 * t)
        return (
            (failure_cost - (failure_cost - 1) * sf)
            * 30
            / (alive @ special.gammainc(stages, 30 * t))
        )

    early = optimize.minimize_scalar(cost_rate, (0.6, 0.78, 0.9))
    expected = early.x if early.fun < failure_cost * 0.3 else math.inf
    life = build("Lifetime(Renewal(Erlang(30, 30)), Extreme(0.3))")
    best = ss.AgeReplacement(life, 1, failure_cost).optimum(digits=2)
    assert float(best.time) == pytest.approx(expected, rel=0.03)


def test_rounding_does_not_hide_a_small_gain():
    # Replacing at 5 saves a thousandth of the cost rate 1.25.
    assert ss.AgeReplacement(ss.Erlang(2, 1), 1, 2.5).optimum(digits=1).time < 6
    # The advantage is least a little after the start, where it is less by about a ten-thousandth.
    mission = ss.MissionAbort(ss.Exponential("1/3"), 5, 2.6, 1, 2, 15, 8)
    expected = 3 * math.log(1.6 * 3 / 25) + 5
    assert float(mission.optimum(digits=2).time) == pytest.approx(expected, rel=0.03)


def test_the_best_age_just_before_a_sure_time_of_failure():
    # Until 2 only the shocks kill, one in ten; at 2 so does having had none.
    life = ss.Lifetime(ss.Poisson(1), ss.Silence(2) | ss.Extreme(0.1))
    best = ss.AgeReplacement(life, 1, 10).optimum()
    failed = -math.expm1(-0.2)
    assert float(best.time) == 2
    assert float(best.value) == pytest.approx((1 + 9 * failed) / (10 * failed), 1e-14)
    assert "just before" in str(best)


def test_the_best_age_where_the_uptime_is_an_integral():
    def cost_rate(t):  # two shocks at the intensity 1 + t
        def sf(x):
            return special.gammaincc(2, x + x * x / 2)

        return (10 - 9 * sf(t)) / integrate.quad(sf, 0, t)[0]

    expected = optimize.minimize_scalar(cost_rate, (0.1, 0.5, 3))
    life = build("Lifetime(Poisson(Lambda(t, 1 + t)), Run(2, 1))")
    best = ss.AgeReplacement(life, 1, 10).optimum()
    assert (float(best.time), float(best.value)) == pytest.approx((expected.x, expected.fun), 1e-7)
    assert 0.9998 * best.value < best.lower_bound <= best.value


def test_a_shallow_minimum_far_above_the_best():
    stages, times = np.arange(1, 600)[:, None], np.linspace(0.5, 5, 4501)
    alive = 0.7 ** ((stages - 1) // 15)
    sf = (alive * stats.poisson.pmf(stages - 1, 15 * times)).sum(0)
    rates = (6 - 5 * sf) / (alive * special.gammainc(stages, 15 * times)).sum(0)
    life = build("Lifetime(Renewal(Erlang(15, 15)), Extreme(0.3))")
    found = [float(m.time) for m in ss.AgeReplacement(life, 1, 6).optimum().local_minima]
    assert found == pytest.approx(times[signal.argrelmin(rates)], abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_lower_bound_under_gamma_gaps(seed):
    rng = np.random.default_rng(seed)
    shape, fatal = rng.integers(5, 60) / 10 + 1 / 16, rng.integers(3, 9) / 10
    rate, cost = 10.0 ** rng.integers(-3, 4), rng.choice([2, 5, 30])
    k, x = np.arange(1, 120)[:, None], np.geomspace(0.01, 2000, 20_000)
    mass, arrived = fatal * (1 - fatal) ** (k - 1), special.gammainc(shape * k, x)
    uptime = x * (1 - arrived) + shape * k * special.gammainc(shape * k + 1, x)
    least = rate * min((1 + (cost - 1) * (mass * arrived).sum(0)) / (mass * uptime).sum(0))
    life = ss.Lifetime(ss.Renewal(ss.Gamma(shape, rate)), ss.Extreme(fatal))
    best = ss.AgeReplacement(life, 1, cost).optimum()
    assert float(best.value) == pytest.approx(least, 1e-6)
    assert 0.99989 * least < best.lower_bound <= least


@pytest.mark.parametrize(("gaps", "shape"), [(ss.Gamma(1.5, 1), 1.5), (ss.Erlang(3, 1), 3)])
def test_a_search_on_the_contour_meets_the_series(gaps, shape):
    life = ss.Lifetime(ss.Renewal(gaps), ss.Cumulative(ss.Exponential(1), 2))
    assert life.for_search is not life
    best = ss.AgeReplacement(life, 1, 10).optimum()
    with mpmath.workdps(30):
        # Shock k + 1 is fatal with a Poisson chance, and comes at a gamma time.
        parts = [(mpmath.exp(-2) * 2**k / mpmath.factorial(k), shape * (k + 1)) for k in range(40)]

        def rate(age):
            def cdf(a):
                return mpmath.gammainc(a, 0, age, regularized=True)

            failed = mpmath.fsum(p * cdf(a) for p, a in parts)
            uptime = age * (1 - failed) + mpmath.fsum(p * a * cdf(a + 1) for p, a in parts)
            return (1 + 9 * failed) / uptime

        age = mpmath.findroot(lambda x: mpmath.diff(rate, x), float(best.time))
        assert float(best.time) == pytest.approx(float(age), rel=1e-14)
        assert float(best.value) == pytest.approx(float(rate(age)), rel=1e-14)


def test_an_optimum_beside_a_survival_function_with_a_huge_exponent():
    best = ss.AgeReplacement(ss.Weibull(300, 1.1), 0.999999, 1).optimum()
    # Hardly any system is left there, so the hazard times the mean life is 1/(1 - 0.999999).
    age = 1.1 * (1e6 / (300 * math.gamma(1 + 1 / 300))) ** (1 / 299)
    assert float(best.time) == pytest.approx(age, rel=1e-12)


def test_an_optimum_across_a_stretch_without_failures():
    t, tiny = sp.Symbol("t", positive=True), sp.Rational(1, 10**17)
    steps = sp.Piecewise(
        (sp.Rational(3, 5), t < 1), (tiny, t < 8), (sp.Rational(2, 5) - 7 * tiny, True)
    )
    best = ss.AgeReplacement(ss.Density(sp.Lambda(t, steps), sp.Interval(0, 9)), 1, 1).optimum(
        digits=8
    )
    assert float(best.value) == pytest.approx(1 / (0.6 * 0.5 + 0.4 * 8.5))
