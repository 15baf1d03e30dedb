"""The benchmarks use inner functions, so a change can break them unseen. Nothing here is timed."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from runners import run_sweep

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run_sweep(problems=["HS6"], solvers=["auto", "ipopt"], out=folder)
    return str(folder)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("ablation.py --suite smoke --most-variables 5", "| restoration |"),
        ("sequences.py --steps 3 --horizons 5 --points 100", "| drifting fit |"),
        ("clock.py HS71 --solvers ipopt,uno --rounds 1", "| HS71 | uno | 5 |"),
        ("against_peers.py SWEEP SWEEP --repeats", "iterations, auto / ipopt"),
        ("same_traces.py SWEEP SWEEP", "0 of "),
        ("report_growth.py SWEEP --copies 2 --rounds 1", "| 4 |"),
        ("evaluators.py HS6 --seconds 0.01", "| HS6 |"),
        ("growth.py --sizes 10 --solvers auto", "auto solved"),
        ("sweep_overhead.py --runs 20", "median: "),
        ("commands.py --rounds 1 --problems HS6 --solvers auto --no-report", "| rsqp sweep --p"),
        ("pyomo_resolve.py --solves 2", "| contrib.solver | True |"),
    ],
)
def test_a_benchmark_runs_on_a_tiny_case(sweep, command, expected):
    script, *words = (sweep if word == "SWEEP" else word for word in command.split())
    done = subprocess.run([sys.executable, FOLDER / script, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


def test_trials_take_turns_and_their_medians_count():
    medians = runpy.run_path(str(FOLDER / "alternation.py"))["medians"]
    trial = iter([9, 20, 1, 70, 2, 10]).__next__
    assert medians({"first": trial, "second": trial}, 3) == {"first": 2, "second": 20}


def test_the_diagram_shows_newtons_step_and_the_step_without_the_cross_term():
    script = runpy.run_path(str(FOLDER / "step_diagram.py"))
    problem = script["poor_basis"](1.0)
    problem.x0 = x = np.array([0.12, 0.3])
    # f = ½‖x‖² and c = x₁(x₂ − 1) − x₂, with x₁ basic.
    c, a = x[0] * (x[1] - 1) - x[1], x[::-1] - 1
    multiplier, z = -x[0] / a[0], np.array([-a[1] / a[0], 1])
    w = np.array([[1, multiplier], [multiplier, 1]])
    newton = np.linalg.solve([[*w[0], a[0]], [*w[1], a[1]], [*a, 0]], [*-x, -c])[:2]
    without = [-c / a[0], 0] - z * (z @ x) / (z @ w @ z)
    assert script["first_step"](problem, "hessian").direction == pytest.approx(newton)
    assert script["first_step"](problem, "none").direction == pytest.approx(without)
