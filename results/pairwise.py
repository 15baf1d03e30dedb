"""One solver against one other, which a profile of many cannot show (Gould and Scott, 2016)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from results.costs import cost_table, default_floor, raise_to_floor
from results.profiles import performance_profile
from results.units import unit_means, unit_numbers

RESAMPLES = 2000
CONFIDENCE = 0.95
_DRAWS_AT_ONCE = 1_000_000  # bounds the memory on a table of many problems


def pairwise_profiles(
    costs: pd.DataFrame, baseline: str, *, tie_tolerance: float = 0.0, floor: float | None = None
) -> pd.DataFrame:
    """The profile of each rival with the baseline alone: `rival`, `solver`, `tau`, `fraction`."""
    costs = cost_table(costs)
    floor = default_floor(costs) if floor is None else floor
    pairs = [
        performance_profile(
            costs[[baseline, rival]], tie_tolerance=tie_tolerance, floor=floor
        ).assign(rival=rival)
        for rival in costs.columns.drop(baseline)
    ]
    columns = ["rival", "solver", "tau", "fraction"]
    return pd.concat(pairs, ignore_index=True)[columns] if pairs else pd.DataFrame(columns=columns)


def mean_ratios(
    costs: pd.DataFrame,
    baseline: str,
    *,
    seed: int = 0,
    floor: float | None = None,
    twin_of: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Each rival's cost over the baseline's, in the geometric mean over the problems both solve.

    A problem counts once, whatever its starts and twins. `low` and `high` bound the bootstrap
    interval. The counts, of rows, say what the mean leaves out.
    """
    logs = np.log(raise_to_floor(cost_table(costs), floor))
    solved, units = np.isfinite(logs), unit_numbers(logs.index, twin_of or {})
    rows = []
    for rival in logs.columns.drop(baseline):
        both = solved[rival] & solved[baseline]
        differences = unit_means((logs[rival] - logs[baseline]).to_numpy(), units)
        mean = differences.mean() if differences.size else np.nan
        counts = [both.sum(), (solved[rival] & ~both).sum(), (solved[baseline] & ~both).sum()]
        rows.append([rival, *np.exp([mean, *bootstrap_interval(differences, seed)]), *counts])
    return pd.DataFrame(
        rows, columns=["solver", "ratio", "low", "high", "both", "only_solver", "only_baseline"]
    )


def bootstrap_interval(sample: np.ndarray, seed: int) -> tuple[float, float]:
    """The percentile interval of the mean. The order of the values does not change it."""
    if len(sample) < 2:
        return np.nan, np.nan
    sample = np.sort(sample)
    generator = np.random.default_rng(seed)
    batch = max(1, _DRAWS_AT_ONCE // len(sample))
    means = [
        generator.choice(sample, (min(batch, RESAMPLES - done), len(sample))).mean(axis=1)
        for done in range(0, RESAMPLES, batch)
    ]
    tail = (1 - CONFIDENCE) / 2
    low, high = np.quantile(np.concatenate(means), [tail, 1 - tail])
    return float(low), float(high)
