"""What a report is made from: runs from any source, and the choices of how to compare them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from reports.style import Style, solver_styles
from results.costs import cost_table, default_floor
from results.minima import OBJECTIVE_TOLERANCE

SWEEP_METRICS = {
    "iterations": "iterations",
    "f_evals": "function evaluations",
    "grad_evals": "gradient evaluations",
    "seconds": "seconds",
}
NOT_RUN = "not run"

Traces = Callable[[], Iterator[tuple[str, str, pd.DataFrame]]]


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

    @cached_property
    def problems(self) -> list[str]:
        return list(self.runs["problem"].unique())

    @cached_property
    def solvers(self) -> list[str]:
        present = set(self.runs["solver"])
        return [solver for solver in self.roster if solver in present]

    @cached_property
    def styles(self) -> dict[str, Style]:
        styles = solver_styles(self.roster)
        return {solver: styles[solver] for solver in self.solvers}

    @cached_property
    def costs(self) -> dict[str, pd.DataFrame]:
        return {metric: cost_table(self.runs, metric)[self.solvers] for metric in self.metrics}


@dataclass(frozen=True)
class Comparison:
    baseline: str | None = None  # of the pairwise profiles
    tie_tolerance: float = 0.0
    floors: Mapping[str, float] = field(default_factory=dict)  # metric -> its floor, where chosen
    seed: int = 0
    objective_tolerance: float = OBJECTIVE_TOLERANCE

    def baseline_in(self, study: Study) -> str:
        """The chosen solver; else the paper's method; else the first."""
        usual = "algorithm2" if "algorithm2" in study.solvers else study.solvers[0]
        return self.baseline or usual

    def floor_in(self, study: Study, metric: str) -> float:
        return self.floors.get(metric) or default_floor(study.costs[metric])
