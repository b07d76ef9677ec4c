"""Derivatives of closed forms, and derivatives of symbolic order."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.reduction.branches import settled
from symshock.reduction.definedness import OPERATIONS, Needs, at, defined, is_definite, outermost
from symshock.reduction.hypotheses import Closed, Kind, integer, nonnegative, positive, real
from symshock.reduction.terms import partial_fractions
from symshock.reduction.workspace import Workspace, distribute, line, linear_in

_HIGHEST_ORDER = 40


def derivative(expr: sp.Derivative | sp.Subs, work: Workspace) -> Iterator[Closed]:
    if isinstance(expr, sp.Subs):
        yield from _at_a_point(expr, work)
        return
    *earlier, (x, n) = expr.variable_count
    if not x.is_Symbol or x.is_integer or n.has(x):
        return
    f = work.close(sp.Derivative(expr.expr, *earlier) if earlier else expr.expr)
    if f.has(sp.Derivative, sp.Subs):
        return
    if not n.is_Integer:
        yield from _of_any_order(f, x, n, work)
    elif n <= _HIGHEST_ORDER:
        yield from _of_fixed_order(f, x, int(n), work)


def _at_a_point(expr: sp.Subs, work: Workspace) -> Iterator[Closed]:
    """The body is closed for a variable near the point, where only strict facts hold."""
    if len(expr.variables) > 1 or not work.known.show(real(*expr.point)):
        return
    (old,), (point,) = expr.variables, expr.point
    x = work.known.near(old.name, point)
    value = work.close(expr.expr.xreplace({old: x}))
    if not value.has(*OPERATIONS, sp.Derivative, sp.Subs):
        needs = tuple(h._replace(expr=at(h.expr, x, point)) for h in defined(value, work.known))
        yield Closed(at(value, x, point), needs, "the value at the point")


def _smooth(f: sp.Expr, x: sp.Symbol, work: Workspace) -> Needs:
    """Where a formula that is analytic wherever it is defined has no corner and no cut."""
    needs = defined(f, work.known, smooth_in=x)
    return tuple(h for h in needs if h.kind not in (Kind.GENERIC, Kind.NONZERO) or h.expr == 0)


def _of_fixed_order(f: sp.Expr, x: sp.Symbol, n: int, work: Workspace) -> Iterator[Closed]:
    coefficients, rest = linear_in(settled(f, work.known, strictly=True), OPERATIONS)
    if not coefficients:
        yield Closed(rest.diff(x, n), _smooth(rest, x, work), "differentiation")
        return
    needs, slope = _smooth(sp.Tuple(rest, *coefficients.values()), x, work), rest.diff(x)
    for operation, c in coefficients.items():
        slope += c.diff(x) * operation
        if x not in operation.free_symbols:
            continue
        if not is_definite(operation):
            return
        body, v, low, high = outermost(operation)
        if isinstance(operation, sp.Sum) and not sp.Tuple(low, high).has(x, sp.oo, -sp.oo):
            slope += c * sp.Sum(sp.Derivative(body, x), (v, low, high))
        elif isinstance(operation, sp.Integral) and x not in body.free_symbols - {v}:
            for end, sign in ((high, 1), (low, -1)):  # the fundamental theorem of calculus
                if end.has(x):
                    needs += _smooth(sp.Tuple(end, at(body, v, end)), x, work)
                    slope += sign * c * at(body, v, end) * end.diff(x)
        else:
            return
    value = sp.Derivative(slope, (x, n - 1)) if n > 1 else slope
    yield Closed(value, needs, "differentiation, term by term")


def _of_any_order(f: sp.Expr, x: sp.Symbol, n: sp.Expr, work: Workspace) -> Iterator[Closed]:
    if f.has(*OPERATIONS):
        return
    terms = distribute(f, x)
    if f.is_rational_function(x) and (split := partial_fractions(f, x)):
        terms = [split[0], *(c * (x + a) ** -m for c, a, m in split[1])]
        if not work.is_zero(sp.Add(*terms) - f):
            return
    parts = [_by_leibniz(term, x, n) for term in terms]
    if all(parts):
        needs = integer(n) + nonnegative(n) + _smooth(sp.Tuple(*terms), x, work)
        needs += tuple(h for part in parts if part for h in part.hypotheses)
        value = sp.Add(*(part.value for part in parts if part))
        yield Closed(value, needs, "derivatives of powers and exponentials, by Leibniz's rule")


def _by_leibniz(term: sp.Expr, x: sp.Symbol, n: sp.Expr) -> Closed | None:
    factors = sp.Mul.make_args(sp.powsimp(term, combine="exp"))
    polynomial = sp.Mul(*(f for f in factors if f.is_polynomial(x)))
    others = [f for f in factors if not f.is_polynomial(x)] or [sp.S.One]
    if len(others) == 2 and not polynomial.has(x):
        j = sp.Dummy("j", integer=True, nonnegative=True)
        first, second = _of_factor(others[0], x, j), _of_factor(others[1], x, n - j)
        if not (first and second) or first.hypotheses or second.hypotheses:
            return None
        return Closed(
            polynomial * sp.Sum(sp.binomial(n, j) * first.value * second.value, (j, 0, n))
        )
    degrees = range(max(sp.degree(polynomial, x), 0) + 1)
    parts = [_of_factor(others[0], x, n - j) for j in degrees]
    if len(others) > 1 or not all(parts):
        return None
    terms = (sp.binomial(n, j) * polynomial.diff(x, j) * p.value for j, p in enumerate(parts) if p)
    return Closed(sp.Add(*terms), tuple(h for p in parts if p for h in p.hypotheses))


def _of_factor(f: sp.Expr, x: sp.Symbol, n: sp.Expr) -> Closed | None:
    if f == 1:
        return Closed(sp.KroneckerDelta(n, 0))
    base, exponent = f.as_base_exp()
    if not base.has(x) and (linear := line(exponent, x)):
        return Closed((linear[1] * sp.log(base)) ** n * f)
    if not exponent.has(x) and (linear := line(base, x)):
        if exponent.could_extract_minus_sign():
            return Closed((-linear[1]) ** n * sp.rf(-exponent, n) * base ** (exponent - n))
        return Closed(linear[1] ** n * sp.ff(exponent, n) * base ** (exponent - n))
    if isinstance(f, sp.log | sp.sin | sp.cos) and (linear := line(f.args[0], x)):
        if isinstance(f, sp.log):
            return Closed(-sp.gamma(n) * (-linear[1] / f.args[0]) ** n, positive(n))
        return Closed(linear[1] ** n * f.func(f.args[0] + n * sp.pi / 2))
    return None
