"""The referee's second test: each row and each variable is held to its own size.

With S_j the larger of |x_j| and its typical size, and r the gradient of the Lagrangian:

    what is violated of row i  ≤  tol·R_i,              R_i = Σ_j |J_ij|·S_j, or its typical size
    |r_j|·S_j                  ≤  tol·max(T_j, F),      T_j = (|g_j| + Σ_i |λ_i·J_ij|)·S_j

Both sides of each change alike with the units of x, c and f. F is the size of f: the smaller of
|f| and the sum of T_j over the variables that are not at a bound. Where f and all its slopes
vanish at a solution, only its curvature gives it a size, and two more gradients measure that.
"""

import numpy as np

from problems.kkt import Conditions
from problems.limits import Limits
from problems.problem import Array
from problems.sizes import Derivatives, irregular
from problems.units import Evaluation, Units, scaled_matrix

LENIENCY = 10  # tolerances: a typical size is known to about this factor
_PROBE_LENGTHS = (0.1, 1e-8)  # in sizes: to see past a flat minimum, and to see into a narrow one
_ROUNDING = 1e-8  # of the largest T_j: the least F, so that the errors of λ do not count


class RelativeTest:
    """At one point. Its errors are to be compared with the tolerance itself."""

    def __init__(self, at: Evaluation, limits: Limits | None, sizes: Units) -> None:
        self._at, self._limits = at, limits
        self._sizes = np.maximum(abs(at.x), sizes.x)  # S
        self._magnitudes = abs(at.jacobian)
        self._row_sizes = np.maximum(self._magnitudes @ self._sizes, sizes.rows)  # R
        self._curvatures: Array | None = None

    def feasibility(self) -> float:
        at, limits = self._at, self._limits
        misses = abs(limits.excess(at.rows) if limits else at.rows)
        error = _largest_ratio(misses, self._row_sizes)
        if limits:
            error = max(error, _largest_ratio(abs(at.x - limits.inside(at.x)), self._sizes))
        return error / LENIENCY

    def optimality(self, multipliers: Array) -> float:
        at, (of_variables, of_rows) = self._at, self._allowances(multipliers)
        pulls = -(at.gradient + multipliers @ at.jacobian)
        if not self._limits:
            return _largest_ratio(abs(pulls) * self._sizes, of_variables) / LENIENCY
        (below, above), (row_below, row_above) = self._gaps()
        errors = abs(pulls) * self._sizes * np.where(pulls > 0, above, below)
        row_errors = abs(multipliers) * np.where(multipliers > 0, row_above, row_below)
        return (
            max(_largest_ratio(errors, of_variables), _largest_ratio(row_errors, of_rows))
            / LENIENCY
        )

    def fitted(self, start: Array, tol: float) -> Array:
        """The λ that suits this test, where `start` suits one that weighs all variables alike."""
        at, (of_variables, of_rows) = self._at, self._allowances(start)
        if not of_variables.all():
            return np.zeros(start.size)  # f has no size, so nothing pulls on x
        weights, (variable_gaps, row_gaps) = self._sizes / of_variables, self._gaps()
        conditions = Conditions(
            at.gradient * weights,
            scaled_matrix(at.jacobian, None, weights),
            variable_gaps,
            (row_gaps[0] / of_rows, row_gaps[1] / of_rows),
            is_far=np.minimum(*row_gaps) >= self._row_sizes,
        )
        return conditions.fitted(LENIENCY * tol, start)

    def measure_curvature(self, derivatives: Derivatives, multipliers: Array) -> None:
        """How much each entry of r changes when all variables move, per size that they move."""
        at, sizes = self._at, self._sizes
        residual, self._curvatures = at.gradient + multipliers @ at.jacobian, np.zeros(sizes.size)
        direction = sizes * irregular(sizes.size)
        for length in _PROBE_LENGTHS:
            move = (
                self._limits.inward(at.x, length * direction)
                if self._limits
                else length * direction
            )
            try:
                gradient, jacobian = derivatives(at.x + move)
            except (ArithmeticError, ValueError):
                continue
            rates = abs(gradient + multipliers @ jacobian - residual) * sizes / length
            self._curvatures = np.maximum(self._curvatures, np.where(rates < np.inf, rates, 0))

    def multiplier_ratio(self, multipliers: Array) -> float:
        """How many times the pull of the strongest row exceeds all that f has to pull with."""
        at = self._at
        size = max(float(abs(at.gradient) @ self._sizes), abs(at.objective))
        return _largest_ratio(abs(multipliers) * self._row_sizes, size) if size else 0.0

    def _allowances(self, multipliers: Array) -> tuple[Array, Array]:
        """max(T_j, F) of each variable, and max(|λ_i|·R_i, F) of each row."""
        at, limits = self._at, self._limits
        slopes = abs(at.gradient) * self._sizes
        terms = slopes + (abs(multipliers) @ self._magnitudes) * self._sizes  # T
        counted = terms * np.minimum(*self._gaps()[0]) if limits else terms
        size = min(abs(at.objective), counted.sum())  # F
        if self._curvatures is not None:
            terms = terms + self._curvatures
            felt = (slopes + self._curvatures)[slopes + self._curvatures > 0]
            curved = self._curvatures[self._curvatures > 0]
            middle = (curved.size - 1) // 2
            typical = np.partition(curved, middle)[middle] if curved.size else 0.0
            size = max(size, typical, felt.min() if felt.size else 0.0, _ROUNDING * terms.max())
        return np.maximum(terms, size), np.maximum(abs(multipliers) * self._row_sizes, size)

    def _gaps(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """To the lower and the upper limit: of variables in sizes, up to 1; of rows up to R_i."""
        at, sizes = self._at, self._sizes
        limits = self._limits or Limits.none(sizes.size, at.rows.size)
        below, above = (at.x - limits.x_lower) / sizes, (limits.x_upper - at.x) / sizes
        reach = self._row_sizes * (limits.c_lower != limits.c_upper)
        rows = (at.rows - limits.c_lower).clip(0, reach), (limits.c_upper - at.rows).clip(0, reach)
        return (below.clip(0, 1), above.clip(0, 1)), rows


def _largest_ratio(errors: Array, allowed: Array | float) -> float:
    """0/0 counts as 0."""
    return float((errors / np.maximum(allowed, 1e-300)).max(initial=0))
