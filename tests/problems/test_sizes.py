"""The typical sizes, where a model's own numbers settle them."""

import numpy as np
import pytest

from problems import Problem
from problems.sizes import typical_sizes
from problems.units import Evaluation, Units


class Total(Problem):
    def evaluate_values(self, x):
        return x.sum(), np.array([x.sum()])

    def evaluate_derivatives(self, x):
        return np.ones(self.n), np.ones((1, self.n))


def sizes_of(problem):
    start = Evaluation(problem.x0, *problem.values(problem.x0), *problem.derivatives(problem.x0))
    return typical_sizes(problem, start, problem.derivatives)


def test_a_variable_is_no_larger_than_its_range_whatever_its_row_suggests():
    problem = Total("total", [1e6, 1e6, 1e5], 1, bounds=(0, [np.inf, np.inf, 1e5]))
    sizes = sizes_of(problem).x
    assert (sizes[:2] > 1e5).all() and sizes[2] <= 1e5


def test_a_size_that_the_user_gives_stands_in_the_place_of_ours():
    problem = Total("total", [1, 1], 1)
    problem.given_sizes = Units(np.array([300, np.nan]), np.array([7.0]), 0.02)
    sizes = sizes_of(problem)
    assert (sizes.x[0], sizes.rows[0], sizes.objective) == (300, 7, 0.02)


class Misfit(Problem):
    """weight·½‖x − 1‖², from a start that is on the data but for rounding."""

    def __init__(self, weight):
        super().__init__("misfit", np.nextafter([1, 1], 2), 0)
        self.weight = weight

    def evaluate_values(self, x):
        return self.weight * (x - 1) @ (x - 1) / 2, np.zeros(0)

    def evaluate_derivatives(self, x):
        return self.weight * (x - 1), np.zeros((0, self.n))


@pytest.mark.parametrize("weight", [1, 1e-9])
def test_a_fit_that_starts_on_its_data_has_the_size_of_its_slopes_nearby(weight):
    # The point nearby is 0.05 to 0.1 away in each variable.
    assert 0.05 * weight <= sizes_of(Misfit(weight)).objective <= 0.1 * weight
