"""Repeated starts, and sweeps from a script."""

import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

from algorithms import Variant
from problems import catalog
from problems.names import InputError
from reports.arguments import parse_arguments
from reports.cli import prepare
from results import open_sweep
from runners import run_sweep

CHOICE = {"problems": ["HS6", "HS77"], "solvers": "algorithm2", "jobs": 1, "quiet": True}


def test_start_k_is_perturb_k(bench):
    several = run_sweep(starts=3, out="several", **CHOICE)
    assert several.table()["start"].tolist() == [0, 1, 2, 0, 1, 2]
    for start, perturb in ((0, None), (2, 2)):
        alone = run_sweep(perturb=perturb, out=f"alone{start}", **CHOICE)
        assert alone.starts() == [start]
        assert_frame_equal(
            alone.trace("HS77", "algorithm2"), several.trace("HS77", "algorithm2", start)
        )
    assert (
        several.solution("HS77", "algorithm2") != several.solution("HS77", "algorithm2", 1)
    ).any()
    with pytest.raises(InputError, match="from start 7; its starts are 0, 1, 2"):
        several.trace("HS6", "algorithm2", start=7)
    pooled, _ = prepare(parse_arguments(["alone0", "alone2"]))
    assert pooled.solved.shape == (4, 1)


def test_more_starts_run_only_the_new_ones(bench):
    bench.sweep(*bench.arguments([2], "good", "--starts", "2"))
    assert len(bench.calls()) == 2
    bench.sweep(*bench.arguments([2], "good", "--starts", "5"))
    assert len(bench.calls()) == 3
    assert bench.table()["start"].tolist() == [0, 1, 2, 3, 4]


SCRIPT = """
import sys
from algorithms import Variant
from algorithms.parts import UpdateCriterion
from problems import Problem
from runners import run_sweep

RADIUS = float(sys.argv[1])

class Circle(Problem):
    def evaluate_values(self, x):
        return x.sum(), [x @ x - RADIUS**2]

    def evaluate_derivatives(self, x):
        return [1, 1], [2 * x]

class Never(UpdateCriterion):
    def allows(self, pair):
        return pair.step.region in {"no", "such", "region"}

never = Variant("never", criterion=Never())
run_sweep([Circle("circle", [-1, -2], 1), "HS6"], ["algorithm2", never], starts=2, out="out")
"""


def test_a_script_sweeps_its_own_objects_and_resumes_until_they_change(bench):
    def run(text, radius):
        (bench.folder / "script.py").write_text(text)
        command = [sys.executable, "script.py", radius]
        done = subprocess.run(command, env=bench.environment, capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "0 stored, 8 to do" in run(SCRIPT, "2")
    table = open_sweep("out").table(options=True).query("problem == 'circle'")
    assert table["objective"].tolist() == pytest.approx([-(8**0.5)] * 4, abs=1e-5)
    assert table.groupby("criterion")["bfgs_updates"].any().to_dict() == {
        "Never": False,
        "paper": True,
    }
    assert "8 stored, 0 to do" in run("\n\n# moved down\n" + SCRIPT, "2")
    assert "the code of problem circle has changed" in run(SCRIPT, "3")
    assert "the code of solver never has changed" in run(SCRIPT.replace('"no"', '"R1"'), "2")


def test_a_loaded_problem_is_an_object_too(bench):
    problem = catalog.load(catalog.resolve("HS28"))
    table = run_sweep(problem, ["ipopt"], out="out", quiet=True).table()
    assert table[["problem", "solved"]].to_numpy().tolist() == [["HS28", True]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"solvers": [Variant("auto")]}, "name of a built-in solver"),
        ({"solvers": [Variant("v"), Variant("v", rho=2)]}, "two solvers are called 'v'"),
        ({"solvers": [print]}, "names and Solver objects"),
        ({"problems": []}, "one or more names"),
        ({"starts": 0}, "at least 1"),
        ({"tolerance": 1}, "unknown setting 'tolerance'"),
    ],
)
def test_a_wrong_argument_is_named(bench, arguments, cause):
    with pytest.raises(InputError, match=cause):
        run_sweep(**{"problems": "HS6", **arguments})
