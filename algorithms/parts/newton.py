"""B and the cross term from the products WZ, exact or by differences of gradients."""

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, symmetric_part
from algorithms.basis.keeper import BasisChange
from algorithms.parts.hessian import FixedHessian
from algorithms.parts.modelled import ModelledHessian
from algorithms.state import Point, Step, lagrangian_gradient
from problems.problem import Array
from problems.referee import max_norm


class ExactHessian(FixedHessian):
    """B = ZᵀWZ itself wherever that is positive definite, at any precision."""

    source = "exact"

    def prepare(self, here: Point, step: Step) -> None:
        hessian = self._context.problem.hessian(here.x, here.multipliers)
        self._products = (hessian @ here.basis.null_matrix).T  # ZᵀW, by symmetry
        reduced = symmetric_part(self._products @ here.basis.null_matrix)
        try:
            self._set(reduced)
        except Singular:
            spectrum = Spectrum.of(reduced.astype(float))
            spectrum.convexify()
            self._set(spectrum.matrix().astype(reduced.dtype))
            step.safeguards.append("convexified")

    def carry(self, change: BasisChange) -> None:
        """Nothing is kept from one point to the next."""

    def cross(self, here: Point, step: Step) -> Array:
        return self._products @ step.range_step


class DifferenceHessian(ModelledHessian):
    """Newton's method for n − m more gradients an iteration, and no more factorizations."""

    source = "finite-diff"

    def _model(self, here: Point, step: Step) -> Spectrum:
        null_matrix = here.basis.null_matrix
        assert null_matrix is not None
        inverse_sizes = 1 / (1 + abs(here.x))
        self._products = np.empty(null_matrix.shape[::-1])  # ZᵀW, by symmetry
        for product, column in zip(self._products, null_matrix.T, strict=True):
            length = DOUBLE_EPSILON**0.5 / max_norm(column * inverse_sizes)
            product[:] = self._difference(here, column, length)
            if not is_finite(product):  # x is at the edge of the domain
                step.safeguards.append("non-finite")
                product[:] = self._difference(here, column, -length)
        return Spectrum.of(symmetric_part(self._products @ null_matrix))

    def _cross_term(self, here: Point, range_step: Array) -> Array:
        return self._products @ range_step

    def _difference(self, here: Point, column: Array, length: float) -> Array:
        probe = self._context.derivatives(here.x + length * column)
        return (lagrangian_gradient(*probe, here.multipliers) - here.dual_residual) / length
