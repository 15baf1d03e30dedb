from math import nan

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from results import performance_profile
from results.pairwise import bootstrap_interval, mean_ratios, pairwise_profiles


def test_a_pair_shows_the_second_best_that_the_full_profile_hides():
    # `a` wins wherever `b` beats `c`, so the full profile credits `b` with nothing.
    costs = pd.DataFrame({"a": [1, 1, 1, 9], "b": [2, 2, 2, 4], "c": [3, 3, 3, 1]})
    full = performance_profile(costs).groupby("solver")["fraction"].first()
    assert full.to_dict() == {"a": 0.75, "b": 0, "c": 0.25}
    pair = pairwise_profiles(costs, "b").query("rival == 'c'")
    assert pair.groupby("solver")["fraction"].first().to_dict() == {"b": 0.75, "c": 0.25}


def test_every_pair_raises_a_zero_to_the_floor_of_the_whole_table():
    costs = pd.DataFrame({"base": [0], "slow": [8], "fast": [2]})  # the floor is half of 2
    last = pairwise_profiles(costs, "base").groupby("solver")["tau"].last()
    assert last.to_dict() == {"base": 1, "slow": 8, "fast": 2}


def test_mean_ratio_is_over_the_problems_that_both_solve():
    costs = pd.DataFrame({"base": [1, 2, 5, nan, nan], "rival": [2, 16, nan, 1, 1]})
    (row,) = mean_ratios(costs, "base").itertuples()
    assert row.ratio == pytest.approx(4)
    assert (row.low, row.high) == pytest.approx((2, 8))  # each end is a quarter of the resamples
    assert (row.both, row.only_solver, row.only_baseline) == (2, 2, 1)


def test_too_few_common_problems_give_no_interval():
    costs = pd.DataFrame({"base": [1, nan], "one": [3, 1], "none": [nan, 1]})
    means = mean_ratios(costs, "base").set_index("solver")
    assert means.loc["one", "ratio"] == pytest.approx(3)
    assert np.isnan(means.loc["none", "ratio"])
    assert means[["low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize("size", [80, 1500])
def test_interval_agrees_with_scipy(size):
    sample = np.random.default_rng(1).exponential(size=size)
    expected = stats.bootstrap([sample], np.mean, method="percentile", n_resamples=4000, rng=2)
    close = pytest.approx(expected.confidence_interval, abs=0.2 * expected.standard_error)
    assert bootstrap_interval(sample, 0) == close


def test_interval_depends_on_the_seed_but_not_on_order_or_other_solvers():
    costs = pd.DataFrame(np.random.default_rng(0).lognormal(size=(30, 3)), columns=list("abc"))
    interval = mean_ratios(costs, "a").iloc[1][["low", "high"]].tolist()
    assert mean_ratios(costs[["a", "c"]][::-1], "a").iloc[0][["low", "high"]].tolist() == interval
    assert mean_ratios(costs, "a", seed=1).iloc[1][["low", "high"]].tolist() != interval
