"""Find files of claims, check them on several processes, and list the results."""

from __future__ import annotations

import json
import pickle
import re
import runpy
import sys
import traceback
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import symshock
from symshock.errors import ModelError
from symshock.output import workers
from symshock.output.derivation import plain_text
from symshock.verification.assertions import Shown
from symshock.verification.papers import Paper, Result
from symshock.verification.verdict import Verdict

FORMAT_VERSION = 1
STATUSES = ("proved", "confirmed", "refuted", "undecided", "nothing to compute")


class Run(NamedTuple):
    papers: list[Paper]
    results: list[Result]

    def of(self, paper: Paper) -> list[Result]:
        return [result for result in self.results if result.paper == paper.key]

    @property
    def surprises(self) -> list[Result]:
        return [result for result in self.results if result.surprise]


def shipped_files() -> list[Path]:
    """The five papers: inside an installed package, or beside it in a checkout."""
    package = Path(symshock.__file__).parent
    folder = next(
        f for f in (package / "derivations", package.parent / "derivations") if f.is_dir()
    )
    return sorted(folder.glob("[!_]*.py"))


@cache
def load(path: Path) -> list[Paper]:
    """The papers that a Python file defines. The file is executed."""
    if not path.is_file():
        raise ModelError(f"{path} is no file; name a Python file of claims")
    sys.path.insert(0, str(path.parent))
    try:
        names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == str(path)
        ]
        where = f", line {lines[-1]}" if lines else ""
        raise ModelError(f"{path}{where}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
    papers = list(
        {id(value): value for value in names.values() if isinstance(value, Paper)}.values()
    )
    if not papers:
        raise ModelError(f"{path} defines no Paper; docs/checking-a-paper.md shows how")
    return papers


def run(
    files: Sequence[str | Path] = (),
    keys: Sequence[str] = (),
    labels: Sequence[str] = (),
    *,
    jobs: int = 1,
    progress: bool = False,
) -> Run:
    paths = list(dict.fromkeys(map(Path, files))) or shipped_files()
    found = [(path, i, paper) for path in paths for i, paper in enumerate(load(path))]
    known = [paper.key for _, _, paper in found]
    for key in (*keys, *known):
        if known.count(key) != 1:
            problem = (
                "names two papers"
                if key in known
                else f"is no paper; choose from {', '.join(known)}"
            )
            raise ModelError(f"the key {key!r} {problem}")
    found = [entry for entry in found if not keys or entry[2].key in keys]
    tasks = [
        (path, i, j)
        for path, i, paper in found
        for j, claim in enumerate(paper.claims)
        if not labels or any(_matches(label, claim.label) for label in labels)
    ]
    if not tasks:
        raise ModelError(
            f"no claim has the label {' or '.join(labels)}" if labels else "the file has no claims"
        )

    def crashed(index: int, error: Exception) -> Result:
        path, i, j = tasks[index]
        return load(path)[i].claims[j].crashed(error)

    results = workers.run(_check, tasks, crashed, jobs=jobs, progress=progress)
    return Run(
        [paper for _, _, paper in found if any(r.paper == paper.key for r in results)], results
    )


def _matches(wanted: str, label: str) -> bool:
    """ "Theorem 3" matches Theorem 3 and Theorem 3.1, but not Theorem 31."""
    return bool(re.match(re.escape(wanted.strip().lower()) + r"(?!\w)", label.lower()))


def _check(path: Path, paper: int, claim: int) -> Result:
    result = load(path)[paper].claims[claim].check()
    try:
        pickle.dumps(result)
    except Exception:  # a formula with a function defined in the file cannot leave this process
        shown, corrected = (
            tuple(Shown(role, str(value)) for role, value in lines)
            for lines in (result.shown, result.corrected_shown)
        )
        return replace(result, shown=shown, corrected_shown=corrected)
    return result


def status_of(result: Result) -> str:
    return result.verdict.status if result.computable else STATUSES[-1]


def tally(results: Sequence[Result]) -> str:
    counts = Counter(map(status_of, results))
    return f"{len(results)} claims: " + ", ".join(f"{counts[s]} {s}" for s in STATUSES if counts[s])


def as_text(outcome: Run) -> str:
    lines = []
    for paper in outcome.papers:
        lines.append(f"{paper.key}: {paper.title}")
        for result in outcome.of(paper):
            word = result.verdict.status if result.computable else "-"
            lines.append(f"  {word:<10} {result.label}: {result.title}")
            details = (
                [] if word in ("proved", "confirmed") and not result.surprise else _details(result)
            )
            lines += [f"{'':13}{detail}" for detail in details]
        lines += [f"  {tally(outcome.of(paper))}", ""]
    unexpected = [f"{r.paper}, {r.label}" for r in outcome.surprises]
    closing = (
        f"Not as declared: {'; '.join(unexpected)}."
        if unexpected
        else "Every verdict is as declared."
    )
    return "\n".join([*lines, f"{tally(outcome.results)}. {closing}", ""])


def _details(result: Result) -> list[str]:
    if not result.computable:
        return [str(result.note)]
    details = [f"NOT AS DECLARED: {result.surprise}."] if result.surprise else []
    details.append(str(result.verdict))
    if result.kind:
        details.append(f"Kind: {result.kind}. {result.note or ''}".strip())
    if result.corrected is not None:
        details.append(f"Correction: {result.corrected.status}.")
    return details


def as_json(outcome: Run) -> str:
    papers = [{"key": p.key, "title": p.title, "version": p.version} for p in outcome.papers]
    document = {
        "format_version": FORMAT_VERSION,
        "symshock": symshock.__version__,
        "papers": papers,
    }
    return json.dumps(document | {"claims": list(map(_record, outcome.results))}, indent=2) + "\n"


def _record(result: Result) -> dict[str, Any]:
    record: dict[str, Any] = {"paper": result.paper, "label": result.label, "title": result.title}
    record |= _verdict(result.verdict, result.shown)
    record |= {
        "computable": result.computable,
        "expected": result.expect,
        "as_declared": not result.surprise,
        "note": result.note,
    }
    if result.verdict.status == "refuted":
        witness = result.verdict.witness
        record["kind"] = result.kind
        record["witness"] = witness and {
            "point": {str(symbol): str(value) for symbol, value in witness.items()},
            "lhs": str(witness.lhs),
            "rhs": str(witness.rhs),
        }
        record["corrected"] = (
            None if result.corrected is None else _verdict(result.corrected, result.corrected_shown)
        )
        record["second_method"] = result.second and {
            "agrees": result.second[0],
            "text": result.second[1],
        }
    return record


def _verdict(verdict: Verdict, shown: Sequence[Shown]) -> dict[str, Any]:
    forms = {role: plain_text(value) for role, value in shown}
    return {
        "status": verdict.status,
        "method": verdict.method,
        "domain": verdict.domain,
        "points": verdict.points,
        "forms": forms,
    }
