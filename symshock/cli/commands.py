"""One function for each command. It takes the parsed options and returns the exit code."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from typing import Any

import sympy as sp

from symshock import limits
from symshock.cli.main import BAD_INPUT, REFUTED, SUCCESS, UNDECIDED
from symshock.cli.parser import normalise, parse
from symshock.decisions.fitting import fit_counts
from symshock.distributions import checks
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.output import derivation, plots, sweeps
from symshock.output.files import check_target, write_atomically
from symshock.output.fit_formats import render_fits
from symshock.output.tables import format_of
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
            f"symshock: {len(failures)} values failed; the first: {failures[0].message}",
            file=sys.stderr,
        )
    return BAD_INPUT if refused else UNDECIDED if failures else SUCCESS


def check(options: Namespace) -> int:
    whole = [name.strip() for names in options.integer for name in normalise(names).split(",")]
    # A symbol is positive unless a condition lets it be something else.
    loose = _conditions(options.where, whole=whole)
    real = [s.name for s in sp.Tuple(*loose).free_symbols if _may_be_nonpositive(s, loose)]
    conditions = _conditions(options.where, real=real, whole=whole)
    sides = [
        parse(text, name, real=real, whole=whole)
        for text, name in ((options.lhs, "LHS"), (options.rhs, "RHS"))
        if text is not None
    ]
    for side, name in zip(sides, ("LHS", "RHS"), strict=False):
        if (
            not isinstance(side, sp.Basic)
            or isinstance(side, sp.Lambda)
            or isinstance(side, sp.Expr) == (len(sides) == 1)
        ):
            raise ModelError(f"{name} must be a formula; give two formulas, or one inequality")
    symbols = sp.Tuple(*sides).free_symbols
    if unknown := sorted(map(str, sp.Tuple(*conditions).free_symbols - symbols)):
        raise ModelError(f"--where names {unknown[0]}, which is not in the formula")
    conditions += [s >= 1 for s in symbols if s.name in whole and s.name not in real]
    lhs, rhs = [*sides, None][:2]
    verdict = statements.verify(lhs, rhs, conditions, timeout=options.timeout)
    print(verdict)
    return {"refuted": REFUTED, "undecided": UNDECIDED}.get(verdict.status, SUCCESS)


def verify(options: Namespace) -> int:
    from symshock.output import claim_runs, report

    _check_outputs(options.output, options.report)
    results = claim_runs.run(
        options.files, options.paper, options.label, jobs=options.jobs, progress=sys.stderr.isatty()
    )
    as_json = _format(options) == "json"
    if options.report:
        write_atomically(options.report, report.document(results))
    _emit(claim_runs.as_json(results) if as_json else claim_runs.as_text(results), options.output)
    return REFUTED if results.surprises else SUCCESS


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


def _conditions(texts: list[str], **kinds: Any) -> list[sp.Basic]:
    conditions = [c for text in texts for c in parse(f"[{text}]", "--where", **kinds)]
    if not all(isinstance(c, sp.logic.boolalg.Boolean) and not c.is_Symbol for c in conditions):
        raise ModelError('--where must hold conditions, such as "0 < alpha < 1, x > y"')
    return conditions


def _may_be_nonpositive(symbol: sp.Symbol, conditions: list[sp.Basic]) -> bool:
    """Whether a numeric bound on the symbol admits 0 or less."""
    for relation in sp.Tuple(*conditions).atoms(sp.Rel):
        other = {relation.lhs: relation.rhs, relation.rhs: relation.lhs}.get(symbol)
        if other is not None and other.is_number and other.is_extended_nonpositive:
            only_positive = other == 0 and relation.rel_op in "<>" and relation.gts == symbol
            if not only_positive:
                return True
    return False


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
