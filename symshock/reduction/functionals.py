"""Scalars row f(T) column, as linear functionals of f, and the divisions that reduce them.

A function of a square matrix T is a function of a variable that stands for its eigenvalues. That is
exact for a generic T, and for a shift, whose variable is that of a power series. The rules divide
by scalars and eigenvalue gaps. Each such divisor must be shown not to vanish identically *at every
order*, which is done at T = x I; the result then holds on a dense set, and beyond by continuity.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly

from symshock.algebra.powers import Fractions, PowerField, linear_fractions, series_coefficient
from symshock.algebra.rational import Field, Ratio, degree, factorize
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.entry import entry, orders_in
from symshock.functions.matrix_atoms import MatrixFunction, Shift, Unit

Word = tuple[Hashable, ...]
"""A product of matrices that are known by name only."""


class Functional(sp.Expr):
    """Functional(label, f, ...): a number that is linear in the `Lambda` f.

    The other arguments are the scalar symbols on which the matrices behind the label depend.
    """

    is_commutative = True


class Label(NamedTuple):
    word: Word
    letter: sp.MatrixExpr | None
    is_basic: bool
    """Whether its kernels come from one basis, so that there is no relation between them."""


def cancel(expr: sp.Expr) -> sp.Expr:
    """One form for all equal rational functions."""
    if expr.is_Atom:
        return expr
    field = PowerField([expr])
    return _written(field, field(expr))


def _written(field: Field, ratio: Ratio) -> sp.Expr:
    return field.expanded(ratio.numerator) / field.expanded(ratio.denominator)


def _factors(field: Field, ratio: Ratio) -> tuple[Ratio, list[tuple[fmpq_mpoly, int]]]:
    """The constant and the irreducible factors, with negative powers for the denominator."""
    (top, above), (bottom, below) = map(factorize, ratio.parts)
    return field.constant(top / bottom), above + [(f, -n) for f, n in below]


def separated(expr: sp.Expr, *variables: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """(c, f) with expr = c f, where c is free of the variables and no factor of f is."""
    if not expr.has(*variables):
        return expr, sp.S.One
    field = PowerField([expr])
    moving = [i for i, v in enumerate(field.variables) if v.has(*variables)]
    if not (ratio := field(expr)):
        return sp.S.Zero, sp.S.One
    rest = field.one
    for factor, n in _factors(field, ratio)[1]:
        if any(degree(factor, i) for i in moving):
            rest *= Ratio(factor / factor.leading_coefficient()) ** n
    return _written(field, ratio / rest), _written(field, rest)


class Functionals:
    """Closes strands into scalars. `require` is told of each divisor, at T = x I."""

    def __init__(
        self, probability_rows: set[sp.MatrixExpr], require: Callable[[sp.Expr], None]
    ) -> None:
        self._rows, self._require = probability_rows, require
        self._labels: list[Label] = []
        self._samples: dict[sp.Symbol, sp.Expr] = {}
        self._eigenvalues: dict[Hashable, sp.Expr] = {}
        self.methods: set[str] = set()
        self.names: dict[sp.MatrixSymbol, sp.MatrixExpr] = {}
        """Matrices that were given names of their own."""
        self.meanings: dict[sp.Expr, sp.Expr] = {}

    def variable(self, letter: Hashable, name: str) -> sp.Symbol:
        """A new variable for the eigenvalues of `letter`, or for a point on a contour."""
        z = sp.Dummy(name)
        self._samples[z] = self._sample(letter)
        return z

    def _sample(self, letter: Hashable) -> sp.Expr:
        if _shift_in(letter) is not None:
            return sp.S.Zero
        letter = letter.arg if isinstance(letter, sp.Transpose) else letter
        # Any number serves. The signs keep divisors away from 0: eigenvalues left, contours right.
        size = sp.Rational(7 + 4 * len(self._eigenvalues), 11)
        return self._eigenvalues.setdefault(letter, -size if isinstance(letter, sp.Basic) else size)

    def divide_by(self, divisor: sp.Expr) -> None:
        if not divisor.is_Rational or divisor == 0:
            self._require(self._at_sample(divisor))

    def _at_sample(self, expr: sp.Expr) -> sp.Expr:
        def value(functional: Functional) -> sp.Expr:
            word, letter, _ = self._labels[functional.args[0]]
            if (
                letter is None
                or _shift_in(letter) is not None
                or (total := self._total(word)).has(Functional)
            ):
                raise UnsupportedError("a divisor is not known to differ from 0")
            return total * self._at_sample(functional.args[1](self._sample(letter)))

        return expr.xreplace({f: value(f) for f in _outermost(expr)} | self._samples)

    def _functional(self, label: Label, z: sp.Symbol, kernel: sp.Expr) -> sp.Expr:
        if label not in self._labels:
            self._labels.append(label)
        b = bound_variable("b", kernel)
        index = sp.Integer(self._labels.index(label))
        hidden = sorted(self._symbols_in(label), key=sp.default_sort_key)
        return Functional(index, sp.Lambda(b, kernel.xreplace({z: b})), *hidden)

    def _symbols_in(self, thing: object) -> set[sp.Symbol]:
        if isinstance(thing, tuple | frozenset):
            return set().union(*map(self._symbols_in, thing))
        if not isinstance(thing, sp.Basic):
            return set()
        whole = thing.xreplace(self.names)
        return {symbol for symbol in whole.free_symbols if not symbol.is_Matrix} | orders_in(whole)

    def opaque(self, word: Word, letter: sp.MatrixExpr | None, z: sp.Symbol, f: sp.Expr) -> sp.Expr:
        """A functional of which only linearity is used."""
        scale, kernel = separated(f, z)
        return scale * self._functional(Label(word, letter, False), z, kernel)

    def _total(self, word: Word) -> sp.Expr:
        """The product of a row and a column."""
        kinds = tuple(map(_kind, word))
        if len(word) == 2 and word[0] in self._rows and kinds[1] == "ones":
            return sp.S.One
        if len(word) > 2 or None in kinds:
            return self._functional(Label(word, None, True), sp.Dummy(), sp.S.One)
        length = sp.S(word[1]).rows
        if set(kinds) == {"first", "last"}:
            return sp.KroneckerDelta(length, 1)
        return length if set(kinds) == {"ones"} else sp.S.One

    def closed(
        self, word: Word, letter: sp.MatrixExpr | None, z: sp.Symbol | None, f: sp.Expr
    ) -> sp.Expr:
        """word[0] f(letter) word[-1], where z stands for the letter in f."""
        if z is None:
            return f * self._total(word)
        scale, f = separated(f, z)
        if f == 1:
            return scale * self._total(word)
        if (counted := self._counted(word, letter, z, f)) is not None:
            return scale * counted
        if (groups := _by_transcendental_factor(f, z)) is None:
            return scale * self.opaque(word, letter, z, f)
        label, total = Label(word, letter, True), sp.S.Zero
        for factor, rational in groups.items():
            content, rational = separated(rational, z)
            if (fractions := self._fractions(rational, z)) is None:
                return scale * self.opaque(word, letter, z, f)
            basis = [(c, z**j) for j, c in enumerate(fractions.polynomial) if c != 0]
            basis += [(c, (z - pole) ** -order) for c, pole, order in fractions.poles]
            for weight, part in basis:
                kernel = factor * part
                value = self._total(word) if kernel == 1 else self._functional(label, z, kernel)
                total += content * weight * value
        return scale * total

    def _fractions(self, f: sp.Expr, z: sp.Symbol) -> Fractions | None:
        if (fractions := linear_fractions(f, z)) is None:
            return None
        poles = list(dict.fromkeys(pole for _, pole, _ in fractions.poles))
        for pole in poles:
            self.divide_by(sp.denom(pole))
        for first, second in itertools.combinations(poles, 2):
            self.divide_by(first - second)
        return fractions

    def _counted(
        self, word: Word, letter: sp.MatrixExpr, z: sp.Symbol, f: sp.Expr
    ) -> sp.Expr | None:
        """For a shift of order k, a Taylor coefficient of f, or a sum of the first k of them."""
        shift, kinds = _shift_in(letter), tuple(map(_kind, word))
        if shift is None or None in kinds:
            return None
        left, right = kinds if letter == shift else kinds[::-1]
        if left == "last" or right == "first":
            return self._total(word) * cancel(f).xreplace({z: sp.S.Zero})
        self.methods.add("the power series of a shift")
        last, sums = shift.rows - 1, kinds.count("ones")
        if isinstance(f, sp.exp) and sums < 2 and not (rate := f.args[0] / z).has(z):
            j = bound_variable("j", rate, last, integer=True, nonnegative=True)
            term = rate**j / sp.factorial(j)
            return sp.Sum(term, (j, 0, last)) if sums else term.xreplace({j: last})
        if (fractions := self._fractions(f / (1 - z) ** sums, z)) is None:
            return None
        for _, pole, _ in fractions.poles:
            self.divide_by(pole)
        return series_coefficient(fractions, last)

    def _meaning(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in matrix products; NaN for a Cauchy integral or the inverse of a sum of words."""
        if not isinstance(expr, Functional):
            return expr.xreplace({f: self._meaning(f) for f in _outermost(expr)})
        (word, letter, _), (b,) = self._labels[expr.args[0]], expr.args[1].variables
        kernel = self._meaning(expr.args[1].expr)
        if len(word) < 2 or kernel.has(sp.nan) or not all(hasattr(m, "shape") for m in word):
            return sp.nan
        base, exponent = kernel.as_base_exp()
        if letter is None:
            middle = []
        elif exponent.is_Integer and not (base - b).has(b):
            middle = [(letter + (base - b) * sp.Identity(letter.rows)) ** exponent]
        else:
            middle = [MatrixFunction(sp.Lambda(b, kernel), letter)]
        return entry(sp.MatMul(word[0], *middle, *word[1:]).xreplace(self.names))

    def named(self, expressions: list[sp.Expr]) -> list[sp.Expr]:
        """The expressions with a free symbol for each of some independent functionals.

        One that depends on the variable of a sum or an integral is a free function of it.
        """
        whole = sp.Tuple(*expressions)
        bound = {x for operation in whole.atoms(sp.Sum, sp.Integral) for x in operation.variables}
        counter = itertools.count(1)

        def fresh(meaning: sp.Basic) -> sp.Expr:
            arguments = sorted(meaning.free_symbols & bound, key=sp.default_sort_key)
            name = f"Phi_{next(counter)}"
            return sp.Function(f"_{name}")(*arguments) if arguments else sp.Dummy(name)

        table: dict[sp.Expr, sp.Expr] = {}
        families: dict[int, list[Functional]] = {}
        for functional in sorted(_outermost(whole), key=sp.default_sort_key):
            index = functional.args[0]
            if self._labels[index].is_basic or functional.free_symbols & bound:
                table[functional] = fresh(functional)
            else:
                families.setdefault(index, []).append(functional)
        for family in families.values():
            table |= _over_one_denominator(family, fresh)
        for functional, name in table.items():
            if name.is_Dummy and not (meaning := self._meaning(functional)).has(sp.nan):
                self.meanings[name] = meaning
        replaced = [expr.xreplace(table) for expr in expressions]
        # A basis may bring functionals that were constants inside a kernel to the surface.
        known = {f: value for f, value in table.items() if not value.has(Functional)}
        inner = {f: known.get(f) or fresh(f) for f in _outermost(sp.Tuple(*replaced))}
        return [expr.xreplace(inner) for expr in replaced]


def _over_one_denominator(
    family: list[Functional], fresh: Callable[[sp.Basic], sp.Expr]
) -> dict[sp.Expr, sp.Expr]:
    """Each member as a combination of the values at monomial / common denominator."""
    if len(family) == 1:
        return {family[0]: fresh(family[0])}
    z = sp.Dummy()
    kernels = [functional.args[1](z) for functional in family]
    field = PowerField(kernels)
    ratios = list(map(field, kernels))
    common = field.one.denominator
    for ratio in ratios:
        common *= ratio.denominator / common.gcd(ratio.denominator)
    values: dict[sp.Expr, sp.Expr] = {}
    table = {}
    for functional, ratio in zip(family, ratios, strict=True):
        groups = _by_monomial(field, ratio.numerator * (common / ratio.denominator), [z])
        values |= {monomial: fresh(monomial) for monomial in groups if monomial not in values}
        table[functional] = sp.Add(*(c * values[monomial] for monomial, c in groups.items()))
    return table


def _by_monomial(
    field: Field, polynomial: fmpq_mpoly, around: list[sp.Symbol], but: sp.Symbol | None = None
) -> dict[sp.Expr, sp.Expr]:
    """The coefficients of the monomials in those variables that mention one of `around`."""
    moving = [v.has(*around) and v != but for v in field.variables]
    groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
    for exponents, coefficient in polynomial.terms():
        key = tuple(int(e) * m for e, m in zip(exponents, moving, strict=True))
        rest = tuple(int(e) - k for e, k in zip(exponents, key, strict=True))
        groups.setdefault(key, {})[rest] = coefficient
    result: dict[sp.Expr, sp.Expr] = {}
    for key, terms in groups.items():
        monomial = sp.Mul(*(v**e for v, e in zip(field.variables, key, strict=True)))
        result[monomial] = result.get(monomial, 0) + field.expanded(field.ring.from_dict(terms))
    return result


def _by_transcendental_factor(f: sp.Expr, z: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """f as a sum of products of other functions of z, each times a rational function of z."""
    field = PowerField([f])
    top, bottom = field(f).parts
    below = _by_monomial(field, bottom, [z], z)
    if len(below) > 1:
        return None
    ((monomial, rational),) = below.items()
    return {m / monomial: c / rational for m, c in _by_monomial(field, top, [z], z).items()}


def _outermost(expr: sp.Basic) -> set[Functional]:
    found, walk = set(), sp.preorder_traversal(expr)
    for node in walk:
        if isinstance(node, Functional):
            found.add(node)
            walk.skip()
    return found


def _shift_in(letter: Hashable) -> Shift | None:
    plain = letter.arg if isinstance(letter, sp.Transpose) else letter
    return plain if isinstance(plain, Shift) else None


def _kind(vector: Hashable) -> str | None:
    plain = vector.arg if isinstance(vector, sp.Transpose) else vector
    if isinstance(plain, Unit):
        return {sp.S.Zero: "first", plain.rows - 1: "last"}.get(plain.args[1])
    return "ones" if isinstance(plain, sp.OneMatrix) else None
