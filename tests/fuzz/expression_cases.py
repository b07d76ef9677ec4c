"""Random expressions, each with a route to its value that does not pass through symshock.

Where mpmath's quadrature or extrapolation would be slow or unsure, the case is made backwards: from
an antiderivative, a telescoping sum or a classical formula.
"""

from collections.abc import Callable
from typing import NamedTuple

import expression_oracle as oracle
import mpmath as mp
import sympy as sp
from expression_oracle import at, function_of, number
from sympy import I, Integral, Limit, Product, Rational, Sum, exp, log, oo, pi, sqrt

import symshock as ss

x, y = sp.symbols("x y", real=True)
k, j = sp.symbols("k j", integer=True)
t, z = sp.Symbol("t", positive=True), sp.Symbol("z")

KINDS = {}


class Case(NamedTuple):
    expr: sp.Expr
    value: Callable | None
    """None where there is no value, so that only a refusal is right."""
    subs: dict | None = None


def kind(weight):
    def register(generator):
        KINDS[generator] = weight
        return generator

    return register


def rational(r, low, high):
    q = r.choice([1, 2, 3, 4, 5, 7, 10])
    return Rational(r.randint(int(low * q), int(high * q)), q)


def positive(r, high=3):
    q = r.choice([1, 2, 3, 4, 5, 7])
    return Rational(r.randint(1, high * q), q)


def nonzero(r, high=3):
    return r.choice([1, -1]) * positive(r, high)


def fraction(r):
    return Rational(r.randint(1, 11), 12)


def place(r):
    return rational(r, -4, 4) + r.choice([0, 0, 0, 0, pi / 3, sqrt(2)])


def smooth(r, u, depth=1):
    """Analytic on the real line, and of moderate size."""
    a, b = nonzero(r, 2), positive(r)
    v = a * u + rational(r, -2, 2)
    f = r.choice(
        [
            lambda: v ** r.randint(1, 3),
            lambda: exp(v / 3),
            lambda: sp.cos(v),
            lambda: sp.sin(v),
            lambda: exp(I * v),
            lambda: sp.atan(v),
            lambda: sp.tanh(v),
            lambda: sp.erf(v),
            lambda: sp.asinh(v),
            lambda: 1 / (b + u**2),
            lambda: (b + u**2) ** a,
            lambda: log(b + v**2),
            lambda: 1 / (v + I * b),
            lambda: sqrt(v + I * b),
        ]
    )()
    if depth and r.random() < 0.4:
        other = smooth(r, u, depth - 1)
        return f * other if r.random() < 0.6 else f + other
    return f


def settling(r, u):
    """Analytic for u > 0, and it tends to 1 as u -> oo."""
    a, b = nonzero(r, 2), positive(r)
    return r.choice(
        [
            lambda: sp.S.One,
            lambda: ((u + b) / (u + 1)) ** a,
            lambda: exp(a / (u + b)),
            lambda: sp.cos(a / (u + b)),
            lambda: 2 * sp.atan(b * u) / pi,
            lambda: sp.tanh(b * u),
            lambda: sp.erf(b * u),
            lambda: 1 + a * exp(-b * u),
            lambda: u * log(1 + b / u) / b,
            lambda: (u**2 + a * I) / (u**2 + b),
            lambda: 1 + a / sqrt(u + b),
            lambda: 1 + log(u + b) / (u + 1),
            lambda: (1 + b / u) ** u / exp(b),
        ]
    )()


def falling(r, u):
    """Analytic for u > 0, and it tends to 0 as u -> oo."""
    a, b = positive(r), positive(r)
    return r.choice(
        [
            lambda: (u + b) ** -a,
            lambda: (u**2 + b) ** -a,
            lambda: u ** -(a + I * b),
            lambda: u ** -(pi / 3),
            lambda: log(u + b) ** r.randint(1, 2) * u**-a,
            lambda: 1 / log(u + 1) ** a if r.random() < 0.2 else 1 / (u + I * b),
            lambda: exp(-a * u) * u ** rational(r, -2, 4),
            lambda: exp(-a * u**b),
            lambda: exp(-((u - 3 * b) ** 2) * a),
            lambda: exp(-a * log(u) ** 2),
            lambda: exp((I * b - a) * u),
            lambda: sp.cos(b * u) * u**-a,
            lambda: sp.sin(b * u + 1) / (u + a),
            lambda: sp.erfc(a * sqrt(u)),
            lambda: 1 / sp.cosh(a * u),
            lambda: sqrt(u + b) - sqrt(u),
        ]
    )()


def special_falling(r, u):
    """The same with special functions, for whole u."""
    a, b = positive(r), positive(r)
    return r.choice(
        [
            lambda: sp.gamma(u + b) / sp.gamma(u + a + b),
            lambda: sp.beta(u + a, b),
            lambda: sp.binomial(2 * u, u) / 4**u,
            lambda: sp.binomial(a + Rational(1, 11), u),
            lambda: sp.rf(a, u) * fraction(r) ** u / sp.factorial(u),
            lambda: (5 * a) ** u / sp.factorial(u),
            lambda: sp.harmonic(u) / (u + a),
            lambda: sp.polygamma(1, u + a),
            lambda: sp.lowergamma(u + a, b, evaluate=False) / sp.gamma(u + a),
            lambda: sp.zeta(u + 1) - 1,
            lambda: sp.besseli(u, a),
        ]
    )()


def kinked(r, u):
    """A function and the places where its formula changes."""
    c, d, m = place(r), rational(r, -3, 3), nonzero(r, 2)
    f, g = smooth(r, u, 0), smooth(r, u, 0)
    return r.choice(
        [
            lambda: (abs(m * (u - c)) * f, [c]),
            lambda: (sp.sign(m * (u - c)) * f + g, [c]),
            lambda: (sp.Heaviside(m * (u - c)) * f + g, [c]),
            lambda: (sp.Max(m * (u - d), 0) * f + sp.Min(u, c), [c, d]),
            lambda: (sp.Piecewise((f, u < c), (g, u <= d), (m, True)), [c, d]),
            lambda: (sp.Piecewise((f, (u > c) & (u < d + 2)), (g, True)), [c, d + 2]),
            lambda: (abs((u - d) * (u - m)) * f, [d, m]),
            lambda: (abs(u**2 - 2) * f, [sqrt(2), -sqrt(2)]),
            lambda: (sp.floor(d - u / 2) * f, [2 * (d - n) for n in range(-8, 9)]),
            lambda: (sp.ceiling(u / 3) * f + sp.Mod(u, 3), [3 * n for n in range(-3, 4)]),
        ]
    )()


def piecewise_integral(f, u, low, high, breaks):
    a, b = number(low), number(high)
    inside = sorted({c for c in map(number, breaks) if min(a, b) < c < max(a, b)}, reverse=a > b)
    return oracle.quadrature(function_of(f, u), [a, *inside, b])


@kind(30)
def special_function(r):
    a, b, c, n = rational(r, -3, 4), rational(r, -3, 4), positive(r), r.randint(0, 4)
    names = """log tan cot sec csc coth sech asin acos atan asinh acosh atanh acot erf erfc erfi
    gamma loggamma airyai airybi airyaiprime zeta sign arg Abs sinc fresnels fresnelc harmonic Ei Si
    Ci Shi Chi li LambertW elliptic_k elliptic_e dirichlet_eta""".split()
    pairs = (
        "besselj bessely besseli besselk lowergamma uppergamma expint beta binomial rf ff".split()
    )
    f = r.choice(
        [
            *[lambda: getattr(sp, r.choice(names))(z)] * 8,
            *[lambda: getattr(sp, r.choice(pairs))(a, z)] * 5,
            lambda: z**a + (a + I * b) ** z,
            lambda: sp.polygamma(n, z),
            lambda: sp.zeta(c + 1, z),
            lambda: sp.LambertW(z, r.choice([-1, 1])),
            lambda: sp.bernoulli(n + 2, z) + sp.legendre(c, z / 9),
            lambda: sp.polylog(n + 2, z / 20),
            lambda: sp.hyper([a, a + r.choice([0, 1, b])], [c + r.choice([0, a])], z),
            lambda: sp.hyper([a, b], [a + b + n], z),
            lambda: sp.hyper([a], [c, b][: r.randint(1, 2)], z),
            lambda: sp.betainc(c, b, 0, z / 7),
            lambda: ss.hyperu(c, b, z),
        ]
    )()
    where = rational(r, -6, 6) + r.choice([0, 0, 0, I * rational(r, -4, 4), pi / 4])
    return Case(f, lambda: at(f, z, where), {z: where})


@kind(8)
def integral_with_kinks(r):
    f, breaks = kinked(r, x) if r.random() < 0.75 else (smooth(r, x), [])
    low, high = place(r), place(r)
    return Case(Integral(f, (x, low, high)), lambda: piecewise_integral(f, x, low, high, breaks))


@kind(4)
def integral_to_infinity(r):
    primitive, start = falling(r, t) * settling(r, t), positive(r)
    shift, side = rational(r, -5, 5), r.choice([1, -1])
    f = primitive.diff(t).xreplace({t: side * (x - shift)})
    limits = (x, shift + side * start, side * oo)
    return Case(Integral(f, limits), lambda: -side * at(primitive, t, start))


@kind(4)
def singular_end(r):
    a, length, end, side = positive(r, 2), fraction(r), place(r), r.choice([1, -1])
    start = r.choice(
        [
            t**a,
            t**a * log(t) ** r.randint(1, 2),
            t ** (a + I),
            sp.sin(t) ** a,
            (1 - exp(-t)) ** a,
            (1 - sp.cos(t)) / t,
            (t - log(1 + t)) / t,
            exp(-a / t),
            sp.acos(1 - t),
            t**t - 1,
            sp.Si(t),
        ]
    )
    primitive = start * smooth(r, t, 0)
    f = primitive.diff(t).xreplace({t: side * (x - end)})
    limits = (x, end, end + side * length)
    return Case(Integral(f, limits), lambda: side * at(primitive, t, length))


@kind(4)
def classical_integral(r):
    a, b, s, c = positive(r), positive(r), fraction(r), rational(r, -20, 20)
    g, ray, line = sp.gamma, (t, 0, oo), (x, -oo, oo)
    f, limits, value = r.choice(
        [
            lambda: (t ** (a - 1) * (1 - t) ** (b - 1), (t, 0, 1), g(a) * g(b) / g(a + b)),
            lambda: (t ** (a - 1) / (1 + t) ** (a + b), ray, g(a) * g(b) / g(a + b)),
            lambda: (1 / (1 + t ** (1 + a)), ray, pi / (1 + a) / sp.sin(pi / (1 + a))),
            lambda: (t ** (s - 1) * sp.sin(b * t), ray, g(s) * sp.sin(pi * s / 2) / b**s),
            lambda: (t ** (a - 1) * exp(-t) * log(t), ray, g(a) * sp.polygamma(0, a)),
            lambda: (t**a / (exp(t) - 1), ray, g(a + 1) * sp.zeta(a + 1)),
            lambda: ((exp(-a * t) - exp(-(a + b) * t)) / t, ray, log(1 + b / a)),
            lambda: (t ** (a - 1) * sp.erfc(t), ray, g((a + 1) / 2) / (a * sqrt(pi))),
            lambda: (t ** (a - 1) * sp.expint(1 + s, t), ray, g(a) / (a + s)),
            lambda: (t ** (-s - 1) * sp.atan(t), ray, pi / (2 * s * sp.cos(pi * s / 2))),
            lambda: (
                t ** (a - 1) * exp(-b * t - 1 / t),
                ray,
                2 * sp.besselk(a, 2 * sqrt(b)) / b ** (a / 2),
            ),
            lambda: (exp(-a * (x - c) ** 2), line, sqrt(pi / a)),
            lambda: (sp.cos(b * x) / (x**2 + a**2), line, pi * exp(-a * b) / a),
            lambda: (exp(-a * abs(x - c)) * x, line, 2 * c / a),
            lambda: (exp(s * x) / (1 + exp(x)), line, pi / sp.sin(pi * s)),
            lambda: (abs(x - s) ** (a - 1), (x, 0, 1), (s**a + (1 - s) ** a) / a),
            lambda: (sp.sin(x) / x, (x, -a, b), sp.Si(a) + sp.Si(b)),
            lambda: (log(x), (x, -a, b), a * log(a) - a + b * log(b) - b + I * pi * a),
        ]
    )()
    return Case(Integral(f, limits), lambda: number(value))


@kind(12)
def geometric_sum(r):
    c, ratio = r.randint(-25, 25), r.choice([1, -1, I, exp(I)]) * Rational(r.randint(1, 5), 10)
    factor = r.choice(
        [
            lambda: smooth(r, k, 0).replace(exp, lambda u: exp(u / 4)),
            lambda: sp.KroneckerDelta(k, c) + sp.Heaviside(k - c // 2),
            lambda: sp.Piecewise((k, (k > c) & (k <= c + 9)), (r.randint(0, 1), True)),
            lambda: sp.Piecewise((1, sp.Eq(sp.Mod(k, 3), 1)), (k, True)),
            lambda: sp.binomial(r.randint(-3, 7), r.choice([1, -1]) * k),
            lambda: abs(k - c) + sp.floor(k / 3),
            lambda: sp.Max(k, c) * sp.sign(k + r.choice([0, I])),
            lambda: sqrt(c - k),
            lambda: 1 / sp.factorial(c - k),
        ]
    )()
    start, side = r.randint(-30, 10), r.choice([1, 1, -1, 0])
    if not side:
        term = factor * ratio ** abs(k)
        return Case(
            Sum(term, (k, -oo, oo)),
            lambda: sum(oracle.series(function_of(term, k), *way) for way in ((0, 1), (-1, -1))),
        )
    term = factor * ratio ** (side * k)
    limits = (k, start, oo) if side > 0 else (k, -oo, -start)
    return Case(Sum(term, limits), lambda: oracle.series(function_of(term, k), side * start, side))


@kind(4)
def telescoping_sum(r):
    n = sp.Symbol("n", integer=True, positive=True)
    size = falling(r, n) * settling(r, n) if r.random() < 0.7 else special_falling(r, n)
    partial = size * r.choice([1, 1, 1, (-1) ** n, I**n, sp.cos(n)])
    start, shift = r.randint(1, 5), r.randint(-9, 9)
    term = partial.xreplace({n: k - shift}) - partial.xreplace({n: k - shift + 1})
    return Case(Sum(term, (k, start + shift, oo)), lambda: at(partial, n, start))


@kind(5)
def classical_sum(r):
    a, b, s, ray = positive(r), positive(r), positive(r), (k, 0, oo)
    g, c, q = sp.gamma, a + b + s, fraction(r)
    two = sp.zeta(s + 1, a / 2) - sp.zeta(s + 1, (a + 1) / 2)
    expr, value = r.choice(
        [
            lambda: (Sum((k + a) ** -(1 + s), ray), sp.zeta(1 + s, a)),
            lambda: (Sum((-1) ** k * (k + a) ** -(1 + s), ray), two / 2 ** (1 + s)),
            lambda: (Sum(1 / (k**2 + a**2), (k, -oo, oo)), pi * sp.coth(pi * a) / a),
            lambda: (Sum((-1) ** k / (k + q), (k, -oo, oo)), pi / sp.sin(pi * q)),
            lambda: (Sum(sp.sin(2 * a * k) / k, (k, 1, oo)), pi / 2 - a),
            lambda: (Sum((1 - q / 10**6) ** k / k, (k, 1, oo)), -log(q / 10**6)),
            lambda: (
                Sum(1 / k**2, (k, 1, 10**7)),
                pi**2 / 6 - sp.zeta(2, 10**7 + 1, evaluate=False),
            ),
            lambda: (
                Sum(sp.rf(a, k) * sp.rf(b, k) / (sp.rf(c, k) * sp.factorial(k)), ray),
                g(c) * g(s) / (g(c - a) * g(c - b)),
            ),
            lambda: (Product(1 - (a + q) ** 2 / k**2, (k, 1, oo)), sp.sinc(pi * (a + q))),
            lambda: (
                Product((k + a) * (k + b) / ((k + s) * (k + a + b - s)), ray),
                g(s) * g(a + b - s) / (g(a) * g(b)),
            ),
            lambda: (Product(sp.cos(a / 2**k), (k, 1, oo)), sp.sin(a) / a),
        ]
    )()
    return Case(expr, lambda: number(value))


@kind(12)
def limit(r):
    c, side, a = place(r), r.choice([1, -1]), positive(r)
    f, g = smooth(r, x), smooth(r, x, 0)
    if r.random() < 0.35:
        expr = r.choice(
            [
                lambda: (settling(r, t) - 1) * t ** r.choice([0, 1, 1, 2, Rational(1, 2)]),
                lambda: settling(r, t) ** t,
                lambda: falling(r, t) * settling(r, t) + a,
                lambda: sp.gamma(t + a) / (sp.gamma(t) * t**a),
                lambda: sp.floor(a + side / t) + sp.ceiling(side / t),
                lambda: (t * exp(t**2) * sp.erfc(t) - 1 / sqrt(pi)) * t**2,
                lambda: (sp.harmonic(t) - log(t) - sp.EulerGamma) * t,
                lambda: sp.besselk(a, t) * exp(t) * sqrt(t),
            ]
        )()
        return Case(Limit(expr, t, oo), lambda: oracle.limit(expr, t, lambda h: 1 / h))
    f, g = (h - h.xreplace({x: c}) for h in (f, g))
    expr = r.choice(
        [
            lambda: f / (x - c) ** r.randint(1, 2),
            lambda: f / g,
            lambda: (f + abs(x - c)) / (x - c),
            lambda: (1 + f) ** (1 / (x - c)),
            lambda: sp.atan(a / (x - c)) + sp.Heaviside(c - x) + sp.floor(x - c),
            lambda: sp.gamma(x - c - r.randint(0, 2)) * f,
            lambda: log(-a + r.choice([1, I]) * (x - c)) + sp.asin(2 + r.choice([1, I]) * (x - c)),
            lambda: sp.besselj(a, abs(x - c)) / abs(x - c) ** a,
            lambda: sp.Ei(x - c) - log(abs(x - c)),
            lambda: sp.Piecewise((f / (x - c), x > c), (a, True)),
        ]
    )()
    return Case(
        Limit(expr, x, c, "+" if side > 0 else "-"),
        lambda: oracle.limit(expr, x, lambda h: number(c) + side * h),
    )


@kind(1.2)
def nested(r):
    a, b, q, f = positive(r), positive(r, 2), Rational(r.randint(1, 3), 20), smooth(r, x, 0)
    expr, value = r.choice(
        [
            lambda: (
                Integral(Sum(q**k * sp.cos(k * x), (k, 0, oo)), (x, -a, b)),
                lambda: (
                    oracle.series(function_of(q**k * (sp.sin(k * a) + sp.sin(k * b)) / k, k), 1)
                    + number(a + b)
                ),
            ),
            lambda: (
                Integral(Sum((q * x) ** k / sp.factorial(k), (k, 0, oo)), (x, -a, b)),
                (exp(q * b) - exp(-q * a)) / q,
            ),
            lambda: (Sum(Integral((q * x) ** k, (x, 0, 1)), (k, 0, oo)), -log(1 - q) / q),
            lambda: (Sum(q**k / j, (j, 1, k), (k, 1, oo)), -log(1 - q) / (1 - q)),
            lambda: (
                Sum(q**j * (2 * q) ** k, (j, k, oo), (k, -3, oo)),
                (2 * q**2) ** -3 / ((1 - q) * (1 - 2 * q**2)),
            ),
            lambda: (
                Integral(f, (x, 0, y), (y, 0, a)),
                lambda: piecewise_integral((a - x) * f, x, 0, a, []),
            ),
            lambda: (
                Integral(abs(x - y) * f, (y, 0, b), (x, -1, a)),
                lambda: piecewise_integral(
                    f * (x * abs(x) + (b - x) * abs(b - x)) / 2, x, -1, a, [0, b]
                ),
            ),
            lambda: (Integral(exp(-x * y), (x, 0, oo), (y, 2, 2 + q)), log(1 + q / 2)),
        ]
    )()
    return Case(expr, value if not isinstance(value, sp.Expr) else lambda: number(value))


@kind(5)
def model_at_a_shifted_time(r):
    a, b, shift, time = positive(r), positive(r), rational(r, -2, 3), positive(r)
    n, u = r.randint(1, 4), sp.Symbol("u", positive=True)
    law, survival = r.choice(
        [
            lambda: (ss.Exponential(b), exp(-b * u)),
            lambda: (ss.Gamma(a, b), sp.uppergamma(a, b * u, evaluate=False) / sp.gamma(a)),
            lambda: (ss.Erlang(n, b), sp.uppergamma(n, b * u) / sp.gamma(n)),
            lambda: (ss.Weibull(a, b), exp(-((u / b) ** a))),
            lambda: (ss.Lognormal(a, b), sp.erfc((log(u) - a) / (b * sqrt(2))) / 2),
            lambda: (ss.Uniform(0, 9), 1 - u / 9),
            lambda: (ss.Lifetime(ss.Poisson(b), ss.Extreme(1 / (1 + a))), exp(-b * u / (1 + a))),
        ]
    )()
    time += Rational(1, 13)  # never the shift itself, where a density is a convention

    def beyond(when):
        return at(survival, u, when) if when > 0 else mp.mpf(1)

    expr, value = r.choice(
        [
            lambda: (law.sf(t - shift), lambda: beyond(time - shift)),
            lambda: (law.cdf(t - shift), lambda: 1 - beyond(time - shift)),
            lambda: (
                law.pdf(t - shift),
                lambda: -at(survival.diff(u), u, time - shift) if time > shift else 0,
            ),
            lambda: (Integral(law.pdf(t - x), (x, shift, 5)), lambda: 1 - beyond(time - shift)),
        ][: r.choice([3, 3, 4])]
    )()
    return Case(expr, value, {t: time})


@kind(7)
def substitution(r):
    f, c, a = smooth(r, x), place(r), positive(r)
    binary = mp.mpf(r.randint(-9, 9)) + mp.mpf(2) ** -r.randint(20, 45)
    n = r.randint(1, 3)
    return r.choice(
        [
            lambda: Case(f, lambda: function_of(f, x)(binary), {x: binary}),
            lambda: Case(
                Integral(f, (x, 0, x)) + x,
                lambda: piecewise_integral(f, x, 0, c, []) + number(c),
                {x: c},
            ),
            lambda: Case(
                Sum(f.xreplace({x: k}), (k, -3, k)) * k,
                lambda: n * sum(at(f, x, i) for i in range(-3, n + 1)),
                {k: n},
            ),
            lambda: Case((f - f.xreplace({x: c})) / (x - c), lambda: at(f.diff(x), x, c), {x: c}),
            lambda: Case(sp.Derivative(f, (x, n)), lambda: at(f.diff(x, n), x, c), {x: c}),
            lambda: Case(falling(r, t) * settling(r, t) + a, lambda: number(a), {t: oo}),
            lambda: Case(
                sp.hyper([-k], [-t], x),
                lambda: sum(number(c) ** i / mp.factorial(i) for i in range(n + 1)),
                {k: n, t: n, x: c},
            ),
        ]
    )()


@kind(4)
def without_a_value(r):
    a, q, c, near = positive(r), fraction(r), rational(r, -3, 3), settling(r, t)
    slow = r.choice([t**-q, 1 / t, 1 / (t * log(t + 1)), sp.cos(t), sp.sin(t) ** 2 / t, exp(q * t)])
    n = sp.Symbol("n", integer=True, positive=True)
    jump = 1 + abs(x - c) / (x - c) / 10 ** r.randint(0, 40)
    return r.choice(
        [
            lambda: Case(Integral(slow * near, (t, a, oo)), None),
            lambda: Case(Sum((slow * near).xreplace({t: n}), (n, 1, oo)), None),
            lambda: Case(Sum((-1) ** n * near.xreplace({t: n}), (n, 1, oo)), None),
            lambda: Case(Integral(exp(x) / (x - c) ** r.randint(1, 2), (x, c - a, c + q)), None),
            lambda: Case(Integral(sp.cos(t) / t ** (1 + a), (t, 0, 1)), None),
            lambda: Case(Integral(x / (1 + x**2), (x, -oo, oo)), None),
            lambda: Case(Sum(q**k / (k - r.randint(-5, 500)), (k, -5, oo)), None),
            lambda: Case(Limit(sp.sin(a * t) * near, t, oo), None),
            lambda: Case(Limit(jump, x, c, "+-"), None),
            lambda: Case(jump, None, {x: c}),
        ]
    )()
