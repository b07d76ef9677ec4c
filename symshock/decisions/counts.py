"""Observed counts, from a list, a frequency table, or a file as a spreadsheet saved it."""

from __future__ import annotations

import codecs
import csv
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from symshock import limits
from symshock.errors import ModelError

EXAMPLES = ("earthquakes", "vessels")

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
_FREQUENCY = re.compile(r"\b(freq\w*|observed|obs)\b")
_COUNT = re.compile(r"\b(counts?|class(es)?|values?|events?|shocks?|k|x)\b")
_LABEL = re.compile(
    r"|years?|dates?|months?|weeks?|days?|hours?|time|periods?|id|index|no\.?|#|unnamed: 0"
)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass(frozen=True)
class Counts:
    """`frequencies[k]` periods had k events; if `open_ended`, the last class means k or more."""

    frequencies: tuple[int, ...]
    open_ended: bool

    @property
    def total(self) -> int:
        return sum(self.frequencies)


class _Row(NamedTuple):
    where: str
    cells: list[str]


def read_counts(data: Any, column: str | None = None) -> Counts:
    """Raw counts, a dict from counts to frequencies, the path of a file, or an example's name."""
    if isinstance(data, str | os.PathLike):
        return parse_counts(_file_bytes(data), column)
    if isinstance(data, Mapping):
        return _table(
            [_Row(f"data[{key!r}]", [_clean(key), _clean(value)]) for key, value in data.items()]
        )
    if not isinstance(data, Iterable):
        raise ModelError(
            "data must be a list of counts, a dict of frequencies, or the path of a file"
        )
    return _raw(_Row(f"data[{i}]", [_clean(value)]) for i, value in enumerate(data))


def _file_bytes(name: str | os.PathLike[str]) -> bytes:
    try:
        if name in EXAMPLES and not Path(name).is_file():
            return (resources.files("symshock.decisions") / "examples" / f"{name}.csv").read_bytes()
        with open(name, "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(
            f"cannot read {str(name)[:200]}: {reason}; the examples are {' and '.join(EXAMPLES)}"
        ) from None
    if len(content) > limits.FILE_BYTES:
        raise ModelError(
            f"{name} is larger than {limits.FILE_BYTES} bytes; give a frequency table instead"
        )
    return content


def parse_counts(content: bytes, column: str | None = None) -> Counts:
    rows = _split(_decode(content))
    first = next(
        (i for i, row in enumerate(rows) if _is_data(row.cells, rows[i + 1 : i + 2])), None
    )
    if first is None:
        raise ModelError("the file holds no counts; it needs a column of whole numbers")
    data, width = rows[first:], max(len(row.cells) for row in rows[first:])
    header = rows[first - 1].cells if first else []
    names = (
        [name.lower() for name in (header + [""] * width)[:width]]
        if sum(map(bool, header)) >= min(width, 2) or header[:1] == [""]
        else None
    )
    data = [_Row(row.where, row.cells + [""] * (width - len(row.cells))) for row in data]
    used = [i for i in range(width) if any(row.cells[i] for row in data)]

    def only(*columns: int) -> list[_Row]:
        return [_Row(row.where, [row.cells[i] for i in columns]) for row in data]

    if column is not None:
        if names is None or column.strip().lower() not in names:
            raise ModelError(
                f"column {column!r} is not in the header: {', '.join(header) or 'there is none'}"
            )
        return _raw(only(names.index(column.strip().lower())))
    if len(used) == 1 and header[used[0] : used[0] + 1] and header[used[0]].lower() == "frequency":
        raise ModelError(
            f"{data[0].where}: there are frequencies but no counts; add a column of counts, or "
            "pass --column frequency if these are raw counts"
        )
    if len(used) == 1 or (len(data) == 1 and len(used) > 2 and not names):
        return _raw(_Row(row.where, [row.cells[i]]) for row in data for i in used)
    return _by_header(names, used, data, only)


def _by_header(names: list[str] | None, used: list[int], data: list[_Row], only: Any) -> Counts:
    def named(pattern: re.Pattern[str], among: list[int]) -> list[int]:
        return [i for i in among if names and pattern.search(names[i].replace("_", " "))]

    labels = [i for i in used if names and _LABEL.fullmatch(names[i]) and len(used) > 1]
    others = [i for i in used if i not in labels]
    frequency = [
        i for i in named(_FREQUENCY, used) if names and not re.search(r"exp|rel|cum", names[i])
    ]
    if frequency:
        rest = [i for i in used if i != frequency[0]]
        return _table(
            only((named(_COUNT, rest) or [i for i in rest if i in others] or rest)[0], frequency[0])
        )
    has_open_class = any(_OPEN.fullmatch(row.cells[used[0]].lower()) for row in data)
    if len(used) == 2 and (
        has_open_class or (used[0] not in labels and _whole(data[0].cells[used[0]]) == 0)
    ):
        return _table(only(*used))
    if len(others) == 1 and labels == used[: len(labels)]:
        return _raw(only(others[0]))
    raise ModelError(
        f"{data[0].where}: cannot tell what the {len(used)} columns are; head a frequency "
        "table with "
        "count,frequency, or name the column of raw counts with --column"
    )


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


def _clean(value: Any) -> str:
    text = unicodedata.normalize("NFKC", str(value)).replace("\N{MINUS SIGN}", "-")
    text = " ".join(
        "".join(c for c in text if unicodedata.category(c) != "Cf" and c != "\x1a").split()
    )
    return re.sub(r"^=\"(.*)\"$|^'(?=\d)", lambda match: match[1] or "", text)


def _split(text: str) -> list[_Row]:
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
            and not _OPEN.fullmatch(cell := _clean(cells[0]).lower())
        ):
            match = re.fullmatch(r"(.*) (\S+)", cell)
            cells = list(match.groups()) if match and _OPEN.fullmatch(match[1]) else cell.split()
        cells = [cell if cell.isascii() and cell.isdigit() else _clean(cell) for cell in cells]
        if any(cells):
            rows.append(_Row(f"line {n}", cells))
    return rows


def _is_data(cells: list[str], following: list[_Row]) -> bool:
    """Whether a row starts the data. A title may hold a year, but not beside a row like itself."""

    def numeric(row: list[str]) -> list[bool]:
        return [bool(_NUMBER.fullmatch(c.lower()) or _OPEN.fullmatch(c.lower())) for c in row if c]

    marks = numeric(cells)
    return all(marks) or (
        any(marks)
        and bool(following)
        and any(after := numeric(following[0].cells))
        and len(after) == len(marks)
    )


def _whole(cell: str) -> int | None:
    if _SCIENTIFIC.fullmatch(cell):  # as NumPy saves; a spreadsheet's 1.2E+07 may be rounded
        value, digits = Decimal(cell), len(Decimal(cell).as_tuple().digits)
        return int(value) if value == int(value) and (value < 10**digits or value < 1e5) else None
    match = _WHOLE.fullmatch(cell)
    return int(re.sub(r"\D", "", match[1] or match[2])) if match else None


def _number(cell: str, where: str, what: str) -> int:
    value = _whole(cell)
    if value is None:
        shown = repr(cell[:30]) if cell else "empty"
        raise ModelError(
            f"{where}: the {what} is {shown}; it must be a whole number, 0 or more, written "
            "without separators"
        )
    if what == "count" and value > limits.LARGEST_COUNT:
        raise ModelError(f"{where}: the count is {value}; the limit is {limits.LARGEST_COUNT}")
    return value


def _raw(rows: Iterable[_Row]) -> Counts:
    seen = Counter(_number(cells[0], where, "count") for where, cells in rows)
    return _counts(seen, open_ended=False)


def _table(rows: list[_Row]) -> Counts:
    frequencies: dict[int, int] = {}
    opening: tuple[int, str] | None = None
    for where, (label, cell) in rows:
        frequency = (
            _number(cell, where, "frequency")
            if cell or _whole(label) is not None or not frequencies
            else None
        )
        if frequency is None and not _OPEN.fullmatch(label.lower()):
            continue  # a note below the table
        if re.fullmatch(r"(grand )?(totals?|sum|all):?", label.lower()):
            if frequency != sum(frequencies.values()):
                raise ModelError(
                    f"{where}: the total is {frequency}, but the rows add up to "
                    f"{sum(frequencies.values())}"
                )
            continue
        match = _OPEN.fullmatch(label.lower())
        count = _number(
            str(int(match[match.lastindex or 0]) + bool(match[3])) if match else label,
            where,
            "count",
        )
        if count in frequencies or (match and opening):
            raise ModelError(f"{where}: the class {label!r} appears twice; merge the rows")
        frequencies[count] = _number(cell, where, "frequency")
        opening = (count, where) if match else opening
    if opening and opening[0] < max(frequencies):
        raise ModelError(
            f"{opening[1]}: the open class overlaps the class {max(frequencies)}; only the "
            "highest may be open"
        )
    return _counts(frequencies, open_ended=opening is not None)


def _counts(frequencies: Mapping[int, int], *, open_ended: bool) -> Counts:
    if sum(frequencies.values()) < 2:
        raise ModelError("data holds fewer than two observations")
    largest = max(k for k, frequency in frequencies.items() if frequency)
    open_ended = open_ended and largest == max(frequencies)
    if largest == 0 or (open_ended and frequencies[largest] == sum(frequencies.values())):
        raise ModelError(
            "every observation is 0, or lies in the open class, so no rate can be estimated"
        )
    return Counts(tuple(frequencies.get(k, 0) for k in range(largest + 1)), open_ended)
