"""Every process with every rule, against a simulation that shares no formula with them."""

import itertools

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats
from support import alpha, beta, build, lam, number, p, q, t

import symshock as ss

PROCESSES = [
    "Renewal(Erlang(2, 2))",
    "FractionalPoisson(0.7, 1.5)",
    "Renewal(MatrixMittagLeffler(0.8, [0, 1], [[-2, 0], [2, -2]]))",
    "Renewal(Gamma(1.5, 2))",
    "Poisson(1.5)",
    "Poisson(Lambda(t, 2*t))",
    "MixedPoisson(Uniform(0.5, 2))",
    "InverseGammaPoisson(2.5, 2)",
    "Polya(4.5, 3)",
    "GeneralizedPolya(1, 0.3, 1)",
    "GeneralizedGammaPoisson(1.5, 3, 0.5, 3)",
    "PhaseTypePoisson([0.2, 0.8], [[-2, 1], [0.5, -1]], intensity=2)",
    "MarkovianArrivals([0.4, 0.6], [[-3, 0.5], [0.2, -0.7]], [[2, 0.5], [0.1, 0.4]])",
]
RULES = [
    "Extreme(0.4)",
    "GeneralizedExtreme([0.3, 0.7], [0.1, 0.8])",
    "Run(2, 0.6)",
    "MixedRun(3, 0.4, 0.1)",
    "GeneralizedRun(3, 2, 0.4, 0.3)",
    "DiscretePhaseType([0.5, 0.5], [[0.2, 0.5], [0.3, 0.1]])",
    "Cumulative(Exponential(2), 1.5)",
    "Cumulative(Uniform(0, 1), 1.5)",
    "Cumulative(Gamma(1.5, 2), Exponential(0.5))",
    "Cumulative(Erlang(2, 3), GeneralizedExponential(2, 1))",
    "ComponentDamage(System.from_paths([[1, 2], [1, 3]]), [0.4, 0.3, 0.2, 0.1])",
    "Delta(0.4)",
]


def assert_mean(value, draws):
    assert abs(number(value) - draws.mean()) < 4.5 * draws.std() / np.sqrt(len(draws))


def pairs():
    # Under Delta, three laws need a numerical inversion, and one simulates very long histories.
    dear = {(PROCESSES[i], "Delta(0.4)") for i in (1, 2, 3, 11)}
    for pair in itertools.product(PROCESSES, RULES):
        yield pytest.param(*pair, marks=[pytest.mark.slow] if pair in dear else [])


@pytest.mark.parametrize(("process", "rule"), list(pairs()))
def test_survival_against_simulation(process, rule):
    life = ss.Lifetime(build(process), build(rule))
    slow = rule == "Delta(0.4)" and process in (*PROCESSES[1:3], PROCESSES[11])
    draws = life.sample(3_000 if slow else 30_000, rng=7)
    for time in (0.7,) if slow else (0.7, 1.9):
        assert_mean(life.sf(time), draws > time)


@pytest.mark.parametrize("process", [PROCESSES[i] for i in (0, 4, 7, 8, 11)])
@pytest.mark.parametrize("rule", [RULES[i] for i in (3, 8, 10, 11)])
def test_the_density_integrates_to_the_cdf(process, rule):
    life = ss.Lifetime(build(process), build(rule))
    area = integrate.fixed_quad(ss.vectorize(t, life.pdf(t)), 0.85, 1.15, n=12)[0]
    assert area == pytest.approx(number(life.cdf(1.15) - life.cdf(0.85)), 1e-10)


@pytest.mark.parametrize("process", [PROCESSES[i] for i in (0, 4, 7, 8)])
@pytest.mark.parametrize("rule", [RULES[i] for i in (3, 8, 10)])
def test_the_survival_function_integrates_to_the_mean(process, rule):
    life = ss.Lifetime(build(process), build(rule))
    area = integrate.quad(ss.lambdify(t, life.sf(t), 15), 0, np.inf)[0]
    assert area == pytest.approx(number(life.mean()), 1e-7)


@pytest.mark.parametrize("process", ["Renewal(Erlang(2, 2))", "Poisson(1.5)", "Polya(9, 6)"])
def test_the_mean_under_delta_shocks(process):
    life = ss.Lifetime(build(process), ss.Delta(0.4))
    assert_mean(life.mean(), life.sample(100_000, rng=3))


@pytest.mark.parametrize("process", PROCESSES)
def test_counts_against_simulation(process):
    shocks = build(process)
    counts = shocks.sample(1.5, 30_000, rng=5)
    assert_mean(shocks.pmf(2, 1.5), counts == 2)
    assert_mean(shocks.pgf(0.5, 1.5), 0.5**counts)
    assert_mean(shocks.arrival(3).sf(1.5), counts < 3)


def test_the_joint_law_of_increments():
    shocks = ss.Polya(4.5, 3)
    early, late = shocks.sample([1, 3], 100_000, rng=1).T
    assert_mean(shocks.mean(3), late)
    assert_mean(shocks.var(3), (late - 4.5) ** 2)
    assert_mean(shocks.covariance((0, 1), (0, 3)), (early - 1.5) * (late - 4.5))
    assert_mean(shocks.increments_pmf([1, 2], [(0, 1), (1, 3)]), (early == 1) & (late - early == 2))


def test_the_joint_law_of_gaps():
    shocks = ss.InverseGammaPoisson(6, 5)
    arrivals = shocks.sample_arrivals(2, 200_000, rng=1)
    first, second = arrivals[:, 0], arrivals[:, 1] - arrivals[:, 0]
    density = ss.lambdify([p, q], shocks.gaps_pdf([p, q]), 12)
    square = integrate.dblquad(density, 0.5, 1, 1, 2)[0]
    assert_mean(square, (abs(first - 0.75) < 0.25) & (abs(second - 1.5) < 0.5))
    assert number(shocks.arrivals_pdf([1, 3])) == pytest.approx(float(density(1, 2)))
    correlation = np.corrcoef(first, second)[0, 1]
    assert number(shocks.gap_autocorrelation()) == pytest.approx(correlation, abs=0.015)


def test_closed_forms_are_those_a_paper_would_print():
    life = ss.Lifetime(ss.InverseGammaPoisson(alpha, beta), ss.Extreme(p))
    y = sp.sqrt(p * beta * t)
    assert sp.simplify(life.sf(t) - 2 * y**alpha * sp.besselk(alpha, 2 * y) / sp.gamma(alpha)) == 0
    assert life.mean() == alpha / (p * beta)
    sources = ss.GeneralizedExtreme([0.25, 0.75], [p, q])
    terms = [ss.mittag_leffler(alpha, 1, -lam * chance * t**alpha) for chance in (p, q)]
    survival = ss.Lifetime(ss.FractionalPoisson(alpha, lam), sources).sf(t)
    assert survival == terms[0] / 4 + 3 * terms[1] / 4
    damage = ss.ComponentDamage(ss.System.k_out_of_n(3, 4), [p, q, 1 - p - q])
    spread = lam + (1 - p) * t
    printed = (lam / spread) ** beta * (1 + beta * q * t / spread)
    assert sp.simplify(ss.Lifetime(ss.Polya(beta, lam), damage).sf(t) - printed) == 0


def test_rules_that_leave_nothing_to_chance():
    first = build("Lifetime(Renewal(Gamma(2, 3)), Run(1, 1))")
    assert number(first.sf(1)) == pytest.approx(4 * np.exp(-3), 1e-14)
    assert build("Lifetime(Renewal(Uniform(0, 1)), Delta(2))").mean() == sp.S.Half


def test_gaps_with_a_least_length():
    life = build("Lifetime(Renewal(Uniform(0.5, 1)), Run(2, 0.5))")
    assert [number(life.cdf(t), {t: early}) for early in (0.25, 0.75)] == [0, 0]
    assert number(life.cdf(1.25)) == 1 / 32  # two critical shocks, and a corner of the square
    assert_mean(life.sf(4), life.sample(50_000, rng=2) > 4)


def test_a_weibull_intensity_has_moments_in_closed_form():
    intensity = sp.Lambda(t, alpha / lam * (t / lam) ** (alpha - 1))
    mean = ss.Lifetime(ss.Poisson(intensity), ss.Extreme(p)).mean()
    assert not mean.has(sp.Integral)
    law = stats.weibull_min(3, scale=2 / 0.4 ** (1 / 3))
    assert number(mean, {alpha: 3, lam: 2, p: 0.4}) == pytest.approx(law.mean(), 1e-13)


def test_the_mean_under_a_strongly_contagious_process():
    mean = build("Lifetime(GeneralizedPolya(1, 5, 1), Extreme(0.5))").mean()
    area = integrate.quad(lambda u: np.exp(-u) * (2 / (1 + np.exp(-5 * u))) ** 0.2, 0, np.inf)[0]
    assert number(mean) == pytest.approx(area, 1e-9)


@pytest.mark.parametrize(
    "process",
    ["MixedPoisson(Uniform(1, 2.5))", "InverseGammaPoisson(2.5, 1, Lambda(t, 1 / (1 + t)))"],
)
def test_a_formula_in_t_has_its_limits_at_both_ends(process):
    survival = ss.Lifetime(build(process), ss.Run(3, 0.5)).sf(t)
    assert [number(survival, {t: end}) for end in (0, sp.oo)] == [1, 0]


def test_means_that_do_not_exist():
    assert ss.InverseGammaPoisson(1, 1).mean(2) == sp.oo
    assert ss.InverseGammaPoisson(1.5, 1).var(2) == sp.oo
    assert ss.Lifetime(ss.Polya(1, 1), ss.Run(2, 0.5)).mean() == sp.oo


@pytest.mark.parametrize("first", ["Erlang(2, 1)", "MittagLeffler(0.7, 1)"])
@pytest.mark.parametrize("times", [(0.5, 1), (1, 0.5), (1, 1)])
def test_marshall_olkin(first, times):
    laws = build(first), ss.Exponential(0.5), ss.Erlang(2, 1)
    one, two, common = (law.sample(200_000, rng=seed) for seed, law in enumerate(laws))
    one, two, pair = np.minimum(one, common), np.minimum(two, common), ss.MarshallOlkin(*laws)
    alive = (one > times[0]) & (two > times[1])
    assert_mean(pair.sf(*times), alive)
    assert_mean(pair.mrl(1, *times), one[alive] - times[0])
    assert_mean(pair.mrl(2, *times), two[alive] - times[1])
    assert_mean(pair.marginal(1).mean(), one)
