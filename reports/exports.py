"""Tables as CSV, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reports.blocks import Column, Table
from reports.escaping import latex_text, markdown_text, spreadsheet_text

_ROWS_ON_A_PAGE = 40
_COLUMNS_ON_A_PAGE = 8  # at the normal size of type
_EXPONENT = re.compile(r"(-?[\d.]+)e([+-]\d+)")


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
    for suffix, render in (("md", _markdown), ("tex", _latex)):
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
        line([column.header for column in columns]),
        line(["---:" if column.show else ":---" for column in columns]),
        *map(line, rows),
    ]


def _latex(table: Table, columns: list[Column], rows: list[tuple[str, ...]]) -> list[str]:
    """A bare tabular, to go inside the author's own float; a longtable if it needs pages."""
    long = len(rows) > _ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    wrapping = r"p{0.55\linewidth}"
    layout = "".join("r" if c.show else wrapping if c.wraps else "l" for c in columns)
    body = (
        " & ".join(_latex_cell(text, column) for text, column in zip(row, columns, strict=True))
        for row in rows
    )
    tight = len(columns) > _COLUMNS_ON_A_PAGE
    return [
        f"% {latex_text(table.title)}. {latex_text(table.caption)}",
        rf"% Needs \usepackage{{booktabs{',longtable' if long else ''}}}",
        *([r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"] if tight else []),
        rf"\begin{{{environment}}}{{@{{}}{layout}@{{}}}}",
        r"\toprule",
        " & ".join(map(_latex_header, columns)) + r" \\",
        r"\midrule\endhead" if long else r"\midrule",
        *(line + r" \\" for line in body),
        r"\bottomrule",
        rf"\end{{{environment}}}",
        *([r"\endgroup"] if tight else []),
    ]


def _latex_header(column: Column) -> str:
    """A long header on two lines, so that the table fits the page."""
    first, _, last = column.header.rpartition(" ")
    if not (column.show and first and len(column.header) > 10):
        return latex_text(column.header)
    lines = rf"{latex_text(first)}\\{latex_text(last)}"
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _latex_cell(text: str, column: Column) -> str:
    if column.wraps:  # ragged, so that no name is hyphenated
        return r"\rightskip=0pt plus 1fil\relax " + latex_text(text)
    if not column.show:
        return latex_text(text)
    if match := _EXPONENT.fullmatch(text):
        return rf"${match[1]}\cdot10^{{{int(match[2])}}}$"
    return latex_text(text.replace("-", "−").replace("inf", "∞"))
