"""Tables as CSV, Markdown and LaTeX."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reports.blocks import Column, Table
from reports.escaping import markdown_text, spreadsheet_text
from reports.latex import latex_lines


def write_csv(frame: pd.DataFrame, path: Path, digits: int | None = None) -> None:
    """Numbers in full, or to `digits`; text that a spreadsheet would run gets an apostrophe."""
    safe = frame.copy()
    for key in frame.select_dtypes(exclude=["number", "bool"]):
        guarded = {value: _guarded(value) for value in frame[key].dropna().unique()}
        safe[key] = frame[key].map(guarded)
    path.parent.mkdir(parents=True, exist_ok=True)
    rounding = f"%.{digits}g" if digits else None
    safe.columns = [_guarded(key) for key in frame.columns]
    safe.to_csv(path, index=False, lineterminator="\n", float_format=rounding)


def write_table(table: Table, folder: Path) -> None:
    write_csv(table.frame, folder / f"{table.name}.csv")
    columns = [column for column in table.columns if not column.page_only]
    rows = cell_texts(table.frame, columns)
    for suffix, render in (("md", _markdown), ("tex", latex_lines)):
        text = "\n".join(render(table, columns, rows)) + "\n"
        (folder / f"{table.name}.{suffix}").write_text(text, encoding="utf-8")


def cell_texts(frame: pd.DataFrame, columns: Sequence[Column]) -> list[tuple[str, ...]]:
    texts = ([column.text(value) for value in frame[column.key].tolist()] for column in columns)
    return list(zip(*texts, strict=True))


def plain_lines(table: Table) -> list[str]:
    """For a terminal."""
    columns = table.columns
    rows = [tuple(column.header for column in columns), *cell_texts(table.frame, columns)]
    widths = [max(map(len, texts)) for texts in zip(*rows, strict=True)]
    aligns = [str.rjust if column.show else str.ljust for column in columns]
    return [
        "  ".join(
            align(text, width) for text, align, width in zip(row, aligns, widths, strict=True)
        )
        for row in rows
    ]


def _guarded(value: Any) -> Any:
    return spreadsheet_text(value) if isinstance(value, str) else value


def _markdown(table: Table, columns: list[Column], rows: list[tuple[str, ...]]) -> list[str]:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(markdown_text, cells)) + " |"

    return [
        f"**{markdown_text(table.title)}.** {markdown_text(table.caption)}",
        "",
        line([f"{c.group}: {c.header}" if c.group else c.header for c in columns]),
        line(["---:" if column.show else ":---" for column in columns]),
        *map(line, rows),
    ]
