"""`table`: a model's quantities over a grid of parameters and times."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact
from symshock.distributions.model import Model
from symshock.errors import ModelError, SymshockError
from symshock.evaluation.certified import check_digits, evaluate
from symshock.output import quantities, workers
from symshock.output.quantities import Quantity
from symshock.output.tables import Failure, Table

Setting = dict[str, sp.Expr]

_CHUNK = 200


def table(
    model: Any,
    at: Any = None,
    quantity: str | Iterable[str] | None = None,
    subs: Mapping[Any, Any] | None = None,
    digits: int = 15,
    *,
    title: str | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Table:
    """Guaranteed values of a model, or of an expression in t, at the points `at`.

    A list in `subs` sweeps that parameter. `jobs` processes, or any `concurrent.futures`
    executor, share the work. A cell that fails holds its reason, and no other cell is lost.

    >>> from symshock import MittagLeffler, table
    >>> table(MittagLeffler(0.9, 1), at=[1, 100], quantity="sf,hazard", digits=8)
    t    sf            hazard
    1    0.37606602    0.81940080
    100  0.0017113705  0.0092480553
    """
    digits, chosen = check_digits(digits), quantities.choose(model, quantity)
    model = model if isinstance(model, Model) else exact(model, "model", keep_rounded=True)
    variable = main_variable(chosen)
    if variable is not None and at is None:
        raise ModelError(f"at is missing; give the values of {variable}, such as 1,10,100")
    points = [None] if variable is None else numbers(at, "at")
    grid = read_grid(model, chosen, subs)
    if (
        cells := math.prod(map(len, grid.values())) * len(points) * len(chosen)
    ) > limits.TABLE_CELLS:
        raise ModelError(f"the table would have {cells} values; the limit is {limits.TABLE_CELLS}")
    settings = [
        dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
    ]
    if len(settings) == 1:
        specialise(model, settings[0])  # bad input, rather than a table of failures
    size = (
        _CHUNK
        if jobs == 1 and executor is None and not progress
        else max(1, min(_CHUNK, cells // 64))
    )
    tasks = [
        (model, setting, chosen, points[i : i + size], digits)
        for setting in settings
        for i in range(0, len(points), size)
    ]

    def failed(index: int, error: Exception) -> list[list[Any]]:
        return [[Failure.of(error)] * len(chosen) for _ in tasks[index][3]]

    sizes = [len(task[3]) for task in tasks]
    blocks = workers.run(
        _block, tasks, failed, jobs=jobs, executor=executor, progress=progress, sizes=sizes
    )
    swept = [name for name, values in grid.items() if len(values) > 1]
    rows = [
        (*(setting[name] for name in swept), *([point] if variable else []), *values)
        for (_, setting, _, part, _), block in zip(tasks, blocks, strict=True)
        for point, values in zip(part, block, strict=True)
    ]
    fixed = {name: values[0] for name, values in grid.items() if len(values) == 1}
    inputs = (*swept, *([variable] if variable else []))
    return Table(str(model), fixed, digits, inputs, tuple(chosen), tuple(rows), title)


def main_variable(chosen: list[Quantity]) -> str | None:
    """The variable that runs down the table: the last argument, the same for all quantities."""
    names = list(dict.fromkeys(q.variables[-1] for q in chosen if q.variables))
    if len(names) > 1:
        raise ModelError(
            f"quantity mixes functions of {' and '.join(names)}; ask for them separately"
        )
    return names[0] if names else None


def numbers(values: Any, name: str) -> list[sp.Expr]:
    several = (
        isinstance(values, Iterable)
        and not isinstance(values, str)
        and getattr(values, "ndim", 1) > 0
    )
    values = list(itertools.islice(values, limits.TABLE_CELLS + 1)) if several else [values]
    if not 0 < len(values) <= limits.TABLE_CELLS:
        raise ModelError(f"{name} must hold between 1 and {limits.TABLE_CELLS} values")
    result = [exact(value, name) for value in values]
    for number in result:
        if number.free_symbols or number.is_extended_real is False:
            raise ModelError(f"{name} holds {number}; give real numbers")
    return result


def read_grid(
    model: Any, chosen: list[Quantity], subs: Mapping[Any, Any] | None
) -> dict[str, list[sp.Expr]]:
    """The values of each parameter by name, with none missing and none unknown."""
    needed = {symbol.name for symbol in model.free_symbols}
    needed = (
        needed | {v for q in chosen for v in q.variables[:-1]}
        if isinstance(model, Model)
        else needed - {"t"}
    )
    grid = {str(key): numbers(values, str(key)) for key, values in dict(subs or {}).items()}
    for name in grid.keys() - needed:
        close = difflib.get_close_matches(name, needed, 1)
        cure = (
            f"did you mean {close[0]}?"
            if close
            else f"its parameters are: {', '.join(sorted(needed)) or 'none'}"
        )
        raise ModelError(f"{name} is no parameter of the model; {cure}")
    if missing := sorted(needed - grid.keys()):
        raise ModelError(
            f"{', '.join(missing)} has no value; give one with --set {missing[0]}=... or "
            f"subs={{...}}"
        )
    return grid


def specialise(model: Any, setting: Setting) -> Any:
    """The model at these values. They go in before it is solved, so equal rates are no problem."""
    if isinstance(model, Model):
        return model.subs(setting)
    return model.xreplace({s: setting[s.name] for s in model.free_symbols if s.name in setting})


def curve(model: Any, quantity: Quantity, setting: Setting, x: Any) -> sp.Expr:
    arguments = [setting[name] for name in quantity.variables[:-1]] + [x]
    return quantities.formula(model, quantity, arguments[: len(quantity.variables)])


def _block(
    model: Any, setting: Setting, chosen: list[Quantity], points: list[Any], digits: int
) -> list[list[Any]]:
    model = specialise(model, setting)
    formulas: dict[Quantity, sp.Expr] = {}

    def cell(quantity: Quantity, point: Any) -> Any:
        try:
            whole = quantity.variables[-1:] in [(name,) for name in (*quantities.WHOLE, "r", "q")]
            if point is None or whole or not (point.is_positive and point.is_finite):
                return evaluate(curve(model, quantity, setting, point), digits)
            x = sp.Symbol("t", positive=True)
            if quantity not in formulas:
                formulas[quantity] = curve(model, quantity, setting, x)
            return evaluate(formulas[quantity], digits, {x: point})
        except SymshockError as error:
            return Failure.of(error)

    return [[cell(quantity, point) for quantity in chosen] for point in points]
