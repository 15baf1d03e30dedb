"""What Theorems 3.1 and 4.2 say of one run from a remote start."""

from math import log

import numpy as np
import pandas as pd

from algorithms.solver import Status
from results.claims.evidence import Evidence, Row
from results.claims.measures import by_run, either, mentions
from results.claims.rules import FAILS, HOLDS, INCONCLUSIVE, NOT_YET, UNMET
from results.rates import Verdict

# A finite run always has bounds. Assumptions 4.1 count as broken where one passes 10 to this.
BOUND = 4
# Each constant of Assumptions 4.1, and the logarithm of its bound. M/m spans two bounds.
CONSTANTS = {
    "(I) growth": BOUND,
    "(II) β₀": BOUND,
    "(II) γ₀": BOUND,
    "(III) M/m": 2 * BOUND,
    "(IV) κ": BOUND,
}
_NO_BASIS = ("full rank", "basis")  # in the loop's message, where it ends for want of one


def semi_local(steps: pd.DataFrame) -> pd.DataFrame:
    def measure(run: pd.DataFrame) -> Row:
        needed = constants(run)
        breach = _breach(run, needed)
        return {
            "status": run["status"].iloc[0],
            "steps": len(run) - 1,
            "breach": breach,
            "Theorem 3.1": _good_iterates(run),
            "Theorem 4.2": _approaches(run, needed, breach),
        } | needed.iloc[-1].to_dict()

    keys = ["status", "steps", "breach", "Theorem 3.1", "Theorem 4.2", *CONSTANTS]
    return by_run(steps, measure, keys)


def of_all_starts(evidence: Evidence, experiment: str) -> pd.DataFrame:
    return pd.concat(
        semi_local(evidence.from_start(start).of(experiment)).assign(start=start)
        for start in evidence.starts
    )


def constants(run: pd.DataFrame) -> pd.DataFrame:
    """At each step, the logarithm of the least constants that serve for the run so far."""

    def worst(logs: pd.Series) -> pd.Series:
        return logs.astype(float).cummax().ffill()

    # B₁ = I counts towards M: pairs that all have next to no curvature break (3.21) too.
    most, least = worst(run["log10_3_22"]).clip(0), -worst(-run["log10_3_21"])
    columns = (
        worst(run["log10_growth"]),
        worst(np.log10(run["basis_growth"].astype(float).clip(1))),
        worst(run["log10_inverse"]),
        most - least,
        worst(run["log10_4_2"]),
    )
    return pd.DataFrame(dict(zip(CONSTANTS, columns, strict=True)))


def _breach(run: pd.DataFrame, needed: pd.DataFrame) -> str:
    """Each of Assumptions 4.1 that the run breaks, and the step from which it does."""
    beyond = (needed > pd.Series(CONSTANTS)).to_numpy()
    steps = {name: own.argmax() for name, own in zip(CONSTANTS, beyond.T, strict=True) if own.any()}
    # A point with no value, or with no basis, ends the run before a gauge sees it.
    if run["status"].iloc[0] == Status.EVALUATION_ERROR:
        steps["(I) no finite value"] = len(run)
    if mentions(run["message"], *_NO_BASIS).any():
        steps["(II) singular C"] = len(run)
    return "; ".join(
        f"{name} at step {steps[name]}" for name in sorted(steps, key=steps.__getitem__)
    )


def _approaches(run: pd.DataFrame, needed: pd.DataFrame, breach: str) -> Verdict:
    status = run["status"].iloc[0]
    if status == Status.CONVERGED:
        return HOLDS
    if breach:
        return UNMET
    if status != Status.ITERATION_LIMIT:
        return FAILS
    end = run.iloc[-(len(run) // 3) :]
    falls = end["log10_4_4"].astype(float).dropna()  # without those that are lost in rounding
    if falls.empty or np.isneginf(falls).any():
        return FAILS
    if end["mu"].nunique() == 1:
        return NOT_YET
    # μ follows ‖λ‖, which only (I) and (II) bound. While those grow, the run may yet break them.
    of_multipliers = needed.loc[end.index, ["(I) growth", "(II) γ₀"]]
    return INCONCLUSIVE if (of_multipliers.iloc[-1] > of_multipliers.iloc[0]).any() else FAILS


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
