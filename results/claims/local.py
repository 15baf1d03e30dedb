"""What the theorems of §3 to §6 say of one run from near x*, and whether the run bears them out."""

from collections.abc import Callable
from functools import partial
from math import nan

import numpy as np
import pandas as pd

from results.claims.evidence import NORMS, QUOTIENTS, Row
from results.claims.measures import (
    by_run,
    either,
    has_converged,
    is_lost,
    late,
    mentions,
    rate_verdict,
    tail,
)
from results.claims.rules import FAILS, HOLDS, INCONCLUSIVE, NOT_YET, UNMET
from results.rates import Verdict, log_ratios, superlinear, thirds, trend_to_zero

GROWTH = 2  # a bounded norm ends within this factor of its earlier maximum
R_LINEAR_RATIO = 0.9
# A bounded quotient ends within this many decades of its earlier worst. That leaves room for
# cond(B), while the errors fall by over a hundred decades.
DECADES = 6
LEAST_GAIN = 0.5  # of ‖S − Z*ᵀW*‖² by Broyden's update, in squares of (6.1); the proof has 1

Measured = tuple[Verdict, float]  # and the figure behind it


def mechanism(steps: pd.DataFrame, digits: int) -> pd.DataFrame:
    """A verdict for each statement, and its figure under the same name + " figure"."""
    tests: dict[str, Callable[[pd.DataFrame], Measured]] = {
        **{name: partial(_falls, column, digits) for name, column in QUOTIENTS.items()},
        "(6.1)": partial(_broydens_quotient, digits),
        "bounded": _bounded,
        "R-linear": _r_linear,
        "ζ = 1": _in_the_end(lambda end: end["zeta"].eq(1).all()),
        "α = 1": _in_the_end(lambda end: end["alpha"].eq(1).all()),
        "(3.13) inactive": _in_the_end(lambda end: not mentions(end["safeguards"], "(3.13)").any()),
        "(3.14) inactive": _second_safeguard,
        "μ constant": _in_the_end(lambda end: end["mu"].nunique() == 1),
        "superlinear": lambda run: (rate_verdict(run, superlinear(run["log10_error"])), nan),
        "(3.21), (3.22)": _curvature,
        "(4.4)": _merit_falls,
        "(5.11)": _falls_with_updates,
    }

    def measure(run: pd.DataFrame) -> Row:
        found = dict.fromkeys(tests, (FAILS, nan))
        if not is_lost(run):
            is_short = late(run).empty
            stopped = INCONCLUSIVE if has_converged(run) else FAILS
            found = {
                name: (stopped, nan) if is_short else test(run) for name, test in tests.items()
            }
        row: Row = {name: verdict for name, (verdict, _) in found.items()}
        return row | {f"{name} figure": figure for name, (_, figure) in found.items()}

    figured = [*QUOTIENTS, "bounded", "R-linear", "(4.4)", "(5.11)"]
    return by_run(steps, measure, [*tests, *(f"{name} figure" for name in figured)])


def _falls(column: str, digits: int, run: pd.DataFrame) -> Measured:
    values = tail(run)[column].dropna()
    if values.empty:  # it has no such matrix, or never updates it
        return UNMET, nan
    trend = trend_to_zero(values, zero=-digits / 2)
    return trend.verdict, trend.last


def _broydens_quotient(digits: int, run: pd.DataFrame) -> Measured:
    """By (6.2) each step takes the quotient's square from ‖S − Z*ᵀW*‖², which is finite."""
    verdict, figure = _falls(QUOTIENTS["(6.1)"], digits, run)
    is_spending = late(run)["broyden_gain"].astype(float).ge(LEAST_GAIN).all()
    return NOT_YET if verdict is FAILS and is_spending else verdict, figure


def _bounded(run: pd.DataFrame) -> Measured:
    end = late(run)
    early = tail(run).drop(end.index)
    growth = (end[list(NORMS)].max() / early[list(NORMS)].max()).max()
    return UNMET if pd.isna(growth) else either(growth <= GROWTH), growth


def _r_linear(run: pd.DataFrame) -> Measured:
    mean = 10 ** log_ratios(run["log10_error"])[-len(late(run)) :].mean()
    return either(mean <= R_LINEAR_RATIO), mean


def _in_the_end(test: Callable[[pd.DataFrame], object]) -> Callable[[pd.DataFrame], Measured]:
    return lambda run: (either(test(late(run))), nan)


def _second_safeguard(run: pd.DataFrame) -> Measured:
    """It can act only while ‖S‖ > 1/γ_k, and 1/γ_k grows without bound."""
    end = late(run)
    active = end[mentions(end["safeguards"], "(3.14)")]
    if active.empty:
        return HOLDS, nan
    must_end = _bounded(run)[0] is HOLDS and (active["norm_s"] * active["gamma"] > 1).all()
    return NOT_YET if must_end else FAILS, nan


def _stays_bounded(column: str, run: pd.DataFrame, sign: int = 1) -> Measured:
    """From above; or with the sign −1, away from 0. The figure is the logarithm of its growth."""
    values = sign * tail(run)[column].dropna().to_numpy(float)
    if not (parts := thirds(values)):
        return INCONCLUSIVE if values.size else UNMET, nan
    growth = parts[2].max() - max(parts[0].max(), parts[1].max(), 0)
    return either(growth <= DECADES), growth


def _curvature(run: pd.DataFrame) -> Measured:
    both = _stays_bounded("log10_3_21", run, sign=-1)[0], _stays_bounded("log10_3_22", run)[0]
    return FAILS if FAILS in both else both[0], nan


def _merit_falls(run: pd.DataFrame) -> Measured:
    """Once B is bounded every iterate is a good one. No fall at all is recorded as −∞."""
    if _bounded(run)[0] is not HOLDS or late(run)["mu"].nunique() != 1:
        return UNMET, nan
    if np.isneginf(late(run)["log10_4_4"].astype(float)).any():
        return FAILS, nan
    return _stays_bounded("log10_4_4", run, sign=-1)


def _falls_with_updates(run: pd.DataFrame) -> Measured:
    near = tail(run)
    rest = near.iloc[len(thirds(near.index)[0]) - 1 :]
    if not (updates := rest["bfgs_update"].iloc[1:].eq("applied").sum()):
        return UNMET, nan
    ratio = 10 ** ((rest["log10_error"].iloc[-1] - rest["log10_error"].iloc[0]) / updates)
    return either(ratio <= R_LINEAR_RATIO), ratio
