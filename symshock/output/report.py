"""The results of a run as a standalone LaTeX document."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

import symshock
from symshock.distributions.model import Model
from symshock.output.claim_runs import STATUSES, Run, reservations, status_of, tally
from symshock.output.escaping import escape
from symshock.output.findings import HEADINGS, Finding, causes_of, findings, headline, witness_text
from symshock.output.line_breaking import Equations
from symshock.output.tables import booktabs
from symshock.output.typesetting import latex
from symshock.output.widths import length
from symshock.verification.assertions import Shown
from symshock.verification.causes import Cause
from symshock.verification.papers import Result
from symshock.verification.verdict import Verdict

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
\newcommand{\finding}[3]{\par\addvspace{1.2em}\pagebreak[2]%
  \textbf{#1. #2} \hspace*{\fill}\mbox{\textcolor{undecided}{#3}}\par\nopagebreak\smallskip}
\newcommand{\field}[2]{\par\hangindent=5.5em\makebox[5.5em][l]{\emph{#1}}#2\par}
% One line of a formula. Should it still be too wide, it shrinks to fit.
\newsavebox{\row}
\newcommand{\formula}[2]{\par\sbox{\row}{\makebox[5.5em][r]{$#1$}$\displaystyle{}#2$}%
  \ifdim\wd\row>\linewidth\resizebox{\linewidth}{!}{\usebox{\row}}%
  \else\usebox{\row}\fi\par\smallskip}
\begin{document}"""

_MEANINGS = (
    r"\emph{Proved}: exact algebra reduced the claim to a truth on its whole domain. "
    r"\emph{Confirmed}: not proved, but certified values agree at every point tried; "
    "a general claim that was checked at some sizes only is no more than confirmed. "
    r"\emph{Refuted}: it fails at an exact witness. "
    r"\emph{Undecided}: none of these, which is never a pass. "
    "A printed number is judged to its printed digits."
)


def document(outcome: Run) -> str:
    parts = [
        _PREAMBLE,
        r"{\LARGE Claims checked by symshock " + escape(symshock.__version__) + r"}\par\bigskip",
    ]
    found, summary = findings(outcome.results), _paragraph("", f"{headline(outcome.results)}.")
    parts += [r"\section*{Summary}", summary, r"\bigskip", _summary(outcome), r"\par\bigskip"]
    parts += [_MEANINGS, f"Unexpected verdicts: {len(outcome.surprises) or 'none'}."]
    for kind, group in itertools.groupby(found, key=lambda finding: finding.cause.kind):
        parts.append(rf"\section*{{{HEADINGS[kind]}}}")
        parts += [_finding(found.index(finding) + 1, finding) for finding in group]
    numbers = {(finding.paper, finding.cause): n for n, finding in enumerate(found, start=1)}
    for paper in outcome.papers:
        parts += [rf"\section*{{{escape(paper.title)}}}"]
        parts += [rf"Text checked: {escape(paper.version)}.\par"] if paper.version else []
        parts.append(escape(tally(outcome.of(paper))) + ".")
        parts += [_entry(result, numbers) for result in outcome.of(paper)]
    return "\n".join([*parts, r"\end{document}", ""])


def _summary(outcome: Run) -> str:
    groups = {paper.key: outcome.of(paper) for paper in outcome.papers} | {"all": outcome.results}
    counts = {
        name: Counter(status_of(result) for result in results if not result.scope.ours)
        for name, results in groups.items()
    }
    columns = [*STATUSES[:4], *(status for status in STATUSES[4:] if counts["all"][status])]
    rows = [[escape(name[-30:]), *(str(row[c]) for c in columns)] for name, row in counts.items()]
    return booktabs(["paper", *columns], rows)


def _finding(number: int, finding: Finding) -> str:
    cause, smallest = finding.cause, finding.smallest
    fields = {
        "Printed": _marked(cause.printed),
        "Right": _marked(cause.right),
        "Witness": _words(f"{smallest.label}, {smallest.title}: ") + " " + _witness(smallest),
        "Spoils": _words(finding.spoiled),
        "Why": _words(cause.why),
    }
    heading = rf"\finding{{{number}}}{{{_words(cause.title)}}}{{{escape(finding.paper[:30])}}}"
    return "\n".join([heading, *(rf"\field{{{k}}}{{{v}}}" for k, v in fields.items() if v)])


def _entry(result: Result, numbers: Mapping[tuple[str, Cause], int]) -> str:
    verdict, scope = result.verdict, result.scope
    title = result.title + " (a statement of ours)" * scope.ours
    lines = [
        rf"\claim{{{escape(result.label)}}}{{{escape(title)}}}{{{verdict.status}}}"
        rf"{{{status_of(result)}}}"
    ]
    if not result.computable:
        return "\n".join([*lines, _paragraph("", f"{result.note}")])
    shown = result.shown
    if scope.printed:
        # What is checked is then an instance or a restatement, and no longer what is printed.
        lines.append(rf"\emph{{Printed:}} {_marked(scope.printed)}\par\smallskip")
        shown = tuple(Shown("checked" if role == "printed" else role, v) for role, v in shown)
    if not (scope.printed and scope.sizes):
        several = f"The claim has {result.cases} cases; one is shown."
        lines += [*[_paragraph("", several)] * (result.cases > 1), *_forms(shown)]
    lines.append(_verdict(verdict, result))
    lines += [_paragraph("", text) for text in reservations(result)[bool(scope.sizes) :]]
    causes = [numbers[key] for c in causes_of(result) if (key := (result.paper, c)) in numbers]
    if causes:
        lines.append(_paragraph("Cause", f"finding {' and '.join(map(str, causes))}."))
    if result.note and not any(result.note.startswith(c.why or c.title) for c in causes_of(result)):
        lines.append(_paragraph("Note", result.note))
    if result.second:
        lines.append(_paragraph("Second method", result.second[1] + "."))
    if result.corrected is not None:
        changed = [
            Shown("corrected" if role == "printed" else role, value)
            for role, value in result.corrected_shown
            if (role, value) not in result.shown or role != "derived"
        ]
        lines += [
            *([] if scope.printed else _forms(changed)),
            r"\emph{Correction:} " + _verdict(result.corrected),
        ]
    if result.surprise:
        lines.append(_paragraph("Not as declared", result.surprise + "."))
    return "\n".join(lines)


def _verdict(verdict: Verdict, result: Result | None = None) -> str:
    """The verdict's sentence, with its domain and its witness typeset."""
    if verdict.status == "refuted" and result is not None:
        return rf"Refuted: {_witness(result)}\par\smallskip"
    if not verdict.conditions:
        return _paragraph("", str(verdict))
    domain = ", ".join(f"${latex(condition)}$" for condition in verdict.conditions)
    return (
        _paragraph("", str(replace(verdict, domain="")))
        + "\n"
        + rf"\emph{{Domain:}} {domain}.\par\smallskip"
    )


def _witness(result: Result) -> str:
    typeset = result.verdict.witness is not None
    return (_marked if typeset else _words)(witness_text(result)) + "."


def _words(text: str) -> str:
    return " ".join(
        r"\allowbreak{}".join(escape(word[i : i + 40]) for i in range(0, len(word), 40))
        for word in text.split()
    )


def _marked(text: str) -> str:
    """Text whose formulas stand between dollar signs."""
    parts = text.split("$")
    parts[1::2] = [f"${formula}$" for formula in parts[1::2]]
    parts[::2] = [" ".join(map(escape, words.split(" "))) for words in parts[::2]]
    return "".join(parts)


def _paragraph(lead: str, text: str) -> str:
    return (rf"\emph{{{lead}:}} " if lead else "") + _words(text) + r"\par\smallskip"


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


def _rows(equations: Equations, name: str, value: object) -> list[str] | None:
    if isinstance(value, Model):
        return [rf"{name} &\sim {text}"] if length(text := latex(value)) < 1.3 * _WIDTH else None
    if isinstance(value, str):
        return None
    value = sp.ImmutableMatrix([value]) if isinstance(value, list | tuple) else sp.sympify(value)
    if isinstance(value, sp.MatrixExpr) and value.shape == (1, 1):
        value = value[0, 0]
    return equations.rows(name, value) if sp.count_ops(value) <= _LARGEST_FORMULA else None


def _in_words(value: object) -> str:
    if isinstance(value, str | Model):
        return str(value)[:1500]
    return (
        f"a formula of {sp.count_ops(value)} operations, too long to print; the JSON output has it."
    )
