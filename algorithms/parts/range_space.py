"""Step 3: the range-space step."""

from algorithms.algebra.vectors import norm
from algorithms.parts.context import Context
from algorithms.state import Point, Step


class RangeSpace:
    def __init__(self, context: Context) -> None:
        self._context, self._settings = context, context.settings

    def step(self, here: Point, k: int) -> Step:
        settings = self._settings
        gamma = (
            settings.gamma_scale * max(self._context.freedom, 1) ** 0.25 * k**-settings.gamma_decay
        )
        move = here.basis.range_step(here.residual)  # (3.42)
        step = Step(k, gamma, move, norm(move))
        if not here.basis.full_rank:
            step.leftover = here.residual + here.jacobian @ move
        return step
