"""A size for each variable, each row and f; and the problem's quantities in those units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.limits import Limits
from problems.patterns import with_entries

_Vector = NDArray[np.float64]


class Evaluation(NamedTuple):
    """All that first derivatives tell of a point."""

    x: _Vector
    objective: float
    rows: _Vector  # c
    gradient: _Vector
    jacobian: Any


@dataclass(frozen=True, eq=False)
class Units:
    """In these units the problem has the variables x/`x`, the rows c/`rows` and f/`objective`.

    Among the sizes that a user gives, NaN stands for one that is left to us.
    """

    x: _Vector
    rows: _Vector
    objective: float

    @staticmethod
    def unknown(n: int, m: int) -> "Units":
        return Units(np.full(n, np.nan), np.full(m, np.nan), np.nan)

    @property
    def functions(self) -> _Vector:
        """The sizes of the rows, and then that of f."""
        return np.append(self.rows, self.objective)

    def reordered(self, variables: Any, rows: Any) -> "Units":
        return Units(self.x[variables], self.rows[rows], self.objective)

    @cached_property
    def inverse(self) -> "Units":
        return Units(1 / self.x, 1 / self.rows, 1 / self.objective)

    def of_evaluation(self, at: Evaluation) -> Evaluation:
        values = self.of_values(at.objective, at.rows)
        return Evaluation(at.x / self.x, *values, *self.of_derivatives(at.gradient, at.jacobian))

    def of_limits(self, limits: Limits | None) -> Limits | None:
        if limits is None:
            return None
        x_sides = limits.x_lower / self.x, limits.x_upper / self.x
        return Limits(*x_sides, limits.c_lower / self.rows, limits.c_upper / self.rows)

    def of_values(self, objective: float, rows: _Vector) -> tuple[float, _Vector]:
        return objective / self.objective, rows / self.rows

    def of_derivatives(self, gradient: _Vector, jacobian: Any) -> tuple[_Vector, Any]:
        return gradient * self.x / self.objective, scaled_matrix(jacobian, 1 / self.rows, self.x)

    def of_hessian(self, hessian: Any) -> Any:
        """Of the Lagrangian, which must have been evaluated with the `original_multipliers`."""
        return scaled_matrix(hessian, self.x / self.objective, self.x)

    def original_multipliers(self, multipliers: _Vector) -> _Vector:
        return multipliers * self.objective / self.rows


def scaled_matrix(matrix: Any, rows: _Vector | None, columns: _Vector) -> Any:
    """diag(rows)·matrix·diag(columns). A sparse one keeps its pattern, explicit zeros too."""
    if isinstance(matrix, np.ndarray):
        return matrix * columns if rows is None else rows[:, None] * matrix * columns
    matrix = matrix.tocsc()
    scaled = with_entries(matrix, matrix.data * np.repeat(columns, np.diff(matrix.indptr)))
    if rows is not None:
        scaled.data *= rows.take(scaled.indices)
    return scaled
