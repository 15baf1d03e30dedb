"""Contrasts, units and intervals, against cases that can be counted out."""

from itertools import combinations, product
from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, binomtest, ttest_1samp

from problems import catalog
from results import performance_profile, performance_ratios
from results.effects import effect_of, share_interval, subset_interval
from results.factors import differences, option_contrasts, option_table
from results.pairwise import mean_ratios
from results.profiles import with_spread
from results.units import KNOWN_TWINS, twins


def test_the_interval_is_that_of_all_subsets():
    sample = np.random.default_rng(1).normal(size=12)
    means = [np.mean(each) for size in range(1, 13) for each in combinations(sample, size)]
    exact = np.quantile(means, [0.05, 0.95])
    assert subset_interval(sample, 0.1, seed=0) == pytest.approx(exact, abs=0.05)


def test_too_few_differences_show_nothing():
    # Five equal signs have the chance 2/32 between equal solvers, which is above 5%.
    assert subset_interval(np.ones(5), 0.05, seed=0) == (-inf, inf)
    assert subset_interval(np.r_[np.ones(4), np.zeros(300)], 0.05, seed=0)[0] == 0
    assert subset_interval(np.ones(8), 0.05, seed=0) == (1, 1)


def test_on_many_problems_the_interval_is_students():
    sample = np.random.default_rng(0).normal(size=250)
    expected = ttest_1samp(sample, 0).confidence_interval(0.99)
    assert subset_interval(sample, 0.01, seed=0) == pytest.approx(expected)


def test_a_problem_weighs_the_same_whatever_its_starts_and_pairs():
    # Two starts of one problem, with the mean 2; and one start of another, with the mean 15.
    by_pair = np.array([[1, 2], [3, np.nan], [10, 20]])
    effect = effect_of(by_pair, np.array([0, 0, 1]), 0.05, seed=0)
    assert (effect.mean, effect.problems) == (8.5, 2)


@pytest.mark.parametrize("gains", [0, 1, 10, 92])
def test_for_gains_alone_the_upper_end_is_clopper_and_pearsons(gains):
    sample = (np.arange(92) < gains).astype(float)
    exact = binomtest(gains, 92).proportion_ci(0.95, "exact").high
    low, high = share_interval(sample, 0.05, seed=0)
    assert high == pytest.approx(exact, rel=0.03 if gains else 1e-9)
    assert share_interval(-sample, 0.05, seed=0) == pytest.approx((-high, -low), abs=0.01)


def test_a_difference_of_shares_is_shown_where_mcnemars_test_shows_it():
    # k gains and no loss have the chance 2^−k on each side: above 2.5% for 4, and below it for 7.
    lows = [share_interval((np.arange(92) < k) * 1.0, 0.05, seed=0)[0] for k in (4, 7)]
    assert lows[0] < 0 < lows[1]


@pytest.mark.parametrize(
    ("problems", "starts", "kinds"),
    [  # of each kind of problem: its share, and each solver's chance to solve it from a start
        (92, 1, [(0.98, 1, 1), (0.02, 1, 0)]),  # in one sweep of six, no run differs
        (92, 8, [(0.97, 1, 1), (0.03, 0.9, 0)]),  # the starts of a problem go together
        (30, 4, [(0.5, 0.9, 0.9), (0.3, 0.2, 0.8), (0.2, 1, 0.5)]),
        (5, 3, [(0.7, 1, 1), (0.3, 0, 1)]),
        (200, 1, [(0.5, 1, 0), (0.5, 0, 1)]),  # where the bound has the least to spare
    ],
)
def test_the_interval_of_a_difference_of_shares_covers_the_truth(problems, starts, kinds):
    shares, ours, theirs = np.transpose(kinds)
    random, truth, sweeps, level = np.random.default_rng(0), shares @ (ours - theirs), 200, 0.1
    misses = 0
    for seed in range(sweeps):
        kind = random.choice(len(kinds), problems, p=shares)
        solved = [random.binomial(starts, chance[kind]) / starts for chance in (ours, theirs)]
        low, high = share_interval(solved[0] - solved[1], level, seed)
        misses += not low <= truth <= high
    assert misses <= binom.ppf(0.95, sweeps, level)


def runs_of(rows):
    return pd.DataFrame(rows, columns=["problem", "solver", "seed", "cost"])


def test_a_profile_pools_over_problems_and_starts():
    runs = runs_of([("A", "x", 1, 10), ("A", "x", 2, 12), ("A", "y", 1, 11), ("A", "y", 2, 9)])
    ratios = performance_ratios(runs, "cost")
    np.testing.assert_allclose(ratios, [[1, 1.1], [12 / 9, 1]])
    curve = with_spread(performance_profile(runs, "cost"), ratios).query("solver == 'x'")
    assert curve[["fraction", "low", "high"]].to_numpy().tolist() == [[0.5, 0, 1], [1, 1, 1]]


def test_copies_of_a_start_or_of_a_problem_add_no_certainty():
    costs = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (9, 2)), columns=["a", "b"])
    alone = mean_ratios(costs, "a")[["ratio", "low", "high"]]
    repeated = pd.concat([costs] * 5, keys=range(5)).swaplevel()
    twinned = pd.concat([costs, costs.iloc[[0]].set_axis(["twin"])])
    for more in (mean_ratios(repeated, "a"), mean_ratios(twinned, "a", twin_of={"twin": 0})):
        np.testing.assert_allclose(more[["ratio", "low", "high"]], alone)


def test_twins_are_known_by_name_or_by_their_rounding_errors():
    runs = pd.DataFrame({"problem": ["HS39", "bt9", "LUKVLE4:20", "LUKVLI4:30", "p", "q", "r"]})
    runs = runs.assign(solver="s", n=2, m=1, iterations=3, objective=0.0, stationarity=1e-9)
    runs["feasibility"] = [1e-9, 2e-9, 0, 0, 3e-9, 3e-9, 4e-9]
    assert twins(runs) == {"bt9": "HS39", "q": "p"}


def test_the_known_twins_are_all_that_the_suite_has():
    seen, found = {}, set()
    for spec in catalog.suite("cutest"):
        problem = catalog.load(spec)
        x = problem.x0 + np.random.default_rng(0).uniform(0, 0.1, problem.n)
        objective, residual = problem.values(x)
        mark = tuple(f"{value:.8e}" for value in (*problem.x0, objective, *sorted(abs(residual))))
        if seen.setdefault(mark, spec.name) != spec.name:
            found.add(frozenset([seen[mark], spec.name]))
    assert found == set(map(frozenset, KNOWN_TWINS.items()))


def test_an_effect_pairs_the_solvers_that_differ_in_that_option_alone():
    options = {f"{a}{b}": {"a": a, "b": b} for a, b in product("xy", (1, 2, 3))}
    options["z"] = {"a": "z"}  # it does not read b, so it pairs with every value of b
    found = option_contrasts(option_table(options), [""] * 7, baseline="x2")
    assert {(c.option, c.subject, c.reference): c.pairs for c in found} == {
        ("a", "y", "x"): (("y1", "x1"), ("y2", "x2"), ("y3", "x3")),
        ("a", "z", "x"): (("z", "x1"), ("z", "x2"), ("z", "x3")),
        ("b", "1", "2"): (("x1", "x2"), ("y1", "y2")),
        ("b", "3", "2"): (("x3", "x2"), ("y3", "y2")),
    }


def test_the_papers_criterion_differs_with_the_cross_term():
    broyden = {"cross_term": "broyden", "criterion": "paper"}
    assert differences(broyden, {**broyden, "cross_term": "hybrid"}) == ["cross_term", "criterion"]
    assert differences(broyden, {**broyden, "criterion": "broyden-only"}) == []
