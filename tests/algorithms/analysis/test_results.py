"""What users hand to the two methods, and what else they do with a result."""

import copy
import pickle
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import optimize

import algorithms
from algorithms import minimize, solve
from problems import Problem, from_casadi

pytestmark = pytest.mark.filterwarnings("error")

# min (a − s)² + 2b² with a + b = t gives a = (s + 2t)/3, and ZᵀWZ = 6 for Z = (1, −1).
COVARIANCE = np.array([[1, -1], [-1, 1]]) / 6
SLOPES = np.array([[1, 2], [-1, 1]]) / 3
BOUNDS = [(None, None), (None, None), (3, 3), (1, 1)]


def by_functions(way=minimize, **more):
    row = {"type": "eq", "fun": lambda x: x[0] + x[1] - x[3]}
    return way(
        lambda x: (x[0] - x[2]) ** 2 + 2 * x[1] ** 2,
        [0, 0, 3, 1],
        bounds=BOUNDS,
        constraints=row,
        **more,
    )


class Named(Problem):
    variable_names = ("k[1]", "k[2]", "s", "t")

    def __init__(self):
        super().__init__("named", [0, 0, 3, 1], 1, bounds=tuple(zip(*BOUNDS, strict=True)))

    def evaluate_values(self, x):
        return (x[0] - x[2]) ** 2 + 2 * x[1] ** 2, [x[0] + x[1] - x[3]]

    def evaluate_derivatives(self, x):
        return [2 * (x[0] - x[2]), 4 * x[1], 2 * (x[2] - x[0]), 0], [[1, 1, 0, -1]]


def test_names_indices_and_slices_select_alike():
    result = solve(Named())
    for variables in ("k", ["k[1]", 1], slice(2), np.arange(2), (-4, -3)):
        np.testing.assert_allclose(result.covariance(variables), COVARIANCE, atol=1e-9)
    np.testing.assert_allclose(result.covariance([1, "s", 1]).diagonal(), [1 / 6, 0, 1 / 6])
    expected = np.vstack([SLOPES, np.eye(2)])[:, ::-1]
    np.testing.assert_allclose(result.sensitivity(["t", "s"]), expected, atol=1e-9)
    assert result.covariance([]).shape == (0, 0) and result.sensitivity([]).shape == (4, 0)


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("covariance", [4], "index 4 is out of range for 4 variables"),
        ("covariance", [0.5], "whole numbers or names, in order, not float"),
        ("covariance", np.array([True, False]), "not bool"),
        ("covariance", {0, 1}, "not set"),
        ("covariance", None, "not NoneType"),
        ("covariance", "k[3]", r"unknown variable 'k\[3\]'; nearest: k\["),
        ("covariance", "S", "unknown variable 'S'; nearest: s"),
        ("covariance", ca.SX.sym("k"), "from_casadi"),
        ("sensitivity", ["s", 1], r"fixed by equal bounds, but k\[2\] can move"),
    ],
)
def test_bad_selections_are_refused(method, given, message):
    with pytest.raises(ValueError, match=message):
        getattr(solve(Named()), method)(given)


@pytest.mark.parametrize("method", ["covariance", "sensitivity"])
def test_a_failed_run_is_refused(method):
    with pytest.raises(ValueError, match=f"{method} needs a solution, .* iteration limit"):
        getattr(by_functions(options={"maxiter": 0}), method)([2])


def test_where_the_bounds_fix_every_variable():
    result = minimize(np.sum, [1, 2], bounds=[(1, 1), (2, 2)])
    assert not result.covariance([0, 1]).any()
    assert result.sensitivity([1]).tolist() == [[0], [1]]


@pytest.mark.parametrize("was_asked", [False, True])
def test_a_model_whose_data_have_changed_is_refused(was_asked):
    data = np.array([1.0, 2.0])
    result = minimize(lambda x: np.sum((data * x - 1) ** 2), [0])
    if was_asked:
        result.covariance([0])
    data[0] = 1.5
    with pytest.raises(ValueError, match="no longer has the values"):
        result.covariance([0])


def test_a_result_keeps_its_own_point_and_limits():
    problem = Named()
    result = solve(problem)
    result.x[:] = result.multipliers[:] = 0
    problem.limits.x_lower[2:] = problem.limits.x_upper[2:] = 7
    problem.limits.x_lower[0] = 5
    solve(problem)
    np.testing.assert_allclose(result.sensitivity([2, 3])[:2], SLOPES, atol=1e-9)


def test_copies_work_in_full_and_a_pickle_keeps_the_numbers():
    result = by_functions(optimize.minimize, method=algorithms.rsqp)
    for other in (copy.deepcopy(result), copy.copy(result), result):
        np.testing.assert_allclose(other.covariance([0, 1]), COVARIANCE, atol=1e-7)
    loaded = pickle.loads(pickle.dumps(result))
    assert repr(loaded) == repr(result) == repr(optimize.OptimizeResult(result))
    assert isinstance(loaded, optimize.OptimizeResult) and "covariance" not in result
    assert not any(key.startswith("_") for key in result)
    with pytest.raises(ValueError, match="a pickle leaves out"):
        loaded.covariance([0])


def in_casadi(kind):
    x, s, t = kind.sym("x", 2), kind.sym("s"), kind.sym("t")
    nlp = {"x": x, "p": ca.vertcat(s, t), "f": (x[0] - s) ** 2 + 2 * x[1] ** 2}
    return from_casadi(nlp | {"g": x[0] + x[1] - t + 5}, lbg=5, ubg=5, p=[3, 1]), x, nlp["p"]


def test_nothing_is_counted():
    for problem, parameter in ((Named(), 2), (in_casadi(ca.SX)[0], "p")):
        result = solve(problem)
        before = replace(problem.counts), repr(result)
        result.covariance([0]), result.sensitivity(parameter)
        assert (problem.counts, repr(result)) == before


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_casadi_takes_its_own_symbols(kind):
    problem, x, p = in_casadi(kind)
    result = solve(problem)
    assert result.x.shape == (2,) and "problem_in_x_and_p" not in vars(problem.symbols)
    np.testing.assert_allclose(result.covariance(x), COVARIANCE)
    for parameters in (p, "p", ["s", "t"], [p[0], p[1]]):
        np.testing.assert_allclose(result.sensitivity(parameters), SLOPES)
    np.testing.assert_allclose(result.sensitivity(p[1]), SLOPES[:, 1:])
    for stranger in (2 * p, kind.sym("s"), p[0] + p[1], kind(1)):
        with pytest.raises(ValueError, match="not made of entries of the model's x or p"):
            result.sensitivity(stranger)
    with pytest.raises(ValueError, match="p holds s"):
        result.covariance("s")


def test_an_opti_with_matrices():
    opti = ca.Opti()
    x, p = opti.variable(2, 2), opti.parameter(2, 2)
    opti.minimize(ca.sumsqr(x - p.T**2))
    nlp = {"x": opti.x, "f": opti.f, "p": opti.p}
    result = solve(from_casadi(nlp, p=[1, 2, 3, 4]))
    expected = np.diag([2.0, 4, 6, 8])[[0, 2, 1, 3]]
    np.testing.assert_allclose(result.sensitivity(p), expected, atol=1e-9)
    np.testing.assert_allclose(result.covariance(x[0, :]), np.eye(2) / 2)


def test_a_casadi_hessian_with_a_dense_row():
    u, k = ca.MX.sym("u", 300), ca.MX.sym("k")
    problem = from_casadi({"x": ca.vertcat(k, u), "f": k**2 * ca.sumsqr(u)})
    x = np.linspace(2, 3, 301)
    expected = 8 * np.eye(301)
    expected[0] = expected[:, 0] = np.r_[2 * x[1:] @ x[1:], 8 * x[1:]]
    np.testing.assert_allclose(problem.evaluate_hessian(x, np.zeros(0), 1.0).toarray(), expected)
