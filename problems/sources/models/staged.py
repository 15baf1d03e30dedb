"""Optimal control with a few stages of constant controls, on a fine grid in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from problems.frontends.casadi_problem import BufferedCall
from problems.frontends.mapping import mapped
from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern

Range = tuple[float, float]


@dataclass(frozen=True)
class Plant:
    """In the symbols `point`: the states, and then the controls."""

    point: Any
    rates: Sequence[Any]
    cost: Any  # at one time; the objective is its plain sum over the grid
    path: Any  # at most 0 at every time
    first_state: Sequence[float]
    first_control: Sequence[float]  # the start, as is the first state at every time
    ranges: Sequence[Range]  # of each entry of `point`
    duration: float
    stages: int


class StagedControl(Problem):
    """Implicit Euler steps, each an equality on the scale of the differential equation.

    x is the states, time by time, and then the controls, stage by stage. The rows are the steps,
    and then the path inequality at each time. Without `has_limits`, there is no such inequality
    and no bound.
    """

    def __init__(self, name: str, plant: Plant, steps: int, has_limits: bool) -> None:
        states, controls = len(plant.rates), len(plant.first_control)
        size, self._plant, self._steps = states * steps, plant, steps
        at_time = np.arange(size).reshape(steps, states)
        stage = np.arange(steps) * plant.stages // steps
        self._places = np.hstack([at_time, size + controls * stage[:, None] + np.arange(controls)])
        paths = size + np.arange(steps * has_limits)
        self._rows = np.hstack([at_time, paths.reshape(steps, -1)])

        def spread(values: Any) -> Array:
            return np.append(
                np.tile(values[:states], steps), np.tile(values[states:], plant.stages)
            )

        start = spread([*plant.first_state, *plant.first_control])
        bounds = [spread(side) for side in zip(*plant.ranges, strict=True)] if has_limits else None
        rows = np.append(np.zeros(size), np.full(paths.size, -np.inf)), 0
        super().__init__(name, start, size + paths.size, bounds=bounds, row_bounds=rows)

        pace = steps / plant.duration
        change = sparse.diags_array([pace, -pace], offsets=[0, -states], shape=(size, size)).tocsr()
        change.resize((self.m, self.n))
        self._change, self._offset = change, np.zeros(self.m)
        self._offset[:states] = -pace * np.array(plant.first_state)
        self._local = ca.vertcat(-ca.vertcat(*plant.rates), *[plant.path] * has_limits)
        jacobian = ca.jacobian(self._local, plant.point)
        self._values = self._at_all_times([plant.point], [plant.cost, self._local])
        gradient = ca.densify(ca.gradient(plant.cost, plant.point))
        self._derivatives = self._at_all_times([plant.point], [gradient, jacobian])
        row, column = jacobian.sparsity().get_triplet()
        self._jacobian = Pattern(
            (self.m, self.n), [(self._rows[:, row], self._places[:, column])], change
        )

    def _at_all_times(self, inputs: list[Any], outputs: list[Any]) -> BufferedCall:
        return BufferedCall(
            mapped(ca.Function("local", inputs, outputs, {"cse": True}), self._steps)
        )

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        costs, local = self._values(x[self._places].ravel())
        rows = self._change @ x + self._offset
        rows[self._rows.ravel()] += local
        return costs.sum(), rows

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        slopes, entries = self._derivatives(x[self._places].ravel())
        gradient = np.bincount(self._places.ravel(), slopes, self.n)
        return gradient, self._jacobian.filled(entries.reshape(self._steps, -1))

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        call, pattern = self._hessian
        (entries,) = call(
            x[self._places].ravel(), multipliers[self._rows].ravel(), objective_weight
        )
        return pattern.filled(entries.reshape(self._steps, -1))

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> tuple[BufferedCall, Pattern]:
        point, weight = self._plant.point, ca.SX.sym("weight")
        multipliers = ca.SX.sym("multipliers", self._local.numel())
        hessian = ca.hessian(weight * self._plant.cost + ca.dot(multipliers, self._local), point)[0]
        row, column = hessian.sparsity().get_triplet()
        pattern = Pattern((self.n, self.n), [(self._places[:, row], self._places[:, column])])
        return self._at_all_times([point, multipliers, weight], [hessian]), pattern
