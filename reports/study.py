"""What a report is made from: runs from any source, and the choices of how to compare them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from reports.blocks import counted
from reports.style import Look, Style, solver_styles
from results.costs import cost_table, default_floor
from results.minima import OBJECTIVE_TOLERANCE
from results.units import has_starts, twins

SWEEP_METRICS = {
    "iterations": "iterations",
    "f_evals": "function evaluations",
    "grad_evals": "gradient evaluations",
    "seconds": "seconds",
}
NOT_RUN = "not run"

RunKey = tuple[str, str, int]  # problem, solver, start
Traces = Callable[[], Iterator[tuple[RunKey, dict[str, list[Any]]]]]


@dataclass(frozen=True)
class Study:
    title: str
    runs: pd.DataFrame  # problem, solver, solved, status, the metrics, and perhaps more
    metrics: Mapping[str, str]  # column -> the words for it
    roster: tuple[str, ...]  # every solver of the source, selected or not: it fixes the styles
    provenance: tuple[tuple[str, Mapping[str, Any]], ...] = ()  # a heading and its facts
    notes: tuple[str, ...] = ()  # what a reader must know before trusting the figures
    traces: Traces | None = None
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of each solver
    labels: Mapping[str, str] = field(default_factory=dict)  # of each solver's source, in a join
    stored_names: Mapping[str, str] = field(default_factory=dict)  # of those with display names

    def stored_name(self, solver: str) -> str:
        return self.stored_names.get(solver, solver)

    def unlabelled_name(self, solver: str) -> str:
        return self.stored_name(solver).removesuffix(f" [{self.labels.get(solver)}]")

    @cached_property
    def has_starts(self) -> bool:
        return has_starts(self.runs)

    @property
    def case_columns(self) -> list[str]:
        """A case is what the solvers are compared on: a problem, from one start."""
        return ["problem", "start"] if self.has_starts else ["problem"]

    def cases(self, number: int) -> str:
        return (
            counted(number, "pair") + " of a problem and a start"
            if self.has_starts
            else counted(number, "problem")
        )

    @cached_property
    def twin_of(self) -> dict[str, str]:
        return twins(self.runs)

    @cached_property
    def solved(self) -> pd.DataFrame:
        """A case a row and a solver a column, as in `costs`."""
        return self.wide(self.runs["solved"].astype(float)).fillna(0.0).astype(bool)

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """1 for solved and 0 for failed; NaN for a run that was never made."""
        return self.wide(self.runs["solved"].astype(float).where(self.runs["status"] != NOT_RUN))

    def wide(self, values: pd.Series) -> pd.DataFrame:
        """A value for each run, in the shape of `costs`."""
        keyed = self.runs[[*self.case_columns, "solver"]].assign(value=values)
        wide = keyed.pivot(index=self.case_columns, columns="solver", values="value")
        return wide.reindex(index=next(iter(self.costs.values())).index, columns=self.solvers)

    def costs_of(self, values: pd.Series) -> pd.DataFrame:
        runs = self.runs[[*self.case_columns, "solver", "solved"]]
        return cost_table(runs.assign(cost=values), "cost")[self.solvers]

    @cached_property
    def problems(self) -> list[str]:
        return list(self.runs["problem"].unique())

    @cached_property
    def solvers(self) -> list[str]:
        present = set(self.runs["solver"])
        return [solver for solver in self.roster if solver in present]

    @cached_property
    def styles(self) -> dict[str, Style]:
        styles = solver_styles(map(self.stored_name, self.roster))
        return {solver: styles[self.stored_name(solver)] for solver in self.solvers}

    @cached_property
    def hessian_users(self) -> set[str]:
        """Those whose runs evaluated a Hessian, which no other cost shows."""
        if "hess_evals" not in self.runs:
            return set()
        return set(self.runs["solver"][pd.to_numeric(self.runs["hess_evals"], errors="coerce") > 0])

    @cached_property
    def costs(self) -> dict[str, pd.DataFrame]:
        return {metric: self.costs_of(self.runs[metric]) for metric in self.metrics}


@dataclass(frozen=True)
class Comparison:
    baseline: str | None = None  # of the pairwise profiles
    tie_tolerance: float = 0.0
    floors: Mapping[str, float] = field(default_factory=dict)  # metric -> its floor, where chosen
    seed: int = 0
    objective_tolerance: float = OBJECTIVE_TOLERANCE
    look: Look = field(default_factory=Look)

    def baseline_in(self, study: Study) -> str:
        """The chosen solver; else the paper's method; else the first."""
        papers = (name for name in study.solvers if study.stored_name(name) == "algorithm2")
        return self.baseline or next(papers, study.solvers[0])

    def floor_in(self, study: Study, metric: str) -> float:
        return self.floors.get(metric) or default_floor(study.costs[metric])
