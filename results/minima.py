"""Whether the solvers of a problem ended at the same local minimum, judged by the objective."""

import numpy as np
import pandas as pd

from results.units import has_starts

# A point that is feasible to 1e-6 can miss the objective by ‖λ‖ times that.
OBJECTIVE_TOLERANCE = 1e-4


def differing_minima(runs: pd.DataFrame, tolerance: float = OBJECTIVE_TOLERANCE) -> pd.DataFrame:
    """The problems whose solved runs disagree: `problem`, `objective` and `solvers` for each level.

    A level starts at its lowest objective f, and takes in those up to f + tolerance·max(1, |f|).
    Of several starts, each is judged by itself, and named in `start`.
    """
    solved = runs[runs["solved"] & np.isfinite(runs["objective"].astype(float))]
    case = ["problem", *(["start"] if has_starts(runs) else [])]
    rows = []
    for key, group in solved.groupby(case, sort=False):
        levels: dict[float, set[str]] = {}
        lowest = None
        for objective, solver in sorted(zip(group["objective"], group["solver"], strict=True)):
            if lowest is None or objective > lowest + tolerance * max(1.0, abs(lowest)):
                lowest = objective
            levels.setdefault(lowest, set()).add(solver)
        if len(levels) > 1:
            for objective, solvers in levels.items():
                rows.append((*key, objective, [s for s in group["solver"] if s in solvers]))
    return pd.DataFrame(rows, columns=[*case, "objective", "solvers"])
