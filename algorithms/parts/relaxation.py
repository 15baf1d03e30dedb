"""For solutions at which the Jacobian loses rank, and no multipliers exist."""

import numpy as np

from algorithms.parts.context import Context
from algorithms.state import Point
from problems.referee import max_norm

_NEAR = 1000  # ‖c‖∞ in tolerances, from where λ is watched
_WITHIN = 0.5
_GROWTH = 4


class Relaxation:
    """As c → 0 there, λ grows without bound and no model of W can keep up with it.

    So once c is well within the tolerance, it is held where it is. The problem c(x) = t has
    multipliers, and its solution passes the referee's test for c(x) = 0.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._earlier_size: float | None = None  # of λ, when c first came near the tolerance

    def consider(self, here: Point, violation: float) -> bool:
        """Whether the target t was set at this point, where ‖c‖∞ is `violation` tolerances."""
        context = self._context
        if not context.settings.relaxation or context.target is not None:
            return False
        if violation > _NEAR:
            self._earlier_size = None
            return False
        size = max_norm(here.multipliers)
        if self._earlier_size is None:
            self._earlier_size = size
        if not (violation <= _WITHIN and size > _GROWTH * self._earlier_size):
            return False
        context.target = here.target = here.residual
        here.residual = np.zeros_like(here.residual)
        return True
