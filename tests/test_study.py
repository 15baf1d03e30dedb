"""The study's rules, on tables whose answers are known; and its design, on two problems."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from algorithms.catalog import make_solver
from experiments.cross_term import design, run
from experiments.cross_term.analysis import better_defaults, effects

PAIR = design.Comparison(6, "small", None, "cold start", "new", (("new", "old"),))


def runs(ratio, statuses=(), norms=(1.0,)):
    """On 40 problems, `new` costs `ratio` times as much. Its first runs have these statuses."""
    rows = []
    for k in range(40):
        status = statuses[k] if k < len(statuses) else "solved"
        common = {"problem": f"P{k}", "start": 0, "median_z_norm": norms[k % len(norms)]}
        for solver, cost, word in (("old", 100, "solved"), ("new", 100 * ratio, status)):
            costs = dict.fromkeys(("iterations", "grad_evals"), cost if word == "solved" else 1e6)
            rows.append(
                {**common, **costs, "solver": solver, "status": word, "solved": word == "solved"}
            )
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("first", "fresh", "is_confirmed"),
    [(0.8, 0.5, True), (1, 0.5, False), (2, 0.5, False), (0.5, 1, False)],
)
def test_both_sets_of_starts_must_show_an_effect(first, fresh, is_confirmed):
    table = effects({PAIR: (runs(first), runs(fresh))})
    assert list(table["ratio"]) == pytest.approx([fresh, fresh])
    assert list(table["confirmed"]) == [is_confirmed] * 2
    assert better_defaults(table) == ["new"] * is_confirmed


def test_failures_stand_beside_the_ratio_and_can_veto_a_default():
    fresh = runs(0.5, ["stalled", "stalled", "unsupported"])
    table = effects({PAIR: (runs(0.5), fresh)})
    row = table.iloc[0]
    assert (row["runs"], row["failed"], row["reference_failed"], row["problems"]) == (39, 2, 0, 37)
    assert row["ratio"] == pytest.approx(0.5) and row["confirmed"] and not better_defaults(table)


def test_pivoted_bases_are_not_pooled():
    both = runs(0.5, norms=(1.5, 1.5, np.nan, 30))
    table = effects({replace(PAIR, is_pivoted=True): (both, both)})
    assert dict(zip(table["basis"], table["runs"], strict=True)) == {"‖Z‖ ≤ 3": 30, "‖Z‖ > 3": 10}


@pytest.mark.filterwarnings("ignore::problems.names.OptionWarning")
def test_the_design_names_real_solvers_and_a_question_runs_to_its_figure(tmp_path):
    every = design.comparisons()
    for ours, theirs in (pair for each in every for pair in each.pairs):
        assert make_solver(ours).options != make_solver(theirs).options
    chosen = [each for each in every if each.question == 7]
    table = run.run(chosen, tmp_path, suite="smoke", n="..2", starts=1, jobs=1, quiet=True)
    assert set(table["subject"]) == set(design.RIVALS.values()) and not table["failed"].any()
    run.draw(table, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").stat().st_size > 10_000
