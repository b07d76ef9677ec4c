"""`plot`: curves of a model, a policy's objective, or fitted against observed counts."""

from __future__ import annotations

import io
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import sympy as sp

from symshock.algebra.exact import exact
from symshock.decisions.fitting import CountFits
from symshock.decisions.mission import MissionAbort
from symshock.decisions.replacement import Replacement
from symshock.distributions import checks
from symshock.distributions.distribution import Array, Distribution
from symshock.distributions.enclosed import Computed
from symshock.distributions.model import Model
from symshock.errors import ModelError, PrecisionError, SymshockError
from symshock.evaluation.certified import evaluate, lambdify
from symshock.evaluation.vectorized import vectorize
from symshock.output import quantities, sweeps
from symshock.output.diagrams import Diagram
from symshock.output.files import check_target, write_atomically
from symshock.output.quantities import Quantity
from symshock.output.tables import exact_text
from symshock.output.typesetting import latex
from symshock.rules.rule import Rule

FORMATS = ("png", "pdf", "svg")
SIZE = (6, 3.8)

_POINTS = 241
_MOST_CURVES = 40
_STYLES = ("-", "--", "-.", ":")


def plot(
    model: Any,
    range: tuple[Any, Any] | None = None,
    quantity: str | Iterable[str] | None = None,
    subs: Mapping[Any, Any] | None = None,
    *,
    log: str = "",
    simulate: int = 0,
    rng: Any = 0,
    label: str | None = None,
    title: str | None = None,
    ax: Any = None,
    path: str | os.PathLike[str] | None = None,
) -> Any:
    """Draw on `ax`, or on a new figure, and return the Matplotlib Axes.

    `model` is a model, an expression in t, a policy (drawn with its optimum) or the result of
    `fit_counts`; a rule without a range is drawn as its states and moves.

    A list in `subs` gives a family of curves. `log` is "x", "y" or "xy". `simulate`
    lays that many simulated lifetimes over sf, cdf or pdf. `path` saves a PNG, PDF or SVG.

    >>> from symshock import MittagLeffler, plot
    >>> plot(MittagLeffler(0.9, 1), (0.01, 1000), log="xy").get_yscale()
    'log'
    """
    if log not in ("", "x", "y", "xy"):
        raise ModelError(f'log is {log!r}; it must be "x", "y" or "xy"')
    if path is not None and check_target(path).suffix.lower()[1:] not in FORMATS:
        raise ModelError(f"{path} must end in .png, .pdf or .svg")
    diagram = curves = None
    if isinstance(model, Rule) and range is None and quantity is None:
        if log or simulate:
            raise ModelError("log and simulate are for curves; give a range too")
        diagram = Diagram(model.subs(subs or {}))
    elif not isinstance(model, CountFits):
        curves = _Curves(model, range, quantity, subs, log, simulate)
    if ax is None:
        import matplotlib.pyplot as pyplot

        ax = pyplot.subplots(figsize=diagram.size if diagram else SIZE, layout="constrained")[1]
    if diagram is not None:
        diagram.draw(ax)
    elif curves is not None:
        curves.draw(ax, rng, label)
    else:
        _draw_fits(ax, model)
    for axis in log:
        ax.set(**{f"{axis}scale": "log"})
    if title is not None:
        ax.set_title(title, parse_math=False)
    if entries := list(zip(*ax.get_legend_handles_labels(), strict=True)):
        entries.sort(key=lambda entry: entry[1].endswith(" simulated"))
        ax.legend(*zip(*entries, strict=True), frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, alpha=0.25)
    if path is not None:
        picture = io.BytesIO()
        ax.figure.savefig(picture, format=Path(path).suffix.lower()[1:], dpi=150)
        write_atomically(path, picture.getvalue())
    return ax


class _Curves:
    """Everything is checked and computed before a figure exists."""

    def __init__(
        self, model: Any, span: Any, names: Any, subs: Any, log: str, simulate: Any
    ) -> None:
        import numpy as np

        self._chosen = quantities.choose(model, names)
        model = model if isinstance(model, Model) else exact(model, "model", keep_rounded=True)
        variable = sweeps.main_variable(self._chosen)
        if variable is None:
            raise ModelError(
                f"{self._chosen[0].name} is a single number; plot a function, such as sf"
            )
        grid = sweeps.read_grid(model, self._chosen, subs)
        if math.prod(map(len, grid.values())) * len(self._chosen) > _MOST_CURVES:
            raise ModelError(f"subs asks for more than {_MOST_CURVES} curves")
        self._simulate = checks.count(simulate, "simulate", 10**7, least=0)
        if simulate and not (
            isinstance(model, Distribution)
            and all(q.name in ("sf", "cdf", "pdf") for q in self._chosen)
        ):
            raise ModelError(
                "simulate works with the sf, cdf and pdf of a lifetime or a distribution"
            )
        self._variable, self._swept = (
            variable,
            [name for name, values in grid.items() if len(values) > 1],
        )
        settings = [
            dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
        ]
        self._models = [(setting, sweeps.specialise(model, setting)) for setting in settings]
        start, self._end = _read_range(span, self._models[0][1], "x" in log)
        self._x = (np.geomspace if "x" in log else np.linspace)(
            float(start), float(self._end), _POINTS
        )
        self._whole = variable in quantities.WHOLE
        self._x = np.unique(np.round(self._x)) if self._whole else self._x
        self._values = [
            [self._curve(m, q, setting) for q in self._chosen] for setting, m in self._models
        ]

    def _curve(self, model: Any, quantity: Quantity, setting: sweeps.Setting) -> Any:
        import numpy as np

        if self._whole or self._variable == "r":
            return np.array(
                [float(evaluate(sweeps.curve(model, quantity, setting, x))) for x in self._x]
            )
        x = sp.Symbol("t", positive=True)
        curve = sweeps.curve(model, quantity, setting, x)
        # A curve with many kinks takes fewer values point by point than for a table.
        values = (
            _point_by_point(x, curve, self._x)
            if curve.has(Computed)
            else vectorize(x, curve)(self._x)
        )
        if not np.isfinite(values).any():
            raise ModelError(f"{quantity.name} is infinite or undefined throughout the range")
        return np.where(np.isfinite(values), values, np.nan)

    def draw(self, ax: Any, rng: Any, label: str | None) -> None:
        several = len(self._chosen) > 1
        for (setting, model), curves in zip(self._models, self._values, strict=True):
            colour = None
            for quantity, y, style in zip(
                self._chosen, curves, itertools.cycle(_STYLES), strict=False
            ):
                parts = [] if label is None else [label.replace("$", r"\$")]
                parts += [f"${quantity.notation}$"] if several else []
                parts += [f"${_name(name)} = {exact_text(setting[name])}$" for name in self._swept]
                text = ", ".join(parts)
                (line,) = ax.plot(
                    self._x, y, "o" + style if self._whole else style, color=colour, markersize=3
                )
                line.set_label(
                    ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text if text else "_"
                )
                colour = line.get_color() if self._swept else None
                if self._simulate:
                    self._draw_sample(ax, model, quantity, rng, line.get_color())
                if isinstance(model, Replacement | MissionAbort):
                    self._draw_optimum(ax, model, y, line.get_color())
        ax.set_xlabel(f"${_name(self._variable)}$")
        ax.set_ylabel("" if several else f"${self._chosen[0].notation}$")
        ax.margins(x=0.01)

    def _draw_sample(
        self, ax: Any, model: Distribution, quantity: Quantity, rng: Any, colour: Any
    ) -> None:
        import numpy as np

        draws, x = np.sort(model.sample(self._simulate, rng)), self._x[::10]
        y = np.searchsorted(draws, x, side="right") / len(draws)
        if quantity.name == "pdf":
            x, y = (x[1:] + x[:-1]) / 2, np.diff(y) / np.diff(x)
        y = 1 - y if quantity.name == "sf" else y
        text = f"{self._simulate:,} simulated"
        known = text in ax.get_legend_handles_labels()[1]
        ax.plot(
            x[y > 0],
            y[y > 0],
            "o",
            color=colour,
            fillstyle="none",
            markersize=5,
            label="_" if known else text,
        )

    def _draw_optimum(
        self, ax: Any, policy: Replacement | MissionAbort, y: Any, colour: Any
    ) -> None:
        import numpy as np

        try:
            best = (
                policy.optimum(self._end, 8)
                if isinstance(policy, Replacement)
                else policy.optimum(8)
            )
        except SymshockError:
            return
        if isinstance(policy, MissionAbort):
            ax.axhline(0, color="0.4", linewidth=0.8)
            ax.fill_between(self._x, y, 0, where=y < 0, color=colour, alpha=0.12, interpolate=True)
        else:  # the cost rate has a pole at 0, which would flatten the rest
            lines = [line.get_ydata() for line in ax.lines if len(line.get_ydata()) > 20]
            low, high = (
                min(map(np.nanmin, lines)),
                max(np.nanmax(v[np.argmax(v < 1.3 * np.nanmin(v[:-1])) :]) for v in lines),
            )
            high = max(high, *(np.nanpercentile(v, 90) for v in lines))
            ax.set_ylim(low - 0.15 * (high - low), high + 0.35 * (high - low))
        for time, value in best.local_minima:
            ax.plot(float(time), float(value), "o", color=colour, fillstyle="none")
        if self._x[0] <= best.time <= self._x[-1]:
            ax.plot(float(best.time), float(best.value), "o", color=colour, clip_on=False)
            if len(self._models) == 1:
                text = f"${_name(self._variable)}^* = {float(best.time):.4g}$"
                side = "right" if best.time > 0.8 * self._x[-1] else "left"
                ax.annotate(
                    text,
                    (float(best.time), float(best.value)),
                    (0, -14),
                    textcoords="offset points",
                    ha=side,
                )


def _point_by_point(x: sp.Symbol, curve: sp.Expr, points: Array) -> Array:
    import numpy as np

    function, values = lambdify(x, curve, 6), np.full(len(points), np.nan)
    for i in np.argsort(-points):  # the latest first, whose tables serve the others
        with suppress(ModelError, PrecisionError):
            values[i] = function(float(points[i]))
    return values


def _name(name: str) -> str:
    """A symbol for Matplotlib's own typesetter, which knows less than LaTeX."""
    text = latex(sp.Symbol(name))
    return r"\mathrm{" + "".join(c for c in name if c.isalnum()) + "}" if r"\text" in text else text


def _read_range(span: Any, model: Any, logarithmic: bool) -> tuple[sp.Expr, sp.Expr]:
    if span is None and isinstance(model, MissionAbort):
        span = (0, model.duration)
    if span is None:
        raise ModelError("range is missing; give its two ends, such as (0, 90) or --range 0:90")
    ends = sweeps.numbers(span, "range")
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] < 1e300:
        raise ModelError("range must be two finite numbers with 0 <= start < end")
    if logarithmic and ends[0] < 1e-300:
        raise ModelError("range starts at 0, which a logarithmic axis cannot show; start above it")
    if isinstance(model, MissionAbort) and ends[1] > model.duration:
        raise ModelError(f"range ends after the mission, whose duration is {model.duration}")
    return ends[0], ends[1]


def _draw_fits(ax: Any, fits: CountFits) -> None:
    from matplotlib.ticker import MaxNLocator

    frequencies, total = fits.counts.frequencies, fits.counts.total
    last = len(frequencies) - 1
    ax.bar(list(range(last + 1)), frequencies, color="0.82", label="observed")
    k = sp.Symbol("k", integer=True, nonnegative=True)
    for fit, marker in zip(
        (f for f in fits if f.process and f.method == "likelihood"), "os^", strict=False
    ):
        expected = total * vectorize(k, fit.process.pmf(k, 1))(list(range(last + 1)))  # type: ignore[union-attr]
        if fits.counts.open_ended:
            expected[-1] = total - expected[:-1].sum()
        ax.plot(
            expected,
            marker + "-",
            linewidth=1,
            markersize=5 if last < 40 else 0,
            fillstyle="none",
            label=fit.family,
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if fits.counts.open_ended and last < 20:
        ax.set_xticks(list(range(last + 1)), [*map(str, range(last)), rf"$\geq {last}$"])
    ax.set(xlabel="events per unit of time", ylabel="frequency")
