"""The second run, which times a compiled peer. The clock here is a counter, so nothing is timed."""

import gc
import pickle
from dataclasses import replace
from itertools import count

import casadi
import numpy as np
import pytest
from scipy import sparse

from algorithms import Stopping
from algorithms.catalog import make_solver
from algorithms.peers import native
from algorithms.peers.graphs import graphs_of
from algorithms.peers.plugin import BoundSolver
from problems import catalog
from problems.frontends.casadi_model import from_casadi
from problems.wrappers.checked import CheckedProblem
from problems.wrappers.free_variables import without_fixed
from problems.wrappers.other_start import FromOtherStart
from problems.wrappers.other_units import InOtherUnits
from problems.wrappers.perturbed import Perturbed
from results.record import Run
from runners.sweeping.measure import measure

TICK = 1000.0
every_compiled_peer = pytest.mark.parametrize("name", ["ipopt", "ipopt-lbfgs", "uno"])


@pytest.fixture(autouse=True)
def _ticking(monkeypatch):
    monkeypatch.setattr(native, "perf_counter", count(0, TICK).__next__)
    monkeypatch.setattr(native, "LONGEST_REPEATED", TICK)
    monkeypatch.setattr(native, "LONGEST_WITH_PRODUCTS", TICK)


def load(name):
    return catalog.load(catalog.resolve(name))


def wrapped(kind=casadi.SX):
    """One variable is fixed, and one starts outside its bounds."""
    x = kind.sym("x", 4)
    model = {
        "x": x,
        "f": casadi.sumsqr(x - 0.3) + 0.7 * x[0] * x[1] * x[3],
        "g": [casadi.sumsqr(x) - 7, 1.1 * x[0] * x[2] - x[3], x[1] + x[2]],
    }
    sides = {"lbx": [0.1, 2, -3, -np.inf], "ubx": [3, 2, 3, 4], "lbg": [0, -1, 0], "ubg": [0, 1, 9]}
    free = without_fixed(from_casadi(model, 1, **sides))
    return InOtherUnits(Perturbed(FromOtherStart(free, np.array([-1, 1, 1.5])), 3), 1, 3)


def measured(problem, name, **stopping):
    run = Run(problem.name, name, "")
    return run, measure(problem, make_solver(name), Stopping(**stopping), run)


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_the_graphs_give_the_wrappers_numbers_to_the_last_bit(kind):
    problem, multipliers = wrapped(kind), np.array([0.3, -1.7, 2.9])
    graphs, x = graphs_of(problem), casadi.MX.sym("x", problem.n)
    hessian = graphs.hessian(x, casadi.MX(multipliers), casadi.MX(0.6))
    function = casadi.Function("all", [x], [*graphs.values(x), *graphs.derivatives(x), hessian])
    for point in (problem.x0, 1.01 * problem.x0, problem.limits.x_upper):
        expected = *problem.values(point), *problem.derivatives(point)
        expected += (problem.hessian(point, multipliers, 0.6),)
        for found, wanted in zip(function(point), expected, strict=True):
            wanted = wanted.toarray() if sparse.issparse(wanted) else wanted
            assert np.array_equal(found.full().squeeze(), wanted)


@every_compiled_peer
@pytest.mark.parametrize("label", ["HS77", "HS3", "LUKVLE1:300", "wrapped"])
def test_the_time_is_the_second_runs_and_all_else_is_the_firsts(name, label):
    problem = wrapped() if label == "wrapped" else load(label)
    run, result = measured(problem, name)
    assert run.solved and run.seconds == TICK > run.wall_seconds
    assert 0 < run.eval_seconds < TICK
    last = result.trace[-1]
    assert (run.f_evals, run.grad_evals) == (last["f_evals"], last["grad_evals"])
    assert problem.counts.f_evals == run.f_evals


def test_uno_repeats_a_run_along_the_bounds_in_other_units():
    assert measured(InOtherUnits(load("HS44"), 3, 1), "uno")[0].seconds == TICK


@every_compiled_peer
def test_the_second_run_asks_for_what_the_first_did(name, monkeypatch):
    asked, stats = [], BoundSolver.stats

    def noted(solver):
        keys = "iter_count", "n_call_nlp_f", "n_call_nlp_jac_g", "n_call_nlp_hess_l"
        asked.append([stats(solver).get(key) for key in keys])
        return stats(solver)

    monkeypatch.setattr(BoundSolver, "stats", noted)
    measured(load("HS71"), name)  # IPOPT's move off the bounds is an iteration to us, not to it
    first, second = asked
    assert first == second


def test_the_watched_time_stands_where_no_second_run_is_the_same_run(monkeypatch):
    problem = load("HS77")
    rerun = pickle.loads(pickle.dumps(measured(problem, "ipopt")[1])).rerun
    assert rerun.timed(problem, 0.5, 0.1)[0] == TICK
    assert rerun.timed(problem, 2 * TICK, 0.1) == (2 * TICK, 0.1)
    assert replace(rerun, end=rerun.end + 1e-3).timed(problem, 0.5, 0.1) == (0.5, 0.1)
    in_python = Perturbed(CheckedProblem("user's", problem), 0)
    assert rerun.timed(in_python, 0.5, 0.1) == (0.5, 0.1)
    unsolved, _ = measured(problem, "ipopt", max_iter=2)
    assert unsolved.seconds < unsolved.wall_seconds
    monkeypatch.setattr(native, "LARGEST_REPEATED", problem.n + problem.m - 1)
    assert rerun.timed(problem, 0.5, 0.1) == (0.5, 0.1)


@every_compiled_peer
def test_no_solver_is_left_for_a_later_run_to_free(name):
    problem = load("HS6")
    gc.disable()
    try:
        before = sum(type(each) is BoundSolver for each in gc.get_objects())
        measured(problem, name)
        assert sum(type(each) is BoundSolver for each in gc.get_objects()) == before
    finally:
        gc.enable()
