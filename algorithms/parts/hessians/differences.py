"""B and the cross term from the products WZ, by differences of gradients."""

from typing import Any, Self, cast

import numpy as np

from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, symmetric_part
from algorithms.parts.hessians.modelled import ModelledHessian
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import convexified
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from problems.problem import Array
from problems.referee import max_norm

_FAST = 0.1  # of σ, that a step with an earlier W may leave


class DifferenceHessian(ModelledHessian):
    """Newton's method for n − m more gradients an iteration, and no more factorizations."""

    name = "differences"
    source = "finite-diff"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)

    def restart(self, here: Point) -> None:
        super().restart(here)
        self._may_lag = self._is_lagged = False
        self._last_sigma = np.inf
        self._along: Array = np.zeros((0, 0))  # the last Z along which W was measured
        self._measured: Array = self._along  # ZᵀW, for that Z

    def saved(self, last: Point) -> Any:
        return self._along, self._measured

    def resume(self, saved: Any, here: Point) -> None:
        """A warm run measures W again only when the last measure no longer converges fast."""
        (self._along, self._measured), self._may_lag = saved, True

    def inherited(self, here: Point) -> Array | None:
        if not (self._may_lag and self._along.shape == (here.x.size, here.basis.size)):
            return None
        null_matrix = cast(Array, here.basis.null_matrix)
        return convexified(symmetric_part(self._lagged(null_matrix) @ null_matrix))

    def _lagged(self, null_matrix: Array) -> Array:
        """ZᵀW from the last measure, since Z ≈ Z_old·T where the null space has hardly turned."""
        turn = np.linalg.solve(self._along.T @ self._along, self._along.T @ null_matrix)
        return turn.T @ self._measured

    def convex_directions(self, here: Point) -> Array | None:
        if self._is_lagged:
            self._convex_near = None
        return super().convex_directions(here)

    def _model(self, here: Point) -> Spectrum:
        null_matrix = here.basis.null_matrix
        assert null_matrix is not None
        is_fast, self._last_sigma = here.sigma < _FAST * self._last_sigma, here.sigma
        self._is_lagged = self._may_lag and is_fast and null_matrix.shape == self._along.shape
        if self._is_lagged:
            self._products = self._lagged(null_matrix)
        else:
            self._measure(here, null_matrix)
        return Spectrum.of(symmetric_part(self._products @ null_matrix))

    def _measure(self, here: Point, null_matrix: Array) -> None:
        inverse_sizes = 1 / (1 + abs(here.x))
        self._products = np.empty(null_matrix.shape[::-1])  # ZᵀW, by symmetry
        for product, column in zip(self._products, null_matrix.T, strict=True):
            length = DOUBLE_EPSILON**0.5 / max_norm(column * inverse_sizes)
            product[:] = self._slope(here, column, length)
        self._along, self._measured = null_matrix, self._products

    def _times(self, here: Point, y_p_y: Array) -> Array:
        return self._products @ y_p_y
