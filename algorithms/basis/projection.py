"""The orthonormal basis when there are too many degrees of freedom to form it."""

import numpy as np

from algorithms.algebra.lazy import lazy
from algorithms.algebra.primal_dual import PrimalDualSystem, Regularization, WholeHessian
from algorithms.algebra.saddle import ACCURACY, SaddlePattern, SaddleSystem
from algorithms.algebra.vectors import norm, with_unit_rows
from algorithms.basis.bases import Basis
from problems.problem import Array, Matrix


class ProjectionBasis(Basis):
    """ZZᵀ stands in for Z: p_Z is kept as the n-vector Z p_Z, which has the same norm.

    No partition is needed, since the projection comes from the system [[I, A], [Aᵀ, 0]].
    """

    def __init__(self, jacobian: Matrix, pattern: SaddlePattern) -> None:
        self._m, self.size = jacobian.shape
        scaled, self._norms = with_unit_rows(jacobian)
        self.system = SaddleSystem(pattern, scaled)
        self.full_rank = False  # not known, so the linearized constraints must be checked
        self._split: tuple[Array | None, Array, Array] = None, self._norms, self._norms

    def range_step(self, residual: Array) -> Array:
        return self.system.solve(np.zeros(self.size), -residual / self._norms)[0]

    def multipliers(self, gradient: Array) -> Array:
        return -self._parts_of(gradient)[1] / self._norms

    def reduce(self, vector: Array) -> Array:
        if vector.ndim == 1:
            return self._parts_of(vector)[0]
        return np.transpose([self.reduce(column) for column in vector.T]).reshape(vector.shape)

    coordinates = reduce

    def reduce_roughly(self, columns: Array) -> Array:
        right = np.zeros((columns.shape[1], self.size + self._m))
        right[:, : self.size] = columns.T
        for row in right:
            row[:] = self.system.solve_roughly(row)
        return right[:, : self.size].T

    def expand(self, p_z: Array) -> Array:
        is_tangent = p_z.ndim == 1 and norm(self.system.jacobian @ p_z) <= ACCURACY * norm(p_z)
        return p_z if is_tangent else self.reduce(p_z)

    def coordinate_matrix(self) -> Array:
        return self.reduce(np.eye(self.size))

    def _parts_of(self, vector: Array) -> tuple[Array, Array]:
        """Its projection, and the weights of the rows. The loop asks for both of g in turn."""
        if self._split[0] is vector:
            parts, self._split = self._split[1:], (None, *self._split[1:])
            return parts
        self._split = vector, *self.system.solve(vector, np.zeros(self._m))
        return self._split[1:]


class WeightedProjection(Basis):
    """The barrier's stand-in for Z, which all but holds the limits that x is close to.

    Its steps need no basis, so this one is factored only if something else asks for it.
    """

    full_rank = True

    def __init__(self, pattern: SaddlePattern, jacobian: Matrix, weights: Array, damping: Array):
        self._m, self.size = jacobian.shape
        self._blocks = Regularization(pattern), WholeHessian(None, 1.0), jacobian, weights, damping

    @lazy
    def _system(self) -> PrimalDualSystem:
        return PrimalDualSystem(*self._blocks, least_curvatures=np.zeros(self.size))

    def range_step(self, residual: Array) -> Array:
        return self._system.solve(np.zeros(self.size), -residual)[0]

    def multipliers(self, gradient: Array) -> Array:
        return self._system.solve(-gradient, np.zeros(self._m))[1]

    def reduce(self, vector: Array) -> Array:
        if vector.ndim == 1:
            return self._system.solve(vector, np.zeros(self._m))[0]
        return np.transpose([self.reduce(column) for column in vector.T]).reshape(vector.shape)

    coordinates = reduce

    def expand(self, p_z: Array) -> Array:
        return self.reduce(p_z)

    def coordinate_matrix(self) -> Array:
        return self.reduce(np.eye(self.size))
