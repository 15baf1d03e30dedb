"""What the report needs from the traces, gathered in one pass over them."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from reports.plots.convergence import ERROR_RANGE
from reports.study import Study
from results.step_counts import REGIONS, StepCounts, count_steps

Pair = tuple[str, str]  # problem, solver
_STEP_COLUMNS = ("iteration", "range_step_norm", "null_step_norm", "sigma", "gamma")


@dataclass
class Digest:
    solved: set[Pair]
    counts: dict[str, dict[str, StepCounts]] = field(default_factory=lambda: defaultdict(dict))
    steps: dict[Pair, dict[str, np.ndarray]] = field(default_factory=dict)  # of solved runs
    histories: dict[Pair, dict[str, np.ndarray]] = field(default_factory=dict)


def digest_traces(study: Study) -> Digest:
    runs = study.runs
    pairs = list(zip(runs["problem"], runs["solver"], strict=True))
    digest = Digest({pair for pair, solved in zip(pairs, runs["solved"], strict=True) if solved})
    wanted = set(pairs)
    for problem, solver, trace in study.traces() if study.traces else ():
        if (problem, solver) not in wanted or trace.empty:
            continue
        if counts := count_steps(trace):
            digest.counts[solver][problem] = counts
        if (problem, solver) in digest.solved and any(counts["region", r] for r in REGIONS):
            steps = {column: _numbers(trace, column) for column in _STEP_COLUMNS}
            digest.steps[problem, solver] = steps | {"region": trace["region"].to_numpy(object)}
        iteration = _numbers(trace, "iteration")
        error = np.fmax(_numbers(trace, "stationarity"), _numbers(trace, "constraint_norm"))
        known = ~np.isnan(error) & (iteration >= 1)
        if known.any():
            digest.histories[problem, solver] = {
                "iteration": iteration[known].astype(int),
                "error": error[known].clip(*ERROR_RANGE),
            }
    return digest


def stacked(arrays: dict[Pair, dict[str, np.ndarray]], order: list[Pair]) -> pd.DataFrame:
    """The arrays of the runs in `order`, one under another, beside `problem` and `solver`."""
    pairs = [pair for pair in order if pair in arrays]
    lengths = [len(arrays[pair]["iteration"]) for pair in pairs]
    names = np.repeat(np.array(pairs, dtype=object), lengths, axis=0)
    columns = {key: np.concatenate([arrays[p][key] for p in pairs]) for key in arrays[pairs[0]]}
    return pd.DataFrame({"problem": names[:, 0], "solver": names[:, 1]} | columns)


def _numbers(trace: pd.DataFrame, column: str) -> np.ndarray:
    """A user's solver may leave a column out, or fill it with anything."""
    if column not in trace:
        return np.full(len(trace), np.nan)
    values = trace[column]
    if values.dtype.kind not in "fi":
        values = pd.to_numeric(values, errors="coerce")
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
