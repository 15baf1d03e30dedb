"""Where bounds and inequalities enter the loop. Without them, this part changes nothing."""

import numpy as np

from algorithms.basis.bases import Basis
from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.values import Step
from problems.problem import Array


class Inequalities(Part):
    def constrain(self, step: Step) -> Step:
        """Steps 5 and 7: the step that keeps to the limits, for the one of (3.43) that may not.

        Raises `Singular` if it finds none.
        """
        return step

    def set_multipliers(self, point: Point, basis: Basis) -> None:
        """Step 12: give the point its basis, and all that follows from it."""
        point.set_basis(basis)

    def critical_cone(self, point: Point) -> tuple[Array, Array]:
        """The reduced normals of the active limits that have a multiplier; and, pointing inwards,
        of those that have none.
        """
        nothing = np.zeros((0, point.reduced_gradient.size))
        return nothing, nothing

    def correction(self, here: Point, x: Array, residual: Array) -> Array:
        """A move from x back to the constraints, by the slopes at a stationary point nearby."""
        return here.basis.range_step(residual - here.residual)
