"""A problem without the variables that its bounds fix."""

import numpy as np
from scipy import sparse

from problems.limits import have_room
from problems.patterns import Submatrix
from problems.problem import Array, Matrix, Problem
from problems.wrappers.view import View


def is_free(problem: Problem) -> Array:
    limits = problem.limits
    return have_room(limits.x_lower, limits.x_upper) if limits else np.ones(problem.n, bool)


def without_fixed(problem: Problem) -> Problem:
    return problem if is_free(problem).all() else FreeVariables(problem)


class FreeVariables(Problem):
    def __init__(self, whole: Problem) -> None:
        limits = whole.limits
        assert limits is not None
        self._whole, self.free = whole, np.flatnonzero(is_free(whole))
        super().__init__(
            whole.name,
            whole.x0[self.free],
            whole.m,
            bounds=(limits.x_lower[self.free], limits.x_upper[self.free]),
            row_bounds=(limits.c_lower, limits.c_upper),
        )
        self._fixed = limits.x_lower
        self._jacobian, self._hessian = Submatrix(None, self.free), Submatrix(self.free, self.free)
        names = whole.variable_names or [f"x[{place}]" for place in range(whole.n)]
        self.variable_names = [names[place] for place in self.free.tolist()]
        self.row_names, self.note = whole.row_names, whole.note
        self.given_sizes = whole.given_sizes and whole.given_sizes.reordered(self.free, slice(None))

    def view(self) -> View:
        return View(self._whole, self.free)

    def expand(self, x: Array) -> Array:
        whole = self._fixed.copy()
        whole[self.free] = x
        return whole

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return self._whole.evaluate_values(self.expand(x))

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient, jacobian = self._whole.evaluate_derivatives(self.expand(x))
        return gradient[self.free], self._jacobian.of(jacobian)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        hessian = self._whole.evaluate_hessian(self.expand(x), multipliers, objective_weight)
        return self._hessian.of(hessian)

    @property
    def has_hessian(self) -> bool:
        return self._whole.has_hessian

    def load_hessian(self) -> None:
        self._whole.load_hessian()

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._whole.jacobian_pattern()[:, self.free]

    def hessian_pattern(self) -> sparse.csc_array:
        return self._whole.hessian_pattern()[:, self.free][self.free]
