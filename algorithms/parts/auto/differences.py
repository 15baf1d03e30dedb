"""B and the cross term from the products WZ, by differences of gradients."""

from typing import Any, Self

import numpy as np

from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, symmetric_part
from algorithms.parts.auto.modelled import ModelledHessian
from algorithms.parts.auto.secant import SecantHessian
from algorithms.sqp.context import RunContext
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point, lagrangian_gradient
from problems.problem import Array
from problems.referee import max_norm

# With this many constraints and this little freedom, n − m gradients cost less than the
# factorizations that they save.
_MANY_ROWS, _LITTLE_FREEDOM = 200, 20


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
            product[:] = self._difference(here, column, length)
            if not is_finite(product):  # x is at the edge of the domain
                self.run.note("non-finite")
                product[:] = self._difference(here, column, -length)
        return Spectrum.of(symmetric_part(self._products @ null_matrix))

    def _times(self, here: Point, y_p_y: Array) -> Array:
        return self._products @ y_p_y

    def _difference(self, here: Point, column: Array, length: float) -> Array:
        probe = self.run.evaluator.derivatives(here.x + length * column)
        return (lagrangian_gradient(*probe, here.multipliers) - here.dual_residual) / length


class HessianBySize(SecantHessian):
    name = "by-size"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        is_large = run.evaluator.problem.m >= _MANY_ROWS and run.freedom <= _LITTLE_FREEDOM
        if is_large and not run.memory.is_limited:
            return DifferenceHessian().copy_for_run(run, partners)
        return super().copy_for_run(run, partners)
