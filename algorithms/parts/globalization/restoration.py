"""Feasibility restoration, for when SQP cannot go on."""

from collections import deque

import numpy as np

from algorithms.algebra.vectors import norm
from algorithms.parts.globalization.levenberg_marquardt import LevenbergMarquardt
from algorithms.parts.globalization.progress import Progress
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Halt, Point
from problems.least_squares import row_norms
from problems.referee import max_norm

_REQUIRED_REDUCTION = 0.1  # of the least ‖c‖ so far
_WINDOW = 10  # steps over which the descent's speed is judged
_SLOW, _STUCK = 0.5, 0.95  # shares of ‖c‖ that such a window leaves
_MOST_RETREATS = 3  # in one run
_PERTURBATIONS = (0.1, 1, 1, 1)  # relative to 1 + |x|: tried in turn while they gain nothing
_FRUITFUL = 0.99  # of the least ‖c‖ before a perturbation
_WORST_ROWS = 0.1  # of ‖c‖∞, from where a row's variables are perturbed
_STATIONARY = 1e-3  # a relative slope of ‖c‖, or a cosine, that counts as none


class Restoration:
    """Descent on ‖c‖₂. Where that ends or crawls, it restarts from the least infeasible iterate."""

    def __init__(self, run: RunContext, progress: Progress) -> None:
        self._run, self._progress = run, progress
        self._retreats_left, self._tries, self._to_beat = _MOST_RETREATS, 0, run.funnel.least
        self._violations: deque[float] = deque(maxlen=_WINDOW)
        self._random: np.random.Generator | None = None
        self.is_under_way = False

    def begin(self, here: Point) -> None:
        # Below all that went before, so that an infeasible problem cannot cycle for ever.
        self._goal, self.is_under_way = _REQUIRED_REDUCTION * self._run.funnel.least, True
        self._descend_from(here)

    def step(self, here: Point) -> Point:
        if not self.is_under_way:
            self.begin(here)
        violation, past = norm(here.residual), self._violations
        left = violation / past[0] if len(past) == _WINDOW else 0.0
        past.append(violation)
        there = self._restart(here, left) or self._descent.step(here) or self._restart(here, 1.0)
        if there is None:
            raise self._verdict(here)
        is_done = not norm(there.residual) > self._goal or self._progress.is_feasible(there)
        self.is_under_way = not is_done
        return there

    def _descend_from(self, point: Point) -> None:
        self._descent = LevenbergMarquardt(self._run, point)
        self._violations.clear()

    def _restart(self, here: Point, left: float) -> Point | None:
        """`left` is the share of ‖c‖ that the last steps have left.

        A run that has strayed far goes back, into a narrower funnel. One that has never been
        feasible goes back and is perturbed, and at last ends at its least ‖c‖.
        """
        funnel, violation = self._run.funnel, norm(here.residual)
        is_astray = left > _SLOW and violation > 2 * funnel.least and self._retreats_left > 0
        if not (is_astray or (left > _STUCK and not self._progress.has_been_feasible)):
            return None
        best = here if violation <= funnel.least else self._run.evaluator.point_at(funnel.safest_x)
        self._retreats_left = self._retreats_left - 1 if is_astray else 0
        if is_astray:
            funnel.narrow(violation)
        perturbed = None if is_astray or not best else self._perturbed(best)
        if (there := perturbed or best) is None or there is here:
            return None
        self._run.note("jump" if perturbed else "retreat")
        self._descend_from(there)
        return there

    def _perturbed(self, best: Point) -> Point | None:
        """First derivatives cannot tell a minimum of ‖c‖ from a saddle, nor see past a hill."""
        if (least := self._run.funnel.least) < _FRUITFUL * self._to_beat:
            self._to_beat, self._tries = least, 0
        self._random = self._random or np.random.default_rng(0)
        is_bad = abs(best.residual) >= _WORST_ROWS * max_norm(best.residual)
        is_involved = is_bad.astype(float) @ abs(best.jacobian) > 0
        for length in _PERTURBATIONS[self._tries :]:
            # A short one moves all: at a saddle, those that matter may have no slope.
            moved = is_involved if length >= 1 and is_involved.any() else True
            moves = length * moved * (1 + abs(best.x)) * self._random.standard_normal(best.x.size)
            moves = best.limits.inward(best.x, moves) if best.limits else moves
            self._tries += 1
            if there := self._run.evaluator.point_at(best.x + moves):
                return there
        return None

    def _verdict(self, here: Point) -> Halt:
        violation = norm(here.residual)
        slopes, reach = here.residual @ here.jacobian / violation, 1 + abs(here.x)  # of ‖c‖
        if limits := here.limits:
            gaps = np.where(slopes > 0, here.x - limits.x_lower, limits.x_upper - here.x)
            reach = np.minimum(reach, gaps)
        is_flat = abs(slopes) * reach <= _STATIONARY * violation
        is_orthogonal = abs(slopes) <= _STATIONARY * row_norms(here.jacobian.T)
        shown = float(norm(here.original_constraints))
        if (is_flat | is_orthogonal).all() and not self._progress.has_been_feasible:
            message = f"‖c‖ has a local minimum of {shown:.3g} here"
            return Halt(Status.INFEASIBLE, message)
        return Halt(Status.STALLED, f"no step lowers ‖c‖ = {shown:.3g}")
