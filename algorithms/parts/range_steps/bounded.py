"""The range-space step of `range_step=bounded`."""

from dataclasses import replace
from math import inf

from algorithms.algebra.regularized import SpectralSteps, regularized_steps
from algorithms.algebra.vectors import is_finite, norm
from algorithms.sqp.point import Point
from algorithms.sqp.range_space import RangeSpace
from algorithms.sqp.values import Move, RangeStep, Thresholds
from problems.referee import max_norm

_REACH = 3  # the longest step, in units of 1 + ‖x‖
_SHORT_ALPHA = 0.1
_GROWTH = 3  # after a step cut below `_SHORT_ALPHA`, the next may be this much longer
_CONSISTENT_SHARE = 1e-3  # of ‖c‖∞ that the linearized constraints may leave unmet
_PROOF_OF_ACCURACY = 10  # a long step is kept if it cuts ‖c‖ by this factor


class BoundedRangeSpace(RangeSpace):
    """The Newton step, unless the Jacobian is too close to losing rank for it to be trusted."""

    name = "bounded"

    def restart(self, here: Point) -> None:
        self._radius = inf

    def learn(self, move: Move) -> None:
        is_short = move.alpha < _SHORT_ALPHA
        self._radius = _GROWTH * move.alpha * norm(move.step.direction) if is_short else inf

    def step(self, here: Point, thresholds: Thresholds) -> RangeStep:
        newton = super().step(here, thresholds)
        radius = min(_REACH * (1 + norm(here.x)), self._radius)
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
        if is_consistent and here.basis.null_matrix is not None:  # the LU of C has done the work
            v = SpectralSteps(jacobian, residual, self.run.meter, newton.y_p_y).within(radius)
        else:
            v = regularized_steps(jacobian, residual, self.run.saddles).within(radius)
        self.run.note("regularized")
        leftover = residual + jacobian @ v
        return replace(newton, y_p_y=v, p_y_norm=norm(v), leftover=leftover, is_newton=False)
