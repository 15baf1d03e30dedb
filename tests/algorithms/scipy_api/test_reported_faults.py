"""Kinds of input on which users report that other solvers fail. Each answer is derived by hand."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import algorithms
from problems import catalog


@pytest.fixture(params=["derivatives", "differences"])
def solve(request):
    """Solves with the derivatives through our entry, and without them through SciPy's."""

    def solve(fun, jac, x0, *constraints, **keywords):
        exact = request.param == "derivatives"
        rows = [
            {"type": "eq", "fun": one[0], "jac": one[1] if exact else None}
            if isinstance(one, tuple)
            else one
            for one in constraints
        ]
        if exact:
            return algorithms.minimize(fun, x0, jac=jac, constraints=rows, **keywords)
        return optimize.minimize(fun, x0, constraints=rows, method=algorithms.rsqp, **keywords)

    return solve


SQUARE = (lambda x: x @ x, lambda x: 2 * x)
SUM = (np.sum, np.ones_like)
ZERO = (lambda x: 0.0, np.zeros_like)


def linear(matrix, right):
    matrix = np.array(matrix, dtype=float)
    return (lambda x: matrix @ x - right, lambda x: matrix)


def sphere(radius_squared, weight=1.0):
    return (lambda x: weight * (x @ x - radius_squared), lambda x: 2 * weight * x)


def assert_solved(result, expected, atol=1e-5):
    assert result.success, result.message
    np.testing.assert_allclose(result.x, expected, atol=atol)


def assert_failed(result, *reasons):
    assert not result.success
    assert result.reason in reasons, result.message
    assert result.message.startswith(result.reason)
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("x0", [(0, 0, 0), (5, -2, 7)])
@pytest.mark.parametrize(
    "rows",
    [
        [linear([1, 1, 1], 3), linear([2, 2, 2], 6)],
        [linear([1, 1, 1], 3)] * 5,
        [linear([1, 1, 0], 2), linear([0, 1, 1], 2), linear([1, 2, 1], 4), linear([1, 0, 1], 2)],
        [linear([1, 1, 1], 3), linear([0, 0, 0], 0)],
        [linear([1, 1, 1], 3), linear([1e6, 1e6, 1e6], 3e6), linear([0.1, 0.1, 0.1], 0.3)],
        [linear([1, 1, 1], 3), (lambda x: x.sum() ** 3 - 27, lambda x: [3 * x.sum() ** 2] * 3)],
    ],
    ids=["multiple", "repeated", "sum of two", "zero row", "scaled", "nonlinear"],
)
def test_redundant_rows(solve, rows, x0):
    assert_solved(solve(*SQUARE, x0, *rows), [1, 1, 1])


def test_redundant_nonlinear_rows(solve):
    assert_solved(solve(*SUM, [-2, 0.5], sphere(2), sphere(2, weight=3)), [-1, -1])


def test_redundant_rows_of_a_sparse_network():
    # The flow balances of a ring sum to zero. One unit goes from node 0 to node 100, and the
    # least Σx² sends 3/4 the short way round and 1/4 the long way.
    size = 400
    incidence = sparse.eye_array(size) - sparse.eye_array(size, k=-1)
    incidence = incidence - sparse.eye_array(size, k=size - 1)
    supply = np.zeros(size)
    supply[[0, 100]] = 1, -1
    balance = LinearConstraint(incidence, supply, supply)
    result = algorithms.minimize(SQUARE[0], np.zeros(size), jac=SQUARE[1], constraints=balance)
    assert_solved(result, [0.75] * 100 + [-0.25] * 300, atol=1e-4)


PRODUCT = (lambda x: x[0] * x[1] - 2, lambda x: [x[1], x[0]])


@pytest.mark.parametrize("x0", [(0, 0), (3, 3), (-4, 10)])
@pytest.mark.parametrize(
    "rows",
    [
        [linear([1, 0], 1), linear([0, 1], 2), PRODUCT],
        [PRODUCT, sphere(5), linear([1, 0], 1), linear([0, 1], 2), linear([1, 1], 3)],
        [linear([[1, 1], [2, 2], [1, -1]], [3, 6, -1])],
    ],
    ids=["three", "five", "linear"],
)
def test_more_rows_than_variables(solve, rows, x0):
    assert_solved(solve(*SQUARE, x0, *rows), [1, 2])


def test_an_exact_fit_through_many_points(solve):
    t = np.linspace(0, 1, 30)
    fit = (
        lambda x: x[0] * np.exp(x[1] * t) - 2 * np.exp(-t),
        lambda x: np.c_[np.exp(x[1] * t), x[0] * t * np.exp(x[1] * t)],
    )
    assert_solved(solve(*ZERO, [1, 1], fit), [2, -1])


@pytest.mark.parametrize("objective", [SQUARE, SUM, ZERO], ids=["square", "linear", "none"])
@pytest.mark.parametrize("x0", [(1, 1), (0, 0), (30, -0.2)])
@pytest.mark.parametrize(
    "rows",
    [
        [sphere(-1)],
        [linear([1, 1], 1), linear([1, 1], 2)],
        [sphere(1), linear([1, 1], 5)],
        [linear([1, 0], 1), linear([0, 1], 2), linear([1, 1], 4)],
        [linear([0, 0], 1)],
    ],
    ids=["negative radius", "parallel lines", "line misses circle", "overdetermined", "0 = 1"],
)
def test_infeasible(solve, rows, x0, objective):
    result = solve(*objective, x0, *rows, options={"maxiter": 200})
    assert_failed(result, "infeasible")
    assert result.constr_violation > 0.1


@pytest.mark.parametrize("weight", [1e-8, 1e-6, 1e-14, 1e-30, 1e8])
@pytest.mark.parametrize("x0", [(0, 2), (7, 7)])
def test_flat_objective(solve, weight, x0):
    centre = np.array([3, 1])
    result = solve(
        lambda x: weight * (x - centre) @ (x - centre),
        lambda x: 2 * weight * (x - centre),
        x0,
        linear([1, 1], 2),
    )
    assert_solved(result, [2, 0])
    assert result.multipliers == pytest.approx([2 * weight], rel=1e-4, abs=0)


def test_flat_objective_on_a_circle(solve):
    result = solve(lambda x: 1e-9 * x.sum(), lambda x: [1e-9] * 2, [1, -1], sphere(2))
    assert_solved(result, [-1, -1])


def test_flat_objective_without_constraints(solve):
    result = solve(
        lambda x: 1e-10 * optimize.rosen(x), lambda x: 1e-10 * optimize.rosen_der(x), [-1.2, 1]
    )
    assert_solved(result, [1, 1], atol=1e-3)


def test_flat_constraint(solve):
    assert_solved(solve(*SQUARE, [0, 0], linear([1e-9, 1e-9], 2e-9)), [1, 1])


def test_a_flat_objective_is_no_success_before_the_first_step(solve):
    result = solve(
        lambda x: 1e-8 * x @ x,
        lambda x: 2e-8 * x,
        [0, 2],
        linear([1, 1], 2),
        options={"maxiter": 0},
    )
    assert_failed(result, "iteration limit")


@pytest.mark.parametrize("offset", [0, 1e-12, 1e-8])
def test_a_start_at_the_solution_is_not_taken_for_a_flat_objective(solve, offset):
    result = solve(optimize.rosen, optimize.rosen_der, [1 + offset, 1], linear([1, 1], 2))
    assert_solved(result, [1, 1])
    assert result.nit < 20


@pytest.mark.parametrize("start", [1, 50, 1e-7])
@pytest.mark.parametrize(
    "log",
    [
        np.log,
        math.log,
        lambda t: math.log(t) if t > 0 else -math.inf,
        lambda t: math.log(t) if t > 0 else math.inf,
        lambda t: np.emath.log(t),
        lambda t: 2 * math.log(np.linalg.cholesky([[t]])[0, 0]),
    ],
    ids=["NaN", "ValueError", "inf", "-inf", "complex", "LinAlgError"],
)
@pytest.mark.filterwarnings("error")
def test_undefined_objective_at_a_trial_point(solve, log, start):
    result = solve(
        lambda x: 10 * x[0] - log(x[0]) + (x[1] - x[0]) ** 2,
        lambda x: [10 - 1 / x[0] - 2 * (x[1] - x[0]), 2 * (x[1] - x[0])],
        [start, start],
        linear([1, -1], 0),
    )
    assert_solved(result, [0.1, 0.1])


@pytest.mark.parametrize("sqrt", [np.sqrt, math.sqrt])
def test_undefined_constraint_at_a_trial_point(solve, sqrt):
    root = (lambda x: sqrt(x[0]) - 0.1, lambda x: [0.5 / sqrt(x[0]), 0])
    assert_solved(solve(*SQUARE, [9, 1], root), [0.01, 0])


def test_overflow_at_a_trial_point(solve):
    steep = (lambda x: math.exp(900 * x[0]) - 1, lambda x: [900 * math.exp(900 * x[0]), 0])
    assert_solved(solve(*SQUARE, [-0.01, 1], steep), [0, 0])


def test_entropy_stays_inside_its_domain(solve):
    # Stationarity of Σ p·ln p + eᵀp on Σp = 1 gives the Gibbs distribution.
    energies = np.arange(6.0)
    result = solve(
        lambda p: p @ (np.log(p) + energies),
        lambda p: np.log(p) + 1 + energies,
        np.full(6, 1 / 6),
        linear(np.ones(6), 1),
    )
    assert_solved(result, np.exp(-energies) / np.exp(-energies).sum())


def test_undefined_everywhere_but_at_the_start():
    def fun(x):
        return x @ x + math.sqrt(-abs(x - [3, 0]).sum())

    result = algorithms.minimize(fun, [3, 0], jac=SQUARE[1])
    assert_failed(result, "evaluation error")
    assert "fun raised ValueError" in result.message


@pytest.mark.parametrize(
    "x0",
    [
        (3, 0),
        np.array([3, 0]),
        np.array([3, 0], dtype=np.uint8),
        np.array([3, 0], dtype=np.float32),
        np.array([True, False]),
        range(2),
    ],
    ids=["tuple", "int64", "uint8", "float32", "bool", "range"],
)
def test_a_start_of_another_type(solve, x0):
    result = solve(*SQUARE, x0, linear([1, 1], 1))
    assert_solved(result, [0.5, 0.5])
    assert result.x.dtype == np.float64
    assert result.multipliers == pytest.approx([-1], abs=1e-5)


@pytest.mark.parametrize(
    "form",
    [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.lil_matrix, sparse.dok_array],
)
def test_sparse_and_dense_rows_mixed(solve, form):
    total, equal = form([[1, 1, 1]]), np.array([[1, -1, 0]])
    for rows in (
        [LinearConstraint(total, 3, 3), LinearConstraint(equal, 0, 0)],
        [linear(equal, 0), NonlinearConstraint(np.sum, 3, 3, jac=lambda x: total)],
        [(lambda x: total @ x - 3, lambda x: total), LinearConstraint(equal, 0, 0)],
    ):
        assert_solved(solve(*SQUARE, [4, 0, -3], *rows), [1, 1, 1])


@pytest.mark.parametrize(("name", "best"), [("HS61", -143.64614), ("S316m322", 334.31458)])
def test_rank_lost_at_the_start_of_a_cutest_problem(solve, name, best):
    problem = catalog.load(catalog.resolve(name))
    assert np.linalg.matrix_rank(problem.derivatives(problem.x0)[1]) < problem.m
    rows = (lambda x: problem.values(x)[1], lambda x: problem.derivatives(x)[1])
    result = solve(
        lambda x: problem.values(x)[0], lambda x: problem.derivatives(x)[0], problem.x0, rows
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(best, rel=1e-5)  # as the peers found it


def test_a_start_at_the_centre_of_the_circle(solve):
    assert_solved(solve(*SUM, [0, 0], sphere(2)), [-1, -1])


@pytest.mark.parametrize(
    ("row", "least"),
    [(sphere(2), 2), (PRODUCT, 4), ((lambda x: x[0] * x[1] + 2, PRODUCT[1]), 4)],
    ids=["circle", "xy = 2", "xy = -2"],
)
def test_a_start_where_every_derivative_vanishes(solve, row, least):
    result = solve(*SQUARE, [0, 0], row)
    assert result.success, result.message
    assert result.fun == pytest.approx(least, abs=1e-5)


def test_rows_that_are_parallel_only_at_the_start(solve):
    result = solve(*SQUARE, [1, 1], sphere(5), linear([1, 1], 3))
    assert result.success, result.message
    assert sorted(result.x) == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        (SUM, [linear([1, -1], 0)]),
        (SUM, []),
        ((lambda x: -x @ x, lambda x: -2 * x), [linear([2, 1], 1)]),
        ((lambda x: x[0] ** 3, lambda x: [3 * x[0] ** 2, 0]), [linear([1, -1], 0)]),
    ],
    ids=["linear", "unconstrained", "concave", "cubic"],
)
def test_unbounded(solve, objective, rows):
    assert_failed(solve(*objective, [-1, -2], *rows), "unbounded")
