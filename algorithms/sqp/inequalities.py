"""Where bounds and inequalities enter the loop. Without them, this part changes nothing."""

from typing import ClassVar

import numpy as np

from algorithms.basis.bases import Basis
from algorithms.solver import WarmStart
from algorithms.sqp.hessian import ReducedHessian
from algorithms.sqp.part import Part, Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Step, Thresholds
from problems.problem import Array


class Inequalities(Part):
    # Whether it takes whole steps inside the limits, where another corrects the reduced step.
    is_interior: ClassVar[bool] = False

    def for_start(self, start: Point, partners: Partners) -> "Inequalities":
        """The part that is to serve a run from here."""
        return self if start.limits else Inequalities()

    def admitted(self, point: Point, is_start: bool) -> Point:
        """The point, or one nearby, from which it can go on."""
        return point

    def begin(self, start: Point, warm: WarmStart | None) -> None:
        """See the run's first point, or the first in new units. `warm` is in the point's units."""

    def restart(self, here: Point) -> None:
        """Forget what was learned."""

    def own_basis(self, point: Point) -> Basis | None:
        """None leaves the basis to the keeper."""
        return None

    def interior_step(self, here: Point, thresholds: Thresholds) -> Step:
        """In the place of steps 3 to 7, if it `is_interior`."""
        raise NotImplementedError

    def convex_directions(self, here: Point, hessian: ReducedHessian) -> Array | None:
        """See `ReducedHessian.convex_directions`."""
        return hessian.convex_directions(here)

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
