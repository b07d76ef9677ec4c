"""Moments given the rate y of Poisson shocks, where y may be tiny or huge.

Then some class of gaps is rare, and I - Q is nearly singular. Grassmann, Taksar and Heyman's
elimination never subtracts, so it loses no digits on balls; and run on orders of magnitude, it
says how fast a moment grows at either end, which decides whether its mean over y is finite.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import add, mul
from typing import Generic, Protocol, Self, TypeVar

import sympy as sp
from flint import arb, ctx

from symshock.distributions.enclosed import Enclosed
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.phase_type import Exponential
from symshock.errors import UnsupportedError
from symshock.evaluation.compiler import program
from symshock.functions.path_sums import all_paths, binomial_moment
from symshock.numeric.balls import UNKNOWN, Ball, Value, ball
from symshock.processes import gap_time
from symshock.processes.gap_steps import Steps


class Positive(Protocol):
    """What needs no subtraction. An absent entry is 0."""

    def __add__(self, other: Self) -> Self: ...

    def __mul__(self, other: Self) -> Self: ...

    def __truediv__(self, other: Self) -> Self: ...


Number = TypeVar("Number", bound=Positive)
Key = TypeVar("Key")

Edge = tuple[int, int, int | None, Number]
Links = dict[int, dict[int | None, Number]]


def links(edges: Iterable[Edge[Number]], weight: Callable[[int], Number]) -> Links[Number]:
    """For each state, the sum of chance * weight(class) over the moves to each state or failure."""
    result: Links[Number] = {}
    for i, j, k, chance in edges:
        _gain(result.setdefault(i, {}), k, chance * weight(j))
    return result


def _gain(row: dict[Key, Number], key: Key, value: Number) -> None:
    row[key] = row[key] + value if key in row else value


def applied(moves: Links[Number], column: dict[int, Number]) -> dict[int, Number]:
    result: dict[int, Number] = {}
    for i, row in moves.items():
        for k, value in row.items():
            if k is not None and k in column:
                _gain(result, i, value * column[k])
    return result


def sparing_order(chain: GapChain) -> list[int]:
    """An order of elimination that makes few new links: always the state with the fewest."""
    onwards: dict[int, set[int | None]] = {i: set() for i in range(chain.order)}
    for i, _, k, _ in chain.edges():
        onwards[i].add(k)
    order = []
    while onwards:
        entering = Counter(k for targets in onwards.values() for k in targets)
        order.append(k := min(onwards, key=lambda i: entering[i] * len(onwards[i])))
        targets = onwards.pop(k) - {k}
        onwards = {i: own - {k} | targets if k in own else own for i, own in onwards.items()}
    return order


class Visits(Generic[Number]):
    """column -> (I - Q)^-1 column, for a Q whose rows, with failure, sum to 1."""

    def __init__(self, moves: Links[Number], order: Sequence[int]) -> None:
        rows = {i: dict(row) for i, row in moves.items()}
        self._stages: list[tuple[int, Number, dict[int | None, Number], dict[int, Number]]] = []
        for k in order:
            onwards = rows.pop(k)
            onwards.pop(k, None)
            leaving = reduce(add, onwards.values())  # in place of 1 - Q_kk
            shares = {i: row.pop(k) / leaving for i, row in rows.items() if k in row}
            for i, share in shares.items():
                for j, value in onwards.items():
                    _gain(rows[i], j, share * value)
            self._stages.append((k, leaving, onwards, shares))

    def __call__(self, column: dict[int, Number]) -> dict[int, Number]:
        column, result = dict(column), dict[int, Number]()
        for k, _, _, shares in self._stages:
            for i, share in shares.items() if k in column else ():
                _gain(column, i, share * column[k])
        for k, leaving, onwards, _ in reversed(self._stages):
            for j, value in onwards.items():
                if j is not None and j in result:
                    _gain(column, k, value * result[j])
            if k in column:
                result[k] = column[k] / leaving
        return result


def _start(chain: GapChain, number: Callable[[sp.Expr], Number]) -> dict[int, Number]:
    return {i: number(p) for (_, i), p in chain.initial.todok().items()}


def _dot(row: dict[int, Number], column: dict[int, Number]) -> Number | None:
    terms = [p * column[i] for i, p in row.items() if i in column]
    return reduce(add, terms) if terms else None


@dataclass(frozen=True)
class Magnitude:
    """A function of y between `low` and `high` times (y/(1 + y))^power exp(-decay y)."""

    power: int
    decay: sp.Expr
    low: arb
    high: arb

    def __mul__(self, other: Magnitude) -> Magnitude:
        power, decay = self.power + other.power, self.decay + other.decay
        return Magnitude(power, decay, self.low * other.low, self.high * other.high)

    def __truediv__(self, other: Magnitude) -> Magnitude:
        return self * Magnitude(-other.power, -other.decay, 1 / other.high, 1 / other.low)

    def __add__(self, other: Magnitude) -> Magnitude:
        if not ((gap := other.decay - self.decay).is_nonnegative or gap.is_nonpositive):
            raise UnsupportedError(
                "whether this moment is finite depends on the thresholds' values"
            )
        far, near = (self, other) if gap.is_nonnegative else (other, self)
        low = far.low
        if near.power < far.power:  # one leads for y < 1, and the other for y > 1
            low = (low / 2 ** (far.power - near.power)).min(near.low * (-_number(abs(gap))).exp())
        return Magnitude(min(self.power, other.power), far.decay, low, self.high + other.high)


def _number(x: sp.Expr) -> arb:
    return UNKNOWN if x.free_symbols else arb(program(x)())


def _constant(x: sp.Expr) -> Magnitude:
    return Magnitude(0, sp.S.Zero, _number(x), _number(x))


def magnitudes(chain: GapChain, r: int, timed: bool) -> tuple[Magnitude, list[Magnitude]]:
    """Of E T^r, or of E M^r unless `timed`: the order, with `high` for a bound; and for each state
    the order of the mean from there.

    Given the path, a wait has an r-norm of at most r b, with b = (the last cut) + 1/y, or b = the
    deadline. The sum of the b has an r-th moment of at most r! a ((I - Q)^-1 diag b)^r e, and that
    has the true order at y = 0; at y = oo the true order has y^-r besides.
    """

    def weight(j: int) -> Magnitude:
        low, high = chain.ends[j : j + 2]
        if high is sp.oo:
            return Magnitude(0, low, arb(1), arb(1))
        width = _number(high - low)  # 1 - exp(-z) is between 1 and 2 times z/(1 + z)
        return Magnitude(1, low, width.min(arb(1)), 2 * width.max(arb(1)))

    def wait(i: int) -> Magnitude:
        if not timed or chain.deadline(i) is not sp.oo:
            return _constant(chain.deadline(i) if timed else sp.S.One)
        return Magnitude(-1, sp.S.Zero, arb(1), 1 + _number(chain.ends[-2]))

    edges = ((i, j, k, _constant(chance)) for i, j, k, chance in chain.edges())
    visits = Visits(links(edges, weight), sparing_order(chain))
    columns = [dict.fromkeys(range(chain.order), _constant(sp.S.One))]
    for _ in range(r):
        columns.append(visits({i: wait(i) * value for i, value in columns[-1].items()}))
    scale = _constant(sp.factorial(r) * sp.Integer(r) ** r)
    start = _dot(_start(chain, _constant), columns[-1])
    assert start is not None
    return scale * start, list(columns[1].values())


class AtRate(Enclosed):
    """y -> E T^r under Poisson shocks of rate y; unless `timed`, E M (M - 1) ... (M - r + 1)."""

    chain: GapChain
    r: int
    timed: bool

    def __init__(self, chain: GapChain, r: int, timed: bool) -> None:
        self._freeze(chain=chain, r=r, timed=timed)

    def written(self, y: sp.Expr) -> sp.Expr:
        steps = Steps.renewing(self.chain, Exponential(y))
        if self.timed:
            return gap_time.moment(steps, None, sp.Integer(self.r))
        return sp.factorial(self.r) * all_paths(binomial_moment(steps.row, steps.moves(), self.r))

    @cached_property
    def _order(self) -> list[int]:
        return sparing_order(self.chain)

    @cached_property
    def _numbers(self) -> Callable[[int], tuple[list[arb], list[Edge[arb]], dict[int, arb]]]:
        return lru_cache(maxsize=8)(
            lambda bits: (
                [_number(cut) for cut in self.chain.ends[:-1]],
                [(i, j, k, _number(chance)) for i, j, k, chance in self.chain.edges()],
                _start(self.chain, _number),
            )
        )

    def enclose(self, y: Value, *, analytic: bool) -> Value:
        chain, r, y, (cuts, edges, start) = self.chain, self.r, ball(y), self._numbers(ctx.prec)
        classes = zip(cuts, [*cuts[1:], None], strict=True)
        parts = [_gap_moments(y, low, high, r if self.timed else 1) for low, high in classes]
        moves = [links(edges, power.__getitem__) for power in zip(*parts, strict=True)]
        visits, every = Visits(moves[0], self._order), dict.fromkeys(range(chain.order), arb(1))
        columns: list[dict[int, Ball]] = []
        for n in range(1, r + 1):  # E T^n / n!, or the falling moment over n!, from each state
            if self.timed:
                column = {i: _wait_moment(y, cuts, chain.silent[i], n) for i in every}
                for i, earlier in enumerate(reversed(columns), 1):
                    for state, value in applied(moves[i], earlier).items():
                        column[state] += value
            else:
                column = applied(moves[0], columns[-1]) if columns else every
            columns.append(visits(column))
        total = _dot(start, columns[-1])
        return arb(0) if total is None else arb.fac_ui(r) * total


def _erlang_cdfs(z: Ball, count: int) -> list[Ball]:
    """P(n, z) for n = 1, ..., count: the chance of at least n Poisson events at the mean z."""
    first = -(-z).expm1()
    if count == 1:
        return [first]
    terms = [(-z).exp()]
    for n in range(1, count + 1):
        terms.append(terms[-1] * z / n)
    if not z.abs_upper() < count:
        return [first - sum(terms[1:n]) for n in range(1, count + 1)]
    rest = z.hypgeom_1f1(1, count + 1) * terms[count]  # all the terms from `count` on
    return [first, *(rest + sum(terms[n:count]) for n in range(2, count + 1))]


def _gap_moments(y: Ball, low: arb, high: arb | None, count: int) -> Sequence[Ball]:
    """E(X^i; low < X <= high) / i! for i < count, where X is exponential with the rate y."""
    inside = [1] * count if high is None else _erlang_cdfs(y * (high - low), count)
    # The same of X - low. A power of a box may hold 0 where the box does not, so invert first.
    excess = [inside[0], *(inside[n] * (1 / y) ** n for n in range(1, count))]
    if low.is_zero():
        return excess
    scales = [(-y * low).exp()]
    for n in range(1, count):
        scales.append(scales[-1] * low / n)
    return [sum(map(mul, scales[i::-1], excess)) for i in range(count)]


def _wait_moment(y: Ball, cuts: Sequence[arb], silent: int, n: int) -> Ball:
    """E min(X, deadline)^n / n!."""
    return (_erlang_cdfs(y * cuts[silent], n)[-1] if silent < len(cuts) else 1) * (1 / y) ** n
