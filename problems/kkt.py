"""How far a point with bounds and inequalities is from first-order optimality.

The Lagrangian is f + λᵀc + zᵀx. So a multiplier is positive at an upper limit, and negative at a
lower one. Each is weighted by the distance, in x and up to 1, to the limit that its sign names.
A wrong sign thus counts in full, and a right one by complementarity.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from problems.least_squares import largest_in_rows, least_squares_multipliers
from problems.limits import Limits
from problems.problem import Array, Matrix

_MOST_FITS = 60
_BISECTIONS = 50
_LEAST_GAIN = 1e-6  # relative, of one fit


@dataclass(frozen=True, eq=False)
class Conditions:
    """The first-order conditions at one point, as a function of the rows' multipliers λ."""

    gradient: Array
    jacobian: Matrix
    variable_gaps: tuple[Array, Array]  # to the lower bound and to the upper one
    row_gaps: tuple[Array, Array]  # the same, times each row's largest derivative
    is_far: Array  # the rows so far from both limits that only a negligible multiplier would pass

    @staticmethod
    def at(
        limits: Limits, x: Array, rows: Array, gradient: Array, jacobian: Matrix
    ) -> "Conditions":
        sizes = largest_in_rows(jacobian) if limits.inequalities.size else np.zeros(rows.size)
        sizes[limits.equalities] = 0
        variable_gaps = (x - limits.x_lower).clip(0, 1), (limits.x_upper - x).clip(0, 1)
        row_gaps = (rows - limits.c_lower).clip(0, sizes), (limits.c_upper - rows).clip(0, sizes)
        is_far = (np.minimum(*row_gaps) >= sizes) & (sizes > 0)
        return Conditions(gradient, jacobian, variable_gaps, row_gaps, is_far)

    def pulls(self, multipliers: Array) -> Array:
        """The z that would make the Lagrangian stationary."""
        return -(self.gradient + multipliers @ self.jacobian)

    def bound_multipliers(self, multipliers: Array, negligible: float) -> Array:
        pulls = self.pulls(multipliers)
        return np.where(
            (_gaps(self.variable_gaps, pulls) < 1) & (abs(pulls) > negligible), pulls, 0
        )

    def errors(self, multipliers: Array) -> tuple[float, float]:
        """Of stationarity, where no bound is near; and of signs and complementarity."""
        pulls = self.pulls(multipliers)
        gaps = _gaps(self.variable_gaps, pulls)
        products, of_rows = abs(pulls) * gaps, abs(multipliers) * _gaps(self.row_gaps, multipliers)
        near = np.append(products[gaps < 1], of_rows)
        return float(products[~(gaps < 1)].max(initial=0)), float(near.max(initial=0))

    def fitted(self, enough: float, start: Array | None = None) -> Array:
        """The λ with the least sum of squared errors, or the first whose errors are `enough`.

        That sum is convex and piecewise quadratic, so Newton's method with exact searches ends.
        """
        kept, multipliers = np.flatnonzero(~self.is_far), np.zeros(self.is_far.size)
        gaps = self.row_gaps[0][kept], self.row_gaps[1][kept]
        near = Conditions(
            self.gradient, self.jacobian[kept], self.variable_gaps, gaps, self.is_far[kept]
        )
        multipliers[kept] = near._minimized(
            enough, multipliers[kept] if start is None else start[kept]
        )
        return multipliers

    def _minimized(self, enough: float, multipliers: Array) -> Array:
        weights = tuple(map(np.concatenate, zip(self.variable_gaps, self.row_gaps, strict=True)))
        blocks = -sparse.csc_array(self.jacobian), sparse.eye_array(multipliers.size)
        stacked, least = sparse.hstack(blocks, format="csc"), np.inf
        for _ in range(_MOST_FITS):
            values = np.append(self.pulls(multipliers), multipliers)
            gaps = np.where(values == 0, np.minimum(*weights), _gaps(weights, values))
            errors = gaps * values
            size = errors @ errors
            if abs(errors).max(initial=0) <= enough or not size < (1 - _LEAST_GAIN) * least:
                break
            least, counted = size, np.flatnonzero(gaps)
            weighted = stacked[:, counted] @ sparse.diags_array(gaps[counted])
            change = least_squares_multipliers(errors[counted], weighted)
            slopes = np.append(-(change @ self.jacobian), change)
            multipliers = multipliers + _best_length(weights, values, slopes) * change
        return multipliers


def _gaps(sides: tuple[Array, ...], multipliers: Array) -> Array:
    return np.where(multipliers > 0, sides[1], sides[0])


def _best_length(weights: tuple[Array, ...], values: Array, slopes: Array) -> float:
    def derivative(length: float) -> float:
        moved = values + length * slopes
        return (_gaps(weights, moved) ** 2 * moved) @ slopes

    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS if derivative(1.0) > 0 else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if derivative(middle) > 0 else (middle, high)
    return high  # just past a kink, so that the next fit sees the new sign
