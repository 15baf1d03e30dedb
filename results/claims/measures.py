"""From the rows of errors.csv to figures for each run."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from results.claims.evidence import NORMS, QUOTIENTS, Row
from results.rates import Verdict, log_ratios, superlinear, tail_start, thirds, trend_to_zero

GROWTH = 2  # a bounded norm ends within this factor of its earlier maximum
R_LINEAR_RATIO = 0.9
SETTLED: dict[str, Callable[[pd.DataFrame], Any]] = {
    "ζ = 1": lambda late: late["zeta"].eq(1).all(),
    "α = 1": lambda late: late["alpha"].eq(1).all(),
    "(3.13) inactive": lambda late: not _mentions(late["safeguards"], "(3.13)").any(),
    "(3.14) inactive": lambda late: not _mentions(late["safeguards"], "(3.14)").any(),
    "μ constant": lambda late: late["mu"].nunique() == 1,
}


def with_ratios(steps: pd.DataFrame, column: str = "log10_error") -> pd.DataFrame:
    """Adds `log10_ratio`, of each error to the one before it in its run."""
    runs = steps.groupby(["problem", "solver"], sort=False)
    return steps.assign(log10_ratio=runs[column].diff())


def tail(run: pd.DataFrame) -> pd.DataFrame:
    """The steps on which the estimator works."""
    return run.iloc[tail_start(run["log10_error"]) + 1 :]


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
            "one_step": one.verdict,
            "last_two_step": two.last,
            "two_step": two.verdict,
        }

    keys = "status steps log10_final_error first middle last one_step last_two_step two_step"
    return _by_run(steps, measure, keys.split())


def mechanism(steps: pd.DataFrame, digits: int) -> pd.DataFrame:
    """A verdict for each part of the mechanism, and its figure under the same name + " figure"."""

    def measure(run: pd.DataFrame) -> Row:
        near, row = tail(run), dict[str, Any]()
        for name, column in QUOTIENTS.items():
            trend = trend_to_zero(near[column].dropna(), zero=-digits / 2)
            row |= {name: trend.verdict, f"{name} figure": trend.last}
        places = thirds(np.arange(len(near)))
        if not places:
            return row | dict.fromkeys(["bounded", "R-linear", *SETTLED], Verdict.INCONCLUSIVE)
        early, late = near.iloc[: places[2][0]], near.iloc[places[2]]
        growth = (late[list(NORMS)].max() / early[list(NORMS)].max()).max()
        mean = 10 ** log_ratios(run["log10_error"])[-len(late) :].mean()
        row |= {"bounded": either(growth <= GROWTH), "bounded figure": growth}
        row |= {"R-linear": either(mean <= R_LINEAR_RATIO), "R-linear figure": mean}
        return row | {name: either(test(late)) for name, test in SETTLED.items()}

    figured = [*QUOTIENTS, "bounded", "R-linear"]
    return _by_run(steps, measure, [*figured, *SETTLED, *(f"{name} figure" for name in figured)])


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
    return _by_run(steps, measure, keys)


def either(condition: Any) -> Verdict:
    return Verdict.HOLDS if condition else Verdict.FAILS


def _by_run(
    steps: pd.DataFrame, measure: Callable[[pd.DataFrame], Row], keys: list[str]
) -> pd.DataFrame:
    rows = [
        {"problem": problem, "solver": solver} | measure(run)
        for (problem, solver), run in steps.groupby(["problem", "solver"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["problem", "solver", *keys])


def _is_skip(outcomes: pd.Series) -> pd.Series:
    return _mentions(outcomes, "skipped")


def _mentions(texts: pd.Series, word: str) -> pd.Series:
    return texts.fillna("").astype(str).str.contains(word, regex=False)
