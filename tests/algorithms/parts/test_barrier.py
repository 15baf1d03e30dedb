"""The barrier, on problems whose answers have closed forms or come from another program."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import isotonic_regression

from algorithms import Stopping, solve
from algorithms.algebra.meter import Meter
from algorithms.algebra.primal_dual import PrimalDualSystem, Regularization, WholeHessian
from algorithms.algebra.saddle import SaddlePattern
from algorithms.catalog import make_solver
from problems import Problem
from problems.referee import judge
from problems.wrappers.other_units import InOtherUnits

MODELS = pytest.mark.parametrize("method", ["auto", "auto:hessian=exact", "auto:hessian=secant"])


class Quadratic(Problem):
    """Σ weight·(x − aim)²/2 + slope·x, with linear rows."""

    def __init__(self, aim, rows, weight=1.0, slope=0.0, x0=None, **sides):
        self.aim, self.rows = aim, sparse.csc_array(rows)
        self.weight, self.slope = weight * np.ones(aim.size), slope * np.ones(aim.size)
        super().__init__("quadratic", 0 * aim if x0 is None else x0, rows.shape[0], **sides)

    def evaluate_values(self, x):
        return self.weight @ (x - self.aim) ** 2 / 2 + self.slope @ x, self.rows @ x

    def evaluate_derivatives(self, x):
        return self.weight * (x - self.aim) + self.slope, self.rows.copy()

    def evaluate_hessian(self, x, multipliers, objective_weight):
        return sparse.diags_array(objective_weight * self.weight, format="csc")


def rises(n):
    return sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)


def used_the_barrier(result):
    return any("barrier" in row for row in result.trace)


@MODELS
def test_an_isotonic_regression_has_the_multipliers_of_a_qp(method):
    n = 400
    data = np.linspace(0, 50, n) + np.random.default_rng(0).standard_normal(n)
    result = solve(Quadratic(data, rises(n), row_bounds=(0, np.inf)), method)
    best = isotonic_regression(data).x
    assert result.success and used_the_barrier(result)
    assert result.x == pytest.approx(best, abs=1e-4)
    assert result.multipliers == pytest.approx((best - data).cumsum()[:-1], abs=1e-4)
    assert (result.multipliers[np.diff(best) > 0.1] == 0).all()
    assert result.trace[-1]["active"] == pytest.approx(np.count_nonzero(np.diff(best) == 0), abs=1)


@MODELS
def test_a_dense_row_past_the_limit_of_the_qp(method):
    """The projection on a simplex is max(aim − λ, 0). Here λ = 1."""
    aim = np.tile([-1.0, 0.5, 2, 3], 750)
    problem = Quadratic(aim, np.ones((1, 3000)), bounds=(0, None), row_bounds=(2250, 2250))
    result = solve(problem, method)
    assert result.success and result.x == pytest.approx((aim - 1).clip(0), abs=1e-6)
    assert (result.x[aim < 1] == 0).all() and result.multipliers == pytest.approx([1])
    assert result.bound_multipliers == pytest.approx((aim - 1).clip(max=0), abs=1e-5)
    refused = solve(problem, "algorithm2")
    assert refused.reason == "too large" and "auto" in refused.message


def test_the_active_set_is_plain_even_where_multipliers_are_tiny():
    aim = np.linspace(-1, 1, 1000) ** 3  # the multipliers, which go down to 1e-9
    result = solve(Quadratic(aim, np.zeros((0, 1000)), bounds=(0, None)))
    assert result.success and (result.x[aim < -1e-4] == 0).all()
    assert (result.x[result.bound_multipliers != 0] <= 1e-4).all()


def test_a_dense_row_and_column_do_not_fill_the_factors():
    n, pattern = 2000, SaddlePattern(Meter())
    jacobian = sparse.block_array(
        [[sparse.eye_array(n - 1), np.ones((n - 1, 1))], [np.ones((1, n - 1)), None]]
    )
    system = PrimalDualSystem(
        Regularization(pattern),
        WholeHessian(None, 1.0),
        jacobian,
        np.ones(n),
        np.ones(n),
        np.ones(n),
    )
    assert not system.shift and pattern._solver.factors()[0].nnz < 10 * n


@pytest.mark.parametrize("seed", range(20))
def test_the_system_is_shifted_exactly_when_it_is_not_convex(seed):
    random, n, m = np.random.default_rng(seed), 7, 3
    jacobian, terms = random.standard_normal((m, n)), random.standard_normal((2, n))
    weights, diagonal = np.array([1.0, -0.4]), random.uniform(0, 2, n)
    damping = np.array([0, 0, 0.5])
    hessian = WholeHessian(None, 0.5, terms, weights)
    system = PrimalDualSystem(
        Regularization(SaddlePattern(Meter())), hessian, jacobian, diagonal, damping, np.ones(n)
    )

    def whole(shift):
        top = np.diag(diagonal + 0.5 + shift) + terms.T * weights @ terms
        return np.block([[top, jacobian.T], [jacobian, -np.diag(damping)]])

    assert (system.shift == 0) == (np.count_nonzero(np.linalg.eigvalsh(whole(0)) < 0) == m)
    assert np.count_nonzero(np.linalg.eigvalsh(whole(system.shift)) < 0) == m
    right = random.standard_normal(n + m)
    solution = np.concatenate(system.solve(right[:n], right[n:]))
    assert solution == pytest.approx(np.linalg.solve(whole(system.shift), right), rel=1e-6)


@MODELS
def test_an_infeasible_problem_names_its_rows(method):
    n = 600
    lower = np.zeros(n - 1)
    lower[[100, 300]] = 1.7  # more than the bounds allow
    rows = rises(n).multiply((np.arange(n - 1) % 100 == 0)[:, None])
    problem = Quadratic(np.ones(n), rows, bounds=(0, 1), row_bounds=(lower, np.inf))
    problem.row_names = [f"rise[{i}]" for i in range(n - 1)]
    result = solve(problem, method)
    assert result.reason == "infeasible" and result.nit < 100
    assert "rise[100] by 0.7" in result.message and "rise[300] by 0.7" in result.message
    assert "held at a bound" in result.message


@MODELS
def test_an_unbounded_problem(method):
    n = 600
    problem = Quadratic(
        np.zeros(n), rises(n), weight=0, slope=-1, bounds=(0, None), row_bounds=(0, 1)
    )
    assert solve(problem, method).reason == "unbounded"


@MODELS
def test_a_maximum_in_the_middle_of_a_box_is_left(method):
    n = 300
    weight = np.where(np.arange(n) < 3, -2.0, 1.0)
    problem = Quadratic(np.zeros(n), np.zeros((0, n)), weight=weight, bounds=(-1, 1))
    result = solve(problem, method)
    assert result.success and result.fun == pytest.approx(-3, abs=1e-5)


def test_no_function_is_evaluated_outside_the_bounds():
    class Watched(Quadratic):
        def evaluate_derivatives(self, x):
            assert ((x >= 0) & (x <= 1)).all()
            return super().evaluate_derivatives(x)

    aim = np.linspace(-1, 2, 300)
    result = solve(Watched(aim, np.zeros((0, 300)), bounds=(0, 1)))
    assert used_the_barrier(result) and result.x == pytest.approx(aim.clip(0, 1), abs=1e-4)


# The least objectives, from Hock and Schittkowski.
@MODELS
@pytest.mark.parametrize("decades", [0, 4])
@pytest.mark.parametrize(
    ("name", "least"), [("HS71", 17.0140173), ("HS100", 680.6300573), ("HS118", 664.82045)]
)
def test_small_problems_in_any_units(load, name, least, decades, method):
    posed = InOtherUnits(load(name), decades, 1)
    result = solve(posed, f"{method}:inequalities=barrier")
    assert result.success and used_the_barrier(result)
    assert judge(posed, result.x, result.multipliers, 1e-6).objective == pytest.approx(least)


def test_auto_keeps_the_qp_for_little_freedom_and_equalities_need_neither(load):
    assert not used_the_barrier(solve(load("HS71")))
    plain, chosen = solve(load("HS77")), solve(load("HS77"), "auto:inequalities=barrier")
    assert repr(plain.trace) == repr(chosen.trace)


def test_a_reduced_hessian_cannot_serve_the_barrier(load):
    with pytest.raises(ValueError, match="needs hessian=by-size, secant or exact"):
        solve(load("HS71"), "algorithm2:inequalities=barrier")
    assert solve(load("HS71"), "algorithm2:hessian=exact:inequalities=barrier").success


def first_iterations(problem, count):
    seen, solver = [], make_solver("auto:hessian=exact:inequalities=barrier:scaling=off")
    solver.solve(problem, Stopping(max_iter=count), seen.append)
    return seen


def test_rows_that_are_steep_enough_to_be_divided_down_give_the_same_iterates():
    aim = np.array([3.0, 1, 2, -1])

    def iterates(slope):
        problem = Quadratic(aim, slope * rises(4), x0=np.arange(4.0), row_bounds=(0, np.inf))
        return np.array([each.there.x for each in first_iterations(problem, 4)])

    assert iterates(1e6) == pytest.approx(iterates(1e3), abs=1e-6)


def test_a_start_is_pushed_inside_by_a_share_of_the_bound_or_of_a_narrow_range():
    """By min(max(1, |bound|), range)/100: §3.6 of Wächter and Biegler."""
    bounds = [0, 50, 1000, 1000], [np.inf, 500, 1002, 1002]
    x0 = np.array([0, 50, 1000, 1002.0])
    (first,) = first_iterations(Quadratic(x0, np.zeros((0, 4)), x0=x0, bounds=bounds), 1)
    assert first.here.x - x0 == pytest.approx([0.01, 0.5, 0.02, -0.02])


def test_the_search_is_given_the_derivative_of_the_barrier_function():
    problem = Quadratic(np.array([3.0, -1, 2]), rises(3), bounds=(0, None), row_bounds=(-1, 1))
    step = first_iterations(problem, 1)[0].step

    def along(alpha):
        objective = problem.values(step.here.x + alpha * step.direction)[0]
        slacks = step.origin.slacks + alpha * step.newton.slacks
        return step.barrier_function(objective, slacks, np.zeros(3))

    assert step.slope() == pytest.approx((along(1e-6) - along(-1e-6)) / 2e-6, rel=1e-6)


def test_a_step_may_use_up_more_of_a_slack_as_the_barrier_falls():
    """τ = max(0.99, 1 − μ), by (8) of Wächter and Biegler. A fixed τ would make the rate linear."""
    problem = Quadratic(np.array([3.0, -1, 2]), np.zeros((0, 3)), bounds=(0, None))
    steps = [each.step for each in first_iterations(problem, 30)]
    barriers = np.array([step.barrier for step in steps])
    assert barriers[0] > 0.01 > barriers[-1]
    assert [step.to_boundary for step in steps] == pytest.approx(np.maximum(0.99, 1 - barriers))
