"""Step 3: the range-space step."""

from algorithms.algebra.vectors import is_finite, norm
from algorithms.parts.context import Context
from algorithms.parts.regularized import RegularizedSteps
from algorithms.state import Point, Step
from problems.referee import max_norm

_REACH = 3  # the longest step, in units of 1 + ‖x‖
_SHORT_ALPHA = 0.1
_GROWTH = 3  # after a step cut below `_SHORT_ALPHA`, the next may be this much longer


class RangeSpace:
    """The Newton step for the constraints."""

    def __init__(self, context: Context) -> None:
        self._context, self._settings = context, context.settings
        self._last: Step | None = None

    def forget(self) -> None:
        """The next step does not continue from the last one."""
        self._last = None

    def step(self, here: Point, k: int) -> Step:
        scale = self._settings.gamma_scale * max(self._context.freedom, 1) ** 0.25
        move = here.basis.range_step(here.residual)  # (3.42)
        step = Step(k, scale * k**-self._settings.gamma_decay, move, norm(move))
        if not here.basis.full_rank:
            step.leftover = here.residual + here.jacobian @ move
        return step


class BoundedRangeSpace(RangeSpace):
    """The Newton step, unless the Jacobian is too close to losing rank for it to be trusted."""

    def step(self, here: Point, k: int) -> Step:
        step = super().step(here, k)
        radius = _REACH * (1 + norm(here.x))
        last = self._last
        if last is not None and last.alpha < _SHORT_ALPHA:
            radius = min(radius, _GROWTH * last.alpha * norm(last.direction))
        self._last = step
        inconsistent = step.leftover is not None and (
            max_norm(step.leftover) > 1e-3 * max(max_norm(here.residual), self._context.tol)
        )
        too_long = not step.range_norm <= radius
        if too_long and not inconsistent and self._proves_accurate(here, step):
            step.trusted_reach = max_norm(step.range_step)
        elif inconsistent or too_long:
            newton_step = None if inconsistent else step.range_step
            steps = RegularizedSteps(here.jacobian, here.residual, self._context.meter, newton_step)
            move = steps.within(radius)
            step.range_step, step.range_norm = move, norm(move)
            step.leftover = here.residual + here.jacobian @ move
            step.safeguards.append("regularized")
        return step

    def _proves_accurate(self, here: Point, step: Step) -> bool:
        """A long step is right if the constraints are nearly linear, and one evaluation tells."""
        if not is_finite(step.range_step):
            return False
        residual = self._context.values(here.x + step.range_step)[1]
        return norm(residual) <= norm(here.residual) / 10
