"""Levenberg–Marquardt steps within bounds, for the equalities and the rows that are violated."""

import numpy as np
from scipy import sparse

from algorithms.algebra.regularized import regularized_steps
from algorithms.algebra.saddle import SaddlePattern
from algorithms.algebra.vectors import canonical, norm
from algorithms.sqp.point import Point
from problems.limits import Limits
from problems.problem import Array, Matrix

_MOST_PASSES = 6


def free_slopes(here: Point) -> Array:
    """The gradient of ½‖c‖², with 0 for a variable that it presses against a bound."""
    slopes = here.residual @ here.jacobian
    if here.limits:
        slopes = np.where(
            np.where(slopes > 0, here.x <= here.limits.x_lower, here.x >= here.limits.x_upper),
            0,
            slopes,
        )
    return slopes


def planned_residual(here: Point, move: Array) -> Array:
    if here.limits:
        return here.limits.excess(here.rows + here.jacobian @ move)
    return here.residual + here.jacobian @ move


class ProjectedSteps:
    """Each pass holds the variables that the last took to a bound, and adds the rows it broke."""

    def __init__(self, here: Point, limits: Limits, pattern: SaddlePattern) -> None:
        self._here, self._limits, self._pattern = here, limits, pattern

    def within(self, radius: float) -> Array:
        here, limits = self._here, self._limits
        slopes = free_slopes(here)
        is_free = (slopes != 0) | (here.residual @ here.jacobian == 0)
        is_used = (here.residual != 0) | (limits.c_lower == limits.c_upper)
        targets, held = here.rows - here.residual, np.zeros(here.x.size)
        moves = [self._along(slopes, radius)]
        for _ in range(_MOST_PASSES):
            residual = np.where(is_used, here.rows + here.jacobian @ held - targets, 0)
            steps = regularized_steps(
                _masked(here.jacobian, is_used, is_free), residual, self._pattern
            )
            wanted = here.x + held + is_free * steps.within(radius)
            moves.append(limits.inside(wanted) - here.x)
            is_cut = limits.inside(wanted) != wanted
            is_broken = (planned_residual(here, moves[-1]) != 0) & ~is_used
            if not (is_cut.any() or is_broken.any()):
                break
            reached = (here.rows + here.jacobian @ moves[-1]).clip(limits.c_lower, limits.c_upper)
            targets, held = np.where(is_broken, reached, targets), np.where(is_cut, moves[-1], held)
            is_free, is_used = is_free & ~is_cut, is_used | is_broken
        return min(moves, key=lambda move: norm(planned_residual(here, move)))

    def _along(self, slopes: Array, radius: float) -> Array:
        """A projected gradient step, which gains something wherever anything can be gained."""
        here = self._here
        length = (
            min(radius / norm(slopes), norm(slopes) ** 2 / norm(here.jacobian @ slopes) ** 2)
            if slopes.any()
            else 0.0
        )
        for _ in range(30):
            move = self._limits.inside(here.x - length * slopes) - here.x
            if not length or norm(planned_residual(here, move)) < norm(here.residual):
                break
            length /= 4
        return move


def _masked(jacobian: Matrix, rows: Array, columns: Array) -> Matrix:
    """With zeros in the others, so that the pattern, and with it the ordering, stays the same."""
    if isinstance(jacobian, np.ndarray):
        return jacobian * rows[:, None] * columns
    kept = rows[jacobian.indices] & np.repeat(columns, np.diff(jacobian.indptr))
    masked = sparse.csc_array(
        (jacobian.data * kept, jacobian.indices, jacobian.indptr), jacobian.shape
    )
    return canonical(masked)
