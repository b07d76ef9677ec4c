"""An envelope at a point, as an expansion that has only its remainder.

The symbolic analysis is done once, so this is also the cheap way to many points.
"""

from __future__ import annotations

import contextlib
from functools import lru_cache

import sympy as sp
from flint import acb, arb, fmpq

from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import Compiler, Point, Program
from symshock.evaluation.constants import Number, rational_bound
from symshock.evaluation.envelopes import Undecidable
from symshock.evaluation.expansions import Expansion, Ring, TooEarly
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.scales import Key
from symshock.evaluation.stand_ins import SpecialAsymptotics
from symshock.evaluation.substitution import substitute
from symshock.functions.base import explosive
from symshock.functions.mittag_leffler import fold_erfc
from symshock.numeric import work
from symshock.numeric.balls import Value, ball, precision

_BITS = 64
_CHEAPER_TERMS = 256  # than an analysis for one point


class _Analysis:
    """The envelope of an expression and its hypotheses, as functions of X and other symbols."""

    def __init__(self, expr: sp.Expr, x: sp.Symbol, others: tuple[sp.Symbol, ...]) -> None:
        work.spend(20_000)
        found = SpecialAsymptotics(x)
        factor, growth = found.of(fold_erfc(expr))
        symbols = (found.start, *others, *found.vanishing, *found.bounded)
        self._ranges = [arb(0.5, 0.5)] * len(found.vanishing) + [arb(0, 1)] * len(found.bounded)
        self._factor = Program(factor, symbols)
        self._growth = [
            (Program(q, symbols), r, Program(c, symbols)) for (q, r), c in growth.items()
        ]
        self._positive, self._nonzero, self._real = (
            [Program(condition, symbols) for condition in set(conditions)]
            for conditions in (found.positive, found.nonzero, found.real)
        )

    def __call__(self, ring: Ring, others: list[Value]) -> Expansion:
        values = (ring.start, *others, *self._ranges)
        work.spend(100)
        with precision(_BITS):
            try:
                if any(isinstance(part(*values), acb) for part in self._real):
                    raise Undecidable("a bound that holds for real numbers meets a complex one")
                signed = (condition(*values) for condition in self._positive)
                holds = all(not isinstance(value, acb) and value > 0 for value in signed)
                if not holds or any(ball(part(*values)).contains(0) for part in self._nonzero):
                    raise TooEarly("a hypothesis of an envelope does not hold yet")
                factor = ball(self._factor(*values))
                growth = [(q(*values), r, c(*values)) for q, r, c in self._growth]
            except Undefined:
                raise TooEarly("an envelope is undefined") from None
            rates: dict[Key, Number] = {}
            for q, r, c in growth:  # for x > 1 the scale rises with c, and x^q with q
                rate = rational_bound(c)
                power = rational_bound(q, above=rate > 0)
                if isinstance(q, acb) or not (power > 0 or q == 0):
                    raise Undecidable("an exponent is not known to be positive")
                key = int(power) if power.q == 1 else power, r
                rates[key] = rate + rates.get(key, 0)
        real = not any(isinstance(part, acb) for part in (factor, *(c for _, _, c in growth)))
        return ring.error(factor.abs_upper(), real, ring.monomial(rates))


@lru_cache(maxsize=512)
def _analysis(expr: sp.Expr, x: sp.Symbol, others: tuple[sp.Symbol, ...]) -> _Analysis | str:
    """The analysis, or why there is none."""
    try:
        return _Analysis(expr, x, others)
    except (UnsupportedError, Undefined) as error:
        return str(error) or "the expression is undefined for large arguments"


class EnvelopeBound:
    """Envelopes of one expression, at real values of its other symbols."""

    def __init__(self, compiler: Compiler, expr: sp.Expr, x: sp.Symbol) -> None:
        self._expr, self._x = expr, x
        symbols = sorted(expr.free_symbols - {x}, key=sp.default_sort_key)
        self._slots = {symbol: compiler.slot(symbol) for symbol in symbols}
        self._first: dict[sp.Symbol, fmpq] = {}
        self._analysed = lru_cache(maxsize=8)(self._filled)

    def _filled(
        self, exact: tuple[tuple[sp.Symbol, int, int], ...]
    ) -> tuple[_Analysis | str, tuple[sp.Symbol, ...]]:
        table = {symbol: sp.Rational(p, q) for symbol, p, q in exact}
        large = explosive(self._expr, table)
        table = {symbol: value for symbol, value in table.items() if symbol not in large}
        rest = tuple(symbol for symbol in self._slots if symbol not in table)
        return _analysis(substitute(self._expr, table), self._x, rest), rest

    def __call__(self, point: Point, ring: Ring) -> Expansion:
        values = {symbol: point[slot] for symbol, slot in self._slots.items()}
        if any(isinstance(value, acb) for value in values.values()):
            raise Undecidable("no bound of the far end is known for complex values")
        exact = {s: v for s, v in values.items() if isinstance(v, fmpq)}
        # In a sweep over one symbol, one analysis with that symbol left in serves every point.
        moved = [s for s, v in exact.items() if self._first.setdefault(s, v) != v]
        swept = len(moved) == 1 and moved[0].is_positive and exact[moved[0]] > 0
        if len(moved) > 1:
            self._first = exact

        def bound(left_in: list[sp.Symbol], ring: Ring) -> Expansion:
            filled = tuple((s, int(v.p), int(v.q)) for s, v in exact.items() if s not in left_in)
            analysis, rest = self._analysed(filled)
            if isinstance(analysis, str):
                raise Undecidable(analysis)
            return analysis(ring, [values[symbol] for symbol in rest])

        if swept:
            with contextlib.suppress(Undecidable):
                return bound(moved, ring)
            try:
                bound(moved, Ring(ring.start + _CHEAPER_TERMS, 0, ring.discrete, False))
            except Undecidable:
                pass
            else:
                raise TooEarly("a hypothesis of an envelope does not hold yet")
        return bound([], ring)


envelope_bound = lru_cache(maxsize=256)(EnvelopeBound)
