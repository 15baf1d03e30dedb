import casadi as ca
import numpy as np
import pytest
from mpmath import mp

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.wrappers.precise import PreciseProblem
from runners.claims.solution import find_solution


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(100):
        yield


def solution_of(name, guess):
    problem = PreciseProblem(catalog.load(catalog.resolve(name)))
    return find_solution(problem, np.array(guess, float))


def test_newton_finds_a_known_solution_to_full_precision():
    solution = solution_of("HS7", [0.01, 1.7])
    assert abs(solution.x - [0, mp.sqrt(3)]).max() < 1e-100
    assert abs(solution.multipliers[0] - 1 / mp.sqrt(12)) < 1e-100
    assert not solution.breach
    assert solution.least_curvature == pytest.approx(2 + 4 / 12**0.5)


@pytest.mark.parametrize(("name", "expected"), [("byrd", (5, 1)), ("yuan", (0, 0))])
def test_the_worst_cases_have_their_stated_solutions(name, expected):
    solution = solution_of(name, np.add(expected, 0.01))
    assert abs(solution.x - expected).max() < 1e-100 and not solution.breach
    assert solution.least_curvature == pytest.approx(1)
    result = make_solver("algorithm2").solve(catalog.load(catalog.resolve(name)), Stopping())
    np.testing.assert_allclose(result.x, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "guess", "reason"),
    [
        ("HS26", [1.001, 1.001, 0.999], "(3): the reduced Hessian is singular"),
        ("MARATOS", [-1.01, 0.01], "(3): the reduced Hessian is indefinite"),  # the maximizer
        ("BT8", [1, 0, 0, 0, 0], "(2): the Jacobian does not have full rank"),
        ("byrd", [5, 2], "(1): a derivative is not finite"),
    ],
)
def test_a_broken_assumption_is_named(name, guess, reason):
    assert solution_of(name, guess).breach == f"assumption {reason}"


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x: x**2 + ca.fabs(x) ** 2.5, "not Lipschitz"),
        (lambda x: x**2 + ca.fabs(x) ** 3, ""),
        (lambda x: x**2 - 2 * x - x**4 / 4, "no KKT point"),  # Newton cycles between 0 and 1
    ],
)
def test_smoothness_and_convergence_are_checked(objective, reason):
    traced, v = catalog.load(catalog.resolve("yuan")), ca.SX.sym("v", 2)
    traced.graph = ca.Function("values", [v], [objective(v[0]), v[1]])
    breach = find_solution(PreciseProblem(traced), np.zeros(2)).breach
    assert reason in breach and bool(breach) == bool(reason)
