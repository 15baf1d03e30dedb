"""A model at one point, in scaled variables: its derivatives, and products with W."""

from functools import cached_property

import numpy as np
from scipy import sparse

from algorithms.algebra.sparsity import Colouring, find_pattern
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite
from algorithms.analysis.differences import Precision, slope
from problems.limits import Limits
from problems.names import InputError
from problems.patterns import canonical
from problems.problem import Array, Matrix, Problem
from problems.referee import max_norm
from problems.sizes import irregular
from problems.units import Evaluation, scaled_matrix

LONGEST_STEP = (
    2.0**-4
)  # four of these fit on one side of x, as no size exceeds its variable's range
_NUDGE = 1e-4  # to a general point, where no entry of W vanishes by chance
_MOST_COLOURS = 200


class Point:
    """Vectors are in the variables x/`sizes`. The rows and f keep the model's units."""

    def __init__(
        self, problem: Problem, at: Evaluation, multipliers: Array, sizes: Array, kind: Precision
    ) -> None:
        self.problem, self.at, self.multipliers, self.sizes = problem, at, multipliers, sizes
        self.precision, self.limits = kind, problem.limits or Limits.none(problem.n, problem.m)
        self.jacobian = scaled_matrix(at.jacobian, None, sizes)
        self.residual = sizes * (at.gradient + multipliers @ at.jacobian)  # ∇L

    @cached_property
    def terms(self) -> Array:
        """The sum of their sizes, for each entry of ∇L."""
        return abs(self.sizes * self.at.gradient) + abs(self.multipliers) @ abs(self.jacobian)

    @cached_property
    def below(self) -> Array:
        return (self.at.x - self.limits.x_lower) / self.sizes

    @cached_property
    def above(self) -> Array:
        return (self.limits.x_upper - self.at.x) / self.sizes

    def moved(self, step: Array, multipliers: Array) -> "Point":
        at = evaluation(self.problem, self._inside(step))
        # Another step for the differences gives them other errors, which a comparison then shows.
        kind = self.precision._replace(step=0.75 * self.precision.step)
        return Point(self.problem, at, multipliers, self.sizes, kind)

    @cached_property
    def hessian(self) -> Matrix | None:
        """The model's own W, if it has one that is finite here."""
        if not self.problem.has_hessian:
            return None
        matrix = self.problem.evaluate_hessian(self.at.x, self.multipliers, 1.0)
        matrix = scaled_matrix(matrix, self.sizes, self.sizes)
        return matrix if is_finite(matrix) else None

    def times(self, vector: Array, longest: float = LONGEST_STEP) -> Array:
        """W·vector. Differences never leave the bounds."""
        if self.hessian is not None:
            return self.hessian @ vector
        if not (length := max_norm(vector)) > 0:
            return 0 * vector
        direction = vector / length
        for sign in (1, -1):
            if not self._is_blocked(sign * direction).any():
                return sign * length * self._slope(sign * direction, longest)
        is_turned = self._is_blocked(direction) & self._faces_nearer_bound(direction)
        ahead, behind = np.where(is_turned, 0, direction), np.where(is_turned, -direction, 0)
        return length * (self._slope(ahead, longest) - self._slope(behind, longest))

    @cached_property
    def curvatures(self) -> Array:
        """The rough size of each row of W."""
        if self.hessian is not None:
            return abs(self.hessian) @ np.ones(self.sizes.size)
        probe = self.times(self._inward(irregular(self.sizes.size)))
        return np.nan_to_num(abs(probe), nan=0, posinf=0)

    def colouring(self) -> Colouring | None:
        """For the pattern of W. None if that is dense, or is hidden by the noise of differences."""
        if self.precision.noise:
            return None
        random, n = np.random.default_rng(0), self.sizes.size
        base, moves = self._inward(_NUDGE * random.uniform(1, 2, (2, n)))
        multipliers = self.multipliers + random.uniform(1, 2, self.problem.m) * (
            abs(self.multipliers) + (self.limits.c_lower == self.limits.c_upper)
        )
        if not is_finite(at_base := self._residual(base, multipliers)):
            return None
        pattern = find_pattern(
            lambda moved: self._residual(base + moves * moved, multipliers) != at_base, n
        )
        found = None if pattern is None else Colouring(pattern)
        return found if found and found.count <= _MOST_COLOURS else None

    def coloured_hessian(self, colouring: Colouring) -> sparse.csc_array:
        signs = self._inward(np.ones(self.sizes.size))
        groups = (signs * (colouring.colours == colour) for colour in range(colouring.count))
        return canonical(colouring.matrix(np.array([self.times(each) for each in groups]), signs))

    def _slope(self, direction: Array, longest: float) -> Array:
        if not direction.any():
            return direction
        moving = direction != 0
        room = (self._room(direction)[moving] / abs(direction[moving])).min()
        return slope(
            lambda length: self._residual(length * direction, self.multipliers) - self.residual,
            self.precision.step,
            min(longest, room / 4),
            self.precision.accuracy,
            DOUBLE_EPSILON * max_norm(self.terms[moving])
            + self.precision.noise * abs(self.at.objective),
        )

    def _residual(self, step: Array, multipliers: Array) -> Array:
        try:
            gradient, jacobian = self.problem.evaluate_derivatives(self._inside(step))
        except InputError:
            raise
        except (ArithmeticError, ValueError):  # the step has left the model's domain
            return np.full(step.size, np.nan)
        return self.sizes * (gradient + multipliers @ jacobian)

    def _inside(self, step: Array) -> Array:
        return self.limits.inside(self.at.x + self.sizes * step)

    def _room(self, direction: Array) -> Array:
        return np.where(direction > 0, self.above, self.below)

    def _is_blocked(self, direction: Array) -> Array:
        return self._room(direction) < 4 * self.precision.step * abs(direction)

    def _faces_nearer_bound(self, direction: Array) -> Array:
        return self._room(direction) < self._room(-direction)

    def _inward(self, direction: Array) -> Array:
        return np.where(self._faces_nearer_bound(direction), -direction, direction)


def evaluation(problem: Problem, x: Array) -> Evaluation:
    objective, rows = problem.evaluate_values(x)
    gradient, jacobian = problem.evaluate_derivatives(x)
    jacobian = canonical(jacobian) if sparse.issparse(jacobian) else jacobian
    return Evaluation(x, float(objective), rows, gradient, jacobian)
