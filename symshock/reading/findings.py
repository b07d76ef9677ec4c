"""What was found in a display, as text and as a claim's result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symshock.reading.tokens import Place, Undefined, Unreadable
from symshock.verification.assertions import Shown
from symshock.verification.papers import Result
from symshock.verification.verdict import Verdict, weakest

UNCHECKED = "not checked"
STATUSES = ("proved", "confirmed", "refuted", "undecided", UNCHECKED)


class Outcome(NamedTuple):
    """The verdict on one link, or the fault that kept it from having one."""

    place: Place
    verdict: Verdict | None = None
    sides: tuple[sp.Expr, ...] = ()
    remark: str | None = None
    fault: Unreadable | None = None


class Finding(NamedTuple):
    """`place` is that of the link which decides; without a verdict, `note` has the reason."""

    label: str
    place: Place
    verdict: Verdict | None
    note: str | None = None
    sides: tuple[sp.Expr, ...] = ()

    @property
    def status(self) -> str:
        return UNCHECKED if self.verdict is None else self.verdict.status

    def __str__(self) -> str:
        name = "" if self.label.startswith("line ") else f" [{self.label}]"
        head = f"{self.place}: {self.status}{name}"
        if self.verdict is None:
            return f"{head}: {self.note}"
        details = {
            "refuted": self.verdict.witness or self.verdict.method,
            "undecided": self.verdict.method,
        }
        if self.status in details:
            return f"{head}: {details[self.status]}." + f" {self.note}" * bool(self.note)
        return (
            head
            + f" for {self.verdict.domain}" * bool(self.verdict.domain)
            + f". {self.note}" * bool(self.note)
        )

    def result(self, paper: str) -> Result:
        """Only a refutation is a surprise."""
        verdict = (
            self.verdict
            if self.verdict is not None
            else Verdict("undecided", f"{UNCHECKED}: {self.note}")
        )
        return Result(
            paper,
            self.label,
            str(self.place),
            "undecided" if verdict.status == "undecided" else "holds",
            self.note if self.verdict is not None else verdict.method,
            verdict,
            tuple(map(Shown, ("left", "right"), self.sides)),
            kind="error" if self.status == "refuted" else None,
            computable=self.verdict is not None,
        )


def summarised(label: str, outcomes: Sequence[Outcome]) -> Finding:
    """A display with a link that cannot be judged is neither passed nor refuted."""
    for place, *_, fault in outcomes:
        if isinstance(fault, Undefined):
            return Finding(label, place, None, f"undefined notation: {fault.notation}")
        if fault is not None:
            near = f" (near `{fault.place.near}`)" * (
                fault.place != place
                or (len(outcomes) == 1 and not fault.place.near.startswith(("=", "<", ">")))
            )
            return Finding(label, place, None, f"{fault.reason}{near}.")
    verdicts = [outcome.verdict for outcome in outcomes if outcome.verdict is not None]
    verdict = weakest(verdicts)
    weak = [i for i, each in enumerate(verdicts) if each.status == verdict.status]
    place, _, sides, *_ = outcomes[weak[0]]
    notes = [outcome.remark for outcome in outcomes if outcome.remark][:1]
    if verdict.status in ("refuted", "undecided") and len(outcomes) > 1:
        verb = "breaks" if verdict.status == "refuted" else "is open"
        notes = [f"Link {weak[0] + 1} of {len(outcomes)} {verb}."]
        notes += [
            f"So does link {i + 1}, at {outcomes[i].place}." for i in weak[1:] if verb == "breaks"
        ]
    return Finding(label, place, verdict, " ".join(notes) or None, sides)


def tally(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.status for finding in findings)
    total = f"{len(findings)} display" + "s" * (len(findings) != 1)
    return f"{total}: " + ", ".join(f"{counts[status]} {status}" for status in STATUSES) + "."
