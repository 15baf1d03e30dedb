"""What the report needs from the traces, gathered in one pass over them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from reports.plots.convergence import ERROR_RANGE
from reports.study import RunKey, Study
from results.step_counts import REGIONS, StepCounts, count_steps

Pair = tuple[str, str]  # problem, solver
Trace = dict[str, list[Any]]
_STEP_COLUMNS = ("iteration", "range_step_norm", "null_step_norm", "sigma", "gamma")


@dataclass
class Digest:
    """`steps`, `histories` and `solved` are of the first start alone, to keep figures legible."""

    solved: set[Pair]
    counts: dict[RunKey, StepCounts] = field(default_factory=dict)
    growth: dict[RunKey, float] = field(default_factory=dict)  # the median of max|C⁻¹N|
    steps: dict[Pair, dict[str, np.ndarray]] = field(default_factory=dict)  # of solved runs
    histories: dict[Pair, dict[str, np.ndarray]] = field(default_factory=dict)


def run_keys(study: Study) -> list[RunKey]:
    runs = study.runs
    return list(zip(runs["problem"], runs["solver"], runs["start"], strict=True))


def digest_traces(study: Study) -> Digest:
    outcomes = dict(zip(run_keys(study), study.runs["solved"], strict=True))
    first = study.runs.groupby("problem")["start"].min().to_dict()
    digest = Digest({key[:2] for key, ok in outcomes.items() if ok and key[2] == first[key[0]]})
    for key, trace in study.traces() if study.traces else ():
        if key not in outcomes or not trace:
            continue
        if counts := count_steps(trace):
            digest.counts[key] = counts
        growth = _numbers(trace, "basis_growth")
        if np.isfinite(growth).any():
            digest.growth[key] = float(np.median(growth[np.isfinite(growth)]))
        if key[2] == first[key[0]]:
            _add_curves(
                digest, key[:2], trace, has_regions=any(counts["region", r] for r in REGIONS)
            )
    return digest


def _add_curves(digest: Digest, pair: Pair, trace: Trace, has_regions: bool) -> None:
    if pair in digest.solved and has_regions:
        steps = {column: _numbers(trace, column) for column in _STEP_COLUMNS}
        digest.steps[pair] = steps | {"region": np.fromiter(trace["region"], object)}
    iteration = _numbers(trace, "iteration")
    error = np.fmax(_numbers(trace, "stationarity"), _numbers(trace, "constraint_norm"))
    known = ~np.isnan(error) & (iteration >= 1)
    if known.any():
        digest.histories[pair] = {
            "iteration": iteration[known].astype(int),
            "error": error[known].clip(*ERROR_RANGE),
        }


def stacked(arrays: dict[Pair, dict[str, np.ndarray]], order: list[Pair]) -> pd.DataFrame:
    """The arrays of the runs in `order`, one under another, beside `problem` and `solver`."""
    pairs = [pair for pair in order if pair in arrays]
    lengths = [len(arrays[pair]["iteration"]) for pair in pairs]
    names = np.repeat(np.array(pairs, dtype=object), lengths, axis=0)
    columns = {key: np.concatenate([arrays[p][key] for p in pairs]) for key in arrays[pairs[0]]}
    return pd.DataFrame({"problem": names[:, 0], "solver": names[:, 1]} | columns)


def _numbers(trace: Trace, column: str) -> np.ndarray:
    """A user's solver may leave a column out, or fill it with anything."""
    values = trace.get(column) or [None] * len(next(iter(trace.values())))
    return np.array([each if isinstance(each, int | float) else np.nan for each in values], float)
