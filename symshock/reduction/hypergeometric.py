"""Reduce pFq to a basis by its contiguous relations.

With theta = z d/dz, a function whose parameters differ from those of F by integers is a
combination of F, theta F, ... with rational coefficients (DLMF 16.3). The base F is a closed
form where the class has one, and a generator otherwise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import sympy as sp
from sympy import gamma, sqrt

from symshock.algebra.rational import Field, Ratio
from symshock.reduction.generators import Generators
from symshock.reduction.hypotheses import Closed, integer, no_pole, nonnegative, positive
from symshock.reduction.recurrences import A, Z

HALF, ONE = sp.S.Half, sp.S.One
_MOST_STEPS = 24
_LONGEST_POLYNOMIAL = 200
_HIGHEST_ORDER = 5

Parameters = tuple[sp.Expr, ...]


class Entry(NamedTuple):
    """pFq(upper; lower; Z) = value, for Z < 1 with that sign (0 for either)."""

    upper: Parameters
    lower: Parameters
    value: sp.Expr
    sign: int = 0


_ROOT, _MIRROR = sqrt(Z), sqrt(-Z)
_TABLE = (  # DLMF 6.6, 15.4(i), 10.39.9, 10.16.9
    Entry((), (A,), gamma(A) * _ROOT ** (1 - A) * sp.besseli(A - 1, 2 * _ROOT), 1),
    Entry((), (A,), gamma(A) * _MIRROR ** (1 - A) * sp.besselj(A - 1, 2 * _MIRROR), -1),
    Entry((), (HALF,), sp.cosh(2 * _ROOT)),
    Entry((ONE, ONE), (2 * ONE,) * 2, (sp.Ei(Z) - sp.EulerGamma - sp.log(Z)) / Z, 1),
    Entry((ONE, ONE), (2 * ONE,) * 2, -(sp.expint(1, -Z) + sp.EulerGamma + sp.log(-Z)) / Z, -1),
    Entry((ONE, ONE), (2 * ONE,), -sp.log(1 - Z) / Z),
    Entry((ONE, A), (2 * ONE,), ((1 - Z) ** (1 - A) - 1) / ((A - 1) * Z)),
    Entry((HALF, ONE), (3 * HALF,), sp.atanh(_ROOT) / _ROOT, 1),
    Entry((HALF, ONE), (3 * HALF,), sp.atan(_MIRROR) / _MIRROR, -1),
    Entry((HALF, HALF), (3 * HALF,), sp.asin(_ROOT) / _ROOT, 1),
    Entry((HALF, HALF), (3 * HALF,), sp.asinh(_MIRROR) / _MIRROR, -1),
    Entry((A, A + HALF), (2 * A + 1,), ((1 + sqrt(1 - Z)) / 2) ** (-2 * A)),
    Entry((A, A + HALF), (HALF,), ((1 + _ROOT) ** (-2 * A) + (1 - _ROOT) ** (-2 * A)) / 2, 1),
    Entry((A, A + HALF), (HALF,), (1 - Z) ** -A * sp.cos(2 * A * sp.atan(_MIRROR)), -1),
)


def at_special_point(
    upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], z: sp.Expr
) -> Iterator[Closed]:
    """The sums of Gauss, Chu and Vandermonde, and Kummer (DLMF 15.4(ii), 15.4(iii))."""
    if (len(upper), len(lower)) != (2, 1):
        return
    (c,) = lower
    for a, b in permutations(upper):
        if z == 1:
            value = gamma(c) * gamma(c - a - b) / (gamma(c - a) * gamma(c - b))
            yield Closed(value, positive(c - a - b) + no_pole(c), "Gauss's sum")
            needs = integer(a) + nonnegative(-a) + no_pole(c)
            yield Closed(sp.rf(c - b, -a) / sp.rf(c, -a), needs, "the Chu-Vandermonde sum")
        elif z == -1 and sp.expand(c - a + b) == 1:
            value = gamma(c) * 2**-a * sqrt(sp.pi) / (gamma((a + 1) / 2) * gamma(a / 2 - b + 1))
            yield Closed(value, no_pole(c), "Kummer's sum")
        elif z == HALF and sp.expand(2 * c - a - b) == 1:
            value = sqrt(sp.pi) * gamma(c) / (gamma((a + 1) / 2) * gamma((b + 1) / 2))
            yield Closed(value, no_pole(c), "Gauss's second sum")


def as_polynomial(upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], z: sp.Expr) -> sp.Expr | None:
    degree = min((-a for a in upper if a.is_Integer and a <= 0), default=sp.oo)
    if degree > _LONGEST_POLYNOMIAL:
        return None
    total = term = ONE
    for k in range(degree):
        term *= z * sp.Mul(*(a + k for a in upper)) / sp.Mul(k + 1, *(b + k for b in lower))
        total += term
    return total


class Hypergeometric:
    """For lower parameters that are no poles, and for z < 1 if the series has a finite radius."""

    def __init__(self, generators: Generators, basis: Callable[..., sp.Symbol]) -> None:
        self._generators, self._basis = generators, basis
        self._bases: dict[sp.Expr, list[tuple[Parameters, Parameters, list[sp.Expr]]]] = {}

    def reduce(self, upper: Parameters, lower: Parameters, z: sp.Expr) -> sp.Expr | None:
        if len(upper) > _HIGHEST_ORDER or len(lower) > _HIGHEST_ORDER:
            return None
        variants = list(self._variants(upper, lower, z))
        for scale, *function in variants:
            if (value := self._from_known(*function)) is not None:
                return scale * value
        # A class with an equation of first order needs fewer generators.
        simple = [v for v in variants if next(self._pairs(v[1], v[2], 1), None)] or variants
        scale, *function = next((v for v in simple if self._generators.sign(v[3]) == 1), simple[0])
        self._register(*function)
        return None if (value := self._from_known(*function)) is None else scale * value

    def _variants(
        self, upper: Parameters, lower: Parameters, z: sp.Expr
    ) -> Iterator[tuple[sp.Expr, Parameters, Parameters, sp.Expr]]:
        yield ONE, upper, lower, z
        if (len(upper), len(lower)) == (2, 1):  # Euler and Pfaff, DLMF 15.8.1
            (a, b), (c,), w = upper, lower, self._generators.cancel(z / (z - 1))
            yield (1 - z) ** (c - a - b), (c - a, c - b), lower, z
            yield (1 - z) ** -a, (a, c - b), lower, w
            yield (1 - z) ** -b, (c - a, b), lower, w

    def _steps(self, x: sp.Expr) -> int | None:
        value = self._generators.cancel(x)
        return int(value) if value.is_Integer and abs(value) <= _MOST_STEPS else None

    def _pairs(self, upper: Parameters, lower: Parameters, side: int) -> Iterator[tuple[int, int]]:
        """Places of an a and a b with b - a a positive integer, or for side -1 any other."""
        for i, a in enumerate(upper):
            for j, b in enumerate(lower):
                if (steps := self._steps(b - a)) is not None and (steps > 0) == (side > 0):
                    yield i, j

    def _from_known(self, upper: Parameters, lower: Parameters, z: sp.Expr) -> sp.Expr | None:
        if (polynomial := as_polynomial(upper, lower, z)) is not None:
            return polynomial
        order = max(len(upper), len(lower) + 1)
        for tops, bottoms, thetas in self._candidates(upper, lower, z):
            if any(b.is_Integer and b <= 0 for b in map(self._generators.cancel, bottoms)):
                continue
            for a, b in ((a, b) for a in permutations(upper) for b in permutations(lower)):
                moves = [self._steps(x - y) for x, y in zip(a + b, tops + bottoms, strict=True)]
                if None not in moves and (weights := _contiguous(tops, bottoms, moves)):
                    values = thetas if isinstance(thetas, list) else _thetas(thetas, order, z)
                    return sum(w.xreplace({Z: z}) * v for w, v in zip(weights, values, strict=True))
        return None

    def _candidates(
        self, upper: Parameters, lower: Parameters, z: sp.Expr
    ) -> Iterator[tuple[Parameters, Parameters, sp.Expr | list[sp.Expr]]]:
        """Bases, each with its value as a function of Z or with its list of theta^j F."""
        for i, j in self._pairs(upper, lower, -1):
            shorter = _function(_without(upper, i), _without(lower, j), Z)
            yield (*upper[:i], lower[j], *upper[i + 1 :]), lower, shorter
        for entry in _TABLE:
            if (len(entry.upper), len(entry.lower)) != (len(upper), len(lower)):
                continue
            if entry.sign == 0 or self._generators.sign(z) == entry.sign:
                for a in upper or lower if sp.Tuple(*entry[:3]).has(A) else [A]:
                    tops, bottoms = (tuple(p.xreplace({A: a}) for p in ps) for ps in entry[:2])
                    if not (value := entry.value.xreplace({A: a})).has(sp.nan, sp.zoo):
                        yield tops, bottoms, value
        for base in self._bases.get(self._generators.intern(z), []):
            if (len(base[0]), len(base[1])) == (len(upper), len(lower)):
                yield base

    def _register(self, upper: Parameters, lower: Parameters, z: sp.Expr) -> None:
        order, p = max(len(upper), len(lower) + 1), len(upper)

        def generator(tops: Parameters, bottoms: Parameters) -> sp.Expr:
            return self._basis(_Flat(p), *tops, *bottoms, z)

        if pair := next(self._pairs(upper, lower, 1), None):
            # For b = a + 1, (theta + a) F is a times the function without that pair.
            (i, j), a = pair, upper[pair[0]]
            lower = (*lower[:j], a + 1, *lower[j + 1 :])
            shorter = _function(_without(upper, i), _without(lower, j), Z)
            first = self._complement(a, upper, lower, z) if p == 2 == len(lower) + 1 else None
            thetas = [generator(upper, lower) if first is None else first]
            for value in _thetas(shorter, order - 1, z):
                thetas.append(a * (value - thetas[-1]))
        else:
            thetas = [generator(upper, lower)]
            thetas += [self._basis(_Flat(p, n), *upper, *lower, z) for n in range(1, order)]
        self._bases.setdefault(self._generators.intern(z), []).append((upper, lower, thetas))

    def _complement(
        self, a: sp.Expr, upper: Parameters, _: Parameters, z: sp.Expr
    ) -> sp.Expr | None:
        """An incomplete beta function through the one at 1 - z, if that is known (DLMF 8.17.4)."""
        b = self._generators.cancel(1 + a - sum(upper))
        if not self._bases.get(self._generators.intern(1 - z)) or self._generators.sign(z) != 1:
            return None
        if any(x.is_Integer and x <= 0 for x in (a, b)):
            return None
        if (other := self._from_known((b, 1 - a), (b + 1,), 1 - z)) is None:
            return None
        return a * z**-a * (gamma(a) * gamma(b) / gamma(a + b) - (1 - z) ** b / b * other)


class _Flat(NamedTuple):
    """theta^n pFq, as a function of all of its parameters and z."""

    p: int
    n: int = 0

    def __call__(self, *arguments: sp.Expr) -> sp.Expr:
        function = sp.hyper(arguments[: self.p], arguments[self.p : -1], Z)
        return _thetas(function, self.n + 1, arguments[-1])[-1]


def _without(parameters: Parameters, i: int) -> Parameters:
    return parameters[:i] + parameters[i + 1 :]


def _function(upper: Parameters, lower: Parameters, z: sp.Expr) -> sp.Expr:
    if not lower and len(upper) < 2:
        return (1 - z) ** -upper[0] if upper else sp.exp(z)
    return sp.hyper(upper, lower, z)


def _thetas(function: sp.Expr, count: int, z: sp.Expr) -> list[sp.Expr]:
    values = [function]
    while len(values) < count:
        values.append(Z * values[-1].diff(Z))
    return [value.xreplace({Z: z}) for value in values]


def _contiguous(upper: Parameters, lower: Parameters, moves: list) -> list[sp.Expr] | None:
    """Weights of theta^j F in the function with parameters moved so; None if no relation leads
    there."""
    field = Field([*upper, *lower], Z)
    p, z, parameters = len(upper), field(Z), [field(x) for x in (*upper, *lower)]

    def equation() -> list[Ratio]:
        """theta prod(theta + b - 1) - z prod(theta + a), from the lowest power."""
        left = _from_roots([field.zero, *(b - field.one for b in parameters[p:])], field)
        right = [z * c for c in _from_roots(parameters[:p], field)]
        size = max(len(left), len(right))
        left, right = ([*side, *[field.zero] * (size - len(side))] for side in (left, right))
        return [x - y for x, y in zip(left, right, strict=True)]

    *lower_terms, leading = equation()

    def theta(v: list[Ratio]) -> list[Ratio]:
        raised = zip(v, [field.zero, *v], lower_terms, strict=False)
        return [z * w.derivative() + below - v[-1] * c / leading for w, below, c in raised]

    vector = [field.one, *[field.zero] * (len(lower_terms) - 1)]
    # Raising an a, or lowering a b, is the operator (theta + c)/c; the other moves invert it.
    path = [(i, 1 if n > 0 else -1) for i, n in enumerate(moves) for _ in range(abs(n))]
    try:
        for i, step in sorted(path, key=lambda move: ((move[1] > 0) == (move[0] < p), -move[0])):
            before, parameters[i] = parameters[i], parameters[i] + field.constant(step)
            c = before if step > 0 else parameters[i]
            if (step > 0) == (i < p):
                vector = [w + t / c for w, t in zip(vector, theta(vector), strict=True)]
                continue
            *quotient, remainder = _divided(equation(), c)
            total = [field.zero] * len(vector)
            for q in reversed(quotient):
                total, vector = (
                    [t + q * w for t, w in zip(total, vector, strict=True)],
                    theta(vector),
                )
            vector = [-c * t / remainder for t in total]
    except ZeroDivisionError:
        return None
    return [field.expanded(w.numerator) / field.expanded(w.denominator) for w in vector]


def _from_roots(shifts: list[Ratio], field: Field) -> list[Ratio]:
    """The coefficients of the product of theta + shift, from the lowest power."""
    product = [field.one]
    for c in shifts:
        pairs = zip([*product, field.zero], [field.zero, *product], strict=True)
        product = [c * x + y for x, y in pairs]
    return product


def _divided(polynomial: list[Ratio], c: Ratio) -> list[Ratio]:
    """Horner's scheme for theta + c: the quotient from the highest power, then the remainder."""
    result = [polynomial[-1]]
    for coefficient in reversed(polynomial[:-1]):
        result.append(coefficient - c * result[-1])
    return result
