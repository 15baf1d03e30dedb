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
from problems.curvature import lanczos, least_curvature
from problems.names import InputError
from problems.problem import Array, Matrix
from problems.sizes import irregular

Operator = Callable[[Array], Array]

_NEARLY_FLAT = 100  # times the level of a flat direction: beside one, these are named too
_MOST_ITERATIONS = 2000
_INVERSE_ITERATIONS, _LANCZOS_STEPS = 150, 50
_SETTLED = 1e-7  # the change in a unit vector
_NAMING_SHIFT = 1e-2  # of the least curvature: well above the regularization of the factors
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
        self._matrix = matrix
        self._jacobian = sparse.csr_array(jacobian)[basis.factors.partition.rows]
        self._no_rows = np.zeros(self._jacobian.shape[0])
        self._typical = float(np.median(curvatures[curvatures > 0])) if curvatures.any() else 1.0
        self._least = np.full(curvatures.size, _LEAST_CURVATURE * self._typical)
        self._gross = self._least + (curvatures if matrix is None else abs(matrix.diagonal()))
        # A probe can miss a row of W by chance, so it only ever raises the diagonal above typical.
        diagonal = np.maximum(curvatures, self._typical) if matrix is None else 0 * curvatures
        self._system = self._saddle_system(diagonal)

    def solve(self, right: Array) -> Array:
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
        return self._basis.coordinates(self._system.solve(top, self._no_rows)[0])

    def _saddle_system(self, diagonal: Array) -> PrimalDualSystem:
        """Where G is not convex enough, it is shifted by less than ten times what it takes."""
        unit = _LEAST_CURVATURE * self._typical
        memory = Regularization(SaddlePattern(Meter()), unit, last_shift=unit)
        hessian = WholeHessian(self._matrix)
        return PrimalDualSystem(
            memory, hessian, self._jacobian, diagonal, self._no_rows, self._least
        )

    def _note_flat(self, move: Array) -> None:
        """Rid the direction of the variables that are well determined."""
        basis = self._basis

        def is_negative(direction: Array) -> bool:
            curvature = direction @ self._times(direction)
            return bool(curvature < -(self._level**0.5) * self._gross @ direction**2)

        if self._matrix is not None:
            # Inverse iteration. With one shift for all variables, it keeps every flat direction.
            system = self._saddle_system(_NAMING_SHIFT * self._least)
            move = np.random.default_rng(0).uniform(1, 2, basis.n) * irregular(basis.n)
            for _ in range(_INVERSE_ITERATIONS):
                last, move = move, system.solve(move, self._no_rows)[0]
                if norm((move := move / norm(move)) - last) < _SETTLED:
                    break
        elif is_negative(move):
            found = least_curvature(*lanczos(self._product, np.copy, basis.size, _LANCZOS_STEPS))
            move = basis.expand(found.direction) if found and found.least < 0 else move
        self.is_indefinite |= is_negative(move)
        self.flat.append(move)

    def _product(self, p_z: Array) -> Array:
        return self._basis.reduce(self._times(self._basis.expand(p_z)))
