"""Feasibility restoration: Levenberg–Marquardt steps on ‖c‖₂, for when SQP cannot go on."""

from math import inf

import numpy as np

from algorithms.algebra.vectors import norm
from algorithms.parts.context import Context
from algorithms.parts.progress import Progress
from algorithms.parts.regularized import RegularizedSteps
from algorithms.solver import Status
from algorithms.state import Halt, Point
from problems.least_squares import row_norms
from problems.problem import Array

_REQUIRED_REDUCTION = 0.1
_NEGLIGIBLE_GAIN = 1e-10  # relative to ‖c‖
_STATIONARY = 1e-3
_PROBES = 8


class Restoration:
    def __init__(self, context: Context, progress: Progress) -> None:
        self._context, self._progress = context, progress
        self.active = False

    def begin(self, here: Point) -> bool:
        """Whether there is anything to restore."""
        if self._context.settings.restoration and not (
            self.active or self._progress.is_feasible(here)
        ):
            # Below all that went before, so that an infeasible problem cannot cycle for ever.
            self._goal = _REQUIRED_REDUCTION * self._progress.least_violation
            self._radius = 1 + norm(here.x)
            self.active = True
        return self.active

    def step(self, here: Point) -> Point:
        there = self._descend(here) or self._probe(here)
        if there is None:
            raise self._verdict(here)
        self.active = norm(there.residual) > self._goal and not self._progress.is_feasible(there)
        return there

    def _descend(self, here: Point) -> Point | None:
        steps = RegularizedSteps(here.jacobian, here.residual, self._context.meter)
        violation = norm(here.residual)
        while True:
            move = steps.within(self._radius)
            predicted = violation - norm(here.residual + here.jacobian @ move)
            if not predicted > _NEGLIGIBLE_GAIN * violation:
                return None
            there = self._point_if_below(here.x + move, violation - 1e-3 * predicted)
            gain = violation - norm(there.residual) if there else 0
            if gain < 0.25 * predicted:
                self._radius = min(self._radius, norm(move)) / 4
            elif gain > 0.75 * predicted:
                self._radius = max(self._radius, 3 * norm(move))
            if there:
                return there

    def _probe(self, here: Point) -> Point | None:
        """First derivatives cannot tell a minimum of ‖c‖ from a saddle or a maximum."""
        random = np.random.default_rng(0)
        bound = norm(here.residual) * (1 - 1e-7)
        for length in np.repeat([1e-1, 1e-2], _PROBES):
            move = length * (1 + abs(here.x)) * random.standard_normal(here.x.size)
            if there := self._point_if_below(here.x + move, bound):
                self._radius = norm(move)
                return there
        return None

    def _point_if_below(self, x: Array, bound: float) -> Point | None:
        objective, residual = self._context.values(x)
        if not (norm(residual) < bound and abs(objective) < inf):
            return None
        return self._context.point(x, objective, residual)

    def _verdict(self, here: Point) -> Halt:
        violation = norm(here.residual)
        slopes = abs(here.residual @ here.jacobian) / violation  # of ‖c‖, along each variable
        is_flat = slopes * (1 + abs(here.x)) <= _STATIONARY * violation
        is_orthogonal = slopes <= _STATIONARY * row_norms(here.jacobian.T)
        if (is_flat | is_orthogonal).all() and not self._progress.has_been_feasible:
            message = f"‖c‖ has a local minimum of {float(violation):.3g} here"
            return Halt(Status.INFEASIBLE, message)
        return Halt(Status.STALLED, f"no step lowers ‖c‖ = {float(violation):.3g}")
