"""A verdict never claims more than was shown."""

import itertools

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from identities import IDENTITIES, a, b, k, n, t, v, x, z
from sympy import Interval, besselk, exp

import symshock as ss
from symshock.verification import calculus
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.domains import read_domain
from symshock.verification.goals import Statement
from symshock.verification.provers import Prover

R = sp.Rational
r, w, p1, p2 = sp.Symbol("r", real=True), *sp.symbols("w p1 p2", positive=True)


def test_outside_identities():
    statuses = {name: ss.verify(*sides, timeout=6).status for name, sides in IDENTITIES.items()}
    assert len(statuses) >= 40
    assert [name for name, status in statuses.items() if status != "proved"] == []


def mutants(side):
    yield -side
    yield side + R(1, 10**40)
    yield side * (1 + R(1, 10**45))
    for term in side.args if side.is_Add else ():
        yield side - 2 * term
    for power in sorted(side.atoms(sp.Pow), key=str):
        yield side.xreplace({power: power.base ** (power.exp + 1)})
    for operation in side.atoms(sp.Sum, sp.Integral):
        variable, low, high = operation.limits[0]
        yield side.xreplace(
            {operation: operation.func(operation.function, (variable, low + 2, high))}
        )


@pytest.mark.parametrize("name", IDENTITIES)
@given(data=st.data())
@settings(max_examples=3)
def test_no_mutant_passes(name, data):
    lhs, rhs, *domain = IDENTITIES[name]
    pairs = [(m, rhs) for m in mutants(lhs)] + [(lhs, m) for m in mutants(rhs)]
    verdict = ss.verify(*data.draw(st.sampled_from(pairs)), *domain, timeout=4)
    assert verdict.status in ("refuted", "undecided")


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (besselk(v + 1, z), besselk(v - 1, z) + 2 * v / z * besselk(v, z) + R(1, 10**40)),
        (sp.Piecewise((x, x < 10**20), (x + 1, True)), x),
        (exp(-x) * (1 + exp(-(10**15) / x)), exp(-x)),
        (exp(-x) + exp(-(10**8) * (x - R(37, 100)) ** 2), exp(-x)),
        (sp.sqrt(r**2), r),
        (sp.Add(*(1 / sp.factorial(j) for j in range(61))), sp.E),
    ],
    ids=["tiny", "late", "late and smooth", "thin", "negative", "beyond 50 digits"],
)
def test_subtle_errors_are_refuted_at_a_true_witness(lhs, rhs):
    verdict = ss.verify(lhs, rhs)
    assert verdict.status == "refuted"
    assert (lhs - rhs).subs(dict(verdict.witness)).evalf(30, maxn=1000) != 0


@pytest.mark.parametrize(
    ("inequality", "status"),
    [
        (z**2 >= z, "refuted"),
        ((x**2 - 2) ** 2 > 0, "refuted"),
        ((x - 1) ** 2 >= R(1, 10**60), "refuted"),
        (2**n >= n**2, "refuted"),
        (sp.gamma(x) >= R(88561, 100000), "refuted"),  # its minimum is 0.8856032
        (sp.sin(x) <= 1 - R(1, 10**12), "refuted"),
        ((x - R(1234567, 1000)) ** 2 + (z - R(1, 77)) ** 2 > R(1, 10**20), "refuted"),
        (x**4 + 3 >= 4 * x, "proved"),
        (x**2 + z**2 >= 2 * x * z, "proved"),
    ],
)
def test_inequalities(inequality, status):
    assert ss.verify(inequality).status == status


m, u = sp.Symbol("m", integer=True), sp.Symbol("u", nonnegative=True)
GEOMETRIC = sp.Sum(u * (1 - u) ** k, (k, 0, sp.oo))


@pytest.mark.parametrize(
    ("lhs", "rhs", "too_wide", "right"),
    [
        (sp.binomial(r, r), sp.S.One, None, r > -1),
        (sp.binomial(m, k), sp.binomial(m, m - k), None, m >= 0),
        (sp.binomial(u - 1, u - 1), sp.S.One, None, u > 0),
        (GEOMETRIC, sp.S.One, u <= 1, (u > 0) & (u <= 1)),
        (sp.Integral(u * exp(-u * x), (x, 0, sp.oo)), sp.S.One, None, u > 0),
        (sp.Max(r, 0) + sp.Max(-r, 1), abs(r) + 1, None, r >= 0),
        (sp.Heaviside(r) * sp.sign(r), sp.Heaviside(r), None, r > 0),
    ],
    ids=str,
)
def test_the_prover_alone_minds_exceptional_points(lhs, rhs, too_wide, right):
    def is_proved(domain):
        (region,) = read_domain(domain, lhs.free_symbols, real=True)
        return Prover().prove(Statement(lhs, "==", rhs), region) is not None

    assert is_proved(right)
    assert not is_proved(too_wide)
    assert ss.verify(lhs, rhs, too_wide).status == "refuted"


def test_formulas_with_cases_are_proved_case_by_case():
    p, q = sp.symbols("p q")  # without assumptions, yet ordered, and so real
    assert ss.verify(sp.Max(p, q) - sp.Min(p, q), abs(p - q)).status == "proved"
    assert ss.verify(sp.Max(p, q), p).status == "refuted"


def test_an_unproved_truth_is_only_confirmed():
    verdict = ss.verify(besselk(v, z) <= besselk(v + 1, z), domain={v: [R(1, 3), 2]}, prove=False)
    assert verdict.status == "confirmed"
    assert f"{verdict.points} points" in str(verdict)


def test_undefined_points_are_reported():
    assert {x: 1} in ss.verify((x**2 - 1) / (x - 1), x + 1).undefined
    assert ss.verify(sp.Sum(x**k, (k, 0, sp.oo)), 1 / (1 - x), timeout=3).status != "proved"


def test_a_verdict_has_no_truth_value():
    with pytest.raises(TypeError, match="status"):
        bool(ss.verify(x, x))


def test_the_budget_stops_a_call_that_hangs():
    with pytest.raises(OutOfTime):
        Budget(0.2).run(lambda: all(True for _ in itertools.count()))


def test_monotone():
    survival = ss.mittag_leffler(a, 1, -x)
    assert ss.monotone(survival, x, "decreasing", {a: Interval.Lopen(0, 1)}).status == "proved"
    assert ss.monotone(survival, x, "decreasing").status == "refuted"
    assert ss.monotone(1 / r, r, "decreasing").status == "refuted"
    assert ss.monotone(x * exp(-x), x, "decreasing", {x: Interval(1, sp.oo)}).status == "proved"


@pytest.mark.parametrize("order", ["st", "hr", "lr", "lt", "lt-r", "r-lt-r", "d-lt-r"])
def test_orders(order):
    short, long = ss.Exponential(1), ss.Erlang(2, 1)
    assert ss.compare(short, long, order).status == "proved"
    assert ss.compare(long, short, order).status == "refuted"


def test_orders_that_differ():
    steady, erratic = ss.Erlang(2, 2), ss.Exponential(1)
    assert ss.compare(erratic, steady, "lt").status == "proved"
    assert ss.compare(erratic, steady, "st").status == "refuted"


def test_the_search_alone_breaks_the_ordering_of_two_source_lifetimes():
    def life(rate):
        return ss.Lifetime(
            ss.FractionalPoisson(a, rate), ss.GeneralizedExtreme([w, 1 - w], [p1, p2])
        )

    verdict = ss.compare(life(1 + b), life(1), "lt-r")
    assert verdict.status == "refuted"

    def transform(rate):
        return sum(c * rate * p / (rate * p + t**a) for c, p in ((w, p1), (1 - w, p2)))

    point = dict(verdict.witness)
    parameters = {s: point.get(s, 1) for s in (a, b, w, p1, p2)}
    slope = (transform(1) / transform(1 + b)).subs(parameters).diff(t)
    assert any(slope.subs(t, R(5, 4) ** i).evalf(30) > 0 for i in range(-120, 120))


@pytest.mark.parametrize("folded", [True, sp.true, sp.false])
def test_a_relation_that_sympy_has_folded_is_not_judged(folded):
    verdict = ss.verify(folded)
    assert verdict.status == "undecided"
    assert "evaluate=False" in verdict.method


@pytest.mark.parametrize(
    "nowhere",
    [
        1 / (sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1),
        sp.Sum((-1) ** k, (k, 0, sp.oo)),
        sp.Piecewise((1, x**2 + 1 < x)),
    ],
    ids=str,
)
def test_what_is_defined_nowhere_is_not_proved(nowhere):
    assert ss.verify(nowhere, nowhere).status == "undecided"


def test_complex_sides_have_no_order():
    assert ss.verify(sp.Lt(sp.I * x, sp.I * x + 1, evaluate=False)).status == "undecided"


def test_a_tie_is_no_evidence():
    gap = sp.uppergamma(a, x + 10**5)
    assert ss.verify(sp.Ge(sp.lowergamma(a, x + 10**5), sp.gamma(a))).status == "refuted"
    hidden = sp.Ge(sp.atan(sp.tan(1 - gap)), 1, evaluate=False)
    assert ss.verify(hidden, {a: [R(1, 3)]}, timeout=2).status in ("undecided", "refuted")


@pytest.mark.parametrize("assumption", ["prime", "composite", "odd", "irrational", "imaginary"])
def test_a_witness_meets_the_assumptions_of_its_symbol(assumption):
    symbol = sp.Symbol("q", **{assumption: True})
    witness = ss.verify(symbol**2, symbol + 1).witness
    assert getattr(witness[symbol], f"is_{assumption}")


def test_integers_beside_those_of_a_statement_are_tried():
    spike = sp.Sum(sp.KroneckerDelta(k, n) * sp.KroneckerDelta(k, 138 - n), (k, 0, 69))
    assert ss.verify(spike, 0, prove=False).witness[n] == 69


def test_monotone_minds_jumps_and_gaps():
    step_down = sp.Piecewise((x, x < 7), (x - R(1, 10**6), True))
    assert ss.monotone(step_down, x, "increasing").status == "refuted"
    assert ss.monotone(sp.Min(x, z), x, "increasing").status == "proved"
    gapped = sp.Union(sp.FiniteSet(-2), Interval(1, 5))
    assert ss.monotone(r**2, r, "increasing", {r: gapped}).witness[r] == -2


def test_an_atom_is_not_left_out_of_the_hazard_rate_order():
    # The hazard rate is 1 up to time 1, where all that is left fails.
    capped = ss.Lifetime(ss.Poisson(1), ss.Silence(1) | ss.Extreme(1))
    assert ss.compare(ss.Exponential(2), capped, "hr").status == "refuted"


EVEN = sp.Symbol("e", even=True, nonnegative=True)


@pytest.mark.parametrize(
    ("statement", "domain"),
    [
        (Statement(sp.acot(r), "==", -sp.pi / 2 - sp.atan(r)), [r >= -1, r <= 0]),
        (Statement(0**u, "==", sp.S.Zero), []),
        (Statement(sp.Integral(exp(x * t), (t, 0, sp.oo)), "<", sp.oo), []),
    ],
    ids=str,
)
def test_the_prover_alone_does_not_pass_to_a_limit_that_is_not_there(statement, domain):
    (region,) = read_domain(domain, statement.sides.free_symbols, real=True)
    assert Prover().prove(statement, region) is None


def test_a_step_of_one_says_nothing_about_even_numbers():
    assert ss.monotone(EVEN * (90 - EVEN), EVEN, "increasing").witness[EVEN].is_even
    assert EVEN not in calculus.lines(*read_domain(None, {EVEN}, real=True))
