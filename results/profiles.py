"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009)."""

import numpy as np
import pandas as pd

from problems.names import InputError
from results.costs import cost_table, raise_to_floor


def performance_ratios(
    table: pd.DataFrame,
    metric: str | None = None,
    *,
    tie_tolerance: float = 0.0,
    floor: float | None = None,
) -> pd.DataFrame:
    """Divide each cost by the least cost on its problem.

    Args:
        table: The costs. A wide table has a row for each problem and a column for each solver. A
            long one has a row for each run, with the columns `problem`, `solver`, the cost, and
            perhaps `solved` or `status`. Repeated runs need a column `start`, `seed`, `run` or
            `repetition`.
        metric: The cost column of a long table, or None for a wide one.
        tie_tolerance: A ratio of at most 1 + `tie_tolerance` becomes 1.
        floor: A cost below it is raised to it. The default, half the smallest positive cost,
            moves only zeros.

    Returns:
        A column for each solver, and a row for each problem, or for each pair of a problem and a
        start. A failure (not solved, missing, NaN or infinite) has an infinite ratio.

    Raises:
        ValueError: For a negative cost, a missing column, or a run that stands twice.

    Example:
        >>> costs = pd.DataFrame({"a": [3, 100], "b": [None, 120]}, index=["p", "q"])
        >>> performance_ratios(costs).to_numpy().tolist()
        [[1.0, inf], [1.0, 1.2]]
    """
    if not 0 <= tie_tolerance < np.inf:
        raise InputError(f"the tie tolerance must be 0 or more, not {tie_tolerance}")
    costs = raise_to_floor(cost_table(table, metric), floor)
    values = costs.to_numpy()
    ratios = np.full(values.shape, np.inf)
    is_solved = np.isfinite(values)
    with np.errstate(over="ignore"):
        np.divide(values, values.min(axis=1, keepdims=True), out=ratios, where=is_solved)
    ratios[is_solved] = ratios[is_solved].clip(max=np.finfo(float).max)  # ∞ would mean a failure
    # The slack keeps a cost that is exactly on the limit from falling outside it by rounding.
    ratios[ratios <= (1 + tie_tolerance) * (1 + 4 * np.finfo(float).eps)] = 1.0
    return pd.DataFrame(ratios, index=costs.index, columns=costs.columns)


def performance_profile(
    table: pd.DataFrame,
    metric: str | None = None,
    *,
    tie_tolerance: float = 0.0,
    floor: float | None = None,
) -> pd.DataFrame:
    """Compute the performance profile of Dolan and Moré for each solver.

    Args:
        table, metric, tie_tolerance, floor: As for `performance_ratios`.

    Returns:
        The corners of the curves, in the columns `solver`, `tau` and `fraction`. `fraction` is the
        share of all problems, those that nobody solves included, on which the solver's ratio is at
        most `tau`. It holds until the solver's next row. Every solver has a row at `tau` = 1.
    """
    ratios = performance_ratios(table, metric, tie_tolerance=tie_tolerance, floor=floor)
    return _distributions(ratios, "tau", start=1.0)


def with_spread(curves: pd.DataFrame, ratios: pd.DataFrame) -> pd.DataFrame:
    """Add `low` and `high`: the least and the greatest `fraction` that a single start gives.

    `ratios` has a row for each pair of a problem and a start. The k-th starts go together.
    """
    ordinals = ratios.groupby(level=0, sort=False).cumcount().to_numpy()
    bounds = np.empty((len(curves), 2))
    for solver, places in curves.groupby("solver", sort=False).indices.items():
        taus, own = curves["tau"].to_numpy()[places], ratios[solver].to_numpy()
        low, high = np.ones(len(taus)), np.zeros(len(taus))
        for ordinal in range(ordinals.max() + 1):
            ordered = np.sort(own[ordinals == ordinal])
            shares = np.searchsorted(ordered, taus, side="right") / len(ordered)
            low, high = np.minimum(low, shares), np.maximum(high, shares)
        bounds[places] = np.column_stack([low, high])
    return curves.assign(low=bounds[:, 0], high=bounds[:, 1])


def data_profile(costs: pd.DataFrame) -> pd.DataFrame:
    """The share of problems solved within a budget: columns `solver`, `budget` and `fraction`."""
    costs = cost_table(costs)
    least = costs.min(axis=None)
    return _distributions(costs, "budget", start=least if np.isfinite(least) else 1.0)


def _distributions(values: pd.DataFrame, abscissa: str, start: float) -> pd.DataFrame:
    curves = []
    for solver, column in values.items():
        finite = np.sort(column[np.isfinite(column)].to_numpy())
        corners = np.union1d([start], finite)
        fractions = np.searchsorted(finite, corners, side="right") / len(values)
        names = [solver] * len(corners)
        curves.append(pd.DataFrame({"solver": names, abscissa: corners, "fraction": fractions}))
    return pd.concat(curves, ignore_index=True)
