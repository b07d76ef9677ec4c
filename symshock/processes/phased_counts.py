"""P(N(t) = n) for arrivals with finitely many phases, where n is a symbol."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import sympy as sp
from flint import arb, arb_poly, ctx, fmpq

from symshock.distributions.delays import balls, horizon_of
from symshock.distributions.enclosed import Enclosed
from symshock.errors import PrecisionError
from symshock.evaluation.compiler import program
from symshock.numeric.balls import UNKNOWN, Value, ball, disc, is_integer, is_wide

_MOST_EVENTS = 2500


class CountChance(Enclosed):
    """(n, t) -> the chance, by uniformisation: events come at the top rate q, and each is a move
    without a shock or with one. It is exp(-q t) times a series in t with coefficients in [0, 1]."""

    start: sp.MatrixBase
    hidden: sp.MatrixBase
    shocks: sp.MatrixBase

    def __init__(self, start: sp.MatrixBase, hidden: sp.MatrixBase, shocks: sp.MatrixBase) -> None:
        self._freeze(start=start, hidden=hidden, shocks=shocks)

    def written(self, n: sp.Expr, t: sp.Expr) -> sp.Expr:
        return sp.Function("P")(n, t)

    def known(self, n: sp.Expr, t: sp.Expr) -> sp.Expr | None:
        return sp.KroneckerDelta(n, 0) if t.is_zero else sp.S.Zero if t is sp.oo else None

    @cached_property
    def _top(self) -> sp.Expr:
        return max(-self.hidden[i, i] for i in range(self.hidden.rows))

    @cached_property
    def _table(self) -> Callable[[fmpq, int], tuple[Callable[[int], arb_poly], int]]:
        quiet, loud = sp.eye(self.hidden.rows) + self.hidden / self._top, self.shocks / self._top

        def table(horizon: fmpq, bits: int) -> tuple[Callable[[int], arb_poly], int]:
            if (events := math.ceil(math.e * float(horizon) + bits / 2 + 8)) > _MOST_EVENTS + bits:
                raise PrecisionError("the time spans too many shocks; shorten it")
            moves = [
                (i, j, arb_poly([program(part[i, j])() for part in (quiet, loud)]))
                for i, j in quiet.todok().keys() | loud.todok().keys()
            ]
            row, totals = [arb_poly([x]) for x in balls(self.start).entries()], []
            for m in range(events):  # the power of the variable counts the shocks
                totals.append(sum(row, arb_poly()) * (1 / arb.fac_ui(m)))
                row, earlier = [arb_poly()] * len(row), row
                for i, j, move in moves:
                    row[j] += earlier[i] * move
            return lru_cache(None)(lambda n: arb_poly([total[n] for total in totals])), events

        return lru_cache(maxsize=8)(table)

    def enclose(self, n: Value, t: Value, *, analytic: bool) -> Value:
        if not (is_integer(n) and (x := ball(t * program(self._top)())).is_finite()):
            return UNKNOWN
        if n < 0:
            return fmpq()
        if is_wide(x):  # a region needs only a bound
            return disc((x.abs_upper() - x.real).exp(), x)
        series, events = self._table(horizon_of(x.abs_upper() + 1), ctx.prec)
        rest = 2 * x.abs_upper() ** events / arb.fac_ui(events)  # each term is below half the last
        return (series(int(n.p))(x) + disc(rest, x)) * (-x).exp()
