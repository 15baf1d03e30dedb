"""Feasibility restoration, for when SQP cannot go on."""

from collections import deque

import numpy as np

from algorithms.algebra.vectors import norm
from algorithms.parts.globalization.levenberg_marquardt import Descent
from algorithms.parts.globalization.progress import Progress
from algorithms.parts.globalization.projected import free_slopes
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.line_search import LineSearch
from algorithms.sqp.point import Halt, Point
from problems.least_squares import row_norms
from problems.problem import Array
from problems.referee import max_norm

_REQUIRED_REDUCTION = 0.1  # of the least ‖c‖ so far
_WINDOW = 10  # steps over which the descent's speed is judged
_SLOW, _STUCK = 0.5, 0.95  # shares of ‖c‖ that such a window leaves
_MOST_RETREATS = 3  # in one run
_MOST_FRUITLESS_JUMPS = 3  # in a row
_FRUITFUL = 0.99  # of the least ‖c‖ before a jump
_WORST_ROWS = 0.1  # of ‖c‖∞, from where a row's variables take part in a jump
_STATIONARY = 1e-3  # a relative slope of ‖c‖, or a cosine, that counts as none


class Restoration:
    """Descent can end at a local minimum of ‖c‖, or crawl. It then has three ways out.

    A retreat goes back to an iterate that was much closer to the constraints. A run that has
    never been feasible goes back to its start, since f may have drawn it the wrong way. After
    that it jumps: the variables of the worst rows move at random.
    """

    def __init__(
        self, run: RunContext, progress: Progress, search: LineSearch, start: Point
    ) -> None:
        self._run, self._progress, self._search = run, progress, search
        self._first_x: Array | None = None if progress.has_been_feasible else start.x
        self._retreats_left, self._jumps_left = _MOST_RETREATS, _MOST_FRUITLESS_JUMPS
        self._to_beat = progress.least_violation
        self._random = np.random.default_rng(0)
        self._violations: deque[float] = deque(maxlen=_WINDOW)
        self._descent = Descent(run, start)
        self.is_under_way = False

    def step(self, here: Point) -> Point:
        if not self.is_under_way:
            # Below all that went before, so that an infeasible problem cannot cycle for ever.
            self._goal = _REQUIRED_REDUCTION * self._progress.least_violation
            self._descend_from(here)
        violation, past = norm(here.residual), self._violations
        left = violation / past[0] if len(past) == _WINDOW else 0.0
        past.append(violation)
        there = self._way_out(here, left) or self._descent.step(here) or self._way_out(here, 1.0)
        if there is None:
            raise self._verdict(here)
        is_done = not norm(there.residual) > self._goal or self._progress.is_feasible(there)
        self.is_under_way = not is_done
        return there

    def start_over(self) -> Point | None:
        """Once in a run: back to an infeasible start, to reach the constraints before all else."""
        x, self._first_x = self._first_x, None
        if x is None or not (there := self._go_to(x, "back to the start")):
            return None
        self._goal, self._retreats_left, self.is_under_way = 0.0, 0, True
        return there

    def _descend_from(self, point: Point) -> None:
        self._descent = Descent(self._run, point)
        self._violations.clear()

    def _way_out(self, here: Point, left: float) -> Point | None:
        """`left` is the share of ‖c‖ that the last steps have left."""
        progress, violation = self._progress, norm(here.residual)
        if left > _SLOW and violation > 2 * progress.least_violation and self._retreats_left:
            self._retreats_left -= 1
            self._search.keep_closer(violation)
            return self._go_to(progress.safest_x, "retreat")
        if left <= _STUCK or progress.has_been_feasible:
            return None
        self._retreats_left = 0  # from here on, each descent is given its time
        if there := self.start_over():
            return there
        if progress.least_violation < _FRUITFUL * self._to_beat:
            self._to_beat, self._jumps_left = progress.least_violation, _MOST_FRUITLESS_JUMPS
        is_best = violation <= progress.least_violation
        while self._jumps_left and (best := here if is_best else self._safest()):
            self._jumps_left -= 1
            if there := self._go_to(self._jumped(best), "jump"):
                return there
        return None if is_best else self._go_to(progress.safest_x, "retreat")

    def _safest(self) -> Point | None:
        return self._descent.point_at(self._progress.safest_x)

    def _jumped(self, point: Point) -> Array:
        is_bad = abs(point.residual) >= _WORST_ROWS * max_norm(point.residual)
        moves = (1 + abs(point.x)) * self._random.standard_normal(point.x.size)
        is_involved = is_bad.astype(float) @ abs(point.jacobian) > 0
        return point.x + (moves * is_involved if is_involved.any() else moves)

    def _go_to(self, x: Array, word: str) -> Point | None:
        if there := self._descent.point_at(x):
            self._descend_from(there)
            self._run.note(word)
        return there

    def _verdict(self, here: Point) -> Halt:
        violation = norm(here.residual)
        slopes = abs(free_slopes(here)) / violation  # of ‖c‖, along each variable
        is_flat = slopes * (1 + abs(here.x)) <= _STATIONARY * violation
        is_orthogonal = slopes <= _STATIONARY * row_norms(here.jacobian.T)
        if (is_flat | is_orthogonal).all() and not self._progress.has_been_feasible:
            message = f"‖c‖ has a local minimum of {float(violation):.3g} here"
            return Halt(Status.INFEASIBLE, message)
        return Halt(Status.STALLED, f"no step lowers ‖c‖ = {float(violation):.3g}")
