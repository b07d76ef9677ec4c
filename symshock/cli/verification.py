"""`symshock verify`: manuscripts and files of claims, as one run."""

from __future__ import annotations

import json
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from symshock.errors import ModelError
from symshock.output import claim_runs, report
from symshock.output.claim_runs import Run
from symshock.reading.findings import STATUSES, Finding, tally
from symshock.reading.manuscripts import proofread
from symshock.verification.papers import Paper
from symshock.verification.statements import start_budget

_LATEX_SUFFIXES = (".tex", ".ltx", ".latex")


class Checked(NamedTuple):
    claims: Run
    manuscripts: dict[Path, list[Finding]]

    @property
    def run(self) -> Run:
        papers = [Paper(str(path), path.name) for path in self.manuscripts]
        results = [f.result(str(path)) for path, found in self.manuscripts.items() for f in found]
        return Run(self.claims.papers + papers, self.claims.results + results)

    @property
    def findings(self) -> list[Finding]:
        return [finding for found in self.manuscripts.values() for finding in found]

    def as_text(self) -> str:
        lines = [*map(str, self.findings), tally(self.findings), ""] if self.manuscripts else []
        return (claim_runs.as_text(self.claims) if self.claims.results else "") + "\n".join(lines)

    def as_json(self) -> str:
        document = json.loads(claim_runs.as_json(self.run))
        records = document["claims"][len(self.claims.results) :]
        for record, finding in zip(records, self.findings, strict=True):
            record |= {"file": finding.place.source.name, "line": finding.place.line}
        if self.manuscripts:
            statuses = [finding.status for finding in self.findings]
            document["displays"] = {status: statuses.count(status) for status in STATUSES}
        return json.dumps(document, indent=2) + "\n"

    def report(self) -> str:
        return report.document(self.run)


def run(options: Namespace) -> Checked:
    paths = list(dict.fromkeys(map(Path, options.files)))
    sources = [path for path in paths if _is_manuscript(path)]
    programs, progress = [path for path in paths if path not in sources], sys.stderr.isatty()
    start_budget(options.timeout)
    claims = Run([], [])
    if programs or not sources:
        claims = claim_runs.run(
            programs, options.paper, options.label, jobs=options.jobs, progress=progress
        )
    elif options.paper:
        raise ModelError("--paper chooses among files of claims; for a manuscript use --label")

    def wanted(label: str) -> bool:
        starts = (re.escape(start.strip()) + r"(?!\w)" for start in options.label)
        return not options.label or any(re.match(start, label, re.IGNORECASE) for start in starts)

    manuscripts = {
        path: list(
            tqdm(
                proofread(path, options.timeout, wanted),
                unit=" displays",
                disable=not progress,
                leave=False,
            )
        )
        for path in sources
    }
    checked = Checked(claims, manuscripts)
    if options.label and not checked.run.results:
        raise ModelError(f"no display has the label {' or '.join(options.label)}")
    return checked


def _is_manuscript(path: Path) -> bool:
    """By its suffix; or, lest a manuscript be run as a program, by how it starts."""
    if path.suffix.lower() in (*_LATEX_SUFFIXES, ".py") or not path.is_file():
        return path.suffix.lower() in _LATEX_SUFFIXES
    try:
        with path.open("rb") as file:
            start = file.read(4000).replace(b"\0", b"")
    except OSError:
        return False
    return bool(re.search(rb"^\W{0,3}(%|\\documentclass|\\begin\{)", start, re.MULTILINE))
