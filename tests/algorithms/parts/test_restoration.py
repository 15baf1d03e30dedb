"""The ways out of a descent on ‖c‖ that ends or crawls, and Newton's method at scale."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from algorithms import Status, minimize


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
    assert result.iterations < 80


def test_an_exact_hessian_solves_a_wide_quadratic_program_at_once(solve, load):
    result = solve("auto:hessian=exact", load("DTOC3:300"))
    assert result.status is Status.CONVERGED
    assert result.iterations <= 3
