"""Laws from a density, times that may be negative, and the bridges to SciPy and sympy.stats."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import alpha, assert_digits, build, lam, number, s, t, x

import symshock as ss
from symshock.distributions.coercion import as_law, as_size_law

R = sp.Rational
u = sp.Symbol("u", real=True)


class Lomax(ss.Law):
    parameters = {"shape": sp.Interval.open(0, sp.oo), "scale": sp.Interval.open(0, sp.oo)}  # noqa: RUF012

    def density(self, x):
        return self.shape / self.scale / (1 + x / self.scale) ** (self.shape + 1)


def test_a_law_from_outside_needs_only_a_density():
    law, known = Lomax(3, scale=2), stats.lomax(3, scale=2)
    assert (law.mean(), law.var(), law.moment(3)) == (1, 3, sp.oo)
    assert number(law.sf(5)) == pytest.approx(known.sf(5), 1e-14)
    assert number(law.quantile(0.3)) == pytest.approx(known.ppf(0.3), 1e-14)
    assert stats.kstest(law.sample(20_000, rng=1), known.cdf).pvalue > 0.01
    assert pickle.loads(pickle.dumps(law)) == Lomax(alpha, 2).subs(alpha, 3)
    life = ss.Lifetime(ss.Renewal(law), ss.Run(2, 0.5))
    assert np.mean(life.sample(40_000, rng=2) > 4) == pytest.approx(number(life.sf(4)), abs=0.01)
    with pytest.raises(ss.ModelError, match="shape"):
        Lomax(0, 1)
    with pytest.raises(ss.ModelError, match="scale"):
        Lomax(1)


DENSITIES = [
    ("3 * x**2 / (1 + x**3) ** 2", 0, sp.oo),
    ("6 * x / (1 + x**2) ** 4", 0, sp.oo),
    ("3 / x**4", 1, sp.oo),
    ("12 * x * (1 - x) ** 2", 0, 1),
    ("(1 + x) * exp(-x) / 2", 0, sp.oo),
    ("3 * exp(-(x**-3)) / x**4", 0, sp.oo),
    ("(x - 1) * exp(1 - x)", 1, sp.oo),
    pytest.param("sin(x) / 2", 0, sp.pi, marks=pytest.mark.slow),
    ("Abs(x - 1)", 0, 2),
]


@pytest.mark.parametrize(("text", "low", "high"), DENSITIES)
def test_a_density_against_quadrature(text, low, high):
    law = ss.Density(sp.Lambda(x, build(text)), sp.Interval(low, high))
    f, end = sp.lambdify(x, build(text), "mpmath"), mpmath.inf if high is sp.oo else float(high)
    age = low + R(3, 4)

    def mean_of(weight, start=low, stop=end):
        points = [start, *(p for p in (1, 2) if start < p < stop), stop]
        return pytest.approx(float(mpmath.quad(lambda y: weight(y) * f(y), points)), 1e-9)

    assert number(law.sf(age)) == mean_of(lambda y: 1, float(age))
    assert number(law.cdf(t), {t: age}) == mean_of(lambda y: 1, low, float(age))
    assert number(law.moment(1.5)) == mean_of(lambda y: y**1.5)
    assert number(law.mrl(age) * law.sf(age)) == mean_of(lambda y: y - float(age), float(age))
    assert number(law.laplace(2)) == mean_of(lambda y: mpmath.exp(-2 * y))
    assert mean_of(lambda y: 1, low, number(law.quantile(0.3))) == 0.3


def test_moments_are_finite_or_not():
    a = sp.Symbol("a")
    lomax = ss.Density(sp.Lambda(x, a / (1 + x) ** (a + 1)))
    assert lomax.mean() == sp.Piecewise((1 / (a - 1), a > 1), (sp.oo, True))
    log_logistic = ss.Density(sp.Lambda(x, 3 * x**2 / (1 + x**3) ** 2))
    assert_digits(
        log_logistic.moment(2), lambda: 2 * mpmath.pi / 3 / mpmath.sinpi(mpmath.mpf(2) / 3)
    )
    assert log_logistic.moment(3) == log_logistic.moment(-3) == sp.oo
    # The terms of this one have infinite means, which cancel.
    difference = ss.Density(sp.Lambda(x, 2 / (1 + x) ** 2 - 2 / (2 + x) ** 2))
    assert_digits(difference.mean(), lambda: 2 * mpmath.log(2), 15)
    assert difference.var() == sp.oo


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Density(Lambda(x, exp(-2 * x)))", "integrates to 0.5"),
        ("Density(Lambda(x, lam * exp(-x)))", "integrates to lambda"),
        ("Density(Lambda(x, lam * exp(-3 * x)))", "integrates to lambda/3"),
        ("Density(Lambda(x, 1 / (1 + x)))", "infinite"),
        ("Density(Lambda(x, 4 * x - 1), Interval(0, 1))", "negative"),
        ("Density(Lambda(x, Rational(1, 2)), Interval(-1, 1))", "support"),
        ("Density(exp(-x))", "Lambda"),
        ("Weibull(0, 1)", "shape"),
        ("Lognormal(0, -1)", "sigma"),
        ("Discrete([0.5, 0.6])", "probabilities"),
        ("Renewal(Discrete([0, 1]))", "density"),
    ],
)
def test_what_is_no_law_is_refused(text, named):
    with pytest.raises(ss.ModelError, match=named):
        build(text)


def test_the_inverse_gaussian_law_has_closed_forms():
    law = ss.Density(sp.Lambda(x, sp.exp(-((x - 1) ** 2) / (2 * x)) / sp.sqrt(2 * sp.pi * x**3)))
    assert (law.mean(), law.var()) == (1, 1)
    assert sp.simplify(law.laplace(s) - sp.exp(1 - sp.sqrt(1 + 2 * s))) == 0


def test_a_rounded_constant_is_repaired():
    with pytest.warns(UserWarning, match="rescaled"):
        law = ss.Density(sp.Lambda(x, 0.7978845608028654 * sp.exp(-(x**2) / 2)))
    assert_digits(law.mean(), lambda: mpmath.sqrt(2 / mpmath.pi))


@pytest.mark.parametrize(
    "text",
    [
        "Coxian([1, 2], [0.5])",
        "MittagLeffler(0.7, 1)",
        "Gamma(1.5, 2)",
        "InverseGamma(2.5, 2)",
        "Uniform(1, 3)",
        pytest.param("Weibull(1.5, 2)", marks=pytest.mark.slow),
        pytest.param("Lognormal(0, 0.5)", marks=pytest.mark.slow),
        "Density(Lambda(x, 3 / x**4), Interval(1, oo))",
    ],
)
def test_moments_and_transforms_over_an_interval(text):
    law = build(text)
    pdf = ss.lambdify(t, law.pdf(t), 15)
    for r, rate in ((0, 0), (1, 0), (2, 0), (0, 1), (1, 2)):
        known = mpmath.quad(
            lambda y: y**r * mpmath.exp(-rate * y) * pdf(y),  # noqa: B023
            [0.5, 1, 2],
            method="gauss-legendre",
        )
        assert number(law.between(R(1, 2), 2, r, rate)) == pytest.approx(float(known), 1e-10)
    parts = law.between(0, 2, 1, s) + law.between(2, sp.oo, 1, s)
    step = R(1, 10**6)
    slope = (law.laplace(1 - step) - law.laplace(1 + step)) / (2 * step)
    assert number(parts, {s: 1}) == pytest.approx(number(slope), 1e-9)


@pytest.mark.parametrize(
    "text",
    ["Exponential(1)", "Weibull(0.5, 1)", "Lifetime(Polya(3, 2), Extreme(0.5))"],
)
def test_a_time_may_be_negative(text):
    law = build(text)
    for name in ("sf", "cdf", "pdf", "hazard", "cumulative_hazard", "restricted_mean", "mrl"):
        quantity = getattr(law, name)
        for time in (-1, 1):
            expected = number(quantity(time))
            assert number(quantity(t - 2), {t: time + 2}) == pytest.approx(expected, 1e-14)
            assert number(quantity(u), {u: time}) == pytest.approx(expected, 1e-14)
        assert not quantity(sp.Symbol("plain")).has(sp.Piecewise)
    assert (law.sf(u).subs(u, -1), law.pdf(u).subs(u, -1), law.sf(u).subs(u, 0)) == (1, 0, 1)


def test_a_transform_has_no_value_left_of_zero():
    transform = ss.Density(sp.Lambda(x, 2 / (1 + x) ** 3)).laplace(s - 2)
    with pytest.raises(ss.ModelError):
        ss.evaluate(transform, subs={s: 1})


def test_a_convolution_written_by_hand():
    density = ss.Exponential(1).pdf
    both = sp.Integral(density(t - x) * density(x), (x, 0, 3))
    assert_digits(both, lambda: mpmath.exp(-1), 20, {t: 1})


def test_forms_survive_plain_lambdify():
    known, law = stats.gamma(7 / 3), ss.Gamma(R(7, 3), 1)
    assert sp.lambdify(t, law.hazard(t))(0.4) == pytest.approx(known.pdf(0.4) / known.sf(0.4))
    assert sp.lambdify(t, ss.minimum(law, law).sf(t))(0.4) == pytest.approx(known.sf(0.4) ** 2)
    assert sp.lambdify(t, law.mrl(t))(0.4) == pytest.approx(number(law.mrl(0.4)))
    hazard = ss.InverseGamma(alpha, 1).hazard(t).subs(alpha, R(7, 3))
    known = stats.invgamma(7 / 3)
    assert sp.lambdify(t, hazard)(2) == pytest.approx(known.pdf(2) / known.sf(2))
    textbook = t ** (alpha - 1) * sp.exp(-t) / sp.uppergamma(alpha, t)
    assert sp.simplify(ss.Gamma(alpha, 1).hazard(t) - textbook) == 0
    assert ss.verify(ss.Gamma(alpha, 1).hazard(t), textbook).status == "proved"


def test_the_removable_moment_of_a_uniform_law():
    assert ss.Uniform(1, 2).moment(u).subs(u, -1) == sp.log(2)


def test_scipy_gets_support_expectations_and_logarithms():
    narrow = ss.Uniform(10_000, 10_002).to_scipy()
    assert narrow.support() == (10_000, 10_002)
    assert narrow.stats("vsk") == pytest.approx((1 / 3, 0, -1.2), 1e-14)
    assert narrow.expect(lambda y: y) == pytest.approx(10_001, 1e-11)
    assert narrow.entropy() == pytest.approx(np.log(2), 1e-10)
    small, known = ss.Gamma(0.3, 1e6).to_scipy(), stats.gamma(0.3, scale=1e-6)
    assert small.entropy() == pytest.approx(known.entropy(), 1e-10)
    erlang = ss.Erlang(3, 1).to_scipy()
    assert erlang.logsf(1000) == pytest.approx(np.log(501_001) - 1000, 1e-14)
    assert erlang.logpdf(1000) == pytest.approx(np.log(500_000) - 1000, 1e-14)
    assert erlang.logcdf(1e-200) == pytest.approx(-600 * np.log(10) - np.log(6), 1e-14)
    assert erlang.logcdf(100) == pytest.approx(-5101 * np.exp(-100), rel=1e-13, abs=0)
    assert erlang.expect(lb=2, conditional=True) == pytest.approx(2 + 9 / 5, 1e-10)


def test_variables_of_sympy_stats_are_laws():
    from sympy import stats as variables

    assert as_law(variables.Weibull("W", 2, 3), "gap") == ss.Weibull(3, 2)
    assert as_law(2 * variables.Exponential("E", lam), "gap") == ss.Exponential(lam / 2)
    assert as_law(variables.Gamma("G", 1.5, 2), "gap") == ss.Gamma(1.5, 0.5)
    assert as_law(1 + variables.Pareto("P", 1, 3), "gap").mean() == R(5, 2)
    assert as_size_law(variables.Die("D", 2), "sizes") == ss.Discrete([0, 0.5, 0.5])
    life = ss.Lifetime(ss.Renewal(variables.LogNormal("L", 0, 1)), ss.Extreme(0.5))
    assert life.mean() == 2 * sp.exp(R(1, 2))
    with pytest.raises(ss.ModelError, match="support"):
        ss.Renewal(variables.Normal("N", 0, 1))
    with pytest.raises(ss.UnsupportedError, match="convolve"):
        ss.Renewal(variables.Exponential("A", 1) + variables.Exponential("B", 1))


def test_discrete_sizes():
    law = ss.Discrete([0.2, 0.5, 0.3])
    assert [law.sf(y) for y in (-1, 0, 0.5, 1, 2)] == [1, R(4, 5), R(4, 5), R(3, 10), 0]
    assert [law.cdf(u).subs(u, y) for y in (-1, 1, 5)] == [0, R(7, 10), 1]
    assert (law.var(), law.moment(-1), law.quantile(0.7), law.mrl(0)) == (
        R(49, 100),
        sp.oo,
        1,
        R(11, 8),
    )
    assert np.bincount(law.sample(40_000, rng=1)) / 40_000 == pytest.approx(
        [0.2, 0.5, 0.3], abs=0.01
    )
    assert ss.Cumulative(law, 1).sf(2) == R(1, 25) + 2 * R(1, 5) * R(1, 2)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Lognormal(0, 0.75)", "0.260863395271442628781677307915"),
        ("Density(Lambda(x, 2 / (1 + x) ** 3))", "0.50857750590606164631309640511"),
    ],
)
def test_any_law_mixes_the_rate(text, value):
    assert_digits(ss.Lifetime(ss.MixedPoisson(build(text)), ss.Extreme(0.3)).sf(5), value, 28)
