"""Noticing that a run has stopped getting anywhere."""

from collections.abc import Callable
from math import inf

from algorithms.algebra.vectors import epsilon, norm
from algorithms.sqp.point import Point
from algorithms.sqp.step_control import Funnel
from algorithms.sqp.values import Iteration

_SHORT_STEP = 1e-3  # an α that takes several cuts to reach: the direction is a poor one
_SHORT_STEPS_IN_A_ROW = 5
_LONG_STEP = 0.1
_GAIN = 0.9  # of the least ‖c‖ so far, that counts as progress towards the constraints
_ITERATIONS_WITHOUT_GAIN = 30
_OBJECTIVE_ROUNDINGS = 100  # units in the last place that evaluating f may lose
_STILL_SIGMA = 0.01  # a relative change in σ that counts as none
_ITERATIONS_IN_ROUNDING = 20


class Progress:
    def __init__(self, start: Point, funnel: Funnel, is_feasible: Callable[[Point], bool]) -> None:
        self.is_feasible, self.has_been_feasible = is_feasible, is_feasible(start)
        self._short_steps = 0
        self.adopt_units(funnel)

    def adopt_units(self, funnel: Funnel) -> None:
        """Norms from before a change of units cannot be compared with those after it."""
        self._funnel, self._violation_to_beat, self._least_sigma = funnel, funnel.least, inf
        self._without_gain = self._in_rounding = 0

    def note(self, iteration: Iteration) -> None:
        here, there, move = iteration.here, iteration.there, iteration.move
        violation = norm(there.residual)
        is_feasible = self.is_feasible(there)
        self._funnel.note(there, violation, is_feasible)
        self.has_been_feasible = self.has_been_feasible or is_feasible
        is_short = move is not None and move.alpha < _SHORT_STEP
        self._short_steps = self._short_steps % _SHORT_STEPS_IN_A_ROW + 1 if is_short else 0
        self._without_gain += 1
        # A barrier's ‖c‖ rises and falls with μ. Where c = 0 cannot be met, its steps get short.
        is_free = move is None or (there.interior is not None and move.alpha > _LONG_STEP)
        if is_free or violation < _GAIN * self._violation_to_beat:
            self._violation_to_beat, self._without_gain = self._funnel.least, 0

        if move is not None and self._is_rounding(here, there):
            self._in_rounding += 1
        else:
            self._in_rounding, self._least_sigma = 0, there.sigma

    def _is_rounding(self, here: Point, there: Point) -> bool:
        rounding = _OBJECTIVE_ROUNDINGS * epsilon(here.x) * abs(here.objective)
        if not abs(there.objective - here.objective) <= rounding:
            return False
        if there.sigma < (1 - _STILL_SIGMA) * self._least_sigma:
            return False
        return self.is_feasible(there) or abs(there.sigma - here.sigma) <= _STILL_SIGMA * here.sigma

    def is_lost_in_rounding(self) -> bool:
        """Whether steps are accepted only because the merit function cannot tell them apart."""
        return self._in_rounding >= _ITERATIONS_IN_ROUNDING

    def is_crawling(self) -> bool:
        return self._short_steps == _SHORT_STEPS_IN_A_ROW

    def stays_infeasible(self) -> bool:
        """Whether it is time to find out if the constraints can be met at all."""
        return not self.has_been_feasible and self._without_gain >= _ITERATIONS_WITHOUT_GAIN
