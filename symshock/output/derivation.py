"""A model's derivation, step by step: representation, transform, inverse, mean."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Distribution
from symshock.errors import UnsupportedError
from symshock.models.lifetime import Lifetime
from symshock.output import quantities
from symshock.output.line_breaking import Equations
from symshock.processes.mixed import Mixed
from symshock.processes.process import Process

WIDTH = 70


class Step(NamedTuple):
    name: str
    notation: str
    value: Any


@dataclass(frozen=True, repr=False)
class Derivation:
    """Prints as text, renders in Jupyter, and gives an `align*` block through `latex`."""

    model: Any
    steps: tuple[Step, ...]

    def __str__(self) -> str:
        width = max(len(step.name) for step in self.steps)
        return "\n".join(f"{step.name:<{width}} = {plain_text(step.value)}" for step in self.steps)

    __repr__ = __str__

    def to_latex(self) -> str:
        return "\\begin{align*}\n" + self._rows() + "\n\\end{align*}"

    def _repr_latex_(self) -> str:
        return "$$\\begin{aligned}\n" + self._rows() + "\n\\end{aligned}$$"

    def _rows(self) -> str:
        equations = Equations(WIDTH, self.model.free_symbols)
        return " \\\\\n".join(
            row for step in self.steps for row in equations.rows(step.notation, step.value)
        )


def plain_text(value: Any) -> str:
    if not isinstance(value, sp.Basic | sp.MatrixBase):
        return str(value)
    if isinstance(value, sp.MatrixBase):
        return (
            str(value.tolist()) if max(value.shape) <= 12 else f"<{value.rows}x{value.cols} matrix>"
        )
    return str(
        value.xreplace({d: sp.Symbol(d.name) for d in value.atoms(sp.Dummy) - _shadowing(value)})
    )


def _shadowing(value: sp.Basic) -> set[sp.Dummy]:
    names = [symbol.name for symbol in value.atoms(sp.Symbol)]
    return {d for d in value.atoms(sp.Dummy) if names.count(d.name) > 1}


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
    names = "laplace,sf,mean" if isinstance(model, Distribution) else None
    names = (
        "pgf,sf,mean"
        if isinstance(model, ShockCount)
        else "pmf,pgf,mean"
        if isinstance(model, Process)
        else names
    )
    for chosen in quantities.choose(model, names):
        try:
            steps.append(_step(model, chosen))
        except UnsupportedError:
            if not steps:
                raise
    return Derivation(model, tuple(steps))


def _step(model: Any, quantity: quantities.Quantity) -> Step:
    name = quantity.name + (f"({', '.join(quantity.variables)})" if quantity.variables else "")
    return Step(name, quantity.notation, quantities.symbolic(model, quantity))


def _ingredients(life: Lifetime) -> Iterable[Step]:
    """What the rule and the process each bring."""
    s, z = map(quantities.variable, "sz")
    if {"s", "z", "k"} & {symbol.name for symbol in life.free_symbols}:
        return
    if isinstance(rule := life.rule, ShockCount):
        if rule.survival_weights.chain is None:
            yield Step(
                "P(M > k)",
                "P(M > k)",
                rule.survival_weights.term(sp.Symbol("k", integer=True, positive=True)),
            )
        else:
            yield Step("a", r"\mathbf{a}", rule.initial)
            yield Step("Q", r"\mathbf{Q}", rule.transitions)
            yield Step("E z^M", r"\mathbb{E}\,z^{M}", rule.pgf(z))
    if isinstance(life.process, Mixed):
        yield Step(
            "mixing transform", r"\mathbb{E}\,e^{-s \Theta}", life.process.mixing_law.laplace(s)
        )
    else:
        yield Step("gap transform", r"\mathbb{E}\,e^{-s X}", life.process.gap().laplace(s))
