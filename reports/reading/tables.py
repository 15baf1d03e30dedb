"""Anyone's tables of costs, read and joined into one study."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from problems.names import InputError
from reports.escaping import from_spreadsheet_text
from reports.reading.cells import read_grid
from reports.reading.layouts import read_layout
from reports.reading.limits import check_rows, check_size
from reports.reading.perprof import is_perprof, read_perprof
from reports.reading.rows import located
from reports.reading.sheet import COST, Dialect, Sheet
from reports.reading.summaries import summary_notes
from reports.reading.workbook import is_workbook, read_workbook
from reports.study import Study

MAX_BYTES = 10_000_000  # of one file

_REPETITION = "Repetition"  # no metric has a capital


def read_tables(
    paths: Sequence[Path],
    dialect: Dialect,
    labels: Sequence[str] = (),
    choose: Callable[[Study], Study] = lambda study: study,
) -> Study:
    """`labels`, one for each file, tell apart the solvers that several files have.

    `choose` narrows the study first, so that a summary which it leaves out draws no warning.
    """
    sheets, provenance = [], []
    for path in paths:
        sheet, facts = _read_sheet(path, dialect)
        sheets.append(sheet)
        provenance.append((path.name, facts))
        check_rows(
            path, sum(len(each.entries) for each in sheets), "runs in it and the files before"
        )
    sheets = _with_common_metrics(sheets, keep_names=bool(dialect.metrics))
    runs, notes = _aligned(_join(sheets, labels))
    cases = runs.filter(["problem", "start"]).drop_duplicates()
    check_size(paths[0], runs["solver"].nunique(), len(cases))
    notes += [note for sheet in sheets for note in sheet.notes]
    ends = {f" [{label}]": label for label in labels}
    if dialect.success:
        notes.append(f"Any status but {', '.join(map(repr, dialect.success))} counts as a failure.")
    whole = Study(
        title=", ".join(path.name for path in paths[:3]) + (", …" if paths[3:] else ""),
        runs=runs,
        metrics=sheets[0].metrics,
        roster=tuple(runs["solver"].unique()),
        provenance=tuple(provenance),
        notes=tuple(notes),
        labels={s: ends[end] for s in runs["solver"].unique() for end in ends if s.endswith(end)},
    )
    study = choose(whole)
    kept = {
        "problem": {name.casefold() for name in study.problems},
        "solver": {study.unlabelled_name(name).casefold() for name in study.solvers},
    }

    def is_kept(kind: str, name: str) -> bool:
        return kind not in kept or from_spreadsheet_text(name).casefold() in kept[kind]

    summaries = [note for sheet in sheets for note in summary_notes(sheet, is_kept)]
    return replace(study, notes=(*study.notes, *summaries))


def _read_sheet(path: Path, dialect: Dialect) -> tuple[Sheet, dict[str, Any]]:
    facts: dict[str, Any] = {"file": str(path), "encoding": "xlsx"}
    grid, note = None, ""
    if is_workbook(path):
        grid = read_workbook(path, dialect.sheet)
        text = "".join("\t".join(row.cells) + "\n" for row in (grid.header, *grid.rows))
    elif dialect.sheet:
        raise InputError(f"--sheet applies to workbooks, and {path} is none")
    else:
        decoded = dialect.decode(path, MAX_BYTES)
        text, facts["encoding"], note = decoded.text, decoded.encoding, decoded.note
    if grid is None and is_perprof(text):
        if dialect.status_column:
            raise InputError(f"{path} is in perprof-py's format, which has no --status-column")
        sheet = read_perprof(path, text, dialect)
    else:
        grid = grid or read_grid(path, text)
        sheet = read_layout(path, grid, dialect)
        facts["header line"] = grid.header.line
        if grid.skipped:
            facts["lines taken as titles or remarks"] = grid.skipped
    if note:
        sheet.notes.append(note)
    digest = hashlib.sha256(text.encode()).hexdigest()
    return sheet, facts | {"layout": sheet.layout, "SHA-256 of its text": digest}


def _with_common_metrics(sheets: list[Sheet], keep_names: bool) -> list[Sheet]:
    first = sheets[0]
    for sheet in sheets:
        # Wide and perprof-py files do not name their metric, so they go with any single one.
        unnamed = len(sheet.metrics) == len(first.metrics) == 1 and COST in (
            sheet.metrics | first.metrics
        )
        if sheet.metrics.keys() != first.metrics.keys() and not unnamed:
            raise InputError(
                f"{first.path} has the costs {', '.join(first.metrics)}, but {sheet.path} has "
                f"{', '.join(sheet.metrics)}; choose common ones with --metrics"
            )
    if len(first.metrics) > 1 or (keep_names and all(s.layout == "long" for s in sheets)):
        return sheets
    return [
        replace(
            sheet,
            metrics=dict.fromkeys([COST], *sheet.metrics.values()),
            entries=[
                replace(e, costs=dict.fromkeys([COST], *e.costs.values())) for e in sheet.entries
            ],
        )
        for sheet in sheets
    ]


def _join(sheets: list[Sheet], labels: Sequence[str]) -> pd.DataFrame:
    # Names match in any letter case, and keep their first spelling.
    problems: dict[str, str] = {}
    solvers: dict[str, str] = {}
    seen: dict[tuple[str, str, str], tuple[Sheet, int]] = {}
    rows = []
    for place, sheet in enumerate(sheets):
        suffix = f" [{labels[place]}]" if labels else ""
        for entry in sheet.entries:
            problem = from_spreadsheet_text(entry.problem)
            solver = from_spreadsheet_text(entry.solver) + suffix
            problem = problems.setdefault(problem.casefold(), problem)
            solver = solvers.setdefault(solver.casefold(), solver)
            if (problem, solver, entry.start) in seen:
                other, line = seen[problem, solver, entry.start]
                first = f"on line {line}"
                if other is not sheet:
                    first = f"in {other.path}, line {line}; --labels keeps both"
                cause = f"duplicate pair: solver {solver!r} on problem {problem!r}, first {first}"
                if other is sheet and not entry.start:
                    cause += "; repeated runs need a column seed, start, run or repetition"
                raise located(sheet.path, entry.line, cause)
            seen[problem, solver, entry.start] = sheet, entry.line
            failure = entry.failure
            if failure is None and all(map(math.isnan, entry.costs.values())):
                failure = "no cost"
            outcome = {"solved": failure is None, "status": failure or "solved"}
            names = {"problem": problem, "solver": solver, _REPETITION: entry.start}
            rows.append(entry.details | entry.costs | outcome | names)
    return pd.DataFrame(rows)


def _aligned(runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """With a column `start` if runs are repeated, whose values the solvers share; and any note."""
    starts, pair = runs.pop(_REPETITION), ["problem", "solver"]
    if not runs.duplicated(pair).any():
        return runs, []
    runs = runs.assign(start=starts)
    is_once = (starts == "") & ~runs.duplicated(pair, keep=False)
    if is_once.any() and not is_once.all():
        cases = runs.loc[~is_once, ["problem", "start"]].drop_duplicates()
        copies = runs[is_once].drop(columns="start").merge(cases, how="left").fillna({"start": ""})
        note = "A run without a seed stands for its solver from every start of its problem."
        return pd.concat([runs[~is_once], copies], ignore_index=True), [note]
    if runs["solver"].nunique() == 1 or runs.duplicated(["problem", "start"]).any():
        return runs, []
    note = (
        "No two solvers share a seed, so their repeated runs are paired in the order of the rows."
    )
    return runs.assign(start=runs.groupby(pair).cumcount()), [note]
