"""From the rows of errors.csv to figures for each run."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from algorithms.solver import Status
from results.claims.evidence import ELSEWHERE, Row
from results.rates import NEAR, Trend, Verdict, has_diverged, superlinear, tail_start, thirds

_ROUNDING_DEPTH = -30  # a run that stalls below this error has met the limit of its precision


def with_ratios(steps: pd.DataFrame, column: str = "log10_error") -> pd.DataFrame:
    """Adds `log10_ratio`, of each error to the one before it in its run."""
    runs = steps.groupby(["problem", "solver"], sort=False)
    return steps.assign(log10_ratio=runs[column].diff())


def tail(run: pd.DataFrame) -> pd.DataFrame:
    """The steps on which the estimator works."""
    return run.iloc[tail_start(run["log10_error"]) + 1 :]


def has_converged(run: pd.DataFrame) -> bool:
    status, error = run["status"].iloc[0], run["log10_error"].iloc[-1]
    return status == Status.CONVERGED or (status == Status.STALLED and error < _ROUNDING_DEPTH)


def is_lost(run: pd.DataFrame) -> bool:
    """Whether it has not even come closer to x*."""
    return not has_converged(run) and (
        len(run) < 2 or has_diverged(run["log10_error"]) or run["status"].iloc[0] == ELSEWHERE
    )


def late(run: pd.DataFrame) -> pd.DataFrame:
    """The last third of the tail; no rows if that is too short."""
    near = tail(run)
    return near.iloc[thirds(np.arange(len(near)))[2]] if thirds(near.index) else near.iloc[:0]


def rate_verdict(run: pd.DataFrame, trend: Trend) -> Verdict:
    """§6 assumes that α = 1 in the end. A run that has ended unsolved was not too short."""
    if is_lost(run):
        return Verdict.FAILS
    if (late(run)["alpha"] < 1).any():
        return Verdict.UNMET
    return trend.verdict if has_converged(run) else Verdict.FAILS


def rates(steps: pd.DataFrame, column: str = "log10_error") -> pd.DataFrame:
    def measure(run: pd.DataFrame) -> Row:
        errors = run[column].dropna().to_numpy()
        one, two = superlinear(errors), superlinear(errors, steps=2)
        return {
            "status": run["status"].iloc[0],
            "steps": len(run) - 1,
            "log10_final_error": run["log10_error"].iloc[-1],
            "first": one.first,
            "middle": one.middle,
            "last": one.last,
            "one_step": rate_verdict(run, one),
            "last_two_step": two.last,
            "two_step": rate_verdict(run, two),
        }

    keys = "status steps log10_final_error first middle last one_step last_two_step two_step"
    return by_run(steps, measure, keys.split())


def gurwitz_steps(steps: pd.DataFrame) -> pd.DataFrame:
    """Each step's ratio, whether it made no update, and whether it is late in the tail."""
    runs = (run for _, run in steps.groupby(["problem", "solver"], sort=False))
    late = [label for run in runs for third in thirds(tail(run).index)[1:] for label in third]
    marked = with_ratios(steps).assign(
        both_skipped=_is_skip(steps["bfgs_update"]) & _is_skip(steps["broyden_update"]),
        late=steps.index.isin(late),
    )
    keys = ["problem", "solver", "iteration", "log10_ratio", "both_skipped", "late"]
    return marked.loc[marked["iteration"] > 0, keys]


def skip_shares(steps: pd.DataFrame) -> pd.DataFrame:
    """The share of BFGS updates skipped: a row for each problem, a column for each solver."""
    offered = steps[steps["bfgs_update"].fillna("") != ""]
    skipped = offered.assign(skipped=_is_skip(offered["bfgs_update"]).astype(float))
    return skipped.pivot_table("skipped", "problem", "solver", "mean", sort=False)


def first_steps(steps: pd.DataFrame) -> pd.DataFrame:
    first = with_ratios(steps).query("iteration == 1")
    return first[["solver", "parameter"]].assign(ratio=10 ** first["log10_ratio"])


def step_lengths(steps: pd.DataFrame) -> pd.DataFrame:
    def measure(run: pd.DataFrame) -> Row:
        short = run["alpha"] < 1
        unit_ratios = 10 ** (run["log10_unit_step_error"] - run["log10_error"].shift())
        return {
            "angle": run["parameter"].iloc[0],
            "status": run["status"].iloc[0],
            "steps": len(run) - 1,
            "shortened": short.sum(),
            "least_alpha": run["alpha"].min(),
            "rejected_ratio": unit_ratios[short].min(),  # of the best unit step that was refused
        }

    keys = ["angle", "status", "steps", "shortened", "least_alpha", "rejected_ratio"]
    return by_run(steps, measure, keys)


def late_unit_steps(steps: pd.DataFrame) -> pd.DataFrame:
    """Whether each run ends with α = 1. Nothing is claimed of a run that leaves x*."""

    def measure(run: pd.DataFrame) -> Row:
        end, is_short = late(run), run["alpha"] < 1
        first, last = run["log10_error"].iloc[[0, -1]]
        if not has_converged(run):
            verdict = Verdict.UNMET if last > max(first, NEAR) else Verdict.FAILS
        else:
            verdict = Verdict.INCONCLUSIVE if end.empty else either(not is_short[end.index].any())
        return {
            "status": run["status"].iloc[0],
            "steps": len(run) - 1,
            "shortened": is_short.sum(),
            "last_shortened": run["iteration"][is_short].max(),
            "unit_steps": verdict,
        }

    return by_run(steps, measure, ["status", "steps", "shortened", "last_shortened", "unit_steps"])


def either(condition: Any) -> Verdict:
    return Verdict.HOLDS if condition else Verdict.FAILS


def by_run(
    steps: pd.DataFrame, measure: Callable[[pd.DataFrame], Row], keys: list[str]
) -> pd.DataFrame:
    rows = [
        {"problem": problem, "solver": solver} | measure(run)
        for (problem, solver), run in steps.groupby(["problem", "solver"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["problem", "solver", *keys])


def _is_skip(outcomes: pd.Series) -> pd.Series:
    return mentions(outcomes, "skipped")


def mentions(texts: pd.Series, *words: str) -> pd.Series:
    return texts.astype(object).fillna("").astype(str).str.contains("|".join(map(re.escape, words)))
