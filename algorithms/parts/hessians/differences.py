"""B and the cross term from the products WZ, by differences of gradients."""

from typing import Self

import numpy as np

from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, symmetric_part
from algorithms.parts.hessians.modelled import ModelledHessian
from algorithms.sqp.context import RunContext
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from problems.problem import Array
from problems.referee import max_norm


class DifferenceHessian(ModelledHessian):
    """Newton's method for n − m more gradients an iteration, and no more factorizations."""

    name = "differences"
    source = "finite-diff"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)

    def _model(self, here: Point) -> Spectrum:
        null_matrix = here.basis.null_matrix
        assert null_matrix is not None
        inverse_sizes = 1 / (1 + abs(here.x))
        self._products = np.empty(null_matrix.shape[::-1])  # ZᵀW, by symmetry
        for product, column in zip(self._products, null_matrix.T, strict=True):
            length = DOUBLE_EPSILON**0.5 / max_norm(column * inverse_sizes)
            product[:] = self._slope(here, column, length)
        return Spectrum.of(symmetric_part(self._products @ null_matrix))

    def _times(self, here: Point, y_p_y: Array) -> Array:
        return self._products @ y_p_y
