"""Step 3."""

from algorithms.algebra.vectors import norm
from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.values import RangeStep, Thresholds
from problems.referee import max_norm


class RangeSpace(Part):
    """Newton's step for the constraints."""

    name = "newton"

    def step(self, here: Point, thresholds: Thresholds) -> RangeStep:
        jacobian, residual = here.equalities
        y_p_y = here.basis.range_step(residual)  # (3.42)
        leftover = None if here.basis.full_rank else residual + jacobian @ y_p_y
        return RangeStep(here, thresholds, y_p_y, norm(y_p_y), leftover, True, 1 + max_norm(here.x))
