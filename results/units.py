"""What counts as one independent observation: a problem, with all its starts and its twins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

# CUTEst has these twice. A test compares every two problems of the suite, to keep the list whole.
KNOWN_TWINS = {"HS39": "BT9", "LUKVLI4": "LUKVLE4"}

_FINGERPRINT = ["solver", "n", "m", "iterations", "objective", "feasibility", "stationarity"]


def has_starts(runs: pd.DataFrame) -> bool:
    return "start" in runs and bool((runs.groupby("problem")["start"].nunique() > 1).any())


def twins(runs: pd.DataFrame) -> dict[str, str]:
    """For each problem that repeats an earlier one, that earlier one."""
    first: dict[object, str] = {}
    found: dict[str, str] = {}
    fingerprints = _fingerprints(runs)
    for problem in runs["problem"].unique():
        name, colon, size = str(problem).upper().partition(":")
        marks = KNOWN_TWINS.get(name, name) + colon + size, fingerprints.get(problem)
        earlier = [first.setdefault(mark, problem) for mark in marks if mark is not None]
        if original := next((each for each in earlier if each != problem), None):
            found[problem] = found.get(original, original)
    return found


def _fingerprints(runs: pd.DataFrame) -> dict[str, object]:
    """Only equal problems leave every solver with the same rounding errors, to the last bit."""
    if not set(_FINGERPRINT) <= set(runs.columns):
        return {}
    if "start" in runs:  # a perturbation depends on the problem's name
        runs = runs[runs["start"] == runs["start"].min()]
    rows: dict[str, list[tuple[object, ...]]] = {}
    for problem, *row in runs[["problem", *_FINGERPRINT]].dropna().itertuples(index=False):
        rows.setdefault(problem, []).append(tuple(row))
    return {
        problem: frozenset(own)
        for problem, own in rows.items()
        if any(row[-1] and row[-2] for row in own)  # an exact answer has no errors to go by
    }


def unit_numbers(cases: pd.Index, twin_of: Mapping[str, str]) -> np.ndarray:
    """The unit of each row of a table of costs."""
    problems = pd.Series(cases.get_level_values(0))
    return pd.factorize(problems.map(lambda name: twin_of.get(name, name)))[0]


def unit_means(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The mean of each unit's finite values, for the units that have any."""
    known = np.isfinite(values)
    counts = np.bincount(units[known])
    return np.bincount(units[known], values[known])[counts > 0] / counts[counts > 0]
