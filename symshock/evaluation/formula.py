"""An expression made ready for certified evaluation at many points."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb, ctx, fmpq
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from symshock import limits
from symshock.algebra.exact import exact, from_fmpq, rational_of_float, to_fmpq
from symshock.errors import ModelError, PrecisionError, UnsupportedError
from symshock.evaluation import operations  # noqa: F401  (it registers the nodes)
from symshock.evaluation.compiler import Program, program
from symshock.evaluation.envelopes import known_sign
from symshock.evaluation.infinities import INFINITIES, UNBOUNDED, without_infinities
from symshock.evaluation.refinement import refine
from symshock.evaluation.scalar_functions import Infinite, Undefined
from symshock.evaluation.substitution import DECIDING, substitute
from symshock.functions.base import Certified, bound_variable, explosive
from symshock.functions.operations import Guarded
from symshock.numeric import work
from symshock.numeric.balls import FLINT_LOCK, Value, argument_bits, precision
from symshock.reduction.normal_form import vanishes

Input: TypeAlias = fmpq | sp.Expr
"""A rational in FLINT's type, or any other number as SymPy holds it."""

Values = dict[sp.Symbol, sp.Expr]

_RATIONAL = frozenset([fmpq])
_FEW_EXTRA_BITS = 600
_LONGEST_CLOSED = 24
_FACTS = {
    "integer": "an integer",
    **{fact: fact for fact in ("positive", "negative", "nonnegative", "nonpositive", "nonzero")},
    **{fact: fact for fact in ("real", "imaginary", "rational", "even", "odd", "prime")},
    "noninteger": "not an integer",
}
_OF_RATIOS = frozenset(["positive", "nonnegative", "nonzero", "real", "rational"])
_OF_COUNTS = _OF_RATIOS | {"integer"}


def read(value: Any, symbol: sp.Symbol) -> Input:
    """A user's value for a symbol, made exact and held against the symbol's assumptions."""
    if isinstance(value, float) and math.isfinite(value):
        number = rational_of_float(value)
    elif type(value) in (int, fmpq):
        number = fmpq(value)
    else:
        number = exact(value, str(symbol))
        if number.free_symbols:
            raise ModelError(f"{symbol} is given as {number}; give it a number")
        if number.is_Rational:
            number = to_fmpq(number)
    facts = _declared(symbol)
    positive = isinstance(number, fmpq) and number.p > 0
    if positive and facts <= (_OF_COUNTS if number.q == 1 else _OF_RATIOS):
        return number
    for fact in (fact for fact in _FACTS if fact in facts):
        if _contradicts(from_fmpq(number) if isinstance(number, fmpq) else number, fact, facts):
            raise ModelError(f"{symbol} is declared {_FACTS[fact]}, but its value is {number}")
    return number


@lru_cache(maxsize=1024)
def _declared(symbol: sp.Symbol) -> frozenset[str]:
    return frozenset(fact for fact in _FACTS if getattr(symbol, f"is_{fact}"))


def _contradicts(number: sp.Expr, fact: str, facts: frozenset[str]) -> bool:
    """The ends of a symbol's range are admitted, as limits: 0 unless it is whole, and infinity."""
    wrong_sign = {"positive": -1, "nonnegative": -1, "negative": 1, "nonpositive": 1}.get(fact)
    if number in INFINITIES:
        return fact == "imaginary" or wrong_sign == (1 if number is sp.oo else -1)
    if number == 0 and "integer" not in facts:
        return False
    if number.is_Rational or fact in ("integer", "even", "odd", "prime"):
        return not (number.is_Rational and getattr(number, f"is_{fact}"))
    with FLINT_LOCK, precision(256), contextlib.suppress(Undefined):
        value = acb(program(number)())
        if fact == "imaginary":
            return not value.real.contains(0)
        return not value.imag.contains(0) or bool(wrong_sign and wrong_sign * value.real > 0)
    return True


@lru_cache(maxsize=128)
def formula(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> Formula:
    return Formula(expr, symbols)


class Formula:
    """Encloses an expression; where the formula is 0/0 or infinite it takes the limit."""

    def __init__(self, expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> None:
        if missing := sorted(map(str, expr.free_symbols - set(symbols))):
            twins = sorted(set(missing) & set(map(str, symbols)))
            cure = (
                f"the {twins[0]} given is another symbol of that name, with other assumptions"
                if twins
                else f"give one, as in subs={{{missing[0]}: 1}}"
            )
            raise ModelError(f"{', '.join(missing)} has no value; {cure}")
        self._expr, self._symbols = expr, symbols
        self._program = Program(expr, symbols)

    @cached_property
    def _on_reals(self) -> Program:
        """An integral needs to know that its limits and its kinks are real."""
        unknown = {s: sp.Dummy(s.name, real=True) for s in self._symbols if s.is_real is None}
        if not (unknown and self._expr.has(sp.Integral, sp.Sum, sp.Derivative, sp.Limit)):
            return self._program
        return Program(substitute(self._expr, unknown), [unknown.get(s, s) for s in self._symbols])

    def __call__(
        self, values: Sequence[Input], bits: int, extra_bits: int = limits.EXTRA_BITS
    ) -> Value:
        """A value with `bits` correct bits; an infinite one is FLINT's exact infinity."""
        if not _RATIONAL.issuperset(map(type, values)):
            with FLINT_LOCK, work.allowance(bits):
                return self._at_any_numbers(values, bits, extra_bits)
        try:
            return refine(
                lambda: self._on_reals(*values), bits, lambda: self._vanishes(values), extra_bits
            )
        except Undefined as error:
            if isinstance(error, Infinite) and error.node == self._on_reals.expr:
                return _infinity(error)
            return self._as_limit(self._named(values), bits)
        except PrecisionError:
            # A ball around 0 may hide an exact pole or tie, as in 1/sin(pi t), that algebra sees.
            named = self._named(values)
            if not named or explosive(self._expr, named) or self._expr.has(sp.Sum, sp.Integral):
                raise
            if not is_proper(filled := substitute(self._expr, named)):
                return self._as_limit(named, bits)
            if not self._expr.has(*DECIDING):
                raise
            return formula(filled, ())((), bits, extra_bits)

    def _at_any_numbers(self, values: Sequence[Input], bits: int, extra_bits: int) -> Value:
        named = self._named(values)
        if any(value in INFINITIES for value in named.values()):
            return self._as_limit(named, bits)

        def on_balls() -> Value:
            with precision(argument_bits(ctx.prec)):
                balls = [v if isinstance(v, fmpq) else program(v)() for v in values]
            real = not any(isinstance(value, acb) for value in balls)
            return (self._on_reals if real else self._program)(*balls)

        try:
            return refine(on_balls, bits, lambda: self._vanishes(values), _FEW_EXTRA_BITS)
        except work.OutOfWork:
            raise
        except (Undefined, PrecisionError, UnsupportedError):
            pass  # balls cannot tell that t - pi is 0, and exact algebra can
        large = explosive(self._expr, named)
        rest = {s: to_fmpq(v) for s, v in named.items() if s in large and v.is_Rational}
        filled = substitute(self._expr, {s: v for s, v in named.items() if s not in rest})
        if not is_proper(filled):
            return self._as_limit(named, bits)
        return formula(filled, tuple(rest))(list(rest.values()), bits, extra_bits)

    def _named(self, values: Sequence[Input]) -> Values:
        numbers = (from_fmpq(v) if isinstance(v, fmpq) else v for v in values)
        return dict(zip(self._symbols, numbers, strict=True))

    def _vanishes(self, values: Sequence[Input]) -> bool:
        named = self._named(values)
        if explosive(self._expr, named) or not is_proper(filled := substitute(self._expr, named)):
            return False
        series = (
            e for e in filled.atoms(sp.Sum, sp.Product) if sp.Tuple(*e.limits).has(*INFINITIES)
        )
        held = (*series, *filled.atoms(sp.Integral))
        if any(sp.count_ops(operation.function) > _LONGEST_CLOSED for operation in held):
            return False  # the search for a closed form would take minutes
        return vanishes(filled, known_sign)

    def _as_limit(self, named: Values, bits: int) -> Value:
        """The value at a point where the formula has none."""
        present = self._expr.free_symbols
        named = {symbol: value for symbol, value in named.items() if symbol in present}
        inputs = [to_fmpq(v) if v.is_Rational else v for v in named.values()]
        plain = self._expr
        with contextlib.suppress(Undefined):
            if not isinstance(plain, UNBOUNDED):
                plain = without_infinities(plain, lambda e: formula(e, tuple(named))(inputs, 32))
        if plain in INFINITIES:
            return arb.pos_inf() if plain is sp.oo else arb.neg_inf()
        # The value that was in the way may also have been one that is not used.
        if plain != self._expr or len(named) < len(self._symbols):
            return formula(plain, tuple(named))(inputs, bits)
        with FLINT_LOCK, work.allowance(bits):
            if (value := _common_limit(self._expr, named, bits)) is not None:
                return value
        where = ", ".join(f"{symbol} = {value}" for symbol, value in named.items())
        raise ModelError(
            f"the expression is undefined{where and ' at ' + where}, and no limit was found; "
            "if it comes from a model, put the values into the model first"
        )


def _infinity(limit: Infinite) -> arb:
    return arb.pos_inf() if limit.sign > 0 else arb.neg_inf()


def _side(symbol: sp.Symbol, value: sp.Expr) -> str:
    at_an_end = value == 0 and (symbol.is_nonnegative or symbol.is_nonpositive)
    return "+-" if not at_an_end else "+" if symbol.is_nonnegative else "-"


def _common_limit(expr: sp.Expr, named: Values, bits: int) -> Value | None:
    """The limit in one symbol, first in one that is at an end of its range; else in all at once.

    Where several symbols could move, every way to the point that has a limit must give the same.
    """
    infinite = [s for s, v in named.items() if v in INFINITIES]
    ends = [s for s, v in named.items() if _side(s, v) != "+-"]

    def values(ways: list[sp.Limit]) -> list[Value]:
        found = (_limit_or_none(way, named, bits) for way in ways)
        return [value for value in found if value is not None]

    free = [s for s in named if not (s.is_integer and _oscillates(expr, s))]
    groups = [infinite] if infinite else [[s for s in free if (s in ends) == at] for at in (1, 0)]
    for group in groups if len(infinite) <= 1 else ():
        if found := values([sp.Limit(expr, s, named[s], _side(s, named[s])) for s in group]):
            found += values(_curves(expr, {s: named[s] for s in group}))
            break
    else:
        if len(found := values(curves := _curves(expr, named))) < len(curves):
            return None
    agree = all(value == found[0] or acb(value).overlaps(acb(found[0])) for value in found)
    return found[0] if found and agree else None


def _oscillates(expr: sp.Expr, n: sp.Symbol) -> bool:
    """Then its values at whole n do not say what it is in between: (-1)^(2n) has become 1."""
    turning = (p.exp for p in expr.atoms(sp.Pow) if not p.base.is_positive)
    waves = expr.atoms(TrigonometricFunction) | {e for e in expr.atoms(sp.exp) if e.has(sp.I)}
    return any(part.has(n) for part in (*turning, *waves))


def _curves(expr: sp.Expr, named: Values) -> list[sp.Limit]:
    """Limits along a line, and along curves on which the first or the last symbol leads."""
    moving = [s for s, v in named.items() if not s.is_integer or v in INFINITIES]
    if len(moving) < 2 or not all(
        e.is_Function for e in expr.atoms(Certified, sp.Sum, sp.Integral)
    ):
        return []
    x, curves = bound_variable("u", expr, positive=True), []
    for order, turn in ((0, 1), (1, -1), (-1, 1)):
        table = {}
        for j, symbol in enumerate(moving[:: order or 1], 1):
            value, far = named[symbol], (j * j + 1) * x ** (j if order else 1)
            side = {"+": 1, "-": -1, "+-": turn}[_side(symbol, value)]
            table[symbol] = sp.sign(value) * far if value in INFINITIES else value + side / far
        curves.append(sp.Limit(substitute(expr, table), x, sp.oo))
    return curves


def _limit_or_none(limit: sp.Limit, named: Values, bits: int) -> Value | None:
    present = limit.free_symbols
    rest = {s: to_fmpq(v) for s, v in named.items() if s in present and v.is_Rational}
    filled = substitute(limit, {s: v for s, v in named.items() if s in present and s not in rest})
    try:
        compiled = program(filled, tuple(rest))
        return refine(lambda: compiled(*rest.values()), bits, extra_bits=8 * _FEW_EXTRA_BITS)
    except Infinite as infinite:  # a pole inside the range of a symbol is no value
        return (
            _infinity(infinite) if infinite.node == filled and str(limit.args[3]) != "+-" else None
        )
    except work.OutOfWork:
        raise
    except (Undefined, UnsupportedError, PrecisionError):
        return None


def is_proper(expr: sp.Expr) -> bool:
    """Whether a substitution left no infinity inside, other than as the limit of a sum."""
    if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
        return False
    if isinstance(expr, sp.Sum | sp.Integral | sp.Product | sp.Limit):
        return is_proper(expr.args[0])
    parts = expr.args[:1] if isinstance(expr, Guarded) else expr.args
    return isinstance(expr, sp.Piecewise) or all(map(is_proper, parts))
