"""The orthonormal basis of a small Jacobian, from one QR factorization."""

from typing import Self

import numpy as np
from scipy.linalg import lapack

from algorithms.basis.bases import Basis
from problems.least_squares import row_norms
from problems.problem import Array
from problems.referee import max_norm

MOST_VARIABLES = 50  # beyond, the LU of C is faster, though it takes four times the calls
_LARGEST_INVERSE = 1e5  # of R, for rows of norm 1: beyond, the rank is for a partition to decide


class QrBasis(Basis):
    """A = [Y Z]·[R; 0], as in §2. This Z does not vary smoothly from point to point."""

    full_rank = True
    null_matrix: Array

    def __init__(self, null_matrix: Array, inverse: Array) -> None:
        """`inverse` is −Y·R⁻ᵀ, the negative of the Jacobian's pseudo-inverse."""
        self.null_matrix, self._inverse, self.size = null_matrix, inverse, null_matrix.shape[1]

    @classmethod
    def if_regular(cls, jacobian: Array) -> Self | None:
        """For 0 < m ≤ n."""
        (m, n), norms = jacobian.shape, row_norms(jacobian)
        padded = np.zeros((n, n), order="F")
        np.divide(jacobian.T, norms, out=padded[:, :m])
        factors, reflections, *_ = lapack.dgeqrf(padded, overwrite_a=True)
        q = lapack.dorgqr(factors, reflections)[0]
        inverse, info = lapack.dtrtrs(factors[:, :m], q[:, :m].T)
        if info or not max_norm(inverse.ravel("K")) < _LARGEST_INVERSE:
            return None
        return cls(q[:, m:], inverse.T / -norms)

    def range_step(self, residual: Array) -> Array:
        return self._inverse.dot(residual)

    def multipliers(self, gradient: Array) -> Array:
        return self._inverse.T.dot(gradient)

    def expand(self, p_z: Array) -> Array:
        return self.null_matrix.dot(p_z)

    def reduce(self, vector: Array) -> Array:
        return self.null_matrix.T.dot(vector)

    coordinates = reduce

    def coordinate_matrix(self) -> Array:
        return self.null_matrix.T
