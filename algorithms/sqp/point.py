"""An iterate, and the exception that ends a run at one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.algebra.lazy import lazy
from algorithms.algebra.vectors import norm, transposed
from algorithms.basis.bases import Basis
from algorithms.solver import Status
from problems.kkt import Conditions
from problems.least_squares import row_norms
from problems.limits import Limits
from problems.problem import Array, Matrix
from problems.referee import max_norm
from problems.units import Evaluation, Units


def lagrangian_gradient(gradient: Array, jacobian: Matrix, multipliers: Array) -> Array:
    """∇L = g + Aλ."""
    return gradient + transposed(jacobian) @ multipliers


class Halt(Exception):
    """Ends a run that cannot go on."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(eq=False)
class Point:
    """An iterate x_k of the scaled model, with its evaluations and its basis.

    Attributes:
        x: The variables.
        objective: f.
        residual: c. For an inequality, it is the amount violated.
        gradient: g.
        jacobian: Aᵀ, an m × n matrix that is dense or sparse.
        multipliers: λ.
        reduced_gradient: Zᵀg. Take the size of a reduced vector from it: with
            `basis=orthonormal` and n − m > 200, that size is n.
        sigma: σ = ‖Zᵀg‖ + ‖c‖.
        zero: A new reduced vector of zeros.
        basis: Y and Z, of the equalities alone. `basis.expand(p)` is Z p, `basis.reduce(v)` is
            Zᵀv, and `basis.coordinates(v)` is the p_Z of v = Y p_Y + Z p_Z.
    """

    x: Array
    objective: float  # f
    residual: Array  # c, less `target` if there is one; of an inequality, what is violated
    gradient: Array  # g
    jacobian: Matrix  # Aᵀ
    target: Array | None = None  # the t of a run that solves c(x) = t in place of c(x) = 0
    limits: Limits | None = None
    rows: Any = None  # with limits: c itself, less `target`
    active_normals: Any = None  # with limits: Zᵀ∇ of those that have a multiplier, as rows
    units: Units | None = None  # of all that it holds; None if they are the user's
    interior: Any = None  # under a barrier: its slacks and duals
    active_count: int = 0  # under a barrier: the limits whose duals exceed their slacks
    basis: Basis = field(init=False)  # Y and Z, of the equalities alone
    multipliers: Array = field(init=False)  # λ
    dual_residual: Array = field(init=False)  # g + Aλ
    reduced_gradient: Array = field(init=False)  # Zᵀg; with limits, their multipliers' part too
    sigma: float = field(init=False)  # σ_k

    def set_basis(self, basis: Basis) -> None:
        self.basis = basis
        self.multipliers = basis.multipliers(self.gradient)  # (3.47)
        self.dual_residual = self.lagrangian_gradient(self.multipliers)
        self._set_errors(self.gradient)

    def borrow_basis(self, basis: Basis, multipliers: Array, dual_residual: Array) -> None:
        """Use the previous iterate's basis, which spares a run's last point its factorization."""
        self.basis, self.multipliers, self.dual_residual = basis, multipliers, dual_residual
        # That Z is not quite orthogonal to this A, so Zᵀg would hold a part of ZᵀAλ.
        self._set_errors(dual_residual)

    def set_multipliers(self, basis: Basis, multipliers: Array, at_bounds: Array) -> None:
        """For a point with limits. `dual_residual` is without the constant term z."""
        self.basis, self.multipliers = basis, multipliers
        self.dual_residual = self.lagrangian_gradient(multipliers)
        self._set_errors(self.dual_residual + at_bounds)

    def make_residual_the_target(self) -> None:
        if self.limits:
            self.rows = self.rows - self.residual
        self.target, self.residual = self.residual, np.zeros_like(self.residual)
        vars(self).pop("equalities", None)  # which holds the old residual

    def _set_errors(self, gradient: Array) -> None:
        self.reduced_gradient = self.basis.reduce(gradient)
        self.sigma = norm(self.reduced_gradient) + norm(self.residual)  # step 6, for (1.34)

    @property
    def zero(self) -> Array:
        """A new reduced vector of zeros."""
        return np.zeros(self.reduced_gradient.shape, self.reduced_gradient.dtype)

    @property
    def constraints(self) -> Array:
        """c itself."""
        return self.residual if self.target is None else self.residual + self.target

    @lazy
    def equalities(self) -> tuple[Matrix, Array]:
        """Their rows of the Jacobian, and their residual."""
        if not (self.limits and self.limits.inequalities.size):
            return self.jacobian, self.residual
        return self.limits.equality_rows.of(self.jacobian), self.residual[self.limits.equalities]

    @lazy
    def row_norms(self) -> Array:
        return row_norms(self.jacobian)

    @lazy
    def gradient_size(self) -> float:
        return max_norm(self.gradient)

    @lazy
    def dual_error(self) -> float:
        return max_norm(self.dual_residual)

    @lazy
    def original(self) -> Evaluation:
        """In the user's units, as are the next three."""
        rows = self.rows if self.limits else self.residual
        rows = rows if self.target is None else rows + self.target
        at = Evaluation(self.x, self.objective, rows, self.gradient, self.jacobian)
        return self.units.inverse.of_evaluation(at) if self.units else at

    @property
    def original_constraints(self) -> Array:
        return self.constraints * self.units.rows if self.units else self.constraints

    @property
    def original_multipliers(self) -> Array:
        return self.units.original_multipliers(self.multipliers) if self.units else self.multipliers

    @property
    def stationarity(self) -> float:
        """The error that the referee's absolute test would find with this point's λ."""
        if not self.units:
            return self.dual_error / max(1, self.gradient_size)
        back = self.units.objective / self.units.x
        error = max_norm(self.dual_residual * back)
        if self.limits:
            (x, _, *rest), limits = self.original, self.units.inverse.of_limits(self.limits)
            assert limits
            error = max(Conditions.at(limits, x, *rest).errors(self.original_multipliers))
        return error / max(1, max_norm(self.gradient * back))

    def lagrangian_gradient(self, multipliers: Array) -> Array:
        return lagrangian_gradient(self.gradient, self.jacobian, multipliers)
