"""What a cross term must do: steps 4, 6 and 13."""

from dataclasses import replace
from typing import Any, Self

from algorithms.algebra.vectors import is_finite
from algorithms.basis.change import BasisChange
from algorithms.sqp.context import RunContext
from algorithms.sqp.part import Part, Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, Move, RangeStep, Step
from algorithms.trace import Update
from problems.names import InputError
from problems.problem import Array


class CrossTerm(Part):
    """Approximates ZᵀWY p_Y: by w before the step, and by w̄ after it. By default both are 0.

    A *reduced vector* has the shape of `here.reduced_gradient`, and is in the coordinates of
    `here.basis`. No hook may change an array that it is given.
    """

    keeps_coordinates = True

    def restart(self, here: Point) -> None:
        """Forget what was learned. Called before the first step, and after each recovery."""

    def carry(self, change: BasisChange, there: Point) -> None:
        """Express what was learned in the new basis at `there`. By default it is forgotten.

        Called after step 14. If no T relates the two bases, `change` raises an exception on
        use, upon which the loop restarts every part.
        """
        self.restart(there)

    def estimate(self, step: RangeStep) -> Array | Estimate:
        """Step 4: w, a reduced vector. For descent it must be 0 where p_Y is."""
        return step.here.zero

    def refine(self, step: Step) -> Array | Estimate | None:
        """Step 6: a better w, now that p_Z is known; or None to keep the first."""
        return None

    def update(self, move: Move) -> Update | None:
        """Step 13: learn from the move. What it returns is the trace's `broyden_update`."""
        return None

    def w_bar(self, move: Move) -> Array:
        """w̄ ≈ αZᵀWY p_Y, a reduced vector. Asked for after `update`, and only if y is needed."""
        return move.here.zero

    def y(self, move: Move) -> Array:
        """The y of step 14, a reduced vector."""
        w_bar = self.checked_array("w_bar", self.w_bar(move), move.step.p_z.shape, "w̄")
        return move.y_bar - w_bar  # (3.49)

    def y_costs_gradient(self, move: Move) -> bool:
        """Whether `y` would probe. If so, it is not asked for at the run's last point."""
        return move.step.by_differences and move.alpha != 1

    def reduced_hessian(self) -> Array | None:
        """A copy of B as it stands, or None where it is not held as a matrix."""
        b = self._partner_hessian.formed()
        return None if b is None else b.copy()

    # The loop's side.

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        return self._copy({"run": run, "_partner_hessian": partners["hessian"]})

    _partner_hessian: Any

    def search_bend(self, step: Step, alpha: float) -> Array | None:
        """b, if the search is to follow x + αd + α²b. `alpha` is its first trial."""
        return None

    def checked_estimate(self, hook: str, returned: Array | Estimate, here: Point) -> Estimate:
        given = returned if isinstance(returned, Estimate) else Estimate(returned)
        if self.is_built_in and given.source:
            return given
        w = self.checked_array(hook, given.w, here.reduced_gradient.shape, "w")
        if not (self.is_built_in or is_finite(w)):
            self.run.note("non-finite w")
            return Estimate(here.zero, source="none")
        source = given.source or ("finite-diff" if given.by_differences else self.name)
        return replace(given, w=w, source=source)

    def checked_y(self, move: Move) -> Array:
        y = self.checked_array("y", self.y(move), move.step.p_z.shape, "y")
        if not (self.is_built_in or is_finite(y)):
            self.run.note("non-finite y")
        return y

    def checked_update(self, move: Move) -> Update:
        outcome = self.update(self.shown(move))
        if outcome is None or isinstance(outcome, Update):
            return outcome or Update.NONE
        raise InputError(
            f"{type(self).__name__}.update must return an Update or None, "
            f"not {type(outcome).__name__}"
        )
