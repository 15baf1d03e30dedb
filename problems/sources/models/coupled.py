"""A family with a dial for the cross term ZᵀWY, which leaves the reduced Hessian as it is."""

from functools import cached_property

import numpy as np

from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern

CONTROLS = 5
WEIGHTS = 10 ** (np.arange(CONTROLS) / 4)  # a_i: the eigenvalues of the reduced Hessian at x*
FEEDBACK = 0.005  # of a control on its states


class Coupled(Problem):
    """min ½‖y‖² + ½Σa_i(u_i − t·ȳ_i)² + ¼Σu_i⁴ subject to exp(y_j) − 1 + 0.005·u²_{j mod 5} = 0.

    ȳ_i is the mean of the y_j with j mod 5 = i, and x is y and then u. The solution is x = 0 with
    λ = 0. There Z = [0; I], ZᵀWZ = diag(a), and row i of ZᵀWY p_Y is −t·a_i times a mean of p_Y.
    """

    def __init__(self, states: int, coupling: float) -> None:
        super().__init__("coupled", np.r_[np.full(states, 0.1), np.ones(CONTROLS)], states)
        self._rows = rows = np.arange(states)
        self._group = rows % CONTROLS
        self._slope = coupling * CONTROLS / states  # of t·ȳ_i, in each of its states
        self._jacobian = Pattern((states, self.n), [(rows, rows), (rows, states + self._group)])

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        y, u, gaps = self._split(x)
        objective = (y @ y + WEIGHTS @ gaps**2) / 2 + (u**4).sum() / 4
        return objective, np.expm1(y) + FEEDBACK * (u * u)[self._group]

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        y, u, gaps = self._split(x)
        pulls = WEIGHTS * gaps
        gradient = np.concatenate([y - self._slope * pulls[self._group], pulls + u**3])
        return gradient, self._jacobian.filled(np.exp(y), 2 * FEEDBACK * u[self._group])

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        y, u, _ = self._split(x)
        weights = objective_weight * WEIGHTS
        of_states = objective_weight + multipliers * np.exp(y)
        of_controls = weights + 3 * objective_weight * u * u + 2 * FEEDBACK * _sums(multipliers)
        across = -self._slope * weights[self._group]
        diagonal = np.concatenate([of_states, of_controls])
        return self._hessian.filled(diagonal, across, across, self._slope**2 * weights)

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> Pattern:
        """The square of a mean ties all the states of a group, unless t = 0."""
        every, controls = np.arange(self.n), self.m + self._group
        tied = self._rows[: self.m if self._slope else 0].reshape(-1, CONTROLS)
        across = [(self._rows, controls), (controls, self._rows)]
        return Pattern((self.n, self.n), [(every, every), *across, (tied[:, None], tied[None])])

    def _split(self, x: Array) -> tuple[Array, Array, Array]:
        """y, u, and each u_i − t·ȳ_i."""
        y, u = x[: self.m], x[self.m :]
        return y, u, u - self._slope * _sums(y)


def _sums(of_states: Array) -> Array:
    return of_states.reshape(-1, CONTROLS).sum(axis=0)
