"""From a file's text to rows of cells: the delimiter, the header, and what lies around a table."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from problems.names import InputError
from reports.reading.columns import role_of
from reports.reading.limits import MAX_ROWS, check_rows, within_limits
from reports.reading.numerals import looks_numeric
from reports.reading.rows import Row, located, tidy

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)  # a comma may also be a decimal mark, so it yields
SAMPLE_ROWS = 200
_END = "\x01"  # follows the last line, so that a cell which runs to the end shows itself


@dataclass(frozen=True)
class Grid:
    header: Row
    rows: list[Row]  # each as wide as the header
    delimiter: str
    skipped: list[int]  # the lines of titles and comments


def read_grid(path: Path, text: str) -> Grid:
    delimiter = None
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's way to name the delimiter
        text, delimiter = text[declared.end() - 1 :], declared[1]
    candidates = [delimiter] if delimiter else _DELIMITERS
    with_names = next((each for each in candidates if _has_row_names(path, text, each)), None)
    delimiter = with_names or max(candidates, key=lambda each: _fit(path, text, each))
    if text.count("\n") > MAX_ROWS:
        check_rows(path, _count_rows(text, delimiter))
    rows = _rows(path, text, delimiter)
    if with_names:
        header = next(rows)
        return _under(path, Row(header.line, ["", *header.cells]), rows, delimiter, [])
    return grid_of(path, rows, delimiter)


def grid_of(path: Path, rows: Iterator[Row], delimiter: str) -> Grid:
    if not (sample := list(islice(rows, SAMPLE_ROWS))):
        raise InputError(f"{path}: the file is empty")
    start = header_place(sample)
    header, below = sample[start], sample[start + 1 :]
    if header.cells[0] == "#" and all(len(row.cells) < len(header.cells) for row in below):
        header = Row(header.line, header.cells[1:])  # as numpy.savetxt writes it
    return _under(path, header, chain(below, rows), delimiter, [r.line for r in sample[:start]])


def _under(
    path: Path, header: Row, rows: Iterable[Row], delimiter: str, skipped: list[int]
) -> Grid:
    width = _extent(header)
    if width < 2:
        raise located(path, header.line, "no table here: expected a header of two or more columns")
    header = Row(header.line, [header.cells[0].lstrip("# "), *header.cells[1:width]])

    def runs() -> Iterator[Row]:
        for row in rows:
            first = row.cells[0]
            if first.startswith("# ") or (first.startswith("#") and len(row.cells) == 1):
                skipped.append(row.line)
            elif (full := _as_wide_as(path, row, width, delimiter)).cells != header.cells:
                yield full  # files joined end to end repeat the header

    if not (body := list(within_limits(path, header, runs()))):
        raise located(path, header.line, "there are no rows under this header")
    return Grid(header, body, delimiter, skipped)


def _count_rows(text: str, delimiter: str) -> int:
    """Those that hold a letter or a digit and are no remark, as far as they can be split."""
    lines = (line[0] for line in re.finditer(r"^(?!#).*\w.*\n?", text, re.MULTILINE))
    count = 0
    with suppress(csv.Error):
        for _ in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            count += 1
    return count


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold something, each with the line where it starts."""
    lines: Iterator[str] = (line[0] for line in re.finditer(r".*\n|.+", text))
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
            if any(cells) and not is_rule(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise located(path, line, f"cannot split this row: {error}") from None


def _has_row_names(path: Path, text: str, delimiter: str) -> bool:
    """As R's write.table has it: each row begins with a name, which has no cell in the header."""
    try:
        header, *body = islice(_rows(path, text, delimiter), SAMPLE_ROWS)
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


def is_rule(cells: list[str]) -> bool:
    """A line of dashes, or a fence, of a table that was pasted as text."""
    text = "".join(cells)
    return text.startswith("```") or (len(text) >= 3 and not text.strip("-=+:| "))


def _fit(path: Path, text: str, delimiter: str) -> tuple[int, float]:
    """How well a delimiter explains the file: header words that it reveals, then even rows."""
    sample: list[Row] = []
    with suppress(InputError):  # the rows before a fault still count
        sample.extend(islice(_rows(path, text, delimiter), SAMPLE_ROWS))
    if not sample:
        return 0, 0.0
    place = header_place(sample)
    header, body = sample[place], sample[place + 1 :]
    if _extent(header) < 2 or (body and all(len(row.cells) < 2 for row in body)):
        return 0, 0.0
    even = sum(_extent(row) <= _extent(header) <= len(row.cells) for row in body)
    return 1 + _names_the_problems(header), even / max(1, len(body))


def header_place(rows: list[Row]) -> int:
    """The first row that names the problems' column; failing that, the first of full width."""
    sample = rows[:SAMPLE_ROWS]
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
