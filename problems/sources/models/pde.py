"""Optimal control of a semilinear elliptic PDE by nine heaters.

The target is y_d(s, t) = sin πs · sin πt · (½ + s + ¼ sin 2πt). Heater k has the profile b_k, a
cos² bump of half-width ¼ that is centred on a point of {¼, ½, ¾}². The grid's spacing is
h = 1/(grid + 1), and the start is y = 0 and u = 1.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern

ABSORPTION = 50.0  # at y = 1 the cubic term outweighs the Laplacian's lowest mode, 2π²
POWER = 100.0  # of a heater at u = 1, which keeps the controls near 1
CONTROL_COST = 1e-3
TEMPERATURE_CAP = 0.9
FLUX_CAP = 2.2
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
        self.linear = sparse.hstack(
            [
                sparse.kronsum(second_difference, second_difference) / spacing**2,
                -POWER * sparse.kron(bumps, bumps, format="csr"),
            ],
            format="csr",
        )
        self.linear.eliminate_zeros()
        heaters = self.linear.shape[1] - m
        super().__init__(f"pde:{grid}", np.r_[np.zeros(m), np.ones(heaters)], m)

        s, t = points[:, None], points[None, :]
        target = np.sin(np.pi * s) * np.sin(np.pi * t) * (0.5 + s + 0.25 * np.sin(2 * np.pi * t))
        self._reference = np.r_[target.ravel(), np.zeros(heaters)]
        self._weights = np.r_[np.ones(m), np.full(heaters, CONTROL_COST / spacing**2)]
        states = np.arange(m)
        self._jacobian = Pattern((m, self.n), [(states, states)], self.linear)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        y, misfit = x[: self.m], x - self._reference
        return misfit @ (self._weights * misfit) / 2, self.linear @ x + ABSORPTION * y * y * y

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        y = x[: self.m]
        return self.gradient(x), self._jacobian.filled(3 * ABSORPTION * y * y)

    def gradient(self, x: Array) -> Array:
        return self._weights * (x - self._reference)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        diagonal = objective_weight * self._weights
        diagonal[: self.m] += 6 * ABSORPTION * x[: self.m] * multipliers
        return self._hessian.filled(diagonal)

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> Pattern:
        return Pattern((self.n, self.n), [(np.arange(self.n), np.arange(self.n))])


class HeatedPlate(Problem):
    """The same with heaters from 0 to 1, and caps on the temperature and on the flux at an edge."""

    def __init__(self, grid: int) -> None:
        self._plate = plate = SemilinearControl(grid)
        states, heaters = plate.m, plate.n - plate.m
        lower = np.r_[np.full(states, -np.inf), np.zeros(heaters)]
        upper = np.r_[np.full(states, TEMPERATURE_CAP), np.ones(heaters)]
        rows = [np.r_[np.zeros(states), np.full(grid, cap)] for cap in (-np.inf, FLUX_CAP)]
        super().__init__(
            plate.name, plate.x0, states + grid, bounds=(lower, upper), row_bounds=rows
        )
        self._flux = (grid + 1) * sparse.eye_array(grid, self.n, k=states - grid, format="csr")
        linear, diagonal = sparse.vstack([plate.linear, self._flux]), np.arange(states)
        self._jacobian = Pattern((self.m, self.n), [(diagonal, diagonal)], linear)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        objective, residual = self._plate.evaluate_values(x)
        return objective, np.append(residual, self._flux @ x)

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        y = x[: self._plate.m]
        return self._plate.gradient(x), self._jacobian.filled(3 * ABSORPTION * y * y)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        return self._plate.evaluate_hessian(x, multipliers[: self._plate.m], objective_weight)

    def load_hessian(self) -> None:
        self._plate.load_hessian()
