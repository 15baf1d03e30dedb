"""A user's parts and options in a sweep."""

import shutil
from pathlib import Path

import pandas as pd

from results import open_sweep
from runners import ROOT, rates

PATCHING = """
from algorithms import Variant
from algorithms.parts import UpdateCriterion

UpdateCriterion.checked_allows = lambda self, pair: False
mine = Variant("patched")
"""


def sweep(bench, solvers, *more, out="out"):
    flags = "--problems", "HS6,HS77", "--solvers", solvers, "--out", out, "--no-report"
    return bench.sweep(*flags, *more)


def test_a_file_that_patches_the_package_changes_only_its_own_solvers(bench):
    Path("patch.py").write_text(PATCHING)
    Path("plain.py").write_text("from algorithms import Variant\nmine = Variant('plain')")
    flags = "--problems", "HS6,HS77", "--solvers", "patch.py,algorithm2,plain.py", "--jobs", "1"
    assert bench.start(*flags, "--out", "out", "--no-report").wait() == 0
    updates = bench.table().pivot(index="problem", columns="solver", values="bfgs_updates")
    assert (updates["patched"] == 0).all() and (updates["algorithm2"] > 0).all()
    assert updates["plain"].equals(updates["algorithm2"])


def test_a_grid_sets_the_options_of_a_users_part(bench):
    shutil.copy(ROOT / "examples" / "my_criterion.py", "my.py")
    grid = 'problems = ["HS77"]\n[[grid]]\nsolver = "my.py:measured"\nshare = [1e-9, 1e9]\n'
    Path("grid.toml").write_text(grid)
    assert bench.sweep("--config", "grid.toml", "--out", "out", "--no-report") == 0
    strict, loose = bench.table()["bfgs_skips"]
    assert strict > loose
    options = open_sweep("out").provenance()[0]["solvers"].values()
    assert [each["share"] for each in options] == [1e-9, 1e9]


def test_options_in_another_order_reuse_the_stored_runs(bench, capsys):
    first, second = "algorithm2:rho=2:eta=0.1", "algorithm2:eta=1e-1:rho=2"
    sweep(bench, f"{first},{second}")
    assert list(bench.table()["solver"]) == [first] * 2
    assert sweep(bench, second) == 0
    assert "2 stored, 0 to do" in capsys.readouterr().out
    assert sweep(bench, second, "--problems", "HS7") == 0
    assert list(bench.table()["solver"]) == [first] * 3
    assert len(open_sweep("out").trace("HS7", second)) > 0


def test_an_option_that_nothing_reads_runs_with_one_line_of_warning(bench, capsys):
    assert sweep(bench, "auto:rho=5,auto:eta=0.1") == 0
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert warning.startswith("warning: option rho changes nothing in auto:rho=5")
    assert bench.table()["solved"].all()


def test_rates_runs_a_users_variant_apart_from_the_rivals(bench):
    Path("patch.py").write_text(PATCHING)
    flags = "--problems", "HS7", "--digits", "100", "--jobs", "1", "--out", "out"
    command = bench.start(*flags, "--solver", "patch.py", module=rates.__name__)
    assert command.wait() == 0, command.stdout.read()
    steps = pd.read_csv("out/errors.csv").query("experiment == 'cutest'")
    updated = steps["bfgs_update"].eq("applied").groupby(steps["solver"]).any()
    assert not updated["patched"] and updated["finite-diff"] and "algorithm2" not in updated


def test_a_users_start_and_damping_run_in_a_grid(bench):
    shutil.copy(ROOT / "examples" / "my_newton_parts.py", "my.py")
    grid = 'problems = ["HS77"]\n[[grid]]\nsolver = "my.py:newton-start"\nmost = [1e-9, 1e9]\n'
    Path("grid.toml").write_text(grid)
    assert bench.sweep("--config", "grid.toml", "--out", "out", "--no-report") == 0
    stored = open_sweep("out")
    table = stored.table(options=True)
    assert table["solved"].all() and (table["findiff_steps"] == 0).all()
    assert set(table["b_start"]) == {"exact"} and set(table["damping"]) == {"capped"}
    capped, free = (trace["zeta"][0] for _, _, trace in stored.traces())
    assert capped < 1e-6 and free == 1
