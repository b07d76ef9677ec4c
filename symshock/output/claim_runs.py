"""Find files of claims, check them on several processes, and list the results."""

from __future__ import annotations

import json
import pickle
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import symshock
from symshock.errors import ModelError
from symshock.output import workers
from symshock.output.claim_files import load, shipped_files
from symshock.output.findings import Finding, causes_of, findings, headline
from symshock.output.plain_text import plain_text
from symshock.verification.assertions import Shown
from symshock.verification.papers import Paper, Result
from symshock.verification.verdict import Verdict, Witness

FORMAT_VERSION = 1
NOT_CHECKED = "not checked"
"""How the note begins where a display of a manuscript could not be judged."""
STATUSES = ("proved", "confirmed", "refuted", "undecided", "nothing to compute", NOT_CHECKED)


class Run(NamedTuple):
    papers: list[Paper]
    results: list[Result]

    def of(self, paper: Paper) -> list[Result]:
        return [result for result in self.results if result.paper == paper.key]

    @property
    def surprises(self) -> list[Result]:
        return [result for result in self.results if result.surprise]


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
    if result.computable:
        return result.verdict.status
    return NOT_CHECKED if str(result.note).startswith(NOT_CHECKED) else "nothing to compute"


def tally(results: Sequence[Result]) -> str:
    """The verdicts on the papers' own claims."""
    counts = Counter(status_of(result) for result in results if not result.scope.ours)
    verdicts = ", ".join(f"{counts[s]} {s}" for s in STATUSES if counts[s])
    ours = len(results) - counts.total()
    return f"{counts.total()} claims: {verdicts or 'none'}" + f"; and {ours} of ours" * bool(ours)


def as_text(outcome: Run) -> str:
    lines = []
    for paper in outcome.papers:
        lines.append(f"{paper.key}: {paper.title}")
        for result in outcome.of(paper):
            word = result.verdict.status if result.computable else "-"
            whose = " (a statement of ours)" * result.scope.ours
            lines.append(f"  {word:<10} {result.label}: {result.title}{whose}")
            is_plain = word in ("proved", "confirmed") and not result.surprise
            details = ([] if is_plain else _details(result)) + reservations(result)
            lines += [f"{'':13}{detail}" for detail in details]
        lines += [f"  {tally(outcome.of(paper))}", ""]
    unexpected = [f"{r.paper}, {r.label}" for r in outcome.surprises]
    closing = (
        f"Not as declared: {'; '.join(unexpected)}."
        if unexpected
        else "Every verdict is as declared."
    )
    lines += [f"{headline(outcome.results)}."] if findings(outcome.results) else []
    return "\n".join([*lines, f"{tally(outcome.results)}. {closing}", ""])


def reservations(result: Result) -> list[str]:
    """Where what was checked is not quite what the paper says."""
    sizes, inputs = result.scope.sizes, result.scope.inputs
    return [
        *([f"Checked only for {sizes}."] if sizes else []),
        *([f"Inputs that the paper does not print: {inputs}."] if inputs else []),
    ]


def _details(result: Result) -> list[str]:
    if not result.computable:
        return [str(result.note)]
    details = [f"NOT AS DECLARED: {result.surprise}."] if result.surprise else []
    details.append(str(result.verdict))
    if result.kind:
        kind = result.causes[0].kind if result.causes else result.kind
        details.append(f"Kind: {kind}. {result.note or ''}".strip())
    details += [f"Cause: {cause.title}." for cause in result.causes]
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
    claims, causes = map(_record, outcome.results), map(_cause, findings(outcome.results))
    return json.dumps(document | {"claims": list(claims), "causes": list(causes)}, indent=2) + "\n"


def _cause(finding: Finding) -> dict[str, object]:
    witness = finding.smallest.verdict.witness
    return {
        "paper": finding.paper,
        **asdict(finding.cause),
        "witness": _witness(witness),
        "spoils": finding.labels,
    }


def _witness(witness: Witness | None) -> dict[str, object] | None:
    if witness is None:
        return None
    point = {str(symbol): plain_text(value) for symbol, value in witness.items()}
    return {"point": point, "lhs": str(witness.lhs), "rhs": str(witness.rhs)}


def _record(result: Result) -> dict[str, object]:
    record: dict[str, object] = {
        "paper": result.paper,
        "label": result.label,
        "title": result.title,
    }
    record |= _verdict(result.verdict, result.shown)
    record |= {
        "computable": result.computable,
        "expected": result.expect,
        "as_declared": not result.surprise,
        "note": result.note,
        "general": result.is_general_proof,
        **asdict(result.scope),
    }
    if result.verdict.status == "refuted":
        record["kind"] = result.kind
        record["causes"] = [cause.title for cause in causes_of(result)]
        record["witness"] = _witness(result.verdict.witness)
        record["corrected"] = (
            None if result.corrected is None else _verdict(result.corrected, result.corrected_shown)
        )
        record["second_method"] = result.second and {
            "agrees": result.second[0],
            "text": result.second[1],
        }
    return record


def _verdict(verdict: Verdict, shown: Sequence[Shown]) -> dict[str, object]:
    forms = {role: plain_text(value) for role, value in shown}
    return {
        "status": verdict.status,
        "method": verdict.method,
        "domain": verdict.domain,
        "points": verdict.points,
        "forms": forms,
    }
