"""A verdict and the steps of its proof, typeset for a referee."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator

import sympy as sp

from symshock.reduction.hypotheses import Hypothesis, Kind, Step
from symshock.verification.verdict import Steps, Verdict

Formula = Callable[[sp.Basic], str]
Escape = Callable[[str], str]

_LINE = 80
_SETS = {
    Kind.REAL: r"\in \mathbb{R}",
    Kind.INTEGER: r"\in \mathbb{Z}",
    Kind.NONINTEGER: r"\notin \mathbb{Z}",
    Kind.NO_POLE: r"\notin \{0, -1, -2, \ldots\}",
    Kind.NONZERO: r"\neq 0",
    Kind.GENERIC: r"\not\equiv 0",
}


def proof_latex(proof: Verdict | Steps, formula: Formula, escape: Escape) -> str:
    """One block for math mode. `formula` typesets an expression, and `escape` plain text."""

    def prose(text: str) -> Iterator[str]:
        text = re.sub(r"\b_(?=[A-Za-z])", "", text)  # SymPy's mark on a bound variable
        return (rf"\text{{{escape(line)}}}" for line in textwrap.wrap(text, _LINE))

    steps = proof.steps if isinstance(proof, Verdict) else proof
    if not steps:
        return rf"\text{{{escape(str(proof) or 'No steps: this is not a proof.')}}}"
    rows = [f"& {line}" for line in prose(str(proof))] if isinstance(proof, Verdict) else []
    for number, step in enumerate(steps, start=1):
        first, *rest = _lines(step, formula, prose)
        rows += [rf"({number})\quad & {first}", *(f"& {line}" for line in rest)]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _lines(step: Step, formula: Formula, prose: Callable[[str], Iterator[str]]) -> Iterator[str]:
    yield from map(formula, step.formulas)
    conditions = [_condition(h, formula) for h in step.hypotheses if h.expr.free_symbols]
    for start in range(0, len(conditions), 6):
        head = r"\quad\text{where } " if start == 0 else r"\qquad "
        yield head + r",\ ".join(conditions[start : start + 6])
    sentence = step.words[:1].upper() + step.words[1:].rstrip(":.")
    yield from (rf"\quad {line}" for line in prose(sentence + ".:"[step.certificate is not None]))
    if step.certificate is not None:
        yield rf"\qquad {formula(step.certificate)}"


def _condition(hypothesis: Hypothesis, formula: Formula) -> str:
    kind, expr = hypothesis
    if kind in _SETS:
        return f"{formula(expr)} {_SETS[kind]}"
    smaller = -sp.Add(*(t for t in sp.Add.make_args(expr) if t.could_extract_minus_sign()))
    larger, strict = expr + smaller, kind is Kind.POSITIVE
    if larger.is_number:
        return " ".join((formula(smaller), "<" if strict else r"\leq", formula(larger)))
    return " ".join((formula(larger), ">" if strict else r"\geq", formula(smaller)))
