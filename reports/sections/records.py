"""The table of all runs, and where they came from."""

import json
from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from reports.blocks import Block, Column, Facts, Section, Table, cost, precise, scientific, whole
from reports.study import Comparison, Study

_SIZES = (Column("n", "n", whole), Column("m", "m", whole))
_PAPER_HEADERS = {"iterations": "it", "f_evals": "nf", "grad_evals": "ng"}
_DETAILS = (
    Column("hess_evals", "Hessian evaluations", whole, page_only=True),
    Column("objective", "objective", precise),
    Column("feasibility", "feasibility", scientific, page_only=True),
    Column("stationarity", "stationarity", scientific, page_only=True),
    Column("complementarity", "complementarity", scientific, page_only=True),
    Column("inequalities", "inequalities", whole, page_only=True),
    Column("bounded", "bounded variables", whole, page_only=True),
    Column("bfgs_skips", "BFGS skips", whole, page_only=True),
    Column("message", "message", page_only=True),
    Column("note", "note", page_only=True),
)


def runs_section(study: Study) -> Section:
    runs = study.runs

    def filled(column: Column) -> bool:
        if column.key in study.metrics or column.key not in runs:
            return False
        values = runs[column.key].dropna()
        return bool(values.astype(bool).any() if column.page_only else len(values))

    columns = [
        Column("problem", "problem"),
        Column("solver", "solver"),
        *([Column("start", "start")] if study.has_starts else []),
        *filter(filled, _SIZES),
        Column("status", "status"),
        *(Column(metric, label, cost) for metric, label in study.metrics.items()),
        *filter(filled, _DETAILS),
    ]
    caption = "One row a run, failures too. A failed run's costs enter no profile and no mean."
    table = Table("runs", "Runs", caption, runs, columns, filtered=True)
    return Section("runs", "All runs", [_by_problem(study), table])


def _by_problem(study: Study) -> Table:
    """The table that papers print."""
    is_sweep = study.metrics.keys() >= _PAPER_HEADERS.keys()
    headers = _PAPER_HEADERS if is_sweep else study.metrics
    first = ~study.solved.index.get_level_values(0).duplicated()
    sizes = [size for size in _SIZES if size.key in study.runs]
    known = study.runs.groupby("problem", sort=False)[[size.key for size in sizes]].first()
    cells, columns = {}, [Column("problem", "problem"), *sizes]
    for solver in study.solvers:
        for metric, header in headers.items():
            cells[f"{solver}: {metric}"] = study.costs[metric][solver].to_numpy()[first]
            columns.append(Column(f"{solver}: {metric}", header, cost, group=solver))
    costs = pd.DataFrame(cells).replace(np.inf, np.nan)
    frame = pd.concat([known.reindex(study.problems).reset_index(), costs], axis=1)
    caption = "Iterations, function evaluations and gradient evaluations" if is_sweep else "Costs"
    caption += f"{', from the first start' if study.has_starts else ''}. A dash is a failure."
    return Table("by-problem", "Costs by problem", caption, frame, columns, folded=True)


def provenance_section(study: Study, comparison: Comparison) -> Section:
    own = {
        "made by": f"rsqp-bench {_own_version()}",
        "solvers": study.solvers,
        "problems": len(study.problems),
        "baseline": comparison.baseline_in(study),
        "tie tolerance": comparison.tie_tolerance,
        "floor": {metric: comparison.floor_in(study, metric) for metric in study.metrics},
        "bootstrap seed": comparison.seed,
        "objective tolerance": comparison.objective_tolerance,
    }
    sources = [*study.provenance, ("This report", own)]
    blocks: list[Block] = [Facts(title, list(_flattened(facts))) for title, facts in sources]
    return Section("provenance", "Provenance", blocks)


def _own_version() -> str:
    try:
        return version("rsqp-bench")
    except PackageNotFoundError:
        return "(not installed)"


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A row for each value; a mapping of plain values stays on one row."""
    for key, value in facts.items():
        if isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values()):
            yield from _flattened(value, f"{prefix}{key} › ")
        else:
            yield f"{prefix}{key}", _as_text(value)


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_as_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_text, value))
    return value if isinstance(value, str) else json.dumps(value, default=str)
