"""The two things that hold a run's steps in: a trust radius on x, and a funnel on ‖c‖."""

from math import inf

from algorithms.algebra.vectors import norm
from algorithms.sqp.point import Point
from algorithms.sqp.values import Move

_NEW_LOW = 0.95  # of the least ‖c‖ so far: a margin that rules out cycles
_LEAST_NARROWING, _MOST_NARROWING = 10, 100


class TrustRadius:
    """Δ, which follows the accepted steps. A model of W and the bounded range step keep to it."""

    def __init__(self) -> None:
        self.length = inf

    def learn(self, move: Move) -> None:
        self.length = max(self.length, 2 * move.length) if move.alpha == 1 else move.length


class Funnel:
    """No iterate's ‖c‖ may exceed its width (Gould and Toint, 2010).

    Far from the constraints, the merit function can be unbounded below for every penalty.
    """

    def __init__(self, start: Point, cap: float) -> None:
        self.least, self.safest_x = norm(start.residual), start.x
        self.width = cap * max(1, self.least, norm(start.row_norms)) if cap < inf else inf

    def note(self, point: Point, violation: float, is_feasible: bool) -> None:
        """`safest_x` is the latest feasible iterate, or else the least infeasible one."""
        if is_feasible or violation < self.least:
            self.safest_x, self.least = point.x, min(self.least, violation)

    def is_new_low(self, violation: float) -> bool:
        return violation < _NEW_LOW * self.least

    def narrow(self, violation: float) -> None:
        """The run had strayed to this ‖c‖, and could not be restored from there."""
        if self.width < inf:
            closer = min(self.width, violation) / _LEAST_NARROWING
            self.width = max(closer, self.width / _MOST_NARROWING)
