"""The size of a contrast, with an interval that allows for the number of comparisons."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil, floor, inf, nan

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from results.factors import Contrast
from results.units import unit_means

LEVEL = 0.05  # the chance of any false finding in one report

_LEAST_DRAWS = 2000
_DRAWS_IN_A_TAIL = 10
_MANY_UNITS = 200  # from here on, Student's t gives the same interval at far less cost
_ROUNDING = 1e-12  # of a mean of logarithms


@dataclass(frozen=True)
class Effect:
    mean: float
    low: float
    high: float
    problems: int

    @property
    def is_shown(self) -> bool:
        return self.low > _ROUNDING or self.high < -_ROUNDING


def differences_of(values: pd.DataFrame, contrast: Contrast) -> np.ndarray:
    """A case a row and a pair a column; not finite where either has no finite value."""
    subjects, references = (list(side) for side in zip(*contrast.pairs, strict=True))
    with np.errstate(invalid="ignore"):
        return values[subjects].to_numpy(float) - values[references].to_numpy(float)


def subset_interval(sample: np.ndarray, level: float, seed: int) -> tuple[float, float]:
    """From the means of random subsets (Hartigan, 1969), which inverts the test of signs flipped.

    Between equal solvers a difference is as likely as its negative, and the interval then misses 0
    with a chance of at most `level`, for any number of problems. A bootstrap's would far more often
    where they are few. Here it is unbounded instead.
    """
    size, tail = sample.size, level / 2
    if 0.5**size > tail:
        return -inf, inf
    if size >= _MANY_UNITS and np.count_nonzero(sample) >= _MANY_UNITS:
        margin = stdtrit(size - 1, 1 - tail) * sample.std(ddof=1) / size**0.5
        return float(sample.mean() - margin), float(sample.mean() + margin)
    count = _draws(tail)
    means = _subset_means(np.sort(sample), count, np.random.default_rng(seed))
    rank = floor(tail * (count + 1)) - 1
    # An empty subset speaks against neither end.
    low = np.partition(np.where(np.isnan(means), -inf, means), rank)[rank]
    high = -np.partition(np.where(np.isnan(means), -inf, -means), rank)[rank]
    return float(low), float(high)


def share_interval(sample: np.ndarray, level: float, seed: int) -> tuple[float, float]:
    """Of the mean of values in [−1, 1]: on each problem, a difference of two shares solved.

    This is Gaffke's bound. Each end is a quantile of a mean with flat Dirichlet weights, over the
    sample and one more value, the worst that could have been missed. For values of 0 and 1 the
    upper end is Clopper and Pearson's. So n problems that all give 0 leave ±(1 − (level/2)^(1/n)).
    """
    size, tail = sample.size, level / 2
    values, counts = np.unique(sample, return_counts=True)
    random, draws = np.random.default_rng(seed), _draws(tail)
    sums, weights = np.zeros((2, draws))
    for value, count in zip(values, counts, strict=True):
        weight = random.standard_gamma(count, draws)
        sums, weights = sums + value * weight, weights + weight

    def upper_end(means: np.ndarray) -> float:
        # The added value's weight is Beta(1, n), so its part is integrated and not drawn.
        def excess(end: float) -> float:
            rooms = 1 - means[means < end]
            return (draws - rooms.size + (((1 - end) / rooms) ** size).sum()) / draws - tail

        return 1.0 if excess(1) >= 0 else brentq(excess, -1, 1, xtol=_ROUNDING)

    return -upper_end(-sums / weights), upper_end(sums / weights)


def effect_of(
    differences: np.ndarray,
    units: np.ndarray,
    level: float,
    seed: int,
    interval: Callable[[np.ndarray, float, int], tuple[float, float]] = subset_interval,
) -> Effect:
    """Each unit has the same weight. `differences` and `units` have a row for each case."""
    sample = unit_means(differences.ravel(), np.repeat(units, differences.shape[1]))
    if not sample.size:
        return Effect(nan, nan, nan, 0)
    return Effect(float(sample.mean()), *interval(sample, level, seed), sample.size)


def _draws(tail: float) -> int:
    return max(_LEAST_DRAWS, ceil(_DRAWS_IN_A_TAIL / tail))


def _subset_means(sample: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    # A random byte picks a subset of eight values, whose sum a table holds.
    values = sample[sample != 0]
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    sums, sizes = np.zeros(count), random.binomial(sample.size - values.size, 0.5, count)
    for first in range(0, values.size, 8):
        eight, picks = values[first : first + 8], random.integers(256, size=count, dtype=np.uint8)
        sums += (bits[:, : eight.size] @ eight)[picks]
        sizes += bits[:, : eight.size].sum(axis=1, dtype=int)[picks]
    return np.divide(sums, sizes, out=np.full(count, nan), where=sizes > 0)


def bin_members(covariate: np.ndarray, bins: Mapping[str, float]) -> dict[str, np.ndarray]:
    """Which values each bin holds. `bins` gives their upper ends."""
    places = np.where(np.isnan(covariate), -1, np.searchsorted(list(bins.values()), covariate))
    return {label: places == place for place, label in enumerate(bins)}
