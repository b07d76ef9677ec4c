"""The integrals of densities that have a closed form, each with the condition that it is finite.

Every entry is a substitution into the gamma, beta or Tricomi integral, and is used only where the
signs that it needs are shown.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import sympy as sp

from symshock.distributions.finite import INFINITE, Finite, finite_if
from symshock.distributions.pieces import Piece, at_end, is_smooth_on
from symshock.functions.hyperu import hyperu
from symshock.functions.incomplete import incomplete_gamma
from symshock.functions.power_terms import monomial

_MOST_TERMS = 24
_LARGEST_EXPANDED = 6


class _Term(NamedTuple):
    """c x^(p - 1) exp(-rate x^k) (1 + scale x^j)^q."""

    c: sp.Expr
    p: sp.Expr
    rate: sp.Expr
    k: sp.Expr
    scale: sp.Expr
    j: sp.Expr
    q: sp.Expr


def closed_integral(
    f: sp.Expr, x: sp.Symbol, piece: Piece, low: sp.Expr, high: sp.Expr
) -> Finite | None:
    """The integral of f from low to high, which lie in the piece."""
    for origin in dict.fromkeys((sp.S.Zero, piece.low)):
        moved, ends = f.xreplace({x: x + origin}), (low - origin, high - origin)
        for terms in ([moved], _distributed(moved, x)):
            read = [found for term in terms if (found := _read(term, x))]
            parts = [part for term in read if (part := _integral(term, *ends, piece.high - origin))]
            if not terms or len(parts) < len(terms):
                continue
            finite = sp.And(*(part.condition for part in parts))
            # Where terms have both signs, their infinite parts may cancel.
            if finite == sp.true or len(parts) == 1 or all(term.c.is_positive for term in read):
                if finite == sp.false:
                    return INFINITE
                return Finite(sp.Add(*(part.value for part in parts)), finite)
    return _by_chain_rule(f, x, piece, low, high)


def _distributed(f: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    sums = []
    for factor in sp.Mul.make_args(f):
        base, n = factor.as_base_exp()
        if base.is_Add and base.has(x) and n.is_Integer and 0 < n <= _LARGEST_EXPANDED:
            factor = sp.expand_multinomial(factor, deep=False)
            sums.append([term for part in factor.args for term in _distributed(part, x) or [part]])
        else:
            sums.append([factor])
    if not 1 < sp.prod(map(len, sums)) <= _MOST_TERMS:
        return []
    return [sp.Mul(*factors) for factors in product(*sums)]


def _read(term: sp.Expr, x: sp.Symbol) -> _Term | None:
    rest, power = monomial(term, x)
    c = sp.S.One
    exponents: dict[sp.Expr, sp.Expr] = {}
    binomials: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for factor in sp.Mul.make_args(rest):
        base, q = factor.as_base_exp()
        if not factor.has(x):
            c *= factor
        elif not base.has(x) and base.is_positive:
            for part in sp.Add.make_args(sp.expand_mul(q * sp.log(base))):
                weight, k = monomial(part, x)
                exponents[k] = exponents.get(k, 0) + weight
        elif base.is_Add and not q.has(x):
            offset, moving = base.as_independent(x, as_Add=True)
            if offset.is_negative and q.is_integer:
                c, offset, moving = c * (-1) ** q, -offset, -moving
            if not offset.is_positive:
                return None
            key = monomial(moving / offset, x)
            c, binomials[key] = c * offset**q, binomials.get(key, 0) + q
        else:
            return None
    c *= sp.exp(exponents.pop(sp.S.Zero, sp.S.Zero))
    if len(exponents) > 1 or len(binomials) > 1:
        return None
    k, weight = next(iter(exponents.items()), (sp.S.One, sp.S.Zero))
    (scale, j), q = next(iter(binomials.items()), ((sp.S.Zero, sp.S.One), sp.S.Zero))
    read = _Term(c, power + 1, -weight, k, scale, j, q)
    return None if any(part.has(x) for part in read) else read


def _integral(term: _Term, low: sp.Expr, high: sp.Expr, last: sp.Expr) -> Finite | None:
    """`last` is a point that `high` does not exceed."""
    c, p, rate, k, scale, j, q = term
    if rate != 0 and q != 0:  # DLMF 13.4.4
        if (k, j, low, high) != (1, 1, 0, sp.oo) or not (rate.is_positive and scale.is_positive):
            return None
        if q.is_Integer and 0 < q <= _LARGEST_EXPANDED:  # its terms are elementary
            return None
        return finite_if(
            _positive(p), lambda: c * sp.gamma(p) / scale**p * hyperu(p, p + q + 1, rate / scale)
        )
    if rate == 0 and q == 0:
        return _scaled(c, _power(p, low, high))
    size, k = (rate, k) if q == 0 else (abs(scale), j)
    if not (size.is_positive and (k.is_positive or k.is_negative)):
        return None

    def y(point: sp.Expr) -> sp.Expr:
        if point in (0, sp.oo):
            return sp.oo if (point == 0) == k.is_negative else sp.S.Zero
        return size * point**k

    m, c = sp.expand(p / k), c / (abs(k) * size ** sp.expand(p / k))
    start, end = map(y, (low, high) if k.is_positive else (high, low))
    if q == 0:
        return _scaled(c, _gamma(m, start, end))
    if scale.is_positive:  # z = y/(1 + y)
        whole = sp.S.One, sp.S.Zero
        ends = [whole if v is sp.oo else (v / (1 + v), 1 / (1 + v)) for v in (start, end)]
        return _scaled(c, _beta(m, sp.expand(-q - m), *ends))
    if scale.is_negative and k.is_positive and (1 - y(last)).is_nonnegative:
        return _scaled(c, _beta(m, q + 1, (start, 1 - start), (end, 1 - end)))
    return None


def _positive(value: sp.Expr) -> sp.Basic:
    """value > 0 as one would state it: a > 1 for 1 - 1/a."""
    top, bottom = sp.fraction(sp.together(value))
    terms = sp.Add.make_args(sp.expand(top if bottom.is_positive else value))
    losses = sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return (
        (value > 0)
        if value.is_positive or value.is_nonpositive
        else sp.Add(*terms) - losses > -losses
    )


def _scaled(c: sp.Expr, integral: Finite) -> Finite:
    return finite_if(integral.condition, lambda: c * integral.value)


def _power(p: sp.Expr, low: sp.Expr, high: sp.Expr) -> Finite:
    """Of y^(p - 1)."""
    if low == 0 and high is sp.oo:
        return INFINITE
    if low == 0:
        return finite_if(_positive(p), lambda: high**p / p)
    if high is sp.oo:
        return finite_if(_positive(-p), lambda: -(low**p) / p)
    if p == 0:
        return Finite(sp.log(high / low))
    return Finite(sp.Piecewise((sp.log(high / low), sp.Eq(p, 0)), ((high**p - low**p) / p, True)))


def _gamma(m: sp.Expr, low: sp.Expr, high: sp.Expr) -> Finite:
    """Of y^(m - 1) exp(-y)."""
    if low != 0:
        return Finite(incomplete_gamma(m, low, high))
    return finite_if(_positive(m), lambda: incomplete_gamma(m, low, high))


def _beta(m: sp.Expr, n: sp.Expr, start: tuple[sp.Expr, ...], end: tuple[sp.Expr, ...]) -> Finite:
    """Of z^(m - 1) (1 - z)^(n - 1). Each end is the pair (z, 1 - z)."""
    from_zero, to_one = start[0] == 0, end[1] == 0
    finite = sp.And(_positive(m) if from_zero else True, _positive(n) if to_one else True)
    if finite == sp.false:
        return INFINITE
    whole = [v.is_Integer and 0 < v <= _LARGEST_EXPANDED for v in (m, n)]
    if from_zero and to_one:
        if any(whole):
            small, other = (m, n) if whole[0] else (n, m)
            return Finite(sp.factorial(small - 1) / sp.rf(other, small), finite)
        return Finite(sp.gamma(m) * sp.gamma(n) / sp.gamma(m + n), finite)
    if (whole[0] and not (whole[1] and (n < m or (n == m and from_zero)))) or (
        to_one and not any(whole)
    ):
        m, n, start, end = n, m, end[::-1], start[::-1]
    if not any(whole):
        return Finite(sp.betainc(m, n, start[0], end[0]), finite)
    terms = (
        (-1) ** i * sp.binomial(n - 1, i) * _power(m + i, start[0], end[0]).value for i in range(n)
    )
    return Finite(sp.Add(*terms), finite)


def _by_chain_rule(
    f: sp.Expr, x: sp.Symbol, piece: Piece, low: sp.Expr, high: sp.Expr
) -> Finite | None:
    """Where f is a constant times the derivative of one of its exponentials or powers."""
    factors = [factor for factor in sp.Mul.make_args(f) if factor.has(x)]
    exponents = [e.exp for e in factors if isinstance(e, sp.exp)]
    terms = [term for exponent in exponents for term in sp.Add.make_args(sp.expand_mul(exponent))]
    subsets = (terms, [term for term in terms if term.diff(x).has(x)])
    guesses = [sp.exp(sp.Add(*subset)) for subset in subsets]
    guesses += [e.base ** (e.exp + 1) for e in factors if e.is_Pow and not e.exp.has(x)]
    for guess in guesses:
        if not guess.has(x) or sp.count_ops(guess) > 40:
            continue
        ratio = sp.powsimp(sp.expand_power_exp(f) / sp.expand_power_exp(guess.diff(x)))
        ratio = sp.powsimp(sp.factor_terms(ratio).replace(sp.exp, lambda e: sp.exp(sp.expand(e))))
        if ratio.has(x) or not ratio.is_real or not is_smooth_on(guess, x, piece):
            continue
        first, last = (
            at_end(guess, x, piece, side) if point == piece[side] else guess.xreplace({x: point})
            for side, point in enumerate((low, high))
        )
        if first is not None and last is not None and not (first.is_infinite or last.is_infinite):
            return Finite(ratio * (last - first))
    return None
