"""Functions that the normal form writes in terms of others."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symshock.functions.mittag_leffler import fold_erfc
from symshock.reduction.definedness import OPERATIONS
from symshock.reduction.factorials import GAMMA_LIKE, as_gammas, pole_guards, reflected
from symshock.reduction.hypotheses import Closed, integer, nonnegative, positive, real

_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
_MOST_STEPS = 60
HALF = sp.S.Half


def rewritings(expr: sp.Expr) -> Iterator[Closed]:
    """Equal expressions, each with its hypotheses."""
    if isinstance(expr, GAMMA_LIKE):
        for form in (expr, reflected(expr)):
            if not (ratio := as_gammas(form)).has(expr.func):
                yield Closed(ratio, positive(*pole_guards(form)))
    elif isinstance(expr, _CIRCULAR + _HYPERBOLIC):
        yield Closed(expr.rewrite(sp.exp, deep=False))
    elif isinstance(expr, sp.erf | sp.erfc):
        yield Closed(fold_erfc(expr.rewrite(sp.erfc, deep=False)))
    elif isinstance(expr, sp.UnevaluatedExpr):
        yield Closed(expr.args[0])
    elif isinstance(expr, sp.Determinant | sp.Trace | MatrixElement):
        if not expr.has(*OPERATIONS, sp.Derivative, sp.Limit):  # which `doit` would guess at
            yield Closed(expr.doit())
    elif expr.is_Function:
        yield from _of_function(expr, expr.args[0], expr.args[-1])


def by_kummer(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Tricomi's U for a b that is no integer (DLMF 13.2.42)."""
    first = sp.gamma(1 - b) / sp.gamma(a - b + 1) * sp.hyper([a], [b], z)
    return first + sp.gamma(b - 1) / sp.gamma(a) * z ** (1 - b) * sp.hyper([a - b + 1], [2 - b], z)


def _of_function(f: sp.Expr, a: sp.Expr, z: sp.Expr) -> Iterator[Closed]:
    """`a` and `z` are the first and the last argument."""
    match f:
        case sp.Mod():
            yield Closed(a - z * sp.floor(a / z), real(a, z))
        case sp.lowergamma():
            yield Closed(z**a * sp.exp(-z) * sp.hyper([1], [a + 1], z) / a)
        case sp.uppergamma() if not a.is_Integer:
            yield Closed(sp.gamma(a) - sp.lowergamma(a, z))
        case sp.uppergamma() if abs(a) <= _MOST_STEPS:
            yield Closed(sp.uppergamma(a, z))  # which SymPy writes out
        case sp.expint() if not a.is_Integer:
            yield Closed(z ** (a - 1) * (sp.gamma(1 - a) - sp.lowergamma(1 - a, z)), positive(z))
        case sp.expint() if 1 < a <= _MOST_STEPS:  # DLMF 8.19.12
            yield Closed((sp.exp(-z) - z * sp.expint(a - 1, z)) / (a - 1))
        case sp.Ei():
            yield Closed(-sp.expint(1, -z), positive(-z))
        case sp.erfi():
            yield Closed(2 * z / sp.sqrt(sp.pi) * sp.hyper([HALF], [3 * HALF], z**2))
        case sp.loggamma():
            yield Closed(sp.log(sp.gamma(z)), positive(z))
        case sp.harmonic() if len(f.args) == 1 or z == 1:
            yield Closed(sp.polygamma(0, a + 1) + sp.EulerGamma)
        case sp.harmonic():
            yield Closed(sp.zeta(z) - sp.zeta(z, a + 1), positive(a + 1, z - 1))
        case sp.polylog() if a.is_Integer and 1 <= a <= 4:
            yield Closed(z * sp.hyper([1] * (a + 1), [2] * a, z), positive(1 - z))
        case sp.betainc() | sp.betainc_regularized():
            b, ends = f.args[1], [x for x in f.args[2:] if x != 0]
            parts = [
                x**a / a * sp.hyper([a, 1 - b], [a + 1], x) if x != 0 else x for x in f.args[2:]
            ]
            scale = sp.beta(a, b) if isinstance(f, sp.betainc_regularized) else 1
            needs = positive(a, b, *ends) + nonnegative(*(1 - x for x in ends))
            yield Closed((parts[1] - parts[0]) / scale, needs)
        case sp.catalan():
            yield Closed(sp.gamma(2 * z + 1) / (sp.gamma(z + 1) * sp.gamma(z + 2)), nonnegative(z))
        case sp.factorial2():
            power = 2 ** (z / 2) * sp.gamma(sp.expand(z / 2 + 1))
            yield Closed(power, integer(sp.expand(z / 2)) + nonnegative(z))
            yield Closed(
                power * sp.sqrt(2 / sp.pi), integer(sp.expand((z + 1) / 2)) + nonnegative(z + 1)
            )
        case sp.fibonacci() if len(f.args) == 1:
            roots = [(1 + sign * sp.sqrt(5)) / 2 for sign in (1, -1)]
            yield Closed((roots[0] ** z - roots[1] ** z) / sp.sqrt(5), integer(z))
        case sp.atanh():
            yield Closed((sp.log(1 + z) - sp.log(1 - z)) / 2, positive(1 + z, 1 - z))
        case sp.asinh():
            yield Closed(sp.log(z + sp.sqrt(1 + z**2)), real(z))
        case sp.acosh():
            yield Closed(sp.log(z + sp.sqrt(z**2 - 1)), nonnegative(z - 1))
        case sp.asin():
            yield Closed(sp.atan(z / sp.sqrt(1 - z**2)), positive(1 + z, 1 - z))
        case sp.acos():
            yield Closed(sp.pi / 2 - sp.asin(z))
        case sp.acot():
            yield Closed(sp.atan(1 / z), positive(z**2))
