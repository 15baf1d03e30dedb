"""Single steps of the QP in p_Z. A run that converges would hide a step that is a little wrong."""

import numpy as np
import pytest

from algorithms import Status
from problems import Problem
from problems.limits import Limits

NEWTON = "auto:hessian=exact:inequalities=active-set:scaling=off"


class KnownSolution(Problem):
    """A convex quadratic, whose slope is chosen so that the KKT conditions hold at x = 0.

    The rows are two inequalities at their limits, an equality, and an inequality with room.
    Row i is linear but for bends[i]·‖x‖²/2. x₀ is at its lower bound.
    """

    multipliers = np.array([0.7, -0.05, -1.5, 0])
    at_bounds = np.array([-2.0, 0, 0, 0, 0, 0])

    def __init__(self, seed, bends=(0, 0, 0, 0)):
        random = np.random.default_rng(seed)
        root = random.normal(size=(6, 6))
        self.curvature, self.bends = root @ root.T + 5 * np.eye(6), np.array(bends, float)
        self.rows = random.normal(size=(4, 6)) * [[3], [20], [1], [1]]
        self.slope = -(self.multipliers @ self.rows + self.at_bounds)
        super().__init__(
            "known",
            random.uniform(0.02, 0.1, 6),
            4,
            bounds=([0, -9, *[-np.inf] * 4], None),
            row_bounds=([-np.inf, 0, 0, -9], [0, 50, 0, 9]),
        )

    def evaluate_values(self, x):
        objective = self.slope @ x + x @ self.curvature @ x / 2
        return objective, self.rows @ x + self.bends * (x @ x) / 2

    def evaluate_derivatives(self, x):
        return self.slope + self.curvature @ x, self.rows + np.outer(self.bends, x)

    def evaluate_hessian(self, x, multipliers, objective_weight):
        return objective_weight * self.curvature + multipliers @ self.bends * np.eye(6)


def first_step(solve, solver, problem):
    seen = []
    solve(solver, problem, seen.append, max_iter=1)
    return seen[0].step


@pytest.mark.parametrize("seed", range(3))
class TestNewtonsStep:
    def test_it_solves_a_quadratic_program(self, solve, seed):
        problem = KnownSolution(seed)
        step = first_step(solve, NEWTON, problem)
        assert problem.x0 + step.direction == pytest.approx(np.zeros(6), abs=1e-7)
        assert step.multipliers[[0, 1, 3]] == pytest.approx(problem.multipliers[[0, 1, 3]], 1e-5)

    def test_the_point_that_it_reaches_has_its_multipliers_and_ends_the_run(self, solve, seed):
        problem, seen = KnownSolution(seed), []
        result = solve(NEWTON, problem, callback=seen.append)
        assert (result.status, result.iterations) == (Status.CONVERGED, 1)
        assert seen[0].multipliers == pytest.approx(problem.multipliers, rel=1e-5)
        assert result.trace[0]["stationarity"] < 1e-6

    @pytest.mark.parametrize("alpha", [1, 0.25])
    def test_a_correction_takes_back_what_the_held_rows_bend(self, solve, seed, alpha):
        problem = KnownSolution(seed, bends=[0.5, -2, 0.3, 1])
        step = first_step(solve, NEWTON, problem)
        move = alpha * step.direction
        x = problem.x0 + move
        excess = step.active.excess(x, problem.limits.excess(problem.values(x)[1]), alpha)
        assert excess == pytest.approx(problem.bends * [1, 1, 1, 0] * (move @ move) / 2)

        correction, jacobian = step.correction(excess), problem.derivatives(problem.x0)[1]
        assert jacobian[:3] @ correction == pytest.approx(-excess[:3])
        assert correction[0] == pytest.approx(0, abs=1e-12)


def test_a_relaxed_step_keeps_to_the_bounds(solve, formulas):
    # At 0.1, x₀² = 4 asks for a step of 19.95, and the bound allows 2.9.
    problem = formulas(
        [0.1, 1], lambda x: x[1] ** 2, lambda x: [0, 2 * x[1]],
        lambda x: [x[0] ** 2 - 4], lambda x: [[2 * x[0], 0]],
    )  # fmt: skip
    problem.adopt_limits(Limits.of(2, 1, (-3, 3), None))
    assert 0 < first_step(solve, "algorithm2:scaling=off", problem).direction[0] <= 2.9


def test_where_no_bound_is_met_the_step_is_the_damped_one_of_the_paper(solve, random_problem):
    problem = random_problem(0)
    problem.adopt_limits(Limits.of(6, 3, (-1e3, 1e3), None))
    step = first_step(solve, "finite-diff:rho=1e-4:scaling=off", problem)
    assert step.zeta < 0.9 and abs(step.w).max() > 0.01
    expected = -(step.here.reduced_gradient + step.zeta * step.w)  # (3.43)
    assert step.b_p_z == pytest.approx(expected, rel=1e-6)
