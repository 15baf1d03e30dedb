"""Two ways to solve with ZᵀWZ. Each leaves out the directions where it is not positive definite."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.primal_dual import PrimalDualSystem, Regularization, WholeHessian
from algorithms.algebra.saddle import SaddlePattern
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import norm, symmetric_part
from algorithms.basis.bases import CoordinateBasis
from problems.names import InputError
from problems.problem import Array, Matrix

Operator = Callable[[Array], Array]

_NEARLY_FLAT = 100  # times the level of a flat direction: beside one, these are named too
_MOST_ITERATIONS = 2000
_INVERSE_ITERATIONS = 10
_LEAST_CURVATURE = 1e-6  # of the median, for the variables in which the model is linear


class ReducedHessian(Protocol):
    flat: list[Array]  # directions Z·p without positive curvature, as far as they have been met
    is_indefinite: bool

    def solve(self, right: Array) -> Array:
        """(ZᵀWZ)⁻¹·right."""


class DenseReducedHessian:
    """From the n − m products WZ, by the eigenvalues of ZᵀWZ with its diagonal scaled to 1."""

    def __init__(self, null_matrix: Array, products: Array, gross: Array, level: float) -> None:
        """`gross` is the size of the terms that make up each entry of the diagonal."""
        scales = np.where(gross > 0, gross, 1) ** -0.5
        spectrum = Spectrum.of(symmetric_part(null_matrix.T @ products) * np.outer(scales, scales))
        values, vectors = spectrum.values, scales[:, None] * spectrum.vectors
        level *= values.max(initial=1)
        is_flat = values <= (_NEARLY_FLAT * level if (values <= level).any() else level)
        self.flat = list(vectors[:, is_flat].T @ null_matrix.T)
        self.is_indefinite = bool((values < -(level**0.5)).any())
        self._factor = vectors[:, ~is_flat] / values[~is_flat] ** 0.5

    def solve(self, right: Array) -> Array:
        return self._factor @ (self._factor.T @ right)


class IterativeReducedHessian:
    """By conjugate gradients, preconditioned by the saddle system [[G, A], [Aᵀ, 0]].

    With a sparse W as G, they end in a step or two. Without one, G is diagonal.
    """

    def __init__(
        self,
        basis: CoordinateBasis,
        jacobian: Matrix,
        times: Operator,
        matrix: Matrix | None,
        curvatures: Array,
        level: float,
        accuracy: float,
    ) -> None:
        self.flat: list[Array] = []
        self.is_indefinite = False
        self._basis, self._times, self._level, self._accuracy = basis, times, level, accuracy
        self._has_matrix, self._rows = matrix is not None, basis.factors.partition.rows.size
        typical = float(np.median(curvatures[curvatures > 0])) if curvatures.any() else 1.0
        least = np.full(curvatures.size, _LEAST_CURVATURE * typical)
        self._gross = least + (curvatures if matrix is None else abs(matrix.diagonal()))
        # A probe can miss a row of W by chance, so it only ever raises the diagonal above typical.
        diagonal = np.maximum(curvatures, typical) if matrix is None else 0 * least
        self._system = PrimalDualSystem(
            Regularization(SaddlePattern(Meter()), unit=_LEAST_CURVATURE * typical),
            WholeHessian(matrix),
            sparse.csr_array(jacobian)[basis.factors.partition.rows],
            diagonal,
            np.zeros(self._rows),
            least,
        )

    def solve(self, right: Array) -> Array:
        if right.ndim == 2:
            return np.transpose([self.solve(column) for column in right.T]).reshape(right.shape)
        solution, residual = np.zeros(right.size), right
        direction = self._preconditioned(residual)
        first = size = residual @ direction
        for _ in range(_MOST_ITERATIONS):
            if not size > self._accuracy**2 * first:
                return solution
            move = self._basis.expand(direction)
            image = self._basis.reduce(self._times(move))
            curvature, gross = direction @ image, self._gross @ move**2
            if not curvature > self._level * gross:
                self._note_flat(move)
                return solution
            solution = solution + size / curvature * direction
            residual = residual - size / curvature * image
            new = self._preconditioned(residual)
            size, last = residual @ new, size
            direction = new + size / last * direction
        raise InputError(
            f"the reduced Hessian, of order {right.size:,}, is too ill-conditioned for "
            "conjugate gradients; supply second derivatives"
        )

    def _preconditioned(self, reduced: Array) -> Array:
        top = np.zeros(self._basis.n)
        top[self._basis.factors.partition.nonbasic] = reduced  # so that Zᵀ·top is `reduced`
        return self._basis.coordinates(self._system.solve(top, np.zeros(self._rows))[0])

    def _note_flat(self, move: Array) -> None:
        """Inverse iteration rids the direction of the variables that are well determined."""
        for _ in range(_INVERSE_ITERATIONS if self._has_matrix else 0):
            move = self._system.solve(move / norm(move), np.zeros(self._rows))[0]
        curvature, gross = move @ self._times(move), self._gross @ move**2
        self.is_indefinite |= bool(curvature < -(self._level**0.5) * gross)
        self.flat.append(move)
