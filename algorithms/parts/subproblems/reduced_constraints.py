"""The bounds and the inequalities at one point, as one list of rows in the space of p_Z."""

import numpy as np

from algorithms.algebra.vectors import transposed
from algorithms.basis.bases import Basis
from algorithms.sqp.point import Point
from problems.problem import Array

_FLAT = 1e-11  # of a row's whole gradient: what is left along Z is then a rounding error


class ReducedConstraints:
    """The bounded variables first, and then the inequalities."""

    def __init__(self, point: Point, basis: Basis) -> None:
        limits, null_matrix = point.limits, basis.null_matrix
        assert limits is not None and null_matrix is not None
        self._basis, self._limits = basis, limits
        self._gradient, self._jacobian = point.gradient, point.jacobian
        variables, general = limits.bounded, limits.inequalities
        values = self.picked(point.x, point.rows)
        # What a step may add to each.
        self.lower = self.picked(limits.x_lower, limits.c_lower) - values
        self.upper = self.picked(limits.x_upper, limits.c_upper) - values
        self.sizes = np.append(np.ones(variables.size), point.row_norms[general])
        self._general = limits.inequality_rows.of(point.jacobian)
        normals = np.vstack([null_matrix[variables], self._general @ null_matrix])
        norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        self.is_flat = norms <= _FLAT * self.sizes
        self.norms = np.where(self.is_flat, self.sizes, norms)
        normals *= np.where(self.is_flat, 0, 1 / self.norms)[:, None]
        self.normals = normals  # of norm 1, or 0

    def picked(self, of_variables: Array, of_rows: Array) -> Array:
        return np.append(of_variables[self._limits.bounded], of_rows[self._limits.inequalities])

    def change(self, move: Array) -> Array:
        """To first order."""
        return np.append(move[self._limits.bounded], self._general @ move)

    def all_multipliers(self, active: Array, own: Array) -> tuple[Array, Array]:
        """λ and z, from the multipliers of the `active` rows. (3.47) gives those of equalities."""
        limits, spread = self._limits, np.zeros(self.norms.size)
        spread[active] = own
        at_bounds, multipliers = np.zeros(self._gradient.size), np.zeros(limits.c_lower.size)
        at_bounds[limits.bounded], general = np.split(spread, [limits.bounded.size])
        multipliers[limits.inequalities] = general
        pulled = self._gradient + at_bounds
        if general.any():
            pulled += transposed(self._jacobian) @ multipliers
        multipliers[limits.equalities] = self._basis.multipliers(pulled)
        return multipliers, at_bounds
