"""A sheet of an .xlsx file, as the text of a CSV file whose lines are its rows."""

import csv
import io
import warnings
from pathlib import Path
from typing import Any
from zipfile import ZipFile, is_zipfile

from problems.names import InputError, match_name

_MOST_UNPACKED = 200_000_000  # bytes
_MOST_CELLS = 5_000_000


def is_workbook(path: Path) -> bool:
    return path.is_file() and is_zipfile(path)


def workbook_text(path: Path, sheet: str | None) -> str:
    try:
        with ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise InputError(f"it unpacks to more than {_MOST_UNPACKED // 10**6} MB")
        as_typed = _sheets(path, as_values=False)
        name = _chosen(as_typed, sheet)
        values = _sheets(path, as_values=True)[name]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged workbook can raise nearly anything
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: not an .xlsx workbook ({cause}); save it as CSV") from None
    text = io.StringIO()
    writer, width = csv.writer(text, lineterminator="\n"), max(map(len, values))
    for number, (row, typed) in enumerate(zip(values, as_typed[name], strict=True), 1):
        if any(
            value is None and is_formula
            for (value, _), (_, is_formula) in zip(row, typed, strict=True)
        ):
            raise InputError(
                f"{path}, line {number}: a formula has no stored value; open the file in a "
                "spreadsheet, and save it"
            )
        cells = ["" if value is None else " ".join(str(value).split()) for value, _ in row]
        writer.writerow(cells + [""] * (width - len(cells)) if any(cells) else [])
    return text.getvalue()


def _sheets(path: Path, as_values: bool) -> dict[str, list[list[tuple[Any, bool]]]]:
    """Each cell, with whether it is a formula whose value should be a number."""
    from openpyxl import load_workbook  # here, since few tables need it

    sheets: dict[str, list[list[tuple[Any, bool]]]] = {}
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
        cells = 0
        for sheet in load_workbook(file, read_only=True, data_only=as_values).worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            sheets[sheet.title] = rows = []
            for row in sheet.iter_rows():
                if (cells := cells + len(row) + 1) > _MOST_CELLS:
                    raise InputError(f"it has more than {_MOST_CELLS:,} cells")
                rows.append([_content(cell) for cell in row])
    return sheets


def _content(cell: Any) -> tuple[Any, bool]:
    is_empty_text = cell.value is None and cell.data_type == "str"  # as from =IF(..., "")
    return "" if is_empty_text else cell.value, cell.data_type == "f"


def _chosen(sheets: dict[str, list[list[tuple[Any, bool]]]], typed: str | None) -> str:
    filled = [
        name
        for name, rows in sheets.items()
        if any(value is not None for row in rows for value, _ in row)
    ]
    if not filled:
        raise InputError("the workbook is empty")
    if typed is None and len(filled) > 1:
        raise InputError(f"it has the sheets {', '.join(filled)}; choose one with --sheet")
    return filled[0] if typed is None else match_name(typed, filled, "sheet")
