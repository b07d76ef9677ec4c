"""Sums, integrals, limits and substitution, against classical values that mpmath supplies."""

import sys

import mpmath
import pytest
import sympy as sp
from flint import acb, arb
from support import ROOT, assert_digits, t

import symshock as ss
from symshock.evaluation.compiler import ANALYTIC, Compiler

sys.path.append(str(ROOT / "tests/fuzz"))

import expressions

NAMES = {**vars(sp), **vars(ss), "R": sp.Rational, "y": sp.Symbol("y")}
NAMES |= {name: sp.Symbol(name, integer=True) for name in "jkn"}
NAMES |= {name: sp.Symbol(name, positive=True) for name in "stx"}
MPMATH = {**vars(mpmath), "R": lambda p, q: mpmath.mpf(p) / q}

SUMS = {
    "Sum(KroneckerDelta(k, 0) + KroneckerDelta(k, -20), (k, -20, oo))": "2",
    "Sum(Piecewise((2**k, (k > -5) & (k <= 0)), (0, True)), (k, -20, oo))": "R(31, 16)",
    "Sum(binomial(5, k), (k, -oo, 20))": "32",
    "Sum(exp(I*k)/2**k, (k, 0, oo))": "1/(1 - exp(j)/2)",
    "Sum((-1)**k/(k + 1), (k, 0, oo))": "log(2)",
    "Sum(1/(1 - 4*k**2)**2, (k, -oo, oo))": "pi**2/8",
    "Sum(log(k)/k**2, (k, 1, oo))": "-zeta(2, derivative=1)",
    "Sum(sin(k)/k, (k, 1, oo))": "(pi - 1)/2",
    "Sum(harmonic(k)/k**2, (k, 1, oo))": "2*zeta(3)",
    "Sum(binomial(R(1, 2), k), (k, 0, oo))": "sqrt(2)",
    "Sum(R(999999, 10**6)**k/k, (k, 1, oo))": "6*log(10)",
    "Sum(floor(k/2)/k**4, (k, 1, oo))": "zeta(3)/2 - pi**4/192",
    "Sum((-1)**(k*(k + 1)/2)/k**2, (k, 1, oo))": "-catalan - pi**2/48",
    "Sum(exp(-log(k)**2/8) - exp(-log(k + 1)**2/8), (k, 1, oo))": "1",
    "Sum(binomial(2*k, k)*I**k/4**k, (k, 0, oo))": "1/sqrt(1 - j)",
    "Sum(k/(k + 1), (k, 1, 10**9))": "10**9 + 1 - harmonic(10**9 + 1)",
    "Sum(sqrt(k), (k, 1, 30000))": "fsum(sqrt(k) for k in range(30001))",
    "Sum(1/k**2, (k, 1, 10**9))": "zeta(2) - psi(1, 10**9 + 1)",
    "Sum(1/(j*2**k), (j, 1, k), (k, 1, oo))": "2*log(2)",
    "Sum(Integral((x/10)**k, (x, 0, 1)), (k, 0, oo))": "-10*log(R(9, 10))",
    "Product(1 - 1/(4*k**2), (k, 1, oo))": "2/pi",
    "hyper([1, 1, 1], [2, 2], 1)": "zeta(2)",
}
INTEGRALS = {
    "Integral(atan(x), (x, -1, 2))": "2*atan(2) - pi/4 - log(R(5, 2))/2",
    "Integral(sqrt(1 - x**2), (x, 0, 1))": "pi/4",
    "Integral(log(x)*log(1 - x), (x, 0, 1))": "2 - zeta(2)",
    "Integral(x**R(-99, 100)*log(x), (x, 0, 1))": "-10000",
    "Integral(1/sqrt(cos(x)), (x, 0, pi/2))": "beta(0.25, 0.5)/2",
    "Integral(1/sqrt(Abs(x - 1)), (x, 0, 3))": "2 + sqrt(8)",
    "Integral(Abs(sin(x)), (x, 0, 4))": "3 + cos(4)",
    "Integral(floor(x)*exp(-x), (x, 0, oo))": "1/(e - 1)",
    "Integral(sin(y)/y, (y, -oo, oo))": "pi",
    "Integral(sin(x)*log(x)/x, (x, 0, oo))": "-euler*pi/2",
    "Integral(besselj(0, x), (x, 0, oo))": "1",
    "Integral(1/(1 + x**3), (x, 0, oo))": "2*pi/sqrt(27)",
    "Integral(1/(x*log(x)**2), (x, 2, oo))": "1/log(2)",
    "Integral(exp(-(x - 1000)**2), (x, 0, oo))": "sqrt(pi)",
    "Integral(exp(-x**pi), (x, 0, oo))": "gamma(1 + 1/pi)",
    "Integral(exp((-1 + I)*x), (x, 0, oo))": "(1 + j)/2",
    "Integral(exp(-x), (x, 0, 10**100))": "1",
    "Integral(uppergamma(R(1, 3), x), (x, 0, oo))": "gamma(R(4, 3))",
    "Integral(mittag_leffler(R(7, 10), 1, -x)/sqrt(x), (x, 0, oo))": "pi/gamma(R(13, 20))",
    "Integral(Abs(x - s), (x, 0, 1), (s, 0, 1))": "R(1, 3)",
    "Integral(Sum(cos(k*x)/2**k, (k, 1, oo)), (x, 0, 10))": "-log(1 - exp(10j)/2).imag",
    "Integral(Sum(x**k/factorial(k), (k, 0, oo)), (x, -1, 2))": "e**2 - 1/e",
}
LIMITS = {
    "Limit((tan(x) - sin(x))/x**3, x, 0, '+-')": "0.5",
    "Limit(pi*Abs(x - 1)/(x - 1), x, 1, '-')": "-pi",
    "Limit((1 + 1/x)**x, x, oo)": "e",
    "Limit(gamma(x) - 1/x, x, 0)": "-euler",
    "Limit(expint(1, x)/log(x), x, 0)": "-1",
    "Limit(factorial(n)**(1/n)/n, n, oo)": "1/e",
    "Limit((s - 1)*zeta(s), s, 1)": "1",
    "Limit(x*(1 - besseli(1, x)/besseli(0, x)), x, oo)": "0.5",
    "Limit(Integral(1 + exp(-x), (x, 0, t))/t, t, oo)": "1",
    "Subs(Derivative(gamma(x), x, 2), x, 1)": "euler**2 + zeta(2)",
}
FUNCTIONS = {
    "hyper([R(1, 3), R(2, 3)], [1], R(99, 100))": "hyp2f1(R(1, 3), R(2, 3), 1, R(99, 100))",
    "betainc_regularized(R(1, 2), 3, R(1, 5), 1)": "betainc(0.5, 3, R(1, 5), 1, regularized=True)",
    "lerchphi(R(1, 2), 2, R(1, 3))": "nsum(lambda k: 2**-k/(k + R(1, 3))**2, [0, inf])",
}
DEFINED = {
    "atan2(y, -y - 1)": "atan2(5, -6)",
    "acoth(y) + asec(y) + acsc(y) + asech(y) + acsch(y)": (
        "acoth(5) + asec(5) + acsc(5) + asech(5) + acsch(5)"
    ),
    "factorial2(k) + factorial2(k + 1) + subfactorial(k) + catalan(k)": "15 + 48 + 44 + 42",
    "fibonacci(k) + 10*lucas(k)": "115",
    "bernoulli(k + 1) + harmonic(k, 2)": "R(1, 42) + R(5269, 3600)",
    "chebyshevt(k, y) + chebyshevu(k, y) + jacobi(k, 1, 2, y)": (
        "chebyt(5, 5) + chebyu(5, 5) + jacobi(5, 1, 2, 5)"
    ),
    "laguerre(k, y) + assoc_laguerre(k, 2, y)": "laguerre(5, 0, 5) + laguerre(5, 2, 5)",
    "Li(y) + erfinv(1/y) + 3*erfcinv(1/y) + elliptic_e(y, 1/y)": (
        "li(5, offset=True) + erfinv(R(1, 5)) + 3*erfinv(R(4, 5)) + ellipe(5, R(1, 5))"
    ),
}


@pytest.mark.parametrize(("text", "value"), (SUMS | INTEGRALS | LIMITS | FUNCTIONS).items())
def test_value(text, value):
    assert_digits(eval(text, NAMES), lambda: eval(value, MPMATH), 20)


@pytest.mark.parametrize(("text", "value"), DEFINED.items())
def test_functions_through_others(text, value):
    expr = eval(text, NAMES)
    assert_digits(expr, lambda: eval(value, MPMATH), 20, dict.fromkeys(expr.free_symbols, 5))


def test_a_series_is_not_bounded_beyond_its_strip_of_convergence():
    x, k = sp.Symbol("x", real=True), NAMES["k"]
    series = Compiler([x]).compile(sp.Sum(sp.cos(k * x) / 2**k, (k, 0, sp.oo)))
    inside, beyond = (acb(arb(1, height), arb(0, height)) for height in (0.5, 0.75))
    assert series({ANALYTIC: True, 1: inside}).is_finite()
    assert not series({ANALYTIC: True, 1: beyond}).is_finite()


def test_a_power_tail_to_many_digits():
    total = eval("Sum(1/(k**2 + 1), (k, 0, oo))", NAMES)
    assert_digits(total, lambda: (1 + mpmath.pi * mpmath.coth(mpmath.pi)) / 2, 200)


@pytest.mark.parametrize(
    ("text", "subs", "value"),
    [
        ("Integral(exp(-t), (t, 0, t))", {"t": sp.pi}, "1 - exp(-pi)"),
        ("Integral(Abs(x - y), (x, 0, 3))", {"y": 1}, "2.5"),
        ("Sum(2**-k, (k, 0, n))", {"n": sp.oo}, "2"),
        ("hyper([-k], [-s], t)", {"k": 2, "s": 2, "t": sp.pi}, "1 + pi + pi**2/2"),
        ("(6**(s - 1) - 1)/(s - 1)", {"s": 1}, "log(6)"),
        ("(x - 1)/sin(pi*x)", {"x": 1}, "-1/pi"),
        ("(exp(-x*t) - exp(-s*t))/(s - x)", {"s": 1, "x": 1, "t": 2}, "2*exp(-2)"),
        ("floor(x/pi) + Piecewise((1, sin(x) > 0), (2, True))", {"x": sp.pi}, "3"),
        ("sign(log(erf(x)))", {"x": 10 * sp.pi}, "-1"),
        ("1 + floor(1 - 1/t)", {"t": sp.oo}, "1"),
        ("t*(sqrt(t**2 + 1) - t)", {"t": sp.oo}, "0.5"),
        ("mittag_leffler(0.5, t/(exp(t) - 1), -1)", {"t": "1e-200"}, "e*erfc(1)"),
    ],
)
def test_substitution(text, subs, value):
    assert_digits(eval(text, NAMES), lambda: eval(value, MPMATH), 20, subs)


@pytest.mark.parametrize(
    ("text", "subs", "value"),
    [
        ("Integral(x*exp(-x**2), (x, -oo, oo))", {}, 0),
        ("Integral(exp(-x), (x, t, oo))", {"t": sp.oo}, 0),
        ("Limit(1/x, x, 0, '-')", {}, -sp.oo),
        ("1 + 2*Piecewise((1/(x - 1), x > 1), (oo, True))", {"x": 1}, sp.oo),
        ("Erlang(3, 1).quantile(t)", {"t": 1}, sp.oo),
    ],
)
def test_exact_values(text, subs, value):
    assert ss.evaluate(eval(text, NAMES), subs=subs) == value


@pytest.mark.parametrize(
    ("text", "subs"),
    [
        ("Sum((-1)**k, (k, 0, oo))", {}),
        ("Sum(1/(k*log(k)), (k, 2, oo))", {}),
        ("Sum(2**-k/(k - 400), (k, 0, oo))", {}),
        ("Integral(1/y, (y, -1, 2))", {}),
        ("Integral(y/(1 + y**2), (y, -oo, oo))", {}),
        ("Integral(tan(x), (x, 0, 2))", {}),
        ("Limit(sin(1/x), x, 0)", {}),
        ("Limit(1/x, x, 0, '+-')", {}),
        ("Limit(x - Limit(1/s, s, 0), x, 1)", {}),
        ("Derivative(Abs(y), y)", {"y": 0}),
        ("1 + Abs(t - 1)/(t - 1)/10**40", {"t": 1}),
        ("(x - 1)/(s - 1)", {"x": 1, "s": 1}),
        ("(1 - (-1)**n)/n", {"n": 0}),
        ("x", {"x": sp.I}),
        ("x", {"x": -sp.sqrt(2)}),
        ("Symbol('a', integer=True, positive=True)", {"a": 0}),
    ],
)
def test_no_value_gives_no_number(text, subs):
    with pytest.raises(ss.SymshockError):
        ss.evaluate(eval(text, NAMES), subs=subs)


def test_a_hopeless_value_spends_its_allowance_and_no_other(monkeypatch):
    monkeypatch.setattr(ss.limits, "WORK", 50_000)
    with pytest.raises(ss.PrecisionError, match="work"):
        ss.evaluate(sp.Integral(abs(sp.cos(t**2)), (t, 0, 100)))
    assert_digits(sp.Integral(sp.cos(t), (t, 0, 1)), lambda: mpmath.sin(1), 15)


def test_an_mpf_means_its_binary_value():
    with mpmath.workdps(60):
        point = 1 + mpmath.mpf(2) ** -40
        assert abs(ss.lambdify(t, sp.exp(-t), 50)(point) - mpmath.exp(-point)) < 1e-50


@pytest.mark.parametrize("cases", [60, pytest.param(600, marks=pytest.mark.slow)])
def test_generated_expressions(cases):
    counts = expressions.run(cases, seed=cases)
    assert not any(expressions.total(counts, fault) for fault in expressions.FAULTS)
    assert expressions.total(counts, "right") >= 0.9 * cases


def test_the_generator_notices_a_wrong_ball():
    from expression_cases import Case

    wrong = Case(sp.pi + sp.Rational(1, 10**15), lambda: +mpmath.pi)
    assert expressions.judge(wrong, 8)[0] == "wrong"
    assert expressions.judge(Case(sp.pi, None), 8)[0] == "wrong"
