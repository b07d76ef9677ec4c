"""`from_latex` gives the right value, or refuses and points at the place."""

import json

import pytest
import sympy as sp
from fuzz import latex as fuzzer
from support import ROOT, assert_digits, number, p, t

import symshock as ss
from symshock.cli.parser import parse

HEAD, *CASES = map(json.loads, (ROOT / "tests/data/latex.jsonl").read_text("utf-8").splitlines())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["latex"][:30])
def test_formulas_as_papers_type_them(case):
    expr = ss.from_latex(case["latex"])
    assert_digits(expr, case["value"], 20, {s: HEAD["at"][s.name] for s in expr.free_symbols})


@pytest.mark.parametrize(
    ("latex", "python"),
    [
        (r"\frac12 x^2 + {a \over b+d}", "x^2/2 + a/(b + d)"),
        (r"n(n-1)\cdots(n-k+1)", "ff(n, k)"),
        (r"1 \cdot 3 \cdot 5 \cdots (2n-1)", "945"),
        (r"1 + p + \dots + p^{k-1}", "1 + p + p^2"),
        (r"\left. \frac{d}{ds} \frac{a}{a+s} \right|_{s=0}", "-1/a"),
        (r"\int_0^1 \frac{dx}{1+x^2}", "pi/4"),
        (r"\int_0^d d\, x \,\mathrm{d}x", "d^3/2"),
        ("\u221a(\u03b2t) \u00d7 \u0393(\u03b1)", "sqrt(beta*t)*gamma(alpha)"),
        (r"\int_0^2 u d \,du", "2*d"),
        (r"\left[\frac{x^2}{2}\right]_{x=a}^{b}", "(b^2 - a^2)/2"),
        (r"\sum_{0 \le j < n} j^2 + 1", "31"),
        (r"\sum_{j=1}^2 p_j", "p_1 + p_2"),
        (r"\sin \pi\alpha \cos^2 x", "sin(pi*alpha)*cos(x)^2"),
        (r"(t-\delta)_+^2 + \mathbf{1}_{\{t>\delta\}}", "(t - delta)^2 + 1"),
        (r"\gamma(a,x) + \gamma(1-p)", "lowergamma(a, x) + gamma*(1 - p)"),
        (r"x\,_1F_1(a;b;z) + x^{\overline{k}}", "x*hyper([a], [b], z) + rf(x, k)"),
        ("exp(\u2212\u03bbt) + x\u207b\u00b9 + \u03bb\u2081", "exp(-lambda*t) + 1/x + lambda_1"),
        (r"\left( a + b \right. \\ \left. + p \right) d", "(a + b + p)*d"),
        (r"\frac{1}{1-q}, \quad \text{where } q = 1-p", "1/p"),
        (r"(1,0) \exp\begin{pmatrix} -t & t \\ 0 & -t \end{pmatrix} \mathbf{e}", "(1 + t)*exp(-t)"),
    ],
)
def test_notation(latex, python):
    found, expected = ss.from_latex(latex), parse(python)
    point = {s: HEAD["at"][s.name] for s in found.free_symbols | expected.free_symbols}
    assert number(found, point) == pytest.approx(number(expected, point), 1e-14)


@pytest.mark.parametrize(
    ("latex", "column", "cure"),
    [
        ("a/bc", 4, r"\frac"),
        ("x^10", 2, "braces"),
        ("2{a+b}", 2, "brackets"),
        (r"2\frac12", 1, "mixed number"),
        ("1e-3", 1, "power of ten"),
        ("e^{it}", 1, "imaginary"),
        (r"\ln(1+x)^2", 4, r"\log^2"),
        (r"\sin x/2", 7, "brackets"),
        (r"\sum_{j=1}^n a + j", 1, "brackets"),
        (r"\prod_{j=1}^n j\, e^{-t}", 19, "brackets"),
        (r"1 \cdot 3 \cdots n", 11, "dots"),
        (r"\frac{dy}{dx}", 1, "define"),
        ("dF(x) = f(x) dx", 1, "differential"),
        ("F_W^{(k)}(d)", 1, "undefined"),
        (r"\int_0^1 x", 1, "differential"),
        (r"\mathbf{a}\mathbf{Q}", 1, "undefined"),
        (r"E_1(x)", 1, "exponential integral"),
        (r"x + \mathbb{E}[X]", 5, "undefined"),
        ("2 lambda", 3, r"\lambda"),
        ("(a + b", 1, "never closed"),
        (r"\def\a{\a\a}\a", 13, "recursive"),
        ("9^{9^{9^9}}", 4, "too large"),
        ("(" * 500 + ")" * 500, 60, "nested"),
    ],
)
def test_what_is_doubtful_is_refused(latex, column, cure):
    with pytest.raises(ss.ModelError) as caught:
        ss.from_latex(latex)
    assert f"column {column}," in str(caught.value) and cure in str(caught.value)


def test_a_string_that_is_not_raw():
    with pytest.raises(ss.ModelError, match="control character"):
        ss.from_latex("\frac{1}{2}")


def test_comparisons_stay_unevaluated():
    assert isinstance(ss.from_latex(r"\operatorname{erf}(12) \geq 1"), sp.Ge)
    assert set(ss.from_latex("0 < p < 1").args) == {sp.Lt(0, p, evaluate=False), p < 1}


def test_a_letter_is_a_function_throughout():
    f = sp.Function("f")
    assert ss.from_latex("f(t) + f(1-p)") == f(t) + f(1 - p)


def test_definitions():
    define = {
        r"\bar F": sp.Lambda(t, sp.exp(-p * t)),
        r"P(N = n)": r"q^{n-1} p",
        "q": 1 - p,
        "T": [[-1, 1], [0, -2]],
    }
    assert ss.from_latex(r"\overline{F}^2(3) \mathbb{P}\{N=2\}", define) == (
        sp.exp(-6 * p) * (1 - p) * p
    )
    assert ss.from_latex(r"\frac{d}{dp} q^2", define) == 2 * p - 2
    assert ss.from_latex(r"-(1, 0) T^{-1} \mathbf{e}", define) == sp.Rational(3, 2)
    with pytest.raises(ss.ModelError, match="itself"):
        ss.from_latex("a", {"a": "b + b", "b": "2a"})


def test_the_fuzzer_finds_nothing():
    outcomes, faults = fuzzer.run(200, seed=1)
    assert not faults and outcomes["right"] > 50
