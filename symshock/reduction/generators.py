"""Rewrite powers, exponentials and logarithms as a rational function of generators.

Every step is an identity, so an expression that cancels in the generators is zero. The converse
need not hold: a relation between generators that is not known here leaves a residue.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import reduce

import sympy as sp
from flint import fmpq_mat, fmpq_mpoly

from symshock.algebra.exact import from_fmpq
from symshock.algebra.rational import Field, Ratio, TooLarge, coefficients, factorize, times
from symshock.reduction.facts import Assumed
from symshock.reduction.hypotheses import integer, real

_LARGEST_ROOT = 5_000


class Generators:
    def __init__(self, known: Assumed) -> None:
        self.known = known
        self._meanings: dict[sp.Symbol, sp.Expr] = {}
        self._named: dict[Hashable, sp.Symbol] = {}
        self._interned: dict[sp.Expr, sp.Expr] = {}
        self._cancelled: dict[sp.Expr, sp.Expr] = {}
        self._buckets: dict[sp.Expr | None, list[sp.Expr]] = {}
        self._arguments: dict[sp.Expr, sp.Expr] = {}  # of each logarithm
        self._exponents: dict[sp.Expr, sp.Expr] = {}  # of each exponential
        self._exponentials: dict[sp.Expr, sp.Symbol] = {}
        self._basis: list[sp.Expr] = [sp.S.One]

    def __contains__(self, expr: sp.Expr) -> bool:
        return expr in self._meanings

    def is_exponential(self, expr: sp.Expr) -> bool:
        """Whether `expr` is a generator exp(e). Its rational power q means exp(q e)."""
        return expr in self._exponents

    def named(self, key: Hashable, meaning: sp.Expr) -> sp.Symbol:
        """The generator for `key`; on first use it comes to stand for `meaning`."""
        if key not in self._named:
            self._named[key] = symbol = sp.Dummy("g")
            self._meanings[symbol] = self.restore(meaning)
        return self._named[key]

    def restore(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with each generator replaced by what it stands for."""
        powers = (p for p in expr.atoms(sp.Pow) if p.base in self._exponents)
        table = {p: self._restore_power(*p.args) for p in powers}
        return expr.xreplace({**self._meanings, **table})

    def _restore_power(self, generator: sp.Symbol, exponent: sp.Expr) -> sp.Expr:
        inside = self._exponents[generator] * exponent
        for factor in sp.Mul.make_args(inside):
            if factor in self._arguments:
                return self.restore(self._arguments[factor]) ** self.restore(inside / factor)
        return sp.exp(self.restore(inside))

    def sign(self, expr: sp.Expr) -> int | None:
        if expr.is_Rational:
            return (expr.p > 0) - (expr.p < 0) or None
        return self.known.sign(self.restore(expr))

    def depends(self, expr: sp.Expr, variable: sp.Symbol) -> bool:
        meanings = (self._meanings.get(s, s) for s in expr.free_symbols)
        return any(variable in meaning.free_symbols for meaning in meanings)

    def intern(self, expr: sp.Expr) -> sp.Expr:
        """The first expression seen that equals `expr`."""
        if expr not in self._interned:
            # Without roots or i, equal expressions agree at any values of their variables.
            reduced = self.cancel(expr) if expr.has(sp.I, *self._exponents) else expr
            plain = not (reduced.has(sp.I) or self._relations(reduced))
            values = {s: sp.Integer(hash(s) % 2**61 + 2) for s in reduced.free_symbols}
            fractional = any(not p.exp.is_Integer for p in reduced.atoms(sp.Pow))
            bucket = self._buckets.setdefault(
                reduced.xreplace(values) if plain and not fractional else None, []
            )
            self._interned[expr] = next((e for e in bucket if self.is_zero(e - expr)), expr)
            bucket += [expr] if self._interned[expr] is expr else []
        return self._interned[expr]

    # Cancelling

    def is_zero(self, expr: sp.Expr) -> bool:
        return expr == 0 if expr.is_Rational else not self._reduced(expr)[1]

    def cancel(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in lowest terms, with the relations between generators applied."""
        if expr.is_Atom:
            return expr
        if expr not in self._cancelled:
            field, ratio, back = self._reduced(expr)
            top, bottom = map(field.expanded, ratio.parts)
            self._cancelled[expr] = (top / bottom).xreplace(back)
        return self._cancelled[expr]

    def as_ratio(self, expr: sp.Expr) -> tuple[Field, Ratio, dict[sp.Expr, sp.Expr]]:
        """`expr` in lowest terms, and what each variable of the field stands for."""
        field, ratio, back = self._reduced(expr)
        return field, ratio, {v: self.restore(back.get(v, v)) for v in field.variables[1:]}

    def _reduced(self, expr: sp.Expr) -> tuple[Field, Ratio, dict[sp.Symbol, sp.Expr]]:
        relations = self._relations(expr)
        roots = self._roots([expr, *relations.values()])
        forward = {g: root**order for g, (root, order) in roots.items()}

        def whole(e: sp.Expr) -> sp.Expr:
            powers = (p for p in e.atoms(sp.Pow) if p.base in roots)
            table = {p: roots[p.base][0] ** (p.exp * roots[p.base][1]) for p in powers}
            return e.xreplace({**forward, **table})

        rules = [(*roots[g], whole(value)) for g, value in relations.items()]
        signs = (g for g in roots if (self._exponents[g] / (sp.I * sp.pi)).is_integer)
        rules += [(roots[g][0], 2 * roots[g][1], sp.S.One) for g in signs]
        rules += [(sp.I, 2, sp.S.NegativeOne)]
        expr = whole(expr)
        field = Field([expr, *(part for root, _, value in rules for part in (root, value))])
        ratio = field(expr)
        for root, order, value in rules:
            index = field.variables.index(root)
            top, bottom = (_modulo(p, index, order, field(value)) for p in ratio.parts)
            ratio = top / bottom
        return (
            field,
            ratio,
            {root: g ** sp.Rational(1, order) for g, (root, order) in roots.items()},
        )

    def _relations(self, expr: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """Generators of the form exp(log f), each with its f; the latest first."""
        present, relations = set(expr.free_symbols), {}
        for generator, exponent in reversed(self._exponents.items()):
            if generator in present and exponent in self._arguments:
                relations[generator] = self._arguments[exponent]
                present |= relations[generator].free_symbols
        return relations

    def _roots(self, expressions: list[sp.Expr]) -> dict[sp.Symbol, tuple[sp.Symbol, int]]:
        """For each exponential g, a variable r and the n with g = r^n that clears all fractions."""
        orders = {s: 1 for e in expressions for s in e.free_symbols if s in self._exponents}
        for power in (p for e in expressions for p in e.atoms(sp.Pow) if p.base in orders):
            orders[power.base] = math.lcm(orders[power.base], power.exp.q)
        if max(orders.values(), default=1) > _LARGEST_ROOT:
            raise TooLarge
        return {g: (sp.Dummy("r"), order) for g, order in orders.items()}

    # Exponentials and logarithms

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            return base**exponent
        if self.is_zero(base):
            return sp.S.Zero if self.sign(exponent) == 1 else self.named((0, exponent), 0**exponent)
        whole = self.known.show(integer(self.restore(exponent)))
        return self.exp(exponent * self.log(base, any_branch=whole))

    def exp(self, argument: sp.Expr) -> sp.Expr:
        result = sp.S.One
        for element, weight in self.coordinates(argument).items():
            turns = element / (sp.I * sp.pi)
            if turns == 1 and (2 * weight).is_Integer:
                result *= sp.I ** (2 * weight)
                continue
            if turns.is_integer and weight.is_Integer:
                weight %= 2
            if weight == 0:
                continue
            if element not in self._exponentials:
                generator = self.named(("exp", element), sp.S.One)
                self._exponentials[element], self._exponents[generator] = generator, element
                self._meanings[generator] = self._restore_power(generator, sp.S.One)
            whole = sp.floor(weight) if element in self._arguments else sp.S.Zero
            if abs(whole) > _LARGEST_ROOT:
                raise TooLarge
            result *= self._arguments.get(element, 1) ** whole
            result *= self._exponentials[element] ** (weight - whole)
        return result

    def log(self, expr: sp.Expr, *, any_branch: bool = False) -> sp.Expr:
        """The principal logarithm, from which only factors of known sign are split off; or one
        that may differ from it by a multiple of 2 pi i."""
        if expr.is_Rational and expr > 0:
            primes = sp.factorrat(expr, limit=10_000) if expr.p * expr.q < 10**30 else {expr: 1}
            return sp.Add(*(n * self._logarithm(sp.S(p)) for p, n in primes.items() if p != 1))
        if expr.is_Symbol and expr not in self:
            negative = self.sign(expr) == -1
            return self._logarithm(-expr) + sp.I * sp.pi if negative else self._logarithm(expr)
        field, ratio, back = self._reduced(expr)
        total, rest = sp.S.Zero, sp.S.One
        for polynomial, side in zip(ratio.parts, (1, -1), strict=True):
            unit, factors = factorize(polynomial)
            total += side * self.log(from_fmpq(abs(unit)))
            rest *= 1 if unit > 0 else -1
            for irreducible, multiplicity in factors:
                factor = field.expanded(irreducible).xreplace(back)
                logarithm, sign = self._log_of_factor(factor)
                if sign is None and any_branch:
                    logarithm, sign = self._any_logarithm(factor), 1
                total += side * multiplicity * logarithm
                rest *= sp.S(sign or factor) ** (side * multiplicity)
        if rest in (1, -1):
            return total + sp.log(rest)
        base, exponent = rest.as_base_exp()
        if self._exponents.get(base) in self._arguments and 0 < exponent <= 1:
            return total + exponent * self._exponents[base]  # a principal root keeps its branch
        return total + self._logarithm(rest)

    def _log_of_factor(self, factor: sp.Expr) -> tuple[sp.Expr, int | None]:
        """(log |factor|, its sign), or (0, None) if the sign is unknown."""
        base, exponent = factor.as_base_exp()
        if base in self._exponents:
            is_real = self._is_real_exponent(base)
            return (exponent * self._exponents[base], 1) if is_real else (sp.S.Zero, None)
        sign = self.sign(factor)
        if sign is None:
            return sp.S.Zero, None
        conjugate = self._log_by_conjugate(sign * factor)
        return self._logarithm(sign * factor) if conjugate is None else conjugate, sign

    def _log_by_conjugate(self, factor: sp.Expr) -> sp.Expr | None:
        """log(a + b sqrt(f)) through that of |a - b sqrt(f)|, if that has been met."""
        roots = {p for p in factor.atoms(sp.Pow) if p.base in self._exponents and p.exp.q == 2}
        for logarithm, other in list(self._arguments.items()):
            if other.is_Add and roots & other.atoms(sp.Pow) and self.sign(other) == 1:
                product = self.cancel(factor * other)
                if not roots & product.atoms(sp.Pow):
                    return self.log(product) - logarithm
        return None

    def _any_logarithm(self, factor: sp.Expr) -> sp.Expr:
        base, exponent = factor.as_base_exp()
        if base in self._exponents:
            return exponent * self._exponents[base]
        return sp.I * sp.pi / 2 if factor is sp.I else self._logarithm(factor)

    def _is_real_exponent(self, generator: sp.Symbol) -> bool:
        for factor in sp.Mul.make_args(self._exponents[generator]):
            if factor in self._arguments:
                is_real = self.sign(self._arguments[factor]) == 1
            else:
                is_real = self.known.show(real(self.restore(factor)))
            if not is_real:
                return False
        return True

    def _logarithm(self, argument: sp.Expr) -> sp.Symbol:
        argument = self.intern(argument)
        generator = self.named(("log", argument), sp.log(self.restore(argument)))
        if generator not in self._arguments:
            self._arguments[generator] = argument
            self._basis.append(generator)
        return generator

    # Linear algebra over the rationals

    def coordinates(self, expr: sp.Expr) -> dict[sp.Expr, sp.Rational]:
        """`expr` as a rational combination of 1 and of other expressions met so far."""
        top, bottom = sp.fraction(self.cancel(expr))
        result: dict[sp.Expr, sp.Rational] = {}
        for term in sp.Add.make_args(sp.expand_mul(top, deep=False)):
            weight, element = (term / bottom).as_coeff_Mul()
            for member, share in self._express(element).items():
                result[member] = result.get(member, 0) + weight * share
        return {member: weight for member, weight in result.items() if weight}

    def _express(self, element: sp.Expr) -> dict[sp.Expr, sp.Rational]:
        if element not in self._basis:
            related = [b for b in self._basis if b == 1 or b.free_symbols & element.free_symbols]
            monomials = not any(e.has(sp.Add) for e in (element, *related))
            if not monomials and (solution := _rational_combination(element, related)):
                return solution
            self._basis.append(element)
        return {element: sp.S.One}


def _modulo(polynomial: fmpq_mpoly, index: int, order: int, value: Ratio) -> Ratio:
    """The polynomial with variable^order replaced by `value`."""
    if polynomial.degrees()[index] < order:
        return Ratio(polynomial)
    variable, parts = polynomial.context().gen(index), coefficients(polynomial, index)
    total = Ratio(0 * variable)
    for start in reversed(range(0, len(parts), order)):
        block = sum(
            (c * variable**i for i, c in enumerate(parts[start : start + order])), 0 * variable
        )
        total = total * value + Ratio(block)
    return total


def _rational_combination(target: sp.Expr, basis: list[sp.Expr]) -> dict[sp.Expr, sp.Rational]:
    """Rational weights with which `basis` sums to `target`; empty if there are none."""
    field = Field([target, *basis])
    ratios = [field(e) for e in (*basis, target)]
    common = reduce(lambda a, b: times(a, b / a.gcd(b)), (r.denominator for r in ratios))
    columns = [times(r.numerator, common / r.denominator).to_dict() for r in ratios]
    rows = [[column.get(key, 0) for column in columns] for key in set().union(*columns)]
    echelon, rank = fmpq_mat(rows).rref()
    solution = {}
    for row in echelon.tolist()[:rank]:
        pivot = next(i for i, entry in enumerate(row) if entry)
        if pivot == len(basis):
            return {}
        solution[basis[pivot]] = from_fmpq(row[-1])
    return solution
