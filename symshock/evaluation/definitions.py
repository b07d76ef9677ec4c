"""Functions that are evaluated through others. Each identity holds wherever both sides do."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.codegen import cfunctions

_HALF = sp.S.Half


def _gauss(a: sp.Expr, b: sp.Expr, c: sp.Expr, x: sp.Expr) -> sp.Expr:
    return sp.hyper((a, b), (c,), (1 - x) / 2, evaluate=False)


def _laguerre(n: sp.Expr, a: sp.Expr, x: sp.Expr) -> sp.Expr:
    return sp.binomial(n + a, n) * sp.hyper((-n,), (a + 1,), x, evaluate=False)


def _at_zero(x: sp.Expr, value: sp.Expr, elsewhere: sp.Expr) -> sp.Expr:
    return sp.Piecewise((value, sp.Eq(x, 0, evaluate=False)), (elsewhere, True), evaluate=False)


def _angle(y: sp.Expr, x: sp.Expr) -> sp.Expr:
    pieces = (
        (sp.atan(y / x), sp.Gt(x, 0, evaluate=False)),
        (sp.pi / 2 - sp.atan(x / y), sp.Gt(y, 0, evaluate=False)),
        (-sp.pi / 2 - sp.atan(x / y), sp.Lt(y, 0, evaluate=False)),
        (sp.pi, sp.Lt(x, 0, evaluate=False)),
    )
    return sp.Piecewise(*pieces, evaluate=False)


def _remainder(x: sp.Expr, modulus: sp.Expr = sp.S.One) -> sp.Expr:
    return x - modulus * sp.floor(x / modulus, evaluate=False)


def _fibonacci(n: sp.Expr) -> sp.Expr:
    return (sp.GoldenRatio**n - sp.cos(sp.pi * n) * sp.GoldenRatio**-n) / sp.sqrt(5)


def _double_factorial(n: sp.Expr) -> sp.Expr:
    odd = (1 - sp.cos(sp.pi * n)) / 2
    return 2 ** (n / 2) * (2 / sp.pi) ** (odd / 2) * sp.gamma(n / 2 + 1)


_DEFINITIONS: dict[tuple[type, int], Callable[..., sp.Expr]] = {
    (sp.Mod, 2): _remainder,
    (sp.frac, 1): _remainder,
    (sp.atan2, 2): _angle,
    (sp.acot, 1): lambda z: _at_zero(z, sp.pi / 2, sp.atan(1 / z)),
    (sp.acoth, 1): lambda z: _at_zero(z, sp.I * sp.pi / 2, sp.atanh(1 / z)),
    (sp.asec, 1): lambda z: sp.acos(1 / z),
    (sp.acsc, 1): lambda z: sp.asin(1 / z),
    (sp.asech, 1): lambda z: sp.acosh(1 / z),
    (sp.acsch, 1): lambda z: sp.asinh(1 / z),
    (cfunctions.expm1, 1): lambda z: sp.exp(z) - 1,
    (cfunctions.log1p, 1): lambda z: sp.log(1 + z),
    (sp.li, 1): lambda z: _at_zero(z, sp.S.Zero, sp.Ei(sp.log(z))),
    (sp.Li, 1): lambda z: sp.Ei(sp.log(z)) - sp.Ei(sp.log(2)),
    (sp.erf2, 2): lambda x, y: sp.erf(y) - sp.erf(x),
    (sp.digamma, 1): lambda z: sp.polygamma(0, z),
    (sp.trigamma, 1): lambda z: sp.polygamma(1, z),
    (sp.betainc_regularized, 4): lambda a, b, x, y: sp.betainc(a, b, x, y) / sp.beta(a, b),
    (sp.catalan, 1): lambda n: sp.gamma(2 * n + 1) / (sp.gamma(n + 1) * sp.gamma(n + 2)),
    (sp.factorial2, 1): _double_factorial,
    (sp.subfactorial, 1): lambda n: sp.uppergamma(n + 1, -1, evaluate=False) / sp.E,
    (sp.fibonacci, 1): _fibonacci,
    (sp.lucas, 1): lambda n: _fibonacci(n - 1) + _fibonacci(n + 1),
    (sp.legendre, 2): lambda n, x: _gauss(-n, n + 1, sp.S.One, x),
    (sp.chebyshevt, 2): lambda n, x: _gauss(-n, n, _HALF, x),
    (sp.chebyshevu, 2): lambda n, x: (n + 1) * _gauss(-n, n + 2, 3 * _HALF, x),
    (sp.jacobi, 4): lambda n, a, b, x: sp.binomial(n + a, n) * _gauss(-n, n + a + b + 1, a + 1, x),
    (sp.laguerre, 2): lambda n, x: _laguerre(n, sp.S.Zero, x),
    (sp.assoc_laguerre, 3): _laguerre,
}


def reciprocal_gamma_argument(expr: sp.Basic) -> sp.Expr | None:
    """z if `expr` is a whole power of 1/Gamma(z), which is 0 at a pole and not undefined."""
    if not (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
        return None
    if not isinstance(expr.base, sp.gamma | sp.factorial):
        return None
    return expr.base.args[0] + int(isinstance(expr.base, sp.factorial))


def as_series(expr: sp.hyper) -> sp.Sum:
    k = sp.Dummy("k", integer=True, nonnegative=True)
    upper, lower = (sp.Mul(*(sp.rf(p, k) for p in row)) for row in (expr.ap, expr.bq))
    return sp.Sum(upper / lower * expr.argument**k / sp.factorial(k), (k, 0, sp.oo))


def definition(expr: sp.Expr) -> sp.Expr | None:
    define = _DEFINITIONS.get((type(expr), len(expr.args)))
    return None if define is None else define(*expr.args)
