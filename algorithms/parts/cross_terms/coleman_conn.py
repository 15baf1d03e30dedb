"""Coleman and Conn's method, as §3.1 gives it."""

from algorithms.algebra.vectors import is_finite
from algorithms.sqp.backtracking import STEP_CAP
from algorithms.sqp.context import Probe
from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.values import Estimate, Move, RangeStep, Step
from problems.problem import Array
from problems.referee import max_norm


class ColemanConn(CrossTerm):
    """(3.3)–(3.5): w = 0, and the constraints are evaluated again after the null-space step."""

    name = "coleman-conn"

    step_cap: float = STEP_CAP

    def estimate(self, step: RangeStep) -> Estimate:
        return Estimate(step.here.zero, source="none")

    def search_bend(self, step: Step, alpha: float) -> Array | None:
        here = step.here
        # d holds the range-space step for c(z), and (3.4) asks for the one for c(z + Z p_Z).
        midpoint = here.x + alpha * step.z_p_z
        if here.limits and max_norm(here.limits.inside(midpoint) - midpoint) > 0:
            return None
        change = self.run.evaluator.values(midpoint)[1] - here.residual
        if here.limits:
            change[here.limits.inequalities] = 0
        difference = step.correction(change)
        if not is_finite(difference):
            self.run.note("non-finite")
        elif max_norm(difference) > self.step_cap * (1 + max_norm(here.x)):
            self.run.note("step cap")
        else:
            return difference / alpha**2
        return None

    def y(self, move: Move) -> Array:
        if move.here.limits:
            return self.run.probe(move.here, move.alpha * move.step.z_p_z).change()
        derivatives = self.run.evaluator.derivatives(move.here.x + move.alpha * move.step.z_p_z)
        return Probe(move.here, *derivatives).change()  # the y_k of §3.1

    def y_costs_gradient(self, move: Move) -> bool:
        return True
