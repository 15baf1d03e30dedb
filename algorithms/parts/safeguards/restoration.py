"""Feasibility restoration: Levenberg–Marquardt steps on ‖c‖₂, for when SQP cannot go on."""

from math import inf

import numpy as np

from algorithms.algebra.regularized import regularized_steps
from algorithms.algebra.vectors import norm
from algorithms.parts.safeguards.progress import Progress
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Halt, Point
from problems.least_squares import row_norms
from problems.problem import Array

_REQUIRED_REDUCTION = 0.1  # of the least ‖c‖ so far
_NEGLIGIBLE_GAIN = 1e-10  # relative to ‖c‖

# The usual trust-region rule (Nocedal and Wright, Algorithm 4.1), in shares of the predicted gain.
_ENOUGH_GAIN, _POOR_GAIN, _GOOD_GAIN = 1e-3, 0.25, 0.75
_SHRINKAGE, _GROWTH = 4, 3

_PROBE_LENGTHS = (1e-1, 1e-2)  # relative to 1 + |x_i|: long enough for curvature to show
_PROBES_OF_EACH_LENGTH = 8
_PROBE_GAIN = 1e-7  # relative to ‖c‖: well above its rounding errors
_STATIONARY = 1e-3  # a relative slope of ‖c‖, or a cosine, that counts as none


class Restoration:
    """One phase of it."""

    def __init__(self, run: RunContext, progress: Progress, start: Point) -> None:
        self._run, self._progress = run, progress
        # Below all that went before, so that an infeasible problem cannot cycle for ever.
        self._goal = _REQUIRED_REDUCTION * progress.least_violation
        self._radius = 1 + norm(start.x)

    def step(self, here: Point) -> Point:
        there = self._descend(here) or self._probe(here)
        if there is None:
            raise self._verdict(here)
        return there

    def has_reached_goal(self, point: Point) -> bool:
        return not norm(point.residual) > self._goal or self._progress.is_feasible(point)

    def _descend(self, here: Point) -> Point | None:
        steps = regularized_steps(here.jacobian, here.residual, self._run.saddles)
        violation = norm(here.residual)
        while True:
            move = steps.within(self._radius)
            predicted = violation - norm(here.residual + here.jacobian @ move)
            if not predicted > _NEGLIGIBLE_GAIN * violation:
                return None
            there = self._point_if_below(here.x + move, violation - _ENOUGH_GAIN * predicted)
            gain = violation - norm(there.residual) if there else 0
            if gain < _POOR_GAIN * predicted:
                self._radius = min(self._radius, norm(move)) / _SHRINKAGE
            elif gain > _GOOD_GAIN * predicted:
                self._radius = max(self._radius, _GROWTH * norm(move))
            if there:
                return there

    def _probe(self, here: Point) -> Point | None:
        """First derivatives cannot tell a minimum of ‖c‖ from a saddle or a maximum."""
        random = np.random.default_rng(0)
        bound = norm(here.residual) * (1 - _PROBE_GAIN)
        for length in np.repeat(_PROBE_LENGTHS, _PROBES_OF_EACH_LENGTH):
            move = length * (1 + abs(here.x)) * random.standard_normal(here.x.size)
            if there := self._point_if_below(here.x + move, bound):
                self._radius = norm(move)
                return there
        return None

    def _point_if_below(self, x: Array, bound: float) -> Point | None:
        objective, residual = self._run.evaluator.values(x)
        if not (norm(residual) < bound and abs(objective) < inf):
            return None
        return self._run.evaluator.point(x, objective, residual)

    def _verdict(self, here: Point) -> Halt:
        violation = norm(here.residual)
        slopes = abs(here.residual @ here.jacobian) / violation  # of ‖c‖, along each variable
        is_flat = slopes * (1 + abs(here.x)) <= _STATIONARY * violation
        is_orthogonal = slopes <= _STATIONARY * row_norms(here.jacobian.T)
        if (is_flat | is_orthogonal).all() and not self._progress.has_been_feasible:
            message = f"‖c‖ has a local minimum of {float(violation):.3g} here"
            return Halt(Status.INFEASIBLE, message)
        return Halt(Status.STALLED, f"no step lowers ‖c‖ = {float(violation):.3g}")
