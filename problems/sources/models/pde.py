"""Optimal control of a semilinear elliptic PDE by nine heaters."""

from functools import cached_property

import numpy as np
from scipy import sparse

from problems.limits import Limits
from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern

ABSORPTION = 50.0  # at y = 1 the cubic term outweighs the Laplacian's lowest mode, 2π²
POWER = 100.0  # of a heater at u = 1, which keeps the controls near 1
CONTROL_COST = 1e-3
TEMPERATURE_CAP = 0.9
HEATER_CENTRES = np.array([0.25, 0.5, 0.75])  # in each direction


class SemilinearControl(Problem):
    """min ½∫(y − y_d)² + ½α‖u‖² subject to −Δy + 50y³ = 100·Σ u_k b_k on the unit square.

    y = 0 on the boundary, and Δ is the five-point stencil. x is y row by row, then u.

    An absolute tolerance must mean the same on every grid. So c is the PDE's residual, not
    multiplied by h², and f is the integral divided by h²: a plain sum over the grid. Then c and
    g are on the scale of the error in y, where weights of h² would let any smooth error pass.
    """

    def __init__(self, grid: int) -> None:
        m, spacing = grid * grid, 1 / (grid + 1)
        points = spacing * np.arange(1, grid + 1)
        second_difference = sparse.diags_array(
            [-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(grid, grid)
        )
        distance = np.abs(points[:, None] - HEATER_CENTRES)
        bumps = sparse.csr_array(np.cos(2 * np.pi * distance) ** 2 * (distance < 0.25 - 1e-12))
        self._linear = sparse.hstack(
            [
                sparse.kronsum(second_difference, second_difference) / spacing**2,
                -POWER * sparse.kron(bumps, bumps, format="csr"),
            ],
            format="csr",
        )
        self._linear.eliminate_zeros()
        heaters = self._linear.shape[1] - m
        super().__init__(f"pde:{grid}", np.r_[np.zeros(m), np.ones(heaters)], m)

        s, t = points[:, None], points[None, :]
        target = np.sin(np.pi * s) * np.sin(np.pi * t) * (0.5 + s + 0.25 * np.sin(2 * np.pi * t))
        self._reference = np.r_[target.ravel(), np.zeros(heaters)]
        self._weights = np.r_[np.ones(m), np.full(heaters, CONTROL_COST / spacing**2)]
        states = np.arange(m)
        self._jacobian = Pattern((m, self.n), [(states, states)], self._linear)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        y, misfit = x[: self.m], x - self._reference
        return misfit @ (self._weights * misfit) / 2, self._linear @ x + ABSORPTION * y * y * y

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        y = x[: self.m]
        return self._weights * (x - self._reference), self._jacobian.filled(3 * ABSORPTION * y * y)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        diagonal = objective_weight * self._weights
        diagonal[: self.m] += 6 * ABSORPTION * x[: self.m] * multipliers
        return self._hessian.filled(diagonal)

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> Pattern:
        return Pattern((self.n, self.n), [(np.arange(self.n), np.arange(self.n))])


class HeatedPlate(SemilinearControl):
    """The same with heaters from 0 to 1, and a cap on the temperature."""

    def __init__(self, grid: int) -> None:
        super().__init__(grid)
        lower = np.r_[np.full(self.m, -np.inf), np.zeros(self.n - self.m)]
        upper = np.r_[np.full(self.m, TEMPERATURE_CAP), np.ones(self.n - self.m)]
        self.adopt_limits(Limits.of(self.n, self.m, (lower, upper), None))
