"""results.csv: the store's table for spreadsheets and scripts."""

from pathlib import Path

import pandas as pd

from reports.escaping import spreadsheet_text
from results.record import COLUMNS
from results.schema import explained


def write_results_csv(table: pd.DataFrame, folder: Path) -> Path:
    """Replace results.csv in one step, so that it is never seen half written."""
    table = table.copy()
    for name, kind in COLUMNS.items():
        if kind == "TEXT":
            table[name] = table[name].map(spreadsheet_text)
        elif kind == "INTEGER" and name != "solved":
            table[name] = table[name].astype("Int64")
    path, draft = folder / "results.csv", folder / "results.csv.part"
    with explained("write", path):
        try:
            table.to_csv(draft, index=False, lineterminator="\n")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return path
