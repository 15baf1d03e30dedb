"""Fletcher's differentiable merit function."""

import numpy as np
import pytest
from mpmath import mp, mpf
from scipy import sparse

from algorithms import Status, Stopping, minimize
from algorithms.catalog import make_solver
from algorithms.parts.globalization.fletcher_merit import FletcherMerit
from problems.names import InputError, OptionWarning
from problems.wrappers.precise import PreciseProblem


@pytest.mark.parametrize("angle", [0.1, 0.01, 0.001])
def test_near_the_solution_it_takes_the_unit_steps_that_l1_refuses(solve, formulas, angle):
    # Powell's example. Newton's step from the circle raises both f and |c|.
    circle = formulas(
        [np.cos(angle), np.sin(angle)], lambda x: 2 * (x @ x - 1) - x[0],
        lambda x: 4 * x - [1, 0], lambda x: [x @ x - 1], lambda x: [2 * x],
    )  # fmt: skip
    assert solve("algorithm2:maratos=none", circle).trace[0]["alpha"] < 1
    result = solve("algorithm2:maratos=none:merit=fletcher", circle, tol=1e-10)
    assert {row["alpha"] for row in result.trace} == {1}
    assert result.x == pytest.approx([1, 0], abs=1e-9)


def test_on_mpmath_numbers_the_unit_steps_go_on(load):
    with mp.workdps(100):
        variant = make_solver("algorithm2:preset=paper:merit=fletcher")
        result = variant.solve(PreciseProblem(load("MARATOS")), Stopping(mpf("1e-45"), 50))
        assert abs(result.x - [1, 0]).max() < 1e-44
    assert {row["alpha"] for row in result.trace[1:]} == {1}


def phi(problem, x, mu):
    (objective, c), (gradient, jacobian) = problem.values(x), problem.derivatives(x)
    jacobian = jacobian.toarray() if sparse.issparse(jacobian) else jacobian
    return objective + np.linalg.lstsq(jacobian.T, -gradient)[0] @ c + mu * c @ c / 2


@pytest.mark.parametrize("name", ["HS6", "HS77", "BT11", "LUKVLE1:300"])
def test_every_step_lowers_the_function_of_the_textbook(solve, load, name):
    problem, seen = load(name), []
    solve("algorithm2:merit=fletcher:scaling=off", problem, seen.append, max_iter=6)
    assert len(seen) == 6
    for each in seen:
        before, after = (phi(problem, at.x, each.row["mu"]) for at in (each.here, each.there))
        assert after < before


def test_the_slope_of_a_short_trial_is_the_derivative(solve, random_problem, monkeypatch):
    slopes, slope, seen = [], FletcherMerit.slope, []
    monkeypatch.setattr(FletcherMerit, "slope", lambda *a: slopes.append(slope(*a)) or slopes[-1])
    problem = random_problem(3)
    solve("algorithm2:merit=fletcher:scaling=off:step_cap=1e-6", problem, seen.append, max_iter=1)
    x, d, mu = seen[0].here.x, seen[0].step.direction, seen[0].row["mu"]
    derivative = (phi(problem, x + 1e-5 * d, mu) - phi(problem, x - 1e-5 * d, mu)) / 2e-5
    assert slopes == [pytest.approx(derivative, rel=1e-6)]


@pytest.mark.parametrize("maratos", ["none", "correction", "watchdog"])
def test_each_trial_is_charged_one_gradient(solve, formulas, maratos):
    asked = []

    def slope(x):
        asked.append(tuple(x))
        return [4 * (x[0] - 1) ** 3, 0]

    problem = formulas(
        [-1.2, 1], lambda x: (x[0] - 1) ** 4, slope,
        lambda x: [10 * (x[1] - x[0] ** 2)], lambda x: [[-20 * x[0], 10]],
    )  # fmt: skip
    text = f"no-cross:merit=fletcher:maratos={maratos}:violation_cap=inf:scaling=off"
    result = solve(text, problem, max_iter=6)
    last = result.trace[-1]
    assert len(set(asked)) == len(asked)
    assert last["grad_evals"] == last["f_evals"] > 1 + result.iterations


def test_it_backs_away_from_undefined_derivatives(solve, formulas):
    problem = formulas(
        [1, 1], lambda x: 5 * (x[0] - 0.6) ** 2, lambda x: [10 * x[0] - 6, 0 * x[0] ** 0.5],
        lambda x: [x[1] - 1], lambda x: [[0, 1]],
    )  # fmt: skip
    result = solve("algorithm2:merit=fletcher", problem)
    assert "non-finite" in result.trace[0]["safeguards"] and result.x == pytest.approx([0.6, 1])


@pytest.mark.parametrize("rows", [0, 2])
def test_with_no_constraint_or_a_repeated_one(solve, formulas, rows):
    problem = formulas(
        [3, 1], lambda x: (x - 1) @ (x - 1), lambda x: 2 * (x - 1),
        lambda x: [x @ x - 8] * rows, lambda x: np.tile(2 * x, (rows, 1)),
    )  # fmt: skip
    assert solve("algorithm2:merit=fletcher", problem).x == pytest.approx([1 + rows / 2] * 2)


def test_what_it_cannot_do_is_said(solve, load):
    result = solve("algorithm2:merit=fletcher", load("HS71"))
    assert result.status is Status.UNSUPPORTED and "use merit=l1" in result.message
    answer = minimize(np.sum, [1, 1], method="algorithm2:merit=fletcher", bounds=[(0, 2)] * 2)
    assert not answer.success and "use merit=l1" in answer.message
    fletcher = make_solver("algorithm2:merit=fletcher")
    with pytest.raises(InputError, match="merit=fletcher needs acceptance=armijo"):
        make_solver("auto:merit=fletcher")
    with pytest.raises(InputError, match="merit=fletcher needs acceptance=armijo"):
        fletcher.with_options("other", acceptance="weighted")
    assert (
        fletcher.with_options("other", acceptance="weighted", merit="l1").options["merit"] == "l1"
    )
    with pytest.warns(OptionWarning, match="merit changes nothing"):
        unit = make_solver("algorithm2:merit=fletcher:acceptance=unit")
    assert unit.with_options("back", acceptance="armijo").options == fletcher.options
