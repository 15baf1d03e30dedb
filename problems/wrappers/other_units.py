"""The same problem in other units, to measure how much a solver depends on them."""

import zlib

import numpy as np
from scipy import sparse

from problems.problem import Array, Matrix, Problem
from problems.units import Units
from problems.wrappers.view import View


class InOtherUnits(Problem):
    """Each variable, each row and f has a unit of 10^u, with u uniform in ±`decades`.

    The seed and the problem's name fix the outcome. The referee judges in the original units.
    """

    def __init__(self, problem: Problem, decades: float, seed: int) -> None:
        random = np.random.default_rng([seed, zlib.crc32(problem.name.encode()), 1])
        factors = 10 ** random.uniform(-decades, decades, problem.n + problem.m + 1)
        self._problem = problem
        self._units = units = Units(factors[: problem.n], factors[problem.n : -1], factors[-1])
        super().__init__(problem.name, problem.x0 / units.x, problem.m)
        self.adopt_limits(units.of_limits(problem.limits))
        self.variable_names, self.row_names = problem.variable_names, problem.row_names
        self.note = problem.note
        if given := problem.given_sizes:
            objective, rows = units.of_values(given.objective, given.rows)
            self.given_sizes = Units(given.x / units.x, rows, objective)

    def view(self) -> View:
        return View(self._problem, units=self._units)

    def as_judged(self, x: Array, multipliers: Array | None) -> tuple[Problem, Array, Array | None]:
        is_usable = multipliers is not None and np.shape(multipliers) == (self.m,)
        original = self._units.original_multipliers(np.asarray(multipliers)) if is_usable else None
        return self._problem, self._original(x), original

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return self._units.of_values(*self._problem.evaluate_values(self._original(x)))

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        return self._units.of_derivatives(*self._problem.evaluate_derivatives(self._original(x)))

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        original = self._original(x), self._units.original_multipliers(multipliers)
        return self._units.of_hessian(self._problem.evaluate_hessian(*original, objective_weight))

    @property
    def has_hessian(self) -> bool:
        return self._problem.has_hessian

    def load_hessian(self) -> None:
        self._problem.load_hessian()

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._problem.jacobian_pattern()

    def hessian_pattern(self) -> sparse.csc_array:
        return self._problem.hessian_pattern()

    def _original(self, x: Array) -> Array:
        """A variable at a bound is at that bound exactly, whatever the product rounds to."""
        original, ours, theirs = x * self._units.x, self.limits, self._problem.limits
        if not (ours and theirs):
            return original
        original = np.where(x == ours.x_lower, theirs.x_lower, original)
        return np.where(x == ours.x_upper, theirs.x_upper, original)
