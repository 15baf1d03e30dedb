import pandas as pd

from results.minima import differing_minima

RUNS = pd.DataFrame(
    [
        ("near zero", "a", True, 1e-12),
        ("near zero", "b", True, 3e-7),
        ("large", "a", True, -1e6),
        ("large", "b", True, -1e6 + 1),
        ("failure", "a", True, 1.0),
        ("failure", "b", False, 50.0),
        ("two minima", "a", True, 2.00001),
        ("two minima", "b", True, 1.0),
        ("two minima", "c", True, 2.0),
    ],
    columns=["problem", "solver", "solved", "objective"],
)


def test_only_solved_runs_apart_both_absolutely_and_relatively_differ():
    expected = [["two minima", 1.0, ["b"]], ["two minima", 2.0, ["a", "c"]]]
    assert differing_minima(RUNS).to_numpy().tolist() == expected


def test_a_tighter_tolerance_finds_more():
    assert set(differing_minima(RUNS, 1e-8)["problem"]) == {"near zero", "large", "two minima"}
