"""Noticing that a run has stopped getting anywhere."""

from collections.abc import Callable
from math import inf

from algorithms.algebra.vectors import epsilon, norm
from algorithms.state import Point, Step

_SHORT_STEP = 1e-3
_SHORT_STEPS_IN_A_ROW = 5
_ITERATIONS_WITHOUT_GAIN = 30
_ITERATIONS_IN_ROUNDING = 20


class Progress:
    def __init__(self, start: Point, is_feasible: Callable[[Point], bool]) -> None:
        self.is_feasible = is_feasible
        self.has_been_feasible = is_feasible(start)
        self.least_violation = self._mark = norm(start.residual)
        self._short_steps = self._idle = self._in_rounding = 0
        self._least_sigma = inf

    def note(self, here: Point, step: Step | None, there: Point) -> None:
        violation = norm(there.residual)
        self.least_violation = min(self.least_violation, violation)
        self.has_been_feasible = self.has_been_feasible or self.is_feasible(there)
        is_short = step is not None and step.alpha < _SHORT_STEP
        self._short_steps = self._short_steps % _SHORT_STEPS_IN_A_ROW + 1 if is_short else 0
        self._idle += 1
        if step is None or violation < 0.9 * self._mark:
            self._mark, self._idle = self.least_violation, 0

        change = abs(there.objective - here.objective)
        is_lost = change <= 100 * epsilon(here.x) * abs(here.objective) and step is not None
        is_still = self.is_feasible(there) or abs(there.sigma - here.sigma) <= 0.01 * here.sigma
        if is_lost and is_still and not there.sigma < 0.99 * self._least_sigma:
            self._in_rounding += 1
        else:
            self._in_rounding, self._least_sigma = 0, there.sigma

    def is_lost_in_rounding(self) -> bool:
        """Whether steps are accepted only because the merit function cannot tell them apart."""
        return self._in_rounding >= _ITERATIONS_IN_ROUNDING

    def is_crawling(self) -> bool:
        return self._short_steps == _SHORT_STEPS_IN_A_ROW

    def stays_infeasible(self) -> bool:
        """Whether it is time to find out if the constraints can be met at all."""
        return not self.has_been_feasible and self._idle >= _ITERATIONS_WITHOUT_GAIN
