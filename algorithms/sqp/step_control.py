"""The two things that hold a run's steps in: a trust radius on x, and a funnel on ‖c‖."""

from math import inf

from algorithms.algebra.vectors import norm
from algorithms.sqp.point import Point
from algorithms.sqp.values import Move

_FREE_CUTS = 2  # steps that the line search may shorten before Δ holds the range step too
_NEW_LOW = 0.95  # of the least ‖c‖ so far: a margin that rules out cycles
_LEAST_NARROWING, _MOST_NARROWING = 10, 100


class TrustRadius:
    """Δ, which follows the accepted steps. A model of W and the bounded range step keep to it."""

    def __init__(self) -> None:
        self.length, self._cuts = inf, 0

    def learn(self, move: Move) -> None:
        self.length = max(self.length, 2 * move.length) if move.alpha == 1 else move.length
        self._cuts += move.alpha < 1

    @property
    def for_range_step(self) -> float:
        """A cut or two far from the constraints is no sign of a loss of rank.

        There a regularized step would move chiefly the variables that many rows share, such as the
        parameters of a fit, and lead to a worse minimum.
        """
        return self.length if self._cuts > _FREE_CUTS else inf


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
