"""Limits at an end of a range, for the boundary terms of integrals.

All is reduced to y -> 0+. An order p stands for a modulus of O(y^(p - e)) for every e > 0, so
that logarithms have order 0; a list of orders stands for the sum of such bounds.
"""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.definedness import ROUGH, defined
from symshock.reduction.facts import Assumed, rectangular
from symshock.reduction.hypotheses import Hypothesis, Kind, nonnegative, nonzero, positive, real
from symshock.reduction.monomials import gathered, multiplied_out, power_of, powers_of, tidy

_AT_INFINITY = (sp.erf, sp.erfc, sp.atan, sp.tanh)
_TAILS = (sp.erfc, sp.uppergamma, sp.expint, sp.besselk)  # DLMF 7.12.1, 8.11.2, 8.20.2, 10.40.2
_MOST_DERIVATIVES = 2
_MOST_ORDERS = 24
_MOST_PARTS = 60
_LONGEST = 60


def limit(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Assumed) -> sp.Expr | None:
    """The limit as x tends to `end` from above (side 1) or below (-1). It may be infinite."""
    if sp.count_ops(expr) > _LONGEST:
        return None
    y = known.near("y", sp.S.Zero, above=True)
    place = -side / y if end.is_infinite else end + side * y
    return _Ends(y, known).limit(tidy(expr.xreplace({x: place}), y, known))


def is_integrable_at_zero(expr: sp.Expr, x: sp.Symbol, known: Assumed) -> bool:
    y = known.near("y", sp.S.Zero, above=True)
    return _Ends(y, known).vanishes(tidy(y * expr.xreplace({x: y}), y, known))


class _Ends:
    def __init__(self, y: sp.Symbol, known: Assumed) -> None:
        self.y, self.known = y, known
        self._limits: dict[sp.Expr, sp.Expr | None] = {}
        self._derivatives = 0

    def limit(self, expr: sp.Expr) -> sp.Expr | None:
        if not expr.has(self.y):
            return expr if self.known.show(defined(expr, self.known)) else None
        if expr not in self._limits:
            if len(self._limits) > _MOST_PARTS:
                return None
            self._limits[expr] = None
            value = self._by_parts(expr)
            if value is None and (normal := self._normal(expr)) != expr:
                value = self.limit(normal)
            if value is None and self.vanishes(expr):
                value = sp.S.Zero
            self._limits[expr] = value
        return self._limits[expr]

    def _by_parts(self, expr: sp.Expr) -> sp.Expr | None:
        """From the limits of the arguments, unless the form is indeterminate."""
        known = self.known
        if expr == self.y:
            return sp.S.Zero
        turns = isinstance(expr, sp.exp) and (x := rectangular(expr.exp))[1] != 0
        if turns and known.show(real(*x)) and self.limit(x[0]) is -sp.oo:
            return sp.S.Zero
        parts = [expr.argument] if isinstance(expr, sp.hyper) else expr.args
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
            return None
        if isinstance(expr, (*ROUGH, sp.Piecewise)) or not all(
            isinstance(p, sp.Expr) for p in parts
        ):
            return None
        values = [self.limit(part) for part in parts]
        if None in values:
            return None
        if expr.is_Pow:
            return self._power(expr, *values)
        if any(v in (sp.oo, -sp.oo) for v in values):
            return self._with_infinity(expr, values) if known.show(real(*parts)) else None
        if expr.is_Add or expr.is_Mul:
            return factor(expr.func(*values))
        if values[-1] == 0 and known.show(positive(parts[-1])):
            if isinstance(expr, sp.log):
                return -sp.oo
            if isinstance(expr, sp.lowergamma | sp.uppergamma):
                whole = sp.gamma(values[0]) if isinstance(expr, sp.uppergamma) else sp.S.Zero
                return whole if known.show(positive(values[0])) else None
        # A function is continuous where it is analytic.
        z = known.bind("z", -sp.oo, sp.oo)
        if any(part.has(self.y) for part in parts[:-1]):
            return None
        function = expr.func(*expr.args[:-1], z)
        needs = defined(function, known, smooth_in=z)
        there = (h._replace(expr=h.expr.xreplace({z: values[-1]})) for h in needs)
        return function.xreplace({z: values[-1]}) if known.show(map(_strict, there)) else None

    def _power(self, expr: sp.Expr, base: sp.Expr, exponent: sp.Expr) -> sp.Expr | None:
        known = self.known
        if expr.exp.has(self.y):
            return None
        if base is -sp.oo and exponent.is_Integer:
            return base**exponent
        if base is sp.oo or base == 0:
            sign = known.sign(exponent)
            if sign == (-1 if base is sp.oo else 1):
                return sp.S.Zero
            return sp.oo if sign and known.show(positive(expr.base)) else None
        regular = known.show(positive(base)) or (exponent.is_Integer and known.show(nonzero(base)))
        if base is not -sp.oo and (regular or (exponent.is_Integer and exponent > 0)):
            return base**exponent
        return None

    def _with_infinity(self, expr: sp.Expr, values: list[sp.Expr]) -> sp.Expr | None:
        infinite = [v for v in values if v in (sp.oo, -sp.oo)]
        if expr.is_Add:
            return infinite[0] if len(set(infinite)) == 1 else None
        if expr.is_Mul:
            signs = [v if v in infinite else self.known.sign(v) for v in values]
            return None if None in signs else sp.Mul(*signs)
        if isinstance(expr, (*_AT_INFINITY, sp.exp)) or (expr.func is sp.log and values == [sp.oo]):
            return expr.func(*values)
        if isinstance(expr, sp.lowergamma) and values[1] is sp.oo and len(infinite) == 1:
            return sp.gamma(values[0]) if self.known.show(positive(values[0])) else None
        return None

    def _normal(self, expr: sp.Expr) -> sp.Expr:
        """With the largest term taken out of each sum that grows or vanishes."""
        y = self.y
        if isinstance(expr, sp.log):
            return tidy(sp.log(self._normal(expr.args[0])), y, self.known)
        if expr.is_Add:
            terms = multiplied_out(sp.Add(*map(self._normal_logarithms, expr.args)), y)
            return self._pulled_out(sp.Add(*terms))
        if expr.is_Mul or expr.is_Pow:
            parts = (power_of(part) for part in sp.Mul.make_args(expr))
            product = sp.Mul(*(self._pulled_out(base) ** exponent for base, exponent in parts))
            return tidy(product, y, self.known) if product != expr else expr
        return expr

    def _normal_logarithms(self, term: sp.Expr) -> sp.Expr:
        return term.xreplace({f: self._normal(f) for f in term.atoms(sp.log) if f.has(self.y)})

    def _pulled_out(self, base: sp.Expr) -> sp.Expr:
        if not base.is_Add or not base.has(self.y):
            return base
        value = self._by_parts(base)
        if value is not None and value not in (0, sp.oo, -sp.oo):
            return base
        for term in base.args:
            lead = term.as_independent(self.y, as_Add=False)[1]
            if lead.has(self.y) and self.known.show(positive(lead)):
                rest = sp.Add(*(gathered(other / lead, self.y) for other in base.args))
                if self._by_parts(rest) not in (None, 0, sp.oo, -sp.oo):
                    return lead * rest
        return base

    def vanishes(self, expr: sp.Expr) -> bool:
        """Whether `expr` is at most a positive power of y."""
        orders = self._orders(expr)
        return orders is not None and self.known.require(positive(*(set(orders) - {sp.oo})))

    def _orders(self, expr: sp.Expr) -> list[sp.Expr] | None:
        y, known = self.y, self.known
        if len(self._limits) > _MOST_PARTS:
            return None
        if not expr.has(y):
            return [sp.S.Zero] if self.limit(expr) is not None else None
        if expr == y:
            return [sp.S.One]
        if (bound := gathered(sp.Mul(*map(self._majorant, sp.Mul.make_args(expr))), y)) != expr:
            return self._orders(bound)
        if expr.is_Mul:
            total = [sp.S.Zero]
            for orders in map(self._orders, expr.args):
                if orders is None or len(total) * len(orders) > _MOST_ORDERS:
                    return None
                total = [sp.oo if sp.oo in (p, q) else p + q for p in total for q in orders]
            return total
        if expr.is_Pow and not expr.exp.has(y):
            if expr.base == y:
                return [expr.exp] if known.show(real(expr.exp)) else None
            if known.show(positive(expr.exp)) and (orders := self._orders(expr.base)):
                return [p if p is sp.oo else p * expr.exp for p in orders]
        if isinstance(expr, sp.exp) and known.show(real(*(x := rectangular(expr.exp)))):
            if self._grows_like_a_power(-x[0]):
                return [sp.oo]
            if known.show(nonnegative(-x[0])):
                return [sp.S.Zero]
        if isinstance(expr, sp.expint) and expr.args[0] == 1 and self.limit(expr.args[1]) == 0:
            return self._orders(sp.log(expr.args[1])) if known.sign(expr.args[1]) == 1 else None
        if expr == sp.log(y) or (
            isinstance(expr, sp.sin | sp.cos) and known.show(real(*expr.args))
        ):
            return self._from_derivative(expr) or [sp.S.Zero]
        if isinstance(expr, sp.log) and (normal := self._normal(expr)) != expr:
            return self._orders(normal)
        of_the_first_kind = isinstance(expr, sp.besseli | sp.besselj) and not expr.args[0].has(y)
        if of_the_first_kind and (powers := powers_of(expr.args[1], y)) and len(powers) == 1:
            (step,) = powers  # like z^order at 0
            return [step * expr.args[0]] if known.show(positive(step), real(expr.args[0])) else None
        if orders := self._from_derivative(expr):
            return orders
        if expr.is_Add and all(parts := [self._orders(term) for term in expr.args]):
            return [p for part in parts for p in part or ()]
        return [sp.S.Zero] if self._by_parts(expr) not in (None, sp.oo, -sp.oo) else None

    def _majorant(self, f: sp.Expr) -> sp.Expr:
        """For a tail whose argument tends to infinity, a bound up to a constant; else `f`."""
        if not isinstance(f, _TAILS) or any(part.has(self.y) for part in f.args[:-1]):
            return f
        a, z = f.args[0], f.args[-1]
        if not self.known.show(real(a)) or self.limit(z) is not sp.oo:
            return f
        decay = tidy(sp.exp(-(z**2) if isinstance(f, sp.erfc) else -z), self.y, self.known)
        return (
            decay * tidy(z ** (a - 1), self.y, self.known)
            if isinstance(f, sp.uppergamma)
            else decay
        )

    def _from_derivative(self, expr: sp.Expr) -> list[sp.Expr] | None:
        """What tends to 0 is the integral of its derivative."""
        if self._derivatives >= _MOST_DERIVATIVES or self._by_parts(expr) != 0:
            return None
        if not self.known.show(map(_strict, defined(expr, self.known, smooth_in=self.y))):
            return None
        self._derivatives += 1
        slope = tidy(expr.diff(self.y), self.y, self.known)
        orders = self._orders(self._normal(slope))
        self._derivatives -= 1
        if orders and self.known.show(positive(*(p + 1 for p in orders if p is not sp.oo))):
            return [p + 1 for p in orders]
        return None

    def _grows_like_a_power(self, expr: sp.Expr) -> bool:
        """Whether `expr` exceeds c y^-p in the end, for some positive c and p."""
        y = self.y
        for term in sp.Add.make_args(expr):
            lead = term.as_independent(y, as_Add=False)[1]
            if isinstance(lead, sp.exp):
                fast = self._grows_like_a_power(lead.exp)
            else:
                powers = powers_of(lead, y) or {}
                fast = list(powers.values()) == [1] and self.known.sign(next(iter(powers))) == -1
            if fast:
                share = sp.Add(*(gathered(other / lead, y) for other in sp.Add.make_args(expr)))
                value = self.limit(share)
                if value not in (None, sp.oo, -sp.oo) and self.known.require(positive(value)):
                    return True
        return False


def _strict(hypothesis: Hypothesis) -> Hypothesis:
    return hypothesis._replace(kind=Kind.NONZERO) if hypothesis.kind is Kind.GENERIC else hypothesis
