"""The refuted claims of a run, gathered by cause."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symshock.output.typesetting import latex
from symshock.verification.causes import KINDS, Cause
from symshock.verification.papers import Result

HEADINGS = {
    "error": "False results",
    "slip": "Slips of the pen",
    "rounding": "Rounding",
    "copy": "Likely damage in the copy that was read",
}
_NOUNS = {
    "error": ("error that changes a result", "errors that change a result"),
    "slip": ("slip of the pen", "slips of the pen"),
    "rounding": ("fault of rounding", "faults of rounding"),
    "copy": ("flaw in the copy read", "flaws in the copies read"),
}


class Finding(NamedTuple):
    paper: str
    cause: Cause
    results: list[Result]

    @property
    def labels(self) -> list[str]:
        """The results that it spoils."""
        return list(dict.fromkeys(result.label for result in self.results))

    @property
    def spoiled(self) -> str:
        counts = Counter(result.label for result in self.results)
        return ", ".join(label + f" ({n} items)" * (n > 1) for label, n in counts.items())

    @property
    def smallest(self) -> Result:
        """The result with the shortest witness, among those that show this cause alone."""

        def size(result: Result) -> tuple[int, int]:
            witness = result.verdict.witness
            return len(causes_of(result)), 10**6 if witness is None else len(str(witness.point))

        return min(self.results, key=size)

    @property
    def witness(self) -> str:
        return f"{self.smallest.label}, {self.smallest.title}: {witness_text(self.smallest)}"


def witness_text(result: Result) -> str:
    """The values at the witness, with LaTeX between dollar signs."""
    witness = result.verdict.witness
    if witness is None:
        return result.verdict.method
    forms = dict(result.shown)
    # A trend or an order is printed in words, and its witness holds two derived values.
    compared = {"printed", "derived"} == set(forms) and len(
        {isinstance(v, str) for v in forms.values()}
    ) == 1
    left, right = (
        f"${latex(side)}$" if isinstance(side, sp.Basic) else str(side)
        for side in (witness.lhs, witness.rhs)
    )
    point = ", ".join(f"${latex(symbol)} = {latex(value)}$" for symbol, value in witness.items())
    values = (
        f"it is {left}, and the paper has {right}"
        if compared
        else f"the sides are {left} and {right}"
    )
    return f"at {point} {values}" if point else values


def causes_of(result: Result) -> tuple[Cause, ...]:
    """Refuted claims that name no cause have one in common if they have the same note."""
    if result.causes or result.verdict.status != "refuted":
        return result.causes
    return (Cause(result.note or f"{result.label}: {result.title}", result.kind or "error"),)


def findings(results: Sequence[Result]) -> list[Finding]:
    """False results come first; within a kind, the order is that of the papers."""
    found: dict[tuple[str, Cause], list[Result]] = {}
    for result in results:
        for cause in () if result.scope.ours else causes_of(result):
            found.setdefault((result.paper, cause), []).append(result)
    gathered = (Finding(*key, spoiled) for key, spoiled in found.items())
    return sorted(gathered, key=lambda finding: list(KINDS).index(finding.cause.kind))


def headline(results: Sequence[Result]) -> str:
    """Distinct faults, and general proofs apart from checks."""
    kinds = Counter(finding.cause.kind for finding in findings(results))
    faults = ", ".join(f"{n} {_NOUNS[kind][n > 1]}" for kind, n in kinds.items())
    holding = [
        r for r in results if not r.scope.ours and r.verdict.status in ("proved", "confirmed")
    ]
    general = sum(result.is_general_proof for result in holding)
    return (
        f"{faults or 'No fault'}; {general} proved in general, and {len(holding) - general} "
        "checked at numbers, points or fixed sizes"
    )
