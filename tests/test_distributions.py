"""Laws, their closure operations, and what every model promises."""

import itertools
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support import alpha, assert_digits, build, lam, number, p, t

import symshock as ss

R = sp.Rational
LAWS = [
    "Exponential(2)",
    "Erlang(3, 2)",
    "Hyperexponential([0.3, 0.7], [1, 4])",
    "Coxian([1, 2, 2], [0.5, 0.75])",
    "PhaseType([0.2, 0.8], [[-2, 1], [0.5, -1]])",
    "MittagLeffler(0.7, 2)",
    "MatrixMittagLeffler(0.8, [1, 0], [[-1, 1], [0, -1]])",
    "Uniform(0.5, 3)",
    "Gamma(1.5, 2)",
    "InverseGamma(3.5, 2)",
    "GeneralizedGamma(1.5, 3, 0.5, 3)",
    "GeneralizedExponential(2, 1)",
    "minimum(Erlang(2, 1), Coxian([1, 2], [0.5]))",
    "minimum(MittagLeffler(0.7, 1), MittagLeffler(0.9, 1))",
    "convolve(Erlang(2, 1), Exponential(3))",
    "convolve(MittagLeffler(0.7, 1), MittagLeffler(0.7, 2))",
    "Erlang(3, 2).residual(1)",
    "Weibull(1.5, 2)",
    "Lognormal(0, 0.5)",
    "Density(Lambda(x, 4 / (1 + x) ** 5))",
    "Density(Lambda(x, Piecewise((x / 2, x < 1), ((4 - x) / 6, True))), Interval(0, 4))",
]


@pytest.mark.parametrize("text", LAWS)
def test_quantities_agree_with_each_other_and_with_draws(text):
    law = build(text)
    sf, pdf = ss.lambdify(t, law.sf(t), 15), ss.lambdify(t, law.pdf(t), 15)
    assert integrate.quad(pdf, 1, 2)[0] == pytest.approx(number(law.cdf(2) - law.cdf(1)), 1e-9)
    area = integrate.quad(sf, 0, 2, points=[0.5, 1])[0]
    assert area == pytest.approx(number(law.restricted_mean(2)), 1e-7)
    assert number(law.hazard(2)) == pytest.approx(float(pdf(2) / sf(2)), 1e-12)
    assert number(law.cumulative_hazard(2)) == pytest.approx(-float(mpmath.log(sf(2))), 1e-12)
    draws = law.sample(40_000, rng=1)
    assert np.mean(draws <= number(law.quantile(0.3))) == pytest.approx(0.3, abs=0.01)
    assert np.mean(draws > 1) == pytest.approx(float(sf(1)), abs=0.01)
    if "Mittag" not in text:
        assert np.mean(draws) == pytest.approx(number(law.mean()), 0.03)
        assert np.mean(draws[draws > 1] - 1) == pytest.approx(number(law.mrl(1)), 0.1)
        assert np.mean(np.exp(-draws)) == pytest.approx(number(law.laplace(1)), abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        *LAWS,
        "Lifetime(FractionalPoisson(alpha, lam), MixedRun(2, p, q))",
        "Lifetime(Polya(2, 1, intensity=Lambda(t, t)), Cumulative(Erlang(2, lam), 3))",
        "Lifetime(Poisson(lam), ComponentDamage(System.from_cuts([[1], [2, 3]]), [p, 1 - p]))",
        "MarshallOlkin(Exponential(1), Exponential(lam), Erlang(2, 1))",
        "AgeReplacement(Erlang(2, lam), 1, 10)",
        "DiscretePhaseType([1, 0], [[0.5, 0.25], [0, 0.5]])",
    ],
)
def test_models_are_values(text):
    model = build(text)
    assert pickle.loads(pickle.dumps(model)) == model
    assert len({model, build(text)}) == 1
    numeric = model.subs({lam: 2}) if lam in model.free_symbols else model
    assert build(repr(numeric)) == build(text.replace("lam", "2"))
    assert model._repr_latex_().startswith("$")
    with pytest.raises(AttributeError):
        model.anything = 1


def test_heavy_tails_have_only_fractional_moments():
    law = ss.MittagLeffler(0.7, 1)
    assert law.mean() == law.var() == law.moment(0.7) == law.mrl(1) == sp.oo

    def known():
        r, order = mpmath.mpf(1) / 2, mpmath.mpf(7) / 10
        return mpmath.gamma(1 + r / order) * mpmath.gamma(1 - r / order) / mpmath.gamma(1 - r)

    assert_digits(law.moment(0.5), known)
    assert number(law.tail(t) / law.sf(t), {t: 1e20}) == pytest.approx(1, 1e-12)


def test_the_kronecker_sum_is_kept_to_phase_type_laws():
    assert ss.minimum(ss.Erlang(2, 1), ss.Erlang(3, 1)).generator.shape == (6, 6)
    heavy = ss.MittagLeffler(alpha, 1)
    assert ss.minimum(heavy, heavy).sf(t) == heavy.sf(t) ** 2


@given(
    st.sampled_from([R(1, 2), R(7, 10), R(19, 20), 1]),
    st.lists(st.sampled_from([R(1, 100), 1, 1, 1 + R(1, 10**20), 50]), min_size=1, max_size=3),
    st.integers(1, 3),
    st.sampled_from([R(1, 100), 1, 7, 300]),
)
@settings(max_examples=15)
def test_transform_series_and_matrix_routes_agree(order, rates, k, time):
    phases = ss.Coxian(rates, [0.5] * (len(rates) - 1))
    shocks = ss.Renewal(ss.MatrixMittagLeffler(order, phases.initial, phases.generator))
    life = ss.Lifetime(shocks, ss.Run(k, 0.5))
    value = number(life.sf(time))

    def of_survival(s):
        g = sp.lambdify(t, phases.laplace(t), "mpmath")(s ** mpmath.mpf(float(order)))
        return (1 - (g / 2) ** k * (1 - g / 2) / (1 - g + (g / 2) ** (k + 1))) / s

    with mpmath.workdps(30):
        talbot = float(mpmath.invertlaplace(of_survival, float(time), method="talbot"))
    assert value == pytest.approx(talbot, rel=1e-11, abs=1e-25)
    matrix = ss.matrix_mittag_leffler(order, 1, life.generator * sp.S(time) ** order)
    row = list(life.initial).index(1)
    assert value == pytest.approx(number(sum(matrix[row, j] for j in range(matrix.cols))), 1e-14)
    if time < 1 and max(rates) < 2:
        terms = (ss.Run(k, 0.5).sf(n) * shocks.pmf(n, time) for n in range(14))
        assert value == pytest.approx(sum(map(number, terms)), 1e-12)


def fails_at(sequence, k1, k2):
    """k1 shocks in a row that are at least moderate, or k2 severe ones in a row."""
    return "x" * k1 in sequence.replace("m", "x").replace("s", "x") or "s" * k2 in sequence


@pytest.mark.parametrize(("k1", "k2"), [(2, 1), (3, 2), (4, 2), (4, 3), (3, 3)])
def test_generalized_run_by_enumeration(k1, k2):
    chance = {"h": R(1, 2), "m": R(3, 10), "s": R(1, 5)}
    for n in range(7):
        sequences = map("".join, itertools.product("hms", repeat=n))
        alive = sum(sp.prod(map(chance.get, y)) for y in sequences if not fails_at(y, k1, k2))
        assert sp.simplify(ss.GeneralizedRun(k1, k2, 0.3, 0.2).sf(n)) == alive
        assert k2 > 1 or sp.simplify(ss.MixedRun(k1, 0.3, 0.2).sf(n)) == alive


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("PhaseType([1, 0], [[-1, 2], [0, -1]])", "generator"),
        ("PhaseType([1, 0], [[-1, -1], [0, -1]])", r"generator\[0"),
        ("PhaseType([1, 0], [[-1, 1], [1, -1]])", "generator"),
        ("PhaseType([1], [[-1, 0], [0, -1]])", "initial|generator"),
        ("Hyperexponential([0.5, 0.4], [1, 2])", "weights"),
        ("MittagLeffler(1.5, 1)", "alpha"),
        ("Exponential(float('nan'))", "rate"),
        ("Extreme(0)", "p"),
        ("MixedRun(2, 0.7, 0.7)", "p_"),
        ("Run(10**9, 0.5)", "limit"),
        ("Run(1.5, 0.5)", "k"),
        ("Lifetime(Extreme(0.5), Poisson(1))", "process"),
        ("Exponential(lam).sample(3)", "lambda"),
        ("Exponential('__import__(\"os\")')", "rate"),
    ],
)
def test_bad_models_name_the_entry(text, named):
    with pytest.raises(ss.ModelError, match=named):
        build(text)


def test_weights_that_miss_by_rounding_are_repaired():
    with pytest.warns(UserWarning, match="weights"):
        law = ss.Hyperexponential([0.1234567890123, 0.8765432109876], [1, 2])
    assert sum(law.initial) == 1


def test_scipy_takes_a_lifetime():
    life = ss.Lifetime(ss.FractionalPoisson(0.8, 1), ss.Run(2, p)).subs({p: 0.5})
    law = life.to_scipy()
    assert stats.kstest(life.sample(3000, rng=2), law.cdf).pvalue > 0.01
    assert stats.kstest(2 * life.sample(3000, rng=2), law.cdf).pvalue < 1e-6
    assert law.mean() == np.inf
    assert law.cdf(law.ppf(0.25)) == pytest.approx(0.25, 1e-10)
