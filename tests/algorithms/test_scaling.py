"""The factors themselves. Poor ones only slow a run, so its answer does not show them."""

import numpy as np
import pytest

from algorithms import solve
from algorithms.scaling import in_powers_of_two
from algorithms.sqp.evaluator import Evaluator
from problems.limits import Limits
from problems.units import Units

UNITS = Units(2.0 ** np.arange(-2, 4), np.array([0.5, 4, 16]), 32.0)


def test_each_factor_is_the_nearest_power_of_two():
    units = in_powers_of_two(Units(np.array([1.4, 1.5, 1000]), np.array([0.0, 0.24]), 7.0))
    assert (list(units.x), list(units.rows), units.objective) == ([1, 2, 1024], [1, 0.25], 8)


def test_the_hessian_in_other_units_is_the_derivative_of_the_gradient_in_them(random_problem):
    problem, multipliers = random_problem(0), np.array([1.0, -2, 3])
    evaluator = Evaluator(problem)
    evaluator.change_units(evaluator.point_at(problem.x0), UNITS)

    def slopes(x):
        gradient, jacobian = evaluator.derivatives(x)
        return gradient + multipliers @ jacobian

    differences = np.array([slopes(unit) - slopes(0 * unit) for unit in np.eye(6)])  # exact here
    assert evaluator.hessian(np.zeros(6), multipliers) == pytest.approx(differences)


def test_the_unit_of_f_changes_no_iterate_even_after_new_units_on_the_way(formulas):
    """Σ x·(log x − aim), whose steps keep meeting the edge of the domain."""
    aims = np.array([0.0, -6, -12])

    def run(unit):
        problem = formulas(
            np.ones(3), lambda x: unit * x @ (np.log(x) - aims),
            lambda x: unit * (np.log(x) + 1 - aims), lambda x: [x.sum() - 3], lambda x: [[1, 1, 1]],
        )  # fmt: skip
        seen = []
        trace = solve(problem, "algorithm2", callback=seen.append, options={"maxiter": 12}).trace
        assert any("rescaled" in row["safeguards"] for row in trace[:-2])
        return np.array(seen)

    assert run(2.0**-30) == pytest.approx(run(2.0**30), rel=1e-9)


def test_other_units_change_neither_what_is_violated_nor_what_a_run_has_measured(random_problem):
    problem = random_problem(0)
    rows = problem.values(problem.x0)[1]
    sides = rows + np.array([[-2, 3, -1], [-1, 4, 1]])  # above, below and within the limits
    problem.adopt_limits(Limits.of(6, 3, (problem.x0 - 1, problem.x0 + 2), tuple(sides)))
    evaluator = Evaluator(problem)
    here = evaluator.point_at(problem.x0)
    evaluator.noise, evaluator.edge_gaps = 1e-3, np.ones(6)
    for units in (UNITS, UNITS.inverse):
        here = evaluator.change_units(here, units)
        assert here.residual * units.rows == pytest.approx([1, -3, 0])
        assert (here.x - here.limits.x_lower) * units.x == pytest.approx(1)
        assert (here.limits.x_upper - here.x) * units.x == pytest.approx(2)
        assert evaluator.noise * units.objective == 1e-3
        assert (evaluator.edge_gaps * units.x == 1).all()
