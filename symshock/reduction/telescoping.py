"""The search of Gosper and Zeilberger. Nothing here is trusted: the callers check what it finds.

The method is that of Petkovsek, Wilf and Zeilberger, "A = B", chapters 5 and 6.
"""

from __future__ import annotations

from functools import reduce

import sympy as sp
from flint import fmpq_mpoly

from symshock.algebra.rational import Field, Ratio, TooLarge, coefficients, degree, times
from symshock.reduction.factorials import as_gammas
from symshock.reduction.workspace import line

_LARGEST_DEGREE = 14
_LARGEST_ENTRY = 1500
_LARGEST_SHIFT = 30


def shift_ratio(term: sp.Expr, k: sp.Symbol, steps: int = 1) -> sp.Expr | None:
    """term(k + steps)/term(k), if that is plainly a rational function of k."""
    ratio = sp.S.One
    for part in (p for p in sp.Mul.make_args(as_gammas(term)) if p.has(k)):
        base, exponent = part.as_base_exp()
        if part.is_rational_function(k):
            ratio *= part.xreplace({k: k + steps}) / part
        elif not base.has(k) and (linear := line(exponent, k)):
            ratio *= base ** (linear[1] * steps)
        elif isinstance(base, sp.gamma) and exponent.is_Integer:
            z, linear = base.args[0], line(base.args[0], k)
            if not (linear and (n := linear[1] * steps).is_Integer and abs(n) <= _LARGEST_SHIFT):
                return None
            rising = sp.Mul(*(z + j for j in range(n))) / sp.Mul(*(z + j for j in range(n, 0)))
            ratio *= rising**exponent
        else:
            return None
    return ratio


def telescoper(
    ratio: sp.Expr, multiples: list[sp.Expr], k: sp.Symbol
) -> tuple[list[sp.Expr], sp.Expr] | None:
    """Weights c_j, free of k, and a rational R for which R t is an antidifference of the sum of
    c_j multiples_j t. Here t(k + 1)/t(k) = ratio. With one multiple this is Gosper's algorithm."""
    if not all(e.is_rational_function(k) for e in (ratio, *multiples)):
        return None
    field = Field([ratio, *multiples], k)
    parts = [field(multiple) for multiple in multiples]
    common = reduce(lambda p, q: times(p, q / p.gcd(q)), (part.denominator for part in parts))
    a, b, c = _gosper_form(field(ratio) * Ratio(common, _shifted(common, 1)))
    b = _shifted(b, -1)
    sides = [times(c, times(part.numerator, common / part.denominator)) for part in parts]
    # Solve a(k) x(k + 1) - b(k) x(k) = sum of c_j sides_j for a polynomial x.
    highest = _degree_bound(a, b, max(map(degree, sides)))
    if highest > _LARGEST_DEGREE:
        return None
    variable = field.ring.gen(0)
    powers = [a * (variable + 1) ** i - b * variable**i for i in range(highest + 1)]
    solution = _dependence([*powers, *(-side for side in sides)], len(powers), field)
    if solution is None:
        return None
    weights = solution[len(powers) :]
    scale = Ratio(reduce(lambda p, q: p * (q / p.gcd(q)), (w.denominator for w in weights)))
    x = sum((solution[i] * Ratio(variable**i) for i in range(len(powers))), field.zero)
    certificate = scale * x * Ratio(b, times(c, common))
    return [field.factored(scale * w) for w in weights], field.factored(certificate)


def without_false_poles(rational: sp.Expr, term: sp.Expr) -> sp.Expr:
    """rational * term in gamma functions, with z Gamma(z) written as Gamma(z + 1)."""
    gammas, others = [], sp.S.One
    for part in sp.Mul.make_args(as_gammas(term)):
        base, exponent = part.as_base_exp()
        if isinstance(base, sp.gamma) and exponent.is_Integer:
            gammas += [(base.args[0], 1 if exponent > 0 else -1)] * abs(int(exponent))
        elif part.is_rational_function():
            rational *= part
        else:
            others *= part
    field = Field([rational, *(z for z, _ in gammas)])
    rest = field(rational)
    for z, side in gammas:
        while rest and _moves(field(z)) and (rest.parts[side < 0] % field(z).numerator).is_zero():
            rest, z = rest / field(z) ** side, z + 1
        others *= sp.gamma(z) ** side
    return field.factored(rest) * others


def _moves(z: Ratio) -> bool:
    return not z.numerator.is_constant()


def _shifted(polynomial: fmpq_mpoly, steps: int) -> fmpq_mpoly:
    variable, *others = polynomial.context().gens()
    return polynomial.compose(variable + steps, *others)


def _gosper_form(ratio: Ratio) -> tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]:
    """(a, b, c) with ratio = a(k) c(k + 1)/(b(k) c(k)), and a(k) coprime to b(k + h), h >= 0."""
    a, b = ratio.parts
    c = a.context().constant(1)
    tops, bottoms = ([f for f, _ in p.factor()[1] if degree(f) > 0] for p in (a, b))
    distances = {
        _whole(_centre(f) - _centre(g)) for f in tops for g in bottoms if degree(f) == degree(g)
    }
    for h in sorted(h for h in distances if h is not None and 0 < h <= _LARGEST_SHIFT):
        shared = a.gcd(_shifted(b, h))
        a, b = a / shared, b / _shifted(shared, -h)
        for i in range(1, h + 1):
            c = times(c, _shifted(shared, -i))
    return a, b, c


def _centre(polynomial: fmpq_mpoly) -> Ratio:
    """Minus the mean of the roots."""
    *_, second, first = coefficients(polynomial)
    return Ratio(second, first * degree(polynomial))


def _whole(ratio: Ratio) -> int | None:
    if not (ratio.numerator.is_constant() and ratio.denominator.is_one()):
        return None
    value = ratio.numerator.leading_coefficient() if ratio else 0
    return int(value) if value == int(value) else None


def _degree_bound(a: fmpq_mpoly, b: fmpq_mpoly, target: int) -> int:
    n = max(degree(a), degree(b))
    if degree(a - b) == n:
        return target - n
    second = coefficients(b - a)[n - 1] if 0 <= n - 1 == degree(b - a) else 0 * a
    return max(target - n + 1, _whole(Ratio(second, coefficients(a)[n])) or 0)


def _dependence(columns: list[fmpq_mpoly], first: int, field: Field) -> list[Ratio] | None:
    """Weights, free of the main variable, that combine the columns to 0 and involve one of those
    from `first` on."""
    height = max(map(degree, columns)) + 1
    padded = [[*map(Ratio, coefficients(p)), *[field.zero] * height] for p in columns]
    rows = [[column[i] for column in padded] for i in range(height)]
    pivots: dict[int, list[Ratio]] = {}
    for j in range(len(columns)):
        row = min((r for r in rows if r[j]), key=lambda r: len(r[j]), default=None)
        if row is None:
            if j < first:
                continue
            solution = [-pivots[i][j] if i in pivots else field.zero for i in range(len(columns))]
            solution[j] = field.one
            return solution
        rows = [r for r in rows if r is not row]
        row = [entry / row[j] for entry in row]
        if max(map(len, row)) > _LARGEST_ENTRY:
            raise TooLarge
        for other in (r for r in (*rows, *pivots.values()) if r[j]):
            other[:] = [x - other[j] * y for x, y in zip(other, row, strict=True)]
        pivots[j] = row
    return None
