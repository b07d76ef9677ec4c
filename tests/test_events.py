"""Rules built from events: against simulation, their other spellings, and formulas by hand."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_digits, lam, number, p, t

import symshock as ss
from symshock import Count, Delta, Lifetime, Silence, Streak, Total, Window, shock
from symshock.processes.process import Process
from symshock.rules.events import Event
from symshock.rules.rule import Rule
from symshock.rules.simulation import simulate

gap, size = shock.gap, shock.size
delta, epsilon, s = sp.symbols("delta epsilon s", positive=True)
k = sp.Symbol("k", integer=True, positive=True)
UNIT = ss.Exponential(1)
ERLANG = ss.Renewal(ss.Erlang(2, 3))
MARKOVIAN = ss.MarkovianArrivals([0.4, 0.6], [[-3, 0.5], [0.2, -1.2]], [[2, 0.5], [0.1, 0.9]])
VARYING = ss.Poisson(sp.Lambda(t, 1 + t / 2))
NAMES = {**vars(sp), **{name: getattr(ss, name) for name in ss.__all__}, "t": t, "p": p}


def assert_mean(value, draws):
    # The last term allows for an event so rare that no history shows it.
    assert abs(number(value) - draws.mean()) < 4.5 * draws.std() / len(draws) ** 0.5 + 9 / len(
        draws
    )


def assert_equal(left, right, digits=25):
    assert abs(ss.evaluate(left, digits + 3) / ss.evaluate(right, digits + 3) - 1) < 10.0**-digits


def assert_consistent(life, time):
    """The density and the survival function are the derivatives of what comes before them."""
    step = sp.Rational(1, 10**12)
    for function, slope in ((life.cdf, life.pdf), (life.restricted_mean, life.sf)):
        values = [ss.evaluate(function(time + side * step), 24) for side in (-1, 1)]
        assert float((values[1] - values[0]) / (2 * step)) == pytest.approx(
            number(slope(time)), abs=1e-9
        )


def slope_of(life, time):
    return (
        ss.evaluate(life.sf(time), 22) - ss.evaluate(life.sf(time + sp.Rational(1, 10**10)), 22)
    ) * 10**10


comparisons = st.builds(
    lambda feature, level, above: feature > level if above else feature <= level,
    st.sampled_from([gap, size]),
    st.sampled_from([0.5, 0.75, 1.25]),
    st.booleans(),
)
events = comparisons | st.builds(
    lambda join, a, b: join(a, b), st.sampled_from([sp.And, sp.Or]), comparisons, comparisons
)
leaves = st.one_of(
    st.builds(
        lambda kind, k, e: (kind, k, e), st.sampled_from([Count, Streak]), st.integers(1, 2), events
    ),
    st.builds(lambda m, e: (Window, 2, m, e), st.integers(3, 4), events),
    st.builds(
        lambda a, b: (
            ss.Automaton,
            {0: [(a, 1)], 1: [(b, None), (a, 0)]},
            {1: ss.Exponential(0.5)},
        ),
        events,
        events,
    ),
    st.sampled_from([(Delta, 0.5), (Silence, 1.25), (Silence, 0.75), (ss.Run, 2, 0.6)]),
)
trees = st.recursive(
    leaves,
    lambda parts: st.tuples(
        st.sampled_from([Rule.__or__, Rule.__and__, Rule.__rshift__]), parts, parts
    ),
    max_leaves=3,
)
size_laws = st.sampled_from(
    [UNIT, ss.Discrete([0.3, 0.4, 0.3]), [(ss.Uniform(0, 3), gap <= 0.5), (UNIT, True)]]
)


def grown(tree):
    kind, *parts = tree
    return kind(*(parts if isinstance(kind, type) else map(grown, parts)))


def random_life(process, tree, sizes):
    try:
        return Lifetime(process, grown(tree), sizes)
    except ss.ModelError:  # such as an event that cannot hold
        return assume(False)


def early_draws(life, count=6000):
    """Lifetimes, cut off after 25 shocks: far later than the times that are looked at."""
    rng = np.random.default_rng(1)
    watch = (life.rule | Count(25, True)).watch(count, rng)
    return simulate(watch, life.sizes, life.process.clock(count, rng), count, rng)[0]


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@pytest.mark.parametrize(
    "process",
    [ERLANG, ss.Polya(6, 4), *slow(ss.Poisson(1.5), MARKOVIAN, VARYING)],
    ids=str,
)
@examples(8)
@given(trees, size_laws)
def test_random_rules_against_simulation(process, tree, sizes):
    life = random_life(process, tree, sizes)
    draws = early_draws(life)
    for time in (1.1, 2.1):
        assert_mean(life.sf(time), draws > time)


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [ss.Gamma(1.5, 2), ss.Uniform(0.2, 1.4), ss.MittagLeffler(0.8, 1.5)], ids=str
)
@examples(2)
@given(trees.filter(lambda tree: not isinstance(tree[0], type)), size_laws)
def test_random_rules_under_other_gaps(law, tree, sizes):
    life = random_life(ss.Renewal(law), tree, sizes)
    assert_mean(float(ss.evaluate(life.sf(1.6), 5)), early_draws(life) > 1.6)


@pytest.mark.parametrize(
    "process", [ERLANG, *slow(MARKOVIAN, ss.Renewal(ss.Uniform(0.2, 1.4)))], ids=str
)
@examples(4)
@given(trees, size_laws)
def test_random_moments_against_simulation(process, tree, sizes):
    life = random_life(process, tree, sizes)
    assume(number(life.fatal_shock().mean()) < 40)
    draws = life.sample(6000, rng=2)
    assert_mean(life.mean(), draws)
    assert_mean(life.laplace(0.5), np.exp(-draws / 2))
    assert_mean(life.fatal_shock().mean(), life.fatal_shock().sample(6000, rng=3))


@pytest.mark.parametrize("process", [ERLANG, ss.Polya(6, 4), *slow(MARKOVIAN, VARYING)], ids=str)
@pytest.mark.parametrize(
    "rule",
    [
        (Silence(1.2) & Count(2, size > 1)) | Streak(2, gap <= 0.4),
        ss.Cumulative(UNIT, 2) | Streak(2, gap <= 0.4) | Silence(1.2),
        Total(2) & Count(1, size > 1.5),
    ],
    ids=str,
)
def test_the_curves_fit_together(process, rule):
    life = Lifetime(process, rule, UNIT)
    assert_mean(life.sf(1.7), life.sample(10_000, rng=4) > 1.7)
    assert_consistent(life, sp.Rational(17, 10))


LEVELS = ss.Discrete([0.3, 0.5, 0.2])
SPELLINGS = [
    (ss.Extreme(0.2), Count(1, size >= 2)),
    (ss.Run(3, 0.7), Streak(3, size >= 1)),
    (ss.Run(3, 0.7), Window(3, 3, size >= 1)),
    (ss.MixedRun(3, 0.5, 0.2), Streak(3, sp.Eq(size, 1)) | Count(1, size > 1)),
    (ss.GeneralizedRun(4, 2, 0.5, 0.2), Streak(4, size > 0) | Streak(2, size > 1.5)),
    (ss.Extreme(0.2) >> ss.Extreme(0.2), Count(2, size >= 2)),
    (ss.Cumulative(LEVELS, 3), Total(3)),
    (Delta(0.5), Count(1, gap <= 0.5)),
    (Delta(0.5) >> Delta(0.5), Count(2, gap < 0.5)),
]


@pytest.mark.parametrize(
    "process", [ERLANG, *slow(MARKOVIAN, ss.InverseGammaPoisson(2.5, 2))], ids=str
)
@pytest.mark.parametrize(("released", "spelt"), SPELLINGS, ids=str)
def test_released_rules_against_their_spelling(process, released, spelt):
    assert_equal(Lifetime(process, released).sf(2.3), Lifetime(process, spelt, LEVELS).sf(2.3))


@examples(15)
@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 5), st.integers(1, 4))
def test_runs_have_the_law_of_their_streaks(k1, k2, moderate, severe):
    chances = [sp.Rational(n, 10) for n in (10 - moderate - severe, moderate, severe)]
    spelt = Streak(k1, size >= 1) | Streak(k2, size >= 2)
    index = Lifetime(ss.Poisson(1), spelt, ss.Discrete(chances)).fatal_shock()
    assert index.pgf(0.5) == ss.GeneralizedRun(k1, k2, *chances[1:]).pgf(0.5)


def test_equal_states_are_merged():
    def order(rule):
        return Lifetime(ss.Poisson(1), rule, UNIT).fatal_shock().transitions.rows

    assert order(Streak(3, size > 1) | Streak(5, size > 1)) == 3
    assert order(Streak(3, size > 1) & Count(2, size > 1)) == 3
    assert order(Window(3, 12, size > 1)) == 66


def spaced(rate, width, time):
    """P(no gap up to `width` ends by `time`), from the volume of the spaced points."""
    terms = range(int(time / width) + 1)
    return mpmath.exp(-rate * time) * mpmath.fsum(
        (rate * (time - k * width)) ** k / mpmath.factorial(k) for k in terms
    )


@pytest.mark.parametrize("width", ["1/100", *slow("1/2")])
def test_a_thousand_delays(width):
    time, twins = 1000 * sp.S(width), ss.MarkovianArrivals([1, 0], [[-2, 1], [2, -3]], np.eye(2))
    with mpmath.workdps(50):
        expected = spaced(1, mpmath.mpf(sp.S(width).p) / sp.S(width).q, int(time))
    for process in (ss.Poisson(1), twins):
        assert_digits(Lifetime(process, Delta(width)).sf(time), expected)


def test_a_million_delays():
    # By then only the pole of the transform that is nearest to 0 is left.
    life = Lifetime(ss.Renewal(UNIT), Delta(0.001))
    with mpmath.workdps(50):
        root = mpmath.lambertw(mpmath.mpf(1) / 1000) * 1000
        assert_digits(life.sf(1000), mpmath.exp((root - 1) * 1000) / (1 + root / 1000))
    assert_consistent(life, sp.Rational(10_000_005, 10_000))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", [Window(3, 6, gap <= 0.5), ss.Cumulative(UNIT, 2) | Delta(0.5) | Silence(1.5)], ids=str
)
def test_the_inversion_agrees_with_the_steps(rule):
    general, phased = (Lifetime(ss.Renewal(law(2, 3)), rule) for law in (ss.Gamma, ss.Erlang))
    assert_equal(general.sf(2.3), phased.sf(2.3), 12)
    assert_equal(general.pdf(2.3), phased.pdf(2.3), 12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    [
        ss.Polya(6, 4, VARYING.intensity),
        ss.Poisson(sp.Lambda(t, sp.sqrt(t))),
        ss.Poisson(sp.Lambda(t, sp.Piecewise((1, t < 1.2), (2, True)))),
    ],
    ids=str,
)
def test_other_intensities(process):
    life = Lifetime(process, Streak(2, gap <= 0.5) | Silence(1.5))
    assert_mean(float(ss.evaluate(life.sf(1.8), 5)), life.sample(20_000, rng=1) > 1.8)


@pytest.mark.parametrize("sizes", [UNIT, ss.Uniform(0.2, 2), ss.Erlang(2, 2), LEVELS], ids=str)
def test_a_total_beside_a_rule_on_the_same_sizes(sizes):
    life = Lifetime(ss.Poisson(2), Total(3) | Streak(2, size > 0.8), sizes)
    assert_mean(life.sf(1.5), life.sample(20_000, rng=1) > 1.5)


@pytest.mark.parametrize(
    "rule", [Total(1) >> Delta(0.5), *slow(Streak(2, gap > 0.3) >> ss.Cumulative(UNIT, 1))], ids=str
)
def test_a_sum_of_damage_in_a_sequence(rule):
    life = Lifetime(ERLANG, rule, UNIT)
    draws = life.sample(20_000, rng=1)
    assert_mean(life.sf(2.2), draws > 2.2)
    assert_mean(life.mean(), draws)
    assert number(life.pdf(2.2)) == pytest.approx(float(slope_of(life, sp.Rational(11, 5))), 1e-7)


def test_cuts_without_a_common_unit():
    life = Lifetime(ERLANG, Delta(sp.sqrt(2) / 4) | Streak(2, gap > 0.5))
    near = Lifetime(ERLANG, Delta(sp.Rational(sp.N(sp.sqrt(2) / 4, 30))) | Streak(2, gap > 0.5))
    assert_equal(life.sf(2), near.sf(2))
    assert_mean(life.sf(2), life.sample(10_000, rng=5) > 2)


def test_the_steps_agree_with_the_closed_form_under_a_varying_intensity():
    life = Lifetime(ss.Poisson(sp.Lambda(t, sp.exp(t / 3))), Delta(0.5))
    with mpmath.workdps(50):

        def level(x):
            return 3 * mpmath.expm1(mpmath.mpf(x) / 3)

        terms = (
            mpmath.exp(mpmath.mpf(k * (k + 1)) / 12) * level(3 - k / 2) ** k / mpmath.factorial(k)
            for k in range(7)
        )
        assert_digits(life.sf(3), mpmath.exp(-level(3)) * mpmath.fsum(terms))


@pytest.mark.parametrize(("growth", "width"), [("1/3", "1/2"), ("1", "5/4"), ("2", "1/7")])
def test_steps_that_shorten_as_the_intensity_grows(growth, width):
    life = Lifetime(ss.Poisson(sp.Lambda(t, sp.exp(sp.S(growth) * t))), Delta(width))
    with mpmath.workdps(40):
        c, d = (mpmath.mpmathify(sp.S(x)) for x in (growth, width))

        def sf(x):
            terms = (
                mpmath.exp(c * d * k * (k + 1) / 2)
                * (mpmath.expm1(c * (x - k * d)) / c) ** k
                / mpmath.factorial(k)
                for k in range(int(x / d) + 1)
            )
            return mpmath.exp(-mpmath.expm1(c * x) / c) * mpmath.fsum(terms)

        kinks = [k * d for k in range(int(mpmath.log(200 * c) / c / d) + 2)]
        assert_digits(life.mean(), mpmath.quad(sf, kinks, method="gauss-legendre"))
        assert_digits(life.sf(7 / sp.S(growth) / 2), sf(3.5 / c))


@pytest.mark.parametrize("power", [2, 5])
def test_an_intensity_that_starts_flat(power):
    life = Lifetime(ss.Poisson(sp.Lambda(t, t**power)), Delta(1))
    with mpmath.workdps(40):  # there is room for one shock, after time 1
        early, whole = (mpmath.mpf(x) ** (power + 1) / (power + 1) for x in (1, 1.5))
        assert_digits(life.sf(1.5), mpmath.exp(-whole) * (1 + whole - early))


@pytest.mark.parametrize(("shape", "time"), [("7/2", 40), ("4/5", 6), ("11/10", "1/3")])
def test_the_area_under_a_random_rate(shape, time):
    life, time = Lifetime(ss.Polya(shape, 2), Delta(0.5)), sp.S(time)
    with mpmath.workdps(40):
        a, end = map(mpmath.mpmathify, (sp.S(shape), time))

        def area(k):
            def alive(x):
                return ((x - k / 2) / (x + 2)) ** k * (2 / (x + 2)) ** a

            return mpmath.binomial(a + k - 1, k) * mpmath.quad(alive, [k / 2, end])

        expected = mpmath.fsum(map(area, range(int(2 * end) + 1)))
        assert_digits(life.restricted_mean(time), expected)


@pytest.mark.parametrize(
    "rule",
    [
        Streak(2, gap <= 0.5) | Count(1, size > 2),
        Window(2, 3, gap <= 0.3) | Silence(2.5),
        Streak(2, gap > 0.7) | ss.Cumulative(UNIT, 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("time", ["7/5", "5/2", "83/4", *slow("17*pi/2")])
def test_two_rates_give_the_mean_of_two_poisson_curves(rule, time):
    mixed = Lifetime(ss.MixedPoisson(ss.Discrete([0, 0.25, 0.75])), rule, UNIT)
    slower, faster = (Lifetime(ss.Poisson(rate), rule, UNIT) for rate in (1, 2))
    for name in ("sf", "pdf", "restricted_mean"):
        own, first, second = (getattr(life, name)(sp.S(time)) for life in (mixed, slower, faster))
        assert_equal(own, (first + 3 * second) / 4, 15)


@pytest.mark.slow
def test_moments_under_a_varying_intensity():
    life = Lifetime(VARYING, Delta(0.5))
    draws = life.sample(20_000, rng=6)
    assert_mean(life.mean(), draws)
    assert_mean(life.laplace(1), np.exp(-draws))


def test_closed_forms_with_symbols():
    long = sp.exp(-lam * delta)
    poisson = ss.Poisson(lam)
    assert sp.simplify(Lifetime(poisson, Silence(delta)).mean() - (1 / long - 1) / lam) == 0
    two = Lifetime(poisson, Streak(2, gap <= delta))
    assert sp.simplify(two.mean() - (2 - long) / (1 - long) ** 2 / lam) == 0
    values = {lam: 2, delta: 0.5}
    assert number(two.sf(t), {**values, t: 2}) == number(two.subs(values).sf(2))
    assert number(two.sf(t).diff(t) / two.pdf(t), {**values, t: 2}) == -1


@pytest.mark.parametrize(
    "life",
    [
        Lifetime(ERLANG, Streak(k, gap <= 1) | Count(2, size > 1), UNIT),
        Lifetime(ERLANG, Count(k, gap <= 1)),
        Lifetime(MARKOVIAN, ss.Run(k, 0.5)),
    ],
    ids=str,
)
def test_a_symbol_for_the_count(life):
    for quantity in (lambda x: x.var(), lambda x: x.sf(2)):
        assert_equal(quantity(life).subs(k, 3), quantity(life.subs(k, 3)), 12)


def test_silence_is_an_atom():
    life = Lifetime(ERLANG, Silence(1) | Count(2, size > 0), UNIT)
    assert number(life.sf(2)) == 0
    alone = Lifetime(ERLANG, Silence(1))
    assert [number(alone.cdf(0.9)), number(alone.pdf(0.9))] == [0, 0]
    assert_equal(alone.cdf(1), ss.Erlang(2, 3).sf(1))
    assert number(alone.quantile(0.1)) == 1


@pytest.mark.parametrize(
    ("process", "rule", "finite"),
    [
        (ss.Polya(3.5, 2), Streak(2, gap <= 1), True),  # given a small rate y, it is about y^-3
        (ss.Polya(3, 2), Streak(2, gap <= 1), False),
        (ss.Polya(2.5, 2), Count(2, gap <= 1), True),
        (ss.Polya(0.5, 2), Silence(1.5), True),  # given a large rate, about exp(1.5 y)/y
        (ss.Polya(3, 2), Silence(2), False),
        (ss.InverseGammaPoisson(3, 2), Silence(0.1), False),
        (ss.FractionalPoisson(0.5, 1), Silence(1), True),
        (ss.FractionalPoisson(0.5, 1), Silence(1) & Delta(1), False),
    ],
    ids=str,
)
def test_which_means_exist(process, rule, finite):
    assert (Lifetime(process, rule).mean() is not sp.oo) == finite


@pytest.mark.slow
def test_moments_under_a_random_rate():
    with mpmath.workdps(30):  # given the rate y, the mean is (exp(y) - 1)/y; integrate it
        mean = mpmath.quad(lambda y: 4 * mpmath.expm1(y) * mpmath.exp(-2 * y), [0, 10, mpmath.inf])
    assert_digits(Lifetime(ss.Polya(2, 2), Silence(1)).mean(), mean, 20)
    life = Lifetime(ss.MixedPoisson(ss.Uniform(1, 2)), Silence(1) | Streak(2, gap <= 0.5))
    assert_mean(life.moment(2), life.sample(20_000, rng=7) ** 2)


@pytest.mark.slow
def test_a_heavy_tail_of_the_rate():
    life = Lifetime(ss.InverseGammaPoisson(0.75, 1), Streak(2, gap > 0.5))
    capped = Lifetime(life.process, life.rule | Count(300, True)).sample(4000, rng=8)
    assert_mean(life.cdf(1.6), (capped < 1.6) & (capped > 1))


@pytest.mark.parametrize("process", [ss.Poisson(2), *slow(MARKOVIAN)], ids=str)
def test_wear(process):
    life = Lifetime(process, Total(sp.Lambda(t, 3 - t)) | Count(2, size > 1), LEVELS)
    draws = life.sample(20_000, rng=9)
    assert draws.max() == pytest.approx(3) and life.sf(3) == 0
    for time in (1, 1.5):  # at 1 the threshold falls through a whole sum
        assert_mean(life.sf(time), draws > time + 1e-9)
    assert_mean(float(ss.evaluate(life.mean(), 6)), draws)
    smooth = Lifetime(process, Total(sp.Lambda(t, 3 - t)) | Delta(0.2), UNIT)
    slope = slope_of(smooth, sp.Rational(3, 2))
    assert number(smooth.pdf(1.5)) == pytest.approx(float(slope), 1e-7)


@pytest.mark.parametrize("other", [None, ss.Run(2, 0.5), Delta(0.3)], ids=str)
@pytest.mark.parametrize("process", [ss.Poisson(2), ss.Polya(6, 3)], ids=str)
def test_a_chance_that_varies_with_time(process, other):
    rule = ss.Extreme(sp.Lambda(t, 1 - sp.exp(-t)))
    life = Lifetime(process, rule if other is None else rule | other)
    assert_mean(life.sf(1.1), life.sample(20_000, rng=10) > 1.1)
    slope = slope_of(life, sp.Rational(11, 10))
    assert number(life.pdf(1.1)) == pytest.approx(float(slope), 1e-7)


def test_a_varying_chance_strikes_before_any_deadline():
    life = Lifetime(ss.Poisson(2), ss.Extreme(sp.Lambda(t, 1 - sp.exp(-t))) | Silence(1))
    assert_equal(life.sf(0.5), sp.exp(1 - 2 * sp.exp(-sp.S.Half)))


@pytest.mark.slow
def test_wear_beside_a_rule_on_the_gaps():
    life = Lifetime(ss.Poisson(1.5), Total(sp.Lambda(t, 3 - t)) | Streak(2, gap < 0.5), UNIT)
    assert_mean(float(ss.evaluate(life.mean(), 6)), life.sample(30_000, rng=1))


def test_a_life_that_may_never_end_has_no_value_at_infinity():
    with pytest.raises(ss.UnsupportedError, match="never end"):
        Lifetime(VARYING, Silence(1)).sf(sp.oo)


def test_values_in_a_formula_must_keep_the_thresholds_apart():
    survival = Lifetime(ERLANG, Delta(delta) | Streak(2, gap < delta + epsilon)).sf(2)
    with pytest.raises(ss.ModelError, match="out of order"):
        number(survival, {delta: 1, epsilon: 0})


def test_an_antiderivative_with_jumps_is_not_used():
    mean = ss.Poisson(sp.Lambda(t, 1 / (2 + sp.cos(t)))).mean(4 * sp.pi)
    assert number(mean) == pytest.approx(4 * np.pi / 3**0.5, 1e-12)


def test_a_log_logistic_life():
    life = Lifetime(ss.Poisson(sp.Lambda(t, 3 * t**2 / (8000 + t**3))), ss.Extreme(1))
    assert number(life.mean()) == pytest.approx(stats.fisk(3, scale=20).mean(), 1e-13)
    assert life.moment(3) is sp.oo


def test_no_shock_comes_before_time_zero():
    x = sp.Symbol("x", real=True)
    shocks = ss.Polya(2, 1)
    values = shocks.pmf(0, x), shocks.pmf(1, x), shocks.pgf(0.5, x), shocks.mean(x), shocks.var(x)
    assert [number(value, {x: -0.5}) for value in values] == [1, 0, 1, 0, 0]


def test_markovian_gaps_are_correlated():
    bursty = ss.MarkovianArrivals([1, 0], [[-5, 0], [0, -1]], [[4.5, 0.5], [0.1, 0.9]])
    gaps = np.diff(bursty.sample_arrivals(40, 20_000, rng=1)[:, -3:])
    assert number(bursty.gap_autocorrelation()) == pytest.approx(
        np.corrcoef(gaps.T)[0, 1], abs=0.03
    )


@pytest.mark.parametrize(
    "life",
    [
        Lifetime(MARKOVIAN, (Delta(1) | ss.Run(2, p)) >> (Silence(3) & Window(2, 3, ~(gap > 2)))),
        Lifetime(
            ERLANG, Count(2, sp.Eq(size, 1) | (3 * gap < p)), [(LEVELS, gap < 1), (UNIT, True)]
        ),
        Lifetime(ERLANG, Total(sp.Lambda(t, 3 - p * t)), UNIT),
        Lifetime(
            ERLANG,
            ss.Automaton(
                {"new": [(size > sp.Rational(1, 12345), (1, 2))], (1, 2): [(True, None)]},
                sizes={"new": ss.Exponential(p)},
                gaps={(1, 2): UNIT},
            ),
        ),
    ],
    ids=lambda life: type(life.rule).__name__,
)
def test_a_model_is_rebuilt(life):
    assert eval(repr(life), NAMES) == life == pickle.loads(pickle.dumps(life))
    assert life.free_symbols == {p}
    formula = pickle.loads(pickle.dumps(life.subs(p, 0.5).sf(t)))
    assert_mean(formula.subs(t, 2), life.subs(p, 0.5).sample(2000, rng=1) > 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Count(1, size == 1), "Eq"),
        (lambda: Count(1, size > gap), "comparison of shock.gap or shock.size"),
        (lambda: Count(1, size**2 > 1), "comparison"),
        (lambda: Window(4, 3, size > 1), "k must be <= m"),
        (lambda: Window(10, 40, size > 1), "limit is 2000"),
        (lambda: Count(100, size > 1) & Streak(100, gap > 1), "limit is 2000"),
        (lambda: Delta(1) | (size > 1), r"Count\(1, shock.size > 1\)"),
        (lambda: ss.Automaton({"a": [(True, "b")]}), "'b', which is no key"),
        (lambda: Lifetime(ERLANG, Count(1, size > 1)), "sizes is missing"),
        (lambda: Lifetime(ERLANG, Count(1, size > 1), [(UNIT, gap < 1)]), "no law for some gaps"),
        (lambda: Lifetime(ERLANG, Count(1, size > 2), LEVELS), "never fails"),
        (lambda: Lifetime(ERLANG, Count(k, size > 2), LEVELS), "never fails"),
        (lambda: Lifetime(ss.Renewal(ss.Uniform(0, 1)), Silence(2)), "never fails"),
        (lambda: Lifetime(ERLANG, Delta(delta) | Silence(epsilon)).mean(), r"delta \+ epsilon"),
        (lambda: ss.MarkovianArrivals([1], [[-1]], [[2]]), "must sum to 0"),
        (lambda: ss.Extreme(sp.Lambda(t, t / 10)), r"must lie in \[0, 1\]"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(ss.ModelError, match=message):
        build()


@pytest.mark.parametrize(
    ("process", "rule"),
    [
        (ERLANG, ss.Extreme(sp.Lambda(t, 1 - sp.exp(-t)))),
        (ERLANG, Total(3) | Count(2, (gap < 1) & (size > 1))),
        (ERLANG, Total(sp.Lambda(t, 1 + t / 10))),
        (ERLANG, Total(3) | ss.Automaton({0: [(gap < 1, 1)], 1: []}, {1: ss.Exponential(5)})),
    ],
    ids=str,
)
def test_what_has_no_formula_can_be_sampled(process, rule):
    life = Lifetime(process, rule, UNIT)
    with pytest.raises(ss.UnsupportedError, match="sample"):
        life.sf(1)
    assert (life.sample(10, rng=1) > 0).all()


class Ladder(Rule):
    """A shock with the event leads a rung up, any other a rung down, and rung k is failure."""

    def __init__(self, k, event):
        self._freeze(k=k, event=Event(event))

    def step(self, rung, shock):
        rung = rung + 1 if shock.has(self.event) else max(rung - 1, 0)
        return None if rung == self.k else rung


class Binomial(Process):
    """n shocks at independent exponential times."""

    def __init__(self, n):
        self._freeze(n=n)

    def _pmf(self, k, t):
        return sp.binomial(self.n, k) * (1 - sp.exp(-t)) ** k * sp.exp(-t) ** (self.n - k)


def test_a_rule_and_a_process_from_outside():
    life = Lifetime(ERLANG, Ladder(3, gap < 1) | Silence(2))
    assert_mean(life.sf(2.5), life.sample(1000, rng=1) > 2.5)
    first = Lifetime(Binomial(3), ss.Extreme(0.5))
    assert number(first.sf(1)) == pytest.approx(((1 + np.exp(-1)) / 2) ** 3)


def test_a_derivation_shows_the_automaton():
    steps = {x.name: x.value for x in ss.derive(Lifetime(ERLANG, Streak(2, gap <= 1))).steps}
    assert steps["Q(gap <= 1)"] == sp.Matrix([[0, 1], [0, 0]])
    assert steps["Q(gap > 1)"] == sp.Matrix([[1, 0], [1, 0]])


def test_a_rule_is_drawn():
    ax = ss.plot(Streak(2, (gap <= 0.5) & (size > 1)) | Silence(delta + 1))
    texts = {text.get_text() for text in ax.texts}
    assert {"1", "2", "failed", r"no shock for $\delta + 1$"} <= texts
    assert r"$\mathrm{gap} \leq 0.5$, $\mathrm{size} > 1$" in texts
    ax.figure.canvas.draw()


@pytest.mark.parametrize(
    "event",
    [
        lambda: shock.size != 1,
        lambda: shock.size == sp.Symbol("d"),
        lambda: (shock.gap < 1) | (shock.size == 1),
        lambda: (shock.size != 1) & (shock.gap < 1),
        lambda: ~(shock.size == 1),
        lambda: sp.Or(shock.gap < 1, shock.size == 1),
    ],
)
def test_pythons_equality_is_never_taken_for_an_event(event):
    with pytest.raises(ss.ModelError, match=r"Ne\(shock.size, 1\)"):
        ss.Count(2, event())
