"""A chain under gaps with finitely many phases, or under a varying intensity: a delay equation.

Let the row x(t) hold the chances of (state, phase) at t, where a system past its deadline counts
until its next shock. No shock in (t - c, t] leaves the state as it is, so the part of x(t) whose
gap is already longer than c is x(t - c) exp(c T). With D_j the change of the moves at the cut c_j,

    x'(t) = x(t) T + sum of x(t - c_j) exp(c_j T) (shock rates) D_j.

From any time on, with x = 0 before, this describes a system that starts then. So its solutions
are probabilities, as `delay_equation` requires.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symshock.distributions.delays import balls, lattice
from symshock.distributions.distribution import Distribution
from symshock.distributions.gap_chain import GapChain
from symshock.evaluation.compiler import program
from symshock.numeric import delay_equation
from symshock.numeric.balls import Real
from symshock.numeric.delay_equation import Entries, Solution, Term
from symshock.numeric.path_volumes import Ruler

_FAR = 600


class Phases(NamedTuple):
    """In one state: the first phase, the moves without a shock, and the rates of shocks.

    If `renews`, the rates are a column, and the next phase is drawn by the next state's `start`.
    """

    start: sp.MatrixBase
    hidden: sp.MatrixBase
    shocks: sp.MatrixBase
    renews: bool

    @classmethod
    def renewing(cls, law: Distribution) -> Phases:
        return cls(law.phases.row, law.phases.matrix, law.phases.column, True)


def _placed(block: arb_mat, row: int, column: int, weight: Real = 1) -> Entries:
    cells = itertools.product(range(block.nrows()), range(block.ncols()))
    return [
        (row + a, column + b, weight * block[a, b]) for a, b in cells if not block[a, b].is_zero()
    ]


class Network:
    """The matrices of the equation at the working precision, with a copy of every state for each
    number of shocks below `levels`, if that is given. Unless `decays`, exp(c T) is left out."""

    def __init__(
        self, chain: GapChain, phases: Sequence[Phases], levels: int | None, decays: bool = True
    ) -> None:
        convert = cache(balls)
        places = [0, *itertools.accumulate(own.hidden.rows for own in phases)]
        self.width, copies = places.pop(), levels or 1
        self.size = self.width * copies

        @cache
        def quiet(hidden: sp.MatrixBase, j: int) -> arb_mat:
            if j and decays:
                return (convert(hidden) * arb(program(chain.ends[j])())).exp()
            return convert(sp.ImmutableMatrix(sp.eye(hidden.rows)))

        @cache
        def shocks(source: Phases, target: Phases, j: int) -> arb_mat:
            rates = quiet(source.hidden, j) * convert(source.shocks)
            return rates * convert(target.start) if source.renews else rates

        def copied(entries: Entries, step: int) -> Entries:
            offsets = range(0, self.size - step, self.width)
            return [(i + n, k + n + step, value) for n in offsets for i, k, value in entries]

        self.row = [arb(0)] * self.size
        for (_, i), chance in chain.initial.todok().items():
            for _, k, value in _placed(convert(phases[i].start), 0, places[i], program(chance)()):
                self.row[k] = value
        blocks = zip(phases, places, strict=True)
        self.hidden = copied(
            [e for own, i in blocks for e in _placed(convert(own.hidden), i, i)], 0
        )
        self.moves = [
            copied(
                [
                    entry
                    for (i, k), chance in change.todok().items()
                    for entry in _placed(
                        shocks(phases[i], phases[k], j), places[i], places[k], program(chance)()
                    )
                ],
                self.width if levels else 0,
            )
            for j, change in enumerate(chain.changes())
        ]
        self._alive = {0: [arb(1)] * self.width}
        for i, j in enumerate(chain.silent):
            for a, row in enumerate(
                quiet(phases[i].hidden, j).tolist() if j < len(self.moves) else ()
            ):
                self._alive.setdefault(j, [arb(0)] * self.width)[places[i] + a] = -sum(row)

    def columns(self, weight: Callable[[int], arb]) -> dict[int, list[arb]]:
        """Survival, with a weight on each number of shocks, is the sum of x(t - c_j) column_j."""
        weights = [weight(n) for n in range(self.size // self.width)]
        return {j: [w * x for w in weights for x in column] for j, column in self._alive.items()}

    def applied(self, entries: Entries, column: list[arb]) -> list[arb]:
        result = [arb(0)] * self.size
        for i, k, value in entries:
            result[i] += value * column[k]
        return result

    def dense(self, entries: Entries, columns: int | None = None) -> arb_mat:
        matrix = arb_mat(self.size, columns or self.size)
        for i, k, value in entries:
            matrix[i, k] += value
        return matrix


def as_entries(column: Sequence[arb]) -> Entries:
    return [(i, 0, value) for i, value in enumerate(column) if not value.is_zero()]


@lru_cache(maxsize=12)
def equation_of(
    chain: GapChain, phases: tuple[Phases, ...], levels: int | None, _: int
) -> Equation:
    return Equation(chain, phases, levels)


class Equation:
    """With constant coefficients, at one precision."""

    def __init__(self, chain: GapChain, phases: Sequence[Phases], levels: int | None) -> None:
        self.network = network = Network(chain, phases, levels)
        units, codes = lattice(chain.cuts)
        self.codes, self.ruler = [0, *codes], Ruler([program(unit)() for unit in units])
        own = [*network.hidden, *network.moves[0]]
        self.terms = list(map(Term, self.codes, [own, *network.moves[1:]]))
        self.norm = sum(term.norm for term in self.terms)
        self.period = self.ruler.units[0] if units else fmpq(2) ** -round(math.log2(self.norm / 4))

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.network.row, self.terms, self.period)

    def is_far(self, t: Real) -> bool:
        """Whether very many steps of one length lead to t."""
        return len(self.ruler.units) <= 1 and bool(t / self.period + t * self.norm / 4 > _FAR)

    def prefers_steps(self, t: Real) -> bool:
        if len(self.ruler.units) > 1:
            return False
        periods, terms = float(t / self.period), 3 * float(self.norm * t) + ctx.prec / 3
        delays = min(periods, terms ** (len(self.codes) - 1))
        return periods < min(delay_equation.MOST_CELLS, 64 + terms * delays / 100)
