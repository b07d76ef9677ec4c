"""The results of a run as a standalone LaTeX document."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy as sp

import symshock
from symshock.distributions.model import Model
from symshock.output.claim_runs import STATUSES, Run, status_of, tally
from symshock.output.line_breaking import Equations
from symshock.output.tables import booktabs
from symshock.output.typesetting import escape, latex, length
from symshock.verification.assertions import Shown
from symshock.verification.papers import KINDS, Result

_WIDTH = 84
_LARGEST_FORMULA = 600

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,booktabs,graphicx,xcolor}
\allowdisplaybreaks
\setcounter{MaxMatrixCols}{20}
\setlength{\parindent}{0pt}
\raggedright
\colorlet{proved}{green!45!black}
\colorlet{confirmed}{blue!70!black}
\colorlet{refuted}{red!75!black}
\colorlet{undecided}{black!60}
\newcommand{\claim}[4]{\par\addvspace{1.2em}\pagebreak[2]%
  \textbf{#1.} #2 \hspace*{\fill}\mbox{\textcolor{#3}{\textbf{#4}}}\par\nopagebreak\smallskip}
% One line of a formula. Should it still be too wide, it shrinks to fit.
\newsavebox{\row}
\newcommand{\formula}[2]{\par\sbox{\row}{\makebox[5.5em][r]{$#1$}$\displaystyle{}#2$}%
  \ifdim\wd\row>\linewidth\resizebox{\linewidth}{!}{\usebox{\row}}%
  \else\usebox{\row}\fi\par\smallskip}
\begin{document}"""

_MEANINGS = (
    r"\emph{Proved}: exact algebra reduced the claim to a truth on its whole domain. "
    r"\emph{Confirmed}: not proved, but certified values agree at every point tried. "
    r"\emph{Refuted}: it fails at an exact witness; there the left side is the derived one. "
    r"\emph{Undecided}: none of these, which is never a pass. "
    "A printed number is judged to its printed digits."
)


def document(outcome: Run) -> str:
    parts = [
        _PREAMBLE,
        r"{\LARGE Claims checked by symshock " + escape(symshock.__version__) + r"}\par\bigskip",
    ]
    parts += [r"\section*{Summary}", _MEANINGS, r"\par\bigskip", _summary(outcome), r"\par\bigskip"]
    parts.append(f"{len(outcome.surprises) or 'No'} verdicts differ from those declared.")
    for paper in outcome.papers:
        parts += [rf"\section*{{{escape(paper.title)}}}"]
        parts += [rf"Text checked: {escape(paper.version)}.\par"] if paper.version else []
        parts += [escape(tally(outcome.of(paper))) + ".", *map(_entry, outcome.of(paper))]
    return "\n".join([*parts, r"\end{document}", ""])


def _summary(outcome: Run) -> str:
    groups = [(paper.key[:30], outcome.of(paper)) for paper in outcome.papers] + [
        ("all", outcome.results)
    ]
    rows = [
        [escape(name), *(str(Counter(map(status_of, results))[s]) for s in STATUSES)]
        for name, results in groups
    ]
    return booktabs(["paper", *STATUSES], rows)


def _entry(result: Result) -> str:
    verdict = result.verdict
    lines = [
        rf"\claim{{{escape(result.label)}}}{{{escape(result.title)}}}{{{verdict.status}}}{{{status_of(result)}}}"
    ]
    if not result.computable:
        return "\n".join([*lines, _paragraph("", f"{result.note}")])
    if result.cases > 1:
        lines.append(_paragraph("", f"The claim has {result.cases} cases; one is shown."))
    lines += [*_forms(result.shown), _paragraph("", str(verdict))]
    if result.kind:
        lines.append(_paragraph("Kind", f"{KINDS[result.kind].capitalize()}. {result.note or ''}"))
    elif result.note:
        lines.append(_paragraph("Note", result.note))
    if result.second:
        lines.append(_paragraph("Second method", result.second[1] + "."))
    if result.corrected is not None:
        changed = [
            Shown("corrected" if role == "printed" else role, value)
            for role, value in result.corrected_shown
            if (role, value) not in result.shown or role != "derived"
        ]
        lines += [*_forms(changed), _paragraph("Correction", str(result.corrected))]
    if result.surprise:
        lines.append(_paragraph("Not as declared", result.surprise + "."))
    return "\n".join(lines)


def _paragraph(lead: str, text: str) -> str:
    words = (
        r"\allowbreak{}".join(escape(word[i : i + 40]) for i in range(0, len(word), 40))
        for word in text.split()
    )
    return (rf"\emph{{{lead}:}} " if lead else "") + " ".join(words) + r"\par\smallskip"


def _forms(shown: Sequence[Shown]) -> list[str]:
    symbols = set().union(*(getattr(value, "free_symbols", set()) for _, value in shown))
    equations, lines = Equations(_WIDTH, symbols), []
    for role, value in shown:
        name = rf"\text{{{role}}}"
        rows = _rows(equations, name, value)
        if rows is None:
            lines.append(_paragraph(role.capitalize(), _in_words(value)))
        for row in rows or ():
            left, _, right = row.partition("&")
            lines.append(rf"\formula{{{left.strip()}}}{{{right.strip()}}}")
    return lines


def _rows(equations: Equations, name: str, value: Any) -> list[str] | None:
    if isinstance(value, Model):
        return [rf"{name} &\sim {text}"] if length(text := latex(value)) < 1.3 * _WIDTH else None
    if isinstance(value, str):
        return None
    value = sp.ImmutableMatrix([value]) if isinstance(value, list | tuple) else sp.sympify(value)
    if isinstance(value, sp.MatrixExpr) and value.shape == (1, 1):
        value = value[0, 0]
    return equations.rows(name, value) if sp.count_ops(value) <= _LARGEST_FORMULA else None


def _in_words(value: Any) -> str:
    if isinstance(value, str | Model):
        return str(value)[:1500]
    return (
        f"a formula of {sp.count_ops(value)} operations, too long to print; the JSON output has it."
    )
