"""Cut a file, as a spreadsheet or pandas saved it, into cells, and say what each cell holds."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from symshock.errors import ModelError

_WHOLE = re.compile(
    r"\+?(\d{1,15})(?:[.,](?:0{1,2}|0{4,}))?|(\d{1,3}(?:[ '\u2019]\d{3})+)", re.ASCII
)
_SCIENTIFIC = re.compile(r"\d(\.\d{1,30})?[eE]\+?0?\d", re.ASCII)
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*(e[-+]?\d+)?", re.ASCII)
_OPEN = re.compile(
    r"(?:(?:>=|=>|\u2265|at least) ?(\d{1,9}))"
    r"|(?:(\d{1,9}) ?(?:\+|(?:or|and|&) (?:more|over|above|up|greater|higher)))"
    r"|(?:(?:>|more than|over|above) ?(\d{1,9}))",
    re.ASCII,
)
_REST = re.compile(r"(and |or )?(more|above|over|higher)")
_MISSING = re.compile(r"n\.?/?a\.?|nan|<na>|#n/a|null|none|missing")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Row(NamedTuple):
    where: str
    cells: list[str]


def read_rows(content: bytes) -> list[Row]:
    """The rows that hold anything, without comments."""
    return _split(_decode(content))


def _decode(content: bytes) -> str:
    if content[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        raise ModelError("the file is a workbook; save its sheet as CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:200]:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise ModelError(
                f"the file is neither valid {encoding.upper()} nor other text; save it as CSV"
            ) from None
        return content.decode("latin-1")  # some code page: digits are the same in all of them


def clean(value: object) -> str:
    text = unicodedata.normalize("NFKC", str(value)).replace("\N{MINUS SIGN}", "-")
    text = " ".join(
        "".join(c for c in text if unicodedata.category(c) != "Cf" and c != "\x1a").split()
    )
    return re.sub(r"^=\"(.*)\"$|^'(?=\d)", lambda match: match[1] or "", text)


def _split(text: str) -> list[Row]:
    lines = [
        (n, line) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1) if line.strip()
    ]
    lines = [
        (n, line) for n, line in lines if not re.match(r'\s*"?(#(?![,;\tA-Z])|sep=.\s*$)', line)
    ]
    sample = [re.sub(r'"[^"]*"', "", line) for _, line in lines[-50:]]
    delimiter = next(
        (d for d in "\t;|," if 2 * sum(d in line for line in sample) > len(sample)), None
    )
    rows = []
    for n, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or ",", skipinitialspace=True))
        except csv.Error as error:
            raise ModelError(f"line {n}: {error}; save the file as CSV") from None
        if (
            delimiter is None
            and len(cells) == 1
            and not _OPEN.fullmatch(cell := clean(cells[0]).lower())
        ):
            match = re.fullmatch(r"(.*) (\S+)", cell)
            cells = list(match.groups()) if match and _OPEN.fullmatch(match[1]) else cell.split()
        cells = [cell if cell.isascii() and cell.isdigit() else clean(cell) for cell in cells]
        if line.strip() == '""':  # how pandas writes a missing value in a lone column
            cells = ["NA"]
        if any(cells):
            rows.append(Row(f"line {n}", cells))
    rows = without_grouping(rows, ",", certain=delimiter in (",", None))
    return without_grouping(rows, ".", certain=False) if delimiter == ";" else rows


def whole(cell: str) -> int | None:
    if _SCIENTIFIC.fullmatch(cell):  # as NumPy saves; a spreadsheet's 1.2E+07 may be rounded
        value, digits = Decimal(cell), len(Decimal(cell).as_tuple().digits)
        return int(value) if value == int(value) and (value < 10**digits or value < 1e5) else None
    match = _WHOLE.fullmatch(cell)
    return int(re.sub(r"\D", "", match[1] or match[2])) if match else None


def open_class(cell: str) -> int | None:
    """The least count of a class such as "8 or more" or ">7"."""
    match = _OPEN.fullmatch(cell.lower())
    return int(match[match.lastindex or 0]) + bool(match[3]) if match else None


def is_rest(cell: str) -> bool:
    """Whether it names the class above all others, as Excel's histogram does with "More"."""
    return bool(_REST.fullmatch(cell.lower()))


def is_open(cell: str) -> bool:
    return open_class(cell) is not None or is_rest(cell)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.lower()))


def is_datum(cell: str) -> bool:
    """Whether it belongs to the data rather than to a title or a header."""
    return bool(_NUMBER.fullmatch(cell.lower())) or is_open(cell) or is_missing(cell)


def without_grouping(rows: list[Row], mark: str, *, certain: bool) -> list[Row]:
    """20,592 as 20592. Unless `certain`, the mark may be a decimal one, and is taken to group
    thousands only in a column that also has a number without it."""
    grouped = re.compile(rf"[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+", re.ASCII)
    plain = {
        i for row in rows for i, cell in enumerate(row.cells) if cell.isdigit() and cell != "0"
    }

    def read(i: int, cell: str) -> str:
        groups = mark in cell and (certain or i in plain) and grouped.fullmatch(cell)
        return cell.replace(mark, "") if groups else cell

    return [Row(row.where, [read(*entry) for entry in enumerate(row.cells)]) for row in rows]
