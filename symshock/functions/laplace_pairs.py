"""Laplace pairs by rules that are exact: delays, shifts, logarithms, and those of exp(-a s^alpha).

A symbol without assumptions is taken to be positive where it is a delay, or the a above.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp

from symshock.errors import ModelError
from symshock.functions.base import bound_variable
from symshock.functions.hyperu import hyperu
from symshock.functions.laplace import invert_fractional, polynomial_part
from symshock.functions.power_terms import monomial
from symshock.functions.transforms import is_time, slope_of

_LARGEST_ORDER = 24

Rule = Callable[[sp.Expr, sp.Symbol, sp.Symbol], sp.Expr | None]


def transform(
    f: sp.Expr, t: sp.Symbol, s: sp.Symbol, others: Callable[[sp.Expr], sp.Expr | None]
) -> sp.Expr | None:
    """The transform by linearity, shifts, delays, impulses and powers. `others` has the rest."""
    c, f = f.as_independent(t, as_Add=False)
    if f.is_Add:
        images = [transform(term, t, s, others) for term in f.args]
        return None if None in images else c * sp.Add(*images)
    for factor in sp.Mul.make_args(f):
        rest = _without(f, factor)
        if isinstance(factor, sp.exp) and (rate := slope_of(factor.exp, t)) is not None:
            image = transform(rest, t, s, others)
            return image and c * factor.xreplace({t: 0}) * image.xreplace({s: s - rate})
        if not isinstance(factor, sp.Heaviside | sp.DiracDelta):
            continue
        if (delay := t - factor.args[0]).has(t) or not is_time(delay):
            continue
        if isinstance(factor, sp.Heaviside) and not rest.has(sp.DiracDelta):
            image = transform(rest.xreplace({t: t + delay}), t, s, others)
            return image and c * sp.exp(-delay * s) * image
        if isinstance(factor, sp.DiracDelta) and _is_entire(rest, t):
            order = (*factor.args, 0)[1]
            return c * (-1) ** order * (rest * sp.exp(-s * t)).diff(t, order).xreplace({t: delay})
    base, power = f.as_base_exp() if f != 1 else (t, sp.S.Zero)
    if base == t and not power.has(t) and (power + 1).is_positive:
        return c * sp.gamma(power + 1) / s ** (power + 1)
    image = others(f)
    return image and c * image


def _without(product: sp.Expr, *factors: sp.Expr) -> sp.Expr:
    return sp.Mul(*(factor for factor in sp.Mul.make_args(product) if factor not in factors))


def _is_entire(f: sp.Expr, t: sp.Symbol) -> bool:
    parts = [part for part in sp.preorder_traversal(f) if part.has(t) and part != t]
    entire = sp.Add | sp.Mul | sp.exp | sp.sin | sp.cos
    return all(
        isinstance(p, entire) or (p.is_Pow and p.exp.is_Integer and p.exp > 0) for p in parts
    )


def by_delays(F: sp.Expr, s: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """{d: G} such that F is the sum of exp(-d s) G(s); None if a delay is in a denominator."""
    F = F.replace(
        lambda e: isinstance(e, sp.sinh | sp.cosh) and e.has(s), lambda e: e.rewrite(sp.exp)
    )
    marks: dict[sp.Symbol, sp.Expr] = {}

    def marked(exponent: sp.Expr) -> sp.Expr:
        slope = sp.expand(exponent).coeff(s)
        if slope == 0 or slope.has(s):
            return sp.exp(exponent)
        marks[mark := sp.Dummy()] = -slope
        return mark * sp.exp(sp.expand(exponent - slope * s))

    F = F.replace(sp.exp, marked)
    terms: dict[sp.Expr, sp.Expr] = {}
    for term in _multiplied_out(F, set(marks)):
        rest, powers = term.as_independent(*marks, as_Add=False) if marks else (term, sp.S.One)
        counts = {} if powers == 1 else powers.as_powers_dict()
        if not all(mark in marks and not sp.S(n).has(s) for mark, n in counts.items()):
            return None
        delay = sp.expand(sp.Add(*(marks[mark] * n for mark, n in counts.items())))
        terms[delay] = terms.get(delay, 0) + rest
    if early := [d for d, G in terms.items() if G != 0 and not is_time(d)]:
        raise ModelError(f"F holds the delay {early[0]}; it must be known not to be negative")
    return terms


def _multiplied_out(F: sp.Expr, marks: set[sp.Symbol]) -> list[sp.Expr]:
    if not F.has(*marks):
        return [F]
    if F.is_Add:
        return [term for part in F.args for term in _multiplied_out(part, marks)]
    if F.is_Pow and F.exp.is_Integer and F.exp > 1 and F.base.is_Add:
        return _multiplied_out(sp.expand_multinomial(F, deep=False), marks)
    if not F.is_Mul:
        return [F]
    terms = [sp.S.One]
    for factor in F.args:
        terms = [term * part for term in terms for part in _multiplied_out(factor, marks)]
    return terms


def delayed(f: sp.Expr, t: sp.Symbol, delay: sp.Expr) -> sp.Expr:
    """f(t - delay), and 0 before."""
    if delay == 0 or f == 0:
        return f
    later = f.xreplace({t: t - delay})
    if _is_entire(f, t):
        return later * sp.Heaviside(t - delay)
    return sp.Piecewise((later, t > delay), (0, True))


def impulses(F: sp.Expr, s: sp.Symbol, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The inverse at t of the polynomial part of F, and the rest of F."""
    whole = sp.Add(*(polynomial_part(term, s) for term in sp.Add.make_args(F)))
    if whole == 0:
        return whole, F
    return sp.Add(*(c * sp.DiracDelta(t, n) for (n,), c in sp.Poly(whole, s).terms())), F - whole


def invert(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """The inverse of a transform without delays, if the rules find it."""
    if F == 0:
        return F
    for rule in _RULES:
        if (found := rule(F, s, t)) is not None:
            return found
    return None


def _term_by_term(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    terms = sp.Add.make_args(F if F.is_Add else sp.expand_mul(F, deep=False))
    inverses = [invert(term, s, t) for term in terms] if len(terms) > 1 else [None]
    return None if None in inverses else sp.Add(*inverses)


def _shifted(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """G(s + a) is the transform of exp(-a t) g(t). The shift moves a branch point to 0."""
    branched = [p.base for p in F.atoms(sp.Pow) if not p.exp.is_integer]
    branched += [f.args[0] for f in F.atoms(sp.log)]
    branched += [p.base for e in F.atoms(sp.exp) for p in e.exp.atoms(sp.Pow) if p.exp == -1]
    lines = [b for b in branched if (slope := slope_of(b, s)) and slope.is_positive]
    shifts = sorted({sp.expand(b / b.diff(s) - s) for b in lines}, key=sp.default_sort_key)
    if not shifts or 0 in shifts:
        return None
    moved = F.xreplace({b: b.diff(s) * (s + sp.expand(b / b.diff(s) - s)) for b in lines})
    moved = moved.xreplace({s: s - shifts[0]}).replace(
        lambda e: e.is_Add and e.is_polynomial(s) and e.has(s), sp.expand
    )
    found = None if moved == F else invert(moved, s, t)
    return None if found is None else sp.exp(-shifts[0] * t) * found


def _logarithmic(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """s^-nu log(s)^m is (-d/dnu)^m of s^-nu."""
    rest, power = monomial(sp.expand_log(F), s)
    mark, nu = sp.Dummy(), sp.Dummy(positive=True)
    polynomial = rest.xreplace({sp.log(s): mark})
    if polynomial.has(s) or not polynomial.is_polynomial(mark) or not power.is_negative:
        return None
    plain = t ** (nu - 1) / sp.gamma(nu)
    terms = (c * (-1) ** m * plain.diff(nu, m) for (m,), c in sp.Poly(polynomial, mark).terms())
    return sp.factor_terms(sp.Add(*terms).xreplace({nu: -power}))


def _by_derivative(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """-F' is the transform of t f(t). For logarithms, arc tangents and differences of roots."""
    if not (F.is_Add or F.has(sp.log, sp.atan, sp.acot, sp.atanh, sp.acoth)):
        return None
    if F.has(sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling):
        return None
    slope = -F.diff(s)
    terms = [sp.together(slope)] if slope.is_rational_function(s) else sp.Add.make_args(slope)
    inverses = [invert_fractional(term, s, t) for term in terms]
    # A constant is an impulse at 0, so for t > 0 nothing rests on SymPy's limit.
    return None if None in inverses or sp.limit(F, s, sp.oo) != 0 else sp.Add(*inverses) / t


def convolution(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """The inverse of a product as an integral."""
    x = bound_variable("x", F, positive=True)
    for factor in sp.Mul.make_args(F):
        if factor.has(s) and (first := invert(factor, s, t)) is not None:
            second = invert(_without(F, factor), s, t)
            if second is not None:
                return sp.Integral(first.xreplace({t: t - x}) * second.xreplace({t: x}), (x, 0, t))
    return None


def _exponential(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """R(s) exp(-a s^alpha)."""
    factors = [f for f in sp.Mul.make_args(F) if isinstance(f, sp.exp) and f.has(s)]
    offset, exponent = sp.expand(sp.Add(*(f.exp for f in factors))).as_independent(s, as_Add=True)
    a, alpha = monomial(-exponent, s)
    if not factors or a.has(s):
        return None
    rest = _without(F, *factors) * sp.exp(offset)
    c, power = monomial(rest, s)
    if alpha == -1 and not c.has(s) and power.is_negative:  # DLMF 10.22.52
        size, bessel = (-a, sp.besseli) if a.is_negative else (a, sp.besselj)
        order = -power - 1
        return (
            c
            * t ** (order / 2)
            / size ** (order / 2)
            * bessel(order, 2 * sp.sqrt(size) * sp.sqrt(t))
        )
    if a == 0 or not is_time(a):
        return None
    if alpha == sp.S.Half and (found := _diffusive(rest, a, s, t)) is not None:
        return found
    if c.has(s) or not (alpha.is_positive and (alpha < 1) != sp.false):
        return None
    if alpha == sp.S.Half:  # a parabolic cylinder function
        z = a**2 / (4 * t)
        return (
            c * t ** (-power - 1) * sp.exp(-z) * hyperu(-power - alpha, alpha, z) / sp.sqrt(sp.pi)
        )
    k = bound_variable("k", F, integer=True, nonnegative=True)  # Wright's function
    term = (-a / t**alpha) ** k / (sp.factorial(k) * sp.gamma(-power - alpha * k))
    series = c * t ** (-power - 1) * sp.Sum(term, (k, 0, sp.oo))
    return sp.Piecewise((series, alpha < 1))


def _diffusive(R: sp.Expr, a: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """R exp(-a u) for an R that is rational in u = sqrt(s), by partial fractions."""
    u, b = sp.Dummy(positive=True), sp.Dummy()
    if (fractions := _partial_fractions(R.xreplace({s: u**2}), u)) is None:
        return None
    z = a / (2 * sp.sqrt(t))

    @cache
    def at_zero(n: int) -> sp.Expr:
        """Of u^-n exp(-a u), by the recurrence of the integrals of erfc (DLMF 7.18.7)."""
        if n in (1, 2):
            return sp.exp(-(z**2)) / sp.sqrt(sp.pi * t) if n == 1 else sp.erfc(z)
        if n < 1:
            return sp.expand((n * at_zero(n + 2) + a * at_zero(n + 1)) / (2 * t))
        return sp.expand((2 * t * at_zero(n - 2) - a * at_zero(n - 1)) / (n - 2))

    simple = at_zero(1) - b * sp.exp(a * b + b**2 * t) * sp.erfc(b * sp.sqrt(t) + z)
    total = sp.S.Zero
    for (root, n), weight in fractions.items():
        if root == 0:
            total += weight * at_zero(n)
        else:
            slope = simple.diff(b, n - 1).xreplace({b: -root})
            total += weight * (-1) ** (n - 1) / sp.factorial(n - 1) * slope
    total = sp.powsimp(sp.expand_mul(total))
    real = not R.has(sp.I) and all(symbol.is_real for symbol in total.free_symbols)
    return sp.re(total, evaluate=False) if real and total.has(sp.I) else total


def _partial_fractions(R: sp.Expr, u: sp.Symbol) -> dict[tuple[sp.Expr, int], sp.Expr] | None:
    """{(root, n): weight of (u - root)^-n}, where the polynomial part has root 0 and n <= 0."""
    if not R.is_rational_function(u):
        return None
    top, bottom = (sp.Poly(part, u) for part in sp.fraction(sp.cancel(R)))
    roots = sp.roots(bottom, cubics=False, quartics=False)
    product = bottom.LC() * sp.Mul(*((u - root) ** n for root, n in roots.items()))
    if (
        max(top.degree(), bottom.degree()) > _LARGEST_ORDER
        or sp.expand(product) != bottom.as_expr()
    ):
        return None
    fractions = {(sp.S.Zero, -n): c for (n,), c in sp.quo(top, bottom, auto=True).terms()}
    for root, n in roots.items():
        regular = top.as_expr() * (u - root) ** n / product
        for j in range(n):
            fractions[root, n - j] = regular.diff(u, j).xreplace({u: root}) / sp.factorial(j)
    return fractions


_RULES: tuple[Rule, ...] = (
    invert_fractional,
    _logarithmic,
    _exponential,
    _shifted,
    _term_by_term,
    _by_derivative,
)
