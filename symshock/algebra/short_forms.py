"""The form of a result that an author would print.

Each part of an expression is offered in several equal forms, and the one that looks best is kept.
Every rewrite is an identity wherever the original has a value, and none brings a new denominator.
The effort is counted in steps, not seconds, so the outcome is the same on every machine.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from typing import TypeVar

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from symshock.algebra.appearance import Appearance, is_fraction
from symshock.algebra.exact import from_fmpq
from symshock.algebra.rational import Field, Ratio, TooLarge, factorize

T = TypeVar("T", sp.Expr, sp.MatrixBase)

_MOST_NODES = 400
_LONGEST_NUMBER = 50_000
_MOST_ENTRIES = 150
_MOST_TERMS = 50
_MOST_STEPS = 150
_MOST_GROUPINGS = 2
_HIGHEST_POWER = 40


def shorten(result: T, *arguments: object) -> T:
    """The shortest form of a result, if it has parameters: symbols besides those of `arguments`.

    A numeric model's result is returned at once, so numeric work pays nothing.
    """
    variables = set().union(*(getattr(a, "free_symbols", ()) for a in arguments))
    return shortest(result) if result.free_symbols - variables else result


def shortest(result: T) -> T:
    """The shortest natural form of an expression, or of each entry of a matrix.

    >>> import sympy as sp
    >>> d, r = sp.symbols("d r", positive=True)
    >>> shortest((1 - 1 / (1 - sp.exp(d * r))) / r)
    1/(r*(1 - exp(-d*r)))
    """
    if not isinstance(result, sp.MatrixBase):
        return _shortest(result, True)
    entries = set(result.values())
    if len(entries) > _MOST_ENTRIES:
        return result
    return result.xreplace({entry: _shortest(entry, False) for entry in entries})


@lru_cache(maxsize=1024)
def _shortest(expr: sp.Expr, positive: bool) -> sp.Expr:
    if expr.is_Atom or not isinstance(expr, sp.Expr) or _is_long(expr):
        return expr
    return _Search().best(expr, positive)


def _is_long(expr: sp.Expr) -> bool:
    """Whether nobody would read it as a formula: it has too many parts, or measured numbers."""
    pending, count = [expr], 0
    while pending and count <= _MOST_NODES:
        part = pending.pop()
        if part.is_Rational and abs(part.p) * part.q > _LONGEST_NUMBER:
            return True
        count += 1
        pending += (
            part.args if part.is_Add or part.is_Mul or part.is_Pow or part.is_Function else ()
        )
    return bool(pending)


class _Search:
    def __init__(self, conditions: Iterable[sp.Basic] = ()) -> None:
        self.look = Appearance(conditions)
        self.steps = _MOST_STEPS
        self._found: dict[tuple[sp.Basic, bool], sp.Expr] = {}

    def best(self, expr: sp.Expr, positive: bool = False) -> sp.Expr:
        if expr.is_Atom or not isinstance(expr, sp.Expr) or not expr.is_commutative:
            return expr
        if (expr, positive) not in self._found:
            price = self.look.of_result if positive else self.look.price
            self._found[expr, positive] = min(self._forms(expr, positive), key=price)
        return self._found[expr, positive]

    def _forms(self, expr: sp.Expr, positive: bool) -> Iterator[sp.Expr]:
        if isinstance(expr, sp.Piecewise):
            yield sp.Piecewise(*(_case(value, when, positive) for value, when in expr.args))
            return
        arithmetic = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
        if arithmetic and (folded := _folded(expr)) is not None:
            yield self.best(folded, positive)
            return
        rewritten = []
        # The whole comes before its parts, so that it gets the steps if they run short.
        if (arithmetic or isinstance(expr, HyperbolicFunction)) and not _is_monomial(expr):
            rewritten = self._as_rational_function(expr, positive)
        yield expr
        if arithmetic or expr.is_Pow or isinstance(expr, sp.Function):
            parts = tuple(map(self.best, expr.args))
            rebuilt = expr if parts == expr.args else expr.func(*parts)
            yield rebuilt
            yield self.product([rebuilt])
        if isinstance(expr, sp.gamma) and (n := expr.args[0] - 1).is_integer and n.is_nonnegative:
            yield sp.factorial(n)
        yield from rewritten

    def _as_rational_function(self, expr: sp.Expr, positive: bool) -> list[sp.Expr]:
        if self.steps <= 0:
            return []
        try:
            readings = [_reading(variant) for variant in _variants(expr)]
        except (TooLarge, ZeroDivisionError):
            return []
        forms: list[sp.Expr] = []
        # Gamma(x + 1) is taken apart only if something then cancels.
        gammas_gain = _weight(readings[-1][0]) < _weight(readings[0][0])
        for ratio, variables in readings if gammas_gain or not expr.has(sp.gamma) else readings[:1]:
            self.steps -= 1 + len(ratio) // 2
            forms += _Writer(self, list(map(self.best, variables))).forms(ratio, positive)
        return forms

    def product(self, factors: Iterable[sp.Expr]) -> sp.Expr:
        """The product, with exponentials joined, and powers gathered if that is shorter."""
        parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
        exponents = [part.exp for part in parts if isinstance(part, sp.exp)]
        if len(exponents) > 1:
            parts = [part for part in parts if not isinstance(part, sp.exp)]
            parts.append(sp.exp(self.best(sp.Add(*exponents))))
        plain = sp.Mul(*parts)
        if not any(part.is_Pow and not part.exp.is_Rational for part in parts):
            return plain
        return min(plain, *_gathered(parts), key=self.look.price)


def _case(value: sp.Expr, condition: sp.Basic, positive: bool) -> tuple[sp.Expr, sp.Basic]:
    kept = list(sp.ordered(sp.And.make_args(condition)))
    for relation in list(kept):
        if any(other is not relation and _implies(other, relation) for other in kept):
            kept.remove(relation)
    return _Search(kept).best(value, positive), sp.And(*kept)


def _folded(expr: sp.Expr) -> sp.Piecewise | None:
    """Arithmetic on one set of cases, done within each; None unless all stay finite."""
    found = [k for k in set(_outer_kernels(expr)) if isinstance(k, sp.Piecewise)]
    if len(found) != 1 or found[0].has(sp.oo, sp.nan) or expr.has(sp.Sum, sp.Integral):
        return None
    cases = [(expr.xreplace({found[0]: value}), when) for value, when in found[0].args]
    return None if sp.Tuple(*cases).has(sp.zoo, sp.nan) else sp.Piecewise(*cases)


def _implies(first: sp.Basic, second: sp.Basic) -> bool:
    if not all(isinstance(r, sp.Gt | sp.Ge | sp.Lt | sp.Le) for r in (first, second)):
        return False
    margin = sp.expand_mul((second.gts - second.lts) - (first.gts - first.lts))
    keeps_strictness = "=" in second.rel_op or "=" not in first.rel_op
    return bool(margin.is_nonnegative if keeps_strictness else margin.is_positive)


def _is_monomial(expr: sp.Expr) -> bool:
    return all(
        f.is_Atom or (f.is_Pow and f.base.is_Atom and f.exp.is_Rational)
        for f in sp.Mul.make_args(expr)
    )


def _outer_kernels(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The largest parts that are not built by +, * and whole powers."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for part in expr.args:
            yield from _outer_kernels(part)
    elif not expr.is_Rational:
        yield expr


def _variants(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The expression without hyperbolic functions; then with Gamma(x + 1) = x Gamma(x), x > 0."""
    kernels = set(_outer_kernels(expr))
    table = {k: k.rewrite(sp.exp, deep=False) for k in kernels if isinstance(k, HyperbolicFunction)}
    yield expr.xreplace(table)
    lowered = {}
    for kernel in kernels:
        if isinstance(kernel, sp.gamma):
            shift, x = kernel.args[0].as_coeff_Add()
            if shift.is_Integer and 0 < shift <= 8 and x.is_positive:
                lowered[kernel] = sp.rf(x, shift) * sp.gamma(x)
    for kernel in kernels:  # and with (x/y)^a = x^a/y^a, for x, y > 0
        if (
            kernel.is_Pow
            and kernel.base.is_Mul
            and is_fraction(kernel.base)
            and all(f.is_positive for f in kernel.base.args)
        ):
            lowered[kernel] = sp.Mul(
                *(b ** (n * kernel.exp) for b, n in kernel.base.as_powers_dict().items())
            )
    if lowered:
        yield expr.xreplace(table | lowered)


def _reading(expr: sp.Expr) -> tuple[Ratio, list[sp.Expr]]:
    """The expression as a quotient of polynomials, and what their variables stand for."""
    kernels = _Kernels(expr)
    if not kernels.finite:
        raise TooLarge
    field = Field([kernels.rational])
    ratio = field(kernels.rational)
    if len(ratio) > _MOST_TERMS:
        raise TooLarge
    # If only even powers of exp(-x/2) are left, the variable is exp(-x).
    powers = zip(*ratio.numerator.monoms(), *ratio.denominator.monoms(), strict=True)
    strides = [
        (math.gcd(*map(int, seen)) or 1) if variable in kernels.meaning else 1
        for variable, seen in zip(field.variables, powers, strict=True)
    ]
    variables = [
        kernels.meaning.get(v, v) ** n for v, n in zip(field.variables, strides, strict=True)
    ]
    return Ratio(*(part.deflate(strides) for part in ratio.parts)), variables


class _Kernels:
    """An expression as a rational function of new variables, so that related powers can cancel.

    x^(n m) = (x^m)^n for whole n and any x, and x^(m + n) = x^m x^n for x > 0. The variable
    that stands for a family of exponentials is a decaying one.
    """

    def __init__(self, expr: sp.Expr) -> None:
        kernels = list(sp.ordered(set(_outer_kernels(expr))))
        self.finite = not any(k.is_Number or k is sp.zoo or k.has(sp.Piecewise) for k in kernels)
        self.meaning: dict[sp.Expr, sp.Expr] = {}
        families: dict[tuple[sp.Expr, sp.Expr], list[tuple[sp.Expr, sp.Rational, sp.Expr]]] = {}
        for kernel in kernels:
            if kernel.is_Pow or isinstance(kernel, sp.exp):
                base, exponent = (kernel.base, sp.expand_mul(kernel.exp))
                shift, rest = exponent.as_coeff_Add()
                if not (shift.is_Integer and kernel.is_Pow and base.is_positive):
                    shift, rest = sp.S.Zero, exponent
                multiple, unit = rest.primitive()
                if unit.could_extract_minus_sign() != (base is sp.E):
                    multiple, unit = -multiple, -unit
                families.setdefault((base, unit), []).append((kernel, multiple, base**shift))
        self._table: dict[sp.Expr, sp.Expr] = {}
        for index, ((base, unit), members) in enumerate(families.items()):
            step = abs(reduce(sp.Rational.gcd, (multiple for _, multiple, _ in members)))
            if step and all(abs(multiple / step) <= _HIGHEST_POWER for _, multiple, _ in members):
                variable = sp.Dummy(f"x{index}")
                self.meaning[variable] = base ** (step * unit)
                for kernel, multiple, rest in members:
                    self._table[kernel] = variable ** (multiple / step) * rest
        self.rational = self._replaced(expr)

    def _replaced(self, expr: sp.Expr) -> sp.Expr:
        if self._table and (expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)):
            return expr.func(*map(self._replaced, expr.args))
        return self._table.get(expr, expr)


class _Writer:
    """Writes rational functions: factored, with each factor grouped by one of its variables."""

    def __init__(self, search: _Search, variables: list[sp.Expr]) -> None:
        self._search, self._variables = search, variables
        self._written: dict[tuple[str, str, bool], sp.Expr] = {}
        self._monomials: dict[tuple[int, ...], sp.Expr] = {}

    def forms(self, ratio: Ratio, positive: bool = False, split: bool = True) -> Iterator[sp.Expr]:
        if len(ratio.numerator) <= 1 and ratio.denominator.is_one():
            yield self._expanded(ratio.numerator)
            return
        look, product = self._search.look, self._search.product
        number, factors = sp.S.One, []
        for polynomial, side in ((ratio.numerator, 1), (ratio.denominator, -1)):
            unit, irreducibles = factorize(polynomial)
            number *= from_fmpq(unit) ** side
            for factor, multiplicity in irreducibles:
                if len(factor) > 1:
                    plain = self._expanded(factor)
                    if look.negativity(plain) > look.negativity(-plain):
                        factor, number = -factor, number * (-1) ** multiplicity
                factors.append((factor, side * multiplicity))
        powers = [self._power(self._grouped(factor), n) for factor, n in factors]
        yield product([number, *powers])
        for i, (factor, n) in enumerate(factors):
            if len(factor) == 1:
                continue
            if positive and number < 0 and n % 2:
                others = powers[:i] + powers[i + 1 :]
                yield product([-number, *others, self._power(self._grouped(-factor), n)])
            if split and n == 1 and not ratio.denominator.is_constant():
                # A sum of fractions: over the whole denominator, or over the part that can cancel.
                own = {j for j, degree in enumerate(factor.degrees()) if degree}
                shared = [
                    j
                    for j, (other, m) in enumerate(factors)
                    if m < 0 and any(other.degrees()[k] for k in own)
                ]
                if shared:
                    below = reduce(
                        fmpq_mpoly.__mul__, (factors[j][0] ** -factors[j][1] for j in shared)
                    )
                    outside = [p for j, p in enumerate(powers) if j != i and j not in shared]
                    sign = -1 if number < 0 else 1
                    for total in self._sums(Ratio(factor * sign, below)):
                        yield product([abs(number), *outside, total])
        if split and not ratio.denominator.is_constant():
            yield from self._sums(ratio)

    def _power(self, base: sp.Expr, n: int) -> sp.Expr:
        power = base**n
        return self._search.best(power) if isinstance(power, sp.exp) else power

    def _best(self, ratio: Ratio, split: bool) -> sp.Expr:
        key = str(ratio.numerator), str(ratio.denominator), split
        if key not in self._written:
            self._written[key] = min(self.forms(ratio, split=split), key=self._search.look.price)
        return self._written[key]

    def _grouped(self, polynomial: fmpq_mpoly) -> sp.Expr:
        if len(polynomial) <= 2:
            return self._expanded(polynomial)
        key = str(polynomial), "", False
        if key not in self._written:
            forms = self._expanded(polynomial), *self._sums(Ratio(polynomial))
            self._written[key] = min(forms, key=self._search.look.price)
        return self._written[key]

    def _sums(self, ratio: Ratio) -> Iterator[sp.Expr]:
        """The ratio as a sum over groups of the numerator's terms."""
        ring, terms = ratio.numerator.context(), list(ratio.numerator.terms())
        groupings = []
        for variable in range(len(self._variables)):
            for key in (int, bool):
                groups: dict[int, dict[tuple[int, ...], object]] = {}
                for exponents, coefficient in terms:
                    groups.setdefault(key(exponents[variable]), {})[exponents] = coefficient
                grouping = sorted(groups.values(), key=max)
                if len(grouping) > 1 and grouping not in groupings:
                    groupings.append(grouping)
        parts = [
            [Ratio(ring.from_dict(group), ratio.denominator) for group in grouping]
            for grouping in groupings
        ]
        for summands in sorted(parts, key=lambda ratios: sum(map(_weight, ratios)))[
            :_MOST_GROUPINGS
        ]:
            if self._search.steps <= 0:
                return
            self._search.steps -= 1
            yield sp.Add(*(self._best(part, True) for part in summands))

    def _expanded(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(*(self._term(*term) for term in polynomial.terms()))

    def _term(self, exponents: tuple[int, ...], coefficient: fmpq) -> sp.Expr:
        if exponents not in self._monomials:
            pairs = zip(self._variables, exponents, strict=True)
            powers = (self._power(variable, int(n)) for variable, n in pairs if n)
            self._monomials[exponents] = self._search.product(powers)
        return from_fmpq(coefficient) * self._monomials[exponents]


def _weight(ratio: Ratio) -> int:
    """A quick estimate of the length of the factored form."""
    return sum(
        1 + sum(map(bool, exponents))
        for polynomial in ratio.parts
        for factor, _ in factorize(polynomial)[1]
        for exponents in factor.monoms()
    )


def _gathered(factors: list[sp.Expr]) -> Iterator[sp.Expr]:
    """The product with one power of each positive base, and equal exponents shared."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    others = []
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        parts = [f.args if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(base)]
        if not factor.is_Rational and all(b.is_positive and n.is_real for b, n in parts):
            for b, n in parts:
                exponents[b] = exponents.get(b, 0) + n * exponent
        else:
            others.append(factor)
    yield sp.Mul(*others, *(base**n for base, n in exponents.items()))
    # What is left beside a shared exponent: nothing, a number, or a whole number.
    for remainder in (lambda _: 0, lambda number: number, sp.floor, sp.ceiling):
        shared: dict[sp.Expr, sp.Expr] = {}
        shifted = []
        for base, exponent in exponents.items():
            shift = exponent if exponent.is_Rational else remainder(exponent.as_coeff_Add()[0])
            n = exponent - shift
            sign = -1 if -n in shared or (n not in shared and n.could_extract_minus_sign()) else 1
            shared[sign * n] = shared.get(sign * n, 1) * base**sign
            shifted.append(base**shift)
        yield sp.Mul(*others, *shifted, *(base**n for n, base in shared.items()))
