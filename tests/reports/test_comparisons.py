"""What the intervals of a report allow for: every comparison that it makes, and twin problems."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from reports.comparisons import compare
from reports.study import Comparison, Study


def test_the_level_is_shared_among_all_rivals_and_all_metrics():
    keys = [[f"p{i}" for i in range(200)], list("abc")]
    runs = pd.MultiIndex.from_product(keys, names=["problem", "solver"]).to_frame(False)
    work, memory = np.random.default_rng(0).lognormal(size=(2, len(runs)))
    runs = runs.assign(work=work, memory=memory, solved=True, status="")
    study = Study("synthetic", runs, {"work": "work", "memory": "memory"}, tuple("abc"))
    found = compare(study, Comparison(baseline="a")).frame().set_index(["subject", "metric"])
    assert len(found) == 6  # two rivals, each by two costs and by the share solved

    logs = np.log(work).reshape(-1, 3)
    expected = ttest_rel(logs[:, 1], logs[:, 0]).confidence_interval(1 - 0.05 / 6)
    assert list(found.loc[("b", "work"), ["low", "high"]]) == pytest.approx(np.exp(expected))


def test_a_problem_that_stands_under_two_names_counts_once():
    keys = [["HS39", "BT9", "HS6"], list("ab")]  # the first two are the same problem
    runs = pd.MultiIndex.from_product(keys, names=["problem", "solver"]).to_frame(False)
    runs = runs.assign(work=[1, 9, 1, 9, 1, 1], solved=True, status="")
    study = Study("twins", runs, {"work": "work"}, tuple("ab"))
    found = compare(study, Comparison(baseline="a")).frame().set_index("metric")
    assert list(found.loc["work", ["ratio", "problems"]]) == pytest.approx([(9 * 1) ** 0.5, 2])
