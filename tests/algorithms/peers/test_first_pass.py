"""No iterate before a peer's last one passes the referee."""

import numpy as np
import pytest
from scipy import sparse

from algorithms import Status, Stopping
from algorithms.catalog import PEERS, make_solver
from algorithms.peers.screening import no_multipliers_pass
from problems import catalog
from problems.kkt import Conditions
from problems.limits import Limits
from problems.referee import judge, passes
from problems.units import Evaluation
from problems.wrappers.other_units import InOtherUnits


def load(name):
    return catalog.load(catalog.resolve(name))


# HS13 has no multipliers at its solution, so a peer's own are far from those that pass near it.
@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize(("label", "decades"), [("HS13", 0), ("HS71", 2)])
def test_a_run_ends_at_its_first_pass(name, label, decades):
    problem, verdicts = InOtherUnits(load(label), decades, 1) if decades else load(label), []

    def watch(iterate):
        verdicts.append(passes(problem, iterate.x, iterate.multipliers, 1e-6))

    result = make_solver(name).solve(problem, Stopping(max_iter=50, callback=watch))
    assert not any(verdicts[:-1])
    assert verdicts[-1] == (result.status is Status.CONVERGED)
    assert verdicts[-1] or name in ("slsqp", "trust-constr")


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_the_screen_lets_through_whatever_some_multipliers_pass(form):
    random, tol, n, m = np.random.default_rng(0), 1e-6, 4, 3

    def gaps(size):
        return random.choice([0, 1e-9, 1e-3, 0.5, np.inf], size)

    for _ in range(100):
        limits = Limits(-gaps(n), gaps(n), -gaps(m), gaps(m))
        jacobian = random.normal(size=(m, n)) * random.choice([0, 1, 100], (m, n))
        x, rows = np.zeros(n), np.zeros(m)
        sides = Conditions.at(limits, x, rows, x, jacobian)
        # Multipliers of either sign, each as large as the test allows, up to 1.
        multipliers, pulls = (
            np.where(random.random(low.size) < 0.5, -tol / low.clip(tol), tol / high.clip(tol))
            for low, high in (sides.row_gaps, sides.variable_gaps)
        )
        at = Evaluation(x, 0.0, rows, -pulls - multipliers @ jacobian, form(jacobian))
        assert not no_multipliers_pass(limits, at, tol)


def test_the_screen_refuses_a_slope_that_no_near_limit_holds():
    problem = load("HS35")  # its start is feasible, and far from every limit
    x = problem.x0
    at = Evaluation(x, *problem.values(x), *problem.derivatives(x))
    assert no_multipliers_pass(problem.limits, at, 1e-6)
    assert not judge(problem, x, None, 1e-6).solved
