"""Noticing that a run has stopped getting anywhere."""

from collections.abc import Callable

from algorithms.algebra.vectors import norm
from algorithms.state import Point, Step

_SHORT_STEP = 1e-3
_SHORT_STEPS_IN_A_ROW = 5
_ITERATIONS_WITHOUT_GAIN = 30


class Progress:
    def __init__(self, start: Point, is_feasible: Callable[[Point], bool]) -> None:
        self.is_feasible = is_feasible
        self.has_been_feasible = is_feasible(start)
        self.least_violation = self._mark = norm(start.residual)
        self._short_steps = self._idle = 0

    def note(self, step: Step | None, there: Point) -> None:
        violation = norm(there.residual)
        self.least_violation = min(self.least_violation, violation)
        self.has_been_feasible = self.has_been_feasible or self.is_feasible(there)
        is_short = step is not None and step.alpha < _SHORT_STEP
        self._short_steps = self._short_steps % _SHORT_STEPS_IN_A_ROW + 1 if is_short else 0
        self._idle += 1
        if step is None or violation < 0.9 * self._mark:
            self._mark, self._idle = self.least_violation, 0

    def is_crawling(self) -> bool:
        return self._short_steps == _SHORT_STEPS_IN_A_ROW

    def stays_infeasible(self) -> bool:
        """Whether it is time to find out if the constraints can be met at all."""
        return not self.has_been_feasible and self._idle >= _ITERATIONS_WITHOUT_GAIN
