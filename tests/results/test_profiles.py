from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.names import InputError
from results import performance_profile, performance_ratios
from results.profiles import data_profile


def wide(*rows):
    return pd.DataFrame(rows, columns=list("abc"[: len(rows[0])]))


def corners(curves, solver):
    return [tuple(row[1:]) for row in curves[curves["solver"] == solver].to_numpy()]


# A tie, a failure, a zero, and a problem that nobody solves. The floor is half of 2.
WORKED = wide([2, 2, 8], [3, nan, 6], [0, 4, 0], [inf, nan, inf], [20, 10, 15])


def test_ratios_of_a_worked_table():
    expected = [[1, 1, 4], [1, inf, 2], [1, 4, 1], [inf, inf, inf], [2, 1, 1.5]]
    assert performance_ratios(WORKED).to_numpy().tolist() == expected


def test_curves_of_a_worked_table():
    curves = performance_profile(WORKED)
    assert list(curves.columns) == ["solver", "tau", "fraction"]
    assert corners(curves, "a") == [(1, 3 / 5), (2, 4 / 5)]
    assert corners(curves, "b") == [(1, 2 / 5), (4, 3 / 5)]
    assert corners(curves, "c") == [(1, 1 / 5), (1.5, 2 / 5), (2, 3 / 5), (4, 4 / 5)]


def test_data_profile_of_a_worked_table():
    curves = data_profile(WORKED)
    assert corners(curves, "a") == [(0, 1 / 5), (2, 2 / 5), (3, 3 / 5), (20, 4 / 5)]
    assert corners(curves, "b") == [(0, 0), (2, 1 / 5), (4, 2 / 5), (10, 3 / 5)]


@pytest.mark.parametrize(
    ("costs", "options", "ratios"),
    [
        ([3, None, 6], {}, [1, inf, 2]),
        ([3, pd.NA, 6], {}, [1, inf, 2]),
        ([100, 103, 120], {"tie_tolerance": 0.05}, [1, 1, 1.2]),
        ([0.3, 0.33, 0.6], {"tie_tolerance": 0.1}, [1, 1, 2]),
        ([0, 0, 0], {}, [1, 1, 1]),
        ([0, 3, 6], {}, [1, 2, 4]),
        ([0, 0.25, 6], {"floor": 1}, [1, 1, 6]),
    ],
)
def test_one_problem(costs, options, ratios):
    assert performance_ratios(wide(costs), **options).iloc[0].tolist() == ratios


def test_a_zero_elsewhere_shifts_no_cost():
    assert performance_ratios(wide([0, 1], [1, 3])).iloc[1].tolist() == [1, 3]


def test_a_solver_that_solves_nothing_has_a_curve_at_zero():
    assert corners(performance_profile(wide([1, nan], [nan, nan])), "b") == [(1, 0)]


@pytest.mark.parametrize(
    "verdict",
    [{"solved": [True, False, True]}, {"Solved": [1, 0, 1]}, {"status": ["ok", "Time_Limit", "c"]}],
)
def test_long_table_ignores_the_cost_of_a_failure_and_fills_a_missing_pair(verdict):
    runs = pd.DataFrame({"problem": list("ppq"), "solver": list("abb"), "t": [4, 1, 2], **verdict})
    before = runs.copy()
    ratios = performance_ratios(runs, "t")
    assert ratios.to_dict("index") == {"p": {"a": 1, "b": inf}, "q": {"a": inf, "b": 1}}
    pd.testing.assert_frame_equal(runs, before)


RUNS = pd.DataFrame({"problem": ["p", "q"], "solver": ["a", "a"], "t": [1, 2]})


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (wide([1, -2]), {}, "negative cost -2 for solver 'b'"),
        (wide([1, -inf]), {}, "negative cost"),
        (wide([1, "fast"]), {}, "column 'b' must hold numbers"),
        (wide([1, 2]), {"floor": 0}, "floor"),
        (wide([1, 2]), {"tie_tolerance": -1}, "tie tolerance"),
        (pd.DataFrame(), {}, "no problems"),
        (RUNS, {}, "metric"),
        (RUNS, {"metric": "time"}, "unknown column 'time'"),
        (RUNS.assign(problem="p"), {"metric": "t"}, "two runs on problem 'p'"),
        (RUNS.assign(solved="False"), {"metric": "t"}, "True or False"),
        (RUNS.assign(status="meh"), {"metric": "t"}, "unknown status word 'meh'"),
    ],
)
def test_bad_input_names_its_cause(table, options, cause):
    with pytest.raises(InputError, match=cause):
        performance_ratios(table, **options)


COST = st.one_of(st.integers(0, 30), st.just(nan))
TABLES = st.lists(st.lists(COST, min_size=3, max_size=3), min_size=1, max_size=8)


@given(TABLES)
def test_each_corner_is_the_definition_counted_directly(rows):
    table = wide(*rows).astype(float) + 1
    for solver, tau, fraction in performance_profile(table).to_numpy():
        within = sum(row[solver] / row.min() <= tau for _, row in table.iterrows())
        assert fraction == within / len(table)


@given(TABLES)
def test_curves_end_at_the_share_solved_whatever_the_unit_and_order(rows):
    table = wide(*rows).astype(float)
    curves = performance_profile(table)
    pd.testing.assert_frame_equal(curves, performance_profile(table[::-1] / 1024))
    assert np.array_equal(curves.groupby("solver")["fraction"].last(), table.notna().mean())
