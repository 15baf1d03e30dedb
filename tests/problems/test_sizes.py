"""The typical sizes, where a model's own numbers settle them."""

import numpy as np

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
