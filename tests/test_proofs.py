"""The parts that a proof rests on, each against an independent route, and the steps it leaves."""

import pickle

import mpmath
import pytest
import sympy as sp
from fuzz import oracle
from sympy import Integral, Interval, Sum, erfc, exp, gamma, log, oo, sqrt

import symshock as ss
from symshock.reduction.hypotheses import Hypothesis, Kind
from symshock.verification import calculus, convexity, decision, stand_ins
from symshock.verification.domains import read_domain
from symshock.verification.expansions import Expander
from symshock.verification.facts import RegionFacts
from symshock.verification.function_ranges import ends_of
from symshock.verification.goals import Statement
from symshock.verification.provers import Proof, Prover
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of

R = sp.Rational
a, p, t, x = sp.symbols("a p t x", positive=True)
k, n = sp.symbols("k n", integer=True, nonnegative=True)
r = sp.Symbol("r", real=True)


def region(*domain, symbols=()):
    (found,) = read_domain(list(domain), set(symbols), real=True)
    return found


@pytest.mark.parametrize(
    ("kind", "expr", "answer"),
    [
        (Kind.POSITIVE, 1 - p**a, True),
        (Kind.POSITIVE, p - 1, False),
        (Kind.POSITIVE, a - 1, None),
        (Kind.NONNEGATIVE, n - 1, True),
        (Kind.REAL, log(p - a), None),
        (Kind.NONINTEGER, n + p, True),
        (Kind.NO_POLE, -n, False),
        (Kind.NO_POLE, p - a, None),
        (Kind.NONZERO, sp.sin(a), None),
    ],
    ids=str,
)
def test_true_false_and_unknown_stay_apart(kind, expr, answer):
    facts = RegionFacts(region(p < 1, symbols=[a, n]), Statement(a, "==", n))
    assert facts.holds(Hypothesis(kind, expr)) is answer


def test_each_point_that_an_answer_leaves_out_is_listed():
    facts = RegionFacts(region(symbols=[n]), Statement(n, "==", n))
    assert facts.holds(Hypothesis(Kind.NONZERO, n * (n - 7) * (2 * n - 1)))
    assert {part.fixed[n] for part in facts.exceptions(every_face=False)} == {0, 7}


FUNCTIONS = [sp.erf, erfc, sp.tanh, sp.atan, sp.cosh, sp.sin, sp.cos, sp.tan, log, gamma]
FUNCTIONS += [sp.factorial, sp.harmonic, lambda z: sp.binomial(z, R(1, 3)), lambda z: 2**z]
FUNCTIONS += [lambda z, m=m: sp.polygamma(m, z) for m in range(3)]
FUNCTIONS += [
    lambda z, f=f, c=c: f(c, z)
    for f in (sp.besseli, sp.besselk, sp.expint, sp.uppergamma, sp.lowergamma, sp.rf)
    for c in (R(-4, 3), R(1, 3))
]


def test_the_range_of_each_function_holds_its_values():
    checked = 0
    for low, high in [(-3, -1), (-1, 0), (0, 1), (1, R(7, 5)), (R(3, 2), 9), (-2, 2)]:
        signs = signs_of(region(r > low, r < high))
        for function in FUNCTIONS:
            if (ends := ends_of(function(r), signs)) is not None:
                for share in (R(1, 50), R(3, 7), R(49, 50)):
                    value = oracle.value(function(r), {r: low + (high - low) * share})
                    assert float(ends[0]) <= value <= float(ends[1]), function(r)
                    checked += 1
    assert checked > 300


FAR = [gamma(x), sp.polygamma(0, x), sp.polygamma(2, x), erfc(x), sp.atan(x), sp.harmonic(x)]
FAR += [f(R(4, 3), z) for f in (sp.uppergamma, sp.expint, sp.besseli) for z in (x, 1 / x)][:3]
FAR += [sp.besseli(R(4, 3), x), sp.besseli(R(4, 3), 1 / x), sp.besselk(R(4, 3), x)]
FAR += [sp.lowergamma(R(4, 3), 1 / x), sp.expint(1, 1 / x), sp.polygamma(1, 1 / x)]


@pytest.mark.parametrize("function", FAR, ids=str)
def test_a_stand_in_is_off_by_no_more_than_it_says(function):
    stand_in = function
    while not stand_in.has(stand_ins.Bounded) and stand_in.has(function.func, sp.harmonic):
        moving = next(f for f in stand_in.atoms(sp.Function) if f.has(x))
        replaced = stand_ins.stand_in(moving, Expander(x, signs_of(Region({})), 2))
        if replaced is None:
            break
        stand_in = stand_in.xreplace({moving: replaced})
    plain, above = (stand_in.replace(stand_ins.Bounded, lambda f, _, c=c: c * f) for c in (0, 30))
    exact, middle, edge = (oracle.value(e, {x: sp.S(400)}) for e in (function, plain, above))
    with mpmath.workdps(oracle.DIGITS):
        assert abs(exact - middle) <= abs(edge - middle) + 1e-30 * abs(exact)


@pytest.mark.parametrize(
    ("expr", "end", "limit"),
    [
        ((1 + a / x) ** x, oo, exp(a)),
        (x * (sqrt(x**2 + a) - x), oo, a / 2),
        (gamma(x + a) / gamma(x) / x**a, oo, 1),
        (x**a * log(x), 0, 0),
        (sp.lowergamma(x, x), 0, None),
        (x ** (a - 1), 0, None),
        (sp.sin(x), oo, None),
        (Sum(x**k, (k, 0, 3)) + Integral(1 / sqrt(t), (t, 0, x)), 0, 1),
    ],
    ids=str,
)
def test_limits(expr, end, limit):
    found = calculus.limit(expr, x, sp.S(end), -1 if end is oo else 1, region(symbols=[a]))
    assert (found if found is None else found.doit()) == limit


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (Integral(t ** (a - 1) * exp(-t), (t, 0, oo)), 0),
        (Integral(t**-a, (t, 1, oo)), None),
        (Integral(1 / (t * log(t)), (t, 2, oo)), 1),
        (Integral(1 / (t * log(t) ** (1 + a)), (t, 2, oo)), 0),
        (Integral(1 / t, (t, a, 0)), -1),
        (Integral(1 / (t - 1) ** 2, (t, 0, 2)), None),
        (Integral(r, (r, -oo, oo)), None),
        (Sum(a**k / sp.factorial(k), (k, 0, oo)), 0),
        (Sum((-1) ** k, (k, 0, oo)), None),
    ],
    ids=str,
)
def test_convergence_and_divergence(operation, expected):
    assert calculus.value_class(operation, region(symbols=[a])) == expected


@pytest.mark.parametrize("shape", convexity._SHAPES, ids=lambda s: f"{s.function}-{s.slot}")
def test_each_shape_has_the_bend_and_the_trend_that_it_claims(shape):
    function = {sp.zeta: mpmath.zeta}.get(shape.function)
    for other in (R(1, 5), R(7, 2)):

        def logarithm(z, other=other):
            arguments = [other] * max(shape.function.nargs)
            arguments[shape.slot] = z
            value = function(z) if function else oracle.value(shape.function(*arguments), {})
            return mpmath.log(value)

        start = R(8, 7) if function else R(1, 7)
        low, middle, high = (logarithm(start + R(2 * i, 3)) for i in range(3))
        assert shape.bend * (low + high - 2 * middle) > 0
        assert shape.trend * (middle - low) >= 0


def test_a_written_limit_is_proved_or_refuted():
    small = sp.Limit(sp.besselk(a, x) * (x / 2) ** a, x, 0)
    assert ss.verify(small, gamma(a) / 2).status == "proved"
    assert ss.verify(small, gamma(a)).status == "refuted"
    assert ss.verify(sp.Limit((1 + a / n) ** n, n, oo), exp(a)).status == "proved"
    assert ss.verify(sp.Limit(abs(r) / r, r, 0, "+-"), 1, timeout=1).status != "proved"


def test_numbers_overrule_a_false_proof(monkeypatch):
    monkeypatch.setattr(Prover, "prove", lambda *_, **__: Proof("nonsense", ()))
    with pytest.warns(decision.ProofClash):
        verdict = ss.verify(sp.KroneckerDelta(n, 17) + x, x)
    assert (verdict.status, verdict.witness[n]) == ("refuted", 17)


def test_the_steps_of_an_induction_are_true_and_end_with_the_claim():
    claim = 1 - n * p <= (1 - p) ** n
    verdict = pickle.loads(pickle.dumps(ss.verify(claim, {p: Interval.open(0, 1)})))
    assert verdict.steps[-1].formulas == (claim,)
    assert len(verdict.steps) > 2
    assert all(f.subs({n: 4, p: R(1, 3)}) for step in verdict.steps for f in step.formulas)
    assert sp.Contains(n, sp.S.Integers, evaluate=False) in verdict.conditions


def test_a_proof_is_typeset_with_its_certificate():
    verdict = ss.verify(Sum(sp.binomial(n, k) ** 2, (k, 0, n)), sp.binomial(2 * n, n))
    (certificate,) = (step.certificate for step in verdict.steps if step.certificate is not None)
    for text in (ss.latex(verdict), ss.latex(verdict.steps)):
        assert text.startswith(r"\begin{aligned}")
        assert ss.latex(certificate) in text
    assert ss.verify(x, x + 1).steps == ()
