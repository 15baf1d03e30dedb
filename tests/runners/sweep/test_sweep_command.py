import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

from reports.reading.sweeps import read_sweeps
from reports.sections.outcomes import outcomes_section
from reports.study import Comparison
from results import open_sweep
from runners import ROOT, cli
from runners.execution.backlog import Backlog
from runners.sweeping import summary
from runners.sweeping.experiment import plan_experiment
from runners.sweeping.options import split_entries

PROMISED = """problem solver n m solved status iterations f_evals grad_evals factorizations seconds
objective feasibility stationarity bfgs_updates bfgs_skips findiff_steps basis_changes rate_1step
rate_2step"""


def test_a_sweep_of_cutest_problems_from_end_to_end(bench, capsys):
    assert bench.sweep("--problems", "hs6,HS77", "--jobs", "2") == 0
    folder = Path("runs/custom")
    assert {"report.html", "profile-iterations.png"} <= {path.name for path in folder.iterdir()}
    sweep = open_sweep(folder)
    table = sweep.table()
    assert set(PROMISED.split()) <= set(table.columns)
    words = {"message": str, "note": str}
    written = pd.read_csv(folder / "results.csv", dtype=words).fillna(dict.fromkeys(words, ""))
    pd.testing.assert_frame_equal(written, table, check_dtype=False)
    assert len(table) == 12

    # HS6 has its minimum at (1, 1).
    assert sweep.solution("HS6", "algorithm2") == pytest.approx([1, 1], abs=1e-4)
    for run, (problem, solver, trace) in zip(table.itertuples(), sweep.traces(), strict=True):
        assert (run.problem, run.solver, run.iterations) == (problem, solver, len(trace))
        assert run.bfgs_skips == trace["bfgs_update"].str.startswith("skipped").sum()
        assert run.grad_evals >= trace["grad_evals"].iloc[-1] > 0
    output = capsys.readouterr().out
    assert "updates skipped" in output and "objective" in output

    (provenance,) = sweep.provenance()
    assert provenance["command"].endswith("--problems hs6,HS77 --jobs 2")
    assert provenance["libraries"]["scipy"] == scipy.__version__
    assert provenance["solvers"]["broyden"]["cross_term"] == "broyden"
    assert provenance["sources"]["s2mpj"] and provenance["cpu"] and provenance["version"]
    json.dumps(provenance, allow_nan=False)


def test_counts_do_not_depend_on_jobs_and_x_is_stored_unshuffled(bench):
    arguments = "--problems", "plane.py:5,HS39,BT11", "--solvers", "algorithm2,gurwitz,ipopt"
    for jobs in "13":
        bench.sweep(*arguments, "--perturb", "7", "--jobs", jobs, "--out", jobs, "--no-report")
    bench.assert_same_rows("1", "3")
    normal = np.arange(1, 6)
    nearest_point = normal / (normal @ normal)
    assert open_sweep("3").solution("plane.py:5", "gurwitz") == pytest.approx(
        nearest_point, abs=1e-5
    )
    assert open_sweep("3").provenance()[0]["seeds"] == {"perturb": 7}


def test_the_examples_work_under_the_names_of_our_packages(bench):
    for example, name in [
        ("problem", "problems"),
        ("solver", "algorithms"),
        ("variant", "results"),
    ]:
        shutil.copy(ROOT / "examples" / f"my_{example}.py", f"{name}.py")
    solvers = "algorithms.py,results.py,results.py:tangential-broyden:basis=coordinate"
    arguments = "--problems", "problems.py:4", "--solvers", solvers, "--out", "out", "--no-report"
    process = bench.start(*arguments, "--jobs", "1")
    output, _ = process.communicate(timeout=90)
    assert process.returncode == 0, output
    table = bench.table()
    variant = "tangential-broyden"
    assert list(table["solver"]) == ["multipliers", variant, f"{variant}:basis=coordinate"]
    assert table["solved"].all()
    assert np.ptp(table["objective"]) < 1e-5


def test_names_stay_text(bench, capsys):
    bench.sweep(*bench.arguments([2], "=1+1 [bold]x[/]"))
    assert list(bench.table()["solver"]) == ["=1+1", "[bold]x[/]"]
    assert ",'=1+1," in Path("out/results.csv").read_text()
    assert "[bold]x[/]" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sweep --solver broyden", ["'--solver'", "--solvers"]),
        ("sweep --TOL=1", ["'--TOL'", "--tol"]),
        ("sweep --solvers algoritm2", ["'algoritm2'", "algorithm2"]),
        ("sweep --solvers algorithm2:basis=orthogonal,gama_fd=1", ["'gama_fd'", "gamma_fd"]),
        ("sweep --solvers solvers.py:god", ["'god'", "good"]),
        ("sweep --solvers solvers.py:good:a=1", ["good", "takes no options"]),
        ("sweep --solvers plane.py", ["plane.py", "has no solver"]),
        ("sweep --solvers absent.py", ["absent.py"]),
        ("sweep --solvers ,", ["--solvers"]),
        ("sweep --problems HS777", ["'HS777'", "HS77"]),
        ("sweep --suite smoek", ["'smoek'", "smoke"]),
        ("sweep --source fortran", ["'fortran'", "pycutest"]),
        ("sweep --tol nan", ["--tol", "positive"]),
        ("sweep --jobs 0", ["--jobs", "at least 1"]),
        ("sweep --max-iter 1.5", ["--max-iter", "whole"]),
        ("sweep --time-limit -1", ["--time-limit", "positive"]),
        ("sweep --memory-limit lots", ["--memory-limit", "2GB"]),
        ("sweep --config absent.toml", ["absent.toml"]),
        ("sweep --problems HS6 --out plane.py", ["plane.py", "folder"]),
        ("sweep --tol", ["--tol"]),
        ("solve HS6 --solver all", ["one solver"]),
        ("solve HS6 --solvers ipopt", ["'--solvers'", "--solver"]),
        ("solve", ["PROBLEM"]),
        ("swep", ["'swep'", "sweep"]),
    ],
)
def test_a_mistake_is_one_line_before_any_work(bench, capsys, arguments, words):
    assert cli.main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert all(word in line for word in words)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("class A(Solver): name = 'a'", "abstract method"),
        ("class A(Solver): solve = None", "needs a `name`"),
        ("v = Variant('Broyden')", "built-in solver"),
        ("v = [Variant('a'), Variant('a')]", "two solvers are called 'a'"),
        ("v = Variant('a', basis='orthogonl')", "line 2"),
        ("v = Variant('good')", "both have a solver called 'good'"),
    ],
)
def test_a_faulty_solver_file_is_explained(bench, capsys, code, cause):
    Path("mine.py").write_text(f"from algorithms import Solver, Variant\n{code}\n")
    assert bench.sweep("--solvers", "solvers.py:good,mine.py", "--list") == 2
    assert cause in capsys.readouterr().err


def test_list_runs_nothing(bench, capsys):
    assert bench.sweep("--suite", "smoke", "--solvers", "all,ipopt", "--list") == 0
    output = capsys.readouterr().out
    assert "Solvers of this sweep (14)" in output and "MARATOS" in output
    assert not Path("runs").exists()


def test_commas_separate_entries_but_not_options():
    text = "a:x=1,y=2, b ,DTOC1L:N=10,NX=2,lr=1/my.py,c:x=1:y=2,"
    assert split_entries(text) == ["a:x=1,y=2", "b", "DTOC1L:N=10,NX=2", "lr=1/my.py", "c:x=1:y=2"]


def test_settings_that_cannot_share_a_store_get_their_own_default_folder():
    plans = [{}, {"tol": 1e-8}, {"perturb": 0}, {"max_iter": 5}]
    folders = [plan_experiment({"suite": ["smoke"], **plan}).folder for plan in plans]
    assert folders[0] == Path("runs/smoke") and len(set(folders)) == 4


def test_a_worker_keeps_to_its_problem_and_helps_out_at_the_end():
    plan = plan_experiment({"problems": ["HS6", "HS7"], "solvers": ["broyden", "gurwitz", "auto"]})
    backlog = Backlog(plan.jobs())
    taken = [backlog.take(worker).problem.label for worker in "abaaab"]
    assert taken == ["HS6", "HS7", "HS6", "HS6", "HS7", "HS7"]
    assert not backlog and backlog.take("a") is None


def test_the_summary_adds_costs_over_the_problems_that_all_solved():
    columns = ["problem", "solver", "solved", "iterations", "bfgs_skips", "bfgs_updates"]
    rows = [("p", "a", True, 3, 1, 2), ("p", "b", True, 5, 0, 0)]
    rows += [("q", "a", True, 70, 0, 1), ("q", "b", False, 1, 0, 0)]
    table = pd.DataFrame(rows, columns=columns).assign(
        grad_evals=lambda t: 2 * t["iterations"], seconds=4.0, eval_seconds=1.0, factor_seconds=2.0
    )
    table = table.assign(
        start=0, status="s", objective=1.5, peak_memory_mb=9.0, note="slow", message=""
    )
    lines = [line.split() for line in summary.summary_lines(table)]
    assert ["a", "2/2", "3", "6", "4", "25%"] in lines
    assert ["b", "1/2", "5", "10", "4", "-"] in lines
    assert ["q", "a", "s", "70", "1.5", "4", "25%", "9"] in lines
    assert ["Note", "on", "q:", "slow"] in lines


@pytest.mark.parametrize(("solver", "heading"), [("algorithm2", "zeta"), ("slsqp", "station.")])
def test_solve_prints_a_line_an_iteration(capsys, monkeypatch, solver, heading):
    monkeypatch.setattr("runners.solve.ONE_THREAD", {})  # leave this process's environment alone
    assert cli.main(["solve", "hs77", "--solver", solver]) == 0
    output = capsys.readouterr().out
    lines = [line.split() for line in output.splitlines() if line]
    facts = {words[0]: words[1] for words in lines}
    assert heading in output and facts["status"] == "solved"
    assert float(facts["objective"]) == pytest.approx(0.24150513, abs=1e-6)  # Hock, Schittkowski
    steps = [int(words[0]) for words in lines if words[0].isdigit()]
    assert steps == list(range(1, int(facts["iterations"]) + 1))
    assert cli.main(["solve", "hs77", "--solver", solver, "--max-iter", "1"]) == 1


def test_a_report_left_from_an_earlier_command_is_pointed_out(bench, capsys):
    arguments = "--problems", "HS6", "--solvers", "algorithm2", "--out", "out", "--no-report"
    bench.sweep(*arguments)
    assert "earlier command" not in capsys.readouterr().out
    (bench.folder / "out" / "report.html").touch()
    bench.sweep(*arguments)
    assert "earlier command" in capsys.readouterr().out


def test_the_referee_shows_saddles_if_asked(bench, capsys):
    chosen = "--solvers", "auto:saddle_check=off,ipopt,auto", "--no-report", "--out", "out"
    assert bench.sweep("--problems", "EIGENB2:8", "--second-order", *chosen) == 0
    table = bench.table()
    # It is a sum of squares that can be 0. From its symmetric start, first-order steps miss that.
    assert (table["objective"] < 1e-6).tolist() == table["second_order"].tolist() == [0, 1, 1]
    assert "=off stopped at a saddle point in 1 of its solved runs" in capsys.readouterr().out
    blocks = outcomes_section(read_sweeps([bench.folder / "out"], ()), Comparison()).blocks
    (saddles,) = (block for block in blocks if getattr(block, "title", "") == "Saddle points")
    assert saddles.frame.to_numpy().tolist() == [["auto:saddle_check=off", 1, "EIGENB2:8"]]
