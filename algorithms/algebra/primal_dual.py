"""The barrier's Newton system [[W + Σ + δI, A], [Aᵀ, −D]], with the shift δ that makes it convex.

W is sparse, or a multiple of I plus a few rank-one terms. Those never enter the factors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.saddle import SaddlePattern, SaddleSystem, refined
from algorithms.algebra.vectors import is_finite
from problems.least_squares import row_norms
from problems.patterns import canonical
from problems.problem import Array, Matrix
from problems.units import scaled_matrix

# The LDLᵀ does not pivot, so both diagonal blocks of the equilibrated matrix are regularized.
# Refinement removes that again, but for what keeps a singular system solvable.
_FACTORED_SHIFT, _KEPT_SHIFT, _KEPT_DAMPING = 1e-10, 1e-12, 1e-16
# Too little damping gives pivots the wrong signs, and too much hides A's small singular values.
# So it rises when the inertia is wrong, and falls when refinement is slow.
_LEAST_DAMPING, _MOST_DAMPING, _DAMPING_STEP = 1e-13, 1e-9, 100
_ACCURACY, _SLOW_REFINEMENT = 1e-9, 4
# IPOPT's rule for δ (Wächter and Biegler, 2006, §3.1), in units of f.
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT = 1e-4, 1e-20, 1e40
_FALL, _GROWTH, _FIRST_GROWTH = 3, 8, 100


class WholeHessian(NamedTuple):
    """W = matrix + scale·I + Σ weight·u·uᵀ, over the rows u of `terms`."""

    matrix: Matrix | None
    scale: float = 0.0
    terms: Array = np.zeros((0, 0))
    weights: Array = np.zeros(0)
    source: str = ""  # the trace's word for it


@dataclass
class Regularization:
    """What each system of a run leaves to the next."""

    pattern: SaddlePattern
    unit: float = 1.0  # of f
    last_shift: float = 0.0  # the last δ that was not 0
    damping: float = _MOST_DAMPING


class PrimalDualSystem:
    """Factored with about the least δ that gives the right inertia. That δ is its `shift`."""

    def __init__(
        self,
        memory: Regularization,
        hessian: WholeHessian,
        jacobian: Matrix,
        diagonal: Array,
        damping: Array,
        least_curvatures: Array,
    ) -> None:
        """`diagonal` is Σ, and `damping` is D. A variable with none has its least curvature."""
        matrix = None if hessian.matrix is None else canonical(hessian.matrix)
        if not (is_finite(hessian.terms) and (matrix is None or is_finite(matrix))):
            raise Singular
        self._memory, self._hessian, self._matrix = memory, hessian, matrix
        self._jacobian, self._damping = canonical(jacobian), damping
        self._diagonal, self._least = diagonal + hessian.scale, least_curvatures
        self._sizes = least_curvatures + self._diagonal
        if matrix is not None:
            self._sizes += abs(matrix.diagonal())
        self.shift = 0.0
        if not self._factor(0.0):
            memory.damping = min(memory.damping * _DAMPING_STEP, _MOST_DAMPING)
            memory.last_shift = self.shift = self._convexify(memory.last_shift, memory.unit)

    def _convexify(self, last_shift: float, unit: float) -> float:
        shift = max(_LEAST_SHIFT * unit, last_shift / _FALL) if last_shift else _FIRST_SHIFT * unit
        while not self._factor(shift):
            shift *= _GROWTH if last_shift else _FIRST_GROWTH
            if not shift < _MOST_SHIFT * unit:
                raise Singular
        return shift

    def _factor(self, shift: float) -> bool:
        """Whether W + Σ + δI is positive definite where the constraints leave freedom."""
        columns = (self._sizes + shift) ** -0.5
        jacobian = scaled_matrix(self._jacobian, None, columns)
        rows = (row_norms(jacobian) ** 2 + self._damping) ** -0.5
        jacobian.data *= rows.take(jacobian.indices)
        matrix = None if self._matrix is None else scaled_matrix(self._matrix, columns, columns)
        diagonal, damping = (self._diagonal + shift) * columns**2, self._damping * rows**2
        self._scales = np.append(columns, rows)
        self._kept = diagonal + _KEPT_SHIFT * self._least * columns**2, damping + _KEPT_DAMPING
        self._system = SaddleSystem(
            self._memory.pattern,
            jacobian,
            matrix,
            diagonal + _FACTORED_SHIFT,
            damping + self._memory.damping,
        )
        if not self._system.is_convex():
            return False
        return not self._hessian.weights.size or self._add_low_rank(columns)

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        right = self._scales * np.append(top, bottom)
        self._solves = 0
        solution = self._scales * refined(self._solve_roughly, self._times, right, _ACCURACY)
        if self._solves > _SLOW_REFINEMENT:
            self._memory.damping = max(self._memory.damping / _DAMPING_STEP, _LEAST_DAMPING)
        return solution[: top.size], solution[top.size :]

    def _add_low_rank(self, columns: Array) -> bool:
        """By Woodbury's formula. The inertia stays right if its small matrix has the weights'."""
        weights = self._hessian.weights
        self._signs = np.sign(weights)
        self._terms = np.zeros((weights.size, self._scales.size))
        self._terms[:, : columns.size] = (
            abs(weights[:, None]) ** 0.5 * self._hessian.terms * columns
        )
        self._images = np.array([self._system.solve_roughly(term) for term in self._terms])
        if not is_finite(small := np.diag(self._signs) + self._terms @ self._images.T):
            return False
        values, vectors = np.linalg.eigh(small)
        self._inverse = (vectors / values) @ vectors.T
        return bool((np.sign(values) == np.sort(self._signs)).all())

    def _solve_roughly(self, right: Array) -> Array:
        self._solves += 1
        solution = self._system.solve_roughly(right)
        if self._hessian.weights.size:
            solution -= (self._inverse @ (self._terms @ solution)) @ self._images
        return solution

    def _times(self, vector: Array) -> Array:
        image = self._system.times(vector, *self._kept)
        if self._hessian.weights.size:
            image += (self._signs * (self._terms @ vector)) @ self._terms
        return image
