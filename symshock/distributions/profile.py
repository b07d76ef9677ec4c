"""What can be read off a density: its integrals, its powers at the two ends, and its quantiles."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

import sympy as sp

from symshock.algebra import rational
from symshock.distributions.closed_integrals import closed_integral
from symshock.distributions.finite import Finite, finite_if
from symshock.distributions.pieces import Piece, at_end, sign_on, split
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.base import Certified, bound_variable
from symshock.functions.operations import Guarded
from symshock.reduction.closed_forms import closed_form

Weight = Callable[[sp.Expr], sp.Expr]

_LONGEST_REDUCED = 24
_LOW, _HIGH = sp.Dummy(positive=True), sp.Dummy(positive=True)


class Profile:
    """Inside, each symbol that the conditions call positive has a positive stand-in."""

    def __init__(
        self, density: Weight, support: sp.Interval, conditions: Iterable[sp.Basic]
    ) -> None:
        bounds = [c for c in conditions if isinstance(c, sp.Gt | sp.Lt) and c.lts.is_nonnegative]
        self._inward = {c.gts: sp.Dummy(positive=True) for c in bounds if c.gts.is_Symbol}
        self._outward = {new: old for old, new in self._inward.items()}
        self.x = x = sp.Dummy("x", positive=True)
        self.inner = split(*(e.xreplace(self._inward) for e in (density(x), x, *support.args[:2])))
        if not self.inner:
            raise ModelError("the density is 0 on all of its support")

    @property
    def pieces(self) -> list[Piece]:
        return [Piece(*map(self.outward, piece)) for piece in self.inner]

    def outward(self, expr: sp.Basic) -> sp.Basic:
        return expr.xreplace(self._outward)

    def closed(
        self, weight: Weight, index: int, low: sp.Expr | None = None, high: sp.Expr | None = None
    ) -> Finite | None:
        """The integral of weight * density over one piece, or between points inside it."""
        piece, x = self.inner[index], self.x
        inside = {end: point for end, point in ((_LOW, low), (_HIGH, high)) if point is not None}
        ends = piece.low if low is None else _LOW, piece.high if high is None else _HIGH
        found = closed_integral(
            weight(x).xreplace(self._inward) * piece.formula(x), x, piece, *ends
        )
        return found and Finite(*(part.xreplace(self._outward | inside) for part in found))

    def quadrature(
        self,
        weight: Weight,
        bound: Weight,
        index: int,
        low: sp.Expr | None = None,
        high: sp.Expr | None = None,
        ends: tuple[sp.Expr | int, ...] = (),
    ) -> sp.Expr:
        """The same as an `Integral`, where |weight| <= bound."""
        piece = self.pieces[index]
        limits = [piece[i] if point is None else point for i, point in enumerate((low, high))]
        x = bound_variable("x", weight(self.x), piece.formula(self.x), *limits, positive=True)
        f = piece.formula(x)
        return Guarded(
            sp.Integral(weight(x) * f, (x, *limits)), [bound(x) * _uncancelled(f)], ends=ends
        )

    def integral(
        self,
        weight: Weight,
        index: int,
        low: sp.Expr | None = None,
        high: sp.Expr | None = None,
        ends: tuple[sp.Expr | int, ...] = (),
    ) -> sp.Expr:
        """Closed if it can be. The weight is not negative, and the integral is finite."""
        if (found := self.closed(weight, index, low, high)) is not None:
            return found.value
        if low is None and high is None and (value := self.reduced(weight, index)) is not None:
            return value
        return self.quadrature(weight, weight, index, low, high, ends)

    def reduced(self, weight: Weight, index: int) -> sp.Expr | None:
        """Over a whole piece, by the general rules; they cannot show that it is infinite."""
        (low, high, formula), x = self.inner[index], self.x
        f = weight(x).xreplace(self._inward) * formula(x)
        value = _reduced(sp.Integral(f, (x, low, high)))
        return value and self.outward(value)

    def moment(self, r: sp.Expr) -> Finite:
        indices = range(len(self.inner))
        parts = [part for index in indices if (part := self.closed(lambda x: x**r, index))]
        if len(parts) == len(indices):
            finite = sp.And(*(part.condition for part in parts))
            return finite_if(finite, lambda: sp.Add(*(part.value for part in parts)))
        finite = sp.And(
            True if r.is_nonnegative else self._converges(r, 0),
            True if r.is_nonpositive else self._converges(r, 1),
        )
        return finite_if(
            finite, lambda: sp.Add(*(self.integral(lambda x: x**r, i) for i in indices))
        )

    def _converges(self, r: sp.Expr, side: int) -> sp.Basic:
        """With density x^(-power - 1 + o(1)), only the order r = power needs more."""
        if (power := self.power(side)).is_infinite:
            return sp.true
        scale = self.scale(side)
        if (scale is None or not scale.is_extended_positive) and (r - power).is_zero is not False:
            raise UnsupportedError(
                f"whether the moment of order {power} is finite is unknown; ask for another order"
            )
        return r < power if side else r > power

    def power(self, side: int) -> sp.Expr:
        """The a, maybe infinite, with x * density = x^(-a + o(1)) at 0 (side 0) or at oo."""
        if (power := self._powers[side]) is None:
            raise UnsupportedError(
                f"the behaviour of this density at {'oo' if side else 0} is unknown, "
                "and so is which moments are finite; give its symbols values"
            )
        return self.outward(power)

    def scale(self, side: int) -> sp.Expr | None:
        """The limit there of x^(a + 1) * density, if the power a is finite and it is found."""
        piece, power = self.inner[-side], self._powers[side]
        if power is None or power.is_infinite:
            return None
        found = at_end(
            _uncancelled(piece.formula(self.x)) * self.x ** (power + 1), self.x, piece, side
        )
        return found and self.outward(found)

    @cached_property
    def _powers(self) -> list[sp.Expr | None]:
        powers, x = [], self.x
        for side, end, flat in ((0, 0, -sp.oo), (1, sp.oo, sp.oo)):
            piece = self.inner[-side]
            if piece[side] != end:
                powers.append(flat if side or piece.low.is_positive else None)
                continue
            ratio = at_end(_logarithm(piece, x) / sp.log(x), x, piece, side)
            powers.append(None if ratio is None else -ratio - 1)
        return powers

    def solved(self, side: int, level: sp.Expr) -> sp.Expr | None:
        """The point with that much mass below (side 0) or above, if x can be isolated."""
        x, (piece, *others) = self.x, self.inner
        ends = (x, piece.high) if side else (piece.low, x)
        if others or (found := closed_integral(piece.formula(x), x, piece, *ends)) is None:
            return None
        expr = found.value
        while expr != x:  # each step undoes a function that is one to one on the piece
            if len(moving := [part for part in expr.args if part.has(x)]) != 1:
                return None
            if expr.is_Add or expr.is_Mul:
                rest = expr.as_independent(x, as_Add=expr.is_Add)[0]
                level = level - rest if expr.is_Add else level / rest
            elif isinstance(expr, sp.exp):
                level = sp.log(level)
            elif expr.is_Pow and expr.base.has(x) and sign_on(expr.base, x, piece) == 1:
                level = level ** (1 / expr.exp)
            else:
                return None
            (expr,) = moving
        return self.outward(level)


@lru_cache(maxsize=256)
def _reduced(integral: sp.Integral) -> sp.Expr | None:
    if integral.function.has(Certified) or sp.count_ops(integral.function) > _LONGEST_REDUCED:
        return None
    if any(f.is_Add and f.has(sp.exp) for f in integral.function.args):  # each term is a search
        return None
    found = closed_form(integral, conditional=False)
    return None if found is None or found.value.has(sp.I) else found.value


def _uncancelled(f: sp.Expr) -> sp.Expr:
    """Over one denominator, since the leading powers of its terms may cancel."""
    return rational.factor(f) if f.is_Add else f


def _logarithm(piece: Piece, x: sp.Symbol) -> sp.Expr:
    """Of the density, up to a constant."""
    terms = []
    for factor in sp.Mul.make_args(_uncancelled(piece.formula(x))):
        base, exponent = factor.as_base_exp()
        if factor.has(x):
            size = base if sign_on(base, x, piece) == 1 else abs(base)
            terms.append(sp.expand_mul(exponent * sp.log(size)))
    return sp.Add(*terms)
