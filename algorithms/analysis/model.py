"""What a result keeps of its model: enough to evaluate it again, in any of its variables."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from problems.limits import Limits, have_room
from problems.problem import Array, Matrix, Problem, equality_count
from problems.units import Units

FEW = 50  # degrees of freedom, whose products with W cost less than finding its pattern
_LARGE = 10_000  # variables


class Model(ABC):
    """Variables are numbered as in the user's x. The entries of CasADi's p come after them."""

    variable_names: Sequence[str] = ()
    symbols: Any = None  # of a model from CasADi
    uses_differences = False  # for its first derivatives

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.is_free = have_room(lower, upper)

    @abstractmethod
    def restricted(self, x: Array, places: Array) -> Problem:
        """In these variables, which are sorted. The others stay as in x. Nothing is counted."""

    @abstractmethod
    def row_names(self) -> Sequence[str]:
        """For a message."""

    def bounds_of(self, x: Array, places: Array) -> tuple[Array, Array]:
        """A parameter may move, but keeps its sign: a model is often undefined beyond 0."""
        lower, upper = np.where(x < 0, -np.inf, 0), np.where(x < 0, 0, np.inf)
        free = np.flatnonzero(self.is_free)
        lower[free], upper[free] = self.lower[free], self.upper[free]
        return lower[places], upper[places]


class ProblemModel(Model):
    """A `Problem`, with the start and the limits that it has now. Its owner may change them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._start, self._sizes = problem, problem.x0.copy(), problem.given_sizes
        self._limits = deepcopy(problem.limits) or Limits.none(problem.n, problem.m)
        super().__init__(self._limits.x_lower, self._limits.x_upper)
        self.variable_names, self.symbols = problem.variable_names, vars(problem).get("symbols")
        # Differentiating a large graph again takes longer than its solve, or than a few products.
        is_few = int(self.is_free.sum()) - equality_count(problem) <= FEW
        is_unbuilt = hasattr(problem, "graph") and not problem.counts.hess_evals
        self._spares_hessian = problem.n >= _LARGE and is_few and is_unbuilt

    def row_names(self) -> Sequence[str]:
        return self._problem.row_names

    def restricted(self, x: Array, places: Array) -> Problem:
        whole, n = self._problem, self._problem.n
        row_bounds = self._limits.c_lower, self._limits.c_upper
        start = np.append(self._start, x[n:])
        if places.max(initial=0) >= n:
            whole = self.symbols.problem_in_x_and_p
        part = _Restricted(
            whole, x[: whole.n], places, start, self.bounds_of(x, places), row_bounds
        )
        part.spares_hessian = self._spares_hessian
        if given := self._sizes:
            sizes = np.append(given.x, np.full(x.size - n, np.nan))
            part.given_sizes = Units(sizes[places], given.rows, given.objective)
        return part


class _Restricted(Problem):
    spares_hessian = False

    def __init__(
        self, whole: Problem, x: Array, places: Array, start: Array, bounds: Any, row_bounds: Any
    ) -> None:
        super().__init__(whole.name, start[places], whole.m, bounds=bounds, row_bounds=row_bounds)
        self._whole, self._x, self._places = whole, x, places

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return self._whole.evaluate_values(self._expand(x))

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient, jacobian = self._whole.evaluate_derivatives(self._expand(x))
        return gradient[self._places], self._columns(jacobian)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        hessian = self._whole.evaluate_hessian(self._expand(x), multipliers, objective_weight)
        return self._columns(self._columns(hessian).T)

    @property
    def has_hessian(self) -> bool:
        return self._whole.has_hessian and not self.spares_hessian

    def _expand(self, x: Array) -> Array:
        whole = self._x.copy()
        whole[self._places] = x
        return whole

    def _columns(self, matrix: Matrix) -> Matrix:
        if self.n == self._whole.n:
            return matrix
        return (matrix if isinstance(matrix, np.ndarray) else matrix.tocsc())[:, self._places]
