"""True identities from outside the five papers. Numbers are those of the DLMF."""

import sympy as sp
from sympy import Integral, Sum, cos, exp, factorial, gamma, oo, pi, sin, sqrt
from sympy import besseli as I
from sympy import besselj as J
from sympy import besselk as K

import symshock as ss
from symshock import hyperu as U
from symshock import mittag_leffler as E
from symshock import prabhakar as P

a, b, c, v, z, x, t, s = sp.symbols("a b c v z x t s", positive=True)
k, n = sp.Symbol("k", integer=True, nonnegative=True), sp.Symbol("n", integer=True, positive=True)
half = sp.S.Half
UNIT = {z: sp.Interval.open(0, 1)}
erlang, coxian = ss.Erlang(2, a), ss.Coxian([a, a + b], [half])

IDENTITIES = {
    "10.29.1 K": (K(v + 1, z), K(v - 1, z) + 2 * v / z * K(v, z)),
    "10.29.1 K twice": (
        K(v + 2, z),
        (1 + 4 * v * (v + 1) / z**2) * K(v, z) + 2 * (v + 1) / z * K(v - 1, z),
    ),
    "10.29.1 I": (I(v - 1, z) - I(v + 1, z), 2 * v / z * I(v, z)),
    "10.6.1 J": (J(v - 1, z) + J(v + 1, z), 2 * v / z * J(v, z)),
    "10.29.2 lower": (K(v, z).diff(z), -K(v - 1, z) - v / z * K(v, z)),
    "10.29.2 upper": (K(v, z).diff(z), -K(v + 1, z) + v / z * K(v, z)),
    "10.29.4": ((z**v * K(v, z)).diff(z), -(z**v) * K(v - 1, z)),
    "10.25.1": (z**2 * K(v, z).diff(z, 2) + z * K(v, z).diff(z), (z**2 + v**2) * K(v, z)),
    "10.27.3": (K(1 - v, z), K(v - 1, z)),
    "10.28.2": (I(v, z) * K(v + 1, z) + I(v + 1, z) * K(v, z), 1 / z),
    "10.39.2": (K(half, z), sqrt(pi / (2 * z)) * exp(-z)),
    "10.49.12": (K(5 * half, z), sqrt(pi / (2 * z)) * exp(-z) * (1 + 3 / z + 3 / z**2)),
    "10.32.10": (Integral(x ** (v - 1) * exp(-z / 2 * (x + 1 / x)), (x, 0, oo)), 2 * K(v, z)),
    "10.44.1": (
        Sum((z / 2) ** k / factorial(k) * K(a - k, z), (k, 0, oo)),
        gamma(a) * 2 ** (a - 1) / z**a,
    ),
    "13.3.7": (U(a - 1, b, z) + (b - 2 * a - z) * U(a, b, z), -a * (a - b + 1) * U(a + 1, b, z)),
    "13.3.8": ((b - a - 1) * U(a, b - 1, z) + z * U(a, b + 1, z), (b + z - 1) * U(a, b, z)),
    "13.3.9": (U(a, b, z), a * U(a + 1, b, z) + U(a, b - 1, z)),
    "13.3.10": ((b - a) * U(a, b, z) + U(a - 1, b, z), z * U(a, b + 1, z)),
    "13.3.11": ((a + z) * U(a, b, z) - z * U(a, b + 1, z), a * (a - b + 1) * U(a + 1, b, z)),
    "13.3.22": (U(a, b, z).diff(z), -a * U(a + 1, b + 1, z)),
    "13.2.40": (U(a, b, z), z ** (1 - b) * U(a - b + 1, 2 - b, z)),
    "13.6.4": (U(a, a + 1, z), z**-a),
    "13.6.6": (U(a, a, z), exp(z) * sp.uppergamma(1 - a, z)),
    "13.6.10": (U(v + half, 2 * v + 1, 2 * z), exp(z) * (2 * z) ** -v * K(v, z) / sqrt(pi)),
    "13.4.4": (
        Integral(exp(-z * x) * x ** (a - 1) * (1 + x) ** (b - a - 1), (x, 0, oo)),
        gamma(a) * U(a, b, z),
    ),
    "5.5.1": (gamma(z + 3), z * (z + 1) * (z + 2) * gamma(z)),
    "5.5.3": (gamma(z) * gamma(1 - z), pi / sin(pi * z), UNIT),
    "5.5.5": (gamma(2 * z), 2 ** (2 * z - 1) * gamma(z) * gamma(z + half) / sqrt(pi)),
    "5.12.1": (sp.beta(a + 1, b) + sp.beta(a, b + 1), sp.beta(a, b)),
    "8.8.1": (sp.lowergamma(a + 1, z), a * sp.lowergamma(a, z) - z**a * exp(-z)),
    "sum of incomplete gammas": (Sum(sp.lowergamma(k + a, z) / factorial(k), (k, 0, oo)), z**a / a),
    "geometric series": (Sum(k * z**k, (k, 0, oo)), z / (1 - z) ** 2, UNIT),
    "sum of squares": (Sum(k**2, (k, 0, n)), n * (n + 1) * (2 * n + 1) / 6),
    "E: shift": (E(a, b, z), 1 / gamma(b) + z * E(a, a + b, z)),
    "E: two shifts": (E(a, b, -z), 1 / gamma(b) - z / gamma(a + b) + z**2 * E(a, 2 * a + b, -z)),
    "E: duplication": (E(2 * a, b, z**2), (E(a, b, z) + E(a, b, -z)) / 2),
    "E: odd part": (2 * z * E(2 * a, a + b, z**2), E(a, b, z) - E(a, b, -z)),
    "E: derivative": (E(a, b, z), b * E(a, b + 1, z) + a * z * E(a, b + 1, z).diff(z)),
    "E: cosine": (E(2, 1, -(z**2)) + z * E(2, 2, -(z**2)), cos(z) + sin(z)),
    "E: error function": (E(half, 1, -z), exp(z**2) * (1 - sp.erf(z))),
    "Prabhakar: reduction": (a * P(a, b, 2, z), E(a, b - 1, z) + (1 - b + a) * E(a, b, z)),
    "Prabhakar: shift": (z * P(a, a + b, c + 1, z), P(a, b, c + 1, z) - P(a, b, c, z)),
    "binomial mean": (sp.Sum(k * sp.binomial(n, k) * x**k, (k, 0, n)), n * x * (1 + x) ** (n - 1)),
    "Erlang survival": (erlang.sf(t), exp(-a * t) * (1 + a * t)),
    "transform of a sum": (
        ss.convolve(erlang, coxian).laplace(s),
        erlang.laplace(s) * coxian.laplace(s),
    ),
    "survival of a minimum": (ss.minimum(erlang, coxian).sf(t), erlang.sf(t) * coxian.sf(t)),
    "mean as an area": (Integral(coxian.sf(x), (x, 0, oo)), 1 / a + 1 / (2 * (a + b))),
    "residual life": (coxian.residual(t).sf(x) * coxian.sf(t), coxian.sf(t + x)),
}
