"""Sum an infinite series whose term is a polynomial times a known generating function's."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp

from symshock.algebra.rational import factor
from symshock.functions.chains import Chain, Compound, ones
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.functions.mittag_leffler import MittagLefflerFamily, prabhakar
from symshock.reduction.definedness import OPERATIONS, Needs, at
from symshock.reduction.facts import Assumed, rectangular
from symshock.reduction.hypergeometric import at_special_point
from symshock.reduction.hypotheses import (
    Closed,
    Hypothesis,
    Kind,
    no_pole,
    noninteger,
    nonnegative,
    positive,
    real,
)
from symshock.reduction.terms import LARGEST_SHIFT, Term, falling_coefficients, in_gammas, parse
from symshock.reduction.workspace import distribute, line

_K = sp.Dummy("k", integer=True)
_Y = sp.Dummy("y")
_STEEPEST = 6


def closed_sum(expr: sp.Sum) -> sp.Expr | None:
    """The sum where known conditions make it converge. Elsewhere the result is undefined, though
    the series may converge there too."""
    if len(expr.limits) > 1 or expr.limits[0][2] is not sp.oo or expr.limits[0][1].is_infinite:
        return None
    (k, start, _), known = expr.limits[0], Assumed()
    total = sp.S.Zero
    needs: list[Hypothesis] = []
    for term in distribute(expr.function, k):
        for closed in sum_to_infinity(term, k, start):
            unknown = [h for h in closed.hypotheses if not known.holds(h)]
            usable = all(known.holds(h) is None for h in unknown)
            if usable and not closed.value.has(sp.nan, sp.zoo):
                total, needs = total + closed.value, needs + unknown
                break
        else:
            return None
    return sp.Piecewise((total, sp.And(*(h.as_condition() for h in needs))))


def sum_to_infinity(term: sp.Expr, k: sp.Symbol, start: sp.Expr) -> Iterator[Closed]:
    if term.has(*OPERATIONS):
        return
    for form, guards in in_gammas(at(term, k, _K + start)):
        lines = [line(guard, _K) for guard in guards]
        if not all(lines):
            continue
        least = tuple(h for g in lines if g for h in positive(g[0]) + nonnegative(g[1]))
        for rule in (_from_table, _lagrange, _hypergeometric, _harmonic):
            for closed in _from_each_start(form, rule):
                yield closed._replace(hypotheses=closed.hypotheses + least)


def _from_each_start(form: sp.Expr, rule: Callable[[Term], Iterator[Closed]]) -> Iterator[Closed]:
    """Move the index so that the factorial, or the count of a renewal form, starts at 0."""
    parsed = parse(form, _K)
    offsets = [z - _K - 1 for z, n in parsed.gammas.items() if n < 0]
    offsets += [
        linear[0] // linear[1]
        for z, n in parsed.gammas.items()
        if n < 0 and (linear := line(z - 1, _K)) and all(c.is_Integer for c in linear)
    ]
    for f in parsed.special:
        if isinstance(f, MittagLefflerForm) and isinstance(f.chain, Compound) and f.chain.counts:
            offsets.append(f.chain.weights - _K)
        elif isinstance(f, MittagLefflerFamily):
            offsets.append(f.parameters[2] - _K - 1)
    zero = [sp.S.Zero]
    order = offsets + zero if rule is _hypergeometric else zero + offsets
    for offset in dict.fromkeys(o for o in order if o.is_Integer and abs(o) <= LARGEST_SHIFT):
        moved = parse(form.xreplace({_K: _K - offset}), _K)
        added = sp.Add(*(moved.value(_K, n) for n in range(offset)))
        added -= sp.Add(*(moved.value(_K, n) for n in range(offset, 0)))
        if not added.has(sp.nan, sp.zoo):
            yield from (closed._replace(value=closed.value - added) for closed in rule(moved))


def inside_the_disc(z: sp.Expr) -> Needs:
    """|z| < 1."""
    if not z.has(sp.I):
        return positive(1 - z, 1 + z)
    square = sp.S.One
    needs: Needs = ()
    for part in sp.Mul.make_args(z):
        x, y = rectangular(part.exp if isinstance(part, sp.exp) else part)
        square *= sp.exp(2 * x) if isinstance(part, sp.exp) else x**2 + y**2
        needs += real(x, y)
    return needs + positive(1 - square)


def _from_table(term: Term) -> Iterator[Closed]:
    top, bottom = sp.fraction(term.rational)
    if bottom.has(_K):
        term, bottom = term._replace(special=[*term.special, 1 / bottom]), sp.S.One
    generating = _generating_function(term)
    if generating is None or (top.has(_K) and not generating.value.has(_Y)):
        return
    total = _weighted(top, generating.value).xreplace({_Y: term.base})
    total = total.replace(lambda f: isinstance(f, sp.hyper) and f.argument == 0, lambda _: sp.S.One)
    needs = tuple(h._replace(expr=h.expr.xreplace({_Y: term.base})) for h in generating.hypotheses)
    yield Closed(term.constant / bottom * total, needs, generating.words)


def _weighted(polynomial: sp.Expr, generating: sp.Expr, scale: sp.Expr = _Y) -> sp.Expr:
    """The series with its k-th term multiplied by the polynomial: each k is `scale` d/dy."""
    total = sp.S.Zero
    for n, weight in enumerate(reversed(sp.Poly(polynomial, _K).all_coeffs())):
        generating = scale * generating.diff(_Y) if n else generating
        total += weight * generating
    return total


def _generating_function(term: Term) -> Closed | None:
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
            return Closed(sp.exp(_Y), (), "the exponential series")
        words = "the geometric series" if gamma == 1 else "the binomial series"
        return Closed(sp.gamma(gamma) * (1 - _Y) ** -gamma, inside_the_disc(term.base), words)
    if gamma is None or len(falling) > 1 or not (linear := line(falling[0], _K)):
        return None
    beta, alpha = linear
    if alpha.is_number and not alpha.is_positive:
        return None
    value = sp.gamma(gamma) * prabhakar(alpha, beta, gamma, _Y)
    return Closed(value, positive(alpha), "the Mittag-Leffler series")


def _with_special(special: sp.Expr, gamma: sp.Expr | None, base: sp.Expr) -> Closed | None:
    """The weight is Gamma(k + gamma)/k!, or 1/k! if `gamma` is None."""

    def slopes(*parts: sp.Expr) -> tuple[sp.Expr | None, ...]:
        return tuple((linear := line(part, _K)) and linear[1] for part in parts)

    def first(part: sp.Expr) -> sp.Expr:
        return part.xreplace({_K: sp.S.Zero})

    if isinstance(special, sp.besselk) and gamma is None:
        order, z = special.args
        if slopes(order, z) not in ((1, 0), (-1, 0)):
            return None
        order, w = -order.diff(_K) * first(order), 1 - 2 * _Y / z
        words = "the multiplication theorem of Bessel functions (DLMF 10.44.1)"
        if factor(w.xreplace({_Y: base})) == 0:
            return Closed(sp.gamma(order) * (2 / z) ** order / 2, positive(order, z), words)
        value = w ** (order / 2) * sp.besselk(order, z * sp.sqrt(w))
        return Closed(value, positive(w, 2 - w, z), words)
    if isinstance(special, sp.lowergamma) and gamma is None:
        a, z = special.args
        if slopes(a, z) != (1, 0):
            return None
        value = z ** first(a) / first(a) * sp.hyper([first(a)], [first(a) + 1], (_Y - 1) * z)
        return Closed(value, positive(first(a), z), "summation under the integral sign")
    if gamma is None:
        return None
    if isinstance(special, MittagLefflerFamily):
        (alpha, beta, upper), z = special.parameters, special.argument
        if slopes(alpha, beta, z) == (0, alpha, 0) and sp.expand(upper - _K - gamma) == 0:
            value = sp.gamma(gamma) * prabhakar(alpha, first(beta), gamma, z + _Y)
            return Closed(value, positive(alpha), "Taylor's series of an entire function")
    if isinstance(special, hyperu):
        a, b, z = special.args
        if slopes(b, z) == (1, 0) and sp.expand(a - _K - gamma) == 0:
            value = sp.gamma(gamma) * hyperu(gamma, first(b), z - _Y)
            return Closed(value, positive(z - _Y, z + _Y), "Taylor's series (DLMF 13.13.7)")
    if gamma != 1:
        return None
    if isinstance(special, MittagLefflerForm) and special.chain.args[-1] == _K:
        geometric = Chain(ones(1), _Y * ones(1), ones(1))
        form = special.on(Compound(special.chain.gap, special.chain.column, geometric))
        return None if form.has(_K) else Closed(form, (), "a geometric series of transforms")
    scale, power = special.as_independent(_K, as_Add=False)
    inner, exponent = power.as_base_exp()
    if exponent.has(_K) or not (linear := line(inner, _K)):
        return None
    (offset, slope), s = linear, -exponent
    scale, a, needs = scale * slope**exponent, offset / slope, positive(offset, slope)
    if base == 1:
        return Closed(scale * sp.zeta(s, a), needs + positive(s - 1), "Hurwitz's zeta function")
    if base == -1 and s != 1:
        value = scale * 2**-s * (sp.zeta(s, a / 2) - sp.zeta(s, (a + 1) / 2))
        return Closed(value, needs + positive(s), "Hurwitz's zeta function, with alternating signs")
    if a != 1:
        return None
    value = scale * (-sp.log(1 - _Y) if s == 1 else sp.polylog(s, _Y)) / _Y
    return Closed(value, needs + inside_the_disc(base), "the series of a logarithm")


def _hypergeometric(term: Term) -> Iterator[Closed]:
    """Each gamma function of m k + a is m^(m k) times m rising factorials."""
    if term.special:
        return
    top, bottom = sp.fraction(term.rational)
    constant, z = term.constant, term.base
    lists: dict[int, list[sp.Expr]] = {1: [sp.S.One], -1: []}
    needs: Needs = ()
    for argument, power in term.gammas.items():
        a, m = line(argument, _K) or (argument, _K)
        if not (m.is_Integer and abs(m) <= _STEEPEST):
            return
        if m > 0:
            needs += no_pole(a) if power < 0 else ()
        elif power > 0:
            needs += noninteger(a)
        constant, z = constant * sp.gamma(a) ** power, z * m ** (m * power)
        parts = [((a if m > 0 else 1 - a) + j) / abs(m) for j in range(abs(m))]
        lists[sp.sign(m * power)] += parts * abs(power)
    for part in sp.Mul.make_args(bottom):
        base, power = part.as_base_exp()
        if not (linear := line(base, _K)):
            return
        constant /= linear[0] ** power
        if base.has(_K):
            lists[1] += [linear[0] / linear[1]] * power
            lists[-1] += [linear[0] / linear[1] + 1] * power
            needs += no_pole(linear[0] / linear[1])
    upper, lower = ([sp.expand(p) for p in lists[side]] for side in (1, -1))
    for shared in (p for p in list(lower) if p in upper):
        upper.remove(shared)
        lower.remove(shared)
    if len(upper) > len(lower) + 1:
        return
    # The weight k (k - 1) ... (k - j + 1) makes z^j times the j-th derivative.
    totals: list[Closed] = []
    for j, c in enumerate(falling_coefficients(top, _K)):
        if c != 0:
            c *= sp.Mul(*(sp.rf(a, j) for a in upper)) / sp.Mul(*(sp.rf(b, j) for b in lower))
            part = _value([a + j for a in upper], [b + j for b in lower], z)
            totals.append(part._replace(value=c * z**j * part.value))
    needs += no_pole(*lower) + tuple(h for part in totals for h in part.hypotheses)
    words = totals[0].words if totals else ""
    yield Closed(constant * sp.Add(*(part.value for part in totals)), needs, words)


def _value(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr) -> Closed:
    """pFq where its series converges (DLMF 16.2(iii)); on the circle, by Abel's theorem."""
    needs: Needs = ()
    if len(upper) > len(lower):
        excess = sp.Add(*lower) - sp.Add(*upper)
        needs = positive(excess + int(z == -1)) if z in (1, -1) else inside_the_disc(z)
    if not lower:
        value = (1 - z) ** -upper[0] if upper else sp.exp(z)
        return Closed(value, needs, "the binomial series" if upper else "the exponential series")
    if special := next(at_special_point(upper, lower, z), None):
        return special._replace(hypotheses=needs + special.hypotheses)
    return Closed(sp.hyper(upper, lower, z), needs, "a hypergeometric series")


def _harmonic(term: Term) -> Iterator[Closed]:
    """psi(k + a) is the derivative of Gamma(k + a + e)/Gamma(k + a) in e. A power series is
    analytic in e inside its disc."""
    f = term.special[0] if len(term.special) == 1 else None
    if isinstance(f, sp.harmonic) and len(f.args) == 1:
        z, weight = f.args[0] + 1, sp.EulerGamma
    elif isinstance(f, sp.polygamma) and f.args[0] == 0:
        z, weight = f.args[1], sp.S.Zero
    else:
        return
    e, zero = sp.Dummy("e", real=True), sp.S.Zero
    raised = term._replace(special=[]).value(_K, _K) * sp.gamma(z + e) / sp.gamma(z)
    for closed in _from_each_start(raised, _from_table):
        value = closed.value.diff(e) + weight * closed.value
        open_in_e = all(h.kind is Kind.POSITIVE for h in closed.hypotheses if h.expr.has(e))
        if open_in_e and not value.has(sp.Derivative, sp.Subs):
            needs = tuple(h._replace(expr=h.expr.xreplace({e: zero})) for h in closed.hypotheses)
            words = f"{closed.words}, differentiated in a parameter"
            yield Closed(value.xreplace({e: zero}), needs + positive(z.xreplace({_K: zero})), words)


def _lagrange(term: Term) -> Iterator[Closed]:
    """For 0 < y < 1 the sum of a (a + k)^(k - 1) (y exp(-y))^k/k! is exp(a y)."""
    if len(term.special) != 1 or list(term.gammas.values()) != [-1]:
        return
    base, exponent = (line(part, _K) for part in term.special[0].as_base_exp())
    if not (base and exponent):
        return
    (offset, slope), (c, step), (below,) = base, exponent, term.gammas
    a = factor(offset / slope) if slope != 0 else None
    if a is None or step != 1 or not (c.is_Integer and (below - _K) in (1, 2)):
        return
    weight = factor(term.rational * (_K + a) ** (c + 1) / (below - 1 if below - _K == 2 else 1))
    z = sp.powsimp(term.base * slope)
    theta = -sp.Add(*(f.exp for f in sp.Mul.make_args(z) if isinstance(f, sp.exp)))
    if not weight.is_polynomial(_K) or z.is_zero:
        return
    total = term.constant * slope**c * _weighted(weight, sp.exp(a * _Y) / a, _Y / (1 - _Y))
    words, needs = "Lagrange's series of the tree function", positive(offset, slope)
    if factor(sp.powsimp(z * sp.exp(theta)) - theta) == 0:
        edge = (positive if weight.has(_K) else nonnegative)(1 - theta)
        yield Closed(total.xreplace({_Y: theta}), needs + positive(theta) + edge, words)
    inside = positive(1 / sp.E - z, 1 / sp.E + z)
    yield Closed(total.xreplace({_Y: -sp.LambertW(-z)}), needs + inside, words)
