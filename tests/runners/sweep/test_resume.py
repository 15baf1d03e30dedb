import inspect
import shutil
from pathlib import Path

import pytest

from problems import Problem
from problems.least_squares import least_squares_multipliers
from problems.names import InputError
from problems.referee import judge
from problems.wrappers.perturbed import Perturbed
from results import open_sweep
from results.rates import tail_rates
from runners import ROOT
from runners.sweeping import identity
from runners.sweeping.imports import files_behind


def append(path, text):
    with open(path, "a") as file:
        file.write(text)


def test_only_new_pairs_run(bench):
    bench.sweep(*bench.arguments([2], "good"))
    first = bench.table()
    bench.calls()
    assert bench.sweep(*bench.arguments([2], "good")) == 0
    assert bench.calls() == []
    bench.sweep(*bench.arguments([2, 3], "good also-good"))
    assert [call[:2] for call in bench.calls()] == [
        ("plane.py:2", "also-good"),
        ("plane.py:3", "good"),
        ("plane.py:3", "also-good"),
    ]
    assert bench.table()["seconds"][0] == first["seconds"][0]
    assert [entry["runs"] for entry in open_sweep("out").provenance()] == [1, 3]


def test_other_settings_are_refused_by_name_even_for_new_pairs(bench, capsys, monkeypatch):
    bench.sweep(*bench.arguments([2], "good"))
    before = Path("out/sweep.sqlite").read_bytes()
    for flags, cause in [
        (["--tol", "1e-8"], "--tol was 1e-06 and is now 1e-08"),
        (["--max-iter", "5"], "--max-iter was 1000 and is now 5"),
        (["--perturb", "0"], "--perturb was not set and is now 0"),
        (["--time-limit", "1e-9"], "--time-limit was 600 and is now 1e-09"),
        (["--memory-limit", "1MB"], "--memory-limit was inf and is now 1"),
    ]:
        assert bench.sweep(*bench.arguments([3], "also-good", *flags)) == 2
        (line,) = capsys.readouterr().err.splitlines()[-1:]
        assert cause in line and "--redo-changed" in line
    monkeypatch.setattr(identity, "_solvers_digest", lambda: "after an upgrade")
    assert bench.sweep(*bench.arguments([3], "also-good")) == 2
    assert "the code of the built-in solvers has changed" in capsys.readouterr().err
    assert Path("out/sweep.sqlite").read_bytes() == before


def test_a_store_of_format_1_is_compared_with_todays_settings(bench, capsys):
    shutil.copytree(ROOT / "tests" / "data" / "store-format-1", "out")
    assert bench.sweep("--problems", "HS6", "--tol", "1e-9", "--out", "out") == 2
    assert "6 runs in out would not match this sweep: --tol was 1e-06" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("edited", "cause"),
    [("solvers.py", "solver good"), ("plane.py", "problem plane.py:2"), ("data.py", "plane.py:2")],
)
def test_changed_code_is_refused(bench, capsys, edited, cause):
    append("plane.py", "def unused():\n    import data\n")
    append("data.py", "")
    bench.sweep(*bench.arguments([2], "good"))
    append(edited, "SCALE = 2\n")
    assert bench.sweep(*bench.arguments([2], "good")) == 2
    assert f"{cause} has changed" in capsys.readouterr().err


def test_redo_changed_runs_only_what_changed_and_keeps_the_old_rows(bench):
    arguments = bench.arguments([2], "good", "--solvers", "algorithm2")
    bench.sweep(*arguments)
    before = bench.table()
    append("solvers.py", "SCALE = 2\n")
    bench.calls()
    assert bench.sweep(*arguments, "--redo-changed") == 0
    assert len(bench.calls()) == 1
    assert list(bench.table()["seconds"] == before["seconds"]) == [False, True]
    assert bench.table("out/superseded/1").equals(before)
    assert bench.sweep(*arguments) == 0


def test_a_new_time_limit_concerns_only_the_runs_that_it_would_change(bench):
    Path("gate").touch()
    bench.sweep(*bench.arguments([2, 4], "gated", "--time-limit", "1"))
    assert list(bench.table()["status"]) == ["solved", "time limit"]
    Path("gate").unlink()
    bench.calls()
    assert bench.sweep(*bench.arguments([2, 4], "gated")) == 2
    assert bench.sweep(*bench.arguments([2, 4], "gated", "--redo-changed")) == 0
    assert [problem for problem, _, _ in bench.calls()] == ["plane.py:4"]
    assert bench.sweep(*bench.arguments([2, 4], "gated", "--time-limit", "500")) == 0


def test_faults_are_run_again_only_on_request(bench):
    arguments = bench.arguments([2], "good raises liar")
    bench.sweep(*arguments)
    bench.calls()
    bench.sweep(*arguments)
    assert bench.calls() == []
    bench.sweep(*arguments, "--retry-faults")
    assert [solver for _, solver, _ in bench.calls()] == ["raises"]


def test_imports_are_followed_through_packages_but_not_into_ours(bench):
    Path("model").mkdir()
    append("main.py", "import numpy, problems\nfrom model import rates\nfrom model import *\n")
    append("problems.py", "")
    append("model/__init__.py", "")
    append("model/rates.py", "from .constants import R\nimport main\n")
    append("model/constants.py", "R = 8.314\n")
    append("model/unused.py", "")
    found = {path.name for path in files_behind(Path("main.py").absolute())}
    assert found == {"main.py", "__init__.py", "rates.py", "constants.py"}


def test_a_results_file_without_a_store_is_not_overwritten(bench, capsys):
    theirs = Path("out/results.csv")
    theirs.parent.mkdir()
    theirs.write_text("a month of work")
    for _ in range(2):  # a refusal must not leave a store that lets the next try through
        assert bench.sweep(*bench.arguments([2], "good")) == 2
        assert "would overwrite it" in capsys.readouterr().err
    assert theirs.read_text() == "a month of work"


def test_the_measuring_code_is_watched_wherever_it_lives():
    used = judge, least_squares_multipliers, Perturbed, Problem, tail_rates, identity.measure
    assert {Path(inspect.getfile(each)).resolve() for each in used} <= {*identity.measuring_files()}


def test_a_file_that_has_gone_is_an_error_and_not_an_empty_one(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*gone\.py"):
        identity._digest([tmp_path / "gone.py"])
