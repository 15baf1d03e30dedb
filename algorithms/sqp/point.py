"""An iterate, and the exception that ends a run at one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.algebra.lazy import lazy
from algorithms.algebra.vectors import canonical, norm, transposed
from algorithms.basis.bases import Basis
from algorithms.solver import Status
from problems.least_squares import row_norms
from problems.limits import Limits
from problems.problem import Array, Matrix
from problems.referee import max_norm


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
    """An iterate x_k: its evaluations, and what follows from them once it has a basis."""

    x: Array
    objective: float  # f
    residual: Array  # c, less `target` if there is one; of an inequality, what is violated
    gradient: Array  # g
    jacobian: Matrix  # Aᵀ
    target: Array | None = None  # the t of a run that solves c(x) = t in place of c(x) = 0
    limits: Limits | None = None
    rows: Any = None  # with limits: c itself, less `target`
    active_normals: Any = None  # with limits: Zᵀ∇ of those that have a multiplier, as rows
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
        rows = self.limits.equalities
        block = self.jacobian[rows]
        return block if isinstance(block, np.ndarray) else canonical(block), self.residual[rows]

    @lazy
    def row_norms(self) -> Array:
        return row_norms(self.jacobian)

    @lazy
    def gradient_size(self) -> float:
        return max_norm(self.gradient)

    @lazy
    def dual_error(self) -> float:
        return max_norm(self.dual_residual)

    def lagrangian_gradient(self, multipliers: Array) -> Array:
        return lagrangian_gradient(self.gradient, self.jacobian, multipliers)
