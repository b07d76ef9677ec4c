"""Draw a rule: its states from left to right, by the number of shocks that reach them."""

from __future__ import annotations

import cmath
from typing import TYPE_CHECKING

import sympy as sp

from symshock.distributions.model import source
from symshock.errors import ModelError
from symshock.output.typesetting import latex
from symshock.rules.outline import Move, Outline, Range, outline
from symshock.rules.rule import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATES = 300
_MOST_LABELLED = 14
_RADIUS = 0.27
_FAILURE = "#b2182b"


class Diagram:
    """Positions are complex numbers, in inches."""

    def __init__(self, rule: Rule) -> None:
        self._outline = found = outline(rule)
        if len(found.names) > _MOST_STATES:
            raise ModelError(f"the rule has {len(found.names)} states; {_MOST_STATES} can be drawn")
        self._labelled = len(found.names) <= _MOST_LABELLED
        longest = max(len(move.ranges) for move in found.moves)
        spacing = (1.7 + 0.5 * max(longest, 1), 1.6) if self._labelled else (1.1, 0.7)
        self._places = _layout(found, *spacing)
        self._arrows: dict[tuple[int, int | None], list[Move]] = {}
        for move in found.moves:
            self._arrows.setdefault(move[:2], []).append(move)
        points = [*self._places.values(), *(self._route(*ends)[1] for ends in self._arrows)]
        self._x = min(z.real for z in points) - 0.9, max(z.real for z in points) + 0.6
        self._y = min(z.imag for z in points) - 0.6, max(z.imag for z in points) + 0.75

    @property
    def size(self) -> tuple[float, float]:
        return self._x[1] - self._x[0], self._y[1] - self._y[0]

    def _route(self, source: int, target: int | None) -> tuple[float, complex]:
        """The bend of an arrow, and where its label goes. It passes no third state."""
        start, end = self._places[source], self._places[target]
        if source == target:
            return 0, start + self._free_side(source) * _RADIUS
        others = [z for z in self._places.values() if z not in (start, end)]
        returns = (target, source) in self._arrows
        for bend in (0, 0.25, -0.25, 0.36, -0.36, 0.5)[returns or end.real < start.real :]:
            control = (start + end) / 2 - 1j * bend * (end - start)
            steps = (n / 16 for n in range(17))
            path = [(1 - u) ** 2 * start + 2 * u * (1 - u) * control + u * u * end for u in steps]
            if all(abs(point - z) > 1.7 * _RADIUS for point in path for z in others):
                break
        return bend, path[8 if start.imag == end.imag else 7]

    def _free_side(self, state: int) -> complex:
        """Where a loop's label goes, in radii: on the side that is farthest from other arrows."""
        place, taken = self._places[state], [-1 + 0j] if state in self._outline.initial else []
        for ends in self._arrows:
            if state in ends and ends[0] != ends[1]:
                away = self._route(*ends)[1] - place
                taken.append(away / abs(away))
        sides = 2.4j, -2.4j, 1.6 + 2j, -1.6 + 2j, 1.6 - 2j, -1.6 - 2j
        return max(sides, key=lambda z: min([0.7, *(abs(z / abs(z) - x) for x in taken)]))

    def draw(self, ax: Axes) -> None:
        from matplotlib.patches import Circle

        for state, place in self._places.items():
            colour, fill = (_FAILURE, "#fde7e4") if state is None else ("0.2", "#eaf1f8")
            ax.add_patch(Circle((place.real, place.imag), _RADIUS, ec=colour, fc=fill, zorder=3))
            name = "failed" if state is None else self._outline.names[state]
            size = min(10, 56 / max(len(name), 1))
            ax.text(
                place.real,
                place.imag,
                name,
                size=size,
                parse_math=False,
                zorder=4,
                ha="center",
                va="center",
            )
        for state, chance in self._outline.initial.items():
            place = self._places[state]
            _arrow(ax, place - 2.6 * _RADIUS, place - _RADIUS, 0, "0.2")
            if chance != 1:
                _label(ax, place - 2 * _RADIUS + 0.14j, f"${_number(chance)}$", "0.2")
        for (source_state, target), moves in self._arrows.items():
            self._draw_arrow(ax, source_state, target, "\n".join(map(_condition, moves)))
        ax.set(xlim=self._x, ylim=self._y, aspect="equal")
        ax.set_axis_off()

    def _draw_arrow(self, ax: Axes, source: int, target: int | None, text: str) -> None:
        start, end = self._places[source], self._places[target]
        (bend, middle), colour = self._route(source, target), _FAILURE if target is None else "0.3"
        if source == target:
            up = (middle - start) / abs(middle - start)
            tail, head = (start + _RADIUS * up * cmath.exp(turn) for turn in (0.5j, -0.5j))
            _arrow(ax, tail, head, -2, colour)
            middle += up * 0.08 * text.count("\n")
        else:
            control = (start + end) / 2 - 1j * bend * (end - start)
            tail, head = (z + _RADIUS * (control - z) / abs(control - z) for z in (start, end))
            _arrow(ax, tail, head, bend, colour)
        if self._labelled:
            _label(ax, middle, text, colour)


def _layout(found: Outline, across: float, down: float) -> dict[int | None, complex]:
    layers: list[list[int | None]] = [list(found.initial)]
    seen: set[int | None] = {None, *found.initial}
    while layer := [
        m.target for m in found.moves if m.source in layers[-1] and m.target not in seen
    ]:
        layers.append(list(dict.fromkeys(layer)))
        seen.update(layer)
    layers.append([None])
    return {
        state: complex(across * x, down * ((len(layer) - 1) / 2 - y))
        for x, layer in enumerate(layers)
        for y, state in enumerate(layer)
    }


def _arrow(ax: Axes, start: complex, end: complex, bend: float, colour: str) -> None:
    from matplotlib.patches import FancyArrowPatch

    ends = (start.real, start.imag), (end.real, end.imag)
    arrow = FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=11, shrinkA=0, shrinkB=0)
    arrow.set(connectionstyle=f"arc3,rad={bend}", color=colour, linewidth=0.9)
    ax.add_patch(arrow)


def _label(ax: Axes, place: complex, text: str, colour: str) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
    ax.text(
        place.real,
        place.imag,
        text,
        size=8,
        color=colour,
        bbox=box,
        zorder=2,
        ha="center",
        va="center",
    )


def _condition(move: Move) -> str:
    if move.silence is not None:
        return f"no shock for ${_number(move.silence)}$"
    parts = [f"${_inequality(part)}$" for part in move.ranges]
    if move.chance != 1:
        parts.append(f"{'with chance ' if parts else ''}${_number(move.chance)}$")
    return ", ".join(parts) or "any shock"


def _inequality(part: Range) -> str:
    name, signs = latex(part.feature), (" < ", r" \leq ")
    if part.high is None:
        return name + (r" \geq " if part.low_closed else " > ") + _number(part.low)
    if part.high in (part.low, 0):
        return f"{name} = {_number(part.high)}"
    before = "" if part.low is None else _number(part.low) + signs[part.low_closed]
    return before + name + signs[part.high_closed] + _number(part.high)


def _number(value: sp.Expr) -> str:
    """For Matplotlib's own typesetter, which knows less than LaTeX."""
    if value.is_Rational:
        return source(value).strip('"')
    text = latex(value)
    plain = "".join(c for c in str(value) if c.isalnum() or c in "+-*/(). ")
    return rf"\mathrm{{{plain}}}" if r"\text" in text or r"\begin" in text else text
