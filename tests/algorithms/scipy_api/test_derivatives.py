"""Finite differences, what `success` means with them, and the check of a caller's derivatives."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from algorithms import minimize
from algorithms.algebra.sparsity import colour_columns
from algorithms.scipy_api.differences import Differences

EPS = np.finfo(float).eps
CHECK = {"check_derivatives": True, "maxiter": 0}


@given(st.integers(0, 1000), st.floats(0.01, 0.6))
def test_grouped_differences_give_the_jacobian(seed, density):
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((12, 15), density=density, rng=random, format="csc")
    colours = colour_columns(matrix)
    for row in matrix.toarray():
        assert len(set(colours[row != 0])) == np.count_nonzero(row)
    x = 5 * random.normal(size=15)
    differences = Differences(lambda x: matrix @ np.sin(x), matrix.shape, EPS, None, matrix)
    exact = matrix.toarray() * np.cos(x)
    np.testing.assert_allclose(differences.central(x).toarray(), exact, atol=1e-7)
    np.testing.assert_allclose(differences.refined(x, 1e-12)[0].toarray(), exact, atol=1e-10)


def test_a_tridiagonal_jacobian_takes_three_groups():
    band = sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(50, 50), format="csc")
    assert set(colour_columns(band)) == {0, 1, 2}


@pytest.mark.parametrize(
    ("function", "x", "slope"),
    [
        (np.exp, 1.0, np.e),
        (lambda x: 1e7 + np.sin(x), 1.0, np.cos(1)),
        (np.log, 1e-9, 1e9),
        (lambda x: np.sin(1e5 * x), 0.0, 1e5),
        (lambda x: np.exp(-((1e3 * x) ** 2)), 1e-3, -2e3 / np.e),
        (np.sqrt, 1e12, 5e-7),
    ],
    ids=["plain", "offset", "edge", "wiggly", "narrow", "huge"],
)
def test_refined_differences_know_their_error(function, x, slope):
    with np.errstate(all="ignore"):
        found, error = Differences(function, (1, 1), EPS, None, None).refined(np.array([x]), 1e-14)
    assert abs(found - slope) <= error <= 1e-5 * abs(slope)


def rosenbrock_on_a_circle(fun, tol):
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    result = minimize(fun, [0.5, 0.5], constraints=circle, tol=tol)
    gradient = optimize.rosen_der(result.x)
    error = abs(gradient + 2 * result.multipliers * result.x).max() / max(1, abs(gradient).max())
    return result, error


@pytest.mark.parametrize(("offset", "tol"), [(0, 1e-6), (0, 1e-10), (1e4, 1e-6), (1e6, 1e-4)])
def test_success_by_differences_holds_for_the_true_derivatives(offset, tol):
    result, error = rosenbrock_on_a_circle(lambda x: offset + optimize.rosen(x), tol)
    assert result.success, result.message
    assert error <= tol
    assert [row["iteration"] for row in result.trace] == list(range(1, result.nit + 1))


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: 1e9 + optimize.rosen(x),
        lambda x: 1e13 + optimize.rosen(x),
        lambda x: 1e20 + optimize.rosen(x),
        lambda x: np.float32(100 + optimize.rosen(x)),
        lambda x: optimize.rosen(x) + 1e-7 * np.sin(1e12 * x).sum(),
    ],
    ids=["1e9", "1e13", "1e20", "float32", "noise"],
)
def test_differences_lost_in_rounding_give_no_false_success(fun):
    result, error = rosenbrock_on_a_circle(fun, 1e-6)
    assert error <= 1e-6 if result.success else "supply the derivatives" in result.message
    assert result.nit < 100


@pytest.mark.parametrize("method", ["auto", "slsqp", "ipopt-lbfgs"])
def test_better_differences_take_over_when_the_first_are_lost_in_rounding(method):
    # Central differences of this are good to about 1e-4.
    result = minimize(lambda x: 3e6 + (x - [1, 2]) ** 2 @ [1, 3], [0.3, 0.7], method=method)
    assert result.success, result.message
    assert abs((result.x - [1, 2]) * [2, 6]).max() <= 1e-6


def test_variables_far_smaller_than_the_step():
    # exp(t) − 2t is least at t = ln 2.
    result = minimize(lambda x: (np.exp(1e5 * x) - 2e5 * x).sum() / 1e5, [0.0, 1e-5])
    assert result.success, result.message
    assert abs(np.exp(1e5 * result.x) - 2).max() <= 1e-6


def test_a_start_on_the_edge_of_the_domain():
    result = minimize(lambda x: x[0] ** 1.5 - 3 * x[0], [0])
    assert result.success, result.message
    assert result.x == pytest.approx([4], abs=1e-4)


@pytest.mark.parametrize(
    ("fun", "jac", "x0"),
    [
        (optimize.rosen, optimize.rosen_der, np.ones(5)),
        (optimize.rosen, optimize.rosen_der, np.linspace(-2, 2, 500)),
        (lambda x: 1e12 + x @ x, lambda x: 2 * x, [1, 2]),
        (lambda x: ((x + 1) ** 2 - 2 * x - 1).sum(), lambda x: 2 * x, [0, 0]),
        (lambda x: np.log(x).sum(), lambda x: 1 / x, [1e-8, 1e8]),
        (lambda x: np.sqrt(1 - x).sum(), lambda x: -0.5 / np.sqrt(1 - x), [0.999]),
        (lambda x: np.float32(x @ x), lambda x: np.float32(2 * x), [0.3, 7]),
    ],
)
def test_right_derivatives_pass_the_check(fun, jac, x0):
    assert minimize(fun, x0, jac=jac, options=CHECK).nit == 0


@pytest.mark.parametrize("size", [3, 1000])
@pytest.mark.parametrize("factor", [-1, 0, 1.001])
def test_the_check_names_a_wrong_entry_of_a_jacobian(size, factor):
    def jacobian(x):
        diagonal = 2 * x
        diagonal[-2] *= factor
        return sparse.diags_array(diagonal)

    constraint = optimize.NonlinearConstraint(np.square, 1, 1, jac=jacobian)
    place = f"constraints[0].jac is wrong at the start: for row {size - 2}, x[{size - 2}] "
    with pytest.raises(ValueError, match=re.escape(place) + ".* give 6$"):
        minimize(np.sum, np.full(size, 3), jac=np.ones_like, constraints=constraint, options=CHECK)


@pytest.mark.parametrize("weight", [1, 1e-10])
def test_the_check_finds_a_gradient_that_is_right_only_at_the_start(weight):
    with pytest.raises(ValueError, match=r"jac is wrong near the start: for x\[1\]"):
        minimize(
            lambda x: weight * x @ x,
            [0, 0],
            jac=lambda x: weight * x,
            bounds=[(0, 0), (None, None)],
            options=CHECK,
        )
