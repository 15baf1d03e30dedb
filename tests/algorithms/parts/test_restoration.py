"""The ways out of a descent on ‖c‖ that ends or crawls, and Newton's method at scale."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from algorithms import Status, minimize
from algorithms.parts.globalization.levenberg_marquardt import LevenbergMarquardt
from algorithms.sqp.context import RunContext
from algorithms.sqp.evaluator import Evaluator
from problems.limits import Limits


def acted(result):
    return {name for row in result.trace for name in row["safeguards"].split(",")}


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
def test_a_jump_leaves_a_local_minimum_of_the_violation(solve, formulas, solver):
    # 1 + 100x² − 1000x⁴ has a local minimum of 1 at x = 0, and a root beyond each hill.
    problem = formulas(
        [0, 3], lambda x: x[1] ** 2, lambda x: [0, 2 * x[1]],
        lambda x: [1 + 100 * x[0] ** 2 - 1000 * x[0] ** 4],
        lambda x: [[200 * x[0] - 4000 * x[0] ** 3, 0]],
    )  # fmt: skip
    result = solve(solver, problem)
    assert_allclose(abs(result.x), [((100 + 14000**0.5) / 2000) ** 0.5, 0], atol=1e-5)
    assert "jump" in acted(result)


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
def test_an_infeasible_run_ends_at_the_least_violation_that_it_met(solve, formulas, solver):
    # (x² − 1)² + x/2 + 1 has two local minima, and both are positive.
    problem = formulas(
        [1, 3], lambda x: x[1] ** 2, lambda x: [0, 2 * x[1]],
        lambda x: [(x[0] ** 2 - 1) ** 2 + x[0] / 2 + 1],
        lambda x: [[4 * x[0] ** 3 - 4 * x[0] + 0.5, 0]],
    )  # fmt: skip
    result = solve(solver, problem)
    violations = [row["constraint_norm"] for row in result.trace]
    assert result.status is Status.INFEASIBLE
    assert violations[-1] == pytest.approx(min(violations))
    assert abs(np.roots([4, 0, -4, 0.5]) - result.x[0]).min() < 1e-3


def test_a_rope_that_sags_too_far_is_brought_back():
    def pieces(y):
        return np.hypot(0.1, np.diff(y))

    result = minimize(
        lambda y: pieces(y) @ (y[1:] + y[:-1]) / 2,
        np.full(41, 2.0),
        constraints={"type": "eq", "fun": lambda y: [y[0] - 2, y[-1] - 2, pieces(y).sum() - 5]},
    )
    # The catenary of length 5 over a span of 4, which 40 pieces follow closely.
    a = optimize.brentq(lambda a: 2 * a * np.sinh(2 / a) - 5, 0.5, 9)
    energy = 5 * (2 - a * np.cosh(2 / a)) + a * (2 + a * np.sinh(4 / a) / 2)
    assert result.success
    assert result.fun == pytest.approx(energy, rel=1e-3)


def test_auto_finds_a_banded_hessian_that_a_secant_model_cannot_learn(solve, formulas):
    # A string of 600 springs from 0 to 1. Conjugate gradients would need 300 steps or more.
    n = 601
    stiffness = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * n
    ends = sparse.csc_array(([1.0, 1], ([0, 1], [0, n - 1])), shape=(2, n))
    problem = formulas(
        np.zeros(n), lambda x: x @ (stiffness @ x) / 2, lambda x: stiffness @ x,
        lambda x: ends @ x - [0, 1], lambda x: ends,
    )  # fmt: skip
    result = solve("auto", problem, tol=1e-9)
    assert_allclose(result.x, np.linspace(0, 1, n), atol=1e-5)
    assert "pattern sought" in acted(result)
    assert result.iterations < 20  # the secant model's few, and Newton's on a quadratic


def test_an_exact_hessian_solves_a_wide_quadratic_program_at_once(solve, load):
    result = solve("auto:hessian=exact", load("DTOC3:300"))
    assert result.status is Status.CONVERGED
    assert result.iterations <= 3


def pit(formulas, x0):
    """f pulls x₀ out of the pit in which c = 0 can be met, on to a plateau where c = 1.

    Within the pit, c = 1 − (1 − x₀²)²·(1 − x₁).
    """

    def depth(x):
        return max(1 - x[0] ** 2, 0)

    return formulas(
        x0, lambda x: 50 * (x[0] - 5) ** 2 + x[1] ** 2, lambda x: [100 * (x[0] - 5), 2 * x[1]],
        lambda x: [1 - depth(x) ** 2 * (1 - x[1])],
        lambda x: [[4 * x[0] * depth(x) * (1 - x[1]), depth(x) ** 2]],
    )  # fmt: skip


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
@pytest.mark.parametrize("miss", [0, 1e-4])  # c at the start
def test_a_run_that_has_been_feasible_never_calls_the_problem_infeasible(
    solve, formulas, solver, miss
):
    # Without a funnel, each retreat to a feasible iterate ends on the plateau again.
    result = solve(f"{solver}:scaling=off:violation_cap=inf", pit(formulas, [0, miss]))
    violations = [row["constraint_norm"] for row in result.trace]
    assert min(violations) < 1e-6 and violations[-1] == 1
    assert result.status is Status.STALLED


def test_restoration_ends_below_every_earlier_violation(solve, formulas):
    """Or else the two phases could go round in a circle."""
    trace = solve("auto:scaling=off:violation_cap=inf", pit(formulas, [0, 0.01])).trace
    violations = [row["constraint_norm"] for row in trace]
    restores = ["restoration" in row["safeguards"] for row in trace]
    first = restores.index(True)
    last = restores.index(False, first) - 1
    assert violations[first - 1] == 1 and violations[last] < 0.01 / 2


@pytest.mark.parametrize("solver", ["auto", "algorithm2"])
def test_a_violation_that_still_has_a_slope_is_no_proof_of_infeasibility(solve, formulas, solver):
    # The Jacobian has the wrong sign, so no step gains. x₁ is in no row, and has no slope.
    problem = formulas(
        [0, 0], lambda x: x[1] ** 2, lambda x: [0, 2 * x[1]],
        lambda x: [x[0] - 100], lambda x: [[-1, 0]],
    )  # fmt: skip
    assert solve(solver, problem).status is Status.STALLED


def equations(formulas, rows, values):
    """Linear ones, from x = 0 and with nothing to minimize."""
    return formulas(
        np.zeros(rows.shape[1]), lambda x: 0.0, np.zeros_like,
        lambda x: rows @ x - values, lambda x: rows,
    )  # fmt: skip


def test_more_equations_than_unknowns_go_straight_to_least_squares(solve, formulas):
    random = np.random.default_rng(0)
    rows, values = random.normal(size=(6, 2)), random.normal(size=6)
    result = solve("algorithm2", equations(formulas, rows, values))
    best = np.linalg.lstsq(rows, values)[0]
    assert "restoration" in result.trace[0]["safeguards"]
    assert result.status is Status.INFEASIBLE and result.x == pytest.approx(best, rel=1e-4)


def test_descent_on_the_violation_leaves_a_bound_that_is_behind_it(solve, formulas):
    rows, root = np.random.default_rng(0).normal(size=(6, 2)), np.array([1.0, -2])
    problem = equations(formulas, rows, rows @ root)
    problem.adopt_limits(Limits.of(2, 6, ([0, -np.inf], [np.inf, 0]), None))
    result = solve("algorithm2:scaling=off", problem)
    assert result.x == pytest.approx(root, abs=1e-5) and "jump" not in acted(result)


def test_a_long_run_from_a_feasible_start_is_not_sent_to_restoration(solve, formulas):
    # Round a circle, to the least of a function so flat that Newton's method gains 1/20 a step.
    problem = formulas(
        [0.6, 0.8], lambda x: 1e12 * x[0] ** 20, lambda x: [2e13 * x[0] ** 19, 0],
        lambda x: [x @ x - 1], lambda x: [2 * x],
    )  # fmt: skip
    result = solve("algorithm2:scaling=off", problem)
    assert result.status is Status.CONVERGED and result.iterations > 35
    assert "restoration" not in acted(result)


def test_a_retreat_narrows_the_funnel_so_that_the_run_does_not_stray_again(solve, formulas):
    problem = pit(formulas, [0, 0])
    result = solve("algorithm2:scaling=off", problem)
    retreat = ["retreat" in row["safeguards"] for row in result.trace].index(True)
    violations = [row["constraint_norm"] for row in result.trace]
    assert violations[retreat - 1] == 1 and max(violations[retreat:]) <= 1 / 10

    on_the_constraint = optimize.minimize_scalar(
        lambda t: problem.values(np.array([t, 1 - (1 - t**2) ** -2]))[0], bounds=(0, 0.99)
    )
    assert result.status is Status.CONVERGED
    assert result.x[0] == pytest.approx(on_the_constraint.x, abs=1e-4)


@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_that_blocks_the_way_to_the_constraints_is_proof_of_infeasibility(
    solve, formulas, side
):
    problem = equations(formulas, np.eye(1), 5 * side)
    problem.adopt_limits(Limits.of(1, 1, (-1, 1), None))
    result = solve("algorithm2", problem)
    assert result.status is Status.INFEASIBLE and result.x == pytest.approx([side], abs=1e-3)


def descent(problem, count):
    """The start, and the points that so many steps of Levenberg and Marquardt reach."""
    evaluator = Evaluator(problem)
    points = [evaluator.point_at(problem.x0)]
    run = RunContext(evaluator, points[0], memory=None, tol=1e-6)
    method = LevenbergMarquardt(run, points[0])
    for _ in range(count):
        points.append(method.step(points[-1]))
    return points


def test_the_damping_falls_while_the_linear_model_holds(formulas):
    # Each step leaves δ/(1 + δ) of c, so a δ that stays would make the rate linear.
    misses = np.array(
        [point.residual[0] for point in descent(equations(formulas, np.eye(1), 5), 4)]
    )
    shares = misses[1:] / misses[:-1]
    assert (shares[1:] < shares[:-1] / 2).all()


def test_descent_stops_at_the_limit_of_an_inequality_that_it_would_break(formulas):
    # The shortest way to x₀ + x₁ = 0.004 has x₀ = 0.002. So small a c is hardly damped.
    problem = equations(formulas, np.array([[1.0, 1], [1, 0]]), [0.004, 0])
    problem.adopt_limits(Limits.of(2, 2, None, ([0, -np.inf], [0, 0.0005])))
    assert descent(problem, 1)[1].x == pytest.approx([0.0005, 0.0035], rel=1e-4)
