"""The poles of an exact resolvent as balls, at any precision."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, lru_cache, partial

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_mpoly, fmpq_poly

from symshock.algebra.matrices import dense, rationals
from symshock.algebra.rational import Field, Ratio, TooLarge, degree, factorize, univariate
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.chains import Chain, Compound, Representation, resolvent_at_any_cost
from symshock.numeric import poles
from symshock.numeric.balls import Value, argument_bits, precision
from symshock.numeric.generators import Generator, Kronecker, Triple
from symshock.numeric.matrix_function import Moments
from symshock.numeric.poles import NotIsolated, Pole

_LARGEST_EXPANDED = 40
_SMALL_ORDER = 16
_LARGEST_BULKY = 80
_WALKED_ORDERS = range(61, 701)
_LONGEST_GAP = 8


@lru_cache(maxsize=1024)
def spectrum(chain: Representation) -> Spectrum:
    return Spectrum(chain)


class Spectrum:
    """The partial fractions of a triple whose entries are all numbers."""

    def __init__(self, chain: Representation) -> None:
        self._chain = chain
        entries = set() if chain.is_numeric else set(chain.entries())
        self.real = not any(isinstance(program(entry)(), acb) for entry in entries)
        self.is_bulky = chain.is_bulky
        self.is_huge = bool(chain.is_bulky and chain.order > _LARGEST_BULKY)
        self._bits, self._poles = 0, list[Pole]()

    @cached_property
    def generator(self) -> Generator | None:
        """The triple as matrices of balls, where that is both valid and cheaper than its poles."""
        chain = self._chain
        if not (self.real and _has_many_poles(chain)):
            return None
        if isinstance(chain, Chain):
            balls = _in_balls(chain)
            return Generator(balls, balls) if _is_nonnegative(chain.row, chain.matrix) else None
        gap, weights = chain.gap, chain.weight_chain()
        if not _is_nonnegative(gap.row, gap.matrix, gap.column, weights.row, weights.matrix):
            return None
        head, tail = _in_balls(chain.head), _in_balls(weights)
        exits, explicit = _as_balls(gap.column), cache(lambda: _in_balls(chain.explicit()))
        return Generator(lambda: Kronecker(head(), exits(), tail()), lambda: explicit()())

    def poles(self, bits: int) -> Sequence[Pole] | None:
        """Poles that serve results of `bits` bits; None if they cannot be isolated yet."""
        goal = argument_bits(bits)
        if goal <= self._bits:
            return self._poles
        working = goal + 64
        for _ in range(4):
            try:
                with precision(working):
                    found = _poles(self._chain, self.real)
            except NotIsolated:
                working *= 2
                continue
            except TooLarge:
                raise UnsupportedError(
                    "the matrix has too many irrational entries; give them as rationals"
                ) from None
            accuracy = poles.accuracy(found)
            if accuracy >= goal:
                self._bits, self._poles = goal, found
                return found
            working += goal - max(accuracy, -working) + 64
        return None

    @cached_property
    def moments(self) -> Moments | None:
        if not self._chain.is_numeric or (bounds := norms(self._chain)) is None:
            return None

        def resolvent() -> tuple[fmpq_poly, ...]:
            return tuple(map(univariate, resolvent_at_any_cost(self._chain)[1].parts))

        size, norm = bounds
        return Moments(resolvent, int(self._chain.order), size or fmpq(1), norm or fmpq(1))


def _has_many_poles(chain: Representation) -> bool:
    if isinstance(chain, Chain):
        order = int(chain.order)
        if chain.is_bulky or (order > _SMALL_ORDER and chain.is_tangled):
            return True
        return order in _WALKED_ORDERS and not chain.is_triangular()
    if chain.counts:
        return _has_many_poles(chain.gap) and bool(chain.weights < _WALKED_ORDERS.stop)
    short_gap = chain.gap.order <= _LONGEST_GAP or chain.weights.is_bulky
    return _has_many_poles(chain.gap) or bool(short_gap and _has_many_poles(chain.weights))


def _entries(matrix: sp.MatrixBase) -> Mapping[tuple[int, int], Value]:
    """At the working precision, unless they are rational."""
    if (exact := rationals(matrix)) is not None:
        return exact
    return {place: program(entry)() for place, entry in matrix.todok().items()}


def _is_nonnegative(row: sp.MatrixBase, generator: sp.MatrixBase, *others: sp.MatrixBase) -> bool:
    """Whether it is certain that no entry is negative, but on the diagonal of the generator."""
    with precision(256):
        moves = (x for (i, j), x in _entries(generator).items() if i != j)
        rest = (x for matrix in (row, *others) for x in _entries(matrix).values())
        return all((x.p if type(x) is fmpq else x) >= 0 for x in itertools.chain(moves, rest))


def _as_balls(matrix: sp.MatrixBase) -> Callable[[], arb_mat]:
    if (exact := rationals(matrix)) is not None:
        return partial(arb_mat, dense(matrix.rows, matrix.cols, exact))

    def balls() -> arb_mat:
        result = arb_mat(*matrix.shape)
        with precision(argument_bits(ctx.prec)):  # an entry such as 1 - exp(-x) may cancel
            entries = _entries(matrix)
        for place, entry in entries.items():
            result[place] = +arb(entry)
        return result

    return balls


def _in_balls(chain: Chain) -> Callable[[], Triple]:
    parts = [_as_balls(part) for part in chain.args]
    return lambda: Triple(*(part() for part in parts))


def norms(chain: Representation) -> tuple[fmpq, fmpq] | None:
    """(size, norm) with |row A^k column| <= size * norm^k, from the maximum row sums; None if an
    entry is not a finite number."""
    if chain.free_symbols:
        return None
    if isinstance(chain, Chain):
        row, matrix, column = map(_largest_row_sum, chain.args)
        return None if row is None or matrix is None or column is None else (row * column, matrix)
    head, gap = norms(chain.head), norms(chain.gap)
    weights = (fmpq(1), fmpq(1)) if chain.counts else norms(chain.weights)
    if head is None or gap is None or weights is None:
        return None
    return head[0] * weights[0], head[1] + gap[0] * weights[1]


def _largest_row_sum(matrix: sp.MatrixBase) -> fmpq | None:
    sums = [fmpq()] * matrix.rows
    with precision(64):
        for (i, _), entry in _entries(matrix).items():
            if not (isinstance(entry, fmpq) or entry.is_finite()):
                return None
            sums[i] += abs(entry) if isinstance(entry, fmpq) else entry.abs_upper().fmpq()
    return max(sums)


def _poles(chain: Representation, real: bool) -> list[Pole]:
    if isinstance(chain, Compound) and (chain.counts or chain.order > _LARGEST_EXPANDED):
        field = Field([*chain.gap.entries(), *chain.head.entries()], sp.Dummy())
        g, h = chain.gap.ratio(field), chain.head.ratio(field)
        if chain.counts:
            return _of_product(field, [(h, 1), (g, int(chain.weights))], real)
        outer = _poles(chain.weights, real)
        plain = g.denominator == h.denominator and not any(p.location.contains(0) for p in outer)
        if plain and len(outer) > 2:
            parts = (_polynomial(field, p) for p in (h.numerator, *g.parts))
            try:
                return poles.composed_poles(outer, *parts, real=real)
            except NotIsolated:
                pass  # a repeated pole, which the exact factors below reveal
    field, ratio = resolvent_at_any_cost(chain)
    return _of_product(field, [(ratio, 1)], real)


def _of_product(field: Field, powers: list[tuple[Ratio, int]], real: bool) -> list[Pole]:
    """The poles of a product of powers, which is multiplied out in balls only."""
    numerator = acb_poly([1])
    factors: dict[str, tuple[fmpq_mpoly, int]] = {}
    for ratio, exponent in powers:
        unit, found = factorize(ratio.denominator)
        top = _polynomial(field, ratio.numerator / unit)
        for factor, multiplicity in found:
            if degree(factor) == 0:
                top *= _polynomial(field, factor)[0] ** -multiplicity
            elif exponent:
                known = factors.get(str(factor), (factor, 0))[1]
                factors[str(factor)] = factor, known + multiplicity * exponent
        numerator *= top**exponent
    denominator = [(_polynomial(field, factor), order) for factor, order in factors.values()]
    return poles.principal_parts(numerator, denominator, real=real)


def _polynomial(field: Field, polynomial: fmpq_mpoly) -> acb_poly:
    """A polynomial in the main variable, with the field's constants evaluated."""
    constants = [program(constant)() for constant in field.variables[1:]]
    result: list[Value] = [fmpq()] * (degree(polynomial) + 1)
    for (k, *exponents), coefficient in polynomial.terms():
        for constant, exponent in zip(constants, exponents, strict=True):
            if exponent:
                coefficient = coefficient * constant ** int(exponent)
        result[int(k)] += coefficient
    return acb_poly([acb(c) for c in result])
