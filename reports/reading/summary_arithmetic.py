"""Whether a line of numbers is a statistic of other lines, and how likely that is by chance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from problems.problem import Array

_MOST_CELLS = 30  # of a line; more would add time, and no certainty
_MOST_DIGITS = 12
_SHIFTS = (1, 10, 100)  # the usual ones of a shifted geometric mean
_EXCUSE = 3  # what a cell that only a failure's unknown penalty could explain adds to the chance


def _shifted_mean(shift: float, values: Array) -> float:
    return np.exp(np.log(values + shift).mean()) - shift


_STATISTICS: dict[str, Callable[[Array], float]] = {
    "sum": np.sum,
    "mean": np.mean,
    "geometric mean": partial(_shifted_mean, 0),
    **{f"geometric mean shifted by {s}": partial(_shifted_mean, s) for s in _SHIFTS},
    "median": np.median,
    "standard deviation": lambda values: values.std(ddof=1),
    "minimum": np.min,
    "maximum": np.max,
}


@dataclass(frozen=True)
class Match:
    statistic: str
    chance: float  # a rough one, that a real problem or solver agrees as closely


def best_match(line: Array, others: Array, solved: Array) -> Match | None:
    """`others` has a line a row, with NaN for no cost; `solved` tells which costs are successes."""
    cells = np.flatnonzero(np.isfinite(line) & np.isfinite(others).any(axis=0))
    if len(others) < 2 or not cells.size or 2 * cells.size < solved.any(axis=0).sum():
        return None
    cells = cells[:_MOST_CELLS]
    wins = solved & (others == np.where(solved, others, np.inf).min(axis=1, keepdims=True))
    counts = {
        "count of successes": solved.sum(axis=0),
        "count of failures": (~solved).sum(axis=0),
        "percentage of successes": 100 * solved.mean(axis=0),
        "count of wins": wins.sum(axis=0),
        "count of sole wins": wins[wins.sum(axis=1) == 1].sum(axis=0),
    }
    with np.errstate(all="ignore"):
        judge = _Judge(line[cells], others[:, cells])
        found = [Match(name, judge.of_counts(each[cells])) for name, each in counts.items()]
        for taken in _choices(others, solved):
            for name, statistic in _STATISTICS.items():
                found.append(Match(name, judge.of(statistic, taken[:, cells])))
    return min((each for each in found if each.chance <= 1), key=lambda m: m.chance, default=None)


def _choices(others: Array, solved: Array) -> Iterator[Array]:
    """People take the successes, all printed costs, or the problems that every solver solved."""
    yield solved
    if (np.isfinite(others) != solved).any():
        yield np.isfinite(others)
    if not solved.all() and solved.all(axis=1).any():
        yield solved & solved.all(axis=1, keepdims=True)


class _Judge:
    """Gives the chance of a match, or infinity for none."""

    def __init__(self, line: Array, others: Array) -> None:
        self._line, self._others, self._half_units = line, others, _rounding(line)

    def of_counts(self, counts: Array) -> float:
        misses = np.abs(self._line - counts)
        fits = misses <= np.where(counts % 1, self._half_units, 0)
        return self._chance(misses) if fits.all() else np.inf

    def of(self, statistic: Callable[[Array], float], taken: Array) -> float:
        misses = np.full(len(self._line), np.nan)
        excused = 0
        for cell, given in enumerate(self._line):
            if not (values := self._others[taken[:, cell], cell]).size:
                continue
            exact = statistic(values) if values.size > 1 else values[0]
            if abs(given - exact) <= self._half_units[cell] + _slack(statistic, values):
                misses[cell] = abs(given - exact)
            elif given > exact and values.size < len(taken) and 2 * excused + 1 < len(misses):
                excused += 1
            else:
                return np.inf
        if np.isnan(misses).all():
            return np.inf
        return min(1, self._chance(misses) * _EXCUSE**excused)

    def _chance(self, misses: Array) -> float:
        """A cell's chance is its window's share of the likely costs, or of the others' own."""
        cells = ~np.isnan(misses)
        line, others = self._line[cells], self._others[:, cells]
        reach = np.maximum(misses, self._half_units)[cells]
        is_near = np.abs(others - line) <= reach
        if is_near.all(axis=1).any():  # it is as well a twin of one of the others
            return 1
        ties = np.maximum(is_near.sum(axis=0) - 1, 0) / (len(others) - 1)
        spread = np.fmax(np.nanmax(others, axis=0), line) - np.fmin(np.nanmin(others, axis=0), line)
        narrowness = 2 * reach / np.minimum(line, spread + 2 * reach)
        chances = np.clip(np.maximum(narrowness, ties), ties.mean(), 1)
        # Solvers that are alike give one piece of evidence, not several.
        return float(np.prod(list(dict(zip(line, chances, strict=True)).values())))


def _slack(statistic: Callable[[Array], float], values: Array) -> float:
    """How far it can have moved if the values were rounded after it was taken."""
    is_one_of_them = statistic in (np.min, np.max) or (statistic is np.median and values.size % 2)
    if is_one_of_them or values.size == 1:
        return 0
    worst = abs(statistic(values + _rounding(values)) - statistic(values))
    return worst * min(1, 2 / np.sqrt(values.size))  # 3.5 standard deviations of their errors


def _rounding(values: Array) -> Array:
    """Half a unit of each last digit, whether decimals or significant digits were fixed."""
    leading = np.floor(np.log10(np.where(values > 0, values, 1)))
    sample = [f"{value:.{_MOST_DIGITS - 1}e}".split("e") for value in values[:_MOST_CELLS]]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in sample])
    decimals = max(0, *(digits - 1 - [int(power) for _, power in sample]))
    unit = np.maximum(10.0**-decimals, 10 ** (leading + 1 - max(2, *digits)))
    return unit * (0.5 + 1e-3)  # a little more, for a half that was rounded in binary
