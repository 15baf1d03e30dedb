"""The estimator of rates of convergence. docs/rates.md states its rules.

Errors and ratios are held as their logarithms to base 10, which no precision can underflow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from math import inf, log10, nan

import numpy as np
from numpy.typing import ArrayLike

from problems.problem import Array

NEAR = -2  # the tail starts once the error stays below 10^NEAR
_SHORTEST_THIRD = 2  # a two-step pattern shows its bad step only in a window of two
_HALF, _SMALL, _STEADY = log10(0.5), log10(0.1), log10(1.01)
_POWER = 1.1  # a tiny ratio can halve by chance, so its logarithm must grow as well

_SWEEP_ERRORS = 4
_ROUNDING = 1e3 * float(np.finfo(float).eps)


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    INCONCLUSIVE = "inconclusive"  # the run is too short to tell
    NOT_YET = "not yet"  # it is about large k, and the run shows why it must come true later
    UNMET = "hypothesis unmet"  # the theorem does not speak of this run


@dataclass(frozen=True)
class Trend:
    """Whether a sequence goes to 0, and its largest logarithm in each third (NaN: too short)."""

    verdict: Verdict
    first: float = nan
    middle: float = nan
    last: float = nan


def log_ratios(log_errors: ArrayLike, steps: int = 1) -> Array:
    """log₁₀(‖e_{k+steps}‖/‖e_k‖)."""
    logs = np.asarray(log_errors, dtype=float)
    return logs[steps:] - logs[:-steps]


def tail_start(log_errors: ArrayLike) -> int:
    """The last iterate that is not yet near the solution; the first if none is, or if all are."""
    logs = np.asarray(log_errors, dtype=float)
    last_far = int(np.flatnonzero(~(logs <= NEAR)).max(initial=0))
    return 0 if last_far == len(logs) - 1 else last_far


def has_diverged(log_errors: ArrayLike) -> bool:
    """Whether the errors end no lower than they began, or above 10^NEAR after having been below."""
    logs = np.asarray(log_errors, dtype=float)
    if len(logs) < 2:
        return False
    return bool(not logs[-1] < logs[0] or logs[-1] > NEAR >= logs.min())


def thirds(values: ArrayLike) -> list[Array]:
    """None if they would be too short. What is left over goes to the first."""
    sequence = np.asarray(values)
    length = len(sequence) // 3
    return np.split(sequence, [-2 * length, -length]) if length >= _SHORTEST_THIRD else []


def trend_to_zero(logs: ArrayLike, zero: float = -inf) -> Trend:
    """Being small is not enough: a sequence must still be falling, or be below 10^zero."""
    parts = thirds(logs)
    if not parts:
        return Trend(Verdict.INCONCLUSIVE)
    first, middle, last = (float(part.max()) for part in parts)
    earlier = min(first, middle)
    if last <= max(zero, min(_SMALL, earlier + _HALF, _POWER * earlier)):
        verdict = Verdict.HOLDS
    elif last > max(first, middle) + _HALF or abs(last - middle) <= _STEADY:
        verdict = Verdict.FAILS
    else:
        verdict = Verdict.INCONCLUSIVE
    return Trend(verdict, first, middle, last)


def superlinear(log_errors: ArrayLike, steps: int = 1) -> Trend:
    """Whether the errors converge Q-superlinearly, in one step or in several."""
    logs = np.asarray(log_errors, dtype=float)
    trend = trend_to_zero(log_ratios(logs[tail_start(logs) :], steps))
    return replace(trend, verdict=Verdict.FAILS) if has_diverged(logs) else trend


def tail_rates(tail: Sequence[Array]) -> tuple[float | None, float | None]:
    """The worst one-step and two-step ratios among a solved run's last four measurable errors.

    x* is not known here, so the run's own limit stands in for it. An error is measurable if it
    is well above the rounding error of x.
    """
    if len(tail) <= _SWEEP_ERRORS:
        return None, None
    iterates = [np.asarray(x, dtype=float) for x in tail]
    with np.errstate(all="ignore"):
        limit = _limit(iterates)
        errors = np.array([np.linalg.norm(x - limit) for x in iterates[:-1]])
        lost = np.flatnonzero(~(errors > _ROUNDING * np.linalg.norm(limit)))
    measurable = errors[: lost.min(initial=len(errors))][-_SWEEP_ERRORS:]
    if len(measurable) < _SWEEP_ERRORS or not np.isfinite(measurable).all():
        return None, None
    one, two = (float(10 ** log_ratios(np.log10(measurable), steps).max()) for steps in (1, 2))
    return one, two


def _limit(iterates: list[Array]) -> Array:
    """The last iterate; plus the rest of the series, if the last three steps are geometric.

    Without that, slow linear convergence would look faster than it is.
    """
    older, old, new = np.diff(iterates[-4:], axis=0)
    ratio = (new @ old) / (old @ old)
    misfits = (
        np.linalg.norm(after - ratio * before) / np.linalg.norm(after)
        for before, after in ((older, old), (old, new))
    )
    if all(misfit < 0.1 * (1 - abs(ratio)) for misfit in misfits):
        return iterates[-1] + new * ratio / (1 - ratio)
    return iterates[-1]
