"""The one SQP iteration: steps 3 to 14 of the paper's Algorithm II, over a variant's parts."""

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.keeper import BasisKeeper
from algorithms.parts.assembly import assemble
from algorithms.parts.context import Context
from algorithms.solver import Status
from algorithms.state import Halt, Point, Step
from algorithms.termination import Termination
from algorithms.trace import Update


class Sqp:
    def __init__(self, context: Context, start: Point, termination: Termination) -> None:
        """Steps 1 and 2."""
        self.parts = assemble(context, start)
        self._termination = termination
        self._keeper = BasisKeeper(context.settings, context.limited_memory, context.meter)
        self.give_basis(start)
        self.restart(start)

    def iterate(self, here: Point, k: int) -> tuple[Step, Point | None]:
        """The step, and the point that it reached; None if no step length was accepted."""
        parts = self.parts

        step = parts.range_space.step(here, k)  # 3
        parts.hessian.prepare(here, step)
        parts.cross_term.estimate(here, step)  # 4
        self._null_space_step(here, step)  # 5
        if parts.cross_term.refine(here, step):  # 6
            self._null_space_step(here, step)  # 7
        step.null_step = here.basis.expand(step.p_z)
        step.direction = step.range_step + step.null_step  # 8: (3.44)
        if not is_finite(step.direction):
            return step, None
        parts.line_search.cap(here, step)
        step.bend = parts.cross_term.bend(here, step)
        parts.merit.adapt(here, step)  # (3.40): the μ_k that step 12 left for this iteration

        there = parts.line_search.search(here, step)  # 9, 10
        if there is None:
            return step, None
        if not self._termination.passes_on_old_factors(here, there):
            self.give_basis(there)  # 11, 12

        if step.on_line:
            step.broyden_update = parts.cross_term.update(here, step, there)  # 13
            step.bfgs_update = self._update_hessian(here, step, there)  # 14
        if not self.carry(there) and step.bfgs_update and parts.hessian.takes_pairs:
            step.bfgs_update = Update.RESET
        return step, there

    def _null_space_step(self, here: Point, step: Step) -> None:
        hessian = self.parts.hessian
        b_inverse_r, b_inverse_w = hessian.solve(here.reduced_gradient), hessian.solve(step.cross)
        step.zeta = self.parts.merit.damping(here, step.cross, b_inverse_r, b_inverse_w)  # (3.39)
        step.p_z = -(b_inverse_r + step.zeta * b_inverse_w)  # (3.43)
        step.null_norm = norm(step.p_z)

    def _update_hessian(self, here: Point, step: Step, there: Point) -> Update:
        parts = self.parts
        if not here.basis.size:
            return Update.NONE
        if not parts.hessian.takes_pairs:
            return parts.hessian.learn(here, step, there)
        if not parts.criterion.allows_update(here, step):
            return Update.SKIPPED_CRITERION
        is_dear = parts.cross_term.secant_needs_gradient(step)
        if is_dear and self._termination.certificate(there) is not None:
            return Update.NONE  # no variant is charged for an update that it will never use
        s = step.alpha * step.p_z  # (3.48)
        y = parts.cross_term.secant(here, step, there)  # (3.49)
        return parts.hessian.update(s, y, step.alpha * step.b_times_p_z(here))  # (1.24)

    def give_basis(self, point: Point) -> None:
        try:
            point.adopt(*self._keeper.basis_at(point.jacobian))
        except Singular:
            raise Halt(Status.STALLED, "the basis is too ill-conditioned to use") from None

    def restart(self, point: Point) -> None:
        """Go back to B₁ and S₁."""
        self.parts.hessian.restart(point)
        self.parts.cross_term.restart(point)
        self.parts.line_search.forget()
        self.parts.range_space.forget()

    def carry(self, point: Point) -> bool:
        """Take B and S into the point's basis. False if they had to start afresh instead."""
        if point.basis_change is None:
            return True
        try:
            self.parts.cross_term.carry(point.basis_change)
            self.parts.hessian.carry(point.basis_change)
        except Singular:
            self.restart(point)
            return False
        return True
