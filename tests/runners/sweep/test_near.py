"""Starts near a reference solution."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from algorithms.solver import Result, Status
from problems import Problem, catalog
from problems.names import InputError
from problems.source import ProblemSpec
from results import open_sweep
from results.record import Reference, Run, decode_solution, encode_solution
from results.store import open_store
from runners import run_sweep, solve
from runners.sweeping import reference
from runners.sweeping.config import with_config
from runners.sweeping.experiment import plan_experiment
from runners.sweeping.identity import problem_identity, reference_digest
from runners.sweeping.job import Conditions
from runners.sweeping.measure import as_posed
from runners.sweeping.near import with_references
from runners.sweeping.options import checked

CORNER = -(2**0.5)  # both components of the solution, on the ring of radius 2


@pytest.fixture(autouse=True)
def ring(bench, monkeypatch):
    monkeypatch.setenv("RSQP_CACHE", str(bench.folder / "cache"))
    Path("radius").write_text("2")


def found_for(text):
    spec = catalog.resolve(text)
    problem = catalog.load(spec)
    found = reference.reference_of(problem, spec, reference_digest(problem_identity(spec)))
    assert problem.counts.f_evals == problem.counts.grad_evals == 0
    return found


def test_a_sweep_from_search_to_resuming(bench, capsys):
    # With no iteration allowed, a run's last point is its start.
    choice = {"solvers": "algorithm2,no-cross", "max_iter": 0, "jobs": 1, "out": "out"}
    problems = "ring.py:4,ring.py:1"
    sweep = run_sweep(problems, near=0.01, starts=2, **choice)
    assert "Left out ring.py:4, which has no reference solution" in capsys.readouterr().out
    assert sweep.references().loc["ring.py:1", "x"] == pytest.approx([CORNER] * 2, abs=1e-9)
    assert "exited with code 7" in sweep.references().loc["ring.py:4", "reason"]
    (entry,) = sweep.provenance()
    assert (entry["options"]["near"], list(entry["left_out"])) == (0.01, ["ring.py:4"])
    starts = np.array(
        [[sweep.solution("ring.py:1", s, k) for s in ("algorithm2", "no-cross")] for k in (0, 1)]
    )
    assert (starts[:, 0] == starts[:, 1]).all() and (starts[0] != starts[1]).all()
    assert 1e-4 < abs(starts / CORNER - 1).max() <= 0.01
    assert sweep.table()[["problem", "f_evals"]].to_numpy().tolist() == [["ring.py:1", 1]] * 4

    for near in (0.1, None):
        with pytest.raises(InputError, match=f"--near was 0.01 and is now {near or 'not set'}"):
            run_sweep(problems, near=near, **choice)

    # The store's solution is the one to use, whatever a search would find.
    with open_store(Path("out")) as store:
        moved = {"solution": encode_solution([5, 7]), "digest": "of an earlier search"}
        store.add_reference(replace(store.references()["ring.py:1"], **moved))
    run_sweep(problems, near=0.01, starts=3, **choice)
    assert "4 stored, 2 to do" in capsys.readouterr().out
    assert sweep.solution("ring.py:1", "no-cross", 2) == pytest.approx([5, 7], rel=0.01)


def test_which_stored_references_are_searched_for_again():
    plan = plan_experiment({"problems": ["byrd", "yuan", "pde:3"], "near": 0.1})
    digests = {key: reference_digest(each) for key, each in plan.problem_identities.items()}
    searched = []

    def execute(jobs, _waiting):
        for job in jobs:
            searched.append(label := job.problem.label)
            yield Run(label, "", "", reference=Reference(label, digests[label], b"x" * 8))

    with open_store(Path("out")) as store:
        store.add_reference(Reference("byrd", "of other code", b"x" * 8))
        store.add_reference(Reference("yuan", digests["yuan"], reason="died", fault="crash"))
        store.add_reference(Reference("pde:3", digests["pde:3"], reason="a saddle point"))
        assert list(with_references(plan, store, execute, False, print).problems) == ["byrd"]
        assert len(with_references(plan, store, execute, True, print).problems) == 2
        assert searched == ["byrd", "yuan"]
        alone = plan_experiment({"problems": ["pde:3"], "near": 0.1})
        with pytest.raises(InputError, match=r"no problem has a solution.*pde:3: a saddle point"):
            with_references(alone, store, execute, True, print)


def test_the_cache_answers_until_the_code_or_its_data_change(monkeypatch):
    searches, search = [], reference._search
    monkeypatch.setattr(reference, "_search", lambda *a: searches.append(1) or search(*a))
    first = found_for("ring.py")
    assert found_for("ring.py") == first and len(searches) == 1
    assert first.tol == 1e-10
    assert first.curvature == pytest.approx(0.5**0.5)  # W = 2λ·I, with λ = 1/(2√2)
    Path("radius").write_text("4")
    assert decode_solution(found_for("ring.py").solution) == pytest.approx([2 * CORNER] * 2)
    Path("ring.py").write_text(Path("ring.py").read_text() + "# edited\n")
    found_for("ring.py")
    assert len(searches) == 3


class Saddle(Problem):
    """min x₁² − x₂² + x₂⁴/2 subject to x₃ = 0. A saddle point at 0, and minima at x₂ = ±1."""

    def evaluate_values(self, x):
        return x[0] ** 2 - x[1] ** 2 + x[1] ** 4 / 2, x[2:]

    def evaluate_derivatives(self, x):
        return np.array([2 * x[0], 2 * x[1] ** 3 - 2 * x[1], 0]), np.array([[0.0, 0, 1]])


def test_a_saddle_point_is_no_reference(monkeypatch):
    problem, spec = Saddle("saddle", [1, 0, 1], 1), ProblemSpec("builtin", "saddle")
    found = reference.reference_of(problem, spec, "one")
    assert abs(decode_solution(found.solution)) == pytest.approx([0, 1, 0], abs=1e-9)
    at_saddle = Result(np.zeros(3), Status.CONVERGED, 1)
    monkeypatch.setattr("algorithms.driver.run_solver", lambda *_: at_saddle)
    found = reference.reference_of(problem, spec, "another")
    assert found.solution is None and found.reason.count("a saddle point") == 3


def test_shuffling_and_other_units_leave_the_start_where_it_is():
    problem, centre = catalog.load(catalog.resolve("pde:3")), encode_solution(np.arange(18))
    plain = as_posed(problem, Conditions(near=0.01), 0, centre)
    posed = as_posed(problem, Conditions(near=0.01, perturb=0, units=3), 0, centre)
    shuffled, x0, _ = posed.as_judged(posed.x0, None)
    assert x0 != pytest.approx(plain.x0)
    assert shuffled.original_order(x0) == pytest.approx(plain.x0, rel=1e-14)


def test_the_solve_command(capsys, monkeypatch):
    monkeypatch.setattr(solve, "ONE_THREAD", {})
    assert solve.main(["ring.py", "--near", "1e-9"]) == 0
    assert "iterations       0" in capsys.readouterr().out
    assert solve.main(["ring.py:3", "--near", "0.1"]) == 2
    error = capsys.readouterr().err
    assert "ring.py:3 has no solution to start near" in error and "auto: infeasible" in error


def test_one_file_serves_every_distance_and_fresh_seeds():
    Path("study.toml").write_text('problems = ["byrd"]\nnear = 0.1\nstarts = 3\n')
    plans = [
        plan_experiment(*with_config(flags, "study.toml"))
        for flags in ({}, {"near": checked("near", "none", "")}, {"near": 0.01, "perturb": 100})
    ]
    assert [(plan.folder.name, plan.starts) for plan in plans] == [
        ("study-near0.1", range(3)),
        ("study", range(3)),
        ("study-perturb100-near0.01", range(100, 103)),
    ]


@pytest.mark.parametrize("radius", [0, -1, "nan", "inf", "1%", True])
def test_a_wrong_radius_is_named(radius):
    with pytest.raises(InputError, match="near must be a positive radius"):
        run_sweep("byrd", near=radius)


def test_an_older_store_has_no_references_and_no_norms():
    sweep = open_sweep(Path(__file__).parents[2] / "data" / "store-format-2")
    assert sweep.references().empty and sweep.table()["median_z_norm"].isna().all()
