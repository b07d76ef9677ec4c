"""Where an expression has a finite value, and how to put a value into it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.reduction.facts import ENTIRE, Assumed, rectangular
from symshock.reduction.hypotheses import (
    Hypothesis,
    generic,
    integer,
    no_pole,
    nonnegative,
    nonzero,
    positive,
    real,
)

Needs = tuple[Hypothesis, ...]

NEVER = nonzero(0)
OPERATIONS = (sp.Sum, sp.Product, sp.Integral)
ROUGH = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.KroneckerDelta)
_BINDERS = (sp.Derivative, sp.Subs, sp.Lambda, sp.Limit)
_CUT_ALONG_NEGATIVES = (sp.besselk, sp.bessely, hyperu, sp.uppergamma, sp.expint, sp.loggamma)


def at(expr: sp.Expr, variable: sp.Symbol, value: sp.Expr | int) -> sp.Expr:
    """`expr` with `value` for the free occurrences of `variable`; no symbol is captured."""
    value = sp.S(value)
    if not expr.has(*OPERATIONS, *_BINDERS):
        return expr.xreplace({variable: value})
    clashing = {variable, *value.free_symbols}

    def renamed(operation: sp.Expr) -> sp.Expr:
        body = operation.function
        limits: list[tuple[sp.Expr, ...]] = []
        for old, *ends in operation.limits:
            inner = operation.func(body, *limits) if limits else body
            if old in clashing and len(ends) == 2:
                new = sp.Dummy(old.name, **old.assumptions0)
                body, limits = inner.xreplace({old: new}), [(new, *ends)]
            else:
                limits.append((old, *ends))
        return operation.func(body, *limits)

    apart = expr.replace(
        lambda node: isinstance(node, OPERATIONS) and not clashing.isdisjoint(node.variables),
        renamed,
    )
    plain = not apart.has(*_BINDERS) and all(map(is_definite, apart.atoms(*OPERATIONS)))
    return apart.xreplace({variable: value}) if plain else apart.subs(variable, value)


def outermost(operation: sp.Expr) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """(body, variable, low, high) of a definite sum, product or integral."""
    *inner, (variable, low, high) = operation.limits
    body = operation.func(operation.function, *inner) if inner else operation.function
    return body, variable, low, high


def is_definite(expr: sp.Basic) -> bool:
    return isinstance(expr, OPERATIONS) and all(len(limit) == 3 for limit in expr.limits)


def index(known: Assumed, name: str, low: sp.Expr, high: sp.Expr) -> sp.Dummy:
    """The variable of a sum. With reversed limits SymPy sums from high + 1 to low - 1."""
    if low.is_infinite or high.is_infinite or known.show(nonnegative(high - low + 1)):
        return known.bind(name, low, high, whole=True)
    return known.bind(name, low, high + 1, whole=True, ordered=False)


def defined(expr: sp.Expr, known: Assumed, smooth_in: sp.Symbol | None = None) -> Needs:
    """Hypotheses under which every part of `expr` is finite, with 1/Gamma taken as entire.

    With `smooth_in`, every part is also analytic in that real variable.
    """
    return tuple(dict.fromkeys(_needs(expr, known, smooth_in)))


def _needs(expr: sp.Basic, known: Assumed, x: sp.Symbol | None) -> Iterator[Hypothesis]:
    if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
        yield from NEVER
    if expr.is_Atom or isinstance(expr, Form):
        return
    x = x if x in expr.free_symbols else None
    parts = expr.args
    if expr.is_Pow and isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer:
        parts = expr.base.args if expr.exp < 0 else parts
    elif isinstance(expr, sp.Sum | sp.Product):
        body, old, low, high = outermost(expr)
        yield from integer(low, high) + nonnegative(high - low + 1)
        parts = (at(body, old, known.bind(old.name, low, high, whole=True)),)
    elif isinstance(expr, sp.Piecewise) and not x and expr.args[-1].cond == sp.true:
        parts = tuple(piece.expr for piece in expr.args)
    elif not (expr.is_Add or expr.is_Mul or isinstance(expr, sp.Tuple)):
        options = list(_options(expr, x is not None))
        yield from next((o for o in options if known.show(o)), options[-1])
    for part in parts:
        yield from _needs(part, known, x)


def _options(node: sp.Expr, smooth: bool) -> Iterator[Needs]:
    """Alternative conditions on the arguments of one function; the last is the one to ask for."""
    args = node.args
    if node.is_Pow:
        base, exponent = args
        yield integer(exponent) + nonnegative(exponent)
        if not smooth:
            yield positive(exponent)
            yield generic(base)
        elif exponent.is_integer:
            yield nonzero(base)
        else:
            yield _off_the_cut(base)
    elif isinstance(node, ENTIRE):
        yield ()
    elif isinstance(node, (*ROUGH, AppliedUndef)):
        yield NEVER if smooth else ()
    elif isinstance(node, sp.log):
        yield _off_the_cut(args[0]) if smooth else generic(*args)
    elif isinstance(node, sp.gamma | sp.beta):
        yield no_pole(*args)
    elif isinstance(node, sp.factorial | sp.harmonic):
        yield no_pole(args[0] + 1)
    elif isinstance(node, sp.polygamma):
        yield no_pole(args[1])
    elif isinstance(node, sp.binomial | sp.FallingFactorial | sp.RisingFactorial):
        yield integer(args[1]) + (() if isinstance(node, sp.binomial) else nonnegative(args[1]))
        yield no_pole(args[0] + (args[1] if isinstance(node, sp.RisingFactorial) else 1))
    elif isinstance(node, _CUT_ALONG_NEGATIVES):
        if isinstance(node, sp.uppergamma) and not smooth:
            yield positive(args[0])
        yield _off_the_cut(args[-1])
    elif isinstance(node, sp.lowergamma):
        yield positive(args[0]) + (_off_the_cut(args[1]) if smooth else ())
    elif isinstance(node, sp.besseli | sp.besselj):
        yield integer(args[0])
        yield from [] if smooth else [nonnegative(args[0])]
        yield _off_the_cut(args[1])
    elif isinstance(node, MittagLefflerFamily):
        yield positive(args[0])
    elif isinstance(node, sp.hyper):
        excess = len(node.ap) - len(node.bq)
        cut = () if excess < 1 else _off_the_cut(1 - node.argument) if excess == 1 else NEVER
        if excess == 1 and node.argument == 1:
            cut = positive(sum(node.bq) - sum(node.ap))
        yield no_pole(*node.bq) + cut
    elif isinstance(node, sp.zeta):
        yield nonzero(args[0] - 1) + positive(*args[1:])
    elif isinstance(node, sp.polylog):
        yield _off_the_cut(1 - args[1])
    elif isinstance(node, sp.atan | sp.asinh | sp.tanh | sp.Si | sp.fibonacci):
        yield real(*args)
    elif isinstance(node, sp.asin | sp.acos | sp.atanh):
        closed = not (smooth or isinstance(node, sp.atanh))
        yield (nonnegative if closed else positive)(1 - args[0], 1 + args[0])
    elif isinstance(node, sp.Ei):
        yield real(*args) + nonzero(*args)
    elif isinstance(node, sp.LambertW) and len(args) == 1:
        yield positive(args[0] + sp.exp(-1))
    elif isinstance(node, sp.betainc | sp.betainc_regularized):
        inside = [end for x in args[2:] if x not in (0, 1) for end in (x, 1 - x)]
        yield positive(*args[:2], *inside)
    elif isinstance(node, sp.catalan | sp.factorial2):
        yield nonnegative(*args)
    else:
        yield NEVER


def _off_the_cut(z: sp.Expr) -> Needs:
    x, y = rectangular(z)
    return positive(x) + real(y)
