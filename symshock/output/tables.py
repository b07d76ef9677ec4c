"""A table of values, and the formats in which it leaves: text, CSV, JSON and booktabs."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy as sp
from mpmath import libmp

import symshock
from symshock.errors import ModelError
from symshock.output.escaping import escape
from symshock.output.files import write_atomically
from symshock.output.printer import Printer
from symshock.output.quantities import Quantity

FORMAT_VERSION = 1
_SUFFIXES = {".txt": "text", ".csv": "csv", ".json": "json", ".tex": "latex"}
_NUMBER = re.compile(r"-?(\d+\.?\d*(e[+-]?\d+)?|inf)")


@dataclass(frozen=True)
class Failure:
    """Stands in a cell whose value could not be computed."""

    kind: str
    message: str

    @classmethod
    def of(cls, error: Exception) -> Failure:
        return cls(type(error).__name__, " ".join(str(error).split()))

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


@dataclass(frozen=True)
class Table:
    """What `table` returns. A row holds the exact inputs, then a Float or a Failure per
    quantity."""

    model: str
    parameters: dict[str, sp.Expr]
    digits: int
    inputs: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    rows: tuple[tuple[Any, ...], ...]
    title: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.inputs, *(quantity.name for quantity in self.quantities))

    @property
    def failures(self) -> list[Failure]:
        return [cell for row in self.rows for cell in row if isinstance(cell, Failure)]

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise KeyError(f"{column!r} is no column; choose from {', '.join(self.columns)}")
        return [row[self.columns.index(column)] for row in self.rows]

    def __str__(self) -> str:
        body = columns_text([self.columns, *self._text_rows()])
        return body if self.title is None else f"{self.title}\n{body}"

    __repr__ = __str__

    def to_csv(self) -> str:
        """One header row. Each row repeats the model, so that it can be cited alone."""
        fixed = {name: exact_text(value) for name, value in self.parameters.items()}
        about = {"model": self.model, "digits": self.digits, "symshock": symshock.__version__}
        about |= {"format_version": FORMAT_VERSION} | (
            {} if self.title is None else {"title": self.title}
        )
        rows: list[tuple[Any, ...]] = [(*self.columns, *fixed, *about)]
        rows += [(*row, *fixed.values(), *about.values()) for row in self._text_rows()]
        return csv_text(rows)

    def to_json(self) -> str:
        """Numbers are strings, so that no reader rounds them."""
        rows = [
            {
                name: {"error": cell.kind, "message": cell.message}
                if isinstance(cell, Failure)
                else text
                for name, cell, text in zip(self.columns, row, texts, strict=True)
            }
            for row, texts in zip(self.rows, self._text_rows(), strict=True)
        ]
        document = {
            "format_version": FORMAT_VERSION,
            "symshock": symshock.__version__,
            "title": self.title,
            "model": self.model,
            "parameters": {name: exact_text(value) for name, value in self.parameters.items()},
            "digits": self.digits,
            "columns": self.columns,
            "rows": rows,
        }
        return json.dumps(document, indent=2) + "\n"

    def to_latex(self) -> str:
        """A `tabular` for the booktabs package; with a title, inside a `table` with that
        caption."""
        header = [f"${Printer().doprint(sp.Symbol(name))}$" for name in self.inputs]
        header += [f"${quantity.notation}$" for quantity in self.quantities]
        rows = [
            [
                escape(cell.kind) if isinstance(cell, Failure) else f"${number_latex(text, cell)}$"
                for cell, text in zip(row, texts, strict=True)
            ]
            for row, texts in zip(self.rows, self._text_rows(), strict=True)
        ]
        body = booktabs(header, rows)
        if self.title is None:
            return body
        caption = rf"\caption{{{escape(self.title)}}}"
        return "\n".join([r"\begin{table}", r"\centering", caption, body, r"\end{table}"])

    def render(self, format: str) -> str:
        """The table as "text", "csv", "json" or "latex", ending in a newline."""
        writers = {
            "text": self.__str__,
            "csv": self.to_csv,
            "json": self.to_json,
            "latex": self.to_latex,
        }
        if format not in writers:
            raise ModelError(f"format is {format!r}; choose from {', '.join(writers)}")
        return writers[format]().rstrip("\n") + "\n"

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the table whole or not at all; the format defaults to the file's suffix."""
        write_atomically(path, self.render(format or format_of(path)))

    def _repr_html_(self) -> str:
        import html

        def line(cells: Any, tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        caption = "" if self.title is None else f"<caption>{html.escape(self.title)}</caption>"
        body = "".join(line(row, "td") for row in self._text_rows())
        return f"<table>{caption}{line(self.columns, 'th')}{body}</table>"

    def _text_rows(self) -> list[tuple[str, ...]]:
        n = len(self.inputs)
        return [
            (*map(exact_text, row[:n]), *(decimal_text(v, self.digits) for v in row[n:]))
            for row in self.rows
        ]


def format_of(path: str | os.PathLike[str]) -> str:
    return _SUFFIXES.get(Path(path).suffix.lower(), "text")


def exact_text(value: sp.Expr) -> str:
    """A decimal where that is exact and short, and else the number as SymPy writes it."""
    if value.is_Rational and not value.is_Integer and pow(10, 400, value.q) == 0:
        places = next(n for n in range(401) if pow(10, n, value.q) == 0)
        digits = str(abs(value.p) * 10**places // value.q)
        if places - len(digits) > 4:
            body = f"{digits[0]}{'.' if digits[1:] else ''}{digits[1:]}e-{places - len(digits) + 1}"
        else:
            digits = digits.rjust(places + 1, "0")
            body = f"{digits[:-places]}.{digits[-places:]}"
        return ("-" if value < 0 else "") + body
    if value.is_Integer and value.p.bit_length() > 10_000:
        return libmp.numeral(value.p, size=value.p.bit_length() // 3)
    return {sp.oo: "inf", -sp.oo: "-inf"}.get(value, str(value))


def decimal_text(value: Any, digits: int) -> str:
    if isinstance(value, sp.Float):
        return (
            libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-5)
            .replace(".e", "e")
            .rstrip(".")
        )
    return exact_text(value) if isinstance(value, sp.Expr) else str(value)


def number_latex(text: str, value: sp.Expr | None = None) -> str:
    if not _NUMBER.fullmatch(text):
        return Printer().doprint(value)
    mantissa, _, exponent = text.partition("e")
    return (
        rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else text.replace("inf", r"\infty")
    )


def columns_text(rows: list[Any]) -> str:
    widths = [min(max(map(len, column)), 70) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def booktabs(header: list[str], rows: list[list[str]]) -> str:
    lines = [" & ".join(row) + r" \\" for row in (header, *rows)]
    top = [rf"\begin{{tabular}}{{{'l' * len(header)}}}", r"\toprule", lines[0], r"\midrule"]
    return "\n".join([*top, *lines[1:], r"\bottomrule", r"\end{tabular}"])


def csv_text(rows: list[Any]) -> str:
    """CSV in which no cell becomes a spreadsheet formula."""

    def inert(cell: Any) -> str:
        text = str(cell)
        risky = text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r")
        return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return output.getvalue()
