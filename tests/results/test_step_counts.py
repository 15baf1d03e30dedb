import pandas as pd
import pytest

from results.step_counts import count_steps, region_shares, update_shares

COLUMNS = ["region", "cross_source", "bfgs_update"]
SHORT = count_steps(pd.DataFrame([("R3", "broyden", "skipped: criterion")], columns=COLUMNS))
LONG = count_steps(
    pd.DataFrame(
        [
            ("", "", ""),
            ("R1", "broyden", "applied"),
            ("R2", "finite-diff", "damped"),
            ("R2", "finite-diff", "skipped: curvature"),
            ("R1", "broyden", "applied"),
        ],
        columns=COLUMNS,
    )
)


def test_update_shares_pooled_and_by_run():
    assert update_shares([SHORT, LONG], "bfgs_update") == pytest.approx(
        {
            "updates": 5,
            "applied": 2 / 5,
            "damped": 1 / 5,
            "reset": 0,
            "skipped: curvature": 1 / 5,
            "skipped: criterion": 1 / 5,
            "skipped": 2 / 5,
            "skipped_mean_of_runs": (1 + 1 / 4) / 2,
        }
    )


def test_region_shares_count_a_restoration_step():
    sixths = {"R1": 2, "R2": 2, "R3": 1, "restoration": 1, "finite_differences": 2}
    expected = {"steps": 6} | {key: count / 6 for key, count in sixths.items()}
    assert region_shares([SHORT, LONG]) == pytest.approx(expected)


def test_a_peer_has_no_counts():
    assert not count_steps(pd.DataFrame({"iteration": [1, 2], "region": ["", None]}))
