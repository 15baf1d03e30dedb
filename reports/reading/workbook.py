"""A sheet of an .xlsx file, as rows of text."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from zipfile import is_zipfile

from problems.names import InputError, match_name
from reports.reading.cells import Grid, grid_of, is_rule
from reports.reading.limits import check_rows
from reports.reading.merged import Merge, unmerged
from reports.reading.rows import Row, located, tidy

_MOST_UNPACKED = 200_000_000  # bytes
_MOST_CELLS = 5_000_000
_CHUNK_BYTES = 2**20

# A tag may carry the prefix of its namespace.
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_CONTENT_END = re.compile(rb"</(?:\w+:)?(?:v|is|f)>")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


@dataclass
class _Survey:
    """What a search of a sheet's XML tells, in a small part of the time that parsing it takes."""

    filled_rows: int = 0
    has_formulas: bool = False
    merges: list[Merge] = field(default_factory=list)  # openpyxl's streaming reader omits them


def is_workbook(path: Path) -> bool:
    return path.is_file() and is_zipfile(path)


def read_workbook(path: Path, sheet: str | None) -> Grid:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        with _explained(path), path.open("rb") as file:
            surveys = _surveys(file)
            name = _chosen([name for name, each in surveys.items() if each.filled_rows], sheet)
        check_rows(path, surveys[name].filled_rows)
        rows = _rows(path, name, surveys[name].has_formulas)
        # As between tabs, a row may end before its last columns.
        return grid_of(path, unmerged(path, rows, surveys[name].merges), "\t")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged workbook can raise nearly anything
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: not an .xlsx workbook ({cause}); save it as CSV") from None


def _surveys(file: IO[bytes]) -> dict[str, _Survey]:
    from openpyxl.reader.excel import ExcelReader  # here, since few tables need it

    reader = ExcelReader(file, read_only=True, keep_links=False)
    if sum(member.file_size for member in reader.archive.infolist()) > _MOST_UNPACKED:
        raise InputError(f"too large: it unpacks to more than {_MOST_UNPACKED // 10**6} MB")
    reader.read_manifest()
    reader.read_workbook()
    return {
        sheet.name: _survey(reader.archive.open(link.target))
        for sheet, link in reader.parser.find_sheets()
        if link.target in reader.valid_files
    }


def _survey(xml: IO[bytes]) -> _Survey:
    from openpyxl.utils import range_boundaries

    survey, rest = _Survey(), b""
    with xml:
        while chunk := xml.read(max(_CHUNK_BYTES, len(rest))):
            text = rest + chunk
            *rows, rest = _ROW_END.split(text)
            survey.filled_rows += sum(map(bool, map(_CONTENT_END.search, rows)))
            survey.has_formulas = survey.has_formulas or bool(_FORMULA.search(text))
    for found in _MERGE.findall(rest):
        left, top, right, bottom = range_boundaries(found.decode())
        survey.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
    return survey


def _chosen(filled: list[str], typed: str | None) -> str:
    if not filled:
        raise InputError("the workbook is empty")
    if typed is None and len(filled) > 1:
        raise InputError(f"it has the sheets {', '.join(filled)}; choose one with --sheet")
    return filled[0] if typed is None else match_name(typed, filled, "sheet")


def _rows(path: Path, name: str, has_formulas: bool) -> Iterator[Row]:
    """Those that hold something."""
    as_typed = _cells(path, name, as_values=False)
    for line, cells in enumerate(_cells(path, name, as_values=True), 1):
        if has_formulas and any(map(_lacks_its_value, cells, next(as_typed))):
            cause = "a formula has no stored value; open the file in a spreadsheet, and save it"
            raise located(path, line, cause)
        texts = ["" if cell.value is None else tidy(str(cell.value)) for cell in cells]
        if any(texts) and not is_rule(texts):
            yield Row(line, texts)


def _cells(path: Path, name: str, as_values: bool) -> Iterator[tuple[Any, ...]]:
    from openpyxl import load_workbook

    with _explained(path), path.open("rb") as file:
        sheet = load_workbook(file, read_only=True, data_only=as_values)[name]
        sheet.reset_dimensions()  # some writers state them wrongly
        count = 0
        for row in sheet.iter_rows():
            if (count := count + len(row) + 1) > _MOST_CELLS:
                raise InputError(f"too large, with more than {_MOST_CELLS:,} cells")
            yield row


def _lacks_its_value(cell: Any, as_typed: Any) -> bool:
    is_empty_text = cell.data_type == "str"  # as from =IF(..., "")
    return as_typed.data_type == "f" and cell.value is None and not is_empty_text
