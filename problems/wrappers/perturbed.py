"""The same problem from another start, with its variables and constraints in another order."""

import zlib
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from problems.patterns import Submatrix
from problems.problem import Array, Matrix, Problem
from problems.wrappers.view import View

START_SPREAD = 0.1


class Perturbed(Problem):
    """Each x0_i moves by up to ±10% of max(1, |x0_i|). The seed and the name fix the outcome.

    One that lands outside its bounds goes to the nearest. A `spread` of 0 only shuffles.
    """

    def __init__(self, problem: Problem, seed: int, spread: float = START_SPREAD) -> None:
        random = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
        self._problem = problem
        self._variables, self._rows = random.permutation(problem.n), random.permutation(problem.m)
        self._variable_places, self._row_places = self._variables.argsort(), self._rows.argsort()
        self._jacobian = Submatrix(self._rows, self._variables)
        self._hessian = Submatrix(self._variables, self._variables)
        shift = spread * np.maximum(1, abs(problem.x0)) * random.uniform(-1, 1, problem.n)
        super().__init__(problem.name, (problem.x0 + shift)[self._variables], problem.m)
        self.adopt_limits(problem.limits and problem.limits.reordered(self._variables, self._rows))
        self.variable_names = _reordered(problem.variable_names, self._variables)
        self.row_names = _reordered(problem.row_names, self._rows)
        self.note = problem.note
        if sizes := problem.given_sizes:
            self.given_sizes = sizes.reordered(self._variables, self._rows)

    def view(self) -> View:
        return View(self._problem, self._variables, self._rows)

    def original_order(self, x: Array) -> Array:
        return x[self._variable_places]

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        objective, residual = self._problem.evaluate_values(self.original_order(x))
        return objective, residual[self._rows]

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient, jacobian = self._problem.evaluate_derivatives(self.original_order(x))
        return gradient[self._variables], self._jacobian.of(jacobian)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        hessian = self._problem.evaluate_hessian(
            self.original_order(x), multipliers[self._row_places], objective_weight
        )
        return self._hessian.of(hessian)

    @property
    def has_hessian(self) -> bool:
        return self._problem.has_hessian

    def load_hessian(self) -> None:
        self._problem.load_hessian()

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._jacobian.of(self._problem.jacobian_pattern()).copy()

    def hessian_pattern(self) -> sparse.csc_array:
        return self._hessian.of(self._problem.hessian_pattern()).copy()


def _reordered(names: Sequence[str], order: Array) -> list[str]:
    return [names[place] for place in order] if len(names) == len(order) else []
