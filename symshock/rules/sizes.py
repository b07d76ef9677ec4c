"""The law of a shock's size, which may depend on the gap before it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symshock.distributions.coercion import as_size_law
from symshock.distributions.distribution import Array, Distribution
from symshock.distributions.lattice import Discrete
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.rules.events import Event, shock

if TYPE_CHECKING:
    from numpy.random import Generator

SizeLaw: TypeAlias = Distribution | Discrete


class Sizes(Model):
    """Pairs (law, event on the gap), of which the first true one applies."""

    cases: tuple[tuple[SizeLaw, Event], ...]

    def __init__(self, cases: Any, name: str = "sizes") -> None:
        if isinstance(cases, Sizes):
            cases = cases.cases
        if not isinstance(cases, list | tuple):
            cases = [(as_size_law(cases, name), True)]
        if not cases or any(not isinstance(c, list | tuple) or len(c) != 2 for c in cases):
            raise ModelError(
                f"{name} must be a law, or a list of pairs (law, event on the gap); "
                "for a list of probabilities write Discrete([...])"
            )
        checked = tuple(
            (as_size_law(law, f"{name}[{i}]'s law"), Event(event, f"{name}[{i}]'s event"))
            for i, (law, event) in enumerate(cases)
        )
        for law, _ in checked:
            if isinstance(law, Distribution):
                law.require_density(name)
        if any(event.thresholds(shock.size) for _, event in checked):
            raise ModelError(f"the events in {name} choose the law of the size: use shock.gap only")
        self._freeze(cases=checked)

    def __repr__(self) -> str:
        return repr(self.law or list(self.cases))

    def _latex(self, printer: LatexPrinter) -> str:
        if self.law is not None:
            return printer._print(self.law)
        rows = (
            rf"{printer._print(law)} & "
            + (r"\text{otherwise}" if event.condition == sp.true else printer._print(event))
            for law, event in self.cases
        )
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    @property
    def law(self) -> SizeLaw | None:
        """The law of every size, if it does not depend on the gap."""
        law, event = self.cases[0]
        return law if event.condition == sp.true else None

    @property
    def are_whole(self) -> bool:
        return all(isinstance(law, Discrete) for law, _ in self.cases)

    def given(self, holds: Callable[[Event], bool]) -> SizeLaw:
        for law, event in self.cases:
            if holds(event):
                return law
        raise self._incomplete()

    def draw(self, gaps: Array, rng: Generator) -> Array:
        import numpy as np

        sizes, left = np.empty(len(gaps)), np.ones(len(gaps), bool)
        for law, event in self.cases:
            where = left & event.holds(lambda _, level: gaps - float(level), left)
            sizes[where], left = law.draw(int(where.sum()), rng), left & ~where
        if left.any():
            raise self._incomplete()
        return sizes

    def _incomplete(self) -> ModelError:
        return ModelError("sizes gives no law for some gaps; end its list with (law, True)")
