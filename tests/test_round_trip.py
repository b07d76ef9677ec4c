"""What `latex` writes, `from_latex` reads; and a short form has the value of the long one."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import alpha, build, lam, p, q, t, x
from sympy.core.function import AppliedUndef

import symshock as ss
from symshock.algebra.short_forms import shortest
from symshock.distributions.enclosed import Computed
from symshock.functions.operations import Guarded
from symshock.output import quantities

LAWS = [
    "Exponential(lam)",
    "Erlang(3, lam)",
    "Erlang(Symbol('n', integer=True, positive=True), lam)",
    "Hyperexponential([p, 1 - p], [lam, x])",
    "Coxian([lam, x, 2], [p, q])",
    "PhaseType([1, 0, 0], [[-3, 1, 1], [1, -4, p], [1, 2, -5]])",
    "MittagLeffler(alpha, lam)",
    "MatrixMittagLeffler(alpha, [1, 0], [[-lam, lam], [0, -lam]])",
    "Uniform(p, p + x)",
    "Gamma(x, lam)",
    "InverseGamma(x, lam)",
    "GeneralizedGamma(x, p, lam, q)",
    "GeneralizedExponential(x, lam)",
    "Weibull(x, lam)",
    "Lognormal(p, q)",
    "Density(Lambda(t, x/(1 + t)**(x + 1)))",
    "minimum(Erlang(2, lam), Exponential(x))",
    "convolve(Exponential(lam), Exponential(x))",
]
PROCESSES = [
    "Poisson(lam)",
    "Poisson(Lambda(t, lam*t))",
    "Renewal(Erlang(2, lam))",
    "Renewal(Gamma(x, lam))",
    "FractionalPoisson(alpha, lam)",
    "Polya(x, lam)",
    "InverseGammaPoisson(x, lam)",
    "GeneralizedPolya(lam, Symbol('zeta', positive=True), x)",
    "GeneralizedGammaPoisson(x, p, lam, q)",
    "PhaseTypePoisson([1, 0], [[-lam, lam], [0, -2]])",
    "MarkovianArrivals([1, 0], [[-2, 1], [0, -lam]], [[1, 0], [lam, 0]])",
]
RULES = [
    "Extreme(p)",
    "Run(2, p)",
    "Run(Symbol('k', integer=True, positive=True), p)",
    "MixedRun(3, p, q)",
    "GeneralizedRun(3, 2, p, q)",
    "Cumulative(Exponential(p), 2)",
    "ComponentDamage.uniform(System.k_out_of_n(2, 3))",
]
GAP_RULES = ["Delta(q)", "Silence(1 + q)", "Streak(2, shock.gap <= q)"]
LIFETIMES = [f"Lifetime({a}, {b})" for a in PROCESSES for b in RULES + GAP_RULES]
QUICK = [*LAWS[:2], *LAWS[8:11], PROCESSES[4], PROCESSES[6], *RULES[:2], LIFETIMES[7]]
# Each process and each rule, in turn, with more than one partner.
OTHERS = [m for m in (*LAWS, *PROCESSES, *RULES, *LIFETIMES[1::7]) if m not in QUICK]
NAMES = "sf cdf pdf hazard mrl restricted_mean tail mean var laplace quantile moment pmf pgf"
POINT = {"alpha": "7/10", "x": "27/10", "p": "1/3", "q": "2/5", "z": "1/2", "r": "2"}


def finite(expr):
    """Each sum and integral as a linear probe of its term and its ends, which is quick to value."""

    def probe(operation):
        value = operation.function
        for variable, low, high in operation.limits:
            end = 7 if high is sp.oo else high
            value = value.subs(variable, low + 1) * (end + 3)
        return value

    expr = expr.replace(lambda part: isinstance(part, Computed), lambda part: part._written())
    expr = expr.replace(lambda part: isinstance(part, Guarded), lambda part: part.operation)
    return expr.replace(lambda part: isinstance(part, sp.Sum | sp.Integral), probe)


def value(expr):
    point = {
        s: sp.S(POINT.get(s.name, "3" if s.name in "nkmj" else "13/10")) for s in expr.free_symbols
    }
    return complex(ss.evaluate(finite(expr), 12, subs=point))


def formulas(model):
    for name in NAMES.split():
        try:
            yield name, quantities.symbolic(model, *quantities.choose(model, name))
        except ss.SymshockError:
            continue


@pytest.mark.parametrize(
    "text", [*QUICK, *(pytest.param(m, marks=pytest.mark.slow) for m in OTHERS)]
)
def test_each_quantity_reads_back(text):
    try:
        found = dict(formulas(build(text)))
    except ss.UnsupportedError:
        pytest.skip("the pair has no method")
    for name, expr in found.items():
        if any(part._written().atoms(AppliedUndef) for part in expr.atoms(Computed)):
            continue  # a curve without a formula is written with a letter that has no definition
        assert value(ss.from_latex(ss.latex(expr))) == pytest.approx(value(expr), 1e-10), name


def test_broken_lines_read_back():
    life = ss.Lifetime(ss.FractionalPoisson(alpha, lam), ss.Run(2, p))
    wide = ss.Lifetime(ss.Renewal(ss.Erlang(2, lam)), ss.MixedRun(3, p, q))
    for expr in (life.hazard(t), wide.sf(t), sp.expand((1 + p + q + lam) ** 4)):
        assert "aligned" in (text := ss.latex(expr, width=40))
        assert value(ss.from_latex(text)) == pytest.approx(value(expr), 1e-10)


AWKWARD = sp.symbols("e d i E P K_1 zeta psi Gamma gamma rate pi lambda_1", positive=True)
FUNCTIONS = [
    *(sp.exp, sp.log, sp.sqrt, sp.gamma, sp.erfc, sp.sin, sp.floor, sp.Abs, sp.digamma, sp.cosh),
    lambda y: sp.exp(-y),
    lambda y: sp.besselk(p, y),
    lambda y: sp.rf(y, x),
    lambda y: sp.uppergamma(x, y),
    lambda y: sp.Max(y, 1),
    lambda y: y**x,
    lambda y: 2**-y,
    lambda y: sp.gamma(y + 1),
]
expressions = st.recursive(
    st.sampled_from([p, q, x, t, *AWKWARD, sp.pi, sp.E, sp.EulerGamma, *map(sp.S, (1, 2, "3/2"))]),
    lambda inner: st.one_of(
        st.builds(lambda a, b: a + b, inner, inner),
        st.builds(lambda a, b: a - 2 * b, inner, inner),
        st.builds(lambda a, b: a * b, inner, inner),
        st.builds(lambda a, b: a / (1 + b**2), inner, inner),
        st.builds(lambda f, a: f(a), st.sampled_from(FUNCTIONS), inner),
    ),
    max_leaves=7,
)


@given(expressions)
@settings(max_examples=60)
def test_any_expression_keeps_its_value(expr):
    try:
        expected = value(expr)
    except ss.SymshockError:
        return
    if abs(expected) < 1e30:
        assert value(ss.from_latex(ss.latex(expr))) == pytest.approx(expected, 1e-10)
        assert value(shortest(expr)) == pytest.approx(expected, 1e-10)
