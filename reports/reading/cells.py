"""From a file's text to rows of cells: the delimiter, the header, and what lies around a table."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from problems.names import InputError
from reports.reading.columns import role_of
from reports.reading.numerals import looks_numeric

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)  # a comma may also be a decimal mark, so it yields
_SAMPLE_ROWS = 200
_END = "\x01"  # follows the last line, so that a cell which runs to the end shows itself
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    header: Row
    rows: list[Row]  # each as wide as the header
    delimiter: str
    skipped: list[int]  # the lines of titles and comments


def located(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def tidy(cell: str) -> str:
    """A cell as a reader sees it: one spelling of each accent, and no unseen characters."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return " ".join(_COLOUR_CODE.sub("", cell).split())


def read_grid(path: Path, text: str, delimiter: str | None = None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's way to name the delimiter
        text, delimiter = text[declared.end() - 1 :], declared[1]
    candidates = [delimiter] if delimiter else _DELIMITERS
    with_names = next((each for each in candidates if _has_row_names(path, text, each)), None)
    delimiter = with_names or max(candidates, key=lambda each: _fit(path, text, each))
    rows = list(_rows(path, text, delimiter))
    if with_names:
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    if not rows:
        raise InputError(f"{path}: the file is empty")
    start = 0 if with_names else _header_place(rows)
    header = rows[start]
    skipped = [row.line for row in rows[:start]]
    if header.cells[0] == "#" and all(len(r.cells) < len(header.cells) for r in rows[start + 1 :]):
        header = Row(header.line, header.cells[1:])  # as numpy.savetxt writes it
    header = Row(header.line, [header.cells[0].lstrip("# "), *header.cells[1:]])
    width = _extent(header)
    if width < 2:
        raise located(path, header.line, "no table here: expected a header of two or more columns")
    body = []
    for row in rows[start + 1 :]:
        if row.cells[0].startswith("# ") or (row.cells[0].startswith("#") and len(row.cells) == 1):
            skipped.append(row.line)
        elif row.cells != header.cells:  # files joined end to end repeat it
            body.append(_as_wide_as(path, row, width, delimiter))
    if not body:
        raise located(path, header.line, "there are no rows under this header")
    return Grid(Row(header.line, header.cells[:width]), body, delimiter, skipped)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold something, each with the line where it starts."""
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == SPACES:
        lines = (" ".join(line.split()) + "\n" for line in lines)
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == [_END]:
                return
            if raw and raw[-1].endswith(_END):
                raise located(path, line, "a quotation mark is never closed")
            cells = [tidy(cell) for cell in raw]
            if any(cells) and not _is_rule(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise located(path, line, f"cannot split this row: {error}") from None


def _has_row_names(path: Path, text: str, delimiter: str) -> bool:
    """As R's write.table has it: each row begins with a name, which has no cell in the header."""
    try:
        header, *body = islice(_rows(path, text, delimiter), _SAMPLE_ROWS)
    except (InputError, ValueError):
        return False
    names = [row.cells[0] for row in body]
    is_even = all(len(row.cells) == _extent(header) + 1 == len(header.cells) + 1 for row in body)
    if not (body and is_even and len(set(names)) == len(names)) or _names_the_problems(body[0]):
        return False
    has_cost = any(looks_numeric(cell) or cell == "NA" for cell in body[0].cells[1:])
    is_title = header.cells[0].startswith("#") or not has_cost
    # Without R's quotes, one cell too many may be a decimal comma, or a space in a name.
    is_quoted = text.lstrip().startswith('"')
    is_sure = all(map(str.isdecimal, names)) if _names_the_problems(header) else delimiter != ","
    is_wider = any(row.cells[-1] for row in body)
    return not is_title and is_wider and (is_quoted or is_sure)


def _is_rule(cells: list[str]) -> bool:
    """A line of dashes, or a fence, of a table that was pasted as text."""
    text = "".join(cells)
    return text.startswith("```") or (len(text) >= 3 and not text.strip("-=+:| "))


def _fit(path: Path, text: str, delimiter: str) -> tuple[int, float]:
    """How well a delimiter explains the file: header words that it reveals, then even rows."""
    sample: list[Row] = []
    with suppress(InputError):  # the rows before a fault still count
        sample.extend(islice(_rows(path, text, delimiter), _SAMPLE_ROWS))
    if not sample:
        return 0, 0.0
    place = _header_place(sample)
    header, body = sample[place], sample[place + 1 :]
    if _extent(header) < 2 or (body and all(len(row.cells) < 2 for row in body)):
        return 0, 0.0
    even = sum(_extent(row) <= _extent(header) <= len(row.cells) for row in body)
    return 1 + _names_the_problems(header), even / max(1, len(body))


def _header_place(rows: list[Row]) -> int:
    """The first row that names the problems' column; failing that, the first of full width."""
    sample = rows[:_SAMPLE_ROWS]
    widths = Counter(len(row.cells) for row in sample[len(sample) // 2 :])
    usual = widths.most_common(1)[0][0]
    extent = max(_extent(row) for row in sample if len(row.cells) == usual)
    named = [place for place, row in enumerate(sample) if _names_the_problems(row)]
    full = [place for place, row in enumerate(sample) if _extent(row) >= extent]
    return next(iter([place for place in named if place in full] or named or full))


def _names_the_problems(row: Row) -> bool:
    return _extent(row) >= 2 and any(role_of(cell) == "problem" for cell in row.cells)


def _extent(row: Row) -> int:
    """The number of cells up to the last one that is filled."""
    extent = len(row.cells)
    while extent and not row.cells[extent - 1]:
        extent -= 1
    return extent


def _as_wide_as(path: Path, row: Row, width: int, delimiter: str) -> Row:
    if _extent(row) > width:
        hint = "; quote a cell that holds a comma" if delimiter == "," else ""
        raise located(path, row.line, f"{_extent(row)} cells under a header of {width}{hint}")
    if delimiter == "\t" and len(row.cells) > 1:  # editors strip the tabs that end a line
        return Row(row.line, (row.cells + [""] * width)[:width])
    if len(row.cells) < width:
        # A file cut short, or a footnote, must not pass for failures.
        raise located(
            path,
            row.line,
            f"{len(row.cells)} of {width} cells; write a failure as an empty cell or NaN, "
            "and start a remark with #",
        )
    return Row(row.line, row.cells[:width])
