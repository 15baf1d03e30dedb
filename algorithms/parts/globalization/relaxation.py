"""For solutions at which the Jacobian loses rank, and no multipliers exist."""

from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.point import Point
from algorithms.sqp.termination import Termination
from problems.referee import max_norm

_NEAR = 1000  # ‖c‖∞ in tolerances, from where λ is watched
_WITHIN = 0.5  # ‖c‖∞ in tolerances that may be held: the other half is for the later steps
_GROWTH = 4  # of λ between those two, which a λ that converges does not show


class Relaxation:
    """As c → 0 there, λ grows without bound and no model of W can keep up with it.

    So once c is well within the tolerance, it is held where it is. The problem c(x) = t has
    multipliers, and its solution passes the referee's test for c(x) = 0.
    """

    def __init__(self, evaluator: Evaluator, termination: Termination) -> None:
        self._evaluator, self._termination = evaluator, termination
        self._earlier_size: float | None = None  # of λ, when c first came near the tolerance

    def consider(self, here: Point) -> bool:
        """Whether the target t was set at this point."""
        if self._evaluator.target is not None:
            return False
        violation = self._termination.violation(here)
        if violation > _NEAR:
            self._earlier_size = None
            return False
        size = max_norm(here.multipliers)
        if self._earlier_size is None:
            self._earlier_size = size
        if not (violation <= _WITHIN and size > _GROWTH * self._earlier_size > 0):
            return False
        here.make_residual_the_target()
        self._evaluator.target = here.target
        return True
