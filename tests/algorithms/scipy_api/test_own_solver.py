"""A solver of the user's own gets the callback through the one signature of `solve`."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from algorithms import Result, Solver, Status, minimize

EXAMPLE = Path(__file__).parents[3] / "examples" / "my_solver.py"
LINE = {"type": "eq", "fun": lambda x: x[0] + x[1] - 1, "jac": lambda x: [1, 1]}


def solve(method, callback):
    keywords = {"jac": lambda x: 2 * x, "constraints": LINE, "callback": callback}
    return minimize(lambda x: x @ x, [3, 0], method=method, **keywords)


def test_the_callback_sees_each_iteration_and_can_end_the_run():
    def callback(xk, state):
        states.append(state)
        return state.nit == 2

    states = []
    result = solve(runpy.run_path(str(EXAMPLE))["MethodOfMultipliers"](), callback)
    assert (result.reason, [state.nit for state in states]) == ("stopped", [1, 2])
    # The first subproblem is min ‖x‖² + 5(x₁ + x₂ − 1)², whose solution is 5/11 in each.
    np.testing.assert_allclose(
        [states[0].fun, states[0].constr_violation], [50 / 121, 1 / 11], 1e-5
    )


def test_a_solver_that_reports_nothing_still_runs():
    class Silent(Solver):
        name = "silent"

        def solve(self, problem, stopping):
            return Result(np.full(2, 0.5), Status.CONVERGED, 1)

    with pytest.warns(RuntimeWarning, match="silent never calls stopping.report"):
        assert solve(Silent(), print).success
