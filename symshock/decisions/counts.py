"""Observed counts, from a list, a frequency table, or a file as a spreadsheet saved it."""

from __future__ import annotations

import itertools
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from symshock import limits
from symshock.decisions.cells import (
    Row,
    clean,
    is_datum,
    is_missing,
    is_open,
    is_rest,
    open_class,
    read_rows,
    whole,
    without_grouping,
)
from symshock.errors import ModelError

EXAMPLES = ("earthquakes", "vessels")

_FREQUENCY = re.compile(r"\b(freq\w*|observed|obs)\b")
_COUNT = re.compile(r"\b(counts?|class(es)?|values?|events?|shocks?|k|x)\b")
_LABEL = re.compile(
    r"|years?|dates?|months?|weeks?|days?|hours?|time|periods?|id|index|no\.?|#|unnamed: 0"
)
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|all)\b[^\d]*")
_STATISTIC = re.compile(
    r"(mean|average|median|min(imum)?|max(imum)?|var(iance)?|sd|std|stdev|standard deviation):?"
)
_SERIES_FOOTER = re.compile(r"(?:name: (.*?),? )?dtype: \w+")
_ROUGHEST_HISTOGRAM = 1.25
_LONGEST_HORIZONTAL = 8


@dataclass(frozen=True)
class Counts:
    """`frequencies[k]` periods had k events; if `open_ended`, the last class means k or more."""

    frequencies: tuple[int, ...]
    open_ended: bool

    @property
    def total(self) -> int:
        return sum(self.frequencies)


def read_counts(data: Any, column: str | None = None) -> Counts:
    """Raw counts, a dict from counts to frequencies, the path of a file, or an example's name."""
    if isinstance(data, str | os.PathLike):
        return parse_counts(_file_bytes(data), column)
    if isinstance(data, Mapping):
        return _table(without_grouping(_pairs(data), ",", certain=True))
    if not isinstance(data, Iterable):
        raise ModelError(
            "data must be a list of counts, a dict of frequencies, or the path of a file"
        )
    # pandas names the result of `value_counts` so, and numbers raw counts with a range.
    if getattr(data, "name", None) == "count" and not hasattr(getattr(data, "index", 0), "step"):
        rows = _pairs(data) if hasattr(data, "items") else []
        if _is_tally(rows, "pass a list for raw counts, or a dict for frequencies"):
            return _table(rows)
    return _raw(Row(f"data[{i}]", [clean(value)]) for i, value in enumerate(data))


def _pairs(data: Any) -> list[Row]:
    return [Row(f"data[{key!r}]", [clean(key), clean(value)]) for key, value in data.items()]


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
    header, data = _header_and_data(_upright(read_rows(content)))
    summaries = [row for row in data if _summary_word(row)]
    data = [row for row in data if not _summary_word(row)]
    width = max(len(row.cells) for row in data)
    names = (
        [name.lower() for name in (header + [""] * width)[:width]]
        if sum(map(bool, header)) >= min(width, 2) or header[:1] == [""]
        else None
    )
    body = [Row(row.where, row.cells + [""] * (width - len(row.cells))) for row in data]
    used = [i for i in range(width) if any(row.cells[i] for row in body)]
    if column is not None:
        if names is None or column.strip().lower() not in names:
            raise ModelError(
                f"column {column!r} is not in the header: {', '.join(header) or 'there is none'}"
            )
        chosen = [names.index(column.strip().lower())]
    elif len(used) == 1:
        if header[used[0] : used[0] + 1] and header[used[0]].lower() == "frequency":
            raise ModelError(
                f"{body[0].where}: there are frequencies but no counts; add a column of counts, "
                "or pass --column frequency if these are raw counts"
            )
        chosen = used
    elif len(body) == 1 and len(used) > 2 and not names:
        return _raw(Row(body[0].where, [body[0].cells[i]]) for i in used)
    else:
        chosen = _columns(names, used, body)
    rows = _only(_without_bare_total(body, chosen), chosen)
    counts = _raw(rows) if len(chosen) == 1 else _table(rows)
    for row in summaries:
        _check_total(row, chosen[-1] if len(row.cells) <= width else -1, _sum(rows))
    return counts


def _upright(rows: list[Row]) -> list[Row]:
    """A horizontal table, whose first row holds rising classes or years, turned on its side."""
    start = next((i for i, row in enumerate(rows) if _is_rising(row.cells[1:])), len(rows))
    block = list(itertools.takewhile(lambda row: any(row.cells[1:]), rows[start:]))
    if not 2 <= len(block) <= _LONGEST_HORIZONTAL or any(
        _is_data(r.cells, []) for r in rows[:start]
    ):
        return rows
    labelled = not any(is_datum(row.cells[0]) for row in block)
    headed = start > 0 and sum(map(bool, rows[start - 1].cells)) > 2
    if headed or not (labelled or (len(block) == 2 and _is_rising(block[0].cells))):
        return rows
    columns = itertools.zip_longest(*(row.cells for row in block), fillvalue="")
    return [
        Row(f"{block[0].where}, column {n}", list(cells))
        for n, cells in enumerate(columns, start=1)
        if any(cells)
    ]


def _is_rising(cells: list[str]) -> bool:
    classes = [cell for cell in cells if cell and not _TOTAL.fullmatch(cell.lower())]
    ends_open = bool(classes) and is_open(classes[-1])
    values = [whole(cell) for cell in classes[: len(classes) - ends_open]]
    numbers = [value for value in values if value is not None]
    return len(classes) >= 2 and values == sorted(set(numbers))


def _header_and_data(rows: list[Row]) -> tuple[list[str], list[Row]]:
    footer = _SERIES_FOOTER.fullmatch(" ".join(rows[-1].cells).lower()) if rows else None
    rows = rows[:-1] if footer else rows
    if len(rows) > 1 and rows[0].cells == ["", "0"]:  # pandas' header of a nameless Series
        return ["", "count"], rows[1:]
    starts = (
        i
        for i, row in enumerate(rows)
        if _is_data(row.cells, rows[i + 1 : i + 2]) and not _summary_word(row)
    )
    if (first := next(starts, None)) is None:
        raise ModelError("the file holds no counts; it needs a column of whole numbers")
    header = ["", footer[1] or "count"] if footer else rows[first - 1].cells if first else []
    return header, rows[first:]


def _is_data(cells: list[str], following: list[Row]) -> bool:
    """Whether a row starts the data. A title may hold a year, but not beside a row like itself."""
    marks = [is_datum(cell) for cell in cells if cell]
    after = [is_datum(cell) for row in following for cell in row.cells if cell]
    return all(marks) or (any(marks) and any(after) and len(after) == len(marks))


def _columns(names: list[str] | None, used: list[int], data: list[Row]) -> list[int]:
    """The column of raw counts, or those of the classes and their frequencies."""

    def named(pattern: re.Pattern[str], among: list[int]) -> list[int]:
        return [i for i in among if names and pattern.search(names[i].replace("_", " "))]

    labels = [i for i in used if names and _LABEL.fullmatch(names[i])]
    others = [i for i in used if i not in labels]
    frequency = [
        i for i in named(_FREQUENCY, used) if names and not re.search(r"exp|rel|cum", names[i])
    ]
    if frequency:
        rest = [i for i in used if i != frequency[0]]
        return [(named(_COUNT, rest) or [i for i in rest if i in others] or rest)[0], frequency[0]]
    if len(used) == 2:
        first = [row.cells[used[0]] for row in data]
        if any(map(is_open, first)) or (used[0] not in labels and whole(first[0]) == 0):
            return used
    # `value_counts` heads the frequencies "count"; `reset_index` puts row numbers before both.
    pair = used[1:] if len(used) == 3 and names and not names[used[0]] else used
    if names and len(pair) == 2 and (names[pair[1]] in ("count", "n") or not names[pair[0]]):
        is_period = bool(names[pair[0]]) and pair[0] in labels
        plainly = names[pair[1]] in ("count", "n") and not is_period
        cure = "head a frequency table count,frequency, or name raw counts with --column"
        if _is_tally(_only(data, pair), cure, only_if_shuffled=not plainly):
            return pair
    if len(others) == 1 and labels == used[: len(labels)]:
        return others
    raise ModelError(
        f"{data[0].where}: cannot tell what the {len(used)} columns are; head a frequency table "
        "with count,frequency, or name the column of raw counts with --column"
    )


def _is_tally(rows: list[Row], cure: str, *, only_if_shuffled: bool = False) -> bool:
    """Whether pairs are classes with frequencies, as from `value_counts`, and not numbered periods
    with raw counts. Where the labels would do for both, the shape decides, with a warning."""
    pairs = [(whole(a), whole(b)) for _, (a, b) in rows if a and not is_missing(a)]
    valid = [(a, b) for a, b in pairs if a is not None and b]
    labels, values = [a for a, _ in valid], [b for _, b in valid]
    if not valid or len(set(labels)) < len(pairs):  # a class that was seen has a frequency above 0
        return False
    if labels != sorted(labels):
        return values in (sorted(values), sorted(values, reverse=True))
    if only_if_shuffled or labels[0] > 1000:
        return False
    # A histogram with one peak climbs and falls by twice its height; raw counts keep jumping.
    travel = sum(abs(b - a) for a, b in itertools.pairwise([0, *values, 0]))
    is_tally = travel <= _ROUGHEST_HISTOGRAM * 2 * max(values)
    if is_tally or len(values) <= 30:
        reading = "frequencies of the classes beside them" if is_tally else "raw counts"
        warnings.warn(f"the values were read as {reading}; to be sure, {cure}", stacklevel=2)
    return is_tally


def _only(rows: list[Row], columns: list[int]) -> list[Row]:
    return [Row(row.where, [row.cells[i] for i in columns]) for row in rows]


def _summary_word(row: Row) -> str | None:
    """The label of a row that sums the data up, such as "Total" or "Mean"."""
    words = (cell.lower() for cell in row.cells if cell[:1].isalpha())
    return next((w for w in words if _TOTAL.fullmatch(w) or _STATISTIC.fullmatch(w)), None)


def _sum(rows: list[Row]) -> int:
    return sum(whole(row.cells[-1]) or 0 for row in rows)


def _check_total(row: Row, column: int, total: int) -> None:
    cell = row.cells[column] if column < len(row.cells) else ""
    word = _summary_word(row) or ""
    if _TOTAL.fullmatch(word) and not word.startswith("sub") and whole(cell) not in (None, total):
        raise ModelError(f"{row.where}: the total is {cell}, but the rows add up to {total}")


def _without_bare_total(rows: list[Row], chosen: list[int]) -> list[Row]:
    """Drop a last row that has no label and holds the sum of those above."""
    *above, last = rows
    column = _only(above, chosen[-1:])
    if len(above) < 2 or whole(last.cells[chosen[-1]]) != (total := _sum(column)) or not total:
        return rows
    if not last.cells[0] and all(row.cells[0] for row in above):
        return above
    if len(chosen) == 1 and len(above) >= 10 and total > 3 * max(_sum([row]) for row in column):
        warnings.warn(
            f"{last.where}: {total} is the sum of the rows above, but was read as an observation; "
            "if it is a total, remove it",
            stacklevel=2,
        )
    return rows


def _warn_of_missing(places: list[str], observations: int) -> None:
    if observations:
        warnings.warn(
            f"{observations} missing observation{'s were' if observations > 1 else ' was'} left "
            f"out, the first at {places[0]}",
            stacklevel=2,
        )


def _number(cell: str, where: str, what: str) -> int:
    value = whole(cell)
    if value is None:
        shown = repr(cell[:30]) if cell else "empty"
        raise ModelError(f"{where}: the {what} is {shown}; it must be a whole number, 0 or more")
    if what == "count" and value > limits.LARGEST_COUNT:
        raise ModelError(f"{where}: the count is {value}; the limit is {limits.LARGEST_COUNT}")
    return value


def _raw(rows: Iterable[Row]) -> Counts:
    seen: Counter[int] = Counter()
    missing = []
    for where, (cell,) in rows:
        if not cell or is_missing(cell):
            missing.append(where)
        else:
            seen[_number(cell, where, "count")] += 1
    _warn_of_missing(missing, len(missing))
    return _counts(seen, open_ended=False)


def _table(rows: list[Row]) -> Counts:
    frequencies: dict[int, int] = {}
    opening: tuple[int, str] | None = None
    for row in sorted(rows, key=lambda row: is_rest(row.cells[0])):
        where, (label, cell) = row
        if frequencies and not cell and whole(label) is None and not is_open(label):
            continue  # a note below the table
        frequency = _number(cell, where, "frequency")
        if _summary_word(row):
            _check_total(row, 1, _sum([r for r in rows if not _summary_word(r)]))
            continue
        if not label or is_missing(label):
            _warn_of_missing([where], frequency)
            continue
        least = _after(frequencies, where) if is_rest(label) else open_class(label)
        count = _number(label if least is None else str(least), where, "count")
        if count in frequencies or (least is not None and opening):
            raise ModelError(
                f"{where}: the class {label!r} appears twice; merge the rows, or name a column of "
                "raw counts with --column"
            )
        frequencies[count] = frequency
        opening = opening if least is None else (count, where)
    if opening and opening[0] < max(frequencies):
        raise ModelError(
            f"{opening[1]}: the open class overlaps the class {max(frequencies)}; only the "
            "highest may be open"
        )
    return _counts(frequencies, open_ended=opening is not None)


def _after(frequencies: Mapping[int, int], where: str) -> int:
    """Where "More" starts. A histogram's bins stand for ranges, unless they are one apart."""
    if not frequencies or len(frequencies) != max(frequencies) - min(frequencies) + 1:
        raise ModelError(
            f"{where}: the classes before the open one must be one apart; give each count a row, "
            'and write the last as in "8 or more"'
        )
    return max(frequencies) + 1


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
