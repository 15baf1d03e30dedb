"""The level of each interval allows for every comparison that a report makes."""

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
