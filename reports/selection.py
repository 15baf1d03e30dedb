"""Choosing the solvers, problems and metrics of a study, and filling its gaps."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from problems.names import InputError, match_name
from reports.blocks import counted
from reports.study import NOT_RUN, RunKey, Study
from results.minima import differing_minima


def select(study: Study, solvers: Sequence[str], problems: Sequence[str]) -> Study:
    """Each list holds names, or patterns such as `HS*`. An empty one keeps everything."""
    runs, notes = study.runs, []
    for kind, typed, names in (
        ("solver", solvers, study.solvers),
        ("problem", problems, study.problems),
    ):
        if typed:
            if kind == "solver":
                plain = {study.unlabelled_name(name).casefold() for name in names}
                typed = [
                    s
                    for t in typed
                    for s in (solvers_called(study, t) if t.casefold() in plain else [t])
                ]
            kept = {name for text in typed for name in _matching(text, names, kind)}
            runs = runs[runs[kind].isin(kept)]
            notes.append(f"A subset: {len(kept):,} of {counted(len(names), kind)}.")
    if runs.empty:
        raise InputError("none of these solvers ran on any of these problems")
    if not problems and (lost := len(study.problems) - runs["problem"].nunique()):
        notes.append(f"Left out: {counted(lost, 'problem')} that none of these solvers ran.")
    return replace(study, runs=runs, notes=(*study.notes, *notes))


def select_metrics(study: Study, typed: Sequence[str]) -> Study:
    """Any column of numbers can be a metric."""
    numeric = [str(key) for key in study.runs.select_dtypes("number")]
    keys = [match_name(text, numeric, "metric") for text in typed]
    return replace(study, metrics={key: study.metrics.get(key, key) for key in keys})


def where_minima_agree(study: Study, tolerance: float) -> Study:
    if "objective" not in study.runs:
        raise InputError("--same-minimum needs a column called objective")
    differing = list(differing_minima(study.runs, tolerance)["problem"].unique())
    runs = study.runs[~study.runs["problem"].isin(differing)]
    if runs.empty:
        raise InputError("the solvers reached different minima on every problem")
    note = (
        f"Left out: {counted(len(differing), 'problem')} where solvers reached different minima"
        + (f" ({', '.join(differing)})." if differing else ".")
    )
    return replace(study, runs=runs, notes=(*study.notes, note))


def with_every_pair(study: Study) -> Study:
    """A case that a solver did not run becomes a failure, and the report counts them."""
    study = _on_shared_starts(study)
    cases = study.runs[study.case_columns].drop_duplicates()
    cases = cases.iloc[np.argsort(pd.factorize(cases["problem"])[0], kind="stable")]
    pairs = cases.merge(pd.DataFrame({"solver": study.solvers}), how="cross")
    runs = pairs.merge(study.runs, how="left", on=list(pairs.columns))
    missing = int(runs["status"].isna().sum())
    runs = runs.assign(solved=runs["solved"].eq(True), status=runs["status"].fillna(NOT_RUN))
    lacking = f"{counted(missing, 'pair')} of a problem and a solver had no run"
    if study.has_starts:
        lacking = f"{counted(missing, 'run')} from a start that other solvers have are missing"
    note = f"{lacking}. Each counts as a failure, with the cause “{NOT_RUN}”."
    return replace(study, runs=runs, notes=(*study.notes, note) if missing else study.notes)


def _on_shared_starts(study: Study) -> Study:
    """A solver that was given fewer starts has not failed from the others."""
    if not study.has_starts:
        return study
    is_shared = study.runs.groupby("start")["solver"].transform("nunique") == len(study.solvers)
    if is_shared.all() or not is_shared.any():
        return study
    left_out = study.runs["start"][~is_shared].nunique()
    runs = counted((~is_shared).sum(), "run")
    note = f"Left out: {counted(left_out, 'start')} that not every solver has, with {runs}."
    return replace(study, runs=study.runs[is_shared], notes=(*study.notes, note))


def solvers_called(study: Study, text: str) -> list[str]:
    """Without its source's label, a name means that solver in each source."""
    copies = [s for s in study.roster if study.unlabelled_name(s).casefold() == text.casefold()]
    return copies if study.labels and copies else [match_name(text, study.roster, "solver")]


def with_display_names(study: Study, typed: Mapping[str, str]) -> Study:
    """Each solver keeps its style."""
    chosen = {}
    for key, name in typed.items():
        for solver in solvers_called(study, key):
            label = solver[len(key) :] if solver.casefold().startswith(key.casefold()) else ""
            chosen[solver] = str(name).strip() + label
    shown = {solver: chosen.get(solver, solver) for solver in study.roster}
    for name, count in Counter(shown.values()).items():
        if count > 1 or not name:
            raise InputError(
                f"each solver needs a display name of its own, and {name!r} is not one"
            )
    traces = study.traces

    def renamed_traces() -> Iterator[tuple[RunKey, dict[str, list[Any]]]]:
        for (problem, solver, start), trace in traces() if traces else ():
            yield (problem, shown.get(solver, solver), start), trace

    return replace(
        study,
        runs=study.runs.assign(solver=study.runs["solver"].map(shown)),
        roster=tuple(shown.values()),
        traces=traces and renamed_traces,
        options={shown.get(name, name): own for name, own in study.options.items()},
        labels={shown.get(name, name): label for name, label in study.labels.items()},
        stored_names={name: stored for stored, name in shown.items()},
    )


def _matching(text: str, names: list[str], kind: str) -> list[str]:
    if text in names:
        return [text]
    if "*" in text or "?" in text:
        pattern = text.casefold().replace("[", "[[]")  # a label's brackets are no character class
        if found := [name for name in names if fnmatchcase(name.casefold(), pattern)]:
            return found
    return [match_name(text, names, kind)]
