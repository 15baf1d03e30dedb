"""The non-monotone line search that §6 names as a remedy for the Maratos effect."""

from math import inf

from algorithms.parts.line_search import LineSearch
from algorithms.state import Point, Step

_PATIENCE = 3  # unit steps taken on trust before the merit function must have fallen


class Watchdog(LineSearch):
    """Chamberlain et al.'s technique: take a rejected unit step on trust.

    If the merit function has not fallen below its value at the anchor after a few such steps,
    go back there and backtrack.
    """

    _anchor: tuple[Point, Step] | None = None
    _trusted = 0
    _pause = 0  # ordinary searches left after a retreat

    def forget(self) -> None:
        self._anchor = None

    def search(self, here: Point, step: Step) -> Point | None:
        self._pause = max(self._pause - 1, 0)
        too_long = step.alpha < 1
        if self._anchor is None and (self._pause or too_long):
            return super().search(here, step)
        origin, first_step = self._anchor or (here, step)
        start = self._merit.value(origin.objective, origin.residual)
        slope = min(self._merit.slope(origin, first_step), 0)
        goal = start + self._settings.eta * slope + self._rounding(origin, start, slope)
        trial = self._trial(here, step)
        trial = self._accept(here, step, trial, goal) or trial
        trusted = self._trusted if self._anchor else 0
        may_trust = trusted < _PATIENCE and trial.merit < inf and not too_long
        if (trial.merit <= goal or may_trust) and (there := self._complete(trial, step)):
            self._anchor = None if trial.merit <= goal else (origin, first_step)
            self._trusted = trusted + 1
            if self._anchor:
                step.safeguards.append("watchdog")
            return there
        self._anchor, self._pause = None, 2 * _PATIENCE
        if origin is not here:
            step.on_line = False
            step.safeguards.append("watchdog retreat")
        first_step.alpha = self._settings.tau_max
        there = self._backtrack(origin, first_step, self._trial(origin, first_step))
        step.alpha = first_step.alpha
        return there
