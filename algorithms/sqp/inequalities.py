"""Where bounds and inequalities enter the loop. Without them, this part changes nothing."""

from algorithms.basis.bases import Basis
from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.values import Step


class Inequalities(Part):
    def constrain(self, step: Step) -> Step:
        """Steps 5 and 7: the step that keeps to the limits, for the one of (3.43) that may not.

        Raises `Singular` if it finds none.
        """
        return step

    def set_multipliers(self, point: Point, basis: Basis) -> None:
        """Step 12: give the point its basis, and all that follows from it."""
        point.set_basis(basis)
