"""A model's derivation, step by step: representation, transform, inverse, mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symshock.algebra.short_forms import shortest
from symshock.distributions.distribution import Distribution, public_matrix
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.model import source
from symshock.distributions.shock_count import ShockCount
from symshock.errors import UnsupportedError
from symshock.functions.matrix_atoms import Shift, Unit
from symshock.models.lifetime import Lifetime
from symshock.output import quantities
from symshock.output.line_breaking import Equations
from symshock.output.plain_text import equations
from symshock.output.typesetting import latex
from symshock.processes.gap_steps import Steps
from symshock.processes.markovian import MarkovianArrivals
from symshock.processes.mixed import Mixed
from symshock.processes.poisson_family import Poisson
from symshock.processes.process import Process

WIDTH = 70

_LARGEST_SHOWN = 6
_LEGEND = [
    (Shift, "Shift(k)", r"\mathbf{N}_k", "the k by k matrix with ones just above the diagonal"),
    (Unit, "e_(i)", r"\mathbf{e}_i", "unit column number i"),
    (Unit, "e", r"\mathbf{e}", "a column of ones"),
]
_CLASSES = {  # by whether a class of gaps has a lower end, and an upper one
    (False, False): ("gap < {}", "X < %s"),
    (False, True): ("gap <= {}", r"X \leq %s"),
    (True, False): ("gap > {}", "X > %s"),
    (True, True): ("{} < gap <= {}", r"%s < X \leq %s"),
}


class Step(NamedTuple):
    name: str
    notation: str
    value: sp.Basic | sp.MatrixBase | str


@dataclass(frozen=True, repr=False)
class Derivation:
    """Prints as text, renders in Jupyter, and gives an `align*` block through `latex`."""

    model: Any
    steps: tuple[Step, ...]

    def __str__(self) -> str:
        return equations((step.name, step.value) for step in self.steps)

    __repr__ = __str__

    def to_latex(self) -> str:
        return "\\begin{align*}\n" + self._rows() + "\n\\end{align*}"

    def _repr_latex_(self) -> str:
        return "$$\\begin{aligned}\n" + self._rows() + "\n\\end{aligned}$$"

    def _rows(self) -> str:
        lines = Equations(WIDTH, self.model.free_symbols)
        return " \\\\\n".join(
            row
            for _, left, value in self.steps
            for row in (
                [rf"{left} &= \text{{{value}}}"]
                if isinstance(value, str)
                else lines.rows(left, value)
            )
        )


def derive(model: Any, quantity: str | Iterable[str] | None = None) -> Derivation:
    """The named quantities of a model; without names, its derivation step by step.

    >>> import sympy as sp
    >>> from symshock import Extreme, Lifetime, Poisson, derive
    >>> derive(Lifetime(Poisson(2), Extreme(sp.Symbol("p", positive=True))), "sf,mean")
    sf(t) = exp(-2*p*t)
    mean  = 1/(2*p)
    """
    if quantity is not None:
        return Derivation(model, tuple(_step(model, q) for q in quantities.choose(model, quantity)))
    steps = list(_ingredients(model)) if isinstance(model, Lifetime) else []
    for chosen in quantities.choose(model, _usual(model)):
        try:
            steps.append(_step(model, chosen))
        except UnsupportedError:
            if not steps:
                raise
    shown = [step for step in steps if not _is_own_name(step)]
    return Derivation(model, (*shown, *_legend(shown)))


def _is_own_name(step: Step) -> bool:
    return isinstance(step.value, sp.MatrixSymbol) and step.value.name == step.name


def _legend(steps: list[Step]) -> Iterator[Step]:
    """What the matrices of symbolic order are."""
    for kind, *step in _LEGEND:
        if any(isinstance(x.value, sp.Basic) and x.value.has(kind) for x in steps):
            yield Step(*step)


def _usual(model: Any) -> str | None:
    if isinstance(model, Process):
        return "pmf,pgf,mean"
    if not isinstance(model, Distribution | ShockCount):
        return None
    general = any(s.is_integer or s.is_Matrix for s in model.free_symbols) or any(
        isinstance(condition, sp.Contains) for condition in model.conditions
    )
    return ("pgf" if isinstance(model, ShockCount) else "laplace") + ",sf,mean" + ",var" * general


def _step(model: Any, quantity: quantities.Quantity) -> Step:
    name = quantity.name + (f"({', '.join(quantity.variables)})" if quantity.variables else "")
    return Step(name, quantity.notation, shortest(quantities.symbolic(model, quantity)))


def _ingredients(life: Lifetime) -> Iterator[Step]:
    """What the rule and the process each bring."""
    s, z = (sp.Symbol(quantities.free_letter(life, x), positive=True) for x in ("suv", "zwy"))
    with suppress(UnsupportedError):
        if len(life.demands) == 1:
            chain, count = (demand := life.demands[0][1]).chain, demand.count
            if count is not None:
                yield from _of_count(count, z, life, alone=chain is None)
            if chain is not None:
                yield from _of_chain(chain, s, life.process)
    yield from _of_process(life.process, s)
    with suppress(UnsupportedError):
        if life.symbolic_phases is not None:
            yield Step("initial", r"\boldsymbol{\gamma}", life.initial)
            yield Step("generator", r"\mathbf{G}", life.generator)


def _of_count(count: ShockCount, z: sp.Symbol, life: Lifetime, alone: bool) -> Iterator[Step]:
    if alone and count.survival_weights.has_chain:
        yield Step("a", r"\mathbf{a}", count.initial)
        yield Step("Q", r"\mathbf{Q}", shortest(count.transitions))
        yield Step(f"E {z}^M", rf"\mathbb{{E}}\,{z}^{{M}}", shortest(count.pgf(z)))
    else:
        k = sp.Symbol(quantities.free_letter(life, quantities.WHOLE), integer=True, positive=True)
        name = f"P({'M' if alone else 'K'} > {k})"
        yield Step(name, name, count.survival_weights.term(k))


def _of_chain(chain: GapChain, s: sp.Symbol, process: Process) -> Iterator[Step]:
    """The moves after each class of gaps, the deadlines, and the matrix of transforms."""
    yield Step("a", r"\mathbf{a}", sp.ImmutableMatrix(chain.initial))
    for moves, low, high in zip(chain.moves, chain.ends, chain.ends[1:], strict=False):
        ends = [low, high] if low != 0 and high is not sp.oo else [low if low != 0 else high]
        text, tex = _CLASSES[low != 0, high is not sp.oo]
        name, notation = text.format(*map(source, ends)), tex % tuple(map(latex, ends))
        yield Step(f"Q({name})", rf"\mathbf{{Q}}_{{{notation}}}", public_matrix(moves))
    if (deadlines := [chain.deadline(i) for i in range(chain.order)]) != [sp.oo] * chain.order:
        yield Step("longest wait", r"\mathbf{d}", sp.ImmutableMatrix([deadlines]))
    if (gap := process.renews) is not None and chain.order <= _LARGEST_SHOWN:
        moves = shortest(public_matrix(Steps.renewing(chain, gap).moves(0, s)))
        yield Step(f"Q({s})", rf"\mathbf{{Q}}({s})", moves)


def _of_process(process: Process, s: sp.Symbol) -> Iterator[Step]:
    if (gap := process.renews) is not None:
        yield Step("gap transform", rf"\mathbb{{E}}\,e^{{-{s} X}}", shortest(gap.laplace(s)))
    elif isinstance(process, MarkovianArrivals):
        yield Step("D0", r"\mathbf{D}_0", public_matrix(process.D0))
        yield Step("D1", r"\mathbf{D}_1", public_matrix(process.D1))
    elif isinstance(process, Mixed):
        t = sp.Symbol(quantities.free_letter(process, "tuv"), positive=True)
        if not isinstance(process, Poisson):
            transform = shortest(process.mixing_law.laplace(s))
            yield Step("mixing transform", rf"\mathbb{{E}}\,e^{{-{s} \Theta}}", transform)
        if (level := process.cumulative_intensity(t)).diff(t).has(t):
            yield Step("cumulative intensity", rf"\Lambda({t})", level)
