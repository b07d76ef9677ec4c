"""Formulas for every size: putting numbers in gives what the model of that size gives."""

import itertools
import pickle

import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import symshock as ss
from symshock.distributions.patterns import Pattern

k, m, n = sp.symbols("k m n", integer=True, positive=True)
i = sp.Symbol("i", integer=True, nonnegative=True)
p, q, r, s, t, z = sp.symbols("p q r s t z", positive=True)
a, T = sp.MatrixSymbol("a", 1, m), sp.MatrixSymbol("T", m, m)
b, Q = sp.MatrixSymbol("b", 1, n), sp.MatrixSymbol("Q", n, n)
NAMES = {**{name: getattr(ss, name) for name in ss.__all__}, **globals()}
NAMES["KN"] = ss.System.k_out_of_n(m, m + k)
POINT = {p: 0.4, q: 0.2, r: 0.5, s: 0.5, t: 1.5, z: 0.75, i: 3}
MATRICES = {
    a: ["1/3", "2/3"],
    T: [[-2, 1], [0.5, -3]],
    b: [0.2, 0.3, 0.5],
    Q: [[0.1, 0.2, 0.3], [0.4, 0, 0.1], [0.2, 0.2, 0.2]],
    k: 2,
}
OF_COUNTS = "sf(i) pmf(i) pgf(z) mean() var()"
OF_TIMES = "sf(t) pdf(t) laplace(s) var() mrl(t)"
SLOW = pytest.mark.slow


def assert_same_as_fixed(text, quantities, sizes):
    model = eval(text, NAMES)
    fixed = model.subs(sizes).subs(POINT)
    for quantity in quantities.split():
        general, known = (eval(f"model.{quantity}", NAMES, {"model": x}) for x in (model, fixed))
        expected = float(ss.evaluate(known, 12, POINT))
        found = float(ss.evaluate(general, 12, POINT | sizes))
        assert found == pytest.approx(expected, rel=1e-10, abs=0), quantity


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        ("Run(k, p)", f"{OF_COUNTS} tail(i)"),
        ("MixedRun(k, p, q)", OF_COUNTS),
        ("ComponentDamage(KN, [1 - p, p])", f"{OF_COUNTS} tail(i)"),
        ("Lifetime(Renewal(Erlang(n, 2)), Run(k, p))", "sf(t) laplace(s) var()"),
        *(
            pytest.param(*case, marks=SLOW)
            for case in [
                ("GeneralizedRun(k, m, p, q)", OF_COUNTS),
                ("ComponentDamage(KN, [1 - p - q, p, q])", OF_COUNTS),
                ("ComponentDamage.uniform(KN)", OF_COUNTS),
                ("Lifetime(Renewal(Erlang(n, 2)), Extreme(p))", f"{OF_TIMES} tail(t)"),
                ("Lifetime(FractionalPoisson(0.8, 2), Run(k, p))", "sf(t) moment(r) tail(t)"),
                ("Lifetime(Polya(3.5, 2), MixedRun(k, p, q))", OF_TIMES),
                ("Lifetime(Polya(3.5, 2), ComponentDamage.at_most_one(KN, p))", OF_TIMES),
                (
                    "Lifetime(Poisson(2), ComponentDamage.uniform(KN))",
                    "failed_pmf(2,t) mean_failed(t)",
                ),
                ("minimum(Erlang(n, 2), Exponential(1))", OF_TIMES),
                ("convolve(Erlang(n, 2), Erlang(k, 1))", OF_TIMES),
            ]
        ),
    ],
)
@settings(max_examples=2, phases=[Phase.generate], deadline=None, derandomize=True, database=None)
@given(st.integers(2, 4), st.integers(1, 3), st.integers(1, 3))
def test_counts_give_the_fixed_size_result(model, quantities, first, second, third):
    assert_same_as_fixed(model, quantities, {k: first, m: second, n: third})


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        ("PhaseType(a, T)", f"{OF_TIMES} moment(r)"),
        ("DiscretePhaseType(b, Q)", OF_COUNTS),
        ("Lifetime(Renewal(PhaseType(a, T)), DiscretePhaseType(b, Q))", OF_TIMES),
        *(
            pytest.param(*case, marks=SLOW)
            for case in [
                ("MatrixMittagLeffler(0.8, a, T)", "sf(t) pdf(t) moment(r) tail(t)"),
                ("minimum(PhaseType(a, T), Erlang(k, 1))", OF_TIMES),
                ("convolve(PhaseType(a, T), Exponential(1))", OF_TIMES),
                ("PhaseType(a, T).residual(1)", OF_TIMES),
                ("MarshallOlkin(PhaseType(a, T), Exponential(1), Erlang(k, 2))", "mrl(1,1,2)"),
                ("PhaseTypePoisson(a, T)", "pmf(i,t) pgf(z,t) var(t)"),
                ("Renewal(MatrixMittagLeffler(0.8, a, T))", "pmf(i,t) mean(t)"),
                ("Lifetime(InverseGammaPoisson(3, 2), DiscretePhaseType(b, Q))", "sf(t) mrl(t)"),
            ]
        ),
    ],
)
def test_matrices_give_the_fixed_size_result(model, quantities):
    assert_same_as_fixed(model, quantities, MATRICES)


@pytest.mark.parametrize("failed", [0, 2, 3])
def test_the_number_of_failed_components_may_be_a_symbol(failed):
    life = ss.Lifetime(ss.Poisson(2), ss.ComponentDamage(NAMES["KN"], [0.2, 0.5, 0.3]))
    found = ss.evaluate(life.failed_pmf(i, 1), subs={k: 1, m: 2, i: failed})
    assert found == ss.evaluate(life.subs({k: 1, m: 2}).failed_pmf(failed, 1))


def test_generators_are_those_of_the_fixed_size():
    life = ss.Lifetime(ss.Renewal(ss.Erlang(n, 2)), ss.MixedRun(k, p, q))
    sizes = {n: 2, k: 3}
    for general, fixed in (
        (life.generator, life.subs(sizes).generator),
        (life.initial, life.subs(sizes).initial),
    ):
        assert (general.subs(sizes).as_explicit() - fixed).expand().is_zero_matrix


def test_a_formula_turns_into_an_ordinary_one():
    survival = ss.PhaseType(a, T).sf(t)
    explicit = {a: sp.Matrix([[1, 0]]), T: sp.Matrix([[-2, 1], [0, -3]])}
    assert survival.subs(explicit) == 2 * sp.exp(-2 * t) - sp.exp(-3 * t)
    assert ss.Lifetime(ss.Poisson(1), ss.Run(k, p)).sf(t).subs(k, 1) == sp.exp(-p * t)
    assert pickle.loads(pickle.dumps(survival)) == survival


def ends_by_enumeration(has_ended, chances, length):
    """P(M = 1), P(M = 2), ..., over all words of three kinds of shock."""
    return [
        sum(
            sp.prod(chances[int(c)] for c in word)
            for word in map("".join, itertools.product("012", repeat=size))
            if has_ended(word) and not has_ended(word[:-1])
        )
        for size in range(1, length + 1)
    ]


ONES, TWOS, EITHER = (False, True, False), (False, False, True), (False, True, True)


@SLOW
@pytest.mark.parametrize(
    ("pattern", "has_ended"),
    [
        (Pattern.streak(k, ONES) | Pattern.streak(m, TWOS), lambda w: "111" in w or "22" in w),
        (
            Pattern.streak(k, EITHER) | Pattern.streak(m, TWOS),
            lambda w: "111" in w.replace("2", "1") or "22" in w,
        ),
        (
            Pattern.count(k, ONES) | Pattern.count(m, TWOS),
            lambda w: w.count("1") > 2 or w.count("2") > 1,
        ),
        (
            Pattern.count(k, ONES) & Pattern.streak(m, TWOS),
            lambda w: w.count("1") > 2 and "22" in w,
        ),
        (
            Pattern.streak(m, TWOS) >> Pattern.count(k, ONES),
            lambda w: w.partition("22")[2].count("1") > 2,
        ),
    ],
)
def test_patterns_against_enumeration(pattern, has_ended):
    chances, sizes = (sp.Rational(1, 6), sp.Rational(1, 2), sp.Rational(1, 3)), {k: 3, m: 2}
    expected = ends_by_enumeration(has_ended, chances, 6)
    survival = [
        pattern.chain(chances).between(pattern.chain(chances).matrix ** j) for j in range(7)
    ]
    assert [(x - y).subs(sizes) for x, y in itertools.pairwise(survival)] == expected
    top, bottom = sp.fraction(
        sp.cancel(pattern.ending([c * z for c in chances]).subs(sizes).doit())
    )
    series = sum(chance * z**j for j, chance in enumerate(expected, start=1))
    assert sp.Poly(top - bottom * series, z).all_coeffs()[-7:] == [0] * 7


def test_a_positive_symbol_is_a_count_on_condition_that_it_is_whole():
    rule = ss.Run(r, 0.5)
    assert sp.Contains(r, sp.S.Integers, evaluate=False) in rule.conditions
    assert rule.mean().subs(r, 3) == 14
    with pytest.raises(ss.ModelError, match="whole"):
        rule.subs(r, 2.5)
    with pytest.raises(ss.ModelError, match="whole"):
        ss.Lifetime(ss.Poisson(1), rule).sf(t).subs(r, 2.5)


def test_a_count_has_values_before_the_first_shock():
    any_k = sp.Symbol("k", integer=True)
    rule = ss.Extreme(0.5)
    assert (rule.sf(any_k).subs(any_k, -2), rule.pmf(any_k).subs(any_k, 0)) == (1, 0)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Run(k / 2, p)", "k"),
        ("Erlang(-n, 1)", "order"),
        ("System.k_out_of_n(k + 1, k)", "exceed"),
        ("PhaseType(a, Q)", "generator"),
        ("PhaseType(a.T, T)", "row"),
        ("PhaseType(a, T).subs({a: [1, 0], T: [[-1]]})", "T"),
        ("PhaseType(a, T).subs({a: [1], T: [[1]]})", "negative"),
        ("PhaseType(a, T).sample(1)", "numbers"),
        ("evaluate(PhaseType(a, T).mean(), subs={a: [1]})", "T has no value"),
    ],
)
def test_bad_sizes_name_the_entry(text, named):
    with pytest.raises(ss.ModelError, match=named):
        eval(text, NAMES)
