"""The range-space step of `range_step=bounded`."""

from dataclasses import replace

from algorithms.algebra.regularized import BySingularValues, krylov_subspace, least_squares
from algorithms.algebra.vectors import is_finite, norm
from algorithms.sqp.point import Point
from algorithms.sqp.range_space import RangeSpace
from algorithms.sqp.values import RangeStep, Thresholds
from problems.referee import max_norm

_REACH = 3  # the longest step, in units of 1 + ‖x‖ and of the trust radius
_CONSISTENT_SHARE = 1e-3  # of ‖c‖∞ that the linearized constraints may leave unmet
_PROOF_OF_ACCURACY = 10  # a long step is kept if it cuts ‖c‖ by this factor


class BoundedRangeSpace(RangeSpace):
    """The Newton step, unless the Jacobian is too close to losing rank for it to be trusted."""

    name = "bounded"

    def step(self, here: Point, thresholds: Thresholds) -> RangeStep:
        newton = super().step(here, thresholds)
        radius = _REACH * min(1 + norm(here.x), self.run.radius.for_range_step)
        if newton.leftover is not None:
            allowed = _CONSISTENT_SHARE * max(max_norm(here.equalities[1]), self.run.tol)
            if max_norm(newton.leftover) > allowed:
                return self._regularized(newton, radius, is_consistent=False)
        if newton.p_y_norm <= radius:
            return newton
        if self._proves_accurate(newton):
            return replace(newton, unit_length=max(newton.unit_length, 1 + max_norm(newton.y_p_y)))
        return self._regularized(newton, radius, is_consistent=True)

    def _proves_accurate(self, step: RangeStep) -> bool:
        """A long step is right if the constraints are nearly linear, and one evaluation tells."""
        if not is_finite(step.y_p_y):
            return False
        residual, limits = self.run.evaluator.values(step.here.x + step.y_p_y)[1], step.here.limits
        left = norm(residual[limits.equalities] if limits else residual)
        return left <= norm(step.here.equalities[1]) / _PROOF_OF_ACCURACY

    def _regularized(self, newton: RangeStep, radius: float, is_consistent: bool) -> RangeStep:
        here = newton.here
        jacobian, residual = here.equalities
        solver = None
        if is_consistent and here.basis.null_matrix is not None and self.run.evaluator.is_sparse:
            span = krylov_subspace(jacobian, residual, newton.y_p_y)  # C's LU has done the work
            solver = BySingularValues(jacobian, self.run.meter, span)
        v = (solver or least_squares(jacobian, self.run.saddles)).within(residual, radius)
        self.run.note("regularized")
        leftover = residual + jacobian @ v
        return replace(newton, y_p_y=v, p_y_norm=norm(v), leftover=leftover, is_newton=False)
