"""How an expression looks on the page: its marks, and what a reader would dislike in it."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

# Flaws, each priced in marks.
_NESTED_FRACTION = 12
_FRACTION_IN_FACTOR = 4
_GROWING_EXPONENTIAL = 4
_NEGATIVE_FACTOR = 6
_DOUBTFUL_FACTOR = 1.5
_LEADING_MINUS = 3
_HYPERBOLIC = 5
_SHARED_DENOMINATOR = 2.5
_REPEATED_BASE = 2
_UNSEEN = 30
"""The marks charged for a sum, an integral or a matrix form, which is never looked into."""


class Appearance:
    """Prices expressions, for a reader who knows that `conditions` hold."""

    def __init__(self, conditions: Iterable[sp.Basic] = ()) -> None:
        self._prices: dict[sp.Basic, float] = {}
        self._shifted: dict[sp.Symbol, sp.Expr] = {}
        for condition in conditions:
            if isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le) and condition.gts.is_Symbol:
                self._shifted[condition.gts] = condition.lts + sp.Dummy(positive=True)

    def of_result(self, expr: sp.Expr) -> float:
        """The price of a whole result, which is usually positive."""
        return self.price(expr) + _LEADING_MINUS * (expr.is_Mul and _is_negated(expr))

    def price(self, expr: sp.Basic) -> float:
        if expr not in self._prices:
            self._prices[expr] = self._price(expr)
        return self._prices[expr]

    def negativity(self, total: sp.Expr) -> float:
        """The price of a sum as a factor: nothing unless it is, or looks, negative."""
        terms = sp.Add.make_args(total)
        signs = set(map(_is_negated, terms))
        if len(signs) == 1:
            return _NEGATIVE_FACTOR * signs.pop()
        if self._shifted.keys() & total.free_symbols and len(terms) < 8:
            shifted = sp.expand(total.xreplace(self._shifted))
            if len(signs := set(map(_is_negated, sp.Add.make_args(shifted)))) == 1:
                return _NEGATIVE_FACTOR * signs.pop()
        # Parameters are rates and probabilities: at small values 1 - p is positive.
        lowest = min(map(degree, terms))
        return _DOUBTFUL_FACTOR * all(_is_negated(t) for t in terms if degree(t) == lowest)

    def _price(self, expr: sp.Basic) -> float:
        if expr.is_Rational:
            return _digits(expr.p) + (expr.p < 0) + (expr.q > 1) * (1 + _digits(expr.q))
        if expr.is_Atom:
            return 1
        if expr.is_Add:
            negated = list(map(_is_negated, expr.args))
            signs = negated.count(False) - (not all(negated)) + all(negated) * _DOUBTFUL_FACTOR
            below = [f.base for term in expr.args for f in sp.Mul.make_args(term) if _is_below(f)]
            shared = len(set(below)) < len(below)
            return sum(map(self.price, expr.args)) + signs + _SHARED_DENOMINATOR * shared
        if expr.is_Mul or expr.is_Pow:
            return self._product(expr)
        if isinstance(expr, sp.exp):
            grows = not any(map(_is_negated, sp.Add.make_args(expr.exp)))
            return 1 + self.price(expr.exp) + _GROWING_EXPONENTIAL * grows
        if isinstance(expr, sp.factorial):
            return 1 + self._bracketed(expr.args[0])
        if isinstance(expr, sp.Piecewise):
            return sum(self.price(value) + 3 for value, _ in expr.args)
        if isinstance(expr, sp.Function | sp.Tuple):
            hyperbolic = _HYPERBOLIC * isinstance(expr, HyperbolicFunction)
            rare = 3 if isinstance(expr, sp.csch | sp.sech | sp.coth) else 1
            return 2 + len(expr.args) + sum(map(self.price, expr.args)) + rare * hyperbolic
        return _UNSEEN

    def _product(self, expr: sp.Expr) -> float:
        number, rest = expr.as_coeff_mul()
        above, below = [(sp.Integer(abs(number.p)), sp.S.One)], [(sp.Integer(number.q), sp.S.One)]
        for factor in rest:
            base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
            if is_negative_exponent(exponent):
                below.append((base, -exponent))
            else:
                above.append((base, exponent))
        above, below = ([f for f in side if f[0] != 1] for side in (above, below))
        total: float = (number.p < 0) + bool(below) + (not above)
        bases = [sp.E if isinstance(base, sp.exp) else base for base, _ in above + below]
        total += _REPEATED_BASE * (len(bases) - len(set(bases)))
        symbolic_below = any(not base.is_Rational for base, _ in below)
        for side in (above, below):
            for base, exponent in side:
                if exponent != 1:
                    root = exponent is sp.S.Half
                    total += self.price(base) if root else self._bracketed(base)
                    total += 1 if root else self.price(exponent)
                else:
                    total += self.price(base) + 2 * (base.is_Add and (len(side) > 1 or not below))
                if base.is_Add and exponent.is_Integer:
                    total += self.negativity(base)
                    if symbolic_below and any(map(is_fraction, base.args)):
                        total += _NESTED_FRACTION if side is below else _FRACTION_IN_FACTOR
        return total

    def _bracketed(self, base: sp.Expr) -> float:
        return self.price(base) + 2 * (base.is_Add or base.is_Mul or is_fraction(base))


def with_plain_indices(expr: sp.Basic) -> sp.Basic:
    """Each bound variable gets a letter of its own. The result is for printing only."""
    dummies = sorted(
        expr.atoms(sp.Dummy) - expr.free_symbols, key=lambda d: (d.name, d.dummy_index)
    )
    taken = {symbol.name for symbol in expr.atoms(sp.Symbol) - set(dummies)}
    table = {}
    for dummy in dummies:
        letters = (dummy.name, *("kjimnl" if dummy.is_integer else "xuvwyz"))
        numbered = (f"{dummy.name}_{n}" for n in range(1, len(taken) + 2))
        name = next(name for name in (*letters, *numbered) if name not in taken)
        taken.add(name)
        if name != dummy.name:
            table[dummy] = sp.Dummy(name, **dummy.assumptions0)
    return expr.xreplace(table)


def is_fraction(expr: sp.Expr) -> bool:
    """Whether it is drawn with a fraction bar."""
    return any((f.is_Rational and f.q > 1) or _is_below(f) for f in sp.Mul.make_args(expr))


def is_negative_exponent(exponent: sp.Expr) -> bool:
    """Whether each of its terms has a minus sign, so that the power belongs below the bar."""
    return all(map(_is_negated, sp.Add.make_args(exponent)))


def _is_below(factor: sp.Expr) -> bool:
    return factor.is_Pow and is_negative_exponent(factor.exp)


def _is_negated(term: sp.Expr) -> bool:
    first = term.args[0] if term.is_Mul else term
    return bool(first.is_Rational and first.p < 0)


def _digits(n: int) -> int:
    return len(str(abs(n))) if n.bit_length() < 200 else n.bit_length() // 3


def degree(term: sp.Expr) -> int:
    """Its order of smallness, if all its symbols and functions are small."""
    if term.is_Rational:
        return 0
    if term.is_Add:
        return min(map(degree, term.args))
    if term.is_Mul:
        return sum(map(degree, term.args))
    return degree(term.base) * int(term.exp) if term.is_Pow and term.exp.is_Integer else 1
