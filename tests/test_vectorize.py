"""The float64 path, against certified values point by point and against mpmath."""

import itertools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, fmpq
from scipy import special

import symshock as ss
from symshock.evaluation.regions import Continuation
from symshock.numeric import asymptotic, parabola
from symshock.numeric.balls import precision
from symshock.numeric.estimates import Estimate
from symshock.numeric.prabhakar import prabhakar

t, a = sp.symbols("t a", positive=True)
z = sp.Symbol("z")
CENTRE = sp.Rational(201, 2)


def worst(found, expected):
    found, expected = np.asarray(found), np.asarray(expected)
    return (np.abs(found - expected) / np.maximum(np.abs(expected), 1e-307)).max()


def certified(symbols, expr, *columns):
    function = ss.lambdify(symbols, expr, 20)
    return [float(function(*map(sp.Rational, point))) for point in zip(*columns, strict=True)]


@pytest.mark.parametrize(
    "expr",
    [
        ss.Uniform(100, 101).pdf(t),
        1 + sp.Piecewise((1, abs(t - CENTRE) < sp.Rational(1, 1000)), (0, True)),
        1 + sp.Max(0, 1 - 100 * abs(t - CENTRE)),
        1 + sp.exp(-(10**4) * (t - CENTRE) ** 2),
        1 + 1 / (1 + 10**30 * (t - CENTRE) ** 2),
        1 + sp.KroneckerDelta(t, CENTRE),
        2 + sp.floor(64 * t) / 64 - t,
        2 + sp.sin(2**40 * sp.pi * t),
    ],
    ids=str,
)
def test_nothing_hides_between_the_nodes(expr):
    x = np.concatenate([[100.5] * 100, np.linspace(100.49, 100.51, 300), np.linspace(90, 110, 300)])
    assert worst(ss.vectorize(t, expr)(x)[::7], certified(t, expr, x[::7])) < 1e-15


@pytest.mark.parametrize(
    ("expr", "low", "high"),
    [
        (ss.mittag_leffler(0.9, 1, -z), 1e-3, 1e4),
        (ss.mittag_leffler(0.4, 0.4, z), -1e3, -0.1),
        (-(z**7) * sp.exp(-z), 0.5, 900),
        (sp.log(abs(z)), -9, -0.3),
    ],
    ids=str,
)
def test_a_table_is_right_to_the_last_bits(expr, low, high):
    x = np.geomspace(low, high, 20_000)
    assert worst(ss.vectorize(z, expr)(x)[::41], certified(z, expr, x[::41])) < 1e-15


def test_many_quantiles():
    q = np.concatenate([[0, 1, np.nan], np.geomspace(1e-9, 0.5, 500), np.linspace(0.5, 0.999, 500)])
    found = ss.vectorize(t, ss.Erlang(3, 1).quantile(t))(q)
    np.testing.assert_allclose(found, special.gammaincinv(3, q), rtol=1e-14)


@pytest.mark.parametrize(
    "expr",
    [
        ss.mittag_leffler(a, 1, -t),
        ss.MittagLeffler(a, 2).pdf(t),
        sp.log(ss.MittagLeffler(a, 0.1).cdf(t)),
        ss.mittag_leffler(2 * a, 1, -sp.sqrt(t)) - 1,
    ],
    ids=str,
)
def test_each_point_with_its_own_alpha(expr):
    rng = np.random.default_rng(0)
    alpha, x = 1 - 0.8 * rng.random(80) ** 4, 10 ** rng.uniform(-3, 4, 80)
    assert worst(ss.vectorize((a, t), expr)(alpha, x), certified((a, t), expr, alpha, x)) < 6e-15


def test_scattered_points_keep_to_the_assumptions():
    m, x = sp.Symbol("m", negative=True), np.linspace(1, 2, 100)
    function = ss.vectorize((m, a), abs(m) + a)
    assert np.isnan(function(x, 3 * x)).all()
    np.testing.assert_allclose(function(-x, 3 * x), 4 * x, rtol=1e-15)


def test_the_running_error_of_the_parabola_holds():
    rng = np.random.default_rng(1)
    alpha, beta = rng.integers(8, 65, 200) / 64, rng.integers(0, 17, 200) / 8
    x = 10 ** rng.uniform(-4, 5, 200)
    found = parabola.mittag_leffler(*(Estimate(v, 0 * v) for v in (1 - beta, alpha - beta, x)))
    for *point, value, error in zip(alpha, beta, x, *found, strict=True):
        alpha_, beta_, x_ = map(sp.Rational, point)
        assert abs(ss.evaluate(ss.mittag_leffler(alpha_, beta_, -x_), 20) - value) <= error


def test_the_constant_of_the_parabola():
    def majorant(u, height):
        root = mpmath.mpc(1 - height, u)
        s = parabola.SCALE * root**2
        r, clearance = abs(s), mpmath.sin(max(abs(mpmath.arg(s)), mpmath.pi / 2))
        g = (2 + r) * abs(mpmath.log(s)) * max(r, r**-2) * (1 + 1 / r) / clearance**2
        return g * mpmath.exp(s.real) * 2 * parabola.SCALE * abs(root) / mpmath.pi

    step, total = parabola.STEP, 0
    for height in (0.9, -3):
        edge = mpmath.quad(lambda u, h=height: majorant(u, h), [0, 0.1, 0.3, 0.7, 1.5, 4, 12])
        total += edge / math.expm1(2 * math.pi * abs(height) / step)
    total += step * sum(majorant(step * k, 0) for k in range(parabola.NODES, 200))
    assert total < parabola.RULE_ERROR


def test_the_bound_in_a_sector_holds():
    rng, checked = np.random.default_rng(2), 0
    for _ in range(60):
        parameters = [fmpq(int(rng.integers(1, n)), 10) for n in (15, 40, 40)]
        size, spread = 10 ** rng.uniform(0, 2), rng.random()
        box = acb(arb(-size, size * spread), arb(0, size * rng.random()))
        with precision(64):
            if (bound := asymptotic.sector_bound(*parameters, box)).is_finite():
                for x, y in itertools.product(
                    (box.real.upper(), box.real.mid()), (0, box.imag.rad())
                ):
                    checked += (size := abs(prabhakar(*parameters, acb(x, y)))).is_finite()
                    assert not size > bound
    assert checked > 150


def test_complex_arguments():
    points = np.array([2j, -3 + 1e-9j, 1 - 4j, 0, -2.5, 20 + 20j])
    with mpmath.workdps(120):
        order = mpmath.mpf(4) / 5
        expected = [
            complex(
                mpmath.fsum(mpmath.mpc(p) ** k * mpmath.rgamma(order * k + 1) for k in range(600))
            )
            for p in points
        ]
    assert worst(ss.vectorize((a, z), ss.mittag_leffler(a, 1, z))(0.8, points), expected) < 3e-16
    assert ss.vectorize(z, sp.sqrt(z))(-4 + 0j) == 2j
    assert np.isnan(ss.vectorize(z, 1 / (z**2 + 1))([1j, complex(np.nan)])).all()
    with pytest.raises(ss.ModelError, match="declared real"):
        ss.vectorize(t, t)(1j)


@pytest.mark.parametrize(
    "life",
    [
        ss.Lifetime(ss.Renewal(ss.Coxian([2, 3], [0.6])), ss.Cumulative(ss.Exponential(1), 4)),
        ss.Lifetime(ss.Renewal(ss.Gamma(1.7, 1.5)), ss.MixedRun(3, 0.3, 0.1)),
    ],
    ids=["renewals", "powers"],
)
def test_a_series_of_matrix_forms_has_a_bound_in_the_plane(life):
    assert Continuation(life.sf(t), t)(acb(arb(1.25, 0.25), arb(0, 0.25))).is_finite()
    x = np.linspace(1, 2, 400, endpoint=False)
    assert worst(ss.vectorize(t, life.sf(t))(x)[::57], certified(t, life.sf(t), x[::57])) < 1e-15
