"""What a sweep prints when it ends."""

from math import isnan
from typing import Any

import pandas as pd

from algorithms.driver import ONLY_WITH_HUGE_MULTIPLIERS
from problems.names import some_of
from results.record import Fault
from runners.display import table_lines

FEW_PROBLEMS = 12  # up to this many, and `_FEW_RUNS`, each run gets a line
_FEW_RUNS = 70
_FAULTS_SHOWN = 10


def summary_lines(table: pd.DataFrame) -> list[str]:
    few = table["problem"].nunique() <= FEW_PROBLEMS and len(table) <= _FEW_RUNS
    sections = [_each_run(table) if few else [], _each_solver(table)]
    sections += _saddles(table), _huge_multipliers(table), _faults(table), _notes(table)
    return [line for section in sections if section for line in ("", *section)]


def _each_solver(table: pd.DataFrame) -> list[str]:
    """Costs are added over the same problems for all, or failing early would look cheap."""
    solved = table[table["solved"]]
    solvers_of = solved.groupby(["problem", "start"])["solver"].transform("size")
    common = solved[solvers_of == solved["solver"].nunique()]
    rows = []
    for solver, runs in table.groupby("solver", sort=False):
        shared = common[common["solver"] == solver]
        skips, updates = runs["bfgs_skips"].sum(), runs["bfgs_updates"].sum()
        rows.append(
            [
                str(solver),
                f"{runs['solved'].sum()}/{len(runs)}",
                _shown(shared["iterations"].sum(min_count=1), ".0f"),
                _shown(shared["grad_evals"].sum(min_count=1), ".0f"),
                _shown(shared["seconds"].sum(min_count=1), ".3g"),
                f"{skips / (skips + updates):.0%}" if skips + updates else "-",
            ]
        )
    header = [
        "solver",
        "solved",
        "iterations",
        "gradient evaluations",
        "seconds",
        "updates skipped",
    ]
    lines = table_lines(header, rows, "<>>>>>")
    if count := len(common.drop_duplicates(["problem", "start"])):
        who = "every solver" if all(row[2] != "-" for row in rows) else "every solver with costs"
        what = "problems and starts" if _has_starts(table) else "problems"
        lines.append(
            f"Costs are totals over the {what} that {who} solved ({count}); skips, over all runs."
        )
    return lines


def _each_run(table: pd.DataFrame) -> list[str]:
    outside = 1 - (table["eval_seconds"] + table["factor_seconds"]) / table["seconds"]
    rows = [
        [
            _case(run, table),
            run.solver,
            run.status,
            _shown(run.iterations, ".0f"),
            _shown(run.objective, ".8g"),
            _shown(run.seconds, ".3g"),
            _shown(share, ".0%"),
            _shown(run.peak_memory_mb, ".0f"),
        ]
        for run, share in zip(table.itertuples(), outside, strict=True)
    ]
    header = ["problem", "solver", "status", "iterations", "objective", "seconds", "outside", "MB"]
    legend = "outside: the share of the time spent outside factorizations and evaluations."
    return [*table_lines(header, rows, "<<<>>>>>"), legend]


def _saddles(table: pd.DataFrame) -> list[str]:
    if "second_order" not in table or table["second_order"].isna().all():
        return []
    return [
        f"{solver} stopped at a saddle point in {len(runs)} of its solved runs: "
        + some_of(range(len(runs)), [_case(run, table) for run in runs.itertuples()], "")
        for solver, runs in table[table["second_order"] == 0].groupby("solver", sort=False)
    ] or ["No solved run stopped at a saddle point."]


def _huge_multipliers(table: pd.DataFrame) -> list[str]:
    noted = table[table["message"].str.contains(ONLY_WITH_HUGE_MULTIPLIERS, regex=False)]
    return [
        f"{solver} passed only with huge multipliers in {len(runs)} of its solved runs: "
        + some_of(range(len(runs)), [_case(run, table) for run in runs.itertuples()], "")
        for solver, runs in noted.groupby("solver", sort=False)
    ]


def _faults(table: pd.DataFrame) -> list[str]:
    faults = table[table["status"].isin([str(fault) for fault in Fault])]
    lines = [
        f"{run.status}: {_case(run, table)}, {run.solver}: {run.message}"
        for run in faults.head(_FAULTS_SHOWN).itertuples()
    ]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"... and {len(faults) - _FAULTS_SHOWN} more faults: see results.csv")
    return lines


def _notes(table: pd.DataFrame) -> list[str]:
    noted = table.loc[table["note"] != "", ["problem", "note"]].drop_duplicates()
    return [f"Note on {problem}: {note}" for problem, note in noted.itertuples(index=False)]


def _has_starts(table: pd.DataFrame) -> bool:
    return table["start"].nunique() > 1


def _case(run: Any, table: pd.DataFrame) -> str:
    return f"{run.problem}, start {run.start}" if _has_starts(table) else run.problem


def _shown(number: float, form: str) -> str:
    return "-" if isnan(number) else format(number, form)
