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
    """The base class for the cross term ZᵀWY p_Y: w before the step, and w̄ after it.

    Override the hooks that you need. By default w = w̄ = 0. A *reduced vector* has the shape of
    `here.reduced_gradient`, and is in the coordinates of `here.basis`. No hook may change an array
    that it is given. A w that is not finite counts as 0, and such a y skips the update of B.
    """

    keeps_coordinates = True

    def restart(self, here: Point) -> None:
        """Set up your state at `here`. Called before the first step, and after each recovery."""

    def carry(self, change: BasisChange, there: Point) -> None:
        """Take your state through `change` into the basis at `there`. The default is `restart`.

        It is called after step 14.
        """
        self.restart(there)

    def estimate(self, step: RangeStep) -> Array | Estimate:
        """Step 4: return w for `step`, a reduced vector. For descent it must be 0 where p_Y is."""
        return step.here.zero

    def refine(self, step: Step) -> Array | Estimate | None:
        """Step 6: return a better w, now that `step` has p_Z; or None to keep the first."""
        return None

    def update(self, move: Move) -> Update | None:
        """Step 13: learn from `move`. What you return is the trace's `broyden_update`."""
        return None

    def w_bar(self, move: Move) -> Array:
        """Return w̄ ≈ αZᵀWY p_Y for `move`. Called after `update`, and only if y is needed."""
        return move.here.zero

    def y(self, move: Move) -> Array:
        """Step 14: return y for `move`, a reduced vector. The default is ȳ − w̄."""
        w_bar = self.checked_array("w_bar", self.w_bar(move), move.step.p_z.shape, "w̄")
        return move.y_bar - w_bar  # (3.49)

    def y_costs_gradient(self, move: Move) -> bool:
        """Return whether `y` would evaluate a gradient for `move`.

        If so, the run's last update is left out. The default is True if w came from differences
        and α ≠ 1.
        """
        return move.step.by_differences and move.alpha != 1

    def reduced_hessian(self) -> Array | None:
        """Return a copy of B, or None if it is not held as a matrix. Call this from a hook."""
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
