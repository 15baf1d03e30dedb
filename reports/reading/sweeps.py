"""One sweep's store, or several joined, as a study."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from problems.names import InputError
from reports.study import SWEEP_METRICS, RunKey, Study
from results.factors import with_implied
from results.sweep import Sweep, open_sweep

_LIMITS = ("time_limit", "memory_limit")
_DIFFERENCES_SHOWN = 4
_FIRST_TEST = "absolute"  # the referee's, in a store that does not name one


def read_sweeps(paths: Sequence[Path], labels: Sequence[str] = ()) -> Study:
    """The runs side by side, with the sweep of each in a column `sweep` if there are several.

    Select from the result, then pass it through `check_join`.
    """
    sweeps = [open_sweep(path) for path in paths]
    suffixes = [f" [{label}]" for label in labels] or [""] * len(sweeps)
    tables, provenance = [], []
    options: dict[str, Any] = {}
    referees: dict[str, dict[str, None]] = {}  # each test, and the sweeps that it judged
    for path, sweep, suffix in zip(paths, sweeps, suffixes, strict=True):
        table = sweep.table()
        if table.empty:
            raise InputError(f"{path} holds no runs yet")
        table["solver"] += suffix
        tables.append(table.assign(sweep=str(path)) if len(sweeps) > 1 else table)
        for number, command in enumerate(sweep.provenance(), start=1):
            provenance.append((f"{_name(sweep)}, command {number}", command))
            referees.setdefault(command.get("referee", _FIRST_TEST), {})[str(path)] = None
            solvers = command.get("solvers", {})
            options |= {name + suffix: with_implied(own) for name, own in solvers.items()}

    runs = pd.concat(tables, ignore_index=True)
    # Sweeps of one start each, with solvers of their own, are compared and not pooled.
    is_compared = all(table["start"].nunique() == 1 for table in tables)
    is_compared = is_compared and not runs.duplicated(["problem", "solver"]).any()
    first_start = int(runs["start"].iloc[0])
    if is_compared:
        runs["start"] = first_start

    def traces() -> Iterator[tuple[RunKey, dict[str, list[Any]]]]:
        for sweep, suffix in zip(sweeps, suffixes, strict=True):
            for (problem, solver, start), trace in sweep.raw_traces():
                yield (problem, solver + suffix, first_start if is_compared else start), trace

    return Study(
        title=" + ".join(map(_name, sweeps)),
        runs=runs,
        metrics=SWEEP_METRICS,
        roster=tuple(runs["solver"].unique()),
        provenance=tuple(provenance),
        notes=(*_referee_note(referees), *_processor_note([each for _, each in provenance])),
        traces=traces,
        options=options,
        labels={
            name: label
            for table, label in zip(tables, labels, strict=False)
            for name in table["solver"].unique()
        },
    )


def check_join(study: Study, allow_mixed: bool) -> Study:
    """Refuse a pair that two sweeps hold, and settings that differ; or, if allowed, state these."""
    runs = study.runs
    if "sweep" not in runs:
        return study
    twice = runs[runs.duplicated([*study.case_columns, "solver"], keep=False)]
    if not twice.empty:
        problem, solver = twice.iloc[0][["problem", "solver"]]
        holders = twice["sweep"][(twice["problem"] == problem) & (twice["solver"] == solver)]
        raise InputError(
            f"duplicate pair: {' and '.join(holders[:2])} both ran {solver} on {problem}; "
            "keep both with --labels, or leave it out with --solvers or --problems"
        )
    differences = _differences(
        {str(path): part for path, part in runs.groupby("sweep", sort=False)}, study.has_starts
    )
    if not differences:
        return study
    if not allow_mixed:
        more = len(differences) - _DIFFERENCES_SHOWN
        listed = "; ".join(differences[:_DIFFERENCES_SHOWN]) + (
            f"; {more} more" if more > 0 else ""
        )
        raise InputError(f"these sweeps differ: {listed}. To join them anyway, add --allow-mixed")
    note = f"The joined sweeps differ: {'; '.join(differences)}."
    return replace(study, notes=(note, *study.notes))


def _differences(parts: dict[str, pd.DataFrame], is_pooled: bool) -> list[str]:
    first: dict[str, tuple[str, Any]] = {}
    found: dict[str, str] = {}
    for path, runs in parts.items():
        for key, value in _settings(open_sweep(path), runs).items():
            if is_pooled and key == "--perturb" and value:
                value = None  # the start tells it, unless the seed is 0
            where, other = first.setdefault(key, (path, value))
            if json.dumps(other) == json.dumps(value):
                continue
            if key.startswith("the code"):  # a digest, which would tell a reader nothing
                found[key] = f"{key} is not the same in {where} and {path}"
            else:
                found[key] = f"{key} is {_shown(other)} in {where} but {_shown(value)} in {path}"
    return list(found.values())


def _settings(sweep: Sweep, runs: pd.DataFrame) -> dict[str, Any]:
    """All that shaped these runs, by its description."""
    settings: dict[str, Any] = {}
    for command in sweep.provenance():
        settings |= command.get("identity", {})
        for limit in _LIMITS:
            settings["--" + limit.replace("_", "-")] = command.get("options", {}).get(limit)
    known = {"problem": sweep.identities("problems"), "solver": sweep.identities("solvers")}
    for column, identities in known.items():
        used = set(runs[column])
        used |= {name.rpartition(" [")[0] for name in used}  # without its sweep's label
        for name, identity in identities.items():
            if name in used:
                settings |= identity
    return settings


def _referee_note(referees: dict[str, dict[str, None]]) -> Iterator[str]:
    if len(referees) > 1:
        tests = [f"the {test} test in {', '.join(paths)}" for test, paths in referees.items()]
        yield (
            f"The runs were judged by different tests: {'; '.join(tests)}. So “solved” does not "
            "mean the same in each, and neither do the costs of getting there."
        )


def _processor_note(commands: list[dict[str, Any]]) -> Iterator[str]:
    processors = {cpu for command in commands for cpu in command.get("worker_cpus", [])}
    if len(processors) > 1:
        yield f"The times come from different processors: {'; '.join(sorted(processors))}."


def _shown(value: Any) -> str:
    return "not set" if value is None else str(value)


def _name(sweep: Sweep) -> str:
    return sweep.path.parent.resolve().name
