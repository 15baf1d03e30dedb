"""Checking the caller's derivatives against differences of the caller's values.

They are compared at the start and at a point near it, to about five digits. Past 100 variables,
they are checked in 100 groups, and a group that disagrees is bisected.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.scipy_api.differences import magnitudes, standard_step
from algorithms.scipy_api.functions import Function
from algorithms.scipy_api.problem import CallersProblem
from algorithms.scipy_api.returns import first_non_finite
from algorithms.scipy_api.slopes import Curve, refined_slope, with_room
from problems.limits import Limits
from problems.names import InputError
from problems.problem import Array, Matrix

_GROUPS = 100  # with more variables, they are checked in groups, along a random direction


@dataclass(frozen=True)
class _Mismatch:
    row: int
    column: int
    claimed: float
    measured: float


def check_derivatives(problem: CallersProblem) -> None:
    """Raise an error that names a wrong entry, if there is one at the start or near it."""
    random = np.random.default_rng(0)
    # A wrong formula is often right by accident at a start of zeros or ones.
    nudge, limits = random.uniform(0.005, 0.01, problem.n) * magnitudes(problem.x0), problem.limits
    nearby = problem.x0 + (limits.inward(problem.x0, 2 * nudge) / 2 if limits else nudge)
    weights = random.uniform(0.5, 1, problem.n) * random.choice([-1, 1], problem.n)
    groups = np.array_split(np.arange(problem.n), min(problem.n, _GROUPS))
    for function in problem.functions:
        if function.declared.jac is None or function.declared.is_linear:
            continue
        points = {"at the start": problem.x0, "near the start": nearby}
        jacobians = {where: function.jacobian(x) for where, x in points.items()}
        jacobians = {w: matrix for w, matrix in jacobians.items() if not first_non_finite(matrix)}
        row_sizes = np.sum([abs(one) @ magnitudes(problem.x0) for one in jacobians.values()], 0)
        for where, jacobian in jacobians.items():
            x = points[where]
            lengths = with_room(limits, x, weights * magnitudes(x), standard_step(function.noise))
            probe = _Probe(function, x, jacobian, lengths, row_sizes / problem.n, limits)
            if wrong := next(filter(None, map(probe.mismatch, groups)), None):
                row = f"row {wrong.row}, " if function.size > 1 else ""
                raise InputError(
                    f"{function.declared.jac_name} is wrong {where}: for {row}"
                    f"x[{problem.variables.free[wrong.column]}] it gives {wrong.claimed:.8g}, "
                    f"but finite differences give {wrong.measured:.8g}"
                )


@dataclass(frozen=True)
class _Probe:
    function: Function
    x: Array
    jacobian: Matrix
    lengths: Array
    row_sizes: Array  # beside which an entry can be too small to measure
    limits: Limits | None

    def mismatch(self, columns: Array) -> _Mismatch | None:
        direction = np.zeros(self.x.size)
        direction[columns] = self.lengths[columns]
        noise, part = self.function.noise, self.jacobian[:, columns]
        curve = Curve(self.function.evaluate, self.x, direction, self.limits, standard_step(noise))
        measured, error = refined_slope(curve, standard_step(noise), noise, accuracy=1e-7)
        claimed = part @ direction[columns]
        size = abs(part) @ abs(direction[columns])
        allowed = 10 * error + max(1e-5, 100 * noise) * size + 1e-7 * self.row_sizes
        rows = np.flatnonzero(abs(claimed - measured) > allowed)
        if rows.size == 0:
            return None
        if columns.size > 1:
            return next(filter(None, map(self.mismatch, np.array_split(columns, 2))), None)
        row, length = rows[0], direction[columns[0]]
        if self._holds_on_its_own_scale(row, columns[0], claimed[row] / length):
            return None
        return _Mismatch(row, columns[0], claimed[row] / length, measured[row] / length)

    def _holds_on_its_own_scale(self, row: int, column: int, claimed: float) -> bool:
        """The usual steps are far too long for a very small variable."""
        if not 0 < (size := abs(self.x[column])) < 0.01:
            return False
        noise, step = self.function.noise, standard_step(self.function.noise)
        lengths = with_room(self.limits, self.x, size * (np.arange(self.x.size) == column), step)
        curve = Curve(self.function.evaluate, self.x, lengths, self.limits, step)
        measured = refined_slope(curve, step, noise, accuracy=1e-7 * size)[0][row]
        return bool(abs(measured / lengths[column] - claimed) <= 1e-3 * abs(claimed))
