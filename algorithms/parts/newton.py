"""B and the cross term from the products WZ, exact or by differences of gradients."""

from abc import abstractmethod

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import epsilon, is_finite
from algorithms.basis.keeper import BasisChange
from algorithms.parts.hessian import FixedHessian
from algorithms.state import Point, Step
from problems.problem import Array
from problems.referee import max_norm


class _FromProducts(FixedHessian):
    def prepare(self, here: Point, step: Step) -> None:
        null_matrix = here.basis.null_matrix
        assert null_matrix is not None
        self._products = self._hessian_times(here, null_matrix)
        if not is_finite(self._products):
            step.safeguards.append("non-finite")
            self._products = self._settings.b_initial * here.basis.coordinate_matrix()
        reduced = self._products @ null_matrix
        reduced = (reduced + reduced.T) / 2
        try:
            self._set(reduced)
        except Singular:
            step.safeguards.append("convexified")
            self._set(convexified(reduced.astype(float)).astype(reduced.dtype))

    def carry(self, change: BasisChange) -> None:
        """Nothing is kept from one point to the next."""

    def cross(self, here: Point, range_step: Array) -> Array:
        return self._products @ range_step

    @abstractmethod
    def _hessian_times(self, here: Point, null_matrix: Array) -> Array:
        """(WZ)ᵀ, which by symmetry is ZᵀW."""


class ExactHessian(_FromProducts):
    source = "exact"

    def _hessian_times(self, here: Point, null_matrix: Array) -> Array:
        return (self._context.problem.hessian(here.x, here.multipliers) @ null_matrix).T


class DifferenceHessian(_FromProducts):
    """Newton's method for n − m more gradients an iteration, and no more factorizations."""

    source = "finite-diff"

    def _hessian_times(self, here: Point, null_matrix: Array) -> Array:
        inverse_sizes = 1 / (1 + abs(here.x))
        products = np.empty(null_matrix.shape[::-1], null_matrix.dtype)
        for product, column in zip(products, null_matrix.T, strict=True):
            length = epsilon(column) ** 0.5 / max_norm(column * inverse_sizes)
            gradient, jacobian = self._context.problem.derivatives(here.x + length * column)
            product[:] = (gradient + here.multipliers @ jacobian - here.dual_residual) / length
        return products


def convexified(matrix: Array) -> Array:
    """The same eigenvectors, with each eigenvalue made positive and kept away from zero."""
    values, vectors = np.linalg.eigh(matrix)
    floor = 1e-8 * (abs(values).max() or 1.0)
    return (vectors * np.maximum(abs(values), floor)) @ vectors.T
