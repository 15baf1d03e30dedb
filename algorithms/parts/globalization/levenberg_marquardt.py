"""Levenberg–Marquardt steps on ‖c‖₂."""

from math import inf
from typing import NamedTuple

import numpy as np

from algorithms.algebra.dense import Cholesky, Singular
from algorithms.algebra.regularized import RegularizedSteps, regularized_steps
from algorithms.algebra.vectors import norm
from algorithms.parts.globalization.projected import ProjectedSteps, planned_residual
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Point
from problems.problem import Array

_NEGLIGIBLE_GAIN = 1e-10  # relative to ‖c‖

# The usual trust-region rule (Nocedal and Wright, Algorithm 4.1), in shares of the predicted gain.
_ENOUGH_GAIN, _POOR_GAIN, _GOOD_GAIN = 1e-3, 0.25, 0.75
_SHRINKAGE, _GROWTH = 4, 3

_PROBE_LENGTHS = (1e-1, 1e-2)  # relative to 1 + |x_i|: long enough for curvature to show
_PROBES_OF_EACH_LENGTH = 8
_PROBE_GAIN = 1e-7  # relative to ‖c‖: well above its rounding errors


class _Trial(NamedTuple):
    x: Array
    objective: float
    residual: Array
    violation: float  # infinite where f is not finite


class Descent:
    """Consecutive steps, from one start."""

    def __init__(self, run: RunContext, start: Point) -> None:
        self._run, self._radius = run, 1 + norm(start.x)
        self._last: tuple[Array, Array] | None = None  # x and Ac, a step ago

    def step(self, here: Point) -> Point | None:
        """None at a local minimum of ‖c‖."""
        there = self._descend(here) or self._probe(here)
        self._last = here.x, here.residual @ here.jacobian
        return there

    def point_at(self, x: Array) -> Point | None:
        """None if anything there is not finite."""
        return self._point_if_below(self._trial(x), inf)

    def _descend(self, here: Point) -> Point | None:
        saddles = self._run.saddles
        steps: RegularizedSteps = (
            ProjectedSteps(here, here.limits, saddles)
            if here.limits
            else regularized_steps(here.jacobian, here.residual, saddles)
        )
        violation = norm(here.residual)
        while True:
            move = steps.within(self._radius)
            predicted = violation - norm(planned_residual(here, move))
            if not predicted > _NEGLIGIBLE_GAIN * violation:
                return None
            trial = self._trial(here.x + move)
            gain, there = violation - trial.violation, None
            if gain > _ENOUGH_GAIN * predicted:
                is_good = gain > _GOOD_GAIN * predicted and trial.violation < violation / 2
                trial = trial if is_good else self._conjugate(here, trial)
                there = self._point_if_below(trial, violation)
            if there is None or gain < _POOR_GAIN * predicted:
                self._radius = min(self._radius, norm(move)) / _SHRINKAGE
            elif gain > _GOOD_GAIN * predicted:
                self._radius = max(self._radius, _GROWTH * norm(move))
            if there:
                return there

    def _conjugate(self, here: Point, trial: _Trial) -> _Trial:
        """Minimize a model of ½‖c‖² over this step and the last, if that does better.

        Gauss–Newton leaves out Σ c_i∇²c_i, and where that is large it zigzags like steepest
        descent. The change in the gradient Ac holds that term.
        """
        if self._last is None:
            return trial
        (last_x, last_slope), slope = self._last, here.residual @ here.jacobian
        span = np.array([trial.x - here.x, last_x - here.x], dtype=float)
        slopes = span @ slope.astype(float)
        across, along_last = span @ (last_slope - slope).astype(float)
        along = float(trial.violation**2 - norm(here.residual) ** 2) - 2 * slopes[0]
        try:
            model = Cholesky(np.array([[along, across], [across, along_last]]))
        except Singular:
            return trial
        other = self._trial(here.x + model.solve(-slopes) @ span)
        return other if other.violation < trial.violation else trial

    def _probe(self, here: Point) -> Point | None:
        """First derivatives cannot tell a minimum of ‖c‖ from a saddle or a maximum."""
        random = np.random.default_rng(0)
        bound = norm(here.residual) * (1 - _PROBE_GAIN)
        for length in np.repeat(_PROBE_LENGTHS, _PROBES_OF_EACH_LENGTH):
            move = length * (1 + abs(here.x)) * random.standard_normal(here.x.size)
            if there := self._point_if_below(self._trial(here.x + move), bound):
                self._radius = norm(move)
                return there
        return None

    def _trial(self, x: Array) -> _Trial:
        x = self._run.evaluator.inside(x)
        objective, residual = self._run.evaluator.values(x)
        if not abs(objective) + norm(residual) < inf:
            self._run.evaluator.undefined_at = x
        return _Trial(x, objective, residual, norm(residual) if abs(objective) < inf else inf)

    def _point_if_below(self, trial: _Trial, bound: float) -> Point | None:
        if not trial.violation < bound:
            return None
        return self._run.evaluator.point(trial.x, trial.objective, trial.residual)
