"""Bounds and inequalities through `minimize`. Each answer is derived by hand, or is SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import algorithms
from algorithms.catalog import SOLVERS, VARIANTS

OURS = ["auto", *VARIANTS, "coleman-fenyes", "tagliaferro"]
WITHOUT_HESSIANS = [name for name in SOLVERS if name not in ("ipopt", "uno")]


def at_least_zero(fun, jac=None):
    return {"type": "ineq", "fun": fun, "jac": jac}


def distance_to(point):
    return {"fun": lambda x: (x - point) @ (x - point) / 2, "jac": lambda x: x - point}


@pytest.mark.parametrize("method", WITHOUT_HESSIANS)
def test_a_multiplier_is_positive_at_an_upper_limit(method):
    # At (1, 0, 1, 1), g = (−2, 2, −2, 3): two bounds and two rows balance one entry each.
    rows = LinearConstraint(np.eye(4)[2:], [-5, 1], [1, 7])
    result = algorithms.minimize(
        **distance_to(np.array([3.0, -2, 3, -2])),
        x0=[0.5, 0.5, 0, 2],
        bounds=[(0, 1), (0, 1), (None, None), (-9, 9)],
        constraints=rows,
        method=method,
    )
    assert result.success
    assert result.x == pytest.approx([1, 0, 1, 1], abs=1e-5)
    assert result.bound_multipliers == pytest.approx([2, -2, 0, 0], abs=1e-4)
    assert result.multipliers == pytest.approx([2, -3], abs=1e-4)


@pytest.mark.parametrize("method", OURS)
def test_hock_schittkowski_71(method):
    constraints = [
        at_least_zero(lambda x: x.prod() - 25),
        NonlinearConstraint(lambda x: x @ x, 40, 40),
    ]
    result = optimize.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        bounds=Bounds(1, 5),
        constraints=constraints,
        method=algorithms.rsqp,
        options={"variant": method},
    )
    assert result.success
    assert result.fun == pytest.approx(17.0140173, abs=1e-5)  # Hock and Schittkowski, 1981
    assert result.trace[-1]["active"] == 2


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize("x0", [[-3, 9, 0], [0, 0, 0], [1, 1e-3, 1]])
def test_nothing_is_evaluated_outside_the_bounds(method, x0):
    lower, upper, seen = np.zeros(3), np.array([1, 1e-3, 4]), []

    def watched(function):
        return lambda x: (seen.append(x.copy()), function(x))[1]

    result = algorithms.minimize(
        watched(lambda x: x[0] - 5 * x[1] + (x[2] - 3) ** 2),
        x0,
        bounds=Bounds(lower, upper),
        constraints={"type": "eq", "fun": watched(lambda x: x[2] ** 2 + x[2] - 6 - x[0])},
        method=method,
    )
    assert result.success
    assert result.x == pytest.approx([0, 1e-3, 2], abs=1e-5)
    assert (np.array(seen) >= lower).all() and (np.array(seen) <= upper).all()


def test_the_check_of_derivatives_stays_inside_too():
    def fun(x):
        assert (x >= 0).all() and (x <= 1).all()
        return x @ x

    call = {"x0": [0, 1], "bounds": Bounds(0, 1), "options": {"check_derivatives": True}}
    assert algorithms.minimize(fun, jac=lambda x: 2 * x, **call).success
    with pytest.raises(ValueError, match=r"for x\[1\] it gives 3"):
        algorithms.minimize(fun, jac=lambda x: 3 * x, **call)


@pytest.mark.parametrize("method", ["auto", "algorithm2"])
class TestHardLinearizations:
    def test_no_step_meets_the_first_one(self, method):
        # At 0.1, x² ≥ 4 asks for a step of 19.95, and the bound allows 2.9.
        row = at_least_zero(lambda x: x @ x - 4, lambda x: 2 * x)
        result = algorithms.minimize(np.sum, [0.1], bounds=[(0, 3)], constraints=row, method=method)
        assert result.success and result.x == pytest.approx([2])

    def test_more_active_rows_than_variables(self, method):
        angles = np.linspace(0.1, 1.4, 12)
        fan = np.column_stack([np.cos(angles), np.sin(angles)])
        rows = [LinearConstraint(fan, ub=0), LinearConstraint(3 * fan[:4], ub=0)]
        result = algorithms.minimize(
            **distance_to(np.ones(2)), x0=[-1, -3], constraints=rows, method=method
        )
        assert result.success and result.x == pytest.approx([0, 0], abs=1e-6)
        assert result.multipliers @ np.vstack([fan, 3 * fan[:4]]) == pytest.approx([1, 1])

    def test_two_inequalities_that_make_an_equality(self, method):
        rows = [at_least_zero(lambda x: x @ x - 2), at_least_zero(lambda x: 2 - x @ x)]
        result = algorithms.minimize(np.sum, [2, -0.5], constraints=rows, method=method)
        assert result.success and result.x == pytest.approx([-1, -1], abs=1e-4)

    def test_a_basic_variable_at_its_bound(self, method):
        result = algorithms.minimize(
            **distance_to(np.array([4.0, 2])),
            x0=[0, 0],
            bounds=[(None, 1), (None, None)],
            constraints={"type": "eq", "fun": lambda x: x[0] - x[1] ** 3 - x[1] + 1},
            method=method,
            options={"controls": [1]},
        )
        assert result.success and result.x == pytest.approx([1, 1], abs=1e-5)

    @pytest.mark.parametrize(
        "changes",
        [
            {"bounds": Bounds(0, 1), "constraints": LinearConstraint([1, 1], 3, 3)},
            {"constraints": [LinearConstraint([1, 1], lb=2), LinearConstraint([1, 1], ub=1)]},
            {"bounds": Bounds(2, 9), "constraints": at_least_zero(lambda x: 1 - x @ x)},
        ],
    )
    def test_an_infeasible_problem(self, method, changes):
        result = algorithms.minimize(lambda x: x @ x, [0.3, 0.6], method=method, **changes)
        assert result.reason == "infeasible"


def test_an_unbounded_problem():
    result = algorithms.minimize(np.sum, [1, 1], jac=np.ones_like, bounds=[(0, 2), (None, 5)])
    assert result.reason == "unbounded"


@given(st.integers(0, 10**6), st.integers(2, 12))
def test_bounded_least_squares_agrees_with_scipy(seed, n):
    random = np.random.default_rng(seed)
    matrix, data = random.normal(size=(n + 3, n)), 3 * random.normal(size=n + 3)
    lower, upper = -random.uniform(0, 1, n), random.uniform(0, 1, n)
    result = algorithms.minimize(
        lambda x: ((matrix @ x - data) ** 2).sum() / 2,
        3 * random.normal(size=n),
        jac=lambda x: (matrix @ x - data) @ matrix,
        bounds=Bounds(lower, upper),
        tol=1e-9,
    )
    expected = optimize.lsq_linear(matrix, data, (lower, upper), method="bvls", tol=1e-14)
    assert result.success and result.x == pytest.approx(expected.x, abs=1e-6)


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_a_linear_program_agrees_with_highs(seed, n):
    random = np.random.default_rng(seed)
    cost, rows = random.normal(size=n), random.integers(-2, 3, (3 * n, n))
    tops = random.integers(0, 2, 3 * n)  # many rows meet at the origin
    result = algorithms.minimize(
        lambda x: cost @ x,
        random.normal(size=n),
        jac=lambda x: cost,
        bounds=Bounds(-2, 2),
        constraints=LinearConstraint(rows, ub=tops),
    )
    expected = optimize.linprog(cost, rows, tops, bounds=(-2, 2))
    assert result.success and result.fun == pytest.approx(expected.fun, abs=1e-5)


def test_too_much_freedom_is_refused_at_once():
    call = {"jac": np.ones_like, "bounds": Bounds(0, 2), "method": "algorithm2"}
    result = algorithms.minimize(np.sum, np.ones(2001), **call)
    assert (result.reason, result.nit) == ("too large", 0)
    assert "2,000 at most" in result.message


def test_a_solver_written_for_equalities_is_not_given_a_bound():
    class Plain(algorithms.Solver):
        name = "plain"

        def solve(self, problem, stopping):
            raise AssertionError("it would solve another problem")

    result = algorithms.minimize(np.sum, [1], bounds=[(0, 2)], method=Plain())
    assert result.reason == "unsupported"
