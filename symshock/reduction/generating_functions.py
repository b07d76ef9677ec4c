"""Sum an infinite series whose term is a polynomial times a known generating function's."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import sympy as sp

from symshock.functions.chains import Chain, Compound, ones
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily, prabhakar
from symshock.reduction.factorials import as_gammas, pole_guards

_K = sp.Dummy("k")
_Y = sp.Dummy("y")
_MOST_SHIFTED = 40


class Closed(NamedTuple):
    """A closed form, valid where each of the `positive` expressions is."""

    value: sp.Expr
    positive: tuple[sp.Expr, ...] = ()


class _Term(NamedTuple):
    """constant * rational(k) * base^k * product of gamma(argument)^power * product of special."""

    constant: sp.Expr
    rational: sp.Expr
    base: sp.Expr
    gammas: dict[sp.Expr, int]
    special: list[sp.Expr]


def closed_sum(expr: sp.Sum) -> sp.Expr | None:
    """The sum where it converges, as an expression that is undefined elsewhere."""
    if len(expr.limits) > 1 or expr.limits[0][2] is not sp.oo:
        return None
    k, start, _ = expr.limits[0]
    parts = [sum_to_infinity(term, k, start) for term in distribute(expr.function, k)]
    if None in parts:
        return None
    conditions = (condition > 0 for part in parts if part for condition in part.positive)
    return sp.Piecewise((sp.Add(*(part.value for part in parts if part)), sp.And(*conditions)))


def distribute(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Terms that add up to `expr`, none with a factor that is a sum in `variable`."""
    if not expr.has(variable):
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in distribute(part, variable)]
    terms = [sp.S.One]
    for factor in expr.args if expr.is_Mul else ():
        split = factor.is_Add and not factor.is_polynomial(variable)
        terms = [
            t * p for t in terms for p in (distribute(factor, variable) if split else [factor])
        ]
    return terms if expr.is_Mul else [expr]


def sum_to_infinity(term: sp.Expr, k: sp.Symbol, start: sp.Expr) -> Closed | None:
    guards = [guard.xreplace({k: _K + start}) for guard in pole_guards(term)]
    term = as_gammas(term.xreplace({k: _K + start}))
    parsed = _parse(term)
    if parsed is None or not all(guard.diff(_K).is_nonnegative for guard in guards):
        return None
    least = [guard.xreplace({_K: sp.S.Zero}) for guard in guards]
    # Move the index so that the factorial, or the count of a renewal form, starts at 0.
    offsets = [a - _K - 1 for a, n in parsed.gammas.items() if n < 0 and (a - _K).is_Integer]
    forms = [
        f
        for f in parsed.special
        if isinstance(f, MittagLefflerForm) and isinstance(f.chain, Compound)
    ]
    offsets += [f.chain.weights - _K for f in forms if f.chain.counts]
    offsets += [
        f.parameters[2] - _K - 1 for f in parsed.special if isinstance(f, MittagLefflerFamily)
    ]
    for offset in dict.fromkeys([sp.S.Zero, *offsets]):
        if not (offset.is_Integer and abs(offset) <= _MOST_SHIFTED):
            continue
        moved = _parse(term.xreplace({_K: _K - offset}))
        if moved is not None and (closed := _from_table(moved)) is not None:
            added = sum(_at(moved, n) for n in range(offset)) - sum(
                _at(moved, n) for n in range(offset, 0)
            )
            if not sp.S(added).has(sp.nan, sp.zoo):
                return Closed(closed.value - added, (*closed.positive, *least))
    return None


def finite_sum(term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Closed | None:
    """A polynomial times a geometric term, by an antidifference or by the binomial theorem."""
    parsed = _parse(as_gammas(term).xreplace({k: _K}))
    if parsed is None or parsed.special or not parsed.rational.is_polynomial(_K):
        return None
    if pole_guards(term):
        return None
    if low == 0 and parsed.gammas == {_K + 1: -1, sp.expand(high - _K + 1): -1}:
        value = _weighted(parsed.rational, (1 + _Y) ** high).xreplace({_Y: parsed.base})
        return Closed(parsed.constant * value / sp.factorial(high), (high + 1, 1 + parsed.base))
    if parsed.gammas:
        return None
    base, left, q = parsed.base, sp.Poly(parsed.rational, _K), sp.S.Zero
    while not left.is_zero:  # solve base q(k + 1) - q(k) = polynomial, from the top power down
        n = left.degree()
        step = left.LC() * (_K ** (n + 1) / (n + 1) if base == 1 else _K**n / (base - 1))
        left, q = left - sp.Poly(base * step.xreplace({_K: _K + 1}) - step, _K), q + step
        if left.degree() >= n:
            return None
    ends = [(q * base**_K).xreplace({_K: end}) for end in (high + 1, low)]
    return Closed(parsed.constant * (ends[0] - ends[1]))


def _at(term: _Term, n: int) -> sp.Expr:
    core = sp.Mul(*(sp.gamma(a) ** p for a, p in term.gammas.items()), *term.special, term.rational)
    return term.constant * term.base**n * core.xreplace({_K: sp.Integer(n)})


def _parse(term: sp.Expr) -> _Term | None:
    constant, rest = term.as_independent(_K, as_Add=False)
    rational, base, special = sp.S.One, sp.S.One, []
    gammas: Counter[sp.Expr] = Counter()
    for factor in sp.Mul.make_args(rest):
        inner, exponent = factor.as_base_exp()
        if not inner.has(_K):
            slope = sp.expand(exponent).diff(_K)
            if slope.has(_K):
                return None
            constant, base = constant * inner ** exponent.xreplace({_K: 0}), base * inner**slope
        elif isinstance(inner, sp.gamma) and exponent.is_Integer:
            gammas[sp.expand(inner.args[0])] += int(exponent)
        elif factor.is_rational_function(_K):
            rational *= factor
        else:
            special.append(factor)
    for top in list(gammas):  # Gamma(x + n)/Gamma(x) is a polynomial
        for bottom in list(gammas):
            steps = top - bottom
            while (
                gammas[top] > 0 > gammas[bottom] and steps.is_Integer and 0 < steps <= _MOST_SHIFTED
            ):
                gammas[top], gammas[bottom] = gammas[top] - 1, gammas[bottom] + 1
                rational *= sp.Mul(*(bottom + j for j in range(steps)))
    return _Term(
        constant, sp.cancel(rational), base, {a: n for a, n in gammas.items() if n}, special
    )


def _from_table(term: _Term) -> Closed | None:
    top, bottom = sp.fraction(term.rational)
    if bottom.has(_K):
        term = term._replace(special=[*term.special, 1 / sp.factor(bottom)])
        bottom = sp.S.One
    generating = _generating_function(term)
    if generating is None:
        return None
    if top.has(_K) and not generating.value.has(_Y):
        return None
    total = _weighted(top, generating.value)
    at_base = {_Y: term.base}
    positive = tuple(condition.xreplace(at_base) for condition in generating.positive)
    total = total.xreplace(at_base).replace(
        lambda f: isinstance(f, sp.hyper) and f.argument == 0, lambda _: sp.S.One
    )
    return Closed(term.constant / bottom * total, positive)


def _weighted(polynomial: sp.Expr, generating: sp.Expr) -> sp.Expr:
    """The series with its k-th term multiplied by the polynomial: each k is the operator y d/dy."""
    total = sp.S.Zero
    for n, weight in enumerate(reversed(sp.Poly(polynomial, _K).all_coeffs())):
        generating = _Y * generating.diff(_Y) if n else generating
        total += weight * generating
    return total


def _generating_function(term: _Term) -> Closed | None:
    """The sum over k >= 0 of y^k times the gammas and the special factor."""
    if len(term.special) > 1 or any(abs(n) > 1 for n in term.gammas.values()):
        return None
    rising = [a - _K for a, n in term.gammas.items() if n > 0]
    falling = [a for a, n in term.gammas.items() if n < 0]
    if len(rising) > 1 or any(g.has(_K) for g in rising):
        return None
    if _K + 1 in falling and (rising or term.special or len(falling) == 1):
        falling.remove(_K + 1)
        gamma = rising[0] if rising else None
    elif rising:
        return None
    else:
        gamma = sp.S.One  # Gamma(k + 1)/k!
    if term.special:
        return None if falling else _with_special(term.special[0], gamma, term.base)
    if not falling:
        if gamma is None:
            return Closed(sp.exp(_Y))
        return Closed(sp.gamma(gamma) * (1 - _Y) ** -gamma, (1 - _Y, 1 + _Y))
    alpha, beta = falling[0].diff(_K), falling[0].xreplace({_K: 0})
    if gamma is None or len(falling) > 1 or alpha.has(_K) or not alpha.is_positive:
        return None
    return Closed(sp.gamma(gamma) * prabhakar(alpha, beta, gamma, _Y))


def _with_special(special: sp.Expr, gamma: sp.Expr | None, base: sp.Expr) -> Closed | None:
    """The weight is Gamma(k + gamma)/k!, or 1/k! if `gamma` is None."""

    def slopes(*parts: sp.Expr) -> tuple[sp.Expr, ...]:
        return tuple(sp.expand(part.diff(_K)) for part in parts)

    first = special.xreplace({_K: sp.S.Zero})
    if isinstance(special, sp.besselk) and gamma is None:  # DLMF 10.44.1
        order, z = special.args
        if slopes(order, z) not in ((1, 0), (-1, 0)):
            return None
        order, w = -order.diff(_K) * order.xreplace({_K: 0}), 1 - 2 * _Y / z
        if sp.simplify(w.xreplace({_Y: base})) == 0:
            return Closed(sp.gamma(order) * (2 / z) ** order / 2, (order, z))
        return Closed(w ** (order / 2) * sp.besselk(order, z * sp.sqrt(w)), (w, 2 - w, z))
    if isinstance(special, sp.lowergamma) and gamma is None:  # sum under the integral sign
        a, z = special.args
        if slopes(a, z) != (1, 0):
            return None
        a = a.xreplace({_K: 0})
        return Closed(z**a / a * sp.hyper([a], [a + 1], (_Y - 1) * z), (a, z))
    if gamma is None:
        return None
    # The next two are Taylor series.
    if isinstance(special, MittagLefflerFamily):
        (alpha, beta, upper), z = special.parameters, special.argument
        if slopes(alpha, beta, z) == (0, alpha, 0) and sp.expand(upper - _K - gamma) == 0:
            return Closed(sp.gamma(gamma) * prabhakar(alpha, beta.xreplace({_K: 0}), gamma, z + _Y))
    if isinstance(special, hyperu):
        a, b, z = special.args
        if slopes(b, z) == (1, 0) and sp.expand(a - _K - gamma) == 0:
            return Closed(
                sp.gamma(gamma) * hyperu(gamma, b.xreplace({_K: 0}), z - _Y), (z - _Y, z + _Y)
            )
    if gamma != 1:
        return None
    if isinstance(special, MittagLefflerForm) and special.chain.args[-1] == _K:
        geometric = Chain(ones(1), _Y * ones(1), ones(1))
        form = special.on(Compound(special.chain.gap, special.chain.column, geometric))
        return None if form.has(_K) else Closed(form)
    scale, power = special.as_independent(_K, as_Add=False)
    linear, exponent = power.as_base_exp()
    if slopes(linear, exponent) != (1, 0):
        return None
    if base == 1:
        return Closed(scale * sp.zeta(-exponent, linear - _K), (-exponent - 1, linear - _K))
    return Closed(-first * sp.log(1 - _Y) / _Y, (1 - _Y, 1 + _Y)) if power == 1 / (_K + 1) else None
