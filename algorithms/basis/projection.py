"""The orthonormal basis when there are too many degrees of freedom to form it."""

import numpy as np
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.basis.bases import Basis
from problems.least_squares import AugmentedSystem, row_norms
from problems.problem import Array, Matrix

_DAMPING = 1e-12  # keeps the system regular whatever the rank; refinement removes its bias
_MOST_REFINEMENTS = 4


class ProjectionBasis(Basis):
    """ZZᵀ stands in for Z: p_Z is kept as the n-vector Z p_Z, which has the same norm.

    No partition is needed, since the projection comes from the augmented system.
    """

    def __init__(self, jacobian: Matrix, meter: Meter) -> None:
        self._m, self.size = jacobian.shape
        self._norms, self._meter = row_norms(jacobian), meter
        self._jacobian = sparse.csc_array(sparse.diags_array(1 / self._norms) @ jacobian)
        self._transpose = self._jacobian.T
        self._system = meter.factor(AugmentedSystem, self._jacobian, _DAMPING)
        self.full_rank = False  # not known, so the linearized constraints must be checked

    def range_step(self, residual: Array) -> Array:
        return self._solve(np.zeros(self.size), -residual / self._norms)[0]

    def multipliers(self, gradient: Array) -> Array:
        return -self._solve(gradient, np.zeros(self._m))[1] / self._norms

    def reduce(self, vector: Array) -> Array:
        return self._solve(vector, np.zeros((self._m, *vector.shape[1:])))[0]

    coordinates = reduce

    def expand(self, p_z: Array) -> Array:
        return self.reduce(p_z)

    def coordinate_matrix(self) -> Array:
        raise NotImplementedError("the projection is never formed")

    def _solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        primal, dual = self._meter.timed(self._system.solve, top, bottom)
        error = _size(top, bottom)
        enough = 1e-12 * error
        for _ in range(_MOST_REFINEMENTS):
            defect = top - primal - self._transpose @ dual, bottom - self._jacobian @ primal
            error, previous = _size(*defect), error
            if not enough < error < previous / 2:
                break
            primal_fix, dual_fix = self._meter.timed(self._system.solve, *defect)
            primal, dual = primal + primal_fix, dual + dual_fix
        return primal, dual


def _size(top: Array, bottom: Array) -> float:
    return float(np.linalg.norm(top) + np.linalg.norm(bottom))
