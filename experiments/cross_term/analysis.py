"""From the study's runs to a row for each effect, by the rules in `design.py`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.cross_term.design import GOOD_BASIS, METRICS, Comparison
from results.effects import LEVEL, effect_of
from results.units import KNOWN_TWINS, unit_numbers


def paired(runs: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    """A row for each problem, start and pair. The reference's columns end in `_reference`."""
    runs = runs[runs["status"] != "unsupported"].set_index(["problem", "start"])
    by_solver = dict(list(runs.groupby("solver")))
    none = runs.iloc[:0]
    return pd.concat(
        by_solver.get(ours, none).join(
            by_solver.get(theirs, none).add_suffix("_reference"), how="inner"
        )
        for ours, theirs in comparison.pairs
    )


def by_basis(pairs: pd.DataFrame, comparison: Comparison) -> dict[str, pd.DataFrame]:
    if not comparison.is_pivoted:
        return {"": pairs}
    # A run that failed in its first step has no ‖Z‖ of its own, and must still be counted.
    logs = np.log(pairs[["median_z_norm", "median_z_norm_reference"]].astype(float))
    is_poor = logs.mean(axis=1) > np.log(GOOD_BASIS)
    return {f"‖Z‖ ≤ {GOOD_BASIS}": pairs[~is_poor], f"‖Z‖ > {GOOD_BASIS}": pairs[is_poor]}


def effect(pairs: pd.DataFrame, metric: str, level: float) -> dict[str, float]:
    least = 0 if metric == "seconds" else 1  # a start may be a solution
    ours, theirs = (pairs[metric + end].astype(float).clip(least) for end in ("", "_reference"))
    logs = np.log(ours / theirs).where(pairs["solved"] & pairs["solved_reference"])
    found = effect_of(logs.to_numpy()[:, None], unit_numbers(pairs.index, KNOWN_TWINS), level, 0)
    ratio, low, high = np.exp([found.mean, found.low, found.high])
    return {"ratio": ratio, "low": low, "high": high, "problems": found.problems}


def side(found: dict[str, float]) -> int:
    """−1 for a saving, 1 for a loss, and 0 if the interval holds 1."""
    return int(found["low"] > 1 + 1e-9) - int(found["high"] < 1 - 1e-9)


def effects(runs: dict[Comparison, tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """`runs` has each comparison's table from the first starts, and that from the fresh ones."""
    groups = list(_groups(runs))
    leads = [side(effect(first, metric, LEVEL)) for _, _, metric, first, _ in groups]
    strict_level, rows = LEVEL / max(np.count_nonzero(leads), 1), []
    for (comparison, basis, metric, first, fresh), lead in zip(groups, leads, strict=True):
        rows.append(
            {
                "question": comparison.question,
                "set": comparison.problems,
                "setting": comparison.setting,
                "basis": basis,
                "subject": comparison.subject,
                "metric": metric,
                **effect(fresh, metric, LEVEL),
                "first_ratio": effect(first, metric, LEVEL)["ratio"],
                "confirmed": bool(lead) and lead == side(effect(fresh, metric, strict_level)),
                "runs": len(fresh),
                "failed": int((~fresh["solved"]).sum()),
                "reference_failed": int((~fresh["solved_reference"]).sum()),
            }
        )
    return pd.DataFrame(rows)


def _groups(
    runs: dict[Comparison, tuple[pd.DataFrame, pd.DataFrame]],
) -> Iterator[tuple[Comparison, str, str, pd.DataFrame, pd.DataFrame]]:
    for comparison, tables in runs.items():
        first, fresh = (by_basis(paired(table, comparison), comparison) for table in tables)
        for basis in (key for key in fresh if len(fresh[key])):
            for metric in METRICS[comparison.problems]:
                yield comparison, basis, metric, first[basis], fresh[basis]


def better_defaults(table: pd.DataFrame) -> list[str]:
    """The candidates of question 6 that pass the rule."""
    passed = []
    for name, own in table[table["question"] == 6].groupby("subject", sort=False):
        gradients = own[(own["set"] == "small") & (own["metric"] == "grad_evals")].iloc[0]
        costs = own[own["metric"].isin(["iterations", "grad_evals"])]
        counts = own[own["metric"] == "iterations"]
        lost = (counts["failed"] - counts["reference_failed"]).sum()
        has_loss = (costs["confirmed"] & (costs["ratio"] > 1)).any()
        saves = gradients["confirmed"] and gradients["ratio"] < 1
        if saves and not has_loss and lost <= counts["runs"].sum() / 100:
            passed.append(str(name))
    return passed
