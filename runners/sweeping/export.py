"""results.csv: the store's table for spreadsheets and scripts."""

import re
from pathlib import Path

import pandas as pd

from problems.names import InputError
from reports.escaping import spreadsheet_text
from results.record import COLUMNS
from results.schema import STORE_NAME, explained

CSV_NAME = "results.csv"
_CONTROL_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def refuse_foreign_csv(folder: Path) -> None:
    """With no store beside it, a results.csv may be the only copy of someone's results."""
    with explained("write", folder / CSV_NAME):
        if (folder / CSV_NAME).exists() and not (folder / STORE_NAME).exists():
            raise InputError(
                f"{folder} has a {CSV_NAME} but no {STORE_NAME}, and a sweep would overwrite it; "
                "move it, or choose another --out"
            )


def write_results_csv(table: pd.DataFrame, folder: Path) -> Path:
    """Replace results.csv in one step, so that it is never seen half written."""
    table = table.copy()
    for name, kind in COLUMNS.items():
        if kind == "TEXT":
            table[name] = table[name].map(_cell)
        elif kind == "INTEGER" and name != "solved":
            table[name] = table[name].astype("Int64")
    path, draft = folder / CSV_NAME, folder / f"{CSV_NAME}.part"
    with explained("write", path):
        try:
            table.to_csv(draft, index=False, lineterminator="\n")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return path


def _cell(text: str) -> str:
    """A fault's message may hold colour codes or NULs, which readers take for a binary file."""
    return spreadsheet_text(_CONTROL_CODE.sub(lambda code: f"\\x{ord(code[0]):02x}", text))
