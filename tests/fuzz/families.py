"""Random statements: formulas that hold on part of their domain, and near misses of them."""

import sympy as sp
from sympy import Abs, Integral, Max, Min, Piecewise, Sum, exp, gamma, log, oo, pi, sqrt
from sympy import Rational as R
from sympy import binomial as C
from sympy import factorial as F

x, y, w = sp.symbols("x y w", real=True)
n, m, j = sp.symbols("n m j", integer=True)
a, t = sp.symbols("a t", positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
HALF = R(1, 2)


class Draw:
    """Random parts. `u` and `v` are real, `c` is mostly positive, and `N` and `M` are whole."""

    def __init__(self, random):
        self.pick, self.random = random.choice, random
        self.u = self.pick([x, x, x, -x, x - 1, 2 * x + 1, 1 - x, x - y, x * y, x**2 - 1, n - 2])
        self.v = self.pick([y, y, a, 1 - y, x + y, a - 1, m, sp.S(2), HALF])
        self.c = self.pick([a, a, a, x, y, a + 1, 2 * a, a - 1, x + 1, n, n + HALF, 3 - n, a - x])
        self.N = self.pick([n, n, n, n + 1, n - 1, 2 * n, n + m, n - m, 5 - n])
        self.M = self.pick([m, m, m, m + 1, m - 2, sp.S(2), sp.S(5), n - 3])

    def constant(self):
        return self.pick([R(1, 4), HALF, R(3, 4), sp.S.One, R(3, 2), sp.S(2), sp.S(3)])

    def expression(self, depth=2):
        if depth == 0:
            return self.pick([x, x, x, x, a, n, y, self.constant()])
        f, g = self.expression(depth - 1), self.expression(self.random.randrange(depth))
        rough = [Abs, sp.floor, lambda f: Max(f, 1), lambda f: Piecewise((f, x < 1), (g, True))]
        smooth = [exp, exp, log, sqrt, sp.atan, sp.erfc, sp.sin, sp.tanh, gamma, lambda f: 1 / f]
        smooth += [lambda f: exp(-f), lambda f: log(1 + f), lambda f: f**2, lambda f: (1 + f) ** a]
        joined = [f + g, f - g, f * g, f / (1 + g), g * self.pick(smooth)(f)]
        return self.pick([self.pick(rough)(f), *(self.pick(smooth)(f) for _ in "ab"), *joined])


def algebra(d):
    u, v, c, N, M = d.u, d.v, d.c, d.N, d.M
    return d.pick([
        lambda: (sqrt(u**2), u),
        lambda: (sqrt(u * v), sqrt(u) * sqrt(v)),
        lambda: (log(u * v), log(u) + log(v)),
        lambda: (log(u**2), 2 * log(u)),
        lambda: ((u**2) ** c, u ** (2 * c)),
        lambda: ((u * v) ** c, u**c * v**c),
        lambda: (u**c * u**v, u ** (c + v)),
        lambda: ((1 / u) ** c, u**-c),
        lambda: (u ** (N + 1), u * u**N),
        lambda: (0**c + u, u),
        lambda: (Max(u, v) + Min(u, v), u + v),
        lambda: (2 * Max(u, 0), u + Abs(u)),
        lambda: (Abs(u + v), Abs(u) + Abs(v)),
        lambda: (sp.sign(u) ** 2 + v, v + 1),
        lambda: (sp.Heaviside(u) * u, Max(u, 0)),
        lambda: (sp.Heaviside(u), Piecewise((1, u > 0), (0, True))),
        lambda: (Piecewise((u, u < v), (v, True)), Min(u, v)),
        lambda: (Piecewise((u + 1, sp.Eq(N, 3)), (u, True)), u),
        lambda: (sp.KroneckerDelta(N, M) * u, sp.S.Zero),
        lambda: (sp.floor(u + HALF) + sp.floor(u), sp.floor(2 * u)),
        lambda: (sp.cos(pi * N / 2) ** 2, (1 + (-1) ** N) / 2),
        lambda: (sp.atan(u) + sp.atan(1 / u), pi / 2),
        lambda: (sp.atan(u) + sp.atan(v), sp.atan((u + v) / (1 - u * v))),
    ])()  # fmt: skip


def special(d):
    u, v, c, N, M = d.u, d.v, d.c, d.N, d.M
    top, b = d.pick([N, u, c]), d.pick([c, N - M, v])
    return d.pick([
        lambda: (C(top + 1, M + 1), C(top, M) + C(top, M + 1)),
        lambda: (C(top, M), C(top, top - M)),
        lambda: (M * C(top, M), top * C(top - 1, M - 1)),
        lambda: (C(top, M), gamma(top + 1) / (F(M) * gamma(top - M + 1))),
        lambda: (C(-top, M), (-1) ** M * C(top + M - 1, M)),
        lambda: (sp.rf(top, M + 1), top * sp.rf(top + 1, M)),
        lambda: (sp.ff(top, M), F(M) * C(top, M)),
        lambda: (1 / gamma(top), top / gamma(top + 1)),
        lambda: (gamma(c) * gamma(1 - c), pi / sp.sin(pi * c)),
        lambda: (sp.beta(c + 1, v) + sp.beta(c, v + 1), sp.beta(c, v)),
        lambda: (sp.hyper([top], [b], a), exp(a) * sp.hyper([b - top], [b], -a)),
        lambda: (sp.hyper([top], [b], a) - sp.hyper([top - 1], [b], a),
                 a / b * sp.hyper([top], [b + 1], a)),
        lambda: (sp.uppergamma(top + 1, a), top * sp.uppergamma(top, a) + a**top * exp(-a)),
        lambda: (sp.lowergamma(c, a) + sp.uppergamma(c, a), gamma(c)),
        lambda: (c * sp.expint(c + 1, a), exp(-a) - a * sp.expint(c, a)),
        lambda: (sp.besseli(top - 1, a) - sp.besseli(top + 1, a), 2 * top / a * sp.besseli(top, a)),
        lambda: (sp.harmonic(N + 1) - sp.harmonic(N), 1 / (N + 1)),
        lambda: (sp.polygamma(0, c + 1), sp.polygamma(0, c) + 1 / c),
    ])()  # fmt: skip


def sums(d):
    u, v, c, N, M = d.u, d.v, d.c, d.N, d.M
    return d.pick([
        lambda: (Sum(u**k, (k, 0, N)), (1 - u ** (N + 1)) / (1 - u)),
        lambda: ((1 - u) * Sum(u**j, (j, M, N)), u**M - u ** (N + 1)),
        lambda: (Sum(j**2, (j, 1, N)), N * (N + 1) * (2 * N + 1) / 6),
        lambda: (Sum(Abs(j), (j, M, N)), (N + M) * (N - M + 1) / 2),
        lambda: (Sum(C(N, k) * u**k * v ** (N - k), (k, 0, N)), (u + v) ** N),
        lambda: (Sum(k * C(N, k) * u**k, (k, 0, N)), N * u * (1 + u) ** (N - 1)),
        lambda: (Sum((-1) ** k * C(N, k) * k ** d.pick(range(4)), (k, 0, N)), sp.S.Zero),
        lambda: (Sum((-1) ** k * C(N, k) * C(k, M), (k, 0, N)), sp.S.Zero),
        lambda: (Sum((-1) ** k * C(c, k), (k, 0, M)), (-1) ** M * C(c - 1, M)),
        lambda: (Sum(C(N, k) ** 2, (k, 0, N)), C(2 * N, N)),
        lambda: (Sum(C(c, k) * C(M, N - k), (k, 0, N)), C(c + M, N)),
        lambda: (Sum(C(k + M, M), (k, 0, N)), C(N + M + 1, M + 1)),
        lambda: (Sum(C(N, k), (k, 0, M)), 2**N),
        lambda: (Sum(C(N, k) / (k + 1), (k, 0, N)), (2 ** (N + 1) - 1) / (N + 1)),
        lambda: (Sum((-1) ** (j + 1) * C(N, j) / j, (j, 1, N)), sp.harmonic(N)),
        lambda: (Sum(1 / ((k + c) * (k + c + 1)), (k, 0, N)), 1 / c - 1 / (N + c + 1)),
        lambda: (Sum(sp.rf(c, k) / F(k), (k, 0, N)), sp.rf(c + 1, N) / F(N)),
        lambda: (Sum(exp(2 * pi * sp.I * M * k / 3), (k, 0, 3 * n - 1)), sp.S.Zero),
        lambda: (Sum(exp(-a) * a**k / F(k), (k, 0, N)), sp.uppergamma(N + 1, a) / F(N)),
        lambda: (m + Sum(Piecewise((1, m < 4), (0, True)), (m, 0, N)), m + N + 1),
        lambda: (sp.Product(1 + 1 / j, (j, 1, N)), N + 1),
        lambda: (sp.Product(c + k, (k, 0, N - 1)), sp.rf(c, N)),
        lambda: (Sum((1 - u) * u**k, (k, 0, oo)), sp.S.One),
        lambda: (Sum(u**j / F(j), (j, M, oo)), exp(u)),
        lambda: (Sum(k * u**k, (k, 0, oo)), u / (1 - u) ** 2),
        lambda: (Sum(u**j / j, (j, 1, oo)), -log(1 - u)),
        lambda: (Sum(C(c, k) * u**k, (k, 0, oo)), (1 + u) ** c),
        lambda: (Sum(C(k + M, k) * u**k, (k, 0, oo)), (1 - u) ** (-M - 1)),
    ])()  # fmt: skip


def integrals(d):
    u, v, c, N = d.u, d.v, d.c, d.N
    return d.pick([
        lambda: (Integral(c * exp(-c * t), (t, 0, oo)), sp.S.One),
        lambda: (Integral(t ** (c - 1) * exp(-v * t), (t, 0, oo)), gamma(c) / v**c),
        lambda: (Integral(w**N, (w, 0, u)), u ** (N + 1) / (N + 1)),
        lambda: (Integral(t**-c, (t, 1, oo)), 1 / (c - 1)),
        lambda: (Integral(w ** (c - 1), (w, 0, v)), v**c / c),
        lambda: (Integral(1 / w, (w, a, u)), log(u / a)),
        lambda: (Integral(t ** (c - 1) * (1 - t) ** (v - 1), (t, 0, 1)), sp.beta(c, v)),
        lambda: (Integral(t ** (c - 1) / (1 + t) ** (c + v), (t, 0, oo)), sp.beta(c, v)),
        lambda: (Integral(exp(-(t**c)), (t, 0, oo)), gamma(1 + 1 / c)),
        lambda: (Integral(exp(-c * w**2), (w, -oo, oo)), sqrt(pi / c)),
        lambda: (Integral(exp(-((v * t) ** 2)), (t, 0, oo)), sqrt(pi) / (2 * v)),
        lambda: (Integral(exp(-(w**2)), (w, u, oo)), sqrt(pi) * sp.erfc(u) / 2),
        lambda: (Integral(Abs(w), (w, u, v)), (v**2 - u**2) / 2),
        lambda: (Integral(exp(-Abs(w)), (w, u, oo)), exp(-u)),
        lambda: (Integral(Max(w, 0), (w, u, 4)), 8 - u**2 / 2),
        lambda: (Integral(sp.Heaviside(w), (w, u, v)), v - u),
        lambda: (Integral(sqrt(w**2), (w, 0, u)), u**2 / 2),
        lambda: (Integral(exp(sp.I * N * w), (w, 0, 2 * pi)), sp.S.Zero),
        lambda: (u * Integral(exp(u * w), (w, 0, v)), exp(u * v) - 1),
        lambda: (Integral(w ** (c - 1) * exp(-w), (w, 0, a)), sp.lowergamma(c, a)),
        lambda: (Integral((exp(-t) - exp(-c * t)) / t, (t, 0, oo)), d.pick([log(c), sp.S.Zero])),
        lambda: (Integral(exp(-v * t) * (1 - exp(-t)) ** c, (t, 0, oo)), sp.beta(v, c + 1)),
    ])()  # fmt: skip


def bounds(d):
    u, v, c, N, q = d.u, d.v, d.c, d.N, d.constant()
    return d.pick([
        lambda: (1 + u + q * u**2 / 2, exp(u)),
        lambda: (1 + q * u, exp(u)),
        lambda: (log(1 + u), q * u),
        lambda: (u / (q + u), log(1 + u)),
        lambda: (1 + N * u, (1 + u) ** N),
        lambda: (1 + c * u, (1 + u) ** c),
        lambda: ((u + v) ** c, u**c + v**c),
        lambda: (q * u * v, (u**2 + v**2) / 2),
        lambda: (q * u, u**2 + v**2 + 1),
        lambda: (Abs(u + v), Abs(u) + q * Abs(v)),
        lambda: (sp.sin(u), q * u),
        lambda: (1 - q * u**2, sp.cos(u)),
        lambda: (sp.erfc(u), q * exp(-(u**2))),
        lambda: (sp.erfc(u), exp(-(u**2)) / (q * u)),
        lambda: (u * exp(-u), q / 2),
        lambda: (u - q, sp.floor(u)),
        lambda: (gamma(c + v) ** 2, gamma(c) * gamma(c + 2 * v)),
        lambda: (gamma(c + q), c**q * gamma(c)),
        lambda: (q, gamma(c)),
        lambda: (sp.polygamma(0, c), log(c) - q / (2 * c)),
        lambda: (sp.besselk(u, a), sp.besselk(u + q, a)),
        lambda: (sp.lowergamma(c, a), q * a**c / c),
        lambda: (N**2, q * 2**N),
        lambda: (2**N, q * F(N)),
        lambda: (C(2 * N, N), q * 4**N),
        lambda: (sp.harmonic(N), q + log(N)),
        lambda: (Sum(1 / j**2, (j, 1, N)), 2 - q / N),
        lambda: (sp.S.Zero, Sum(u**k, (k, 0, N))),
        lambda: (Integral(t**-c, (t, 1, oo)), oo),
        lambda: (Sum(u**k, (k, 0, oo)), oo),
        lambda: (Integral(exp(u * t), (t, 0, oo)), Integral(exp(u * t), (t, 0, oo)) + 1),
        lambda: (d.expression(), d.expression(1)),
        lambda: (d.expression(1), d.expression()),
        lambda: (sp.S.Zero, d.expression()),
        lambda: (sp.S.Zero, d.expression(3)),
    ])()  # fmt: skip


def mutated(expr, d):
    """One symbol or one integer moved by a little."""
    atoms = sorted(expr.free_symbols | expr.atoms(sp.Integer), key=sp.default_sort_key)
    if not atoms or expr.has(Sum, Integral, sp.Product, sp.hyper):
        return expr + d.pick([1, _slight(expr)])
    atom = d.pick(atoms)
    return expr.xreplace({atom: atom + 1})


def _slight(expr):
    return sp.KroneckerDelta(n, 6) if n in expr.free_symbols else R(1, 8)
