"""One function for each command. It takes the parsed options and returns the exit code."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import sympy as sp

from symshock import limits
from symshock.cli.exit_codes import BAD_INPUT, REFUTED, SUCCESS, UNDECIDED
from symshock.cli.parser import parse, parse_statement
from symshock.decisions.fitting import fit_counts
from symshock.distributions import checks
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.output import derivation, plots, sweeps
from symshock.output.files import check_target, write_atomically
from symshock.output.fit_formats import render_fits
from symshock.output.tables import format_of
from symshock.reading.python_syntax import normalise
from symshock.verification import statements


def derive(options: Namespace) -> int:
    _check_outputs(options.output)
    model, settings = _model(options.model), _settings(options.set)
    names = {symbol.name for symbol in model.free_symbols}
    for name, values in settings.items():
        if name not in names or len(values) != 1:
            raise ModelError(
                f"--set {name} must name a parameter of the model, and give it one value"
            )
    steps = derivation.derive(
        sweeps.specialise(model, {n: v[0] for n, v in settings.items()}), options.quantity
    )
    _emit(f"{steps.to_latex() if options.latex else steps}\n", options.output)
    return SUCCESS


def table(options: Namespace) -> int:
    _check_outputs(options.output)
    result = sweeps.table(
        _model(options.model),
        None if options.at is None else _numbers(options.at, "--at"),
        options.quantity,
        _settings(options.set),
        options.digits,
        title=options.title,
        jobs=options.jobs,
        progress=sys.stderr.isatty(),
    )
    failures = result.failures
    refused = [failure for failure in failures if failure.kind != "PrecisionError"]
    if len(refused) == len(result.rows) * len(result.quantities):
        raise ModelError(refused[0].message)
    _emit(result.render(_format(options)), options.output)
    if failures:
        print(
            f"symshock: {len(failures)} of the values failed; the first: {failures[0].message}",
            file=sys.stderr,
        )
    return BAD_INPUT if refused else UNDECIDED if failures else SUCCESS


def check(options: Namespace) -> int:
    whole = [name.strip() for names in options.integer for name in normalise(names).split(",")]
    texts = {"LHS": options.lhs, "RHS": options.rhs}
    sides, conditions = parse_statement(
        {name: text for name, text in texts.items() if text is not None}, options.where, whole
    )
    for side, name in zip(sides, texts, strict=False):
        is_formula = isinstance(side, sp.Expr | sp.MatrixBase) and not isinstance(side, sp.Lambda)
        is_relation = isinstance(side, sp.logic.boolalg.Boolean) and not is_formula
        if not (is_relation if len(sides) == 1 else is_formula):
            raise ModelError(f"{name} must be a formula; give two formulas, or one inequality")
    lhs, rhs = [*sides, None][:2]
    verdict = statements.verify(lhs, rhs, conditions, timeout=options.timeout)
    print(verdict)
    return {"refuted": REFUTED, "undecided": UNDECIDED}.get(verdict.status, SUCCESS)


def verify(options: Namespace) -> int:
    from symshock.cli import verification

    _check_outputs(options.output, options.report)
    for output in filter(None, (options.output, options.report)):
        if Path(output).resolve() in [Path(file).resolve() for file in options.files]:
            raise ModelError(f"{output} is being checked; choose another name, or it would be lost")
    checked = verification.run(options)
    if options.report:
        write_atomically(options.report, checked.report())
    _emit(checked.as_json() if _format(options) == "json" else checked.as_text(), options.output)
    return REFUTED if checked.run.surprises else SUCCESS


def plot(options: Namespace) -> int:
    span = (
        None
        if options.range is None
        else [_number(end, "--range") for end in options.range.split(":")]
    )
    plots.plot(
        _model(options.model),
        span,  # type: ignore[arg-type]
        options.quantity,
        _settings(options.set),
        log=options.log,
        simulate=options.simulate,
        title=options.title,
        ax=_axes(),
        path=options.output,
    )
    return SUCCESS


def fit(options: Namespace) -> int:
    _check_outputs(options.output, options.plot)
    if options.output and options.output == options.counts:
        raise ModelError("-o names the file of counts; choose another, or it would be lost")
    fits = fit_counts(options.counts, column=options.column, min_expected=options.min_expected)
    if options.plot:
        plots.plot(fits, ax=_axes(), path=options.plot)
    _emit(render_fits(fits, _format(options)), options.output)
    return SUCCESS


def _axes() -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=plots.SIZE, layout="constrained").subplots()


def _model(text: str) -> Any:
    model = parse(text, "MODEL")
    if not isinstance(model, Model | sp.Expr) or isinstance(model, sp.Lambda | sp.MatrixBase):
        raise ModelError(
            "MODEL must be a model, such as Lifetime(Poisson(1), Extreme(p)), or a formula in t"
        )
    return model


def _number(text: str, name: str) -> sp.Expr:
    return sweeps.numbers([parse(text, name)], name)[0]


def _numbers(text: str, name: str) -> list[sp.Expr]:
    if text.count(":") == 2:
        start, end, count = (_number(part, name) for part in text.split(":"))
        steps = checks.count(count, f"the count in {name}", limits.TABLE_CELLS, least=2) - 1
        return [start + (end - start) * sp.Rational(i, steps) for i in range(steps + 1)]
    return sweeps.numbers(parse(f"[{text}]", name), name)


def _settings(assignments: list[str]) -> dict[str, list[sp.Expr]]:
    """NAME=VALUES, also several to one option: alpha=0.9,p=0.1,0.2."""
    settings = {}
    for assignment in (
        part for text in assignments for part in re.split(r"[,; ]+(?=\w+ ?=)", normalise(text))
    ):
        name, equals, values = (part.strip() for part in assignment.partition("="))
        if not (equals and name and values) or name in settings:
            raise ModelError(
                f"--set {assignment[:40]} must be NAME=VALUES, with each name once, as in "
                "--set alpha=0.9"
            )
        settings[name] = _numbers(values, f"--set {name}")
    return settings


def _format(options: Namespace) -> str:
    return options.format or (format_of(options.output) if options.output else "text")


def _check_outputs(*paths: str | None) -> None:
    for path in filter(None, paths):
        check_target(path)


def _emit(text: str, path: str | None) -> None:
    if path:
        write_atomically(path, text)
    else:
        sys.stdout.write(text)
