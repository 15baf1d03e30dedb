"""What Theorems 3.1 and 4.2 say of one run from a remote start."""

from math import log

import numpy as np
import pandas as pd

from algorithms.solver import Status
from results.claims.evidence import Row
from results.claims.measures import by_run, either
from results.claims.rules import FAILS, HOLDS, INCONCLUSIVE, NOT_YET, UNMET
from results.rates import Verdict

# A finite run always has bounds. Assumptions 4.1 count as broken where one passes 10 to this.
BOUND = 4


def semi_local(steps: pd.DataFrame) -> pd.DataFrame:
    def measure(run: pd.DataFrame) -> Row:
        breach = _breach(run)
        return {
            "status": run["status"].iloc[0],
            "steps": len(run) - 1,
            "breach": breach,
            "Theorem 3.1": _good_iterates(run),
            "Theorem 4.2": _approaches(run, breach),
        }

    return by_run(steps, measure, ["status", "steps", "breach", "Theorem 3.1", "Theorem 4.2"])


def _breach(run: pd.DataFrame) -> str:
    """The first of Assumptions 4.1 that the run breaks. (IV) holds by (3.13)."""
    errors = run["log10_error"]
    if (
        run["status"].iloc[0] == Status.EVALUATION_ERROR
        or errors.max() > max(errors.iloc[0], 0) + BOUND
    ):
        return "(I): the iterates or the functions are not bounded"
    if len(run) < 2 and run["status"].iloc[0] != Status.CONVERGED:
        return "(II): there is no first step"
    if not (run["basis_growth"].max() <= 10**BOUND and run["log10_inverse"].max() <= BOUND):
        return "(II): Z or the inverse of C is not bounded" if len(run) > 1 else ""
    if run["log10_3_22"].max() - run["log10_3_21"].min() > 2 * BOUND:
        return "(III): M/m of (3.21) and (3.22) is not bounded"
    return ""


def _approaches(run: pd.DataFrame, breach: str) -> Verdict:
    if run["status"].iloc[0] == Status.CONVERGED:
        return HOLDS
    if breach:
        return UNMET
    end = run.iloc[-(len(run) // 3) :]
    is_on_its_way = end["mu"].nunique() == 1 and np.isfinite(end["log10_4_4"].astype(float)).all()
    return NOT_YET if run["status"].iloc[0] == Status.ITERATION_LIMIT and is_on_its_way else FAILS


def _good_iterates(run: pd.DataFrame) -> Verdict:
    """With the constant of Byrd and Nocedal's proof, from the run's own m and M.

    `badness` is their η_j. It is 0 only for cos θ = 1 and Bs = s, and a bound on it gives both
    (3.23) and (3.24).
    """
    updates = run.dropna(subset="badness")
    if len(updates) < 2:
        return INCONCLUSIVE
    least = np.minimum.accumulate(updates["log10_3_21"].to_numpy(float)) * log(10)
    most = 10 ** np.maximum.accumulate(updates["log10_3_22"].to_numpy(float))
    bounds = 2 * (run["psi"].dropna().iloc[0] + most - 1 - least)
    badness = updates["badness"].to_numpy(float)
    return either(all(2 * (badness[:k] <= bound).sum() >= k for k, bound in enumerate(bounds, 1)))
