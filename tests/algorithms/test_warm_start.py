"""A warm start saves evaluations, and never changes the answer."""

import copy
import pickle

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from algorithms import minimize, solve
from algorithms.solver import WarmStart
from problems import from_casadi


def chain(n, shift, bounds=False, rows=0.5):
    """A curved fit, whose data move by `shift`. The first `rows`·n variables follow the others."""
    x, m = ca.SX.sym("x", n), int(rows * n)
    weights, aim = np.logspace(0, 1.5, n), np.sin(np.arange(n)) + shift
    rest = x[[m + i % (n - m) for i in range(m)]]
    nlp = {"x": x, "f": ca.dot(weights, ca.cosh(x - aim)), "g": x[:m] + 0.1 * x[:m] ** 3 - rest}
    return from_casadi(nlp, np.zeros(n), **({"lbx": -0.2, "ubx": 0.3} if bounds else {}))


KINDS = {
    "secant": ("auto", 12, False, 0.5),
    "secant and QP": ("auto", 40, True, 0.25),
    "BFGS": ("algorithm2", 12, False, 0.5),
    "BFGS on an orthonormal basis": ("algorithm2:basis=orthonormal", 12, False, 0.5),
    "limited memory": ("algorithm2:memory=limited", 12, False, 0.5),
    "differences": ("auto", 400, False, 0.98),
    "barrier": ("auto", 500, True, 0.5),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_takes_fewer_gradients_than_the_last_x_alone(kind):
    method, n, *shape = KINDS[kind]
    first = solve(chain(n, 0, *shape), method)
    moved = chain(n, 0.02, *shape)
    best = solve(moved, "ipopt", tol=1e-9)
    warm = solve(moved, method, warm_start=first)
    again = solve(moved, method, warm_start=pickle.loads(pickle.dumps(first)))
    moved.x0 = first.x
    cold = solve(moved, method)
    assert warm.success and warm.x == pytest.approx(best.x, abs=1e-4)
    assert warm.njev < cold.njev
    assert repr(again.trace) == repr(warm.trace)  # the first warm run has left the result alone


@pytest.mark.parametrize("kind", KINDS)
def test_a_solution_is_not_moved(kind):
    method, n, *shape = KINDS[kind]
    problem = chain(n, 0, *shape)
    first = solve(problem, method)
    again = solve(problem, method, warm_start=first)
    assert again.success and again.nit <= 1 and again.x == pytest.approx(first.x, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("donor", ["auto", "algorithm2", "ipopt"])
def test_a_stale_one_does_not_change_the_answer(kind, donor):
    method, n, bounds, rows = KINDS[kind]
    other = solve(chain(n, 3, not bounds, rows), donor, options={"maxiter": 8})
    problem = chain(n, 0, bounds, rows)
    result = solve(problem, method, warm_start=other)
    assert result.success and result.x == pytest.approx(
        solve(problem, "ipopt", tol=1e-9).x, abs=1e-4
    )


def test_a_shifted_x_brings_its_own_active_set():
    def corner(slopes, **options):
        call = {"jac": lambda x: slopes, "bounds": Bounds(0, 1), "options": options}
        return minimize(lambda x: slopes @ x, np.full(3, 0.5), **call)

    first = corner(np.array([-5.0, 5, 5]))
    first.x = np.roll(first.x, 1)
    second = corner(np.array([5.0, -5, 5]), warm_start=first)
    assert (second.success, second.nit, second.njev) == (True, 0, 1)


def test_an_earlier_model_does_not_hide_a_new_saddle():
    """A column buckles at a load of 1. Then x = 0 is a maximum, and x₁ = ±√(load − 1)."""

    def buckled(load, shift, **options):
        return minimize(
            lambda x: (x[0] - shift) ** 2 + (1 - load) * x[1] ** 2 + x[1] ** 4 / 2,
            [1, 1],
            jac=lambda x: [2 * (x[0] - shift), 2 * (1 - load) * x[1] + 2 * x[1] ** 3],
            options=options,
        )

    straight = buckled(0.5, 0)
    straight.x[1] = 0
    assert abs(buckled(2, 0.001, warm_start=straight).x[1]) == pytest.approx(1, abs=1e-5)


def test_a_warm_run_that_crawls_leaves_iterations_for_a_cold_one():
    """Newton's method gains 1 a step on an exponential."""
    stale, call = minimize(lambda x: (x[0] - 300) ** 2, [0]), {"jac": lambda x: np.exp(x) - 1}
    options = {"warm_start": stale, "maxiter": 200}
    result = minimize(lambda x: np.exp(x[0]) - x[0], [1], options=options, **call)
    assert result.success and result.x == pytest.approx([0], abs=1e-5)
    assert [row["iteration"] for row in result.trace] == list(range(1, result.nit + 1))


def test_one_where_the_functions_are_undefined_gives_way_to_x0():
    stale = minimize(lambda x: (x[0] + 3) ** 2, [0])
    result = minimize(lambda x: x[0] - np.log(x[0]), [5], options={"warm_start": stale})
    assert result.success and result.x == pytest.approx([1], abs=1e-5)


def test_minimize_with_fixed_variables_and_rows_without_limits():
    def solved(total, **options):
        rows = [
            LinearConstraint(np.eye(3), -np.inf, [np.inf, np.inf, 1]),
            NonlinearConstraint(np.sum, total, total, jac=lambda x: np.ones((1, 3))),
        ]
        call = {"jac": lambda x: 2 * (x - 3), "bounds": Bounds([1, -9, -9], [1, 9, 9])}
        return minimize(
            lambda x: (x - 3) @ (x - 3), [1, 0, 0], constraints=rows, options=options, **call
        )

    result = solved(4.5, warm_start=solved(4))
    assert result.nit == 1 and result.x == pytest.approx([1, 2.5, 1])
    assert result.multipliers == pytest.approx([0, 0, 3, 1])


def test_duals_alone_and_a_peer():
    problem = chain(500, 0, True)
    first = solve(problem, "ipopt", tol=1e-8)
    duals = WarmStart(first.x, first.multipliers, first.bound_multipliers)
    assert solve(problem, warm_start=duals).nit <= 2 < solve(problem).nit
    small = chain(12, 0)
    assert solve(small, "slsqp", warm_start=copy.deepcopy(solve(small))).nit == 0


@pytest.mark.parametrize(
    ("given", "cause"),
    [(None, "has 10 variables and 5 rows, but this problem has 12 and 6"), ([0], "not list")],
)
def test_another_shape_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        solve(chain(12, 0), warm_start=given or solve(chain(10, 0)))
