"""The search of `acceptance=armijo`, with the non-monotone remedy that §6 names."""

from dataclasses import replace
from math import inf

from algorithms.sqp.backtracking import Backtracking
from algorithms.sqp.line_search import SearchPath
from algorithms.sqp.point import Point
from algorithms.sqp.values import Move, NoMove

_PATIENCE = 3  # unit steps taken on trust before the merit function must have fallen


class ArmijoSearch(Backtracking):
    """Under `maratos=watchdog`, it takes a rejected unit step on trust (Chamberlain et al.).

    If the merit function has not fallen below its value at the anchor after a few such steps,
    it goes back there and backtracks.
    """

    name = "armijo"

    _anchor: SearchPath | None = None
    _trusted = 0
    _pause = 0  # ordinary searches left after a retreat

    def restart(self, here: Point) -> None:
        self._anchor = None

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        if self.maratos not in ("watchdog", "both"):
            return super().search(path, alpha)
        self._pause = max(self._pause - 1, 0)
        if self._anchor is None and (self._pause or alpha < 1):
            return super().search(path, alpha)
        anchor = self._anchor or path
        return self._on_trust(path, alpha, anchor) or self._retreat(path, anchor)

    def _on_trust(self, path: SearchPath, alpha: float, anchor: SearchPath) -> Move | None:
        trial, origin = self._evaluate(alpha, path.at(alpha)), anchor.step.here
        self._adapt_to(path.step, trial)
        start = self._merit.at(origin)
        slope = min(self._merit.slope(anchor.step), 0)
        goal = start + self.eta * slope + self._rounding(origin, start, slope)
        trial = self._accept(path.step, trial, goal) or trial
        trusted = self._trusted if self._anchor else 0
        may_trust = trusted < _PATIENCE and trial.merit < inf and alpha == 1
        if not ((trial.merit <= goal or may_trust) and (move := self._move_to(path.step, trial))):
            return None
        self._anchor = None if trial.merit <= goal else anchor
        self._trusted = trusted + 1
        if self._anchor:
            self.run.note("watchdog")
        return move

    def _retreat(self, path: SearchPath, anchor: SearchPath) -> Move | NoMove:
        self._anchor, self._pause = None, 2 * _PATIENCE
        if anchor is path:
            return super().search(path, self.tau_max)
        self.run.note("watchdog retreat")
        move = super().search(anchor, self.tau_max)
        if isinstance(move, NoMove):
            return NoMove()  # whatever was not finite lay along the anchor's step
        return replace(move, step=path.step, follows_step=False)
