"""A model in other units has the same answer, and no choice of units makes a wrong point pass."""

import numpy as np
import pytest

from algorithms import solve
from problems.referee import judge
from problems.wrappers.other_units import InOtherUnits

# The least objectives, from Hock and Schittkowski.
LEAST = {"HS6": 0, "HS39": -1, "HS71": 17.0140173, "HS77": 0.24150513, "HS100": 680.6300573}


@pytest.mark.parametrize("method", ["auto", "algorithm2"])
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", LEAST)
def test_the_answer_is_the_same_in_other_units(load, name, seed, method):
    posed = InOtherUnits(load(name), 5, seed)
    result = solve(posed, method)
    verdict = judge(posed, result.x, result.multipliers, 1e-6)
    assert result.success and verdict.objective == pytest.approx(LEAST[name], rel=1e-6, abs=1e-6)


def line(formulas, x_units, row_unit, f_unit):
    """min (y₀ − 1)² + (y₁ − 3)² subject to y₀ + y₁ = 2, with x = x_units·y. y = (0, 2), λ = 2."""
    return formulas(
        x_units * [1, 1],
        lambda x: f_unit * ((x / x_units - [1, 3]) ** 2).sum(),
        lambda x: f_unit * 2 * (x / x_units - [1, 3]) / x_units,
        lambda x: [row_unit * ((x / x_units).sum() - 2)],
        lambda x: [row_unit / x_units],
    )


@pytest.mark.parametrize("x_units", [[1, 1], [1e9, 1e9], [1e-8, 1e8], [1e-7, 1e-7]])
@pytest.mark.parametrize("row_unit", [1, 1e-10])
@pytest.mark.parametrize("f_unit", [1, 1e-12, 1e6])
class TestInAnyUnits:
    def test_the_referee_passes_the_solution_alone(self, formulas, x_units, row_unit, f_unit):
        x_units = np.array(x_units, float)
        problem = line(formulas, x_units, row_unit, f_unit)
        points = [0, 2], [0.01, 1.99], [0.01, 2.01], [1, 3]
        passed = [judge(problem, x_units * y, None, 1e-6).solved for y in points]
        assert passed == [True, False, False, False]

    def test_results_are_in_the_users_units(self, formulas, x_units, row_unit, f_unit):
        x_units, seen = np.array(x_units, float), []
        result = solve(line(formulas, x_units, row_unit, f_unit), callback=seen.append)
        assert result.success and result.x / x_units == pytest.approx([0, 2], abs=1e-5)
        assert result.multipliers == pytest.approx([2 * f_unit / row_unit], rel=1e-4)
        assert result.trace[-1]["objective"] == pytest.approx(2 * f_unit, rel=1e-5)
        assert (seen[-1] == result.x).all()


@pytest.mark.parametrize(
    ("method", "is_scaled"), [("", True), (":scaling=off", False), (":preset=paper", False)]
)
def test_the_paper_does_not_scale(formulas, method, is_scaled):
    """With unit steps along −g from B₁ = I, the first step shows the units that it was taken in."""
    sizes, seen = np.array([2.0**20, 2.0**20]), []
    solve(
        line(formulas, sizes, 1, 1),
        f"no-cross{method}",
        callback=seen.append,
        options={"maxiter": 1},
    )
    assert (abs(seen[0] / sizes - 1).max() > 0.1) == is_scaled


def test_a_start_near_a_solution_at_zero_is_not_scaled_by_chance(load):
    problem = load("example3:100")
    problem.x0 = 0.03 * np.random.default_rng(0).uniform(-1, 1, 100)
    farther = solve(problem)
    problem.x0 = problem.x0 / 100
    assert solve(problem).nit <= farther.nit + 2


def test_a_point_without_multipliers_is_noted(formulas):
    """min x subject to x² = 0: λ = −1/(2x) grows without bound."""
    problem = formulas(
        [1.0], lambda x: x[0], lambda x: [1], lambda x: [x[0] ** 2], lambda x: [2 * x]
    )
    assert judge(problem, np.array([1e-10]), None, 1e-6).multiplier_ratio > 1e8
    assert "huge multipliers" not in solve(line(formulas, np.ones(2), 1e-10, 1)).message
