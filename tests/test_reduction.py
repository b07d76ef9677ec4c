"""The reduction rules, with no numerical check between them and the test."""

import random
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from fuzz import reductions
from sympy import Integral, Sum, binomial, exp, oo

import symshock as ss
from symshock.reduction.closed_forms import Given, closed_form
from symshock.reduction.facts import Assumed
from symshock.reduction.finite_sums import telescoped
from symshock.reduction.hypotheses import Kind, nonnegative, positive
from symshock.reduction.normal_form import FAILURES, Reducer, Reduction, vanishes
from symshock.reduction.workspace import Problem

POSITIVE, REAL = "a b c p q s t u x y z alpha lam mu nu", "v w"
WHOLE, COUNTS = "i j k m n", "K M N"
a, b, p, s, t, x = sp.symbols("a b p s t x", positive=True)
v, w = sp.symbols("v w", real=True)
k, m, n = sp.symbols("k m n", integer=True, nonnegative=True)
r = sp.Symbol("r", integer=True)
LINES = (Path(__file__).parent / "data/reducible.txt").read_text().splitlines()[1:]


def read(line, signed=True):
    """(lhs, rhs, hypotheses, symbols); unless `signed`, the symbols may have either sign."""
    kinds = [(POSITIVE, "real", "positive"), (REAL, "real", "real")]
    kinds += [(WHOLE, "integer", "nonnegative"), (COUNTS, "integer", "positive")]
    symbols = {
        name: sp.Symbol(name, **{kind: True, sign if signed else kind: True})
        for names, kind, sign in kinds
        for name in names.split()
    }
    names = {name: getattr(ss, name) for name in ("hyperu", "mittag_leffler", "prabhakar")}
    equation, _, extra = line.partition(" if ")
    texts = (*equation.split(" == "), "N - K", "1 - p", "1 - q", "1 - alpha", extra or "1")
    lhs, rhs, gap, *margins = (sp.sympify(text, names | symbols) for text in texts)
    return lhs, rhs, nonnegative(gap) + positive(*margins), symbols


class OffThinSets(Given):
    def holds(self, hypothesis):
        moves = any(not symbol.is_integer for symbol in hypothesis.expr.free_symbols)
        return True if hypothesis.kind is Kind.GENERIC and moves else super().holds(hypothesis)


def cancels(expr, facts=None):
    try:
        return Reducer(expr, facts).is_zero(expr)
    except FAILURES:
        return False


def every(step, items):
    """One in `step` of the items is tested by default, and the others with the slow tests."""
    marks = ([] if i % step == 0 else [pytest.mark.slow] for i in range(len(items)))
    return [pytest.param(item, marks=mark) for item, mark in zip(items, marks, strict=True)]


@pytest.mark.parametrize("line", every(9, LINES))
def test_true_identities_cancel(line):
    lhs, rhs, hypotheses, _ = read(line)
    assert cancels(lhs - rhs, OffThinSets(hypotheses))


def claim_at_a_point(line, seed):
    """None if the identity is not claimed at a random point, often one where it fails; else
    whether mpmath agrees."""
    lhs, rhs, _, symbols = read(line, signed=False)
    draw = random.Random(f"{line} {seed}")
    reals = [sp.Rational(text) for text in "1/3 1/2 2/3 3/4 1 3/2 2 3 0 -1/2 -1".split()]
    point = {
        symbol: sp.S(draw.choice([0, 1, 1, 2, 3, 4, -1, -2] if symbol.is_integer else reals))
        for symbol in symbols.values()
    }
    with mp.workdps(25):
        if not cancels(lhs - rhs, reductions.AtPoint(point)):
            return None
        try:
            left, right = (reductions.value(e, reductions.numbers(point)) for e in (lhs, rhs))
        except reductions.NO_VALUE:
            return None
        return abs(left - right) < 1e-7 * (1 + abs(right))


@pytest.mark.parametrize("step", [8, pytest.param(1, marks=pytest.mark.slow)])
def test_finite_sums_are_claimed_only_where_they_hold(step):
    lines = [line for line in LINES if line.startswith(("Sum", "Product")) and "oo" not in line]
    claims = {line: claim_at_a_point(line, step) for line in lines[::step]}
    assert [case for case, agrees in claims.items() if agrees is False] == []
    assert sum(map(bool, claims.values())) >= len(claims) // 3


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [
        *((kind, range(14)) for kind in ("finite sum", "series", "functions")),
        *(pytest.param(kind, range(14, 40), marks=pytest.mark.slow) for kind in reductions.KINDS),
    ],
)
def test_random_reductions_agree_with_mpmath(kind, seeds):
    outcomes = [reductions.trial(kind, seed) for seed in seeds]
    assert set(outcomes) <= {"right", "open", "unchecked"}
    assert outcomes.count("right") >= len(seeds) // 6


ENTRIES = [
    "Integral(x**a*exp(-p*x)*besselk(q,b*x),(x,0,oo))",
    "Integral(x**a*exp(-p*x)*besselk(q,b*sqrt(x)),(x,0,oo))",
    "Integral(x**a*exp(-p*x)*expint(q,b*x),(x,0,oo))",
    "Integral(x**a*exp(-p*x)*erfc(b*sqrt(x)),(x,0,oo))",
    "Integral(x**a*exp(-p*x-b*x**2),(x,0,oo))",
    "Integral(x**a*expint(q,b*x),(x,0,oo))",
    "Integral(x**q*hyperu(a+3,p,b*x),(x,0,oo))",
    "Integral(x**q*hyper([a+3],[p],-b*x),(x,0,oo))",
    "Integral(x**(-3)*lowergamma(a+2,b*x),(x,0,oo))",
    "Integral(x**a/((1+b*x)**3*(1+p*x)**(2+q)),(x,0,oo))",
    "Integral(x**a*exp(-p*x)/(3+3*exp(-b*x)),(x,0,oo))",
    "Integral(x**a*exp(-p*x)/(2-2*exp(b*x)),(x,0,oo))",
    "Integral(x**a*(b-x)**q*besselj(p,x),(x,0,b))",
    "Integral(x**a*(b-x)**q*erf(p*sqrt(x)),(x,0,b))",
    "Integral(mittag_leffler(q,1,-p*x**q)*mittag_leffler(q,1,q*(b-x)**q),(x,0,b))",
    "Integral(exp(p*cos(x))*cos(n*x),(x,0,pi))",
    "Integral(exp(-p*w**2+q*w)*erf(a*w-b),(w,-oo,oo))",
    "hyper([a,b],[a-b+1],-1)",
    "hyper([a,b],[(a+b+1)/2],S(1)/2)",
    "hyper([-n,b],[a],1)",
    "hyper([a,a+S(3)/2],[S(1)/2],p)",
    "hyper([a,a+S(1)/2],[S(3)/2],-b)",
    "hyper([S(1)/2,S(3)/2],[S(5)/2],-b)",
    "hyper([1,2],[2,3],-b) + hyper([1,1],[2,3],-b)",
    "hyper([a,b,q],[a+2,p],q)",
    "Sum(rf(a,k)*hyperu(a+k,b+k,2)*(q/4)**k/factorial(k),(k,0,oo))",
    "Sum(k*(a+k)**(k-1)*(q/5)**k/factorial(k),(k,0,oo))",
]


@pytest.mark.parametrize("text", every(4, ENTRIES))
def test_table_entries_at_random_parameters(text):
    expr, _, _, symbols = read(f"{text} == 0")
    draw = random.Random(text)
    point = {symbols[name]: sp.Rational(draw.randint(45, 90), 101) for name in "pq"}
    point |= {symbols[name]: sp.Rational(draw.randint(110, 190), 103) for name in "ab"}
    point[symbols["n"]] = sp.S(draw.randint(2, 4))
    with mp.workdps(16):
        reduced = Reducer(expr, reductions.AtPoint(point)).residue(expr)
        assert reduced != expr
        assert not reduced.has(Integral, Sum)
        expected, got = (reductions.value(e, reductions.numbers(point)) for e in (expr, reduced))
        assert abs(got - expected) < 1e-8 * abs(expected)


@pytest.mark.parametrize(
    "difference",
    [
        Integral(abs(w), (w, 1 - a, 1 + a)) - 2 * a,
        Integral(exp(sp.I * (n - 7) * x), (x, 0, 2 * sp.pi)),
        Sum(exp(2 * sp.pi * sp.I * m * k / 11), (k, 0, 10 + 11 * n)),
        Sum((-1) ** k * binomial(n, k), (k, 0, n)),
        Sum((-1) ** k * binomial(n, k) * binomial(k, 5), (k, 0, n)),
        Sum(binomial(r, k), (k, 0, r)) - 2**r,
        Sum(v**k, (k, 0, oo)) - 1 / (1 - v),
        Integral(1 / w**2, (w, -1, 1)) + 2,
        Integral(x ** (a - 2), (x, 0, 1)) - 1 / (a - 1),
        sp.hyper([1], [2], 2 * sp.pi * sp.I * r),
        sp.hyper([9 - n], [8 - n - m], x) - exp(x) * sp.hyper([-m - 1], [8 - n - m], -x),
        sp.sqrt(v * w) - sp.sqrt(v) * sp.sqrt(w),
        sp.Derivative(abs(v), v) - 1,
        sp.atan(v) + sp.atan(1 / v) - sp.pi / 2,
    ],
    ids=str,
)
def test_an_identity_that_fails_somewhere_does_not_cancel(difference):
    assert not cancels(difference)


@pytest.mark.parametrize(
    "operation",
    [
        Integral(1 / x, (x, 1, oo)),
        Integral(1 / w, (w, -1, 1)),
        Integral(w / (1 + w**2), (w, -oo, oo)),
        Integral(sp.sin(x), (x, 0, oo)),
        Integral((exp(-x) - 2 * exp(-2 * x)) / x, (x, 0, oo)),
        Integral((1 - exp(-x)) / x**2, (x, 0, 1)),
        Integral(ss.mittag_leffler(sp.Rational(1, 3), 1, -x), (x, 0, oo)),
        Sum(1 / (k + 1), (k, 0, oo)),
        Sum((-1) ** k, (k, 0, oo)),
        Sum(sp.log(k + 2) - sp.log(k + 1), (k, 0, oo)),
        Sum(binomial(2 * k, k) / 4**k, (k, 0, oo)),
        Sum(sp.factorial(k) / 9**k, (k, 0, oo)),
        sp.Product(1 + 1 / (k + 1), (k, 0, oo)),
    ],
    ids=str,
)
def test_what_diverges_has_no_closed_form(operation):
    assert closed_form(operation) is None


def test_operations_that_may_diverge_give_no_exact_zero():
    difference = Integral(2 * exp(x**3), (x, 0, oo)) - 2 * Integral(exp(t**3), (t, 0, oo))
    reducer = Reducer(difference)
    assert reducer.is_zero(difference)
    assert len(reducer.opaque) == 2
    assert not vanishes(difference, lambda _: None)


def test_a_closed_form_comes_with_its_conditions():
    moment = Integral(x**b * a / x ** (a + 1), (x, 1, oo))
    assert closed_form(moment)[:2] == (a / (a - b), positive(a - b))
    assert closed_form(moment, conditional=False) is None
    assert closed_form(moment, [a > b + 1], conditional=False).value == a / (a - b)


def test_a_bound_variable_knows_only_its_range():
    known = Assumed()
    inside, reversible = known.bind("u", 0, t), known.bind("u", 1, t, ordered=False)
    assert known.show(positive(inside, t - inside, exp(t) - exp(inside), reversible))
    assert not any(map(known.holds, positive(inside - 1, reversible - 1, t - reversible)))
    # However large s is, some u exceeds it.
    large, endless = known.large("s"), known.bind("u", 0, oo)
    assert known.show(positive(large - t))
    assert not known.show(positive(large - endless))


def test_the_checker_rejects_a_wrong_certificate_and_one_with_a_pole():
    work = Reduction().closer
    j = work.known.bind("j", 0, n, whole=True)
    problem = Problem(2 * j + 1, j, sp.S.Zero, n)
    assert telescoped(2 * j + 1, j**2, problem, work)[0] == (n + 1) ** 2
    assert telescoped(2 * j + 1, j**2 + j, problem, work) is None
    assert telescoped(-1 / ((j - 3) * (j - 2)), 1 / (j - 3), problem, work) is None


def test_sums_of_unknown_terms_are_compared_after_a_shift():
    f = sp.Function("f")
    assert cancels(Sum(f(k + 1), (k, 0, n)) - Sum(f(n + 1 - m), (m, 0, n)))
    assert cancels(Sum(f(k), (k, 0, n + 1)) - Sum(f(k), (k, 1, n)) - f(0) - f(n + 1))
    assert not cancels(Sum(f(k + 1), (k, 0, n)) - Sum(f(k), (k, 0, n)))


def test_the_steps_hold_the_certificate():
    difference = Sum(binomial(n, k) ** 2, (k, 0, n)) - binomial(2 * n, n)
    reducer = Reducer(difference)
    assert reducer.is_zero(difference)
    assert [step.certificate is not None for step in reducer.steps if "Zeilb" in step.words] == [
        True
    ]
