"""`--units`, and the referee's name in the provenance."""

import pytest

from results import open_sweep

SWEEP = "--problems", "HS77", "--no-report", "--out", "out"
LEAST = 0.24150513  # from Hock and Schittkowski


def test_a_problem_is_posed_in_other_units_and_judged_in_its_own(bench, capsys):
    chosen = "--solvers", "auto,algorithm2:preset=paper", "--max-iter", "50"
    assert bench.sweep(*SWEEP, *chosen, "--units", "5") == 0
    scaled, as_printed = bench.table().itertuples()
    assert scaled.solved and scaled.objective == pytest.approx(LEAST, abs=1e-6)
    assert scaled.relative_error <= 1e-6 and not as_printed.solved
    (provenance,) = open_sweep("out").provenance()
    assert (provenance["options"]["units"], provenance["referee"]) == (5, "absolute and relative")
    assert bench.sweep(*SWEEP, *chosen) == 2
    assert "units" in capsys.readouterr().err


@pytest.mark.parametrize("decades", ["-1", "many", "400"])
def test_bad_units_are_refused(bench, capsys, decades):
    assert bench.sweep(*SWEEP, f"--units={decades}") == 2
    assert "units" in capsys.readouterr().err


def test_a_run_that_passes_only_with_huge_multipliers_is_named(bench, capsys):
    assert bench.sweep("--problems", "LUKVLE17,HS6", "--solvers", "auto", *SWEEP[2:]) == 0
    assert ["huge multipliers" in each for each in bench.table()["message"]] == [True, False]
    assert "auto passed only with huge multipliers in 1 of its" in capsys.readouterr().out
