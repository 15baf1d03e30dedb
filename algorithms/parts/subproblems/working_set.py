"""The rows that a step holds at their limits, and second-order corrections that keep them there."""

import numpy as np

from algorithms.algebra.lazy import lazy
from algorithms.parts.subproblems.reduced_constraints import ReducedConstraints
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.point import Point
from problems.problem import Array


class WorkingSet:
    """See `algorithms.sqp.values.ActiveSet`."""

    def __init__(
        self,
        evaluator: Evaluator,
        here: Point,
        rows: ReducedConstraints,
        active: Array,
        own: Array,
        slopes: Array,
    ) -> None:
        """`own` are the multipliers of the `active` rows, and `slopes` is Aᵀd."""
        assert here.limits is not None
        self._evaluator, self._here, self._rows, self._slopes = evaluator, here, rows, slopes
        self._limits, self._active, self.count = here.limits, active, active.size
        self.multipliers, self.at_bounds = rows.all_multipliers(active, own)

    def excess(self, x: Array, residual: Array, alpha: float) -> Array:
        limits = self._limits
        general = self._active[self._active >= limits.bounded.size] - limits.bounded.size
        held = np.append(limits.equalities, limits.inequalities[general])
        excess = np.zeros(residual.size)
        excess[held] = (self._evaluator.rows_at(x) - self._here.rows - alpha * self._slopes)[held]
        return excess

    def correction(self, excess: Array) -> Array:
        rows, basis = self._rows, self._here.basis
        move = basis.range_step(excess[self._limits.equalities])
        if not self.count:
            return move
        left = (rows.picked(np.zeros(move.size), excess) + rows.change(move)) / rows.norms
        return move - basis.expand(self._inverse @ left[self._active])

    @lazy
    def _inverse(self) -> Array:
        return np.linalg.pinv(self._rows.normals[self._active], 1e-10)
