"""What the steps of a run did: their regions, their cross terms and the fate of their updates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from algorithms.trace import Update

REGIONS = ("R1", "R2", "R3")
OUTCOMES = tuple(outcome.value for outcome in Update if outcome is not Update.NONE)
SKIPS = tuple(outcome for outcome in OUTCOMES if outcome.startswith("skipped"))
_TALLIED = ("region", "cross_source", "bfgs_update", "broyden_update")

StepCounts = Counter[tuple[str, str]]  # (trace column, its value) -> steps


def count_steps(trace: Mapping[str, Sequence[Any]]) -> StepCounts:
    """How often each value occurs in each tallied column; `("steps", "")` counts all the steps.

    Empty for a trace that records none of them, such as a peer's.
    """
    counts: StepCounts = Counter()
    steps = 0
    for column in _TALLIED:
        if column in trace:
            steps = len(trace[column])
            words = Counter(value for value in trace[column] if isinstance(value, str) and value)
            counts.update({(column, word): count for word, count in words.items()})
    if counts:
        counts["steps", ""] = steps
    return counts


def update_shares(runs: list[StepCounts], column: str) -> dict[str, float]:
    """The share of each outcome among all updates, and the mean of each run's share skipped.

    One run that fails after a thousand steps can outweigh all the others in the first, not in
    the second.
    """
    totals = [sum(run[column, outcome] for outcome in OUTCOMES) for run in runs]
    updates = sum(totals)
    shares = {o: _share(sum(run[column, o] for run in runs), updates) for o in OUTCOMES}
    skipped = [
        sum(run[column, skip] for skip in SKIPS) / total
        for run, total in zip(runs, totals, strict=True)
        if total
    ]
    return {
        "updates": updates,
        **shares,
        "skipped": sum(shares[skip] for skip in SKIPS),
        "skipped_mean_of_runs": _share(sum(skipped), len(skipped)),
    }


def region_shares(runs: list[StepCounts]) -> dict[str, float]:
    """The share of all steps in each region, in none, and with w from finite differences."""
    total = StepCounts()
    for run in runs:
        total.update(run)
    steps = total["steps", ""]
    placed = sum(total["region", region] for region in REGIONS)
    return {
        "steps": steps,
        **{region: _share(total["region", region], steps) for region in REGIONS},
        "restoration": _share(steps - placed, steps),
        "finite_differences": _share(total["cross_source", "finite-diff"], steps),
    }


def _share(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")
