"""The same problem from another start, such as one near a solution."""

import zlib

import numpy as np
from scipy import sparse

from problems.limits import Limits
from problems.names import InputError
from problems.problem import Array, Matrix, Problem
from problems.referee import all_finite
from problems.wrappers.view import View

_DRAWS_AT_A_RADIUS = 8
_MOST_HALVINGS = 30


class FromOtherStart(Problem):
    def __init__(self, problem: Problem, x0: Array) -> None:
        super().__init__(problem.name, x0, problem.m)
        self._problem = problem
        self.adopt_limits(problem.limits)
        for key in ("note", "variable_names", "row_names", "given_sizes"):
            setattr(self, key, getattr(problem, key))

    def view(self) -> View:
        return View(self._problem)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return self._problem.evaluate_values(x)

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        return self._problem.evaluate_derivatives(x)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        return self._problem.evaluate_hessian(x, multipliers, objective_weight)

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._problem.jacobian_pattern()

    def hessian_pattern(self) -> sparse.csc_array:
        return self._problem.hessian_pattern()

    def load_hessian(self) -> None:
        self._problem.load_hessian()

    @property
    def has_hessian(self) -> bool:
        return self._problem.has_hessian


def started_near(problem: Problem, centre: Array, radius: float, seed: int) -> FromOtherStart:
    """Each x0_i is uniform within radius·max(1, |centre_i|) of centre_i, and within its bounds.

    The seed and the name fix the outcome, and every radius gets the same random numbers. Where
    draw after draw is undefined, the radius is halved, and the problem's note says so.
    """
    random = np.random.default_rng([seed, zlib.crc32(problem.name.encode()), 2])
    limits = problem.limits or Limits.none(problem.n, problem.m)
    for halvings in range(_MOST_HALVINGS + 1):
        reach = radius / 2**halvings * np.maximum(1, abs(centre))
        lower, upper = limits.inside(centre - reach), limits.inside(centre + reach)
        for _ in range(_DRAWS_AT_A_RADIUS):
            near = FromOtherStart(problem, lower + (upper - lower) * random.random(problem.n))
            if not _is_defined_at_start(near):
                continue
            if halvings:
                note = f"started within {radius / 2**halvings:.3g}, being undefined farther out"
                near.note = "; ".join(filter(None, (problem.note, note)))
            return near
    raise InputError(f"{problem.name} is undefined at every start that was drawn near its solution")


@np.errstate(all="ignore")
def _is_defined_at_start(problem: Problem) -> bool:
    evaluations = problem.evaluate_values, problem.evaluate_derivatives
    try:
        return all(all_finite(*evaluate(problem.x0.copy())) for evaluate in evaluations)
    except (ArithmeticError, ValueError):  # as `math.log` raises
        return False
