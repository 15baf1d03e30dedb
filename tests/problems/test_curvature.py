"""The second-order test, on xᵀDx over the unit sphere. At e_k, the curvatures are 2(d_i − d_k)."""

import numpy as np
import pytest
from scipy import sparse

from problems import Problem
from problems.curvature import second_order
from problems.limits import Limits


class Rayleigh(Problem):
    def __init__(self, values, **sides):
        super().__init__("rayleigh", np.zeros(len(values)), 1, **sides)
        self.values_of_d = np.array(values, float)

    def evaluate_values(self, x):
        return self.values_of_d @ x**2, np.array([x @ x - 1])

    def evaluate_derivatives(self, x):
        return 2 * self.values_of_d * x, 2 * x[None]


class WithHessian(Rayleigh):
    def evaluate_hessian(self, x, multipliers, objective_weight):
        return sparse.diags_array(2 * (objective_weight * self.values_of_d + multipliers[0]))


def at_axis(problem, k):
    return second_order(problem, np.eye(1, problem.n, k)[0], -problem.values_of_d[[k]], 1e-6)


@pytest.mark.parametrize("kind", [Rayleigh, WithHessian])
@pytest.mark.parametrize("n", [3, 2000])
def test_the_least_curvature(kind, n):
    problem = kind([0.1, 0.2, *np.linspace(0.3, 0.5, n - 2)])
    assert at_axis(problem, 0) == (pytest.approx(0.2, abs=1e-6), True)
    assert at_axis(problem, 1) == (pytest.approx(-0.2, abs=1e-6), False)
    assert problem.counts.grad_evals == problem.counts.hess_evals == 0


@pytest.mark.parametrize("kind", [Rayleigh, WithHessian])
def test_a_bound_without_a_multiplier_may_be_left(kind):
    assert at_axis(kind([0.1, 0.2, 0.5], bounds=(0, 9)), 1) == (
        pytest.approx(-0.2, abs=1e-5),
        False,
    )


class Product(Problem):
    """sign·x₀x₁ + slope·x₀ over x ≥ 0, at the origin."""

    def __init__(self, sign, slope):
        super().__init__("product", [0, 0], 0, bounds=(0, None))
        self.sign, self.slope = sign, slope

    def evaluate_values(self, x):
        return self.sign * x.prod() + self.slope * x[0], np.zeros(0)

    def evaluate_derivatives(self, x):
        return self.sign * x[::-1] + [self.slope, 0], np.zeros((0, 2))


@pytest.mark.parametrize(
    ("sign", "slope", "is_minimum"), [(-1, 0, False), (1, 0, True), (-1, 1, True)]
)
def test_only_directions_that_the_bounds_allow_count(sign, slope, is_minimum):
    assert second_order(Product(sign, slope), np.zeros(2), np.zeros(0), 1e-6)[1] == is_minimum


@pytest.mark.parametrize(("sign", "is_minimum"), [(1, False), (-1, True)])
def test_an_upper_bound_is_left_downwards(sign, is_minimum):
    problem = Product(sign, 0)
    problem.adopt_limits(Limits.of(2, 0, ([0, -np.inf], [np.inf, 0]), None))  # so x₀x₁ ≤ 0
    assert second_order(problem, np.zeros(2), np.zeros(0), 1e-6)[1] == is_minimum


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("slope", "is_minimum"), [(1, True), (1e-8, False)])
def test_whether_a_row_is_held_does_not_depend_on_its_unit(unit, slope, is_minimum):
    class Hill(Problem):
        def evaluate_values(self, x):
            return slope * x[0] - x[0] ** 2, unit * x

        def evaluate_derivatives(self, x):
            return slope - 2 * x, np.array([[unit]], float)

    problem = Hill("hill", [0], 1, row_bounds=(0, None))
    assert second_order(problem, np.zeros(1), np.array([-slope / unit]), 1e-6)[1] == is_minimum
