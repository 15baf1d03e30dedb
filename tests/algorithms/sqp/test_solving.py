"""Whole runs, judged by the referee and against independent figures."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from algorithms import Status
from algorithms.catalog import VARIANTS
from algorithms.trace import COLUMNS
from problems import catalog
from problems.referee import judge
from problems.wrappers.perturbed import Perturbed

with (Path(__file__).parents[2] / "data" / "peer_baseline.csv").open() as file:
    BASELINE = {row["problem"]: row for row in csv.DictReader(file)}

TARGETS = {
    "algorithm2": 84, "finite-diff": 82, "no-cross": 80, "coleman-conn": 78,
    "broyden": 75, "gurwitz": 75, "coleman-fenyes": 75, "tagliaferro": 75, "auto": 88,
}  # fmt: skip


@pytest.fixture(scope="module")
def cutest():
    return [catalog.load(spec) for spec in catalog.suite("cutest")]


def is_solved(problem, result):
    verdict = judge(problem, result.x, result.multipliers, 1e-6)
    assert verdict.solved or result.status is not Status.CONVERGED
    assert np.isfinite(result.x).all()
    return verdict.solved


@pytest.mark.parametrize("solver", TARGETS)
def test_the_cutest_suite(solve, cutest, solver):
    limit = 1000 if solver == "tagliaferro" else 300
    results = (solve(solver, problem, max_iter=limit) for problem in cutest)
    assert sum(map(is_solved, cutest, results)) >= TARGETS[solver]


def test_the_cutest_suite_with_fletchers_merit_function(solve, cutest):
    results = (solve("algorithm2:merit=fletcher", problem, max_iter=100) for problem in cutest)
    assert sum(map(is_solved, cutest, results)) >= 75


@pytest.mark.parametrize("solver", [*VARIANTS, "auto"])
@pytest.mark.parametrize("name", ["HS77", "BT11", "DTOC3", "HS100LNP"])
def test_the_objective_and_the_record(solve, load, solver, name):
    problem, points = load(name), []
    result = solve(solver, problem, lambda t: points.append(t.here.x))
    last = result.trace[-1]
    assert last["objective"] == pytest.approx(float(BASELINE[name]["lowest_objective"]), rel=1e-5)
    assert [set(row) for row in result.trace] == [
        COLUMNS.keys() - {"active", "barrier"}
    ] * result.iterations
    assert (last["f_evals"], last["grad_evals"]) == (
        problem.counts.f_evals,
        problem.counts.grad_evals,
    )
    # It stopped at the first iterate that passes, even with the least-squares λ.
    assert not any(judge(problem, x, None, 1e-6).solved for x in points)


def test_every_system_of_equations_ends_in_a_true_status(solve):
    specs = [spec for spec in catalog.suite("equations") if "VESUVI" not in spec.name][::2]
    for problem in map(catalog.load, specs):
        result = solve("auto", problem, max_iter=100)
        assert is_solved(problem, result) == (result.status is Status.CONVERGED)
        if result.status is Status.INFEASIBLE:  # in other units, ‖c‖ has other minima
            result = solve("auto:scaling=off", problem, max_iter=100)
        if result.status is Status.INFEASIBLE:  # no short move along an axis lowers ‖c‖
            moves = 1e-5 * np.diag(abs(result.x) + 1e-3)[:10]
            nearby = [np.linalg.norm(problem.values(result.x + v)[1]) for v in [*moves, *-moves]]
            assert min(nearby) >= np.linalg.norm(problem.values(result.x)[1]) * (1 - 1e-5)


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
@pytest.mark.parametrize("name", ["example2:3000", "pde:20", "kinetics:140", "LUKVLE1:300"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_sparse_problems(solve, load, solver, name, shuffled):
    problem = Perturbed(load(name), 1) if shuffled else load(name)
    assert is_solved(problem, solve(solver, problem))


@pytest.mark.parametrize("basis", ["coordinate", "orthogonal", "orthonormal"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_limited_memory_can_be_forced(solve, load, variant, basis):
    problem = load("HS77")
    result = solve(f"{variant}:memory=limited:basis={basis}", problem)
    assert is_solved(problem, result)
    assert result.trace[-1]["objective"] == pytest.approx(0.24150513, rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "algorithm2", "gurwitz"])
@pytest.mark.parametrize("name", ["example2:20000", "example3:20000"])
def test_no_square_array_is_ever_made(solve, load, solver, name):
    problem = load(name)
    tracemalloc.start()
    try:
        result = solve(solver, problem, max_iter=30)
        judge(problem, problem.x0, None, 1e-6)  # with the least-squares λ
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.iterations > 0
    assert peak < 8 * problem.m**2 / 20


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
@pytest.mark.parametrize("freedom", [2, 500])
def test_large_problems_with_every_row_given_twice(solve, formulas, solver, freedom):
    # The shortest x with x_i + x_{i+freedom} = 2 on each row.
    n = 1000
    rows = sparse.eye_array(n - freedom, n) + sparse.eye_array(n - freedom, n, k=freedom)
    twice = sparse.csc_array(sparse.vstack([rows, 3 * rows]))
    problem = formulas(
        np.linspace(0, 1, n), lambda x: x @ x / 2, lambda x: x,
        lambda x: twice @ (x - 1), lambda x: twice,
    )  # fmt: skip
    result = solve(solver, problem)
    assert is_solved(problem, result)
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize("name", ["HS77", "example2:3000", "example3:1000"])
def test_auto_uses_first_derivatives_only(solve, load, name):
    problem = load(name)
    assert is_solved(problem, solve("auto", problem))
    assert problem.counts.hess_evals == 0
